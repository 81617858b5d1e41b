"""`hubbot rounds`"""

from datetime import UTC, datetime
from typing import Annotated

import typer

from hubbot.cli.options import Hub, Preset, parse_time


def rounds(
    count: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="How many rounds to show.")] = 4,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Look ahead from this time, such as 2025-01-08. By default, now.")
    ] = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Show the next deadlines, in your local time."""
    from hubbot.local.hub import find_hub
    from hubbot.rules.deadlines import in_zone
    from hubbot.team.next_rounds import render_rounds

    rules = find_hub(hub, preset).rules
    print(render_rounds(rules, in_zone(parse_time(at) or datetime.now(UTC), rules).astimezone(UTC), count))
