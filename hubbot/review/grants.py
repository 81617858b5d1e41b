"""What the comment commands do to a review: which of them cover a change, and which findings an approval clears.

An approval of a deletion, a rename or an added round lapses once any file that the pull request held has changed or
left it. The record holds what was cleared, so deleting the bot's comments never widens an approval. If the record is
lost, the approval clears nothing.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from hubbot.base.findings import Code, Finding, Label, Severity
from hubbot.review.content import CheckedFile
from hubbot.review.policy import FileChange
from hubbot.review.result import SUBMITTED, Grant, GrantKind, Status, Submission
from hubbot.review.timing import Timing
from hubbot.rules.hub_rules import Rules

MOST_RECORDED = 2_000
"""How many findings the answer to an approval has room to name one by one."""
_DEPEND_ON_OTHER_FILES = (
    Code.FILE_NAME,
    Code.FILE_LOCATION,
    Code.UNKNOWN_ROUND,
    Code.METADATA_MISSING,
    Code.METADATA_INVALID,
    Code.LICENSE,
    Code.CONFIG,
    Code.TARGET_DATA,
    Code.MIXED_SUBMISSION,
)


@dataclass(frozen=True)
class Decision:
    findings: list[Finding]
    """Those that no approval has cleared."""
    labels: set[Label]
    grants: tuple[Grant, ...]
    """The commands that made a difference. Each approval holds the keys of the findings that it cleared."""


def finding_key(finding: Finding) -> str:
    """A short name for a finding's code and path."""
    return _key(f"{finding.code}:{finding.path}")


def _key(text: str) -> str:
    """Keys are stored on pull requests, so this must never change."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]


def apply_grants(
    findings: Sequence[Finding],
    changes: Iterable[FileChange],
    files: Sequence[CheckedFile],
    rules: Rules,
    sent: Submission,
) -> Decision:
    """Add the policy's findings to the others, which have the hub's severities. Then remove the approved ones."""
    changed = frozenset(sent.times)
    grants = [replace(grant, intact=grant.intact and grant.paths <= changed) for grant in sent.grants]
    failing = {finding.path for finding in findings if finding.severity is Severity.ERROR}
    raised: list[tuple[Finding, FileChange | None]] = [(finding, None) for finding in findings]
    labels: set[Label] = set()
    used: dict[int, list[Finding]] = {}
    for change in changes:
        in_force = _in_force(change, grants)
        rulings = change.rulings(rules.policy, in_force.keys())
        for kind, place in in_force.items():
            if change.rulings(rules.policy, in_force.keys() - {kind}) != rulings:
                used[place] = []
        labels |= change.labels(rules.policy, in_force.keys())
        # A file whose round is wrong fails for that. That it then has no deadline is no second fault.
        is_explained = change.arrival.timing is Timing.UNKNOWN and change.path in failing
        ruled = change.findings(rules.policy, rules.settings, in_force.keys())
        raised += [(finding, change) for finding in ruled if not (is_explained and finding.code is Code.LATE)]

    waiting = [finding for finding, _ in raised if finding.severity is Severity.REVIEW]
    pull = _PullRequest(
        [_with_every_key(grant, waiting, changed) for grant in grants],
        rules,
        changed,
        submitted=frozenset(file.path for file in files if file.role in SUBMITTED),
        deleted=frozenset(file.path for file in files if file.status is Status.DELETED),
    )
    remaining = []
    for finding, source in raised:
        if (approval := pull.approval_of(finding, source)) is None:
            remaining.append(finding)
        else:
            used.setdefault(approval, []).append(finding)
    mattered = (replace(sent.grants[place], findings=_keys_to_keep(used[place]) or None) for place in sorted(used))
    return Decision(remaining, labels, tuple(mattered))


def _keys_to_keep(findings: Sequence[Finding]) -> frozenset[str]:
    """The findings' keys. If there are too many, one key for each code, valid while exactly those findings remain."""
    keys = frozenset(map(finding_key, findings))
    return keys if len(keys) <= MOST_RECORDED else frozenset(_keys_by_code(findings))


def _with_every_key(grant: Grant, waiting: Sequence[Finding], changed: frozenset[str]) -> Grant:
    """Replace each recorded key that stands for many findings by the keys of those findings."""
    if not grant.findings:
        return grant
    groups = _keys_by_code(finding for finding in waiting if _covers_path(grant, finding.path, changed))
    return replace(grant, findings=grant.findings.union(*(groups.get(key, ()) for key in grant.findings)))


def _keys_by_code(findings: Iterable[Finding]) -> dict[str, set[str]]:
    """The keys of each code's findings, under one key for them all."""
    groups: dict[Code, set[str]] = defaultdict(set)
    for finding in findings:
        groups[finding.code].add(finding_key(finding))
    return {_key(" ".join(sorted(keys))): keys for keys in groups.values()}


def _covers(grant: Grant, change: FileChange) -> bool:
    return change.paths <= grant.paths and (change.stands_alone or grant.intact)


def _covers_path(grant: Grant, path: str, changed: frozenset[str]) -> bool:
    """A change can cause a finding on a file that it leaves alone. The command must then cover the whole change."""
    return path in grant.paths if path in changed else grant.intact and grant.paths == changed


def _in_force(change: FileChange, grants: Sequence[Grant]) -> dict[GrantKind, int]:
    """Each kind of command that covers the change, with the place of the last one."""
    return {grant.kind: place for place, grant in enumerate(grants) if _covers(grant, change)}


@dataclass(frozen=True)
class _PullRequest:
    grants: Sequence[Grant]
    rules: Rules
    changed: frozenset[str]
    submitted: frozenset[str]
    deleted: frozenset[str]

    def approval_of(self, finding: Finding, change: FileChange | None) -> int | None:
        """The place of the last approval that was written while this finding was waiting for a maintainer."""
        if finding.severity is not Severity.REVIEW:
            return None
        for place, grant in reversed(list(enumerate(self.grants))):
            if grant.kind is not GrantKind.APPROVE or not _covers_path(grant, finding.path, self.changed):
                continue
            if grant.findings is not None and finding_key(finding) not in grant.findings:
                continue
            if (
                self._ruling_was_waiting(finding, change, place)
                if change
                else self._finding_was_waiting(finding, grant)
            ):
                return place
        return None

    def _ruling_was_waiting(self, finding: Finding, change: FileChange, place: int) -> bool:
        """Ask the policy again, with only the commands that came before the approval."""
        then = change.findings(self.rules.policy, self.rules.settings, _in_force(change, self.grants[:place]).keys())
        was_waiting = any(each.code is finding.code and each.severity is Severity.REVIEW for each in then)
        return was_waiting and _covers(self.grants[place], change)

    def _finding_was_waiting(self, finding: Finding, approval: Grant) -> bool:
        """The file is as it was. But the rest of the pull request may have changed, and caused the finding."""
        if finding.path in self.deleted and not approval.intact:
            return False
        if approval.findings is not None or (approval.intact and approval.paths == self.changed):
            return True
        if finding.code is Code.OTHER_FILES:
            only_joined_later = approval.intact and self.submitted.isdisjoint(approval.paths)
            return not only_joined_later
        return finding.code not in _DEPEND_ON_OTHER_FILES
