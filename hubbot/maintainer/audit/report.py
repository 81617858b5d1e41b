"""An audit as text or CSV. Its JSON is its model's."""

from collections import Counter
from collections.abc import Iterator

from hubbot.base.findings import Severity
from hubbot.base.wording import listing, plural, printable, safe_for_logs
from hubbot.maintainer.audit.model import Audit, Counts, History
from hubbot.report.escaping import csv_text, spreadsheet_text
from hubbot.report.json_report import inert_json
from hubbot.report.text import render_finding

_EXAMPLES = 3
_HISTORIES = {
    History.BROKE_RULES: "Already failed when they were merged",
    History.STRANDED: "Passed when they were merged, and fail by later rules (stranded)",
    History.UNKNOWN: "Not known whether they passed when they were merged",
}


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


def render_json(audit: Audit) -> str:
    return inert_json(audit.model_dump_json(indent=2)) + "\n"


def render_csv(audit: Audit) -> str:
    """A row for each finding, and one for each file that has none."""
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
    cells = ([spreadsheet_text(str(cell)) for cell in row] for row in sorted(rows, key=lambda row: str(row[1])))
    return safe_for_logs(csv_text([header, *cells]))


def _history_lines(audit: Audit) -> Iterator[str]:
    errors = sorted({(finding.path, finding.code) for finding in audit.findings if finding.severity is Severity.ERROR})
    for history, title in _HISTORIES.items():
        if count := audit.by_history[history]:
            paths = {file.path for file in audit.files if (file.history or History.UNKNOWN) is history}
            codes = Counter(code for path, code in errors if path in paths)
            yield f"{title}: {plural(count, 'file')} ({listing([f'{n:,} {code}' for code, n in codes.most_common()])})."


def _table(title: str, rows: dict[str, Counts]) -> str:
    names = {name: printable(name).lstrip(": ") or "(none)" for name in rows}
    width = max(len(title), *map(len, names.values()))
    lines = [f"{title:<{width}}    files  failing findings"]
    return "\n".join(
        lines + [f"{names[n]:<{width}} {t.files:8,} {t.failing:8,} {t.findings:8,}" for n, t in rows.items()]
    )
