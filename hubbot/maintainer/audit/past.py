"""Whether a file that fails today met the rules of the day when it was merged."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code
from hubbot.base.git import Commit, CommitTree, first_parent_history, hub_prefix, is_shallow, open_clone
from hubbot.forecasts.partitions import files_of, submission_of
from hubbot.local.hub import LocalHub
from hubbot.maintainer.audit.cache import Cache, rules_digest
from hubbot.maintainer.audit.check import check_file
from hubbot.maintainer.audit.model import History
from hubbot.maintainer.past_rules import PastRules


class _Change(NamedTuple):
    """One file in one commit."""

    age: int
    """How many commits came after it."""
    commit: Commit
    path: str
    content: str | None


class MergeHistory:
    def __init__(self, hub: LocalHub, cache: Cache | None) -> None:
        self._hub, self._cache = hub, cache
        self._rules = PastRules(hub.preset)

    def trace(self, path: str) -> tuple[History, str | None]:
        """Also returns the commit that gave the file its present content."""
        try:
            latest = self._last_change(path)
            files = files_of(path, self._hub.rules, self._hub.tree)
            if latest is None or not all(self._is_unchanged(file, latest.commit) for file in files):
                return History.UNKNOWN, None
            return self._trace(latest._replace(path=path))
        except (HubbotError, UnreadableError):
            return History.UNKNOWN, None

    def _trace(self, change: _Change) -> tuple[History, str | None]:
        while True:
            commit, faults = change.commit, []
            # The merge may have brought the file's round with it, or changed the rules just as it was let in.
            for day in (commit.id, *commit.parents[:1]):
                faults.append(self._faults(change.path, commit.id, day))
                if faults[-1] == set():
                    return History.STRANDED, commit.id
            # A shallow clone's oldest commit only seems to have added its files.
            if None in faults or (not commit.parents and is_shallow(self._hub.root)):
                return History.UNKNOWN, None
            if (earlier := self._earlier_merge(change)) is None:
                return History.BROKE_RULES, commit.id
            if earlier.path != change.path:
                unmoved = self._faults(earlier.path, commit.parents[0], commit.id)
                if unmoved is None:
                    return History.UNKNOWN, None
                if not (faults[0] or set()) <= unmoved:
                    return History.BROKE_RULES, commit.id  # The new name is itself at fault.
            change = earlier

    @cached_property
    def _changes(self) -> list[_Change]:
        """The newest first."""
        try:
            prefix, history = hub_prefix(self._hub.root), first_parent_history(self._hub.root, "HEAD")
        except HubbotError:
            return []
        return [
            _Change(age, commit, path.removeprefix(prefix), content)
            for age, commit in enumerate(history)
            for path, content in zip(commit.paths, commit.contents, strict=True)
            if path.startswith(prefix)
        ]

    @cached_property
    def _last_by_path(self) -> dict[str, _Change]:
        return {change.path: change for change in reversed(self._changes)}

    @cached_property
    def _by_content(self) -> dict[str | None, list[_Change]]:
        found = defaultdict(list)
        for change in self._changes:
            found[change.content].append(change)
        return found

    def _last_change(self, path: str) -> _Change | None:
        """A submission in partitions also changes when one of them is deleted."""
        rules = self._hub.rules
        if (submission := submission_of(path, rules)) == path:
            return self._last_by_path.get(path)
        folder = submission.rsplit("/", 2)[0]
        near = (change for change in self._changes if change.path.startswith(folder))
        return next((change for change in near if submission_of(change.path, rules) == submission), None)

    def _earlier_merge(self, change: _Change) -> _Change | None:
        """Where the same bytes were merged before, if this commit only moved them, restored them or set their mode."""
        rules, tree = self._hub.rules, CommitTree(open_clone(self._hub.root), change.commit.id)
        gone = {each.path for each in self._by_content[None] if each.age == change.age}
        origins = {}
        for file in files_of(change.path, rules, tree):
            older = (each for each in self._by_content[tree.object_id(file)] if each.age > change.age)
            if (origin := next((each for each in older if each.path == file or each.path in gone), None)) is None:
                return None
            origins[file] = origin
        if change.path not in origins:
            return None
        earlier = min(origins.values(), key=lambda each: each.age)._replace(path=origins[change.path].path)
        then = files_of(earlier.path, rules, CommitTree(open_clone(self._hub.root), earlier.commit.id))
        return earlier if len(then) == len(origins) else None

    def _is_unchanged(self, path: str, commit: Commit) -> bool:
        """git may give a file other line endings in the working tree."""
        trees = (self._hub.tree, CommitTree(open_clone(self._hub.root), commit.id))
        now, then = (read_file(path, tree) for tree in trees)
        return now == then or now.replace(b"\r\n", b"\n") == then

    def _faults(self, path: str, commit: str, day: str) -> set[Code] | None:
        """The errors of the file, in the hub at `commit`, under the rules at `day`. None if they cannot be told."""
        clone = open_clone(self._hub.root)
        merged, source = CommitTree(clone, commit), CommitTree(clone, day)
        try:
            rules = self._rules.of(source)
        except HubbotError:
            return None
        result = check_file(path, rules, merged, self._cache and Cache(self._cache.folder, rules_digest(rules)))
        return None if result.check_failed or merged.missed or source.missed else result.faults(rules)
