import math
import re
from pathlib import Path

import pytest

from hubbot.local.local_hub import find_hub
from hubbot.weekly.archive import ArchiveBatch, read_archive
from hubbot.weekly.outcomes import load_outcomes
from hubbot.weekly.scoring import metrics
from hubbot.weekly.scoring.leaderboard import leaderboard_request
from hubbot.weekly.scoring.scores import score_forecasts
from hubbot.weekly.submissions import forecasts_in
from tests import hubs
from tests.weekly.models import FLU_ROUND, MONDAY, flu_model, nile_forecast, older_model, preset, trend_forecast, truth

SCORE = "score --truth truth.csv --out out.csv"
HOSP = {"target": "wk inc flu hosp", "location": "06"}
METRICS = "wis,overprediction,underprediction,dispersion,ae_median,coverage_50,coverage_95,log_score,rps"


def relative(ran):
    return dict(re.findall(r"^  (\S+-\S+) +(\S+)", ran.out, re.MULTILINE))


def flat(value, **options):
    return re.sub(r",\d+\n", f",{value}\n", hubs.flu_forecast(**options))


def test_each_forecast_has_a_row_and_the_unobserved_have_no_scores(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a", samples=3), truth(FLU_ROUND, _06=[1, 300]))
    hub.run(SCORE)
    header = f"model_id,reference_date,target,horizon,location,target_end_date,{METRICS}"
    assert Path("out.csv").read_text().splitlines()[0] == header
    now, later = hub.rows(**HOSP)
    assert [now[name] for name in ("overprediction", "ae_median", "coverage_50", "coverage_95")] == [
        "0",
        "90",
        "0",
        "1",
    ]
    assert float(now["wis"]) == pytest.approx(float(now["underprediction"]) + float(now["dispersion"]))
    assert {later[name] for name in METRICS.split(",")} == {"NA"}


def test_models_are_compared_only_on_the_forecasts_that_they_share(hub):
    both = {"locations": ("01", "06"), "horizons": (0,)}
    easy = flu_model("c-easy", flat(105, locations=("01",), horizons=(0,)))
    hub.lay(hubs.flu_hub(), flu_model("hub-baseline", flat(110, **both)), flu_model("b-b", flat(120, **both)), easy)
    hub.lay(truth(FLU_ROUND, _01=[100], _06=[200]))
    # The errors are 10 and 90, 20 and 80, and 5 alone.
    baseline, other, partial = (1 * 1 * 2) ** (1 / 3), (1 * 1 * 4) ** (1 / 3), (0.5 * 0.25 * 1) ** (1 / 3)
    expected = {"hub-baseline": "1.00", "b-b": f"{other / baseline:.2f}", "c-easy": f"{partial / baseline:.2f}"}
    assert list(relative(hub.run(SCORE)).items()) == list(expected.items())
    assert relative(hub.run(f"{SCORE} --baseline b-b"))["b-b"] == "1.00"
    assert 'Did you mean "b-b"' in hub.refusal(f"{SCORE} --baseline b-bb")


def test_the_nation_and_past_weeks_are_scored_but_not_ranked(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a", flat(100, horizons=(-1, 0))), truth(FLU_ROUND, US=[1, 1], _06=[1, 93]))
    assert re.search(r"a-a +1.00 +7.00 .* 1$", hub.run(SCORE).out, re.MULTILINE)
    assert [row["ae_median"] for row in hub.rows()] == ["99", "99", "99", "7"]


def test_of_two_files_in_a_week_the_later_is_ranked(hub):
    sunday = hubs.covid_forecast(shift=500).replace(MONDAY, "2021-05-02")
    hub.lay(hubs.covid_hub(), older_model("a-a", sunday, "2021-05-02"), older_model("a-a"), older_model("h-baseline"))
    hub.lay(truth("2021-05-15", target="wk inc death", _06=[200, 220]))
    assert relative(hub.run(SCORE)) == {"a-a": "1.00", "h-baseline": "1.00"}


def test_an_invalid_file_is_skipped_and_named(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), flu_model("b-b", "nonsense"), truth(FLU_ROUND, _06=[1, 2]))
    assert "Skipped model-output/b-b/" in hub.run(SCORE).err
    assert {row["model_id"] for row in hub.rows()} == {"a-a"}
    assert "no valid forecast" in hub.refusal(f"{SCORE} model-output/b-b")


def test_truth_that_fits_no_target_is_an_error(hub):
    hub.lay(hubs.covid_hub(), older_model("a-a"), truth("2021-05-15", _06=[1, 2]))
    assert "give it a target column" in hub.refusal(SCORE)


def test_scores_never_replace_a_forecast(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), truth(FLU_ROUND, _06=[1, 2]))
    assert "would be lost" in hub.refusal(f"score --truth truth.csv --out model-output/a-a/{FLU_ROUND}-a-a.csv")


def test_a_models_name_is_no_formula(hub):
    hub.lay(hubs.covid_hub(), older_model("+a-b"), truth("2021-05-15", target="wk inc death", _06=[1, 2]))
    hub.run(SCORE)
    assert {row["model_id"] for row in hub.rows()} == {"'+a-b"}


def test_a_forecast_that_lacks_levels_has_an_error_but_no_wis(hub):
    hub.lay(preset("covid-2021"), older_model("a-a", levels=[0.25, 0.5]))
    hub.lay(truth("2021-05-08", target="wk inc death", _06=[90, 100]))
    hub.run(SCORE)
    assert [hub.rows(location="06")[0][name] for name in ("wis", "ae_median")] == ["NA", "10"]


def test_samples_stand_in_for_missing_quantiles(hub):
    tasks = hubs.tasks_json([hubs.model_task(HOSP["target"], {"sample": hubs.sample_output()})])
    samples = re.sub(r".*quantile.*\n", "", hubs.flu_forecast(samples=3))
    hub.lay(hubs.flu_hub(tasks), flu_model("a-a", samples), truth(FLU_ROUND, _06=[1, 205]))
    hub.run(SCORE)
    assert hub.rows(**HOSP)[0]["ae_median"] == "4"


def test_a_hub_without_end_dates_counts_its_horizons(hub):
    task = hubs.model_task(HOSP["target"], {"quantile": hubs.output(hubs.LEVELS)})
    del task["task_ids"]["target_end_date"]
    forecast = re.sub(r"(,\d),2025-\d\d-\d\d|,target_end_date", r"\1", hubs.flu_forecast())
    files = hubs.flu_hub(hubs.tasks_json([task])) | flu_model("a-a", forecast) | truth("2025-01-18", _06=[200, 190])
    del files["hub-config/validations.yml"]
    hub.lay(files)
    hub.run(SCORE)
    assert [row["ae_median"] for row in hub.rows(**HOSP)] == ["10", "20"]


def test_rate_trends_are_scored_by_the_presets_thresholds(hub):
    hub.lay(preset("flusight-2024"), flu_model("a-a", pmf=True), truth(FLU_ROUND, _06=[1000, 2000]))
    hub.run(SCORE)
    row = hub.rows(target="wk flu hosp rate change", location="06", horizon="0")[0]
    assert [float(row["log_score"]), float(row["rps"])] == pytest.approx([math.log(0.2), 0.04 + 0.16 + 0.36 + 0.64])


def test_probabilities_that_sum_past_one_buy_no_better_score(hub):
    hub.lay(preset("flusight-2022"), truth("2021-05-15", _06=[100, 100, 900]))
    hub.lay({f"data-experimental/a-a/{MONDAY}-a-a.csv": trend_forecast(stable=1, large_increase=1)})
    hub.run(SCORE)
    assert [float(hub.rows()[0][name]) for name in ("log_score", "rps")] == pytest.approx([math.log(0.5), 0.5])


def test_a_model_that_shares_no_forecast_has_no_rank(hub):
    models = flu_model("h-baseline", flat(9, locations=("06",))) | flu_model("b-b", flat(5, locations=("06",)))
    hub.lay(hubs.flu_hub(), models, flu_model("a-a", flat(2, locations=("01",))), truth(FLU_ROUND, _01=[1], _06=[1]))
    assert list(relative(hub.run(SCORE)).items()) == [("b-b", "0.50"), ("h-baseline", "1.00"), ("a-a", "-")]


def test_an_anomaly_is_left_out_and_one_that_matches_nothing_is_named(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), truth("2025-01-18", US=[1, 2], _06=[1, 2]))
    anomalies = '- {where: {location: "06", date: 2025-01-18}, reason: a backlog}\n- {where: {location: "99"}}'
    hub.lay({"hubbot.yml": f"anomalies:\n{anomalies}"})
    said = hub.run(SCORE).err
    assert [(row["location"], row["horizon"]) for row in hub.rows(wis="NA")] == [("06", "1")]
    assert "1 task for an anomaly: a backlog" in said
    assert "anomalies.1 in hubbot.yml leaves nothing out" in said
    hub.lay({"hubbot.yml": "anomalies: [{where: {locaton: US}}]"})
    assert 'Did you mean "location"' in hub.refusal(SCORE)


def test_a_cdf_is_scored_by_the_bins_between_its_thresholds(hub):
    tasks = hubs.tasks_json([hubs.model_task(HOSP["target"], {"cdf": hubs.output([5, 10, 100])})])
    cdfs = {"06": (0.2, 0.5, 0.9), "01": (0.2, 0.5, 0.9), "25": (0.5, 0.2, 0.9)}
    rows = [
        f"{FLU_ROUND},{HOSP['target']},0,{FLU_ROUND},{place},cdf,{threshold},{value}\n"
        for place, values in cdfs.items()
        for threshold, value in zip((5, 10, 100), values, strict=True)
    ]
    hub.lay(hubs.flu_hub(tasks), flu_model("a-a", hubs.flu_forecast(locations=()) + "".join(rows)))
    hub.lay(truth(FLU_ROUND, _06=[10], _01=[101], _25=[1]))
    assert "the cdf decreases" in hub.run(SCORE).err
    *scored, falling = ([row["log_score"], row["rps"]] for row in hub.rows())
    expected = [math.log(0.3), 0.04 + 0.25 + 0.01, math.log(0.1), 0.04 + 0.25 + 0.81]
    assert [float(cell) for row in scored for cell in row] == pytest.approx(expected)
    assert falling == ["NA", "NA"]


def test_an_experimental_category_that_was_left_out_gets_the_floor(hub):
    hub.lay(preset("flusight-2022"), truth("2021-05-15", _06=[100, 100, 900]))
    hub.lay({f"data-experimental/a-a/{MONDAY}-a-a.csv": trend_forecast(stable=1)})
    hub.run(SCORE)
    assert [(row["log_score"], row["rps"]) for row in hub.rows()] == [("-10", "2")]


@pytest.mark.parametrize("named", ["", "--truth target-data/oracle-output.csv"])
def test_without_a_preset_categories_come_from_oracle_output(hub, named):
    lines = ["target,horizon,target_end_date,location,output_type,output_type_id,oracle_value"]
    lines += [f"wk flu hosp rate change,0,{FLU_ROUND},06,pmf,{c},{int(c == 'stable')}" for c in hubs.CATEGORIES]
    hub.lay(hubs.flu_hub(), flu_model("a-a", pmf=True), {"target-data/oracle-output.csv": "\n".join(lines)})
    hub.run(f"score {named} --out out.csv")
    assert [float(row["rps"]) for row in hub.rows() if row["rps"] != "NA"] == pytest.approx([0.4])


@pytest.mark.parametrize(("weeks", "error"), [(28, "290"), (27, "NA")])
def test_a_peak_is_scored_once_the_season_is_over(hub, weeks, error):
    rows = [f"{FLU_ROUND},peak inc flu hosp,NA,NA,06,quantile,{level},210" for level in hubs.LEVELS]
    season = truth(hubs.saturdays("2024-11-23", weeks)[-1], _06=[9000, 10, 500, *[20] * (weeks - 2)])
    hub.lay(preset("flusight-2024"), flu_model("a-a", hubs.flu_forecast() + "\n".join(rows)), season)
    hub.run(SCORE)
    assert hub.rows(target="peak inc flu hosp")[0]["ae_median"] == error


@pytest.mark.parametrize(("cases", "score"), [(11, math.log(0.05)), (500, -10)])
def test_west_nile_has_a_log_score_with_a_floor(hub, cases, score):
    hub.lay(preset("wnv-2022"), older_model("a-a", nile_forecast(MONDAY, range(23)), folder="data-forecasts"))
    hub.lay({"truth.csv": f"location,value\nTexas-Harris,{cases}\n"})
    hub.run(SCORE)
    assert float(hub.rows()[0]["log_score"]) == pytest.approx(score)


@pytest.mark.parametrize(("observed", "warns"), [(2.5, True), (25000, True), (100, False)])
def test_truth_that_is_far_from_all_forecasts_may_be_in_another_unit(hub, observed, warns):
    models = (flu_model(f"team{number}-model", flat(250)) for number in range(5))
    hub.lay(hubs.flu_hub(), *models, truth("2025-01-18", US=[observed] * 2, _06=[observed] * 2))
    assert (f"is {250 / observed:g} times what was observed" in hub.run(SCORE).err) is warns


def test_rows_that_are_in_no_file_are_scored(hub):
    hub.lay(
        hubs.flu_hub(), flu_model("a-a", flat(100, locations=("06",), horizons=(0,))), truth(FLU_ROUND, _06=[1, 93])
    )
    local = find_hub(Path(), None)
    (batch,) = read_archive(forecasts_in(local), local)
    rows = batch.rows.assign(value=90.0).sample(frac=1, random_state=1)
    outcomes = load_outcomes(local, [Path("truth.csv")])
    scores = score_forecasts([ArchiveBatch(rows, rows["model_id"])], outcomes, leaderboard_request)
    assert scores.table[["model_id", "wis"]].to_numpy().tolist() == [["a-a", pytest.approx(3)]]


def test_a_new_metric_is_one_function_and_one_row(hub, monkeypatch):
    def worst_error(quantiles, levels, observed):
        return abs(quantiles - observed[:, None]).max(axis=1)

    row = metrics.Metric("worst", "Worst error", ("quantile",), worst_error, metrics.Better.LOWER, rank=1)
    monkeypatch.setattr(metrics, "METRICS", [row, *metrics.METRICS])
    hub.lay(
        hubs.flu_hub(), flu_model("a-a", flat(100, locations=("06",), horizons=(0,))), truth(FLU_ROUND, _06=[1, 93])
    )
    assert "Pairwise Worst error relative to" in hub.run(SCORE).out
    assert hub.rows()[0]["worst"] == "7"
    hub.run("evaluate --truth truth.csv --out tables")
    (table,) = hub.rows(f"tables/{HOSP['target']}/Last 4 weeks/scores.csv")
    assert (table["worst"], table["worst_relative_skill"]) == ("7", "1")
    assert float(table["worst__log"]) == pytest.approx(math.log(101 / 94))
    hub.run("site --truth truth.csv --out site")
    assert '"metric":"worst"' in Path("site/index.html").read_text()


OFTEN_USED_NAMES = ("category", "origin", "round_id", "n")
WORKING_NAMES = (
    *("step", "date", "observed", "cdf_step", "missing", "week", "stratum", "unit", "target_id", "anomaly", "task"),
    *("path", "id", "id_set", "forecast", "cell", "scored", "wis", "crps", "relative", "forecasts", "part", "row"),
    *("outcome", "as_of", "size", "index", "level_0", "is_named_for_round", "group:region"),
)


@pytest.mark.parametrize(
    "name", [*OFTEN_USED_NAMES, *(pytest.param(name, marks=pytest.mark.slow) for name in WORKING_NAMES)]
)
def test_a_task_id_may_have_any_name(hub, name):
    task = hubs.model_task(HOSP["target"], {"quantile": hubs.output([0.25, 0.5, 0.75]), "sample": hubs.sample_output()})
    task["task_ids"][name] = {"required": None, "optional": ["north", "south"]}
    ids = f"{FLU_ROUND},{HOSP['target']},0,{FLU_ROUND},06"
    rows = [
        f"{ids},{group},{output},{value}\n"
        for group, value in (("north", 30), ("south", 120))
        for output in ("quantile,0.25", "quantile,0.5", "quantile,0.75", "sample,a", "sample,b")
    ]
    header = f"reference_date,target,horizon,target_end_date,location,{name},output_type,output_type_id,value\n"
    observed = "".join(f"{FLU_ROUND},06,{HOSP['target']},{cells}\n" for cells in ("north,20", "south,100"))
    hub.lay(hubs.flu_hub(hubs.tasks_json([task])), flu_model("a-a", header + "".join(rows)))
    hub.lay({"truth.csv": f"target_end_date,location,target,{name},observation\n{observed}"})

    def errors(path):
        rows = hub.rows(path)
        return [(row.get(f"task_{name}") or row[name], round(float(row["wis"]))) for row in rows]

    assert f"{name} south" in hub.run(SCORE).out
    assert errors("out.csv") == [("north", 10), ("south", 20)]
    hub.run("evaluate --truth truth.csv --out tables")
    assert errors(f"tables/{HOSP['target']}/Last 4 weeks/{name}/scores.csv") == [("north", 10), ("south", 20)]
    hub.run("site --truth truth.csv --out site")
    assert Path("site/index.html").read_text().count('"has_truth":true') == 2
