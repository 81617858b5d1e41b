"""CSV to a table, with the line of each row.

The text is parsed in blocks, on all cores. Only a block whose rows are not simply one to a line is looked at closely.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from hubbot.base import limits
from hubbot.base.findings import Code, Finding
from hubbot.base.wording import plural
from hubbot.base.workers import in_threads
from hubbot.tables.categoricals import without_unused_categories
from hubbot.tables.csv_header import LONGEST_LINE, CsvHeader, find_header
from hubbot.tables.csv_rows import NEWLINE, QUOTE, Bytes, Ints, LooseTextError, RowFault, find_rows, in_strict_form
from hubbot.tables.decode import binary_format, refuse_conflict_markers, to_utf8, with_newlines
from hubbot.tables.table import Table, enforce_cell_length, match_names, plain_name, to_cells

BLOCK_BYTES = 3 << 20
_NO_LINES = np.empty(0, np.int64)
DICTIONARY = pa.dictionary(pa.int32(), pa.string())
_FILLER: dict[RowFault, Callable[[str, str], bool]] = {
    RowFault.EMPTY: lambda cell, name: not cell.strip(),
    RowFault.REPEATED_HEADER: lambda cell, name: plain_name(cell) == plain_name(name),
}
"""A row holds no data if one of these is true of each of its cells, with the name of the cell's column."""
_FIXABLE = {
    RowFault.EMPTY: (
        "A row is empty, apart from separators or spaces.",
        "Delete these rows. Spreadsheets leave them behind when cells are cleared.",
    ),
    RowFault.REPEATED_HEADER: (
        "The header appears again among the rows.",
        "This happens when files are pasted together. Keep only the first header.",
    ),
    RowFault.TRAILING_SEPARATORS: (
        "A row has empty cells after the last column.",
        "Delete the separators at the ends of the lines.",
    ),
}


@dataclass
class _Block:
    """Some whole rows of the file. Parsing fills in the fields that have defaults."""

    text: Bytes
    first_line: int
    line_count: int
    rows: Any = None
    lines: Ints | None = None
    """Each row's line, from 0 at the block's start. None if there is a row on every line."""
    faults: dict[RowFault, Ints] = field(default_factory=dict)
    ragged_width: int = 0

    def row_lines(self) -> Ints:
        return np.arange(self.line_count, dtype=np.int32) if self.lines is None else self.lines


def read_csv(data: bytes, wanted: Sequence[str], numeric: Collection[str], most_columns: int) -> Table:
    data, encoding, header = _find_start(data, wanted, most_columns)
    names = match_names(header.names, wanted)
    types = {str(n): DICTIONARY if name and name not in numeric else pa.string() for n, name in enumerate(names)}
    blocks = _read_blocks(data, header, types)
    rows = pa.concat_tables([block.rows for block in blocks]) if blocks else pa.Table.from_batches([], pa.schema(types))
    if all(block.lines is None for block in blocks):
        lines: pd.Index[int] = pd.RangeIndex(header.line + 1, header.line + 1 + rows.num_rows)
    else:
        lines = pd.Index(np.concatenate([block.row_lines() + block.first_line for block in blocks]), dtype="int64")
    faults = {fault: _lines_having(fault, blocks) for fault in {fault for block in blocks for fault in block.faults}}
    cells = to_cells(rows.columns, names, numeric, lines)
    for fault in _FILLER if _may_have_filler(rows, header.names) else ():
        if len(filler := _filler_lines(fault, cells, header.names)):
            faults[fault] = np.union1d(faults.get(fault, _NO_LINES), filler)
            cells = without_unused_categories(cells[~cells.index.isin(filler)])
    problems = [*filter(None, [encoding]), *header.problems, *_fixable_faults(faults)]
    unread = [*filter(None, [header.rows_above]), *_unread_rows(faults, blocks, len(names))]
    return Table(
        cells=cells,
        format="csv",
        header=header.names,
        names=names,
        separator=header.separator,
        header_line=header.line,
        problems=problems + unread,
        unread_rows=unread[-1] if unread else None,
    )


def read_tidy_csv(data: bytes, wanted: Sequence[str], numeric: Collection[str]) -> Any:
    """Give Arrow's table of a CSV file that has only wanted columns, plain numbers and a row on each line, or None.

    To make a DataFrame of a small file takes as long as to parse it, so a reader of thousands joins them in Arrow.
    """
    if binary_format(data):
        return None
    data, _, header = _find_start(data, wanted, limits.COLUMNS)
    if header.rows_above or len(set(header.names) & set(wanted)) < len(header.names):
        return None
    blocks = _read_blocks(data, header, {name: pa.string() if name in numeric else DICTIONARY for name in header.names})
    if not blocks or any(block.lines is not None for block in blocks):
        return None
    rows = pa.concat_tables([block.rows for block in blocks])
    enforce_cell_length([rows[name] for name in header.names if name not in numeric])
    try:
        # An empty row, or a copy of the header, has no number either.
        columns = {name: rows[name].cast(pa.float64()) if name in numeric else rows[name] for name in header.names}
    except pa.ArrowInvalid:
        return None
    return pa.table(columns)


def _find_start(data: bytes, wanted: Sequence[str], most_columns: int) -> tuple[bytes, Finding | None, CsvHeader]:
    """Give the file as UTF-8 with plain newlines, any fault of its encoding, and its header."""
    data, encoding = to_utf8(data)
    data = with_newlines(data)
    refuse_conflict_markers(data, anywhere=True)
    header = find_header(data, wanted)
    limits.enforce(len(header.names), most_columns, "columns", header.line)
    return data, encoding, header


def _read_blocks(data: bytes, header: CsvHeader, types: dict[str, Any]) -> list[_Block]:
    def parse(block: _Block) -> _Block:
        _parse_block(block, header, types)
        return block

    def read(text: bytes, start: int) -> list[_Block]:
        blocks = list(_split_into_blocks(text, start, header.line + 1))
        limits.enforce(sum(block.line_count for block in blocks), limits.ROWS, "rows")
        return list(in_threads(parse, blocks) if len(blocks) > 1 else map(parse, blocks))

    if not header.wrapped:
        try:
            return read(data, header.end)
        except LooseTextError:
            pass
    limits.enforce(data.count(b"\n", header.end), limits.ROWS, "rows")
    try:
        return read(in_strict_form(data[header.end :], header), 0)
    except LooseTextError:
        # In strict form, only a cell that runs on and on keeps a block from ending.
        raise limits.too_large(LONGEST_LINE, limits.CELL_CHARACTERS, "or more bytes in one cell") from None


def _split_into_blocks(data: bytes, start: int, line: int) -> Iterator[_Block]:
    """Each block ends at a newline that is outside quotes."""
    text, tail = np.frombuffer(data, np.uint8), data[-4096:]
    stop = len(data) - len(tail) + len(tail.rstrip(b"\r\n"))
    while start < stop:
        aim = min(start + BLOCK_BYTES, stop)
        end = data.find(b"\n", aim, stop) + 1 or stop
        limits.enforce(end - aim, LONGEST_LINE, "or more bytes in one line")
        quotes = np.count_nonzero(text[start:end] == QUOTE) if data.find(b'"', start, end) >= 0 else 0
        while quotes % 2:
            if end == stop or end - aim > LONGEST_LINE:
                raise LooseTextError
            before, end = end, data.find(b"\n", end, stop) + 1 or stop
            quotes += data.count(b'"', before, end)
        count = int(np.count_nonzero(text[start : end - 1] == NEWLINE)) + 1
        yield _Block(text[start:end], line, count)
        start, line = end, line + count


def _parse_block(block: _Block, header: CsvHeader, types: dict[str, Any]) -> None:
    block.rows = _parse(block.text, header.separator, types)
    if block.rows is not None and block.rows.num_rows == block.line_count:
        return
    found = find_rows(block.text, header.separator, len(types))
    block.lines, block.faults, block.ragged_width = found.lines, found.faults, found.ragged_width
    if not len(found.lines):
        block.rows = pa.Table.from_batches([], pa.schema(types))
    elif found.cleaned is not None:
        block.rows = _parse(found.cleaned, header.separator, types)
    if block.rows is None or block.rows.num_rows != len(found.lines):
        raise LooseTextError


def _parse(text: Bytes, separator: str, types: dict[str, Any]) -> Any:
    """None if a row has the wrong number of cells."""
    if text[0] >= 0x80:
        # Arrow would take a byte-order mark at the start of a block for the file's, and drop it.
        text = np.insert(text, 0, NEWLINE)
    try:
        return csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)),
            csv.ReadOptions(column_names=list(types), block_size=len(text) + 1, use_threads=False),
            csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None


def _may_have_filler(rows: Any, header: list[str]) -> bool:
    """The column with the fewest distinct cells mostly shows at once that every row is one of data."""
    coded = [(column, name) for column, name in zip(rows.columns, header, strict=True) if column.type == DICTIONARY]
    if not coded:
        return False
    column, name = min(coded, key=lambda each: sum(len(chunk.dictionary) for chunk in each[0].chunks))
    cells = (cell for chunk in column.chunks for cell in chunk.dictionary.to_pylist())
    return any(is_filler(cell, name) for cell in cells for is_filler in _FILLER.values())


def _filler_lines(fault: RowFault, cells: pd.DataFrame, header: list[str]) -> Ints:
    """The lines of the empty rows, or of the copies of the header, which parse as rows do."""
    names = dict(zip(cells.columns, header, strict=True))
    for label in sorted(names, key=lambda label: cells[label].dtype != "category"):
        filler = [cell for cell in cells[label].unique() if _FILLER[fault](cell, names[label])]
        cells = cells[cells[label].isin(filler)]
    return cells.index.to_numpy()


def _lines_having(fault: RowFault, blocks: list[_Block]) -> Ints:
    return np.concatenate([block.faults[fault] + block.first_line for block in blocks if fault in block.faults])


def _fixable_faults(faults: dict[RowFault, Ints]) -> Iterator[Finding]:
    for fault, (message, hint) in _FIXABLE.items():
        if len(lines := faults.get(fault, _NO_LINES)):
            yield Finding(Code.FILE_FORMAT, message, hint, line=int(lines[0]), count=len(lines), fixable=True)


def _unread_rows(faults: dict[RowFault, Ints], blocks: list[_Block], width: int) -> Iterator[Finding]:
    if len(lines := faults.get(RowFault.INSIDE_QUOTES, _NO_LINES)):
        message = "A quote opens a cell here and closes on a later line, so the rows between are read as one cell."
        yield Finding(Code.FILE_FORMAT, message, "Remove the two stray quotes.", line=int(lines[0]), count=len(lines))
    if len(lines := faults.get(RowFault.RAGGED, _NO_LINES)):
        cells = next(block.ragged_width for block in blocks if block.ragged_width)
        if cells > width:
            hint = "A comma inside a cell splits it. Write numbers as 1234.5, and put text that has a comma in quotes."
        elif lines[0] == blocks[-1].first_line + blocks[-1].line_count - 1:
            hint = "The file may have been cut off: write it again. If this last line is a note, delete it."
        else:
            hint = "Give every row a cell for each column, with NA where there is no value, and delete any notes."
        message = f"A row has {plural(cells, 'cell')}, and the header has {width}."
        yield Finding(Code.FILE_FORMAT, message, hint, line=int(lines[0]), count=len(lines))
