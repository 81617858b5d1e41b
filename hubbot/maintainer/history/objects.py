"""The hub at any commit, through one git process that stays open: to start git costs as much as to check a file."""

import os
import subprocess
from functools import cache, lru_cache
from pathlib import Path

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.trees import Entry, EntryKind
from hubbot.base.trees.git import git
from hubbot.maintainer.history.commits import hub_prefix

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
