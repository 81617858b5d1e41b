"""Writing forecast files. One that the hub makes itself, an ensemble or a baseline, must pass the hub's checks."""

import io
import os
from calendar import day_name
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import feather, parquet

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import MemoryTree
from hubbot.base.wording import did_you_mean, listing, nearest, printable, quote, sentences
from hubbot.checks.forecast.file_path import ForecastFile
from hubbot.checks.forecast.value_limits import beyond_population, value_bounds
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.header import ARROW_TYPES
from hubbot.forecasts.spelling import cell_text
from hubbot.local.local_hub import LocalHub
from hubbot.report.escaping import csv_text
from hubbot.review.content import check_forecast, conclude, open_forecast
from hubbot.review.roles import MEMBERS_FOLDER
from hubbot.rules.hub_rules import VALUE, ColumnType, Round, Rules, Track, iso_date
from hubbot.tables.dates import date_readings


@dataclass(frozen=True)
class Destination:
    """The format, track and round of the file that is to be written."""

    format: str
    track: Track
    round_id: str
    rules: Round
    model_id: str | None
    """The model that the file's name gives, if it is named as a submission."""
    report: Path
    """The usual place for a report on the file: beside it, unless that is among the hub's submissions."""


def destination(hub: LocalHub, round_id: str, out: Path, folder: str | None = None) -> Destination:
    """The track is the named folder's, else the one that `out` lies in, else the hub's main one."""
    try:
        lies_in = hub.rules.track_of(hub.relative(out))
    except HubbotError:
        lies_in = None
    track = hub.rules.track_of(f"{folder}/") if folder else lies_in or hub.rules.tracks[0]
    if track is None:
        folders = listing([each.folder for each in hub.rules.tracks])
        raise HubbotError(f"This hub has no folder of submissions {quote(folder)}. It has {folders}.")
    rules = round_destination(hub.rules, round_id, track).rules
    name = parse_name(out.name, hub.rules)
    # "flu-hub-ensemble.csv" has the form of a submission's name too, but "flu" is no round.
    named_round = name.round_id if name.well_formed and name.round_id else ""
    if named_round != round_id and (iso_date(named_round) or track.round(named_round)):
        raise HubbotError(f"{printable(out.name)} is named for another round than {round_id}.")
    reports = Path(os.path.relpath(hub.root / MEMBERS_FOLDER)) if lies_in else out.parent
    kind = "members" if track is hub.rules.tracks[0] else f"{track.folder}-members"
    file_format = next((name for name in ("parquet", "arrow") if out.suffix == f".{name}"), "csv")
    if file_format not in rules.formats:
        accepted = listing(rules.formats, last="or")
        raise HubbotError(f"This round takes only {accepted} files. End --out in .{rules.formats[0]}.")
    return Destination(file_format, track, round_id, rules, name.model_id, reports / f"{out.stem}-{kind}.csv")


def round_destination(hub: Rules, round_id: str, track: Track | None = None) -> Destination:
    """Give the destination of a round's rows that have no file yet. Raises `HubbotError` if there is no such round."""
    track = track or hub.tracks[0]
    if (rules := track.round(round_id)) is None:
        raise HubbotError(f"{quote(round_id)} is not one of this hub's rounds. {_rounds_near(round_id, track)}")
    return Destination("csv" if "csv" in rules.formats else rules.formats[0], track, round_id, rules, None, Path())


def _rounds_near(round_id: str, track: Track) -> str:
    if ids := sorted(each for rules in track.rounds for each in rules.ids):
        if iso_date(ids[0]) and not iso_date(round_id):
            meant = sorted({str(day) for day in date_readings(round_id).values()}.intersection(ids))
            guess = did_you_mean(meant[0] if len(meant) == 1 else nearest(round_id, ids, 0.9))
            return sentences(f"They are dates from {ids[0]} to {ids[-1]}, written as YYYY-MM-DD.", guess)
        after = sum(each < round_id for each in ids)
        return f"The nearest: {listing(ids[max(after - 1, 0) : after + 1])}."
    weekday = track.rounds[0].weekday
    return "A round is a date written as YYYY-MM-DD" + ("." if weekday is None else f", and a {day_name[weekday]}.")


def forecast_file(rows: pd.DataFrame, to: Destination, hub: Rules) -> bytes:
    """The rows as a file, with values rounded and cut to the hub's bounds. Raises `HubbotError` if it would fail.

    `rows` has the round's id columns, with cells as `Forecast.rows` has them, and `value`.
    """
    data = encode_forecast(final_rows(rows, to, hub), to.format, to.rules.columns | {VALUE: to.rules.value_type})
    if errors := [error for error in errors_in(_opened(data, to, hub)) if error.code is not Code.METADATA_MISSING]:
        fault = describe_error(errors[0])
        raise HubbotError(f"Nothing was written, because the result would fail the hub's checks: {fault}")
    return data


def final_rows(rows: pd.DataFrame, to: Destination, hub: Rules) -> pd.DataFrame:
    """Give the rows of the hub's own forecast that its guide allows, with values rounded and cut to its bounds."""
    rows = rows[[*(name for name in to.rules.columns if name not in to.rules.optional_columns), VALUE]]
    rows = rows.astype({VALUE: float})
    if (draft := read_as_forecast(rows, to, hub)) is None:
        return rows
    return rows.assign(**{VALUE: _within_bounds(draft).to_numpy()})[~forbidden_rows(draft, to).to_numpy()]


def read_as_forecast(rows: pd.DataFrame, to: Destination, hub: Rules) -> Forecast | None:
    """Read unrounded rows as the hub would read their file. That tells which bounds and refusals bind each row."""
    unrounded = encode_forecast(rows, to.format, to.rules.columns | {VALUE: ColumnType.NUMBER})
    return _opened(unrounded, to, hub).reading.forecast


def forbidden_rows(draft: Forecast, to: Destination) -> "pd.Series[bool]":
    """Mark the rows that the hub's lists allow and its guide does not."""
    is_forbidden = pd.Series(False, draft.rows.index)
    for refusal in draft.hub_rules.refusals_for(to.round_id):
        is_forbidden |= draft.matching(refusal.where)
    return is_forbidden


def errors_in(file: ForecastFile) -> list[Finding]:
    """The errors that `hubbot check` would give, by the hub's own severities. A file that is unread always has some."""
    findings = conclude([check_forecast(file)], (), file.rules.settings).findings
    errors = [found for found in findings if found.severity is Severity.ERROR]
    return errors if file.reading.forecast is not None else [*errors, *file.reading.findings]


def describe_error(error: Finding) -> str:
    return f"error[{error.code}] {error.message}"


def _opened(data: bytes, to: Destination, hub: Rules) -> ForecastFile:
    path = f"{to.track.folder}/hub-model/{to.round_id}-hub-model.{to.format}"
    return open_forecast(path, hub, MemoryTree({path: data}))


def encode_forecast(rows: pd.DataFrame, format: str, types: Mapping[str, ColumnType]) -> bytes:
    """Write rows as a CSV, parquet or arrow file, with these types. A cell of "" is left for a team to fill in."""
    if format == "csv":
        lines = pc.binary_join_element_wise(*(_csv_cells(column) for _, column in rows.items()), ",")
        return (csv_text([list(rows.columns)]) + "\n".join([*lines.to_pylist(), ""])).encode()
    table, sink = pa.table({name: _typed_cells(rows[name], types[name]) for name in rows.columns}), io.BytesIO()
    if format == "parquet":
        parquet.write_table(table, sink)
    else:
        feather.write_feather(table, sink, compression="uncompressed")
    return sink.getvalue()


def _csv_cells(column: "pd.Series[Any]") -> Any:
    if column.name == VALUE and column.dtype == float:
        return pa.array(column.to_numpy()).cast(pa.string())
    # An id column has few distinct cells, so each is spelt out only once.
    codes, distinct = pd.factorize(column)
    texts = map(cell_text, [*distinct.tolist(), None])
    quoted = [csv_text([[text]]).removesuffix("\n") if text else "" for text in texts]
    return pa.array(quoted).take(codes % len(quoted))


def _typed_cells(column: "pd.Series[Any]", kind: ColumnType) -> Any:
    codes, distinct = pd.factorize(column)
    cells = [None if cell == "" else cell_text(cell) if kind is ColumnType.TEXT else cell for cell in distinct.tolist()]
    try:
        return pa.array([*cells, None]).cast(ARROW_TYPES[kind]).take(codes % (len(cells) + 1))
    except pa.ArrowInvalid as error:
        fault = f"a cell of {column.name} does not fit the hub's type, {ARROW_TYPES[kind]}: {printable(str(error))}"
        raise HubbotError(f"Nothing was written, because {fault}.") from error


def _within_bounds(forecast: Forecast) -> "pd.Series[float]":
    """The values, cut to the hub's bounds and to each place's population, and rounded where they must be whole."""
    values = forecast.rows[VALUE]
    for is_beyond, limits in beyond_population(forecast):
        values = values.mask(is_beyond, np.minimum(values, np.ceil(limits) - 1))
    # Counts are rounded outwards, as the hubs do, so that no interval gets narrower.
    is_lower = forecast.quantile_level < 0.5
    is_mean = forecast.rows[forecast.round_rules.type_column] == "mean"
    for bound, is_bound in value_bounds(forecast).items():
        if bound.whole:
            # Noise in the last digits must not turn 3 into 4.
            steady = values.round(9).mask(is_mean, values.round())
            values = values.mask(is_bound, np.where(is_lower, np.floor(steady), np.ceil(steady)))
        else:
            values = values.mask(is_bound, values.clip(bound.minimum, bound.maximum))
    return values + 0.0  # This turns -0 into 0.
