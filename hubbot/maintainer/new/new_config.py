"""The files of a new hub's `hub-config/`, at hubverse's newest schema."""

import json
from datetime import timedelta
from typing import Any

from hubbot.maintainer.init.workflows import render
from hubbot.maintainer.new.hub_plan import HubPlan
from hubbot.rules.config_files import ADMIN, METADATA_SCHEMA, TARGET_DATA_CONFIG, TASKS, VALIDATIONS
from hubbot.rules.config_schema import SCHEMA_VERSIONS
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, iso_date
from hubbot.rules.project_config import END_DATE
from hubbot.truth.task_ids import LARGEST_VALUE, Unit

ROUND_COLUMN = "reference_date"
UNKNOWN_OWNER = "<OWNER>"
_CELLS_ON_A_LINE = 6
_REQUIRED_METADATA = (
    *("team_name", "team_abbr", "model_name", "model_abbr"),
    *("model_contributors", "license", "designated_model", "methods"),
)
_VALIDATIONS = f"""\
# Each horizon is one week. hubbot and hubValidations both read this.
default:
  validate_model_data:
    horizon_timediff:
      fn: opt_check_tbl_horizon_timediff
      pkg: hubValidations
      args:
        t0_colname: {ROUND_COLUMN}
        t1_colname: {END_DATE}
"""


def config_files(plan: HubPlan, folder_name: str) -> dict[str, str]:
    """Return the text of each file, by its path."""
    documents = {ADMIN: _admin(plan, folder_name), TASKS: _tasks(plan), METADATA_SCHEMA: _metadata_schema()}
    if plan.sources or plan.observations:
        documents[TARGET_DATA_CONFIG] = _target_data()
    return {path: _json_text(document) + "\n" for path, document in documents.items()} | {VALIDATIONS: _VALIDATIONS}


def _schema(name: str) -> str:
    return f"https://raw.githubusercontent.com/hubverse-org/schemas/main/{SCHEMA_VERSIONS[-1]}/{name}-schema.json"


def _admin(plan: HubPlan, folder_name: str) -> dict[str, Any]:
    owner, repository = plan.repository.split("/") if plan.repository else (UNKNOWN_OWNER, folder_name)
    return {
        "schema_version": _schema("admin"),
        "name": plan.name,
        "maintainer": plan.maintainer,
        "contact": plan.contact._asdict() if plan.contact else {"name": plan.maintainer},
        "repository": {"host": "github", "owner": owner, "name": repository},
        "file_format": ["csv", "parquet"],
        "timezone": plan.timezone,
    }


def _tasks(plan: HubPlan) -> dict[str, Any]:
    rounds = {
        "round_id_from_variable": True,
        "round_id": ROUND_COLUMN,
        "model_tasks": [_model_task(plan, unit) for unit in dict.fromkeys(plan.targets.values())],
        "submissions_due": {"relative_to": ROUND_COLUMN, "start": plan.closing.opens, "end": plan.closing.days},
    }
    return {"schema_version": _schema("tasks"), "rounds": [rounds], "derived_task_ids": [END_DATE]}


def _model_task(plan: HubPlan, unit: Unit) -> dict[str, Any]:
    """Describe the targets of one unit, which share their bounds."""
    targets = [name for name in plan.targets if plan.targets[name] is unit]
    ends = {day + timedelta(weeks=horizon) for day in plan.rounds for horizon in plan.horizons}
    task_ids = {
        ROUND_COLUMN: list(map(str, plan.rounds)),
        TARGET: targets,
        HORIZON: plan.horizons,
        LOCATION: [place.code for place in plan.places],
        END_DATE: list(map(str, sorted(ends))),
    }
    value = {"type": "double", "minimum": 0} | ({"maximum": LARGEST_VALUE[unit]} if unit in LARGEST_VALUE else {})
    return {
        "task_ids": {name: {"required": None, "optional": cells} for name, cells in task_ids.items()},
        "output_type": {"quantile": {"output_type_id": {"required": plan.levels}, "is_required": True, "value": value}},
        "target_metadata": [
            {
                "target_id": name,
                "target_name": name,
                "target_units": unit,
                "target_keys": {TARGET: name},
                "target_type": "continuous",
                "is_step_ahead": True,
                "time_unit": "week",
            }
            for name in targets
        ],
    }


def _metadata_schema() -> dict[str, Any]:
    """Take the usual keys, and require few. The hub's own models have no website, and may have no email address."""
    schema: dict[str, Any] = json.loads(render("model-metadata-schema.json"))
    schema["properties"]["model_contributors"]["items"]["required"] = ["name", "affiliation"]
    return schema | {"required": list(_REQUIRED_METADATA)}


def _target_data() -> dict[str, Any]:
    return {
        "schema_version": _schema("target-data"),
        "observable_unit": [END_DATE, LOCATION, TARGET],
        "date_col": END_DATE,
        "versioned": True,
        "oracle-output": {"has_output_type_ids": False, "versioned": False},
    }


def _json_text(part: Any, margin: str = "") -> str:
    """Write JSON as people do: a key on each line, and several cells of a list on each line."""
    inner = margin + "  "
    if isinstance(part, dict):
        lines = [f"{json.dumps(key)}: {_json_text(value, inner)}" for key, value in part.items()]
    elif isinstance(part, list) and isinstance(part[0], dict):
        lines = [_json_text(item, inner) for item in part]
    elif isinstance(part, list) and (len(part) > _CELLS_ON_A_LINE or iso_date(str(part[0]))):
        rows = (part[start : start + _CELLS_ON_A_LINE] for start in range(0, len(part), _CELLS_ON_A_LINE))
        lines = [json.dumps(row, ensure_ascii=False)[1:-1] for row in rows]
    else:
        return json.dumps(part, ensure_ascii=False)
    opening, closing = "{}" if isinstance(part, dict) else "[]"
    return f"{opening}\n" + ",\n".join(inner + line for line in lines) + f"\n{margin}{closing}"
