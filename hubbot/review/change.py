"""The review of a whole change, as the bot gives it: its files, what else it holds, and who may send it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hubbot.base import limits
from hubbot.base.errors import ConfigError, NoRulesError
from hubbot.base.findings import Code, Finding, Label, Severity, Verdict
from hubbot.base.trees import MergedTree, Tree
from hubbot.base.wording import quote, quoted
from hubbot.checks.config.configuration import check_config, check_links, skipped_checks
from hubbot.checks.forecast.file_path import is_known_model
from hubbot.checks.metadata import may_have_metadata, read_metadata
from hubbot.checks.plausibility.known_truth import KnownTruth
from hubbot.checks.target_data.dataset_change import TargetDataResult, check_target_data
from hubbot.review.changed_files import ChangedFiles
from hubbot.review.content import (
    NOT_ONLY_NEW_FORECASTS,
    NOT_PASSED,
    CheckedFile,
    build_review,
    check_truth_files,
    conclude,
    with_hub_severities,
)
from hubbot.review.grants import apply_grants
from hubbot.review.result import SUBMITTED, Review, Role, Status, Submission
from hubbot.review.roles import (
    MEMBERS_FOLDER,
    OUTSIDE,
    is_companion,
    is_config,
    is_licence_or_code,
    role_of,
    unsafe_path,
)
from hubbot.rules.hub_rules import Rules
from hubbot.rules.load_rules import load_rules
from hubbot.rules.settings import SETTINGS_FILE, Settings

WITHOUT_TRUTH = "This review has no preview and no plausibility warnings. Neither can change the verdict."
_OTHER_FILE_HINT = "If that is a mistake, take it out of the pull request. If you mean it, say why in a comment."
METADATA_KEY = "designated_github_users"


def review_change(
    base: Tree,
    head: Tree,
    submission: Submission,
    preset: str | None = None,
    *,
    use_truth: bool = True,
    rules: Rules | None = None,
) -> Review:
    """Judge the paths in `submission.times` by the rules of `base`, the tip of the branch that they would join.

    Without `use_truth` there is no preview and no plausibility check, so no truth and no earlier round is read.
    A caller that has already loaded the rules of `base` can pass them as `rules`.
    """
    paths = sorted(submission.times)
    in_hub = [path for path in paths if not path.startswith(OUTSIDE) and not unsafe_path(path)]
    merged = MergedTree(base, head, in_hub)
    try:
        rules = rules or load_rules(base, preset)
    except (ConfigError, NoRulesError):
        if review := _review_without_rules(paths, base, merged, preset):
            return review
        raise
    if len(paths) > limits.CHANGED_FILES:
        return too_many_files(len(paths), rules.settings)

    proposed = _proposed_rules(in_hub, rules, base, head, preset)
    truth = KnownTruth(rules, base, max(submission.times.values(), default=None)) if use_truth else None
    files, changes = ChangedFiles(rules, proposed, base, merged, submission, truth).check()
    submitters = Submitters(rules, base, submission.author)
    for file in files:
        file.findings += submitters.check(file.model_id) or submitters.check_first_list(file, merged)
    general, labels = _check_as_a_whole(files, rules, submission.is_from_fork)
    if config := _paths_of(files, Role.CONFIG):
        general += check_config(merged, preset, base, config)
    else:
        general += check_links([path for path in _paths_of(files, Role.OTHER) if path in in_hub], merged, preset)
    target_data = TargetDataResult([])
    if datasets := _paths_of(files, Role.TARGET_DATA):
        target_data = check_target_data(datasets, proposed or rules, merged, base)
    general += target_data.findings
    if use_truth:
        general += check_truth_files(
            [file for file in files if file.path in in_hub], general, proposed or rules, merged, base
        )

    findings = with_hub_severities(files, general, rules.settings)
    decision = apply_grants(findings, changes, files, rules, submission)
    review = build_review(files, decision.findings, rules.settings, labels | decision.labels)
    notes = [WITHOUT_TRUTH] if not use_truth and any(file.rows for file in files) else []
    return replace(
        review,
        grants=decision.grants,
        merge_blocker=submitters.merge_blocker(files, review.verdict),
        notes=(*notes, *(truth.notes(findings) if truth else ()), *submitters.unchecked_models(files)),
        target_data=target_data.updates,
    )


def too_many_files(count: int, settings: Settings) -> Review:
    message = f"This change has {count:,} files, and hubbot reads at most {limits.CHANGED_FILES:,}."
    hint = "Split it into several. If you changed only a few files, start a new branch from the hub's main branch."
    # An error whatever the hub's severities, because no approval can cover files that were never listed.
    return build_review([], [Finding(Code.TOO_LARGE, message, hint)], settings)


def _check_as_a_whole(
    files: Sequence[CheckedFile], rules: Rules, is_from_fork: bool
) -> tuple[list[Finding], set[Label]]:
    """The findings and labels that come from what a submission is sent with."""
    if not any(file.role in SUBMITTED for file in files):
        scripts = list(check_lone_scripts(files, rules))
        return scripts, {Label.OTHER_FILES} if scripts else set()
    others = list(check_other_files(files, rules, is_from_fork))
    return [*others, *check_one_track(files, rules), *skipped_checks(rules)], {Label.OTHER_FILES} if others else set()


def _paths_of(files: Sequence[CheckedFile], role: Role) -> list[str]:
    return [file.path for file in files if file.role is role]


def _proposed_rules(paths: Sequence[str], rules: Rules, base: Tree, head: Tree, preset: str | None) -> Rules | None:
    """The rules under the changed configuration, if it is changed and loads. `hubbot.yml` stays the base's."""
    config = [path for path in paths if path != SETTINGS_FILE and (is_config(path) or path == rules.locations_file)]
    try:
        return load_rules(MergedTree(base, head, config), preset) if config else None
    except (ConfigError, NoRulesError):
        return None  # The check of the configuration reports it.


def _review_without_rules(paths: list[str], base: Tree, merged: Tree, preset: str | None) -> Review | None:
    """The base has no usable rules. Only a change to the configuration, with no submission, can then be judged."""
    try:
        rules = load_rules(merged, preset)
        roles = [role_of(path, rules, merged) if not unsafe_path(path) else Role.FORECAST for path in paths]
    except ConfigError:
        rules, roles = None, [Role.CONFIG if is_config(path) else Role.FORECAST for path in paths]
    if Role.CONFIG not in roles or set(roles) & set(SUBMITTED):
        return None
    files = [CheckedFile(path, role) for path, role in zip(paths, roles, strict=True)]
    findings = check_config(merged, preset, base, _paths_of(files, Role.CONFIG))
    if rules and (datasets := _paths_of(files, Role.TARGET_DATA)):
        findings += check_target_data(datasets, rules, merged, base).findings
    return conclude(files, findings, Settings.model_construct())


def check_other_files(files: Sequence[CheckedFile], rules: Rules, is_from_fork: bool) -> Iterator[Finding]:
    """A maintainer sees each file that is neither part of the submission nor one of the hub's `companions`.

    On a branch of the hub itself, its baseline and ensemble may come with target data and the list of members.
    """
    weekly_models = {*rules.settings.baseline, rules.settings.ensemble.model} - {None}
    is_weekly = not is_from_fork and all(file.model_id in weekly_models for file in files if file.role in SUBMITTED)
    companions = [*rules.settings.companions, *[f"{MEMBERS_FOLDER}/*.csv"] * is_weekly]
    for file in files:
        is_expected = file.role in SUBMITTED or (is_weekly and file.role is Role.TARGET_DATA)
        if not is_expected and not is_companion(file.path, companions):
            message = "The pull request changes this file too, and it is neither a forecast nor a model's metadata."
            hint = _OTHER_FILE_HINT
            if file.role is Role.CONFIG:
                hint += " Forecasts are checked by the hub's present rules, unless the change adds their round."
                hint += " If yours needs this change, send it in a separate pull request and wait until it is merged."
            yield Finding(Code.OTHER_FILES, message, hint, Severity.REVIEW, file.path)


def check_lone_scripts(files: Sequence[CheckedFile], rules: Rules) -> Iterator[Finding]:
    """The older hubs let a model's folder hold more than forecasts. A maintainer sees a script even with none."""
    for file in files:
        is_sent = file.status is not Status.DELETED and not is_companion(file.path, rules.settings.companions)
        if is_sent and file.role is Role.OTHER and rules.track_of(file.path) and is_licence_or_code(file.path):
            message = "This file is in the folder for forecasts, and is neither a forecast nor a model's metadata."
            hint = _OTHER_FILE_HINT
            yield Finding(Code.OTHER_FILES, message, hint, Severity.REVIEW, file.path)


def check_one_track(files: Sequence[CheckedFile], rules: Rules) -> Iterator[Finding]:
    """Standard and experimental forecasts come in separate pull requests."""
    forecasts = [file for file in files if file.role is Role.FORECAST and file.status is not Status.DELETED]
    paths = {track.folder: file.path for file in forecasts if (track := rules.track_of(file.path))}
    if len(paths) > 1:
        message = f"This change has forecasts in both {quoted(sorted(paths))}."
        hint = "Send each folder's forecasts in a pull request of their own."
        path = next(path for folder, path in paths.items() if folder != rules.tracks[0].folder)
        yield Finding(Code.MIXED_SUBMISSION, message, hint, path=path)


class Submitters:
    """The lists are the base branch's, so a pull request cannot put its own author on one."""

    def __init__(self, rules: Rules, base: Tree, author: str | None) -> None:
        self._rules, self._base, self._author = rules, base, author
        self._from_metadata = rules.settings.submitters == "metadata"
        self._lists: dict[str, Sequence[str] | None] = {}

    def check(self, model_id: str | None) -> list[Finding]:
        """The finding on a change to a model that has a list, by someone who is not on it."""
        if not self._author or not model_id or self._logins(model_id) is None or self._lists_author(model_id):
            return []
        place = f"under {METADATA_KEY} in its metadata" if self._from_metadata else f"in {SETTINGS_FILE}"
        message = f"{quote(self._author)} is not listed as a submitter of {quote(model_id)}."
        hint = f"If this is your model, ask a maintainer to list you {place}."
        return [Finding(Code.OTHER_TEAM, message, hint, Severity.REVIEW)]

    def check_first_list(self, file: CheckedFile, merged: Tree) -> list[Finding]:
        """The finding on metadata that gives a merged model its first list, and so hands it to those listed."""
        model_id = file.model_id
        if not (self._from_metadata and self._author and model_id and file.role is Role.METADATA):
            return []
        if self._logins(model_id) is not None or not is_known_model(model_id, self._rules, self._base):
            return []
        if file.status is Status.DELETED or not (read_metadata(merged, self._rules, model_id) or {}).get(METADATA_KEY):
            return []
        message = f"This adds {METADATA_KEY} to {quote(model_id)}, which had none, so hubbot cannot tell who owns it."
        hint = "A maintainer should confirm the list with the model's team."
        return [Finding(Code.OTHER_TEAM, message, hint, Severity.REVIEW)]

    def unchecked_models(self, files: Sequence[CheckedFile]) -> list[str]:
        """A note on the hub's existing models that have no list, in a hub that keeps the lists in metadata."""
        if not (self._from_metadata and self._author):
            return []
        models = dict.fromkeys(file.model_id for file in files if file.model_id and file.role is Role.FORECAST)
        unlisted = [m for m in models if self._logins(m) is None and is_known_model(m, self._rules, self._base)]
        note = f"hubbot could not check who may submit {quoted(unlisted)}: the metadata has no {METADATA_KEY}."
        return [note] if unlisted else []

    def merge_blocker(self, files: Sequence[CheckedFile], verdict: Verdict) -> str | None:
        """Why the change may not be merged automatically, as a sentence. None if it may."""
        if verdict is not Verdict.PASS:
            return NOT_PASSED
        # A new part of a forecast that is split over files is an update, and has a diff.
        if not files or any(f.role is not Role.FORECAST or f.status is not Status.ADDED or f.diff for f in files):
            return NOT_ONLY_NEW_FORECASTS
        for file in files:
            if Label.NEW_TEAM in file.labels:
                return "A new model's first forecast is merged by a maintainer."
            if not self._lists_author(file.model_id or ""):
                source = "The model's metadata" if self._from_metadata else SETTINGS_FILE
                return f"{source} does not list its author as a submitter of {quote(file.model_id)}."
        return None

    def _lists_author(self, model_id: str) -> bool:
        return self._author is not None and self._author.casefold() in map(str.casefold, self._logins(model_id) or ())

    def _logins(self, model_id: str) -> Sequence[str] | None:
        """None if the model has no list."""
        if isinstance(stated := self._rules.settings.submitters, dict):
            return stated.get(model_id)
        if model_id not in self._lists:
            self._lists[model_id] = self._designated(model_id)
        return self._lists[model_id]

    def _designated(self, model_id: str) -> Sequence[str] | None:
        fields = read_metadata(self._base, self._rules, model_id)
        if fields is None:
            # Metadata that cannot be read may hold a list, so nobody is taken to be on it.
            return () if may_have_metadata(self._base, self._rules, model_id) else None
        if not (listed := fields.get(METADATA_KEY)):
            return None
        return [str(login) for login in (listed if isinstance(listed, list) else [listed]) if login is not None]
