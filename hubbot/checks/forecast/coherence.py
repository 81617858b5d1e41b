"""Checks that each forecast's values make a distribution: quantiles and cdfs rise, and probabilities sum to 1."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import number
from hubbot.checks.forecast.completeness import is_incomplete
from hubbot.checks.forecast.value_limits import out_of_range
from hubbot.forecasts.forecast import Forecast, Mask, first_line
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import VALUE, Cell, Form, Output, iso_date
from hubbot.rules.settings import SumRule
from hubbot.tables.categoricals import cell_results, group_numbers

_NOTHING_TO_DIVIDE = "Give each forecast probabilities that sum to 1, or delete its rows."


def check_quantile_order(forecast: Forecast) -> Iterator[Finding]:
    """Quantiles do not fall as the level rises, nor a cdf from one step to the next."""
    for form in (Form.QUANTILE, Form.CDF):
        outputs = [kind.output for kind, _ in forecast.rows_by_kind if kind.output.form is form]
        if not outputs:
            continue
        rows = _comparable_rows(forecast, form)
        # Judging the values takes time, and can matter only where one of them falls or is no finite number.
        if np.isfinite(forecast.value_cells.values.to_numpy()).all() and not _all_falls(forecast, outputs, rows):
            continue
        if found := _all_falls(forecast, outputs, rows & ~out_of_range(forecast, form)):
            yield _falling(forecast, form, pd.concat(found))


def _comparable_rows(forecast: Forecast, form: Form) -> Mask:
    """Mark the rows of a form, but for a forecast with two values for one level, which has its own finding."""
    rows = forecast.is_form(form)
    if not forecast.is_repeat.any():
        return rows
    return rows & ~forecast.is_exact_copy & ~forecast.in_forecast_with(forecast.is_repeat & ~forecast.is_exact_copy)


def _all_falls(forecast: Forecast, outputs: list[Output], rows: Mask) -> list["pd.Series[int]"]:
    """Find the falls among some rows, along each order of steps that has any."""
    is_quantile = outputs[0].form is Form.QUANTILE
    orders = [(_quantile_levels(outputs), rows)] if is_quantile else _cdf_orders(forecast, rows)
    falls = [_falls(forecast, marked, steps, outputs[0].order_tolerance) for steps, marked in orders]
    return [lines for lines in falls if lines is not None]


def _falls(forecast: Forecast, rows: Mask, steps: Sequence[Cell], tolerance: float) -> "pd.Series[int] | None":
    """Find the lines on which the value is lower than at the step before, each with the line of that step."""
    name = forecast.round_rules.id_column
    places = {cell: place for place, cell in enumerate(dict.fromkeys([*steps, *forecast.distinct[name]]))}
    place = cell_results(forecast.ids[name], lambda cell: places.get(cell, 0), int)
    # This is `sort_values` and `groupby(...).shift()` on arrays. Those two would add a tenth to an audit's time.
    of_forecast = forecast.forecast_number.to_numpy()
    order = np.argsort(of_forecast * len(places) + place)
    order = order[rows.to_numpy()[order]]
    values, of_forecast = forecast.value_cells.values.to_numpy()[order], of_forecast[order]
    earlier, later = values[:-1], values[1:]
    falls = (later < earlier) & (of_forecast[:-1] == of_forecast[1:])
    if falls.any():
        with np.errstate(over="ignore"):
            falls &= earlier - later > tolerance * np.maximum(np.abs(earlier), np.abs(later))
    return pd.Series(forecast.lines[order[:-1][falls]], forecast.lines[order[1:][falls]]) if falls.any() else None


def _falling(forecast: Forecast, form: Form, falls: "pd.Series[int]") -> Finding:
    falls = falls[~falls.index.duplicated()]
    low, noun = falls.index.min(), "level" if form is Form.QUANTILE else "step"

    def value_on(line: Any) -> str:
        step = forecast.cell(line, forecast.round_rules.id_column)
        return f"{number(forecast.rows[VALUE][line])} at {noun} {cell_text(step)}"

    message = f"The value falls from {value_on(falls[low])} to {value_on(low)}, for {forecast.describe_line(low)}."
    if form is Form.QUANTILE:
        hint = "A higher quantile level cannot have a lower value. If your model's quantiles cross, sort them."
        flag = "--sort-quantiles" if forecast.is_certain.loc[falls.index].all() else None
    else:
        hint, flag = "A cumulative probability cannot fall from one step to the next, in the hub's order.", None
    return forecast.placed(Finding(Code.QUANTILE_ORDER, message, hint, count=len(falls), fix_flag=flag), low)


def _quantile_levels(outputs: list[Output]) -> list[Cell]:
    """List the levels from the lowest up, whichever model tasks list them."""
    levels = dict.fromkeys(level for output in outputs for level in output.ids.listed)
    return sorted(levels, key=lambda level: as_number(level) or 0)


def _cdf_orders(forecast: Forecast, usable: Mask) -> list[tuple[list[Cell], Mask]]:
    """List the steps in order, with their rows. Model tasks whose steps have no common order get a list each."""
    tasks = [(kind.output.ids.listed, rows) for kind, rows in forecast.rows_listed_by if kind.output.form is Form.CDF]
    if common := _common_order([steps for steps, _ in tasks]):
        return [(list(common), usable)]
    return [(list(steps), rows & usable) for steps, rows in tasks]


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


def check_probability_sums(forecast: Forecast) -> Iterator[Finding]:
    """The probabilities of one forecast sum to 1, and so do the shares that a rule of the hub names."""
    yield from _probabilities(forecast)
    for layer in forecast.constraints:
        for rule in layer.sums:
            if rule.over in forecast.id_columns:
                yield from _shares(forecast, rule)


def _probabilities(forecast: Forecast) -> Iterator[Finding]:
    tasks = [(kind.output, rows) for kind, rows in forecast.rows_listed_by if kind.output.form is Form.PMF]
    if not tasks:
        return
    output = tasks[0][0]
    wrong, sums = _wrong_sums(forecast, forecast.forecast_number, forecast.is_form(Form.PMF), output.sum_tolerance)
    if not wrong.any():
        return
    # A forecast that lacks a category, or whose category may be a misplaced row, has that finding and must fall short.
    unsure = is_incomplete(forecast)
    for listing_output, rows in tasks:
        has_room = forecast.count_by_forecast(rows).between(1, len(listing_output.ids.listed) - 1)
        unsure = unsure | (forecast.in_forecast_with(has_room) & forecast.misplaced.may_belong_to)
    wrong &= ~unsure & ~forecast.in_forecast_with(_has_other_fault(forecast))
    if not wrong.any():
        return
    line = first_line(wrong)
    message = f"The probabilities for {forecast.describe_line(line)} sum to {sums[line]:.10g}, not 1."
    can_divide = (sums[wrong] > 0).all() and (forecast.rows[VALUE][wrong] >= 0).all()
    can_rescale = can_divide and forecast.is_certain[wrong & ~forecast.is_exact_copy].all()
    hint = "Divide each forecast's probabilities by their sum, and do not round them afterwards."
    hint = hint if can_divide else _NOTHING_TO_DIVIDE
    finding = forecast.finding(wrong, message, hint, Code.PROBABILITY_SUM, output.if_not_one)
    yield replace(finding, fix_flag="--rescale" if can_rescale else None)


def _shares(forecast: Forecast, rule: SumRule) -> Iterator[Finding]:
    rules = forecast.round_rules
    # A derived id may follow from the very column that is summed over.
    ids = (*forecast.key_columns, rules.type_column, rules.id_column)
    keys = [name for name in ids if name != rule.over and name not in rules.derived]
    groups = group_numbers(forecast.rows, keys)
    wrong, sums = _wrong_sums(forecast, groups, forecast.matching(rule.where), rule.tolerance)
    if not wrong.any():
        return
    unsure = forecast.misplaced.may_belong_to | _has_other_fault(forecast)
    wrong &= ~groups.isin(groups[unsure])
    if wrong.any():
        line = first_line(wrong & (groups == groups[wrong].min()))
        message = (
            f"The values over {rule.over} for {forecast.describe_line(line, keys)} sum to {sums[line]:.10g}, not 1."
        )
        hint = f"This hub requires a sum within {rule.tolerance:g} of 1. Divide each by their sum."
        hint = hint if (sums[wrong] > 0).all() else _NOTHING_TO_DIVIDE
        yield forecast.finding(wrong, message, hint, Code.PROBABILITY_SUM, rule.severity)


def _wrong_sums(
    forecast: Forecast, groups: "pd.Series[int]", rows: Mask, tolerance: float
) -> tuple[Mask, "pd.Series[float]"]:
    """Mark those of the rows whose group's values do not sum to 1, and give each row's sum."""
    counted = rows.to_numpy() & ~forecast.is_exact_copy.to_numpy()
    # Unlike pandas' sum, this is NaN where a value is. Such a value has its own finding.
    numbers = groups.to_numpy()
    sums = np.bincount(numbers, np.where(counted, forecast.value_cells.values, 0)).take(numbers)
    return rows & (np.isfinite(sums) & (np.abs(sums - 1) > tolerance)), pd.Series(sums, groups.index)


def _has_other_fault(forecast: Forecast) -> Mask:
    """Mark the rows that put a sum in doubt: a second value for one id, and the forecasts that have a wrong id."""
    return (forecast.is_repeat & ~forecast.is_exact_copy) | forecast.in_forecast_with(forecast.has_no_kind)
