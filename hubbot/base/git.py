"""A hub at a git ref, and what the working tree changes against it."""

import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import IO

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.trees import Entry, EntryKind, ReadAhead
from hubbot.base.wording import printable, quote

_USUAL_BASES = (
    *("upstream/HEAD", "upstream/main", "upstream/master", "origin/HEAD", "origin/main", "origin/master"),
    *("main", "master", "HEAD"),
)


def git(folder: Path, *words: str, into: IO[bytes] | None = None, fetch: bool = True) -> bytes:
    """Without `fetch`, a partial clone downloads nothing that it lacks."""
    try:
        done = subprocess.run(
            ["git", "--literal-pathspecs", *words],
            cwd=folder,
            env=None if fetch else os.environ | {"GIT_NO_LAZY_FETCH": "1"},
            stdout=into or subprocess.PIPE,
            stderr=subprocess.PIPE,
            check=False,
        )
    except OSError as error:
        raise HubbotError(f"Cannot run git: {error.strerror}.") from error
    if done.returncode:
        raise HubbotError(
            f"git {words[0]} failed in {folder}: {printable(done.stderr.decode(errors='replace').strip())}"
        )
    return done.stdout


def usual_base(folder: Path) -> str | None:
    """The branch that a pull request from this clone would most likely go to. None outside a clone."""
    return next((ref for ref in _USUAL_BASES if commit_of(folder, ref)), None)


def is_in_git(folder: Path, path: str) -> bool:
    """Whether the last commit has the file's present bytes. A staged copy is lost at the next `git add`."""
    try:
        committed = git(folder, "rev-parse", "--verify", f"HEAD:./{path}")
        return committed == git(folder, "hash-object", "--no-filters", "--", path)
    except HubbotError:
        return False


def commit_of(folder: Path, ref: str) -> str | None:
    """None if git knows no such commit."""
    try:
        return git(folder, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{ref}^{{commit}}").decode().strip()
    except HubbotError:
        return None


class GitTree:
    """`folder` is the hub's, anywhere in a working tree."""

    def __init__(self, folder: Path, ref: str) -> None:
        commit = commit_of(folder, ref)
        if commit is None:
            git(folder, "rev-parse", "--git-dir")
            raise HubbotError(f"git knows no commit {quote(ref)}. Fetch it, or name a branch such as origin/main.")
        self._folder, self._commit = folder, commit
        self._listings: dict[str, dict[str, Entry]] = {}
        self._blobs: dict[str, str] = {}
        self._ahead = ReadAhead(lambda path: self._blob(self._blobs[path]))

    def entry(self, path: str) -> Entry | None:
        return self._listing(path.rpartition("/")[0]).get(path)

    def children(self, folder: str) -> list[Entry]:
        return list(self._listing(folder).values())

    def read(self, path: str) -> bytes:
        self.entry(path)
        return self._ahead.read(path)

    def read_ahead(self, paths: Iterable[str]) -> None:
        """Have git unpack the largest of these files while the new version is being checked."""
        self._ahead.start(map(self.entry, paths))

    def _blob(self, name: str) -> bytes:
        # Through a file, because a pipe would stall each time that this process is busy.
        with tempfile.TemporaryFile() as file:
            git(self._folder, "cat-file", "blob", name, into=file)
            file.seek(0)
            return file.read()

    def changed_paths(self) -> list[str]:
        """As in a pull request, from where the two parted: what the ref has gained since is not a deletion."""
        try:
            fork = git(self._folder, "merge-base", self._commit, "HEAD").decode().strip()
        except HubbotError:
            fork = self._commit
        tracked = git(self._folder, "diff", "--name-only", "--no-renames", "--relative", "-z", fork, "--")
        untracked = git(self._folder, "ls-files", "--others", "--exclude-standard", "-z")
        return sorted({os.fsdecode(path).rstrip("/") for path in (tracked + untracked).split(b"\0") if path})

    def _listing(self, folder: str) -> dict[str, Entry]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            records = git(self._folder, "ls-tree", "-z", "-l", self._commit, "--", f"{folder or '.'}/")
            for record in records.split(b"\0")[:-1]:
                about, _, path = os.fsdecode(record).partition("\t")
                mode, _, self._blobs[path], size = about.split()
                listing[path] = Entry(path, EntryKind.of_git_mode(mode), int(size) if size.isdecimal() else 0)
        return self._listings[folder]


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


Listing = dict[str, tuple[Entry, str]]
"""A folder's entries by path, each with its object's id."""


class Clone:
    """`folder` is the hub's, anywhere in a working tree."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.prefix = hub_prefix(folder)
        # To ask a partial clone about an object that it lacks would start a download. This lists only what it has.
        words = git(
            folder, "cat-file", "--batch-all-objects", "--unordered", "--batch-check=%(objectname) %(objectsize)"
        )
        self._sizes = {name: int(size) for name, size in map(str.split, words.decode().splitlines())}
        self._git = subprocess.Popen(
            ["git", "cat-file", "--batch"],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.listing = lru_cache(maxsize=1000)(self._listing)

    def has(self, name: str) -> bool:
        return name in self._sizes

    def read(self, name: str) -> bytes:
        assert self._git.stdin and self._git.stdout
        heading = []
        if self.has(name) and self._git.poll() is None:
            self._git.stdin.write(f"{name}\n".encode())
            self._git.stdin.flush()
            heading = self._git.stdout.readline().split()
        if len(heading) == 3:
            data = self._git.stdout.read(int(heading[2]))
            if self._git.stdout.read(1):
                return data
        raise HubbotError(f"git cannot read the object {name}. The clone is partial or damaged: clone the hub again.")

    def hub_folder(self, commit: str) -> str | None:
        """The id of the hub's folder at a commit, or None if it was not there yet."""
        name = self.read(commit).split(maxsplit=2)[1].decode()
        for step in self.prefix.split("/")[:-1]:
            found = self.listing(name, "").get(step)
            if found is None or found[0].kind is not EntryKind.FOLDER:
                return None
            name = found[1]
        return name

    def _listing(self, name: str, folder: str) -> Listing:
        """git stores each entry as its mode, a space, its name, a zero byte and its object's id."""
        data, listing, start, id_bytes = self.read(name), {}, 0, len(name) // 2
        while start < len(data):
            end = data.index(b"\0", start)
            mode, _, own = os.fsdecode(data[start:end]).partition(" ")
            start = end + 1 + id_bytes
            path, child = f"{folder}/{own}" if folder else own, data[end + 1 : start].hex()
            kind = EntryKind.of_git_mode(mode.zfill(6))
            listing[path] = Entry(path, kind, 0 if kind is EntryKind.FOLDER else self._sizes.get(child, 0)), child
        return listing


# A process keeps one git process for all of its work on a hub.
open_clone = cache(Clone)


class CommitTree:
    """The hub's files at one commit."""

    def __init__(self, clone: Clone, commit: str) -> None:
        self._clone, self._root = clone, clone.hub_folder(commit)
        self.missed: set[str] = set()
        """The files that were asked for, and whose content the clone lacks. No finding that rests on one is true."""

    def entry(self, path: str) -> Entry | None:
        found = self._find(path)
        return found[0] if found else None

    def children(self, folder: str) -> list[Entry]:
        return [entry for entry, _ in self._listing(folder).values()]

    def read(self, path: str) -> bytes:
        name = self.object_id(path)
        if name is None or not self._clone.has(name):
            self.missed.add(path)
            raise UnreadableError("The file is missing from this clone.", "Use a full clone of the hub.")
        return self._clone.read(name)

    def object_id(self, path: str) -> str | None:
        """Equal for equal files, and for equal folders."""
        found = self._find(path)
        return found[1] if found else None if path else self._root

    def _find(self, path: str) -> tuple[Entry, str] | None:
        return self._listing(path.rpartition("/")[0]).get(path) if path else None

    def _listing(self, folder: str) -> Listing:
        if not folder:
            return self._clone.listing(self._root, "") if self._root else {}
        found = self._find(folder)
        return self._clone.listing(found[1], folder) if found and found[0].kind is EntryKind.FOLDER else {}
