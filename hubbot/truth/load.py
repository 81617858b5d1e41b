"""Reading a hub's truth files, or those that the user names, into one `Truth`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import Entry, EntryKind, FolderTree, Tree
from hubbot.base.wording import printable
from hubbot.rules.model import TARGET, VALUE, Rules
from hubbot.rules.settings import TruthFile
from hubbot.truth.cells import AS_OF
from hubbot.truth.oracle import FORM
from hubbot.truth.quantity import Quantity, could_name, file_words, quantity_of
from hubbot.truth.read import TruthReader, unreadable
from hubbot.truth.search import Search, truth_files
from hubbot.truth.series import Series
from hubbot.truth.task_ids import observable_targets, tasks_by_target
from hubbot.truth.truth import Truth
from hubbot.truth.units import Unit, are_whole, unit_conflict, unit_of

_TOO_MANY_TO_BE_WHOLE_BY_CHANCE = 20


def find_truth(tree: Tree, rules: Rules) -> Truth:
    """The hub's own truth and oracle output. A table that cannot be read is named in `Truth.skipped`."""
    search = Search(tree)
    return read_tables(list(search.tables(rules, oracle=True)), search, rules)


def read_tables(tables: Sequence[tuple[TruthFile, list[str]]], search: Search, rules: Rules) -> Truth:
    series: list[Series] = []
    for mapping, paths in tables:
        series += _read_table(mapping, paths, partial(read_file, tree=search.tree), rules, search.skipped.append)
    return Truth(rules, series, search.skipped, search.unopened)


def read_truth(paths: Sequence[Path], rules: Rules) -> Truth:
    """The files and partitioned folders that the user named. Raises `HubbotError` if one cannot be read."""

    def refuse(sentence: str) -> None:
        raise HubbotError(sentence)

    series: list[Series] = []
    for path in paths:
        files = [path.as_posix()]
        if path.is_dir():
            below = Search(FolderTree(path.resolve())).files(Entry("", EntryKind.FOLDER))
            if not (files := [(path / file).as_posix() for file in below]):
                refuse(f"There is no CSV or parquet file in {printable(str(path))}.")
        series += _read_table(_mapping_for(path, rules), files, read_file, rules, refuse)
    return Truth(rules, series)


def _mapping_for(path: Path, rules: Rules) -> TruthFile:
    """A file is read as `hubbot.yml` says to read the file at that path, or else its one file of that name."""
    listed, given = truth_files(rules), path.as_posix()
    same = [
        each for each in listed if f"/{each.path.removeprefix('./').strip('/')}/" in f"{path.resolve().as_posix()}/"
    ]
    same = same or [each for each in listed if Path(each.path).name == path.name]
    return same[0].model_copy(update={"path": given}) if len(same) == 1 else TruthFile(path=given)


def _read_table(
    mapping: TruthFile, paths: list[str], read: Callable[[str], bytes], rules: Rules, skip: Callable[[str], None]
) -> Iterator[Series]:
    reader, parts, targets = TruthReader(rules, mapping), [], list(tasks_by_target(rules))
    for path in paths:
        try:
            rows, errors = reader.read(read(path), path)
        except UnreadableError as error:
            rows, errors = pd.DataFrame(), [error]
        for each in errors:
            skip(unreadable(path, each))
        if len(rows):
            parts.append(rows)
            # Where a hub has no target column, a part in the wrong unit condemns the table, so the rest is not read.
            if targets == [""] and unit_conflict(rows[VALUE], unit_of("", rules)) and not any(rows.get(FORM, ())):
                break
    # The parts of one folder need not have the same columns.
    for columns in dict.fromkeys(frozenset(part.columns) for part in reversed(parts)):
        rows = pd.concat([part for part in reversed(parts) if frozenset(part.columns) == columns], ignore_index=True)
        rows = rows.sort_values(AS_OF, kind="stable", na_position="first")
        split = [TARGET, FORM] if FORM in columns else [TARGET]
        for cells, own in rows.groupby(split, observed=True, sort=False):
            name, form = [*map(str, cells), ""][:2]
            quantity = quantity_of(name) if name else _guess_target(mapping.path, form, own[VALUE].dropna(), rules)
            yield Series(name, quantity, mapping.path, own.drop(columns=split), FORM in columns, form)


def _guess_target(path: str, form: str, values: "pd.Series[Any]", rules: Rules) -> Quantity | None:
    """What a file without a target column holds: the hub's one quantity that its name and its values allow."""
    if form:
        by_target = tasks_by_target(rules).items()
        fitting = [name for name, tasks in by_target if any(o.form == form for task in tasks for o in task.outputs)]
        return quantity_of(fitting[0]) if len(fitting) == 1 else None
    words, whole, targets = file_words(path), are_whole(values), observable_targets(rules)
    units = {replace(quantity_of(name), period=None): unit_of(name, rules) for name in targets}
    named = {quantity: unit for quantity, unit in units.items() if could_name(words, quantity)}

    def fits(unit: Unit | None) -> bool:
        if unit in (Unit.COUNT, None):
            # A name such as "ILI incidence" does not say that it is a rate, so fractions alone do not rule it out.
            return whole or bool(values.max() > 1 and (len(units) == 1 or words))
        are_counts = whole and values.max() > 1 and (len(values) >= _TOO_MANY_TO_BE_WHOLE_BY_CHANCE or len(named) > 1)
        return not unit_conflict(values, unit) and not (are_counts and not quantity_of(path.rpartition("/")[2]).share)

    # Values that rule out the only candidate are kept for it, so that `Truth` can say why it refuses them.
    ruled_out = [quantity for quantity, unit in named.items() if len(named) == 1 and unit_conflict(values, unit)]
    found = [quantity for quantity, unit in named.items() if fits(unit)] or ruled_out
    return found[0] if len(found) == 1 else None
