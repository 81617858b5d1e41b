"""Finding the calls of hubValidations' `validate_pr()` in a repository's workflows. No R is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from hubbot.base import limits
from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import Tree
from hubbot.maintainer.init.workflows import FOLDER
from hubbot.rules.hubverse.r_literals import read_r

PARAMETERS = (
    *("hub_path", "gh_repo", "pr_number", "round_id_col", "output_type_id_datatype", "validations_cfg_path"),
    *("skip_submit_window_check", "file_modification_check", "allow_submit_window_mods"),
    *("submit_window_ref_date_from", "derived_task_ids"),
)
_CALL = re.compile(r"^[^#\n]*?(?<![\w.])validate_pr\s*\(", re.MULTILINE)
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|#[^\n]*|.""", re.DOTALL)


@dataclass(frozen=True)
class RuntimeValue:
    """An argument whose value is known only when the workflow runs."""

    source: str


@dataclass(frozen=True)
class ValidatePrCall:
    workflow: str
    arguments: dict[str, Any] | None
    """By name. None if the call cannot be read."""


def find_calls(repository: Tree) -> Iterator[ValidatePrCall]:
    """In a step's own R, in an R script that it names, or through hubverse's `validate-submission` action."""
    for entry in repository.children(FOLDER):
        if not entry.name.endswith((".yml", ".yaml")):
            continue
        text = read_text(repository, entry.path)
        try:
            steps = [step for job in yaml.safe_load(text)["jobs"].values() for step in job.get("steps", ())]
            found = [arguments for step in steps for arguments in _of_step(step, repository)]
        except (yaml.YAMLError, LookupError, TypeError, AttributeError, ValueError, RecursionError):
            found = [None] if _CALL.search(text) else []
        yield from (ValidatePrCall(entry.path, arguments) for arguments in found)


def read_text(tree: Tree, path: str) -> str:
    """Empty for a file that is absent or cannot be read."""
    try:
        return read_file(path, tree, limits.YAML_BYTES).decode(errors="replace")
    except UnreadableError:
        return ""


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
    """An input of the action, as the argument that it becomes."""
    if not isinstance(value, str):
        return value
    if "${{" in value:
        return RuntimeValue(value)
    if name == "derived_task_ids":
        return [column.strip() for column in value.split(",")]
    return {"true": True, "false": False}.get(value.lower(), value)


def _split_arguments(source: str) -> list[str] | None:
    """`source` starts after the call's opening bracket. None if that is never closed."""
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
    """As R matches them: by name or by the start of one, and the rest in order."""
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
