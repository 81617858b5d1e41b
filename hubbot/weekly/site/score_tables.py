"""The evaluation as the data that the page shows: a part for each target and set."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from hubbot.rules.hub_rules import HORIZON, LOCATION, Rules
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.scoring.by_type import ScoreRequest
from hubbot.weekly.scoring.evaluation.plan import TargetPlan, make_plans, usual_transform
from hubbot.weekly.scoring.evaluation.tables import ScoreTable, make_tables
from hubbot.weekly.scoring.evaluation_config import RELATIVE, EvaluationConfig
from hubbot.weekly.scoring.forecast_tasks import ROUND_ID
from hubbot.weekly.scoring.scores import Scores
from hubbot.weekly.scoring.skill import usual_baseline
from hubbot.weekly.site.site_files import Names, WritePart, encode_rows

WIDTHS = (20, 40, 50, 60, 80, 90, 95)
_COVERAGES = tuple(f"interval_coverage_{width}" for width in WIDTHS)
_TITLES = {"wis": "WIS", "rps": "RPS", "ae_median": "absolute error", "se_point": "squared error"}


def site_request(target_id: str, config: EvaluationConfig | None, rules: Rules) -> ScoreRequest:
    """Enough for the leaderboard too. A dashboard's own transform is used if it has one."""
    own = config.request_for(target_id) if config else None
    return ScoreRequest(
        (*_TITLES, *_COVERAGES, "log_score"), (own and own.transform) or usual_transform(target_id, rules)
    )


def evaluate_for_site(
    scores: Scores,
    outcomes: Outcomes,
    config: EvaluationConfig | None,
    baseline: str | None,
    names: Names,
    write_part: WritePart,
) -> tuple[list[dict[str, Any]], dict[str, list[list[Any]]]]:
    """Write every part. Return the targets to choose from, and each model's standing in each target and set."""
    targets, standings = [], defaultdict(list)
    for number, (target, sets) in enumerate(make_plans(config, scores, outcomes, baseline)):
        is_own = scores.table["task"].map(scores.tasks.about["target_id"] == target.target_id)
        given = [
            name for name in (*_TITLES, *_COVERAGES) if name in scores.table and scores.table[name][is_own].count()
        ]
        if not (metric := next((name for name in given if name in _TITLES), None)):
            continue
        scale = site_request(target.target_id, config, outcomes.rules).transform
        scale = scale.model_copy(update={"append": True}) if scale and metric != "rps" else None
        models = scores.table["model_id"][is_own].unique().tolist()
        shown = {
            "metrics": (metric, *(name for name in given if name in _COVERAGES)),
            "relative_metrics": (metric,),
            "baseline": target.baseline or usual_baseline(models),
            "disaggregate_by": (LOCATION, HORIZON, ROUND_ID),
            "transform": scale,
        }
        target = target.model_copy(update=shown)
        tables: dict[str, list[ScoreTable]] = defaultdict(list)
        for table in make_tables(TargetPlan(target, sets), scores, outcomes.rules):
            if len(table.rows):
                tables[table.set_name].append(table)
        columns = [metric + RELATIVE, metric]
        columns += [scale.column(name) for name in columns] if scale else []
        about = names.subject(target.target_id, target.target_id)
        for place, (set_name, own) in enumerate(tables.items()):
            write_part(
                f"scores/{number}/{place}", {table.by or "model": _encode_table(table, columns) for table in own}
            )
            overall = own[0].rows[[*columns[:2], "scored"]]
            ranks = overall[columns[0]].rank(method="min")
            overall = pd.concat([ranks, pd.Series(ranks.count(), ranks.index), overall], axis=1)
            for model, row in zip(overall.index, overall.to_numpy(float), strict=True):
                standings[model].append([number, set_name, *(cell if np.isfinite(cell) else None for cell in row)])
        if tables:
            label = [scale.label or scale.fun] if scale else []
            choices = {"sets": list(tables), "scales": ["natural", *label], "baseline": target.baseline}
            targets.append(about | choices | {"number": number, "metric": _TITLES[metric], "models": len(models)})
    return sorted(targets, key=lambda each: -each["models"]), standings


def _encode_table(table: ScoreTable, columns: list[str]) -> dict[str, Any]:
    """A row is the model, the cell, the count, the coverages, and the relative and mean score on each scale."""
    rows = table.rows.reset_index()
    model, models = pd.factorize(rows["model_id"])
    cell, cells = pd.factorize(rows[table.by or "model_id"], sort=True)
    widths = [] if table.by else [width for width, name in zip(WIDTHS, _COVERAGES, strict=True) if name in rows]
    numbers = rows[["scored", *(f"interval_coverage_{width}" for width in widths), *columns]]
    return {"models": list(models), "cells": list(cells), "widths": widths} | encode_rows(model, cell, numbers)
