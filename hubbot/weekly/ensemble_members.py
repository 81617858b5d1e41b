"""Who takes part in an ensemble: the eligible models, their valid forecasts as one DataFrame, and a report."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code
from hubbot.base.progress import track
from hubbot.base.wording import listing, plural, printable, quote, quoted
from hubbot.checks.metadata import model_ids, read_metadata
from hubbot.checks.metadata_schema import schema_of
from hubbot.forecasts.end_dates import ahead_of
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.forecasts.spelling import cell_text, parse_cell
from hubbot.local.local_hub import LocalHub
from hubbot.report.escaping import csv_text, spreadsheet_text
from hubbot.review.content import open_forecast
from hubbot.rules.hub_rules import TARGET, VALUE, Form, HubKind, Round, Rules, iso_date
from hubbot.rules.project_config import AHEAD
from hubbot.rules.rows import row_kinds
from hubbot.tables.categoricals import categorical, group_numbers, relabel, stack
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.truth.task_ids import target_name
from hubbot.truth.truth_files import unreadable
from hubbot.weekly.forecast_writer import Destination, describe_error, errors_in
from hubbot.weekly.guide import guide_of
from hubbot.weekly.hub_models import hub_models
from hubbot.weekly.submissions import forecasts_in

TARGET_SEPARATOR = "; "
_DESIGNATION_KEYS = ("designated_model", "team_model_designation")
_REPORT_COLUMNS = ("included", "file", "reason", "targets")
_FORMS = pd.CategoricalDtype(pd.Index(list(Form), dtype=object))


def id_labels(rules: Round) -> dict[str, str]:
    """Each of the round's id columns, with its label among the members' rows: "location" becomes "id:location".

    A task id may be called anything, even `step` or `weight`, and this keeps it apart from the ensemble's own columns.
    """
    fixed = {rules.type_column: "output_type", rules.id_column: "output_type_id"}
    return {name: fixed.get(name, f"id:{name}") for name in rules.columns if name not in rules.optional_columns}


@dataclass
class EnsembleReport:
    """Who took part in each target of one ensemble, and why anything was left out."""

    rules: Round
    min_models: int
    reasons: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Every model that was considered, with a sentence for each reason why some or all of it was left out."""
    causes: Counter[str] = field(default_factory=Counter)
    """How many models were left out whole for each everyday cause."""
    files: dict[str, str] = field(default_factory=dict)
    targets: dict[str, list[str]] = field(default_factory=dict)
    """Each member, with the targets that it took part in."""
    notes: list[str] = field(default_factory=list)
    """What a maintainer should know even without reading the report."""

    def skip_model(self, model: str, cause: str) -> None:
        """Leave a whole model out, for a cause that needs no attention."""
        self.reasons[model].append(f"{cause.capitalize()}.")
        self.causes[cause] += 1

    def warn(self, model: str, sentence: str) -> None:
        self.notes.append(sentence)
        self.reasons[model].append(sentence)

    def leave_out(self, rows: pd.DataFrame, unwanted: Any, reason: str, note: str = "") -> pd.DataFrame:
        """Drop the unwanted rows, and say why in the report and the summary. A `note` replaces the summary's line."""
        if not unwanted.any():
            return rows
        left, given = (each.drop_duplicates(["forecast", "model_id"]) for each in (rows[unwanted], rows))
        for model, of_model in left.groupby("model_id", observed=True):
            self.reasons[str(model)].append(f"Left out of {self._describe(of_model, given)}: {reason}.")
        models = listing([printable(model) for model in left["model_id"].unique()])
        self.notes.append(note or f"Left {models} out of {self._describe(left, given)}: {reason}.")
        kept: pd.DataFrame = rows[~unwanted]
        return kept

    def with_enough_members(self, rows: pd.DataFrame, by: str) -> pd.DataFrame:
        """Leave out each group of rows that fewer than `min_models` models have a part in."""
        if self.min_models <= 1:
            return rows
        too_few = rows.groupby(by)["model_id"].transform("nunique") < self.min_models
        return self.leave_out(rows, too_few, f"ensemble.min_models asks for {self.min_models} members")

    def _describe(self, left: pd.DataFrame, given: pd.DataFrame) -> str:
        """How many forecasts were left out, with the ids that set them apart from the same models' others."""
        given, ids = given[given["model_id"].isin(left["model_id"])], []
        for name in sorted(self.rules.forecast_columns, key=lambda name: name != TARGET):
            label = id_labels(self.rules)[name]
            if not (same := given[label].isin(left[label].unique())).all() or name == TARGET:
                cells = ["NA" if pd.isna(cell) else printable(cell_text(cell)) for cell in left[label].unique()]
                ids.append(f"{name} {listing(cells, 4)}")
                given = given[same]
        return plural(left["forecast"].nunique(), "forecast") + f" ({'; '.join(ids)})" * bool(ids)

    def csv(self) -> str:
        """A CSV with a row for each model. It can be the next round's list of members."""
        rows = [["model_id", "included", "file", "reason", "targets"]]
        for model in sorted(self.reasons.keys() | self.files.keys()):
            targets, reason = TARGET_SEPARATOR.join(self.targets.get(model, ())), " ".join(self.reasons[model])
            cells = (model, cell_text(model in self.targets), self.files.get(model, ""), reason, targets)
            rows.append([spreadsheet_text(cell) for cell in cells])
        return csv_text(rows)

    def member_counts(self) -> list[str]:
        members = Counter(target for targets in self.targets.values() for target in targets if target)
        return [f"{quote(target)}: {plural(count, 'member')}" for target, count in members.items()]

    def summary(self, verbose: bool) -> list[str]:
        lines = [f"  {line}" for line in self.member_counts()]
        if self.causes:
            counts = ", ".join(f"{cause} ({count})" for cause, count in self.causes.most_common())
            lines.append(f"Left out {plural(self.causes.total(), 'model')}: {counts}.")
        lines += self.notes
        for model in sorted(self.reasons.keys() | self.targets.keys()) if verbose else ():
            verdict = "Included" if model in self.targets else "Left out"
            lines.append(" ".join([f"{verdict} {printable(model)}.", *self.reasons[model]]))
        return lines


def is_designated(metadata: dict[str, Any]) -> bool:
    return any(
        value in (True, "primary", "secondary") for key in _DESIGNATION_KEYS for value in _as_list(metadata.get(key))
    )


def designated_models(hub: LocalHub) -> dict[str, list[str]]:
    """Each eligible model, with its `designated_targets`. An empty list means all.

    In a hub whose metadata has no designation at all, every model is eligible.
    """
    found = {model: read_metadata(hub.tree, hub.rules, model) for model in model_ids(hub.tree, hub.rules)}
    models = {model: metadata for model, metadata in found.items() if metadata is not None}
    stated = {model for model, metadata in models.items() if metadata.keys() & _DESIGNATION_KEYS}
    schema = schema_of(hub.rules.metadata, hub.tree)
    designates = bool(stated) if schema is None else any(f'"{key}"' in json.dumps(schema) for key in _DESIGNATION_KEYS)
    return {
        model: [str(target) for target in _as_list(metadata.get("designated_targets"))]
        for model, metadata in models.items()
        if is_designated(metadata) or not (designates or model in stated)
    }


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


@dataclass(frozen=True)
class MemberList:
    """The file that `--members` names: models, and optionally their weights and the ids that each takes part in."""

    targets: dict[str, list[str]]
    """Each listed model, with the targets that an earlier report limits it to. Empty means all."""
    weights: pd.DataFrame
    """`model_id`, the file's id columns as text under their `id_labels`, and `weight`."""
    notes: list[str]


def read_member_list(path: Path, rules: Round) -> MemberList:
    data, name = read_file(path), str(path)
    usual = ["model_id", "weight", *_REPORT_COLUMNS]
    labels = {column: label for column, label in id_labels(rules).items() if column not in usual}
    try:
        table = read_table(data, [*usual, *labels], ["weight"])
        table.require("model_id")
        ids = {label: _listed_ids(table, column, rules) for column, label in labels.items() if column in table.cells}
        listed = pd.DataFrame({"model_id": _texts(table, "model_id"), **ids}, dtype=object)
        listed["weight"] = table.numbers("weight").values if "weight" in table.cells else 1.0
        listed = listed[(listed["model_id"] != "") & (_texts(table, "included").str.upper() != "FALSE")]
        listed = listed.drop_duplicates()
        _check_weights(listed)
    except UnreadableError as error:
        raise HubbotError(unreadable(name, error)) from error
    limits = _texts(table, "targets").str.split(TARGET_SEPARATOR)[listed.index]
    targets = {model: list(filter(None, names)) for model, names in zip(listed["model_id"], limits, strict=True)}
    # R writes its row numbers under an empty name.
    ignored = [cell for cell, known in zip(table.header, table.names, strict=True) if cell and not known]
    used = listing(["model_id", "weight", *(column for column in rules.columns if column not in ignored)], 20)
    note = f"Warning: ignored the column {quoted(ignored)} of {printable(name)}. hubbot reads {used}."
    return MemberList(targets, listed, [note] if ignored else [])


def _texts(table: Table, column: str) -> "pd.Series[str]":
    """A column without its padding. A cell is "" if it is missing, or if the whole column is."""
    if column not in table.cells:
        return pd.Series("", table.cells.index, object)
    return relabel(table.ids(column), str.strip).astype(object).fillna("")


def _listed_ids(table: Table, column: str, rules: Round) -> "pd.Series[str]":
    """An id that the round lacks is refused, or a typing mistake would silently leave a member out."""
    cells = {line: parse_cell(text or None, rules.columns[column]) for line, text in _texts(table, column).items()}
    taken = {cell for kind in row_kinds(rules) for cell in kind.accepts(column, list(set(cells.values())))}
    for line in table.cells.index.tolist():
        if cells[line] not in taken:
            message = f"{column} {quote(cells[line])} is not one that this round has."
            raise UnreadableError(message, "Write it as the forecasts do, on every row.", line)
    return pd.Series(list(map(cell_text, cells.values())), table.cells.index, object)


def _check_weights(listed: pd.DataFrame) -> None:
    faults = {
        "is not a number of 0 or more": ~(np.isfinite(listed["weight"]) & (listed["weight"] >= 0)),
        "differs from the one on an earlier line": listed.drop(columns="weight").duplicated(),
    }
    for fault, rows in faults.items():
        if len(wrong := listed[rows]):
            message = f"The weight of {quote(wrong['model_id'].iloc[0])} {fault}."
            raise UnreadableError(message, "Give it one weight.", int(wrong.index[0]))


def member_rows(
    hub: LocalHub, to: Destination, eligible: Collection[str], is_listed: bool, report: EnsembleReport
) -> pd.DataFrame | None:
    """A row for each value of each eligible model, or None if there is none.

    Beside `value`, and the hub's id columns under their `id_labels`, are:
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
    members, own = {}, hub_models(hub.rules, files)
    # A guess may be wrong, so only an ensemble that is named in the settings loses its place as a member.
    itself = (to.model_id, None if own.ensemble_note else own.ensemble)
    for model in track(sorted(files), "Reading models"):
        if model in itself:
            report.skip_model(model, "the ensemble itself")
        elif model not in eligible:
            if not is_listed and files[model] and read_metadata(hub.tree, hub.rules, model) is None:
                report.warn(model, f"Skipped {printable(model)}: its metadata is missing, or cannot be read.")
            else:
                report.skip_model(model, "not in the list of members" if is_listed else "not designated")
        elif not files[model]:
            report.skip_model(model, "no forecast for the round")
        elif (valid := _latest_valid(model, files[model], hub, to, report)) is not None:
            members[model] = valid
    if not members:
        return None
    rows, labels = stack(list(members.values())).reset_index(drop=True), id_labels(to.rules)
    for label in labels.values():
        if label not in rows:
            rows[label] = categorical(np.full(len(rows), -1), [])
    rows["model_id"] = pd.Categorical(list(members)).repeat([len(each) for each in members.values()])
    rows["forecast"] = group_numbers(rows[[labels[name] for name in to.rules.forecast_columns]])
    forecasts = rows.drop_duplicates("forecast")[list(labels.values())].set_axis(list(labels), axis="columns")
    names = _target_names(forecasts, hub.rules)
    return rows.assign(target_name=pd.Categorical(names).take(rows["forecast"].to_numpy()))


def _target_names(forecasts: pd.DataFrame, rules: Rules) -> list[str]:
    """Name each forecast's target. A hub without a target column names its targets in `target_metadata`."""
    if TARGET in forecasts:
        return [target_name(cell, rules) for cell in forecasts[TARGET]]
    names = pd.Series("", forecasts.index)
    for target in rules.targets.values():
        cells = forecasts.reindex(columns=list(target.keys)).astype(object).map(cell_text)
        names[(cells == list(target.keys.values())).all(axis=1)] = target.id or ""
    return names.tolist()


def _rounds_within_reach(hub: LocalHub, to: Destination) -> set[str]:
    """The rounds whose files may stand for this one. The older hubs take a file of any day in the week before."""
    days, day = guide_of(hub.rules).lookback_days, iso_date(to.round_id)
    if days is None:
        days = 6 if to.rules.targets_count_ahead else 0
    if day is None or len(to.track.rounds) > 1:
        return {to.round_id}
    return {str(day - timedelta(back)) for back in range(days + 1)}


def _latest_valid(
    model: str, names: list[ForecastName], hub: LocalHub, to: Destination, report: EnsembleReport
) -> pd.DataFrame | None:
    # A hubverse hub retires locations and weeks, which strands some rows of a merged file and not the rest.
    passable = Code.INVALID_ID if hub.rules.kind is HubKind.HUBVERSE else None
    for name in reversed(names):
        file = open_forecast(name.path, hub.rules, hub.tree)
        forecast, errors = file.reading.forecast, errors_in(file)
        fault = describe_error(errors[0]) if errors else None
        if forecast and all(error.code is passable for error in errors):
            given = _usable_rows(forecast, to)
            if len(rows := given if forecast.round_id == to.round_id else _redated(given, forecast, to)):
                report.files[model] = name.path
                if fault:
                    report.warn(model, f"Used only the valid forecasts of {printable(name.path)}: {fault}")
                return rows
            fault = fault or ("It forecasts only the past." if len(given) else "It is retracted.")
        report.warn(model, f"Skipped {printable(name.path)}: {fault}")
    return None


def _usable_rows(forecast: Forecast, to: Destination) -> pd.DataFrame:
    """Retracted values and wrong rows are left out. So are probabilities that would not sum to 1 without them."""
    is_usable = forecast.has_valid_ids & np.isfinite(forecast.rows[VALUE])
    if not is_usable.all():
        is_usable &= ~(forecast.in_forecast_with(~is_usable) & forecast.is_form(Form.PMF))
    is_usable &= ~forecast.is_repeat

    columns: dict[str, Any] = {
        label: forecast.rows[name] for name, label in id_labels(to.rules).items() if name in forecast.rows
    }
    kinds = forecast.kind_number.to_numpy()
    columns |= {
        VALUE: forecast.rows[VALUE],
        "task": np.take([forecast.round_rules.tasks.index(kind.task) for kind in forecast.kinds], kinds),
        "form": pd.Categorical([kind.output.form for kind in forecast.kinds], dtype=_FORMS).take(kinds),
        "step": _steps(forecast),
        "complete": _is_complete(forecast, is_usable),
    }
    rows = pd.DataFrame(columns, copy=False)
    return rows if is_usable.all() else rows[is_usable]


def _steps(forecast: Forecast) -> "pd.Series[float]":
    """Each row's quantile level, or else the place of its category or cdf step in the hub's list."""
    ids, steps = forecast.rows[forecast.round_rules.id_column], forecast.quantile_level
    for kind, is_kind in forecast.rows_by_kind:
        if kind.output.form in (Form.PMF, Form.CDF):
            places = {cell: place for place, cell in enumerate(kind.output.ids.listed)}
            steps = steps.mask(is_kind, relabel(ids, places.get).astype(float))
    return steps.fillna(0)


def _is_complete(forecast: Forecast, is_usable: "pd.Series[bool]") -> "pd.Series[bool]":
    """Mark the rows of the forecasts that have a usable value at each required level or cdf step."""
    ids, is_complete = forecast.rows[forecast.round_rules.id_column], pd.Series(True, forecast.rows.index)
    rising = [(kind, rows) for kind, rows in forecast.rows_by_kind if kind.output.form in (Form.QUANTILE, Form.CDF)]
    # Most of a hub's targets have the same levels, which are then counted once.
    for required in {kind.output.ids.required for kind, _ in rising}:
        given = (is_usable & ids.isin(required)).groupby(forecast.forecast_number).transform("sum")
        if (is_short := (given < len(required)) & forecast.is_form(Form.QUANTILE, Form.CDF)).any():
            for kind, is_kind in rising:
                if kind.output.ids.required == required:
                    is_complete &= ~forecast.in_forecast_with(is_short & is_kind)
    return is_complete


def _redated(rows: pd.DataFrame, forecast: Forecast, to: Destination) -> pd.DataFrame:
    """An older file's forecasts, as the round would name them: Sunday's "2 day ahead" is Monday's "1 day ahead"."""
    made, day = date.fromisoformat(forecast.round_id or ""), date.fromisoformat(to.round_id)

    def renamed(target: str) -> str:
        ahead, end, due = AHEAD.match(target), ahead_of(made, target), ahead_of(day, target)
        if not (ahead and end and due):
            return target
        return f"{int(ahead[1]) + (end - due).days // (1 if ahead[2] == 'day' else 7)}{target[ahead.end(1) :]}"

    labels, rows = id_labels(to.rules), rows.copy()
    if to.rules.round_column in labels:
        rows[labels[to.rules.round_column]] = categorical(np.zeros(len(rows), np.int8), [day])
    if TARGET not in labels:
        return rows
    rows[labels[TARGET]] = relabel(rows[labels[TARGET]], renamed)
    return rows[rows[labels[TARGET]].isin([cell for task in to.rules.tasks for cell in task.ids[TARGET].listed])]
