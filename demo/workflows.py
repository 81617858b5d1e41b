"""GitHub's part in the demo: which of a repository's workflows an event starts, and with what token and inputs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from fakegithub import Event, Runner, Server
from fakegithub.records import Token
from fakegithub.runner import Job


@dataclass(frozen=True)
class WorkflowRun:
    name: str
    event: str
    job: Job | None = None
    """None for a workflow that does not run hubbot, or that waits."""
    awaits_approval: bool = False


class Workflows:
    """A job's `if` is not worked out: it only spares the runs in which hubbot would find nothing to do."""

    def __init__(self, server: Server, texts: Iterable[str]) -> None:
        self._server = server
        # The base loader keeps `on` and `true` as text, as GitHub hands them on.
        self._workflows = [yaml.load(text, yaml.BaseLoader) for text in texts]
        server.repo.push_event = "pull_request"  # A public repository blocks pull_request_target.

    def deliver(self, event: Event, after: str | None = None) -> Iterator[WorkflowRun]:
        """Each run that follows from the event. `after` names the workflow whose end the event reports."""
        for workflow in self._workflows:
            if not (event.started and _listens(workflow, event, after)):
                continue
            if event.run.conclusion == "action_required":
                yield WorkflowRun(workflow["name"], event.name, awaits_approval=True)
                continue
            yield WorkflowRun(workflow["name"], event.name, self._run(workflow, event))
            if event.name == "pull_request":
                yield from self.deliver(self._server.repo.run_completed(event), workflow["name"])

    def _run(self, workflow: dict[str, Any], event: Event) -> Job | None:
        job = list(workflow["jobs"].values())[-1]  # A job before it only looks for work.
        (step,) = job["steps"]
        if "uses" not in step:
            return None
        token = Token(permissions=frozenset(f"{name}:{access}" for name, access in job["permissions"].items()))
        return Runner(self._server, step.get("with", {}), token).play(event)


def _listens(workflow: dict[str, Any], event: Event, after: str | None) -> bool:
    trigger = workflow["on"].get(event.name)
    if not isinstance(trigger, dict):
        return trigger is not None
    return event.payload.get("action") in trigger["types"] and after in trigger.get("workflows", [None])
