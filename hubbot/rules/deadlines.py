"""When a round opens and closes, in the hub's time zone."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from hubbot.base.errors import ConfigError
from hubbot.base.wording import moment, plural, quote
from hubbot.rules.config_files import TASKS
from hubbot.rules.hub_rules import ColumnType, Round, Rules, Track, Window, iso_date
from hubbot.rules.settings import SETTINGS_FILE

_FIRST_DAY, _LAST_DAY = date(1900, 1, 1), date(2200, 12, 31)


@dataclass(frozen=True)
class Deadline:
    opens: datetime | None
    closes: datetime
    grace: timedelta = timedelta()

    # Python compares two times of one zone by the wall clock, which repeats an hour each autumn. Hence UTC.
    def is_early(self, at: datetime) -> bool:
        return self.opens is not None and at.astimezone(UTC) < self.opens.astimezone(UTC)

    def is_late(self, at: datetime) -> bool:
        return at.astimezone(UTC) > self.cutoff

    @property
    def cutoff(self) -> datetime:
        """The last moment that is in time."""
        return self.closes.astimezone(UTC) + self.grace

    def lateness(self, at: datetime) -> str:
        """Say when a late file was sent, and how long after the deadline that was."""
        minutes = -((self.closes.astimezone(UTC) - at.astimezone(UTC)) // timedelta(minutes=1))
        days, hours = minutes // 1440, minutes // 60
        span = plural(days, "day") if days > 1 else plural(hours, "hour") if hours > 1 else plural(minutes, "minute")
        grace = (
            f", past the grace period of {plural(self.grace // timedelta(minutes=1), 'minute')}" if self.grace else ""
        )
        return f"{moment(at.astimezone(self.closes.tzinfo))}, {span} after the deadline of {moment(self.closes)}{grace}"


def deadline_of(rules: Rules, track: Track, round_id: str | None, anchor: date | None = None) -> Deadline | None:
    """Give the round's deadline, or None if it is not known. A verdict must use `required_deadline` instead."""
    try:
        return required_deadline(rules, track, round_id, anchor)
    except ConfigError:
        return None


def day_made(rules: Rules, track: Track, round_id: str) -> date | None:
    """Give the day on which a round's forecasts are made: its deadline's in hubverse, and its date in an older hub."""
    deadline = deadline_of(rules, track, round_id) if rules.metadata.folder else None
    return deadline.closes.date() if deadline else iso_date(round_id)


def required_deadline(rules: Rules, track: Track, round_id: str | None, anchor: date | None = None) -> Deadline | None:
    """Give the round's deadline, or raise `ConfigError` if the hub's rules give it none that can be worked out.

    `anchor` is the date in a file that the window counts from, where that is not the round's id. The result is None if
    the fault may be the file's: the hub has no such round, or the anchor is needed and missing.
    """
    found = track.round(round_id)
    if found is None or round_id is None:
        return None
    window, settings = found.window, rules.settings.deadline
    extension = settings.extensions.get(round_id)
    if window is None:
        if extension is None:
            raise _no_deadline(rules, round_id, "it has no submission window")
        window = Window(closes=0)
    opens, closes = window.opens, extension or window.closes

    if column := anchor_column(found):
        listed = {cell for task in found.tasks if column in task.ids for cell in task.ids[column].listed}
        only = next(iter(listed)) if len(listed) == 1 else None
        anchor = only if isinstance(only, date) else anchor
        fault = None if found.columns.get(column) is ColumnType.DATE else f"{quote(column)} is not a column of dates"
        if fault and (odd := sorted(str(cell) for cell in listed if cell and not iso_date(str(cell)))):
            fault += f", as it lists {quote(odd[0])}"
    else:
        anchor = iso_date(round_id)
        fault = None if anchor else "the round's id is not a date"
    if fault and extension is None and (isinstance(opens, int) or isinstance(closes, int)):
        raise _no_deadline(rules, round_id, f"its window is counted in days from a date, and {fault}")

    first, last = _day(opens, anchor), _day(closes, anchor)
    if last is None:
        return None
    deadline = Deadline(
        datetime.combine(first, time.min, ZoneInfo(rules.timezone)) if first else None,
        in_zone(last if isinstance(last, datetime) else datetime.combine(last, window.at or time.max), rules),
        timedelta(minutes=settings.grace_minutes),
    )
    if deadline.opens and deadline.is_late(deadline.opens):
        cause = f"it would close {moment(deadline.closes)}, before it opens {moment(deadline.opens)}"
        raise _no_deadline(rules, round_id, cause)
    return deadline


def anchor_column(round_rules: Round) -> str | None:
    """Name the column whose date the window counts from, if that is not the round's id."""
    column = round_rules.window.relative_to if round_rules.window else None
    return None if column == round_rules.round_column else column


def _day(given: int | date | None, anchor: date | None) -> date | None:
    if isinstance(given, int):
        # Near the ends of the calendar the sum would overflow.
        return anchor + timedelta(given) if anchor and 1900 < anchor.year < 9000 else None
    # A hub may write 9999-12-31 for "never", which no time zone or DataFrame can hold.
    if given and not _FIRST_DAY.year <= given.year <= _LAST_DAY.year:
        return _FIRST_DAY if given.year < _FIRST_DAY.year else _LAST_DAY
    return given


def _no_deadline(rules: Rules, round_id: str, cause: str) -> ConfigError:
    source = rules.sources.get("deadline", "")
    return ConfigError(
        TASKS if source == TASKS else SETTINGS_FILE,
        f"The deadline of the round {quote(round_id)} cannot be worked out: {cause}. The window comes from {source}. "
        f"Give the round a date under deadline.extensions in {SETTINGS_FILE}, or correct the window.",
    )


@dataclass(frozen=True)
class RoundDeadline:
    """A round with its deadline."""

    round_id: str
    deadline: Deadline


def rounds_by_deadline(rules: Rules, track: Track, now: datetime, count: int) -> list[RoundDeadline]:
    """List the rounds in order. Where the hub has no list, these are the last that closed and at least `count` more."""
    ids = dict.fromkeys((*_round_ids(rules, track, now, count), *rules.settings.deadline.extensions))
    dues = [RoundDeadline(round_id, deadline) for round_id in ids if (deadline := deadline_of(rules, track, round_id))]
    return sorted(dues, key=lambda due: due.deadline.closes.astimezone(UTC))


def next_rounds(rules: Rules, track: Track, now: datetime, count: int) -> list[RoundDeadline]:
    """List the first rounds whose deadline has not passed."""
    return [due for due in rounds_by_deadline(rules, track, now, count) if not due.deadline.is_late(now)][:count]


def open_round(rules: Rules, track: Track, now: datetime) -> RoundDeadline | None:
    """Find the round that a file sent now is likely meant for: the next to close, or today's if any date is one."""
    today = str(in_zone(now, rules).date())
    round_rules = track.round(today)
    if round_rules and not round_rules.ids and (due := deadline_of(rules, track, today)) and not due.is_late(now):
        return RoundDeadline(today, due)
    return next(iter(next_rounds(rules, track, now, 1)), None)


def _round_ids(rules: Rules, track: Track, now: datetime, count: int) -> Iterator[str]:
    grace = timedelta(minutes=rules.settings.deadline.grace_minutes)
    for each in track.rounds:
        yield from each.ids
        if not each.ids and each.window and isinstance(each.window.closes, int):
            first = in_zone(now, rules).date() - timedelta(each.window.closes + grace.days + 8)
            yield from (str(first + timedelta(n)) for n in range(7 * (count + 3) + grace.days))


def in_zone(at: datetime, rules: Rules) -> datetime:
    """Convert a time to the hub's zone. One that names no zone is taken to be in it already."""
    zone = ZoneInfo(rules.timezone)
    return at.astimezone(zone) if at.tzinfo else at.replace(tzinfo=zone)
