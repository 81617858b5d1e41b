import io
import os
import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from hubbot.local.local_hub import find_hub
from hubbot.review.content import open_forecast
from hubbot.weekly import archive
from hubbot.weekly.submissions import forecasts_in
from tests import hubs
from tests.forecasts.scenario_hub import ROUND, WHOLE, draws, parquet, part, part_path, scenario_hub
from tests.weekly.models import FLU_ROUND, flu_model, truth

SCORE = "score --truth truth.csv --out out.csv"
HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"
PLACES = ("01", "02", "04", "05", "06", "08", "09", "10")
OBSERVED = truth(FLU_ROUND, target="wk inc flu hosp", **{f"_{place}": [20] * 60 for place in PLACES})


def forecast(place, day=FLU_ROUND, target="wk inc flu hosp", value=30):
    """Its WIS is 10, and its levels are not today's."""
    return "".join(f"{day},{target},0,{day},{place},quantile,{level},{value}\n" for level in (0.2, 0.5, 0.8))


def wis(hub, column="location"):
    return [(row[column], round(float(row["wis"]))) for row in hub.rows() if row["wis"] != "NA"]


def test_a_forecast_is_scored_whatever_todays_lists_and_bounds_say(hub):
    old = HEADER + forecast("02", "2024-01-13") + forecast("04", "2024-01-13", value=-5)
    hub.lay(
        hubs.flu_hub(), flu_model("a-a", old + forecast("05", "2024-01-13", "wk inc flu death"), round_id="2024-01-13")
    )
    hub.lay(OBSERVED, truth("2024-01-13", target="wk inc flu death", name="deaths.csv", _05=[1, 1]))
    hub.run(f"{SCORE} --truth deaths.csv")
    assert wis(hub) == [("02", 10), ("04", 25), ("05", 29)]


@pytest.mark.parametrize("column", ["age", "cdf_step"])
def test_a_file_with_former_columns_is_scored_but_a_part_is_not_scored_against_the_whole(hub, column):
    rows = forecast("01").replace("\n", ",all\n") + forecast("02").replace("\n", ",0-17\n")
    old = (HEADER.replace("\n", f",{column}\n") + rows).replace("output_type", "type").replace(f",0,{FLU_ROUND}", ",0")
    hub.lay(hubs.flu_hub(), flu_model("a-a", old.replace("target_end_date,", "")), OBSERVED)
    assert f'{column} "0-17"' in hub.run(SCORE).err
    assert wis(hub) == [("01", 10)]
    assert hub.rows()[0]["target_end_date"] == FLU_ROUND


def test_a_renamed_date_column_and_row_numbers_are_no_groups(hub):
    lines = (HEADER.replace("target_end_date", "date") + forecast("01")).splitlines()
    numbered = "".join(f"{number or 'X'},{line}\n" for number, line in enumerate(lines))
    hub.lay(hubs.flu_hub(), flu_model("a-a", numbered), OBSERVED)
    hub.run(SCORE)
    assert wis(hub, "target_end_date") == [(FLU_ROUND, 10)]


def test_a_file_that_a_spreadsheet_saved_is_scored(hub):
    saved = (HEADER + forecast("6") + forecast(" 01")).replace(FLU_ROUND, "1/11/2025").replace(",0,", ",0.0,")
    hub.lay(hubs.flu_hub(), flu_model("a-a", saved.replace(",", ";").replace("0.5", "0.500")), OBSERVED)
    hub.run(SCORE)
    assert wis(hub) == [("06", 10), ("01", 10)]


def test_what_cannot_be_read_is_left_out_alone_and_summed_up_by_cause(hub):
    rows = [
        forecast("01") + forecast("01"),
        forecast("02").replace("0.5,30", "0.5,oops"),
        forecast("04") + forecast("04", value=31),
        forecast("05", "soon"),
        forecast("06").replace("0.8,30", "0.8,30,1"),
        forecast("08").replace("0.8", "high"),
        forecast("09", value="NULL"),
        forecast("11", value=1e308),
        forecast("10").replace("quantile", "guess"),
    ]
    files = flu_model("a-a", HEADER + "".join(rows)) | flu_model("b-b", HEADER + rows[1] + forecast("01"))
    hub.lay(hubs.flu_hub(), files, OBSERVED)
    said = hub.run(SCORE).err
    assert wis(hub) == [("01", 10), ("01", 10)]
    assert re.search(r"2 forecasts in \S+a-a.csv and 1 more file: a value is missing", said)
    for cause in (
        "another value",
        "task ids",
        "match the columns",
        "for WIS only",
        "a level",
        "retracted",
        "too large",
        "type is unknown",
    ):
        assert said.count(cause) == 1
    assert "b-b.csv" not in said
    assert "1 forecast in model-output/b-b/" in hub.run(f"{SCORE} --verbose").err


@pytest.mark.parametrize("batch", [1, 10**7])
def test_a_forecast_in_several_files_counts_once_as_the_file_named_for_it_has_it(hub, monkeypatch, batch):
    monkeypatch.setattr(archive, "ROWS_IN_A_BATCH", batch)
    text, later = HEADER + forecast("01"), HEADER + forecast("01", value=20)
    hub.lay(hubs.flu_hub(), OBSERVED, flu_model("a-a", text), flu_model("a-a", later, round_id="2025-01-18"))
    hub.lay({f"model-output/a-a/{FLU_ROUND}-a-a (copy).csv": later})
    frame = pd.read_csv(io.StringIO(text), dtype={"location": str, "output_type_id": "float32"})
    frame.to_parquet(f"model-output/a-a/{FLU_ROUND}-a-a.parquet")
    assert "3 forecasts in" in hub.run(SCORE).err
    assert wis(hub) == [("01", 10)]


def test_files_that_need_mending_and_files_that_do_not_give_the_same_rows(hub):
    usual = hubs.flu_forecast(samples=2, pmf=True)
    mended = usual.replace("value", "Value", 1).replace(f"{FLU_ROUND},", "1/11/2025,")
    hub.lay(hubs.flu_hub(), flu_model("a-a", usual), flu_model("b-b", mended), truth(FLU_ROUND, _06=[1, 2]))
    hub.run(SCORE)
    first, second = ([row | {"model_id": ""} for row in hub.rows(model_id=model)] for model in ("a-a", "b-b"))
    assert first == second != []


def test_former_categories_that_are_dates_keep_both_scores(hub):
    weeks = {"2024-01-20": 0.25, "2024-01-06": 0.5, "2024-01-13": 0.25}
    rows = "".join(f"2024-01-06,peak week,NA,NA,06,pmf,{week},{share}\n" for week, share in weeks.items())
    oracle = HEADER.replace("value", "oracle_value") + "2024-01-06,peak week,NA,NA,06,pmf,2024-01-13,1\n"
    tasks = hubs.tasks_json([hubs.model_task("peak week", {"pmf": hubs.output(hubs.saturdays(FLU_ROUND, 3))})])
    hub.lay(hubs.flu_hub(tasks), flu_model("a-a", HEADER + rows, round_id="2024-01-06"), {"truth.csv": oracle})
    hub.run(SCORE)
    assert [float(hub.rows()[0][name]) for name in ("log_score", "rps")] == pytest.approx([-1.386294, 0.3125])


def test_former_categories_of_unknown_order_have_a_log_score_and_no_rps(hub):
    ids = f"{FLU_ROUND},level,0,{FLU_ROUND},06,pmf"
    oracle = HEADER.replace("value", "oracle_value") + f"{ids},low,1\n"
    hub.lay(
        hubs.flu_hub(), flu_model("a-a", HEADER + f"{ids},low,1\n{ids},mid,0\n{ids},high,0\n"), {"truth.csv": oracle}
    )
    assert "Pairwise log score" in hub.run(SCORE).out
    assert [(row["log_score"], row["rps"]) for row in hub.rows()] == [("0", "NA")]


def test_a_cache_spares_the_unchanged_rounds_and_never_changes_a_number(hub, monkeypatch):
    parsed, read = [], archive.read_tidy_csv
    monkeypatch.setattr(archive, "read_tidy_csv", lambda *arguments: parsed.append(1) or read(*arguments))

    def run():
        parsed.clear()
        said = hub.run(f"{SCORE} --cache cache").err
        assert "1 forecast in" in said
        return [score for _, score in wis(hub)], len(parsed)

    earlier = HEADER + forecast("01", "2025-01-04", value=40) + forecast("02", "2025-01-04", value="x")
    hub.lay(hubs.flu_hub(), OBSERVED, flu_model("a-a", earlier, round_id="2025-01-04"))
    assert run() == ([20], 1)
    tasks = hubs.tasks_json().replace("2025-02-01", "2025-03-01")
    hub.lay(hubs.flu_hub(tasks), flu_model("a-a", HEADER + forecast("01")), truth(FLU_ROUND, _01=[25, 25]))
    assert run() == ([15, 5], 1)
    hub.lay(flu_model("a-a", HEADER + forecast("01", value=31)))
    assert run() == ([15, 6], 1)

    first, second = Path("cache/forecasts").iterdir()
    data = bytearray(first.read_bytes())
    second.write_bytes(data)
    data[-200] ^= 1
    first.write_bytes(data)
    assert run() == ([15, 6], 2)
    assert run() == ([15, 6], 0)


def test_two_spellings_of_a_level_or_a_category_are_a_repeated_row(hub):
    ids = f"{FLU_ROUND},level,0,{FLU_ROUND},06,pmf"
    oracle = HEADER.replace("value", "oracle_value") + f"{ids},low,1\n"
    rows = forecast("01") + forecast("01").replace("0.5", "0.50") + f"{ids},low,0.1\n{ids},low ,0.9\n"
    hub.lay(hubs.flu_hub(), flu_model("a-a", HEADER + rows), OBSERVED, {"oracle.csv": oracle})
    assert "1 forecast in" in hub.run(f"{SCORE} --truth oracle.csv").err
    assert (wis(hub), len(hub.rows())) == ([("01", 10)], 1)


def test_the_archive_has_the_rows_of_each_forecast_with_its_model(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a", pmf=True, samples=3))
    local = find_hub(Path(), None)
    (name,) = forecasts_in(local)
    (batch,) = archive.read_archive([name], local)
    checked = open_forecast(name.path, local.rules, local.tree).reading.forecast.to_pandas()
    assert set(batch.rows) == {"model_id", *checked}
    assert batch.rows.iloc[0][["model_id", "reference_date", "horizon"]].tolist() == ["a-a", date(2025, 1, 11), 0]
    assert (batch.rows.drop(columns="value").dtypes == "category").all()
    pd.testing.assert_frame_equal(batch.rows[checked.columns].astype(object), checked.astype(object))


def test_a_column_of_notes_costs_no_scores_and_is_named(hub):
    rows = forecast("01").replace("\n", ",checked\n", 1).replace("30\n", "30,\n") + forecast("02").replace(
        "\n", ",ok\n"
    )
    hub.lay(hubs.flu_hub(), flu_model("a-a", HEADER.replace("\n", ",remarks\n") + rows), OBSERVED)
    assert 'are used without it. The file has "remarks"' in hub.run(SCORE).err
    assert wis(hub) == [("01", 10), ("02", 10)]
    assert "remarks" not in hub.rows()[0]


def test_an_extra_column_that_tells_forecasts_apart_was_a_task_id(hub):
    rows = forecast("01").replace("\n", ",H1\n") + forecast("01", value=40).replace("\n", ",H3\n")
    hub.lay(hubs.flu_hub(), OBSERVED, flu_model("a-a", HEADER.replace("\n", ",strain\n") + rows))
    hub.lay(flu_model("b-b", HEADER + forecast("01")))
    assert 'strain "H1" or "H3"' in hub.run(SCORE).err
    assert [(row["strain"], row["wis"] == "NA") for row in hub.rows()] == [("H1", True), ("H3", True), ("NA", False)]


@pytest.mark.parametrize("path", [b"a-a/r\xe9sum\xe9.csv", b"\xe9-a/2025-01-11-\xe9-a.csv"])
@pytest.mark.parametrize("command", [SCORE, "site --truth truth.csv --out site"])
def test_a_name_that_is_not_utf_8_costs_no_scores(hub, path, command):
    hub.lay(hubs.flu_hub(), flu_model("a-a", HEADER + forecast("01")), OBSERVED)
    hub.lay({f"model-output/{os.fsdecode(path)}": HEADER + forecast("02") + forecast("04", value="x")})
    assert "udce9" in hub.run(f"{command} --cache cache").err
    assert command != SCORE or sorted(wis(hub)) == [("01", 10), ("02", 10)]


def test_a_lack_of_memory_is_not_remembered(hub, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    hub.lay(hubs.flu_hub(), flu_model("a-a", HEADER + forecast("01")), OBSERVED)
    with monkeypatch.context() as patch:
        patch.delenv("HUBBOT_DEBUG")
        patch.setattr(archive, "read_tidy_csv", fail)
        assert "memory" in hub.refusal(f"{SCORE} --cache cache")
    hub.run(f"{SCORE} --cache cache")
    assert wis(hub) == [("01", 10)]


@pytest.mark.parametrize("named", ["", part_path("inc hosp"), f"{part_path('inc hosp')} {part_path('inc death')}"])
def test_a_submission_in_partitions_is_scored_as_it_would_be_in_one_file(hub, monkeypatch, named):
    monkeypatch.setattr(archive, "_BYTES_READ_TOGETHER", 1)
    rows = {"inc hosp": draws(value=5.0), "inc death": draws(target="inc death", value=9.0)}
    observed = "".join(f"{day},{target},US,20\n" for day in hubs.saturdays(ROUND, 2) for target in rows)
    hub.lay(scenario_hub(), {"truth.csv": f"date,target,location,value\n{observed}"})
    hub.lay({WHOLE: parquet(rows["inc hosp"] + rows["inc death"])})
    hub.run(SCORE)
    expected = sorted(wis(hub, "target"))
    assert expected == [("inc death", 7)] * 2 + [("inc hosp", 10)] * 2

    hub.lay({WHOLE: None}, {part_path(target): part(its_rows) for target, its_rows in rows.items()})
    for _ in ("fresh", "cached"):
        assert "Skipped" not in hub.run(f"{SCORE} --cache cache {named}").err
        assert sorted(wis(hub, "target")) == expected
    local = find_hub(Path())
    (batch,) = archive.read_archive(forecasts_in(local), local)
    assert set(batch.paths) == {part_path("inc death")}
