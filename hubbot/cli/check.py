"""`hubbot check`"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Verdict
from hubbot.cli.options import Hub, Preset, parse_time, wants_colour

if TYPE_CHECKING:
    from hubbot.review.result import Review


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    MARKDOWN = "markdown"
    GITHUB = "github"


def check(
    paths: Annotated[list[Path] | None, typer.Argument(metavar="PATH", help="Files or folders.")] = None,
    hub: Hub = None,
    preset: Preset = None,
    base: Annotated[
        str | None, typer.Option(metavar="REF", help="Check what you have changed since this git branch or commit.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When you submit, such as 2025-01-08T22:30. By default, now.")
    ] = None,
    format: Annotated[Format, typer.Option(help="How to write the report.")] = Format.TEXT,
) -> None:
    """Check forecasts and metadata, as the bot would.

    With PATH alone, check the files' content, and not the deadline. With no PATH, in a git clone of a hub, check all
    that you have changed since the hub's main branch, and the deadline too.

    Exits with 0 for pass or review, 1 for fail, and 2 if it could not run.
    """
    from hubbot.local import hub as local

    try:
        if not paths and base is None:
            from hubbot.base.git import usual_base

            if base := usual_base(local.find_hub(hub).root):
                typer.echo(f"Checking what you have changed since the hub's main branch ({base}).", err=True)
        review = local.check(paths or (), hub=hub, preset=preset, base=base, at=parse_time(at))
    except HubbotError as error:
        if format is Format.JSON:
            from hubbot.report.json_report import render_json_failure

            print(render_json_failure(error))
        raise
    finish(review, format)


def finish(review: "Review", format: Format = Format.TEXT) -> None:
    print(_render(review, format))
    raise typer.Exit(int(review.verdict is Verdict.FAIL))


def _render(review: "Review", format: Format) -> str:
    if format is Format.JSON:
        from hubbot.report.json_report import render_json

        return render_json(review)
    if format is Format.MARKDOWN:
        from hubbot.report.markdown import render_markdown

        return render_markdown(review)
    if format is Format.GITHUB:
        from hubbot.report.text import render_annotations

        return render_annotations(review)
    from hubbot.report.text import render_text

    return render_text(review, wants_colour())
