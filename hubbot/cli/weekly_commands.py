"""The commands of the weekly build: truth, the hub's own forecasts, scores and the site."""

from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs, is_stream
from hubbot.base.wording import plural, printable
from hubbot.cli.options import (
    Hub,
    Preset,
    TruthFiles,
    open_hub,
    parse_day,
    refuse_to_replace,
    require_plotly,
    say,
    write_result,
)

if TYPE_CHECKING:
    pass

Out = Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")]
OwnOut = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The file to write. By default, that of the model in hubbot.yml.")
]
RoundId = Annotated[str, typer.Option("--round", metavar="DATE", help="The round, as in the names of its files.")]
Folder = Annotated[str | None, typer.Option(metavar="NAME", help="The folder of submissions, in a hub that has two.")]
Baseline = Annotated[
    str | None,
    typer.Option("--baseline", metavar="MODEL", help="The model to rank against. By default, the hub's own."),
]
CacheFolder = Annotated[
    Path | None, typer.Option("--cache", metavar="DIR", help="Keep parsed forecasts here, so the next run is quicker.")
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Name every file that had something left out.")]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
Config = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        help="A dashboard's predevals-config.yml. By default, each season and the last four weeks are evaluated.",
    ),
]


def weekly(
    round_id: Annotated[
        str | None, typer.Option("--round", metavar="DATE", help="By default, the last closed round and the open one.")
    ] = None,
    site: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the site and its scores here.")] = None,
    summary: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the summary here, in Markdown.")] = None,
    allow_stale: Annotated[
        bool, typer.Option("--allow-stale", help="Write the baseline even if the last week is not observed.")
    ] = False,
    allow_open: Annotated[
        bool, typer.Option("--allow-open", help="Write the ensemble even if its round is still open.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Make the baseline and ensemble of --round anew, even if merged.")
    ] = False,
    base: Annotated[
        str | None, typer.Option(metavar="REF", help="Make anew an ensemble that is not merged into this git ref yet.")
    ] = None,
    cache: CacheFolder = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Do whatever is due: target data, the baseline, the ensemble, scores and the site.

    Run it at any time, and as often as you like. If a step fails, the others go on, and the exit code is 2.
    """
    if site:
        require_plotly()
    if summary and summary.is_dir():
        raise HubbotError(f"{printable(str(summary))} is a folder. Name a file to write.")
    from hubbot.local.local_hub import find_hub
    from hubbot.weekly.weekly_build import WeeklyOptions, run_week

    options = WeeklyOptions(round_id, site, cache, allow_stale, allow_open, replace, base)
    week = run_week(find_hub(hub, preset), options, datetime.now(UTC))
    say(week.text(), summary)
    if summary:
        write_result(summary, week.markdown(), "the summary")
    if week.missing:
        raise HubbotError(week.missing)


def truth(
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="nhsn, nssp, delphi, healthdata, jhu, or file for your own.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The truth file to write.")] = None,
    inputs: Annotated[
        list[Path] | None, typer.Option("--input", metavar="FILE...", help="Read these files, and download nothing.")
    ] = None,
    more: Annotated[list[Path] | None, typer.Argument(metavar="FILE", help="More files for --input.")] = None,
    preliminary: Annotated[bool, typer.Option("--preliminary", help="Take NHSN's Wednesday release.")] = False,
    url: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Download from a mirror.")] = None,
    hub: Hub = None,
    preset: Preset = None,
    update: Annotated[
        bool, typer.Option("--update", help="Add a version to the hub's time series, and rebuild its oracle output.")
    ] = False,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day of the version. By default, today.")
    ] = None,
) -> None:
    """Keep the hub's target data up to date, or turn a public data set into a truth file."""
    from hubbot.local.local_hub import find_hub
    from hubbot.rules.hub_rules import iso_date

    paths, day = [*(inputs or ()), *(more or ())], iso_date(as_of or "")
    if more and not inputs:
        raise HubbotError(f"Put --input before {printable(str(more[0]))}.")
    if as_of is not None and day is None:
        raise HubbotError(f"--as-of {printable(as_of)} is not a date such as 2026-01-14.")
    if update == bool(out):
        raise HubbotError("Give either --update, to keep the hub's target data, or --out FILE.")
    if source is None and (out or url or preliminary):
        raise HubbotError("Name the data set with --source, such as --source nhsn.")
    if source and out:
        local = open_hub(hub, preset, out, paths)
        from hubbot.weekly.sources import SourceRequest, truth_file

        content, last = truth_file(SourceRequest(source, local, paths, url, preliminary, day), out.suffix)
        write_result(out, content, f"observations up to {last}")
        return
    from hubbot.weekly.target_data import choose_sources, update_target_data

    local = find_hub(hub, preset)
    result = update_target_data(local, choose_sources(local, source, paths, url, preliminary), day)
    if lines := result.lines(failures=False):
        say("\n".join(lines))
    if result.failed:
        raise HubbotError("\n".join(line for each in result.failed for line in each.lines()))


def categories(out: Out, truth: TruthFiles = None, hub: Hub = None, preset: Preset = None) -> None:
    """Write the observed rate-trend category of each round, horizon and location."""
    local = open_hub(hub, preset, out, truth)
    from hubbot.weekly.guide import observed_categories
    from hubbot.weekly.outcomes import load_outcomes

    rows = observed_categories(load_outcomes(local, truth or (), required=False).truth)
    write_result(out, rows.to_csv(index=False, lineterminator="\n"), plural(len(rows), "row"))


def _own_file(
    hub: Path | None, preset: str | None, role: Literal["baseline", "ensemble"], round_id: str, folder: str | None
) -> Path:
    from hubbot.local.local_hub import find_hub
    from hubbot.weekly.hub_models import own_forecast_file

    return own_forecast_file(find_hub(hub, preset), role, round_id, folder)


class Method(StrEnum):
    MEDIAN = "median"
    MEAN = "mean"
    LINEAR_POOL = "linear-pool"


def ensemble(
    round_id: RoundId,
    out: OwnOut = None,
    members: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A CSV with model_id, and optionally weight. By default, the designated models."
        ),
    ] = None,
    report_path: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE", help="Where to write who took part, and why others did not."),
    ] = None,
    folder: Folder = None,
    hub: Hub = None,
    preset: Preset = None,
    method: Annotated[
        Method | None, typer.Option(help="How to combine quantiles. By default, as hubbot.yml says, or the median.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Print a line for each model.")] = False,
) -> None:
    """Combine the models' forecasts for a round into an ensemble."""
    out = out or _own_file(hub, preset, "ensemble", round_id, folder)
    local = open_hub(hub, preset, out, [members] if members else [])
    from hubbot.rules.settings import EnsembleMethod
    from hubbot.weekly.ensemble import build_ensemble
    from hubbot.weekly.ensemble_members import EnsembleReport, read_member_list
    from hubbot.weekly.forecast_writer import destination, forecast_file

    to, settings = destination(local, round_id, out, folder), local.rules.settings.ensemble
    if report_path is None and not is_stream(out):  # A pipe has no folder in which to put a report beside it.
        report_path = to.report
    if report_path:
        refuse_to_replace(report_path, [out, *([members] if members else [])])
    listed = read_member_list(members, to.rules) if members else None
    report, chosen = EnsembleReport(to.rules, settings.min_models), EnsembleMethod(method or settings.method)
    try:
        content = forecast_file(build_ensemble(local, to, listed, chosen, report), to, local.rules)
        with Outputs() as outputs:
            outputs.write_named(out, content)
            if report_path:
                outputs.write_named(report_path, report.csv())
        say(f"Wrote the {chosen} ensemble of {plural(len(report.targets), 'model')} to {printable(str(out))}.", out)
    finally:
        # What was left out is also the likeliest cause of a failure.
        for line in report.summary(verbose):
            say(line, out)
    if report_path:
        say(f"Wrote its members and reasons to {printable(str(report_path))}.", out)


def baseline(
    round_id: RoundId,
    out: OwnOut = None,
    truth: TruthFiles = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed and truth give the same file.")] = 0,
    folder: Folder = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write the hub's baseline forecast for a round: the last observation, with the spread of past changes."""
    out = out or _own_file(hub, preset, "baseline", round_id, folder)
    local = open_hub(hub, preset, out, truth)
    from hubbot.weekly.baseline import baseline_of
    from hubbot.weekly.forecast_writer import destination, forecast_file
    from hubbot.weekly.outcomes import load_outcomes

    to = destination(local, round_id, out, folder)
    rows = baseline_of(local, to, load_outcomes(local, truth or ()), seed)
    write_result(out, forecast_file(rows, to, local.rules), "the baseline")


def score(
    out: Out,
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", help="Forecasts or folders. By default, all.")
    ] = None,
    truth: TruthFiles = None,
    baseline: Baseline = None,
    cache: CacheFolder = None,
    verbose: Verbose = False,
    hub: Hub = None,
    preset: Preset = None,
    since: Annotated[str | None, typer.Option(metavar="DATE", help="The first round.")] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="The last round.")] = None,
) -> None:
    """Score each forecast against the truth, and print a leaderboard."""
    local = open_hub(hub, preset, out, [*(paths or ()), *(truth or ())], paths or ())
    from hubbot.weekly.outcomes import load_outcomes
    from hubbot.weekly.scoring.chosen_scores import in_rounds, score_and_rank
    from hubbot.weekly.scoring.leaderboard import leaderboard_text
    from hubbot.weekly.scoring.score_file import score_file
    from hubbot.weekly.submissions import forecast_names, forecasts_in

    local, named = local.with_drafts(paths or ())
    names = forecast_names(local, named) if paths else forecasts_in(local)
    refuse_to_replace(out, [local.root / name.path for name in forecasts_in(local)] if out.exists() else [])
    first = None if since is None else parse_day("--since", since)
    names = in_rounds(names, first, None if until is None else parse_day("--until", until))
    scores, rankings = score_and_rank(local, names, load_outcomes(local, truth or ()), baseline, cache, verbose)
    say(leaderboard_text(rankings), out)
    write_result(out, score_file(scores), "the scores")


def evaluate(
    out: OutFolder,
    config: Config = None,
    truth: TruthFiles = None,
    baseline: Baseline = None,
    cache: CacheFolder = None,
    verbose: Verbose = False,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write a hubverse dashboard's tables: each model's mean scores and relative skill."""
    if out.exists() and not out.is_dir():
        raise HubbotError(f"{printable(str(out))} is a file. Name a folder to write.")
    local = open_hub(hub, preset, out / "scores.csv", None)
    from hubbot.weekly.archive import read_archive
    from hubbot.weekly.outcomes import load_outcomes
    from hubbot.weekly.scoring.evaluation import evaluate_forecasts, write_tables
    from hubbot.weekly.scoring.evaluation_config import read_config
    from hubbot.weekly.submissions import forecasts_in

    given = read_config(config) if config else None
    outcomes = load_outcomes(local, truth or ())
    tables = evaluate_forecasts(read_archive(forecasts_in(local), local, cache), outcomes, given, baseline, verbose)
    write_tables(tables, out)
    if not (filled := [table for table in tables if len(table.rows)]):
        say("No forecast can be scored yet, so there are no tables.")
        return
    targets, sets = {table.target.target_id for table in filled}, {table.set_name for table in filled}
    what = f"{plural(len(filled), 'table')}, of {plural(len(targets), 'target')} in {plural(len(sets), 'set')},"
    say(f"Wrote {what} to {printable(str(out))}.")


def site(
    out: OutFolder,
    config: Config = None,
    truth: TruthFiles = None,
    baseline: Baseline = None,
    cache: CacheFolder = None,
    verbose: Verbose = False,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write a static site with the forecasts, their scores and a page for each model."""
    require_plotly()
    local = open_hub(hub, preset, out / "index.html", truth)
    from hubbot.weekly.outcomes import load_outcomes
    from hubbot.weekly.scoring.evaluation_config import read_config
    from hubbot.weekly.site.pages import write_site

    given = read_config(config) if config else None
    write_site(local, load_outcomes(local, truth or (), required=False), out, given, baseline, cache, verbose)
    say(f"Wrote the site. Open {printable(str(out / 'index.html'))}.")
