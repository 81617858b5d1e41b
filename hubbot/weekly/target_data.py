"""Keeping a hub's target data: each source adds a version to the time series, and the oracle output follows."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs
from hubbot.base.findings import Severity
from hubbot.base.progress import note
from hubbot.base.trees import FolderTree, MemoryTree, MergedTree, Tree
from hubbot.base.wording import listing, plural, quote, quoted
from hubbot.checks.target_data.dataset_change import check_target_data
from hubbot.checks.target_data.datasets import FOLDER, Dataset
from hubbot.checks.target_data.truth_change import check_truth, truth_among
from hubbot.forecasts.spelling import cell_text
from hubbot.local.local_hub import LocalHub
from hubbot.report.text import target_data_details
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE, Rules
from hubbot.rules.locations import us_states
from hubbot.rules.rows import listed_cells
from hubbot.rules.settings import SETTINGS_FILE, SourceSettings
from hubbot.truth.quantity import quantity_of
from hubbot.truth.search import truth_folder
from hubbot.truth.task_ids import (
    AS_OF,
    DATE,
    DAYS,
    Unit,
    group_label,
    means_everyone,
    observable_targets,
    observed_groups,
    place_name,
    places_taken,
    series_columns,
    tasks_by_target,
    unit_conflict,
    unit_of,
)
from hubbot.weekly.kept_table import KeptTable, open_kept_table
from hubbot.weekly.oracle_output import has_rows, id_names, open_oracle_output, rebuilt_oracle
from hubbot.weekly.sources import SOURCES, SourceRequest, read_source

_EXTRA_COLUMNS = ("location_name", "abbreviation", "population", "weekly_rate")
"""Those that hubbot can fill in, from the hub's locations file."""
_MOST_LOST = 0.2
"""A download that lacks more than this share of the last version's observations was cut short."""


@dataclass
class SourceResult:
    """What one source brought, compared with what the hub knew on the day of its version."""

    name: str
    error: str | None = None
    added: int = 0
    revised: int = 0
    last_date: date | None = None
    details: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        if self.error:
            return [f"{self.name} was not added. {self.error}"]
        counts = f"{plural(self.added, 'observation')} added and {self.revised:,} revised"
        return [f"{self.name}: {counts}, up to {self.last_date}.", *(f"  {line}" for line in self.details)]


@dataclass
class UpdateResult:
    sources: list[SourceResult]
    written: list[str]
    """The files that changed, from the hub's root."""

    @property
    def failed(self) -> list[SourceResult]:
        return [source for source in self.sources if source.error]

    def lines(self, failures: bool = True) -> list[str]:
        lines = [line for source in self.sources if failures or not source.error for line in source.lines()]
        return lines and [*lines, f"Wrote {listing(self.written)}." if self.written else "No file changed."]


def choose_sources(
    hub: LocalHub, name: str | None, paths: Sequence[Path], url: str | None, preliminary: bool
) -> Sequence[SourceSettings]:
    """Give the sources that a command's options name. What they leave open is as `hubbot.yml` has it."""
    listed = hub.rules.settings.sources
    if name is None and not paths:
        return listed
    name = name or "file"
    if name not in SOURCES:
        raise HubbotError(f"There is no source {quote(name)}. Choose {listing(list(SOURCES), 10, 'or')}.")
    named = [each for each in listed if each.source == name] or [SourceSettings.model_validate({"source": name})]
    if not (paths or url or preliminary):
        return named
    given = {"input": tuple(str(path.absolute()) for path in paths), "url": url or named[0].url}
    return [named[0].model_copy(update=given | {"preliminary": preliminary or named[0].preliminary})]


def update_target_data(
    hub: LocalHub, sources: Sequence[SourceSettings] | None = None, as_of: date | None = None, today: date | None = None
) -> UpdateResult:
    """Add what each source has, by default the hub's own, and write the time series and oracle output together.

    A source that fails is named in the result, and costs no other. Raises `HubbotError` if the hub's files are such
    that no source could be added.
    """
    rules, sources = hub.rules, hub.rules.settings.sources if sources is None else sources
    if truth_folder(rules) != FOLDER:
        raise HubbotError("Only a hubverse hub has target data to keep. Write a truth file with --out.")
    if not sources:
        raise HubbotError(f"Name a source with --source, or list the hub's under `sources` in {SETTINGS_FILE}.")
    # Not the hub's own tree, which would remember the folder as it was.
    tree: Tree = FolderTree(hub.root)
    series, oracle = _open_time_series(rules, tree), open_oracle_output(rules, tree)
    known, files, results = _latest(series.rows, series.key), dict[str, bytes](), []
    untouched: list[str] = []
    for source in sources:
        paths = [Path(os.path.relpath(hub.root / path)) for path in source.input]
        request = SourceRequest(source.source, hub, paths, source.url, source.preliminary, as_of, today)
        try:
            result, content = _add_source(request, source.since, series)
            changed = {series.file.path: content} if content else {}
            longer = _open_time_series(rules, MergedTree(tree, MemoryTree(changed), changed)) if content else series
            content, left = rebuilt_oracle(oracle, known, _latest(longer.rows, longer.key))
            changed |= {oracle.file.path: content} if content else {}
            after = MergedTree(tree, MemoryTree(changed), changed)
            result.details += _check(list(changed), rules, after, tree)
        except HubbotError as error:
            # Another source may still write.
            result = SourceResult(source.source, str(error).removesuffix(" Nothing was written."))
        else:
            tree, series, files, untouched = after, longer, files | changed, left
        results.append(result)
    with Outputs() as outputs:
        for path, content in files.items():
            outputs.write(hub.root / path, content)
    if untouched:
        note(f"The oracle output of {quoted(untouched)} stays as it was: no sound time series or preset gives it.")
    return UpdateResult(results, list(files))


def _open_time_series(rules: Rules, tree: Tree) -> KeptTable:
    usual = [AS_OF, *id_names(rules), Dataset.TIME_SERIES.value_column]
    series = open_kept_table(Dataset.TIME_SERIES, rules, tree, usual)
    unknown = [name for name in series.extra_columns if name not in _EXTRA_COLUMNS]
    if unknown := unknown + [HORIZON] * (HORIZON in series.labels):
        known = f"Besides the ids, it can fill in {listing(_EXTRA_COLUMNS)}."
        raise HubbotError(f"hubbot cannot fill in the column {quoted(unknown)} of {series.file.path}. {known}")
    if TARGET not in series.labels and TARGET in id_names(rules):
        raise HubbotError(f"{series.file.path} needs the column {TARGET}, as do hubverse's tools.")
    return series


def _add_source(request: SourceRequest, since: date | None, series: KeptTable) -> tuple[SourceResult, bytes | None]:
    """Give what a source brings, and the time series with it, or None if that stays as it is."""
    rules, key, old = request.rules, series.key, series.rows
    found, result = read_source(request), SourceResult(request.name)
    is_versioned, versions = AS_OF in series.labels, []
    for target in observable_targets(rules):
        rows = _rows_of_target(found, target, series)
        stored = old[old[TARGET] == target]
        if since:
            rows, stored = (each[each[DATE] >= pd.Timestamp(since)] for each in (rows, stored))
        else:
            rows = _from_first_date(rows, stored)
        if rows[VALUE].count():
            day = _version_day(rows, stored if len(stored) else old, request)
            _refuse_if_cut_short(rows, stored[~(stored[AS_OF] >= day)], request)
            known = _latest(stored[~(stored[AS_OF] > day)], key)[[*key, VALUE]]
            versions.append(rows.assign(as_of=day).merge(known, "left", key, suffixes=("", "_old"), indicator="found"))
    if not versions:
        raise HubbotError(f"It has nothing to keep for this hub's targets, {quoted(observable_targets(rules))}.")
    new = pd.concat(versions, ignore_index=True).astype({AS_OF: DAYS})
    differs = ~np.isclose(new[VALUE], new["value_old"], rtol=1e-12, atol=0, equal_nan=True)
    result.added = int((differs & (new["found"] != "both")).sum())
    result.revised = int(differs.sum()) - result.added
    result.last_date = new.dropna(subset=VALUE)[DATE].max().date()
    if is_versioned:
        kept, new = old, _not_yet_in_version(new, differs, old, request)
    else:
        # Without as_of, the versions are the commits of the file, and a revised row is replaced.
        new = new[differs].assign(as_of=np.datetime64("NaT", "s"))
        kept = old[~has_rows(old, new, key)]
    return result, series.rewritten(kept, _with_extra_columns(new, series)) if len(new) else None


def _rows_of_target(found: pd.DataFrame, target: str, series: KeptTable) -> pd.DataFrame:
    """Give a source's observations of one target, at the locations that the target has."""
    rules = series.file.rules.hub
    tasks = tasks_by_target(rules)[target]
    same = [name for name in found[TARGET].unique() if quantity_of(name) == quantity_of(target)]
    rows = found[found[TARGET].isin([target] if target in same else same)].assign(target=target)
    if any(LOCATION in task.ids for task in tasks):
        rows = rows[rows[LOCATION].isin(places_taken(rows[LOCATION].unique(), tasks))]
    for name in observed_groups(rules):
        # A public source counts everyone, and a file without such a column does too.
        cells = ["" if cell is None else cell_text(cell) for cell in listed_cells(tasks, name)] or [""]
        if group_label(name) not in rows:
            rows[group_label(name)] = next((cell for cell in cells if not cell or means_everyone(cell)), None)
        rows = rows[rows[group_label(name)].isin(cells)]
    if conflict := unit_conflict(rows[VALUE], unit_of(target, rules)):
        raise HubbotError(f"It is not in the unit of {quote(target)}: {conflict}.")
    rows = rows.assign(**{label: "" for label in series.key if label not in rows})
    if rows.duplicated(series.key).any():
        raise HubbotError(f"{series.file.path} lacks a column that tells the observations of {quote(target)} apart.")
    return rows[[*series.key, VALUE]]


def _last_versions(stored: pd.DataFrame) -> pd.DataFrame:
    """Give the first and last date that has a value, in each of the two newest versions of a target."""
    return stored.dropna(subset=VALUE).groupby(AS_OF)[DATE].agg(["min", "max"]).tail(2)


def _from_first_date(rows: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """Leave out dates before the one on which the hub's versions begin, as where reporting was not yet required."""
    starts = _last_versions(stored)["min"]
    first: pd.Timestamp = stored.loc[stored[AS_OF].isin(starts.index), DATE].min()
    if len(starts) < 2 or starts.nunique() > 1 or not (rows[DATE] < first).any():
        return rows
    left_out = f"Left out {quote(rows[TARGET].iloc[0])} before {first.date()}, where the hub's versions begin."
    note(f"{left_out} To keep more, give the source a `since` in {SETTINGS_FILE}.")
    return rows[rows[DATE] >= first]


def _version_day(rows: pd.DataFrame, stored: pd.DataFrame, request: SourceRequest) -> pd.Timestamp:
    """Date a version: as asked, or else by its last observation if the hub's versions are dated so, or else today."""
    last: pd.Timestamp = rows.dropna(subset=VALUE)[DATE].max()
    ends = _last_versions(stored)["max"]
    if request.as_of is None and len(ends) and (ends == ends.index).all():
        return last
    day = pd.Timestamp(request.as_of or request.today or datetime.now(ZoneInfo(request.rules.timezone)).date())
    if last > day:
        hint = "Only delphi can give a past version. For another source, give that day's file with --input."
        raise HubbotError(f"It has observations up to {last.date()}, which nobody had on {day.date()}. {hint}")
    return day


def _refuse_if_cut_short(rows: pd.DataFrame, earlier: pd.DataFrame, request: SourceRequest) -> None:
    """Refuse data that end before the hub's earlier versions do, and a download that lacks much of the last one."""
    rows, earlier = rows.dropna(subset=VALUE), earlier.dropna(subset=VALUE)
    last, known = rows[DATE].max(), earlier.loc[earlier[LOCATION].isin(rows[LOCATION].unique()), DATE].max()
    if last < known:
        ends = f"Its {quote(rows[TARGET].iloc[0])} ends on {last.date()}, and the hub's goes on to {known.date()}."
        raise HubbotError(f"{ends} It is cut short, or else an old version, which needs its day in --as-of.")
    if not request.paths:
        covered = [*request.hub_locations([*us_states(), *request.areas]).values()]
        earlier = earlier[earlier[LOCATION].isin(covered)]
        newest = earlier[~(earlier[AS_OF] < earlier[AS_OF].max())]
        if (is_lost := ~has_rows(newest, rows, [LOCATION, DATE])).mean() > _MOST_LOST:
            lost = f"It lacks {is_lost.sum():,} of the {len(newest):,} observations in the hub's last version"
            raise HubbotError(f"{lost}, so it may be cut short. If it is whole, save it and give it with --input.")


def _latest(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    return rows.sort_values(AS_OF, kind="stable", na_position="first").drop_duplicates(key, keep="last")


def _not_yet_in_version(
    new: pd.DataFrame, differs: NDArray[np.bool_], old: pd.DataFrame, request: SourceRequest
) -> pd.DataFrame:
    """Give the rows to add. A version may gain a target or a location, and what it has of one never changes."""
    versions = old[old[AS_OF].isin(new[AS_OF].unique())]
    is_there = has_rows(new, versions, [AS_OF, TARGET, *(n for n in series_columns(request.rules) if n in new)])
    if len(clashes := new[is_there & differs]):
        raise HubbotError(
            f"It differs in {plural(len(clashes), 'observation')} from the version of {clashes[AS_OF].iloc[0].date()}, "
            "which the hub has already. A version never changes, so these data need a later day: "
            "that of a later run, or one that you give to `hubbot truth --update` with --as-of."
        )
    # Data that have not changed make a new version only if it is asked for, or has been begun by another source.
    return new[~is_there] if differs.any() or request.as_of or len(versions) else new[:0]


def _with_extra_columns(new: pd.DataFrame, series: KeptTable) -> pd.DataFrame:
    rules, old = series.file.rules.hub, series.rows
    places = {code: rules.places.get(code) for code in new[LOCATION].unique()}
    populations = new[LOCATION].map({code: place and place.population for code, place in places.items()}).astype(float)
    counts = [target for target in new[TARGET].unique() if unit_of(target, rules) in (Unit.COUNT, None)]
    cells = {
        "location_name": new[LOCATION].map({code: place_name(code, rules) for code in places}),
        "abbreviation": new[LOCATION].map({code: place and place.abbreviation for code, place in places.items()}),
        "population": populations,
        "weekly_rate": (new[VALUE] * 100_000 / populations).where(new[TARGET].isin(counts)),
    }
    for name in {"location_name", "abbreviation"} & {*series.extra_columns}:
        # A place keeps the name that it has in the file.
        named = old[old[group_label(name)] != ""].drop_duplicates(LOCATION, keep="last").set_index(LOCATION)
        had = new[LOCATION].map(named[group_label(name)].to_dict()).to_numpy()
        cells[name] = cells[name].astype(object).mask(pd.notna(had), had)
    return new.assign(**{group_label(name): cells[name].to_numpy() for name in series.extra_columns})


def _check(paths: list[str], rules: Rules, after: Tree, before: Tree) -> Iterator[str]:
    """Review new files as a pull request would be, and describe the time series. Raises `HubbotError` if one fails."""
    checked = check_target_data(paths, rules, after, before)
    if fault := next((each for each in checked.findings if each.severity is not Severity.WARNING), None):
        raise HubbotError(f"With it, {fault.path} would fail the hub's checks. {fault.message} {fault.hint}")
    # In a pull request these are warnings, but a version that hubbot writes can never be corrected.
    if flaw := next(check_truth(truth_among(paths, rules, after), rules, after, before), None):
        raise HubbotError(f"With it, {flaw.path} would have observations that cannot be used. {flaw.message}")
    for update in checked.updates:
        if update.dataset == Dataset.TIME_SERIES:
            # The other targets come from other sources.
            yield from target_data_details(replace(update, targets_not_in_newest=()))
