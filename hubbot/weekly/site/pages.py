"""The pages that hubbot writes: a hub's site, with its forecasts, scores and models, and the preview of one file."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs, read_file
from hubbot.base.findings import Severity
from hubbot.base.progress import note
from hubbot.base.wording import plural, printable, sentences
from hubbot.base.workers import thread_pool
from hubbot.checks.metadata import read_metadata
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.local.hub import LocalHub
from hubbot.review.content import check_forecast, conclude, open_forecast
from hubbot.rules.hub_rules import HORIZON, LOCATION, Rules
from hubbot.truth.task_ids import week_of
from hubbot.weekly.archive import MODEL_ID, printable_name, read_archive
from hubbot.weekly.ensemble_members import is_designated
from hubbot.weekly.hub_models import hub_models
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.scoring.evaluation import ScoreTable, TargetPlan, cells_of, make_plans, make_tables, usual_transform
from hubbot.weekly.scoring.evaluation_config import RELATIVE, EvaluationConfig
from hubbot.weekly.scoring.forecast_groups import PATH
from hubbot.weekly.scoring.forecast_tasks import ROUND_ID, as_written
from hubbot.weekly.scoring.leaderboard import rank_models
from hubbot.weekly.scoring.metrics import Metric, Shown, metrics_shown, ranking_first
from hubbot.weekly.scoring.scores import ScoreRequest, Scores, score_forecasts
from hubbot.weekly.site.charts import Charts
from hubbot.weekly.site.site_files import (
    GENERATOR,
    DisplayNames,
    SiteFiles,
    WritePart,
    assets,
    encode_rows,
    render_page,
)
from hubbot.weekly.submissions import forecasts_in

_LONGEST_SUMMARY, _LONGEST_FIELD = 300, 10_000


def write_site(
    hub: LocalHub,
    outcomes: Outcomes,
    out: Path,
    config: EvaluationConfig | None = None,
    baseline: str | None = None,
    cache: Path | None = None,
    verbose: bool = False,
) -> None:
    """Write the site into a folder. Its files replace an earlier run's all together, or not at all."""
    index = out / "index.html"
    if index.exists() and GENERATOR.encode() not in read_file(index):
        raise HubbotError(
            f"{printable(str(index))} is not a page that hubbot wrote. Name another folder, or remove it."
        )
    places = config.task_id_text.get(LOCATION, {}) if config else {}
    names = DisplayNames(hub, {str(code): name for code, name in places.items()})
    charts, forecasts = Charts(outcomes, names), forecasts_in(hub)
    request_for = partial(_site_request, config=config, rules=hub.rules)
    scores = score_forecasts(read_archive(forecasts, hub, cache), outcomes, request_for, charts.watch)
    scores.report(outcomes, verbose, required=False)
    rankings = rank_models(scores, hub.rules, baseline)
    with Outputs() as outputs:
        files, tables = SiteFiles(out, outputs), dict[str, object]()
        with thread_pool(1) as pool:
            drawing = pool.submit(charts.write, scores, files.write_part)
            targets, standings = _evaluate(scores, outcomes, config, baseline, names, tables.__setitem__)
        drawn = drawing.result()
        # The tables are written after the charts, so that the page is the same whichever thread ends first.
        for key, table in tables.items():
            files.write_part(key, table)
        sent = _rounds_sent(forecasts, scores)
        models = _write_models(hub, sent, standings, files.write_part)
        leaders = [str(model) for ranking in rankings[:1] for model in ranking.standings.index]
        titles = {chart["name"]: chart["title"] for chart in drawn}
        page = render_page(
            title=names.title,
            linked={name: files.write(name, text) for name, text in assets().items()},
            index={
                "subjects": drawn,
                "targets": targets,
                "places": [(code, names.place(code)) for code in scores.tasks.about[LOCATION].unique()],
                "models": models,
                "shown": _shown_first(list(sent), leaders, hub.rules),
                "parts": files.parts,
            },
            boards=[(titles.get(r.stratum, r.stratum), " ".join(r.notes), r.baseline, r.cells()) for r in rankings],
            models=models,
            rounds=sorted({week for weeks in sent.values() for week in weeks}, reverse=True),
            sent=sent,
        )
        outputs.write(index, page)
        files.remove_the_rest()


def _shown_first(models: list[str], leaders: list[str], rules: Rules) -> list[str]:
    """Order the models: the hub's ensemble and its baseline, which share a team, and then the best of the rest."""
    own = hub_models(rules, models)
    first = [own.ensemble or "", own.baseline or "", *leaders, *models]
    return [model for model in dict.fromkeys(first) if model in models]


def preview_page(hub: LocalHub, path: str, outcomes: Outcomes) -> str:
    """Draw one forecast file, as a page that holds all it needs.

    A file with errors is drawn as far as it can be read, since the picture may show what went wrong.
    """
    file, names = open_forecast(path, hub.rules, hub.tree), DisplayNames(hub)
    findings = conclude([check_forecast(file)], (), hub.rules.settings).findings
    errors = [finding for finding in findings if finding.severity is Severity.ERROR]
    charts, parts = Charts(outcomes, names), dict[str, Any]()
    scores = score_forecasts(read_archive([file.name], hub), outcomes, lambda target_id: None, charts.watch)
    if not (drawn := charts.write(scores, parts.__setitem__)):
        causes = [error.message for error in errors] + [f"{each.cause.capitalize()}." for each in scores.left_out]
        raise HubbotError(
            sentences(
                f"{printable(path)} has no forecast to draw.", *causes[:1] or ["hubbot does not draw cdf forecasts."]
            )
        )
    if errors:
        note(f"{printable(path)} has {plural(len(errors), 'error')}. `hubbot check` explains.")
    if not any(chart["truth"] for chart in drawn):
        note(f"The forecast is drawn without observations. {outcomes.truth.describe()}")
    model = scores.forecasts[MODEL_ID].iloc[0]
    index = {
        "subjects": drawn,
        "places": [(code, names.place(code)) for code in scores.tasks.about[LOCATION].unique()],
        "models": [_about_model(hub, model)[0]],
        "shown": [model],
        "parts": {},
        "held": parts,
    }
    return render_page(title=printable(path.rpartition("/")[2]), inline=assets(), index=index, errors=errors)


def _write_models(
    hub: LocalHub, sent: dict[str, dict[str, str]], standings: dict[str, list[list[Any]]], write_part: WritePart
) -> list[dict[str, Any]]:
    """Write a part for each model's page, and return the models' summaries."""
    summaries = []
    for number, model in enumerate(sorted(sent, key=str.casefold)):
        summary, fields = _about_model(hub, model)
        summaries.append(summary)
        rounds = sorted(week for week, fault in sent[model].items() if not fault)
        write_part(f"model/{number}", {"fields": fields, "rounds": rounds, "standings": standings[model]})
    return summaries


def _about_model(hub: LocalHub, model_id: str) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """Give a model's summary for lists, and then every field of its metadata as text."""
    fields = read_metadata(hub.tree, hub.rules, model_id) or {}
    texts = {str(key): _text(value)[:_LONGEST_FIELD] for key, value in fields.items()}
    summary = {
        key: " ".join(texts.get(key, "").split())[:_LONGEST_SUMMARY] for key in ("team_name", "model_name", "methods")
    }
    listed = [(printable(key).replace("_", " ").capitalize(), text) for key, text in texts.items() if text]
    return {"id": model_id, "designated": is_designated(fields), **summary}, listed


def _text(value: object, depth: int = 0) -> str:
    """Write a field as text, without e-mail addresses: a web page is read by more robots than a repository is."""
    if isinstance(value, dict | list):
        items = [item for key, item in value.items() if key != "email"] if isinstance(value, dict) else value
        texts = (_text(item, depth + 1) for item in items[:100]) if depth < 2 else ()
        return ("\n" if isinstance(value, list) and not depth else ", ").join(filter(None, texts))
    text = "" if value is None else ("yes" if value else "no") if isinstance(value, bool) else str(value)
    return "\n".join(printable(line.strip()) for line in text[:_LONGEST_FIELD].strip().splitlines())


def _rounds_sent(names: Sequence[ForecastName], scores: Scores) -> dict[str, dict[str, str]]:
    """Give each model's rounds, each with "" or else the reason that its file holds no forecast."""
    sent: dict[str, dict[str, str]] = defaultdict(dict)
    used, faults = set(scores.forecasts[PATH].unique()), {each.path: each for each in scores.left_out}
    for name in map(printable_name, names):
        if name.round_id and (model := name.folder_model or name.model_id):
            week = week_of(name.round_id, name.track.round(name.round_id) or name.track.rounds[0])
            if name.path in used:
                sent[model][week] = ""
            elif fault := faults.get(name.path):
                sent[model].setdefault(week, fault.detail or f"{fault.cause.capitalize()}.")
    for model in scores.forecasts[MODEL_ID].unique():
        sent.setdefault(model, {})
    return sent


def _site_request(target_id: str, config: EvaluationConfig | None, rules: Rules) -> ScoreRequest:
    """Ask for the scores of the site and its leaderboard. A dashboard's transform is used if it has one."""
    configured = config.request_for(target_id) if config else None
    transform = (configured and configured.transform) or usual_transform(target_id, rules)
    return ScoreRequest(metrics_shown(Shown.SITE | Shown.LEADERBOARD), transform)


def _evaluate(
    scores: Scores,
    outcomes: Outcomes,
    config: EvaluationConfig | None,
    baseline: str | None,
    names: DisplayNames,
    write_part: WritePart,
) -> tuple[list[dict[str, Any]], dict[str, list[list[Any]]]]:
    """Write a part for each target and set. Return the targets to choose from, and each model's standings."""
    targets, standings, tasks = [], defaultdict(list), scores.tasks
    by = {name: cells_of(name, tasks) for name in (LOCATION, HORIZON)}
    by[ROUND_ID] = as_written(tasks.about["week"].astype("category"))
    for number, (target, sets, _) in enumerate(make_plans(config, scores, outcomes, baseline)):
        of_target = scores.table["task"].map(tasks.about["target_id"] == target.target_id)
        shown = (each for each in ranking_first(metrics_shown(Shown.SITE)) if each.name in scores.table)
        given = [each for each in shown if scores.table[each.name][of_target].count()]
        if not given or not given[0].rank:
            continue
        metric, coverages = given[0], [each for each in given if each.width]
        scale = _site_request(target.target_id, config, outcomes.rules).transform
        scale = scale.model_copy(update={"append": True}) if scale and metric.is_distance else None
        models = scores.table[MODEL_ID][of_target].unique().tolist()
        changes = {
            "metrics": tuple(each.name for each in (metric, *coverages)),
            "relative_metrics": (metric.name,),
            "baseline": target.baseline or hub_models(outcomes.rules, models).baseline,
            "transform": scale,
        }
        target = target.model_copy(update=changes)
        tables: dict[str, list[ScoreTable]] = defaultdict(list)
        for table in make_tables(TargetPlan(target, sets, by), scores, outcomes.rules):
            if len(table.rows):
                tables[table.set_name].append(table)
        columns = [metric.name + RELATIVE, metric.name]
        columns += [scale.column(name) for name in columns] if scale else []
        for place, (set_name, of_set) in enumerate(tables.items()):
            encoded = {table.by or "model": _encode_table(table, coverages, columns) for table in of_set}
            write_part(f"scores/{number}/{place}", encoded)
            overall = of_set[0].rows[[*columns[:2], "scored"]]
            ranks = overall[columns[0]].rank(method="min")
            overall = pd.concat([ranks, pd.Series(ranks.count(), ranks.index), overall], axis=1)
            for model, row in zip(overall.index, overall.to_numpy(float), strict=True):
                standings[model].append([number, set_name, *(cell if np.isfinite(cell) else None for cell in row)])
        if tables:
            label = [scale.label or scale.fun] if scale else []
            choices = {"sets": list(tables), "scales": ["natural", *label], "baseline": target.baseline}
            about = names.stratum(target.target_id, target.target_id)
            targets.append(about | choices | {"number": number, "metric": metric.title, "models": len(models)})
    return sorted(targets, key=lambda each: -each["models"]), standings


def _encode_table(table: ScoreTable, coverages: list[Metric], columns: list[str]) -> dict[str, Any]:
    """Encode rows of the model, the cell, the count, the coverages, and the relative and mean score on each scale."""
    rows = table.rows.reset_index()
    model, models = pd.factorize(rows[MODEL_ID])
    cell, cells = pd.factorize(rows["cell" if table.by else MODEL_ID], sort=True)
    coverages = [] if table.by else coverages
    numbers = rows[["scored", *(each.name for each in coverages), *columns]]
    lists = {"models": list(models), "cells": list(cells), "widths": [round(each.width) for each in coverages]}
    return lists | encode_rows(model, cell, numbers)
