"""A pull request that version 0.1.0 reviewed keeps its times, waivers and approvals.

`written_by_0_1_0.json` holds the comments, statuses, labels and reviews that 0.1.0's own code left after these two
pushes. It names their commits and bytes, so neither the file nor the pushes may change.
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


@pytest.fixture(params=["graphql", "rest"])
def reviewed(hub, request):
    story = two_pushes(hub, lambda story, event: None)
    written = json.loads(Path(__file__).with_name("written_by_0_1_0.json").read_bytes(), object_hook=with_times)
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


def test_the_first_sweep_keeps_the_pass_and_repeats_no_answer_or_review(reviewed):
    answers, reviews = reviewed.answers, reviewed.reviews
    assert (reviewed.sweep().verdict, reviewed.verdict) == ("pass", "pass")
    assert (reviewed.answers, reviewed.reviews) == (answers, reviews)
    assert "The cluster was down." in reviewed.report
    record = Record.find(reviewed.report, 1)
    assert record.version == 3
    assert [(push.not_before, push.at) for push in record.pushes] == [
        (datetime.fromisoformat(at),) * 2 for at in (IN_TIME, LATE)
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
