"""One file of target data as typed columns: what its checks are given."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import quote
from hubbot.checks.target_data.datasets import AS_OF, Dataset
from hubbot.checks.target_data.layout import OUTPUT_COLUMNS, Layout
from hubbot.forecasts.spelling import as_number, cell_text, parse_cell
from hubbot.rules.model import Cell, ColumnType, iso_date
from hubbot.tables.arrays import Flags, Ints
from hubbot.tables.coded import CodedColumn, Groups, group_by
from hubbot.tables.old_numbers import Numbers
from hubbot.tables.read import read_table
from hubbot.tables.table import Table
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
    layout: Layout
    table: Table
    known_faults: Faults = field(default_factory=dict)
    """Those that the hub's data had before the change. They are only warnings."""
    faults: Faults = field(default_factory=dict)
    """Those that the checks have found here."""

    def __len__(self) -> int:
        return self.table.length

    @cached_property
    def partition(self) -> dict[str, str | None]:
        return partition_of(self.path)

    @cached_property
    def names(self) -> list[str]:
        """The file's columns, and those that its folders give it."""
        return list(dict.fromkeys((*self.table.columns, *self.partition)))

    @cached_property
    def numbers(self) -> Numbers:
        name = self.layout.dataset.value_column
        return self.table.old_numbers(name) if name in self.table.columns else Numbers(np.full(len(self), np.nan))

    @cached_property
    def _texts(self) -> dict[str, CodedColumn]:
        texts = {name: CodedColumn(np.zeros(len(self), np.int32), [text]) for name, text in self.partition.items()}
        own = [name for name in self.table.columns if name != self.layout.dataset.value_column]
        return texts | {name: self.table.coded(name) for name in own}

    @cached_property
    def types(self) -> dict[str, ColumnType]:
        """The hub's type for each column that has one."""
        stated = {name: kind for name, kind in self.layout.types.items() if name in self.names}
        return stated | ({self.date_column: ColumnType.DATE} if self.date_column else {})

    @cached_property
    def columns(self) -> dict[str, CodedColumn]:
        """All but the values. A cell that is not of its column's type stays text."""
        return {
            name: column.replaced({text: parse_cell(text, self.types[name]) for text in column.cells})
            if self.types.get(name, ColumnType.TEXT) is not ColumnType.TEXT
            else column
            for name, column in self._texts.items()
        }

    @cached_property
    def date_column(self) -> str | None:
        """The column that says when each observation was made."""
        if self.layout.date_column in self.names:
            return self.layout.date_column
        rounds = {each.round_column for each in self.layout.rules.tracks[0].rounds}
        dated = [name for name in self._texts if name != AS_OF and self._holds_dates(name)]
        return min(dated, key=lambda name: (name not in _USUAL_DATE_COLUMNS, name in rounds), default=None)

    def _holds_dates(self, name: str) -> bool:
        if name in self.layout.types:
            return self.layout.types[name] is ColumnType.DATE
        texts = [text for text in self._texts[name].cells if text is not None]
        return name in _USUAL_DATE_COLUMNS or (bool(texts) and all(map(iso_date, texts)))

    @cached_property
    def unit(self) -> list[str]:
        """The columns that tell one observation from another."""
        if self.layout.unit and set(self.layout.unit) <= self.columns.keys():
            return self.layout.unit
        return [name for name in self.columns if name not in (AS_OF, *OUTPUT_COLUMNS) and not self._is_measure(name)]

    def _is_measure(self, name: str) -> bool:
        """An extra column with fractions, such as a rate, varies with the observation and does not identify it."""
        if name in self.layout.task_ids:
            return False
        numbers = [as_number(cell) for cell in self.columns[name].cells if cell is not None]
        return None not in numbers and any(number and not number.is_integer() for number in numbers)

    @cached_property
    def key(self) -> list[str]:
        """The columns in which no two rows may agree. Oracle output holds one version of each row."""
        further = (AS_OF,) if self.layout.dataset is Dataset.TIME_SERIES else OUTPUT_COLUMNS
        return [*self.unit, *(name for name in further if name in self.columns)]

    @cached_property
    def id_columns(self) -> list[str]:
        """The key, without the extra columns that a hub may add to a time series."""
        known = (*self.layout.task_ids, self.date_column, AS_OF, *OUTPUT_COLUMNS)
        return [name for name in self.key if name in known]

    @cached_property
    def repeated(self) -> Flags:
        """The rows whose key an earlier row has."""
        repeated = np.ones(len(self), np.bool_)
        repeated[self.group_by(self.key).first_row] = False
        return repeated

    @cached_property
    def mistyped(self) -> dict[str, Flags]:
        """For each typed column, the rows whose cell is not of its type."""
        typed = [name for name in self.columns if self.types.get(name, ColumnType.TEXT) is not ColumnType.TEXT]
        return {name: self.columns[name].where(lambda cell: isinstance(cell, str)) for name in typed}

    def group_by(self, names: Iterable[str], rows: Ints | None = None) -> Groups:
        if rows is None:
            return group_by((self.columns[name] for name in names), len(self))
        return group_by((self.columns[name].take(rows) for name in names), len(rows))

    def describe(self, row: int, names: Sequence[str]) -> str:
        return describe_cells({name: self.columns[name][row] for name in names})

    def fault(self, kind: Hashable, message: str, hint: str, line: int | None = None) -> Finding:
        """A finding on the file as a whole. `kind` is what makes it the same fault in another version of the file."""
        self.faults[kind] = {}
        finding = Finding(Code.TARGET_DATA, message, hint, path=self.path, line=line or self.table.header_line)
        return as_old_fault(finding) if kind in self.known_faults else finding

    def faults_in_rows(
        self,
        kind: Hashable,
        wrong: Flags,
        by: Sequence[str],
        word: Callable[[Ints], Wording],
        is_worse: Callable[[int, int], bool] = lambda now, before: False,
    ) -> Iterator[Finding]:
        """One finding for the rows whose fault is new, and one for those that had it before.

        A fault is the same where the cells in the columns `by` are, unless `is_worse` says so of its counts of rows.
        """
        rows = np.flatnonzero(wrong)
        if not len(rows):
            return
        groups, known = self.group_by(by, rows), self.known_faults.get(kind, {})
        columns = [self.columns[name].take(rows[groups.first_row]) for name in by]
        cells = [[column.cells[code] for code in column.codes.tolist()] for column in columns]
        found = dict(zip(zip(*cells, strict=True) if by else [()], groups.count().tolist(), strict=True))
        self.faults[kind] = found
        is_old = np.array([each in known and not is_worse(count, known[each]) for each, count in found.items()])
        for old in (False, True):
            if len(own := rows[is_old[groups.of_row] == old]):
                finding = Finding(Code.TARGET_DATA, *word(own), path=self.path, line=self.table.line(own[0]))
                yield replace(as_old_fault(finding) if old else finding, count=len(own))


def as_old_fault(finding: Finding) -> Finding:
    return replace(finding, severity=Severity.WARNING, message=f"{finding.message} {_OLD_FAULT}")


def describe_cells(cells: dict[str, Cell]) -> str:
    return ", ".join(f"{name} {quote(cell_text(cell))}" for name, cell in cells.items() if cell is not None)


def read_target_file(path: str, layout: Layout, tree: Tree) -> TargetFile:
    """Raises `UnreadableError`."""
    value = layout.dataset.value_column
    table = read_table(read_file(path, tree), list(dict.fromkeys((*layout.types, *_USUAL_DATE_COLUMNS))), [value])
    extension = path.rpartition(".")[2]
    if table.format != extension:
        message = f"The file holds {table.format} data, and its name ends in {quote('.' + extension)}."
        raise UnreadableError(message, "Write it in the format that its name says.")
    # hubverse's tools take a column by its exact name, and a hub may add columns of its own.
    table.names = [name if name not in table.header[:place] else None for place, name in enumerate(table.header)]
    return TargetFile(path, layout, table)
