"""Ids are categorical columns, since a million rows have few distinct ids. These keep them so where pandas would not.

Categories are Python objects, so that one column can hold dates or numbers beside the text that was neither.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import compress
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_MOST_SHARED_CATEGORIES = 500
_MOST_DIMENSIONS = 32
"""Of an array in NumPy 1."""


def categorical(codes: NDArray[np.integer[Any]], cells: Sequence[Any]) -> "pd.Categorical[Any]":
    """Row `n` holds `cells[codes[n]]`. Cells may repeat. A cell of None, or a code of -1, is the missing value."""
    distinct = dict.fromkeys(cells)
    distinct.pop(None, None)
    if len(distinct) < len(cells):
        places = {cell: place for place, cell in enumerate(distinct)}
        codes = np.array([places.get(cell, -1) for cell in (*cells, None)], _code_type(len(places))).take(codes)
    categories = tuple(distinct)
    is_short = len(categories) <= _MOST_SHARED_CATEGORIES
    dtype = _shared_dtype(categories, repr(categories)) if is_short else _dtype(categories)
    return pd.Categorical.from_codes(codes, dtype=dtype, validate=False)


def _dtype(categories: tuple[Any, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(list(categories), dtype=object))


@lru_cache(maxsize=1024)
def _shared_dtype(categories: tuple[Any, ...], spelling: str) -> pd.CategoricalDtype:
    """Most of a hub's files have the same ids, and making their types anew would slow an audit by a fifth.

    `spelling` tells 1 from 1.0 and True, which are equal as keys.
    """
    dtype = _dtype(categories)
    # pandas builds its table of labels at the first look-up, without a lock. That must not be in two threads at once.
    _ = "" in dtype.categories
    return dtype


def relabel(column: "pd.Series[Any]", label: Callable[[Any], Any]) -> "pd.Series[Any]":
    """Like `column.map(label)`, but the result is categorical even if two cells get one label, or one gets None.

    `label` is called once for each category, and not for missing cells.
    """
    cells: Any = column.array
    before = cells.categories.tolist()
    after = list(map(label, before))
    if all(new is old for new, old in zip(after, before, strict=True)):
        return column
    return pd.Series(categorical(cells.codes, after), column.index, name=column.name, copy=False)


def map_cells(column: "pd.Series[Any]", function: Callable[[Any], Any], dtype: Any) -> "pd.Series[Any]":
    """Like `column.map(function).astype(dtype)`, but `function` is called for the missing cell too, as None."""
    return pd.Series(cell_results(column, function, dtype), column.index, np.dtype(dtype), copy=False)


def cell_results(column: "pd.Series[Any]", function: Callable[[Any], Any], dtype: Any) -> NDArray[Any]:
    """As `map_cells`, but an array, which is quicker where the result is only a step on the way."""
    cells: Any = column.array
    results = np.array(list(map(function, [*cells.categories.tolist(), None])), dtype)
    return np.asarray(results.take(cells.codes))


def distinct_cells(column: "pd.Series[Any]", rows: "pd.Series[bool] | None" = None) -> list[Any]:
    """The cells of some rows, or of all, in the order of the categories, and then None if a cell is missing."""
    cells: Any = column.array
    is_used = np.zeros(len(cells.categories) + 1, np.bool_)
    # Indexing by a small type of integer is four times slower.
    is_used[(cells.codes if rows is None else cells.codes[rows.to_numpy()]).astype(np.intp)] = True
    return list(compress([*cells.categories.tolist(), None], is_used.tolist()))


def without_unused_categories(rows: pd.DataFrame) -> pd.DataFrame:
    """The same rows, with only the categories that some row holds."""
    rows = rows.copy(deep=False)
    for name, column in rows.items():
        # Looking is many times quicker than `remove_unused_categories`, which sorts the column.
        if column.dtype == "category" and not set(distinct_cells(column)).issuperset(column.cat.categories):
            rows[name] = column.cat.remove_unused_categories()
    return rows


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Like `pd.concat`, but categorical columns stay categorical. They are missing in a frame that lacks them."""
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    stacked: dict[object, Any] = {}
    for name in dict.fromkeys(name for frame in frames for name in frame):
        parts: list[Any] = [f[name].array if name in f else categorical(np.full(len(f), -1), []) for f in frames]
        is_categorical = all(isinstance(part, pd.Categorical) for part in parts)
        stacked[name] = _joined(parts) if is_categorical else pd.concat(map(pd.Series, parts), ignore_index=True).array
    return pd.DataFrame(stacked, frames[0].index.append([frame.index for frame in frames[1:]]), copy=False)


def group_numbers(rows: pd.DataFrame, columns: Sequence[Any] | None = None) -> "pd.Series[int]":
    """A number for each row that is equal where some columns are, or all. They count from 0, in order of appearance."""
    keys = [rows[name] for name in (rows.columns if columns is None else columns)]
    return group_numbers_by(keys) if keys else pd.Series(0, rows.index)


def group_numbers_by(keys: Sequence["pd.Series[Any]"]) -> "pd.Series[int]":
    """As `group_numbers`, for one or more columns that share an index."""
    coded = [key.array for key in keys if isinstance(key.array, pd.Categorical)]
    sizes = [len(cells.categories) + 1 for cells in coded]
    if len(coded) == len(keys) < _MOST_DIMENSIONS and prod(sizes) <= np.iinfo(np.intp).max:
        # Ten times quicker than `ngroup`, which on a forecast takes as long as reading it does.
        combination = np.ravel_multi_index([cells.codes for cells in coded], sizes, mode="wrap")
        return pd.Series(pd.factorize(combination)[0], keys[0].index, copy=False)
    return keys[0].groupby(list(keys), observed=True, dropna=False, sort=False).ngroup()


def distinct_rows(columns: Sequence["pd.Series[Any]"]) -> dict[int, tuple[Any, ...]]:
    """Each distinct combination of some categorical columns, by its first line. None stands for a missing cell."""
    firsts = np.flatnonzero(~pd.Index(group_numbers_by(columns), copy=False).duplicated())
    coded: list[Any] = [column.array for column in columns]
    cells = [np.array([*each.categories.tolist(), None], object)[each.codes[firsts]] for each in coded]
    return dict(zip(columns[0].index.take(firsts).tolist(), zip(*cells, strict=True), strict=True))


def cells_on(rows: pd.DataFrame, line: int) -> dict[str, Any]:
    """One row as Python's own objects, with None for a missing cell."""
    return {str(name): None if pd.isna(column[line]) else column[line] for name, column in rows.items()}


def _code_type(count: int) -> Any:
    """Give the smallest type of integer for the codes of so many categories, to which pandas would convert them."""
    return np.min_scalar_type(-count - 1)


def _joined(parts: "list[pd.Categorical[Any]]") -> "pd.Categorical[Any]":
    """Join categoricals, and keep their categories as objects.

    `union_categoricals` would give text a type of its own, and take as long over a hub's files as parsing them does.
    """
    places: dict[Any, int] = {}
    codes = []
    for part in parts:
        new_codes = [places.setdefault(cell, len(places)) for cell in part.categories.tolist()]
        is_same = new_codes == list(range(len(new_codes)))
        codes.append(part.codes if is_same else np.array([*new_codes, -1], _code_type(len(places))).take(part.codes))
    return categorical(np.concatenate(codes), list(places))
