"""Checks that each target ends on the date that its round and horizon give."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from weakref import WeakKeyDictionary

from hubbot.base.findings import Code, Finding, Severity
from hubbot.forecasts.end_dates import ahead_of, end_date_rule, stepped
from hubbot.forecasts.forecast import Forecast, Mask, end_date_columns, first_line
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, Cell, ColumnType, iso_date
from hubbot.rules.project_config import END_DATE, FORECAST_DATE
from hubbot.rules.rows import refused_cells
from hubbot.tables.categoricals import distinct_rows, group_numbers

_SAME_CALENDAR = (LOCATION, "age_group", "scenario_id")
"""Hubverse's standard task ids that have no bearing on when a target ends."""
_EPIWEEKS = (
    " Weeks end on Saturday. For a forecast made on a Sunday or Monday, 1 wk ahead ends on the coming Saturday. "
    "From Tuesday on, it ends on the Saturday after that."
)


@dataclass(frozen=True)
class Misdated:
    """The rows that break one rule for end dates."""

    start: str | None
    """The column that the rule counts from. None if the rows merely disagree with others of their horizon."""
    step: str | None
    end: str
    rows: Mask
    expected: Cell
    """The end date that the first of the rows should have."""
    counted_from: date | None = None
    """The date from which the rule gives `expected`."""


_FOUND: WeakKeyDictionary[Forecast, list[Misdated]] = WeakKeyDictionary()
"""Several checks ask for a forecast's misdated rows, so the answer is kept as long as the forecast is."""


def check_target_dates(forecast: Forecast) -> Iterator[Finding]:
    for found in misdated(forecast):
        line = first_line(found.rows)
        if found.start is None:
            message = (
                f"{found.end} is {forecast.show_cell(line, found.end)} for {forecast.describe_line(line)}, "
                f"but other rows with that {found.step} have {cell_text(found.expected)}."
            )
            hint = f"Rows with the same {found.step} must have the same {found.end}. Correct the one that is wrong."
            yield forecast.finding(found.rows, message, hint, Code.TARGET_DATE)
            continue
        given = f"{found.start} {found.counted_from}"
        given += f" and {forecast.describe_line(line, [found.step])}" if found.step else ""
        message = f"{found.end} is {forecast.show_cell(line, found.end)}, but for {given} it must be {found.expected}."
        hint = "Check which date these values are for. Then correct " + (
            f"either {found.end} or {found.step}." if found.step else f"{found.end}."
        )
        is_weekly = found.step == TARGET and " wk " in str(forecast.cell(line, TARGET))
        yield forecast.finding(found.rows, message, hint + _EPIWEEKS * is_weekly, Code.TARGET_DATE)


def check_listed_date_rule(forecast: Forecast) -> Iterator[Finding]:
    """Where the hub states no rule for end dates and its lists show one, a file that breaks it gets a warning."""
    if any(layer.dates for layer in forecast.constraints) or not forecast.has_valid_ids.all() or misdated(forecast):
        return
    tasks = {id(kind.task): kind.task for kind, _ in forecast.rows_listed_by}.values()
    stepping = (task for task in tasks if HORIZON in task.ids and task.ids[HORIZON].listed != (None,))
    rules = {end_date_rule(forecast.hub_rules, forecast.round_rules, task) for task in stepping}
    rule = rules.pop() if len(rules) == 1 else None
    if rule and (found := _breaking(forecast, rule.start, HORIZON, rule.end, partial(stepped, rule))):
        line = first_line(found.rows)
        message = (
            f"{rule.end} is {forecast.show_cell(line, rule.end)}, but by the dates that the hub lists, "
            f"{rule.start} {found.counted_from} and {forecast.describe_line(line, [HORIZON])} end on {found.expected}."
        )
        hint = f"Check which date these values are for. Then correct either {rule.end} or {HORIZON}."
        yield forecast.finding(found.rows, message, hint, Code.TARGET_DATE, Severity.WARNING)


def misdated(forecast: Forecast) -> list[Misdated]:
    """Find the rows with a wrong end date. Where the hub has no rule for it, one horizon still has only one."""
    if forecast not in _FOUND:
        rules: list[tuple[str, str | None, str, Callable[[date, Cell], date | None]]] = [
            (rule.start, rule.horizon, rule.end, partial(stepped, rule))
            for rule in dict.fromkeys(rule for layer in forecast.constraints for rule in layer.dates)
        ]
        if forecast.round_rules.targets_count_ahead:
            rules.append((FORECAST_DATE, TARGET, END_DATE, ahead_of))
        found = [_breaking(forecast, *rule) for rule in rules]
        for end, horizon in end_date_columns(forecast.round_rules, forecast.constraints).items():
            if horizon and {horizon, end} <= set(forecast.id_columns) and all(end != rule[2] for rule in rules):
                found.append(_disagreeing(forecast, horizon, end))
        _FOUND[forecast] = [each for each in found if each]
    return _FOUND[forecast]


def _breaking(
    forecast: Forecast, start: str, step: str | None, end: str, rule: Callable[[date, Cell], date | None]
) -> Misdated | None:
    """Find the rows whose end date is not the one that a rule works out from their start and step."""
    columns = [start, step or start, end]
    if not set(columns) <= set(forecast.id_columns):
        return None
    # Rows whose round differs from the file's name have their own finding, and may have counted from either date.
    is_round = start == forecast.round_rules.round_column
    named = iso_date(forecast.named_round or "") if is_round else None
    meant = _rounds_meant(forecast) if is_round else []
    # A horizon that the hub does not have, such as 7 for one week, has its own finding, and its date may be right.
    unknown = set(refused_cells(forecast.kinds, step, forecast.distinct[step])) if step else set()
    wrong = {}
    for line, (first, horizon, last) in distinct_rows([forecast.ids[name] for name in columns]).items():
        if isinstance(first, date) and isinstance(last, date) and horizon not in unknown:
            try:
                starts = [named or first, first, *meant]
                ends = [rule(day, horizon if step else None) for day in dict.fromkeys(starts)]
            except (OverflowError, ValueError):
                continue
            if ends[0] and last not in ends:
                wrong[line] = ends[0], starts[0]
    if not wrong:
        return None
    alike = group_numbers(forecast.rows, columns)
    return Misdated(start, step, end, alike.isin(alike.loc[list(wrong)]), *wrong[min(wrong)])


def _rounds_meant(forecast: Forecast) -> list[date]:
    """For a file whose date is no round, such as the day it was sent: the rounds within a week of that date."""
    day, track = iso_date(forecast.round_id or ""), forecast.hub_rules.track_of(forecast.path)
    track = track or forecast.hub_rules.tracks[0]
    if day is None or track.round(str(day)) or not date.min.year < day.year < date.max.year:
        return []
    return [near for near in (day + timedelta(days) for days in range(-6, 7)) if track.round(str(near))]


def _disagreeing(forecast: Forecast, horizon: str, end: str) -> Misdated | None:
    """Find the rows whose end date is not the one that most rows of their target and horizon have."""
    scope = [horizon, *(name for name in forecast.key_columns if name != horizon and _may_move_end(name, forecast))]
    dated = distinct_rows([forecast.ids[name] for name in (*scope, end)]).values()
    if len({cells[:-1] for cells in dated}) == len(dated):
        return None
    dates = forecast.rows.loc[forecast.has_valid_ids & forecast.rows[horizon].notna(), [*scope, end]]
    if dates.empty:
        return None
    alike = group_numbers(dates)
    usual_line = alike.map(alike.value_counts()).groupby(group_numbers(dates, scope)).transform("idxmax")
    usual = dates[end].loc[usual_line].set_axis(dates.index)
    differs = dates[end].cat.codes != usual.cat.codes
    # A model task whose list lacks the usual date keeps another calendar. But no single forecast has two dates.
    must_agree = forecast.in_forecast_with(~differs).loc[dates.index]
    for kind, rows in forecast.rows_by_kind:
        must_agree = must_agree | (rows.loc[dates.index] & usual.isin(kind.accepts(end, forecast.distinct[end])))
    wrong = (differs & must_agree).reindex(forecast.rows.index, fill_value=False)
    if not wrong.any():
        return None
    return Misdated(None, horizon, end, wrong, forecast.cell(usual_line[first_line(wrong)], end))


def _may_move_end(column: str, forecast: Forecast) -> bool:
    """Whether rows that differ in this task id may end on different dates at one horizon."""
    rules, targets = forecast.round_rules, forecast.hub_rules.targets.values()
    if column in (*_SAME_CALENDAR, *rules.derived):
        return False
    names_target = column == TARGET or any(column in target.keys for target in targets)
    tells_tasks_apart = any(task.ids.get(column) != rules.tasks[0].ids.get(column) for task in rules.tasks)
    # Where the hub does not state a horizon's unit, any id may be the one that gives it.
    has_unit = any(target.time_unit for target in targets)
    return names_target or tells_tasks_apart or not has_unit or rules.columns[column] is not ColumnType.TEXT
