"""Pairwise relative skill, which compares models that did not all make the same forecasts."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubbot.weekly.archive import MODEL_ID
from hubbot.weekly.scoring.metrics import FloatArray


def relative_skill(scores: FloatArray, is_rival: NDArray[np.bool_] | None = None) -> FloatArray:
    """Give each model the geometric mean of its mean score ratios to all M models: θᵢ = (Πⱼ θᵢⱼ)^(1/M).

    `scores` is forecast units by models, with NaN where a model has no score. θᵢⱼ is model i's mean score over model
    j's, on the units that both forecast. A model that shares no unit with another gets NaN. If `is_rival` marks only
    some models, every model is compared with those alone.
    Source: scoringutils, `get_pairwise_comparisons`.
    """
    is_rival = is_rival if is_rival is not None and is_rival.any() else np.full(scores.shape[1], True)
    answered, is_infinite = 1.0 - np.isnan(scores), np.isinf(scores)
    # Row i and column j hold the total of model i on the units that model j forecast too.
    totals = np.where(np.isfinite(scores), scores, 0).T @ answered
    if is_infinite.any():
        totals[is_infinite.T @ answered > 0] = np.inf
    # A total of zero or infinity has no ratio to another.
    has_ratio = (totals > 0) & (totals < np.inf) & (totals.T > 0) & (np.inf > totals.T)
    ratios = np.divide(totals, totals.T, out=np.ones_like(totals), where=has_ratio)
    skills = np.exp(np.log(ratios[:, is_rival]).sum(axis=1) / np.maximum(has_ratio[:, is_rival].sum(axis=1), 1))
    skills = np.where(has_ratio.diagonal(), skills, np.maximum(totals.diagonal(), 0))
    # A rival meets itself on each of its units, which does not count.
    meetings = (answered @ is_rival) @ answered - is_rival * answered.sum(axis=0)
    return np.where((meetings > 0) | (is_rival & (is_rival.sum() == 1)), skills, np.nan)


def relative_skills(
    scores: pd.DataFrame,
    columns: Sequence[str],
    baseline: str | None,
    by: str | None = None,
    no_rivals: Collection[str] = (),
) -> pd.DataFrame:
    """Give the relative skill in each column of scores, by model, or by model and the categorical column `by`.

    `scores` has a row for each `model_id` and `unit`. The baseline gets 1. Where it has no skill, nobody has.
    The models in `no_rivals` get a skill, but no other model is compared with them.
    """
    models = scores[MODEL_ID].cat.categories.rename(MODEL_ID)
    cells: dict[Any, Any] = scores.groupby(by, observed=True).indices if by else {"": np.arange(len(scores))}
    model, unit = scores[MODEL_ID].cat.codes.to_numpy(), scores["unit"].to_numpy()
    skills, is_rival = {}, ~models.isin(list(no_rivals))
    for column in columns:
        values, table = scores[column].to_numpy(), np.full((len(models), len(cells)), np.nan)
        for place, rows in enumerate(cells.values()):
            if len(rows := rows[~np.isnan(values[rows])]):
                # This is a pivot. `evaluate` needs thousands of small ones, each of which takes pandas milliseconds.
                (grid_row, units), (grid_column, present) = pd.factorize(unit[rows]), pd.factorize(model[rows])
                grid = np.full((len(units), len(present)), np.nan)
                grid[grid_row, grid_column] = values[rows]
                table[present, place] = relative_skill(grid, is_rival[present])
        if baseline:
            base = table[models.get_loc(baseline)]
            table /= np.where((base > 0) & (base < np.inf), base, np.nan)
        skills[column] = table.ravel()
    index = pd.MultiIndex.from_product([models, list(cells)], names=[MODEL_ID, by]) if by else models
    return pd.DataFrame(skills, index)
