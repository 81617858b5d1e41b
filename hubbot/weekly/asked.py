"""The forecasts that a task asks for in one round."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from itertools import product

from hubbot.errors import HubbotError
from hubbot.forecasts.spelling import parse_cell
from hubbot.forecasts.target_dates import ahead_of, stepped
from hubbot.local import LocalHub
from hubbot.observations.cells import takes_location
from hubbot.rules.model import LOCATION, TARGET, Cell, Task, iso_date
from hubbot.weekly.destination import Destination
from hubbot.weekly.predictions import Key
from hubbot.weekly.questions import HORIZON, end_column, origin_column, question_of
from hubbot.weekly.submissions import forecasts_in, open_submission

_FILES_CONSULTED = 5


class Asked:
    def __init__(self, hub: LocalHub, to: Destination) -> None:
        self._hub, self._to = hub, to

    def keys(self, task: Task, observed: Sequence[str]) -> Iterator[Key]:
        """For a task that lists no locations, the `observed` ones that it takes."""
        rules, end = self._to.rules, end_column(self._to.rules)
        choices: dict[str, Sequence[Cell]] = {name: task.ids[name].listed or [None] for name in rules.task_columns}
        if rules.round_column:
            own = parse_cell(self._to.round_id, rules.columns[rules.round_column])
            if choices[rules.round_column] != [None] and own not in choices[rules.round_column]:
                return
            choices[rules.round_column] = [own]
        if LOCATION in choices and task.ids[LOCATION].pattern:
            choices[LOCATION] = [place for place in observed if takes_location(task.ids[LOCATION], place)]
        follows = end and (rules.targets_count_ahead or any(isinstance(h, int) for h in choices.get(HORIZON, ())))
        if end and follows:
            choices[end] = [None]
        ends = set(task.ids[end].listed) if end and not task.ids[end].free else None
        for key in product(*choices.values()):
            cells = dict(zip(choices, key, strict=True))
            if end and follows:
                cells[end] = self._end(cells)
                if cells[end] is None or (ends and cells[end] not in ends):
                    continue
            yield tuple(cells.values())

    def _end(self, cells: dict[str, Cell]) -> date | None:
        rules, horizon = self._to.rules, cells.get(HORIZON)
        origin = cells.get(origin_column(rules) or "") or iso_date(self._to.round_id)
        if not isinstance(origin, date):
            return None
        if rules.targets_count_ahead:
            return ahead_of(origin, cells[TARGET])
        for layer in self._hub.rules.constraints_for(self._to.round_id):
            if rule := next((rule for rule in layer.dates if rule.end == end_column(rules)), None):
                return stepped(rule, origin, horizon)
        if not isinstance(horizon, int):
            return None
        first, step = self._custom
        return origin + timedelta(first + step * horizon)

    @cached_property
    def _custom(self) -> tuple[int, int]:
        """The days from a round to horizon 0, and to each horizon from the one before, where no rule gives them.

        Hubs differ in this, so it is read from their latest valid forecasts.
        """
        hub = self._hub
        for name in forecasts_in(hub, self._to.track)[: -_FILES_CONSULTED - 1 : -1]:
            opened = open_submission(name.path, hub.rules, hub.tree)
            if (file := opened.predictions) and not opened.errors:
                asked = (question_of(key, file.rules, file.round_id) for block in file.blocks for key in block.keys)
                days = {
                    q.horizon: (q.end - q.origin).days for q in asked if q.end and q.origin and q.horizon is not None
                }
                if len(days) > 1:
                    near, far = min(days), max(days)
                    step = (days[far] - days[near]) // (far - near)
                    return days[near] - step * near, step
        rules = self._to.rules
        day, column = iso_date(self._to.round_id), end_column(rules) or ""
        ends = {cell for task in rules.tasks for cell in task.ids[column].listed if isinstance(cell, date)}
        if day and ends and {end.weekday() for end in ends} == {day.weekday()}:
            return 0, 7
        raise HubbotError(
            f"Cannot tell which {column} a horizon stands for: the hub has no rule for it, and no forecast shows it. "
            "Build the baseline once a team's forecast is merged."
        )
