"""A row with a wrong id gets one finding, and excuses only the gap that it could fill."""

import pytest

from tests.checks.forecast.small_hubs import hub_of, quantiles, sheet, task
from tests.hubs import covid_forecast, covid_hub, ids, output, sample_output
from tests.reviews import check_covid, check_flu, codes, edit, joined, without

HUB = hub_of(task())
PLACES = ("US", "01", "06")


@pytest.mark.parametrize("cells", [{"output_type_id": 0.33}, {"location": "XX"}, {"output_type": "quantle"}])
def test_a_stray_row_excuses_one_missing_level_and_no_more(cells):
    stray = [quantiles([0.75])[0] | cells]
    assert codes(check_flu(sheet(quantiles([0.25, 0.5]) + stray), HUB)) == ["invalid-id"]
    many = [row for place in PLACES for row in quantiles([0.25, 0.5], location=place)]
    assert codes(check_flu(sheet(many + stray), HUB)) == ["invalid-id", "missing-rows"]


def test_a_stray_level_does_not_hide_the_others_that_its_forecast_lacks():
    assert codes(check_flu(sheet(quantiles([0.25, 0.33])), HUB)) == ["invalid-id", "missing-rows"]


def test_an_unreadable_line_excuses_one_missing_row_and_no_more():
    assert codes(check_flu(sheet(quantiles([0.25, 0.5])) + "2025-01-11,t,0\n", HUB)) == ["file-format"]
    assert codes(check_flu(sheet(quantiles([0.25])) + "2025-01-11,t,0\n", HUB)) == ["file-format", "missing-rows"]


def test_a_stray_row_does_not_hide_a_missing_task():
    required = task(target="must", horizon=ids(required=[0]), location=ids(required=["US"]))
    required["task_ids"]["target"] = ids(required=["must"])
    hub = hub_of(task(), required, derived=["target_end_date"])
    assert codes(check_flu(sheet(quantiles() + quantiles(target="mustt")), hub)) == ["invalid-id"]
    assert "missing-rows" in codes(check_flu(sheet(quantiles() + quantiles([0.5], target="mustt")), hub))


def test_a_stray_row_does_not_hide_the_missing_points():
    no_points = without(covid_forecast(), type="point")
    stray = edit(covid_forecast(locations=["US"], levels=[]), location="XX")
    assert codes(check_covid(joined(no_points, stray), covid_hub(), "covid-2021")) == ["invalid-id", "missing-rows"]
    assert codes(check_covid(edit(covid_forecast(), {2}, location="XX"), covid_hub(), "covid-2021")) == ["invalid-id"]


@pytest.mark.parametrize(("sent", "expected"), [(4, ["invalid-id"]), (2, ["invalid-id", "samples"])])
def test_a_stray_row_excuses_one_missing_sample_and_no_more(sent, expected):
    draws = [{"output_type": "sample", "output_type_id": f"s{n}", "value": 1} for n in range(sent + 1)]
    draws[0] |= {"location": "XX"}
    assert codes(check_flu(sheet(draws), hub_of(task({"sample": sample_output(5)})))) == expected


def test_a_stray_row_does_not_hide_the_wrong_sum_of_a_complete_forecast():
    rows = [{"output_type": "pmf", "output_type_id": name, "value": 0.7} for name in ("up", "down")]
    review = check_flu(sheet([*rows, rows[0] | {"location": "XX"}]), hub_of(task({"pmf": output(["up", "down"])})))
    assert codes(review) == ["invalid-id", "probability-sum"]
