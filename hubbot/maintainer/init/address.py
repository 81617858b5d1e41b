"""The GitHub repository and commit from which a hub's workflows run hubbot.

Those workflows hand a write token to whatever they name, so no address is built in and none is guessed.
"""

import json
import re
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import hubbot
from hubbot.base.errors import HubbotError
from hubbot.base.git import git
from hubbot.base.wording import quote

_REPOSITORY = r"[A-Za-z0-9][\w-]*/(?!\.+(?:@|/|$))[\w.-]+?"
_REF = r"\w[\w./+-]*"
_ON_GITHUB = rf"(?:(?:https?|ssh|git)://)?(?:[^/@]+@)?(?:www\.)?github\.com(?::\d+/|[:/])({_REPOSITORY})"


@dataclass(frozen=True)
class Address:
    """A repository on GitHub that holds hubbot, with a commit or tag of it."""

    repository: str
    ref: str
    is_pushed: bool = True
    """False for a clone's commit that none of its remote's branches is known to hold."""

    @property
    def is_placeholder(self) -> bool:
        return self == PLACEHOLDER

    @property
    def action(self) -> str:
        return f"{self.repository}@{self.ref}"

    @property
    def image(self) -> str:
        """Name the published image. Only releases have one, so any other ref gets that of this copy's version."""
        release = re.fullmatch(r"v(\d+\.\d+\.\d+)", self.ref)
        return f"ghcr.io/{self.repository.lower()}:{release[1] if release else hubbot.__version__}"

    def page(self, name: str) -> str:
        """Say where to read a page of the manual."""
        if self.is_placeholder:
            return f"docs/{name} in hubbot's repository"
        return f"https://github.com/{self.repository}/blob/{self.ref}/docs/{name}"


# No account's name can hold an angle bracket, so nobody can ever claim this one.
PLACEHOLDER = Address("<OWNER>/<REPO>", "<REF>")


def named_address(text: str) -> Address:
    """Read the value of --action."""
    if not (found := re.fullmatch(f"({_REPOSITORY})@({_REF})", text, re.ASCII)):
        raise HubbotError(
            f"--action takes OWNER/REPO@REF, and not {quote(text)}. "
            "Name the GitHub repository that holds hubbot, then a commit or a tag of it."
        )
    return Address(found[1], found[2])


def installed_address() -> Address:
    """Find where this copy of hubbot was cloned or installed from. If that was not GitHub, give the placeholder."""
    package = Path(hubbot.__file__).resolve().parent
    return _of_clone(package.parent) or _of_install(package) or PLACEHOLDER


def _of_install(package: Path) -> Address | None:
    """Read the source of the install from direct_url.json, where pip and uv note it."""
    try:
        installed = distribution("hubbot")
        if Path(str(installed.locate_file("hubbot"))).resolve() != package:
            return None
        source = json.loads(installed.read_text("direct_url.json") or "")
        url, commit = str(source["url"]), source.get("vcs_info", {}).get("commit_id")
    except (PackageNotFoundError, ValueError, LookupError, TypeError, AttributeError):
        return None
    if source.get("subdirectory") or not re.fullmatch(r"[0-9a-f]{40,64}|None", str(commit)):
        return None
    if url.startswith("file:"):
        return _of_clone(Path(url2pathname(urlsplit(url).path)), commit or "HEAD")
    if archive := re.fullmatch(rf"{_ON_GITHUB}/archive/(?:refs/\w+/)?({_REF})\.(?:zip|tar\.gz)", url, re.ASCII):
        return Address(archive[1], archive[2])
    repository = _repository_of(url)
    return Address(repository, commit) if repository and commit else None


def _of_clone(folder: Path, ref: str = "HEAD") -> Address | None:
    """Read the remote and commit of a clone of hubbot. A copy that merely lies inside a hub's clone has none."""

    def ask(*words: str) -> str:
        return git(folder, *words).decode(errors="replace").strip()

    try:
        if ask("rev-parse", "--show-prefix"):
            return None
        commit = ask("rev-parse", ref, f"{ref}:action.yml", f"{ref}:hubbot/__init__.py").split()[0]
        holders = ask("for-each-ref", "--contains", commit, "--format=%(refname)", "refs/remotes")
        urls = dict(re.findall(r"(?m)^remote\.(\S+)\.url (.+)$", ask("config", "--get-regexp", r"^remote\..*\.url$")))
    except HubbotError:
        return None
    addresses = [
        Address(repository, commit, f"refs/remotes/{remote}/" in holders)
        for remote in sorted(urls, key=lambda remote: remote != "origin")
        if (repository := _repository_of(urls[remote]))
    ]
    return max(addresses, key=lambda address: address.is_pushed, default=None)


def _repository_of(url: str) -> str | None:
    found = re.fullmatch(rf"{_ON_GITHUB}(?:\.git)?/?", url, re.ASCII | re.IGNORECASE)
    return found[1] if found else None
