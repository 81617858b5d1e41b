"""What came of a run, and how the job reports it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Code, Finding, Severity, Verdict
from hubbot.github.failures import Postponed
from hubbot.report.json_report import render_json, render_json_failure
from hubbot.report.markdown import SUMMARY_BYTES, SUMMARY_ROOM, render_markdown, render_markdown_failure
from hubbot.report.text import render_annotations
from hubbot.review.result import Review

if TYPE_CHECKING:
    from hubbot.github.action import Job

TRIAL_NOTE = "This is a trial. Nothing was written to the pull request."
ALREADY_CHECKED = "hubbot has already checked this commit, and nothing has changed since. This is its earlier result."


@dataclass(frozen=True, slots=True)
class EarlierVerdict:
    """The result of an earlier run, which still holds."""

    report: str
    """The JSON report."""
    comment: str

    @property
    def verdict(self) -> Verdict:
        return Verdict(json.loads(self.report)["verdict"])

    @property
    def findings(self) -> tuple[Finding, ...]:
        stored = json.loads(self.report)["findings"]
        return tuple(Finding(**f | {"code": Code(f["code"]), "severity": Severity(f["severity"])}) for f in stored)


@dataclass(frozen=True, slots=True)
class PullOutcome:
    """What came of one pull request."""

    result: Review | EarlierVerdict | HubbotError
    notes: Sequence[str] = ()
    hub_path: str = ""
    merged: bool = False

    @property
    def verdict(self) -> str:
        return "error" if isinstance(self.result, HubbotError) else self.result.verdict

    @property
    def exit_code(self) -> int:
        return {"fail": 1, "error": 2}.get(self.verdict, 0)

    @property
    def report(self) -> str:
        if isinstance(self.result, HubbotError):
            return render_json_failure(self.result)
        return render_json(self.result) if isinstance(self.result, Review) else self.result.report


@dataclass(frozen=True, slots=True)
class SweepOutcome:
    summary: str
    outcomes: Mapping[int, PullOutcome]
    """Those of the pull requests that were not up to date, by number."""

    @property
    def exit_code(self) -> int:
        """A team's failing file is no failure of the sweep, and neither is a review that waits for the next."""
        results = [outcome.result for outcome in self.outcomes.values()]
        return 2 * any(isinstance(result, HubbotError) and not isinstance(result, Postponed) for result in results)


def render_waiting(reason: Postponed) -> str:
    return f"### ⏳ hubbot has not checked the latest change yet\n\n{reason}\n"


def finish(job: "Job", outcome: PullOutcome | SweepOutcome) -> None:
    """Write the log, the step summary and the outputs."""
    if isinstance(outcome, SweepOutcome):
        _finish_sweep(job, outcome)
        return
    result, notes = outcome.result, [TRIAL_NOTE] * job.trial + [*outcome.notes]
    for note in notes + [ALREADY_CHECKED] * isinstance(result, EarlierVerdict):
        job.log(note)
    if isinstance(result, HubbotError):
        job.complain(result)
    elif job.trial:
        job.log(f"The verdict is {result.verdict}.")
    else:
        review = result if isinstance(result, Review) else Review(result.verdict, (), (), result.findings)
        print(render_annotations(review, outcome.hub_path))
    job.add_summary(_summary(result, notes))
    job.set_outputs(outcome.verdict, outcome.report)


def _finish_sweep(job: "Job", sweep: SweepOutcome) -> None:
    job.add_summary(f"{TRIAL_NOTE}\n\n" * job.trial + sweep.summary)
    for number, outcome in sweep.outcomes.items():
        job.log(f"Pull request {number}: {outcome.result if outcome.verdict == 'error' else outcome.verdict}")
    if sweep.outcomes:
        worst = max(sweep.outcomes.values(), key=lambda outcome: [*Verdict, "error"].index(outcome.verdict))
        job.set_outputs(worst.verdict, worst.report)
    else:
        job.skip("The sweep found nothing to review.")


def _summary(result: Review | EarlierVerdict | HubbotError, notes: Sequence[str]) -> str:
    if isinstance(result, EarlierVerdict):
        return f"{ALREADY_CHECKED}\n" + re.sub(r"(?m)^<!-- hubbot:.*", "", result.comment)
    if isinstance(result, HubbotError):
        return render_waiting(result) if isinstance(result, Postponed) else render_markdown_failure(result)
    return render_markdown(result, notes=notes, limit=SUMMARY_BYTES, room=SUMMARY_ROOM)
