"""One submission as a DataFrame, with the masks and groupings that the checks, the diff and `hubbot fix` share.

A file holds many forecasts. One forecast is the rows of one output type for one combination of task ids, such as the
23 quantiles of next week's admissions in Texas. Every Series here is indexed by line, as the rows are.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import or_
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import quote
from hubbot.forecasts.partitions import Parts
from hubbot.forecasts.spelling import as_number, cell_text, matches
from hubbot.rules.hub_rules import HORIZON, VALUE, Cell, ColumnType, Constraints, Form, Round, Rules
from hubbot.rules.project_config import END_DATE
from hubbot.rules.rows import RowKind
from hubbot.rules.settings import Where
from hubbot.tables.categoricals import cell_results, distinct_cells, group_numbers, group_numbers_by, map_cells
from hubbot.tables.numbers import Numbers
from hubbot.tables.table import Table

Mask: TypeAlias = "pd.Series[bool]"
"""True on the lines that it marks."""
NO_KIND = -1
_END_DATE_NAMES = (END_DATE, "target_date")
"""Hubverse's standard names for the date on which a target ends."""


def first_line(marked: Mask) -> int:
    """The first line that a mask marks."""
    return int(marked.index[int(marked.argmax())])


class Misplaced(NamedTuple):
    """The rows that may have been meant for another forecast: a few under a wrong task id, and the unread lines."""

    total: int
    may_belong_to: Mask
    """The rows of the forecasts that they may have been meant for."""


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
    ids: dict[str, "pd.Series[Any]"]
    """Each id column, as a categorical of typed cells."""
    value_cells: Numbers
    """The values, and how they were written."""
    named_round: str | None = None
    """The round in the file's name, where the rows should agree with it."""
    may_retract: bool = False
    sample_columns: dict[str, "pd.Series[Any]"] = field(default_factory=dict)
    """The columns from which the sample ids were joined, in a hub that has such."""
    parts: Parts | None = None
    """The files of a partitioned submission."""

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The hub's own columns, indexed by line: a categorical of typed cells for each id, and `value` as floats."""
        columns = {name: column.array for name, column in (self.ids | {VALUE: self.value_cells.values}).items()}
        return pd.DataFrame(columns, self.lines, copy=False)

    @property
    def lines(self) -> "pd.Index[int]":
        return self.table.cells.index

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
        if isinstance(rows, pd.Series) and self._has_labels_of_a_copy(rows):
            rows = rows.reindex(range(len(self)), fill_value=False)
        marked = np.asarray(rows, np.bool_)
        count = int(np.count_nonzero(marked))
        if not count:
            return Finding(code, message, hint, severity, self.path, fixable=fixable)
        finding = Finding(code, message, hint, severity, count=count, fixable=fixable)
        return self.placed(finding, self.lines[int(marked.argmax())])

    def _has_labels_of_a_copy(self, mask: "pd.Series[Any]") -> bool:
        """Whether a mask comes from `to_pandas`, whose rows a hub's check may have sorted or filtered."""
        labels = mask.index
        return not labels.equals(self.lines) and labels.is_unique and bool(labels.isin(range(len(self))).all())

    def placed(self, finding: Finding, line: Any) -> Finding:
        """Put a finding on a line. In a partitioned submission it then names the row's file too."""
        finding = replace(finding, path=self.path, line=int(line))
        return self.parts.locate(finding) if self.parts else finding

    @cached_property
    def constraints(self) -> list[Constraints]:
        return self.hub_rules.constraints_for(self.round_id)

    @property
    def unread_lines(self) -> int:
        """How many lines could not be read as rows."""
        return self.table.unread_rows.count if self.table.unread_rows else 0

    # Cells

    @property
    def id_columns(self) -> list[str]:
        return list(self.ids)

    @cached_property
    def distinct(self) -> dict[str, list[Cell]]:
        """The distinct cells of each id column. None stands for the missing cell."""
        return {name: distinct_cells(column) for name, column in self.ids.items()}

    def cell(self, line: Any, column: str) -> Cell:
        cell: Any = self.ids[column][line]
        return None if pd.isna(cell) else cell

    def show_cell(self, line: Any, column: str) -> str:
        """A cell as a message shows it: text in quotes, and numbers and dates without."""
        cell = self.cell(line, column)
        is_text = isinstance(cell, str) or self.round_rules.columns[column] is ColumnType.TEXT
        return quote(cell) if is_text else cell_text(cell)

    def describe_line(self, line: Any, columns: Iterable[str] | None = None) -> str:
        """A row's task ids, as in: target "wk inc flu hosp", horizon 1, location "06"."""
        if columns is None:
            columns = [name for name in self.key_columns if name != self.round_rules.round_column]
        filled = [name for name in columns if self.cell(line, name) is not None]
        return ", ".join(f"{name} {self.show_cell(line, name)}" for name in filled)

    @cached_property
    def quantile_level(self) -> "pd.Series[float]":
        """Each quantile row's level, and NaN in the other rows."""
        levels = map_cells(self.ids[self.round_rules.id_column], as_number, float)
        return levels.where(self.is_form(Form.QUANTILE))

    # Choosing rows

    @cached_property
    def every_row(self) -> Mask:
        return pd.Series(True, self.lines)

    @cached_property
    def no_row(self) -> Mask:
        return ~self.every_row

    def any_of(self, masks: Iterable[Mask]) -> Mask:
        """The rows that at least one of the masks marks."""
        found = self.no_row
        for mask in masks:
            found = mask if found is self.no_row else found | mask
        return found

    def all_of(self, masks: Iterable[Mask]) -> Mask:
        """The rows that all of the masks mark."""
        found = self.every_row
        for mask in masks:
            if mask is self.no_row:
                return mask
            if mask is not self.every_row:
                found = mask if found is self.every_row else found & mask
        return found

    def values_of(self, marked: Mask) -> "pd.Series[float]":
        values = self.value_cells.values
        return values if marked.all() else values[marked]

    def holding(self, column: str, cells: Iterable[Cell]) -> Mask:
        """The same as `rows[column].isin(cells)`, but no row is looked at if all of them, or none, hold such a cell."""
        chosen = set(cells)
        if chosen.issuperset(self.distinct[column]):
            return self.every_row
        if chosen.isdisjoint(self.distinct[column]):
            return self.no_row
        return map_cells(self.ids[column], chosen.__contains__, bool)

    def matching(self, wanted: Where) -> Mask:
        """The rows that a `where` of the hub's settings chooses."""
        if not wanted.keys() <= self.distinct.keys():
            return self.no_row
        return self.all_of(
            self.holding(name, [cell for cell in self.distinct[name] if matches(cell, patterns)])
            for name, patterns in wanted.items()
        )

    # Single forecasts

    @cached_property
    def key_columns(self) -> list[str]:
        """The task ids that tell one forecast from another.

        One wrong date should get one finding, and not also make its forecast lack a row. So the round's date and the
        target's end date, which other checks compare with the rest of the row, are left out.
        """
        rules = self.round_rules
        key = [name for name in rules.forecast_columns if name in self.distinct]
        key = [name for name in key if name not in (*self._end_dates, rules.type_column)]
        if rules.round_column in key and len(self.distinct[rules.round_column]) > 1:
            # A file with several rounds has each forecast several times. A few wrong dates repeat nothing.
            shorter = [name for name in key if name != rules.round_column]
            if not self._group_by([*shorter, rules.type_column, rules.id_column]).duplicated().any():
                return shorter
        return key

    @cached_property
    def forecast_number(self) -> "pd.Series[int]":
        """The number of each row's forecast. They count from 0, in the order of their first rows."""
        return self._group_by([*self.key_columns, self.round_rules.type_column])

    @cached_property
    def first_rows(self) -> pd.DataFrame:
        """The first row of each forecast."""
        return self.rows[~self.forecast_number.duplicated()]

    def count_by_forecast(self, marked: Mask) -> "pd.Series[int]":
        """How many of each forecast's rows are marked. The result is indexed like `first_rows`."""
        counts: pd.Series[Any] = marked.groupby(self.forecast_number, sort=False).sum()
        return counts.set_axis(self.first_rows.index)

    def in_forecast_with(self, marked: Mask) -> Mask:
        """All the rows of the forecasts that have a marked line. `marked` may cover only some lines."""
        if not marked.any():
            return self.no_row
        return self.forecast_number.isin(self.forecast_number.loc[marked.index[marked]])

    @cached_property
    def _end_dates(self) -> dict[str, str | None]:
        ends = end_date_columns(self.round_rules, self.constraints)
        return {end: step for end, step in ends.items() if end in self.distinct and step in (None, *self.distinct)}

    def _group_by(self, columns: list[str]) -> "pd.Series[int]":
        """Number the groups. Nothing fixes the end date of a row that has no horizon, so there it counts as an id."""
        keys = [self.ids[name] for name in columns]
        for end, horizon in self._end_dates.items():
            if horizon and None in self.distinct[horizon] and _is_dated_without(horizon, end, self.round_rules):
                keys.append(self.ids[end].where(self.ids[horizon].isna()))
        return group_numbers_by(keys)

    # What the row models say of the ids

    @cached_property
    def rows_listed_by(self) -> list[tuple[RowKind, Mask]]:
        """Each kind of row that the file has, with the rows that it takes. Several kinds may take one row.

        A row that is wrong only outside its key, as in its end date, still counts for the kinds that take its key.
        """
        if self.has_valid_ids.all():
            return [(kind, whole) for kind, _, whole in self._taken_rows if whole.any()]
        listed = [(kind, whole | (key & ~self.has_valid_ids)) for kind, key, whole in self._taken_rows]
        return [(kind, rows) for kind, rows in listed if rows.any()]

    @cached_property
    def rows_by_kind(self) -> list[tuple[RowKind, Mask]]:
        """As `rows_listed_by`, but a row that several kinds take is of the first only."""
        found: list[tuple[RowKind, Mask]] = []
        for kind, rows in self.rows_listed_by:
            earlier = self.any_of(taken for other, taken in found if other.output.name == kind.output.name)
            left = rows if earlier is self.no_row else rows & ~earlier
            if left.any():
                found.append((kind, left))
        return found

    @cached_property
    def kind_number(self) -> "pd.Series[int]":
        """Each row's place in `kinds`, or NO_KIND."""
        numbers = pd.Series(NO_KIND, self.lines)
        for kind, rows in self.rows_by_kind:
            numbers = numbers.mask(rows, self.kinds.index(kind))
        return numbers

    @cached_property
    def has_valid_ids(self) -> Mask:
        """The rows of which one row model takes every id."""
        return self.any_of(whole for _, _, whole in self._taken_rows)

    @cached_property
    def has_no_kind(self) -> Mask:
        """The rows that no row model takes, because their key, output type or `output_type_id` is wrong."""
        return self.no_row if self.has_valid_ids.all() else ~self.any_of(key for _, key, _ in self._taken_rows)

    def is_form(self, *forms: Form) -> Mask:
        return self.any_of(rows for kind, rows in self.rows_by_kind if kind.output.form in forms)

    @cached_property
    def _taken_rows(self) -> list[tuple[RowKind, Mask, Mask]]:
        """For each kind, the rows whose key its model takes, and those whose every id it takes."""
        rules, found = self.round_rules, []
        key = [*self.key_columns, rules.type_column, rules.id_column]
        others = [name for name in self.id_columns if name not in key]
        for kind in self.kinds:
            if kind.output.name in self.distinct[rules.type_column]:
                with_key = self._taken_by(kind, key)
                if with_key.any():
                    found.append((kind, with_key, self.all_of([with_key, self._taken_by(kind, others)])))
        return found

    def _taken_by(self, kind: RowKind, columns: list[str]) -> Mask:
        refused = []
        for name in columns:
            taken = set(kind.accepts(name, self.distinct[name]))
            if not taken:
                return self.no_row
            if len(taken) < len(self.distinct[name]):
                refused.append(~cell_results(self.ids[name], taken.__contains__, bool))
        return pd.Series(~reduce(or_, refused), self.lines, copy=False) if refused else self.every_row

    # Repeats, retractions and rows in doubt

    @cached_property
    def is_repeat(self) -> Mask:
        """The rows whose forecast and `output_type_id` an earlier row has."""
        key = pd.Index(self._row_key)
        return self.no_row if key.is_unique else pd.Series(key.duplicated(), self.lines)

    @cached_property
    def is_exact_copy(self) -> Mask:
        """The repeats that have the same value and dates as the last row that they repeat."""
        if not self.is_repeat.any():
            return self.no_row
        content = pd.DataFrame({"ids": group_numbers(self.rows, self.id_columns), "value": self.rows[VALUE]})
        content["nulls"] = self.is_retracted.astype(int)
        same = content == content.groupby(self._row_key, sort=False).shift()
        return same["ids"] & (same["value"] | (same["nulls"] & self.is_retracted))

    @property
    def _row_key(self) -> NDArray[np.int64]:
        """One number for a row's forecast and `output_type_id`. Neither outnumbers the rows, so it cannot overflow."""
        ids: Any = self.ids[self.round_rules.id_column].array
        return np.asarray(self.forecast_number.to_numpy(np.int64) * (len(ids.categories) + 1) + ids.codes)

    @cached_property
    def is_retracted(self) -> Mask:
        return self.value_cells.matches("^NULL$")

    @cached_property
    def is_wholly_retracted(self) -> Mask:
        """The rows of the forecasts whose every value is NULL."""
        return ~self.in_forecast_with(~self.is_retracted) if self.is_retracted.any() else self.no_row

    @cached_property
    def misplaced(self) -> Misplaced:
        """A whole forecast under a wrong id takes nothing from the others. A few rows under one leave a gap."""
        total, near = self.unread_lines, self.every_row if self.unread_lines else self.no_row
        if not self.has_no_kind.any() or self.has_no_kind.all():
            return Misplaced(total, near)
        sizes = self.count_by_forecast(self.every_row)
        is_all_wrong = self.count_by_forecast(self.has_no_kind) == sizes
        key, is_fragment = [*self.key_columns, self.round_rules.type_column], pd.Series(False, sizes.index)
        for wrong_column in key if is_all_wrong.any() else ():
            alike = group_numbers(self.first_rows, [name for name in key if name != wrong_column])
            is_short = is_all_wrong & (sizes < sizes.groupby(alike).transform("max"))
            near = near | self.in_forecast_with(alike.isin(alike[is_short]))
            is_fragment |= is_short
        return Misplaced(total + int(sizes[is_fragment].sum()), near)

    @cached_property
    def is_certain(self) -> Mask:
        """The rows that `hubbot fix` may sort or rescale: those of forecasts with no wrong id and no repeated level.

        An exact copy does no harm to its forecast, but is not marked itself.
        """
        all_ids = group_numbers(self.rows, [n for n in self.round_rules.forecast_columns if n in self.distinct])
        has_other_date = all_ids != all_ids.groupby(self.forecast_number).transform("first")
        is_faulty = has_other_date | ~self.has_valid_ids | (self.is_repeat & ~self.is_exact_copy)
        return ~(self.is_exact_copy | self.in_forecast_with(is_faulty) | self.misplaced.may_belong_to)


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


def _is_dated_without(horizon: str, end: str, rules: Round) -> bool:
    """Whether some model task gives an end date to rows that have no horizon."""
    undated = (task.ids[end] for task in rules.tasks if None in task.ids[horizon].listed)
    return any(dates.free or any(dates.listed) for dates in undated)
