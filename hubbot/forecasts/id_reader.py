"""Reads a forecast's id columns as typed cells. A mistake that has only one meaning is corrected, and reported."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from operator import eq
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import listing, number, quote, quoted
from hubbot.forecasts.forecast import Mask, first_line
from hubbot.forecasts.spelling import CellCorrector, CellMistake, as_number, cell_text, parse_ids, without_midnight
from hubbot.rules.hub_rules import LOCATION, Cell, ColumnType, Ids, Round, Rules, iso_date
from hubbot.rules.rows import RowKind, listed_cells, refused_cells
from hubbot.tables.categoricals import categorical, distinct_cells, group_numbers, map_cells, relabel
from hubbot.tables.dates import is_day_count, settle_dates
from hubbot.tables.table import Table

# More distinct wrong cells than there are counties is a column of something else, not a mistake.
_MOST_CORRECTED = 5_000
# Read as R's or Excel's, a day count from SAS or Stata is ten years off, and one from an old Mac Excel four.
_FARTHEST_DAY_COUNT = timedelta(days=2 * 365)


@dataclass(frozen=True)
class Correction:
    """One kind of mistake in one column."""

    column: str
    mistake: CellMistake
    finding: Finding


class IdReader:
    """Reads a table's id columns into `ids`, and lists what it had to correct in `corrections`."""

    def __init__(
        self, table: Table, hub_rules: Rules, round_rules: Round, kinds: list[RowKind], round_id: str | None
    ) -> None:
        self._table = table
        self._hub_rules = hub_rules
        self._round_rules = round_rules
        self._kinds = kinds
        self._round_id = round_id
        self.ids = {name: self._parsed(name) for name in round_rules.columns if name in table.names}
        self._dates = self._settle_dates()
        self.corrections: list[Correction] = []
        self.sample_columns: dict[str, pd.Series[Any]] = {}
        self.sample_findings: list[Finding] = []

    def correct_task_ids(self) -> None:
        """Correct the task ids and the output type."""
        rules = self._round_rules
        for name, column in self.ids.items():
            kinds = self._kinds
            if name == rules.round_column and rules.columns[name] is ColumnType.TEXT and self._round_id:
                # The row models take any text here, but a misspelling of the file's round can be corrected.
                kinds = [replace(kinds[0], ids=kinds[0].ids | {name: Ids(required=(self._round_id,))})]
            if name != rules.id_column:
                self._correct(name, kinds, _categories(column), None)

    def join_sample_ids(self) -> bool:
        """Join the columns in which a scenario hub numbers its samples into one `output_type_id`, such as "1_7".

        Return False if the samples cannot be told apart.
        """
        rules, table, names = self._round_rules, self._table, self._round_rules.sample_columns
        sample_types = [kind.output.name for kind in self._kinds if kind.output.samples]
        if not names or not (rows := self.ids[rules.type_column].isin(sample_types)).any():
            return True
        hint = f"Number each sample with whole numbers in {listing(names)}, and leave its {rules.id_column} empty."
        if missing := [name for name in names if name not in table.names]:
            # The hubs' validator lets plain hubverse sample ids through, though their guides ask for these columns.
            is_plain = len(missing) == len(names) and not self.ids[rules.id_column][rows].hasnans
            message = f"The file has samples, and lacks the column{'s' * (len(missing) > 1)} {quoted(missing)}."
            severity = Severity.WARNING if is_plain else Severity.ERROR
            self.sample_findings.append(Finding(Code.COLUMNS, message, hint, severity))
            return is_plain

        def report(wrong: Mask, message: str) -> None:
            finding = Finding(Code.SAMPLES, message, hint, line=first_line(wrong), count=int(wrong.sum()))
            self.sample_findings.append(finding)

        self.sample_columns = {name: relabel(table.ids(name), _whole_number) for name in names}
        for name, column in self.sample_columns.items():
            if (wrong := rows & map_cells(column, lambda cell: isinstance(cell, str), bool)).any():
                report(wrong, f"{name} {quote(column[first_line(wrong)])} is not a whole number.")
        numbering = pd.DataFrame(self.sample_columns)
        if (wrong := rows & numbering.isna().all(axis=1)).any():
            report(wrong, f"A sample has no id: its {listing(names)} cells are empty.")
        sample = group_numbers(numbering)
        samples = numbering[~sample.duplicated()]
        texts = zip(*(map_cells(samples[name], cell_text, object) for name in names), strict=True)
        joined = pd.Series(categorical(sample.to_numpy(), list(map("_".join, texts))), sample.index)
        self.ids[rules.id_column] = _mask(self.ids[rules.id_column], rows, joined)
        return True

    def correct_output_type_ids(self) -> None:
        """Correct each output type's ids by themselves: any text is a sample's id, and none is a mean's."""
        name, types = self._round_rules.id_column, self.ids[self._round_rules.type_column]
        for output in _categories(types):
            if kinds := [kind for kind in self._kinds if kind.output.name == output]:
                rows = map_cells(types, partial(eq, output), bool)
                cells = distinct_cells(self.ids[name], rows)
                if self._round_rules.loose_spelling and output == "point":
                    self._replace(name, {cell: None for cell in cells if isinstance(cell, str)}, rows)
                    cells = [cell for cell in cells if not isinstance(cell, str)]
                self._correct(name, kinds, cells, rows)

    def _parsed(self, name: str) -> "pd.Series[Any]":
        rules, column, types = self._round_rules, self._table.ids(name), self._table.stored_types
        if rules.loose_types and types is not None:
            stored = types[self._table.names.index(name)]
            column = relabel(column, lambda text: _as_r_converts(text, stored, rules.columns[name]))
        return parse_ids(column, rules.columns[name], rules.loose_spelling and name != rules.round_column)

    def _settle_dates(self) -> dict[str, date]:
        """Work out what the dates mean that are not written as YYYY-MM-DD, where the file leaves no doubt."""
        odd = {
            name: [cell for cell in _categories(column)[:_MOST_CORRECTED] if isinstance(cell, str)]
            for name, column in self.ids.items()
            if self._round_rules.columns[name] is ColumnType.DATE
        }
        if not any(odd.values()):
            return {}
        named = iso_date(self._round_id or "")

        def fits_name(dates: dict[str, date]) -> bool:
            return any(dates.get(text) == named for text in odd.get(self._round_rules.round_column or "", ()))

        def fits_lists(dates: dict[str, date]) -> bool:
            read: dict[str, list[Cell]] = {name: [dates[t] for t in texts if t in dates] for name, texts in odd.items()}
            return not any(refused_cells(self._kinds, name, cells) for name, cells in read.items())

        def is_likely(text: str, day: date) -> bool:
            return not is_day_count(text) or (named is not None and abs(day - named) <= _FARTHEST_DAY_COUNT)

        settled = settle_dates({text for texts in odd.values() for text in texts}, (fits_name, fits_lists))
        return {text: day for text, day in settled.items() if is_likely(text, day)}

    def _correct(self, name: str, kinds: list[RowKind], cells: list[Cell], rows: "Mask | None") -> None:
        """Correct those of a column's cells that all of these kinds refuse, in some rows or in all."""
        kind, refused = self._round_rules.columns[name], refused_cells(kinds, name, cells)[:_MOST_CORRECTED]
        if not refused:
            return
        listed = listed_cells(kinds, name)
        known = set(listed)

        def allows(cell: Cell) -> bool:
            return not refused_cells(kinds, name, [cell])

        dates = self._dates
        if kind is ColumnType.TEXT and any(iso_date(str(cell)) for cell in listed):
            texts = [cell for cell in refused if isinstance(cell, str) and as_number(cell) is None]
            dates = settle_dates(texts, [lambda read: all(str(day) in known for day in read.values())])
        corrector = CellCorrector(kind, listed, allows, dates, self._hub_rules.places if name == LOCATION else None)
        mistakes: dict[CellMistake, dict[Cell, Cell]] = {}
        for cell in refused:
            if corrected := corrector.correct(cell):
                mistakes.setdefault(corrected[0], {})[cell] = corrected[1]
        for mistake, changes in mistakes.items():
            wrong = self.ids[name].isin(list(changes))
            self.corrections.append(self._correction(name, mistake, changes, wrong if rows is None else wrong & rows))
        self._replace(name, {cell: meant for changes in mistakes.values() for cell, meant in changes.items()}, rows)

    def _replace(self, name: str, changes: Mapping[Cell, Cell], rows: "Mask | None") -> None:
        if changes:
            changed = relabel(self.ids[name], lambda cell: changes.get(cell, cell))
            self.ids[name] = changed if rows is None else _mask(self.ids[name], rows, changed)

    def _correction(self, name: str, mistake: CellMistake, changes: dict[Cell, Cell], rows: Mask) -> Correction:
        line = first_line(rows)
        wrong = self.ids[name][line]
        code, fault, hint = mistake.value
        words = {"column": name, "wrong": quote(wrong), "right": quote(changes[wrong])}
        others = [cell for cell in changes if cell != wrong]
        message = f"{name} {quote(wrong)} {fault.format(**words)}."
        message += f" The same goes for {quoted(others, 3)}." if others else ""
        return Correction(name, mistake, Finding(code, message, hint.format(**words), line=line, count=int(rows.sum())))


def _categories(column: "pd.Series[Any]") -> list[Any]:
    cells: Any = column.array
    return list(cells.categories.tolist())


def _mask(column: "pd.Series[Any]", rows: Mask, other: "pd.Series[Any]") -> "pd.Series[Any]":
    """Like `column.mask(rows, other)`, which refuses categoricals whose categories differ."""
    cells = [*_categories(column), None]
    codes = np.where(rows, other.cat.codes.astype("int32") + len(cells), column.cat.codes)
    return pd.Series(categorical(codes, cells + _categories(other)), column.index)


def _as_r_converts(text: str, stored: Any, kind: ColumnType) -> str | None:
    """R drops the midnight from a timestamp, gives a double 15 digits, and takes NaN as missing."""
    if text == "NaN":
        return None
    if kind is ColumnType.DATE:
        return without_midnight(text)
    return number(float(f"{float(text):.15g}")) if stored == pa.float64() else text


def _whole_number(text: str) -> Cell:
    """Read a sample's number. A cell that is no whole number stays text."""
    if text in ("NA", "NaN"):
        return None
    if text.isascii() and text.isdecimal():
        return int(text)
    value = as_number(text)
    return int(value) if value is not None and value.is_integer() else text
