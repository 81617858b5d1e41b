"""`hubbot replay`: reviewing each of a hub's past merges by the rules of the commit before it, on several cores.

The time of a file is a guess. For a merge commit it is that of the file's last commit on the merged branch, which is
usually before its push. For a squash merge it is that of the merge, which is after. If someone ran `git pull` on the
main branch and pushed the merge, all that the pull brought in counts as one pull request.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from pathlib import Path

from hubbot.base import limits
from hubbot.base.errors import ConfigError, HubbotError, NoRulesError, shortage_behind
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity, Verdict, verdict_of
from hubbot.base.git import (
    Commit,
    GitTree,
    commit_times,
    first_parent_history,
    hub_prefix,
    is_shallow,
    main_branch,
    offline_clone,
)
from hubbot.base.progress import Progress
from hubbot.base.trees import Tree
from hubbot.base.wording import printable, quote
from hubbot.base.workers import cores, in_processes
from hubbot.forecasts.partitions import submission_of
from hubbot.local.local_hub import LocalHub
from hubbot.maintainer.past_rules import PastRules
from hubbot.maintainer.replay_report import MergeVerdict, NotChecked, Replay, ReplayedMerge
from hubbot.review.change import review_change
from hubbot.review.result import Grant, GrantKind, Review, Role, Submission
from hubbot.review.roles import OUTSIDE, role_of
from hubbot.rules.config_files import parse_model
from hubbot.rules.hub_rules import Rules
from hubbot.rules.preset import read_preset
from hubbot.rules.settings import Settings

USUAL_COMMITS = 500
"""How far back a replay goes if no start is given: about two months of the busiest hub."""
_MISSING_FILES = "Some files that the review needs are missing from this clone. Use a full clone."
_NO_RULES = "The hub had no configuration yet. Use --preset to choose the rules."
_README = re.compile(r"README(\.md)?", re.IGNORECASE)
_TIMING = (Code.EARLY, Code.LATE)
_WORSE_IF_LATE = (Code.UPDATE, Code.ROWS_DROPPED, Code.FILE_DELETED)
_past_rules = cache(PastRules)


def replay_history(
    hub: LocalHub,
    since: date | None = None,
    until: date | None = None,
    branch: str | None = None,
    settings_file: Path | None = None,
    workers: int | None = None,
    progress: Progress = lambda done, total: None,
) -> Replay:
    """Review the merges from `since` to `until`. Both days count, and a commit's day is that in its own time zone."""
    if since and until and since > until:
        raise HubbotError(f"--since {since} is after --until {until}.")
    replayer = _replayer(hub, settings_file)
    usual = main_branch(hub.root)
    history = first_parent_history(hub.root, branch or usual)
    prefix = hub_prefix(hub.root)
    # The first commit makes the hub, and was no pull request to it.
    in_period = (c for c in history if c.parents and (since or date.min) <= c.time.date() <= (until or date.max))
    within = [commit for commit in in_period if any(path.startswith(prefix) for path in commit.paths)]
    chosen = within if since else within[:USUAL_COMMITS]
    if len(chosen) == len(within):
        _refuse_shallow_clone(hub.root, history[-1], since)
    merges: dict[str, ReplayedMerge] = {}
    progress(0, len(chosen))
    # The largest first, so that no core is left with one long review at the end.
    for commit, answer in in_processes(replayer, sorted(chosen, key=lambda c: -len(c.paths)), workers or cores()):
        merges[commit.id] = answer or _not_checked(commit, "The process that was reviewing it died.")
        progress(len(merges), len(chosen))
    reviewed = tuple(merges[commit.id] for commit in chosen if merges[commit.id].files)
    return Replay(
        branch=branch or usual,
        merges=reviewed,
        other_commits=len(chosen) - len(reviewed),
        earlier_commits=len(within) - len(chosen),
    )


def _replayer(hub: LocalHub, settings_file: Path | None) -> "_Replayer":
    """Refuse a wrong preset or settings file here, once, and not for every merge."""
    if hub.preset:
        read_preset(hub.preset)
    settings = read_file(settings_file, limit=limits.YAML_BYTES) if settings_file else None
    if settings is not None:
        parse_model(Settings, f"{settings_file}", settings)
    return _Replayer(hub.root, hub.preset, settings)


def _refuse_shallow_clone(root: Path, oldest: Commit, since: date | None) -> None:
    first_day = oldest.time.date()
    if (since or date.min) <= first_day and is_shallow(root):
        raise HubbotError(
            f"This is a shallow clone, whose history stops at {first_day}. Run `git fetch --unshallow`, or give "
            "--since a later day. In a workflow, give actions/checkout `fetch-depth: 0`."
        )


@dataclass(frozen=True)
class _Replayer:
    """The job that a worker does for each merge."""

    root: Path
    preset: str | None = None
    settings: bytes | None = None
    """A hubbot.yml to use in place of each day's own."""

    def __call__(self, commit: Commit) -> ReplayedMerge:
        """Review a merge. The result lists no files if the commit holds nothing that hubbot reviews."""
        try:
            return self._replay(commit)
        except Exception as error:
            cause = (
                str(error) if isinstance(error, HubbotError) else f"hubbot itself failed: {quote(repr(error), 300)}."
            )
            return _not_checked(commit, shortage_behind(error) or cause)

    def _replay(self, commit: Commit) -> ReplayedMerge:
        clone = offline_clone(self.root)
        before, after = GitTree(clone, commit.parents[0]), GitTree(clone, commit.id)
        past = _past_rules(self.preset, self.settings)
        base, rules = past.with_settings(before), None
        # Without rules, a change can still be one that fixes them.
        with suppress(ConfigError, NoRulesError):
            rules = past.of(before)
        times = {
            path.removeprefix(clone.prefix) if path.startswith(clone.prefix) else OUTSIDE + path: time
            for path, time in commit_times(self.root, commit).items()
        }
        run_review = partial(review_change, base, after, preset=self.preset, use_truth=False, rules=rules)
        waiver = Grant(GrantKind.ALLOW_LATE, "", "", frozenset(times))
        try:
            review = run_review(Submission(times))
            findings, timing = _timing_apart(review, partial(run_review, Submission(times, (waiver,))))
        except (ConfigError, NoRulesError) as error:
            if missed := before.missed | after.missed:
                return _not_checked(commit, _MISSING_FILES, missed)
            if not any(map(_may_concern_a_hub, times)):
                return _merge(commit, MergeVerdict.PASS, files=())
            return _not_checked(commit, _NO_RULES if isinstance(error, NoRulesError) else _unloadable(error))
        missed = before.missed | after.missed
        if not (missed or review.findings) and all(file.role is Role.OTHER for file in review.files):
            return _merge(commit, MergeVerdict.PASS, files=())
        unchecked = _unchecked_files(missed, review, rules, base)
        if unchecked is None:
            return _not_checked(commit, _MISSING_FILES, missed)
        findings, timing = ([f for f in found if f.path not in unchecked] for found in (findings, timing))
        verdict = verdict_of(findings)
        return _merge(
            commit,
            MergeVerdict.NOT_CHECKED if unchecked and verdict is not Verdict.FAIL else MergeVerdict(verdict),
            findings=_printable(findings),
            timing=_printable(timing),
            not_checked=NotChecked(reason=_MISSING_FILES, paths=_names(unchecked)) if unchecked else None,
        )


def _may_concern_a_hub(path: str) -> bool:
    """Tell whether a path may matter. With no rules to name the folders, only READMEs and .github cannot."""
    return not (path.startswith((".github/", OUTSIDE)) or _README.fullmatch(path.rpartition("/")[2]))


def _timing_apart(review: Review, waived: Callable[[], Review]) -> tuple[list[Finding], list[Finding]]:
    """Split the findings into those that would stand had the change come in time, and those that rest on its time."""
    is_worse_if_late = any(f.code in _WORSE_IF_LATE and f.severity is Severity.ERROR for f in review.findings)
    findings = [
        finding for finding in (waived() if is_worse_if_late else review).findings if finding.code not in _TIMING
    ]
    return findings, [finding for finding in review.findings if finding not in findings]


def _unchecked_files(missed: set[str], review: Review, rules: Rules | None, base: Tree) -> set[str] | None:
    """Name the changed files whose findings may be false because files are missing, or None if that is all."""
    if not missed:
        return set()
    if rules is None or any(role_of(path, rules, base) is not Role.FORECAST for path in missed):
        return None
    submissions = {submission_of(path, rules) for path in missed}
    return {file.path for file in review.files if submission_of(file.path, rules) in submissions}


def _not_checked(commit: Commit, reason: str, paths: Iterable[str] = ()) -> ReplayedMerge:
    return _merge(commit, MergeVerdict.NOT_CHECKED, not_checked=NotChecked(reason=reason, paths=_names(paths)))


def _merge(commit: Commit, verdict: MergeVerdict, **facts: object) -> ReplayedMerge:
    about = {"commit": commit.id, "time": commit.time, "subject": commit.subject, "files": _names(commit.paths)}
    return ReplayedMerge.model_validate(about | facts | {"verdict": verdict})


def _unloadable(error: ConfigError) -> str:
    return f"That day's {error.path} cannot be loaded. {error.problem}"


def _names(paths: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(map(printable, paths)))


def _printable(findings: list[Finding]) -> tuple[Finding, ...]:
    """Spell out paths that are not UTF-8, which git allows and JSON does not."""
    return tuple(replace(finding, path=printable(finding.path)) for finding in findings)
