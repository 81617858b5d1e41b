"""An audit's result: its JSON, its text and CSV, and how shards split it between machines and join again."""

import heapq
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from pathlib import Path

from pydantic import ValidationError, computed_field

from hubbot.base.cache import digest_of
from hubbot.base.errors import HubbotError
from hubbot.base.findings import Finding, Severity, Verdict, verdict_of
from hubbot.base.wording import listing, plural, printable, quote, safe_for_logs
from hubbot.maintainer.report_part import ReportedFinding, ReportPart, report_csv
from hubbot.report.text import render_finding

# What a file costs before its first byte, in bytes. Without it, small files would all land in one shard.
_OVERHEAD = 100_000
_MOST_SHARDS = 10_000
_EXAMPLES = 3


class PastVerdict(StrEnum):
    """How a failing file stood under the rules of the day when it was merged."""

    STRANDED = "stranded"
    BROKE_RULES = "broke-rules"
    UNKNOWN = "unknown"


_HISTORIES = {
    PastVerdict.BROKE_RULES: "Already failed when they were merged",
    PastVerdict.STRANDED: "Passed when they were merged, and fail by later rules (stranded)",
    PastVerdict.UNKNOWN: "Not known whether they passed when they were merged",
}


class AuditedFile(ReportPart):
    path: str
    model_id: str | None
    verdict: Verdict
    history: PastVerdict | None = None
    """None for a file that does not fail."""
    merged_in: str | None = None
    """The commit whose rules `history` speaks of."""


class Shard(ReportPart):
    number: int
    of: int
    plan: str
    """A digest of the rules and of the whole hub's list of files. Shards join only if theirs agree."""


class AuditCounts(ReportPart):
    files: int
    failing: int
    findings: int


class Audit(ReportPart):
    shard: Shard | None = None
    files: tuple[AuditedFile, ...]
    findings: tuple[ReportedFinding, ...]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.findings)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def by_model(self) -> dict[str, AuditCounts]:
        counts = Counter(finding.path for finding in self.findings)
        models: dict[str, list[AuditedFile]] = {}
        for file in self.files:
            models.setdefault(file.model_id or "", []).append(file)
        return {
            model: AuditCounts(
                files=len(files),
                failing=sum(file.verdict is Verdict.FAIL for file in files),
                findings=sum(counts[file.path] for file in files),
            )
            for model, files in sorted(models.items())
        }

    @computed_field  # type: ignore[prop-decorator]
    @property
    def by_history(self) -> dict[PastVerdict, int]:
        counts = Counter(file.history or PastVerdict.UNKNOWN for file in self.files if file.verdict is Verdict.FAIL)
        return {history: counts[history] for history in PastVerdict}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def by_code(self) -> dict[str, AuditCounts]:
        codes: dict[str, list[Finding]] = {}
        for finding in self.findings:
            codes.setdefault(finding.code.value, []).append(finding)
        return {
            code: AuditCounts(
                files=len({finding.path for finding in findings}),
                failing=len({finding.path for finding in findings if finding.severity == "error"}),
                findings=len(findings),
            )
            for code, findings in sorted(codes.items())
        }


def audit_of(files: list[AuditedFile], findings: list[Finding], shard: Shard | None = None) -> Audit:
    """Make an audit, in an order that depends on neither workers nor shards."""
    return Audit(
        shard=shard,
        files=tuple(sorted(files, key=lambda file: file.path)),
        findings=tuple(sorted(dict.fromkeys(findings), key=lambda finding: finding.path)),
    )


def plan_shard(text: str, sizes: Mapping[str, int], rules_digest: bytes) -> tuple[Shard, list[str]]:
    """Choose shard K/N's files. Each file, the largest first, goes to the shard with the least work so far."""
    found = re.fullmatch(r"([0-9]{1,5})/([0-9]{1,5})", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]) <= _MOST_SHARDS:
        raise HubbotError(f"--shard takes K/N with K from 1 to N, such as 2/8, and not {quote(text)}.")
    number, count = int(found[1]), int(found[2])
    loads, chosen = [(0, shard) for shard in range(1, count + 1)], []
    for path in sorted(sizes, key=lambda path: (-sizes[path], path)):
        load, shard = loads[0]
        heapq.heapreplace(loads, (load + sizes[path] + _OVERHEAD, shard))
        chosen += [path] * (shard == number)
    plan = digest_of(rules_digest, sorted(sizes.items())).hex()
    return Shard(number=number, of=count, plan=plan), chosen


def merge_reports(paths: Sequence[Path]) -> Audit:
    """Join the JSON reports of one audit's shards, each of which must be there once."""
    if not paths:
        raise HubbotError("--merge needs the JSON reports of all the shards.")
    audits = [_read_shard(path) for path in paths]
    shards = [audit.shard for audit in audits if audit.shard]
    if len({(shard.of, shard.plan) for shard in shards}) > 1:
        raise HubbotError(
            "These shards come from different audits: the N in --shard K/N, the hub's files or its rules differ."
        )
    counts = Counter(shard.number for shard in shards)
    if missing := [f"{n}/{shards[0].of}" for n in range(1, min(shards[0].of, _MOST_SHARDS) + 1) if n not in counts]:
        raise HubbotError(f"Shard {listing(missing, 10)} is missing, so the joined report would not cover the hub.")
    if twice := [str(number) for number, count in counts.items() if count > 1]:
        raise HubbotError(f"Shard {listing(twice, 10)} is given more than once.")
    return audit_of([file for a in audits for file in a.files], [finding for a in audits for finding in a.findings])


def _read_shard(path: Path) -> Audit:
    try:
        audit = Audit.model_validate_json(path.read_bytes())
    except OSError as error:
        raise HubbotError(f"Cannot read {path}: {error.strerror}.") from error
    except ValidationError as error:
        raise HubbotError(f"{path} is not a complete report of `hubbot audit --format json`.") from error
    if audit.shard is None:
        raise HubbotError(f"{path} is not a shard's report: it was made without --shard.")
    return audit


def render_text(audit: Audit) -> str:
    blocks = [
        render_finding(finding)
        for code in audit.by_code
        for finding in [each for each in audit.findings if each.code == code][:_EXAMPLES]
    ]
    if hidden := len(audit.findings) - len(blocks):
        blocks.append(f"... and {plural(hidden, 'more finding')}. --format csv or json lists them all.")
    blocks += [_table(title, rows) for title, rows in (("model", audit.by_model), ("code", audit.by_code)) if rows]
    blocks += ["\n".join(_history_lines(audit))] if any(audit.by_history.values()) else []
    failing = sum(counts.failing for counts in audit.by_model.values())
    shard = f" in shard {audit.shard.number}/{audit.shard.of}" if audit.shard else ""
    blocks.append(f"{audit.verdict}: {failing:,} failing of {plural(len(audit.files), 'file')}{shard}.")
    return safe_for_logs("\n\n".join(blocks)) + "\n"


def render_csv(audit: Audit) -> str:
    """Write a row for each finding, and one for each file that has none."""
    models = {file.path: file.model_id or "" for file in audit.files}
    verdicts = {file.path: file.verdict.value for file in audit.files}
    histories = {file.path: file.history or "" for file in audit.files}
    rows: list[tuple[object, ...]] = [
        (
            models.get(f.path, ""),
            f.path,
            verdicts.get(f.path, ""),
            f.code,
            f.severity,
            f.line or "",
            f.count,
            f.message,
            f.hint,
            histories.get(f.path, ""),
        )
        for f in audit.findings
    ]
    clean = models.keys() - {finding.path for finding in audit.findings}
    rows += [(models[path], path, verdicts[path], *[""] * 7) for path in clean]
    header = ("model_id", "path", "verdict", "code", "severity", "line", "count", "message", "hint", "history")
    return report_csv(header, sorted(rows, key=lambda row: str(row[1])))


def _history_lines(audit: Audit) -> Iterator[str]:
    errors = sorted({(finding.path, finding.code) for finding in audit.findings if finding.severity is Severity.ERROR})
    for history, title in _HISTORIES.items():
        if count := audit.by_history[history]:
            paths = {file.path for file in audit.files if (file.history or PastVerdict.UNKNOWN) is history}
            codes = Counter(code for path, code in errors if path in paths)
            yield f"{title}: {plural(count, 'file')} ({listing([f'{n:,} {code}' for code, n in codes.most_common()])})."


def _table(title: str, rows: dict[str, AuditCounts]) -> str:
    names = {name: printable(name).lstrip(": ") or "(none)" for name in rows}
    width = max(len(title), *map(len, names.values()))
    lines = [f"{title:<{width}}    files  failing findings"]
    return "\n".join(
        lines + [f"{names[n]:<{width}} {t.files:8,} {t.failing:8,} {t.findings:8,}" for n, t in rows.items()]
    )
