"""A file has the rows that the hub requires, and those that its other rows call for.

Hubverse asks that each optional id come with every combination of the required ones. That holds exactly when, one
column at a time, each row's siblings hold all the column's required values. So no product of ids is ever built.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import listing, plural, quote, whole_number_range
from hubbot.forecasts.end_dates import misdated
from hubbot.forecasts.forecast import Forecast, end_date_columns
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import TARGET, Cell, Form
from hubbot.rules.rows import RowKind
from hubbot.tables.arrays import Flags, Ints

_NOUNS = {Form.QUANTILE: ("level", "levels"), Form.PMF: ("category", "categories"), Form.CDF: ("step", "steps")}


def check_missing_rows(forecast: Forecast) -> Iterator[Finding]:
    gaps = list(_missing_ids(forecast))
    for kind, rows in forecast.listed_by:
        gaps += _missing_task_ids(forecast, kind, rows)
    for kind in forecast.kinds:
        gaps += (*_missing_output_type(forecast, kind), *_missing_task(forecast, kind))
    causes: dict[tuple[str, Severity], list[_Gap]] = {}
    for gap in gaps:
        causes.setdefault((gap.cause, gap.severity), []).append(gap)
    for alike in causes.values():
        first, count = min(alike, key=lambda gap: gap.row or 0), int(sum(gap.missing for gap in alike))
        message = f"{first.message} In all, {plural(count, 'row')} {'is' if count == 1 else 'are'} missing."
        finding = Finding(Code.MISSING_ROWS, message, first.hint, first.severity, count=count)
        if first.row is not None:
            yield forecast.placed(finding, first.row)
        else:
            yield replace(finding, line=None if forecast.parts else forecast.table.header_line)


class _Gap(NamedTuple):
    """Rows that are missing. Gaps with one cause make one finding."""

    cause: str
    row: int | None
    """A row that calls for them."""
    missing: int
    message: str
    hint: str
    severity: Severity = Severity.ERROR


def _missing_ids(forecast: Forecast) -> Iterator[_Gap]:
    """The levels, steps or categories that forecasts lack, beyond those that stray rows may be."""
    groups, ids = forecast.groups, forecast.ids[forecast.round_rules.id_column]
    if not any(required.lacking.any() for required in forecast.required_ids):
        return
    unexplained = forecast.strays.unexplained(np.sum([required.lacking for required in forecast.required_ids], 0))
    for output, required, all_lacking in forecast.required_ids:
        if (lacking := all_lacking * unexplained).any():
            group = int((lacking > 0).argmax())
            row, held = int(groups.first_row[group]), set(ids.used(groups.of_row == group))
            absent = [cell_text(cell) for cell in required if cell not in held]
            noun = _NOUNS.get(output.form, ("id", "ids"))[len(absent) > 1]
            message = f"The {output.name} forecast for {forecast.describe(row)} lacks the {noun} {listing(absent, 6)}."
            verb = "needs" if output.if_missing is Severity.ERROR else "should have"
            hint = f"Each {output.name} forecast {verb} a row for each of {_summary(required)}."
            yield _Gap(output.name, row, lacking.sum(), message, hint, output.if_missing)


def _missing_task_ids(forecast: Forecast, kind: RowKind, rows: Flags) -> Iterator[_Gap]:
    """The required task ids, such as horizons, that do not come with each combination of the others."""
    rules, output, groups = forecast.round_rules, kind.output, forecast.groups
    # hubValidations crosses the required ids with every task id that the hub has not declared derived.
    crossed = [name for name in forecast.key_columns if name not in rules.derived]
    ends = end_date_columns(rules, forecast.constraints)
    undeclared = [name for name in ends if name in forecast.ids and name not in (*crossed, *rules.derived)]
    demands = {n: r for n in crossed + undeclared if (r := kind.ids[n].required) and len(kind.ids[n].listed) > 1}
    if not demands:
        return
    undeclared = [] if misdated(forecast) else undeclared
    by_row = bool(output.ids.optional)
    units: Ints = np.flatnonzero(rows) if by_row else groups.first_row[groups.any(rows)]
    own_ids = [rules.id_column] * by_row
    # Before v4 it never asks for the all-required row of an optional type, unless the file has a part of that.
    is_spared = not (output.required or rules.sent_types_are_required)
    is_spared &= all(kind.ids[name].required for name in rules.task_columns if name != rules.round_column)
    for name, required in demands.items():
        others = [other for other in crossed + undeclared if other != name]
        distinct = units[forecast.group_by([*others, *own_ids, name], units).first_row]
        column, siblings = forecast.ids[name].take(distinct), forecast.group_by([*others, *own_ids], distinct)
        lacking = len(required) - siblings.count(column.holding(required))
        if is_spared:
            spared = lacking == len(required)
            for other in demands.keys() - {name}:
                spared &= forecast.ids[other].take(distinct[siblings.first_row]).holding(demands[other])
            lacking[spared] = 0
        count = lacking.sum() * (1 if by_row else _rows_in_one(kind))
        if count > forecast.unread_lines:
            group = int((lacking > 0).argmax())
            row, held = int(distinct[siblings.first_row[group]]), set(column.used(siblings.of_row == group))
            absent = _summary(tuple(cell for cell in required if cell not in held))
            context = forecast.describe(row, [other for other in others if other != rules.round_column])
            message = f"There are {output.name} rows for {context or 'this round'}, but none with {name} {absent}."
            hint = f"This hub requires rows with {name} {_summary(required)} for everything that you forecast."
            if following := [end for end in undeclared if ends[end] == name]:
                hint += (
                    f" That is impossible for each {listing(following)}, which depends on {name}. "
                    "Ask the maintainers to list it under derived_task_ids in tasks.json."
                )
            yield _Gap(name, row, count, message, hint)


def _missing_output_type(forecast: Forecast, kind: RowKind) -> Iterator[_Gap]:
    """The forecasts that must stand beside others, as a point beside quantiles."""
    output, groups, strays = kind.output, forecast.groups, forecast.strays
    if not (callers := _calling_for(forecast, kind)):
        return
    tasks = forecast.group_by(forecast.key_columns, groups.first_row)
    types = forecast.ids[forecast.round_rules.type_column].take(groups.first_row)
    lacking = tasks.any(groups.any(np.logical_or.reduce(callers))) & ~tasks.any(types.holding([output.name]))
    # Such a forecast may be there as stray rows: under the wrong output type, or under a wrong task id.
    lacking &= np.bincount(tasks.of_row, strays.inside) < _rows_in_one(kind)
    elsewhere = np.count_nonzero(strays.whole & types.holding([output.name]))
    if (np.count_nonzero(lacking) - elsewhere) * _rows_in_one(kind) > forecast.unread_lines:
        row = int(groups.first_row[tasks.first_row[lacking.argmax()]])
        message = f"There is no {output.name} forecast for {forecast.describe(row)}."
        hint = f"Add {plural(_rows_in_one(kind), output.name + ' row')} for everything that you forecast."
        count = int(np.count_nonzero(lacking)) * _rows_in_one(kind)
        yield _Gap(f"beside {output.name}", row, count, message, hint, output.if_absent)


def _missing_task(forecast: Forecast, kind: RowKind) -> Iterator[_Gap]:
    """A task in which every id has required values must be there. In a scenario hub, a required target is enough."""
    rules, output = forecast.round_rules, kind.output
    is_sent = rules.sent_types_are_required and output.name in forecast.ids[rules.type_column].cells
    ids = {n: kind.ids[n].required for n in rules.task_columns if n not in (*rules.derived, rules.round_column)}
    if rules.required_targets_always and output.required and ids.get(TARGET):
        ids = {name: cells for name, cells in ids.items() if cells}
    if not (output.required or is_sent) or not all(ids.values()):
        return
    if any(kind is other for other, _ in forecast.listed_by) or _calling_for(forecast, kind):
        return
    count = prod(map(len, ids.values())) * _rows_in_one(kind)
    if count > np.count_nonzero(forecast.stray_rows) + forecast.unread_lines:
        wanted = ", ".join(f"{name} {_summary(cells)}" for name, cells in ids.items() if cells != (None,))
        if output.ids.required and output.name in forecast.ids[rules.type_column].cells and output.form in _NOUNS:
            wanted += f", at the {_NOUNS[output.form][len(output.ids.required) > 1]} {_summary(output.ids.required)}"
        message = f"The file has no {output.name} rows for {wanted.lstrip(', ') or 'this round'}."
        hint = "This hub requires them in every submission. `hubbot template` writes the rows to fill in."
        yield _Gap(f"task {output.name}", None, count, message, hint)


def _calling_for(forecast: Forecast, kind: RowKind) -> list[Flags]:
    """The rows of the same task whose output types need this kind beside them."""
    needing = kind.output.needed_with
    return [rows for other, rows in forecast.listed_by if other.task is kind.task and other.output.name in needing]


def _rows_in_one(kind: RowKind) -> int:
    return kind.output.samples.fewest if kind.output.samples else max(len(kind.output.ids.required), 1)


def _summary(cells: tuple[Cell, ...]) -> str:
    shown = [quote(cell) if as_number(cell) is None else cell_text(cell) for cell in cells]
    return whole_number_range(cells) or listing(shown, 25 if as_number(cells[0]) is not None else 8)
