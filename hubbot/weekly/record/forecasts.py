"""Rows to forecasts. A forecast with a row that cannot be used is left out whole, and the rest of its file stays."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.lib.stride_tricks import sliding_window_view

from hubbot.forecasts.spelling import as_number
from hubbot.rules.hub_rules import VALUE
from hubbot.tables.arrays import Ints
from hubbot.weekly.record.categoricals import NA, number_rows
from hubbot.weekly.record.left_out import LeftOut, count_by_file
from hubbot.weekly.record.rows import OUTPUT_ID, OUTPUT_TYPE, PATH, UNREADABLE

OUTPUT_TYPES = ("quantile", "sample", "median", "pmf", "cdf", "mean")
"""Where two output types of one task give the same score, or can both be drawn, the first counts."""
VALUE_LISTS = pd.ArrowDtype(pa.list_(pa.float64()))
_LARGEST = 1e100
"""Sums of the squares of larger values could overflow."""


class Batch(NamedTuple):
    """The forecasts of some files."""

    forecasts: pd.DataFrame
    """A row for each: `PATH`, the task ids, `OUTPUT_TYPE`, its ids one to a line in `OUTPUT_ID`, and a `VALUE` list."""
    left_out: list[LeftOut]


def task_columns(frame: pd.DataFrame) -> list[str]:
    return list(frame.columns.drop([PATH, OUTPUT_TYPE, OUTPUT_ID, VALUE]))


def to_forecasts(rows: pd.DataFrame, left_out: list[LeftOut]) -> Batch:
    """Gather the rows of each file, task and output type."""
    keys, ids = [PATH, *task_columns(rows), OUTPUT_TYPE], _plain_ids(rows)
    number = number_rows(rows[keys])
    # One number for the forecast and the id sorts many times faster than two columns do.
    cells = pd.DataFrame({"forecast": number, "id": ids.codes, "place": number * len(ids.categories) + ids.codes})
    cells = cells.assign(value=rows[VALUE]).sort_values("place", kind="stable")
    is_repeat = cells["place"].diff() == 0
    conflicts = cells["forecast"][is_repeat & (cells["value"].diff() != 0)]
    cells = cells[~is_repeat] if is_repeat.any() else cells

    summary = cells.groupby("forecast")["value"].agg(["size", "count", "min", "max", "sum"])
    offsets = np.append(0, summary["size"].cumsum()).astype(np.int32)
    id_lists = pa.ListArray.from_arrays(
        offsets, pa.array(ids.categories.tolist(), "string").take(cells["id"].to_numpy())
    )
    forecasts = rows.loc[cells.index[offsets[:-1]], keys].reset_index(drop=True)
    forecasts[OUTPUT_ID] = pc.binary_join(id_lists, "\n").dictionary_encode().to_pandas()
    forecasts[VALUE] = pd.array(pa.ListArray.from_arrays(offsets, cells["value"].to_numpy()), VALUE_LISTS)

    usable = pd.Series(True, forecasts.index)
    for cause, is_faulty in _faults(forecasts, summary, conflicts, {each.path for each in left_out}).items():
        left_out = left_out + count_by_file(forecasts[PATH][usable & is_faulty], cause)
        usable &= ~is_faulty
    return Batch(forecasts[usable], left_out)


def _plain_ids(rows: pd.DataFrame) -> "pd.Categorical[str]":
    """The output type ids without padding, and with one spelling for each level. Their categories are sorted."""
    ids, is_quantile = rows[OUTPUT_ID].cat, (rows[OUTPUT_TYPE] == "quantile").to_numpy()
    labels = ids.categories.str.strip()
    labels = labels.where(~labels.str.contains("\n"), UNREADABLE)
    level_codes, levels = pd.factorize(ids.codes.to_numpy()[is_quantile])
    codes, distinct = labels.append(labels[levels].map(_level).astype(str)).factorize(sort=True)
    own = codes[ids.codes]
    own[is_quantile] = codes[len(labels) + level_codes]
    return pd.Categorical.from_codes(own, pd.Index(distinct))


def _level(text: str) -> str:
    """Six decimals take away the noise of single precision."""
    number = as_number(text.replace(",", "."))
    return f"{abs(number):.6f}" if number is not None and 0 <= number <= 1 else UNREADABLE


def _faults(
    forecasts: pd.DataFrame, values: pd.DataFrame, conflicts: "pd.Series[int]", cut_files: Collection[str]
) -> dict[str, "pd.Series[bool]"]:
    """Each reason to leave a forecast out, with the forecasts that it applies to. The first that applies is given."""
    kind, ids = forecasts[OUTPUT_TYPE], forecasts[OUTPUT_ID]
    id_sets = {joined: joined.split("\n") for joined in ids.cat.categories}
    has_bad_id, has_blank_id = (
        ids.isin([key for key, own in id_sets.items() if bad in own]) for bad in (UNREADABLE, NA)
    )
    is_point, has_probabilities = kind.isin(["mean", "median"]), kind.isin(["pmf", "cdf"])
    has_bad_task = forecasts[task_columns(forecasts)].isin([UNREADABLE]).any(axis=1)
    is_repeated = (is_point & (values["size"] > 1)) | forecasts.index.isin(conflicts)
    lost_rows = forecasts[PATH].isin([*cut_files, *forecasts[PATH][has_bad_task]])
    return {
        "the values are retracted, blank or not numbers": values["count"] == 0,
        "a value is missing or is not a number": values["count"] < values["size"],
        "a value is too large to score": (values["max"] > _LARGEST) | (values["min"] < -_LARGEST),
        "a date or a number among the task ids cannot be read": has_bad_task,
        "the output type is unknown": ~kind.isin(OUTPUT_TYPES),
        "a level or a category is blank or cannot be read": has_bad_id | (has_blank_id & has_probabilities),
        "a row is repeated with another value": is_repeated,
        "a probability is negative": has_probabilities & (values["min"] < -1e-9),
        "a category was in a row that cannot be read": lost_rows & (kind == "pmf") & (values["sum"] < 0.999),
    }


def side_by_side(forecasts: pd.DataFrame, rows: Ints, output_type: str) -> list[pd.DataFrame]:
    """The values of the forecasts at these places, all of one output type: a row for each, and a column for each id.

    There is a frame for each set of levels or thresholds, and for each number of samples. A pmf may omit categories,
    so all pmfs share one frame, with NaN for those.
    """
    has_ids, lengths = output_type in ("quantile", "pmf", "cdf"), forecasts[VALUE].list.len().to_numpy(int)
    shapes = (forecasts[OUTPUT_ID] if has_ids else pd.Series(lengths)).iloc[rows]
    # To copy windows of the flat values is several times quicker than to pick from Arrow's lists.
    flat, starts = pc.list_flatten(pa.array(forecasts[VALUE].array)).to_numpy(), lengths.cumsum() - lengths
    frames = []
    for shape, group in pd.Series(rows, shapes.index).groupby(shapes, observed=True):
        own = group.to_numpy()
        values = sliding_window_view(flat, lengths[own[0]])[starts[own]]
        ids = [float(id) if output_type == "quantile" else id for id in str(shape).split("\n")] if has_ids else None
        frames.append(pd.DataFrame(values, forecasts.index[own], ids, copy=False))
    return [pd.concat(frames).sort_index(axis=1)] if output_type == "pmf" else frames
