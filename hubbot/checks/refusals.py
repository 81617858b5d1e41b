"""No row is of a sort that the guide rules out, though the hub's lists allow it."""

from collections.abc import Iterator

from hubbot.findings import Code, Finding
from hubbot.forecasts.forecast import Forecast
from hubbot.rules.model import iso_date


def check(forecast: Forecast) -> Iterator[Finding]:
    day = iso_date(forecast.round_id or "")
    for layer in forecast.constraints:
        for refusal in layer.refusals:
            if refusal.since and (day is None or day < refusal.since):
                continue
            rows = forecast.where(refusal.where) & forecast.valid_ids
            if rows.any():
                message = f"This hub takes no rows with {forecast.describe(rows.argmax(), refusal.where)}."
                yield forecast.finding(rows, message, f"{refusal.reason} Leave these rows out.", Code.INVALID_ID)
