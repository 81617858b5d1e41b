"""A replay's result, which is also the format of its JSON report."""

from collections import Counter
from datetime import datetime
from enum import StrEnum

from pydantic import computed_field

from hubbot.base.findings import Code, Finding, Severity
from hubbot.local.json_parts import Part, ReportedFinding
from hubbot.maintainer.replay.settings import setting_for


class Outcome(StrEnum):
    PASS = "pass"
    REVIEW = "review"
    FAIL = "fail"
    NOT_CHECKED = "not-checked"


class NotChecked(Part):
    """Something that could not be checked, through no fault of the team's."""

    reason: str
    paths: tuple[str, ...] = ()


class Merge(Part):
    commit: str
    time: datetime
    subject: str
    verdict: Outcome
    """As if the change had come in time."""
    files: tuple[str, ...]
    findings: tuple[ReportedFinding, ...] = ()
    timing: tuple[ReportedFinding, ...] = ()
    """What hubbot would have added, had each file been pushed at its commit's time."""
    not_checked: NotChecked | None = None


class Cause(Part):
    code: Code
    severity: Severity
    merges: int
    files: int
    setting: str | None
    """The line of hubbot.yml that would change this result."""
    commit: str
    example: ReportedFinding
    """From that commit, which is the latest with this cause."""


class Replay(Part):
    branch: str
    merges: tuple[Merge, ...]
    """The newest first."""
    other_commits: int
    """In the same period, with nothing for hubbot to review."""
    earlier_commits: int
    """Left out, because no start was given."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdicts(self) -> dict[Outcome, int]:
        counts = Counter(merge.verdict for merge in self.merges)
        return {outcome: counts[outcome] for outcome in Outcome}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def causes(self) -> list[Cause]:
        return _causes([(merge, finding) for merge in self.merges for finding in merge.findings])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def timing(self) -> list[Cause]:
        return _causes([(merge, finding) for merge in self.merges for finding in merge.timing], is_timing=True)


def _causes(found: list[tuple[Merge, Finding]], is_timing: bool = False) -> list[Cause]:
    """The most severe first, and then the most common."""
    groups: dict[tuple[Code, Severity], list[tuple[Merge, Finding]]] = {}
    for merge, finding in found:
        groups.setdefault((finding.code, finding.severity), []).append((merge, finding))
    causes = [
        Cause(
            code=code,
            severity=severity,
            merges=len({merge.commit for merge, _ in group}),
            files=len({finding.path for _, finding in group}),
            setting=setting_for([finding for _, finding in group], is_timing),
            commit=group[0][0].commit,
            example=group[0][1],
        )
        for (code, severity), group in groups.items()
    ]
    return sorted(causes, key=lambda cause: (list(Severity).index(cause.severity), -cause.merges, cause.code))
