"""One run: read, review, publish, and look again.

Runs can overlap, so an older one may write last. Each therefore checks after writing that the head and the commands are
still the ones that it judged, and starts over if they are not. Whichever run writes last has then written the truth.
"""

from contextlib import suppress
from dataclasses import dataclass

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Verdict
from hubbot.github.client.api import Api
from hubbot.github.client.errors import Postponed, Refused, as_failure
from hubbot.github.client.responses import Pull
from hubbot.github.events import Branch, NothingToReview, Trigger
from hubbot.github.outcome import EarlierVerdict, Outcome
from hubbot.github.publishing import merging
from hubbot.github.publishing.publish import publish, publish_failure, publish_waiting, write_report
from hubbot.github.publishing.status import Statuses
from hubbot.github.reading.base_branch import HubRepository
from hubbot.github.reading.pull_request import PullRequestReader, RunState
from hubbot.github.reading.thread import Thread
from hubbot.review.result import Review

TRIES = 3
READ_ONLY = (
    "The token is read-only, as a fork's is on pull_request, so the pull request shows nothing of this. "
    "Run hubbot on workflow_run after this workflow, as the workflows of `hubbot init` do."
)


class PullRequestChanged(Exception):
    """The pull request is no longer the one that was judged."""


def review_branch(hub: HubRepository, trigger: Trigger, branch: Branch) -> Outcome:
    """A fork's `workflow_run` names no pull request. Its head may have moved since, so this goes by the branch."""
    outcomes = [
        Run(hub, trigger, pull.number).until_settled(pull)
        for pull in hub.api.open_pulls(branch)
        if pull.head.repo and Branch(pull.head.repo.full_name, pull.head.ref) == branch
    ]
    if not outcomes:
        raise NothingToReview("The branch that was pushed has no open pull request.")
    return max(outcomes, key=lambda outcome: outcome.exit_code)


@dataclass(frozen=True, slots=True)
class Run:
    hub: HubRepository
    trigger: Trigger
    number: int

    @property
    def api(self) -> Api:
        return self.hub.api

    def until_settled(self, pull: Pull | None = None) -> Outcome:
        """`pull` is the pull request, if it has just been read."""
        for _ in range(TRIES):
            with suppress(PullRequestChanged):
                return self._try(pull)
            pull = None
        raise NothingToReview("The pull request keeps changing. The run for its latest change will review it.")

    def _try(self, pull: Pull | None) -> Outcome:
        inputs, budget = self.hub.inputs, self.api.budget
        known = RunState(Statuses(self.api, inputs.run_url))
        try:
            if pull is None or (pull.comments is None and not budget.is_spent):
                pull = self.api.pull(self.number)
            if pull.state != "open":
                raise NothingToReview("The pull request is closed.")
            budget.require_requests()
            reader = PullRequestReader(self.hub, self.trigger, pull, known)
            if standing := self._earlier_verdict(reader, known):
                return Outcome(standing, hub_path=inputs.hub_path)
            review = reader.review()
            pull = self._confirm(pull)
            known.statuses.learn(pull)
            merged = not inputs.trial and self._publish(pull, review, known)
            return Outcome(review, known.notes, inputs.hub_path, merged)
        except (PullRequestChanged, NothingToReview):
            raise
        except Postponed as reason:
            if pull and not inputs.trial:
                publish_waiting(self.api, pull, reason, known, is_push=self.trigger.is_push)
            return Outcome(reason)
        except Exception as error:
            return self._fail(pull, as_failure(error), known)

    def _earlier_verdict(self, reader: PullRequestReader, known: RunState) -> EarlierVerdict | None:
        """The verdict that the head has already, if nothing is left to do."""
        inputs = self.hub.inputs
        # A sweep comes here only for a pull request that is not up to date.
        report = None if inputs.trial or inputs.is_rerun or self.trigger.pull is None else reader.earlier_report()
        if not (report and known.thread and known.thread.report):
            return None
        standing = EarlierVerdict(report, known.thread.report.body)
        awaits_merge = standing.verdict == Verdict.PASS and known.settings_or_defaults.merge
        return None if awaits_merge else standing

    def _publish(self, pull: Pull, review: Review, known: RunState) -> bool:
        """Returns whether the pull request was merged."""
        settings, run_url = known.settings_or_defaults, self.hub.inputs.run_url
        will_merge = merging.is_candidate(review, settings)
        if will_merge and (reason := merging.reason_not_to_merge(self.api, pull, review, known.rules)):
            will_merge = False
            known.notes.append(reason)
        try:
            publish(self.api, pull, review, known, self._confirm_thread(pull, known), run_url)
        except Refused as refusal:
            if refusal.status != 403 or self.trigger.event != "pull_request" or not self._is_outsider(pull):
                raise
            known.notes.append(READ_ONLY)
            return False

        latest = self.api.pull(self.number)
        if latest.state != "open":
            return False
        if latest.has_moved_from(pull):
            raise PullRequestChanged
        # An edit leaves the count of comments as it was, and matters only if it withdraws a grant.
        thread = self._confirm_thread(latest, known, reread=bool(review.grants))
        write_report(pull, review, known, thread, run_url)
        if will_merge:
            if (note := merging.merge(self.api, pull, settings)) is None:
                raise PullRequestChanged
            known.notes.append(note)
            with suppress(HubbotError):  # The verdict stands, and the summary has the note too.
                write_report(pull, review, known, thread, run_url)
            return note == merging.MERGED
        return False

    def _is_outsider(self, pull: Pull) -> bool:
        """Forks and Dependabot get a read-only token whatever the workflow asks for."""
        return pull.head.repo != pull.base.repo or pull.user.type == "Bot"

    def _confirm(self, judged: Pull) -> Pull:
        current = self.api.pull(self.number)
        if current.has_moved_from(judged):
            raise PullRequestChanged
        return current

    def _confirm_thread(self, pull: Pull, known: RunState, reread: bool = False) -> Thread:
        judged = known.thread
        if judged and judged.count == pull.comments and not reread:
            return judged
        known.thread = Thread(self.api, self.number, pull.prefetched.comments)
        if judged and known.thread.messages != judged.messages:
            raise PullRequestChanged
        return known.thread

    def _fail(self, judged: Pull | None, error: HubbotError, known: RunState) -> Outcome:
        if not self.hub.inputs.trial:
            current = None
            with suppress(HubbotError):
                current = self._confirm(judged) if judged else None
            head = judged.head.sha if judged else self.trigger.head
            publish_failure(self.api, self.number, current, head, error, known)
        return Outcome(error)
