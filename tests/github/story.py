"""A hub on the test server, and what a person sees on one of its pull requests."""

import io
from contextlib import contextmanager

import pandas as pd

from fakegithub import Repository, Runner, Server
from tests import hubs

AUTHOR, MAINTAINER = "acme-team", "hub-maintainer"
BOT = "github-actions[bot]"
REPORT = "<!-- hubbot:report v1 -->"
SHOWN = {
    "pass": ("success", "passed-validation", "### ✅"),
    "review": ("pending", "needs-review", "### 👀"),
    "fail": ("failure", "failed-validation", "### ❌"),
    "error": ("error", None, "### 🛠️"),
}
ACTIVITY = "GET /repos/acme-team/hub/activity"
FLU = {hubs.FLU_PATH: hubs.flu_forecast()}
BAD_FLU = {hubs.FLU_PATH: hubs.flu_forecast().replace(",06,", ",6,")}
COVID = {hubs.COVID_PATH: hubs.covid_forecast()}


class Story:
    def __init__(self, server, inputs):
        self.server, self.repo, self.runner = server, server.repo, Runner(server, inputs)
        self.play = self.runner.play
        self.pull = self.opened = None

    def open_unseen(self, changes, author=AUTHOR, **options):
        """Open the pull request, and return the event without running the action."""
        self.pull, self.opened = self.repo.open_pull(changes, author, **options)
        return self.opened

    def open(self, changes, author=AUTHOR, **options):
        return self.play(self.open_unseen(changes, author, **options))

    def push(self, changes, **options):
        return self.play(self.repo.push(self.pull, changes, **options))

    def say(self, login, text):
        return self.play(self.repo.comment(self.pull, login, text))

    def sweep(self):
        return self.play(self.repo.schedule())

    def at(self, pull):
        """Turn to another pull request."""
        self.pull = pull
        return self

    @property
    def labels(self):
        return set(self.pull.labels)

    @property
    def status(self):
        return self.repo.status(self.pull.head)

    @property
    def reports(self):
        return [c for c in self.pull.comments if c.author == self.runner.token.login and c.body.startswith(REPORT)]

    @property
    def report(self):
        (only,) = self.reports
        return only.body

    @property
    def answers(self):
        return [c.body for c in self.pull.comments if c.body.startswith("<!-- hubbot:answer")]

    @property
    def reviews(self):
        return [review.state for review in self.pull.reviews]

    @property
    def verdict(self):
        """The verdict on which the status, the labels and the one comment agree."""
        verdict = next(verdict for verdict, shown in SHOWN.items() if shown[0] == self.status.state)
        _, label, heading = SHOWN[verdict]
        assert self.labels & {shown[1] for shown in SHOWN.values()} == {label} - {None}
        assert self.report.splitlines()[1].startswith(heading)
        assert verdict == "error" or f"Checked {self.pull.head[:7]}" in self.report
        return verdict


@contextmanager
def told(files, now, graphql=True, **inputs):
    with Server(Repository(files, now)) as server:
        server.repo.has_graphql = graphql
        yield Story(server, inputs)


def parquet(forecast):
    """A CSV forecast as parquet, which GraphQL cannot send."""
    types = {"location": str, "output_type_id": str, "horizon": "int32", "value": float}
    table = pd.read_csv(io.StringIO(forecast), dtype=types)
    for name in ("reference_date", "target_end_date"):
        table[name] = pd.to_datetime(table[name]).dt.date
    return table.to_parquet(index=False)


def codes(job, severity=None):
    return {f["code"] for f in job.report["findings"] if severity in (None, f["severity"])}


def once_at(name, act):
    """A server hook that acts ahead of the first request whose name starts so."""
    waiting = [act]
    return lambda exchange: waiting.pop()() and None if waiting and exchange.name.startswith(name) else None


def failing(name, fault):
    """A server hook that fails every request whose name starts so."""
    return lambda exchange: fault if exchange.name.startswith(name) else None
