import pyarrow as pa
import pytest

from tests.checks.forecast.small_hubs import rows, small_hub
from tests.hubs import (
    FLU_PATH,
    flu_forecast,
    output,
)
from tests.reviews import (
    as_arrow,
    as_parquet,
    as_table,
    check_flu,
    codes,
    edit,
    only,
)

PARQUET = FLU_PATH.replace(".csv", ".parquet")


@pytest.mark.parametrize(
    ("ending", "write"), [("parquet", as_parquet), ("gz.parquet", as_parquet), ("arrow", as_arrow)]
)
def test_binary_formats_are_checked_like_csv_with_rows_for_lines(ending, write):
    path = FLU_PATH.replace("csv", ending)
    assert codes(check_flu(write(as_table(flu_forecast(pmf=True, samples=3))), path=path)) == []
    finding = only(check_flu(write(as_table(edit(flu_forecast(), {2}, value="-1"))), path=path))
    assert (finding.code, finding.line) == ("invalid-value", 1)


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        ({"horizon": pa.int64(), "value": pa.float32(), "location": pa.large_string()}, []),
        ({"horizon": pa.float64()}, ["column-type"]),
        ({"value": pa.int32()}, ["column-type"]),
        ({"value": pa.string()}, ["column-type"]),
        ({"reference_date": pa.string()}, ["column-type"]),
        ({"reference_date": pa.timestamp("ns")}, ["column-type"]),
        ({"location": pa.int64()}, ["column-type"]),
        ({"output_type_id": pa.float32()}, ["column-type"]),
        ({"target": pa.dictionary(pa.int32(), pa.string())}, ["column-type"]),
    ],
)
def test_a_stored_column_has_the_hubs_type(types, expected):
    assert codes(check_flu(as_parquet(as_table(flu_forecast(locations=["06"]), **types)), path=PARQUET)) == expected


@pytest.mark.parametrize("kind", [pa.null(), pa.bool_(), pa.float64()])
def test_a_wholly_null_column_may_have_any_type(kind):
    table = as_table(rows("0,US,mean,NA,1"))
    table = table.set_column(4, "output_type_id", pa.nulls(1, kind))
    assert codes(check_flu(as_parquet(table), small_hub({"mean": output(None)}), path=PARQUET)) == []


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_text_may_have_any_encoding(encoding):
    table = as_table(edit(flu_forecast(pmf=True), {100}, location="6"))
    encodings = dict.fromkeys(["target", "location", "output_type", "output_type_id"], encoding)
    content = as_parquet(table, use_dictionary=False, column_encoding=encodings, row_group_size=30)
    finding = only(check_flu(content, path=PARQUET))
    assert (finding.code, finding.line) == ("invalid-id", 99)
