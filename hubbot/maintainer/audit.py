"""`hubbot audit`: checking all that a hub holds against today's rules, on several cores.

For a file that fails, the hub's history tells whether it met the rules of the day when it was merged.

The cache holds while a file's content, its path, the rules and hubbot are unchanged. A file's name, place and metadata
are checked each time, because they depend on other files.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from hubbot.base.cache import Cache, code_digest, digest_of
from hubbot.base.errors import HubbotError, UnreadableError, shortage_behind
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity, Verdict
from hubbot.base.git import Commit, GitTree, first_parent_history, hub_prefix, is_shallow, offline_clone
from hubbot.base.progress import Progress, note
from hubbot.base.trees import Tree
from hubbot.base.wording import printable, quote
from hubbot.base.workers import cores, in_processes
from hubbot.checks.config.configuration import skipped_checks
from hubbot.checks.forecast.file_path import ForecastFile
from hubbot.checks.registry import ENTRY_POINTS
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.forecast_reader import Reading, read_forecast, read_submission
from hubbot.forecasts.partitions import files_of, one_per_submission, submission_of
from hubbot.local.local_hub import LocalHub
from hubbot.maintainer.audit_report import Audit, AuditedFile, PastVerdict, audit_of, plan_shard
from hubbot.maintainer.past_rules import PastRules
from hubbot.review.content import (
    CheckedFile,
    check_model_file,
    check_place,
    check_rows,
    conclude,
    review_files,
    with_hub_severities,
)
from hubbot.review.result import SUBMITTED, Role
from hubbot.review.roles import model_of, role_when_named, unrelated_file, unsafe_path
from hubbot.rules.hub_rules import Rules


@dataclass(frozen=True)
class _FileResult:
    file: CheckedFile
    was_cached: bool = False
    check_failed: bool = False
    """Whether the check itself failed, so that nothing is known of the file."""
    history: PastVerdict = PastVerdict.UNKNOWN
    merged_in: str | None = None
    cache_note: str | None = None
    """Why the cache could not be written. Each worker finds that out, and the user is told once."""

    def faults(self, rules: Rules) -> set[Code]:
        """Return the codes for which the file fails."""
        findings = with_hub_severities([self.file], [], rules.settings)
        return {finding.code for finding in findings if finding.severity is Severity.ERROR}


def audit_hub(
    hub: LocalHub,
    paths: Sequence[Path] = (),
    workers: int | None = None,
    cache_folder: Path | None = None,
    shard: str | None = None,
    progress: Progress = lambda done, total: None,
) -> tuple[Audit, int]:
    """Audit the named files and folders, or the whole hub. Also return how many files the cache answered for."""
    rules, tree = hub.rules, hub.tree
    named = one_per_submission(hub.submissions(paths or [hub.root]), rules)
    sizes = {path: entry.size for path in named if (entry := tree.entry(path))}
    # The largest first, so that no core is left with one long check at the end.
    part, chosen = None, sorted(sizes, key=lambda path: -sizes[path])
    if shard:
        part, chosen = plan_shard(shard, sizes, _rules_digest(rules))
    results, submitted, target_data = [], [], []
    for path in chosen:
        role = role_when_named(path, rules, tree)
        if unsafe := unsafe_path(path):
            results.append(_FileResult(CheckedFile(printable(path), role, [unsafe], is_unread=True)))
        elif role in SUBMITTED:
            submitted.append(path)
        elif role is Role.TARGET_DATA:
            target_data.append(path)
    total = len(results) + len(submitted)
    job = partial(_audit_file, hub.root, hub.preset, cache_folder)
    for path, result in in_processes(job, submitted, workers or cores(), most_together=16):
        results.append(result or _not_checked(path, "The process that was checking this file died.", rules, tree))
        progress(len(results), total)
    if cache_note := next((result.cache_note for result in results if result.cache_note), None):
        note(cache_note)

    reviews = [conclude([result.file for result in results], skipped_checks(rules), rules.settings)]
    if target_data:
        reviews.append(review_files(target_data, rules, tree))
    pasts = {result.file.path: {"history": result.history, "merged_in": result.merged_in} for result in results}
    files = [
        AuditedFile(path=file.path, model_id=file.model_id, verdict=file.verdict).model_copy(
            update=pasts.get(file.path) if file.verdict is Verdict.FAIL else None
        )
        for review in reviews
        for file in review.files
    ]
    findings = [finding for review in reviews for finding in review.findings]
    return audit_of(files, findings, part), sum(result.was_cached for result in results)


def _audit_file(root: Path, preset: str | None, cache_folder: Path | None, path: str) -> _FileResult:
    hub, checker, history = _open_in_worker(root, preset, cache_folder)
    result = checker.check(path, hub.rules, hub.tree)
    if not result.check_failed and result.faults(hub.rules):
        past, merged_in = history.trace(path)
        result = replace(result, history=past, merged_in=merged_in)
    return replace(result, cache_note=checker.cache_note)


@cache
def _open_in_worker(
    root: Path, preset: str | None, cache_folder: Path | None
) -> tuple[LocalHub, "_FileChecker", "_MergeHistory"]:
    """Read the rules and the history once for all of a worker's files."""
    hub, checker = LocalHub(root, preset), _FileChecker(cache_folder)
    return hub, checker, _MergeHistory(hub, checker)


class _RowsResult(BaseModel):
    """What follows from a forecast's bytes, its path and the rules, and so may be cached."""

    findings: list[Finding]
    format: str | None = None
    round_id: str | None = None
    has_rows: bool


class _FileChecker:
    """Checks one file at a time. Its rows may come from the cache, but what depends on other files never does."""

    def __init__(self, cache_folder: Path | None) -> None:
        self.cache_note: str | None = None
        self._cache = Cache(cache_folder / "audit", self._keep_note) if cache_folder else None
        self._digests: dict[int, tuple[Rules, bytes]] = {}
        """Each version of the rules by its `id`, since to hash them takes as long as to check a file."""
        self._latest: tuple[tuple[str, bytes, Rules], _RowsResult] | None = None

    def check(self, path: str, rules: Rules, tree: Tree, rules_from: str = "today") -> _FileResult:
        """Check a file. `rules_from` names the commit whose rules these are, so that the cache keeps both results."""
        try:
            role = role_when_named(path, rules, tree)
            if role in (Role.METADATA, Role.LICENSE):
                return _FileResult(check_model_file(path, role, rules, tree))
            rows, was_cached = self._rows(path, rules, tree, rules_from)
            return _FileResult(_with_place(path, rows, rules, tree), was_cached)
        except Exception as error:
            cause = str(error) if isinstance(error, HubbotError) else repr(error)
            message = shortage_behind(error) or f"hubbot itself failed on this file: {quote(cause, 300)}."
        return _not_checked(path, message, rules, tree)

    def _rows(self, path: str, rules: Rules, tree: Tree, rules_from: str) -> tuple[_RowsResult, bool]:
        try:
            data = read_file(path, tree)
        except UnreadableError as error:
            return _RowsResult(findings=[error.finding], has_rows=False), False
        name = parse_name(path, rules)
        if name.partition:  # It is checked together with other files, of which the cache knows nothing.
            return _rows_result(path, read_submission(path, rules, tree)), False
        # A failing file is checked again by the rules at its merge and just before it, which are mostly the same.
        if self._latest and self._latest[0] == (path, data, rules):
            return self._latest[1], False
        self._latest = None
        entry = self._cache and self._cache.entry(f"{rules_from} {path}", self._digest(rules), data)
        if entry and (stored := entry.load()):
            rows, was_cached = _RowsResult.model_validate_json(stored), True
        else:
            rows, was_cached = _rows_result(path, read_forecast(data, name, rules)), False
            if entry:
                entry.store(rows.model_dump_json().encode())
        self._latest = (path, data, rules), rows
        return rows, was_cached

    def _digest(self, rules: Rules) -> bytes:
        if id(rules) not in self._digests:
            self._digests[id(rules)] = rules, _rules_digest(rules)
        return self._digests[id(rules)][1]

    def _keep_note(self, text: str) -> None:
        self.cache_note = text


def _rules_digest(rules: Rules) -> bytes:
    """Identify all that judges a file: the rules, hubbot's code, and the hub's own installed checks."""
    return digest_of(code_digest(), _installed_versions(), rules)


@cache
def _installed_versions() -> list[tuple[str, str, str]]:
    points = entry_points(group=ENTRY_POINTS)
    return sorted((point.name, point.value, point.dist.version if point.dist else "") for point in points)


def _rows_result(path: str, reading: Reading) -> _RowsResult:
    findings = [replace(finding, path=path) for finding in check_rows(reading)]
    has_rows = reading.forecast is not None
    return _RowsResult(findings=findings, format=reading.format, round_id=reading.round_id, has_rows=has_rows)


def _with_place(path: str, rows: _RowsResult, rules: Rules, tree: Tree) -> CheckedFile:
    model_id = model_of(path, Role.FORECAST, rules)
    if not rows.has_rows and (unrelated := unrelated_file(path, Role.FORECAST, rules, tree)):
        return CheckedFile(path, Role.FORECAST, [unrelated], model_id=model_id)
    file = ForecastFile(parse_name(path, rules), Reading([], None, rows.format, rows.round_id), rules, tree, tree)
    findings = check_place(file) + rows.findings
    return CheckedFile(path, Role.FORECAST, findings, model_id=model_id, is_unread=not rows.has_rows)


def _not_checked(path: str, message: str, rules: Rules, tree: Tree) -> _FileResult:
    hint = "The file was not checked. Try `hubbot check` on it alone, with more memory if it is large."
    role = role_when_named(path, rules, tree)
    file = CheckedFile(path, role, [Finding(Code.UNREADABLE, message, hint)], model_id=model_of(path, role, rules))
    return _FileResult(file, check_failed=True)


class _FileVersion(NamedTuple):
    """A file as one commit left it."""

    age: int
    """How many commits came after it."""
    commit: Commit
    path: str
    content: str | None


class _MergeHistory:
    """Finds where a failing file was merged, and checks it by the rules of that day."""

    def __init__(self, hub: LocalHub, checker: _FileChecker) -> None:
        self._hub, self._checker = hub, checker
        self._rules = PastRules(hub.preset)

    def trace(self, path: str) -> tuple[PastVerdict, str | None]:
        """Tell how the file stood when it was merged, and which commit gave it its present content."""
        try:
            latest = self._last_change(path)
            files = files_of(path, self._hub.rules, self._hub.tree)
            if latest is None or not all(self._is_unchanged(file, latest.commit) for file in files):
                return PastVerdict.UNKNOWN, None
            return self._trace(latest._replace(path=path))
        except (HubbotError, UnreadableError, MemoryError):
            return PastVerdict.UNKNOWN, None

    def _trace(self, change: _FileVersion) -> tuple[PastVerdict, str | None]:
        while True:
            commit, faults = change.commit, []
            # The merge may have brought the file's round with it, or changed the rules just as it was let in.
            for day in (commit.id, *commit.parents[:1]):
                faults.append(self._faults(change.path, commit.id, day))
                if faults[-1] == set():
                    return PastVerdict.STRANDED, commit.id
            if None in faults or (not commit.parents and is_shallow(self._hub.root)):
                return PastVerdict.UNKNOWN, None
            if (earlier := self._earlier_merge(change)) is None:
                return PastVerdict.BROKE_RULES, commit.id
            if earlier.path != change.path:
                unmoved = self._faults(earlier.path, commit.parents[0], commit.id)
                if unmoved is None:
                    return PastVerdict.UNKNOWN, None
                if not (faults[0] or set()) <= unmoved:
                    return PastVerdict.BROKE_RULES, commit.id  # The new name is itself at fault.
            change = earlier

    @cached_property
    def _changes(self) -> list[_FileVersion]:
        """List every change to a file of the hub on the main line, the newest first."""
        try:
            prefix, history = hub_prefix(self._hub.root), first_parent_history(self._hub.root, "HEAD")
        except HubbotError:
            return []
        return [
            _FileVersion(age, commit, path.removeprefix(prefix), content)
            for age, commit in enumerate(history)
            for path, content in zip(commit.paths, commit.contents, strict=True)
            if path.startswith(prefix)
        ]

    @cached_property
    def _last_by_path(self) -> dict[str, _FileVersion]:
        return {change.path: change for change in reversed(self._changes)}

    @cached_property
    def _by_content(self) -> dict[str | None, list[_FileVersion]]:
        found = defaultdict(list)
        for change in self._changes:
            found[change.content].append(change)
        return found

    def _last_change(self, path: str) -> _FileVersion | None:
        """Find a submission's last change. One in partitions also changes when one of them is deleted."""
        rules = self._hub.rules
        if (submission := submission_of(path, rules)) == path:
            return self._last_by_path.get(path)
        folder = submission.rsplit("/", 2)[0]
        near = (change for change in self._changes if change.path.startswith(folder))
        return next((change for change in near if submission_of(change.path, rules) == submission), None)

    def _earlier_merge(self, change: _FileVersion) -> _FileVersion | None:
        """Find where the same bytes were merged before, if this commit only moved or restored them or set a mode."""
        rules, tree = self._hub.rules, GitTree(offline_clone(self._hub.root), change.commit.id)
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
        then = files_of(earlier.path, rules, GitTree(offline_clone(self._hub.root), earlier.commit.id))
        return earlier if len(then) == len(origins) else None

    def _is_unchanged(self, path: str, commit: Commit) -> bool:
        """Tell whether the file is as the commit has it, but for the line endings that git may give it."""
        trees = (self._hub.tree, GitTree(offline_clone(self._hub.root), commit.id))
        now, then = (read_file(path, tree) for tree in trees)
        return now == then or now.replace(b"\r\n", b"\n") == then

    def _faults(self, path: str, commit: str, day: str) -> set[Code] | None:
        """Return the file's errors in the hub at `commit`, by the rules at `day`, or None if they cannot be told."""
        clone = offline_clone(self._hub.root)
        merged, source = GitTree(clone, commit), GitTree(clone, day)
        try:
            rules = self._rules.of(source)
        except HubbotError:
            return None
        result = self._checker.check(path, rules, merged, rules_from=day)
        return None if result.check_failed or merged.missed or source.missed else result.faults(rules)
