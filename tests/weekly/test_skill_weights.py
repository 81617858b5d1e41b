import re

import pytest

from tests import hubs
from tests.weekly.models import FLU_ROUND, flu_model

ENSEMBLE = f"ensemble --round {FLU_ROUND} --out out.csv"
SETTINGS = {"hubbot.yml": "ensemble: {weights: skill, method: mean}"}
HEADER = "as_of,target_end_date,target,location,observation\n"
LEVELS = [0.25, 0.5, 0.75]


def sure_of(model, value, round_id, horizons=(0,)):
    """A forecast without width, whose WIS is its distance from the observation."""
    lines = ["reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"]
    for horizon in horizons:
        ids = f"{round_id},wk inc flu hosp,{horizon},{hubs.saturdays(round_id, 4)[horizon]},06"
        lines += [f"{ids},quantile,{level},{value}" for level in LEVELS]
    return flu_model(model, "\n".join(lines) + "\n", round_id=round_id)


def version(as_of, value, *weeks):
    return "".join(f"{as_of},{week},wk inc flu hosp,06,{value}\n" for week in ("2024-12-28", "2025-01-04", *weeks))


def weights(hub):
    hub.run(ENSEMBLE)
    found = {row["model_id"]: re.findall(r"weight ([\d.]+)", row["reason"]) for row in hub.rows("out-members.csv")}
    return {model: float(given[0]) for model, given in found.items() if given}


@pytest.fixture
def flu(hub):
    """Last week's forecasts missed the observation of 100 by 10, 20 and 40."""
    task = hubs.model_task("wk inc flu hosp", {"quantile": hubs.output(LEVELS)})
    observed = {"target-data/time-series.csv": HEADER + version("2025-01-08", 100)}
    hub.lay(hubs.flu_hub(hubs.tasks_json([task])), SETTINGS, observed)
    for model, value in {"a-a": 110, "b-b": 120, "c-c": 140}.items():
        hub.lay(sure_of(model, value, "2025-01-04", (0, 1)), sure_of(model, value, FLU_ROUND))
    return hub


def test_a_weight_is_the_median_models_score_over_the_members_and_a_newcomer_has_1(flu):
    flu.lay(sure_of("d-d", 200, FLU_ROUND))
    assert weights(flu) == {"a-a": 2, "b-b": 1, "c-c": 0.5, "d-d": 1}
    assert flu.values(output_type_id="0.5") == [pytest.approx((2 * 110 + 120 + 0.5 * 140 + 200) / 4.5)]


def test_nothing_that_came_after_the_deadline_changes_the_weights(flu):
    later = version("2025-01-15", 140, FLU_ROUND)
    oracle = "target_end_date,target,location,oracle_value\n"
    oracle += "".join(f"{week},wk inc flu hosp,06,140\n" for week in ("2025-01-04", FLU_ROUND))
    series = HEADER + version("2025-01-08", 100) + later
    flu.lay({"target-data/time-series.csv": series, "target-data/oracle-output.csv": oracle})
    assert weights(flu) == {"a-a": 2, "b-b": 1, "c-c": 0.5}


def test_a_short_record_counts_for_less_and_an_old_one_for_nothing(flu):
    flu.lay(sure_of("b-b", 120, "2024-12-28"), sure_of("c-c", 140, "2024-12-28"))
    assert weights(flu) == {"a-a": 1.41, "b-b": 1, "c-c": 0.5}
    flu.lay({"hubbot.yml": "ensemble: {weights: skill, skill_weeks: 1}"})
    assert weights(flu)["a-a"] == 2


def test_a_perfect_record_does_not_take_all_the_weight(flu):
    flu.lay(sure_of("a-a", 100, "2025-01-04"))
    assert weights(flu)["a-a"] == 10


def test_truth_without_versions_is_said_to_be_possibly_revised(flu):
    rows = (line.partition(",")[2] for line in (HEADER + version("", 100)).splitlines(keepends=True))
    flu.lay({"target-data/time-series.csv": "".join(rows)})
    assert "They may hold later revisions." in flu.run(ENSEMBLE).out


@pytest.mark.parametrize("round_id", [FLU_ROUND, "2025-01-04"])
def test_without_truth_or_a_past_the_members_weigh_the_same_and_that_is_said(flu, round_id):
    flu.lay({"target-data/time-series.csv": None} if round_id == FLU_ROUND else {})
    assert "Skill gives no weights" in flu.run(f"ensemble --round {round_id} --out out.csv").out
    assert flu.values(output_type_id="0.5", horizon="0") == [pytest.approx(370 / 3)]
