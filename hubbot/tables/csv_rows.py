"""Finding the rows in CSV text that has blank lines, rows of the wrong length or line breaks inside cells."""

import csv
import io
import re
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hubbot.base import limits
from hubbot.base.errors import UnreadableError
from hubbot.tables.csv_header import CsvHeader, is_number_or_date, split

NEWLINE, RETURN, QUOTE = b'\n\r"'
Bytes = NDArray[np.uint8]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


class RowFault(Enum):
    EMPTY = auto()
    REPEATED_HEADER = auto()
    TRAILING_SEPARATORS = auto()
    INSIDE_QUOTES = auto()
    RAGGED = auto()


class LooseTextError(Exception):
    """The text has a stray quote or carriage return, so counting quotes and newlines does not find its rows."""


@dataclass
class FoundRows:
    """Lines count from 0, at the start of the text."""

    lines: Ints
    """The line on which each row that can be read starts."""
    faults: dict[RowFault, Ints] = field(default_factory=dict)
    """The lines that have each fault."""
    ragged_width: int = 0
    """The number of cells in the first ragged row."""
    cleaned: Bytes | None = None
    """The text with blank lines in place of whatever a CSV parser would stop at. None if it has nothing such."""


def find_rows(text: Bytes, separator: str, width: int) -> FoundRows:
    """A newline or separator counts only where an even number of quotes stands before it."""
    if text[-1] != NEWLINE:
        text = np.append(text, np.uint8(NEWLINE))
    newlines, quotes, separators = (np.flatnonzero(text == mark) for mark in (NEWLINE, QUOTE, ord(separator)))
    _require_strict_form(text, quotes, separator)
    last_lines = np.flatnonzero(np.searchsorted(quotes, newlines) % 2 == 0)
    lines, ends = _following(last_lines), newlines[last_lines]
    starts = _following(ends)
    all_separators = np.diff(np.searchsorted(separators, ends), prepend=0)
    if len(quotes):
        separators = separators[np.searchsorted(quotes, separators) & 1 == 0]
    separators_before = np.searchsorted(separators, starts)
    widths = np.diff(separators_before, append=len(separators)) + 1
    ends -= text[ends - 1] == RETURN
    is_blank = ends == starts

    found = FoundRows(lines[~is_blank])
    # Only a row that spans lines, with a row's worth of separators in its quotes, can hide another.
    suspects = np.flatnonzero((last_lines > lines) & (all_separators >= widths - 1 + max(width - 1, 1)))
    hiding = [row for row in suspects if _hides_a_row(text[starts[row] : ends[row]], separator, width)]
    found.faults[RowFault.INSIDE_QUOTES] = lines[hiding]
    misfits = np.flatnonzero((widths != width) & ~is_blank)
    if not len(misfits):
        return found

    starts, ends, too_long = starts[misfits], ends[misfits], widths[misfits] > width
    surplus = starts.copy()
    surplus[too_long] = separators[separators_before[misfits][too_long] + width - 1]
    is_empty = _holds_nothing(text, starts, ends, separator)
    is_trailing = too_long & ~is_empty & _holds_nothing(text, surplus, ends, separator)
    ragged = misfits[~is_empty & ~is_trailing]
    found.faults[RowFault.EMPTY] = lines[misfits[is_empty]]
    found.faults[RowFault.TRAILING_SEPARATORS] = lines[misfits[is_trailing]]
    found.faults[RowFault.RAGGED] = lines[ragged]
    found.ragged_width = int(widths[ragged[0]]) if len(ragged) else 0
    is_blank[misfits[~is_trailing]] = True
    found.lines = lines[~is_blank]
    found.cleaned = _blanked(text, np.where(is_trailing, surplus, starts), ends)
    return found


def in_strict_form(text: bytes, header: CsvHeader) -> bytes:
    """The rows below the header, written again with quotes only around whole cells. Each keeps its line."""
    source = io.StringIO(re.sub(rb"\r*\n|\r", b"\n", text).decode() if b"\r" in text else text.decode())
    reader = csv.reader(source, delimiter="," if header.wrapped else header.separator, strict=True)
    writer = csv.writer(out := io.StringIO(), delimiter=header.separator, lineterminator="\n")
    line = header.line + 1
    try:
        for row in reader:
            is_wrapped = header.wrapped and len(row) == 1 and "\n" not in row[0]
            writer.writerow(split(row[0], header.separator) if is_wrapped else row)
            line = header.line + reader.line_num + 1
    except csv.Error:
        if text.count(b'"') % 2 == 0 and source.tell() - out.tell() > csv.field_size_limit():
            limits.enforce(csv.field_size_limit(), limits.CELL_CHARACTERS, "or more characters in one cell", line)
        raise UnreadableError(
            "A cell on this line starts with a quote, and does not end with one.",
            'Close the quote or remove it. A quote inside a cell is written twice: "".',
            line,
        ) from None
    return out.getvalue().encode()


def _following(ends: Ints) -> Ints:
    """Where each stretch starts, given where each ends."""
    return np.concatenate(([0], ends[:-1] + 1))


def _require_strict_form(text: Bytes, quotes: Ints, separator: str) -> None:
    cell_edges = _one_of(f'{separator}\r\n"')
    is_quoted_well = cell_edges[text[quotes[::2] - 1]].all() and cell_edges[text[quotes[1::2] + 1]].all()
    if len(quotes) % 2 or not is_quoted_well or (text[np.flatnonzero(text == RETURN) + 1] != NEWLINE).any():
        raise LooseTextError


def _one_of(characters: str) -> Flags:
    """For each of the 256 bytes, whether it is one of the characters."""
    table = np.zeros(256, np.bool_)
    table[list(characters.encode())] = True
    return table


def _holds_nothing(text: Bytes, starts: Ints, ends: Ints, separator: str) -> Flags:
    """For each stretch of the text, whether it has only separators, spaces and quotes."""
    is_content = ~_one_of(f'{separator} \t\r\n"')
    unsure = np.flatnonzero(~is_content[text[ends - 1]])
    nothing = np.zeros(len(starts), np.bool_)
    if len(unsure):
        edges = np.column_stack((starts[unsure], ends[unsure])).ravel()
        nothing[unsure] = ~np.logical_or.reduceat(is_content.take(text), edges)[::2]
    return nothing


def _blanked(text: Bytes, starts: Ints, ends: Ints) -> Bytes:
    lengths = np.diff(np.column_stack((starts, ends)).ravel(), prepend=0, append=len(text))
    return np.where(np.repeat(np.arange(len(lengths)) % 2 == 1, lengths), np.uint8(NEWLINE), text)


def _hides_a_row(row: Bytes, separator: str, width: int) -> bool:
    """Two stray quotes turn the lines between them into one cell."""
    later_lines = [line.replace('"', "").split(separator) for line in row.tobytes().decode().split("\n")[1:]]
    return any(len(cells) == width and any(map(is_number_or_date, cells)) for cells in later_lines)
