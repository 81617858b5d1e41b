"""Pushes, commands, sweeps, lost runs and a spent budget in any order, against a model of what happened."""

from contextlib import ExitStack
from dataclasses import dataclass
from datetime import timedelta

import pytest
from hypothesis import HealthCheck, settings, strategies
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from fakegithub.records import Comment
from hubbot.github.connection import RESERVE
from tests import hubs
from tests.github.story import AUTHOR, MAINTAINER, told

FORECASTS = {"good": hubs.flu_forecast(), "other": hubs.flu_forecast(shift=1), "bad": hubs.flu_forecast(shift=-200)}
WAIVER, APPROVAL = "/hubbot allow-late why", "/hubbot approve"
forecasts = strategies.sampled_from(list(FORECASTS))
notes = strategies.sampled_from([None, "one", "two"])
runs = strategies.booleans()


@dataclass
class Approval:
    comment: Comment
    unchanged: set
    """Of the forecast and the note, those that are as they were when it was written."""
    intact: bool = True
    cleared: set | None = None
    """What was waiting for a maintainer when hubbot first answered it."""


class PullRequest(RuleBasedStateMachine):
    """A forecast, and perhaps a note beside it that needs approval."""

    def __init__(self):
        super().__init__()
        self.servers = ExitStack()
        self.story = self.servers.enter_context(told(hubs.flu_hub(), hubs.FLU_IN_TIME))
        self.repo = self.story.repo
        self.events, self.heads, self.passed = [], [], set()
        self.forecast = self.note = self.at_deadline = None
        self.late, self.punctual = False, set()
        self.waivers, self.approvals = [], []
        self.spent = self.extended = False

    def teardown(self):
        with self.servers:
            if self.events:
                self.limit_lifts()
                self.sweep()
                self.run(self.events[0])

    def files(self, forecast, note):
        return {hubs.FLU_PATH: FORECASTS[forecast]} | ({"note.md": note} if note else {})

    def arrive(self, event, forecast, note, played):
        changed = {"forecast"} if forecast != self.forecast else set()
        changed |= {"note"} if note != self.note else set()
        self.waivers *= "forecast" not in changed
        for approval in self.approvals:
            approval.intact &= not approval.unchanged & changed
            approval.unchanged -= changed
        self.forecast, self.note = forecast, note
        if not self.late:
            self.punctual, self.at_deadline = self.punctual | {forecast}, forecast
        self.heads.append((self.story.pull.head, forecast, note))
        self.happen(event, played)

    def happen(self, event, played):
        """An event that is not played is a run that was cancelled or lost."""
        self.events.append(event)
        if played:
            self.run(event)
        self.repo.now += timedelta(minutes=2)

    def expected(self):
        in_time = self.forecast == self.at_deadline or self.waivers or self.extended
        waiting = {"note"} if self.note else set()
        waiting |= {"forecast"} if not in_time and self.forecast in self.punctual else set()
        for approval in self.approvals:
            if approval.cleared is None:
                approval.cleared = waiting & approval.unchanged if approval.intact else set()
        waiting -= {name for approval in self.approvals for name in approval.cleared & approval.unchanged}
        if self.forecast == "bad" or not (in_time or self.forecast in self.punctual):
            return "fail"
        return "review" if waiting else "pass"

    def run(self, event):
        if self.spent:
            self.repo.limits.rest.leave(RESERVE - 1, self.repo.now)
        job = self.story.runner.deliver(event)
        if self.spent and job.verdict == "error":
            assert "nearly used up" in job.log
            assert event.name == "schedule" or "passed-validation" not in self.story.labels
            return job
        expected = self.expected()
        self.passed |= {self.story.pull.head} if expected == "pass" else set()
        assert self.story.verdict == expected
        if event.name != "schedule" or job.verdict != "skipped":
            assert (job.verdict, self.story.labels) == (expected, set(job.report["labels"]))
        assert len({answer.splitlines()[0] for answer in self.story.answers}) == len(self.story.answers)
        return job

    @invariant()
    def only_a_head_that_passed_shows_success(self):
        status = self.story.pull and self.story.status
        assert not status or status.state != "success" or self.story.pull.head in self.passed

    @initialize(forecast=forecasts, note=notes, late=runs, played=runs, target_event=runs, graphql=runs, activity=runs)
    def open(self, forecast, note, late, played, target_event, graphql, activity):
        self.repo.push_event = "pull_request_target" if target_event else "pull_request"
        self.repo.has_graphql, self.repo.has_activity = graphql, activity
        if late:
            self.deadline_passes()
        self.arrive(self.story.open_unseen(self.files(forecast, note)), forecast, note, played)

    @precondition(lambda self: not self.late)
    @rule()
    def deadline_passes(self):
        self.repo.wait_until(hubs.FLU_LATE)
        self.late = True

    @rule()
    def sweep(self):
        if not self.repo.has_graphql and not self.story.reports:
            self.story.pull.updated_at = self.repo.now  # Without GraphQL, only this shows that a report was deleted.
        self.run(self.repo.schedule())
        if not self.spent:
            assert self.story.sweep().writes == []

    @precondition(lambda self: not self.spent)
    @rule()
    def budget_runs_out(self):
        self.spent = True

    @precondition(lambda self: self.spent)
    @rule()
    def limit_lifts(self):
        self.spent = False
        self.repo.limits.rest.leave(1_000, self.repo.now)

    @precondition(lambda self: self.late and not self.extended and not self.approvals)
    @rule()
    def deadline_is_extended(self):
        self.repo.commit({"hubbot.yml": "deadline: {extensions: {'2025-01-11': 2025-01-10}}"})
        self.extended = True

    @rule(forecast=forecasts, note=notes, played=runs)
    def force_push(self, forecast, note, played):
        files, base = self.files(forecast, note), self.repo.branches["main"]
        self.arrive(self.repo.push(self.story.pull, files, parent=base, dated=hubs.FLU_IN_TIME), forecast, note, played)

    @precondition(lambda self: len(self.heads) > 1)
    @rule(played=runs)
    def go_back(self, played):
        head, forecast, note = self.heads[-2]
        self.arrive(self.repo.reset(self.story.pull, head), forecast, note, played)

    @rule(played=runs)
    def merge_from_base(self, played):
        self.repo.commit({"README.md": str(len(self.events))})
        self.arrive(self.repo.update_branch(self.story.pull), self.forecast, self.note, played)

    @rule(waive=strategies.booleans(), played=runs)
    def grant(self, waive, played):
        event = self.repo.comment(self.story.pull, MAINTAINER, WAIVER if waive else APPROVAL)
        comment = self.story.pull.comments[-1]
        if waive:
            self.waivers.append(comment)
        else:
            self.approvals.append(Approval(comment, {"forecast", "note"} if self.note else {"forecast"}))
        self.happen(event, played)

    @rule(login=strategies.sampled_from([MAINTAINER, AUTHOR, "passer-by"]), played=runs)
    def void_command(self, login, played):
        event = self.repo.comment(self.story.pull, login, f"{WAIVER}\n{APPROVAL}")
        if login == MAINTAINER:
            event = self.repo.edit_comment(self.story.pull, self.story.pull.comments[-1], f"{APPROVAL}\n{WAIVER}")
        self.happen(event, played)

    @precondition(lambda self: self.waivers or self.approvals)
    @rule(played=runs)
    def edit_a_command(self, played):
        comment = self.waivers.pop() if self.waivers else self.approvals.pop().comment
        self.happen(self.repo.edit_comment(self.story.pull, comment, comment.body + " "), played)

    @precondition(lambda self: self.story.pull and self.story.reports)
    @rule()
    def delete_the_report(self):
        self.repo.delete_comment(self.story.pull, self.story.reports[0])

    @rule(number=strategies.integers(0, 20))
    def re_run(self, number):
        self.run(self.events[number % len(self.events)])


TestLabelsStatusAndCommentAgreeAndNoGrantOutlivesItsBytes = PullRequest.TestCase
TestLabelsStatusAndCommentAgreeAndNoGrantOutlivesItsBytes.settings = settings(
    derandomize=True, max_examples=10, stateful_step_count=12, deadline=None, suppress_health_check=list(HealthCheck)
)
pytestmark = pytest.mark.slow
