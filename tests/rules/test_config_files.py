"""No file of the rules is taken to be absent because it cannot be read."""

import errno
from pathlib import Path

import pytest

from hubbot import check
from hubbot.base import limits
from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.git import tree_at
from hubbot.base.trees import FolderTree, MemoryTree
from hubbot.review.change import Submitters
from hubbot.rules.load_rules import load_rules
from tests.hubs import LOCATIONS, covid_hub, flu_hub, flu_metadata, lay
from tests.reviews import codes, commit, git

FLU = flu_hub() | {"hubbot.yml": "submitters: metadata\n", "hub-config/validation.json": "{}"}
COVID = covid_hub() | {"code/validation/accepted-licenses.csv": "license\nmit\n"}
OWN_POPULATIONS = FLU | {
    "hub-config/validations.yml": FLU["hub-config/validations.yml"] + "        popn_file_path: census/sizes.csv\n",
    "census/sizes.csv": LOCATIONS,
}
NAMES_ONLY = {path: text for path, text in FLU.items() if path != "hub-config/validations.yml"}
NEEDED_TO_LOAD = [
    *((FLU, f"hub-config/{name}") for name in ("tasks.json", "admin.json", "validations.yml", "validation.json")),
    *((FLU, path) for path in ("hubbot.yml", "hub-config", "auxiliary-data")),
    *((COVID, path) for path in ("project-config.json", "data-locations/locations.csv", "data-locations", "code")),
    (COVID, "code/validation/accepted-licenses.csv"),
    (OWN_POPULATIONS, "census/sizes.csv"),
    (OWN_POPULATIONS, "census"),
]
READ_LATER = [
    (FLU, "hub-config/model-metadata-schema.json"),
    (NAMES_ONLY, "auxiliary-data/locations.csv"),
    (NAMES_ONLY, "auxiliary-data"),
]


def path_only(argument):
    return argument if isinstance(argument, str) else ""


def make_a_link(root, path):
    (root / path).rename(root / "moved")
    (root / path).symlink_to("../" * path.count("/") + "moved")
    return root


@pytest.mark.parametrize(("hub", "path"), NEEDED_TO_LOAD, ids=path_only)
def test_a_link_stops_the_rules_from_loading_in_a_folder_and_at_a_ref(tmp_path, hub, path):
    root = commit(make_a_link(lay(tmp_path, hub), path))
    for tree in (FolderTree(root), tree_at(root, "main")):
        with pytest.raises(ConfigError, match="is a symbolic link") as caught:
            load_rules(tree)
        assert caught.value.path.startswith(path)


@pytest.mark.parametrize(("hub", "path"), NEEDED_TO_LOAD + READ_LATER, ids=path_only)
def test_a_change_that_makes_a_link_of_the_rules_fails(tmp_path, hub, path):
    review = check(hub=make_a_link(commit(lay(tmp_path, hub)), path), base="main")
    assert review.verdict == "fail"
    assert any(finding.code == "config" and "is a symbolic link" in finding.message for finding in review.findings)


def test_a_change_that_puts_the_file_back_passes(tmp_path):
    root = commit(make_a_link(lay(tmp_path, FLU), "hubbot.yml"))
    (root / "moved").replace(root / "hubbot.yml")
    assert check(hub=root, base="main").verdict == "pass"


def test_a_link_that_hides_no_rules_is_harmless(tmp_path):
    root = commit(lay(tmp_path, FLU | {"notes.md": "Notes"}))
    assert "config" not in codes(check(hub=make_a_link(root, "notes.md"), base="main"))


def test_a_preset_does_not_stand_in_for_a_configuration_in_a_submodule(tmp_path):
    root = commit(lay(tmp_path, FLU))
    git(root, "rm", "-rq", "hub-config")
    git(root, "update-index", "--add", "--cacheinfo", f"160000,{'1' * 40},hub-config")
    git(root, "commit", "-qm", "submodule")
    with pytest.raises(ConfigError, match='"hub-config" is a submodule'):
        load_rules(tree_at(root, "main"), "flusight-2024")


@pytest.mark.parametrize("path", ["hubbot.yml", "hub-config/validations.yml"])
def test_a_folder_or_a_huge_file_is_not_an_absent_one(path):
    others = {other: text for other, text in FLU.items() if other != path}
    with pytest.raises(ConfigError, match="This is a folder"):
        load_rules(MemoryTree(others | {f"{path}/inside": ""}))
    with pytest.raises(ConfigError, match="hubbot reads at most"):
        load_rules(MemoryTree(others | {path: "#" * (limits.YAML_BYTES + 1)}))


def test_a_folder_that_may_not_be_entered_is_not_an_empty_one(tmp_path, monkeypatch):
    def lstat(path, real=Path.lstat):
        if path.parent.name == "hub-config":
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path)

    monkeypatch.setattr(Path, "lstat", lstat)
    with pytest.raises(HubbotError, match=r"Cannot look for .*tasks\.json: Permission denied"):
        load_rules(FolderTree(lay(tmp_path, FLU)), "flusight-2024")


@pytest.mark.parametrize("path", ["model-metadata", "model-metadata/acme-arima.yml"])
def test_nobody_is_a_submitter_if_a_link_may_hide_the_list(tmp_path, path):
    root = lay(tmp_path, FLU | {"model-metadata/acme-arima.yaml": flu_metadata()})
    base = tree_at(commit(make_a_link(root, path)), "main")
    findings = Submitters(load_rules(base), base, "stranger").check("acme-arima")
    assert [finding.code for finding in findings] == ["other-team"]
