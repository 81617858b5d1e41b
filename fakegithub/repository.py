"""One repository, and what people do to it. Whatever would start a workflow returns its `Event`."""

import itertools
import re
from datetime import datetime, timedelta
from typing import Any

from fakegithub import shapes
from fakegithub.git import Change, Changes, ConflictError, Git
from fakegithub.limits import Limits
from fakegithub.records import Activity, Comment, Event, Label, Pull, Run, Status, Token

SKIP_RUNS = re.compile(r"\[(skip ci|ci skip|no ci|skip actions|actions skip)\]")
NO_COMMIT = "0" * 40
LONGEST_WAIT_FOR_APPROVAL = timedelta(days=30)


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
        self.limits = Limits()
        self.first_timers: set[str] = set()
        """The logins whose `pull_request` runs wait for a maintainer."""
        self.retention = timedelta(days=90)
        """How long runs and statuses are kept."""
        self.run_list_lag = timedelta()
        self.slow_paths: set[str] = set()
        """A diff that holds one of these takes too long."""
        self.lists_no_files = False
        """Whether a pull request's changed files are wrongly given as none."""
        self.dismissal_refusal: int | None = None
        """The status with which branch protection refuses to dismiss a review."""
        self.has_graphql = True
        self.private_forks = False
        self.activity: list[Activity] = []
        self.has_activity = True
        """Whether the token may list a branch's activity."""
        self.activity_lag = timedelta()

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
        self.move_branch(fork, branch, head)
        return self.open_branch(fork, branch, author, base=base, draft=draft)

    def open_branch(
        self, fork: str, branch: str, author: str = "acme-team", *, base: str = "main", draft: bool = False
    ) -> tuple[Pull, Event]:
        """Open a pull request from a branch that was pushed before."""
        number, head = len(self.pulls) + 1, self._tip(fork, branch)
        pull = Pull(number, author, fork, branch, head, base, self.branches[base], self.now, self.now, draft)
        self.pulls[number] = pull
        return pull, self.pull_event(pull, "opened")

    def push(
        self, pull: Pull, changes: Changes, *, parent: str | None = None, dated: str | None = None, message: str = ""
    ) -> Event:
        """With `parent`, a force-push."""
        return self.reset(pull, self.git.commit(parent or pull.head, changes, self._date(dated), message))

    def reset(self, pull: Pull, head: str) -> Event:
        pull.force_pushes += [(self.now, pull.head, head)] * bool(self.git.commits_between(head, pull.head))
        self.move_branch(pull.fork, pull.branch, head)
        pull.head = head
        return self.pull_event(pull, "synchronize")

    def move_branch(self, fork: str | None, branch: str, head: str) -> None:
        """Enter a push in the branch's activity."""
        before, kind = self._tip(fork, branch), "branch_creation"
        if before != NO_COMMIT:
            kind = "force_push" if self.git.commits_between(head, before) else "push"
        self.activity.append(Activity(next(self.ids), fork, branch, kind, before, head, self.now))

    def close(self, pull: Pull) -> None:
        pull.open = False
        pull.events.append((self.now, "closed"))

    def reopen(self, pull: Pull) -> Event:
        """Its head becomes whatever its branch has been moved to meanwhile."""
        pull.open, pull.head = True, self._tip(pull.fork, pull.branch)
        pull.events.append((self.now, "reopened"))
        return self.pull_event(pull, "reopened")

    def retarget(self, pull: Pull, base: str) -> Event:
        pull.base = base
        pull.events.append((self.now, "base_ref_changed"))
        return self.pull_event(pull, "edited")

    def can_read(self, name: str) -> bool:
        """Whether the hub's token can see this repository."""
        return name == self.name or (not self.private_forks and any(pull.fork == name for pull in self.pulls.values()))

    def update_branch(self, pull: Pull) -> Event:
        return self.reset(pull, self.git.merge(pull.head, self.branches[pull.base], self.now, prefer_theirs=True))

    def merge(self, pull: Pull) -> None:
        self.branches[pull.base] = self.git.merge(self.branches[pull.base], pull.head, self.now)
        pull.open, pull.merged = False, True
        self.first_timers.discard(pull.author)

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
        payload = {"action": "completed", "workflow": shapes.workflow(), "workflow_run": shapes.run(self, first.run)}
        return self._start("workflow_run", payload)

    def approve_run(self, first: Event) -> Event:
        """A maintainer lets a first-time contributor's run start. It keeps the time at which it was made."""
        first.run.conclusion = "success"
        return first

    def schedule(self) -> Event:
        return self._start("schedule", {"schedule": "7,22,37,52 * * * *"})

    def dispatch(self) -> Event:
        payload = {"inputs": {}, "ref": "refs/heads/main", "workflow": ".github/workflows/hubbot-sweep.yml"}
        return self._start("workflow_dispatch", payload)

    def status(self, sha: str, context: str = "hubbot") -> Status | None:
        """The status that GitHub shows on a commit."""
        return next((status for status in reversed(self.kept_statuses(sha)) if status.context == context), None)

    def kept_statuses(self, sha: str) -> list[Status]:
        return [status for status in self.statuses.get(sha, []) if self.now - status.created_at < self.retention]

    def listed_runs(self) -> list[Run]:
        unapproved = min(self.retention, LONGEST_WAIT_FOR_APPROVAL)
        return [
            run
            for run in self.runs
            if self.run_list_lag
            <= self.now - run.created_at
            < (unapproved if run.conclusion == "action_required" else self.retention)
        ]

    def listed_changes(self, pull: Pull) -> list[Change]:
        return [] if self.lists_no_files else self.git.changes(self.branches[pull.base], pull.head)

    def is_slow(self, changes: list[Change]) -> bool:
        return any(change.path in self.slow_paths for change in changes)

    def commits_of(self, pull: Pull) -> list[str]:
        return self.git.commits_between(self.branches[pull.base], pull.head)

    def _comment_event(self, pull: Pull, comment: Comment, action: str, **more: object) -> Event:
        issue = {"number": pull.number, "pull_request": {"url": shapes.api(f"repos/{self.name}/pulls/{pull.number}")}}
        payload = {"action": action, "issue": issue, "comment": shapes.comment(self, pull, comment), **more}
        return self._start("issue_comment", payload)

    def _start(self, event: str, payload: dict[str, Any], pull: Pull | None = None) -> Event:
        self.now += timedelta(seconds=2)  # A run is made a moment after its event.
        source = (pull.head, pull.branch, pull.fork) if pull else (self.branches["main"], "main", self.name)
        run, started = Run(next(self.ids), event, *source, self.now), True
        if pull and event == "pull_request":
            started = not SKIP_RUNS.search(self.git.messages[pull.head]) and not self._conflicts(pull)
            run.title = f"hubbot: {payload['action']}"
            run.conclusion = "action_required" if pull.author in self.first_timers else "success"
        self.runs += [run] * started
        self.now += timedelta(seconds=2)
        sender = shapes.user(pull.author if pull else "hub-maintainer")
        return Event(event, payload | {"repository": shapes.repository(self.name), "sender": sender}, run, started)

    def _tip(self, fork: str | None, branch: str) -> str:
        moves = (each for each in reversed(self.activity) if (each.fork, each.branch) == (fork, branch))
        return next((each.after for each in moves), NO_COMMIT)

    def _conflicts(self, pull: Pull) -> bool:
        try:
            self.git.merged(self.branches[pull.base], pull.head)
        except ConflictError:
            return True
        return False

    def _date(self, dated: str | None) -> datetime:
        return datetime.fromisoformat(dated) if dated else self.now
