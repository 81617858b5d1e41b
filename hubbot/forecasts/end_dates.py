"""How a target's end date follows from a row's other ids: by the hub's rule, or else as its forecasts have it."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import islice, pairwise

from epiweeks import Week

from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import EntryKind, Tree
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.forecast_reader import read_forecast
from hubbot.rules.hub_rules import HORIZON, TARGET, Cell, ColumnType, DateRule, Round, Rules, Task, Track, iso_date
from hubbot.rules.project_config import AHEAD, END_DATE, FORECAST_DATE
from hubbot.tables.categoricals import distinct_rows

_SUNDAY_AND_MONDAY = (6, 0)
_RECENT_MODELS = 8
_UNSTATED = f"The hub's configuration does not say how {{}} follows from {HORIZON}."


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
    return start.replace(start.year + years, month + 1) + timedelta(rule.days * steps + rule.offset)


def end_date_rule(hub_rules: Rules, round_rules: Round, task: Task, tree: Tree | None = None) -> DateRule | None:
    """Find how a model task's end dates follow from its rounds and horizons, or None if nothing shows that.

    The hub's stated rule comes first, then what the task's lists show, and last what the forecasts in `tree` do.
    """
    start = round_rules.round_column
    dated = [name for name in round_rules.task_columns if name != start and _listed_dates(task, name)]
    for layer in hub_rules.constraints_for(round_rules.ids[-1] if round_rules.ids else None):
        for rule in layer.dates:
            if rule.start == start and rule.end in dated:
                return rule
    days, horizons = task.horizon_days, _listed_horizons(task, HORIZON)
    if not (start and days and horizons and _listed_dates(task, start) and len(dated) == 1):
        return None
    offset = _offset_in_lists(_listed_dates(task, start), horizons, _listed_dates(task, dated[0]), days)
    if offset is None and tree is not None:
        offset = _offset_in_use(hub_rules, hub_rules.tracks[0], tree, start, dated[0], days)
    return None if offset is None else DateRule(start=start, end=dated[0], days=days, offset=offset, horizon=HORIZON)


def needed_end_dates(rule: DateRule, task: Task) -> dict[date, list[date]]:
    """Map each of a model task's rounds to the end dates that it needs and the task does not list, if there are any."""
    listed = {None, *_listed_dates(task, rule.end)}
    horizons = _listed_horizons(task, rule.horizon) if rule.horizon else [1]
    needed: dict[date, list[date]] = {}
    for day in _listed_dates(task, rule.start):
        for horizon in horizons:
            # There is no such day as a month after 31 January.
            with suppress(OverflowError, ValueError):
                if (end := stepped(rule, day, horizon)) and end not in listed:
                    needed.setdefault(day, []).append(end)
    return needed


def _listed_dates(task: Task, column: str) -> list[date]:
    return sorted(cell for cell in task.ids[column].listed if isinstance(cell, date))


def _listed_horizons(task: Task, column: str) -> list[int]:
    return sorted(cell for cell in task.ids[column].listed if isinstance(cell, int)) if column in task.ids else []


def _offset_in_lists(rounds: list[date], horizons: list[int], ends: list[date], days: int) -> int | None:
    """How far horizon 0 ends from the round's date, if the first and the last listed end date show it.

    They show it if they agree. Lists often have a few dates too many or too few at one end, so either of them alone is
    enough to show hubverse's usual rule, which is no offset.
    """
    if len({day.toordinal() % days for day in rounds}) > 1 or len({day.toordinal() % days for day in ends}) > 1:
        return None
    by_first = (ends[0] - rounds[0]).days - days * horizons[0]
    by_last = (ends[-1] - rounds[-1]).days - days * horizons[-1]
    if by_first == by_last:
        return by_first
    return 0 if 0 in (by_first, by_last) else None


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
    """Say how to fill in each of a round's end dates in new rows, such as a template's or the baseline's."""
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
        shown = {rule.offset for task in round_rules.tasks if (rule := end_date_rule(hub_rules, round_rules, task))}
        if offset is None and len(shown) == 1 and any(shown):
            offset, source = shown.pop(), "as its listed dates show"
        if offset is None and days in (1, 7) and all((cell - day).days % days == 0 for cell in listed):
            offset, source = 0, "as is usual"
        unstated = _UNSTATED.format(end)
        if offset is None:
            return {end: _left_to_the_team(start, end)}
        sum_ = f"{start} + {days} days for each {HORIZON}" + (f" {offset:+} days" if offset else "")
        counted = partial(stepped, DateRule(start=start, end=end, days=days, offset=offset, horizon=HORIZON))
        ends[end] = EndDate(start, HORIZON, counted, f"{unstated} It is {sum_} here, {source}.")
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


def _offset_in_use(hub_rules: Rules, track: Track, tree: Tree, start: str, end: str, days: int) -> int | None:
    """How far horizon 0 ends from the round's date, in most of the files that have one answer."""
    votes: Counter[int] = Counter()
    for path in recent_forecasts(tree, track):
        try:
            forecast = read_forecast(read_file(path, tree), parse_name(path, hub_rules), hub_rules).forecast
        except UnreadableError:
            continue
        if forecast is None or not {start, HORIZON, end} <= set(forecast.id_columns):
            continue
        offsets = set()
        for first, horizon, last in distinct_rows([forecast.ids[name] for name in (start, HORIZON, end)]).values():
            if isinstance(first, date) and isinstance(horizon, int) and isinstance(last, date):
                offsets.add((last - first).days - days * horizon)
        votes.update(offsets if len(offsets) == 1 else ())
    return votes.most_common(1)[0][0] if votes else None


def recent_forecasts(tree: Tree, track: Track) -> list[str]:
    """The latest file of each of the first few models. These show conventions that no configuration states."""
    folders = (entry.path for entry in tree.children(track.folder) if entry.kind is EntryKind.FOLDER)
    latest = (max((e.path for e in tree.children(folder) if e.name[:4].isdecimal()), default="") for folder in folders)
    return list(islice(filter(None, latest), _RECENT_MODELS))
