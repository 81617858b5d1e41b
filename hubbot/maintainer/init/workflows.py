"""The GitHub workflows that run hubbot in a hub."""

from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from hubbot.base.errors import HubbotError
from hubbot.base.wording import quote
from hubbot.maintainer.init.address import PLACEHOLDER, Address

FOLDER = ".github/workflows"
REVIEW = f"{FOLDER}/hubbot.yml"
PUSH = f"{FOLDER}/hubbot-push.yml"
SWEEP = f"{FOLDER}/hubbot-sweep.yml"


@dataclass(frozen=True)
class Setup:
    trial: bool = False
    pull_request_target: bool = False
    prebuilt: bool = False
    address: Address = PLACEHOLDER


def workflows(setup: Setup, hub_path: str = ".") -> dict[str, str]:
    """Each workflow by its path from the repository's root."""
    if "${{" in hub_path:
        raise HubbotError(f"GitHub would read the folder {quote(hub_path)} as an expression. Rename it.")
    templates = {REVIEW: "review.yml"}
    if not setup.pull_request_target:
        templates[PUSH] = "push.yml"
    # A trial records no verdict, so its sweep would review every pull request again each time.
    if not setup.trial:
        templates[SWEEP] = "sweep.yml"
    return {path: render(template, setup=setup, hub_path=hub_path) for path, template in templates.items()}


def render(template: str, /, **facts: object) -> str:
    """A file of `templates/`, filled in."""
    # Jinja's own ${{ }} would clash with GitHub's.
    environment = Environment(
        loader=PackageLoader("hubbot.maintainer.init"),
        undefined=StrictUndefined,
        variable_start_string="<<",
        variable_end_string=">>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(f"{template}.j2").render(facts)
