"""The pushes of a pull request in order, and from them the time of each file. No commit's own date is ever read."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Annotated, NamedTuple, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, StringConstraints

from hubbot.review.result import Version

OPENING = timedelta(seconds=10)
"""A push this soon after the pull request was opened is the one that opened it."""
Hex = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]+$")]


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
    """Short, and free of a submitter's text. It is part of the stored record, so it must never change."""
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
    """A file is a path with a version, and must be one of the last push's."""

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

    def versions(self, path: str, version: str) -> list[Version]:
        """For each push, whether the path held these bytes."""
        file = fingerprint(path, version)
        return [
            Version(None if files is None else "present" if file in files else "other", earliest, latest)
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
