"""Writing one result to a pull request. Each write is skipped if GitHub already shows it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Label, Verdict
from hubbot.github.client.api import Api
from hubbot.github.client.errors import Postponed, TooManyReads
from hubbot.github.client.responses import Pull
from hubbot.github.commands.answers import answer_commands
from hubbot.github.outcome import render_waiting
from hubbot.github.publishing.labels import VERDICT_LABELS, own_labels, set_labels
from hubbot.github.publishing.reviews import Reviews
from hubbot.github.publishing.status import STATES, owner_of
from hubbot.github.reading.pull_request import RunState
from hubbot.github.reading.record import Record
from hubbot.github.reading.stamp import digest, result_line
from hubbot.github.reading.thread import Thread
from hubbot.report.json_report import render_json
from hubbot.report.markdown import COMMENT_BYTES, render_markdown, render_markdown_failure
from hubbot.review.result import Review

MARKERS_BYTES = 200
SHARED_HEAD = (
    "Pull request {} has the same commit, and has not passed. GitHub shows one status for both, so this one's pass "
    "shows only once that pull request passes or is closed."
)


def publish(api: Api, pull: Pull, review: Review, known: RunState, thread: Thread, run_url: str) -> None:
    settings = known.settings_or_defaults
    own = own_labels(settings, _recorded_labels(thread))
    set_labels(api, pull.number, [label.name for label in pull.labels], review.labels, own, settings)
    known.notes += Reviews(api, pull.number, pull.prefetched.reviews).show(pull.head.sha, review, settings.reviews)
    blocking = known.statuses.blocking(pull) if review.verdict is Verdict.PASS else None
    if blocking:
        known.notes.append(SHARED_HEAD.format(owner_of(blocking)))
    write_report(pull, review, known, thread, run_url)
    stamp = known.stamp
    if stamp and thread.report:
        stamp = replace(stamp, result=digest(result_line(render_json(review))))
    # After the rest, so that a pull request can be merged only once its report is there to be read.
    known.statuses.show(pull.head.sha, review, _fresh_record(pull.number, known, review.labels), stamp)
    if blocking:
        known.statuses.show_again(pull.head.sha, blocking)
    answer_commands(api, thread, known.commands, review)


def write_report(pull: Pull, review: Review, known: RunState, thread: Thread, run_url: str) -> None:
    thread.remove_duplicates()
    if review.is_submission or review.findings or review.target_data or thread.report:
        record = _fresh_record(pull.number, known, review.labels) or thread.record
        result = result_line(render_json(review))
        limit = COMMENT_BYTES - MARKERS_BYTES - len(result) - len(record.line if record else "")
        text = render_markdown(review, head=pull.head.sha, notes=known.notes, summary_url=run_url, limit=limit)
        thread.write_report(f"{text}\n{result}", record)


def publish_failure(
    api: Api, number: int, pull: Pull | None, head: str | None, error: HubbotError, known: RunState
) -> None:
    """Take back any verdict, and say that there is none. GitHub may be failing, so each step is tried by itself."""
    thread, settings = None, known.settings_or_defaults
    with suppress(HubbotError):
        thread = Thread(api, number, pull.prefetched.comments if pull else None)
    labels = _recorded_labels(thread or known.thread)
    old_record, record = thread.record if thread else None, _fresh_record(number, known, labels)
    if head := head or (old_record.pushes[-1].head if old_record else None):
        with suppress(HubbotError):
            # A stamp keeps each sweep from spending as many requests again on the same failure.
            known.statuses.show(head, error, record, known.stamp if isinstance(error, TooManyReads) else None)
    present = [label.name for label in pull.labels] if pull else [*{settings.label(Label.PASSED), *labels}]
    with suppress(HubbotError):
        set_labels(api, number, present, (), own_labels(settings, labels), settings)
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


def _fresh_record(number: int, known: RunState, labels: Sequence[str]) -> Record | None:
    return Record.of(number, known.pushes, labels) if known.pushes else None


def _recorded_labels(thread: Thread | None) -> Sequence[str]:
    # These need no checksum: whoever can edit them can also remove any label.
    record = thread and thread.record
    return record.labels if record else ()
