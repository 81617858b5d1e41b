"""What the bot remembers of a pull request: the record hidden in its report, and the status that vouches for it.

Anyone with write access can edit a comment. A commit status cannot be edited and names its creator, so a record is
believed only if one of the bot's statuses carries its checksum. The status also says what the verdict rests on.

These lines are hidden in the bot's comments, each as an HTML comment that starts with "hubbot:". `record` holds each
push's commit, times and files, the labels last set, and what each approval cleared. `result` holds the JSON report,
compressed, and `spent` the requests that the pull request has cost in this hour. `answer` names the comment that an
answer is for, and `cleared` what an approval cleared. `report`, `review`, `merge` and `waiting` only mark the report,
the review, the note on the merge and the notice that commands wait.
"""

import base64
import hashlib
import json
import re
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self
from urllib.parse import parse_qsl, urlencode, urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.findings import Verdict
from hubbot.github.api import Api, ignoring_status
from hubbot.github.failures import Postponed
from hubbot.github.pushes import Hex, Push
from hubbot.github.responses import CommitStatus, Pull
from hubbot.report.text import headline
from hubbot.review.result import Review

MOST_CHARACTERS = 20_000
MOST_PUSHES = 100
MOST_KEYS = 500
"""How many approved findings the record has room for."""
_LINE = re.compile(r"^<!-- hubbot:record (\{.*\}) -->\r?$", re.MULTILINE)
MOST_NAMES = 10
LONGEST_STORED_REPORT = 4_000
_LISTS = ("models", "rounds", "grants")
_NAME = re.compile(r"[\w+-]{1,60}", re.ASCII)
_STORED_REPORT = re.compile(r"^<!-- hubbot:result v1 ([\w+/=]*) -->", re.MULTILINE)
CONTEXT = "hubbot"
STATES = {Verdict.PASS: "success", Verdict.REVIEW: "pending", Verdict.FAIL: "failure"}
WAITING = "Not checked yet: GitHub's hourly limit is nearly used up. The time of your push still counts."
Approvals = Mapping[int, frozenset[str] | None]
"""The id of each approval that hubbot has acted on, with the keys of what it cleared. None if those are not kept."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    version: Literal[1, 2, 3]
    """Version 1 has no earliest times, and 2 no approvals. They are read, and never written anew."""
    pull: int
    pushes: tuple[Push, ...] = Field(min_length=1)
    labels: tuple[str, ...]
    """The labels that the bot last set, so that it can remove them after the hub has renamed them."""
    approvals: dict[int, tuple[Hex, ...] | None] = Field(default_factory=dict)

    @classmethod
    def of(cls, pull: int, pushes: Sequence[Push], labels: Sequence[str], approvals: Approvals | None = None) -> Self:
        """Make a record that fits a comment. The oldest lists of files go first, since GitHub can give them again."""
        kept, room = list(pushes[-MOST_PUSHES:]), MOST_KEYS
        cleared: dict[int, tuple[str, ...] | None] = {}
        for comment, keys in sorted((approvals or {}).items()):
            cleared[comment] = tuple(sorted(keys)) if keys is not None and len(keys) <= room else None
            room -= len(cleared[comment] or ())
        for index in range(len(kept) + 1):
            record = cls(version=3, pull=pull, pushes=tuple(kept), labels=tuple(labels), approvals=cleared)
            if index == len(kept) or len(record.line) <= MOST_CHARACTERS:
                break
            kept[index] = kept[index].model_copy(update={"files": None})
        return record

    @classmethod
    def find(cls, comment: str, pull: int) -> Self | None:
        """Read a comment's record. None if it is missing, spoilt, of another pull request or of a later version."""
        lines = _LINE.findall(comment)
        try:
            record = cls.model_validate_json(lines[-1]) if lines else None
        except ValidationError:
            return None
        return record if record and record.pull == pull else None

    @property
    def migrated_pushes(self) -> Sequence[Push]:
        """The pushes as later versions mean them. Version 1 stored no files for a push that GitHub did not show."""
        if self.version > 1:
            return self.pushes
        return [Push(head=push.head, at=push.at, files=push.files or None) for push in self.pushes]

    @property
    def migrated_approvals(self) -> Approvals | None:
        """The approvals, or None before version 3, when only the bot's answers held them."""
        if self.version < 3:
            return None
        return {comment: None if keys is None else frozenset(keys) for comment, keys in self.approvals.items()}

    @property
    def line(self) -> str:
        newer: dict[str, Any] = {"approvals": True} if self.version < 3 else {}
        newer |= {"pushes": {"__all__": {"earliest"}}} if self.version == 1 else {}
        text = json.dumps(self.model_dump(mode="json", exclude=newer), separators=(",", ":"))
        return "<!-- hubbot:record " + text.replace("<", "\\u003c").replace(">", "\\u003e") + " -->"

    @property
    def checksum(self) -> str:
        pushes = [[push.head, int(push.at.timestamp()), push.files] for push in self.pushes]
        if self.version > 1:
            pushes = [[*v1, int(push.not_before.timestamp())] for v1, push in zip(pushes, self.pushes, strict=True)]
        facts = [self.pull, pushes, *([sorted(self.approvals.items())] if self.version > 2 else [])]
        return f"hubbot-v{self.version}-" + hashlib.sha256(json.dumps(facts).encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class VerdictStamp:
    """What a verdict rests on. While that is unchanged, so is the verdict."""

    pull: int
    basis: str
    """A digest of hubbot's version and inputs, the base branch's name, and the hub's files that bear on the verdict."""
    models: tuple[str, ...] | None
    """Those that the pull request submits for. None if they are too many to name."""
    rounds: tuple[str, ...] | None
    grants: tuple[str, ...] | None
    """The ids of the comments that allow something. None if they are too many."""
    result: str = ""
    """A digest of the JSON report that the comment stores. Empty if there is no comment."""
    is_unsure: bool = False
    """Whether GitHub may yet show a run or a push that changes the verdict."""
    awaits_merge: bool = False
    merge_by: int | None = None
    """The Unix time after which a person merges it."""

    @classmethod
    def of_link(cls, link: str | None) -> Self | None:
        """Read a link's stamp. A failure, a head that waits and a verdict of version 0.1.0 have none."""
        given = dict(parse_qsl(urlsplit(link or "").query))
        if not given.get("pull", "").isdecimal() or "basis" not in given:
            return None
        models, rounds, grants = (None if given.get(k) == "*" else tuple(given.get(k, "").split()) for k in _LISTS)
        result, is_unsure = given.get("result", ""), "unsure" in given
        merge_by = int(given["by"]) if given.get("by", "").isdecimal() else None
        return cls(
            int(given["pull"]), given["basis"], models, rounds, grants, result, is_unsure, "merge" in given, merge_by
        )

    @property
    def query(self) -> str:
        lists = {key: "*" if getattr(self, key) is None else " ".join(getattr(self, key)) for key in _LISTS}
        digests = {"basis": self.basis, "result": self.result}
        fields = {"pull": self.pull, **lists, **digests, "unsure": int(self.is_unsure)}
        fields |= {"merge": int(self.awaits_merge), "by": self.merge_by}
        return urlencode({key: value for key, value in fields.items() if value})


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:24]


def names_for_link(names: Iterable[str | None]) -> tuple[str, ...] | None:
    """Sort the names for a link. The answer is None, which stands for any name, if they are many or one is unsafe."""
    found = sorted(set(filter(None, names)))
    return tuple(found) if len(found) <= MOST_NAMES and all(map(_NAME.fullmatch, found)) else None


def result_line(report: str) -> str:
    """The JSON report as a hidden line of the comment, for a run that stops early. A long one is left out."""
    packed = base64.b64encode(zlib.compress(report.encode(), 9)).decode()
    return f"<!-- hubbot:result v1 {packed if len(packed) <= LONGEST_STORED_REPORT else ''} -->"


def stored_report(comment: str, stamp: VerdictStamp) -> str | None:
    """Return the stored JSON report, if the stamp vouches for it. It is empty if it was too long to store."""
    line = next((line for line in _STORED_REPORT.finditer(comment) if digest(line[0]) == stamp.result), None)
    return line and line[1] and zlib.decompress(base64.b64decode(line[1])).decode()


class Statuses:
    """Reads and writes the `hubbot` commit status, whose link carries the stamp and the record's checksum."""

    def __init__(self, api: Api, run_url: str) -> None:
        self._api, self._run_url = api, run_url
        self._newest: dict[str, CommitStatus | None] = {}
        self._lists: dict[str, Sequence[CommitStatus]] = {}
        self._open_heads: dict[int, str | None] = {}

    def learn(self, pull: Pull) -> None:
        """Take the statuses that came with the pull request. One that names no creator proves nothing."""
        self._newest |= {sha: each for sha, each in pull.prefetched.statuses.items() if not each or each.creator}

    def vouching_for(self, record: Record) -> CommitStatus | None:
        """The bot's newest status that vouches for the record."""
        head = record.pushes[-1].head
        if head not in self._lists and not self._newest.get(head):
            self._newest.pop(head, None)  # The times on record are worth asking REST too.
        return self._find(head, lambda status: checksum_in(status) == record.checksum)

    def newest_for(self, pull: Pull) -> CommitStatus | None:
        """The bot's last status for this pull request. None if the head shows something that should not cover it."""
        of_this_pull = self._find(pull.head.sha, lambda status: owner_of(status) in (None, pull.number))
        shown = self._newest.get(pull.head.sha)
        if not (of_this_pull and shown and self._api.is_own(shown.creator)):
            return None
        both_pass = of_this_pull.state == shown.state == STATES[Verdict.PASS]
        return of_this_pull if owner_of(shown) in (None, pull.number) or both_pass or self.blocking(pull) else None

    def have_counted(self, comment: int, written_at: datetime, pull: int, heads: Iterable[str]) -> bool:
        """Tell whether any verdict on these heads has counted the command in this comment."""

        def counts(status: CommitStatus) -> bool:
            stamp = VerdictStamp.of_link(status.target_url)
            if not stamp or stamp.pull != pull:
                return False
            return status.created_at >= written_at if stamp.grants is None else str(comment) in stamp.grants

        return any(self._find(head, counts) for head in heads)

    def blocking(self, pull: Pull) -> CommitStatus | None:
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

    def show_again(self, head: str, status: CommitStatus) -> None:
        fields = status.model_dump(include={"context", "state", "description", "target_url"})
        self._api.create_status(head, fields)

    def show(
        self, head: str, result: Review | HubbotError, record: Record | None, stamp: VerdictStamp | None = None
    ) -> None:
        """Set the head's status. It vouches for `record`, so never pass one that was read from a comment."""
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

    def _find(self, head: str, is_wanted: Callable[[CommitStatus], bool]) -> CommitStatus | None:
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


def owner_of(status: CommitStatus) -> int | None:
    """The pull request whose verdict it is. None if it does not say."""
    stamp = VerdictStamp.of_link(status.target_url)
    return stamp.pull if stamp else None


def checksum_in(status: CommitStatus) -> str:
    return (status.target_url or "").partition("#")[2]
