"""The pieces that the models are built from, and their errors as faults."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, create_model, model_validator
from pydantic_core import PydanticCustomError

from hubbot.base.wording import did_you_mean, listing, nearest, quote, quoted
from hubbot.rules.hub_rules import iso_date

Keys = Mapping[str, Any]
"""Keys, each with the annotation of its value."""


class SchemaVersion(NamedTuple):
    major: int
    minor: int
    patch: int

    def __str__(self) -> str:
        return f"v{self.major}.{self.minor}.{self.patch}"


SCHEMA_VERSIONS = tuple(
    SchemaVersion(*parts)
    for parts in ((2, 0, 0), (2, 0, 1), (3, 0, 0), (3, 0, 1), (4, 0, 0), (5, 0, 0), (5, 1, 0), (6, 0, 0))
)


def shown(found: Any) -> str:
    """A JSON value in a message. Only text has quotes."""
    if isinstance(found, list | dict):
        return "a list" if isinstance(found, list) else "an object"
    return quote(found) if isinstance(found, str) else json.dumps(found)[:40]


def refusal(problem: str, hint: str = "") -> PydanticCustomError:
    """`problem` follows the name of the key."""
    return PydanticCustomError("refused", "{problem}", {"problem": problem, "hint": hint})


def value(description: str, test: Callable[[Any], object], hint: Callable[[Any], str] = lambda _: "") -> Any:
    def validate(found: Any) -> Any:
        if not test(found):
            raise refusal(f"is {shown(found)}, and must be {description}", hint(found))
        return found

    return Annotated[Any, AfterValidator(validate)]


def is_number(found: Any) -> bool:
    return type(found) is int or (type(found) is float and math.isfinite(found))


def is_whole(found: Any) -> bool:
    return is_number(found) and found == int(found)


def is_date(found: Any) -> bool:
    return isinstance(found, str) and iso_date(found) is not None


def text_like(description: str, pattern: str) -> Any:
    return value(description, lambda found: isinstance(found, str) and re.fullmatch(pattern, found, re.DOTALL))


def short_text(most: int) -> Any:
    return text_like(f"text of at most {most} characters", f".{{0,{most}}}")


def one_of(*choices: str) -> Any:
    return value(
        quoted(choices, 10, "or"),
        lambda found: found in choices,
        lambda found: did_you_mean(nearest(str(found), choices)),
    )


TEXT = value("text, in quotes", lambda found: isinstance(found, str))
FLAG = value("true or false", lambda found: isinstance(found, bool))
NUMBER = value("a number", is_number)
WHOLE = value("a whole number", is_whole)
COUNT = value("a whole number, 1 or more", lambda found: is_whole(found) and found >= 1)
DATE = value("a date, written YYYY-MM-DD", is_date)
NULL = value("null", lambda found: found is None)
FORMAT = one_of("csv", "parquet", "arrow")
ANY_OBJECT = dict[str, Any]


def list_of(item: Any, *, distinct: bool = False, or_null: bool = False) -> Any:
    items = Annotated[list[item], AfterValidator(_distinct)] if distinct else list[item]
    return items | None if or_null else items


def _distinct(items: list[Any]) -> list[Any]:
    counts = Counter(map(_identity, items))
    if twice := {_identity(item): shown(item) for item in items if counts[_identity(item)] > 1}:
        raise refusal(f"lists {listing(list(twice.values()))} twice", "Keep one of each.")
    return items


def _identity(item: Any) -> Hashable:
    """In JSON, 1.0 is 1 and true is not."""
    return item if is_number(item) else json.dumps(item, sort_keys=True)


def object_of(
    required: Keys | None = None,
    optional: Keys | None = None,
    *,
    closed: bool = False,
    others: Any = Any,
    rule: Callable[[dict[str, Any]], None] | None = None,
) -> type[BaseModel]:
    """A closed object has no other keys. `rule` judges the keys together, once each is valid."""
    required = required or {}
    keys = {**required, **(optional or {})}
    other_values: Any = Annotated[Any, AfterValidator(lambda _: _unknown(list(keys)))] if closed else others

    class JsonObject(BaseModel):
        model_config = ConfigDict(extra="allow", defer_build=True)
        __pydantic_extra__: dict[str, other_values]

        @model_validator(mode="wrap")
        @classmethod
        def _together(cls, found: Any, validate_keys: Callable[[Any], Any]) -> Any:
            valid = validate_keys(found)
            if rule:
                rule(found)
            return valid

    # A key need not be a Python name, so it is the field's alias.
    fields: dict[str, Any] = {
        f"field {key}": (annotation, Field(... if key in required else None, alias=key))
        for key, annotation in keys.items()
    }
    return create_model("JsonObject", __base__=JsonObject, **fields)


def _unknown(known: list[str]) -> None:
    raise PydanticCustomError("unknown_key", "unknown key", {"known": known})
