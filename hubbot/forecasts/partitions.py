"""One submission in several files, as the scenario hubs allow: finding the files, and joining them into one table."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hubbot.base import limits
from hubbot.base.errors import UnreadableError
from hubbot.base.findings import Code, Finding
from hubbot.base.trees import EntryKind, Tree
from hubbot.base.wording import line_or_row, quote, quoted
from hubbot.forecasts.forecast_name import LONGEST_PATH, ForecastName, parse_name
from hubbot.forecasts.header import check_column_names, known_columns, missing_columns
from hubbot.forecasts.spelling import without_midnight
from hubbot.rules.hub_rules import VALUE, Round, Rules
from hubbot.tables.categoricals import categorical, distinct_cells, stack
from hubbot.tables.numbers import TEXT
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table

PartitionFile = tuple[ForecastName, Callable[[], bytes]]
"""A partition's name, and the function that reads its bytes."""


def submission_of(path: str, rules: Rules) -> str:
    """A name that all the partitions of one submission share. For any other file, its path."""
    name = parse_name(path, rules)
    return f"{name.track.folder}/{name.model_id}/{name.round_id}/" if name.partition else path


def one_per_submission(paths: Iterable[str], rules: Rules) -> list[str]:
    """The paths, with only the first partition of each submission."""
    firsts: dict[str, str] = {}
    for path in paths:
        firsts.setdefault(submission_of(path, rules), path)
    return list(firsts.values())


def files_of(path: str, rules: Rules, tree: Tree) -> list[str]:
    """The files that the tree has of the submission to which a path belongs."""
    name = parse_name(path, rules)
    if name.partition:
        return partitions_for(name, rules, tree)
    entry = tree.entry(path)
    return [path] if entry and entry.kind is not EntryKind.FOLDER else []


def partitions_for(name: ForecastName, rules: Rules, tree: Tree) -> list[str]:
    """The partitions that the tree has for the name's model and round."""
    round_rules = name.track.round(name.round_id)
    if round_rules is None or not round_rules.partition_columns:
        return []
    folders = [f"{name.track.folder}/{name.model_id}"]
    for _ in round_rules.partition_columns:
        folders = [e.path for folder in folders for e in tree.children(folder) if e.kind is EntryKind.FOLDER]
    paths = (e.path for folder in folders for e in tree.children(folder) if e.kind is not EntryKind.FOLDER)
    names = (parse_name(path, rules) for path in paths)
    return sorted(each.path for each in names if each.partition and each.round_id == name.round_id)


@dataclass
class Parts:
    """Where the rows of a joined table came from. That table's lines are its rows, numbered from 1."""

    reported_path: str
    """The partition under which the submission's findings are reported."""
    paths: list[str] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    """The line of the joined table on which each partition starts."""
    lines: list["pd.Index[int]"] = field(default_factory=list)

    def place(self, line: int) -> tuple[str, int]:
        """The file that a line of the joined table came from, and its line there."""
        part = bisect_right(self.starts, line) - 1
        return self.paths[part], int(self.lines[part][line - self.starts[part]])

    def locate(self, finding: Finding) -> Finding:
        """Turn a finding's line in the joined table into a file and a line."""
        if finding.line is None:
            return finding
        path, line = self.place(finding.line)
        return self.in_file(replace(finding, line=line), path)

    def in_file(self, finding: Finding, path: str) -> Finding:
        if path == self.reported_path:
            return finding
        line = f"{line_or_row(path.rpartition('.')[2])} {finding.line:,} of " if finding.line else ""
        return replace(finding, message=f"{finding.message} See {line}{quote(path, LONGEST_PATH)}.", line=None)


def join_partitions(
    files: Iterable[PartitionFile], reported: ForecastName, rules: Round
) -> tuple[Table | None, Parts, list[Finding]]:
    """Join the rows of all the files, with the ids that their folders give. No table if one of them cannot be used."""
    parts, tables, is_usable = Parts(reported.path), [], True
    size = unpacked = rows = 0
    causes: dict[str, Finding] = {}
    for name, read in files:
        try:
            size += len(data := read())
            table = read_table(data, known_columns(rules), [VALUE])
            del data
        except UnreadableError as error:
            causes.setdefault(error.finding.message, parts.in_file(error.finding, name.path))
            is_usable = False
            continue
        findings = [*table.problems, *_check_partition(table, name, reported)]
        table = with_folder_ids(table, name)
        for finding in (*findings, *check_column_names(table, rules)):
            causes.setdefault(finding.message, parts.in_file(replace(finding, fixable=False), name.path))
        is_usable &= not (missing_columns(table, rules) or table.lost_rows or table.format != reported.extension)
        parts.paths.append(name.path)
        parts.starts.append(rows + 1)
        parts.lines.append(table.cells.index)
        tables.append(table)
        rows += len(table.cells)
        unpacked += int(table.cells.memory_usage(index=False, deep=True).sum())
        try:
            limits.enforce(rows, limits.ROWS, "or more rows in all its partitions")
            limits.enforce(max(size, unpacked), limits.UNPACKED_BYTES, "or more bytes in all its partitions")
        except UnreadableError as error:
            return None, parts, [error.finding]
    return _joined(tables, rules) if is_usable else None, parts, list(causes.values())


def _check_partition(table: Table, name: ForecastName, reported: ForecastName) -> Iterator[Finding]:
    if table.format != name.extension or name.extension != reported.extension:
        message = f"A partition's name ends in .{name.extension}, and its format is {table.format}."
        yield Finding(Code.FILE_FORMAT, message, "Write all the partitions in one format, and name them to match.")
    for column, cell in name.partition.items():
        if cell.startswith(f"{column}="):
            hint = "Write with `hive_style = FALSE` in R, or `partitioning_flavor=None` in Python."
            message = f'The name of a folder starts with "{column}=", and must be the value alone.'
            yield Finding(Code.FILE_LOCATION, message, hint)
        elif column in table.names:
            others = [c for c in distinct_cells(table.ids(column)) if c is None or without_midnight(c) != cell]
            if others:
                message = f"The partition for {column} {quote(cell)} has rows with {column} {quoted(others, 3)}."
                yield Finding(Code.COLUMNS, message, f"The folder gives the {column}, so leave that column out.")


def with_folder_ids(table: Table, name: ForecastName) -> Table:
    """Give the table a column for each id that only its folder states."""
    cells, added = table.cells.copy(deep=False), [column for column in name.partition if column not in table.names]
    for column in added:
        text = name.partition[column].removeprefix(f"{column}=").encode(errors="replace").decode()
        cells[column] = categorical(np.zeros(len(cells), np.int8), [text])
    types = table.stored_types and table.stored_types + [pa.string()] * len(added)
    return replace(table, cells=cells, header=[*table.header, *added], names=[*table.names, *added], stored_types=types)


def _joined(tables: Sequence[Table], rules: Round) -> Table:
    names = [name for name in known_columns(rules) if any(name in table.names for table in tables)]
    cells = stack([table.cells[[n for n in names if n in table.names and n != VALUE]] for table in tables])
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    cells[VALUE] = _joined_values([table.cells[VALUE] for table in tables])
    names = [name for name in names if name in cells]
    types = None if tables[0].format == "csv" else [_common_type(name, tables) for name in names]
    return replace(tables[0], cells=cells, header=names, names=[*names], stored_types=types, header_line=1, problems=[])


def _joined_values(columns: Sequence["pd.Series[Any]"]) -> Any:
    """Partitions may store their values as different types. Numbers then join as doubles, and anything else as text."""
    are_numbers = all(column.dtype.kind in "iuf" for column in columns if column.notna().any())
    arrays = [pa.array((column if column.dtype.kind in "iuf" else column.astype(TEXT)).array) for column in columns]
    cast = [array.cast(pa.float64() if are_numbers else pa.string(), safe=False) for array in arrays]
    return pd.concat(pd.Series(pd.arrays.ArrowExtensionArray(array)) for array in cast).array


def _common_type(name: str, tables: Sequence[Table]) -> Any:
    """The type that Arrow would store a column as, if the partitions were one file."""
    types = {
        table.stored_types[table.names.index(name)]
        for table in tables
        if table.stored_types and name in table.names and table.cells[name].notna().any()
    }
    if len(types) == 1:
        return types.pop()
    are_numbers = all(pa.types.is_integer(each) or pa.types.is_floating(each) for each in types)
    return pa.float64() if are_numbers else pa.string()
