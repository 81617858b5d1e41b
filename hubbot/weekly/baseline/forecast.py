"""The flat-line model's forecast of every task of a round that has observations."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note, track
from hubbot.base.wording import listing, plural, quoted, sentences
from hubbot.forecasts.end_dates import end_dates
from hubbot.forecasts.spelling import parse_cell
from hubbot.local.hub import LocalHub
from hubbot.rules.deadlines import day_made
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, Cell, Form, Output, Round, Rules, Task, iso_date
from hubbot.tables.arrays import Floats
from hubbot.truth.observations import Missing, Observations
from hubbot.truth.quantity import quantity_of
from hubbot.truth.task_ids import DATE, id_texts, observable_targets, series_columns, with_text_ids
from hubbot.weekly.baseline.asked import asked_ids
from hubbot.weekly.baseline.flat_line import DRAWS, FlatLine
from hubbot.weekly.outcomes import MISSING, Outcomes, explain_missing
from hubbot.weekly.own_forecast.destination import Destination
from hubbot.weekly.trends import categorise, populations

_PLACES = np.arange(DRAWS, dtype=float)


def last_known_day(rules: Rules, to: Destination) -> date | None:
    """The last day whose observation a team could have had, so that a later truth file shows the model no future."""
    day, made = iso_date(to.round_id), day_made(rules, to.track, to.round_id)
    return made and min(made - timedelta(1), day or made)


def baseline_of(hub: LocalHub, to: Destination, outcomes: Outcomes, seed: int) -> pd.DataFrame:
    """The rows of the forecast file: the round's id columns, and `value`."""
    until, ends = last_known_day(hub.rules, to), end_dates(hub.rules, to.track, to.rules, to.round_id, hub.tree)
    seen = sorted(
        {place for series in outcomes.truth.series for place in id_texts(series.rows[LOCATION].drop_duplicates())}
    )
    parts: list[pd.DataFrame] = []
    described, spreadless = [], set()
    for task in to.rules.tasks:
        ids = asked_ids(task, to, hub.rules, ends, seen)
        described.append(with_text_ids(outcomes.of(ids.assign(round_id=to.round_id))))
        answers = []
        for model, asked in _models(described[-1], outcomes, until, seed):
            answers += [
                (row.Index, o.name, *answer)
                for row in asked
                for o in task.outputs
                for answer in _answer(model, row, task, o, outcomes)
            ]
            if not model.has_changes:
                spreadless.add(asked[0].location)
        rows = pd.DataFrame(answers, columns=["task", to.rules.type_column, to.rules.id_column, VALUE], dtype=object)
        parts.append(_number_samples(rows.join(ids, on="task"), task, to.rules, sum(map(len, parts))))
    rows, tasks = pd.concat(parts, ignore_index=True), pd.concat(described, ignore_index=True)
    gaps = _what_is_left_out(tasks, outcomes)
    if rows.empty:
        raise HubbotError(
            sentences(f"No target of the round has observations{f' up to {until}' * bool(until)}.", *gaps)
        )
    if spreadless:
        places = f"{plural(len(spreadless), 'location')} ({quoted(sorted(spreadless), 3)})"
        gaps.append(f"The intervals have no width at {places}: the truth has no two observations in a row there.")
    for sentence in gaps:
        note(sentence)
    return rows.drop(columns="task").astype({VALUE: float})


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


def _models(
    tasks: pd.DataFrame, outcomes: Outcomes, until: date | None, seed: int
) -> Iterator[tuple[FlatLine, list[Any]]]:
    """A model for each target, location and group that has a past, with the tasks that it answers."""
    who, trends = series_columns(outcomes.rules), outcomes.guide.trends
    for name, own in tasks.groupby(TARGET, sort=False):
        target = trends.of if trends and name == trends.target else str(name)
        observed = outcomes.truth.of(target, until and until + timedelta(1))
        past = observed.rows[~(observed.rows[DATE] > pd.Timestamp(until))] if until else observed.rows
        dates, values, days = past[DATE].to_numpy(), past[VALUE].to_numpy(), _days_in_a_step(observed)
        seen, asked, rows = (
            with_text_ids(past).groupby(who).indices,
            own.groupby(who, sort=False).indices,
            list(own.itertuples()),
        )
        for place in track([place for place in asked if place in seen], "Forecasting locations"):
            history, questions = seen[place], [rows[n] for n in asked[place]]
            cumulative, location = quantity_of(target).cumulative, str(questions[0].location)
            yield FlatLine(dates[history], values[history], days, cumulative, seed, location), questions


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


def _quantiles(draws: Floats, levels: Any) -> Any:
    """What `np.quantile` gives, several times faster."""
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
