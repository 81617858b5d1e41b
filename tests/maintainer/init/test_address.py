import json
from importlib.metadata import PathDistribution

import pytest

from hubbot.maintainer.init import address
from hubbot.maintainer.init.address import PLACEHOLDER, Address, installed_address
from hubbot.maintainer.init.workflows import REVIEW, SWEEP
from tests.commands import run
from tests.hubs import flu_hub, lay
from tests.reviews import commit, git

COMMIT = "1f" * 20
SOURCE = {"action.yml": "", "hubbot/__init__.py": ""}


def clone(folder, url, files=SOURCE):
    git(commit(lay(folder, files)), "remote", "add", "origin", url)
    return git(folder, "rev-parse", "HEAD").strip()


@pytest.fixture
def install(monkeypatch):
    """Make hubbot seem to lie in a folder, with this record of its source."""

    def install(folder, record=None):
        lay(folder, {"hubbot-0.dist-info/direct_url.json": json.dumps(record)} if record else {})
        monkeypatch.setattr("hubbot.__file__", str(folder / "hubbot/__init__.py"))
        monkeypatch.setattr(address, "distribution", lambda _: PathDistribution(folder / "hubbot-0.dist-info"))

    return install


@pytest.mark.parametrize(
    ("url", "repository"),
    [
        ("https://github.com/acme/hubbot", "acme/hubbot"),
        ("https://user:secret@github.com/Acme/hub.bot.git/", "Acme/hub.bot"),
        ("ssh://git@github.com/acme/hubbot.git", "acme/hubbot"),
        ("git@github.com:acme/hubbot.git", "acme/hubbot"),
        ("https://github.com.example.org/acme/hubbot", None),
        ("https://example.org/github.com/acme/hubbot", None),
        ("https://example.org/acme/hubbot", None),
    ],
)
def test_an_install_from_github_names_its_repository_and_commit(tmp_path, install, url, repository):
    install(tmp_path, {"url": url, "vcs_info": {"vcs": "git", "commit_id": COMMIT, "requested_revision": "main"}})
    assert installed_address() == (Address(repository, COMMIT) if repository else PLACEHOLDER)


def test_an_install_from_an_archive_names_its_tag(tmp_path, install):
    install(tmp_path, {"url": "https://github.com/acme/hubbot/archive/refs/tags/v1.2.3.tar.gz", "archive_info": {}})
    assert (installed_address().action, installed_address().image) == (
        "acme/hubbot@v1.2.3",
        "ghcr.io/acme/hubbot:1.2.3",
    )


def test_a_clone_and_an_install_from_it_name_the_remote_that_has_the_commit(tmp_path, install):
    head = clone(source := tmp_path / "my clone", "https://github.com/acme/hubbot.git")
    install(source)
    assert installed_address() == Address("acme/hubbot", head, is_pushed=False)
    assert "push it" in run(lay(tmp_path / "hub", flu_hub()), "init")
    git(source, "remote", "add", "fork", "git@github.com:zeta/hubbot.git")
    git(source, "update-ref", "refs/remotes/fork/main", head)
    install(tmp_path / "site-packages", {"url": source.as_uri(), "dir_info": {}})
    assert installed_address() == Address("zeta/hubbot", head)


@pytest.mark.parametrize("place", [".venv/site-packages", "tools", "."])
def test_a_copy_inside_a_hubs_clone_never_names_the_hub(tmp_path, install, place):
    vendored = {f"tools/{path}": text for path, text in SOURCE.items()}
    clone(tmp_path, "https://github.com/acme/flu-hub", flu_hub() | vendored)
    install(lay(tmp_path / place, SOURCE), {"url": (tmp_path / place).as_uri(), "dir_info": {}})
    said = run(tmp_path, "init")
    assert "cannot run yet" in said
    assert "--action OWNER/REPO@REF" in said
    assert f"uses: {PLACEHOLDER.action}" in (tmp_path / REVIEW).read_text()


@pytest.mark.parametrize("record", [None, [1], {"url": 1}, {"url": "file:///gone", "dir_info": {}}])
def test_a_missing_or_odd_record_gives_the_placeholder(tmp_path, install, record):
    install(tmp_path, record)
    assert installed_address() == PLACEHOLDER


@pytest.mark.parametrize(
    ("words", "step"), [([], "Acme/bot@v2.0.1\n"), (["--prebuilt"], "docker://ghcr.io/acme/bot:2.0.1 ")]
)
def test_a_named_action_is_what_every_workflow_runs(tmp_path, words, step):
    run(lay(tmp_path, flu_hub()), "init", "--action", "Acme/bot@v2.0.1", *words)
    assert all(f"- uses: {step}" in (tmp_path / path).read_text() for path in (REVIEW, SWEEP))
