from itertools import pairwise
from pathlib import Path

import pytest

from tests import hubs
from tests.weekly.models import FLU_ROUND, MONDAY, flu_model, older_model, preset, truth

FLU = f"baseline --round {FLU_ROUND} --truth truth.csv --out out.csv"
STEPS_OF_TEN = [100, 110, 120, 130]


def test_the_median_is_the_last_observation_and_changes_spread_both_ways(hub):
    hub.lay(hubs.flu_hub(), truth("2025-01-04", _06=STEPS_OF_TEN))
    hub.run(FLU)
    assert hub.values(output_type_id="0.5") == [130] * 5
    assert hub.values(output_type_id="0.01") == [130, 120, 110, 100, 90]
    assert hub.values(output_type_id="0.99") == [130, 140, 150, 160, 170]


def test_values_stay_between_zero_and_the_population(hub):
    hub.lay(hubs.flu_hub(), truth("2025-01-04", _01=[4_000_000, 2_000_000]))
    hub.run(FLU)
    assert (min(hub.values()), max(hub.values())) == (0, 4_999_999)


def test_later_observations_are_not_seen(hub):
    hub.lay(hubs.flu_hub(), truth("2025-01-18", _06=[*STEPS_OF_TEN, 900, 9000]))
    hub.run(FLU)
    assert max(hub.values()) == 170


def test_later_revisions_are_not_seen(hub):
    versions = "as_of,date,location,observation\n2025-01-08,2025-01-04,06,50\n2025-01-15,2025-01-04,06,70\n"
    hub.lay(hubs.flu_hub(), {"target-data/time-series.csv": versions})
    assert "no width" in hub.run(f"baseline --round {FLU_ROUND} --out out.csv").err
    assert set(hub.values()) == {50}


def test_a_gap_is_no_change_and_a_stale_observation_widens_the_start(hub):
    hub.lay(hubs.flu_hub(), truth("2025-01-04", _06=[900, "NA", 100, 110, "NA"]))
    hub.run(FLU)
    assert hub.values(output_type_id="0.99") == [120, 130, 140, 150, 160]


def test_the_seed_alone_decides_a_locations_forecast(hub):
    noisy = [(37 * n * n) % 101 for n in range(40)]

    def drawn(seed, **others):
        hub.lay(hubs.flu_hub(), truth("2025-01-04", **others, _06=noisy))
        hub.run(f"{FLU} --seed {seed}")
        return hub.values(location="06")

    assert drawn(1) == drawn(1, US=noisy) != drawn(2)


def test_a_cumulative_count_goes_on_growing(hub):
    hub.lay(hubs.covid_hub(), truth("2021-05-01", target="wk cum death", US=STEPS_OF_TEN))
    hub.run(f"baseline --round {MONDAY} --truth truth.csv --out out.csv")
    assert hub.values(type="point") == [140, 150, 160, 170]


def test_end_dates_follow_the_hubs_own_custom(hub):
    late = hubs.flu_forecast().replace(",1,2025-01-18", ",2,2025-01-18").replace(",0,2025-01-11", ",1,2025-01-11")
    files = hubs.flu_hub() | flu_model("a-a", late) | truth("2025-01-04", _06=STEPS_OF_TEN)
    del files["hub-config/validations.yml"]
    hub.lay(files)
    hub.run(FLU)
    assert {row["target_end_date"] for row in hub.rows(horizon="3")} == {"2025-01-25"}


def test_each_sample_is_one_path_over_the_horizons(hub):
    tasks = hubs.tasks_json([hubs.model_task("wk inc flu hosp", {"sample": hubs.sample_output()})])
    hub.lay(hubs.flu_hub(tasks), truth("2025-01-04", _06=STEPS_OF_TEN, US=STEPS_OF_TEN))
    hub.run(FLU)
    samples = {row["output_type_id"] for row in hub.rows()}
    assert len(samples) == len(hub.rows(horizon="0"))
    for sample in samples:
        assert {abs(after - before) for before, after in pairwise(hub.values(output_type_id=sample))} == {10}


def test_a_location_without_truth_is_named(hub):
    hub.lay(hubs.flu_hub(), truth("2025-01-04", _06=STEPS_OF_TEN))
    assert '"01"' in hub.run(FLU).err


def test_truth_of_another_unit_is_an_error(hub):
    hub.lay(hubs.flu_hub(), truth("2025-01-04", target="wk inc flu prop ed visits", _06=[0.1, 0.2]))
    assert 'The truth has "wk inc flu prop ed visits"' in hub.refusal(FLU)
    assert not Path("out.csv").exists()


DAILY = truth("2021-05-02", 1, name="data-truth/truth-Incident Deaths.csv", US=[5, 9, 4] * 10)
WEEKLY = truth("2021-05-01", name="data-truth/truth-Incident Hospitalizations.csv", US=STEPS_OF_TEN)
YEARLY = {"data-truth/truth.csv": "location,year,count\nTexas-Harris,2019,9\nTexas-Harris,2020,4\nTexas-Harris,2021,0"}


@pytest.mark.parametrize(
    ("name", "folder", "observed", "targets"),
    [
        ("covid-2020", "data-processed", DAILY, 131 + 20),
        ("covid-2021", "data-processed", DAILY, 20),
        ("flusight-2022", "data-forecasts", WEEKLY, 4),
        ("flusight-2022", "data-experimental", WEEKLY, 1),
        ("wnv-2022", "data-forecasts", YEARLY, 1),
        ("wnv-2022", "data-forecasts", {"data-truth/truth.csv": "location,value\nTexas-Harris,9"}, 1),
    ],
)
def test_an_older_hubs_baseline_passes_the_check(hub, name, folder, observed, targets):
    day = "2022-04-30" if name == "wnv-2022" else MONDAY
    path = f"{folder}/hub-base/{day}-hub-base.csv"
    hub.lay(preset(name), observed, older_model("hub-base", "to be replaced", folder=folder))
    hub.run(f"baseline --round {day} --out {path}")
    assert hub.findings(path) == []
    assert len({row["target"] for row in hub.rows(path)}) == targets


def test_the_flusight_baseline_passes_the_check_and_gives_trends(hub):
    path = f"model-output/hub-base/{FLU_ROUND}-hub-base.csv"
    hub.lay(preset("flusight-2024"), flu_model("hub-base"), truth("2025-01-04", _01=[100, 121, 142]))
    hub.run(f"baseline --round {FLU_ROUND} --truth truth.csv --out {path}")
    assert hub.findings(path) == []
    assert hub.values(path, output_type="pmf", horizon="0") == [0, 0.5, 0, 0.5, 0]


def test_a_target_that_the_model_cannot_forecast_is_not_blamed_on_the_truth(hub):
    outputs = {"quantile": hubs.output([0.25, 0.5, 0.75])}
    targets = [hubs.model_task(name, outputs) for name in ("wk inc flu hosp", "peak size")]
    hub.lay(hubs.flu_hub(hubs.tasks_json(targets)), truth("2025-01-04", _06=STEPS_OF_TEN))
    said = hub.run(FLU).err
    assert 'The baseline leaves out "peak size".' in said
    assert "--truth" not in said


def test_a_file_name_with_two_hyphens_is_not_taken_for_another_round(hub):
    hub.lay(hubs.flu_hub(), truth("2025-01-04", _06=STEPS_OF_TEN))
    hub.run(FLU.replace("out.csv", "flu-hub-baseline.csv"))
    assert hub.values("flu-hub-baseline.csv", output_type_id="0.5") == [130] * 5


def test_a_format_that_the_hub_refuses_is_named_before_any_work(hub):
    hub.lay(hubs.covid_hub())
    assert "End --out in .csv" in hub.refusal(f"baseline --round {MONDAY} --out out.parquet")


def test_a_location_may_be_called_na(hub):
    task = hubs.model_task("wk inc flu hosp", {"quantile": hubs.output(hubs.LEVELS)}, location=hubs.ids(["NA", "ZA"]))
    hub.lay(hubs.flu_hub(hubs.tasks_json([task])), truth("2025-01-04", NA=STEPS_OF_TEN, ZA=[1, 2]))
    hub.run(FLU)
    assert set(hub.values(location="NA", output_type_id="0.5")) == {130}


def test_stale_and_later_truth_is_named(hub):
    hub.lay(hubs.flu_hub(), truth("2024-10-26", _06=STEPS_OF_TEN))
    said = hub.run(FLU).err
    assert "ends on 2024-10-26, and should reach 2025-01-04" in said
    assert "may hold later revisions" in said
