import json

import pytest

from tests.checks.forecast.small_hubs import VALIDATIONS, old_output, rows, small_hub
from tests.hubs import (
    LEVELS,
    flu_forecast,
    flu_hub,
    ids,
    model_task,
    output,
    tasks_json,
)
from tests.reviews import (
    check_flu,
    codes,
    edit,
    only,
    said,
)


@pytest.mark.parametrize("name", ["mean", "median"])
@pytest.mark.parametrize(("version", "spec"), [("v2.0.0", old_output(optional=["NA"])), ("v6.0.0", output(None))])
def test_a_point_estimate_has_no_id(name, version, spec):
    hub = small_hub({name: spec}, version)
    assert codes(check_flu(rows(f"0,US,{name},NA,1", f"1,US,{name},,1"), hub)) == []
    assert codes(check_flu(rows(f"0,US,{name},0.5,1"), hub)) == ["invalid-id"]


def test_cdf_steps_rise_in_the_configurations_order():
    hub = small_hub({"cdf": output(["EW52", "EW01", "EW02"], minimum=0, maximum=1)})
    assert codes(check_flu(rows("0,US,cdf,EW01,0.5", "0,US,cdf,EW02,1", "0,US,cdf,EW52,0.1"), hub)) == []
    assert codes(check_flu(rows("0,US,cdf,EW01,0.1", "0,US,cdf,EW02,0.5", "0,US,cdf,EW52,1"), hub)) == [
        "quantile-order"
    ]


def test_quantiles_rise_by_level_however_the_hub_lists_them():
    assert (
        codes(
            check_flu(rows("0,US,quantile,0.9,9", "0,US,quantile,0.1,1"), small_hub({"quantile": output([0.9, 0.1])}))
        )
        == []
    )


@pytest.mark.parametrize(("last", "expected"), [("0.50000001", []), ("0.5000001", ["probability-sum"])])
def test_probabilities_sum_to_1_within_rs_tolerance(last, expected):
    assert (
        codes(check_flu(rows("0,US,pmf,a,0.5", f"0,US,pmf,b,{last}"), small_hub({"pmf": output(["a", "b"])})))
        == expected
    )


def test_numeric_ids_match_as_numbers_and_text_ids_as_text():
    content = rows("0,US,quantile,0.100,1")
    assert codes(check_flu(content, small_hub({"quantile": output([0.1])}))) == []
    declared = small_hub({"quantile": output([0.1])}, top={"output_type_id_datatype": "character"})
    assert "compares the column as text" in only(check_flu(content, declared)).message


REQUIRING = {"horizon": ids([2], [1]), "location": ids(["01"], ["US"])}


@pytest.mark.parametrize(
    ("sent", "missing"),
    [
        (["1,US"], 0),
        (["1,US", "2,US"], 0),
        (["1,US", "1,01"], 0),
        (["2,US"], 1),
        (["1,US", "2,01"], 2),
        (["1,US", "1,01", "2,01"], 1),
    ],
)
def test_each_optional_id_comes_with_the_required_ones(sent, missing):
    review = check_flu(rows(*(f"{where},mean,NA,1" for where in sent)), small_hub({"mean": output(None)}, **REQUIRING))
    assert sum(finding.count for finding in review.findings if finding.code == "missing-rows") == missing
    assert (review.verdict == "pass") == (missing == 0)


def test_a_required_output_type_binds_a_task_whose_ids_are_all_required():
    outputs = {"mean": output(None, False), "median": output(None)}
    assert "no median rows" in said(check_flu(rows("1,US,mean,NA,1"), small_hub(outputs, **REQUIRING)))
    assert codes(check_flu(rows("1,US,mean,NA,1"), small_hub(outputs))) == []


def test_before_v4_required_types_come_together_and_optional_levels_may_be_left_out():
    hub = small_hub({"quantile": old_output([0.5], [0.9]), "mean": old_output(["NA"])}, "v3.0.1")
    assert codes(check_flu(rows("0,US,quantile,0.5,1", "0,US,mean,NA,1"), hub)) == []
    assert codes(check_flu(rows("0,US,quantile,0.5,1"), hub)) == ["missing-rows"]
    assert codes(check_flu(rows("0,US,quantile,0.9,1", "0,US,mean,NA,1"), hub)) == ["missing-rows"]


def test_before_v4_an_optional_type_needs_no_all_required_row():
    hub = small_hub({"quantile": old_output([0.5]), "mean": old_output(optional=["NA"])}, "v2.0.0", **REQUIRING)
    assert codes(check_flu(rows("1,US,quantile,0.5,1", "1,01,mean,NA,1"), hub)) == []
    assert codes(check_flu(rows("1,US,quantile,0.5,1", "2,01,mean,NA,1"), hub)) == ["missing-rows"] * 2


def test_a_date_is_crossed_with_required_horizons_until_it_is_declared_derived():
    tasks = [model_task("wk inc flu hosp", {"quantile": output(LEVELS)}, horizon=ids([0], [1]))]
    assert "derived_task_ids" in only(check_flu(flu_forecast(), flu_hub(tasks_json(tasks)))).hint
    assert codes(check_flu(flu_forecast(), flu_hub(tasks_json(tasks, derived_task_ids=["target_end_date"])))) == []
    assert (
        codes(
            check_flu(
                flu_forecast(), flu_hub(tasks_json(tasks)) | {"hubbot.yml": "derived_task_ids: [target_end_date]"}
            )
        )
        == []
    )


def test_a_derived_id_must_still_be_listed():
    hub = flu_hub(tasks_json(derived_task_ids=["target_end_date"])) | {VALIDATIONS: ""}
    assert codes(check_flu(edit(flu_forecast(), {2}, target_end_date="2030-01-05"), hub)) == ["invalid-id"]


def test_ids_of_different_tasks_do_not_combine():
    finding = only(check_flu(flu_forecast(pmf=True).replace("wk flu hosp rate change", "wk inc flu hosp")))
    assert finding.message == 'output_type "pmf" is not allowed with target "wk inc flu hosp".'


def test_rows_with_the_same_ids_are_duplicates_whatever_their_values():
    finding = only(
        check_flu(rows("0,US,mean,NA,1", "1,US,mean,NA,1", "0,US,mean,NA,2"), small_hub({"mean": output(None)}))
    )
    assert (finding.code, finding.line) == ("duplicate-row", 4)
    assert "line 2" in finding.message


def test_a_padded_round_id_is_corrected_like_any_other_id():
    hub = small_hub({"mean": output(None)}, reference_date=ids(["round_1"]))
    config = json.loads(hub["hub-config/tasks.json"])
    config["rounds"][0]["submissions_due"] = {"start": "2025-01-05", "end": "2025-01-08"}
    hub["hub-config/tasks.json"] = json.dumps(config)
    content = rows("0,US,mean,NA,1").replace("2025-01-11", " round_1")
    finding = only(check_flu(content, hub, path="model-output/acme-arima/round_1-acme-arima.csv"))
    assert (finding.code, finding.fixable) == ("invalid-id", True)
