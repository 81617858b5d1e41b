"""Running the action for one event, and printing what the pull request then shows."""

import re
import sys

from rich.console import Console
from rich.markdown import Markdown
from rich.panel import Panel

from fakegithub import Event, Pull, Runner, Server


class Stage:
    def __init__(self, server: Server) -> None:
        self.repo = server.repo
        self.console = Console(markup=False, highlight=False)
        self._runner = Runner(server, python=[sys.executable])
        self._shown: dict[int, str] = {}

    def play(self, caption: str, pull: Pull, event: Event, expected: str) -> None:
        self.console.print(f"\n▶ {caption}", style="bold")
        job = self._runner.play(event)
        for comment in pull.comments:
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
    return Markdown(re.sub(r"<!--.*?-->|</?sub>", "", body).replace("<br>", "  \n"), hyperlinks=True)
