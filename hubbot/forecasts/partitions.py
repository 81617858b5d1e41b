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

    own_path: str
    """The partition under which the submission's findings are reported."""
    paths: list[str] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    lines: list[Callable[[int], int]] = field(default_factory=list)

    def place(self, row: int) -> tuple[str, int]:
        """The file that a joined row came from, and its line there."""
        part = bisect_right(self.starts, row) - 1
        return self.paths[part], self.lines[part](row - self.starts[part])

    def locate(self, finding: Finding) -> Finding:
        """Turn a finding's line in the joined table into a file and a line."""
        if finding.line is None:
            return finding
        path, line = self.place(finding.line - 1)
        return self.in_file(replace(finding, line=line), path)

    def in_file(self, finding: Finding, path: str) -> Finding:
        if path == self.own_path:
            return finding
        line = f"{line_or_row(path.rpartition('.')[2])} {finding.line:,} of " if finding.line else ""
        return replace(finding, message=f"{finding.message} See {line}{quote(path, LONGEST_PATH)}.", line=None)


def join_partitions(
    files: Iterable[PartitionFile], own: ForecastName, rules: Round
) -> tuple[Table | None, Parts, list[Finding]]:
    """The rows of all the files, with the ids that their folders give. No table if one of them cannot be used."""
    parts, tables, size, rows, is_usable = Parts(own.path), [], 0, 0, True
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
        findings = [*table.problems, *_check_partition(table, name, own)]
        _add_folder_ids(table, name)
        for finding in (*findings, *check_column_names(table, rules)):
            causes.setdefault(finding.message, parts.in_file(replace(finding, fixable=False), name.path))
        is_usable &= not (missing_columns(table, rules) or table.lost_rows or table.format != own.extension)
        parts.paths.append(name.path)
        parts.starts.append(rows)
        parts.lines.append(replace(table, arrays=[]).line)
        tables.append(table)
        rows += table.length
        try:
            limits.enforce(rows, limits.ROWS, "or more rows in all its partitions")
            unpacked = sum(array.nbytes for each in tables for array in each.arrays)
            limits.enforce(max(size, unpacked), limits.UNPACKED_BYTES, "or more bytes in all its partitions")
        except UnreadableError as error:
            return None, parts, [error.finding]
    return _joined(tables, rules) if is_usable else None, parts, list(causes.values())


def _check_partition(table: Table, name: ForecastName, own: ForecastName) -> Iterator[Finding]:
    if table.format != name.extension or name.extension != own.extension:
        message = f"A partition's name ends in .{name.extension}, and its format is {table.format}."
        yield Finding(Code.FILE_FORMAT, message, "Write all the partitions in one format, and name them to match.")
    for column, cell in name.partition.items():
        if cell.startswith(f"{column}="):
            hint = "Write with `hive_style = FALSE` in R, or `partitioning_flavor=None` in Python."
            message = f'The name of a folder starts with "{column}=", and must be the value alone.'
            yield Finding(Code.FILE_LOCATION, message, hint)
        elif column in table.columns:
            others = [c for c in table.coded(column).used() if c is None or without_midnight(c) != cell]
            if others:
                message = f"The partition for {column} {quote(cell)} has rows with {column} {quoted(others, 3)}."
                yield Finding(Code.COLUMNS, message, f"The folder gives the {column}, so leave that column out.")


def _add_folder_ids(table: Table, name: ForecastName) -> None:
    """Give the table a column for each id that only its folder states."""
    for column, cell in name.partition.items():
        if column not in table.columns:
            # Built from buffers, because `pyarrow.array` imports pandas.
            text = cell.removeprefix(f"{column}=").encode(errors="replace")
            ends = pa.py_buffer(np.array([0, len(text)], np.int32))
            cells = pa.Array.from_buffers(pa.string(), 1, [None, ends, pa.py_buffer(text)])
            codes = pa.Array.from_buffers(pa.int32(), table.length, [None, pa.py_buffer(bytes(4 * table.length))])
            table.header.append(column)
            table.names.append(column)
            table.arrays.append(pa.chunked_array([pa.DictionaryArray.from_arrays(codes, cells)]))


def _joined(tables: Sequence[Table], rules: Round) -> Table:
    names = [name for name in known_columns(rules) if any(name in table.columns for table in tables)]
    arrays = [_joined_column([table.columns.get(name) for table in tables], tables) for name in names]
    length, format = sum(table.length for table in tables), tables[0].format
    stored_types = None if format == "csv" else [array.type for array in arrays]
    return Table(
        pd.DataFrame(index=pd.RangeIndex(1, length + 1)),
        format,
        length,
        names,
        [*names],
        arrays,
        stored_types,
        lines=np.arange(1, length + 1, dtype=np.int32),
    )


def _joined_column(columns: Sequence[Any], tables: Sequence[Table]) -> Any:
    """Partitions may store a column as different types. Numbers then join as doubles, and anything else as text."""
    filled = [column if column is not None and column.null_count < len(column) else None for column in columns]
    types = {column.type for column in filled if column is not None}
    if len(types) == 1:
        (kind,) = types
    elif all(pa.types.is_integer(each) or pa.types.is_floating(each) for each in types):
        kind = pa.float64()
    else:
        kind = pa.dictionary(pa.int32(), pa.string())
    chunks = []
    for column, table in zip(filled, tables, strict=True):
        if column is None:
            chunks.append(pa.nulls(table.length, kind))
        elif pa.types.is_dictionary(kind) and not pa.types.is_dictionary(column.type):
            chunks += column.cast(pa.string()).dictionary_encode().chunks
        else:
            chunks += column.cast(kind, safe=False).chunks
    return pa.chunked_array(chunks, kind)
