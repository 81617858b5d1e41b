import json
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from pyarrow import parquet

from hubbot.local.local_hub import find_hub
from hubbot.weekly.target_data import update_target_data
from tests import hubs
from tests.weekly.test_outcomes import ask

SERIES, ORACLE = "target-data/time-series.csv", "target-data/oracle-output.csv"
FLU, VISITS, TREND = "wk inc flu hosp", "wk inc flu prop ed visits", "wk flu hosp rate change"
QUANTILES = {"quantile": hubs.output(hubs.LEVELS)}
NHSN = "truth --update --source nhsn --input nhsn.csv"
HEADER = "as_of,target_end_date,target,location,observation"


def lines(*rows):
    return "\n".join(rows) + "\n"


def nhsn(*rows):
    return {"nhsn.csv": lines("weekendingdate,jurisdiction,totalconfflunewadm", *rows)}


def flu_hub(*more_tasks, **task_ids):
    return hubs.flu_hub(hubs.tasks_json([hubs.model_task(FLU, QUANTILES, **task_ids), *more_tasks]))


def two_targets():
    visits = hubs.model_task(VISITS, {"quantile": hubs.output(hubs.LEVELS, maximum=1)})
    source = lines("week_end,geography,county,percent_visits_influenza", "2025-01-04,Alabama,All,0.35")
    return flu_hub(visits) | {"nssp.csv": source}


def cells(hub, path, *names, **where):
    return [tuple(row[name] for name in names) for row in hub.rows(path, **where)]


def target_data():
    return {path.name: path.read_bytes() for path in Path("target-data").glob("*")}


def test_a_hub_without_target_data_gets_hubverses_files(hub):
    hub.lay(hubs.flu_hub(), nhsn("2024-06-01,CA,3", "2025-01-04,CA,9", "2025-01-04,AL,"))
    assert "2 observations added and 0 revised, up to 2025-01-04" in hub.run(f"{NHSN} --as-of 2025-01-08").out
    assert Path(SERIES).read_text() == lines(
        HEADER,
        f"2025-01-08,2024-06-01,{FLU},06,3",
        f"2025-01-08,2025-01-04,{FLU},06,9",
        f"2025-01-08,2025-01-04,{FLU},01,NA",
    )
    assert Path(ORACLE).read_text() == lines(
        "target_end_date,target,location,output_type,output_type_id,oracle_value",
        f"2025-01-04,{FLU},06,quantile,NA,9",
        f"2025-01-04,{FLU},06,sample,NA,9",
    )
    assert hub.findings("target-data") == []


def test_a_version_is_dated_today_and_only_news_make_another(hub):
    hub.lay(flu_hub(), nhsn("2025-01-04,CA,9"))
    hub.run(f"{NHSN} --as-of 2025-01-08")
    before = target_data()
    for again in (f"{NHSN} --as-of 2025-01-08", NHSN):
        assert "No file changed" in hub.run(again).out
        assert target_data() == before
    hub.lay(nhsn("2025-01-04,CA,10", "2025-01-11,CA,12"))
    assert "1 observation added and 1 revised" in hub.run(NHSN).out
    today = str(datetime.now(ZoneInfo("US/Eastern")).date())
    assert cells(hub, SERIES, "as_of", "observation") == [("2025-01-08", "9"), (today, "10"), (today, "12")]
    assert cells(hub, ORACLE, "oracle_value") == [("10",), ("12",)]


def test_a_file_from_r_keeps_its_quotes_order_extra_columns_and_way_of_dating(hub):
    header = '"as_of","target","target_end_date","location","location_name","observation","weekly_rate"'
    old = [f'2024-12-28,"{FLU}",2024-12-28,"01","Ala.",7.0,1e-01', f'2024-12-28,"{FLU}",2024-12-28,"US","US",90,0.03']
    hub.lay(flu_hub(), nhsn("2025-01-04,USA,", "2025-01-04,AL,50", "2024-12-28,USA,90", "2024-12-28,AL,7"))
    hub.lay({SERIES: lines(header, *old).replace("\n", "\r\n").encode()})
    hub.lay({"auxiliary-data/locations.csv": lines("location,location_name,population", "US,US,3e8", "01,Alabama,3e6")})
    hub.run(NHSN)
    assert Path(SERIES).read_bytes().decode().split("\r\n") == [
        header,
        *old,
        f'2025-01-04,"{FLU}",2024-12-28,"01","Ala.",7,0.233333333333333',
        f'2025-01-04,"{FLU}",2024-12-28,"US","US",90,0.03',
        f'2025-01-04,"{FLU}",2025-01-04,"01","Ala.",50,1.66666666666667',
        f'2025-01-04,"{FLU}",2025-01-04,"US","US",NA,NA',
        "",
    ]


def test_parquet_keeps_its_types_and_the_hubs_own_order_of_places(hub):
    week, places = date(2025, 1, 4), ["US", "06", "01"]
    ids = {"location": pa.array(places, pa.large_string()), "target_end_date": [week] * 3, "target": [FLU] * 3}
    series = pa.table(ids | {"observation": [9.0, 5, 4], "as_of": [date(2025, 1, 8)] * 3})
    outputs = {"output_type": ["quantile"] * 3, "output_type_id": pa.nulls(3, pa.bool_())}
    oracle = pa.table(ids | outputs | {"oracle_value": [9.0, 5, 4]})
    days = hubs.saturdays("2025-01-04", 2)
    hub.lay(hubs.flu_hub(), nhsn(*(f"{day},{cells}" for day in days for cells in ("AL,1", "CA,2", "USA,3"))))
    Path("target-data").mkdir()
    parquet.write_table(series, "target-data/time-series.parquet")
    parquet.write_table(oracle, "target-data/oracle-output.parquet")
    hub.run(f"{NHSN} --as-of 2025-01-15")
    new_series, new_oracle = (parquet.read_table(path) for path in sorted(Path("target-data").iterdir(), reverse=True))
    assert (new_series.schema, new_oracle.schema) == (series.schema, oracle.schema)
    assert new_series[:3] == series
    assert new_series["location"].to_pylist() == places * 3
    assert new_oracle["oracle_value"].to_pylist() == [3, 2, 1] * 2


def test_a_past_version_goes_in_its_place_and_leaves_the_oracle_output_alone(hub):
    hub.lay(flu_hub(), nhsn("2025-01-04,CA,10", "2025-01-11,CA,12"))
    hub.run(f"{NHSN} --as-of 2025-01-15")
    hub.lay(nhsn("2025-01-04,CA,9"))
    assert "Wrote target-data/time-series.csv." in hub.run(f"{NHSN} --as-of 2025-01-08").out
    assert cells(hub, SERIES, "observation") == [("9",), ("10",), ("12",)]


def test_versions_begin_where_the_hubs_do_unless_it_says_otherwise(hub):
    old = [f"{day},2025-01-04,{FLU},06,9" for day in ("2025-01-08", "2025-01-09")]
    hub.lay(flu_hub(), nhsn("2024-12-21,CA,1", "2024-12-28,CA,2", "2025-01-04,CA,3"), {SERIES: lines(HEADER, *old)})
    assert "before 2025-01-04" in hub.run(f"{NHSN} --as-of 2025-01-10").err
    hub.lay({"hubbot.yml": "sources: [{source: nhsn, since: 2024-12-28}]"})
    hub.run(f"{NHSN} --as-of 2025-01-11")
    assert cells(hub, SERIES, "observation")[2:] == [("3",), ("2",), ("3",)]


def test_without_as_of_a_revision_replaces_its_row(hub):
    header = "target_end_date,target,location,observation"
    hub.lay(flu_hub(), nhsn("2025-01-04,CA,10", "2025-01-11,CA,12"))
    hub.lay({SERIES: lines(header, f"2025-01-04,{FLU},06,9", f"2025-01-04,{FLU},01,4")})
    hub.run(NHSN)
    assert cells(hub, SERIES, "location", "observation") == [("06", "10"), ("01", "4"), ("06", "12")]


def test_target_data_json_gives_the_columns_of_new_files(hub):
    config = {
        "schema_version": f"{hubs.SCHEMAS}/v6.0.0/target-data-schema.json",
        "observable_unit": ["target_end_date", "location", "target"],
        "date_col": "target_end_date",
        "versioned": True,
        "time-series": {"non_task_id_schema": {"location_name": "character"}},
    }
    hub.lay(hubs.flu_hub(), nhsn("2025-01-04,CA,9"), {"hub-config/target-data.json": json.dumps(config)})
    hub.run(f"{NHSN} --as-of 2025-01-08")
    assert cells(hub, SERIES, "location_name") == [("California",)]
    assert Path(ORACLE).read_text().splitlines()[1:] == [f"2025-01-04,06,{FLU},9,2025-01-08"]


def test_each_source_may_be_run_on_its_own_for_one_version(hub):
    sources = "sources: [{source: nhsn, input: nhsn.csv}, {source: nssp, input: nssp.csv}]"
    hub.lay(two_targets(), nhsn("2025-01-04,CA,9"), {"hubbot.yml": sources})
    for name in ("nhsn", "nssp"):
        hub.run(f"truth --update --source {name} --as-of 2025-01-08")
    assert cells(hub, SERIES, "target", "observation", as_of="2025-01-08") == [(FLU, "9"), (VISITS, "0.0035")]
    assert "No file changed" in hub.run("truth --update --as-of 2025-01-08").out


def test_a_source_that_fails_costs_no_other(hub):
    sources = "sources: [{source: nhsn, input: lost.csv}, {source: nssp, input: nssp.csv}]"
    hub.lay(two_targets(), {"hubbot.yml": sources})
    result = update_target_data(find_hub("."))
    assert [(each.name, each.added) for each in result.sources] == [("nhsn", 0), ("nssp", 1)]
    assert ([each.name for each in result.failed], result.written) == (["nhsn"], [SERIES, ORACLE])
    assert "nhsn was not added. Cannot read lost.csv" in hub.refusal("truth --update")


def test_a_hubs_own_file_may_have_any_target_groups_and_places(hub):
    ids = {"location": hubs.ids(["NA", "ZA"]), "age": hubs.ids(["young", "old"])}
    steps = {"cdf": hubs.output([5, 10], False, minimum=0, maximum=1)}
    hub.lay(hubs.flu_hub(hubs.tasks_json([hubs.model_task("measles", steps, **ids)])))
    rows = ["2025-01-04,NA,young,7", "2025-01-04,ZA,old,5", "2025-01-04,XX,old,1"]
    hub.lay({"counts.csv": lines("date,location,age,value", *rows)})
    assert '"XX"' in hub.run("truth --update --input counts.csv --as-of 2025-01-08").err
    assert sorted(cells(hub, ORACLE, "location", "age", "output_type_id", "oracle_value")) == [
        ("NA", "young", "10", "1"),
        ("NA", "young", "5", "0"),
        ("ZA", "old", "10", "1"),
        ("ZA", "old", "5", "1"),
    ]
    assert "No file changed" in hub.run("truth --update --input counts.csv --as-of 2025-01-08").out


@pytest.mark.parametrize("source", ["nhsn --input nhsn.csv", "file --input own.csv"])
def test_a_value_that_is_taken_back_leaves_the_oracle_output(hub, source):
    hub.lay(flu_hub(), nhsn("2025-01-04,CA,9", "2025-01-04,AL,4"))
    hub.run(f"{NHSN} --as-of 2025-01-08")
    hub.lay(nhsn("2025-01-04,CA,9", "2025-01-04,AL,"))
    hub.lay({"own.csv": lines("date,location,value", "2025-01-04,06,9", "2025-01-04,01,NA")})
    hub.run(f"truth --update --source {source} --as-of 2025-01-09")
    assert cells(hub, ORACLE, "location") == [("06",)]


def test_a_bad_observation_in_the_hubs_own_file_costs_only_itself(hub):
    rows = ["2025-01-04,06,9", "2025-01-04,01,<5", "2025-01-04,25,1", "2025-01-04,25,2"]
    hub.lay(flu_hub(), {"own.csv": lines("date,location,value", *rows)})
    said = hub.run("truth --update --input own.csv").err
    assert ('"01"' in said, '"25"' in said) == (True, True)
    assert cells(hub, ORACLE, "location", "oracle_value") == [("06", "9")]


@pytest.mark.parametrize("values", [(0.1, 0.2), (1.5,)])
def test_the_hubs_old_faults_stop_no_update_and_stay_out_of_the_oracle_output(hub, values):
    old = [f"2025-01-08,2025-01-04,{VISITS},06,{value}" for value in values]
    hub.lay(two_targets(), nhsn("2025-01-04,CA,9"), {SERIES: lines(HEADER, *old)})
    hub.run(NHSN)
    assert Path(SERIES).read_text().startswith(lines(HEADER, *old))
    assert cells(hub, ORACLE, "target") == [(FLU,)]


def test_a_hub_of_one_target_and_place_needs_no_columns_for_them(hub):
    task = hubs.model_task("cases", QUANTILES)
    task["task_ids"] = {name: task["task_ids"][name] for name in ("reference_date", "horizon")}
    task["target_metadata"][0]["target_keys"] = None
    hub.lay(hubs.flu_hub(hubs.tasks_json([task])), {"hub-config/validations.yml": "default:"})
    hub.lay({"own.csv": lines("date,value", "2025-01-04,9")})
    hub.run("truth --update --input own.csv --as-of 2025-01-08")
    assert Path(SERIES).read_text() == lines("as_of,target_end_date,observation", "2025-01-08,2025-01-04,9")
    assert cells(hub, ORACLE, "target_end_date", "oracle_value") == [("2025-01-04", "9")]


def peaks(weeks):
    timeless = {"horizon": hubs.ids(), "target_end_date": hubs.ids()}
    week = {"pmf": hubs.output(weeks, False, minimum=0, maximum=1)}
    trend = hubs.model_task(TREND, {"pmf": hubs.output(hubs.CATEGORIES, False, minimum=0, maximum=1)})
    size = hubs.model_task("peak inc flu hosp", QUANTILES, **timeless)
    tasks = flu_hub(trend, size, hubs.model_task("peak week inc flu hosp", week, **timeless))
    return tasks | {"hubbot.yml": "preset: flusight-2024"}


def test_a_preset_adds_rate_trends_and_the_peak_of_a_season_that_is_over(hub):
    weeks = hubs.saturdays("2024-12-28", 3)
    counts = [f"{week},AL,{count}" for week, count in zip(weeks, (100, 400, 130), strict=True)]
    hub.lay(peaks(weeks), nhsn(*counts[:2]))
    hub.run(f"{NHSN} --as-of 2025-01-08")
    assert cells(hub, ORACLE, "target", target_end_date="NA") == []
    hub.lay(nhsn(*counts))
    hub.run(f"{NHSN} --as-of 2025-01-15")
    trends = cells(hub, ORACLE, "target_end_date", "horizon", "output_type_id", target=TREND, oracle_value="1")
    assert sorted(trends) == [
        (weeks[1], "0", "large_increase"),
        (weeks[2], "0", "large_decrease"),
        (weeks[2], "1", "increase"),
    ]
    found = cells(hub, ORACLE, "output_type_id", "oracle_value", target_end_date="NA")
    assert sorted(found) == [(weeks[0], "0"), (weeks[1], "1"), (weeks[2], "0"), ("NA", "400")]
    assert hub.findings("target-data") == []

    hub.lay(peaks(hubs.saturdays("2025-11-22", 3)))
    hub.run(NHSN)
    assert cells(hub, ORACLE, "target", target_end_date="NA") == []


def test_oracle_output_keeps_the_hubs_choices_and_what_hubbot_cannot_work_out(hub):
    own = [f"2024-12-28,{TREND},06,0,pmf,{name},{int(name == 'stable')}" for name in hubs.CATEGORIES]
    header = "target_end_date,target,location,horizon,output_type,output_type_id,oracle_value"
    hub.lay(
        hubs.flu_hub(), nhsn("2025-01-04,CA,9"), {ORACLE: lines(header, *own, f"2025-01-04,{FLU},06,0,quantile,,8")}
    )
    assert f'"{TREND}" stays as it was' in hub.run(NHSN).err
    new = [f"2025-01-04,{FLU},06,{horizon},quantile,NA,9" for horizon in range(4)]
    assert Path(ORACLE).read_text() == lines(header, *own, *new)


OLD = lines(HEADER, f"2025-01-08,2025-01-04,{FLU},06,9")
WHOLE_NUMBERS = hubs.tasks_json([hubs.model_task(FLU, {"quantile": hubs.output(hubs.LEVELS, type="integer")})])


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        (nhsn("2025-01-04,CA,10"), "--as-of 2025-01-08", "A version never changes"),
        (nhsn("2025-01-11,CA,10"), "--as-of 2025-01-09", "nobody had on 2025-01-09"),
        (nhsn("2024-12-28,CA,10"), "", "is cut short"),
        (nhsn("2025-01-11,CA,<5"), "", "is not a number"),
        (nhsn("2025-01-11,CA,0.25"), "--as-of soon", "is not a date"),
        (nhsn("2025-01-11,CA,0.25"), "", "not in the unit"),
        (nhsn("2025-01-11,CA,7.5") | {"hub-config/tasks.json": WHOLE_NUMBERS}, "", "would fail the hub's checks"),
        ({"nhsn.csv": '[{"jurisdiction": "CA", "weekendi'}, "", "JSON is damaged or cut off"),
        ({SERIES: OLD.replace("\n", ",epiweek\n", 1).replace(",9", ",9,1")}, "", 'fill in the column "epiweek"'),
        ({SERIES: OLD.replace(",", ";")}, "", "cannot be added to"),
        ({"target-data/oracle-output/a.csv": "a"}, "", "in one CSV or parquet file"),
        ({}, "--out x.csv", "either --update"),
    ],
)
def test_nothing_is_written_that_would_be_wrong(hub, files, options, cause):
    hub.lay(flu_hub(), nhsn("2025-01-11,CA,10"), {SERIES: OLD} | files)
    before = Path(SERIES).read_bytes()
    assert cause in hub.refusal(f"{NHSN} {options}")
    assert Path(SERIES).read_bytes() == before
    assert not Path(ORACLE).exists()


def test_both_files_are_replaced_or_neither(hub, monkeypatch):
    hub.lay(flu_hub(), nhsn("2025-01-11,CA,10"), {SERIES: OLD})
    replace = Path.replace

    def fail_on_oracle(path, target):
        if target.name == "oracle-output.csv":
            raise OSError(13, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", fail_on_oracle)
    assert "Permission denied" in hub.refusal(NHSN)
    assert target_data() == {"time-series.csv": OLD.encode()}


@pytest.mark.parametrize("first", ["2024-12-30", "2024-12-28"])
def test_weeks_on_another_weekday_are_not_written(hub, first):
    hub.lay(flu_hub(), nhsn(f"{first},CA,9", "2025-01-06,CA,9"))
    assert "Monday" in hub.refusal(f"{NHSN} --as-of 2025-01-08")
    assert target_data() == {}


def test_each_season_that_add_rounds_starts_has_its_own_peak(hub):
    weeks = [*hubs.saturdays("2024-12-28", 3), *hubs.saturdays("2025-12-27", 3)]
    counts = [f"{week},AL,{count}" for week, count in zip(weeks, (100, 400, 130, 10, 20, 30), strict=True)]
    hub.lay(peaks(weeks[:3]), nhsn(*counts))
    hub.run(f"add rounds --from {weeks[3]} --until {weeks[5]}")
    hub.run(f"{NHSN} --as-of 2026-01-14")
    assert cells(hub, ORACLE, "oracle_value", target="peak inc flu hosp") == [("30",)]
    peak = {"horizon": None, "target_end_date": None, "location": "01", "round_id": [weeks[0], weeks[3]]}
    assert ask(target="peak inc flu hosp", **peak)[0] == [400, 30]
    assert ask(target="peak week inc flu hosp", **peak)[0] == [weeks[1], weeks[5]]
