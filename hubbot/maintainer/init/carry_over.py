"""The arguments of a hub's `validate_pr()` as settings of hubbot.yml, and a note for each that has no setting."""

import json
import posixpath
from dataclasses import dataclass, field
from typing import Any

import yaml

from hubbot.base.findings import Code
from hubbot.base.trees import Tree
from hubbot.base.wording import listing, printable, quote
from hubbot.maintainer.init.validate_pr import RuntimeValue, ValidatePrCall, find_calls
from hubbot.rules.hubverse import TASKS, VALIDATIONS
from hubbot.rules.model import Rules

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
    workflows: list[str] = field(default_factory=list)
    """Those that call `validate_pr()` for this hub."""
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
    calls = [call for call in find_calls(repository) if not _is_for_another_hub(call, repository, hub_path)]
    carried = CarriedOver(list(dict.fromkeys(call.workflow for call in calls)))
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
    """The arguments that have one fixed value in every call, and not the default one."""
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
    """What to tell the maintainer. `is_written` says whether the settings went into a new hubbot.yml."""
    if not carried.settings:
        return carried.notes
    names = listing(carried.arguments)
    if is_written:
        return [f"Carried over from validate_pr() into hubbot.yml: {names}.", *carried.notes]
    return [f"To keep validate_pr()'s {names}, hubbot.yml needs:\n{carried.as_yaml()}", *carried.notes]
