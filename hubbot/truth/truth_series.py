"""One target's observations in one file, and those of them that cannot be used."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import Any

import pandas as pd

from hubbot.base.wording import listing, plural, printable, quote
from hubbot.rules.hub_rules import VALUE
from hubbot.truth.quantity import Period, Quantity
from hubbot.truth.task_ids import AS_OF, DATE

OUTPUT_ID = "output_type_id"
_MOST_NAMED = 3


class Flaw(StrEnum):
    """Why observations are left out."""

    CLASH = "two values"
    NO_NUMBER = "not a number"
    NO_ID = "no date, place or target"
    WEEKDAY = "another weekday"
    UNIT = "another unit"


@dataclass(frozen=True)
class LeftOut:
    """An observation that cannot be used. One with no `location` is a whole version of a target."""

    flaw: Flaw
    source: str
    target: str
    reason: str
    """As the end of a sentence."""
    as_of: date | None = None
    location: str | None = None
    day: date | None = None
    line: int | None = None

    def __str__(self) -> str:
        version = f"the version of {self.as_of}" if self.as_of else ""
        what = [quote(self.location) if self.location else "", f"on {self.day}" if self.day else ""]
        what.append(f"in {version}" if version and any(what) else version)
        return f"{' '.join(filter(None, what)) or 'a row'} ({self.reason})"


def describe_left_out(left_out: Iterable[LeftOut], label: str) -> Iterator[str]:
    """Write a sentence for each file and flaw, which names the latest few."""
    alike: dict[tuple[str, Flaw], list[LeftOut]] = {}
    for each in sorted(left_out, key=lambda each: each.as_of or date.min, reverse=True):
        alike.setdefault((each.source, each.flaw), []).append(each)
    for (source, flaw), found in alike.items():
        count = plural(len(found), "version" if flaw is Flaw.UNIT else "observation")
        place = printable(source) + (f":{found[0].line}" if found[0].line else "")
        yield f"hubbot cannot use {count} of {label} in {place}: {listing(list(map(str, found)), _MOST_NAMED)}."


@dataclass(frozen=True, eq=False)
class TruthSeries:
    """One target's observations in one file or partitioned folder."""

    name: str
    """As the file's `target` column has it, or "" if it has none."""
    quantity: Quantity | None
    """None if nothing says which of the hub's targets this is."""
    source: str
    rows: pd.DataFrame
    """Every version of each observation, oldest first. A file without dates has the date NaT."""
    is_oracle: bool = False
    form: str = ""
    """For oracle output of categories or steps, "pmf" or "cdf". For numbers, ""."""
    left_out: tuple[LeftOut, ...] = ()
    period: Period | None = None
    """From the name, else from the spacing of the dates. A part of a series keeps that of the whole."""

    def __post_init__(self) -> None:
        period = self.period or (self.quantity and self.quantity.period)
        if period is None:
            gaps = set(self.dates.diff().dt.days)
            period = next((period for period in Period if period in gaps), None)
        object.__setattr__(self, "period", period)

    @cached_property
    def dates(self) -> "pd.Series[Any]":
        return pd.Series(self.rows[DATE].unique()).dropna().sort_values()

    @cached_property
    def versions(self) -> dict[date, date | None]:
        """The day of each version, in order, with the last date for which it has a value."""
        last_dates = self.rows[DATE].where(self.rows[VALUE].notna()).groupby(self.rows[AS_OF]).max()
        return dict(zip(last_dates.index.map(as_date), map(as_date, last_dates), strict=True))

    @cached_property
    def last_date(self) -> date | None:
        return as_date(self.rows[DATE][self.rows[VALUE].notna()].max())

    def current(self) -> pd.DataFrame:
        """Give the latest version of each observation."""
        return self.rows.drop_duplicates(id_columns(self.rows), keep="last")

    def until(self, last_day: date, as_of: date | None = None) -> "TruthSeries":
        """Keep the observations up to one day, in the versions up to another."""
        is_later = self.rows[DATE] > pd.Timestamp(last_day)
        if as_of:
            is_later |= self.rows[AS_OF] > pd.Timestamp(as_of)
        # A version that is left out whole is named even if it is later, since it may be the one that was wanted.
        left_out = [
            each
            for each in self.left_out
            if each.day is None or (each.day <= last_day and (each.as_of or date.min) <= (as_of or date.max))
        ]
        return replace(self, rows=self.rows[~is_later], left_out=tuple(left_out))


def id_columns(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows.columns if name not in (AS_OF, VALUE, OUTPUT_ID)]


def as_date(day: Any) -> date | None:
    """Turn a timestamp into a date, and a missing one into None."""
    return None if pd.isna(day) else pd.Timestamp(day).date()
