"""A file's numeric forecasts, each as one distribution, whether it came as quantiles, a point or samples."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from hubbot.base.findings import Code, Finding, Severity
from hubbot.forecasts.forecast import Forecast, Row
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, Form, iso_date
from hubbot.tables.arrays import Flags, Floats, Ints
from hubbot.tables.coded import CodedColumn, Groups, group_by
from hubbot.truth.quantity import Period, Quantity, quantity_of
from hubbot.truth.task_ids import end_column

UNDATED = 0
LARGEST = 1e15
"""Past this, sums overflow and charts cannot be drawn. No count comes near it."""


@dataclass(frozen=True, eq=False)
class Distributions:
    """Each property is an array with one entry for each forecast."""

    forecast: Forecast
    rows: Ints
    """The file's rows, forecast by forecast, in the order of their levels."""
    levels: Floats
    starts: Ints
    """Where each forecast begins in `rows`."""

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def row(self) -> Ints:
        return self.rows[self.starts]

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.starts, append=len(self.rows))

    @property
    def lowest_level(self) -> Floats:
        return self.levels[self.starts]

    @property
    def highest_level(self) -> Floats:
        return self.levels[self.starts + self.sizes - 1]

    def quantile(self, level: float) -> Floats:
        """Between the given levels, linear. Beyond them, the outermost."""
        if not len(self):
            return np.empty(0)
        # With each forecast's levels moved to a stretch of their own, one interpolation serves all.
        shifts = 2.0 * np.arange(len(self))
        wanted = shifts + np.clip(level, self.lowest_level, self.highest_level)
        values = np.clip(self.forecast.values[self.rows], -LARGEST, LARGEST)
        return np.asarray(np.interp(wanted, np.repeat(shifts, self.sizes) + self.levels, values))

    @cached_property
    def median(self) -> Floats:
        return self.quantile(0.5)

    def cells(self, column: str) -> CodedColumn:
        ids = self.forecast.ids
        return ids[column].take(self.row) if column in ids else CodedColumn(np.zeros(len(self), np.int32), [None])

    @cached_property
    def quantities(self) -> CodedColumn:
        targets = self.cells(TARGET)
        return targets.replaced({cell: quantity_of(str(cell or "")) for cell in targets.cells})

    @cached_property
    def day(self) -> Ints:
        """The ordinal of the date that is forecast, or UNDATED."""
        if self._end_column:
            ends = self.cells(self._end_column)
            return np.array([c.toordinal() if isinstance(c, date) else UNDATED for c in ends.cells])[ends.codes]
        start, horizons = iso_date(self.forecast.round_id or ""), self.cells(HORIZON)
        steps = np.array([cell if isinstance(cell, int) and abs(cell) < 10_000 else 0 for cell in horizons.cells])
        period = np.where(self.quantities.where(lambda each: each.period is Period.DAY), Period.DAY, Period.WEEK)
        days = (start or date.min).toordinal() + steps[horizons.codes] * period
        is_dated = horizons.where(lambda cell: start and isinstance(cell, int))
        return np.where(is_dated & (days > 0) & (days <= date.max.toordinal()), days, UNDATED)

    @cached_property
    def _end_column(self) -> str | None:
        name = end_column(self.forecast.round_rules)
        return name if name in self.forecast.ids else None

    @cached_property
    def strata(self) -> list[str]:
        """The task ids that say where and who, as against what and when."""
        what_and_when = (TARGET, HORIZON, self._end_column, self.forecast.round_rules.round_column)
        return [name for name in self.forecast.key_columns if name not in what_and_when]

    @cached_property
    def trajectories(self) -> Groups:
        """The forecasts of one quantity in one place, over the horizons."""
        return group_by([self.quantities, *map(self.cells, self.strata)], len(self))

    def location(self, index: Row) -> str:
        column = self.forecast.ids.get(LOCATION)
        return "" if column is None else cell_text(column[self.row[index]])

    def quantity(self, index: Row) -> Quantity:
        found: Quantity = self.quantities[index]
        return found

    def describe(self, index: Row) -> str:
        return self.forecast.describe(self.row[index])

    def warning(self, indexes: Ints, message: str, hint: str) -> Finding:
        """Placed at the median of the first of these forecasts, which is the one that the message should name."""
        own = slice(self.starts[indexes[0]], self.starts[indexes[0]] + self.sizes[indexes[0]])
        line = self.forecast.table.line(self.rows[own][np.abs(self.levels[own] - 0.5).argmin()])
        count = int(self.sizes[indexes].sum())
        return Finding(Code.IMPLAUSIBLE, message, hint, Severity.WARNING, self.forecast.path, line, count)


def distributions_of(forecast: Forecast, within: Flags | None = None) -> Distributions:
    """Rows with a wrong id or no number have their own findings, and are left out."""
    groups = forecast.groups
    usable = forecast.valid_ids & np.isfinite(forecast.values) & ~forecast.repeated
    if within is not None:
        usable &= within
    # Where one forecast comes in several forms, quantiles say the most for the least work.
    forms = [usable & forecast.rows_of(form) for form in (Form.QUANTILE, Form.SAMPLE, Form.POINT)]
    offered = np.concatenate([np.flatnonzero(groups.any(rows)) for rows in forms])
    chosen = np.zeros(len(groups), np.bool_)
    chosen[offered[forecast.group_by(forecast.key_columns, groups.first_row[offered]).first_row]] = True
    quantiles, samples, points = (rows & chosen[groups.of_row] if rows.any() else rows for rows in forms)

    ids = forecast.ids[forecast.round_rules.id_column]
    ranked = forecast.order[quantiles[forecast.order]]
    by_cell = np.zeros(len(ids.cells))
    for code in np.flatnonzero(np.bincount(ids.codes[ranked])).tolist():
        by_cell[code] = as_number(ids.cells[code]) or 0
    drawn, single = np.flatnonzero(samples), np.flatnonzero(points)
    drawn = drawn[np.lexsort((forecast.values[drawn], groups.of_row[drawn]))]
    rows = np.concatenate((ranked, drawn, single))
    levels = np.concatenate((by_cell[ids.codes[ranked]], _ranks(groups.of_row[drawn]), np.full(len(single), 0.5)))
    return Distributions(forecast, rows, levels, _starts(groups.of_row[rows]))


def _starts(groups: Ints) -> Ints:
    return np.flatnonzero(np.diff(groups, prepend=-1))


def _ranks(groups: Ints) -> Floats:
    """Each sorted sample's place in its forecast, from 0 to 1."""
    starts = _starts(groups)
    sizes = np.diff(starts, append=len(groups))
    ranks: Floats = (np.arange(len(groups)) - np.repeat(starts, sizes)) / np.repeat(np.maximum(sizes - 1, 1), sizes)
    return ranks
