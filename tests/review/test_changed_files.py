"""A model that is renamed with its history."""

import pytest

from tests.hubs import (
    COVID_LATE,
    COVID_PATH,
    FLU_PATH,
    covid_forecast,
    covid_hub,
    covid_metadata,
    flu_forecast,
    flu_hub,
    flu_metadata,
)
from tests.reviews import as_parquet, as_table, change, codes, grant, only, pull_request

MONTHS_LATER = "2025-06-01T12:00Z"
ROUNDS = ("2025-01-11", "2025-01-18")


def model(name, **options):
    forecasts = {f"model-output/{name}/{day}-{name}.csv": flu_forecast(day, **options) for day in ROUNDS}
    return forecasts | {f"model-metadata/{name}.yml": flu_metadata(name, designated=False)}


OLD, NEW = model("acme-arima"), model("acme-sarima")
HUB, GONE = flu_hub() | OLD, dict.fromkeys(OLD)
NEW_PATH = FLU_PATH.replace("arima", "sarima")


def without_path(files, path):
    return {each: content for each, content in files.items() if each != path}


@pytest.mark.parametrize("name", ["acme-sarima", "nova-seir", "acme-ARIMA"])
def test_a_model_renamed_with_its_history_gets_one_finding_that_says_so(name):
    review = change(HUB, GONE | model(name), MONTHS_LATER)
    assert codes(review) == ["file-deleted:review"]
    assert f'"acme-arima" is renamed "{name}", with its 2 forecast files' in only(review).message
    assert "late-submission" not in review.labels


def test_a_misnamed_folder_may_be_given_the_name_that_its_files_have():
    misplaced = FLU_PATH.replace("acme-arima/", "acme-arimma/")
    review = change(flu_hub() | {misplaced: flu_forecast()}, {misplaced: None, FLU_PATH: flu_forecast()}, MONTHS_LATER)
    assert codes(review) == ["file-deleted:review"]


def test_a_renamed_file_may_be_saved_another_way():
    parquet = {NEW_PATH.replace(".csv", ".parquet"): as_parquet(as_table(flu_forecast()))}
    for files in (NEW | {NEW_PATH: flu_forecast().replace("\n", "\r\n")}, without_path(NEW, NEW_PATH) | parquet):
        assert codes(change(HUB, GONE | files, MONTHS_LATER)) == ["file-deleted:review"]


@pytest.mark.parametrize(
    "files",
    [
        GONE | NEW | {NEW_PATH: flu_forecast().replace(",100\n", ",101\n", 1)},
        GONE | NEW | {NEW_PATH: flu_forecast(locations=["US"])},
        GONE | without_path(NEW, NEW_PATH),
        without_path(GONE, FLU_PATH) | NEW,
        NEW,
    ],
    ids=["a value changed", "rows dropped", "a round left out", "a round left behind", "a copy"],
)
def test_a_move_that_alters_the_record_is_no_rename(files):
    review = change(HUB, files, MONTHS_LATER)
    assert (review.verdict, "late" in codes(review)) == ("fail", True)


def test_forecasts_cannot_be_moved_into_a_model_that_has_its_own():
    hub = HUB | {"model-output/acme-sarima/2025-01-25-acme-sarima.csv": flu_forecast("2025-01-25")}
    assert change(hub, GONE | NEW, MONTHS_LATER).verdict == "fail"


def test_a_rename_carries_no_late_forecast_in_with_it():
    extra = "model-output/acme-sarima/2025-01-25-acme-sarima.csv"
    review = change(HUB, GONE | NEW | {extra: flu_forecast("2025-01-25")}, MONTHS_LATER)
    assert (codes(review), review.findings[0].path) == (["late", "file-deleted:review"], extra)


def test_renamed_forecasts_are_not_held_to_todays_rules_but_their_name_is():
    past = "model-output/acme-arima/2019-01-05-acme-arima.csv"
    old = flu_forecast("2019-01-05", locations=["99"])
    files = GONE | NEW | {past: None, past.replace("arima", "sarima"): old}
    assert codes(change(HUB | {past: old}, files, MONTHS_LATER)) == ["file-deleted:review"]
    nameless = without_path(files, "model-metadata/acme-sarima.yml")
    assert "metadata-missing" in codes(change(HUB | {past: old}, nameless, MONTHS_LATER))


def test_a_team_renames_several_models_at_once():
    def team(name):
        return {path: text for n in range(5) for path, text in model(f"{name}-m{n}", shift=n).items()}

    review = change(flu_hub() | team("acme"), dict.fromkeys(team("acme")) | team("nova"), MONTHS_LATER)
    assert codes(review) == ["file-deleted:review"] * 5


def test_an_older_hubs_model_is_renamed_with_its_folder():
    folder = "data-processed/acme-arima"
    hub = covid_hub() | {COVID_PATH: covid_forecast(), f"{folder}/LICENSE.txt": "Free."}
    old = {path: text for path, text in hub.items() if path.startswith(folder)}
    new = {path.replace("arima", "gam"): text for path, text in old.items()}
    new["data-processed/acme-gam/metadata-acme-gam.txt"] = covid_metadata("acme-gam")
    assert codes(change(hub, dict.fromkeys(old) | new, COVID_LATE)) == ["file-deleted:review"]


def test_an_approved_rename_passes_and_its_deletions_alone_do_not():
    approval = grant("approve", GONE | NEW)
    assert pull_request(HUB, GONE | NEW, MONTHS_LATER, approval).verdict == "pass"
    assert pull_request(HUB, GONE, MONTHS_LATER, approval).verdict == "fail"
    assert codes(pull_request(HUB, GONE, "2025-01-07T12:00Z", approval)).count("file-deleted:review") == 2
