"""What makes rows one forecast: all their task ids, whichever model tasks list them."""

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.review.content import open_forecast
from hubbot.rules.load_rules import load_rules
from tests.checks.forecast.small_hubs import hub_of, quantiles, sheet, task
from tests.hubs import FLU_PATH, covid_forecast, covid_hub, ids, output, sample_output
from tests.reviews import check_covid, check_flu, codes, only, said

LEVELS = [0.25, 0.5, 0.75]
NEXT = "2025-01-18"
GROUPS = {"group": ids(["young", "old"])}


def read(content, hub):
    tree = MemoryTree(hub | {FLU_PATH: content})
    return open_forecast(FLU_PATH, load_rules(tree), tree).reading.forecast


def typed(output_type, values, **cells):
    return [
        {"output_type": output_type, "output_type_id": key, "value": value} | cells for key, value in values.items()
    ]


SPLIT = hub_of(task(), task({"quantile": output([0, 1])}))


def test_quantiles_rise_by_level_across_model_tasks():
    assert codes(check_flu(sheet(quantiles([*LEVELS, 0, 1])), SPLIT)) == []
    finding = only(check_flu(sheet(quantiles() + typed("quantile", {0: 80, 1: 90})), SPLIT))
    assert "from 80 at level 0 to 25 at level 0.25" in finding.message
    assert finding.fix_flag == "--sort-quantiles"


def test_a_forecast_needs_the_levels_of_each_task_that_it_has_a_row_of():
    assert codes(check_flu(sheet(quantiles()), SPLIT)) == []
    assert "lacks the level 1." in said(check_flu(sheet(quantiles([0, *LEVELS])), SPLIT))


@pytest.mark.parametrize("step", [1, -1])
def test_a_level_that_two_tasks_list_counts_for_both_and_is_missed_once(step):
    hub = hub_of(*[task(), task({"quantile": output([0.1, 0.5, 0.9])})][::step])
    assert codes(check_flu(sheet(quantiles([0.1, *LEVELS, 0.9])), hub)) == []
    finding = only(check_flu(sheet(quantiles([0.1, 0.25, 0.75, 0.9])), hub))
    assert (finding.code, finding.count) == ("missing-rows", 1)


@pytest.mark.parametrize(
    ("first", "second", "rising"),
    [
        ([2, 10], [1, 5], [1, 2, 5, 10]),
        (["2025-01-18"], ["2025-01-11"], ["2025-01-11", "2025-01-18"]),
        (["EW202451", "EW202452"], ["EW202501"], ["EW202451", "EW202452", "EW202501"]),
        (["low", "high"], ["low", "mid", "high"], ["low", "mid", "high"]),
    ],
)
def test_a_cdf_rises_across_model_tasks(first, second, rising):
    hub = hub_of(task({"cdf": output(first)}), task({"cdf": output(second)}))
    values = {step: n / 10 for n, step in enumerate(rising, 1)}
    assert codes(check_flu(sheet(typed("cdf", values)), hub)) == []
    values[rising[-2]] = 0.9
    finding = only(check_flu(sheet(typed("cdf", values)), hub))
    assert (finding.code, finding.count, finding.fix_flag) == ("quantile-order", 1, None)


@pytest.mark.parametrize("step", [1, -1])
def test_steps_of_different_tasks_with_no_known_order_are_not_compared(step):
    hub = hub_of(*[task({"cdf": output(["EW52", "EW01"])}), task({"cdf": output(["EW02"])})][::step])
    assert codes(check_flu(sheet(typed("cdf", {"EW52": 0.1, "EW01": 0.2, "EW02": 0.3})), hub)) == []


def test_probabilities_sum_to_1_across_model_tasks():
    hub = hub_of(task({"pmf": output(["up", "flat"])}), task({"pmf": output(["flat", "down"])}))
    assert codes(check_flu(sheet(typed("pmf", {"up": 0.2, "flat": 0.3, "down": 0.5})), hub)) == []
    finding = only(check_flu(sheet(typed("pmf", {"up": 0.5, "flat": 0.5, "down": 0.5})), hub))
    assert (finding.code, finding.fix_flag) == ("probability-sum", "--rescale")


def test_rows_that_differ_in_a_derived_id_are_forecasts_of_their_own():
    hub = hub_of(task(**GROUPS), derived=["group"])
    assert codes(check_flu(sheet(quantiles(group="young", scale=900) + quantiles(group="old")), hub)) == []
    torn = quantiles(LEVELS[:2], group="young") + quantiles(LEVELS[2:], group="old")
    assert codes(check_flu(sheet(torn), hub)) == ["missing-rows"]


def test_a_derived_id_does_not_stand_in_for_a_required_one():
    hub = hub_of(task(location=ids(required=["US", "01"]), **GROUPS), derived=["group", "target_end_date"])
    young = quantiles(group="young")
    assert codes(check_flu(sheet(young + quantiles(group="old", location="01")), hub)) == []
    assert "none with location 01" in said(check_flu(sheet(young + quantiles(group="old")), hub))


def test_a_derived_id_has_no_part_in_a_samples_shape():
    hub = hub_of(task({"sample": sample_output(1)}, **GROUPS), derived=["group"])
    draws = typed("sample", {"a": 1}, group="young") + typed("sample", {"b": 1}, group="old", location="01")
    assert codes(check_flu(sheet(draws), hub)) == []


def test_a_derived_id_must_be_one_that_the_rows_own_task_allows():
    hub = hub_of(task(), task(target="peak", horizon=ids(), target_end_date=ids()), derived=["target_end_date"])
    assert codes(check_flu(sheet(quantiles(target="peak", horizon="NA", target_end_date="NA")), hub)) == []
    finding = only(check_flu(sheet(quantiles(target="peak", horizon="NA")), hub))
    assert finding.message == 'target_end_date "2025-01-11" is not allowed with target "peak".'
    assert finding.hint == "In these rows, target_end_date must be NA."
    one_dated = sheet(quantiles(target="peak", horizon="NA", target_end_date="NA")).replace("NA,NA", f"NA,{NEXT}", 1)
    assert codes(check_flu(one_dated, hub)) == ["invalid-id"]


@pytest.mark.parametrize("derived", [[], ["target_end_date"]])
@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        (quantiles(), quantiles(target_end_date=NEXT)),
        (quantiles(), quantiles(target_end_date=NEXT, location="01")),
        (quantiles(LEVELS[:2]), quantiles(LEVELS[2:], target_end_date=NEXT)),
    ],
)
def test_one_horizon_has_one_end_date(derived, usual, odd):
    content = sheet(odd + usual + quantiles(location="06"))
    finding = only(check_flu(content, hub_of(task(), derived=derived)))
    assert (finding.code, finding.line, finding.count) == ("target-date", 2, len(odd))


def test_another_target_or_another_tasks_calendar_may_end_on_another_date():
    sundays = task(location=ids(["72"]), target_end_date=ids(["2025-01-12"]))
    others = quantiles(target="daily", target_end_date=NEXT) + quantiles(location="72", target_end_date="2025-01-12")
    content = sheet(quantiles() + quantiles(location="06") + others)
    assert codes(check_flu(content, hub_of(task(), task(target="daily"), sundays))) == []


def test_an_id_of_the_hubs_own_moves_the_end_date_only_if_the_horizon_has_no_unit():
    content = sheet(quantiles(group="young") + quantiles(group="old", target_end_date=NEXT))
    own = task(**GROUPS)
    assert codes(check_flu(content, hub_of(own))) == ["target-date"]
    del own["target_metadata"][0]["time_unit"]
    assert codes(check_flu(content, hub_of(own))) == []


def test_with_no_horizon_the_end_date_tells_forecasts_apart():
    hub = hub_of(task(horizon=ids()), derived=["target_end_date"])
    content = sheet(quantiles(horizon="NA", scale=900) + quantiles(horizon="NA", target_end_date=NEXT))
    assert codes(check_flu(content, hub)) == []


def test_required_end_dates_are_still_required():
    hub = hub_of(task(target_end_date=ids(required=["2025-01-11", NEXT])), derived=["horizon"])
    assert codes(check_flu(sheet(quantiles() + quantiles(horizon=1, target_end_date=NEXT)), hub)) == []
    assert codes(check_flu(sheet(quantiles()), hub)) == ["missing-rows"]


def test_a_wrong_end_date_hides_no_true_repeat():
    content = sheet(quantiles() + quantiles([0.5], target_end_date=NEXT) + quantiles([0.25]))
    review = check_flu(content, hub_of(task()))
    assert [(finding.code, finding.line) for finding in review.findings] == [("target-date", 5), ("duplicate-row", 6)]


def test_the_checks_and_pandas_agree_on_the_forecasts_of_a_valid_file():
    hub = hub_of(task(**GROUPS), task({"quantile": output([0, 1])}, **GROUPS), derived=["group", "target_end_date"])
    rows = quantiles([0, *LEVELS, 1], group="old") + quantiles(group="young")
    forecast = read(sheet(rows + quantiles(group="old", horizon=1, target_end_date=NEXT)), hub)
    grouped = forecast.to_pandas().groupby(forecast.round_rules.forecast_columns, observed=True, sort=False)
    assert grouped.ngroup().tolist() == forecast.forecast_number.tolist() == [0] * 5 + [1] * 3 + [2] * 3


@pytest.mark.parametrize(
    ("change", "is_copy"),
    [({}, True), ({"value": 51}, False), ({"value": "NA"}, False), ({"target_end_date": NEXT}, False)],
)
def test_a_repeat_is_an_exact_copy_only_if_its_value_and_dates_are_the_same(change, is_copy):
    rows = quantiles()
    assert read(sheet([*rows, rows[1] | change]), hub_of(task())).is_exact_copy.tolist() == [False] * 3 + [is_copy]


def test_fix_is_not_offered_for_repeats_that_differ_in_value():
    assert only(check_flu(sheet(quantiles() + quantiles([0.5])), hub_of(task()))).fixable
    assert not only(check_flu(sheet(quantiles() + quantiles([0.5], scale=102)), hub_of(task()))).fixable


def test_an_empty_list_of_ids_takes_no_row_and_says_so():
    hub = covid_hub() | {"data-locations/locations.csv": "location,population\n06037,10000000\n"}
    del hub["project-config.json"]
    cases = covid_forecast(locations=["06037"], target="inc case", levels=[])
    assert codes(check_covid(cases, hub, "covid-2021")) == ["missing-rows:warning"]
    deaths = check_covid(cases.replace("inc case", "inc death"), hub, "covid-2021")
    assert "lists no location at all" in only(deaths).hint
