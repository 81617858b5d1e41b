"""The signs of a mistake in a valid forecast: a wrong magnitude, a total that falls, no uncertainty, lost locations."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import figure, plural, quoted
from hubbot.checks.plausibility.distributions import LARGEST, UNDATED, Distributions, distributions_of
from hubbot.checks.plausibility.known_truth import MOST_BYTES, KnownTruth
from hubbot.forecasts.forecast import Forecast, Mask
from hubbot.forecasts.spelling import parse_cell
from hubbot.rules.hub_rules import LOCATION, iso_date
from hubbot.tables.categoricals import distinct_cells
from hubbot.tables.table_reader import read_table
from hubbot.truth.quantity import quantity_of

RECENT_DAYS = 7
STALE_DAYS = 35
FACTOR = 10
FEWEST = 0.01
"""The share of locations that must be off. Among thousands of counties, a few always are."""
SMALL_COUNT = 5
SCATTER_FACTOR = 2.5
SCATTERED = 0.3
FEWEST_TO_SCATTER = 5
TOLERANCE = 1e-5
LONGEST_GAP = timedelta(35)
"""A file from before this belongs to another season."""


def check_plausibility(forecast: Forecast | None, truth: KnownTruth, is_update: bool = False) -> list[Finding]:
    """Give the `implausible` warnings for one file. In a hub without truth there are none, and nothing is read."""
    if forecast is None or truth.rules.settings.severities.get(Code.IMPLAUSIBLE) == "off":
        return []
    if not truth.has_files(forecast):
        return []
    findings: list[Finding] = []
    if dists := distributions_of(forecast):
        if (observations := truth.observations(dists)) is not None:
            nearest = _nearest_forecasts(dists, observations)
            findings += list(_check_magnitude(dists, nearest)) or _check_total_against_observed(dists, nearest)
        if _is_total(dists).any():
            findings += [*_check_total_rises(dists), *_check_total_against_incident(dists)]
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
    return [table for table in tables if len(table)]


def _check_magnitude(dists: Distributions, nearest: list[pd.DataFrame]) -> Iterator[Finding]:
    """Warn if the nearest forecasts are of another order of magnitude than the latest observations.

    There is one warning for a file: a wrong unit or order is one mistake, however many targets show it.
    """
    for of_target in nearest:
        small = _smallest_meaningful(of_target)
        rows = of_target[of_target["day"] - of_target["observed_on"] <= STALE_DAYS]
        # How many times above the recent observations, or below them. Small numbers count as `small`.
        above = rows["median"] / np.maximum(rows["most"], small)
        below = rows["least"] / np.maximum(rows["median"], small)
        factor = above.mask(below > above, below)
        is_off = factor >= (SCATTER_FACTOR if _is_scattered(above, below) else FACTOR)
        if not is_off.any() or is_off.sum() < FEWEST * len(rows):
            continue
        off = factor[is_off].sort_values(ascending=False, kind="stable")
        worst = rows.loc[off.index[0]]
        message = (
            f"The forecast for {dists.forecast.describe_line(off.index[0])} is about {figure(worst['median'])}, "
            f"and the latest observation there is {figure(worst['observed'])}, on {_observed_on(worst)}."
        )
        if len(off) > 1:
            bound = FACTOR if off.min() >= FACTOR else SCATTER_FACTOR
            message += f" In all, {len(off):,} of {len(rows):,} locations are off by a factor of {bound} or more."
        if (above[is_off] > 1).any() and (below[is_off] > 1).any():
            hint = "Some are too high and some too low: check that each value is beside the right location."
        else:
            hint = "Check the unit (a count, a rate or a proportion), the target and the location."
        yield dists.warning(off.index, message, f"{hint} If the forecast is right, ignore this warning.")
        return


def _smallest_meaningful(of_target: pd.DataFrame) -> float:
    """Find the number below which a ratio is noise: a few cases, or a tenth of the usual rate."""
    seen = of_target["most"][of_target["most"] > 0]
    if not quantity_of(of_target["target"].iloc[0]).share and (seen == seen.round()).all():
        return SMALL_COUNT
    return float(seen.median()) / 10 if len(seen) else np.inf


def _is_scattered(above: "pd.Series[float]", below: "pd.Series[float]") -> bool:
    """Say whether values are off both ways, as under the wrong locations. A model errs mostly one way."""
    count, high, low = len(above), (above >= SCATTER_FACTOR).sum(), (below >= SCATTER_FACTOR).sum()
    return bool(count >= FEWEST_TO_SCATTER and high + low >= SCATTERED * count and 3 * min(high, low) >= max(high, low))


def _observed_on(row: Any) -> date:
    return date.fromordinal(int(row["observed_on"]))


def _check_total_against_observed(dists: Distributions, nearest: list[pd.DataFrame]) -> Iterator[Finding]:
    """Warn if a cumulative forecast is below what had already been observed."""
    for rows in nearest:
        if not dists.quantity[rows.index[0]].cumulative:
            continue
        if len(low := rows[_is_below(rows["median"], rows["observed"])]):
            first = low.iloc[0]
            message = (
                f"{_total_at(dists, low.index[0])}, "
                f"and {figure(first['observed'])} had been observed by {_observed_on(first)}."
            )
            hint = "Start from the hub's latest total. Your model may have read older data, or another source."
            yield dists.warning(low.index, message, hint)
            return


def _check_total_rises(dists: Distributions) -> Iterator[Finding]:
    """Warn if a cumulative forecast falls from one horizon to the next."""
    forecasts = pd.DataFrame({"trajectory": dists.trajectory, "day": dists.day, "median": dists.median})
    totals = forecasts[_is_total(dists)].sort_values(["trajectory", "day"])
    before = totals.groupby("trajectory")["median"].shift()
    if len(falls := before[_is_below(totals["median"], before)]):
        message = f"{_total_at(dists, falls.index[0])}, down from {figure(falls.iloc[0])} at the horizon before."
        yield dists.warning(falls.index, message, "A total cannot fall. Check that these are not incident values.")


def _check_total_against_incident(dists: Distributions) -> Iterator[Finding]:
    """Warn if a cumulative forecast is below the incident forecast of the same thing, place and date."""
    is_total = _is_total(dists)
    counted = dists.of_quantity(lambda quantity: replace(quantity, words=quantity.words - {"cum", "inc"}), object)
    incident = dists.median.mask(is_total).groupby(dists.by_stratum_and(counted, dists.day)).transform("last")
    if len(higher := incident[is_total & _is_below(dists.median, incident)]):
        message = (
            f"{_total_at(dists, higher.index[0])}, "
            f"below the incident forecast for the same date, {figure(higher.iloc[0])}."
        )
        hint = "A total includes the latest period. Check that the two are not swapped."
        yield dists.warning(higher.index, message, hint)


def _is_total(dists: Distributions) -> Mask:
    return dists.of_quantity(lambda quantity: quantity.cumulative) & (dists.day != UNDATED)


def _total_at(dists: Distributions, line: int) -> str:
    return f"The cumulative forecast for {dists.forecast.describe_line(line)} is {figure(dists.median[line])}"


def _is_below(values: "pd.Series[float]", bounds: "pd.Series[float]") -> Mask:
    return values < bounds - TOLERANCE * bounds.abs()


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
