"""Carries the arguments of hubValidations' `validate_pr()` over from a hub's workflows into hubbot.yml.

The calls are read as text, and no R is run. An argument that has no setting gets a note for the maintainer.
"""

import json
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from hubbot.base.findings import Code
from hubbot.base.trees import Tree
from hubbot.base.wording import listing, printable, quote
from hubbot.maintainer.init.workflows import read_text, read_workflows
from hubbot.rules.config_files import TASKS, VALIDATIONS
from hubbot.rules.hub_rules import Rules
from hubbot.rules.validations_yml import read_r

PARAMETERS = (
    *("hub_path", "gh_repo", "pr_number", "round_id_col", "output_type_id_datatype", "validations_cfg_path"),
    *("skip_submit_window_check", "file_modification_check", "allow_submit_window_mods"),
    *("submit_window_ref_date_from", "derived_task_ids"),
)
_CALL = re.compile(r"^[^#\n]*?(?<![\w.])validate_pr\s*\(", re.MULTILINE)
_POSTS_RESULT = re.compile(r"^ *uses: *\S+/post-validation-comment\.ya?ml@", re.MULTILINE)
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|#[^\n]*|.""", re.DOTALL)


@dataclass(frozen=True)
class RuntimeValue:
    """An argument whose value is known only when the workflow runs."""

    source: str


@dataclass(frozen=True)
class ValidatePrCall:
    """One call of `validate_pr()` in a workflow."""

    workflow: str
    arguments: dict[str, Any] | None
    """The arguments by name, or None if the call cannot be read."""


def find_calls(repository: Tree) -> Iterator[ValidatePrCall]:
    """Find the calls in each step's R code, in the R scripts that it names, and in hubverse's own action."""
    for path, text in read_workflows(repository).items():
        try:
            steps = [step for job in yaml.safe_load(text)["jobs"].values() for step in job.get("steps", ())]
            found = [arguments for step in steps for arguments in _of_step(step, repository)]
        except (yaml.YAMLError, LookupError, TypeError, AttributeError, ValueError, RecursionError):
            found = [None] if _CALL.search(text) else []
        yield from (ValidatePrCall(path, arguments) for arguments in found)


def _of_step(step: dict[str, Any], repository: Tree) -> Iterator[dict[str, Any] | None]:
    if re.search(r"/validate-submission@", str(step.get("uses"))):
        inputs = step.get("with") or {}
        yield {name: _input(name, inputs[name]) for name in PARAMETERS if inputs.get(name) not in (None, "")}
    code = str(step.get("run", ""))
    scripts = [path.lstrip("/") for path in re.findall(r"[\w./-]+\.[Rr]\b", code) if ".." not in path]
    for source in (code, *(read_text(repository, path) for path in dict.fromkeys(scripts))):
        for call in _CALL.finditer(source):
            arguments = _split_arguments(source[call.end() :])
            yield None if arguments is None else _by_name(arguments)


def _input(name: str, value: object) -> object:
    """Turn an input of hubverse's `validate-submission` action into the argument that it becomes."""
    if not isinstance(value, str):
        return value
    if "${{" in value:
        return RuntimeValue(value)
    if name == "derived_task_ids":
        return [column.strip() for column in value.split(",")]
    return {"true": True, "false": False}.get(value.lower(), value)


def _split_arguments(source: str) -> list[str] | None:
    """Split the text after a call's opening bracket into its arguments. Return None if the bracket never closes."""
    arguments, depth = [""], 0
    for token in _TOKEN.findall(source):
        depth += (token in "([{") - (token in ")]}")
        if depth < 0:
            return [argument.strip() for argument in arguments if argument.strip()]
        if token == "," and not depth:
            arguments.append("")
        elif not token.startswith("#"):
            arguments[-1] += token
    return None


def _by_name(arguments: list[str]) -> dict[str, Any]:
    """Match arguments to parameters as R does: by name or by the start of one, and the rest in order."""
    named, unnamed = {}, []
    for argument in arguments:
        if found := re.fullmatch(r"([\w.]+)\s*=(?!=)\s*(.*)", argument, re.DOTALL):
            meant = [name for name in PARAMETERS if name.startswith(found[1])]
            named[meant[0] if len(meant) == 1 else found[1]] = _value(found[2])
        else:
            unnamed.append(_value(argument))
    return named | dict(zip((name for name in PARAMETERS if name not in named), unnamed, strict=False))


def _value(source: str) -> object:
    try:
        return RuntimeValue(source) if "$" in source else read_r({"T": "TRUE", "F": "FALSE"}.get(source, source))
    except ValueError:
        return RuntimeValue(source)


_DEFAULTS = {
    "round_id_col": None,
    "output_type_id_datatype": "from_config",
    "validations_cfg_path": None,
    "skip_submit_window_check": False,
    "file_modification_check": "error",
    "allow_submit_window_mods": True,
    "submit_window_ref_date_from": "file",
    "derived_task_ids": None,
}
_PLUMBING = ("hub_path", "gh_repo", "pr_number")
_BY_HAND = {
    "round_id_col": f"Name the column in {TASKS}, with round_id_from_variable and round_id.",
    "output_type_id_datatype": f"Write it as the key output_type_id_datatype of {TASKS}.",
    "validations_cfg_path": f"hubbot reads only {VALIDATIONS}. Move the checks there.",
    "skip_submit_window_check": "To free some models from the deadline, list them under deadline.exempt_models.",
    "file_modification_check": "Set the severity of file-deleted under severities.",
    "allow_submit_window_mods": "To refuse every update, set updates_allowed: false.",
    "submit_window_ref_date_from": f"hubbot counts a window from the column that relative_to names in {TASKS}.",
    "derived_task_ids": "List the hub's own id columns under derived_task_ids.",
}


@dataclass
class CarriedOver:
    """The settings that stand for the arguments of `validate_pr()`, and notes on those that have none."""

    workflows: list[str] = field(default_factory=list)
    """The workflows that call `validate_pr()` for this hub, and hubverse's workflow that posts their result."""
    arguments: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def as_yaml(self) -> str:
        return yaml.safe_dump(self.settings, sort_keys=False).strip() if self.settings else ""

    def leave(self, name: str, why: str) -> None:
        advice = _BY_HAND.get(name, "hubbot has no such setting.")
        self.notes.append(f"Not carried over from validate_pr(): {printable(name)}, {why}. {advice}")

    def take(self, name: str, severities: dict[Code, str] | None = None, **settings: object) -> None:
        self.arguments.append(name)
        self.settings |= settings
        for code, severity in (severities or {}).items():
            self.settings.setdefault("severities", {})[code.value] = severity


def carry_over(repository: Tree, hub_path: str, rules: Rules) -> CarriedOver:
    """Turn the arguments on which all of the hub's calls agree into settings."""
    calls = [call for call in find_calls(repository) if not _is_for_another_hub(call, repository, hub_path)]
    carried = CarriedOver(list(dict.fromkeys(call.workflow for call in calls)))
    if calls:
        carried.workflows += [path for path, text in read_workflows(repository).items() if _POSTS_RESULT.search(text)]
    carried.notes += [
        f"The call of validate_pr() in {printable(call.workflow)} cannot be read, so no argument of it is carried over."
        for call in calls
        if call.arguments is None
    ]
    given = _agreed_arguments([call.arguments for call in calls if call.arguments is not None], carried)
    allows_changes = given.get("file_modification_check") in ("none", "message")
    columns = {name for track in rules.tracks for each in track.rounds for name in each.columns}
    for name, value in given.items():
        match name, value:
            case "skip_submit_window_check", True:
                carried.take(name, {Code.EARLY: "off", Code.LATE: "off"})
                if not allows_changes and given.get("allow_submit_window_mods", True):
                    carried.notes.append(
                        "With `late: off`, hubbot also passes an update after the deadline, which validate_pr() "
                        "refused. To refuse every update, set updates_allowed: false."
                    )
            case "file_modification_check", "none" | "message":
                deleted = "off" if value == "none" else "warning"
                carried.take(name, {Code.FILE_DELETED: deleted, Code.ROWS_DROPPED: "warning"})
            case "file_modification_check", "failure" | "warn" | "warning":
                pass  # These fail a pull request, as the default does.
            case "allow_submit_window_mods", False:
                if not allows_changes:
                    carried.take(name, {Code.FILE_DELETED: "error"}, updates_allowed=False)
            case "derived_task_ids", str() | list() if columns.issuperset(map(str, _listed(value))):
                carried.take(name, derived_task_ids=_listed(value))
            case "validations_cfg_path", str() if posixpath.normpath(value) == _below(hub_path, VALIDATIONS):
                pass
            case _:
                carried.leave(name, f"which is {printable(json.dumps(value, default=str))}")
    return carried


def _agreed_arguments(calls: list[dict[str, Any]], carried: CarriedOver) -> dict[str, Any]:
    """Keep the arguments that have one fixed value in every call, unless that is the default."""
    agreed = {}
    for name in dict.fromkeys(name for call in calls for name in call if name not in _PLUMBING):
        first, *others = (call.get(name, _DEFAULTS.get(name)) for call in calls)
        if any(other != first for other in others):
            carried.leave(name, "which differs between the calls")
        elif isinstance(first, RuntimeValue):
            carried.leave(name, f"which the workflow works out as {quote(first.source, 120)}")
        elif first != _DEFAULTS.get(name):
            agreed[name] = first
    return agreed


def _is_for_another_hub(call: ValidatePrCall, repository: Tree, hub_path: str) -> bool:
    named = (call.arguments or {}).get("hub_path", ".")
    if not isinstance(named, str) or posixpath.normpath(named) == hub_path:
        return False
    return repository.entry(_below(named, TASKS)) is not None


def _below(folder: str, path: str) -> str:
    return posixpath.normpath(f"{folder}/{path}")


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def describe(carried: CarriedOver, is_written: bool) -> list[str]:
    """Tell the maintainer what was carried over. `is_written` is true if it went into a new hubbot.yml."""
    if not carried.settings:
        return carried.notes
    names = listing(carried.arguments)
    if is_written:
        return [f"Carried over from validate_pr() into hubbot.yml: {names}.", *carried.notes]
    return [f"To keep validate_pr()'s {names}, hubbot.yml needs:\n{carried.as_yaml()}", *carried.notes]
