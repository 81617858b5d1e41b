"""The baseline that a hub ranks its forecasts against, for every task of a round that has observations.

It is the hubs' flat-line model: the last observation, plus past changes drawn at random with either sign.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import product
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note, track
from hubbot.base.wording import listing, plural, quoted, sentences
from hubbot.forecasts.end_dates import EndDate, end_dates
from hubbot.forecasts.spelling import parse_cell
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, Cell, Form, Output, Round, Rules, Task
from hubbot.truth.observations import Missing, Observations
from hubbot.truth.quantity import quantity_of
from hubbot.truth.task_ids import DATE, id_texts, observable_targets, places_taken, series_columns, with_text_ids
from hubbot.weekly.forecast_writer import Destination
from hubbot.weekly.guide import categorise, populations
from hubbot.weekly.outcomes import MISSING, Outcomes, explain_missing

DRAWS = 10_000
MOST_STEPS = 400
_PLACES = np.arange(DRAWS, dtype=float)


def paths(
    times: NDArray[np.int64],
    values: NDArray[np.float64],
    steps: int,
    random: np.random.Generator,
    cumulative: bool = False,
) -> NDArray[np.float64]:
    """A row for each step after the last observation, and a column for each draw. Nothing is below zero.

    Draws come in mirrored pairs, which makes the median exactly the last observation. A cumulative count
    grows by the paths of its own increments.
    """
    # A change across a gap in the observations would be too large.
    in_a_row = np.diff(times) == 1
    changes = np.diff(values)[in_a_row]
    if not len(changes):
        return np.full((steps, DRAWS), max(values[-1], 0))
    if cumulative:
        return np.asarray(values[-1] + np.cumsum(paths(times[1:][in_a_row], changes, steps, random), axis=0))
    walks = np.cumsum(random.choice(np.concatenate([changes, -changes]), (steps, DRAWS // 2)), axis=0)
    return np.asarray(np.maximum(values[-1] + np.stack([walks, -walks], axis=2).reshape(steps, DRAWS), 0))


class FlatLine:
    """One location's model. Its observations' `dates` and `values` are in order, and a step is so many `days`."""

    def __init__(
        self, dates: Any, values: NDArray[np.float64], days: float, cumulative: bool, seed: int, location: str
    ) -> None:
        self._values, self._last, self._days, self._cumulative = values, pd.Timestamp(dates[-1]), days, cumulative
        self._times = np.nan_to_num((dates - dates[-1]) / np.timedelta64(1, "D") / days).round().astype(int)
        # A seed of its own keeps a location's forecast the same when other locations come and go.
        self._seed, self._paths = [seed, crc32(location.encode())], np.empty((0, DRAWS))
        self.has_changes = bool((np.diff(self._times) == 1).any())

    def draws(self, day: pd.Timestamp) -> NDArray[np.float64] | None:
        """A day that was observed has its observation in every draw. None if the day is out of reach."""
        if pd.isna(day) and pd.notna(self._last):
            return None
        step = round((day - self._last).days / self._days) if pd.notna(self._last) else 0
        if step <= 0:
            return np.full(DRAWS, self._values[max(int(np.searchsorted(self._times, step, "right")) - 1, 0)])
        if step > MOST_STEPS:
            return None
        if step > len(self._paths):
            # The same seed gives the same first steps however many follow, so some are drawn ahead of need.
            random, steps = np.random.default_rng(self._seed), min(2 * step + 2, MOST_STEPS)
            self._paths = paths(self._times, self._values, steps, random, self._cumulative)
        return np.asarray(self._paths[step - 1])


def baseline_of(hub: LocalHub, to: Destination, outcomes: Outcomes, seed: int) -> pd.DataFrame:
    """The rows of the forecast file: the round's id columns, and `value`."""
    outcomes = Outcomes(outcomes.truth.at_round(to.round_id, to.track))
    ends = end_dates(hub.rules, to.track, to.rules, to.round_id, hub.tree)
    seen = sorted(
        {place for series in outcomes.truth.series for place in id_texts(series.rows[LOCATION].drop_duplicates())}
    )
    parts: list[pd.DataFrame] = []
    described, spreadless = [], set()
    for task in to.rules.tasks:
        ids = asked_ids(task, to, hub.rules, ends, seen)
        described.append(with_text_ids(outcomes.of(ids if "round_id" in ids else ids.assign(round_id=to.round_id))))
        answers = []
        for model, asked in _models(described[-1], outcomes, seed):
            answers += [
                (row.Index, o.name, *answer)
                for row in asked
                for o in task.outputs
                for answer in _answer(model, row, task, o, outcomes)
            ]
            if not model.has_changes:
                spreadless.add(asked[0].location)
        values = pd.DataFrame(answers, columns=["task", to.rules.type_column, to.rules.id_column, VALUE], dtype=object)
        rows = pd.concat([ids.loc[values.pop("task")].reset_index(drop=True), values], axis="columns")
        parts.append(_number_samples(rows, task, to.rules, sum(map(len, parts))))
    rows, tasks = pd.concat(parts, ignore_index=True), pd.concat(described, ignore_index=True)
    gaps = _what_is_left_out(tasks, outcomes)
    if rows.empty:
        until = f" up to {outcomes.truth.cutoff.last_day}" if outcomes.truth.cutoff else ""
        raise HubbotError(sentences(f"No target of the round has observations{until}.", *gaps))
    if spreadless:
        places = f"{plural(len(spreadless), 'location')} ({quoted(sorted(spreadless), 3)})"
        gaps.append(f"The intervals have no width at {places}: the truth has no two observations in a row there.")
    for sentence in gaps:
        note(sentence)
    return rows.astype({VALUE: float})


def _what_is_left_out(tasks: pd.DataFrame, outcomes: Outcomes) -> list[str]:
    trends = outcomes.guide.trends
    is_modelled = tasks[TARGET].isin([*observable_targets(outcomes.rules), *([trends.target] if trends else [])])
    # A date that is not observed yet is no gap: that is what the baseline forecasts.
    missing = tasks[MISSING].where(is_modelled & (tasks[MISSING] != Missing.DATE))
    said = explain_missing(tasks.assign(missing=missing), outcomes)
    if others := sorted(tasks.loc[~is_modelled, TARGET].unique()):
        names = listing([outcomes.truth.label(target) for target in others], 8)
        said.append(f"The baseline leaves out {names}. It makes no peaks, and categories only for a preset's trends.")
    return said


def _models(tasks: pd.DataFrame, outcomes: Outcomes, seed: int) -> Iterator[tuple[FlatLine, list[Any]]]:
    """A model for each target, location and group that has a past, with the tasks that it answers."""
    who, trends = series_columns(outcomes.rules), outcomes.guide.trends
    for name, of_target in tasks.groupby(TARGET, sort=False):
        target = trends.of if trends and name == trends.target else str(name)
        observed = outcomes.truth.of(target)
        past = observed.rows
        dates, values, days = past[DATE].to_numpy(), past[VALUE].to_numpy(), _days_in_a_step(observed)
        seen, asked, rows = (
            with_text_ids(past).groupby(who).indices,
            of_target.groupby(who, sort=False).indices,
            list(of_target.itertuples()),
        )
        for place in track([place for place in asked if place in seen], "Forecasting locations"):
            history, its_tasks = seen[place], [rows[n] for n in asked[place]]
            cumulative, location = quantity_of(target).cumulative, str(its_tasks[0].location)
            yield FlatLine(dates[history], values[history], days, cumulative, seed, location), its_tasks


def _days_in_a_step(observed: Observations) -> float:
    gaps = observed.rows[DATE].drop_duplicates().sort_values().diff().dt.days.dropna()
    return 365.25 if observed.yearly else observed.period or min(gaps, default=7)


def _answer(model: FlatLine, row: Any, task: Task, output: Output, outcomes: Outcomes) -> list[tuple[Cell, float]]:
    """Each level, category or sample with its value."""
    trends = outcomes.guide.trends
    if trends and row.target == trends.target:
        return _trend(model, row, output, outcomes) if output.form is Form.PMF else []
    if output.form in (Form.PMF, Form.CDF) or (draws := model.draws(row.date)) is None:
        return []
    if output.form is Form.QUANTILE:
        return list(zip(output.ids.listed, _quantiles(draws, np.array(output.ids.listed, float)), strict=True))
    if output.form is Form.POINT:
        return [(None, float(draws.mean() if output.name == "mean" else _quantiles(draws, 0.5)))]
    # Samples are bulky, so they are given only where the hub requires them, or takes no other distribution.
    needs_samples = output.required or all(other.form in (Form.SAMPLE, Form.POINT) for other in task.outputs)
    return list(enumerate(np.resize(draws, output.samples.fewest))) if output.samples and needs_samples else []


def _quantiles(draws: NDArray[np.float64], levels: Any) -> Any:
    """Interpolate between the sorted draws, as `np.quantile` does but for its last digits."""
    return np.interp(levels * (DRAWS - 1), _PLACES, np.sort(draws))


def _trend(model: FlatLine, row: Any, output: Output, outcomes: Outcomes) -> list[tuple[Cell, float]]:
    """The share of the paths whose change falls in each category."""
    trends = outcomes.guide.trends
    assert trends
    limits = trends.horizons.get(min(trends.horizons) if pd.isna(row.horizon) else row.horizon)
    size = populations(outcomes.rules, trends).get(row.location)
    if limits is None or size is None:
        return []
    base = row.origin + timedelta(trends.base_days)
    before, after = model.draws(base), model.draws(base + timedelta(weeks=limits.weeks))
    if before is None or after is None:
        return []
    counts = np.bincount(categorise(after - before, size, limits), minlength=len(trends.categories))
    shares = dict(zip(trends.categories, counts / DRAWS, strict=True))
    return [(label, shares.get(str(label), 0)) for label in output.ids.listed]


def _number_samples(rows: pd.DataFrame, task: Task, rules: Round, taken: int) -> pd.DataFrame:
    """Give each path an id of its own, past the first `taken`. A path spans the task ids that are not compound."""
    for output in task.outputs:
        if output.samples and (is_sample := rows[rules.type_column] == output.name).any():
            compound = rules.task_columns if output.samples.compound is None else output.samples.compound
            paths = rows[is_sample].groupby([*compound, rules.id_column], dropna=False, sort=False).ngroup()
            kind = rules.columns[rules.id_column]
            rows.loc[is_sample, rules.id_column] = [parse_cell(str(taken + path + 1), kind) for path in paths]
    return rows


def asked_ids(
    task: Task, to: Destination, hub: Rules, ends: Mapping[str, EndDate], seen: Iterable[str]
) -> pd.DataFrame:
    """A row of task ids for each forecast. A task that lists no locations gets those that the truth has `seen`."""
    rules = to.rules
    choices: dict[str, Sequence[Cell]] = {name: task.ids[name].listed or [None] for name in rules.task_columns}
    if rules.round_column:
        this_round = parse_cell(to.round_id, rules.columns[rules.round_column])
        choices[rules.round_column] = (
            [this_round] if choices[rules.round_column] == [None] or this_round in choices[rules.round_column] else []
        )
    if TARGET in choices:
        choices[TARGET] = [t for t in choices[TARGET] if hub.misspelt_targets.get(str(t), "") not in choices[TARGET]]
    if LOCATION in choices and task.ids[LOCATION].pattern:
        choices[LOCATION] = places_taken(seen, [task])
    allowed = {name: set(task.ids[name].listed) for name in ends if task.ids[name].listed != (None,)}
    if unknown := next((name for name in allowed if ends[name].rule is None), None):
        raise HubbotError(
            f"Cannot tell which {unknown} a horizon stands for: the hub has no rule for it, and no forecast shows it. "
            "Try again once a team's forecast is merged."
        )
    choices |= dict.fromkeys(allowed, (None,))
    rows = []
    for key in product(*choices.values()):
        cells = dict(zip(choices, key, strict=True))
        cells |= {name: ends[name].of(cells) for name in allowed}
        if all(cells[name] and (task.ids[name].free or cells[name] in listed) for name, listed in allowed.items()):
            rows.append(cells)
    return pd.DataFrame(rows, columns=list(choices), dtype=object)
