"""What a run leaves out as the hour's requests run low, and what it never spends."""

from datetime import timedelta

import pytest

from hubbot.github import connection
from hubbot.github.comments import MOST_IN_AN_HOUR
from tests import hubs
from tests.github.story import ACTIVITY, AUTHOR, BAD_FLU, FLU, MAINTAINER, codes, parquet
from tests.github.test_requests import LIVED_IN
from tests.review.test_split_forecasts import HUB as SPLIT_HUB
from tests.review.test_split_forecasts import part

CHANGED = {hubs.FLU_PATH: hubs.flu_forecast(shift=1)}


def leave_the_reserve(story):
    reserve = connection.RESERVE if story.repo.has_graphql else connection.RESERVE_WITHOUT_GRAPHQL
    story.repo.limits.rest.leave(reserve - 1, story.repo.now)


def test_a_low_budget_drops_the_preview_and_says_so(flu):
    flu.repo.commit(LIVED_IN)
    flu.open(FLU)
    assert "mermaid" in flu.report
    flu.repo.limits.rest.leave(connection.RESERVE + 50, flu.repo.now)
    job = flu.push(CHANGED)
    assert (flu.verdict, "mermaid" in flu.report, "running low" in flu.report) == ("pass", False, True)
    truth = flu.repo.git.leaves(flu.pull.head)["target-data/target-hospital-admissions.csv"].sha
    assert truth not in repr([(exchange.path, exchange.body) for exchange in job.requests])


@pytest.mark.parametrize("label", ["passed-validation", "ready"])
def test_a_spent_budget_marks_the_head_as_waiting_and_the_sweep_keeps_its_time(either, label):
    either.repo.commit({"hubbot.yml": f"{{reviews: true, labels: {{passed-validation: {label}}}}}"})
    either.open(FLU)
    leave_the_reserve(either)
    job = either.push(CHANGED)
    assert (job.verdict, either.status.state, either.labels) == ("error", "pending", {"data-submission"})
    assert (either.reviews, "✅" in either.report, len(job.rest_requests) <= 8) == (["DISMISSED"], False, True)
    assert either.sweep().exit_code == 0
    assert (either.status.state, label in either.labels) == ("pending", False)

    either.repo.wait_until(hubs.FLU_LATE)
    assert (either.sweep().verdict, either.status.state, label in either.labels) == ("pass", "success", True)


def test_the_last_requests_go_to_taking_off_the_old_verdict(either):
    either.open(FLU)
    either.repo.limits.rest.leave(2, either.repo.now)
    assert (len(either.push(BAD_FLU).writes), either.labels) == (1, {"data-submission"})


def test_an_old_pass_comes_off_though_no_rest_request_is_left(flu):
    flu.open(FLU)
    flu.repo.limits.rest.leave(0, flu.repo.now)
    job = flu.push(BAD_FLU)
    assert (job.verdict, flu.status, "passed-validation" in flu.labels) == ("error", None, False)


def test_a_withdrawn_approval_takes_the_pass_off_its_head_even_with_the_last_requests(flu):
    flu.open(FLU | {"README.md": "A hub."})
    flu.say(MAINTAINER, "/hubbot approve")
    flu.repo.limits.rest.leave(4, flu.repo.now)
    flu.play(flu.repo.delete_comment(flu.pull, flu.pull.comments[1]))
    assert (flu.status.state, "passed-validation" in flu.labels) == ("pending", False)


def test_a_command_that_must_wait_is_answered_by_the_sweep(flu):
    flu.open(FLU)
    leave_the_reserve(flu)
    flu.say(AUTHOR, "/hubbot help")
    assert flu.answers == []
    flu.repo.now += timedelta(hours=1)
    flu.sweep()
    assert (flu.verdict, len(flu.answers)) == ("pass", 1)


def test_a_judged_head_stops_early_with_the_same_outputs(flu):
    flu.repo.push_event, flu.play = "pull_request", flu.runner.deliver
    first = flu.open(BAD_FLU)
    again = flu.play(flu.repo.pull_event(flu.pull, "edited"))
    assert (again.verdict, again.exit_code, again.report) == ("fail", 1, first.report)
    assert (len(again.requests), again.rest_requests) == (3, [ACTIVITY])
    assert first.log.splitlines()[0] in again.log
    assert "invalid-id" in again.summary


def test_a_stored_report_that_someone_edited_is_not_believed(flu):
    flu.open(FLU)
    passing = next(line for line in flu.report.splitlines() if "hubbot:result" in line)
    event = flu.repo.push(flu.pull, BAD_FLU)
    flu.play(event)
    failing = next(line for line in flu.report.splitlines() if "hubbot:result" in line)
    flu.repo.edit_comment(flu.pull, flu.reports[0], flu.report.replace(failing, passing))
    assert flu.play(event).verdict == "fail"


def test_a_stricter_configuration_does_not_read_the_whole_archive(either):
    archive = {
        f"model-output/old{n}-m/2025-01-04-old{n}-m.csv": hubs.flu_forecast("2025-01-04", shift=n) for n in range(90)
    }
    either.repo.commit(archive)
    job = either.open({"hub-config/tasks.json": hubs.tasks_json().replace('"06",', "")}, MAINTAINER)
    assert "At least 30 merged forecast files" in str(job.report["findings"])
    assert len(job.requests) <= 70


def test_a_review_that_needs_too_many_reads_stops_and_no_sweep_repeats_it(rest, monkeypatch):
    monkeypatch.setattr("hubbot.github.connection.READS", 20)
    monkeypatch.setattr("hubbot.github.connection.READS_FOR_A_FILE", 0)
    job = rest.open({f"model-output/acme-arima/{n}.csv": str(n) for n in range(20)})
    assert (rest.verdict, "more requests to GitHub than one review may make" in rest.report) == ("error", True)
    assert codes(job) == set()
    job = rest.sweep()
    assert (job.writes, ACTIVITY in job.rest_requests) == ([], False)


def test_the_runs_of_other_forks_cost_a_push_nothing(flu):
    flu.repo.has_activity = False
    flu.repo.push_event, flu.play = "pull_request", flu.runner.deliver
    flu.open(BAD_FLU)
    other = flu.repo.open_pull(FLU, "other-team")[1].run
    flu.repo.runs += [other] * 900
    assert flu.push(FLU).rest_requests.count("GET /actions/runs") == 1


def test_a_low_budget_still_reads_the_merged_partitions_of_a_changed_forecast(flu):
    flu.repo.commit(SPLIT_HUB | part("US") | part("06"))
    flu.repo.limits.rest.leave(connection.RESERVE + 50, flu.repo.now)
    job = flu.open(part("06", shift=1))
    assert (flu.verdict, codes(job)) == ("pass", set())


def test_a_head_that_comes_back_loses_its_old_pass_even_with_the_last_requests(flu):
    flu.open(FLU)
    passed = flu.pull.head
    flu.repo.limits.rest.leave(20, flu.repo.now)
    flu.push(CHANGED)
    flu.play(flu.repo.reset(flu.pull, passed))
    assert flu.status.state == "pending"


def archive(count, model="t{n}-m"):
    """So many parquet files, each of which costs a request. By default each is a new model's."""
    data, days = parquet(hubs.flu_forecast()), hubs.saturdays("2000-01-01", count)
    names = ((model.format(n=n), day) for n, day in enumerate(days))
    return {f"model-output/{name}/{day}-{name}.parquet": data + str(day).encode() for name, day in names}


def spent(story):
    return story.repo.limits.rest.used + story.repo.limits.graphql.used


@pytest.mark.parametrize(
    ("count", "model"), [(300, "t{n}-m"), (300, "acme-arima"), pytest.param(1_100, "t{n}-m", marks=pytest.mark.slow)]
)
def test_a_change_beyond_one_share_is_refused_once_before_any_download(either, count, model):
    job = either.open(archive(count, model), "large-team")
    assert (either.verdict, "hubbot check --base" in either.report, spent(either) <= 60) == ("error", True, True)
    assert len([name for name in job.rest_requests if "/blobs/" in name]) <= 8
    either.repo.commit({"model-output/acme-arima/2025-01-04-acme-arima.csv": hubs.flu_forecast("2025-01-04")})
    either.repo.now += timedelta(minutes=61)
    job = either.sweep()
    assert (job.writes, len(job.requests) <= 25) == ([], True)


def test_a_model_that_is_renamed_with_a_long_archive_gets_its_verdict_with_no_download(flu):
    old, new = archive(300, "acme-arima"), archive(300, "acme-ets")
    flu.repo.commit(old)
    metadata = {"model-metadata/acme-arima.yml": None, "model-metadata/acme-ets.yml": hubs.flu_metadata("acme-ets")}
    job = flu.open(dict.fromkeys(old) | new | metadata)
    assert ("is renamed" in flu.report, job.verdict != "error", spent(flu) <= 30) == (True, True, True)


def test_many_models_whose_files_have_one_size_are_each_matched_with_their_new_name(flu):
    def models(name, numbers):
        paths = (f"model-output/{name}{n}-{name}/2025-01-04-{name}{n}-{name}.parquet" for n in numbers)
        return {path: f"{place:03}" for place, path in enumerate(paths)}

    old = models("old", range(40))
    flu.repo.commit(old)
    job = flu.open(dict.fromkeys(old) | models("new", range(99, 59, -1)))
    assert sum("is renamed" in finding["message"] for finding in job.report["findings"]) == 40
    assert spent(flu) <= 30


def test_a_large_review_waits_rather_than_leave_the_others_short(flu):
    flu.repo.limits.rest.leave(300, flu.repo.now)
    assert len(flu.open(archive(100), "large-team").rest_requests) <= 5
    assert flu.status.state == "pending"
    flu.repo.now += timedelta(minutes=61)
    assert flu.sweep().verdict == "fail"


def test_many_pushes_get_one_share_an_hour_and_keep_their_time(flu):
    flu.open(FLU | archive(60))
    for number in range(8):
        flu.push({"README.md": str(number)})
    flu.push(dict.fromkeys([*archive(60), "README.md"]) | CHANGED)
    assert flu.repo.limits.rest.used <= 250
    large = flu.pull
    assert flu.open(FLU, branch="other").verdict == "pass"
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.sweep()
    assert flu.at(large).verdict == "pass"


def test_a_push_beyond_the_share_loses_the_old_verdict_and_a_comment_does_not(flu):
    flu.open(archive(150))
    assert (flu.say("passer-by", "/hubbot help").writes, flu.verdict) == ([], "fail")
    flu.push(FLU)
    assert (flu.status.state, "used its share" in flu.report) == ("pending", True)


@pytest.mark.parametrize("login", [AUTHOR, MAINTAINER])
def test_a_command_beyond_the_share_is_told_once_that_it_waits(flu, login):
    flu.open(archive(150))
    assert flu.say(login, "/hubbot help").writes == ["POST /issues/1/comments"]
    assert ("used its share" in flu.pull.comments[-1].body, flu.answers, flu.verdict) == (True, [], "fail")
    assert (flu.say(login, "/hubbot check").writes, flu.sweep().writes) == ([], [])
    flu.repo.now += timedelta(hours=1)
    flu.sweep()
    assert len(flu.answers) == 2
    assert flu.say(login, "/hubbot diff").writes == ["POST /issues/1/comments"]


def test_a_flood_of_commands_waits_for_the_next_hour_and_holds_up_no_maintainer_or_push(flu):
    flu.open(FLU | {"README.md": "A hub."})
    for _ in range(MOST_IN_AN_HOUR + 5):
        flu.repo.comment(flu.pull, "passer-by", "/hubbot help")
    assert [bool(flu.say("passer-by", "/hubbot check").writes) for _ in range(3)] == [True, True, False]
    assert (len(flu.answers), flu.sweep().writes) == (MOST_IN_AN_HOUR, [])
    assert (flu.say(MAINTAINER, "/hubbot approve").verdict, flu.push(BAD_FLU).verdict) == ("pass", "fail")
    flu.repo.now += timedelta(hours=1)
    flu.sweep()
    assert len(flu.answers) == MOST_IN_AN_HOUR + 9
