"""The sweep: bringing every recently active pull request up to date, whatever became of its own runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from posixpath import join

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Verdict
from hubbot.base.wording import plural
from hubbot.github.client.errors import Postponed, RateLimited, as_failure
from hubbot.github.client.responses import Pull, Status
from hubbot.github.events import NothingToReview, Trigger
from hubbot.github.outcome import Outcome, SweepOutcome
from hubbot.github.publishing.round_summary import Group, Line, absent_models, render_summary
from hubbot.github.publishing.status import STATES, Statuses, describe
from hubbot.github.reading.base_branch import BaseBranch, HubRepository
from hubbot.github.reading.pull_request import PullRequestReader, RunState
from hubbot.github.reading.stamp import VerdictStamp
from hubbot.github.run import Run
from hubbot.report.escaping import prose
from hubbot.review.result import Review

RECENT = timedelta(days=14)
GROUPS = {
    STATES[Verdict.PASS]: Group.READY,
    STATES[Verdict.REVIEW]: Group.UNDECIDED,
    STATES[Verdict.FAIL]: Group.FAILING,
}


@dataclass
class Sweep:
    hub: HubRepository
    trigger: Trigger
    lines: list[Line] = field(default_factory=list)
    outcomes: dict[int, Outcome] = field(default_factory=dict)

    def run(self) -> SweepOutcome:
        api = self.hub.api
        pulls, default_branch = api.recent_pulls(RECENT)
        outdated = [pull for pull in pulls if self._needs_review(pull)]
        # Small ones first, so that a large one cannot leave them without requests. Then those that waited longest.
        for pull in sorted(outdated, key=lambda pull: (pull.changed_files > 10, pull.updated_at)):
            self._review(pull)

        api.budget.reads_left = None
        ref = default_branch or self.trigger.default_branch
        absent = self._absent_models(self.hub.at(ref) if ref else None)
        left_out = f"Pull requests with no activity for {RECENT.days} days are left out."
        done = f"This sweep reviewed {plural(self._reviewed, 'pull request')}."
        is_idle = not outdated and not self.outcomes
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
            self._add(pull, Outcome(as_failure(error)))
            return False
        if status:
            self.lines.append(_line_of_status(pull, status))
        return status is None

    def _add(self, pull: Pull, outcome: Outcome) -> None:
        self.outcomes[pull.number] = outcome
        self.lines.append(_line_of_outcome(pull, outcome))

    @property
    def _is_stopped(self) -> bool:
        """GitHub bans a client that keeps asking past its limit."""
        return any(isinstance(outcome.result, RateLimited) for outcome in self.outcomes.values())

    def _review(self, pull: Pull) -> None:
        # A trial leaves no verdict, so each of its sweeps starts afresh. It must not starve the hub's real validator.
        if self._is_stopped or (self.hub.inputs.trial and self.hub.api.budget.is_low):
            self.lines.append(Line(pull.number, Group.UNCHECKED, str(Postponed())))
            return
        try:
            # What GraphQL listed is too little for a review, and by now too old.
            listed = None if pull.prefetched.statuses else pull
            self._add(pull, Run(self.hub, self.trigger, pull.number).until_settled(listed))
        except NothingToReview:
            return
        except Exception as error:
            self._add(pull, Outcome(as_failure(error)))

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


def _line_of_status(pull: Pull, status: Status) -> Line:
    stamp = VerdictStamp.of_link(status.target_url)
    models, rounds = (stamp.models, stamp.rounds) if stamp else (None, None)
    return Line(pull.number, _group(pull, status.state, models), status.description or "", models, rounds)


def _line_of_outcome(pull: Pull, outcome: Outcome) -> Line:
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
