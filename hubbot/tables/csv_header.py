"""Where a text file's header is, what separates its cells, and what stands above it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from hubbot.base import limits
from hubbot.base.errors import UnreadableError
from hubbot.base.findings import Code, Finding
from hubbot.base.wording import plural, quote
from hubbot.tables.table import plain_name

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_LINES_SEARCHED = 30
_LONGEST_TITLE = 1_000
"""In lines."""
_NUMBER_OR_DATE = re.compile(r"[\d.,/:eE+-]*\d\.?|NA|NULL|NaN")
LONGEST_LINE = limits.COLUMNS * limits.CELL_CHARACTERS


@dataclass(frozen=True)
class CsvHeader:
    """The line of column names, and how the lines below it are to be split."""

    names: list[str]
    separator: str
    line: int
    end: int
    """The offset of the first byte after the header."""
    wrapped: bool
    """Each whole line is one quoted cell, as when a spreadsheet saves a CSV that it never split."""
    problems: list[Finding] = field(default_factory=list)
    """Faults in and above the header that `hubbot fix` can repair."""
    rows_above: Finding | None = None
    """Set if a line above the header may be a row of data."""
    has_open_quote: bool = False
    """The last name starts with a quote and does not end with one, so other readers take the rows for part of it."""


def split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator), [])


def is_number_or_date(cell: str) -> bool:
    return bool(_NUMBER_OR_DATE.fullmatch(cell.strip()))


def find_header(data: bytes, wanted: Sequence[str]) -> CsvHeader:
    header = _likeliest_header(data, wanted)
    problems, rows_above = list(_separator_problems(header)), None
    above = list(islice(_lines(data, 0, header.line), _LONGEST_TITLE))
    if row := next((line for line in above if _may_be_a_row(line[2], header)), None) or (
        above[0] if len(above) == _LONGEST_TITLE else None
    ):
        message = f"The header is on line {header.line}, below what may be rows of data: {quote(row[2], 60)}."
        hint = "Move the column names to the first line, and delete any line that is not a row of data."
        rows_above = Finding(Code.FILE_FORMAT, message, hint, line=row[0])
    elif above:
        number, _, text = above[0]
        message = f"The header is on line {header.line}, below {plural(len(above), 'other line')}: {quote(text, 40)}."
        hint = "The column names must be the first line. Delete what is above them."
        problems.insert(0, Finding(Code.FILE_FORMAT, message, hint, line=number, count=len(above), fixable=True))
    if header.has_open_quote and not problems and not rows_above:
        message = "A column's name starts with a quote, and does not end with one."
        raise UnreadableError(message, "Close the quote or remove it.", header.line)
    names = ["", *header.names] if _has_row_names(data, header) else header.names
    return replace(header, names=names, problems=problems, rows_above=rows_above)


def _likeliest_header(data: bytes, wanted: Sequence[str]) -> CsvHeader:
    """The header is the first opening line with most of the wanted names, or else more than any other."""
    names = {plain_name(name) for name in wanted}
    best, most = None, -1
    for position, line in enumerate(islice(_lines(data), _LINES_SEARCHED)):
        for header in _ways_to_split(*line):
            score = _count_names(header, names)
            # Prose is full of spaces, and may well name a column.
            if best is None or score > max(most, int(header.separator == " " or position > 0)):
                best, most = header, score
        if most > max(len(names) / 2, 2) or most == len(names):
            break
    if best is None:
        raise UnreadableError(
            "The file is empty.", "Check that your script wrote it, and commit it again.", 1, Code.NO_ROWS
        )
    if most < min(len(names), 2) and (found := data.find(wanted[0].encode(), best.end)) >= 0:
        # Sorting a sheet with its header puts the header far down.
        for header in _ways_to_split(*next(_lines(data, data.rfind(b"\n", 0, found) + 1))):
            if _count_names(header, names) > max(len(header.names) / 2, 1):
                return header
    return best


def _count_names(header: CsvHeader, names: set[str]) -> int:
    return len(names.intersection(map(plain_name, header.names[: limits.COLUMNS * 20])))


def _ways_to_split(number: int, end: int, line: str) -> Iterator[CsvHeader]:
    """The line split into column names, once for each possible separator."""
    whole = split(line, ",")
    for text, wrapped in [(line, False), *([(whole[0], True)] if len(whole) == 1 and whole[0] != line else [])]:
        for separator in _SEPARATORS:
            if separator == "," or separator in text:
                names = split(text, separator)
                has_open_quote = '"' in text and split(f"{text}\n", separator) != names
                yield CsvHeader(names, separator, number, end, wrapped, has_open_quote=has_open_quote)


def _lines(data: bytes, start: int = 0, before: int | None = None) -> Iterator[tuple[int, int, str]]:
    """The number, end and text of each line that is not blank, from an offset up to the line `before`."""
    source = io.BytesIO(data)
    source.seek(start)
    for number in range(data.count(b"\n", 0, start) + 1, before or limits.ROWS):
        if not (line := source.readline(LONGEST_LINE + 1)):
            return
        limits.enforce(len(line), LONGEST_LINE, "or more bytes in one line", number)
        if text := line.decode().replace("\r", "").rstrip("\n"):
            yield number, source.tell(), text


def _may_be_a_row(line: str, header: CsvHeader) -> bool:
    """Whether a line above the header may be data and not a title. It may come from a file with another separator."""
    width = sum(bool(cell.strip()) for cell in header.names)
    for reading in _ways_to_split(0, 0, line):
        if reading.separator == " " and header.separator != " ":
            continue
        cells = [cell for cell in reading.names if cell.strip()]
        is_prose = reading.separator == " " or all(" " in cell for cell in cells[1:] or cells)
        if any(map(is_number_or_date, cells)):
            if len(cells) >= (width // 2 + 1 if is_prose else min(width // 2 + 1, 3)):
                return True
        elif len(cells) >= width and not is_prose:
            return True
    return False


def _has_row_names(data: bytes, header: CsvHeader) -> bool:
    """R's `write.table` numbers the rows, and gives the numbers no cell in the header."""
    _, _, line = next(_lines(data, header.end), (0, 0, ""))
    cells = split(split(line, ",")[0] if header.wrapped and line else line, header.separator)
    return len(cells) == len(header.names) + 1 and cells[0] == "1" and bool(cells[-1].strip())


def _separator_problems(header: CsvHeader) -> Iterator[Finding]:
    if header.separator != ",":
        message = f"Cells are separated by {_SEPARATORS[header.separator]}, and the hub reads commas."
        hint = "Save it with commas between cells. In R, use `write.csv` or `write_csv`, not `write.csv2`."
        yield Finding(Code.FILE_FORMAT, message, hint, line=header.line, fixable=True)
    if header.wrapped:
        message = "Each whole line is in quotes, so the file has a single column."
        hint = "Remove those quotes. A spreadsheet adds them when it has opened a CSV as one column."
        yield Finding(Code.FILE_FORMAT, message, hint, line=header.line, fixable=True)
