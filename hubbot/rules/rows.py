"""The pydantic model of each kind of row: the one definition of a valid row.

A file has few distinct cells in its id columns. `RowKind.accepts` runs one field of the model over those cells, which
shows the rows that may be wrong. `RowKind.errors` then gives the model's verdict on a whole row.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import Annotated, Any, Literal, cast

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    OnErrorOmit,
    TypeAdapter,
    ValidationError,
    create_model,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from hubbot.rules.hub_rules import VALUE, Cell, ColumnType, Ids, Output, Round, Task

RowErrors = dict[str, ErrorDetails]
"""Each column that a model refuses, with pydantic's account of why."""

NOT_WHOLE = "not_whole"
TOO_MANY_DECIMALS = "too_many_decimals"
_LONGEST_LITERAL = 500
"""A `Literal` of three thousand counties takes longer to build than a million rows take to check."""
_STRICT = ConfigDict(strict=True, defer_build=True)
_PYTHON_TYPES: dict[ColumnType, Any] = {
    ColumnType.TEXT: str,
    ColumnType.INTEGER: int,
    ColumnType.NUMBER: float,
    ColumnType.DATE: date,
    ColumnType.LOGICAL: bool,
}


@dataclass(frozen=True)
class ValueRule:
    """What a row's value must be: a finite number, within these limits."""

    minimum: float | None = None
    maximum: float | None = None
    whole: bool = False
    decimals: int | None = None

    @property
    def field(self) -> Any:
        field: Any = Annotated[float, Field(ge=self.minimum, le=self.maximum, allow_inf_nan=False)]
        if self.whole:
            field = Annotated[field, AfterValidator(_whole)]
        if self.decimals is not None:
            field = Annotated[field, AfterValidator(partial(_rounded, self.decimals))]
        return field

    @cached_property
    def model(self) -> type[BaseModel]:
        """The model of a row of which only the value is judged."""
        return create_model("ValueRow", __config__=_STRICT, value=(self.field, ...))

    def errors(self, row: Mapping[str, Cell]) -> RowErrors:
        return _errors(self.model, row)


@dataclass(frozen=True, eq=False)
class RowKind:
    """One output type of one model task."""

    task: Task
    output: Output
    ids: dict[str, Ids]
    types: dict[str, ColumnType]

    @property
    def value_rule(self) -> ValueRule:
        return ValueRule(self.output.minimum, self.output.maximum, self.output.whole)

    @cached_property
    def model(self) -> type[BaseModel]:
        # A column's name need not be a Python name, so it is the field's alias.
        fields: dict[str, Any] = {
            f"id_{n}": (_id_field(ids, self.types[name]), Field(alias=name))
            for n, (name, ids) in enumerate(self.ids.items())
        }
        fields[VALUE] = (self.value_rule.field, ...)
        return create_model(f"{self.output.name.title()}Row", __config__=_STRICT, **fields)

    def errors(self, row: Mapping[str, Cell]) -> RowErrors:
        return _errors(self.model, row)

    def accepts(self, column: str, cells: Sequence[Cell]) -> list[Cell]:
        """Those of the cells that the model's field for this column takes."""
        return self.filters[column].validate_python(list(cells))

    @cached_property
    def filters(self) -> dict[str, TypeAdapter[list[Cell]]]:
        """Each id field, made to drop the cells of a list that it refuses. Kinds with equal fields share one."""
        return {name: _cell_filter(ids, self.types[name]) for name, ids in self.ids.items()}


_BUILT: dict[int, tuple[Round, list[RowKind]]] = {}
"""A round cannot be hashed, so it is known by its address, and kept so that no other takes that address."""
_MOST_BUILT = 64


def row_kinds(rules: Round) -> list[RowKind]:
    """Every kind of row that a round takes. They are built once, for all the round's files."""
    if not (built := _BUILT.get(id(rules))):
        if len(_BUILT) >= _MOST_BUILT:
            _BUILT.clear()
        built = _BUILT[id(rules)] = rules, _build_kinds(rules)
    return built[1]


def _build_kinds(rules: Round) -> list[RowKind]:
    # Any date is a valid round here. Another check compares it with the file's name.
    any_round = {rules.round_column: Ids(free=True)} if rules.round_column else {}
    kinds = []
    for task in rules.tasks:
        for output in task.outputs:
            # A sample id that was joined from several columns is text, whatever the id column's type.
            own = Ids(free=True, pattern="(?s:.+)") if output.samples and rules.sample_columns else output.ids
            ids = task.ids | any_round | {rules.type_column: Ids(required=(output.name,)), rules.id_column: own}
            kinds.append(RowKind(task, output, {name: ids[name] for name in rules.columns}, rules.columns))
    return kinds


def listed_cells(tasks: Iterable[Task | RowKind], column: str) -> list[Cell]:
    """Every cell that one of the tasks lists for a column, in the hub's order."""
    lists = dict.fromkeys(task.ids[column].listed for task in tasks if column in task.ids)
    return list(dict.fromkeys(cell for cells in lists for cell in cells))


def refused_cells(kinds: Iterable[RowKind], column: str, cells: list[Cell]) -> list[Cell]:
    """The cells that none of these kinds of row takes."""
    for kind in {kind.filters[column]: kind for kind in kinds}.values():
        taken = kind.accepts(column, cells)
        if len(taken) == len(cells):
            return []
        known = set(taken)
        cells = [cell for cell in cells if cell not in known]
    return cells


def has_more_decimals(values: Any, decimals: int) -> Any:
    """For a number or an array. The noise of floating point, as in 0.1 + 0.2, does not count."""
    with np.errstate(over="ignore", invalid="ignore"):
        fraction = np.abs(values) % 1
        return np.abs(fraction - np.round(fraction, decimals)) > 1e-12 * np.maximum(np.abs(values), 1)


def _errors(model: type[BaseModel], row: Mapping[str, Cell]) -> RowErrors:
    try:
        model.model_validate(row)
    except ValidationError as error:
        # A column that the whole file lacks has its own finding.
        return {str(each["loc"][0]): each for each in error.errors(include_url=False) if each["type"] != "missing"}
    return {}


@lru_cache(maxsize=512)
def _id_field(ids: Ids, kind: ColumnType) -> Any:
    choices: list[Any] = []
    if 0 < len(ids.listed) <= _LONGEST_LITERAL:
        choices.append(cast(Any, Literal)[ids.listed])
    elif ids.listed or not (ids.free or ids.pattern):
        choices.append(Annotated[Any, AfterValidator(partial(_listed, frozenset(ids.listed)))])
    if ids.free:
        choices.append(_PYTHON_TYPES[kind])
    if ids.pattern:
        choices.append(Annotated[str, Field(pattern=re.compile(rf"\A(?:{ids.pattern})\Z"))])
    field = choices[0]
    for choice in choices[1:]:
        field |= choice
    return field


@lru_cache(maxsize=512)
def _cell_filter(ids: Ids, kind: ColumnType) -> TypeAdapter[list[Cell]]:
    return TypeAdapter(cast(Any, list)[cast(Any, OnErrorOmit)[_id_field(ids, kind)]], config=_STRICT)


def _listed(cells: frozenset[Cell], cell: Cell) -> Cell:
    if cell not in cells:
        raise PydanticCustomError("not_listed", "Input should be one that the hub lists")
    return cell


def _whole(value: float) -> float:
    if not value.is_integer():
        raise PydanticCustomError(NOT_WHOLE, "Input should be a whole number")
    return value


def _rounded(decimals: int, value: float) -> float:
    if has_more_decimals(value, decimals):
        raise PydanticCustomError(TOO_MANY_DECIMALS, "Input should have at most {most} decimals", {"most": decimals})
    return value
