"""The check that a repair loses nothing. It compares the bytes before and after each step."""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import pyarrow as pa

from hubbot.base.wording import quote
from hubbot.team.fix.second_reader import Row, UnsafeRepairError, bare_name, read_as_text

_MISSING = ("", "na", "n/a", "nan", "null")
_NUMBER_STYLES = ((r"[\s,]", "."), (r"[\s.]", ","))
"""The marks between thousands, as a pattern, and the decimal mark. A file must keep to one style."""


@dataclass(frozen=True)
class Guard:
    """Each method takes a file before and after one step, and raises `UnsafeRepairError` if the step did more.

    A row is read as its ids, in the order of `columns`, and then its value.
    """

    columns: Sequence[str]
    """The columns that identify a forecast, ending with the output type. Then the level, and `value`."""
    quantile_types: Collection[str] = ()
    probability_types: Collection[str] = ()

    def reformatted(self, before: bytes, after: bytes) -> None:
        """Every row is there with the same number, and an id that was written one way is still written one way."""
        spellings: list[dict[tuple[str, str], str]] = [{} for _ in self.columns[:-1]]
        styles = set(_NUMBER_STYLES)
        for old, new in self._pairs(before, after):
            if old[-1] != new[-1]:
                styles &= _styles_that_agree(old[-1], new[-1])
                if not styles:
                    raise UnsafeRepairError(f"the value {quote(old[-1])} would become {quote(new[-1])}")
            # What a level means depends on the output type.
            for seen, cell, written in zip(spellings, old, new, strict=False):
                if seen.setdefault((new[-3], cell), written) != written:
                    raise UnsafeRepairError(f"the id {quote(cell)} would be written in two ways")
        for seen in spellings:
            for (kind, cell), written in seen.items():
                if seen.get((kind, written), written) != written or _are_different_ids(cell, written):
                    raise UnsafeRepairError(f"the id {quote(cell)} would become {quote(written)}")
        if len(self._header(after)) < len(self._header(before)):
            ids = Counter(row[:-1] for row in self._rows(after))
            if twice := next((row for row, count in ids.items() if count > 1), None):
                raise UnsafeRepairError(
                    f"a column that would be dropped may be all that tells apart the rows {_shown(twice)}"
                )

    def copies_dropped(self, before: bytes, after: bytes) -> None:
        """Each row that is gone is the same as one that stays."""
        old, new = ({(*row[:-1], _value(row[-1])) for row in self._rows(data)} for data in (before, after))
        if different := old ^ new:
            raise UnsafeRepairError(f"the row {_shown(min(different, key=str))} is not an exact copy of another")

    def rounded(self, before: bytes, after: bytes) -> None:
        for old, new in self._pairs_with_same_ids(before, after):
            number = _finite(old[-1])
            if old[-1] != new[-1] and (number is None or _finite(new[-1]) != round(number)):
                raise UnsafeRepairError(f"rounding would turn {quote(old[-1])} into {quote(new[-1])}")

    def sorted(self, before: bytes, after: bytes) -> None:
        """A forecast that changed has the values that it had, and they rise with the level."""
        for ids, levels, old, new in self._changed_forecasts(before, after, self.quantile_types):
            numbers = [number for number in map(_finite, levels) if number is not None]
            if len(set(numbers)) < len(levels) or [v for _, v in sorted(zip(numbers, new, strict=True))] != sorted(old):
                raise UnsafeRepairError(f"sorting would not give {_shown(ids)} its own values in rising order")

    def rescaled(self, before: bytes, after: bytes) -> None:
        """In a forecast that changed, each probability was divided by the sum of them all."""
        for ids, _, old, new in self._changed_forecasts(before, after, self.probability_types):
            total = sum(old)
            if total <= 0 or not all(math.isclose(b, a / total) for a, b in zip(old, new, strict=True)):
                raise UnsafeRepairError(f"rescaling would not keep the proportions of {_shown(ids)}")

    def retracted(self, before: bytes, after: bytes) -> None:
        """Rows were only added, at the end, with new ids and the value NULL."""
        rows, present = self._rows(after), set()
        for old in self._rows(before):
            if next(rows, None) != old:
                raise UnsafeRepairError(f"the row {_shown(old)} would change")
            present.add(old[:-1])
        for row in rows:
            if row[-1] != "NULL" or row[:-1] in present:
                raise UnsafeRepairError(f"the added row {_shown(row)} is not a retraction")

    def _header(self, data: bytes) -> Row:
        return read_as_text(data, self.columns)[0]

    def _rows(self, data: bytes) -> Iterator[Row]:
        try:
            header, rows = read_as_text(data, self.columns)
            # A hub may have two task ids that differ only in case or marks. Those must be written exactly.
            spelling = bare_name if len(set(map(bare_name, self.columns))) == len(self.columns) else str
            names = list(map(spelling, header))
            for name in self.columns:
                if names.count(spelling(name)) != 1:
                    raise UnsafeRepairError(f"there is not exactly one column {quote(name)}")
            places = [names.index(spelling(name)) for name in self.columns]
            yield from (tuple(map(row.__getitem__, places)) for row in rows)
        except (csv.Error, pa.ArrowException, OSError) as error:
            raise UnsafeRepairError(
                f"reading the file again to verify the repair failed with {quote(error)}"
            ) from error

    def _pairs(self, before: bytes, after: bytes) -> Iterator[tuple[Row, Row]]:
        for old, new in zip_longest(self._rows(before), self._rows(after)):
            if not old or not new:
                raise UnsafeRepairError(f"the repaired file would have {'fewer' if old else 'more'} rows")
            yield old, new

    def _pairs_with_same_ids(self, before: bytes, after: bytes) -> Iterator[tuple[Row, Row]]:
        for old, new in self._pairs(before, after):
            if old[:-1] != new[:-1]:
                raise UnsafeRepairError(f"the row {_shown(old)} would get other ids")
            yield old, new

    def _changed_forecasts(
        self, before: bytes, after: bytes, types: Collection[str]
    ) -> Iterator[tuple[Row, Sequence[str], Sequence[float], Sequence[float]]]:
        """The ids, levels, old values and new values of each. Only numbers of these output types may change."""
        forecasts = defaultdict(list)
        for old, new in self._pairs_with_same_ids(before, after):
            was, now = _finite(old[-1]), _finite(new[-1])
            if old[-3] in types and was is not None and now is not None:
                forecasts[old[:-2]].append((old[-2], was, now))
            elif old != new:
                raise UnsafeRepairError(f"the row {_shown(old)} would get the value {quote(new[-1])}")
        for ids, rows in forecasts.items():
            levels, old_values, new_values = zip(*rows, strict=True)
            if old_values != new_values:
                yield ids, levels, old_values, new_values


def _finite(text: str) -> float | None:
    value = _value(text)
    return value if isinstance(value, float) and math.isfinite(value) else None


def _value(text: str) -> float | str:
    """A number, or else the text itself."""
    try:
        return text if math.isnan(float(text)) else float(text)
    except ValueError:
        return text


def _styles_that_agree(old: str, new: str) -> set[tuple[str, str]]:
    """The ways of writing numbers under which two cells hold one value."""
    old, new = old.strip(), new.strip()
    if _value(old) == _value(new) or (new == "NA" and old.lower() in _MISSING):
        return set(_NUMBER_STYLES)
    agreeing = set()
    for thousands, decimal in _NUMBER_STYLES:
        is_grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+([{decimal}]\d*)?", old)
        plain = re.sub(thousands, "", old) if is_grouped else old
        if _value(plain.replace(decimal, ".")) == _value(new):
            agreeing.add((thousands, decimal))
    return agreeing


def _are_different_ids(old: str, new: str) -> bool:
    """Whether two cells are both dates, or both numbers, and not the same one but for floating-point noise."""
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d", cell) for cell in (old, new)):
        return old != new
    was, now = _finite(old.replace(",", ".")), _finite(new)
    return was is not None and now is not None and not math.isclose(was, now, rel_tol=1e-6, abs_tol=1e-9)


def _shown(cells: Sequence[object]) -> str:
    return quote(",".join(map(str, cells)), 200)
