"""The columns of a truth file as text, dates and numbers. An ambiguous cell is refused, with its line."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date
from typing import Any, Final

import numpy as np
import pandas as pd

from hubbot.base.errors import UnreadableError
from hubbot.base.wording import quote
from hubbot.tables.arrays import Floats
from hubbot.tables.dates import date_readings, settle_dates
from hubbot.tables.table import Table

DATE, ORIGIN, AS_OF = "date", "origin", "as_of"
DAYS: Final = "datetime64[s]"
_YEARS = range(1900, 2200)


def read_texts(table: Table, name: str, respell: Callable[[str], str] = str) -> "pd.Series[Any]":
    """A categorical column without padding, and with "" for a missing cell."""
    column = table.coded(name)
    cells = [respell(unicodedata.normalize("NFC", cell or "").strip()) for cell in column.cells]
    return pd.Series(pd.Categorical(cells).take(column.codes))


def read_dates(table: Table, name: str, required: bool = True) -> "pd.Series[Any]":
    texts = read_texts(table, name)
    dates = settle_dates([text for text in texts.unique() if text], [_on_one_weekday])
    dates = {text: day for text, day in dates.items() if day.year in _YEARS}
    if (wrong := ~texts.isin([*dates] if required else [*dates, ""])).any():
        row = int(wrong.argmax())
        readings = sorted(set(map(str, date_readings(texts[row]).values())))
        fault = f"could be {' or '.join(readings)}" if len(readings) > 1 else "is not a date"
        message = f"{name} {quote(texts[row] or None)} {fault}."
        raise UnreadableError(message, "Write dates as YYYY-MM-DD.", table.line(row))
    return pd.Series(np.array([dates.get(text) for text in texts.cat.categories], DAYS)[texts.cat.codes])


def _on_one_weekday(dates: dict[str, date]) -> bool:
    """Three dates seldom fall on one weekday by chance."""
    return len(dates) > 2 and len({day.weekday() for day in dates.values()}) == 1


def read_years(table: Table, name: str) -> "pd.Series[Any]":
    """Each year as its last day."""
    texts = read_texts(table, name).astype(str)
    if (wrong := ~texts.isin(list(map(str, _YEARS)))).any():
        row = int(wrong.argmax())
        raise UnreadableError(f"{name} {quote(texts[row])} is not a year.", "Write four digits.", table.line(row))
    return pd.to_datetime(texts + "-12-31").dt.as_unit("s")


def read_numbers(table: Table, name: str) -> Floats:
    numbers = table.old_numbers(name)
    values = numbers.values
    if numbers.ambiguous is not None and numbers.ambiguous.any():
        row, fault = int(numbers.ambiguous.argmax()), "could have a decimal comma or a thousands separator"
    elif (word := numbers.first_word()) is not None:
        row, fault = word, "is not a number"
    elif np.isinf(values).any():
        row, fault = int(np.isinf(values).argmax()), "is not a finite number"
    elif (dotted := _dotted_thousands(table, name, values)) is not None:
        row, fault = dotted, "could have a decimal point or a thousands separator"
    else:
        return values
    hint = "Write numbers as 1234.5, and NA where there is none."
    raise UnreadableError(f"{name} {quote(numbers.text(row))} {fault}.", hint, table.line(row))


def _dotted_thousands(table: Table, name: str, values: Floats) -> int | None:
    """Where a comma is the decimal mark, spreadsheets separate cells with semicolons and write 1088 as 1.088."""
    if table.separator != ";" or (values >= 1000).any():
        return None
    marked = {row: text for row, text in enumerate(table.texts(name)) if text and re.search("[.,]", text)}
    return min(marked) if marked and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", t) for t in marked.values()) else None
