"""Bytes to a `Forecast`, with findings on how the file was saved."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pyarrow as pa

from hubbot.base.errors import UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import listing, number, quote, quoted
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.forecast_name import ForecastName, parse_name
from hubbot.forecasts.header import (
    check_column_names,
    check_column_types,
    expected_columns,
    extra_columns,
    known_columns,
    missing_columns,
    mistyped_columns,
)
from hubbot.forecasts.partitions import PartitionFile, Parts, files_of, join_partitions
from hubbot.forecasts.spelling import CellCorrector, CellMistake, as_number, cell_text, parse_cell, without_midnight
from hubbot.rules.hub_rules import LOCATION, VALUE, Cell, ColumnType, Ids, Round, Rules, Track, iso_date
from hubbot.rules.rows import RowKind, listed_cells, refused_cells, row_kinds
from hubbot.tables.arrays import Flags
from hubbot.tables.coded import CodedColumn, group_by
from hubbot.tables.dates import is_day_count, settle_dates
from hubbot.tables.old_numbers import Numbers
from hubbot.tables.table import Table, plain_name
from hubbot.tables.table_reader import read_table


@dataclass(frozen=True)
class Reading:
    """What was read from a submission, and what is wrong with the way it was saved."""

    findings: list[Finding]
    forecast: Forecast | None = None
    """None if the rows cannot be told apart or read at all."""
    format: str | None = None
    round_id: str | None = None
    """The name's round, or the rows' if the hub knows only that one."""
    rewritable: bool = False
    """Whether `hubbot fix` may replace the file with these rows."""


def read_submission(path: str, hub_rules: Rules, tree: Tree) -> Reading:
    """Read the forecast file at a path or, if it is a partition, all the partitions of its submission as one."""
    name = parse_name(path, hub_rules)
    try:
        if not name.partition:
            return read_forecast(read_file(path, tree), name, hub_rules)
        paths = files_of(path, hub_rules, tree) or [path]
        return _read_partitions(
            ((parse_name(each, hub_rules), partial(read_file, each, tree)) for each in paths), name, hub_rules
        )
    except UnreadableError as error:
        return Reading([error.finding])


def read_forecast(data: bytes, name: ForecastName, hub_rules: Rules) -> Reading:
    """Read one file."""
    if name.partition:
        return _read_partitions([(name, lambda: data)], name, hub_rules)
    track = name.track
    named = track.round(name.round_id)
    wanted = list(
        dict.fromkeys(n for round_rules in ([named] if named else track.rounds) for n in known_columns(round_rules))
    )
    try:
        table = read_table(data, wanted, [VALUE])
    except UnreadableError as error:
        return Reading([error.finding])
    round_id, round_rules = (name.round_id, named) if named else _round_of_rows(table, track, name.round_id)
    findings = [*table.problems, *check_column_names(table, round_rules)]
    return _read_rows(table, findings, name, round_id, round_rules, hub_rules)


def _read_partitions(files: Iterable[PartitionFile], name: ForecastName, hub_rules: Rules) -> Reading:
    round_rules = name.track.round(name.round_id)
    assert round_rules is not None, "only a known round has partitions"
    table, parts, findings = join_partitions(files, name, round_rules)
    if table is None:
        return Reading(findings, round_id=name.round_id)
    return _read_rows(table, findings, name, name.round_id, round_rules, hub_rules, parts)


def _read_rows(
    table: Table,
    findings: list[Finding],
    name: ForecastName,
    round_id: str | None,
    round_rules: Round,
    hub_rules: Rules,
    parts: Parts | None = None,
) -> Reading:
    if not table.length and not table.lost_rows:
        hint = "Check that your script wrote the forecasts, and commit the file again."
        findings.append(Finding(Code.NO_ROWS, "The file has a header and no rows.", hint, line=table.header_line))
    missing = missing_columns(table, round_rules)
    ends = [rule.end for layer in hub_rules.constraints_for(round_id) for rule in layer.dates]
    if not table.length or not set(missing) <= {round_rules.round_column, *round_rules.derived, *ends}:
        return Reading([replace(finding, fixable=False) for finding in findings], format=table.format)

    kinds = row_kinds(round_rules)
    reader = IdReader(table, hub_rules, round_rules, kinds, round_id)
    reader.correct_task_ids()
    samples = join_sample_ids(table, reader.ids, round_rules)
    if samples.ids is None:
        return Reading([replace(each, fixable=False) for each in findings + samples.findings], format=table.format)
    reader.ids[round_rules.id_column] = samples.ids
    reader.correct_output_type_ids()
    numbers = table.old_numbers(VALUE, any(each.mistake is CellMistake.COMMA for each in reader.corrections))
    mistyped = mistyped_columns(table, round_rules)
    findings += check_column_types(table, round_rules)
    on_rows = _by_cause([each for each in reader.corrections if each.column not in mistyped], numbers, table)
    findings += [parts.locate(finding) if parts else finding for finding in on_rows + samples.findings]
    model_id = name.model_id or name.folder_model
    forecast = Forecast(name.path, model_id, round_id, hub_rules, round_rules, kinds, table, reader.ids, numbers)
    forecast.named_round = name.round_id if name.round_id == round_id else None
    forecast.sample_columns, forecast.parts = samples.columns, parts
    rewritable = not missing and not table.lost_rows and _can_be_rewritten(forecast)
    findings = [replace(finding, fixable=rewritable) for finding in findings]
    return Reading(findings, forecast, table.format, round_id, rewritable)


def _round_of_rows(table: Table, track: Track, named: str | None) -> tuple[str | None, Round]:
    """For a name that gives no known round: the round in the rows, else the likeliest rules, with any date allowed."""
    for round_rules in track.rounds:
        if round_rules.round_column and round_rules.round_column in table.columns and table.length:
            column = table.coded(round_rules.round_column)
            if len(column.cells) == 1 and round_rules.has(str(column[0])):
                return str(column[0]), round_rules
    round_rules = min(reversed(track.rounds), key=lambda each: len(set(expected_columns(each)) ^ set(table.columns)))
    dates = [name for name, kind in round_rules.columns.items() if kind is ColumnType.DATE]
    tasks = [
        task.model_copy(
            update={"ids": task.ids | {name: _any_date(task.ids[name]) for name in dates if name in task.ids}}
        )
        for task in round_rules.tasks
    ]
    return named, round_rules.model_copy(update={"tasks": tuple(tasks)})


def _any_date(ids: Ids) -> Ids:
    is_dated = ids.free or any(isinstance(cell, date) for cell in ids.listed)
    return Ids(optional=(None,) * (None in ids.listed), free=True) if is_dated else ids


def _by_cause(corrections: list["Correction"], numbers: Numbers, table: Table) -> list[Finding]:
    """One finding for each cause. A spreadsheet changes the dates, decimals or padding of all columns at once."""
    findings: dict[object, Finding] = {}
    for correction in corrections:
        cause = (
            correction.mistake
            if correction.mistake in (CellMistake.DATE, CellMistake.COMMA, CellMistake.PADDING)
            else (correction.mistake, correction.column)
        )
        if earlier := findings.get(cause):
            also = "" if isinstance(cause, tuple) else f" The column {correction.column} has the same problem."
            count = (
                earlier.count + correction.finding.count if not also else max(earlier.count, correction.finding.count)
            )
            line = min(earlier.line or 0, correction.finding.line or 0)
            findings[cause] = replace(earlier, message=earlier.message + also, count=count, line=line)
        else:
            findings[cause] = correction.finding
    if numbers.corrected is not None and CellMistake.COMMA not in findings:
        row = int(numbers.corrected.argmax())
        written = table.columns[VALUE][row].as_py()
        findings[CellMistake.COMMA] = Finding(
            Code.FILE_FORMAT,
            f"The values are written with {numbers.commas}, as in {quote(written)}.",
            f"Write {cell_text(float(numbers.values[row]))}, with a point for decimals and no thousands separator.",
            line=table.line(row),
            count=int(np.count_nonzero(numbers.corrected)),
        )
    return list(findings.values())


def _can_be_rewritten(forecast: Forecast) -> bool:
    """Whether `hubbot fix` can write these rows back without losing or guessing anything."""
    table, round_rules = forecast.table, forecast.round_rules
    # These are read as one file with one id column, which is not the form that they must keep.
    if forecast.parts or any(name in table.columns for name in round_rules.sample_columns):
        return False
    if forecast.numbers.ambiguous is not None and forecast.numbers.ambiguous.any():
        return False
    extra = [table.header[place] for place in extra_columns(table, round_rules)]
    own_names = set(map(plain_name, table.columns))
    if any(plain_name(cell) in own_names for cell in extra) or (extra and forecast.repeated.any()):
        return False
    if table.stored_types is None:
        # A code page is only a guess, unless every cell that it gives is on the hub's lists.
        listed = not extra and all(not kind.ids[name].pattern for kind in forecast.kinds for name in forecast.ids)
        return all(problem.fixable for problem in table.problems) or (listed and bool(forecast.valid_ids.all()))
    # A duration's cells are counts of seconds or less, and not the hub's weeks or days.
    if any(pa.types.is_duration(stored) for stored, _ in mistyped_columns(table, round_rules).values()):
        return False
    typed = [column for name, column in forecast.ids.items() if round_rules.columns[name] is not ColumnType.TEXT]
    cells = [cell for column in typed for cell in column.used()]
    if any(isinstance(cell, str) or (isinstance(cell, int) and abs(cell) >= 2**31) for cell in cells):
        return False
    values = forecast.values
    fits = (
        round_rules.value_type is not ColumnType.INTEGER or ((values == np.round(values)) & (abs(values) < 2**31)).all()
    )
    return bool(fits) and forecast.numbers.first_word() is None


# More distinct wrong cells than there are counties is a column of something else, not a mistake.
_MOST_CORRECTED = 5_000
# Read as R's or Excel's, a day count from SAS or Stata is ten years off, and one from an old Mac Excel four.
_FARTHEST_DAY_COUNT = timedelta(days=2 * 365)


@dataclass(frozen=True)
class Correction:
    """One kind of mistake in one column."""

    column: str
    mistake: CellMistake
    finding: Finding


class IdReader:
    """Reads a table's id columns into `ids`, and lists what it had to correct in `corrections`."""

    def __init__(
        self, table: Table, hub_rules: Rules, round_rules: Round, kinds: list[RowKind], round_id: str | None
    ) -> None:
        self._table, self._hub_rules, self._round_rules, self._kinds, self._round_id = (
            table,
            hub_rules,
            round_rules,
            kinds,
            round_id,
        )
        self._dates: dict[str, date] = {}
        self.ids = {name: self._parsed(name) for name in round_rules.columns if name in table.columns}
        self.corrections: list[Correction] = []

    def correct_task_ids(self) -> None:
        """Correct the task ids and the output type."""
        self._dates = self._settle_dates()
        for name in self.ids:
            if (
                name == self._round_rules.round_column
                and self._round_rules.columns[name] is ColumnType.TEXT
                and self._round_id
            ):
                # The row models take any text here, but a misspelling of the file's own round can be corrected.
                own = Ids(required=(self._round_id,))
                self._correct(name, [replace(kind, ids=kind.ids | {name: own}) for kind in self._kinds], None)
            elif name != self._round_rules.id_column:
                self._correct(name, self._kinds, None)

    def correct_output_type_ids(self) -> None:
        """What is right depends on the output type: any text is a sample's id, and none is a mean's."""
        round_rules, ids = self._round_rules, self.ids
        for output in ids[round_rules.type_column].cells:
            if kinds := [kind for kind in self._kinds if kind.output.name == output]:
                rows = ids[round_rules.type_column].holding([output])
                if round_rules.loose_spelling and output == "point":
                    words = [cell for cell in ids[round_rules.id_column].used(rows) if isinstance(cell, str)]
                    ids[round_rules.id_column] = ids[round_rules.id_column].replaced(dict.fromkeys(words), rows)
                self._correct(round_rules.id_column, kinds, rows)

    def _parsed(self, name: str) -> CodedColumn:
        column, kind = self._table.coded(name), self._round_rules.columns[name]
        if self._round_rules.loose_types and self._table.stored_types is not None:
            column = self._as_r_converts(name, column)
        if kind is ColumnType.TEXT:
            return column
        loose = self._round_rules.loose_spelling and name != self._round_rules.round_column
        return column.replaced({text: parse_cell(text, kind, loose) for text in column.cells})

    def _as_r_converts(self, name: str, column: CodedColumn) -> CodedColumn:
        """R drops the midnight from a timestamp, gives a double 15 digits, and takes NaN as missing."""
        texts = [text for text in column.cells if text]
        changes: dict[str, str | None] = {}
        if self._round_rules.columns[name] is ColumnType.DATE:
            changes = {text: without_midnight(text) for text in texts}
        elif self._table.columns[name].type == pa.float64():
            changes = {text: number(float(f"{float(text):.15g}")) for text in texts}
        return column.replaced(changes | {"NaN": None})

    def _settle_dates(self) -> dict[str, date]:
        odd = {
            name: [cell for cell in column.cells[:_MOST_CORRECTED] if isinstance(cell, str)]
            for name, column in self.ids.items()
            if self._round_rules.columns[name] is ColumnType.DATE
        }
        if not any(odd.values()):
            return {}
        named = iso_date(self._round_id or "")

        def fits_name(dates: dict[str, date]) -> bool:
            return any(dates.get(text) == named for text in odd.get(self._round_rules.round_column or "", ()))

        def fits_lists(dates: dict[str, date]) -> bool:
            read: dict[str, list[Cell]] = {name: [dates[t] for t in texts if t in dates] for name, texts in odd.items()}
            return not any(refused_cells(self._kinds, name, cells) for name, cells in read.items())

        def is_likely(text: str, day: date) -> bool:
            return not is_day_count(text) or (named is not None and abs(day - named) <= _FARTHEST_DAY_COUNT)

        settled = settle_dates({text for texts in odd.values() for text in texts}, (fits_name, fits_lists))
        return {text: day for text, day in settled.items() if is_likely(text, day)}

    def _correct(self, name: str, kinds: list[RowKind], rows: Flags | None) -> None:
        column, kind = self.ids[name], self._round_rules.columns[name]
        refused = refused_cells(kinds, name, list(column.cells) if rows is None else column.used(rows))[
            :_MOST_CORRECTED
        ]
        if not refused:
            return
        listed = listed_cells(kinds, name)
        known, unlisted = set(listed), [k for k in kinds if k.ids[name].free or k.ids[name].pattern]

        def allows(cell: Cell) -> bool:
            return cell in known or not refused_cells(unlisted, name, [cell])

        dates = self._dates
        if kind is ColumnType.TEXT and any(iso_date(str(cell)) for cell in listed):
            texts = [cell for cell in refused if isinstance(cell, str) and as_number(cell) is None]
            dates = settle_dates(texts, [lambda read: all(str(day) in known for day in read.values())])
        corrector = CellCorrector(kind, listed, allows, dates, self._hub_rules.places if name == LOCATION else None)
        mistakes: dict[CellMistake, dict[Cell, Cell]] = {}
        for cell in refused:
            if corrected := corrector.correct(cell):
                mistakes.setdefault(corrected[0], {})[cell] = corrected[1]
        for mistake, changes in mistakes.items():
            hit = column.holding(changes)
            self.corrections.append(self._correction(name, mistake, changes, hit if rows is None else hit & rows))
        self.ids[name] = column.replaced(
            {cell: to for changes in mistakes.values() for cell, to in changes.items()}, rows
        )

    def _correction(self, name: str, mistake: CellMistake, changes: dict[Cell, Cell], rows: Flags) -> Correction:
        first = int(rows.argmax())
        wrong = self.ids[name][first]
        code, fault, hint = mistake.value
        words = {"column": name, "wrong": quote(wrong), "right": quote(changes[wrong])}
        others = [cell for cell in changes if cell != wrong]
        message = f"{name} {quote(wrong)} {fault.format(**words)}."
        message += f" The same goes for {quoted(others, 3)}." if others else ""
        line, count = self._table.line(first), int(np.count_nonzero(rows))
        return Correction(name, mistake, Finding(code, message, hint.format(**words), line=line, count=count))


@dataclass(frozen=True)
class SampleIds:
    ids: CodedColumn | None
    """The id column, in which a sample's id is now text such as "1_7". None if the samples cannot be told apart."""
    columns: dict[str, CodedColumn] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


def join_sample_ids(table: Table, ids: Mapping[str, CodedColumn], rules: Round) -> SampleIds:
    own, names = ids[rules.id_column], rules.sample_columns
    sample_types = {output.name for task in rules.tasks for output in task.outputs if output.samples}
    if not names or not (rows := ids[rules.type_column].holding(sample_types)).any():
        return SampleIds(own)
    hint = f"Number each sample with whole numbers in {listing(names)}, and leave its {rules.id_column} empty."
    if missing := [name for name in names if name not in table.columns]:
        # The hubs' validator lets plain hubverse sample ids through, though their guides ask for these columns.
        is_plain = len(missing) == len(names) and None not in own.used(rows)
        message = f"The file has samples, and lacks the column{'s' * (len(missing) > 1)} {quoted(missing)}."
        severity = Severity.WARNING if is_plain else Severity.ERROR
        return SampleIds(own if is_plain else None, findings=[Finding(Code.COLUMNS, message, hint, severity)])

    def finding(wrong: Flags, message: str) -> Finding:
        return Finding(Code.SAMPLES, message, hint, line=table.line(wrong.argmax()), count=int(wrong.sum()))

    columns, findings = {name: _whole_numbers(table.coded(name)) for name in names}, []
    for name, column in columns.items():
        if (wrong := rows & column.where(lambda cell: isinstance(cell, str))).any():
            findings.append(finding(wrong, f"{name} {quote(column[wrong.argmax()])} is not a whole number."))
    if (wrong := np.logical_and.reduce([rows, *(column.holding([None]) for column in columns.values())])).any():
        findings.append(finding(wrong, f"A sample has no id: its {listing(names)} cells are empty."))
    samples = group_by(columns.values(), table.length)
    texts = ([cell_text(cell) for cell in column.cells] for column in columns.values())
    firsts = (column.codes[samples.first_row].tolist() for column in columns.values())
    labels = map("_".join, zip(*(map(t.__getitem__, f) for t, f in zip(texts, firsts, strict=True)), strict=True))
    index = {cell: code for code, cell in enumerate(own.cells)}
    codes = np.fromiter((index.setdefault(label, len(index)) for label in labels), np.int32, len(samples))
    return SampleIds(CodedColumn(np.where(rows, codes.take(samples.of_row), own.codes), list(index)), columns, findings)


def _whole_numbers(column: CodedColumn) -> CodedColumn:
    """Cells that are no whole numbers stay text."""

    def read(text: str | None) -> Cell:
        if text in (None, "NA", "NaN"):
            return None
        if text.isascii() and text.isdecimal():
            return int(text)
        value = as_number(text)
        return int(value) if value is not None and value.is_integer() else text

    return column.replaced({text: read(text) for text in column.cells})
