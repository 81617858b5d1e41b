"""Making a hub's git history."""

import os
from unittest import mock

from tests.hubs import lay
from tests.reviews import git


def commit_at(root, at, files, subject="change"):
    with mock.patch.dict(os.environ, GIT_COMMITTER_DATE=at):
        git(lay(root, files), "add", "-A")
        git(root, "commit", "-qm", subject)


def merge_at(root, at, committed, files, subject):
    """A pull request from the first commit, as a stale fork would send it."""
    git(root, "checkout", "-qB", "fork", git(root, "rev-list", "--max-parents=0", "main").strip())
    commit_at(root, committed, files)
    git(root, "checkout", "-q", "main")
    with mock.patch.dict(os.environ, GIT_COMMITTER_DATE=at):
        git(root, "merge", "-q", "--no-ff", "-m", subject, "fork")


def lose_blob(root, name):
    blob = git(root, "rev-parse", name).strip()
    (root / ".git/objects" / blob[:2] / blob[2:]).unlink()
