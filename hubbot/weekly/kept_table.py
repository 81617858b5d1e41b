"""The file of a hub's time series or oracle output, which gains and loses rows and keeps its own form.

That form is its format, its columns and their types, its quotes and line ends, and the order of its rows.
"""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import parquet

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import EntryKind, MemoryTree, Tree
from hubbot.base.wording import number, printable, quote, quoted
from hubbot.checks.target_data.datasets import FOLDER, Dataset, dataset_rules, top_entries
from hubbot.checks.target_data.target_file import TargetFile, read_target_file
from hubbot.forecasts.header import ARROW_TYPES
from hubbot.forecasts.spelling import cell_text
from hubbot.report.escaping import csv_text
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE, ColumnType, Rules
from hubbot.rules.tasks_json import ID_COLUMN, TYPE_COLUMN
from hubbot.tables.categoricals import map_cells
from hubbot.truth.task_ids import AS_OF, DATE, DAYS, group_columns, group_label, id_texts
from hubbot.truth.truth_files import unreadable

_CSV_CELL = re.compile(rb'(?:^|,)("(?:[^"]|"")*"|[^,]*)')


@dataclass(frozen=True, eq=False)
class KeptTable:
    """One target dataset as it stands. For a hub that has none yet, it is a CSV file with only a header."""

    file: TargetFile
    data: bytes
    exists: bool

    @cached_property
    def labels(self) -> dict[str, str]:
        """Each of the file's columns, with its name in `rows`. Those of the hub's own are labelled as groups."""
        usual = {name: name for name in (TARGET, LOCATION, HORIZON, AS_OF, TYPE_COLUMN, ID_COLUMN)}
        usual |= {self.file.date_column or "": DATE, self.file.rules.dataset.value_column: VALUE}
        return {name: usual.get(name) or group_label(name) for name in self.file.names}

    @cached_property
    def extra_columns(self) -> list[str]:
        """The columns that are neither hubverse's nor a task id of the place, the group or the target."""
        groups = group_columns(self.file.rules.hub)
        return [name for name, label in self.labels.items() if label == group_label(name) and name not in groups]

    @cached_property
    def key(self) -> list[str]:
        """The columns of `rows` that tell one row of a version from another."""
        others = {AS_OF, VALUE, *map(group_label, self.extra_columns)}
        return [label for label in dict.fromkeys([TARGET, LOCATION, *self.labels.values()]) if label not in others]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The rows in the file's order, with dates, values, and text in which a missing cell is "".

        There is always a target, a location and an as_of, even if the file has no such column.
        """
        rows = pd.DataFrame({TARGET: "", LOCATION: "", AS_OF: np.datetime64("NaT", "s")}, self.file.rows.index)
        for name, label in self.labels.items():
            if label == VALUE:
                rows[label] = self.file.numbers.values
            elif label in (DATE, AS_OF):
                rows[label] = map_cells(self.file.rows[name], lambda day: day if isinstance(day, date) else None, DAYS)
            else:
                rows[label] = id_texts(self.file.rows[name])
        if LOCATION in self.labels:
            rows[LOCATION] = rows[LOCATION].replace("", "NA")  # That may be Namibia.
        if self.file.repeated.any():
            # Of two values for one observation, neither can be trusted.
            values = rows.groupby([*self.key, AS_OF], dropna=False)[VALUE]
            rows[VALUE] = rows[VALUE].mask(values.transform("nunique") > 1)
        return rows.reset_index(drop=True)

    def rewritten(self, kept: pd.DataFrame, new: pd.DataFrame) -> bytes:
        """Give the file with only the `kept` of its rows, which stay as they are written, and with the `new` rows.

        A new row takes the place of an old one with its ids. Any other goes where the file's order puts it, or else at
        the end.
        """
        old = self.rows
        columns = [name for name in dict.fromkeys([AS_OF, TARGET, DATE, *self.key]) if name in self.labels.values()]
        dropped = old.drop(kept.index).drop_duplicates(self.key).reset_index(names="place")
        new = new.merge(dropped[[*self.key, "place"]], "left", self.key).fillna({"place": len(old)})
        new = self._in_latest_order(new, columns)
        order = np.argsort([*kept.index, *new["place"]], kind="stable")
        order = order[_order_like(old, pd.concat([kept[columns], new[columns]]).iloc[order], columns)]
        places = np.concatenate([kept.index, len(old) + np.arange(len(new))])[order]
        cells = {name: _cell_texts(new[label]) for name, label in self.labels.items()}
        return self._csv(cells, places) if self.file.table.format == "csv" else self._parquet(cells, places)

    def _in_latest_order(self, new: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """Sort rows as the file's last date is, or as each target's last version is: each has a source of its own."""
        old = self.rows
        if self.file.rules.dataset is Dataset.ORACLE_OUTPUT or AS_OF not in columns:
            return new.iloc[_order_like(old[old[DATE] == old[DATE].max()], new, [DATE, *columns])]
        latest = old[old[AS_OF] == old.groupby(TARGET)[AS_OF].transform("max")]
        targets = new.groupby(TARGET, sort=False)
        return pd.concat(rows.iloc[_order_like(latest[latest[TARGET] == t], rows, columns)] for t, rows in targets)

    def _csv(self, cells: dict[str, "pd.Series[Any]"], places: NDArray[np.intp]) -> bytes:
        header, *lines = filter(None, self.data.splitlines())
        if len(lines) != len(self.rows):
            raise HubbotError(f"{self.file.path} has cells with line breaks, and hubbot cannot keep those.")
        written = []
        for place, (name, texts) in enumerate(cells.items()):
            # R puts quotes around all text. The last row that has a cell in this column shows whether the hub does.
            filled = np.flatnonzero(self.file.table.ids(name).notna())
            has_quotes = len(filled) and _CSV_CELL.findall(lines[filled[-1]])[place].startswith(b'"')
            written.append(texts.map({text: _csv_cell(text, bool(has_quotes)) for text in texts.unique()}))
        lines += [",".join(row).encode() for row in zip(*written, strict=True)]
        end = b"\r\n" if self.data.startswith(header + b"\r\n") else b"\n"
        return end.join([header, *(lines[place] for place in places), b""])

    def _parquet(self, cells: dict[str, "pd.Series[Any]"], places: NDArray[np.intp]) -> bytes:
        stored = parquet.ParquetFile(pa.BufferReader(self.data))
        old, columns, sink = stored.read(), {}, io.BytesIO()
        for name, texts in cells.items():
            before, after = old[name], pa.array([text or None for text in texts], pa.string())
            if before.null_count == len(before) and after.null_count < len(after):
                # R stores a column of nothing but NA as logical.
                before = pa.chunked_array([pa.nulls(len(old), ARROW_TYPES[self.file.types.get(name, ColumnType.TEXT)])])
            try:
                after = pa.nulls(len(after), before.type) if after.null_count == len(after) else after.cast(before.type)
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
                kind = f"{self.file.path} stores {quote(name)} as {before.type}"
                raise HubbotError(f"{kind}, and the new rows do not fit. {printable(str(error))}") from error
            columns[name] = pa.chunked_array([*before.chunks, after], before.type)
        codec = stored.metadata.row_group(0).column(0).compression if len(old) else "snappy"
        parquet.write_table(pa.table(columns).take(places), sink, compression=codec.replace("UNCOMPRESSED", "none"))
        return sink.getvalue()


def open_kept_table(dataset: Dataset, rules: Rules, tree: Tree, usual_columns: Sequence[str]) -> KeptTable:
    """Read a dataset. Raises `HubbotError` unless it is one sound file, or there is none."""
    wanted, entries = dataset_rules(dataset, rules, tree), top_entries(dataset, tree)
    path = entries[0].path if entries else f"{FOLDER}/{dataset}.csv"
    if entries[1:] or any(entry.kind is EntryKind.FOLDER for entry in entries):
        found = quoted([entry.name + "/" * (entry.kind is EntryKind.FOLDER) for entry in entries])
        raise HubbotError(f"hubbot keeps {dataset} data in one CSV or parquet file, and {FOLDER} has {found}.")
    try:
        data = read_file(path, tree) if entries else csv_text([wanted.columns or usual_columns]).encode()
        file = read_target_file(path, wanted, MemoryTree({path: data}))
    except UnreadableError as error:
        raise HubbotError(unreadable(path, error)) from error
    is_sound = file.date_column and dataset.value_column in file.names and file.names == file.table.header
    if not is_sound or file.table.problems or file.table.format not in ("csv", "parquet"):
        raise HubbotError(f"{printable(path)} cannot be added to as it is. `hubbot check` on it says what to mend.")
    return KeptTable(file, data, bool(entries))


def _cell_texts(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Write a column as text, with "" for a missing cell."""
    if column.dtype.kind == "M":
        column = column.dt.date
    return column.astype(object).map(cell_text, na_action="ignore").fillna("")


def _csv_cell(text: str, has_quotes: bool) -> str:
    if has_quotes and text:
        return '"' + text.replace('"', '""') + '"'
    if re.fullmatch(r"-?\d+\.\d{10,}(e-\d+)?", text):
        # Digits past the fifteenth are the noise of a division.
        return number(float(f"{float(text):.15g}"))
    return csv_text([[text or "NA"]]).removesuffix("\n")


def _order_like(pattern: pd.DataFrame, rows: pd.DataFrame, columns: Sequence[str]) -> NDArray[np.intp]:
    """Give the positions that sort the rows by as many of the columns as the pattern is sorted by.

    A column may rise, or follow a list of the hub's own, such as the nation first. Dates may also fall.
    """
    ranks: dict[str, list[NDArray[np.intp]]] = {}
    for name in columns if len(pattern) else ():
        cells = pd.concat([pattern[name], rows[name]], ignore_index=True)
        rising = pd.factorize(cells, sort=True, use_na_sentinel=False)[0]
        ranks[name] = [rising, -rising if name in (DATE, AS_OF) else pd.factorize(cells)[0]]
    keys: list[NDArray[np.intp]] = []
    is_tied = np.ones(max(len(pattern) - 1, 0), np.bool_)
    while True:
        steps = ((name, rank, np.diff(rank[: len(pattern)])) for name, each in ranks.items() for rank in each)
        if (found := next((each for each in steps if (each[2][is_tied] >= 0).all()), None)) is None:
            return np.lexsort([np.arange(len(rows)), *reversed(keys)])
        name, rank, step = found
        del ranks[name]
        keys.append(rank[len(pattern) :])
        is_tied &= step == 0
