"""Weights for an ensemble's members, from how they scored in the weeks before its round, by the truth known then."""

from collections.abc import Collection, Iterable
from datetime import timedelta

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.progress import collecting_notes
from hubbot.base.wording import quote
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import TARGET, iso_date
from hubbot.weekly.archive import ArchiveBatch
from hubbot.weekly.forecast_writer import Destination
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.scoring.leaderboard import leaderboard_request, rank_models
from hubbot.weekly.scoring.scores import score_forecasts
from hubbot.weekly.submissions import forecasts_in

MOST_FACTOR = 10
"""No weight is further than this factor from 1, so that a score of zero cannot give one member all the weight."""


def past_forecasts(hub: LocalHub, to: Destination, models: Collection[str]) -> list[ForecastName]:
    """List the models' files of the `ensemble.skill_weeks` before a round."""
    if (day := iso_date(to.round_id)) is None:
        raise HubbotError(f"Weights from past skill need rounds that are dates, and {quote(to.round_id)} is none.")
    first = day - timedelta(weeks=hub.rules.settings.ensemble.skill_weeks)
    names = (name for name in forecasts_in(hub, to.track) if (name.folder_model or name.model_id) in models)
    return [name for name in names if first <= (iso_date(name.round_id or "") or day) < day]


def skill_weights(batches: Iterable[ArchiveBatch], known: Outcomes) -> dict[str, "pd.Series[float]"]:
    """Give each target that has scores its models' weights: (the median model's relative score / its own) ^ share.

    `known` is the truth as teams had it for the round. The relative score and the share of the forecasts that a model
    made are the leaderboard's. The power draws a short record's weight towards 1, which is that of no record at all.
    """
    scores = score_forecasts(batches, known, leaderboard_request)
    about, logs = scores.tasks.about, dict[str, list["pd.Series[float]"]]()
    with collecting_notes():  # Which model is the baseline makes no difference here.
        rankings = rank_models(scores, known.rules, sets=lambda target_id: {"past": about["week"].notna()})
    for ranking in rankings:
        if len(standings := ranking.standings.dropna(subset="relative").rename(index=str)):
            ratios = (standings["relative"].median() / standings["relative"]).fillna(1)
            log_weights = standings["share"] * np.log(ratios.clip(1 / MOST_FACTOR, MOST_FACTOR))
            # An ensemble names a target by its cell, and by its id only where there is no such column.
            cell = about.loc[about["target_id"] == ranking.target_id, TARGET].iloc[0]
            logs.setdefault(cell or ranking.target_id, []).append(log_weights)
    # A target's strata, such as age groups, are ranked apart.
    return {target: pd.concat(strata, axis=1).mean(axis=1).map(np.exp) for target, strata in logs.items()}
