"""The sweep's summary: the maintainers' view of the round."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum

from epiweeks import Week

from hubbot.base.trees import EntryKind, Tree
from hubbot.base.wording import moment, plural
from hubbot.forecasts.forecast_name import parse_name
from hubbot.report.escaping import code, prose
from hubbot.rules.deadlines import RoundDeadline, rounds_by_deadline
from hubbot.rules.hub_rules import Rules, Track, iso_date

JUST_CLOSED = timedelta(days=3)
"""Until the next round opens, and for this long at most, the round that has closed is still the one of interest."""


class Group(Enum):
    """Each value is a heading."""

    READY = "✅ Can be merged"
    UNDECIDED = "👀 Waiting for a maintainer"
    FAILING = "❌ Failing"
    UNCHECKED = "🛠️ Not checked"
    MERGED = "Merged by this sweep"
    OTHER = "Drafts, and changes that are no submission"


@dataclass(frozen=True, slots=True)
class Line:
    """One pull request."""

    number: int
    group: Group
    result: str
    models: Sequence[str] | None = None
    """None if they are not known."""
    rounds: Sequence[str] | None = None


def render_summary(lines: Sequence[Line], absent: Sequence[str], notes: Sequence[str], repository_url: str) -> str:
    """`absent` is the section from `absent_models`."""
    parts = [f"## {plural(len(lines), 'recently active pull request')}", *map(prose, notes)]
    for group in Group:
        rows = [
            f"| [{line.number}]({repository_url}/pull/{line.number}) | {_names(line.models)} | {_names(line.rounds)} "
            f"| {prose(line.result)} |"
            for line in sorted(lines, key=lambda line: line.number)
            if line.group is group
        ]
        if rows:
            table = "\n".join(["| Pull request | Model | Round | Result |", "|---|---|---|---|", *rows])
            parts += [f"### {group.value} ({len(rows)})", table]
    return "\n\n".join([*parts, *absent]) + "\n"


def absent_models(rules: Rules, tree: Tree, lines: Sequence[Line], now: datetime) -> list[str]:
    """The paragraphs on the models that the last round had, and that this one lacks even in a pull request."""
    track = rules.tracks[0]
    due = _current_round(rules, track, now)
    if due is None:
        return ["The hub's rules give no round with a deadline, so hubbot cannot tell which models are missing."]
    sent: defaultdict[str, set[str]] = defaultdict(set)
    for model, round_id in _merged_forecasts(rules, track, tree):
        sent[_period(track, round_id)].add(model)
    current = _period(track, due.round_id)
    in_order = [_period(track, each.round_id) for each in rounds_by_deadline(rules, track, now, 1)]
    earlier = in_order[: in_order.index(current)] if _has_list(track) else sorted(p for p in sent if p < current)
    last = next((period for period in reversed(earlier) if sent[period]), None)
    closes = "closed" if due.deadline.is_late(now) else "closes"
    parts = [f"## Round {code(due.round_id)} {closes} {moment(due.deadline.closes)}"]
    if last is None:
        return [*parts, "No earlier round has forecasts to compare it with."]

    def is_current(line: Line) -> bool:
        return any(_period(track, each) == current for each in line.rounds or ())

    proposed = {model for line in lines if is_current(line) for model in line.models or ()}
    expected = sent[last] - set(rules.settings.deadline.exempt_models)
    absent = sorted(expected - sent[current] - proposed)
    of_last = f"the {plural(len(expected), 'model')} of {'round' if _has_list(track) else 'the week of'} {code(last)}"
    parts.append(f"Merged so far: {plural(len(sent[current]), 'model')}.")
    if not absent:
        return [*parts, f"Nothing is missing from {of_last}."]
    parts.append(f"**Nothing yet from {len(absent)} of {of_last}:** {_names(absent)}.")
    if unknown := sum(line.models is None or line.rounds is None for line in lines):
        parts.append(f"hubbot cannot name the models of {plural(unknown, 'pull request')}, so some may be there.")
    return parts


def _current_round(rules: Rules, track: Track, now: datetime) -> RoundDeadline | None:
    dues = rounds_by_deadline(rules, track, now, 1)
    closed = next((due for due in reversed(dues) if due.deadline.is_late(now)), None)
    coming = next((due for due in dues if not due.deadline.is_late(now)), None)
    is_open = coming and coming.deadline.opens and not coming.deadline.is_early(now)
    if closed and not is_open and now - closed.deadline.closes < JUST_CLOSED:
        return closed
    return coming or closed


def _merged_forecasts(rules: Rules, track: Track, tree: Tree) -> Iterator[tuple[str, str]]:
    for model in tree.children(track.folder):
        for entry in tree.children(model.path):
            # A folder here holds one round's forecast in parts.
            round_id = entry.name if entry.kind is EntryKind.FOLDER else parse_name(entry.path, rules).round_id
            if round_id:
                yield model.name, round_id


def _has_list(track: Track) -> bool:
    return all(each.ids for each in track.rounds)


def _period(track: Track, round_id: str) -> str:
    """Where a hub lists no rounds, teams date their files on different days of one epiweek."""
    day = None if _has_list(track) else iso_date(round_id)
    return str(Week.fromdate(day).startdate()) if day and 1900 < day.year < 9000 else round_id


def _names(names: Sequence[str] | None) -> str:
    return ", ".join(map(code, names or ()))
