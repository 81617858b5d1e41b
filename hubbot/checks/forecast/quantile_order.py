"""Quantiles do not fall as the level rises, nor a cdf from one step to the next."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import number
from hubbot.checks.forecast.certainty import certain_forecasts
from hubbot.checks.forecast.duplicates import exact_copies
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import Cell, Form, iso_date
from hubbot.tables.arrays import Flags, Ints


def check_quantile_order(forecast: Forecast) -> Iterator[Finding]:
    groups, ids = forecast.groups, forecast.ids[forecast.round_rules.id_column]
    for form in (Form.QUANTILE, Form.CDF):
        outputs = [kind.output for kind, _ in forecast.present if kind.output.form is form]
        if not outputs:
            continue
        # A value that is wrong in itself has its own finding, and so has a level with two values.
        usable = forecast.rows_of(form) & np.isfinite(forecast.values)
        if None not in (floors := [output.minimum for output in outputs]):
            usable &= forecast.values >= min(floor or 0 for floor in floors)
        if None not in (ceilings := [output.maximum for output in outputs]):
            usable &= forecast.values <= max(ceiling or 0 for ceiling in ceilings)
        if forecast.repeated.any():
            copies = exact_copies(forecast)
            usable &= ~copies & ~groups.any(forecast.repeated & ~copies)[groups.of_row]
        series = [forecast.order[usable[forecast.order]]] if form is Form.QUANTILE else _cdf_series(forecast, usable)
        before, after = np.concatenate([_falls(forecast, rows, outputs[0].order_tolerance) for rows in series], axis=1)
        if not len(after):
            continue
        high, low, count = before[after.argmin()], after.min(), len(np.unique(after))
        noun = "level" if form is Form.QUANTILE else "step"
        message = (
            f"The value falls from {number(forecast.values[high])} at {noun} {cell_text(ids[high])} "
            f"to {number(forecast.values[low])} at {noun} {cell_text(ids[low])}, for {forecast.describe(low)}."
        )
        if form is Form.QUANTILE:
            _, certain = certain_forecasts(forecast, ~exact_copies(forecast))
            hint = "A higher quantile level cannot have a lower value. If your model's quantiles cross, sort them."
            flag = "--sort-quantiles" if certain[after].all() else None
        else:
            hint, flag = "A cumulative probability cannot fall from one step to the next, in the hub's order.", None
        yield forecast.placed(Finding(Code.QUANTILE_ORDER, message, hint, count=count, fix_flag=flag), low)


def _falls(forecast: Forecast, rows: Ints, tolerance: float) -> Ints:
    """Given rows in order, those after which the value falls within a forecast, and the rows that it falls to."""
    values, group = forecast.values.take(rows), forecast.groups.of_row.take(rows)
    places = np.flatnonzero((values[1:] < values[:-1]) & (group[1:] == group[:-1]))
    high, low = values[places], values[places + 1]
    places = places[high - low > tolerance * np.maximum(np.abs(high), np.abs(low))]
    return np.stack((rows[places], rows[places + 1]))


def _cdf_series(forecast: Forecast, usable: Flags) -> list[Ints]:
    """The cdf rows by forecast and step. Model tasks whose steps have no common order get a series each."""
    ids = forecast.ids[forecast.round_rules.id_column]
    tasks = [(kind.output.ids.listed, rows) for kind, rows in forecast.listed_by if kind.output.form is Form.CDF]
    if common := _common_order([steps for steps, _ in tasks]):
        tasks = [(common, usable)]
    series = []
    for steps, marked in tasks:
        rows, places = np.flatnonzero(marked & usable), {step: place for place, step in enumerate(steps)}
        ranks = np.array([places.get(cell, 0) for cell in ids.cells])[ids.codes[rows]]
        series.append(rows[np.lexsort((ranks, forecast.groups.of_row[rows]))])
    return series


def _common_order(lists: Sequence[tuple[Cell, ...]]) -> tuple[Cell, ...] | None:
    """One order for the steps of several model tasks, if their lists leave no doubt of it."""
    steps = tuple(dict.fromkeys(step for each in lists for step in each))
    positions: dict[Cell, Any] = {step: as_number(step) for step in steps}
    if None in positions.values():
        positions = {step: cell_text(step) for step in steps}
        # Other text need not rise with the alphabet, as from EW52 to EW01, so there the tasks' order must agree.
        if not all(map(iso_date, positions.values())):
            lists = [*lists, steps]
    if all(positions[one] < positions[other] for each in lists for one, other in pairwise(each)):
        return tuple(sorted(steps, key=positions.__getitem__))
    return None
