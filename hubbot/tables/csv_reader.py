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
from hubbot.tables.arrays import Flags, Ints, compact_copy, from_flags, single, to_numpy
from hubbot.tables.csv_header import LONGEST_LINE, CsvHeader, find_header
from hubbot.tables.csv_rows import NEWLINE, QUOTE, Bytes, LooseTextError, RowFault, find_rows, in_strict_form
from hubbot.tables.decode import refuse_conflict_markers, to_utf8, with_newlines
from hubbot.tables.table import Table, match_names, plain_name, to_cells

BLOCK_BYTES = 3 << 20
_DICTIONARY = pa.dictionary(pa.int32(), pa.string())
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
    data, encoding = to_utf8(data)
    data = with_newlines(data)
    refuse_conflict_markers(data, anywhere=True)
    header = find_header(data, wanted)
    limits.enforce(len(header.names), most_columns, "columns", header.line)
    names = match_names(header.names, wanted)
    types = {str(n): _DICTIONARY if name and name not in numeric else pa.string() for n, name in enumerate(names)}
    blocks = _read_blocks(data, header, types)
    rows = pa.concat_tables([block.rows for block in blocks]) if blocks else pa.Table.from_batches([], pa.schema(types))
    is_regular = all(block.lines is None for block in blocks)
    lines = None if is_regular else np.concatenate([b.row_lines() + b.first_line for b in blocks], dtype=np.int32)
    problems = [*filter(None, [encoding]), *header.problems, *_fixable_faults(blocks)]
    unread = [*filter(None, [header.rows_above]), *_unread_rows(blocks, len(names))]
    index = (
        pd.RangeIndex(header.line + 1, header.line + 1 + rows.num_rows)
        if lines is None
        else pd.Index(lines, dtype="int64")
    )
    return Table(
        cells=to_cells(rows.columns, names, numeric, index),
        format="csv",
        length=rows.num_rows,
        header=header.names,
        names=names,
        arrays=rows.columns,
        separator=header.separator,
        header_line=header.line,
        lines=lines,
        problems=problems + unread,
        unread_rows=unread[-1] if unread else None,
    )


def _read_blocks(data: bytes, header: CsvHeader, types: dict[str, Any]) -> list[_Block]:
    def parse(block: _Block) -> _Block:
        _parse_block(block, header, types)
        block.rows = pa.Table.from_arrays(list(map(compact_copy, block.rows.columns)), schema=block.rows.schema)
        _drop_filler(block, header.names)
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


def _drop_filler(block: _Block, header: list[str]) -> None:
    """Take out empty rows and copies of the header, which parse as rows do."""
    names = list(map(plain_name, header))
    tests: dict[RowFault, Callable[[int, str], bool]] = {
        RowFault.EMPTY: lambda _, cell: not cell.strip(),
        RowFault.REPEATED_HEADER: lambda column, cell: plain_name(cell) == names[column],
    }
    for fault, test in tests.items():
        if (filler := _rows_whose_every_cell(test, block.rows)) is not None:
            lines = block.row_lines()
            block.faults[fault] = np.sort(np.append(block.faults.get(fault, lines[:0]), lines[filler]))
            block.rows, block.lines = _without(block.rows, filler), lines[~filler]


def _rows_whose_every_cell(test: Callable[[int, str], bool], rows: Any) -> Flags | None:
    """None if there is no such row. The column with the fewest distinct cells mostly shows that at once."""
    columns = list(map(single, rows.columns))
    sizes = [len(column.dictionary if column.type == _DICTIONARY else column) for column in columns]
    if not rows.num_rows or not any(column.type == _DICTIONARY for column in columns):
        return None
    found = np.ones(rows.num_rows, np.bool_)
    for place in sorted(range(len(columns)), key=sizes.__getitem__):
        column = columns[place].filter(from_flags(found)) if not found.all() else columns[place]
        column = column if column.type == _DICTIONARY else column.dictionary_encode()
        passes = np.array([test(place, cell) for cell in column.dictionary.to_pylist()], np.bool_)
        if not passes.any():
            return None
        found[found] = passes[to_numpy(column.indices, np.int32)]
    return found if found.any() else None


def _without(rows: Any, dropped: Flags) -> Any:
    """The cells of the dropped rows leave the dictionaries too."""
    kept = rows.filter(from_flags(~dropped))
    columns = [c.cast(pa.string()).dictionary_encode() if c.type == _DICTIONARY else c for c in kept.columns]
    return pa.Table.from_arrays(columns, schema=rows.schema)


def _having(fault: RowFault, blocks: list[_Block]) -> tuple[int, int] | None:
    """The first line that has the fault, and how many do."""
    found = [block.faults[fault] + block.first_line for block in blocks if len(block.faults.get(fault, ()))]
    return (int(found[0][0]), sum(map(len, found))) if found else None


def _fixable_faults(blocks: list[_Block]) -> Iterator[Finding]:
    for fault, (message, hint) in _FIXABLE.items():
        if found := _having(fault, blocks):
            yield Finding(Code.FILE_FORMAT, message, hint, line=found[0], count=found[1], fixable=True)


def _unread_rows(blocks: list[_Block], width: int) -> Iterator[Finding]:
    if found := _having(RowFault.INSIDE_QUOTES, blocks):
        message = "A quote opens a cell here and closes on a later line, so the rows between are read as one cell."
        yield Finding(Code.FILE_FORMAT, message, "Remove the two stray quotes.", line=found[0], count=found[1])
    if found := _having(RowFault.RAGGED, blocks):
        cells = next(block.ragged_width for block in blocks if block.ragged_width)
        if cells > width:
            hint = "A comma inside a cell splits it. Write numbers as 1234.5, and put text that has a comma in quotes."
        elif found[0] == blocks[-1].first_line + blocks[-1].line_count - 1:
            hint = "The file may have been cut off: write it again. If this last line is a note, delete it."
        else:
            hint = "Give every row a cell for each column, with NA where there is no value, and delete any notes."
        message = f"A row has {plural(cells, 'cell')}, and the header has {width}."
        yield Finding(Code.FILE_FORMAT, message, hint, line=found[0], count=found[1])
