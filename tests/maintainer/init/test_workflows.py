import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest
import yaml

from hubbot.maintainer.init.address import PLACEHOLDER, Address
from hubbot.maintainer.init.workflows import PUSH, REVIEW, SWEEP, Setup, runs_on_push, workflows
from tests.hubs import lay
from tests.linters import upstream_actionlint

ROOT = Path(__file__).parents[3]
SETUPS = [Setup(*flags) for flags in product((False, True), repeat=3)]
PINNED = Address("acme/hubbot", "1f" * 20)


def job_of(setup, hub_path="."):
    return yaml.safe_load(workflows(setup, hub_path)[REVIEW])["jobs"]["review"]


def lay_every_setup(folder):
    places = ((".", PLACEHOLDER, False), (".", PINNED, False), ("flu", PINNED, True))
    files = {
        f"{n}/{path}": text
        for n, (setup, (hub_path, address, app)) in enumerate(product(SETUPS, places))
        for path, text in workflows(
            replace(setup, address=address, app=app, weekly=True), hub_path, address == PINNED
        ).items()
    }
    lay(folder, files)
    return list(files)


def test_every_workflow_that_init_writes_passes_zizmor(tmp_path):
    command = [Path(sys.executable).with_name("zizmor"), "--offline", *lay_every_setup(tmp_path)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "failed to parse" not in done.stderr


def test_actionlint_objects_to_nothing_but_the_queue(tmp_path):
    command = [upstream_actionlint(), "-ignore", 'unexpected key "queue"', *lay_every_setup(tmp_path)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("name", "setup", "path"),
    [
        ("review", Setup(), REVIEW),
        ("review-trial", Setup(trial=True), REVIEW),
        ("review-prebuilt", Setup(prebuilt=True), REVIEW),
        ("review-pull-request-target", Setup(pull_request_target=True), REVIEW),
        ("review-push", Setup(), PUSH),
        ("sweep", Setup(), SWEEP),
    ],
)
def test_each_example_is_what_init_writes(name, setup, path):
    assert (ROOT / f"examples/workflows/{name}.yml").read_text() == workflows(setup)[path]


@pytest.mark.parametrize("setup", SETUPS)
def test_one_step_runs_with_inputs_that_the_action_has_and_writes_only_what_it_must(setup):
    job = job_of(setup, "flu")
    (step,) = job["steps"]
    assert step["with"].keys() <= yaml.safe_load((ROOT / "action.yml").read_text())["inputs"].keys()
    assert step["with"].get("trial", False) is setup.trial
    writes = {name for name, access in job["permissions"].items() if access == "write"}
    assert writes == (set() if setup.trial else {"issues", "pull-requests", "statuses"})


def test_the_prebuilt_image_is_handed_the_token_because_it_has_no_defaults():
    assert job_of(Setup(prebuilt=True))["steps"][0]["with"] == {"github_token": "${{ github.token }}"}


def test_the_second_workflow_waits_for_the_first_by_its_name():
    review, push, _ = map(yaml.safe_load, workflows(Setup()).values())
    # YAML reads the key `on` as true.
    assert review[True]["workflow_run"]["workflows"] == [push["name"]]


def triggers(setup):
    return {path: set(yaml.safe_load(text)[True]) for path, text in workflows(setup).items()}


def test_the_default_workflows_use_no_event_that_a_public_repository_blocks():
    assert triggers(Setup()) == {
        REVIEW: {"workflow_run", "issue_comment"},
        PUSH: {"pull_request"},
        SWEEP: {"schedule", "workflow_dispatch"},
    }
    assert triggers(Setup(trial=True)) == {REVIEW: {"workflow_run"}, PUSH: {"pull_request"}}
    assert triggers(Setup(pull_request_target=True))[REVIEW] == {"pull_request_target", "issue_comment"}


@pytest.mark.parametrize("setup", [setup for setup in SETUPS if not setup.trial])
def test_the_sweep_runs_off_the_hour_with_the_reviews_step_and_permissions(setup):
    sweep, review = yaml.safe_load(workflows(setup, "flu")[SWEEP]), job_of(setup, "flu")
    assert all(int(minute) % 15 for minute in sweep[True]["schedule"][0]["cron"].split()[0].split(","))
    assert [sweep["jobs"]["sweep"][key] for key in ("steps", "permissions")] == [review["steps"], review["permissions"]]


def test_an_apps_token_gets_the_permissions_and_the_workflows_token_none():
    job = job_of(Setup(app=True, prebuilt=True))
    app, review = job["steps"]
    granted = {name.removeprefix("permission-"): level for name, level in app["with"].items() if "permission" in name}
    assert granted == job_of(Setup())["permissions"]
    assert "permissions" not in job
    assert (app["id"], review["with"]) == ("app", {"github_token": "${{ steps.app.outputs.token }}"})
    assert "github.event.sender.type != 'Bot'" in job["if"]


@pytest.mark.parametrize(
    ("text", "runs"),
    [
        ("on: push", True),
        ("on: [pull_request, push]", True),
        ("on:\n  push:\n  schedule: []", True),
        ("on: {push: {branches: [main], tags: [v1]}}", True),
        ("on: {push: {paths: [model-output/**]}}", True),
        ("on: {push: {tags: [v1]}}", False),
        ("on: {pull_request: {branches: [push]}}", False),
        ("on: [", False),
        ("", False),
    ],
)
def test_a_workflow_that_a_merge_would_start_is_known_in_each_spelling(text, runs):
    assert runs_on_push(text) is runs
