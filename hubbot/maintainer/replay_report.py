"""A replay's result: its JSON, its text and CSV, and the line of hubbot.yml that would change each verdict."""

import glob
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from enum import StrEnum
from itertools import takewhile
from pathlib import PurePosixPath

from pydantic import computed_field

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import listing, plural, printable, safe_for_logs
from hubbot.maintainer.report_part import ReportedFinding, ReportPart, report_csv
from hubbot.review.roles import is_code, is_config


class MergeVerdict(StrEnum):
    PASS = "pass"
    REVIEW = "review"
    FAIL = "fail"
    NOT_CHECKED = "not-checked"


_MOST_COMPANIONS = 5
_SETTING_OF_CODE = {
    Code.UPDATE: "updates_allowed: true",
    Code.LATE: "deadline: {grace_minutes: MINUTES, exempt_models: [MODEL]}",
    Code.EARLY: "deadline: {opens: DAYS}",
}
_VERDICT_WORDS = {
    MergeVerdict.PASS: "would pass",
    MergeVerdict.REVIEW: "would wait for a maintainer",
    MergeVerdict.FAIL: "would fail",
    MergeVerdict.NOT_CHECKED: "could not be checked",
}
_HEADINGS = {
    Severity.ERROR: "Would fail",
    Severity.REVIEW: "Would wait for a maintainer",
    Severity.WARNING: "Warnings, which change no verdict",
}
_COLUMNS = ("commit", "time", "subject", "verdict", "kind", "code", "severity", "path", "line", "message", "setting")


class NotChecked(ReportPart):
    """Something that could not be checked, through no fault of the team's."""

    reason: str
    paths: tuple[str, ...] = ()


class ReplayedMerge(ReportPart):
    commit: str
    time: datetime
    subject: str
    verdict: MergeVerdict
    """As if the change had come in time."""
    files: tuple[str, ...]
    findings: tuple[ReportedFinding, ...] = ()
    timing: tuple[ReportedFinding, ...] = ()
    """What hubbot would have added, had each file been pushed at its commit's time."""
    not_checked: NotChecked | None = None


class Cause(ReportPart):
    code: Code
    severity: Severity
    merges: int
    files: int
    setting: str | None
    """The line of hubbot.yml that would change this result."""
    commit: str
    example: ReportedFinding
    """From that commit, which is the latest with this cause."""


class Replay(ReportPart):
    branch: str
    merges: tuple[ReplayedMerge, ...]
    """The newest first."""
    other_commits: int
    """In the same period, with nothing for hubbot to review."""
    earlier_commits: int
    """Left out, because no start was given."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdicts(self) -> dict[MergeVerdict, int]:
        counts = Counter(merge.verdict for merge in self.merges)
        return {verdict: counts[verdict] for verdict in MergeVerdict}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def causes(self) -> list[Cause]:
        return _causes([(merge, finding) for merge in self.merges for finding in merge.findings])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def timing(self) -> list[Cause]:
        return _causes([(merge, finding) for merge in self.merges for finding in merge.timing], is_timing=True)


def _causes(found: list[tuple[ReplayedMerge, Finding]], is_timing: bool = False) -> list[Cause]:
    """Group findings by code and severity, the most severe first and then the most common."""
    groups: dict[tuple[Code, Severity], list[tuple[ReplayedMerge, Finding]]] = {}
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


def setting_for(findings: Sequence[Finding], is_timing: bool = False) -> str | None:
    """Give the line of hubbot.yml that changes findings of one code and severity, or None if none can or should."""
    finding = findings[0]
    if finding.severity is Severity.WARNING:
        return None  # A warning changes no verdict, and to turn its code off would also hide that code's errors.
    code = Code.LATE if is_timing and finding.code is not Code.EARLY else finding.code
    if code is Code.LATE and (model := _mostly_late_model(findings)):
        return f"deadline: {{exempt_models: {json.dumps([model])}}}"
    if code in _SETTING_OF_CODE:
        return _SETTING_OF_CODE[code]
    if code is Code.OTHER_FILES:
        return _companions([each.path for each in findings])
    if code in (Code.UNREADABLE, Code.TOO_LARGE):
        return f"severities: {{{code}: review}}" if finding.severity is Severity.ERROR else None
    return f"severities: {{{code}: warning}}"


def _mostly_late_model(findings: Sequence[Finding]) -> str | None:
    """Name the model with more than half of several late files. That is usually the hub's own ensemble."""
    paths = (PurePosixPath(finding.path) for finding in findings)
    models = Counter(path.parent.name for path in paths if f"-{path.parent.name}." in path.name)
    return next((model for model, count in models.items() if count > max(1, len(findings) / 2)), None)


def _companions(paths: Sequence[str]) -> str | None:
    """Allow the commonest kinds of these files, but never rules, workflows or scripts, which a maintainer must see."""
    plain = (path for path in paths if not (is_config(path) or path.startswith(".") or is_code(path)))
    patterns = [pattern for pattern, _ in Counter(map(_pattern, plain)).most_common(_MOST_COMPANIONS)]
    return f"companions: {json.dumps(patterns, ensure_ascii=False)}" if patterns else None


def _pattern(path: str) -> str:
    """Make a pattern that no script matches, such as "plots/**/*.png" from "plots/2025-01-11/US.png"."""
    *folders, name = (glob.escape(part) for part in path.split("/"))
    if not folders:
        return name
    undated = takewhile(lambda folder: not re.search(r"\d{4}", folder), folders[1:])
    extension = PurePosixPath(name).suffix
    return "/".join([folders[0], *undated, "**", f"*{extension}" if extension else name])


def render_text(replay: Replay, verbose: bool = False) -> str:
    blocks = ["\n".join(_summary(replay))]
    for severity, heading in _HEADINGS.items():
        if causes := [cause for cause in replay.causes if cause.severity is severity]:
            blocks.append("\n".join([f"{heading}:", *map(_cause_text, causes)]))
    if replay.timing:
        heading = "Possibly early or late. git does not record the time of a push, so the verdicts ignore these:"
        blocks.append("\n".join([heading, *map(_cause_text, replay.timing)]))
    if skipped := list(_not_checked(replay)):
        blocks.append("\n".join(["Not checked:", *skipped]))
    if any(cause.severity is not Severity.WARNING for cause in replay.causes):
        blocks.append("Settings go in hubbot.yml. A line under `severities` applies to every finding with that code.")
    if verbose:
        blocks += [
            _merge_text(merge) for merge in replay.merges if merge.verdict is not MergeVerdict.PASS or merge.timing
        ]
    elif replay.causes or replay.timing or skipped:
        blocks.append("--verbose lists each of these merges. --settings FILE tries a hubbot.yml on all of them.")
    return safe_for_logs("\n\n".join(blocks)) + "\n"


def render_csv(replay: Replay) -> str:
    """Write a row for each finding and each file that was not checked, and one for each merge that has neither."""
    rows = [
        (merge.commit, merge.time.isoformat(), merge.subject, merge.verdict, *detail)
        for merge in replay.merges
        for detail in list(_details(merge)) or [("",) * 7]
    ]
    return report_csv(_COLUMNS, rows)


def _details(merge: ReplayedMerge) -> Iterator[tuple[object, ...]]:
    for kind, findings in (("finding", merge.findings), ("timing", merge.timing)):
        for f in findings:
            yield kind, f.code, f.severity, f.path, f.line or "", f.message, setting_for([f], kind == "timing") or ""
    if skipped := merge.not_checked:
        yield from (("not-checked", "", "", path, "", skipped.reason, "") for path in skipped.paths or [""])


def _summary(replay: Replay) -> Iterator[str]:
    branch = printable(replay.branch)
    if days := [merge.time.date() for merge in replay.merges]:
        counts = [f"{count:,} {_VERDICT_WORDS[verdict]}" for verdict, count in replay.verdicts.items() if count]
        yield f"Of {plural(len(days), 'merge')} to {branch} from {min(days)} to {max(days)}, {listing(counts)}."
    else:
        yield f"No merge to {branch} in this period holds anything that hubbot reviews."
    if replay.other_commits:
        yield f"Skipped: {plural(replay.other_commits, 'commit')} with nothing that hubbot reviews."
    if replay.earlier_commits:
        yield f"Not replayed: {plural(replay.earlier_commits, 'earlier commit')}. --since DATE goes further back."


def _cause_text(cause: Cause) -> str:
    example = cause.example
    lines = [
        f"  {cause.code}: {plural(cause.merges, 'merge')}, {plural(cause.files, 'file')}",
        f"    latest: {cause.commit[:8]} {example.path}{f':{example.line}' if example.line else ''}",
        f"      {printable(example.message)}",
    ]
    return "\n".join(lines + [f"    setting: {cause.setting}"] * bool(cause.setting))


def _not_checked(replay: Replay) -> Iterator[str]:
    by_reason: dict[str, list[ReplayedMerge]] = {}
    for merge in replay.merges:
        if merge.not_checked:
            by_reason.setdefault(merge.not_checked.reason, []).append(merge)
    for reason, merges in by_reason.items():
        yield f"  {plural(len(merges), 'merge')}, of which the latest is {merges[0].commit[:8]}: {printable(reason)}"
        if paths := list(dict.fromkeys(path for m in merges if m.not_checked for path in m.not_checked.paths)):
            yield f"    {listing(paths, 3)}"


def _merge_text(merge: ReplayedMerge) -> str:
    lines = [f"{merge.verdict}: {merge.commit[:8]} {merge.time.date()} {printable(merge.subject)}"]
    for kind, code, severity, path, _, message, _ in _details(merge):
        label = f"{severity}[{code}]" if code else "not checked"
        lines.append(f"  {'possibly ' * (kind == 'timing')}{label} {path}: {printable(str(message))}")
    return "\n".join(lines)
