"""A forecast of the future has some uncertainty."""

from collections.abc import Iterator

import numpy as np

from hubbot.base.findings import Finding
from hubbot.base.wording import figure
from hubbot.checks.plausibility.distributions import UNDATED, Distributions
from hubbot.checks.plausibility.magnitude import FEWEST, SMALL_COUNT
from hubbot.rules.hub_rules import iso_date


def check(dists: Distributions) -> Iterator[Finding]:
    start = iso_date(dists.forecast.round_id or "")
    is_past = (dists.day != UNDATED) & (dists.day < (start.toordinal() if start else 0))
    # Late in a season its peak is known.
    is_past |= dists.quantities.where(lambda quantity: quantity.peak)
    judged, median = (dists.sizes > 1) & ~is_past, dists.median
    # A small county can be sure of 0 cases, and rounding closes a narrow interval around 1 or 2.
    is_small = (median < SMALL_COUNT) & (median == np.round(median))
    flat = np.flatnonzero(judged & ~is_small & (dists.quantile(0) == dists.quantile(1)))
    if len(flat) and len(flat) >= FEWEST * np.count_nonzero(judged):
        message = (
            f"The forecast for {dists.describe(flat[0])} has no uncertainty: every value is {figure(median[flat[0]])}."
        )
        if len(flat) > 1:
            message += f" In all, {len(flat):,} of {np.count_nonzero(judged):,} forecasts have none."
        yield dists.warning(
            flat,
            message,
            "Check that you wrote your model's quantiles or samples, and not its point estimate in every row.",
        )
