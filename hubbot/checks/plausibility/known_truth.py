"""The hub's truth as it stood before a round, read once for a whole review."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Code, Finding
from hubbot.base.trees import Tree
from hubbot.checks.plausibility.distributions import Distributions
from hubbot.forecasts.forecast import Forecast
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, Rules
from hubbot.truth.search import Search
from hubbot.truth.task_ids import (
    DATE,
    group_label,
    id_texts,
    observed_groups,
    series_columns,
    target_name,
    with_text_ids,
    without_horizon,
)
from hubbot.truth.truth_series import describe_left_out
from hubbot.truth.versions import Cutoff

if TYPE_CHECKING:
    from hubbot.truth.observations import Observations, Truth

MOST_BYTES = 16_000_000
MOST_REQUESTS = 3
MOST_VERSIONS = 4
"""Truth with a folder for each `as_of` is searched anew for each round of a review, up to this many."""
MOST_OBSERVATIONS = 8
MOST_NOTES = 4
_FEW_BYTES = 200_000


class KnownTruth:
    """What teams could have seen. `tree` is the hub before the change, so a pull request cannot bring its own truth."""

    def __init__(self, rules: Rules, tree: Tree, seen_at: datetime | None = None) -> None:
        self.rules, self.tree, self.seen_at = rules, tree, seen_at
        self._is_glance = False
        self._unread: list[str] = []
        self._used: dict[tuple[Cutoff | None, str], Observations] = {}
        self._versions: dict[date | None, Truth | None] = {}
        self._recent: dict[tuple[Cutoff | None, str], pd.DataFrame] = {}

    @cached_property
    def at_a_glance(self) -> "KnownTruth":
        """The same files, taken as they stand. To ask git for their past would add a quarter to `hubbot check`."""
        glance = copy(self)
        glance._is_glance, glance._recent = True, {}
        return glance

    def notes(self, findings: Iterable[Finding]) -> list[str]:
        """Name the stale and unusable observations, and after a warning also those that may have been revised."""
        has_warned = any(finding.code is Code.IMPLAUSIBLE for finding in findings)
        said = list(self._unread)
        for (_, label), observed in self._used.items():
            said += _worth_noting(observed, label, has_warned)
        return list(dict.fromkeys(said))[:MOST_NOTES]

    def has_files(self, forecast: Forecast) -> bool:
        """Say whether the hub has truth files, even if none of them can be read."""
        return bool(self._truth(forecast) or any(self._versions.values()))

    def observations(self, dists: Distributions) -> pd.DataFrame | None:
        """Find the last few observations of each trajectory, oldest first. Returns None if there are none.

        The columns are `trajectory`, `target` (without its horizon), `day` (an ordinal) and `value`.
        """
        if not (truth := self._truth(dists.forecast)) or not truth.series:
            return None
        columns = {TARGET: TARGET, LOCATION: LOCATION} | {
            group_label(name): name for name in observed_groups(self.rules)
        }
        first = dists.trajectory.drop_duplicates()
        wanted = pd.DataFrame({label: id_texts(dists.cells(name).loc[first.index]) for label, name in columns.items()})
        found = pd.concat(
            rows.assign(target=without_horizon(str(target))).merge(
                self._recent_rows(truth, str(target)), on=series_columns(self.rules)
            )
            for target, rows in wanted.assign(trajectory=first).groupby(TARGET)
        )
        found = found[["trajectory", TARGET, "day", VALUE]].sort_values(["trajectory", "day"], ignore_index=True)
        return found if len(found) else None

    def _recent_rows(self, truth: "Truth", target: str) -> pd.DataFrame:
        """Take the end of each of a target's series. All the files of a round ask for the same."""
        key, columns = (truth.cutoff, target_name(target, self.rules)), series_columns(self.rules)
        if key not in self._recent:
            observed = truth.of(target)
            self._used[truth.cutoff, truth.label(key[1])] = observed
            rows = observed.rows.dropna(subset=DATE)
            rows = rows.groupby(columns, observed=True, dropna=False).tail(MOST_OBSERVATIONS)
            days = pd.Series([day.toordinal() for day in rows[DATE].dt.date], rows.index, int)
            self._recent[key] = with_text_ids(rows[[*columns, VALUE]]).assign(day=days)
        return self._recent[key]

    def _truth(self, forecast: Forecast) -> "Truth | None":
        """Give the truth for a forecast's round, if that has a date and the hub has truth."""
        if not (cutoff := Cutoff.of(self.rules, forecast.round_id or "", self.rules.track_of(forecast.path))):
            return None
        as_of = cutoff.closes.date()
        named = self.rules.settings.truth
        # The root is listed already, so this costs no request.
        if not (named if named is not None else self.tree.entry("target-data") or self.tree.entry("data-truth")):
            return None
        if not self._versions.keys() & {None, as_of} and len(self._versions) < MOST_VERSIONS:
            self._read(as_of)
        truth = self._versions.get(None) or self._versions.get(as_of)
        if truth and self._is_glance:
            return replace(truth, cutoff=cutoff, seen_at=cutoff.closes, history=None)
        return truth and replace(truth, cutoff=cutoff, seen_at=self.seen_at)

    def _read(self, as_of: date) -> None:
        """Read the truth, and keep it under None if it is the same for every round.

        Most reviews are of one round, so large files are read whole only if a second round follows.
        """
        from hubbot.truth.truth_files import read_tables

        search, truth = Search(self.tree, MOST_REQUESTS, MOST_BYTES, as_of), None
        around: date | None = None
        try:
            if (tables := list(search.tables(self.rules))) or search.skipped:
                around = as_of if not self._versions and MOST_BYTES - search.size > _FEW_BYTES else None
                passed_over = len(search.skipped)
                truth = read_tables(tables, search, self.rules, around)
                # A file that is too large for a review is no news to a team, as long as another serves.
                self._unread += truth.skipped[passed_over if truth.series else 0 :]
        except HubbotError:
            pass  # A warning is not worth failing a review for.
        self._versions[as_of if around or search.has_version_folders else None] = truth


def _worth_noting(observed: "Observations", label: str, has_warned: bool) -> list[str]:
    """Teams may submit before the week's data come out, so a review names only truth that is further behind."""
    due = observed.due or date.min
    is_stale = any(due - last > timedelta(weeks=1) for last in observed.behind.values())
    since = due - timedelta(weeks=MOST_OBSERVATIONS) if observed.due else due
    recent = [each for each in observed.left_out if (each.day or each.as_of or due) >= since]
    return [
        *(version.describe(label) for version in observed.versions if has_warned and version.may_be_revised),
        *filter(None, [observed.staleness(label) if is_stale else None]),
        *observed.refusals,
        *describe_left_out(recent, label),
    ]
