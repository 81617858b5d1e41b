"""A replay as text, CSV or JSON."""

from collections.abc import Iterator

from hubbot.base.findings import Severity
from hubbot.base.wording import listing, plural, printable, safe_for_logs
from hubbot.maintainer.replay.model import Cause, Merge, Outcome, Replay
from hubbot.maintainer.replay.settings import setting_for
from hubbot.report.escaping import csv_text, spreadsheet_text
from hubbot.report.json_report import inert_json

_OUTCOMES = {
    Outcome.PASS: "would pass",
    Outcome.REVIEW: "would wait for a maintainer",
    Outcome.FAIL: "would fail",
    Outcome.NOT_CHECKED: "could not be checked",
}
_HEADINGS = {
    Severity.ERROR: "Would fail",
    Severity.REVIEW: "Would wait for a maintainer",
    Severity.WARNING: "Warnings, which change no verdict",
}
_COLUMNS = ("commit", "time", "subject", "verdict", "kind", "code", "severity", "path", "line", "message", "setting")


def render_text(replay: Replay, verbose: bool = False) -> str:
    blocks = ["\n".join(_summary(replay))]
    for severity, heading in _HEADINGS.items():
        if causes := [cause for cause in replay.causes if cause.severity is severity]:
            blocks.append("\n".join([f"{heading}:", *map(_cause, causes)]))
    if replay.timing:
        heading = "Possibly early or late. git does not record the time of a push, so the verdicts ignore these:"
        blocks.append("\n".join([heading, *map(_cause, replay.timing)]))
    if skipped := list(_not_checked(replay)):
        blocks.append("\n".join(["Not checked:", *skipped]))
    if any(cause.severity is not Severity.WARNING for cause in replay.causes):
        blocks.append("Settings go in hubbot.yml. A line under `severities` applies to every finding with that code.")
    if verbose:
        blocks += [_merge(merge) for merge in replay.merges if merge.verdict is not Outcome.PASS or merge.timing]
    elif replay.causes or replay.timing or skipped:
        blocks.append("--verbose lists each of these merges. --settings FILE tries a hubbot.yml on all of them.")
    return safe_for_logs("\n\n".join(blocks)) + "\n"


def render_json(replay: Replay) -> str:
    return inert_json(replay.model_dump_json(indent=2)) + "\n"


def render_csv(replay: Replay) -> str:
    """A row for each finding and each file that was not checked, and one for each merge that has neither."""
    rows = [
        (merge.commit, merge.time.isoformat(), merge.subject, merge.verdict, *detail)
        for merge in replay.merges
        for detail in list(_details(merge)) or [("",) * 7]
    ]
    return safe_for_logs(csv_text([_COLUMNS, *([spreadsheet_text(str(cell)) for cell in row] for row in rows)]))


def _details(merge: Merge) -> Iterator[tuple[object, ...]]:
    for kind, findings in (("finding", merge.findings), ("timing", merge.timing)):
        for f in findings:
            yield kind, f.code, f.severity, f.path, f.line or "", f.message, setting_for([f], kind == "timing") or ""
    if skipped := merge.not_checked:
        yield from (("not-checked", "", "", path, "", skipped.reason, "") for path in skipped.paths or [""])


def _summary(replay: Replay) -> Iterator[str]:
    branch = printable(replay.branch)
    if days := [merge.time.date() for merge in replay.merges]:
        counts = [f"{count:,} {_OUTCOMES[outcome]}" for outcome, count in replay.verdicts.items() if count]
        yield f"Of {plural(len(days), 'merge')} to {branch} from {min(days)} to {max(days)}, {listing(counts)}."
    else:
        yield f"No merge to {branch} in this period holds anything that hubbot reviews."
    if replay.other_commits:
        yield f"Skipped: {plural(replay.other_commits, 'commit')} with nothing that hubbot reviews."
    if replay.earlier_commits:
        yield f"Not replayed: {plural(replay.earlier_commits, 'earlier commit')}. --since DATE goes further back."


def _cause(cause: Cause) -> str:
    example = cause.example
    lines = [
        f"  {cause.code}: {plural(cause.merges, 'merge')}, {plural(cause.files, 'file')}",
        f"    latest: {cause.commit[:8]} {example.path}{f':{example.line}' if example.line else ''}",
        f"      {printable(example.message)}",
    ]
    return "\n".join(lines + [f"    setting: {cause.setting}"] * bool(cause.setting))


def _not_checked(replay: Replay) -> Iterator[str]:
    by_reason: dict[str, list[Merge]] = {}
    for merge in replay.merges:
        if merge.not_checked:
            by_reason.setdefault(merge.not_checked.reason, []).append(merge)
    for reason, merges in by_reason.items():
        yield f"  {plural(len(merges), 'merge')}, of which the latest is {merges[0].commit[:8]}: {printable(reason)}"
        if paths := list(dict.fromkeys(path for m in merges if m.not_checked for path in m.not_checked.paths)):
            yield f"    {listing(paths, 3)}"


def _merge(merge: Merge) -> str:
    lines = [f"{merge.verdict}: {merge.commit[:8]} {merge.time.date()} {printable(merge.subject)}"]
    for kind, code, severity, path, _, message, _ in _details(merge):
        label = f"{severity}[{code}]" if code else "not checked"
        lines.append(f"  {'possibly ' * (kind == 'timing')}{label} {path}: {printable(str(message))}")
    return "\n".join(lines)
