"""The hub's truth as it stood before a round, read once for a whole review."""

from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

from hubbot.base.errors import HubbotError
from hubbot.base.trees import Tree
from hubbot.rules.deadlines import deadline_of
from hubbot.rules.hub_rules import Rules, iso_date
from hubbot.truth.task_ids import with_text_ids

if TYPE_CHECKING:
    from hubbot.forecasts.forecast import Forecast
    from hubbot.truth.observations import Truth

MOST_BYTES = 16_000_000
MOST_REQUESTS = 3
MOST_VERSIONS = 4
"""Truth with a folder for each `as_of` is searched anew for each round of a review, up to this many."""
MOST_OBSERVATIONS = 8
History = dict[tuple[str, ...], list[tuple[date, float]]]
"""Each location, with any further group, and its last few dates and values."""


@dataclass(frozen=True)
class KnownTruth:
    truth: "Truth"
    as_of: date
    """Versions up to this day could have been known, and so could observations of the days before it."""
    _recent: dict[str, History] = field(default_factory=dict)

    def recent(self, target: str) -> History:
        """Worked out once for a round, because all of its files ask."""
        if target not in self._recent:
            rows = with_text_ids(self.truth.of(target, self.as_of).rows)
            who = [name for name in rows.columns if name not in ("date", "as_of", "value")]
            rows = rows[rows["date"] < str(self.as_of)].groupby(who).tail(MOST_OBSERVATIONS)
            found = self._recent[target] = {}
            for *cells, day, value in zip(
                *(rows[n].tolist() for n in who), rows["date"].dt.date, rows["value"], strict=True
            ):
                found.setdefault(tuple(cells), []).append((day, value))
        return self._recent[target]


class TruthCache:
    """`tree` is the hub before the change, so that a pull request cannot bring its own truth."""

    def __init__(self, rules: Rules, tree: Tree) -> None:
        self.rules, self.tree = rules, tree
        self.has_truth = False
        """Whether the hub has truth files, even if none of them could be read. Set by `known_before`."""
        self._versions: dict[date | None, Truth | None] = {}
        self._known: dict[date, KnownTruth] = {}

    def known_before(self, forecast: "Forecast") -> KnownTruth | None:
        """None if the hub has no truth that can be read, or the round has no date."""
        named = self.rules.settings.truth
        # The root is listed already, so this costs no request and no import.
        if not (named if named is not None else self.tree.entry("target-data") or self.tree.entry("data-truth")):
            return None
        track = self.rules.track_of(forecast.path) or self.rules.tracks[0]
        deadline = deadline_of(self.rules, track, forecast.round_id)
        days = [day for day in (iso_date(forecast.round_id or ""), deadline and deadline.closes.date()) if day]
        if not days:
            return None
        as_of = min(days)
        if not self._versions.keys() & {None, as_of} and len(self._versions) < MOST_VERSIONS:
            self._read(as_of)
        truth = self._versions.get(None) or self._versions.get(as_of)
        return self._known.setdefault(as_of, KnownTruth(truth, as_of)) if truth and truth.series else None

    def _read(self, as_of: date) -> None:
        from hubbot.truth.search import Search

        search, truth = Search(self.tree, MOST_REQUESTS, MOST_BYTES, as_of), None
        try:
            if tables := list(search.tables(self.rules)):
                from hubbot.truth.truth_files import read_tables

                truth = read_tables(tables, search, self.rules)
            self.has_truth |= bool(tables or search.skipped)
        except HubbotError:
            pass  # A warning is not worth failing a review for.
        self._versions[as_of if search.has_version_folders else None] = truth
