"""The probabilities of one forecast sum to 1, and so do the shares that a hub's own rule names."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hubbot.base.findings import Code, Finding
from hubbot.checks.forecast.certainty import certain_forecasts
from hubbot.checks.forecast.duplicates import exact_copies
from hubbot.forecasts.forecast import Forecast
from hubbot.rules.hub_rules import Form
from hubbot.rules.settings import SumRule
from hubbot.tables.arrays import Flags, Floats
from hubbot.tables.coded import Groups

_NOTHING_TO_DIVIDE = "Give each forecast probabilities that sum to 1, or delete its rows."


def check_probability_sums(forecast: Forecast) -> Iterator[Finding]:
    yield from _probabilities(forecast)
    for layer in forecast.constraints:
        for rule in layer.sums:
            if rule.over in forecast.ids:
                yield from _shares(forecast, rule)


def _probabilities(forecast: Forecast) -> Iterator[Finding]:
    tasks = [(kind.output, rows) for kind, rows in forecast.listed_by if kind.output.form is Form.PMF]
    if not tasks:
        return
    groups, output = forecast.groups, tasks[0][0]
    has_room = np.logical_or.reduce([groups.any(own) & (groups.count(own) < len(o.ids.listed)) for o, own in tasks])
    # A forecast that lacks a category, or whose category may be a stray row, has that finding and must fall short.
    unsure = forecast.incomplete | (forecast.strays.nearby & has_room)
    rows = forecast.rows_of(Form.PMF)
    wrong, sums = _wrong_sums(forecast, groups, rows, unsure, output.sum_tolerance)
    if wrong.any():
        first = groups.first_row[wrong.argmax()]
        message = f"The probabilities for {forecast.describe(first)} sum to {sums[wrong.argmax()]:.10g}, not 1."
        wrong_rows = rows & wrong[groups.of_row]
        can_divide = (sums[wrong] > 0).all() and (forecast.values[wrong_rows] >= 0).all()
        kept = ~exact_copies(forecast)
        can_rescale = can_divide and certain_forecasts(forecast, kept)[1][wrong_rows & kept].all()
        hint = "Divide each forecast's probabilities by their sum, and do not round them afterwards."
        finding = forecast.finding(
            wrong_rows,
            message,
            hint if can_divide else _NOTHING_TO_DIVIDE,
            Code.PROBABILITY_SUM,
            output.if_not_one,
        )
        yield replace(finding, fix_flag="--rescale" if can_rescale else None)


def _shares(forecast: Forecast, rule: SumRule) -> Iterator[Finding]:
    rules = forecast.round_rules
    # A derived id may follow from the very column that is summed over.
    ids = (*forecast.key_columns, rules.type_column, rules.id_column)
    keys = [name for name in ids if name != rule.over and name not in rules.derived]
    groups, rows = forecast.group_by(keys), forecast.where(rule.where)
    wrong, sums = _wrong_sums(forecast, groups, rows, forecast.strays.nearby, rule.tolerance)
    if wrong.any():
        where = forecast.describe(groups.first_row[wrong.argmax()], keys)
        message = f"The values over {rule.over} for {where} sum to {sums[wrong.argmax()]:.10g}, not 1."
        hint = f"This hub requires a sum within {rule.tolerance:g} of 1. Divide each by their sum."
        hint = hint if (sums[wrong] > 0).all() else _NOTHING_TO_DIVIDE
        yield forecast.finding(rows & wrong[groups.of_row], message, hint, Code.PROBABILITY_SUM, rule.severity)


def _wrong_sums(
    forecast: Forecast, groups: Groups, rows: Flags, unsure: Flags, tolerance: float
) -> tuple[Flags, Floats]:
    """Which groups of the rows do not sum to 1, and all the sums. `unsure` marks forecasts that cannot be judged."""
    faulty = forecast.repeated
    if faulty.any():
        kept = ~exact_copies(forecast)
        faulty, rows = faulty & kept, rows & kept
    faulty = faulty | forecast.stray_rows | (unsure | (forecast.strays.inside > 0))[forecast.groups.of_row]
    sums = np.bincount(groups.of_row[rows], forecast.values[rows], len(groups)).astype(np.float64, copy=False)
    return groups.any(rows) & ~groups.any(faulty) & np.isfinite(sums) & (np.abs(sums - 1) > tolerance), sums
