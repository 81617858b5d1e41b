"""One model of tasks.json serves the lenient loading and the strict check."""

import json
from datetime import date
from typing import Annotated

import pytest
from pydantic import ValidationError

from hubbot.base.trees import MemoryTree
from hubbot.checks.config.configuration import check_config
from hubbot.rules.config_schema import COUNT, SchemaVersion, Strictly
from hubbot.rules.tasks_json import TasksFile, ValueSpec
from tests.checks.config.test_hubverse_schemas import ROUND, TASKS, edited, hub_at
from tests.hubs import tasks_json

V4, V5 = SchemaVersion(4, 0, 0), SchemaVersion(5, 0, 0)


def test_a_key_is_declared_once_for_both_readings():
    class Rounded(ValueSpec):
        digits: Annotated[int | None, Strictly(COUNT, since=(5,))] = None

    assert Rounded.model_validate({"type": "double", "digits": 0}).digits == 0
    Rounded.strict(V5).model_validate({"type": "double", "digits": 1})
    with pytest.raises(ValidationError, match="1 or more"):
        Rounded.strict(V5).model_validate({"type": "double", "digits": 0})
    with pytest.raises(ValidationError, match="unknown key"):
        Rounded.strict(V4).model_validate({"type": "double", "digits": 1})


def test_loading_keeps_the_keys_that_it_does_not_know():
    written = json.loads(tasks_json(notes={"by": "the hub"}))
    assert TasksFile.model_validate(written).model_dump(mode="json", exclude_unset=True) == written


def test_a_check_is_given_typed_values():
    text = edited(tasks_json(), (*ROUND, "submissions_due"), {"start": "2025-01-05", "end": "2025-01-08"})
    assert TasksFile.read_fitting(json.loads(text)).rounds[0].submissions_due.end == date(2025, 1, 8)


def test_a_file_that_fits_its_schema_and_does_not_load_is_still_checked():
    hub = hub_at("v3.0.1")
    hub[TASKS] = edited(hub[TASKS], (*ROUND, "derived_task_ids"), [3])
    messages = [finding.message for finding in check_config(MemoryTree(hub), None)]
    assert messages == ['derived_task_ids has "3", which is not a task id.']
