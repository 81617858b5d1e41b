"""`hubbot init`"""

from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.cli.options import Hub, Preset


def init(
    hub: Hub = None,
    preset: Preset = None,
    action: Annotated[
        str | None,
        typer.Option(
            metavar="OWNER/REPO@REF",
            help="The copy of hubbot on GitHub that the workflows run. By default, the one that this copy came from.",
        ),
    ] = None,
    trial: Annotated[
        bool, typer.Option("--trial", help="Write only the run's summary, beside the hub's present validator.")
    ] = False,
    pull_request_target: Annotated[
        bool,
        typer.Option(
            "--pull-request-target", help="Review on pull_request_target. A public repository needs a policy for it."
        ),
    ] = False,
    workflow_run: Annotated[
        bool, typer.Option("--workflow-run", help="Review on pull_request and then workflow_run. This is the default.")
    ] = False,
    prebuilt: Annotated[
        bool, typer.Option("--prebuilt", help="Run the published image, and do not build one in each run.")
    ] = False,
) -> None:
    """Set hubbot up in a hub: write its workflows and hubbot.yml.

    With --preset in an empty folder, make a new hub. No file is overwritten.
    """
    from hubbot.base.wording import safe_for_logs
    from hubbot.local.hub import find_hub
    from hubbot.maintainer.init.address import installed_address, named_address
    from hubbot.maintainer.init.set_up import set_up
    from hubbot.maintainer.init.workflows import Setup

    if pull_request_target and workflow_run:
        raise HubbotError("--pull-request-target and --workflow-run are two ways to start a review. Choose one.")
    address = installed_address() if action is None else named_address(action)
    start = hub or Path()
    is_new = preset is not None and (not start.exists() or (start.is_dir() and not any(start.iterdir())))
    root = start.resolve() if is_new else find_hub(hub).root
    print(safe_for_logs(str(set_up(root, preset, Setup(trial, pull_request_target, prebuilt, address)))))
