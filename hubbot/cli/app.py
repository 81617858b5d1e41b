"""The list of commands."""

from typing import Annotated

import typer

from hubbot import __version__
from hubbot.cli import check, init, rounds, template

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hubbot {__version__}")
        raise typer.Exit


@app.callback()
def hubbot(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Check, repair and build submissions to epidemic forecast hubs."""


app.command()(check.check)
app.command()(template.template)
app.command()(rounds.rounds)
app.command()(init.init)
