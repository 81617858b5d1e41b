"""The warning that a change to the configuration would make the hub's target data fail."""

from collections.abc import Iterator

from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import plural, quote, sentences
from hubbot.checks.config.changed_line import changed_line
from hubbot.checks.target_data import datasets
from hubbot.checks.target_data.dataset_change import DatasetChange, name_fault
from hubbot.checks.target_data.datasets import DISTRIBUTIONS, Dataset, DatasetRules, dataset_rules, has_time_series
from hubbot.rules.hubverse import TARGET_DATA_CONFIG, TASKS
from hubbot.rules.model import ColumnType, HubKind, Output, Rules, Task

_HINT = (
    "Change the data in this pull request too, or keep the old rule. `hubbot check target-data` lists every problem."
)


def stranded_target_data(old: Rules, new: Rules, base: Tree, tree: Tree) -> Iterator[Finding]:
    """`tree` is the hub after the change. No data is read unless the rules for it became stricter."""
    for dataset in Dataset if old.kind is new.kind is HubKind.HUBVERSE else ():
        try:
            before, after = dataset_rules(dataset, old, base), dataset_rules(dataset, new, tree)
        except ConfigError:
            continue
        if _is_stricter(before, after) and (message := _new_faults(after, base, tree)):
            # With no changed line in either, target-data.json was deleted.
            place = changed_line(base, tree, (TARGET_DATA_CONFIG, TASKS)) or (TARGET_DATA_CONFIG, 1)
            yield Finding(Code.CONFIG, message, _HINT, Severity.WARNING, *place)


def _new_faults(layout: DatasetRules, base: Tree, tree: Tree) -> str:
    """What fails only under the new rules, and what was not checked. Empty if there is neither."""
    dataset, left_out = layout.dataset, ""
    if (paths := datasets.all_files(dataset, tree)) is None:
        paths = list(filter(None, [datasets.last_file(dataset, tree, datasets.top_entries(dataset, tree))]))
        left_out = "It has too many files to read, so hubbot checked only the last by name."
    paths = [path for path in paths if base.entry(path) == tree.entry(path) and not name_fault(path)]
    change, errors = DatasetChange(layout, paths, tree, base), []
    for path in paths:
        try:
            found = [each for each in change.content_findings(path) if each.severity is Severity.ERROR]
            # A file that the change edits gets its own findings.
            errors += found[:1] if found and read_file(path, base) == read_file(path, tree) else []
        except UnreadableError as error:
            left_out = f"{quote(path, 200)} was not checked. {error.finding.message}"
    if not errors:
        return left_out and f"The hub's {dataset} data may fail under the new rules. {left_out}"
    result = f"{plural(len(errors), 'file')} of the hub's {dataset} data would fail under the new rules."
    return sentences(result, f"One is {quote(errors[0].path, 200)}: {errors[0].message}", left_out)


def _is_stricter(old: DatasetRules, new: DatasetRules) -> bool:
    if _column_rules(old) != _column_rules(new):
        return True
    is_series = old.dataset is Dataset.TIME_SERIES
    if is_series and any(
        has_time_series(target) and not has_time_series(new.hub.targets.get(name, target))
        for name, target in old.hub.targets.items()
    ):
        return True
    columns = [name for name in old.task_ids if not (is_series and old.types[name] is ColumnType.DATE)]
    for task in old.tasks:
        successors = [successor for successor in new.tasks if _takes_all_ids(successor, task, columns)]
        outputs = {_oracle_ids(output) for successor in successors for output in successor.outputs}
        if not successors or not (is_series or outputs.issuperset(map(_oracle_ids, task.outputs))):
            return True
    return False


def _column_rules(layout: DatasetRules) -> tuple[object, ...]:
    return layout.columns, layout.unit, layout.date_column, layout.types, layout.target_columns


def _takes_all_ids(new: Task, old: Task, columns: list[str]) -> bool:
    shared = [name for name in columns if name in old.ids]
    return all(name in new.ids and set(old.ids[name].listed) <= set(new.ids[name].listed) for name in shared)


def _oracle_ids(output: Output) -> tuple[object, ...]:
    return output.name, *(output.ids.listed if output.name in DISTRIBUTIONS else ())
