"""Reading a whole archive, on several cores and a batch at a time, so that its size does not set the memory."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import pandas as pd

from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.progress import track
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.forecasts.spelling import CellCorrector, cell_text
from hubbot.local.hub import LocalHub
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, ColumnType, Rules
from hubbot.rules.rows import listed_cells
from hubbot.truth.task_ids import rounds_of
from hubbot.weekly.record.cache import Cache
from hubbot.weekly.record.categoricals import relabel, stack
from hubbot.weekly.record.forecasts import Batch, task_columns, to_forecasts
from hubbot.weekly.record.left_out import whole_file
from hubbot.weekly.record.rows import FileLayout, layout_of, read_rows
from hubbot.weekly.record.threads import run_ahead

BYTES_PARSED_TOGETHER = 40_000_000
BYTES_OF_VALUES_IN_A_BATCH = 24_000_000
_CSV_BYTES_IN_A_PARQUET_BYTE = 50
_ROUNDS_READ_AHEAD = 14
"""More than a batch of a large hub, so that the threads are busy while the last batch is scored."""


def read_record(names: Sequence[ForecastName], hub: LocalHub, cache_folder: Path | None = None) -> Iterator[Batch]:
    """The forecasts of the files, which are in the order of their rounds. Their index runs on through the batches.

    There is always a batch, though it may be empty."""
    cache = Cache(cache_folder) if cache_folder else None
    waiting, count = list[Batch](), 0
    for batch in _read_rounds(names, hub, cache):
        if sum(each.forecasts[VALUE].nbytes for each in waiting) >= BYTES_OF_VALUES_IN_A_BATCH:
            joined, waiting = _join(waiting, count, hub.rules), []
            count += len(joined.forecasts)
            yield joined
        waiting.append(batch)
    yield _join(waiting or [_read_files([], hub, layout_of(hub.rules.tracks[0]), None)], count, hub.rules)
    if cache:
        cache.remove_replaced()


def _read_rounds(names: Sequence[ForecastName], hub: LocalHub, cache: Cache | None) -> Iterator[Batch]:
    layouts, groups = {each.folder: layout_of(each) for each in hub.rules.tracks}, list(_by_round(names, hub))
    jobs = (partial(_read_files, group, hub, layouts[group[0].track.folder], cache) for group in groups)
    for _, batch in zip(track(groups, "Reading rounds"), run_ahead(jobs, _ROUNDS_READ_AHEAD), strict=True):
        yield batch


def _by_round(names: Sequence[ForecastName], hub: LocalHub) -> Iterator[list[ForecastName]]:
    """A round's files are parsed and cached together, unless they are too large. A new round then changes no other."""
    for _, files in groupby(names, lambda name: (name.round_id, name.track.folder)):
        group, size = list[ForecastName](), 0
        for name in files:
            entry = hub.tree.entry(name.path)
            own = (entry.size if entry else 0) * (1 if name.extension == "csv" else _CSV_BYTES_IN_A_PARQUET_BYTE)
            if group and size + own > BYTES_PARSED_TOGETHER:
                yield group
                group, size = [], 0
            group.append(name)
            size += own
        yield group


def _read_files(names: list[ForecastName], hub: LocalHub, layout: FileLayout, cache: Cache | None) -> Batch:
    files, unopened = [], []
    for name in names:
        try:
            files.append((name, read_file(name.path, hub.tree)))
        except UnreadableError as error:
            unopened.append(whole_file(name.path, error))
    key = cache.key(files, layout) if cache else ""
    if not (batch := cache.load(key) if cache else None):
        batch = to_forecasts(*read_rows(files, layout))
        if cache:
            cache.store(key, batch)
    return Batch(batch.forecasts, batch.left_out + unopened)


def _join(batches: list[Batch], first_number: int, rules: Rules) -> Batch:
    forecasts = stack([batch.forecasts for batch in batches])
    forecasts.index = pd.RangeIndex(first_number, first_number + len(forecasts))
    for name in task_columns(forecasts):
        forecasts[name] = _as_the_hub_spells(forecasts[name], name, rules)
    return Batch(forecasts, [each for batch in batches for each in batch.left_out])


def _as_the_hub_spells(ids: "pd.Series[str]", column: str, rules: Rules) -> "pd.Series[str]":
    """An id that can only mean one that the hub lists, such as "6" for "06", becomes that. Others stay as they are."""
    tasks = (task for each in rounds_of(rules) if each.columns.get(column) is ColumnType.TEXT for task in each.tasks)
    listed = {*listed_cells(tasks, column), None}
    places = rules.places if column == LOCATION else None
    corrector = CellCorrector(ColumnType.TEXT, list(listed), listed.__contains__, {}, places)

    def spell(cell: str) -> str:
        if cell not in listed and (meant := corrector.correct(cell)):
            cell = cell_text(meant[1])
        return rules.misspelt_targets.get(cell, cell) if column == TARGET else cell

    return relabel(ids, spell)
