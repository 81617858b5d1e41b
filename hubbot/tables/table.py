"""A file's columns, matched to the names that the reader wanted."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hubbot.base import limits
from hubbot.base.errors import UnreadableError
from hubbot.base.findings import Code, Finding
from hubbot.base.wording import number, quoted
from hubbot.tables.categoricals import categorical, relabel
from hubbot.tables.numbers import Numbers, parse_numbers

BLANKS = ("", "NA")
"""How a CSV file says that a cell is missing."""


@dataclass(eq=False)
class Table:
    """A file's cells as they were written, and what is known of how it was saved."""

    cells: pd.DataFrame
    """Indexed by line in a CSV file, and by row from 1 in a parquet or arrow file.

    A wanted column has its wanted name, and is categorical text unless it was asked for as numeric. Any other column
    is labelled by its place in the header, from 0, so that it can never be taken for a wanted one.
    """
    format: str
    header: list[str]
    """The names as they were written."""
    names: list[str | None]
    """For each of those, the wanted name that it stands for."""
    stored_types: list[Any] | None = None
    """The Arrow types in a parquet or arrow file."""
    separator: str | None = None
    """What separates the cells of a CSV file."""
    header_line: int = 1
    problems: list[Finding] = field(default_factory=list)
    """How the file was badly saved."""
    unread_rows: Finding | None = None
    """The one of those problems that kept some lines from being read as rows, if any did."""

    @property
    def lost_rows(self) -> bool:
        """Whether some lines that may be rows were left out."""
        return self.unread_rows is not None

    def require(self, *names: str) -> None:
        """Raise an `UnreadableError` unless the table has these columns and all of its rows could be read."""
        if missing := [name for name in names if name not in self.cells]:
            message = f"The file lacks the column {quoted(missing)}. It has {quoted(self.header, 12)}."
            raise UnreadableError(message, "Add or rename the column.", self.header_line, Code.COLUMNS)
        if problem := self.unread_rows:
            raise UnreadableError(problem.message, problem.hint, problem.line, problem.code)

    def ids(self, name: str | int, keep_na: bool = False) -> "pd.Series[Any]":
        """A column as categorical text, in which a CSV file's blank cells are missing, and NA unless `keep_na`."""
        column, blanks = self.cells[name], ("",) if keep_na else BLANKS
        if not isinstance(column.dtype, pd.CategoricalDtype):
            column = pd.Series(categorical_text(pa.array(column.array)), column.index, name=name)
        return relabel(column, lambda cell: None if cell in blanks else cell) if self.format == "csv" else column

    def numbers(self, name: str | int, decimal_commas: bool = False) -> Numbers:
        return parse_numbers(self.cells[name], decimal_commas)


def to_cells(
    columns: Sequence[Any], names: Sequence[str | None], numeric: Collection[str], lines: "pd.Index[int]"
) -> pd.DataFrame:
    """Arrow's columns as `Table.cells`. Raises `UnreadableError` if a cell is too long."""
    enforce_cell_length(columns)
    cells: dict[str | int, Any] = {}
    for place, (name, column) in enumerate(zip(names, columns, strict=True)):
        is_coded = pa.types.is_dictionary(column.type)
        kind = column.type.value_type if is_coded else column.type
        if (name and name not in numeric) or (is_coded and pa.types.is_string(kind)):
            cells[name or place] = categorical_text(column)
        else:
            cells[name or place] = pd.arrays.ArrowExtensionArray(column.cast(kind) if is_coded else column)
    return pd.DataFrame(cells, lines, copy=False)


def enforce_cell_length(columns: Sequence[Any]) -> None:
    """Raise `UnreadableError` if a cell of Arrow's columns is too long."""
    for chunk in (chunk for column in columns for chunk in column.chunks):
        texts = chunk.dictionary if pa.types.is_dictionary(chunk.type) else chunk
        if pa.types.is_string(texts.type) and texts.get_total_buffer_size() > limits.CELL_CHARACTERS:
            limits.enforce(pc.max(pc.binary_length(texts)).as_py() or 0, limits.CELL_CHARACTERS, "bytes in one cell")


def categorical_text(column: Any) -> "pd.Categorical[Any]":
    """Turn one of Arrow's columns into a categorical whose cells are text."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if not pa.types.is_dictionary(column.type):
        column = column.dictionary_encode()
    codes, cells = column.indices, column.dictionary.to_pylist()
    if not pa.types.is_string(column.dictionary.type):
        cells = [_as_text(cell) for cell in cells]
    return categorical((codes.cast(pa.int32()).fill_null(-1) if codes.null_count else codes).to_numpy(), cells)


def match_names(header: Sequence[str], wanted: Sequence[str]) -> list[str | None]:
    """Match exact names first, then names that differ only in case, padding or the mark between words."""
    names: list[str | None] = [None] * len(header)
    for spelling in (str, plain_name):
        free = {spelling(name): name for name in wanted if name not in names}
        names = [name or free.pop(spelling(cell), None) for name, cell in zip(names, header, strict=True)]
    return names


@lru_cache(maxsize=256)
def plain_name(name: str) -> str:
    """A column's name without case, padding or the marks between its words."""
    # "ï.." is what R on Windows makes of a byte-order mark.
    return re.sub(r"[\W_]+", "", name.removeprefix("ï..").removeprefix("ï»¿").casefold())


def _as_text(cell: object) -> str | None:
    if isinstance(cell, float):
        return "NaN" if np.isnan(cell) else number(cell)
    return None if cell is None else str(cell)
