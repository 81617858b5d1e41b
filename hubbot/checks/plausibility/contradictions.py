"""The signs that a file contradicts itself: output types that disagree, and totals that do not add up."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import figure
from hubbot.checks.plausibility.distributions import FEWEST, IF_RIGHT, LARGEST, SMALL_COUNT, UNDATED, Distributions
from hubbot.forecasts.forecast import Forecast, Mask
from hubbot.forecasts.spelling import as_number
from hubbot.rules.hub_rules import TARGET, VALUE, Cell, Form
from hubbot.tables.categoricals import group_numbers, map_cells
from hubbot.truth.quantity import PERIODS, Quantity, quantity_of

OUTSIDE_FACTOR = 2
LONE_FACTOR = 10
"""A median this far outside is a mistake even if it is the only one."""
GROWTH_FACTOR = 3
UNEVEN_STEPS = 0.25
"""The share of steps that must be off. Medians do not add up exactly, so in a few the two always differ."""
REVISION = 0.02
"""The share by which a model's data may differ from the hub's observed total."""
TOLERANCE = 1e-5


def check_other_output_types(forecast: Forecast) -> Iterator[Finding]:
    """Warn if a point, or the median of samples or probabilities, is far outside the same task's quantiles."""
    forms_of_task: dict[int, set[Form]] = {}
    for kind, _ in forecast.rows_by_kind:
        forms_of_task.setdefault(id(kind.task), set()).add(kind.output.form)
    if not any(Form.QUANTILE in forms and len(forms) > 1 for forms in forms_of_task.values()):
        return
    values = pd.Series(np.clip(forecast.rows[VALUE].to_numpy(), -LARGEST, LARGEST), forecast.lines, copy=False)
    usable = forecast.has_valid_ids & np.isfinite(forecast.rows[VALUE]) & ~forecast.is_repeat
    is_quantile = forecast.is_form(Form.QUANTILE)
    task = group_numbers(forecast.rows, forecast.key_columns)
    cells = pd.DataFrame({"value": values, "level": forecast.quantile_level, "task": task}, copy=False)
    by_task = cells[usable & is_quantile].groupby("task", sort=False)
    lowest, highest = by_task.min(), by_task.max()
    quantiles = pd.DataFrame({"min": lowest["value"], "max": highest["value"]})
    # A point may well lie above a few low quantiles. Only levels on both sides of the middle bound it.
    quantiles = quantiles[(lowest["level"] < 0.5) & (highest["level"] > 0.5)]
    medians = _medians(forecast, values, usable & ~is_quantile)
    rows = medians.assign(task=task.loc[medians.index]).join(quantiles, on="task").dropna(subset="min")
    # A negative value is either an error already, or on a scale where ratios mean nothing.
    rows = rows[(rows["most"] >= 0) & (rows["min"] >= 0)]
    if rows.empty:
        return
    small = _smallest_meaningful(forecast, rows["max"])
    above, below = rows["least"] / np.maximum(rows["max"], small), rows["min"] / np.maximum(rows["most"], small)
    factor = above.mask(below > above, below)
    off = factor[factor >= OUTSIDE_FACTOR]
    if off.empty or (len(off) < FEWEST * len(rows) and off.max() < LONE_FACTOR):
        return
    line = off.index[int(off.argmax())]
    name = forecast.cell(line, forecast.round_rules.type_column)
    what = name if forecast.is_form(Form.POINT)[line] else f"median of the {name} rows"
    median, bound = (rows["least"][line], "at least ") if above[line] > 1 else (rows["most"][line], "at most ")
    about = "" if rows["least"][line] == rows["most"][line] else bound
    message = (
        f"The {what} for {forecast.describe_line(line)} is {about}{figure(median)}, "
        f"but its quantiles run from {figure(rows['min'][line])} to {figure(rows['max'][line])}."
    )
    if len(off) > 1:
        message += f" In all, {len(off):,} of {len(rows):,} are outside by a factor of {OUTSIDE_FACTOR} or more."
    hint = f"Check that every output type has the same unit, and is beside the right ids. {IF_RIGHT}"
    count = int(forecast.in_forecast_with(factor >= OUTSIDE_FACTOR).sum())
    yield forecast.placed(Finding(Code.IMPLAUSIBLE, message, hint, Severity.WARNING, count=count), line)


def _medians(forecast: Forecast, values: "pd.Series[float]", marked: Mask) -> pd.DataFrame:
    """Find the `least` and the `most` that each marked forecast's median can be, on one of its lines."""
    drawn = values[marked & forecast.is_form(Form.POINT, Form.SAMPLE)]
    number = forecast.forecast_number.loc[drawn.index]
    median = drawn.groupby(number, sort=False).median().set_axis(number.drop_duplicates().index)
    medians = pd.DataFrame({"least": median, "most": median})
    if not (marked := marked & forecast.is_form(Form.CDF, Form.PMF)).any():
        return medians
    # Probabilities place the median between two steps. Categories that are no numbers place it nowhere.
    step = map_cells(forecast.rows[forecast.round_rules.id_column], as_number, float)[marked].dropna().sort_values()
    number, chance = forecast.forecast_number.loc[step.index], values.loc[step.index]
    is_pmf = forecast.is_form(Form.PMF).loc[step.index]
    up_to = chance.mask(is_pmf, chance.groupby(number).cumsum())
    # A pmf's category may be named for the start of its bin, which then ends at the next.
    before = up_to - chance.where(is_pmf, 0)
    least = step.where(up_to < 0.5, -np.inf).groupby(number).transform("max")
    most = step.where(before >= 0.5, np.inf).groupby(number).transform("min")
    return pd.concat([medians, pd.DataFrame({"least": least, "most": most})[~number.duplicated()]])


def _smallest_meaningful(forecast: Forecast, highest: "pd.Series[float]") -> "pd.Series[float]":
    """Find the number below which a ratio is noise: a few cases, or a tenth of the target's usual rate."""
    if TARGET not in forecast.ids:
        return pd.Series(SMALL_COUNT, highest.index)
    targets = forecast.ids[TARGET].loc[highest.index]
    usual = highest.where(highest > 0).groupby(targets.cat.codes).transform("median")
    return (usual / 10).where(map_cells(targets, lambda cell: quantity_of(str(cell)).share, bool), SMALL_COUNT)


def check_totals(dists: Distributions, nearest: Sequence[pd.DataFrame] = ()) -> Iterator[Finding]:
    """Warn if a cumulative forecast falls, or does not fit the incident forecast of the same thing, place and date.

    `nearest` has the first forecast of each trajectory, with what had been `observed` before it.
    """
    is_total = dists.of_quantity(lambda quantity: quantity.cumulative) & (dists.day != UNDATED)
    if not is_total.any():
        return
    counted = map_cells(dists.cells(TARGET), partial(_counted, dists.forecast), object)
    period = map_cells(dists.cells(TARGET), lambda target: _counted(dists.forecast, target).period or np.nan, float)
    incident = dists.median.mask(is_total).groupby(dists.by_stratum_and(counted, dists.day)).transform("last")
    columns = {"trajectory": dists.trajectory, "day": dists.day, "median": dists.median, "incident": incident}
    totals = pd.DataFrame(columns)[is_total].sort_values(["trajectory", "day"])
    before = totals.groupby("trajectory")[["day", "median"]].shift()
    totals = totals.assign(before=before["median"], before_on=before["day"], period=period[is_total])
    findings = [*_check_total_rises(dists, totals), *_check_total_against_incident(dists, totals.sort_index())]
    yield from findings or _check_growth(dists, totals, nearest)


def _counted(forecast: Forecast, target: Cell) -> Quantity:
    """Say what a total and its incident forecast both count. If the name gives no period, the hub's unit is taken."""
    quantity = quantity_of(str(target or ""))
    about = forecast.hub_rules.targets.get(str(target))
    # A scenario's epidemics peak at different times, so its medians do not add up.
    unit = about.time_unit if about and not forecast.round_rules.loose_types else None
    return Quantity(quantity.words - {"cum", "inc"}, quantity.period or PERIODS.get(unit or ""))


def _check_total_rises(dists: Distributions, totals: pd.DataFrame) -> Iterator[Finding]:
    if len(falls := totals["before"][_is_below(totals["median"], totals["before"])]):
        message = f"{_total_at(dists, falls.index[0])}, down from {figure(falls.iloc[0])} at the horizon before."
        yield dists.warning(falls.index, message, "A total cannot fall. Check that these are not incident values.")


def _check_total_against_incident(dists: Distributions, totals: pd.DataFrame) -> Iterator[Finding]:
    if len(higher := totals["incident"][_is_below(totals["median"], totals["incident"])]):
        message = (
            f"{_total_at(dists, higher.index[0])}, "
            f"below the incident forecast for the same date, {figure(higher.iloc[0])}."
        )
        hint = "A total includes the latest period. Check that the two are not swapped."
        yield dists.warning(higher.index, message, hint)


def _check_growth(dists: Distributions, totals: pd.DataFrame, nearest: Sequence[pd.DataFrame]) -> Iterator[Finding]:
    """Warn if totals grow, in one period, by far more or less than the incident forecast for that period."""
    steps = totals.assign(leeway=0.0)
    for rows in nearest:
        first = rows[rows.index.isin(totals.index[totals["before"].isna()])]
        steps.loc[first.index, "before"] = first["observed"]
        steps.loc[first.index, "before_on"] = first["observed_on"]
        steps.loc[first.index, "leeway"] = REVISION * first["observed"]
    steps = steps[steps["day"] - steps["before_on"] == steps["period"]]
    steps = steps.assign(growth=steps["median"] - steps["before"])
    pairs = steps[["growth", "incident"]].dropna()
    larger, smaller = pairs.max(axis=1), pairs.min(axis=1)
    can_show = larger >= GROWTH_FACTOR * SMALL_COUNT
    excess = larger - steps["leeway"].loc[pairs.index] - GROWTH_FACTOR * smaller.clip(lower=SMALL_COUNT)
    off = excess[excess >= 0].sort_values(ascending=False, kind="stable")
    if off.empty or len(off) < UNEVEN_STEPS * can_show.sum():
        return
    line = off.index[0]
    message = (
        f"{_total_at(dists, line)}, up by {figure(steps['growth'][line])} in one period, "
        f"but the incident forecast for that period is {figure(steps['incident'][line])}."
    )
    if len(off) > 1:
        message += f" In all, {len(off):,} of {can_show.sum():,} steps differ by a factor of {GROWTH_FACTOR} or more."
    yield dists.warning(off.index, message, f"A total should grow by about the incident forecast. {IF_RIGHT}")


def check_total_against_observed(dists: Distributions, of_target: pd.DataFrame) -> Finding | None:
    """Warn if a cumulative forecast is below what had already been observed."""
    if not dists.quantity[of_target.index[0]].cumulative:
        return None
    low = of_target[_is_below(of_target["median"], of_target["observed"])]
    if low.empty:
        return None
    observed, day = low["observed"].iloc[0], date.fromordinal(int(low["observed_on"].iloc[0]))
    message = f"{_total_at(dists, low.index[0])}, and {figure(observed)} had been observed by {day}."
    hint = "Start from the hub's latest total. Your model may have read older data, or another source."
    return dists.warning(low.index, message, hint)


def _total_at(dists: Distributions, line: int) -> str:
    return f"The cumulative forecast for {dists.forecast.describe_line(line)} is {figure(dists.median[line])}"


def _is_below(values: "pd.Series[float]", bounds: "pd.Series[float]") -> Mask:
    return values < bounds - TOLERANCE * bounds.abs()
