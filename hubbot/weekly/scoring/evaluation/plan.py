"""Which tables to make, and of which tasks: as a dashboard's configuration says, or else by default."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from epiweeks import Week

from hubbot.base.errors import HubbotError
from hubbot.base.wording import did_you_mean, listing, nearest, quote, quoted, sentences
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.hub_rules import HORIZON, LOCATION, Rules, iso_date
from hubbot.rules.rows import listed_cells
from hubbot.truth.task_ids import Unit, end_column, rounds_of, target_name, tasks_of, unit_of
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.record.categoricals import NA
from hubbot.weekly.scoring.by_type import ScoreRequest
from hubbot.weekly.scoring.evaluation_config import EvaluationConfig, EvaluationSet, TargetConfig
from hubbot.weekly.scoring.forecast_tasks import OUTCOMES, ROUND_ID, target_group_columns
from hubbot.weekly.scoring.scales import Transform
from hubbot.weekly.scoring.scores import Scores
from hubbot.weekly.scoring.skill import require_baseline, usual_baseline

RANKED_BY = ("wis", "crps", "energy_score", "rps", "ae_median", "se_point")
USUAL_METRICS = (*RANKED_BY, "interval_coverage_50", "interval_coverage_95", "log_score")
FIRST_EPIWEEK_OF_A_SEASON = 31
RECENT_WEEKS = 4
_LOG_OFFSETS: dict[Unit | None, float] = {Unit.PROPORTION: 0.0001, Unit.PERCENTAGE: 0.01, Unit.RATE: 0.01}


class TargetPlan(NamedTuple):
    """The tables of one target."""

    target: TargetConfig
    sets: dict[str, "pd.Series[bool]"]
    """Each set's name, with whether it holds each task."""


def usual_transform(target_id: str, rules: Rules) -> Transform:
    """The logarithm of one more than the value. One would swamp a share or a rate, so those get less."""
    cell = next((cell for cell, target in rules.targets.items() if target.id == target_id), target_id)
    offset = _LOG_OFFSETS.get(unit_of(target_name(cell, rules), rules), 1)
    return Transform(fun="log_shift", args={"offset": offset}, label="log")


def usual_request(target_id: str, rules: Rules) -> ScoreRequest:
    return ScoreRequest(USUAL_METRICS, usual_transform(target_id, rules))


def make_plans(
    config: EvaluationConfig | None, scores: Scores, outcomes: Outcomes, baseline: str | None
) -> list[TargetPlan]:
    """A `baseline` that is named replaces the configuration's, or the usual one."""
    plans = list(_configured_plans(config, scores, outcomes.rules) if config else _usual_plans(scores, outcomes))
    if baseline:
        plans = [TargetPlan(target.model_copy(update={"baseline": baseline}), sets) for target, sets in plans]
    for target, _ in plans:
        require_baseline(target.baseline, list(scores.table["model_id"].unique()))
    return plans


def _configured_plans(config: EvaluationConfig, scores: Scores, rules: Rules) -> Iterator[TargetPlan]:
    ids, about = scores.tasks
    _require_known_ids(config, ids.drop(columns=ROUND_ID), rules)
    for target in config.targets:
        is_own = about["target_id"] == target.target_id
        yield TargetPlan(target, {each.eval_set_name: _in_set(each, is_own, ids, rules) for each in config.eval_sets})


def _require_known_ids(config: EvaluationConfig, ids: pd.DataFrame, rules: Rules) -> None:
    """A misspelt filter would otherwise give the mean scores of fewer forecasts than were meant."""
    filters = [each for own in config.eval_sets for each in own.task_filters.items()]
    for name, cells in [*((name, ()) for each in config.targets for name in each.disaggregate_by), *filters]:
        if name not in ids:
            hint = did_you_mean(nearest(name, ids.columns)) or f"It has {listing(list(ids.columns), 12)}."
            raise HubbotError(f"The configuration names {quote(name)}, which is not a task id of this hub. {hint}")
        listed = listed_cells(tasks_of(rules), name)
        known = {*map(cell_text, listed), *ids[name].cat.categories}
        for cell in map(cell_text, cells if listed else ()):
            if cell not in known:
                problem = f"task_filters has {name} {quote(cell)}, which the hub does not list and nobody has forecast."
                raise HubbotError(sentences(problem, did_you_mean(nearest(cell, sorted(known)))))


def _in_set(chosen: EvaluationSet, is_in: "pd.Series[bool]", ids: pd.DataFrame, rules: Rules) -> "pd.Series[bool]":
    for name, cells in chosen.task_filters.items():
        is_in = is_in & ids[name].isin([cell_text(cell) for cell in cells])
    first, count = chosen.round_filters.min, chosen.round_filters.n_last
    # The rounds that the hub lists count even if nobody sent anything, and so do those that it no longer lists.
    rounds = list(dict.fromkeys([*(each for own in rounds_of(rules) for each in own.ids), *ids[ROUND_ID].unique()]))
    rounds = [each for each in rounds if each != NA]
    if all(map(iso_date, [*rounds, *filter(None, [first])])):
        rounds = [each for each in sorted(rounds) if each >= (first or "")]
    elif first in rounds:
        rounds = rounds[rounds.index(first) :]
    elif first:
        raise HubbotError(
            f"round_filters has min {quote(first)}. Name one of the hub's rounds: {quoted(rounds, 3, 'or')}."
        )
    present = set(ids[ROUND_ID][is_in].unique())
    if count and (places := [place for place, each in enumerate(rounds) if each in present]):
        rounds = rounds[: places[-1] + 1][-count:]
    return is_in & ids[ROUND_ID].isin(rounds) if first or count else is_in


def _usual_plans(scores: Scores, outcomes: Outcomes) -> Iterator[TargetPlan]:
    """Every target that has scores, with a set for each season and one for the last four weeks that have any."""
    rules, about, table = outcomes.rules, scores.tasks.about, scores.table
    last = rounds_of(rules)[-1]
    round_column = ROUND_ID if last.targets_count_ahead else last.round_column or ROUND_ID
    by = [LOCATION, HORIZON, round_column, end_column(last), *target_group_columns(outcomes)]
    is_ranked, is_known = scores.tasks.usually_ranked(rules), about[OUTCOMES].notna().any(axis=1)
    seasons = about["week"].map({week: _season(week) for week in about["week"].unique()})
    targets = table["task"].map(about["target_id"].astype("category"))
    counts = table.groupby([targets, "model_id"], observed=True).count()
    for target_id, own in counts.groupby(level=0, observed=True):
        own = own.droplevel(0).reindex(columns=USUAL_METRICS, fill_value=0)
        own["energy_score"] = own["crps"]
        metrics = [name for name in USUAL_METRICS if own[name].any()]
        is_own = is_ranked & (about["target_id"] == target_id)
        weeks = sorted(about["week"][is_own & is_known].unique())
        if not metrics or not weeks:
            continue
        columns = [name for name in dict.fromkeys(by) if name and (cells_of(name, scores)[is_own] != NA).any()]
        target = TargetConfig(
            target_id=str(target_id),
            metrics=tuple(metrics),
            relative_metrics=tuple(name for name in metrics if name in RANKED_BY),
            baseline=usual_baseline(list(own.index[own.any(axis=1)])),
            disaggregate_by=tuple(columns),
            transform=usual_transform(str(target_id), rules),
        )
        sets = {season: is_own & (seasons == season) for season in dict.fromkeys(map(_season, reversed(weeks)))}
        if dated := [day for week in weeks if (day := iso_date(week))]:
            recent = [str(day) for day in dated if (dated[-1] - day).days < 7 * RECENT_WEEKS]
            sets[f"Last {RECENT_WEEKS} weeks"] = is_own & about["week"].isin(recent)
        yield TargetPlan(target, sets)


def cells_of(column: str, scores: Scores) -> "pd.Series[Any]":
    """Each task's cell, as categorical text. A hub without a horizon column may have horizons in its targets' names."""
    ids, about = scores.tasks
    if column == ROUND_ID:
        return about["week"].astype("category")
    if column == HORIZON and column not in ids:
        return about[HORIZON].map(cell_text, na_action="ignore").fillna(NA).astype(str).astype("category")
    return ids[column] if column in ids else pd.Series(NA, ids.index, "category")


def _season(round_id: str) -> str:
    if not (day := iso_date(round_id)) or not 1 < day.year < 9999:
        return "Undated rounds"
    week = Week.fromdate(day)
    first = week.year - (week.week < FIRST_EPIWEEK_OF_A_SEASON)
    return f"{first}-{first + 1} season"
