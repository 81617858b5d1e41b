"""A pull request's comments: the bot's report, and each `/hubbot` command from its parsing to its answer.

Answers are new comments, because an edit of the report notifies no one.
"""

import re
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from itertools import groupby

from hubbot.base.errors import ConfigError, HubbotError, NoRulesError
from hubbot.base.findings import Verdict
from hubbot.base.wording import nearest, quote
from hubbot.checks.reference import explain
from hubbot.github.api import Api, ignoring_status
from hubbot.github.events import MARKER, command_lines
from hubbot.github.failures import ShareSpent
from hubbot.github.record import Approvals, Record
from hubbot.github.responses import Comment
from hubbot.report.escaping import code, prose
from hubbot.report.markdown import ICONS, render_template
from hubbot.report.text import headline
from hubbot.review.result import Grant, GrantKind, Review

MOST_IN_A_COMMENT = 5

_CLEARED = re.compile(rf"\s*{MARKER}cleared v1((?: [0-9a-f]+)*) -->")
REPORT_MARKER = f"{MARKER}report v1 -->"
WAITING_MARKER = f"{MARKER}waiting v1"
COMMANDS_WAIT = (
    f"{ShareSpent.cause}, so commands wait until that hour is over. You need not write them again. hubbot's "
    "scheduled run answers them, and so does `/hubbot check` in an hour. Until then the report stands."
)
_MERGE_NOTE = re.compile(rf"\n\n{MARKER}merge -->\n.*")
_SPENT = re.compile(rf"\n{MARKER}spent v1 (\d{{1,9}}) until (\d{{1,12}}) -->")
_ANSWER_MARKER = re.compile(rf"{MARKER}answer v1 (\d+)( refused)? -->")
UnchangedSince = Callable[[datetime], tuple[frozenset[str], bool]]
"""The paths that have not changed since a moment, and whether all that the pull request held then is among them."""
STRANGER = "Only the author of this pull request and the hub's maintainers can give hubbot commands."
MOST_IN_A_RUN = 10
MOST_IN_AN_HOUR = 20
"""How many comments on one pull request are answered in an hour, before all but the maintainers' must wait."""
HOUR = timedelta(hours=1)
LAST_REQUESTS = 4
"""What a run still asks of GitHub after it has written its report."""
LONGEST_PART = 12_000
RECORDED = {
    GrantKind.BUGFIX: "The bug fix is on record: you confirm that the new values use only data available at the time.",
    GrantKind.EVIDENCE: "The evidence is on record.",
    GrantKind.ALLOW_LATE: "The deadline is waived for the files as they are now.",
    GrantKind.APPROVE: "The approval is on record, for the findings that were waiting and the files as they are now.",
}


class Verb(StrEnum):
    CHECK = "check"
    BUGFIX = "bugfix"
    EVIDENCE = "evidence"
    ALLOW_LATE = "allow-late"
    APPROVE = "approve"
    DIFF = "diff"
    EXPLAIN = "explain"
    HELP = "help"


@dataclass(frozen=True, slots=True)
class Command:
    """One `/hubbot` line. Parsing gives its word and argument, and `read_commands` the rest."""

    word: str
    argument: str = ""
    comment_id: int = 0
    refusal: str | None = None
    """Why it is not carried out."""
    is_permitted: bool = True
    """False if its writer has no right to it."""
    grant: Grant | None = None
    """What it allows, for the review."""

    @property
    def verb(self) -> Verb | None:
        return Verb(self.word) if self.word in set(Verb) else None


def commands_in(body: str) -> list[Command]:
    """Parse a comment's commands, each one once."""
    return list(dict.fromkeys(map(_command, command_lines(body))))[:MOST_IN_A_COMMENT]


def cleared_line(keys: Set[str]) -> str:
    """The hidden first line of the answer to an approval: the keys of the findings that it cleared."""
    return f"{MARKER}cleared v1{''.join(f' {key}' for key in sorted(keys))} -->\n"


def cleared_in(answer: str) -> frozenset[str] | None:
    """The keys that an answer recorded. None if it has no such line, as no answer of version 0.1.0 has."""
    found = _CLEARED.match(answer)
    return frozenset(found[1].split()) if found else None


def _command(rest_of_line: str) -> Command:
    word, *argument = rest_of_line.split(maxsplit=1) or [Verb.HELP]
    return Command(word.lower(), "".join(argument).strip())


@dataclass(frozen=True, slots=True)
class CommandComment:
    """A person's comment that holds commands."""

    id: int
    login: str
    written_at: datetime
    commands: tuple[Command, ...]
    edited: bool


class Thread:
    """The comments as they were read, kept in step with the bot's own writes."""

    def __init__(self, api: Api, number: int, prefetched: Sequence[Comment] | None = None) -> None:
        self._api, self._number = api, number
        comments = sorted(api.comments(number) if prefetched is None else prefetched, key=lambda comment: comment.id)
        self.count = len(comments)
        self.report: Comment | None = None
        self.answers: dict[int, str] = {}
        """The text of the bot's answer to each comment."""
        self.refused: set[int] = set()
        """The commands whose writers had no right to them then. A later promotion does not revive one."""
        self._duplicates: list[Comment] = []
        self._recent_answers = 0
        self._last_notice = 0
        """The id of the last comment which said that commands wait."""
        people = [(c, c.user.login) for c in comments if not self._take_own(c) and c.user and c.user.type != "Bot"]
        spoken = [(comment, login, found) for comment, login in people if (found := commands_in(comment.body))]
        edited = api.edited([comment for comment, _, _ in spoken])
        self.messages = [
            CommandComment(c.id, login, c.created_at, tuple(found), c.id in edited) for c, login, found in spoken
        ]

    @property
    def answered(self) -> Set[int]:
        return self.answers.keys()

    @property
    def approvals(self) -> list[CommandComment]:
        """The comments that hold `/hubbot approve`, whoever wrote them."""
        return [message for message in self.messages if any(each.verb is Verb.APPROVE for each in message.commands)]

    @property
    def is_settled(self) -> bool:
        """Whether no answer is due, and nothing is posted twice."""
        return not self._duplicates and not self.due

    @property
    def due(self) -> list[CommandComment]:
        """The comments to answer now. A flood of them waits for the next hour, and keeps no maintainer waiting."""
        waiting = [message for message in self.messages if message.id not in self.answers]
        room = max(0, MOST_IN_AN_HOUR - self._recent_answers)
        return waiting[:room] + [message for message in waiting[room:] if self._api.can_write(message.login)]

    @property
    def charged(self) -> int:
        """The requests that this pull request has cost in GitHub's present hour, as its report says."""
        found = self.report and _SPENT.search(self.report.body)
        return int(found[1]) if found and self._api.client.now.timestamp() < int(found[2]) else 0

    @property
    def record(self) -> Record | None:
        """The record in the report. Believe it only if a status vouches for it."""
        return Record.find(self.report.body, self._number) if self.report else None

    def knows_more_than(self, earlier: "Thread") -> bool:
        """Tell whether another run has put an approval on record since the earlier reading."""
        now, then = (thread.record.approvals if thread.record else {} for thread in (self, earlier))
        return not now.items() <= then.items()

    def write_report(self, text: str, record: Record | None) -> None:
        """Write the report, with what this run has cost. A cheap run that has nothing new to say writes nothing."""
        budget, start, end = self._api.budget, f"{REPORT_MARKER}\n{text}".strip(), f"\n{record.line}" if record else ""
        if self.report and _SPENT.sub("", self.report.body) == start + end and budget.uncharged <= budget.small_review:
            return
        total, budget.uncharged = self.charged + budget.uncharged + LAST_REQUESTS, 0
        body = start + (f"\n{MARKER}spent v1 {total} until {budget.resets_at} -->" if budget.resets_at else "") + end
        if self.report:
            with ignoring_status(404):  # Someone has just deleted it.
                self.report = self._api.edit_comment(self.report.id, body)
                return
        self.report = self._post(body)

    def write_merge_note(self, note: str) -> None:
        """Say in the report what became of the merge."""
        if self.report and (body := with_merge_note(self.report.body, note)) != self.report.body:
            self.report = self._api.edit_comment(self.report.id, body)

    def answer(self, message: CommandComment, text: str, refused: bool) -> None:
        self._post(f"{MARKER}answer v1 {message.id}{' refused' * refused} -->\n{text}")
        self.answers[message.id] = text

    def say_that_commands_wait(self, author: str) -> None:
        """Tell the author or a maintainer that their commands wait for the next hour, once for each such wait."""
        first = next((each for each in self.due if each.login == author or self._api.can_write(each.login)), None)
        if first and first.id > self._last_notice:
            self._last_notice = self._post(f"{WAITING_MARKER} {first.id} -->\n{COMMANDS_WAIT}").id

    def remove_duplicates(self) -> None:
        """Two runs at once can both post. Each keeps the older comment, so they agree."""
        while self._duplicates:
            self._api.delete_comment(self._duplicates.pop().id)
            self.count -= 1

    def _post(self, body: str) -> Comment:
        comment = self._api.create_comment(self._number, body)
        self.count += 1
        return comment

    def _take_own(self, comment: Comment) -> bool:
        # A marker counts only at the very start. Other workflows post as the same bot, and may repeat a pasted one.
        user, answer = comment.user, _ANSWER_MARKER.match(comment.body)
        if answer and self._api.is_own(user):
            if int(answer[1]) in self.answered:
                self._duplicates.append(comment)
            self._recent_answers += self._api.client.now - comment.created_at < HOUR
            self.answers.setdefault(int(answer[1]), comment.body.partition("\n")[2])
            self.refused |= {int(answer[1])} if answer[2] else set()
        elif comment.body.startswith(REPORT_MARKER) and self._api.is_own(user):
            if self.report:
                self._duplicates.append(comment)
            self.report = self.report or comment
        elif comment.body.startswith(WAITING_MARKER) and self._api.is_own(user):
            self._last_notice = comment.id
        else:
            return False
        return True


FOR_MAINTAINERS = (Verb.ALLOW_LATE, Verb.APPROVE)
FOR_THE_AUTHOR = (Verb.BUGFIX, Verb.EVIDENCE)
GRANTS = {Verb(kind): kind for kind in GrantKind}
NEEDS = {
    Verb.BUGFIX: "a reason: `/hubbot bugfix what the bug was`",
    Verb.ALLOW_LATE: "a reason: `/hubbot allow-late why the deadline is waived`",
    Verb.EVIDENCE: "a public web address: `/hubbot evidence https://example.org/forecasts`",
    Verb.EXPLAIN: "a finding's code: `/hubbot explain invalid-id`",
}


def with_merge_note(report: str, note: str) -> str:
    """Put the note under the report's heading, in the place of any earlier one."""
    shown = f"\n\n{MARKER}merge -->\n{prose(note)}"
    return re.sub(r"(?m)^### .*", lambda heading: heading[0] + shown, _MERGE_NOTE.sub("", report), count=1)


def read_commands(
    api: Api, thread: Thread, author: str, unchanged_since: UnchangedSince, approvals: Approvals | None = None
) -> list[Command]:
    """The commands that grant something or await an answer, in order. Each has its refusal or its grant, if any."""
    read: list[Command] = []
    for message in thread.messages:
        commands = [replace(command, comment_id=message.id) for command in message.commands]
        if message.id in thread.answered:
            # Whoever was refused cannot have been a maintainer, so only the author's own commands can stand.
            standing = FOR_THE_AUTHOR * (message.login == author) if message.id in thread.refused else tuple(GRANTS)
            commands = [command for command in commands if command.verb in standing]
        if commands and message.login != author and not api.can_write(message.login):
            read.append(replace(commands[0], refusal=STRANGER, is_permitted=False))
            continue
        # One comment is one decision, so its approval takes in its other commands wherever they stand.
        for command in sorted(commands, key=lambda each: each.verb is Verb.APPROVE):
            if command.verb in FOR_MAINTAINERS and not api.can_write(message.login):
                refusal = f"Only a maintainer can use `/hubbot {command.verb}`."
                read.append(replace(command, refusal=refusal, is_permitted=False))
            elif fault := _fault(message, command, author):
                read.append(replace(command, refusal=fault))
            else:
                read.append(replace(command, grant=_grant(message, command, thread, unchanged_since, approvals or {})))
    return read


def grants_of(commands: Iterable[Command]) -> tuple[Grant, ...]:
    return tuple(command.grant for command in commands if command.grant and command.grant.paths)


def _grant(
    message: CommandComment, command: Command, thread: Thread, unchanged_since: UnchangedSince, approvals: Approvals
) -> Grant | None:
    if command.verb is None or command.verb not in GRANTS:
        return None
    paths, intact = unchanged_since(message.written_at)
    grant = Grant(GRANTS[command.verb], message.login, command.argument, paths, intact)
    if grant.kind is not GrantKind.APPROVE:
        return grant
    in_answer = cleared_in(thread.answers.get(message.id, ""))
    if message.id in approvals:
        # If what it cleared is lost, it clears nothing. It must not be taken for a new approval.
        keys = approvals[message.id]
        return replace(grant, findings=(in_answer or frozenset()) if keys is None else keys)
    if message.id in thread.answered:
        return replace(grant, findings=in_answer)
    # If a push overtook the approval, hubbot never saw the findings that it was written for.
    return grant if intact else replace(grant, paths=frozenset())


def _fault(message: CommandComment, command: Command, author: str) -> str | None:
    """Why a command from someone who may give commands is not carried out."""
    verb = command.verb
    if message.edited:
        return "hubbot ignores commands in an edited comment. Write the command in a new comment."
    if verb is None:
        meant = nearest(command.word, Verb, cutoff=0.4) or Verb.HELP
        return f"There is no command {quote(command.word, 30)}. Did you mean `/hubbot {meant}`?"
    if verb in FOR_THE_AUTHOR and message.login != author:
        return f"Only the author of this pull request can use `/hubbot {verb}`."
    wanted = r"<?https?://[^\s/.]+\.\S" if verb is Verb.EVIDENCE else r"\S"
    if verb in NEEDS and not re.match(wanted, command.argument):
        return f"That needs {NEEDS[verb]}."
    return None


def answer_commands(api: Api, thread: Thread, commands: Sequence[Command], result: Review | HubbotError) -> None:
    """Give each comment that has none yet one reaction and one answer."""
    messages = {message.id: message for message in thread.due}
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
        text = "".join(map(cleared_line, cleared_by(accepted, result).values())) + "\n\n".join(parts)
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


def cleared_by(commands: Sequence[Command], result: Review | HubbotError) -> dict[int, frozenset[str]]:
    """Return the keys of the findings that each approval clears, by its comment. The first result settles them."""
    cleared: dict[int, frozenset[str]] = {}
    for command in commands:
        if command.verb is not Verb.APPROVE or not (grant := command.grant):
            continue
        if grant.findings is not None:
            cleared[command.comment_id] = grant.findings
        elif isinstance(result, Review):
            cleared[command.comment_id] = frozenset(k for used in _as_used(grant, result) for k in used.findings or ())
        elif isinstance(result, ConfigError | NoRulesError):
            cleared[command.comment_id] = frozenset()  # With no rules to check by, no finding was waiting.
    return cleared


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
    if grant.findings == frozenset() and result.verdict is Verdict.REVIEW:
        return f"{command} clears none of the findings that are waiting now. If it still applies, write it again."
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
