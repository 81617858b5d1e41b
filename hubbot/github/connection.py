"""Requests through PyGithub, with bounded retries that never repeat a write which has already landed.

This uses PyGithub's requester and not its objects, which make a request of their own for each missing attribute.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

import requests
from github import Auth, Github, GithubException
from github.Requester import Requester
from pydantic import TypeAdapter

from hubbot.base.errors import HubbotError
from hubbot.base.retry import LONGEST_WAIT, PAUSES, TemporaryError, with_retries
from hubbot.github.failures import Postponed, RateLimited, Refused, ShareSpent, TooManyReads

T = TypeVar("T")

TIMEOUT_SECONDS = 30
MOST_FAILED_QUERIES = 2
PAGE = 100
RESERVE = 60
"""The REST requests that no review may spend. They mark the heads that must wait."""
RESERVE_WITHOUT_GRAPHQL = 300
"""Each waiting head then costs more, and far more of them wait."""
LOW_ABOVE_RESERVE = 190
LOW_POINTS = 100
SHARES = 4
"""One pull request may use one of so many shares of the hour's requests."""
READS, READS_FOR_A_FILE = 150, 4
"""The most requests for files and folders that one review makes, however large its share."""
SMALL_REVIEW, SMALL_REVIEW_WITHOUT_GRAPHQL = 20, 40
"""The requests of an ordinary review, with room to spare."""
BESIDES_READS = 25
"""The part of a share that is kept for reading the pull request and writing its result."""


@dataclass
class Budget:
    """What is left of the token's hourly limits, which all of a repository's jobs share, and what that allows."""

    requests: int | None = None
    """The REST requests left. None until a reply says, and always on a server that sets no limit."""
    points: int | None = None
    """GraphQL's, which has a limit of its own."""
    has_graphql: bool = True
    reads_left: int | None = None
    """The requests for files and folders that the review in progress may still make."""
    limit: int | None = None
    """The requests that an hour allows."""
    resets_at: int | None = None
    """The Unix time at which that hour ends."""
    uncharged: int = 0
    """The requests of either kind that were made for the pull request in hand, and are not yet in its report."""

    def update(self, headers: Mapping[str, str], is_graphql: bool) -> None:
        """Count a request, and take the limits from its reply."""
        self.uncharged += 1
        limit, reset = headers.get("x-ratelimit-limit", ""), headers.get("x-ratelimit-reset", "")
        if limit.isdigit() and reset.isdigit() and not (is_graphql and self.requests is not None):
            self.limit, self.resets_at = int(limit), int(reset)
        if (remaining := headers.get("x-ratelimit-remaining", "")).isdigit():
            if is_graphql:
                self.points = int(remaining)
            else:
                self.requests = int(remaining)

    @property
    def is_low(self) -> bool:
        """Whether to leave out what a verdict does not need."""
        return self._is_below(self._reserve + LOW_ABOVE_RESERVE)

    @property
    def is_spent(self) -> bool:
        """Whether only the reserve is left."""
        return self._is_below(self._reserve)

    @property
    def is_nearly_gone(self) -> bool:
        """Whether the rest of the reserve is needed for taking old verdicts off."""
        return self._is_below(self._reserve * 3 // 5)

    @property
    def has_points_to_spare(self) -> bool:
        """The last points are kept for the queries that each save many requests."""
        return self.has_graphql and (self.points is None or self.points >= LOW_POINTS)

    @property
    def small_review(self) -> int:
        return SMALL_REVIEW if self.has_graphql else SMALL_REVIEW_WITHOUT_GRAPHQL

    def require_requests(self) -> None:
        if self.is_spent:
            raise Postponed

    def allow_reads(self, changed_files: int) -> None:
        """Set how many requests for files and folders the review of so many files may make."""
        self.reads_left = READS + READS_FOR_A_FILE * changed_files
        if self.limit is not None:
            self.reads_left = min(self.reads_left, max(self.limit // SHARES - BESIDES_READS, BESIDES_READS))

    def require_share(self, charged: int, reads: int = 0) -> None:
        """Stop before reads that one review may not make, or that would leave too little for other pull requests."""
        if self.reads_left is not None and reads > self.reads_left:
            raise TooManyReads
        if self.limit is not None and charged and charged + reads + BESIDES_READS > self.limit // SHARES:
            raise ShareSpent
        if reads > self.small_review and self._is_below(self._reserve + LOW_ABOVE_RESERVE + reads):
            raise Postponed

    def count_read(self) -> None:
        if self.reads_left is not None:
            if self.reads_left <= 0:
                raise TooManyReads
            self.reads_left -= 1

    @property
    def _reserve(self) -> int:
        return RESERVE if self.has_graphql else RESERVE_WITHOUT_GRAPHQL

    def _is_below(self, level: int) -> bool:
        return self.requests is not None and self.requests < level


class Client:
    """Each method takes a `task`, which completes "GitHub refused to ..."."""

    def __init__(self, api_url: str, token: str, graphql_url: str | None = None) -> None:
        self._api_url, self._token, self._graphql_url = api_url, token, graphql_url
        self.budget = Budget()
        self._failed_queries = 0
        self._thread = threading.local()
        self._connections: list[Requester | requests.Session] = []
        self._waited = 0.0
        self._clock: datetime | None = None

    @property
    def now(self) -> datetime:
        """GitHub's time at its latest reply, which is the clock that its other times come from."""
        return self._clock or datetime.now(UTC)

    @property
    def is_app(self) -> bool:
        """Whether the token is an app's, as the workflow's own is. Such a token never acts as a person."""
        return self._token.startswith("ghs_")

    def send(
        self,
        task: str,
        verb: str,
        path: str,
        shape: type[T],
        *,
        query: Mapping[str, Any] | None = None,
        body: object = None,
        landed: Callable[[], T | None] | None = None,
    ) -> T:
        """`landed` is for a write that must not happen twice. It looks for the result of an attempt with no reply."""
        return self._retry(task, lambda: self._exchange(verb, path, shape, query, body)[0], landed)

    def query(self, task: str, text: str, variables: Mapping[str, Any], shape: type[T]) -> T:
        """A GraphQL query that REST has no match for. Its reply can hold errors beside its data, or in its place."""

        def attempt() -> T:
            requester = self._graphql_requester
            body = {"query": text, "variables": dict(variables)}
            parsed: T = _adapter(shape).validate_python(
                requester.requestJsonAndCheck("POST", requester.graphql_url, input=body)[1]
            )
            return parsed

        return self._retry(task, attempt)

    def try_query(self, text: str, variables: Mapping[str, Any], read: Callable[[Any], T]) -> T | None:
        """One try at a GraphQL query. None if it fails in any way. After a refusal, or two failures, none is sent."""
        if not self.budget.has_graphql:
            return None
        try:
            headers, reply = self._graphql_requester.graphql_query(text, dict(variables))
            self._note(headers, is_graphql=True)
            return read(reply["data"])
        except GithubException as error:
            kinds = {each.get("type") for each in _errors_of(error) if isinstance(each, dict)}
            if kinds != {"NOT_FOUND"}:  # Such as a private fork, which says nothing of the next query.
                is_refusal = 400 < error.status < 500 or bool(kinds & {"RATE_LIMITED", "FORBIDDEN"})
                self._failed_queries += MOST_FAILED_QUERIES if is_refusal else 1
        except (ValueError, LookupError, TypeError, AttributeError, requests.RequestException):
            self._failed_queries += 1
        self.budget.has_graphql = self._failed_queries < MOST_FAILED_QUERIES
        return None

    def probe(self, path: str, shape: type[T], query: Mapping[str, Any] | None = None) -> T | None:
        """One GET, for an answer that can be had another way. None if it fails in any way."""
        try:
            return self._exchange("GET", path, shape, query, None)[0]
        except (GithubException, ValueError, requests.RequestException):
            return None

    def pages(self, task: str, path: str, shape: type[T], query: Mapping[str, Any] | None = None) -> Iterator[T]:
        wanted = {**(query or {}), "per_page": PAGE, "page": 1}
        while True:
            page, links = self._retry(task, lambda: self._exchange("GET", path, shape, wanted, None))
            yield page
            if 'rel="next"' not in links:
                return
            wanted["page"] += 1

    def download(self, task: str, path: str, size: int, target: Path) -> None:
        """Stream raw bytes to a file. PyGithub would decode them as text, and hold them all in memory."""

        def attempt() -> None:
            url = self._api_url + path
            with self._session().get(url, stream=True, timeout=TIMEOUT_SECONDS) as reply:
                if not reply.ok:
                    body = reply.json() if reply.text.startswith("{") else None
                    raise GithubException(reply.status_code, body, {k.lower(): v for k, v in reply.headers.items()})
                self.budget.update(reply.headers, is_graphql=False)
                with target.open("wb") as file:
                    received = sum(file.write(chunk) for chunk in reply.iter_content(2**18))
            if received != size:
                raise ValueError(f"{received} bytes of {size}")

        self._retry(task, attempt)

    def close(self) -> None:
        for connection in self._connections:
            connection.close()

    def _exchange(
        self, verb: str, path: str, shape: type[T], query: Mapping[str, Any] | None, body: object
    ) -> tuple[T, str]:
        accept = {"Accept": "application/vnd.github+json"}
        headers, data = self._requester().requestJsonAndCheck(verb, path, dict(query or {}), accept, body)
        self._note(headers, is_graphql=False)
        parsed: T = _adapter(shape).validate_python(data)
        return parsed, headers.get("link", "")

    def _note(self, headers: Mapping[str, str], is_graphql: bool) -> None:
        self.budget.update(headers, is_graphql)
        if "date" in headers:
            self._clock = parsedate_to_datetime(headers["date"])

    def _retry(self, task: str, attempt: Callable[[], T], landed: Callable[[], T | None] | None = None) -> T:
        may_have_landed = False

        def once() -> T:
            nonlocal may_have_landed
            if may_have_landed and landed and (result := landed()) is not None:
                return result
            try:
                return self._sort_failures(task, attempt)
            except TemporaryError as error:
                may_have_landed = error.retry_after is None
                raise

        try:
            return with_retries(once)
        except TemporaryError as error:
            if error.retry_after is not None:
                raise _rate_limited(task, error.retry_after) from error
            if landed and (result := landed()) is not None:
                return result
            raise HubbotError(f"GitHub failed {len(PAUSES) + 1} times to {task}: {error}.") from error

    def _sort_failures(self, task: str, attempt: Callable[[], T]) -> T:
        """Make one attempt. A failure that may pass is a `TemporaryError`, and any other a `HubbotError`."""
        try:
            return attempt()
        except GithubException as error:
            if (error.headers or {}).get("x-ratelimit-resource") == "core":
                self.budget.update(error.headers or {}, is_graphql=False)
            reason = _reason(error).replace(self._token, "***")
            if (wait := self._rate_limit_wait(error, reason)) is not None:
                if self._waited + wait > LONGEST_WAIT:
                    raise _rate_limited(task, wait) from error
                self._waited += wait
                raise TemporaryError(reason, wait) from error
            if error.status < 500:
                raise Refused(task, error.status, reason) from error
            raise TemporaryError(f"it answered {error.status}") from error
        except ValueError as error:
            raise TemporaryError("its reply was not what was asked for") from error
        except requests.RequestException as error:
            is_slow = isinstance(error, requests.Timeout)
            raise TemporaryError("it did not answer in time" if is_slow else "the connection broke") from error

    def _rate_limit_wait(self, error: GithubException, reason: str) -> float | None:
        headers = error.headers or {}
        if error.status not in (403, 429):
            return None
        if headers.get("retry-after", "").isdigit():
            return int(headers["retry-after"])
        if headers.get("x-ratelimit-remaining") == "0" and headers.get("x-ratelimit-reset", "").isdigit():
            now = parsedate_to_datetime(headers["date"]) if "date" in headers else datetime.now(UTC)
            return max(0, int(headers["x-ratelimit-reset"]) - now.timestamp()) + 1
        return 60 if error.status == 429 or "rate limit" in reason.lower() else None

    def _requester(self) -> Requester:
        # A requester keeps the request in progress on itself, so threads cannot share one.
        if not hasattr(self._thread, "requester"):
            self._thread.requester = self._connect(self._api_url)
        requester: Requester = self._thread.requester
        return requester

    @cached_property
    def _graphql_requester(self) -> Requester:
        """PyGithub adds `/graphql` to a requester's address, and knows where Enterprise Server has it."""
        return self._connect(self._graphql_url.removesuffix("/graphql")) if self._graphql_url else self._requester()

    def _connect(self, url: str) -> Requester:
        requester = Github(
            auth=Auth.Token(self._token),
            base_url=url,
            user_agent="hubbot",
            timeout=TIMEOUT_SECONDS,
            retry=None,
            seconds_between_requests=None,
            seconds_between_writes=None,
        ).requester
        self._connections.append(requester)
        return requester

    def _session(self) -> requests.Session:
        if not hasattr(self._thread, "session"):
            self._thread.session = requests.Session()
            self._thread.session.auth = Requester.noopAuth  # Or a .netrc file would replace the token.
            headers = {
                "Authorization": f"token {self._token}",
                "Accept": "application/vnd.github.raw+json",
                "User-Agent": "hubbot",
            }
            self._thread.session.headers.update(headers)
            self._connections.append(self._thread.session)
        session: requests.Session = self._thread.session
        return session


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def _rate_limited(task: str, seconds: float) -> RateLimited:
    return RateLimited(f"GitHub's rate limit did not let hubbot {task}. It resets within {int(seconds // 60) + 1} min.")


def _errors_of(error: GithubException) -> list[Any]:
    """GitHub gives `errors` as a list, or as one string or object."""
    errors = error.data.get("errors") if isinstance(error.data, dict) else None
    return errors if isinstance(errors, list) else [errors] if errors else []


def _reason(error: GithubException) -> str:
    body = error.data if isinstance(error.data, dict) else {}
    details = [item.get("message") if isinstance(item, dict) else item for item in _errors_of(error)]
    said = [str(part) for part in details if part] or [str(body.get("message") or "no reason given")]
    return " ".join(" ".join(said).split()).rstrip(".")[:300]
