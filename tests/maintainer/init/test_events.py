"""The workflows that init writes, played against the test server with just the permissions that they ask for."""

import os
import shutil
import subprocess

import pytest
import yaml

from demo.workflows import Workflows
from fakegithub import Repository, Server
from fakegithub.records import Token
from hubbot.maintainer.init.workflows import SWEEP, Setup, workflows
from tests.hubs import FLU_IN_TIME, FLU_LATE, FLU_PATH, flu_forecast, flu_hub, lay


@pytest.fixture
def server():
    with Server(Repository(flu_hub(), FLU_IN_TIME)) as server:
        yield server


def runs(server, setup, make_event):
    played = Workflows(server, workflows(setup).values())
    return [(run.name, run.job and run.job.verdict) for run in played.deliver(make_event())]


def opened(server):
    return lambda: server.repo.open_pull({FLU_PATH: flu_forecast()})[1]


@pytest.mark.parametrize("trial", [False, True])
def test_a_forks_push_is_marked_and_then_reviewed(server, trial):
    assert runs(server, Setup(trial), opened(server)) == [("hubbot-push", None), ("hubbot", "pass")]
    assert ("passed-validation" in server.repo.pulls[1].labels) is not trial


def test_the_sweep_reviews_a_first_time_team_by_the_time_of_its_push(server):
    server.repo.first_timers.add("acme-team")
    assert runs(server, Setup(), opened(server)) == [("hubbot-push", None)]
    server.repo.wait_until(FLU_LATE)
    assert runs(server, Setup(), server.repo.schedule) == [("hubbot-sweep", "pass")]
    assert server.repo.status(server.repo.pulls[1].head).state == "success"


def test_a_hub_that_merges_has_the_permission_to(server):
    server.repo.commit({"hubbot.yml": "merge: true\nsubmitters: {acme-arima: [acme-team]}\n"})
    list(Workflows(server, workflows(Setup(), merges=True).values()).deliver(opened(server)()))
    assert not server.repo.pulls[1].open


@pytest.mark.skipif(
    not (shutil.which("jq") and shutil.which("curl")), reason="The sweep's first job needs curl and jq."
)
def test_a_scheduled_sweep_builds_no_image_only_if_github_says_that_nothing_is_open(server, tmp_path):
    look, sweep = yaml.safe_load(workflows(Setup())[SWEEP])["jobs"].values()
    assert look["if"] == "github.event_name != 'schedule' || !github.event.repository.fork"
    assert sweep["needs"] == "look"
    assert sweep["if"] == "github.event_name != 'schedule' || needs.look.outputs.idle != 'true'"
    (step,) = look["steps"]
    server.repo.tokens["ghs_look"] = Token(permissions=frozenset(map(":".join, look["permissions"].items())))

    def is_idle(token):
        output = lay(tmp_path, {"output": ""}) / "output"
        runner = {"GITHUB_API_URL": server.url, "GITHUB_REPOSITORY": server.repo.name, "GITHUB_OUTPUT": str(output)}
        subprocess.run(
            ["bash", "-ec", step["run"]], env=runner | {"TOKEN": token, "PATH": os.environ["PATH"]}, check=True
        )
        return output.read_text() == "idle=true\n"

    assert is_idle("ghs_look")
    assert not is_idle("ghs_refused")
    opened(server)()
    assert not is_idle("ghs_look")
