import pytest
import yaml

from tests.commands import run
from tests.hubs import FLU_IN_TIME, FLU_LATE, FLU_PATH, flu_forecast, flu_hub, lay
from tests.reviews import change

OLD = ".github/workflows/validate.yaml"
NO_WINDOW = {"severities": {"early": "off", "late": "off"}}


def workflow(*steps):
    return {OLD: yaml.safe_dump({"jobs": {"validate": {"steps": list(steps)}}})}


def call(arguments):
    return {"run": f'v <- hubValidations::validate_pr(\n  gh_repo = Sys.getenv("A"), # its name (\n  {arguments}\n)'}


def action(**inputs):
    return {"uses": "hubverse-org/hubverse-actions/validate-submission@main", "with": inputs}


def init(folder, files):
    said = run(lay(folder, flu_hub() | files), "init")
    settings = yaml.safe_load((folder / "hubbot.yml").read_text())
    return {key: value for key, value in settings.items() if key != "version"}, said


@pytest.mark.parametrize(
    ("files", "settings"),
    [
        (workflow(call("skip_submit_window_check = FALSE, file_modification_check = 'failure'")), {}),
        (workflow(call("validations_cfg_path = './hub-config/validations.yml', round_id_col = NULL")), {}),
        (workflow(call("skip_submit_window_check = TRUE")), NO_WINDOW),
        (workflow(call("skip_sub = T")), NO_WINDOW),
        (workflow(call("'.', 7, NULL, 'from_config', NULL, TRUE")), NO_WINDOW),
        (workflow(action(skip_submit_window_check="true", verbose=False)), NO_WINDOW),
        (workflow({"run": "Rscript ./src/check.R"}) | {"src/check.R": "validate_pr(skip = TRUE)"}, NO_WINDOW),
        (workflow(call('derived_task_ids = "horizon"')), {"derived_task_ids": ["horizon"]}),
        (workflow(call('derived_task_ids = c("horizon", "target")')), {"derived_task_ids": ["horizon", "target"]}),
        (workflow(action(derived_task_ids="horizon, target")), {"derived_task_ids": ["horizon", "target"]}),
        (
            workflow(call("allow_submit_window_mods = FALSE")),
            {"updates_allowed": False, "severities": {"file-deleted": "error"}},
        ),
        (
            workflow(call("allow_submit_window_mods = FALSE, file_modification_check = 'message'")),
            {"severities": {"file-deleted": "warning", "rows-dropped": "warning"}},
        ),
    ],
)
def test_fixed_arguments_become_settings(tmp_path, files, settings):
    written, said = init(tmp_path, files)
    assert written == settings
    assert f"replaces validate_pr() in {OLD}" in said
    assert "Not carried over" not in said


@pytest.mark.parametrize(
    ("files", "named"),
    [
        (workflow(call("output_type_id_datatype = 'character'")), 'output_type_id_datatype, which is "character"'),
        (workflow(call("validations_cfg_path = 'ours.yml'")), "validations_cfg_path"),
        (workflow(call("derived_task_ids = 'week'")), "derived_task_ids"),
        (workflow(call("skip_submit_window_check = is_ensemble(a, b)")), "is_ensemble(a, b)"),
        (workflow(action(skip_submit_window_check="${{ steps.a.outputs.b }}")), "deadline.exempt_models"),
        (workflow(call("skip_submit_window_check = TRUE"), call("")), "differs between the calls"),
        (workflow(call("colour = 1")), "colour"),
        (workflow({"run": "validate_pr(skip_submit_window_check = TRUE"}), "cannot be read"),
        ({OLD: "{ validate_pr(skip_submit_window_check = TRUE)"}, "cannot be read"),
    ],
)
def test_an_argument_that_has_no_setting_is_named_and_changes_nothing(tmp_path, files, named):
    written, said = init(tmp_path, files)
    assert written == {}
    assert named in said


@pytest.mark.parametrize(
    "files",
    [
        workflow({"run": "# validate_pr(skip_submit_window_check = TRUE)"}),
        workflow(call("hub_path = 'rsv', skip_submit_window_check = TRUE")) | {"rsv/hub-config/tasks.json": "{}"},
    ],
)
def test_a_comment_and_another_hubs_call_are_passed_over(tmp_path, files):
    written, said = init(tmp_path, files)
    assert (written, "validate_pr" in said) == ({}, False)


def test_a_hub_that_checked_neither_window_nor_changes_still_passes_both(tmp_path):
    init(tmp_path, workflow(call("skip_submit_window_check = TRUE, file_modification_check = 'none'")))
    hub = flu_hub() | {"hubbot.yml": (tmp_path / "hubbot.yml").read_text(), FLU_PATH: flu_forecast()}
    for content in (None, flu_forecast(locations=["US"], shift=1)):
        assert [change(hub, {FLU_PATH: content}, at).verdict for at in (FLU_IN_TIME, FLU_LATE)] == ["pass", "pass"]


def test_settings_for_a_file_that_is_there_are_printed(tmp_path):
    written, said = init(tmp_path, workflow(call("derived_task_ids = 'horizon'")) | {"hubbot.yml": "version: 1\n"})
    assert written == {}
    assert "derived_task_ids:\n- horizon" in said


def test_hubverses_workflow_that_posts_the_result_is_named_for_removal_too(tmp_path):
    uses = "hubverse-org/hubverse-actions/.github/workflows/post-validation-comment.yaml@v2"
    poster = {".github/workflows/comment.yaml": yaml.safe_dump({"jobs": {"comment": {"uses": uses}}})}
    _, said = init(tmp_path, workflow(action()) | poster)
    assert f"{OLD} and .github/workflows/comment.yaml. Remove" in said
