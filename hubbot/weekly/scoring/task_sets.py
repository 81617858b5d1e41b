"""The sets of tasks that models are compared on: seasons, recent weeks or a dashboard's, and what a set leaves out."""

from collections.abc import Collection
from enum import Enum, auto
from typing import Any

import pandas as pd
from epiweeks import Week

from hubbot.base.errors import HubbotError
from hubbot.base.wording import did_you_mean, listing, nearest, quote, quoted, sentences
from hubbot.forecasts.spelling import cell_text, matches
from hubbot.rules.hub_rules import HORIZON, LOCATION, Rules, iso_date
from hubbot.rules.locations import nation_of, us_states
from hubbot.rules.rows import listed_cells
from hubbot.truth.task_ids import rounds_of, tasks_of
from hubbot.weekly.scoring.evaluation_config import EvaluationConfig, EvaluationSet
from hubbot.weekly.scoring.forecast_tasks import NA, ROUND_ID, ForecastTasks, as_written

TaskSets = dict[str, "pd.Series[bool]"]
"""Each set's name, with whether it holds each task."""
RECENT_WEEKS = 4
_WEEK_AFTER_A_SUMMER_BREAK, _WEEK_OF_SURVEILLANCE = 31, 40
_JULY, _ENOUGH_OF_JULY = range(27, 31), 3


class Unranked(Enum):
    """Why a task is in no ranking: its horizon is negative, or its location is a total of others."""

    PAST = auto()
    TOTAL = auto()


def season_sets(tasks: ForecastTasks, rules: Rules) -> TaskSets:
    """Make a set for each season, the latest first.

    A season starts in epiweek 31, so that a hub's first rounds after a summer break belong to the coming winter. In a
    hub that works through July, that would cut a summer wave in two, so there it starts in epiweek 40.
    """
    days = {round_id: iso_date(round_id) for round_id in tasks.about["week"].unique()}
    weeks = {round_id: Week.fromdate(day) for round_id, day in days.items() if day and 1 < day.year < 9999}
    names = {}
    for round_id, week in weeks.items():
        july = {each.week for each in weeks.values() if each.year == week.year and each.week in _JULY}
        usual_start = _WEEK_OF_SURVEILLANCE if len(july) >= _ENOUGH_OF_JULY else _WEEK_AFTER_A_SUMMER_BREAK
        start = rules.settings.scores.season_starts or usual_start
        year = week.year - (week.week < start)
        names[round_id] = f"{year} season" if start == 1 else f"{year}-{year + 1} season"
    seasons = tasks.about["week"].map({round_id: names.get(round_id, "Undated rounds") for round_id in days})
    return {season: seasons == season for season in sorted(seasons.unique(), reverse=True)}


def usual_sets(tasks: ForecastTasks, rules: Rules, target_id: str) -> TaskSets:
    """Make a set for each season, and one for the last four weeks in which a target has scores that are ranked."""
    about, sets = tasks.about, season_sets(tasks, rules)
    of_target = about["target_id"] == target_id
    weeks = about["week"][ranked_tasks(tasks, of_target, rules) & tasks.is_known].unique()
    if days := [day for week in weeks if (day := iso_date(week))]:
        recent = [str(day) for day in days if (max(days) - day).days < 7 * RECENT_WEEKS]
        sets[f"Last {RECENT_WEEKS} weeks"] = about["week"].isin(recent)
    return {name: is_in & of_target for name, is_in in sets.items()}


def ranked_tasks(tasks: ForecastTasks, is_in: "pd.Series[bool]", rules: Rules) -> "pd.Series[bool]":
    """Narrow a set down to the tasks that are ranked."""
    return is_in & ~is_in.index.isin(why_unranked(tasks, is_in, rules).index)


def why_unranked(tasks: ForecastTasks, is_in: "pd.Series[bool]", rules: Rules) -> "pd.Series[Any]":
    """Give the tasks of a set that are not ranked, each with its `Unranked`.

    A total would outweigh its parts, so it is left out wherever the set has scores for some of them.
    """
    about = tasks.about.loc[is_in, ["stratum", LOCATION, HORIZON]]
    is_past, is_total = about[HORIZON] < 0, pd.Series(False, about.index)
    for stratum, places in about[tasks.is_known[is_in] & ~is_past].groupby("stratum")[LOCATION].unique().items():
        is_total |= (about["stratum"] == stratum) & about[LOCATION].isin(_totals_over(set(places), about, rules))
    return pd.Series(Unranked.TOTAL, about.index, object).mask(is_past, Unranked.PAST)[is_past | is_total]


def _totals_over(scored: set[str], about: pd.DataFrame, rules: Rules) -> Collection[str]:
    """List the locations that have parts among those that are scored. A county's FIPS code starts with its state's."""
    named = {place for place in about[LOCATION].unique() if matches(place, rules.settings.scores.totals)}
    nation = set(filter(None, [nation_of(rules)]))
    states = {place[:2] for place in scored if len(place) == len("06037") and place.isdecimal()} & set(us_states())
    return states | (named if scored - named - nation else set()) | (nation if scored - nation else set())


def configured_sets(config: EvaluationConfig, tasks: ForecastTasks, rules: Rules, target_id: str) -> TaskSets:
    """Make a dashboard's sets of one target's tasks."""
    _require_known_ids(config, tasks.ids, rules)
    of_target = tasks.about["target_id"] == target_id
    return {each.eval_set_name: _in_set(each, of_target, tasks, rules) for each in config.eval_sets}


def _require_known_ids(config: EvaluationConfig, ids: pd.DataFrame, rules: Rules) -> None:
    """Refuse a misspelt filter, which would give the mean scores of fewer forecasts than were meant."""
    filters = [each for chosen in config.eval_sets for each in chosen.task_filters.items()]
    for name, cells in [*((name, ()) for each in config.targets for name in each.disaggregate_by), *filters]:
        if name not in ids:
            hint = did_you_mean(nearest(name, ids.columns)) or f"It has {listing(list(ids.columns), 12)}."
            raise HubbotError(f"The configuration names {quote(name)}, which is not a task id of this hub. {hint}")
        listed = listed_cells(tasks_of(rules), name)
        known = {*map(cell_text, listed), *as_written(ids[name]).cat.categories}
        for cell in map(cell_text, cells if listed else ()):
            if cell not in known:
                problem = f"task_filters has {name} {quote(cell)}, which the hub does not list and nobody has forecast."
                raise HubbotError(sentences(problem, did_you_mean(nearest(cell, sorted(known)))))


def _in_set(chosen: EvaluationSet, is_in: "pd.Series[bool]", tasks: ForecastTasks, rules: Rules) -> "pd.Series[bool]":
    """Narrow the marked tasks down to those that pass a set's filters."""
    round_ids = tasks.about[ROUND_ID]
    for name, cells in chosen.task_filters.items():
        is_in = is_in & as_written(tasks.ids[name]).isin([cell_text(cell) for cell in cells])
    first, count = chosen.round_filters.min, chosen.round_filters.n_last
    # The rounds that the hub lists count even if nobody sent anything, and so do those that it no longer lists.
    rounds = list(dict.fromkeys([*(each for listed in rounds_of(rules) for each in listed.ids), *round_ids.unique()]))
    rounds = [each for each in rounds if each != NA]
    if all(map(iso_date, [*rounds, *filter(None, [first])])):
        rounds = [each for each in sorted(rounds) if each >= (first or "")]
    elif first in rounds:
        rounds = rounds[rounds.index(first) :]
    elif first:
        raise HubbotError(
            f"round_filters has min {quote(first)}. Name one of the hub's rounds: {quoted(rounds, 3, 'or')}."
        )
    present = set(round_ids[is_in].unique())
    if count and (places := [place for place, each in enumerate(rounds) if each in present]):
        rounds = rounds[: places[-1] + 1][-count:]
    return is_in & round_ids.isin(rounds) if first or count else is_in
