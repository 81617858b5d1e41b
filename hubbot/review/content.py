"""The review of files' content, which needs no earlier version and no clock, and the verdict that findings give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from hubbot.base import limits
from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Label, Severity, Verdict, verdict_of
from hubbot.base.trees import Tree
from hubbot.base.wording import advice, sentences
from hubbot.checks.config.configuration import check_config, skipped_checks
from hubbot.checks.forecast.file_path import ForecastFile
from hubbot.checks.metadata import check_license_file, check_metadata
from hubbot.checks.plausibility.implausible import check_plausibility
from hubbot.checks.plausibility.known_truth import KnownTruth
from hubbot.checks.registry import FILE_CHECKS, ROW_CHECKS, run_installed_checks
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.forecast_reader import Reading, read_submission
from hubbot.forecasts.partitions import one_per_submission
from hubbot.review.result import SUBMITTED, Diff, FileReview, Preview, Review, Role, Status
from hubbot.review.roles import model_of, role_when_named, unrelated_file, unsafe_path
from hubbot.rules.hub_rules import Rules
from hubbot.rules.settings import Settings

FIX_OFFER = "`hubbot fix` repairs this."
NOT_PASSED = "It has not passed."
NOT_ONLY_NEW_FORECASTS = "Only a pull request that holds nothing but new forecasts is merged automatically."
_HOW_TO_APPROVE = "A maintainer can accept it with `/hubbot approve`."
_VERDICT_LABELS = {Verdict.PASS: Label.PASSED, Verdict.REVIEW: Label.NEEDS_REVIEW, Verdict.FAIL: Label.FAILED}


@dataclass
class CheckedFile:
    """What is known of one file. It holds no rows, so that a review's memory does not grow with its files."""

    path: str
    role: Role
    findings: list[Finding] = field(default_factory=list)
    status: Status | None = None
    model_id: str | None = None
    round_id: str | None = None
    rows: int | None = None
    diff: Diff | None = None
    labels: set[Label] = field(default_factory=set)
    preview: Preview | None = None
    is_unread: bool = False
    """Whether a fault kept its rows from being checked."""
    unread_rows: Finding | None = None
    """The finding that kept some of its rows from being checked, if others were."""
    is_truth: bool = False


def open_forecast(path: str, rules: Rules, tree: Tree, base: Tree | None = None) -> ForecastFile:
    """Read a forecast, with all its partitions if it has any, without checking its rows."""
    return ForecastFile(parse_name(path, rules), read_submission(path, rules, tree), rules, tree, base)


def check_forecast(file: ForecastFile, day: date | None = None) -> CheckedFile:
    """Check a forecast's place and rows. `day` is that of the submission, if there is one."""
    forecast, path = file.reading.forecast, file.name.path
    if forecast is None and (unrelated := unrelated_file(path, Role.FORECAST, file.rules, file.tree)):
        return CheckedFile(path, Role.FORECAST, [unrelated])
    findings = check_place(file) + check_rows(file.reading, day)
    model_id, rows = model_of(path, Role.FORECAST, file.rules), len(forecast) if forecast else None
    checked = CheckedFile(path, Role.FORECAST, findings, None, model_id, file.round_id, rows)
    checked.is_unread = forecast is None
    checked.unread_rows = None if forecast is None else forecast.table.unread_rows
    return checked


def check_place(file: ForecastFile) -> list[Finding]:
    """Run the checks that depend on the rest of the hub."""
    return offering_fix(finding for check in FILE_CHECKS for finding in check(file))


def check_rows(reading: Reading, day: date | None = None) -> list[Finding]:
    """Run the checks that depend only on the file and the rules."""
    forecast, findings = reading.forecast, list(reading.findings)
    if forecast is not None:
        policy = forecast.hub_rules.policy
        forecast.may_retract = policy.retractions and not (day and day < (policy.retractions_from or day))
        findings += [finding for check in ROW_CHECKS for finding in check(forecast)]
        # A hub's own check may take for granted all that the built-in ones demand.
        if not any(finding.severity is Severity.ERROR for finding in findings):
            findings += run_installed_checks(forecast)
    if not reading.rewritable:
        findings = [replace(found, fixable=False, fix_flag=None) for found in findings]
    return offering_fix(findings)


def check_model_file(path: str, role: Role, rules: Rules, tree: Tree, base: Tree | None = None) -> CheckedFile:
    """Check a model's metadata or licence file."""
    if role is Role.METADATA and (unrelated := unrelated_file(path, role, rules, tree)):
        return CheckedFile(path, role, [unrelated])
    model_id = model_of(path, role, rules) or ""
    try:
        data = read_file(path, tree, limits.YAML_BYTES)
    except UnreadableError as error:
        return CheckedFile(path, role, [error.finding], model_id=model_id)
    if role is Role.LICENSE:
        return CheckedFile(path, role, list(check_license_file(path, rules)), model_id=model_id)
    return CheckedFile(
        path, role, offering_fix(check_metadata(path, data, model_id, rules, tree, base)), model_id=model_id
    )


def offering_fix(findings: Iterable[Finding]) -> list[Finding]:
    """End each hint with the command that repairs its finding, if there is one and it has a file to work on."""
    return [replace(finding, hint=finding.hint + advice(_offer(finding), "")) for finding in findings]


def _offer(finding: Finding) -> str:
    if finding.fixable:
        return f" {FIX_OFFER}"
    return f" `hubbot fix {finding.fix_flag}` does it." if finding.fix_flag else ""


def review_files(paths: Iterable[str], rules: Rules, tree: Tree) -> Review:
    truth = KnownTruth(rules, tree)
    files = [_check_file(path, rules, tree, truth) for path in one_per_submission(dict.fromkeys(paths), rules)]
    general: list[Finding] = skipped_checks(rules) if any(file.role in SUBMITTED for file in files) else []
    if config := [file.path for file in files if file.role is Role.CONFIG]:
        general += check_config(tree, rules.preset, paths=config)
    if target_data := [file.path for file in files if file.role is Role.TARGET_DATA and not file.findings]:
        from hubbot.checks.target_data.dataset_change import check_target_data

        general += check_target_data(target_data, rules, tree).findings
    review = conclude(files, general + check_truth_files(files, general, rules, tree), rules.settings)
    return replace(review, notes=tuple(truth.notes(review.findings)))


def check_truth_files(
    files: Iterable[CheckedFile], found: Iterable[Finding], rules: Rules, tree: Tree, base: Tree | None = None
) -> list[Finding]:
    """Warn of observations that cannot be used, in those of the hub's truth files that have no error already."""
    failed = {finding.path for finding in found if finding.severity is not Severity.WARNING}
    sound = {file.path: file for file in files if file.role in (Role.TARGET_DATA, Role.OTHER) and not file.findings}
    if not (paths := sorted(sound.keys() - failed)):
        return []
    from hubbot.checks.target_data.truth_change import check_truth, truth_among

    truth_files = truth_among(paths, rules, tree)
    for _, path in truth_files:
        sound[path].is_truth = True
    return list(check_truth(truth_files, rules, tree, base))


def review_config(paths: Iterable[str], tree: Tree, preset: str | None) -> Review:
    """Review configuration files alone. A fault in them is then a finding, and no failure of hubbot's."""
    files = [CheckedFile(path, Role.CONFIG) for path in paths]
    return conclude(files, check_config(tree, preset, paths=[file.path for file in files]), Settings.model_construct())


def _check_file(path: str, rules: Rules, tree: Tree, truth: KnownTruth) -> CheckedFile:
    role = role_when_named(path, rules, tree)
    if unsafe := unsafe_path(path):
        return CheckedFile(path, role, [unsafe], is_unread=True)
    if role in (Role.METADATA, Role.LICENSE):
        return check_model_file(path, role, rules, tree)
    if role is not Role.FORECAST:
        return CheckedFile(path, role)
    file = open_forecast(path, rules, tree)
    checked, forecast = check_forecast(file), file.reading.forecast
    checked.labels.add(Label.DATA_SUBMISSION)
    if check_plausibility(forecast, truth.at_a_glance):
        checked.findings += check_plausibility(forecast, truth)
    if forecast is not None and forecast.may_retract:
        from hubbot.review.diff import retraction

        if finding := retraction(forecast, forecast.is_retracted):
            checked.findings.append(finding)
            checked.labels.add(Label.RETRACTION)
    return checked


def conclude(files: Sequence[CheckedFile], general: Iterable[Finding], settings: Settings) -> Review:
    """The review of files that no policy and no command applies to. `general` findings name their own paths."""
    return build_review(files, with_hub_severities(files, general, settings), settings)


def with_hub_severities(files: Iterable[CheckedFile], general: Iterable[Finding], settings: Settings) -> list[Finding]:
    """All the findings, each with its path and the severity that the hub gives its code."""
    findings, paths = [], set()
    for file in files:
        findings += _findings_of(file, settings)
        paths.add(file.path)
    for finding in general:
        # A warning about the rest of the hub, such as its R checks, must not stop every team's submission.
        stays_a_warning = finding.severity is Severity.WARNING and finding.path not in paths
        findings += [finding if stays_a_warning else each for each in _apply_severities([finding], settings)]
    return findings


def _findings_of(file: CheckedFile, settings: Settings) -> list[Finding]:
    """Apply the hub's severities to a file's findings. No setting passes a file with rows that were never checked."""
    raised = [replace(finding, path=file.path) for finding in file.findings]
    findings = _apply_severities(raised, settings)
    errors = [finding for finding in raised if finding.severity is Severity.ERROR and finding.code is not Code.NO_ROWS]
    cause = errors[-1] if file.is_unread and errors else file.unread_rows
    if cause is None or verdict_of(findings) is not Verdict.PASS:
        return findings
    message = f"{cause.message} {'Its' if file.is_unread else 'Those'} rows could not be checked."
    others = (finding for finding in findings if (finding.code, finding.line) != (cause.code, cause.line))
    return [replace(cause, severity=Severity.REVIEW, message=message, path=file.path), *others]


def _apply_severities(findings: Iterable[Finding], settings: Settings) -> list[Finding]:
    pairs = ((finding, settings.severities.get(finding.code, finding.severity)) for finding in findings)
    return [replace(finding, severity=severity) for finding, severity in pairs if severity != "off"]


def build_review(
    files: Sequence[CheckedFile], findings: Iterable[Finding], settings: Settings, labels: Iterable[Label] = ()
) -> Review:
    """Turn final findings into a review. It has a `merge_blocker`, which only the review of a change may lift."""
    by_path: dict[str, list[Finding]] = {file.path: [] for file in files}
    for finding in findings:
        # Only now is the severity final, and with it whether an approval would help.
        hint = sentences(finding.hint, _HOW_TO_APPROVE if finding.severity is Severity.REVIEW else None)
        by_path.setdefault(finding.path, []).append(replace(finding, hint=hint))
    ordered = sorted((f for each in by_path.values() for f in each), key=lambda f: list(Severity).index(f.severity))
    verdict = verdict_of(ordered)
    earned = {*labels, *(label for file in files for label in file.labels)}
    if ordered or any(file.role in SUBMITTED for file in files):
        earned.add(_VERDICT_LABELS[verdict])
    return Review(
        verdict,
        tuple(dict.fromkeys(settings.label(label) for label in Label if label in earned)),
        tuple(_file_review(file, verdict_of(by_path[file.path])) for file in files),
        tuple(ordered),
        merge_blocker=NOT_ONLY_NEW_FORECASTS if verdict is Verdict.PASS else NOT_PASSED,
    )


def _file_review(file: CheckedFile, verdict: Verdict) -> FileReview:
    details = file.status, file.diff, file.rows, file.model_id, file.round_id, file.preview
    return FileReview(file.path, verdict, file.role, *details, is_truth=file.is_truth)
