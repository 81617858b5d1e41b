"""Each trajectory's nearest forecast, beside what had last been observed there."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from hubbot.checks.plausibility.distributions import LARGEST, Distributions
from hubbot.checks.plausibility.truth_cache import KnownTruth
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.hub_rules import LOCATION, TARGET
from hubbot.tables.arrays import Floats, Ints
from hubbot.truth.task_ids import observed_groups, without_horizon

RECENT_DAYS = 7


@dataclass(frozen=True, eq=False)
class Latest:
    """Arrays with one entry for each trajectory of one target that has an observation."""

    target: str
    index: Ints
    """The index in `Distributions` of the first forecast after the observation."""
    day: Ints
    value: Floats
    least: Floats
    """Of the observation and those in the RECENT_DAYS before it. The latest is often incomplete."""
    most: Floats

    def date(self, place: int) -> date:
        return date.fromordinal(self.day[place])


def histories(dists: Distributions, known: KnownTruth) -> Iterator[tuple[str, int, list[tuple[date, float]]]]:
    """The target, the number and the last few observations of each trajectory that has any."""
    columns = [dists.cells(name) for name in (TARGET, LOCATION, *observed_groups(known.truth.rules))]
    for number, index in enumerate(dists.trajectories.first_row.tolist()):
        target, *who = ("" if column[index] is None else cell_text(column[index]) for column in columns)
        if history := known.recent(target).get(tuple(who)):
            yield without_horizon(target), number, history


def latest_observations(dists: Distributions, known: KnownTruth) -> Iterator[Latest]:
    trajectory, observed_on = dists.trajectories.of_row, np.full(len(dists.trajectories), date.max.toordinal())
    by_target: dict[str, dict[int, tuple[float, float, float]]] = {}
    for target, number, history in histories(dists, known):
        last_day, last = history[-1]
        recent = [value for day, value in history if (last_day - day).days <= RECENT_DAYS]
        by_target.setdefault(target, {})[number] = last, min(recent), max(recent)
        observed_on[number] = last_day.toordinal()
    later = np.flatnonzero(dists.day > observed_on[trajectory])
    later = later[np.argsort(dists.day[later], kind="stable")]
    nearest = later[np.unique(trajectory[later], return_index=True)[1]]
    for target, values in by_target.items():
        if len(own := nearest[np.isin(trajectory[nearest], list(values))]):
            figures = np.clip([values[number] for number in trajectory[own].tolist()], -LARGEST, LARGEST)
            yield Latest(target, own, observed_on[trajectory[own]], *figures.T)
