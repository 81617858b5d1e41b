"""The dashboard's tables: a row for each model, or for each model and value of one task id."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.files import write_atomically
from hubbot.base.wording import did_you_mean, nearest, printable, quote, quoted, sentences
from hubbot.rules.hub_rules import TARGET, Rules
from hubbot.weekly.record.categoricals import NA, number_rows
from hubbot.weekly.record.rows import PATH
from hubbot.weekly.record.threads import run_ahead
from hubbot.weekly.scoring.by_type import natural_order
from hubbot.weekly.scoring.evaluation.plan import TargetPlan, cells_of
from hubbot.weekly.scoring.evaluation_config import RELATIVE, TargetConfig
from hubbot.weekly.scoring.forecast_tasks import ROUND_ID, listed_output
from hubbot.weekly.scoring.metrics import energy_score
from hubbot.weekly.scoring.score_file import to_csv
from hubbot.weekly.scoring.scores import Scores
from hubbot.weekly.scoring.skill import relative_skills


class ScoreTable(NamedTuple):
    target: TargetConfig
    set_name: str
    by: str | None
    rows: pd.DataFrame
    """By model and then by `by`: the target's `columns`, `n`, and how many of those forecasts are `scored`."""


def make_tables(plan: TargetPlan, scores: Scores, rules: Rules) -> Iterator[ScoreTable]:
    """Each set's overall table, and then its table by each column. Two sets are summarised at once."""
    jobs = (
        partial(_tables_of_set, _scores_in_set(scores, is_in, plan.target, rules), plan.target, set_name)
        for set_name, is_in in plan.sets.items()
    )
    return chain.from_iterable(run_ahead(jobs, 1))


def _scores_in_set(scores: Scores, is_in: "pd.Series[bool]", target: TargetConfig, rules: Rules) -> pd.DataFrame:
    """A frame with categories of its own, so that another thread may have it."""
    has_energy = "energy_score" in target.metrics
    # A forecast that has a CRPS is part of an energy score.
    metrics = list(dict.fromkeys([*target.columns().values(), *["crps"] * has_energy]))
    cells = pd.DataFrame(
        {f"by {name}": _sorted(cells_of(name, scores)) for name in target.disaggregate_by}, scores.tasks.ids.index
    )
    own = scores.compared.reindex(columns=["model_id", "task", "question", *metrics])
    own = own[own["task"].map(is_in)].join(cells, on="task")
    own = own.assign(n=1, scored=own[metrics].notna().any(axis=1).astype(int))
    if has_energy:
        own = pd.concat([own, *_energy_scores(scores, is_in, cells, target, rules)], ignore_index=True)
    return own.assign(model_id=_sorted(own["model_id"]))


def _tables_of_set(scores: pd.DataFrame, target: TargetConfig, set_name: str) -> list[ScoreTable]:
    tables = []
    for by in (None, *target.disaggregate_by):
        rows = _summarise(scores, target, by and f"by {by}")
        tables.append(ScoreTable(target, set_name, by, rows.rename_axis(["model_id", by] if by else ["model_id"])))
    return tables


def _summarise(scores: pd.DataFrame, target: TargetConfig, by: str | None) -> pd.DataFrame:
    """`n` counts a model's forecasts whether or not they are observed yet, as a dashboard's does."""
    columns = target.columns()
    groups = scores.groupby(["model_id", by] if by else "model_id", observed=True)
    table = (
        groups[list(dict.fromkeys(columns.values()))].mean().assign(n=groups["n"].sum(), scored=groups["scored"].sum())
    )
    relative = {name: metric for name, metric in columns.items() if RELATIVE in name}
    skills = relative_skills(scores, list(relative.values()), target.baseline, by)
    table[list(relative)] = skills.reindex(table.index)
    return table.loc[table["scored"] > 0, [*columns, "n", "scored"]]


def _sorted(cells: "pd.Series[str]") -> "pd.Series[Any]":
    labels = cells.cat.categories.tolist()
    numbers = natural_order([label for label in labels if label != NA])
    return cells.cat.set_categories([*numbers, NA] if numbers else sorted(labels))


def _energy_scores(
    scores: Scores, is_in: "pd.Series[bool]", cells: pd.DataFrame, target: TargetConfig, rules: Rules
) -> Iterator[pd.DataFrame]:
    """A row for each joint forecast, with its energy score and those of the `cells` that all its tasks share.

    A joint forecast is a file's observed tasks in the set that agree in the hub's `compound_taskid_set` and have the
    same sample ids. Two models answer the same question only where theirs span the same tasks.
    """
    ids, about = scores.tasks
    if not (is_in := is_in & about["observed"].notna()).any():
        return
    output = listed_output(rules, target.target_id, str(ids[is_in].iloc[0].get(TARGET)), "sample")
    compound = (output.samples.compound or ids.columns) if output and output.samples else ()
    units = number_rows(ids[ids.columns.intersection([ROUND_ID, *compound])])
    forecasts, found = scores.forecasts[scores.forecasts["task"].map(is_in)], []
    for samples in scores.samples:
        own = forecasts.loc[samples.index.intersection(forecasts.index)].join(cells, on="task")
        if own.empty:
            continue
        joint = number_rows(own[[PATH, "id_set"]].assign(unit=own["task"].map(units)))
        groups = own.groupby(joint)
        members = [groups.indices[number] for number in range(groups.ngroups)]
        draws, observed = samples.loc[own.index].to_numpy(), own["task"].map(about["observed"]).to_numpy(float)
        scales = {"energy_score": (draws, observed)}
        if scale := target.transform:
            scales[scale.column("energy_score")] = scale.apply(draws), scale.apply(observed)
        energy, sizes = {name: np.empty(len(members)) for name in scales}, np.array(list(map(len, members)))
        for size in set(sizes):
            rows = np.stack([each for each in members if len(each) == size])
            for name, (x, y) in scales.items():
                energy[name][sizes == size] = energy_score(x[rows], y[rows])
        shared = own[["model_id", *cells]][~joint.duplicated()].reset_index(drop=True)
        shared = shared.where(groups[list(shared)].nunique() == 1)
        questions = own["task"].map(about["question"]).to_numpy()
        found.append(shared.assign(**energy, question=[np.sort(questions[each]).tobytes() for each in members]))
    if found:
        joined = pd.concat(found).drop_duplicates(["model_id", "question"], keep="last")
        yield joined.assign(question=joined["question"].factorize()[0], n=0, scored=0)


def write_tables(tables: Iterable[ScoreTable], out: Path) -> None:
    """Where a hubverse dashboard looks for them. An earlier run's table that now has no rows is removed."""
    for target, set_name, by, rows in tables:
        path = out.joinpath(*map(_folder_name, filter(None, (target.target_id, set_name, by))), "scores.csv")
        if len(rows):
            table = rows.drop(columns="scored").reset_index()
            if target.baseline is None:
                table = table.rename(columns=lambda name: name.replace(RELATIVE, "_relative_skill"))
            write_atomically(path, to_csv(table))
        elif path.is_file():
            path.unlink()


def _folder_name(name: str) -> str:
    """A target's name comes from a team's file, and must not lead out of the folder."""
    return re.sub(r"[/\\\x00-\x1f]|^\.", lambda found: f"%{ord(found[0]):02X}", name)


def explain_gaps(tables: Iterable[ScoreTable], targets_sent: list[str]) -> Iterator[str]:
    """Sentences on the sets that have no table or no baseline, and on the scores that no forecast has."""
    for target, own in groupby((table for table in tables if table.by is None), lambda table: table.target):
        sets, name = {table.set_name: table.rows for table in own}, quote(target.target_id)
        filled = {set_name: rows for set_name, rows in sets.items() if len(rows)}
        if target.target_id not in targets_sent:
            yield sentences(f"Nobody has forecast {name}.", did_you_mean(nearest(target.target_id, targets_sent)))
        elif empty := [set_name for set_name in sets if set_name not in filled]:
            yield f"No forecast of {name} could be scored in {quoted(empty, last='or') if filled else 'any set'}."
        columns = [column for column in target.columns() if RELATIVE not in column]
        if filled and (blank := [c for c in columns if not any(rows[c].count() for rows in filled.values())]):
            yield f"No forecast of {name} has the output type or the levels for {quoted(blank)}, so that is NA."
        lacking = [set_name for set_name, rows in filled.items() if target.baseline not in rows.index]
        if lacking and target.baseline and target.relative_metrics:
            baseline = printable(target.baseline)
            yield f"{name} has no relative skill in {quoted(lacking, last='or')}: {baseline} has no score there."
