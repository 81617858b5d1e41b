"""What a pull request holds beside its forecasts: configuration, target data, companions and stray files."""

import json

import pytest

from hubbot.review.roles import is_companion
from tests.hubs import COVID_IN_TIME, FLU_IN_TIME, FLU_LATE, FLU_PATH, covid_hub, flu_forecast, flu_hub, tasks_json
from tests.reviews import change, check, codes, grant, only, pull_request, said

TASKS = "hub-config/tasks.json"
FLU = {FLU_PATH: flu_forecast()}


def tasks_with(**ids):
    """The usual configuration, with other values for some task ids."""
    tasks = json.loads(tasks_json())
    for task in tasks["rounds"][0]["model_tasks"]:
        task["task_ids"] |= {name: {"required": None, "optional": values} for name, values in ids.items()}
    return json.dumps(tasks, indent=1)


BEFORE = flu_hub(tasks_with(reference_date=["2025-01-04"]))
ADDS_ROUND = {TASKS: tasks_with(reference_date=["2025-01-04", "2025-01-11"], location=["US", "06", "25"])}


def test_a_forecast_for_a_round_that_its_change_adds_goes_to_a_maintainer():
    review = change(BEFORE, ADDS_ROUND | {FLU_PATH: flu_forecast(locations=["25"])}, FLU_IN_TIME)
    assert codes(review) == ["other-files:review", "unknown-round:review"]
    assert "This change adds it" in said(review)
    assert change(BEFORE, ADDS_ROUND | FLU, FLU_IN_TIME, commands=["approve"]).verdict == "pass"


def test_an_added_round_is_reviewed_even_where_its_configuration_is_not():
    hub = BEFORE | {"hubbot.yml": "companions: [hub-config/**]"}
    assert codes(change(hub, ADDS_ROUND | FLU, FLU_IN_TIME)) == ["unknown-round:review"]
    approval = grant("approve", FLU)
    assert codes(pull_request(hub, ADDS_ROUND | FLU, FLU_IN_TIME, approval)) == ["unknown-round:review"]


def test_an_added_rounds_forecast_still_keeps_to_the_changed_rules_and_window():
    assert "invalid-id" in codes(change(BEFORE, ADDS_ROUND | {FLU_PATH: flu_forecast(locations=["01"])}, FLU_IN_TIME))
    assert "late" in codes(change(BEFORE, ADDS_ROUND | FLU, FLU_LATE))


def test_adding_a_round_loosens_nothing_for_the_rounds_that_the_hub_has():
    hub = flu_hub(tasks_with(reference_date=["2025-01-04"], location=["US"]))
    past = {FLU_PATH.replace("01-11", "01-04"): flu_forecast("2025-01-04")}
    assert "invalid-id" in codes(change(hub, ADDS_ROUND | FLU | past, "2025-01-01T12:00Z"))


def test_a_change_that_adds_a_round_cannot_bring_its_own_settings():
    hub = BEFORE | {"hubbot.yml": "values: [{maximum: 50}]"}
    own = {"hubbot.yml": "deadline: {exempt_models: [acme-arima]}\nseverities: {unknown-round: off}"}
    assert {"late", "invalid-value", "unknown-round:review"} < set(codes(change(hub, ADDS_ROUND | FLU | own, FLU_LATE)))


def test_a_broken_configuration_adds_no_round():
    assert {"config", "unknown-round"} < set(codes(change(BEFORE, {TASKS: "{"} | FLU, FLU_IN_TIME)))


@pytest.mark.parametrize(
    ("path", "pattern", "expected"),
    [
        ("weights/a.csv", "weights/**", True),
        ("weights/2025/a.csv", "weights/**", True),
        ("weights/2025/a.csv", "weights/*", False),
        ("weights/a.csv", "./weights/*.csv", True),
        ("weights/a.csv", "weights/**/*.csv", True),
        ("weights/2025/01/a.csv", "weights/", True),
        ("weights", "weights/**", False),
        ("weights-2/a.csv", "weights/**", False),
        (".github/weights/a.csv", "weights/**", False),
        ("a/b/notes.md", "**/*.md", True),
        ("Notes.MD", "*.md", False),
        ("../notes.md", "**/*.md", False),
        ("../notes.md", "../*.md", True),
    ],
)
def test_a_companion_is_matched_by_its_whole_path(path, pattern, expected):
    assert is_companion(path, [pattern]) == expected


@pytest.mark.parametrize("folder", ["weights", "weights/acme-arima"])
def test_a_companion_that_is_named_for_its_round_and_model_is_no_misplaced_forecast(folder):
    files = FLU | {f"{folder}/2025-01-11-acme-arima.csv": "model_id,weight\n"}
    assert codes(change(flu_hub() | {"hubbot.yml": "companions: [weights/**]"}, files, FLU_IN_TIME)) == []


def test_no_pattern_makes_a_companion_of_a_submission():
    hub = flu_hub() | {"hubbot.yml": "companions: ['**']"}
    assert codes(change(hub, FLU, FLU_LATE)) == ["late"]
    assert codes(change(hub, {"2025-01-11-acme-arima.csv": flu_forecast()}, FLU_IN_TIME)) == ["file-location"]


def test_only_the_base_branchs_companions_may_change_beside_a_submission():
    settings, files = {"hubbot.yml": "companions: [weights/**, hubbot.yml]"}, FLU | {"weights/a.csv": "1"}
    review = change(flu_hub() | settings, files, FLU_IN_TIME)
    assert (codes(review), review.labels) == ([], ("data-submission", "passed-validation"))
    assert only(change(flu_hub() | settings, files | {"README.md": ""}, FLU_IN_TIME)).path == "README.md"
    assert codes(change(flu_hub(), files | settings, FLU_IN_TIME)) == ["other-files:review"] * 2


@pytest.mark.parametrize(
    "path",
    [
        "model-metadata/acme-arima_licence.txt",
        "model-metadata/LICENSE",
        "model-metadata/acme-arima.R",
        "model-metadata/notes.txt",
        "model-metadata/acme-arima.md",
        "model-metadata/run-model",
        "model-metadata/acme-arimaLicense.txt",
        "model-output/acme-arima/code/environment.yaml",
        "model-output/acme-arima/2025-01-11-notes.txt",
        "model-output/acme-arima/2025-01-11-acme-arima.md",
        "data-processed/acme-arima/environment.yaml",
        "model-output/acme-arima/LICENSE.txt",
        "model-output/acme-arima/run.py",
        "model-output/acme-arima/2025-01-11-acme-arima.R",
        "model-output/acme-arima/.DS_Store",
        "data-processed/acme-arima/acme-arima_license.txt",
        "data-processed/acme-arima/requirements.txt",
        "data-processed/acme-arima/make_metadata.py",
        "data-processed/acme-arima/2021-05-03-plot.png",
    ],
)
def test_a_licence_or_script_gets_one_finding_and_no_advice_on_its_content(path):
    hub, at = (covid_hub(), COVID_IN_TIME) if path.startswith("data") else (flu_hub(), FLU_LATE)
    files = {path: "Licence: free: to use, and\nx <- c(1, 2)\n"}
    for review in (change(hub, files, at), check(hub, files)):
        assert codes(review) == ["file-name"]
        assert not any(word in said(review) for word in ("YAML", "column", ".yml", ".csv"))
        assert "new-team-submission" not in review.labels


@pytest.mark.parametrize(
    ("path", "content", "right"),
    [
        ("model-output/acme-arima/forecast.txt", flu_forecast(), FLU_PATH),
        ("model-metadata/acme-gam.txt", "team_abbr: acme\nmodel_abbr: gam\n", "model-metadata/acme-gam.yml"),
    ],
    ids=["forecast", "metadata"],
)
def test_a_misnamed_submission_is_not_taken_for_a_unrelated_file(path, content, right):
    assert right in said(change(flu_hub(), {path: content}, FLU_IN_TIME))


@pytest.mark.parametrize(("name", "found"), [("run.R", 1), ("COPYING", 1), ("README.md", 0)])
def test_a_maintainer_sees_a_script_that_comes_alone_to_an_older_hubs_model_folder(name, found):
    review = change(covid_hub(), {f"data-processed/acme-arima/{name}": "x"}, COVID_IN_TIME)
    assert codes(review) == ["other-files:review"] * found


def test_an_invisible_character_is_named_and_the_path_without_it_is_offered():
    files = {FLU_PATH.replace("arima", "ari\u200bma"): "", "model-metadata/acme-ari\u200bma.yml": ""}
    review = change(flu_hub(), files, FLU_IN_TIME)
    assert codes(review) == ["file-name"] * 2
    assert all(words in said(review) for words in ("U+200B", FLU_PATH, "model-metadata/acme-arima.yml"))


def test_hubverse_target_data_has_a_role_of_its_own_and_is_checked():
    files = {"target-data/time-series.csv": "nonsense\n1\n", "target-data/get_data.R": ""}
    for review in (change(flu_hub(), files, FLU_LATE), check(flu_hub(), {next(iter(files)): "nonsense\n1\n"})):
        assert review.files[-1].role == "target-data"
        assert {finding.code for finding in review.findings} == {"target-data"}
    assert change(flu_hub(), files, FLU_LATE).files[0].role == "other"


def test_a_review_without_truth_has_no_preview_and_says_so():
    whole, reduced = (pull_request(flu_hub(), FLU, FLU_IN_TIME, use_truth=flag) for flag in (True, False))
    assert (bool(whole.files[0].preview), whole.notes) == (True, ())
    assert (reduced.files[0].preview, reduced.verdict) == (None, "pass")
    assert "no preview and no plausibility warnings" in reduced.notes[0]


def test_a_submission_that_needs_its_own_change_to_the_rules_is_told_to_wait_for_it():
    review = change(flu_hub(tasks_with(location=["US"])), {TASKS: tasks_json()} | FLU, FLU_IN_TIME)
    assert codes(review) == ["invalid-id", "other-files:review"]
    assert "wait until it is merged" in review.findings[-1].hint


@pytest.mark.parametrize("severity", ["warning", "off"])
def test_no_setting_passes_a_forecast_whose_rows_were_never_checked(severity):
    hub = flu_hub() | {"hubbot.yml": f"severities: {{columns: {severity}, file-name: {severity}}}"}
    assert codes(change(hub, {FLU_PATH: "a,b\n1,2\n"}, FLU_IN_TIME)) == ["columns:review"]
    assert codes(change(hub, {FLU_PATH.replace(".csv", "\n.csv"): "a"}, FLU_IN_TIME)) == ["file-name:review"]
    with_extra_column = flu_forecast().replace("\n", ",note\n")
    assert change(hub, {FLU_PATH: with_extra_column}, FLU_IN_TIME).verdict == "pass"


@pytest.mark.parametrize("severity", ["warning", "off"])
def test_no_setting_passes_a_forecast_with_a_row_that_could_not_be_read(severity):
    hub = flu_hub() | {"hubbot.yml": f"severities: {{file-format: {severity}, unreadable: review}}"}
    review = change(hub, {FLU_PATH: "x,1,2,3,4,5,6,7\n" + flu_forecast()}, FLU_IN_TIME)
    assert (codes(review), "Those rows could not be checked" in said(review)) == (["file-format:review"], True)


@pytest.mark.parametrize(("severity", "expected"), [("error", 1), ("review", 1), ("off", 0)])
def test_the_notice_on_a_hubs_r_checks_never_stops_a_submission(severity, expected):
    own_check = "default:\n  validate_model_data:\n    ours: {fn: ours, source: ours.R}\n"
    hub = flu_hub() | {"hub-config/validations.yml": own_check, "hubbot.yml": f"severities: {{config: {severity}}}"}
    assert codes(change(hub, {FLU_PATH: flu_forecast()}, FLU_IN_TIME)) == ["config:warning"] * expected


@pytest.mark.parametrize("severity", ["error", "review", "warning"])
@pytest.mark.parametrize(
    ("code", "files"),
    [
        ("rows-dropped", {FLU_PATH: flu_forecast(locations=["US"])}),
        ("file-deleted", {FLU_PATH: None}),
        ("other-files", {FLU_PATH: flu_forecast(shift=1), "notes.md": ""}),
        ("invalid-value", {FLU_PATH: flu_forecast(shift=-101)}),
    ],
)
def test_a_hint_fits_the_severity_that_the_hub_has_set(code, files, severity):
    hub = flu_hub() | {FLU_PATH: flu_forecast(), "hubbot.yml": f"severities: {{{code}: {severity}}}"}
    hint = only(change(hub, files, FLU_IN_TIME)).hint
    assert ("/hubbot approve" in hint) == (severity == "review")
    assert severity == "warning" or "nothing to do" not in hint


@pytest.mark.parametrize("ending", ["csv", "parquet", "arrow"])
def test_a_table_named_readme_is_checked_because_the_hubs_tools_would_read_it(ending):
    review = change(flu_hub(), {f"model-output/acme-arima/README.{ending}": flu_forecast()}, FLU_IN_TIME)
    assert "file-name" in codes(review)


@pytest.mark.parametrize(("intact", "expected"), [(True, []), (False, ["config:review"])])
def test_an_approval_of_a_whole_change_clears_what_it_causes_in_a_file_that_it_leaves_alone(intact, expected):
    tasks = "hub-config/tasks.json"
    hub = flu_hub() | {"hubbot.yml": "severities: {config: review}"}
    files = {tasks: hub[tasks].replace("v5.0.0", "v5.1.0")}
    assert tasks not in {finding.path for finding in pull_request(hub, files, FLU_IN_TIME).findings}
    assert codes(pull_request(hub, files, FLU_IN_TIME, grant("approve", files, intact=intact))) == expected


def test_a_change_with_too_many_files_fails_even_where_a_large_file_goes_to_a_maintainer(monkeypatch):
    monkeypatch.setattr("hubbot.base.limits.CHANGED_FILES", 1)
    hub = flu_hub() | {"hubbot.yml": "severities: {too-large: review}"}
    assert codes(change(hub, {"a": "", "b": ""}, FLU_IN_TIME)) == ["too-large"]
