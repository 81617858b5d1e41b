"""The checks of one file of target data: its columns, their types, its ids, repeated rows and an oracle's values."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import did_you_mean, line_or_row, listing, nearest, number, quote, quoted, sentences
from hubbot.checks.target_data.datasets import (
    AS_OF,
    DISTRIBUTIONS,
    OUTPUT_COLUMNS,
    SERIES_TYPES,
    Dataset,
    has_time_series,
)
from hubbot.checks.target_data.target_file import TargetFile, Wording
from hubbot.forecasts.header import ARROW_TYPES, column_type_of
from hubbot.forecasts.spelling import cell_text, parse_cell
from hubbot.rules.config_files import TARGET_DATA_CONFIG
from hubbot.rules.hub_rules import ONLY_NA, VALUE, Cell, ColumnType
from hubbot.rules.tasks_json import ID_COLUMN, TYPE_COLUMN
from hubbot.tables.categoricals import cells_on, distinct_cells, group_numbers, stack
from hubbot.tables.table import plain_name

AllowedIds = dict[str, tuple[Cell, ...]]
"""For each id column of a file, the cells that one output type of one model task takes."""

_VALUE_NAMES = (VALUE, *(dataset.value_column for dataset in Dataset))
_HOW_TO_WRITE = {
    ColumnType.DATE: ("a date", "Write dates as YYYY-MM-DD."),
    ColumnType.INTEGER: ("a whole number", "Write a whole number such as 12, or NA."),
    ColumnType.NUMBER: ("a number", "Write a number such as 1234.5, or NA."),
    ColumnType.LOGICAL: ("TRUE or FALSE", "Write TRUE, FALSE or NA."),
}
_ONLY_STEP_AHEAD = (
    f"A time series is for step-ahead targets whose target_type is {listing(SERIES_TYPES, last='or')}. "
    "Observations of other targets belong in oracle-output."
)
_ONLY_DISTRIBUTIONS = f"{ID_COLUMN} is NA in oracle output, except for cdf and pmf."
_KEEP_ONE = {
    Dataset.TIME_SERIES: f"Keep one of the two. To keep earlier versions too, give each its date in an {AS_OF} column.",
    Dataset.ORACLE_OUTPUT: f"Keep one of the two. Oracle output holds one version of each row, whatever its {AS_OF}.",
}


def check_columns(file: TargetFile) -> Iterator[Finding]:
    """The file is a plain table, with the columns that its dataset has."""
    for problem in file.table.problems:
        # More badly saved lines than before are a new fault.
        kind = ("saving", problem.message, problem.count)
        yield replace(file.fault(kind, problem.message, problem.hint, problem.line), count=problem.count)
    header = file.table.header
    if twice := sorted({name for name in header if header.count(name) > 1}):
        yield file.fault(("twice", *twice), f"The file has the column {quoted(twice)} twice.", "Keep one of the two.")
    if not len(file):
        yield file.fault("empty", "The file has no rows.", "Check that the script that wrote it finished.")
    yield from _column_names(file)
    yield from _misspelt_task_ids(file)
    for name, text in file.partition.items():
        cell = parse_cell(text, file.types.get(name, ColumnType.TEXT))
        if others := [each for each in distinct_cells(file.rows[name]) if each != cell]:
            message = f"The file's folder says that {name} is {quote(text)}, and its rows have {quoted(others, 3)}."
            yield file.fault(("partition", name, text), message, "Write each row to the folder of its own value.")


def _missing_columns(file: TargetFile) -> list[str]:
    rules = file.rules
    required = rules.columns or [*rules.target_columns, rules.dataset.value_column]
    if not rules.columns and file.has(TYPE_COLUMN) and file.rows[TYPE_COLUMN].isin(DISTRIBUTIONS).any():
        required += OUTPUT_COLUMNS if rules.dataset is Dataset.ORACLE_OUTPUT else ()
    return [name for name in required if name not in file.names]


def _unwanted_columns(file: TargetFile) -> list[str]:
    rules, names = file.rules, dict.fromkeys((*file.table.header, *file.partition))
    if rules.columns:
        return [name for name in names if name not in rules.columns]
    if rules.dataset is Dataset.TIME_SERIES:
        return [name for name in names if name in (VALUE, *OUTPUT_COLUMNS, Dataset.ORACLE_OUTPUT.value_column)]
    allowed = (*rules.task_ids, *OUTPUT_COLUMNS, AS_OF, rules.dataset.value_column, file.date_column)
    return [name for name in names if name not in allowed]


def _column_names(file: TargetFile) -> Iterator[Finding]:
    rules, missing, unwanted = file.rules, _missing_columns(file), _unwanted_columns(file)
    stated = f"{TARGET_DATA_CONFIG} asks for the columns {listing(rules.columns, 15)}." if rules.columns else ""
    unused = unwanted or [name for name in file.names if name not in rules.types]
    for name in missing:
        synonyms = [each for each in _VALUE_NAMES if name == rules.dataset.value_column and each in unused]
        meant = synonyms[0] if synonyms else nearest(name, unused)
        if meant in unwanted:
            # One finding covers both columns, and a later version of the file may have just one of the two faults.
            unwanted.remove(meant)
            file.faults["unwanted", meant] = {}
        hint = sentences(f"Rename {quote(meant)} to {quote(name)}." if meant else "Add it.", stated)
        yield file.fault(("missing", name), f"The file lacks the column {quote(name)}.", hint)
    for is_known in (False, True):
        if names := [name for name in unwanted if (("unwanted", name) in file.known_faults) == is_known]:
            file.faults.update({("unwanted", name): {} for name in names})
            start = f"The columns {quoted(names, 10)} do" if names[1:] else f"The column {quote(names[0])} does"
            message = f"{start} not belong in this hub's {rules.dataset} data."
            hint = sentences("Remove them." if names[1:] else "Remove it.", stated)
            yield file.fault(("unwanted", names[0]), message, hint)


def _misspelt_task_ids(file: TargetFile) -> Iterator[Finding]:
    """A time series may have further columns, so "Location" would pass as one, whatever it holds."""
    reported = {*_missing_columns(file), *_unwanted_columns(file)}
    absent = {plain_name(name): name for name in file.rules.task_ids if name not in (*file.names, *reported)}
    for name in file.names:
        if name not in (*reported, *file.rules.task_ids) and (meant := absent.get(plain_name(name))):
            message = f"The column {quote(name)} was not checked against tasks.json, which has {quote(meant)}."
            hint = "If they are the same, rename the column: hubverse's tools match names exactly."
            yield Finding(Code.TARGET_DATA, message, hint, Severity.WARNING, file.path, file.table.header_line)


def ids_left_out(file: TargetFile) -> list[str]:
    """Without `target-data.json`: the task ids that the file has no column for, and that no model task leaves NA."""
    rules, reported = file.rules, _missing_columns(file)
    absent = [name for name in rules.task_ids if name not in (*file.names, *reported) and not rules.columns]
    return [name for name in absent if not any(None in task.ids.get(name, ONLY_NA).listed for task in rules.tasks)]


def check_columns_of_other_file(file: TargetFile, other: TargetFile) -> Iterator[Finding]:
    """R reads a folder as one table, so a column that only some files have is NA in the rows of the others."""
    for name in ids_left_out(file):
        if name in other.names:
            message = f"The file lacks the column {quote(name)}, which {quote(other.path, 200)} has."
            yield file.fault(("missing", name), message, "Give all the files of a dataset the same id columns.")


def check_types(file: TargetFile) -> Iterator[Finding]:
    """Each column has the hub's type for it, and one column holds the dates."""
    table, wrongly_stored, is_series = file.table, [], file.rules.dataset is Dataset.TIME_SERIES
    for name in file.names if table.stored_types else ():
        if name not in file.types or name not in table.cells or table.cells[name].isna().all():
            continue
        stored = (table.stored_types or [])[table.header.index(name)]
        if column_type_of(stored) is not file.types[name]:
            wrongly_stored.append(name)
            message = f"The column {name} is stored as {quote(stored)}, and must be {ARROW_TYPES[file.types[name]]}."
            hint = "Convert the column before you write the file: it must have the same type as in the hub's forecasts."
            yield file.fault(("stored", name, str(stored)), message, hint)
    for name in file.rows.columns:
        wrong = file.mistyped(name)
        # Timestamps in place of dates are one fault, which is reported above.
        if not (name in wrongly_stored and wrong.all()):
            yield from file.faults_in_rows(("type", name), wrong, [name], partial(_word_mistyped, file, name))
    if file.date_column is None and file.rules.columns is None:
        hint = "Add a column with the date of each observation, such as target_end_date, written YYYY-MM-DD."
        yield file.fault("undated", "The file has no column of dates, other than as_of.", hint)
    if is_series and file.date_column:
        wording = f"{file.date_column} is missing.", "Give each observation its date, or remove the row."
        yield from file.faults_in_rows("no date", file.rows[file.date_column].isna(), [], lambda _: wording)
    if is_series and file.has(AS_OF) and len(lines := file.rows.index[file.rows[AS_OF].isna()]):
        # Only a warning, because hubValidations accepts such rows.
        message = f"{AS_OF} is missing, so these rows count as older than every dated version."
        hint = "Give each row the date on which it was published."
        yield Finding(Code.TARGET_DATA, message, hint, Severity.WARNING, file.path, int(lines[0]), count=len(lines))


def _word_mistyped(file: TargetFile, name: str, lines: "pd.Index[int]") -> Wording:
    form, hint = _HOW_TO_WRITE[file.types[name]]
    return f"{name} has {quoted(file.cells_in(name, lines), 3)}, which is not {form}.", hint


def check_observations(file: TargetFile) -> Iterator[Finding]:
    """Each observation is a finite number or is missing, and is whole in a hub of integers."""
    name, numbers = file.rules.dataset.value_column, file.numbers
    if name not in file.table.cells:
        return
    values = numbers.values
    is_word = values.isna() & numbers.matches(r"\S") & ~numbers.matches(r"^(NA|(?i:nan))$")
    wrong = is_word | (values.abs() == np.inf) | (False if numbers.corrected is None else numbers.corrected)

    def not_a_number(lines: "pd.Index[int]") -> Wording:
        written = file.table.cells[name][lines[0]]
        return f"{name} is {quote(written)}, which is not a number.", _HOW_TO_WRITE[ColumnType.NUMBER][1]

    def not_whole(lines: "pd.Index[int]") -> Wording:
        hint = "Every output type in tasks.json has integer values, so hubverse's tools read this column as integers."
        return f"{name} is {quote(numbers.text(lines[0]))}, which is not a whole number.", hint

    yield from file.faults_in_rows("number", wrong, file.key, not_a_number)
    if file.types[name] is ColumnType.INTEGER:
        has_fraction = values.notna() & ~wrong & (values != values.round())
        yield from file.faults_in_rows("whole", has_fraction, file.key, not_whole)


def check_targets(file: TargetFile) -> Iterator[Finding]:
    """A time series holds only targets that are observed step by step."""
    targets, names = file.rules.hub.targets.values(), file.rules.target_columns
    if file.rules.dataset is not Dataset.TIME_SERIES or not targets:
        return
    if not any(map(has_time_series, targets)):
        yield file.fault("no series", "No target of this hub has a time series.", _ONLY_STEP_AHEAD)
    elif file.rules.columns and (unnamed := [name for name in names if name not in file.rules.columns]):
        message = f"The rows have no target: {TARGET_DATA_CONFIG} leaves out the column {quoted(unnamed)}."
        yield file.fault("no target", message, "Add that column to observable_unit, and to this file.")
    elif names and file.has(*names):
        wrong = pd.Series(False, file.rows.index)
        for target in targets:
            if target.keys and not has_time_series(target):
                ids = {n: (parse_cell(text, file.types.get(n, ColumnType.TEXT)),) for n, text in target.keys.items()}
                wrong |= _rows_with(file, ids)

        def word(lines: "pd.Index[int]") -> Wording:
            return f"The rows with {file.describe(lines[0], names)} cannot be in a time series.", _ONLY_STEP_AHEAD

        yield from file.faults_in_rows("target", wrong, names, word)


def check_ids(file: TargetFile) -> Iterator[Finding]:
    """Each row's ids are those of one model task, in any round. A time series may have any dates."""
    names, allowed = _listed_columns(file), _allowed_ids(file)
    if not names:
        return
    explained = pd.Series(False, file.rows.index)
    for name in names:
        listed = {cell for ids in allowed for cell in ids[name]}
        unlisted = ~file.rows[name].isin(listed)
        explained |= unlisted
        by = [name, TYPE_COLUMN] if name == ID_COLUMN and TYPE_COLUMN in names else [name]
        word = partial(_word_unlisted, file, name, listed)
        yield from file.faults_in_rows(("id", name), unlisted & ~file.mistyped(name), by, word)
    for ids in allowed:
        explained |= _rows_with(file, ids)

    def word_combination(lines: "pd.Index[int]") -> Wording:
        ids = ", ".join(f"{name} {quote(cell)}" for name, cell in cells_on(file.rows[names], lines[0]).items())
        hint = "tasks.json lists each of these values, but not this combination."
        return f"No model task has {ids}.", sentences(hint, _ONLY_DISTRIBUTIONS if ID_COLUMN in names else "")

    yield from file.faults_in_rows("combination", ~explained, names, word_combination)


def _listed_columns(file: TargetFile) -> list[str]:
    """The file's columns whose cells tasks.json must list."""
    task_ids = list(filter(file.has, file.rules.task_ids))
    if file.rules.dataset is Dataset.TIME_SERIES:
        return [name for name in task_ids if file.types[name] is not ColumnType.DATE]
    return task_ids + list(filter(file.has, OUTPUT_COLUMNS))


def _allowed_ids(file: TargetFile) -> list[AllowedIds]:
    names, distinct = _listed_columns(file), {}
    for task in file.rules.tasks:
        for output in task.outputs:
            has_ids = output.name in DISTRIBUTIONS and TYPE_COLUMN in names
            of_output = {TYPE_COLUMN: (output.name,), ID_COLUMN: output.ids.listed if has_ids else (None,)}
            ids = {name: of_output.get(name) or task.ids.get(name, ONLY_NA).listed for name in names}
            distinct[tuple(ids.values())] = ids
    return list(distinct.values())


def _rows_with(file: TargetFile, ids: Mapping[str, Sequence[Cell]]) -> "pd.Series[bool]":
    """The rows that have one of these cells in each of these columns."""
    return pd.DataFrame({name: file.rows[name].isin(cells) for name, cells in ids.items()}).all(axis="columns")


def _word_unlisted(file: TargetFile, name: str, listed: set[Cell], lines: "pd.Index[int]") -> Wording:
    cells = file.cells_in(name, lines)
    if name == ID_COLUMN:
        return f"{name} has {quoted(cells)}, which no cdf or pmf in tasks.json lists.", _ONLY_DISTRIBUTIONS
    first, texts = cell_text(cells[0]), [cell for cell in listed if isinstance(cell, str)]
    guess = f"0{first}" if f"0{first}" in texts else nearest(first, texts, 0.8)
    hint = sentences(did_you_mean(guess), "Correct or remove these rows, or add the value to tasks.json.")
    return f"{name} has {quoted(cells)}, which tasks.json does not list.", hint


def check_repeated_rows(file: TargetFile) -> Iterator[Finding]:
    """No observation has two rows."""
    if not _has_key_columns(file):
        return

    def word(lines: "pd.Index[int]") -> Wording:
        groups = group_numbers(file.rows[file.key])
        first = f"{line_or_row(file.table.format)} {(groups == groups[lines[0]]).idxmax()}"
        return f"The row for {file.describe(lines[0], file.key)} repeats {first}.", _KEEP_ONE[file.rules.dataset]

    yield from file.faults_in_rows("duplicate", file.repeated, file.key, word, is_worse=operator.gt)


def check_rows_of_other_files(file: TargetFile, others: Sequence[TargetFile]) -> Iterator[Finding]:
    """No observation is in two files. An extra column that some of the files lack does not tell their rows apart."""
    others = [other for other in others if other.has(*file.id_columns)]
    if not others or not _has_key_columns(file):
        return
    key = [name for name in file.key if all(other.has(name) for other in others)]
    groups = group_numbers(stack([each.rows[key] for each in (*others, file)]))
    paths = pd.Series(np.repeat([each.path for each in (*others, file)], [len(each) for each in (*others, file)]))
    first_path = paths.groupby(groups.to_numpy()).transform("first").tail(len(file)).set_axis(file.rows.index)

    def word(lines: "pd.Index[int]") -> Wording:
        message = f"The row for {file.describe(lines[0], key)} is in {quote(first_path[lines[0]], 200)} as well."
        return message, _KEEP_ONE[file.rules.dataset]

    yield from file.faults_in_rows("elsewhere", first_path != file.path, key, word)


def _has_key_columns(file: TargetFile) -> bool:
    """Rows that lack an id column look alike, though they are not. A misnamed column still tells them apart."""
    lacking = set(_missing_columns(file)) - {file.rules.dataset.value_column}
    return file.date_column is not None and (not lacking or bool(_unwanted_columns(file)))


class _OracleDistribution(NamedTuple):
    """One cdf or pmf of tasks.json, in a file of oracle output."""

    ids: tuple[Cell, ...]
    rows: "pd.Series[bool]"
    complete_rows: "pd.Series[bool]"
    """The rows of the observations that have all its ids."""


def check_oracle_values(file: TargetFile) -> Iterator[Finding]:
    """An oracle's cdf or pmf is a whole distribution that puts all its weight on what happened."""
    is_oracle = file.rules.dataset is Dataset.ORACLE_OUTPUT and file.rules.dataset.value_column in file.names
    if not (is_oracle and file.has(*OUTPUT_COLUMNS) and _has_key_columns(file)):
        return
    values, types, unit = file.numbers.values, file.rows[TYPE_COLUMN], [*file.unit, TYPE_COLUMN]
    observation = group_numbers(file.rows[unit])
    not_0_or_1 = types.isin(DISTRIBUTIONS) & ~values.isin([0, 1])

    def word_value(lines: "pd.Index[int]") -> Wording:
        value, ids = quote(file.numbers.text(lines[0]) or None), file.describe(lines[0], file.key)
        return f"oracle_value is {value} for {ids}.", "For a cdf or pmf, oracle_value must be 0 or 1."

    yield from file.faults_in_rows("0 or 1", not_0_or_1, file.key, word_value)

    distributions = list(_oracle_distributions(file, observation))
    is_listed, step = pd.Series(False, values.index), pd.Series(np.nan, values.index)
    for ids, rows, complete_rows in distributions:
        is_listed |= rows
        step[complete_rows] = (
            file.rows[ID_COLUMN][complete_rows].astype(object).map({cell: n for n, cell in enumerate(ids)})
        )

    def word_lacking(lines: "pd.Index[int]") -> Wording:
        held = set(file.rows[ID_COLUMN][observation == observation[lines[0]]])
        needed = next(each.ids for each in distributions if each.rows[lines[0]])
        absent = quoted([cell for cell in needed if cell not in held])
        message = f"The rows for {file.describe(lines[0], unit)} lack the {ID_COLUMN} {absent}."
        return message, f"Give each observation a row for every {ID_COLUMN} that tasks.json lists."

    yield from file.faults_in_rows("incomplete", is_listed & step.isna(), unit, word_lacking, is_worse=operator.lt)

    # One wrong, repeated or missing row is reported once, and not again as a wrong sum or a fall.
    is_sound = ~(not_0_or_1 | file.repeated | step.isna()).groupby(observation).transform("any")
    total = values.groupby(observation).transform("sum")
    falls = values[step.sort_values(kind="stable").index].groupby(observation).diff().sort_index() < 0

    def word_sum(lines: "pd.Index[int]") -> Wording:
        message = f"The oracle values for {file.describe(lines[0], unit)} sum to {number(total[lines[0]])}."
        return message, "Give the category that was observed 1, and all the others 0."

    def word_fall(lines: "pd.Index[int]") -> Wording:
        message = f"The oracle value falls from 1 to 0 at {file.describe(lines[0], file.key)}."
        return message, "A cdf is 0 below what was observed, and 1 from there on, in the order of tasks.json."

    yield from file.faults_in_rows("sum", is_sound & (types == "pmf") & (total != 1), unit, word_sum)
    yield from file.faults_in_rows("fall", is_sound & (types == "cdf") & falls, unit, word_fall)


def _oracle_distributions(file: TargetFile, observation: "pd.Series[int]") -> Iterator[_OracleDistribution]:
    for ids in _allowed_ids(file):
        if ids[TYPE_COLUMN][0] in DISTRIBUTIONS and (rows := _rows_with(file, ids)).any():
            held = (rows & ~file.repeated).groupby(observation).transform("sum")
            yield _OracleDistribution(ids[ID_COLUMN], rows, rows & (held == len(ids[ID_COLUMN])))
