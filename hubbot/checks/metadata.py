"""Finding and reading models' metadata, and checking a file's path, its licence and the limits on a team's models.

Its keys are checked in `metadata_schema.py`, whose library is too slow to import for the review of a forecast.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

from hubbot.base import limits
from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import EntryKind, Tree
from hubbot.base.wording import did_you_mean, plural, quote, quoted, respelling, sentences
from hubbot.checks.forecast.file_path import check_name_length
from hubbot.checks.registry import metadata_checks
from hubbot.forecasts.forecast_name import legal_model_id, model_of_metadata, name_fault, team_of
from hubbot.rules.config_files import has_file
from hubbot.rules.hub_rules import Rules
from hubbot.tables.yaml_reader import Document, read_yaml, repair_yaml

MOST_NAMED_MODELS = 10


def read_metadata(tree: Tree, rules: Rules, model_id: str) -> dict[str, Any] | None:
    """Read a model's metadata without checking it. The result is None if it has none, or none that can be read."""
    fields = written_metadata(tree, rules, model_id)
    return None if fields is None else as_hub_reads(fields, rules)


def written_metadata(tree: Tree, rules: Rules, model_id: str) -> dict[str, Any] | None:
    """As `read_metadata`, but a list of one item stays a list."""
    path = next((path for path in rules.metadata_paths(model_id) if tree.entry(path)), None)
    try:
        fields = _parse(read_file(path, tree, limits.YAML_BYTES), rules).data if path else None
    except UnreadableError:
        return None
    return fields if isinstance(fields, dict) else None


def _parse(data: bytes, rules: Rules) -> Document:
    return read_yaml(data, as_r=bool(rules.metadata.folder))


def may_have_metadata(tree: Tree, rules: Rules, model_id: str) -> bool:
    """Tell whether the model has a metadata file, or a link or submodule may hide one."""
    try:
        return any(has_file(tree, path) for path in rules.metadata_paths(model_id))
    except ConfigError:
        return True


def as_hub_reads(fields: dict[str, Any], rules: Rules) -> dict[str, Any]:
    """Give the keys as the hub's tools see them. Hubverse reads into R, where a list of one item is that item."""
    return {key: _unboxed(value) for key, value in fields.items()} if rules.metadata.folder else fields


def is_one_item(value: object) -> bool:
    return isinstance(value, list) and len(value) == 1 and isinstance(value[0], str | int | float)


def _unboxed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unboxed(item) for key, item in value.items()}
    return value[0] if is_one_item(value) else list(map(_unboxed, value)) if isinstance(value, list) else value


def model_ids(tree: Tree, rules: Rules, prefix: str = "") -> Iterator[str]:
    """Name the hub's models that start with the prefix, by listing one folder."""
    folder = rules.metadata.folder or rules.tracks[0].folder
    start = f"{folder}/{prefix}"
    entries = [entry for entry in tree.children(folder) if entry.path.startswith(start)]
    if rules.metadata.folder:
        names = (re.fullmatch(r"(.+)\.ya?ml", entry.name) for entry in entries)
        yield from dict.fromkeys(name[1] for name in names if name)
    else:
        yield from (entry.name for entry in entries if entry.kind is EntryKind.FOLDER)


@dataclass(frozen=True)
class MetadataFile:
    """What a check of a model's metadata is given."""

    path: str
    model_id: str
    """The one that the path gives."""
    document: Document
    rules: Rules
    tree: Tree
    """The hub with this file in it."""
    base: Tree | None
    """The hub before the change, if this is a change."""

    @cached_property
    def fields(self) -> dict[str, Any]:
        return as_hub_reads(self.document.data, self.rules)

    @cached_property
    def right_paths(self) -> list[str]:
        return self.rules.metadata_paths(self.model_id, self.rules.track_of(self.path))


def check_metadata(path: str, data: bytes, model_id: str, rules: Rules, tree: Tree, base: Tree | None) -> list[Finding]:
    """Run all the checks of one metadata file. `model_id` is the one that its path gives."""
    model_id = model_of_metadata(path.rpartition("/")[2]) if rules.metadata.folder else model_id
    try:
        document = _parse(data, rules)
    except UnreadableError as error:
        unusable = replace(error.finding, fixable=bool(repair_yaml(data)))
    else:
        if isinstance(document.data, dict):
            file = MetadataFile(path, model_id, document, rules, tree, base)
            return [
                *filter(None, [document.encoding]),
                *(found for check in metadata_checks() for found in check(file)),
            ]
        message = "The file is empty." if document.data is None else "The file is not a list of keys with their values."
        hint = "Write each line as `key: value`, with a space. `hubbot template` writes a file to fill in."
        unusable = Finding(Code.METADATA_INVALID, message, hint, line=1)
    misplaced = path_fault(MetadataFile(path, model_id, Document({}, None, None), rules, tree, base))
    return [misplaced, unusable] if misplaced else [unusable]


def check_metadata_path(file: MetadataFile) -> Iterator[Finding]:
    """Check that the file is named for its model, and lies where the hub keeps metadata."""
    if fault := path_fault(file):
        yield fault
    elif file.base:
        yield from (replace(finding, line=1) for finding in check_name_length(file.model_id, file.rules, file.base))


def path_fault(file: MetadataFile) -> Finding | None:
    right, name = file.right_paths, file.path.rpartition("/")[2]
    hint = f"The file's path should be {quote(right[0], 200)}."
    if fault := name_fault(file.model_id, file.rules):
        legal = legal_model_id(file.model_id, file.rules)
        path = file.rules.metadata_paths(legal or "team-model", file.rules.track_of(file.path))[0]
        hint = (
            f"Call the model {quote(legal)}, in this file and in its forecasts,"
            if legal
            else "Name the file for your team and model,"
        )
        return Finding(Code.FILE_NAME, f"The model's name is not valid: {fault}", f"{hint} as in {quote(path, 200)}.")
    if name not in [each.rpartition("/")[2] for each in right]:
        return Finding(Code.FILE_NAME, f"{quote(name)} is not a valid name for this model's metadata file.", hint)
    if file.path not in right:
        return Finding(Code.FILE_LOCATION, "This metadata file is in the wrong folder.", hint)
    if others := [each for each in right if each != file.path and file.tree.entry(each)]:
        return Finding(
            Code.FILE_NAME,
            f"This model already has metadata: {quoted(others)}.",
            "Keep one of the two files, and delete the other.",
        )
    return None


def is_license_file(name: str) -> bool:
    return bool(re.fullmatch(r"licen[sc]e([-_][\w+-]*)?(\.txt|\.md)?", name, re.IGNORECASE))


def check_license(file: MetadataFile) -> Iterator[Finding]:
    """Check that an older hub's model has a licence from the hub's list, or a licence file of its own."""
    folder, rules, tree = file.path.rpartition("/")[0], file.rules, file.tree
    named, accepted = file.fields.get("license"), rules.metadata.licenses
    if rules.metadata.folder or not isinstance(named, str) or not named or named in accepted:
        return
    wanted = _license_file_name(folder, rules)
    files = [e.name for e in tree.children(folder) if e.kind is EntryKind.FILE and e.size and is_license_file(e.name)]
    if not (wanted in files if wanted else files):
        examples = sorted(accepted, key=lambda name: name not in ("cc-by-4.0", "cc0-1.0", "mit"))[:3]
        yield Finding(
            Code.LICENSE,
            f"The license {quote(named)} is not on the hub's list, and the folder has no {wanted or 'licence file'}.",
            sentences(
                did_you_mean(respelling(named, accepted)),
                f"Use one from the list, such as {quoted(examples, 3, 'or')}, "
                f"or put your licence's text in {wanted or 'LICENSE.txt'} beside this file.",
            ),
            line=file.document.line(["license"]),
        )


def check_license_file(path: str, rules: Rules) -> Iterator[Finding]:
    folder, _, name = path.rpartition("/")
    if (wanted := _license_file_name(folder, rules)) and name != wanted:
        message = f"The licence file is named {quote(name)}, and this hub looks for {quote(wanted)}."
        yield Finding(Code.LICENSE, message, "Rename it.", Severity.WARNING)


def _license_file_name(folder: str, rules: Rules) -> str | None:
    pattern = rules.metadata.license_file
    return pattern and pattern.replace("{team}", quote(team_of(folder.rpartition("/")[2]))[1:-1])


def check_team_limits(file: MetadataFile) -> Iterator[Finding]:
    """Check the limits on a team's models, in the hub as it would be after the merge.

    A team that is already past a limit, by the hub's leave, may still edit those models.
    """
    model_id, rules, tree, base = file.model_id, file.rules, file.tree, file.base
    if path_fault(file) or rules.track_of(file.path) not in (None, rules.tracks[0]):
        return
    limits: list[tuple[str | None, object, int | None, str]] = [
        (None, None, rules.metadata.models_per_team, "model"),
        ("designated_model", True, rules.metadata.designated_models, "designated model"),
        (
            "team_model_designation",
            "primary",
            None if rules.metadata.folder else rules.metadata.primary_models,
            "primary model",
        ),
    ]
    for key, value, most, noun in limits:

        def counts(source: Tree, model: str, key: str | None = key, value: object = value) -> bool:
            fields = read_metadata(source, rules, model)
            return fields is not None and (key is None or fields.get(key) == value)

        if most is None or (key and file.fields.get(key) != value) or (base and counts(base, model_id)):
            continue
        alike = model_ids(tree, rules, team_of(model_id))
        team = [model for model in alike if team_of(model) == team_of(model_id) and model != model_id]
        # Reading all of them for each would be slow in a change that adds hundreds.
        others = list(islice((model for model in team if counts(tree, model)), most + MOST_NAMED_MODELS + 1))
        if len(others) >= most:
            named = f"more than {len(others) - 1}" if len(others) > most + MOST_NAMED_MODELS else quoted(others)
            yield Finding(
                Code.METADATA_INVALID,
                f"A team may have at most {plural(most, noun)}, and this team already has {named}.",
                f"Change {key} in this file, or in the metadata of one of those."
                if key
                else "Ask the maintainers before adding another.",
                line=file.document.line([key] if key else []),
            )
