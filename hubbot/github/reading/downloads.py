"""The bytes of files. Small texts come many to a GraphQL query, and the rest through REST, several at a time.

They wait on disk, so memory holds only the one that is being checked.
"""

import hashlib
import itertools
import tempfile
from collections.abc import Iterable
from concurrent.futures import Future
from pathlib import Path

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.findings import Code
from hubbot.base.workers import thread_pool
from hubbot.github.client.api import Api
from hubbot.github.client.responses import Node, Text

LARGEST_BLOB = 100 * 2**20
LONGEST_TEXT = 512_000
"""Where GraphQL cuts a file."""
BYTES_IN_A_QUERY = 3_000_000
OBJECTS_IN_A_QUERY = 100
AT_ONCE = 6
_BINARY = (".parquet", ".arrow", ".gz", ".zip")


def git_id(kind: str, content: bytes) -> str:
    """The id that git gives an object, by which a copy can be shown to be whole."""
    return hashlib.sha1(f"{kind} {len(content)}\0".encode() + content, usedforsecurity=False).hexdigest()


class Downloads:
    def __init__(self, api: Api) -> None:
        self._api = api
        self._folder = tempfile.TemporaryDirectory(prefix="hubbot-")
        self._workers = thread_pool(AT_ONCE)
        self._fetches: dict[str, Future[Path]] = {}
        self._numbers = itertools.count()
        self._asked_as_text: set[str] = set()
        self.expected: list[Node] = []
        """Files that the review is likely to read. They join the next query."""

    def has(self, blob: Node) -> bool:
        return blob.sha in self._fetches

    def keep(self, found: Text) -> None:
        """Take a text that GraphQL sent, unless it was cut short or recoded."""
        data = found.text.encode(errors="replace")
        self._asked_as_text.add(found.sha)
        if found.sha not in self._fetches and git_id("blob", data) == found.sha:
            self._fetches[found.sha] = self._workers.submit(_write, data, self._new_path())

    def read(self, blob: Node, likely_next: Iterable[Node] = (), neighbours: Iterable[Node] = ()) -> bytes:
        """`likely_next` are worth a request each. `neighbours` are fetched only if they fit the same query."""
        if blob.size > LARGEST_BLOB:
            raise UnreadableError(
                f"The file has {blob.size:,} bytes, and GitHub sends at most {LARGEST_BLOB:,}.",
                "Send it as parquet if the hub takes that, or ask the hub's maintainers how to submit it.",
                code=Code.TOO_LARGE,
            )
        if self._is_wanted_as_text(blob):
            self._fetch_texts([blob, *self.expected, *neighbours])
        for wanted in (blob, *(node for node in likely_next if not self._is_wanted_as_text(node))):
            if not self.has(wanted) and wanted.size <= LARGEST_BLOB:
                self._api.budget.require_requests()
                self._api.budget.count_read()
                self._fetches[wanted.sha] = self._workers.submit(self._fetch, wanted, self._new_path())
        try:
            return self._fetches[blob.sha].result().read_bytes()
        except OSError as error:
            raise HubbotError(f"The runner's disk cannot hold a file: {error.strerror}.") from error
        except HubbotError:
            del self._fetches[blob.sha]  # The next pull request that needs it tries again.
            raise

    def close(self) -> None:
        self._workers.shutdown(cancel_futures=True)
        self._folder.cleanup()

    def _is_wanted_as_text(self, blob: Node) -> bool:
        is_new = not self.has(blob) and blob.sha not in self._asked_as_text
        fits = blob.size <= LONGEST_TEXT and not blob.path.endswith(_BINARY)
        return is_new and fits and self._api.budget.has_points_to_spare

    def _fetch_texts(self, blobs: Iterable[Node]) -> None:
        wanted: list[str] = []
        room = BYTES_IN_A_QUERY
        for blob in blobs:
            if self._is_wanted_as_text(blob) and blob.size <= room and len(wanted) < OBJECTS_IN_A_QUERY:
                wanted.append(blob.sha)
                room -= blob.size
                self._asked_as_text.add(blob.sha)
        self._api.budget.count_read()
        for found in self._api.graphql.objects(wanted) or ():
            if isinstance(found, Text):
                self.keep(found)

    def _new_path(self) -> Path:
        return Path(self._folder.name, str(next(self._numbers)))

    def _fetch(self, blob: Node, target: Path) -> Path:
        self._api.download(blob, target)
        return target


def _write(data: bytes, target: Path) -> Path:
    target.write_bytes(data)
    return target
