"""The scores of each output type. The names and definitions are those of scoringutils."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.findings import Severity
from hubbot.forecasts.spelling import as_number
from hubbot.rules.hub_rules import Output, iso_date
from hubbot.tables.arrays import Flags, Floats, Ints
from hubbot.weekly.scoring import metrics
from hubbot.weekly.scoring.scales import Transform

PARTS_OF_WIS = ("overprediction", "underprediction", "dispersion")
COVERAGE = re.compile(r"interval_coverage_(100|\d\d?(?:\.\d+)?)")
OF_DISTANCE = ("wis", *PARTS_OF_WIS, "ae_median", "ae_point", "se_point", "crps", "energy_score")
"""The scores that change with the scale."""
METRICS = (*OF_DISTANCE, "bias", "log_score", "rps")
TIMES_OBSERVED = "times observed"
"""Not a score: a forecast's mean value over the observation, which shows a truth in another unit."""
USUAL_LEVELS = np.array([0.01, 0.025, *(round(0.05 * n, 2) for n in range(1, 20)), 0.975, 0.99])
Columns = dict[str, Floats]


class ScoreRequest(NamedTuple):
    """Which scores to work out for one target."""

    metrics: Sequence[str]
    transform: Transform | None = None
    use_other_types: bool = True
    """Whether samples are used where a task has no quantiles, and a point where it has no 0.5 quantile."""


class ForecastGroup(NamedTuple):
    """Forecasts of one target and output type, with the same levels or categories. The frames share an index."""

    target_id: str
    output_type: str
    values: pd.DataFrame
    """This may be a view that holds its whole batch in memory, so whoever keeps it takes a copy."""
    outcome: pd.DataFrame
    """Each forecast's `observed`, `category` and `cdf_step`."""
    output: Output | None
    """What the hub asks of such forecasts today. For samples, what it asks of quantiles."""
    categories: list[str]
    """The hub's categories or thresholds, from lowest to highest."""

    def quantiles(self) -> tuple[Floats, Floats]:
        """The quantiles and their levels. Those of samples are at the hub's levels, or else at the usual 23."""
        if self.output_type == "quantile":
            return self.values.to_numpy(), self.values.columns.to_numpy(float)
        levels = np.unique([as_number(cell) or 0.0 for cell in self.output.ids.listed]) if self.output else USUAL_LEVELS
        return metrics.sample_quantiles(self.values.to_numpy(), levels), levels


def score_group(
    group: ForecastGroup, request: ScoreRequest, counts_have_log_score: bool
) -> tuple[Columns, dict[str, Flags]]:
    """The requested scores that the output type has. Then each reason for a missing score, with its forecasts."""
    if group.output_type in ("pmf", "cdf"):
        scores = (_score_pmf if group.output_type == "pmf" else _score_cdf)(group)
        cause = "the categories do not include what was observed, or the cdf decreases"
        is_unscored = np.isnan(scores["log_score"])
        return {name: scores[name] for name in scores if name in request.metrics}, {cause: is_unscored}

    observed, unscored = group.outcome["observed"].to_numpy(float), {}
    has_all_levels = group.output_type == "quantile" and _has_enough_levels(group)
    if group.output_type == "quantile" and not has_all_levels:
        cause = "for WIS only, quantile levels that it needs are missing"
        unscored[cause] = ~np.isnan(observed) & ("wis" in request.metrics)
        request = request._replace(metrics=[name for name in request.metrics if name not in ("wis", *PARTS_OF_WIS)])
    scores = _score_numbers(group, observed, request)
    if scale := request.transform:
        values, outcome = scale.apply(group.values.to_numpy()), scale.apply(observed)
        outcome[np.isnan(values).any(axis=1)] = np.nan
        scaled = group._replace(values=pd.DataFrame(values, columns=group.values.columns, copy=False))
        if names := [name for name in scores if name in OF_DISTANCE]:
            found = _score_numbers(scaled, outcome, request._replace(metrics=names))
            scores |= {scale.column(name): found[name] for name in found}
            cause = f"on the {scale.label or scale.fun} scale only, a value or the observation is zero or negative"
            unscored[cause] = np.isnan(outcome) & ~np.isnan(observed)
    if counts_have_log_score and has_all_levels and "log_score" in request.metrics:
        scores["log_score"] = metrics.log_score(metrics.count_probability(*group.quantiles(), observed))
    centre = group.values.to_numpy().mean(axis=1)
    scores[TIMES_OBSERVED] = np.divide(centre, observed, out=np.full(len(centre), np.nan), where=centre * observed > 0)
    return scores, unscored


def _score_numbers(group: ForecastGroup, observed: Floats, request: ScoreRequest) -> Columns:
    values, scores = group.values.to_numpy(), {}
    if group.output_type == "mean":
        scores["se_point"] = (values[:, 0] - observed) ** 2
    elif group.output_type == "median":
        scores = dict.fromkeys(["ae_point", *["ae_median"] * request.use_other_types], np.abs(values[:, 0] - observed))
    elif group.output_type == "quantile" or request.use_other_types:
        scores = _score_quantiles(*group.quantiles(), observed, request.metrics)
    if group.output_type == "sample" and "crps" in request.metrics:
        scores["crps"] = metrics.crps(values, observed)
    return {name: scores[name] for name in scores if name in request.metrics}


def _has_enough_levels(group: ForecastGroup) -> bool:
    """Whether these levels give a WIS: they include all that the hub requires, or may have been its levels once.

    Any median with whole intervals may have been. But where the hub's guide lets a forecast omit levels, it has no WIS
    without them, since that would be another score than the other models'.
    """
    levels, output = group.values.columns.to_numpy(float), group.output
    required = {round(as_number(cell) or 0, 6) for cell in output.ids.required} if output else set()
    if required and required <= set(levels):
        return True
    is_symmetric = len(levels) > 1 and 0.5 in levels and np.allclose(levels, 1 - levels[::-1], rtol=0, atol=2e-6)
    return is_symmetric and (not output or not required or output.if_missing is Severity.ERROR)


def _score_quantiles(quantiles: Floats, levels: Floats, observed: Floats, wanted: Collection[str]) -> Columns:
    scores = {}
    for name in wanted:
        if name == "wis":
            scores[name] = metrics.weighted_interval_score(quantiles, levels, observed)
        elif name in PARTS_OF_WIS and name not in scores:
            scores |= zip(PARTS_OF_WIS, metrics.parts_of_wis(quantiles, levels, observed), strict=True)
        elif name == "ae_median":
            scores[name] = np.abs(metrics.at_level(quantiles, levels, 0.5) - observed)
        elif name == "bias":
            scores[name] = metrics.bias(quantiles, levels, observed)
        elif width := COVERAGE.fullmatch(name):
            scores[name] = metrics.coverage(quantiles, levels, observed, float(width[1]) / 100)
    return scores


def natural_order(labels: Collection[str]) -> list[str] | None:
    """Numbers or dates from lowest to highest. None for other labels."""
    if all(as_number(label) is not None for label in labels):
        return sorted(labels, key=float)
    return sorted(labels) if all(map(iso_date, labels)) else None


def _score_pmf(group: ForecastGroup) -> Columns:
    """A forecast that omits one of the hub's categories gives it no probability.

    A forecast of other categories has an RPS only if they are numbers or dates, since nothing else tells their order.
    """
    pmf, outcome, listed = group.values, group.outcome["category"].astype(object), group.categories
    given = list(pmf.columns)
    order = natural_order({*given, *outcome.dropna(), *(listed if set(listed) & set(given) else ())}) or list(listed)
    others = [label for label in given if label not in order]
    pmf = pmf.reindex(columns=[*order, *others])
    probabilities = metrics.at_most_one(np.maximum(pmf.fillna(0).to_numpy(), 0))
    rows, place = np.arange(len(pmf)), pmf.columns.get_indexer(pd.Index(outcome))
    is_ordered = (place >= 0) & (place < len(order)) & pmf[others].isna().all(axis=1).to_numpy()
    is_given = (place >= 0) & pmf.notna().to_numpy()[rows, place]
    return {
        "log_score": np.where(is_ordered | is_given, metrics.log_score(probabilities[rows, place]), np.nan),
        "rps": np.where(is_ordered, metrics.ranked_probability_score(probabilities[:, : len(order)], place), np.nan),
    }


def _score_cdf(group: ForecastGroup) -> Columns:
    """Scored as the probabilities of the bins between its thresholds. A cdf that decreases has no score.

    Where no number was observed, `cdf_step` is the lowest threshold that the outcome did not pass, or "inf".
    """
    observed, step = group.outcome["observed"].to_numpy(float), group.outcome["cdf_step"].astype(object)
    given = list(group.values.columns)
    order = natural_order(given) or (given if set(given) - set(group.categories) else group.categories)
    order = [label for label in order if label in given]
    place: Ints = pd.Index([*order, "inf"]).get_indexer(pd.Index(step))
    if all(as_number(label) is not None for label in order):
        outcome = np.where(np.isnan(observed), pd.to_numeric(step, errors="coerce"), observed)
        place = np.where(np.isnan(outcome), -1, np.searchsorted(np.array(order, float), outcome))
    bins = np.diff(np.minimum(group.values[order].to_numpy(), 1), prepend=0, append=1)
    can_be_scored = (place >= 0) & (bins.min(axis=1) > -1e-6)
    return {
        "log_score": np.where(can_be_scored, metrics.log_score(bins[np.arange(len(bins)), place]), np.nan),
        "rps": np.where(can_be_scored, metrics.ranked_probability_score(bins, place), np.nan),
    }
