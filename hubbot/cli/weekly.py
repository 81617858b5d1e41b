"""The options and steps that the weekly build's commands share."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.files import write_atomically
from hubbot.base.wording import printable

if TYPE_CHECKING:
    from hubbot.local.hub import LocalHub

Out = Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")]
TruthFiles = Annotated[
    list[Path] | None,
    typer.Option("--truth", metavar="FILE", help="Observations. May be repeated. By default, the hub's own files."),
]
RoundId = Annotated[str, typer.Option("--round", metavar="DATE", help="The round, as in the names of its files.")]
Folder = Annotated[str | None, typer.Option(metavar="NAME", help="The folder of submissions, in a hub that has two.")]
Baseline = Annotated[
    str | None,
    typer.Option("--baseline", metavar="MODEL", help="The model to rank against. By default, TEAM-baseline."),
]


def open_hub(
    hub: Path | None, preset: str | None, out: Path, inputs: Sequence[Path] | None, near: Sequence[Path] = ()
) -> "LocalHub":
    if out.is_dir():
        raise HubbotError(f"{printable(str(out))} is a folder. Name a file to write.")
    refuse_to_replace(out, inputs or ())
    from hubbot.local.hub import find_hub

    return find_hub(hub, preset, near)


def require_plotly() -> None:
    if find_spec("plotly") is None:
        raise HubbotError(
            "This command draws charts, for which it needs hubbot[weekly], hubbot's optional extra. "
            'In your clone of hubbot, run pip install ".[weekly]" or uv tool install ".[weekly]".'
        )


def refuse_to_replace(out: Path, inputs: Sequence[Path]) -> None:
    target = out.resolve()
    if any(path.resolve() == target for path in inputs):
        raise HubbotError(f"This command also uses {printable(str(out))}, which would be lost. Name another file.")


def write_result(out: Path, content: bytes | str, what: str) -> None:
    write_atomically(out, content)
    say(f"Wrote {what} to {printable(str(out))}.")


def say(text: str) -> None:
    from hubbot.base.wording import safe_for_logs

    print(safe_for_logs(text))
