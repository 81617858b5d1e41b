"""The shapes of `admin.json` and `tasks.json`. Unknown keys are kept, for the configuration checks."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, StrictInt

from hubbot.base.wording import number, quote
from hubbot.rules.hub_rules import (
    ONLY_NA,
    Cell,
    ColumnType,
    Form,
    Ids,
    Output,
    Round,
    Samples,
    TargetInfo,
    Task,
    Window,
    iso_date,
)
from hubbot.rules.settings import Day

Listed = list[str | StrictInt | float | bool | None] | None
Format = Literal["csv", "parquet", "arrow"]


class ExtraKeysAllowed(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)


class AdminFile(ExtraKeysAllowed):
    name: str = "this hub"
    file_format: list[Format]
    timezone: str
    model_output_dir: str = "model-output"


class IdLists(ExtraKeysAllowed):
    required: Listed = None
    optional: Listed = None


class ValueSpec(ExtraKeysAllowed):
    type: Literal["double", "integer"]
    minimum: float | None = None
    maximum: float | None = None


class SampleParams(ExtraKeysAllowed):
    type: Literal["character", "integer"]
    min_samples_per_task: int
    max_samples_per_task: int
    max_length: int | None = None
    compound_taskid_set: list[str] | None = None
    is_required: bool = False


class OutputSpec(ExtraKeysAllowed):
    output_type_id: IdLists | None = None
    output_type_id_params: SampleParams | None = None
    is_required: bool | None = None
    value: ValueSpec


class ModelTask(ExtraKeysAllowed):
    task_ids: dict[str, IdLists]
    output_type: dict[Literal["mean", "median", "quantile", "cdf", "pmf", "sample"], OutputSpec]
    target_metadata: list[dict[str, Any]] | None = None


class SubmissionsDue(ExtraKeysAllowed):
    relative_to: str | None = None
    start: Day | date
    end: Day | date


class RoundSpec(ExtraKeysAllowed):
    round_id_from_variable: bool
    round_id: str
    model_tasks: list[ModelTask]
    submissions_due: SubmissionsDue
    file_format: list[Format] | Format | None = None
    derived_task_ids: list[str] | None = None


class TasksFile(ExtraKeysAllowed):
    schema_version: str
    rounds: list[RoundSpec]
    output_type_id_datatype: Literal["auto", "character", "double", "integer", "logical", "Date"] = "auto"
    derived_task_ids: list[str] | None = None

    @property
    def major_version(self) -> int:
        found = re.search(r"v(\d{1,3})\.\d+\.\d+", self.schema_version)
        return int(found[1]) if found else 0


TYPE_COLUMN = "output_type"
ID_COLUMN = "output_type_id"
DECLARED_TYPES = {
    "character": ColumnType.TEXT,
    "double": ColumnType.NUMBER,
    "integer": ColumnType.INTEGER,
    "logical": ColumnType.LOGICAL,
    "Date": ColumnType.DATE,
}


class TasksError(Exception):
    """Why `tasks.json` gives no rules, and the keys that lead to the cause."""

    def __init__(self, problem: str, *place: str | int) -> None:
        super().__init__(problem)
        self.problem, self.place = problem, place


@contextmanager
def _inside(*place: str | int) -> Iterator[None]:
    try:
        yield
    except TasksError as error:
        raise TasksError(error.problem, *place, *error.place) from None


def read_rounds(file: TasksFile, formats: list[str]) -> tuple[Round, ...]:
    if file.major_version < 2:
        raise TasksError(f"schema_version {quote(file.schema_version)} is not hubverse v2 or later.", "schema_version")
    if not file.rounds or not all(spec.model_tasks for spec in file.rounds):
        raise TasksError("It must have at least one round, and each round must have a model task.", "rounds")
    types = _column_types(file)
    rounds = []
    for position, spec in enumerate(file.rounds):
        with _inside("rounds", position):
            rounds.append(_round(file, spec, types, formats))
    return tuple(rounds)


def read_targets(file: TasksFile) -> dict[str, TargetInfo]:
    """A later round's account of a target replaces an earlier one's."""
    described = (about for spec in file.rounds for task in spec.model_tasks for about in task.target_metadata or ())
    return {" ".join(target.keys.values()): target for target in map(_target, described)}


def _target(about: dict[str, Any]) -> TargetInfo:
    texts = {key.removeprefix("target_"): text for key, text in about.items() if isinstance(text, str)}
    keys = about["target_keys"] if isinstance(about.get("target_keys"), dict) else {}
    return TargetInfo(
        **{field: texts.get(field) for field in ("id", "name", "units", "type", "time_unit")},
        is_step_ahead=about.get("is_step_ahead") is True,
        keys={name: str(cell[0] if isinstance(cell, list) and cell else cell) for name, cell in keys.items()},
    )


def listed(lists: IdLists | None) -> list[Cell]:
    """Hubverse writes the missing value as "NA" or null."""
    cells = [*(lists.required or ()), *(lists.optional or ())] if lists else []
    return [cell for cell in cells if cell not in (None, "NA")]


def _column_types(file: TasksFile) -> dict[str, ColumnType]:
    """A column has one type in the whole hub: the widest that any round gives it."""
    tasks = [task for spec in file.rounds for task in spec.model_tasks]
    cells: dict[str, list[Cell]] = {}
    for task in tasks:
        for name, lists in task.task_ids.items():
            cells.setdefault(name, []).extend(listed(lists))
    types = {name: _widest(found, dates=True) for name, found in cells.items()}
    outputs = [output for task in tasks for output in task.output_type.values()]
    ids = [cell for output in outputs for cell in listed(output.output_type_id)]
    ids += ["" if p.type == "character" else 0 for output in outputs if (p := output.output_type_id_params)]
    types[TYPE_COLUMN] = ColumnType.TEXT
    types[ID_COLUMN] = DECLARED_TYPES.get(file.output_type_id_datatype) or _widest(ids, dates=False)
    whole = all(output.value.type == "integer" for output in outputs)
    return types | {"value": ColumnType.INTEGER if whole else ColumnType.NUMBER}


def _widest(cells: list[Cell], dates: bool) -> ColumnType:
    kinds = {type(cell) for cell in cells}
    if kinds == {str} and dates and all(iso_date(str(cell)) for cell in set(cells)):
        return ColumnType.DATE
    if str in kinds or not kinds:
        return ColumnType.TEXT
    return ColumnType.NUMBER if float in kinds else ColumnType.INTEGER if int in kinds else ColumnType.LOGICAL


def _round(file: TasksFile, spec: RoundSpec, types: dict[str, ColumnType], formats: list[str]) -> Round:
    names = list(dict.fromkeys(name for task in spec.model_tasks for name in task.task_ids))
    due = spec.submissions_due
    derived = (file.derived_task_ids if spec.derived_task_ids is None else spec.derived_task_ids) or []
    round_column = spec.round_id if spec.round_id_from_variable else None
    for key, name in (("round_id", round_column), ("submissions_due.relative_to", due.relative_to)):
        if name is not None and name not in names:
            raise TasksError(f"{key} names {quote(name)}, which is not a task id of its round.", *key.split("."))
    if any(isinstance(day, date) == bool(due.relative_to) for day in (due.start, due.end)):
        raise TasksError("submissions_due needs two dates, or relative_to with two numbers of days.", "submissions_due")
    ids = [spec.round_id]
    if round_column:
        ids = [str(cell) for task in spec.model_tasks for cell in listed(task.task_ids.get(round_column))]
        if not ids:
            raise TasksError(f"The round's id column {quote(round_column)} lists no values.", "round_id")
    own_formats = [spec.file_format] if isinstance(spec.file_format, str) else spec.file_format
    tasks = []
    for position, task in enumerate(spec.model_tasks):
        with _inside("model_tasks", position):
            tasks.append(_task(task, names, types, file.major_version))
    return Round(
        ids=tuple(dict.fromkeys(ids)),
        round_column=round_column,
        type_column=TYPE_COLUMN,
        id_column=ID_COLUMN,
        columns={name: types[name] for name in (*names, TYPE_COLUMN, ID_COLUMN)},
        value_type=types["value"],
        derived=tuple(name for name in derived if name in names),
        tasks=tuple(tasks),
        sent_types_are_required=file.major_version >= 4,
        formats=tuple(own_formats or formats),
        window=Window(opens=due.start, closes=due.end, relative_to=due.relative_to),
    )


def _task(task: ModelTask, names: list[str], types: dict[str, ColumnType], version: int) -> Task:
    outputs = [_output(name, spec, types[ID_COLUMN], version) for name, spec in task.output_type.items()]
    if version < 4:
        # Until v4, the required output types of a task are required together, for each combination of its ids.
        together = tuple(output.name for output in outputs if output.required)
        outputs = [o.model_copy(update={"needed_with": together}) if o.required else o for o in outputs]
    return Task(ids={name: _ids(task.task_ids.get(name), types[name], name) for name in names}, outputs=tuple(outputs))


def _output(name: str, spec: OutputSpec, id_type: ColumnType, version: int) -> Output:
    params, lists = spec.output_type_id_params, spec.output_type_id
    required = bool(spec.is_required or (params and params.is_required) or (version < 4 and lists and lists.required))
    samples = None
    if params:
        ids = Ids(free=True)
        samples = Samples(
            fewest=params.min_samples_per_task,
            most=params.max_samples_per_task,
            compound=None if params.compound_taskid_set is None else tuple(params.compound_taskid_set),
            longest_id=params.max_length,
            whole_ids=params.type == "integer",
        )
    elif name in ("mean", "median"):
        ids = ONLY_NA
    elif lists and "min_samples_per_task" in (lists.model_extra or {}):
        problem = (
            "Samples are described under output_type_id, which no hubverse schema allows. "
            "Move to schema v3 or later, which has output_type_id_params."
        )
        raise TasksError(problem, "output_type", name, ID_COLUMN)
    elif not listed(lists):
        raise TasksError(f"The output type {name} lists no output_type_id values.", "output_type", name)
    else:
        with _inside("output_type", name, ID_COLUMN):
            ids = _ids(lists, id_type, ID_COLUMN)
    return Output(
        name=name,
        form=Form.POINT if name in ("mean", "median") else Form(name),
        ids=Ids(required=ids.listed) if version >= 4 and not params else ids,
        whole=spec.value.type == "integer",
        minimum=spec.value.minimum,
        maximum=spec.value.maximum,
        required=required,
        samples=samples,
    )


def _ids(lists: IdLists | None, kind: ColumnType, column: str) -> Ids:
    if lists is None or not (lists.required or lists.optional):
        return ONLY_NA
    required = _typed(lists.required or (), kind, column)
    optional = _typed(lists.optional or (), kind, column)
    return Ids(required=required, optional=tuple(cell for cell in optional if cell not in required))


def _typed(cells: Iterable[Cell], kind: ColumnType, column: str) -> tuple[Cell, ...]:
    return tuple(dict.fromkeys(_cell(cell, kind, column) for cell in cells))


def _cell(cell: Cell, kind: ColumnType, column: str) -> Cell:
    if cell is None or cell == "NA":
        return None
    if kind is ColumnType.TEXT:
        return number(cell) if isinstance(cell, float) else str(cell).upper() if isinstance(cell, bool) else str(cell)
    if kind is ColumnType.DATE and (day := iso_date(str(cell))):
        return day
    if kind is ColumnType.LOGICAL and isinstance(cell, bool):
        return cell
    if kind is ColumnType.NUMBER and isinstance(cell, int | float):
        return float(cell)
    if kind is ColumnType.INTEGER and isinstance(cell, int | float) and float(cell).is_integer():
        return int(cell)
    raise TasksError(f"{column} is of type {kind}, and cannot hold {quote(cell)}.")
