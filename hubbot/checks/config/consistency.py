"""The checks that the parts of a configuration agree with each other, once each file fits its schema."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from hubbot.base.findings import Finding, Severity
from hubbot.base.wording import did_you_mean, nearest, number, quote, quoted
from hubbot.checks.config.configuration import Configuration, Fault, name_of
from hubbot.rules.config_files import TARGET_DATA_CONFIG, TASKS, KeyPath
from hubbot.rules.config_schema import ConfigObject
from hubbot.rules.hub_config import TargetDataFile
from hubbot.rules.hub_rules import iso_date
from hubbot.rules.tasks_json import ROUND_ID, ROUND_ID_FORM, IdLists, ModelTask, RoundSpec, SampleParams, TasksFile

_FORECAST_COLUMNS = ("model_id", "output_type", "output_type_id", "value")
_TARGET_DATA_COLUMNS = ("as_of", "output_type", "output_type_id", "observation", "oracle_value")


def _texts(*lists: IdLists | None) -> list[str]:
    """Give the required and optional values as text, which is how R compares them."""
    return [_as_text(cell) for each in lists if each for cell in each.written]


def _as_text(cell: Any) -> str:
    return "NA" if cell is None else number(cell) if isinstance(cell, float) else str(cell)


def check_rounds(config: Configuration) -> Iterator[Finding]:
    """Check that rounds have ids of their own and a window that opens, and that the task ids they name exist."""
    if config.tasks:
        yield from config.files[TASKS].findings(_round_faults(config.tasks))


def _round_faults(tasks: TasksFile) -> Iterator[Fault]:
    seen = set[str]()
    for n, spec in enumerate(tasks.rounds):
        place, ids = _round_ids(spec, ("rounds", n))
        if odd := [each for each in ids if not ROUND_ID.fullmatch(each)]:
            # From v5 the schema refuses a fixed id of this kind. Before that, hubAdmin lets it pass.
            severity = Severity.ERROR if spec.round_id_from_variable else Severity.WARNING
            hint = "A forecast's file name starts with its round id, and cannot have this one."
            yield Fault(place, f"The round id {quoted(odd)} is {ROUND_ID_FORM}.", hint, severity)
        if shared := [each for each in ids if each in seen]:
            yield Fault(place, f"The round id {quoted(shared)} belongs to more than one round.")
        seen.update(ids)
        yield from _differing_round_ids(spec, ("rounds", n))
        yield from _derived_faults(spec.derived_task_ids, spec.model_tasks, ("rounds", n))
        start: Any = spec.submissions_due.start  # It is a date if the end is one, and else a number of days.
        if start > spec.submissions_due.end:
            hint = "No submission could be on time. Check start and end."
            yield Fault(("rounds", n, "submissions_due"), "submissions_due ends before it starts.", hint)
    yield from _derived_faults(tasks.derived_task_ids, (task for _, task in tasks.model_tasks()), ())
    yield from _never_listed(tasks)


def _round_ids(spec: RoundSpec, place: KeyPath) -> tuple[KeyPath, list[str]]:
    if not spec.round_id_from_variable:
        return (*place, "round_id"), [spec.round_id]
    ids = _texts(*spec.lists_of(spec.round_id))
    return (*place, "model_tasks", 0, "task_ids", spec.round_id), list(dict.fromkeys(ids))


def _differing_round_ids(spec: RoundSpec, place: KeyPath) -> Iterator[Fault]:
    name = spec.round_id
    lists = [task.task_ids.get(name) for task in spec.model_tasks] if spec.round_id_from_variable else []
    for m, each in enumerate(lists):
        if each != lists[0]:
            differing = sorted(set(_texts(each)) ^ set(_texts(lists[0])))
            how = f"in {quoted(differing)}" if differing else "in their order, or in which are required"
            message = f"A round's model tasks must all list the same values of {quote(name)}, but they differ {how}."
            hint = "Copy the first model task's lists of round ids to the others."
            yield Fault((*place, "model_tasks", m, "task_ids", name), message, hint)


def _derived_faults(names: object, tasks: Iterable[ModelTask], place: KeyPath) -> Iterator[Fault]:
    here, task_ids = (*place, "derived_task_ids"), [task.task_ids for task in tasks]
    for name in map(str, names if isinstance(names, list) else ()):
        if not any(name in ids for ids in task_ids):
            guess = did_you_mean(nearest(name, {each for ids in task_ids for each in ids}))
            yield Fault(here, f"derived_task_ids has {quote(name)}, which is not a task id.", guess)
        elif any(ids[name].required for ids in task_ids if name in ids):
            message = f"derived_task_ids has {quote(name)}, and a derived task id cannot have required values."
            yield Fault(here, message, "Move its values to optional.")


def _never_listed(tasks: TasksFile) -> Iterator[Fault]:
    first_places: dict[str, KeyPath] = {}
    listed = set()
    for place, task in tasks.model_tasks():
        for name, lists in task.task_ids.items():
            first_places.setdefault(name, (*place, "task_ids", name))
            if lists.written:
                listed.add(name)
    for name, place in first_places.items():
        if name not in listed:
            message = f"The task id {quote(name)} has no values in any model task."
            yield Fault(place, message, "List some, or remove it.")


def check_model_tasks(config: Configuration) -> Iterator[Finding]:
    """Check that within each model task, the task ids, output types and targets agree with each other."""
    if config.tasks:
        yield from config.files[TASKS].findings(
            fault
            for place, task in config.tasks.model_tasks()
            for faults in (_task_id_faults, _output_faults, _target_faults)
            for fault in faults(task, place)
        )


def _listed_twice(lists: IdLists, place: KeyPath) -> Iterator[Fault]:
    if twice := [cell for cell, count in Counter(_texts(lists)).items() if count > 1]:
        message = f"{name_of(place)} lists {quoted(twice)} twice."
        yield Fault(place, message, "A value is required or optional, not both.")


def _task_id_faults(task: ModelTask, place: KeyPath) -> Iterator[Fault]:
    for name, lists in task.task_ids.items():
        if name in _FORECAST_COLUMNS:
            message = f"{quote(name)} cannot be a task id: hubverse uses that column itself."
            yield Fault((*place, "task_ids", name), message, "Give it another name.")
        yield from _listed_twice(lists, (*place, "task_ids", name))


def _output_faults(task: ModelTask, place: KeyPath) -> Iterator[Fault]:
    for name, output in task.output_type.items():
        here = (*place, "output_type", name)
        if name in ("quantile", "cdf", "pmf") and output.output_type_id:
            yield from _listed_twice(output.output_type_id, (*here, "output_type_id"))
        low, high = output.value.minimum, output.value.maximum
        if isinstance(low, int | float) and isinstance(high, int | float) and low > high:
            hint = "No value could be valid. Swap the two."
            yield Fault((*here, "value"), f"{name_of(here)}.value has a minimum above its maximum.", hint)
        yield from _misspelt_keys(output.value, (*here, "value"))
        if name == "sample" and isinstance(output.output_type_id_params, SampleParams):
            yield from _sample_faults(output.output_type_id_params, task, (*here, "output_type_id_params"))


def _sample_faults(params: SampleParams, task: ModelTask, place: KeyPath) -> Iterator[Fault]:
    fewest, most = params.min_samples_per_task, params.max_samples_per_task
    if isinstance(fewest, int | float) and isinstance(most, int | float) and fewest > most:
        message = f"min_samples_per_task is {fewest}, which is above max_samples_per_task, {most}."
        yield Fault((*place, "min_samples_per_task"), message)
    compound = params.compound_taskid_set
    if isinstance(compound, list) and (unknown := [name for name in compound if str(name) not in task.task_ids]):
        message = f"compound_taskid_set has {quoted(unknown)}, which is not a task id of its model task."
        yield Fault((*place, "compound_taskid_set"), message, did_you_mean(nearest(str(unknown[0]), task.task_ids)))
    yield from _misspelt_keys(params, place)


def _misspelt_keys(part: ConfigObject, place: KeyPath) -> Iterator[Fault]:
    """Warn of a misspelt limit. Before v4 the schemas let any key in, so it is valid and limits nothing."""
    for key in part.model_extra or ():
        if guess := nearest(key, list(type(part).model_fields), 0.85):
            message = f"{name_of(place)} has the key {quote(key)}, which has no effect."
            yield Fault((*place, key), message, did_you_mean(guess), Severity.WARNING)


def _target_faults(task: ModelTask, place: KeyPath) -> Iterator[Fault]:
    targets, task_ids = task.target_metadata or [], task.task_ids
    names = [list(target.target_keys or ()) for target in targets]
    if odd := [n for n, each in enumerate(names) if each != names[0]]:
        message = "The targets of one model task do not all have the same names under target_keys."
        yield Fault((*place, "target_metadata", odd[0], "target_keys"), message)
        return
    for name in names[0] if names else ():
        if name not in task_ids:
            message = f"target_keys has {quote(name)}, which is not a task id of its model task."
            yield Fault((*place, "target_metadata", 0, "target_keys"), message, did_you_mean(nearest(name, task_ids)))
            continue
        listed, described = _texts(task_ids[name]), []
        for n, target in enumerate(targets):
            written, here = target.target_keys[name], (*place, "target_metadata", n)
            cell = _as_text(written[0] if isinstance(written, list) and len(written) == 1 else written)
            described.append(cell)
            if cell not in listed:
                message = f"target_keys has {quote(name)}: {quote(cell)}, which its model task does not list."
                yield Fault((*here, "target_keys"), message, did_you_mean(nearest(cell, listed)))
            elif len(names[0]) == 1 and target.target_id != cell:
                message = f"target_id is {quote(target.target_id)}, and target_keys names the target {quote(cell)}."
                hint = "Make the two the same: hubverse's tools look a target up by its target_id."
                yield Fault((*here, "target_id"), message, hint, Severity.WARNING)
        if undescribed := [cell for cell in listed if cell not in described]:
            here = (*place, "task_ids", name)
            message = (
                f"{name_of(here)} lists {quoted(undescribed)}, but no target_metadata entry has it under target_keys."
            )
            yield Fault(here, message, "Describe each target under target_metadata.")


def check_target_columns(config: Configuration) -> Iterator[Finding]:
    """Check that the columns that `target-data.json` names agree with the task ids."""
    if (file := config.fitting.get(TARGET_DATA_CONFIG)) and config.tasks:
        task_ids: dict[str, set[str]] = {}
        for _, task in config.tasks.model_tasks():
            for name, lists in task.task_ids.items():
                task_ids.setdefault(name, set()).update(_texts(lists))
        yield from file.findings(_column_faults(TargetDataFile.read_fitting(file.data), task_ids))


def _column_faults(config: TargetDataFile, task_ids: dict[str, set[str]]) -> Iterator[Fault]:
    ids = [*task_ids, config.date_col]
    units = {
        ("observable_unit",): config.observable_unit,
        ("time-series", "observable_unit"): config.time_series.observable_unit,
        ("oracle-output", "observable_unit"): config.oracle_output.observable_unit,
    }
    for place, unit in units.items():
        if unknown := [name for name in unit or () if name not in ids]:
            message = f"{name_of(place)} has {quoted(unknown)}, which is neither a task id nor the date_col."
            yield Fault(place, message, did_you_mean(nearest(unknown[0], ids)))
    for name in config.time_series.non_task_id_schema:
        if name in ids or name in _TARGET_DATA_COLUMNS:
            message = f"non_task_id_schema has {quote(name)}, which is a task id, the date_col or a hubverse column."
            yield Fault(("time-series", "non_task_id_schema", name), message, "List only the hub's extra columns.")
    if odd := sorted(cell for cell in task_ids.get(config.date_col, ()) if cell != "NA" and not iso_date(cell)):
        message = f"date_col is the task id {quote(config.date_col)}, whose values are not all dates: {quoted(odd, 3)}."
        yield Fault(("date_col",), message, "Name the column that holds the date of each observation.")
