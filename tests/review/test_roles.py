import pytest

from hubbot import check
from hubbot.report.text import render_text
from tests.hubs import FLU_IN_TIME, FLU_PATH, flu_forecast, flu_hub, lay
from tests.reviews import change, check_flu, codes, commit, edit, git, said


@pytest.mark.parametrize(
    "path",
    [
        "model-output/../hubbot.yml",
        "model-output/a\n::error::b.csv",
        "notes/\x1b[2J.md",
        "a\\b.md",
        "/etc/x",
        "x/.git/config",
        "a\u202e.md",
    ],
)
def test_an_unsafe_path_fails_and_is_printed_as_text(path):
    review = change(flu_hub(), {path: "x"}, FLU_IN_TIME)
    assert codes(review) == ["file-name"]
    assert all(line.isprintable() and not line.lstrip().startswith("::") for line in render_text(review).split("\n"))


def test_a_name_may_not_differ_from_another_only_by_case():
    hub = flu_hub() | {"notes/a.md": "", FLU_PATH: flu_forecast()}
    assert "only by case" in said(change(hub, {"Notes/b.md": ""}, FLU_IN_TIME))
    assert "only by case" in said(change(hub, {FLU_PATH.replace("acme", "ACME"): flu_forecast()}, FLU_IN_TIME))


def test_a_link_or_a_submodule_is_never_followed(tmp_path):
    root = commit(lay(tmp_path / "hub", flu_hub()))
    lay(tmp_path, {"valid.csv": flu_forecast()})
    (root / FLU_PATH).parent.mkdir(parents=True)
    (root / FLU_PATH).symlink_to(tmp_path / "valid.csv")
    git(commit(lay(root / "model-output/b-c", {"x": ""})), "status")
    unread = [finding.message for finding in check(hub=root, base="HEAD").findings if finding.code == "unreadable"]
    assert unread == ["This is a symbolic link, not a regular file.", "This is a submodule, not a regular file."]


def test_a_cell_cannot_speak_to_the_terminal_or_the_runner():
    text = render_text(check_flu(edit(flu_forecast(), {2}, location="\n::stop-commands::x ##[error]\x1b[0m")))
    assert "\n::" not in text
    assert "##[" not in text
    assert "\x1b" not in text


def test_a_hubs_own_dated_files_are_not_taken_for_forecasts():
    hub = flu_hub() | {"archive/a-b/2024-01-06-a-b.csv": "", "archive/c-d/2024-01-06-c-d.csv": ""}
    files = {"weekly-summaries/2025-01-11-model-weights.csv": "", "archive/a-b/2025-01-11-a-b.csv": ""}
    review = change(hub, files, FLU_IN_TIME)
    assert (review.verdict, review.is_submission) == ("pass", False)
