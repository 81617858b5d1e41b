from contextlib import suppress
from datetime import timedelta
from unittest import mock

import pytest
from requests.adapters import HTTPAdapter

from fakegithub import Fault, Token
from fakegithub.records import WORKFLOW_PERMISSIONS, Review
from tests import hubs
from tests.github.story import AUTHOR, BAD_FLU, BOT, FLU, MAINTAINER, codes, failing, once_at, parquet

MERGING = "merge: true\nmerge_method: squash\nsubmitters: {acme-arima: [acme-team, 'github-actions[bot]', hub-robot]}\n"
MERGE = "PUT /pulls/1/merge"


@pytest.fixture
def reviewing(flu):
    flu.repo.commit({"hubbot.yml": "reviews: true"})
    return flu


@pytest.fixture
def merging(flu):
    flu.repo.commit({"hubbot.yml": MERGING})
    return flu


def test_reviews_and_merging_are_off_by_default(flu):
    flu.open(FLU)
    assert (flu.reviews, flu.pull.merged) == ([], False)
    assert "merged automatically" not in flu.report


def test_changes_are_requested_once_and_dismissed_when_fixed(reviewing):
    reviewing.open(BAD_FLU)
    reviewing.push({hubs.FLU_PATH: "x"})
    assert reviewing.reviews == ["CHANGES_REQUESTED"]
    reviewing.push(FLU)
    assert reviewing.reviews == ["DISMISSED", "APPROVED"]
    assert reviewing.play(reviewing.opened).writes == []


def test_an_approval_is_for_one_commit(reviewing):
    reviewing.open(FLU)
    reviewing.push({hubs.FLU_PATH: hubs.flu_forecast(shift=1)})
    assert (reviewing.reviews, reviewing.pull.reviews[1].commit) == (["DISMISSED", "APPROVED"], reviewing.pull.head)
    reviewing.push({"README.md": "A hub."})
    assert reviewing.reviews == ["DISMISSED", "DISMISSED"]


def test_an_error_withdraws_the_approval(reviewing):
    reviewing.open(FLU)
    reviewing.repo.commit({"hubbot.yml": "reviews: {"})
    assert (reviewing.play(reviewing.opened).verdict, reviewing.reviews) == ("error", ["DISMISSED"])


def test_a_change_that_is_no_submission_is_not_approved(reviewing):
    assert (reviewing.open({".github/workflows/other.yml": "on: push"}).verdict, reviewing.reviews) == ("pass", [])


def test_other_reviews_are_left_alone(reviewing):
    reviewing.open(BAD_FLU)
    pasted, head = reviewing.pull.reviews[0].body, reviewing.pull.head
    reviewing.pull.reviews += [
        Review(1, MAINTAINER, pasted, "CHANGES_REQUESTED", head),
        Review(2, BOT, "", "APPROVED", head),
    ]
    reviewing.push(FLU)
    assert reviewing.reviews == ["DISMISSED", "CHANGES_REQUESTED", "APPROVED", "APPROVED"]


def test_a_refused_approval_is_told_and_changes_no_verdict(reviewing):
    reviewing.repo.actions_may_approve = False
    reviewing.open(FLU)
    assert reviewing.verdict == "pass"
    assert "not permitted to approve" in reviewing.report


def test_a_listed_submitters_new_forecast_is_merged_at_the_checked_head(merging):
    job = merging.open(FLU)
    (request,) = [exchange for exchange in job.requests if exchange.name == MERGE]
    assert request.body == {"sha": merging.pull.head, "merge_method": "squash"}
    assert hubs.FLU_PATH in merging.repo.git.leaves(merging.repo.branches["main"])
    assert (merging.verdict, "hubbot merged it" in merging.report) == ("pass", True)


@pytest.mark.parametrize(
    ("merged", "changes"),
    [
        ({}, FLU | {"model-metadata/acme-arima.yml": hubs.flu_metadata(designated=False)}),
        ({"model-metadata/acme-arima.yml": None}, FLU | {"model-metadata/acme-arima.yml": hubs.flu_metadata()}),
        (FLU, {hubs.FLU_PATH: hubs.flu_forecast(shift=1)}),
        ({"hubbot.yml": "merge: true"}, FLU),
    ],
    ids=["changed metadata", "a new model", "an update", "no list of submitters"],
)
def test_only_new_forecasts_from_listed_logins_are_merged(merging, merged, changes):
    merging.repo.commit(merged)
    assert MERGE not in merging.open(changes).writes
    assert (merging.verdict, "It was not merged automatically." in merging.report) == ("pass", True)


def test_a_failing_pull_request_is_not_merged(merging):
    assert MERGE not in merging.open(BAD_FLU).writes


def test_a_change_to_another_teams_model_needs_review_whatever_its_own_list_says(merging):
    job = merging.open(FLU | {"hubbot.yml": MERGING.replace(AUTHOR, "other-team")}, "other-team")
    assert (merging.verdict, merging.pull.merged, "other-team" in codes(job)) == ("review", False, True)


@pytest.mark.parametrize("login", [BOT, "hub-robot"])
def test_the_bots_own_pull_request_is_not_merged(merging, login):
    """CDCgov/covid19-forecast-hub#105"""
    merging.runner.token = Token(login)
    assert MERGE not in merging.open(FLU, login).writes
    assert (merging.verdict, "A bot opened it" in merging.report) == ("pass", True)


def test_a_draft_is_merged_only_when_it_is_ready(merging):
    merging.open(FLU, draft=True)
    assert (merging.pull.merged, "It is a draft" in merging.report) == (False, True)
    merging.pull.draft = False
    merging.play(merging.repo.pull_event(merging.pull, "ready_for_review"))
    assert merging.pull.merged


def test_a_forecast_that_was_held_back_for_days_after_the_deadline_is_merged_by_a_person(merging):
    merging.open(FLU, draft=True)
    merging.repo.wait_until("2025-01-12T00:00:00Z")
    merging.pull.draft = False
    merging.play(merging.repo.pull_event(merging.pull, "ready_for_review"))
    assert (merging.verdict, merging.pull.merged, "closed more than a day ago" in merging.report) == (
        "pass",
        False,
        True,
    )


def test_a_refused_merge_passes_and_says_why(merging):
    """reichlab/covid19-forecast-hub#7813"""
    merging.repo.merge_refusal = "At least 1 approving review is required."
    job = merging.open(FLU)
    assert (merging.verdict, job.exit_code, job.writes.count(MERGE)) == ("pass", 0, 1)
    assert "GitHub refused: At least 1 approving review is required." in merging.report


def test_a_merge_without_the_permission_names_it(merging):
    merging.runner.token = Token(permissions=WORKFLOW_PERMISSIONS - {"contents:write"})
    merging.open(FLU)
    assert (merging.verdict, "contents: write" in merging.report) == ("pass", True)


def test_a_merge_that_github_fails_passes_and_says_why(merging):
    merging.server.before = failing(MERGE, Fault.SERVER_ERROR)
    merging.open(FLU)
    assert (merging.verdict, "failed 4 times to merge" in merging.report) == ("pass", True)


def test_a_merge_is_tried_again_when_another_team_moved_the_base(merging):
    refusals = [None, "Base branch was modified. Review and try the merge again."]
    merging.server.before = lambda e: (
        setattr(merging.repo, "merge_refusal", refusals.pop()) if e.name == MERGE else None
    )
    merging.open(FLU)
    assert (merging.pull.merged, refusals) == (True, [])


def test_a_push_after_the_pass_is_not_merged(merging):
    """reichlab/covid19-forecast-hub#3038"""
    merging.server.before = once_at(MERGE, lambda: merging.repo.push(merging.pull, BAD_FLU))
    merging.open(FLU)
    assert (merging.pull.merged, merging.verdict) == (False, "fail")


def standing(story):
    """The review that counts, which is the newest."""
    return story.reviews[-1]


@pytest.mark.beyond_openapi
@pytest.mark.parametrize("status", [403, 422])
def test_a_refused_dismissal_leaves_no_approval_on_a_head_that_has_not_passed(reviewing, status):
    reviewing.repo.dismissal_refusal = status
    reviewing.open(FLU)
    reviewing.push(BAD_FLU)
    assert (reviewing.verdict, standing(reviewing)) == ("fail", "CHANGES_REQUESTED")
    reviewing.push(FLU)
    assert standing(reviewing) == "APPROVED"
    reviewing.push({"README.md": "A hub."})
    assert (reviewing.verdict, standing(reviewing)) == ("review", "CHANGES_REQUESTED")
    assert "its review: You are not allowed to dismiss reviews on this branch." in reviewing.report
    reviewing.say(MAINTAINER, "/hubbot approve")
    assert standing(reviewing) == "APPROVED"
    reviewing.repo.commit({"hubbot.yml": "reviews: {"})
    assert (reviewing.sweep().verdict, standing(reviewing)) == ("error", "CHANGES_REQUESTED")


@pytest.mark.parametrize("changes", [FLU, BAD_FLU], ids=["an approval", "a request for changes"])
def test_turning_reviews_off_clears_the_bots_old_one(either, changes):
    either.repo.commit({"hubbot.yml": "reviews: true"})
    either.open(changes)
    either.repo.commit({"hubbot.yml": None})
    either.sweep()
    assert either.reviews == ["DISMISSED"]


@pytest.fixture
def unwatched(either):
    """A hub that merges, by each route."""
    either.repo.commit({"hubbot.yml": MERGING})
    return either


def ahead_of(ending, act):
    """Act in the run's own thread, ahead of its first request to an address that ends so."""
    send, waiting = HTTPAdapter.send, [act]

    def act_and_send(adapter, request, **options):
        if waiting and ending in request.url:
            waiting.pop()()
        return send(adapter, request, **options)

    return mock.patch.object(HTTPAdapter, "send", act_and_send)


class Killed(BaseException):
    pass


def kill():
    raise Killed


def test_a_refused_merge_is_tried_again_with_no_new_review_and_no_other_write(unwatched):
    unwatched.repo.merge_refusal = 'Required status check "lint" is in progress.'
    unwatched.open_unseen(FLU)
    unwatched.sweep()
    job = unwatched.sweep()
    assert (job.writes, "is in progress" in job.summary, "is in progress" in unwatched.report) == ([MERGE], True, True)
    assert unwatched.repo.git.leaves(unwatched.pull.head)[hubs.FLU_PATH].sha not in repr(job.rest_requests)
    unwatched.repo.merge_refusal = None
    assert ("Merged by this sweep (1)" in unwatched.sweep().summary, unwatched.pull.merged) == (True, True)
    assert ("hubbot merged it" in unwatched.report, "not merged" in unwatched.report) == (True, False)


@pytest.mark.parametrize("place", ["/statuses/", "/merge"])
def test_a_sweep_finishes_the_merge_of_a_killed_run_and_until_then_the_report_says_so(unwatched, place):
    with suppress(Killed), ahead_of(place, kill):
        unwatched.open(FLU)
    assert (unwatched.pull.merged, "not merged yet" in unwatched.report) == (False, True)
    unwatched.sweep()
    assert (unwatched.pull.merged, unwatched.verdict) == (True, "pass")


@pytest.mark.parametrize("fault", [Fault.SERVER_ERROR, Fault.DROPPED, Fault.LONG_RATE_LIMIT])
def test_a_merge_that_github_failed_is_finished_by_the_next_run_of_any_kind(merging, fault):
    merging.server.before = failing(MERGE, fault)
    merging.open(FLU)
    assert (merging.verdict, "not merged yet. GitHub" in merging.report) == ("pass", True)
    merging.server.before = lambda exchange: None
    merging.play(merging.repo.pull_event(merging.pull, "edited"))
    assert merging.pull.merged


def test_a_merge_that_has_waited_until_long_after_the_deadline_is_left_to_a_person(unwatched):
    unwatched.repo.merge_refusal = "At least 1 approving review is required."
    unwatched.open(FLU)
    unwatched.repo.merge_refusal = None
    unwatched.repo.wait_until("2025-01-12T00:00:00Z")
    assert (MERGE in unwatched.sweep().writes, "a person merges it" in unwatched.report) == (False, True)
    assert unwatched.sweep().writes == []


def two_formats(story):
    first = story.open_unseen(FLU, branch="csv")
    other = {hubs.FLU_PATH.replace(".csv", ".parquet"): parquet(hubs.flu_forecast(shift=5))}
    return first, story.open_unseen(other, branch="parquet")


@pytest.mark.parametrize("place", ["/labels", "/statuses/", "/merge"])
@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_runs_merge_only_one_format_of_a_forecast(unwatched, place, order):
    outer, inner = two_formats(unwatched)[::order]
    with ahead_of(place, lambda: unwatched.play(inner)):
        unwatched.play(outer)
    unwatched.sweep()
    (left,) = [pull for pull in unwatched.repo.pulls.values() if not pull.merged]
    assert unwatched.at(left).verdict == "fail"


def test_of_two_waiting_pull_requests_for_one_forecast_the_older_is_merged(unwatched):
    unwatched.repo.merge_refusal = 'Required status check "lint" is in progress.'
    for event in two_formats(unwatched):
        unwatched.play(event)
    assert "Pull request 1 also waits" in unwatched.report
    unwatched.repo.merge_refusal = None
    unwatched.repo.now += timedelta(hours=1)
    unwatched.sweep()
    assert ([pull.merged for pull in unwatched.repo.pulls.values()], unwatched.verdict) == ([True, False], "fail")


@pytest.mark.parametrize(
    ("change", "is_merged"),
    [
        ({"hubbot.yml": "merge: false"}, False),
        ({"hubbot.yml": MERGING.replace(AUTHOR, "someone-else")}, False),
        ({"hub-config/tasks.json": hubs.tasks_json().replace('"06",', "")}, False),
        ({"model-metadata/acme-arima.yml": None}, False),
        ({"model-output/other-m/2025-01-11-other-m.csv": "x"}, True),
    ],
    ids=["merging", "the submitters", "the tasks", "its metadata", "another model"],
)
def test_a_change_to_the_base_during_a_run_is_reviewed_again_only_if_the_verdict_rests_on_it(
    unwatched, change, is_merged
):
    with ahead_of("/statuses/", lambda: unwatched.repo.commit(change)):
        job = unwatched.open(FLU)
    reviews = sum(name.endswith("/activity") for name in job.rest_requests)
    assert (unwatched.pull.merged, reviews, "not merged yet" in unwatched.report) == (is_merged, 2 - is_merged, False)


def test_a_pull_request_that_becomes_a_draft_during_the_run_is_not_merged(unwatched):
    with ahead_of("/statuses/", lambda: setattr(unwatched.pull, "draft", True)):
        assert MERGE not in unwatched.open(FLU).writes
    assert "It is a draft" in unwatched.report


@pytest.mark.parametrize(
    ("login", "states", "is_merged"),
    [
        (MAINTAINER, ["CHANGES_REQUESTED"], False),
        (MAINTAINER, ["APPROVED", "CHANGES_REQUESTED", "COMMENTED"], False),
        (BOT, ["CHANGES_REQUESTED"], False),
        (MAINTAINER, ["CHANGES_REQUESTED", "APPROVED"], True),
        ("passer-by", ["CHANGES_REQUESTED"], True),
    ],
)
def test_a_maintainers_request_for_changes_holds_the_merge_until_it_is_dismissed(unwatched, login, states, is_merged):
    def review():
        unwatched.pull.reviews += [Review(n, login, "", state, unwatched.pull.head) for n, state in enumerate(states)]

    with ahead_of("/statuses/", review):
        unwatched.open(FLU)
    unwatched.sweep()
    assert (unwatched.pull.merged, "has requested changes" in unwatched.report) == (is_merged, not is_merged)
    for each in unwatched.pull.reviews:
        each.state = "DISMISSED"
    unwatched.sweep()
    assert unwatched.pull.merged


@pytest.mark.parametrize("place", ["/labels", "/issues/1/comments", "/statuses/", "/merge"])
def test_a_sweep_that_races_a_merging_run_leaves_one_report_which_says_that_it_is_merged(unwatched, place):
    opened = unwatched.open_unseen(FLU)
    with ahead_of(place, lambda: unwatched.play(opened)):
        unwatched.sweep()
    assert (unwatched.pull.merged, unwatched.verdict, "not merged" in unwatched.report) == (True, "pass", False)
