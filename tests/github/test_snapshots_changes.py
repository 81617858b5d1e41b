"""GitHub's list of changed files can be refused or wrongly empty. The trees then say what changed."""

import pytest

from tests import hubs
from tests.github.story import BAD_FLU, FLU, codes

METADATA = {"model-metadata/acme-arima.yml": hubs.flu_metadata(designated=False)}
MISLEADING = {
    "too slow": lambda repo: repo.slow_paths.add(hubs.FLU_PATH),
    "wrongly empty": lambda repo: setattr(repo, "lists_no_files", True),
}


@pytest.mark.parametrize("mislead", MISLEADING.values(), ids=MISLEADING)
def test_the_trees_give_the_pull_requests_own_changes_and_not_the_hubs(either, mislead):
    either.repo.commit({"old/notes.md": "x", "README.md": "A hub."})
    event = either.open_unseen(BAD_FLU | {"old/notes.md": None})
    either.repo.commit({"README.md": "The hub.", "new.md": "x"})
    mislead(either.repo)
    job = either.play(event)
    assert (either.verdict, "invalid-id" in codes(job)) == ("fail", True)
    assert {file["path"] for file in job.report["files"]} == {hubs.FLU_PATH, "old/notes.md"}


def test_a_rename_is_a_deletion_and_an_addition(either):
    either.repo.commit(FLU)
    job = either.open({hubs.FLU_PATH: None, "moved.md": FLU[hubs.FLU_PATH]})
    assert {file["path"]: file["status"] for file in job.report["files"]} == {
        hubs.FLU_PATH: "deleted",
        "moved.md": "added",
    }


def test_a_pull_request_that_really_changes_nothing_has_no_submission(flu):
    flu.open({})
    assert (flu.status.description, flu.labels) == ("No submission to check", set())


def test_a_slow_comparison_does_not_make_a_punctual_file_late(either):
    either.open_unseen(FLU)
    either.repo.wait_until(hubs.FLU_LATE)
    either.repo.slow_paths.add(hubs.FLU_PATH)
    assert either.push(METADATA).verdict == "pass"


def test_with_no_comparison_either_way_the_commits_show_where_the_branch_starts(either):
    either.open_unseen(FLU)
    either.repo.commit({"large.csv": "x"})
    either.repo.wait_until(hubs.FLU_LATE)
    either.repo.slow_paths |= {hubs.FLU_PATH, "large.csv"}
    assert either.push(METADATA).verdict == "pass"


def test_a_push_that_github_cannot_show_is_not_recorded_as_empty(flu):
    flu.open_unseen(FLU)
    flu.repo.commit({"large.csv": "x"})
    flu.repo.wait_until(hubs.FLU_LATE)
    flu.repo.slow_paths |= {hubs.FLU_PATH, "large.csv"}
    job = flu.push(FLU | METADATA, parent=flu.repo.branches["main"])
    assert (flu.verdict, codes(job)) == ("review", {"late"})
    flu.repo.slow_paths.clear()
    assert (flu.sweep().verdict, flu.verdict) == ("pass", "pass")


def test_files_that_cannot_be_found_in_any_way_are_an_error_and_never_a_pass(flu):
    flu.open_unseen(FLU)
    flu.repo.commit({"README.md": "A hub."})
    flu.repo.update_branch(flu.pull)
    flu.repo.commit({"large.csv": "x"})
    flu.repo.slow_paths |= {hubs.FLU_PATH, "large.csv"}
    assert (flu.play(flu.opened).verdict, "could not list" in flu.report) == ("error", True)


def test_a_list_that_is_still_the_last_heads_hides_no_file(either, monkeypatch):
    either.open(FLU)
    listed = either.repo.listed_changes(either.pull)
    monkeypatch.setattr(either.repo, "listed_changes", lambda pull: listed)
    job = either.push({".github/workflows/extra.yml": "on: push"})
    assert (either.verdict, codes(job)) == ("review", {"other-files"})
