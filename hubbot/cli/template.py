"""`hubbot template`"""

from datetime import UTC, datetime
from typing import Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.wording import quote
from hubbot.cli.options import Hub, Preset


def template(
    model: Annotated[str, typer.Option("--model", metavar="TEAM-MODEL", help="Your model's name.")],
    round: Annotated[
        str | None, typer.Option("--round", metavar="DATE", help="The round. By default, the next to close.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE", help="Write only these rows, such as location=US. Repeatable. * is any text."
        ),
    ] = None,
    folder: Annotated[
        str | None, typer.Option(metavar="NAME", help="The folder to submit to, in a hub that has two.")
    ] = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write a blank forecast to fill in, and metadata for a new model.

    No file is overwritten.
    """
    from hubbot.local.hub import find_hub
    from hubbot.team.template import write_template

    selection: dict[str, list[str]] = {}
    for choice in only or ():
        column, _, pattern = choice.partition("=")
        if not pattern:
            raise HubbotError(f"--only takes COLUMN=VALUE, such as location=US, and not {quote(choice)}.")
        selection.setdefault(column, []).append(pattern)
    print(write_template(find_hub(hub, preset), model, round, folder, selection, datetime.now(UTC)))
