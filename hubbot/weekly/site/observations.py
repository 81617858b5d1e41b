"""The truth as the data that the page draws: today's values, and what was known at each round.

`task` is any one of a subject's tasks, and `parts` gives each of its locations the number of its part.
"""

from bisect import bisect_right
from typing import Any

import numpy as np
import pandas as pd

from hubbot.rules.deadlines import day_made
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, Rules
from hubbot.truth.quantity import Period
from hubbot.truth.task_ids import AS_OF, DATE, group_label, means_everyone, observed_groups, with_text_ids
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.site.files import WritePart, encode_rows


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
