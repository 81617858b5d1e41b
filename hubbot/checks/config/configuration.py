"""The check of a change to the hub's own configuration, which is stricter than loading it for a submission.

Each check in `registry.config_checks` is given a `Configuration`, and places its faults with `ConfigFile.findings`.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from hubbot.base.errors import ConfigError, NoRulesError
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import EntryKind, Tree
from hubbot.base.wording import listing, plural, printable, quoted
from hubbot.checks.registry import config_checks
from hubbot.forecasts.end_dates import end_date_rule, needed_end_dates
from hubbot.rules.config_files import (
    ADMIN,
    METADATA_SCHEMA,
    TARGET_DATA_CONFIG,
    TASKS,
    VALIDATIONS,
    JsonDocument,
    KeyPath,
    as_config_error,
    line_of,
    read_json,
    read_optional,
    read_required,
)
from hubbot.rules.config_schema import SchemaVersion
from hubbot.rules.deadlines import required_deadline
from hubbot.rules.hub_rules import HubKind, Rules
from hubbot.rules.load_rules import load_rules
from hubbot.rules.locations import PopulationError, read_places
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.rules.tasks_json import TasksFile
from hubbot.tables.decode import to_utf8

_REJECTED_HINT = "Fix this before merging: hubverse's R packages reject this configuration."
_UNLOADABLE_HINT = "Fix this before merging. Until then, hubbot cannot check any submission."
_MOST_FINDINGS_IN_ALL = 25
_MOST_FINDINGS_OF_A_CHECK = 10


class Fault(NamedTuple):
    """Something wrong at one place in a configuration file."""

    place: KeyPath
    message: str
    hint: str = ""
    severity: Severity = Severity.ERROR


@dataclass(frozen=True)
class ConfigFile:
    """One of the JSON files of `hub-config/`."""

    path: str
    document: JsonDocument

    @property
    def data(self) -> Any:
        return self.document.data

    @property
    def version(self) -> SchemaVersion | None:
        """The schema version that the file names."""
        return SchemaVersion.named_in(self.data.get("schema_version")) if isinstance(self.data, dict) else None

    def findings(self, faults: Iterable[Fault]) -> Iterator[Finding]:
        """Turn faults into findings. One that is the same in several rounds or tasks is told once, at its first."""
        alike: dict[str, list[Fault]] = {}
        for fault in faults:
            alike.setdefault(fault.message, []).append(fault)
        causes = sorted(alike.values(), key=lambda same: same[0].severity is not Severity.ERROR)
        for number, (first, *others) in enumerate(causes[:_MOST_FINDINGS_OF_A_CHECK], 1):
            message = first.message + (
                f" The same problem is in {plural(len(others), 'more place')}." if others else ""
            )
            if number == _MOST_FINDINGS_OF_A_CHECK < len(causes):
                message += f" The file has {plural(len(causes) - number, 'more problem')}, not shown."
            line = self.document.line(first.place)
            yield Finding(Code.CONFIG, message, first.hint or _REJECTED_HINT, first.severity, self.path, line)


@dataclass(frozen=True)
class Configuration:
    """What a check of a hubverse configuration is given."""

    files: dict[str, ConfigFile]
    """The JSON files of `hub-config/` that could be read, by path."""
    fitting: dict[str, ConfigFile]
    """Those that fit their schema, so that a check may take their shape for granted."""

    @cached_property
    def tasks(self) -> TasksFile | None:
        """The content of `tasks.json`, or None unless it fits its schema."""
        return TasksFile.read_fitting(self.fitting[TASKS].data) if TASKS in self.fitting else None


def name_of(place: KeyPath) -> str:
    """Name a place by its last few keys, as in `task_ids.horizon`. The finding's line says in which round it is."""
    keys = [step for step in place if isinstance(step, str)]
    while len(keys) > 1 and keys[0] in ("rounds", "model_tasks"):
        keys = keys[1:]
    name = printable(".".join(key[:60] for key in keys[-4:])).replace("`", "'")
    return f"An item of {name or 'the file'}" if place and isinstance(place[-1], int) else name or "The file"


def check_config(
    tree: Tree, preset: str | None, base: Tree | None = None, paths: Iterable[str] | None = None
) -> list[Finding]:
    """Check the configuration in `tree` and, given the `base` before the change, what the change would strand.

    `paths` are the files that were changed or named, or None for all. An old fault in another file is only a warning.
    """
    judged = {ADMIN, TASKS, TARGET_DATA_CONFIG, METADATA_SCHEMA} if paths is None else set(paths)
    findings = list(_hubverse_findings(tree, judged))
    if elsewhere := [finding for finding in findings if finding.path not in judged]:
        older = list(_hubverse_findings(base, ())) if base else elsewhere
        findings = [replace(f, severity=Severity.WARNING) if f in elsewhere and f in older else f for f in findings]
    findings = sorted(findings, key=lambda finding: finding.severity is not Severity.ERROR)[:_MOST_FINDINGS_IN_ALL]
    try:
        rules = load_rules(tree, preset)
    except ConfigError as error:
        # Other files are read against tasks.json, so its faults show in them too.
        if any(finding.path in (error.path, TASKS) and finding.severity is Severity.ERROR for finding in findings):
            return findings
        unloadable = _as_finding(error)
        return [unloadable, *(each for each in findings if (each.path, each.line) != (error.path, unloadable.line))]
    except NoRulesError as error:
        return [Finding(Code.CONFIG, f"This change leaves the hub with no rules. {error}", _UNLOADABLE_HINT)]
    if rules.locations_file and rules.locations_file in judged:
        try:
            read_optional(tree, rules.locations_file)  # A hubverse hub's rules load without it.
        except ConfigError as error:
            return [*findings, _as_finding(error, "Fix this before merging.")]
        if finding := _impossible_populations(tree, rules.locations_file):
            before = _impossible_populations(base, rules.locations_file) if base else None
            is_old = before and before.message == finding.message
            findings.append(replace(finding, severity=Severity.WARNING) if is_old else finding)
    findings += [*_unknown_extensions(rules, tree), *_missing_deadline(rules, tree)]
    if TASKS in judged and rules.kind is HubKind.HUBVERSE:
        findings += ConfigFile(TASKS, read_json(read_required(tree, TASKS))).findings(_unlisted_end_dates(rules, tree))
    try:
        earlier = load_rules(base, preset) if base else None
    except (ConfigError, NoRulesError):
        return findings  # No forecast could pass before, so none is worse off.
    if base and earlier:
        from hubbot.checks.config.stranded import stranded_forecasts, stranded_target_data  # As above.

        findings += [*stranded_forecasts(earlier, rules, base, tree), *stranded_target_data(earlier, rules, base, tree)]
    return findings


def check_links(paths: Iterable[str], tree: Tree, preset: str | None) -> list[Finding]:
    """Refuse a change whose links or submodules, wherever they lie, hide a file that the rules need."""
    if any((entry := tree.entry(path)) and entry.kind in (EntryKind.SYMLINK, EntryKind.SUBMODULE) for path in paths):
        try:
            load_rules(tree, preset)
        except ConfigError as error:
            return [_as_finding(error)]
    return []


def _impossible_populations(tree: Tree, path: str) -> Finding | None:
    try:
        read_places(tree, path, strict=True)
    except PopulationError as error:
        return _as_finding(error, "Correct it, or write NA if it is unknown. Until then it counts as unknown.")
    except ConfigError:
        pass  # A hubverse hub may keep a file of this name in a form of its own.
    return None


def _as_finding(error: ConfigError, hint: str = _UNLOADABLE_HINT) -> Finding:
    return Finding(Code.CONFIG, error.problem, hint, path=error.path, line=error.line or 1)


def _hubverse_findings(tree: Tree, judged: Collection[str]) -> Iterator[Finding]:
    if not (tree.entry(TASKS) or tree.entry(ADMIN)):
        return
    # The metadata schema bears on no other file, so it is left alone unless it is itself in question.
    paths = [TASKS, ADMIN] + [TARGET_DATA_CONFIG] * bool(tree.entry(TARGET_DATA_CONFIG))
    files = {}
    for path in paths + [METADATA_SCHEMA] * (METADATA_SCHEMA in judged):
        try:
            with as_config_error(path):
                files[path] = ConfigFile(path, read_json(data := read_required(tree, path)))
            # hubbot reads other encodings too, and R does not.
            if encoding := to_utf8(data)[1]:
                yield Finding(Code.CONFIG, encoding.message, encoding.hint, path=path, line=encoding.line)
        except ConfigError as error:
            yield _as_finding(error, "Fix this before merging.")
    # These checks take a moment to import, which the review of a submission must not spend.
    from hubbot.checks.config.hubverse_schemas import fits_schema

    config = Configuration(files, {path: file for path, file in files.items() if fits_schema(file)})
    for check in config_checks():
        yield from check(config)


def _unknown_extensions(rules: Rules, tree: Tree) -> Iterator[Finding]:
    extended = rules.settings.deadline.extensions
    if unknown := [key for key in extended if not any(track.round(key) for track in rules.tracks)]:
        message = f"deadline.extensions has {quoted(unknown)}, which is not a round of this hub, so it has no effect."
        hint = "Write the round as it is in the forecasts' file names, then a colon and its new deadline."
        line = line_of(tree, SETTINGS_FILE, ["deadline", "extensions", unknown[0]])
        yield Finding(Code.CONFIG, message, hint, path=SETTINGS_FILE, line=line)


def _missing_deadline(rules: Rules, tree: Tree) -> Iterator[Finding]:
    try:
        for track in rules.tracks:
            for round_id in (round_id for each in track.rounds for round_id in each.ids):
                required_deadline(rules, track, round_id)
    except ConfigError as error:
        line = line_of(tree, SETTINGS_FILE, ["deadline"]) if error.path == SETTINGS_FILE else 1
        hint = "Fix this before merging. Until then, hubbot cannot check a submission to that round."
        yield Finding(Code.CONFIG, error.problem, hint, path=error.path, line=error.line or line)


def _unlisted_end_dates(rules: Rules, tree: Tree) -> Iterator[Fault]:
    """Warn of the listed rounds for which a team could not send some of the listed horizons."""
    for n, each in enumerate(rules.tracks[0].rounds):
        for m, task in enumerate(each.tasks):
            rule = end_date_rule(rules, each, task, tree)
            if rule and (needed := needed_end_dates(rule, task)):
                ends = sorted({str(end) for of_round in needed.values() for end in of_round})
                message = (
                    f"{rule.end} does not list {listing(ends)}, which the horizons of "
                    f"{plural(len(needed), 'round')} need: {listing(list(map(str, needed)))}."
                )
                hint = "Add these dates. Until then, a forecast for one of them is refused."
                yield Fault(("rounds", n, "model_tasks", m, "task_ids", rule.end), message, hint, Severity.WARNING)


def skipped_checks(rules: Rules) -> list[Finding]:
    """Warn that the hub has checks in R, which hubbot does not run."""
    if not rules.skipped_checks:
        return []
    message = f"The hub's own R checks were not run: {quoted(rules.skipped_checks, 20)}."
    hint = "Teams can ignore this. Maintainers can move these checks from validations.yml to hubbot.yml, or to Python."
    return [Finding(Code.CONFIG, message, hint, Severity.WARNING, VALIDATIONS)]
