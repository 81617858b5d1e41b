"""What GitHub keeps about a repository, beside its git objects."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

WORKFLOW_BOT = "github-actions[bot]"
WORKFLOW_PERMISSIONS = frozenset(
    {"actions:read", "contents:write", "issues:write", "pull-requests:write", "statuses:write"}
)


@dataclass(frozen=True)
class Token:
    login: str = WORKFLOW_BOT
    permissions: frozenset[str] = WORKFLOW_PERMISSIONS


@dataclass
class Comment:
    id: int
    author: str
    body: str
    created_at: datetime
    updated_at: datetime
    edited_at: datetime | None = None
    reactions: list[tuple[str, str]] = field(default_factory=list)
    """Each is a login and what it reacted with."""


@dataclass
class Review:
    id: int
    author: str
    body: str
    state: str
    commit: str


@dataclass
class Status:
    id: int
    creator: str
    context: str
    state: str
    description: str | None
    target_url: str | None
    created_at: datetime


@dataclass
class Label:
    name: str
    color: str = "ededed"


@dataclass
class Pull:
    number: int
    author: str
    fork: str | None
    """The head's repository. None once it is deleted."""
    branch: str
    head: str
    base: str
    first_base_sha: str
    """What the API calls `base.sha`, which does not follow the base branch."""
    created_at: datetime
    updated_at: datetime
    draft: bool = False
    open: bool = True
    merged: bool = False
    labels: list[str] = field(default_factory=list)
    comments: list[Comment] = field(default_factory=list)
    reviews: list[Review] = field(default_factory=list)
    force_pushes: list[tuple[datetime, str, str]] = field(default_factory=list)
    """The time of each, and the head before and after it."""
    events: list[tuple[datetime, str]] = field(default_factory=list)
    """When it was `closed` or `reopened`, or had its `base_ref_changed`."""


@dataclass(frozen=True)
class Activity:
    """One move of a branch."""

    id: int
    fork: str | None
    branch: str
    kind: str
    before: str
    after: str
    at: datetime


@dataclass
class Run:
    id: int
    event: str
    head: str
    branch: str
    fork: str | None
    created_at: datetime
    title: str = "hubbot"
    conclusion: str = "success"
    """`action_required` while a first-time contributor's run waits for a maintainer."""


@dataclass(frozen=True)
class Event:
    """What starts a workflow run. To play one twice is a re-run, and never to play it is a cancelled run."""

    name: str
    payload: dict[str, Any]
    run: Run
    started: bool = True
    """False if GitHub makes no run for it."""
