"""One repository, and what people do to it. Whatever would start a workflow returns its `Event`."""

import itertools
from datetime import datetime, timedelta
from typing import Any

from fakegithub import shapes
from fakegithub.git import Changes, Git
from fakegithub.records import Comment, Event, Label, Pull, Run, Status, Token


class Repository:
    name = "example/hub"

    def __init__(self, files: Changes, now: str) -> None:
        self.now = datetime.fromisoformat(now)
        self.git = Git()
        self.branches = {"main": self.git.commit(None, files, self.now)}
        self.pulls: dict[int, Pull] = {}
        self.runs: list[Run] = []
        self.statuses: dict[str, list[Status]] = {}
        self.labels: dict[str, Label] = {}
        self.tokens: dict[str, Token] = {}
        self.roles = {"hub-maintainer": "write"}
        self.ids = itertools.count(1001)
        self.push_event = "pull_request_target"
        """The event on which the hub's workflow answers a push."""
        self.merge_refusal: str | None = None
        """What branch protection says to a merge."""
        self.actions_may_approve = True
        self.tree_entries = 100_000
        """Where a tree's listing is cut."""

    def wait_until(self, time: str) -> None:
        later = datetime.fromisoformat(time)
        if later < self.now:
            raise ValueError(f"It is already {self.now}.")
        self.now = later

    def commit(self, changes: Changes, branch: str = "main") -> None:
        self.branches[branch] = self.git.commit(self.branches[branch], changes, self.now)

    def open_pull(
        self,
        changes: Changes,
        author: str = "acme-team",
        *,
        branch: str = "main",
        base: str = "main",
        parent: str | None = None,
        dated: str | None = None,
        draft: bool = False,
    ) -> tuple[Pull, Event]:
        """A pull request from the author's fork. `parent` is where the fork stands, and `dated` the commit's date."""
        head = self.git.commit(parent or self.branches[base], changes, self._date(dated))
        fork = self.name if author.endswith("[bot]") else f"{author}/hub"
        number = len(self.pulls) + 1
        pull = Pull(number, author, fork, branch, head, base, self.branches[base], self.now, self.now, draft)
        self.pulls[number] = pull
        return pull, self.pull_event(pull, "opened")

    def push(self, pull: Pull, changes: Changes, *, parent: str | None = None, dated: str | None = None) -> Event:
        """With `parent`, a force-push."""
        return self.reset(pull, self.git.commit(parent or pull.head, changes, self._date(dated)))

    def reset(self, pull: Pull, head: str) -> Event:
        pull.head = head
        return self.pull_event(pull, "synchronize")

    def update_branch(self, pull: Pull) -> Event:
        return self.reset(pull, self.git.merge(pull.head, self.branches[pull.base], self.now))

    def merge(self, pull: Pull) -> None:
        self.branches[pull.base] = self.git.merge(self.branches[pull.base], pull.head, self.now)
        pull.open, pull.merged = False, True

    def delete_fork(self, pull: Pull) -> None:
        for run in self.runs:
            if run.fork == pull.fork:
                run.fork = None
        pull.fork = None

    def comment(self, pull: Pull, author: str, body: str) -> Event:
        return self._comment_event(pull, self.add_comment(pull, author, body), "created")

    def add_comment(self, pull: Pull, author: str, body: str) -> Comment:
        pull.comments.append(Comment(next(self.ids), author, body, self.now, self.now))
        pull.updated_at = self.now
        return pull.comments[-1]

    def edit_comment(self, pull: Pull, comment: Comment, body: str) -> Event:
        changes = {"body": {"from": comment.body}}
        comment.body, comment.updated_at, comment.edited_at = body, self.now, self.now
        return self._comment_event(pull, comment, "edited", changes=changes)

    def delete_comment(self, pull: Pull, comment: Comment) -> Event:
        pull.comments.remove(comment)
        return self._comment_event(pull, comment, "deleted")

    def pull_event(self, pull: Pull, action: str) -> Event:
        pull.updated_at = self.now
        payload = {"action": action, "number": pull.number, "pull_request": shapes.pull(self, pull)}
        return self._start(self.push_event, payload, pull)

    def run_completed(self, first: Event) -> Event:
        return self._start("workflow_run", {"action": "completed", "workflow_run": shapes.run(self, first.run)})

    def status(self, sha: str, context: str = "hubbot") -> Status | None:
        """The status that GitHub shows on a commit."""
        return next((status for status in reversed(self.statuses.get(sha, [])) if status.context == context), None)

    def _comment_event(self, pull: Pull, comment: Comment, action: str, **more: object) -> Event:
        issue = {"number": pull.number, "pull_request": {"url": shapes.api(f"repos/{self.name}/pulls/{pull.number}")}}
        payload = {"action": action, "issue": issue, "comment": shapes.comment(self, pull, comment), **more}
        return self._start("issue_comment", payload)

    def _start(self, event: str, payload: dict[str, Any], pull: Pull | None = None) -> Event:
        self.now += timedelta(seconds=2)  # A run is made a moment after its event.
        source = (pull.head, pull.branch, pull.fork) if pull else (self.branches["main"], "main", self.name)
        self.runs.append(Run(next(self.ids), event, *source, self.now))
        self.now += timedelta(seconds=2)
        return Event(event, payload | {"repository": shapes.repository(self.name)}, self.runs[-1])

    def _date(self, dated: str | None) -> datetime:
        return datetime.fromisoformat(dated) if dated else self.now
