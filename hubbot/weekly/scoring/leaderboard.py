"""What `hubbot score` gives: models ranked by their relative skill, and every forecast's scores as CSV."""

import io
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hubbot.base.errors import HubbotError
from hubbot.base.wording import did_you_mean, nearest, printable, quote, sentences
from hubbot.base.workers import in_threads
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.report.escaping import csv_text, spreadsheet_text
from hubbot.rules.hub_rules import Rules
from hubbot.weekly.archive import MODEL_ID
from hubbot.weekly.scoring.forecast_tasks import NA
from hubbot.weekly.scoring.metrics import FloatArray, Metric, Shown, metrics_shown, ranking_first
from hubbot.weekly.scoring.scores import ScoreRequest, Scores

LOG_SCORE_FLOOR = -10.0
_ROWS_AT_ONCE = 50_000


def leaderboard_request(target_id: str) -> ScoreRequest:
    """Ask for the scores of the leaderboard and the score file, which are the same for every target."""
    return ScoreRequest(metrics_shown(Shown.SCORE_FILE | Shown.LEADERBOARD))


@dataclass(frozen=True, eq=False)
class Ranking:
    """The models of one target, or of one stratum of it, from best to worst."""

    stratum: str
    metric: Metric | None
    baseline: str | None
    """The model whose relative score is 1. Without one, the comparison is with the whole field."""
    standings: pd.DataFrame
    """By model: `relative`, the mean scores, and the number of `forecasts`."""

    @property
    def caption(self) -> str:
        if self.metric is None:
            return "No model is ranked, as the order of these categories is not known."
        against = (
            f"{printable(self.baseline)}, which is 1" if self.baseline else "all models, as no baseline has a score"
        )
        caption = f"Pairwise {self.metric.short_title or self.metric.title} relative to {against}. Lower is better."
        if self.standings["relative"].hasnans:
            caption += " A model with a dash has no such score on a forecast that another model made too."
        return caption

    def cells(self) -> list[list[str]]:
        """Give the header, and then a row of text for each model."""
        shown = [metric for metric in ranking_first(metrics_shown(Shown.LEADERBOARD)) if metric.name in self.standings]
        rows = [["Model", "Relative", *(metric.short_title or metric.title for metric in shown), "Forecasts"]]
        for model, row in self.standings.iterrows():
            means = (_figure(row[metric.name], ".0%" if metric.width else None) for metric in shown)
            rows.append([printable(str(model)), _figure(row["relative"], ".2f"), *means, f"{row['forecasts']:,.0f}"])
        return rows

    def text(self) -> str:
        rows = self.cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        return "\n".join([printable(self.stratum), self.caption, *(f"  {line}" for line in lines), ""])


def _figure(value: float, form: str | None) -> str:
    return "-" if np.isnan(value) else format(value, form or (",.1f" if abs(value) >= 10 else "#.3g"))


def rank_models(scores: Scores, rules: Rules, baseline: str | None = None) -> list[Ranking]:
    """Rank the models in each stratum that has scores. Raises `HubbotError` if the named baseline sent nothing."""
    require_baseline(baseline, list(scores.table[MODEL_ID].unique()))
    metrics = ranking_first(metrics_shown(Shown.LEADERBOARD))
    shown = _as_published(scores.compared, metrics)
    strata = scores.tasks.about["stratum"].where(scores.tasks.usually_ranked(rules)).astype("category")
    strata = scores.compared["task"].map(strata).where(shown.notna().any(axis=1))
    table = pd.concat([scores.compared[[MODEL_ID, "unit"]], shown], axis=1)
    found = [_rank(stratum, table[strata == stratum], metrics, baseline) for stratum in strata.dropna().unique()]
    return sorted(found, key=lambda each: ([*metrics, None].index(each.metric), -len(each.standings), each.stratum))


def _rank(stratum: str, scores: pd.DataFrame, metrics: Sequence[Metric], baseline: str | None) -> Ranking:
    by_model = scores.groupby(MODEL_ID, observed=True)
    means = by_model[[metric.name for metric in metrics]].mean().dropna(axis=1, how="all")
    standings = means.assign(forecasts=by_model.size())
    ranked_by = next((metric for metric in metrics if metric.rank and metric.name in standings), None)
    skills = relative_skills(scores, [(ranked_by or metrics[0]).name], None).iloc[:, 0]
    comparable = list(skills.index[skills > 0])
    baseline = (baseline if baseline in comparable else None) if baseline else usual_baseline(comparable)
    standings["relative"] = skills / (skills[baseline] if baseline else 1)
    standings.index = standings.index.astype(str)
    return Ranking(stratum, ranked_by, baseline, standings.sort_values(["relative", MODEL_ID]))


def usual_baseline(models: Collection[str]) -> str | None:
    """Find the model named HUB-baseline. One with a longer name, such as HUB-baseline_cat, comes second."""
    named = (model for model in models if model.partition("-")[2].casefold().startswith("baseline"))
    return min(named, key=lambda model: (len(model.partition("-")[2]), model), default=None)


def require_baseline(baseline: str | None, models: Collection[str]) -> None:
    """Raise `HubbotError` if a baseline is named, and is not among the models."""
    if baseline and baseline not in models:
        guess = did_you_mean(nearest(baseline, models))
        raise HubbotError(sentences(f"The baseline {quote(baseline)} has no forecast among those scored.", guess))


def relative_skill(scores: FloatArray) -> FloatArray:
    """Give each model the geometric mean of its mean score ratios to all M models: θᵢ = (Πⱼ θᵢⱼ)^(1/M).

    `scores` is forecast units by models, with NaN where a model has no score. θᵢⱼ is model i's mean score over model
    j's, on the units that both forecast. A model that shares no unit with another gets NaN.
    Source: scoringutils, `get_pairwise_comparisons`.
    """
    answered, is_infinite = 1.0 - np.isnan(scores), np.isinf(scores)
    # Row i and column j hold the total of model i on the units that model j forecast too.
    totals = np.where(np.isfinite(scores), scores, 0).T @ answered
    if is_infinite.any():
        totals[is_infinite.T @ answered > 0] = np.inf
    # A total of zero or infinity has no ratio to another.
    has_ratio = (totals > 0) & (totals < np.inf) & (totals.T > 0) & (np.inf > totals.T)
    ratios = np.divide(totals, totals.T, out=np.ones_like(totals), where=has_ratio)
    skills = np.exp(np.log(ratios).sum(axis=1) / np.maximum(has_ratio.sum(axis=1), 1))
    skills = np.where(has_ratio.diagonal(), skills, np.maximum(totals.diagonal(), 0))
    shares_a_unit = (answered.sum(axis=1) > 1) @ answered > 0
    return np.where(shares_a_unit | (len(skills) == 1), skills, np.nan)


def relative_skills(
    scores: pd.DataFrame, columns: Sequence[str], baseline: str | None, by: str | None = None
) -> pd.DataFrame:
    """Give the relative skill in each column of scores, by model, or by model and the categorical column `by`.

    `scores` has a row for each `model_id` and `unit`. The baseline gets 1. Where it has no skill, nobody has.
    """
    models = scores[MODEL_ID].cat.categories.rename(MODEL_ID)
    cells: dict[Any, Any] = scores.groupby(by, observed=True).indices if by else {"": np.arange(len(scores))}
    model, unit = scores[MODEL_ID].cat.codes.to_numpy(), scores["unit"].to_numpy()
    skills = {}
    for column in columns:
        values, table = scores[column].to_numpy(), np.full((len(models), len(cells)), np.nan)
        for place, rows in enumerate(cells.values()):
            if len(rows := rows[~np.isnan(values[rows])]):
                # This is a pivot. `evaluate` needs thousands of small ones, each of which takes pandas milliseconds.
                (grid_row, units), (grid_column, present) = pd.factorize(unit[rows]), pd.factorize(model[rows])
                grid = np.full((len(units), len(present)), np.nan)
                grid[grid_row, grid_column] = values[rows]
                table[present, place] = relative_skill(grid)
        if baseline:
            base = table[models.get_loc(baseline)]
            table /= np.where((base > 0) & (base < np.inf), base, np.nan)
        skills[column] = table.ravel()
    index = pd.MultiIndex.from_product([models, list(cells)], names=[MODEL_ID, by]) if by else models
    return pd.DataFrame(skills, index)


def score_file(scores: Scores) -> bytes:
    """Write each model's scores on each task as CSV."""
    table = scores.table
    ids = scores.tasks.ids.take(table["task"].to_numpy()).set_axis(table.index)
    published = _as_published(table, metrics_shown(Shown.SCORE_FILE))
    return to_csv(table[MODEL_ID], ids, published.rename(columns=lambda name: name.removeprefix("interval_")))


def _as_published(table: pd.DataFrame, metrics: Sequence[Metric]) -> pd.DataFrame:
    """Pick these metrics' scores. Here the log score is the logarithm itself, with a floor, so higher is better."""
    scores = {metric.name: table.get(metric.name, pd.Series(np.nan, table.index)) for metric in metrics}
    scores["log_score"] = (0 - scores["log_score"]).clip(lower=LOG_SCORE_FLOOR)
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
