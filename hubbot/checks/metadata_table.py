"""Warns of metadata that fits the hub's schema, and still harms the table of models that hubData makes in R.

`load_model_metadata` gives each key a column, so a key must hold the same kind of value in every model's file.
"""

from collections.abc import Iterator
from enum import StrEnum
from functools import cache
from itertools import islice
from typing import Any

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import quote
from hubbot.checks.metadata import MetadataFile, model_ids, written_metadata
from hubbot.tables.yaml_reader import LostNumber

_MOST_COMPARED_MODELS = 20
_MOST_WARNINGS = 15


class _ValueKind(StrEnum):
    """The kinds of value that R cannot put in one column."""

    TEXT = "text"
    NUMBER = "a number, or true or false"
    LIST = "a list, or a set of keys"


_SCHEMA_KINDS = {
    "string": _ValueKind.TEXT,
    **dict.fromkeys(("number", "integer", "boolean"), _ValueKind.NUMBER),
    **dict.fromkeys(("array", "object"), _ValueKind.LIST),
}


def check_table_of_models(file: MetadataFile, schema: dict[str, Any]) -> Iterator[Finding]:
    """Each value is of the kind that the schema names or, where it leaves that open, that other models have."""

    @cache
    def other_models() -> list[dict[str, Any]]:
        others = (model for model in model_ids(file.tree, file.rules) if model != file.model_id)
        return [written_metadata(file.tree, file.rules, model) or {} for model in islice(others, _MOST_COMPARED_MODELS)]

    def faults() -> Iterator[tuple[str, str, str]]:
        for key, value in file.document.data.items():
            if value in ([], {}):
                yield key, "is an empty list. hubData would lose this model from", "Fill it in, or remove the key."
            elif kind := _kind_of(value):
                usual = _kind_in_schema(schema.get("properties", {}).get(key))
                usual = usual or next(filter(None, (_kind_of(other.get(key)) for other in other_models())), kind)
                if usual is not kind:
                    fault = f"is read by R as {kind}, and other models have {usual}. That stops hubData from making"
                    yield key, fault, _advice(kind, usual)

    for key, fault, hint in islice(faults(), _MOST_WARNINGS):
        message = f"{quote(key)} {fault} the hub's table of models."
        yield Finding(Code.METADATA_INVALID, message, hint, Severity.WARNING, line=file.document.line([key]))


def _kind_of(value: object) -> _ValueKind | None:
    if isinstance(value, int | float | LostNumber):
        return _ValueKind.NUMBER
    return _ValueKind.TEXT if isinstance(value, str) else _ValueKind.LIST if value else None


def _kind_in_schema(rule: Any) -> _ValueKind | None:
    """Give the one kind of value that a key's rule allows, or None if it does not settle that."""
    if not isinstance(rule, dict):
        return None
    types = rule.get("type", [])
    kinds = {_SCHEMA_KINDS.get(name) for name in ([types] if isinstance(types, str) else types)}
    kinds = (kinds or set(map(_kind_of, rule.get("enum", ())))) - {None}
    return kinds.pop() if len(kinds) == 1 else None


def _advice(kind: _ValueKind, usual: _ValueKind) -> str:
    if usual is _ValueKind.LIST:
        return "Write it as they do. A list is in square brackets, even if it has one item."
    if kind is _ValueKind.LIST:
        return 'Write one value, without brackets or a "- " before it.'
    return "Put the value in double quotes." if usual is _ValueKind.TEXT else "Write it as they do, without quotes."
