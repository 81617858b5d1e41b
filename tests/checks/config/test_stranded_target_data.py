"""A change to the configuration under which the hub's target data would fail gets a warning."""

import json

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.checks.config.configuration import check_config
from hubbot.checks.target_data import datasets
from tests.checks.config.test_stranded import CountingTree
from tests.checks.target_data.test_target_data import CONFIG, ORACLE, SERIES, config, hub, oracle, review, series
from tests.reviews import codes, only

TASKS, ADMIN = "hub-config/tasks.json", "hub-config/admin.json"
DATA = {SERIES: series(), ORACLE: oracle()}


def tasks(old, new):
    return {TASKS: hub()[TASKS].replace(old, new)}


@pytest.mark.parametrize(
    ("files", "dataset", "cause"),
    [
        (tasks('"06"', '"08"'), "time-series", 'location has "06"'),
        (tasks('"stable"', '"stable", "unknown"'), "oracle-output", 'lack the output_type_id "unknown"'),
        (tasks('"continuous"', '"nominal"'), "time-series", "No target of this hub has a time series"),
    ],
)
def test_the_warning_names_the_dataset_and_its_new_fault(files, dataset, cause):
    finding = only(review(files, DATA))
    assert (finding.code, finding.severity, finding.path) == ("config", "warning", TASKS) and finding.line > 1
    assert f"1 file of the hub's {dataset} data would fail" in finding.message and cause in finding.message


def test_a_change_to_target_data_json_alone_is_tried_on_the_data():
    v6 = {path: hub()[path].replace("v5.0.0", "v6.0.0") for path in (TASKS, ADMIN)}
    address = json.loads(v6[TASKS])["schema_version"].replace("tasks-", "target-data-")
    finding = only(review({CONFIG: config(schema_version=address, versioned=True)}, v6 | {SERIES: series()}))
    assert (finding.severity, finding.path) == ("warning", CONFIG) and 'lacks the column "as_of"' in finding.message


def test_an_older_fault_or_a_file_that_the_change_edits_gets_no_such_warning():
    assert codes(review(tasks('"25"', '"08"'), {SERIES: series(places=["72"])})) == []
    edited = {SERIES: series().replace(",10", ",11")}
    assert codes(review(tasks('"06"', '"08"') | edited, {SERIES: series()})) == ["target-data"]


def test_rules_that_only_allow_more_look_at_no_target_data():
    tree = CountingTree(hub() | DATA | tasks('"06"', '"06", "08"'))
    assert (check_config(tree, None, MemoryTree(hub() | DATA), [TASKS]), tree.listed) == ([], [])


def test_data_that_was_not_read_is_not_taken_to_pass(monkeypatch):
    assert "was not checked" in only(review(tasks('"06"', '"08"'), {SERIES: ""})).message
    monkeypatch.setattr(datasets, "FEW_ENTRIES", 2)
    files = {f"target-data/time-series/{place}.csv": series(places=[place]) for place in ("06", "US")}
    assert "checked only the last" in only(review(tasks('"06"', '"08"'), files)).message
