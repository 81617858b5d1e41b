"""Planning the repair of one file, step by step. Nothing here touches the disk."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from hubbot.base import limits
from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import number, plural, quote
from hubbot.checks.forecast.file_path import ForecastFile
from hubbot.checks.forecast.value_limits import value_bounds
from hubbot.forecasts.forecast import Forecast, Mask
from hubbot.forecasts.header import ARROW_TYPES, expected_columns, extra_columns
from hubbot.forecasts.spelling import cell_text
from hubbot.review.content import check_model_file, check_place, open_forecast
from hubbot.review.diff import compare
from hubbot.review.result import Role
from hubbot.review.roles import role_when_named
from hubbot.rules.hub_rules import VALUE, ColumnType, Form, Rules
from hubbot.tables.categoricals import map_cells
from hubbot.tables.yaml_reader import repair_yaml
from hubbot.team.fix.guard import Guard
from hubbot.team.fix.second_reader import UnsafeRepairError

_CODECS = {"gz": "gzip", "gzip": "gzip", "brotli": "brotli", "zstd": "zstd", "lz4": "lz4"}
Values: TypeAlias = "pd.Series[float]"
"""The values of the rows that stay in the file, by line."""


@dataclass(frozen=True)
class RepairOptions:
    """The changes that are made only when asked for."""

    round: bool = False
    sort_quantiles: bool = False
    rescale: bool = False
    retract_from: Tree | None = None
    """The hub before the update, whose dropped rows come back as NULL."""


@dataclass
class RepairPlan:
    path: str
    new_path: str
    content: bytes | None = None
    """None if the bytes stay as they are."""
    steps: list[str] = field(default_factory=list)
    refusal: str | None = None
    """Why the file's rows are left as they are, although something is wrong with them."""


@dataclass(frozen=True)
class _Step:
    descriptions: list[str]
    content: bytes
    """The file after this step and those before it."""
    verify: Callable[[bytes, bytes], None]


def plan_repair(path: str, rules: Rules, tree: Tree, options: RepairOptions) -> RepairPlan:
    if options.retract_from and not rules.policy.retractions:
        raise HubbotError(
            "This hub does not accept retractions, so --retract-missing would only make its files invalid."
        )
    plan, role = RepairPlan(path, path), role_when_named(path, rules, tree)
    if role is Role.METADATA:
        _plan_metadata(plan, rules, tree)
    elif role is Role.FORECAST:
        file = open_forecast(path, rules, tree)
        try:
            _plan_rows(plan, file, options)
        except UnsafeRepairError as error:
            return RepairPlan(path, path, refusal=f"A repair might lose or change a forecast: {error}.")
        if any(finding.fixable for finding in check_place(file)):
            plan.new_path = file.right_path
            plan.steps.append(f"move it to {quote(file.right_path, 200)}")
    return plan


def _plan_metadata(plan: RepairPlan, rules: Rules, tree: Tree) -> None:
    try:
        data = read_file(plan.path, tree, limits.YAML_BYTES)
    except UnreadableError:
        return
    if (mended := repair_yaml(data)) and mended != data:
        plan.content = mended
        findings = check_model_file(plan.path, Role.METADATA, rules, tree).findings
        plan.steps += [f"fix: {finding.message}" for finding in findings if finding.fixable]


def _plan_rows(plan: RepairPlan, file: ForecastFile, options: RepairOptions) -> None:
    forecast = file.reading.forecast
    if forecast is None or not file.reading.rewritable:
        if file.reading.findings or options != RepairOptions():
            plan.refusal = _why_not_rewritten(forecast)
        return
    for step in _steps(file, forecast, options):
        step.verify(plan.content or read_file(plan.path, file.tree), step.content)
        plan.content = step.content
        plan.steps += step.descriptions


def _why_not_rewritten(forecast: Forecast | None) -> str:
    if forecast is not None and (forecast.parts or forecast.sample_columns):
        return "hubbot does not rewrite a forecast that is split over several files or has columns that number samples."
    unread = forecast.table.unread_rows if forecast is not None else None
    cause = unread.message if unread else "The findings below say what to correct first."
    return f"hubbot would have to guess what some of it means. {cause}"


def _steps(file: ForecastFile, forecast: Forecast, options: RepairOptions) -> Iterator[_Step]:
    """Make one kind of change at a time, so that the guard can check that each does no more than it should."""
    guard = _guard_for(forecast)
    changes = list(_row_changes(file, forecast, options, guard))
    if changes or file.reading.findings:
        content = write_forecast(forecast, forecast.rows[VALUE])
        yield _Step([f"fix: {finding.message}" for finding in file.reading.findings], content, guard.reformatted)
    yield from changes


def _row_changes(file: ForecastFile, forecast: Forecast, options: RepairOptions, guard: Guard) -> Iterator[_Step]:
    values = forecast.rows[VALUE][~forecast.is_exact_copy]
    if copies := len(forecast) - len(values):
        description = f"drop {plural(copies, 'exactly repeated row')}"
        yield _Step([description], write_forecast(forecast, values), guard.copies_dropped)
    for is_wanted, change, verify, description in (
        (options.round, rounded, guard.rounded, "round {}"),
        (options.sort_quantiles, sorted_quantiles, guard.sorted, "sort quantiles, moving {}"),
        (options.rescale, rescaled, guard.rescaled, "rescale probabilities, changing {}"),
    ):
        if is_wanted:
            before, values = values, change(forecast, values)
            if count := int(((values != before) & np.isfinite(before)).sum()):
                content = write_forecast(forecast, values)
                yield _Step([description.format(plural(count, "value"))], content, verify)
    if options.retract_from and options.retract_from.entry(forecast.path):
        old = open_forecast(forecast.path, file.rules, options.retract_from).reading.forecast
        if old is not None and (dropped := compare(old, forecast).removed).any():
            if forecast.table.format != "csv":
                raise HubbotError(f"Only a CSV can hold NULL, and {quote(forecast.path, 200)} is not one.")
            description = f"put back {plural(int(dropped.sum()), 'dropped row')} with the value NULL"
            yield _Step([description], write_forecast(forecast, values, old.rows[dropped]), guard.retracted)


def _guard_for(forecast: Forecast) -> Guard:
    """The guard is told only what the hub's configuration says: the columns' names and the output types."""
    rules = forecast.round_rules
    last = [rules.type_column, rules.id_column, VALUE]
    outputs = [output for task in rules.tasks for output in task.outputs]
    return Guard(
        [*(name for name in expected_columns(rules) if name in forecast.table.names and name not in last), *last],
        quantile_types={output.name for output in outputs if output.form is Form.QUANTILE},
        probability_types={output.name for output in outputs if output.form is Form.PMF},
    )


def rounded(forecast: Forecast, values: Values) -> Values:
    """Round where the hub asks for whole numbers."""
    for bound, rows in value_bounds(forecast).items():
        if bound.whole:
            values = values.mask(rows, values.round() + 0.0)  # Adding 0 turns -0 into 0.
    return values


def sorted_quantiles(forecast: Forecast, values: Values) -> Values:
    """Give each forecast's smallest value to its lowest level, and so on, whichever model tasks list the levels."""
    rows = pd.DataFrame({"forecast": forecast.forecast_number, "level": forecast.quantile_level, "value": values})
    rows = rows[forecast.is_certain & forecast.is_form(Form.QUANTILE) & np.isfinite(rows["value"])]
    lines_by_level = rows.sort_values(["forecast", "level"]).index
    result = values.copy()
    result.loc[lines_by_level] = rows.sort_values(["forecast", "value"])["value"].to_numpy()
    return result


def rescaled(forecast: Forecast, values: Values) -> Values:
    """Divide probabilities by their sum. A forecast that lacks a category is left: the gap may belong to that."""
    probabilities = values.where(forecast.is_certain & forecast.is_form(Form.PMF), 0).reindex(
        forecast.rows.index, fill_value=0
    )
    # Unlike a sum in pandas, this one is NaN if a probability is missing.
    numbers = forecast.forecast_number
    sums = pd.Series(np.bincount(numbers, probabilities)[numbers], numbers.index)
    is_off = pd.Series(False, numbers.index)
    for kind, rows in forecast.rows_by_kind:
        is_off |= rows & ((sums - 1).abs() > kind.output.sum_tolerance)
    is_unusable = ~np.isfinite(sums) | (sums <= 0) | (probabilities < 0) | _lacks_a_category(forecast)
    return values.mask(forecast.in_forecast_with(is_off) & ~forecast.in_forecast_with(is_unusable), values / sums)


def _lacks_a_category(forecast: Forecast) -> Mask:
    """Mark the forecasts that lack a category which some model task that fits them requires."""
    rows, rules = forecast.rows, forecast.round_rules
    lacking = pd.Series(False, rows.index)
    for kind in forecast.kinds:
        if kind.output.form is Form.PMF and kind.output.if_missing is Severity.ERROR:
            fits = pd.Series(True, rows.index)
            for name in rows.columns.intersection(list(rules.forecast_columns)):
                fits &= forecast.holding(name, kind.accepts(name, forecast.distinct[name]))
            required = kind.output.ids.required
            is_required = forecast.holding(rules.id_column, required) & ~forecast.is_exact_copy
            lacking |= fits & (is_required.groupby(forecast.forecast_number).transform("sum") < len(required))
    return lacking


def write_forecast(forecast: Forecast, values: Values, restored: pd.DataFrame | None = None) -> bytes:
    """Write the rows that have one of `values`, and then any `restored` rows of an earlier version, as NULL."""
    if forecast.table.format == "csv":
        return _csv(forecast, values, restored)
    table, sink = _typed(forecast, values), io.BytesIO()
    if forecast.table.format == "parquet":
        parquet.write_table(table, sink, compression=_CODECS.get(["", *forecast.path.split(".")][-2], "snappy"))
    else:
        with pa.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table)
    return sink.getvalue()


def _csv(forecast: Forecast, values: Values, restored: pd.DataFrame | None) -> bytes:
    table, rules = forecast.table, forecast.round_rules
    dropped = [] if rules.extra_columns_ignored else extra_columns(table, rules)
    places = [place for place in range(len(table.names)) if place not in dropped]
    header = [table.names[place] or table.header[place] for place in places]
    columns = dict(table.cells.items()) | _spelt_ids(forecast.rows) | {VALUE: _spelt_values(forecast, values)}
    cells = pd.DataFrame(columns).loc[values.index, [table.names[place] or place for place in places]]
    text = cells.to_csv(index=False, header=header, lineterminator="\n")
    if restored is not None:
        retractions = pd.DataFrame(_spelt_ids(restored) | {VALUE: "NULL"}).reindex(columns=header, fill_value="NA")
        text += retractions.to_csv(index=False, header=False, lineterminator="\n")
    return text.encode()


def _spelt_ids(rows: pd.DataFrame) -> dict[str, "pd.Series[Any]"]:
    """Write each id column's cells as the hub spells them."""
    ids = rows.columns.drop(VALUE)
    return {name: map_cells(rows[name], cell_text, object) for name in ids}


def _spelt_values(forecast: Forecast, values: Values) -> "pd.Series[Any]":
    """Write the values. One that was not asked to change keeps every character, unless it must lose its `.0`."""
    assert forecast.value_cells.written is not None
    is_changed = (values != forecast.rows[VALUE].loc[values.index]) & np.isfinite(values)
    if forecast.round_rules.value_type is ColumnType.INTEGER:
        is_changed |= values % 1 == 0
    texts = forecast.value_cells.written.astype(object)
    texts.update(values[is_changed].map(number))
    return texts


def _typed(forecast: Forecast, values: Values) -> Any:
    """Make an Arrow table that has the hub's type for each column."""
    rules, rows, columns = forecast.round_rules, forecast.rows.loc[values.index], {}
    for name in forecast.table.names:
        if name == VALUE:
            columns[name] = pa.array(values).cast(ARROW_TYPES[rules.value_type])
        elif name in forecast.id_columns:
            columns[name] = pa.array(rows[name].astype(object), ARROW_TYPES[rules.columns[name]])
    return pa.table(columns)
