"""A template's rows as a file."""

import io
from functools import lru_cache

import pyarrow as pa
from pyarrow import feather, parquet

from hubbot.forecasts.header import ARROW_TYPES
from hubbot.forecasts.spelling import cell_text
from hubbot.report.cells import csv_text
from hubbot.rules.model import VALUE, Cell, ColumnType, Round
from hubbot.team.template.rows import Blank, Rows


def as_csv(rows: Rows) -> bytes:
    @lru_cache(maxsize=None, typed=True)
    def text(cell: Cell | Blank) -> str:
        return "" if isinstance(cell, Blank) else cell_text(cell)

    return csv_text([rows.columns, *(map(text, row) for row in rows.rows)]).encode()


def as_columnar(rows: Rows, rules: Round, format: str) -> bytes:
    """Parquet or arrow, with the hub's type for each column."""
    columns = {}
    types = rules.columns | dict.fromkeys(rules.sample_columns, ColumnType.INTEGER) | {VALUE: rules.value_type}
    for name, cells in zip(rows.columns, zip(*rows.rows, strict=True), strict=True):
        kind = types[name]
        given = (None if isinstance(cell, Blank) else cell for cell in cells)
        typed = [cell_text(cell) if kind is ColumnType.TEXT and cell is not None else cell for cell in given]
        columns[name] = pa.array(typed, ARROW_TYPES[kind])
    file = io.BytesIO()
    (parquet.write_table if format == "parquet" else feather.write_feather)(pa.table(columns), file)
    return file.getvalue()
