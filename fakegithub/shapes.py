"""Records as GitHub's JSON, with every field that its OpenAPI description requires."""

import zlib
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from fakegithub.git import FOLDER, SUBMODULE, Change, Leaf
from fakegithub.records import Activity, Comment, Label, Pull, Review, Run, Status

if TYPE_CHECKING:
    from fakegithub.repository import Repository

Json = dict[str, Any]

USER_LINKS = "avatar events followers following gists html organizations received_events repos starred subscriptions"
REPOSITORY_LINKS = """
archive assignees blobs branches clone collaborators comments commits compare contents contributors deployments
downloads events forks git git_commits git_refs git_tags hooks html issue_comment issue_events issues keys labels
languages merges milestones notifications pulls releases ssh stargazers statuses subscribers subscription svn tags
teams trees
"""
PULL_LINKS = "comments commits diff html issue patch review_comment review_comments statuses"
FOUNDED = "2020-01-01T00:00:00Z"


def api(path: str) -> str:
    """An address that resolves nowhere, since no client of this server should follow one."""
    return f"https://api.github.invalid/{path}"


def stamp(time: datetime) -> str:
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _node(path: str, links: str = "", number: int | None = None) -> Json:
    number = number or zlib.crc32(path.encode())
    urls = {f"{link}_url": api(f"{path}/{link}") for link in links.split()}
    return {"id": number, "node_id": f"N_{number}", "url": api(path), **urls}


def _all(names: str, value: object) -> Json:
    return dict.fromkeys(names.split(), value)


def user(login: str) -> Json:
    kind = "Bot" if login.endswith("[bot]") else "User"
    return _node(f"users/{login}", USER_LINKS) | {"login": login, "type": kind, "gravatar_id": "", "site_admin": False}


def profile(login: str) -> Json:
    return {
        **user(login),
        **_all("bio blog company email hireable location name", None),
        **_all("followers following public_gists public_repos", 0),
        **_all("created_at updated_at", FOUNDED),
        "user_view_type": "public",
    }


def repository(name: str) -> Json:
    owner, _, short = name.partition("/")
    return {
        **_node(f"repos/{name}", REPOSITORY_LINKS),
        **_all("description homepage language license mirror_url", None),
        **_all("archived disabled private has_downloads has_issues has_pages has_projects has_wiki", False),
        **_all("forks forks_count open_issues open_issues_count size stargazers_count watchers watchers_count", 0),
        **_all("created_at pushed_at updated_at", FOUNDED),
        "name": short,
        "full_name": name,
        "owner": user(owner),
        "fork": owner != "example",
        "default_branch": "main",
    }


def _brief_repository(name: str) -> Json:
    """As a workflow run gives it."""
    kept = {"id", "node_id", "url", "name", "full_name", "owner", "private", "description", "fork"}
    kept |= {f"{link}_url" for link in REPOSITORY_LINKS.split() if link not in ("clone", "git", "ssh", "svn")}
    return {key: value for key, value in repository(name).items() if key in kept}


def label(found: Label) -> Json:
    rest = {"description": ""} | _all("archived_at archived_by", None)
    return _node(f"labels/{found.name}") | rest | {"name": found.name, "color": found.color, "default": False}


def labels(repo: "Repository", found: Pull) -> list[Json]:
    return [label(repo.labels.get(name.casefold(), Label(name))) for name in found.labels]


def _side(name: str | None, owner: str, ref: str, sha: str) -> Json:
    return {"label": f"{owner}:{ref}", "ref": ref, "sha": sha, "user": user(owner), "repo": name and repository(name)}


def listed_pull(repo: "Repository", found: Pull) -> Json:
    links = "comments commits statuses html issue review_comments review_comment self"
    return {
        **_node(f"repos/{repo.name}/pulls/{found.number}", PULL_LINKS),
        **_all("assignee auto_merge body merge_commit_sha milestone", None),
        "_links": _all(links, {"href": api("")}),
        "number": found.number,
        "title": "Submit a forecast",
        "state": "open" if found.open else "closed",
        "draft": found.draft,
        "locked": False,
        "user": user(found.author),
        "author_association": "CONTRIBUTOR",
        "labels": labels(repo, found),
        "head": _side(found.fork, found.author, found.branch, found.head),
        "base": _side(repo.name, "example", found.base, found.first_base_sha),
        "created_at": stamp(found.created_at),
        "updated_at": stamp(found.updated_at),
        "closed_at": None if found.open else stamp(found.updated_at),
        "merged_at": stamp(found.updated_at) if found.merged else None,
    }


def pull(repo: "Repository", found: Pull) -> Json:
    return listed_pull(repo, found) | {
        **_all("additions deletions review_comments", 0),
        **_all("mergeable merged_by", None),
        "changed_files": len(repo.listed_changes(found)),
        "comments": len(found.comments),
        "commits": 1,
        "mergeable_state": "unknown",
        "merged": found.merged,
        "maintainer_can_modify": True,
    }


def changed_file(change: Change) -> Json:
    return {
        **_all("additions deletions changes", 0),
        **_all("blob_url raw_url contents_url", api(change.sha)),
        **({"previous_filename": change.previous_path} if change.previous_path else {}),
        "filename": change.path,
        "sha": change.sha,
        "status": change.status,
    }


def tree_entry(repo: "Repository", name: str, leaf: Leaf) -> Json:
    kind = {FOLDER: "tree", SUBMODULE: "commit"}.get(leaf.mode, "blob")
    size = {"size": repo.git.sizes[leaf.sha]} if kind == "blob" else {}
    return {"path": name, "mode": f"{leaf.mode:06o}", "type": kind, "sha": leaf.sha, **size}


def commit(repo: "Repository", sha: str) -> Json:
    nobody = _all("author committer", None)
    tree = {"sha": repo.git.tree(sha), "url": api("tree")}
    inner = nobody | {"url": api(sha), "message": repo.git.messages[sha], "comment_count": 0, "tree": tree}
    parents = [{"sha": parent, "url": api(parent)} for parent in repo.git.parents[sha]]
    return _node(f"commits/{sha}", "html comments") | nobody | {"sha": sha, "commit": inner, "parents": parents}


def comparison(repo: "Repository", base: str, head: str, changes: list[Change]) -> Json:
    return {
        **_node(f"compare/{base}...{head}", "html permalink diff patch"),
        **_all("ahead_by behind_by total_commits", 1),
        "status": "diverged",
        "base_commit": commit(repo, base),
        "merge_base_commit": commit(repo, repo.git.merge_base(base, head)),
        "commits": [commit(repo, head)],
        "files": [changed_file(change) for change in changes[:300]],
    }


def comment(repo: "Repository", on: Pull, found: Comment) -> Json:
    return {
        **_node(f"repos/{repo.name}/issues/comments/{found.id}", "issue", found.id),
        "html_url": comment_url(repo, on, found),
        "user": user(found.author),
        # Every commenter looks like a member, as one with read access can.
        "author_association": "MEMBER",
        "body": found.body,
        "created_at": stamp(found.created_at),
        "updated_at": stamp(found.updated_at),
    }


def comment_url(repo: "Repository", on: Pull, found: Comment) -> str:
    return f"https://github.invalid/{repo.name}/pull/{on.number}#issuecomment-{found.id}"


def reaction(login: str, content: str) -> Json:
    return {"id": 1, "node_id": "N_1", "user": user(login), "content": content, "created_at": FOUNDED}


def review(found: Review) -> Json:
    return {
        **_node(f"reviews/{found.id}", "html pull_request", found.id),
        "_links": _all("html pull_request", {"href": api("")}),
        "user": user(found.author),
        "author_association": "NONE",
        "body": found.body,
        "state": found.state,
        "commit_id": found.commit,
    }


def status(found: Status) -> Json:
    return {
        **_node(f"statuses/{found.id}", "avatar", found.id),
        **_all("created_at updated_at", stamp(found.created_at)),
        "creator": user(found.creator),
        "context": found.context,
        "state": found.state,
        "description": found.description,
        "target_url": found.target_url,
    }


def activity(found: Activity) -> Json:
    return {
        "id": found.id,
        "node_id": f"N_{found.id}",
        "before": found.before,
        "after": found.after,
        "ref": f"refs/heads/{found.branch}",
        "timestamp": stamp(found.at),
        "activity_type": found.kind,
        "actor": None,
    }


def issue_event(at: datetime, kind: str) -> Json:
    """The description has no form for these kinds, and its nearest needs a `lock_reason`."""
    empty = _all("commit_id commit_url performed_via_github_app lock_reason", None)
    return _node(f"issues/events/{kind}") | empty | {"event": kind, "actor": user("example"), "created_at": stamp(at)}


def workflow() -> Json:
    return _node("workflows/1") | {"name": "hubbot-push", "path": ".github/workflows/hubbot-push.yml"}


def run(repo: "Repository", found: Run) -> Json:
    return {
        **_node(f"runs/{found.id}", "html jobs logs check_suite cancel rerun artifacts workflow", found.id),
        **_all("run_number workflow_id", 1),
        **_all("created_at updated_at", stamp(found.created_at)),
        "head_commit": None,
        "conclusion": found.conclusion,
        "display_title": found.title,
        "path": ".github/workflows/hubbot.yml",
        "status": "completed",
        "event": found.event,
        "head_sha": found.head,
        "head_branch": found.branch,
        "head_repository": found.fork and _brief_repository(found.fork),
        "repository": _brief_repository(repo.name),
        "pull_requests": [],
    }
