"""Checks that each value is a finite number within its limits, or a retraction where the hub has those.

The `value` field of each row's model judges the values, and a further field judges each limit that the hub adds. This
module says which rows each field is for, and puts pydantic's errors into plain words.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic_core import ErrorDetails

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import advice, number, plural, quote, quoted
from hubbot.checks.forecast.row_ids import non_forecast_rows
from hubbot.forecasts.forecast import Forecast, Mask, first_line
from hubbot.rules.hub_rules import LOCATION, VALUE, Form
from hubbot.rules.rows import NOT_WHOLE, TOO_MANY_DECIMALS, ColumnField, ValueRule, value_field
from hubbot.rules.settings import ValueLimit
from hubbot.tables.categoricals import distinct_cells, map_cells

_BLANK = r"^(?i:|NA|N/A|#N/A|-?NaN|None)$"


@dataclass(frozen=True)
class Bound:
    """A single demand on values."""

    minimum: float | None = None
    maximum: float | None = None
    whole: bool = False
    severity: Severity = Severity.ERROR


class _Demand(NamedTuple):
    rule: ValueRule
    field: ColumnField
    rows: Mask
    severity: Severity = Severity.ERROR


class _ValueFault(NamedTuple):
    words: str
    hint: str
    fix_flag: str | None = None
    shows_value: bool = True


_INFINITE = _ValueFault("is infinite", "Look for an overflow or a division by zero in your model.")
_EMPTY = _ValueFault(
    "is empty or NA",
    "Every row needs a number. If your model could not make a forecast, delete all of that forecast's rows.",
    shows_value=False,
)
_AMBIGUOUS = _ValueFault(
    "is ambiguous: its mark could separate decimals or thousands",
    "Write numbers as 1234.5, with a point for decimals and no thousands separator.",
)
_WORD = _ValueFault("is not a number", "Write a plain number such as 1234.5, with no unit, symbol or text.")


def check_values(forecast: Forecast) -> Iterator[Finding]:
    """Each value is one that its row model takes, and that the hub's further limits allow. A row gets one error."""
    values, reported = forecast.value_cells.values, forecast.no_row
    if not (is_finite := np.isfinite(values.to_numpy())).all():
        yield from _retractions(forecast)
        reported = forecast.is_retracted | (non_forecast_rows(forecast) & ~is_finite)
    faults: dict[tuple[_ValueFault, Severity], Mask] = {}
    for _, field, bound, severity in _demands(forecast):
        judged = forecast.values_of(bound & ~reported if reported.any() else bound)
        for error, refused in field.refusals(judged):
            for fault, rows in _explain(forecast, error, _mask_of(forecast, refused)):
                if rows.any():
                    faults[fault, severity] = rows | faults.get((fault, severity), False)
                    reported = reported | rows if severity is Severity.ERROR else reported
    for (fault, severity), rows in faults.items():
        line = first_line(rows)
        written = quote(forecast.value_cells.text(line)) if fault.shows_value else ""
        shown = number(values[line]) if np.isfinite(values[line]) else written
        ids = (forecast.describe_line(line), forecast.describe_line(line, [forecast.round_rules.type_column]))
        message = " ".join(filter(None, ("The value", shown, fault.words, f"({', '.join(filter(None, ids))}).")))
        finding = forecast.finding(rows, message, fault.hint, Code.INVALID_VALUE, severity)
        yield replace(finding, fix_flag=fault.fix_flag)


def out_of_range(forecast: Forecast, form: Form) -> Mask:
    """Mark the rows of a form whose value the row model refuses, unless it only needs rounding."""
    return forecast.any_of(
        _mask_of(forecast, refused)
        for kind, rows in forecast.rows_by_kind
        if kind.output.form is form
        for error, refused in kind.fields[VALUE].refusals(forecast.values_of(rows))
        if error["type"] != NOT_WHOLE
    )


def value_bounds(forecast: Forecast) -> dict[Bound, Mask]:
    """List each minimum, maximum and demand for whole numbers, with the rows that it binds. Errors come first."""
    found: dict[Bound, Mask] = {}
    for rule, _, rows, severity in _demands(forecast):
        for bound in (
            Bound(rule.minimum, None, False, severity),
            Bound(None, rule.maximum, False, severity),
            Bound(None, None, rule.whole, severity),
        ):
            if bound != Bound(severity=severity):
                found[bound] = found[bound] | rows if bound in found else rows
    return dict(sorted(found.items(), key=lambda item: (item[0].severity is not Severity.ERROR, item[0].whole)))


def _demands(forecast: Forecast) -> list[_Demand]:
    """List the field of each row's model, and then those for the limits that the hub adds. Errors come first."""
    demands = [_Demand(kind.value_rule, kind.fields[VALUE], rows) for kind, rows in forecast.rows_by_kind]
    added = [(ValueRule(), forecast.has_no_kind, Severity.ERROR)]
    for limit in (limit for layer in forecast.constraints for limit in layer.values):
        rule = ValueRule(limit.minimum, limit.maximum, limit.whole)
        if rule != ValueRule():
            added.append((rule, forecast.matching(limit.where), limit.severity))
    if (decimals := forecast.round_rules.most_decimals) is not None:
        added.append((ValueRule(decimals=decimals), forecast.is_form(Form.SAMPLE), Severity.WARNING))
    demands += [_Demand(rule, value_field(rule), rows, severity) for rule, rows, severity in added if rows.any()]
    return sorted(demands, key=lambda demand: demand.severity is not Severity.ERROR)


def _mask_of(forecast: Forecast, values: "pd.Series[float]") -> Mask:
    return pd.Series(True, values.index).reindex(forecast.rows.index, fill_value=False)


def _explain(forecast: Forecast, error: ErrorDetails, rows: Mask) -> list[tuple[_ValueFault, Mask]]:
    """Put pydantic's error for some rows in plain words. For a value that is no number, they depend on its text."""
    if error["type"] != "finite_number":
        return [(_beyond_limit(error), rows)]
    cells, is_text = forecast.value_cells, rows & forecast.rows[VALUE].isna()
    empty = is_text if cells.written is None else is_text & cells.matches(_BLANK)
    ambiguous = forecast.no_row if cells.ambiguous is None else is_text & cells.ambiguous
    return [
        (_INFINITE, rows & ~is_text),
        (_EMPTY, empty),
        (_AMBIGUOUS, ambiguous),
        (_WORD, is_text & ~empty & ~ambiguous),
    ]


def _beyond_limit(error: ErrorDetails) -> _ValueFault:
    limits = error.get("ctx", {})
    if error["type"] == "greater_than_equal":
        least = number(limits["ge"])
        call = advice(f"in R, `pmax(value, {least})`", f"in pandas, `rows.value.clip(lower={least})`")
        return _ValueFault(f"is below the minimum of {least}", f"Raise such values to {least}: {call}.")
    if error["type"] == "less_than_equal":
        most = number(limits["le"])
        unit = "The hub wants proportions, not percentages or counts." if limits["le"] == 1 else "Check the unit."
        hint = f"{unit} If only the most extreme values are this high, cap them at {most}."
        return _ValueFault(f"is above the maximum of {most}", hint)
    if error["type"] == NOT_WHOLE:
        hint = advice("Round these values.", "Round these values: in pandas, `rows.value.round()`.")
        return _ValueFault("must be a whole number", hint, "--round")
    if error["type"] == TOO_MANY_DECIMALS:
        call = advice(f"in R, `round(value, {limits['most']})`", f"in pandas, `rows.value.round({limits['most']})`")
        return _ValueFault(f"has more than {plural(limits['most'], 'decimal place')}", f"Round the samples: {call}.")
    return _ValueFault("is not allowed", f"{error['msg']}.")


def _retractions(forecast: Forecast) -> Iterator[Finding]:
    nulls = forecast.is_retracted
    if not nulls.any():
        return
    if not forecast.may_retract:
        since = forecast.hub_rules.policy.retractions and forecast.hub_rules.policy.retractions_from
        message = (
            f"The value is NULL, which marks a retraction. This hub allows none{f' before {since}' if since else ''}."
        )
        yield forecast.finding(
            nulls, message, "Give a number, or delete all of that forecast's rows.", Code.INVALID_VALUE
        )
    elif (partial := nulls & ~forecast.is_wholly_retracted).any():
        message = f"Only some levels of the forecast for {forecast.describe_line(first_line(partial))} are NULL."
        hint = "To retract a forecast, make all of its values NULL. To keep it, give them all numbers."
        yield forecast.finding(partial, message, hint, Code.INVALID_VALUE)


def check_populations(forecast: Forecast) -> Iterator[Finding]:
    """A count is below the population of its place, or at most the share of it that the hub allows."""
    values, reported = forecast.value_cells.values, forecast.no_row
    hint = "Check the unit and the location's code. If only the most extreme values are this high, cap them."
    for reaching, sizes in _at_whole_population(forecast):
        if (rows := reaching & ~reported).any():
            line, reported = first_line(rows), reported | rows
            message = (
                f"The value {number(values[line])} for {forecast.describe_line(line)} "
                f"must be below that location's population, {sizes[line]:,.0f}."
            )
            yield forecast.finding(rows, message, hint, Code.POPULATION)
    for limit, bound, caps in _share_caps(forecast):
        if (rows := _exceeding(forecast, bound & ~reported, caps, ValueRule(maximum=0))).any():
            line = first_line(rows)
            message = (
                f"The value {number(values[line])} for {forecast.describe_line(line)} is above {caps[line]:,.10g}, "
                f"which is {100 * (limit.population_share or 0):.6g}% of that location's population."
            )
            yield forecast.finding(rows, message, hint, Code.POPULATION, limit.severity)
        if (rows := bound & caps.isna() & forecast.has_valid_ids).any():
            places = quoted(distinct_cells(forecast.rows[LOCATION][rows]))
            message = (
                f"The hub has no population for {LOCATION} {places}, so the limit on values was not checked there."
            )
            advice = (
                f"You do not need to do anything. The maintainers can add it to {forecast.hub_rules.locations_file}."
            )
            yield forecast.finding(rows, message, advice, Code.CONFIG, Severity.WARNING)


def beyond_population(forecast: Forecast) -> Iterator[tuple[Mask, "pd.Series[float]"]]:
    """For each rule on populations, yield the rows that break it, and every row's limit."""
    yield from _at_whole_population(forecast)
    for _, bound, caps in _share_caps(forecast):
        yield _exceeding(forecast, bound, caps, ValueRule(maximum=0)), caps


def _at_whole_population(forecast: Forecast) -> Iterator[tuple[Mask, "pd.Series[float]"]]:
    for rule in (rule for layer in forecast.constraints for rule in layer.populations):
        bound = forecast.any_of(forecast.matching(target) for target in rule.targets)
        if rule.column in forecast.id_columns and bound.any():
            sizes = _by_place(forecast, rule.column, rule.sizes)
            if (rows := _exceeding(forecast, bound, sizes, ValueRule(below=0))).any():
                yield rows, sizes


def _share_caps(forecast: Forecast) -> Iterator[tuple[ValueLimit, Mask, "pd.Series[float]"]]:
    """Yield each limit that is a share of the population, with the rows that it binds and every row's cap."""
    places = forecast.hub_rules.places
    for limit in (limit for layer in forecast.constraints for limit in layer.values):
        share = limit.population_share
        if share and LOCATION in forecast.id_columns and (bound := forecast.matching(limit.where)).any():
            # Rounded, so that a value of exactly that share is not refused for the noise of the product.
            caps = {c: round(share * p.population, 6) for c, p in places.items() if p.population is not None}
            yield limit, bound, _by_place(forecast, LOCATION, caps)


def _by_place(forecast: Forecast, column: str, sizes: Mapping[str, float]) -> "pd.Series[float]":
    """Look up each row's size, which is NaN where its place has none."""
    return map_cells(forecast.ids[column], lambda cell: sizes.get(str(cell)), float)


def _exceeding(forecast: Forecast, rows: Mask, limits: "pd.Series[float]", rule: ValueRule) -> Mask:
    """Mark the rows that are too high for their limits. Each place has its own, so the field judges the excess."""
    excess, field = forecast.value_cells.values - limits, value_field(rule)
    # An upper limit that takes the largest excess takes them all.
    if field.accepts([float(np.fmax.reduce(excess.to_numpy(), where=rows.to_numpy(), initial=-1))]):
        return forecast.no_row
    refusals = field.refusals(excess[rows & np.isfinite(excess)])
    return forecast.any_of(_mask_of(forecast, refused) for _, refused in refusals)
