"""Running a GraphQL query over plain dictionaries, and counting its points as GitHub documents.

It needs no schema. Where GitHub's is installed, the tests hold each query and the replies against it.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
    parse,
    value_from_ast_untyped,
)

PAGE = 100
INTERFACES = {"Tree": "GitObject", "Blob": "GitObject", "Commit": "GitObject"}


class QueryError(Exception):
    def __init__(self, kind: str, message: str) -> None:
        self.body = {"errors": [{"type": kind, "message": message}]}


@cache
def parsed(text: str) -> DocumentNode:
    return parse(text, no_location=True)


class Query:
    def __init__(self, text: str, variables: Mapping[str, Any]) -> None:
        parts = parsed(text).definitions
        self._root = next(part for part in parts if isinstance(part, OperationDefinitionNode)).selection_set
        self._fragments = {part.name.value: part for part in parts if isinstance(part, FragmentDefinitionNode)}
        self._variables = dict(variables)

    @property
    def points(self) -> int:
        """One for each hundred connections that a full answer would read, and at least one."""
        return max(1, round(self._connections(self._root) / 100))

    def run(self, root: Mapping[str, Any]) -> Any:
        """A field is a value, or a function of its arguments."""
        return self._select(root, self._root)

    def _select(self, value: Any, selections: SelectionSetNode | None) -> Any:
        if value is None or selections is None:
            return value
        if isinstance(value, list):
            return [self._select(item, selections) for item in value]
        answer = {}
        for field in self._fields(selections, value.get("__typename")):
            if field.name.value not in value:
                raise QueryError("undefinedField", f"This server has no field {field.name.value} here.")
            found = value[field.name.value]
            found = found(**self._arguments(field)) if callable(found) else found
            answer[(field.alias or field.name).value] = self._select(found, field.selection_set)
        return answer

    def _fields(self, selections: SelectionSetNode, kind: str | None) -> Iterator[FieldNode]:
        for selection in selections.selections:
            if selection.directives and not self._arguments(selection.directives[0])["if"]:  # Only @include.
                continue
            part = self._fragments[selection.name.value] if isinstance(selection, FragmentSpreadNode) else selection
            if isinstance(part, FieldNode):
                yield part
            elif isinstance(part, FragmentDefinitionNode | InlineFragmentNode) and (
                kind is None
                or part.type_condition is None
                or part.type_condition.name.value in (kind, INTERFACES.get(kind))
            ):
                yield from self._fields(part.selection_set, kind)

    def _arguments(self, node: Any) -> dict[str, Any]:
        return {each.name.value: value_from_ast_untyped(each.value, self._variables) for each in node.arguments or ()}

    def _connections(self, selections: SelectionSetNode) -> int:
        count = 0
        for field in self._fields(selections, None):
            if field.selection_set:
                given, inner = self._arguments(field), self._connections(field.selection_set)
                size = given.get("first") or given.get("last")
                count += 1 + size * inner if size else inner
        return count


def connection(items: list[Any], shape: Any) -> Any:
    def page(first: int | None = None, last: int | None = None, after: str | None = None) -> dict[str, Any]:
        if not 1 <= (first or last or 0) <= PAGE:
            raise QueryError("EXCESSIVE_PAGINATION", f"A connection needs `first` or `last`, from 1 to {PAGE}.")
        start = max(0, len(items) - last) if last else int(after or 0)
        end = start + (first or last or 0)
        return {
            "totalCount": len(items),
            "nodes": lambda: [shape(item) for item in items[start:end]],
            "pageInfo": {"hasPreviousPage": start > 0, "hasNextPage": end < len(items), "endCursor": str(end)},
        }

    return page
