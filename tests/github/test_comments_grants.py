"""From comments to grants, and from a review to the record in the answer. No server is needed."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Verdict
from hubbot.github.comments import (
    answer_commands,
    cleared_in,
    cleared_line,
    commands_in,
    grants_of,
    notes_on_expired_commands,
    read_commands,
)
from hubbot.review.grants import MOST_RECORDED
from hubbot.review.result import Grant, GrantKind, Review

AUTHOR, MAINTAINER = "author", "maintainer"
PATHS = frozenset("ab")
API = SimpleNamespace(can_write=lambda login: login == MAINTAINER, react=lambda *_: None)


def thread_of(*comments, answers=None, refused=(), edited=False):
    """Each comment is a login and a text. Their ids count from 0."""
    at = datetime(2025, 1, 1, tzinfo=UTC)
    comments = json.loads(json.dumps(comments))  # As from GitHub: equal logins are not the same object.
    messages = [
        SimpleNamespace(id=number, login=login, written_at=at, commands=commands_in(text), edited=edited)
        for number, (login, text) in enumerate(comments)
    ]
    answers = dict(answers or {})
    return SimpleNamespace(
        messages=messages,
        due=[message for message in messages if message.id not in answers],
        answers=answers,
        answered=answers.keys(),
        refused=set(refused),
        report=None,
        answer=lambda message, text, refused: answers.update({message.id: text}),
    )


def read(thread, paths=PATHS, intact=True, author=AUTHOR):
    return read_commands(API, thread, author, lambda _: (paths, intact))


def kinds(thread, **options):
    return [grant.kind for grant in grants_of(read(thread, **options))]


@pytest.mark.parametrize(
    ("text", "permitted"),
    [
        ("/hubbot approve", MAINTAINER),
        ("/hubbot allow-late an outage", MAINTAINER),
        ("/hubbot bugfix a bug", AUTHOR),
        ("/hubbot evidence https://example.org", AUTHOR),
    ],
)
def test_each_grant_is_for_the_author_or_for_maintainers(text, permitted):
    for login in (AUTHOR, MAINTAINER, "stranger", "a-stranger"):
        (command,) = read(thread_of((login, text)))
        assert (command.grant is not None, command.refusal is None) == (login == permitted,) * 2
        assert command.is_permitted == (login in (permitted, MAINTAINER))


def test_a_grant_has_its_writer_its_reason_and_what_stood_then():
    (command,) = read(thread_of((MAINTAINER, "/hubbot allow-late an outage")), intact=False)
    assert command.grant == Grant(GrantKind.ALLOW_LATE, MAINTAINER, "an outage", PATHS, intact=False)


@pytest.mark.parametrize("text", ["/hubbot bugfix", "/hubbot evidence our site", "/hubbot explain", "/hubbot bugfx a"])
def test_a_faulty_command_is_refused(text):
    assert read(thread_of((AUTHOR, text)))[0].refusal


@pytest.mark.parametrize("text", ["/hubbot check", "/hubbot help", "/hubbot diff", "/hubbot explain late"])
def test_a_question_grants_nothing_and_is_read_only_until_it_is_answered(text):
    (command,) = read(thread_of((AUTHOR, text)))
    assert (command.grant, command.refusal) == (None, None)
    assert read(thread_of((AUTHOR, text), answers={0: ""})) == []


@pytest.mark.parametrize(
    ("word", "refusal"),
    [("bugfx", '"bugfx". Did you mean `/hubbot bugfix`?'), ("z" * 40, f'"{"z" * 30}…". Did you mean `/hubbot help`?')],
)
def test_an_unknown_command_is_quoted_in_short_and_given_the_nearest(word, refusal):
    assert read(thread_of((AUTHOR, f"/hubbot {word}")))[0].refusal == f"There is no command {refusal}"


def test_no_maintainer_confirms_a_bug_fix_for_the_author():
    for author in ("aardvark", "zebra"):
        assert kinds(thread_of((MAINTAINER, "/hubbot bugfix a bug")), author=author) == []


def test_an_edited_comment_and_one_that_covers_no_file_grant_nothing():
    comment = (MAINTAINER, "/hubbot allow-late an outage")
    assert kinds(thread_of(comment, edited=True)) == kinds(thread_of(comment), paths=frozenset()) == []


def test_a_strangers_comment_gets_one_refusal_and_hides_no_later_command():
    thread = thread_of(("stranger", "/hubbot check\n/hubbot help"), (MAINTAINER, "/hubbot approve"))
    assert [(command.comment_id, command.word) for command in read(thread)] == [(0, "check"), (1, "approve")]


def test_of_a_refused_comment_only_the_authors_own_commands_stand():
    thread = thread_of((MAINTAINER, "/hubbot approve\n/hubbot bugfix a bug"), answers={0: ""}, refused=[0])
    assert kinds(thread, author=MAINTAINER) == ["bugfix"]
    assert read(thread) == read(thread, author="zed") == []


def test_grants_keep_their_order_but_an_approval_ends_its_comment():
    approve = (MAINTAINER, "/hubbot approve")
    assert kinds(thread_of(approve, (AUTHOR, "/hubbot bugfix a bug"), approve)) == ["approve", "bugfix", "approve"]
    both = (MAINTAINER, "/hubbot approve\n/hubbot allow-late an outage")
    assert kinds(thread_of(both)) == ["allow-late", "approve"]


def test_an_approval_that_a_push_overtook_before_its_answer_covers_nothing():
    comment = (MAINTAINER, "/hubbot approve")
    assert kinds(thread_of(comment), intact=False) == []
    assert kinds(thread_of(comment, answers={0: "On record."}), intact=False) == ["approve"]
    assert kinds(thread_of((AUTHOR, "/hubbot bugfix a bug")), intact=False) == ["bugfix"]


def approval_after(result_of):
    """The approval as the next run reads it, once a run with this result has answered it."""
    thread = thread_of((MAINTAINER, "/hubbot approve"))
    commands = read(thread)
    answer_commands(API, thread, commands, result_of(commands[0].grant))
    return read(thread)[0].grant


def test_the_answer_to_an_approval_records_what_it_cleared():
    keys = frozenset({"0a1b", "ff"})

    def cleared(grant):
        another = replace(grant, login="another", findings=frozenset({"99"}))
        return Review(Verdict.PASS, (), (), (), (another, replace(grant, findings=keys)))

    assert approval_after(cleared).findings == keys
    assert approval_after(lambda _: Review(Verdict.PASS, (), (), ())).findings == frozenset()
    assert approval_after(lambda _: HubbotError("GitHub is down.")).findings is None


def test_only_the_start_of_an_answer_can_be_its_record():
    assert cleared_in("The approval is on record for the files as they stand.") is None
    assert cleared_in(f"Quoted: {cleared_line({'ab'})}") is None


def test_a_record_fits_in_a_comment():
    assert 0 < len(cleared_line({f"{number:012x}" for number in range(MOST_RECORDED)})) < 30_000


@pytest.mark.parametrize(
    ("text", "intact", "changed", "verdict", "note"),
    [
        ("/hubbot approve", True, 3, "review", "does not cover the files that changed"),
        ("/hubbot approve", True, 2, "review", "only what was waiting"),
        ("/hubbot allow-late an outage", False, 2, "fail", "before a file was taken out"),
        ("/hubbot allow-late an outage", True, 2, "review", None),
        ("/hubbot approve", True, 2, "fail", None),
        ("/hubbot approve", True, 3, "pass", None),
    ],
)
def test_the_report_says_why_a_command_has_not_done_its_work(text, intact, changed, verdict, note):
    commands = read(thread_of((MAINTAINER, text)), intact=intact)
    notes = notes_on_expired_commands(commands, Review(Verdict(verdict), (), (), ()), changed)
    assert [note in each for each in notes] == ([True] if note else [])
