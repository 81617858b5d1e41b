"""A hint offers `hubbot fix` only for what it will repair, and a repair uncovers no further fault."""

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.team.fix.repair import RepairOptions, plan_repair
from tests.checks.forecast.small_hubs import hub_of, quantiles, sheet, task
from tests.hubs import FLU_LATE, FLU_PATH, flu_forecast, flu_hub, output
from tests.reviews import as_parquet, as_table, change, check_flu, codes, only, said, without

HUB = hub_of(task(), task({"pmf": output(["up", "down"], minimum=0, maximum=1)}, "trend"))
CROSSED = quantiles([0.25], 900) + quantiles([0.5, 0.75])


def trend(up, down, **cells):
    usual = {"target": "trend", "output_type": "pmf"}
    return [usual | {"output_type_id": "up", "value": up}, usual | {"output_type_id": "down", "value": down} | cells]


@pytest.mark.parametrize(
    ("rows", "code", "is_offered"),
    [
        (CROSSED, "quantile-order", True),
        (CROSSED + CROSSED[:1], "quantile-order", True),
        (CROSSED + quantiles([0.9]), "quantile-order", False),
        (CROSSED[:2] + quantiles([0.75], location="99"), "quantile-order", False),
        (CROSSED[:2] + quantiles([0.75], target_end_date="2025-01-18"), "quantile-order", False),
        (trend(0.5, 0.6), "probability-sum", True),
        (trend(0.5, 0.6) * 2, "probability-sum", True),
        (trend(0.5, -0.1), "probability-sum", False),
        (trend(0.5, 0.6, target_end_date="2025-01-18"), "probability-sum", False),
    ],
)
def test_a_flag_is_offered_exactly_when_it_repairs_the_fault(rows, code, is_offered):
    (finding,) = (finding for finding in check_flu(sheet(rows), HUB).findings if finding.code == code)
    tree = MemoryTree(HUB | {FLU_PATH: sheet(rows)})
    plan = plan_repair(FLU_PATH, load_rules(tree), tree, RepairOptions(sort_quantiles=True, rescale=True))
    is_repaired = code not in codes(check_flu(plan.content or sheet(rows), HUB))
    assert ("hubbot fix" in finding.hint, is_repaired) == (is_offered, is_offered)


def test_copies_of_a_sound_forecast_are_its_only_fault():
    assert only(check_flu(sheet((quantiles() + trend(0.4, 0.6)) * 2), HUB)).code == "duplicate-row"


def test_a_file_that_holds_no_forecast_is_not_moved_into_the_place_of_one():
    assert "hubbot fix" not in said(check_flu("a,b\n1,2\n", path=FLU_PATH.replace(".csv", "-notes.csv")))


@pytest.mark.parametrize(
    ("extension", "save", "offers"),
    [
        ("csv", str, (True, True)),
        ("csv", lambda text: without(text, "target_end_date"), (True, False)),
        ("parquet", lambda text: as_parquet(as_table(text)), (False, False)),
    ],
)
def test_a_retraction_is_offered_only_where_it_can_be_written(extension, save, offers):
    path = FLU_PATH.replace("csv", extension)
    hub = flu_hub() | {"hubbot.yml": "retractions: true", path: save(flu_forecast())}
    text = said(change(hub, {path: save(flu_forecast(locations=["US"]))}, FLU_LATE))
    assert ("To retract them" in text, "--retract-missing" in text) == offers
