"""A pull request that an earlier release reviewed keeps its times, waivers and approvals.

Each `written_by_*.json` holds the comments, statuses, labels and reviews that the release's own code left after these
two pushes, a waiver and an approval. It names their commits and bytes, so neither the file nor the pushes may change.
"""

import itertools
import json
from datetime import datetime
from pathlib import Path

import pytest

from fakegithub.records import Comment, Label, Review, Status
from hubbot.github.record import Record
from tests import hubs
from tests.github.story import AUTHOR, codes

IN_TIME, LATE = "2025-01-08T20:00:00Z", "2025-01-09T15:00:00Z"
RECORDED_TIMES = {
    "0_1_0": [(IN_TIME, IN_TIME), (LATE, LATE)],
    "0_2_0": [(IN_TIME, "2025-01-08T20:00:02Z"), ("2025-01-09T14:59:02Z", "2025-01-09T15:00:02Z")],
}
"""The earliest and the latest time of each push, as each release stored them."""
PUNCTUAL, WAIVED = (f"model-output/acme-{model}/2025-01-11-acme-{model}.csv" for model in ("arima", "ets"))


def forecast(shift):
    rows = [f"2025-01-11,wk inc flu hosp,0,2025-01-11,US,quantile,{p},{shift + n}\n" for n, p in enumerate(hubs.LEVELS)]
    return "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n" + "".join(rows)


def two_pushes(hub, play):
    """The fork is older than the hub's configuration, so that its commits do not depend on that."""
    story = hub({"LICENSE": "MIT"}, IN_TIME)
    start = story.repo.branches["main"]
    opened = story.open_unseen({PUNCTUAL: forecast(100), "README.md": "A hub."}, parent=start)
    metadata = {"model-metadata/acme-ets.yml": hubs.flu_metadata("acme-ets")}
    story.repo.commit(hubs.flu_hub() | metadata | {"hubbot.yml": "reviews: true"})
    play(story, opened)
    story.repo.wait_until(LATE)
    play(story, story.repo.push(story.pull, {WAIVED: forecast(200)}))
    return story


@pytest.fixture(params=RECORDED_TIMES)
def release(request):
    return request.param


@pytest.fixture(params=["graphql", "rest"])
def reviewed(hub, release, request):
    story = two_pushes(hub, lambda story, event: None)
    written = json.loads(Path(__file__).with_name(f"written_by_{release}.json").read_bytes(), object_hook=with_times)
    story.pull.comments = [Comment(**each) for each in written["comments"]]
    story.pull.reviews = [Review(**each) for each in written["reviews"]]
    story.pull.labels = written["labels"]
    story.repo.labels = {name: Label(name) for name in written["labels"]}
    story.repo.statuses = {head: [Status(**each) for each in listed] for head, listed in written["statuses"].items()}
    story.repo.ids = itertools.count(2001)
    story.repo.has_graphql = request.param == "graphql"
    story.repo.activity.clear()
    story.repo.runs.clear()  # The record is the only evidence of time.
    story.repo.wait_until("2025-01-10T12:00:00Z")
    assert story.status.state == "success"
    return story


def with_times(fields):
    return {key: datetime.fromisoformat(value) if key.endswith("_at") else value for key, value in fields.items()}


def test_the_first_sweep_keeps_the_pass_and_repeats_no_answer_or_review(reviewed, release, monkeypatch):
    monkeypatch.setattr("hubbot.github.base_branch.__version__", "99.0.0")
    answers, reviews = reviewed.answers, reviewed.reviews
    assert (reviewed.sweep().verdict, reviewed.verdict) == ("pass", "pass")
    assert (reviewed.answers, reviewed.reviews) == (answers, reviews)
    assert "The cluster was down." in reviewed.report
    record = Record.find(reviewed.report, 1)
    assert record.version == 3
    assert [(push.not_before, push.at) for push in record.pushes] == [
        tuple(map(datetime.fromisoformat, span)) for span in RECORDED_TIMES[release]
    ]
    assert reviewed.sweep().writes == []
    assert reviewed.say(AUTHOR, "/hubbot check").verdict == "pass"


@pytest.mark.parametrize(
    ("changes", "found"),
    [({WAIVED: forecast(300)}, {"late"}), ({PUNCTUAL: forecast(300)}, {"late"}), ({"README.md": "x"}, {"other-files"})],
)
def test_its_commands_still_cover_only_the_files_as_they_stood(reviewed, changes, found):
    job = reviewed.push(changes)
    blocking = {f["path"] for f in job.report["findings"] if f["severity"] != "warning"}
    assert (codes(job) & found, blocking) == (found, set(changes))


@pytest.mark.parametrize("release", ["0_2_0"])
@pytest.mark.parametrize("is_answer_deleted", [False, True])
def test_its_approval_clears_no_later_finding(reviewed, is_answer_deleted):
    """Release 0.1.0 did not store what an approval cleared."""
    if is_answer_deleted:
        reviewed.repo.delete_comment(reviewed.pull, reviewed.pull.comments[-1])
    reviewed.repo.commit({"hubbot.yml": "submitters: {acme-arima: [someone-else]}"})
    waiting = {"other-team", "other-files"} if is_answer_deleted else {"other-team"}
    assert (codes(reviewed.sweep(), "review"), reviewed.verdict) == (waiting, "review")
