"""The leaderboard: a `Ranking` of the models for each target and season."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hubbot.base.progress import note
from hubbot.base.wording import printable, quoted
from hubbot.rules.hub_rules import LOCATION, Rules
from hubbot.truth.observations import Missing
from hubbot.weekly.archive import MODEL_ID
from hubbot.weekly.hub_models import hub_models, require_baseline
from hubbot.weekly.outcomes import MISSING
from hubbot.weekly.scoring.evaluation_config import EvaluationConfig
from hubbot.weekly.scoring.forecast_tasks import exclusion_numbers
from hubbot.weekly.scoring.metrics import Shown, metrics_shown
from hubbot.weekly.scoring.ranking import Ranking
from hubbot.weekly.scoring.scores import ScoreRequest, Scores, Transform
from hubbot.weekly.scoring.task_sets import TaskSets, Unranked, configured_sets, season_sets, why_unranked

RELATIVE_MEANING = "The geometric mean of a model's score ratios to each model, on the forecasts that both made."


def leaderboard_request(target_id: str) -> ScoreRequest:
    """Ask for the scores of the leaderboard and the score file, which are the same for every target."""
    return ScoreRequest(metrics_shown(Shown.SCORE_FILE | Shown.LEADERBOARD))


def rank_models(
    scores: Scores,
    rules: Rules,
    baseline: str | None = None,
    sets: Callable[[str], TaskSets] | None = None,
    transform_for: Callable[[str], Transform | None] | None = None,
    config: EvaluationConfig | None = None,
    other_models: Collection[str] = (),
) -> list[Ranking]:
    """Rank the models in each set and stratum that has scores. Raises `HubbotError` if `baseline` sent nothing.

    `sets` gives a target's sets, which by default are the seasons. A dashboard's `config` replaces them with its own,
    from which no location or horizon is taken. `transform_for` gives a target's second scale, if it was scored on one.
    The hub's `other_models`, which were not scored, help to guess its baseline.
    """
    models, about = list(scores.table[MODEL_ID].unique()), scores.tasks.about
    configured = {each.target_id: each.baseline for each in config.targets} if config else {}
    for named in [baseline] if baseline else configured.values():
        require_baseline(named, models)
    own = hub_models(rules, {*models, *other_models}, baseline)
    sets = partial(configured_sets, config, scores.tasks, rules) if config else sets
    seasons, exclusions = season_sets(scores.tasks, rules), exclusion_numbers(scores.compared, scores.tasks, rules)
    found: list[tuple[int, Ranking]] = []
    for target_id in list(configured) or about["target_id"][scores.tasks.is_known].unique():
        named = baseline or configured.get(target_id)
        baselines, scale = (named,) if named else own.baselines, transform_for(target_id) if transform_for else None
        for place, (name, is_in) in enumerate((sets(target_id) if sets else seasons).items()):
            tasks = _with_reasons(scores, is_in & (about["target_id"] == target_id), rules, keep_all=bool(config))
            for ranking in _rank_set(scores, name, tasks, exclusions, baselines, rules):
                found.append((place, ranking))
                if scale and ranking.metric and scale.column(ranking.metric.name) in scores.table:
                    found.append((place, replace(ranking, transform=scale)))
    if own.baseline_note and not all(configured.get(ranking.target_id) for _, ranking in found):
        note(own.baseline_note)
    found.sort(key=lambda each: (each[0], *_importance(each[1])))
    return [ranking for _, ranking in found]


def _importance(ranking: Ranking) -> tuple[float, int, str]:
    """Order the tables of one set: by their metric, and then those with the most models first."""
    return (ranking.metric and ranking.metric.rank) or np.inf, -len(ranking.standings), ranking.stratum


def _with_reasons(scores: Scores, is_in: "pd.Series[bool]", rules: Rules, keep_all: bool) -> pd.DataFrame:
    """Give a set's tasks, each with the `reason` that it is not ranked, or "". A later reason overrides an earlier."""
    about = scores.tasks.about[is_in]
    reasons = pd.Series("", about.index, object).mask(about[MISSING].notna(), "without truth")
    reasons[about[MISSING] == Missing.NOT_YET] = "not observed yet"
    reasons[about["anomaly"] >= 0] = "of an anomaly"
    if not keep_all:
        why = why_unranked(scores.tasks, is_in, rules)
        totals = sorted(about[LOCATION][why.index[why == Unranked.TOTAL]].unique())
        phrases = {Unranked.PAST: "at negative horizons", Unranked.TOTAL: f"of totals ({quoted(totals, 3)})"}
        reasons.loc[why.index] = why.map(phrases)
    return about[["target_id", "stratum"]].assign(reason=reasons)


def _rank_set(
    scores: Scores,
    name: str,
    tasks: pd.DataFrame,
    exclusions: "pd.Series[int]",
    baselines: tuple[str, ...],
    rules: Rules,
) -> Iterator[Ranking]:
    """Rank each stratum of one target's set, and count what is left out of it."""
    table, settings = scores.compared, rules.settings.scores
    has_score = {each: table[each.name].notna() for each in metrics_shown(Shown.EVERYWHERE) if each.name in table}
    for (target_id, stratum), reasons in tasks.groupby(["target_id", "stratum"])["reason"]:
        is_in = table["task"].isin(reasons.index)
        is_open = table["task"].isin(reasons.index[reasons == ""])
        is_kept = is_open & (exclusions < 0)
        if not (metrics := [metric for metric, has in has_score.items() if (has & is_kept).any()]):
            continue
        is_ranked = is_kept & np.any([has_score[metric] for metric in metrics], axis=0)
        counts = table["task"][is_in & ~is_open].value_counts().groupby(reasons).sum().to_dict()
        counts["that have none of these scores"] = (is_kept & ~is_ranked).sum()
        for number, exclusion in enumerate(settings.exclude):
            reason = printable(f"of {exclusion.model} ({exclusion.reason.rstrip('.')})")
            counts[reason] = counts.get(reason, 0) + (is_open & (exclusions == number)).sum()
        left_out = pd.DataFrame([each for each in counts.items() if each[1]], columns=["reason", "forecasts"])
        unlisted = set(table[MODEL_ID][is_in].unique()) - set(table[MODEL_ID][is_ranked].unique())
        units = next((each.units for each in rules.targets.values() if each.id == target_id), None)
        yield Ranking(
            target_id=str(target_id),
            stratum=str(stratum),
            season=name,
            scores=scores,
            places=np.flatnonzero(is_ranked),
            metrics=metrics,
            left_out=left_out,
            unlisted=sorted(unlisted),
            baselines=baselines,
            min_share=settings.min_share,
            units=units,
        )


def leaderboard_text(rankings: Sequence[Ranking]) -> str:
    """Write every table for a terminal, and then spell out each of their columns once."""
    if not rankings:
        return "No forecast can be ranked yet."
    meanings = {"Relative": RELATIVE_MEANING}
    for metric in (metric for ranking in rankings for metric in ranking.printed_metrics):
        meanings[metric.short_title or metric.title] = metric.meaning
    legend = [f"{title}: {meaning}" for title, meaning in meanings.items() if meaning]
    return "\n".join([*(ranking.text() for ranking in rankings), *legend, ""])
