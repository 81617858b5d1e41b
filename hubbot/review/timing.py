"""Whether a file came in time, from its versions in the pull request and its round's window."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from hubbot.review.result import FileVersion
from hubbot.rules.deadlines import Deadline


class Timing(StrEnum):
    """From the best to the worst."""

    EXEMPT = "exempt"
    """This model, or this kind of file, has no deadline."""
    IN_TIME = "in time"
    UNKNOWN = "unknown"
    """The file does not show which round, and so which deadline, it has."""
    MAYBE_EARLY = "maybe early"
    """The window opened between the earliest and the latest time at which the file can have arrived."""
    MAYBE_LATE = "maybe late"
    """The deadline lies between those two times."""
    RESTORED = "restored"
    """After the deadline, the forecast became something else that was pushed in time: an earlier version, or a part."""
    EARLY = "early"
    LATE = "late"


@dataclass(frozen=True, slots=True)
class Arrival:
    """The timing of a file, with the times that decided it."""

    timing: Timing
    earliest: datetime
    latest: datetime
    deadline: Deadline | None = None
    withdrawn: tuple[str, ...] | None = ()
    """The forecast's other files that left the pull request after the deadline. None if some may have."""


def arrival_of(versions: Sequence[FileVersion], deadline: Deadline) -> Arrival:
    """The last of the versions is the present one. Their times have a zone."""
    versions = _without_repeats(versions)
    present = versions[-1]
    before = [version for version in versions if not deadline.is_late(version.earliest)]
    certain = [place for place, version in enumerate(before) if not deadline.is_late(version.latest)]
    # The pull request held one of these at the deadline. Or none did, if no push is certain to have come before it.
    candidates = before[max(certain, default=0) :]
    matching = [version for version in candidates if version.content in (present.content, None)]
    if certain and len(candidates) == 1 and (candidates[0] is present or _same_bytes(candidates[0], present)):
        return _in_window(candidates[0], deadline)
    if matching:
        return Arrival(Timing.MAYBE_LATE, matching[0].earliest, present.latest, deadline)
    was_pushed_in_time = any(_same_bytes(version, present) for version in before)
    return Arrival(Timing.RESTORED if was_pushed_in_time else Timing.LATE, present.earliest, present.latest, deadline)


def worst(arrivals: Iterable[Arrival]) -> Arrival:
    """The arrival that counts for a forecast that is split over several files."""
    return max(arrivals, key=lambda arrival: (list(Timing).index(arrival.timing), arrival.latest))


def _in_window(version: FileVersion, deadline: Deadline) -> Arrival:
    if deadline.is_early(version.latest):
        timing = Timing.EARLY
    else:
        timing = Timing.MAYBE_EARLY if deadline.is_early(version.earliest) else Timing.IN_TIME
    return Arrival(timing, version.earliest, version.latest, deadline)


def _without_repeats(versions: Sequence[FileVersion]) -> list[FileVersion]:
    """A push that leaves a file as it was gives it no new time."""
    return [new for old, new in zip([None, *versions], versions, strict=False) if not (old and _same_bytes(old, new))]


def _same_bytes(one: FileVersion, other: FileVersion) -> bool:
    return one.content is not None and one.content == other.content
