"""Which values each flag changes, and which it must leave."""

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.team.fix.repair import RepairOptions, plan_repair
from tests.hubs import FLU_PATH, flu_hub, model_task, output, tasks_json
from tests.reviews import rows_of

HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"
TASKS = [
    model_task("x", {"quantile": output([0.25, 0.5], False), "pmf": output(["a", "b"], False)}),
    model_task("x", {"quantile": output([0, 1], False, type="integer"), "pmf": output(["c"], False)}),
    model_task("y", {"pmf": output(["d"], False), "cdf": output([1, 2], False)}),
]
HUB = flu_hub(tasks_json(TASKS, derived_task_ids=["target_end_date"]))


def rows(kind, cells, target="x", location="US", end="2025-01-11"):
    pairs = (cell.replace("=", ",") for cell in cells.split())
    return "".join(f"2025-01-11,{target},0,{end},{location},{kind},{pair}\n" for pair in pairs)


def repaired(content, **flags):
    tree = MemoryTree(HUB | {FLU_PATH: HEADER + content})
    plan = plan_repair(FLU_PATH, load_rules(tree), tree, RepairOptions(**flags))
    assert plan.refusal is None
    return plan.content and " ".join(row["value"] for row in rows_of(plan.content.decode())), plan.steps


def test_quantiles_are_sorted_by_level_across_tasks_and_within_each_forecast():
    assert repaired(rows("quantile", "0.25=15 0.5=20 0=10 1=30"), sort_quantiles=True) == (None, [])
    content = rows("quantile", "0.25=15 0.5=2e1 0=30 1=NA") + rows("quantile", "0.25=2 0.5=1", location="06")
    assert repaired(content, sort_quantiles=True) == ("20 30 15 NA 1 2", ["sort quantiles, moving 5 values"])


def test_a_copy_is_dropped_before_the_numbers_change():
    content = rows("quantile", "0.25=2 0.25=2 0.5=1") + rows("pmf", "a=1 a=1 b=1 c=2")
    assert repaired(content, sort_quantiles=True, rescale=True) == (
        "1 2 0.25 0.25 0.5",
        ["drop 2 exactly repeated rows", "sort quantiles, moving 2 values", "rescale probabilities, changing 3 values"],
    )


def test_only_values_that_must_be_whole_are_rounded():
    content = rows("quantile", "0=-0.2 0.25=1.5 0.5=2.50 1=3.6")
    assert repaired(content, round=True) == ("0 1.5 2.50 4", ["round 2 values"])


def test_probabilities_are_rescaled_across_tasks():
    content = rows("pmf", "a=0 b=0.125 c=0.375") + rows("pmf", "d=2", "y")
    assert repaired(content, rescale=True)[0] == "0 0.25 0.75 1"


@pytest.mark.parametrize(
    "content",
    [
        rows("quantile", "0.25=2 0.5=1 0.5=3"),
        rows("quantile", "0.25=2 0.5=1 0.33=3"),
        rows("quantile", "0.25=2 0.5=1") + rows("quantile", "0=3", location="XX"),
        rows("quantile", "0.25=2 0.5=1") + rows("quantile", "0=3", end="2025-01-18"),
        rows("cdf", "1=0.4 2=0.2", "y"),
        rows("pmf", "a=0.2 b=0.2"),
        rows("pmf", "a=0.2 a=0.2 c=0.2").replace("a,0.2", "a,0.1", 1),
        rows("pmf", "a=0 b=0 c=0"),
        rows("pmf", "a=-1 b=1 c=2"),
        rows("pmf", "a=NA b=1 c=2"),
        rows("pmf", "a=inf b=1 c=2"),
        rows("pmf", "a=0.5 b=0.25 c=0.25000000001"),
    ],
    ids=range(12),
)
def test_a_forecast_that_is_in_doubt_or_is_right_keeps_its_numbers(content):
    assert repaired(content, sort_quantiles=True, rescale=True) == (None, [])


def test_rounding_changes_nothing_where_no_value_must_be_whole():
    assert repaired(rows("quantile", "0.25=1.5 0.5=2.5"), round=True) == (None, [])


def test_only_the_forecasts_whose_sum_is_off_are_rescaled():
    content = rows("pmf", "a=0.5 b=0.25 c=0.25000000001") + rows("quantile", "0.25=1") + rows("pmf", "d=0.5", "y")
    assert repaired(content, rescale=True)[0] == "0.5 0.25 0.25000000001 1 1"
