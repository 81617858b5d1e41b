"""Edits the text of a JSON file in its own layout, so that a diff shows only what changed."""

import codecs
import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import mode
from typing import Any

from hubbot.rules.config_files import KeyPath, read_json
from hubbot.tables.decode import to_utf8

_COMMENT_AFTER_ITEM = re.compile(r"(,?)([ \t]*//[^\r\n]*)")
_LIST_OF_CELLS = re.compile(r'(?m)^([ \t]*)"\w+": *(\[\s*"[^][{}]*\])')


@dataclass(frozen=True)
class ListLayout:
    """How the items of a list are set out."""

    per_line: float = math.inf
    comma: str = ", "
    """What stands between two items on one line."""
    line_break: str = ""
    """The end of a line, with the next one's indentation."""

    def following(self, items: Sequence[str], on_line: int) -> str:
        """Write items to go after one that is the `on_line`th of its line."""
        text = ""
        for item in items:
            is_full = on_line >= self.per_line
            text += (f",{self.line_break}" if is_full else self.comma) + item
            on_line = 1 if is_full else on_line + 1
        return text


class JsonEditor:
    """A JSON file that is being edited. Its comments, line endings and byte-order mark stay as they are."""

    def __init__(self, data: bytes) -> None:
        self._mark = codecs.BOM_UTF8 if data.startswith(codecs.BOM_UTF8) else b""
        self._document = read_json(data)
        self._text = to_utf8(data)[0].decode()
        self._newline = "\r\n" if "\r\n" in self._text else "\n"

    def __bytes__(self) -> bytes:
        return self._mark + self._text.encode()

    def at(self, place: KeyPath) -> Any:
        """Give the value at a place."""
        found = self._document.data
        for step in place:
            found = found[step]
        return found

    def replace(self, place: KeyPath, text: str) -> None:
        """Put a text in place of a value."""
        self._splice(self._document.span(place), _encoded(text))

    def add(self, place: KeyPath, cells: Sequence[str]) -> None:
        """Add cells to a list, or to null. A list that is in order stays so, and any other gets them at its end."""
        listed = self.at(place) or []
        # A list of places often has the whole area first, and then the others in order.
        first = next((n for n in (0, 1) if _is_sorted(listed[n:])), None)
        if first is None or len(listed) - first < 1 + first:
            self.append(place, cells)
            return
        runs: dict[int, list[str]] = {}
        for cell in sorted(cells):
            runs.setdefault(first + sum(other < cell for other in listed[first:]), []).append(_encoded(cell))
        for position in sorted(runs, reverse=True):
            self._insert(place, position, runs[position])

    def append(self, place: KeyPath, cells: Sequence[str]) -> None:
        """Add cells to the end of a list, or to null."""
        if cells and self.at(place):
            self._insert(place, len(self.at(place)), list(map(_encoded, cells)))
        elif cells:
            self._start_list(place, list(map(_encoded, cells)))

    def refill(self, place: KeyPath, cells: Sequence[str]) -> None:
        """Put one or more cells in place of all that a list holds."""
        spans, (first, *others) = self._document.item_spans(place), map(_encoded, cells)
        self._splice(slice(spans[0].start, spans[-1].stop), first + self._layout(place).following(others, 1))

    def copy_item(self, place: KeyPath) -> KeyPath:
        """Repeat an item at the end of its list, and return the place of the copy."""
        owner, count = place[:-1], len(self.at(place[:-1]))
        self._insert(owner, count, [self._text[self._document.span(place)]])
        return (*owner, count)

    def _insert(self, place: KeyPath, position: int, items: list[str]) -> None:
        spans, layout = self._document.item_spans(place), self._layout(place)
        if position == 0:
            old_first = self._text[spans[0]]
            self._splice(spans[0], items[0] + layout.following([*items[1:], old_first], 1))
            return
        end = spans[position - 1].stop
        line_start = self._text.rfind("\n", 0, end)
        on_line = sum(span.stop > line_start for span in spans[:position])
        if comment := _COMMENT_AFTER_ITEM.match(self._text, end):
            # The comment stays with its own item, so the new ones start a line.
            line_break = layout.line_break or self._newline
            text = f",{comment[2]}{line_break}{items[0]}{layout.following(items[1:], 1)}{comment[1]}"
            self._splice(slice(end, comment.end()), text)
            return
        self._splice(slice(end, end), layout.following(items, on_line))

    def _layout(self, place: KeyPath) -> ListLayout:
        text, spans = self._document.text, self._document.item_spans(place)
        opening = text[self._document.span(place).start : spans[0].start]
        gaps = [text[before.stop : after.start] for before, after in pairwise(spans)]
        comma = next((gap for gap in gaps if gap in (",", ", ")), ", ")
        breaks = [gap for gap in (opening, *gaps) if "\n" in gap]
        if not breaks:
            return ListLayout(comma=comma)
        counts = [1]
        for gap in gaps:
            counts += [1] if "\n" in gap else [counts.pop() + 1]
        indentation = re.split(r"[^ \t]", breaks[-1].rpartition("\n")[2])[0]
        # The last line may be unfinished, so it does not show how many items make a line.
        return ListLayout(mode(counts[:-1] or counts), comma, self._newline + indentation)

    def _start_list(self, place: KeyPath, items: list[str]) -> None:
        """Write a list where there is none: on one line, unless the file has no list that is."""
        span, lists = self._document.span(place), _LIST_OF_CELLS.findall(self._document.text)
        if not lists or any("\n" not in cells for _, cells in lists):
            self._splice(span, f"[{', '.join(items)}]")
            return
        outer, inner = _indentation(self._text, span.start), _indentation(lists[0][1], lists[0][1].index('"'))
        inner = self._newline + outer + inner.removeprefix(lists[0][0])
        self._splice(span, f"[{inner}{f',{inner}'.join(items)}{self._newline}{outer}]")

    def _splice(self, span: slice, text: str) -> None:
        self._text = self._text[: span.start] + text + self._text[span.stop :]
        self._document = read_json(self._text.encode())


def _encoded(cell: str) -> str:
    return json.dumps(cell, ensure_ascii=False)


def _is_sorted(cells: list[Any]) -> bool:
    return all(isinstance(cell, str) for cell in cells) and cells == sorted(cells)


def _indentation(text: str, position: int) -> str:
    """Give the blanks at the start of the line that holds a position."""
    line = text[text.rfind("\n", 0, position) + 1 : position]
    return line.removesuffix(line.lstrip())
