"""Finding and reading models' metadata."""

import re
from collections.abc import Iterator
from typing import Any

from hubbot.base import limits
from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import EntryKind, Tree
from hubbot.rules.documents import has_file
from hubbot.rules.model import Rules
from hubbot.tables.yaml import read_yaml


def read_metadata(tree: Tree, rules: Rules, model_id: str) -> dict[str, Any] | None:
    """A model's metadata, unvalidated. None if it has none, or if its file cannot be read."""
    path = next((path for path in rules.metadata_paths(model_id) if tree.entry(path)), None)
    try:
        fields = read_yaml(read_file(path, tree, limits.YAML_BYTES)).data if path else None
    except UnreadableError:
        return None
    return as_hub_reads(fields, rules) if isinstance(fields, dict) else None


def may_have_metadata(tree: Tree, rules: Rules, model_id: str) -> bool:
    """Tell whether the model has a metadata file, or a link or submodule may hide one."""
    try:
        return any(has_file(tree, path) for path in rules.metadata_paths(model_id))
    except ConfigError:
        return True


def as_hub_reads(fields: dict[str, Any], rules: Rules) -> dict[str, Any]:
    """Hubverse reads metadata into R, where a list of one plain item is that item."""
    return {key: _unboxed(value) for key, value in fields.items()} if rules.metadata.folder else fields


def is_one_item(value: object) -> bool:
    return isinstance(value, list) and len(value) == 1 and isinstance(value[0], str | int | float)


def _unboxed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unboxed(item) for key, item in value.items()}
    return value[0] if is_one_item(value) else list(map(_unboxed, value)) if isinstance(value, list) else value


def model_ids(tree: Tree, rules: Rules) -> Iterator[str]:
    """The hub's models, from one listing."""
    if rules.metadata.folder:
        names = (re.fullmatch(r"(.+)\.ya?ml", entry.name) for entry in tree.children(rules.metadata.folder))
        yield from dict.fromkeys(name[1] for name in names if name)
    else:
        yield from (entry.name for entry in tree.children(rules.tracks[0].folder) if entry.kind is EntryKind.FOLDER)
