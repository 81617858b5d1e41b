"""Answering commands in new comments, because an edit of the report notifies no one."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from hubbot.base.errors import ConfigError, HubbotError, NoRulesError
from hubbot.base.findings import Verdict
from hubbot.checks.reference import explain
from hubbot.github.client.api import Api, ignoring_status
from hubbot.github.commands.parsing import Command, Verb, cleared_line
from hubbot.github.reading.thread import Thread
from hubbot.report.escaping import code, prose
from hubbot.report.markdown import ICONS, render_template
from hubbot.report.text import headline
from hubbot.review.result import Grant, GrantKind, Review

MOST_IN_A_RUN = 10
LONGEST_PART = 12_000
RECORDED = {
    GrantKind.BUGFIX: "The bug fix is on record: you confirm that the new values use only data available at the time.",
    GrantKind.EVIDENCE: "The evidence is on record.",
    GrantKind.ALLOW_LATE: "The deadline is waived for the files as they are now.",
    GrantKind.APPROVE: "The approval is on record, for the findings that were waiting and the files as they are now.",
}


def answer_commands(api: Api, thread: Thread, commands: Sequence[Command], result: Review | HubbotError) -> None:
    """Give each comment that has none yet one reaction and one answer."""
    messages = {message.id: message for message in thread.messages if message.id not in thread.answered}
    waiting = (command for command in commands if command.comment_id in messages)
    comments = [list(group) for _, group in groupby(waiting, key=lambda command: command.comment_id)]
    # An approval's answer records what it cleared, so no flood of other commands may keep it waiting.
    urgent = sorted(comments, key=lambda given: not any(command.grant for command in given))[:MOST_IN_A_RUN]
    for given in sorted(urgent, key=lambda given: given[0].comment_id):
        comment_id = given[0].comment_id
        accepted = [command for command in given if not command.refusal]
        # The answer marks a command as done, so it comes last. A reaction is a courtesy that the token may lack.
        with ignoring_status(403, 404):
            api.react(comment_id, "+1" if accepted else "confused")
        parts = [part for command in given if (part := _answer(command, result))]
        if any(command.grant or command.verb is Verb.CHECK for command in accepted):
            parts.append(_standing(thread, result))
        text = _record_of_approval(accepted, result) + "\n\n".join(parts)
        thread.answer(messages[comment_id], text, refused=not all(command.is_permitted for command in given))


def notes_on_expired_commands(commands: Sequence[Command], review: Review, changed: int) -> list[str]:
    """Why a command that people can see in the thread has not done its work. `changed` counts the changed paths."""
    if review.verdict is Verdict.PASS:
        return []
    notes = []
    for grant in {command.grant.kind: command.grant for command in commands if command.grant}.values():
        given = f"`/hubbot {grant.kind}` from `{grant.login}`"
        if len(grant.paths) < changed:
            notes.append(f"{given} does not cover the files that changed after it.")
        elif grant.kind is GrantKind.APPROVE and review.verdict is Verdict.REVIEW:
            notes.append(
                f"{given} covers only what was waiting for a maintainer then. The findings below need a new approval."
            )
        elif not grant.intact and not _as_used(grant, review):
            notes.append(f"{given} was written before a file was taken out of this pull request.")
    return notes


def _record_of_approval(commands: Sequence[Command], result: Review | HubbotError) -> str:
    """So that no later change, to the pull request or to the hub, can put another finding under this approval."""
    approvals = [command.grant for command in commands if command.grant and command.verb is Verb.APPROVE]
    if approvals and isinstance(result, ConfigError | NoRulesError):
        return cleared_line(set())  # With no rules to check by, no finding can have been waiting.
    if not approvals or not isinstance(result, Review):
        return ""
    used = (each for approval in approvals for each in _as_used(approval, result))
    return cleared_line({key for each in used for key in each.findings or ()})


def _as_used(grant: Grant, review: Review) -> list[Grant]:
    """The review's copies of a grant. There are none if it made no difference."""
    return [used for used in review.grants if replace(used, findings=grant.findings) == grant]


def _answer(command: Command, result: Review | HubbotError) -> str | None:
    if command.refusal:
        return prose(command.refusal)
    if command.grant:
        return _effect(command.grant, result)
    if command.verb is Verb.HELP:
        return render_template("help").strip()
    if command.verb is Verb.EXPLAIN:
        return _explanation(command.argument.split()[0].strip("`").lower())
    if command.verb is Verb.DIFF:
        return _differences(result) if isinstance(result, Review) else "hubbot could not compare the files."
    return None


def _effect(grant: Grant, result: Review | HubbotError) -> str:
    command = code(f"/hubbot {grant.kind}")
    if not grant.paths:
        return (
            f"{command} covers nothing, because the files changed after it was written, or hubbot first saw them "
            "only then. If it still applies, write it again."
        )
    if grant.kind is GrantKind.APPROVE and isinstance(result, ConfigError | NoRulesError):
        return f"{command} clears nothing while the hub's configuration is broken. Approve again once it is fixed."
    if not isinstance(result, Review) or _as_used(grant, result):
        return RECORDED[grant.kind]
    never = ""
    if grant.kind is GrantKind.APPROVE and result.verdict is Verdict.FAIL:
        never = " It never clears an error. If an error later becomes a question for a maintainer, approve again."
    return f"{command} changes nothing here, because nothing in the report needs it.{never}"


def _standing(thread: Thread, result: Review | HubbotError) -> str:
    link = f" See [the report]({thread.report.html_url})." if thread.report else ""
    if isinstance(result, Review):
        return f"{ICONS[result.verdict]} **{headline(result)}.**{link}"
    return f"**hubbot could not check this pull request.**{link}"


def _explanation(wanted: str) -> str:
    try:
        return explain(wanted).strip()
    except HubbotError as error:
        return prose(error)


def _differences(review: Review) -> str:
    updates = [file for file in review.files if file.diff]
    for room in (10, 3, 1, 0):
        text = render_template("diff", updates=updates, room=room).strip()
        if len(text.encode()) <= LONGEST_PART:
            break
    return text
