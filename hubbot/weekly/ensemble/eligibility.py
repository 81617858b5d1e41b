"""Which models their metadata designates for the ensemble, and for which targets."""

import json
from typing import Any

from hubbot.checks.metadata import model_ids, read_metadata
from hubbot.checks.metadata_schema import schema_of
from hubbot.local.hub import LocalHub

_KEYS = ("designated_model", "team_model_designation")


def is_designated(metadata: dict[str, Any]) -> bool:
    return any(value in (True, "primary", "secondary") for key in _KEYS for value in _as_list(metadata.get(key)))


def designated_models(hub: LocalHub) -> dict[str, list[str]]:
    """Each eligible model, with its `designated_targets`. An empty list means all.

    In a hub whose metadata has no designation at all, every model is eligible.
    """
    found = {model: read_metadata(hub.tree, hub.rules, model) for model in model_ids(hub.tree, hub.rules)}
    models = {model: metadata for model, metadata in found.items() if metadata is not None}
    stated = {model for model, metadata in models.items() if metadata.keys() & _KEYS}
    schema = schema_of(hub.rules.metadata, hub.tree)
    designates = bool(stated) if schema is None else any(f'"{key}"' in json.dumps(schema) for key in _KEYS)
    return {
        model: [str(target) for target in _as_list(metadata.get("designated_targets"))]
        for model, metadata in models.items()
        if is_designated(metadata) or not (designates or model in stated)
    }


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
