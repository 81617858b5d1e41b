"""A column of numbers, however it was written."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hubbot.base.wording import number
from hubbot.tables.arrays import Flags, Floats, from_flags, single, to_flags, to_numpy

BLANKS = ("", "NA")
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|(?i:inf|infinity))$"
_DECIMAL_COMMA = r"^[+-]?\d*,\d+([eE][+-]?\d+)?$"
_THOUSANDS = r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
_SPACE = r"[ \x{a0}\x{2009}\x{202f}]"
_THOUSANDS_BY_SPACES = rf"^[+-]?[1-9]\d{{0,2}}({_SPACE}\d{{3}})+([.,]\d+)?$"
_THOUSANDS_BY_POINTS = r"^[+-]?[1-9]\d{0,2}(\.\d{3})+"


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats
    """NaN where a cell is no number."""
    written: Any = None
    """The cells as Arrow text, with their commas corrected. None if they were stored as numbers."""
    commas: str | None = None
    """The marks that had to be corrected, in words: "decimal commas", "thousands separators" or both."""
    corrected: Flags | None = None
    ambiguous: Flags | None = None
    """Cells such as 1,234 that could be either."""

    def text(self, row: int) -> str:
        if self.written is not None:
            return str(self.written[row].as_py() or "")
        return "NA" if np.isnan(self.values[row]) else number(self.values[row])

    def matches(self, pattern: str) -> Flags:
        if self.written is None or not np.isnan(self.values).any():
            return np.zeros(len(self.values), np.bool_)
        return _matches(self.written, pattern)

    def first_word(self) -> int | None:
        """The first row that holds neither a number nor a missing value."""
        words = np.isnan(self.values) & ~self.matches(r"^(?i:|NA|N/A|NaN|NULL)$")
        return int(words.argmax()) if self.written is not None and words.any() else None


def parse_numbers(column: Any, decimal_commas: bool = False) -> Numbers:
    """`decimal_commas` says that the file is already known to use them."""
    if not pa.types.is_string(column.type):
        floats = column.cast(pa.float64(), safe=False)
        return Numbers(_with_nan(floats))
    if not decimal_commas:
        try:
            return Numbers(_with_nan(column.cast(pa.float64())), column)
        except pa.ArrowInvalid:
            pass
    written = single(pc.utf8_trim_whitespace(column))
    numbers = _parse_text(written, decimal_commas)
    return (_has_unread_digits(written, numbers) and _without_grouping(written, decimal_commas)) or numbers


def _has_unread_digits(written: Any, numbers: Numbers) -> bool:
    unread = written.filter(from_flags(np.isnan(numbers.values)))
    return bool(len(unread) and _matches(unread, r"\d").any())


def _without_grouping(written: Any, decimal_commas: bool) -> Numbers | None:
    """Read 1 234,5 and 1.234,5. Points mark thousands only if one cell has a comma too, and no cell says otherwise."""
    grouped, mark = _matches(written, _THOUSANDS_BY_SPACES), _SPACE
    if not grouped.any():
        grouped, mark, decimal_commas = _matches(written, rf"{_THOUSANDS_BY_POINTS}(,\d+)?$"), r"\.", True
        if not _matches(written, rf"{_THOUSANDS_BY_POINTS},\d+$").any() or (_matches(written, mark) & ~grouped).any():
            return None
    plain = pc.if_else(from_flags(grouped), pc.replace_substring_regex(written, mark, ""), written)
    numbers = _parse_text(plain, decimal_commas)
    corrected = grouped if numbers.corrected is None else grouped | numbers.corrected
    marks = " and ".join(dict.fromkeys(filter(None, ("thousands separators", numbers.commas))))
    return replace(numbers, commas=marks, corrected=corrected)


def _parse_text(written: Any, decimal_commas: bool) -> Numbers:
    commas, corrected, ambiguous = None, None, None
    if decimal_commas or to_flags(pc.match_substring(written, ",")).any():
        decimal, grouped = _matches(written, _DECIMAL_COMMA), _matches(written, _THOUSANDS)
        dotted = _matches(written, r"^[^A-Za-z]*\d\.\d")
        is_decimal = decimal_commas or bool((decimal & ~grouped).any())
        is_grouped = bool((grouped & ~decimal).any() or dotted.any())
        if is_decimal == is_grouped:
            ambiguous = decimal | grouped | _matches(written, r"^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$") & is_decimal
        elif is_decimal and decimal.any():
            commas, corrected = "decimal commas", decimal
            written = pc.replace_substring_regex(written, r"^([+-]?\d*),(\d+([eE][+-]?\d+)?)$", r"\1.\2")
        elif is_grouped and grouped.any():
            commas, corrected = "thousands separators", grouped
            written = pc.if_else(
                pc.match_substring_regex(written, _THOUSANDS), pc.replace_substring(written, ",", ""), written
            )
    numeric = pc.match_substring_regex(written, _NUMBER)
    values = np.full(len(written), np.nan)
    values[_present(numeric)] = to_numpy(written.filter(numeric).cast(pa.float64()), np.float64)
    if ambiguous is not None:
        values[ambiguous] = np.nan
    return Numbers(values, written, commas, corrected, ambiguous)


def _with_nan(floats: Any) -> Floats:
    values = to_numpy(floats, np.float64)
    return np.where(to_flags(floats.is_null()), np.nan, values) if floats.null_count else values


def _matches(written: Any, pattern: str) -> Flags:
    return _present(pc.match_substring_regex(written, pattern))


def _present(answers: Any) -> Flags:
    return to_flags(pc.and_kleene(answers, answers.is_valid()) if answers.null_count else answers)
