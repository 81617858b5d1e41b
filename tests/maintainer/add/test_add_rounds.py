import json

import pytest

from tests.commands import contents, run
from tests.hubs import FLU_PATH, covid_hub, flu_hub, ids, lay, model_task, output, saturdays, tasks_json
from tests.maintainer.add.hub_files import TASKS, admissions, entries, hub_with, listed, refusal, two_seasons

VALIDATIONS = "hub-config/validations.yml"
OLD_PEAK_WEEKS = saturdays("2024-12-28", 20)


def test_rounds_bring_their_end_dates_and_nothing_else_changes(tmp_path):
    said = run(hub_with(tmp_path, admissions()), "add", "rounds", "--until", "2025-02-20")
    longer = admissions(
        reference_date=ids(saturdays("2024-12-28", 8)), target_end_date=ids(saturdays("2024-12-21", 12))
    )
    assert (tmp_path / TASKS).read_text() == tasks_json([longer])
    assert "Added 2 rounds: 2025-02-08 and 2025-02-15.\nAdded 2 end dates: 2025-03-01 and 2025-03-08." in said


def test_old_rounds_get_the_end_dates_that_they_lack_and_a_second_run_changes_nothing(tmp_path):
    hub_with(tmp_path, admissions(target_end_date=ids(saturdays("2024-12-21", 7))))
    run(tmp_path, "add", "rounds", "--until", "2025-02-01")
    assert (tmp_path / TASKS).read_text() == tasks_json([admissions()])
    assert "Nothing was changed." in run(tmp_path, "add", "rounds", "--until", "2025-02-01")


def test_from_leaves_a_gap_in_every_model_task_each_with_its_own_horizons(tmp_path):
    deaths = model_task("deaths", admissions()["output_type"], horizon=ids([0]))
    run(hub_with(tmp_path, admissions(), deaths), "add", "rounds", "--from", "2025-10-01", "--until", "2025-10-11")
    assert listed(tmp_path, "reference_date", task=1)[-3:] == ["2025-02-01", "2025-10-04", "2025-10-11"]
    assert listed(tmp_path, "target_end_date")[9:] == ["2025-02-22", *saturdays("2025-09-27", 6)]
    assert listed(tmp_path, "target_end_date", task=1)[9:] == ["2025-02-22", "2025-10-04", "2025-10-11"]


def test_rounds_join_the_latest_entry(tmp_path):
    first = entries(two_seasons(tmp_path))[0]
    run(tmp_path, "add", "rounds", "--until", "2025-12-06")
    assert (entries(tmp_path)[0], listed(tmp_path, "reference_date", 1)) == (first, saturdays("2025-11-22", 3))


def test_fortnightly_rounds_and_end_dates_on_another_weekday_keep_their_pace(tmp_path):
    task = admissions(
        reference_date=ids(["2025-01-01", "2025-01-15"]),
        horizon=ids([1]),
        target_end_date=ids(["2025-01-05", "2025-01-19"]),
    )
    files = {path: text for path, text in flu_hub(tasks_json([task])).items() if path != VALIDATIONS}
    run(lay(tmp_path, files), "add", "rounds", "--until", "2025-02-05")
    assert listed(tmp_path, "reference_date")[2:] == ["2025-01-29"]
    assert listed(tmp_path, "target_end_date")[2:] == ["2025-02-02"]


@pytest.fixture
def with_peak_weeks(tmp_path):
    pmf = {"pmf": output(OLD_PEAK_WEEKS, False, minimum=0, maximum=1)}
    hub_with(tmp_path, admissions(), model_task("peak week", pmf, horizon=ids(), target_end_date=ids()))
    with (tmp_path / FLU_PATH).open("a") as file:
        header = (tmp_path / FLU_PATH).read_text().partition("\n")[0].split(",")
        row = {"reference_date": "2025-01-11", "target": "peak week", "location": "US", "output_type": "pmf"}
        for week in OLD_PEAK_WEEKS:
            cells = row | {"output_type_id": week, "value": "0.05"}
            file.write(",".join(cells.get(name, "NA") for name in header) + "\n")
    return tmp_path


def peak_weeks(root):
    return [entry["model_tasks"][1]["output_type"]["pmf"]["output_type_id"]["required"] for entry in entries(root)]


def test_a_new_season_gets_its_own_peak_weeks_and_the_old_files_still_pass(with_peak_weeks):
    hub, old = with_peak_weeks, entries(with_peak_weeks)[0]
    said = run(hub, "add", "rounds", "--from", "2025-12-13", "--until", "2026-01-03")
    assert entries(hub)[0] == old
    assert peak_weeks(hub)[1] == saturdays("2025-12-13", 22)
    assert listed(hub, "reference_date", 1, 1) == saturdays("2025-12-13", 4)
    assert listed(hub, "target_end_date", 1) == saturdays("2025-12-06", 8)
    assert "2025-12-13 to 2026-05-09" in said
    assert "pass" in run(hub, "check", FLU_PATH)
    run(hub, "add", "rounds", "--until", "2026-05-09")
    assert len(entries(hub)) == 2


def test_a_longer_season_keeps_its_peak_weeks(with_peak_weeks):
    said = run(with_peak_weeks, "add", "rounds", "--until", "2025-05-24")
    assert peak_weeks(with_peak_weeks) == [OLD_PEAK_WEEKS]
    assert "still end on 2025-05-10" in said


def test_rounds_without_a_gap_start_each_season_in_the_summer(with_peak_weeks):
    run(with_peak_weeks, "add", "rounds", "--until", "2026-10-03")
    starts = [listed(with_peak_weeks, "reference_date", n)[0] for n in range(3)]
    assert starts == ["2024-12-28", "2025-09-06", "2026-09-05"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--until", "soon"], "--until takes a date"),
        (["--until", "9999-12-31"], "Check the year"),
        (["--from", "0001-01-01", "--until", "2025-03-01"], "Check the year"),
        (["--from", "2025-10-04", "--until", "2025-05-03"], "is after --until"),
    ],
)
def test_impossible_dates_are_refused(tmp_path, words, cause):
    assert cause in refusal(hub_with(tmp_path), "rounds", *words)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"submissions_due": {"start": "2024-12-01", "end": "2025-02-01"}}, "deadlines are not counted"),
        ({"round_id_from_variable": False, "round_id": "first"}, "not named by dates"),
        ({"model_tasks": [admissions(reference_date=ids(["2025-01-01", "2025-02-01"]))]}, "whole number of weeks"),
        ({"model_tasks": [admissions(data_date=ids(["2025-01-01"]))]}, 'how "data_date" follows'),
    ],
)
def test_rounds_that_cannot_be_continued_are_left_to_the_maintainer(tmp_path, change, cause):
    config = json.loads(tasks_json())
    config["rounds"][0] |= change
    assert cause in refusal(hub_with(tmp_path, files={TASKS: json.dumps(config)}), "rounds", "--until", "2025-05-03")


def test_a_hub_without_tasks_json_is_refused(tmp_path):
    assert "this hub has none" in refusal(lay(tmp_path, covid_hub()), "rounds", "--until", "2025-05-03")
    assert contents(tmp_path).keys() == covid_hub().keys()


def test_a_new_season_leaves_the_old_ones_scores_as_they_were(with_peak_weeks):
    outcome = (f"2025-06-01,peak week,NA,US,pmf,{week},{int(week == OLD_PEAK_WEEKS[3])}\n" for week in OLD_PEAK_WEEKS)
    oracle = "as_of,target,target_end_date,location,output_type,output_type_id,oracle_value\n" + "".join(outcome)
    lay(with_peak_weeks, {"oracle.csv": oracle})
    score = ("score", "--truth", "oracle.csv", "--out")
    run(with_peak_weeks, *score, "before.csv")
    run(with_peak_weeks, "add", "rounds", "--from", "2025-12-13", "--until", "2026-01-03")
    run(with_peak_weeks, *score, "after.csv")
    assert "peak week" in (before := (with_peak_weeks / "before.csv").read_text())
    assert (with_peak_weeks / "after.csv").read_text() == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (["EW202452", "EW202501", "EW202502"], ["EW202552", "EW202553", "EW202601"]),
        ([*saturdays("2024-12-28", 3), "none"], [*saturdays("2025-12-27", 3), "none"]),
        ([*saturdays("2023-12-30", 3), *saturdays("2024-12-28", 3)], saturdays("2025-12-27", 3)),
    ],
    ids=["epiweeks", "beside another category", "of two seasons"],
)
def test_peak_weeks_move_on_by_one_season_however_they_are_listed(tmp_path, old, new):
    peak = model_task("peak week", {"pmf": output(old, False, minimum=0, maximum=1)}, target_end_date=ids())
    run(hub_with(tmp_path, admissions(), peak), "add", "rounds", "--from", "2025-12-27", "--until", "2026-01-03")
    assert peak_weeks(tmp_path) == [old, new]


def test_ids_that_name_a_year_and_cannot_be_moved_are_named(tmp_path):
    peak = model_task("peak week", {"pmf": output(["2024-W52", "2025-W01"], False, minimum=0, maximum=1)})
    said = run(hub_with(tmp_path, admissions(), peak), "add", "rounds", "--until", "2026-01-03")
    assert 'were not moved on: "2024-W52" and "2025-W01".' in said
