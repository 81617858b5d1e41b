"""A hub to add to, and what its tasks.json then lists."""

import json

from tests.commands import contents
from tests.hubs import FLU_PATH, LEVELS, flu_forecast, flu_hub, ids, lay, model_task, output, saturdays, tasks_json
from tests.reviews import hubbot

TASKS = "hub-config/tasks.json"
QUANTILES = {"quantile": output(LEVELS, minimum=0)}


def admissions(**task_ids):
    return model_task("wk inc flu hosp", QUANTILES, **task_ids)


def hub_with(root, *tasks, files=None):
    """Its rounds are 2024-12-28 to 2025-02-01, and it has one merged forecast."""
    return lay(root, flu_hub(tasks_json(list(tasks))) | {FLU_PATH: flu_forecast()} | (files or {}))


def two_seasons(root, *tasks):
    """The tasks are those of the second season, from 2025-11-22."""
    config = json.loads(tasks_json([admissions()]))
    dates = {"reference_date": ids(saturdays("2025-11-22", 2)), "target_end_date": ids(saturdays("2025-11-15", 6))}
    later = [task | {"task_ids": task["task_ids"] | dates} for task in tasks or [admissions()]]
    config["rounds"].append(config["rounds"][0] | {"model_tasks": later})
    return hub_with(root, files={TASKS: json.dumps(config, indent=2)})


def entries(root):
    return json.loads((root / TASKS).read_text())["rounds"]


def listed(root, name, entry=0, task=0):
    return entries(root)[entry]["model_tasks"][task]["task_ids"][name]["optional"]


def refusal(root, *words):
    """What `hubbot add` says as it refuses. No file may have changed."""
    before = contents(root)
    code, _, err = hubbot(root, "add", *words)
    assert (code, contents(root)) == (2, before)
    return err
