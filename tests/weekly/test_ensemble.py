import re
from pathlib import Path

import pytest

from tests import hubs
from tests.weekly.models import FLU_ROUND, MONDAY, flu_model, nile_forecast, older_model, preset, trend_forecast

FLU = f"ensemble --round {FLU_ROUND} --out out.csv"
COVID = f"ensemble --round {MONDAY} --out out.csv"
MEDIAN = {"output_type_id": "0.5", "horizon": "0"}
OLDER_MEDIAN = {"quantile": "0.5", "location": "US", "target": "1 wk ahead inc death"}


def reasons(hub):
    return {row["model_id"]: (row["included"], row["reason"]) for row in hub.rows("out-members.csv")}


def test_each_quantile_is_the_median_of_the_members_that_gave_it(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), flu_model("b-b", shift=3), flu_model("c-c", shift=900, locations=["US"]))
    hub.run(FLU)
    assert hub.values(location="US", horizon="0") == [103 + 10 * n for n in range(23)]
    assert hub.values(location="06", **MEDIAN) == [211.5]


def test_probabilities_are_averaged(hub):
    sure = hubs.flu_forecast(pmf=True).replace("stable,0.2", "stable,1").replace("crease,0.2", "crease,0")
    hub.lay(hubs.flu_hub(), flu_model("a-a", pmf=True), flu_model("b-b", pmf=True), flu_model("c-c", sure))
    hub.run(FLU)
    shares = hub.values(output_type="pmf", location="US", horizon="0")
    assert shares == pytest.approx([0.4 / 3, 0.4 / 3, 1.4 / 3, 0.4 / 3, 0.4 / 3])


def test_counts_are_rounded_outwards_where_they_must_be_whole(hub):
    hub.lay(preset("flusight-2024"), flu_model("a-a"), flu_model("b-b", shift=1))
    hub.run(FLU)
    values = hub.values(location="US", horizon="0")
    assert (values[0], values[-1]) == (100, 321)


def test_the_report_says_why_each_model_is_in_or_out(hub):
    falling = hubs.flu_forecast().replace("0.99,320", "0.99,1")
    others = flu_model("c-c", falling) | flu_model("d-d", round_id="2025-01-04")
    hub.lay(hubs.flu_hub(), flu_model("a-a"), flu_model("b-b", designated=False, shift=50), others)
    assert "Skipped model-output/c-c/2025-01-11-c-c.csv: error[quantile-order]" in hub.run(FLU).out
    found = reasons(hub)
    assert [included for included, _ in found.values()] == ["TRUE", "FALSE", "FALSE", "FALSE"]
    assert "Not designated" in found["b-b"][1]
    assert "quantile-order" in found["c-c"][1]
    assert "No forecast for the round" in found["d-d"][1]
    assert hub.values(location="US", **MEDIAN) == [210]


def test_a_list_of_members_replaces_the_designations_and_its_names_stay_text(hub):
    members = {"m.csv": '"","model_id"\n"1","b-b"\n"2","=1+1"\n'}
    hub.lay(hubs.flu_hub(), flu_model("a-a"), flu_model("b-b", designated=False, shift=50), members)
    hub.run(f"{FLU} --members m.csv")
    assert hub.values(location="US", **MEDIAN) == [260]
    assert list(reasons(hub)) == ["'=1+1", "a-a", "b-b"]


def test_a_report_can_be_the_next_list_of_members(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), flu_model("b-b", designated=False, shift=50))
    hub.run(f"{FLU} --report m.csv")
    hub.run(f"{FLU} --members m.csv")
    assert hub.values(location="US", **MEDIAN) == [210]


def test_a_round_without_a_member_is_an_error_and_the_old_file_stays(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a", designated=False), {"out.csv": "old"})
    assert "No eligible model" in hub.refusal(FLU)
    assert Path("out.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--round 2025-01-12 --out out.csv", "The nearest: 2025-01-11 and 2025-01-18"),
        (f"--round {FLU_ROUND} --out 2025-01-04-a-b.csv", "named for another round"),
        (f"--round {FLU_ROUND} --out out.csv --members none.csv", "Cannot read none.csv"),
        (f"--round {FLU_ROUND} --out out.csv --members auxiliary-data/locations.csv", 'lacks the column "model_id"'),
        (f"--round {FLU_ROUND} --out out.csv --members out.csv", "would be lost"),
        (f"--round {FLU_ROUND} --out hub-config", "is a folder"),
        (f"--round {FLU_ROUND} --out out.csv --folder other", "It has model-output"),
    ],
)
def test_bad_options_name_their_cause(hub, words, cause):
    hub.lay(hubs.flu_hub(), flu_model("a-a"))
    assert cause in hub.refusal(f"ensemble {words}")


@pytest.mark.parametrize("extension", ["csv", "parquet", "arrow"])
def test_the_ensemble_passes_the_check_and_is_never_its_own_member(hub, extension):
    own = {"model-metadata/hub-ens.yml": hubs.flu_metadata("hub-ens")}
    hub.lay(hubs.flu_hub(), own, flu_model("a-a", pmf=True, samples=3), flu_model("b-b", shift=5))
    path = f"model-output/hub-ens/{FLU_ROUND}-hub-ens.{extension}"
    hub.run(f"ensemble --round {FLU_ROUND} --out {path}")
    assert "ensemble of 2 models" in hub.run(f"ensemble --round {FLU_ROUND} --out {path}").out
    assert hub.findings("model-output/hub-ens") == []
    assert len(hub.rows(f"ensemble-metadata/{FLU_ROUND}-hub-ens-members.csv", included="TRUE")) == 2


def test_required_samples_are_pooled_as_whole_draws(hub):
    def draws(start):
        header = hubs.flu_forecast().splitlines()[0]
        ends = enumerate(hubs.saturdays(FLU_ROUND, 2))
        rows = (f"{FLU_ROUND},hosp,{h},{end},US,sample,s{n},{start + 10 * n + h}" for h, end in ends for n in range(4))
        return "\n".join([header, *rows])

    tasks = hubs.tasks_json([hubs.model_task("hosp", {"sample": hubs.sample_output(4)})])
    hub.lay(hubs.flu_hub(tasks), flu_model("a-a", draws(100)), flu_model("b-b", draws(500)))
    hub.run(FLU)
    pooled = sorted(hub.values(output_type_id=str(n)) for n in (1, 2, 3, 4))
    assert [first // 100 for first, _ in pooled] == [1, 1, 5, 5]
    assert len({first for first, second in pooled if second == first + 1}) == 4


def test_a_file_that_the_hub_would_refuse_is_not_written(hub):
    rule = {"hubbot.yml": "values: [{where: {output_type: pmf}, whole: true}]"}
    sure = hubs.flu_forecast(pmf=True).replace(",0.2\n", ",0\n")
    members = (flu_model(f"{name}-m", sure.replace(f",{name},0\n", f",{name},1\n")) for name in ("stable", "increase"))
    hub.lay(hubs.flu_hub(), rule, *members)
    assert "probability-sum" in hub.refusal(FLU)
    assert not Path("out.csv").exists()


@pytest.mark.parametrize("rules", [hubs.covid_hub(), preset("covid-2020"), preset("covid-2021")])
def test_the_latest_valid_file_of_the_week_stands_for_a_model(hub, rules):
    def dated(day, shift):
        return older_model("a-a", hubs.covid_forecast(shift=shift).replace(MONDAY, day), day)

    broken = older_model("a-a", hubs.covid_forecast().replace("0.99,320", "0.99,1"))
    hub.lay(rules, dated("2021-04-28", 1), dated("2021-05-02", 2), broken, older_model("b-b", day="2021-04-26"))
    hub.lay({"data-processed/hub-ens/metadata-hub-ens.txt": hubs.covid_metadata("hub-ens")})
    hub.run(f"ensemble --round {MONDAY} --out {(path := f'data-processed/hub-ens/{MONDAY}-hub-ens.csv')}")
    assert hub.values(path, **OLDER_MEDIAN) == [212]
    assert set(hub.values(path, type="point")) == {212}
    assert hub.findings(path) == []


def test_an_older_files_days_ahead_are_counted_from_the_round(hub):
    ends = enumerate(["2021-05-02", "2021-05-03", "2021-05-04"])
    rows = [f"2021-05-02,{n} day ahead inc hosp,{end},US,quantile,{q},{n + 7}" for n, end in ends for q in hubs.LEVELS]
    sunday = "\n".join([hubs.covid_forecast().splitlines()[0], *rows])
    hub.lay(hubs.covid_hub(), older_model("a-a", sunday, "2021-05-02"))
    hub.run(COVID)
    found = [(row["target"], row["target_end_date"], row["value"]) for row in hub.rows(quantile="0.5")]
    assert found == [("0 day ahead inc hosp", "2021-05-03", "8"), ("1 day ahead inc hosp", "2021-05-04", "9")]


def test_retracted_forecasts_are_left_out(hub):
    partly = re.sub(r"(,US,.*),\d+\n", r"\1,NULL\n", hubs.covid_forecast(shift=100))
    wholly = re.sub(r",\d+\n", ",NULL\n", hubs.covid_forecast())
    hub.lay(preset("covid-2021"), older_model("a-a"), older_model("b-b", partly), older_model("c-c", wholly))
    hub.run(COVID)
    assert hub.values(**OLDER_MEDIAN) == [210]
    assert hub.values(**OLDER_MEDIAN | {"location": "06"}) == [260]
    assert "retracted" in reasons(hub)["c-c"][1]


def test_a_forecast_that_lacks_levels_takes_no_part(hub):
    hub.lay(preset("covid-2021"), older_model("a-a"), older_model("b-b", levels=[0.25, 0.5], shift=900))
    hub.run(COVID)
    assert hub.values(**OLDER_MEDIAN) == [210]


def test_west_nile_takes_a_teams_forecast_of_an_earlier_month(hub):
    april = older_model("a-a", nile_forecast("2022-04-30", range(23)), "2022-04-30", "data-forecasts")
    may = older_model("b-b", nile_forecast("2022-05-31", range(2, 25)), "2022-05-31", "data-forecasts")
    hub.lay(preset("wnv-2022"), april, may)
    hub.run("ensemble --round 2022-05-31 --out out.csv")
    assert hub.values(type="quantile", forecast_date="2022-05-31") == list(range(1, 24))


def test_experimental_members_weigh_alike_whatever_they_leave_out(hub):
    for model, shares in (("a-a", {"stable": 1}), ("b-b", {"increase": 0.25, "decrease": 0.25})):
        hub.lay(older_model(model, folder="data-forecasts", target="inc flu hosp"))
        hub.lay({f"data-experimental/{model}/{MONDAY}-{model}.csv": trend_forecast(**shares)})
    hub.lay(preset("flusight-2022"))
    hub.run(f"{COVID} --folder data-experimental")
    assert hub.values() == [0, 0.25, 0.5, 0.25, 0]


def test_a_broken_metadata_schema_does_not_make_every_model_eligible(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), {"hub-config/model-metadata-schema.json": "[]"})
    assert "not a JSON Schema" in hub.refusal(f"ensemble --round {FLU_ROUND} --out out.csv")


def test_a_round_that_is_still_open_is_said_to_be(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"))
    assert "open" not in hub.run(FLU).out
    hub.lay({"hubbot.yml": f"deadline: {{extensions: {{{FLU_ROUND}: 2099-01-07}}}}"})
    assert "Warning: the round is open until Wed 2099-01-07" in hub.run(FLU).out


def test_a_target_that_the_ensemble_lacks_is_named_with_the_cause(hub):
    lacks = 'The ensemble has no forecast of "wk flu hosp rate change": '
    hub.lay(hubs.flu_hub(), flu_model("a-a"), flu_model("b-b", designated=False, pmf=True))
    assert lacks + "no eligible model sent a valid one." in hub.run(FLU).out
    hub.lay(flu_model("b-b", pmf=True))
    assert "has no forecast" not in hub.run(FLU).out
    hub.lay({"hubbot.yml": "ensemble: {min_models: 2}"})
    assert lacks + "all that the models sent were left out." in hub.run(FLU).out


@pytest.mark.parametrize(("setting", "median"), [("false", 220), ("true", 210), ("[0]", 220), ("[0, 1]", 210)])
def test_a_member_can_be_required_to_give_every_horizon_of_a_location(hub, setting, median):
    lines = hubs.flu_forecast(shift=20).splitlines(keepends=True)
    short = "".join(line for line in lines if ",1,2025-01-18,06," not in line)
    settings = {"hubbot.yml": f"ensemble: {{require_horizons: {setting}}}"}
    hub.lay(hubs.flu_hub(), settings, flu_model("a-a", horizons=(-1, 0, 1)), flu_model("b-b", short))
    hub.run(FLU)
    assert hub.values(location="06", **MEDIAN) == [median]
    assert hub.values(location="US", **MEDIAN) == [220]
    assert ("require_horizons" in reasons(hub)["b-b"][1]) is (median == 210)


def test_the_older_hubs_have_their_horizons_in_their_targets(hub):
    short = "".join(line for line in hubs.covid_forecast(shift=20).splitlines(keepends=True) if "2 wk" not in line)
    settings = {"hubbot.yml": "ensemble: {require_horizons: true}"}
    hub.lay(hubs.covid_hub(), settings, older_model("a-a"), older_model("b-b", short))
    hub.run(COVID)
    assert hub.values(**OLDER_MEDIAN) == [210]
