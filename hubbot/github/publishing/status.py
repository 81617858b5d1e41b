"""The `hubbot` commit status. Its link carries the checksum of the record, and the stamp of the verdict."""

from collections.abc import Callable, Sequence

from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.findings import Verdict
from hubbot.github.client.api import Api, ignoring_status
from hubbot.github.client.errors import Postponed
from hubbot.github.client.responses import Pull, Status
from hubbot.github.reading.record import Record
from hubbot.github.reading.stamp import VerdictStamp
from hubbot.report.text import headline
from hubbot.review.result import Review

CONTEXT = "hubbot"
STATES = {Verdict.PASS: "success", Verdict.REVIEW: "pending", Verdict.FAIL: "failure"}
WAITING = "Not checked yet: GitHub's hourly limit is nearly used up. The time of your push still counts."


class Statuses:
    def __init__(self, api: Api, run_url: str) -> None:
        self._api, self._run_url = api, run_url
        self._newest: dict[str, Status | None] = {}
        self._lists: dict[str, Sequence[Status]] = {}
        self._open_heads: dict[int, str | None] = {}

    def learn(self, pull: Pull) -> None:
        """Take the statuses that came with the pull request. One that names no creator proves nothing."""
        self._newest |= {sha: each for sha, each in pull.prefetched.statuses.items() if not each or each.creator}

    def vouching_for(self, record: Record) -> Status | None:
        """The bot's newest status that vouches for the record."""
        head = record.pushes[-1].head
        if head not in self._lists and not self._newest.get(head):
            self._newest.pop(head, None)  # The times on record are worth asking REST too.
        return self._find(head, lambda status: checksum_in(status) == record.checksum)

    def newest_for(self, pull: Pull) -> Status | None:
        """The bot's last status for this pull request. None if the head shows something that should not cover it."""
        own = self._find(pull.head.sha, lambda status: owner_of(status) in (None, pull.number))
        shown = self._newest.get(pull.head.sha)
        if not (own and shown and self._api.is_own(shown.creator)):
            return None
        both_pass = own.state == shown.state == STATES[Verdict.PASS]
        return own if owner_of(shown) in (None, pull.number) or both_pass or self.blocking(pull) else None

    def blocking(self, pull: Pull) -> Status | None:
        """What the head shows, if that is the verdict of another open pull request with this head, and is no pass."""
        head = pull.head.sha
        shown = self._find(head, lambda _: True)
        number = owner_of(shown) if shown and shown.state != STATES[Verdict.PASS] else None
        if number is None or number == pull.number:
            return None
        if number not in self._open_heads:
            self._open_heads[number] = None
            with ignoring_status(404):
                other = self._api.pull(number)
                self._open_heads[number] = other.head.sha if other.state == "open" else None
        return shown if self._open_heads[number] == head else None

    def show_again(self, head: str, status: Status) -> None:
        fields = status.model_dump(include={"context", "state", "description", "target_url"})
        self._api.create_status(head, fields)

    def show(
        self, head: str, result: Review | HubbotError, record: Record | None, stamp: VerdictStamp | None = None
    ) -> None:
        """This vouches for `record`, so never pass one that was read from a comment."""
        state, description = describe(result)
        checksum, shown = record.checksum if record else "", self._newest.pop(head, None)
        self._lists.pop(head, None)
        if shown and self._api.is_own(shown.creator):
            standing = (shown.state, shown.description, checksum_in(shown), VerdictStamp.of_link(shown.target_url))
            if standing == (state, description, checksum, stamp):
                return
        fields = {"context": CONTEXT, "state": state, "description": description}
        fragment = f"#{checksum}" if checksum else ""
        if stamp:
            with ignoring_status(422):  # GitHub does not say how long a link may be. The stamp only saves work.
                self._api.create_status(head, fields | {"target_url": f"{self._run_url}?{stamp.query}{fragment}"})
                return
        self._api.create_status(head, fields | {"target_url": self._run_url + fragment})

    def _find(self, head: str, is_wanted: Callable[[Status], bool]) -> Status | None:
        newest = self._newest.get(head)
        if head in self._newest and (newest is None or (is_wanted(newest) and self._api.is_own(newest.creator))):
            return newest
        if head not in self._lists:
            self._lists[head] = ()
            with ignoring_status(404, 422):  # An edited record can name any commit.
                self._lists[head] = [status for status in self._api.statuses(head) if status.context == CONTEXT]
            self._newest[head] = next(iter(self._lists[head]), None)
        return next((each for each in self._lists[head] if is_wanted(each) and self._api.is_own(each.creator)), None)


def describe(result: Review | HubbotError) -> tuple[str, str]:
    """A status's state and description."""
    if isinstance(result, Review):
        return STATES[result.verdict], headline(result)
    if isinstance(result, Postponed):
        return "pending", WAITING
    cause = "The hub's configuration is broken" if isinstance(result, ConfigError) else "hubbot could not run"
    return "error", f"{cause}. The submission was not checked."


def owner_of(status: Status) -> int | None:
    """The pull request whose verdict it is. None if it does not say."""
    stamp = VerdictStamp.of_link(status.target_url)
    return stamp.pull if stamp else None


def checksum_in(status: Status) -> str:
    return (status.target_url or "").partition("#")[2]
