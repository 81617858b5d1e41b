"""What the JSON reports of `audit` and `replay` are built from."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainSerializer

from hubbot.base.findings import Finding
from hubbot.report.json_report import FINDING_KEYS

ReportedFinding = Annotated[Finding, PlainSerializer(lambda found: {key: getattr(found, key) for key in FINDING_KEYS})]
"""A finding with the keys that `hubbot check` gives it."""


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, protected_namespaces=())
