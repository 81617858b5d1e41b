import json
from dataclasses import replace
from datetime import date, datetime

import pytest

from hubbot.base.git import tree_at
from hubbot.base.trees import FolderTree, MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.truth.truth_files import find_truth, read_truth
from hubbot.truth.versions import VersionRule
from tests import hubs
from tests.maintainer.histories import commit_at, lose_blob, merge_at
from tests.reviews import git
from tests.truth.reading import FLU, HOSP, history, read

ROUND = "2025-01-11"
"""It closes on Wednesday 2025-01-08, and its last week ends on 2025-01-04."""
FILE, SERIES = "target-data/target-hospital-admissions.csv", "target-data/time-series.csv"
IN_TIME, THURSDAY, NEXT_WEEK = (f"2025-01-{day}T12:00:00-05:00" for day in ("08", "09", "15"))
WEEKS = ["2024-12-21", "2024-12-28", "2025-01-04", "2025-01-11"]


def weeks(*values, place="06", start=""):
    return "".join(f"{start}{day},{place},{value}\n" for day, value in zip(WEEKS, values, strict=False))


def table(*values):
    return "date,location,value\n" + weeks(*values)


def versions(by_day):
    return "as_of,date,location,value\n" + "".join(weeks(*values, start=f"{day},") for day, values in by_day.items())


def answer(truth):
    """The rule that answers for the round, and the values."""
    return truth.for_round(HOSP, ROUND).version.rule, list(history(truth, round_id=ROUND).values())


def notes(truth):
    return " ".join(truth.for_round(HOSP, ROUND).notes("flu"))


def truth_in(root):
    return find_truth(FolderTree(root), FLU)


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "hub"
    root.mkdir()
    git(root, "init", "-q", "-b", "main")
    commit_at(root, "2024-11-01T12:00:00Z", hubs.flu_hub())
    return root


@pytest.fixture
def revised(root):
    commit_at(root, IN_TIME, {FILE: table(1, 2, 3)})
    commit_at(root, NEXT_WEEK, {FILE: table(1, 2, 30, 40)})
    return root


@pytest.mark.parametrize(
    ("by_day", "rule", "values"),
    [
        ({"2025-01-08": (1, 2, 3), "2025-01-09": (1, 2, 30)}, VersionRule.AS_OF, [1, 2, 3]),
        ({"2025-01-02": (1, 2), "2025-01-09": (1, 2, 3), "2025-01-10": (1, 2, 30)}, VersionRule.LATER, [1, 2, 3]),
        ({"2025-01-02": (1, 2), "2025-01-12": (1, 2, 3)}, VersionRule.AS_OF, [1, 2]),
        ({"2025-01-02": (1, 2), "2025-01-09": (1, 20)}, VersionRule.AS_OF, [1, 2]),
        ({"2025-01-15": (1, 2, 3, 4), "2025-01-22": (1, 2, 30, 40)}, VersionRule.LATER, [1, 2, 3]),
        # As in FluSight, where a version is named for its last week, and comes out on the Wednesday after.
        ({"2025-01-04": (1, 2, 3), "2025-01-11": (1, 2, 30, 40)}, VersionRule.AS_OF, [1, 2, 3]),
        ({"2024-12-28": (1, 2), "2025-01-11": (1, 2, 30, 40)}, VersionRule.AS_OF, [1, 2]),
    ],
)
def test_a_round_gets_the_version_of_its_day(by_day, rule, values):
    truth = read(versions(by_day))
    assert answer(truth) == (rule, values)
    assert ("later revisions" in notes(truth)) == (rule is VersionRule.LATER)


def test_a_file_without_as_of_is_read_as_git_had_it_at_the_deadline(revised):
    truth = truth_in(revised)
    assert answer(truth) == answer(find_truth(tree_at(revised, "HEAD"), FLU)) == (VersionRule.HISTORY, [1, 2, 3])
    version = truth.for_round(HOSP, ROUND).version
    assert (version.day, version.commit) == (date(2025, 1, 8), git(revised, "rev-parse", "HEAD^").strip())
    assert list(history(truth).values()) == [1, 2, 30, 40]


def test_what_was_read_from_git_serves_every_round(revised):
    truth = truth_in(revised)
    commit_at(revised, "2025-02-01T12:00:00Z", {"note": ""})
    answer(truth)
    (revised / ".git").rename(revised / "gone")
    assert list(history(truth, round_id="2025-01-18").values()) == [1, 2, 30, 40]


def test_a_commit_counts_from_when_it_reached_the_main_line(root):
    merge_at(root, NEXT_WEEK, IN_TIME, {FILE: table(1, 2, 3)}, "merge")
    assert answer(truth_in(root)) == (VersionRule.LATER, [1, 2, 3])


def test_a_commit_is_no_earlier_than_the_one_before_it(revised):
    commit_at(revised, IN_TIME, {FILE: table(1, 2, 300, 400)})
    assert answer(truth_in(revised)) == (VersionRule.HISTORY, [1, 2, 3])


def test_a_download_on_thursday_is_used_and_doubted(root):
    for at, values in (("2025-01-02T12:00:00Z", (1, 2)), (THURSDAY, (1, 2, 3)), (NEXT_WEEK, (1, 2, 30, 40))):
        commit_at(root, at, {FILE: table(*values)})
    assert answer(truth_in(root)) == (VersionRule.LATER, [1, 2, 3])


def test_history_follows_a_renamed_file(revised):
    git(revised, "mv", FILE, "target-data/truth.csv")
    commit_at(revised, "2025-02-01T12:00:00Z", {})
    assert answer(truth_in(revised)) == (VersionRule.HISTORY, [1, 2, 3])


def test_a_hub_may_lie_in_a_folder_of_its_repository(revised):
    (revised / "inner").mkdir()
    git(revised, "mv", "target-data", "inner")
    commit_at(revised, "2025-01-20T12:00:00Z", {})
    commit_at(revised, "2025-02-01T12:00:00Z", {f"inner/{FILE}": table(1, 2, 300, 400)})
    assert list(history(truth_in(revised / "inner"), round_id="2025-01-25").values()) == [1, 2, 30, 40]


def test_a_shallow_clone_says_how_to_get_the_history(revised, tmp_path):
    git(tmp_path, "clone", "-q", "--depth", "1", revised.as_uri(), "shallow")
    truth = truth_in(tmp_path / "shallow")
    assert answer(truth) == (VersionRule.LATER, [1, 2, 30])
    assert "git fetch --unshallow" in notes(truth)


def test_a_version_that_the_clone_lacks_is_named(revised):
    lose_blob(revised, f"HEAD^:{FILE}")
    truth = truth_in(revised)
    assert answer(truth) == (VersionRule.LATER, [1, 2, 30])
    assert "committed on 2025-01-08" in notes(truth)
    assert "missing from this clone" in notes(truth)


def test_a_file_that_is_wrong_today_still_serves_the_rounds_before(revised):
    commit_at(revised, "2025-02-01T12:00:00Z", {FILE: table(1, 2).replace("-21", "-23").replace("-28", "-30")})
    truth = truth_in(revised)
    assert truth.of(HOSP).refusals
    assert answer(truth) == (VersionRule.HISTORY, [1, 2, 3])


def test_a_present_file_that_the_clone_lacks_costs_only_itself(revised):
    commit_at(revised, "2025-02-01T12:00:00Z", {SERIES: versions({"2025-01-08": (1, 2, 5)})})
    lose_blob(revised, f"HEAD:{SERIES}")
    truth = find_truth(tree_at(revised, "HEAD"), FLU)
    assert answer(truth) == (VersionRule.HISTORY, [1, 2, 3])
    assert truth.skipped[0].startswith(f"Cannot read {SERIES}.")


def test_uncommitted_changes_and_named_files_have_no_history(revised):
    assert answer(read_truth([revised / FILE], FLU)) == (VersionRule.LATER, [1, 2, 30])
    (revised / FILE).write_text(table(1, 2, 33, 44))
    assert answer(truth_in(revised)) == (VersionRule.LATER, [1, 2, 33])
    assert "not on the hub's main branch" in notes(truth_in(revised))


def test_while_a_round_is_open_a_file_is_what_teams_have():
    truth = replace(read(table(1, 2, 3)), seen_at=datetime.fromisoformat(IN_TIME))
    assert (answer(truth), notes(truth)) == ((VersionRule.PRESENT, [1, 2, 3]), "")


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        ({"2025-01-08": (1, 2, 5)}, (VersionRule.AS_OF, [1, 2, 5])),
        ({"2025-01-01": (1, 5)}, (VersionRule.HISTORY, [1, 2, 3])),
        ({"2025-01-09": (1, 2, 5)}, (VersionRule.HISTORY, [1, 2, 3])),
    ],
)
def test_a_time_series_comes_before_a_plain_file_unless_it_is_behind(revised, version, expected):
    commit_at(revised, "2025-02-01T12:00:00Z", {SERIES: versions(version)})
    truth = truth_in(revised)
    assert answer(truth) == expected
    assert len(truth.for_round(HOSP, ROUND).versions) == 1


def test_the_locations_that_are_behind_are_named_with_their_dates():
    truth = read(table(1, 2, 3) + weeks(1, 2, "NA", place="01") + weeks(1, place="US") + weeks(1, place="elsewhere"))
    observed = truth.for_round(HOSP, ROUND)
    assert (observed.due, observed.last_date) == (date(2025, 1, 4), date(2025, 1, 4))
    assert observed.behind == {"01": date(2024, 12, 28), "US": date(2024, 12, 21)}
    assert 'stale at 2 of 3 locations: "US" ends on 2024-12-21 and "01" ends on 2024-12-28' in notes(truth)
    assert truth.of(HOSP).behind == {}


def test_a_new_version_with_no_new_week_is_stale():
    truth = read(versions({"2025-01-01": (1, 2), "2025-01-08": (1, 2)}))
    assert "as of 2025-01-08 ends on 2024-12-28, and should reach 2025-01-04" in notes(truth)


@pytest.mark.parametrize("days", [8, 333, 9999])
def test_a_window_that_stays_open_shows_a_round_nothing_after_its_date(revised, days):
    tasks = json.loads(hubs.flu_hub()["hub-config/tasks.json"])
    tasks["rounds"][0]["submissions_due"]["end"] = days
    rules = load_rules(MemoryTree(hubs.flu_hub() | {"hub-config/tasks.json": json.dumps(tasks)}))
    dated = read(versions({"2025-01-08": (1, 2, 3), "2025-01-15": (1, 2, 30, 40)}), rules=rules)
    assert answer(dated) == (VersionRule.AS_OF, [1, 2, 3])
    assert "its own date is taken as the deadline" in notes(dated)
    assert answer(find_truth(FolderTree(revised), rules)) == (VersionRule.HISTORY, [1, 2, 3])
    today = replace(read(table(1, 2, 30, 40), rules=rules), seen_at=datetime.fromisoformat(NEXT_WEEK))
    assert answer(today) == (VersionRule.LATER, [1, 2, 30])
