"""Writing a forecast that the hub makes itself, as a file that passes the hub's checks."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import feather, parquet

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Code, Severity
from hubbot.base.trees import MemoryTree
from hubbot.checks.forecast.file_path import ForecastFile
from hubbot.checks.forecast.value_limits import at_population, bounds
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.header import ARROW_TYPES
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.report.escaping import csv_text
from hubbot.review.content import check_forecast, conclude, open_forecast
from hubbot.rules.hub_rules import VALUE, ColumnType, Form, Rules
from hubbot.tables.arrays import Floats
from hubbot.weekly.own_forecast.destination import Destination


def forecast_file(rows: pd.DataFrame, to: Destination, hub: Rules) -> bytes:
    """The rows as a file, with values rounded and cut to the hub's bounds. Raises `HubbotError` if it would fail.

    `rows` has the round's id columns, with cells as `Forecast.to_pandas` gives them, and `value`.
    """
    rows = rows[[*(name for name in to.rules.columns if name not in to.rules.optional_columns), VALUE]]
    if draft := _opened(_encoded(rows, to, ColumnType.NUMBER), to, hub).reading.forecast:
        refused = np.zeros(len(draft), np.bool_)
        for refusal in hub.refusals_for(to.round_id):
            refused |= draft.where(refusal.where)
        rows = rows.assign(**{VALUE: _within_bounds(draft)})[~refused]
    data = _encoded(rows, to, to.rules.value_type)
    if fault := first_error(_opened(data, to, hub), ignoring=Code.METADATA_MISSING):
        raise HubbotError(f"Nothing was written, because the result would fail the hub's checks: {fault}")
    return data


def first_error(file: ForecastFile, ignoring: Code | None = None) -> str | None:
    """The first error that `hubbot check` would give, with the hub's own severities. None if there is none."""
    findings = conclude([check_forecast(file)], (), file.rules.settings).findings
    errors = [found for found in findings if found.severity is Severity.ERROR and found.code is not ignoring]
    if file.reading.forecast is None:
        errors += file.reading.findings
    return f"error[{errors[0].code}] {errors[0].message}" if errors else None


def _opened(data: bytes, to: Destination, hub: Rules) -> ForecastFile:
    path = f"{to.track.folder}/hub-model/{to.round_id}-hub-model.{to.format}"
    return open_forecast(path, hub, MemoryTree({path: data}))


def _encoded(rows: pd.DataFrame, to: Destination, value_type: ColumnType) -> bytes:
    """An id column has few distinct cells, so each is written once."""
    columns = {}
    for name in rows.columns.drop(VALUE):
        codes, distinct = pd.factorize(rows[name])
        cells = [*distinct.tolist(), None]
        if to.format == "csv":
            array = pa.array([csv_text([[cell_text(cell)]]).removesuffix("\n") for cell in cells])
        else:
            array = pa.array(cells).cast(ARROW_TYPES[to.rules.columns[name]])
        columns[name] = array.take(codes % len(cells))
    values = pa.array(rows[VALUE].to_numpy(float))
    if to.format == "csv":
        lines = pc.binary_join_element_wise(*columns.values(), values.cast(pa.string()), ",")
        return (csv_text([list(rows.columns)]) + "\n".join([*lines.to_pylist(), ""])).encode()
    table, sink = pa.table(columns | {VALUE: values.cast(ARROW_TYPES[value_type])}), io.BytesIO()
    if to.format == "parquet":
        parquet.write_table(table, sink)
    else:
        feather.write_feather(table, sink, compression="uncompressed")
    return sink.getvalue()


def _within_bounds(forecast: Forecast) -> Floats:
    values = forecast.values.copy()
    for rows, sizes in at_population(forecast, values):
        values[rows] = np.minimum(values, np.ceil(sizes) - 1)[rows]
    # Counts are rounded outwards, as the hubs do, so that no interval gets narrower.
    levels = forecast.ids[forecast.round_rules.id_column]
    lower = forecast.rows_of(Form.QUANTILE) & levels.where(lambda cell: (as_number(cell) or 0) < 0.5)
    is_mean = forecast.ids[forecast.round_rules.type_column].holding(["mean"])
    for bound, rows in bounds(forecast).items():
        if bound.whole:
            steady = np.where(is_mean, np.round(values), np.round(values, 9))
            values = np.where(rows, np.where(lower, np.floor(steady), np.ceil(steady)), values)
        else:
            values[rows] = np.clip(values[rows], bound.minimum, bound.maximum)
    return values + 0.0
