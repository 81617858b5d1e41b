"""The list of commands."""

from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from hubbot import __version__
from hubbot.cli.maintainer_commands import audit, init, replay
from hubbot.cli.setup_commands import ADDITIONS, add, new
from hubbot.cli.team_commands import check, convert, data, diff, explain, fix, preview, rounds, rules, template
from hubbot.cli.weekly_commands import baseline, categories, ensemble, evaluate, score, site, truth, weekly

_GROUPS: dict[str, list[Callable[..., None]]] = {
    "For teams": [rounds, template, data, convert, check, fix, explain, preview, diff, rules],
    "For maintainers": [new, add, replay, init, audit],
    "For the weekly build": [weekly, truth, categories, ensemble, baseline, score, evaluate, site],
}


class _GroupedCommands(TyperGroup):
    """Lists the commands by who uses them. Typer's own panels need rich, which would slow `--help` down."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, commands in _GROUPS.items():
            names = [command.__name__ for command in commands]
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), self.commands[name].get_short_help_str(200)) for name in names])


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hubbot {__version__}")
        raise typer.Exit


def hubbot(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Check, repair and build submissions to epidemic forecast hubs."""


def app_for(first_word: str | None = None) -> typer.Typer:
    """Make the app. If the first word of the command line names a command, leave out the others, to start sooner."""
    made = typer.Typer(
        cls=_GroupedCommands, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
    )
    made.callback()(hubbot)
    commands = {command.__name__: command for group in _GROUPS.values() for command in group}
    for command in [commands[first_word]] if first_word in commands else commands.values():
        if command is add:
            made.add_typer(ADDITIONS, name="add", callback=add)
        else:
            made.command()(command)
    return made


app = app_for()
