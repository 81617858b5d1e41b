"""Samples whose ids are joined from several columns, judged as the scenario hubs' validator judges them.

That is looser than hubverse: ids may recur in other model tasks, and each of the columns may pair rows by itself.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import listing, plural
from hubbot.forecasts.forecast import Forecast
from hubbot.rules.hub_rules import Form, Samples
from hubbot.tables.arrays import Flags


def check_scenario_samples(
    forecast: Forecast, tasks: Sequence[tuple[Samples, Flags]], strays: int
) -> Iterator[Finding]:
    """`strays` counts the rows with a wrong or repeated id, which may be the samples that seem to be missing."""
    yield from _wrong_count(forecast, tasks, strays)
    yield from _unpaired(forecast, tasks)


def _wrong_count(forecast: Forecast, tasks: Sequence[tuple[Samples, Flags]], strays: int) -> Iterator[Finding]:
    groups = forecast.groups
    sizes = groups.count(~forecast.repeated)
    wanted, ranges = sizes.copy(), []
    for rule, rows in tasks:
        own = groups.any(rows)
        wanted[own] = sizes[own].clip(rule.fewest, rule.most)
        ranges.append((own, rule))
    is_out_of_range = bool((wanted != sizes).any())
    if not is_out_of_range:
        for limits in {(rule.fewest, rule.most) for _, rule in ranges}:
            own = np.logical_or.reduce([own for own, rule in ranges if (rule.fewest, rule.most) == limits])
            wanted[own] = np.bincount(sizes[own]).argmax()
    wrong = wanted != sizes
    if np.abs(wanted - sizes).sum() > strays:
        group = int(wrong.argmax())
        rule = next(rule for own, rule in ranges if own[group])
        span = rule.fewest if rule.fewest == rule.most else f"{rule.fewest} to {rule.most}"
        demand = f"the hub requires {span}" if is_out_of_range else f"others have {wanted[group]}"
        where = forecast.describe(groups.first_row[group])
        message = f"The file has {plural(int(sizes[group]), 'sample')} for {where}, and {demand}."
        hint = "Give every forecast the same number of samples, as many as the hub requires."
        yield forecast.finding(wrong[groups.of_row], message, hint, Code.SAMPLES)


def _unpaired(forecast: Forecast, tasks: Sequence[tuple[Samples, Flags]]) -> Iterator[Finding]:
    """A task id outside the compound set must take several values under one number of some sample column."""
    rows, derived = forecast.rows_of(Form.SAMPLE), forecast.round_rules.derived
    to_span = [
        name
        for name in forecast.key_columns
        if name not in derived
        and len(forecast.ids[name].cells) > 1
        and any(rule.compound is not None and name not in rule.compound for rule, _ in tasks)
    ]
    numberings = [(column.codes[rows], len(column.cells)) for column in forecast.sample_columns.values()]
    # A column with one number throughout pairs nothing, unless there is only one sample.
    numberings = [each for each in numberings if each[0].min() < each[0].max()] or numberings
    unpaired = []
    for name in to_span:
        cells = forecast.ids[name].codes[rows]
        for numbers, size in numberings:
            one_cell = np.empty(size, cells.dtype)
            one_cell[numbers] = cells
            if (one_cell.take(numbers) != cells).any():
                break
        else:
            unpaired += [name] * bool(cells.min() < cells.max())
    if unpaired:
        columns = listing(list(forecast.sample_columns))
        message = f"Each sample has only one {listing(unpaired)}, and must cover all of them."
        hint = f"Give the rows of one trajectory the same {columns}, across every {listing(unpaired)}."
        yield forecast.finding(rows, message, hint, Code.SAMPLES)
