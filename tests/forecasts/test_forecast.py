"""Rows are told apart however many combinations their ids could make."""

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.review.content import open_forecast
from hubbot.rules.load_rules import load_rules
from tests.checks.forecast.small_hubs import hub_of, quantiles, sheet, task
from tests.hubs import FLU_PATH, ids, sample_output
from tests.reviews import check_flu, codes, only


@pytest.mark.parametrize("columns", [5, 9, 10])
def test_forecasts_that_differ_in_one_id_stay_apart_among_more_combinations_than_an_integer_can_count(columns):
    # With the missing cell, each column has 2**8 codes. Past eight, the first would be shifted out of a 64-bit key.
    cells, names = [f"c{n}" for n in range(255)], [f"id{n}" for n in range(columns)]
    hub = hub_of(task(**{name: ids(cells) for name in names}))
    forecasts = [dict.fromkeys(names, cell) for cell in cells]
    forecasts += [forecasts[0] | {name: "c1"} for name in names]
    rows = [row for task_ids in forecasts for row in quantiles(**task_ids)]
    assert codes(check_flu(sheet(rows), hub)) == []
    repeat = only(check_flu(sheet([*rows, rows[-1]]), hub))
    assert (repeat.code, repeat.line, repeat.count) == ("duplicate-row", len(rows) + 2, 1)


def test_a_repeat_is_found_where_forecasts_times_ids_outgrow_32_bits():
    # With 2**16 codes for the id, forecast 0 and forecast 2**16 would have the same 32-bit key.
    count = 2**16 + 1
    lines = [f"2025-01-11,t,0,2025-01-11,p{n},sample,s{n % 2**16 % (2**16 - 1)},1\n" for n in range(count)]
    header = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"
    tree = MemoryTree(hub_of(task({"sample": sample_output()})) | {FLU_PATH: header + "".join([*lines, lines[-1]])})
    forecast = open_forecast(FLU_PATH, load_rules(tree), tree).reading.forecast
    assert forecast.lines[forecast.is_repeat].tolist() == [count + 2]
