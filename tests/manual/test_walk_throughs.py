"""The three walk-throughs, followed from first step to last. The tests play GitHub and the other people."""

import os
import time
from contextlib import ExitStack
from datetime import datetime
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from demo.flu_season import TRUTH
from fakegithub import Repository, Server
from hubbot.weekly import download
from tests.hubs import FLU_PATH
from tests.manual.example_hub import ExampleHub, forecast, hub_files, observations
from tests.manual.walk_through import WalkThrough, has_r

WEDNESDAY, THURSDAY = "2025-01-08T15:00:00Z", "2025-01-09T14:00:00Z"
READ_THE_CLOCK = ("hubbot.cli.team_commands", "hubbot.cli.weekly_commands", "hubbot.local.local_hub")


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts the example hub on the Wednesday of its deadline. The reader is in New York, at the test server's time."""

    def start(live):
        files = hub_files(live)
        server = servers.enter_context(Server(Repository(files, WEDNESDAY)))

        class Clock(datetime):
            @staticmethod
            def now(zone):
                return server.repo.now.astimezone(zone)

        for module in READ_THE_CLOCK:
            monkeypatch.setattr(f"{module}.datetime", Clock)
        return ExampleHub(tmp_path, server, files)

    monkeypatch.setenv("TZ", "America/New_York")
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    time.tzset()
    with ExitStack() as servers:
        yield start
    monkeypatch.undo()
    time.tzset()


def test_a_team_makes_its_first_submission(start):
    hub = start(live=True)
    page = WalkThrough("teams.md", hub.clone, with_r=has_r())
    page.step("1. Find the deadline")
    page.step("2. Make a template")
    page.step("3. Fill it in")
    if not page.with_r:
        fill_in_as_r_would(hub.clone)
    page.step("4. Check it")
    page.step("5. Check it from R")

    page.step("6. Open a pull request")
    hub.repo.first_timers.add("acme-team")
    pull, job = hub.open(hub.pushed("first-forecast"), "acme-team")
    assert job is None
    hub.repo.wait_until("2025-01-08T15:07:00Z")
    hub.play(hub.repo.schedule())
    page.quotes(pull.comments[0].body)
    assert "```mermaid" in pull.comments[0].body
    hub.merge(pull)
    assert (hub.origin / FLU_PATH).read_text() == (hub.clone / FLU_PATH).read_text()
    page.finish()
    if not page.with_r:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "The R code in docs/teams.md needs R and jsonlite. On Debian: apt install r-base-core r-cran-jsonlite"
        )


def fill_in_as_r_would(clone):
    rows, observed = pd.read_csv(clone / FLU_PATH), pd.read_csv(clone / TRUTH)
    centre = rows.location.map(observed.groupby("location").observation.last())
    spread = 0.2 * np.sqrt(rows.horizon + 1) * rows.output_type_id.map(NormalDist().inv_cdf)
    rows.assign(value=(centre * np.exp(spread)).round().astype(int)).rename(index=lambda n: n + 1).to_csv(
        clone / FLU_PATH
    )


def test_a_maintainer_moves_from_replay_through_trial_to_live(start):
    hub = start(live=False)
    page = WalkThrough("maintainers.md", hub.clone)
    page.step("1. Replay the hub's history")
    page.step("2. Adjust the rules")

    page.step("3. Start a trial")
    hub.repo.commit(hub.pushed("main"))
    faulty = {path: text.replace(",01,", ",1,") for path, text in forecast("cedar-ets").items()}
    pull, job = hub.open(faulty, "cedar-team")
    page.quotes(job.summary)
    assert (job.verdict, job.exit_code, job.writes) == ("fail", 0, [])

    page.step("4. Go live")
    hub.repo.commit(changes := hub.pushed("main"))
    assert changes[".github/workflows/validate-submission.yaml"] is None

    page.step("5. See it work")
    hub.play(hub.repo.dispatch())
    assert (hub.repo.status(pull.head).state, len(pull.comments)) == ("failure", 1)
    assert "failed-validation" in pull.labels
    hub.play(hub.repo.push(pull, forecast("cedar-ets")))
    page.quotes(pull.comments[0].body)
    assert (hub.repo.status(pull.head).state, len(pull.comments)) == ("success", 1)
    page.finish()


def test_a_hub_is_run_for_a_week(start, monkeypatch):
    monkeypatch.setattr(download, "_once", nhsn)
    hub = start(live=True)
    page = WalkThrough("weekly.md", hub.clone)
    page.step("1. Once: name the hub's models and sources")
    hub.repo.commit(hub.pushed("main"))

    page.step("2. Wednesday: merge what has passed")
    pulls = [hub.open(forecast(model), f"{model.split('-')[0]}-team")[0] for model in ("boreal-trees", "cedar-ets")]
    page.quotes(hub.play(hub.repo.schedule()).summary)
    for pull in pulls:
        hub.merge(pull)

    hub.repo.wait_until(THURSDAY)
    page.step("3. Thursday: decide on a late forecast")
    pull, _ = hub.open(forecast("delta-renewal"), "delta-team")
    assert "late-submission" in pull.labels
    hub.play(hub.repo.comment(pull, "hub-maintainer", page.says("/hubbot allow-late The data came out a day late.")))
    hub.merge(pull)

    page.step("4. Run the week")
    week = hub.pushed("weekly")
    from_a_fork, _ = hub.open(week, "stranger")
    assert hub.repo.status(from_a_fork.head).state == "pending"
    hub.repo.close(from_a_fork)
    hub.repo.move_branch(hub.repo.name, "weekly", from_a_fork.head)
    pull, opened = hub.repo.open_branch(hub.repo.name, "weekly", "hub-maintainer")
    hub.play(opened)
    hub.merge(pull)
    assert "hub-ensemble" in "".join(path.read_text() for path in (hub.clone.parent / "site").rglob("*.*"))
    page.finish()


def nhsn(url, query, key):
    """A page of CDC's data set, in place of the download."""
    assert url == "https://data.cdc.gov/resource/mpgq-jmmr.csv"
    names = {"US": "USA", "01": "AL", "02": "AK", "04": "AZ"}
    cells = [row.strip().split(",") for row in observations()[1:]][query["$offset"] :]
    rows = [f"{day}T00:00:00.000,{names[place]},{count}" for day, place, _, count in cells]
    return "\n".join([query["$select"], *rows]).encode()
