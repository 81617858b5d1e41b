"""Every row names the round that the file's name does."""

from collections.abc import Iterator

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import quoted
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.hub_rules import ColumnType


def check_round_agreement(forecast: Forecast) -> Iterator[Finding]:
    name, named = forecast.round_rules.round_column, forecast.named_round
    if name is None or name not in forecast.ids or named is None:
        return
    column, is_text = forecast.ids[name], forecast.round_rules.columns[name] is ColumnType.TEXT
    # A cell that is no date at all is reported as that.
    others = [
        c for c in column.cells if c is not None and cell_text(c) != named and (is_text or not isinstance(c, str))
    ]
    if not others:
        return
    rows = column.holding(others)
    if rows.all() and len(others) == 1:
        hint = (
            f"Check that this is the file you meant to send. If it is a forecast for {named}, correct the dates in "
            f"its rows. If it is for {quoted(others)}, rename the file."
        )
    else:
        hint = f"A file is for one round. Delete the rows of other rounds. If they do belong, set {name} to {named}."
    message = f"{name} is {quoted(others, 3)}, but the file's name says {named}."
    yield forecast.finding(rows, message, hint, Code.ROUND_MISMATCH)
