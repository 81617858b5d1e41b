"""Reading truth files, whether they hold observations or a hubverse hub's oracle output, into one `Truth`.

A cell that could mean two things is refused, with its line. One bad observation is left out, and named.
"""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import Entry, EntryKind, FolderTree, Tree
from hubbot.base.wording import number, printable, quote, quoted, sentences
from hubbot.forecasts.spelling import as_number
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE, Form, Rules, iso_date
from hubbot.rules.rows import listed_cells
from hubbot.rules.settings import SETTINGS_FILE, TruthFile
from hubbot.tables.categoricals import categorical, map_cells, relabel, stack
from hubbot.tables.dates import date_readings, settle_dates
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.truth.bad_observations import name_rows, without_clashes, without_misfits
from hubbot.truth.observations import FORM, ORACLE_VALUE, Truth, reduce_indicators
from hubbot.truth.quantity import Quantity, could_name, file_words, quantity_of, vocabulary
from hubbot.truth.search import TABLE_NAME, Search, partition_of, truth_files
from hubbot.truth.task_ids import (
    AS_OF,
    DATE,
    DAYS,
    ORIGIN,
    Unit,
    are_whole,
    end_column,
    group_label,
    hub_spelling,
    means_everyone,
    observable_targets,
    observed_groups,
    origin_column,
    rounds_of,
    target_name,
    tasks_by_target,
    tasks_of,
    typed_ids,
    unit_conflict,
    unit_of,
    with_text_ids,
)
from hubbot.truth.truth_series import OUTPUT_ID, Flaw, LeftOut, TruthSeries, describe_left_out
from hubbot.truth.versions import TruthHistory

_TOO_MANY_TO_BE_WHOLE_BY_CHANCE = 20
_WEEKS_AROUND = timedelta(weeks=26), timedelta(weeks=2)
_YEARS = range(1900, 2200)
_YEAR = "year"
_DATE_HINT = "Write dates as YYYY-MM-DD."
_NAMES = {
    DATE: ("target_end_date", DATE, "truth_date", "target_date", "week_ending_date"),
    VALUE: ("observation", ORACLE_VALUE, VALUE, "count"),
    LOCATION: (LOCATION, "state", "location_name"),
    FORM: ("output_type",),
}


def find_truth(tree: Tree, rules: Rules) -> Truth:
    """The hub's own truth and oracle output. A table that cannot be read is named in `Truth.skipped`."""
    search = Search(tree)
    return read_tables(list(search.tables(rules, oracle=True)), search, rules)


def read_tables(
    tables: Sequence[tuple[TruthFile, list[str]]], search: Search, rules: Rules, around: date | None = None
) -> Truth:
    """Read tables that a search found. With `around`, they serve only for the round that closes on that day."""
    series: list[TruthSeries] = []
    for mapping, paths in tables:
        read = partial(_fetch, search.tree)
        series += _read_table(mapping, paths, read, rules, search.skipped.append, around)
    mappings = {mapping.path: mapping for mapping, _ in tables}

    def read_earlier(source: str, paths: list[str], read: Callable[[str], bytes]) -> list[TruthSeries]:
        return list(
            _read_table(mappings[source], list(filter(TABLE_NAME.search, paths)) or paths, read, rules, _refuse)
        )

    return Truth(rules, series, search.skipped, search.unopened, TruthHistory(search.tree, read_earlier))


def read_truth(paths: Sequence[Path], rules: Rules, strict: bool = True) -> Truth:
    """Read the files and partitioned folders that the user named. Raises `HubbotError` if one cannot be read.

    If `strict`, so does one bad observation.
    """
    series: list[TruthSeries] = []
    for path in paths:
        files = [path.as_posix()]
        if path.is_dir():
            below = Search(FolderTree(path.resolve())).files(Entry("", EntryKind.FOLDER))
            if not (files := [(path / file).as_posix() for file in below]):
                _refuse(f"There is no CSV or parquet file in {printable(str(path))}.")
        series += _read_table(_mapping_for(path, rules), files, read_file, rules, _refuse)
    truth = Truth(rules, series)
    for each in series if strict else ():
        for sentence in describe_left_out(each.left_out, truth.label(each.name)):
            _refuse(sentence)
    return truth


def _fetch(tree: Tree, path: str) -> bytes:
    """A file that a partial clone lacks, or that GitHub fails to send, costs only itself."""
    try:
        return read_file(path, tree)
    except HubbotError as error:
        raise UnreadableError(str(error), "") from error


def _refuse(sentence: str) -> None:
    raise HubbotError(sentence)


def _mapping_for(path: Path, rules: Rules) -> TruthFile:
    """A file is read as `hubbot.yml` says to read the file at that path, or else its one file of that name."""
    listed, given = truth_files(rules), path.as_posix()
    same = [each for each in listed if f"/{each.place}/" in f"{path.resolve().as_posix()}/"]
    same = same or [each for each in listed if Path(each.path).name == path.name]
    return same[0].model_copy(update={"path": given}) if len(same) == 1 else TruthFile(path=given)


def _read_table(
    mapping: TruthFile,
    paths: list[str],
    read: Callable[[str], bytes],
    rules: Rules,
    skip: Callable[[str], None],
    around: date | None = None,
) -> Iterator[TruthSeries]:
    reader, parts, targets = TruthReader(rules, mapping), [], list(tasks_by_target(rules))
    left_out: list[LeftOut] = []
    for path in paths:
        try:
            rows, flawed = reader.read(read(path), path, around)
        except UnreadableError as error:
            skip(unreadable(path, error))
            continue
        left_out += flawed
        if len(rows):
            parts.append(rows)
            # Where a hub has no target column, a part in the wrong unit condemns the table, so the rest is not read.
            if targets == [""] and unit_conflict(rows[VALUE], unit_of("", rules)) and not any(rows.get(FORM, ())):
                break
    # A row with no target, or with one that no sound row has, is named with each of the others.
    names = {name for part in parts for name in part[TARGET].unique()} if left_out else set()
    left_out = [replace(each, target=name) for each in left_out for name in ({each.target} & names or sorted(names))]
    # The parts of one folder need not have the same columns.
    for columns in dict.fromkeys(frozenset(part.columns) for part in reversed(parts)):
        alike = [part for part in reversed(parts) if frozenset(part.columns) == columns]
        for series in _split_by_target(stack(alike) if len(alike) > 1 else alike[0], mapping.path, rules):
            of_series = tuple(each for each in left_out if each.target == series.name)
            left_out = [each for each in left_out if each.target != series.name]
            yield without_misfits(replace(series, left_out=of_series) if of_series else series, rules)


def _split_by_target(rows: pd.DataFrame, source: str, rules: Rules) -> list[TruthSeries]:
    """One series for each target, and for each form of oracle output. The one with the oldest version comes first."""
    is_oracle, found = FORM in rows.columns, []
    versions = rows[AS_OF].cat.reorder_categories(sorted(rows[AS_OF].cat.categories)).cat.codes.to_numpy()
    groups: Any = rows.groupby([TARGET, FORM] if is_oracle else TARGET, observed=True, sort=False).indices
    rows = rows.reset_index(drop=True).drop(columns=[TARGET, FORM], errors="ignore")
    for cells, places in groups.items():
        name, form = cells if is_oracle else (cells, "")
        oldest_first = places.take(versions.take(places).argsort(kind="stable"))
        of_target = rows.take(oldest_first).reset_index(drop=True)
        for column in of_target.columns.intersection([DATE, AS_OF, ORIGIN]):
            of_target[column] = _as_datetimes(of_target[column])
        quantity = quantity_of(name) if name else _guess_target(source, form, of_target[VALUE].dropna(), rules)
        first = versions[oldest_first[0]], places[0]
        found.append((first, TruthSeries(name, quantity, source, of_target, is_oracle, form)))
    return [series for _, series in sorted(found, key=lambda pair: pair[0])]


def _guess_target(path: str, form: str, values: "pd.Series[Any]", rules: Rules) -> Quantity | None:
    """What a file without a target column holds: the hub's one quantity that its name and its values allow."""
    if form:
        by_target = tasks_by_target(rules).items()
        fitting = [name for name, tasks in by_target if any(o.form == form for task in tasks for o in task.outputs)]
        return quantity_of(fitting[0]) if len(fitting) == 1 else None
    words, whole, targets = file_words(path), are_whole(values), observable_targets(rules)
    units = {replace(quantity_of(name), period=None): unit_of(name, rules) for name in targets}
    named = {quantity: unit for quantity, unit in units.items() if could_name(words, quantity)}

    def fits(unit: Unit | None) -> bool:
        if unit in (Unit.COUNT, None):
            # A name such as "ILI incidence" does not say that it is a rate, so fractions alone do not rule it out.
            return whole or bool(values.max() > 1 and (len(units) == 1 or words))
        are_counts = whole and values.max() > 1 and (len(values) >= _TOO_MANY_TO_BE_WHOLE_BY_CHANCE or len(named) > 1)
        return not unit_conflict(values, unit) and not (are_counts and not quantity_of(path.rpartition("/")[2]).share)

    # Values that rule out the only candidate are kept for it, so that `Truth` can say why it refuses them.
    ruled_out = [quantity for quantity, unit in named.items() if len(named) == 1 and unit_conflict(values, unit)]
    found = [quantity for quantity, unit in named.items() if fits(unit)] or ruled_out
    return found[0] if len(found) == 1 else None


class TruthReader:
    """Reads the files of one table. Each gives the columns target, location, date, as_of, value and the hub's groups.

    Oracle output also has form and output_type_id, and the origin and horizon if the file has them. Dates are still
    categorical here, since a file with every version of its observations has a million rows and few dates.
    """

    def __init__(self, rules: Rules, mapping: TruthFile) -> None:
        self._rules, self._mapping, self._rounds = rules, mapping, rounds_of(rules)
        self._groups, self._respell = observed_groups(rules), hub_spelling(rules)
        self._other_groups = [name for name in vocabulary().population_columns if name not in self._groups]
        self._spellings: dict[Quantity, str] = {}
        usual = {name: (name,) for name in (TARGET, AS_OF, HORIZON, OUTPUT_ID, _YEAR)} | _NAMES
        usual[DATE] += tuple(filter(None, map(end_column, self._rounds)))
        usual[ORIGIN] = tuple(filter(None, map(origin_column, self._rounds)))
        # In a hub with a task id such as `state` or `count`, a column of that name is that task id.
        self._names = {label: [name for name in names if name not in self._groups] for label, names in usual.items()}
        """Each column that is looked for, with the names that a file may give it. The first that it has counts."""
        self._names |= {group_label(name): [name] for name in (*self._groups, *self._other_groups)}
        self._names |= {label: [column] for name, column in mapping.columns.items() if (label := self._label(name))}

    def _label(self, name: str) -> str | None:
        """The column that a key in `hubbot.yml` stands for, if any."""
        return next((label for label in (group_label(name), name) if label in self._names), None)

    def read(self, data: bytes, path: str, around: date | None = None) -> tuple[pd.DataFrame, list[LeftOut]]:
        """The rows, and those whose value is left out. Raises `UnreadableError` for a broken file."""
        mapping, table = self._mapping, self._table(data, path)
        found = {name: c for name, columns in self._names.items() for c in reversed(columns) if c in table.cells}
        is_oracle = found.get(VALUE) == ORACLE_VALUE or FORM in found
        self._require(table, found, is_oracle)
        ids, faults = self._ids(table, found, is_oracle)
        parts, left_out, unplaced = [], list[LeftOut](), list[LeftOut]()
        for target, column in mapping.targets.items() or [(None, found[VALUE])]:
            values, words = _numbers_and_words(table, column)
            part = ids.assign(value=values)
            parts.append(part if target is None else part.assign(target=_constant(table, self._target(target))))
            if words:
                reasons = [f"{quote(word)} is not a number" for word in words.values()]
                left_out += name_rows(parts[-1].loc[list(words)], Flaw.NO_NUMBER, reasons, path)
        rows = self._whole_population(stack(parts) if len(parts) > 1 else parts[0], table)
        if around:
            rows = _without_distant_revisions(rows, around)
        if faults:
            is_faulty = rows.index.isin(list(faults))
            reasons = [faults[line] for line in rows.index[is_faulty]]
            left_out = [each for each in left_out if each.line not in faults]
            unplaced = list(name_rows(rows[is_faulty], Flaw.NO_ID, reasons, path))
            rows = rows[~is_faulty]
        left_out = [each for each in left_out if each.line in rows.index]
        rows, clashes = without_clashes(rows, path)
        # A row that had no location is among the unplaced, so any other that shows none is Namibia's.
        left_out = [replace(e, location=e.location or "NA") if LOCATION in found else e for e in left_out + clashes]
        return reduce_indicators(rows, self._rules) if is_oracle else rows, left_out + unplaced

    def _table(self, data: bytes, path: str) -> Table:
        """The file, with a column for each id that `hubbot.yml` or a folder's name gives to all of its rows."""
        mapping = self._mapping
        if unknown := [name for name in (*mapping.columns, *mapping.ids) if not self._label(name)]:
            hint = f"Use {quoted([DATE, LOCATION, VALUE, TARGET, AS_OF, *self._groups], 10, 'or')}."
            raise UnreadableError(f"{SETTINGS_FILE} gives it {quoted(unknown)}, which hubbot does not know.", hint)
        numeric = [*mapping.targets.values()] or self._names[VALUE]
        wanted = dict.fromkeys([*(column for names in self._names.values() for column in names), *numeric])
        table = read_table(data, list(wanted), numeric)
        table.require(*mapping.columns.values(), *mapping.targets.values())
        given = {c: cell for name, cell in mapping.ids.items() for c in self._names[self._label(name) or name][:1]}
        for name, cell in (given | partition_of(path.rpartition("/")[0])).items():
            if name not in table.cells:
                table.cells[name] = _constant(
                    table, "" if cell is None or (cell == "NA" and name != LOCATION) else cell
                )
        return table

    def _require(self, table: Table, found: dict[str, str], is_oracle: bool) -> None:
        rounds = self._rules.tracks[0].rounds
        has_dates = any({HORIZON, end_column(r)} & (r.columns.keys() - set(r.optional_columns)) for r in rounds)
        needed = {
            VALUE: not self._mapping.targets,
            LOCATION: any(LOCATION in each.columns for each in rounds),
            DATE: has_dates and not (is_oracle and ORIGIN in found),
        }
        if lacking := [name for name, is_needed in needed.items() if is_needed and name not in found]:
            message = f"The file lacks the column {quoted(lacking)}. It has {quoted(table.header, 12)}."
            hint = f"Rename its columns, or say which is which under `truth` in {SETTINGS_FILE}."
            raise UnreadableError(message, hint, table.header_line)
        if not len(table.cells):
            raise UnreadableError("The file has a header and no rows.", "Check that it was written whole.")

    def _ids(self, table: Table, found: dict[str, str], is_oracle: bool) -> tuple[pd.DataFrame, dict[int, str]]:
        """Give each row's ids, and the fault of each line whose date, location or target cannot be read."""
        faults: dict[int, str] = {}

        def texts(name: str, respell: Callable[[str], str] = str) -> "pd.Series[Any]":
            return read_texts(table, found[name], respell) if name in found else _constant(table, "")

        def dates(name: str, required: bool = False) -> "pd.Series[Any]":
            if name not in found:
                return _constant(table, None)
            days, wrong = _read_days(table, found[name], required)
            _refuse_if_most(wrong, table, _DATE_HINT)
            faults.update(wrong)
            return days

        def require(name: str) -> None:
            blank = dict.fromkeys(ids.index[ids[name] == ""].tolist(), f"the row has no {found[name]}")
            _refuse_if_most(blank, table, "Give every row one, or delete the row.")
            faults.update(blank)

        places = (
            read_texts(table, found[LOCATION], self._respell, keep_na=True) if LOCATION in found else texts(LOCATION)
        )
        ids = pd.DataFrame({TARGET: texts(TARGET, self._target), LOCATION: places})
        if LOCATION in found:
            require(LOCATION)
        if len(ids[TARGET].cat.categories) > 1 and not self._mapping.targets and "" not in tasks_by_target(self._rules):
            # Otherwise a row that lost its target would be taken for the one that its value fits.
            require(TARGET)
        ids[DATE] = (
            _read_years(table, found[_YEAR]) if {DATE, _YEAR} & {*found} == {_YEAR} else dates(DATE, not is_oracle)
        )
        ids[AS_OF] = dates(AS_OF)
        for name in (*self._groups, *self._other_groups):
            if (label := group_label(name)) in found:
                ids[label] = typed_ids(texts(label), name, self._rules) if name in self._groups else texts(label)
        if None in listed_cells(tasks_of(self._rules), LOCATION):
            # In tasks.json and in forecasts, Namibia's code is the missing value.
            ids[LOCATION] = relabel(ids[LOCATION], lambda place: "" if place == "NA" else place)
        ids[LOCATION] = typed_ids(ids[LOCATION], LOCATION, self._rules)
        if is_oracle:
            ids[FORM] = texts(FORM, lambda cell: cell if cell in (Form.PMF, Form.CDF) else "")
            ids[OUTPUT_ID] = texts(OUTPUT_ID).astype(str).where(ids[FORM] != "", "")
            if ORIGIN in found:
                ids[ORIGIN] = dates(ORIGIN)
            if HORIZON in found:
                ids[HORIZON] = relabel(texts(HORIZON), as_number).astype(float)
        return ids, faults

    def _target(self, cell: str) -> str:
        """Spellings of one quantity become the first of them, so that no row is split off from its series."""
        name = target_name(cell, self._rules)
        return self._spellings.setdefault(quantity_of(name), name)

    def _whole_population(self, rows: pd.DataFrame, table: Table) -> pd.DataFrame:
        """Of a file that is split by age or sex where the hub is not, keep the rows for everyone."""
        for name in self._other_groups:
            if (label := group_label(name)) not in rows:
                continue
            cells = list(rows[label].unique())
            if not (whole := [cell for cell in cells if means_everyone(cell)] or [""] * ("" in cells)):
                message = f"It holds only parts of the population ({name} {quoted(cells)}), and the hub has no {name}."
                raise UnreadableError(message, f'Add rows for everyone, with {name} "all".', table.header_line)
            rows = rows[rows[label].isin(whole)].drop(columns=label)
        return rows


def _without_distant_revisions(rows: pd.DataFrame, day: date) -> pd.DataFrame:
    """Keep the version of a day whole, and of the other versions only the weeks around that day.

    The COVID hub's truth has 700,000 rows, nearly all of them such revisions, and they would slow a check by a fifth.
    """
    if not (versions := sorted(rows[AS_OF].cat.categories)):
        return rows
    nearest = max((version for version in versions if version <= day), default=versions[0])
    first, last = day - _WEEKS_AROUND[0], day + _WEEKS_AROUND[1]
    is_near = map_cells(rows[DATE], lambda observed: observed is None or first <= observed <= last, bool)
    return rows.take(np.flatnonzero(is_near | map_cells(rows[AS_OF], lambda each: each in (nearest, None), bool)))


def without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop repeats from rows indexed by line. Raises `UnreadableError` if one observation has two values."""
    keys = [name for name in rows.columns if name != VALUE]
    rows = rows.drop_duplicates()
    clashing = rows[rows.duplicated(keys, keep=False)]
    if clashing.empty:
        return rows
    pair = with_text_ids(clashing).sort_values(keys, kind="stable").head(2)
    cells = [cell.date() if isinstance(cell, pd.Timestamp) else cell for cell in pair[keys].iloc[0].dropna() if cell]
    first, second = (number(value).replace("nan", "NA") for value in pair[VALUE])
    raise UnreadableError(
        f"The observation for {', '.join(map(quote, cells))} is {second} here, and {first} on line {pair.index[0]}.",
        "Keep one, or tell them apart with a target or as_of column.",
        int(pair.index[1]),
    )


def unreadable(name: str, error: UnreadableError) -> str:
    """Say why a file cannot be read, and where."""
    finding = error.finding
    place = printable(name) + (f":{finding.line}" if finding.line else "")
    return sentences(f"Cannot read {place}.", finding.message, finding.hint)


def _first_line(marked: "pd.Series[bool]") -> int:
    return int(marked.index[int(marked.argmax())])


def _constant(table: Table, cell: str | None) -> "pd.Series[Any]":
    return pd.Series(categorical(np.zeros(len(table.cells), np.int8), [cell]), table.cells.index)


def read_texts(table: Table, name: str, respell: Callable[[str], str] = str, keep_na: bool = False) -> "pd.Series[Any]":
    """A categorical column without padding, and with "" for a missing cell. With `keep_na`, NA is a name."""
    column = table.ids(name, keep_na)
    if column.hasnans:
        column = column.cat.add_categories([] if "" in column.cat.categories else [""]).fillna("")
    return relabel(column, lambda cell: respell(unicodedata.normalize("NFC", cell).strip()))


def read_dates(table: Table, name: str) -> "pd.Series[Any]":
    """A column of dates that are written in any one style, and none of which is missing."""
    days, wrong = _read_days(table, name, required=True)
    for line, fault in wrong.items():
        raise UnreadableError(f"{fault}.", _DATE_HINT, line)
    return _as_datetimes(days)


def _refuse_if_most(faults: dict[int, str], table: Table, hint: str) -> None:
    """Refuse a file if half of its rows have a fault in one column, since the rest are then in doubt too."""
    if faults and 2 * len(faults) >= len(table.cells):
        raise UnreadableError(f"Here {faults[min(faults)]}.", hint, min(faults))


def _as_datetimes(days: "pd.Series[Any]") -> "pd.Series[Any]":
    """Like `astype`, but each distinct day is converted once."""
    distinct = np.array([*days.cat.categories, None], DAYS)
    return pd.Series(distinct.take(days.cat.codes), days.index, copy=False)


def _read_days(table: Table, name: str, required: bool) -> tuple["pd.Series[Any]", dict[int, str]]:
    """Read a categorical column of dates, and each line's fault. A blank cell is one only if dates are `required`."""
    texts = read_texts(table, name)
    written = [text for text in texts.cat.categories if text]
    dates = {text: day for text in written if (day := iso_date(text))}
    if len(dates) < len(written):
        dates = settle_dates(written, [_on_one_weekday])
    dates = {text: day for text, day in dates.items() if day.year in _YEARS}
    faults = {}
    for text in texts.cat.categories:
        if text not in dates and (text or required):
            readings = sorted(set(map(str, date_readings(text).values())))
            fault = f"could be {' or '.join(readings)}" if len(readings) > 1 else "is not a date"
            faults[text] = f"{name} {quote(text or None)} {fault}"
    wrong = texts[texts.isin(list(faults))] if faults else texts[:0]
    return relabel(texts, dates.get), {
        line: faults[text] for line, text in zip(wrong.index.tolist(), wrong, strict=True)
    }


def _on_one_weekday(dates: dict[str, date]) -> bool:
    """Three dates seldom fall on one weekday by chance."""
    return len(dates) > 2 and len({day.weekday() for day in dates.values()}) == 1


def _read_years(table: Table, name: str) -> "pd.Series[Any]":
    """Each year as its last day."""
    texts = read_texts(table, name)
    if (wrong := ~texts.isin(list(map(str, _YEARS)))).any():
        line = _first_line(wrong)
        raise UnreadableError(f"{name} {quote(texts[line])} is not a year.", "Write four digits.", line)
    return relabel(texts, lambda year: date(int(year), 12, 31))


def read_numbers(table: Table, name: str | int) -> "pd.Series[float]":
    """A column of finite numbers, and NaN for a missing cell. A column that was not asked for goes by its place."""
    values, words = _numbers_and_words(table, name)
    for line, word in words.items():
        raise _bad_number(table, name, word, "is not a number", line)
    return values


def _numbers_and_words(table: Table, name: str | int) -> tuple["pd.Series[float]", dict[int, str]]:
    """Read a column of numbers, and give the text on each line that has something else, such as "<5".

    Raises `UnreadableError` if the whole column is in doubt.
    """
    numbers = table.numbers(name)
    is_word = numbers.is_word | (numbers.values.abs() == np.inf)
    values = numbers.values.mask(is_word) if is_word.any() else numbers.values
    if numbers.ambiguous is not None and numbers.ambiguous.any():
        line, fault = _first_line(numbers.ambiguous), "could have a decimal comma or a thousands separator"
    elif is_word.any() and values.isna().all():
        line, fault = _first_line(is_word), "is not a number"
    elif (dotted := _dotted_thousands(table, name, values)) is not None:
        line, fault = dotted, "could have a decimal point or a thousands separator"
    else:
        return values, {line: numbers.text(line) for line in is_word.index[is_word].tolist()}
    raise _bad_number(table, name, numbers.text(line), fault, line)


def _bad_number(table: Table, name: str | int, text: str, fault: str, line: int) -> UnreadableError:
    column = table.header[name] if isinstance(name, int) else name
    return UnreadableError(
        f"{column} {quote(text)} {fault}.", "Write numbers as 1234.5, and NA where there is none.", line
    )


def _dotted_thousands(table: Table, name: str | int, values: "pd.Series[float]") -> int | None:
    """Where a comma is the decimal mark, spreadsheets separate cells with semicolons and write 1088 as 1.088."""
    if table.separator != ";" or (values >= 1000).any():
        return None
    cells = table.ids(name).dropna().astype(str).str.strip()
    marked = cells[cells.str.contains("[.,]")]
    return int(marked.index[0]) if len(marked) and marked.str.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}").all() else None
