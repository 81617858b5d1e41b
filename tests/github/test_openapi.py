"""Every story checks its own exchanges. These show that the check can fail, and that it meets every endpoint."""

import os
from dataclasses import replace

import pytest

from fakegithub import Fault, Token
from fakegithub.server import ROUTES
from tests import hubs
from tests.github import openapi
from tests.github.story import BAD_FLU, FLU, MAINTAINER, REPORT

pytestmark = pytest.mark.skipif(
    not openapi.DESCRIPTION.exists() and not os.environ.get("HUBBOT_REQUIRE_OPENAPI"),
    reason="`npm ci` installs GitHub's OpenAPI description",
)


def test_every_endpoint_is_called_and_answered_as_github_describes_it(flu):
    flu.repo.commit({"hubbot.yml": "{reviews: true, merge: true, submitters: {acme-arima: [acme-team]}}"})
    flu.repo.push_event, flu.runner.token = "pull_request", Token("hub-app[bot]")
    flu.repo.has_graphql = flu.repo.has_activity = False
    flu.open_unseen({hubs.FLU_PATH: "x"})
    flu.play(flu.repo.run_completed(flu.repo.push(flu.pull, BAD_FLU)))
    flu.repo.has_graphql = True  # Only GraphQL gives an app its own login.
    flu.server.before = lambda e: Fault.SERVER_ERROR if e.is_graphql and "viewer" not in e.body["query"] else None
    flu.repo.add_comment(flu.pull, "hub-app[bot]", REPORT)
    flu.repo.push(flu.pull, FLU)
    flu.say(MAINTAINER, "/hubbot check")
    assert {exchange.route for exchange in flu.server.log} == set(ROUTES)
    assert [problem for exchange in flu.server.log for problem in openapi.problems(exchange)] == []


def test_a_request_or_reply_that_strays_from_the_description_is_caught(flu):
    status = next(exchange for exchange in flu.open(FLU).requests if exchange.name.startswith("POST /statuses"))
    strays = [
        replace(status, body=status.body | {"state": "passed"}),
        replace(status, body=status.body | {"colour": "green"}),
        replace(status, query={"force": "true"}),
        replace(status, reply=replace(status.reply, status=200)),
        replace(status, reply=replace(status.reply, body=status.reply.body | {"creator": {"login": "x"}})),
    ]
    assert [bool(openapi.problems(exchange)) for exchange in (status, *strays)] == [False] + [True] * 5
