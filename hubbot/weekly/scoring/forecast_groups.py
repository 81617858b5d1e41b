"""From the archive's long rows to what a metric takes: a row for each forecast, and a column for each level.

A forecast is one model's answer to one task in one output type. If one of its rows cannot be used, it is left out
whole, and the rest of its file stays.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import VALUE, Cell, ColumnType, Output, Rules, iso_date
from hubbot.tables.categoricals import categorical, cell_results, distinct_cells, group_numbers_by
from hubbot.weekly.archive import MODEL_ID, OUTPUT_ID, OUTPUT_TYPE, ArchiveBatch, Omission, task_columns, task_id_types
from hubbot.weekly.scoring.metrics import FloatArray, sample_quantiles

OUTPUT_TYPES = ("quantile", "sample", "median", "pmf", "cdf", "mean")
"""Where two output types of one task give the same score, or can both be drawn, the first counts."""
USUAL_LEVELS = np.array([0.01, 0.025, *(round(0.05 * n, 2) for n in range(1, 20)), 0.975, 0.99])
PATH = "path"
_LARGEST_VALUE = 1e100
"""Sums of the squares of larger values could overflow."""
_LARGEST_ID = 1e15


class WideForecasts(NamedTuple):
    """The usable forecasts of one batch. Every frame is indexed by their numbers."""

    sent: pd.DataFrame
    """Each one's `path`, `model_id` and `output_type`, and an `id_set` that forecasts with the same ids share."""
    task_ids: pd.DataFrame
    values: list[tuple[str, pd.DataFrame]]
    """Output types, each with the values of some forecasts, under their levels, thresholds or categories."""
    left_out: list[Omission]


class ForecastGroup(NamedTuple):
    """Forecasts of one target and output type, with the same levels or categories. The frames share an index."""

    target_id: str
    output_type: str
    values: pd.DataFrame
    outcome: pd.DataFrame
    """Each forecast's `observed`, `category` and `cdf_step`."""
    output: Output | None
    """What the hub asks of such forecasts today. For samples, it is what the hub asks of quantiles."""
    categories: list[str]
    """The hub's categories or thresholds, from lowest to highest."""
    has_order: bool = True
    """False for categories that have no order, or whose list does not tell it."""

    def quantiles(self) -> tuple[FloatArray, FloatArray]:
        """Give quantiles and their levels. A point is at 0.5, and samples give the hub's levels or the usual 23."""
        if self.output_type == "quantile":
            return self.values.to_numpy(), self.values.columns.to_numpy(float)
        if self.output_type != "sample":
            return self.values.to_numpy(), np.array([0.5])
        levels = np.unique([as_number(cell) or 0.0 for cell in self.output.ids.listed]) if self.output else USUAL_LEVELS
        return sample_quantiles(self.values.to_numpy(), levels), levels


def widen(batch: ArchiveBatch, rules: Rules) -> WideForecasts:
    """Gather the rows of each file, task and output type, and leave out the forecasts that cannot be scored."""
    rows, paths = batch.rows.reset_index(drop=True), batch.paths.reset_index(drop=True)
    columns = task_columns(rows)
    number, firsts = _number_forecasts([paths, rows[OUTPUT_TYPE], *(rows[name] for name in columns)])
    sent = rows[[MODEL_ID, OUTPUT_TYPE]].assign(path=paths).take(firsts).reset_index(drop=True)
    task_ids = rows[columns].take(firsts).reset_index(drop=True)

    cells = pd.DataFrame({"forecast": number, "id": rows[OUTPUT_ID], VALUE: rows[VALUE]}, copy=False)
    by_type, conflicts = {}, list[int]()
    for output_type in distinct_cells(sent[OUTPUT_TYPE]):
        is_of_type = rows[OUTPUT_TYPE].isna() if output_type is None else rows[OUTPUT_TYPE] == output_type
        by_type[str(output_type)], repeated = _in_order(cells, is_of_type, output_type == "quantile")
        conflicts += repeated
    summaries = [_summarise(of_type) for of_type in list(by_type.values()) or [cells]]
    summary = pd.concat(summaries).sort_index().assign(has_conflict=sent.index.isin(conflicts))

    is_usable, left_out = pd.Series(True, sent.index), []
    cut_files = {each.path for each in batch.left_out if each.unit == "row"}
    for cause, is_faulty in _faults(sent, summary, _has_unreadable_id(task_ids, rules), cut_files).items():
        left_out += count_by_file(sent[PATH][is_usable & is_faulty], cause)
        is_usable &= ~is_faulty

    values, sent["id_set"] = list[tuple[str, pd.DataFrame]](), 0
    for output_type, of_type in by_type.items():
        usable = of_type if is_usable.all() else of_type[is_usable.to_numpy()[of_type["forecast"]]]
        for frame, id_sets in _pivot(usable, output_type, summary["size"]) if len(usable) else ():
            values.append((output_type, frame))
            sent.loc[frame.index, "id_set"] = id_sets
    return WideForecasts(sent[is_usable], task_ids[is_usable], values, left_out)


def count_by_file(paths: "pd.Series[Any]", cause: str) -> list[Omission]:
    """Count the forecasts that are left out for one cause, given each one's file."""
    counts = paths.value_counts(sort=False) if len(paths) else dict[str, int]()
    return [Omission(cause, str(path), count) for path, count in counts.items() if count]


def natural_order(labels: Collection[str]) -> list[str] | None:
    """Sort labels that are all numbers or all dates. Other labels have no such order, and give None."""
    if all(as_number(label) is not None for label in labels):
        return sorted(labels, key=float)
    return sorted(labels) if all(map(iso_date, labels)) else None


def _number_forecasts(keys: "list[pd.Series[Any]]") -> tuple[Any, Any]:
    """Number the groups of rows that agree in these categorical columns, in order. Also give each group's first row.

    A forecast's rows are mostly adjacent. To group only the first row of each run takes a third of the time.
    """
    starts_run = np.arange(len(keys[0])) == 0
    for codes in (column.cat.codes.to_numpy() for column in keys):
        starts_run[1:] |= codes[1:] != codes[:-1]
    starts = np.flatnonzero(starts_run)
    numbers = group_numbers_by([pd.Series(column.array.take(starts)) for column in keys])
    return numbers.to_numpy().repeat(np.diff(starts, append=len(starts_run))), starts[~numbers.duplicated()]


def _in_order(cells: pd.DataFrame, chosen: "pd.Series[bool]", are_quantiles: bool) -> tuple[pd.DataFrame, list[int]]:
    """Sort the chosen rows by forecast and id, and drop repeats. Also list the forecasts whose repeats differ."""
    plain: Callable[[Any], Any] = _level if are_quantiles else cell_text
    is_chosen = chosen.to_numpy()
    numbers, values = cells["forecast"].to_numpy()[is_chosen], cells[VALUE].to_numpy()[is_chosen]
    written = pd.Series(cells["id"].array[is_chosen])
    spellings = {cell: plain(cell) for cell in distinct_cells(written) if cell is not None}
    ids = sorted(set(spellings.values()) - {None})
    places = {each: place for place, each in enumerate(ids)}
    codes = cell_results(written, lambda cell: places.get(spellings.get(cell), -1), np.int32)
    key = numbers * (len(ids) + 1) + codes
    if (key[1:] < key[:-1]).any():
        # Most rows are in order already, so a stable sort of one key is several times quicker than `sort_values`.
        order = np.argsort(key, kind="stable")
        key, numbers, codes, values = key[order], numbers[order], codes[order], values[order]
    cells = pd.DataFrame({"forecast": numbers, "id": categorical(codes, ids), VALUE: values}, copy=False)
    is_repeat = np.append(False, key[1:] == key[:-1])
    if not is_repeat.any():
        return cells, []
    return cells[~is_repeat], cells["forecast"][is_repeat & (cells[VALUE].diff() != 0)].tolist()


def _level(cell: Cell) -> float | None:
    """Read a quantile level. Six decimals take away the noise of single precision."""
    level = as_number(cell_text(cell).replace(",", "."))
    return round(abs(level), 6) if level is not None and 0 <= level <= 1 else None


def _summarise(cells: pd.DataFrame) -> pd.DataFrame:
    summary = cells.groupby("forecast")[VALUE].agg(["size", "count", "min", "max", "sum"])
    return summary.assign(lacks_id=summary.index.isin(cells["forecast"][cells["id"].isna()]))


def _has_unreadable_id(task_ids: pd.DataFrame, rules: Rules) -> "pd.Series[bool]":
    """Mark the forecasts that have other text where the hub has a date or a number."""
    found = pd.Series(False, task_ids.index)
    for name, kind in task_id_types(rules).items():
        if name in task_ids and kind in (ColumnType.DATE, ColumnType.INTEGER, ColumnType.NUMBER):
            found |= task_ids[name].isin([cell for cell in task_ids[name].cat.categories if _is_unreadable(cell, kind)])
    return found


def _is_unreadable(cell: Cell, kind: ColumnType) -> bool:
    if kind is ColumnType.DATE:
        return isinstance(cell, str)
    return (value := as_number(cell)) is None or abs(value) > _LARGEST_ID


def _faults(
    sent: pd.DataFrame, values: pd.DataFrame, has_bad_task: "pd.Series[bool]", cut_files: Collection[str]
) -> dict[str, "pd.Series[bool]"]:
    """Give each reason to leave a forecast out, with the forecasts that it applies to. The first that applies is said.

    `values` sums up each forecast's rows, and `cut_files` are those that have lines which could not be read as rows.
    """
    kind = sent[OUTPUT_TYPE]
    is_point, has_probabilities = kind.isin(["mean", "median"]), kind.isin(["pmf", "cdf"])
    lost_rows = sent[PATH].isin([*cut_files, *sent[PATH][has_bad_task]])
    return {
        "the values are retracted, blank or not numbers": values["count"] == 0,
        "a value is missing or is not a number": values["count"] < values["size"],
        "a value is too large to score": (values["max"] > _LARGEST_VALUE) | (values["min"] < -_LARGEST_VALUE),
        "a date or a number among the task ids cannot be read": has_bad_task,
        "the output type is unknown": ~kind.isin(OUTPUT_TYPES),
        "a level or a category is blank or cannot be read": values["lacks_id"] & ~is_point & (kind != "sample"),
        "a row is repeated with another value": values["has_conflict"] | (is_point & (values["size"] > 1)),
        "a probability is negative": has_probabilities & (values["min"] < -1e-9),
        "a category was in a row that cannot be read": lost_rows & (kind == "pmf") & (values["sum"] < 0.999),
    }


def _pivot(cells: pd.DataFrame, output_type: str, sizes: "pd.Series[int]") -> Iterator[tuple[pd.DataFrame, Any]]:
    """Turn sorted rows into frames that have a row for each forecast, and number the forecasts' sets of ids.

    All pmfs share a frame, with NaN for a category that one omits. Otherwise there is a frame for each set of levels or
    thresholds, and for each number of samples.
    """
    if output_type == "pmf":
        pmfs = cells.pivot(index="forecast", columns="id", values=VALUE)
        yield pmfs.set_axis(pd.Index(list(pmfs.columns), dtype=object), axis=1).sort_index(axis=1), 0
        return
    # One `pivot` would have a column for every sample id of every model, and takes 0.1 s for each million
    # quantiles, of which FluSight has about 20. Sorted rows of forecasts that are equally long only need to be folded.
    lengths = sizes.to_numpy()[cells["forecast"]]
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        alike = cells if (is_alike := lengths == length).all() else cells[is_alike]
        numbers, codes, values = (
            column.to_numpy().reshape(-1, length) for column in (alike["forecast"], alike["id"].cat.codes, alike[VALUE])
        )
        frame = pd.DataFrame(values, numbers[:, 0], copy=False)
        id_sets = pd.factorize(np.array([row.tobytes() for row in codes], object))[0]
        if output_type not in ("quantile", "cdf"):
            yield frame, id_sets
            continue
        for id_set, same_ids in frame.groupby(id_sets):
            ids = alike["id"].cat.categories[codes[np.argmax(id_sets == id_set)]]
            yield same_ids.set_axis(ids, axis=1), id_set
