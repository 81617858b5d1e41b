"""What `init` tells a maintainer about the workflows: what they run, and what is left to do on GitHub."""

import re
from collections.abc import Iterator

from hubbot.base.wording import listing, printable, quoted
from hubbot.maintainer.init.workflows import REVIEW, Setup

_POLICY = (
    "GitHub blocks pull_request_target in a public repository, so no push is reviewed until an administrator allows "
    f"it. Under Settings, Actions, Policies, add an active policy that targets {REVIEW} and allows the events "
    "pull_request_target and issue_comment. A policy of the organization or the enterprise can still block it."
)


def on_new_workflows(setup: Setup, replaced: list[str]) -> Iterator[str]:
    """`replaced` are the workflows of the hub's present validator."""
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


def on_kept_workflow(text: str) -> Iterator[str]:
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
