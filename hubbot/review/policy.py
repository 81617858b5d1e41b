"""The policy: what follows from a kind of change, its timing, the hub's rules and the commands given.

`decide` is the whole of it, and docs/policy.md shows it as tables. A change passes only where a line there says so.
The rest of this module words its rulings as findings. `/hubbot approve` comes afterwards, and clears the rulings that
ask for a review.

Dropped rows also get the findings that changed values would, and stay dropped beside a retraction. If the hub's own
rules give a round no deadline, as when days are counted from an id that is no date, that is an `error` with the code
`config`. `deadline.extensions` can give such a round a date.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple, assert_never

from hubbot.base.findings import Code, Finding, Label, Severity
from hubbot.base.wording import moment, plural, quote, sentences
from hubbot.forecasts.forecast_name import LONGEST_PATH
from hubbot.review.result import Diff, GrantKind
from hubbot.review.timing import Arrival, Timing
from hubbot.rules.deadlines import RoundDeadline
from hubbot.rules.hub_rules import Policy
from hubbot.rules.settings import Settings

FAIL, REVIEW, WARN = Severity.ERROR, Severity.REVIEW, Severity.WARNING
WAIVABLE = (Timing.LATE, Timing.MAYBE_LATE, Timing.RESTORED, Timing.UNKNOWN)
_ASK_FOR_WAIVER = "A maintainer can waive the deadline with `/hubbot allow-late REASON`."
_IN_DOUBT = (Timing.UNKNOWN, Timing.MAYBE_EARLY, Timing.MAYBE_LATE)
_LABELS = {
    Code.ROWS_DROPPED: Label.ROWS_DROPPED,
    Code.RETRACTION: Label.RETRACTION,
    Code.NO_CHANGE: Label.DUPLICATE,
    Code.FILE_DELETED: Label.FILE_DELETION,
}


class ChangeKind(StrEnum):
    """What a pull request does to a forecast. One update can be several of these."""

    NEW_FORECAST = "new forecast"
    NEW_TEAMS_FORECAST = "new team's forecast"
    ROWS_ADDED = "rows added"
    VALUES_CHANGED = "values changed"
    ROWS_DROPPED = "rows dropped"
    RETRACTION = "retraction"
    SAME_ROWS = "same rows"
    FORMAT_FIXED = "format fixed"
    """The rows are the same, and the file has fewer faults in how it is saved."""
    FORECAST_DELETED = "forecast deleted"
    METADATA_DELETED = "metadata deleted"
    """Or a licence."""
    MODEL_RENAMED = "model renamed"
    ROUND_ADDED = "round added"
    """The forecast is for a round that the same pull request adds to the hub."""


class Ruling(NamedTuple):
    """The code and severity of a finding that the policy gives."""

    code: Code
    severity: Severity
    remedy: GrantKind | None = None
    """For a failure, the command that lifts it or turns it into a review."""


WINDOW: dict[Timing, list[Ruling]] = {
    Timing.EXEMPT: [],
    Timing.IN_TIME: [],
    Timing.UNKNOWN: [Ruling(Code.LATE, REVIEW)],
    Timing.MAYBE_EARLY: [Ruling(Code.EARLY, REVIEW)],
    Timing.MAYBE_LATE: [Ruling(Code.LATE, REVIEW)],
    Timing.RESTORED: [Ruling(Code.LATE, REVIEW)],
    Timing.EARLY: [Ruling(Code.EARLY, FAIL)],
    Timing.LATE: [Ruling(Code.LATE, FAIL, GrantKind.ALLOW_LATE)],
}


def decide(kind: ChangeKind, timing: Timing, policy: Policy, granted: Set[GrantKind]) -> list[Ruling]:
    """The rulings on one change. With none, it passes."""
    if GrantKind.ALLOW_LATE in granted and timing in WAIVABLE:
        timing = Timing.IN_TIME
    window, is_late = WINDOW[timing], timing is Timing.LATE
    ban = [] if policy.updates_allowed else [Ruling(Code.UPDATE, FAIL)]

    match kind:
        case ChangeKind.NEW_TEAMS_FORECAST if is_late and policy.evidence:
            return [_fails_without(GrantKind.EVIDENCE, Code.LATE, granted)]
        case ChangeKind.NEW_FORECAST | ChangeKind.NEW_TEAMS_FORECAST:
            return [*window]

        case ChangeKind.VALUES_CHANGED if is_late and policy.bugfixes:
            return [*ban, _fails_without(GrantKind.BUGFIX, Code.UPDATE, granted)]
        case ChangeKind.VALUES_CHANGED | ChangeKind.ROWS_ADDED:
            return [*ban, *window]

        case ChangeKind.ROWS_DROPPED if policy.free_in_window and timing in (Timing.IN_TIME, Timing.EXEMPT):
            return [*ban, Ruling(Code.ROWS_DROPPED, WARN)]
        case ChangeKind.ROWS_DROPPED if policy.free_in_window and timing in (Timing.EARLY, Timing.MAYBE_EARLY):
            return [*ban, Ruling(Code.ROWS_DROPPED, WARN), *window]
        case ChangeKind.ROWS_DROPPED if policy.free_in_window and timing in (Timing.MAYBE_LATE, Timing.UNKNOWN):
            return [*ban, Ruling(Code.ROWS_DROPPED, REVIEW), *window]
        case ChangeKind.ROWS_DROPPED:
            return [Ruling(Code.ROWS_DROPPED, FAIL), *decide(ChangeKind.VALUES_CHANGED, timing, policy, granted)]

        case ChangeKind.RETRACTION:
            return [*ban, Ruling(Code.RETRACTION, REVIEW)]

        case ChangeKind.SAME_ROWS | ChangeKind.FORMAT_FIXED if policy.free_in_window:
            return [Ruling(Code.NO_CHANGE, WARN), *window]
        case ChangeKind.FORMAT_FIXED:
            return [Ruling(Code.NO_CHANGE, WARN)]
        case ChangeKind.SAME_ROWS:
            return [Ruling(Code.NO_CHANGE, FAIL)]

        case ChangeKind.FORECAST_DELETED if policy.free_in_window and is_late:
            return [Ruling(Code.FILE_DELETED, FAIL, GrantKind.ALLOW_LATE)]
        case ChangeKind.FORECAST_DELETED if policy.free_in_window and timing is Timing.EARLY:
            return [Ruling(Code.FILE_DELETED, FAIL)]
        case ChangeKind.FORECAST_DELETED if policy.free_in_window and timing in (Timing.MAYBE_LATE, Timing.RESTORED):
            return [Ruling(Code.FILE_DELETED, REVIEW), *window]
        case ChangeKind.FORECAST_DELETED | ChangeKind.METADATA_DELETED | ChangeKind.MODEL_RENAMED:
            return [Ruling(Code.FILE_DELETED, REVIEW)]

        case ChangeKind.ROUND_ADDED:
            return [Ruling(Code.UNKNOWN_ROUND, REVIEW)]
        case _:
            assert_never(kind)


def _fails_without(command: GrantKind, code: Code, granted: Set[GrantKind]) -> Ruling:
    """The author's own command never makes a pass. It puts the change before a maintainer."""
    return Ruling(code, REVIEW) if command in granted else Ruling(code, FAIL, command)


_NEW = {ChangeKind.NEW_FORECAST, ChangeKind.NEW_TEAMS_FORECAST}
_UPDATES = {ChangeKind.ROWS_ADDED, ChangeKind.VALUES_CHANGED, ChangeKind.ROWS_DROPPED, ChangeKind.RETRACTION}


@dataclass(frozen=True)
class FileChange:
    """What changed, and when. Comment commands are passed in, so one can also ask what the result was before one."""

    path: str
    """Where its findings are shown."""
    kinds: tuple[ChangeKind, ...]
    arrival: Arrival
    paths: frozenset[str]
    """The changed paths that it consists of. A command must cover them all."""
    stands_alone: bool = True
    """False if taking another file out of the pull request can change its meaning, as with half of a rename."""
    diff: Diff | None = None
    details: Mapping[Code, Finding] = field(default_factory=dict)
    """Findings that were worded elsewhere, because they name rows or models. The policy sets their severity."""
    open_round: RoundDeadline | None = None
    """For a late new file, the round that was open or was next."""

    def rulings(self, policy: Policy, granted: Set[GrantKind]) -> list[Ruling]:
        found = (ruling for kind in self.kinds for ruling in decide(kind, self.arrival.timing, policy, granted))
        return list(dict.fromkeys(found))

    def findings(self, policy: Policy, settings: Settings, granted: Set[GrantKind]) -> list[Finding]:
        """The rulings as findings, with the severities that the hub has set."""
        findings = []
        for ruling in self.rulings(policy, granted):
            severity = settings.severities.get(ruling.code, ruling.severity)
            is_doubt = ruling.code in (Code.LATE, Code.EARLY) and self.arrival.timing in _IN_DOUBT
            if is_doubt and severity is Severity.ERROR:
                severity = Severity.REVIEW  # What hubbot cannot tell is not the team's fault.
            if severity != "off":
                findings.append(replace(_finding(ruling, self, severity), severity=severity, path=self.path))
        return findings

    def labels(self, policy: Policy, granted: Set[GrantKind]) -> set[Label]:
        rulings, unwaived = self.rulings(policy, granted), self.rulings(policy, set())
        labels = {_LABELS[ruling.code] for ruling in rulings if ruling.code in _LABELS}
        if _UPDATES.intersection(self.kinds):
            labels.add(Label.UPDATED)
        is_waived = GrantKind.ALLOW_LATE in granted and rulings != unwaived and Label.FILE_DELETION not in labels
        is_ruled_late = any(ruling.code is Code.LATE for ruling in rulings)
        if self.arrival.timing in (Timing.LATE, Timing.RESTORED) and (is_ruled_late or is_waived):
            labels.add(Label.LATE)
        return labels


def _finding(ruling: Ruling, change: FileChange, severity: Severity) -> Finding:
    """Word a ruling. `severity` is the one that counts in this hub, which may not be the ruling's."""
    code = ruling.code
    if code is Code.ROWS_DROPPED and severity is not Severity.ERROR:
        if_meant = "there is nothing to do" if severity is Severity.WARNING else "say why in a comment"
        return replace(change.details[code], hint=f"If you meant to drop them, {if_meant}. If not, put them back.")
    if code in change.details:
        return change.details[code]
    if code is Code.NO_CHANGE:
        message = "The file was saved again, but it has the same rows and values as the version that the hub has."
        hint = "Check that you sent the new forecast. If nothing was meant to change, undo your change to this file."
        return Finding(code, message, hint)
    describe = {Code.EARLY: _early, Code.LATE: _late, Code.UPDATE: _update, Code.FILE_DELETED: _deleted}[code]
    return describe(ruling, change)


def _early(ruling: Ruling, change: FileChange) -> Finding:
    deadline = change.arrival.deadline
    assert deadline and deadline.opens
    message = f"The file counts as submitted {_when(change.arrival)}, and its round opens {moment(deadline.opens)}."
    hint = "Check the round's date. If it is right, open a new pull request once the round is open."
    if ruling.severity is Severity.REVIEW:
        hint = "GitHub does not show whether the round was open by then. Say in a comment when you pushed the file."
    return Finding(Code.EARLY, message, hint)


def _late(ruling: Ruling, change: FileChange) -> Finding:
    arrival = change.arrival
    if arrival.deadline is None:
        message = "hubbot cannot tell this file's deadline, because the hub does not list its round or its dates."
        hint = "Check the round's date in the file's name and rows. If it is right, say so in a comment."
    elif arrival.timing is Timing.MAYBE_LATE:
        message = (
            f"{_what_was_sent(change)} was pushed {_when(arrival)}. GitHub does not show whether that was before "
            f"the deadline of {moment(arrival.deadline.closes)}."
        )
        hint = "Say in a comment when you pushed it. Do not push a new version, which would be late."
    elif arrival.withdrawn != ():
        what_happened = (
            "another file of this forecast was taken out of the pull request: "
            + quote(arrival.withdrawn[0], LONGEST_PATH)
            if arrival.withdrawn
            else "the pull request changed. GitHub no longer shows whether a file of this forecast was taken out"
        )
        closes = moment(arrival.deadline.closes)
        message = f"The file came in time, but after the deadline of {closes} {what_happened}."
        hint = "Go back to the files that the pull request had at the deadline, or say why these are the right ones."
    elif arrival.timing is Timing.RESTORED:
        message = (
            f"The file went back to an earlier version {_how_late(arrival)}. "
            "That version was pushed in time, but it is not the one that the pull request had at the deadline."
        )
        hint = "Go back to the version that you had at the deadline, or say why this is the right one."
    else:
        message = f"{_what_was_sent(change)} counts as submitted {_how_late(arrival)}."
        hint = sentences(_what_to_do_when_late(ruling), _open_round(change))
    return Finding(Code.LATE, message, hint)


def _what_to_do_when_late(ruling: Ruling) -> str:
    if ruling.remedy is GrantKind.EVIDENCE:
        return "A new team can link public proof that it forecast in real time: comment `/hubbot evidence URL`."
    if ruling.severity is Severity.REVIEW:
        return "The team has given evidence that it forecast in real time."
    return f"If it is late for a good reason, give the reason in a comment. {_ASK_FOR_WAIVER}"


def _open_round(change: FileChange) -> str | None:
    if change.open_round is None:
        return None
    round_id, window = change.open_round.round_id, change.open_round.deadline
    if window.opens and window.is_early(change.arrival.latest):
        return f"The next round is {round_id}, which opens {moment(window.opens)}."
    return (
        f"The round that was open at that time is {round_id}, due {moment(window.closes)}. "
        "If you meant that one, correct the dates in the file's name and rows."
    )


def _update(ruling: Ruling, change: FileChange) -> Finding:
    if ruling.remedy is GrantKind.BUGFIX:
        hint = (
            "The hub accepts a late update only to fix a bug. If this does, and uses only data that you had at the "
            "time, comment `/hubbot bugfix REASON`."
        )
    elif ruling.severity is Severity.REVIEW:
        hint = "The team has confirmed that this fixes a bug."
    else:
        hint = "Undo your change to this file. If the merged forecast is wrong, tell the maintainers."
        return Finding(Code.UPDATE, "This forecast is already merged, and the hub does not accept updates.", hint)
    changed = change.diff.changed if change.diff else 0
    what = f"{plural(changed, 'value')} changed" if changed else "The file changed"
    return Finding(Code.UPDATE, f"{what} {_how_late(change.arrival)}.", hint, count=max(changed, 1))


def _deleted(ruling: Ruling, change: FileChange) -> Finding:
    if ruling.remedy is GrantKind.ALLOW_LATE:
        message = f"A merged forecast was deleted or renamed {_how_late(change.arrival)}."
        hint = (
            "Restore the file. After its deadline, a forecast keeps its name and its file format. To rename a "
            f"model, move all of its forecasts and change none of their rows. {_ASK_FOR_WAIVER}"
        )
    elif ruling.severity is Severity.ERROR:
        message = "A merged forecast was deleted or renamed before its round opens."
        hint = "Restore the file, or open a new pull request once the round is open."
    else:
        message = "This change deletes or renames a file that the hub has merged."
        hint = "If that is a mistake, restore the file. If you mean it, say why in a comment."
    return Finding(Code.FILE_DELETED, message, hint)


def _what_was_sent(change: FileChange) -> str:
    if _NEW.intersection(change.kinds):
        return "The file"
    if change.diff and change.diff.added:
        return f"The update, which adds {plural(change.diff.added, 'row')},"
    return "The update" if _UPDATES.intersection(change.kinds) else "The change"


def _when(arrival: Arrival) -> str:
    earliest, latest = moment(arrival.earliest), moment(arrival.latest)
    return f"on {earliest}" if earliest == latest else f"between {earliest} and {latest}"


def _how_late(arrival: Arrival) -> str:
    assert arrival.deadline
    on = "on" if arrival.earliest == arrival.latest else "on or after"
    return f"{on} {arrival.deadline.lateness(arrival.earliest)}"
