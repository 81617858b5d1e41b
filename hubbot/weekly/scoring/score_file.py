"""Scores as CSV. Arrow writes a million rows many times faster than pandas does."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hubbot.forecasts.spelling import as_number
from hubbot.report.escaping import csv_text, spreadsheet_text
from hubbot.weekly.record.categoricals import NA
from hubbot.weekly.record.threads import THREADS
from hubbot.weekly.scoring.by_type import PARTS_OF_WIS
from hubbot.weekly.scoring.forecast_tasks import ROUND_ID
from hubbot.weekly.scoring.scores import Scores

SCORE_METRICS = ("wis", *PARTS_OF_WIS, "ae_median", "interval_coverage_50", "interval_coverage_95", "log_score", "rps")
LOG_SCORE_FLOOR = -10.0
_ROWS_AT_ONCE = 50_000


def score_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The scores as `hubbot score` gives them. Its log score is the logarithm itself, so higher is better."""
    blank = pd.Series(np.nan, table.index)
    scores = {name.removeprefix("interval_"): table.get(name, blank) for name in SCORE_METRICS}
    scores["log_score"] = (0 - scores["log_score"]).clip(lower=LOG_SCORE_FLOOR)
    return pd.DataFrame(scores, copy=False)


def score_file(scores: Scores) -> bytes:
    table = scores.table
    ids = scores.tasks.ids.drop(columns=ROUND_ID).take(table["task"].to_numpy()).set_axis(table.index)
    return to_csv(pd.concat([table["model_id"], ids, score_columns(table)], axis=1))


def to_csv(frame: pd.DataFrame) -> bytes:
    """Every column is numbers or categorical text. No text becomes a spreadsheet's formula."""
    columns = []
    for _, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            cells = pa.array([_cell(text) for text in column.cat.categories.tolist()], pa.string())
            columns.append(pa.DictionaryArray.from_arrays(column.cat.codes.to_numpy(), cells))
        else:
            numbers = pa.array(column.to_numpy(), from_pandas=True)
            is_finite = not np.isinf(column.to_numpy()).any()
            columns.append(numbers if is_finite else pc.replace_substring(numbers.cast(pa.string()), "inf", "Inf"))

    def lines(start: int) -> bytes:
        texts = (column.slice(start, _ROWS_AT_ONCE).cast(pa.string()) for column in columns)
        rows = pc.binary_join_element_wise(*texts, ",", null_handling="replace", null_replacement=NA)
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")[0].as_buffer()
        return b"".join([text, b"\n"])

    file, starts = io.BytesIO(), range(0, len(frame), _ROWS_AT_ONCE)
    file.write(csv_text([map(spreadsheet_text, frame.columns)]).encode())
    with ThreadPoolExecutor(THREADS) as pool:
        file.writelines(pool.map(lines, starts) if len(starts) > 1 else map(lines, starts))
    return file.getvalue()


def _cell(text: str) -> str:
    text = text if as_number(text) is not None else spreadsheet_text(text)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text
