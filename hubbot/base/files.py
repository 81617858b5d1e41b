"""Reading and writing files. Every input comes through `read_file`, and every output goes through `Outputs`."""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Self

from hubbot.base import limits
from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.trees import Entry, EntryKind, MemoryTree, Tree
from hubbot.base.wording import printable


def read_file(path: str | Path, tree: Tree | None = None, limit: int = limits.FILE_BYTES) -> bytes:
    """Return the bytes of a regular file. Its size is checked before it is fetched.

    With a `tree`, the path is one of a hub's, no link is followed, and a failure is an `UnreadableError`.
    Without one, the path is a file or pipe that the user named, and a failure is a `HubbotError`.
    """
    if tree is None:
        try:
            return read_file("file", NamedFiles({"file": Path(path)}), limit)
        except UnreadableError as error:
            raise HubbotError(f"Cannot read {printable(str(path))}. {error.finding.message}") from error
    entry = tree.entry(str(path))
    if entry is None:
        raise UnreadableError("There is no such file.", "Check the path, and that the file was committed.")
    if entry.kind is not EntryKind.FILE:
        message = f"This is a {entry.kind}, not a regular file."
        raise UnreadableError(message, "hubbot does not follow links. Commit the file itself.")
    limits.enforce(entry.size, limit, "bytes")
    return tree.read(str(path))


def is_file(path: str, tree: Tree) -> bool:
    """Tell whether the tree has a regular file at the path."""
    entry = tree.entry(path)
    return entry is not None and entry.kind is EntryKind.FILE


class NamedFiles(MemoryTree):
    """Files or pipes that the user named, each placed at a path of a hub. One that is too large is not read."""

    def __init__(self, places: Mapping[str, Path]) -> None:
        self._sizes: dict[str, int] = {}
        contents = {}
        for place, path in places.items():
            try:
                about = path.stat()
                size = about.st_size if stat.S_ISREG(about.st_mode) else None
                with path.open("rb") as file:
                    # A pipe has no size. One byte past the limit is enough to refuse it.
                    wanted = limits.FILE_BYTES + 1 if size is None else -1 if size <= limits.FILE_BYTES else 0
                    contents[place] = file.read(wanted)
            except OSError as error:
                raise HubbotError(f"Cannot read {printable(str(path))}: {error.strerror}.") from error
            self._sizes[place] = max(size or 0, len(contents[place]))
        super().__init__(contents)

    def entry(self, path: str) -> Entry | None:
        return Entry(path, EntryKind.FILE, self._sizes[path]) if path in self._sizes else super().entry(path)


def write_atomically(path: Path, content: bytes | str, durable: bool = True) -> None:
    """Replace a file so that a reader, or a crash, meets the old content or the new. A link is itself replaced."""
    with Outputs(durable) as outputs:
        outputs.write(path, content)


class Outputs:
    """Files that are replaced together when the `with` block ends, or not at all if anything fails.

        with Outputs() as outputs:
            outputs.write_named(out, forecast)
            outputs.write_named(report, members)

    Until then each new content waits in a hidden draft beside its file. `durable` waits for the disk to hold it.
    """

    def __init__(self, durable: bool = True) -> None:
        self._durable = durable
        self._drafts: dict[Path, Path | None] = {}
        """Each file with its draft, or with None if it is to be removed."""
        self._moves: list[tuple[Path, Path]] = []
        self._streams: list[tuple[Path, bytes]] = []
        self._hidden_files: list[Path] = []
        self._new_folders: list[Path] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._write_streams()
                self._replace_files()
                self._new_folders.clear()
        finally:
            for path in self._hidden_files:
                with suppress(OSError):
                    path.unlink()
            for folder in reversed(self._new_folders):
                with suppress(OSError):
                    folder.rmdir()

    def write(self, path: Path, content: bytes | str) -> None:
        """Write a file whose name hubbot chose. A link there may be a submitter's, so it is replaced, not followed."""
        with _writing(path):
            self._write_draft(path, content)

    def write_named(self, path: Path, content: bytes | str) -> None:
        """Write a file that the user named, as a shell would: through a link, and into a pipe or a device."""
        with _writing(path):
            if is_stream(path):
                self._streams.append((path, _as_bytes(content)))
            else:
                with suppress(FileNotFoundError):
                    path.stat()  # This refuses a link that leads in a circle.
                self._write_draft(Path(os.path.realpath(path)), content)

    def remove(self, path: Path) -> None:
        """Remove a file of an earlier run, if it is there."""
        if os.path.lexists(path) and not _is_folder(path):
            self._drafts[path] = None

    def move(self, source: Path, target: Path) -> None:
        """Move a file to a free name, once all the contents are written."""
        with _writing(target):
            self._make_folder_for(target)
        self._moves.append((source, target))

    def _make_folder_for(self, path: Path) -> None:
        self._new_folders += [folder for folder in reversed(path.parents) if not os.path.lexists(folder)]
        path.parent.mkdir(parents=True, exist_ok=True)

    def _write_draft(self, path: Path, content: bytes | str) -> None:
        if _is_folder(path):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        self._make_folder_for(path)
        draft = self._hidden_beside(path)
        with draft.open("xb") as file:
            file.write(_as_bytes(content))
            if self._durable:
                file.flush()
                os.fsync(file.fileno())
        if path.is_file():
            draft.chmod(path.stat().st_mode)
        self._drafts[path] = draft

    def _hidden_beside(self, path: Path) -> Path:
        self._hidden_files.append(hidden := path.parent / f".hubbot-{os.urandom(8).hex()}.tmp")
        return hidden

    def _write_streams(self) -> None:
        """Write to pipes before any file is replaced, since what a pipe has taken cannot be taken back."""
        for path, content in self._streams:
            with _writing(path):
                descriptor = _descriptor_of(path)
                if descriptor is not None:
                    sys.stdout.flush()
                with path.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb") as stream:
                    stream.write(content)

    def _replace_files(self) -> None:
        with ExitStack() as undo:
            for path, draft in self._drafts.items():
                with _writing(path):
                    restore = self._way_back(path) if len(self._drafts) + len(self._moves) > 1 else None
                    if draft:
                        draft.replace(path)
                    else:
                        path.unlink(missing_ok=True)
                    if restore:
                        undo.callback(restore)
            for source, target in self._moves:
                _move(source, target)
                undo.callback(target.rename, source)
            undo.pop_all()

    def _way_back(self, path: Path) -> Callable[[], object]:
        """Keep the old file under a hidden name, and return the function that puts it back."""
        if not os.path.lexists(path):
            return path.unlink
        old = self._hidden_beside(path)
        try:
            os.link(path, old, follow_symlinks=False)
        except (OSError, NotImplementedError):  # Some file systems have no hard links.
            shutil.copy2(path, old, follow_symlinks=False)
        return partial(old.replace, path)


def _move(source: Path, target: Path) -> None:
    try:
        # On Windows and macOS, a name that differs only by case is the same file.
        if target.exists() and not target.samefile(source):
            raise HubbotError(f"Cannot move {printable(str(source))}: {printable(str(target))} is taken.")
        source.rename(target)
    except OSError as error:
        raise HubbotError(f"Cannot move {printable(str(source))}: {error.strerror}.") from error


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise HubbotError(f"Cannot write {printable(str(path))}: {error.strerror}.") from error


def _as_bytes(content: bytes | str) -> bytes:
    """Encode text as UTF-8, and spell out the bytes of a file name that is not."""
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def is_stream(path: Path) -> bool:
    """Tell whether a path names a pipe, a device or an open file, which is written to and never replaced."""
    return _descriptor_of(path) is not None or path.is_fifo() or path.is_char_device()


def is_standard_output(path: Path) -> bool:
    return _descriptor_of(path) == 1


def _descriptor_of(path: Path) -> int | None:
    """Tell which open file a name such as /dev/stdout stands for. The shell may have sent that to a regular file."""
    if path.parent in (Path("/dev/fd"), Path("/proc/self/fd")) and path.name.isdecimal():
        return int(path.name)
    return {Path("/dev/stdout"): 1, Path("/dev/stderr"): 2}.get(path)


@dataclass
class Written:
    """The files that a command wrote, and those that it kept because they were already there."""

    new: list[Path] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, files: Mapping[Path, str | bytes]) -> None:
        """Write those of the files that are not there yet: all of them, or none."""
        with Outputs() as outputs:
            for path, content in files.items():
                if os.path.lexists(path):
                    self.kept.append(path)
                else:
                    outputs.write(path, content)
                    self.new.append(path)

    def __str__(self) -> str:
        lines = [f"wrote {os.path.relpath(path)}" for path in self.new]
        lines += [f"kept  {os.path.relpath(path)} (already there)" for path in self.kept]
        return "\n".join([*lines, *[""] * bool(self.notes), *self.notes])
