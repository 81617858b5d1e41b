"""Where the action starts: from the runner's environment to its log, outputs and exit code."""

from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hubbot.base.errors import HubbotError
from hubbot.base.files import write_atomically
from hubbot.base.wording import printable, safe_for_logs
from hubbot.github.events import Branch, Inputs, NothingToReview, Trigger, is_trial, read_trigger
from hubbot.github.failures import as_failure

if TYPE_CHECKING:
    from hubbot.github.outcome import PullOutcome, SweepOutcome

REPORT_FILE = "hubbot-report.json"
CONTAINER_WORKSPACE = Path("/github/workspace")


class Job:
    """Writes what a run leaves with the runner: its log, the step summary, the JSON report and the outputs."""

    def __init__(self, environment: Mapping[str, str], trial: bool) -> None:
        self._environment, self.trial = dict(environment), trial

    def skip(self, reason: str) -> None:
        self.log(reason)
        self._append("GITHUB_OUTPUT", "verdict=skipped\nreport=\n")

    def add_summary(self, markdown: str) -> None:
        self._append("GITHUB_STEP_SUMMARY", markdown)

    def set_outputs(self, verdict: str, report: str) -> None:
        self._append("GITHUB_OUTPUT", f"verdict={verdict}\nreport={self._write_report(report)}\n")

    def log(self, line: str) -> None:
        print(f"hubbot: {safe_for_logs(printable(line))}")

    def complain(self, error: HubbotError) -> None:
        # An annotation shows on the pull request, which a trial leaves alone.
        if self.trial:
            self.log(str(error))
        else:
            from hubbot.report.text import annotation  # This loads the checks.

            print(annotation("error", str(error), title="hubbot could not run"))

    def _write_report(self, report: str) -> Path:
        workspace = Path(self._environment.get("GITHUB_WORKSPACE") or Path.cwd())
        write_atomically(workspace / REPORT_FILE, report + "\n")
        # Later steps start in the same folder, but know it by another name than the container does.
        return Path(REPORT_FILE) if workspace == CONTAINER_WORKSPACE else workspace / REPORT_FILE

    def _append(self, variable: str, text: str) -> None:
        if path := self._environment.get(variable):
            try:
                with Path(path).open("a", encoding="utf-8", errors="backslashreplace") as file:
                    file.write(text)
            except OSError as error:
                raise HubbotError(f"Cannot write {variable} at {path}: {error.strerror}.") from error


def main(environment: Mapping[str, str]) -> int:
    """Exit 0 for pass or review, 1 for fail and 2 for no verdict. A trial always exits 0."""
    trial = False
    with suppress(HubbotError):  # `Inputs` reports it.
        trial = is_trial(environment)
    job = Job(environment, trial)
    try:
        exit_code = _run(environment, job)
    except Exception as error:
        job.complain(as_failure(error))
        exit_code = 2
    return 0 if trial else exit_code


def _run(environment: Mapping[str, str], job: Job) -> int:
    outcome, failure = None, HubbotError()
    try:
        trigger = read_trigger(environment)
        outcome = _handle_event(Inputs.read(environment), trigger)
    except NothingToReview as reason:
        job.skip(str(reason))
        return 0
    except Exception as error:
        failure = as_failure(error)

    from hubbot.github.outcome import PullOutcome, finish

    outcome = outcome or PullOutcome(failure)
    finish(job, outcome)
    return outcome.exit_code


def _handle_event(inputs: Inputs, trigger: Trigger) -> "PullOutcome | SweepOutcome":
    """Connect to GitHub, and review a pull request or sweep them all."""
    # These load PyGithub and the checks, which an event with nothing to review does not wait for.
    from hubbot.github.api import Api
    from hubbot.github.base_branch import HubRepository
    from hubbot.github.connection import Client
    from hubbot.github.pull_request import PullRequestRun, review_branch
    from hubbot.github.snapshots import Downloads
    from hubbot.github.sweep import Sweep

    with closing(Client(inputs.api_url, inputs.token, inputs.graphql_url)) as client:
        api = Api(client, inputs.repository)
        with closing(Downloads(api)) as downloads:
            hub = HubRepository(api, downloads, inputs)
            if trigger.pull is None:
                return Sweep(hub, trigger).run()
            if isinstance(trigger.pull, Branch):
                return review_branch(hub, trigger, trigger.pull)
            return PullRequestRun(hub, trigger, trigger.pull).until_settled()
