"""CSV that people will open in a spreadsheet."""

from functools import lru_cache

from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.report.cells import spreadsheet_text
from hubbot.rules.model import Cell
from hubbot.tables.arrays import Floats


@lru_cache(maxsize=65_536, typed=True)
def sheet_cell(cell: Cell) -> str:
    return spreadsheet_text(cell) if isinstance(cell, str) and as_number(cell) is None else cell_text(cell)


def number_cells(values: Floats) -> list[str]:
    return [repr(value).removesuffix(".0") if value == value else "NA" for value in values.tolist()]
