"""Small hubs and valid submissions, as {path: text}. Tests spoil them one cell at a time."""

import json
from datetime import date, timedelta

LEVELS = [0.01, 0.025, *(round(0.05 * n, 2) for n in range(1, 20)), 0.975, 0.99]
CASE_LEVELS = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
LOCATIONS = """abbreviation,location,location_name,population
US,US,US,330000000
AL,01,Alabama,5000000
CA,06,California,39000000
MA,25,Massachusetts,7000000
"""
SCHEMAS = "https://raw.githubusercontent.com/hubverse-org/schemas/main"

FLU_PATH = "model-output/acme-arima/2025-01-11-acme-arima.csv"
FLU_IN_TIME = "2025-01-08T20:00:00Z"
FLU_LATE = "2025-01-09T15:00:00Z"
COVID_PATH = "data-processed/acme-arima/2021-05-03-acme-arima.csv"
COVID_IN_TIME = "2021-05-03T20:00:00Z"
COVID_LATE = "2021-05-10T20:00:00Z"


def saturdays(first, count):
    return [str(date.fromisoformat(first) + timedelta(weeks=n)) for n in range(count)]


def ids(optional=None, required=None):
    return {"required": required, "optional": optional}


def model_task(target, outputs, **task_ids):
    usual = {
        "reference_date": ids(saturdays("2024-12-28", 6)),
        "target": ids([target]),
        "horizon": ids([-1, 0, 1, 2, 3]),
        "location": ids(["US", "01", "06", "25"]),
        "target_end_date": ids(saturdays("2024-12-21", 10)),
    }
    about = {
        "target_id": target,
        "target_name": target,
        "target_units": "count",
        "target_keys": {"target": target},
        "target_type": "continuous",
        "is_step_ahead": True,
        "time_unit": "week",
    }
    return {"task_ids": usual | task_ids, "output_type": outputs, "target_metadata": [about]}


def output(levels, required=True, **value):
    return {"output_type_id": {"required": levels}, "is_required": required, "value": {"type": "double"} | value}


def sample_output(count=3, compound=("reference_date", "location", "target"), most=None):
    params = {"type": "character", "max_length": 15, "min_samples_per_task": count}
    params |= {"max_samples_per_task": most or count, "compound_taskid_set": list(compound)}
    return {"output_type_id_params": params, "is_required": False, "value": {"type": "integer", "minimum": 0}}


def tasks_json(tasks=None, version="v5.0.0", **top):
    tasks = tasks or [
        model_task("wk inc flu hosp", {"quantile": output(LEVELS, minimum=0), "sample": sample_output()}),
        model_task("wk flu hosp rate change", {"pmf": output(CATEGORIES, False, minimum=0, maximum=1)}),
    ]
    due = {"relative_to": "reference_date", "start": -6, "end": -3}
    rounds = [
        {"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": tasks, "submissions_due": due}
    ]
    return json.dumps({"schema_version": f"{SCHEMAS}/{version}/tasks-schema.json", "rounds": rounds} | top, indent=1)


def flu_metadata(model="acme-arima", designated=True):
    team, name = model.split("-")
    return f"team_abbr: {team}\nmodel_abbr: {name}\nlicense: CC-BY-4.0\ndesignated_model: {str(designated).lower()}\n"


def flu_hub(tasks=None):
    """A hubverse hub that knows the model acme-arima. Its round 2025-01-11 is open from 5 to 8 January."""
    admin = {
        "schema_version": f"{SCHEMAS}/v5.0.0/admin-schema.json",
        "name": "Example flu hub",
        "maintainer": "Example hub",
        "contact": {"name": "Example hub", "email": "hub@example.org"},
        "repository": {"host": "github", "owner": "example", "name": "hub"},
        "file_format": ["csv", "parquet", "arrow"],
        "timezone": "US/Eastern",
    }
    text = {"type": "string"}
    schema = {
        "type": "object",
        "properties": {
            "team_abbr": text,
            "model_abbr": text,
            "license": {"enum": ["CC0-1.0", "CC-BY-4.0"]},
            "designated_model": {"type": "boolean"},
            "methods": {"type": "string", "maxLength": 200},
        },
        "required": ["team_abbr", "model_abbr", "license"],
        "additionalProperties": False,
    }
    validations = """default:
  validate_model_data:
    horizon_timediff:
      fn: opt_check_tbl_horizon_timediff
      pkg: hubValidations
      args: {t0_colname: reference_date, t1_colname: target_end_date}
    counts_lt_popn:
      fn: opt_check_tbl_counts_lt_popn
      pkg: hubValidations
      args:
        targets: !expr list(target = 'wk inc flu hosp')
"""
    return {
        "hub-config/admin.json": json.dumps(admin, indent=1),
        "hub-config/tasks.json": tasks or tasks_json(),
        "hub-config/model-metadata-schema.json": json.dumps(schema, indent=1),
        "hub-config/validations.yml": validations,
        "auxiliary-data/locations.csv": LOCATIONS,
        "model-metadata/acme-arima.yml": flu_metadata(),
    }


def flu_forecast(round_id="2025-01-11", locations=("US", "06"), horizons=(0, 1), shift=0, pmf=False, samples=0):
    """Quantile values run 100, 110 and so on to 320, plus `shift`."""
    lines = ["reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"]
    for location in locations:
        for horizon in horizons:
            where = f"{horizon},{date.fromisoformat(round_id) + timedelta(weeks=horizon)},{location}"
            count, trend = f"{round_id},wk inc flu hosp,{where}", f"{round_id},wk flu hosp rate change,{where}"
            lines += [f"{count},quantile,{level},{100 + 10 * n + shift}" for n, level in enumerate(LEVELS)]
            lines += [f"{trend},pmf,{category},0.2" for category in CATEGORIES if pmf]
            lines += [f"{count},sample,{location}s{n},{200 + n}" for n in range(samples)]
    return "\n".join(lines) + "\n"


def covid_metadata(model="acme-arima", **changes):
    fields = {
        "team_name": "Acme",
        "model_name": "ARIMA",
        "model_abbr": model,
        "model_contributors": "The Acme team <team@example.org>",
        "website_url": "https://example.org",
        "license": "cc-by-4.0",
        "team_model_designation": "other",
        "methods": "An ARIMA model.",
        "ensemble_of_hub_models": "false",
    }
    return "".join(f"{key}: {value}\n" for key, value in (fields | changes).items() if value is not None)


def covid_hub(**changes):
    """A hub with `project-config.json` that knows the model acme-arima."""
    states = ["US", "01", "06", "25"]
    groups = [
        ([f"{n} wk ahead {kind} death" for n in range(1, 5) for kind in ("inc", "cum")], states, LEVELS),
        ([f"{n} day ahead inc hosp" for n in range(29)], states, LEVELS),
        ([f"{n} wk ahead inc case" for n in range(1, 5)], [*states, "06037"], CASE_LEVELS),
    ]
    config = {
        "location_filepath": "data-locations/locations.csv",
        "forecast_folder_name": "data-processed",
        "target_groups": [{"targets": t, "locations": places, "quantiles": q} for t, places, q in groups],
        "forecast_dates": [],
        "updates_allowed": True,
    }
    return {
        "project-config.json": json.dumps(config | changes, indent=1),
        "data-locations/locations.csv": LOCATIONS + ",06037,Los Angeles County,10000000\n",
        "data-processed/acme-arima/metadata-acme-arima.txt": covid_metadata(),
    }


def covid_forecast(day="2021-05-03", locations=("US", "06"), target="inc death", levels=LEVELS, shift=0, point=True):
    """One and two weeks ahead of a Monday. Quantile values run 100, 110 and so on, plus `shift`."""
    lines = ["forecast_date,target,target_end_date,location,type,quantile,value"]
    for location in locations:
        for n in (1, 2):
            where = f"{day},{n} wk ahead {target},{date.fromisoformat(day) + timedelta(days=7 * n - 2)},{location}"
            lines += [f"{where},point,NA,{210 + shift}"] * point
            lines += [f"{where},quantile,{level},{100 + 10 * i + shift}" for i, level in enumerate(levels)]
    return "\n".join(lines) + "\n"


def lay(root, files):
    """Write {path: text or bytes} under a folder. None deletes."""
    for path, content in files.items():
        target = root / path
        if content is None:
            target.unlink()
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content.encode() if isinstance(content, str) else content)
    return root
