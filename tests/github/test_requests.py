"""What a run costs. The workflow token has 1,000 requests an hour for the whole hub."""

import threading
import tracemalloc

import pytest

from fakegithub import Token
from fakegithub.records import Label
from hubbot.github.api import Api
from hubbot.github.connection import Client
from hubbot.github.snapshots import Downloads, HubTree, Snapshot
from tests import hubs
from tests.github.story import AUTHOR, BAD_FLU, FLU

LIVED_IN = {
    "hubbot.yml": "preset: null\n",
    "target-data/target-hospital-admissions.csv": "date,location,value\n2024-12-28,US,200\n2024-12-28,06,200\n",
    "model-output/acme-arima/2025-01-04-acme-arima.csv": hubs.flu_forecast("2025-01-04"),
}


def models(count):
    metadata = {f"model-metadata/team{n}-m.yml": hubs.flu_metadata(f"team{n}-m") for n in range(count)}
    forecasts = {f"model-output/team{n}-m/2025-01-11-team{n}-m.csv": hubs.flu_forecast(shift=n) for n in range(count)}
    return metadata, forecasts


def forecast(shift):
    return {hubs.FLU_PATH: hubs.flu_forecast(shift=shift)}


@pytest.mark.parametrize("settings", ["{}", f"{{reviews: true, merge: true, submitters: {{acme-arima: [{AUTHOR}]}}}}"])
def test_a_push_to_a_one_file_pull_request_costs_at_most_12_rest_requests_and_no_sleep(flu, settings, monkeypatch):
    # As in FluSight, there are a hundred models, and the truth and the forecasts are too long for GraphQL.
    monkeypatch.setattr("hubbot.github.snapshots.LONGEST_TEXT", 10)
    flu.repo.commit(models(100)[0] | LIVED_IN | {"hubbot.yml": settings})
    if "merge" in settings:  # A label is coloured once in the life of a hub.
        flu.repo.labels["passed-validation"] = Label("passed-validation", "1a7f37")
    flu.repo.push_event, flu.play = "pull_request", flu.runner.deliver
    jobs = [flu.open(forecast(-200)), flu.push(forecast(-300), parent=flu.repo.branches["main"]), flu.push(forecast(1))]
    assert [job.verdict for job in jobs] == ["fail", "fail", "pass"]
    assert flu.pull.merged == ("merge" in settings)
    assert max(len(job.rest_requests) for job in jobs) <= 12, [job.rest_requests for job in jobs]
    assert flu.repo.limits.graphql.used <= 5 * len(jobs)
    assert not any(job.waits for job in jobs)


def test_without_graphql_a_one_file_pull_request_costs_at_most_31_requests(rest):
    rest.repo.commit(LIVED_IN)
    jobs = [rest.open(BAD_FLU), *(rest.push({hubs.FLU_PATH: hubs.flu_forecast(shift=n)}) for n in range(3))]
    jobs.append(rest.say(AUTHOR, "/hubbot check"))
    rest.repo.merge(rest.pull)
    jobs += [rest.open(BAD_FLU, branch="update"), rest.push(FLU)]
    assert [job.verdict for job in jobs] == ["fail", *["pass"] * 4, "fail", "pass"]
    assert max(len(job.rest_requests) for job in jobs) <= 31


def test_a_hub_of_20_000_files_costs_what_a_small_one_does(hub):
    archive = {f"model-output/old{n % 200}-m/{n}-old{n % 200}-m.csv": "x" for n in range(20_000)}
    jobs = [hub(hubs.flu_hub() | LIVED_IN | more, hubs.FLU_IN_TIME).open(FLU) for more in ({}, archive)]
    assert [job.verdict for job in jobs] == ["pass", "pass"]
    assert len(jobs[0].requests) == len(jobs[1].requests)


def test_requests_grow_with_the_changed_files(hub):
    metadata, _ = models(20)
    jobs = [hub(hubs.flu_hub() | metadata, hubs.FLU_IN_TIME).open(models(count)[1]) for count in (10, 20)]
    assert [job.verdict for job in jobs] == ["pass", "pass"]
    assert len(jobs[1].requests) - len(jobs[0].requests) <= 3 * 10


def test_files_that_no_check_reads_are_not_fetched(flu):
    """reichlab/covid19-forecast-hub#2594"""
    job = flu.open(FLU | {f"notes/{n}.csv": f"note {n}" for n in range(50)})
    notes = {leaf.sha for path, leaf in flu.repo.git.leaves(flu.pull.head).items() if path.startswith("notes/")}
    assert job.verdict == "review"
    asked = repr([(exchange.path, exchange.body) for exchange in job.requests if exchange.name not in job.writes])
    assert not [name for name in (*notes, ":notes/") if name in asked]


def test_forecasts_are_fetched_at_the_same_time(flu):
    flu.repo.has_graphql = False
    metadata, forecasts = models(4)
    flu.repo.commit(metadata)
    flu.open_unseen(forecasts)
    blobs = {flu.repo.git.leaves(flu.pull.head)[path].sha for path in forecasts}
    together = threading.Barrier(len(blobs), timeout=20)
    flu.server.before = lambda e: (together.wait() and None) or None if e.path.rpartition("/")[2] in blobs else None
    assert (flu.play(flu.opened).verdict, together.broken) == ("pass", False)


def test_memory_holds_one_file_however_many_are_fetched(flu):
    size = 8_000_000
    files = {f"model-output/a-b/{n}.csv": bytes([n]) * size for n in range(8)}
    flu.repo.commit(files)
    flu.repo.git.blob = {
        leaf.sha: files.get(p) for p, leaf in flu.repo.git.leaves(flu.repo.branches["main"]).items()
    }.get
    flu.repo.tokens["secret"] = Token()
    api = Api(Client(flu.server.url, "secret"), flu.repo.name)
    blobs = Downloads(api)
    tree = HubTree(Snapshot(api, "main"), blobs, "", files)
    tracemalloc.start()
    try:
        assert all(tree.read(path) == data for path, data in files.items())
        assert tracemalloc.get_traced_memory()[1] < 2 * size
    finally:
        tracemalloc.stop()
        blobs.close()
        api.client.close()
