"""The commits of a branch's first-parent history. Each is one change to the hub, however it was merged."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from hubbot.base.errors import HubbotError
from hubbot.base.trees.git import commit_of, git, usual_base
from hubbot.base.wording import quote

# The user's own settings must not change what is listed.
_LOG = ("log", "-z", "--no-renames", "--no-relative", "--no-show-signature", "--no-color", "--root")


@dataclass(frozen=True)
class Commit:
    id: str
    parents: tuple[str, ...]
    time: datetime
    subject: str
    paths: tuple[str, ...]
    """What it changes against its first parent, from the repository's root."""
    contents: tuple[str | None, ...]
    """For each path, the id of its new content. None where it is deleted."""


def main_branch(folder: Path) -> str:
    """The branch that is checked out, if it is the hub's main one. Otherwise the one that pull requests go to."""
    usual = usual_base(folder)
    if usual is None:
        raise HubbotError(f"{folder} is not in a git clone with commits, so it has no history. Clone the hub.")
    here, there = (git(folder, "rev-parse", "--abbrev-ref", ref, "--").decode().split()[0] for ref in ("HEAD", usual))
    return here if here == there.rpartition("/")[2] else there


def first_parent_history(folder: Path, branch: str) -> list[Commit]:
    """The newest first."""
    tip = commit_of(folder, branch)
    if tip is None:
        raise HubbotError(f"git knows no branch {quote(branch)}.")
    return list(_log(folder, "--first-parent", "--diff-merges=first-parent", tip))


def commit_times(folder: Path, commit: Commit) -> dict[str, datetime]:
    """When each path was last committed: on the merged branch if there is one, and never after the merge itself."""
    times = dict.fromkeys(commit.paths, commit.time)
    if len(commit.parents) > 1:
        for each in _log(folder, "--reverse", "--topo-order", f"^{commit.parents[0]}", *commit.parents[1:]):
            times |= {path: min(each.time, commit.time) for path in each.paths if path in times}
    return times


def hub_prefix(folder: Path) -> str:
    """The hub's place in its repository: empty, or ending with a slash."""
    return os.fsdecode(git(folder, "rev-parse", "--show-prefix")).removesuffix("\n")


def is_shallow(folder: Path) -> bool:
    return git(folder, "rev-parse", "--is-shallow-repository").strip() == b"true"


def _log(folder: Path, *words: str) -> Iterator[Commit]:
    try:
        listed = git(folder, *_LOG, "--raw", "--no-abbrev", "--format=%H %P%n%cI%n%s", *words, "--", fetch=False)
    except HubbotError as error:
        raise HubbotError(
            f"This clone's history cannot be listed. Use a clone made without --filter. {error}"
        ) from error
    # A heading, then for each file ":mode mode id id status" and its path.
    fields = iter(listed.split(b"\0")[:-1])
    entries: list[tuple[str, dict[str, str | None]]] = []
    for field in fields:
        if field.lstrip(b"\n").startswith(b":"):
            *_, content, status = field.decode().split()
            entries[-1][1][os.fsdecode(next(fields))] = None if status == "D" else content
        else:
            entries.append((field.decode(errors="replace"), {}))
    for heading, files in entries:
        ids, time, subject = heading.split("\n", 2)
        commit, *parents = ids.split()
        yield Commit(commit, tuple(parents), datetime.fromisoformat(time), subject, tuple(files), tuple(files.values()))
