import re
import tomllib
from pathlib import Path

from hubbot import __version__

ROOT = Path(__file__).parents[2]
FOLDERS = ("hubbot", "docs", "examples", "demo", "fakegithub", "benchmarks", ".github", ".ci")
FILES = [
    path
    for path in (*ROOT.iterdir(), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*")))
    if path.is_file() and path.suffix != ".pyc" and path.name != ".git"
]


def test_the_package_has_one_version():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == __version__


def test_nothing_names_an_account_as_hubbots_home():
    """Whoever took that name would get each hub's write token."""
    address = re.compile(r"hubbot[/]hubbot\b|(?:github\.com[/:]|ghcr\.io/|uses: )[\w-]+/hubbot\b", re.IGNORECASE)
    found = {path.relative_to(ROOT).as_posix(): address.findall(path.read_text(errors="replace")) for path in FILES}
    assert {"README.md", "hubbot/maintainer/init/address.py"} <= found.keys()
    assert {path: names for path, names in found.items() if names} == {}
