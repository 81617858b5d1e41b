"""Pushes, commands, re-runs and cancelled runs in any order, against a model that knows what really happened."""

from contextlib import ExitStack

from hypothesis import HealthCheck, settings, strategies
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from tests import hubs
from tests.github.story import AUTHOR, MAINTAINER, told

FORECASTS = {"good": hubs.flu_forecast(), "other": hubs.flu_forecast(shift=1), "bad": hubs.flu_forecast(shift=-200)}
WAIVER, APPROVAL = "/hubbot allow-late why", "/hubbot approve"
forecasts = strategies.sampled_from(list(FORECASTS))
notes = strategies.sampled_from([None, "one", "two"])
runs = strategies.booleans()


class PullRequest(RuleBasedStateMachine):
    """A forecast, and perhaps a note beside it that needs approval."""

    def __init__(self):
        super().__init__()
        self.servers = ExitStack()
        self.story = self.servers.enter_context(told(hubs.flu_hub(), hubs.FLU_IN_TIME))
        self.repo = self.story.repo
        self.events, self.heads = [], []
        self.forecast = self.note = None
        self.late, self.punctual = False, set()
        self.waivers, self.approvals = [], []
        """The maintainer's comments that cover the forecast, and the note, as they now stand."""

    def teardown(self):
        with self.servers:
            if self.events:
                self.run(self.events[0])

    def files(self, forecast, note):
        return {hubs.FLU_PATH: FORECASTS[forecast]} | ({"note.md": note} if note else {})

    def arrive(self, event, forecast, note, played):
        self.waivers *= forecast == self.forecast
        self.approvals *= note == self.note
        self.forecast, self.note = forecast, note
        self.punctual |= set() if self.late else {forecast}
        self.heads.append((self.story.pull.head, forecast, note))
        self.happen(event, played)

    def happen(self, event, played):
        self.events.append(event)
        if played:
            self.run(event)

    def run(self, event):
        job = self.story.play(event)
        in_time = self.forecast in self.punctual or self.waivers
        expected = (
            "fail"
            if self.forecast == "bad" or not in_time
            else "review"
            if self.note and not self.approvals
            else "pass"
        )
        assert (job.verdict, self.story.verdict) == (expected, expected)
        assert self.story.labels == set(job.report["labels"])
        assert len({answer.splitlines()[0] for answer in self.story.answers}) == len(self.story.answers)

    @initialize(forecast=forecasts, note=notes, late=strategies.booleans(), played=runs)
    def open(self, forecast, note, late, played):
        if late:
            self.deadline_passes()
        self.arrive(self.story.open_unseen(self.files(forecast, note)), forecast, note, played)

    @precondition(lambda self: not self.late)
    @rule()
    def deadline_passes(self):
        self.repo.wait_until(hubs.FLU_LATE)
        self.late = True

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
        (self.waivers if waive else self.approvals).append(self.story.pull.comments[-1])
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
        comment = (self.waivers or self.approvals).pop()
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
    derandomize=True, max_examples=25, stateful_step_count=14, deadline=None, suppress_health_check=list(HealthCheck)
)
