"""A model's metadata with its keys in place, from the hub's schema."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from hubbot.base.trees import Tree
from hubbot.base.wording import listing, printable
from hubbot.checks.metadata.schema import schema_of
from hubbot.rules.model import Rules

_DEEPEST = 4
_FORMS = {"boolean": "true or false", "array": 'a list: ["one", "two"]', "number": "a number", "integer": "a number"}
_FORMATS = {"uri": "an address that starts with https://", "email": "an email address", "date": "YYYY-MM-DD"}


def metadata_skeleton(model_id: str, rules: Rules, tree: Tree) -> str:
    """Required keys are blank, so the file fails its checks until it is filled in. Optional keys are comments."""
    team, _, model = model_id.partition("-")
    schema = schema_of(rules.metadata, tree) or {}
    fields = dict(schema.get("properties", {}))
    if not rules.metadata.folder:
        known = {"model_abbr": model_id}
        examples = sorted(rules.metadata.licenses, key=lambda name: not name.startswith("cc"))[:3]
        fields["license"] = {"description": f"One of the hub's licences, such as {listing(examples, 3, 'or')}."}
    else:
        known = {"team_abbr": team, "model_abbr": model, "model_id": model_id}
        known = {key: known[key] for key in known if key in fields} or {"team_abbr": team, "model_abbr": model}
    lines = ["# Fill in each blank. A key behind a # is optional."]
    lines += [f"{key}: {json.dumps(value)}" for key, value in known.items()]
    rest = {key: field for key, field in fields.items() if key not in known}
    required = [key for key in schema.get("required", ()) if key not in known]
    return "\n".join([*lines, *_keys({"properties": rest, "required": required}, schema, 0)]) + "\n"


def _keys(part: dict[str, Any], schema: dict[str, Any], depth: int) -> Iterator[str]:
    fields, required = part.get("properties", {}), part.get("required", ())
    if depth and not required:
        # With every key a comment, YAML would see no mapping at all.
        required = list(fields)[:1]
    for key in dict.fromkeys((*required, *fields)):
        field = _resolved(fields.get(key), schema)
        item = _resolved(field.get("items"), schema)
        name = key if re.fullmatch(r"[A-Za-z_]\w*", key) else json.dumps(key)
        if not depth:
            yield ""
            yield from (
                f"# {line}" for line in textwrap.wrap(printable(" ".join(field.get("description", "").split())), 110)
            )
        if key not in required:
            yield f"# {name}:"
        elif depth < _DEEPEST and (inner := item if "properties" in item else field).get("properties"):
            yield f"{name}:"
            yield from ["  -"] * (inner is item)
            yield from (f"    {line}" for line in _keys(inner, schema, depth + 1))
        else:
            yield f"{name}:" + (f" # {form}" if (form := _form(field)) else "")


def _resolved(field: object, schema: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(field, dict):
        return {}
    if not str(field.get("$ref")).startswith("#/"):
        return field
    target: Any = schema
    for step in field["$ref"].split("/")[1:]:
        target = target.get(step) if isinstance(target, dict) else None
    return (target if isinstance(target, dict) else {}) | field


def _form(field: dict[str, Any]) -> str | None:
    if "enum" in field:
        return printable(listing([c if isinstance(c, str) else json.dumps(c) for c in field["enum"]], 15, "or"))
    if "maxLength" in field:
        return f"at most {field['maxLength']} characters"
    return _FORMATS.get(field.get("format", "")) or _FORMS.get(str(field.get("type")))
