"""Reading the hub's own JSON and YAML, so that any fault names its file and place."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from itertools import accumulate
from typing import Any, Protocol, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from hubbot.base import limits
from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import EntryKind, Tree
from hubbot.base.wording import did_you_mean, nearest, printable, quote, sentences
from hubbot.rules.json_document import Place, read_json

Model = TypeVar("Model", bound=BaseModel)


class Document(Protocol):
    @property
    def data(self) -> Any: ...

    def line(self, place: Place) -> int: ...


@contextmanager
def as_config_error(path: str) -> Iterator[None]:
    """If one of the hub's own files cannot be read, that is a fault of the configuration and not of a submission."""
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


def parse_document(path: str, data: bytes) -> Document:
    """JSON or YAML, by the path's ending."""
    with as_config_error(path):
        if path.endswith(".json"):
            return read_json(data)
        # Most hubs have no YAML to read, and its parser is slow to import.
        from hubbot.tables.yaml import read_yaml

        return read_yaml(data, yes_and_no=False)


def line_of(tree: Tree, path: str, place: Place) -> int:
    """The line of a key in a file that has been read before."""
    return parse_document(path, read_required(tree, path)).line(place)


def parse_model(model: type[Model], path: str, data: bytes) -> Model:
    document = parse_document(path, data)
    try:
        return model.model_validate({} if document.data is None else document.data)
    except ValidationError as error:
        fault = error.errors()[0]
        # pydantic adds steps of its own, for a key and for the member of a union.
        place = [step for step in fault["loc"] if step not in ("[key]", "constrained-int")]
        problem = _describe(
            model, place, fault["type"], str(fault.get("ctx", {}).get("error", fault["msg"])), fault["input"]
        )
        raise ConfigError(path, problem, document.line(place)) from error


def _describe(model: type[BaseModel], place: Place, kind: str, message: str, found: object) -> str:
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
    shown = "" if isinstance(found, dict | list) else f", not {quote(found)}"
    return f"{where}: {message}{shown}."


def _types_at(model: type[BaseModel], place: Place) -> list[type]:
    """The classes in the annotation of the last field that a place passes through."""
    types: list[type] = [model]
    for step in place:
        fields = [part.model_fields.get(str(step)) for part in types if issubclass(part, BaseModel)]
        types = [part for field in fields if field for part in _classes_in(field.annotation)] or types
    return types


def _classes_in(annotation: object) -> list[type]:
    if parts := get_args(annotation):
        return [found for part in parts for found in _classes_in(part)]
    return [annotation] if isinstance(annotation, type) else []
