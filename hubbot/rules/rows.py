"""The pydantic model of each kind of row: the one definition of a valid row.

A file has few distinct cells in its id columns, so `RowKind.accepts` runs one field of the model over those cells, and
the caller maps the answers back to the rows.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, cast

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, OnErrorOmit, TypeAdapter, create_model

from hubbot.rules.model import VALUE, Cell, ColumnType, Ids, Output, Round, Task

_STRICT = ConfigDict(strict=True, defer_build=True)
_FREE: dict[ColumnType, Any] = {
    ColumnType.TEXT: str,
    ColumnType.INTEGER: int,
    ColumnType.NUMBER: float,
    ColumnType.DATE: date,
    ColumnType.LOGICAL: bool,
}


@dataclass(frozen=True, eq=False)
class RowKind:
    """One output type of one task."""

    task: Task
    output: Output
    ids: dict[str, Ids]
    types: dict[str, ColumnType]

    @cached_property
    def model(self) -> type[BaseModel]:
        output = self.output
        bounds = Field(ge=output.minimum, le=output.maximum, allow_inf_nan=False)
        value = Annotated[float, bounds, AfterValidator(_whole)] if output.whole else Annotated[float, bounds]
        # A column's name need not be a Python name, so it is the field's alias.
        fields: dict[str, Any] = {
            f"id_{n}": (_annotation(ids, self.types[name]), Field(alias=name))
            for n, (name, ids) in enumerate(self.ids.items())
        }
        fields[VALUE] = (value, ...)
        return create_model(f"{output.name.title()}Row", __config__=_STRICT, **fields)

    def accepts(self, column: str, cells: Sequence[Cell]) -> list[Cell]:
        """Those of the cells that the model's field for this column takes."""
        return _sieve(self.ids[column], self.types[column]).validate_python(list(cells))


def row_kinds(rules: Round) -> list[RowKind]:
    # Which round a file's rows name is a matter between them and the file's name, so any is a valid row.
    shared = {rules.round_column: Ids(free=True)} if rules.round_column else {}
    for name in rules.derived:
        if name in rules.columns:
            everywhere = [task.ids[name] for task in rules.tasks]
            cells = dict.fromkeys(cell for ids in everywhere for cell in ids.listed)
            shared[name] = Ids(optional=tuple(cells), free=any(ids.free for ids in everywhere))
    kinds = []
    for task in rules.tasks:
        for output in task.outputs:
            ids = task.ids | shared | {rules.type_column: Ids(required=(output.name,)), rules.id_column: output.ids}
            kinds.append(RowKind(task, output, {name: ids[name] for name in rules.columns}, rules.columns))
    return kinds


@lru_cache(maxsize=512)
def _annotation(ids: Ids, kind: ColumnType) -> Any:
    choices: list[Any] = [cast(Any, Literal)[ids.listed]] if ids.listed else []
    if ids.free:
        choices.append(_FREE[kind])
    if ids.pattern:
        choices.append(Annotated[str, Field(pattern=re.compile(rf"\A(?:{ids.pattern})\Z"))])
    annotation = choices[0]
    for choice in choices[1:]:
        annotation |= choice
    return annotation


@lru_cache(maxsize=512)
def _sieve(ids: Ids, kind: ColumnType) -> TypeAdapter[list[Cell]]:
    return TypeAdapter(cast(Any, list)[cast(Any, OnErrorOmit)[_annotation(ids, kind)]], config=_STRICT)


def _whole(value: float) -> float:
    if not value.is_integer():
        raise ValueError("not a whole number")
    return value
