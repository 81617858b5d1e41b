"""GraphQL only ever saves requests. Whatever it refuses, cuts short or garbles is read through REST."""

import json
import os

import graphql
import pytest

from fakegithub import Server, Token, graph
from fakegithub.queries import Query
from fakegithub.records import Comment
from hubbot.github.api import EDITS_QUERY, VIEWER_QUERY
from tests import hubs
from tests.github.openapi import DESCRIPTION
from tests.github.story import AUTHOR, BAD_FLU, FLU, MAINTAINER, REPORT, codes

SCHEMA = DESCRIPTION.parents[2] / "graphql-schema/schema.json"


@pytest.mark.skipif(
    not SCHEMA.exists() and not os.environ.get("HUBBOT_REQUIRE_OPENAPI"), reason="`npm ci` installs GitHub's schema"
)
def test_every_query_and_its_reply_fit_githubs_schema(flu):
    described = json.loads(SCHEMA.read_bytes())
    schema = graphql.build_client_schema(described.get("data", described), assume_valid=True)
    flu.repo.commit({"hubbot.yml": "reviews: true"})
    flu.repo.push_event, flu.play = "pull_request", flu.runner.deliver
    flu.open(BAD_FLU)
    flu.push(FLU, parent=flu.repo.branches["main"])
    flu.say(AUTHOR, "/hubbot check")
    flu.sweep()
    flu.repo.limits.rest.leave(50, flu.repo.now)
    flu.push(BAD_FLU)
    # The last exchange of each kind holds the most: comments, reviews, statuses and a force-push.
    asked = {e.body["query"].partition("(")[0]: (e.body, e.reply.body["data"]) for e in flu.server.log if e.is_graphql}
    names = {"Pull", "PullsOfBranch", "RecentPulls", "Objects", "LabelIds", "RemoveLabel"}
    assert {operation.split()[1] for operation in asked} == names
    for text, variables in [(VIEWER_QUERY, {}), (EDITS_QUERY, {"ids": [f"N_{flu.pull.comments[0].id}"]})]:
        asked[text] = {"query": text, "variables": variables}, Query(text, variables).run(graph.root(flu.repo, Token()))

    def kind(value, info, abstract):
        marks = {
            "entries": "Tree",
            "text": "Blob",
            "lastEditedAt": "IssueComment",
            "createdAt": "HeadRefForcePushedEvent",
        }
        return value.get("__typename") or next((name for key, name in marks.items() if key in value), "Commit")

    for body, reply in asked.values():
        document = graphql.parse(body["query"])
        assert graphql.validate(schema, document) == []
        replayed = graphql.execute(
            schema,
            document,
            reply,
            variable_values=body["variables"],
            field_resolver=lambda parent, info, **_: parent[info.path.key],
            type_resolver=kind,
        )
        assert (replayed.errors, replayed.data) == (None, reply)
    assert graphql.validate(schema, graphql.parse(EDITS_QUERY.replace("lastEditedAt", "editedAt")))


def test_the_server_counts_points_as_github_documents():
    text = (
        "{ viewer { repositories(first: 100) { nodes { issues(first: 50) { nodes { labels(first: 60) { id } } } } } } }"
    )
    assert (Query(text, {}).points, Query(VIEWER_QUERY, {}).points) == (51, 1)


@pytest.mark.parametrize(
    ("spoil", "most_queries"),
    [
        (lambda repo: setattr(repo, "has_graphql", False), 1),
        (lambda repo: repo.limits.graphql.leave(0, repo.now), 1),
        (lambda repo: setattr(repo, "private_forks", True), 6),
    ],
    ids=["refused", "no points left", "a private fork"],
)
def test_rest_takes_over_at_once(flu, spoil, most_queries):
    flu.repo.push_event, flu.play = "pull_request", flu.runner.deliver
    spoil(flu.repo)
    job = flu.open(BAD_FLU)
    assert (flu.verdict, codes(job), job.waits) == ("fail", {"invalid-id"}, [])
    assert len(job.requests) - len(job.rest_requests) <= most_queries


def test_a_text_that_graphql_cuts_short_is_fetched_whole(flu, monkeypatch):
    monkeypatch.setattr(graph, "LONGEST_TEXT", len(FLU[hubs.FLU_PATH]))
    assert flu.open({hubs.FLU_PATH: FLU[hubs.FLU_PATH] + "not,a,row\n"}).verdict == "fail"


def test_a_folder_that_graphql_cuts_short_is_listed_again(flu, monkeypatch):
    whole = graph._object

    def cut_short(repo, expression):
        found = whole(repo, expression)
        return found | {"entries": []} if expression.endswith(":model-metadata") else found

    monkeypatch.setattr(graph, "_object", cut_short)
    assert flu.open(FLU).verdict == "pass"


def test_a_command_behind_a_hundred_comments_is_found(flu):
    flu.open(FLU | {"README.md": "A hub."})
    flu.pull.comments += [Comment(next(flu.repo.ids), AUTHOR, "Hello", flu.repo.now, flu.repo.now) for _ in range(100)]
    assert flu.say(MAINTAINER, "/hubbot approve").verdict == "pass"


def test_a_person_with_the_bots_bare_name_is_not_the_bot(flu):
    flu.open_unseen(FLU)
    pasted = flu.repo.add_comment(flu.pull, "github-actions", f"{REPORT}\nAll is well.")
    flu.play(flu.opened)
    assert (flu.verdict, pasted.edited_at) == ("pass", None)


def test_graphql_is_asked_at_the_runners_address_for_it(flu):
    with Server(flu.repo) as other:
        job = flu.play(flu.open_unseen(FLU), GITHUB_GRAPHQL_URL=f"{other.url}/graphql")
    assert (flu.verdict, len(job.requests)) == ("pass", len(job.rest_requests))
    assert {exchange.name for exchange in other.log} == {"POST /graphql"}
