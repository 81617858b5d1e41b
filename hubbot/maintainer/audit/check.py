"""The audit of one file. Its rows may come from the cache. What depends on other files is always checked afresh."""

from dataclasses import dataclass, replace

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import quote
from hubbot.checks.forecast.file_path import ForecastFile
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.forecast_reader import Reading, read_forecast, read_submission
from hubbot.maintainer.audit.cache import Cache, RowsResult
from hubbot.review.content import CheckedFile, check_model_file, check_place, check_rows, with_hub_severities
from hubbot.review.result import Role
from hubbot.review.roles import model_of, role_when_named, unrelated_file
from hubbot.rules.hub_rules import Rules


@dataclass(frozen=True)
class Result:
    file: CheckedFile
    was_cached: bool = False
    check_failed: bool = False
    """Whether the check itself failed, so that nothing is known of the file."""

    def faults(self, rules: Rules) -> set[Code]:
        """The codes for which the file fails."""
        findings = with_hub_severities([self.file], [], rules.settings)
        return {finding.code for finding in findings if finding.severity is Severity.ERROR}


def check_file(path: str, rules: Rules, tree: Tree, cache: Cache | None) -> Result:
    role = role_when_named(path, rules, tree)
    if role in (Role.METADATA, Role.LICENSE):
        return Result(check_model_file(path, role, rules, tree))
    try:
        data = read_file(path, tree)
    except UnreadableError as error:
        return Result(_with_place(path, RowsResult([error.finding], None, None, has_rows=False), rules, tree))
    name = parse_name(path, rules)
    # A partition is checked together with other files, of which the cache's key knows nothing.
    place = cache.place(path, data) if cache and not name.partition else None
    if place and (known := Cache.load(place)):
        return Result(_with_place(path, known, rules, tree), was_cached=True)
    try:
        reading = read_submission(path, rules, tree) if name.partition else read_forecast(data, name, rules)
        findings = [replace(finding, path=path) for finding in check_rows(reading)]
    except Exception as error:
        cause = str(error) if isinstance(error, HubbotError) else repr(error)
        return not_checked(path, f"hubbot itself failed on this file: {quote(cause, 300)}.", rules, tree)
    rows = RowsResult(findings, reading.format, reading.round_id, reading.forecast is not None)
    if place:
        Cache.store(place, rows)
    return Result(_with_place(path, rows, rules, tree))


def not_checked(path: str, message: str, rules: Rules, tree: Tree) -> Result:
    hint = "The file was not checked. Try `hubbot check` on it alone, with more memory if it is large."
    role = role_when_named(path, rules, tree)
    file = CheckedFile(path, role, [Finding(Code.UNREADABLE, message, hint)], model_id=model_of(path, role, rules))
    return Result(file, check_failed=True)


def _with_place(path: str, rows: RowsResult, rules: Rules, tree: Tree) -> CheckedFile:
    model_id = model_of(path, Role.FORECAST, rules)
    if not rows.has_rows and (stray := unrelated_file(path, Role.FORECAST, rules, tree)):
        return CheckedFile(path, Role.FORECAST, [stray], model_id=model_id)
    file = ForecastFile(parse_name(path, rules), Reading([], None, rows.format, rows.round_id), rules, tree, tree)
    findings = check_place(file) + rows.findings
    return CheckedFile(path, Role.FORECAST, findings, model_id=model_id, is_unread=not rows.has_rows)
