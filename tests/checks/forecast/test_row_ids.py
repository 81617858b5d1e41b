"""A team that does what a hint says must end with the forecast that it meant."""

import pyarrow as pa
import pytest

from tests.checks.forecast.small_hubs import hub_of, quantiles, sheet, task
from tests.hubs import FLU_PATH, flu_forecast, flu_hub, ids, output, saturdays
from tests.reviews import as_parquet, as_table, check_flu, codes, edit, joined, only, said


@pytest.mark.parametrize(
    ("listed", "written", "is_proposed"),
    [
        ("wk flu hosp rate change", "wk flu rate change", True),
        ("1 wk ahead inc flu hosp", "1 week ahead incident influenza hospitalizations", True),
        ("wk inc covid hosp", "wk-inc-covid-hosp", True),
        ("wk inc covid hosp", "wk inc flu hosp", False),
        ("wk inc covid hosp", "wk inc covid prop ed visits", False),
        ("1 wk ahead inc death", "1 day ahead inc death", False),
        ("1 wk ahead inc death", "11 wk ahead inc death", False),
        ("May WNV cases", "February WNV cases", False),
    ],
)
def test_only_another_spelling_of_the_same_target_is_proposed(listed, written, is_proposed):
    hint = only(check_flu(sheet(quantiles(target=written)), hub_of(task(target=listed)))).hint
    assert ("Did you mean" in hint, "delete these rows" in hint) == (is_proposed, not is_proposed)


def test_a_mean_is_not_to_be_relabelled_as_a_median():
    hub = hub_of(task({"median": output(None)}))
    hint = only(check_flu(sheet([{"output_type": "mean", "output_type_id": "NA", "value": 1}]), hub)).hint
    assert hint == 'Unless they are mislabelled, delete these rows. The output_type must be "median".'


@pytest.mark.parametrize(("written", "nearest"), [("2025-01-12", "2025-01-11"), ("2026-01-03", None)])
def test_the_nearest_date_is_proposed_only_within_the_hubs_range(written, nearest):
    hub = hub_of(task(target_end_date=ids(saturdays("2025-01-04", 30))))
    hint = only(check_flu(sheet(quantiles(target_end_date=written)), hub)).hint
    assert f'The nearest allowed value is "{nearest}"' in hint if nearest else "nearest" not in hint


def test_right_end_dates_are_not_blamed_when_the_file_is_dated_by_the_day_it_was_sent():
    content, path = edit(flu_forecast(), reference_date="2025-01-08"), FLU_PATH.replace("01-11", "01-08")
    assert codes(check_flu(content, path=path)) == ["unknown-round"]
    assert codes(check_flu(edit(content, {2}, target_end_date="2025-02-08"), path=path)) == [
        "unknown-round",
        "target-date",
    ]


def test_an_end_date_is_explained_by_the_date_that_it_was_counted_from():
    content = edit(flu_forecast(), {2}, reference_date="2025-01-04", target_end_date="2025-02-01")
    assert "for reference_date 2025-01-11 and horizon 0 it must be 2025-01-11" in said(check_flu(content))


def test_last_weeks_file_is_not_simply_to_be_relabelled():
    finding = only(check_flu(flu_forecast(), path=FLU_PATH.replace("01-11", "01-18")))
    assert finding.hint.startswith("Check that this is the file you meant to send.")


def test_an_impossible_value_is_not_to_be_sorted_into_the_upper_tail():
    hub = hub_of(task({"quantile": output([0.25, 0.5, 0.75], maximum=100)}))
    assert codes(check_flu(sheet(quantiles([0.25], 900) + quantiles([0.5, 0.75])), hub)) == ["invalid-value"]


@pytest.mark.parametrize(
    "name", ["2025-01-11-acme-arima (1).csv", "2025-01-08-acme-arima.csv", "old/2025-01-11-acme-arima.csv"]
)
def test_a_new_name_that_would_replace_a_forecast_comes_with_a_warning(name):
    path = f"model-output/acme-arima/{name}"
    assert "exists already" in said(check_flu(flu_forecast(), flu_hub() | {FLU_PATH: flu_forecast()}, path=path))
    assert "exists already" not in said(check_flu(flu_forecast(), path=path))


def test_a_new_model_in_an_old_models_folder_is_not_only_told_to_take_the_old_name():
    hint = only(check_flu(flu_forecast(), path=FLU_PATH.replace("arima.csv", "prophet.csv"))).hint
    assert 'If "acme-prophet" is a new model, move the file to its own folder' in hint


def test_a_column_for_each_level_is_told_to_make_rows():
    content = "reference_date,target,horizon,target_end_date,location,output_type,q0.25,q0.5\n2025-01-11,t,0,,US,,1,2\n"
    assert "pivot_longer" in only(check_flu(content)).hint


def test_a_wrongly_stored_column_is_given_its_conversion_in_r():
    content = as_parquet(as_table(flu_forecast(), horizon="double"))
    assert "`as.integer(horizon)`" in only(check_flu(content, path=FLU_PATH.replace("csv", "parquet"))).hint


def test_a_long_run_of_required_horizons_is_given_as_a_range():
    hub = hub_of(task(horizon=ids(required=list(range(30)))), derived=["target_end_date"])
    assert "none with horizon 1 to 29." in only(check_flu(sheet(quantiles()), hub)).message
    assert "must be a whole number from 0 to 29." in said(check_flu(sheet(quantiles(horizon=30)), hub))


def test_a_horizon_in_days_does_not_also_get_its_right_date_blamed():
    assert codes(check_flu(edit(flu_forecast(), horizon=lambda weeks: 7 * int(weeks)))) == ["invalid-id"]


@pytest.mark.parametrize(("kind", "step"), [(pa.duration("s"), 604_800), (pa.duration("us"), 1), (pa.int64(), 2**40)])
def test_a_horizon_that_cannot_be_stored_as_the_hubs_is_not_offered_a_repair(kind, step):
    table = as_table(flu_forecast())
    horizons = pa.array([step * weeks for weeks in table["horizon"].to_pylist()]).cast(kind)
    content = as_parquet(table.drop_columns("horizon").append_column("horizon", horizons).append_column("x", horizons))
    review = check_flu(content, path=FLU_PATH.replace("csv", "parquet"))
    assert "columns" in codes(review)
    assert "hubbot fix" not in said(review)


def test_a_parquet_file_has_rows_and_no_lines():
    content = as_parquet(as_table(joined(flu_forecast(), flu_forecast())))
    assert "repeats row 1:" in only(check_flu(content, path=FLU_PATH.replace("csv", "parquet"))).message


@pytest.mark.parametrize(
    ("name", "is_moved"),
    [
        ("2025-01-11-acme-arima.CSV", True),
        ("2025-01-11_Acme_arima (1).csv", True),
        ("01-11-2025-acme-arima.csv", True),
        ("submission.csv", True),
        ("2025-01-11-other-model.CSV", False),
        ("2025-01-11-acme-arima-v2.csv", False),
    ],
)
def test_a_misnamed_file_that_may_be_another_models_is_not_given_this_ones_name(name, is_moved):
    finding = only(check_flu(flu_forecast(), path=f"model-output/acme-arima/{name}"))
    assert (finding.fixable, "its own model's folder" in finding.hint) == (is_moved, not is_moved)


@pytest.mark.parametrize(
    ("days", "is_corrected"), [("45668", True), ("20099", True), ("23752", False), ("44206", False)]
)
def test_a_day_count_is_corrected_only_to_a_date_near_the_round(days, is_corrected):
    """2025-01-11 as Excel, R, SAS and an old Mac's Excel count it."""
    finding = only(check_flu(edit(flu_forecast(), reference_date=days)))
    assert (finding.code, finding.fixable, "Write" in finding.hint) == ("column-type", is_corrected, is_corrected)


def test_the_other_wrong_cells_are_named_in_the_files_order_with_a_missing_one_among_them():
    rows = [row for target in ("x", "NA", "y") for row in quantiles(target=target)]
    assert only(check_flu(sheet(rows), hub_of(task()))).message.endswith('The same goes for NA and "y".')
