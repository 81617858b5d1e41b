"""Every score's formula, and `METRICS`, the one table that the scores, the leaderboard, `evaluate` and the site read.

To add a metric, write its function and give it a row. A function scores many forecasts at once. Its arguments have a
row for each forecast, and depend on the output type:

    quantile        quantiles (forecasts by levels), the levels, observed
    sample          samples (forecasts by draws), observed
    mean, median    points, observed
    pmf, cdf        probabilities (forecasts by categories), the place of the observed category

The names are those of the R package scoringutils, which hubverse dashboards use. In a formula, y is the observation.
"""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from enum import Enum, Flag, auto
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
LOG_SCORE_FLOOR = -10.0
_PAIRS_AT_ONCE = 100_000


def weighted_interval_score(quantiles: FloatArray, levels: FloatArray, observed: FloatArray) -> FloatArray:
    """Average the quantile score 2 (1{y ≤ q} - τ) (q - y) over the quantiles q at the levels τ.

    For a median with central intervals, this is the weighted sum of their interval scores.
    Source: scoringutils, `quantile_score` and `wis`, which follow Bracher, Ray, Gneiting and Reich (2021).
    """
    errors = quantiles - observed[:, None]
    return np.asarray(2 * (((errors >= 0) - levels) * errors).mean(axis=1))


def dispersion(quantiles: FloatArray, levels: FloatArray, observed: FloatArray) -> FloatArray:
    """Give the part of WIS that is due to the intervals' widths: what WIS would be, had the median been observed.

    Source: scoringutils, `wis`, where WIS = overprediction + underprediction + dispersion.
    """
    at_median = weighted_interval_score(quantiles, levels, _median(quantiles, levels))
    return np.minimum(at_median, weighted_interval_score(quantiles, levels, observed))


def overprediction(quantiles: FloatArray, levels: FloatArray, observed: FloatArray) -> FloatArray:
    """Give WIS - dispersion where y is below the median, and else 0. Source: scoringutils, `wis`."""
    return _penalty(quantiles, levels, observed) * (observed < _median(quantiles, levels))


def underprediction(quantiles: FloatArray, levels: FloatArray, observed: FloatArray) -> FloatArray:
    """Give WIS - dispersion where y is above the median, and else 0. Source: scoringutils, `wis`."""
    return _penalty(quantiles, levels, observed) * (observed > _median(quantiles, levels))


def _penalty(quantiles: FloatArray, levels: FloatArray, observed: FloatArray) -> FloatArray:
    at_median = weighted_interval_score(quantiles, levels, _median(quantiles, levels))
    return np.maximum(weighted_interval_score(quantiles, levels, observed) - at_median, 0)


def error_of_median(quantiles: FloatArray, levels: FloatArray, observed: FloatArray) -> FloatArray:
    """Give |q - y| for the quantile q at the level 0.5. Source: scoringutils, `ae_median_quantile`."""
    return absolute_error(at_level(quantiles, levels, 0.5), observed)


def absolute_error(points: FloatArray, observed: FloatArray) -> FloatArray:
    """Give |x - y| for the point x."""
    return np.abs(points - observed)


def squared_error(points: FloatArray, observed: FloatArray) -> FloatArray:
    """Give (x - y)² for the point x."""
    return (points - observed) ** 2


def coverage(quantiles: FloatArray, levels: FloatArray, observed: FloatArray, width: float) -> FloatArray:
    """Give 1{l ≤ y ≤ u} for the central interval from l to u, whose `width` is a share such as 0.95.

    Source: scoringutils, `interval_coverage`.
    """
    lower, upper = at_level(quantiles, levels, (1 - width) / 2), at_level(quantiles, levels, (1 + width) / 2)
    return np.where(np.isnan(lower + upper + observed), np.nan, (lower <= observed) & (observed <= upper))


def bias(quantiles: FloatArray, levels: FloatArray, observed: FloatArray) -> FloatArray:
    """Give 1 - 2 max{τ: q ≤ y} if y is below the median, 1 - 2 min{τ: q ≥ y} if it is above, and else 0.

    That runs from -1, where every quantile is too low, to 1. Source: scoringutils, `bias_quantile`.
    """
    median = _median(quantiles, levels)
    highest_below = np.where(quantiles <= observed[:, None], levels, 0).max(axis=1)
    lowest_above = np.where(quantiles >= observed[:, None], levels, 1).min(axis=1)
    sides = [observed < median, observed > median, observed == median]
    return np.select(sides, [1 - 2 * highest_below, 1 - 2 * lowest_above, 0], np.nan)


def crps(samples: FloatArray, observed: FloatArray) -> FloatArray:
    """Give the continuous ranked probability score of the M draws x: Σᵢ |xᵢ - y| / M - Σᵢ Σⱼ |xᵢ - xⱼ| / 2M².

    With the draws sorted, the double sum is 2 Σᵢ (2i - M - 1) xᵢ. Source: scoringrules, `crps_ensemble`.
    """
    count = samples.shape[1]
    weights = 2 * np.arange(1, count + 1) - count - 1
    spread = (np.sort(samples, axis=1) * weights).sum(axis=1) / count**2
    return np.asarray(np.abs(samples - observed[:, None]).mean(axis=1) - spread)


def energy_score(samples: FloatArray, observed: FloatArray) -> FloatArray:
    """Give the CRPS of joint forecasts, by Euclidean distance: Σᵢ ‖xᵢ - y‖ / M - Σᵢ Σⱼ ‖xᵢ - xⱼ‖ / 2M².

    `samples` is forecasts by tasks by draws, and `observed` is forecasts by tasks. Source: scoringrules, `es_ensemble`.
    """
    errors = samples - observed[..., None]
    return np.asarray(
        np.linalg.norm(errors, axis=1).mean(axis=1) - _sum_of_distances(errors) / (2 * samples.shape[2] ** 2)
    )


def _sum_of_distances(samples: FloatArray) -> FloatArray:
    """Add up ‖a - b‖ over all pairs of a forecast's draws, a block of pairs at a time so that memory stays small."""
    centred, count = samples - samples.mean(axis=2, keepdims=True), samples.shape[2]
    lengths = (centred**2).sum(axis=1, keepdims=True)
    # ‖a - b‖² is -2ab + ‖a‖² + ‖b‖², so one product of matrices gives it for every pair.
    left = np.concatenate([-2 * centred, lengths, np.ones_like(lengths)], axis=1).transpose(0, 2, 1)
    right = np.concatenate([centred, np.ones_like(lengths), lengths], axis=1)
    sums, draws = np.zeros(len(samples)), max(_PAIRS_AT_ONCE // count, 1)
    forecasts = max(draws // count, 1)
    for first, draw in product(range(0, len(samples), forecasts), range(0, count, draws)):
        block = slice(first, first + forecasts)
        squares = left[block, draw : draw + draws] @ right[block]
        sums[block] += np.sqrt(np.abs(squares, out=squares), out=squares).sum(axis=(1, 2))
    return sums


def log_score(probabilities: FloatArray) -> FloatArray:
    """Give -ln p, for the probability p that a forecast gave to what was observed."""
    with np.errstate(divide="ignore"):
        return 0 - np.log(np.clip(probabilities, 0, 1))


def floored_log_score(scores: "pd.Series[float]") -> "pd.Series[float]":
    """Turn -ln p into ln p with a floor, as the score file and the rankings give it. Then higher is better."""
    return (0 - scores).clip(lower=LOG_SCORE_FLOOR)


def log_score_of_categories(probabilities: FloatArray, observed: NDArray[np.intp]) -> FloatArray:
    """Give -ln p, for the probability p of the observed category. Source: scoringutils, `logs_categorical`."""
    return log_score(probabilities[np.arange(len(probabilities)), observed])


def ranked_probability_score(probabilities: FloatArray, observed: NDArray[np.intp]) -> FloatArray:
    """Give Σₖ (Fₖ - 1{y ≤ k})², where Fₖ is the probability of category k or a lower one.

    Source: scoringrules, `rps_score`.
    """
    steps = observed[:, None] <= np.arange(probabilities.shape[1])
    return np.asarray(((np.cumsum(probabilities, axis=1) - steps) ** 2).sum(axis=1))


class Better(Enum):
    """Which way a metric is better. Only one that is better when lower can have a relative skill."""

    LOWER = auto()
    NEARER_ZERO = auto()
    NEARER_ITS_WIDTH = auto()


class Shown(Flag):
    """Where a metric is given without being asked for. A dashboard's configuration may ask for any."""

    NOWHERE = 0
    SCORE_FILE = auto()
    LEADERBOARD = auto()
    EVALUATE = auto()
    SITE = auto()
    EVERYWHERE = SCORE_FILE | LEADERBOARD | EVALUATE | SITE


@dataclass(frozen=True)
class Metric:
    """One row of `METRICS`."""

    name: str
    title: str
    output_types: tuple[str, ...]
    function: Callable[..., FloatArray]
    better: Better
    shown: Shown = Shown.EVERYWHERE
    rank: int = 0
    """Models are ranked by the first metric that they have, counted from 1. A metric with 0 ranks nobody."""
    is_distance: bool = True
    """Whether it is in the target's unit, and so can be given on another scale too."""
    needs_all: bool = True
    """Whether it needs all of the hub's quantile levels, or all categories in their order."""
    is_joint: bool = False
    """Whether it scores the samples of several tasks together."""
    is_squared: bool = False
    """Whether it is in the square of the target's unit."""
    short_title: str = ""
    meaning: str = ""
    """What it is and which way is better, for the reader of a ranking."""
    width: float = 0
    """For a coverage, the interval's width in percent."""


def _coverage(width: str, shown: Shown) -> Metric:
    return Metric(
        f"interval_coverage_{width}",
        f"{width}% cover",
        ("quantile",),
        partial(coverage, width=float(width) / 100),
        Better.NEARER_ITS_WIDTH,
        shown,
        is_distance=False,
        needs_all=False,
        meaning=f"The share of observations inside the central {width}% interval. Nearer {width}% is better.",
        width=float(width),
    )


_LOWER, _PART = Better.LOWER, Shown.SCORE_FILE | Shown.SITE
# fmt: off
METRICS = [
    Metric("wis", "WIS", ("quantile",), weighted_interval_score, _LOWER, rank=1,
           meaning="The weighted interval score, which grows with wide intervals and with misses. Lower is better."),
    Metric("overprediction", "overprediction", ("quantile",), overprediction, _LOWER, _PART,
           meaning="The part of WIS that comes from forecasting too high."),
    Metric("underprediction", "underprediction", ("quantile",), underprediction, _LOWER, _PART,
           meaning="The part of WIS that comes from forecasting too low."),
    Metric("dispersion", "dispersion", ("quantile",), dispersion, _LOWER, _PART,
           meaning="The part of WIS that comes from the width of the intervals."),
    Metric("ae_median", "absolute error", ("quantile",), error_of_median, _LOWER, rank=5,
           needs_all=False, short_title="Abs. error",
           meaning="The absolute error: how far the median or point was from the observation. Lower is better."),
    Metric("ae_point", "absolute error of the point", ("median",), absolute_error, _LOWER, Shown.NOWHERE),
    Metric("se_point", "squared error", ("mean",), squared_error, _LOWER, Shown.EVALUATE | Shown.SITE, rank=6,
           is_squared=True, meaning="The square of how far the mean was from the observation. Lower is better."),
    Metric("crps", "CRPS", ("sample",), crps, _LOWER, Shown.EVALUATE, rank=2),
    Metric("energy_score", "energy score", ("sample",), energy_score, _LOWER, Shown.EVALUATE, rank=3, is_joint=True),
    Metric("bias", "bias", ("quantile",), bias, Better.NEARER_ZERO, Shown.NOWHERE, is_distance=False, needs_all=False),
    _coverage("20", Shown.SITE),
    _coverage("40", Shown.SITE),
    _coverage("50", Shown.EVERYWHERE),
    _coverage("60", Shown.SITE),
    _coverage("80", Shown.SITE),
    _coverage("90", Shown.SITE),
    _coverage("95", Shown.EVERYWHERE),
    Metric("log_score", "log score", ("pmf", "cdf"), log_score_of_categories, _LOWER,
           is_distance=False, needs_all=False, short_title="Log score",
           meaning="The logarithm of the probability given to what happened, and at least -10. Higher is better."),
    Metric("rps", "RPS", ("pmf", "cdf"), ranked_probability_score, _LOWER, rank=4, is_distance=False,
           meaning="The ranked probability score, which grows with probability far from the outcome. Lower is better."),
]
# fmt: on


def metric_named(name: str) -> Metric:
    """Find a row of the table, or make the coverage of any other width. Raises `KeyError` for any other name."""
    if width := re.fullmatch(r"interval_coverage_(100|\d\d?(?:\.\d+)?)", name):
        return _coverage(width[1], Shown.NOWHERE)
    return {metric.name: metric for metric in METRICS}[name]


def metrics_shown(where: Shown) -> list[Metric]:
    """List the metrics that are shown in any of these places, in the table's order."""
    return [metric for metric in METRICS if metric.shown & where]


def ranking_first(metrics: Iterable[Metric]) -> list[Metric]:
    """Put the metrics that rank models first, by their `rank`."""
    return sorted(metrics, key=lambda metric: metric.rank or np.inf)


def ranking_metrics(metrics: Collection[Metric]) -> list[Metric]:
    """Pick the metrics that rank models, by their `rank`. Categories that have no order have only the log score."""
    ranked = [metric for metric in ranking_first(metrics) if metric.rank]
    return ranked or [metric for metric in metrics if metric.function is log_score_of_categories]


def at_level(quantiles: FloatArray, levels: FloatArray, level: float) -> FloatArray:
    """Pick the quantiles at one level, or give NaN if it is not among the levels."""
    found = np.flatnonzero(np.abs(levels - level) < 1e-9)
    return quantiles[:, found[0]] if len(found) else np.full(len(quantiles), np.nan)


def _median(quantiles: FloatArray, levels: FloatArray) -> FloatArray:
    """Pick the median. Without the level 0.5, it is on the straight line between the neighbouring quantiles."""
    place = float(np.interp(0.5, levels, np.arange(len(levels))))
    below, above = quantiles[:, int(place)], quantiles[:, int(np.ceil(place))]
    return below + (above - below) * (place % 1)


def at_most_one(probabilities: FloatArray) -> FloatArray:
    """Scale down probabilities that sum past 1, so that they buy no better score."""
    return np.asarray(probabilities / np.maximum(probabilities.sum(axis=1, keepdims=True), 1))


def sample_quantiles(samples: FloatArray, levels: FloatArray) -> FloatArray:
    """Give the samples' quantiles at these levels, as R's `quantile` does by default."""
    # Sorted draws spare NumPy most of its search for each level.
    return np.asarray(np.quantile(np.sort(samples, axis=1), levels, axis=1).T)


def count_probability(quantiles: FloatArray, levels: FloatArray, observed: FloatArray) -> FloatArray:
    """Give the probability of all that rounds to the observed count: F(y + ½) - F(y - ½)."""
    return _cdf(quantiles, levels, observed + 0.5) - _cdf(quantiles, levels, observed - 0.5)


def _cdf(quantiles: FloatArray, levels: FloatArray, points: FloatArray) -> FloatArray:
    """Read F off straight lines from 0 at -0.5 through the quantiles. Past the last one, the tail is exponential."""
    knots = np.column_stack([np.full(len(points), -0.5), quantiles])
    heights, rows = np.concatenate([[0], levels]), np.arange(len(points))
    passed = (knots <= points[:, None]).sum(axis=1)
    upper = np.clip(passed, 1, len(levels))
    left, right = knots[rows, upper - 1], knots[rows, upper]
    share = np.clip((points - left) / np.where(right > left, right - left, 1), 0, 1)
    inside = heights[upper - 1] + share * (heights[upper] - heights[upper - 1])
    # The tail starts with the density of the last stretch, and is never steeper than a factor of e for each case.
    scale = np.maximum((1 - heights[-1]) * (knots[:, -1] - knots[:, -2]) / (heights[-1] - heights[-2]), 1)
    tail = 1 - (1 - heights[-1]) * np.exp(-np.maximum(points - knots[:, -1], 0) / scale)
    return np.where(np.isnan(knots.sum(axis=1)), np.nan, np.where(passed > len(levels), tail, inside))
