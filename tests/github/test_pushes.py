"""A file's time is when its bytes first reached the pull request, by GitHub's own record."""

import re
from datetime import timedelta

import pytest

from fakegithub import Fault, Token
from fakegithub.records import WORKFLOW_PERMISSIONS, Run
from tests import hubs
from tests.github.story import ACTIVITY, AUTHOR, BAD_FLU, FLU, MAINTAINER, codes, failing
from tests.hubs import FLU_IN_TIME, FLU_LATE, FLU_PATH
from tests.review.test_split_forecasts import HUB as SPLIT_HUB
from tests.review.test_split_forecasts import part

CHANGED = {FLU_PATH: hubs.flu_forecast(shift=1)}
METADATA = {"model-metadata/acme-arima.yml": hubs.flu_metadata(designated=False)}
NO_RUNS = Token(permissions=WORKFLOW_PERMISSIONS - {"actions:read"})


@pytest.fixture(params=["activity", "no activity"])
def witnessed(flu, request):
    """The hub with and without the first witness."""
    flu.repo.has_activity = request.param == "activity"
    return flu


def merge_from_base(story):
    story.repo.commit({"README.md": "A hub."})
    return story.repo.update_branch(story.pull)


def rebase(story):
    story.repo.commit({"README.md": "A hub."})
    return story.repo.push(story.pull, FLU, parent=story.repo.branches["main"])


HARMLESS = {
    "a re-run": lambda story: story.opened,
    "a comment": lambda story: story.repo.comment(story.pull, AUTHOR, "/hubbot check"),
    "reopening": lambda story: story.repo.pull_event(story.pull, "reopened"),
    "a push of other files": lambda story: story.repo.push(story.pull, METADATA),
    "a merge from the base": merge_from_base,
    "a rebase": rebase,
}


@pytest.mark.parametrize("later", HARMLESS.values(), ids=HARMLESS)
@pytest.mark.parametrize("witness", ["activity", "runs", "record"])
def test_nothing_but_new_bytes_makes_a_file_late(flu, later, witness):
    """CDCgov/covid19-forecast-hub#1791"""
    flu.repo.has_activity = witness == "activity"
    flu.open_unseen(FLU)
    if witness == "record":
        flu.runner.token = NO_RUNS
        flu.play(flu.opened)
    flu.repo.wait_until(FLU_LATE)
    job = flu.play(later(flu))
    assert (flu.verdict, codes(job)) == ("pass", set())


def test_new_bytes_after_the_deadline_are_late_and_the_report_gives_both_times(flu):
    flu.open(FLU)
    flu.repo.wait_until(FLU_LATE)
    job = flu.push(CHANGED)
    assert (flu.verdict, codes(job)) == ("fail", {"late"})
    assert "2025-01-09 10:00" in flu.report
    assert "2025-01-08" in flu.report


def test_each_file_has_its_own_time(flu):
    second = "model-output/acme-ets/2025-01-11-acme-ets.csv"
    flu.repo.commit({"model-metadata/acme-ets.yml": hubs.flu_metadata("acme-ets")})
    flu.open(FLU)
    flu.repo.wait_until(FLU_LATE)
    job = flu.push({second: FLU[FLU_PATH]})
    assert [(finding["code"], finding["path"]) for finding in job.report["findings"]] == [("late", second)]


@pytest.mark.usefixtures("witnessed")
def test_a_backdated_commit_is_late(flu):
    flu.repo.wait_until(FLU_LATE)
    assert codes(flu.open(FLU, dated=FLU_IN_TIME)) == {"late"}


@pytest.mark.usefixtures("witnessed")
def test_a_backdated_force_push_is_late(flu):
    flu.open(FLU)
    flu.repo.wait_until(FLU_LATE)
    assert codes(flu.push(CHANGED, parent=flu.repo.branches["main"], dated=FLU_IN_TIME)) == {"late"}


@pytest.mark.usefixtures("witnessed")
def test_a_commit_that_was_never_the_head_lends_no_time(flu):
    hidden = flu.repo.git.commit(flu.repo.branches["main"], CHANGED, flu.repo.now)
    flu.open(FLU, parent=hidden)
    flu.repo.wait_until(FLU_LATE)
    assert codes(flu.play(flu.repo.reset(flu.pull, hidden))) == {"late"}


@pytest.mark.usefixtures("witnessed")
def test_going_back_to_the_punctual_bytes_is_punctual(flu):
    flu.open(FLU)
    flu.repo.wait_until(FLU_LATE)
    assert [flu.push(changes).verdict for changes in (CHANGED, FLU)] == ["fail", "pass"]


@pytest.mark.usefixtures("witnessed")
def test_a_punctual_push_whose_run_was_cancelled_counts(flu):
    flu.open(BAD_FLU)
    flu.repo.push(flu.pull, FLU)
    flu.repo.wait_until(FLU_LATE)
    assert flu.push(METADATA).verdict == "pass"


def test_a_cancelled_push_of_more_files_than_a_comparison_lists_counts(flu):
    flu.open_unseen(FLU | {f"docs/{n}.md": "x" for n in range(300)})
    flu.repo.wait_until(FLU_LATE)
    assert codes(flu.push(METADATA)) == {"other-files"}


@pytest.mark.usefixtures("witnessed")
def test_a_push_a_second_before_the_deadline_is_punctual_though_its_run_starts_after(flu):
    flu.repo.wait_until("2025-01-09T04:59:59Z")
    assert flu.open(FLU).verdict == "pass"
    assert flu.say(AUTHOR, "/hubbot check").verdict == "pass"


def test_a_payload_that_is_played_last_still_counts(flu):
    flu.repo.has_activity = False
    flu.runner.token = NO_RUNS
    flu.open_unseen(FLU)
    flu.repo.wait_until(FLU_LATE)
    assert flu.push(METADATA).verdict == "review"
    assert "actions: read" in flu.report
    assert flu.play(flu.opened).verdict == "pass"


@pytest.mark.parametrize("source", [{"fork": "other-team/hub"}, {"branch": "other"}, {"event": "push"}])
@pytest.mark.usefixtures("witnessed")
def test_a_run_of_the_same_commit_elsewhere_is_no_witness(flu, source):
    flu.open(BAD_FLU)
    prepared = flu.repo.git.commit(flu.pull.head, FLU, flu.repo.now)
    here = {"event": "pull_request_target", "branch": "main", "fork": flu.pull.fork}
    flu.repo.runs.append(Run(1, head=prepared, created_at=flu.repo.now, **here | source))
    flu.repo.wait_until(FLU_LATE)
    assert codes(flu.play(flu.repo.reset(flu.pull, prepared))) == {"late"}


@pytest.mark.usefixtures("witnessed")
def test_no_file_is_older_than_its_pull_request(flu):
    flu.open(FLU)
    flu.pull.open, punctual = False, flu.pull.head
    flu.repo.wait_until(FLU_LATE)
    flu.open_unseen(FLU)
    flu.pull.head = punctual
    assert codes(flu.say(AUTHOR, "/hubbot check")) == {"late"}


def test_a_file_that_a_stale_fork_lacked_was_not_deleted_then(flu):
    stale = flu.repo.branches["main"]
    flu.repo.commit(FLU)
    flu.open_unseen(METADATA, parent=stale)
    flu.repo.wait_until(FLU_LATE)
    flu.repo.update_branch(flu.pull)
    assert codes(flu.push({FLU_PATH: None}), "error") == {"file-deleted"}


def test_a_head_is_found_behind_a_thousand_runs_of_other_forks(flu):
    flu.repo.has_activity = False
    flu.open_unseen(FLU)
    flu.repo.wait_until(FLU_LATE)
    flu.repo.runs += [Run(1, "pull_request_target", "0" * 40, "main", "other-team/hub", flu.repo.now)] * 1000
    assert flu.say(AUTHOR, "/hubbot check").verdict == "pass"


def test_a_run_that_fails_still_records_the_time(flu):
    flu.repo.has_activity = False
    flu.runner.token = NO_RUNS
    flu.repo.commit({"hub-config/tasks.json": "{"})
    assert flu.open(FLU).verdict == "error"
    flu.repo.wait_until(FLU_LATE)
    flu.repo.commit(hubs.flu_hub())
    flu.say(AUTHOR, "/hubbot check")
    assert flu.verdict == "pass"


@pytest.mark.parametrize(
    "deadline", ["extensions: {'2025-01-11': 2025-01-09}", "grace_minutes: 720", "exempt_models: [acme-arima]"]
)
def test_hubbot_yml_at_the_tip_of_the_base_can_move_a_deadline(flu, deadline):
    """cdcepi/FluSight-forecast-hub#1365 and CDCgov/covid19-forecast-hub#80"""
    flu.repo.wait_until(FLU_LATE)
    assert flu.open(FLU).verdict == "fail"
    flu.repo.commit({"hubbot.yml": f"deadline: {{{deadline}}}"})
    flu.play(flu.opened)
    assert (flu.verdict, flu.labels) == ("pass", {"data-submission", "passed-validation"})


def test_a_round_that_the_hub_adds_late_needs_no_sync_of_the_fork(flu):
    flu.repo.commit({"hub-config/tasks.json": hubs.tasks_json().replace('"2025-01-11",', "")})
    assert "unknown-round" in codes(flu.open(FLU))
    flu.repo.commit(hubs.flu_hub())
    assert flu.say(MAINTAINER, "/hubbot check").verdict == "pass"


def test_a_push_with_no_run_that_is_first_seen_after_the_deadline_is_for_a_maintainer(either):
    either.repo.has_activity = False
    either.open(BAD_FLU)
    assert either.push(FLU, message="[skip ci]") is None
    either.repo.wait_until(FLU_LATE)
    job = either.sweep()
    assert (either.verdict, codes(job)) == ("review", {"late"})
    assert re.search("between .*2025-01-08 15:00.* and .*2025-01-09 10:00", job.report["findings"][0]["message"])
    assert either.sweep().writes == []
    assert either.say(MAINTAINER, "/hubbot allow-late it was pushed in time").verdict == "pass"


def test_a_push_with_no_run_that_a_sweep_sees_in_time_stays_punctual(either):
    either.repo.has_activity = False
    either.open(BAD_FLU)
    either.push(FLU, message="[skip ci]")
    either.sweep()
    either.repo.wait_until(FLU_LATE)
    assert either.push(METADATA).verdict == "pass"


def test_a_push_with_no_run_is_late_if_the_head_before_it_still_stood_after_the_deadline(either):
    either.repo.has_activity = False
    either.open(BAD_FLU)
    either.repo.wait_until(FLU_LATE)
    either.push({FLU_PATH: "x"})
    either.push(FLU, message="[skip ci]")
    assert (codes(either.sweep()), either.verdict) == ({"late"}, "fail")


@pytest.mark.parametrize("cause", ["skip ci", "a conflict"])
def test_a_push_with_no_run_is_not_given_the_time_of_the_next(either, cause):
    either.repo.has_activity = False
    either.open(BAD_FLU | {"README.md": "Ours."})
    if cause == "a conflict":
        either.repo.commit({"README.md": "Theirs."})
    assert either.push(FLU, message=f"[{cause}]") is None
    either.repo.wait_until(FLU_LATE)
    job = either.play(either.repo.update_branch(either.pull)) if cause == "a conflict" else either.push(METADATA)
    assert (either.verdict, "late" in codes(job, "review")) == ("review", True)


@pytest.mark.parametrize("event", ["pull_request", "pull_request_target"])
def test_the_run_of_an_edit_is_not_taken_for_the_run_of_a_push(flu, event):
    flu.repo.has_activity = False
    flu.repo.push_event, flu.play = event, flu.runner.deliver
    flu.open(BAD_FLU)
    flu.repo.runs.remove(flu.repo.push(flu.pull, FLU).run)
    flu.repo.wait_until(FLU_LATE)
    assert flu.play(flu.repo.pull_event(flu.pull, "edited")).verdict == "review"
    assert flu.say(AUTHOR, "/hubbot check").verdict == "review"


@pytest.mark.parametrize("later", ["a comment", "reopening", "a push of other files"])
def test_a_file_whose_run_and_status_have_expired_is_for_a_maintainer(flu, later):
    flu.repo.has_activity = False
    flu.repo.retention = timedelta(days=1)
    flu.open(FLU)
    flu.repo.now += timedelta(days=2)
    job = flu.play(HARMLESS[later](flu))
    assert (flu.verdict, codes(job)) == ("review", {"late"})


def test_a_run_that_is_listed_late_settles_the_time_at_the_next_sweep(either):
    either.repo.has_activity = False
    either.repo.run_list_lag = timedelta(hours=20)
    either.open_unseen(FLU)
    either.repo.wait_until(FLU_LATE)
    assert either.sweep().verdict == "review"
    either.repo.now += timedelta(hours=2)
    assert (either.sweep().verdict, either.verdict) == ("pass", "pass")


def test_a_run_made_just_after_the_deadline_does_not_show_that_its_push_was_late(either):
    either.repo.has_activity = False
    either.open(BAD_FLU)
    either.repo.wait_until("2025-01-09T04:59:59Z")
    assert either.push(FLU).verdict == "review"
    either.repo.wait_until("2025-01-09T06:02:00Z")
    assert either.push(CHANGED).verdict == "fail"


def test_taking_out_a_partition_after_the_deadline_is_for_a_maintainer(either):
    either.repo.commit(SPLIT_HUB)
    assert either.open(part("US") | part("06") | {"README.md": "A hub."}).verdict == "review"
    either.repo.wait_until(FLU_LATE)
    assert either.push({"README.md": None}).verdict == "pass"
    job = either.push(dict.fromkeys(part("06")))
    assert (either.verdict, codes(job)) == ("review", {"late"})
    assert either.push(part("06")).verdict == "pass"


def test_a_partition_that_was_taken_out_in_time_needs_no_maintainer(either):
    either.repo.commit(SPLIT_HUB)
    either.open(part("US") | part("06"))
    either.push(dict.fromkeys(part("06")))
    either.repo.wait_until(FLU_LATE)
    job = either.push(METADATA)
    assert (either.verdict, [name for name in job.rest_requests if "compare" in name][1:]) == ("pass", [])


@pytest.mark.parametrize("cause", ["skip ci", "a conflict"])
def test_a_push_with_no_run_that_a_force_push_replaces_is_not_called_late(flu, cause):
    flu.repo.has_activity = False
    flu.repo.push_event, flu.play = "pull_request", flu.runner.deliver
    flu.open(BAD_FLU)
    if cause == "a conflict":
        flu.repo.commit({"model-metadata/acme-arima.yml": hubs.flu_metadata() + "methods: Theirs.\n"})
    assert flu.push(FLU | METADATA, message=f"[{cause}]") is None
    flu.repo.wait_until(FLU_LATE)
    job = flu.play(rebase(flu))
    assert (flu.verdict, codes(job)) == ("review", {"late"})
    assert flu.say(AUTHOR, "/hubbot check").verdict == "review"
    assert flu.sweep().writes == []
    assert flu.push(CHANGED, parent=flu.repo.branches["main"]).verdict == "fail"


def fix_whose_run_is_late(story, minutes):
    """A fix is pushed ten minutes before the deadline, and GitHub makes its run so many minutes later."""
    story.open(BAD_FLU)
    story.repo.wait_until("2025-01-09T04:50:00Z")
    event = story.repo.push(story.pull, FLU)
    event.run.created_at = story.repo.now = story.repo.now + timedelta(minutes=minutes)
    return story.play(event)


@pytest.mark.parametrize(("has_activity", "verdict"), [(True, "pass"), (False, "review")])
@pytest.mark.parametrize("minutes", [12, 59])
def test_a_punctual_fix_whose_run_is_made_late_never_fails(either, has_activity, verdict, minutes):
    either.repo.has_activity = has_activity
    assert fix_whose_run_is_late(either, minutes).verdict == verdict


@pytest.mark.parametrize("fault", ["refused", "failing", "lagging"])
@pytest.mark.parametrize("minutes", [12, 180])
def test_activity_that_could_not_be_had_is_asked_for_again(either, fault, minutes):
    either.repo.has_activity = fault != "refused"
    either.repo.activity_lag = timedelta(hours=4 * (fault == "lagging"))
    either.server.before = failing(ACTIVITY, Fault.SERVER_ERROR if fault == "failing" else None)
    assert fix_whose_run_is_late(either, minutes).verdict != "pass"
    assert either.sweep().writes == []
    either.repo.has_activity, either.server.before = True, lambda exchange: None
    either.repo.now += timedelta(hours=4)
    assert (either.sweep().verdict, either.verdict) == ("pass", "pass")


def test_activity_is_asked_for_again_if_a_file_may_have_come_before_the_window_opened(hub):
    story = hub(hubs.flu_hub(), "2025-01-05T04:30:00Z")
    story.repo.push_event, story.play, story.repo.has_activity = "pull_request", story.runner.deliver, False
    story.open(BAD_FLU)
    story.repo.wait_until("2025-01-05T05:10:00Z")
    assert codes(story.push(FLU), "review") == {"early"}
    story.repo.has_activity = True
    assert (story.sweep().verdict, story.verdict) == ("pass", "pass")


def test_runs_that_were_refused_once_are_asked_for_again(either):
    either.repo.has_activity, either.runner.token = False, NO_RUNS
    either.open_unseen(FLU)
    either.repo.wait_until(FLU_LATE)
    assert either.sweep().verdict == "review"
    either.runner.token = Token()
    assert either.sweep().verdict == "pass"


def test_a_private_fork_is_timed_by_its_runs(either):
    either.repo.private_forks = True
    either.open_unseen(FLU)
    either.repo.wait_until(FLU_LATE)
    assert either.sweep().verdict == "pass"


@pytest.mark.parametrize(("at", "verdict"), [("2025-01-09T04:59:59Z", "pass"), ("2025-01-09T05:00:01Z", "fail")])
@pytest.mark.parametrize("message", ["", "[skip ci]"])
def test_the_activity_times_a_push_to_the_second_with_or_without_a_run(either, at, verdict, message):
    either.open(BAD_FLU)
    either.repo.wait_until(at)
    either.push(FLU, message=message)
    either.repo.wait_until(FLU_LATE)
    either.sweep()
    assert either.verdict == verdict


def pushed_to(story, branch, changes):
    """Push a commit to a branch of the team's fork, with no pull request hearing of it."""
    commit = story.repo.git.commit(story.repo.branches["main"], changes, story.repo.now)
    story.repo.move_branch(f"{AUTHOR}/hub", branch, commit)
    story.repo.now += timedelta(minutes=1)
    return commit


def opened_late(story):
    pushed_to(story, "forecast", FLU)
    story.repo.wait_until(FLU_LATE)
    story.pull, event = story.repo.open_branch(f"{AUTHOR}/hub", "forecast")
    return event


def taken_from_another_branch(story):
    prepared = pushed_to(story, "spare", FLU)
    story.open(BAD_FLU)
    story.repo.wait_until(FLU_LATE)
    return story.repo.reset(story.pull, prepared)


def on_the_branch_only_before_the_opening(story):
    prepared = pushed_to(story, "main", FLU)
    story.open(BAD_FLU)
    story.repo.wait_until(FLU_LATE)
    return story.repo.reset(story.pull, prepared)


def pushed_while_closed(story):
    story.open(BAD_FLU)
    story.repo.close(story.pull)
    story.repo.now += timedelta(minutes=1)
    pushed_to(story, "main", FLU)
    story.repo.wait_until(FLU_LATE)
    return story.repo.reopen(story.pull)


def retargeted_late(story):
    story.repo.branches["old"] = story.repo.branches["main"]
    story.open(FLU, base="old")
    story.repo.wait_until(FLU_LATE)
    return story.repo.retarget(story.pull, "main")


def back_to_a_head_that_was_replaced_in_time(story):
    story.open_unseen(FLU)
    first = story.pull.head
    story.repo.push(story.pull, CHANGED, message="[skip ci]")
    story.repo.wait_until(FLU_LATE)
    return story.repo.reset(story.pull, first)


def behind_a_gap_in_the_activity(story):
    event = on_the_branch_only_before_the_opening(story)
    del story.repo.activity[1]
    return event


@pytest.mark.parametrize(
    ("trick", "verdict"),
    [
        (opened_late, "fail"),
        (taken_from_another_branch, "fail"),
        (on_the_branch_only_before_the_opening, "fail"),
        (pushed_while_closed, "fail"),
        (retargeted_late, "review"),
        (back_to_a_head_that_was_replaced_in_time, "review"),
        (behind_a_gap_in_the_activity, "fail"),
    ],
)
def test_nothing_that_a_team_controls_backdates_a_push(either, trick, verdict):
    job = either.play(trick(either))
    assert (either.verdict, codes(job)) == (verdict, {"late"})
    assert either.say(AUTHOR, "/hubbot check").verdict == verdict


def test_a_flood_of_late_pushes_fails_and_can_at_most_reach_a_maintainer(either):
    either.open(BAD_FLU)
    either.repo.wait_until(FLU_LATE)
    job = either.play([either.repo.push(either.pull, FLU) for _ in range(101)][-1])
    assert (either.verdict, codes(job)) == ("fail", {"late"})
    # The record keeps the last hundred pushes, so a later run no longer knows what stood at the deadline.
    job = either.say(AUTHOR, "/hubbot check")
    assert (job.verdict, codes(job)) == ("review", {"late"})


def test_closing_reopening_and_retargeting_in_time_cost_nothing(either):
    either.repo.branches["old"] = either.repo.branches["main"]
    either.open_unseen(FLU, base="old")
    either.repo.retarget(either.pull, "main")
    either.repo.close(either.pull)
    either.repo.wait_until(FLU_LATE)
    assert either.play(either.repo.reopen(either.pull)).verdict == "pass"
