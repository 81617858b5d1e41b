"""Scores as CSV: the file of `hubbot score`, and the writer that `evaluate` shares."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hubbot.base.workers import in_threads
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.report.escaping import csv_text, spreadsheet_text
from hubbot.weekly.archive import MODEL_ID
from hubbot.weekly.scoring.forecast_tasks import NA
from hubbot.weekly.scoring.metrics import Shown, floored_log_score, metrics_shown
from hubbot.weekly.scoring.scores import Scores

_ROWS_AT_ONCE = 50_000


def score_file(scores: Scores) -> bytes:
    """Write each model's scores on each task as CSV."""
    table = scores.table
    ids = scores.tasks.ids.take(table["task"].to_numpy()).set_axis(table.index)
    return to_csv(table[MODEL_ID], ids, published_scores(table))


def published_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Give the score file's columns of scores, for some rows of `Scores.table`."""
    names = [metric.name for metric in metrics_shown(Shown.SCORE_FILE)]
    scores = {name.removeprefix("interval_"): table.get(name, pd.Series(np.nan, table.index)) for name in names}
    scores["log_score"] = floored_log_score(scores["log_score"])
    return pd.DataFrame(scores, copy=False)


def to_csv(models: "pd.Series[Any]", ids: pd.DataFrame, scores: pd.DataFrame) -> bytes:
    """Write categorical models and ids beside their scores. No text becomes a spreadsheet's formula.

    A task id that has the name of a score is written as `task_` and its name. Arrow formats the numbers, since pandas'
    `to_csv` takes about as long over FluSight's million rows as scoring them does.
    """
    header = [MODEL_ID, *(f"task_{name}" if name in scores else name for name in ids.columns), *scores.columns]
    columns = []
    for cells in (models, *(cells for _, cells in ids.items())):
        texts = pa.array([_csv_cell(cell_text(cell)) for cell in cells.cat.categories.tolist()], pa.string())
        codes = cells.cat.codes.to_numpy()
        columns.append(pa.DictionaryArray.from_arrays(codes, texts, mask=codes < 0))
    for _, column in scores.items():
        numbers = pa.array(column.to_numpy(), from_pandas=True)
        is_finite = not np.isinf(column.to_numpy()).any()
        columns.append(numbers if is_finite else pc.replace_substring(numbers.cast(pa.string()), "inf", "Inf"))

    def lines(start: int) -> bytes:
        texts = (column.slice(start, _ROWS_AT_ONCE).cast(pa.string()) for column in columns)
        rows = pc.binary_join_element_wise(*texts, ",", null_handling="replace", null_replacement=NA)
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")[0].as_buffer()
        return b"".join([text, b"\n"])

    file, starts = io.BytesIO(), range(0, len(models), _ROWS_AT_ONCE)
    file.write(csv_text([map(spreadsheet_text, header)]).encode())
    file.writelines(in_threads(lines, starts) if len(starts) > 1 else map(lines, starts))
    return file.getvalue()


def _csv_cell(text: str) -> str:
    text = text if as_number(text) is not None else spreadsheet_text(text)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text
