"""Random hubverse configurations that are valid and that a team can satisfy, and their templates filled in."""

import json
import os
from collections import defaultdict
from dataclasses import dataclass

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.team.template_rows import BLANK, Rows, blank_rows, template_file
from tests.hubs import SCHEMAS, flu_hub, saturdays

VERSIONS = ["v5.1.0", "v2.0.1", "v3.0.1", "v4.0.0", "v6.0.0"]
LEVELS = [0, 0.025, 0.1, 0.25, 0.5, 0.75, 0.975, 1]
STEPS = {
    "quantile": [LEVELS],
    "cdf": [[5, 10, 20, 100], [0.5, 1.5, 10.5], ["EW202451", "EW202452", "EW202501"], saturdays("2025-01-04", 3)],
    "pmf": [["low", "moderate", "high", "very high"], ["1", "2", "1000"]],
}
TASK_IDS = {
    "location": [["US", "01", "06"], ["DE", "Doña Ana", "a, b"]],
    "age_group": [["0-4", "65+"], [1, 2]],
    "scenario_id": [["A-2025-01-01", "B-2025-01-01"], [0.5, 1]],
}
DATE_RULE = """default:
  validate_model_data:
    dates:
      fn: opt_check_tbl_horizon_timediff
      pkg: hubValidations
      args: {t0_colname: origin_date, t1_colname: target_end_date}
"""


def seeded(examples):
    """Set RANDOM_HUBS to a number of examples for a longer search."""
    examples = int(os.environ.get("RANDOM_HUBS", examples))
    quiet = list(HealthCheck)
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None, suppress_health_check=quiet)


@dataclass
class RandomHub:
    tasks: dict
    round_id: str
    format: str
    has_date_rule: bool

    def __post_init__(self):
        self.files = flu_hub(json.dumps(self.tasks)) | {"hub-config/validations.yml": DATE_RULE}
        if not self.has_date_rule:
            del self.files["hub-config/validations.yml"]
        self.path = f"model-output/acme-arima/{self.round_id}-acme-arima.{self.format}"
        self.rules = load_rules(MemoryTree(self.files))
        self.round = self.rules.tracks[0].round(self.round_id)

    def filled_template(self, random, only=None):
        """Rows as dictionaries, with values that differ, but too little to contradict one another."""
        blank = blank_rows(self.rules, self.rules.tracks[0], self.round, self.round_id, only or {}, MemoryTree({}))
        rows = [dict(zip(blank.columns, row, strict=True)) for row in blank.rows]
        for row in rows:
            if row.get("region") is BLANK:
                row["region"] = f"region of {row['target']}"
            if row.get("target_end_date") is BLANK:
                task = next(task for task in self.round.tasks if row["target"] in task.ids["target"].listed)
                row["target_end_date"] = task.ids["target_end_date"].listed[row["horizon"] or 0]
        for forecast in forecasts_of(rows):
            kind, size = forecast[0]["output_type"], len(forecast)
            values = sorted(random.sample(range(500, 900), size))
            if kind in ("pmf", "cdf"):
                values = [value / (sum(values) if kind == "pmf" else 2000) for value in values]
            forecast.sort(key=lambda row: _rank(row["output_type_id"]))
            for row, value in zip(forecast, values, strict=True):
                row["value"] = value
        return rows

    def saved(self, rows):
        table = Rows(list(rows[0]), [tuple(row.values()) for row in rows], [])
        return template_file(table, self.round, self.format)


def forecasts_of(rows):
    forecasts = defaultdict(list)
    for row in rows:
        forecasts[tuple(cell for name, cell in row.items() if name not in ("output_type_id", "value"))].append(row)
    return list(forecasts.values())


def _rank(step):
    try:
        return float(step), ""
    except (TypeError, ValueError):
        return 0, str(step)


def some_of(cells):
    return st.sets(st.sampled_from(range(len(cells))), min_size=1).map(
        lambda places: [cells[n] for n in sorted(places)]
    )


@st.composite
def id_lists(draw, cells, may_be_required=True):
    cut = draw(st.integers(0, len(cells))) if may_be_required else 0
    return {"required": cells[:cut] or None, "optional": cells[cut:] or None}


@st.composite
def output_types(draw, kind, steps, major, compound):
    is_required = draw(st.booleans())
    if kind in ("pmf", "cdf"):
        spec = {"value": {"type": "double", "minimum": 0, "maximum": 1}}
    else:
        spec = {"value": {"type": draw(st.sampled_from(["double", "integer"])), "minimum": 0}}
    if kind == "sample" and major > 2:
        fewest = draw(st.integers(1, 3))
        params = draw(st.sampled_from([{"type": "integer"}, {"type": "character", "max_length": 6}]))
        params = params | {"min_samples_per_task": fewest, "max_samples_per_task": fewest + draw(st.integers(0, 1))}
        params |= {"compound_taskid_set": compound} if compound else {}
        spec["output_type_id_params"] = params | ({"is_required": is_required} if major == 3 else {})
    elif major >= 4:
        spec["output_type_id"] = {"required": steps}
    else:
        cells = steps or ([1, 2, 3] if kind == "sample" else ["NA"])
        cut = draw(st.integers(1, len(cells))) if is_required else 0
        spec["output_type_id"] = {"required": cells[:cut] or None, "optional": cells[cut:] or None}
    return spec | ({"is_required": is_required} if major >= 4 else {})


@st.composite
def model_tasks(draw, target, shared, lists, derived, major):
    """One target, as one task or as two that share out its levels."""
    ids = shared | {"target": draw(id_lists([target]))}
    for name, cells in lists.items():
        ids[name] = draw(id_lists(draw(some_of(cells))))
    if "horizon" in shared:
        is_ahead = draw(st.sampled_from([True, True, False]))
        nothing = {"required": None, "optional": None}
        # Unless the date is derived, each date would need every required horizon.
        horizons = id_lists(draw(some_of([0, 1, 2])), "target_end_date" in derived)
        ids["horizon"] = draw(horizons) if is_ahead else nothing
        ids["target_end_date"] = {"required": None, "optional": saturdays("2025-01-04", 9)} if is_ahead else nothing
    if "region" in derived:
        ids["region"] = {"required": None, "optional": [f"region of {target}", "elsewhere"][: draw(st.integers(1, 2))]}
    free = [name for name in ids if name not in (*derived, "target_end_date", "horizon", "target", *shared)]
    compound = draw(st.none() | some_of([*free, "target"]))
    compound = compound and list(dict.fromkeys([*(n for n in shared if shared[n]), "target", *compound]))
    first, second = {}, {}
    for kind in draw(some_of(["quantile", "pmf", "cdf", "sample", "mean", "median"])):
        steps = draw(some_of(draw(st.sampled_from(STEPS[kind])))) if kind in STEPS else None
        if steps and len(steps) > 1 and draw(st.booleans()):
            # Only numbers have an order of their own. Named steps rise through the tasks as they are listed.
            is_numeric = not isinstance(steps[0], str)
            steps, rest = (steps[1::2], steps[::2]) if is_numeric else (steps[:1], steps[1:])
            second[kind] = draw(output_types(kind, rest, major, compound))
        first[kind] = draw(output_types(kind, steps, major, compound))
    about = {"target_id": target, "target_name": target, "target_units": "count", "target_keys": {"target": target}}
    about |= {"target_type": "continuous", "is_step_ahead": False}
    return [{"task_ids": ids, "output_type": each, "target_metadata": [about]} for each in (first, second) if each]


@st.composite
def random_hubs(draw):
    version = draw(st.sampled_from(VERSIONS))
    major, style = int(version[1]), draw(st.sampled_from(["dates", "dates", "named by a column", "named"]))
    lists = {name: draw(st.sampled_from(TASK_IDS[name])) for name in draw(some_of(list(TASK_IDS)))}
    has_horizons = draw(st.booleans())
    derived = [name for name in ["region", *["target_end_date"] * has_horizons] if major >= 4 and draw(st.booleans())]
    rounds, round_ids = [], []
    for number in range(draw(st.integers(1, 2))):
        due = {"start": "2025-01-01", "end": "2025-01-08"}
        if style == "dates":
            key, ids = "origin_date", saturdays("2025-01-04", 4)[2 * number : 2 * number + 2]
            due = {"relative_to": key, "start": -6, "end": -3}
        else:
            key, ids = "round" if "column" in style else None, [f"round_{number}"]
        shared = {key: {"required": None, "optional": ids}} if key else {}
        shared |= {"horizon": None} if has_horizons else {}
        targets = draw(some_of(["admissions", "wk inc death"]))
        tasks = [task for target in targets for task in draw(model_tasks(target, shared, lists, derived, major))]
        about = {"round_id_from_variable": bool(key), "round_id": key or ids[0]}
        rounds.append(about | {"model_tasks": tasks, "submissions_due": due})
        round_ids += ids
    config = {"schema_version": f"{SCHEMAS}/{version}/tasks-schema.json", "rounds": rounds}
    for place in draw(st.sampled_from([[config], rounds])) if derived else ():
        place["derived_task_ids"] = derived
    ends = (task["task_ids"].get("target_end_date", {}).get("optional") for r in rounds for task in r["model_tasks"])
    has_date_rule = style == "dates" and any(ends) and draw(st.booleans())
    return RandomHub(config, draw(st.sampled_from(round_ids)), draw(st.sampled_from(["csv", "parquet"])), has_date_rule)
