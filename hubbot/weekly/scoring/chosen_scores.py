"""What `hubbot score` works out: the scores of the chosen files and rounds, and their rankings beside the baseline."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.wording import plural, printable
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import iso_date
from hubbot.truth.task_ids import week_of
from hubbot.weekly.archive import MODEL_ID, read_archive
from hubbot.weekly.hub_models import hub_models, models_in
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.scoring.leaderboard import leaderboard_request, rank_models
from hubbot.weekly.scoring.ranking import Ranking
from hubbot.weekly.scoring.scores import Scores, score_forecasts
from hubbot.weekly.scoring.task_sets import season_sets
from hubbot.weekly.submissions import forecast_names, forecasts_in


def in_rounds(names: Sequence[ForecastName], since: date | None, until: date | None) -> list[ForecastName]:
    """Keep the files that are named for a round from `since` to `until`. Raises `HubbotError` if that leaves none."""
    if not (since or until):
        return list(names)
    days = [iso_date(name.round_id or "") for name in names]
    if undated := days.count(None):
        note(f"Skipped {plural(undated, 'file')} whose name has no date to compare with --since or --until.")
    first, last = since or date.min, until or date.max
    if kept := [name for name, day in zip(names, days, strict=True) if day and first <= day <= last]:
        return kept
    dated = [day for day in days if day]
    asked = " ".join(f"{word} {day}" for word, day in (("from", since), ("up to", until)) if day)
    found = f" The files' rounds run from {min(dated)} to {max(dated)}." if dated else ""
    raise HubbotError(f"No forecast is of a round {asked}.{found}")


def score_and_rank(
    hub: LocalHub,
    names: Sequence[ForecastName],
    outcomes: Outcomes,
    baseline: str | None = None,
    cache: Path | None = None,
    verbose: bool = False,
) -> tuple[Scores, list[Ranking]]:
    """Score some files and rank their models, with notes on what is left out.

    If the hub's baseline is not among those models, its forecasts of the same tasks join the rankings, but not the
    scores that are returned.
    """
    models = models_in(hub)
    chosen = {_model(name) for name in names}
    added = set(hub_models(hub.rules, {*models, *chosen}, baseline).baselines) - chosen
    if added & set(models):
        weeks = set(map(_week, names))
        more = (name for name in forecasts_in(hub) if _model(name) in added and _week(name) in weeks)
        names = forecast_names(hub, [name.path for name in (*names, *more)])
    scores = score_forecasts(read_archive(names, hub, cache), outcomes, leaderboard_request)
    of_chosen, sets = scores, season_sets(scores.tasks, hub.rules)
    if added:
        of_chosen = replace(scores, table=scores.table[~scores.table[MODEL_ID].isin(added)])
        is_shared = scores.tasks.about["unit"].isin(of_chosen.compared["unit"])
        sets = {season: is_in & is_shared for season, is_in in sets.items()}
    of_chosen.report(outcomes, verbose, scores.tasks.about["target_id"][of_chosen.table["task"].unique()].unique())
    rankings = rank_models(scores, hub.rules, baseline, lambda target_id: sets, other_models=models)
    for ranking in rankings if verbose else ():
        for row in ranking.absurd.to_dict("records"):
            where = f"round {row['round_id']}, location {row['location'] or 'NA'}, horizon {row['horizon']:g}"
            note(printable(f"Absurd: {row['model_id']} scores {row['score']:.3g} for {ranking.stratum}, {where}."))
    return of_chosen, rankings


def _model(name: ForecastName) -> str:
    return name.folder_model or name.model_id or ""


def _week(name: ForecastName) -> str:
    return week_of(name.round_id or "", name.track.rounds[0])
