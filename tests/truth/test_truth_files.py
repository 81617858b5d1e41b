import io
from datetime import date, timedelta

import pyarrow as pa
import pytest
from pyarrow import parquet

from hubbot.base.errors import HubbotError
from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from tests import hubs
from tests.truth.reading import HOSP, history, read

COVID = load_rules(MemoryTree(hubs.covid_hub()))
CLEAN = "date,location,value\n2024-12-21,06,1200\n2024-12-28,06,1300.5\n2025-01-04,06,NA\n2025-01-04,US,9000\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace(",", ";").replace(".5", ",5"),
        CLEAN.replace(",06,", ",6,"),
        CLEAN.replace(",06,", ",6.0,"),
        CLEAN.replace(",06,", ", CA ,"),
        CLEAN.replace("US", "\uff35\uff33").replace(",06,1200", ",California.,1200"),
        "target," + CLEAN.replace("\n2", f"\n{HOSP},2").replace("wk inc", "Wk\u00a0inc", 1),
        CLEAN.replace("2024-12-21", "12/21/2024").replace("2024-12-28", "12/28/2024").replace("2025-01-04", "1/4/2025"),
        CLEAN.replace("2024-12-21", "45647").replace("1200", '"1,200"'),
        "Admissions\n" + CLEAN.replace("date,location,value", "Target End Date,Location,Observation"),
    ],
)
def test_a_badly_saved_file_gives_the_clean_values(data):
    truth = read(data)
    assert history(truth) == {"2024-12-21": 1200, "2024-12-28": 1300.5}
    assert history(truth, location="US") == {"2025-01-04": 9000}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,location,value\n1/4/2025,06,1\n", r"truth.csv:2.*could be 2025-01-04 or 2025-04-01"),
        ("date,location,value\nsoon,06,1\n", '"soon" is not a date'),
        ('date,location,value\n2025-01-04,06,"1,234"\n', "decimal comma or a thousands separator"),
        ("date;location;value\n2025-01-04;06;1.234\n2025-01-04;01;12\n", "decimal point or a thousands separator"),
        ("date,location,value\n2025-01-04,06,1\n2025-01-04,01,few\n", 'truth.csv:3.*"few" is not a number'),
        ("date,location,value\n2025-01-04,06,inf\n", '"inf" is not a number'),
        ("date,location,value\n2025-01-04,06,1\n2025-01-04,6,2\n", "truth.csv:2.*2 values, 1 and 2"),
        ("date,location,value\n2025-01-04,,1\n", "no location"),
        ("location,value\n06,1\n", 'lacks the column "date"'),
        ("date,location,value\n2025-01-04,06,1\n2025-01-11,0", "A row has 2 cells"),
        ("date,location,value\n", "no rows"),
        ("", "empty"),
    ],
)
def test_an_ambiguous_or_broken_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(HubbotError, match=cause):
        read(text)


def test_weekly_spacing_settles_the_order_of_day_and_month():
    truth = read("date,location,value\n4/1/2025,06,1\n11/1/2025,06,2\n1/2/2025,06,3\n")
    assert list(history(truth)) == ["2025-01-04", "2025-01-11", "2025-02-01"]


def test_the_latest_version_counts_unless_an_earlier_day_is_asked_for():
    columns = {
        "as_of": [date(2025, 1, 15), date(2025, 1, 8), date(2025, 1, 8)],
        "target": [HOSP, HOSP, "wk inc flu prop ed visits"],
        "target_end_date": [date(2025, 1, 4)] * 3,
        "location": ["06"] * 3,
        "observation": [120.0, 100.0, 0.04],
    }
    parquet.write_table(pa.table(columns), file := io.BytesIO())
    truth = read(file.getvalue())
    assert history(truth) == {"2025-01-04": 120}
    assert history(truth, round_id="2025-01-11") == {"2025-01-04": 100}
    assert history(truth, "wk inc flu prop ed visits") == {"2025-01-04": 0.04}


def test_oracle_output_gives_its_numbers_and_not_its_indicators():
    rows = [f"{HOSP},2025-01-04,06,{horizon},quantile,NA,70" for horizon in (0, 1)]
    rows += [f"{HOSP},2025-01-04,06,0,cdf,100,1", "peak inc flu hosp,NA,06,NA,quantile,NA,90"]
    text = "target,target_end_date,location,horizon,output_type,output_type_id,oracle_value\n" + "\n".join(rows)
    assert history(read(text)) == {"2025-01-04": 70}
    assert history(read(text), "peak inc flu hosp") == {}


def daily(count=17):
    """From Friday 2021-04-16, with the values 1, 2 and so on."""
    return "date,location,value\n" + "".join(f"{date(2021, 4, 16) + timedelta(n)},06,{n + 1}\n" for n in range(count))


def test_daily_counts_are_summed_over_whole_epiweeks():
    truth = read(daily(), "truth-Incident Deaths.csv", COVID)
    assert history(truth, "2 wk ahead inc death") == {"2021-04-24": 42, "2021-05-01": 91}
    assert truth.of("1 wk ahead cum death").rows.empty
    assert truth.of("1 wk ahead inc case").rows.empty


def test_a_cumulative_week_is_its_saturday():
    truth = read(daily(), "truth-Cumulative Deaths.csv", COVID)
    weeks = history(truth, "1 wk ahead cum death")
    assert weeks == {"2021-04-17": 2, "2021-04-24": 9, "2021-05-01": 16}
    assert truth.of("1 wk ahead inc death").rows.empty


def test_a_daily_target_never_gets_weekly_counts():
    name = "truth-Incident Hospitalizations.csv"
    assert read(CLEAN, name, COVID).of("3 day ahead inc hosp").rows.empty
    assert history(read(daily(), name, COVID), "3 day ahead inc hosp")["2021-04-17"] == 2


def test_a_file_that_could_be_several_targets_is_none_of_them():
    truth = read(daily(), rules=COVID)
    assert truth.of("1 wk ahead inc death").rows.empty
    assert "give it a target column" in truth.describe()


@pytest.mark.parametrize(
    ("name", "value", "matched"),
    [
        ("truth.csv", 120, [HOSP]),
        ("truth.csv", 0.04, ["wk inc flu prop ed visits"]),
        ("truth.csv", 4.2, []),
        ("target-hospital-admissions.csv", 1, [HOSP]),
        ("target-ed-visits-prop.csv", 0.04, ["wk inc flu prop ed visits"]),
        ("target-ed-visits.csv", 0.9, []),
        ("covid-hospital-admissions.csv", 120, []),
    ],
)
def test_a_target_never_gets_a_series_of_another_unit(name, value, matched):
    targets = [HOSP, "wk inc flu prop ed visits", "peak inc flu hosp"]
    tasks = [hubs.model_task(target, {"quantile": hubs.output(hubs.LEVELS)}) for target in targets]
    rules = load_rules(MemoryTree(hubs.flu_hub(hubs.tasks_json(tasks))))
    truth = read(f"date,location,value\n2025-01-04,06,{value}\n", name, rules)
    assert [target for target in [*targets, "wk flu hosp rate change"] if history(truth, target)] == matched


def test_west_nile_needs_no_dates():
    rules = load_rules(MemoryTree({}), "wnv-2022")
    truth = read("location,value\nTexas-Harris,7\n", rules=rules)
    for spelling in ("neuroinvasive", "neroinvasive"):
        assert history(truth, f"Total WNV {spelling} disease cases", "Texas-Harris") == {"NaT": 7}


def test_yearly_counts_are_dated_by_the_end_of_their_year():
    rules = load_rules(MemoryTree({}), "wnv-2022")
    text = "fips,county,state,location,year,count\n48201,Harris,Texas,Texas-Harris,2021,7\n"
    truth = read(text, rules=rules)
    assert history(truth, "Total WNV neuroinvasive disease cases", "Texas-Harris") == {"2021-12-31": 7}


@pytest.mark.parametrize("name", ["age", "origin", "date", "as_of", "form", "year", "count", "state", "source", "task"])
def test_each_group_has_its_own_series_whatever_its_task_id_is_called(name):
    task = hubs.model_task(HOSP, {"quantile": hubs.output(hubs.LEVELS)}, **{name: hubs.ids(["young", "old"])})
    rules = load_rules(MemoryTree(hubs.flu_hub(hubs.tasks_json([task]))))
    truth = read(f"target_end_date,location,{name},value\n2025-01-04,06,young,1\n2025-01-04,06,old,9\n", rules=rules)
    assert history(truth, groups={name: "old"}) == {"2025-01-04": 9}
    assert history(truth, groups={name: ""}) == {}


def test_ids_have_the_types_that_they_have_in_a_forecast():
    task = hubs.model_task(HOSP, {"quantile": hubs.output(hubs.LEVELS)}, dose=hubs.ids([0, 1]))
    rules = load_rules(MemoryTree(hubs.flu_hub(hubs.tasks_json([task]))))
    truth = read("date,location,dose,value\n2025-01-04,06,0,1\n2025-01-04,06,1,9\n", rules=rules)
    assert history(truth, groups={"dose": 0}) == {"2025-01-04": 1}


def test_a_clash_is_found_among_more_combinations_of_ids_than_an_integer_holds():
    days = [date(2000, 1, 1) + timedelta(weeks=n) for n in range(2000)]
    rows = "as_of,date,location,value\n" + "".join(f"{day},{day},place {n},1\n" for n, day in enumerate(days))
    assert len(read(rows, "admissions.csv").of(HOSP).rows) == len(days)
    with pytest.raises(HubbotError, match=r"truth.csv:2001.*2 values, 1 and 2"):
        read(f"{rows}{days[-1]},{days[-1]},place 1999,2\n")


def test_versions_count_by_their_dates_and_not_by_their_place_in_the_file():
    versions = [("2025-01-15", 12), ("", 9), ("2025-01-22", 13), ("2025-01-08", 10)]
    truth = read("as_of,date,location,value\n" + "".join(f"{day},2025-01-04,06,{n}\n" for day, n in versions))
    rounds = ["2025-01-11", "2025-01-18", None]
    assert [history(truth, round_id=each)["2025-01-04"] for each in rounds] == [10, 12, 13]
