"""`hubbot replay`"""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.progress import progress_bar
from hubbot.base.wording import quote
from hubbot.base.workers import cores
from hubbot.cli.batch import Format, Jobs, ReportFile, ReportFormat, write_report
from hubbot.cli.options import Hub, Preset


def replay(
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first day. By default, the latest 500 commits.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="The last day.")] = None,
    branch: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the hub's main branch.")] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A hubbot.yml to try, in place of the one that the hub had.")
    ] = None,
    hub: Hub = None,
    preset: Preset = None,
    format: ReportFormat = Format.TEXT,
    out: ReportFile = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="List each merge that would not pass, or may be late.")
    ] = False,
    jobs: Jobs = None,
) -> None:
    """Show what hubbot would have said about the hub's past merges.

    Each is reviewed by the rules that the hub had then. Run it in a clone: it changes no file, and needs no network.
    """
    from hubbot.local.hub import find_hub
    from hubbot.maintainer.replay import report
    from hubbot.maintainer.replay.model import Outcome
    from hubbot.maintainer.replay.run import DateRange, prepare, replay_history

    period = DateRange(_day("--since", since), _day("--until", until))
    if period.since and period.until and period.since > period.until:
        raise HubbotError(f"--since {period.since} is after --until {period.until}.")
    replayer = prepare(find_hub(hub, preset), settings)
    with progress_bar("Replaying", at_once=True) as progress:
        result = replay_history(replayer, branch, period, jobs or cores(), progress)
    if format is Format.TEXT:
        write_report(report.render_text(result, verbose), out)
    else:
        write_report(report.render_json(result) if format is Format.JSON else report.render_csv(result), out)
    raise typer.Exit(int(any(result.verdicts[outcome] for outcome in (Outcome.FAIL, Outcome.NOT_CHECKED))))


def _day(option: str, text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise HubbotError(f"{option} takes a date such as 2025-01-08, and not {quote(text)}.") from None
