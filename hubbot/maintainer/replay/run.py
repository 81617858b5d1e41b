"""Choosing the merges to replay, and sharing them between the cores."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from hubbot.base import limits
from hubbot.base.errors import HubbotError
from hubbot.base.files import read_file
from hubbot.base.git import Commit, first_parent_history, hub_prefix, is_shallow, main_branch
from hubbot.base.progress import Progress
from hubbot.base.workers import in_processes
from hubbot.local.hub import LocalHub
from hubbot.maintainer.replay.merge import Replayer, not_checked
from hubbot.maintainer.replay.model import Merge, Replay
from hubbot.rules.config_files import parse_model
from hubbot.rules.preset import read_preset
from hubbot.rules.settings import Settings

USUAL_COMMITS = 500
"""How far back a replay goes if no start is given: about two months of the busiest hub."""


@dataclass(frozen=True)
class DateRange:
    """Both days count. A commit's day is the one that it records, in its own time zone."""

    since: date | None = None
    until: date | None = None

    def holds(self, commit: Commit) -> bool:
        return (self.since or date.min) <= commit.time.date() <= (self.until or date.max)


def prepare(hub: LocalHub, settings_file: Path | None) -> Replayer:
    """A wrong preset or settings file is refused here, once, and not for every merge."""
    if hub.preset:
        read_preset(hub.preset)
    settings = read_file(settings_file, limit=limits.YAML_BYTES) if settings_file else None
    if settings is not None:
        parse_model(Settings, f"{settings_file}", settings)
    return Replayer(hub.root, hub.preset, settings)


def replay_history(
    replayer: Replayer, branch: str | None, period: DateRange, workers: int, progress: Progress
) -> Replay:
    usual = main_branch(replayer.root)
    history = first_parent_history(replayer.root, branch or usual)
    prefix = hub_prefix(replayer.root)
    # The first commit makes the hub, and was no pull request to it.
    within = [c for c in history if c.parents and period.holds(c) and any(p.startswith(prefix) for p in c.paths)]
    chosen = within if period.since else within[:USUAL_COMMITS]
    if len(chosen) == len(within):
        _refuse_shallow_clone(replayer.root, history[-1], period)
    merges: dict[str, Merge] = {}
    progress(0, len(chosen))
    # The largest first, so that no core is left with one long review at the end.
    for commit, answer in in_processes(replayer, sorted(chosen, key=lambda c: -len(c.paths)), workers):
        merges[commit.id] = answer or not_checked(commit, "The process that was reviewing it died.")
        progress(len(merges), len(chosen))
    reviewed = tuple(merges[commit.id] for commit in chosen if merges[commit.id].files)
    return Replay(
        branch=branch or usual,
        merges=reviewed,
        other_commits=len(chosen) - len(reviewed),
        earlier_commits=len(within) - len(chosen),
    )


def _refuse_shallow_clone(root: Path, oldest: Commit, period: DateRange) -> None:
    first_day = oldest.time.date()
    if (period.since or date.min) <= first_day and is_shallow(root):
        raise HubbotError(
            f"This is a shallow clone, whose history stops at {first_day}. Run `git fetch --unshallow`, or give "
            "--since a later day. In a workflow, give actions/checkout `fetch-depth: 0`."
        )
