import pytest

from tests.commands import run
from tests.hubs import FLU_PATH, flu_forecast, ids, model_task, sample_output
from tests.maintainer.add.hub_files import QUANTILES, admissions, entries, hub_with, listed, refusal, two_seasons

LIKE = ("--like", "wk inc flu hosp")


def test_a_new_target_takes_forecasts_and_has_a_description_of_its_own(tmp_path):
    task = admissions()
    task["target_metadata"][0]["description"] = "Admissions."
    run(hub_with(tmp_path, task), "add", "target", "deaths", *LIKE, "--description", "Deaths.")
    old, new = entries(tmp_path)[0]["model_tasks"][0]["target_metadata"]
    assert old == task["target_metadata"][0]
    assert new == model_task("deaths", {})["target_metadata"][0] | {"description": "Deaths."}
    (tmp_path / FLU_PATH).write_text(flu_forecast().replace("wk inc flu hosp", "deaths"))
    assert "pass" in run(tmp_path, "check", FLU_PATH)


def test_a_target_like_a_required_one_is_optional(tmp_path):
    task = admissions()
    task["task_ids"]["target"] = ids(required=["wk inc flu hosp"])
    run(hub_with(tmp_path, task), "add", "target", "deaths", *LIKE)
    assert entries(tmp_path)[0]["model_tasks"][0]["task_ids"]["target"] == ids(["deaths"], ["wk inc flu hosp"])


def test_a_sample_stays_that_of_one_target(tmp_path):
    task = model_task("wk inc flu hosp", QUANTILES | {"sample": sample_output(compound=["location"])})
    run(hub_with(tmp_path, task), "add", "target", "deaths", *LIKE)
    samples = entries(tmp_path)[0]["model_tasks"][0]["output_type"]["sample"]
    assert samples == sample_output(compound=["location", "target"])


def test_a_past_season_is_left_alone(tmp_path):
    run(two_seasons(tmp_path), "add", "target", "deaths", *LIKE)
    assert [listed(tmp_path, "target", n) for n in (0, 1)] == [["wk inc flu hosp"], ["wk inc flu hosp", "deaths"]]


def test_it_says_what_may_not_fit_the_new_target(tmp_path):
    settings = {"hubbot.yml": "values: [{where: {target: wk inc flu hosp}, maximum: 90000}]"}
    said = run(hub_with(tmp_path, files=settings), "add", "target", "ed visits pct", *LIKE)
    assert "its name says that it is a percentage" in said
    assert 'hubbot.yml names "wk inc flu hosp"' in said


@pytest.mark.parametrize(
    ("name", "like", "cause"),
    [
        ("deaths", "wk inc flu hosp", '--like takes a target of the hub\'s latest rounds: "cases"'),
        ("cases", "cases", "already has"),
        ("NA", "cases", "cannot be a target's name"),
        ("x" * 31, "cases", "the result would not be valid"),
    ],
)
def test_a_target_that_cannot_be_added_is_refused(tmp_path, name, like, cause):
    assert cause in refusal(two_seasons(tmp_path, model_task("cases", QUANTILES)), "target", name, "--like", like)
