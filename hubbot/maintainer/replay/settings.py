"""The line of hubbot.yml that would change each kind of result."""

import glob
import json
import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePosixPath

from hubbot.base.findings import Code, Finding, Severity
from hubbot.review.roles import is_code, is_config

_MOST_COMPANIONS = 5

_OWN_SETTING = {
    Code.UPDATE: "updates_allowed: true",
    Code.LATE: "deadline: {grace_minutes: MINUTES, exempt_models: [MODEL]}",
    Code.EARLY: "deadline: {opens: DAYS}",
}


def setting_for(findings: Sequence[Finding], is_timing: bool = False) -> str | None:
    """The findings share a code and a severity. None if no setting can or should change their verdict."""
    finding = findings[0]
    if finding.severity is Severity.WARNING:
        return None  # A warning changes no verdict, and to turn its code off would also hide that code's errors.
    code = Code.LATE if is_timing and finding.code is not Code.EARLY else finding.code
    if code is Code.LATE and (model := _mostly_late_model(findings)):
        return f"deadline: {{exempt_models: {json.dumps([model])}}}"
    if code in _OWN_SETTING:
        return _OWN_SETTING[code]
    if code is Code.OTHER_FILES:
        return _companions([each.path for each in findings])
    if code in (Code.UNREADABLE, Code.TOO_LARGE):
        return f"severities: {{{code}: review}}" if finding.severity is Severity.ERROR else None
    return f"severities: {{{code}: warning}}"


def _mostly_late_model(findings: Sequence[Finding]) -> str | None:
    """The model with more than half of several late files. That is usually the hub's own ensemble."""
    paths = (PurePosixPath(finding.path) for finding in findings)
    models = Counter(path.parent.name for path in paths if f"-{path.parent.name}." in path.name)
    return next((model for model, count in models.items() if count > max(1, len(findings) / 2)), None)


def _companions(paths: Sequence[str]) -> str | None:
    """The commonest kinds of these files. A maintainer should always see a change to rules, workflows or scripts."""
    plain = (path for path in paths if not (is_config(path) or path.startswith(".") or is_code(path)))
    patterns = [pattern for pattern, _ in Counter(map(_pattern, plain)).most_common(_MOST_COMPANIONS)]
    return f"companions: {json.dumps(patterns, ensure_ascii=False)}" if patterns else None


def _pattern(path: str) -> str:
    """The file's folder, without any that is named for a date, and its extension, so that no script there matches."""
    *folders, name = (glob.escape(part) for part in path.split("/"))
    if not folders:
        return name
    undated = takewhile(lambda folder: not re.search(r"\d{4}", folder), folders[1:])
    extension = PurePosixPath(name).suffix
    return "/".join([folders[0], *undated, "**", f"*{extension}" if extension else name])
