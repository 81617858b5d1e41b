"""A hub's site: every round's forecasts, the leaderboard, the evaluation, and a page for each model."""

from functools import partial
from pathlib import Path

from hubbot.base.errors import HubbotError
from hubbot.base.files import read_file, write_atomically
from hubbot.base.wording import printable
from hubbot.local.hub import LocalHub
from hubbot.rules.hub_rules import LOCATION
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.record.threads import thread_pool
from hubbot.weekly.scoring.evaluation.config import EvaluationConfig
from hubbot.weekly.scoring.leaderboard import rank_models
from hubbot.weekly.scoring.scores import score_record
from hubbot.weekly.scoring.skill import usual_baseline
from hubbot.weekly.site.charts import Charts
from hubbot.weekly.site.evaluation import evaluate_for_site, site_request
from hubbot.weekly.site.files import GENERATOR, SiteFiles, assets, render_page
from hubbot.weekly.site.models import about_model, submissions
from hubbot.weekly.site.names import Names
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
