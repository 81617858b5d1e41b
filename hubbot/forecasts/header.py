"""Compares a table's columns with the round's: their names, and the types that parquet and Arrow store."""

import re
from collections.abc import Iterator
from enum import Enum
from typing import Any

import pandas as pd
import pyarrow as pa

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import advice, listing, nearest, quote, quoted, sentences
from hubbot.rules.hub_rules import VALUE, ColumnType, Round
from hubbot.tables.dates import date_readings
from hubbot.tables.table import Table

ARROW_TYPES = {
    ColumnType.TEXT: pa.string(),
    ColumnType.INTEGER: pa.int32(),
    ColumnType.NUMBER: pa.float64(),
    ColumnType.DATE: pa.date32(),
    ColumnType.LOGICAL: pa.bool_(),
}
_OTHER_FORMATS = (("quantile", "output_type_id"), ("output_type_id", "quantile"), ("quantile", "type_id"))
_LEVEL = re.compile(r"\D*0?\.\d+|[qQ]\d+|[\d.]+%")
_ROW_NUMBERS = re.compile(
    r"|X(\.\d+)?|V1|Unnamed: \d+(\.\d+)?|\.\.\.\d+|index|level_0|__index_level_\d+__|#|row|id", re.I
)
_R_CONVERSIONS = {
    ColumnType.TEXT: "as.character",
    ColumnType.INTEGER: "as.integer",
    ColumnType.NUMBER: "as.double",
    ColumnType.DATE: "as.Date",
    ColumnType.LOGICAL: "as.logical",
}


class _Filler(Enum):
    """A column that has no data: what it holds, and how to be rid of it."""

    EMPTY = "is empty", "Delete it."
    ROW_NUMBERS = "holds row numbers", "Write the file with `row.names = FALSE` in R, or `index=False` in pandas."


def expected_columns(rules: Round) -> list[str]:
    return [*rules.columns, VALUE]


def known_columns(rules: Round) -> list[str]:
    """List the columns that a file must have, and those that it may."""
    return [*expected_columns(rules), *rules.sample_columns]


def missing_columns(table: Table, rules: Round) -> list[str]:
    return [name for name in expected_columns(rules) if name not in (*table.names, *rules.optional_columns)]


def extra_columns(table: Table, rules: Round) -> list[int]:
    return [place for place, name in enumerate(table.names) if name not in known_columns(rules)]


def check_column_names(table: Table, rules: Round) -> Iterator[Finding]:
    def finding(message: str, hint: str) -> Finding:
        return Finding(Code.COLUMNS, message, hint, line=table.header_line)

    expected, missing = known_columns(rules), missing_columns(table, rules)
    wanted = f"This hub's columns are {listing([n for n in expected if n not in rules.optional_columns], 20)}."
    if not any(table.names):
        if any(date_readings(cell) for cell in table.header):
            yield finding("The file has no header: its first line is a row of data.", f"Add the column names. {wanted}")
        else:
            message = f"The file has none of this hub's columns. It has {quoted(table.header, 8)}."
            yield finding(message, f"{wanted} If this file is not a forecast, take it out of the pull request.")
        return
    misspelt = [(cell, name) for cell, name in zip(table.header, table.names, strict=True) if name and cell != name]
    if misspelt:
        written, meant = zip(*misspelt, strict=True)
        yield finding(
            f"The header has {quoted(written, 8)}, where the hub expects {quoted(meant, 8)}.",
            "Write the column names exactly so: capital letters and spaces matter.",
        )

    unnamed, twice, unknown = [], [], []
    for place in extra_columns(table, rules):
        cell = table.header[place]
        if cell in expected:
            twice.append(cell)
        elif _ROW_NUMBERS.fullmatch(cell.strip()) and (filler := _filler(table.cells[place])):
            unnamed.append((place, filler))
        else:
            unknown.append(cell)
    if twice:
        yield finding(f"The column {quoted(twice)} appears twice.", "Keep the one that you mean.")
    if rules.extra_columns_ignored:
        unnamed = []
    for filler in dict.fromkeys(filler for _, filler in unnamed):
        places = [str(place + 1) for place, kind in unnamed if kind is filler]
        what, hint = filler.value
        hint = advice(hint, "Drop the column, and use `reset_index(drop=True)` if it was an index.")
        yield finding(f"Column {listing(places)} {what}, and is not one of this hub's columns.", hint)
    if missing:
        renames = [f"{quote(old)} to {quote(new)}" for new in missing if (old := _misnamed(new, missing, unknown))]
        also = f" It has {quoted(unknown, 8)}, which the hub does not know." if unknown else ""
        remedy = f"Rename {listing(renames)}." if renames else ""
        if VALUE in missing and sum(bool(_LEVEL.fullmatch(cell)) for cell in unknown) > 1:
            call = advice("`tidyr::pivot_longer` does in R", "`melt` does in pandas")
            remedy = f"Give each quantile level a row, not a column, as {call}."
        message = f"The file lacks the column{'s' * (len(missing) > 1)} {quoted(missing, 8)}.{also}"
        yield finding(message, sentences(remedy, wanted))
    elif unknown and not rules.extra_columns_ignored:
        message = f"The file has the extra column{'s' * (len(unknown) > 1)} {quoted(unknown, 8)}."
        yield finding(message, f"Remove {'them' if len(unknown) > 1 else 'it'}. {wanted}")


def mistyped_columns(table: Table, rules: Round) -> dict[str, tuple[Any, ColumnType]]:
    """Each stored column that R would read as another type than the hub's, with both types.

    An empty column may be of any type that Arrow can convert to the hub's.
    """
    if table.stored_types is None or rules.loose_types:
        return {}
    types = rules.columns | {VALUE: rules.value_type}
    return {
        name: (stored, types[name])
        for name, stored in zip(table.names, table.stored_types, strict=True)
        if name in types and column_type_of(stored) is not types[name]
        if table.cells[name].notna().any() or not _has_cast(stored, ARROW_TYPES[types[name]])
    }


def _has_cast(stored: Any, wanted: Any) -> bool:
    try:
        pa.nulls(1, stored).cast(wanted)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return False
    return True


def check_column_types(table: Table, rules: Round) -> Iterator[Finding]:
    if wrong := mistyped_columns(table, rules):
        faults = [
            f"{name} is stored as {'a factor or category' if pa.types.is_dictionary(stored) else quote(stored)} "
            f"and must be {ARROW_TYPES[kind]}"
            for name, (stored, kind) in wrong.items()
        ]
        calls = [f"`{_R_CONVERSIONS[kind]}({name})`" for name, (_, kind) in wrong.items()]
        empty = "" if all(table.cells[name].notna().any() for name in wrong) else ", even where a column is empty"
        remedy = advice(f"Convert before you write: in R, {listing(calls)}.", "`Hub.write` converts them.")
        hint = f"All of the hub's files must have the same types{empty}. {remedy}"
        yield Finding(Code.COLUMN_TYPE, f"The column {'; '.join(faults)}.", hint, line=1)


def column_type_of(stored: Any) -> ColumnType | None:
    """The type that R gives a column that Arrow stores in this way."""
    if stored in (pa.string(), pa.large_string(), pa.string_view()):
        return ColumnType.TEXT
    if pa.types.is_integer(stored):
        return ColumnType.INTEGER
    if pa.types.is_floating(stored):
        return ColumnType.NUMBER
    return {pa.date32(): ColumnType.DATE, pa.bool_(): ColumnType.LOGICAL}.get(stored)


def _filler(column: "pd.Series[Any]") -> _Filler | None:
    """Say what an unnamed column holds, if that is no data."""
    sample = [cell for cell in column.head(1_000).dropna().tolist() if cell != ""]
    if not sample:
        return _Filler.EMPTY
    return _Filler.ROW_NUMBERS if all(str(cell).replace(".", "").isdecimal() for cell in sample) else None


def _misnamed(name: str, missing: list[str], unknown: list[str]) -> str | None:
    """The unknown column that is likeliest to be the missing one."""
    pairs = {meant: cell for cell in reversed(unknown) if (meant := nearest(cell, missing, 0.5))}
    pairs |= {meant: cell for cell, meant in _OTHER_FORMATS if cell in unknown and meant in missing}
    return unknown[0] if len(missing) == len(unknown) == 1 else pairs.get(name)
