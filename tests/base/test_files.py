import os

import pytest

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import is_file, read_file
from hubbot.base.trees import FolderTree, MemoryTree


def test_a_file_past_the_limit_is_refused_before_it_is_fetched():
    tree = MemoryTree({"a.csv": "12345"})
    assert read_file("a.csv", tree, 5) == b"12345"
    tree.read = lambda path: pytest.fail("fetched")
    with pytest.raises(UnreadableError, match="has 5 bytes") as caught:
        read_file("a.csv", tree, 4)
    assert caught.value.finding.code == "too-large"


def test_a_link_is_followed_only_when_the_user_names_it(tmp_path):
    (tmp_path / "a.csv").write_text("a")
    (tmp_path / "link.csv").symlink_to("a.csv")
    tree = FolderTree(tmp_path)
    assert read_file(tmp_path / "link.csv") == b"a"
    assert [is_file(name, tree) for name in ("a.csv", "link.csv", "none.csv")] == [True, False, False]
    with pytest.raises(UnreadableError, match="symbolic link"):
        read_file("link.csv", tree)


def test_a_named_file_that_cannot_be_read_is_an_error_with_its_name(tmp_path):
    (tmp_path / "a.csv").write_text("12345")
    with pytest.raises(HubbotError, match=r"a\.csv\. The file has 5 bytes"):
        read_file(tmp_path / "a.csv", limit=4)
    with pytest.raises(HubbotError, match=r"none\.csv: No such file"):
        read_file(tmp_path / "none.csv")


def test_a_pipe_can_be_named():
    reading, writing = os.pipe()
    os.write(writing, b"abc")
    os.close(writing)
    assert read_file(f"/dev/fd/{reading}") == b"abc"
    os.close(reading)


def test_a_file_that_was_read_ahead_is_read_afresh_the_next_time(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    tree = FolderTree(tmp_path)
    tree.read_ahead(["a.csv", "none.csv", ""])
    assert read_file("a.csv", tree) == b"old"
    (tmp_path / "a.csv").write_text("new")
    assert read_file("a.csv", tree) == b"new"
