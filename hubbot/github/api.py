"""What hubbot asks of GitHub. GraphQL has an hourly limit of its own, so it is tried first where it can answer."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from types import NoneType
from typing import Any, TypeVar
from urllib.parse import quote

from hubbot.github import responses
from hubbot.github.connection import PAGE, Client
from hubbot.github.events import Branch
from hubbot.github.failures import Refused

WORKFLOW_BOT = "github-actions[bot]"
PULLS_FOR_A_POINT = 25
"""How many pull requests GraphQL lists for one point."""
MOST_LISTED_COMMITS = 250
VIEWER_QUERY = "query { viewer { login } }"
EDITS_QUERY = "query($ids: [ID!]!) { nodes(ids: $ids) { id ... on IssueComment { lastEditedAt } } }"
T = TypeVar("T")
Json = Mapping[str, Any]
# The sizes keep each query of one pull request at one point. A longer list is read through REST.
_PULL = """
fragment Pull on PullRequest {
  number state isDraft createdAt updatedAt changedFiles author { __typename login }
  headRefName headRefOid headRepository { nameWithOwner }
  baseRefName baseRefOid baseRepository { nameWithOwner } baseRef { target { oid } }
  labels(first: 100) { totalCount nodes { name } }
  comments(first: 100) {
    totalCount nodes { id fullDatabaseId body url createdAt lastEditedAt author { __typename login } }
  }
  reviews(first: 100) @include(if: $whole) {
    totalCount nodes { fullDatabaseId body state commit { oid } author { __typename login } }
  }
  files(first: 100) @include(if: $whole) { totalCount nodes { path } }
  timelineItems(itemTypes: [HEAD_REF_FORCE_PUSHED_EVENT], last: 20) {
    nodes { ... on HeadRefForcePushedEvent { createdAt beforeCommit { oid } afterCommit { oid } } }
  }
  events: timelineItems(itemTypes: [CLOSED_EVENT, REOPENED_EVENT, BASE_REF_CHANGED_EVENT], last: 20)
      @include(if: $whole) {
    pageInfo { hasPreviousPage }
    nodes {
      __typename ... on ClosedEvent { createdAt } ... on ReopenedEvent { createdAt }
      ... on BaseRefChangedEvent { createdAt }
    }
  }
  commits(last: $commits) {
    totalCount
    nodes { commit {
      oid message parents(first: 2) { nodes { oid } }
      status { context(name: "hubbot") { context state description targetUrl createdAt creator { __typename login } } }
    } }
  }
}
"""
_VARIABLES = "$owner: String!, $name: String!, $whole: Boolean!, $commits: Int!"
BY_NUMBER = f"""query Pull({_VARIABLES}, $number: Int!) {{
  repository(owner: $owner, name: $name) {{ pullRequest(number: $number) {{ ...Pull }} }}
}}{_PULL}"""
BY_BRANCH = f"""query PullsOfBranch({_VARIABLES}, $branch: String!) {{
  repository(owner: $owner, name: $name) {{ ref(qualifiedName: $branch) {{
    associatedPullRequests(states: [OPEN], first: 3) {{ totalCount nodes {{ ...Pull }} }}
  }} }}
}}{_PULL}"""
RECENT = f"""query RecentPulls({_VARIABLES}, $size: Int!, $after: String) {{
  repository(owner: $owner, name: $name) {{
    defaultBranchRef {{ target {{ oid }} }}
    pullRequests(states: [OPEN], orderBy: {{field: UPDATED_AT, direction: DESC}}, first: $size, after: $after) {{
      pageInfo {{ hasNextPage endCursor }} nodes {{ ...Pull }}
    }}
  }}
}}{_PULL}"""
LABEL_IDS = """query LabelIds($owner: String!, $name: String!, $number: Int!, $label: String!) {
  repository(owner: $owner, name: $name) { pullRequest(number: $number) { id } label(name: $label) { id } }
}"""
REMOVE_LABEL = """mutation RemoveLabel($pull: ID!, $label: ID!) {
  removeLabelsFromLabelable(input: {labelableId: $pull, labelIds: [$label]}) { clientMutationId }
}"""
_OBJECT = "fragment Object on GitObject { oid ... on Tree { entries { name mode oid size } } ... on Blob { text } }"
_EVENTS = {"ClosedEvent": "closed", "ReopenedEvent": "reopened", "BaseRefChangedEvent": "base_ref_changed"}
_WHOLE = {"whole": True, "commits": 30}


@contextmanager
def ignoring_status(*statuses: int) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        if refusal.status not in statuses:
            raise


class Api:
    def __init__(self, client: Client, repository: str) -> None:
        self.client, self._root = client, f"/repos/{repository}"
        self.budget, self.graphql = client.budget, GraphQL(client, repository)
        self._login: str | None = None
        self._writers: dict[str, bool] = {}

    def is_own(self, user: responses.User | None) -> bool:
        """Whether the bot is this user. The token is asked for its login only if the usual one does not match."""
        if user is None or user.login == WORKFLOW_BOT:
            return user is not None
        if user.type != "Bot" and self.client.is_app:
            return False
        self._login = self._login or self._ask_login()
        return user.login == self._login

    def can_write(self, login: str) -> bool:
        if login not in self._writers:
            permission, path = "none", self._path("collaborators", login, "permission")
            with ignoring_status(404):
                permission = self.client.send("tell who is a maintainer", "GET", path, responses.Permission).permission
            self._writers[login] = permission in ("admin", "maintain", "write")
        return self._writers[login]

    def pull(self, number: int) -> responses.Pull:
        path = self._path("pulls", number)
        return self.graphql.pull(number) or self.client.send("show the pull request", "GET", path, responses.Pull)

    def open_pulls(self, branch: Branch) -> list[responses.Pull]:
        if pulls := self.graphql.pulls_of(branch):
            return pulls
        query = {"state": "open", "head": f"{branch.repository.partition('/')[0]}:{branch.name}"}
        pages = self.client.pages("list the pull requests", self._path("pulls"), list[responses.Pull], query)
        return [pull for page in pages for pull in page]

    def recent_pulls(self, span: timedelta, page_size: int = 50) -> tuple[list[responses.Pull], str | None]:
        """List the open pull requests that were active within the span, with the default branch's tip if known."""
        found = self.graphql.recent_pulls(span, page_size)
        pulls, tip = found or ([], None)
        if not found:
            query = {"state": "open", "sort": "updated", "direction": "desc"}
            for page in self.client.pages("list the pull requests", self._path("pulls"), list[responses.Pull], query):
                pulls += page
                if page and page[-1].updated_at < self.client.now - span:
                    break
        # One that is updated between two pages is on both.
        return list({p.number: p for p in pulls if p.updated_at >= self.client.now - span}.values()), tip

    def commits(self, pull: responses.Pull) -> Sequence[responses.PullCommit]:
        """List the commits, oldest first. The list is empty if they are more than GitHub will give."""
        if pull.prefetched.commits is not None:
            return pull.prefetched.commits
        commits, path = [], self._path("pulls", pull.number, "commits")
        with ignoring_status(404, 422):
            commits = [
                c for page in self.client.pages("list the commits", path, list[responses.PullCommit]) for c in page
            ]
        return commits if len(commits) < MOST_LISTED_COMMITS else []

    def compare(self, base: str, head: str) -> responses.CommitComparison:
        self.budget.count_read()
        path = self._path("compare", f"{base}...{head}")
        return self.client.send(
            "list the changed files", "GET", path, responses.CommitComparison, query={"per_page": 1}
        )

    def tree(self, name: str, recursive: bool = False) -> responses.Listing:
        self.budget.require_requests()
        self.budget.count_read()
        path, query = self._path("git", "trees", name), {"recursive": "true"} if recursive else None
        return self.client.send("list a folder", "GET", path, responses.Listing, query=query)

    def subtree(self, commit: str, folder: str) -> responses.Listing | None:
        """Git's COMMIT:FOLDER saves the walk from the root. GitHub does not document it, so it may fail."""
        self.budget.count_read()
        return self.client.probe(self._path("git", "trees", f"{commit}:{folder}"), responses.Listing)

    def download(self, blob: responses.Node, target: Path) -> None:
        self.client.download("send a file", self._path("git", "blobs", blob.sha), blob.size, target)

    def runs(self, query: Mapping[str, Any]) -> list[responses.WorkflowRun]:
        query = {**query, "exclude_pull_requests": "true"}
        pages = self.client.pages("list the workflow runs", self._path("actions", "runs"), responses.Runs, query)
        return [run for page in pages for run in page.workflow_runs]

    def activity(self, branch: Branch) -> list[responses.Activity]:
        """List a branch's latest moves, oldest first. There are none if GitHub fails or refuses."""
        ref, path = f"refs/heads/{branch.name}", f"/repos/{quote(branch.repository)}/activity"
        moves = self.client.probe(path, list[responses.Activity], {"ref": ref, "per_page": PAGE})
        return [move for move in reversed(moves or ()) if move.ref == ref]

    def events(self, pull: responses.Pull) -> Sequence[responses.PullEvent]:
        """List what has happened to a pull request, oldest first."""
        if pull.prefetched.events is not None:
            return pull.prefetched.events
        path = self._path("issues", pull.number, "events")
        return [
            event for page in self.client.pages("list the events", path, list[responses.PullEvent]) for event in page
        ]

    def comments(self, number: int) -> list[responses.Comment]:
        pages = self.client.pages(
            "list the comments", self._path("issues", number, "comments"), list[responses.Comment]
        )
        return [comment for page in pages for comment in page]

    def edited(self, comments: Sequence[responses.Comment]) -> set[int]:
        """Return the ids of the edited comments. `updated_at` can move without an edit, so GraphQL is asked too."""
        moved = (c for c in comments if c.is_edited is None and c.updated_at != c.created_at)
        if suspects := {comment.node_id: comment.id for comment in moved}:
            with ignoring_status(403, 404):
                variables = {"ids": list(suspects)[-PAGE:]}
                data = self.client.query("tell which comments are edited", EDITS_QUERY, variables, responses.Edits).data
                for edit in (data or {}).get("nodes", []):
                    if edit and edit.last_edited_at is None:
                        suspects.pop(edit.id, None)
        return {*suspects.values(), *(comment.id for comment in comments if comment.is_edited)}

    def create_comment(self, number: int, body: str) -> responses.Comment:
        def landed() -> responses.Comment | None:
            marker = body.partition("\n")[0]
            return next((c for c in self.comments(number) if c.body.startswith(marker) and self.is_own(c.user)), None)

        path = self._path("issues", number, "comments")
        return self.client.send("post a comment", "POST", path, responses.Comment, body={"body": body}, landed=landed)

    def edit_comment(self, comment: int, body: str) -> responses.Comment:
        path = self._path("issues", "comments", comment)
        return self.client.send("edit the comment", "PATCH", path, responses.Comment, body={"body": body})

    def delete_comment(self, comment: int) -> None:
        with ignoring_status(404):
            self.client.send("delete a second comment", "DELETE", self._path("issues", "comments", comment), NoneType)

    def react(self, comment: int, content: str) -> None:
        path = self._path("issues", "comments", comment, "reactions")
        self.client.send("react to a command", "POST", path, responses.Created, body={"content": content})

    def add_labels(self, number: int, names: Sequence[str]) -> list[responses.PullLabel]:
        path = self._path("issues", number, "labels")
        return self.client.send("add labels", "POST", path, list[responses.PullLabel], body={"labels": names})

    def remove_label(self, number: int, name: str) -> None:
        if self.budget.is_spent and self.graphql.remove_label(number, name):
            return
        with ignoring_status(404):
            path = self._path("issues", number, "labels", name)
            self.client.send("remove a label", "DELETE", path, list[responses.PullLabel])

    def colour_label(self, name: str, colour: str) -> None:
        self.client.send(
            "colour a label", "PATCH", self._path("labels", name), responses.PullLabel, body={"color": colour}
        )

    def statuses(self, sha: str) -> list[responses.CommitStatus]:
        """List a commit's statuses, newest first."""
        pages = self.client.pages(
            "list the statuses", self._path("commits", sha, "statuses"), list[responses.CommitStatus]
        )
        return [status for page in pages for status in page]

    def create_status(self, sha: str, fields: Mapping[str, str]) -> None:
        self.client.send("set the commit status", "POST", self._path("statuses", sha), responses.Created, body=fields)

    def reviews(self, number: int) -> list[responses.PullReview]:
        pages = self.client.pages(
            "list the reviews", self._path("pulls", number, "reviews"), list[responses.PullReview]
        )
        return [review for page in pages for review in page]

    def create_review(
        self, number: int, sha: str, event: str, body: str, older: Sequence[responses.PullReview]
    ) -> None:
        old = {review.id for review in older}

        def landed() -> responses.PullReview | None:
            standing = (
                review for review in self.reviews(number) if review.state != "DISMISSED" and review.id not in old
            )
            return next((r for r in standing if (r.body, r.commit_id) == (body, sha) and self.is_own(r.user)), None)

        path, fields = self._path("pulls", number, "reviews"), {"commit_id": sha, "event": event, "body": body}
        self.client.send("submit a review", "POST", path, responses.PullReview, body=fields, landed=landed)

    def dismiss_review(self, number: int, review: int, message: str) -> None:
        path = self._path("pulls", number, "reviews", review, "dismissals")
        self.client.send("dismiss a review", "PUT", path, responses.Created, body={"message": message})

    def merge(self, number: int, sha: str, method: str) -> None:
        def landed() -> responses.MergeResult | None:
            return responses.MergeResult(merged=True) if self.pull(number).merged else None

        path, fields = self._path("pulls", number, "merge"), {"sha": sha, "merge_method": method}
        self.client.send("merge", "PUT", path, responses.MergeResult, body=fields, landed=landed)

    def _ask_login(self) -> str:
        task = "tell whose token this is"
        with ignoring_status(403):
            return self.client.send(task, "GET", "/user", responses.User).login
        # An app's token has no user, and only GraphQL gives its login.
        with ignoring_status(403, 404):
            if data := self.client.query(task, VIEWER_QUERY, {}, responses.Viewer).data:
                return data["viewer"].login
        return WORKFLOW_BOT

    def _path(self, *steps: object) -> str:
        return "/".join([self._root, *(quote(str(step), safe=":") for step in steps)])


class GraphQL:
    """Reads in bulk. Each read returns None if GitHub fails or refuses, and its caller then uses REST."""

    def __init__(self, client: Client, repository: str) -> None:
        self._client, self._repository = client, repository

    def pull(self, number: int) -> responses.Pull | None:
        return self._ask(BY_NUMBER, _WHOLE | {"number": number}, lambda found: _pull(found["pullRequest"]))

    def pulls_of(self, branch: Branch) -> list[responses.Pull] | None:
        """List a branch's open pull requests. This asks the fork, which the token cannot see if it is private."""

        def read(found: Json) -> list[responses.Pull] | None:
            nodes = _all_of(found["ref"] and found["ref"]["associatedPullRequests"]) or ()
            return [_pull(n) for n in nodes if n["baseRepository"]["nameWithOwner"] == self._repository] or None

        return self._ask(BY_BRANCH, _WHOLE | {"branch": f"refs/heads/{branch.name}"}, read, branch.repository)

    def recent_pulls(self, span: timedelta, page_size: int) -> tuple[list[responses.Pull], str] | None:
        """List the open pull requests, the latest first, back to that span ago, with the default branch's tip."""

        def read(found: Json) -> tuple[list[responses.Pull], str | None, str]:
            listed, tip = found["pullRequests"], found["defaultBranchRef"]["target"]["oid"]
            cursor = listed["pageInfo"]["endCursor"] if listed["pageInfo"]["hasNextPage"] else None
            return [_pull(node) for node in listed["nodes"]], cursor, tip

        pulls: list[responses.Pull] = []
        after = None
        while page := self._ask(RECENT, {"whole": False, "commits": 1, "size": page_size, "after": after}, read):
            pulls, after = pulls + page[0], page[1]
            if not after or pulls[-1].updated_at < self._client.now - span:
                return pulls, page[2]
        return None

    def objects(self, names: Sequence[str]) -> list[responses.Listing | responses.Text | None] | None:
        """Folders and texts, each named by its id or as COMMIT:PATH. Either can be cut short without a word."""
        variables = {f"o{number}": name for number, name in enumerate(names)}
        declared = "".join(f", ${key}: String!" for key in variables)
        fields = " ".join(f"{key}: object(expression: ${key}) {{ ...Object }}" for key in variables)
        query = f"""query Objects($owner: String!, $name: String!{declared}) {{
          repository(owner: $owner, name: $name) {{ {fields} }}
        }} {_OBJECT}"""
        return self._ask(query, variables, lambda found: [_object(found[key]) for key in variables])

    def remove_label(self, number: int, name: str) -> bool:
        """Remove a label, so that an old pass can come off when no REST request is left. False if it fails."""

        def read(found: Json) -> Json | None:
            return found["label"] and {"pull": found["pullRequest"]["id"], "label": found["label"]["id"]}

        ids = self._ask(LABEL_IDS, {"number": number, "label": name}, read)
        return bool(ids and self._client.try_query(REMOVE_LABEL, ids, lambda data: data["removeLabelsFromLabelable"]))

    def _ask(self, query: str, variables: Json, read: Callable[[Json], T], repository: str = "") -> T | None:
        owner, _, name = (repository or self._repository).partition("/")
        return self._client.try_query(
            query, {"owner": owner, "name": name, **variables}, lambda data: read(data["repository"])
        )


def _all_of(connection: Json | None) -> list[Json] | None:
    """Return the list's items, or None unless the reply holds them all."""
    return connection["nodes"] if connection and len(connection["nodes"]) == connection["totalCount"] else None


def _pull(node: Json) -> responses.Pull:
    labels = _all_of(node["labels"])
    comments, reviews, files = (_all_of(node.get(key)) for key in ("comments", "reviews", "files"))
    commits = [each["commit"] for each in node["commits"]["nodes"]]
    force_pushes = node["timelineItems"]["nodes"]
    moves = ((each["beforeCommit"], each["afterCommit"]) for each in force_pushes)
    prefetched = {
        "base_tip": node["baseRef"] and node["baseRef"]["target"]["oid"],
        "comments": comments and [_comment(comment) for comment in comments],
        "reviews": reviews and [_review(review) for review in reviews],
        "paths": files and [file["path"] for file in files],
        "commits": _all_of(node["commits"]) and [_commit(commit) for commit in commits],
        "rewritten_at": (force_pushes or [node])[-1]["createdAt"],
        "replaced": {after["oid"]: before["oid"] for before, after in moves if before and after},
        "events": _events(node.get("events")),
        "statuses": {commit["oid"]: _status(commit["status"] and commit["status"]["context"]) for commit in commits},
    }
    return responses.Pull.model_validate(
        {
            "number": node["number"],
            "state": "open" if node["state"] == "OPEN" else "closed",
            "merged": node["state"] == "MERGED",
            "draft": node["isDraft"],
            "user": _user(node["author"]) or {"login": "ghost"},
            "head": _side(node, "head"),
            "base": _side(node, "base"),
            "labels": labels,
            "created_at": node["createdAt"],
            "updated_at": node["updatedAt"],
            "changed_files": node["changedFiles"],
            "comments": node["comments"]["totalCount"],
            "prefetched": prefetched,
        }
    )


def _events(connection: Json | None) -> list[Json] | None:
    if not connection or connection["pageInfo"]["hasPreviousPage"]:
        return None
    return [{"event": _EVENTS[each["__typename"]], "created_at": each["createdAt"]} for each in connection["nodes"]]


def _side(node: Json, side: str) -> Json:
    repository = node[f"{side}Repository"] and {"full_name": node[f"{side}Repository"]["nameWithOwner"]}
    return {"ref": node[f"{side}RefName"], "sha": node[f"{side}RefOid"], "repo": repository}


def _user(actor: Json | None) -> Json | None:
    """GraphQL leaves `[bot]` off an app's login. Without it, a person of the same name could pass for the app."""
    if actor and actor["__typename"] == "Bot":
        return {"login": actor["login"].removesuffix("[bot]") + "[bot]", "type": "Bot"}
    return actor and {"login": actor["login"]}


def _comment(node: Json) -> Json:
    return {
        "id": node["fullDatabaseId"],
        "node_id": node["id"],
        "user": _user(node["author"]),
        "body": node["body"],
        "html_url": node["url"],
        "created_at": node["createdAt"],
        "updated_at": node["lastEditedAt"] or node["createdAt"],
        "is_edited": node["lastEditedAt"] is not None,
    }


def _review(node: Json) -> Json:
    commit = node["commit"] and node["commit"]["oid"]
    return {**node, "id": node["fullDatabaseId"], "user": _user(node["author"]), "commit_id": commit}


def _commit(node: Json) -> Json:
    parents = [{"sha": parent["oid"]} for parent in node["parents"]["nodes"]]
    return {"sha": node["oid"], "commit": {"message": node["message"]}, "parents": parents}


def _status(node: Json | None) -> Json | None:
    return node and {
        **node,
        "state": node["state"].lower(),
        "target_url": node["targetUrl"],
        "created_at": node["createdAt"],
        "creator": _user(node["creator"]),
    }


def _object(node: Json | None) -> responses.Listing | responses.Text | None:
    if node and node.get("entries") is not None:
        tree = [
            {"path": e["name"], "mode": f"{e['mode']:06o}", "sha": e["oid"], "size": e["size"]} for e in node["entries"]
        ]
        return responses.Listing.model_validate({"sha": node["oid"], "tree": tree, "truncated": False})
    return responses.Text(sha=node["oid"], text=node["text"]) if node and node.get("text") is not None else None
