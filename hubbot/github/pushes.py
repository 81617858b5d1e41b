"""When each push reached a pull request, and from that the time of each file. No commit's own date is ever read.

The first witness is the branch's activity, which has every push with its time. Without it, the witnesses are the bot's
record, the event's payload and the workflow runs, and a push gets the earliest and the latest time that they allow.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, StringConstraints

from hubbot.github.api import Api, ignoring_status
from hubbot.github.events import PUSH_EVENTS, Branch, TimeSource, Trigger, time_source_of_run
from hubbot.github.responses import Pull, PullCommit, PullEvent, WorkflowRun
from hubbot.github.snapshots import PullChanges
from hubbot.review.result import FileVersion

OPENING = timedelta(seconds=10)
"""A push this soon after the pull request was opened is the one that opened it."""
Hex = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]+$")]
MOST_LOOKUPS = 30
"""How many unseen pushes one run asks about."""
MOST_ASKED_BY_COMMIT = 3
RUN_DELAY = timedelta(hours=1)
"""How long after a push its run may be made."""
SAME_EVENT = timedelta(seconds=3)
_SKIPS_RUNS = re.compile(r"\[(skip ci|ci skip|no ci|skip actions|actions skip)\]|^skip-checks: ?true", re.I | re.M)


class Push(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    head: Hex
    at: AwareDatetime
    """The latest time at which it can have come."""
    earliest: AwareDatetime | None = None
    """None if it came at exactly that time."""
    files: tuple[Hex, ...] | None = None
    """The fingerprints of what the pull request changed at this head, sorted. None if they are not known."""

    @classmethod
    def between(cls, head: str, earliest: datetime, latest: datetime, files: tuple[str, ...] | None = None) -> Self:
        return cls(head=head, at=latest, earliest=earliest if earliest < latest else None, files=files)

    @property
    def not_before(self) -> datetime:
        return self.earliest or self.at


def fingerprint(path: str, version: str) -> str:
    """Name a file's version in a short form with no submitter's text. Records store it, so it must never change."""
    return hashlib.sha256(f"{version}:{path}".encode(errors="backslashreplace")).hexdigest()[:32]


def fingerprints(versions: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(sorted(fingerprint(path, version) for path, version in versions.items()))


def in_order(evidence: Iterable[Push], current: Push) -> list[Push]:
    """One push for each stretch in which a head stood, from the first sign of it. The last is the current head's."""
    pushes: list[Push] = []
    ordered = sorted(evidence, key=lambda push: push.at)
    latest = max([current.at, *(push.at for push in ordered)])
    floor = None  # No push can have come before the last sign of the head that it replaced.
    for push in [*ordered, current.model_copy(update={"at": latest})]:
        last = pushes[-1] if pushes else None
        floor = max(floor or push.not_before, push.not_before)
        # A new base branch can give the same head other files, and those arrive only then.
        if last is None or last.head != push.head or len({last.files, push.files} - {None}) > 1:
            pushes.append(Push.between(push.head, floor, push.at, push.files))
        elif last.files is None:
            pushes[-1] = last.model_copy(update={"files": push.files})
    return pushes


class _State(NamedTuple):
    files: frozenset[str] | None
    earliest: datetime
    latest: datetime
    head: str | None = None


class Timeline:
    """Tells when each file of the last push arrived. A file is given as its path and its version."""

    def __init__(self, pushes: Sequence[Push], opened: datetime) -> None:
        self._states = [
            _State(None if push.files is None else frozenset(push.files), push.not_before, push.at, push.head)
            for push in pushes
        ]
        if pushes[0].not_before > opened + OPENING:
            # Some head opened the pull request. It started no run, or its run has expired.
            self._states.insert(0, _State(None, opened, opened))
        self._since: dict[str, datetime] = {}
        for state in self._states:
            self._since = {file: self._since.get(file, state.latest) for file in state.files or ()}

    def arrived(self, path: str, version: str) -> datetime:
        """The time by which these bytes were certainly there, and have been at every push since."""
        return self._since[fingerprint(path, version)]

    def versions(self, path: str, version: str) -> list[FileVersion]:
        """For each push, whether the path held these bytes."""
        file = fingerprint(path, version)
        return [
            FileVersion(None if files is None else "present" if file in files else "other", earliest, latest)
            for files, earliest, latest, _ in self._states
        ]

    def is_intact_since(self, moment: datetime) -> bool:
        """Whether all that the pull request changed at that moment has stayed, unchanged."""
        before = [place for place, state in enumerate(self._states) if state.latest < moment]
        if not before:
            return False
        # The last push that came before the moment stood then, unless one of those that may have did.
        candidates = [state for state in self._states[before[-1] :] if state.earliest < moment]
        return all(
            state.files is not None and all(f in self._since and self._since[f] <= state.latest for f in state.files)
            for state in candidates
        )

    def heads_with_other_files(self, moment: datetime) -> list[str | None]:
        """The heads that may have stood at that moment with a file now gone or changed. None for an unknown head."""
        certain = [place for place, state in enumerate(self._states) if state.latest <= moment]
        candidates = [state for state in self._states[max(certain, default=0) :] if state.earliest <= moment]
        return [state.head for state in candidates if state.files is None or not state.files <= self._since.keys()]


@dataclass(frozen=True, slots=True)
class PushEvidence:
    """Every sign of a head, in no order."""

    pushes: Sequence[Push]
    has_runs: bool
    """False if the workflow runs were needed, and the token may not list them."""
    is_complete: bool = False
    """Whether the branch's activity gave every push with its exact time."""


def find_push_evidence(api: Api, pull: Pull, trigger: Trigger, recorded: Sequence[Push]) -> PushEvidence:
    """Ask the branch's activity, and the other witnesses only if that does not tell the whole story."""
    if pushes := _pushes_in_activity(api, pull):
        return PushEvidence(_with_recorded_files(pushes, recorded), has_runs=True, is_complete=True)
    seen: list[tuple[str, datetime, TimeSource]] = []
    if trigger.head and trigger.at and trigger.at >= pull.created_at:
        seen.append((trigger.head, trigger.at, trigger.time_source))
    has_runs = False
    with ignoring_status(403, 404):
        runs = _runs_of(api, pull, trigger, recorded)
        seen += [(run.head_sha, run.created_at, time_source_of_run(run.display_title)) for run in runs]
        has_runs = True
    other_events = [(head, at) for head, at, time_source in seen if time_source is TimeSource.LATER_EVENT]

    def as_push(head: str, at: datetime, time_source: TimeSource) -> Push:
        # One event starts a run of each of the hub's workflows, and only hubbot's own says what the event was.
        is_other = any(head == other and abs(at - then) <= SAME_EVENT for other, then in other_events)
        if time_source is TimeSource.LATER_EVENT or (time_source is TimeSource.RUN and is_other):
            return Push.between(head, pull.created_at, at)
        return Push.between(head, at if time_source is TimeSource.PUSH else max(at - RUN_DELAY, pull.created_at), at)

    return PushEvidence([*recorded, *(as_push(*each) for each in seen)], has_runs)


def _pushes_in_activity(api: Api, pull: Pull) -> list[Push]:
    """List the heads since the opening. There are none unless the moves lead without a gap from then to this head."""
    moves = api.activity(Branch(pull.head.repo.full_name, pull.head.ref)) if pull.head.repo else []
    earlier = sum(move.timestamp <= pull.created_at for move in moves)
    # Of the commits that the branch held before the pull request was opened, only the last was ever submitted.
    moves = moves[earlier - 1 :] if earlier else []
    if not moves or moves[-1].after != pull.head.sha or any(old.after != new.before for old, new in pairwise(moves)):
        return []
    return [Push(head=move.after, at=max(move.timestamp, pull.created_at)) for move in moves if move.after.strip("0")]


def _with_recorded_files(pushes: Sequence[Push], recorded: Sequence[Push]) -> list[Push]:
    """Add what only the record knows: each head's files, and when a change of the base gave a head other files."""
    files = {push.head: push.files for push in reversed(recorded) if push.files is not None}
    changes = [new for old, new in pairwise(recorded) if old.head == new.head]
    return [*(push.model_copy(update={"files": files.get(push.head)}) for push in pushes), *changes]


def as_submitted(pushes: Sequence[Push], events: Sequence[PullEvent]) -> list[Push]:
    """Move each push to when it reached an open pull request to this base branch.

    A push to a closed pull request counts from the reopening. One from before a change of the base branch may count
    from either moment: the team may have chosen the wrong branch by mistake, or to keep the forecast out of sight.
    """
    states = [each for each in events if each.event in ("closed", "reopened")]
    closures = [(old.created_at, new.created_at) for old, new in pairwise(states) if old.event == "closed"]
    changes_of_base = [each.created_at for each in events if each.event == "base_ref_changed"]
    moved = []
    for push in pushes:
        reopened = [end for start, end in closures if start < push.not_before < end]
        earliest, latest = max([push.not_before, *reopened]), max([push.at, *reopened, *changes_of_base])
        moved.append(Push.between(push.head, earliest, latest, push.files))
    return moved


def has_known_time(push: Push) -> bool:
    """Whether the push's time is known as well as its run could tell."""
    return push.at - push.not_before <= RUN_DELAY


def order_pushes(
    api: Api, pull: Pull, seen: PushEvidence, files: tuple[str, ...] | None, since: datetime
) -> list[Push]:
    """The last is the current head, with these `files`. If nothing shows its time, it came between `since` and now."""
    return in_order(seen.pushes, Push.between(pull.head.sha, since, api.client.now, files))


def with_pushes_without_runs(api: Api, pull: Pull, pushes: Sequence[Push], recorded: Sequence[Push]) -> list[Push]:
    """Add the heads that started no run: those that a force-push replaced, and commits that may have been one."""
    old, seen = {push.head for push in recorded}, {push.head for push in pushes}
    if all(push.head in old for push in pushes[1:]):
        return list(pushes)
    unseen = {commit.sha: commit for commit in api.commits(pull)}
    heads = {sha: unseen.pop(sha) for sha in seen & unseen.keys()}
    completed = [pushes[0]]
    for push in pushes[1:]:
        if push.head not in old:
            replaced = pull.prefetched.replaced.get(push.head)
            parent = _without_run(heads[push.head], unseen) if push.head in heads else None
            hidden = [head for head in (replaced, parent) if head and head not in seen]
            completed += [Push.between(head, completed[-1].not_before, push.at) for head in hidden]
        completed.append(push)
    return completed


def with_files(pushes: Sequence[Push], changed: PullChanges) -> list[Push]:
    """Look up what the unseen pushes changed. What GitHub cannot say stays unknown, and is asked again next time."""
    known = {push.head: push.files for push in reversed(pushes) if push.files is not None}
    for head in list(dict.fromkeys(push.head for push in reversed(pushes) if push.head not in known))[:MOST_LOOKUPS]:
        if (versions := changed.at(head)) is not None:
            known[head] = fingerprints(versions)
    return [p.model_copy(update={"files": known.get(p.head)}) if p.files is None else p for p in pushes]


def _without_run(head: PullCommit, unseen: dict[str, PullCommit]) -> str | None:
    """The nearest commit before a head that asks for no run, or whose merge conflict the head may have resolved."""
    commit = head
    while commit.parents and (parent := unseen.pop(commit.parents[0].sha, None)):
        if len(commit.parents) > 1 or _SKIPS_RUNS.search(parent.commit.message):
            return parent.sha
        commit = parent
    return None


def _runs_of(api: Api, pull: Pull, trigger: Trigger, recorded: Sequence[Push]) -> list[WorkflowRun]:
    """List the runs since the last push but one on record, since the last one's run may have been listed late."""
    heads = _possible_heads(pull, trigger, recorded)
    if heads is not None and len(heads) <= MOST_ASKED_BY_COMMIT:
        return [run for head in sorted(heads) for run in api.runs({"head_sha": head}) if _is_of(run, pull)]
    # This list can run to many pages and stops at 1,000, because every fork's `main` is in it.
    since = recorded[-2].not_before if len(recorded) > 1 else pull.created_at
    query = {"branch": pull.head.ref, "created": f">={since.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"}
    query |= {"event": trigger.push_event} if trigger.push_event else {}
    runs = [run for run in api.runs(query) if _is_of(run, pull) and run.created_at >= since]
    with_time = {run.head_sha for run in runs} | {push.head for push in recorded}
    if pull.head.sha not in with_time and not (trigger.is_push and trigger.head == pull.head.sha):
        runs += [run for run in api.runs({"head_sha": pull.head.sha}) if _is_of(run, pull)]
    return runs


def _possible_heads(pull: Pull, trigger: Trigger, recorded: Sequence[Push]) -> set[str] | None:
    """The commits whose runs could add to the record. None if a force-push may have left others behind."""
    listed, rewritten_at = pull.prefetched.commits, pull.prefetched.rewritten_at
    seen = [*recorded, *([Push(head=trigger.head, at=trigger.at)] if trigger.head and trigger.at else [])]
    opening = next((push for push in seen if push.at <= pull.created_at + OPENING), None)
    settled = recorded[-2] if len(recorded) > 1 else opening
    if listed is None or rewritten_at is None or rewritten_at > (settled.at if settled else pull.created_at):
        return None
    commits, waiting = {commit.sha: commit for commit in listed}, [settled.head] if settled else []
    while waiting:
        if commit := commits.pop(waiting.pop(), None):
            waiting += [parent.sha for parent in commit.parents]
    # A push's own run saves requests by trusting the record. Any other looks for a run that was listed late.
    timed = {push.head for push in recorded if not push.earliest or (trigger.is_push and has_known_time(push))}
    untimed = {push.head for push in recorded[-2:]} - timed
    return (commits.keys() - timed) | untimed | {pull.head.sha}


def _is_of(run: WorkflowRun, pull: Pull) -> bool:
    # The runs of deleted forks cannot be told apart, except by their commit.
    same_fork = run.head_repository == pull.head.repo if pull.head.repo else run.head_sha == pull.head.sha
    is_since_opening = run.created_at >= pull.created_at  # An older run is an earlier pull request's.
    return same_fork and is_since_opening and run.event in PUSH_EVENTS and run.head_branch == pull.head.ref
