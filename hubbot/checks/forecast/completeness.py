"""Checks that a file has no row twice, and has the rows that the hub requires or that its other rows call for.

Hubverse asks that each optional id come with every combination of the required ones. That holds exactly when, one
column at a time, the rows that differ only in that column hold all its required values. So the product of a hub's ids,
which can run to billions, is never built.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import line_or_row, listing, plural, quote, whole_number_range
from hubbot.checks.forecast.target_dates import misdated
from hubbot.forecasts.forecast import Forecast, Mask, end_date_columns, first_line
from hubbot.forecasts.forecast_name import LONGEST_PATH
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import TARGET, Cell, Form, Output
from hubbot.rules.rows import RowKind
from hubbot.tables.categoricals import distinct_cells, group_numbers

_NOUNS = {Form.QUANTILE: ("level", "levels"), Form.PMF: ("category", "categories"), Form.CDF: ("step", "steps")}


def check_duplicates(forecast: Forecast) -> Iterator[Finding]:
    """No two rows have the same ids."""
    if not forecast.is_repeat.any():
        return
    # Rows whose id is missing or wrong may look alike for that reason alone.
    rows = forecast.is_repeat & forecast.has_valid_ids
    if wrong_dates := [found.rows for found in misdated(forecast)]:
        # Rows that differ in their end date are no repeats, where that date has its own finding.
        rows &= forecast.rows.duplicated(forecast.id_columns) | ~forecast.in_forecast_with(forecast.any_of(wrong_dates))
    if not rows.any():
        return
    line, level = first_line(rows), forecast.round_rules.id_column
    same = forecast.forecast_number == forecast.forecast_number[line]
    same &= forecast.holding(level, [forecast.cell(line, level)])
    what = forecast.describe_line(line, [*forecast.key_columns, forecast.round_rules.type_column, level])
    message = f"This row repeats {_place(forecast, first_line(same))}: both are for {what}."
    if fixable := bool(forecast.is_exact_copy[rows].all()):
        hint = "The values are the same too, so delete the repeats."
    else:
        hint = (
            "Some of the repeats have another value or date. Keep only the rows you mean. "
            "If they are separate forecasts, correct the column that should tell them apart."
        )
    yield forecast.finding(rows, message, hint, Code.DUPLICATE_ROW, fixable=fixable)


def _place(forecast: Forecast, line: int) -> str:
    unit = line_or_row(forecast.table.format)
    if forecast.parts is None:
        return f"{unit} {line}"
    path, line = forecast.parts.place(line)
    return f"{unit} {line} of {quote(path, LONGEST_PATH)}"


class _Gap(NamedTuple):
    """Rows that are missing. Gaps with one cause make one finding."""

    cause: str
    line: Any
    """The line of a row that calls for them, or None."""
    missing: int
    message: str
    hint: str
    severity: Severity = Severity.ERROR


def check_missing_rows(forecast: Forecast) -> Iterator[Finding]:
    """No required row is missing. A gap that the file's wrong or unread rows could fill is no new fault."""
    gaps = list(_missing_levels(forecast))
    for kind, rows in forecast.rows_listed_by:
        gaps += _missing_task_ids(forecast, kind, rows)
    for kind in forecast.kinds:
        gaps += (*_missing_output_type(forecast, kind), *_missing_task(forecast, kind))
    causes: dict[tuple[str, Severity], list[_Gap]] = {}
    for gap in gaps:
        causes.setdefault((gap.cause, gap.severity), []).append(gap)
    for alike in causes.values():
        first, count = min(alike, key=lambda gap: gap.line or 0), int(sum(gap.missing for gap in alike))
        message = f"{first.message} In all, {plural(count, 'row')} {'is' if count == 1 else 'are'} missing."
        finding = Finding(Code.MISSING_ROWS, message, first.hint, first.severity, count=count)
        if first.line is not None:
            yield forecast.placed(finding, first.line)
        else:
            yield replace(finding, line=None if forecast.parts else forecast.table.header_line)


def is_incomplete(forecast: Forecast) -> Mask:
    """Mark the rows of the forecasts that lack a level, step or category that they must have."""
    errors = [short.lacking for short in _shortfalls(forecast) if short.output.if_missing is Severity.ERROR]
    return forecast.any_of(forecast.in_forecast_with(lacking > 0) for lacking in errors)


class _Shortfall(NamedTuple):
    """The levels, steps or categories that some forecasts need, and how many of them each forecast lacks."""

    output: Output
    required: tuple[Cell, ...]
    lacking: "pd.Series[int]"
    """Indexed by the first line of each forecast in the file."""


def _shortfalls(forecast: Forecast) -> Iterator[_Shortfall]:
    """A forecast needs the required ids of every model task that lists one of its rows."""
    tasks = [(kind.output, rows) for kind, rows in forecast.rows_listed_by]
    tasks = [(output, rows) for output, rows in tasks if output.ids.required and output.form is not Form.POINT]
    if not tasks or (
        not forecast.is_repeat.any() and all(_has_all_levels(forecast, output, rows) for output, rows in tasks)
    ):
        return
    is_of_task = pd.concat([forecast.count_by_forecast(rows) > 0 for _, rows in tasks], axis=1, ignore_index=True)
    alike = group_numbers(is_of_task)
    for line, group in alike.drop_duplicates().items():
        if outputs := [output for n, (output, _) in enumerate(tasks) if is_of_task[n].get(line)]:
            required = tuple(dict.fromkeys(cell for output in outputs for cell in output.ids.required))
            held = forecast.holding(forecast.round_rules.id_column, required) & ~forecast.is_repeat
            lacking = len(required) - forecast.count_by_forecast(held)
            yield _Shortfall(outputs[0], required, lacking.where(alike == group, 0))


def _has_all_levels(forecast: Forecast, output: Output, rows: Mask) -> bool:
    """Where no row is a repeat, counting the rows is enough to tell that every forecast is complete."""
    held = forecast.all_of([rows, forecast.holding(forecast.round_rules.id_column, output.ids.required)])
    forecasts = len(pd.unique(forecast.forecast_number.to_numpy()[rows.to_numpy()]))
    return int(np.count_nonzero(held.to_numpy())) == forecasts * len(set(output.ids.required))


def _missing_levels(forecast: Forecast) -> Iterator[_Gap]:
    """Find the levels, steps or categories that forecasts lack."""
    shortfalls = list(_shortfalls(forecast))
    if not shortfalls:
        return
    # A row with a wrong level may be the one that its forecast lacks, and so may a misplaced row.
    unexplained = sum(short.lacking for short in shortfalls) - forecast.count_by_forecast(forecast.has_no_kind)
    is_short, misplaced = unexplained > 0, forecast.misplaced
    is_near = misplaced.may_belong_to.loc[is_short.index]
    if unexplained[is_short & is_near].sum() <= misplaced.total:
        is_short &= ~is_near
    for output, required, all_lacking in shortfalls:
        if (lacking := all_lacking[is_short & (all_lacking > 0)]).empty:
            continue
        line = lacking.index[0]
        its_rows = forecast.forecast_number == forecast.forecast_number[line]
        held = set(distinct_cells(forecast.rows[forecast.round_rules.id_column][its_rows]))
        absent = [cell_text(cell) for cell in required if cell not in held]
        noun = _NOUNS.get(output.form, ("id", "ids"))[len(absent) > 1]
        message = (
            f"The {output.name} forecast for {forecast.describe_line(line)} lacks the {noun} {listing(absent, 6)}."
        )
        verb = "needs" if output.if_missing is Severity.ERROR else "should have"
        hint = f"Each {output.name} forecast {verb} a row for each of {_summary(required)}."
        yield _Gap(output.name, line, lacking.sum(), message, hint, output.if_missing)


def _missing_task_ids(forecast: Forecast, kind: RowKind, rows: Mask) -> Iterator[_Gap]:
    """Find the required task ids, such as horizons, that do not come with each combination of the others."""
    rules, output = forecast.round_rules, kind.output
    # hubValidations crosses the required ids with every task id that the hub has not declared derived.
    crossed = [name for name in forecast.key_columns if name not in rules.derived]
    ends = end_date_columns(rules, forecast.constraints)
    undeclared = [name for name in ends if name in forecast.id_columns and name not in (*crossed, *rules.derived)]
    demands = {name: kind.ids[name].required for name in crossed + undeclared if len(kind.ids[name].listed) > 1}
    demands = {name: required for name, required in demands.items() if required}
    if not demands:
        return
    undeclared = [] if misdated(forecast) else undeclared
    # Where levels are optional, each level that is given needs the required ids. Otherwise each forecast does.
    by_row = bool(output.ids.optional)
    given = forecast.rows[rows] if by_row else forecast.first_rows[forecast.count_by_forecast(rows) > 0]
    # Before v4 it never asks for the all-required row of an optional type, unless the file has a part of that.
    is_spared = not (output.required or rules.sent_types_are_required)
    is_spared &= all(kind.ids[name].required for name in rules.task_columns if name != rules.round_column)
    for name, required in demands.items():
        others = [other for other in crossed + undeclared if other != name]
        shared = [*others, rules.id_column] if by_row else others
        distinct = given.drop_duplicates([*shared, name])
        siblings = group_numbers(distinct, shared)
        held = distinct[name].isin(required).groupby(siblings).transform("sum")
        lacking = len(required) - held[~siblings.duplicated()]
        if is_spared:
            spared = lacking == len(required)
            for other in demands.keys() - {name}:
                spared &= distinct[other].loc[lacking.index].isin(demands[other])
            lacking = lacking.mask(spared, 0)
        count = lacking.sum() * (1 if by_row else _rows_in_one(kind))
        if count > forecast.unread_lines:
            line = first_line(lacking > 0)
            present = set(distinct_cells(distinct[name][siblings == siblings[line]]))
            absent = _summary(tuple(cell for cell in required if cell not in present))
            context = forecast.describe_line(line, [other for other in others if other != rules.round_column])
            message = f"There are {output.name} rows for {context or 'this round'}, but none with {name} {absent}."
            hint = f"This hub requires rows with {name} {_summary(required)} for everything that you forecast."
            if following := [end for end in undeclared if ends[end] == name]:
                hint += (
                    f" That is impossible for each {listing(following)}, which depends on {name}. "
                    "Ask the maintainers to list it under derived_task_ids in tasks.json."
                )
            yield _Gap(name, line, count, message, hint)


def _missing_output_type(forecast: Forecast, kind: RowKind) -> Iterator[_Gap]:
    """Find the forecasts that must stand beside others and do not, as a point beside quantiles."""
    if not (callers := _calling_for(forecast, kind)):
        return
    output, size = kind.output, _rows_in_one(kind)
    is_of_type = forecast.first_rows[forecast.round_rules.type_column] == output.name
    calls = forecast.count_by_forecast(forecast.any_of(callers)) > 0
    task = group_numbers(forecast.first_rows, forecast.key_columns)
    lacks = task.isin(task[calls]) & ~task.isin(task[is_of_type]) & ~task.duplicated()
    if not lacks.any():
        return
    # Such a forecast may be there as rows of no kind: under the wrong output type, or under a wrong task id.
    wrong_rows = forecast.count_by_forecast(forecast.has_no_kind)
    lacks &= wrong_rows.groupby(task).transform("sum") < size
    elsewhere = is_of_type & (wrong_rows == forecast.count_by_forecast(forecast.every_row))
    if (lacks.sum() - elsewhere.sum()) * size > forecast.unread_lines:
        line = first_line(lacks)
        message = f"There is no {output.name} forecast for {forecast.describe_line(line)}."
        hint = f"Add {plural(size, output.name + ' row')} for everything that you forecast."
        yield _Gap(f"beside {output.name}", line, int(lacks.sum()) * size, message, hint, output.if_absent)


def _missing_task(forecast: Forecast, kind: RowKind) -> Iterator[_Gap]:
    """A task in which every id has required values must be there. In a scenario hub, a required target is enough."""
    rules, output = forecast.round_rules, kind.output
    is_sent = rules.sent_types_are_required and output.name in forecast.distinct[rules.type_column]
    ids = {n: kind.ids[n].required for n in rules.task_columns if n not in (*rules.derived, rules.round_column)}
    if rules.required_targets_always and output.required and ids.get(TARGET):
        ids = {name: cells for name, cells in ids.items() if cells}
    if not (output.required or is_sent) or not all(ids.values()):
        return
    if any(kind is other for other, _ in forecast.rows_listed_by) or _calling_for(forecast, kind):
        return
    count = prod(map(len, ids.values())) * _rows_in_one(kind)
    if count > forecast.has_no_kind.sum() + forecast.unread_lines:
        wanted = ", ".join(f"{name} {_summary(cells)}" for name, cells in ids.items() if cells != (None,))
        if output.ids.required and output.name in forecast.distinct[rules.type_column] and output.form in _NOUNS:
            wanted += f", at the {_NOUNS[output.form][len(output.ids.required) > 1]} {_summary(output.ids.required)}"
        message = f"The file has no {output.name} rows for {wanted.lstrip(', ') or 'this round'}."
        hint = "This hub requires them in every submission. `hubbot template` writes the rows to fill in."
        yield _Gap(f"task {output.name}", None, count, message, hint)


def _calling_for(forecast: Forecast, kind: RowKind) -> list[Mask]:
    """The rows of the same task whose output types need this kind beside them."""
    needing = kind.output.needed_with
    return [rows for other, rows in forecast.rows_listed_by if other.task is kind.task and other.output.name in needing]


def _rows_in_one(kind: RowKind) -> int:
    return kind.output.samples.fewest if kind.output.samples else max(len(kind.output.ids.required), 1)


def _summary(cells: tuple[Cell, ...]) -> str:
    shown = [quote(cell) if as_number(cell) is None else cell_text(cell) for cell in cells]
    return whole_number_range(cells) or listing(shown, 25 if as_number(cells[0]) is not None else 8)
