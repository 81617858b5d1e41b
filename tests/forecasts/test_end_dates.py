"""What a hub's listed dates show of its end dates, and the warnings that follow from that."""

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.forecasts.end_dates import end_date_rule
from hubbot.rules.load_rules import load_rules
from tests.hubs import FLU_IN_TIME, LEVELS, flu_forecast, flu_hub, ids, model_task, output, saturdays, tasks_json
from tests.reviews import change, check_flu, codes, edit, only

TASKS = "hub-config/tasks.json"
NO_RULE = {"hub-config/validations.yml": "default: {}"}
A_WEEK_EARLY = edit(flu_forecast(horizons=[0]), target_end_date="2025-01-04")


def listing(ends, unit="week", **task_ids):
    """The rounds are the six Saturdays from 2024-12-28, and the horizons -1 to 3."""
    task = model_task("wk inc flu hosp", {"quantile": output(LEVELS)}, target_end_date=ids(ends), **task_ids)
    task["target_metadata"][0]["time_unit"] = unit
    return {TASKS: tasks_json([task])}


def offset(hub, with_forecasts=False):
    tree = MemoryTree(flu_hub() | NO_RULE | hub)
    rules = load_rules(tree)
    (each,) = rules.tracks[0].rounds
    rule = end_date_rule(rules, each, each.tasks[0], tree if with_forecasts else None)
    return rule and rule.offset


@pytest.mark.parametrize(
    ("first", "count", "expected"),
    [
        ("2024-12-21", 10, 0),
        ("2024-12-14", 10, -7),
        ("2024-12-18", 10, -3),
        ("2024-12-21", 6, 0),
        ("2024-12-07", 12, 0),
        ("2024-12-18", 8, None),
        ("2024-11-30", 20, None),
    ],
)
def test_the_first_and_last_listed_dates_show_where_horizon_0_ends(first, count, expected):
    assert offset(listing(saturdays(first, count))) == expected


def test_months_and_rounds_on_several_weekdays_show_nothing():
    assert offset(listing(saturdays("2024-12-21", 10), "month")) is None
    assert offset(listing(saturdays("2024-12-21", 10), reference_date=ids(["2024-12-28", "2025-01-06"]))) is None


def test_merged_forecasts_settle_only_what_the_lists_leave_open():
    merged = {"model-output/a-b/2025-01-11-a-b.csv": A_WEEK_EARLY}
    assert offset(listing(saturdays("2024-11-30", 20)) | merged, with_forecasts=True) == -7
    assert offset(merged, with_forecasts=True) == 0


def test_a_file_that_breaks_the_rule_of_the_lists_passes_with_a_warning():
    finding = only(check_flu(A_WEEK_EARLY, flu_hub() | NO_RULE))
    assert (finding.code, finding.severity, finding.count) == ("target-date", "warning", 46)
    assert "is 2025-01-04, but" in finding.message and "horizon 0 end on 2025-01-11" in finding.message
    assert codes(check_flu(flu_forecast(), flu_hub() | NO_RULE)) == []


def test_a_stated_rule_gives_only_its_error():
    assert codes(check_flu(A_WEEK_EARLY)) == ["target-date"]


@pytest.mark.parametrize("ends", [saturdays("2024-12-14", 10), saturdays("2024-11-30", 20)])
def test_a_hub_whose_lists_allow_another_count_gives_no_warning(ends):
    assert codes(check_flu(A_WEEK_EARLY, flu_hub() | NO_RULE | listing(ends))) == []


@pytest.mark.parametrize("rule", [{}, NO_RULE])
def test_a_round_whose_end_dates_are_not_listed_is_warned_of(rule):
    changed = listing(saturdays("2024-12-21", 10), reference_date=ids(saturdays("2024-12-28", 7)))
    review = change(flu_hub() | rule | listing(saturdays("2024-12-21", 10)), changed, FLU_IN_TIME)
    finding = only(review)
    assert (review.verdict, finding.severity) == ("pass", "warning")
    assert "2025-03-01" in finding.message and "2025-02-08" in finding.message
    assert "target_end_date" in changed[TASKS].splitlines()[finding.line - 1]
