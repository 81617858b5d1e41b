"""What was observed, in all its versions, and which of it each target may be compared with.

A hubverse hub may also have oracle output: what a model would have forecast had it known the outcome. There a number
is given as itself, a pmf has 1 beside the category that came about, and a cdf has 1 from the outcome on.

Oracle output is matched on each task id that it has. A row with neither a date nor a round, such as a peak, answers
only for the hub's latest season, which ends at a gap of over 8 weeks between rounds.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from enum import StrEnum
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from epiweeks import Week

from hubbot.base.wording import advice, listing, plural, printable, quote, quoted, sentences
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.hub_rules import HORIZON, LOCATION, VALUE, Cell, Form, Rules, Track, iso_date
from hubbot.rules.rows import listed_cells
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.tables.categoricals import categorical, stack
from hubbot.truth.bad_observations import weekday_conflict
from hubbot.truth.quantity import PERIODS, Period, quantity_of, vocabulary
from hubbot.truth.search import truth_files, truth_folder
from hubbot.truth.task_ids import (
    AS_OF,
    DATE,
    DAYS,
    ORIGIN,
    group_label,
    id_texts,
    means_everyone,
    observed_groups,
    places_taken,
    rounds_of,
    series_columns,
    target_info,
    target_name,
    tasks_by_target,
    tasks_of,
    unit_conflict,
    unit_of,
)
from hubbot.truth.truth_series import OUTPUT_ID, LeftOut, TruthSeries, as_date, describe_left_out, id_columns
from hubbot.truth.versions import Cutoff, TruthHistory, Version, VersionFinder, by_precedence

ORACLE_VALUE = "oracle_value"
FORM = "form"
ABOVE_ALL_STEPS = "inf"
_BETWEEN_SEASONS = timedelta(weeks=8)


def overlay(layers: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """All the layers' observations. Where several rows have the same one, the last counts."""
    rows = stack(list(layers)).reset_index(drop=True)
    return rows.drop_duplicates(id_columns(rows), keep="last")


def week_ends(dates: "pd.Series[Any]") -> "pd.Series[Any]":
    """The Saturday that ends each date's epiweek."""
    ends = {day: Week.fromdate(day.date()).enddate() for day in dates.drop_duplicates()}
    return dates.map(ends).astype(DAYS)


def by_week(daily: pd.DataFrame, cumulative: bool = False) -> pd.DataFrame:
    """Daily counts as finished epiweeks, dated by their Saturdays. A week that lacks a day is NaN."""
    ends = week_ends(daily[DATE])
    if cumulative:
        return daily[daily[DATE] == ends]
    weeks = daily.assign(date=ends)[ends <= daily[DATE].max()].groupby(id_columns(daily), observed=True, dropna=False)
    totals = pd.DataFrame({VALUE: weeks[VALUE].sum(min_count=Period.WEEK)})
    return (totals.assign(as_of=weeks[AS_OF].max()) if AS_OF in daily.columns else totals).reset_index()


def reduce_indicators(rows: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Leave one row for each pmf and each cdf. Its output_type_id is the category, or the lowest step with a 1."""
    keys = [name for name in rows.columns if name not in (OUTPUT_ID, VALUE)]
    pmf = rows[(rows[FORM] == Form.PMF) & (rows[VALUE] == 1)]
    cdf = rows[(rows[FORM] == Form.CDF) & rows[VALUE].isin([0, 1])]
    steps = (cell for task in tasks_of(rules) for o in task.outputs if o.form is Form.CDF for cell in o.ids.listed)
    hub_order = {cell_text(step): place for place, step in enumerate(dict.fromkeys(steps))}
    cdf = cdf.assign(size=pd.to_numeric(cdf[OUTPUT_ID], errors="coerce"), place=cdf[OUTPUT_ID].map(hub_order))
    cdf = cdf.sort_values([VALUE, "size", "place", OUTPUT_ID], ascending=[False, True, True, True])
    cdf = cdf.drop_duplicates(keys)[rows.columns]
    cdf[OUTPUT_ID] = cdf[OUTPUT_ID].where(cdf[VALUE] == 1, ABOVE_ALL_STEPS)
    # Two categories cannot both have come about, so such a task stays unanswered.
    return pd.concat([rows[rows[FORM] == ""], pmf.drop_duplicates(keys, keep=False), cdf])


def join_oracle(tasks: pd.DataFrame, rows: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """The oracle's row for each task that has one, under the task's index."""
    keys = [name for name in (*series_columns(rules), ORIGIN, HORIZON, DATE) if name in rows.columns]
    if {ORIGIN, HORIZON} <= {*keys} and rows[DATE].isna().all():
        keys.remove(DATE)
    else:
        # A row with no date is a season's peak or total. It says nothing of a week, or of another season.
        is_seasonal = tasks[HORIZON].isna()
        if ORIGIN not in keys and (season := _season(rules, rows[AS_OF].max())):
            is_seasonal &= tasks[ORIGIN].between(pd.Timestamp(season[0]), pd.Timestamp(season[1]))
        tasks = tasks[tasks[DATE].notna() | is_seasonal]
    return tasks[keys].reset_index(names="task").merge(rows, on=keys).set_index("task")


def _season(rules: Rules, as_of: pd.Timestamp) -> tuple[date, date] | None:
    """The first and last day of the hub's latest run of rounds that had begun by `as_of`, and at most a year."""
    days = sorted({day for each in rounds_of(rules) for round_id in each.ids if (day := iso_date(round_id))})
    runs = [[day] for day in days[:1]]
    for before, day in pairwise(days):
        if day - before <= _BETWEEN_SEASONS:
            runs[-1].append(day)
        elif pd.isna(as_of) or day <= as_of.date():
            runs.append([day])
        else:
            break
    return (max(runs[-1][0], runs[-1][-1] - timedelta(364)), runs[-1][-1]) if runs else None


class Missing(StrEnum):
    """Why a forecast task has no outcome."""

    TARGET = "no truth for the target"
    UNIT = "truth in another unit"
    GROUP = "no truth for the group"
    LOCATION = "no truth for the location"
    DATE = "no truth for such a date"
    NOT_YET = "not observed yet"


@dataclass(eq=False)
class Observations:
    """What one target may be compared with."""

    rows: pd.DataFrame
    """The location, groups, date, as_of and value of each observation, in that order. No value is NaN.

    The location and the groups are typed categoricals as in a forecast. `group_label` gives a group's column.
    """
    period: Period | None = None
    series: list[TruthSeries] = field(default_factory=list)
    """Where the rows are from, and any oracle output of categories. Where two overlap, the later one counts."""
    refusals: dict[str, Missing] = field(default_factory=dict)
    """A sentence for each file that holds the target in another unit or by other dates, with what that costs."""
    disagreement: str | None = None
    versions: list[Version] = field(default_factory=list)
    """For a round, the version of each file that is used, the main one first."""
    due: date | None = None
    """For a round, the end of the last period that its teams should have had."""
    last_dates: dict[str, date | None] = field(default_factory=dict)
    """The last date of each of the hub's locations that has an observation. Of several groups, the earliest counts."""

    @property
    def version(self) -> Version | None:
        return self.versions[0] if self.versions else None

    @property
    def may_be_revised(self) -> bool:
        """Whether any of these may have been revised after the round closed."""
        return any(version.may_be_revised for version in self.versions)

    @property
    def last_date(self) -> date | None:
        return as_date(self.rows[DATE].max())

    @property
    def locations(self) -> list[str]:
        return list(self.last_dates)

    @property
    def behind(self) -> dict[str, date]:
        """The locations that lack the round's last period, each with its last date."""
        return {place: last for place, last in self.last_dates.items() if last and self.due and last < self.due}

    @property
    def left_out(self) -> list[LeftOut]:
        return [each for series in self.series for each in series.left_out]

    def notes(self, label: str) -> list[str]:
        """Say what is from another time, stale or left out. `label` is the target's, from `Truth.label`."""
        said = [each.describe(label) for each in self.versions if each.commit or each.may_be_revised or each.gap]
        return [*said, *filter(None, [self.staleness(label)]), *describe_left_out(self.left_out, label)]

    def staleness(self, label: str) -> str | None:
        """Name the last date and the locations that are behind, if any are."""
        if not (behind := self.behind):
            return None
        if len(behind) == len(self.last_dates) and len(set(behind.values())) == 1:
            everywhere = f" at all {len(behind):,} locations" * (len(behind) > 1)
            ends = f"{self.version} ends on {max(behind.values())}{everywhere}"
            return f"The observations of {label} are stale: {ends}, and should reach {self.due}."
        places = [f"{quote(place or 'NA')} ends on {behind[place]}" for place in sorted(behind, key=behind.__getitem__)]
        return (
            f"The observations of {label} are stale at {len(behind):,} of {plural(len(self.last_dates), 'location')}: "
            f"{listing(places, 8)}. They should reach {self.due}. "
            f"The last date in {self.version} is {self.last_date}."
        )

    @property
    def yearly(self) -> bool:
        """Whether each value is a year's total, dated by the year's last day."""
        return len(self.rows) > 0 and bool(self.rows[DATE].dt.is_year_end.all())


@dataclass(frozen=True, eq=False)
class Truth:
    """All that a hub's truth files hold."""

    rules: Rules
    series: Sequence[TruthSeries] = ()
    skipped: Sequence[str] = ()
    """A sentence for each of the hub's truth files that could not be read."""
    unopened: Sequence[str] = ()
    """The other tables and folders beside them, whose names do not say what they hold."""
    history: TruthHistory | None = None
    seen_at: datetime | None = None
    """When the files stood as they do, if that is known."""
    cutoff: Cutoff | None = None
    """The round for which `of` answers. None for the latest observations."""
    _found: dict[tuple[str, Cutoff | None, datetime | None], Observations] = field(default_factory=dict, repr=False)

    def of(self, target: str) -> Observations:
        """Give the observations in a target's own unit and period."""
        key = (target_name(target, self.rules), self.cutoff, self.seen_at)
        if key not in self._found:
            self._found[key] = self._select(key[0])
        return self._found[key]

    def at_round(self, round_id: str, track: Track | None = None) -> "Truth":
        """Give the truth as teams had it for a round. It shares all that this one has read."""
        return replace(self, cutoff=Cutoff.of(self.rules, round_id, track))

    def for_round(self, target: str, round_id: str, track: Track | None = None) -> Observations:
        """Give a target's observations as teams had them for a round."""
        return self.at_round(round_id, track).of(target)

    def refusals(self, target: str) -> list[str]:
        """Give a sentence for each file that holds the target in another unit or by other dates."""
        return list(filter(None, (self._refusal(series, target) for series in self._candidates(target))))

    def _period(self, target: str) -> Period | None:
        return quantity_of(target).period or PERIODS.get(target_info(target, self.rules).time_unit or "")

    def _candidates(self, target: str) -> list[TruthSeries]:
        """List the series that are named as the target is. The one that reaches the latest date comes last."""
        words = quantity_of(target).words
        same = [series for series in self.series if series.quantity and series.quantity.words == words]
        if len(same) > 1:
            same.sort(key=lambda each: (not each.is_oracle, each.dates.tail(1).tolist()))
        return same

    def _refusal(self, series: TruthSeries, target: str) -> str | None:
        conflict = self._conflict(series, target)
        return conflict and f"{printable(series.source)} is not used for {self.label(target)}: {conflict}."

    def _select(self, target: str) -> Observations:
        wanted, period, who = quantity_of(target), self._period(target), series_columns(self.rules)
        columns: dict[str, Any] = {**dict.fromkeys(who, "category"), DATE: DAYS, AS_OF: DAYS, VALUE: float}
        found = Observations(pd.DataFrame(columns=list(columns)).astype(columns), period)
        for series in self._candidates(target):
            if refusal := self._refusal(series, target):
                found.refusals[refusal] = Missing.DATE if weekday_conflict(series, target, self.rules) else Missing.UNIT
            else:
                found.series.append(series)
        numbers = list(filter(_has_numbers, found.series))
        if self.cutoff:
            found.series, found.versions = self._known_then(target, self.cutoff)
            numbers = found.series
            if any(version.commit for version in found.versions):
                found.refusals.clear()  # They are of the files as they stand today.
        if not numbers:
            return found
        found.period = period or numbers[-1].period
        layers = {series: _latest_round(self.current(series, target))[list(columns)] for series in numbers}
        if period is Period.WEEK and (daily := [series for series in numbers if self.is_daily(series, target)]):
            # A week may begin in one daily file and end in another. A file of one date is one more day.
            daily = [each for each in numbers if each in daily or (each.period is None and not each.is_oracle)]
            weekly = by_week(overlay(layers[series] for series in daily), wanted.cumulative).dropna(subset=VALUE)
            layers = {s: weekly if s is daily[-1] else rows for s, rows in layers.items() if s not in daily[:-1]}
        found.disagreement = _disagreement(layers, self.label(target))
        rows = overlay(layers.values())[list(columns)]
        found.rows = rows.sort_values([*who, DATE], key=_as_written, ignore_index=True)
        found.last_dates = self._last_dates(found.rows, target)
        found.due = self.cutoff.due(found.period, found.last_date) if self.cutoff else None
        return found

    def _known_then(self, target: str, cutoff: Cutoff) -> tuple[list[TruthSeries], list[Version]]:
        """Give the series as they were known for a round, the best last, and their versions, the best first."""
        conflict = partial(self._conflict, target=target)
        numbers = filter(_has_numbers, self._candidates(target))
        finders = [VersionFinder(series, cutoff, self.history, self.seen_at, conflict) for series in numbers]
        # Oracle output is hindsight, so it stands for what was known only where there is nothing else.
        groups = by_precedence([each for each in finders if not each.series.is_oracle], cutoff)
        groups = groups or by_precedence([each for each in finders if each.series.is_oracle], cutoff)
        used, versions, covered = list[TruthSeries](), list[Version](), list[Any]()
        for group in groups:
            for series, version, _ in reversed(group):
                rows = series.current().dropna(subset=VALUE)
                rows = rows[~rows[LOCATION].isin(covered)]
                if not used or _adds_to(rows, [each.rows for each in used]):
                    used.insert(0, replace(series, rows=rows))
                    versions.append(version)
            covered = [place for series in used for place in series.rows[LOCATION].unique()]
        return used, versions

    def _last_dates(self, rows: pd.DataFrame, target: str) -> dict[str, date | None]:
        last = rows.drop_duplicates(series_columns(self.rules), keep="last").sort_values(DATE, ascending=False)
        dates = dict(zip(id_texts(last[LOCATION]), map(as_date, last[DATE]), strict=True))
        tasks = tasks_by_target(self.rules).get(target, [])
        of_round = [task for task in tasks if self.cutoff and any(task is each for each in self.cutoff.tasks)]
        return {place: dates[place] for place in sorted({*places_taken(dates, of_round or tasks), ""} & {*dates})}

    def is_daily(self, series: TruthSeries, target: str) -> bool:
        """Oracle output that names the target is the target's own value, whatever its dates."""
        return series.period is Period.DAY and not (series.is_oracle and series.quantity == quantity_of(target))

    def _conflict(self, series: TruthSeries, target: str) -> str | None:
        """Why the series is not in the target's unit or period, as the end of a sentence."""
        wanted, unit, period = quantity_of(target), unit_of(target, self.rules), self._period(target)
        if series.form:
            return None
        if conflict := weekday_conflict(series, target, self.rules) or unit_conflict(series.rows[VALUE], unit):
            return conflict
        if period is Period.DAY and series.period is Period.WEEK and (wanted.period or not series.name):
            return "it is weekly, and the target is daily"
        if period is Period.WEEK and self.is_daily(series, target):
            can_sum = unit in (None, "count") and (wanted.period or wanted.words & {"inc", "cum"})
            return None if can_sum else "it is daily, and hubbot cannot tell how days make a week of this target"
        if wanted.period and series.period is None and len(series.dates) > 1 and not series.is_oracle:
            return f"no two of its dates are a {wanted.period.name.lower()} apart"
        return None

    def current(self, series: TruthSeries, target: str) -> pd.DataFrame:
        """A series' rows with every group column of the hub. A file that lacks one is of the whole population."""
        rows = series.current().dropna(subset=VALUE)
        for name in observed_groups(self.rules):
            if (label := group_label(name)) not in rows.columns:
                cells = self._whole_groups(name, target)
                rows = rows.merge(pd.DataFrame({label: categorical(np.arange(len(cells)), cells)}), how="cross")
        return rows

    def _whole_groups(self, column: str, target: str) -> list[Cell]:
        """The cells of a group column that leave nobody out."""
        listed = listed_cells(tasks_by_target(self.rules).get(target, []), column)
        if len(listed) == 1 and listed != [None] and column not in vocabulary().population_columns:
            return listed
        return [None, *(cell for cell in listed_cells(tasks_of(self.rules), column) if means_everyone(cell_text(cell)))]

    def label(self, target: str) -> str:
        return quote(target) if target else "this hub's target"

    def describe(self) -> str:
        """What truth there is, or where hubbot looked, for a message about a target that has none."""
        if not self.series:
            named = [printable(each.path) for each in truth_files(self.rules)]
            usual = f"{truth_folder(self.rules)}/ for time-series, oracle-output, truth and files named for a target"
            return sentences(
                f"There is no truth that hubbot can use. It looked in {listing(named) or usual}.",
                f"It did not open {listing(list(map(printable, self.unopened)))}." * bool(self.unopened),
                *self.skipped[:3],
                f"Name a file of observations {advice('with --truth, or ', '')}under `truth` in {SETTINGS_FILE}.",
            )
        targets = {quantity_of(name).words: name for name in tasks_by_target(self.rules)}
        known = ((each.name, targets.get(each.quantity.words), each.source) for each in self.series if each.quantity)
        names = list(dict.fromkeys(name or guess or source for name, guess, source in known))
        unknown = list(dict.fromkeys(series.source for series in self.series if series.quantity is None))
        return sentences(
            f"The truth has {quoted(names, 8)}." * bool(names),
            *(
                f"The name and values of {printable(source)} do not fit exactly one of the hub's targets: "
                f"give it a target column, or its target under `truth` in {SETTINGS_FILE}."
                for source in unknown
            ),
            advice("Name other files with --truth.", f"Name other files under `truth` in {SETTINGS_FILE}."),
        )


def _as_written(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Ids are sorted by their text, since one column may hold both numbers and words."""
    return id_texts(column) if column.dtype == "category" else column


def _latest_round(rows: pd.DataFrame) -> pd.DataFrame:
    """Oracle output repeats an observation for each round and horizon that asks for it."""
    if OUTPUT_ID not in rows.columns:
        return rows
    rows = rows.dropna(subset=DATE).sort_values([name for name in (AS_OF, ORIGIN) if name in rows], kind="stable")
    return overlay([rows.drop(columns=[ORIGIN, HORIZON, OUTPUT_ID], errors="ignore")])


def _has_numbers(series: TruthSeries) -> bool:
    """Oracle output also holds categories, and peaks that have no date."""
    return not series.form and (not series.is_oracle or len(series.dates) > 0)


def _adds_to(rows: pd.DataFrame, layers: list[pd.DataFrame]) -> bool:
    """Tell whether the rows have an observation that none of the layers has."""
    return len(overlay([*layers, rows])) > len(overlay(layers))


def _disagreement(layers: dict[TruthSeries, pd.DataFrame], label: str) -> str | None:
    if len(layers) < 2:
        return None
    rows = stack([rows.assign(source=series.source) for series, rows in layers.items()]).reset_index(drop=True)
    keys = [name for name in id_columns(rows) if name != "source"]
    used = rows.groupby(keys, observed=True, dropna=False, sort=False)[[VALUE, "source"]].transform("last")
    differs = ((rows[VALUE] - used[VALUE]).abs() > 1e-9 * used[VALUE].abs()).to_numpy()
    if not differs.any():
        return None
    count = plural(len(rows[differs].drop_duplicates(keys)), "observation")
    winners, losers = (listing(list(map(printable, each["source"][differs].unique()))) for each in (used, rows))
    return f"The truth files disagree on {count} of {label}. hubbot used {winners}, and not {losers}."
