"""Running the action for one event, and printing what the pull request then shows."""

import re
import sys

from rich.console import Console
from rich.markdown import Markdown
from rich.panel import Panel

from fakegithub import Event, Pull, Runner, Server
from fakegithub.records import WORKFLOW_BOT


class Stage:
    def __init__(self, server: Server) -> None:
        self.repo = server.repo
        self.console = Console(markup=False, highlight=False)
        self._runner = Runner(server, python=[sys.executable])
        self._shown: dict[int, str] = {}

    def play(self, caption: str, pull: Pull, event: Event, expected: str) -> None:
        self.console.print(f"\n▶ {caption}", style="bold")
        job = self._runner.play(event)
        for comment in sorted(pull.comments, key=lambda comment: comment.author == WORKFLOW_BOT):
            if self._shown.get(comment.id) != comment.body:
                verb = "edited its comment" if comment.id in self._shown else "commented"
                self._shown[comment.id] = comment.body
                title = f"{comment.author} {verb}".replace("[", r"\[")
                self.console.print(Panel(_for_terminal(comment.body), title=title, title_align="left", width=100))
        self.console.print(f"Labels: {', '.join(pull.labels)}")
        if status := self.repo.status(pull.head):
            self.console.print(f"Status: {status.state} ({status.description})")
        self.console.print(f"API requests: {len(job.requests)}")
        if job.outputs.get("verdict") != expected:
            raise SystemExit(f"The verdict should have been {expected}. The action's log:\n{job.log}")

    def comment(self, caption: str, pull: Pull, login: str, text: str, expected: str) -> None:
        self.play(caption, pull, self.repo.comment(pull, login, text), expected)


def _for_terminal(body: str) -> Markdown:
    """A terminal has no HTML, and cannot draw the folded chart."""
    text = re.sub(r"<!--.*?-->|</?sub>|<details>.*?</details>", "", body, flags=re.DOTALL)
    return Markdown(
        "\n".join(line.replace("<br>", " " if line.startswith("|") else "  \n") for line in text.splitlines())
    )
