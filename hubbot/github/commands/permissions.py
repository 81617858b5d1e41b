"""Who may give which command, and what the accepted ones grant."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime

from hubbot.base.wording import nearest, quote
from hubbot.github.client.api import Api
from hubbot.github.commands.parsing import Command, Verb, cleared_in
from hubbot.github.reading.thread import CommandComment, Thread
from hubbot.review.result import Grant, GrantKind

UnchangedSince = Callable[[datetime], tuple[frozenset[str], bool]]
"""The paths that have not changed since a moment, and whether all that the pull request held then is among them."""

FOR_MAINTAINERS = (Verb.ALLOW_LATE, Verb.APPROVE)
FOR_THE_AUTHOR = (Verb.BUGFIX, Verb.EVIDENCE)
GRANTS = {Verb(kind): kind for kind in GrantKind}
NEEDS = {
    Verb.BUGFIX: "a reason: `/hubbot bugfix what the bug was`",
    Verb.ALLOW_LATE: "a reason: `/hubbot allow-late why the deadline is waived`",
    Verb.EVIDENCE: "a public web address: `/hubbot evidence https://example.org/forecasts`",
    Verb.EXPLAIN: "a finding's code: `/hubbot explain invalid-id`",
}
STRANGER = "Only the author of this pull request and the hub's maintainers can give hubbot commands."


def read_commands(api: Api, thread: Thread, author: str, unchanged_since: UnchangedSince) -> list[Command]:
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
                read.append(replace(command, grant=_grant(message, command, thread, unchanged_since)))
    return read


def grants_of(commands: Iterable[Command]) -> tuple[Grant, ...]:
    return tuple(command.grant for command in commands if command.grant and command.grant.paths)


def _grant(message: CommandComment, command: Command, thread: Thread, unchanged_since: UnchangedSince) -> Grant | None:
    if command.verb is None or command.verb not in GRANTS:
        return None
    paths, intact = unchanged_since(message.written_at)
    grant = Grant(GRANTS[command.verb], message.login, command.argument, paths, intact)
    if grant.kind is not GrantKind.APPROVE:
        return grant
    if message.id in thread.answered:
        return replace(grant, findings=cleared_in(thread.answers[message.id]))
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
