"""The hub's rules at many commits. They change far less often than the hub does, so each version is loaded once."""

from collections import deque

from hubbot.base.git import GitTree
from hubbot.base.trees import Entry, EntryKind, MemoryTree, MergedTree, Tree
from hubbot.rules.hub_rules import Rules
from hubbot.rules.load_rules import load_rules
from hubbot.rules.settings import SETTINGS_FILE

_MOST_VERSIONS = 16


class PastRules:
    """Loads the rules at a commit. `settings` is a hubbot.yml to use in place of each day's own."""

    def __init__(self, preset: str | None, settings: bytes | None = None) -> None:
        self._preset, self._settings = preset, settings
        self._versions: deque[tuple[dict[str, str | None], Rules]] = deque(maxlen=_MOST_VERSIONS)

    def of(self, tree: GitTree) -> Rules:
        """Return a commit's rules. An earlier version serves if every path that it was loaded from is unchanged."""
        for seen, rules in reversed(self._versions):
            if all(tree.object_id(path) == name for path, name in seen.items()):
                return rules
        watched = _WatchedTree(tree)
        rules = load_rules(self.with_settings(watched), self._preset)
        if not tree.missed:
            self._versions.append((watched.seen, rules))
        return rules

    def with_settings(self, tree: Tree) -> Tree:
        if self._settings is None:
            return tree
        return MergedTree(tree, MemoryTree({SETTINGS_FILE: self._settings}), [SETTINGS_FILE])


class _WatchedTree:
    """A tree that notes each path that it is asked about."""

    def __init__(self, tree: GitTree) -> None:
        self._tree = tree
        self.seen: dict[str, str | None] = {}

    def entry(self, path: str) -> Entry | None:
        entry = self._tree.entry(path)
        # A folder's id changes with every file in it, and loading asks only whether it is a folder.
        if entry is None or entry.kind is not EntryKind.FOLDER:
            self._note(path)
        return entry

    def children(self, folder: str) -> list[Entry]:
        return self._tree.children(self._note(folder))

    def read(self, path: str) -> bytes:
        return self._tree.read(self._note(path))

    def _note(self, path: str) -> str:
        self.seen[path] = self._tree.object_id(path)
        return path
