"""No row is one that the hub's guide forbids, even if its configuration allows it."""

from collections.abc import Iterator

from hubbot.base.findings import Code, Finding
from hubbot.forecasts.forecast import Forecast


def check_forbidden_rows(forecast: Forecast) -> Iterator[Finding]:
    for refusal in forecast.hub_rules.refusals_for(forecast.round_id):
        rows = forecast.where(refusal.where) & forecast.valid_ids
        if rows.any():
            message = f"This hub does not accept rows with {forecast.describe(rows.argmax(), refusal.where)}."
            yield forecast.finding(rows, message, f"{refusal.reason} Leave these rows out.", Code.INVALID_ID)
