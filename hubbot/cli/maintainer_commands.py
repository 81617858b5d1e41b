"""The commands with which a maintainer sets hubbot up, and tries it on the hub's files and history."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs
from hubbot.base.findings import Verdict
from hubbot.base.progress import progress_bar
from hubbot.base.wording import plural
from hubbot.cli.options import Action, Hub, Preset, parse_day


class ReportFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    CSV = "csv"


FormatOption = Annotated[ReportFormat, typer.Option("--format", help="How to write the report.")]
ReportFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write the report here.")]
Jobs = Annotated[int | None, typer.Option("--jobs", min=1, help="Processes to use. By default, one for each core.")]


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
    format: FormatOption = ReportFormat.TEXT,
    out: ReportFile = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="List each merge that would not pass, or may be late.")
    ] = False,
    jobs: Jobs = None,
) -> None:
    """Show what hubbot would have said about the hub's past merges.

    Each is reviewed by the rules that the hub had then. Run it in a clone: it changes no file, and needs no network.
    """
    from hubbot.local.local_hub import find_hub
    from hubbot.maintainer.replay import replay_history
    from hubbot.maintainer.replay_report import MergeVerdict, render_csv, render_text
    from hubbot.maintainer.report_part import report_json

    first = None if since is None else parse_day("--since", since)
    last = None if until is None else parse_day("--until", until)
    with progress_bar("Replaying", at_once=True) as progress:
        result = replay_history(find_hub(hub, preset), first, last, branch, settings, jobs, progress)
    if format is ReportFormat.TEXT:
        _write_report(render_text(result, verbose), out)
    else:
        _write_report(report_json(result) if format is ReportFormat.JSON else render_csv(result), out)
    raise typer.Exit(int(any(result.verdicts[verdict] for verdict in (MergeVerdict.FAIL, MergeVerdict.NOT_CHECKED))))


def init(
    hub: Hub = None,
    preset: Preset = None,
    action: Action = None,
    trial: Annotated[
        bool, typer.Option("--trial", help="Write only the run's summary, beside the hub's present validator.")
    ] = False,
    pull_request_target: Annotated[
        bool,
        typer.Option(
            "--pull-request-target", help="Review on pull_request_target. A public repository needs a policy for it."
        ),
    ] = False,
    workflow_run: Annotated[
        bool, typer.Option("--workflow-run", help="Review on pull_request and then workflow_run. This is the default.")
    ] = False,
    prebuilt: Annotated[
        bool, typer.Option("--prebuilt", help="Run the published image, and do not build one in each run.")
    ] = False,
    app: Annotated[
        bool,
        typer.Option("--app", help="Act with a GitHub App's token, so that a merge starts the hub's other workflows."),
    ] = False,
    weekly: Annotated[
        bool, typer.Option("--weekly", help="Also write the workflow that runs `hubbot weekly` and publishes the site.")
    ] = False,
) -> None:
    """Set hubbot up in a hub: write its workflows and hubbot.yml.

    With --preset in an empty folder, make a new hub. No file is overwritten.
    """
    from hubbot.base.wording import safe_for_logs
    from hubbot.local.local_hub import find_hub
    from hubbot.maintainer.init.address import installed_address, named_address
    from hubbot.maintainer.init.set_up import set_up
    from hubbot.maintainer.init.workflows import Setup

    if pull_request_target and workflow_run:
        raise HubbotError("--pull-request-target and --workflow-run are two ways to start a review. Choose one.")
    address = installed_address() if action is None else named_address(action)
    start = hub or Path()
    is_new = preset is not None and (not start.exists() or (start.is_dir() and not any(start.iterdir())))
    root = start.resolve() if is_new else find_hub(hub).root
    setup = Setup(trial, pull_request_target, prebuilt, address, app, weekly)
    print(safe_for_logs(str(set_up(root, preset, setup))))


def audit(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", help="Only these folders, or with --merge the reports.")
    ] = None,
    hub: Hub = None,
    preset: Preset = None,
    format: FormatOption = ReportFormat.TEXT,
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
    from hubbot.maintainer.audit_report import merge_reports, render_csv, render_text
    from hubbot.maintainer.report_part import report_json

    if merge:
        result = merge_reports(paths or [])
    else:
        from hubbot.local.local_hub import find_hub
        from hubbot.maintainer.audit import audit_hub

        local = find_hub(hub, preset, paths or [])
        with progress_bar("Auditing", at_once=True) as progress:
            result, cached = audit_hub(local, paths or [], jobs, cache, shard, progress)
        if cache:
            typer.echo(f"{plural(cached, 'forecast')} came from the cache.", err=True)
    if format is ReportFormat.TEXT:
        _write_report(render_text(result), out)
    else:
        _write_report(report_json(result) if format is ReportFormat.JSON else render_csv(result), out)
    raise typer.Exit(int(result.verdict is Verdict.FAIL))


def _write_report(text: str, out: Path | None) -> None:
    if out:
        with Outputs() as outputs:
            outputs.write_named(out, text)
    else:
        print(text, end="")
