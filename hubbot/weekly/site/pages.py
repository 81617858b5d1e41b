"""A hub's site: every round's forecasts, the leaderboard, the evaluation, and a page for each model."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hubbot.base.errors import HubbotError
from hubbot.base.files import read_file, write_atomically
from hubbot.base.findings import Severity
from hubbot.base.progress import note
from hubbot.base.wording import plural, printable, sentences
from hubbot.checks.metadata import read_metadata
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.local.hub import LocalHub
from hubbot.review.content import check_forecast, conclude, open_forecast
from hubbot.rules.hub_rules import LOCATION
from hubbot.truth.task_ids import week_of
from hubbot.weekly.ensemble_members import is_designated
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.record.rows import PATH
from hubbot.weekly.record.threads import thread_pool
from hubbot.weekly.scoring.evaluation_config import EvaluationConfig
from hubbot.weekly.scoring.leaderboard import rank_models
from hubbot.weekly.scoring.scores import Scores, score_record
from hubbot.weekly.scoring.skill import usual_baseline
from hubbot.weekly.site.charts import Charts
from hubbot.weekly.site.score_tables import evaluate_for_site, site_request
from hubbot.weekly.site.site_files import GENERATOR, Names, SiteFiles, assets, render_page
from hubbot.weekly.submissions import forecasts_in


def write_site(
    hub: LocalHub,
    outcomes: Outcomes,
    out: Path,
    config: EvaluationConfig | None = None,
    baseline: str | None = None,
    cache: Path | None = None,
    verbose: bool = False,
) -> None:
    index = out / "index.html"
    if index.exists() and GENERATOR.encode() not in read_file(index):
        raise HubbotError(
            f"{printable(str(index))} is not a page that hubbot wrote. Name another folder, or remove it."
        )
    places = config.task_id_text.get(LOCATION, {}) if config else {}
    names = Names(hub, {str(code): name for code, name in places.items()})
    files, charts, forecasts = SiteFiles(out), Charts(outcomes, names), forecasts_in(hub)
    request_for = partial(site_request, config=config, rules=hub.rules)
    scores = score_record(forecasts, hub, outcomes, request_for, cache, charts.watch)
    scores.report(outcomes, verbose, required=False)
    rankings = rank_models(scores, hub.rules, baseline)
    # The tables are written after the charts, so that the page is the same whichever thread ends first.
    tables: dict[str, object] = {}
    with thread_pool(1) as pool:
        drawing = pool.submit(charts.subjects, scores, files.write_part)
        targets, standings = evaluate_for_site(scores, outcomes, config, baseline, names, tables.__setitem__)
    subjects = drawing.result()
    for key, table in tables.items():
        files.write_part(key, table)

    sent, models = submissions(forecasts, scores), []
    for number, model in enumerate(sorted(sent, key=str.casefold)):
        summary, fields = about_model(hub, model)
        models.append(summary)
        rounds = sorted(week for week, fault in sent[model].items() if not fault)
        files.write_part(f"model/{number}", {"fields": fields, "rounds": rounds, "standings": standings[model]})
    leaders = [str(model) for ranking in rankings[:1] for model in ranking.standings.index]
    titles = {subject["name"]: subject["title"] for subject in subjects}
    page = render_page(
        title=names.title,
        linked={name: files.write(name, text) for name, text in assets().items()},
        index={
            "subjects": subjects,
            "targets": targets,
            "places": [(code, names.place(code)) for code in scores.tasks.about[LOCATION].unique()],
            "models": models,
            "shown": _shown_first(list(sent), leaders),
            "parts": files.parts,
        },
        boards=[(titles.get(r.subject, r.subject), r.caption, r.baseline, r.cells()) for r in rankings],
        models=models,
        rounds=sorted({week for weeks in sent.values() for week in weeks}, reverse=True),
        sent=sent,
    )
    write_atomically(index, page)
    files.remove_the_rest()


def _shown_first(models: list[str], leaders: list[str]) -> list[str]:
    """The hub's ensemble and its baseline, which share a team, and then the best of the rest."""
    baseline = usual_baseline(models) or ""
    first = [f"{baseline.partition('-')[0]}-ensemble", baseline, *leaders, *models]
    return [model for model in dict.fromkeys(first) if model in models]


# JOINED One forecast file as a page that holds all it needs.
def preview_page(hub: LocalHub, path: str, outcomes: Outcomes) -> str:
    """A file with errors is drawn as far as it can be read, since the picture may show what went wrong."""
    file, names = open_forecast(path, hub.rules, hub.tree), Names(hub)
    findings = conclude([check_forecast(file)], (), hub.rules.settings).findings
    errors = [finding for finding in findings if finding.severity is Severity.ERROR]
    charts, parts = Charts(outcomes, names), dict[str, Any]()
    scores = score_record([file.name], hub, outcomes, lambda target_id: None, watch=charts.watch)
    if not (subjects := charts.subjects(scores, parts.__setitem__)):
        causes = [error.message for error in errors] + [f"{each.cause.capitalize()}." for each in scores.left_out]
        raise HubbotError(
            sentences(
                f"{printable(path)} has no forecast to draw.", *causes[:1] or ["hubbot does not draw cdf forecasts."]
            )
        )
    if errors:
        note(f"{printable(path)} has {plural(len(errors), 'error')}. `hubbot check` explains.")
    if not any(subject["truth"] for subject in subjects):
        note(f"The forecast is drawn without observations. {outcomes.truth.describe()}")
    model = scores.forecasts["model_id"].iloc[0]
    index = {
        "subjects": subjects,
        "places": [(code, names.place(code)) for code in scores.tasks.about[LOCATION].unique()],
        "models": [about_model(hub, model)[0]],
        "shown": [model],
        "parts": {},
        "held": parts,
    }
    return render_page(title=printable(path.rpartition("/")[2]), inline=assets(), index=index, errors=errors)


# JOINED What the site says of each model: its metadata, and the rounds that it took part in.
_LONGEST_SUMMARY, _LONGEST_FIELD = 300, 10_000


def about_model(hub: LocalHub, model_id: str) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """A few words for lists, and then every field of its metadata as text."""
    fields = read_metadata(hub.tree, hub.rules, model_id) or {}
    texts = {str(key): _text(value)[:_LONGEST_FIELD] for key, value in fields.items()}
    summary = {
        key: " ".join(texts.get(key, "").split())[:_LONGEST_SUMMARY] for key in ("team_name", "model_name", "methods")
    }
    listed = [(printable(key).replace("_", " ").capitalize(), text) for key, text in texts.items() if text]
    return {"id": model_id, "designated": is_designated(fields), **summary}, listed


def _text(value: object, depth: int = 0) -> str:
    """A contributor's address is left out: a web page is read by more robots than a repository is."""
    if isinstance(value, dict | list):
        items = [item for key, item in value.items() if key != "email"] if isinstance(value, dict) else value
        texts = (_text(item, depth + 1) for item in items[:100]) if depth < 2 else ()
        return ("\n" if isinstance(value, list) and not depth else ", ").join(filter(None, texts))
    text = "" if value is None else ("yes" if value else "no") if isinstance(value, bool) else str(value)
    return "\n".join(printable(line.strip()) for line in text[:_LONGEST_FIELD].strip().splitlines())


def submissions(names: Sequence[ForecastName], scores: Scores) -> dict[str, dict[str, str]]:
    """For each model and round that it sent a file for, "" or else the reason that the file holds no forecast."""
    sent: dict[str, dict[str, str]] = defaultdict(dict)
    used, faults = set(scores.forecasts[PATH].unique()), {each.path: each for each in scores.left_out}
    for name in names:
        if name.round_id and (model := name.folder_model or name.model_id):
            week = week_of(name.round_id, name.track.round(name.round_id) or name.track.rounds[0])
            if name.path in used:
                sent[model][week] = ""
            elif fault := faults.get(name.path):
                sent[model].setdefault(week, fault.detail or f"{fault.cause.capitalize()}.")
    for model in scores.forecasts["model_id"].unique():
        sent.setdefault(model, {})
    return sent
