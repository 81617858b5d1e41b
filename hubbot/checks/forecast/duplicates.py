"""No two rows have the same ids."""

from collections.abc import Iterator

import numpy as np

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import line_or_row, quote
from hubbot.forecasts.end_dates import misdated
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.forecast_name import LONGEST_PATH
from hubbot.tables.arrays import Flags


def check_duplicates(forecast: Forecast) -> Iterator[Finding]:
    # Rows whose id is missing or wrong may look alike for that reason alone.
    rows = forecast.repeated & forecast.valid_ids
    if not rows.any():
        return
    groups = forecast.groups
    if wrong_dates := [found.rows for found in misdated(forecast)]:
        # Rows that differ in their end date are no repeats, where that date has its own finding.
        first_of_their_ids = forecast.group_by(forecast.ids).first_row
        has_wrong_date = groups.any(np.logical_or.reduce(wrong_dates))
        rows[first_of_their_ids] &= ~has_wrong_date[groups.of_row[first_of_their_ids]]
        if not rows.any():
            return
    row, level = int(rows.argmax()), forecast.round_rules.id_column
    codes = forecast.ids[level].codes
    first = int(((groups.of_row == groups.of_row[row]) & (codes == codes[row])).argmax())
    what = forecast.describe(row, [*forecast.key_columns, forecast.round_rules.type_column, level])
    message = f"This row repeats {_place(forecast, first)}: both are for {what}."
    if fixable := bool(exact_copies(forecast)[rows].all()):
        hint = "The values are the same too, so delete the repeats."
    else:
        hint = (
            "Some of the repeats have another value or date. Keep only the rows you mean. "
            "If they are separate forecasts, correct the column that should tell them apart."
        )
    yield forecast.finding(rows, message, hint, Code.DUPLICATE_ROW, fixable=fixable)


def _place(forecast: Forecast, row: int) -> str:
    unit = line_or_row(forecast.table.format)
    if forecast.parts is None:
        return f"{unit} {forecast.table.line(row)}"
    path, line = forecast.parts.place(row)
    return f"{unit} {line} of {quote(path, LONGEST_PATH)}"


def exact_copies(forecast: Forecast) -> Flags:
    """The repeated rows that have the same value and dates as the row that they repeat."""
    order = forecast.order
    places = np.flatnonzero(forecast.repeated[order])
    rows, before = order[places], order[places - 1]
    same = (forecast.values[rows] == forecast.values[before]) | (forecast.retracted[rows] & forecast.retracted[before])
    for column in forecast.ids.values():
        same &= column.codes[rows] == column.codes[before]
    copies = np.zeros(len(forecast), np.bool_)
    copies[rows[same]] = True
    return copies
