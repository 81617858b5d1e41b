"""One submission in several files is one forecast."""

import json

import pytest

from hubbot.base import limits
from tests.commands import run
from tests.forecasts.scenario_hub import ROUND, WHOLE, draws, parquet, part, part_path, scenario_hub
from tests.hubs import FLU_IN_TIME, FLU_LATE, lay
from tests.reviews import as_csv, change, check, codes, hubbot, only, said

HOSP, DEATH = part_path("inc hosp"), part_path("inc death")
PARTS = {HOSP: part(draws()), DEATH: part(draws())}


def checked(files):
    return check(scenario_hub(), files)


def test_partitions_are_checked_together_whichever_is_named():
    review = check(scenario_hub() | PARTS, {DEATH: PARTS[DEATH]})
    assert (codes(review), review.files[0].rows) == ([], 8)
    assert codes(checked({DEATH: PARTS[DEATH]})) == ["missing-rows"]


def test_a_partition_may_be_several_files_with_types_of_their_own():
    second = [row | {"horizon": int(row["horizon"]), "run_grouping": "1", "value": 5} for row in draws()[2:]]
    assert codes(checked({HOSP: part(draws()[:2]), part_path("inc hosp", 1): part(second)})) == []


def test_a_partition_without_samples_needs_no_sample_columns():
    levels = [row | {"output_type": "quantile", "output_type_id": q} for q in (0.15, 0.5) for row in draws(1)]
    quantiles = parquet(levels, "reference_date", "target", "run_grouping", "stochastic_run")
    assert codes(checked(PARTS | {DEATH: quantiles})) == []


def test_a_finding_names_the_partition_and_its_own_line():
    wrong = draws()
    wrong[2]["value"] = -1
    finding = only(check(scenario_hub() | {HOSP: part(wrong)}, {DEATH: PARTS[DEATH]}))
    assert (finding.path, finding.line) == (DEATH, None)
    assert f'row 3 of "{HOSP}"' in finding.message
    assert only(check(scenario_hub() | PARTS, {HOSP: part(wrong)})).line == 3


def test_a_row_that_two_partitions_have_is_a_duplicate():
    assert "duplicate-row" in codes(checked({HOSP: PARTS[HOSP], part_path("inc hosp", 1): PARTS[HOSP]}))


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ({DEATH: b"PAR1 cut off"}, "unreadable"),
        ({DEATH: parquet(draws(), "reference_date", "target", "horizon")}, "columns"),
        ({DEATH: parquet(draws(location="01"))}, "columns"),
        ({DEATH: as_csv([row | {"target": "inc death"} for row in draws(reference_date=ROUND)])}, "file-format"),
        ({part_path("inc cases"): part(draws())}, "invalid-id"),
        ({part_path("target=inc death"): part(draws(location="01"))}, "file-location"),
        ({DEATH.replace(f"/{ROUND}/", "/2025-01-18/"): part(draws(location="01"))}, "round-mismatch"),
        ({WHOLE: parquet(draws())}, "file-name"),
    ],
)
def test_a_fault_in_any_partition_fails_the_submission(files, code):
    review = check(scenario_hub() | PARTS | files, {HOSP: PARTS[HOSP]})
    assert codes(review) == [code]
    assert "hubbot fix" not in said(review)


def test_a_partition_may_repeat_the_ids_of_its_folders():
    assert codes(checked({HOSP: parquet(draws())})) == []


def test_a_file_at_the_wrong_depth_is_told_the_layout_and_is_not_moved():
    finding = checked({HOSP.replace(f"/{ROUND}/", "/"): PARTS[HOSP]}).findings[0]
    assert (finding.code, finding.fixable) == ("file-location", False)
    assert "REFERENCE_DATE/TARGET" in finding.hint


def test_the_limit_on_rows_is_for_all_partitions_together(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 7)
    assert codes(checked(PARTS)) == ["too-large"]


def test_new_partitions_are_one_submission():
    assert codes(change(scenario_hub(), PARTS, FLU_IN_TIME)) == []
    assert codes(change(scenario_hub(), PARTS, FLU_LATE)) == ["late"]


def test_a_changed_added_or_deleted_partition_updates_the_submission():
    def diff(before, files):
        (found,) = (file.diff for file in change(scenario_hub() | before, files, FLU_IN_TIME).files if file.diff)
        return found.added, found.removed, found.changed

    assert diff(PARTS, {DEATH: part(draws(value=6))}) == (0, 0, 4)
    assert diff({HOSP: PARTS[HOSP]}, {DEATH: PARTS[DEATH]}) == (4, 0, 0)
    assert diff(PARTS, {DEATH: None}) == (0, 4, 0)
    assert "missing-rows" in codes(change(scenario_hub() | PARTS, {HOSP: None}, FLU_IN_TIME))
    assert change(scenario_hub() | PARTS, {DEATH: None}, FLU_LATE).verdict == "fail"


def test_an_audit_sees_a_change_in_any_partition(tmp_path):
    def audited(files):
        words = ("audit", "--jobs", "1", "--cache", tmp_path / "cache", "--format", "json")
        code, out, _ = hubbot(lay(tmp_path / "hub", files), *words)
        return code, [finding["code"] for finding in json.loads(out)["findings"]]

    assert audited(scenario_hub() | PARTS) == (0, [])
    assert audited({HOSP: part(draws(value=-1))}) == (1, ["invalid-value"])


def test_two_versions_of_a_partition_can_be_compared(tmp_path):
    path = part_path("inc hosp")
    lay(tmp_path, scenario_hub() | {path: part(draws(value=6.0)), f"earlier/{path}": part(draws())})
    assert "4 changed, 0 added, 0 removed" in run(tmp_path, "diff", f"earlier/{path}", path)
