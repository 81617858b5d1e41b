import json

import pytest

from hubbot.base.errors import ConfigError
from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.rules.validations_yml import Timediff, read_r
from tests.forecasts.scenario_hub import ARGUMENTS, ROUND, VALIDATION, scenario_hub
from tests.hubs import (
    FLU_IN_TIME,
    FLU_PATH,
    LEVELS,
    flu_forecast,
    flu_hub,
    flu_metadata,
    ids,
    model_task,
    output,
    tasks_json,
)
from tests.reviews import (
    as_parquet,
    as_table,
    change,
    check,
    check_flu,
    codes,
    edit,
    said,
    without,
)

TASKS, VALIDATIONS = "hub-config/tasks.json", "hub-config/validations.yml"


def with_rounds(hub, *changes):
    tasks = json.loads(hub[TASKS])
    return hub | {TASKS: json.dumps(tasks | {"rounds": [tasks["rounds"][0] | each for each in changes]})}


def test_each_round_has_its_own_columns_formats_and_window():
    later = model_task(
        "wk inc flu hosp", {"quantile": output(LEVELS)}, reference_date=ids(["2025-02-08"]), age=ids(["65+"])
    )
    due = {"start": "2025-03-01", "end": "2025-03-02"}
    hub = with_rounds(flu_hub(), {}, {"model_tasks": [later], "file_format": ["csv"], "submissions_due": due})
    path, content = FLU_PATH.replace("01-11", "02-08"), edit(flu_forecast("2025-02-08"), age="65+")
    assert codes(change(hub, {path: content}, "2025-03-02T12:00Z")) == []
    assert codes(change(hub, {path: content}, "2025-02-05T12:00Z")) == ["early"]
    assert codes(check_flu(without(content, "age"), hub, path=path)) == ["columns"]
    assert codes(check_flu(as_parquet(as_table(content)), hub, path=path.replace("csv", "parquet"))) == ["file-format"]
    assert codes(check_flu(flu_forecast(), hub)) == []


def test_a_rounds_id_need_not_be_a_column():
    hub = with_rounds(flu_hub(), {"round_id_from_variable": False, "round_id": "round_1"})
    path = "model-output/acme-arima/round_1-acme-arima.csv"
    assert codes(change(hub, {path: flu_forecast()}, FLU_IN_TIME)) == []
    assert codes(change(hub, {path: flu_forecast()}, "2025-01-10T00:00Z")) == ["late"]
    assert codes(check_flu(flu_forecast(), hub, path=path.replace("_1", "_2"))) == ["unknown-round"]


def test_the_output_folder_is_the_hubs_to_name():
    hub = flu_hub()
    hub["hub-config/admin.json"] = json.dumps(
        json.loads(hub["hub-config/admin.json"]) | {"model_output_dir": "forecasts"}
    )
    assert codes(check_flu(flu_forecast(), hub, path=FLU_PATH.replace("model-output", "forecasts"))) == []
    assert codes(check_flu(flu_forecast(), hub)) == ["file-location"]


def validating(body, stage="validate_model_data", section="default"):
    return flu_hub() | {VALIDATIONS: f"{section}:\n  {stage}:\n    rule: {body}\n"}


DATES = "t0_colname: reference_date, t1_colname: target_end_date"


@pytest.mark.parametrize(
    ("body", "passes"),
    [
        (f"{{fn: opt_check_tbl_col_timediff, args: {{{DATES}}}}}", False),
        (f"{{fn: opt_check_tbl_col_timediff, args: {{{DATES}, timediff: !expr 'lubridate::weeks(1)'}}}}", True),
        (f"{{fn: opt_check_tbl_horizon_timediff, args: {{{DATES}}}}}", True),
        (f"{{fn: opt_check_tbl_horizon_timediff, args: {{{DATES}, timediff: !expr 'lubridate::days()'}}}}", False),
    ],
)
def test_date_checks_take_their_arguments(body, passes):
    assert codes(check_flu(flu_forecast(horizons=[1]), validating(body))) == ([] if passes else ["target-date"])


@pytest.mark.parametrize(("target", "expected"), [("wk inc flu hosp", ["population"]), ("another", [])])
def test_the_population_check_takes_its_file_column_and_targets(target, expected):
    args = f"popn_file_path: p.csv, popn_col: n, targets: !expr \"list(list(target = '{target}'))\""
    hub = validating(f"{{fn: opt_check_tbl_counts_lt_popn, args: {{{args}}}}}") | {
        "p.csv": "location,n\nUS,321\n06,320\n"
    }
    review = check_flu(flu_forecast(), hub)
    assert codes(review) == expected
    assert [finding.count for finding in review.findings] == [2] * len(expected)


@pytest.mark.parametrize(("section", "expected"), [("2025-01-11", ["target-date"]), ("2025-01-18", [])])
def test_a_check_can_be_for_one_round(section, expected):
    hub = validating(f"{{fn: opt_check_tbl_col_timediff, args: {{{DATES}}}}}", section=section)
    assert codes(check_flu(flu_forecast(), hub)) == expected


def test_a_team_may_be_held_to_a_number_of_models():
    hub = validating("{fn: opt_check_metadata_team_max_model_n, args: {n_max: 1}}", "validate_model_metadata")
    assert codes(check(hub, {"model-metadata/acme-b.yml": flu_metadata("acme-b")})) == ["metadata-invalid"]
    assert codes(check(hub, {"model-metadata/zeta-b.yml": flu_metadata("zeta-b")})) == []


@pytest.mark.parametrize(
    "body",
    ["{fn: own, source: src/own.R}", "{fn: opt_check_tbl_counts_lt_popn, args: {targets: !expr 'system(\"x\")'}}"],
)
def test_what_needs_r_is_named_in_one_warning(body):
    second = {FLU_PATH.replace("01-11", "01-18"): flu_forecast("2025-01-18")}
    review = check(validating(body), {FLU_PATH: flu_forecast()} | second)
    assert codes(review) == ["config:warning"]
    assert '"rule"' in said(review)


def test_r_literals_are_read_and_nothing_else():
    assert read_r("list(target = 'a::b 1L', horizon = c(1L, -2L))") == {"target": "a::b 1L", "horizon": [1, -2]}
    assert read_r("lubridate::weeks(x = 2)") == Timediff(14)
    for source in ("__import__('os')", "c(", "weeks(1) + days(1)"):
        with pytest.raises(ValueError):
            read_r(source)


def test_a_check_on_a_column_that_the_hub_lacks_is_the_hubs_fault():
    with pytest.raises(ConfigError, match="origin_date"):
        check_flu("", validating("{fn: opt_check_tbl_col_timediff, args: {t0_colname: origin_date, t1_colname: x}}"))


def test_samples_described_as_in_an_early_draft_are_refused_by_name():
    draft = {"output_type_id": {"min_samples_per_task": 100, "max_samples_per_task": 100}, "value": {"type": "double"}}
    with pytest.raises(ConfigError, match="output_type_id_params"):
        check_flu("", flu_hub(tasks_json([model_task("wk inc flu hosp", {"sample": draft})], "v2.0.0")))


def scenario_rounds(validation):
    return load_rules(MemoryTree(scenario_hub(validation))).tracks[0]


def test_a_scenario_hubs_arguments_hold_for_their_round_and_for_those_from_before_the_file():
    track = scenario_rounds({ROUND: ARGUMENTS, "2025-01-25": {"partition": "target", "verbose": True}})
    earlier, own, unnamed, later = map(track.round, ("2025-01-04", ROUND, "2025-01-18", "2025-01-25"))
    assert earlier.sample_columns == own.sample_columns == ("run_grouping", "stochastic_run")
    assert (earlier.most_decimals, own.most_decimals) == (None, 1)
    assert (unnamed.sample_columns, unnamed.partition_columns, unnamed.loose_types) == ((), (), False)
    assert (later.sample_columns, later.partition_columns, later.loose_types) == ((), ("target",), True)


@pytest.mark.parametrize(
    ("validation", "cause"),
    [
        ({ROUND: {"partition": ["disease"]}}, "not a task id"),
        ({ROUND: {"partition": ["target", "target"]}}, "twice"),
        ({ROUND: {"merge_sample_col": ["horizon"]}}, "already a column"),
        ({ROUND: {"n_decimal": "few"}}, "n_decimal"),
        ({ROUND: 5}, "mapping"),
        (["a list"], "The file"),
    ],
)
def test_a_wrong_validation_json_is_the_hubs_fault(validation, cause):
    with pytest.raises(ConfigError, match=cause) as caught:
        scenario_rounds(validation)
    assert VALIDATION in str(caught.value)


def inheriting(**sections):
    arguments = {"t0_colname": "reference_date", "t1_colname": "target_end_date"}
    dates = {"fn": "opt_check_tbl_horizon_timediff", "pkg": "hubValidations", "args": arguments}
    strict = {"validate_model_data": {"dates": dates}}
    lax = {"validate_model_data": {"dates": None}}
    return flu_hub() | {VALIDATIONS: json.dumps({"default": {}, "strict": strict, "lax": lax} | sections)}


@pytest.mark.parametrize(
    ("parents", "is_run"),
    [("strict", True), ("heir", True), (["strict", "lax"], True), (["lax", "strict"], False), ("unknown", False)],
)
def test_a_round_gets_the_checks_that_it_inherits(parents, is_run):
    hub = inheriting(heir={"inherits": "strict"}, **{"2025-01-11": {"inherits": parents}})
    review = check_flu(edit(flu_forecast(horizons=[1]), target_end_date="2025-01-25"), hub)
    assert ("target-date" in codes(review)) == is_run


def test_a_check_is_inherited_down_a_long_chain_that_names_each_parent_twice():
    chain = {f"s{n}": {"inherits": [f"s{n + 1}"] * 2} for n in range(1_000)}
    hub = inheriting(**chain, s1000={"inherits": "strict"}, **{"2025-01-11": {"inherits": "s0"}})
    assert "target-date" in codes(check_flu(edit(flu_forecast(horizons=[1]), target_end_date="2025-01-25"), hub))


def test_a_round_gets_the_checks_of_a_list_of_merged_sections():
    strict = json.dumps(json.loads(inheriting()[VALIDATIONS])["strict"])
    text = f"default: &none {{}}\nstrict: &strict {strict}\n2025-01-11:\n  <<: [*strict, *none]\n"
    review = check_flu(edit(flu_forecast(horizons=[1]), target_end_date="2025-01-25"), flu_hub() | {VALIDATIONS: text})
    assert "target-date" in codes(review)


def test_a_section_may_not_inherit_from_itself():
    with pytest.raises(ConfigError, match="inherits from itself"):
        load_rules(MemoryTree(inheriting(a={"inherits": "b"}, b={"inherits": "a"})))
