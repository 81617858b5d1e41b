"""Finds the cells that hubbot can read, and that Arrow cannot convert to the hub's types.

hubverse's readers open all of a hub's files as one Arrow dataset, so one such cell stops them for everyone. Cells that
hubbot cannot read either are left to the checks of ids and values. `header.py` judges the types that a file stores.
"""

import io
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import quote
from hubbot.forecasts.forecast import Forecast, Mask, first_line
from hubbot.forecasts.header import ARROW_TYPES
from hubbot.forecasts.spelling import cell_text, parse_ids
from hubbot.rules.hub_rules import VALUE, ColumnType
from hubbot.tables.categoricals import map_cells
from hubbot.tables.numbers import TEXT
from hubbot.tables.table import BLANKS

LARGEST_INTEGER = 2**31 - 1
"""In either direction, since R takes the lowest integer of 32 bits for a missing value."""
_MOST_SPELLINGS = 100
_STOPS = "One such cell stops hubData from reading the whole hub."


def check_conversion(forecast: Forecast) -> Iterator[Finding]:
    """Each cell converts to its column's type. A finding is `fixable` if writing the cell plainly mends it."""
    rules = forecast.round_rules
    if rules.loose_types or not forecast.hub_rules.metadata.folder:
        return
    is_csv = forecast.table.format == "csv"
    types = {name: rules.columns[name] for name in forecast.id_columns} | {VALUE: rules.value_type}
    for name, kind in types.items():
        if kind is ColumnType.INTEGER:
            yield from _too_large(forecast, name)
        if is_csv and kind is not ColumnType.TEXT:
            yield from _misspelt_values(forecast) if name == VALUE else _misspelt_ids(forecast, name, kind)
    if is_csv and types[rules.id_column] is ColumnType.TEXT:
        yield from _line_breaks(forecast, rules.id_column)


def _too_large(forecast: Forecast, name: str) -> Iterator[Finding]:
    if name == VALUE:
        values = forecast.value_cells.values
        rows = values.abs().between(LARGEST_INTEGER, np.inf, inclusive="neither")
    else:
        cells = [cell for cell in forecast.distinct[name] if isinstance(cell, int) and abs(cell) > LARGEST_INTEGER]
        if not cells:
            return
        rows = forecast.holding(name, cells)
    if rows.any():
        cell = cell_text(forecast.rows[name][first_line(rows)])
        message = f"{name} {cell} does not fit this hub's integers, which end at {LARGEST_INTEGER:,}."
        yield forecast.finding(rows, message, f"Use a smaller number. {_STOPS}", Code.COLUMN_TYPE)


def _misspelt_ids(forecast: Forecast, name: str, kind: ColumnType) -> Iterator[Finding]:
    written: Any = forecast.table.cells[name].array
    distinct = tuple(written.categories.tolist())
    if not (_converts_cached if len(distinct) <= _MOST_SPELLINGS else _converts)(distinct, kind):
        cells = parse_ids(forecast.table.ids(name), kind)
        is_read = map_cells(cells, lambda cell: cell is not None and not isinstance(cell, str), bool)
        yield from _misspelt(forecast, name, kind, is_read)


def _misspelt_values(forecast: Forecast) -> Iterator[Finding]:
    kind, numbers = forecast.round_rules.value_type, forecast.value_cells
    if kind is ColumnType.NUMBER and numbers.is_plain:
        return
    try:
        # A cast is quicker than the CSV reader, and takes nothing that it refuses.
        pa.array(forecast.table.cells[VALUE].array).cast(ARROW_TYPES[kind])
    except pa.ArrowInvalid:
        is_read = numbers.values.abs() < np.inf
        if kind is ColumnType.INTEGER:
            is_read &= numbers.values == numbers.values.round()
        yield from _misspelt(
            forecast, VALUE, kind, is_read if numbers.corrected is None else is_read & ~numbers.corrected
        )


def _misspelt(forecast: Forecast, name: str, kind: ColumnType, is_read: Mask) -> Iterator[Finding]:
    """Report those of the marked rows whose cell Arrow's CSV reader refuses."""
    written = forecast.table.cells[name]
    spellings: pd.Series[Any] = written[is_read].astype(TEXT)
    if kind is not ColumnType.DATE:
        # 135.0 and 7.0 are spelt alike, so Arrow is asked about a few spellings, and not a million numbers.
        spellings = spellings.str.replace("[0-9]+", "1", regex=True)
    if refused := list(islice(_refused(tuple(spellings.unique()), kind), _MOST_SPELLINGS)):
        rows = spellings.isin(refused).reindex(written.index, fill_value=False)
        line = first_line(rows)
        wanted = "whole number" if kind is ColumnType.INTEGER else kind
        message = f"{name} {quote(written[line])} is not written as a plain {wanted}, which is its type in this hub."
        hint = f"Write {cell_text(forecast.rows[name][line])}."
        if kind is ColumnType.INTEGER:
            hint += " Make the column an integer: `as.integer()` in R, or the type Int64 in pandas."
        yield forecast.finding(rows, message, f"{hint} {_STOPS}", Code.FILE_FORMAT, fixable=True)


def _refused(cells: tuple[str, ...], kind: ColumnType) -> Iterator[str]:
    """Arrow stops at the first cell that it refuses, so the others are found by halving."""
    if not cells or _converts(cells, kind):
        return
    if len(cells) == 1:
        yield cells[0]
    else:
        yield from _refused(cells[: len(cells) // 2], kind)
        yield from _refused(cells[len(cells) // 2 :], kind)


def _converts(cells: tuple[str, ...], kind: ColumnType) -> bool:
    """Ask Arrow's CSV reader, set up as hubData does it, whether all these cells are of a type."""
    text = "".join('"' + cell.replace('"', '""') + '"\n' for cell in cells).encode()
    try:
        csv.read_csv(
            io.BytesIO(text),
            csv.ReadOptions(column_names=["cell"], block_size=len(text) + 1, use_threads=False),
            convert_options=csv.ConvertOptions(column_types={"cell": ARROW_TYPES[kind]}, null_values=BLANKS),
        )
    except pa.ArrowInvalid:
        return False
    return True


_converts_cached = lru_cache(maxsize=512)(_converts)
"""Most of a hub's files have the same ids."""


def _line_breaks(forecast: Forecast, name: str) -> Iterator[Finding]:
    """A sample's id may be any text, but hubData cuts a CSV file into blocks at any line break, even in quotes."""
    if cells := [cell for cell in forecast.distinct[name] if isinstance(cell, str) and ("\n" in cell or "\r" in cell)]:
        rows = forecast.holding(name, cells) & forecast.has_valid_ids
        if rows.any():
            message = f"{name} {forecast.show_cell(first_line(rows), name)} has a line break in it."
            hint = "Remove the line break. It can stop hubData from reading the whole hub."
            yield forecast.finding(rows, message, hint, Code.FILE_FORMAT)
