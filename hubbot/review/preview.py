"""The few numbers of a file that its chart shows: one target in one location, beside the latest observations."""

from collections.abc import Collection
from datetime import date

import numpy as np
import pandas as pd

from hubbot.checks.plausibility.distributions import LARGEST, UNDATED, Distributions, distributions_of
from hubbot.checks.plausibility.known_truth import KnownTruth
from hubbot.forecasts.forecast import Forecast, Mask
from hubbot.forecasts.spelling import cell_text
from hubbot.review.result import Estimate, Preview
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, Cell, Form
from hubbot.rules.locations import nation_of
from hubbot.tables.categoricals import distinct_cells, map_cells
from hubbot.truth.task_ids import without_horizon

MOST_STEPS = 8
MOST_OBSERVATIONS = 6
STALE_DAYS = 70
TAIL = 0.025


def preview_of(new: Forecast | None, old: Forecast | None, truth: KnownTruth) -> Preview | None:
    """Choose what to draw. Returns None for a file with no valid numeric forecast."""
    if new is None:
        return None
    location = _largest_location(new)
    if (dists := _distributions_at(new, location)) is None:
        return None
    observations = truth.observations(dists)
    lines = _main_trajectory(dists, () if observations is None else set(observations["trajectory"]))
    first = lines[0]
    tail = float(max(TAIL, dists.lowest["level"].loc[lines].max(), 1 - dists.highest["level"].loc[lines].min()))
    target = new.cell(first, TARGET) if TARGET in new.rows else None
    place = new.hub_rules.places.get(cell_text(location))
    return Preview(
        target=without_horizon(cell_text(target or "")),
        location=(place and place.name) or (cell_text(location) if LOCATION in new.rows else ""),
        coverage=max(round(100 * (1 - 2 * tail)), 0),
        observed=() if observations is None else _history(observations, dists, first),
        new=_estimates(dists, lines, tail),
        old=_earlier(_distributions_at(old, location), dists, first, tail) if old else (),
    )


def _largest_location(forecast: Forecast) -> Cell:
    """Choose the nation, else the most populous location, else the one with the highest value."""
    if LOCATION not in forecast.rows:
        return None
    values, places = forecast.rows[VALUE], forecast.hub_rules.places
    usable = forecast.has_valid_ids & np.isfinite(values) & forecast.is_form(Form.QUANTILE, Form.SAMPLE, Form.POINT)
    cells, nation = distinct_cells(forecast.rows[LOCATION][usable]), nation_of(forecast.hub_rules)
    if not cells or nation in cells:
        return nation
    populations: dict[Cell, float] = {cell: places[cell].population or 0 if cell in places else 0 for cell in cells}
    if all(populations.values()):
        return max(populations, key=populations.__getitem__)
    return forecast.cell(values[usable].idxmax(), LOCATION)


def _distributions_at(forecast: Forecast, location: Cell) -> Distributions | None:
    return distributions_of(forecast, forecast.holding(LOCATION, [location]) if LOCATION in forecast.rows else True)


def _main_trajectory(dists: Distributions, observed: Collection[int]) -> "pd.Index[int]":
    """Prefer a trajectory with truth, then one over time, then an incident one, then a count, then the first."""
    trajectory = dists.trajectory
    sizes = trajectory.value_counts()

    def merit(line: int) -> tuple[object, ...]:
        quantity, number = dists.quantity[line], trajectory[line]
        return number in observed, sizes[number] > 1, not quantity.cumulative, not quantity.share, quantity.period or 0

    best = max(trajectory.drop_duplicates().index, key=merit)
    return _first_dates(dists, trajectory == trajectory[best])


def _first_dates(dists: Distributions, chosen: Mask) -> "pd.Index[int]":
    """Take one of the chosen forecasts for each of their first dates."""
    return dists.day[chosen].drop_duplicates().sort_values().index[:MOST_STEPS]


def _history(observations: pd.DataFrame, dists: Distributions, first: int) -> tuple[tuple[date, float], ...]:
    """List the observations that lead up to a trajectory's first forecast."""
    if dists.day[first] == UNDATED:
        return ()
    rows = observations[observations["trajectory"] == dists.trajectory[first]].tail(MOST_OBSERVATIONS)
    rows = rows[(rows["day"] >= dists.day[first] - STALE_DAYS) & (rows["value"].abs() <= LARGEST)]
    return tuple(zip(map(date.fromordinal, rows["day"]), rows["value"], strict=True))


def _estimates(dists: Distributions, lines: "pd.Index[int]", tail: float) -> tuple[Estimate, ...]:
    low, high = dists.quantile(min(tail, 0.5)), dists.quantile(max(1 - tail, 0.5))
    return tuple(
        Estimate(_date(dists.day[line]), float(low[line]), float(dists.median[line]), float(high[line]))
        for line in lines
    )


def _earlier(old: Distributions | None, new: Distributions, first: int, tail: float) -> tuple[Estimate, ...]:
    """Find the same trajectory in the merged version."""
    if old is None:
        return ()
    same = old.of_quantity(lambda quantity: quantity == new.quantity[first])
    for name in new.strata:
        same &= map_cells(old.cells(name), {new.forecast.cell(first, name)}.__contains__, bool)
    return _estimates(old, _first_dates(old, same), tail)


def _date(ordinal: int) -> date | None:
    return None if ordinal == UNDATED else date.fromordinal(ordinal)
