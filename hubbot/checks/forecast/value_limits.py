"""Each value is a finite number within its bounds, or a retraction where the hub has those.

Comparisons over the whole column find the suspect rows. A pydantic model then judges one row of each sort, and its
error is the finding.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic_core import ErrorDetails

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import number, plural, quote, quoted
from hubbot.checks.forecast.ids import non_forecast_rows
from hubbot.forecasts.forecast import Forecast, Mask
from hubbot.rules.hub_rules import LOCATION, VALUE, Cell, Form
from hubbot.rules.rows import NOT_WHOLE, TOO_MANY_DECIMALS, RowErrors, ValueRule, has_more_decimals
from hubbot.rules.settings import ValueLimit
from hubbot.tables.arrays import Flags, Floats
from hubbot.tables.coded import CodedColumn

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
    errors: Callable[[Mapping[str, Cell]], RowErrors]
    """The pydantic model's errors for a row."""
    rows: Flags
    severity: Severity = Severity.ERROR


class _Fault(NamedTuple):
    words: str
    hint: str
    fix_flag: str | None = None
    shows_value: bool = True


def check_values(forecast: Forecast) -> Iterator[Finding]:
    values = forecast.values
    done = np.zeros(len(forecast), np.bool_)
    if not np.isfinite(values).all():
        yield from _retractions(forecast)
        done = forecast.retracted | (non_forecast_rows(forecast) & ~np.isfinite(values))
    faults: dict[tuple[_Fault, Severity], Flags] = {}
    for demand in _demands(forecast):
        for suspects in _suspects(forecast, demand.rule):
            rows = suspects & demand.rows & ~done
            if rows.any() and (error := demand.errors(forecast.cells_of(rows.argmax())).get(VALUE)):
                cause = (_explain(forecast, error, int(rows.argmax())), demand.severity)
                faults[cause] = faults[cause] | rows if cause in faults else rows
                done |= rows & (demand.severity is Severity.ERROR)
    for (fault, severity), rows in faults.items():
        row = int(rows.argmax())
        written = forecast.numbers.text(row)
        shown = number(values[row]) if np.isfinite(values[row]) else quote(written) if fault.shows_value else ""
        ids = ", ".join(
            filter(None, (forecast.describe(row), forecast.describe(row, [forecast.round_rules.type_column])))
        )
        message = " ".join(filter(None, ("The value", shown, fault.words, f"({ids}).")))
        yield replace(
            forecast.finding(rows, message, fault.hint, Code.INVALID_VALUE, severity), fix_flag=fault.fix_flag
        )


def value_bounds(forecast: Forecast) -> dict[Bound, Mask]:
    return {bound: pd.Series(rows, forecast.rows.index) for bound, rows in bounds(forecast).items()}


def bounds(forecast: Forecast) -> dict[Bound, Flags]:
    """Each single demand on values, with the rows that it binds. Errors come first."""
    found: dict[Bound, Flags] = {}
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
    """Each row's own model, and then the rules that the hub adds. Errors come first."""
    demands = [_Demand(kind.value_rule, kind.errors, rows) for kind, rows in forecast.present]
    added = [(ValueRule(), forecast.stray_rows, Severity.ERROR)] if forecast.stray_rows.any() else []
    for limit in (limit for layer in forecast.constraints for limit in layer.values):
        added.append(
            (ValueRule(limit.minimum, limit.maximum, limit.whole), forecast.where(limit.where), limit.severity)
        )
    if (decimals := forecast.round_rules.most_decimals) is not None:
        added.append((ValueRule(decimals=decimals), forecast.rows_of(Form.SAMPLE), Severity.WARNING))
    demands += [_Demand(rule, rule.errors, rows, severity) for rule, rows, severity in added]
    return sorted(demands, key=lambda demand: demand.severity is not Severity.ERROR)


def _suspects(forecast: Forecast, rule: ValueRule) -> Iterator[Flags]:
    """Sets of rows that the rule may refuse, each for one reason. No row is in two."""
    numbers, left = forecast.numbers, np.isfinite(forecast.values)
    if not left.all():
        words = np.isnan(numbers.values)
        blank = words if numbers.written is None else numbers.matches(_BLANK)
        ambiguous = words & (False if numbers.ambiguous is None else numbers.ambiguous)
        yield from (np.isinf(numbers.values), blank, ambiguous, words & ~blank & ~ambiguous)
    for rows in _beyond(forecast.values, rule):
        if rows.any():
            yield rows & left
            left &= ~rows


def _beyond(values: Floats, rule: ValueRule) -> Iterator[Flags]:
    if rule.minimum is not None:
        yield values < rule.minimum
    if rule.maximum is not None:
        yield values > rule.maximum
    if rule.whole:
        yield values != np.floor(values)
    if rule.decimals is not None:
        yield has_more_decimals(values, rule.decimals)


def _explain(forecast: Forecast, error: ErrorDetails, row: int) -> _Fault:
    """Put pydantic's error in plain words."""
    limits, numbers = error.get("ctx", {}), forecast.numbers
    if error["type"] == "greater_than_equal":
        least = number(limits["ge"])
        return _Fault(
            f"is below the minimum of {least}", f"Raise such values to {least}: in R, `pmax(value, {least})`."
        )
    if error["type"] == "less_than_equal":
        most = number(limits["le"])
        unit = "The hub wants proportions, not percentages or counts." if limits["le"] == 1 else "Check the unit."
        hint = f"{unit} If only the most extreme values are this high, cap them at {most}."
        return _Fault(f"is above the maximum of {most}", hint)
    if error["type"] == NOT_WHOLE:
        return _Fault("must be a whole number", "Round these values.", "--round")
    if error["type"] == TOO_MANY_DECIMALS:
        return _Fault(
            f"has more than {plural(limits['most'], 'decimal place')}",
            f"Round the samples: in R, `round(value, {limits['most']})`.",
        )
    if error["type"] == "finite_number":
        return _Fault("is infinite", "Look for an overflow or a division by zero in your model.")
    if numbers.written is None or numbers.matches(_BLANK)[row]:
        hint = "Every row needs a number. If your model could not make a forecast, delete all of that forecast's rows."
        return _Fault("is empty or NA", hint, shows_value=False)
    if numbers.ambiguous is not None and numbers.ambiguous[row]:
        return _Fault(
            "is ambiguous: its mark could separate decimals or thousands",
            "Write numbers as 1234.5, with a point for decimals and no thousands separator.",
        )
    return _Fault("is not a number", "Write a plain number such as 1234.5, with no unit, symbol or text.")


def _retractions(forecast: Forecast) -> Iterator[Finding]:
    nulls = forecast.retracted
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
    elif (partial := nulls & ~forecast.wholly_retracted).any():
        message = f"Only some levels of the forecast for {forecast.describe(partial.argmax())} are NULL."
        hint = "To retract a forecast, make all of its values NULL. To keep it, give them all numbers."
        yield forecast.finding(partial, message, hint, Code.INVALID_VALUE)


def check_populations(forecast: Forecast) -> Iterator[Finding]:
    values = forecast.values
    hint = "Check the unit and the location's code. If only the most extreme values are this high, cap them."
    unreported = np.isfinite(values)
    for reaching, sizes in _at_whole_population(forecast, values):
        if (rows := reaching & unreported).any():
            row, unreported = rows.argmax(), unreported & ~rows
            message = (
                f"The value {number(values[row])} for {forecast.describe(row)} "
                f"must be below that location's population, {sizes[row]:,.0f}."
            )
            yield forecast.finding(rows, message, hint, Code.POPULATION)
    for limit, bound, caps in _share_caps(forecast):
        if (rows := bound & (values > caps) & unreported).any():
            row = rows.argmax()
            message = (
                f"The value {number(values[row])} for {forecast.describe(row)} is above {caps[row]:,.10g}, "
                f"which is {100 * (limit.population_share or 0):.6g}% of that location's population."
            )
            yield forecast.finding(rows, message, hint, Code.POPULATION, limit.severity)
        if (rows := bound & np.isinf(caps) & forecast.valid_ids).any():
            places = quoted(forecast.ids[LOCATION].used(rows))
            message = (
                f"The hub has no population for {LOCATION} {places}, so the limit on values was not checked there."
            )
            advice = (
                f"You do not need to do anything. The maintainers can add it to {forecast.hub_rules.locations_file}."
            )
            yield forecast.finding(rows, message, advice, Code.CONFIG, Severity.WARNING)


def beyond_population(forecast: Forecast) -> Iterator[tuple[Mask, "pd.Series[float]"]]:
    for rows, sizes in at_population(forecast, forecast.values):
        yield pd.Series(rows, forecast.rows.index), pd.Series(sizes, forecast.rows.index)


def at_population(forecast: Forecast, values: Floats) -> Iterator[tuple[Flags, Floats]]:
    """For each rule that some of the values may break, the rows that do, and every row's limit."""
    yield from _at_whole_population(forecast, values)
    for _, bound, caps in _share_caps(forecast):
        yield bound & (values > caps), caps


def _at_whole_population(forecast: Forecast, values: Floats) -> Iterator[tuple[Flags, Floats]]:
    for layer in forecast.constraints:
        for rule in layer.populations:
            if rule.column in forecast.ids:
                sizes = _of_rows(forecast.ids[rule.column], rule.sizes)
                if (rows := values >= sizes).any():
                    yield rows & np.logical_or.reduce([forecast.where(target) for target in rule.targets]), sizes


def _share_caps(forecast: Forecast) -> Iterator[tuple[ValueLimit, Flags, Floats]]:
    """Each limit that is a share of the population, with the rows that it binds and every row's cap."""
    places = forecast.hub_rules.places
    for limit in (limit for layer in forecast.constraints for limit in layer.values):
        if (share := limit.population_share) and LOCATION in forecast.ids:
            # Rounded, so that a value of exactly that share is not refused for the noise of the product.
            caps = {c: round(share * p.population, 6) for c, p in places.items() if p.population is not None}
            yield limit, forecast.where(limit.where), _of_rows(forecast.ids[LOCATION], caps)


def _of_rows(places: CodedColumn, sizes: Mapping[str, float]) -> Floats:
    """Each row's size, which is infinite where its place has none."""
    return np.array([sizes.get(str(cell), np.inf) for cell in places.cells]).take(places.codes)
