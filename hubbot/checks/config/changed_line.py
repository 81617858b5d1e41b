"""Where in the configuration a change was made, for a warning about its effects."""

from collections.abc import Collection, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from hubbot.base.errors import ConfigError
from hubbot.base.trees import Tree
from hubbot.rules.documents import parse_document, read_optional
from hubbot.rules.json_document import Place


def changed_line(base: Tree, tree: Tree, paths: Sequence[str], keys: Collection[object] = ()) -> tuple[str, int] | None:
    """In the first of these documents that changed: the first change under one of `keys`, or else the first of all."""
    for path in paths:
        before, after = if_readable(base, path), if_readable(tree, path)
        if after and before != after:
            document = parse_document(path, after)
            if places := list(_differences(before and parse_document(path, before).data, document.data, ())):
                return path, document.line(next((each for each in places if set(each) & set(keys)), places[0]))
    return None


def if_readable(tree: Tree, path: str) -> bytes | None:
    """Read a file only to place a warning. That it cannot be read is another finding's cause."""
    try:
        return read_optional(tree, path)
    except ConfigError:
        return None


def _differences(before: Any, after: Any, place: Place) -> Iterator[Place]:
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for key in after | before:
            yield from _differences(before.get(key), after.get(key), (*place, key))
    elif isinstance(before, list) and isinstance(after, list) and any(isinstance(item, dict) for item in after):
        for position, (old, new) in enumerate(zip_longest(before, after)):
            yield from _differences(old, new, (*place, position))
    else:
        yield place
