"""The pages that hubbot writes: a hub's site, with its forecasts, scores and models, and the preview of one file."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs, read_file
from hubbot.base.findings import Finding, Severity
from hubbot.base.progress import note
from hubbot.base.wording import printable, sentences
from hubbot.base.workers import thread_pool
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import cell_text
from hubbot.local.local_hub import LocalHub
from hubbot.report.text import more_rows, tally
from hubbot.review.content import open_forecast, review_files
from hubbot.rules.deadlines import in_zone
from hubbot.rules.hub_rules import LOCATION, TARGET, Rules
from hubbot.weekly.archive import MODEL_ID, read_archive
from hubbot.weekly.hub_models import hub_models, note_if_absent
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.scoring.evaluation import usual_transform
from hubbot.weekly.scoring.evaluation_config import EvaluationConfig
from hubbot.weekly.scoring.forecast_tasks import as_written
from hubbot.weekly.scoring.leaderboard import RELATIVE_MEANING, rank_models
from hubbot.weekly.scoring.metrics import Shown, metrics_shown, ranking_first
from hubbot.weekly.scoring.ranking import Ranking
from hubbot.weekly.scoring.scores import ScoreRequest, Scores, Transform, score_forecasts
from hubbot.weekly.scoring.task_sets import usual_sets
from hubbot.weekly.site.charts import Charts, steps_of
from hubbot.weekly.site.display_names import DisplayNames
from hubbot.weekly.site.model_pages import list_submissions, write_models
from hubbot.weekly.site.site_files import GENERATOR, PartsInPage, PartWriter, SiteFiles, plotly_script, render_page
from hubbot.weekly.submissions import forecasts_in

_METRICS = Shown.SITE | Shown.LEADERBOARD
_BREAKDOWNS = (("location",), ("horizon",), ("location", "horizon"), ("week",))
_PAGE_NAMES = {MODEL_ID: "model", "week": "round"}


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
    page, rules = out / "index.html", hub.rules
    if page.exists() and (old := read_file(page)).strip(b"\0") and GENERATOR.encode() not in old:
        raise HubbotError(f"{printable(str(page))} is not a page that hubbot wrote. Name another folder, or remove it.")
    places = config.task_id_text.get(LOCATION, {}) if config else {}
    names = DisplayNames(hub, {str(code): name for code, name in places.items()})
    charts, forecasts = Charts(outcomes, names), forecasts_in(hub)
    transform_for = partial(_second_scale, config=config, rules=rules)

    def request_for(target_id: str) -> ScoreRequest:
        return ScoreRequest(metrics_shown(_METRICS), transform_for(target_id))

    scores = score_forecasts(read_archive(forecasts, hub, cache), outcomes, request_for, charts.watch)
    scores.report(outcomes, verbose, required=False)
    submissions = list_submissions(forecasts, scores)
    models = {*submissions["model"], *scores.forecasts[MODEL_ID].unique()}
    own = hub_models(rules, models, baseline)
    if own.ensemble_note:
        note(own.ensemble_note)
    note_if_absent("ensemble", own.ensemble, models)
    with Outputs() as outputs:
        files = SiteFiles(out, outputs)
        with thread_pool(1) as pool:
            drawing = pool.submit(charts.write, scores, files)
            sets = partial(usual_sets, scores.tasks, rules)
            rankings = rank_models(scores, rules, baseline, sets, transform_for, config)
            ranked = {ranking: _write_ranking(ranking, names, files) for ranking in rankings}
        # Targets have the same order in every menu. One that is not drawn, such as a cdf, comes last.
        strata = [chart["stratum"] for chart in drawing.result()] + [ranking.stratum for ranking in rankings]
        rankings.sort(key=lambda ranking: strata.index(ranking.stratum))
        files.write_part("submissions", submissions=submissions)
        leaders = [model for ranking in rankings for model in ranking.standings.index]
        by_interest = dict.fromkeys([own.ensemble, *leaders, *sorted(models)])
        index = {
            "models": write_models(hub, models, files),
            "ensemble": own.ensemble,
            "models_by_interest": [model for model in by_interest if model in models],
            "rankings": [ranked[ranking] for ranking in rankings],
            "metrics": _describe_metrics(),
            "relative_meaning": RELATIVE_MEANING,
            # They are sorted, so that the page is the same whichever thread ends first.
            "part_files": dict(sorted(files.part_files.items())),
        }
        plotly = files.write_script("plotly", plotly_script())
        outputs.write(page, _render(names.title, names, scores, drawing.result(), index, plotly=plotly))
        files.remove_the_rest()


def _second_scale(target_id: str, config: EvaluationConfig | None, rules: Rules) -> Transform:
    """Give the scale on which a target is ranked besides the natural one. A dashboard's own comes first."""
    configured = config.request_for(target_id) if config else None
    return (configured and configured.transform) or usual_transform(target_id, rules)


def _write_ranking(ranking: Ranking, names: DisplayNames, parts: PartWriter) -> dict[str, Any]:
    """Write a ranking's standings, whole and broken down, and return what the page must know beforehand."""
    key = f"scores/{ranking.stratum}/{ranking.season}/{ranking.scale}"
    for columns in ((), *_BREAKDOWNS):
        standings = ranking.by(*columns) if columns else ranking.standings
        part = "/".join([key, *(_PAGE_NAMES.get(column, column) for column in columns)])
        parts.write_part(part, standings=standings.reset_index().rename(columns=_PAGE_NAMES))
    return {
        "key": key,
        "target": ranking.stratum,
        "title": names.stratum(ranking.stratum, ranking.target_id)["title"],
        "season": ranking.season,
        "scale": ranking.scale,
        "metric": (ranking.metric or ranking.metrics[0]).name,
        "locations": ranking.locations,
        "horizons": ranking.horizons,
        "notes": ranking.notes,
    }


def _describe_metrics() -> list[dict[str, Any]]:
    """Describe each metric. Those that `is_listed` have a column, and the other coverages are only drawn."""
    return [
        {
            "name": metric.name,
            "title": metric.short_title or metric.title,
            "meaning": metric.meaning,
            "width": metric.width,
            "is_listed": not metric.width or Shown.LEADERBOARD in metric.shown,
        }
        for metric in ranking_first(metrics_shown(_METRICS))
    ]


def _render(
    title: str, names: DisplayNames, scores: Scores, charts: list[dict[str, Any]], index: dict[str, Any], **more: Any
) -> str:
    """Write the page, with what the site and the preview both say of their charts, places and dates."""
    rules, places = names.hub.rules, []
    for code in scores.tasks.about[LOCATION].unique():
        population = rules.places[code].population if code in rules.places else None
        places.append({"code": code, "name": names.place(code), "population": population})
    return render_page(
        {
            "index": {"title": printable(title), "targets": charts, "places": places} | index,
            "observed_to": max(filter(None, (chart["observed_to"] for chart in charts)), default=None),
            "built_on": in_zone(datetime.now(UTC), rules).date(),
            "repository": rules.repository,
            **more,
        }
    )


class _ShownFinding(NamedTuple):
    """A finding as the preview lists it."""

    finding: Finding
    rows: str
    chart_address: dict[str, str]
    """The choices that show the chart of its line. It is empty if that line is not drawn."""
    place: str


def preview_page(hub: LocalHub, path: str, outcomes: Outcomes) -> str:
    """Draw one forecast file under all that `hubbot check` finds in it, as a page that holds all it needs.

    A file with errors is drawn as far as it can be read, since the picture may show what went wrong.
    """
    file, names = open_forecast(path, hub.rules, hub.tree), DisplayNames(hub)
    findings = review_files([path], hub.rules, hub.tree).findings
    errors = [finding.message for finding in findings if finding.severity is Severity.ERROR]
    charts, parts = Charts(outcomes, names), PartsInPage()
    scores = score_forecasts(read_archive([file.name], hub), outcomes, lambda target_id: None, charts.watch)
    if not (drawn := charts.write(scores, parts)):
        causes = [*errors, *(f"{each.cause.capitalize()}." for each in scores.left_out)]
        cause = causes[0] if causes else "hubbot does not draw cdf forecasts."
        raise HubbotError(sentences(f"{printable(path)} has no forecast to draw.", cause))
    if findings:
        note(f"{printable(path)} has {tally(findings)}, which the preview shows.")
    if not any(chart["has_truth"] for chart in drawn):
        note(f"The forecast is drawn without observations. {outcomes.truth.describe()}")

    shown = []
    for finding in findings:
        line = finding.line if finding.path == path else None
        address = _chart_of_line(line, file.reading.forecast, scores, drawn)
        rows = f"on line {line}{more_rows(finding)}" if line else more_rows(finding)
        shown.append(_ShownFinding(finding, rows, address, names.place(address.get(LOCATION, ""))))
    model = scores.forecasts[MODEL_ID].iloc[0]
    index = {"models": [{"id": model}], "models_by_interest": [model], "parts_in_page": parts.parts}
    verdict = f"hubbot check finds {tally(findings) or 'nothing wrong'} in this file."
    more = {"findings": shown, "verdict": verdict, "has_errors": bool(errors), "plotly": plotly_script()}
    return _render(path.rpartition("/")[2], names, scores, drawn, index, **more)


def _chart_of_line(
    line: int | None, forecast: Forecast | None, scores: Scores, charts: list[dict[str, Any]]
) -> dict[str, str]:
    """Find the chart that shows a line's target and location, and its other task ids too as far as they are drawn."""
    if forecast is None or line not in forecast.rows.index:
        return {}
    ids, tasks = scores.tasks
    for column in ids.columns.intersection(forecast.rows.columns):
        is_same = as_written(ids[column]) == cell_text(forecast.cell(line, column))
        if column in (TARGET, LOCATION) or is_same[tasks.index].any():
            tasks = tasks[is_same[tasks.index]]
    for (_, task), step in zip(tasks.iterrows(), steps_of(tasks), strict=True):
        for chart in (chart for chart in charts if chart["stratum"] == task["stratum"]):
            if any(place["code"] == task[LOCATION] for place in chart["locations"]):
                return {"target": chart["id"], LOCATION: task[LOCATION]} | ({"step": step} if step else {})
    return {}
