"""The tasks that were forecast, each with what came of it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.errors import ConfigError
from hubbot.base.wording import did_you_mean, nearest, plural, printable, quote, sentences
from hubbot.forecasts.spelling import cell_text, matches
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, Output, Rules, iso_date
from hubbot.rules.locations import nation_of
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.truth.task_ids import end_column, group_label, means_everyone, rounds_of, week_of, with_text_ids
from hubbot.weekly.outcomes import Outcomes, explain_missing
from hubbot.weekly.record.categoricals import NA, number_rows, relabel, stack

ROUND_ID = "round_id"
OUTCOMES = ["observed", "category", "cdf_step"]


class Tasks(NamedTuple):
    """Both frames have a row for each task, under its number."""

    ids: pd.DataFrame
    """`round_id` and the task ids under the hub's own names, as categorical text."""
    about: pd.DataFrame
    """What `Outcomes.of` says, under the same names for every hub, and:

    - `target_id`, and `subject`, which is the target in one group, such as an age group;
    - `week`, the round that collects the forecast;
    - `question`, a number. Models are compared on the tasks that have the same;
    - `anomaly`, the number of the anomaly that leaves it out, or -1.
    """

    def usually_ranked(self, rules: Rules) -> "pd.Series[bool]":
        """Weeks that were already observed are not ranked. Nor is the nation beside its parts, which it outweighs."""
        ahead, is_nation = ~(self.about[HORIZON] < 0), self.about[LOCATION] == nation_of(rules)
        is_known_part = ahead & ~is_nation & self.about[OUTCOMES].notna().any(axis=1)
        return ahead & ~(is_nation & is_known_part.groupby(self.about["subject"]).transform("any"))


def look_up_tasks(ids: pd.DataFrame, outcomes: Outcomes) -> Tasks:
    """What came of the tasks of one batch. An end date that a file left out is filled in."""
    rules, rounds = outcomes.rules, rounds_of(outcomes.rules)
    about = with_text_ids(outcomes.of(ids.where(ids != NA), _dropped_group_columns(ids, rules)))
    about["target_id"] = about[TARGET].replace("", "value")
    for target in rules.targets.values():
        if target.id and target.keys.keys() <= set(ids.columns):
            fits = np.all([ids[name] == cell for name, cell in target.keys.items()] or [about[TARGET] == ""], axis=0)
            about.loc[fits, "target_id"] = target.id
    about["week"] = relabel(ids[ROUND_ID], lambda round_id: week_of(round_id, rounds[0])).astype(str)
    days = pd.Series(np.datetime_as_string(about["date"].to_numpy(), "D"), ids.index, str).replace("NaT", NA)
    if (end := end_column(rounds[0])) and end in ids:
        ids[end] = ids[end].astype(str).where(ids[end] != NA, days).astype("category")
    about["anomaly"] = _anomalies(ids.assign(date=days), about[TARGET], rules)
    about.loc[about["anomaly"] >= 0, OUTCOMES] = np.nan
    return Tasks(ids, about)


def join_tasks(batches: Sequence[Tasks], outcomes: Outcomes) -> tuple[Tasks, "pd.Series[int]"]:
    """The distinct tasks of all batches, numbered afresh. Then, for each old number, the new."""
    ids, about = stack([each.ids for each in batches]), pd.concat([each.about for each in batches])
    numbers = number_rows(ids)
    ids, about = (frame[~numbers.duplicated()].reset_index(drop=True) for frame in (ids, about))

    rounds = rounds_of(outcomes.rules)
    former = _dropped_group_columns(ids, outcomes.rules)
    for name in map(group_label, former):
        cells = about[name].fillna("") if name in about else pd.Series("", about.index)
        about[name] = cells.where(~cells.isin(list(filter(means_everyone, cells.unique()))), "")
    about["subject"] = about["target_id"]
    for name in (*target_group_columns(outcomes), *former):
        about["subject"] += (f", {name} " + about[group_label(name)]).where(about[group_label(name)] != "", "")
    # Where files may have any date in the week, one day's horizon 1 is the next day's horizon 0.
    steps = about[HORIZON].where(about["date"].isna() | (not rounds[0].targets_count_ahead))
    about["question"] = about.groupby(["subject", "week", LOCATION, "date", steps], dropna=False, sort=False).ngroup()
    return Tasks(ids, about), numbers


def _dropped_group_columns(ids: pd.DataFrame, rules: Rules) -> list[str]:
    """The groups that old files have, and the hub no longer does. A column of dates or horizons is no group."""
    known = {ROUND_ID, TARGET, LOCATION, HORIZON, *(name for each in rounds_of(rules) for name in each.task_columns)}
    others = (name for name in ids.columns if name not in known)
    return [name for name in others if not all(cell == NA or iso_date(cell) for cell in ids[name].cat.categories)]


def target_group_columns(outcomes: Outcomes) -> list[str]:
    """The columns that split a target into groups that are ranked apart, such as age groups."""
    keys = {name for target in outcomes.rules.targets.values() if target.id for name in target.keys}
    return [name for name in outcomes.group_columns if name not in keys]


def explain_unscored(tasks: Tasks, outcomes: Outcomes, target_ids: Collection[str] | None = None) -> list[str]:
    """Sentences on the tasks of these targets that have no outcome."""
    about = tasks.about if target_ids is None else tasks.about[tasks.about["target_id"].isin(target_ids)]
    said = explain_missing(about.drop(columns=["target_id", "subject", "week", "question", "anomaly"]), outcomes)
    for number, anomaly in enumerate(outcomes.rules.settings.anomalies):
        if count := int((about["anomaly"] == number).sum()):
            why = f": {printable(anomaly.reason).rstrip('.')}" if anomaly.reason else ""
            said.append(f"Left out {plural(count, 'task')} for an anomaly{why}.")
        elif not (tasks.about["anomaly"] == number).any():
            said.append(f"anomalies.{number} in {SETTINGS_FILE} leaves nothing out. Check its ids and dates.")
    return said


def _anomalies(tasks: pd.DataFrame, targets: "pd.Series[str]", rules: Rules) -> "pd.Series[int]":
    known = {"date", *(name for each in rounds_of(rules) for name in each.task_columns)}
    numbers = pd.Series(-1, tasks.index)
    for number, anomaly in enumerate(rules.settings.anomalies):
        chosen = pd.Series(True, tasks.index)
        for name, patterns in anomaly.where.items():
            if name not in known:
                problem = f"anomalies.{number}.where has {quote(name)}, which is neither date nor a task id."
                raise ConfigError(SETTINGS_FILE, sentences(problem, did_you_mean(nearest(name, known))))
            # "wk inc death" stands for each of its horizons' targets too.
            columns = [tasks.get(name, pd.Series(NA, tasks.index)), *[targets] * (name == TARGET)]
            fits = [cells.isin([cell for cell in cells.unique() if matches(cell, patterns)]) for cells in columns]
            chosen &= np.any(fits, axis=0)
        numbers[chosen & (numbers < 0)] = number
    return numbers


def listed_output(rules: Rules, target_id: str, target_cell: str, form: str) -> Output | None:
    """What the hub asks today of a target's output type, if it still lists both."""
    keys = next((each.keys for each in rules.targets.values() if each.id == target_id), {TARGET: target_cell})
    for task in (task for each in reversed(rounds_of(rules)) for task in each.tasks):
        if all(name not in task.ids or cell in map(cell_text, task.ids[name].listed) for name, cell in keys.items()):
            for output in task.outputs:
                if output.form == form:
                    return output
    return None
