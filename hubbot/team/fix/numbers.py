"""The changes to a forecast's numbers that a team may ask for.

Each takes the values so far and the rows that stay in the file, and returns the new values.
"""

import numpy as np

from hubbot.base.findings import Severity
from hubbot.checks.forecast.certainty import certain_forecasts
from hubbot.checks.forecast.values import bounds
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import as_number
from hubbot.rules.model import Form
from hubbot.tables.arrays import Flags, Floats
from hubbot.tables.coded import Groups


def rounded(forecast: Forecast, values: Floats, kept: Flags) -> Floats:
    """Round where the hub asks for whole numbers."""
    whole = [rows & kept for bound, rows in bounds(forecast).items() if bound.whole]
    # Adding 0 turns -0 into 0.
    return np.where(np.logical_or.reduce(whole), np.round(values) + 0.0, values) if whole else values


def sorted_quantiles(forecast: Forecast, values: Floats, kept: Flags) -> Floats:
    """Give each forecast's smallest value to its lowest level, and so on, whichever model tasks list the levels."""
    groups, certain = certain_forecasts(forecast, kept)
    rows = np.flatnonzero(certain & forecast.rows_of(Form.QUANTILE) & np.isfinite(values))
    column = forecast.ids[forecast.round_rules.id_column]
    levels = np.array([as_number(cell) for cell in column.cells], float)[column.codes[rows]]
    by_level, by_value = (rows[np.lexsort((key, groups.of_row[rows]))] for key in (levels, values[rows]))
    result = values.copy()
    result[by_level] = values[by_value]
    return result


def rescaled(forecast: Forecast, values: Floats, kept: Flags) -> Floats:
    """Divide probabilities by their sum. A forecast that lacks a category is left: the gap may belong to that."""
    groups, certain = certain_forecasts(forecast, kept)
    rows = certain & forecast.rows_of(Form.PMF)
    sums = np.bincount(groups.of_row[rows], values[rows], len(groups))
    is_usable = np.isfinite(sums) & (sums > 0) & ~groups.any(values < 0) & ~_lacks_a_category(forecast, groups, kept)
    is_off = np.zeros(len(groups), np.bool_)
    for kind, own in forecast.present:
        is_off |= groups.any(own) & (np.abs(sums - 1) > kind.output.sum_tolerance)
    rows &= (is_usable & is_off)[groups.of_row]
    result = values.copy()
    result[rows] /= sums[groups.of_row[rows]]
    return result


def _lacks_a_category(forecast: Forecast, groups: Groups, kept: Flags) -> Flags:
    """For each forecast, whether any model task that fits it requires a category that it does not have."""
    lacking = np.zeros(len(groups), np.bool_)
    names = [name for name in forecast.round_rules.forecast_columns if name in forecast.ids]
    key = {name: forecast.ids[name].take(groups.first_row) for name in names}
    for kind in forecast.kinds:
        if kind.output.form is Form.PMF and kind.output.if_missing is Severity.ERROR:
            fits = [column.holding(kind.accepts(name, column.cells)) for name, column in key.items()]
            required = kind.output.ids.required
            found = groups.count(kept & forecast.ids[forecast.round_rules.id_column].holding(required))
            lacking |= np.logical_and.reduce(fits) & (found < len(required))
    return lacking
