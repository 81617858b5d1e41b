"""Which commands cover a change, and which findings an approval clears."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from hubbot.base.findings import Code, Finding, Label, Severity
from hubbot.review.content import CheckedFile
from hubbot.review.grants import apply_grants, finding_key
from hubbot.review.policy import ChangeKind, FileChange
from hubbot.review.result import Role, Status, Submission
from hubbot.review.timing import Arrival, Timing
from hubbot.rules.deadlines import Deadline
from hubbot.rules.hub_rules import Policy, Rules
from hubbot.rules.settings import Settings
from tests.reviews import codes, grant

NOW = datetime(2025, 1, 20, tzinfo=UTC)
DEADLINE = Deadline(None, datetime(2025, 1, 8, tzinfo=UTC))
COVID, HUBVERSE = Policy(bugfixes=True, evidence=True), Policy(free_in_window=True)


def case(change, path="a", timing=Timing.LATE, paths=(), **options):
    deadline = None if timing is Timing.UNKNOWN else DEADLINE
    return FileChange(path, (change,), Arrival(timing, NOW, NOW, deadline), frozenset([path, *paths]), **options)


def question(code, path="a", severity=Severity.REVIEW):
    return Finding(code, "", "", severity, path)


def key(code, path="a"):
    return finding_key(question(code, path))


def decided(things, *grants, changed="a", policy=COVID, deleted="", **settings):
    """Paths are single letters. Small ones are forecasts, and capitals are other files."""
    files = [
        CheckedFile(
            path,
            Role.OTHER if path.isupper() else Role.FORECAST,
            status=Status.DELETED if path in deleted else Status.MODIFIED,
        )
        for path in changed
    ]
    rules = Rules.model_construct(policy=policy, settings=Settings(**settings))
    findings, cases = ([each for each in things if isinstance(each, kind)] for kind in (Finding, FileChange))
    return apply_grants(findings, cases, files, rules, Submission(dict.fromkeys(changed, NOW), grants))


def kinds(decision):
    return [each.kind for each in decision.grants]


def test_a_waiver_covers_only_its_own_paths():
    cases = [case(ChangeKind.NEW_FORECAST, path) for path in "ab"]
    decision = decided(cases, grant("allow-late", "a"), changed="ab")
    assert [(finding.code, finding.path) for finding in decision.findings] == [("late", "b")]


def test_a_command_covers_a_change_of_several_files_only_whole():
    split = [case(ChangeKind.NEW_FORECAST, paths="b")]
    assert codes(decided(split, grant("allow-late", "a"), changed="ab")) == ["late"]
    assert codes(decided(split, grant("allow-late", "ab"), changed="ab")) == []
    assert codes(decided(split, grant("allow-late", "abc"), changed="abc")) == []


@pytest.mark.parametrize(
    ("change", "command", "code", "policy"),
    [
        (ChangeKind.VALUES_CHANGED, "bugfix", "update", COVID),
        (ChangeKind.NEW_TEAMS_FORECAST, "evidence", "late", COVID),
        (ChangeKind.FORECAST_DELETED, "allow-late", "file-deleted", HUBVERSE),
    ],
)
def test_an_approval_of_a_failing_change_does_not_clear_the_review_that_it_later_becomes(change, command, code, policy):
    def after(*commands):
        return decided([case(change)], *(grant(each, "a") for each in commands), policy=policy)

    assert (codes(after("approve")), kinds(after("approve"))) == ([code], [])
    assert (codes(after("approve", command)), kinds(after("approve", command))) == ([f"{code}:review"], [command])
    assert codes(after(command, "approve")) == []
    assert (codes(again := after("approve", command, "approve")), kinds(again)) == ([], [command, "approve"])
    assert codes(after(command, "approve", command)) == []


def test_an_approval_of_one_ruling_does_not_clear_another_on_the_same_file():
    details = {Code.RETRACTION: question(Code.RETRACTION)}
    both = FileChange(
        "a", (ChangeKind.VALUES_CHANGED, ChangeKind.RETRACTION), case(None).arrival, frozenset("a"), details=details
    )
    assert codes(decided([both], grant("approve", "a"), grant("bugfix", "a"))) == ["update:review"]
    changes, details = (
        (ChangeKind.NEW_TEAMS_FORECAST, ChangeKind.ROUND_ADDED),
        {Code.UNKNOWN_ROUND: question("unknown-round")},
    )
    both = FileChange("a", changes, both.arrival, frozenset("a"), details=details)
    assert codes(decided([both], grant("approve", "a"), grant("evidence", "a"))) == ["late:review"]


@pytest.mark.parametrize(
    ("approval", "changed", "expected"),
    [
        (grant("approve", "ab"), "ab", []),
        (grant("approve", "ab"), "abc", []),
        (grant("approve", "ab"), "a", ["file-deleted:review"]),
        (grant("approve", "a", intact=False), "a", ["file-deleted:review"]),
        (grant("approve", "a", intact=False, findings={key(Code.FILE_DELETED)}), "ab", ["file-deleted:review"]),
    ],
    ids=["as approved", "a file added", "the new path dropped", "the same, as GitHub shows it", "the new path changed"],
)
def test_an_approved_rename_is_no_approval_of_a_bare_deletion(approval, changed, expected):
    assert (
        codes(decided([case(ChangeKind.FORECAST_DELETED, stands_alone=False)], approval, changed=changed)) == expected
    )


def test_an_approved_move_of_another_file_is_no_approval_of_its_deletion():
    moved = [question(Code.OTHER_FILES, "X")]
    assert codes(decided(moved, grant("approve", "aXY"), changed="aXY", deleted="X")) == []
    assert codes(decided(moved, grant("approve", "aXY"), changed="aX", deleted="X")) == ["other-files:review"]


def test_an_approval_of_one_file_outlasts_a_change_to_another():
    things = [case(ChangeKind.NEW_FORECAST, timing=Timing.RESTORED), question(Code.OTHER_TEAM)]
    assert codes(decided(things, grant("approve", "a", intact=False), changed="ab")) == []


def test_an_approval_clears_nothing_on_a_file_that_changed_after_it():
    things = [question(Code.OTHER_TEAM, "a"), question(Code.OTHER_TEAM, "b")]
    assert decided(things, grant("approve", "a"), changed="ab").findings == things[1:]


@pytest.mark.parametrize("severity", [Severity.ERROR, Severity.WARNING])
def test_an_approval_clears_only_what_asks_for_a_review(severity):
    things = [question(Code.OTHER_TEAM, severity=severity)]
    assert decided(things, grant("approve", "a")).findings == things


@pytest.mark.parametrize("kind", ["allow-late", "bugfix", "evidence"])
def test_no_other_command_is_an_approval(kind):
    assert codes(decided([question(Code.OTHER_TEAM)], grant(kind, "a"))) == ["other-team:review"]


def test_an_answered_approval_clears_only_the_findings_that_it_recorded():
    things = [question(Code.OTHER_TEAM), question(Code.HUB_RULE)]
    assert codes(decided(things, grant("approve", "a", findings={key(Code.HUB_RULE)}))) == ["other-team:review"]
    assert len(decided(things, grant("approve", "a", findings=frozenset())).findings) == 2


def test_an_approval_holds_beside_later_commands_that_do_not_cover_its_finding():
    later = [grant("approve", "b"), grant("approve", "a", findings=frozenset()), grant("bugfix", "a")]
    assert codes(decided([question(Code.OTHER_TEAM)], grant("approve", "a"), *later, changed="ab")) == []


@pytest.mark.parametrize(
    ("approval", "expected"),
    [
        (grant("approve", "X"), ["other-files:review"]),
        (grant("approve", "aX"), []),
        (grant("approve", "X", intact=False), []),
        (grant("approve", "X", intact=False, findings=frozenset()), ["other-files:review"]),
    ],
    ids=["no forecast then", "a forecast then", "a forecast changed since", "on record as clearing nothing"],
)
def test_an_approval_before_there_was_a_submission_does_not_clear_the_files_beside_one(approval, expected):
    assert codes(decided([question(Code.OTHER_FILES, "X")], approval, changed="abX")) == expected


@pytest.mark.parametrize(
    ("approval", "changed", "is_cleared"),
    [
        (grant("approve", "ab"), "ab", True),
        (grant("approve", "ab"), "a", False),
        (grant("approve", "a", intact=False), "a", False),
        (grant("approve", "a"), "ab", False),
        (grant("approve", "a", findings={key(Code.METADATA_MISSING)}), "ab", True),
    ],
)
def test_a_finding_that_other_files_can_cause_is_cleared_only_if_it_is_known_to_have_stood(
    approval, changed, is_cleared
):
    assert (decided([question(Code.METADATA_MISSING)], approval, changed=changed).findings == []) == is_cleared


def test_a_finding_on_target_data_may_come_from_a_file_that_changed_later():
    approval = grant("approve", "X", intact=False)
    assert codes(decided([question(Code.TARGET_DATA, "X")], approval, changed="XY")) == ["target-data:review"]


def test_the_result_names_the_last_command_of_each_kind_that_made_a_difference():
    first, last = grant("allow-late", "a"), grant("allow-late", "ab")
    others = [grant("bugfix", "a"), grant("approve", "a")]
    assert decided([case(ChangeKind.VALUES_CHANGED)], first, last, *others, changed="ab").grants == (last,)
    assert decided([case(ChangeKind.VALUES_CHANGED, timing=Timing.IN_TIME)], first).grants == ()


def test_an_approval_comes_back_with_the_keys_of_what_it_cleared():
    things = [question(Code.OTHER_TEAM), case(ChangeKind.FORECAST_DELETED)]
    (used,) = decided(things, grant("approve", "ab"), grant("approve", "a"), changed="ab").grants
    assert used == grant("approve", "a", findings={key(Code.OTHER_TEAM), key(Code.FILE_DELETED)})


def test_the_key_of_a_finding_never_changes():
    assert key(Code.LATE, "model-output/a-b/2025-01-11-a-b.csv") == "fe1909e7d8c3"
    assert key(Code.LATE, "\udcff") == "44010d3d4a98"


def test_a_late_file_keeps_its_label_when_the_deadline_is_waived():
    cases = [case(ChangeKind.VALUES_CHANGED), case(ChangeKind.FORECAST_DELETED, "b")]
    labels = decided(cases, grant("allow-late", "a"), changed="ab").labels
    assert labels == {Label.UPDATED, Label.LATE, Label.FILE_DELETION}
    assert decided(cases[:1]).labels == {Label.UPDATED}


def test_a_file_that_fails_is_not_also_asked_about_its_unknown_deadline():
    error = question(Code.UNKNOWN_ROUND, severity=Severity.ERROR)
    untimed = [case(ChangeKind.SAME_ROWS, path, Timing.UNKNOWN) for path in "ab"]
    findings = decided([error, question(Code.OTHER_TEAM, "b"), *untimed], changed="ab", policy=HUBVERSE).findings
    assert [(f.code, f.path) for f in findings[2:]] == [("no-change", "a"), ("no-change", "b"), ("late", "b")]
    deleted = case(ChangeKind.FORECAST_DELETED, timing=Timing.UNKNOWN)
    assert codes(decided([error, deleted])) == ["unknown-round", "file-deleted:review"]
    assert codes(decided([error, case(ChangeKind.NEW_FORECAST)])) == ["unknown-round", "late"]


def test_the_hubs_severities_apply_to_rulings_before_an_approval_does():
    late = [case(ChangeKind.NEW_FORECAST)]
    assert codes(decided(late, severities={"late": "off"})) == []
    assert codes(decided(late, severities={"late": "review"})) == ["late:review"]
    assert codes(decided(late, grant("approve", "a"), severities={"late": "review"})) == []


def test_an_approval_of_more_findings_than_can_be_named_clears_those_and_no_others(monkeypatch):
    monkeypatch.setattr("hubbot.review.grants.MOST_RECORDED", 2)
    waiting = [question(Code.OTHER_TEAM, path) for path in "abc"]
    (approval,) = decided(waiting, grant("approve", "abcd"), changed="abcd").grants
    assert len(approval.findings) == 1
    assert len(decided(waiting[:2], grant("approve", "abcd"), changed="abcd").grants[0].findings) == 2
    assert decided(waiting, approval, changed="abcd").findings == []
    for later in (question(Code.LICENSE), question(Code.OTHER_TEAM, "d")):
        assert later in decided([*waiting, later], approval, changed="abcd").findings
    added = question(Code.OTHER_TEAM, "e")
    assert decided([*waiting, added], approval, changed="abcde").findings == [added]


def test_a_recorded_finding_on_an_unchanged_file_needs_a_new_approval_once_anything_changes():
    waiting = [question(Code.CONFIG, "z")]
    approval = grant("approve", "a", findings=frozenset(map(finding_key, waiting)))
    assert decided(waiting, approval, changed="a").findings == []
    assert decided(waiting, approval, changed="ab").findings == waiting
    assert decided(waiting, replace(approval, intact=False), changed="a").findings == waiting
