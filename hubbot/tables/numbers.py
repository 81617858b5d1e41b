"""A column of numbers, however it was written."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hubbot.base.wording import number

TEXT = pd.ArrowDtype(pa.string())
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|(?i:inf|infinity))$"
_DECIMAL_COMMA = r"^[+-]?\d*,\d+([eE][+-]?\d+)?$"
_THOUSANDS = r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
_SPACE = "[ \u00a0\u2009\u202f]"
_THOUSANDS_BY_SPACES = rf"^[+-]?[1-9]\d{{0,2}}({_SPACE}\d{{3}})+([.,]\d+)?$"
_THOUSANDS_BY_POINTS = r"^[+-]?[1-9]\d{0,2}(\.\d{3})+"


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column read as numbers, and how they were written. Each Series has the column's index."""

    values: "pd.Series[float]"
    """NaN where a cell is no number."""
    written: "pd.Series[str] | None" = None
    """The cells as text, with their commas corrected. None if they were stored as numbers."""
    commas: str | None = None
    """The marks that had to be corrected, in words: "decimal commas", "thousands separators" or both."""
    corrected: "pd.Series[bool] | None" = None
    ambiguous: "pd.Series[bool] | None" = None
    """Cells such as 1,234, where the comma could be either."""
    is_plain: bool = False
    """Whether Arrow took every cell for a number as it was written."""

    def text(self, line: int) -> str:
        """The cell on this line, as a message shows it."""
        if self.written is not None:
            return "" if pd.isna(cell := self.written[line]) else cell
        return "NA" if np.isnan(self.values[line]) else number(self.values[line])

    def matches(self, pattern: str) -> "pd.Series[bool]":
        """The cells whose text has this pattern, which must be one that no number has."""
        if self.written is None or not self.values.hasnans:
            return pd.Series(False, self.values.index)
        return _matches(self.written, pattern)

    @property
    def is_word(self) -> "pd.Series[bool]":
        """The cells that hold neither a number nor a missing value."""
        if self.written is None or not self.values.hasnans:
            return pd.Series(False, self.values.index)
        return self.values.isna() & ~self.matches(r"^(?i:|NA|N/A|NaN|NULL)$")

    def first_word(self) -> int | None:
        words = self.is_word
        return int(words.index[words][0]) if words.any() else None


def parse_numbers(column: "pd.Series[Any]", decimal_commas: bool = False) -> Numbers:
    """Read a column of a `Table`. `decimal_commas` says that the file is already known to use them."""
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind in "iuf":
        return Numbers(_as_floats(column))
    column = column if column.dtype == TEXT else column.astype(TEXT)
    if not decimal_commas:
        try:
            return Numbers(_as_floats(column), column, is_plain=True)
        except pa.ArrowInvalid:
            pass
    written = column.str.strip()
    numbers = _parse_text(written, decimal_commas)
    has_unread_digits = _matches(written[numbers.values.isna()], r"\d").any()
    return (has_unread_digits and _without_grouping(written, decimal_commas)) or numbers


def _without_grouping(written: "pd.Series[str]", decimal_commas: bool) -> Numbers | None:
    """Read 1 234,5 and 1.234,5. Points mark thousands only if one cell has a comma too, and no cell says otherwise."""
    grouped, mark = _matches(written, _THOUSANDS_BY_SPACES), _SPACE
    if not grouped.any():
        grouped, mark, decimal_commas = _matches(written, rf"{_THOUSANDS_BY_POINTS}(,\d+)?$"), r"\.", True
        if not _matches(written, rf"{_THOUSANDS_BY_POINTS},\d+$").any() or (_matches(written, mark) & ~grouped).any():
            return None
    numbers = _parse_text(written.mask(grouped, written.str.replace(mark, "", regex=True)), decimal_commas)
    corrected = grouped if numbers.corrected is None else grouped | numbers.corrected
    marks = " and ".join(dict.fromkeys(filter(None, ("thousands separators", numbers.commas))))
    return replace(numbers, commas=marks, corrected=corrected)


def _parse_text(written: "pd.Series[str]", decimal_commas: bool) -> Numbers:
    commas, corrected, ambiguous = None, None, None
    if decimal_commas or written.str.contains(",", regex=False).any():
        decimal, grouped = _matches(written, _DECIMAL_COMMA), _matches(written, _THOUSANDS)
        dotted = _matches(written, r"^[^A-Za-z]*\d\.\d")
        is_decimal = decimal_commas or bool((decimal & ~grouped).any())
        is_grouped = bool((grouped & ~decimal).any() or dotted.any())
        if is_decimal == is_grouped:
            ambiguous = decimal | grouped | _matches(written, rf"{_THOUSANDS_BY_POINTS}(,\d*)?$") & is_decimal
        elif is_decimal and decimal.any():
            commas, corrected = "decimal commas", decimal
            written = written.mask(decimal, written.str.replace(",", "."))
        elif is_grouped and grouped.any():
            commas, corrected = "thousands separators", grouped
            written = written.mask(grouped, written.str.replace(",", ""))
    is_number = _matches(written, _NUMBER)
    values = _as_floats(written.where(is_number if ambiguous is None else is_number & ~ambiguous))
    return Numbers(values, written, commas, corrected, ambiguous)


def _as_floats(column: "pd.Series[Any]") -> "pd.Series[float]":
    """Arrow's cast, which is many times quicker than `pd.to_numeric`, and rounds an integer that is too long."""
    floats = pa.array(column.array).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return pd.Series(floats, column.index, name=column.name, copy=False)


def _matches(written: "pd.Series[str]", pattern: str) -> "pd.Series[bool]":
    """Like `str.contains`, which would warn of every group in the pattern."""
    found = pc.match_substring_regex(pa.array(written.array), pattern).fill_null(False)
    return pd.Series(found.to_numpy(zero_copy_only=False), written.index)
