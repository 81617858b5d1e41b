"""The GitHub workflows that run hubbot in a hub, and what a maintainer must know about them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined

from hubbot.base import limits
from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.trees import Tree
from hubbot.base.wording import listing, printable, quote, quoted
from hubbot.maintainer.init.address import PLACEHOLDER, Address

FOLDER = ".github/workflows"
REVIEW = f"{FOLDER}/hubbot.yml"
PUSH = f"{FOLDER}/hubbot-push.yml"
SWEEP = f"{FOLDER}/hubbot-sweep.yml"
WEEKLY = f"{FOLDER}/hubbot-weekly.yml"
ACTIONLINT_CONFIGS = (".github/actionlint.yaml", ".github/actionlint.yml")


@dataclass(frozen=True)
class Setup:
    """The choices that shape the workflows. Each is an option of `hubbot init`."""

    trial: bool = False
    pull_request_target: bool = False
    prebuilt: bool = False
    address: Address = PLACEHOLDER
    app: bool = False
    """Whether hubbot acts with a GitHub App's token, in place of the workflow's."""
    weekly: bool = False


def workflows(setup: Setup, hub_path: str = ".", merges: bool = False) -> dict[str, str]:
    """Return the text of each workflow, by its path from the repository's root. `merges` is the hub's `merge`."""
    if "${{" in hub_path:
        raise HubbotError(f"GitHub would read the folder {quote(hub_path)} as an expression. Rename it.")
    templates = {REVIEW: "review.yml"}
    if not setup.pull_request_target:
        templates[PUSH] = "push.yml"
    # A trial records no verdict, so its sweep would review every pull request again each time.
    if not setup.trial:
        templates[SWEEP] = "sweep.yml"
    if setup.weekly:
        templates[WEEKLY] = "weekly.yml"
    return {
        path: render(template, setup=setup, hub_path=hub_path, merges=merges) for path, template in templates.items()
    }


def actionlint_config() -> str:
    """Return the settings with which actionlint accepts the review workflow."""
    return render("actionlint.yaml", workflow=REVIEW)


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
_APP = (
    "Install a GitHub App on this repository, which may read Actions and write Contents, Issues, Pull requests and "
    "Commit statuses. Under Settings, Secrets and variables, Actions, save its client ID as the variable "
    "HUBBOT_APP_CLIENT_ID and its private key as the secret HUBBOT_APP_KEY."
)
WEEKLY_SETTINGS = (
    "For the weekly workflow, choose GitHub Actions as the source under Settings, Pages. "
    "Under Settings, Actions, General, allow GitHub Actions to create pull requests."
)


def read_workflows(repository: Tree) -> dict[str, str]:
    """Return the text of each workflow that the repository has, by its path."""
    paths = [entry.path for entry in repository.children(FOLDER) if entry.name.endswith((".yml", ".yaml"))]
    return {path: read_text(repository, path) for path in paths}


def read_text(tree: Tree, path: str) -> str:
    """Return the text of a file, or nothing if it is absent or cannot be read."""
    try:
        return read_file(path, tree, limits.YAML_BYTES).decode(errors="replace")
    except UnreadableError:
        return ""


def uses_workflow_token(workflow: str) -> bool:
    """Say whether hubbot's workflow acts with the token that GitHub gives it, and not an app's or a person's."""
    return not re.search(r"(?m)^ *github_token:.*(steps\.|secrets\.(?!GITHUB_TOKEN))", workflow)


def runs_on_push(workflow: str) -> bool:
    """Say whether a push to a branch, such as a merge, can start the workflow with this text."""
    try:
        # The base loader keeps the key `on` as text.
        events = yaml.load(workflow, yaml.BaseLoader)["on"]
    except (yaml.YAMLError, LookupError, TypeError, RecursionError):
        return False
    if not isinstance(events, dict):
        return events == "push" or (isinstance(events, list) and "push" in events)
    filters = {str(name).removesuffix("-ignore") for name in events.get("push", ())}
    is_for_tags_alone = "tags" in filters and "branches" not in filters
    return "push" in events and not is_for_tags_alone


def notes_on_new_workflows(setup: Setup, replaced: list[str]) -> Iterator[str]:
    """Say what the workflows run and what is left to do. `replaced` are the workflows of the present validator."""
    yield _what_runs(setup)
    if setup.pull_request_target:
        yield _POLICY
    if setup.app:
        yield _APP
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


def notes_on_kept_workflow(text: str, merges: bool) -> Iterator[str]:
    """Say what a review workflow that was already there runs, and how to renew it."""
    yield f"To change the workflows, delete {REVIEW} and run this again."
    if merges and uses_workflow_token(text) and not re.search(r"(?m)^[^#\n]*contents: *write", text):
        yield f"`merge: true` needs `contents: write`, which {REVIEW} does not grant. {SWEEP} needs it too."
    if actions := re.findall(r"(?m)^[ -]*uses: *(\S+)", text):
        yield f"It gives {quoted(actions)} a token that can write here. Make sure that you know who owns that."
    if re.search(r"(?m)^[^#\n]*\bpull_request_target\b", text):
        yield _POLICY


def notes_on_merging(merges: bool, has_mirror: bool, push_workflows: list[str]) -> Iterator[str]:
    """Warn of what a merge with the workflow's token would not start. Without a mirror, warn only a hub that merges."""
    if not (has_mirror or (merges and push_workflows)):
        return
    missed = []
    if push_workflows:
        names = [path.removeprefix(f"{FOLDER}/") for path in push_workflows]
        missed.append(f"do not start {printable(listing(names, 10, 'or'))}")
    if has_mirror:
        missed.append("are not uploaded to the hub's cloud mirror until someone else pushes")
    yield (
        f"{'With' if merges else 'If you set'} `merge: true`, hubbot merges with the workflow's token. That starts no "
        f"other workflow, so its merges {', and '.join(missed)}. "
        "An app's token avoids that: delete hubbot's workflows, and run `hubbot init --app`."
    )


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
