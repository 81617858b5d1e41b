"""A change to hub-config gets hubAdmin's verdict, by the schema version that it names, and each finding has a line."""

import json
from functools import reduce
from operator import getitem

import pytest

from hubbot.base.errors import ConfigError, NoRulesError
from hubbot.base.trees import MemoryTree
from hubbot.checks.config.configuration import check_config
from hubbot.rules.load_rules import load_rules
from tests.hubs import FLU_IN_TIME, SCHEMAS, covid_forecast, covid_hub, flu_forecast, flu_hub, ids
from tests.reviews import change, check_covid, check_flu, codes, only, said

TASKS, ADMIN, SCHEMA, TARGETS = (
    f"hub-config/{name}.json" for name in ("tasks", "admin", "model-metadata-schema", "target-data")
)
ROUND = ("rounds", 0)
TASK = (*ROUND, "model_tasks", 0)
ABOUT = (*TASK, "target_metadata", 0)
SAMPLES = (*TASK, "output_type", "sample", "output_type_id_params")
GONE = object()


def hub_at(version):
    """The flu hub, written as that schema version wants it."""
    hub = {path: text.replace("v5.0.0", version) for path, text in flu_hub().items()}
    tasks, admin = json.loads(hub[TASKS]), json.loads(hub[ADMIN])
    outputs = [task["output_type"] for task in tasks["rounds"][0]["model_tasks"]]
    for output in (output for each in outputs for output in each.values()) if version < "v4" else ():
        is_required = output.pop("is_required")
        output.get("output_type_id", {})["optional"] = None
        output.get("output_type_id_params", {})["is_required"] = is_required
    if version < "v3":
        del outputs[0]["sample"], admin["repository"]
        admin["repository_url"] = "https://example.org/hub"
    if version >= "v6":
        unit = ["target_end_date", "location", "target"]
        config = {"schema_version": f"{SCHEMAS}/{version}/target-data-schema.json", "observable_unit": unit}
        hub[TARGETS] = json.dumps(config | {"date_col": "target_end_date"}, indent=1)
    return hub | {TASKS: json.dumps(tasks, indent=1), ADMIN: json.dumps(admin, indent=1)}


def edited(text, place, value):
    data = json.loads(text)
    parent = reduce(getitem, place[:-1], data)
    if value is GONE:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return json.dumps(data, indent=1)


def findings_of(version, path, place, value):
    hub = hub_at(version)
    hub[path] = edited(hub[path], place, value)
    return check_config(MemoryTree(hub), None), hub[path].splitlines()


@pytest.mark.parametrize("version", ["v2.0.0", "v2.0.1", "v3.0.0", "v3.0.1", "v4.0.0", "v5.0.0", "v5.1.0", "v6.0.0"])
def test_a_valid_hub_of_each_version_has_no_findings(version):
    assert check_config(MemoryTree(hub_at(version)), None) == []


@pytest.mark.parametrize(
    ("path", "place", "value", "takes", "refuses"),
    [
        (ADMIN, ("cloud",), {"enabled": False}, "v2.0.1", "v2.0.0"),
        (ADMIN, ("model_output_dir",), "model-output", "v5.1.0", "v6.0.0"),
        (ADMIN, ("repository", "owner"), GONE, "v5.1.0", "v6.0.0"),
        (TASKS, ("output_type_id_datatype",), "character", "v3.0.1", "v3.0.0"),
        (TASKS, ("derived_task_ids",), ["target_end_date"], "v4.0.0", "v3.0.1"),
        (TASKS, (*ROUND, "season"), "2024", "v3.0.0", "v2.0.1"),
        (TASKS, (*ROUND, "season"), "2024", "v5.1.0", "v6.0.0"),
        (TASKS, (*ABOUT, "source"), "NHSN", "v5.1.0", "v5.0.0"),
        (TASKS, (*ABOUT, "additional_metadata"), {}, "v6.0.0", "v5.0.0"),
        (TASKS, (*ABOUT, "target_keys", "target"), ["wk inc flu hosp"], "v3.0.1", "v4.0.0"),
        (TASKS, (*TASK, "task_ids", "location", "note"), "FIPS", "v3.0.1", "v4.0.0"),
    ],
)
def test_each_version_has_its_own_demands(path, place, value, takes, refuses):
    assert findings_of(takes, path, place, value)[0] == []
    assert [(f.severity, f.path) for f in findings_of(refuses, path, place, value)[0]] == [("error", path)]


@pytest.mark.parametrize(
    ("path", "place", "value", "cause", "on_line"),
    [
        (ADMIN, ("contact", "email"), "nobody", "one email address", "nobody"),
        (ADMIN, ("timezone",), "UTC", "not a time zone", "UTC"),
        (ADMIN, ("cloud",), {"enabled": True}, "needs a host", "cloud"),
        (ADMIN, ("schema_version",), f"{SCHEMAS}/v5.0.0/admin-schema.json", "tasks.json follows v6", "schema_version"),
        (ADMIN, ("schema_version",), f"{SCHEMAS}/v6.0.0/tasks-schema.json", "admin-schema.json", "schema_version"),
        (TASKS, (*TASK, "task_ids", "location", "optional", 1), 1, "must be text", " 1,"),
        (TASKS, (*TASK, "task_ids", "target_end_date", "optional", 0), "2024-02-30", "a date", "2024-02-30"),
        (TASKS, (*TASK, "task_ids", "horizon", "required"), [0], "twice", "horizon"),
        (TASKS, (*TASK, "task_ids", "model_id"), ids(["a"]), "cannot be a task id", "model_id"),
        (TASKS, (*TASK, "task_ids", "age_group"), ids(), "no values in any model task", "age_group"),
        (TASKS, (*TASK, "task_ids", "target", "required"), ["deaths"], "no target_metadata entry", '"target"'),
        (
            TASKS,
            (*ROUND, "model_tasks", 1, "task_ids", "reference_date", "optional", 0),
            GONE,
            "2024-12-28",
            "reference_date",
        ),
        (TASKS, (*ROUND, "derived_task_ids"), ["end_date"], "not a task id", "derived_task_ids"),
        (TASKS, (*ROUND, "submissions_due", "relative_to"), "date", "not a task id", "relative_to"),
        (TASKS, (*ROUND, "model_tasks", 1, "output_type", "pmf", "value", "maximum"), 100, "probability", "100"),
        (TASKS, (*SAMPLES, "max_length"), GONE, "needs a max_length", "output_type_id_params"),
        (TASKS, (*SAMPLES, "compound_taskid_set"), ["place"], "not a task id", "compound_taskid_set"),
        (TASKS, (*ABOUT, "time_unit"), GONE, "needs a time_unit", "{"),
        (TASKS, (*ABOUT, "target_keys", "location"), "US", "must have one", "target_keys"),
        (TARGETS, ("observable_unit", 1), "place", "neither a task id", "observable_unit"),
        (TARGETS, ("date_col",), "location", "not all dates", "date_col"),
        (TARGETS, ("time-series",), {"non_task_id_schema": {"as_of": "Date"}}, "hubverse column", "as_of"),
        (TARGETS, ("oracle-output",), {"has_output_type_id": True}, "does not know", "has_output_type_id"),
        (SCHEMA, ("properties", "team_abbr"), GONE, "name the model", "properties"),
        (SCHEMA, ("properties", "methods"), {"$ref": "#/$defs/text"}, "not in this file", "$ref"),
        (SCHEMA, ("properties", "methods", "pattern"), "(", "schema is wrong", "pattern"),
        (SCHEMA, ("$schema",), "https://example.org/draft", "not a version of JSON Schema", "$schema"),
    ],
)
def test_a_fault_is_one_error_at_its_line(path, place, value, cause, on_line):
    (finding,), lines = findings_of("v6.0.0", path, place, value)
    assert (finding.severity, finding.path) == ("error", path)
    assert cause in finding.message and on_line in lines[finding.line - 1]


def test_a_round_id_belongs_to_one_round_and_a_fault_in_both_is_told_once():
    spec = json.loads(flu_hub()[TASKS])["rounds"][0]
    assert "more than one round" in findings_of("v5.0.0", TASKS, ("rounds",), [spec, spec])[0][0].message
    (finding,), _ = findings_of("v5.0.0", TASKS, ("rounds",), [spec | {"round_name": 1}] * 2)
    assert "1 more place" in finding.message


def test_a_derived_task_id_has_no_required_values():
    tasks = edited(flu_hub()[TASKS], (*TASK, "task_ids", "location"), ids(required=["US"]))
    review = change(flu_hub(), {TASKS: edited(tasks, ("derived_task_ids",), ["location"])}, FLU_IN_TIME)
    assert "cannot have required values" in only(review).message


@pytest.mark.parametrize(
    ("place", "value"), [((*ABOUT, "target_id"), "flu"), ((*TASK, "output_type", "quantile", "value", "maximun"), 9)]
)
def test_a_likely_mistake_that_hubadmin_passes_is_a_warning(place, value):
    assert [finding.severity for finding in findings_of("v3.0.1", TASKS, place, value)[0]] == ["warning"]


def test_a_schema_newer_than_hubbot_goes_to_a_maintainer():
    files = {path: text.replace("v6.0.0", "v7.0.0") for path, text in hub_at("v6.0.0").items() if "v6.0.0" in text}
    assert set(codes(change(hub_at("v6.0.0"), files, FLU_IN_TIME))) == {"config:review"}


@pytest.mark.parametrize(("path", "key"), [(TASKS, '"round_id"'), (ADMIN, '"timezone"'), (SCHEMA, '"required"')])
def test_a_repeated_key_is_named_at_its_second_line(path, key):
    text = flu_hub()[path].replace(f"{key}:", f"{key}: 1,\n{key}:", 1)
    finding = only(change(flu_hub(), {path: text}, FLU_IN_TIME))
    assert f"{key} twice" in finding.message and f"{key}: 1," in text.splitlines()[finding.line - 2]


def test_an_older_fault_fails_a_change_to_its_file_warns_beside_it_and_stops_no_forecast():
    hub = flu_hub() | {ADMIN: edited(flu_hub()[ADMIN], ("maintainer",), GONE)}
    assert codes(change(hub, {ADMIN: hub[ADMIN] + "\n"}, FLU_IN_TIME)) == ["config"]
    assert codes(change(hub, {TASKS: hub[TASKS] + "\n"}, FLU_IN_TIME)) == ["config:warning"]
    assert codes(check_flu(flu_forecast(), hub)) == []


def test_a_change_answers_for_the_fault_that_it_causes_in_another_file():
    finding = only(change(flu_hub(), {TASKS: hub_at("v6.0.0")[TASKS]}, FLU_IN_TIME))
    assert (finding.severity, finding.path) == ("error", ADMIN)


def test_a_deadline_that_cannot_be_worked_out_fails_the_change():
    spec = {"round_id_from_variable": False, "round_id": "first"}
    spec["submissions_due"] = {"start": "2025-01-01", "end": "2025-01-08"}
    hub = flu_hub() | {TASKS: edited(flu_hub()[TASKS], ROUND, json.loads(flu_hub()[TASKS])["rounds"][0] | spec)}
    assert codes(change(hub, {"hubbot.yml": "deadline: {closes: 0}"}, FLU_IN_TIME)) == ["config"]


def test_comments_are_passed_over_and_keep_their_lines():
    text = flu_hub()[TASKS].replace(' "rounds"', ' // A "season".\n /* One\n round. */ "rounds"', 1)
    assert codes(check_flu(flu_forecast(), flu_hub() | {TASKS: text})) == []
    finding = only(change(flu_hub(), {TASKS: text.replace('"week"', '"weak"', 1)}, FLU_IN_TIME))
    assert '"week"' in text.splitlines()[finding.line - 1] and 'Did you mean "week"' in finding.hint


@pytest.mark.parametrize(("added", "cause"), [("/* open", "not valid JSON"), ("=======", "merge-conflict marker")])
def test_what_is_not_json_is_named_with_its_line(added, cause):
    review = change(flu_hub(), {ADMIN: flu_hub()[ADMIN].replace("\n", f"\n{added}\n", 1)}, FLU_IN_TIME)
    assert cause in said(review) and only(review).line == 2


def test_a_project_config_of_another_kind_is_unsupported_and_a_preset_still_works():
    hub = covid_hub() | {"project-config.json": '{"shortname": "hub", "target_variables": ["inc case"]}'}
    with pytest.raises(NoRulesError, match="unsupported"):
        load_rules(MemoryTree(hub))
    assert check_covid(covid_forecast(), hub, "covid-2021").verdict == "pass"
    with pytest.raises(ConfigError, match="target_groups is missing"):
        load_rules(MemoryTree(hub | {"project-config.json": '{"forecast_folder_name": "x"}'}))


def test_a_share_of_the_population_needs_populations():
    hub = flu_hub() | {"hubbot.yml": "values: [{population_share: 0.3}]", "hub-config/validations.yml": ""}
    assert load_rules(MemoryTree(hub)).settings.values
    del hub["auxiliary-data/locations.csv"]
    with pytest.raises(ConfigError, match="population column"):
        load_rules(MemoryTree(hub))
