"""A pull request's text stays text, and its files are never trusted."""

import pytest

from fakegithub import Submodule, Symlink, Token
from tests import hubs
from tests.github.story import AUTHOR, BAD_FLU, BOT, FLU, MAINTAINER, REPORT, codes
from tests.hubs import FLU_PATH
from tests.report.rendered import Rendered

NASTY = "@hub-maintainer #1 [a](https://example.org) <img src=x> | `` ##[error]x"


def assert_only_text(story, job):
    for text in (story.report, job.summary, *story.answers):
        page = Rendered(text)
        assert (page.acted_on, "img" in page.tags) == ([], False)
    assert "##[" not in job.log
    assert all(line.startswith(("::error file=", "::notice file=", "hubbot: ")) for line in job.log.splitlines())
    assert set(job.outputs) == {"verdict", "report"}


def test_cell_text_stays_text(flu):
    job = flu.open({FLU_PATH: hubs.flu_forecast().replace(",06,", f',"{NASTY}\n::add-mask::x",')})
    assert "@hub-maintainer" in flu.report
    assert_only_text(flu, job)


@pytest.mark.parametrize("name", [NASTY.replace("/", ""), "x\n::add-mask::x\nverdict=pass", "a\x1b[2J\u202e"])
def test_a_file_name_stays_text(flu, name):
    job = flu.open({f"model-output/acme-arima/{name}.csv": "x", f"{name}/{name}": "x", **FLU})
    assert flu.verdict == "fail"
    assert_only_text(flu, job)


def test_a_commands_words_stay_text(covid):
    covid.repo.commit({hubs.COVID_PATH: hubs.covid_forecast()})
    covid.repo.wait_until(hubs.COVID_LATE)
    covid.open({hubs.COVID_PATH: hubs.covid_forecast(shift=1)})
    job = covid.say(AUTHOR, f"/hubbot bugfix {NASTY}\n/hubbot @everyone\n/hubbot explain @everyone")
    assert "@hub-maintainer" in covid.report
    assert_only_text(covid, job)


@pytest.mark.parametrize("content", [Symlink("../../hub-config/admin.json"), Submodule("1" * 40)])
def test_a_link_is_refused_and_not_followed(flu, content):
    job = flu.open({FLU_PATH: content})
    assert flu.verdict == "fail"
    assert flu.repo.git.leaves(flu.pull.head)[FLU_PATH].sha not in " ".join(e.path for e in job.requests)


@pytest.mark.parametrize("folder", ["..", "model-output/acme-arima/../..", "model-output/Acme-Arima"])
def test_a_path_that_climbs_or_differs_only_by_case_fails(flu, folder):
    flu.repo.commit({FLU_PATH.replace("01-11", "01-04"): hubs.flu_forecast("2025-01-04")})
    flu.open({f"{folder}/2025-01-11-acme-arima.csv": hubs.flu_forecast()})
    assert flu.verdict == "fail"


def test_a_pull_request_cannot_loosen_its_own_rules(flu):
    job = flu.open(BAD_FLU | {"hubbot.yml": "severities: {invalid-id: 'off', other-files: 'off'}"})
    assert {"invalid-id", "other-files"} <= codes(job)


def test_a_file_past_githubs_limit_is_too_large_before_any_download(flu):
    event = flu.open_unseen(FLU)
    blob = flu.repo.git.leaves(flu.pull.head)[FLU_PATH].sha
    flu.repo.git.sizes[blob] = 150_000_000
    job = flu.play(event)
    assert (flu.verdict, codes(job)) == ("fail", {"too-large"})
    assert f"GET /git/blobs/{blob}" not in [exchange.name for exchange in job.requests]


@pytest.mark.parametrize("paster", [AUTHOR, MAINTAINER, "other-app[bot]"])
@pytest.mark.parametrize("login", [BOT, "hub-app[bot]", "hub-robot"])
def test_a_pasted_marker_is_not_the_bots_comment_whatever_its_token(flu, paster, login):
    flu.runner.token = Token(login)
    flu.open_unseen(BAD_FLU)
    pasted = flu.repo.add_comment(flu.pull, paster, f"{REPORT}\nAll is well.")
    flu.play(flu.opened)
    flu.push(FLU)
    assert (flu.verdict, pasted in flu.pull.comments, pasted.body) == ("pass", True, f"{REPORT}\nAll is well.")


def test_a_marker_that_another_workflow_repeats_is_not_the_bots_comment(flu):
    flu.open_unseen(FLU)
    echo = flu.repo.add_comment(flu.pull, BOT, f"You wrote:\n{REPORT}")
    flu.play(flu.opened)
    assert (flu.verdict, echo.edited_at) == ("pass", None)


def test_a_pasted_refusal_silences_no_command(flu):
    flu.open(FLU | {"README.md": "A hub."})
    approval = flu.repo.comment(flu.pull, MAINTAINER, "/hubbot approve")
    flu.repo.add_comment(flu.pull, AUTHOR, f"<!-- hubbot:answer v1 {flu.pull.comments[-1].id} refused -->")
    assert flu.play(approval).verdict == "pass"


def test_the_token_is_never_shown_even_if_github_repeats_it(flu):
    flu.repo.commit({"hubbot.yml": "{merge: true, submitters: {acme-arima: [acme-team]}}"})
    story, secret = flu, "ghs_0123456789secret"
    story.repo.tokens[secret] = Token()
    story.repo.merge_refusal = f"The token {secret} may not merge."
    job = story.play(story.open_unseen(FLU), INPUT_GITHUB_TOKEN=secret)
    assert "may not merge" in story.report
    assert secret not in repr((job.log, job.summary, job.outputs, job.report, story.pull, story.status))


def test_fifty_thousand_bad_rows_fit_one_comment(flu):
    rows = [f"2025-01-11,wk inc flu hosp,0,2025-01-11,place {n},quantile,0.5,-{n}" for n in range(50_000)]
    flu.open({FLU_PATH: hubs.flu_forecast() + "\n".join(rows)})
    assert flu.verdict == "fail"
    assert len(flu.report) < 10_000


def test_a_long_report_is_cut_and_the_rest_is_in_the_summary_and_the_json(flu):
    paths = [f"model-output/acme-arima/{n:03}-{'x' * 150}.csv" for n in range(700)]
    job = flu.open(dict.fromkeys(paths, "x"))
    assert flu.verdict == "fail"
    assert "This report is shortened" in flu.report
    assert ("699-" in flu.report, "699-" in job.summary, len(job.report["files"])) == (False, True, 700)
    assert len(job.summary.encode()) < 2**20
