"""`hubbot diff`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.wording import safe_for_logs
from hubbot.cli.options import Hub, Preset


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


def diff(
    old: Annotated[Path, typer.Argument(help="The earlier version.")],
    new: Annotated[Path, typer.Argument(help="The later version.")],
    hub: Hub = None,
    preset: Preset = None,
    format: Annotated[Format, typer.Option(help="How to write the comparison.")] = Format.TEXT,
) -> None:
    """Show what changed between two versions of a forecast.

    Rows are matched by target, location and so on, in any order. The files may be anywhere, under any names.
    """
    from hubbot.local.hub import find_hub
    from hubbot.local.versions import compare_files
    from hubbot.report.json_report import render_json_diff
    from hubbot.report.text import render_diff

    summary = compare_files(old, new, find_hub(hub, preset, [new]))
    print(render_json_diff(summary) if format is Format.JSON else safe_for_logs(render_diff(summary)))
