"""What the runner gives the action: the event that started it, and its inputs.

A payload can be old, so it says which pull request to ask about and little more.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from pathlib import Path
from typing import Any, Self

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, quote

PUSH_EVENTS = ("pull_request_target", "pull_request")
SWEEP_EVENTS = ("schedule", "workflow_dispatch")
EVENTS = (*PUSH_EVENTS, "workflow_run", "issue_comment", *SWEEP_EVENTS)
PUSH_ACTIONS = ("opened", "synchronize")
RUN_TITLE = "hubbot: "
"""The `run-name` of hubbot's workflows is this and the event's action, which a run does not otherwise record."""
MARKER = "<!-- hubbot:"
"""What each of the bot's comments starts with."""
_LINE = re.compile(r"^( {0,3})/hubbot(?=[ \t]|$)(.*)", re.IGNORECASE | re.MULTILINE)
_TAG = "\ue000"
_ENCLOSING_HTML = re.compile(r"<!--.*?-->|<(/?)(?:blockquote|pre|code|q|samp|kbd|tt)(?=[\s>])", re.I | re.DOTALL)


class NothingToReview(Exception):
    """The run ends with no verdict and no fault. The message says why."""


@dataclass(frozen=True, slots=True)
class Branch:
    repository: str
    name: str


class TimeSource(Enum):
    """What a time says of the push of a head."""

    PUSH = auto()
    """It is the time of the push."""
    RUN_OF_PUSH = auto()
    """The push came within the hour before."""
    RUN = auto()
    """A run that does not name its event. It is taken for the push's, unless another shows that it is not."""
    LATER_EVENT = auto()
    """The head was there by then, as when the pull request is edited or reopened."""


@dataclass(frozen=True, slots=True)
class Trigger:
    event: str
    pull: int | Branch | None
    """None for a sweep."""
    head: str | None = None
    at: datetime | None = None
    """When the payload shows that head."""
    time_source: TimeSource = TimeSource.PUSH
    default_branch: str | None = None
    push_event: str | None = None
    """The event on which this hub's workflows see a push, if the payload shows it."""

    @property
    def is_push(self) -> bool:
        return self.head is not None and self.time_source is not TimeSource.LATER_EVENT


def time_source_of_run(title: str) -> TimeSource:
    if not re.fullmatch(f"{RUN_TITLE}[a-z_]+", title):
        return TimeSource.RUN
    return TimeSource.RUN_OF_PUSH if title.removeprefix(RUN_TITLE) in PUSH_ACTIONS else TimeSource.LATER_EVENT


def read_trigger(environment: Mapping[str, str]) -> Trigger:
    event, path = required(environment, "GITHUB_EVENT_NAME"), Path(required(environment, "GITHUB_EVENT_PATH"))
    if event not in EVENTS:
        raise HubbotError(f"hubbot runs on {listing(EVENTS, last='or')}, and this workflow ran on {quote(event)}.")
    try:
        payload = json.loads(path.read_bytes())
        if event in SWEEP_EVENTS:
            # A schedule runs on the default branch, and its payload need not describe the repository.
            branch = (payload.get("repository") or {}).get("default_branch") or environment.get("GITHUB_REF_NAME")
            return Trigger(event, None, default_branch=branch)
        if event in PUSH_EVENTS:
            return _of_push(event, payload)
        return _of_comment(event, payload) if event == "issue_comment" else _of_run(event, payload["workflow_run"])
    except OSError as error:
        raise HubbotError(f"Cannot read the event at {path}: {error.strerror}.") from error
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise HubbotError(f"{path} does not hold a {event} event: {error!r}.") from error


def _of_push(event: str, payload: Any) -> Trigger:
    pull = payload["pull_request"]
    at = datetime.fromisoformat(pull["updated_at"]) if pull.get("updated_at") else None
    time_source = TimeSource.PUSH if payload.get("action") in PUSH_ACTIONS else TimeSource.LATER_EVENT
    return Trigger(event, int(pull["number"]), pull["head"]["sha"], at, time_source, push_event=event)


def _of_comment(event: str, payload: Any) -> Trigger:
    comment = payload["comment"]
    if "pull_request" not in payload["issue"]:
        raise NothingToReview("The comment is on an issue.")
    if (comment.get("user") or {}).get("type") == "Bot":
        raise NothingToReview("The comment is a bot's.")
    before_edit = payload.get("changes", {}).get("body", {}).get("from")
    if not command_lines(comment.get("body") or "") and not command_lines(before_edit or ""):
        raise NothingToReview("The comment holds no command.")
    return Trigger(event, int(payload["issue"]["number"]))


def _of_run(event: str, run: Any) -> Trigger:
    if run["event"] not in PUSH_EVENTS:
        raise NothingToReview("The run that started this one was not for a pull request.")
    if not run["head_repository"]:
        raise NothingToReview("The pull request's fork is deleted. Comment `/hubbot check` on it.")
    branch = Branch(run["head_repository"]["full_name"], run["head_branch"])
    time_source = time_source_of_run(run.get("display_title") or "")
    at = datetime.fromisoformat(run["created_at"])
    return Trigger(event, branch, run["head_sha"], at, time_source, push_event=run["event"])


@dataclass(frozen=True, slots=True)
class Inputs:
    token: str = field(repr=False)
    preset: str | None
    hub_path: str
    """With no slash at either end. Empty for the repository's root."""
    trial: bool
    repository: str
    api_url: str
    graphql_url: str | None
    repository_url: str
    run_url: str
    is_rerun: bool
    """Whether a person asked for this run again."""

    @classmethod
    def read(cls, environment: Mapping[str, str]) -> Self:
        repository = required(environment, "GITHUB_REPOSITORY")
        server = environment.get("GITHUB_SERVER_URL") or "https://github.com"
        run = environment.get("GITHUB_RUN_ID")
        return cls(
            token=_token(environment.get("INPUT_GITHUB_TOKEN", "").strip()),
            preset=environment.get("INPUT_PRESET", "").strip() or None,
            hub_path=_hub_path(environment.get("INPUT_HUB_PATH", "")),
            trial=is_trial(environment),
            repository=repository,
            api_url=_address(environment, "GITHUB_API_URL") or "https://api.github.com",
            graphql_url=_address(environment, "GITHUB_GRAPHQL_URL"),
            repository_url=f"{server}/{repository}",
            run_url=f"{server}/{repository}/actions" + (f"/runs/{run}" if run else ""),
            is_rerun=environment.get("GITHUB_RUN_ATTEMPT", "1") != "1",
        )


def required(environment: Mapping[str, str], name: str) -> str:
    if not environment.get(name):
        raise HubbotError(f"{name} is not set. This runs in GitHub Actions. Elsewhere, use `hubbot check`.")
    return environment[name]


def is_trial(environment: Mapping[str, str]) -> bool:
    given = environment.get("INPUT_TRIAL", "").strip()
    if given.lower() not in ("", "true", "false"):
        raise HubbotError(f"The input trial is {quote(given)}. It must be true or false.")
    return given.lower() == "true"


def _token(given: str) -> str:
    if not given:
        raise HubbotError("The input github_token is empty. Leave it out, or check the name of the secret it reads.")
    if not re.fullmatch(r"[!-~]+", given):
        raise HubbotError("The input github_token has spaces or other characters that no token has.")
    return given


def _hub_path(given: str) -> str:
    steps = [step for step in given.strip().split("/") if step not in ("", ".")]
    if ".." in steps:
        raise HubbotError(f"The input hub_path is {quote(given)}. It must be a folder inside the repository.")
    return "/".join(steps)


def _address(environment: Mapping[str, str], name: str) -> str | None:
    given = environment.get(name, "")
    if given and not re.match(r"https?://[^/]", given):
        raise HubbotError(f"{name} is {quote(given)}, which is not a web address.")
    return given.rstrip("/") or None


def command_lines(body: str) -> list[str]:
    """Return what follows each `/hubbot` that starts a line, outside quotes, code and hidden comments."""
    text = re.sub(r"\r\n?", "\n", body).replace(_TAG, "")
    lines = {line.start(): line[2] for line in _LINE.finditer(text)}
    if not lines or body.startswith(MARKER):
        return []
    # The parser gives no position inside a paragraph, so each candidate is tagged with its own. An entity could
    # spell a tag, so none is left.
    tagged = _LINE.sub(lambda line: f"{line[1]}{_TAG}{line.start()}{_TAG}{line[2]}", text.replace("&", "+"))
    spoken = re.findall(f"{_TAG}(\\d+){_TAG}", _spoken_text(tagged))
    return [lines[int(start)] for start in spoken]


def _spoken_text(markdown: str) -> str:
    """What a reader takes for the writer's own words."""
    from markdown_it import MarkdownIt

    spoken, quotes, tags = [], 0, 0
    for block in MarkdownIt().parse(markdown):
        for token in block.children or [block]:
            if token.tag == "blockquote":
                quotes += token.nesting
            elif token.type in ("html_block", "html_inline"):
                for tag in _ENCLOSING_HTML.finditer(token.content):
                    tags = max(0, tags + {None: 0, "": 1, "/": -1}[tag[1]])
            elif token.type == "text" and not quotes and not tags:
                spoken.append(token.content)
    return " ".join(spoken)
