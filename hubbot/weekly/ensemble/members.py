"""Reading each member's latest valid forecast for a round, as one DataFrame."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from hubbot.base.findings import Code
from hubbot.base.progress import track
from hubbot.base.wording import printable
from hubbot.checks.metadata import read_metadata
from hubbot.forecasts.end_dates import ahead_of
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.local.hub import LocalHub
from hubbot.review.content import open_forecast
from hubbot.rules.hub_rules import TARGET, Form, HubKind, Rules, iso_date
from hubbot.rules.project_config import AHEAD
from hubbot.truth.task_ids import target_name
from hubbot.weekly.ensemble.report import Report
from hubbot.weekly.guide import guide_of
from hubbot.weekly.own_forecast.destination import Destination
from hubbot.weekly.own_forecast.file import first_error
from hubbot.weekly.submissions import forecasts_in

_FORMS = pd.CategoricalDtype(pd.Index(list(Form), dtype=object))


def member_rows(
    hub: LocalHub, to: Destination, eligible: Collection[str], is_listed: bool, report: Report
) -> pd.DataFrame | None:
    """A row for each value of each eligible model, or None if there is none.

    Beside the hub's own columns are:
    - `model_id`, and `target_name`, which is the same for every horizon;
    - `task`, the place of the row's model task in the round, and `form`, the kind of its output type;
    - `forecast`, a number for each output type and combination of task ids;
    - `step`, which puts a forecast's rows in order. For a quantile it is the level;
    - `complete`, whether the member gave all the forecast's required levels.
    """
    rounds = _rounds_within_reach(hub, to)
    files: dict[str, list[ForecastName]] = {model: [] for model in eligible if is_listed}
    for name in forecasts_in(hub, to.track):
        if model := name.folder_model or name.model_id:
            files.setdefault(model, []).extend([name] if name.round_id in rounds else [])
    members = {}
    for model in track(sorted(files), "Reading models"):
        if model == to.model_id:
            report.skip_model(model, "the ensemble itself")
        elif model not in eligible:
            if not is_listed and files[model] and read_metadata(hub.tree, hub.rules, model) is None:
                report.warn(model, f"Skipped {printable(model)}: its metadata is missing, or cannot be read.")
            else:
                report.skip_model(model, "not in the list of members" if is_listed else "not designated")
        elif not files[model]:
            report.skip_model(model, "no forecast for the round")
        elif (own := _latest_valid(model, files[model], hub, to, report)) is not None:
            members[model] = own
    if not members:
        return None
    ids = [name for name in to.rules.columns if name not in to.rules.optional_columns]
    rows = pd.concat(
        [own[["value", "task", "form", "step", "complete"]] for own in members.values()], ignore_index=True
    )
    for column in ids:
        rows[column] = union_categoricals([_categorical(own[column]) for own in members.values()])
    rows["model_id"] = pd.Categorical(list(members)).repeat([len(own) for own in members.values()])
    rows["forecast"] = rows.groupby(to.rules.forecast_columns, dropna=False, observed=True, sort=False).ngroup()
    names = _target_names(rows.drop_duplicates("forecast"), hub.rules)
    return rows.assign(target_name=pd.Categorical(names).take(rows["forecast"].to_numpy()))


def _target_names(forecasts: pd.DataFrame, rules: Rules) -> list[str]:
    """A hub without a target column names its targets in `target_metadata`."""
    if TARGET in forecasts:
        return [target_name(cell, rules) for cell in forecasts[TARGET]]
    names = pd.Series("", forecasts.index)
    for target in rules.targets.values():
        cells = forecasts.reindex(columns=list(target.keys)).astype(object).map(cell_text)
        names[(cells == list(target.keys.values())).all(axis=1)] = target.id or ""
    return names.tolist()


def _categorical(cells: pd.Series) -> pd.Categorical:
    """With its cells kept as Python's own values, so that all members' columns have one type."""
    column = cells.array if isinstance(cells.array, pd.Categorical) else pd.Categorical(cells)
    if column.categories.dtype == object:
        return column
    return pd.Categorical.from_codes(column.codes, column.categories.astype(object))


def _rounds_within_reach(hub: LocalHub, to: Destination) -> set[str]:
    days, day = guide_of(hub.rules).lookback_days, iso_date(to.round_id)
    if days is None:
        days = 6 if to.rules.targets_count_ahead else 0
    if day is None or len(to.track.rounds) > 1:
        return {to.round_id}
    return {str(day - timedelta(back)) for back in range(days + 1)}


def _latest_valid(
    model: str, names: list[ForecastName], hub: LocalHub, to: Destination, report: Report
) -> pd.DataFrame | None:
    # A hubverse hub retires locations and weeks, which strands some rows of a merged file and not the rest.
    passable = Code.INVALID_ID if hub.rules.kind is HubKind.HUBVERSE else None
    for name in reversed(names):
        file = open_forecast(name.path, hub.rules, hub.tree)
        forecast, fault = file.reading.forecast, first_error(file)
        if forecast and not (fault and first_error(file, ignoring=passable)):
            given = _tidy(forecast, to)
            if len(rows := given if forecast.round_id == to.round_id else _redated(given, forecast, to)):
                report.files[model] = name.path
                if fault:
                    report.warn(model, f"Used only the valid forecasts of {printable(name.path)}: {fault}")
                return rows
            fault = fault or ("It forecasts only the past." if len(given) else "It is retracted.")
        report.warn(model, f"Skipped {printable(name.path)}: {fault}")
    return None


def _tidy(forecast: Forecast, to: Destination) -> pd.DataFrame:
    """Retracted values and wrong rows are left out. So are probabilities that would not sum to 1 without them."""
    groups, ids = forecast.groups, forecast.ids[to.rules.id_column]
    usable = forecast.valid_ids & np.isfinite(forecast.values)
    usable &= ~(forecast.repeated | (groups.any(~usable)[groups.of_row] & forecast.rows_of(Form.PMF)))
    task, form, step = np.zeros(len(forecast), int), np.zeros(len(forecast), int), np.zeros(len(forecast))
    incomplete = np.zeros(len(groups), np.bool_)
    for kind, own in forecast.present:
        output = kind.output
        task[own], form[own] = forecast.round_rules.tasks.index(kind.task), list(Form).index(output.form)
        steps = {c: as_number(c) if output.form is Form.QUANTILE else n for n, c in enumerate(output.ids.listed)}
        step[own] = np.array([steps.get(cell, 0) for cell in ids.cells])[ids.codes[own]]
        if output.form in (Form.QUANTILE, Form.CDF):
            given = groups.count(usable & ids.holding(output.ids.required))
            incomplete |= groups.any(own) & (given < len(output.ids.required))
    more: dict[str, Any] = {"task": task, "form": pd.Categorical.from_codes(form, dtype=_FORMS), "step": step}
    more |= {"complete": ~incomplete[groups.of_row]} | dict.fromkeys(to.rules.columns.keys() - forecast.ids, np.nan)
    rows = pd.concat([forecast.to_pandas(), pd.DataFrame(more)], axis=1)
    return rows if usable.all() else rows[usable]


def _redated(rows: pd.DataFrame, forecast: Forecast, to: Destination) -> pd.DataFrame:
    """An older file's forecasts, as the round would name them: Sunday's "2 day ahead" is Monday's "1 day ahead"."""
    made, day = date.fromisoformat(forecast.round_id or ""), date.fromisoformat(to.round_id)

    def renamed(target: str) -> str:
        ahead, end, due = AHEAD.match(target), ahead_of(made, target), ahead_of(day, target)
        if not (ahead and end and due):
            return target
        return f"{int(ahead[1]) + (end - due).days // (1 if ahead[2] == 'day' else 7)}{target[ahead.end(1) :]}"

    rows[to.rules.round_column or ""], rows[TARGET] = day, rows[TARGET].map(renamed)
    return rows[rows[TARGET].isin([cell for task in to.rules.tasks for cell in task.ids[TARGET].listed])]
