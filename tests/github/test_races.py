"""Something happens at each request of a run in turn, and the pull request still ends in the right state."""

import itertools
from unittest import mock

import pytest
from requests.adapters import HTTPAdapter

from tests import hubs
from tests.github.story import ACTIVITY, BAD_FLU, FLU, MAINTAINER, once_at, told

IN_QUESTION = FLU | {"README.md": "A hub."}


def twin(story):
    story.play(story.opened)


def push(story):
    story.push(BAD_FLU)


def approve(story):
    story.say(MAINTAINER, "/hubbot approve")


def withdraw(story):
    story.play(story.repo.edit_comment(story.pull, story.pull.comments[0], "Never mind."))


def run_with(interruption, number, approved):
    """The interruption comes ahead of that request. Returns the job, and the state that it left."""
    with told(hubs.flu_hub(), hubs.FLU_IN_TIME) as story:
        story.open_unseen(IN_QUESTION)
        if approved:
            story.repo.comment(story.pull, MAINTAINER, "/hubbot approve")
        numbers, send = itertools.count(), HTTPAdapter.send

        # In the first run's own thread. In the server's, the second run would wait for the lock that Python 3.11's
        # `cached_property` shares among instances, until the first run's request timed out.
        def interrupt_and_send(*request, **options):
            if next(numbers) == number:
                interruption(story)
            return send(*request, **options)

        with mock.patch.object(HTTPAdapter, "send", interrupt_and_send):
            job = story.play(story.opened)
        assert job.waits == []
        return job, (story.verdict, len(story.answers))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("interruption", "approved", "end"),
    [
        (twin, True, ("pass", 1)),
        (push, False, ("fail", 0)),
        (approve, False, ("pass", 1)),
        (withdraw, True, ("review",)),
    ],
)
def test_two_runs_at_once_end_as_one_would(interruption, approved, end):
    undisturbed, _ = run_with(interruption, None, approved)
    # Between two reads of git's objects, which never change, nothing new can go wrong.
    moments = [n for n, exchange in enumerate(undisturbed.requests) if not exchange.name.startswith("GET /git/")]
    assert len(moments) > 8
    for number in moments:
        _, state = run_with(interruption, number, approved)
        assert state[: len(end)] == end, undisturbed.requests[number].name


@pytest.mark.parametrize("name", ["GET /compare/", ACTIVITY])
def test_a_run_that_finds_the_head_has_moved_publishes_nothing_for_the_old_one(flu, name):
    flu.repo.has_graphql = name == ACTIVITY
    flu.open_unseen(FLU)
    old = flu.pull.head
    flu.server.before = once_at(name, lambda: flu.repo.push(flu.pull, BAD_FLU))
    job = flu.play(flu.opened)
    assert (flu.repo.status(old), flu.verdict) == (None, "fail")
    assert "passed" not in repr([exchange.body for exchange in job.requests])


def test_a_head_that_never_rests_ends_the_run_with_nothing_published(flu):
    flu.server.before = lambda e: flu.repo.push(flu.pull, FLU) and None if e.name == ACTIVITY else None
    job = flu.open(FLU)
    assert (job.verdict, job.writes) == ("skipped", [])
