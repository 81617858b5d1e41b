"""The sweep, which brings every recently active pull request up to date, and its summary of the round."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import Enum
from posixpath import join

from epiweeks import Week

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Verdict
from hubbot.base.trees import EntryKind, Tree
from hubbot.base.wording import moment, plural
from hubbot.forecasts.forecast_name import parse_name
from hubbot.github import merging
from hubbot.github.base_branch import BaseBranch, HubRepository
from hubbot.github.events import NothingToReview, Trigger
from hubbot.github.failures import Postponed, RateLimited, as_failure
from hubbot.github.outcome import PullOutcome, SweepOutcome
from hubbot.github.publish import RunState
from hubbot.github.pull_request import RECENT, PullRequestChanged, PullRequestReader, PullRequestRun
from hubbot.github.record import STATES, Statuses, VerdictStamp, describe
from hubbot.github.responses import CommitStatus, Pull
from hubbot.report.escaping import code, prose
from hubbot.review.result import Review
from hubbot.rules.deadlines import RoundDeadline, rounds_by_deadline
from hubbot.rules.hub_rules import Rules, Track, iso_date


class Group(Enum):
    """Each value is a heading."""

    READY = "✅ Can be merged"
    UNDECIDED = "👀 Waiting for a maintainer"
    FAILING = "❌ Failing"
    UNCHECKED = "🛠️ Not checked"
    MERGED = "Merged by this sweep"
    OTHER = "Drafts, and changes that are no submission"


@dataclass(frozen=True, slots=True)
class Line:
    """One pull request."""

    number: int
    group: Group
    result: str
    models: Sequence[str] | None = None
    """None if they are not known."""
    rounds: Sequence[str] | None = None


GROUPS = {
    STATES[Verdict.PASS]: Group.READY,
    STATES[Verdict.REVIEW]: Group.UNDECIDED,
    STATES[Verdict.FAIL]: Group.FAILING,
}
JUST_CLOSED = timedelta(days=3)
"""Until the next round opens, and for this long at most, the round that has closed is still the one of interest."""


@dataclass
class Sweep:
    hub: HubRepository
    trigger: Trigger
    lines: list[Line] = field(default_factory=list)
    outcomes: dict[int, PullOutcome] = field(default_factory=dict)

    _to_merge: list[tuple[Pull, CommitStatus]] = field(default_factory=list)
    """The passes that still stand, and wait to be merged."""

    def run(self) -> SweepOutcome:
        api = self.hub.api
        pulls, default_branch = api.recent_pulls(RECENT)
        outdated = [pull for pull in pulls if self._needs_review(pull)]
        # Small ones first, so that a large one cannot leave them without requests. Then those that waited longest.
        for pull in sorted(outdated, key=lambda pull: (pull.changed_files > 10, pull.updated_at)):
            self._review(pull)
        for pull, status in sorted(self._to_merge, key=lambda each: each[0].number):
            merged = {line.number for line in self.lines if line.group is Group.MERGED}
            self._finish_merge(pull, status, [other for other in pulls if other.number not in merged])

        ref = default_branch or self.trigger.default_branch
        absent = self._absent_models(self.hub.at(ref) if ref else None)
        left_out = f"Pull requests with no activity for {RECENT.days} days are left out."
        done = f"This sweep reviewed {plural(self._reviewed, 'pull request')}."
        is_idle = not outdated and not self.outcomes and not self._to_merge
        notes = [f"{'Everything was already up to date.' if is_idle else done} {left_out}"]
        return SweepOutcome(render_summary(self.lines, absent, notes, self.hub.inputs.repository_url), self.outcomes)

    @property
    def _reviewed(self) -> int:
        return sum(outcome.verdict != "error" for outcome in self.outcomes.values())

    def _needs_review(self, pull: Pull) -> bool:
        """If it does not, this adds its line to the summary."""
        if self._is_stopped:
            return True
        known = RunState(Statuses(self.hub.api, self.hub.inputs.run_url))
        known.statuses.learn(pull)
        try:
            if not pull.prefetched.statuses:
                self.hub.api.budget.require_requests()
            shown = known.statuses.newest_for(pull)
            if not (shown and VerdictStamp.of_link(shown.target_url)):
                return True
            status = PullRequestReader(self.hub, self.trigger, pull, known).current_status(trust_quiet=True)
        except Exception as error:
            # The verdict may well be right, so a sweep that cannot tell leaves it alone.
            self._add(pull, PullOutcome(as_failure(error)))
            return False
        stamp = status and VerdictStamp.of_link(status.target_url)
        if status and stamp and stamp.awaits_merge and not self.hub.inputs.trial:
            self._to_merge.append((pull, status))
        elif status:
            self.lines.append(_line_of_status(pull, status))
        return status is None

    def _finish_merge(self, pull: Pull, status: CommitStatus, others: Sequence[Pull]) -> None:
        line = _line_of_status(pull, status)
        if self._is_stopped or self.hub.api.budget.is_low:  # The requests that are left go to verdicts.
            self.lines.append(line)
            return
        try:
            note = PullRequestRun(self.hub, self.trigger, pull.number).finish_merge(others)
        except PullRequestChanged:
            self._review(pull, is_fresh=False)
        except Exception as error:
            self._add(pull, PullOutcome(as_failure(error)))
        else:
            is_merged = note in (merging.MERGED, merging.MERGED_MEANWHILE)
            self.lines.append(replace(line, group=Group.MERGED) if is_merged else replace(line, result=note))

    def _add(self, pull: Pull, outcome: PullOutcome) -> None:
        self.outcomes[pull.number] = outcome
        self.lines.append(_line_of_outcome(pull, outcome))

    @property
    def _is_stopped(self) -> bool:
        """GitHub bans a client that keeps asking past its limit."""
        return any(isinstance(outcome.result, RateLimited) for outcome in self.outcomes.values())

    def _review(self, pull: Pull, is_fresh: bool = True) -> None:
        # A trial leaves no verdict, so each of its sweeps starts afresh. It must not starve the hub's real validator.
        if self._is_stopped or (self.hub.inputs.trial and self.hub.api.budget.is_low):
            self.lines.append(Line(pull.number, Group.UNCHECKED, str(Postponed())))
            return
        try:
            # What GraphQL listed is too little for a review, and by now too old.
            listed = pull if is_fresh and not pull.prefetched.statuses else None
            self._add(pull, PullRequestRun(self.hub, self.trigger, pull.number).until_settled(listed))
        except NothingToReview:
            return
        except Exception as error:
            self._add(pull, PullOutcome(as_failure(error)))

    def _absent_models(self, base: BaseBranch | None) -> Sequence[str]:
        cause = (
            "GitHub's hourly limit of requests is used up."
            if self._is_stopped
            else "The event names no default branch."
        )
        try:
            if base and not self._is_stopped:
                base.fetch()
                if (rules := base.rules) is None:
                    cause = "The hub's configuration is broken or missing."
                elif base.snapshot.list_all_below(join(self.hub.inputs.hub_path, rules.tracks[0].folder)):
                    return absent_models(rules, base.new_tree(), self.lines, self.hub.api.client.now)
                else:
                    cause = "The hub has more forecasts than GitHub will list."
        except HubbotError as error:
            cause = str(error)
        return [f"hubbot cannot tell which models have sent nothing. {prose(cause)}"]


def _line_of_status(pull: Pull, status: CommitStatus) -> Line:
    stamp = VerdictStamp.of_link(status.target_url)
    models, rounds = (stamp.models, stamp.rounds) if stamp else (None, None)
    return Line(pull.number, _group(pull, status.state, models), status.description or "", models, rounds)


def _line_of_outcome(pull: Pull, outcome: PullOutcome) -> Line:
    if not isinstance(review := outcome.result, Review):
        return Line(pull.number, Group.UNCHECKED, str(review))
    state, description = describe(review)
    models = sorted({file.model_id for file in review.files if file.model_id})
    rounds = sorted({file.round_id for file in review.files if file.round_id})
    return Line(
        pull.number, Group.MERGED if outcome.merged else _group(pull, state, models), description, models, rounds
    )


def _group(pull: Pull, state: str, models: Sequence[str] | None) -> Group:
    group = GROUPS.get(state, Group.UNCHECKED)
    is_no_submission = models is not None and not models
    return Group.OTHER if group is Group.READY and (pull.draft or is_no_submission) else group


def render_summary(lines: Sequence[Line], absent: Sequence[str], notes: Sequence[str], repository_url: str) -> str:
    """`absent` is the section from `absent_models`."""
    parts = [f"## {plural(len(lines), 'recently active pull request')}", *map(prose, notes)]
    for group in Group:
        rows = [
            f"| [{line.number}]({repository_url}/pull/{line.number}) | {_names(line.models)} | {_names(line.rounds)} "
            f"| {prose(line.result)} |"
            for line in sorted(lines, key=lambda line: line.number)
            if line.group is group
        ]
        if rows:
            table = "\n".join(["| Pull request | Model | Round | Result |", "|---|---|---|---|", *rows])
            parts += [f"### {group.value} ({len(rows)})", table]
    return "\n\n".join([*parts, *absent]) + "\n"


def absent_models(rules: Rules, tree: Tree, lines: Sequence[Line], now: datetime) -> list[str]:
    """The paragraphs on the models that the last round had, and that this one lacks even in a pull request."""
    track = rules.tracks[0]
    due = _current_round(rules, track, now)
    if due is None:
        return ["The hub's rules give no round with a deadline, so hubbot cannot tell which models are missing."]
    sent: defaultdict[str, set[str]] = defaultdict(set)
    for model, round_id in _merged_forecasts(rules, track, tree):
        sent[_period(track, round_id)].add(model)
    current = _period(track, due.round_id)
    in_order = [_period(track, each.round_id) for each in rounds_by_deadline(rules, track, now, 1)]
    earlier = in_order[: in_order.index(current)] if _has_list(track) else sorted(p for p in sent if p < current)
    last = next((period for period in reversed(earlier) if sent[period]), None)
    closes = "closed" if due.deadline.is_late(now) else "closes"
    parts = [f"## Round {code(due.round_id)} {closes} {moment(due.deadline.closes)}"]
    if last is None:
        return [*parts, "No earlier round has forecasts to compare it with."]

    def is_current(line: Line) -> bool:
        return any(_period(track, each) == current for each in line.rounds or ())

    proposed = {model for line in lines if is_current(line) for model in line.models or ()}
    expected = sent[last] - set(rules.settings.deadline.exempt_models)
    absent = sorted(expected - sent[current] - proposed)
    of_last = f"the {plural(len(expected), 'model')} of {'round' if _has_list(track) else 'the week of'} {code(last)}"
    parts.append(f"Merged so far: {plural(len(sent[current]), 'model')}.")
    if not absent:
        return [*parts, f"Nothing is missing from {of_last}."]
    parts.append(f"**Nothing yet from {len(absent)} of {of_last}:** {_names(absent)}.")
    if unknown := sum(line.models is None or line.rounds is None for line in lines):
        parts.append(f"hubbot cannot name the models of {plural(unknown, 'pull request')}, so some may be there.")
    return parts


def _current_round(rules: Rules, track: Track, now: datetime) -> RoundDeadline | None:
    dues = rounds_by_deadline(rules, track, now, 1)
    closed = next((due for due in reversed(dues) if due.deadline.is_late(now)), None)
    coming = next((due for due in dues if not due.deadline.is_late(now)), None)
    is_open = coming and coming.deadline.opens and not coming.deadline.is_early(now)
    if closed and not is_open and now - closed.deadline.closes < JUST_CLOSED:
        return closed
    return coming or closed


def _merged_forecasts(rules: Rules, track: Track, tree: Tree) -> Iterator[tuple[str, str]]:
    for model in tree.children(track.folder):
        for entry in tree.children(model.path):
            # A folder here holds one round's forecast in parts.
            round_id = entry.name if entry.kind is EntryKind.FOLDER else parse_name(entry.path, rules).round_id
            if round_id:
                yield model.name, round_id


def _has_list(track: Track) -> bool:
    return all(each.ids for each in track.rounds)


def _period(track: Track, round_id: str) -> str:
    """Where a hub lists no rounds, teams date their files on different days of one epiweek."""
    day = None if _has_list(track) else iso_date(round_id)
    return str(Week.fromdate(day).startdate()) if day and 1900 < day.year < 9000 else round_id


def _names(names: Sequence[str] | None) -> str:
    return ", ".join(map(code, names or ()))
