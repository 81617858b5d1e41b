"""A file's numeric forecasts, each as one distribution, whether it came as quantiles, samples or a point."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.findings import Code, Finding, Severity
from hubbot.forecasts.forecast import Forecast, Mask
from hubbot.rules.hub_rules import HORIZON, TARGET, VALUE, Form, iso_date
from hubbot.tables.categoricals import group_numbers, map_cells
from hubbot.truth.quantity import Period, Quantity, quantity_of
from hubbot.truth.task_ids import end_column

UNDATED = 0
LARGEST = 1e15
"""Past this, sums overflow and charts cannot be drawn. No count comes near it."""
FEWEST = 0.01
"""The share of forecasts that must be off. Among thousands of counties, a few always are."""
SMALL_COUNT = 5
"""Ratios of smaller counts are noise."""
IF_RIGHT = "If the forecast is right, ignore this warning."


@dataclass(frozen=True, eq=False)
class Distributions:
    """Every Series here has one entry for each forecast, and labels it by the line of its lowest level."""

    forecast: Forecast
    quantiles: pd.DataFrame
    """The `forecast` number, `level` and `value` of each row, by line. They are sorted by forecast, then by level."""

    @cached_property
    def lowest(self) -> pd.DataFrame:
        """Each forecast's row with the lowest level."""
        return self.quantiles[self.quantiles["forecast"].diff() != 0]

    @cached_property
    def highest(self) -> pd.DataFrame:
        return self.quantiles[self.quantiles["forecast"].diff(-1) != 0].set_axis(self.lowest.index)

    @cached_property
    def size(self) -> "pd.Series[int]":
        """How many rows each forecast has."""
        return self.quantiles.groupby("forecast", sort=False).size().set_axis(self.lowest.index)

    @cached_property
    def median(self) -> "pd.Series[float]":
        return self.quantile(0.5)

    def quantile(self, level: float) -> "pd.Series[float]":
        """Interpolate between the levels that each forecast gives. Beyond them, take the outermost value."""
        # With each forecast's levels moved to a stretch of their own, one interpolation serves all.
        shifts = 2.0 * np.arange(len(self.lowest))
        wanted = shifts + np.clip(level, self.lowest["level"].to_numpy(), self.highest["level"].to_numpy())
        given = np.repeat(shifts, self.size) + self.quantiles["level"].to_numpy()
        return pd.Series(np.interp(wanted, given, self.quantiles["value"]), self.lowest.index)

    @cached_property
    def ids(self) -> pd.DataFrame:
        return self.forecast.rows.loc[self.lowest.index]

    def cells(self, column: str) -> "pd.Series[Any]":
        """Return an id column, in which every cell is missing if the hub has no such id."""
        return self.ids[column] if column in self.ids else pd.Series(None, self.ids.index, "category")

    def of_quantity(self, function: Callable[[Quantity], Any], dtype: type = bool) -> "pd.Series[Any]":
        """Apply a function to what each forecast's target counts, such as weekly incident deaths."""
        return map_cells(self.cells(TARGET), lambda target: function(quantity_of(str(target or ""))), dtype)

    @cached_property
    def quantity(self) -> "pd.Series[Any]":
        return self.of_quantity(lambda quantity: quantity, object)

    @cached_property
    def day(self) -> "pd.Series[int]":
        """The date that is forecast, as `date.toordinal` gives it, or UNDATED."""
        if self._end_column:
            return map_cells(self.cells(self._end_column), _ordinal, int)
        if (start := iso_date(self.forecast.round_id or "")) is None:
            return pd.Series(UNDATED, self.ids.index)
        period = self.of_quantity(lambda quantity: int(quantity.period or Period.WEEK), int)
        days = start.toordinal() + map_cells(self.cells(HORIZON), _steps_ahead, float) * period
        return days.where(days.between(1, date.max.toordinal()), UNDATED).astype(int)

    @cached_property
    def _end_column(self) -> str | None:
        name = end_column(self.forecast.round_rules)
        return name if name in self.forecast.id_columns else None

    @cached_property
    def strata(self) -> list[str]:
        """The task ids that say where and who, as against what and when."""
        what_and_when = (TARGET, HORIZON, self._end_column, self.forecast.round_rules.round_column)
        return [name for name in self.forecast.key_columns if name not in what_and_when]

    def by_stratum_and(self, *others: "pd.Series[Any]") -> "pd.Series[int]":
        """Number the groups of forecasts that have the same strata and agree in each of the other Series."""
        return group_numbers(pd.DataFrame(dict(enumerate([*others, *map(self.cells, self.strata)]))))

    @cached_property
    def trajectory(self) -> "pd.Series[int]":
        """A number that is shared by the forecasts of one quantity in one place, over the horizons."""
        return self.by_stratum_and(self.quantity)

    def warning(self, lines: "pd.Index[int]", message: str, hint: str) -> Finding:
        """Warn of some forecasts, at the median of the first, which is the one that the message should name."""
        levels = self.quantiles["level"][self.quantiles["forecast"] == self.lowest["forecast"][lines[0]]]
        line, count = int((levels - 0.5).abs().idxmin()), int(self.size.loc[lines].sum())
        return Finding(Code.IMPLAUSIBLE, message, hint, Severity.WARNING, self.forecast.path, line, count)


def distributions_of(forecast: Forecast, within: "Mask | bool" = True) -> Distributions | None:
    """Gather the numeric forecasts, if there are any. Rows with a wrong id or no number are left out."""
    usable = forecast.has_valid_ids & np.isfinite(forecast.rows[VALUE]) & ~forecast.is_repeat & within
    rows = pd.DataFrame({"forecast": forecast.forecast_number, "value": forecast.rows[VALUE]}, copy=False)
    # Where one forecast comes in several forms, quantiles say the most for the least work.
    forms = {form: usable & forecast.is_form(form) for form in (Form.QUANTILE, Form.SAMPLE, Form.POINT)}
    forms = {form: marked for form, marked in forms.items() if marked.any()}
    if not forms:
        return None
    offered = pd.concat(rows["forecast"][marked].drop_duplicates().sort_values() for marked in forms.values())
    chosen = offered[~group_numbers(forecast.rows.loc[offered.index, forecast.key_columns]).duplicated()]
    is_chosen = rows["forecast"].isin(chosen)
    parts = {form: rows[marked & is_chosen] for form, marked in forms.items()}
    quantiles = pd.concat(_with_levels(part, form, forecast) for form, part in parts.items() if len(part))
    return Distributions(forecast, quantiles.assign(value=quantiles["value"].clip(-LARGEST, LARGEST)))


def _with_levels(rows: pd.DataFrame, form: Form, forecast: Forecast) -> pd.DataFrame:
    """Sort rows of one form, and give each a level. A point is a median, and a sample's level is its rank."""
    if form is Form.POINT:
        return rows.assign(level=0.5)
    if form is Form.QUANTILE:
        return rows.assign(level=forecast.quantile_level.loc[rows.index].fillna(0)).sort_values(["forecast", "level"])
    rows = rows.sort_values("value", kind="stable").sort_values("forecast", kind="stable")
    samples = rows.groupby("forecast")["value"]
    return rows.assign(level=samples.cumcount() / (samples.transform("size") - 1).clip(lower=1))


def _ordinal(day: object) -> int:
    return day.toordinal() if isinstance(day, date) else UNDATED


def _steps_ahead(horizon: object) -> float:
    if not isinstance(horizon, int):
        return np.nan
    return horizon if abs(horizon) < 10_000 else 0
