"""What `hubbot fix` would do to one file. Nothing here writes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from hubbot.base import limits
from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.reading import read_file
from hubbot.base.trees import Tree
from hubbot.base.wording import plural, quote
from hubbot.checks.forecast.duplicates import exact_copies
from hubbot.checks.forecast.file import ForecastFile
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.header import expected_columns
from hubbot.review.content import check_model_file, check_place, open_forecast
from hubbot.review.diff import compare
from hubbot.review.model import Role
from hubbot.review.roles import role_when_named
from hubbot.rules.model import VALUE, Form, Rules
from hubbot.tables.yaml import repair_yaml
from hubbot.team.fix.guard import Guard
from hubbot.team.fix.numbers import rescaled, rounded, sorted_quantiles
from hubbot.team.fix.second_reader import UnsafeRepairError
from hubbot.team.fix.write import write_forecast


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
    """One kind of change at a time, so that the guard can check that each does no more than it should."""
    guard = _guard_for(forecast)
    changes = list(_row_changes(file, forecast, options, guard))
    if changes or file.reading.findings:
        content = write_forecast(forecast, forecast.values, np.ones(len(forecast), np.bool_), None)
        yield _Step([f"fix: {finding.message}" for finding in file.reading.findings], content, guard.reformatted)
    yield from changes


def _row_changes(file: ForecastFile, forecast: Forecast, options: RepairOptions, guard: Guard) -> Iterator[_Step]:
    values, kept = forecast.values, ~exact_copies(forecast)
    if not kept.all():
        description = f"drop {plural(int((~kept).sum()), 'exactly repeated row')}"
        yield _Step([description], write_forecast(forecast, values, kept, None), guard.copies_dropped)
    for is_wanted, change, verify, description in (
        (options.round, rounded, guard.rounded, "round {}"),
        (options.sort_quantiles, sorted_quantiles, guard.sorted, "sort quantiles, moving {}"),
        (options.rescale, rescaled, guard.rescaled, "rescale probabilities, changing {}"),
    ):
        if is_wanted:
            before, values = values, change(forecast, values, kept)
            if count := int(np.count_nonzero((values != before) & np.isfinite(before))):
                content = write_forecast(forecast, values, kept, None)
                yield _Step([description.format(plural(count, "value"))], content, verify)
    if options.retract_from and options.retract_from.entry(forecast.path):
        old = open_forecast(forecast.path, file.rules, options.retract_from).reading.forecast
        if old is not None and (dropped := compare(old, forecast).removed).any():
            if forecast.table.format != "csv":
                raise HubbotError(f"Only a CSV can hold NULL, and {quote(forecast.path, 200)} is not one.")
            description = f"put back {plural(int(dropped.sum()), 'dropped row')} with the value NULL"
            yield _Step([description], write_forecast(forecast, values, kept, (old, dropped)), guard.retracted)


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
