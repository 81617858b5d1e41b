import pytest

from hubbot.base.findings import Severity, Verdict
from tests.checks.plausibility.reviewing import TRUTH, review, truth, warnings, with_values
from tests.hubs import (
    COVID_IN_TIME,
    COVID_PATH,
    FLU_PATH,
    LEVELS,
    covid_forecast,
    covid_hub,
    flu_forecast,
    flu_hub,
    ids,
    model_task,
    output,
    sample_output,
    tasks_json,
)


def scaled(factor, forecast=None):
    return with_values(forecast or flu_forecast(), lambda row: row["value"] * factor)


def test_a_forecast_a_hundred_times_too_high_gets_one_warning_and_still_passes():
    result = review(scaled(100))
    (finding,) = result.findings
    assert (result.verdict, finding.severity, finding.line) == (Verdict.PASS, Severity.WARNING, 13)
    assert "is about 21,000, and the latest observation there is 200, on 2025-01-04" in finding.message
    assert "2 of 2 locations" in finding.message


@pytest.mark.parametrize(("factor", "count"), [(1, 0), (9, 0), (10, 1), (1 / 10, 0), (1 / 11, 1), (0, 1)])
def test_the_bound_is_tenfold_either_way(factor, count):
    assert len(warnings(scaled(factor))) == count


def test_only_the_nearest_horizon_is_judged_because_epidemics_grow():
    assert not warnings(with_values(flu_forecast(), lambda row: row["value"] * (1 + 49 * int(row["horizon"]))))


def test_a_few_cases_where_none_were_seen_are_no_surprise():
    base = flu_hub() | {TRUTH: truth({"US": 0, "06": 1})}
    assert not warnings(scaled(0.1), base)
    assert warnings(scaled(1), base)


def test_an_incomplete_latest_week_raises_no_alarm():
    base = flu_hub() | {TRUTH: truth(weeks=5) + "2025-01-04,US,3\n2025-01-04,06,0\n"}
    assert not warnings(flu_forecast(), base)


def test_a_percentage_sent_for_a_proportion_is_caught():
    target = "wk inc flu prop ed visits"
    base = flu_hub(tasks_json([model_task(target, {"quantile": output(LEVELS)})]))
    base["target-data/target-ed-visits-prop.csv"] = truth({"US": 0.02, "06": 0.02})
    forecast = flu_forecast().replace("wk inc flu hosp", target)
    assert not warnings(scaled(1e-4, forecast), base)
    assert warnings(scaled(1e-2, forecast), base)


def test_values_under_the_wrong_locations_are_caught_though_none_is_off_tenfold():
    levels = dict(zip(("01", "02", "04", "05", "06", "08"), (100, 400) * 3, strict=True))
    task = model_task("wk inc flu hosp", {"quantile": output(LEVELS)}, location=ids(list(levels)))
    base, forecast = flu_hub(tasks_json([task])) | {TRUTH: truth(levels)}, flu_forecast(locations=levels)

    def sent(level_of):
        return with_values(forecast, lambda row: row["value"] / 210 * level_of(levels[row["location"]]))

    (finding,) = warnings(sent(lambda level: 500 - level), base)
    assert "6 of 6 locations" in finding.message
    assert "right location" in finding.hint


def off_by(factors, level=210, weeks=6):
    """The warnings for a file in which each location has its own factor times what was observed."""
    factor_of = {f"{n:02}": factor for n, factor in enumerate(factors, 1)}
    task = model_task("wk inc flu hosp", {"quantile": output(LEVELS)}, location=ids(list(factor_of)))
    base = flu_hub(tasks_json([task])) | {TRUTH: truth(dict.fromkeys(factor_of, level), weeks=weeks)}
    forecast = flu_forecast(locations=factor_of)
    return warnings(with_values(forecast, lambda row: row["value"] / 210 * level * factor_of[row["location"]]), base)


@pytest.mark.parametrize(
    ("factors", "said"),
    [
        ([1 / 7] * 4 + [1], "4 of 5 are too low by a factor of 2 or more, and typically of 7.0"),
        ([3] * 6, "6 of 6 are too high by a factor of 2 or more, and typically of 3.0"),
        ([20] * 6, "6 of 6 locations are off by a factor of 10"),
    ],
)
def test_nearly_every_location_off_by_one_factor_is_one_mistake(factors, said):
    (finding,) = off_by(factors)
    assert said in finding.message


@pytest.mark.parametrize("factors", [[1.9] * 6, [7] * 4, [7] * 4 + [1] * 2])
def test_a_small_factor_or_few_locations_are_no_pattern(factors):
    assert not off_by(factors)


def test_a_common_factor_is_not_judged_on_small_counts_or_old_observations():
    assert not off_by([3] * 6, level=3)
    assert not off_by([3] * 6, weeks=5)


def test_samples_alone_are_judged_by_their_median():
    base = flu_hub(tasks_json([model_task("wk inc flu hosp", {"sample": sample_output()})])) | {TRUTH: truth()}
    forecast = "".join(line for line in flu_forecast(samples=3).splitlines(True) if "quantile" not in line)
    assert not warnings(forecast.replace(",200\n", ",900000\n"), base)
    assert "about 20,100" in warnings(scaled(100, forecast), base)[0].message


def test_without_a_date_column_the_horizon_dates_the_forecast():
    task = model_task("wk inc flu hosp", {"quantile": output(LEVELS)})
    del task["task_ids"]["target_end_date"]
    base = flu_hub(tasks_json([task])) | {TRUTH: truth(), "hub-config/validations.yml": "default: {}"}
    rows = (line.split(",") for line in scaled(100).splitlines(True))
    assert warnings("".join(",".join(cells[:3] + cells[4:]) for cells in rows), base)


def test_an_error_elsewhere_does_not_hide_the_warning():
    result = review(scaled(100).replace(",0.01,10000.0", ",0.01,-1", 1))
    assert {finding.code for finding in result.findings} == {"invalid-value", "implausible"}


def messages(forecast, observed=150):
    base = covid_hub() | {"data-truth/truth-Cumulative Deaths.csv": truth({"US": observed}, "2021-03-27")}
    return [finding.message for finding in warnings({COVID_PATH: forecast}, base, COVID_IN_TIME)]


def totals():
    return covid_forecast(target="cum death")


def test_a_level_total_above_what_was_observed_is_plausible():
    assert messages(totals()) == messages(totals(), observed=210) == []


def test_a_total_that_falls_with_the_horizon_is_doubted():
    (message,) = messages(with_values(totals(), lambda row: row["value"] - 5 * row["target"].startswith("2")))
    assert '"2 wk ahead cum death", location "US" is 205, down from 210' in message


def test_an_incident_forecast_may_fall():
    assert not messages(with_values(covid_forecast(), lambda row: row["value"] - 50 * row["target"].startswith("2")))


def test_a_total_below_what_was_observed_is_doubted():
    (message,) = messages(totals(), observed=211)
    assert "is 210, and 211 had been observed by 2021-05-01" in message


def test_a_total_far_below_what_was_observed_is_one_mistake():
    assert len(messages(totals(), observed=50_000)) == 1


def test_a_total_below_its_incident_forecast_is_doubted():
    def both(shift):
        return totals() + covid_forecast(shift=shift).partition("\n")[2]

    assert not any("below the incident" in message for message in messages(both(0)))
    (message,) = messages(both(1))
    assert "is 210, below the incident forecast for the same date, 211" in message


def test_intervals_without_width_are_warned_of():
    (finding,) = warnings(with_values(flu_forecast(), lambda row: 210 if row["location"] == "06" else row["value"]))
    assert 'location "06" has no uncertainty: every value is 210. In all, 2 of 4' in finding.message
    assert finding.count == 46


def test_a_week_that_is_over_may_be_certain():
    forecast = flu_forecast(horizons=(-1, 0))
    assert not warnings(with_values(forecast, lambda row: 200 if row["horizon"] == "-1" else row["value"]))


def test_a_small_place_may_be_sure_of_no_cases():
    base = flu_hub() | {TRUTH: truth({"US": 200, "06": 0})}
    assert not warnings(with_values(flu_forecast(), lambda row: row["value"] * (row["location"] == "US")), base)


def after(**sent):
    files = {FLU_PATH.replace("2025-01-11", day): content for day, content in sent.items()}
    return flu_hub() | {TRUTH: truth()} | files


def earlier(day, *more):
    return {day: flu_forecast(day, ("US", "06", *more))}


def test_locations_sent_last_round_are_missed():
    (finding,) = warnings(flu_forecast(), after(**earlier("2025-01-04", "01", "25")))
    assert finding.message == 'This file lacks 2 locations that the model sent on 2025-01-04: "01" and "25".'


def test_only_the_round_before_counts():
    sent = earlier("2024-12-28", "01") | earlier("2025-01-04") | earlier("2025-01-18", "25")
    assert not warnings(flu_forecast(), after(**sent))


def test_last_season_does_not_count():
    assert not warnings(flu_forecast(), after(**earlier("2024-05-04", "01")))


def test_a_location_that_the_hub_dropped_is_not_missed():
    assert not warnings(flu_forecast(), after(**earlier("2025-01-04", "78")))


def test_a_misspelt_location_is_not_also_reported_as_lost():
    assert not warnings(flu_forecast(locations=("US", "XX")), after(**earlier("2025-01-04")))


def test_an_unreadable_earlier_file_is_passed_over():
    assert not warnings(flu_forecast(), after(**{"2025-01-04": b"\x00\x01PAR1"}))
