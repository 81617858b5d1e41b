"""The commands that start a hub, and that extend it."""

import sys
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing
from hubbot.cli.options import Action, Hub, parse_day, say

ADDITIONS = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make the hub in.")],
    more: Annotated[list[str] | None, typer.Argument(metavar="TARGET", help="More targets for --target.")] = None,
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="The hub's name.")] = None,
    targets: Annotated[
        list[str] | None,
        typer.Option(
            "--target",
            metavar="NAME...",
            help="What is forecast each week. End it with :count, :proportion, :percentage or :rate to give its unit. "
            "By default that is a count, unless the name has a word such as prop or pct.",
        ),
    ] = None,
    locations: Annotated[
        str | None,
        typer.Option(metavar="us-states|FILE", help="A file has the columns location, location_name and population."),
    ] = None,
    rounds: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="The dates of the first and the last weekly round.")
    ] = None,
    horizons: Annotated[str, typer.Option(metavar="FIRST:LAST", help="Weeks ahead, or a list such as 1,2,4.")] = "0:3",
    levels: Annotated[
        str | None, typer.Option(metavar="LIST", help="Quantile levels, with commas. By default, the usual 23.")
    ] = None,
    deadline: Annotated[
        str | None,
        typer.Option(
            metavar="'DAY [TIME]'", help="Such as 'tuesday 17:00'. By default, the end of the third day before a round."
        ),
    ] = None,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="The deadline's time zone.")] = "America/New_York",
    sources: Annotated[
        list[str] | None,
        typer.Option(
            "--source", metavar="NAME|FILE", help="Where observations come from: nhsn, nssp or a file. May be repeated."
        ),
    ] = None,
    contact: Annotated[str | None, typer.Option(metavar="'NAME <EMAIL>'", help="Whom teams may write to.")] = None,
    repository: Annotated[str | None, typer.Option(metavar="OWNER/NAME", help="The hub's place on GitHub.")] = None,
    action: Action = None,
) -> None:
    """Make a new hub, with its configuration, workflows and instructions for teams.

    In a terminal, it asks for what is missing.
    """
    from hubbot.maintainer.init.address import installed_address, named_address
    from hubbot.maintainer.new import hub_plan
    from hubbot.maintainer.new.new_hub import make_hub, refuse_a_hub

    refuse_a_hub(folder)
    if more and not targets:
        raise HubbotError("`hubbot new` takes one folder. Put quotes around a name that has spaces.")
    needed = {"--name": name, "--target": targets, "--locations": locations, "--rounds": rounds}
    missing = [option for option, given in needed.items() if not given]
    if missing and not (sys.stdin and sys.stdin.isatty()):
        raise HubbotError(f"A new hub needs {listing(missing)}. See `hubbot new --help`, or run it in a terminal.")
    name = name or _ask("The hub's name", hub_plan.read_name)
    targets = targets or _ask(
        "Its targets, with commas between them (admissions, ed visits:percentage)",
        lambda text: hub_plan.read_targets(text.split(",")),
    ).split(",")
    locations = locations or _ask("Its locations, as us-states or a file", hub_plan.read_locations, hub_plan.US_STATES)
    rounds = rounds or _ask("Its first and last round (2026-10-03:2027-05-29)", hub_plan.read_rounds)
    if missing:
        contact = contact or _ask("Whom teams may write to, as NAME <EMAIL>, if you know", hub_plan.read_contact, "")
        repository = repository or _ask("Its place on GitHub, as OWNER/NAME, if you know", hub_plan.read_repository, "")
    days = hub_plan.read_rounds(rounds)
    public_sources, observations = hub_plan.read_sources(sources or [])
    plan = hub_plan.HubPlan(
        name=hub_plan.read_name(name),
        targets=hub_plan.read_targets([*targets, *(more or ())]),
        places=hub_plan.read_locations(locations),
        places_file=None if locations == hub_plan.US_STATES else Path(locations),
        rounds=days,
        horizons=hub_plan.read_horizons(horizons),
        levels=hub_plan.read_levels(levels),
        closing=hub_plan.read_closing(deadline, days[0]),
        timezone=timezone,
        contact=hub_plan.read_contact(contact),
        repository=hub_plan.read_repository(repository),
        sources=public_sources,
        observations=observations,
    )
    say(str(make_hub(folder, plan, installed_address() if action is None else named_address(action))))


def _ask(question: str, read: Callable[[str], object], default: str | None = None) -> str:
    """Ask until the answer is one that `read` takes."""
    while True:
        answer = str(typer.prompt(question, default, show_default=bool(default))).strip()
        try:
            read(answer)
        except HubbotError as error:
            say(str(error))
        else:
            return answer


def add() -> None:
    """Add rounds, a target or locations to a hub.

    Each edits tasks.json in its own layout, and writes nothing if merged forecasts would then fail.
    """


@ADDITIONS.command("rounds")
def add_rounds(
    until: Annotated[str, typer.Option(metavar="DATE", help="The last round.")],
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first new round, after a gap such as a summer.")
    ] = None,
    hub: Hub = None,
) -> None:
    """Add rounds, and every end date that the hub's horizons need."""
    from hubbot.local.local_hub import find_hub
    from hubbot.maintainer.add.add_rounds import add_rounds

    first = None if start is None else parse_day("--from", start)
    say("\n".join(add_rounds(find_hub(hub), parse_day("--until", until), first)))


@ADDITIONS.command("target")
def add_target(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The new target.")],
    like: Annotated[str, typer.Option(metavar="TARGET", help="The target whose unit and rules it takes.")],
    description: Annotated[str | None, typer.Option(metavar="TEXT", help="What it is, in a sentence.")] = None,
    hub: Hub = None,
) -> None:
    """Add an optional target, which is forecast in the same way as one that the hub has."""
    from hubbot.local.local_hub import find_hub
    from hubbot.maintainer.add.add_target import add_target

    say("\n".join(add_target(find_hub(hub), name, like, description, datetime.now(UTC))))


@ADDITIONS.command("locations")
def add_locations(
    codes: Annotated[list[str], typer.Argument(metavar="CODE", help="The new locations.")],
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="The name of a single one.")] = None,
    population: Annotated[int | None, typer.Option(min=1, metavar="N", help="Its population.")] = None,
    targets: Annotated[
        list[str] | None,
        typer.Option("--target", metavar="NAME", help="By default, all that have the hub's usual locations."),
    ] = None,
    hub: Hub = None,
) -> None:
    """Add optional locations, to tasks.json and to the locations file."""
    from hubbot.local.local_hub import find_hub
    from hubbot.maintainer.add.add_locations import add_locations

    say("\n".join(add_locations(find_hub(hub), codes, name, population, targets or [], datetime.now(UTC))))
