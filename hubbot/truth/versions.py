"""What was known when: the version of a series that teams had for a round.

The first of these that exists answers:

1. The latest `as_of` version before the round closed.
2. The file as it stood then on the hub's main line of git history, or as it stands if the round is still open.
3. The earliest later version, without the periods that ended too late to be reported.

If the version found lacks the round's last week, and one from the next three days has it, that one answers by the
third rule, since a hub may download its data a day or two after the teams did.

A round whose window stays open for over a week after its date, as in a hub for practice, counts as closed on that date.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from hubbot.base.errors import HubbotError
from hubbot.base.git import MainLine, PathVersion
from hubbot.base.trees import Tree
from hubbot.base.wording import printable, sentences
from hubbot.rules.deadlines import day_made, deadline_of, in_zone
from hubbot.rules.hub_rules import LOCATION, Rules, Task, Track, iso_date
from hubbot.truth.quantity import Period
from hubbot.truth.truth_series import TruthSeries

REPORTING_DELAY = timedelta(4)
"""A week that ends on Saturday is reported on Wednesday."""
LATE_DOWNLOAD = timedelta(3)
_MOST_LATER_COMMITS = 5
_LONGEST_OVERRUN = timedelta(7)


class VersionRule(StrEnum):
    """How the version for a round was found."""

    AS_OF = "as_of"
    HISTORY = "history"
    PRESENT = "present"
    """The round is still open, so the file as it stands is what teams have."""
    LATER = "later"


@dataclass(frozen=True)
class Version:
    """Which state of a truth file answered for a round."""

    rule: VersionRule
    source: str
    day: date | None = None
    """Its `as_of`, or the day on which its commit reached the main line. None for a file that has neither."""
    commit: str | None = None
    gap: str = ""
    """Sentences on what kept the hub's history or its deadline from answering, if something did."""

    @property
    def may_be_revised(self) -> bool:
        """Whether it may hold revisions that came after the round closed."""
        return self.rule is VersionRule.LATER

    def describe(self, label: str) -> str:
        """Say that a target's observations are from this version, and what doubt that leaves."""
        doubt = "They may hold later revisions. Dates that ended under four days before the deadline are left out."
        return sentences(f"The observations of {label} are from {self}.", doubt * self.may_be_revised, self.gap)

    def __str__(self) -> str:
        if self.commit:
            return f"{printable(self.source)} as committed on {self.day} ({self.commit[:7]})"
        return f"{printable(self.source)} {f'as of {self.day}' if self.day else 'as it stands'}"


@dataclass(frozen=True)
class Cutoff:
    """When a round closed, and so what its teams could have seen."""

    round_id: str
    closes: datetime
    day: date
    """The day on which its forecasts are made."""
    tasks: Sequence[Task] = field(default=(), compare=False)
    caveat: str = ""
    """A sentence, if `closes` is not the hub's own deadline."""

    @classmethod
    def of(cls, rules: Rules, round_id: str, track: Track | None = None) -> "Cutoff | None":
        """Returns None for a round that has neither a date nor a deadline."""
        track = track or rules.tracks[0]
        day, deadline, listed = (
            day_made(rules, track, round_id),
            deadline_of(rules, track, round_id),
            track.round(round_id),
        )
        if day is None or not 1900 < day.year < 9000:
            return None
        closes = deadline.closes if deadline else in_zone(datetime.combine(day, time.max), rules)
        tasks, dated = listed.tasks if listed else (), iso_date(round_id)
        if dated and dated.year > 1900 and closes.date() - dated > _LONGEST_OVERRUN:
            caveat = f"The round's window lasts until {closes.date()}, so its own date is taken as the deadline."
            return cls(round_id, in_zone(datetime.combine(dated, time.max), rules), dated, tasks, caveat)
        return cls(round_id, closes, day, tasks)

    @property
    def last_day(self) -> date:
        """The last day that may have been observed, whatever a file holds."""
        return min(self.day - timedelta(1), iso_date(self.round_id) or self.day)

    @property
    def last_reported(self) -> date:
        """The last day on which a period can end and still be reported in time."""
        return min(self.closes.date() - REPORTING_DELAY, self.last_day)

    def due(self, period: Period | None, any_date: date | None) -> date | None:
        """Give the end of the last period that teams should have had, of a series that has `any_date`."""
        if period is None or any_date is None:
            return None
        return self.last_reported - timedelta((self.last_reported - any_date).days % period)


class Known(NamedTuple):
    """A series as it was known for a round."""

    series: TruthSeries
    version: Version
    is_late_download: bool = False

    def is_complete(self, cutoff: Cutoff) -> bool:
        """Tell whether it has the round's last period."""
        last = self.series.last_date
        return last is not None and last >= (cutoff.due(self.series.period, last) or last)


ReadTable = Callable[[str, list[str], Callable[[str], bytes]], list[TruthSeries]]
"""Reads one of the hub's tables, given its source, its files and a way to get their bytes."""


class TruthHistory:
    """The earlier states of a hub's truth files. Git is asked only when needed, and each state is read once."""

    def __init__(self, tree: Tree, read_table: ReadTable) -> None:
        self._tree, self._read_table = tree, read_table
        self._commits: dict[str, list[PathVersion]] = {}
        self._tables: dict[tuple[str, str], list[TruthSeries] | str] = {}

    @cached_property
    def _line(self) -> MainLine | None:
        return MainLine.behind(self._tree)

    def commits(self, source: str) -> list[PathVersion]:
        """List the states of a table, oldest first. There are none outside a clone, or with uncommitted changes."""
        if source not in self._commits:
            self._commits[source] = self._line.versions(source.removeprefix("./").strip("/")) if self._line else []
        return self._commits[source]

    def why_none_before(self, source: str, day: date) -> str:
        """Say what a user can do to give a table a history that reaches back to a day, if anything."""
        if self._line and not self.commits(source):
            return "Its present content is not on the hub's main branch, so its history was not used."
        if self._line and self._line.is_shallow:
            return f"This clone is too shallow to reach {day}: run `git fetch --unshallow`, or use `fetch-depth: 0`."
        return ""

    def series_at(self, like: TruthSeries, commit: PathVersion) -> TruthSeries | None:
        """Find the same target's series in an earlier state. Raises `HubbotError` if that cannot be read."""
        assert self._line and like.quantity
        key, line = (like.source, commit.id), self._line
        if key not in self._tables:
            try:
                paths = sorted(commit.contents, reverse=True)
                self._tables[key] = self._read_table(like.source, paths, lambda path: line.read(commit.contents[path]))
            except HubbotError as error:
                self._tables[key] = str(error)
        if isinstance(table := self._tables[key], str):
            raise HubbotError(table)
        same = [each for each in table if each.quantity and each.quantity.words == like.quantity.words]
        same = [each for each in same if not each.form and each.period in (like.period, None)]
        return max(same, key=lambda each: list(each.rows) == list(like.rows), default=None)


@dataclass(eq=False)
class VersionFinder:
    """Finds the version of one series for one round."""

    series: TruthSeries
    cutoff: Cutoff
    history: TruthHistory | None
    seen_at: datetime | None
    """When the files stood as they do, if that is known."""
    conflict: Callable[[TruthSeries], str | None]
    """Says why a series cannot be used for the target, as the end of a sentence."""
    _gaps: list[str] = field(default_factory=list)

    def find(self) -> Known | None:
        """Returns None if the series is refused for the target, and git has no state of it that is not."""
        found = self._by_as_of() or self._by_history() or self._while_open()
        if found is None:
            found = self._earliest_later()
        elif not found.is_complete(self.cutoff):
            soon_after = self._later(self.cutoff.closes.date() + LATE_DOWNLOAD)
            complete = (each._replace(is_late_download=True) for each in soon_after if each.is_complete(self.cutoff))
            found = next(complete, found)
        if not found.version.commit and self.conflict(self.series):
            return None
        gap = sentences(self.cutoff.caveat, *dict.fromkeys(self._gaps))
        return found._replace(version=replace(found.version, gap=gap))

    @cached_property
    def _releases(self) -> dict[date, date]:
        """The day on which each `as_of` version came out. FluSight's `as_of` is instead the last date of its data."""
        is_weekly = self.series.period is Period.WEEK
        versions = self.series.versions.items()
        return {day: day + REPORTING_DELAY if is_weekly and day == last else day for day, last in versions}

    @property
    def _commits(self) -> list[PathVersion]:
        return self.history.commits(self.series.source) if self.history else []

    def _by_as_of(self) -> Known | None:
        if not (in_time := [day for day, out in self._releases.items() if out <= self.cutoff.closes.date()]):
            return None
        version = Version(VersionRule.AS_OF, self.series.source, in_time[-1])
        return Known(self.series.until(self.cutoff.last_day, version.day), version)

    def _by_history(self) -> Known | None:
        if in_time := [commit for commit in self._commits if commit.time <= self.cutoff.closes]:
            return self._at_commit(in_time[-1], VersionRule.HISTORY, self.cutoff.last_day)
        return None

    def _while_open(self) -> Known | None:
        if self.seen_at is None or self._releases or self._is_closed(self.seen_at):
            return None
        return Known(self.series.until(self.cutoff.last_day), Version(VersionRule.PRESENT, self.series.source))

    def _is_closed(self, at: datetime) -> bool:
        """A time without a zone is in the hub's."""
        return at.replace(tzinfo=at.tzinfo or self.cutoff.closes.tzinfo) > self.cutoff.closes

    def _earliest_later(self) -> Known:
        if self.history and not self._gaps and not self._releases:
            self._gaps.append(self.history.why_none_before(self.series.source, self.cutoff.closes.date()))
        as_it_stands = Known(
            self.series.until(self.cutoff.last_reported), Version(VersionRule.LATER, self.series.source)
        )
        return next((each for each in self._later(date.max) if each.series.last_date), as_it_stands)

    def _later(self, until: date) -> Iterator[Known]:
        """Give the versions that came out after the round closed and up to a day, the earliest first."""
        closes, last_day = self.cutoff.closes, self.cutoff.last_reported
        for day, released in self._releases.items():
            if closes.date() < released <= until:
                yield Known(self.series.until(last_day, day), Version(VersionRule.LATER, self.series.source, day))
        if not self._releases:
            later = [commit for commit in self._commits if closes < commit.time and self._day_of(commit) <= until]
            for commit in later[:_MOST_LATER_COMMITS]:
                if found := self._at_commit(commit, VersionRule.LATER, last_day):
                    yield found

    def _at_commit(self, commit: PathVersion, rule: VersionRule, last_day: date) -> Known | None:
        assert self.history
        version = Version(rule, self.series.source, self._day_of(commit), commit.id)
        try:
            then = self.series if commit is self._commits[-1] else self.history.series_at(self.series, commit)
            if then and (conflict := self.conflict(then)):
                raise HubbotError(f"The reason is that {conflict}.")
        except HubbotError as error:
            self._gaps.append(f"hubbot cannot use {version}. {error}")
            return None
        return Known(then.until(last_day), version) if then else None

    def _day_of(self, commit: PathVersion) -> date:
        return commit.time.astimezone(self.cutoff.closes.tzinfo).date()


def by_precedence(finders: Sequence[VersionFinder], cutoff: Cutoff) -> list[list[Known]]:
    """Group the versions of a target's files, the best group first, and within a group the best version last.

    A worse group stands in only for the locations that the better ones lack.
    """
    dated = {finder: known for finder in finders if finder.series.versions and (known := finder.find())}
    best = [each for each in dated.values() if each.version.rule is VersionRule.AS_OF and each.is_complete(cutoff)]
    covered = [place for each in best for place in each.series.rows[LOCATION].unique()]
    # A file that can add nothing is not looked up in git.
    needed = [each for each in finders if each in dated or not each.series.rows[LOCATION].isin(covered).all()]
    found = [known for finder in needed if (known := dated.get(finder) or finder.find())]
    complete = {each.version.rule for each in found if each.is_complete(cutoff)} - {VersionRule.LATER}

    def rank(known: Known) -> int:
        if known.version.may_be_revised:
            return 1 if known.is_late_download and not complete else 2
        return 0 if known.version.rule is VersionRule.AS_OF and VersionRule.AS_OF in complete else 1

    ordered = sorted(
        found, key=lambda each: (each.series.last_date or date.min, each.version.rule is VersionRule.AS_OF)
    )
    return [[each for each in ordered if rank(each) == place] for place in sorted(set(map(rank, found)))]
