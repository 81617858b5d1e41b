"""`hubbot truth` and `hubbot categories`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.files import read_file
from hubbot.base.wording import plural, printable
from hubbot.cli.options import Hub, Preset
from hubbot.cli.weekly import Out, TruthFiles, open_hub, write_result


class Source(StrEnum):
    JHU = "jhu"
    HEALTHDATA = "healthdata"
    NHSN = "nhsn"


def truth(
    source: Annotated[Source, typer.Option(help="The public data set to take the observations from.")],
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
    local = open_hub(hub, preset, out, paths)
    from hubbot.weekly.sources import healthdata, jhu, nhsn
    from hubbot.weekly.sources.truth_sheet import truth_sheet

    read, address = {
        Source.JHU: (jhu.jhu_truth, jhu.URL),
        Source.HEALTHDATA: (healthdata.healthdata_truth, healthdata.URL),
        Source.NHSN: (nhsn.nhsn_truth, nhsn.PRELIMINARY if preliminary else nhsn.FINAL),
    }[source]
    files = [(path.as_posix(), read_file(path)) for path in paths]
    sheet, last = truth_sheet(read(local.rules, files, url or address), local.rules)
    write_result(out, sheet, f"observations up to {last}")


def categories(out: Out, truth: TruthFiles = None, hub: Hub = None, preset: Preset = None) -> None:
    """Write the observed rate-trend category of each round, horizon and location."""
    local = open_hub(hub, preset, out, truth)
    from hubbot.weekly.outcomes import load_outcomes
    from hubbot.weekly.trends import observed_categories

    rows = observed_categories(load_outcomes(local, truth or (), required=False).truth)
    write_result(out, rows.to_csv(index=False, lineterminator="\n"), plural(len(rows), "row"))
