"""Reading a hub's git clone: its branches, its commits, and its files at any commit. Nothing here writes to it.

Each `folder` is the hub's, which may lie anywhere in a working tree.
"""

import os
import subprocess
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from threading import Lock
from typing import IO, NamedTuple

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.trees import Entry, EntryKind, FolderTree, ReadAhead, Tree
from hubbot.base.wording import printable, quote

_USUAL_BASES = (
    *("upstream/HEAD", "upstream/main", "upstream/master", "origin/HEAD", "origin/main", "origin/master"),
    *("main", "master", "HEAD"),
)
# The user's own settings must not change what is listed.
_LOG = ("log", "-z", "--no-renames", "--no-relative", "--no-show-signature", "--no-color", "--root")
_MOST_LISTINGS = 1_000


def git(folder: Path, *words: str, into: IO[bytes] | None = None, fetch: bool = True) -> bytes:
    """Run git and return its output. Without `fetch`, a partial clone downloads nothing that it lacks."""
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


def commit_of(folder: Path, ref: str) -> str | None:
    """Return the id of the commit that `ref` names, or None if git knows none."""
    try:
        return git(folder, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{ref}^{{commit}}").decode().strip()
    except HubbotError:
        return None


def usual_base(folder: Path) -> str | None:
    """Name the branch that a pull request from this clone would most likely go to, or None outside a clone."""
    return next((ref for ref in _USUAL_BASES if commit_of(folder, ref)), None)


def main_branch(folder: Path) -> str:
    """Name the branch that is checked out, if it is the hub's main one, or else the one that pull requests go to."""
    usual = usual_base(folder)
    if usual is None:
        raise HubbotError(f"{folder} is not in a git clone with commits, so it has no history. Clone the hub.")
    here, there = (git(folder, "rev-parse", "--abbrev-ref", ref, "--").decode().split()[0] for ref in ("HEAD", usual))
    return here if here == there.rpartition("/")[2] else there


def hub_prefix(folder: Path) -> str:
    """Return the hub's place in its repository, which is empty or ends with a slash."""
    return os.fsdecode(git(folder, "rev-parse", "--show-prefix")).removesuffix("\n")


def is_shallow(folder: Path) -> bool:
    """Tell whether the clone's history is cut off, so that its oldest commit only seems to have added its files."""
    return git(folder, "rev-parse", "--is-shallow-repository").strip() == b"true"


def is_in_git(folder: Path, path: str) -> bool:
    """Tell whether the last commit has the file's present bytes. A staged copy is lost at the next `git add`."""
    try:
        committed = git(folder, "rev-parse", "--verify", f"HEAD:./{path}")
        return committed == git(folder, "hash-object", "--no-filters", "--", path)
    except HubbotError:
        return False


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


def first_parent_history(folder: Path, branch: str) -> list[Commit]:
    """List a branch's main line, the newest first. Each commit is one change to the hub, however it was merged."""
    tip = commit_of(folder, branch)
    if tip is None:
        raise HubbotError(f"git knows no branch {quote(branch)}.")
    return list(_log(folder, "--first-parent", "--diff-merges=first-parent", tip))


def commit_times(folder: Path, commit: Commit) -> dict[str, datetime]:
    """Tell when each path was last committed: on the merged branch if there is one, and never after the merge."""
    times = dict.fromkeys(commit.paths, commit.time)
    if len(commit.parents) > 1:
        for each in _log(folder, "--reverse", "--topo-order", f"^{commit.parents[0]}", *commit.parents[1:]):
            times |= {path: min(each.time, commit.time) for path in each.paths if path in times}
    return times


def _log(folder: Path, *words: str, paths: Sequence[str] = ()) -> Iterator[Commit]:
    try:
        listed = git(
            folder, *_LOG, "--raw", "--no-abbrev", "--format=%H %P%n%cI%n%s", *words, "--", *paths, fetch=False
        )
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


class _GitObject(NamedTuple):
    kind: EntryKind
    id: str


class _CatFile:
    """A `git cat-file` that stays open, because to start git costs as much as to check a file."""

    def __init__(self, folder: Path, with_content: bool) -> None:
        self._folder, self._with_content = folder, with_content
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = Lock()

    def ask(self, object_id: str) -> tuple[int, bytes] | None:
        """Return an object's size and its content, or None if git cannot give them."""
        with self._lock:
            # A process is kept only after a whole answer, or the rest of this one would pass for the next.
            process, self._process = self._process or self._start(), None
            answer = None
            try:
                with suppress(BrokenPipeError):
                    answer = self._answer(process, object_id)
            finally:
                if answer is None:
                    self._stop()
                else:
                    self._process = process
            return answer

    def _start(self) -> "subprocess.Popen[bytes]":
        words, pipe = ["git", "cat-file", "--batch" if self._with_content else "--batch-check"], subprocess.PIPE
        try:
            process = subprocess.Popen(words, cwd=self._folder, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        except OSError as error:
            raise HubbotError(f"Cannot run git: {error.strerror}.") from error
        self._stop = weakref.finalize(self, _end_process, process)
        return process

    def _answer(self, process: "subprocess.Popen[bytes]", object_id: str) -> tuple[int, bytes] | None:
        assert process.stdin and process.stdout
        os.write(process.stdin.fileno(), f"{object_id}\n".encode())
        heading = process.stdout.readline().split()  # The id, type and size, or the id and "missing".
        if len(heading) != 3:
            return None
        size = int(heading[2])
        if not self._with_content:
            return size, b""
        content = process.stdout.read(size)
        return (size, content) if process.stdout.read(1) else None


def _end_process(process: "subprocess.Popen[bytes]") -> None:
    with process:
        process.kill()


class Clone:
    """The objects of a clone, which all of its `GitTree`s share. An `offline` partial clone downloads none."""

    def __init__(self, folder: Path, offline: bool = False) -> None:
        self.folder, self.offline = folder, offline
        self.prefix = hub_prefix(folder)
        self._contents, self._headings = _CatFile(folder, with_content=True), _CatFile(folder, with_content=False)
        self._listings: dict[str, dict[str, _GitObject]] = {}
        self._sizes: dict[str, int | None] = {}
        if offline:
            # To ask a partial clone about an object that it lacks would start a download. This lists only what it has.
            words = ("--batch-all-objects", "--unordered", "--batch-check=%(objectname) %(objectsize)")
            lines = git(folder, "cat-file", *words).decode().splitlines()
            self._sizes = {object_id: int(size) for object_id, size in map(str.split, lines)}

    def size(self, object_id: str) -> int | None:
        """Return an object's size in bytes, or None if the clone lacks it."""
        if object_id not in self._sizes and not self.offline:
            answer = self._headings.ask(object_id)
            self._sizes[object_id] = answer[0] if answer else None
        return self._sizes.get(object_id)

    def read(self, object_id: str) -> bytes:
        may_ask = not self.offline or object_id in self._sizes
        if may_ask and (answer := self._contents.ask(object_id)):
            return answer[1]
        raise HubbotError(
            f"git cannot read the object {object_id}. The clone is partial or damaged: clone the hub again."
        )

    def listing(self, folder_id: str) -> dict[str, _GitObject]:
        """List a folder's entries by name. git stores each as its mode, a space, its name, a zero byte and its id."""
        if (listing := self._listings.get(folder_id)) is None:
            data, listing, start, id_bytes = self.read(folder_id), {}, 0, len(folder_id) // 2
            while start < len(data):
                end = data.index(b"\0", start)
                mode, _, name = os.fsdecode(data[start:end]).partition(" ")
                start = end + 1 + id_bytes
                listing[name] = _GitObject(EntryKind.of_git_mode(mode.zfill(6)), data[end + 1 : start].hex())
            if len(self._listings) >= _MOST_LISTINGS:
                self._listings.clear()
            self._listings[folder_id] = listing
        return listing


@cache
def offline_clone(folder: Path) -> Clone:
    """Open a clone once for all the work that this process does on its history."""
    return Clone(folder, offline=True)


class GitTree:
    """The hub's files at one commit."""

    def __init__(self, clone: Clone, commit_id: str) -> None:
        self.clone, self.commit_id = clone, commit_id
        self._root = _GitObject(EntryKind.FOLDER, clone.read(commit_id).split(maxsplit=2)[1].decode())
        self._ahead = ReadAhead()
        self.missed: set[str] = set()
        """The files that were asked for, and that an offline clone lacks. No finding that rests on one is true."""

    def entry(self, path: str) -> Entry | None:
        found = self._find(path) if path else None
        return self._entry(path, found) if found else None

    def children(self, folder: str) -> list[Entry]:
        found = self._find(folder)
        if found is None or found.kind is not EntryKind.FOLDER:
            return []
        listing = self.clone.listing(found.id)
        return [self._entry(f"{folder}/{name}" if folder else name, child) for name, child in listing.items()]

    def read(self, path: str) -> bytes:
        object_id = self.object_id(path)
        if object_id is None or (self.clone.offline and self.clone.size(object_id) is None):
            self.missed.add(path)
            raise UnreadableError("The file is missing from this clone.", "Use a full clone of the hub.")
        early = self._ahead.take(path)
        return self.clone.read(object_id) if early is None else early

    def object_id(self, path: str) -> str | None:
        """Return git's id of a file or folder, which is equal for equal content."""
        found = self._find(path)
        return found.id if found else None

    def read_ahead(self, paths: Iterable[str]) -> None:
        """Have git unpack the largest of these files while the new version is being checked."""
        self._ahead.start(map(self.entry, paths), self._read_through_a_file)

    def changed_paths(self) -> list[str]:
        """List what the working tree changes. As in a pull request, what this commit has gained is not a deletion."""
        folder = self.clone.folder
        try:
            fork = git(folder, "merge-base", self.commit_id, "HEAD").decode().strip()
        except HubbotError:
            fork = self.commit_id
        tracked = git(folder, "diff", "--name-only", "--no-renames", "--relative", "-z", fork, "--")
        untracked = git(folder, "ls-files", "--others", "--exclude-standard", "-z")
        return sorted({os.fsdecode(path).rstrip("/") for path in (tracked + untracked).split(b"\0") if path})

    def _find(self, path: str) -> _GitObject | None:
        found: _GitObject | None = self._root
        for name in self.clone.prefix.split("/")[:-1] + (path.split("/") if path else []):
            if found is None or found.kind is not EntryKind.FOLDER:
                return None
            found = self.clone.listing(found.id).get(name)
        return found

    def _entry(self, path: str, found: _GitObject) -> Entry:
        has_size = found.kind in (EntryKind.FILE, EntryKind.SYMLINK)
        return Entry(path, found.kind, (self.clone.size(found.id) or 0) if has_size else 0)

    def _read_through_a_file(self, path: str) -> bytes:
        """Read in the background, where a pipe would stall each time that this process is busy."""
        with tempfile.TemporaryFile() as file:
            git(self.clone.folder, "cat-file", "blob", str(self.object_id(path)), into=file)
            file.seek(0)
            return file.read()


def tree_at(folder: Path, ref: str) -> GitTree:
    """Open the hub at a branch, tag or commit that the user named."""
    clone = Clone(folder)
    if (commit_id := commit_of(folder, ref)) is None:
        raise HubbotError(f"git knows no commit {quote(ref)}. Fetch it, or name a branch such as origin/main.")
    return GitTree(clone, commit_id)


class PathVersion(NamedTuple):
    """A file or folder as one commit left it."""

    id: str
    time: datetime
    """When the commit reached the main line."""
    contents: dict[str, str]
    """Each file with the id of its content."""


@dataclass(frozen=True)
class MainLine:
    """The first-parent history that leads to a hub's files. Nothing that a partial clone lacks is downloaded."""

    folder: Path
    tip: str
    is_checked_out: bool

    @classmethod
    def behind(cls, tree: Tree) -> "MainLine | None":
        """Find the history of a commit, or of a folder up to where it left the main branch. Other trees have none."""
        if isinstance(tree, GitTree):
            return cls(tree.clone.folder, tree.commit_id, is_checked_out=False)
        if isinstance(tree, FolderTree):
            with suppress(HubbotError):
                fork = git(tree.root, "merge-base", main_branch(tree.root), "HEAD").decode().strip()
                return cls(tree.root, fork, is_checked_out=True)
        return None

    @property
    def is_shallow(self) -> bool:
        return is_shallow(self.folder)

    def versions(self, path: str) -> list[PathVersion]:
        """List the states of a file or folder, the oldest first, or none if it now differs from the last."""
        try:
            commits = [] if self.is_checked_out and self._is_changed(path) else self._commits(self.tip, path)
        except HubbotError:
            return []
        found: list[PathVersion] = []
        files: dict[str, str | None] = {}
        for commit in reversed(commits):
            files |= dict(zip(commit.paths, commit.contents, strict=True))
            # Whatever its clock said, a commit came after the one before it.
            time = max(commit.time, found[-1].time) if found else commit.time
            found.append(PathVersion(commit.id, time, {name: content for name, content in files.items() if content}))
        return found

    def read(self, object_id: str) -> bytes:
        try:
            return git(self.folder, "cat-file", "blob", object_id, fetch=False)
        except HubbotError:
            raise UnreadableError("The file is missing from this clone.", "Use a full clone of the hub.") from None

    def _is_changed(self, path: str) -> bool:
        changed = git(self.folder, "diff", "--name-only", "--no-renames", self.tip, "--", path, fetch=False)
        return bool(changed or git(self.folder, "ls-files", "--others", "--", path))

    def _commits(self, tip: str, path: str) -> list[Commit]:
        """List the commits that changed a path, the newest first, and those that changed it under an earlier name.

        `git log --follow` would compare the file with every forecast of the hub, and cannot follow a folder.
        """
        commits = list(_log(self.folder, "--first-parent", "--diff-merges=first-parent", tip, paths=[path]))
        if commits and commits[-1].parents and (old_path := self._earlier_name(commits[-1], path)):
            earlier, added = self._commits(commits[-1].parents[0], old_path), commits.pop()
            gone = tuple({name for commit in earlier for name in commit.paths})
            commits += [
                replace(added, paths=gone + added.paths, contents=(None,) * len(gone) + added.contents),
                *earlier,
            ]
        return commits

    def _earlier_name(self, commit: Commit, path: str) -> str | None:
        words = ("diff", "-z", "--find-renames", "--diff-filter=R", "--name-status", "--relative")
        with suppress(HubbotError):
            fields = os.fsdecode(git(self.folder, *words, commit.parents[0], commit.id, fetch=False)).split("\0")
            for old, new in zip(fields[1::3], fields[2::3], strict=True):
                if f"{new}/".startswith(f"{path}/"):
                    return old.removesuffix(new.removeprefix(path))
        return None
