"""Forecast files as one tidy frame of rows. Only the columns' types count here, and none of the hub's lists."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from hubbot.base.errors import UnreadableError
from hubbot.base.wording import number, quoted
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.forecasts.spelling import as_number
from hubbot.rules.hub_rules import VALUE, ColumnType, Form, Track, iso_date
from hubbot.tables.arrays import Floats, Ints
from hubbot.tables.dates import settle_dates
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.weekly.record.categoricals import NA
from hubbot.weekly.record.left_out import LeftOut, whole_file

PATH, OUTPUT_TYPE, OUTPUT_ID = "file path", "output_type", "output_type_id"
UNREADABLE = "\0"
"""Stands for a cell that is not of its column's type."""
_OTHER_NAMES = {OUTPUT_TYPE: ("type",), OUTPUT_ID: ("type_id", "quantile")}
_NO_TASK_IDS = ("model_id", "team_abbr", "model_abbr", "location_name", "round_id")
_TAKEN_NAMES = re.compile("date|origin|observed|category|cdf_step|missing|week|subject|question|target_id|anomaly")
"""Scoring gives columns of its own these names."""
_BLANKS = ("", "na", "n/a", "nan", "nat", "null", "none", "<na>")
Files = Sequence[tuple[ForecastName, bytes]]
Column = tuple[Ints, list[str]]
"""A code for each row, and the cell that each code stands for."""


@dataclass(frozen=True)
class FileLayout:
    """All that reading a file takes from the hub's rules."""

    task_types: dict[str, ColumnType]
    round_columns: tuple[str, ...]
    sample_columns: tuple[str, ...]
    output_columns: tuple[str, str]
    output_types: dict[str, str]
    """The hub's own names for output types, such as "point", with hubverse's."""
    extra_columns_ignored: bool


def layout_of(track: Track) -> FileLayout:
    rounds = track.rounds
    outputs = (output for rules in rounds for task in rules.tasks for output in task.outputs)
    usual = {output.name: "median" if output.form is Form.POINT else output.form.value for output in outputs}
    return FileLayout(
        {n: r.columns[n] for r in rounds for n in r.task_columns if n not in r.optional_columns},
        tuple(dict.fromkeys(rules.round_column for rules in rounds if rules.round_column)),
        tuple(dict.fromkeys(name for rules in rounds for name in rules.sample_columns)),
        (rounds[0].type_column, rounds[0].id_column),
        {own: name for own, name in usual.items() if own not in (name, "mean")},
        any(rules.extra_columns_ignored for rules in rounds),
    )


def read_rows(files: Files, layout: FileLayout) -> tuple[pd.DataFrame, list[LeftOut]]:
    """`PATH`, the task ids, `OUTPUT_TYPE` and `OUTPUT_ID` as categorical text, and the value. Then what is left out."""
    read, values, left_out = [], [np.empty(0)], []
    for name, data in files:
        try:
            columns, numbers, lost = _read_file(data, name, layout)
        except UnreadableError as error:
            left_out.append(whole_file(name.path, error))
            continue
        read.append(columns)
        values.append(numbers)
        left_out += lost
    names = dict.fromkeys([PATH, *layout.task_types, OUTPUT_TYPE, OUTPUT_ID, *(name for each in read for name in each)])
    rows = pd.DataFrame({name: _joined(name, read) for name in names} | {VALUE: np.concatenate(values)}, copy=False)
    return rows, left_out


def _joined(name: str, files: list[dict[str, Column]]) -> "pd.Categorical[str]":
    """One column of all the files. A frame for each file would take longer to make than the file takes to parse."""
    numbers: dict[str, int] = defaultdict(lambda: len(numbers))
    parts = [np.empty(0, np.int32)]
    for columns in files:
        codes, cells = columns.get(name) or (columns[PATH][0], [NA])
        parts.append(np.array([numbers[cell] for cell in cells], np.int32).take(codes))
    return pd.Categorical.from_codes(np.concatenate(parts), pd.Index(list(numbers), dtype=str), validate=False)


def _read_file(data: bytes, name: ForecastName, layout: FileLayout) -> tuple[dict[str, Column], Floats, list[LeftOut]]:
    known = [*layout.task_types, *layout.sample_columns, *layout.output_columns, VALUE]
    table = read_table(data, known, [VALUE])
    for usual, others in _OTHER_NAMES.items():
        for place, (cell, own) in enumerate(zip(table.header, table.names, strict=True)):
            if usual not in table.names and own not in layout.task_types and (own or cell) in (usual, *others):
                table.names[place] = usual
    if lacking := [column for column in (OUTPUT_TYPE, VALUE) if column not in table.names]:
        raise UnreadableError(f"The file lacks the column {quoted(lacking)}.", "")
    if not table.length:
        raise UnreadableError("The file has a header and no rows.", "")
    if twice := [cell for cell, own in zip(table.header, table.names, strict=True) if cell in known and not own]:
        raise UnreadableError(f"The column {quoted(twice)} appears twice.", "")

    same = np.zeros(table.length, np.int32)
    columns: dict[str, Column] = {PATH: (same, [name.path])}
    for column, kind in (layout.task_types | {OUTPUT_TYPE: ColumnType.TEXT}).items():
        if column in table.names:
            columns[column] = _column(table, column, kind, name.round_id)
        if column in layout.round_columns and name.round_id:
            codes, cells = columns.get(column) or (same, [NA])
            columns[column] = codes, [name.round_id if cell == NA else cell for cell in cells]
    codes, types = columns[OUTPUT_TYPE]
    columns[OUTPUT_TYPE] = codes, [layout.output_types.get(each.lower(), each.lower()) for each in types]
    columns[OUTPUT_ID] = _output_ids(table, layout) or (same, [NA])
    columns |= {} if layout.extra_columns_ignored else _former_task_ids(table, name.round_id)
    left_out = []
    if lost := table.unread_rows:
        cause = "the cells do not match the columns"
        left_out.append(LeftOut(cause, name.path, lost.count, f"Line {lost.line}: {lost.message}", "row"))
    return columns, table.old_numbers(VALUE).values, left_out


def _column(table: Table, name: str, kind: ColumnType, round_id: str | None) -> Column:
    column = table.coded(name)
    cells = [_cell(text, kind) for text in column.cells]
    if kind is ColumnType.DATE and UNREADABLE in cells:
        # Where 1/9/2023 could be either order, the true one keeps the file's dates near its round.
        start = iso_date(round_id or "")
        odd = [text for text, cell in zip(column.cells, cells, strict=True) if cell == UNREADABLE]
        dates = settle_dates(odd, [lambda read: bool(start) and start in read.values()])
        cells = [str(dates.get(text, cell)) for text, cell in zip(column.cells, cells, strict=True)]
    return column.codes, cells


@lru_cache(maxsize=65_536)
def _cell(written: str | None, kind: ColumnType) -> str:
    """The cell in its standard spelling, so that 1.0 and 1 are the same horizon."""
    text = (written or "").strip()
    if text.lower() in _BLANKS and (kind is not ColumnType.TEXT or not text):
        return NA
    if kind is ColumnType.DATE:
        return text if iso_date(text) else UNREADABLE
    if kind in (ColumnType.INTEGER, ColumnType.NUMBER):
        return UNREADABLE if (value := as_number(text)) is None or abs(value) > 1e15 else number(value + 0.0)
    return text.upper() if kind is ColumnType.LOGICAL else text


def _output_ids(table: Table, layout: FileLayout) -> Column | None:
    """Where several columns together are a sample's id, they are joined."""
    parts = [table.coded(name) for name in (OUTPUT_ID, *layout.sample_columns) if name in table.names]
    if len(parts) < 2:
        return (parts[0].codes, [cell or NA for cell in parts[0].cells]) if parts else None
    codes, distinct = pd.MultiIndex.from_arrays([part.codes for part in parts]).factorize()
    cells = ([part.cells[code] for part, code in zip(parts, row, strict=True)] for row in distinct)
    return codes, ["_".join(filter(None, row)) or NA for row in cells]


def _former_task_ids(table: Table, round_id: str | None) -> dict[str, Column]:
    """A column that the hub no longer has was a task id in its day, unless it numbers the rows or repeats the round."""
    found = {}
    for place, name in enumerate(table.header):
        if not table.names[place] and name not in _NO_TASK_IDS and re.fullmatch(r"[A-Za-z][\w.]*", name):
            table.names[place] = name
            codes, cells = _column(table, name, ColumnType.TEXT, round_id)
            numbers_rows = len(cells) == table.length > 1 and all(cell.isdecimal() for cell in cells)
            if not numbers_rows and cells not in ([round_id], [NA]):
                found[f"former_{name}" if _TAKEN_NAMES.fullmatch(name) else name] = codes, cells
    return found
