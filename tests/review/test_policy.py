"""Every cell of the policy, against the table in the manual."""

from itertools import combinations, product
from pathlib import Path

import pytest

from hubbot.base.findings import Code, Severity
from hubbot.review.policy import ChangeKind, Ruling, decide
from hubbot.review.result import GrantKind
from hubbot.review.timing import Timing
from hubbot.rules.hub_rules import Policy

PAGE = (Path(__file__).parents[2] / "docs/policy.md").read_text()
LINES = [line for line in PAGE.partition("## The table")[2].partition("\n## ")[0].splitlines() if line.startswith("| ")]
HEADER, *ROWS = ([cell.strip().replace("`", "") for cell in line.split("|")[1:-1]] for line in LINES)
TABLE = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
HUBS = {"hubverse": "free_in_window", "bug fixes": "bugfixes", "evidence": "evidence"}
SEVERITIES = {"fail": Severity.ERROR, "review": Severity.REVIEW, "warn": Severity.WARNING}

POLICIES = [Policy(**dict(zip(HUBS.values(), flags, strict=True))) for flags in product([False, True], repeat=3)]
COMMANDS = [set(some) for size in range(5) for some in combinations(GrantKind, size)]
CELLS = list(product(Timing, POLICIES, COMMANDS))
UPDATES = (ChangeKind.VALUES_CHANGED, ChangeKind.ROWS_ADDED, ChangeKind.ROWS_DROPPED, ChangeKind.RETRACTION)


def documented(change, timing, policy, granted):
    row = next(
        row
        for row in TABLE
        if change in row["Change"].split(", ")
        and (row["Hub"] == "any" or getattr(policy, HUBS[row["Hub"]]))
        and row["Command"] in {"", *granted}
    )
    is_waived = "allow-late" in granted and timing in ("late", "restored", "maybe late", "unknown")
    return row["in time" if is_waived or timing == "exempt" else timing]


def as_cell(rulings):
    deciding = (f"{word} {r.code}" for word, severity in SEVERITIES.items() for r in rulings if r.severity is severity)
    return next(deciding, "pass")


@pytest.mark.parametrize("change", ChangeKind)
def test_every_cell_is_as_the_manual_says(change):
    for cell in CELLS:
        assert as_cell(decide(change, *cell)) == documented(change, *cell), cell


@pytest.mark.parametrize("change", ChangeKind)
def test_a_hub_that_takes_no_updates_fails_each_one_and_nothing_else(change):
    ban = Ruling(Code.UPDATE, Severity.ERROR)
    for timing, policy, granted in CELLS:
        strict = decide(change, timing, policy.model_copy(update={"updates_allowed": False}), granted)
        assert (ban in strict) == (change in UPDATES)
        assert [ruling for ruling in strict if ruling != ban] == decide(change, timing, policy, granted)


def test_dropped_rows_also_get_the_rulings_on_changed_values():
    for cell in CELLS:
        dropped, *others = decide(ChangeKind.ROWS_DROPPED, *cell)
        assert (dropped.code, others) == (Code.ROWS_DROPPED, decide(ChangeKind.VALUES_CHANGED, *cell))


@pytest.mark.parametrize("change", ChangeKind)
def test_the_authors_own_commands_never_make_a_pass(change):
    for timing, policy in product(Timing, POLICIES):
        without, given = (decide(change, timing, policy, c) for c in (set(), {GrantKind.BUGFIX, GrantKind.EVIDENCE}))
        assert as_cell(given) == as_cell(without) or as_cell(given).startswith("review")


@pytest.mark.parametrize("change", ChangeKind)
def test_a_command_that_a_ruling_offers_lifts_it(change):
    for timing, policy, granted in CELLS:
        for ruling in decide(change, timing, policy, granted):
            assert not ruling.remedy or ruling not in decide(change, timing, policy, granted | {ruling.remedy})


@pytest.mark.parametrize("timing", [Timing.MAYBE_LATE, Timing.RESTORED])
def test_a_hubverse_deletion_that_may_be_late_says_so(timing):
    rulings = decide(ChangeKind.FORECAST_DELETED, timing, Policy(free_in_window=True), set())
    assert rulings == [Ruling(Code.FILE_DELETED, Severity.REVIEW), Ruling(Code.LATE, Severity.REVIEW)]


def test_no_other_deletion_gets_a_ruling_on_its_time():
    for timing, policy in product(Timing, POLICIES):
        if not (policy.free_in_window and timing in (Timing.MAYBE_LATE, Timing.RESTORED)):
            assert [r.code for r in decide(ChangeKind.FORECAST_DELETED, timing, policy, set())] == [Code.FILE_DELETED]
