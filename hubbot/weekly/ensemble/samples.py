"""Pooling the members' samples: whole draws, shared out by weight, as many as the hub allows.

A unit is the forecasts that one sample spans, such as every horizon of one target in one location.
"""

import numpy as np
import pandas as pd

from hubbot.base.wording import listing, printable
from hubbot.forecasts.forecast import end_date_columns
from hubbot.forecasts.spelling import parse_cell
from hubbot.rules.hub_rules import HORIZON, Round
from hubbot.weekly.ensemble.report import Report

_MEMBER = ["unit", "model_id"]


def pool_samples(rows: pd.DataFrame, rules: Round, report: Report) -> pd.DataFrame:
    """`rows` holds only samples."""
    tasks = []
    for number, task in rows.groupby("task"):
        rule = next(output.samples for output in rules.tasks[task["task"].iloc[0]].outputs if output.samples)
        ends = end_date_columns(rules, ()) if HORIZON in task and task[HORIZON].notna().all() else {}
        keys = [name for name in rules.task_columns if name in task and name not in (*rules.derived, *ends)]
        fixed = [name for name in keys if rule.compound is None or name in rule.compound]
        task = task.assign(unit=_numbered(task, fixed), point=_numbered(task, [k for k in keys if k not in fixed]))
        task = task.assign(unit=task["unit"] * len(rules.tasks) + number, fewest=rule.fewest, most=rule.most)
        tasks.append(report.with_enough_members(_covering_the_same(task, report), "unit"))
    rows = pd.concat(tasks)
    draw = [*_MEMBER, rules.id_column]
    chosen = _chosen(rows.drop_duplicates(draw)[[*draw, "weight", "fewest", "most"]], report)
    gives = rows.set_index(_MEMBER).index.isin(chosen.set_index(_MEMBER).index)
    rows = report.leave_out(rows, ~gives, "the hub allows too few samples for it to have one")
    ids = [parse_cell(str(n), rules.columns[rules.id_column]) for n in range(1, len(chosen) + 1)]
    pooled = chosen[draw].assign(new_id=pd.Categorical(ids, pd.Index(ids, dtype=object))).merge(rows, on=draw)
    return pooled.drop(columns=rules.id_column).rename(columns={"new_id": rules.id_column})


def _numbered(rows: pd.DataFrame, columns: list[str]) -> pd.Series:
    return rows.groupby(["task", *columns], dropna=False, observed=True, sort=False).ngroup()


def _covering_the_same(task: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The hub wants all of a task's samples to span the same points. Take the span that keeps the most forecasts."""
    spans = task.drop_duplicates([*_MEMBER, "point"]).groupby(_MEMBER, observed=True)["point"].apply(frozenset)
    best = max(spans.unique(), key=lambda span: (len(span) * spans.map(span.issubset).sum(), len(span)))
    covers = task.set_index(_MEMBER).index.isin(spans.index[spans.map(best.issubset)])
    task = report.leave_out(task, ~covers, "its samples do not span all that the other members' samples do")
    return report.leave_out(task, ~task["point"].isin(best), "the other members' samples do not reach so far")


def _chosen(draws: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Each member's share of the pool. One that has too few draws gives them more than once."""
    # A team may have sorted its samples, so they are shuffled, with a fixed seed.
    draws = draws.sample(frac=1, random_state=0)
    draws["has"] = draws.groupby(_MEMBER, observed=True)["weight"].transform("size")
    # The hub wants the same number of samples in every unit.
    draws["offered"] = draws.groupby("unit")["weight"].transform("size")
    draws["pool"] = np.minimum(draws.groupby(["fewest", "most"])["offered"].transform("max"), draws["most"])

    members = draws.drop_duplicates(_MEMBER).copy()
    share = (members["pool"] * members["weight"] / members.groupby("unit")["weight"].transform("sum")).round(9)
    members["gives"] = share.astype(int)
    # The places that rounding leaves go to the largest remainders.
    spare = members["pool"] - members.groupby("unit")["gives"].transform("sum")
    members["gives"] += (share % 1).groupby(members["unit"]).rank(method="first", ascending=False) <= spare
    if short := [printable(model) for model in members.loc[members["gives"] > members["has"], "model_id"].unique()]:
        report.notes.append(f"Some samples of {listing(sorted(short))} are repeated, to make up a full share.")

    draws = draws.merge(members[[*_MEMBER, "gives"]])
    once_more = draws.groupby(_MEMBER, observed=True).cumcount() < draws["gives"] % draws["has"]
    return draws.loc[draws.index.repeat(draws["gives"] // draws["has"] + once_more)].sort_values("unit", kind="stable")
