from hubbot.base.git import is_in_git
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
