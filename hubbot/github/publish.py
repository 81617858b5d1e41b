"""Writing a result to a pull request: labels, review, report and status. A write is skipped if GitHub shows it."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Label, Verdict
from hubbot.github.api import Api, ignoring_status
from hubbot.github.comments import Command, Thread, answer_commands, cleared_by, with_merge_note
from hubbot.github.events import MARKER
from hubbot.github.failures import Postponed, Refused, TooManyReads
from hubbot.github.outcome import render_waiting
from hubbot.github.pushes import Push
from hubbot.github.record import STATES, Approvals, Record, Statuses, VerdictStamp, digest, owner_of, result_line
from hubbot.github.responses import Pull, PullReview
from hubbot.report.json_report import render_json
from hubbot.report.markdown import COMMENT_BYTES, render_markdown, render_markdown_failure
from hubbot.review.result import Review
from hubbot.rules.hub_rules import Rules
from hubbot.rules.settings import Settings

MARKERS_BYTES = 2_000
"""The room that a report keeps for its markers and for a note on the merge."""
SHARED_HEAD = (
    "Pull request {} has the same commit, and has not passed. GitHub shows one status for both, so this one's pass "
    "shows only once that pull request passes or is closed."
)
GREY = "ededed"
"""The colour that GitHub gives a label which it has just made."""
COLOURS = {Label.PASSED: "1a7f37", Label.NEEDS_REVIEW: "d4a72c", Label.FAILED: "cf222e"}
VERDICT_LABELS = tuple(COLOURS)
REVIEW_MARKER = f"{MARKER}review v1 -->"
APPROVED, CHANGES_REQUESTED = "APPROVED", "CHANGES_REQUESTED"
EVENTS = {APPROVED: "APPROVE", CHANGES_REQUESTED: "REQUEST_CHANGES"}
TEXTS = {
    APPROVED: "This commit passed hubbot's checks.",
    CHANGES_REQUESTED: "hubbot's comment lists the errors. This review goes once they are fixed.",
}
WITHDRAWAL = "hubbot's approval no longer holds, and GitHub did not let it be dismissed. hubbot's comment is current."


@dataclass
class RunState:
    """What a run knows so far. One that fails midway still publishes from this, and so keeps the times it found."""

    statuses: Statuses
    thread: Thread | None = None
    settings: Settings | None = None
    rules: Rules | None = None
    pushes: Sequence[Push] = ()
    commands: Sequence[Command] = ()
    approvals: Approvals = field(default_factory=dict)
    """What earlier runs knew of the approvals."""
    stamp: VerdictStamp | None = None
    merge_note: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def settings_or_defaults(self) -> Settings:
        return self.settings or Settings.model_construct()


def publish(api: Api, pull: Pull, review: Review, known: RunState, thread: Thread, run_url: str) -> None:
    settings = known.settings_or_defaults
    managed = bot_labels(settings, _recorded_labels(thread))
    set_labels(api, pull.number, [label.name for label in pull.labels], review.labels, managed, settings)
    known.notes += Reviews(api, pull.number, pull.prefetched.reviews).show(pull.head.sha, review, settings.reviews)
    blocking = known.statuses.blocking(pull) if review.verdict is Verdict.PASS else None
    if blocking:
        known.notes.append(SHARED_HEAD.format(owner_of(blocking)))
    write_report(pull, review, known, thread, run_url)
    stamp = known.stamp
    if stamp and thread.report:
        stamp = replace(stamp, result=digest(result_line(render_json(review))))
    # After the rest, so that a pull request can be merged only once its report is there to be read.
    known.statuses.show(pull.head.sha, review, _fresh_record(pull.number, known, review, review.labels), stamp)
    if blocking:
        known.statuses.show_again(pull.head.sha, blocking)
    answer_commands(api, thread, known.commands, review)


def write_report(pull: Pull, review: Review, known: RunState, thread: Thread, run_url: str) -> None:
    thread.remove_duplicates()
    if review.is_submission or review.findings or review.target_data or thread.report:
        record = _fresh_record(pull.number, known, review, review.labels) or thread.record
        result = result_line(render_json(review))
        limit = COMMENT_BYTES - MARKERS_BYTES - len(result) - len(record.line if record else "")
        text = render_markdown(review, head=pull.head.sha, notes=known.notes, summary_url=run_url, limit=limit)
        text = with_merge_note(text, known.merge_note) if known.merge_note else text
        thread.write_report(f"{text}\n{result}", record)


def publish_failure(
    api: Api, number: int, pull: Pull | None, head: str | None, error: HubbotError, known: RunState
) -> None:
    """Take back any verdict, and say that there is none. GitHub may be failing, so each step is tried by itself."""
    thread, settings = None, known.settings_or_defaults
    with suppress(HubbotError):
        thread = Thread(api, number, pull.prefetched.comments if pull else None)
    labels = _recorded_labels(thread or known.thread)
    old_record, record = thread.record if thread else None, _fresh_record(number, known, error, labels)
    if head := head or (old_record.pushes[-1].head if old_record else None):
        with suppress(HubbotError):
            # A stamp keeps each sweep from spending as many requests again on the same failure.
            known.statuses.show(head, error, record, known.stamp if isinstance(error, TooManyReads) else None)
    present = [label.name for label in pull.labels] if pull else [*{settings.label(Label.PASSED), *labels}]
    with suppress(HubbotError):
        set_labels(api, number, present, (), bot_labels(settings, labels), settings)
    if head:
        with suppress(HubbotError):
            Reviews(api, number, pull.prefetched.reviews if pull else None).withdraw_approval(head)
    # Where the comments cannot be read, a new one might be a second one.
    if thread:
        with suppress(HubbotError):
            thread.remove_duplicates()
            thread.write_report(render_markdown_failure(error), record or old_record)
            answer_commands(api, thread, known.commands, error)


def publish_waiting(api: Api, pull: Pull, reason: Postponed, known: RunState, is_push: bool) -> None:
    """Take off the old verdict and mark the head as waiting, in as few requests as can be. Commands wait too."""
    thread, present = known.thread, [label.name for label in pull.labels]
    settings, usual = known.settings_or_defaults, {label.value for label in Label}
    stale = {settings.label(label).casefold() for label in VERDICT_LABELS}
    if not known.settings and not usual.issuperset(present):
        # The hub may have its own names for the verdicts. The record has those that the bot set.
        with suppress(HubbotError):
            thread = thread or Thread(api, pull.number, pull.prefetched.comments)
    stale |= {name.casefold() for name in _recorded_labels(thread)} - {
        settings.label(each).casefold() for each in Label
    }
    had_verdict = any(name.casefold() in stale for name in present)
    with suppress(HubbotError):
        set_labels(api, pull.number, present, (), stale, settings)
    if had_verdict and (pull.prefetched.reviews is not None or not api.budget.is_nearly_gone):
        with suppress(HubbotError):
            Reviews(api, pull.number, pull.prefetched.reviews).withdraw_approval(pull.head.sha)
    # A new head has no status yet, which is no pass. A head that shows one must lose it, even with the last request.
    if pull.head.sha in pull.prefetched.statuses:
        shown = pull.prefetched.statuses[pull.head.sha]
        may_show_verdict = shown is not None and (had_verdict or shown.state == STATES[Verdict.PASS])
    else:
        may_show_verdict = had_verdict and not is_push
    if may_show_verdict or not api.budget.is_nearly_gone:
        with suppress(HubbotError):
            known.statuses.learn(pull)
            known.statuses.show(pull.head.sha, reason, None)
    if had_verdict and not api.budget.is_nearly_gone:
        with suppress(HubbotError):
            thread = thread or Thread(api, pull.number, pull.prefetched.comments)
            thread.write_report(render_waiting(reason), thread.record)


def _fresh_record(number: int, known: RunState, result: Review | HubbotError, labels: Sequence[str]) -> Record | None:
    approvals = {**known.approvals, **cleared_by(known.commands, result)}
    return Record.of(number, known.pushes, labels, approvals) if known.pushes else None


def _recorded_labels(thread: Thread | None) -> Sequence[str]:
    # These need no checksum: whoever can edit them can also remove any label.
    record = thread and thread.record
    return record.labels if record else ()


def bot_labels(settings: Settings, recorded: Iterable[str]) -> set[str]:
    return {name.casefold() for name in (*map(settings.label, Label), *recorded)}


def set_labels(
    api: Api, number: int, present: Sequence[str], wanted: Sequence[str], managed: Collection[str], settings: Settings
) -> None:
    """Bring the bot's labels into line with `wanted`, and leave everyone else's alone."""
    # GitHub matches names in any case. Removal comes first, so that two verdicts never show together.
    stale = {name.casefold() for name in present} - {name.casefold() for name in wanted}
    for name in sorted(present, key=lambda name: name != settings.label(Label.PASSED)):
        if name.casefold() in stale and name.casefold() in managed:
            api.remove_label(number, name)
    missing = [name for name in wanted if name.casefold() not in map(str.casefold, present)]
    if not missing:
        return
    colours = {settings.label(label): colour for label, colour in COLOURS.items()}
    for label in api.add_labels(number, missing):
        if label.color == GREY and label.name in missing and label.name in colours:
            with ignoring_status(403, 404):
                api.colour_label(label.name, colours[label.name])


class Reviews:
    """The bot's GitHub review, which requests changes on a fail and approves a pass.

    Branch protection can refuse a dismissal, but a newer review always supersedes an older. So the new one comes first.
    """

    def __init__(self, api: Api, number: int, prefetched: Sequence[PullReview] | None = None) -> None:
        self._api, self._number = api, number
        self._standing = self._own(api.reviews(number) if prefetched is None else prefetched)
        self._refusals: list[str] = []

    def show(self, head: str, review: Review, enabled: bool) -> list[str]:
        """Returns notes for the comment. A hub's settings can forbid a review, and that is no fault of the team's."""
        passes = review.verdict is Verdict.PASS and review.is_submission
        wanted = APPROVED if passes else CHANGES_REQUESTED if review.verdict is Verdict.FAIL else None
        newest = self._standing[-1] if self._standing else None
        if enabled and newest and newest.state == wanted and (not passes or newest.commit_id == head):
            self._dismiss(self._standing[:-1])
        elif enabled and wanted and self._submit(head, wanted, TEXTS[wanted]):
            self._dismiss(self._standing)
        else:
            self._withdraw(head, self._standing, supersede=not passes)
        return [f"GitHub did not let hubbot update its review: {reason}." for reason in self._refusals[:1]]

    def withdraw_approval(self, head: str) -> None:
        self._withdraw(head, [review for review in self._standing if review.state == APPROVED], supersede=True)

    def _withdraw(self, head: str, reviews: Sequence[PullReview], supersede: bool) -> None:
        # GitHub also refuses to dismiss a review twice, so a refusal does not show that one still stands.
        if (refusals := self._dismiss(reviews)) and (standing := self._own(self._api.reviews(self._number))):
            if standing[-1].state == APPROVED and supersede:
                self._submit(head, CHANGES_REQUESTED, WITHDRAWAL)
            self._refusals += refusals

    def _submit(self, head: str, state: str, text: str) -> bool:
        try:
            self._api.create_review(self._number, head, EVENTS[state], f"{REVIEW_MARKER}\n{text}", self._standing)
        except Refused as refusal:
            self._refusals.append(_reason(refusal))
            return False
        return True

    def _dismiss(self, reviews: Sequence[PullReview]) -> list[str]:
        """Returns GitHub's reason if it refuses. It would refuse the rest too."""
        for review in reversed(reviews):
            try:
                self._api.dismiss_review(self._number, review.id, "This no longer holds. hubbot's comment is current.")
            except Refused as refusal:
                return [_reason(refusal)]
        return []

    def _own(self, reviews: Sequence[PullReview]) -> list[PullReview]:
        marked = (review for review in reviews if review.state in EVENTS and review.body.startswith(REVIEW_MARKER))
        return [review for review in marked if self._api.is_own(review.user)]


def _reason(refusal: Refused) -> str:
    if refusal.status not in (403, 404, 422):
        raise refusal
    return refusal.reason
