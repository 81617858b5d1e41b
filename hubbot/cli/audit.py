"""`hubbot audit`"""

from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.findings import Verdict
from hubbot.base.progress import progress_bar
from hubbot.base.wording import plural
from hubbot.base.workers import cores
from hubbot.cli.batch import Format, Jobs, ReportFile, ReportFormat, write_report
from hubbot.cli.options import Hub, Preset


def audit(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", help="Only these folders, or with --merge the reports.")
    ] = None,
    hub: Hub = None,
    preset: Preset = None,
    format: ReportFormat = Format.TEXT,
    out: ReportFile = None,
    cache: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep results here, to skip unchanged files next time.")
    ] = None,
    shard: Annotated[str | None, typer.Option(metavar="K/N", help="Do only the Kth of N equal parts.")] = None,
    merge: Annotated[bool, typer.Option("--merge", help="Join the JSON reports of all the shards.")] = False,
    jobs: Jobs = None,
) -> None:
    """Check every file that a hub holds against today's rules.

    In a clone, it also says whether each failing file passed when it was merged.
    """
    from hubbot.maintainer.audit import report

    if merge:
        from hubbot.maintainer.audit.shards import merge_reports

        result = merge_reports(paths or [])
    else:
        from hubbot.local.hub import find_hub
        from hubbot.maintainer.audit.run import audit_hub

        local = find_hub(hub, preset, paths or [])
        with progress_bar("Auditing", at_once=True) as progress:
            result, cached = audit_hub(local, paths or [], jobs or cores(), cache, shard, progress)
        if cache:
            typer.echo(f"{plural(cached, 'forecast')} came from the cache.", err=True)
    render = {Format.TEXT: report.render_text, Format.JSON: report.render_json, Format.CSV: report.render_csv}[format]
    write_report(render(result), out)
    raise typer.Exit(int(result.verdict is Verdict.FAIL))
