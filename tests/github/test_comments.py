"""Comment commands: who may give them, what they cover, and the bot's answers."""

import sys
from dataclasses import replace
from datetime import timedelta

import pytest

from fakegithub import Token
from fakegithub.records import WORKFLOW_PERMISSIONS
from hubbot.github.comments import MOST_IN_A_RUN, Verb
from tests import hubs
from tests.github.story import AUTHOR, BOT, COVID, FLU, MAINTAINER, codes
from tests.hubs import FLU_PATH

WAIVER = "/hubbot allow-late the hub was down"
CHANGED = {FLU_PATH: hubs.flu_forecast(shift=1)}


@pytest.fixture
def late(flu):
    flu.repo.wait_until(hubs.FLU_LATE)
    assert flu.open(FLU).verdict == "fail"
    return flu


def last_command(story):
    return next(comment for comment in reversed(story.pull.comments) if comment.author != BOT)


@pytest.mark.parametrize("role", ["admin", "maintain", "write"])
def test_a_maintainer_waives_the_deadline_and_gets_a_reaction_and_an_answer(late, role):
    late.repo.roles[MAINTAINER] = role
    late.say(MAINTAINER, WAIVER)
    assert late.verdict == "pass"
    assert "`hub-maintainer` waived the deadline: `the hub was down`" in late.report
    assert last_command(late).reactions == [(BOT, "+1")]
    (answer,) = late.answers
    assert "Passed" in answer
    assert f"#issuecomment-{late.reports[0].id})" in answer
    assert late.play(late.opened).writes == []


def test_a_waiver_leaves_every_other_check_on(flu):
    """reichlab/variant-nowcast-hub#925"""
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.open({FLU_PATH: hubs.flu_forecast("2025-01-04")})
    assert codes(flu.say(MAINTAINER, WAIVER), "error") == {"round-mismatch"}
    assert flu.verdict == "fail"


def test_approval_never_clears_an_error(late):
    late.say(MAINTAINER, "/hubbot approve")
    assert late.verdict == "fail"
    assert "never clears an error" in late.answers[0]


@pytest.mark.parametrize(
    ("login", "text", "answer"),
    [
        (AUTHOR, WAIVER, "Only a maintainer"),
        (AUTHOR, "/hubbot approve", "Only a maintainer"),
        ("triage-helper", WAIVER, "Only the author of this pull request and the hub's maintainers"),
        ("passer-by", "/hubbot help", "Only the author of this pull request and the hub's maintainers"),
        (MAINTAINER, "/hubbot bugfix a bug", "Only the author"),
        (MAINTAINER, "/hubbot evidence https://example.org", "Only the author"),
        (MAINTAINER, "/hubbot allow-late", "needs a reason"),
        (AUTHOR, "/hubbot bugfix", "needs a reason"),
        (AUTHOR, "/hubbot evidence on our site", "needs a public web address"),
        (AUTHOR, "/hubbot explain", "needs a finding's code"),
        (MAINTAINER, "/hubbot allowlate now", "Did you mean `/hubbot allow-late`?"),
        (MAINTAINER, "/hubbot zzz", "Did you mean `/hubbot help`?"),
    ],
)
def test_a_command_that_is_not_carried_out_gets_one_short_answer_and_changes_nothing(late, login, text, answer):
    late.repo.roles["triage-helper"] = "triage"
    job = late.say(login, text)
    assert job.writes == [f"POST /issues/comments/{last_command(late).id}/reactions", "POST /issues/1/comments"]
    assert answer in late.answers[0]
    assert len(late.answers[0]) < 200
    assert late.play(late.opened).writes == []


def test_a_flood_of_commands_is_answered_ten_to_a_run_and_then_costs_nothing(late):
    for _ in range(12):
        late.repo.comment(late.pull, "passer-by", WAIVER)
    late.play(late.opened)
    assert len(late.answers) == 10
    late.play(late.opened)
    assert len(late.answers) == 12
    assert not any("permission" in exchange.name for exchange in late.play(late.opened).requests)


@pytest.mark.parametrize("login", [AUTHOR, "passer-by"])
def test_a_promotion_revives_no_refused_command(late, login):
    late.say(login, WAIVER)
    late.say(login, WAIVER)
    late.repo.roles[login] = "write"
    assert late.play(late.opened).verdict == "fail"
    assert late.say(login, WAIVER).verdict == "pass"


def test_a_bots_command_counts_for_nothing(late):
    late.repo.roles["other-app[bot]"] = "write"
    assert late.say("other-app[bot]", WAIVER).requests == []
    assert (late.play(late.opened).verdict, late.answers) == ("fail", [])


def test_a_waiver_does_not_cover_bytes_pushed_after_it(late):
    late.say(MAINTAINER, WAIVER)
    late.push(CHANGED)
    assert late.verdict == "fail"
    assert "does not cover the files that changed after it" in late.report
    assert "waived the deadline" not in late.report


def test_a_waiver_does_not_cover_a_push_that_overtakes_its_run(late):
    waiver = late.repo.comment(late.pull, MAINTAINER, WAIVER)
    late.repo.push(late.pull, CHANGED)
    assert late.play(waiver).verdict == "fail"
    assert "covers nothing" in late.answers[0]


def test_a_waiver_of_other_bytes_does_not_cover_those_that_return_unseen(late):
    first = late.pull.head
    late.repo.push(late.pull, CHANGED)
    waiver = late.repo.comment(late.pull, MAINTAINER, WAIVER)
    late.repo.reset(late.pull, first)
    assert late.play(waiver).verdict == "fail"


def test_a_waiver_outlasts_a_push_of_other_files(late):
    late.say(MAINTAINER, WAIVER)
    assert late.push({"model-metadata/acme-arima.yml": hubs.flu_metadata(designated=False)}).verdict == "pass"


def test_an_approval_does_not_cover_a_file_added_after_it(flu):
    flu.open(FLU | {"README.md": "A hub."})
    assert flu.say(MAINTAINER, "/hubbot approve").verdict == "pass"
    assert flu.push({".github/workflows/other.yml": "on: push"}).verdict == "review"


def test_a_command_whose_run_was_cancelled_is_carried_out_by_the_next(late):
    late.repo.comment(late.pull, MAINTAINER, WAIVER)
    late.play(late.opened)
    assert (late.verdict, len(late.answers)) == ("pass", 1)


def test_a_comment_edited_into_a_command_counts_for_nothing(late):
    late.repo.comment(late.pull, MAINTAINER, "Let me look.")
    late.play(late.repo.edit_comment(late.pull, last_command(late), WAIVER))
    assert late.verdict == "fail"
    assert "ignores commands in an edited comment" in late.answers[0]


@pytest.mark.parametrize("text", [WAIVER + " again", "Never mind.", None])
def test_editing_or_deleting_a_command_withdraws_it(late, text):
    late.say(MAINTAINER, WAIVER)
    pull, command = late.pull, last_command(late)
    late.play(late.repo.edit_comment(pull, command, text) if text else late.repo.delete_comment(pull, command))
    assert late.verdict == "fail"


def test_a_comment_whose_time_moves_without_an_edit_still_counts(late):
    waiver = late.repo.comment(late.pull, MAINTAINER, WAIVER)
    last_command(late).updated_at += timedelta(seconds=1)
    assert late.play(waiver).verdict == "pass"


def test_a_command_is_found_on_any_page_of_the_comments(late):
    for _ in range(120):
        late.repo.add_comment(late.pull, AUTHOR, "Any news?")
    assert late.say(MAINTAINER, WAIVER).verdict == "pass"


def test_a_token_that_cannot_react_still_answers(late):
    late.runner.token = Token(permissions=WORKFLOW_PERMISSIONS - {"issues:write"})
    late.say(MAINTAINER, WAIVER)
    assert (late.verdict, len(late.answers)) == ("pass", 1)


def test_help_lists_every_command(late):
    late.say(AUTHOR, "/hubbot help")
    assert all(f"`/hubbot {verb}" in late.answers[0] for verb in Verb)


def test_explain_gives_the_rule_or_the_nearest_code(late):
    from hubbot.checks.reference import explain

    late.say(AUTHOR, "/hubbot explain `quantile-order`\n/hubbot explain sampels")
    assert explain("quantile-order").strip() in late.answers[0]
    assert "samples" in late.answers[0]


def test_diff_tells_what_an_update_changes(flu):
    flu.repo.commit(FLU)
    flu.open({FLU_PATH: hubs.flu_forecast(locations=["US"], shift=5)})
    flu.say(MAINTAINER, "/hubbot diff")
    assert "46 values changed, 46 rows removed" in flu.answers[0]
    assert "→" in flu.answers[0]


def test_diff_says_when_there_is_no_earlier_version(late):
    late.say(AUTHOR, "/hubbot diff")
    assert "No forecast in this pull request was compared" in late.answers[0]


def test_a_command_on_an_issue_asks_nothing(flu):
    flu.open_unseen(FLU)
    event = flu.repo.comment(flu.pull, MAINTAINER, WAIVER)
    job = flu.play(replace(event, payload=event.payload | {"issue": {"number": 1}}))
    assert (job.verdict, job.requests) == ("skipped", [])


@pytest.mark.parametrize("text", ["Thanks!", "```\n/hubbot approve\n```"])
def test_a_comment_without_a_command_loads_nothing_heavy_and_asks_nothing(flu, text):
    flu.open_unseen(FLU)
    flu.runner.python = [sys.executable, "-X", "importtime"]
    job = flu.say(MAINTAINER, text)
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in job.log.splitlines()}
    assert (job.verdict, job.exit_code, job.requests) == ("skipped", 0, [])
    assert "hubbot" in loaded
    assert not loaded & {"github", "requests", "numpy", "pyarrow", "pandas", "pydantic", "jinja2"}


def test_an_approval_of_a_failing_rewrite_does_not_pass_the_bug_fix_that_follows(covid):
    covid.repo.commit(COVID)
    covid.repo.wait_until(hubs.COVID_LATE)
    covid.open({hubs.COVID_PATH: hubs.covid_forecast(shift=1)})
    covid.say(MAINTAINER, "/hubbot approve")
    assert covid.say(AUTHOR, "/hubbot bugfix off by one").verdict == "review"
    assert "covers only what was waiting" in covid.report
    assert covid.say(MAINTAINER, "/hubbot approve").verdict == "pass"


def test_an_approved_rename_does_not_pass_once_its_new_path_is_dropped(flu):
    flu.repo.commit(FLU)
    renamed = FLU_PATH.replace("01-11", "01-18")
    flu.repo.commit({"hubbot.yml": "deadline: {opens: -20}"})
    flu.open({FLU_PATH: None, renamed: hubs.flu_forecast("2025-01-18")})
    assert flu.say(MAINTAINER, "/hubbot approve").verdict == "pass"
    assert codes(flu.push({renamed: None}), "review") == {"file-deleted"}


def test_an_approval_does_not_clear_a_finding_that_the_hubs_rules_bring_later(flu):
    flu.open(FLU | {"README.md": "A hub."})
    assert flu.say(MAINTAINER, "/hubbot approve").verdict == "pass"
    flu.repo.commit({"hubbot.yml": "submitters: {acme-arima: [another-team]}"})
    assert codes(flu.say(AUTHOR, "/hubbot check"), "review") == {"other-team"}


def test_an_approval_that_the_first_release_answered_still_holds(flu):
    flu.open(FLU | {"README.md": "A hub."})
    flu.repo.comment(flu.pull, MAINTAINER, "/hubbot approve")
    answer = f"<!-- hubbot:answer v1 {last_command(flu).id} -->\nThe approval is on record for the files as they stand."
    flu.repo.add_comment(flu.pull, BOT, answer)
    assert flu.say(AUTHOR, "/hubbot check").verdict == "pass"
    assert flu.push(CHANGED).verdict == "pass"


def test_an_approval_while_the_hubs_rules_are_broken_clears_nothing_later(flu):
    flu.repo.commit({"hub-config/tasks.json": "{"})
    assert flu.open(FLU | {"README.md": "A hub."}).verdict == "error"
    flu.say(MAINTAINER, "/hubbot approve")
    assert "Approve again" in flu.answers[0]
    flu.repo.commit(hubs.flu_hub())
    assert flu.say(AUTHOR, "/hubbot check").verdict == "review"


def test_a_flood_of_commands_does_not_let_an_approval_take_in_a_later_finding(flu):
    flu.open(FLU | {"README.md": "A hub."})
    for _ in range(MOST_IN_A_RUN):
        flu.repo.comment(flu.pull, "passer-by", "/hubbot help")
    assert flu.say(MAINTAINER, "/hubbot approve").verdict == "pass"
    flu.repo.commit({"hubbot.yml": "submitters: {acme-arima: [someone-else]}"})
    assert (flu.sweep().verdict, len(flu.answers)) == ("review", MOST_IN_A_RUN + 1)
