"""What the reports of `audit` and `replay` share: their JSON, and their CSV."""

from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainSerializer

from hubbot.base.findings import Finding
from hubbot.base.wording import safe_for_logs
from hubbot.report.escaping import csv_text, spreadsheet_text
from hubbot.report.json_report import FINDING_KEYS, inert_json

ReportedFinding = Annotated[Finding, PlainSerializer(lambda found: {key: getattr(found, key) for key in FINDING_KEYS})]
"""A finding with the keys that `hubbot check` gives it."""


class ReportPart(BaseModel):
    """A result whose fields are the keys of its JSON report."""

    model_config = ConfigDict(frozen=True, protected_namespaces=())


def report_json(report: ReportPart) -> str:
    return inert_json(report.model_dump_json(indent=2)) + "\n"


def report_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Write rows as CSV in which no cell is a formula to a spreadsheet, or a command to a GitHub runner."""
    return safe_for_logs(csv_text([header, *([spreadsheet_text(str(cell)) for cell in row] for row in rows)]))
