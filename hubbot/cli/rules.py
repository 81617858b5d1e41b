"""`hubbot rules`"""

import json
from typing import Annotated

import typer

from hubbot.cli.options import Hub, Preset


def rules(
    hub: Hub = None,
    preset: Preset = None,
    round: Annotated[str | None, typer.Option(metavar="ID", help="Show only this round's lists.")] = None,
    every_id: Annotated[bool, typer.Option("--all", help="Print long lists in full.")] = False,
    schema: Annotated[bool, typer.Option("--schema", help="Print the JSON Schema of hubbot.yml instead.")] = False,
) -> None:
    """Print the rules in force, and where each comes from."""
    from hubbot.local.hub import find_hub
    from hubbot.report.rules_in_force import render_rules
    from hubbot.rules.settings import settings_schema

    print(
        json.dumps(settings_schema(), indent=2)
        if schema
        else render_rules(find_hub(hub, preset).rules, round, every_id)
    )
