"""DataFrames as a user has them, to and from the hub's types.

A user's horizons may have become floats, and dates timestamps. What hubbot gives back has plain pandas types, on which
comparisons, sums and merges work: text, `Int64`, floats and `datetime64`.
"""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.wording import listing, plural, quote, quoted
from hubbot.forecasts.spelling import CellCorrector, CellMistake, cell_text, parse_cell
from hubbot.local.frames import require_dataframe
from hubbot.rules.hub_rules import LOCATION, VALUE, Cell, ColumnType, Round, Rules
from hubbot.rules.rows import listed_cells, row_kinds
from hubbot.tables.categoricals import categorical
from hubbot.truth.task_ids import DAYS
from hubbot.weekly.archive import plain_text

_DTYPES: dict[ColumnType, Any] = {
    ColumnType.TEXT: str,
    ColumnType.INTEGER: "Int64",
    ColumnType.NUMBER: float,
    ColumnType.DATE: DAYS,
    ColumnType.LOGICAL: "boolean",
}


def text_of(cell: Any) -> str:
    """Write a user's cell as a hub's file would have it: 1.0 as 1, and a timestamp at midnight as its date."""
    if isinstance(cell, np.generic):
        cell = pd.Timestamp(cell) if isinstance(cell, np.datetime64) else cell.item()
    if isinstance(cell, datetime) and pd.notna(cell) and cell.time() == time.min:
        cell = cell.date()
    return cell_text(cell)


def flattened(frame: object, what: str, known: Iterable[str]) -> pd.DataFrame:
    """Give a copy with no index. The levels of the index that have `known` names become columns."""
    frame = require_dataframe(frame, what)
    if frame.columns.nlevels > 1:
        raise HubbotError(f"The {what} have {frame.columns.nlevels} levels of column names. Give each column one name.")
    if twice := list(frame.columns[frame.columns.map(str).duplicated()]):
        raise HubbotError(f"The {what} have the column {quoted(twice)} twice.")
    if frame.empty:
        raise HubbotError(f"There are no {what}: the table is empty.")
    levels = [name for name in known if name in frame.index.names and name not in frame.columns]
    return frame.reset_index(levels).reset_index(drop=True).rename(columns=str)


def typed_column(cells: "pd.Series[Any]", kind: ColumnType, rules: Round, hub: Rules) -> "pd.Series[Any]":
    """Give a column of ids the hub's type and spelling, as in `Forecast.rows`.

    A cell that can mean only one of the hub's, such as the location 6 for "06", becomes that.
    """
    name = str(cells.name)
    listed = listed_cells(row_kinds(rules), name)
    is_listed = set(listed).__contains__
    corrector = CellCorrector(kind, listed, is_listed, {}, hub.places if name == LOCATION else None)
    respelt = []

    def typed(text: str) -> Cell:
        cell = text if is_listed(text) else parse_cell(plain_text(text, kind), kind)
        if cell is None or is_listed(cell) or not (correction := corrector.correct(cell)):
            return cell
        if correction[0] in (CellMistake.ZERO, CellMistake.PLACE, CellMistake.CASE):
            respelt.append(f"{quote(cell)} as {quote(correction[1])}")
        return correction[1]

    try:
        codes, distinct = pd.factorize(cells)
    except TypeError as error:
        raise HubbotError(f"The column {name} must hold one plain value in each row.") from error
    column = pd.Series(categorical(codes, [typed(text_of(cell)) for cell in distinct]), cells.index, name=name)
    if respelt:
        note(f"Read the {name} {listing(respelt, 3)}, as the hub spells it.")
    return column


def typed_rows(rows: pd.DataFrame, rules: Round, hub: Rules) -> pd.DataFrame:
    """Give a forecast's rows the hub's columns and types, as far as they fit. What does not is left for the checks."""
    typed = {name: typed_column(rows[name], kind, rules, hub) for name, kind in rules.columns.items() if name in rows}
    for name in rows.columns.drop([*typed, VALUE], errors="ignore"):
        typed[name] = typed_column(rows[name], ColumnType.INTEGER, rules, hub)
    if VALUE in rows:
        try:
            typed[VALUE] = rows[VALUE].astype("Float64").astype(float)
        except (TypeError, ValueError):
            typed[VALUE] = rows[VALUE].map(text_of, na_action="ignore")
    return pd.DataFrame(typed)


def fitting_type(cells: "pd.Series[Any]", kind: ColumnType) -> ColumnType:
    """Give the hub's type if every cell is of it, and else text, which loses none."""
    return ColumnType.TEXT if any(isinstance(cell, str) for cell in cells.unique()) else kind


def plain_frame(rows: pd.DataFrame, types: Mapping[str, ColumnType]) -> pd.DataFrame:
    """Give the columns of ids their plain pandas types. Other columns stay as they are."""
    columns = {
        name: _plain_column(rows[name], types[name]) if name in types else rows[name].array for name in rows.columns
    }
    return pd.DataFrame(columns, pd.RangeIndex(len(rows)), copy=False)


def _plain_column(column: "pd.Series[Any]", kind: ColumnType) -> Any:
    coded = column.astype("category").cat
    cells, codes = coded.categories.tolist(), coded.codes.to_numpy()
    if kind is ColumnType.TEXT:
        cells = list(map(cell_text, cells))
    elif words := [place for place, cell in enumerate(cells) if isinstance(cell, str)]:
        if count := int(np.isin(codes, words).sum()):
            found = quoted([cells[place] for place in words if place in codes], 3)
            note(f"{column.name} is left missing in {plural(count, 'row')}, where it is no {kind}: {found}.")
        cells = [None if isinstance(cell, str) else cell for cell in cells]
    if kind is ColumnType.DATE:
        cells = [np.datetime64(cell, "s") if isinstance(cell, date) else cell for cell in cells]
    return pd.Series([*cells, None], dtype=_DTYPES[kind]).array.take(codes)
