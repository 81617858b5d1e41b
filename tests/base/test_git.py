import pytest

from hubbot.base.errors import HubbotError
from hubbot.base.git import Clone, is_in_git, tree_at
from hubbot.base.trees import FolderTree
from tests.hubs import lay
from tests.maintainer.histories import lose_blob
from tests.reviews import commit, git


def test_only_committed_bytes_are_safe_in_git(tmp_path):
    (tmp_path / "hub").mkdir()
    (file := tmp_path / "hub/a.csv").write_text("first")
    assert not is_in_git(file.parent, file.name)
    commit(tmp_path)
    assert is_in_git(file.parent, file.name)
    file.write_text("second")
    git(tmp_path, "add", "-A")
    assert not is_in_git(file.parent, file.name)


def test_a_commit_reads_as_the_folder_did(tmp_path):
    hub = lay(tmp_path / "flu", {"a.csv": "first", "empty": "", "model/b.csv": "second"})
    (hub / "link").symlink_to("model")
    commit(tmp_path)
    tree, folder = tree_at(hub, "main"), FolderTree(hub)
    assert [set(tree.children(path)) for path in ("", "model")] == [set(folder.children(p)) for p in ("", "model")]
    assert [tree.entry(path) for path in ("absent", "a.csv/inside", "link/b.csv")] == [None] * 3
    tree.read_ahead(["a.csv", "model/b.csv"])
    assert [tree.read(path) for path in ("a.csv", "empty", "model/b.csv")] == [b"first", b"", b"second"]


def test_a_lost_object_is_the_clones_fault_and_spoils_no_other(tmp_path):
    lose_blob(commit(lay(tmp_path, {"a.csv": "first", "b.csv": "second"})), "main:a.csv")
    tree = tree_at(tmp_path, "main")
    with pytest.raises(HubbotError, match="partial or damaged"):
        tree.read("a.csv")
    assert tree.read("b.csv") == b"second"


def test_a_partial_clone_downloads_what_is_read_unless_it_is_offline(tmp_path):
    hub = commit(lay(tmp_path / "hub", {"a.csv": "first"}))
    git(hub, "config", "uploadpack.allowFilter", "true")
    git(tmp_path, "clone", "-q", "--no-checkout", "--filter=blob:none", hub.as_uri(), "partial")
    blob = git(hub, "rev-parse", "main:a.csv").strip()
    assert Clone(tmp_path / "partial", offline=True).size(blob) is None
    assert tree_at(tmp_path / "partial", "main").read("a.csv") == b"first"
