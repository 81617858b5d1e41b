"""One file of target data as typed rows, with the faults that its checks have found."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import quote
from hubbot.checks.target_data.datasets import AS_OF, OUTPUT_COLUMNS, Dataset, DatasetRules
from hubbot.forecasts.spelling import as_number, cell_text, parse_cell
from hubbot.rules.hub_rules import Cell, ColumnType, iso_date
from hubbot.tables.categoricals import categorical, cells_on, distinct_cells, group_numbers, relabel
from hubbot.tables.numbers import Numbers
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.truth.search import partition_of

Faults = dict[Hashable, dict[tuple[Cell, ...], int]]
"""For each kind of fault, the cells that have it, and in how many rows."""
Wording = tuple[str, str]
"""A message and its hint."""

_OLD_FAULT = "The hub's data already had this problem before this change."
_USUAL_DATE_COLUMNS = ("target_end_date", "target_date", "date")


@dataclass(eq=False)
class TargetFile:
    path: str
    rules: DatasetRules
    table: Table
    known_faults: Faults = field(default_factory=dict)
    """Those that the hub's data had before the change. They are only warnings."""
    faults: Faults = field(default_factory=dict)
    """Those that the checks have found here."""

    def __len__(self) -> int:
        return len(self.table.cells)

    @cached_property
    def partition(self) -> dict[str, str | None]:
        return partition_of(self.path)

    @cached_property
    def names(self) -> list[str]:
        """The file's columns, and those that its folders give it."""
        return list(dict.fromkeys((*map(str, self.table.cells), *self.partition)))

    @cached_property
    def numbers(self) -> Numbers:
        """The observations. They are all missing if the file lacks their column."""
        name, cells = self.rules.dataset.value_column, self.table.cells
        return self.table.numbers(name) if name in cells else Numbers(pd.Series(np.nan, cells.index))

    @cached_property
    def _texts(self) -> pd.DataFrame:
        columns: dict[str, Any] = {
            name: categorical(np.zeros(len(self), np.int8), [text]) for name, text in self.partition.items()
        }
        for name in map(str, self.table.cells):
            if name != self.rules.dataset.value_column:
                columns[name] = self.table.ids(name)
        return pd.DataFrame(columns, self.table.cells.index, copy=False)

    @cached_property
    def types(self) -> dict[str, ColumnType]:
        """The hub's type for each column that has one."""
        stated = {name: kind for name, kind in self.rules.types.items() if name in self.names}
        return stated | ({self.date_column: ColumnType.DATE} if self.date_column else {})

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every column but the values, indexed by line. A cell that is not of its column's type stays text."""
        rows = self._texts.copy(deep=False)
        for name, kind in self.types.items():
            if name in rows:
                rows[name] = relabel(rows[name], partial(parse_cell, kind=kind))
        return rows

    def has(self, *names: str) -> bool:
        return all(name in self.rows for name in names)

    @cached_property
    def date_column(self) -> str | None:
        """The column that says when each observation was made."""
        if self.rules.date_column in self.names:
            return self.rules.date_column
        rounds = {each.round_column for each in self.rules.hub.tracks[0].rounds}
        dated = [name for name in self._texts.columns if name != AS_OF and self._holds_dates(name)]
        return min(dated, key=lambda name: (name not in _USUAL_DATE_COLUMNS, name in rounds), default=None)

    def _holds_dates(self, name: str) -> bool:
        if name in self.rules.types:
            return self.rules.types[name] is ColumnType.DATE
        texts = self._texts[name].cat.categories
        return name in _USUAL_DATE_COLUMNS or (len(texts) > 0 and all(map(iso_date, texts)))

    @cached_property
    def unit(self) -> list[str]:
        """The columns that tell one observation from another."""
        if self.rules.unit and self.has(*self.rules.unit):
            return self.rules.unit
        others = (AS_OF, *OUTPUT_COLUMNS)
        return [name for name in self.rows.columns if name not in others and not self._is_measure(name)]

    def _is_measure(self, name: str) -> bool:
        """An extra column with fractions, such as a rate, varies with the observation and does not identify it."""
        if name in self.rules.task_ids:
            return False
        numbers = [as_number(cell) for cell in self.rows[name].cat.categories]
        return None not in numbers and any(number and not number.is_integer() for number in numbers)

    @cached_property
    def key(self) -> list[str]:
        """The columns in which no two rows may agree. Oracle output holds one version of each row."""
        further = (AS_OF,) if self.rules.dataset is Dataset.TIME_SERIES else OUTPUT_COLUMNS
        return list(dict.fromkeys([*self.unit, *filter(self.has, further)]))

    @cached_property
    def id_columns(self) -> list[str]:
        """The key, without the extra columns that a hub may add to a time series."""
        known = (*self.rules.task_ids, self.date_column, AS_OF, *OUTPUT_COLUMNS)
        return [name for name in self.key if name in known]

    @cached_property
    def repeated(self) -> "pd.Series[bool]":
        """The rows whose key an earlier row has."""
        return self.rows.duplicated(self.key)

    def mistyped(self, name: str) -> "pd.Series[bool]":
        """The rows whose cell in this column is not of the hub's type."""
        column, is_text = self.rows[name], self.types.get(name, ColumnType.TEXT) is ColumnType.TEXT
        return column.isin([] if is_text else [cell for cell in column.cat.categories if isinstance(cell, str)])

    def describe(self, line: int, names: Sequence[str]) -> str:
        return describe_cells(cells_on(self.rows[list(names)], line))

    def cells_in(self, name: str, lines: "pd.Index[int]") -> list[Cell]:
        """The distinct cells that a column has on these lines."""
        return distinct_cells(self.rows[name].loc[lines])

    def fault(self, kind: Hashable, message: str, hint: str, line: int | None = None) -> Finding:
        """A finding on the file as a whole. `kind` is what makes it the same fault in another version of the file."""
        self.faults[kind] = {}
        finding = Finding(Code.TARGET_DATA, message, hint, path=self.path, line=line or self.table.header_line)
        return as_old_fault(finding) if kind in self.known_faults else finding

    def faults_in_rows(
        self,
        kind: Hashable,
        wrong: "pd.Series[bool]",
        by: Sequence[str],
        word: Callable[["pd.Index[int]"], Wording],
        is_worse: Callable[[int, int], bool] = lambda now, before: False,
    ) -> Iterator[Finding]:
        """One finding for the rows whose fault is new, and one for those that had it before.

        A fault is the same where the cells in the columns `by` are, unless `is_worse` says so of its counts of rows.
        `word` makes the message from the lines that it is about.
        """
        if not wrong.any():
            return
        ids, known = self.rows.loc[wrong, list(by)], self.known_faults.get(kind, {})
        groups = group_numbers(ids)
        distinct = ids[~groups.duplicated()].astype(object)
        cells = map(tuple, distinct.where(distinct.notna(), None).to_numpy())
        found = self.faults[kind] = dict(zip(cells, groups.value_counts(sort=False).tolist(), strict=True))
        was_known = [each in known and not is_worse(count, known[each]) for each, count in found.items()]
        is_old = groups.isin(groups.unique()[was_known])
        for old in (False, True):
            if len(lines := ids.index[is_old == old]):
                finding = Finding(Code.TARGET_DATA, *word(lines), path=self.path, line=int(lines[0]), count=len(lines))
                yield as_old_fault(finding) if old else finding


def as_old_fault(finding: Finding) -> Finding:
    return replace(finding, severity=Severity.WARNING, message=f"{finding.message} {_OLD_FAULT}")


def describe_cells(cells: dict[str, Cell]) -> str:
    return ", ".join(f"{name} {quote(cell_text(cell))}" for name, cell in cells.items() if cell is not None)


def read_target_file(path: str, rules: DatasetRules, tree: Tree) -> TargetFile:
    """Raises `UnreadableError`."""
    wanted = list(dict.fromkeys((*rules.types, *_USUAL_DATE_COLUMNS)))
    table = read_table(read_file(path, tree), wanted, [rules.dataset.value_column])
    extension = path.rpartition(".")[2]
    if table.format != extension:
        message = f"The file holds {table.format} data, and its name ends in {quote('.' + extension)}."
        raise UnreadableError(message, "Write it in the format that its name says.")
    # hubverse's tools take a column by its exact name, and a hub may add columns of its own.
    cells = table.cells.set_axis(table.header, axis="columns")
    cells = cells.loc[:, ~cells.columns.duplicated() & (cells.columns != "")]
    return TargetFile(path, rules, replace(table, cells=cells))
