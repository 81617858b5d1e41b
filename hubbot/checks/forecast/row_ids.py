"""Checks that each id is one that the hub lists, in a combination that one of its model tasks allows.

The row models decide which rows are wrong. This module works out which cell to blame, and what to tell the team.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import did_you_mean, listing, quote, quoted, respelling, sentences, whole_number_range
from hubbot.checks.forecast.target_dates import misdated
from hubbot.forecasts.forecast import Forecast, Mask, first_line
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import LOCATION, TARGET, Cell, ColumnType, iso_date
from hubbot.rules.locations import us_nation, us_states
from hubbot.rules.rows import RowKind, listed_cells, refused_cells
from hubbot.tables.categoricals import distinct_cells, group_numbers_by, map_cells, relabel
from hubbot.tables.dates import date_readings

_OUTPUT_TYPES = ("mean", "median", "quantile", "cdf", "pmf", "sample")
_TYPES = {
    ColumnType.DATE: "a date written as YYYY-MM-DD",
    ColumnType.INTEGER: "a whole number",
    ColumnType.NUMBER: "a number",
    ColumnType.LOGICAL: "TRUE or FALSE",
}


def check_round_agreement(forecast: Forecast) -> Iterator[Finding]:
    """Every row names the round that the file's name does."""
    name, named = forecast.round_rules.round_column, forecast.named_round
    if name is None or name not in forecast.id_columns or named is None:
        return
    others = [cell for cell in forecast.distinct[name] if cell is not None and cell_text(cell) != named]
    if forecast.round_rules.columns[name] is not ColumnType.TEXT:
        # A cell that is no date at all is reported as that.
        others = [cell for cell in others if not isinstance(cell, str)]
    if not others:
        return
    rows = forecast.holding(name, others)
    if rows.all() and len(others) == 1:
        hint = (
            f"Check that this is the file you meant to send. If it is a forecast for {named}, correct the dates in "
            f"its rows. If it is for {quoted(others)}, rename the file."
        )
    else:
        hint = f"A file is for one round. Delete the rows of other rounds. If they do belong, set {name} to {named}."
    message = f"{name} is {quoted(others, 3)}, but the file's name says {named}."
    yield forecast.finding(rows, message, hint, Code.ROUND_MISMATCH)


def check_forbidden_rows(forecast: Forecast) -> Iterator[Finding]:
    """No row is one that the hub's guide forbids, even if its configuration allows it."""
    for refusal in forecast.hub_rules.refusals_for(forecast.round_id):
        rows = forecast.all_of([forecast.matching(refusal.where), forecast.has_valid_ids])
        if rows.any():
            verb = "accept" if refusal.severity is Severity.ERROR else "ask for"
            message = f"This hub does not {verb} rows with {forecast.describe_line(first_line(rows), refusal.where)}."
            hint = f"{refusal.reason} Leave these rows out."
            yield forecast.finding(rows, message, hint, Code.INVALID_ID, refusal.severity)


def check_ids(forecast: Forecast) -> Iterator[Finding]:
    """One row model takes all the ids of each row."""
    if forecast.has_valid_ids.all():
        return
    if (not_forecasts := non_forecast_rows(forecast)).any():
        cells = [forecast.cell(first_line(not_forecasts), name) for name in forecast.id_columns]
        message = (
            f"This row does not look like a forecast: most of its cells are wrong or empty. It has {quoted(cells, 8)}."
        )
        hint = "Delete totals, units and notes. If it is a forecast, check that its cells are in the header's order."
        yield forecast.finding(not_forecasts, message, hint, Code.INVALID_ID)
    for fault, blamed in _faults(forecast):
        name = fault.column
        rows = blamed & ~not_forecasts & ~_has_date_finding(forecast, name)
        if fault.is_unknown and forecast.round_rules.columns[name] is not ColumnType.TEXT:
            mistyped = rows & map_cells(forecast.rows[name], lambda cell: isinstance(cell, str), bool)
            rows &= ~mistyped
            if mistyped.any():
                yield _mistyped(forecast, name, mistyped)
        if rows.any():
            yield _unknown(forecast, name, rows) if fault.is_unknown else _wrong_combination(forecast, name, rows)


def non_forecast_rows(forecast: Forecast) -> Mask:
    """Find the rows, such as totals, that are wrong in most columns where most rows are right. Each is one mistake."""
    is_wrong = ~forecast.has_valid_ids
    if not 0 < 2 * is_wrong.sum() < len(forecast):
        return forecast.no_row
    wrong_cells = pd.Series(0, forecast.rows.index)
    for name, cells in forecast.distinct.items():
        wrong_cells += forecast.holding(name, [*refused_cells(forecast.kinds, name, cells), None])
    return is_wrong & (wrong_cells >= max(len(forecast.id_columns) - 1, 3))


class _IdFault(NamedTuple):
    column: str
    is_unknown: bool
    """Whether no model task takes the cell. Otherwise one does, but not with the row's other ids."""
    output_type: Cell = None
    """For an unknown `output_type_id`, whose meaning depends on this."""


def _faults(forecast: Forecast) -> list[tuple[_IdFault, Mask]]:
    """List each fault with its rows, unknown cells first.

    Rows whose cells the same kinds of row take are wrong in the same way, so only the first of them is looked at.
    """
    takers = {name: _takers(forecast, name, cells) for name, cells in forecast.distinct.items()}
    verdicts = {name: relabel(column, _numbered(takers[name]).get) for name, column in forecast.ids.items()}
    alike = group_numbers_by(list(verdicts.values()))
    groups: dict[_IdFault, list[int]] = {}
    for line, group in alike[~forecast.has_valid_ids].drop_duplicates().items():
        for fault in _blame(forecast, {name: takers[name][forecast.cell(line, name)] for name in takers}):
            groups.setdefault(fault, []).append(group)
    faults = sorted(groups, key=lambda fault: (not fault.is_unknown, forecast.id_columns.index(fault.column)))
    return [(fault, alike.isin(groups[fault])) for fault in faults]


def _takers(forecast: Forecast, name: str, cells: list[Cell]) -> dict[Cell, frozenset[RowKind]]:
    """For each of some cells of a column, find the kinds of row whose models take it."""
    rules, kinds = forecast.round_rules, forecast.kinds
    if name == rules.id_column:
        kinds = [kind for kind in kinds if kind.output.name in forecast.distinct[rules.type_column]]
    takers: dict[Cell, frozenset[RowKind]] = dict.fromkeys(cells, frozenset())
    for kind in kinds:
        with_this_kind = {earlier: earlier | {kind} for earlier in set(takers.values())}
        takers |= {cell: with_this_kind[takers[cell]] for cell in kind.accepts(name, cells)}
    return takers


def _numbered(takers: dict[Cell, frozenset[RowKind]]) -> dict[Cell, int]:
    """Give the cells that the same kinds take the same number."""
    numbers = {kinds: number for number, kinds in enumerate(set(takers.values()))}
    return {cell: numbers[kinds] for cell, kinds in takers.items()}


def _blame(forecast: Forecast, takers: dict[str, frozenset[RowKind]]) -> Iterator[_IdFault]:
    """Blame the cells of one row that its nearest row model refuses. `takers` has the kinds that take each cell."""
    type_column, id_column = forecast.round_rules.type_column, forecast.round_rules.id_column
    # A row most likely means the task of its target, then of its output type, and then of most of its other ids.
    weights = {TARGET: 2 * len(takers), type_column: len(takers)}
    nearest = max(forecast.kinds, key=lambda kind: sum(weights.get(n, 1) for n in takers if kind in takers[n]))
    wrong = [name for name in takers if nearest not in takers[name]]
    of_its_type = takers[type_column]
    for name in wrong:
        if name == id_column and not of_its_type:
            continue
        if name == id_column and not takers[name] & of_its_type:
            yield _IdFault(name, True, next(iter(of_its_type)).output.name)
        elif not takers[name]:
            yield _IdFault(name, True)
        # With the wrong target or output type, there is no telling which other ids would go with the right one.
        elif not (set(wrong) - {name}) & {TARGET, type_column}:
            yield _IdFault(name, False)


def _has_date_finding(forecast: Forecast, name: str) -> Mask:
    """Mark the rows whose date in this column is wrong for a reason that another check gives."""
    rules, named = forecast.round_rules, iso_date(forecast.named_round or "")
    rows = forecast.any_of(found.rows for found in misdated(forecast) if found.end == name)
    if named and rules.columns[name] is ColumnType.DATE and rules.round_column in forecast.distinct:
        other_rounds = [day for day in forecast.distinct[rules.round_column] if isinstance(day, date) and day != named]
        return rows | forecast.holding(rules.round_column, other_rounds)
    return rows


def _mistyped(forecast: Forecast, name: str, rows: Mask) -> Finding:
    line, kind = first_line(rows), forecast.round_rules.columns[name]
    cell = str(forecast.cell(line, name))
    message = f"{name} {quote(cell)} is not {_TYPES[kind]}.{_likewise(forecast, name, rows)}"
    hint = (
        _choices(listed_cells(_likely_kinds(forecast, name, line), name), f"The {name}")
        or "Correct these cells, and check that none has slipped into the wrong column."
    )
    if kind is ColumnType.DATE and len(days := sorted(set(date_readings(cell).values()))) > 1:
        hint = f"It could mean {listing([str(day) for day in days], last='or')}. Write the one you mean, as YYYY-MM-DD."
    if kind is ColumnType.INTEGER and forecast.table.format == "csv":
        message += " The hub's tools could not read the file at all."
        return forecast.finding(rows, message, hint, Code.FILE_FORMAT)
    return forecast.finding(rows, message, hint, Code.COLUMN_TYPE)


def _unknown(forecast: Forecast, name: str, rows: Mask) -> Finding:
    line = first_line(rows)
    cell, kinds = forecast.cell(line, name), _likely_kinds(forecast, name, line)
    scope = f" in {kinds[0].output.name} rows" if name == forecast.round_rules.id_column else ""
    if cell is None:
        message = f"{name} is empty or NA{scope}, where this hub needs a value."
    else:
        message = f"{name} {quote(cell)} is not allowed{scope or ' in this hub'}."
    guess = _likely_meant(forecast, name, cell, listed_cells(kinds, name))
    hint = sentences(guess, _allowed_cells(name, kinds, f"The {name}"))
    return forecast.finding(rows, message + _likewise(forecast, name, rows), hint, Code.INVALID_ID)


def _wrong_combination(forecast: Forecast, name: str, rows: Mask) -> Finding:
    """The hub knows the cell, but no model task has it together with the row's other ids."""
    line, rules = first_line(rows), forecast.round_rules
    cells = {column: forecast.cell(line, column) for column in forecast.id_columns}
    takers = {column: _takers(forecast, column, [cell])[cell] for column, cell in cells.items()}
    # Name the row's target, and then as few more of its ids as rule the cell out.
    context: list[str] = []
    fitting = set(forecast.kinds)
    for column in dict.fromkeys((TARGET, rules.type_column, *cells)):
        if column == name or column not in takers or not fitting & takers[column]:
            continue
        is_always_named = column == TARGET or (column == rules.type_column and name == rules.id_column)
        if is_always_named or (fitting & takers[name]) - takers[column]:
            context.append(column)
            fitting &= takers[column]
    others = forecast.describe_line(line, context) or "this row's other cells"
    message = f"{name} {quote(cells[name])} is not allowed with {others}."
    kinds = [kind for kind in forecast.kinds if kind in fitting - takers[name]]
    hint = _allowed_cells(name, kinds, f"In these rows, {name}") if kinds else "`hubbot rules` lists what is allowed."
    return forecast.finding(rows, message + _likewise(forecast, name, rows), hint, Code.INVALID_ID)


def _likely_kinds(forecast: Forecast, name: str, line: Any) -> list[RowKind]:
    """List the kinds that take the row's output type and target, as far as any does."""
    kinds = forecast.kinds
    for column in () if name == TARGET else (forecast.round_rules.type_column, TARGET):
        if column in forecast.id_columns:
            kinds = [kind for kind in kinds if kind.accepts(column, [forecast.cell(line, column)])] or kinds
    return kinds


def _likewise(forecast: Forecast, name: str, rows: Mask) -> str:
    """Name the other wrong cells of these rows, in the order in which the file first has them."""
    column, first = forecast.rows[name], forecast.cell(first_line(rows), name)
    wrong = set(distinct_cells(column[rows])) - {first}
    if not wrong:
        return ""
    in_order = map_cells(column.drop_duplicates(), lambda cell: cell, object)
    return f" The same goes for {quoted([cell for cell in in_order if cell in wrong], 4)}."


def _likely_meant(forecast: Forecast, name: str, cell: Cell, allowed: list[Cell]) -> str | None:
    """A sentence on what to do with a wrong cell. It never proposes a cell that means something else."""
    if name == LOCATION and isinstance(cell, str):
        places = us_states() | forecast.hub_rules.places if us_nation() in allowed else forecast.hub_rules.places
        if cell in places:
            return (
                f"The hub does not accept forecasts for {places[cell].name or 'this place'} here, so delete these rows."
            )
        names = {place.name: code for code, place in places.items() if place.name and code in allowed and len(code) < 3}
        if meant := respelling(cell, names):
            return f"Did you mean {quote(names[meant])}, for {meant}?"
    if name == forecast.round_rules.type_column and cell in _OUTPUT_TYPES:
        return "Unless they are mislabelled, delete these rows."
    if isinstance(cell, str) and as_number(cell) is None and not iso_date(cell):
        guess = did_you_mean(respelling(cell, [each for each in allowed if isinstance(each, str)]))
        return guess or ("If the hub does not collect this target, delete these rows." if name == TARGET else None)
    value = _position(cell)
    positions = {at: each for each in allowed if (at := _position(each)) is not None}
    # A value beyond either end of the list is no typing mistake for the last one, which the file has too.
    if value is not None and name != LOCATION and len(positions) > 25 and min(positions) < value < max(positions):
        return f"The nearest allowed value is {quote(positions[min(positions, key=lambda at: abs(at - value))])}."
    return None


def _position(cell: Cell) -> float | None:
    day = iso_date(cell) if isinstance(cell, str) else cell
    return day.toordinal() if isinstance(day, date) else as_number(cell)


def _choices(cells: Sequence[Cell], lead: str) -> str:
    if list(cells) == [None]:
        return f"{lead} must be NA."
    present = [cell for cell in cells if cell is not None]
    if len(present) > 8 and all(isinstance(cell, date) or iso_date(str(cell)) for cell in present):
        return f"{lead} must be one of {len(present)} dates, from {min(map(str, present))} to {max(map(str, present))}."
    if run := whole_number_range(cells):
        return f"{lead} must be a whole number from {run}."
    if len(cells) > 25:
        return f"{lead} must be one of {len(cells):,} values, such as {quoted(cells[:3])}. `hubbot rules` lists them."
    shown = [quote(cell) if isinstance(cell, str) and as_number(cell) is None else cell_text(cell) for cell in cells]
    return f"{lead} must be {listing(shown, 25, 'or')}." if cells else ""


def _allowed_cells(name: str, kinds: Sequence[RowKind], lead: str) -> str:
    """What these kinds of row take in a column: their lists, or the form that a cell must have."""
    form = next((kind.ids[name].pattern_hint for kind in kinds if kind.ids[name].pattern_hint), "")
    if hint := sentences(_choices(listed_cells(kinds, name), lead), form):
        return hint
    if any(kind.ids[name].free for kind in kinds):
        return "Fill it in on every row."
    return f"The hub lists no {name} at all for these rows. Delete them, or ask the maintainers to check its list."
