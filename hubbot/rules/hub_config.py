"""A hubverse hub's `hub-config/` as rules: its rounds, a scenario hub's additions, and its target data's columns."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from hubbot.base.errors import ConfigError
from hubbot.base.trees import Tree
from hubbot.base.wording import number, quote
from hubbot.rules.config_files import (
    ADMIN,
    METADATA_SCHEMA,
    SCENARIO_VALIDATION,
    TARGET_DATA_CONFIG,
    TASKS,
    has_file,
    line_of,
    read_model,
)
from hubbot.rules.config_schema import ConfigObject, FileFormat, shown
from hubbot.rules.hub_rules import (
    ONLY_NA,
    VALUE,
    Cell,
    ColumnType,
    Form,
    HubKind,
    Ids,
    MetadataRules,
    Output,
    Policy,
    Round,
    Rules,
    Samples,
    TargetInfo,
    Task,
    Track,
    Window,
    iso_date,
)
from hubbot.rules.locations import places_if_readable
from hubbot.rules.tasks_json import (
    DECLARED_TYPES,
    ID_COLUMN,
    TYPE_COLUMN,
    IdLists,
    ModelTask,
    OutputSpec,
    RoundSpec,
    TargetMetadata,
    TasksFile,
)
from hubbot.rules.validations_yml import read_validations

LOCATIONS_FILE = "auxiliary-data/locations.csv"
_UNIT_DAYS = {"day": 1, "week": 7}


class AdminFile(ConfigObject):
    """The keys of `admin.json` that the rules need."""

    name: str = "this hub"
    file_format: list[FileFormat]
    timezone: str
    model_output_dir: str = "model-output"
    # These only give the site a link, so loading takes any values.
    repository: Any = None
    repository_url: Any = None

    @property
    def web_address(self) -> str | None:
        """The repository's address, which schema v2 gives whole and later ones in parts."""
        address = str(self.repository_url)
        if isinstance(parts := self.repository, dict) and parts.get("owner") and parts.get("name"):
            address = f"https://github.com/{parts['owner']}/{parts['name']}"
        return address if address.startswith("https://") and address.isprintable() else None


def load_hubverse(tree: Tree) -> Rules:
    """Read the rules of a hub with any schema from v2 on. Raises `ConfigError` if they cannot be worked out."""
    admin = read_model(AdminFile, tree, ADMIN)
    tasks = read_model(TasksFile, tree, TASKS)
    try:
        rounds = _with_scenario_rules(_rounds(tasks, list(admin.file_format)), tree)
    except TasksError as error:
        raise ConfigError(TASKS, error.problem, line_of(tree, TASKS, error.place)) from None
    try:
        validations = read_validations(tree, {name: kind for rules in rounds for name, kind in rules.columns.items()})
    except ConfigError:
        _refuse_wrong_dates(tasks, tree)
        raise
    # Each part has been validated. To validate the whole would build the schemas of all the settings too, on every run.
    return Rules.model_construct(
        kind=HubKind.HUBVERSE,
        name=admin.name,
        repository=admin.web_address,
        timezone=admin.timezone,
        tracks=(Track(folder=admin.model_output_dir.removeprefix("./").strip("/"), rounds=rounds),),
        constraints=tuple(validations.constraints),
        metadata=MetadataRules(
            folder="model-metadata",
            models_per_team=validations.models_per_team,
        ),
        policy=Policy(free_in_window=True),
        places=places_if_readable(tree, LOCATIONS_FILE),
        locations_file=LOCATIONS_FILE,
        targets=_targets(tasks),
        skipped_checks=tuple(validations.skipped),
        sources={
            "lists": TASKS,
            "deadline": TASKS,
            "timezone": ADMIN,
            "metadata": METADATA_SCHEMA,
            "policy": "hubverse",
        },
    )


def _refuse_wrong_dates(file: TasksFile, tree: Tree) -> None:
    """Name the one wrong date that makes a list of dates text, since that is why no rule on dates can use the list."""
    for place, task in file.model_tasks():
        for name, lists in task.task_ids.items():
            wrong = [cell for cell in lists.present if not iso_date(str(cell))]
            if 0 < len(wrong) < len(lists.present):
                problem = f"{quote(name)} lists {quote(wrong[0])}, which is not a real date written YYYY-MM-DD."
                raise ConfigError(TASKS, problem, line_of(tree, TASKS, [*place, "task_ids", name]))


class TasksError(Exception):
    """Why `tasks.json` gives no rules, and the keys that lead to the cause."""

    def __init__(self, problem: str, *place: str | int) -> None:
        super().__init__(problem)
        self.problem, self.place = problem, place


@contextmanager
def _inside(*place: str | int) -> Iterator[None]:
    """Put these keys before those of any `TasksError` that is raised within."""
    try:
        yield
    except TasksError as error:
        raise TasksError(error.problem, *place, *error.place) from None


def _rounds(file: TasksFile, formats: list[str]) -> tuple[Round, ...]:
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


def _targets(file: TasksFile) -> dict[str, TargetInfo]:
    """Describe each target. A later round's description replaces an earlier one's."""
    described = (about for _, task in file.model_tasks() for about in task.target_metadata or ())
    return {" ".join(target.keys.values()): target for target in map(_target, described)}


def _target(about: TargetMetadata) -> TargetInfo:
    texts = {key.removeprefix("target_"): text for key, text in about if isinstance(text, str)}
    keys = about.target_keys if isinstance(about.target_keys, dict) else {}
    return TargetInfo(
        **{field: texts.get(field) for field in ("id", "name", "description", "units", "type", "time_unit")},
        is_step_ahead=about.is_step_ahead is True,
        keys={name: str(cell[0] if isinstance(cell, list) and cell else cell) for name, cell in keys.items()},
    )


def _column_types(file: TasksFile) -> dict[str, ColumnType]:
    """Give each column its one type in the whole hub, which is the widest that any round gives it."""
    tasks = [task for _, task in file.model_tasks()]
    cells: dict[str, list[Cell]] = {}
    for task in tasks:
        for name, lists in task.task_ids.items():
            cells.setdefault(name, []).extend(lists.present)
    types = {name: _widest(found, dates=True) for name, found in cells.items()}
    outputs = [output for task in tasks for output in task.output_type.values()]
    ids = [cell for output in outputs if output.output_type_id for cell in output.output_type_id.present]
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
        ids = [str(cell) for lists in spec.lists_of(round_column) for cell in lists.present]
        if not ids:
            raise TasksError(f"The round's id column {quote(round_column)} lists no values.", "round_id")
    round_formats = [spec.file_format] if isinstance(spec.file_format, str) else spec.file_format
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
        formats=tuple(round_formats or formats),
        window=Window(opens=due.start, closes=due.end, relative_to=due.relative_to),
    )


def _task(task: ModelTask, names: list[str], types: dict[str, ColumnType], version: int) -> Task:
    outputs = [_output(name, spec, types[ID_COLUMN], version) for name, spec in task.output_type.items()]
    if version < 4:
        # Until v4, the required output types of a task are required together, for each combination of its ids.
        together = tuple(output.name for output in outputs if output.required)
        outputs = [o.model_copy(update={"needed_with": together}) if o.required else o for o in outputs]
    units = {str(about.time_unit) for about in task.target_metadata or ()}
    return Task(
        ids={name: _ids(task.task_ids.get(name), types[name], name) for name in names},
        outputs=tuple(outputs),
        horizon_days=_UNIT_DAYS.get(units.pop()) if len(units) == 1 else None,
    )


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
    elif not (lists and lists.present):
        raise TasksError(f"The output type {name} lists no output_type_id values.", "output_type", name)
    elif wrong := [cell for cell in lists.written if _is_no_level(cell, name)]:
        problem = f"The output type {name} lists the output_type_id {shown(wrong[0])}, which no forecast can have."
        raise TasksError(problem, "output_type", name, ID_COLUMN)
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


def _is_no_level(cell: Cell, output_type: str) -> bool:
    """Tell whether an id is null or NaN, or is a quantile level that is missing or infinite."""
    if output_type == "quantile" and cell in ("NA", "NaN", math.inf, -math.inf):
        return True
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _ids(lists: IdLists | None, kind: ColumnType, column: str) -> Ids:
    if lists is None or not lists.written:
        return ONLY_NA
    required = _typed(lists.required or (), kind, column)
    optional = _typed(lists.optional or (), kind, column)
    is_required = set(required)
    return Ids(required=required, optional=tuple(cell for cell in optional if cell not in is_required))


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


Columns = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda names: [names] if isinstance(names, str) else [] if names is None else names),
]


class RoundArguments(BaseModel):
    """What a scenario hub's `validation.json` passes to its validator, SMHvalidation, for one round.

    hubbot uses only these. The others are for checks that docs/scenario-hubs.md lists as lacking.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)
    merge_sample_col: Columns = ()
    partition: Columns = ()
    n_decimal: Annotated[int, Field(ge=0, le=15)] | None = None


def _with_scenario_rules(rounds: Sequence[Round], tree: Tree) -> tuple[Round, ...]:
    """Add a scenario hub's `validation.json` to the rounds. Without that file they are unchanged."""
    if not has_file(tree, SCENARIO_VALIDATION):
        return tuple(rounds)
    from pydantic import RootModel  # Few hubs need it, and it is slow to import.

    named = read_model(RootModel[dict[str, RoundArguments]], tree, SCENARIO_VALIDATION).root
    return tuple(each for rules in rounds for each in _split_by_arguments(rules, named))


def _split_by_arguments(rules: Round, named: dict[str, RoundArguments]) -> Iterator[Round]:
    """Split rounds that share their tasks into those that share their arguments too."""
    first = min((round_id for round_id in named if iso_date(round_id)), default="")
    alike: dict[RoundArguments | None, list[str]] = {}
    for round_id in rules.ids:
        arguments = named.get(round_id)
        if arguments:
            _refuse_wrong_columns(round_id, arguments, rules)
        elif iso_date(round_id) and round_id < first:
            # The hubs wrote this file after their first rounds, whose merged files have the same form.
            partition = named[first].partition if set(named[first].partition) <= set(rules.task_columns) else ()
            samples = tuple(name for name in named[first].merge_sample_col if name not in rules.columns)
            arguments = RoundArguments(merge_sample_col=samples, partition=partition)
        alike.setdefault(arguments, []).append(round_id)
    for arguments, ids in alike.items():
        changes: dict[str, object] = {"ids": tuple(ids)}
        if arguments:
            changes |= {
                "loose_types": True,
                "required_targets_always": True,
                "sample_columns": arguments.merge_sample_col,
                "partition_columns": arguments.partition,
                "most_decimals": arguments.n_decimal,
            }
        yield rules.model_copy(update=changes)


def _refuse_wrong_columns(round_id: str, arguments: RoundArguments, rules: Round) -> None:
    def refuse(key: str, name: str, fault: str) -> ConfigError:
        return ConfigError(SCENARIO_VALIDATION, f"{key} of the round {quote(round_id)} names {quote(name)}{fault}.")

    for key, names in (("partition", arguments.partition), ("merge_sample_col", arguments.merge_sample_col)):
        for name in names:
            if names.count(name) > 1:
                raise refuse(key, name, " twice")
    for name in arguments.partition:
        if name not in (*rules.task_columns, rules.type_column):
            raise refuse("partition", name, ", which is not a task id of that round")
    for name in arguments.merge_sample_col:
        if name in (*rules.columns, VALUE):
            raise refuse("merge_sample_col", name, ", which is already a column of that round")


class DatasetSection(ConfigObject):
    """The section of `target-data.json` on one dataset. None leaves the key at the top of the file in force."""

    observable_unit: list[str] | None = None
    versioned: bool | None = None
    non_task_id_schema: dict[str, Literal["character", "double", "integer", "logical", "Date"]] = Field({})
    has_output_type_ids: bool = False


class TargetDataFile(ConfigObject):
    """`target-data.json`, which names the columns of a hub's time series and oracle output."""

    observable_unit: list[str]
    date_col: str
    versioned: bool = False
    time_series: DatasetSection = Field(default_factory=DatasetSection, alias="time-series")
    oracle_output: DatasetSection = Field(default_factory=DatasetSection, alias="oracle-output")


def read_target_data_config(tree: Tree) -> TargetDataFile | None:
    """Read `target-data.json`, if there is one. It is no part of `Rules`, so that a broken one stops no forecast."""
    return read_model(TargetDataFile, tree, TARGET_DATA_CONFIG) if has_file(tree, TARGET_DATA_CONFIG) else None
