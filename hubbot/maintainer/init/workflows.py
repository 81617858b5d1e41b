"""The GitHub workflows that run hubbot in a hub, and what a maintainer must know about them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, printable, quote, quoted
from hubbot.maintainer.init.address import PLACEHOLDER, Address

FOLDER = ".github/workflows"
REVIEW = f"{FOLDER}/hubbot.yml"
PUSH = f"{FOLDER}/hubbot-push.yml"
SWEEP = f"{FOLDER}/hubbot-sweep.yml"


@dataclass(frozen=True)
class Setup:
    """The choices that shape the workflows. Each is an option of `hubbot init`."""

    trial: bool = False
    pull_request_target: bool = False
    prebuilt: bool = False
    address: Address = PLACEHOLDER


def workflows(setup: Setup, hub_path: str = ".") -> dict[str, str]:
    """Return the text of each workflow, by its path from the repository's root."""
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
    """Fill in a file of `templates/`."""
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


_POLICY = (
    "GitHub blocks pull_request_target in a public repository, so no push is reviewed until an administrator allows "
    f"it. Under Settings, Actions, Policies, add an active policy that targets {REVIEW} and allows the events "
    "pull_request_target and issue_comment. A policy of the organization or the enterprise can still block it."
)


def notes_on_new_workflows(setup: Setup, replaced: list[str]) -> Iterator[str]:
    """Say what the workflows run and what is left to do. `replaced` are the workflows of the present validator."""
    yield _what_runs(setup)
    if setup.pull_request_target:
        yield _POLICY
    if setup.trial:
        yield (
            "Commit these files to the default branch. "
            "Each pull request then gets a review in its run's summary, and nothing else changes."
        )
    else:
        yield "Commit these files to the default branch. Then require the status `hubbot` in that branch's protection."
        if replaced:
            yield f"hubbot replaces validate_pr() in {printable(listing(replaced))}. Remove that once hubbot runs."
    yield (
        "On GitHub Enterprise Server, delete the line `queue: max`, set `runs-on` to your own Linux runners with "
        "Docker, and run a copy of hubbot that your server can reach."
    )


def notes_on_kept_workflow(text: str) -> Iterator[str]:
    """Say what a review workflow that was already there runs, and how to renew it."""
    yield f"To change the workflows, delete {REVIEW} and run this again."
    if actions := re.findall(r"(?m)^[ -]*uses: *(\S+)", text):
        yield f"It gives {quoted(actions)} a token that can write here. Make sure that you know who owns that."
    if re.search(r"(?m)^[^#\n]*\bpull_request_target\b", text):
        yield _POLICY


def _what_runs(setup: Setup) -> str:
    address = setup.address
    runs = address.image if setup.prebuilt else address.action
    if address.is_placeholder:
        what = "in lower case" if setup.prebuilt else "and a commit or tag of it"
        return (
            f"The workflows cannot run yet, because this copy of hubbot does not know its address on GitHub. In them, "
            f"replace {runs} with the repository that holds hubbot, {what}. "
            "Or delete them, and run `hubbot init --action OWNER/REPO@REF`."
        )
    if setup.prebuilt:
        return f"The workflows run {runs}. That image exists once the repository has published this release."
    unpushed = " That commit does not seem to be on GitHub yet: push it, or name another with --action."
    return f"The workflows run {runs}.{'' if address.is_pushed else unpushed}"
