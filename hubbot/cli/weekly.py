"""The weekly build's commands, and `hubbot preview`."""

from collections.abc import Sequence
from datetime import timedelta
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubbot.atomic import write_atomically
from hubbot.cli.options import Hub, Preset
from hubbot.errors import HubbotError
from hubbot.wording import plural, printable

if TYPE_CHECKING:
    from hubbot.local import LocalHub


class Source(StrEnum):
    JHU = "jhu"
    HEALTHDATA = "healthdata"
    NHSN = "nhsn"


Out = Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")]
TruthFiles = Annotated[
    list[Path] | None,
    typer.Option("--truth", metavar="FILE", help="Observations. May be repeated. By default, the hub's own files."),
]
RoundId = Annotated[str, typer.Option("--round", metavar="DATE", help="The round's id.")]
Folder = Annotated[str | None, typer.Option(metavar="NAME", help="The folder of submissions, in a hub that has two.")]
Baseline = Annotated[
    str | None,
    typer.Option("--baseline", metavar="MODEL", help="The model to rank against. By default, TEAM-baseline."),
]


def truth(
    source: Annotated[Source, typer.Option(help="Whose data these are.")],
    out: Out,
    inputs: Annotated[
        list[Path] | None, typer.Option("--input", metavar="FILE...", help="Read these files, and download nothing.")
    ] = None,
    more: Annotated[list[Path] | None, typer.Argument(metavar="FILE", help="More files for --input.")] = None,
    preliminary: Annotated[bool, typer.Option("--preliminary", help="Take NHSN's Wednesday release.")] = False,
    url: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Download from a mirror.")] = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Turn a public data set into the hub's truth file."""
    if more and not inputs:
        raise HubbotError(f"Put --input before {printable(str(more[0]))}.")
    if preliminary and source is not Source.NHSN:
        raise HubbotError("Only nhsn has a preliminary release.")
    paths = [*(inputs or ()), *(more or ())]
    local = _open(hub, preset, out, paths)
    from hubbot.weekly.outcomes import read_file
    from hubbot.weekly.sources import healthdata, jhu, nhsn
    from hubbot.weekly.sources.truth_sheet import truth_sheet

    read, address = {
        Source.JHU: (jhu.jhu_truth, jhu.URL),
        Source.HEALTHDATA: (healthdata.healthdata_truth, healthdata.URL),
        Source.NHSN: (nhsn.nhsn_truth, nhsn.PRELIMINARY if preliminary else nhsn.FINAL),
    }[source]
    files = [(path.as_posix(), read_file(path)) for path in paths]
    sheet, last = truth_sheet(read(local.rules, files, url or address), local.rules)
    _write(out, sheet, f"observations up to {last}")


def categories(out: Out, truth: TruthFiles = None, hub: Hub = None, preset: Preset = None) -> None:
    """Write the observed rate-trend category of each round, horizon and location."""
    local = _open(hub, preset, out, truth)
    from hubbot.report.cells import csv_text
    from hubbot.weekly.outcomes import load_truth
    from hubbot.weekly.sheets import sheet_cell
    from hubbot.weekly.trends import observed_categories

    rows = [list(map(sheet_cell, row)) for row in observed_categories(load_truth(local, truth or ()), local.rules)]
    _write(out, csv_text([["reference_date", "horizon", "location", "category"], *rows]), plural(len(rows), "row"))


def ensemble(
    round_id: RoundId,
    out: Out,
    members: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV with model_id. By default, the designated models.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write who was included, and why the others were not.")
    ] = None,
    folder: Folder = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Combine the eligible models' latest valid forecasts for a round."""
    local = _open(hub, preset, out, [members] if members else [])
    from hubbot.weekly.destination import destination
    from hubbot.weekly.ensemble import ensemble_of
    from hubbot.weekly.members import candidates_for, members_report, read_members
    from hubbot.weekly.outcomes import read_file
    from hubbot.weekly.own_forecast import forecast_file

    to = destination(local, round_id, out, folder)
    report = report or to.report
    _refuse_to_replace(report, [out, *([members] if members else [])])
    candidates = candidates_for(local, to, read_members(read_file(members), str(members)) if members else None)
    included = [candidate.blocks for candidate in candidates if candidate.blocks]
    for candidate in candidates:
        verdict = "Included" if candidate.blocks else "Left out"
        _say(f"{verdict} {printable(candidate.model_id)}. {candidate.reason}".strip())
    if not (blocks := ensemble_of(included, to.rules)):
        cause = "No member has a whole forecast" if included else "No eligible model has a valid forecast"
        raise HubbotError(f"{cause} for the round {round_id}, so there is no ensemble.")
    _write(out, forecast_file(blocks, to, local.rules), f"the ensemble of {plural(len(included), 'model')}")
    _write(report, members_report(candidates), "its members")


def baseline(
    round_id: RoundId,
    out: Out,
    truth: TruthFiles = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed and truth give the same file.")] = 0,
    folder: Folder = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Forecast a round with the flat-line model."""
    local = _open(hub, preset, out, truth)
    from hubbot.weekly.baseline import baseline_of, last_known_day
    from hubbot.weekly.destination import destination
    from hubbot.weekly.outcomes import load_truth
    from hubbot.weekly.own_forecast import forecast_file

    to = destination(local, round_id, out, folder)
    until = last_known_day(local.rules, to)
    blocks = baseline_of(local, to, load_truth(local, truth or (), until and until + timedelta(1)), seed)
    _write(out, forecast_file(blocks, to, local.rules), "the baseline")


def score(
    out: Out,
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", help="Forecasts or folders. By default, all.")
    ] = None,
    truth: TruthFiles = None,
    baseline: Baseline = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Score forecasts against the truth, and print a leaderboard."""
    local = _open(hub, preset, out, [*(paths or ()), *(truth or ())], paths or ())
    from hubbot.weekly.leaderboard_text import render_ranking
    from hubbot.weekly.outcomes import load_outcomes
    from hubbot.weekly.score_sheet import score_files
    from hubbot.weekly.submissions import forecast_names, forecasts_in

    names = forecast_names(local, local.submissions(paths)) if paths else forecasts_in(local)
    _refuse_to_replace(out, [local.root / name.path for name in names])
    sheet, board = score_files(names, local, load_outcomes(local, truth or ()))
    _say("\n".join(map(render_ranking, board.rankings(baseline))) or "No forecast's date has been observed yet.")
    _write(out, sheet, "the scores")


def site(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    truth: TruthFiles = None,
    baseline: Baseline = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write a static site with the forecasts, the leaderboard and who has submitted."""
    local = _open(hub, preset, out / "index.html", truth)
    from hubbot.weekly.outcomes import load_outcomes
    from hubbot.weekly.site.build import write_site

    write_site(local, load_outcomes(local, truth or ()), out, baseline)
    _say(f"Wrote the site. Open {printable(str(out / 'index.html'))}.")


def preview(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A forecast in the hub.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("preview.html"),
    truth: TruthFiles = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write one forecast over the truth, as an interactive page in a single file."""
    local = _open(hub, preset, out, [file, *(truth or ())], [file])
    from hubbot.weekly.outcomes import load_outcomes
    from hubbot.weekly.site.preview import preview_page

    if not file.is_file():
        raise HubbotError(f"There is no file {printable(str(file))}.")
    _write(out, preview_page(local, local.relative(file), load_outcomes(local, truth or ())), "the preview")


def _open(
    hub: Path | None, preset: str | None, out: Path, inputs: Sequence[Path] | None, near: Sequence[Path] = ()
) -> "LocalHub":
    if find_spec("plotly") is None:
        from hubbot.scaffold.address import REPOSITORY

        raise HubbotError(
            "This command needs hubbot's `weekly` extra. Install it with "
            f'pip install "hubbot[weekly] @ git+https://github.com/{REPOSITORY}", '
            'or in a clone of hubbot with pip install ".[weekly]". `uv tool install` takes the same.'
        )
    if out.is_dir():
        raise HubbotError(f"{printable(str(out))} is a folder. Name a file to write.")
    _refuse_to_replace(out, inputs or ())
    from hubbot.local import find_hub

    return find_hub(hub, preset, near)


def _refuse_to_replace(out: Path, inputs: Sequence[Path]) -> None:
    target = out.resolve()
    if any(path.resolve() == target for path in inputs):
        raise HubbotError(f"This command also uses {printable(str(out))}, which would be lost. Name another file.")


def _write(out: Path, content: bytes | str, what: str) -> None:
    write_atomically(out, content)
    _say(f"Wrote {what} to {printable(str(out))}.")


def _say(text: str) -> None:
    from hubbot.report.text import inert

    print(inert(text))
