"""The weekly workflow's shell steps, run against a bare repository and a stand-in for gh."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from hubbot.maintainer.init import address
from hubbot.maintainer.init.workflows import REVIEW, WEEKLY, Setup, workflows
from tests import hubs
from tests.commands import run
from tests.reviews import git
from tests.weekly.models import flu_model

GH = """#!/bin/bash
case "$1 $2" in
  "pr list") jq --raw-output --slurp "${@: -1}" "$PULLS" ;;
  "pr create") echo "{\\"headRefName\\": \\"$6\\", \\"isCrossRepository\\": false}" >> "$PULLS"
    cp "${@: -1}" "$BODY" ;;
  "pr edit") cp "${@: -1}" "$BODY" ;;
  "auth setup-git") ;;
  *) exit 1 ;;
esac
"""
# Runs the test's $WEEK in place of the week's steps.
HUBBOT = '#!/bin/bash\necho "$*" > "$5"\neval "$WEEK"\n'


class Actions:
    """A hub on GitHub, whose weekly job runs in a fresh clone each time."""

    def __init__(self, folder, files):
        self.folder, self.runs = folder, 0
        self.origin, self.person = folder / "origin.git", folder / "person"
        self.pulls, self.body = folder / "pulls.json", folder / "body.md"
        hubs.lay(folder, {"bin/gh": GH, "bin/hubbot": HUBBOT, "pulls.json": ""})
        for program in (folder / "bin").iterdir():
            program.chmod(0o755)
        git(folder, "init", "-q", "--bare", "-b", "main", self.origin)
        git(folder, "init", "-q", "-b", "main", self.person)
        git(self.person, "remote", "add", "origin", self.origin)
        self.push(files)

    def push(self, files, branch=None):
        """Commit as a person, to the main branch or another."""
        if git(self.origin, "branch"):
            git(self.person, "fetch", "-q")
            git(self.person, "checkout", "-q", "--detach", f"origin/{branch or 'main'}")
        git(hubs.lay(self.person, files), "add", "-A")
        git(self.person, "commit", "-qm", "By hand")
        git(self.person, "push", "-q", "origin", f"HEAD:refs/heads/{branch or 'main'}")

    def run(self, week="", options=""):
        """Run the job's own scripts. Return the exit codes of those that ran, and their outputs."""
        self.runs += 1
        temp, outputs, codes = self.folder / f"run-{self.runs}", {"inputs.options": options}, []
        git(self.folder, "clone", "-q", self.origin, temp / "hub")
        environment = os.environ | {
            "PATH": os.pathsep.join([str(self.folder / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]]),
            "GITHUB_SHA": git(temp / "hub", "rev-parse", "HEAD").strip(),
            "GITHUB_REF_NAME": "main",
            "GITHUB_RUN_ID": str(self.runs),
            "GITHUB_RUN_ATTEMPT": "1",
            "GITHUB_STEP_SUMMARY": str(temp / "summary.md"),
            "RUNNER_TEMP": str(temp),
        }
        environment |= {"WEEK": week, "PULLS": str(self.pulls), "BODY": str(self.body), "GIT_CONFIG_GLOBAL": os.devnull}
        steps = yaml.safe_load(workflows(Setup(weekly=True))[WEEKLY])["jobs"]["build"]["steps"]
        for step in (step for step in steps if "name" in step):
            needed = re.fullmatch(r"\${{ !cancelled\(\) && (\S+) }}", step["if"])[1] if "if" in step else None
            if outputs.get(needed) if needed else not any(codes):
                given = {name: outputs.get(value.strip("${ }"), "") for name, value in step["env"].items()}
                (output := temp / f"output-{len(codes)}").touch()
                given["GITHUB_OUTPUT"] = str(output)
                done = subprocess.run(["bash", "-ec", step["run"]], cwd=temp / "hub", env=environment | given)
                codes.append(done.returncode)
                lines = (line.partition("=") for line in output.read_text().splitlines())
                outputs |= {f"steps.{step['id']}.outputs.{name}": value for name, _, value in lines}
        return codes, outputs

    @property
    def branches(self):
        return [json.loads(line)["headRefName"] for line in self.pulls.read_text().splitlines()]

    def files(self, branch):
        return git(self.origin, "diff", "--name-only", f"main...{branch}").split()


@pytest.fixture
def github(tmp_path):
    if not shutil.which("jq"):
        pytest.skip("The weekly workflow's steps are not run. Put jq on the PATH.")
    return Actions(tmp_path, {"README.md": "A hub.\n"})


def test_a_run_with_nothing_to_do_opens_no_pull_request(github):
    assert github.run()[0] == [0, 0, 0]
    assert git(github.origin, "branch").split() == ["*", "main"] and not github.branches


def test_later_runs_add_to_the_one_pull_request_and_see_what_was_merged_since(github):
    github.run("echo 1 > baseline")
    (branch,) = github.branches
    head = git(github.origin, "rev-parse", branch)
    github.push({"forecast": "2\n"})
    github.run("echo 1 > baseline")
    assert git(github.origin, "rev-parse", branch) == head
    github.run("cat baseline forecast > ensemble", "--round 2025-01-11")
    assert (github.branches, github.files(branch)) == ([branch], ["baseline", "ensemble"])
    assert git(github.origin, "show", f"{branch}:ensemble") == "1\n2\n"
    assert "--round 2025-01-11 --base " in github.body.read_text()


def test_a_persons_commit_stays_and_ends_the_remaking_of_the_ensemble(github):
    github.run("echo 1 > ensemble")
    (branch,) = github.branches
    github.push({"ensemble": "corrected\n"}, branch)
    assert github.run("echo 1 > data")[0] == [0, 0, 0]
    assert git(github.origin, "show", f"{branch}:ensemble") == "corrected\n"
    assert "data" in github.files(branch) and "--base" not in github.body.read_text()


def test_a_commit_that_comes_during_a_run_is_not_overwritten(github):
    github.run("echo 1 > ensemble")
    (branch,) = github.branches
    github.push({"ensemble": "corrected\n"}, branch)
    theirs = git(github.origin, "rev-parse", branch).strip()
    git(github.origin, "update-ref", f"refs/heads/{branch}", f"{theirs}~")
    codes, _ = github.run(f"git -C {github.origin} update-ref refs/heads/{branch} {theirs}; echo 2 > ensemble")
    assert codes[-1] != 0 and git(github.origin, "rev-parse", branch).strip() == theirs


def test_a_closed_pull_requests_branch_and_a_forks_of_that_name_are_left_alone(github):
    github.run("echo 1 > old")
    (closed,) = github.branches
    github.pulls.write_text(json.dumps({"headRefName": closed, "isCrossRepository": True}) + "\n")
    github.run("echo 1 > new")
    assert (github.files(closed), github.files(github.branches[-1])) == (["old"], ["new"])


def test_a_conflict_with_the_main_branch_stops_the_run(github):
    github.run("echo 1 > data")
    github.push({"data": "2\n"})
    assert github.run("echo 3 > data")[0] == [1]


def test_a_week_with_a_step_missing_fails_and_still_opens_its_pull_request_and_offers_its_site(github):
    (github.folder / "bin/hubbot").unlink()
    settings = {"hubbot.yml": "baseline: hub-baseline\nensemble: {model: hub-ensemble}\n"}
    github.push(hubs.flu_hub() | settings | flu_model("a-a", round_id="2025-02-01"))
    codes, outputs = github.run()
    assert (codes, outputs["steps.week.outputs.site"]) == ([0, 2, 0], "true")
    assert "model-output/hub-ensemble/2025-02-01-hub-ensemble.csv" in github.files(github.branches[0])
    assert "Missing: baseline of 2025-02-01." in github.body.read_text()


def test_the_job_has_the_whole_history_and_does_not_run_in_a_fork():
    job = yaml.safe_load(workflows(Setup(weekly=True), "flu")[WEEKLY])["jobs"]["build"]
    assert job["if"] == "${{ !github.event.repository.fork }}"
    assert job["steps"][0]["with"]["fetch-depth"] == 0
    assert [step["working-directory"] for step in job["steps"] if step.get("id") == "week"] == ["flu"]


def test_init_adds_the_workflow_to_a_hub_that_runs_hubbot_and_says_what_it_needs(tmp_path, monkeypatch):
    monkeypatch.setattr(address, "installed_address", lambda: address.PLACEHOLDER)
    hubs.lay(tmp_path, hubs.flu_hub() | {"hubbot.yml": "baseline: hub-baseline\n"})
    run(tmp_path, "init")
    assert (tmp_path / REVIEW).exists() and not (tmp_path / WEEKLY).exists()
    said = run(tmp_path, "init", "--weekly")
    assert f"wrote {WEEKLY}" in said and "Set `sources` and `ensemble.model`" in said
    assert 'Add "hub-baseline" to `deadline.exempt_models`' in said
    assert 'Write the metadata of "hub-baseline"' in said
