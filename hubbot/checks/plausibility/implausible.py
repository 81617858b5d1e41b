"""The signs of a mistake in a valid forecast: a wrong magnitude, no uncertainty, lost locations.

Those within the file itself are in `contradictions.py`.
"""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import figure, plural, quoted
from hubbot.checks.plausibility.contradictions import (
    check_other_output_types,
    check_total_against_observed,
    check_totals,
)
from hubbot.checks.plausibility.distributions import (
    FEWEST,
    IF_RIGHT,
    LARGEST,
    SMALL_COUNT,
    UNDATED,
    Distributions,
    distributions_of,
)
from hubbot.checks.plausibility.known_truth import MOST_BYTES, KnownTruth
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import parse_cell
from hubbot.rules.hub_rules import LOCATION, TARGET, iso_date
from hubbot.tables.categoricals import distinct_cells
from hubbot.tables.table_reader import read_table
from hubbot.truth.quantity import quantity_of

RECENT_DAYS = 7
STALE_DAYS = 35
FACTOR = 10
COMMON_FACTOR = 2
NEARLY_ALL = 0.8
SCATTER_FACTOR = 2.5
SCATTERED = 0.3
FEWEST_FOR_A_PATTERN = 5
LONGEST_GAP = timedelta(35)
"""A file from before this belongs to another season."""


def check_plausibility(forecast: Forecast | None, truth: KnownTruth, is_update: bool = False) -> list[Finding]:
    """Give the `implausible` warnings for one file. In a hub without truth, no other file is read."""
    if forecast is None or truth.rules.settings.severities.get(Code.IMPLAUSIBLE) == "off":
        return []
    findings = list(check_other_output_types(forecast))
    if not truth.has_files(forecast):
        has_totals = any(quantity_of(str(target)).cumulative for target in forecast.distinct.get(TARGET, ()))
        dists = distributions_of(forecast) if has_totals else None
        return [*findings, *check_totals(dists)] if dists else findings
    if dists := distributions_of(forecast):
        observations = truth.observations(dists)
        nearest = [] if observations is None else _nearest_forecasts(dists, observations)
        # A wrong unit or order is one mistake, however many targets and rules show it.
        far = (check(dists, rows) for check in _AGAINST_TRUTH for rows in nearest)
        first = next(filter(None, far), None)
        findings += [first, *check_totals(dists)] if first else check_totals(dists, nearest)
        findings += _check_uncertainty(dists)
    # An update is compared with its own earlier version.
    return findings if is_update else [*findings, *_check_lost_locations(forecast, truth.tree)]


def _nearest_forecasts(dists: Distributions, observations: pd.DataFrame) -> list[pd.DataFrame]:
    """Set each trajectory's first forecast after its last observation beside that observation, in a table per target.

    `least` and `most` take in the RECENT_DAYS before the observation too, because the latest is often incomplete.
    """
    observations = observations.assign(value=observations["value"].clip(-LARGEST, LARGEST))
    age = observations.groupby("trajectory")["day"].transform("max") - observations["day"]
    recent = observations["value"][age <= RECENT_DAYS].groupby(observations["trajectory"])
    latest = observations.drop_duplicates("trajectory", keep="last").set_index("trajectory")
    latest = latest.rename(columns={"day": "observed_on", "value": "observed"})
    latest = latest.assign(least=recent.min(), most=recent.max())

    forecasts = pd.DataFrame({"trajectory": dists.trajectory, "day": dists.day, "median": dists.median})
    forecasts = forecasts.join(latest, on="trajectory")
    later = forecasts[forecasts["day"] > forecasts["observed_on"]]
    nearest = later.sort_values(["trajectory", "day"]).drop_duplicates("trajectory")
    tables = (nearest[nearest["target"] == target] for target in latest["target"].unique())
    return [_with_factors(table) for table in tables if len(table)]


def _with_factors(rows: pd.DataFrame) -> pd.DataFrame:
    """Add how many times each forecast is `above` the recent observations, and `below`. Both are NaN if they are stale.

    A number below `small` counts as `small`.
    """
    small = _smallest_meaningful(rows)
    median = rows["median"].where(rows["day"] - rows["observed_on"] <= STALE_DAYS)
    above, below = median / np.maximum(rows["most"], small), rows["least"] / np.maximum(median, small)
    return rows.assign(small=small, above=above, below=below)


def _check_magnitude(dists: Distributions, of_target: pd.DataFrame) -> Finding | None:
    """Warn if the nearest forecasts are of another order of magnitude than the latest observations."""
    above, below = of_target["above"].dropna(), of_target["below"].dropna()
    factor = above.mask(below > above, below)
    is_off = factor >= (SCATTER_FACTOR if _is_scattered(above, below) else FACTOR)
    if not is_off.any() or is_off.sum() < FEWEST * len(factor):
        return None
    off = factor[is_off].sort_values(ascending=False, kind="stable")
    message = _beside_observation(dists, of_target, off.index[0])
    if len(off) > 1:
        bound = FACTOR if off.min() >= FACTOR else SCATTER_FACTOR
        message += f" In all, {len(off):,} of {len(factor):,} locations are off by a factor of {bound} or more."
    if (above[is_off] > 1).any() and (below[is_off] > 1).any():
        hint = "Some are too high and some too low: check that each value is beside the right location."
    else:
        hint = "Check the unit (a count, a rate or a proportion), the target and the location."
    return dists.warning(off.index, message, f"{hint} {IF_RIGHT}")


def _check_common_factor(dists: Distributions, of_target: pd.DataFrame) -> Finding | None:
    """Warn if nearly every location is off the same way, by less than an order of magnitude."""
    # Further ahead than this, an epidemic may well double everywhere.
    is_near = of_target["day"] - of_target["observed_on"] <= RECENT_DAYS
    for side, observed, way in (("above", "most", "high"), ("below", "least", "low")):
        # Where both numbers are small, no factor could show.
        can_show = np.maximum(of_target["median"], of_target[observed]) >= COMMON_FACTOR * of_target["small"]
        factors = of_target[side][is_near & can_show]
        off = factors[factors >= COMMON_FACTOR].sort_values(kind="stable")
        if len(factors) >= FEWEST_FOR_A_PATTERN and len(off) >= NEARLY_ALL * len(factors):
            typical = off.index[len(off) // 2]
            message = (
                f"{_beside_observation(dists, of_target, typical)} Nearly every location is as far off: "
                f"{len(off):,} of {len(factors):,} are too {way} by a factor of {COMMON_FACTOR} or more, "
                f"and typically of {off[typical]:.1f}."
            )
            hint = "Check the period and the unit: a day's count is about a seventh of the week's."
            return dists.warning(off.index.drop(typical).insert(0, typical), message, f"{hint} {IF_RIGHT}")
    return None


_AGAINST_TRUTH = (_check_magnitude, check_total_against_observed, _check_common_factor)


def _beside_observation(dists: Distributions, of_target: pd.DataFrame, line: int) -> str:
    median, observed, day = (float(of_target[name][line]) for name in ("median", "observed", "observed_on"))
    return (
        f"The forecast for {dists.forecast.describe_line(line)} is about {figure(median)}, "
        f"and the latest observation there is {figure(observed)}, on {date.fromordinal(int(day))}."
    )


def _smallest_meaningful(of_target: pd.DataFrame) -> float:
    """Find the number below which a ratio is noise: a few cases, or a tenth of the usual rate."""
    seen = of_target["most"][of_target["most"] > 0]
    if not quantity_of(of_target["target"].iloc[0]).share and (seen == seen.round()).all():
        return SMALL_COUNT
    return float(seen.median()) / 10 if len(seen) else np.inf


def _is_scattered(above: "pd.Series[float]", below: "pd.Series[float]") -> bool:
    """Say whether values are off both ways, as under the wrong locations. A model errs mostly one way."""
    count, high, low = len(above), (above >= SCATTER_FACTOR).sum(), (below >= SCATTER_FACTOR).sum()
    is_common = count >= FEWEST_FOR_A_PATTERN and high + low >= SCATTERED * count
    return bool(is_common and 3 * min(high, low) >= max(high, low))


def _check_uncertainty(dists: Distributions) -> Iterator[Finding]:
    """Warn if forecasts of the future have one value at every level."""
    median = dists.median
    # A small county can be sure of 0 cases, and rounding closes a narrow interval around 1 or 2.
    is_small = (median < SMALL_COUNT) & (median == median.round())
    is_flat = (dists.lowest["value"] == dists.highest["value"]) & ~is_small
    if not is_flat.any():
        return
    start = iso_date(dists.forecast.round_id or "") or date.min
    is_past = (dists.day != UNDATED) & (dists.day < start.toordinal())
    # Late in a season its peak is known.
    is_judged = (dists.size > 1) & ~is_past & ~dists.of_quantity(lambda quantity: quantity.peak)
    flat = median[is_flat & is_judged]
    if len(flat) and len(flat) >= FEWEST * is_judged.sum():
        first = dists.forecast.describe_line(flat.index[0])
        message = f"The forecast for {first} has no uncertainty: every value is {figure(flat.iloc[0])}."
        if len(flat) > 1:
            message += f" In all, {len(flat):,} of {is_judged.sum():,} forecasts have none."
        hint = "Check that you wrote your model's quantiles or samples, and not its point estimate in every row."
        yield dists.warning(flat.index, message, hint)


def _check_lost_locations(forecast: Forecast, tree: Tree) -> Iterator[Finding]:
    """Warn if the model no longer forecasts some locations that it sent last round."""
    day = iso_date(forecast.round_id or "")
    # A location that is misspelt, or on a line that cannot be read, has its own finding.
    if day is None or LOCATION not in forecast.rows or forecast.table.lost_rows or not forecast.has_valid_ids.all():
        return
    try:
        dated = ((iso_date(e.name[:10]), e.path) for e in tree.children(forecast.path.rpartition("/")[0]))
        earlier = [(sent, path) for sent, path in dated if sent and timedelta() < day - sent <= LONGEST_GAP]
        if not earlier:
            return
        last_round, last_path = max(earlier)
        table = read_table(read_file(last_path, tree, MOST_BYTES), [LOCATION])
        table.require(LOCATION)
    except (UnreadableError, HubbotError):
        return
    before = [parse_cell(cell, forecast.round_rules.columns[LOCATION]) for cell in distinct_cells(table.ids(LOCATION))]
    held = set(forecast.distinct[LOCATION])
    gone = [cell for cell in before if cell not in held]
    allowed = {cell for kind in forecast.kinds for cell in kind.accepts(LOCATION, gone)}
    if lost := [cell for cell in gone if cell in allowed]:
        message = (
            f"This file lacks {plural(len(lost), 'location')} that the model sent on {last_round}: {quoted(lost)}."
        )
        hint = "Check that your model ran for each of them. If you left them out on purpose, ignore this warning."
        yield Finding(Code.IMPLAUSIBLE, message, hint, Severity.WARNING, forecast.path)
