"""A hub's files at one moment, in memory or in a folder. A `Tree` is the core's only view of a hub.

Paths are relative to the hub, with `/`, and the root is the empty string.
"""

import errno
import os
import stat
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from hubbot.base import limits
from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.wording import printable
from hubbot.base.workers import in_background


class EntryKind(StrEnum):
    FILE = "file"
    FOLDER = "folder"
    SYMLINK = "symbolic link"
    SUBMODULE = "submodule"

    @classmethod
    def of_git_mode(cls, mode: str) -> "EntryKind":
        return {"040000": cls.FOLDER, "120000": cls.SYMLINK, "160000": cls.SUBMODULE}.get(mode, cls.FILE)


@dataclass(frozen=True, slots=True)
class Entry:
    path: str
    kind: EntryKind
    size: int = 0
    git_id: str | None = field(default=None, compare=False)
    """Equal for equal bytes, if the tree knows it without reading the file."""

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


class Tree(Protocol):
    """A source that cannot answer raises `HubbotError`. One file that cannot be had is an `UnreadableError`."""

    def entry(self, path: str) -> Entry | None:
        """Tell what is at the path, without following links."""

    def children(self, folder: str) -> list[Entry]:
        """List a folder's entries, or none if there is no such folder."""

    def read(self, path: str) -> bytes:
        """Return the bytes of a path that `entry` calls a file."""


class MemoryTree:
    """A hub whose files are given as a mapping from paths to contents."""

    def __init__(self, files: Mapping[str, bytes | str]) -> None:
        self._files = {path: data.encode() if isinstance(data, str) else data for path, data in files.items()}
        self._folders = _by_folder(self._files)

    def entry(self, path: str) -> Entry | None:
        if path in self._files:
            return Entry(path, EntryKind.FILE, len(self._files[path]))
        return Entry(path, EntryKind.FOLDER) if path and path in self._folders else None

    def children(self, folder: str) -> list[Entry]:
        return [entry for path in sorted(self._folders.get(folder, ())) if (entry := self.entry(path))]

    def read(self, path: str) -> bytes:
        return self._files[path]


class MergedTree:
    """The hub as it would be after the merge: the base, with the changed paths as the head has them."""

    def __init__(self, base: Tree, head: Tree, changed: Iterable[str]) -> None:
        self._base, self._head, self._changed = base, head, frozenset(changed)
        self._folders = _by_folder(self._changed)
        self._listings: dict[str, list[Entry]] = {}

    def entry(self, path: str) -> Entry | None:
        if path in self._changed:
            return self._head.entry(path)
        found = self._base.entry(path)
        if found is None and path and self._gains_a_file(path):
            return Entry(path, EntryKind.FOLDER)
        return found

    def children(self, folder: str) -> list[Entry]:
        if folder not in self._listings:
            entries: dict[str, Entry | None] = {entry.path: entry for entry in self._base.children(folder)}
            entries |= {path: self.entry(path) for path in self._folders.get(folder, ())}
            self._listings[folder] = [entry for _, entry in sorted(entries.items()) if entry]
        return self._listings[folder]

    def read(self, path: str) -> bytes:
        return (self._head if path in self._changed else self._base).read(path)

    def _gains_a_file(self, folder: str) -> bool:
        waiting = list(self._folders.get(folder, ()))
        while waiting:
            path = waiting.pop()
            if path in self._changed and self._head.entry(path):
                return True
            waiting += self._folders.get(path, ())
        return False


def _by_folder(paths: Iterable[str]) -> dict[str, set[str]]:
    """Map each folder above the paths to the files and folders that lie directly in it."""
    folders: dict[str, set[str]] = {}
    for path in paths:
        while path:
            folder = path.rpartition("/")[0]
            folders.setdefault(folder, set()).add(path)
            path = folder
    return folders


class ReadAhead:
    """Reads a large file on another core, while this one is busy."""

    def __init__(self) -> None:
        self._started: dict[str, Future[bytes]] = {}

    def start(self, entries: Iterable[Entry | None], read: Callable[[str], bytes]) -> None:
        """Start on the largest of the files only, so that memory does not grow with their number."""
        files = [each for each in entries if each and each.kind is EntryKind.FILE and each.size <= limits.FILE_BYTES]
        if largest := max(files, key=lambda each: each.size, default=None):
            self._started[largest.path] = in_background(read, largest.path)

    def take(self, path: str) -> bytes | None:
        """Return the file's bytes, or None if it was not read ahead."""
        started = self._started.pop(path, None)
        return started.result() if started else None


class FolderTree:
    """A hub in a folder on disk."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._listings: dict[str, list[Entry]] = {}
        self._ahead = ReadAhead()

    def entry(self, path: str) -> Entry | None:
        try:
            about = (self.root / path).lstat()
        except ValueError:
            return None
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP):
                return None
            raise HubbotError(f"Cannot look for {printable(str(self.root / path))}: {error.strerror}.") from error
        if stat.S_ISDIR(about.st_mode):
            is_submodule = path and os.path.lexists(self.root / path / ".git")
            return Entry(path, EntryKind.SUBMODULE if is_submodule else EntryKind.FOLDER)
        # A pipe or a device is no more to be read than a link is.
        return Entry(path, EntryKind.FILE if stat.S_ISREG(about.st_mode) else EntryKind.SYMLINK, about.st_size)

    def children(self, folder: str) -> list[Entry]:
        if folder not in self._listings:
            try:
                names = sorted(child.name for child in (self.root / folder).iterdir() if child.name != ".git")
            except (FileNotFoundError, NotADirectoryError):
                names = []
            except OSError as error:
                raise HubbotError(f"Cannot list {self.root / folder}: {error.strerror}.") from error
            paths = (f"{folder}/{name}" if folder else name for name in names)
            self._listings[folder] = [entry for path in paths if (entry := self.entry(path))]
        return self._listings[folder]

    def read_ahead(self, paths: Iterable[str]) -> None:
        self._ahead.start(map(self.entry, paths), lambda path: (self.root / path).read_bytes())

    def read(self, path: str) -> bytes:
        try:
            early = self._ahead.take(path)
            return (self.root / path).read_bytes() if early is None else early
        except OSError as error:
            raise UnreadableError(f"The file cannot be opened: {error.strerror}.", "Check its permissions.") from error
