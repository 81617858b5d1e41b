"""Auditing a hub: choosing its files, and sharing them between the cores."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from hubbot.base.findings import Verdict
from hubbot.base.progress import Progress
from hubbot.base.wording import printable
from hubbot.base.workers import in_processes
from hubbot.checks.config.configuration import skipped_checks
from hubbot.forecasts.partitions import one_per_submission
from hubbot.local.hub import LocalHub
from hubbot.maintainer.audit.cache import Cache, rules_digest
from hubbot.maintainer.audit.check import Result, check_file, not_checked
from hubbot.maintainer.audit.model import Audit, AuditedFile, History, audit_of
from hubbot.maintainer.audit.past import MergeHistory
from hubbot.maintainer.audit.shards import plan_shard
from hubbot.review.content import CheckedFile, conclude, review_files
from hubbot.review.result import SUBMITTED, Role
from hubbot.review.roles import role_when_named, unsafe_path


@dataclass(frozen=True)
class _Audited:
    result: Result
    history: History = History.UNKNOWN
    merged_in: str | None = None


def audit_hub(
    hub: LocalHub, paths: Sequence[Path], workers: int, cache_folder: Path | None, shard: str | None, progress: Progress
) -> tuple[Audit, int]:
    """Also returns how many files the cache answered for."""
    rules, tree = hub.rules, hub.tree
    named = one_per_submission(hub.submissions(paths or [hub.root]), rules)
    sizes = {path: entry.size for path in named if (entry := tree.entry(path))}
    digest = rules_digest(rules) if cache_folder or shard else ""
    part, chosen = plan_shard(shard, sizes, digest) if shard else (None, sorted(sizes, key=lambda p: -sizes[p]))
    answers, submitted, target_data = [], [], []
    for path in chosen:
        role = role_when_named(path, rules, tree)
        if unsafe := unsafe_path(path):
            answers.append(_Audited(Result(CheckedFile(printable(path), role, [unsafe], is_unread=True))))
        elif role in SUBMITTED:
            submitted.append(path)
        elif role is Role.TARGET_DATA:
            target_data.append(path)
    total = len(answers) + len(submitted)
    job = partial(_audit_file, hub.root, hub.preset, Cache(cache_folder, digest) if cache_folder else None)
    for path, answer in in_processes(job, submitted, workers):
        answers.append(
            answer or _Audited(not_checked(path, "The process that was checking this file died.", rules, tree))
        )
        progress(len(answers), total)
    reviews = [conclude([answer.result.file for answer in answers], skipped_checks(rules), rules.settings)]
    reviews += [review_files(target_data, rules, tree)] if target_data else []
    pasts = {a.result.file.path: {"history": a.history, "merged_in": a.merged_in} for a in answers}
    files = [
        AuditedFile(path=file.path, model_id=file.model_id, verdict=file.verdict).model_copy(
            update=pasts.get(file.path) if file.verdict is Verdict.FAIL else None
        )
        for review in reviews
        for file in review.files
    ]
    findings = [finding for review in reviews for finding in review.findings]
    return audit_of(files, findings, part), sum(answer.result.was_cached for answer in answers)


@cache
def _open(root: Path, preset: str | None, store: Cache | None) -> tuple[LocalHub, MergeHistory]:
    """A worker reads the rules and the history once."""
    hub = LocalHub(root, preset)
    return hub, MergeHistory(hub, store)


def _audit_file(root: Path, preset: str | None, store: Cache | None, path: str) -> _Audited:
    hub, past = _open(root, preset, store)
    result = check_file(path, hub.rules, hub.tree, store)
    if result.check_failed or not result.faults(hub.rules):
        return _Audited(result)
    return _Audited(result, *past.trace(path))
