"""The few numbers of a file that its picture shows."""

from collections.abc import Collection
from datetime import date

import numpy as np

from hubbot.checks.plausibility.distributions import LARGEST, UNDATED, Distributions, distributions_of
from hubbot.checks.plausibility.latest import histories
from hubbot.checks.plausibility.truth_cache import TruthCache
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import cell_text
from hubbot.review.result import Estimate, Preview
from hubbot.rules.hub_rules import LOCATION, TARGET, Form
from hubbot.rules.locations import nation_of
from hubbot.tables.arrays import Flags, Ints
from hubbot.truth.task_ids import without_horizon

MOST_STEPS = 8
MOST_OBSERVATIONS = 6
STALE_DAYS = 70
TAIL = 0.025


def preview_of(new: Forecast | None, old: Forecast | None, truth_cache: TruthCache) -> Preview | None:
    """None for a file with no valid numeric forecast."""
    if new is None:
        return None
    location = _largest_location(new)
    outline = distributions_of(new, _rows_at(new, location))
    if not len(outline):
        return None
    known = truth_cache.known_before(new)
    observed = {number: past[-MOST_OBSERVATIONS:] for _, number, past in histories(outline, known)} if known else {}
    indexes = _main_trajectory(outline, observed.keys())
    first = indexes[0]
    history = observed.get(outline.trajectories.of_row[first], []) if outline.day[first] != UNDATED else []
    oldest = outline.day[first] - STALE_DAYS
    tail = max(TAIL, outline.lowest_level[indexes].max(), 1 - outline.highest_level[indexes].min())
    target, place = cell_text(outline.cells(TARGET)[first] or ""), new.hub_rules.places.get(cell_text(location))
    return Preview(
        target=without_horizon(target),
        location=(place and place.name) or outline.location(first),
        coverage=max(round(100 * (1 - 2 * float(tail))), 0),
        observed=tuple((day, value) for day, value in history if day.toordinal() >= oldest and abs(value) <= LARGEST),
        new=_estimates(outline, indexes, tail),
        old=_earlier(old, outline, first, location, tail) if old else (),
    )


def _largest_location(forecast: Forecast) -> str | None:
    """The nation, else the most populous, else the one with the highest value."""
    if LOCATION not in forecast.ids:
        return None
    column, places = forecast.ids[LOCATION], forecast.hub_rules.places
    rows = forecast.valid_ids & np.isfinite(forecast.values) & forecast.rows_of(Form.QUANTILE, Form.SAMPLE, Form.POINT)
    cells = column.used(rows)
    nation = nation_of(forecast.hub_rules)
    if not cells or nation in cells:
        return nation
    sizes = {cell: places[cell].population or 0 if cell in places else 0 for cell in cells}
    largest: str = (
        max(cells, key=sizes.__getitem__)
        if all(sizes.values())
        else column[np.where(rows, forecast.values, -np.inf).argmax()]
    )
    return largest


def _rows_at(forecast: Forecast, location: str | None) -> Flags | None:
    return forecast.ids[LOCATION].where(lambda cell: cell == location) if LOCATION in forecast.ids else None


def _main_trajectory(outline: Distributions, observed: Collection[int]) -> Ints:
    """One with truth if there is any, then over time, then incident, then a count, then the first in the file."""
    trajectories = outline.trajectories
    sizes = trajectories.count()

    def merit(number: int) -> tuple[object, ...]:
        quantity = outline.quantity(trajectories.first_row[number])
        is_incident_count = not quantity.cumulative, not quantity.share
        return number in observed, sizes[number] > 1, is_incident_count, quantity.period or 0

    return _steps(outline, trajectories.of_row == max(range(len(trajectories)), key=merit))


def _steps(outline: Distributions, chosen: Flags) -> Ints:
    """One forecast for each of the first dates."""
    indexes = np.flatnonzero(chosen)
    return indexes[np.unique(outline.day[indexes], return_index=True)[1]][:MOST_STEPS]


def _estimates(outline: Distributions, indexes: Ints, tail: float) -> tuple[Estimate, ...]:
    low, high = outline.quantile(min(tail, 0.5)), outline.quantile(max(1 - tail, 0.5))
    return tuple(
        Estimate(_date(outline.day[i]), float(low[i]), float(outline.median[i]), float(high[i])) for i in indexes
    )


def _earlier(old: Forecast, new: Distributions, first: int, location: str | None, tail: float) -> tuple[Estimate, ...]:
    outline = distributions_of(old, _rows_at(old, location))
    same = outline.quantities.where(new.quantity(first).__eq__)
    for name in new.strata:
        column = outline.cells(name)
        same &= column.holding([new.cells(name)[first]])
    return _estimates(outline, _steps(outline, same), tail)


def _date(ordinal: int) -> date | None:
    return None if ordinal == UNDATED else date.fromordinal(ordinal)
