"""A target ends on the date that its round and horizon give."""

from collections.abc import Iterator

from hubbot.base.findings import Code, Finding
from hubbot.forecasts.end_dates import misdated
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.hub_rules import TARGET

_EPIWEEKS = (
    " Weeks end on Saturday. For a forecast made on a Sunday or Monday, 1 wk ahead ends on the coming Saturday. "
    "From Tuesday on, it ends on the Saturday after that."
)


def check_target_dates(forecast: Forecast) -> Iterator[Finding]:
    for found in misdated(forecast):
        row = found.rows.argmax()
        if found.start is None:
            message = (
                f"{found.end} is {forecast.show(found.end, row)} for {forecast.describe(row)}, "
                f"but other rows with that {found.step} have {cell_text(found.expected)}."
            )
            hint = f"Rows with the same {found.step} must have the same {found.end}. Correct the one that is wrong."
            yield forecast.finding(found.rows, message, hint, Code.TARGET_DATE)
            continue
        given = f"{found.start} {found.counted_from}"
        given += f" and {forecast.describe(row, [found.step])}" if found.step else ""
        message = f"{found.end} is {forecast.show(found.end, row)}, but for {given} it must be {found.expected}."
        hint = "Check which date these values are for. Then correct " + (
            f"either {found.end} or {found.step}." if found.step else f"{found.end}."
        )
        is_weekly = found.step == TARGET and " wk " in forecast.ids[TARGET][row]
        yield forecast.finding(found.rows, message, hint + _EPIWEEKS * is_weekly, Code.TARGET_DATE)
