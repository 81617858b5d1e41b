"""A Socrata data set with a row for each state and date, as tidy observations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.wording import printable
from hubbot.rules.hub_rules import LOCATION
from hubbot.rules.locations import us_other_names, us_states
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.truth.observations import overlay
from hubbot.truth.task_ids import DATE
from hubbot.truth.truth_files import read_dates, read_numbers, read_texts, unreadable, without_repeats

File = tuple[str, bytes]
Column = Sequence[str]
"""A column's name in the API, then any other that the portal's own export gives it."""
_MOST_COLUMNS = 1_000


@dataclass(frozen=True)
class Layout:
    date: Column
    state: Column
    sums: Mapping[str, Sequence[Column]]
    """Each target with the columns that add up to it."""

    @property
    def columns(self) -> list[Column]:
        return [self.date, self.state, *(column for parts in self.sums.values() for column in parts)]


def read_by_state(files: Iterable[File], layout: Layout) -> pd.DataFrame:
    """Target, location, date and value. Rows of regions are dropped. Where files overlap, the later one counts."""
    wanted = [spelling for column in layout.columns for spelling in column]
    numeric = [spelling for column in layout.columns[2:] for spelling in column]
    parts = []
    for name, data in files:
        try:
            parts.append(_rows(read_table(data, wanted, numeric, _MOST_COLUMNS), layout))
        except UnreadableError as error:
            raise HubbotError(unreadable(name, error)) from error
    rows = pd.concat(parts)
    if rows.empty:
        raise HubbotError(f"{printable(name)} has no row for a state, by its two letters. Nothing was written.")
    return overlay([rows, rows.dropna()])


def _rows(table: Table, layout: Layout) -> pd.DataFrame:
    def named(column: Column) -> str:
        return next((spelling for spelling in column if spelling in table.cells), column[0])

    table.require(*map(named, layout.columns))
    codes = {place.abbreviation: code for code, place in us_states().items()} | us_other_names()
    states = read_texts(table, named(layout.state), lambda cell: codes.get(cell.upper(), "")).astype(str)
    ids = pd.DataFrame({LOCATION: states, DATE: read_dates(table, named(layout.date))})
    sums = {target: sum(read_numbers(table, named(part)) for part in parts) for target, parts in layout.sums.items()}
    rows = pd.concat([ids.assign(target=target, value=values) for target, values in sums.items()])
    return without_repeats(rows[rows[LOCATION] != ""])
