"""The JSON report. Its keys are public, and keep working in later releases."""

import json
from dataclasses import asdict
from datetime import date
from typing import Any

from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.findings import Finding
from hubbot.report.text import unchecked
from hubbot.review.result import Diff, FileReview, Review

DIFF_COUNTS = ("added", "removed", "changed", "retracted")
FINDING_KEYS = ("code", "message", "hint", "severity", "path", "line", "count", "fixable")


def render_json(review: Review) -> str:
    report = {
        "verdict": review.verdict,
        "labels": review.labels,
        "files": [_file(file) for file in review.files],
        "findings": [_finding(finding) for finding in review.findings],
    }
    further: dict[str, Any] = {
        "not_checked": [file.path for file in unchecked(review)],
        "target_data": [asdict(update) for update in review.target_data],
        "notes": review.notes,
    }
    return _dump(report | {key: value for key, value in further.items() if value})


def render_json_failure(error: HubbotError) -> str:
    """The report of a run that reached no verdict."""
    findings = [_finding(error.finding)] if isinstance(error, ConfigError) else []
    return _dump({"verdict": "error", "error": str(error), "labels": [], "files": [], "findings": findings})


def render_json_diff(diff: Diff) -> str:
    return _dump(asdict(diff))


def _finding(finding: Finding) -> dict[str, Any]:
    return {key: getattr(finding, key) for key in FINDING_KEYS}


def _file(file: FileReview) -> dict[str, Any]:
    diff = {name: getattr(file.diff, name) for name in DIFF_COUNTS} if file.diff else None
    return {
        "path": file.path,
        "verdict": file.verdict,
        "role": file.role,
        "status": file.status,
        "rows": file.rows,
        "diff": diff,
    }


def inert_json(text: str) -> str:
    """A runner takes `##[` anywhere in a log line for a command. In a JSON string, this spelling is the same."""
    return text.replace("##[", "#\\u0023[")


def _dump(report: dict[str, Any]) -> str:
    return inert_json(json.dumps(report, indent=2, default=date.isoformat))
