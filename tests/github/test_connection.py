"""GitHub's faults: never a false pass or a second comment, and the next run mends all."""

import itertools

import pytest

from fakegithub import Fault, Token
from tests import hubs
from tests.github.story import ACTIVITY, AUTHOR, BAD_FLU, FLU, MAINTAINER, codes, failing, once_at, told

SETTINGS = {"hubbot.yml": "{reviews: true, merge: true, submitters: {acme-arima: [acme-team]}}"}
PASSING = [fault for fault in Fault if fault is not Fault.LONG_RATE_LIMIT]


def first_push(story):
    return story.open_unseen(FLU)


def spoiling_push(story):
    story.open(FLU, draft=True)
    story.repo.comment(story.pull, AUTHOR, "/hubbot check")
    return story.repo.push(story.pull, BAD_FLU)


SCENES = {"pass": first_push, "fail": spoiling_push}


def seen(story):
    standing = [state for state in story.reviews if state != "DISMISSED"]
    return story.verdict, story.labels, standing, len(story.answers), story.pull.merged


def each_request_in_turn(scene, one_per_endpoint=False, graphql=True):
    """Fresh copies of a scene, each with the number of the request to fail and what a faultless run leaves."""
    with told(hubs.flu_hub() | SETTINGS, hubs.FLU_IN_TIME, graphql) as story:
        routes, clean = [exchange.route for exchange in story.play(scene(story)).requests], seen(story)
    assert len(set(routes)) > 6
    for number, route in enumerate(routes):
        if one_per_endpoint and route in routes[:number]:
            continue
        with told(hubs.flu_hub() | SETTINGS, hubs.FLU_IN_TIME, graphql) as story:
            yield story, scene(story), number, clean


def at_requests(first, last, fault):
    numbers = itertools.count()
    return lambda exchange: fault if first <= next(numbers) <= last else None


@pytest.mark.slow
@pytest.mark.parametrize("fault", PASSING)
def test_a_passing_fault_anywhere_in_a_first_run_is_ridden_out(fault):
    through_graphql = each_request_in_turn(first_push, one_per_endpoint=fault is not Fault.SERVER_ERROR)
    through_rest = (
        each_request_in_turn(first_push, True, False) if fault in (Fault.SERVER_ERROR, Fault.CUT_SHORT) else ()
    )
    for story, event, number, clean in itertools.chain(through_graphql, through_rest):
        story.server.before = at_requests(number, number, fault)
        job = story.play(event)
        # A query, the shortcut to a folder and the activity are not tried again: other requests take their place.
        failed = job.requests[number]
        waits = int(":" not in failed.path and not failed.is_graphql and failed.name != ACTIVITY)
        assert (job.verdict, seen(story), len(job.waits)) == ("pass", clean, waits), job.requests[number].name


def test_a_lost_reply_at_any_request_repeats_no_comment_answer_or_review():
    for story, event, number, clean in each_request_in_turn(spoiling_push):
        story.server.before = at_requests(number, number, Fault.REPLY_LOST)
        job = story.play(event)
        assert (seen(story), len(story.reviews)) == (clean, 2), job.requests[number].name
        assert not [name for name in job.writes if name.startswith("DELETE /issues/comments")]


@pytest.mark.slow
@pytest.mark.parametrize("verdict", SCENES)
@pytest.mark.parametrize(("length", "fault"), [(0, Fault.LONG_RATE_LIMIT), (999, Fault.REPLY_LOST)], ids=["one", "all"])
def test_a_lasting_fault_from_any_request_gives_no_false_pass_and_the_next_run_mends_it(verdict, length, fault):
    for story, event, number, clean in each_request_in_turn(SCENES[verdict]):
        story.server.before = at_requests(number, number + length, fault)
        job = story.play(event)
        where = job.requests[number].name
        assert job.verdict in ("error", verdict), where
        assert "a bug in hubbot" not in job.log, where
        assert len(story.reports) <= 1, where
        if length == 0:
            assert story.verdict == job.verdict, where
            assert job.verdict != "error" or "APPROVED" not in story.reviews, where
        if verdict == "fail":
            assert not story.pull.merged, where
            assert story.status is None or story.status.state != "success", where

        story.server.before = lambda exchange: None
        story.repo.wait_until(hubs.FLU_LATE)
        story.play(event)
        assert seen(story) == clean, where


@pytest.mark.parametrize(
    "name", ["GET /actions/runs", "GET /git/blobs", "POST /issues/1/labels", "POST /issues/1/comments"]
)
def test_an_endpoint_that_keeps_failing_ends_in_the_status_error_after_bounded_retries(rest, name):
    rest.repo.has_activity = False
    rest.server.before = failing(name, Fault.SERVER_ERROR)
    job = rest.open(FLU)
    assert (job.verdict, job.exit_code, rest.status.state, rest.labels) == ("error", 2, "error", set())
    assert "GitHub failed 4 times to" in job.log
    assert job.waits[:3] == [1, 2, 4]


@pytest.mark.parametrize(("fault", "wait"), [(Fault.RATE_LIMIT, 21), (Fault.SECONDARY_RATE_LIMIT, 7)])
def test_a_rate_limit_is_waited_out_for_as_long_as_github_says(flu, fault, wait):
    flu.server.before = at_requests(0, 1, fault)  # GraphQL, and then REST in its place.
    assert flu.open(FLU).waits == [wait]


def test_a_rate_limit_that_lifts_much_later_is_named_and_not_waited_for(flu):
    flu.server.before = failing("", Fault.LONG_RATE_LIMIT)
    job = flu.open(FLU)
    assert (job.verdict, job.waits) == ("error", [])
    assert "rate limit" in job.summary
    assert "51 min" in job.summary


def test_a_read_only_token_where_it_should_write_names_the_permissions(flu):
    flu.runner.token = Token(permissions=frozenset({"actions:read"}))
    job = flu.open(FLU)
    assert (job.verdict, job.exit_code) == ("error", 2)
    assert "pull-requests: write" in job.log


def test_a_closed_pull_request_is_left_alone(flu):
    flu.open_unseen(BAD_FLU)
    flu.pull.open = False
    for job in (flu.play(flu.opened), flu.say(MAINTAINER, "/hubbot check")):
        assert (job.verdict, job.exit_code, job.writes) == ("skipped", 0, [])


def test_a_pull_request_that_closes_during_the_run_is_left_alone(flu):
    flu.server.before = once_at(ACTIVITY, lambda: setattr(flu.pull, "open", False))
    assert flu.open(FLU).writes == []


@pytest.mark.beyond_openapi
def test_a_deleted_forks_pull_request_is_reviewed_with_its_time(flu):
    flu.open_unseen(FLU)
    flu.repo.delete_fork(flu.pull)
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.say(MAINTAINER, "/hubbot check")
    assert flu.verdict == "pass"


def test_more_files_than_github_lists_is_too_large_and_none_is_fetched(flu):
    job = flu.open(BAD_FLU | {f"docs/{n}.md": "x" for n in range(3000)})
    assert (flu.verdict, codes(job)) == ("fail", {"too-large"})
    assert len(job.requests) < 12


def test_a_truncated_tree_is_an_error_and_not_a_missing_file(flu):
    flu.repo.commit({f"model-output/acme-arima/{n}.txt": "x" for n in range(20)} | FLU)
    flu.repo.tree_entries = 10
    flu.open({hubs.FLU_PATH: None})
    assert flu.verdict == "error"
    assert "more entries than GitHub will list" in flu.report
