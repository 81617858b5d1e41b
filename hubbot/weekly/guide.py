"""What a preset's guide says of the weekly build, and the outcomes that it works out from weekly admissions.

Those outcomes are the categories of a rate trend, and a season's peak.
"""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.wording import quote, quoted, sentences
from hubbot.report.escaping import spreadsheet_text
from hubbot.rules.hub_rules import HORIZON, LOCATION, VALUE, Form, Rules, iso_date
from hubbot.rules.preset import read_preset
from hubbot.rules.settings import Strict
from hubbot.truth.observations import Truth
from hubbot.truth.task_ids import (
    DATE,
    ORIGIN,
    group_label,
    group_names,
    id_texts,
    series_columns,
    tasks_by_target,
    with_text_ids,
)

CATEGORY = "category"


class Thresholds(Strict):
    """Rates are per 100,000 people."""

    weeks: int
    """From the base week to the week that is compared with it."""
    stable_rate: float
    stable_count: float
    large_rate: float
    large_count: float = 0


class Trends(Strict):
    target: str
    of: str
    """The target whose change is put in categories."""
    categories: tuple[str, str, str, str, str]
    """From a large decrease to a large increase."""
    since: date | None = None
    """Rounds before this day are not scored by these thresholds."""
    base_days: int
    """From the round's date to the end of the base week."""
    unjudged: tuple[str, ...] = ()
    horizons: dict[int, Thresholds]


class Peak(Strict):
    size_target: str
    week_target: str
    """Its categories are the season's weeks."""
    of: str


class Guide(Strict):
    """The `weekly` key of a preset."""

    lookback_days: int | None = None
    """How much older than the round a member's forecast may be."""
    daily_deaths: bool = False
    log_score_of_counts: bool = False
    trends: Trends | None = None
    peak: Peak | None = None


def guide_of(rules: Rules) -> Guide:
    return Guide.model_validate(read_preset(rules.preset).weekly if rules.preset else {})


def categorise(changes: Any, population: Any, limits: Thresholds) -> NDArray[np.int64]:
    """Each change's place among the five categories, from 0 for a large decrease to 4 for a large increase."""
    counts = np.abs(changes)
    # Rounded, so that a change of exactly a threshold is not put below it by floating-point noise.
    rates = np.round(counts * 100_000 / population, 9)
    moved = (rates >= limits.stable_rate) & (counts >= limits.stable_count)
    large = moved & (rates >= limits.large_rate) & (counts >= limits.large_count)
    return np.asarray(2 + np.sign(changes) * (1 * moved + large), np.int64)


def populations(rules: Rules, trends: Trends) -> dict[str, float]:
    """The population of each place whose trend is judged."""
    return {
        code: size for code, place in rules.places.items() if (size := place.population) and code not in trends.unjudged
    }


def trend_categories(weekly: pd.DataFrame, rules: Rules, trends: Trends) -> pd.DataFrame:
    """The category of each origin, horizon and location where both of the compared weeks were observed."""
    who, sizes, found = series_columns(rules), populations(rules, trends), []
    base = weekly[id_texts(weekly[LOCATION]).isin(list(sizes))]
    for horizon, limits in trends.horizons.items():
        later = base.assign(date=base[DATE] - timedelta(weeks=limits.weeks))
        pairs = base.merge(later, on=[*who, DATE], suffixes=("", "_later"))
        places = categorise(
            pairs["value_later"] - pairs[VALUE], id_texts(pairs[LOCATION]).map(sizes).astype(float), limits
        )
        origin = pairs[DATE] - timedelta(trends.base_days)
        found.append(pairs[who].assign(origin=origin, horizon=horizon, category=np.array(trends.categories)[places]))
    return pd.concat(found)[[ORIGIN, HORIZON, *who, CATEGORY]]


def peak_seasons(rules: Rules, peak: Peak) -> list[pd.DatetimeIndex]:
    """Give the weeks of each season, the earliest first. An entry of `rounds` lists those of one."""
    outputs = (output for task in tasks_by_target(rules).get(peak.week_target, []) for output in task.outputs)
    lists = (output.ids.listed for output in outputs if output.form is Form.PMF)
    seasons = {tuple(sorted({day for cell in cells if (day := iso_date(str(cell)))})) for cells in lists}
    return [pd.to_datetime(list(weeks)) for weeks in sorted(seasons) if weeks]


def season_peaks(weekly: pd.DataFrame, weeks: pd.DatetimeIndex, rules: Rules) -> pd.DataFrame:
    """Give each location's highest value in a season, and its first week as a category, once every week is known."""
    who, season = series_columns(rules), weekly[weekly[DATE].isin(weeks)]
    season = season[season.groupby(who, observed=True, dropna=False)[VALUE].transform("size") == len(weeks)]
    peaks = season.loc[season.groupby(who, observed=True, dropna=False)[VALUE].idxmax()]
    return peaks[[*who, VALUE]].assign(category=peaks[DATE].dt.strftime("%Y-%m-%d"))


def observed_categories(truth: Truth) -> pd.DataFrame:
    """The table that `hubbot categories` writes."""
    rules = truth.rules
    if (trends := guide_of(rules).trends) is None:
        cause = f"The preset {rules.preset} has no rate trends." if rules.preset else "Rate trends need a preset."
        raise HubbotError(f"{cause} Name one that has them: --preset flusight-2024, or --preset flusight-2022.")
    observed = truth.of(trends.of)
    if observed.rows.empty:
        need = f"Rate trends need weekly observations of {quote(trends.of)}."
        raise HubbotError(sentences(need, *observed.refusals, truth.describe()))
    places, sizes = set(id_texts(observed.rows[LOCATION])) - set(trends.unjudged), populations(rules, trends)
    if places.isdisjoint(sizes):
        raise HubbotError(f"Rates need populations, and {rules.locations_file} gives none for the truth's locations.")
    if lacking := sorted(places - sizes.keys()):
        note(f"Left out {quoted(lacking)}: {rules.locations_file} gives no population there.")
    for sentence in [*observed.refusals, *observed.notes(truth.label(trends.of))]:
        note(sentence)
    rows = with_text_ids(trend_categories(observed.rows, rules, trends))
    rows = rows.sort_values([ORIGIN, HORIZON, *series_columns(rules)])
    rows[LOCATION] = rows[LOCATION].map(spreadsheet_text)
    return rows.rename(columns={ORIGIN: "reference_date"} | {group_label(name): name for name in group_names(rows)})
