"""The public data sets that hubs take their truth from, and a hub's own files.

To add one, write a function that returns its target, location, date and value. Give it a row in `SOURCES`, and its name
to `SourceSettings`.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import product
from pathlib import Path

import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.progress import note
from hubbot.base.wording import listing, number, plural, printable, quote, quoted, sentences
from hubbot.local.local_hub import LocalHub
from hubbot.report.escaping import spreadsheet_text
from hubbot.rules.config_files import as_config_error, read_optional
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, ColumnType, Rules
from hubbot.rules.locations import column_texts, us_nation, us_other_names, us_states
from hubbot.tables.dates import date_readings, settle_dates
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.truth.observations import by_week, overlay, week_ends
from hubbot.truth.quantity import Period, quantity_of, vocabulary
from hubbot.truth.task_ids import (
    AS_OF,
    DATE,
    Unit,
    hub_spelling,
    observable_targets,
    place_name,
    places_taken,
    unit_of,
    with_text_ids,
)
from hubbot.truth.truth_files import read_dates, read_numbers, read_texts, read_truth, unreadable, without_repeats
from hubbot.truth.truth_series import describe_left_out, id_columns
from hubbot.weekly.download import DELPHI_KEY, download, shown, socrata_pages, without_json
from hubbot.weekly.forecast_writer import encode_forecast
from hubbot.weekly.guide import guide_of

File = tuple[str, bytes]
Column = Sequence[str]
"""A column's name in the API, then any other that the portal's own export gives it."""
_MOST_COLUMNS, _MOST_JHU_COLUMNS = 1_000, 5_000
_COUNTS = (Unit.COUNT, None)

_NHSN_COLUMNS = {
    "flu": ("totalconfflunewadm", "Total Influenza Admissions"),
    "covid": ("totalconfc19newadm", "Total COVID-19 Admissions"),
    "rsv": ("totalconfrsvnewadm", "Total RSV Admissions"),
}
# The name of each disease in NSSP's columns and in Delphi's signals of them.
_NSSP_DISEASES = {"flu": "influenza", "covid": "covid", "rsv": "rsv"}
_COUNTY, _AREA, _WHOLE_STATE = "county", "hsa_nci_id", "All"
_DELPHI_COLUMNS = ("signal", "report_time", "geo_type", "geo_value", "fill_method", "reference_time", "value")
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
class SourceRequest:
    """Which source to read for a hub, and how. With no `paths`, the data are downloaded."""

    name: str
    hub: LocalHub
    paths: Sequence[Path] = ()
    url: str | None = None
    preliminary: bool = False
    as_of: date | None = None
    """The day whose version is wanted, from a source that keeps its versions."""
    today: date | None = None
    """The day of the run, if the caller has read the clock already."""

    @property
    def rules(self) -> Rules:
        return self.hub.rules

    @cached_property
    def files(self) -> list[File]:
        return [(path.as_posix(), without_json(str(path), read_file(path))) for path in self.paths]

    @cached_property
    def areas(self) -> dict[str, str]:
        """Each place of NSSP that the hub's locations file names in `original_location_code`, with the hub's code.

        A state is its FIPS code, such as "08". A health service area in it is written as "08:688".
        """
        path, wanted = self.rules.locations_file or "", ["state", "original_location_code", "location_type", LOCATION]
        if not self.rules.places or (data := read_optional(self.hub.tree, path)) is None:
            return {}
        with as_config_error(path):
            table = read_table(data, wanted)
        return {
            code if area == _WHOLE_STATE else f"{code}:{area}": location
            for state, area, kind, location in zip(*(column_texts(table, name) for name in wanted), strict=True)
            if kind == _AREA and location and (code := _state_code(state or ""))
        }

    def hub_locations(self, places: Iterable[str]) -> dict[str, str]:
        """Give each of a source's places its code in the hub, which may call a state by its letters or its name."""
        if self.areas:
            return {place: self.areas.get(place, place) for place in places}
        respell, tasks = hub_spelling(self.rules), [t for each in self.rules.tracks[0].rounds for t in each.tasks]
        codes = {place: respell(place) for place in places}
        for place in codes.keys() & us_states().keys():
            spellings = [codes[place], *(respell(str(name)) for name in us_states()[place][1:3])]
            codes[place] = (places_taken(spellings, tasks) or spellings)[0]
        return codes


@dataclass(frozen=True)
class Source:
    read: Callable[[SourceRequest, str], pd.DataFrame]
    """Gives the target, location, date and value of each observation in the files, or with none, at the address."""
    url: str
    preliminary_url: str | None = None


def read_source(request: SourceRequest) -> pd.DataFrame:
    """Give a source's observations at the hub's locations, with ids as text. A missing value is NaN."""
    if (source := SOURCES.get(request.name)) is None:
        raise HubbotError(f"There is no source {quote(request.name)}. Choose {listing(list(SOURCES), 10, 'or')}.")
    if (address := source.preliminary_url if request.preliminary else source.url) is None:
        others = listing([other for other, each in SOURCES.items() if each.preliminary_url])
        raise HubbotError(f"Only {others} has a preliminary release.")
    rows = with_text_ids(source.read(request, request.url or address)).reset_index(drop=True)
    rows[LOCATION] = rows[LOCATION].map(request.hub_locations(rows[LOCATION].unique()))
    tasks = [task for each in request.rules.tracks[0].rounds for task in each.tasks]
    if any(LOCATION in task.ids for task in tasks):
        rows[LOCATION] = rows[LOCATION].replace("", "NA")  # A place called NA is read as missing.
        is_taken = rows[LOCATION].isin(places_taken(rows[LOCATION].unique(), tasks))
        if unlisted := sorted(rows.loc[~is_taken, LOCATION].unique()):
            note(f"Left out {plural(len(unlisted), 'place')} that the hub does not list: {quoted(unlisted, 8)}.")
        rows = rows[is_taken]
    # A series may begin with the rest of a week, or before the source began to count.
    begins = rows.dropna(subset=VALUE).groupby(TARGET)[DATE].min()
    rows = rows[rows[DATE] >= begins.reindex(rows[TARGET]).to_numpy()]
    if rows[VALUE].isna().all():
        raise HubbotError("The data have no finished week or day for any location of this hub. Nothing was written.")
    return rows


def truth_file(request: SourceRequest, suffix: str) -> tuple[bytes | str, date]:
    """Give a truth file from one source, in the format that a file's suffix says, and its last date."""
    if request.name == "file":
        raise HubbotError("A file of your own is a truth file already. Name it with --truth, or add --update.")
    if request.as_of and request.name != "delphi":
        raise HubbotError("Only delphi keeps past versions. Leave out --as-of.")
    rows = read_source(request)
    last = rows.dropna(subset=VALUE)[DATE].max().date()
    # Every location gets every date, so that a gap shows as NA.
    sheet = pd.concat(
        of_target.pivot(index=DATE, columns=LOCATION, values=VALUE).melt(ignore_index=False).assign(target=target)
        for target, of_target in rows.groupby(TARGET, sort=False)
    ).reset_index()
    names = {code: place_name(code, request.rules) for code in rows[LOCATION].unique()}
    sheet.insert(2, "location_name", sheet[LOCATION].map({c: n and spreadsheet_text(n) for c, n in names.items()}))
    if (format := suffix.removeprefix(".").lower()) in ("parquet", "arrow"):
        types = dict.fromkeys(sheet.columns, ColumnType.TEXT) | {DATE: ColumnType.DATE, VALUE: ColumnType.NUMBER}
        return encode_forecast(sheet.assign(date=sheet[DATE].dt.date), format, types), last
    sheet[VALUE] = sheet[VALUE].map(lambda value: number(float(f"{value:.15g}")), na_action="ignore")
    return sheet.to_csv(index=False, na_rep="NA", lineterminator="\n"), last


def own_truth(request: SourceRequest, url: str) -> pd.DataFrame:
    """Read the hub's own files, as any truth file is read."""
    if not request.paths:
        raise HubbotError("The source file needs --input, or `input` in hubbot.yml.")
    truth, parts = read_truth(request.paths, request.rules, strict=False), []
    for target in observable_targets(request.rules):
        observed = truth.of(target)
        flaws = list(describe_left_out(observed.left_out, truth.label(target)))
        # One bad observation costs only itself, but a whole version that is left out would leave old values standing.
        if observed.refusals or any(each.location is None for each in observed.left_out):
            raise HubbotError(sentences(*observed.refusals, *flaws))
        for sentence in flaws:
            note(sentence)
        if request.as_of and (latest := observed.rows[AS_OF].max()) > pd.Timestamp(request.as_of):
            raise HubbotError(f"The file has a version of {latest.date()}, which is later than {request.as_of}.")
        # A value that the file gives as missing takes back the one in an earlier version.
        same = [each.rows for each in observed.series if each.period in (None, observed.period)]
        gaps = [rows[rows[VALUE].isna()] for rows in same if set(rows.columns) == set(observed.rows.columns)]
        parts.append(with_text_ids(overlay([*gaps, observed.rows])).drop(columns=AS_OF).assign(target=target))
    if not any(map(len, parts)):
        raise HubbotError(f"The file has none of this hub's targets. {truth.describe()}")
    return pd.concat(parts).sort_values(DATE, kind="stable")


def nhsn_truth(request: SourceRequest, url: str) -> pd.DataFrame:
    """Read CDC's Weekly Hospital Respiratory Data, from the National Healthcare Safety Network."""
    targets = _admission_targets(request.rules, _NHSN_COLUMNS)
    _require_targets(targets, "NHSN counts admissions", _NHSN_COLUMNS, request.rules)
    # The data are weekly, even for a hub whose own target is daily.
    sums = {target.replace("day ", "wk ", 1): [_NHSN_COLUMNS[disease]] for target, disease in targets.items()}
    layout = StateColumns(("weekendingdate",), ("jurisdiction", "Geographic aggregation"), sums)
    return read_by_state(request, url, layout)


def nssp_truth(request: SourceRequest, url: str) -> pd.DataFrame:
    """Read CDC's shares of emergency department visits, from the National Syndromic Surveillance Program."""
    targets = _visit_targets(request.rules)
    _require_targets(targets, "NSSP gives the share of emergency department visits", _NSSP_DISEASES, request.rules)
    sums = {target: [(f"percent_visits_{_NSSP_DISEASES[disease]}",)] for target, disease in targets.items()}
    layout = StateColumns(("week_end",), ("geography",), sums, has_counties=True)
    return _in_hubs_unit(read_by_state(request, url, layout), request.rules).sort_values([DATE, LOCATION])


def healthdata_truth(request: SourceRequest, url: str) -> pd.DataFrame:
    """Read HealthData.gov's COVID-19 Reported Patient Impact and Hospital Capacity by State Timeseries."""
    targets = _admission_targets(request.rules, _HEALTHDATA_COLUMNS)
    _require_targets(targets, "HealthData.gov counts admissions", _HEALTHDATA_COLUMNS, request.rules)
    layout = StateColumns(
        ("date",), ("state",), {target: _HEALTHDATA_COLUMNS[disease] for target, disease in targets.items()}
    )
    reported = read_by_state(request, url, layout)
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


def _admission_targets(rules: Rules, diseases: Collection[str]) -> dict[str, str]:
    """Each target that counts admissions with one of the diseases, with that disease."""
    found = {}
    for target in observable_targets(rules):
        words = quantity_of(target).words
        named = words - {"inc", "hosp"} or ({vocabulary().unnamed_disease} if not rules.metadata.folder else set())
        if "hosp" in words and len(named) == 1 and min(named) in diseases and unit_of(target, rules) in _COUNTS:
            found[target] = min(named)
    return found


def _visit_targets(rules: Rules) -> dict[str, str]:
    """Each target that is a disease's weekly share of emergency department visits, with that disease."""
    return {
        target: disease
        for target, disease in product(observable_targets(rules), _NSSP_DISEASES)
        if quantity_of(target).words - {"inc", "prop", "pct"} == {disease, "ed", "visit"}
        and quantity_of(target).period is not Period.DAY
        and unit_of(target, rules) in (Unit.PROPORTION, Unit.PERCENTAGE)
    }


def _require_targets(found: Collection[str], measure: str, diseases: Collection[str], rules: Rules) -> None:
    if not found:
        raise HubbotError(
            f"{measure} with {listing(sorted(diseases), last='or')}, and no target of this hub is named for that. "
            f"Its targets are {quoted(observable_targets(rules))}."
        )


def _in_hubs_unit(rows: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Turn NSSP's percentages into proportions, for the targets that are such."""
    proportions = [target for target in _visit_targets(rules) if unit_of(target, rules) is Unit.PROPORTION]
    return rows.assign(value=rows[VALUE].mask(rows[TARGET].isin(proportions), rows[VALUE] / 100))


def _state_code(cell: str) -> str | None:
    """Give the FIPS code of a state, by its two letters or its name."""
    names = {name: code for code, place in us_states().items() for name in (place.abbreviation, place.name)}
    return next((code for name, code in (names | us_other_names()).items() if str(name).upper() == cell.upper()), None)


def _state_codes(cells: "pd.Series[str]") -> "pd.Series[str]":
    """Give each row's state, or "" where it has none. HHS regions are expected, and any other place is named."""
    codes = {cell: _state_code(cell) or "" for cell in cells.unique()}
    if unknown := [cell for cell, code in codes.items() if not code and not re.fullmatch(r"Region \d+", cell)]:
        note(f"Left out the rows of {quoted(unknown, 20)}, since no state or territory is called so.")
    return cells.map(codes).astype(str)


@dataclass(frozen=True)
class StateColumns:
    """The columns of a Socrata data set that has a row for each state and date."""

    date: Column
    state: Column
    sums: Mapping[str, Sequence[Column]]
    """Each target with the columns that add up to it."""
    has_counties: bool = False
    """As in NSSP, a state's own row has the county "All", and each county repeats its health service area's value."""

    @property
    def columns(self) -> list[Column]:
        return [self.date, self.state, *(column for parts in self.sums.values() for column in parts)]


def read_by_state(request: SourceRequest, url: str, layout: StateColumns) -> pd.DataFrame:
    """Read the files, or else download. Where files overlap, the later one counts."""
    wanted = [spelling for column in layout.columns for spelling in column]
    numeric = [spelling for column in layout.columns[2:] for spelling in column]
    selected, where, areas = list(dict.fromkeys(column[0] for column in layout.columns)), None, list[str]()
    if layout.has_counties:
        areas = [place for place in request.areas if ":" in place]
        selected += [_COUNTY, _AREA] if areas else [_COUNTY]
        listed = ",".join(f"'{area.partition(':')[2]}'" for area in areas)
        where = f"{_COUNTY}='{_WHOLE_STATE}'" + (f" OR {_AREA} in({listed})" if areas else "")
    parts = []
    for name, data in request.files or socrata_pages(url, selected, where):
        try:
            table = read_table(data, list(dict.fromkeys([*wanted, *selected])), numeric, _MOST_COLUMNS)
            parts.append(_state_rows(table, layout, areas))
        except UnreadableError as error:
            raise HubbotError(unreadable(name, error)) from error
    rows = pd.concat(parts, ignore_index=True)
    if rows.empty:
        raise HubbotError(f"{printable(name)} has no row for a state. Nothing was written.")
    return _values_first(rows)


def _values_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the last row of each observation that has a value, or else one that has none."""
    by_value = rows.sort_values(VALUE, key=pd.Series.notna, kind="stable")
    return by_value.drop_duplicates(id_columns(rows), keep="last").sort_index()


def _state_rows(table: Table, layout: StateColumns, areas: Collection[str]) -> pd.DataFrame:
    def named(column: Column) -> str:
        return next((spelling for spelling in column if spelling in table.cells), column[0])

    table.require(*map(named, layout.columns))
    places = _state_codes(read_texts(table, named(layout.state)))
    if _COUNTY in table.cells:
        is_county = read_texts(table, _COUNTY) != _WHOLE_STATE
        in_areas = places + ":" + read_texts(table, _AREA).astype(str) if _AREA in table.cells else places
        places = places.mask(is_county, in_areas.where(in_areas.isin(areas), ""))
    ids = pd.DataFrame({LOCATION: places, DATE: read_dates(table, named(layout.date))})[places != ""]
    sums = {target: sum(read_numbers(table, named(part)) for part in parts) for target, parts in layout.sums.items()}
    rows = pd.concat([ids.assign(target=t, value=pd.Series(values).loc[ids.index]) for t, values in sums.items()])
    return pd.concat([without_repeats(rows.dropna()), rows[rows[VALUE].isna()]]).sort_index(kind="stable")


def delphi_truth(request: SourceRequest, url: str) -> pd.DataFrame:
    """Read NHSN and NSSP as Delphi's Epidata V5 had them on a day. A file may hold one version or all."""
    admissions, visits = _admission_targets(request.rules, _NHSN_COLUMNS), _visit_targets(request.rules)
    measure = "Delphi has admissions and shares of emergency department visits"
    _require_targets(admissions | visits, measure, _NSSP_DISEASES, request.rules)
    signals = [("nhsn", f"confirmed_admissions_{d}_ew", t.replace("day ", "wk ", 1)) for t, d in admissions.items()]
    signals += [("nssp", f"pct_ed_visits_{_NSSP_DISEASES[disease]}", target) for target, disease in visits.items()]
    parts = []
    for name, data in request.files or _delphi_downloads(request, url, [each[:2] for each in signals]):
        try:
            parts.append(_delphi_rows(read_table(data, _DELPHI_COLUMNS, [VALUE]), request))
        except UnreadableError as error:
            raise HubbotError(unreadable(name, error)) from error
    rows = pd.concat(parts).sort_values(AS_OF, kind="stable").drop_duplicates(["signal", LOCATION, DATE], keep="last")
    rows = rows.merge(pd.DataFrame(signals, columns=["source", "signal", TARGET]), on="signal")
    if lacking := [signal for _, signal, _ in signals if signal not in set(rows["signal"])]:
        note(f"The data have no {listing(lacking, last='or')}{f' by {request.as_of}' if request.as_of else ''}.")
    # Delphi keeps percentages in single precision, which turns 0.48 into 0.47999998927116394.
    rounded = rows[VALUE].map("{:.6g}".format).astype(float)
    rows = rows.assign(value=rows[VALUE].mask(rows["source"] == "nssp", rounded))
    return _in_hubs_unit(rows[[TARGET, LOCATION, DATE, VALUE]], request.rules).sort_values([DATE, LOCATION])


def _delphi_downloads(request: SourceRequest, url: str, signals: Iterable[tuple[str, str]]) -> Iterator[File]:
    """Delphi takes one signal and one kind of place at a time, and gives all their rows in one answer."""
    url = url.rstrip("/").removesuffix("/snapshot") + "/snapshot/"
    for source, signal in signals:
        for kind in ["state", "nation"] + ["hsa_nci"] * (source == "nssp" and bool(request.areas)):
            note(f"Downloading {signal} by {kind}.")
            query = {"source": source, "signal": signal, "geo_type": kind, "format": "csv"}
            query |= {"snapshot_date": str(request.as_of)} if request.as_of else {}
            yield shown(url), without_json(shown(url), download(url, query, DELPHI_KEY), _DELPHI_COLUMNS)


def _delphi_rows(table: Table, request: SourceRequest) -> pd.DataFrame:
    """Give the values that the source itself reported, with the time of each, up to the day that is asked."""
    table.require(*_DELPHI_COLUMNS)
    texts = pd.DataFrame({name: read_texts(table, name).astype(str) for name in _DELPHI_COLUMNS[:5]})
    areas = {area.partition(":")[2]: area for area in request.areas if ":" in area}
    places = _state_codes(texts.loc[texts["geo_type"].isin(["state", "nation"]), "geo_value"]).reindex(texts.index)
    places = places.mask(texts["geo_type"] == "hsa_nci", texts["geo_value"].map(areas)).fillna("")
    reported = pd.to_datetime(texts["report_time"], errors="coerce", format="ISO8601", utc=True).dt.tz_localize(None)
    if reported.hasnans:
        line = int(reported.index[reported.isna()][0])
        raise UnreadableError(f"report_time {quote(texts['report_time'][line])} is not a time.", "", line)
    rows = pd.DataFrame({"signal": texts["signal"], LOCATION: places, AS_OF: reported})
    rows = rows.assign(date=week_ends(read_dates(table, "reference_time")), value=read_numbers(table, VALUE))
    if request.as_of:
        rows = rows[reported.dt.normalize() <= pd.Timestamp(request.as_of)]
    return without_repeats(rows[((texts["fill_method"] == "source") & (places != "")).loc[rows.index]])


def jhu_truth(request: SourceRequest, url: str) -> pd.DataFrame:
    """Read JHU CSSE's cumulative US deaths and cases, which have a row for each county and a column for each day."""
    found: dict[str, pd.DataFrame] = {}
    for name, data in request.files or _jhu_downloads(url):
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
        if noun == "death" and guide_of(request.rules).daily_deaths:
            found |= {"day cum death": daily, "day inc death": daily.diff()}
    tidy = (wide.melt(var_name=LOCATION, ignore_index=False).assign(target=name) for name, wide in found.items())
    return pd.concat(tidy).reset_index(names=DATE)


def _jhu_downloads(folder: str) -> Iterator[File]:
    for kind in ("deaths", "confirmed"):
        note(f"Downloading JHU's {kind} series.")
        url = f"{folder.rstrip('/')}/time_series_covid19_{kind}_US.csv"
        yield shown(url), download(url)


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
    "nssp": Source(nssp_truth, "https://data.cdc.gov/resource/rdmq-nq56.csv"),
    "delphi": Source(delphi_truth, "https://delphi.cmu.edu/epidata/v5"),
    "file": Source(own_truth, ""),
}
"""Each source, under the name that `hubbot truth --source` takes."""
