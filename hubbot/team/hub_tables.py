"""The hub as plain DataFrames: its rounds, models, forecasts and observations."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.wording import advice, did_you_mean, nearest, plural, quote, quoted, respelling, sentences
from hubbot.checks.metadata import model_ids, read_metadata
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.forecasts.spelling import cell_text
from hubbot.local.local_hub import LocalHub
from hubbot.review.roles import submissions_below
from hubbot.rules.deadlines import deadline_of, rounds_by_deadline
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, ColumnType, Rules
from hubbot.rules.rows import listed_cells
from hubbot.tables.categoricals import distinct_cells, stack
from hubbot.team.user_frames import fitting_type, plain_frame
from hubbot.truth.observations import Observations, Truth
from hubbot.truth.task_ids import (
    DATE,
    group_label,
    hub_spelling,
    observable_targets,
    observed_groups,
    rounds_of,
    target_name,
    tasks_by_target,
    tasks_of,
)
from hubbot.weekly.archive import (
    MODEL_ID,
    OUTPUT_ID,
    OUTPUT_TYPE,
    Omission,
    describe_left_out,
    read_archive,
    task_id_types,
)
from hubbot.weekly.forecast_writer import encode_forecast, round_destination
from hubbot.weekly.hub_models import models_in
from hubbot.weekly.scoring.forecast_groups import OUTPUT_TYPES
from hubbot.weekly.submissions import forecast_names, forecasts_in

ROUND_ID, END_DATE, OBSERVATION = "round_id", "target_end_date", "observation"


def round_table(hub: LocalHub) -> pd.DataFrame:
    """List the rounds with their windows. Where any date may be one, list those that have files, and the next few."""
    rules, track = hub.rules, hub.rules.tracks[0]
    ids = {round_id for each in track.rounds for round_id in each.ids}
    if not all(each.ids for each in track.rounds):
        ids |= {due.round_id for due in rounds_by_deadline(rules, track, datetime.now(UTC), 1)}
        ids |= {name.round_id for name in forecasts_in(hub, track) if name.round_id and track.round(name.round_id)}
    windows = [deadline_of(rules, track, round_id) for round_id in sorted(ids)]
    times = {"opens": [each and each.opens for each in windows], "deadline": [each and each.closes for each in windows]}
    table = pd.DataFrame({ROUND_ID: pd.Series(sorted(ids), dtype=str)})
    for name, moments in times.items():
        table[name] = pd.to_datetime(pd.Series(moments), utc=True).dt.floor("s").dt.tz_convert(rules.timezone)
    return table


def model_table(hub: LocalHub) -> pd.DataFrame:
    """List the models that have metadata or forecasts, with a column for each key of the metadata."""
    models = _models(hub)
    metadata = [read_metadata(hub.tree, hub.rules, model) for model in models]
    if lacking := [model for model, fields in zip(models, metadata, strict=True) if fields is None]:
        note(f"There is no metadata that can be read for {quoted(lacking)}.")
    table = pd.DataFrame([fields or {} for fields in metadata], range(len(models)))
    # A flag that some models omit is missing there, and can still pick rows.
    flags = [name for name, cells in table.items() if pd.api.types.infer_dtype(cells) == "boolean"]
    table = table.astype(dict.fromkeys(flags, "boolean")).drop(columns=MODEL_ID, errors="ignore")
    table.insert(0, MODEL_ID, pd.Series(models, dtype=str))
    return table


def _models(hub: LocalHub) -> list[str]:
    return sorted({*model_ids(hub.tree, hub.rules), *models_in(hub)})


def forecast_table(
    hub: LocalHub, models: Sequence[str] | None, rounds: Sequence[str] | None, wanted: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """Read the files of some models and rounds, and keep the rows that have the `wanted` cells in some columns."""
    rules, wanted = hub.rules, dict(wanted)
    types = {MODEL_ID: ColumnType.TEXT, **task_id_types(rules), OUTPUT_TYPE: ColumnType.TEXT}
    if unknown := [name for name in wanted if name not in types]:
        raise HubbotError(f"This hub's forecasts have no column {quoted(unknown)} to choose by.")
    if LOCATION in wanted:
        wanted[LOCATION] = list(map(hub_spelling(rules), wanted[LOCATION]))
    # An old file may have a target or a location that the hub no longer lists.
    known = {name: {*map(cell_text, listed_cells(tasks_of(rules), name))} for name in wanted}
    known[OUTPUT_TYPE] = set(OUTPUT_TYPES)
    parts, left_out = [], list[Omission]()
    for batch in read_archive(_files_of(hub, models, rounds), hub):
        rows = batch.rows
        for name, texts in wanted.items():
            cells = [cell for cell in distinct_cells(batch.rows[name]) if cell_text(cell) in texts]
            known[name].update(map(cell_text, cells))
            rows = rows[rows[name].isin(cells)]
        parts.append(rows)
        left_out += batch.left_out
    for name, texts in wanted.items():
        require_known(name, texts, sorted(known[name]))
    for line in describe_left_out(left_out, verbose=True):
        note(line)
    rows, last_round = stack(parts), rounds_of(rules)[-1]
    types[OUTPUT_ID] = fitting_type(rows[OUTPUT_ID], last_round.columns[last_round.id_column])
    return plain_frame(rows, dict.fromkeys(rows.columns.drop(VALUE), ColumnType.TEXT) | types)


def _files_of(hub: LocalHub, models: Sequence[str] | None, rounds: Sequence[str] | None) -> list[ForecastName]:
    """List the forecast files of these models and rounds. None stands for all."""
    if models is None:
        names = forecasts_in(hub)
    else:
        require_known("model", models, _models(hub))
        folders = [f"{track.folder}/{model}" for track in hub.rules.tracks for model in set(models)]
        names = forecast_names(hub, (path for each in folders for path in submissions_below(each, hub.rules, hub.tree)))
    if rounds is None:
        return names
    for round_id in sorted(set(rounds) - {name.round_id for name in names}):
        round_destination(hub.rules, round_id)  # This refuses a round that the hub does not have.
    return [name for name in names if name.round_id in rounds]


def require_known(what: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise `HubbotError` for the first name that is not known, and offer the nearest that is."""
    for name in given:
        if name not in known:
            guess = did_you_mean(respelling(name, known) or nearest(name, known))
            choices = f"It has {quoted(list(known), 8)}." if known else ""
            raise HubbotError(sentences(f"This hub has no {what} {quote(name)}.", guess or choices))


def choose_target(target: str | None, choices: Sequence[str], rules: Rules, what: str = "target") -> str:
    """Find the named target among the choices, or else take the only one. A hub without targets has one, named ""."""
    if target is None:
        if len(choices) == 1:
            return choices[0]
        option = advice("--target", "target=")
        raise HubbotError(f"Say which target you mean, with {option}: {quoted(choices, 8, 'or')}.")
    by_id = {info.id: cell for cell, info in rules.targets.items() if info.id}
    if (name := target_name(target, rules)) not in choices:
        name = target_name(by_id.get(target, target), rules)
    require_known(what, [name], choices)
    return name


def observed_target(target: str | None, rules: Rules) -> str:
    """Find the named target among those that are observed, and not worked out as a rate trend or a peak is."""
    is_worked_out = target in tasks_by_target(rules)
    return choose_target(target, observable_targets(rules), rules, "observed target" if is_worked_out else "target")


def observations_of(truth: Truth, target: str, round_id: str | None) -> Observations:
    """Give a target's observations as teams had them for a round, or the latest. Raises `HubbotError` if none."""
    if round_id is None:
        observed = truth.of(target)
    else:
        observed = truth.for_round(target, round_id, round_destination(truth.rules, round_id).track)
    if observed.rows.empty:
        when = f" for the round {round_id}" if round_id else ""
        cause = list(observed.refusals) or ([] if len(truth.of(target).rows) else [truth.describe()])
        raise HubbotError(sentences(f"There are no observations of {truth.label(target)}{when}.", *cause))
    return observed


def observation_table(truth: Truth, target: str, round_id: str | None) -> pd.DataFrame:
    """Give a target's observations by location and date, and say what is wrong with them."""
    observed = observations_of(truth, target, round_id)
    for sentence in doubts_about(observed, truth.label(target)):
        note(sentence)
    return plain_observations(observed, target, truth.rules)


def doubts_about(observed: Observations, label: str) -> list[str]:
    """Say if observations are revised, stale or incomplete. That they come from git's history needs no warning."""
    has_gap = any(version.gap for version in observed.versions)
    said = observed.notes(label) if observed.may_be_revised or observed.behind or observed.left_out or has_gap else []
    return [*said, *observed.refusals, *filter(None, [observed.disagreement])]


def plain_observations(observed: Observations, target: str, rules: Rules) -> pd.DataFrame:
    """Give observations the names and types of the forecasts' columns, in a table that shares nothing with them."""
    rows, types = observed.rows, task_id_types(rules)
    columns: dict[str, Any] = {END_DATE: DATE} | ({LOCATION: LOCATION} if LOCATION in types else {})
    for name in observed_groups(rules):
        columns[name] = group_label(name)
        # The whole population is there both under the hub's name for it, and under none.
        if None not in listed_cells(tasks_by_target(rules)[target], name) and rows[columns[name]].notna().any():
            rows = rows.dropna(subset=columns[name])
    table = pd.DataFrame({name: rows[label] for name, label in (columns | {OBSERVATION: VALUE}).items()})
    return plain_frame(table, {name: fitting_type(table[name], types[name]) for name in list(columns)[1:]})


def data_file(truth: Truth, target: str | None, round_id: str | None, format: str) -> tuple[bytes, str]:
    """Write the observations of one target, or of all that have any, as a file. Also say what it holds."""
    if round_id is not None:
        round_destination(truth.rules, round_id)
    names = observable_targets(truth.rules) if target is None else [observed_target(target, truth.rules)]
    parts, failures = [], []
    for name in names:
        try:
            parts.append(observation_table(truth, name, round_id))
        except HubbotError as error:
            failures.append(str(error))
        else:
            if name:
                parts[-1].insert(1, TARGET, name)
    if not parts:
        raise HubbotError(sentences(*failures) or "This hub has no target that is observed.")
    for failure in failures:
        note(failure)
    table = pd.concat(parts, ignore_index=True)
    table[END_DATE] = table[END_DATE].dt.date
    types = task_id_types(truth.rules) | {END_DATE: ColumnType.DATE, OBSERVATION: ColumnType.NUMBER}
    until = f" up to {table[END_DATE].dropna().max()}" if table[END_DATE].notna().any() else ""
    return encode_forecast(table, format, types), plural(len(table), "observation") + until
