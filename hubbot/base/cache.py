"""The cache behind `--cache`, which spares the work on files that have not changed.

    entry = Cache(folder).entry(path, rules, data)
    if (result := entry.load()) is None:
        entry.store(result := work(rules, data))

Store only what follows from the inputs. A file that cannot be opened has no bytes to make an entry with, and a lack of
memory is a `MemoryError`, which passes `store` by. Entries are JSON or Arrow, never pickles, so none can run.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from threading import Lock

import hubbot
from hubbot.base.errors import HubbotError
from hubbot.base.files import write_atomically
from hubbot.base.progress import note

_DIGEST_BYTES = hashlib.sha256().digest_size


class Cache:
    """A folder of entries, which threads and processes may share. If it cannot be written, `report` is told once."""

    def __init__(self, folder: Path, report: Callable[[str], None] = note) -> None:
        self._folder, self._report = folder, report
        self._first_failure = Lock()

    def entry(self, name: str, *inputs: object) -> "CacheEntry":
        """Give the entry for a result that depends on these inputs, and on hubbot's own code.

        A new result replaces the old one of the same `name`, so the cache does not grow with each change.
        """
        path = self._folder / f"{digest_of(name).hex()}.bin"
        return CacheEntry(path, digest_of(code_digest(), name, *inputs), self._note_failure)

    def _note_failure(self, error: HubbotError) -> None:
        if self._first_failure.acquire(blocking=False):
            cause = error.__cause__.strerror if isinstance(error.__cause__, OSError) else error
            self._report(f"note: The cache in {self._folder} cannot be written: {cause}. The results are not affected.")


@dataclass(frozen=True)
class CacheEntry:
    """One file of a cache. It holds a digest of the inputs and the result, and then the result."""

    path: Path
    inputs_digest: bytes
    note_failure: Callable[[HubbotError], None]

    def load(self) -> bytes | None:
        """Return the stored result, or None unless it is whole and came from the same inputs."""
        try:
            if not self.path.is_file():
                return None
            with self.path.open("rb") as file:
                digest, result = file.read(_DIGEST_BYTES), file.read()
        except OSError:
            return None
        return result if digest == digest_of(self.inputs_digest, result) else None

    def store(self, result: bytes) -> None:
        try:
            # There is no need to wait for the disk, since the digest shows an entry that a crash has cut short.
            write_atomically(self.path, digest_of(self.inputs_digest, result) + result, durable=False)
        except HubbotError as error:
            self.note_failure(error)


def digest_of(*parts: object) -> bytes:
    """Hash bytes as they are, and anything else by its `repr`, which must be the same in every run."""
    digest = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else ascii(part).encode()
        digest.update(b"%d:" % len(data))
        digest.update(data)
    return digest.digest()


def code_digest() -> bytes:
    """Identify this hubbot. An install from git keeps its version number between commits, so the source counts too."""
    return digest_of(hubbot.__version__, _source_digest())


@cache
def _source_digest() -> bytes:
    return digest_of(*(source.read_bytes() for source in sorted(Path(hubbot.__file__).parent.rglob("*.py"))))
