"""The options and output that `audit` and `replay` share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.files import write_atomically


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    CSV = "csv"


ReportFormat = Annotated[Format, typer.Option("--format", help="How to write the report.")]
ReportFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write the report here.")]
Jobs = Annotated[int | None, typer.Option("--jobs", min=1, help="Processes to use. By default, one for each core.")]


def write_report(text: str, out: Path | None) -> None:
    if out:
        write_atomically(out, text)
    else:
        print(text, end="")
