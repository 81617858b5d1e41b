"""Reads a submission's bytes as a `Forecast`, with findings on how the file was saved."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import pyarrow as pa

from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding
from hubbot.base.trees import Tree
from hubbot.base.wording import quote
from hubbot.forecasts.conversion import LARGEST_INTEGER, check_conversion
from hubbot.forecasts.forecast import Forecast, first_line
from hubbot.forecasts.forecast_name import ForecastName, parse_name
from hubbot.forecasts.header import (
    check_column_names,
    check_column_types,
    expected_columns,
    extra_columns,
    known_columns,
    missing_columns,
    mistyped_columns,
)
from hubbot.forecasts.id_reader import Correction, IdReader
from hubbot.forecasts.partitions import PartitionFile, Parts, files_of, join_partitions
from hubbot.forecasts.spelling import CellMistake, cell_text
from hubbot.rules.hub_rules import VALUE, ColumnType, Ids, Round, Rules, Track
from hubbot.rules.rows import row_kinds
from hubbot.tables.categoricals import distinct_cells
from hubbot.tables.numbers import Numbers
from hubbot.tables.table import Table, plain_name
from hubbot.tables.table_reader import read_table


@dataclass(frozen=True)
class Reading:
    """What was read from a submission, and what is wrong with the way it was saved."""

    findings: list[Finding]
    forecast: Forecast | None = None
    """None if the rows cannot be told apart or read at all."""
    format: str | None = None
    round_id: str | None = None
    """The round in the file's name or, if the hub has no such round, the one in its rows."""
    rewritable: bool = False
    """Whether `hubbot fix` may replace the file with these rows."""


def read_submission(path: str, hub_rules: Rules, tree: Tree) -> Reading:
    """Read the forecast file at a path or, if it is a partition, all the partitions of its submission as one."""
    name = parse_name(path, hub_rules)
    try:
        if not name.partition:
            return read_forecast(read_file(path, tree), name, hub_rules)
        paths = files_of(path, hub_rules, tree) or [path]
        return _read_partitions(
            ((parse_name(each, hub_rules), partial(read_file, each, tree)) for each in paths), name, hub_rules
        )
    except UnreadableError as error:
        return Reading([error.finding])


def read_forecast(data: bytes, name: ForecastName, hub_rules: Rules) -> Reading:
    """Read one file."""
    if name.partition:
        return _read_partitions([(name, lambda: data)], name, hub_rules)
    track = name.track
    named = track.round(name.round_id)
    wanted = list(
        dict.fromkeys(n for round_rules in ([named] if named else track.rounds) for n in known_columns(round_rules))
    )
    try:
        table = read_table(data, wanted, [VALUE])
    except UnreadableError as error:
        return Reading([error.finding])
    round_id, round_rules = (name.round_id, named) if named else _round_of_rows(table, track, name.round_id)
    findings = [*table.problems, *check_column_names(table, round_rules)]
    return _read_rows(table, findings, name, round_id, round_rules, hub_rules)


def _read_partitions(files: Iterable[PartitionFile], name: ForecastName, hub_rules: Rules) -> Reading:
    round_rules = name.track.round(name.round_id)
    assert round_rules is not None, "only a known round has partitions"
    table, parts, findings = join_partitions(files, name, round_rules)
    if table is None:
        return Reading(findings, round_id=name.round_id)
    return _read_rows(table, findings, name, name.round_id, round_rules, hub_rules, parts)


def _read_rows(
    table: Table,
    findings: list[Finding],
    name: ForecastName,
    round_id: str | None,
    round_rules: Round,
    hub_rules: Rules,
    parts: Parts | None = None,
) -> Reading:
    if not len(table.cells) and not table.lost_rows:
        hint = "Check that your script wrote the forecasts, and commit the file again."
        findings.append(Finding(Code.NO_ROWS, "The file has a header and no rows.", hint, line=table.header_line))
    missing = missing_columns(table, round_rules)
    ends = [rule.end for layer in hub_rules.constraints_for(round_id) for rule in layer.dates]
    if not len(table.cells) or not set(missing) <= {round_rules.round_column, *round_rules.derived, *ends}:
        return Reading([replace(finding, fixable=False) for finding in findings], format=table.format)

    kinds = row_kinds(round_rules)
    reader = IdReader(table, hub_rules, round_rules, kinds, round_id)
    reader.correct_task_ids()
    if not reader.join_sample_ids():
        findings += reader.sample_findings
        return Reading([replace(finding, fixable=False) for finding in findings], format=table.format)
    reader.correct_output_type_ids()
    numbers = table.numbers(VALUE, any(each.mistake is CellMistake.COMMA for each in reader.corrections))
    mistyped = mistyped_columns(table, round_rules)
    findings += check_column_types(table, round_rules)
    on_rows = _by_cause([each for each in reader.corrections if each.column not in mistyped], numbers, table)
    findings += [parts.locate(finding) if parts else finding for finding in on_rows + reader.sample_findings]
    model_id = name.model_id or name.folder_model
    forecast = Forecast(name.path, model_id, round_id, hub_rules, round_rules, kinds, table, reader.ids, numbers)
    forecast.named_round = name.round_id if name.round_id == round_id else None
    forecast.sample_columns, forecast.parts = reader.sample_columns, parts
    unconverted = list(check_conversion(forecast))
    is_mendable = not missing and not table.lost_rows and all(finding.fixable for finding in unconverted)
    rewritable = is_mendable and _can_be_rewritten(forecast)
    findings = [replace(finding, fixable=rewritable) for finding in findings + unconverted]
    return Reading(findings, forecast, table.format, round_id, rewritable)


def _round_of_rows(table: Table, track: Track, named: str | None) -> tuple[str | None, Round]:
    """Find the round in the rows of a misnamed file. Failing that, take the likeliest rules and allow any date."""
    for round_rules in track.rounds:
        if round_rules.round_column and round_rules.round_column in table.names:
            cells = distinct_cells(table.ids(round_rules.round_column))
            if len(cells) == 1 and round_rules.has(str(cells[0])):
                return str(cells[0]), round_rules
    found = set(filter(None, table.names))
    round_rules = min(reversed(track.rounds), key=lambda each: len(set(expected_columns(each)) ^ found))
    dates = [name for name, kind in round_rules.columns.items() if kind is ColumnType.DATE]
    tasks = [
        task.model_copy(
            update={"ids": task.ids | {name: _any_date(task.ids[name]) for name in dates if name in task.ids}}
        )
        for task in round_rules.tasks
    ]
    return named, round_rules.model_copy(update={"tasks": tuple(tasks)})


def _any_date(ids: Ids) -> Ids:
    is_dated = ids.free or any(isinstance(cell, date) for cell in ids.listed)
    return Ids(optional=(None,) * (None in ids.listed), free=True) if is_dated else ids


def _by_cause(corrections: list[Correction], numbers: Numbers, table: Table) -> list[Finding]:
    """One finding for each cause. A spreadsheet changes the dates, decimals or padding of all columns at once."""
    findings: dict[object, Finding] = {}
    for correction in corrections:
        cause = (
            correction.mistake
            if correction.mistake in (CellMistake.DATE, CellMistake.COMMA, CellMistake.PADDING)
            else (correction.mistake, correction.column)
        )
        if earlier := findings.get(cause):
            also = "" if isinstance(cause, tuple) else f" The column {correction.column} has the same problem."
            count = (
                earlier.count + correction.finding.count if not also else max(earlier.count, correction.finding.count)
            )
            line = min(earlier.line or 0, correction.finding.line or 0)
            findings[cause] = replace(earlier, message=earlier.message + also, count=count, line=line)
        else:
            findings[cause] = correction.finding
    if numbers.corrected is not None and CellMistake.COMMA not in findings:
        line = first_line(numbers.corrected)
        findings[CellMistake.COMMA] = Finding(
            Code.FILE_FORMAT,
            f"The values are written with {numbers.commas}, as in {quote(table.cells[VALUE][line])}.",
            f"Write {cell_text(float(numbers.values[line]))}, with a point for decimals and no thousands separator.",
            line=line,
            count=int(numbers.corrected.sum()),
        )
    return list(findings.values())


def _can_be_rewritten(forecast: Forecast) -> bool:
    """Whether `hubbot fix` can write these rows back without losing or guessing anything."""
    table, round_rules, numbers = forecast.table, forecast.round_rules, forecast.value_cells
    # These are read as one file with one id column, which is not the form that they must keep.
    if forecast.parts or any(name in table.names for name in round_rules.sample_columns):
        return False
    if numbers.ambiguous is not None and numbers.ambiguous.any():
        return False
    extra = [table.header[place] for place in extra_columns(table, round_rules)]
    known = {plain_name(name) for name in table.names if name}
    if any(plain_name(cell) in known for cell in extra) or (extra and forecast.is_repeat.any()):
        return False
    if table.stored_types is None:
        if all(problem.fixable for problem in table.problems):
            return True
        # A code page is only a guess, unless every cell that it gives is on the hub's lists.
        has_pattern = any(kind.ids[name].pattern for kind in forecast.kinds for name in forecast.id_columns)
        return not extra and not has_pattern and bool(forecast.has_valid_ids.all())
    # A duration's cells are counts of seconds or less, and not the hub's weeks or days.
    mistyped = mistyped_columns(table, round_rules)
    if any(pa.types.is_duration(stored) and table.cells[name].count() for name, (stored, _) in mistyped.items()):
        return False
    typed = [name for name in forecast.id_columns if round_rules.columns[name] is not ColumnType.TEXT]
    cells = [cell for name in typed for cell in forecast.distinct[name]]
    if any(isinstance(cell, str) or (isinstance(cell, int) and abs(cell) > LARGEST_INTEGER) for cell in cells):
        return False
    values = numbers.values
    is_integer = round_rules.value_type is ColumnType.INTEGER
    if is_integer and not ((values == values.round()) & (values.abs() <= LARGEST_INTEGER)).all():
        return False
    return numbers.first_word() is None
