"""The HTTP side: a log of every exchange, and faults on demand."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC
from email.utils import format_datetime
from enum import Enum, auto
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit

from fakegithub import reading, writing
from fakegithub.queries import Query
from fakegithub.repository import Repository
from fakegithub.routing import Refusal, Reply, Request, Route

ROUTES = reading.routes + writing.routes


class Fault(Enum):
    SERVER_ERROR = auto()
    DROPPED = auto()
    """The connection closes, and nothing is done."""
    REPLY_LOST = auto()
    """The request is carried out, and a proxy answers 502."""
    CUT_SHORT = auto()
    """The request is carried out, and the connection closes halfway through the reply."""
    NOT_JSON = auto()
    """A proxy answers 200 with a web page."""
    RATE_LIMIT = auto()
    """The hour's requests are spent, for 20 seconds more."""
    LONG_RATE_LIMIT = auto()
    SECONDARY_RATE_LIMIT = auto()


@dataclass
class Exchange:
    method: str
    path: str
    query: dict[str, str]
    body: Any
    route: Route | None
    fault: Fault | None = None
    reply: Reply | None = None

    @property
    def is_graphql(self) -> bool:
        return self.path == "/graphql"

    @property
    def is_write(self) -> bool:
        return self.body["query"].startswith("mutation") if self.is_graphql else self.method != "GET"

    @property
    def name(self) -> str:
        """Such as `GET /pulls/1/files`."""
        return f"{self.method} {self.path.removeprefix(f'/repos/{Repository.name}')}"


class Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, repo: Repository) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.repo = repo
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.log: list[Exchange] = []
        self.before: Callable[[Exchange], Fault | None] = lambda exchange: None
        """Called ahead of each request, outside the lock. It can change the repository, or choose a fault."""
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
        self.server_close()

    def answer(self, exchange: Exchange, authorization: str, accept: str) -> Reply:
        with self._lock:
            limits = self.repo.limits
            try:
                reply = self._over_limit(exchange) or self._carry_out(exchange, authorization, accept)
            except Refusal as refusal:
                reply = refusal.reply
            reply.headers |= (limits.graphql if exchange.is_graphql else limits.rest).headers
            return reply

    def _over_limit(self, exchange: Exchange) -> Reply | None:
        limits, now, spent = self.repo.limits, self.repo.now, "API rate limit exceeded for installation."
        if exchange.is_graphql:
            if not limits.graphql.spend(
                Query(exchange.body["query"], exchange.body.get("variables") or {}).points, now
            ):
                return Reply(200, {"errors": [{"type": "RATE_LIMITED", "message": spent}]})
        elif not limits.rest.spend(1, now):
            return Reply(403, {"message": spent})
        if wait := limits.secondary_wait(exchange.method, exchange.is_graphql, now):
            return Reply(403, {"message": "You have exceeded a secondary rate limit."}, {"Retry-After": str(wait)})
        return None

    def _carry_out(self, exchange: Exchange, authorization: str, accept: str) -> Reply:
        token, route = self.repo.tokens.get(authorization.partition(" ")[2]), exchange.route
        if token is None:
            raise Refusal(401, "Bad credentials")
        params = (route and route.match(exchange.method, exchange.path)) or {}
        name = f"{params['owner']}/{params['repo']}" if "repo" in params else self.repo.name
        # Of a fork, only the activity is served.
        if route is None or (name != self.repo.name and route.handler is not reading.list_activity):
            raise Refusal(404, "Not Found")
        if route.permission and route.permission not in token.permissions:
            raise Refusal(403, "Resource not accessible by integration")
        url = self.url + exchange.path
        return route.handler(Request(self.repo, token, url, params, exchange.query, accept, exchange.body))


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def _serve(self) -> None:
        url, sent = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        route = next((route for route in ROUTES if route.match(self.command, url.path) is not None), None)
        exchange = Exchange(self.command, url.path, dict(parse_qsl(url.query)), json.loads(sent or "null"), route)
        self.server.log.append(exchange)
        fault = exchange.fault = self.server.before(exchange)
        if fault in (None, Fault.REPLY_LOST, Fault.CUT_SHORT):
            exchange.reply = self.server.answer(exchange, self.headers["Authorization"] or "", self.headers["Accept"])
        self.close_connection = fault in (Fault.DROPPED, Fault.CUT_SHORT)
        if reply := self._spoil(exchange):
            self._send(reply, whole=fault is not Fault.CUT_SHORT)

    do_GET = do_POST = do_PATCH = do_PUT = do_DELETE = _serve

    def _spoil(self, exchange: Exchange) -> Reply | None:
        match exchange.fault:
            case Fault.SERVER_ERROR:
                return Reply(500, {"message": "Server Error"})
            case Fault.REPLY_LOST | Fault.NOT_JSON:
                return Reply(502 if exchange.reply else 200, b"<html>Unicorn!</html>")
            case Fault.RATE_LIMIT | Fault.LONG_RATE_LIMIT:
                reset = int(self.server.repo.now.timestamp()) + (20 if exchange.fault is Fault.RATE_LIMIT else 3000)
                headers = {"X-RateLimit-Remaining": "0", "X-RateLimit-Limit": "1000", "X-RateLimit-Reset": str(reset)}
                return Reply(403, {"message": "API rate limit exceeded for installation."}, headers)
            case Fault.SECONDARY_RATE_LIMIT:
                return Reply(429, {"message": "You have exceeded a secondary rate limit."}, {"Retry-After": "7"})
        return exchange.reply

    def _send(self, reply: Reply, whole: bool) -> None:
        raw = isinstance(reply.body, bytes)
        content = reply.body if raw else b"" if reply.body is None else json.dumps(reply.body).encode()
        self.send_response(reply.status)
        kind = "text/plain" if raw else "application/json"
        headers = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(content))}
        for name, value in (headers | reply.headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content if whole else content[: len(content) // 2])

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def date_time_string(self, timestamp: float | None = None) -> str:
        return format_datetime(self.server.repo.now.astimezone(UTC), usegmt=True)

    def log_message(self, format: str, *args: Any) -> None:
        """The exchanges are in `Server.log`."""
