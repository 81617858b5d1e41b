"""Matching a request to an endpoint, with the permission that it needs and the paging of lists."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar
from urllib.parse import unquote, urlencode

from fakegithub.records import Pull, Token
from fakegithub.repository import Repository

T = TypeVar("T")
REPO = "/repos/{owner}/{repo}"


class Refusal(Exception):
    def __init__(self, status: int, message: str, *errors: str) -> None:
        self.reply = Reply(status, {"message": message, "documentation_url": "https://docs.github.com/rest"})
        if errors:
            self.reply.body["errors"] = list(errors)


@dataclass
class Reply:
    status: int
    body: Any = None
    """Bytes are sent as they are, and anything else as JSON."""
    headers: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    repo: Repository
    token: Token
    url: str
    params: Mapping[str, str]
    query: Mapping[str, str]
    accept: str
    body: Any

    @property
    def pull(self) -> Pull:
        return found(self.repo.pulls.get(int(self.params.get("pull_number") or self.params["issue_number"])))

    def page(self, items: Sequence[T], shape: Callable[[T], Any], key: str | None = None) -> Reply:
        size, number = min(int(self.query.get("per_page", 30)), 100), int(self.query.get("page", 1))
        shown = [shape(item) for item in items[(number - 1) * size : number * size]]
        following = urlencode({**self.query, "page": number + 1})
        headers = {"Link": f'<{self.url}?{following}>; rel="next"'} if number * size < len(items) else {}
        return Reply(200, {"total_count": len(items), key: shown} if key else shown, headers)


Handler = Callable[[Request], Reply]


@dataclass(frozen=True)
class Route:
    method: str
    template: str
    """The path as the OpenAPI description spells it."""
    permission: str | None
    handler: Handler

    def match(self, method: str, path: str) -> dict[str, str] | None:
        matched = method == self.method and re.fullmatch(re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", self.template), path)
        return {name: unquote(value) for name, value in matched.groupdict().items()} if matched else None


class Routes(list[Route]):
    def on(self, method: str, template: str, permission: str | None = None) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            self.append(Route(method, template, permission, handler))
            return handler

        return register


def found(thing: T | None) -> T:
    if thing is None:
        raise Refusal(404, "Not Found")
    return thing
