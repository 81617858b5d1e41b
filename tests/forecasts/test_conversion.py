"""What hubbot passes or writes is read by hubdata, the hubverse's own reader, with the same values."""

import io
import random
from collections import Counter

import hubdata
import pandas as pd
import pyarrow as pa
import pytest

from hubbot import check_dataframe
from hubbot.base.errors import HubbotError
from hubbot.base.trees import MemoryTree
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.forecast_reader import read_submission
from hubbot.local.local_hub import find_hub
from hubbot.rules.load_rules import load_rules
from hubbot.team.fix.repair import RepairOptions, plan_repair
from hubbot.weekly.archive import read_archive
from hubbot.weekly.forecast_writer import destination, forecast_file
from tests.hubs import (
    FLU_IN_TIME,
    FLU_PATH,
    LEVELS,
    covid_forecast,
    flu_forecast,
    flu_hub,
    flu_metadata,
    ids,
    lay,
    model_task,
    output,
    sample_output,
    tasks_json,
)
from tests.reviews import as_arrow, as_parquet, as_table, change, check, check_covid, check_flu, codes, edit, only

HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"
PEAK = HEADER + "".join(f"2025-01-11,peak,NA,NA,US,quantile,{q},{100 + n}\n" for n, q in enumerate(LEVELS))
SAMPLES = HEADER + "".join(f"2025-01-11,hosp,1,2025-01-18,US,sample,{n},{200 + n}\n" for n in range(3))
STORED_TYPES = [
    *(pa.null(), pa.bool_(), pa.int8(), pa.int32(), pa.int64(), pa.uint64(), pa.float32(), pa.float64()),
    *(pa.string(), pa.large_string(), pa.binary(), pa.dictionary(pa.int32(), pa.string()), pa.decimal128(5, 2)),
    *(pa.date32(), pa.date64(), pa.timestamp("us"), pa.timestamp("ns", "UTC"), pa.time32("ms"), pa.duration("s")),
    pa.dictionary(pa.int8(), pa.float64()),
]
SPELLINGS = ["{}", "+{}", "0{}", "{}.0", "{}.", "{}e0", "{}0E-1", " {}", "{}\t", "{}\u00a0", "\u2003{}", "{}\n", "{},0"]
WRITERS = {"parquet": as_parquet, "arrow": as_arrow}


def hub_of(value_type, samples=None):
    """A hub of quantiles, some with no horizon, or else of samples with ids of this type."""
    outputs = {"quantile": output(LEVELS, type=value_type)}
    tasks = [model_task("wk inc flu hosp", outputs), model_task("peak", outputs, horizon=ids(), target_end_date=ids())]
    if samples:
        drawn = sample_output()
        drawn["output_type_id_params"]["type"], drawn["value"]["type"] = samples, value_type
        tasks = [model_task("hosp", {"sample": drawn})]
    return {path: text for path, text in flu_hub(tasks_json(tasks)).items() if "validations" not in path}


def path_of(model="acme-arima", format="csv"):
    return f"model-output/{model}/2025-01-11-{model}.{format}"


def with_empty(name, stored):
    table = as_table(PEAK)
    table = table.set_column(6, "output_type_id", table["output_type_id"].cast(pa.float64()))
    return table.set_column(table.column_names.index(name), name, pa.nulls(len(table), stored))


def repaired(hub, path, content, **options):
    tree = MemoryTree(hub | {path: content})
    return plan_repair(path, load_rules(tree), tree, RepairOptions(**options)).content


def loads(root, files):
    try:
        hubdata.connect_hub(lay(root, files)).to_table()
    except pa.ArrowException:
        return False
    return True


@pytest.mark.parametrize("value_type", ["integer", "double"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_value_passes_just_if_hubdata_reads_it_and_is_otherwise_repaired(tmp_path, value_type, spelling):
    hub, content = hub_of(value_type), edit(PEAK, {5}, value=spelling.format)
    review = check_flu(content, hub)
    assert (review.verdict == "pass") == loads(tmp_path, hub | {FLU_PATH: content})
    if review.verdict != "pass":
        assert (only(review).code, only(review).line, only(review).fixable) == ("file-format", 5, True)
        lay(tmp_path, {FLU_PATH: repaired(hub, FLU_PATH, content)})
    assert hubdata.connect_hub(tmp_path).to_table()["value"].to_pylist() == list(range(100, 123))


@pytest.mark.parametrize("format", WRITERS)
@pytest.mark.parametrize("name", ["horizon", "target_end_date"])
def test_an_empty_column_passes_just_if_hubdata_reads_it_and_is_otherwise_repaired(tmp_path, format, name):
    hub, path, verdicts = hub_of("double"), path_of(format=format), set()
    for stored in STORED_TYPES:
        content = WRITERS[format](with_empty(name, stored))
        review = check(hub, {path: content})
        verdicts.add(review.verdict)
        assert (review.verdict == "pass") == loads(tmp_path, hub | {path: content}), stored
        if review.verdict != "pass":
            assert only(review).code == "column-type"
            assert name in only(review).message
            assert loads(tmp_path, {path: repaired(hub, path, content)}), stored
    assert verdicts == {"pass", "fail"}


def test_the_finding_names_the_cell_and_counts_its_like():
    content = edit(edit(PEAK, {4, 5, 6}, value="{}.0".format), {24}, value="1e+05")
    finding = only(check_flu(content, hub_of("integer")))
    assert (finding.line, finding.count) == (4, 4)
    assert finding.message.startswith('value "102.0" is not written as a plain whole number')
    assert finding.hint.startswith("Write 102.")


def test_a_horizon_with_a_plus_sign_fails_in_any_hub_and_is_repaired():
    content = edit(flu_forecast(horizons=[1]), horizon="+1")
    assert only(check_flu(content)).message.startswith('horizon "+1"')
    assert repaired(flu_hub(), FLU_PATH, content).decode() == flu_forecast(horizons=[1])


@pytest.mark.parametrize("written", ["+100000", "1e+05", "100000.0"])
def test_a_whole_sample_id_is_repaired(written):
    hub, content = hub_of("double", "integer"), edit(SAMPLES, {4}, output_type_id=written)
    assert codes(check_flu(content, hub)) == ["file-format"]
    assert repaired(hub, FLU_PATH, content).decode() == edit(SAMPLES, {4}, output_type_id="100000")


def test_a_fraction_gets_one_finding_and_rounding_mends_the_whole_numbers_too():
    hub = hub_of("integer")
    assert codes(check_flu(edit(PEAK, {2}, value="99.6"), hub)) == ["invalid-value"]
    content = edit(edit(PEAK, value="{}.0".format), {2}, value="99.6")
    assert repaired(hub, FLU_PATH, content, round=True).decode() == PEAK


@pytest.mark.parametrize("format", ["csv", *WRITERS])
@pytest.mark.parametrize("name", ["value", "output_type_id"])
@pytest.mark.parametrize("number", [2**31 - 1, 2**31, -(2**31)])
def test_an_integer_must_fit_in_32_bits(format, name, number):
    hub, content = hub_of("integer", "integer"), edit(SAMPLES, {4}, **{name: number})
    hub["hub-config/tasks.json"] = hub["hub-config/tasks.json"].replace('"minimum": 0', '"minimum": -1e12')
    if format != "csv":
        content = WRITERS[format](as_table(content, value=pa.int64(), output_type_id=pa.int64()))
    review = check(hub, {path_of(format=format): content})
    expected = [] if number == 2**31 - 1 else [("column-type", False)]
    assert [(finding.code, finding.fixable) for finding in review.findings] == expected


def test_a_sample_id_may_not_hold_a_line_break():
    content = edit(SAMPLES, {3}, output_type_id="a\nb")
    assert "line break" in only(check_flu(content, hub_of("double", "character"))).message


@pytest.mark.parametrize("written", ['"value', '"value"', '"val"ue'])
def test_a_header_with_quotes_passes_just_if_hubdata_reads_it(tmp_path, written):
    hub, content = hub_of("double"), PEAK.replace("value", written)
    assert (check_flu(content, hub).verdict == "pass") == loads(tmp_path, hub | {FLU_PATH: content})


def test_whoever_approves_a_retraction_is_told_that_it_stops_the_hub_from_being_read():
    hub = hub_of("double") | {FLU_PATH: PEAK, "hubbot.yml": "retractions: true"}
    review = change(hub, {FLU_PATH: edit(PEAK, value="NULL")}, FLU_IN_TIME)
    assert review.verdict == "review"
    assert "stops hubData" in only(review).hint


def test_an_older_hub_is_not_read_by_arrow():
    assert codes(check_covid(edit(covid_forecast(), value="{}\u00a0".format))) == []


def test_a_dataframe_is_judged_as_the_file_that_it_would_be(tmp_path):
    frame, root = pd.read_csv(io.StringIO(PEAK)), lay(tmp_path, hub_of("integer"))
    assert codes(check_dataframe(frame, "acme-arima", hub=root)) == []
    assert codes(check_dataframe(frame.astype({"value": float}), "acme-arima", hub=root)) == ["file-format"]


def test_a_merged_file_that_does_not_convert_is_still_in_the_archive_and_in_a_diff(tmp_path):
    hub = hub_of("integer") | {FLU_PATH: edit(flu_forecast(horizons=[1]), horizon="+1", value="{}.0".format)}
    review = change(hub, {FLU_PATH: edit(flu_forecast(horizons=[1]), {2}, value=99)}, FLU_IN_TIME)
    assert (review.files[0].diff.changed, review.files[0].diff.removed) == (1, 0)
    local = find_hub(lay(tmp_path, hub), None)
    (batch,) = read_archive([parse_name(FLU_PATH, local.rules)], local)
    assert (len(batch.rows), set(batch.rows["horizon"]), batch.rows["value"].min()) == (46, {1}, 100)


def written(root, format, value):
    hub = find_hub(root, None)
    rows = read_submission(FLU_PATH, hub.rules, MemoryTree({FLU_PATH: PEAK})).forecast.rows
    to = destination(hub, "2025-01-11", root / path_of("hub-own", format))
    return forecast_file(rows.assign(value=rows["value"] * value), to, hub.rules)


@pytest.mark.parametrize("format", ["csv", *WRITERS])
def test_what_hubbot_writes_loads_or_is_refused(tmp_path, format):
    root = lay(tmp_path, hub_of("integer"))
    lay(root, {path_of("hub-own", format): written(root, format, 1e7)})
    assert hubdata.connect_hub(root).to_table()["value"].to_pylist() == [n * 10**7 for n in range(100, 123)]
    with pytest.raises(HubbotError, match="does not fit"):
        written(root, format, 1e8)


def random_file(rng, clean, value_type, id_type):
    """A clean file, saved with some cells or types changed."""
    format = rng.choice(["csv", "csv", *WRITERS])
    if format == "csv":
        name = rng.choice(["value", "value", "horizon", "output_type_id", "location", "reference_date"])
        content = edit(clean, rng.choice([None, {3}]), **{name: rng.choice(SPELLINGS).format})
        content = content.replace("\n", rng.choice(["\n", "\r\n", "\r", "\n\n"]))
        return format, rng.choice(["", "", "\ufeff", "\n", "\ufeff\n"]) + content
    numbers = [pa.int16(), pa.int32(), pa.int64(), pa.uint64(), pa.float32(), pa.float64()]
    table = as_table(clean, value=rng.choice([value_type, rng.choice(numbers)]), output_type_id=id_type)
    name = rng.choice(["horizon", "target_end_date"])
    if table[name].null_count:
        table = table.set_column(table.column_names.index(name), name, pa.nulls(len(table), rng.choice(STORED_TYPES)))
    return format, WRITERS[format](table)


@pytest.mark.parametrize("value_type", ["integer", "double"])
@pytest.mark.parametrize("samples", [None, "integer"])
def test_a_hub_of_files_that_pass_or_were_repaired_loads_whole_with_the_same_values(tmp_path, value_type, samples):
    rng, hub = random.Random(f"{value_type}{samples}"), hub_of(value_type, samples)
    types = pa.int32() if value_type == "integer" else pa.float64(), pa.int32() if samples else pa.float64()
    files, expected, repairs = {}, [], 0
    for model in (f"team-m{n}" for n in range(30)):
        clean = SAMPLES if samples else rng.choice([PEAK, flu_forecast(locations=["06"], horizons=[1])])
        format, content = random_file(rng, clean, *types)
        path, hub[f"model-metadata/{model}.yml"] = path_of(model, format), flu_metadata(model)
        if check(hub, {path: content}).verdict != "pass":
            content = repaired(hub, path, content)
            if content is None or check(hub, {path: content}).verdict != "pass":
                continue
            repairs += 1
        files[path] = content
        table = as_table(clean, value=types[0], output_type_id=types[1])
        expected += [row | {"model_id": model} for row in table.to_pylist()]
    loaded = hubdata.connect_hub(lay(tmp_path, hub | files)).to_table().to_pylist()
    assert Counter(frozenset(row.items()) for row in loaded) == Counter(frozenset(row.items()) for row in expected)
    assert 3 <= repairs <= len(files) - 3
