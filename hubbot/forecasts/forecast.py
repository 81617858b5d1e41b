"""Sorting a file's rows into forecasts.

`Round.forecast_columns` says what identifies a forecast, and in a valid file the groups made here are exactly that. But
one wrong date should get one finding, and not also make its forecast lack a row. So the round's date and the target's
end date, which other checks compare with the rest of the row, are left out of the key.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import quote
from hubbot.forecasts.partitions import Parts
from hubbot.forecasts.spelling import as_number, cell_text, matches
from hubbot.rules.hub_rules import HORIZON, VALUE, Cell, ColumnType, Constraints, Form, Output, Round, Rules
from hubbot.rules.project_config import END_DATE
from hubbot.rules.rows import RowKind, listed_cells
from hubbot.rules.settings import Where
from hubbot.tables.arrays import Flags, Floats, Ints
from hubbot.tables.categoricals import categorical
from hubbot.tables.coded import CodedColumn, Groups, combine, group_by, sort_keys
from hubbot.tables.numbers import Numbers as ValueCells
from hubbot.tables.old_numbers import Numbers
from hubbot.tables.table import Table

_END_DATE_NAMES = (END_DATE, "target_date")
"""Hubverse's standard names for the date on which a target ends."""


@dataclass(frozen=True)
class Identity:
    key_columns: list[str]
    """The task ids that tell this file's forecasts apart."""
    groups: Groups
    """Each row's forecast."""


def end_date_columns(rules: Round, constraints: Sequence[Constraints]) -> dict[str, str | None]:
    """Each date column that follows from other ids, with the column of horizons that it needs for that, if any."""
    ends: dict[str, str | None] = {}
    if HORIZON in rules.columns:
        dates = (name for name in _END_DATE_NAMES if rules.columns.get(name) is ColumnType.DATE)
        ends = dict.fromkeys(dates, HORIZON)
    if rules.targets_count_ahead:
        ends[END_DATE] = None
    ends |= {rule.end: rule.horizon for layer in constraints for rule in layer.dates}
    return {name: horizon for name, horizon in ends.items() if name != rules.round_column}


def identify(ids: Mapping[str, CodedColumn], rules: Round, constraints: Sequence[Constraints], length: int) -> Identity:
    ends = {
        name: horizon
        for name, horizon in end_date_columns(rules, constraints).items()
        if name in ids and (horizon is None or horizon in ids)
    }
    key = [name for name in rules.forecast_columns if name in ids and name not in (*ends, rules.type_column)]
    others = [ids[rules.type_column]]
    for name, horizon in ends.items():
        if horizon and None in ids[horizon].cells and _is_dated_without(horizon, name, rules):
            # Nothing fixes the date of a row that has no horizon, so there it is an id like any other.
            codes = np.where(ids[horizon].holding([None]), ids[name].codes + 1, 0)
            others.append(CodedColumn(codes, range(len(ids[name].cells) + 1)))
    if rules.round_column in key and len(ids[rules.round_column].cells) > 1:
        # A file with several rounds has each forecast several times. A few wrong dates repeat nothing.
        shorter = [name for name in key if name != rules.round_column]
        if len(group_by([*(ids[name] for name in (*shorter, rules.id_column)), *others], length)) == length:
            key = shorter
    return Identity(key, group_by([*(ids[name] for name in key), *others], length))


def _is_dated_without(horizon: str, end: str, rules: Round) -> bool:
    """Whether some model task gives an end date to rows that have no horizon."""
    undated = (task.ids[end] for task in rules.tasks if None in task.ids[horizon].listed)
    return any(dates.free or any(dates.listed) for dates in undated)


NO_KIND = -1
_MANY_CELLS = 5_000


@dataclass(frozen=True, eq=False)
class RowClasses:
    """Every array here has a row for each class and, if it is a matrix, a column for each kind of row."""

    groups: Groups
    refused: dict[str, Flags]
    """For each id column, whether the kind refuses the class's cells."""
    key: Sequence[str]
    """The columns that decide a row's kind. A wrong date in another column leaves the kind as it is."""

    @cached_property
    def fits_key(self) -> Flags:
        return np.asarray(~np.logical_or.reduce([self.refused[name] for name in self.key]))

    @cached_property
    def fits(self) -> Flags:
        return np.asarray(~np.logical_or.reduce(list(self.refused.values())))

    @cached_property
    def valid(self) -> Flags:
        return np.asarray(self.fits.any(axis=1))

    @cached_property
    def kind(self) -> Ints:
        """The first kind that takes all the ids, else the first that takes the key, else NO_KIND."""
        by_key = np.where(self.fits_key.any(axis=1), self.fits_key.argmax(axis=1), NO_KIND)
        return np.where(self.valid, self.fits.argmax(axis=1), by_key).astype(np.int32)

    def rows(self, classes: Flags) -> Flags:
        """The rows of the marked classes."""
        if classes.all() or not classes.any():
            return np.full(len(self.groups.of_row), classes.any())
        return classes.take(self.groups.of_row)


def classify(ids: Mapping[str, CodedColumn], identity: Identity, kinds: Sequence[RowKind], rules: Round) -> RowClasses:
    forecasts, shared = identity.groups, [*identity.key_columns, rules.type_column]
    answers = {name: _ask(ids, name, kinds, rules) for name in ids}
    # The rows of a forecast share most cells, which are therefore looked at once for each forecast.
    firsts = forecasts.first_row
    alike = group_by((each for name in shared for each in answers[name].by_row(ids[name], firsts)), len(firsts))
    columns = [each for name in ids if name not in shared for each in answers[name].by_row(ids[name])]
    if columns:
        columns.append(CodedColumn(alike.of_row.take(forecasts.of_row), range(len(alike))))
        groups = group_by(columns, len(forecasts.of_row))
    else:
        groups = Groups(alike.of_row.take(forecasts.of_row), firsts[alike.first_row])
    refused = {name: answers[name].refusing(ids[name].codes[groups.first_row]) for name in ids}
    return RowClasses(groups, refused, [*shared, rules.id_column])


class _Answers(NamedTuple):
    """What the models say of one column's distinct cells."""

    taken: Flags
    """A row for each distinct field that the models have for the column, and a column for each cell."""
    field_of_kind: list[int]

    def by_row(self, column: CodedColumn, rows: Ints | None = None) -> list[CodedColumn]:
        """The column with one code for all the cells that the same fields take. Nothing, if that is every cell."""
        telling = [flags for flags in self.taken if 0 < np.count_nonzero(flags) < len(flags)]
        if not telling:
            return []
        alike = group_by((CodedColumn(flags.view(np.int8), range(2)) for flags in telling), len(column.cells))
        return [CodedColumn(alike.of_row.take(column.codes if rows is None else column.codes[rows]), range(len(alike)))]

    def refusing(self, codes: Ints) -> Flags:
        """For each of some cells and each kind, whether the kind refuses the cell."""
        return ~self.taken[:, codes][self.field_of_kind].T


def _ask(ids: Mapping[str, CodedColumn], name: str, kinds: Sequence[RowKind], rules: Round) -> _Answers:
    column, types = ids[name], ids[rules.type_column]
    fields: dict[object, int] = {}
    taken: list[Flags] = []
    field_of_kind = []
    for kind in kinds:
        output_type = kind.output.name if name == rules.id_column else None
        field_of_kind.append(fields.setdefault((kind.filters[name], output_type), len(fields)))
        if len(taken) == len(fields):
            continue
        cells = column.cells
        if output_type and output_type not in types.cells:
            cells = []
        elif output_type and len(cells) > _MANY_CELLS and len(types.cells) > 1:
            # Sample ids are many, and it would be slow to hear that none of them is a quantile level.
            cells = column.used(types.holding([output_type]))
        accepted = kind.accepts(name, cells) if cells else []
        is_all_or_none = len(accepted) in (0, len(column.cells))
        taken.append(np.full(len(column.cells), bool(accepted)) if is_all_or_none else column.flags(accepted))
    return _Answers(np.array(taken), field_of_kind)


@dataclass(frozen=True, eq=False)
class Strays:
    """Each array has an entry for each forecast."""

    inside: Ints
    """How many of the forecast's own rows are strays, as with a wrong level."""
    whole: Flags
    """Whether all of them are, as with a wrong location."""
    nearby: Flags
    """Whether a row elsewhere may belong to the forecast: a stray that differs in one id, or an unread line."""
    movable: int
    """How many such rows there are."""

    def unexplained(self, gaps: Ints) -> Flags:
        """The forecasts that would still lack rows if every stray were corrected to fill a gap."""
        rest = np.maximum(gaps - self.inside, 0)
        can_fill = rest[self.nearby].sum() <= self.movable
        return np.asarray((rest > 0) & ~(self.nearby & can_fill))


def find_strays(groups: Groups, rows: Flags, key: Sequence[CodedColumn], unread: int) -> Strays:
    """`rows` marks the strays, `key` is the columns that identify a forecast, and `unread` counts unreadable lines."""
    nearby, moved = np.full(len(groups), unread > 0), np.zeros(len(groups), np.bool_)
    if not rows.any():
        return Strays(np.zeros(len(groups), np.int64), moved, nearby, unread)
    sizes, inside = groups.count(), groups.count(rows)
    whole = inside == sizes
    if whole.any() and not whole.all():
        columns = [column.take(groups.first_row) for column in key]
        for wrong in columns:
            alike = group_by((column for column in columns if column is not wrong), len(groups))
            largest = np.zeros(len(alike), np.int64)
            np.maximum.at(largest, alike.of_row, sizes)
            # A complete forecast under a wrong id takes nothing from the others. A few rows do.
            few = whole & (sizes < largest[alike.of_row])
            nearby |= alike.any(few)[alike.of_row]
            moved |= few
    return Strays(inside, whole, nearby, int(sizes[moved].sum()) + unread)


__all__ = ["NO_KIND", "Forecast", "Mask", "RequiredIds", "Row"]

Mask: TypeAlias = "pd.Series[bool]"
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

    def _series(self, cells: Any) -> "pd.Series[Any]":
        return pd.Series(cells, self.rows.index)

    @property
    def id_columns(self) -> list[str]:
        return list(self.ids)

    @cached_property
    def value_cells(self) -> ValueCells:
        return self.table.numbers(VALUE, "decimal" in (self.numbers.commas or ""))

    @cached_property
    def forecast_number(self) -> "pd.Series[int]":
        return self._series(self.groups.of_row)

    @cached_property
    def kind_number(self) -> "pd.Series[int]":
        return self._series(self.kind)

    @cached_property
    def quantile_level(self) -> "pd.Series[float]":
        column = self.ids[self.round_rules.id_column]
        levels = np.array([as_number(cell) for cell in column.cells], float)[column.codes]
        return self._series(levels).where(self.is_form(Form.QUANTILE))

    @cached_property
    def rows_by_kind(self) -> list[tuple[RowKind, Mask]]:
        return [(kind, self._series(rows)) for kind, rows in self.present]

    @cached_property
    def has_valid_ids(self) -> Mask:
        return self._series(self.valid_ids)

    @cached_property
    def is_retracted(self) -> Mask:
        return self._series(self.retracted)

    @cached_property
    def is_wholly_retracted(self) -> Mask:
        return self._series(self.wholly_retracted)

    @cached_property
    def is_repeat(self) -> Mask:
        return self._series(self.repeated)

    @cached_property
    def is_exact_copy(self) -> Mask:
        places = np.flatnonzero(self.repeated[self.order])
        rows, before = self.order[places], self.order[places - 1]
        same = (self.values[rows] == self.values[before]) | (self.retracted[rows] & self.retracted[before])
        for column in self.ids.values():
            same &= column.codes[rows] == column.codes[before]
        return self._series(np.isin(np.arange(len(self)), rows[same]))

    @cached_property
    def is_certain(self) -> Mask:
        groups = self.group_by(name for name in self.round_rules.forecast_columns if name in self.ids)
        checked, kept = self.groups, ~self.is_exact_copy.to_numpy()
        misdated = groups.of_row != groups.of_row[checked.first_row][checked.of_row]
        in_doubt = self.doubtful | checked.any(misdated | ~self.valid_ids | (self.repeated & kept))
        return self._series(kept & ~in_doubt[checked.of_row])

    def is_form(self, *forms: Form) -> Mask:
        return self._series(self.rows_of(*forms))

    def matching(self, wanted: Where) -> Mask:
        return self._series(self.where(wanted))

    def in_forecast_with(self, marked: Mask) -> Mask:
        return self.forecast_number.isin(self.forecast_number[marked])

    def cell(self, line: Any, column: str) -> Cell:
        cell: Any = self.rows[column][line]
        return None if pd.isna(cell) else cell

    def describe_line(self, line: Any, columns: Iterable[str] | None = None) -> str:
        return self.describe(int(self.rows.index.searchsorted(line)), columns)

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
