"""The review of one past merge, by the rules of the commit before it."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from hubbot.base.errors import ConfigError, HubbotError, NoRulesError
from hubbot.base.findings import Code, Finding, Severity, Verdict, verdict_of
from hubbot.base.git import Commit, CommitTree, commit_times, open_clone
from hubbot.base.trees import Tree
from hubbot.base.wording import printable, quote
from hubbot.forecasts.partitions import submission_of
from hubbot.maintainer.past_rules import PastRules
from hubbot.maintainer.replay.model import Merge, NotChecked, Outcome
from hubbot.review.change import review_change
from hubbot.review.result import Grant, GrantKind, Review, Role, Submission
from hubbot.review.roles import OUTSIDE, role_of
from hubbot.rules.hub_rules import Rules

_MISSING_FILES = "Some files that the review needs are missing from this clone. Use a full clone."
_NO_RULES = "The hub had no configuration yet. Use --preset to choose the rules."
_README = re.compile(r"README(\.md)?", re.IGNORECASE)
_TIMING = (Code.EARLY, Code.LATE)
_WORSE_IF_LATE = (Code.UPDATE, Code.ROWS_DROPPED, Code.FILE_DELETED)
_past_rules = cache(PastRules)


@dataclass(frozen=True)
class Replayer:
    root: Path
    preset: str | None = None
    settings: bytes | None = None
    """A hubbot.yml to use in place of each day's own."""

    def __call__(self, commit: Commit) -> Merge:
        """The result lists no files if the commit holds nothing that hubbot reviews."""
        try:
            return self._replay(commit)
        except HubbotError as error:
            return not_checked(commit, str(error))
        except Exception as error:
            return not_checked(commit, f"hubbot itself failed: {quote(repr(error), 300)}.")

    def _replay(self, commit: Commit) -> Merge:
        clone = open_clone(self.root)
        before, after = CommitTree(clone, commit.parents[0]), CommitTree(clone, commit.id)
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
                return not_checked(commit, _MISSING_FILES, missed)
            if not any(map(_may_concern_a_hub, times)):
                return _merge(commit, Outcome.PASS, files=())
            return not_checked(commit, _NO_RULES if isinstance(error, NoRulesError) else _unloadable(error))
        missed = before.missed | after.missed
        if not (missed or review.findings) and all(file.role is Role.OTHER for file in review.files):
            return _merge(commit, Outcome.PASS, files=())
        unchecked = _unchecked_files(missed, review, rules, base)
        if unchecked is None:
            return not_checked(commit, _MISSING_FILES, missed)
        findings, timing = ([f for f in found if f.path not in unchecked] for found in (findings, timing))
        verdict = verdict_of(findings)
        return _merge(
            commit,
            Outcome.NOT_CHECKED if unchecked and verdict is not Verdict.FAIL else Outcome(verdict),
            findings=_printable(findings),
            timing=_printable(timing),
            not_checked=NotChecked(reason=_MISSING_FILES, paths=_names(unchecked)) if unchecked else None,
        )


def _may_concern_a_hub(path: str) -> bool:
    """With no rules to name the hub's folders, only READMEs and .github can safely be skipped."""
    return not (path.startswith((".github/", OUTSIDE)) or _README.fullmatch(path.rpartition("/")[2]))


def _timing_apart(review: Review, waived: Callable[[], Review]) -> tuple[list[Finding], list[Finding]]:
    """The findings that would stand had the change come in time, and those that rest on its commits' times."""
    is_worse_if_late = any(f.code in _WORSE_IF_LATE and f.severity is Severity.ERROR for f in review.findings)
    findings = [
        finding for finding in (waived() if is_worse_if_late else review).findings if finding.code not in _TIMING
    ]
    return findings, [finding for finding in review.findings if finding not in findings]


def _unchecked_files(missed: set[str], review: Review, rules: Rules | None, base: Tree) -> set[str] | None:
    """The changed files whose findings may be false because other files are missing. None if that is all of them."""
    if not missed:
        return set()
    if rules is None or any(role_of(path, rules, base) is not Role.FORECAST for path in missed):
        return None
    submissions = {submission_of(path, rules) for path in missed}
    return {file.path for file in review.files if submission_of(file.path, rules) in submissions}


def not_checked(commit: Commit, reason: str, paths: Iterable[str] = ()) -> Merge:
    return _merge(commit, Outcome.NOT_CHECKED, not_checked=NotChecked(reason=reason, paths=_names(paths)))


def _merge(commit: Commit, verdict: Outcome, **facts: object) -> Merge:
    about = {"commit": commit.id, "time": commit.time, "subject": commit.subject, "files": _names(commit.paths)}
    return Merge.model_validate(about | facts | {"verdict": verdict})


def _unloadable(error: ConfigError) -> str:
    return f"That day's {error.path} cannot be loaded. {error.problem}"


def _names(paths: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(map(printable, paths)))


def _printable(findings: list[Finding]) -> tuple[Finding, ...]:
    """git allows paths that are not UTF-8, and JSON does not."""
    return tuple(replace(finding, path=printable(finding.path)) for finding in findings)
