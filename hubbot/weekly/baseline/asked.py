"""The forecasts that a task asks for in one round."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.forecasts.end_dates import EndDate
from hubbot.forecasts.spelling import parse_cell
from hubbot.rules.hub_rules import LOCATION, TARGET, Cell, Rules, Task
from hubbot.truth.task_ids import places_taken
from hubbot.weekly.own_forecast.destination import Destination


def asked_ids(
    task: Task, to: Destination, hub: Rules, ends: Mapping[str, EndDate], seen: Iterable[str]
) -> pd.DataFrame:
    """A row of task ids for each forecast. A task that lists no locations gets those that the truth has `seen`."""
    rules = to.rules
    choices: dict[str, Sequence[Cell]] = {name: task.ids[name].listed or [None] for name in rules.task_columns}
    if rules.round_column:
        own = parse_cell(to.round_id, rules.columns[rules.round_column])
        choices[rules.round_column] = (
            [own] if choices[rules.round_column] == [None] or own in choices[rules.round_column] else []
        )
    if TARGET in choices:
        choices[TARGET] = [t for t in choices[TARGET] if hub.misspelt_targets.get(str(t), "") not in choices[TARGET]]
    if LOCATION in choices and task.ids[LOCATION].pattern:
        choices[LOCATION] = places_taken(seen, [task])
    allowed = {name: set(task.ids[name].listed) for name in ends if task.ids[name].listed != (None,)}
    if unknown := next((name for name in allowed if ends[name].rule is None), None):
        raise HubbotError(
            f"Cannot tell which {unknown} a horizon stands for: the hub has no rule for it, and no forecast shows it. "
            "Build the baseline once a team's forecast is merged."
        )
    choices |= dict.fromkeys(allowed, (None,))
    rows = []
    for key in product(*choices.values()):
        cells = dict(zip(choices, key, strict=True))
        cells |= {name: ends[name].of(cells) for name in allowed}
        if all(cells[name] and (task.ids[name].free or cells[name] in listed) for name, listed in allowed.items()):
            rows.append(cells)
    return pd.DataFrame(rows, columns=list(choices), dtype=object)
