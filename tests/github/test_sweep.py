"""The sweep brings each pull request up to date, and costs next to nothing when all are."""

from datetime import timedelta

import pytest

from fakegithub import Fault
from tests import hubs
from tests.github.story import AUTHOR, BAD_FLU, FLU, MAINTAINER, codes, failing

OTHER_METADATA = {"model-metadata/beta-ets.yml": hubs.flu_metadata("beta-ets")}


def forecast_of(model, round_id="2025-01-11", shift=0):
    return {f"model-output/{model}/{round_id}-{model}.csv": hubs.flu_forecast(round_id, shift=shift)}


def section(summary, heading):
    return summary.partition(heading)[2].partition("\n#")[0]


def test_a_first_time_team_is_reviewed_by_the_sweep_and_timed_by_its_push(either):
    either.repo.first_timers.add(AUTHOR)
    assert either.open(FLU) is None
    either.repo.wait_until(hubs.FLU_LATE)
    job = either.sweep()
    assert (job.verdict, job.exit_code, either.verdict) == ("pass", 0, "pass")
    approved = either.play(either.repo.approve_run(either.opened))
    assert (approved.verdict, approved.writes) == ("pass", [])


def test_a_failing_file_does_not_fail_a_sweep_that_a_maintainer_starts(flu):
    flu.open_unseen(BAD_FLU)
    job = flu.play(flu.repo.dispatch())
    assert (job.verdict, job.exit_code, flu.verdict, "::error" in job.log) == ("fail", 0, "fail", False)


def test_a_sweep_mends_a_lost_push_an_error_and_a_lost_command_and_its_withdrawal(either):
    story, repo = either, either.repo
    story.open(FLU)
    repo.push(story.pull, {"README.md": "A hub."})
    assert (story.sweep().verdict, story.verdict) == ("review", "review")

    story.repo.has_activity = False
    story.server.before = failing("GET /actions/runs", Fault.SERVER_ERROR)
    assert story.push({"README.md": "The hub."}).verdict == "error"
    story.server.before = lambda exchange: None
    assert (story.sweep().verdict, story.verdict) == ("review", "review")

    approval = repo.add_comment(story.pull, MAINTAINER, "/hubbot approve")
    repo.comment(story.pull, AUTHOR, "/hubbot help")
    assert (story.sweep().verdict, story.verdict, len(story.answers)) == ("pass", "pass", 2)
    repo.delete_comment(story.pull, approval)
    assert (story.sweep().verdict, story.verdict) == ("review", "review")


def test_a_change_to_the_deadline_or_the_rules_outdates_a_verdict(either):
    either.repo.wait_until(hubs.FLU_LATE)
    assert either.open(FLU).verdict == "fail"
    either.repo.commit({"hubbot.yml": "deadline: {extensions: {'2025-01-11': 2025-01-09}}"})
    assert (either.sweep().verdict, either.verdict) == ("pass", "pass")
    either.repo.commit({"hub-config/tasks.json": hubs.tasks_json().replace('"2025-01-11",', "")})
    assert "unknown-round" in codes(either.sweep())


def test_a_merge_of_the_models_own_metadata_outdates_its_verdict(flu):
    assert flu.open(forecast_of("beta-ets")).verdict == "fail"
    flu.repo.commit(OTHER_METADATA)
    assert (flu.sweep().verdict, flu.verdict) == ("pass", "pass")


def test_an_idle_sweep_writes_nothing_and_keeps_its_limit_whatever_else_is_merged(flu):
    assert len(flu.sweep().requests) <= 3
    for number, changes in enumerate([FLU, BAD_FLU, {"README.md": "A hub."}, FLU | {"notes.md": "x"}]):
        flu.open(changes, f"team{number}")
    flu.say(MAINTAINER, "/hubbot approve")
    flu.repo.comment(flu.pull, AUTHOR, "Thanks!")
    flu.repo.commit(OTHER_METADATA | forecast_of("beta-ets") | {"target-data/x.csv": "x", "hub-config/README.md": "x"})
    job = flu.sweep()
    assert (job.verdict, job.exit_code, job.writes, len(job.requests)) == ("skipped", 0, [], 3)


def test_without_graphql_each_quiet_pull_request_costs_a_sweep_one_request(rest):
    rest.open(FLU)
    one = rest.sweep()
    for number in range(3):
        rest.open(forecast_of("acme-arima", shift=number + 1), f"team{number}")
    rest.repo.commit(OTHER_METADATA)
    four = rest.sweep()
    assert (four.writes, len(four.requests) - len(one.requests)) == ([], 3)


def test_two_pull_requests_with_one_head_do_not_keep_a_sweep_busy(flu):
    flu.open(FLU)
    head = flu.pull.head
    flu.open_unseen(FLU, "other-team")
    flu.play(flu.repo.reset(flu.pull, head))
    assert flu.sweep().writes == []


def test_a_sweep_puts_back_a_deleted_report_and_takes_off_a_pass_added_by_hand(flu):
    flu.open(BAD_FLU)
    flu.pull.comments.clear()
    flu.sweep()
    flu.pull.labels.append("passed-validation")
    flu.sweep()
    assert flu.verdict == "fail"


def test_one_broken_pull_request_does_not_stop_the_others(flu):
    pulls = [flu.repo.open_pull(forecast_of("acme-arima", shift=n), f"team{n}")[0] for n in range(3)]
    flu.server.before = failing("POST /issues/2/labels", Fault.SERVER_ERROR)
    job = flu.sweep()
    assert ([flu.at(pull).verdict for pull in pulls], job.exit_code) == (["pass", "error", "pass"], 2)
    assert "/pull/2" in section(job.summary, "Not checked")


def test_a_sweep_that_cannot_read_the_rules_leaves_a_verdict_standing(rest):
    rest.open(FLU)
    rest.server.before = failing("GET /git/", Fault.SERVER_ERROR)
    job = rest.sweep()
    assert (job.exit_code, job.writes, rest.verdict) == (2, [], "pass")


def test_a_sweep_stops_asking_once_the_limit_is_reached(flu):
    for number in range(5):
        flu.open_unseen(FLU, f"team{number}")
    flu.repo.limits.rest.leave(0, flu.repo.now)
    job = flu.sweep()
    assert (job.exit_code, job.rest_requests.count("GET /actions/runs")) == (2, 1)
    assert "Not checked (5)" in job.summary


def test_a_pull_request_that_is_closed_or_long_idle_is_left_alone(either):
    either.open_unseen(FLU)
    either.repo.now += timedelta(days=15)
    either.open_unseen(FLU, "other-team")
    either.pull.open = False
    job = either.sweep()
    assert (job.verdict, job.writes) == ("skipped", [])


def test_a_sweep_reads_every_page_of_pull_requests(flu):
    for number in range(51):
        flu.open_unseen({"README.md": str(number)}, f"team{number}")
    flu.repo.limits.rest.leave(0, flu.repo.now)  # Nothing is reviewed, which keeps this quick.
    assert "51 recently active" in flu.sweep().summary


def test_a_trial_sweep_only_reports(flu):
    flu.open_unseen(FLU)
    job = flu.play(flu.repo.schedule(), INPUT_TRIAL="true")
    assert (job.writes, "Can be merged (1)" in job.summary, "This is a trial" in job.summary) == ([], True, True)


def test_the_summary_sorts_the_round_and_names_the_models_that_sent_nothing(either):
    models = ["ready-m", "asks-m", "fails-m", "draft-m", "merged-m", "silent-m"]
    for model in models:
        either.repo.commit({f"model-metadata/{model}.yml": hubs.flu_metadata(model)} | forecast_of(model, "2025-01-04"))
    either.repo.commit(forecast_of("merged-m"))
    either.open_unseen(forecast_of("ready-m"), "ready")
    either.open_unseen(forecast_of("asks-m") | {"notes.md": "x"}, "asks")
    either.open_unseen(forecast_of("fails-m", shift=-200), "fails")
    either.open_unseen(forecast_of("draft-m"), "draft", draft=True)
    headings = ["Can be merged", "Waiting for a maintainer", "Failing", "Drafts", "Nothing yet from 1 of the 6 models"]
    for _ in ("from the reviews", "from their statuses"):
        summary = either.sweep().summary
        named = [[model for model in models if model in section(summary, heading)] for heading in headings]
        assert named == [["ready-m"], ["asks-m"], ["fails-m"], ["draft-m"], ["silent-m"]]
    either.repo.wait_until(hubs.FLU_LATE)
    assert "Round `2025-01-11` closed" in either.sweep().summary


def test_a_hub_that_lists_no_rounds_is_compared_week_by_week(covid):
    sent = [
        ("acme-arima", "2021-04-26"),
        ("beta-ets", "2021-04-25"),
        ("gamma-m", "2021-04-25"),
        ("gamma-m", "2021-05-02"),
    ]
    covid.repo.commit({f"data-processed/{model}/{day}-{model}.csv": day for model, day in sent})
    assert "Nothing yet from 2 of the 3 models" in covid.sweep().summary


@pytest.mark.parametrize(
    "spoil", [lambda repo: repo.commit({"hubbot.yml": "{"}), lambda repo: setattr(repo, "tree_entries", 8)]
)
def test_a_summary_that_cannot_name_the_absent_says_so(flu, spoil):
    flu.repo.commit({f"model-output/a-m{n}/2025-01-04-a-m{n}.csv": "x" for n in range(5)})
    spoil(flu.repo)
    assert "cannot tell which models have sent nothing" in flu.sweep().summary
