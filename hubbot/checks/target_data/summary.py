"""What an update to a target dataset changes: the observations that it adds, revises and loses."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from hubbot.checks.target_data.datasets import AS_OF, Dataset
from hubbot.checks.target_data.target_file import TargetFile, describe_cells
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.hub_rules import HORIZON, LOCATION
from hubbot.rules.tasks_json import TYPE_COLUMN
from hubbot.tables.categoricals import categorical, cells_on, distinct_cells, group_numbers, relabel, stack

MOST_REVISIONS = 6
Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class Revision:
    """One observation whose value changed. None is a missing value."""

    row: str
    old: float | None
    new: float | None


@dataclass(frozen=True, slots=True)
class TargetDataUpdate:
    """How the latest version of each observation differs from what the hub had."""

    dataset: str
    added: int = 0
    revised: int = 0
    removed: int = 0
    new_dates: tuple[date, ...] = ()
    new_locations: tuple[str, ...] = ()
    new_versions: tuple[date, ...] = ()
    """The `as_of` dates that are new."""
    largest_revisions: tuple[Revision, ...] = ()
    vanished_dates: tuple[date, ...] = ()
    """Those that at least one target has lost, and likewise for locations."""
    vanished_locations: tuple[str, ...] = ()
    vanished_targets: tuple[str, ...] = ()
    vanished_versions: tuple[date, ...] = ()
    rewritten: int = 0
    """Rows of versions that the hub already had, which the update changes or removes."""
    targets_not_in_newest: tuple[str, ...] = ()
    """What the version before had and the new one lacks. The older observations still stand."""
    locations_not_in_newest: tuple[str, ...] = ()
    dates_not_in_newest: tuple[date, ...] = ()
    locations_that_lost_dates: tuple[str, ...] = ()
    """Those that no longer have a value on a date on which other locations still do."""
    locations_without_latest_date: tuple[str, ...] = ()
    """Those that had a value on the last date before this update, and have none on the new last date."""
    is_compared: bool = True
    """If not, the counts mean nothing."""
    left_out: str | None = None
    """What this summary could not take in, as a sentence."""


def not_compared(dataset: str, reason: str) -> TargetDataUpdate:
    return TargetDataUpdate(dataset, is_compared=False, left_out=f"The rows were not compared with the hub's. {reason}")


class _OldAndNew:
    """The rows of the old files, and after them those of the new. Every Series here has the index of `ids`."""

    def __init__(self, old: Sequence[TargetFile], new: Sequence[TargetFile]) -> None:
        files, sample = [*old, *new], (new or old)[0]
        self.date_column = sample.date_column or ""
        self.targets = [name for name in sample.rules.target_columns if name in _shared_key(files, sample)]
        self.ids = stack([file.rows for file in files]).reset_index(drop=True)
        for name in (self.date_column, LOCATION, AS_OF, *sample.rows.columns):
            if name not in self.ids:
                self.ids[name] = categorical(np.full(len(self.ids), -1), [])
        self.values = pd.concat([file.numbers.values for file in files], ignore_index=True)
        self.is_new = pd.Series(self.ids.index >= sum(map(len, old)))
        self.is_old = ~self.is_new
        self.target = self.groups(self.targets)
        self.version = self.day_numbers(AS_OF)

    def groups(self, names: Iterable[str]) -> "pd.Series[int]":
        return group_numbers(self.ids[list(dict.fromkeys(names))])

    def day_numbers(self, name: str) -> "pd.Series[float]":
        """A column of dates as numbers, with 0 where a cell is no date."""
        days = relabel(self.ids[name], lambda cell: cell.toordinal() if isinstance(cell, date) else None)
        return days.astype(float).fillna(0)

    def last_of_target(self, days: "pd.Series[float]", rows: "pd.Series[bool]") -> "pd.Series[float]":
        """On every row, the last day that its target has among these rows. NaN if it has none."""
        return days.where(rows).groupby(self.target).transform("max")

    def pairs(self, key: Sequence[str]) -> pd.DataFrame:
        """For each observation: the `row` and `value` of its latest version, `_old` and `_new`. NaN if it has none."""
        rows = pd.DataFrame({"observation": self.groups(key), "row": self.ids.index, "value": self.values})
        by_version = self.version.sort_values(kind="stable").index
        old, new = (
            rows.loc[by_version[side[by_version]]].drop_duplicates("observation", keep="last")
            for side in (self.is_old, self.is_new)
        )
        pairs = old.merge(new, "outer", "observation", suffixes=("_old", "_new"))
        # Writing a number to CSV and back may change its last digit.
        is_equal = np.isclose(pairs["value_old"], pairs["value_new"], rtol=1e-12, atol=0, equal_nan=True)
        return pairs.assign(is_revised=pairs["row_old"].notna() & pairs["row_new"].notna() & ~is_equal)

    def only_in(
        self, name: str, these: "pd.Series[bool]", not_those: "pd.Series[bool]", within: Sequence[str] = ()
    ) -> list[Any]:
        """The cells of a column that some rows have and others lack, for one combination of `within` or more."""
        groups = self.groups([*within, name])
        cells = distinct_cells(self.ids[name][these & ~groups.isin(groups[not_those])])
        return sorted((cell for cell in cells if cell is not None), key=cell_text)


def summarise_update(old: Sequence[TargetFile], new: Sequence[TargetFile]) -> TargetDataUpdate:
    """Compare a dataset's files before and after a change. There is at least one file."""
    files, sample = [*old, *new], (new or old)[0]
    dataset, ids = sample.rules.dataset, {*sample.rules.task_ids, sample.date_column}
    if any(ids & set(file.unit) != ids & set(sample.unit) for file in files):
        return not_compared(dataset, "Their id columns differ.")
    rows = _OldAndNew(old, new)
    is_old, is_new = rows.is_old, rows.is_new
    key = _without_descriptions(rows, _shared_key(files, sample), sample.id_columns)
    pairs = rows.pairs(key)
    # Oracle output keeps no earlier versions: its as_of only says when each row was last written.
    is_versioned = dataset is Dataset.TIME_SERIES and all(file.has(AS_OF) for file in files)
    vanished = _lost(rows, is_old, is_new)
    not_in_newest = _lost(rows, *_newest_versions(rows)) if is_versioned else _Lost()
    skipped = _lost_targets(rows, *_last_two_versions(rows)) if is_versioned else ()
    named = {*vanished.locations, *not_in_newest.locations}
    return TargetDataUpdate(
        dataset=dataset,
        added=int(pairs["row_old"].isna().sum()),
        revised=int(pairs["is_revised"].sum()),
        removed=int(pairs["row_new"].isna().sum()),
        new_dates=_dates(rows.only_in(rows.date_column, is_new, is_old)),
        new_locations=_texts(rows.only_in(LOCATION, is_new, is_old)) if old else (),
        new_versions=_dates(rows.only_in(AS_OF, is_new, is_old)) if is_versioned else (),
        largest_revisions=_largest_revisions(rows, key, pairs[pairs["is_revised"]]),
        vanished_dates=vanished.dates,
        vanished_locations=vanished.locations,
        vanished_targets=vanished.targets,
        vanished_versions=_dates(rows.only_in(AS_OF, is_old, is_new)) if is_versioned else (),
        rewritten=_count_rewritten(rows, key) if is_versioned else 0,
        targets_not_in_newest=_except(skipped, vanished.targets),
        locations_not_in_newest=_except(not_in_newest.locations, vanished.locations),
        dates_not_in_newest=_except(not_in_newest.dates, vanished.dates),
        locations_that_lost_dates=_except(sorted({*vanished.gaps, *not_in_newest.gaps}), named),
        locations_without_latest_date=_except(_without_latest_date(rows), named),
    )


def _shared_key(files: Sequence[TargetFile], sample: TargetFile) -> list[str]:
    """The columns that identify an observation in all of the files, whatever its version."""
    return [name for name in sample.key if name != AS_OF and all(file.has(name) for file in files)]


def _without_descriptions(rows: _OldAndNew, key: list[str], ids: Sequence[str]) -> list[str]:
    """Keep a further column only if it tells rows apart. A new place name or population makes no new observation."""

    def distinct_rows(names: list[str]) -> int:
        return int(rows.groups([*names, AS_OF]).groupby(rows.is_new).nunique().sum())

    further = sorted((name for name in key if name not in ids), key=lambda name: -rows.ids[name].nunique(dropna=False))
    distinct = distinct_rows(key) if further else 0
    for name in further:
        if distinct_rows(rest := [each for each in key if each != name]) == distinct:
            key = rest
    return key


class _Lost(NamedTuple):
    targets: tuple[str, ...] = ()
    locations: tuple[str, ...] = ()
    dates: tuple[date, ...] = ()
    gaps: tuple[str, ...] = ()
    """The locations that lost a date which other locations still have."""


def _lost(rows: _OldAndNew, old: "pd.Series[bool]", new: "pd.Series[bool]") -> _Lost:
    """What had a value in the `old` rows and has none in the `new`. A row whose value became NA is lost too."""
    lost_targets, target_and_date = _lost_targets(rows, old, new), [*rows.targets, rows.date_column]
    new = new & rows.values.notna()
    old = old & rows.values.notna() & rows.target.isin(rows.target[new])
    day = rows.groups(target_and_date)
    return _Lost(
        targets=lost_targets,
        locations=_texts(rows.only_in(LOCATION, old, new, rows.targets)),
        dates=_dates(rows.only_in(rows.date_column, old, new, rows.targets)),
        gaps=_texts(rows.only_in(LOCATION, old & day.isin(day[new]), new, target_and_date)),
    )


def _lost_targets(rows: _OldAndNew, old: "pd.Series[bool]", new: "pd.Series[bool]") -> tuple[str, ...]:
    had, has = (rows.target[side & rows.values.notna()] for side in (old, new))
    lost = had[~had.isin(has)].drop_duplicates().sort_values().index if rows.targets else ()
    return tuple(" ".join(_texts(cells_on(rows.ids[rows.targets], row).values())) for row in lost)


def _without_latest_date(rows: _OldAndNew) -> tuple[str, ...]:
    """Where the update adds a later date: the locations that had a value on the last date, and have none on this."""
    days = rows.day_numbers(rows.date_column)
    old_last, new_last = rows.last_of_target(days, rows.is_old), rows.last_of_target(days, rows.is_new)
    usable = rows.values.notna() & (new_last > old_last)
    old, new = usable & rows.is_old & (days == old_last), usable & rows.is_new & (days == new_last)
    return _texts(rows.only_in(LOCATION, old, new, rows.targets))


def _newest_versions(rows: _OldAndNew) -> tuple["pd.Series[bool]", "pd.Series[bool]"]:
    """For each target that has a new version: the rows of the last version that the hub had, and of the newest."""
    old, new = rows.last_of_target(rows.version, rows.is_old), rows.last_of_target(rows.version, rows.is_new)
    return (new > old) & rows.is_old & (rows.version == old), rows.is_new & (rows.version == new)


def _last_two_versions(rows: _OldAndNew) -> tuple["pd.Series[bool]", "pd.Series[bool]"]:
    """If the update adds a version: the rows of the last one that the hub had, of any target, and all later rows."""
    last = rows.version[rows.is_old].max()
    later = rows.is_new & (rows.version > last)
    return rows.is_old & (rows.version == last) & bool(later.any()), later


def _count_rewritten(rows: _OldAndNew, key: list[str]) -> int:
    pairs = rows.pairs([*key, AS_OF])
    return int((pairs["is_revised"] | pairs["row_new"].isna()).sum())


def _largest_revisions(rows: _OldAndNew, key: list[str], revised: pd.DataFrame) -> tuple[Revision, ...]:
    """Targets have different units, so they take turns, each with its largest changes first."""
    values = revised[["value_old", "value_new"]].replace([np.inf, -np.inf], np.nan)
    size = (values["value_new"].fillna(0) - values["value_old"].fillna(0)).abs()
    row = revised["row_new"].astype(int)
    largest_first = values.assign(row=row, target=row.map(rows.target)).loc[(-size).sort_values(kind="stable").index]
    # Oracle output repeats one observation for each horizon and output type.
    shown = rows.ids[[name for name in key if name not in (HORIZON, TYPE_COLUMN)]]

    def revision(row: int, *values: float) -> Revision:
        old, new = (None if np.isnan(value) else value for value in values)
        return Revision(describe_cells(cells_on(shown, row)), old, new)

    ranked = []
    for _, of_target in list(largest_first.groupby("target", sort=False))[:MOST_REVISIONS]:
        top = of_target.head(20 * MOST_REVISIONS)
        ranked.append(dict.fromkeys(map(revision, top["row"], top["value_old"], top["value_new"])))
    return tuple(filter(None, (each for turn in zip_longest(*ranked) for each in turn)))[:MOST_REVISIONS]


def _except(cells: Iterable[Item], others: Collection[Item]) -> tuple[Item, ...]:
    return tuple(cell for cell in cells if cell not in others)


def _dates(cells: Iterable[Any]) -> tuple[date, ...]:
    return tuple(cell for cell in cells if isinstance(cell, date))


def _texts(cells: Iterable[Any]) -> tuple[str, ...]:
    return tuple(map(cell_text, cells))
