"""The options that several commands share, the checks on them, and printing."""

import os
import sys
from collections.abc import Sequence
from datetime import date, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs, is_standard_output
from hubbot.base.wording import printable, quote, safe_for_logs

if TYPE_CHECKING:
    from hubbot.local.local_hub import LocalHub

Hub = Annotated[
    Path | None, typer.Option("--hub", metavar="DIR", help="The hub's folder. By default, the one that you are in.")
]
Preset = Annotated[
    str | None, typer.Option("--preset", metavar="NAME", help="Add a guide's rules, like flusight-2024.")
]
TruthFiles = Annotated[
    list[Path] | None,
    typer.Option("--truth", metavar="FILE", help="Observations. May be repeated. By default, the hub's own files."),
]
Action = Annotated[
    str | None,
    typer.Option(
        "--action",
        metavar="OWNER/REPO@REF",
        help="The copy of hubbot on GitHub that the workflows run. By default, the one that this copy came from.",
    ),
]


def parse_day(option: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise HubbotError(f"{option} takes a date such as 2025-01-08, and not {quote(text)}.") from None


def parse_time(text: str | None) -> datetime | None:
    try:
        time = None if text is None else datetime.fromisoformat(text)
    except ValueError:
        time = datetime.min
    if time and not 1900 < time.year < 9000:
        raise HubbotError(f"{quote(text)} is not an ISO 8601 time such as 2025-01-08T22:30-05:00.")
    return time


def wants_colour() -> bool:
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR")


def open_hub(
    hub: Path | None, preset: str | None, out: Path, inputs: Sequence[Path] | None, near: Sequence[Path] = ()
) -> "LocalHub":
    if out.is_dir():
        raise HubbotError(f"{printable(str(out))} is a folder. Name a file to write.")
    refuse_to_replace(out, inputs or ())
    from hubbot.local.local_hub import find_hub

    return find_hub(hub, preset, near)


def refuse_to_replace(out: Path, inputs: Sequence[Path]) -> None:
    target = os.path.realpath(out)
    if any(os.path.realpath(path) == target for path in inputs):
        raise HubbotError(f"This command also uses {printable(str(out))}, which would be lost. Name another file.")


def require_plotly() -> None:
    if find_spec("plotly") is None:
        raise HubbotError(
            "This command draws charts, for which it needs hubbot[weekly], hubbot's optional extra. "
            'In your clone of hubbot, run pip install ".[weekly]" or uv tool install ".[weekly]".'
        )


def write_result(out: Path, content: bytes | str, what: str) -> None:
    with Outputs() as outputs:
        outputs.write_named(out, content)
    say(f"Wrote {what} to {printable(str(out))}.", out)


def say(text: str, out: Path | None = None) -> None:
    """Print for the user. If the command's result goes `out` to standard output, this keeps out of its way."""
    print(safe_for_logs(text), file=sys.stderr if out and is_standard_output(out) else sys.stdout)
