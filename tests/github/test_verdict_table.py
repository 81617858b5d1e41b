"""Each row of the table of verdicts, as a pull request."""

from dataclasses import dataclass, field

import pytest

from tests import hubs
from tests.github.story import AUTHOR, COVID, FLU, MAINTAINER, codes
from tests.hubs import COVID_LATE, COVID_PATH, FLU_LATE, FLU_PATH, covid_forecast, flu_forecast

NEW_COVID_TEAM = {
    "data-processed/nova-seir/metadata-nova-seir.txt": hubs.covid_metadata("nova-seir", team_name="Nova"),
    "data-processed/nova-seir/2021-05-03-nova-seir.csv": covid_forecast(),
}


def nulled(text, where):
    return "".join(f"{line.rpartition(',')[0]},NULL\n" if where in line else f"{line}\n" for line in text.splitlines())


@dataclass
class Row:
    kind: str
    change: dict
    verdict: str
    code: str | None = None
    label: str | None = None
    merged: dict = field(default_factory=dict)
    at: str | None = None


ROWS = {
    "a new forecast in time": Row("flu", FLU, "pass", None, "data-submission"),
    "a new model": Row("covid", NEW_COVID_TEAM, "pass", None, "new-team-submission"),
    "changed metadata beside a forecast": Row(
        "flu",
        FLU | {"model-metadata/acme-arima.yml": hubs.flu_metadata() + "methods: x\n"},
        "pass",
        None,
        "metadata-change",
    ),
    "before the window opens": Row(
        "flu", {FLU_PATH.replace("01-11", "01-25"): flu_forecast("2025-01-25")}, "fail", "early"
    ),
    "a new forecast after the deadline": Row("flu", FLU, "fail", "late", "late-submission", at=FLU_LATE),
    "a changed forecast after the deadline": Row(
        "flu", {FLU_PATH: flu_forecast(shift=1)}, "fail", "late", "late-submission", FLU, FLU_LATE
    ),
    "an update in time": Row("flu", {FLU_PATH: flu_forecast(shift=1)}, "pass", None, "forecast-updated", FLU),
    "an update where none is allowed": Row(
        "flu",
        {FLU_PATH: flu_forecast(shift=1)},
        "fail",
        "update",
        "forecast-updated",
        FLU | {"hubbot.yml": "updates_allowed: false"},
    ),
    "values changed after the deadline": Row(
        "covid", {COVID_PATH: covid_forecast(shift=1)}, "fail", "update", "forecast-updated", COVID, COVID_LATE
    ),
    "an update that lacks rows": Row(
        "covid",
        {COVID_PATH: covid_forecast(locations=["US"])},
        "fail",
        "rows-dropped",
        "forecast-implicit-retractions",
        COVID,
    ),
    "a hubverse update in time that lacks rows": Row(
        "flu", {FLU_PATH: flu_forecast(locations=["US"])}, "pass", "rows-dropped", "forecast-implicit-retractions", FLU
    ),
    "a retraction": Row(
        "covid",
        {COVID_PATH: nulled(covid_forecast(), ",06,")},
        "review",
        "retraction",
        "forecast-retraction",
        COVID,
        COVID_LATE,
    ),
    "NULL for some levels": Row(
        "covid", {COVID_PATH: nulled(covid_forecast(), ",0.5,")}, "fail", "invalid-value", None, COVID
    ),
    "NULL in a hub with no retractions": Row(
        "flu", {FLU_PATH: nulled(flu_forecast(), ",06,")}, "fail", "invalid-value", None, FLU
    ),
    "new bytes with the same values": Row(
        "covid", {COVID_PATH: covid_forecast().replace("\n", "\r\n")}, "fail", "no-change", "duplicate-forecast", COVID
    ),
    "new bytes with the same values in hubverse": Row(
        "flu", {FLU_PATH: flu_forecast().replace("\n", "\r\n")}, "pass", "no-change", "duplicate-forecast", FLU
    ),
    "a deleted forecast": Row("covid", {COVID_PATH: None}, "review", "file-deleted", "file-deletion", COVID),
    "deleted metadata": Row(
        "covid", {"data-processed/acme-arima/metadata-acme-arima.txt": None}, "review", "file-deleted", "file-deletion"
    ),
    "a renamed forecast": Row(
        "covid",
        {COVID_PATH: None, **NEW_COVID_TEAM},
        "review",
        "file-deleted",
        "file-deletion",
        COVID,
    ),
    "a hubverse forecast deleted out of time": Row(
        "flu", {FLU_PATH: None}, "fail", "file-deleted", "file-deletion", FLU, FLU_LATE
    ),
    "truth data beside a forecast": Row(
        "flu",
        FLU | {"target-data/target-hospital-admissions.csv": "date,location,value\n"},
        "review",
        "other-files",
        "other-files-updated",
    ),
    "a forecast at the hub's root": Row(
        "covid", {"2021-05-03-acme-arima.csv": covid_forecast()}, "fail", "file-location"
    ),
    "a misspelt folder": Row(
        "covid", {COVID_PATH.replace("arima/", "arimma/"): covid_forecast()}, "fail", "file-location"
    ),
    "a name and rows of different dates": Row(
        "covid", {COVID_PATH.replace("05-03", "05-02"): covid_forecast()}, "fail", "round-mismatch"
    ),
    "an old bad file of another model": Row(
        "flu", FLU, "pass", merged={"model-output/old-bad/2025-01-04-old-bad.csv": "x"}
    ),
}


@pytest.mark.parametrize("row", ROWS.values(), ids=ROWS)
def test_a_change_gets_the_verdict_code_and_label_of_its_row(request, row):
    story = request.getfixturevalue(row.kind)
    story.repo.commit(row.merged)
    if row.at:
        story.repo.wait_until(row.at)
    job = story.open(row.change)
    assert (job.verdict, story.verdict) == (row.verdict, row.verdict)
    assert story.labels == set(job.report["labels"])
    assert row.label is None or row.label in story.labels
    if row.code:
        assert row.code in codes(job, {"pass": "warning", "review": "review", "fail": "error"}[row.verdict])
        assert row.code in story.report


def test_a_late_new_team_gets_a_review_once_it_gives_evidence(covid):
    covid.repo.wait_until(COVID_LATE)
    assert covid.open(NEW_COVID_TEAM).verdict == "fail"
    job = covid.say(AUTHOR, "/hubbot evidence https://example.org/forecasts")
    assert (covid.verdict, codes(job, "review")) == ("review", {"late"})
    assert "late-submission" in covid.labels
    assert "`https://example.org/forecasts`" in covid.report


def test_a_late_bug_fix_is_confirmed_by_the_team_and_approved_by_a_maintainer(covid):
    """reichlab/covid19-forecast-hub#3725"""
    covid.repo.commit(COVID)
    covid.repo.wait_until(COVID_LATE)
    job = covid.open({COVID_PATH: covid_forecast(shift=1)})
    assert (covid.verdict, codes(job, "error")) == ("fail", {"update"})
    assert "96 values changed" in covid.report

    job = covid.say(AUTHOR, "/hubbot bugfix off by one")
    assert (covid.verdict, codes(job, "review"), job.exit_code) == ("review", {"update"}, 0)

    covid.say(MAINTAINER, "/hubbot approve")
    assert covid.verdict == "pass"
    assert "`acme-team` confirmed a bug fix" in covid.report
    assert "`off by one`" in covid.report
    assert "`hub-maintainer` approved" in covid.report
    assert ["A maintainer must decide" in covid.answers[0], "Passed" in covid.answers[1]] == [True, True]


def test_experimental_and_standard_forecasts_together_fail(hub):
    files = {"data-locations/locations.csv": hubs.LOCATIONS}
    files["data-forecasts/acme-arima/metadata-acme-arima.txt"] = hubs.covid_metadata()
    story = hub(files, "2023-01-09T20:00:00Z", preset="flusight-2022")
    name = "acme-arima/2023-01-09-acme-arima.csv"
    trend = (
        "forecast_date,target,location,type,type_id,value\n2023-01-09,2 wk flu hosp rate change,US,category,stable,1\n"
    )
    standard = covid_forecast("2023-01-09", target="inc flu hosp")
    job = story.open({f"data-forecasts/{name}": standard, f"data-experimental/{name}": trend})
    assert (story.verdict, codes(job, "error")) == ("fail", {"mixed-submission"})


def test_no_submission_passes_with_no_comment_and_no_label(flu):
    job = flu.open({"README.md": "A hub."})
    assert (job.verdict, flu.status.state, flu.pull.comments, flu.labels) == ("pass", "success", [], set())


def test_changed_hub_configuration_is_checked(flu):
    job = flu.open({"hub-config/tasks.json": "{"}, MAINTAINER)
    assert (flu.verdict, codes(job)) == ("fail", {"config"})
