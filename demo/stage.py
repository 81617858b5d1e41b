"""Playing one event through the workflows that `hubbot init` writes, and printing what the pull request then shows."""

import re

from rich.console import Console
from rich.markdown import Markdown
from rich.panel import Panel

from demo.workflows import Workflows
from fakegithub import Event, Pull, Server
from fakegithub.records import WORKFLOW_BOT, Comment
from hubbot.maintainer.init.workflows import Setup, workflows


class Stage:
    def __init__(self, server: Server, console: Console) -> None:
        self.repo = server.repo
        self._console = console
        self._workflows = Workflows(server, workflows(Setup()).values())
        self._shown: dict[int, str] = {}

    def announce(self, title: str) -> None:
        self._console.print()
        self._console.rule(title)

    def play(self, caption: str, pull: Pull, event: Event, expected: str) -> None:
        """Stops the demo unless the commit's status is the `expected` one."""
        self._console.print(f"\n▶ {caption}", style="bold")
        *_, run = self._workflows.deliver(event)
        status = self.repo.status(pull.head)
        if not (status and status.state == expected):
            said = [comment.body for comment in pull.comments] + [run.job.log if run.job else ""]
            raise SystemExit("\n".join([f"The status should have been {expected}.", *said]))
        for comment in sorted(pull.comments, key=lambda comment: comment.author == WORKFLOW_BOT):
            if self._shown.get(comment.id) != comment.body:
                self._show_comment(comment)
        self._console.print(f"Labels: {', '.join(pull.labels)}")
        self._console.print(f"Status: {status.state} ({status.description})")

    def show(self, title: str, markdown: str) -> None:
        self._console.print(Panel(_for_terminal(markdown), title=title, title_align="left", width=100))

    def _show_comment(self, comment: Comment) -> None:
        who = "hubbot" if comment.author == WORKFLOW_BOT else comment.author
        title, body = f"{who} comments", comment.body
        if comment.id in self._shown:
            title, body = f"{who} edits its comment, which now begins", body.partition("\n|")[0]
        self._shown[comment.id] = comment.body
        self.show(title, body)


def _for_terminal(body: str) -> Markdown:
    """A terminal has no HTML, and cannot draw the chart."""
    charts = r"(?s)<details><summary>Preview.*?</details>|```mermaid.*?```"
    text = re.sub(charts, "*On GitHub, a chart of the forecast is here.*", body)
    text = re.sub(r"(?s)<details>.*?</details>", "", text)
    text = re.sub(r"<!--.*?-->|</?sub>", "", text, flags=re.DOTALL)
    return Markdown(
        "\n".join(line.replace("<br>", " " if line.startswith("|") else "  \n") for line in text.splitlines())
    )
