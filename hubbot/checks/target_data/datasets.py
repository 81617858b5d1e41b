"""A hub's two target datasets: what it asks of their columns, and which files belong to them."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from hubbot.base.trees import Entry, EntryKind, Tree
from hubbot.rules.hub_config import read_target_data_config
from hubbot.rules.hub_rules import ColumnType, HubKind, Rules, TargetInfo, Task
from hubbot.rules.tasks_json import DECLARED_TYPES, ID_COLUMN, TYPE_COLUMN
from hubbot.truth.search import partition_of

FOLDER = "target-data"
AS_OF = "as_of"
OUTPUT_COLUMNS = (TYPE_COLUMN, ID_COLUMN)
DISTRIBUTIONS = ("cdf", "pmf")
"""The output types for which oracle output has a row for each id."""
SERIES_TYPES = ("continuous", "discrete", "binary", "compositional")
# In the action each folder listed is a request, and a hub may have a thousand partitions. So a search for a dataset's
# files enters only the folders that it needs, and gives up at one of these limits.
MOST_ENTRIES = 150
FEW_ENTRIES = 40


class Dataset(StrEnum):
    TIME_SERIES = "time-series"
    ORACLE_OUTPUT = "oracle-output"

    @property
    def value_column(self) -> str:
        return "observation" if self is Dataset.TIME_SERIES else "oracle_value"


def is_target_data(path: str, rules: Rules) -> bool:
    """Whether hubverse's tools read this file as target data. Other files in the folder are the hub's own."""
    return rules.kind is HubKind.HUBVERSE and dataset_of(path) is not None


def dataset_of(path: str) -> Dataset | None:
    """A dataset is one file, such as `time-series.csv`, or the files in a folder of that name."""
    folder, _, inside = path.partition("/")
    top, *below = inside.split("/")
    # Arrow passes over names that start with a dot or an underscore.
    if folder != FOLDER or any(part.startswith((".", "_")) or part.upper().startswith("README") for part in below):
        return None
    name = top if below else top.rpartition(".")[0] or top
    return next((dataset for dataset in Dataset if dataset == name), None)


@dataclass(frozen=True)
class DatasetRules:
    """What a hub asks of one target dataset's columns."""

    dataset: Dataset
    hub: Rules
    task_ids: list[str]
    types: dict[str, ColumnType]
    """Of every column whose type the hub states."""
    columns: list[str] | None = None
    """All the columns, by `target-data.json`. None if the hub has no such file, and so for the two below."""
    unit: list[str] | None = None
    """The columns that tell one observation from another."""
    date_column: str | None = None

    @property
    def target_columns(self) -> list[str]:
        return list(dict.fromkeys(name for target in self.hub.targets.values() for name in target.keys))

    @property
    def tasks(self) -> list[Task]:
        """The model tasks of every round."""
        return [task for each in self.hub.tracks[0].rounds for task in each.tasks]


def dataset_rules(dataset: Dataset, rules: Rules, tree: Tree) -> DatasetRules:
    """Raises `ConfigError` if `target-data.json` cannot be read."""
    rounds, is_series = rules.tracks[0].rounds, dataset is Dataset.TIME_SERIES
    task_ids = list(dict.fromkeys(name for each in rounds for name in each.task_columns))
    types = {name: kind for each in rounds for name, kind in each.columns.items()}
    types |= {dataset.value_column: rounds[0].value_type, AS_OF: ColumnType.DATE}
    config = read_target_data_config(tree)
    if config is None:
        return DatasetRules(dataset, rules, task_ids, types)
    stated = config.time_series if is_series else config.oracle_output
    unit = config.observable_unit if stated.observable_unit is None else stated.observable_unit
    unit = list(dict.fromkeys((config.date_col, *unit)))
    further = {name: DECLARED_TYPES[kind] for name, kind in stated.non_task_id_schema.items() if is_series}
    columns = [*unit, *further, *(OUTPUT_COLUMNS if stated.has_output_type_ids and not is_series else ())]
    columns += [dataset.value_column] + [AS_OF] * (config.versioned if stated.versioned is None else stated.versioned)
    types |= further | {config.date_col: ColumnType.DATE}
    return DatasetRules(dataset, rules, task_ids, types, columns, unit, config.date_col)


def has_time_series(target: TargetInfo) -> bool:
    return target.is_step_ahead and target.type in SERIES_TYPES


def files_in(folder: str, rules: Rules, tree: Tree) -> Iterator[str]:
    """All the target data in `target-data`, or in a folder below it that someone has named."""
    for entry in tree.children(folder) if folder.partition("/")[0] == FOLDER else ():
        if entry.kind is EntryKind.FOLDER:
            yield from files_in(entry.path, rules, tree)
        elif is_target_data(entry.path, rules):
            yield entry.path


def top_entries(dataset: Dataset, tree: Tree) -> list[Entry]:
    """What is named for the dataset in `target-data`. There should be one file or one folder."""
    return [entry for entry in _children(dataset, tree, FOLDER) if last_file(dataset, tree, [entry])]


def last_file(dataset: Dataset, tree: Tree, entries: Sequence[Entry], but: Collection[str] = ()) -> str | None:
    """The file among or below the entries that comes last by name, which in dated partitions is the newest."""
    waiting = sorted(entries, key=lambda entry: entry.path)
    while waiting:
        entry = waiting.pop()
        if entry.kind is EntryKind.FOLDER:
            waiting += _children(dataset, tree, entry.path)
        elif entry.path not in but:
            return entry.path
    return None


def all_files(dataset: Dataset, tree: Tree) -> list[str] | None:
    """None unless the dataset is small."""
    return _search(dataset, tree, lambda entries: entries, FEW_ENTRIES)


def overlapping_files(dataset: Dataset, tree: Tree, paths: Collection[str], key: Collection[str]) -> list[str] | None:
    """The files whose folders do not set them apart from all of `paths` in a key column. None if there are too many."""
    return _search(dataset, tree, lambda entries: _overlapping(entries, paths, key), MOST_ENTRIES)


def earlier_versions(dataset: Dataset, base: Tree, paths: Collection[str], unit: Collection[str]) -> list[str] | None:
    """As `overlapping_files`, but among `as_of` folders only in the newest, and in those of `paths`."""
    changed = {partition_of(path).get(AS_OF) for path in paths}

    def choose(entries: list[Entry]) -> list[Entry]:
        versions = {entry: partition_of(entry.name).get(AS_OF) for entry in _overlapping(entries, paths, unit)}
        newest = max(filter(None, versions.values()), default=None)
        return [entry for entry, version in versions.items() if version in (None, newest, *changed)]

    return _search(dataset, base, choose, MOST_ENTRIES)


def may_overlap(path: str, other: str, key: Collection[str]) -> bool:
    ours, theirs = partition_of(path), partition_of(other)
    return all(ours[name] == theirs[name] for name in key if name in ours and name in theirs)


def _overlapping(entries: list[Entry], paths: Collection[str], key: Collection[str]) -> list[Entry]:
    return [entry for entry in entries if any(may_overlap(entry.path, path, key) for path in paths)]


def _search(dataset: Dataset, tree: Tree, choose: Callable[[list[Entry]], list[Entry]], most: int) -> list[str] | None:
    files, folders = [], [FOLDER]
    while folders:
        entries = choose(_children(dataset, tree, folders.pop()))
        if (most := most - len(entries)) < 0:
            return None
        folders += [entry.path for entry in entries if entry.kind is EntryKind.FOLDER]
        files += [entry.path for entry in entries if entry.kind is not EntryKind.FOLDER]
    return sorted(files)


def _children(dataset: Dataset, tree: Tree, folder: str) -> list[Entry]:
    entries = sorted(tree.children(folder), key=lambda entry: entry.path)
    # A folder belongs to the dataset if a file in it would.
    return [e for e in entries if dataset_of(e.path + "/file" * (e.kind is EntryKind.FOLDER)) is dataset]
