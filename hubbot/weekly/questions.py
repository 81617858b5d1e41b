"""What a forecast's ids ask, in the same terms for every kind of hub."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from hubbot.forecasts.spelling import cell_text
from hubbot.rules.model import HORIZON, LOCATION, TARGET, Cell, ColumnType, Round, iso_date
from hubbot.rules.project_config import AHEAD, END_DATE
from hubbot.weekly.predictions import Block, Key, Predictions


class Question(NamedTuple):
    target: str
    """Without its horizon: "2 wk ahead inc death" is "wk inc death"."""
    location: str
    origin: date | None
    horizon: int | None
    end: date | None
    others: tuple[tuple[str, Cell], ...]
    """Further task ids, such as an age group."""

    @property
    def subject(self) -> str:
        """Forecasts of one subject share a unit, so they can be drawn or ranked together."""
        return ", ".join([self.target or "value", *(f"{name} {cell_text(cell)}" for name, cell in self.others)])


def without_horizon(target: str) -> str:
    return re.sub(f"^{AHEAD.pattern}", r"\2 ", target)


def end_column(rules: Round) -> str | None:
    return next((name for name in (END_DATE, "target_date") if name in rules.columns), None)


def origin_column(rules: Round) -> str | None:
    dates = (name for name in rules.task_columns if rules.columns[name] is ColumnType.DATE)
    return rules.round_column or next((name for name in dates if name != end_column(rules)), None)


def question_of(key: Key, rules: Round, round_id: str) -> Question:
    cells = dict(zip(rules.task_columns, key, strict=True))
    target, location = str(cells.pop(TARGET, None) or ""), cells.pop(LOCATION, None)
    origin, end = (cells.pop(name or "", None) for name in (origin_column(rules), end_column(rules)))
    horizon = cells.pop(HORIZON, None)
    if rules.targets_count_ahead and (ahead := AHEAD.match(target)):
        horizon = int(ahead[1])
    return Question(
        without_horizon(target),
        "" if location is None else str(location),
        origin if isinstance(origin, date) else iso_date(round_id),
        int(horizon) if isinstance(horizon, int | float) else None,
        end if isinstance(end, date) else None,
        tuple((name, cell) for name, cell in cells.items() if cell is not None),
    )


def week_of(round_id: str, rules: Round) -> str:
    """The round that a file takes part in. Where a file may have any date, that is the Monday that collects it."""
    day = iso_date(round_id)
    if day is None or not rules.targets_count_ahead or day.year == date.max.year:
        return round_id
    return str(day + timedelta(-day.weekday() % 7))


class Questions:
    """A round's models answer the same questions, so each is worked out once."""

    def __init__(self) -> None:
        self._round: tuple[str, int] | None = None
        self._known: dict[Key, Question] = {}

    def of(self, file: Predictions, block: Block) -> list[Question]:
        if self._round != (file.round_id, id(file.rules)):
            self._round, self._known = (file.round_id, id(file.rules)), {}
        for key in block.keys:
            if key not in self._known:
                self._known[key] = question_of(key, file.rules, file.round_id)
        return [self._known[key] for key in block.keys]
