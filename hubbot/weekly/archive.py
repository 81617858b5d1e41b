"""The hub's archive: the rows of every merged forecast that can be read, whatever today's lists and bounds say.

    for batch in read_archive(forecasts_in(hub), hub):
        batch.rows    # model_id, the hub's task ids, output_type, output_type_id, value

Only the types of the columns are taken from the hub's rules, so a later change to them takes no forecast away.

A repeated row counts once, unless its values differ. Where the hub has dropped a column such as an age group, only the
rows for everyone are scored.
"""

import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from hubbot.base.cache import Cache
from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.progress import track
from hubbot.base.wording import number, plural, printable, quoted, sentences
from hubbot.base.workers import in_threads
from hubbot.forecasts.forecast_name import ForecastName, parse_name
from hubbot.forecasts.partitions import partitions_for, with_folder_ids
from hubbot.forecasts.spelling import CellCorrector, as_number, cell_text, parse_ids
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE, ColumnType, Form, Rules, Track, iso_date
from hubbot.rules.rows import listed_cells
from hubbot.tables.categoricals import categorical, distinct_cells, relabel, stack
from hubbot.tables.csv_reader import DICTIONARY, read_tidy_csv
from hubbot.tables.dates import settle_dates
from hubbot.tables.table import BLANKS, Table, categorical_text
from hubbot.tables.table_reader import read_table
from hubbot.truth.quantity import vocabulary
from hubbot.truth.task_ids import means_everyone, rounds_of, splits_observations

MODEL_ID, OUTPUT_TYPE, OUTPUT_ID = "model_id", "output_type", "output_type_id"
ROWS_IN_A_BATCH = 1_000_000
_BYTES_READ_TOGETHER = 40_000_000
_BYTES_OF_SMALL_ROUNDS = 5_000_000
_CSV_BYTES_IN_A_PARQUET_BYTE = 50
_OLDER_NAMES = {OUTPUT_TYPE: ("type",), OUTPUT_ID: ("type_id", "quantile")}
_NEVER_TASK_IDS = (MODEL_ID, "team_abbr", "model_abbr", "location_name", "round_id")
_WORDS_FOR_MISSING = ("na", "n/a", "nan", "nat", "null", "none", "<na>")


class Omission(NamedTuple):
    """Some forecasts, rows or columns of one file that were not used, and why."""

    cause: str
    path: str
    amount: int = 0
    """0 stands for the whole file."""
    detail: str = ""
    unit: str = "forecast"


@dataclass(frozen=True, eq=False)
class ArchiveBatch:
    """The forecasts of a few rounds. For rows that come from no file, the models can be the `paths`."""

    rows: pd.DataFrame
    """`model_id`, the task ids, `output_type` and `output_type_id` as in `Forecast.rows`, and `value` as floats.

    The output types and their two columns have hubverse's names in the older hubs too.
    """
    paths: "pd.Series[Any]"
    """Each row's file, as a categorical. One partition stands for all of a submission's."""
    names: Mapping[str, ForecastName] = field(default_factory=dict)
    """What each path says of its round and model."""
    left_out: Sequence[Omission] = ()


def task_columns(rows: pd.DataFrame) -> list[str]:
    """Name the task ids among the columns of a batch's rows."""
    return [name for name in rows.columns if name not in (MODEL_ID, OUTPUT_TYPE, OUTPUT_ID, VALUE)]


def task_id_types(rules: Rules) -> dict[str, ColumnType]:
    """Give the type of each task id that the hub has today."""
    return {name: each.columns[name] for each in rounds_of(rules) for name in each.task_columns}


def read_archive(
    names: Sequence[ForecastName], hub: LocalHub, cache_folder: Path | None = None
) -> Iterator[ArchiveBatch]:
    """Read these files, which are in the order of their rounds, a batch at a time so that memory stays bounded.

    There is always a batch, though it may have no rows.
    """
    if MODEL_ID in task_id_types(hub.rules):
        raise HubbotError(f"A task id cannot be named {MODEL_ID}, since that column says whose forecast a row is.")
    formats = {each.folder: _FileFormat.of(each) for each in hub.rules.tracks}
    cache = Cache(cache_folder / "forecasts") if cache_folder else None
    names = _with_all_partitions(names, hub)
    by_path = {name.path: name for name in map(printable_name, names)}

    def read(files: list[ForecastName]) -> _Cells:
        return _read_group(files, hub, formats[files[0].track.folder], cache)

    rounds = list(_read_together(names, hub, by_round=cache is not None))
    waiting = [] if rounds else [_read_files([], formats[hub.rules.tracks[0].folder])]
    for _, cells in zip(track(rounds, "Reading forecasts"), in_threads(read, rounds), strict=True):
        if sum(len(each.rows) for each in waiting) >= ROWS_IN_A_BATCH:
            yield _to_batch(waiting, by_path, hub.rules)
            waiting = []
        waiting.append(cells)
    yield _to_batch(waiting, by_path, hub.rules)


def _with_all_partitions(names: Sequence[ForecastName], hub: LocalHub) -> list[ForecastName]:
    """List the files, and after a partition the others of its submission."""
    files: dict[str, ForecastName] = {}
    for name in names:
        if name.path not in files:
            files[name.path] = name
            for path in partitions_for(name, hub.rules, hub.tree) if name.partition else ():
                files.setdefault(path, parse_name(path, hub.rules))
    return list(files.values())


def _are_one_submission(name: ForecastName, other: ForecastName) -> bool:
    return bool(name.partition and other.partition) and name.slot == other.slot


def printable_name(name: ForecastName) -> ForecastName:
    """Spell out what cannot be printed in a file's name, such as bytes that are not UTF-8, as the archive does."""
    if name.path.isprintable():
        return name
    parts = (name.round_id, name.model_id, name.folder_model)
    round_id, model_id, folder_model = (part and printable(part) for part in parts)
    return replace(name, path=printable(name.path), round_id=round_id, model_id=model_id, folder_model=folder_model)


def describe_left_out(left_out: Iterable[Omission], verbose: bool) -> list[str]:
    """Write a line for each cause, which names its first file. If `verbose`, write one for each cause in each file."""
    causes: dict[object, list[Omission]] = defaultdict(list)
    for each in left_out:
        causes[each.cause, each.path if verbose else None].append(each)
    lines, hints = [], []
    for first, *others in causes.values():
        count = first.amount + sum(each.amount for each in others)
        skipped = f"Skipped {f'{plural(count, first.unit)} in ' if count else ''}{printable(first.path)}"
        if more := len({each.path for each in others} - {first.path}):
            lines.append(f"{skipped} and {plural(more, 'more file')}: {first.cause}.")
            hints = ["Add --verbose to list every file."]
        else:
            lines.append(sentences(f"{skipped}: {first.cause}.", first.detail))
    return lines + hints


@dataclass(frozen=True)
class _FileFormat:
    """All that reading a file takes from the hub's rules. Other changes to them leave the cache good."""

    task_types: dict[str, ColumnType]
    round_columns: tuple[str, ...]
    sample_columns: tuple[str, ...]
    output_columns: tuple[str, str]
    output_types: dict[str, str]
    """The hub's own names for output types, such as "point", with hubverse's."""
    extra_columns_ignored: bool

    @staticmethod
    def of(track: Track) -> "_FileFormat":
        rounds = track.rounds
        outputs = (output for each in rounds for task in each.tasks for output in task.outputs)
        usual = {output.name: "median" if output.form is Form.POINT else output.form.value for output in outputs}
        return _FileFormat(
            {n: each.columns[n] for each in rounds for n in each.task_columns if n not in each.optional_columns},
            tuple(dict.fromkeys(each.round_column for each in rounds if each.round_column)),
            tuple(dict.fromkeys(name for each in rounds for name in each.sample_columns)),
            (rounds[0].type_column, rounds[0].id_column),
            {written: name for written, name in usual.items() if written not in (name, "mean")},
            any(each.extra_columns_ignored for each in rounds),
        )


class _Cells(NamedTuple):
    """The rows of some files while their ids are still text, which is how the cache keeps them."""

    rows: pd.DataFrame
    lengths: dict[str, int]
    """How many of the rows each file gave."""
    left_out: list[Omission]

    def to_bytes(self) -> bytes:
        table = pa.Table.from_pandas(self.rows, preserve_index=False, nthreads=1)
        table = table.replace_schema_metadata({"files": json.dumps([self.lengths, self.left_out])})
        with pa.ipc.new_stream(stream := io.BytesIO(), table.schema) as writer:
            writer.write_table(table)
        return stream.getvalue()

    @staticmethod
    def from_bytes(data: bytes) -> "_Cells":
        table = pa.ipc.open_stream(data).read_all()
        ids = {name: categorical_text(table[name]) for name in table.column_names if name != VALUE}
        rows = pd.DataFrame({**ids, VALUE: table[VALUE].to_numpy()}, copy=False)
        lengths, left_out = json.loads(table.schema.metadata[b"files"])
        return _Cells(rows, lengths, [Omission(*each) for each in left_out])


def _read_together(names: Sequence[ForecastName], hub: LocalHub, by_round: bool) -> Iterator[list[ForecastName]]:
    """Group the files that are read together: a round's, or a part of them if they are large.

    Unless they are cached `by_round`, small rounds share a group, since one model's would take twice as long apart.
    """
    for _, files in groupby(names, lambda name: (by_round and name.round_id, name.track.folder)):
        group, total = list[ForecastName](), 0
        for name in files:
            entry = hub.tree.entry(name.path)
            size = (entry.size if entry else 0) * (1 if name.extension == "csv" else _CSV_BYTES_IN_A_PARQUET_BYTE)
            starts_round = group and name.round_id != group[-1].round_id and total > _BYTES_OF_SMALL_ROUNDS
            is_full = group and total + size > _BYTES_READ_TOGETHER and not _are_one_submission(name, group[-1])
            if starts_round or is_full:
                yield group
                group, total = [], 0
            group.append(name)
            total += size
        yield group


def _read_group(names: list[ForecastName], hub: LocalHub, form: _FileFormat, cache: Cache | None) -> _Cells:
    """Read a group of files, or take their rows from the cache if not a byte of them has changed."""
    files, unopened = [], []
    for name in names:
        try:
            files.append((printable_name(name), read_file(name.path, hub.tree)))
        except UnreadableError as error:
            unopened.append(_whole_file(printable(name.path), error))
    inputs = (part for name, data in files for part in (name.path, name.round_id, name.partition, data))
    entry = cache.entry(names[0].path, form, *inputs) if cache else None
    if entry and (stored := entry.load()):
        cells = _Cells.from_bytes(stored)
    else:
        cells = _read_files(files, form)
        if entry:
            entry.store(cells.to_bytes())
    return cells._replace(left_out=cells.left_out + unopened)


def _read_files(files: Sequence[tuple[ForecastName, bytes]], form: _FileFormat) -> _Cells:
    """Stack some files. A column that a file lacks is missing in its rows, unless it gives the round."""
    tables, lengths, left_out = [], dict[str, int](), []
    first = None
    for name, data in files:
        first = first if first and _are_one_submission(first, name) else name
        try:
            if name.partition or (table := _read_usual_file(data, form)) is None:
                table, unused = _read_file(data, name, form)
                left_out += unused
            tables.append(table)
            lengths[first.path] = lengths.get(first.path, 0) + len(table)
        except UnreadableError as error:
            left_out.append(_whole_file(name.path, error))
    found = pa.concat_tables(tables or [pa.table({VALUE: np.empty(0)})], promote_options="default")
    rows: dict[str, Any] = {}
    for column in dict.fromkeys([*form.task_types, *found.drop_columns(VALUE).column_names, OUTPUT_TYPE, OUTPUT_ID]):
        ids = categorical_text(found[column] if column in found.column_names else pa.nulls(len(found), DICTIONARY))
        rows[column] = relabel(pd.Series(ids), partial(plain_text, kind=form.task_types.get(column, ColumnType.TEXT)))
        if column in form.round_columns and rows[column].hasnans:
            named = {name.path: name.round_id for name, _ in files}
            of_file = np.repeat(np.arange(len(lengths)), list(lengths.values()))
            given = rows[column].cat
            codes = np.where(given.codes < 0, of_file, given.codes.astype(int) + len(lengths))
            rows[column] = pd.Series(categorical(codes, [*map(named.get, lengths), *given.categories]))
    rows[OUTPUT_TYPE] = relabel(rows[OUTPUT_TYPE], lambda cell: form.output_types.get(cell.lower(), cell.lower()))
    rows[VALUE] = found[VALUE].to_numpy()
    return _Cells(pd.DataFrame(rows, copy=False), lengths, left_out)


def fill_missing(ids: "pd.Series[Any]", cell: object) -> "pd.Series[Any]":
    """Like `fillna`, but the cell need not be among the column's categories."""
    if not ids.hasnans:
        return ids
    return pd.Series(categorical(ids.cat.codes.to_numpy() + 1, [cell, *ids.cat.categories]), ids.index)


def _whole_file(path: str, error: UnreadableError) -> Omission:
    return Omission("the file cannot be read", path, detail=error.finding.message)


def _read_usual_file(data: bytes, form: _FileFormat) -> Any:
    """As `_read_file`, in half the time, for the CSV files in which nothing needs mending. Any other gives None."""
    table = read_tidy_csv(data, [*form.task_types, *form.output_columns, VALUE], [VALUE])
    if table is None or not {*form.output_columns, VALUE} <= set(table.column_names):
        return None
    dates = (table[name] for name in table.column_names if form.task_types.get(name) is ColumnType.DATE)
    if any(_odd_dates(chunk.dictionary.to_pylist()) for column in dates for chunk in column.chunks):
        return None
    usual = dict(zip(form.output_columns, (OUTPUT_TYPE, OUTPUT_ID), strict=True))
    return table.rename_columns([usual.get(name, name) for name in table.column_names])


def _read_file(data: bytes, name: ForecastName, form: _FileFormat) -> tuple[Any, list[Omission]]:
    """Give Arrow's table of one file's ids as they were written, and its values. Raises `UnreadableError`."""
    known = [*form.task_types, *form.sample_columns, *form.output_columns, VALUE]
    table = read_table(data, known, [VALUE])
    table = with_folder_ids(table, name) if name.partition else table
    labels = _column_labels(table, form)
    if lacking := [column for column in (OUTPUT_TYPE, VALUE) if column not in labels]:
        raise UnreadableError(f"The file lacks the column {quoted(lacking)}.", "")
    if table.cells.empty:
        raise UnreadableError("The file has a header and no rows.", "")
    extra = {cell: place for place, cell in enumerate(table.header) if not table.names[place]}
    if twice := [cell for cell in extra if cell in known]:
        raise UnreadableError(f"The column {quoted(twice)} appears twice.", "")

    rows = pd.DataFrame({column: table.ids(label) for column, label in labels.items() if column != VALUE})
    for column in (column for column in labels if form.task_types.get(column) is ColumnType.DATE):
        rows[column] = _with_iso_dates(rows[column], name.round_id)
    if parts := [rows.pop(column) for column in form.sample_columns if column in labels]:
        rows[OUTPUT_ID] = _joined_ids([rows[OUTPUT_ID], *parts] if OUTPUT_ID in labels else parts)

    left_out, notes = [], []
    if lost := table.unread_rows:
        cause = "the cells do not match the columns"
        left_out.append(Omission(cause, name.path, lost.count, f"Line {lost.line}: {lost.message}", "row"))
    for column, place in () if form.extra_columns_ignored else extra.items():
        if column in labels or place in labels.values() or not _may_be_task_id(column, table.ids(place), name):
            continue
        if _was_task_id(column, table.ids(place), rows):
            rows[column] = table.ids(place)
        else:
            notes.append(column)
    if notes:
        cause = "the hub has no such column, and the forecasts are used without it"
        left_out.append(Omission(cause, name.path, len(notes), f"The file has {quoted(notes)}.", "column"))
    ids = {column: pa.array(cells).cast(DICTIONARY) for column, cells in rows.items()}
    return pa.table({**ids, VALUE: table.numbers(VALUE).values.to_numpy()}), left_out


def _column_labels(table: Table, form: _FileFormat) -> dict[str, str | int]:
    """Find each of the archive's columns in `Table.cells`. An old file may say `type` for `output_type`."""
    labels: dict[str, str | int] = {name: name for name in table.names if name}
    for usual, older in _OLDER_NAMES.items():
        for place, (cell, name) in enumerate(zip(table.header, table.names, strict=True)):
            if usual not in labels and name not in form.task_types and (name or cell) in (usual, *older):
                labels[usual] = labels.pop(name) if name else place
    kept = (*form.task_types, *form.sample_columns, OUTPUT_TYPE, OUTPUT_ID, VALUE)
    return {column: label for column, label in labels.items() if column in kept}


def _odd_dates(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell not in BLANKS and not iso_date(cell.strip())]


def _with_iso_dates(dates: "pd.Series[Any]", round_id: str | None) -> "pd.Series[Any]":
    """Rewrite dates such as 1/9/2023. Of two possible orders, the true one gives the round's date."""
    odd = _odd_dates(dates.cat.categories.tolist())
    start = iso_date(round_id or "")
    settled = settle_dates(odd, [lambda read: bool(start) and start in read.values()])
    return relabel(dates, lambda cell: str(settled.get(cell, cell)))


def _joined_ids(parts: "list[pd.Series[Any]]") -> "pd.Series[Any]":
    """Join the columns that together are a sample's id."""
    codes, distinct = pd.MultiIndex.from_arrays(parts).factorize()
    joined = ["_".join(cell for cell in cells if pd.notna(cell) and cell not in BLANKS) for cells in distinct]
    return pd.Series(categorical(codes, joined), parts[0].index)


def _may_be_task_id(column: str, cells: "pd.Series[Any]", name: ForecastName) -> bool:
    """Rule out the extra columns that say nothing new: they are blank, number the rows, or repeat the file's name."""
    distinct = distinct_cells(cells)
    numbers_rows = len(distinct) == len(cells) > 1 and all(cell and cell.strip().isdecimal() for cell in distinct)
    has_plain_name = column not in _NEVER_TASK_IDS and bool(re.fullmatch(r"[A-Za-z][\w.]*", column))
    return has_plain_name and not numbers_rows and distinct not in ([name.round_id], [None])


def _was_task_id(column: str, cells: "pd.Series[Any]", ids: pd.DataFrame) -> bool:
    """Tell a task id that the hub has since dropped from a team's note, which must not cost it any scores.

    A task id has one of the usual names, holds dates or parts of the population, or tells otherwise equal rows apart.
    """
    written = [cell for cell in distinct_cells(cells) if cell]
    usual_names = (TARGET, LOCATION, HORIZON, *vocabulary().population_columns)
    if column.casefold() in usual_names or not splits_observations(column):
        return True
    if all(map(iso_date, written)) or any(map(means_everyone, written)):
        return True
    return bool(ids.duplicated().sum() > pd.concat([ids, cells], axis=1).duplicated().sum())


@lru_cache(maxsize=65_536)
def plain_text(written: str, kind: ColumnType) -> str | None:
    """Spell a cell as `parse_ids` expects it: without padding, 1 for 1.0, and None for a missing value."""
    text = written.strip()
    if text in BLANKS or (kind is not ColumnType.TEXT and text.lower() in _WORDS_FOR_MISSING):
        return None
    value = as_number(text) if kind in (ColumnType.INTEGER, ColumnType.NUMBER) else None
    return text if value is None or math.isinf(value) else number(value + 0.0)


def _to_batch(rounds: list[_Cells], names: Mapping[str, ForecastName], rules: Rules) -> ArchiveBatch:
    """Stack some rounds, and give their ids the hub's types and spelling."""
    cells = stack([each.rows for each in rounds]).reset_index(drop=True)
    lengths = {path: length for each in rounds for path, length in each.lengths.items()}
    paths = pd.Series(categorical(np.arange(len(lengths)), list(lengths)).repeat(list(lengths.values())))
    rows = {MODEL_ID: relabel(paths, lambda path: names[path].folder_model or names[path].model_id or "NA")}
    types, last_round = task_id_types(rules), rounds_of(rules)[-1]
    for column in task_columns(cells):
        kind = types.get(column, ColumnType.TEXT)
        ids = relabel(cells[column], _speller(column, rules)) if kind is ColumnType.TEXT else cells[column]
        rows[column] = parse_ids(ids, kind)
    rows[OUTPUT_TYPE] = cells[OUTPUT_TYPE]
    rows[OUTPUT_ID] = parse_ids(cells[OUTPUT_ID], last_round.columns[last_round.id_column])
    rows[VALUE] = cells[VALUE]
    left_out = [each for one_round in rounds for each in one_round.left_out]
    named = {path: names[path] for path in (*lengths, *(each.path for each in left_out))}
    return ArchiveBatch(pd.DataFrame(rows, copy=False), paths, named, left_out)


def _speller(column: str, rules: Rules) -> Callable[[str], str | None]:
    """Make the function that corrects an id which can only mean one that the hub lists, such as "6" for "06"."""
    tasks = (task for each in rounds_of(rules) if each.columns.get(column) is ColumnType.TEXT for task in each.tasks)
    listed = {*listed_cells(tasks, column), None}
    places = rules.places if column == LOCATION else None
    corrector = CellCorrector(ColumnType.TEXT, list(listed), listed.__contains__, {}, places)

    def spell(cell: str) -> str | None:
        if cell not in listed and (corrected := corrector.correct(cell)):
            if corrected[1] is None:
                return None
            cell = cell_text(corrected[1])
        return rules.misspelt_targets.get(cell, cell) if column == TARGET else cell

    return spell
