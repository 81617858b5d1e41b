"""The hub reads as plain DataFrames, on which a pandas user's first try works."""

import pandas as pd
import pytest

from hubbot import Hub, HubbotError
from hubbot.weekly import archive
from tests.commands import run
from tests.hubs import COVID_PATH, FLU_PATH, covid_forecast, covid_hub, flu_forecast, flu_hub, flu_metadata, lay

pytestmark = pytest.mark.filterwarnings("error")
SERIES = """as_of,target_end_date,target,location,observation
2025-01-08,2024-12-28,wk inc flu hosp,06,10
2025-01-08,2025-01-04,wk inc flu hosp,06,20
2025-01-15,2025-01-04,wk inc flu hosp,06,25
2025-01-15,2025-01-11,wk inc flu hosp,06,30
"""
LATER = "model-output/beta-gam/2025-01-18-beta-gam.csv"


@pytest.fixture
def hub(tmp_path):
    files = {FLU_PATH: flu_forecast(pmf=True), LATER: flu_forecast("2025-01-18"), "target-data/time-series.csv": SERIES}
    return Hub(lay(tmp_path, flu_hub() | files | {"model-metadata/beta-gam.yml": flu_metadata("beta-gam", False)}))


def test_forecasts_compare_add_and_merge_with_observations(hub):
    rows = hub.forecasts().query("output_type_id == '0.5' and location == '06'")
    assert (rows[rows.target_end_date >= "2025-01-18"].horizon + 1).tolist() == [2, 1, 2]
    assert rows.merge(hub.observations())[["model_id", "value", "observation"]].to_numpy().tolist() == [
        ["acme-arima", 210, 30]
    ]
    assert rows.groupby("location").size().to_dict() == {"06": 4}


@pytest.mark.parametrize("filters", [{"models": "acme-arima"}, {"rounds": [pd.Timestamp("2025-01-11")]}])
def test_the_files_that_are_not_asked_for_are_not_opened(hub, monkeypatch, filters):
    opened, read = [], archive.read_file
    monkeypatch.setattr(archive, "read_file", lambda path, tree: opened.append(path) or read(path, tree))
    assert len(hub.forecasts(**filters, locations=6, output_types="pmf")) == 10
    assert opened == [FLU_PATH]


def test_no_rows_have_the_same_columns_and_types(hub):
    none = hub.forecasts(rounds="2024-12-28")
    assert (len(none), none.dtypes.to_dict()) == (0, hub.forecasts().dtypes.to_dict())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda hub: hub.forecasts(models="acme-arma"), 'Did you mean "acme-arima"'),
        (lambda hub: hub.forecasts(targets=["wk inc flu hops"]), 'Did you mean "wk inc flu hosp"'),
        (lambda hub: hub.forecasts(output_types="quantiles"), 'Did you mean "quantile"'),
        (lambda hub: hub.forecasts(locations="Mars"), 'no location "Mars". It has "01"'),
        (lambda hub: hub.forecasts(rounds="2025-01-12"), "The nearest: 2025-01-11"),
        (lambda hub: hub.forecasts(rounds="2025-1-11"), 'YYYY-MM-DD. Did you mean "2025-01-11"'),
        (lambda hub: hub.forecasts(rounds="1/11/2025"), 'YYYY-MM-DD. Did you mean "2025-01-11"'),
        (lambda hub: hub.forecasts(rounds="latest"), "written as YYYY-MM-DD.$"),
        (lambda hub: hub.observations(["wk inc flu hosp"]), "This hub has no target"),
        (lambda hub: Hub(5), "must name the hub's folder"),
        (lambda hub: hub.observations("flu hosp"), 'Did you mean "wk inc flu hosp"'),
        (lambda hub: hub.observations("wk flu hosp rate change"), "no observed target"),
        (lambda hub: hub.observations(round="2025-01-10"), "The nearest: 2025-01-04 and 2025-01-11"),
        (lambda hub: hub.observations(round="2024-12-28"), "no observations .* for the round"),
    ],
)
def test_a_misspelt_name_gets_the_nearest_right_one(hub, call, cause):
    with pytest.raises(HubbotError, match=cause):
        call(hub)


def test_a_message_names_no_flag_of_the_command_line(tmp_path):
    with pytest.raises(HubbotError, match=r"name a preset \(preset=,"):
        Hub(tmp_path)
    with pytest.raises(HubbotError, match="Name a file of observations under `truth`"):
        Hub(lay(tmp_path, flu_hub())).observations()


def test_what_cannot_be_read_is_named_at_the_callers_line(hub, tmp_path):
    lay(tmp_path, {LATER: "", FLU_PATH: flu_forecast().replace(",1,2025-01-18", ",one,2025-01-18", 1)})
    with pytest.warns(UserWarning) as warned:
        assert hub.forecasts().horizon.isna().sum() == 1
    assert [each.filename for each in warned] == [__file__] * 2
    assert LATER in str(warned[0].message)
    assert '"one"' in str(warned[1].message)


def test_observations_are_those_of_the_round_and_doubts_are_said(hub, tmp_path):
    assert hub.observations(round="2025-01-11").observation.tolist() == [10, 20]
    assert hub.observations().observation.tolist() == [10, 25, 30]
    with pytest.warns(UserWarning, match="may hold later revisions"):
        assert hub.observations(round="2025-01-04").observation.tolist() == [10]
    with pytest.warns(UserWarning, match="stale"):
        hub.observations(round="2025-01-25")


def test_rounds_and_models_can_be_filtered_and_passed_on(hub):
    rounds = hub.rounds().loc[lambda rounds: (rounds.deadline < "2025-01-09") & (rounds.round_id >= "2025-01-11")]
    assert rounds.astype(str).to_numpy().tolist() == [
        ["2025-01-11", "2025-01-05 00:00:00-05:00", "2025-01-08 23:59:59-05:00"]
    ]
    assert set(hub.forecasts(models=hub.models().query("designated_model"), rounds=rounds).model_id) == {"acme-arima"}


def test_an_older_hub_has_its_filed_rounds_and_hubverses_columns(tmp_path):
    hub = Hub(lay(tmp_path, covid_hub() | {COVID_PATH: covid_forecast()}))
    assert "2021-05-03" in hub.rounds().round_id.tolist()
    assert hub.forecasts(locations="US").query("output_type_id == 0.5").value.tolist() == [210, 210]
    assert hub.models().model_id.tolist() == ["acme-arima"]


def test_the_command_writes_the_same_observations(hub, tmp_path):
    said = run(tmp_path, "data", "--round", "2025-01-11", "--out", "data.csv")
    assert said == "Wrote 2 observations up to 2025-01-04 to data.csv.\n"
    assert (tmp_path / "data.csv").read_text().splitlines()[::2] == [
        "target_end_date,target,location,observation",
        "2025-01-04,wk inc flu hosp,06,20",
    ]
    run(tmp_path, "data", "--out", "data.parquet")
    assert pd.read_parquet(tmp_path / "data.parquet").observation.tolist() == [10, 25, 30]
    run(tmp_path, "data", "--truth", "data.csv", "--out", "data.arrow")
    assert pd.read_feather(tmp_path / "data.arrow").observation.tolist() == [10, 20]
    with pytest.raises(HubbotError, match="would be lost"):
        run(tmp_path, "data", "--out", "target-data/time-series.csv")


def test_files_without_the_rounds_column_each_get_their_own_round(hub, tmp_path):
    for path in (FLU_PATH, LATER):
        pd.read_csv(tmp_path / path, dtype=str).drop(columns="reference_date").to_csv(tmp_path / path, index=False)
    rounds = hub.forecasts().groupby("model_id").reference_date.unique()
    assert rounds.explode().tolist() == [pd.Timestamp("2025-01-11"), pd.Timestamp("2025-01-18")]
