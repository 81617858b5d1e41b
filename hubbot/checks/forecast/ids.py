"""Each id is one that the hub lists, in a combination that one of its tasks allows."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import listing, quote, quoted, sentences
from hubbot.checks.forecast.id_hints import allowed_cells, choices, likely_meant
from hubbot.forecasts.end_dates import misdated
from hubbot.forecasts.forecast import Forecast
from hubbot.rules.hub_rules import TARGET, VALUE, Cell, ColumnType, iso_date
from hubbot.rules.rows import RowKind, listed_cells, refused_cells
from hubbot.tables.arrays import Flags
from hubbot.tables.dates import date_readings

_TYPES = {
    ColumnType.DATE: "a date written as YYYY-MM-DD",
    ColumnType.INTEGER: "a whole number",
    ColumnType.NUMBER: "a number",
    ColumnType.LOGICAL: "TRUE or FALSE",
}


def check_ids(forecast: Forecast) -> Iterator[Finding]:
    if forecast.classes.valid.all():
        return
    faults = _model_errors(forecast)
    if (not_forecasts := non_forecast_rows(forecast)).any():
        cells = [column[not_forecasts.argmax()] for column in forecast.ids.values()]
        message = (
            f"This row does not look like a forecast: most of its cells are wrong or empty. It has {quoted(cells, 8)}."
        )
        hint = "Delete totals, units and notes. If it is a forecast, check that its cells are in the header's order."
        yield forecast.finding(not_forecasts, message, hint, Code.INVALID_ID)
    for fault, classes in faults.items():
        name = fault.column
        rows = forecast.classes.rows(classes) & ~not_forecasts & ~_has_date_finding(forecast, name)
        if fault.is_unknown and forecast.round_rules.columns[name] is not ColumnType.TEXT:
            mistyped = rows & forecast.ids[name].where(lambda cell: isinstance(cell, str))
            rows &= ~mistyped
            if mistyped.any():
                yield _mistyped(forecast, name, mistyped)
        if rows.any():
            yield _unknown(forecast, name, rows) if fault.is_unknown else _wrong_combination(forecast, name, rows)


class _Fault(NamedTuple):
    column: str
    is_unknown: bool
    """Whether no model task takes the cell. Otherwise one does, but not with the row's other ids."""
    output_type: Cell = None
    """For an unknown `output_type_id`, whose meaning depends on this."""


def _model_errors(forecast: Forecast) -> dict[_Fault, Flags]:
    """Validate one row of each suspect class with the nearest row model. Gives each fault with its classes."""
    classes, rules = forecast.classes, forecast.round_rules
    type_column, id_column = rules.type_column, rules.id_column
    # A row most likely means the task of its target, then of its output type, and then of most of its other ids.
    weights = {TARGET: 2 * len(forecast.ids), type_column: len(forecast.ids)}
    nearest = np.sum([weights.get(name, 1) * refused for name, refused in classes.refused.items()], 0).argmin(axis=1)
    faults: dict[_Fault, Flags] = defaultdict(lambda: np.zeros(len(classes.groups), np.bool_))
    for number in np.flatnonzero(~classes.valid).tolist():
        errors = forecast.kinds[nearest[number]].errors(forecast.cells_of(classes.groups.first_row[number]))
        of_its_type = ~classes.refused[type_column][number]
        wrong = {
            name: bool(classes.refused[name][number][of_its_type if name == id_column else slice(None)].all())
            for name in errors
            if name != VALUE and (name != id_column or of_its_type.any())
        }
        for name, is_unknown in wrong.items():
            # With the wrong target or output type, there is no telling which other ids would go with the right one.
            if is_unknown or not (wrong.keys() - {name}) & {TARGET, type_column}:
                output_type = forecast.kinds[of_its_type.argmax()].output.name if name == id_column else None
                faults[_Fault(name, is_unknown, output_type if is_unknown else None)][number] = True
    columns = list(forecast.ids)
    return dict(sorted(faults.items(), key=lambda item: (not item[0].is_unknown, columns.index(item[0].column))))


def non_forecast_rows(forecast: Forecast) -> Flags:
    """Rows that are wrong in most columns, where most rows are not: one mistake each, however many cells show it."""
    rows = np.flatnonzero(~forecast.valid_ids)
    faults = np.zeros(len(rows), np.int8)
    if 0 < 2 * len(rows) < len(forecast):
        for name, whole in forecast.ids.items():
            column = whole.take(rows)
            refused = refused_cells(forecast.kinds, name, column.used())
            faults += column.holding([*refused, None])
    not_forecasts = np.zeros(len(forecast), np.bool_)
    not_forecasts[rows] = faults >= max(len(forecast.ids) - 1, 3)
    return not_forecasts


def _has_date_finding(forecast: Forecast, name: str) -> Flags:
    """The rows whose date in this column is wrong for a reason that another check gives."""
    rows = np.zeros(len(forecast), np.bool_)
    for found in misdated(forecast):
        rows |= found.rows & (found.end == name)
    if forecast.round_rules.columns[name] is ColumnType.DATE and forecast.round_rules.round_column in forecast.ids:
        named, rounds = iso_date(forecast.named_round or ""), forecast.ids[forecast.round_rules.round_column or ""]
        rows |= rounds.where(lambda cell: named and isinstance(cell, date) and cell != named)
    return rows


def _mistyped(forecast: Forecast, name: str, rows: Flags) -> Finding:
    cell, kind = forecast.ids[name][rows.argmax()], forecast.round_rules.columns[name]
    message = f"{name} {quote(cell)} is not {_TYPES[kind]}.{_likewise(forecast, name, rows)}"
    hint = (
        choices(listed_cells(_likely_kinds(forecast, name, int(rows.argmax())), name), f"The {name}")
        or "Correct these cells, and check that none has slipped into the wrong column."
    )
    if kind is ColumnType.DATE and len(days := sorted(set(date_readings(cell).values()))) > 1:
        hint = f"It could mean {listing([str(day) for day in days], last='or')}. Write the one you mean, as YYYY-MM-DD."
    if kind is ColumnType.INTEGER and forecast.table.format == "csv":
        return forecast.finding(
            rows, f"{message} The hub's tools could not read the file at all.", hint, Code.FILE_FORMAT
        )
    return forecast.finding(rows, message, hint, Code.COLUMN_TYPE)


def _unknown(forecast: Forecast, name: str, rows: Flags) -> Finding:
    row, rules = int(rows.argmax()), forecast.round_rules
    cell, kinds = forecast.ids[name][row], _likely_kinds(forecast, name, row)
    scope = f" in {kinds[0].output.name} rows" if name == rules.id_column else ""
    if cell is None:
        message = f"{name} is empty or NA{scope}, where this hub needs a value."
    else:
        message = f"{name} {quote(cell)} is not allowed{scope or ' in this hub'}."
    hint = sentences(
        likely_meant(forecast, name, cell, listed_cells(kinds, name)), allowed_cells(name, kinds, f"The {name}")
    )
    return forecast.finding(rows, message + _likewise(forecast, name, rows), hint, Code.INVALID_ID)


def _wrong_combination(forecast: Forecast, name: str, rows: Flags) -> Finding:
    """The hub knows the cell, but no model task has it together with the row's other ids."""
    row, rules = int(rows.argmax()), forecast.round_rules
    refused = {column: flags[forecast.classes.groups.of_row[row]] for column, flags in forecast.classes.refused.items()}
    # Name the row's target, and then as few more of its ids as rule the cell out.
    context: list[str] = []
    fitting = np.ones(len(forecast.kinds), np.bool_)
    for column in dict.fromkeys((TARGET, rules.type_column, *forecast.ids)):
        if column == name or column not in refused or not (fitting & ~refused[column]).any():
            continue
        is_always_named = column == TARGET or (column == rules.type_column and name == rules.id_column)
        if is_always_named or (fitting & ~refused[name] & refused[column]).any():
            context.append(column)
            fitting &= ~refused[column]
    others = forecast.describe(row, context) or "this row's other cells"
    message = f"{name} {quote(forecast.ids[name][row])} is not allowed with {others}."
    kinds = [kind for kind, fits in zip(forecast.kinds, fitting & refused[name], strict=True) if fits]
    hint = allowed_cells(name, kinds, f"In these rows, {name}") if kinds else "`hubbot rules` lists what is allowed."
    return forecast.finding(rows, message + _likewise(forecast, name, rows), hint, Code.INVALID_ID)


def _likely_kinds(forecast: Forecast, name: str, row: int) -> list[RowKind]:
    """The kinds that take the row's output type and target, as far as any does."""
    kinds = forecast.kinds
    for column in () if name == TARGET else (forecast.round_rules.type_column, TARGET):
        if column in forecast.ids:
            kinds = [kind for kind in kinds if kind.accepts(column, [forecast.ids[column][row]])] or kinds
    return kinds


def _likewise(forecast: Forecast, name: str, rows: Flags) -> str:
    first = forecast.ids[name][rows.argmax()]
    others = [cell for cell in forecast.ids[name].used(rows) if cell != first]
    return f" The same goes for {quoted(others, 4)}." if others else ""
