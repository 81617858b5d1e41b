"""The action from its event to its outputs."""

import sys
from dataclasses import replace

import pytest
import yaml

from fakegithub.records import Label
from fakegithub.runner import ENTRYPOINT
from tests import hubs
from tests.github.story import AUTHOR, BAD_FLU, FLU, MAINTAINER, codes


def test_a_faulty_file_fails_and_its_fix_passes_in_the_same_comment(flu):
    flu.runner.python = [sys.executable]
    job = flu.open(BAD_FLU)
    assert (job.verdict, job.exit_code, flu.verdict) == ("fail", 1, "fail")
    assert flu.labels == {"data-submission", "failed-validation"} == set(job.report["labels"])
    assert f"::error file={hubs.FLU_PATH},line=48,title=invalid-id::" in job.log
    assert "invalid-id" in flu.report
    assert "invalid-id" in job.summary
    first = flu.reports[0].id

    job = flu.push(FLU)
    assert (job.verdict, job.exit_code, flu.verdict) == ("pass", 0, "pass")
    assert flu.labels == {"data-submission", "passed-validation"}
    assert [comment.id for comment in flu.pull.comments] == [first]


def test_a_second_run_writes_nothing(flu):
    flu.open(BAD_FLU)
    assert flu.play(flu.opened).writes == []


def test_a_re_run_of_an_old_event_reviews_the_current_head(flu):
    flu.open(FLU)
    flu.repo.push(flu.pull, BAD_FLU)
    assert (flu.play(flu.opened).verdict, flu.verdict) == ("fail", "fail")


def test_a_deleted_comment_comes_back(flu):
    flu.open(FLU)
    flu.pull.comments.clear()
    flu.play(flu.opened)
    assert flu.verdict == "pass"


def test_a_withdrawn_submission_leaves_no_label_and_no_old_report(flu):
    flu.open(BAD_FLU)
    flu.push({hubs.FLU_PATH: None, "README.md": "A hub."})
    assert (flu.labels, flu.status.state) == (set(), "success")
    assert "No submission to check" in flu.report


def test_an_unreadable_file_is_a_finding_and_the_others_are_still_checked(flu):
    broken = "model-output/acme-arima/2025-01-04-acme-arima.parquet"
    job = flu.open({broken: b"PAR1\x00\xff", **BAD_FLU})
    found = {(finding["path"], finding["code"]) for finding in job.report["findings"]}
    assert {(broken, "unreadable"), (hubs.FLU_PATH, "invalid-id")} <= found


def test_a_file_reaches_the_checks_byte_for_byte(flu):
    job = flu.open({hubs.FLU_PATH: hubs.flu_forecast().encode("utf-16")})
    assert codes(job) == {"file-format"}
    assert "UTF-16" in flu.report


def test_the_bot_removes_only_its_own_labels(flu):
    flu.open(BAD_FLU)
    flu.pull.labels += ["priority", "late-submission"]
    flu.push(FLU)
    assert flu.labels == {"priority", "data-submission", "passed-validation"}


def test_a_hub_can_rename_labels_even_while_a_pull_request_is_open(flu):
    flu.open(FLU)
    flu.repo.commit({"hubbot.yml": "labels: {passed-validation: 'ok --> go / #1', failed-validation: 'no'}"})
    flu.play(flu.opened)
    assert flu.labels == {"data-submission", "ok --> go / #1"}
    assert flu.report.splitlines()[-1].count("-->") == 1
    flu.push(BAD_FLU)
    assert flu.labels == {"data-submission", "no"}


def test_a_label_that_the_hub_spells_in_another_case_is_the_same_label(flu):
    flu.repo.labels["passed-validation"] = Label("Passed-Validation", "123456")
    flu.open(FLU)
    assert flu.play(flu.opened).writes == []
    flu.push(BAD_FLU)
    assert flu.labels == {"data-submission", "failed-validation"}


def test_a_new_verdict_label_gets_a_colour_and_a_hubs_own_colour_stays(flu):
    flu.repo.labels["passed-validation"] = Label("passed-validation", "123456")
    flu.open(BAD_FLU)
    flu.push(FLU)
    assert [flu.repo.labels[f"{name}-validation"].color for name in ("failed", "passed")] == ["cf222e", "123456"]


def test_a_hub_can_lie_in_a_folder(hub):
    story = hub({f"hubs/flu/{p}": text for p, text in hubs.flu_hub().items()}, hubs.FLU_IN_TIME, hub_path="./hubs/flu/")
    job = story.open({f"hubs/flu/{hubs.FLU_PATH}": BAD_FLU[hubs.FLU_PATH], "hubs/flu-notes.md": "x"})
    assert f"::error file=hubs/flu/{hubs.FLU_PATH}," in job.log
    assert {file["path"] for file in job.report["files"]} == {hubs.FLU_PATH, "../../hubs/flu-notes.md"}
    assert codes(job) == {"invalid-id", "other-files"}


def test_the_rules_come_from_the_pull_requests_own_base_branch(flu):
    flu.repo.branches["season/2025"] = flu.repo.branches["main"]
    flu.repo.commit({"hubbot.yml": "values: [{maximum: 5}]"}, "season/2025")
    assert flu.open(FLU, base="season/2025").verdict == "fail"


def test_a_change_of_the_base_branch_is_reviewed_by_the_new_ones_rules(flu):
    flu.repo.branches["old"] = flu.repo.branches["main"]
    flu.repo.commit({"hubbot.yml": "values: [{maximum: 5}]"})
    assert flu.open(FLU, base="old").verdict == "pass"
    flu.pull.base = "main"
    flu.play(flu.repo.pull_event(flu.pull, "edited"))
    assert flu.verdict == "fail"


@pytest.mark.parametrize(("changes", "verdict"), [(FLU, "pass"), (BAD_FLU, "fail")])
def test_a_trial_writes_only_the_summary_and_outputs_and_never_fails(flu, changes, verdict):
    flu.repo.commit({"hubbot.yml": "{reviews: true, merge: true, submitters: {acme-arima: [acme-team]}}"})
    flu.runner.inputs["trial"] = "true"
    for job in (flu.open(changes), flu.say(AUTHOR, "/hubbot check")):
        assert (job.verdict, job.report["verdict"], job.exit_code, job.writes) == (verdict, verdict, 0, [])
        assert "This is a trial" in job.summary
        assert "::" not in job.log


def test_a_trial_that_cannot_run_still_changes_nothing_and_exits_0(flu):
    flu.repo.commit({"hub-config/tasks.json": "{"})
    job = flu.play(flu.open_unseen(FLU), INPUT_TRIAL="True")
    assert (job.verdict, job.exit_code, job.writes) == ("error", 0, [])
    assert "tasks.json" in job.summary
    assert "::error" not in job.log


@pytest.mark.parametrize("path", ["hub-config/tasks.json", "hub-config/model-metadata-schema.json", "hubbot.yml"])
def test_broken_configuration_is_an_error_that_blames_no_team_and_takes_back_the_pass(flu, path):
    flu.open(FLU | {"model-metadata/acme-arima.yml": hubs.flu_metadata(designated=False)})
    flu.repo.commit({path: '{"a": 1 "b": 2}'})
    job = flu.say(MAINTAINER, "/hubbot check")
    assert (job.verdict, job.exit_code, flu.verdict, flu.labels) == ("error", 2, "error", set())
    assert (job.report["verdict"], codes(job)) == ("error", {"config"})
    assert path in flu.report
    assert "could not check" in flu.answers[0]


def test_a_renamed_passing_label_goes_when_the_file_that_names_it_breaks(flu):
    flu.repo.commit({"hubbot.yml": "labels: {passed-validation: ready}"})
    flu.open(FLU)
    flu.repo.commit({"hubbot.yml": "labels: {"})
    assert (flu.play(flu.opened).verdict, flu.labels) == ("error", set())


def test_a_pull_request_can_mend_a_broken_hubbot_yml(flu):
    flu.repo.commit({"hubbot.yml": "labels: {"})
    assert (flu.open({"hubbot.yml": "labels: {}"}, MAINTAINER).verdict, flu.status.state) == ("pass", "success")


def test_a_fault_in_hubbot_itself_is_an_error_and_not_the_files(flu, monkeypatch):
    flu.open(FLU)
    monkeypatch.setattr("hubbot.github.pull_request.review_change", lambda *arguments, **options: 1 / 0)
    job = flu.play(flu.opened, GITHUB_RUN_ATTEMPT="2")
    assert (job.exit_code, flu.verdict, flu.labels) == (2, "error", set())
    assert "a bug in hubbot" in flu.report
    assert "ZeroDivisionError" in job.log
    assert "Traceback" not in job.log


@pytest.mark.parametrize(
    ("variable", "value", "cause"),
    [
        ("INPUT_GITHUB_TOKEN", "", "github_token is empty"),
        ("INPUT_GITHUB_TOKEN", "ghs_a\nb", "characters that no token has"),
        ("INPUT_GITHUB_TOKEN", "ghs_expired", "Bad credentials"),
        ("INPUT_PRESET", "covid-2012", "covid-2012"),
        ("INPUT_HUB_PATH", "../hub", "inside the repository"),
        ("INPUT_HUB_PATH", "hubs", "no such folder"),
        ("INPUT_TRIAL", "maybe", "true or false"),
        ("GITHUB_API_URL", "nowhere", "not a web address"),
        ("GITHUB_GRAPHQL_URL", "nowhere", "GITHUB_GRAPHQL_URL is"),
        ("GITHUB_REPOSITORY", "", "GITHUB_REPOSITORY is not set"),
        ("GITHUB_EVENT_NAME", "push", "runs on pull_request_target"),
        ("GITHUB_EVENT_NAME", "workflow_run", "does not hold a workflow_run event"),
        ("GITHUB_EVENT_PATH", "no-such-event.json", "Cannot read the event"),
        ("GITHUB_EVENT_PATH", __file__, "does not hold"),
    ],
)
def test_a_bad_input_names_its_cause(flu, variable, value, cause):
    job = flu.play(flu.open_unseen(FLU), **{variable: value})
    assert (job.verdict, job.exit_code, flu.labels) == ("error", 2, set())
    assert cause in job.log
    assert cause in job.report["error"]
    assert "a bug in hubbot" not in job.log


def test_in_the_container_the_reports_path_is_one_that_later_steps_can_open(flu, tmp_path, monkeypatch):
    monkeypatch.setattr("hubbot.github.action.CONTAINER_WORKSPACE", tmp_path)
    monkeypatch.chdir(tmp_path)
    job = flu.play(flu.open_unseen(FLU), GITHUB_WORKSPACE=str(tmp_path))
    assert (job.outputs["report"], job.report["verdict"]) == ("hubbot-report.json", "pass")


def test_an_output_that_cannot_be_written_is_named(flu, tmp_path):
    job = flu.play(flu.open_unseen(FLU), GITHUB_OUTPUT=str(tmp_path))
    assert job.exit_code == 2
    assert "Cannot write GITHUB_OUTPUT" in job.log


def test_a_forks_pull_request_run_is_read_only_and_its_workflow_run_publishes(flu):
    flu.repo.push_event = "pull_request"
    job = flu.open(BAD_FLU)
    assert (job.verdict, job.exit_code, flu.status, flu.pull.comments) == ("fail", 1, None, [])
    assert "read-only" in job.summary
    assert "::error file=" in job.log

    ours = flu.pull
    others, _ = flu.repo.open_pull(FLU, "other-team")
    flu.repo.wait_until(hubs.FLU_LATE)
    job = flu.play(flu.repo.run_completed(flu.opened))
    assert (flu.verdict, codes(job), others.comments) == ("fail", {"invalid-id"}, [])

    ours.open = False
    assert flu.play(flu.repo.run_completed(flu.opened)).verdict == "skipped"


def test_a_workflow_run_that_no_pull_request_started_asks_nothing(flu):
    first = flu.open_unseen(FLU)
    job = flu.play(flu.repo.run_completed(replace(first, run=replace(first.run, event="push"))))
    assert (job.verdict, job.exit_code, job.requests) == ("skipped", 0, [])


def test_action_yml_declares_what_the_action_reads_and_writes(flu):
    action = yaml.safe_load(ENTRYPOINT.with_name("action.yml").read_text())
    source = ENTRYPOINT.with_name("hubbot").joinpath("github/events.py").read_text()
    assert all(f'"INPUT_{name.upper()}"' in source for name in action["inputs"])
    flu.runner.inputs |= {name: spec["default"] for name, spec in action["inputs"].items() if name != "github_token"}
    job = flu.open(FLU)
    assert (job.verdict, set(job.outputs)) == ("pass", set(action["outputs"]))
