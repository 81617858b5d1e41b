"""A change to the hub's own configuration is checked, and a broken one blames no team."""

import json

import pytest

from hubbot.base.errors import ConfigError
from tests.hubs import COVID_IN_TIME, FLU_IN_TIME, FLU_PATH, covid_hub, flu_forecast, flu_hub, tasks_json
from tests.reviews import change, codes, said

TASKS, ADMIN, SCHEMA = (f"hub-config/{name}.json" for name in ("tasks", "admin", "model-metadata-schema"))


def test_a_valid_change_passes_with_nothing_to_say():
    files = {path: flu_hub()[path].replace("v5.0.0", "v6.0.0") for path in (TASKS, ADMIN)}
    review = change(flu_hub(), files | {"README.md": "x"}, FLU_IN_TIME)
    assert (review.verdict, review.labels, review.findings, review.is_submission) == ("pass", (), (), False)


@pytest.mark.parametrize(
    ("path", "old", "new", "cause"),
    [
        (TASKS, '"rounds": [', '"rounds" [', "not valid JSON"),
        (TASKS, '"submissions_due"', '"due"', "submissions_due is missing"),
        (TASKS, '"round_id": "reference_date"', '"round_id": "origin_date"', "not a task id"),
        (TASKS, '"end": -3', '"end": -7', "ends before it starts"),
        (TASKS, '"end": -3', '"end": "2025-01-01"', "two dates"),
        (TASKS, '"25"', '"06"', "twice"),
        (TASKS, '"25"', r'"\ud83d\ude00 \\ud801 \ud800"', r"\ud800 is only half of a character"),
        (TASKS, '"end": -3', '"end": "2025-02-30"', '"2025-02-30", which is not a real date'),
        (TASKS, "0.99", "99", "from 0 to 1"),
        (TASKS, '"minimum": 0', '"minimun": 0', 'Did you mean "minimum"'),
        (TASKS, '"min_samples_per_task": 3', '"min_samples_per_task": 4', "min_samples_per_task"),
        (TASKS, '"target": "wk inc flu hosp"', '"target": "other"', "target_keys"),
        (TASKS, '"is_required": true,', "", "is_required is missing"),
        (TASKS, '"rounds": [', '"derived_task_ids": ["x"], "rounds": [', "derived_task_ids"),
        (ADMIN, "US/Eastern", "Eastern", "not a time zone"),
        (ADMIN, '"arrow"', '"xlsx"', "xlsx"),
        (SCHEMA, '"object"', '"thing"', "schema is wrong"),
        ("hub-config/validations.yml", "t0_colname", "t0", "needs the argument"),
    ],
)
def test_a_change_that_breaks_the_configuration_fails(path, old, new, cause):
    """reichlab/variant-nowcast-hub#63"""
    assert old in flu_hub()[path]
    review = change(flu_hub(), {path: flu_hub()[path].replace(old, new)}, FLU_IN_TIME)
    assert (set(codes(review)), review.labels) == ({"config"}, ("failed-validation",))
    assert cause in said(review)


def test_an_extension_must_name_a_round():
    files = {"hubbot.yml": "deadline: {extensions: {2025-01-08: 2025-01-09}}"}
    assert "has no effect" in said(change(flu_hub(), files, FLU_IN_TIME))


def test_project_config_is_checked_too():
    review = change(covid_hub(), {"project-config.json": '{"forecast_folder_name": "x"}'}, COVID_IN_TIME)
    assert "target_groups is missing" in said(review)


def test_a_broken_base_stops_submissions_but_not_its_own_mending():
    broken = flu_hub() | {TASKS: "{"}
    with pytest.raises(ConfigError):
        change(broken, {FLU_PATH: flu_forecast(), TASKS: tasks_json()}, FLU_IN_TIME)
    assert change(broken, {TASKS: tasks_json()}, FLU_IN_TIME).verdict == "pass"
    assert codes(change(broken, {TASKS: "["}, FLU_IN_TIME)) == ["config"]


def test_a_change_cannot_set_the_rules_that_judge_it():
    files = {FLU_PATH: flu_forecast(shift=-101), "hubbot.yml": "severities: {invalid-value: off, other-files: off}"}
    assert codes(change(flu_hub(), files, FLU_IN_TIME)) == ["invalid-value", "other-files:review"]


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_configuration_that_r_cannot_decode_fails(encoding):
    text = flu_hub()[ADMIN].replace('"name": "', '"name": "é', 1)
    review = change(flu_hub(), {ADMIN: text.encode(encoding)}, FLU_IN_TIME)
    assert codes(review) == ["config"] and "UTF-8" in said(review)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "The file is empty"),
        (f"```json\n{tasks_json()}\n```\n", "code fence"),
        (tasks_json() + "\n```\n", "code fence"),
        (tasks_json().replace("2025-02-15", "2025-02-30"), 'lists "2025-02-30", which is not a real date'),
        (tasks_json().replace('"end": -3', '"end": "1/8/2025"'), 'YYYY-MM-DD, not "1/8/2025"'),
        (tasks_json().replace("0.99", "NaN"), "output_type_id NaN"),
        (tasks_json().replace("0.99", "null"), "output_type_id null"),
    ],
    ids=range(7),
)
def test_a_submission_to_a_broken_hub_is_told_the_cause(content, cause):
    with pytest.raises(ConfigError, match=cause):
        change(flu_hub() | {TASKS: content}, {FLU_PATH: flu_forecast()}, FLU_IN_TIME)


def test_a_window_may_run_from_the_first_date_to_the_last():
    tasks = json.loads(tasks_json())
    tasks["rounds"][0]["submissions_due"] = {"start": "0001-01-01", "end": "9999-12-31"}
    files = {TASKS: json.dumps(tasks)}
    assert codes(change(flu_hub(), files, FLU_IN_TIME)) == []
    assert codes(change(flu_hub() | files, {FLU_PATH: flu_forecast()}, "2040-01-01T12:00Z")) == []


@pytest.mark.parametrize("days", [9999, 10**12])
@pytest.mark.parametrize("at", ["2020-01-01T12:00Z", "2040-01-01T12:00Z"])
def test_a_window_may_be_always_open(days, at):
    tasks = tasks_json().replace('"start": -6', f'"start": -{days}').replace('"end": -3', f'"end": {days}')
    assert codes(change(flu_hub() | {TASKS: tasks}, {FLU_PATH: flu_forecast()}, at)) == []
