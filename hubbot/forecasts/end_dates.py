"""How a round's date columns follow from its other ids, for writing new rows: a template's or the baseline's."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import islice, pairwise
from weakref import WeakKeyDictionary

import numpy as np
from epiweeks import Week

from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import EntryKind, Tree
from hubbot.forecasts.forecast import Forecast, end_date_columns
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.forecast_reader import read_forecast
from hubbot.rules.hub_rules import (
    HORIZON,
    LOCATION,
    TARGET,
    Cell,
    ColumnType,
    DateRule,
    Round,
    Rules,
    Task,
    Track,
    iso_date,
)
from hubbot.rules.project_config import AHEAD, END_DATE, FORECAST_DATE
from hubbot.rules.rows import refused_cells
from hubbot.tables.arrays import Flags

_UNSTATED = f"The hub's configuration does not say how {{}} follows from {HORIZON}."


@dataclass(frozen=True)
class EndDate:
    """A date that `rule` works out from the columns `start` and `step`."""

    start: str
    step: str | None
    rule: Callable[[date, Cell], date | None] | None
    """None where the team must fill the column in."""
    note: str | None = None

    def of(self, ids: Mapping[str, Cell]) -> date | None:
        start = ids.get(self.start)
        return self.rule(start, ids.get(self.step or "")) if self.rule and isinstance(start, date) else None


def end_dates(hub_rules: Rules, track: Track, round_rules: Round, round_id: str, tree: Tree) -> dict[str, EndDate]:
    ends = {
        rule.end: EndDate(rule.start, rule.horizon, partial(stepped, rule))
        for layer in hub_rules.constraints_for(round_id)
        for rule in layer.dates
        if {rule.start, rule.end} <= round_rules.columns.keys()
    }
    if round_rules.targets_count_ahead:
        ends[END_DATE] = EndDate(FORECAST_DATE, TARGET, ahead_of)
    start, day = round_rules.round_column, iso_date(round_id)
    unexplained = [n for n, kind in round_rules.columns.items() if kind is ColumnType.DATE and n not in (start, *ends)]
    if start and day and round_rules.columns.get(HORIZON) is ColumnType.INTEGER and len(unexplained) == 1 and not ends:
        end = unexplained[0]
        listed = sorted({cell for task in round_rules.tasks for cell in task.ids[end].listed if isinstance(cell, date)})
        days = min(((b - a).days for a, b in pairwise(listed)), default=7)
        offset, source = _offset_in_use(hub_rules, track, tree, start, end, days), "as in the hub's forecasts"
        if offset is None and days in (1, 7) and all((cell - day).days % days == 0 for cell in listed):
            offset, source = 0, "as is usual"
        unstated = _UNSTATED.format(end)
        if offset is None:
            return {end: _left_to_the_team(start, end)}
        sum_ = f"{start} + {days} days for each {HORIZON}" + (f" {offset:+} days" if offset else "")
        ends[end] = EndDate(start, HORIZON, partial(_counted, days, offset), f"{unstated} It is {sum_} here, {source}.")
    elif (
        HORIZON in round_rules.columns and END_DATE in unexplained and not any(map(_requires_a_date, round_rules.tasks))
    ):
        # Every horizon with every date would be no forecast that a team could make.
        ends[END_DATE] = _left_to_the_team(start or "", END_DATE)
    return ends


def _requires_a_date(task: Task) -> bool:
    return any(task.ids[END_DATE].required)


def _left_to_the_team(start: str, end: str) -> EndDate:
    return EndDate(start, HORIZON, None, f"{_UNSTATED.format(end)} Fill in {end} too, as the hub's guide says.")


def _counted(days: int, offset: int, start: date, horizon: Cell) -> date | None:
    return start + timedelta(days * horizon + offset) if isinstance(horizon, int) else None


def _offset_in_use(hub_rules: Rules, track: Track, tree: Tree, start: str, end: str, days: int) -> int | None:
    """How far horizon 0 ends from the round's date, in most of the files that have one answer."""
    votes: Counter[int] = Counter()
    for path in recent_forecasts(tree, track):
        try:
            forecast = read_forecast(read_file(path, tree), parse_name(path, hub_rules), hub_rules).forecast
        except UnreadableError:
            continue
        if forecast is None or not {start, HORIZON, end} <= forecast.ids.keys():
            continue
        offsets = set()
        for row in forecast.group_by([start, HORIZON, end]).first_row.tolist():
            first, horizon, last = (forecast.ids[name][row] for name in (start, HORIZON, end))
            if isinstance(first, date) and isinstance(horizon, int) and isinstance(last, date):
                offsets.add((last - first).days - days * horizon)
        votes.update(offsets if len(offsets) == 1 else ())
    return votes.most_common(1)[0][0] if votes else None


MODELS = 8


def recent_forecasts(tree: Tree, track: Track) -> list[str]:
    """The latest file of each of the first few models."""
    folders = (entry.path for entry in tree.children(track.folder) if entry.kind is EntryKind.FOLDER)
    latest = (max((e.path for e in tree.children(folder) if e.name[:4].isdecimal()), default="") for folder in folders)
    return list(islice(filter(None, latest), MODELS))


_SUNDAY_AND_MONDAY = (6, 0)
_SAME_CALENDAR = (LOCATION, "age_group", "scenario_id")
"""Hubverse's standard task ids that have no bearing on when a target ends."""


@dataclass(frozen=True)
class Misdated:
    """The rows that break one rule."""

    start: str | None
    """The date that the rule counts from. None if the rows merely disagree with others of their horizon."""
    step: str | None
    end: str
    rows: Flags
    expected: date
    """For the first of the rows."""
    counted_from: date | None = None
    """The date from which the rule gives `expected`."""


_FOUND: WeakKeyDictionary[Forecast, list[Misdated]] = WeakKeyDictionary()
"""Several checks ask, and the answer lives as long as its forecast."""


def ahead_of(start: date, target: Cell) -> date | None:
    """The end of "N day ahead" or "N wk ahead". From Tuesday on, the week under way no longer counts as ahead."""
    found = AHEAD.match(target) if isinstance(target, str) else None
    if not found:
        return None
    if found[2] == "day":
        return start + timedelta(int(found[1]))
    return (Week.fromdate(start) + (int(found[1]) - (start.weekday() in _SUNDAY_AND_MONDAY))).enddate()


def stepped(rule: DateRule, start: date, horizon: Cell) -> date | None:
    """The end date that a hub's rule gives for a horizon."""
    steps = horizon if rule.horizon else 1
    if not isinstance(steps, int):
        return None
    years, month = divmod(start.month - 1 + rule.months * steps, 12)
    return start.replace(start.year + years, month + 1) + timedelta(rule.days * steps)


def misdated(forecast: Forecast) -> list[Misdated]:
    """The rows with a wrong end date. Where the hub has no rule for it, one horizon still has only one."""
    if forecast not in _FOUND:
        rules: list[tuple[str, str | None, str, Callable[[date, Cell], date | None]]] = [
            (rule.start, rule.horizon, rule.end, partial(stepped, rule))
            for rule in dict.fromkeys(rule for layer in forecast.constraints for rule in layer.dates)
        ]
        if forecast.round_rules.targets_count_ahead:
            rules.append((FORECAST_DATE, TARGET, END_DATE, ahead_of))
        found = [_breaking(forecast, *rule) for rule in rules]
        for end, horizon in end_date_columns(forecast.round_rules, forecast.constraints).items():
            if horizon and forecast.ids.keys() >= {horizon, end} and all(end != rule[2] for rule in rules):
                found.append(_disagreeing(forecast, horizon, end))
        _FOUND[forecast] = [each for each in found if each]
    return _FOUND[forecast]


def _breaking(
    forecast: Forecast, start: str, step: str | None, end: str, rule: Callable[[date, Cell], date | None]
) -> Misdated | None:
    columns = [name for name in (start, step, end) if name]
    if not forecast.ids.keys() >= set(columns):
        return None
    # Rows whose round differs from the file's name have their own finding, and may have counted from either date.
    is_round = start == forecast.round_rules.round_column
    named = iso_date(forecast.named_round or "") if is_round else None
    meant = _rounds_meant(forecast) if is_round else []
    combinations, wrong = forecast.group_by(columns), {}
    # A horizon that the hub does not have, such as 7 for one week, has its own finding, and its date may be right.
    unknown = set(refused_cells(forecast.kinds, step, forecast.ids[step].used())) if step else set()
    for number, row in enumerate(combinations.first_row.tolist()):
        first, last = forecast.ids[start][row], forecast.ids[end][row]
        steps = forecast.ids[step][row] if step else None
        if isinstance(first, date) and isinstance(last, date) and steps not in unknown:
            try:
                starts = [named or first, first, *meant]
                ends = [rule(day, steps) for day in starts]
            except (OverflowError, ValueError):
                continue
            if ends[0] and last not in ends:
                wrong[number] = ends[0], starts[0]
    if not wrong:
        return None
    return Misdated(start, step, end, np.isin(combinations.of_row, list(wrong)), *wrong[min(wrong)])


def _rounds_meant(forecast: Forecast) -> list[date]:
    """For a file whose date is no round, such as the day it was sent: the rounds within a week of that date."""
    day, track = iso_date(forecast.round_id or ""), forecast.hub_rules.track_of(forecast.path)
    track = track or forecast.hub_rules.tracks[0]
    if day is None or track.round(str(day)) or not date.min.year < day.year < date.max.year:
        return []
    return [near for near in (day + timedelta(days) for days in range(-6, 7)) if track.round(str(near))]


def _disagreeing(forecast: Forecast, horizon: str, end: str) -> Misdated | None:
    """The rows whose end date is not the one that most rows of their target and horizon have."""
    scope = [horizon, *(name for name in forecast.key_columns if name != horizon and _may_move_end(name, forecast))]
    dated = forecast.group_by([*scope, end])
    if len(forecast.group_by(scope, dated.first_row)) == len(dated):
        return None
    rows = np.flatnonzero(forecast.valid_ids & ~forecast.ids[horizon].holding([None]))
    dated = forecast.group_by([*scope, end], rows)
    firsts, dates = rows[dated.first_row], forecast.ids[end]
    horizons = forecast.group_by(scope, firsts)
    by_size = np.argsort(-dated.count(), kind="stable")
    commonest = by_size[np.unique(horizons.of_row[by_size], return_index=True)[1]]
    usual = dates.codes[firsts[commonest]][horizons.of_row][dated.of_row]
    differs = dates.codes[rows] != usual
    # A model task whose list lacks the usual date keeps another calendar. But no single forecast has two dates.
    allowed = np.array([dates.flags(kind.accepts(end, dates.cells)) for kind in forecast.kinds])
    is_split = forecast.groups.any(rows[~differs])[forecast.groups.of_row[rows]]
    differs &= allowed[forecast.kind[rows], usual] | is_split
    if not differs.any():
        return None
    wrong = np.zeros(len(forecast), np.bool_)
    wrong[rows[differs]] = True
    return Misdated(None, horizon, end, wrong, dates.cells[usual[differs.argmax()]])


def _may_move_end(column: str, forecast: Forecast) -> bool:
    """Whether rows that differ in this task id may end on different dates at one horizon."""
    rules, targets = forecast.round_rules, forecast.hub_rules.targets.values()
    if column in (*_SAME_CALENDAR, *rules.derived):
        return False
    names_target = column == TARGET or any(column in target.keys for target in targets)
    tells_tasks_apart = any(task.ids.get(column) != rules.tasks[0].ids.get(column) for task in rules.tasks)
    # Where the hub does not state a horizon's unit, any id may be the one that gives it.
    has_unit = any(target.time_unit for target in targets)
    return names_target or tells_tasks_apart or not has_unit or rules.columns[column] is not ColumnType.TEXT
