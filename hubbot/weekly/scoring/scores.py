"""The record against the truth: a row of scores for each model and task."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.wording import figure, quote, sentences
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.forecasts.spelling import cell_text
from hubbot.local.hub import LocalHub
from hubbot.rules.hub_rules import TARGET, VALUE, Output, Rules
from hubbot.tables.arrays import Flags, Floats
from hubbot.truth.observations import Missing
from hubbot.truth.task_ids import rounds_of
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.record.categoricals import NA, number_rows, relabel, stack
from hubbot.weekly.record.forecasts import OUTPUT_TYPES, side_by_side, task_columns
from hubbot.weekly.record.left_out import LeftOut, count_by_file, describe_left_out
from hubbot.weekly.record.read import read_record
from hubbot.weekly.record.rows import OUTPUT_ID, OUTPUT_TYPE, PATH
from hubbot.weekly.record.threads import one_ahead
from hubbot.weekly.scoring.by_type import TIMES_OBSERVED, ForecastGroup, ScoreRequest, score_group
from hubbot.weekly.scoring.forecast_tasks import (
    OUTCOMES,
    ROUND_ID,
    Tasks,
    explain_unscored,
    join_tasks,
    listed_output,
    look_up_tasks,
)

_SUSPECT_FACTOR, _ENOUGH_TO_SUSPECT = 30, 20


@dataclass(eq=False)
class Scores:
    table: pd.DataFrame
    """A row for each model and task, in the order of the rounds: `model_id`, the `task`'s number, and the scores."""
    tasks: Tasks
    forecasts: pd.DataFrame
    """Each forecast that counts: `PATH`, `model_id`, `task`, `OUTPUT_TYPE`, and a number for its file's `id_set`."""
    samples: list[pd.DataFrame]
    """Under the index of `forecasts`, the samples that an energy score will need."""
    left_out: list[LeftOut]

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The table, with each task's `question`. Of a model's two answers to one question, the later counts."""
        table = self.table.assign(question=self.table["task"].map(self.tasks.about["question"]))
        is_replaced = table.duplicated(["model_id", "question"], keep="last")
        return table[~is_replaced] if is_replaced.any() else table

    def report(
        self, outcomes: Outcomes, verbose: bool, target_ids: Collection[str] | None = None, required: bool = True
    ) -> None:
        """Say what was left out. If scores are `required`, raises `HubbotError` where there can never be any."""
        for line in describe_left_out(self.left_out, verbose):
            note(line)
        if required and self.table.empty:
            raise HubbotError("There is no valid forecast to score.")
        about = self.tasks.about
        missing = about["missing"] if target_ids is None else about["missing"][about["target_id"].isin(target_ids)]
        said = explain_unscored(self.tasks, outcomes, target_ids)
        if required and len(missing) and missing.notna().all() and not (missing == Missing.NOT_YET).any():
            raise HubbotError(sentences("No forecast can be scored.", *said))
        for sentence in (*said, *self._unit_warnings()):
            note(sentence)

    def _unit_warnings(self) -> Iterator[str]:
        """The truth's values alone cannot tell a proportion from a small percentage, or a rate from a count."""
        if TIMES_OBSERVED not in self.table:
            return
        targets = self.table["task"].map(self.tasks.about["target_id"].astype("category"))
        for target_id, ratios in self.table[TIMES_OBSERVED].groupby(targets, observed=True):
            if ratios.count() >= _ENOUGH_TO_SUSPECT and max(ratio := ratios.median(), 1 / ratio) > _SUSPECT_FACTOR:
                yield (
                    f"Warning: a typical forecast of {quote(target_id)} is {figure(ratio)} times what was observed. "
                    "Check that the truth and the forecasts are in the same unit."
                )


def score_record(
    names: Sequence[ForecastName],
    hub: LocalHub,
    outcomes: Outcomes,
    request_for: Callable[[str], ScoreRequest | None],
    cache: Path | None = None,
    watch: Callable[[ForecastGroup], object] = lambda group: None,
) -> Scores:
    """Score a batch of files at a time, and keep only the scores. `watch` is shown every forecast as it passes."""
    tasks: list[Tasks] = []
    kept, scored, samples, left_out = [], [], [], []
    for forecasts, own_tasks, unread in one_ahead(_batches_with_tasks(names, hub, outcomes, cache)):
        tasks.append(own_tasks)
        kept.append(forecasts.drop(columns=[OUTPUT_ID, VALUE]))
        left_out += unread
        for group in _groups(forecasts, own_tasks, outcomes):
            watch(group)
            is_observed = group.outcome.notna().any(axis=1)
            if (request := request_for(group.target_id)) and is_observed.any():
                group = group._replace(values=group.values[is_observed], outcome=group.outcome[is_observed])
                columns, unscored = score_group(group, request, outcomes.guide.log_score_of_counts)
                scored.append((group.output_type, group.values.index, columns))
                for cause, rows in unscored.items():
                    left_out += count_by_file(forecasts[PATH][group.values.index[rows]], cause)
                if group.output_type == "sample" and "energy_score" in request.metrics:
                    samples.append(group.values.copy())

    all_tasks, new_numbers = join_tasks(tasks, outcomes)
    forecasts = stack(kept)
    forecasts["task"] = forecasts["task"].map(new_numbers)
    is_copy = _is_copy(forecasts)
    left_out += count_by_file(
        forecasts[PATH][is_copy], "the model sent the same forecast twice, and only one copy counts"
    )
    forecasts = forecasts[~is_copy]
    # What the reading threads have freed would otherwise stay with the process, and add a third to its peak.
    pa.default_memory_pool().release_unused()
    return Scores(_one_row_for_each_task(forecasts, scored), all_tasks, forecasts, samples, left_out)


def _batches_with_tasks(
    names: Sequence[ForecastName], hub: LocalHub, outcomes: Outcomes, cache: Path | None
) -> Iterator[tuple[pd.DataFrame, Tasks, list[LeftOut]]]:
    files, count = {name.path: name for name in names}, 0
    for batch in read_record(names, hub, cache):
        forecasts, ids = _number_tasks(batch.forecasts, files, hub.rules, count)
        count += len(ids)
        yield forecasts, look_up_tasks(ids, outcomes), batch.left_out


def _number_tasks(
    forecasts: pd.DataFrame, files: Mapping[str, ForecastName], rules: Rules, first_number: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecasts with their model and their task's number in place of its ids. Then the ids of those tasks."""
    paths, columns = forecasts[PATH], task_columns(forecasts)
    ids = forecasts[columns].assign(**{ROUND_ID: relabel(paths, lambda path: files[path].round_id or NA)})
    task = number_rows(ids) + first_number
    ids = ids.set_axis(pd.Index(task))[~task.duplicated().to_numpy()]
    # Where the rows give their round, they count for more than the file's name.
    rounds = named = ids[ROUND_ID].astype(str)
    for column in {each.round_column for each in rounds_of(rules)} & set(ids.columns):
        rounds = ids[column].astype(str).where(ids[column] != NA, rounds)
    in_place = [path for path, file in files.items() if file.well_formed and file.model_id == file.folder_model]
    return forecasts.drop(columns=columns).assign(
        model_id=relabel(paths, lambda path: files[path].folder_model or files[path].model_id or NA),
        task=task,
        id_set=forecasts[OUTPUT_ID].cat.codes,
        well_named=(2 * task.map(rounds == named) + paths.isin(in_place)).astype(np.int8),
    ), ids.assign(**{ROUND_ID: rounds.astype("category")})


def _is_copy(forecasts: pd.DataFrame) -> Flags:
    """Of the files that hold one forecast, the one that is named for its round and model counts, or else the last."""
    same = number_rows(forecasts[["model_id", "task", OUTPUT_TYPE]])
    repeated = forecasts[np.bincount(same)[same] > 1].sort_values("well_named", kind="stable")
    return forecasts.index.isin(repeated.index[repeated.duplicated(["model_id", "task", OUTPUT_TYPE], keep="last")])


def _groups(forecasts: pd.DataFrame, tasks: Tasks, outcomes: Outcomes) -> Iterator[ForecastGroup]:
    about = tasks.about[["target_id", *OUTCOMES]].astype(dict.fromkeys(["target_id", *OUTCOMES[1:]], "category"))
    about = about.loc[forecasts["task"]].set_axis(forecasts.index)
    places = pd.Series(np.arange(len(forecasts)), forecasts.index)
    for key, rows in places.groupby([about["target_id"], forecasts[OUTPUT_TYPE]], observed=True):
        target_id, output_type = map(str, key)
        first = tasks.ids.loc[forecasts["task"].iloc[rows.iloc[0]]]
        form = "quantile" if output_type == "sample" else output_type
        output = listed_output(outcomes.rules, target_id, str(first.get(TARGET)), form)
        for values in side_by_side(forecasts, rows.to_numpy(), output_type):
            categories = _categories(output, list(values.columns), outcomes) if form in ("pmf", "cdf") else []
            yield ForecastGroup(target_id, output_type, values, about.loc[values.index, OUTCOMES], output, categories)


def _categories(output: Output | None, given: list[str], outcomes: Outcomes) -> list[str]:
    """The hub's categories in their order. For a target that it no longer lists, only a preset can tell the order."""
    if output:
        return outcomes.in_order([cell_text(each) for each in output.ids.listed])
    order = outcomes.in_order(given)
    return order if order == outcomes.in_order(given[::-1]) else []


def _one_row_for_each_task(
    forecasts: pd.DataFrame, scored: list[tuple[str, "pd.Index[int]", dict[str, Floats]]]
) -> pd.DataFrame:
    """A task that a model forecast in several output types gets the scores of them all.

    This is `groupby(["model_id", "task"]).first()`, filled in a piece at a time so that no score is held twice.
    """
    row = number_rows(forecasts[["model_id", "task"]])
    keys = forecasts.loc[~row.duplicated(), ["model_id", "task"]].reset_index(drop=True)
    table: dict[str, Floats] = defaultdict(lambda: np.full(len(keys), np.nan))
    scored.sort(key=lambda each: OUTPUT_TYPES.index(each[0]))
    while scored:
        _, numbers, columns = scored.pop()
        rows = row.reindex(numbers, fill_value=-1).to_numpy()
        for name, scores in columns.items():
            counts = (rows >= 0) & ~np.isnan(scores)
            table[name][rows[counts]] = scores[counts]
    return pd.DataFrame({"model_id": keys["model_id"], "task": keys["task"], **table}, copy=False)
