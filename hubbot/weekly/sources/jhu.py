"""JHU CSSE's cumulative time series of US deaths and cases: a row for each county, and a column for each day."""

from collections.abc import Iterable, Iterator
from datetime import date

import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.progress import note
from hubbot.base.wording import printable, quote
from hubbot.rules.hub_rules import LOCATION, Rules
from hubbot.rules.locations import us_nation, us_states
from hubbot.tables.dates import date_readings, settle_dates
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.truth.observations import week_ends
from hubbot.truth.task_ids import DATE
from hubbot.truth.truth_files import read_numbers, read_texts, unreadable
from hubbot.weekly.guide import guide_of
from hubbot.weekly.sources.by_state import File
from hubbot.weekly.sources.download import download

URL = "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data/csse_covid_19_time_series"
_FIPS, _STATE, _POPULATION = "FIPS", "Province_State", "Population"
_MOST_COLUMNS = 5_000
# Codes from 80000 on are a state's unassigned and out-of-state rows, and the cruise ships.
_COUNTIES = (1_000, 79_999)
_OTHER_NAMES = {"Virgin Islands": "78"}


def jhu_truth(rules: Rules, files: Iterable[File] | None, url: str = URL) -> pd.DataFrame:
    found: dict[str, pd.DataFrame] = {}
    for name, data in files or _downloads(url):
        try:
            table = read_table(data, [_FIPS, _STATE, _POPULATION], [_FIPS], _MOST_COLUMNS)
            table.require(_FIPS, _STATE)
            noun, daily = _noun(name, table), _totals(table)
        except UnreadableError as error:
            raise HubbotError(unreadable(name, error)) from error
        if f"wk cum {noun}" in found:
            raise HubbotError(f"{printable(name)} is a second file of {noun}s. Give one of deaths and one of cases.")
        # A correction can make an incident count negative, and it stays so, as in the hub's own truth.
        weekly = daily[daily.index == week_ends(daily.index.to_series())]
        found |= {f"wk cum {noun}": weekly, f"wk inc {noun}": weekly.diff()}
        if noun == "death" and guide_of(rules).daily_deaths:
            found |= {"day cum death": daily, "day inc death": daily.diff()}
    tidy = (wide.melt(var_name=LOCATION, ignore_index=False).assign(target=name) for name, wide in found.items())
    return pd.concat(tidy).reset_index(names=DATE)


def _downloads(folder: str) -> Iterator[File]:
    for kind in ("deaths", "confirmed"):
        note(f"Downloading JHU's {kind} series.")
        url = f"{folder.rstrip('/')}/time_series_covid19_{kind}_US.csv"
        yield url, download(url)


def _noun(name: str, table: Table) -> str:
    """From the file's name, else from its columns: only the file of deaths has populations."""
    name = name.rpartition("/")[2].casefold()
    if "death" in name or "confirmed" in name or "case" in name:
        return "death" if "death" in name else "case"
    return "death" if _POPULATION in table.cells else "case"


def _totals(table: Table) -> pd.DataFrame:
    """A row for each day, and a column for each county, each state and the nation. A missing count spoils its sums."""
    counts = _counts(table)
    codes = {place.name: code for code, place in us_states().items() if code != us_nation()} | _OTHER_NAMES
    states = read_texts(table, _STATE).astype(str).map(codes)
    fips = read_numbers(table, _FIPS)
    counties = fips[fips.between(*_COUNTIES) & states.notna()].map("{:05.0f}".format).reindex(fips.index)
    sums = (
        counts.groupby(places).sum().mask(counts.isna().groupby(places).any())
        for places in (pd.Series(us_nation(), fips.index), states, counties)
    )
    return pd.concat(sums).T.sort_index().asfreq("D")


def _counts(table: Table) -> pd.DataFrame:
    """The file's rows, with a column for each day."""
    columns = {name: place for place, name in enumerate(table.header) if date_readings(name)}
    # JHU writes 1/22/20. A spreadsheet may have rewritten that, and then the days still follow one another.
    dates = settle_dates(columns, [_consecutive])
    if not columns or not len(table.cells):
        raise UnreadableError("The file has no counts under dates such as 1/22/20.", "Use a time series of the US.")
    if unsettled := [name for name in columns if name not in dates]:
        message = f"The column {quote(unsettled[0])} could be more than one date."
        raise UnreadableError(message, "Write dates as YYYY-MM-DD.", table.header_line)
    return pd.DataFrame({pd.Timestamp(dates[name]): read_numbers(table, place) for name, place in columns.items()})


def _consecutive(dates: dict[str, date]) -> bool:
    return bool(dates) and (max(dates.values()) - min(dates.values())).days == len(dates) - 1
