"""The one model of hubverse's `tasks.json`, from its smallest parts up to `TasksFile`.

A field's type is what loading takes. `Strictly` adds what the schemas demand when the file itself is checked.
"""

import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, PlainValidator, StrictInt, model_validator
from pydantic_core import PydanticKnownError

from hubbot.base.wording import quote
from hubbot.rules.config_files import KeyPath
from hubbot.rules.config_schema import (
    ANY_OBJECT,
    COUNT,
    DATE,
    FLAG,
    FORMAT,
    NULL,
    TEXT,
    ConfigObject,
    FileFormat,
    SchemaVersion,
    Strictly,
    is_date,
    is_number,
    is_whole,
    list_of,
    object_of,
    one_of,
    refusal,
    short_text,
    value,
)
from hubbot.rules.hub_rules import Cell, ColumnType, iso_date
from hubbot.rules.settings import CENTURY

TYPE_COLUMN = "output_type"
ID_COLUMN = "output_type_id"
DECLARED_TYPES = {
    "character": ColumnType.TEXT,
    "double": ColumnType.NUMBER,
    "integer": ColumnType.INTEGER,
    "logical": ColumnType.LOGICAL,
    "Date": ColumnType.DATE,
}
ROUND_ID = re.compile(r"\d{4}-\d{2}-\d{2}|\w+", re.ASCII)
ROUND_ID_FORM = "neither a date nor letters, digits and underscores"

_TARGET_TYPES = ("continuous", "discrete", "date", "binary", "nominal", "ordinal", "compositional")
_WHOLE_OR_TEXT = value("a whole number or text", lambda found: isinstance(found, str) or is_whole(found))
_LEVEL = value("a quantile level, a number from 0 to 1", lambda found: is_number(found) and 0 <= found <= 1)
_ADDITIONAL_METADATA = Strictly(ANY_OBJECT, since=(6,))
_DERIVED_TASK_IDS = Strictly(list_of(TEXT, distinct=True, or_null=True), since=(4,))


class IdLists(ConfigObject):
    """The values of a task id, or the ids of an output type."""

    required: list[str | StrictInt | float | bool | None] | None = None
    optional: list[str | StrictInt | float | bool | None] | None = None

    @property
    def written(self) -> list[Cell]:
        """The required values, and then the optional ones."""
        return [*(self.required or ()), *(self.optional or ())]

    @property
    def present(self) -> list[Cell]:
        """The same without the missing value, which hubverse writes as "NA" or null."""
        return [cell for cell in self.written if cell not in (None, "NA")]


def _both_lists(item: Any, version: SchemaVersion) -> Any:
    keys = dict.fromkeys(IdLists.model_fields, list_of(item, distinct=True, or_null=True))
    return object_of(keys, closed=IdLists.is_closed(version))


def _strict_task_ids(version: SchemaVersion) -> Any:
    """Give each of hubverse's standard task ids its type. A hub's own may list anything."""
    dates, texts, either, anything = (_both_lists(item, version) for item in (DATE, TEXT, _WHOLE_OR_TEXT, Any))
    standard = dict.fromkeys(("origin_date", "forecast_date", "target_date", "target_end_date"), dates)
    standard |= dict.fromkeys(("location", "target", "age_group"), texts)
    standard |= dict.fromkeys(("scenario_id", "horizon"), either)
    if version.major < 5:
        standard |= dict.fromkeys(("target_variable", "target_outcome"), texts)
    return object_of(optional=standard, others=anything)


class ValueSpec(ConfigObject):
    type: Literal["double", "integer"]
    minimum: float | None = None
    maximum: float | None = None


class SampleParams(ConfigObject):
    type: Literal["character", "integer"]
    min_samples_per_task: Annotated[int, Strictly(COUNT)]
    max_samples_per_task: Annotated[int, Strictly(COUNT)]
    max_length: Annotated[int | None, Strictly(COUNT)] = None
    compound_taskid_set: Annotated[list[str] | None, Strictly(list_of(TEXT, distinct=True))] = None
    is_required: Annotated[bool, Strictly(needed=True, before=(4,))] = False

    @classmethod
    def judge_together(cls, found: dict[str, Any], version: SchemaVersion) -> None:
        if found["type"] == "character" and "max_length" not in found:
            raise refusal('has the type "character", so it needs a max_length')


class OutputSpec(ConfigObject):
    """One output type of a model task. What the schemas demand depends on the type: see `_strict_output_types`."""

    output_type_id: IdLists | None = None
    output_type_id_params: SampleParams | None = None
    is_required: bool | None = None
    value: ValueSpec


def _strict_output_types(version: SchemaVersion) -> Any:
    """From v4 an output type says whether it is required, and has no optional ids."""
    from_v4 = version.major >= 4

    def output(ids: Any, values: Any, ids_key: str = ID_COLUMN) -> Any:
        return object_of({ids_key: ids, "value": values} | ({"is_required": FLAG} if from_v4 else {}), closed=from_v4)

    def ids_of(item: Any) -> Any:
        if from_v4:
            return object_of({"required": list_of(item, distinct=True)}, closed=True)
        return _both_lists(item, version)

    numbers = ValueSpec.strict(version)
    probabilities = object_of({"type": one_of("double"), "minimum": _just(0), "maximum": _just(1)}, closed=from_v4)
    if from_v4:
        point_ids = object_of({"required": NULL}, closed=True)
    else:
        point_ids = object_of(dict.fromkeys(IdLists.model_fields, list_of(one_of("NA"), or_null=True)), rule=_one_list)
    if version.major >= 3:
        sample = output(SampleParams.strict(version), numbers, "output_type_id_params")
    else:
        sample = output(ids_of(COUNT), object_of({"type": one_of("double", "integer")}))
    output_types = {
        "mean": output(point_ids, numbers),
        "median": output(point_ids, numbers),
        "quantile": output(ids_of(_LEVEL), numbers),
        "cdf": output(ids_of(_cdf_step(version)), probabilities),
        "pmf": output(ids_of(TEXT), probabilities),
        "sample": sample,
    }
    return object_of(optional=output_types, closed=True)


def _just(bound: int) -> Any:
    return value(f"{bound} for a probability", lambda found: is_number(found) and found == bound)


def _one_list(lists: dict[str, Any]) -> None:
    if (lists["required"] is None) == (lists["optional"] is None):
        raise refusal('must have ["NA"] under one of required and optional, and null under the other')


def _cdf_step(version: SchemaVersion) -> Any:
    takes_negative, takes_any_text = version.major >= 4, version >= (3, 0, 1)

    def is_step(found: Any) -> object:
        if isinstance(found, str):
            return takes_any_text or re.fullmatch("EW[0-9]{6}", found)
        return is_number(found) and (takes_negative or found >= 0)

    numbers = "a number" if takes_negative else "a number from 0 up"
    return value(f"{numbers}, or {'text' if takes_any_text else 'an epiweek such as EW202240'}", is_step)


def _strict_target_keys(version: SchemaVersion) -> Any:
    def is_one_key(keys: dict[str, Any] | None) -> dict[str, Any] | None:
        if version.major >= 5 and keys is not None and len(keys) != 1:
            raise refusal(f"has {len(keys)} keys, and from v5 must have one or be null")
        return keys

    keys = (dict[str, TEXT] if version.major >= 4 else ANY_OBJECT) | None
    return Annotated[keys, AfterValidator(is_one_key)]


class TargetMetadata(ConfigObject):
    """The description of one target. No submission is judged by it, so loading takes any values."""

    target_id: Annotated[Any, Strictly(short_text(30), needed=True)] = None
    target_name: Annotated[Any, Strictly(short_text(100), needed=True)] = None
    target_units: Annotated[Any, Strictly(short_text(100), needed=True)] = None
    target_type: Annotated[Any, Strictly(one_of(*_TARGET_TYPES), needed=True)] = None
    target_keys: Annotated[Any, Strictly(_strict_target_keys, needed=True)] = None
    is_step_ahead: Annotated[Any, Strictly(FLAG, needed=True)] = None
    description: Annotated[Any, Strictly(TEXT)] = None
    time_unit: Annotated[Any, Strictly(one_of("day", "week", "month"))] = None
    additional_metadata: Annotated[Any, _ADDITIONAL_METADATA] = None

    @model_validator(mode="before")
    @classmethod
    def _is_an_object(cls, found: object) -> object:
        if not isinstance(found, dict):
            raise PydanticKnownError("dict_type")
        return found

    @classmethod
    def is_closed(cls, version: SchemaVersion) -> bool:
        return version != (5, 1, 0)

    @classmethod
    def judge_together(cls, found: dict[str, Any], version: SchemaVersion) -> None:
        if found["is_step_ahead"] and "time_unit" not in found:
            raise refusal("is step-ahead, so it needs a time_unit")


class ModelTask(ConfigObject):
    task_ids: Annotated[dict[str, IdLists], Strictly(_strict_task_ids)]
    output_type: Annotated[
        dict[Literal["mean", "median", "quantile", "cdf", "pmf", "sample"], OutputSpec], Strictly(_strict_output_types)
    ]
    target_metadata: Annotated[list[TargetMetadata] | None, Strictly(needed=True)] = None


def _window_end(found: Any) -> int | date:
    """Read one end of a window. Hubs write a huge number for "always open", which is cut so that dates can hold it."""
    if isinstance(found, str) and re.fullmatch(r"-?[0-9]{1,4}", found):
        found = int(found)
    if is_whole(found):
        return max(-CENTURY, min(int(found), CENTURY))
    if isinstance(found, str) and (day := iso_date(found)):
        return day
    raise ValueError("give a whole number of days, or a real date written YYYY-MM-DD")


class SubmissionsDue(ConfigObject):
    """A round's window: two dates, or two numbers of days from the date in the column `relative_to`."""

    relative_to: Annotated[str | None, Strictly(Any)] = None
    start: Annotated[int | date, PlainValidator(_window_end), Strictly(Any)]
    end: Annotated[int | date, PlainValidator(_window_end), Strictly(Any)]

    @classmethod
    def judge_together(cls, found: dict[str, Any], version: SchemaVersion) -> None:
        ends = found["start"], found["end"]
        is_relative = isinstance(found.get("relative_to"), str) and all(map(is_whole, ends))
        is_fixed = all(map(is_date, ends)) and (version.major < 4 or "relative_to" not in found)
        if wrong := [end for end in ends if isinstance(end, str) and not is_date(end)]:
            raise refusal(f"has {quote(wrong[0])}, which is not a real date written YYYY-MM-DD")
        if not (is_relative or is_fixed):
            raise refusal("needs two dates, or relative_to with two whole numbers of days")


class RoundSpec(ConfigObject):
    """An entry of `rounds`. With `round_id_from_variable`, it is a round for each value of the task id `round_id`."""

    round_id_from_variable: bool
    round_id: str
    model_tasks: list[ModelTask]
    submissions_due: SubmissionsDue
    round_name: Annotated[Any, Strictly(TEXT)] = None
    last_data_date: Annotated[Any, Strictly(DATE)] = None
    file_format: Annotated[list[FileFormat] | FileFormat | None, Strictly(list_of(FORMAT))] = None
    derived_task_ids: Annotated[list[str] | None, _DERIVED_TASK_IDS] = None
    additional_metadata: Annotated[Any, _ADDITIONAL_METADATA] = None

    def lists_of(self, task_id: str) -> list[IdLists]:
        """Give each model task's lists of a task id. They are empty in a model task that lacks it."""
        return [task.task_ids.get(task_id) or IdLists() for task in self.model_tasks]

    @classmethod
    def is_closed(cls, version: SchemaVersion) -> bool:
        return version.major not in (3, 4, 5)

    @classmethod
    def judge_together(cls, found: dict[str, Any], version: SchemaVersion) -> None:
        if version.major >= 5 and not found["round_id_from_variable"] and not ROUND_ID.fullmatch(found["round_id"]):
            raise refusal(f"has the round_id {quote(found['round_id'])}, which is {ROUND_ID_FORM}")


class TasksFile(ConfigObject):
    schema_version: str
    rounds: list[RoundSpec]
    derived_task_ids: Annotated[list[str] | None, _DERIVED_TASK_IDS] = None
    output_type_id_datatype: Annotated[
        Literal["auto", "character", "double", "integer", "logical", "Date"], Strictly(since=(3, 0, 1))
    ] = "auto"

    @property
    def major_version(self) -> int:
        version = SchemaVersion.named_in(self.schema_version)
        return version.major if version else 0

    def model_tasks(self) -> Iterator[tuple[KeyPath, ModelTask]]:
        """Yield the model tasks of all rounds, each with the keys that lead to it."""
        for n, spec in enumerate(self.rounds):
            for m, task in enumerate(spec.model_tasks):
                yield ("rounds", n, "model_tasks", m), task

    @classmethod
    def is_closed(cls, version: SchemaVersion) -> bool:
        return True
