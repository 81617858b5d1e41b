"""`hubbot add rounds`: more rounds, with their end dates, and a new season's own peak weeks."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import groupby, pairwise

from epiweeks import Week

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, plural, quote, quoted
from hubbot.forecasts.end_dates import end_date_rule, needed_end_dates, stepped
from hubbot.local.local_hub import LocalHub
from hubbot.maintainer.add.hub_edit import HubEdit, round_ids
from hubbot.rules.config_files import TASKS, KeyPath
from hubbot.rules.hub_rules import LOCATION, DateRule, iso_date
from hubbot.rules.tasks_json import ID_COLUMN, IdLists, RoundSpec

_SEASON = timedelta(weeks=52)
_LONGEST_BREAK = timedelta(weeks=8)
_LONGEST_ADDITION = 5 * _SEASON
_EPIWEEK = re.compile(r"EW(\d{4})(\d{2})")
_BY_HAND = f"Add the rounds to {TASKS} by hand."
EndDateRules = list[DateRule | None]
"""How the end dates of an entry's model tasks follow from its rounds."""


def add_rounds(hub: LocalHub, until: date, start: date | None = None) -> list[str]:
    """Continue the hub's rounds up to `until`, after a gap if `start` is given. Return the lines to print."""
    edit = HubEdit(hub)
    specs = edit.tasks().rounds
    entry_of = {day: n for n, spec in enumerate(specs) for day in map(iso_date, round_ids(spec)) if day}
    if not entry_of:
        raise HubbotError(f"This hub's rounds are not named by dates. {_BY_HAND}")
    rules = [_end_date_rules(hub, spec) for spec in specs]
    days = _new_rounds(sorted(entry_of), start, until)
    if lacking := _add_end_dates(edit, rules):
        edit.notes.append(f"For the rounds that the hub had, added {_span(lacking, 'end date')}.")
    if days:
        nearest = entry_of[min(entry_of, key=lambda day: abs(day - days[0]))]
        _refuse_unless_it_repeats(specs[nearest], rules[nearest])
        edit.notes.append(f"Added {_span(days, 'round')}.")
        for seasons, same in groupby(days, lambda day: _seasons_later(specs[nearest], day)):
            if seasons == 0:
                _extend(edit, nearest, specs[nearest], list(same))
            else:
                rules.append(rules[nearest])
                _start_season(edit, nearest, rules[nearest], seasons, list(same))
        if ends := _add_end_dates(edit, rules):
            edit.notes.append(f"Added {_span(ends, 'end date')}.")
        if dated := _ids_with_a_year(specs[nearest]):
            edit.notes.append(f"These ids seem to name a season or a week, and were not moved on: {quoted(dated)}.")
    else:
        edit.notes.append(f"There is no round to add. The hub's last is {max(entry_of)}.")
    if any(_unexplained_dates(spec, each) for spec, each in zip(specs, rules, strict=False)):
        edit.notes.append("hubbot cannot tell how the dates of some rounds follow from them, so it left those alone.")
    return edit.finish()


def _new_rounds(listed: list[date], start: date | None, until: date) -> list[date]:
    """List the days from `start` to `until` that keep the pace of the latest rounds, and are not rounds yet."""
    if start and start > until:
        raise HubbotError(f"--from {start} is after --until {until}.")
    if until - max(listed) > _LONGEST_ADDITION or (start and min(listed) - start > _LONGEST_ADDITION):
        raise HubbotError(
            f"That is over five years from the hub's rounds, {min(listed)} to {max(listed)}. Check the year."
        )
    gaps = [(later - earlier).days for earlier, later in pairwise(listed[-4:])]
    step = min(gaps, default=7)
    step = step if step in (1, 14, 28) and all(gap % step == 0 for gap in gaps) else 7
    if any(gap % step for gap in gaps):
        raise HubbotError(f"The hub's latest rounds are not a whole number of weeks apart. {_BY_HAND}")
    return sorted(set(_days_in_step(listed[-1], step, start or listed[-1], until)) - set(listed))


def _days_in_step(anchor: date, step: int, first: date, last: date) -> list[date]:
    """List the days from `first` to `last` that are a whole number of steps from the anchor."""
    first += timedelta((anchor - first).days % step)
    return [first + timedelta(days) for days in range(0, (last - first).days + 1, step)]


def _end_date_rules(hub: LocalHub, spec: RoundSpec) -> EndDateRules:
    found = hub.rules.tracks[0].round(round_ids(spec)[0])
    tasks = found.tasks if found and spec.round_id_from_variable else ()
    return [end_date_rule(hub.rules, found, task, hub.tree) for task in tasks if found]


def _refuse_unless_it_repeats(spec: RoundSpec, rules: EndDateRules) -> None:
    """Refuse an entry whose new rounds would need a deadline or dates that do not follow from the round's own."""
    if not spec.round_id_from_variable or spec.submissions_due.relative_to != spec.round_id:
        raise HubbotError(f"This hub's deadlines are not counted from each round's date. {_BY_HAND}")
    if names := _unexplained_dates(spec, rules):
        raise HubbotError(f"hubbot cannot tell how {quote(names[0])} follows from a round's date. {_BY_HAND}")


def _unexplained_dates(spec: RoundSpec, rules: EndDateRules) -> list[str]:
    """Name the task ids that list dates, and that no rule ties to the round's."""
    return [
        name
        for task, rule in zip(spec.model_tasks, rules, strict=False)
        for name, lists in task.task_ids.items()
        if _dates(lists) and name not in (spec.round_id, rule and rule.end)
    ]


def _dates(lists: IdLists | None) -> list[date]:
    """Give the dates of a pair of lists, in order. There are none if it holds anything else."""
    days = [iso_date(str(cell)) for cell in lists.present] if lists else []
    return sorted(filter(None, days)) if all(days) else []


def _week(cell: object) -> date | None:
    """Read a category that is a date, or an epiweek such as EW202440, which stands for its Saturday."""
    if found := _EPIWEEK.fullmatch(str(cell)):
        with suppress(ValueError):
            return Week(int(found[1]), int(found[2])).enddate()
    return iso_date(str(cell))


def _weeks(lists: IdLists) -> list[date]:
    """Give the weeks among some categories, in order. Of a list that has grown by seasons, give the last season's."""
    weeks = sorted(filter(None, map(_week, lists.present)))
    starts = [later for earlier, later in pairwise(weeks) if later - earlier > _LONGEST_BREAK]
    return weeks[weeks.index(starts[-1]) :] if starts else weeks


def _categories(spec: RoundSpec) -> Iterator[tuple[KeyPath, IdLists]]:
    """Find the lists of output type ids, each with its place in the entry."""
    for n, task in enumerate(spec.model_tasks):
        for name, output in task.output_type.items():
            if output.output_type_id:
                yield ("model_tasks", n, "output_type", name, ID_COLUMN), output.output_type_id


def _peak_weeks(spec: RoundSpec) -> list[date]:
    return [week for _, lists in _categories(spec) for week in _weeks(lists)]


def _ids_with_a_year(spec: RoundSpec) -> list[str]:
    """Find ids such as "2024/25" or "2024-W40", which a new season may need others of, and which hubbot cannot move."""
    ids = [lists for task in spec.model_tasks for name, lists in task.task_ids.items() if name != LOCATION]
    cells = (cell for lists in (*ids, *dict(_categories(spec)).values()) for cell in lists.present)
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str) and not _week(cell))
    return [text for text in texts if any(round_id[:4] in text for round_id in round_ids(spec))]


def _seasons_later(spec: RoundSpec, day: date) -> int:
    """Count the seasons from that of the entry's peak weeks to a round's. The next starts in mid off-season."""
    weeks = _peak_weeks(spec)
    if not weeks:
        return 0
    off_season = max(_SEASON - (max(weeks) - min(weeks)), timedelta())
    return (day - min(weeks) + off_season / 2) // _SEASON


def _extend(edit: HubEdit, entry: int, spec: RoundSpec, days: list[date]) -> None:
    for n, lists in enumerate(spec.lists_of(spec.round_id)):
        place = ("rounds", entry, "model_tasks", n, "task_ids", spec.round_id)
        edit.editor.add((*place, _list_in_use(lists)), list(map(str, days)))
    weeks = _peak_weeks(spec)
    if weeks and max(weeks) < days[-1]:
        edit.notes.append(f"The peak weeks still end on {max(weeks)}: with more, this season's forecasts would fail.")


def _start_season(edit: HubEdit, entry: int, rules: EndDateRules, seasons: int, days: list[date]) -> None:
    """Copy an entry for a new season. New peak weeks in the old entry would make the old season's files fail."""
    spec, editor = edit.tasks().rounds[entry], edit.editor
    copy = editor.copy_item(("rounds", entry))

    def refill(place: KeyPath, lists: IdLists, cells: Sequence[object]) -> None:
        if lists.required and lists.optional:
            raise HubbotError(f"A new season needs other dates in a list that is only partly required. {_BY_HAND}")
        editor.refill((*copy, *place, _list_in_use(lists)), list(map(str, cells)))

    if spec.round_name is not None:
        editor.replace((*copy, "round_name"), f"The season from {days[0]}")
    for n, (task, rule) in enumerate(zip(spec.model_tasks, rules, strict=True)):
        refill(("model_tasks", n, "task_ids", spec.round_id), task.task_ids[spec.round_id], days)
        if rule:
            horizons = task.task_ids[rule.horizon].present if rule.horizon else [None]
            ends = {stepped(rule, day, horizon) for day in days for horizon in horizons}
            refill(("model_tasks", n, "task_ids", rule.end), task.task_ids[rule.end], sorted(filter(None, ends)))
    for place, lists in _categories(spec):
        if old := _weeks(lists):
            first, last = (week + seasons * _SEASON for week in (old[0], old[-1]))
            weeks = list(map(str, _days_in_step(first, 7, min(first, days[0]), max(last, days[-1]))))
            if any(_EPIWEEK.fullmatch(str(cell)) for cell in lists.present):
                weeks = [f"EW{Week.fromdate(date.fromisoformat(day)).cdcformat()}" for day in weeks]
            refill(place, lists, [*weeks, *(cell for cell in lists.present if not _week(cell))])
    edit.notes.append(
        f"The season from {days[0]} has its own entry in `rounds`, so that the old season's forecasts still pass. "
        f"Check its peak weeks, which are {weeks[0]} to {weeks[-1]}, and any dates in its descriptions."
    )


def _add_end_dates(edit: HubEdit, rules: list[EndDateRules]) -> list[date]:
    """Give every round the end dates that its horizons need. Return those that were missing."""
    track, added = edit.rules().tracks[0], set[date]()
    for entry, spec in enumerate(edit.tasks().rounds):
        found = track.round(round_ids(spec)[0])
        for n, rule in enumerate(rules[entry]):
            if found and rule:
                missing = {day for days in needed_end_dates(rule, found.tasks[n]).values() for day in days}
                place = ("rounds", entry, "model_tasks", n, "task_ids", rule.end, "optional")
                edit.editor.add(place, list(map(str, sorted(missing))))
                added |= missing
    return sorted(added)


def _list_in_use(lists: IdLists) -> str:
    return "required" if lists.required and not lists.optional else "optional"


def _span(days: list[date], noun: str) -> str:
    """Write "2 rounds: 2026-01-10 and 2026-01-17", or of many days only the first and the last."""
    shown = listing(list(map(str, days))) if len(days) <= 3 else f"{days[0]} to {days[-1]}"
    return f"{plural(len(days), noun)}: {shown}"
