"""A count is below the population of its place."""

from collections.abc import Iterator

import numpy as np

from hubbot.findings import Code, Finding
from hubbot.forecasts.forecast import Forecast
from hubbot.wording import number


def check(forecast: Forecast) -> Iterator[Finding]:
    for layer in forecast.constraints:
        for rule in layer.populations:
            if rule.column not in forecast.ids:
                continue
            places = forecast.ids[rule.column]
            sizes = np.array([rule.sizes.get(str(cell), np.inf) for cell in places.cells])
            rows = (forecast.values >= sizes[places.codes]) & np.isfinite(forecast.values)
            if rows.any() and (rows := rows & np.logical_or.reduce([forecast.where(t) for t in rule.targets])).any():
                row = rows.argmax()
                message = (
                    f"The value {number(forecast.values[row])} for {forecast.describe(row)} "
                    f"is not below the population there, {sizes[places.codes[row]]:,.0f}."
                )
                hint = "Check the unit and the location's code. If only the far tail is this high, cap it."
                yield forecast.finding(rows, message, hint, Code.POPULATION)
