"""A hubverse hub's configuration as rules."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, RootModel

from hubbot.base.errors import ConfigError
from hubbot.base.trees import Tree
from hubbot.base.wording import quote
from hubbot.rules.config_files import ADMIN, METADATA_SCHEMA, TARGET_DATA_CONFIG, TASKS, has_file, line_of, read_model
from hubbot.rules.hub_rules import VALUE, HubKind, MetadataRules, Policy, Round, Rules, Track, iso_date
from hubbot.rules.locations import places_if_readable
from hubbot.rules.tasks_json import AdminFile, ExtraKeysAllowed, TasksError, TasksFile, read_rounds, read_targets
from hubbot.rules.validations_yml import read_validations

LOCATIONS_FILE = "auxiliary-data/locations.csv"


def load_hubverse(tree: Tree) -> Rules:
    admin = read_model(AdminFile, tree, ADMIN)
    tasks = read_model(TasksFile, tree, TASKS)
    rounds = with_scenario_rules(_rounds(tree, tasks, list(admin.file_format)), tree)
    validations = read_validations(tree, {name: kind for rules in rounds for name, kind in rules.columns.items()})
    return Rules(
        kind=HubKind.HUBVERSE,
        name=admin.name,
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
        targets=read_targets(tasks),
        skipped_checks=tuple(validations.skipped),
        sources={
            "lists": TASKS,
            "deadline": TASKS,
            "timezone": ADMIN,
            "metadata": METADATA_SCHEMA,
            "policy": "hubverse",
        },
    )


def _rounds(tree: Tree, tasks: TasksFile, formats: list[str]) -> tuple[Round, ...]:
    try:
        return read_rounds(tasks, formats)
    except TasksError as error:
        raise ConfigError(TASKS, error.problem, line_of(tree, TASKS, error.place)) from None


SCENARIO_VALIDATION = "hub-config/validation.json"

Columns = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda names: [names] if isinstance(names, str) else [] if names is None else names),
]


class RoundArguments(BaseModel):
    """Those that hubbot uses. The others are for checks that docs/scenario-hubs.md lists as lacking."""

    model_config = ConfigDict(frozen=True, defer_build=True)
    merge_sample_col: Columns = ()
    partition: Columns = ()
    n_decimal: Annotated[int, Field(ge=0, le=15)] | None = None


class ValidationFile(RootModel[dict[str, RoundArguments]]):
    model_config = ConfigDict(defer_build=True)


def with_scenario_rules(rounds: Sequence[Round], tree: Tree) -> tuple[Round, ...]:
    """The rounds, with what `validation.json` adds to them. Without that file they are unchanged."""
    if not has_file(tree, SCENARIO_VALIDATION):
        return tuple(rounds)
    named = read_model(ValidationFile, tree, SCENARIO_VALIDATION).root
    return tuple(each for rules in rounds for each in _split(rules, named))


def _split(rules: Round, named: dict[str, RoundArguments]) -> Iterator[Round]:
    """Rounds that share their tasks may differ in their arguments."""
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


class DatasetSection(ExtraKeysAllowed):
    """What one dataset says for itself. None leaves the file's own key in force."""

    observable_unit: list[str] | None = None
    versioned: bool | None = None
    non_task_id_schema: dict[str, Literal["character", "double", "integer", "logical", "Date"]] = Field({})
    has_output_type_ids: bool = False


class TargetDataFile(ExtraKeysAllowed):
    observable_unit: list[str]
    date_col: str
    versioned: bool = False
    time_series: DatasetSection = Field(default_factory=DatasetSection, alias="time-series")
    oracle_output: DatasetSection = Field(default_factory=DatasetSection, alias="oracle-output")


def read_target_data_config(tree: Tree) -> TargetDataFile | None:
    """It is read only for target data, so a broken one stops no forecast."""
    return read_model(TargetDataFile, tree, TARGET_DATA_CONFIG) if has_file(tree, TARGET_DATA_CONFIG) else None
