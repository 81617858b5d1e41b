"""The tasks that were forecast, each with what came of it. A task is one combination of task ids in one round."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.errors import ConfigError
from hubbot.base.wording import did_you_mean, nearest, plural, printable, quote, sentences
from hubbot.forecasts.spelling import cell_text, matches
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, Output, Rules, iso_date
from hubbot.rules.settings import SETTINGS_FILE, Where
from hubbot.tables.categoricals import categorical, distinct_cells, group_numbers_by, relabel, stack
from hubbot.truth.task_ids import (
    DATE,
    end_column,
    group_label,
    means_everyone,
    rounds_of,
    tasks_of,
    week_of,
    with_text_ids,
)
from hubbot.weekly.archive import MODEL_ID, fill_missing, task_id_types
from hubbot.weekly.guide import CATEGORY
from hubbot.weekly.outcomes import CDF_STEP, OBSERVED, Outcomes, explain_missing

ROUND_ID = "round_id"
OUTCOMES = [OBSERVED, CATEGORY, CDF_STEP]
NA = "NA"
"""How a table of scores writes a missing id."""


class ForecastTasks(NamedTuple):
    """Both frames have a row for each task, under its number. They are apart, so a task id may have any name."""

    ids: pd.DataFrame
    """The task ids under the hub's own names, as in the archive."""
    about: pd.DataFrame
    """What `Outcomes.of` says, under the same names for every hub, and:

    - `target_id`, and `stratum`, which is the target in one part of the population, such as an age group;
    - `round_id`, and `week`, the round that collects the forecast in a hub whose files may have any date;
    - `unit`, the number of the forecast unit. Models are compared on the tasks that have the same;
    - `anomaly`, the number of the anomaly that leaves it out, or -1.
    """

    @property
    def is_known(self) -> "pd.Series[bool]":
        """Whether each task has an outcome."""
        return self.about[OUTCOMES].notna().any(axis=1)


def as_written(ids: "pd.Series[Any]") -> "pd.Series[Any]":
    """Give a column of ids as categorical text, with NA where one is missing."""
    return fill_missing(relabel(ids, cell_text), NA)


def number_tasks(ids: pd.DataFrame, rounds: "pd.Series[Any]") -> "pd.Series[int]":
    """Number the distinct tasks from 0, in the order in which they first appear."""
    return group_numbers_by([rounds, *(cells for _, cells in ids.items())])


def rounds_given(ids: pd.DataFrame, named_rounds: "pd.Series[Any]", rules: Rules) -> "pd.Series[str]":
    """Give each task's round. Where the rows have it, they count for more than the file's name."""
    rounds = as_written(named_rounds).astype(str)
    for column in {each.round_column for each in rounds_of(rules)} & set(ids.columns):
        rounds = as_written(ids[column]).astype(str).where(ids[column].notna(), rounds)
    return rounds


def look_up_tasks(ids: pd.DataFrame, rounds: "pd.Series[str]", outcomes: Outcomes) -> ForecastTasks:
    """Find what came of the tasks of one batch. An end date that a file left out is filled in."""
    rules, first_round = outcomes.rules, rounds_of(outcomes.rules)[0]
    asked = ids if ROUND_ID in ids else ids.assign(round_id=rounds)
    about = with_text_ids(outcomes.of(asked, _former_groups(ids, rules)))
    about["target_id"] = about[TARGET].replace("", "value")
    for target in rules.targets.values():
        if target.id and target.keys.keys() <= set(ids.columns):
            fits = [as_written(ids[name]) == cell for name, cell in target.keys.items()] or [about[TARGET] == ""]
            about.loc[np.all(fits, axis=0), "target_id"] = target.id
    about[ROUND_ID] = rounds
    about["week"] = rounds.map({round_id: week_of(round_id, first_round) for round_id in rounds.unique()}).astype(str)
    if (end := end_column(first_round)) and end in ids and ids[end].hasnans:
        codes, ends = ids[end].astype(object).where(ids[end].notna(), _days(about).astype(object)).factorize()
        ids = ids.copy()
        ids[end] = categorical(codes, ends.tolist())
    about["anomaly"] = -1
    for number, anomaly in enumerate(rules.settings.anomalies):
        is_covered = _tasks_where(anomaly.where, f"anomalies.{number}", ForecastTasks(ids, about), rules)
        about.loc[is_covered & (about["anomaly"] < 0), "anomaly"] = number
    about.loc[about["anomaly"] >= 0, OUTCOMES] = np.nan
    return ForecastTasks(ids, about)


def join_tasks(batches: Sequence[ForecastTasks], outcomes: Outcomes) -> tuple[ForecastTasks, "pd.Series[int]"]:
    """Number the distinct tasks of all batches afresh. Also give each old number's new one."""
    ids, about = stack([each.ids for each in batches]), pd.concat([each.about for each in batches])
    ids = ids.reindex(about.index)
    numbers = number_tasks(ids, about[ROUND_ID])
    ids, about = (frame[~numbers.duplicated()].reset_index(drop=True) for frame in (ids, about))

    about[LOCATION] = location_codes(about[LOCATION], outcomes.rules)
    former = _former_groups(ids, outcomes.rules)
    for label in map(group_label, former):
        cells = about[label].fillna("") if label in about else pd.Series("", about.index)
        about[label] = cells.where(~cells.isin(list(filter(means_everyone, cells.unique()))), "")
    about["stratum"] = about["target_id"]
    for name in (*stratum_columns(outcomes), *former):
        cells = about[group_label(name)]
        about["stratum"] += (f", {name} " + cells).where(cells != "", "")
    # Where files may have any date in the week, one day's horizon 1 is the next day's horizon 0.
    steps = about[HORIZON].where(about[DATE].isna() | (not rounds_of(outcomes.rules)[0].targets_count_ahead))
    about["unit"] = about.groupby(["stratum", "week", LOCATION, DATE, steps], dropna=False, sort=False).ngroup()
    return ForecastTasks(ids, about), numbers


def location_codes(texts: "pd.Series[str]", rules: Rules) -> "pd.Series[str]":
    """Give Namibia its code, NA, which is read as missing. It is a place only where the hub lists it among others."""
    lists = (task.ids[LOCATION].listed for task in tasks_of(rules) if LOCATION in task.ids)
    return texts.replace("", NA) if any(None in places and len(places) > 1 for places in lists) else texts


def _former_groups(ids: pd.DataFrame, rules: Rules) -> list[str]:
    """Name the groups that old files have, and the hub no longer does. A column of dates or horizons is no group."""
    known = {TARGET, LOCATION, HORIZON, *task_id_types(rules)}
    others = (name for name in ids.columns if name not in known)
    return [name for name in others if not all(cell is None or iso_date(cell) for cell in distinct_cells(ids[name]))]


def stratum_columns(outcomes: Outcomes) -> list[str]:
    """Name the columns that split a target into strata that are ranked apart, such as age groups."""
    keys = {name for target in outcomes.rules.targets.values() if target.id for name in target.keys}
    return [name for name in outcomes.group_columns if name not in keys]


def explain_unscored(tasks: ForecastTasks, outcomes: Outcomes, target_ids: Collection[str] | None = None) -> list[str]:
    """Write sentences on the tasks of these targets that have no outcome."""
    about = tasks.about if target_ids is None else tasks.about[tasks.about["target_id"].isin(target_ids)]
    said = explain_missing(about, outcomes)
    for number, anomaly in enumerate(outcomes.rules.settings.anomalies):
        if count := int((about["anomaly"] == number).sum()):
            why = f": {printable(anomaly.reason).rstrip('.')}" if anomaly.reason else ""
            said.append(f"Left out {plural(count, 'task')} for an anomaly{why}.")
        elif not (tasks.about["anomaly"] == number).any():
            said.append(f"anomalies.{number} in {SETTINGS_FILE} leaves nothing out. Check its ids and dates.")
    return said


def exclusion_numbers(rows: pd.DataFrame, tasks: ForecastTasks, rules: Rules) -> "pd.Series[int]":
    """Give each row, of a `model_id` and a `task`, the number of the first entry of `scores.exclude` for it, or -1."""
    numbers = pd.Series(-1, rows.index)
    for number, exclusion in enumerate(rules.settings.scores.exclude):
        is_covered = _tasks_where(exclusion.where, f"scores.exclude.{number}", tasks, rules)
        if exclusion.round:
            is_covered &= (tasks.about[ROUND_ID] == exclusion.round) | (tasks.about["week"] == exclusion.round)
        numbers[(rows[MODEL_ID] == exclusion.model) & rows["task"].map(is_covered) & (numbers < 0)] = number
    return numbers


def _tasks_where(where: Where, setting: str, tasks: ForecastTasks, rules: Rules) -> "pd.Series[bool]":
    """Mark the tasks that a setting's `where` covers. It may name task ids, and `date` for the day that is forecast."""
    (ids, about), known = tasks, {"date", *task_id_types(rules)}
    is_covered = pd.Series(True, ids.index)
    for name, patterns in where.items():
        if name not in known:
            problem = f"{setting}.where has {quote(name)}, which is neither date nor a task id."
            raise ConfigError(SETTINGS_FILE, sentences(problem, did_you_mean(nearest(name, known))))
        column = ids[name] if name in ids else _days(about) if name == "date" else pd.Series(NA, ids.index, "category")
        # "wk inc death" stands for each of its horizons' targets too.
        columns = [as_written(column), about[TARGET]] if name == TARGET else [as_written(column)]
        fits = [cells.isin([cell for cell in cells.unique() if matches(cell, patterns)]) for cells in columns]
        is_covered &= np.any(fits, axis=0)
    return is_covered


def _days(about: pd.DataFrame) -> "pd.Series[Any]":
    """Give the day that each task forecasts, as a column of ids would hold it."""
    codes, days = about[DATE].factorize()
    return pd.Series(categorical(codes, [day.date() for day in days]), about.index)


def listed_output(rules: Rules, target_id: str, task_ids: "pd.Series[Any]", form: str) -> Output | None:
    """Find what the hub asks today of a target's output type, if it still lists both. `task_ids` are any one task's."""
    by_cell = {TARGET: cell_text(task_ids[TARGET]) if pd.notna(task_ids.get(TARGET)) else NA}
    keys = next((each.keys for each in rules.targets.values() if each.id == target_id), by_cell)
    for task in (task for each in reversed(rounds_of(rules)) for task in each.tasks):
        if all(name not in task.ids or cell in map(cell_text, task.ids[name].listed) for name, cell in keys.items()):
            for output in task.outputs:
                if output.form == form:
                    return output
    return None
