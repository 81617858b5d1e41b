"""Forecasts as the data that the page draws.

A part holds a subject's forecasts of one round, for some of its locations.
"""

from bisect import bisect_right
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from hubbot.rules.deadlines import day_made
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE, Rules
from hubbot.rules.locations import nation_of
from hubbot.truth.quantity import Period
from hubbot.truth.task_ids import AS_OF, DATE, group_label, means_everyone, observed_groups, with_text_ids
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.record.forecasts import OUTPUT_TYPES
from hubbot.weekly.record.rows import OUTPUT_TYPE
from hubbot.weekly.scoring.by_type import ForecastGroup, natural_order
from hubbot.weekly.scoring.metrics import at_level
from hubbot.weekly.scoring.scores import Scores
from hubbot.weekly.site.site_files import Names, WritePart, encode_rows

LOCATIONS_IN_A_PART = 64
FAN_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


class Charts:
    def __init__(self, outcomes: Outcomes, names: Names) -> None:
        self._outcomes, self._names = outcomes, names
        self._drawn: dict[tuple[str, bool], list[pd.DataFrame]] = defaultdict(list)
        self._categories: dict[str, list[str]] = {}

    def watch(self, group: ForecastGroup) -> None:
        """Keep as much of these forecasts as a chart shows: five quantiles, a point, or the probabilities."""
        if group.output_type == "pmf":
            self._categories[group.target_id] = group.categories
            self._drawn[group.target_id, True].append(group.values.copy())
        elif group.output_type != "cdf":
            is_point = group.output_type in ("mean", "median")
            quantiles, levels = (group.values.to_numpy(), np.array([0.5])) if is_point else group.quantiles()
            fan = {level: at_level(quantiles, levels, level) for level in FAN_LEVELS}
            self._drawn[group.target_id, False].append(pd.DataFrame(fan, group.values.index))

    def subjects(self, scores: Scores, write_part: WritePart) -> list[dict[str, Any]]:
        """Write every part, and return what there is to choose from. Subjects with observations come first."""
        about, found = scores.tasks.about, list[dict[str, Any]]()
        steps = about[HORIZON].map("horizon {:g}".format).where(about[HORIZON].notna(), "")
        days = pd.Series(np.datetime_as_string(about["date"].to_numpy(), "D"), about.index, str)
        about = about.assign(step=days.where(about["date"].notna(), steps))
        while self._drawn:
            (target_id, is_pmf), frames = self._drawn.popitem()
            values, listed = pd.concat(frames), self._categories[target_id] if is_pmf else None
            # Quantiles are drawn before samples or a point. Of a model's two files for one week, the later is drawn.
            drawn = scores.forecasts.loc[scores.forecasts.index.isin(values.index), ["model_id", "task", OUTPUT_TYPE]]
            drawn = drawn.join(about[["subject", "question"]].astype({"subject": "category"}), on="task")
            drawn = drawn.sort_values(
                OUTPUT_TYPE, key=lambda s: s.cat.set_categories(OUTPUT_TYPES[::-1]), kind="stable"
            )
            drawn = drawn.drop_duplicates(["model_id", "question"], keep="last").sort_index()
            for subject, own in drawn.groupby("subject", observed=True):
                key, tasks = f"{int(is_pmf)}{subject}", about.loc[own["task"].unique()]
                found.append(self._subject(key, own, tasks, values, listed, write_part))
        return sorted(found, key=lambda each: (not each["truth"], -each["forecasts"], each["key"]))

    def _subject(
        self,
        key: str,
        forecasts: pd.DataFrame,
        tasks: pd.DataFrame,
        values: pd.DataFrame,
        categories: list[str] | None,
        write_part: WritePart,
    ) -> dict[str, Any]:
        first, nation = tasks.iloc[0], nation_of(self._outcomes.rules)
        order = sorted(
            tasks[LOCATION].unique(), key=lambda c: (c != nation, c.isdecimal() and len(c) > 2, self._names.place(c))
        )
        parts = {code: place // LOCATIONS_IN_A_PART for place, code in enumerate(order)}
        outcome = tasks["observed" if categories is None else "category"].astype(object)
        cells = tasks[[LOCATION, "step"]].assign(outcome=outcome.where(outcome.notna(), None)).to_numpy(object)
        part_keys = (f"{key}/" + tasks[LOCATION].map(parts).astype(str) + "/" + tasks["week"]).astype("category")
        forecasts = forecasts[["model_id", "task"]].assign(row=values.index.get_indexer(forecasts.index))
        for part_key, sent in forecasts.groupby(forecasts["task"].map(part_keys), observed=True):
            (task, asked), (model, models) = sent["task"].factorize(), sent["model_id"].factorize()
            own, labels = values.take(sent["row"].to_numpy()), None
            if categories is not None:
                given = list(own.columns[own.notna().any()])
                labels = natural_order(given) or list(dict.fromkeys([*categories, *given]))
                own = own.reindex(columns=labels).fillna(0)
            lists = {
                "models": list(models),
                "tasks": cells[tasks.index.get_indexer(pd.Index(asked))].tolist(),
                "categories": labels,
            }
            write_part(str(part_key), lists | encode_rows(model, task, own))

        rounds, has_truth, versions = sorted(tasks["week"].unique()), False, {}
        if categories is None:
            has_truth = write_observations(key, first, parts, self._outcomes, write_part)
            versions = write_revisions(key, first, parts, rounds, self._outcomes, write_part)
        return self._names.subject(first["subject"], first["target_id"]) | {
            "key": key,
            "locations": list(parts.items()),
            "rounds": rounds,
            "yearly": bool(self._outcomes.truth.of(first[TARGET]).yearly),
            "truth": has_truth or bool(tasks["observed"].count()),
            "versions": versions,
            "forecasts": len(forecasts),
        }


# JOINED The truth as the data that the page draws: today's values, and what was known at each round.
# JOINED `task` is any one of a subject's tasks, and `parts` gives each of its locations the number of its part.
def write_observations(
    key: str, task: "pd.Series[Any]", parts: dict[str, int], outcomes: Outcomes, write_part: WritePart
) -> bool:
    """Returns whether there are any."""
    rows = _of_subject(outcomes.history(task[TARGET]), task, parts, outcomes.rules)
    for part, own in rows.groupby("part"):
        grid = own.pivot(index=LOCATION, columns=DATE, values=VALUE)
        write_part(
            f"{key}/{part}/truth", {"places": grid.index.tolist(), "dates": _days(grid.columns)} | encode_rows(grid)
        )
    return len(rows) > 0


def write_revisions(
    key: str,
    task: "pd.Series[Any]",
    parts: dict[str, int],
    rounds: list[str],
    outcomes: Outcomes,
    write_part: WritePart,
) -> dict[str, str]:
    """Each change to an observation, from which the page works out any version.

    Returns, for each round, the last version that came out by its deadline.
    """
    target, rules = task[TARGET], outcomes.rules
    if not (versions := outcomes.versions(target)):
        return {}
    observed = outcomes.truth.of(target)
    layers = [series.rows for series in observed.series if not series.is_oracle]
    if observed.period is Period.WEEK and any(outcomes.truth.is_daily(series, target) for series in observed.series):
        layers = [outcomes.history(target, day).assign(as_of=pd.Timestamp(day)) for day in versions]
    rows = pd.concat([_of_subject(layer, task, parts, rules) for layer in layers], ignore_index=True)
    rows = rows.dropna(subset=AS_OF).sort_values(AS_OF, kind="stable")
    rows = rows[rows[VALUE] != rows.groupby([LOCATION, DATE], observed=True)[VALUE].shift()]
    for part, own in rows.groupby("part"):
        (place, places), (day, days), (version, issued) = (pd.factorize(own[name]) for name in (LOCATION, DATE, AS_OF))
        lists = {"places": list(places), "dates": _days(days), "versions": _days(issued)}
        write_part(f"{key}/{part}/revisions", lists | encode_rows(place, day, version, own[VALUE]))
    counts = {week: bisect_right(versions, made) for week in rounds if (made := day_made(rules, rules.tracks[0], week))}
    return {week: str(versions[count - 1]) for week, count in counts.items() if count}


def _of_subject(rows: pd.DataFrame, task: "pd.Series[Any]", parts: dict[str, int], rules: Rules) -> pd.DataFrame:
    """The dated rows of the task's group, each with its `part`. Rows without a group's column are of everyone."""
    rows = with_text_ids(rows)
    is_own = rows[LOCATION].isin(list(parts)) & rows[DATE].notna()
    for name in map(group_label, observed_groups(rules)):
        is_own &= rows[name] == task[name] if name in rows else not task[name] or means_everyone(task[name])
    rows = rows.loc[is_own, [LOCATION, DATE, AS_OF, VALUE]]
    return rows.assign(part=rows[LOCATION].astype("category").map(parts).astype(int))


def _days(dates: Any) -> list[str]:
    return list(np.datetime_as_string(np.asarray(dates), "D").tolist())
