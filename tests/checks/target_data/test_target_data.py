"""A hubverse hub's time series and oracle output are checked, and an update is summed up."""

import json
from datetime import date

import pyarrow as pa
import pytest

from hubbot.checks.target_data import datasets
from hubbot.report.json_report import render_json
from hubbot.report.markdown import render_markdown
from hubbot.report.text import render_text
from tests.hubs import CATEGORIES, FLU_IN_TIME, flu_hub, ids, lay, model_task, output, saturdays, tasks_json
from tests.reviews import as_parquet, as_table, change, codes, edit, hubbot, joined, only, said, without

SERIES, ORACLE, CONFIG = "target-data/time-series.csv", "target-data/oracle-output.csv", "hub-config/target-data.json"
COUNTS, TREND = "wk inc flu hosp", "wk flu hosp rate change"
WEEKS = saturdays("2024-12-28", 3)
ERROR, WARNING = ["target-data"], ["target-data:warning"]


def hub(**files):
    probabilities = {"minimum": 0, "maximum": 1}
    counts = model_task(COUNTS, {"quantile": output([0.5]), "cdf": output([5, 10, 20], False, **probabilities)})
    trend = model_task(TREND, {"pmf": output(CATEGORIES, False, **probabilities)}, location=ids(["US", "06"]))
    trend["target_metadata"][0]["target_type"] = "ordinal"
    return flu_hub(tasks_json([counts, trend])) | files


def series(weeks=WEEKS[:2], places=("US", "06"), as_of=None):
    rows = [f"{week},{place},{COUNTS},{10 * n}" for n, week in enumerate(weeks, 1) for place in places]
    lines = ["target_end_date,location,target,observation", *rows]
    return "".join(f"{line},{as_of if n else 'as_of'}\n" if as_of else f"{line}\n" for n, line in enumerate(lines))


def oracle():
    """Line 2 is a quantile, lines 3 to 5 a cdf, and lines 6 to 10 a pmf."""
    rows = [f"{COUNTS},quantile,NA,8", *(f"{COUNTS},cdf,{step},{int(step > 8)}" for step in (5, 10, 20))]
    rows += [f"{TREND},pmf,{category},{int(category == 'stable')}" for category in CATEGORIES]
    header = "target_end_date,location,target,output_type,output_type_id,oracle_value\n"
    return header + "".join(f"{WEEKS[0]},US,{row}\n" for row in rows)


def parquet(text, **types):
    usual = {"observation": pa.float64(), "oracle_value": pa.float64(), "as_of": pa.date32()}
    return as_parquet(as_table(text, **usual | types))


def config(**more):
    return json.dumps(
        {"observable_unit": ["target_end_date", "location", "target"], "date_col": "target_end_date"} | more
    )


def review(files, before=None):
    return change(hub() | (before or {}), files, FLU_IN_TIME)


@pytest.mark.parametrize(
    "files",
    [
        {SERIES: series(), ORACLE: oracle()},
        {SERIES: series(["2019-01-05"])},
        {SERIES: edit(series(), [2], observation="NA")},
        {SERIES: series().replace("target_end_date", "date")},
        {SERIES: edit(series(), location_name="Somewhere")},
        {SERIES: joined(series(as_of="2025-01-08"), series(as_of="2025-01-15"))},
        {ORACLE: without(oracle(), "output_type", "output_type_id").splitlines(True)[0] + f"{WEEKS[0]},US,{COUNTS},8"},
        {ORACLE: joined(*(oracle().replace(WEEKS[0], week) for week in WEEKS))},
        {"target-data/time-series.parquet": parquet(series()), "target-data/oracle-output.parquet": parquet(oracle())},
        {"target-data/time-series/target=wk%20inc%20flu%20hosp/part-0.parquet": parquet(without(series(), "target"))},
        {f"target-data/time-series/{week}.csv": series([week]) for week in WEEKS},
    ],
)
def test_valid_target_data_passes(files):
    assert review(files).findings == ()


@pytest.mark.parametrize(
    ("path", "text", "line", "cause"),
    [
        (SERIES, series().replace("observation", "value"), 1, 'Rename "value" to "observation"'),
        (SERIES, without(series(), "target"), 1, 'lacks the column "target"'),
        (SERIES, without(series(), "target_end_date"), 1, "no column of dates"),
        (SERIES, edit(series(), output_type="mean"), 1, "does not belong"),
        (SERIES, series().replace(",", ";"), 1, "semicolons"),
        (SERIES, series([]), 1, "no rows"),
        (SERIES, edit(series(), [3], target_end_date="last week"), 3, "not a date"),
        (SERIES, edit(series(as_of="2025-01-08"), [3], as_of="1/8/2025"), 3, "not a date"),
        (SERIES, edit(series(), [3], target_end_date="NA"), 3, "target_end_date is missing"),
        (SERIES, edit(series(), [4], observation="few"), 4, "not a number"),
        (SERIES, edit(series(), [4], observation="1,200.5"), 4, "not a number"),
        (SERIES, edit(series(), [4], observation="Inf"), 4, "not a number"),
        (SERIES, edit(series(), [3], location="6"), 3, 'Did you mean "06"'),
        (SERIES, edit(series(), [5], target=TREND), 5, "cannot be in a time series"),
        (SERIES, edit(series(), [5], location="US", observation=21), 5, "repeats line 4"),
        (SERIES, edit(edit(series(), rate=0.5), [5], location="US", rate=0.7), 5, "repeats line 4"),
        (ORACLE, edit(oracle(), source="x"), 1, "does not belong"),
        (ORACLE, oracle().replace("oracle_value", "observation"), 1, 'Rename "observation" to "oracle_value"'),
        (ORACLE, without(oracle(), "output_type_id").split(f"{WEEKS[0]},US,{COUNTS},cdf,1")[0], 1, "lacks the column"),
        (ORACLE, edit(oracle(), [2], target_end_date="2019-01-05"), 2, "does not list"),
        (ORACLE, edit(oracle(), [2], output_type_id="0.5"), 2, "NA in oracle output"),
        (ORACLE, edit(oracle(), range(6, 11), location="25"), 6, "No model task has"),
        (ORACLE, without(oracle(), output_type_id="increase"), 6, 'lack the output_type_id "increase"'),
        (ORACLE, edit(oracle(), [8], oracle_value=0.5), 8, "0 or 1"),
        (ORACLE, edit(oracle(), [6], oracle_value=1), 6, "sum to 2"),
        (ORACLE, edit(oracle(), [5], oracle_value=0), 5, "falls"),
        (ORACLE, joined(edit(oracle(), as_of="2025-01-08"), edit(oracle(), as_of="2025-01-15")), 11, "one version"),
        ("target-data/time-series.parquet", parquet(series(), observation=pa.int64()), 1, "must be double"),
        ("target-data/time-series.parquet", parquet(series(), target_end_date=pa.timestamp("s")), 1, "date32"),
        ("target-data/time-series.parquet", series(), None, "holds csv data"),
        ("target-data/time-series.xlsx", series(), None, "csv or parquet"),
        ("target-data/time-series/location=US/a.csv", series(), None, "must be a parquet file"),
        ("target-data/time-series/=US/a.parquet", parquet(series()), None, "names no column"),
        ("target-data/time-series/location=US/a.parquet", parquet(series()), 1, 'rows have "06"'),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_each_fault_is_one_error_at_its_line(path, text, line, cause):
    result = review({path: text})
    assert (codes(result), only(result).path, only(result).line) == (ERROR, path, line)
    assert cause in said(result)


def test_a_hub_with_whole_values_has_whole_observations():
    whole = {"hub-config/tasks.json": tasks_json([model_task(COUNTS, {"quantile": output([0.5], type="integer")})])}
    assert "not a whole number" in only(review({SERIES: edit(series(), [2], observation=1.5)}, whole)).message


def test_target_data_json_fixes_the_columns_their_types_and_the_key():
    before = {CONFIG: config(versioned=True, **{"time-series": {"non_task_id_schema": {"sites": "integer"}}})}
    good = edit(series(as_of="2025-01-08"), sites=3)
    assert codes(review({SERIES: good}, before)) == []
    assert 'lacks the column "as_of"' in only(review({SERIES: without(good, "as_of")}, before)).message
    assert "does not belong" in only(review({SERIES: edit(good, note="x")}, before)).message
    assert "not a whole number" in only(review({SERIES: edit(good, [2], sites="many")}, before)).message
    assert "repeats" in only(review({SERIES: joined(good, edit(good, sites=4))}, before)).message


def test_a_dataset_is_one_file_or_one_folder_of_one_format_and_stays():
    first, second = (f"target-data/time-series/{name}" for name in ("a.csv", "b.parquet"))
    assert "more than one" in only(review({first: series()}, {SERIES: series()})).message
    assert "one format" in only(review({second: parquet(series(WEEKS[2:]))}, {first: series()})).hint
    assert "no time-series data" in only(review({SERIES: None}, {SERIES: series()})).message
    assert codes(review({SERIES: None, first: series()}, {SERIES: series()})) == []


def test_a_row_that_another_file_has_is_a_duplicate(monkeypatch):
    files, before = {"target-data/time-series/b.csv": series(WEEKS[1:])}, {"target-data/time-series/a.csv": series()}
    assert "a.csv" in only(review(files, before)).message
    monkeypatch.setattr(datasets, "MOST_ENTRIES", 2)
    assert codes(review(files, before)) == ["target-data:review"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (series(places=["US", "72"]), series(WEEKS, ["US", "72"]), WARNING),
        (series(places=["US", "72"]), series(WEEKS, ["US", "72", "78"]), ERROR + WARNING),
        (joined(series(), series(WEEKS[:1])), joined(series(WEEKS), series(WEEKS[:1])), WARNING),
        (joined(series(), series(WEEKS[:1])), joined(series(), series()), ERROR + WARNING),
        (joined(series(), series()), joined(series(), series(), series()), ERROR),
        (edit(series(), value=1), edit(series(), value=1, output_type="mean"), ERROR + WARNING),
        (series().replace("observation", "value"), edit(series(), value=1), WARNING),
    ],
    ids=range(7),
)
def test_only_a_fault_that_the_base_had_is_a_warning(old, new, expected):
    assert codes(review({SERIES: new}, {SERIES: old})) == expected


def test_a_new_partition_answers_to_the_newest_and_is_compared_with_it_alone(monkeypatch):
    def version(day, weeks):
        return {f"target-data/time-series/as_of={day}/a.parquet": parquet(series(weeks), observation=pa.int64())}

    monkeypatch.setattr(datasets, "FEW_ENTRIES", 2)
    before = {"target-data/time-series/as_of=2025-01-01/a.parquet": b"never read"} | version("2025-01-08", WEEKS[:2])
    result = review(version("2025-01-15", WEEKS), before)
    (update,) = result.target_data
    assert (codes(result), update.added, update.revised) == (WARNING, 2, 0) and "1 related file," in update.left_out


def test_the_summary_has_new_weeks_the_largest_revisions_and_what_vanished():
    old = series(["2024-12-21", *WEEKS[:2]], ["US", "06", "25"])
    new = edit(
        edit(without(without(old, location="25"), target_end_date="2024-12-21"), [2], observation=21),
        [5],
        observation=15,
    )
    result = review({SERIES: joined(new, series(WEEKS[2:]))}, {SERIES: old})
    (update,) = result.target_data
    assert (update.added, update.revised, update.removed) == (2, 2, 5)
    assert (update.new_dates, update.vanished_dates) == ((date(2025, 1, 11),), (date(2024, 12, 21),))
    assert [(revision.old, revision.new) for revision in update.largest_revisions] == [(30, 15), (20, 21)]
    assert json.loads(render_json(result))["target_data"][0]["new_dates"] == ["2025-01-11"]
    for text in (render_text(result), render_markdown(result).replace("`", "")):
        assert 'Locations that vanished: "25"' in text and "from 30 to 15 (-50.0%)" in text


def test_a_new_version_revises_the_latest_one_and_may_not_quietly_rewrite_or_lose_rows():
    old = joined(edit(series(as_of="2025-01-01"), observation=1), series(as_of="2025-01-08"))
    newest = edit(series(WEEKS, ["US"], "2025-01-15"), [2], observation=12)
    (update,) = review({SERIES: joined(edit(old, [2], observation=2), newest)}, {SERIES: old}).target_data
    assert (update.added, update.revised, update.removed, update.rewritten) == (1, 1, 0, 1)
    assert (update.largest_revisions[0].old, update.new_versions) == (10, (date(2025, 1, 15),))
    assert (update.vanished_locations, update.locations_not_in_newest) == ((), ("06",))


def test_rows_that_cannot_be_compared_are_not_called_unchanged():
    result = review({SERIES: series()}, {SERIES: series().replace("target_end_date", "date")})
    assert "were not compared" in render_text(result) and "no observation" not in render_text(result)


def test_a_file_that_was_not_checked_never_reads_as_passed():
    result = review({"target-data/notes.csv": "anything", "hub-config/README.md": "x"})
    assert (result.verdict, result.findings) == ("pass", ())
    assert "nothing was checked" in render_text(result) and "no findings" not in render_text(result)
    assert "| not checked |" in render_markdown(result) and "passed" not in render_markdown(result)
    assert json.loads(render_json(result))["not_checked"] == ["hub-config/README.md", "target-data/notes.csv"]
    assert codes(review({SERIES: series()}, {CONFIG: "{"})) == ["target-data:review"]


def test_the_hubs_own_r_checks_of_target_data_are_named():
    before = {"hub-config/validations.yml": "default: {validate_target_data: {ours: {fn: f, source: f.R}}}"}
    assert '"ours"' in only(review({SERIES: series()}, before)).message


def test_the_command_checks_a_file_or_the_folder(tmp_path):
    lay(tmp_path, hub() | {SERIES: series(), ORACLE: edit(oracle(), [6], oracle_value=1)})
    assert hubbot(tmp_path, "check", SERIES)[:2] == (0, "pass: no findings in 1 file.\n")
    code, out, _ = hubbot(tmp_path, "check", "target-data")
    assert code == 1 and f"error[target-data] {ORACLE}:6" in out


def test_a_further_column_that_only_describes_a_row_does_not_turn_a_revision_into_a_new_observation():
    old = joined(edit(series(), age="child", sites=3, name="USA"), edit(series(), age="adult", sites=3, name="USA"))
    new = edit(edit(old, name="United States"), [2], observation=12, sites=4)
    (update,) = review({SERIES: new}, {SERIES: old}).target_data
    assert (update.added, update.revised, update.removed) == (0, 1, 0)
    assert 'age "child"' in update.largest_revisions[0].row


def test_a_further_column_in_one_file_does_not_hide_its_duplicates():
    first, second = (f"target-data/time-series/{name}.csv" for name in "ab")
    assert "as well" in only(review({second: edit(series(), sites=3)}, {first: series()})).message


def test_a_distribution_that_loses_one_more_id_has_a_new_fault():
    short = without(oracle(), output_type_id="increase")
    assert codes(review({ORACLE: edit(short, [2], oracle_value=9)}, {ORACLE: short})) == WARNING
    assert codes(review({ORACLE: without(short, output_type_id="decrease")}, {ORACLE: short})) == ERROR


def test_a_time_series_names_its_target_whatever_target_data_json_says():
    before = {CONFIG: config(observable_unit=["target_end_date", "location"])}
    assert codes(review({SERIES: without(series(), "target")}, before)) == ERROR


def test_a_misspelt_task_id_is_named_as_not_checked():
    result = review({SERIES: series(places=["nowhere"]).replace("location", "Location")})
    assert codes(result) == WARNING and '"Location" was not checked' in said(result)


def test_a_file_of_the_hubs_own_is_not_taken_for_a_forecast_when_it_is_named(tmp_path):
    lay(tmp_path, hub() | {"target-data/export.csv": series()})
    code, out, _ = hubbot(tmp_path, "check", "target-data/export.csv")
    assert code == 0 and "nothing was checked" in out


def summary(old, new):
    (update,) = review({SERIES: new}, {SERIES: old}).target_data
    return update


def test_a_location_whose_values_all_became_na_has_vanished():
    assert summary(series(), edit(series(), [3, 5], observation="NA")).vanished_locations == ("06",)
    old = series(as_of="2025-01-08")
    update = summary(old, joined(old, edit(series(as_of="2025-01-15"), [3, 5], observation="NA")))
    assert (update.vanished_locations, update.locations_not_in_newest) == ((), ("06",))


def test_a_location_that_loses_some_of_its_dates_is_named():
    short = series().removesuffix(f"{WEEKS[1]},06,{COUNTS},20\n")
    assert summary(series(), short).locations_that_lost_dates == ("06",)
    assert summary(series(), series(WEEKS[:1])).locations_that_lost_dates == ()
    old = series(as_of="2025-01-08")
    assert summary(old, joined(old, edit(short, as_of="2025-01-15"))).locations_that_lost_dates == ("06",)


def test_a_location_that_did_not_report_in_the_new_week_is_named():
    assert summary(series(), series(WEEKS)).locations_without_latest_date == ()
    for new in (joined(series(), series(WEEKS[2:], ["US"])), edit(series(WEEKS), [7], observation="NA")):
        assert summary(series(), new).locations_without_latest_date == ("06",)


def test_a_target_that_the_new_version_lacks_is_named():
    old = joined(series(as_of="2025-01-08"), edit(series(as_of="2025-01-08"), target="deaths"))
    assert summary(old, joined(old, series(as_of="2025-01-15"))).targets_not_in_newest == ("deaths",)
    assert summary(old, edit(old, [2], observation=1)).targets_not_in_newest == ()


def test_rows_with_no_as_of_get_a_warning():
    result = review({SERIES: joined(series(as_of="2025-01-08"), series(as_of="NA"))})
    assert (codes(result), only(result).line, only(result).count) == (WARNING, 6, 4)


def test_a_new_file_has_the_id_columns_of_the_rest_of_its_folder():
    first, second, third = (f"target-data/time-series/{name}.csv" for name in "abc")
    renamed = {
        path: series([week]).replace("location", "state") for path, week in ((second, WEEKS[1]), (third, WEEKS[2]))
    }
    result = review(renamed, {first: series(WEEKS[:1])})
    assert [finding.path for finding in result.findings] == [second, third]
    assert result.verdict == "fail" and 'lacks the column "location"' in said(result)
    assert codes(review(renamed, {first: series(WEEKS[:1]).replace("location", "state")})) == []
