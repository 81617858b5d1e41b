"""The tables of a hubverse dashboard: each model's mean scores and relative skill over sets of forecasts.

A plan says which tables to make and of which tasks: as a dashboard's configuration says, or else by default.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs
from hubbot.base.progress import note
from hubbot.base.wording import did_you_mean, nearest, printable, quote, quoted, sentences
from hubbot.base.workers import in_threads
from hubbot.rules.hub_rules import HORIZON, LOCATION, Rules
from hubbot.truth.task_ids import Unit, end_column, rounds_of, target_name, unit_of
from hubbot.weekly.archive import MODEL_ID, ArchiveBatch
from hubbot.weekly.hub_models import hub_models, note_if_absent, require_baseline
from hubbot.weekly.outcomes import OBSERVED, Outcomes
from hubbot.weekly.scoring.evaluation_config import (
    PART_OF_JOINT,
    RELATIVE,
    EvaluationConfig,
    TargetConfig,
)
from hubbot.weekly.scoring.forecast_groups import PATH, natural_order
from hubbot.weekly.scoring.forecast_tasks import (
    NA,
    ROUND_ID,
    ForecastTasks,
    as_written,
    exclusion_numbers,
    listed_output,
    number_tasks,
    stratum_columns,
)
from hubbot.weekly.scoring.metrics import (
    FloatArray,
    Metric,
    Shown,
    metric_named,
    metrics_shown,
    ranking_first,
    ranking_metrics,
)
from hubbot.weekly.scoring.relative_skill import relative_skills
from hubbot.weekly.scoring.score_file import to_csv
from hubbot.weekly.scoring.scores import ScoreRequest, Scores, Transform, score_forecasts
from hubbot.weekly.scoring.task_sets import TaskSets, configured_sets, ranked_tasks, usual_sets

_LOG_OFFSETS: dict[Unit | None, float] = {Unit.PROPORTION: 0.0001, Unit.PERCENTAGE: 0.01, Unit.RATE: 0.01}


class TargetPlan(NamedTuple):
    """The tables to make for one target."""

    target: TargetConfig
    sets: TaskSets
    by: dict[str, "pd.Series[Any]"]
    """Each column to break the sets down by, with each task's cell as categorical text."""


class ScoreTable(NamedTuple):
    """One target's mean scores in one set."""

    target: TargetConfig
    set_name: str
    by: str | None
    rows: pd.DataFrame
    """Indexed by `model_id`, and by `cell` if broken down: the target's `columns`, `n`, and how many are `scored`."""


def evaluate_forecasts(
    batches: Iterable[ArchiveBatch],
    outcomes: Outcomes,
    config: EvaluationConfig | None = None,
    baseline: str | None = None,
    verbose: bool = False,
) -> list[ScoreTable]:
    """Score the forecasts and make every table, with notes on what is left out."""
    request_for = config.request_for if config else partial(_usual_request, rules=outcomes.rules)
    target_ids = [target.target_id for target in config.targets] if config else None
    scores = score_forecasts(batches, outcomes, request_for)
    scores.report(outcomes, verbose, target_ids)
    plans = make_plans(config, scores, outcomes, baseline)
    tables = [table for plan in plans for table in make_tables(plan, scores, outcomes.rules)]
    targets_sent = list(scores.tasks.about["target_id"].unique())
    gaps = list(_explain_gaps(tables, targets_sent))
    if target_ids and set(target_ids).isdisjoint(targets_sent):
        raise HubbotError(sentences(*gaps))
    for sentence in gaps:
        note(sentence)
    return tables


def usual_transform(target_id: str, rules: Rules) -> Transform:
    """Take the logarithm of one more than the value. One would swamp a share or a rate, so those get less."""
    cell = next((cell for cell, target in rules.targets.items() if target.id == target_id), target_id)
    offset = _LOG_OFFSETS.get(unit_of(target_name(cell, rules), rules), 1)
    return Transform(fun="log_shift", args={"offset": offset}, label="log")


def _usual_request(target_id: str, rules: Rules) -> ScoreRequest:
    return ScoreRequest(metrics_shown(Shown.EVALUATE), usual_transform(target_id, rules))


def make_plans(
    config: EvaluationConfig | None, scores: Scores, outcomes: Outcomes, baseline: str | None
) -> list[TargetPlan]:
    """Plan each target's tables. A `baseline` that is named replaces the configuration's, or the hub's."""
    models = list(scores.table[MODEL_ID].unique())
    if config:
        plans = list(_configured_plans(config, scores.tasks, outcomes.rules))
    else:
        own = hub_models(outcomes.rules, models, baseline)
        if own.baseline_note:
            note(own.baseline_note)
        note_if_absent("baseline", None if baseline else own.baseline, models)
        plans = list(_usual_plans(scores, outcomes, own.baselines))
    if baseline:
        plans = [plan._replace(target=plan.target.model_copy(update={"baseline": baseline})) for plan in plans]
    for plan in plans:
        require_baseline(plan.target.baseline, models)
    return plans


def _configured_plans(config: EvaluationConfig, tasks: ForecastTasks, rules: Rules) -> Iterator[TargetPlan]:
    for target in config.targets:
        sets = configured_sets(config, tasks, rules, target.target_id)
        yield TargetPlan(target, sets, {name: cells_of(name, tasks) for name in target.disaggregate_by})


def _usual_plans(scores: Scores, outcomes: Outcomes, baselines: Sequence[str]) -> Iterator[TargetPlan]:
    """Plan every target that has scores, in those of the usual sets that have any."""
    rules, tasks, table = outcomes.rules, scores.tasks, scores.table
    last = rounds_of(rules)[-1]
    round_column = ROUND_ID if last.targets_count_ahead else last.round_column or ROUND_ID
    names = [LOCATION, HORIZON, round_column, end_column(last), *stratum_columns(outcomes)]
    columns = {name: cells_of(name, tasks) for name in names if name}
    targets = table["task"].map(tasks.about["target_id"].astype("category"))
    usual = ranking_first(metrics_shown(Shown.EVALUATE))
    counted = {metric.name: PART_OF_JOINT if metric.is_joint else metric.name for metric in usual}
    for target_id, counts in table.groupby([targets, MODEL_ID], observed=True).count().groupby(level=0, observed=True):
        counts = counts.droplevel(0).reindex(columns=list(set(counted.values())), fill_value=0)
        metrics = [metric for metric in usual if counts[counted[metric.name]].any()]
        sets = {}
        for name, is_in in usual_sets(tasks, rules, str(target_id)).items():
            is_ranked = ranked_tasks(tasks, is_in, rules)
            if (is_ranked & tasks.is_known).any():
                sets[name] = is_ranked
        if not metrics or not sets:
            continue
        of_target, models = tasks.about["target_id"] == target_id, counts.index[counts.any(axis=1)]
        by = {name: cells for name, cells in columns.items() if (cells[of_target] != NA).any()}
        target = TargetConfig(
            target_id=str(target_id),
            metrics=tuple(metric.name for metric in metrics),
            relative_metrics=tuple(metric.name for metric in ranking_metrics(metrics)),
            baseline=next((model for model in baselines if model in models), None),
            transform=usual_transform(str(target_id), rules),
        )
        yield TargetPlan(target, sets, by)


def cells_of(column: str, tasks: ForecastTasks) -> "pd.Series[Any]":
    """Give each task's cell as categorical text. A hub without a horizon column may have horizons in its targets."""
    if column in tasks.ids:
        return as_written(tasks.ids[column])
    if column in (ROUND_ID, HORIZON):
        return as_written(tasks.about["week" if column == ROUND_ID else HORIZON].astype("category"))
    return pd.Series(NA, tasks.about.index, "category")


def make_tables(plan: TargetPlan, scores: Scores, rules: Rules) -> Iterator[ScoreTable]:
    """Make each set's overall table, and then its table by each column. Two sets are summarised at once."""

    def tables_of(job: tuple[str, pd.DataFrame]) -> list[ScoreTable]:
        set_name, rows = job
        return [ScoreTable(plan.target, set_name, by, _summarise(rows, plan.target, by)) for by in (None, *plan.by)]

    sets = ((set_name, _scores_in_set(scores, is_in, plan, rules)) for set_name, is_in in plan.sets.items())
    return chain.from_iterable(in_threads(tables_of, sets, ahead=1))


def _by_label(name: str) -> str:
    """Label a task id's column among the scores, none of whose names begins so."""
    return f"by {name}"


def _scores_in_set(scores: Scores, is_in: "pd.Series[bool]", plan: TargetPlan, rules: Rules) -> pd.DataFrame:
    """Pick a set's scores, with each task's cells. The frame has its own categories, so another thread may have it."""
    columns = list(dict.fromkeys([*plan.target.columns().values(), *plan.target.stand_ins]))
    cells = pd.DataFrame({_by_label(name): _sorted(cells) for name, cells in plan.by.items()}, is_in.index)
    rows = scores.compared.reindex(columns=[MODEL_ID, "task", "unit", *columns])
    rows = rows[rows["task"].map(is_in) & (exclusion_numbers(rows, scores.tasks, rules) < 0)].join(cells, on="task")
    rows = rows.assign(n=1, scored=rows[columns].notna().any(axis=1).astype(int))
    if plan.target.stand_ins:
        rows = pd.concat([rows, *_joint_scores(scores, is_in, cells, plan.target, rules)], ignore_index=True)
    return rows.assign(model_id=_sorted(rows[MODEL_ID]))


def _sorted(cells: "pd.Series[str]") -> "pd.Series[Any]":
    """Order a column's categories: numbers and dates by size, and other text by the alphabet."""
    labels = cells.cat.categories.tolist()
    numbers = natural_order([label for label in labels if label != NA])
    return cells.cat.set_categories([*numbers, NA] if numbers else sorted(labels))


def _summarise(scores: pd.DataFrame, target: TargetConfig, by: str | None) -> pd.DataFrame:
    """Average the scores. `n` counts a model's forecasts whether observed yet or not, as a dashboard's does."""
    columns, label = target.columns(), by and _by_label(by)
    groups = scores.groupby([MODEL_ID, label] if label else MODEL_ID, observed=True)
    table = groups[list(dict.fromkeys(columns.values()))].mean()
    table[["n", "scored"]] = groups[["n", "scored"]].sum()
    relative = {name: metric for name, metric in columns.items() if RELATIVE in name}
    skills = relative_skills(scores, list(relative.values()), target.baseline, label)
    table[list(relative)] = skills.reindex(table.index)
    return table.loc[table["scored"] > 0, [*columns, "n", "scored"]].rename_axis([MODEL_ID, "cell"] if by else MODEL_ID)


def _joint_scores(
    scores: Scores, is_in: "pd.Series[bool]", cells: pd.DataFrame, target: TargetConfig, rules: Rules
) -> Iterator[pd.DataFrame]:
    """Give a row for each joint forecast, with its joint scores and those of the `cells` that all its tasks share.

    A joint forecast is a file's observed tasks in the set that agree in the hub's `compound_taskid_set` and have the
    same sample ids. Two models have the same forecast unit only where their joint forecasts span the same tasks.
    """
    ids, about = scores.tasks
    if not (is_in := is_in & about[OBSERVED].notna()).any():
        return
    output = listed_output(rules, target.target_id, ids[is_in].iloc[0], "sample")
    compound = (output.samples.compound or ids.columns) if output and output.samples else ()
    compound_task = number_tasks(ids[ids.columns.intersection(list(compound))], about[ROUND_ID])
    is_kept = exclusion_numbers(scores.forecasts, scores.tasks, rules) < 0
    forecasts, found = scores.forecasts[scores.forecasts["task"].map(is_in) & is_kept], []
    for samples in scores.samples:
        parts = forecasts.loc[samples.index.intersection(forecasts.index)].join(cells, on="task")
        if parts.empty:
            continue
        joint = parts.groupby([PATH, "id_set", parts["task"].map(compound_task)], observed=True, sort=False).ngroup()
        groups = parts.groupby(joint)
        members = [groups.indices[number] for number in range(groups.ngroups)]
        draws, observed = samples.loc[parts.index].to_numpy(), parts["task"].map(about[OBSERVED]).to_numpy(float)
        shared = parts[[MODEL_ID, *cells]][~joint.duplicated()].reset_index(drop=True)
        shared = shared.where(groups[list(shared)].nunique() == 1)
        for metric in (metric for metric in map(metric_named, target.metrics) if metric.is_joint):
            shared[metric.name] = _score_jointly(metric, draws, observed, members)
            if (scale := target.transform) and metric.is_distance:
                scaled = _score_jointly(metric, scale.apply(draws), scale.apply(observed), members)
                shared[scale.column(metric.name)] = scaled
        units = parts["task"].map(about["unit"]).to_numpy()
        found.append(shared.assign(unit=[np.sort(units[each]).tobytes() for each in members]))
    if found:
        joined = pd.concat(found).drop_duplicates([MODEL_ID, "unit"], keep="last")
        yield joined.assign(unit=joined["unit"].factorize()[0], n=0, scored=0)


def _score_jointly(metric: Metric, draws: FloatArray, observed: FloatArray, members: list[Any]) -> FloatArray:
    """Score the joint forecasts, each of which is some rows of `draws`. Those of one size are scored together."""
    found, sizes = np.empty(len(members)), np.array(list(map(len, members)))
    for size in set(sizes):
        rows = np.stack([each for each in members if len(each) == size])
        found[sizes == size] = metric.function(draws[rows], observed[rows])
    return found


def write_tables(tables: Iterable[ScoreTable], out: Path) -> None:
    """Write the tables where a hubverse dashboard looks for them, and remove an earlier run's that now have no rows."""
    with Outputs() as outputs:
        for target, set_name, by, rows in tables:
            path = out.joinpath(*map(_folder_name, filter(None, (target.target_id, set_name, by))), "scores.csv")
            if rows.empty:
                outputs.remove(path)
                continue
            table = rows.drop(columns="scored").reset_index()
            models, ids = table.pop(MODEL_ID), pd.DataFrame({by: table.pop("cell")} if by else {})
            if target.baseline is None:
                table = table.rename(columns=lambda name: name.replace(RELATIVE, "_relative_skill"))
            outputs.write(path, to_csv(models, ids, table))


def _folder_name(name: str) -> str:
    """Make a folder's name of a target's, which comes from a team's file and must not lead out of the folder."""
    return re.sub(r"[/\\\x00-\x1f]|^\.", lambda found: f"%{ord(found[0]):02X}", name)


def _explain_gaps(tables: Iterable[ScoreTable], targets_sent: list[str]) -> Iterator[str]:
    """Write sentences on the sets that have no table or no baseline, and on the scores that no forecast has."""
    for target, of_target in groupby((table for table in tables if table.by is None), lambda table: table.target):
        sets, name = {table.set_name: table.rows for table in of_target}, quote(target.target_id)
        filled = {set_name: rows for set_name, rows in sets.items() if len(rows)}
        if target.target_id not in targets_sent:
            yield sentences(f"Nobody has forecast {name}.", did_you_mean(nearest(target.target_id, targets_sent)))
        elif empty := [set_name for set_name in sets if set_name not in filled]:
            yield f"No forecast of {name} could be scored in {quoted(empty, last='or') if filled else 'any set'}."
        columns = [column for column in target.columns() if RELATIVE not in column]
        if filled and (blank := [c for c in columns if not any(rows[c].count() for rows in filled.values())]):
            yield sentences(
                f"No forecast of {name} has the output type or the levels for {quoted(blank)}, so that is NA.",
                "An RPS needs categories whose order is known." * ("rps" in blank),
            )
        lacking = [set_name for set_name, rows in filled.items() if target.baseline not in rows.index]
        if lacking and target.baseline and target.relative_metrics:
            baseline = printable(target.baseline)
            yield f"{name} has no relative skill in {quoted(lacking, last='or')}: {baseline} has no score there."
