"""A tree read through the API answers as the files themselves would."""

from contextlib import closing

import pytest

from fakegithub import Symlink, Token
from hubbot.base.trees import EntryKind, MemoryTree
from hubbot.github.api import Api
from hubbot.github.connection import Client
from hubbot.github.snapshots import Downloads, HubTree, Snapshot
from tests import hubs
from tests.github.story import FLU

FILES = {"a.txt": "1", "b/c/d/e.txt": "22", "b/c/f.txt": "", "b/odd name:?#%/g.txt": "333"}
PATHS = ["b/c/d/e.txt", "b/c/d", "b/c", "b/odd name:?#%/g.txt", "b/c/f.txt", "b/c/f.txt/x/y", "b/no/such/file", "a.txt"]


@pytest.fixture
def tree_of(hub):
    story = hub(FILES | {"link": Symlink("b")}, hubs.FLU_IN_TIME)
    story.repo.tokens["secret"] = Token()
    with closing(Client(story.server.url, "secret")) as client:
        api = Api(client, story.repo.name)
        with closing(Downloads(api)) as blobs:
            yield story, lambda ref: HubTree(Snapshot(api, ref), blobs, "")


@pytest.mark.parametrize("by_commit", [True, False])
def test_entries_children_and_bytes_are_those_of_the_files(tree_of, by_commit):
    story, tree_at = tree_of
    tree, expected = tree_at(story.repo.branches["main"] if by_commit else "main"), MemoryTree(FILES)
    assert [(tree.entry(p), tree.children(p)) for p in PATHS] == [
        (expected.entry(p), expected.children(p)) for p in PATHS
    ]
    assert {path: tree.read(path).decode() for path in FILES} == FILES
    assert (tree.entry("link").kind, tree.entry("link/c/f.txt")) == (EntryKind.SYMLINK, None)


def test_a_branch_is_pinned_by_the_first_look(tree_of):
    story, tree_at = tree_of
    tree = tree_at("main")
    tree.children("")
    story.repo.commit({"b/c/d/e.txt": "changed"})
    assert tree.read("b/c/d/e.txt") == b"22"


def test_a_github_that_refuses_the_shortcut_to_a_folder_is_walked(flu, monkeypatch):
    whole = flu.repo.git.tree
    monkeypatch.setattr(flu.repo.git, "tree", lambda sha, folder="": None if folder else whole(sha))
    flu.repo.commit({hubs.FLU_PATH: hubs.flu_forecast(shift=1)})
    job = flu.open(FLU)
    assert (job.verdict, job.report["files"][0]["diff"]["changed"]) == ("pass", 92)


def test_a_path_deeper_than_pythons_stack_is_reviewed(flu):
    assert flu.open(FLU | {"d/" * 400 + "x.txt": "x"}).verdict == "review"
