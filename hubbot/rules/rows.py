"""The pydantic model of each kind of row: the one definition of a valid row.

Rows are not validated one by one. Each field of a model judges all the distinct cells of its column in one call, and a
row is valid if the fields of one model take all its cells. So a rule belongs in a field's annotation.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import Annotated, Any, Literal, cast

import pandas as pd
from pydantic import (
    AfterValidator,
    AllowInfNan,
    BaseModel,
    ConfigDict,
    FailFast,
    Field,
    OnErrorOmit,
    TypeAdapter,
    ValidationError,
    create_model,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from hubbot.rules.hub_rules import VALUE, Cell, ColumnType, Ids, Output, Round, Task

NOT_WHOLE = "not_whole"
TOO_MANY_DECIMALS = "too_many_decimals"
_LONGEST_LITERAL = 500
"""A `Literal` of three thousand counties takes longer to build than a million rows take to check."""
_BATCH = 50_000
"""How many values are judged in one call. A million Python floats at once would take much memory."""
_STRICT = ConfigDict(strict=True, defer_build=True)
_PYTHON_TYPES: dict[ColumnType, Any] = {
    ColumnType.TEXT: str,
    ColumnType.INTEGER: int,
    ColumnType.NUMBER: float,
    ColumnType.DATE: date,
    ColumnType.LOGICAL: bool,
}


class ColumnField:
    """One field of a row model, made to judge a whole column."""

    def __init__(self, base: Any, constraints: tuple[Any, ...]) -> None:
        self._base, self._constraints = base, constraints
        # Only for such a field is it worth finding the distinct values first.
        self._calls_python = any(isinstance(constraint, AfterValidator) for constraint in constraints)
        self._cell: Any = Annotated[base, *constraints] if constraints else base

    def accepts(self, cells: Sequence[Any]) -> list[Any]:
        """Return those of the cells that the field takes."""
        return self._filter.validate_python(list(cells))

    def refusals(self, values: "pd.Series[float]") -> Iterator[tuple[ErrorDetails, "pd.Series[float]"]]:
        """Yield the values that the field refuses, by the first constraint that they break, with pydantic's error."""
        if self._first_error(values) is None:
            return
        for count in range(len(self._constraints) + 1):
            so_far = _column_field(self._base, self._constraints[:count])
            if error := so_far._first_error(values):
                taken = pd.concat(batch.isin(so_far.accepts(batch.unique().tolist())) for batch in _batches(values))
                yield error, values[~taken]
                values = values[taken]

    def _first_error(self, values: "pd.Series[float]") -> ErrorDetails | None:
        try:
            for batch in _batches(values):
                self._validator.validate_python((batch.unique() if self._calls_python else batch).tolist())
        except ValidationError as error:
            return error.errors(include_url=False)[0]
        return None

    @cached_property
    def _filter(self) -> TypeAdapter[list[Any]]:
        return TypeAdapter(cast(Any, list)[cast(Any, OnErrorOmit)[self._cell]], config=_STRICT)

    @cached_property
    def _validator(self) -> TypeAdapter[list[Any]]:
        """This stops at the first error, so that a million wrong values do not make a million errors."""
        cells: Any = Annotated[cast(Any, list)[self._cell], FailFast()]
        return TypeAdapter(cells, config=_STRICT)


_column_field: Callable[[Any, tuple[Any, ...]], ColumnField] = lru_cache(maxsize=512)(ColumnField)


def _fields_of(model: type[BaseModel]) -> dict[str, ColumnField]:
    """A model's fields, by the names of their columns. Models that have equal fields share them."""
    return {
        name if field.alias is None else field.alias: _column_field(field.annotation, tuple(field.metadata))
        for name, field in model.model_fields.items()
    }


def _batches(values: "pd.Series[float]") -> list["pd.Series[float]"]:
    if len(values) <= _BATCH:
        return [values]
    return [values.iloc[start : start + _BATCH] for start in range(0, len(values), _BATCH)]


@dataclass(frozen=True)
class ValueRule:
    """What a row's value must be: a finite number, within these limits."""

    minimum: float | None = None
    maximum: float | None = None
    whole: bool = False
    decimals: int | None = None
    below: float | None = None
    """Like `maximum`, but this number is itself too high."""


def _value_annotation(rule: ValueRule) -> Any:
    field: Any = Annotated[float, AllowInfNan(False), Field(ge=rule.minimum), Field(le=rule.maximum, lt=rule.below)]
    if rule.whole:
        field = Annotated[field, AfterValidator(_whole)]
    if rule.decimals is not None:
        field = Annotated[field, AfterValidator(partial(_rounded, rule.decimals))]
    return field


@lru_cache(maxsize=512)
def value_field(rule: ValueRule) -> ColumnField:
    """The field that judges values by a rule which the hub adds to those of its model tasks."""
    return _fields_of(create_model("ValueRow", __config__=_STRICT, value=(_value_annotation(rule), ...)))[VALUE]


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

    def build_model(self) -> type[BaseModel]:
        # A column's name need not be a Python name, so it is the field's alias.
        fields: dict[str, Any] = {
            f"id_{n}": (_id_annotation(ids, self.types[name]), Field(alias=name))
            for n, (name, ids) in enumerate(self.ids.items())
        }
        fields[VALUE] = (_value_annotation(self.value_rule), ...)
        return create_model(f"{self.output.name.title()}Row", __config__=_STRICT, **fields)

    @cached_property
    def fields(self) -> dict[str, ColumnField]:
        return _fields_of(self.build_model())

    def accepts(self, column: str, cells: Sequence[Cell]) -> list[Cell]:
        """Return those of the cells that the model's field for this column takes."""
        return self.fields[column].accepts(cells)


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
            steps = Ids(free=True, pattern="(?s:.+)") if output.samples and rules.sample_columns else output.ids
            ids = task.ids | any_round | {rules.type_column: Ids(required=(output.name,)), rules.id_column: steps}
            kinds.append(RowKind(task, output, {name: ids[name] for name in rules.columns}, rules.columns))
    return kinds


def listed_cells(tasks: Iterable[Task | RowKind], column: str) -> list[Cell]:
    """Every cell that one of the tasks lists for a column, in the hub's order."""
    lists = dict.fromkeys(task.ids[column].listed for task in tasks if column in task.ids)
    return list(dict.fromkeys(cell for cells in lists for cell in cells))


def refused_cells(kinds: Iterable[RowKind], column: str, cells: list[Cell]) -> list[Cell]:
    """The cells that none of these kinds of row takes."""
    for kind in kinds:
        taken = set(kind.accepts(column, cells))
        if not (cells := [cell for cell in cells if cell not in taken]):
            break
    return cells


@lru_cache(maxsize=512)
def _id_annotation(ids: Ids, kind: ColumnType) -> Any:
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


def _listed(cells: frozenset[Cell], cell: Cell) -> Cell:
    if cell not in cells:
        raise PydanticCustomError("not_listed", "Input should be one that the hub lists")
    return cell


def _whole(value: float) -> float:
    if not value.is_integer():
        raise PydanticCustomError(NOT_WHOLE, "Input should be a whole number")
    return value


def _rounded(decimals: int, value: float) -> float:
    """The noise of floating point, as in 0.1 + 0.2, does not count as decimals."""
    fraction = abs(value) % 1
    if abs(fraction - round(fraction, decimals)) > 1e-12 * max(abs(value), 1):
        raise PydanticCustomError(TOO_MANY_DECIMALS, "Input should have at most {most} decimals", {"most": decimals})
    return value
