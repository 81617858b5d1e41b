from datetime import date, timedelta

import pandas as pd
import pytest

from tests import hubs
from tests.weekly.models import MONDAY, preset

ADULT, CHILD = (f"previous_day_admission_{age}_covid_confirmed" for age in ("adult", "pediatric"))


def jhu(deaths):
    """From Friday 2021-04-16 to Monday 2021-05-03. Each row grows by its own number a day."""
    days = [date(2021, 4, 16) + timedelta(n) for n in range(18)]
    header = "UID,FIPS,Admin2,Province_State,Combined_Key" + ",Population" * deaths
    rows = [
        ("6037.0,Los Angeles,California", 1),
        ("90006.0,Unassigned,California", 10),
        (",Dukes and Nantucket,Massachusetts", 100),
        ("88888.0,,Diamond Princess", 1000),
    ]
    lines = [",".join([header, *(f"{day.month}/{day.day}/21" for day in days)])]
    for ids, daily in rows:
        lines.append(",".join([f'1,{ids},"a, b"', *["5"] * deaths, *(str(daily * n) for n in range(18))]))
    return "\n".join(lines) + "\n"


def observed(hub, **cells):
    return {row["date"]: row["value"] for row in hub.rows(**cells)}


def test_jhu_gives_finished_epiweeks_for_counties_states_and_the_nation(hub):
    hub.lay(hubs.covid_hub(), {"a.csv": jhu(True), "b.csv": jhu(False)})
    hub.run("truth --source jhu --input a.csv b.csv --out out.csv")
    assert list(hub.rows()[0]) == ["date", "location", "location_name", "value", "target"]
    assert observed(hub, location="06037", target="wk cum case") == {
        "2021-04-17": "1",
        "2021-04-24": "8",
        "2021-05-01": "15",
    }
    weekly = {row["location"]: row["value"] for row in hub.rows(target="wk inc death", date="2021-04-24")}
    assert weekly == {"06": "77", "06037": "7", "25": "700", "US": "7777"}
    assert list(observed(hub, location="US", target="wk inc case")) == ["2021-04-24", "2021-05-01"]
    hub.run(f"baseline --round {MONDAY} --truth out.csv --out base.csv")
    assert hub.values("base.csv", target="1 wk ahead inc case", location="06", type="point") == [77]


def test_the_2020_hub_gets_daily_deaths_and_no_counties(hub):
    hub.lay(preset("covid-2020"), {"deaths.csv": jhu(True)})
    hub.run("truth --source jhu --input deaths.csv --out out.csv")
    assert hub.values(target="day inc death", location="06") == [11] * 17
    assert {row["location"] for row in hub.rows()} == {"US", "06", "25"}


def test_a_missing_count_stays_missing_in_every_sum(hub):
    hub.lay(hubs.covid_hub(), {"deaths.csv": jhu(True).replace(",150,", ",,")})
    hub.run("truth --source jhu --input deaths.csv --out out.csv")
    last = {row["location"]: row["value"] for row in hub.rows(target="wk cum death", date="2021-05-01")}
    assert last == {"06": "NA", "06037": "15", "25": "1500", "US": "NA"}


def test_covid_admissions_are_adults_and_children_a_day_earlier(hub):
    rows = ["CA,2020/10/30,5,12", "VI,2020/10/30,1,1", "AS,2020/10/30,50,50", "CA,2020/10/31,5,", "VI,2020/10/31,1,1"]
    hub.lay(hubs.covid_hub(), {"in.csv": "\n".join([f"state,date,{ADULT},{CHILD}", *rows])})
    assert "only 2 of the 53" in hub.run("truth --source healthdata --input in.csv --out out.csv").err
    assert observed(hub, location="06", target="day inc hosp") == {"2020-10-29": "17", "2020-10-30": "NA"}
    assert observed(hub, location="US") == {"2020-10-29": "19", "2020-10-30": "NA"}


def test_influenza_admissions_are_summed_over_finished_weeks(hub):
    rows = [f"CA,2023-01-{day:02}T00:00:00.000,{day}" for day in range(1, 13)]
    hub.lay(
        preset("flusight-2022"), {"in.csv": "\n".join(["state,date,previous_day_admission_influenza_confirmed", *rows])}
    )
    hub.run("truth --source healthdata --input in.csv --out out.csv")
    assert observed(hub, location="06", target="wk inc flu hosp") == {"2023-01-07": str(sum(range(2, 9)))}


@pytest.mark.parametrize(
    "header",
    [
        "weekendingdate,jurisdiction,totalconfflunewadm",
        "Week Ending Date,Geographic aggregation,Total Influenza Admissions",
    ],
)
def test_nhsn_keeps_the_hubs_locations_only(hub, header):
    rows = [f"2025-01-04T00:00:00.000,{cells}" for cells in ("USA,900.0", "CA,", "AL,7", "GU,3", "Region 9,50")]
    hub.lay(hubs.flu_hub(), {"in.csv": "\n".join([header, *rows])})
    hub.run("truth --source nhsn --input in.csv --out out.csv")
    found = [(row["location"], row["location_name"], row["value"]) for row in hub.rows(date="2025-01-04")]
    assert found == [("01", "Alabama", "7"), ("06", "California", "NA"), ("US", "US", "900")]


def test_nhsn_gives_the_disease_that_the_hub_forecasts(hub):
    tasks = hubs.tasks_json([hubs.model_task("wk inc rsv hosp", {"quantile": hubs.output(hubs.LEVELS)})])
    data = "weekendingdate,jurisdiction,totalconfflunewadm,totalconfrsvnewadm\n2025-01-04,AL,7,3\n"
    hub.lay(hubs.flu_hub(tasks), {"in.csv": data})
    hub.run("truth --source nhsn --input in.csv --out out.csv")
    assert hub.values(target="wk inc rsv hosp") == [3]


def test_a_place_that_is_left_out_is_named_unless_it_is_a_region(hub):
    rows = [f"2025-01-04,{place},1" for place in ("CA", "AL.", "GU", "Region 9")]
    hub.lay(hubs.flu_hub(), {"in.csv": "\n".join(["weekendingdate,jurisdiction,totalconfflunewadm", *rows])})
    said = hub.run("truth --source nhsn --input in.csv --out out.csv").err
    assert ('"AL."' in said, '"66"' in said, "Region" in said) == (True, True, False)


def test_parquet_is_read_and_is_written_where_the_name_says_so(hub):
    hub.lay(hubs.flu_hub())
    source = {"weekendingdate": date(2025, 1, 4), "jurisdiction": ["AL", "CA"], "totalconfflunewadm": [7, None]}
    pd.DataFrame(source).to_parquet("in.parquet")
    hub.run("truth --source nhsn --input in.parquet --out out.parquet")
    found = pd.read_parquet("out.parquet").fillna({"value": -1})
    assert found[["date", "location", "value"]].to_numpy().tolist() == [
        [date(2025, 1, 4), "01", 7],
        [date(2025, 1, 4), "06", -1],
    ]


def metro_hub():
    """Its places are a state, a health service area in it, and a region of another kind with an area's number."""
    places = hubs.ids(["colorado", "denver", "coast"])
    task = hubs.model_task("Flu ED visits pct", {"quantile": hubs.output(hubs.LEVELS)}, location=places)
    locations = [
        "location,original_location_code,state,location_type",
        "colorado,All,Colorado,hsa_nci_id",
        "denver,688,Colorado,hsa_nci_id",
        "coast,711,Colorado,region_id",
    ]
    return hubs.flu_hub(hubs.tasks_json([task])) | {
        "auxiliary-data/locations.csv": "\n".join(locations),
        "hub-config/validations.yml": "default:",
    }


def test_nssp_gives_the_health_service_areas_that_the_locations_file_names(hub):
    rows = ["All,All,1.5", "Adams,688,2.5", "Denver,688,2.5", "Park,688,", "Mesa,711,9"]
    header = "week_end,geography,county,hsa_nci_id,percent_visits_influenza"
    hub.lay(metro_hub(), {"in.csv": "\n".join([header, *(f"2025-01-04,Colorado,{row}" for row in rows)])})
    hub.run("truth --source nssp --input in.csv --out out.csv")
    assert {row["location"]: row["value"] for row in hub.rows()} == {"colorado": "1.5", "denver": "2.5"}


@pytest.mark.parametrize(("option", "denver"), [("", "3"), ("--as-of 2025-01-10", "2.48"), ("--as-of 2025-01-09", "1")])
def test_delphis_archive_gives_what_the_source_had_reported_by_a_day(hub, option, denver):
    rows = [
        "2025-01-17,hsa_nci,688,source,2025-01-04,3",
        "2025-01-10T16:00:00Z,hsa_nci,688,source,2025-01-04,2.4800000190734863",
        "2025-01-08,hsa_nci,688,source,2025-01-04,1",
        "2025-01-08,state,co,source,2025-01-04,5",
        "2025-01-09,state,co,fill_zero,2025-01-04,0",
        "2025-01-08,hhs,8,source,2025-01-04,6",
    ]
    header = "signal,report_time,geo_type,geo_value,fill_method,reference_time,value"
    hub.lay(metro_hub(), {"in.csv": "\n".join([header, *(f"pct_ed_visits_influenza,{row}" for row in rows)])})
    hub.run(f"truth --source delphi --input in.csv --out out.csv {option}")
    assert {row["location"]: row["value"] for row in hub.rows()} == {"colorado": "5", "denver": denver}


@pytest.mark.parametrize(
    ("name", "words", "text", "cause"),
    [
        ("covid-2021", "jhu --input in.csv", "state,date\nCA,2021-01-01", 'lacks the column "FIPS"'),
        ("covid-2021", "jhu --input in.csv", "FIPS,Province_State\n1,Alabama", "no counts under dates"),
        ("covid-2021", "jhu --input in.csv", jhu(True).replace(",150,", ",x,"), 'in.csv:3. 5/1/21 "x" is not a number'),
        ("covid-2021", "jhu --input in.csv in.csv", jhu(True), "second file of deaths"),
        ("covid-2021", "healthdata --input in.csv", f"state,date,{ADULT}\nCA,2021-01-01,1", CHILD),
        ("covid-2021", "healthdata --input in.csv", f"state,date,{ADULT},{CHILD}", "no row for a state"),
        ("covid-2021", "jhu --preliminary --input in.csv", "", "Only nhsn"),
        ("covid-2021", "nssp --input in.csv", "", "no target of this hub"),
        ("covid-2021", "nhsn --input in.csv", '{"error": true}', "no list of records"),
        ("covid-2021", "nhsn --input in.csv --as-of 2021-05-03", "", "Only delphi"),
        ("wnv-2022", "nhsn --input in.csv", "", "no target of this hub"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(hub, name, words, text, cause):
    hub.lay(preset(name), {"in.csv": text})
    assert cause in hub.refusal(f"truth --source {words} --out out.csv")
