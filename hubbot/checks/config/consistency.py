"""Rounds have ids of their own and a window that opens, and the task ids that they name exist."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from hubbot.base.findings import Finding, Severity
from hubbot.base.wording import did_you_mean, nearest, number, quote, quoted
from hubbot.checks.config.configuration import Configuration, Fault, name_of
from hubbot.checks.config.hubverse_schemas import ROUND_ID, ROUND_ID_FORM
from hubbot.rules.config_files import TARGET_DATA_CONFIG, TASKS, KeyPath
from hubbot.rules.hub_rules import iso_date
from hubbot.rules.tasks_json import SampleParams, ValueSpec

Rounds = list[dict[str, Any]]


def check_rounds(config: Configuration) -> Iterator[Finding]:
    if file := config.fitting.get(TASKS):
        yield from file.findings(_faults(file.data))


def _faults(tasks: dict[str, Any]) -> Iterator[Fault]:
    rounds, seen = tasks["rounds"], set[str]()
    for n, spec in enumerate(rounds):
        place, ids = _round_ids(spec, ("rounds", n))
        if odd := [each for each in ids if not ROUND_ID.fullmatch(each)]:
            # From v5 the schema refuses a fixed id of this kind. Before that, hubAdmin lets it pass.
            severity = Severity.ERROR if spec["round_id_from_variable"] else Severity.WARNING
            message = f"The round id {quoted(odd)} is {ROUND_ID_FORM}."
            yield Fault(
                place, message, "A forecast's file name starts with its round id, and cannot have this one.", severity
            )
        if shared := [each for each in ids if each in seen]:
            yield Fault(place, f"The round id {quoted(shared)} belongs to more than one round.")
        seen.update(ids)
        yield from _tasks_agree(spec, ("rounds", n))
        yield from _derived(spec, [spec], ("rounds", n))
        if spec["submissions_due"]["start"] > spec["submissions_due"]["end"]:
            hint = "No submission could be on time. Check start and end."
            yield Fault(("rounds", n, "submissions_due"), "submissions_due ends before it starts.", hint)
    yield from _derived(tasks, rounds, ())
    yield from _never_listed(rounds)


def _round_ids(spec: dict[str, Any], place: KeyPath) -> tuple[KeyPath, list[str]]:
    if not spec["round_id_from_variable"]:
        return (*place, "round_id"), [spec["round_id"]]
    ids = (cell for task in spec["model_tasks"] for cell in values_of(task["task_ids"].get(spec["round_id"])))
    return (*place, "model_tasks", 0, "task_ids", spec["round_id"]), list(dict.fromkeys(ids))


def _tasks_agree(spec: dict[str, Any], place: KeyPath) -> Iterator[Fault]:
    name = spec["round_id"]
    lists = [task["task_ids"].get(name) for task in spec["model_tasks"]] if spec["round_id_from_variable"] else []
    for m, own in enumerate(lists):
        if own != lists[0]:
            differing = sorted(set(values_of(own)) ^ set(values_of(lists[0])))
            how = f"in {quoted(differing)}" if differing else "in their order, or in which are required"
            message = f"A round's model tasks must all list the same values of {quote(name)}, but they differ {how}."
            hint = "Copy the first model task's lists of round ids to the others."
            yield Fault((*place, "model_tasks", m, "task_ids", name), message, hint)


def _derived(owner: dict[str, Any], rounds: Rounds, place: KeyPath) -> Iterator[Fault]:
    names, here = owner.get("derived_task_ids"), (*place, "derived_task_ids")
    task_ids = [task["task_ids"] for spec in rounds for task in spec["model_tasks"]]
    for name in map(str, names if isinstance(names, list) else ()):
        if not any(name in ids for ids in task_ids):
            guess = did_you_mean(nearest(name, {each for ids in task_ids for each in ids}))
            yield Fault(here, f"derived_task_ids has {quote(name)}, which is not a task id.", guess)
        elif any(ids[name]["required"] for ids in task_ids if name in ids):
            message = f"derived_task_ids has {quote(name)}, and a derived task id cannot have required values."
            yield Fault(here, message, "Move its values to optional.")


def _never_listed(rounds: Rounds) -> Iterator[Fault]:
    places: dict[str, KeyPath] = {}
    listed = set()
    for n, spec in enumerate(rounds):
        for m, task in enumerate(spec["model_tasks"]):
            for name, lists in task["task_ids"].items():
                places.setdefault(name, ("rounds", n, "model_tasks", m, "task_ids", name))
                listed |= {name} if lists["required"] or lists["optional"] else set()
    for name, place in places.items():
        if name not in listed:
            yield Fault(
                place, f"The task id {quote(name)} has no values in any model task.", "List some, or remove it."
            )


_RESERVED = ("model_id", "output_type", "output_type_id", "value")


def check_model_tasks(config: Configuration) -> Iterator[Finding]:
    if file := config.fitting.get(TASKS):
        yield from file.findings(
            fault
            for n, spec in enumerate(file.data["rounds"])
            for m, task in enumerate(spec["model_tasks"])
            for faults in (_task_ids, _outputs, _targets)
            for fault in faults(task, ("rounds", n, "model_tasks", m))
        )


def values_of(lists: dict[str, Any] | None) -> list[str]:
    """The required and optional values as text, which is how R compares them."""
    listed = [each for key in ("required", "optional") if isinstance(each := (lists or {}).get(key), list)]
    return [_as_text(cell) for cells in listed for cell in cells]


def _as_text(cell: Any) -> str:
    return "NA" if cell is None else number(cell) if isinstance(cell, float) else str(cell)


def _listed_twice(lists: dict[str, Any] | None, place: KeyPath) -> Iterator[Fault]:
    if twice := [cell for cell, count in Counter(values_of(lists)).items() if count > 1]:
        yield Fault(
            place, f"{name_of(place)} lists {quoted(twice)} twice.", "A value is required or optional, not both."
        )


def _task_ids(task: dict[str, Any], place: KeyPath) -> Iterator[Fault]:
    for name, lists in task["task_ids"].items():
        if name in _RESERVED:
            message = f"{quote(name)} cannot be a task id: hubverse uses that column itself."
            yield Fault((*place, "task_ids", name), message, "Give it another name.")
        yield from _listed_twice(lists, (*place, "task_ids", name))


def _outputs(task: dict[str, Any], place: KeyPath) -> Iterator[Fault]:
    for name, output in task["output_type"].items():
        here = (*place, "output_type", name)
        if name in ("quantile", "cdf", "pmf"):
            yield from _listed_twice(output["output_type_id"], (*here, "output_type_id"))
        low, high = output["value"].get("minimum"), output["value"].get("maximum")
        if isinstance(low, int | float) and isinstance(high, int | float) and low > high:
            hint = "No value could be valid. Swap the two."
            yield Fault((*here, "value"), f"{name_of(here)}.value has a minimum above its maximum.", hint)
        yield from _near_misses(output["value"], list(ValueSpec.model_fields), (*here, "value"))
        if name == "sample" and isinstance(params := output.get("output_type_id_params"), dict):
            yield from _samples(params, task, (*here, "output_type_id_params"))


def _samples(params: dict[str, Any], task: dict[str, Any], place: KeyPath) -> Iterator[Fault]:
    fewest, most = params.get("min_samples_per_task"), params.get("max_samples_per_task")
    if isinstance(fewest, int | float) and isinstance(most, int | float) and fewest > most:
        message = f"min_samples_per_task is {fewest}, which is above max_samples_per_task, {most}."
        yield Fault((*place, "min_samples_per_task"), message)
    compound = params.get("compound_taskid_set")
    if isinstance(compound, list) and (unknown := [name for name in compound if str(name) not in task["task_ids"]]):
        message = f"compound_taskid_set has {quoted(unknown)}, which is not a task id of its model task."
        yield Fault((*place, "compound_taskid_set"), message, did_you_mean(nearest(str(unknown[0]), task["task_ids"])))
    yield from _near_misses(params, list(SampleParams.model_fields), place)


def _near_misses(part: dict[str, Any], known: list[str], place: KeyPath) -> Iterator[Fault]:
    """Before v4 the schemas let any key in, so a misspelt limit is valid and limits nothing."""
    for key in part:
        if key not in known and (guess := nearest(key, known, 0.85)):
            message = f"{name_of(place)} has the key {quote(key)}, which has no effect."
            yield Fault((*place, key), message, did_you_mean(guess), Severity.WARNING)


def _targets(task: dict[str, Any], place: KeyPath) -> Iterator[Fault]:
    targets, task_ids = task["target_metadata"], task["task_ids"]
    names = [list(target["target_keys"] or ()) for target in targets]
    if odd := [n for n, own in enumerate(names) if own != names[0]]:
        message = "The targets of one model task do not all have the same names under target_keys."
        yield Fault((*place, "target_metadata", odd[0], "target_keys"), message)
        return
    for name in names[0] if names else ():
        if name not in task_ids:
            message = f"target_keys has {quote(name)}, which is not a task id of its model task."
            yield Fault((*place, "target_metadata", 0, "target_keys"), message, did_you_mean(nearest(name, task_ids)))
            continue
        listed, described = values_of(task_ids[name]), []
        for n, target in enumerate(targets):
            cell, here = target["target_keys"][name], (*place, "target_metadata", n)
            described.append(cell := _as_text(cell[0] if isinstance(cell, list) and len(cell) == 1 else cell))
            if cell not in listed:
                message = f"target_keys has {quote(name)}: {quote(cell)}, which its model task does not list."
                yield Fault((*here, "target_keys"), message, did_you_mean(nearest(cell, listed)))
            elif len(names[0]) == 1 and target["target_id"] != cell:
                message = f"target_id is {quote(target['target_id'])}, and target_keys names the target {quote(cell)}."
                hint = "Make the two the same: hubverse's tools look a target up by its target_id."
                yield Fault((*here, "target_id"), message, hint, Severity.WARNING)
        if undescribed := [cell for cell in listed if cell not in described]:
            here = (*place, "task_ids", name)
            message = (
                f"{name_of(here)} lists {quoted(undescribed)}, but no target_metadata entry has it under target_keys."
            )
            yield Fault(here, message, "Describe each target under target_metadata.")


_TARGET_DATA_COLUMNS = ("as_of", "output_type", "output_type_id", "observation", "oracle_value")


def check_target_columns(config: Configuration) -> Iterator[Finding]:
    if (file := config.fitting.get(TARGET_DATA_CONFIG)) and (tasks := config.fitting.get(TASKS)):
        task_ids: dict[str, set[str]] = {}
        for task in (task for spec in tasks.data["rounds"] for task in spec["model_tasks"]):
            for name, lists in task["task_ids"].items():
                task_ids.setdefault(name, set()).update(values_of(lists))
        yield from file.findings(_column_faults(file.data, task_ids))


def _column_faults(config: dict[str, Any], task_ids: dict[str, set[str]]) -> Iterator[Fault]:
    date_column = config["date_col"]
    ids = [*task_ids, date_column]
    for section in ((), ("time-series",), ("oracle-output",)):
        unit = (config.get(section[0], {}) if section else config).get("observable_unit")
        if unknown := [name for name in unit or () if name not in ids]:
            place = (*section, "observable_unit")
            message = f"{name_of(place)} has {quoted(unknown)}, which is neither a task id nor the date_col."
            yield Fault(place, message, did_you_mean(nearest(unknown[0], ids)))
    for name in config.get("time-series", {}).get("non_task_id_schema", ()):
        if name in ids or name in _TARGET_DATA_COLUMNS:
            message = f"non_task_id_schema has {quote(name)}, which is a task id, the date_col or a hubverse column."
            yield Fault(("time-series", "non_task_id_schema", name), message, "List only the hub's extra columns.")
    if odd := sorted(cell for cell in task_ids.get(date_column, ()) if cell != "NA" and not iso_date(cell)):
        message = f"date_col is the task id {quote(date_column)}, whose values are not all dates: {quoted(odd, 3)}."
        yield Fault(("date_col",), message, "Name the column that holds the date of each observation.")
