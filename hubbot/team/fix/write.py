"""Writing a forecast's rows in the form that the hub expects."""

import csv
import io
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from hubbot.base.wording import number
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.header import ARROW_TYPES, extra_columns
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.model import VALUE
from hubbot.tables.arrays import Flags, Floats

_CODECS = {"gz": "gzip", "gzip": "gzip", "brotli": "brotli", "zstd": "zstd", "lz4": "lz4"}
_BATCH = 100_000


def write_forecast(forecast: Forecast, values: Floats, kept: Flags, restored: tuple[Forecast, Flags] | None) -> bytes:
    """`restored` are rows of an earlier version, to be added with the value NULL."""
    if forecast.table.format == "csv":
        return _csv(forecast, values, kept, restored)
    table, sink = _typed(forecast, values).filter(pa.array(kept)), io.BytesIO()
    if forecast.table.format == "parquet":
        parquet.write_table(table, sink, compression=_CODECS.get(["", *forecast.path.split(".")][-2], "snappy"))
    else:
        with pa.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table)
    return sink.getvalue()


def _csv(forecast: Forecast, values: Floats, kept: Flags, restored: tuple[Forecast, Flags] | None) -> bytes:
    table, text = forecast.table, io.StringIO()
    extra = extra_columns(table, forecast.round_rules)
    places = [n for n in range(len(table.names)) if n not in extra or forecast.round_rules.extra_columns_ignored]
    names = [table.names[place] or table.header[place] for place in places]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    spelt = {name: np.array([cell_text(cell) for cell in ids.cells], object) for name, ids in forecast.ids.items()}
    changed, rows = (values != forecast.values) & np.isfinite(values), np.flatnonzero(kept)
    for start in range(0, len(rows), _BATCH):
        batch, columns = rows[start : start + _BATCH], []
        for place, name in zip(places, names, strict=True):
            if name in spelt:
                columns.append(spelt[name][forecast.ids[name].codes[batch]].tolist())
                continue
            # A value that was not asked to change keeps every character.
            cells = (forecast.numbers.written if name == VALUE else table.arrays[place]).take(batch).to_pylist()
            for row in np.flatnonzero(changed[batch]) if name == VALUE else ():
                cells[row] = number(values[batch[row]])
            columns.append(cells)
        writer.writerows(zip(*columns, strict=True))
    if restored:
        old, dropped = restored
        for row in np.flatnonzero(dropped):
            writer.writerow(
                cell_text(old.ids[n][row]) if n in old.ids else "NULL" if n == VALUE else "NA" for n in names
            )
    return text.getvalue().encode()


def _typed(forecast: Forecast, values: Floats) -> Any:
    rules, columns = forecast.round_rules, {}
    for name in forecast.table.columns:
        if name == VALUE:
            columns[name] = pa.array(values, mask=np.isnan(values)).cast(ARROW_TYPES[rules.value_type])
        elif name in forecast.ids:
            ids = forecast.ids[name]
            used = set(ids.used())
            cells = pa.array([cell if cell in used else None for cell in ids.cells], ARROW_TYPES[rules.columns[name]])
            columns[name] = cells.take(ids.codes)
    return pa.table(columns)
