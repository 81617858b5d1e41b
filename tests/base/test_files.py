import errno
import os
from pathlib import Path

import pytest

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import Outputs, Written, is_file, read_file, write_atomically
from hubbot.base.trees import FolderTree, MemoryTree
from tests.commands import contents
from tests.hubs import lay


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


OLD = {"a.csv": "old a", "gone.csv": "old", "moved.csv": "old", "z.csv": "old z"}


def change_all(folder):
    with Outputs() as outputs:
        outputs.write(folder / "a.csv", "new a")
        outputs.write(folder / "new/deep/b.csv", "new b")
        outputs.remove(folder / "gone.csv")
        outputs.move(folder / "moved.csv", folder / "elsewhere/moved.csv")
        outputs.write_named(folder / "z.csv", "new z")


def test_outputs_change_together_and_keep_their_permissions(tmp_path):
    (lay(tmp_path, OLD) / "a.csv").chmod(0o600)
    change_all(tmp_path)
    new = {"a.csv": b"new a", "new/deep/b.csv": b"new b", "elsewhere/moved.csv": b"old", "z.csv": b"new z"}
    assert contents(tmp_path) == new
    assert (tmp_path / "a.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
@pytest.mark.parametrize("failing_call", [1, 2, 3])
def test_a_failure_at_any_step_leaves_all_the_old_outputs(tmp_path, monkeypatch, owner, step, failing_call):
    before, calls, usual = contents(lay(tmp_path, OLD)), [], getattr(owner, step)

    def fails_once(*words):
        calls.append(words)
        if len(calls) == failing_call:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return usual(*words)

    monkeypatch.setattr(owner, step, fails_once)
    with pytest.raises(HubbotError, match=r"Cannot write .*No space left"):
        change_all(tmp_path)
    assert contents(tmp_path) == before
    assert {path.name for path in tmp_path.iterdir()} == OLD.keys()


def test_a_move_to_a_taken_name_undoes_the_rest(tmp_path):
    before = contents(lay(tmp_path, OLD | {"elsewhere/moved.csv": "taken"}))
    with pytest.raises(HubbotError, match="is taken"):
        change_all(tmp_path)
    assert contents(tmp_path) == before


def test_new_files_are_all_written_or_none(tmp_path):
    with pytest.raises(HubbotError, match="Cannot write"):
        Written().add({tmp_path / "new.csv": "", lay(tmp_path, {"taken": ""}) / "taken/new.yml": ""})
    assert list(contents(tmp_path)) == ["taken"]


def test_only_an_output_that_the_user_named_is_written_through_a_link(tmp_path):
    (link := tmp_path / "link").symlink_to("target")
    with Outputs() as outputs:
        outputs.write_named(link, "named")
    assert link.is_symlink()
    write_atomically(link, "chosen")
    assert contents(tmp_path) == {"link": b"chosen", "target": b"named"}


def test_a_link_that_leads_in_a_circle_is_refused(tmp_path):
    (link := tmp_path / "link").symlink_to("link")
    with pytest.raises(HubbotError, match="symbolic links"), Outputs() as outputs:
        outputs.write_named(link, "")
