"""The repository as GitHub's GraphQL API shows it."""

from datetime import datetime
from functools import partial
from typing import Any

from fakegithub.git import FOLDER, SUBMODULE
from fakegithub.queries import QueryError, connection
from fakegithub.records import Comment, Pull, Review, Token
from fakegithub.repository import Repository
from fakegithub.shapes import Json, comment_url, stamp

LONGEST_TEXT = 512_000
EVENT_TYPES = {"closed": "ClosedEvent", "reopened": "ReopenedEvent", "base_ref_changed": "BaseRefChangedEvent"}
CHANGE_TYPES = {"added": "ADDED", "modified": "MODIFIED", "removed": "DELETED", "renamed": "RENAMED"}


def root(repo: Repository, token: Token) -> Json:
    def nodes(ids: list[str]) -> list[Json | None]:
        comments = {f"N_{each.id}": (pull, each) for pull in repo.pulls.values() for each in pull.comments}
        return [_comment(repo, *comments[name]) if name in comments else None for name in ids]

    def remove_labels(input: Json) -> Json:
        if "pull-requests:write" not in token.permissions:
            raise QueryError("FORBIDDEN", "Resource not accessible by integration")
        pull = repo.pulls[int(input["labelableId"].removeprefix("PR_"))]
        pull.labels = [name for name in pull.labels if f"LA_{name.casefold()}" not in input["labelIds"]]
        pull.updated_at = repo.now
        return {"clientMutationId": None}

    reads = {"viewer": {"login": token.login}, "nodes": nodes, "repository": partial(_repository, repo)}
    return reads | {"removeLabelsFromLabelable": remove_labels}


def _repository(repo: Repository, owner: str, name: str) -> Json:
    full_name = f"{owner}/{name}"
    if not repo.can_read(full_name):
        raise QueryError("NOT_FOUND", f"Could not resolve to a Repository with the name '{full_name}'.")

    def one(number: int) -> Json:
        if number not in repo.pulls:
            raise QueryError("NOT_FOUND", f"Could not resolve to a PullRequest with the number of {number}.")
        return _pull(repo, repo.pulls[number])

    def several(pulls: list[Pull], /, **given: Any) -> Any:
        states = given.pop("states")
        wanted = [pull for pull in pulls if _state(pull) in states]
        if given.pop("orderBy", None) == {"field": "UPDATED_AT", "direction": "DESC"}:
            wanted.sort(key=lambda pull: pull.updated_at, reverse=True)
        return connection(wanted, partial(_pull, repo))(**given)

    def ref(**given: str) -> Json:
        source = (full_name, given["qualifiedName"].removeprefix("refs/heads/"))
        pulls = [pull for pull in repo.pulls.values() if (pull.fork, pull.branch) == source]
        return {"associatedPullRequests": partial(several, pulls)}

    def label(name: str) -> Json | None:
        return {"id": f"LA_{name.casefold()}"} if name.casefold() in repo.labels else None

    return {
        "label": label,
        "pullRequest": one,
        "pullRequests": partial(several, list(repo.pulls.values())),
        "ref": ref,
        "defaultBranchRef": _branch(repo, "main"),
        "object": partial(_object, repo),
    }


def _state(pull: Pull) -> str:
    return "OPEN" if pull.open else "MERGED" if pull.merged else "CLOSED"


def _branch(repo: Repository, name: str) -> Json:
    return {"name": name, "target": {"__typename": "Commit", "oid": repo.branches[name]}}


def _actor(login: str) -> Json:
    """Here a bot's login lacks the `[bot]` that REST gives it."""
    return {"__typename": "Bot" if login.endswith("[bot]") else "User", "login": login.removesuffix("[bot]")}


def _pull(repo: Repository, pull: Pull) -> Json:
    changes = repo.listed_changes(pull)

    def files(first: int) -> Any:
        if repo.is_slow(changes):
            return None
        return connection(changes, lambda each: {"path": each.path, "changeType": CHANGE_TYPES[each.status]})(first)

    def timeline(**given: Any) -> Any:
        events = [_force_push(*each) for each in pull.force_pushes]
        events += [{"__typename": EVENT_TYPES[kind], "createdAt": stamp(at)} for at, kind in pull.events]
        kinds = {kind.title().replace("_", "") for kind in given.pop("itemTypes")}
        wanted = sorted((each for each in events if each["__typename"] in kinds), key=lambda each: each["createdAt"])
        return connection(wanted, dict)(**given)

    return {
        "__typename": "PullRequest",
        "id": f"PR_{pull.number}",
        "number": pull.number,
        "state": _state(pull),
        "isDraft": pull.draft,
        "createdAt": stamp(pull.created_at),
        "updatedAt": stamp(pull.updated_at),
        "changedFiles": len(changes),
        "author": _actor(pull.author),
        "headRefName": pull.branch,
        "headRefOid": pull.head,
        "headRepository": pull.fork and {"nameWithOwner": pull.fork},
        "baseRefName": pull.base,
        "baseRefOid": pull.first_base_sha,
        "baseRef": _branch(repo, pull.base),
        "baseRepository": {"nameWithOwner": repo.name},
        "labels": connection(pull.labels, lambda name: {"name": name}),
        "comments": connection(pull.comments, partial(_comment, repo, pull)),
        "reviews": connection(pull.reviews, _review),
        "commits": connection(repo.commits_of(pull), lambda sha: {"commit": _commit(repo, sha)}),
        "files": files,
        "timelineItems": timeline,
    }


def _force_push(at: datetime, before: str, after: str) -> Json:
    commits = {"beforeCommit": {"oid": before}, "afterCommit": {"oid": after}}
    return {"__typename": "HeadRefForcePushedEvent", "createdAt": stamp(at), **commits}


def _comment(repo: Repository, pull: Pull, comment: Comment) -> Json:
    return {
        "__typename": "IssueComment",
        "id": f"N_{comment.id}",
        "fullDatabaseId": str(comment.id),
        "author": _actor(comment.author),
        "body": comment.body,
        "url": comment_url(repo, pull, comment),
        "createdAt": stamp(comment.created_at),
        "lastEditedAt": comment.edited_at and stamp(comment.edited_at),
    }


def _review(review: Review) -> Json:
    return {
        "fullDatabaseId": str(review.id),
        "author": _actor(review.author),
        "body": review.body,
        "state": review.state,
        "commit": {"oid": review.commit},
    }


def _commit(repo: Repository, sha: str) -> Json:
    def context(name: str) -> Json | None:
        status = repo.status(sha, name)
        if status is None:
            return None
        return {
            "context": name,
            "state": status.state.upper(),
            "description": status.description,
            "targetUrl": status.target_url,
            "createdAt": stamp(status.created_at),
            "creator": _actor(status.creator),
        }

    return {
        "oid": sha,
        "message": repo.git.messages[sha],
        "parents": connection(list(repo.git.parents[sha]), lambda parent: {"oid": parent}),
        "status": {"context": context} if repo.kept_statuses(sha) else None,
    }


def _object(repo: Repository, expression: str) -> Json | None:
    git, (name, colon, path) = repo.git, expression.partition(":")
    name = repo.branches.get(name, name)
    if tree := git.tree(name, path):
        entries = [
            {
                "name": entry,
                "mode": leaf.mode,
                "oid": leaf.sha,
                "size": 0 if leaf.mode in (FOLDER, SUBMODULE) else git.sizes[leaf.sha],
            }
            for entry, leaf in git.entries(tree)
        ]
        return {"__typename": "Tree", "oid": tree, "entries": entries[: repo.tree_entries]}
    if colon:
        leaf = git.leaves(name).get(path) if git.has_commit(name) else None
        name = leaf.sha if leaf else ""
    data = git.blob(name)
    if data is None:
        return None
    # Text is cut short and recoded without an error, so it is not always the file's bytes.
    text = None if b"\0" in data[:8000] else data[:LONGEST_TEXT].decode(errors="replace")
    return {"__typename": "Blob", "oid": name, "text": text}
