"""One submission's rows, and the few indexes over them that the checks, the diff and `hubbot fix` share."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import quote
from hubbot.forecasts.identity import Identity, identify
from hubbot.forecasts.matching import NO_KIND, RowClasses, classify
from hubbot.forecasts.partitions import Parts
from hubbot.forecasts.spelling import as_number, cell_text, matches
from hubbot.forecasts.stray_rows import Strays, find_strays
from hubbot.rules.model import VALUE, Cell, ColumnType, Constraints, Form, Output, Round, Rules
from hubbot.rules.rows import RowKind, listed_cells
from hubbot.rules.settings import Where
from hubbot.tables.arrays import Flags, Floats, Ints
from hubbot.tables.categoricals import categorical
from hubbot.tables.coded import CodedColumn, Groups, combine, group_by, sort_keys
from hubbot.tables.old_numbers import Numbers
from hubbot.tables.table import Table

__all__ = ["NO_KIND", "Forecast", "RequiredIds", "Row"]

Row = int | np.integer[Any]


class RequiredIds(NamedTuple):
    """The levels, steps or categories that some forecasts need."""

    output: Output
    cells: tuple[Cell, ...]
    lacking: Ints
    """For each forecast of the file, how many of them it needs and lacks."""


@dataclass(eq=False)
class Forecast:
    """A file's rows, with every mistake that has only one possible meaning already corrected.

    A check of your own needs only `path`, `model_id`, `round_id`, `to_pandas` and `finding`, which are public. The
    rest may change in any release.
    """

    path: str
    model_id: str | None
    round_id: str | None
    hub_rules: Rules
    round_rules: Round
    kinds: list[RowKind]
    table: Table
    ids: dict[str, CodedColumn]
    numbers: Numbers
    named_round: str | None = None
    """The round in the file's name, where the rows should agree with it."""
    may_retract: bool = False
    sample_columns: dict[str, CodedColumn] = field(default_factory=dict)
    """The columns from which the sample ids in `ids` were joined, in a hub that has such."""
    parts: Parts | None = None
    """The files of a partitioned submission."""

    def __len__(self) -> int:
        return self.table.length

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The hub's own columns, indexed by line: a categorical of typed cells for each id, and `value` as floats."""
        columns = {name: categorical(column.codes, column.cells) for name, column in self.ids.items()}
        return pd.DataFrame(columns | {VALUE: self.values}, self.table.cells.index, copy=False)

    def to_pandas(self) -> pd.DataFrame:
        """A copy of the rows in the file's order: a categorical for each id column, and `value` as floats."""
        return self.rows.reset_index(drop=True).copy()

    def finding(
        self,
        rows: Any,
        message: str,
        hint: str,
        code: Code = Code.HUB_RULE,
        severity: Severity = Severity.ERROR,
        fixable: bool = False,
    ) -> Finding:
        """A finding on the rows that a boolean mask marks, placed at the first of them."""
        marked = np.asarray(rows, np.bool_)
        count = int(np.count_nonzero(marked))
        if not count:
            return Finding(code, message, hint, severity, self.path, fixable=fixable)
        return self.placed(Finding(code, message, hint, severity, count=count, fixable=fixable), marked.argmax())

    def placed(self, finding: Finding, row: Row) -> Finding:
        """The finding, at a row's line. In a partitioned submission it also names the row's file."""
        finding = replace(finding, path=self.path, line=self.table.line(row))
        return self.parts.locate(finding) if self.parts else finding

    @property
    def values(self) -> Floats:
        return self.numbers.values

    @cached_property
    def retracted(self) -> Flags:
        return self.numbers.matches("^NULL$")

    @cached_property
    def wholly_retracted(self) -> Flags:
        """The rows of the forecasts whose every value is NULL."""
        nulls = self.retracted
        return nulls & ~self.groups.any(~nulls)[self.groups.of_row] if nulls.any() else nulls

    @cached_property
    def constraints(self) -> list[Constraints]:
        return self.hub_rules.constraints_for(self.round_id)

    @cached_property
    def _identity(self) -> Identity:
        return identify(self.ids, self.round_rules, self.constraints, len(self))

    @property
    def key_columns(self) -> list[str]:
        """The task ids that tell one forecast from another, without the dates that follow from the others."""
        return self._identity.key_columns

    @property
    def groups(self) -> Groups:
        """The single forecasts: the rows of one output type for one combination of task ids."""
        return self._identity.groups

    def group_by(self, columns: Iterable[str], rows: Ints | None = None) -> Groups:
        if rows is None:
            return group_by((self.ids[name] for name in columns), len(self))
        return group_by((self.ids[name].take(rows) for name in columns if len(self.ids[name].cells) > 1), len(rows))

    @cached_property
    def classes(self) -> RowClasses:
        return classify(self.ids, self._identity, self.kinds, self.round_rules)

    @property
    def kind(self) -> Ints:
        """Each row's place in `kinds`, or NO_KIND."""
        return self.classes.kind.take(self.classes.groups.of_row)

    @cached_property
    def valid_ids(self) -> Flags:
        """The rows whose every id cell is taken by one row model."""
        return self.classes.rows(self.classes.valid)

    @cached_property
    def stray_rows(self) -> Flags:
        """The rows that are of no kind, because an id that identifies them is wrong."""
        return self.classes.rows(self.classes.kind == NO_KIND)

    @cached_property
    def present(self) -> list[tuple[RowKind, Flags]]:
        """Each kind of row that the file has, with its rows. A row that several kinds take is of the first."""
        own = ((kind, self.classes.kind == number) for number, kind in enumerate(self.kinds))
        return [(kind, self.classes.rows(classes)) for kind, classes in own if classes.any()]

    @cached_property
    def listed_by(self) -> list[tuple[RowKind, Flags]]:
        """As `present`, but a row that several model tasks list counts for each of them."""
        classes = self.classes
        fits = np.where(classes.valid[:, None], classes.fits, classes.fits_key)
        if fits.sum(axis=1).max() <= 1:
            return self.present
        return [(kind, classes.rows(own)) for kind, own in zip(self.kinds, fits.T, strict=True) if own.any()]

    def rows_of(self, *forms: Form) -> Flags:
        numbers = [number for number, kind in enumerate(self.kinds) if kind.output.form in forms]
        return self.classes.rows(np.isin(self.classes.kind, numbers))

    def cells_of(self, row: Row) -> dict[str, Cell]:
        """One row, as a row model takes it. A value that is no number stays text."""
        value = float(self.values[row])
        cells = {name: column[row] for name, column in self.ids.items()}
        return cells | {VALUE: self.numbers.text(int(row)) if np.isnan(value) else value}

    def where(self, wanted: Where) -> Flags:
        rows = np.ones(len(self), np.bool_)
        for name, choices in wanted.items():
            if name not in self.ids:
                return np.zeros(len(self), np.bool_)
            rows &= self.ids[name].where(partial(matches, patterns=choices))
        return rows

    @property
    def order(self) -> Ints:
        """The rows by forecast, and a quantile forecast's rows by level, whichever model tasks list the levels."""
        return self._sorted[0]

    @property
    def repeated(self) -> Flags:
        """The rows whose forecast and `output_type_id` an earlier row has."""
        return self._sorted[1]

    @cached_property
    def _sorted(self) -> tuple[Ints, Flags]:
        name, size = self.round_rules.id_column, len(self)
        column = self.ids[name]
        if quantiles := [kind for kind, _ in self.present if kind.output.form is Form.QUANTILE]:
            levels = sorted(listed_cells(quantiles, name), key=lambda cell: as_number(cell) or 0)
            places = {level: place for place, level in enumerate(levels)}
            ranks = np.fromiter(map(places.get, column.cells, repeat(-1)), np.int32, len(column.cells))
            ranks[ranks < 0] = np.arange(len(levels), len(levels) + np.count_nonzero(ranks < 0))
            column = CodedColumn(ranks.take(column.codes), range(int(ranks.max()) + 1))
        key = combine([CodedColumn(self.groups.of_row, range(len(self.groups))), column], size)
        repeated = np.zeros(size, np.bool_)
        if (key[1:] > key[:-1]).all():
            return np.arange(size, dtype=np.int32), repeated
        order, key = sort_keys(key)
        repeated[order[1:][key[1:] == key[:-1]]] = True
        return order.astype(np.int32, copy=False), repeated

    @cached_property
    def required_ids(self) -> list[RequiredIds]:
        """A forecast needs the required ids of every model task that lists one of its rows."""
        groups, column, found = self.groups, self.ids[self.round_rules.id_column], []
        demands = [
            (kind.output, groups.any(rows))
            for kind, rows in self.listed_by
            if kind.output.ids.required and kind.output.form is not Form.POINT
        ]
        alike = group_by((CodedColumn(bound.view(np.int8), range(2)) for _, bound in demands), len(groups))
        for number, group in enumerate(alike.first_row.tolist()):
            if outputs := [output for output, bound in demands if bound[group]]:
                cells = tuple(dict.fromkeys(cell for output in outputs for cell in output.ids.required))
                held = groups.count(column.holding(cells) & ~self.repeated)
                found.append(RequiredIds(outputs[0], cells, (len(cells) - held) * (alike.of_row == number)))
        return found

    @cached_property
    def incomplete(self) -> Flags:
        """For each forecast, whether it lacks a level, step or category that it must have."""
        found = np.zeros(len(self.groups), np.bool_)
        for required in self.required_ids:
            found |= (required.lacking > 0) & (required.output.if_missing is Severity.ERROR)
        return found

    @property
    def unread_lines(self) -> int:
        """How many lines could not be read as rows."""
        return self.table.unread_rows.count if self.table.unread_rows else 0

    @cached_property
    def strays(self) -> Strays:
        key = [self.ids[name] for name in (*self.key_columns, self.round_rules.type_column)]
        return find_strays(self.groups, self.stray_rows, key, self.unread_lines)

    @property
    def doubtful(self) -> Flags:
        """For each forecast, whether a stray row or an unread line may belong to it."""
        return (self.strays.inside > 0) | self.strays.nearby

    def describe(self, row: Row, columns: Iterable[str] | None = None) -> str:
        """A row's task ids, as in: target "wk inc flu hosp", horizon 1, location "06"."""
        names = (
            [name for name in self.key_columns if name != self.round_rules.round_column] if columns is None else columns
        )
        return ", ".join(f"{name} {self.show(name, row)}" for name in names if self.ids[name][row] is not None)

    def show(self, column: str, row: Row) -> str:
        cell = self.ids[column][row]
        return (
            quote(cell)
            if isinstance(cell, str) or self.round_rules.columns[column] is ColumnType.TEXT
            else cell_text(cell)
        )
