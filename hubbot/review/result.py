"""What a review is given, and the result that it returns."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import Any

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Finding, Verdict
from hubbot.checks.target_data.summary import TargetDataUpdate


class GrantKind(StrEnum):
    BUGFIX = "bugfix"
    EVIDENCE = "evidence"
    ALLOW_LATE = "allow-late"
    APPROVE = "approve"


@dataclass(frozen=True, slots=True)
class Grant:
    """A comment command that allows something, from someone who may give it."""

    kind: GrantKind
    login: str
    reason: str
    paths: frozenset[str]
    """The changed paths that have not changed again since the command was written."""
    intact: bool = True
    """Whether all that the pull request changed then is still there, unchanged. Files added since do not count."""
    findings: frozenset[str] | None = None
    """The keys of the findings that an approval cleared when it was first answered. None if that is not on record."""


@dataclass(frozen=True, slots=True)
class FileVersion:
    """What a path held from one push until the next that changed it. The push came between the two times."""

    content: str | None
    """Any text that is equal for equal bytes, such as a blob's id. None if what the push held is not known."""
    earliest: datetime
    latest: datetime


@dataclass(frozen=True, slots=True)
class Submission:
    """The facts of a change that its files do not hold."""

    times: Mapping[str, datetime]
    """Each changed path, with the time by which its present version, or its deletion, came. A rename is two paths."""
    grants: tuple[Grant, ...] = ()
    """In the order in which they were written."""
    author: str | None = None
    history: Mapping[str, Sequence[FileVersion]] = field(default_factory=dict)
    """A path's versions in the pull request, from the first to the present one. It replaces the path's time."""
    withdrawn_since: Callable[[datetime], Set[str] | None] = lambda _: frozenset()
    """The paths that the pull request changed at a moment, and no longer does. None if that cannot be found out."""
    is_from_fork: bool = False
    """Anyone can send a change from a fork. A branch of the hub itself needs the right to write to it."""

    def versions(self, path: str) -> Sequence[FileVersion]:
        return self.history.get(path) or [FileVersion("", self.times[path], self.times[path])]


class Role(StrEnum):
    FORECAST = "forecast"
    METADATA = "metadata"
    LICENSE = "license"
    CONFIG = "config"
    TARGET_DATA = "target-data"
    OTHER = "other"


SUBMITTED = (Role.FORECAST, Role.METADATA, Role.LICENSE)


class Status(StrEnum):
    ADDED = "added"
    MODIFIED = "modified"
    DELETED = "deleted"


@dataclass(frozen=True, slots=True)
class Move:
    """One value that an update changed."""

    row: str
    old: float
    new: float


@dataclass(frozen=True, slots=True)
class Diff:
    """How a forecast differs from its earlier version, in rows matched by key."""

    added: int
    removed: int
    changed: int
    retracted: int
    targets: tuple[str, ...] = ()
    locations: tuple[str, ...] = ()
    largest_moves: tuple[Move, ...] = ()


@dataclass(frozen=True, slots=True)
class Estimate:
    day: date | None
    low: float
    median: float
    high: float


@dataclass(frozen=True, slots=True)
class Preview:
    """One target in one location: enough to see at a glance whether a forecast is sane."""

    target: str
    location: str
    coverage: int
    """Of the intervals, in percent. 0 for a point forecast."""
    observed: tuple[tuple[date, float], ...]
    new: tuple[Estimate, ...]
    old: tuple[Estimate, ...] = ()


@dataclass(frozen=True, slots=True)
class FileReview:
    path: str
    verdict: Verdict
    role: Role
    status: Status | None = None
    """None where content was checked with no earlier tree."""
    diff: Diff | None = None
    rows: int | None = None
    model_id: str | None = None
    round_id: str | None = None
    preview: Preview | None = None
    is_truth: bool = False
    """Whether its observations were checked, which those of a file of any role may be."""


@dataclass(frozen=True, slots=True)
class Review:
    """The verdict on some files, with what was found. It prints, and shows in a notebook, as `hubbot check` has it."""

    verdict: Verdict
    labels: tuple[str, ...]
    """Under the hub's names for them. Empty for a change that holds no submission and has no findings."""
    files: tuple[FileReview, ...]
    findings: tuple[Finding, ...]
    """Errors first."""
    grants: tuple[Grant, ...] = ()
    """The commands that changed this result."""
    merge_blocker: str | None = None
    """Why this change may not be merged automatically, as a sentence. None if it may."""
    notes: tuple[str, ...] = ()
    """What this review left out, as sentences."""
    target_data: tuple[TargetDataUpdate, ...] = ()
    """What the change does to each target dataset."""

    @property
    def is_submission(self) -> bool:
        return any(file.role in SUBMITTED for file in self.files)

    def raise_for_errors(self) -> None:
        """Raise `HubbotError`, with the findings and their hints, if the verdict is `fail`.

        >>> hubbot.check("model-metadata/acme-arima.yml").raise_for_errors()
        """
        if self.verdict is Verdict.FAIL:
            raise HubbotError(str(self))

    def __str__(self) -> str:
        from hubbot.report.text import render_text  # Reports are built on this module, so this cannot be at the top.

        return render_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython and Jupyter show this in place of the `repr`."""
        printer.text(str(self))
