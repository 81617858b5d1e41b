"""Where a hub's configuration lies, and how its JSON and YAML are read, so that any fault names its file and line."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from itertools import accumulate
from typing import Any, Protocol, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from hubbot.base import limits
from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import EntryKind, Tree
from hubbot.base.wording import did_you_mean, nearest, printable, quote, sentences
from hubbot.tables.decode import refuse_conflict_markers, to_utf8

ADMIN = "hub-config/admin.json"
TASKS = "hub-config/tasks.json"
VALIDATIONS = "hub-config/validations.yml"
METADATA_SCHEMA = "hub-config/model-metadata-schema.json"
TARGET_DATA_CONFIG = "hub-config/target-data.json"
SCENARIO_VALIDATION = "hub-config/validation.json"


KeyPath = Sequence[str | int]
"""The keys and list positions that lead to a part of a document."""

# A string or comment that is never closed runs to the end, so that no text is searched twice.
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*+"?)|//[^\n]*|/\*.*?(?:\*/|(\Z))', re.DOTALL)
_ESCAPE = re.compile(r"\\(?:ud[89ab]..\\ud[c-f]..|(?P<half>ud[89a-f]..)|.)", re.IGNORECASE)
_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_JSON_HINT = "Look for a missing or extra comma, quote or bracket, on this line or the one before."
Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class JsonDocument:
    """JSON as hubverse reads it, which allows comments."""

    data: Any
    text: str
    """The file's text, with spaces in place of its comments."""

    def line(self, place: KeyPath) -> int:
        """Find the line of the deepest part of a place that the document has. Of a repeated key, it is the last."""
        start = value = self._next(0)
        for step in place:
            matches = [member for member in self._members(value) if member[0] == step]
            if not matches:
                break
            _, start, value = matches[-1]
        return self.text.count("\n", 0, start) + 1

    def span(self, place: KeyPath) -> slice:
        """Find the part of the text that is the value at a place, which the document must have."""
        value = self._next(0)
        for step in place:
            value = {key: start for key, _, start in self._members(value)}[step]
        return self._span_from(value)

    def item_spans(self, place: KeyPath) -> list[slice]:
        """Find the same for each item of a list."""
        return [self._span_from(start) for _, _, start in self._members(self.span(place).start)]

    def _span_from(self, start: int) -> slice:
        return slice(start, json.JSONDecoder().raw_decode(self.text, start)[1])

    def repeated_keys(self) -> Iterator[KeyPath]:
        """Find the keys that an object has twice. R takes the first of the two, and Python the last."""
        waiting: list[tuple[KeyPath, Any]] = [((), json.loads(self.text, object_pairs_hook=tuple))]
        while waiting:
            place, part = waiting.pop()
            if isinstance(part, tuple):
                yield from ((*place, key) for key, count in Counter(key for key, _ in part).items() if count > 1)
            members = dict(part).items() if isinstance(part, tuple) else enumerate(part) if type(part) is list else ()
            waiting += reversed([((*place, key), item) for key, item in members if isinstance(item, tuple | list)])

    def _members(self, opening: int) -> Iterator[tuple[str | int, int, int]]:
        """Yield each key or position of an object or list, with where it starts and where its value starts."""
        bracket, read = self.text[opening], json.JSONDecoder().raw_decode
        position, start = 0, self._next(opening + 1)
        while bracket in "{[" and self.text[start] not in "}]":
            key, end = read(self.text, start) if bracket == "{" else (position, start)
            value = self._next(end)
            yield key, start, value
            position, start = position + 1, self._next(read(self.text, value)[1])

    def _next(self, position: int) -> int:
        gap = _BETWEEN_VALUES.match(self.text, position)
        return gap.end() if gap else position


def read_json(data: bytes) -> JsonDocument:
    """Parse JSON, or raise an `UnreadableError` that names the line."""
    text = to_utf8(data)[0].decode()
    if not text.strip():
        raise UnreadableError("The file is empty.", "Restore its content.", 1)
    try:
        try:
            parsed = json.loads(text)
        except json.JSONDecodeError:
            text = _STRING_OR_COMMENT.sub(_blank_comment, text)
            parsed = json.loads(text)
    except json.JSONDecodeError as error:
        refuse_conflict_markers(text.encode())
        if text.startswith("```", error.pos):
            problem = "The file is not valid JSON: it is inside a Markdown code fence."
            raise UnreadableError(problem, "Delete the two lines of backticks.", error.lineno) from None
        raise UnreadableError(f"The file is not valid JSON: {error.msg}.", _JSON_HINT, error.lineno) from None
    except (RecursionError, ValueError):
        raise UnreadableError(
            "The file is nested too deeply, or has a number with thousands of digits.",
            "Check that it is the right file.",
            1,
        ) from None
    if half := next((found for found in _ESCAPE.finditer(text) if found["half"]), None):
        line = text.count("\n", 0, half.start()) + 1
        raise UnreadableError(f"The escape {half[0]} is only half of a character.", "Write the character itself.", line)
    return JsonDocument(parsed, text)


def _blank_comment(found: re.Match[str]) -> str:
    is_string, is_unclosed = found[1] is not None, found[2] is not None
    return found[0] if is_string or is_unclosed else re.sub(r"[^\n]", " ", found[0])


class ConfigDocument(Protocol):
    """A JSON or YAML file that has been parsed, and that knows the line of each key."""

    @property
    def data(self) -> Any: ...

    def line(self, place: KeyPath) -> int: ...


@contextmanager
def as_config_error(path: str) -> Iterator[None]:
    """Blame the configuration, and no submission, if one of the hub's own files cannot be read within."""
    try:
        yield
    except UnreadableError as error:
        raise ConfigError(path, f"{error.finding.message} {error.finding.hint}", error.finding.line) from error


def has_file(tree: Tree, path: str) -> bool:
    """Tell whether the hub has this file of its rules. Raises `ConfigError` if it may, and hubbot cannot see it.

    A link or a submodule, at the path or above it, may stand for a file. Were it taken for none, rules would be lost.
    """
    *folders, _ = accumulate(path.split("/"), lambda above, name: f"{above}/{name}")
    for folder in (folder for folder in folders if folder.rpartition("/")[2] not in ("", ".", "..")):
        if (entry := tree.entry(folder)) and entry.kind in (EntryKind.SYMLINK, EntryKind.SUBMODULE):
            problem = f"hubbot cannot look for this file, because {quote(folder)} is a {entry.kind}."
            raise ConfigError(path, f"{problem} Commit the folder itself.")
    if (entry := tree.entry(path)) and entry.kind is not EntryKind.FILE:
        raise ConfigError(path, f"This is a {entry.kind}, and hubbot reads only regular files. Commit the file itself.")
    return entry is not None


def read_optional(tree: Tree, path: str) -> bytes | None:
    """Read a file of the rules. The result is None only if the hub has no such file."""
    with as_config_error(path):
        return read_file(path, tree, limits.CONFIG_BYTES) if has_file(tree, path) else None


def read_model(model: type[Model], tree: Tree, path: str) -> Model:
    return parse_model(model, path, read_required(tree, path))


def read_required(tree: Tree, path: str) -> bytes:
    data = read_optional(tree, path)
    if data is None:
        raise ConfigError(path, "The file is missing, or is not a regular file.")
    return data


def parse_document(path: str, data: bytes) -> ConfigDocument:
    """Parse a file as JSON or as YAML, by its path's ending."""
    with as_config_error(path):
        if path.endswith(".json"):
            return read_json(data)
        # Most hubs have no YAML to read, and its parser is slow to import.
        from hubbot.tables.yaml_reader import read_yaml

        return read_yaml(data, yes_and_no=False)


def line_of(tree: Tree, path: str, place: KeyPath) -> int:
    """Find the line of a key in a file that is known to be readable."""
    return parse_document(path, read_required(tree, path)).line(place)


def parse_model(model: type[Model], path: str, data: bytes) -> Model:
    """Parse a file as a pydantic model, or raise a `ConfigError` that words its first fault for a maintainer."""
    document = parse_document(path, data)
    try:
        return model.model_validate({} if document.data is None else document.data)
    except ValidationError as error:
        fault = error.errors()[0]
        # pydantic adds steps of its own, for a key and for the member of a union.
        place = [step for step in fault["loc"] if step not in ("[key]", "constrained-int", "datetime")]
        problem = _describe(
            model, place, fault["type"], str(fault.get("ctx", {}).get("error", fault["msg"])), fault["input"]
        )
        raise ConfigError(path, problem, document.line(place)) from error


def _describe(model: type[BaseModel], place: KeyPath, kind: str, message: str, found: object) -> str:
    where = printable(".".join(map(str, place))) or "The file"
    if kind == "missing":
        return f"{where} is missing."
    if kind == "extra_forbidden":
        keys = [key for part in _types_at(model, place[:-1]) for key in getattr(part, "model_fields", ())]
        return sentences(f"{quote(where)} is not a known key.", did_you_mean(nearest(str(place[-1]), keys, 0.4)))
    if kind == "enum":
        choices = [str(choice.value) for part in _types_at(model, place) if issubclass(part, Enum) for choice in part]
        if guess := nearest(str(found), choices):
            return f"{where}: {quote(found)} is not known. {did_you_mean(guess)}"
    if kind == "model_type":
        message = "Input should be a mapping of keys to values"
    if kind.startswith("date"):
        message = "Input should be a real date, written YYYY-MM-DD"
    shown = "" if isinstance(found, dict | list) else f", not {quote(found)}"
    return f"{where}: {message}{shown}."


def _types_at(model: type[BaseModel], place: KeyPath) -> list[type]:
    """List the classes in the annotation of the last field that a place passes through."""
    types: list[type] = [model]
    for step in place:
        fields = [part.model_fields.get(str(step)) for part in types if issubclass(part, BaseModel)]
        types = [part for field in fields if field for part in _classes_in(field.annotation)] or types
    return types


def _classes_in(annotation: object) -> list[type]:
    if parts := get_args(annotation):
        return [found for part in parts for found in _classes_in(part)]
    return [annotation] if isinstance(annotation, type) else []
