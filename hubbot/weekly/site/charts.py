"""Forecasts and observations as the data that the page draws.

A chart shows one stratum: a target, or a target in one part of the population. The page loads its data in parts, each
of which holds one round's forecasts, or the observations, for some of the locations.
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
from hubbot.weekly.archive import MODEL_ID, OUTPUT_TYPE
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.scoring.forecast_groups import OUTPUT_TYPES, ForecastGroup, natural_order
from hubbot.weekly.scoring.metrics import at_level
from hubbot.weekly.scoring.scores import Scores
from hubbot.weekly.site.site_files import DisplayNames, WritePart, encode_rows

LOCATIONS_IN_A_PART = 64
FAN_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


class Charts:
    """Watches the forecasts as they are scored, and then writes the data of each chart."""

    def __init__(self, outcomes: Outcomes, names: DisplayNames) -> None:
        self._outcomes, self._names = outcomes, names
        self._drawn: dict[tuple[str, bool], list[pd.DataFrame]] = defaultdict(list)
        self._categories: dict[str, list[str]] = {}

    def watch(self, group: ForecastGroup) -> None:
        """Keep as much of these forecasts as a chart shows: five quantiles, a point, or the probabilities."""
        if group.output_type == "pmf":
            self._categories[group.target_id] = group.categories
            self._drawn[group.target_id, True].append(group.values)
        elif group.output_type != "cdf":
            quantiles, levels = group.quantiles()
            fan = {level: at_level(quantiles, levels, level) for level in FAN_LEVELS}
            self._drawn[group.target_id, False].append(pd.DataFrame(fan, group.values.index))

    def write(self, scores: Scores, write_part: WritePart) -> list[dict[str, Any]]:
        """Write every part, and return the charts to choose from. Those with observations come first."""
        about, found = scores.tasks.about, list[dict[str, Any]]()
        steps = about[HORIZON].map("horizon {:g}".format).where(about[HORIZON].notna(), "")
        days = pd.Series(np.datetime_as_string(about["date"].to_numpy(), "D"), about.index, str)
        about = about.assign(step=days.where(about["date"].notna(), steps))
        while self._drawn:
            (target_id, is_pmf), frames = self._drawn.popitem()
            values, listed = pd.concat(frames), self._categories[target_id] if is_pmf else None
            # Quantiles are drawn before samples or a point. Of a model's two files for one week, the later is drawn.
            drawn = scores.forecasts.loc[scores.forecasts.index.isin(values.index), [MODEL_ID, "task", OUTPUT_TYPE]]
            drawn = drawn.join(about[["stratum", "unit"]].astype({"stratum": "category"}), on="task")
            drawn = drawn.sort_values(
                OUTPUT_TYPE, key=lambda s: s.cat.set_categories(OUTPUT_TYPES[::-1]), kind="stable"
            )
            drawn = drawn.drop_duplicates([MODEL_ID, "unit"], keep="last").sort_index()
            for stratum, sent in drawn.groupby("stratum", observed=True):
                key, tasks = f"{int(is_pmf)}{stratum}", about.loc[sent["task"].unique()]
                found.append(self._write_chart(key, sent, tasks, values, listed, write_part))
        return sorted(found, key=lambda each: (not each["truth"], -each["forecasts"], each["key"]))

    def _write_chart(
        self,
        key: str,
        forecasts: pd.DataFrame,
        tasks: pd.DataFrame,
        values: pd.DataFrame,
        categories: list[str] | None,
        write_part: WritePart,
    ) -> dict[str, Any]:
        """Write one chart's parts, and return what the page needs to know of it."""
        first, nation = tasks.iloc[0], nation_of(self._outcomes.rules)
        order = sorted(
            tasks[LOCATION].unique(), key=lambda c: (c != nation, c.isdecimal() and len(c) > 2, self._names.place(c))
        )
        parts = {code: place // LOCATIONS_IN_A_PART for place, code in enumerate(order)}
        outcome = tasks["observed" if categories is None else "category"].astype(object)
        cells = tasks[[LOCATION, "step"]].assign(outcome=outcome.where(outcome.notna(), None)).to_numpy(object)
        part_keys = (f"{key}/" + tasks[LOCATION].map(parts).astype(str) + "/" + tasks["week"]).astype("category")
        forecasts = forecasts[[MODEL_ID, "task"]].assign(row=values.index.get_indexer(forecasts.index))
        for part_key, sent in forecasts.groupby(forecasts["task"].map(part_keys), observed=True):
            (task, asked), (model, models) = sent["task"].factorize(), sent[MODEL_ID].factorize()
            in_part, labels = values.take(sent["row"].to_numpy()), None
            if categories is not None:
                given = list(in_part.columns[in_part.notna().any()])
                labels = natural_order(given) or list(dict.fromkeys([*categories, *given]))
                in_part = in_part.reindex(columns=labels).fillna(0)
            lists = {
                "models": list(models),
                "tasks": cells[tasks.index.get_indexer(pd.Index(asked))].tolist(),
                "categories": labels,
            }
            write_part(str(part_key), lists | encode_rows(model, task, in_part))

        rounds, has_truth, versions = sorted(tasks["week"].unique()), False, {}
        if categories is None:
            has_truth = _write_observations(key, first, parts, self._outcomes, write_part)
            versions = _write_revisions(key, first, parts, rounds, self._outcomes, write_part)
        return self._names.stratum(first["stratum"], first["target_id"]) | {
            "key": key,
            "locations": list(parts.items()),
            "rounds": rounds,
            "yearly": bool(self._outcomes.truth.of(first[TARGET]).yearly),
            "truth": has_truth or bool(tasks["observed"].count()),
            "versions": versions,
            "forecasts": len(forecasts),
        }


def _write_observations(
    key: str, task: "pd.Series[Any]", parts: dict[str, int], outcomes: Outcomes, write_part: WritePart
) -> bool:
    """Write today's observations, and return whether there are any.

    `task` is any one of the stratum's tasks, and `parts` gives each of its locations the number of its part.
    """
    rows = _of_stratum(outcomes.truth.of(task[TARGET]).rows, task, parts, outcomes.rules)
    for part, in_part in rows.groupby("part"):
        grid = in_part.pivot(index=LOCATION, columns=DATE, values=VALUE)
        write_part(
            f"{key}/{part}/truth", {"places": grid.index.tolist(), "dates": _days(grid.columns)} | encode_rows(grid)
        )
    return len(rows) > 0


def _write_revisions(
    key: str,
    task: "pd.Series[Any]",
    parts: dict[str, int],
    rounds: list[str],
    outcomes: Outcomes,
    write_part: WritePart,
) -> dict[str, str]:
    """Write each change to an observation, from which the page works out any version.

    Returns, for each round, the last version that came out by its deadline.
    """
    target, rules = task[TARGET], outcomes.rules
    if not (versions := outcomes.versions(target)):
        return {}
    observed = outcomes.truth.of(target)
    layers = [series.rows for series in observed.series if not series.is_oracle]
    if observed.period is Period.WEEK and any(outcomes.truth.is_daily(series, target) for series in observed.series):
        known = [outcomes.truth.for_round(target, week) for week in rounds]
        layers = [each.rows.assign(as_of=pd.Timestamp(v.day)) for each in known if (v := each.version) and v.day]
    rows = pd.concat([_of_stratum(layer, task, parts, rules) for layer in layers], ignore_index=True)
    rows = rows.dropna(subset=AS_OF).sort_values(AS_OF, kind="stable")
    rows = rows[rows[VALUE] != rows.groupby([LOCATION, DATE], observed=True)[VALUE].shift()]
    for part, in_part in rows.groupby("part"):
        (place, places), (day, days), (version, issued) = (
            pd.factorize(in_part[name]) for name in (LOCATION, DATE, AS_OF)
        )
        lists = {"places": list(places), "dates": _days(days), "versions": _days(issued)}
        write_part(f"{key}/{part}/revisions", lists | encode_rows(place, day, version, in_part[VALUE]))
    counts = {week: bisect_right(versions, made) for week in rounds if (made := day_made(rules, rules.tracks[0], week))}
    return {week: str(versions[count - 1]) for week, count in counts.items() if count}


def _of_stratum(rows: pd.DataFrame, task: "pd.Series[Any]", parts: dict[str, int], rules: Rules) -> pd.DataFrame:
    """Pick the dated rows of the task's group, each with its `part`. Rows without a group's column are of everyone."""
    rows = with_text_ids(rows)
    is_wanted = rows[LOCATION].isin(list(parts)) & rows[DATE].notna()
    for name in map(group_label, observed_groups(rules)):
        is_wanted &= rows[name] == task[name] if name in rows else not task[name] or means_everyone(task[name])
    rows = rows.loc[is_wanted, [LOCATION, DATE, AS_OF, VALUE]]
    return rows.assign(part=rows[LOCATION].astype("category").map(parts).astype(int))


def _days(dates: Any) -> list[str]:
    return list(np.datetime_as_string(np.asarray(dates), "D").tolist())
