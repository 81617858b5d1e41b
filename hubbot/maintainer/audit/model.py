"""An audit's result, which is also the format of its JSON report."""

from collections import Counter
from enum import StrEnum

from pydantic import computed_field

from hubbot.base.findings import Finding, Verdict, verdict_of
from hubbot.local.json_parts import Part, ReportedFinding


class History(StrEnum):
    """How a failing file stood under the rules of the day when it was merged."""

    STRANDED = "stranded"
    BROKE_RULES = "broke-rules"
    UNKNOWN = "unknown"


class AuditedFile(Part):
    path: str
    model_id: str | None
    verdict: Verdict
    history: History | None = None
    """None for a file that does not fail."""
    merged_in: str | None = None
    """The commit whose rules `history` speaks of."""


class Shard(Part):
    number: int
    of: int
    plan: str
    """A digest of the rules and of the whole hub's list of files. Shards join only if theirs agree."""


class Counts(Part):
    files: int
    failing: int
    findings: int


class Audit(Part):
    shard: Shard | None = None
    files: tuple[AuditedFile, ...]
    findings: tuple[ReportedFinding, ...]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.findings)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def by_model(self) -> dict[str, Counts]:
        counts = Counter(finding.path for finding in self.findings)
        models: dict[str, list[AuditedFile]] = {}
        for file in self.files:
            models.setdefault(file.model_id or "", []).append(file)
        return {
            model: Counts(
                files=len(files),
                failing=sum(file.verdict is Verdict.FAIL for file in files),
                findings=sum(counts[file.path] for file in files),
            )
            for model, files in sorted(models.items())
        }

    @computed_field  # type: ignore[prop-decorator]
    @property
    def by_history(self) -> dict[History, int]:
        counts = Counter(file.history or History.UNKNOWN for file in self.files if file.verdict is Verdict.FAIL)
        return {history: counts[history] for history in History}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def by_code(self) -> dict[str, Counts]:
        codes: dict[str, list[Finding]] = {}
        for finding in self.findings:
            codes.setdefault(finding.code.value, []).append(finding)
        return {
            code: Counts(
                files=len({finding.path for finding in findings}),
                failing=len({finding.path for finding in findings if finding.severity == "error"}),
                findings=len(findings),
            )
            for code, findings in sorted(codes.items())
        }


def audit_of(files: list[AuditedFile], findings: list[Finding], shard: Shard | None = None) -> Audit:
    """In an order that depends on neither workers nor shards."""
    return Audit(
        shard=shard,
        files=tuple(sorted(files, key=lambda file: file.path)),
        findings=tuple(sorted(dict.fromkeys(findings), key=lambda finding: finding.path)),
    )
