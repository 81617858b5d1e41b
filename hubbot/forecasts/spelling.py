"""Turns an id's text into a typed cell and back, and corrects a misspelt cell that can mean only one thing."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from enum import Enum
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import pandas as pd

from hubbot.base.findings import Code
from hubbot.base.wording import number
from hubbot.rules.hub_rules import Cell, ColumnType, Place, iso_date
from hubbot.rules.locations import us_nation, us_other_names, us_states, with_leading_zero
from hubbot.tables.categoricals import relabel

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_PADDING = " \t\r\n\u00a0\u200b\u202f\ufeff"
_BLANK_WORDS = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"))


class CellMistake(Enum):
    """A way of miswriting a cell that has only one possible meaning: its code, what is wrong, and what to do."""

    PADDING = Code.INVALID_ID, "has a space or tab before or after it", "Remove it, to leave {right}."
    QUOTES = Code.INVALID_ID, "has quote marks inside the cell", "Remove the extra quote marks, to leave {right}."
    CASE = (
        Code.INVALID_ID,
        "is not spelt as this hub spells it",
        "Write {right} for {wrong}. Capital letters, spaces and underscores must match.",
    )
    BLANK = Code.INVALID_ID, "is not how this hub writes a missing value", "Leave it empty: NA in CSV, null in parquet."
    ZERO = (
        Code.INVALID_ID,
        "is not one of this hub's {column}s",
        "FIPS codes keep their leading zero: {right}. Spreadsheets drop it.",
    )
    PLACE = Code.INVALID_ID, "is not the code that this hub uses for that place", "Write {right} for {wrong}."
    NOISE = (
        Code.INVALID_ID,
        "is not exactly {right}",
        "The difference is floating-point noise. Round the column before you save it.",
    )
    TEXT = (
        Code.INVALID_ID,
        "does not match {right}, because this hub compares the column as text",
        "Write exactly {right}.",
    )
    DECIMAL = (
        Code.FILE_FORMAT,
        "is not written as a whole number, so the hub's tools could not read the file at all",
        "Write {right}. In pandas, give the column the type Int64.",
    )
    COMMA = Code.FILE_FORMAT, "has a decimal comma", "Write {right}, with a point."
    DATE = (
        Code.COLUMN_TYPE,
        "is not a date written as YYYY-MM-DD",
        "Write {right} for {wrong}. Spreadsheets change dates when they save a file.",
    )


def parse_ids(column: "pd.Series[Any]", kind: ColumnType, loose: bool = False) -> "pd.Series[Any]":
    """Give a categorical column of text, as from `Table.ids`, the hub's type. `parse_cell` reads each distinct cell."""
    return column if kind is ColumnType.TEXT else relabel(column, lambda text: parse_cell(text, kind, loose))


def parse_cell(text: str | None, kind: ColumnType, loose: bool = False) -> Cell:
    """Read text as a column's type. Text of another type stays text, which no row model of that column takes."""
    if text is None or kind is ColumnType.TEXT:
        return text
    if kind is ColumnType.DATE:
        unpadded = loose and re.fullmatch(r"([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})", text)
        return iso_date("-".join(part.zfill(2) for part in unpadded.groups()) if unpadded else text) or text
    if kind is ColumnType.INTEGER:
        return int(text) if _INTEGER.fullmatch(text) else text
    if kind is ColumnType.NUMBER:
        return float(text) if _NUMBER.fullmatch(text.strip() if loose else text) else text
    return {"true": True, "false": False}.get(text.lower(), text)


def without_midnight(text: str) -> str:
    """The date alone, if the text is Arrow's for a timestamp at midnight."""
    return re.sub(r" 00:00:00(\.0+)?(Z|[+-]\d{4})?$", "", text)


def cell_text(cell: Cell) -> str:
    if cell is None:
        return "NA"
    return number(cell) if isinstance(cell, float) else str(cell).upper() if isinstance(cell, bool) else str(cell)


def matches(cell: Cell, patterns: Iterable[Cell]) -> bool:
    """Whether the cell is written as one of the patterns, in which `*` stands for any text."""
    return any(fnmatchcase(cell_text(cell), cell_text(pattern).replace("[", "[[]")) for pattern in patterns)


def as_number(cell: Cell) -> float | None:
    if isinstance(cell, int | float):
        return float(cell)
    return float(cell) if isinstance(cell, str) and _NUMBER.fullmatch(cell) else None


class CellCorrector:
    """Finds what a wrong cell of one column must have meant."""

    def __init__(
        self,
        kind: ColumnType,
        listed: Sequence[Cell],
        allows: Callable[[Cell], bool],
        dates: Mapping[str, date],
        places: Mapping[str, Place] | None,
    ) -> None:
        self._kind, self._listed, self._allows, self._dates, self._places = kind, listed, allows, dates, places

    def correct(self, cell: Cell) -> tuple[CellMistake, Cell] | None:
        """The mistake and the cell that was meant, or None if no correction gives an allowed cell."""
        if isinstance(cell, str) and self._kind is ColumnType.DATE and cell in self._dates:
            return (CellMistake.PADDING if iso_date(cell.strip()) else CellMistake.DATE), self._dates[cell]
        return next(((mistake, meant) for mistake, meant in self._readings(cell) if self._allows(meant)), None)

    def _readings(self, cell: Cell) -> Iterator[tuple[CellMistake, Cell]]:
        if not isinstance(cell, str):
            yield from self._numeric(cell, as_number(cell))
            return
        text = cell.strip(_PADDING)
        if text.casefold() in _BLANK_WORDS:
            yield CellMistake.BLANK, None
        yield CellMistake.PADDING, parse_cell(text, self._kind)
        text = text.removeprefix("=").strip("'\"")
        yield CellMistake.QUOTES, parse_cell(text, self._kind)
        if cell in self._dates:
            yield CellMistake.DATE, str(self._dates[cell])
        if meant := self._by_spelling.get(_folded(text)):
            yield CellMistake.CASE, meant
        if self._places is not None:
            digits = text.removesuffix(".0")
            yield CellMistake.ZERO, with_leading_zero(digits)
            if digits.isascii() and digits.isdecimal() and (meant := self._by_digits.get(digits.lstrip("0"))):
                yield CellMistake.ZERO, meant
            if meant := self._by_place.get(_folded(text)):
                yield CellMistake.PLACE, meant
        elif (value := as_number(text.replace(",", ".").replace("\u2212", "-"))) is not None:
            yield from self._numeric(text, value)

    def _numeric(self, cell: Cell, value: float | None) -> Iterator[tuple[CellMistake, Cell]]:
        for listed, meant in self._numbers if value is not None else ():
            # Single precision is off by up to 6e-8, and no hub's levels are nearly that close together.
            if value is not None and math.isclose(value, listed, rel_tol=2e-7, abs_tol=1e-12):
                exact = CellMistake.DECIMAL if self._kind is ColumnType.INTEGER else CellMistake.TEXT
                yield CellMistake.COMMA if "," in str(cell) else exact if value == listed else CellMistake.NOISE, meant
        # A sample's id is on no list. Past 2**53, a number with a point may not be the one that was written.
        is_whole = value is not None and value.is_integer() and abs(value) < 2**53 and "," not in str(cell)
        if self._kind is ColumnType.INTEGER and value is not None and is_whole:
            yield CellMistake.DECIMAL, int(value)

    @cached_property
    def _numbers(self) -> list[tuple[float, Cell]]:
        return [(value, cell) for cell in self._listed if (value := as_number(cell)) is not None]

    @cached_property
    def _by_spelling(self) -> dict[str, str | None]:
        return _unambiguous((_folded(cell), cell) for cell in self._listed if isinstance(cell, str))

    @cached_property
    def _by_digits(self) -> dict[str, str | None]:
        return _unambiguous((cell.lstrip("0"), cell) for cell in self._listed if isinstance(cell, str))

    @cached_property
    def _by_place(self) -> dict[str, str | None]:
        """Map each name or code of a place to the one that the hub lists."""
        listed = set(self._listed)
        places = [*(self._places or {}).values(), *(us_states().values() if _looks_american(listed) else ())]
        pairs = [(_folded(name), code) for name, code in us_other_names().items()]
        for place in places:
            names = [name for name in (place.code, place.name, place.abbreviation) if name]
            pairs += [(_folded(name), cell) for cell in names if cell in listed for name in names]
        return _unambiguous(iter(pairs))


def _looks_american(listed: set[Cell]) -> bool:
    """Two letters are also a country's code, and Germany is not Delaware."""
    states = us_states().values()
    known = {name for state in states for name in (state.code, state.name, state.abbreviation)}
    return us_nation() in listed or listed <= known


def _folded(text: str) -> str:
    return re.sub(r"[\s_]+", "", text).casefold()


def _unambiguous(pairs: Iterator[tuple[str, str]]) -> dict[str, str | None]:
    meanings: dict[str, str | None] = {}
    for key, cell in pairs:
        meanings[key] = cell if meanings.get(key, cell) == cell else None
    return meanings
