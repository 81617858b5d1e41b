import json
import subprocess

import pytest
import yaml

import hubbot
from hubbot.base.errors import ConfigError, HubbotError
from hubbot.local.local_hub import find_hub
from hubbot.maintainer.init.workflows import PUSH, REVIEW, SWEEP
from hubbot.rules.config_files import METADATA_SCHEMA
from hubbot.rules.preset import preset_names
from tests.commands import contents, run
from tests.hubs import COVID_PATH, covid_forecast, covid_hub, covid_metadata, flu_hub, lay
from tests.linters import upstream_actionlint
from tests.reviews import commit
from tests.team.template.filling import fill_forecast, fill_metadata

ROUNDS = {
    "covid-2020": "2020-05-04",
    "covid-2021": "2021-05-03",
    "flusight-2022": "2023-01-09",
    "flusight-2024": "2025-01-11",
    "wnv-2022": "2022-04-30",
}


@pytest.mark.parametrize(("hub", "kind"), [(flu_hub(), "a hubverse hub"), (covid_hub(), "project-config.json")])
def test_a_configured_hub_gets_its_workflows_and_keeps_its_own_rules(tmp_path, hub, kind):
    assert kind in run(lay(tmp_path, hub), "init")
    assert contents(tmp_path).keys() - hub.keys() == {"hubbot.yml", REVIEW, PUSH, SWEEP}
    assert find_hub(tmp_path).rules.preset is None


@pytest.mark.parametrize("preset", preset_names())
def test_a_preset_makes_an_empty_folder_a_hub_that_passes_its_own_template(tmp_path, preset):
    run(tmp_path, "init", "--preset", preset)
    only = ["--only", "location=US"] * preset.startswith("covid")
    run(tmp_path, "template", "--model", "acme-arima", "--round", ROUNDS[preset], *only)
    forecast, metadata = sorted(tmp_path.rglob("*acme-arima.*"), key=lambda path: path.suffix)
    assert [file.verdict for file in hubbot.check([forecast, metadata]).files] == ["fail", "fail"]
    fill_forecast(forecast)
    fill_metadata(metadata)
    review = hubbot.check(hub=tmp_path)
    assert (review.findings, len(review.files)) == ((), 2)


def test_the_commented_settings_are_valid_once_uncommented(tmp_path):
    run(lay(tmp_path, flu_hub()), "init")
    settings = tmp_path / "hubbot.yml"
    settings.write_text(settings.read_text().replace("\n# ", "\n"))
    assert find_hub(tmp_path).rules.settings.deadline.grace_minutes == 15


@pytest.mark.parametrize(
    ("folder", "target", "preset"),
    [("data-processed", "inc case", "covid-2021"), ("data-forecasts", "inc flu hosp", "flusight-2022")],
)
def test_a_hub_without_configuration_is_known_by_its_forecasts(tmp_path, folder, target, preset):
    levels = {"levels": [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]} if "case" in target else {}
    files = {
        COVID_PATH: covid_forecast(target=target, **levels),
        "data-processed/acme-arima/metadata-acme-arima.txt": covid_metadata(),
    }
    run(lay(tmp_path, {path.replace("data-processed", folder): text for path, text in files.items()}), "init")
    assert find_hub(tmp_path).rules.preset == preset


@pytest.mark.parametrize(
    ("files", "words", "error", "message"),
    [
        ({}, [], HubbotError, "not a hub yet.*--preset covid-2020"),
        ({}, ["--preset", "flusight"], HubbotError, "no preset"),
        ({"data-processed/README.md": ""}, [], HubbotError, "fits covid-2020 and covid-2021 alike"),
        (flu_hub(), ["--workflow-run", "--pull-request-target"], HubbotError, "Choose one"),
        (flu_hub(), ["--action", "acme/hubbot"], HubbotError, "OWNER/REPO@REF"),
        (flu_hub(), ["--action", "acme/hubbot@v1\n      - run: x"], HubbotError, "OWNER/REPO@REF"),
        (flu_hub(), ["--preset", "covid-2021"], HubbotError, "another kind of hub"),
        (flu_hub() | {"hub-config/tasks.json": "{"}, [], ConfigError, "tasks.json"),
    ],
)
def test_nothing_is_written_for_a_hub_whose_rules_are_unknown(tmp_path, files, words, error, message):
    with pytest.raises(error, match=message):
        run(lay(tmp_path, files), "init", *words)
    assert contents(tmp_path).keys() == files.keys()


def test_nothing_is_overwritten_and_a_preset_that_is_not_saved_is_named(tmp_path):
    before = contents(lay(tmp_path, flu_hub() | {"hubbot.yml": "reviews: true\n", REVIEW: "ours"}))
    said = run(tmp_path, "init", "--preset", "flusight-2024", "--workflow-run")
    assert contents(tmp_path) == before
    assert "kept  hubbot.yml" in said
    assert "Write `preset: flusight-2024`" in said


def test_a_dangling_link_is_not_written_through(tmp_path):
    hub = lay(tmp_path / "hub", flu_hub())
    (hub / ".github/workflows").mkdir(parents=True)
    (hub / REVIEW).symlink_to(tmp_path / "elsewhere")
    run(hub, "init")
    assert (hub / REVIEW).is_symlink()
    assert not (tmp_path / "elsewhere").exists()


def test_a_hub_below_the_root_has_its_workflows_at_the_root(tmp_path):
    (tmp_path / ".git").mkdir()
    run(lay(tmp_path / "hubs/flu: 2025", flu_hub()), "init", "--workflow-run")
    (step,) = yaml.safe_load((tmp_path / REVIEW).read_text())["jobs"]["review"]["steps"]
    assert step["with"] == {"hub_path": "hubs/flu: 2025"}
    assert (tmp_path / PUSH).exists()


def test_a_new_hubs_folder_is_made_if_it_is_missing(tmp_path):
    run(tmp_path, "init", "--hub", "new", "--preset", "wnv-2022")
    assert find_hub(tmp_path / "new").rules.preset == "wnv-2022"


@pytest.mark.parametrize("words", [[], ["--pull-request-target"]])
def test_the_policy_is_printed_only_for_the_event_that_needs_it(tmp_path, words):
    for _ in ("new workflows", "kept workflows"):
        assert ("Settings, Actions, Policies" in run(lay(tmp_path, flu_hub()), "init", *words)) is bool(words)


def test_a_trial_goes_live_by_deleting_one_workflow(tmp_path):
    run(lay(tmp_path, flu_hub()), "init", "--trial")
    (tmp_path / REVIEW).unlink()
    assert "is not what hubbot would write" not in run(tmp_path, "init")
    assert "trial" not in (tmp_path / REVIEW).read_text() + (tmp_path / SWEEP).read_text()


def test_a_sweep_that_is_kept_and_runs_another_copy_is_named(tmp_path):
    run(lay(tmp_path, flu_hub()), "init", "--action", "acme/hubbot@v1")
    (tmp_path / REVIEW).unlink()
    assert f"{SWEEP} is not what hubbot would write" in run(tmp_path, "init", "--action", "acme/hubbot@v2")


def test_submitters_from_metadata_are_proposed_where_the_schema_lists_them(tmp_path):
    schema = json.loads(flu_hub()[METADATA_SCHEMA])
    schema["properties"]["designated_github_users"] = {"type": "array"}
    assert "submitters" not in run(lay(tmp_path / "plain", flu_hub()), "init")
    hub = lay(tmp_path / "listing", flu_hub() | {METADATA_SCHEMA: json.dumps(schema)})
    assert "`submitters: metadata`" in run(hub, "init")
    assert not find_hub(hub).rules.settings.submitters
    (hub / "hubbot.yml").write_text((hub / "hubbot.yml").read_text().replace("\n# ", "\n"))
    assert find_hub(hub).rules.settings.submitters == "metadata"


MERGING = {"hubbot.yml": "merge: true\nsubmitters: {acme-arima: [acme-team]}\n"}
STEPS = "jobs: {one: {runs-on: ubuntu-latest, steps: [{run: %s}]}}\n"
UPLOAD = {".github/workflows/upload.yaml": "on: {push: {branches: [main]}}\n" + STEPS % "rclone"}
LINT = {".github/workflows/checks.yaml": "on: pull_request\n" + STEPS % "actionlint"}


def mirrored(enabled=True):
    host = {"name": "aws", "storage_service": "s3", "storage_location": "example"}
    admin = json.loads(flu_hub()["hub-config/admin.json"]) | {"cloud": {"enabled": enabled, "host": host}}
    return {"hub-config/admin.json": json.dumps(admin)}


@pytest.mark.parametrize(
    ("files", "words", "writes"),
    [(MERGING, [], True), (MERGING, ["--app"], True), (MERGING, ["--trial"], False), ({}, [], False)],
)
def test_only_a_hub_that_merges_lets_hubbot_write_its_files(tmp_path, files, words, writes):
    run(lay(tmp_path, flu_hub() | files), "init", *words)
    for path in (REVIEW,) if "--trial" in words else (REVIEW, SWEEP):
        assert ("contents: write" in (tmp_path / path).read_text()) is writes


def test_a_hub_that_turns_merging_on_later_is_told_what_its_workflows_lack(tmp_path):
    run(lay(tmp_path, flu_hub()), "init")
    assert "needs `contents: write`" in run(lay(tmp_path, MERGING), "init")
    for path in (REVIEW, SWEEP):
        (tmp_path / path).unlink()
    for _ in ("new workflows", "kept workflows"):
        assert "needs `contents: write`" not in run(tmp_path, "init")


@pytest.mark.parametrize(
    ("files", "words", "named"),
    [
        (MERGING | mirrored() | UPLOAD, [], {"cloud mirror", "upload.yaml"}),
        (MERGING | mirrored(False) | UPLOAD, [], {"upload.yaml"}),
        (mirrored(), [], {"cloud mirror"}),
        (MERGING | LINT, [], set()),
        (UPLOAD, [], set()),
        (MERGING | mirrored() | UPLOAD, ["--app"], set()),
        (MERGING | mirrored() | UPLOAD, ["--trial"], set()),
    ],
)
def test_what_a_merge_by_the_workflows_token_would_not_start_is_named(tmp_path, files, words, named):
    said = run(lay(tmp_path, flu_hub() | files), "init", *words)
    assert {name for name in ("cloud mirror", "upload.yaml", "checks.yaml") if name in said} == named
    assert ("HUBBOT_APP_KEY" in said) is ("--app" in words)


@pytest.mark.parametrize("words", [[], ["--trial"], ["--app", "--pull-request-target"]])
def test_a_hubs_own_actionlint_still_passes(tmp_path, words):
    run(commit(lay(tmp_path, flu_hub() | LINT)), "init", *words)
    done = subprocess.run([upstream_actionlint()], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_hubs_own_settings_for_actionlint_are_kept_and_what_they_lack_is_printed(tmp_path):
    said = run(lay(tmp_path, flu_hub() | LINT | {".github/actionlint.yml": "paths: {}\n"}), "init")
    assert not (tmp_path / ".github/actionlint.yaml").exists()
    lacking = said.partition("add this to .github/actionlint.yml:")[2]
    assert REVIEW in yaml.safe_load(lacking)["paths"]
    assert "actionlint" not in run(lay(tmp_path, {".github/actionlint.yml": lacking}), "init")
