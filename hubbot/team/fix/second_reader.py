"""The guard's own simple reader of forecast files. It shares no code with `hubbot.tables`, and so none of its bugs."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import pyarrow as pa
from pyarrow import parquet

Row = Sequence[str]
_SEPARATORS = ",;\t|"


class UnsafeRepairError(Exception):
    """A repair cannot be shown to keep every forecast. The message is the reason, as part of a sentence."""


def read_as_text(data: bytes, columns: Sequence[str]) -> tuple[Row, Iterator[Row]]:
    """The header and the rows, as text. Every line is a row, a header, empty or a title, or else this raises."""
    if data.startswith((b"PAR1", b"ARROW1")):
        return _columnar(data)
    lines = io.TextIOWrapper(io.BytesIO(data), _encoding(data), "replace")
    above: list[str] = []
    for line in lines:
        for separator in f"{_SEPARATORS} ":
            header = _cells(line, separator)
            if set(map(bare_name, columns)) <= set(map(bare_name, header)):
                _require_titles(above, len(header), _SEPARATORS + separator)
                is_wrapped = len(next(csv.reader([line], delimiter=separator))) == 1
                return header, _rows(lines, header, separator, is_wrapped, len(above) + 1)
        above.append(line)
    raise UnsafeRepairError("no line has all the column names")


@lru_cache(maxsize=256)
def bare_name(name: str) -> str:
    """A column's name without its case, its marks or the remains of a byte-order mark."""
    return "".join(filter(str.isalnum, re.sub(r"^ï(\.\.|»¿)", "", name).casefold()))


def _encoding(data: bytes) -> str:
    if data.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return "utf-32"
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8-sig" if data.isascii() or data.decode(errors="replace").encode() == data else "cp1252"


def _cells(line: str, separator: str) -> Row:
    """A line that is one quoted cell is split again."""
    cells = next(csv.reader([line], delimiter=separator), [])
    return next(csv.reader(cells, delimiter=separator), []) if len(cells) == 1 else cells


def _has_a_number(cells: Row) -> bool:
    return any(re.fullmatch(r"\s*-?\d+([.,]\d+)?([eE][+-]?\d+)?\s*", cell) for cell in cells)


def _require_titles(lines: list[str], width: int, separators: str) -> None:
    for number, line in enumerate(lines, 1):
        for separator in separators:
            cells = [cell for cell in _cells(line, separator) if cell.strip()]
            if len(cells) > width / 2 and _has_a_number(cells):
                raise UnsafeRepairError(f"line {number}, above the header, may be a forecast")


def _rows(lines: Iterator[str], header: Row, separator: str, is_wrapped: bool, header_line: int) -> Iterator[Row]:
    reader, width, names = csv.reader(lines, delimiter=separator), len(header), list(map(bare_name, header))
    first = None
    for cells in reader:
        line = header_line + reader.line_num
        row = _cells(cells[0], separator) if is_wrapped and len(cells) == 1 else cells
        text = "".join(row)
        if not text.strip():
            continue
        if first is None:
            # R writes row numbers before the first column, with no name above them.
            first = int(len(row) == width + 1 and row[0] == "1" and bool(row[-1].strip()))
        row, surplus = row[first : first + width], row[first + width :]
        if len(row) < width or "".join(surplus).strip():
            raise UnsafeRepairError(f"line {line} does not have a cell for each column")
        if "\n" in text and text.count(separator) >= width - 1:
            later = [part.split(separator) for part in separator.join(row).split("\n")[1:]]
            if any(len(part) == width and _has_a_number(part) for part in later):
                raise UnsafeRepairError(f"the quotes that close on line {line} may enclose a forecast")
        if any(bare_name(cell) != name for cell, name in zip(row, names, strict=True)):
            yield row


def _columnar(data: bytes) -> tuple[Row, Iterator[Row]]:
    source = pa.BufferReader(data)
    if data.startswith(b"PAR1"):
        file = parquet.ParquetFile(source)
        names, batches = file.schema_arrow.names, file.iter_batches()
    else:
        table = pa.ipc.open_file(source).read_all()
        names, batches = table.column_names, table.to_batches(65_536)
    return names, (row for batch in batches for row in zip(*map(_texts, batch.columns), strict=True))


def _texts(column: Any) -> list[str]:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    # Single precision as text would be a rounder number than the one that is stored.
    column = column.cast(pa.float64()) if pa.types.is_floating(column.type) else column
    return list(column.cast(pa.string()).fill_null("NA").to_pylist())
