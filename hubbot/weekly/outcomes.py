"""What came of each forecast task: the observed number or category, or the reason that there is none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.wording import listing, plural, printable, quoted, sentences
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE, Form, Rules
from hubbot.rules.preset import preset_names, read_preset
from hubbot.rules.rows import listed_cells
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.tables.categoricals import stack
from hubbot.truth.observations import Missing, Observations, Truth, join_oracle, week_ends
from hubbot.truth.quantity import Period
from hubbot.truth.task_ids import (
    DATE,
    DAYS,
    ORIGIN,
    describe_tasks,
    group_columns,
    group_label,
    group_names,
    id_texts,
    means_everyone,
    places_taken,
    series_columns,
    splits_observations,
    tasks_by_target,
    tasks_of,
    with_text_ids,
)
from hubbot.truth.truth_files import find_truth, read_truth
from hubbot.truth.truth_series import OUTPUT_ID
from hubbot.weekly.guide import CATEGORY, Guide, guide_of, peak_seasons, populations, season_peaks, trend_categories

OBSERVED, CDF_STEP, MISSING = "observed", "cdf_step", "missing"
_MOST_STEPS = 10_000
_FORECASTS_BEFORE_A_SEASON = timedelta(weeks=13)


@dataclass(eq=False)
class Outcomes:
    """Answers forecast tasks from the truth, also those whose outcome a preset works out, such as a rate trend."""

    truth: Truth
    _trends: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    @property
    def rules(self) -> Rules:
        return self.truth.rules

    @cached_property
    def guide(self) -> Guide:
        return guide_of(self.rules)

    @cached_property
    def group_columns(self) -> list[str]:
        return group_columns(self.rules)

    @cached_property
    def _series_columns(self) -> list[str]:
        return series_columns(self.rules)

    def of(self, tasks: pd.DataFrame, more_ids: Sequence[str] = ()) -> pd.DataFrame:
        """Describe each task as `describe_tasks` does, with its `observed`, `category`, `cdf_step` and `missing`.

        `more_ids` are task ids that old files have and the hub no longer does. No truth is split by them.
        """
        found = describe_tasks(tasks, self.rules, more_ids).reset_index(drop=True)
        found = found.assign(**{OBSERVED: np.nan, CATEGORY: None, CDF_STEP: None, MISSING: None})
        parts = [self._answer(str(target), rows.copy()) for target, rows in found.groupby(TARGET)]
        found = pd.concat(parts or [found]).sort_index()
        for name in filter(splits_observations, more_ids):
            cells = id_texts(found[group_label(name)])
            is_part = cells.isin([cell for cell in cells.unique() if cell and not means_everyone(cell)])
            found.loc[is_part, [OBSERVED, CATEGORY, CDF_STEP, MISSING]] = np.nan, None, None, Missing.GROUP
        return found.set_axis(tasks.index)

    def in_order(self, labels: Sequence[str]) -> list[str]:
        """Order categories from lowest to highest if a preset knows them, and else leave them as they are given."""
        guides = (Guide.model_validate(read_preset(name).weekly) for name in preset_names())
        orders = (guide.trends.categories for guide in guides if guide.trends)
        return list(next((order for order in orders if set(order) == set(labels)), labels))

    def basis(self, target: str) -> str:
        """Name the target whose observations this one is worked out from. For most, that is itself."""
        trends, peak = self.guide.trends, self.guide.peak
        if trends and target == trends.target:
            return trends.of
        return peak.of if peak and target in (peak.size_target, peak.week_target) else target

    def target_dates(self, tasks: pd.DataFrame, target: str, observed: Observations) -> "pd.Series[Any]":
        """Give the date of the observation that each task forecasts, also where the hub has no column for it."""
        origin, dates = tasks[ORIGIN], tasks[DATE]
        if dates.notna().all():
            return dates
        if observed.yearly:
            return dates.where(dates.notna() | tasks[HORIZON].notna(), origin + pd.offsets.YearEnd(0)).astype(DAYS)
        days = tasks[HORIZON].where(tasks[HORIZON].abs() < _MOST_STEPS) * (observed.period or np.nan)
        horizons = listed_cells(tasks_by_target(self.rules).get(target, []), HORIZON)
        ends = observed.rows[DATE].dropna()
        if observed.period is Period.WEEK and 0 not in horizons and len(ends) and ends.equals(week_ends(ends)):
            # Scenario hubs start on the first day of an epiweek, and their horizon 1 is that week.
            days -= origin.dt.day_name() == "Sunday"
        return dates.where(dates.notna(), origin + pd.to_timedelta(days, "D")).astype(DAYS)

    def _answer(self, target: str, tasks: pd.DataFrame) -> pd.DataFrame:
        """Fill in the outcomes of one target's tasks, or the reason that there are none."""
        observed = self.truth.of(target)
        tasks[DATE] = self.target_dates(tasks, target, observed)
        basis = self.truth.of(self.basis(target))
        if not (observed.series or basis.series):
            reason = next(iter((observed.refusals | basis.refusals).values()), Missing.TARGET)
            return tasks.assign(**{MISSING: pd.Series(reason, tasks.index, object)})

        def fill(column: str, answers: "pd.Series[Any]") -> None:
            tasks[column] = tasks[column].where(tasks[column].notna(), answers.reindex(tasks.index))

        rows, known = observed.rows, [observed.rows]
        numbers = _look_up(tasks, rows, [*self._series_columns, *[DATE] * bool(rows[DATE].notna().any())])[VALUE]
        # A time series is updated at least as often as oracle output, but cannot hold a value for each round.
        if not all(each.is_oracle for each in observed.series) and not any(ORIGIN in s.rows for s in observed.series):
            fill(OBSERVED, numbers)
        for series in reversed([each for each in observed.series if each.is_oracle]):
            if series.form or not self.truth.is_daily(series, target) or observed.period is not Period.WEEK:
                known.append(self.truth.current(series, target))
                column = {Form.PMF.value: CATEGORY, Form.CDF.value: CDF_STEP}.get(series.form, OBSERVED)
                fill(column, join_oracle(tasks, known[-1], self.rules)[OUTPUT_ID if series.form else VALUE])
        fill(OBSERVED, numbers)
        if self.basis(target) != target:
            known.append(self._work_out(target, tasks, basis.rows, fill))
        if (is_open := tasks[[OBSERVED, CATEGORY, CDF_STEP]].isna().all(axis=1)).any():
            reasons = self._reasons(tasks, stack([each[[*self._series_columns, DATE]] for each in known]), target)
            tasks[MISSING] = reasons.where(is_open, None)
        return tasks

    def _work_out(self, target: str, tasks: pd.DataFrame, weekly: pd.DataFrame, fill: Any) -> pd.DataFrame:
        """Fill in a rate trend or a peak, and return the observations that can give one."""
        trends, peak = self.guide.trends, self.guide.peak
        if trends and target == trends.target:
            asked = tasks[tasks[ORIGIN] >= pd.Timestamp(trends.since)] if trends.since else tasks
            asked = asked.assign(horizon=asked[HORIZON].fillna(min(trends.horizons)))
            if target not in self._trends:
                self._trends[target] = trend_categories(weekly, self.rules, trends).astype({HORIZON: float})
            categories = self._trends[target][self._trends[target][ORIGIN].isin(asked[ORIGIN].unique())]
            fill(CATEGORY, _look_up(asked, categories, [ORIGIN, HORIZON, *self._series_columns])[CATEGORY])
            return weekly[id_texts(weekly[LOCATION]).isin(list(populations(self.rules, trends)))]
        if peak:
            for weeks in peak_seasons(self.rules, peak):
                asked = tasks[tasks[ORIGIN].between(weeks[0] - _FORECASTS_BEFORE_A_SEASON, weeks[-1])]
                peaks = _look_up(asked, season_peaks(weekly, weeks, self.rules), self._series_columns)
                fill(*((OBSERVED, peaks[VALUE]) if target == peak.size_target else (CATEGORY, peaks[CATEGORY])))
        return weekly

    def _reasons(self, tasks: pd.DataFrame, known: pd.DataFrame, target: str) -> "pd.Series[Any]":
        """Say why each task would have no outcome. A later reason overrides an earlier one."""
        observed = self.truth.of(target)
        reasons = pd.Series(Missing.NOT_YET, tasks.index, object)
        # A task with no date, such as a peak, is settled within a year.
        reasons[tasks[DATE].fillna(tasks[ORIGIN] + timedelta(365)) < known[DATE].max()] = Missing.DATE
        if len(dates := observed.rows[DATE].dropna()):
            off_day = (observed.period is Period.WEEK) & ~tasks[DATE].dt.day_of_week.isin(dates.dt.day_of_week.unique())
            reasons[tasks[DATE].isna() | off_day] = Missing.DATE
        reasons[
            ~tasks.index.isin(_look_up(tasks, known.drop_duplicates(self._series_columns), self._series_columns).index)
        ] = Missing.LOCATION
        for name in self._series_columns[1:]:
            reasons[~tasks[name].isin(known[name].unique())] = Missing.GROUP
        return reasons


def _look_up(tasks: pd.DataFrame, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Find the row with each task's keys, under the task's index. A task without one is left out."""
    dated = tasks[keys].dropna(subset=[name for name in keys if name in (DATE, ORIGIN, HORIZON)])
    return dated.reset_index(names="task").merge(rows, on=keys).set_index("task")


def load_outcomes(hub: LocalHub, paths: Sequence[Path], required: bool = True) -> Outcomes:
    """Read the named truth files, or else the hub's. If truth is `required`, having none raises `HubbotError`."""
    truth = read_truth(paths, hub.rules, strict=False) if paths else find_truth(hub.tree, hub.rules)
    if required and not truth.series:
        raise HubbotError(truth.describe())
    for sentence in truth.skipped:
        note(sentence)
    return Outcomes(replace(truth, seen_at=datetime.now(UTC)))


def explain_missing(found: pd.DataFrame, outcomes: Outcomes) -> list[str]:
    """Write sentences on what the result of `Outcomes.of` leaves out, and on truth that was not used."""
    found = with_text_ids(found)
    said = [line for target, tasks in found.groupby(TARGET) for line in _explain_target(str(target), tasks, outcomes)]
    if lacking := sorted(found.loc[found[MISSING] == Missing.TARGET, TARGET].unique()):
        names = listing([outcomes.truth.label(target) for target in lacking], 8, "or")
        said.append(f"There is no truth for {names}. {outcomes.truth.describe()}")
    places = {
        place for series in outcomes.truth.series for place in id_texts(series.rows[LOCATION].drop_duplicates())
    } - {""}
    places -= {*found[LOCATION].unique(), *places_taken(places, tasks_of(outcomes.rules))}
    if places:
        count = plural(len(places), "location")
        said.append(f"The truth has {count} that the hub does not: {quoted(sorted(places), 8)}.")
    return list(dict.fromkeys(said))


def _explain_target(target: str, tasks: pd.DataFrame, outcomes: Outcomes) -> Iterator[str]:
    observed, label = outcomes.truth.of(outcomes.basis(target)), outcomes.truth.label(target)
    yield from filter(None, [*outcomes.truth.of(target).refusals, *observed.refusals, observed.disagreement])
    yield from observed.notes(outcomes.truth.label(outcomes.basis(target)))
    if places := sorted(tasks.loc[tasks[MISSING] == Missing.LOCATION, LOCATION].replace("", "NA").unique()):
        yield f"There is no truth for {label} in {plural(len(places), 'location')}: {quoted(places, 8)}."
    for name in filter(splits_observations, sorted(group_names(tasks))):
        group = group_label(name)
        have = set(id_texts(observed.rows[group])) if group in observed.rows else {""}
        cells = sorted(set(tasks.loc[tasks[MISSING] == Missing.GROUP, group].dropna()) - have)
        whole = listing(list(dict.fromkeys(printable(s.source) for s in observed.series if group not in s.rows)))
        if cells:
            yield sentences(
                f"There is no truth for {label} with {name} {quoted([cell or None for cell in cells], 8, 'or')}.",
                whole and f"The column {name} is missing from {whole}, and a part is not compared with the whole.",
                whole and f"Add the column, or give the file's {name} under `truth` in {SETTINGS_FILE}.",
            )
    if len(unmatched := tasks[tasks[MISSING] == Missing.DATE]):
        column, what = (DATE, "date") if unmatched[DATE].notna().any() else (ORIGIN, "round")
        days = [str(day.date()) for day in unmatched[column].dropna().drop_duplicates().sort_values()]
        where = f", in {quoted(sorted(unmatched[LOCATION].unique()), 3)}" * any(unmatched[LOCATION])
        when = f"on {plural(len(days), what)} ({listing(days, 3)})" if days else "without a date"
        yield f"There is no truth for {label} {when}{where}."
