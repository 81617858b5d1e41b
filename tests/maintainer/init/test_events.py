"""The workflows that init writes, played against the test server with just the permissions that they ask for."""

import pytest

from demo.workflows import Workflows
from fakegithub import Repository, Server
from hubbot.maintainer.init.workflows import Setup, workflows
from tests.hubs import FLU_IN_TIME, FLU_LATE, FLU_PATH, flu_forecast, flu_hub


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
