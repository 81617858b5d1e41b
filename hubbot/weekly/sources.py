"""The public data sets that hubs take their truth from.

To add one, write a function that returns its target, location, date and value, and give it a row in `SOURCES`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.progress import note
from hubbot.base.wording import listing, number, printable, quote, quoted
from hubbot.report.escaping import spreadsheet_text
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, Rules
from hubbot.rules.locations import us_nation, us_other_names, us_states
from hubbot.tables.dates import date_readings, settle_dates
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.truth.observations import by_week, overlay, week_ends
from hubbot.truth.quantity import Period, quantity_of, vocabulary
from hubbot.truth.task_ids import DATE, Unit, hub_spelling, observable_targets, place_name, places_taken, unit_of
from hubbot.truth.truth_files import read_dates, read_numbers, read_texts, unreadable, without_repeats
from hubbot.weekly.download import download, socrata_pages
from hubbot.weekly.guide import guide_of

File = tuple[str, bytes]
Column = Sequence[str]
"""A column's name in the API, then any other that the portal's own export gives it."""
_MOST_COLUMNS, _MOST_JHU_COLUMNS = 1_000, 5_000

_NHSN_COLUMNS = {
    "flu": ("totalconfflunewadm", "Total Influenza Admissions"),
    "covid": ("totalconfc19newadm", "Total COVID-19 Admissions"),
    "rsv": ("totalconfrsvnewadm", "Total RSV Admissions"),
}
_HEALTHDATA_COLUMNS = {
    "covid": [("previous_day_admission_adult_covid_confirmed",), ("previous_day_admission_pediatric_covid_confirmed",)],
    "flu": [("previous_day_admission_influenza_confirmed",)],
}
# The guide sums the 50 states, DC, Puerto Rico and the Virgin Islands.
_JURISDICTIONS = [code for code in us_states() if code.isdecimal() and (int(code) <= 56 or code in ("72", "78"))]
_FIPS, _STATE, _POPULATION = "FIPS", "Province_State", "Population"
# Codes from 80000 on are a state's unassigned and out-of-state rows, and the cruise ships.
_COUNTIES = (1_000, 79_999)
_JHU_STATE_NAMES = {"Virgin Islands": "78"}


@dataclass(frozen=True)
class Source:
    read: Callable[[Rules, Sequence[File], str], pd.DataFrame]
    """Gives the target, location, date and value of each observation in the files, or with none, at the address."""
    url: str
    preliminary_url: str | None = None


def truth_from(name: str, rules: Rules, paths: Sequence[Path], url: str | None, preliminary: bool) -> tuple[str, str]:
    """The text of a truth file from one source, and its last date. With no `paths`, the data are downloaded."""
    if (source := SOURCES.get(name)) is None:
        raise HubbotError(f"There is no source {quote(name)}. Choose {listing(list(SOURCES), 10, 'or')}.")
    if (address := source.preliminary_url if preliminary else source.url) is None:
        others = listing([other for other, each in SOURCES.items() if each.preliminary_url])
        raise HubbotError(f"Only {others} has a preliminary release.")
    files = [(path.as_posix(), read_file(path)) for path in paths]
    return _truth_sheet(source.read(rules, files, url or address), rules)


def _truth_sheet(rows: pd.DataFrame, rules: Rules) -> tuple[str, str]:
    """The CSV text, for the hub's locations only, and the last date that has a value."""
    respell, tasks = hub_spelling(rules), [task for each in rules.tracks[0].rounds for task in each.tasks]
    rows = rows.assign(location=rows[LOCATION].map({place: respell(place) for place in rows[LOCATION].unique()}))
    names = {code: place_name(code, rules) for code in places_taken(rows[LOCATION].unique(), tasks)}
    # A series may begin with the rest of a week, or before the source began to count.
    begins = rows.dropna(subset=VALUE).groupby(TARGET)[DATE].min()
    rows = rows[rows[LOCATION].isin(list(names)) & (rows[DATE] >= begins.reindex(rows[TARGET]).to_numpy())]
    if rows[VALUE].isna().all():
        raise HubbotError("The data have no finished week or day for any location of this hub. Nothing was written.")
    # Every location gets every date, so that a gap shows as NA.
    sheet = pd.concat(
        of_target.pivot(index=DATE, columns=LOCATION, values=VALUE).melt(ignore_index=False).assign(target=target)
        for target, of_target in rows.groupby(TARGET, sort=False)
    )
    sheet.insert(
        1, "location_name", sheet[LOCATION].map({c: name and spreadsheet_text(name) for c, name in names.items()})
    )
    sheet[VALUE] = sheet[VALUE].map(number, na_action="ignore")
    text = sheet.to_csv(na_rep="NA", lineterminator="\n")
    return text, str(rows.dropna(subset=VALUE)[DATE].max().date())


def nhsn_truth(rules: Rules, files: Sequence[File], url: str) -> pd.DataFrame:
    """Read CDC's Weekly Hospital Respiratory Data, from the National Healthcare Safety Network."""
    targets = admission_targets(rules, "NHSN", set(_NHSN_COLUMNS))
    # The data are weekly, even for a hub whose own target is daily.
    sums = {target.replace("day ", "wk ", 1): [_NHSN_COLUMNS[disease]] for target, disease in targets.items()}
    layout = StateColumns(("weekendingdate",), ("jurisdiction", "Geographic aggregation"), sums)
    return read_by_state(files, url, layout)


def healthdata_truth(rules: Rules, files: Sequence[File], url: str) -> pd.DataFrame:
    """Read HealthData.gov's COVID-19 Reported Patient Impact and Hospital Capacity by State Timeseries."""
    targets = admission_targets(rules, "HealthData.gov", set(_HEALTHDATA_COLUMNS))
    layout = StateColumns(
        ("date",), ("state",), {target: _HEALTHDATA_COLUMNS[disease] for target, disease in targets.items()}
    )
    reported = read_by_state(files, url, layout)
    daily = _with_nation(reported.assign(date=reported[DATE] - timedelta(1)))
    return pd.concat(
        rows if quantity_of(str(target)).period is Period.DAY else by_week(rows)
        for target, rows in daily.groupby(TARGET, sort=False)
    )


def _with_nation(rows: pd.DataFrame) -> pd.DataFrame:
    """A day that is missing for one state is missing for the nation."""
    parts = rows[rows[LOCATION].isin(_JURISDICTIONS)]
    if (count := parts[LOCATION].nunique()) < len(_JURISDICTIONS):
        note(
            f"The national total sums only {count} of the {len(_JURISDICTIONS)} jurisdictions: the data have no others."
        )
    total = parts.groupby([TARGET, DATE])[VALUE].sum(min_count=count).reset_index()
    return overlay([rows, total.assign(location=us_nation())])


def admission_targets(rules: Rules, source: str, diseases: set[str]) -> dict[str, str]:
    """Each target that counts admissions with one of the diseases, with that disease."""
    targets, found = observable_targets(rules), {}
    for target in targets:
        words = quantity_of(target).words
        named = words - {"inc", "hosp"} or ({vocabulary().unnamed_disease} if not rules.metadata.folder else set())
        if "hosp" in words and len(named) == 1 and named <= diseases and unit_of(target, rules) in (Unit.COUNT, None):
            found[target] = min(named)
    if not found:
        raise HubbotError(
            f"{source} counts admissions with {listing(sorted(diseases), last='or')}, "
            f"and no target of this hub is such a count. Its targets are {quoted(targets)}."
        )
    return found


@dataclass(frozen=True)
class StateColumns:
    """The columns of a Socrata data set that has a row for each state and date."""

    date: Column
    state: Column
    sums: Mapping[str, Sequence[Column]]
    """Each target with the columns that add up to it."""

    @property
    def columns(self) -> list[Column]:
        return [self.date, self.state, *(column for parts in self.sums.values() for column in parts)]


def read_by_state(files: Sequence[File], url: str, layout: StateColumns) -> pd.DataFrame:
    """Read the files, or else download. Rows of regions are dropped. Where files overlap, the later one counts."""
    wanted = [spelling for column in layout.columns for spelling in column]
    numeric = [spelling for column in layout.columns[2:] for spelling in column]
    parts = []
    for name, data in files or socrata_pages(url, list(dict.fromkeys(column[0] for column in layout.columns))):
        try:
            parts.append(_state_rows(read_table(data, wanted, numeric, _MOST_COLUMNS), layout))
        except UnreadableError as error:
            raise HubbotError(unreadable(name, error)) from error
    rows = pd.concat(parts)
    if rows.empty:
        raise HubbotError(f"{printable(name)} has no row for a state, by its two letters. Nothing was written.")
    return overlay([rows, rows.dropna()])


def _state_rows(table: Table, layout: StateColumns) -> pd.DataFrame:
    def named(column: Column) -> str:
        return next((spelling for spelling in column if spelling in table.cells), column[0])

    table.require(*map(named, layout.columns))
    codes = {place.abbreviation: code for code, place in us_states().items()} | us_other_names()
    states = read_texts(table, named(layout.state), lambda cell: codes.get(cell.upper(), "")).astype(str)
    ids = pd.DataFrame({LOCATION: states, DATE: read_dates(table, named(layout.date))})
    sums = {target: sum(read_numbers(table, named(part)) for part in parts) for target, parts in layout.sums.items()}
    rows = pd.concat([ids.assign(target=target, value=values) for target, values in sums.items()])
    return without_repeats(rows[rows[LOCATION] != ""])


def jhu_truth(rules: Rules, files: Sequence[File], url: str) -> pd.DataFrame:
    """Read JHU CSSE's cumulative US deaths and cases, which have a row for each county and a column for each day."""
    found: dict[str, pd.DataFrame] = {}
    for name, data in files or _jhu_downloads(url):
        try:
            table = read_table(data, [_FIPS, _STATE, _POPULATION], [_FIPS], _MOST_JHU_COLUMNS)
            table.require(_FIPS, _STATE)
            noun, daily = _jhu_measure(name, table), _jhu_totals(table)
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


def _jhu_downloads(folder: str) -> Iterator[File]:
    for kind in ("deaths", "confirmed"):
        note(f"Downloading JHU's {kind} series.")
        url = f"{folder.rstrip('/')}/time_series_covid19_{kind}_US.csv"
        yield url, download(url)


def _jhu_measure(name: str, table: Table) -> str:
    """Tell deaths from cases by the file's name, else by its columns: only the file of deaths has populations."""
    name = name.rpartition("/")[2].casefold()
    if "death" in name or "confirmed" in name or "case" in name:
        return "death" if "death" in name else "case"
    return "death" if _POPULATION in table.cells else "case"


def _jhu_totals(table: Table) -> pd.DataFrame:
    """A row for each day, and a column for each county, each state and the nation. A missing count spoils its sums."""
    counts = _jhu_counts(table)
    codes = {place.name: code for code, place in us_states().items() if code != us_nation()} | _JHU_STATE_NAMES
    states = read_texts(table, _STATE).astype(str).map(codes)
    fips = read_numbers(table, _FIPS)
    counties = fips[fips.between(*_COUNTIES) & states.notna()].map("{:05.0f}".format).reindex(fips.index)
    sums = (
        counts.groupby(places).sum().mask(counts.isna().groupby(places).any())
        for places in (pd.Series(us_nation(), fips.index), states, counties)
    )
    return pd.concat(sums).T.sort_index().asfreq("D")


def _jhu_counts(table: Table) -> pd.DataFrame:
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


SOURCES = {
    "jhu": Source(
        jhu_truth,
        "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data/csse_covid_19_time_series",
    ),
    "healthdata": Source(healthdata_truth, "https://healthdata.gov/resource/g62h-syeh.csv"),
    "nhsn": Source(
        nhsn_truth, "https://data.cdc.gov/resource/ua7e-t2fy.csv", "https://data.cdc.gov/resource/mpgq-jmmr.csv"
    ),
}
"""Each source, under the name that `hubbot truth --source` takes."""
