"""The repository's files through the API, a folder at a time, so that the size of the hub costs nothing."""

import hashlib
import itertools
import posixpath
import re
import tempfile
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from itertools import accumulate
from pathlib import Path

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.findings import Code
from hubbot.base.trees import Entry, EntryKind
from hubbot.base.wording import quote
from hubbot.base.workers import thread_pool
from hubbot.github.api import Api, ignoring_status
from hubbot.github.responses import ChangedFile, Listing, Node, Pull, PullCommit, Text

LARGEST_BLOB = 100 * 2**20
LONGEST_TEXT = 512_000
"""Where GraphQL cuts a file."""
BYTES_IN_A_QUERY = 3_000_000
OBJECTS_IN_A_QUERY = 100
AT_ONCE = 6
_BINARY = (".parquet", ".arrow", ".gz", ".zip")
MANY = 3
"""Whoever asks for this many of a folder's entries, one by one, is likely to want the rest."""
MOST_OPTIONAL_READS = 30
SMALL_BYTES = 20_000
_SHA = re.compile(r"[0-9a-f]{40}")
_PLAIN_PATH = re.compile(r"(\w[\w.+-]*(/\w[\w.+-]*)*)?", re.ASCII)
Versions = Mapping[str, str]
"""Each changed path in the repository, with its blob's id or `DELETED`."""
DELETED = ""
MOST_IN_A_COMPARISON = 300
MOST_FOLDERS = 20
"""A change to more folders than this is cheaper to list through REST."""


def git_id(kind: str, content: bytes) -> str:
    """The id that git gives an object, by which a copy can be shown to be whole."""
    return hashlib.sha1(f"{kind} {len(content)}\0".encode() + content, usedforsecurity=False).hexdigest()


class Downloads:
    """Fetches files: small texts many to a GraphQL query, and the rest through REST. They wait on disk."""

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

    def requests_for(self, blobs: Iterable[Node]) -> int:
        """Count the requests that fetching these files would take, at the least."""
        missing = {blob.sha: blob for blob in blobs if not self.has(blob) and blob.size <= LARGEST_BLOB}
        texts = [blob.size for blob in missing.values() if self._is_wanted_as_text(blob)]
        return len(missing) - len(texts) + max(sum(texts) // BYTES_IN_A_QUERY, len(texts) // OBJECTS_IN_A_QUERY)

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


def kind_of(node: Node) -> EntryKind:
    return EntryKind.of_git_mode(node.mode)


def is_folder(node: Node | None) -> bool:
    return node is not None and kind_of(node) is EntryKind.FOLDER


def folders_above(path: str) -> list[str]:
    """From the root, which is the empty string, down to the path's own folder."""
    return ["", *accumulate(path.split("/")[:-1], posixpath.join)]


class Snapshot:
    """One state of the repository. `ref` is a commit, or a branch, which the first listing of the root pins."""

    def __init__(self, api: Api, ref: str) -> None:
        self._api, self.ref = api, ref
        self._folders: dict[str, Mapping[str, Node]] = {}
        self._asked_below = Counter[str]()

    def node(self, path: str) -> Node | None:
        folder, _, name = path.rpartition("/")
        return self.folder(folder).get(name)

    def folder(self, path: str) -> Mapping[str, Node]:
        """Return a folder's entries by name. There are none if there is no such folder."""
        if path not in self._folders:
            if self._is_known_absent(path):
                return {}
            self._list(path)
        return self._folders[path]

    def is_listed(self, path: str) -> bool:
        """Whether the path is already known to be a folder."""
        return bool(self._folders.get(path))

    def can_prefetch(self, path: str) -> bool:
        is_plain = _SHA.fullmatch(self.ref) and _PLAIN_PATH.fullmatch(path)
        return bool(is_plain) and path not in self._folders and not self._is_known_absent(path)

    def keep(self, path: str, listing: Listing) -> None:
        """Take a listing that GraphQL sent, if it has the very entries that git's id stands for."""
        nodes = sorted(listing.tree, key=lambda node: (node.path + "/" * is_folder(node)).encode(errors="replace"))
        entries = (f"{n.mode.lstrip('0')} {n.path}\0".encode(errors="replace") + bytes.fromhex(n.sha) for n in nodes)
        if git_id("tree", b"".join(entries)) == listing.sha:
            self._folders[path] = {node.path: node for node in nodes}

    def list_all_below(self, path: str) -> bool:
        """List a folder and all within it in one request. False if that is more than GitHub will list."""
        node = self.node(path)
        if node is None or not is_folder(node):
            return True
        listing = self._api.tree(node.sha, recursive=True)
        if not listing.truncated:
            folders: defaultdict[str, dict[str, Node]] = defaultdict(dict)
            for each in listing.tree:
                folder, _, name = f"{path}/{each.path}".rpartition("/")
                folders[folder][name] = each.model_copy(update={"path": name})
            self._folders |= folders
        return not listing.truncated

    def _is_known_absent(self, path: str) -> bool:
        steps = zip(folders_above(path), path.split("/"), strict=True) if path else ()
        return any(above in self._folders and not is_folder(self._folders[above].get(name)) for above, name in steps)

    def _list(self, path: str) -> None:
        parent, _, name = path.rpartition("/")
        self._asked_below[parent] += 1
        if parent and self._asked_below[parent] == MANY:
            self.list_all_below(parent)
        if self._api.budget.has_points_to_spare:
            prefetch(self._api, None, [(self, folder) for folder in (*folders_above(path)[-MANY:], path)])
        if path in self._folders:
            return
        listing = self._fetch(path, parent, name)
        if listing and listing.truncated:
            raise HubbotError(f"The folder {quote(path or '/')} holds more entries than GitHub will list.")
        self._folders[path] = {node.path: node for node in listing.tree} if listing else {}

    def _fetch(self, path: str, parent: str, name: str) -> Listing | None:
        if not path:
            listing = self._api.tree(self.ref)
            self.ref = listing.sha
            return listing
        if parent not in self._folders and self.can_prefetch(path) and (found := self._api.subtree(self.ref, path)):
            return found
        # From the top down, or this would recurse as deep as a hostile path goes.
        reached = parent in self._folders or all(self.folder(above) for above in folders_above(path))
        node = self.folder(parent).get(name) if reached else None
        return self._api.tree(node.sha) if node and is_folder(node) else None


def prefetch(api: Api, downloads: Downloads | None, wanted: Iterable[tuple[Snapshot, str]]) -> None:
    """Fetch folders and small files in as few queries as can be. What does not come is read when it is needed."""
    places = [(snapshot, path) for snapshot, path in dict.fromkeys(wanted) if snapshot.can_prefetch(path)]
    for start in range(0, len(places), OBJECTS_IN_A_QUERY):
        if not api.budget.has_graphql:
            return
        api.budget.count_read()
        batch = places[start : start + OBJECTS_IN_A_QUERY]
        objects = api.graphql.objects([f"{snapshot.ref}:{path}" for snapshot, path in batch])
        for (snapshot, path), found in zip(batch, objects or (), strict=False):
            if isinstance(found, Listing):
                snapshot.keep(path, found)
            elif isinstance(found, Text) and downloads:
                downloads.keep(found)


class HubTree:
    """The hub's folder in a snapshot, as the core's `Tree`."""

    def __init__(self, snapshot: Snapshot, downloads: Downloads, hub_path: str, changed: Iterable[str] = ()) -> None:
        self._snapshot, self._downloads, self._prefix = snapshot, downloads, f"{hub_path}/" if hub_path else ""
        self._changed = sorted(changed)
        self._read_in = Counter[str]()
        self._is_optional: Callable[[str], bool] = lambda path: False
        self._optional_left = 0
        self.paths_read: set[str] = set()

    def ration(self, is_optional: Callable[[str], bool], reads: int) -> None:
        """Fetch only so many of the files that a verdict can do without. The others are called unreadable."""
        self._is_optional, self._optional_left = is_optional, reads

    def node(self, path: str) -> Node | None:
        return self._snapshot.node(self._prefix + path)

    def nodes(self, folder: str) -> Mapping[str, Node]:
        return self._snapshot.folder((self._prefix + folder).removesuffix("/"))

    def entry(self, path: str) -> Entry | None:
        if not path or self._snapshot.is_listed(self._prefix + path):
            return Entry(path, EntryKind.FOLDER)
        node = self.node(path)
        return Entry(path, kind_of(node), node.size, node.sha) if node else None

    def children(self, folder: str) -> list[Entry]:
        nodes = sorted(self.nodes(folder).items())
        return [Entry(posixpath.join(folder, name), kind_of(node), node.size) for name, node in nodes]

    def read(self, path: str) -> bytes:
        node = self.node(path)
        if node is None:
            raise HubbotError(f"There is no file {quote(path)} to read.")
        self.paths_read.add(path)
        if self._downloads.has(node) or not self._is_optional(path):
            return self._downloads.read(node, self._likely_next(path), self._neighbours(path))
        if self._optional_left <= 0:
            raise UnreadableError("hubbot did not read this file, to save requests to GitHub.", "Check it in a clone.")
        self._optional_left -= 1
        return self._downloads.read(node)

    def _likely_next(self, path: str) -> list[Node]:
        """The next changed files of the same sort. Files that the core never opens are never fetched this way."""
        place = bisect_right(self._changed, path)
        if self._changed[place - 1 : place] != [path]:
            return []
        following = (other for other in self._changed[place:] if _sort_of(other) == _sort_of(path))
        nodes = [self.node(other) for other in itertools.islice(following, AT_ONCE - 1)]
        return [node for node in nodes if node and kind_of(node) is EntryKind.FILE]

    def _neighbours(self, path: str) -> Iterator[Node]:
        """The small files beside it, once the core seems to be reading the whole folder."""
        folder = path.rpartition("/")[0]
        self._read_in[folder] += 1
        nodes = self.nodes(folder).values() if self._read_in[folder] >= MANY else ()
        return (node for node in nodes if kind_of(node) is EntryKind.FILE and node.size <= SMALL_BYTES)


def _sort_of(path: str) -> tuple[str, str]:
    return path.partition("/")[0], path.rpartition(".")[2]


class PullChanges:
    """Finds which files a head changes, and to which bytes.

    GitHub's list of a pull request's files can be refused, wrongly empty or of another head, so it only says where to
    look. The answer comes from git's trees, or from a comparison that names the commit.
    """

    def __init__(self, api: Api, pull: Pull) -> None:
        self._api, self._pull = api, pull
        self.head = Snapshot(api, pull.head.sha)
        self._listed = pull.prefetched.paths or ()
        folders = {folder for path in self._listed for folder in folders_above(path)}
        self.folders = sorted(folders) if len(folders) <= MOST_FOLDERS else []
        """The folders that GraphQL's list of files touches."""
        starts = _starting_points(pull.prefetched.commits or ())
        self._start = Snapshot(api, starts[0]) if starts and self.folders else None
        self._compared: dict[str, Versions | None] = {}

    def worth_prefetching(self) -> list[tuple[Snapshot, str]]:
        return [(snapshot, folder) for snapshot in (self.head, self._start) if snapshot for folder in self.folders]

    def now(self) -> Versions:
        # The start is a guess, which is right if the trees give the very paths that GitHub lists.
        versions = self._start and self._differences(self._start, self.head, within=self.folders)
        if versions and versions.keys() == set(self._listed):
            return versions
        if (versions := self.at(self._pull.head.sha)) is None:
            raise HubbotError(
                "GitHub could not list this pull request's files, nor say where its branch starts. "
                "If that lasts, send the same files in a new branch."
            )
        return versions

    def at(self, head: str) -> Versions | None:
        """What a head changes. None if GitHub cannot say."""
        if head not in self._compared:
            self._compared[head] = self._compare(head)
        return self._compared[head]

    def _compare(self, head: str) -> Versions | None:
        is_current, start = head == self._pull.head.sha, None
        fewest = max(1, self._pull.changed_files) if is_current else 1
        with ignoring_status(404, 422):  # The diff took too long, or the commit is gone.
            comparison = self._api.compare(self._pull.base.ref, head)
            if fewest <= len(comparison.files) < MOST_IN_A_COMPARISON:
                return _versions(comparison.files, head)
            start = comparison.merge_base_commit.sha
        with ignoring_status(404, 422):
            if start := start or self._merge_base(head):
                after = self.head if is_current else Snapshot(self._api, head)
                return self._differences(Snapshot(self._api, start), after)
        return None

    def _differences(self, before: Snapshot, after: Snapshot, within: Container[str] | None = None) -> Versions | None:
        """Compare two snapshots. The answer is None if a folder differs that is not `within` those named."""
        versions, folders = {}, [""]
        while folders:
            if within is not None and any(folder not in within for folder in folders):
                return None
            prefetch(self._api, None, [(snapshot, folder) for snapshot in (before, after) for folder in folders])
            changes = [change for folder in folders for change in _changes_in(folder, before, after)]
            folders = [path for path, old, new in changes if is_folder(old) or is_folder(new)]
            for path, old, new in changes:
                if new and not is_folder(new):
                    versions[path] = new.sha
                elif old and not is_folder(old):
                    versions[path] = DELETED
        return versions

    def _merge_base(self, head: str) -> str | None:
        # Asked the other way round, a comparison has the same merge base, and a diff without this head's files.
        with ignoring_status(404, 422):
            return self._api.compare(head, self._pull.base.ref).merge_base_commit.sha
        starts = _starting_points(self._api.commits(self._pull), head)
        return starts[0] if len(starts) == 1 else None


def is_in_hub(path: str, hub_path: str) -> bool:
    return not hub_path or path.startswith(f"{hub_path}/")


def from_hub(path: str, hub_path: str) -> str:
    """A repository's path as the core knows it. One outside the hub starts with `../`."""
    if not is_in_hub(path, hub_path):
        return "../" * (hub_path.count("/") + 1) + path
    inside = path.removeprefix(f"{hub_path}/") if hub_path else path
    # A folder that is really named `..` must meet the checks of paths, and not pass for a file outside the hub.
    return f"./{inside}" if inside.startswith("../") else inside


def _starting_points(commits: Sequence[PullCommit], head: str | None = None) -> list[str]:
    """The base branch's commits that a head builds on, the most recently merged first. By default the last head."""
    by_sha = {commit.sha: commit for commit in commits}
    waiting = [head or commits[-1].sha] if by_sha and (head is None or head in by_sha) else []
    seen = dict.fromkeys(waiting)
    while waiting:
        commit = by_sha.get(waiting.pop(0))
        new = [parent.sha for parent in commit.parents if parent.sha not in seen] if commit else []
        seen |= dict.fromkeys(new)
        waiting += new
    return [sha for sha in seen if sha not in by_sha]


def _changes_in(folder: str, before: Snapshot, after: Snapshot) -> Iterator[tuple[str, Node | None, Node | None]]:
    """The path of each entry that differs, with the old entry and the new."""
    olds, news = before.folder(folder), after.folder(folder)
    for name in sorted(olds.keys() | news.keys()):
        old, new = olds.get(name), news.get(name)
        if not (old and new and (old.mode, old.sha) == (new.mode, new.sha)):
            yield posixpath.join(folder, name), old, new


def _versions(files: Iterable[ChangedFile], head: str) -> dict[str, str]:
    deleted, written = {}, {}
    for file in files:
        if file.status == "removed":
            deleted[file.filename] = DELETED
        else:
            # Where GitHub names no blob, the file counts as new with every commit.
            written[file.filename] = file.sha or head
        if file.status == "renamed" and file.previous_filename:
            deleted[file.previous_filename] = DELETED
    return deleted | written
