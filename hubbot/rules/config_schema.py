"""The terms in which hubbot states what hubverse's schemas, v2 to v6, demand of a configuration file.

A file is read in two ways. Loading it for a submission is lenient, since a slip that hubverse's tools overlook must not
stop every team. Checking a change to it is as strict as the schema version that it names.
"""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from inspect import isfunction
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)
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

    @classmethod
    def named_in(cls, address: object) -> Self | None:
        """Read the version out of a file's `schema_version`, which is a URL."""
        found = re.search(r"v(\d{1,3})\.(\d{1,3})\.(\d{1,3})", address) if isinstance(address, str) else None
        return cls(*map(int, found.groups())) if found else None


SCHEMA_VERSIONS = tuple(
    SchemaVersion(*parts)
    for parts in ((2, 0, 0), (2, 0, 1), (3, 0, 0), (3, 0, 1), (4, 0, 0), (5, 0, 0), (5, 1, 0), (6, 0, 0))
)


def shown(found: Any) -> str:
    """Write a JSON value for a message, in which only text has quotes."""
    if isinstance(found, list | dict):
        return "a list" if isinstance(found, list) else "an object"
    return quote(found) if isinstance(found, str) else json.dumps(found)[:40]


def refusal(problem: str, hint: str = "") -> PydanticCustomError:
    """Make the error for a value that the schema refuses. In the finding, `problem` follows the name of the key."""
    return PydanticCustomError("refused", "{problem}", {"problem": problem, "hint": hint})


def value(description: str, test: Callable[[Any], object], hint: Callable[[Any], str] = lambda _: "") -> Any:
    """Make the annotation of a value that must pass a test, such as `value("a number", is_number)`."""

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
FileFormat = Literal["csv", "parquet", "arrow"]
FORMAT = one_of(*get_args(FileFormat))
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
    """Give equal JSON values one identity. In JSON, 1.0 equals 1, and true does not."""
    return item if is_number(item) else json.dumps(item, sort_keys=True)


def object_of(
    required: Keys | None = None,
    optional: Keys | None = None,
    *,
    closed: bool = False,
    others: Any = Any,
    rule: Callable[[dict[str, Any]], None] | None = None,
) -> type[BaseModel]:
    """Make the model of a JSON object. A closed one has no other keys. `rule` judges valid keys together."""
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


@dataclass(frozen=True, eq=False)
class Strictly:
    """What the schemas demand of a key of a `ConfigObject`, where that is more than loading demands."""

    value: Any = None
    """The annotation of its value, or a function that makes one for a version. By default, the field's own type."""
    needed: bool = False
    """Whether the key must be there, though loading does without it."""
    since: tuple[int, ...] = ()
    before: tuple[int, ...] | None = None

    def is_known_in(self, version: SchemaVersion) -> bool:
        return version >= self.since and (self.before is None or version < self.before)


_KEEP_AS_WRITTEN = object()


class ConfigObject(BaseModel):
    """An object in a configuration file. Validating it is the lenient reading, and `strict` gives the other."""

    model_config = ConfigDict(extra="allow", defer_build=True)

    @classmethod
    def strict(cls, version: SchemaVersion) -> type[BaseModel]:
        """Make a model that takes only what this version of the schema takes."""
        needed: dict[str, Any] = {}
        optional: dict[str, Any] = {}
        for name, field in cls.model_fields.items():
            demand = next((each for each in field.metadata if isinstance(each, Strictly)), Strictly())
            if demand.is_known_in(version):
                keys = needed if demand.needed or field.is_required() else optional
                stated = demand.value(version) if isfunction(demand.value) else demand.value
                keys[name] = stated or _strict_type(field.annotation, version)
        closed = cls.is_closed(version)
        return object_of(needed, optional, closed=closed, rule=lambda found: cls.judge_together(found, version))

    @classmethod
    def is_closed(cls, version: SchemaVersion) -> bool:
        """Tell whether the schema refuses keys that it does not know."""
        return version.major >= 4

    @classmethod
    def judge_together(cls, found: dict[str, Any], version: SchemaVersion) -> None:
        """Raise a `refusal` if the keys are each valid, and the schema does not take them together."""

    @classmethod
    def read_fitting(cls, found: object) -> Self:
        """Read what is known to fit its schema, so that a check can look at it.

        The schemas leave a few keys open, such as a round's `derived_task_ids` before v4. If loading would refuse the
        value of such a key, it is kept as it was written, whatever the field's type says.
        """
        return cls.model_validate(found, context=_KEEP_AS_WRITTEN)

    @field_validator("*", mode="wrap")
    @classmethod
    def _loaded_or_as_written(cls, found: Any, load: Callable[[Any], Any], info: ValidationInfo) -> Any:
        try:
            return load(found)
        except ValidationError:
            if info.context is _KEEP_AS_WRITTEN:
                return found
            raise


def _strict_type(annotation: Any, version: SchemaVersion) -> Any:
    """Give the strict form of a field's type, which converts nothing and takes no null."""
    parts = get_args(annotation)
    if get_origin(annotation) is Literal:
        return one_of(*parts)
    if get_origin(annotation) is list:
        return list_of(_strict_type(parts[0], version))
    if parts:  # A type or None.
        return _strict_type(parts[0], version)
    plain = {str: TEXT, bool: FLAG, float: NUMBER}
    return plain[annotation] if annotation in plain else annotation.strict(version)
