"""The endpoints that read."""

import base64
from collections.abc import Iterator
from datetime import datetime
from functools import partial

from fakegithub import graph, shapes
from fakegithub.git import FOLDER, Change, Git, Leaf
from fakegithub.queries import Query, QueryError
from fakegithub.routing import REPO, Refusal, Reply, Request, Routes, found

routes = Routes()
LARGEST_BLOB = 100 * 2**20


@routes.on("GET", "/user")
def get_user(request: Request) -> Reply:
    if request.token.login.endswith("[bot]"):
        raise Refusal(403, "Resource not accessible by integration")
    return Reply(200, shapes.profile(request.token.login))


@routes.on("POST", "/graphql")
def query(request: Request) -> Reply:
    if not request.repo.has_graphql:
        raise Refusal(403, "Resource not accessible by integration")
    try:
        asked = Query(request.body["query"], request.body.get("variables") or {})
        return Reply(200, {"data": asked.run(graph.root(request.repo, request.token))})
    except QueryError as error:
        return Reply(200, error.body)


@routes.on("GET", REPO + "/pulls")
def list_pulls(request: Request) -> Reply:
    state, head = request.query.get("state", "open"), request.query.get("head")
    pulls = [
        pull
        for pull in reversed(request.repo.pulls.values())
        if state in ("all", "open" if pull.open else "closed")
        and head in (None, f"{(pull.fork or '').partition('/')[0]}:{pull.branch}")
    ]
    if request.query.get("sort") == "updated":
        pulls.sort(key=lambda pull: pull.updated_at, reverse=request.query.get("direction") == "desc")
    return request.page(pulls, partial(shapes.listed_pull, request.repo))


@routes.on("GET", REPO + "/pulls/{pull_number}")
def get_pull(request: Request) -> Reply:
    return Reply(200, shapes.pull(request.repo, request.pull))


@routes.on("GET", REPO + "/pulls/{pull_number}/commits")
def list_commits(request: Request) -> Reply:
    return request.page(request.repo.commits_of(request.pull)[:250], partial(shapes.commit, request.repo))


@routes.on("GET", REPO + "/pulls/{pull_number}/reviews")
def list_reviews(request: Request) -> Reply:
    return request.page(request.pull.reviews, shapes.review)


@routes.on("GET", REPO + "/issues/{issue_number}/comments")
def list_comments(request: Request) -> Reply:
    return request.page(request.pull.comments, partial(shapes.comment, request.repo, request.pull))


@routes.on("GET", REPO + "/commits/{ref}/statuses")
def list_statuses(request: Request) -> Reply:
    return request.page(request.repo.kept_statuses(_commit(request, request.params["ref"]))[::-1], shapes.status)


@routes.on("GET", REPO + "/compare/{basehead}")
def compare(request: Request) -> Reply:
    base, head = (_commit(request, ref) for ref in request.params["basehead"].split("..."))
    changes = _in_time(request, request.repo.git.changes(base, head))
    return Reply(200, shapes.comparison(request.repo, base, head, [] if request.repo.lists_no_files else changes))


@routes.on("GET", REPO + "/git/trees/{tree_sha}")
def get_tree(request: Request) -> Reply:
    repo = request.repo
    name, _, folder = request.params["tree_sha"].partition(":")
    sha = found(repo.git.tree(repo.branches.get(name, name), folder))
    listed = _below(repo.git, sha) if "recursive" in request.query else repo.git.entries(sha)
    entries = [shapes.tree_entry(repo, *entry) for entry in listed]
    return Reply(200, {"sha": sha, "tree": entries[: repo.tree_entries], "truncated": len(entries) > repo.tree_entries})


@routes.on("GET", REPO + "/git/blobs/{file_sha}")
def get_blob(request: Request) -> Reply:
    sha = request.params["file_sha"]
    data = found(request.repo.git.blob(sha))
    if request.repo.git.sizes[sha] > LARGEST_BLOB:
        raise Refusal(403, "This API returns blobs up to 100 MB in size.")
    if "application/vnd.github.raw" in request.accept:
        return Reply(200, data)
    content = {"content": base64.encodebytes(data).decode(), "encoding": "base64", "size": len(data)}
    return Reply(200, content | {"sha": sha, "node_id": sha, "url": shapes.api(sha)})


@routes.on("GET", REPO + "/collaborators/{username}/permission")
def get_permission(request: Request) -> Reply:
    login = request.params["username"]
    role = request.repo.roles.get(login, "read")
    permission = {"maintain": "write", "triage": "read"}.get(role, role)
    return Reply(200, {"permission": permission, "role_name": role, "user": shapes.user(login) | {"role_name": role}})


@routes.on("GET", REPO + "/actions/runs", "actions:read")
def list_runs(request: Request) -> Reply:
    wanted = request.query
    since = datetime.fromisoformat(wanted.get("created", shapes.FOUNDED).removeprefix(">="))
    runs = [
        run
        for run in reversed(request.repo.listed_runs())
        if wanted.get("head_sha") in (None, run.head)
        and wanted.get("branch") in (None, run.branch)
        and wanted.get("event") in (None, run.event)
        and run.created_at >= since
    ]
    return request.page(runs[:1000], partial(shapes.run, request.repo), "workflow_runs")


@routes.on("GET", REPO + "/activity")
def list_activity(request: Request) -> Reply:
    repo, fork = request.repo, f"{request.params['owner']}/{request.params['repo']}"
    if not repo.has_activity:
        raise Refusal(403, "Resource not accessible by integration")
    if not repo.can_read(fork):
        raise Refusal(404, "Not Found")
    branch = request.query["ref"].removeprefix("refs/heads/")
    moves = [each for each in reversed(repo.activity) if (each.fork, each.branch) == (fork, branch)]
    return request.page([each for each in moves if repo.now - each.at >= repo.activity_lag], shapes.activity)


@routes.on("GET", REPO + "/issues/{issue_number}/events")
def list_events(request: Request) -> Reply:
    return request.page(request.pull.events, lambda each: shapes.issue_event(*each))


def _in_time(request: Request, changes: list[Change]) -> list[Change]:
    if request.repo.is_slow(changes):
        raise Refusal(422, "Server Error: Sorry, this diff is taking too long to generate.")
    return changes


def _below(git: Git, tree: str, prefix: str = "") -> Iterator[tuple[str, Leaf]]:
    for name, leaf in git.entries(tree):
        yield prefix + name, leaf
        if leaf.mode == FOLDER:
            yield from _below(git, leaf.sha, f"{prefix}{name}/")


def _commit(request: Request, ref: str) -> str:
    sha = request.repo.branches.get(ref, ref)
    return found(sha if request.repo.git.has_commit(sha) else None)
