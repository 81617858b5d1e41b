"""A review as plain text: for the terminal, as a headline, and as the annotations that GitHub shows beside files."""

import posixpath
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from hubbot.base.findings import Code, Finding, Severity, Verdict
from hubbot.base.wording import listing, number, plural, printable, quoted, safe_for_logs
from hubbot.checks.target_data.summary import Revision, TargetDataUpdate
from hubbot.review.result import Diff, FileReview, Review, Role
from hubbot.rules.config_files import (
    ADMIN,
    METADATA_SCHEMA,
    SCENARIO_VALIDATION,
    TARGET_DATA_CONFIG,
    TASKS,
    VALIDATIONS,
)

_COLOURS = {"error": 31, "fail": 31, "review": 35, "warning": 33, "pass": 32, "hint": 36}
_COUNTED_IN_MESSAGE = (Code.MISSING_ROWS, Code.ROWS_DROPPED, Code.UPDATE, Code.RETRACTION)
_HUB_CONFIG = (ADMIN, METADATA_SCHEMA, SCENARIO_VALIDATION, TARGET_DATA_CONFIG, TASKS, VALIDATIONS)
LEVELS = {Severity.ERROR: "error", Severity.REVIEW: "notice", Severity.WARNING: "warning"}
MOST_OF_A_LEVEL = 10
"""GitHub drops the rest without a word."""


def render_text(review: Review, colour: bool = False) -> str:
    blocks = [render_finding(finding, colour) for finding in review.findings]
    blocks += [f"{printable(file.path)}\n{render_diff(file.diff, '  ')}" for file in review.files if file.diff]
    blocks += [_render_update(update) for update in review.target_data]
    blocks += [printable(note) for note in review.notes]
    passed_over = [file.path for file in unchecked(review)]
    checked = len(review.files) - len(passed_over)
    failing = sum(file.verdict is Verdict.FAIL for file in review.files)
    if review.findings or checked:
        summary = f"{tally(review.findings) or 'no findings'} in {plural(checked, 'file')}"
    else:
        summary = "nothing was checked" if passed_over else "nothing has changed"
    summary += f". {plural(failing, 'file')} must be corrected" if 0 < failing < checked else ""
    summary += f". hubbot has no check for {quoted(passed_over, 3, 'or')}" if passed_over else ""
    return safe_for_logs("\n\n".join([*blocks, f"{_paint(review.verdict, review.verdict, colour)}: {summary}."]))


def render_finding(finding: Finding, colour: bool = False) -> str:
    place = printable(finding.path) + (f":{finding.line}" if finding.line else "") + more_rows(finding)
    head = _paint(f"{finding.severity}[{finding.code}]", finding.severity, colour)
    message = safe_for_logs(printable(finding.message))
    return f"{head} {place}\n  {message}\n  {_paint('hint', 'hint', colour)}: {printable(finding.hint)}"


def more_rows(finding: Finding) -> str:
    """Count the rows that follow a finding's first, unless its message does."""
    is_counted = finding.count > 1 and finding.code not in _COUNTED_IN_MESSAGE
    return f" (and {plural(finding.count - 1, 'more row')})" if is_counted else ""


def _render_update(update: TargetDataUpdate) -> str:
    lines = [f"{update.dataset}: {target_data_counts(update)}", *target_data_details(update)]
    return "\n  ".join(map(printable, lines))


def render_diff(diff: Diff, indent: str = "") -> str:
    return "\n".join(indent + line for line in _diff_lines(diff))


def _diff_lines(diff: Diff) -> Iterator[str]:
    yield "rows: " + ", ".join(
        f"{getattr(diff, what):,} {what}" for what in ("changed", "added", "removed", "retracted")
    )
    for name, cells in (("targets", diff.targets), ("locations", diff.locations)):
        if cells:
            yield f"{name}: {quoted(cells, 6)}"
    for move in diff.largest_moves:
        yield f"moved: {number(move.old)} to {number(move.new)} for {move.row}"


def _paint(text: str, meaning: str, colour: bool) -> str:
    return f"\x1b[1;{_COLOURS[meaning]}m{text}\x1b[0m" if colour else text


def tally(findings: Iterable[Finding]) -> str:
    """Count findings in words, as in "2 errors and 1 warning"."""
    counts = Counter(finding.severity for finding in findings)
    phrases = {
        Severity.ERROR: plural(counts[Severity.ERROR], "error"),
        Severity.REVIEW: f"{plural(counts[Severity.REVIEW], 'point')} for a maintainer",
        Severity.WARNING: plural(counts[Severity.WARNING], "warning"),
    }
    return listing([phrase for severity, phrase in phrases.items() if counts[severity]])


def unchecked(review: Review) -> list[FileReview]:
    """The files that have no findings only because hubbot has no check for them."""
    faulted = {finding.path for finding in review.findings}
    return [file for file in review.files if _has_no_check(file) and file.path not in faulted]


def _has_no_check(file: FileReview) -> bool:
    is_unread_config = file.role is Role.CONFIG and file.path.startswith("hub-config/") and file.path not in _HUB_CONFIG
    return (file.role is Role.OTHER and not file.is_truth) or is_unread_config


def headline(review: Review) -> str:
    """Sum up a review in one line, which holds none of a submitter's words."""
    if review.verdict is Verdict.PASS:
        if review.findings:
            return f"Passed, with {tally(review.findings)}"
        return "Passed" if len(unchecked(review)) < len(review.files) else "No submission to check"
    deciding = Severity.ERROR if review.verdict is Verdict.FAIL else Severity.REVIEW
    findings = [finding for finding in review.findings if finding.severity is deciding]
    codes = listing(list(dict.fromkeys(finding.code.value for finding in findings)), 3)
    if review.verdict is Verdict.FAIL:
        return f"Failed, with {tally(findings)}: {codes}"
    return f"A maintainer must decide: {codes}"


def target_data_counts(update: TargetDataUpdate) -> str:
    """What happened to the rows, or why that is not known."""
    changes = ((update.added, "added"), (update.revised, "revised"), (update.removed, "removed"))
    told = ", ".join(f"{plural(count, 'observation')} {verb}" for count, verb in changes if count)
    if not update.is_compared:
        return update.left_out or ""
    return f"{told or 'no observation added, revised or removed'}. {update.left_out or ''}".strip()


def target_data_details(update: TargetDataUpdate) -> Iterator[str]:
    """Describe an update to target data, line by line. What was lost comes first, since nobody looks for it."""
    weeks = {day.weekday() for day in update.new_dates}
    topics = {
        "Targets that vanished": quoted(update.vanished_targets),
        "Locations that vanished": quoted(update.vanished_locations, 10),
        "Dates that vanished": _dates(update.vanished_dates),
        "Versions that vanished": _dates(update.vanished_versions),
        "Rows of earlier versions changed or removed": f"{update.rewritten:,}" if update.rewritten else "",
        "Targets that the new version lacks": quoted(update.targets_not_in_newest),
        "Locations that the new version lacks": quoted(update.locations_not_in_newest, 10),
        "Dates that the new version lacks": _dates(update.dates_not_in_newest),
        "Locations that lost some dates": quoted(update.locations_that_lost_dates, 10),
        "Locations with no value on the latest date": quoted(update.locations_without_latest_date, 10),
        "New versions (as_of)": _dates(update.new_versions),
        "New weeks" if len(weeks) == 1 and len(update.new_dates) > 1 else "New dates": _dates(update.new_dates),
        "New locations": quoted(update.new_locations, 10),
    }
    yield from (f"{topic}: {text}" for topic, text in topics.items() if text)
    yield from (f"Revised {_change(revision)} for {revision.row}" for revision in update.largest_revisions)


def _dates(days: Sequence[date]) -> str:
    return listing([str(day) for day in days]) if len(days) <= 5 else f"{len(days):,}, from {days[0]} to {days[-1]}"


def _change(revision: Revision) -> str:
    old, new = revision.old, revision.new
    shown = ["NA" if value is None else f"{value:,.7g}" for value in (old, new)]
    if old is not None and new is not None and (shown[0] == shown[1] or "e+" in "".join(shown)):
        shown = [number(old), number(new)]
    share = f" ({(new - old) / abs(old):+,.1%})" if old and new is not None else ""
    return f"from {shown[0]} to {shown[1]}{share}"


def render_annotations(review: Review, hub_path: str = "") -> str:
    """Write findings as workflow commands. `hub_path` is the hub's folder in the repository."""
    lines = []
    for severity, level in LEVELS.items():
        findings = [finding for finding in review.findings if finding.severity is severity]
        shown = findings if len(findings) <= MOST_OF_A_LEVEL else findings[: MOST_OF_A_LEVEL - 1]
        lines += [_located(finding, hub_path) for finding in shown]
        if rest := len(findings) - len(shown):
            lines.append(annotation(level, f"The JSON report has {plural(rest, 'more finding')} of this severity."))
    lines.append(f"hubbot: {review.verdict}, with {plural(len(review.findings), 'finding')}.")
    return "\n".join(lines)


def annotation(level: str, *lines: str, title: str = "hubbot", **place: object) -> str:
    properties = ",".join(
        f"{name}={_data(str(value)).replace(':', '%3A').replace(',', '%2C')}"
        for name, value in (place | {"title": title}).items()
        if value
    )
    return f"::{level} {properties}::{'%0A'.join(_data(line) for line in lines if line)}"


def _located(finding: Finding, hub_path: str) -> str:
    file = finding.path and posixpath.normpath(posixpath.join(hub_path, finding.path))
    others = f" (and {plural(finding.count - 1, 'more row')})" if finding.line and finding.count > 1 else ""
    level = LEVELS[finding.severity]
    return annotation(level, finding.message + others, finding.hint, title=finding.code, file=file, line=finding.line)


def _data(text: str) -> str:
    return safe_for_logs(printable(text)).replace("%", "%25")
