"""A file whose parts disagree gets a warning, whether or not the hub has truth."""

import pytest

from tests.checks.plausibility.reviewing import truth, warnings, with_values
from tests.hubs import (
    COVID_IN_TIME,
    COVID_PATH,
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
from tests.reviews import joined

OUTPUTS = {
    "quantile": output(LEVELS),
    "mean": output(None, False),
    "sample": sample_output(),
    "cdf": output([10, 40, 700, 5000], False),
    "pmf": output(["0", "40", "700", "many"], False),
}


def beside_quantiles(kind, cells, scale=1, target="wk inc flu hosp"):
    """The quantiles run from 100 to 320, times `scale`."""
    hub = flu_hub(tasks_json([model_task(target, OUTPUTS)]))
    quantiles = with_values(flu_forecast(horizons=[0]), lambda row: row["value"] * scale)
    rows = "".join(f"2025-01-11,{target},0,2025-01-11,06,{kind},{name},{value}\n" for name, value in cells.items())
    return warnings(quantiles.replace("wk inc flu hosp", target) + rows, hub)


@pytest.mark.parametrize(
    ("kind", "cells", "said"),
    [
        ("mean", {"NA": 640}, 'The mean for target "wk inc flu hosp", horizon 0, location "06" is 640, but'),
        ("mean", {"NA": 50}, "is 50, but its quantiles run from 100 to 320."),
        ("sample", {"a": 1, "b": 30, "c": 200}, "The median of the sample rows"),
        ("cdf", {10: 0, 40: 0, 700: 0.1, 5000: 1}, "is at least 700, but"),
        ("cdf", {10: 0.1, 40: 0.9, 700: 1, 5000: 1}, "is at most 40, but"),
        ("pmf", {0: 0.9, 40: 0.1, 700: 0}, "is at most 40, but"),
    ],
)
def test_another_output_type_far_outside_the_quantiles_is_doubted(kind, cells, said):
    (finding,) = beside_quantiles(kind, cells)
    assert said in finding.message
    assert finding.line > 47 and finding.count == len(cells)


@pytest.mark.parametrize(
    ("kind", "cells"),
    [
        ("mean", {"NA": 639}),
        ("mean", {"NA": 51}),
        ("sample", {"a": 0, "b": 200, "c": 90_000}),
        ("cdf", {10: 0, 40: 0, 700: 1, 5000: 1}),
        ("pmf", {0: 0, 40: 1, 700: 0}),
        ("pmf", {"many": 1}),
        ("mean", {"NA": -1}),
        ("mean", {"NA": "NA"}),
    ],
)
def test_one_that_may_be_near_them_is_not(kind, cells):
    assert not beside_quantiles(kind, cells)


def test_a_few_cases_are_noise_but_a_small_proportion_is_not():
    assert not beside_quantiles("mean", {"NA": 9}, scale=0.001)
    assert beside_quantiles("mean", {"NA": 0.2}, scale=0.0001, target="wk inc flu prop ed visits")


@pytest.mark.parametrize(("mean", "count"), [(3199, 0), (3200, 1), (10, 1)])
def test_one_point_among_many_is_doubted_only_if_it_is_very_far_outside(mean, count):
    places = [f"p{n}" for n in range(101)]
    hub = flu_hub(tasks_json([model_task("wk inc flu hosp", OUTPUTS, location=ids(places))]))
    means = dict.fromkeys(places, 200) | {"p7": mean}
    rows = "".join(f"2025-01-11,wk inc flu hosp,0,2025-01-11,{place},mean,NA,{n}\n" for place, n in means.items())
    assert len(warnings(flu_forecast(locations=places, horizons=[0]) + rows, hub)) == count


@pytest.mark.parametrize("incident", ["inc hosp", "wk inc hosp"])
@pytest.mark.parametrize(("growth", "count"), [(210, 0), (1470, 1)])
def test_a_total_whose_name_has_no_period_grows_by_the_hubs_time_unit(incident, growth, count):
    hub = flu_hub(tasks_json([model_task(target, {"quantile": output(LEVELS)}) for target in (incident, "cum hosp")]))
    totals = with_values(flu_forecast(), lambda row: row["value"] + 5000 + growth * int(row["horizon"]))
    files = flu_forecast().replace("wk inc flu hosp", incident), totals.replace("wk inc flu hosp", "cum hosp")
    assert len(warnings(joined(*files), hub)) == count


def growing(first, second, observed=None):
    """The incident forecast is 210 in each of two weeks, and the totals are `first` and `second`."""
    totals = with_values(
        covid_forecast(target="cum death", locations=["US"]),
        lambda row: row["value"] - 210 + (first if row["target"].startswith("1") else second),
    )
    known = {"data-truth/truth-Cumulative Deaths.csv": truth({"US": observed}, "2021-03-27")} if observed else {}
    found = warnings({COVID_PATH: joined(totals, covid_forecast(locations=["US"]))}, covid_hub() | known, COVID_IN_TIME)
    return [finding.message for finding in found]


@pytest.mark.parametrize(("growth", "count"), [(210, 0), (629, 0), (630, 1), (71, 0), (70, 1), (0, 1)])
def test_a_total_grows_by_about_its_incident_forecast(growth, count):
    assert len(growing(5000, 5000 + growth)) == count


def test_the_first_week_grows_from_the_observed_total():
    (message,) = growing(6500, 6710, observed=5000)
    assert "is 6,500, up by 1,500 in one period, but the incident forecast for that period is 210." in message
    assert not growing(5210, 5420, observed=5000)


def test_a_small_revision_of_a_large_total_is_no_growth():
    assert not growing(501_500, 501_710, observed=500_000)


def test_a_total_that_falls_gets_only_that_warning():
    (message,) = growing(5000, 4000)
    assert "down from 5,000" in message


@pytest.mark.parametrize(("levels", "count"), [([0.01, 0.025], 0), ([0.01, 0.975], 1)])
def test_only_quantiles_on_both_sides_of_the_middle_bound_a_point(levels, count):
    hub = flu_hub(tasks_json([model_task("wk inc flu hosp", OUTPUTS | {"quantile": output(levels)})]))
    cells = [("quantile", levels[0], 50), ("quantile", levels[1], 60), ("mean", "NA", 300)]
    rows = "".join(f"2025-01-11,wk inc flu hosp,0,2025-01-11,06,{kind},{name},{value}\n" for kind, name, value in cells)
    assert len(warnings(flu_forecast().splitlines(True)[0] + rows, hub)) == count
