"""Forecasts against the truth: a row of scores for each model and task.

request = ScoreRequest(metrics_shown(Shown.SCORE_FILE))
scores = score_forecasts(read_archive(names, hub), outcomes, lambda target_id: request)
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import Field, FiniteFloat, model_validator

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Severity
from hubbot.base.progress import note
from hubbot.base.wording import figure, plural, printable, quote, sentences
from hubbot.base.workers import in_threads
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.forecasts.spelling import as_number, cell_text, matches
from hubbot.rules.hub_rules import LOCATION, Output, Rules
from hubbot.rules.settings import SETTINGS_FILE, Strict
from hubbot.tables.categoricals import group_numbers, relabel, stack
from hubbot.truth.observations import Missing
from hubbot.weekly.archive import MODEL_ID, OUTPUT_TYPE, ArchiveBatch, Omission, describe_left_out
from hubbot.weekly.guide import CATEGORY
from hubbot.weekly.outcomes import CDF_STEP, MISSING, OBSERVED, Outcomes
from hubbot.weekly.scoring.forecast_groups import (
    OUTPUT_TYPES,
    PATH,
    ForecastGroup,
    WideForecasts,
    count_by_file,
    natural_order,
    widen,
)
from hubbot.weekly.scoring.forecast_tasks import (
    OUTCOMES,
    ForecastTasks,
    as_written,
    exclusion_numbers,
    explain_unscored,
    join_tasks,
    listed_output,
    look_up_tasks,
    number_tasks,
    rounds_given,
)
from hubbot.weekly.scoring.metrics import FloatArray, Metric, at_most_one, count_probability, log_score

_TIMES_OBSERVED = "times observed"
"""A column that is no score: a forecast's mean value over the observation, which shows a truth in another unit."""
_SUSPECT_FACTOR, _ENOUGH_TO_SUSPECT = 30, 20
_UNORDERED_TYPES = ("nominal", "compositional")
_Columns = dict[str, FloatArray]


class Transform(Strict):
    """A scale to score on, as a hubverse dashboard's configuration writes it."""

    fun: Literal["log_shift", "sqrt", "log1p", "log", "log10", "log2"]
    args: dict[Literal["offset", "base"], FiniteFloat] = {}  # noqa: RUF012 (pydantic copies defaults)
    append: bool = True
    """Whether the scores on the natural scale are given too."""
    label: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _arguments_fit(self) -> Self:
        if extra := set(self.args) - set({"log_shift": ("offset", "base"), "log": ("base",)}.get(self.fun, ())):
            raise ValueError(f"{self.fun} takes no {extra.pop()}")
        if self.args.get("base", math.e) <= 1:
            raise ValueError("a logarithm's base must be more than 1")
        return self

    def column(self, metric: str) -> str:
        return f"{metric}__{self.label or self.fun}"

    def formula(self) -> str:
        """Write the scale for a reader, as in "log(x + 1)"."""
        offset, base = self.args.get("offset"), self.args.get("base")
        inside = f"x + {offset:g}" if offset else "x"
        return f"{self.fun.removesuffix('_shift')}({inside})" + (f" to the base {base:g}" if base else "")

    def apply(self, values: FloatArray) -> FloatArray:
        """Put values on this scale. One that the scale does not have, such as the logarithm of 0, is NaN."""
        function = np.log if self.fun == "log_shift" else getattr(np, self.fun)
        with np.errstate(all="ignore"):
            scaled: FloatArray = function(values + self.args.get("offset", 0))
        scaled /= math.log(self.args.get("base", math.e))
        scaled[np.isinf(scaled)] = np.nan
        return scaled


class ScoreRequest(NamedTuple):
    """Which scores to work out for one target."""

    metrics: Sequence[Metric]
    transform: Transform | None = None
    use_other_types: bool = True
    """Whether samples stand in where a task has no quantiles, and a median where it has no 0.5 quantile."""


@dataclass(eq=False)
class Scores:
    """The scores of some forecasts, with the tasks that they answer and what had to be left out."""

    table: pd.DataFrame
    """A row for each model and task, in the order of the rounds: `model_id`, the `task`'s number, and the scores."""
    tasks: ForecastTasks
    forecasts: pd.DataFrame
    """Each forecast that counts, as in `WideForecasts.sent`, with its `task`."""
    samples: list[pd.DataFrame]
    """Under the index of `forecasts`, the samples that a joint metric will need."""
    left_out: list[Omission]

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The table, with each task's `unit`. Of a model's two forecasts for one unit, the later counts."""
        table = self.table.assign(unit=self.table["task"].map(self.tasks.about["unit"]))
        if self.tasks.about["unit"].is_unique:
            return table
        return table.drop_duplicates([MODEL_ID, "unit"], keep="last")

    def report(
        self, outcomes: Outcomes, verbose: bool, target_ids: Collection[str] | None = None, required: bool = True
    ) -> None:
        """Say what was left out. If scores are `required`, raises `HubbotError` where there can never be any."""
        for line in describe_left_out(self.left_out, verbose):
            note(line)
        if required and self.table.empty:
            raise HubbotError("There is no valid forecast to score.")
        about = self.tasks.about
        missing = about[MISSING] if target_ids is None else about[MISSING][about["target_id"].isin(target_ids)]
        said = explain_unscored(self.tasks, outcomes, target_ids)
        if required and len(missing) and missing.notna().all() and not (missing == Missing.NOT_YET).any():
            raise HubbotError(sentences("No forecast can be scored.", *said))
        for sentence in (*said, *self._notes_on_settings(outcomes.rules), *self._unit_warnings()):
            note(sentence)

    def _notes_on_settings(self, rules: Rules) -> Iterator[str]:
        """Say what `scores.exclude` keeps out of the rankings, and which of its entries or the totals match nothing."""
        numbers, places = exclusion_numbers(self.table, self.tasks, rules), self.tasks.about[LOCATION].unique()
        for number, exclusion in enumerate(rules.settings.scores.exclude):
            if count := int((numbers == number).sum()):
                what = f"{plural(count, 'forecast')} of {printable(exclusion.model)}"
                yield f"Excluded {what} from the tables: {printable(exclusion.reason).rstrip('.')}."
            else:
                yield f"scores.exclude.{number} in {SETTINGS_FILE} leaves nothing out. Check its model, round and ids."
        for total in rules.settings.scores.totals:
            if not any(matches(place, [total]) for place in places):
                yield f"scores.totals in {SETTINGS_FILE} has {quote(total)}, which is the location of no forecast."

    def _unit_warnings(self) -> Iterator[str]:
        """Warn of forecasts far from the truth, whose values alone cannot tell a proportion from a small percentage."""
        if _TIMES_OBSERVED not in self.table:
            return
        targets = self.table["task"].map(self.tasks.about["target_id"].astype("category"))
        for target_id, ratios in self.table[_TIMES_OBSERVED].groupby(targets, observed=True):
            if ratios.count() >= _ENOUGH_TO_SUSPECT and max(ratio := ratios.median(), 1 / ratio) > _SUSPECT_FACTOR:
                yield (
                    f"Warning: a typical forecast of {quote(target_id)} is {figure(ratio)} times what was observed. "
                    "Check that the truth and the forecasts are in the same unit."
                )


def score_forecasts(
    batches: Iterable[ArchiveBatch],
    outcomes: Outcomes,
    request_for: Callable[[str], ScoreRequest | None],
    watch: Callable[[ForecastGroup], object] = lambda group: None,
) -> Scores:
    """Score a batch of rows at a time, and keep only the scores. `watch` is shown every forecast as it passes."""
    sent, tasks, samples, left_out = list[pd.DataFrame](), list[ForecastTasks](), [], []
    scored: dict[str, list[pd.DataFrame]] = {output_type: [] for output_type in OUTPUT_TYPES}
    forecast_count = task_count = 0
    for wide, task_ids, rounds in in_threads(lambda batch: _prepare(batch, outcomes.rules), batches, ahead=1):
        # The numbers of forecasts and of tasks run on from batch to batch.
        for frame in (wide.sent, *(values for _, values in wide.values)):
            frame.index += forecast_count
        wide.sent["task"] += task_count
        task_ids.index = rounds.index = task_ids.index + task_count
        forecast_count = wide.sent.index[-1] + 1 if len(wide.sent) else forecast_count
        task_count += len(task_ids)
        sent.append(wide.sent)
        tasks.append(look_up_tasks(task_ids, rounds, outcomes))
        left_out += wide.left_out
        for group in _groups(wide, tasks[-1], outcomes):
            watch(group)
            is_observed = group.outcome.notna().any(axis=1)
            if (request := request_for(group.target_id)) and is_observed.any():
                group = group._replace(values=group.values[is_observed], outcome=group.outcome[is_observed])
                columns, unscored = _score_group(group, request, outcomes.guide.log_score_of_counts)
                scored[group.output_type].append(pd.DataFrame(columns, group.values.index, copy=False))
                for cause, is_unscored in unscored.items():
                    left_out += count_by_file(wide.sent[PATH][group.values.index[is_unscored]], cause)
                if group.output_type == "sample" and any(metric.is_joint for metric in request.metrics):
                    samples.append(group.values)

    all_tasks, new_numbers = join_tasks(tasks, outcomes)
    forecasts = stack(sent)
    forecasts["task"] = forecasts["task"].map(new_numbers)
    is_copy = _is_copy(forecasts)
    cause = "the model sent the same forecast twice, and only one copy counts"
    left_out += count_by_file(forecasts[PATH][is_copy], cause)
    forecasts = forecasts[~is_copy]
    # What the threads have freed would otherwise stay with the process, and add a third to its peak.
    pa.default_memory_pool().release_unused()
    table = _one_row_for_each_task(forecasts, [frame for frames in scored.values() for frame in frames])
    pa.default_memory_pool().release_unused()
    return Scores(table, all_tasks, forecasts, samples, left_out)


def _prepare(batch: ArchiveBatch, rules: Rules) -> tuple[WideForecasts, pd.DataFrame, "pd.Series[str]"]:
    """Widen a batch, and give each forecast the number of its `task`. Also give those tasks' ids and rounds."""
    wide, names = widen(batch, rules), batch.names
    paths = wide.sent[PATH]
    named_rounds = relabel(paths, lambda path: names[path].round_id if path in names else None)
    task = number_tasks(wide.task_ids, named_rounds)
    is_first = ~task.duplicated()
    task_ids, named_rounds = wide.task_ids[is_first], named_rounds[is_first]
    task_ids, named_rounds = task_ids.reset_index(drop=True), named_rounds.reset_index(drop=True)
    rounds = rounds_given(task_ids, named_rounds, rules)
    sent = wide.sent.assign(
        task=task,
        is_named_for_round=task.map(rounds == as_written(named_rounds).astype(str)).astype(bool),
        is_named_for_model=paths.isin([path for path, name in names.items() if _is_named_for_model(name)]),
    )
    left_out = sorted([*batch.left_out, *wide.left_out], key=lambda each: _round_of(each.path, names))
    return wide._replace(sent=sent, left_out=left_out), task_ids, rounds


def _is_named_for_model(name: ForecastName) -> bool:
    return name.well_formed and name.model_id == name.folder_model


def _round_of(path: str, names: Mapping[str, ForecastName]) -> str:
    return (names[path].round_id or "") if path in names else ""


def _is_copy(forecasts: pd.DataFrame) -> Any:
    """Mark the copies of a forecast that do not count: all but that in the best named file, or else in the last."""
    same = [MODEL_ID, "task", OUTPUT_TYPE]
    repeated = forecasts[forecasts.duplicated(same, keep=False)]
    repeated = repeated.sort_values(["is_named_for_round", "is_named_for_model"], kind="stable")
    return forecasts.index.isin(repeated.index[repeated.duplicated(same, keep="last")])


def _one_row_for_each_task(forecasts: pd.DataFrame, scored: list[pd.DataFrame]) -> pd.DataFrame:
    """Give a task that a model forecast in several output types the scores of them all. The earlier frame counts."""
    row = group_numbers(forecasts[[MODEL_ID, "task"]])
    table = forecasts.loc[~row.duplicated(), [MODEL_ID, "task"]].reset_index(drop=True)
    rows = [row.reindex(frame.index, fill_value=-1).to_numpy() for frame in scored]
    # Each column is taken out of the frames in its turn, so that no more than one is ever held twice.
    for name in dict.fromkeys(name for frame in scored for name in frame.columns):
        column = np.full(len(table), np.nan)
        for frame, at in zip(scored, rows, strict=True):
            if name in frame:
                is_open = (at >= 0) & np.isnan(column[at])
                column[at[is_open]] = frame.pop(name).to_numpy()[is_open]
        table[name] = column
    return table


def _groups(wide: WideForecasts, tasks: ForecastTasks, outcomes: Outcomes) -> Iterator[ForecastGroup]:
    """Split a batch's values by target, and put each forecast's outcome beside them."""
    about = tasks.about[["target_id", *OUTCOMES]].astype(dict.fromkeys(["target_id", CATEGORY, CDF_STEP], "category"))
    about = about.loc[wide.sent["task"]].set_axis(wide.sent.index)
    for output_type, frame in wide.values:
        form = "quantile" if output_type == "sample" else output_type
        for target_id, values in frame.groupby(about["target_id"].loc[frame.index], observed=True):
            first_task = tasks.ids.loc[wide.sent["task"][values.index[0]]]
            output = listed_output(outcomes.rules, str(target_id), first_task, form)
            categories, has_order = list[str](), True
            if form in ("pmf", "cdf"):
                values = values.dropna(axis=1, how="all")
                categories = _categories(output, list(values.columns), outcomes)
                has_order = _has_order(str(target_id), output, categories, outcomes)
            outcome = about.loc[values.index, OUTCOMES]
            yield ForecastGroup(str(target_id), output_type, values, outcome, output, categories, has_order)


def _categories(output: Output | None, given: list[str], outcomes: Outcomes) -> list[str]:
    """List the hub's categories in order. For a target that it no longer lists, only a preset can tell the order."""
    if output:
        return outcomes.in_order([cell_text(each) for each in output.ids.listed])
    order = outcomes.in_order(given)
    return order if order == outcomes.in_order(given[::-1]) else []


def _has_order(target_id: str, output: Output | None, categories: list[str], outcomes: Outcomes) -> bool:
    """Rule out categories that have no order, and those that the hub lists partly as required and partly as optional.

    Two lists do not tell the order of the whole, unless they are numbers or dates, or a preset knows them.
    """
    if any(each.id == target_id and each.type in _UNORDERED_TYPES for each in outcomes.rules.targets.values()):
        return False
    is_split = bool(output and output.ids.required and output.ids.optional)
    return not is_split or bool(natural_order(categories)) or outcomes.in_order(categories[::-1]) == categories


def _score_group(
    group: ForecastGroup, request: ScoreRequest, counts_have_log_score: bool
) -> tuple[_Columns, dict[str, Any]]:
    """Work out the requested scores that a group has. Also give each reason for a missing one, with its forecasts."""
    if group.output_type in ("pmf", "cdf"):
        return _score_categories(group, request.metrics)

    observed, unscored = group.outcome[OBSERVED].to_numpy(float), {}
    names = [metric.name for metric in request.metrics]
    has_all_levels = group.output_type == "quantile" and _has_enough_levels(group)
    if group.output_type == "quantile" and not has_all_levels:
        unscored["for WIS only, quantile levels that it needs are missing"] = ~np.isnan(observed) & ("wis" in names)
        request = request._replace(metrics=[metric for metric in request.metrics if not metric.needs_all])
    scores = _score_numbers(group, observed, request)
    distances = [metric for metric in request.metrics if metric.is_distance and metric.name in scores]
    if (scale := request.transform) and distances:
        values, outcome = scale.apply(group.values.to_numpy()), scale.apply(observed)
        outcome[np.isnan(values).any(axis=1)] = np.nan
        scaled = group._replace(values=pd.DataFrame(values, columns=group.values.columns, copy=False))
        found = _score_numbers(scaled, outcome, request._replace(metrics=distances))
        scores |= {scale.column(name): found[name] for name in found}
        cause = f"on the {scale.label or scale.fun} scale only, a value or the observation is zero or negative"
        unscored[cause] = np.isnan(outcome) & ~np.isnan(observed)
    if counts_have_log_score and has_all_levels and "log_score" in names:
        scores["log_score"] = log_score(count_probability(*group.quantiles(), observed))
    centre = group.values.to_numpy().mean(axis=1)
    scores[_TIMES_OBSERVED] = np.divide(centre, observed, out=np.full(len(centre), np.nan), where=centre * observed > 0)
    return scores, unscored


def _score_numbers(group: ForecastGroup, observed: FloatArray, request: ScoreRequest) -> _Columns:
    """Apply each metric of the group's output type, and those of quantiles if the group can stand in for them."""
    kind, values, scores = group.output_type, group.values.to_numpy(), {}
    if kind == "quantile" or (request.use_other_types and kind in ("sample", "median")):
        of_quantiles = [metric for metric in request.metrics if "quantile" in metric.output_types]
        quantiles, levels = group.quantiles()
        for metric in of_quantiles:
            if kind != "median" or not metric.needs_all:
                scores[metric.name] = metric.function(quantiles, levels, observed)
    if kind != "quantile":
        for metric in request.metrics:
            if kind in metric.output_types and not metric.is_joint:
                scores[metric.name] = metric.function(values if kind == "sample" else values[:, 0], observed)
    return scores


def _has_enough_levels(group: ForecastGroup) -> bool:
    """Tell whether these levels give a WIS: they include all that the hub requires, or may have been its levels once.

    Any median with whole intervals may have been. But where the hub's guide lets a forecast omit levels, it has no WIS
    without them, since that would be another score than the other models'.
    """
    levels, output = group.values.columns.to_numpy(float), group.output
    required = {round(as_number(cell) or 0, 6) for cell in output.ids.required} if output else set()
    if required and required <= set(levels):
        return True
    is_symmetric = len(levels) > 1 and 0.5 in levels and np.allclose(levels, 1 - levels[::-1], rtol=0, atol=2e-6)
    return is_symmetric and (not output or not required or output.if_missing is Severity.ERROR)


class _Bins(NamedTuple):
    """Pmfs or cdfs as the probabilities of categories. All but `ordered` have a row for each forecast."""

    probabilities: FloatArray
    observed: Any
    """The place of the category that came about."""
    ordered: int
    """How many of the categories, from the first, have a known order."""
    can_be_scored: Any
    is_in_order: Any
    """Whether the forecast and its outcome keep to the ordered categories."""


def _score_categories(group: ForecastGroup, metrics: Sequence[Metric]) -> tuple[_Columns, dict[str, Any]]:
    bins, scores = _bins_of_pmf(group) if group.output_type == "pmf" else _bins_of_cdf(group), {}
    for metric in metrics:
        if group.output_type in metric.output_types:
            probabilities = bins.probabilities[:, : bins.ordered] if metric.needs_all else bins.probabilities
            has_score = bins.is_in_order if metric.needs_all else bins.can_be_scored
            scores[metric.name] = np.full(len(has_score), np.nan)
            scores[metric.name][has_score] = metric.function(probabilities[has_score], bins.observed[has_score])
    return scores, {"the categories do not include what was observed, or the cdf decreases": ~bins.can_be_scored}


def _bins_of_pmf(group: ForecastGroup) -> _Bins:
    """Put a pmf's categories in order. One of the hub's that a forecast omits has no probability.

    Other categories have an order only if they are numbers or dates, since nothing else tells it.
    """
    pmf, outcome, listed = group.values, group.outcome[CATEGORY].astype(object), group.categories
    given = list(pmf.columns)
    order = natural_order({*given, *outcome.dropna(), *(listed if set(listed) & set(given) else ())}) or list(listed)
    others = [label for label in given if label not in order]
    pmf = pmf.reindex(columns=[*order, *others])
    place = pmf.columns.get_indexer(pd.Index(outcome))
    is_in_order = (place >= 0) & (place < len(order)) & pmf[others].isna().all(axis=1).to_numpy()
    is_given = (place >= 0) & pmf.notna().to_numpy()[np.arange(len(pmf)), place]
    probabilities = at_most_one(np.maximum(pmf.fillna(0).to_numpy(), 0))
    return _Bins(probabilities, place, len(order), is_in_order | is_given, is_in_order & group.has_order)


def _bins_of_cdf(group: ForecastGroup) -> _Bins:
    """Take the probabilities of the bins between a cdf's thresholds. A cdf that decreases has no score.

    Where no number was observed, `cdf_step` is the lowest threshold that the outcome did not pass, or "inf".
    """
    observed, step = group.outcome[OBSERVED].to_numpy(float), group.outcome[CDF_STEP].astype(object)
    given = list(group.values.columns)
    order = natural_order(given) or (given if set(given) - set(group.categories) else group.categories)
    order = [label for label in order if label in given]
    place = pd.Index([*order, "inf"]).get_indexer(pd.Index(step))
    if all(as_number(label) is not None for label in order):
        outcome = np.where(np.isnan(observed), pd.to_numeric(step, errors="coerce"), observed)
        place = np.where(np.isnan(outcome), -1, np.searchsorted(np.array(order, float), outcome))
    probabilities = np.diff(np.minimum(group.values[order].to_numpy(), 1), prepend=0, append=1)
    can_be_scored = (place >= 0) & (probabilities.min(axis=1) > -1e-6)
    return _Bins(probabilities, place, len(order) + 1, can_be_scored, can_be_scored)
