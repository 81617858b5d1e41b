"""A change under which merged forecasts would fail gets a warning, at the cost of few reads."""

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.checks.config import stranded
from hubbot.checks.config.configuration import check_config
from tests.forecasts.scenario_hub import draws, part, part_path, scenario_hub
from tests.hubs import CATEGORIES, LEVELS, flu_forecast, flu_hub, ids, model_task, output, saturdays, tasks_json

TASKS = "hub-config/tasks.json"
ROUNDS = saturdays("2024-12-28", 4)


class CountingTree(MemoryTree):
    def __init__(self, files):
        super().__init__(files)
        self.listed, self.opened = [], []

    def children(self, folder):
        self.listed.append(folder)
        return super().children(folder)

    def read(self, path):
        self.opened += [path] * path.startswith("model-output/")
        return super().read(path)


def tasks(levels=LEVELS, categories=CATEGORIES, maximum=1000, **task_ids):
    counts = model_task("wk inc flu hosp", {"quantile": output(levels, minimum=0, maximum=maximum)}, **task_ids)
    trend = {"pmf": output(categories, False, minimum=0, maximum=1)}
    return tasks_json([counts, model_task("wk flu hosp rate change", trend, **task_ids)])


def archive():
    """Eight files. Only beta-gam forecasts location 25 and the categories."""
    models = {"acme-arima": {}, "beta-gam": {"locations": ("25",), "pmf": True, "shift": 100}}
    return flu_hub(tasks()) | {
        f"model-output/{model}/{day}-{model}.csv": flu_forecast(day, **own)
        for model, own in models.items()
        for day in ROUNDS
    }


def after(files, hub=None):
    hub = hub or archive()
    tree = CountingTree(hub | files)
    return check_config(tree, None, MemoryTree(hub), files), tree


@pytest.mark.parametrize(
    ("changed", "count", "cause", "on_line"),
    [
        (tasks(location=ids(["US", "06"])), 4, 'drops location "25".', "optional"),
        (tasks(categories=[*CATEGORIES, "unknown"]), 4, 'requires output_type_id "unknown".', "required"),
        (tasks(levels=LEVELS[1:]), 8, 'drops output_type_id "0.01".', "required"),
        (tasks(maximum=350), 4, "lowers the maximum of quantile values to 350.", "350"),
        (tasks(location=ids(["01", "06", "25"], ["US"])), 4, 'requires location "US".', "required"),
        (tasks(age_group=ids(["all"])), 8, 'adds the column "age_group".', "age_group"),
    ],
)
def test_the_warning_counts_the_files_and_names_only_the_ids_that_they_hold(changed, count, cause, on_line):
    (finding,), _ = after({TASKS: changed})
    assert (finding.code, finding.severity, finding.path) == ("config", "warning", TASKS)
    assert finding.message.startswith(f"{count} merged forecast files would fail") and cause in finding.message
    assert on_line in changed.splitlines()[finding.line - 1]


def test_a_limit_in_the_settings_can_strand_files_too():
    (finding,), _ = after({"hubbot.yml": "values: [{maximum: 350}]"})
    assert finding.message.startswith("4 merged") and finding.path == "hubbot.yml"


def test_a_change_that_only_allows_more_lists_and_reads_nothing():
    dates = {"reference_date": ids(saturdays("2024-12-28", 9)), "target_end_date": ids(saturdays("2024-12-21", 13))}
    findings, tree = after({TASKS: tasks(maximum=2000, **dates)})
    assert (findings, tree.listed, tree.opened) == ([], [], [])


def test_a_stricter_rule_that_every_file_meets_gets_no_warning():
    assert after({TASKS: tasks(location=ids(["US", "06", "25"]))})[0] == []


def test_a_dropped_round_or_format_is_counted_by_the_names_of_files():
    (finding,), tree = after({TASKS: tasks(reference_date=ids(ROUNDS[1:]))})
    assert finding.message.startswith("2 merged") and ROUNDS[0] in finding.message and tree.opened == []
    (finding,), tree = after({"hub-config/admin.json": archive()["hub-config/admin.json"].replace('"csv",', "")})
    assert finding.message.startswith("8 merged") and tree.opened == []


def test_a_dropped_end_date_is_looked_for_only_in_the_rounds_that_reach_it():
    (_, finding), tree = after({TASKS: tasks(target_end_date=ids(saturdays("2025-01-04", 8)))})
    assert finding.message.startswith("2 merged")
    assert {path.split("/")[2][:10] for path in tree.opened} == set(ROUNDS[:2])


def test_a_file_that_failed_already_is_not_counted():
    hub = archive() | {f"model-output/beta-gam/{ROUNDS[0]}-beta-gam.csv": flu_forecast(ROUNDS[0], ("25",), shift=-999)}
    assert after({TASKS: tasks(location=ids(["US", "06"]))}, hub)[0][0].message.startswith("3 merged")


@pytest.mark.parametrize(("kept", "start"), [(["US", "06"], "At least"), (["US", "06", "25"], "Some merged")])
def test_reading_stops_at_the_budget_and_the_count_says_so(monkeypatch, kept, start):
    monkeypatch.setattr(stranded, "MOST_REQUESTS", 5)
    (finding,), tree = after({TASKS: tasks(location=ids(kept))})
    assert finding.message.startswith(start) and "partial: hubbot read 3 of the 8 files" in finding.message
    assert len(tree.opened) == 3


def test_the_partitions_of_a_submission_are_read_together_and_counted():
    hub = scenario_hub() | {part_path(target): part(draws()) for target in ("inc hosp", "inc death")}
    (finding,), _ = after({"hubbot.yml": "values: [{maximum: 4}]"}, hub)
    assert finding.message.startswith("2 merged forecast files would fail") and "partial" not in finding.message
    assert after({"hubbot.yml": "values: [{maximum: 6}]"}, hub)[0] == []


def test_a_lower_population_strands_the_files_above_its_share():
    path, places = "auxiliary-data/locations.csv", "location,population\nUS,9000\n06,9000\n25,{}\n"
    hub = archive() | {"hubbot.yml": "values: [{population_share: 0.5}]", path: places.format(9000)}
    del hub["hub-config/validations.yml"]  # Its own check of populations would notice the change too.
    (finding,), _ = after({path: places.format(100)}, hub)
    assert finding.message.startswith("4 merged") and 'lowers the population of "25"' in finding.message
    assert finding.path == path and after({path: places.format(9001)}, hub)[1].opened == []


def test_model_tasks_that_differ_only_in_their_levels_are_each_compared_with_their_own():
    def two_tasks(maximum):
        outputs = (output(levels, False, minimum=0, maximum=maximum) for levels in ([0, 1], LEVELS))
        return {TASKS: tasks_json([model_task("wk inc flu hosp", {"quantile": each}) for each in outputs])}

    findings, tree = after(two_tasks(2000), archive() | two_tasks(1000))
    assert (findings, tree.listed) == ([], [])
