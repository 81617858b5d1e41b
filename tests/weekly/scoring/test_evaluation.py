import math
import re
from pathlib import Path

import numpy as np
import pytest
import scoringrules

from hubbot.base.errors import HubbotError
from hubbot.weekly.scoring.evaluation_config import read_config
from tests import hubs
from tests.weekly.models import FLU_ROUND, flu_model, older_model, truth

HOSP = "wk inc flu hosp"
EVALUATE = "evaluate --truth truth.csv --out out"
TARGET = f"""targets:
- target_id: {HOSP}
  metrics: [wis, interval_coverage_50]
  relative_metrics: wis
  baseline: h-baseline
  disaggregate_by: [location, horizon]
"""
ALL = "eval_sets: [{eval_set_name: All}]\n"


def flat(model, value, day=FLU_ROUND, **options):
    """Every quantile is the value, so WIS is the absolute error."""
    return flu_model(model, re.sub(r",\d+\n", f",{value}\n", hubs.flu_forecast(day, **options)), round_id=day)


def rows(hub, *folders, target=HOSP):
    return hub.rows(Path("out", target, *folders, "scores.csv"))


def test_a_dashboards_configuration_gives_its_tables(hub):
    sets = """eval_sets:
- {eval_set_name: States, task_filters: {location: ["01", "06"], horizon: [0, 1], reference_date: 2025-01-11}}
- {eval_set_name: Recent, round_filters: {min: "2024-12-28", n_last: 2}, task_filters: {location: "06", horizon: 0}}
- {eval_set_name: Later, round_filters: {min: "2025-02-01"}}
"""
    hub.lay(hubs.flu_hub(), flat("h-baseline", 140), flat("a-a", 110, locations=("06", "01")))
    hub.lay(flat("a-a", 500, "2024-12-28"), truth(FLU_ROUND, US=[1] * 3, _06=[100] * 3, _01=[80] * 3))
    hub.lay({"c.yml": TARGET + sets, f"out/{HOSP}/Later/scores.csv": "of an earlier run"})
    assert 'could be scored in "Later"' in hub.run(f"{EVALUATE} --config c.yml").err
    assert Path(f"out/{HOSP}/States/scores.csv").read_text().splitlines() == [
        "model_id,wis_scaled_relative_skill,wis,interval_coverage_50,n",
        "a-a,0.25,20,0,4",
        "h-baseline,1,40,0,2",
    ]
    by_location = [list(row.values())[:4] for row in rows(hub, "States", "location")]
    assert by_location == [["a-a", "01", "NA", "30"], ["a-a", "06", "0.25", "10"], ["h-baseline", "06", "1", "40"]]
    assert {row["horizon"] for row in rows(hub, "States", "horizon")} == {"0"}
    # The last two of the hub's rounds count, though nobody sent anything in one of them.
    assert rows(hub, "Recent")[0]["wis"] == "10"
    assert not Path(f"out/{HOSP}/Later/scores.csv").exists()


def test_a_transform_gives_columns_of_its_own_and_a_value_off_the_scale_is_named(hub):
    transform = "transform_defaults: {fun: log_shift, args: {base: 10}, append: false, label: ten}\n"
    hub.lay(hubs.flu_hub(), flat("h-baseline", 1000), flat("a-a", 100), truth(FLU_ROUND, _06=[10], US=[0]))
    hub.lay({"c.yml": TARGET + ALL + transform})
    assert "on the ten scale only" in hub.run(f"{EVALUATE} --config c.yml").err
    own = rows(hub, "All")[0]
    assert list(own) == ["model_id", "wis_scaled_relative_skill__ten", "wis__ten", "interval_coverage_50", "n"]
    assert [float(cell) for cell in list(own.values())[1:3]] == pytest.approx([0.5, 1])


def test_without_a_configuration_there_is_a_set_for_each_season_and_for_four_weeks(hub):
    for day in ("2024-07-27", "2024-08-03", "2024-12-14", "2024-12-21", FLU_ROUND):
        hub.lay(flat("h-baseline", 399, day, horizons=(-1, 0)), flat("a-a", 199, day, horizons=(-1, 0)))
    hub.lay(hubs.flu_hub(), flat("c-c", 99, locations=("01",)))
    hub.lay(truth(FLU_ROUND, US=[1] * 30, _06=[99] * 30, _01=[98] * 30))
    hub.run(EVALUATE)
    counts = {path.name: rows(hub, path.name)[0]["n"] for path in Path("out", HOSP).iterdir()}
    assert counts == {"2023-2024 season": "1", "2024-2025 season": "4", "Last 4 weeks": "2"}
    own, alone, _ = rows(hub, "Last 4 weeks")
    found = [float(own[name]) for name in ("wis", "wis__log", "wis_scaled_relative_skill__log")]
    assert found == pytest.approx([100, math.log(2), 0.5])
    assert (float(alone["wis"]), alone["wis_scaled_relative_skill"]) == (pytest.approx(1), "NA")
    assert [row["target_end_date"] for row in rows(hub, "Last 4 weeks", "target_end_date")][:2] == [
        "2024-12-21",
        FLU_ROUND,
    ]


def test_an_older_hub_is_evaluated_by_the_horizons_in_its_targets(hub):
    hub.lay(hubs.covid_hub(), older_model("a-a"), older_model("b-b", shift=9))
    hub.lay(truth("2021-05-15", target="wk inc death", _06=[200, 220]))
    hub.run(EVALUATE)
    table = rows(hub, "2020-2021 season", "horizon", target="wk inc death")
    assert [row["horizon"] for row in table] == ["1", "2", "1", "2"]
    assert "wis_relative_skill" in table[0]


def test_the_energy_score_spans_the_tasks_of_a_draw_that_are_in_the_set(hub):
    draws = {0: [10, 20, 60], 1: [70, 25, 30], 2: [1, 2, 3]}
    lines = [
        f"{FLU_ROUND},{HOSP},{horizon},{hubs.saturdays(FLU_ROUND, 3)[horizon]},06,sample,s{n},{values[n]}\n"
        for horizon, values in draws.items()
        for n in np.roll(range(3), horizon)
    ]
    config = f"targets: [{{target_id: {HOSP}, metrics: energy_score, disaggregate_by: [horizon, location]}}]\n"
    config += "eval_sets: [{eval_set_name: Near, task_filters: {horizon: [0, 1]}}]"
    hub.lay(hubs.flu_hub(), flu_model("a-a", hubs.flu_forecast(locations=()) + "".join(lines)), {"c.yml": config})
    hub.lay(truth("2025-01-25", _06=[15, 40, 900]))
    hub.run(f"{EVALUATE} --config c.yml")
    expected = scoringrules.es_ensemble(np.array([15.0, 40]), np.array([draws[0], draws[1]], float).T, backend="numpy")
    found = [float(rows(hub, "Near", *by)[0]["energy_score"]) for by in ((), ("location",))]
    assert found == pytest.approx([expected] * 2)
    assert {row["energy_score"] for row in rows(hub, "Near", "horizon")} == {"NA"}


def test_no_name_leads_out_of_the_folder(hub):
    hub.lay(hubs.flu_hub(), flat("h-baseline", 1), truth(FLU_ROUND, _06=[2]))
    hub.lay({"c.yml": TARGET + ALL.replace("All", "../../up")})
    hub.run(f"{EVALUATE} --config c.yml")
    assert [path.name for path in Path("out", HOSP).iterdir()] == ["%2E.%2F..%2Fup"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("h-baseline", "h-basline", 'Did you mean "h-baseline"'),
        ("location,", "place,", '"place", which is not a task id'),
        ("flu hosp", "flu hsp", f'Did you mean "{HOSP}"'),
    ],
)
def test_a_name_that_the_hub_lacks_is_refused(hub, old, new, said):
    hub.lay(hubs.flu_hub(), flat("h-baseline", 1), truth(FLU_ROUND, _06=[2]), {"c.yml": TARGET.replace(old, new) + ALL})
    assert said in hub.refusal(f"{EVALUATE} --config c.yml")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TARGET.replace("[wis,", "[wiss,") + ALL, "c.yml:3: targets.0.metrics.0: write wis"),
        (TARGET.replace("metrics: wis", "metrics: rps") + ALL, "must be in metrics too"),
        (TARGET.replace("metrics: wis", "metrics: interval_coverage_50") + ALL, "lower is not better"),
        (TARGET + ALL + "transform_defaults: {fun: sqrt, args: {offset: 1}}", "sqrt takes no offset"),
        (TARGET + "eval_sets: [{eval_set_name: A}, {eval_set_name: A}]", '"A" is listed twice'),
        (TARGET, "eval_sets is missing"),
    ],
)
def test_a_fault_in_the_configuration_is_named(tmp_path, text, said):
    (tmp_path / "c.yml").write_text(text)
    with pytest.raises(HubbotError, match=re.escape(said)):
        read_config(tmp_path / "c.yml")


def test_the_first_schemas_windows_are_sets(tmp_path):
    (tmp_path / "c.yml").write_text(TARGET + "eval_windows: [{window_name: Last, n_last_round_ids: 5}]")
    (window,) = read_config(tmp_path / "c.yml").eval_sets
    assert (window.eval_set_name, window.round_filters.n_last) == ("Last", 5)


@pytest.mark.parametrize(
    ("filters", "said"),
    [
        ('task_filters: {location: ["01", 6]}', 'location "6", which the hub does not list'),
        ("task_filters: {reference_date: [2025-01-11, 2025-01-17]}", '"2025-01-17", which the hub does not list'),
        ("round_filters: {min: 1/11/2025}", 'min "1/11/2025"'),
    ],
)
def test_a_misspelt_filter_is_refused_since_it_would_change_the_means(hub, filters, said):
    hub.lay(hubs.flu_hub(), flat("h-baseline", 1, locations=("01", "06")), truth(FLU_ROUND, _01=[2], _06=[9]))
    hub.lay({"c.yml": TARGET + ALL.replace("All", f"All, {filters}")})
    assert said in hub.refusal(f"{EVALUATE} --config c.yml")


def test_a_score_that_no_forecast_can_have_is_named(hub):
    hub.lay(hubs.flu_hub(), flat("h-baseline", 1), truth(FLU_ROUND, _06=[2]))
    hub.lay({"c.yml": TARGET.replace("[wis,", "[wis, rps, energy_score,") + ALL})
    assert '"rps" and "energy_score", so that is NA' in hub.run(f"{EVALUATE} --config c.yml").err


@pytest.mark.parametrize(("target", "percent"), [("wk inc flu prop ed visits", 0.01), ("flu ed visits pct", 1)])
def test_the_log_scale_gives_a_share_the_same_score_as_a_proportion_and_as_a_percentage(hub, target, percent):
    tasks = hubs.tasks_json([hubs.model_task(target, {"quantile": hubs.output(hubs.LEVELS)})])
    files = {path: text.replace(HOSP, target) for path, text in flat("a-a", 0).items()}
    hub.lay(hubs.flu_hub(tasks), files, truth(FLU_ROUND, target=target, _06=[0.99 * percent]))
    hub.run(EVALUATE)
    assert float(rows(hub, "Last 4 weeks", target=target)[0]["wis__log"]) == pytest.approx(math.log(100))
