"""The commands with which a team writes, checks and repairs its submissions."""

import json
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Code, Verdict
from hubbot.base.wording import plural, printable, quote, safe_for_logs
from hubbot.cli.options import (
    Hub,
    Preset,
    TruthFiles,
    open_hub,
    parse_time,
    refuse_to_replace,
    require_plotly,
    say,
    wants_colour,
    write_result,
)

if TYPE_CHECKING:
    from hubbot.review.result import Review


def rounds(
    count: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="How many rounds to show.")] = 4,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Look ahead from this time, such as 2025-01-08. By default, now.")
    ] = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Show the next deadlines, in your local time."""
    from hubbot.local.local_hub import find_hub
    from hubbot.rules.deadlines import in_zone
    from hubbot.team.next_rounds import render_rounds

    rules = find_hub(hub, preset).rules
    print(render_rounds(rules, in_zone(parse_time(at) or datetime.now(UTC), rules).astimezone(UTC), count))


def template(
    model: Annotated[str, typer.Option("--model", metavar="TEAM-MODEL", help="Your model's name.")],
    round: Annotated[
        str | None, typer.Option("--round", metavar="DATE", help="The round. By default, the next to close.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE", help="Write only these rows, such as location=US. Repeatable. * is any text."
        ),
    ] = None,
    folder: Annotated[
        str | None, typer.Option(metavar="NAME", help="The folder to submit to, in a hub that has two.")
    ] = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write a blank forecast to fill in, and metadata for a new model.

    No file is overwritten.
    """
    from hubbot.local.local_hub import find_hub
    from hubbot.team.template import write_template

    selection: dict[str, list[str]] = {}
    for choice in only or ():
        column, _, pattern = choice.partition("=")
        if not pattern:
            raise HubbotError(f"--only takes COLUMN=VALUE, such as location=US, and not {quote(choice)}.")
        selection.setdefault(column, []).append(pattern)
    print(write_template(find_hub(hub, preset), model, round, folder, selection, datetime.now(UTC)))


def data(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV or parquet file to write.")],
    round: Annotated[
        str | None,
        typer.Option("--round", metavar="DATE", help="Give the data as teams had them then. By default, the latest."),
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="NAME", help="Give only this target.")] = None,
    truth: TruthFiles = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write the hub's observations as one table, to fit a model to."""
    local = open_hub(hub, preset, out, truth)
    from hubbot.team.hub_tables import data_file
    from hubbot.weekly.outcomes import load_outcomes

    observed = load_outcomes(local, truth or ()).truth
    refuse_to_replace(out, [local.root / series.source for series in observed.series])
    format = out.suffix[1:] if out.suffix in (".parquet", ".arrow") else "csv"
    write_result(out, *data_file(observed, target, round, format))


def convert(
    draws: Annotated[
        Path,
        typer.Argument(
            metavar="DRAWS", help="A CSV or parquet file with draw, location, horizon or target_end_date, and value."
        ),
    ],
    round: Annotated[str, typer.Option("--round", metavar="DATE", help="The round.")],
    model: Annotated[str, typer.Option("--model", metavar="TEAM-MODEL", help="Your model's name.")],
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="The draws' target, if they have no column for it.")
    ] = None,
    format: Annotated[
        str | None, typer.Option(metavar="NAME", help="csv, parquet or arrow. By default, CSV if the hub takes it.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a forecast that is merged.")] = False,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Turn a model's draws into its submission for a round, and check it.

    The file has every output type that the hub takes for the target. If it would fail, it is not written.
    """
    from hubbot.local.local_hub import find_hub
    from hubbot.team.convert import rows_from_draws
    from hubbot.team.draws import read_draws_file
    from hubbot.team.write_rows import write_rows

    local = find_hub(hub, preset)
    rows = rows_from_draws(read_draws_file(draws), local, round, target)
    _finish(write_rows(local, rows, model, round, format, overwrite))


class ReviewFormat(StrEnum):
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
    format: Annotated[ReviewFormat, typer.Option(help="How to write the report.")] = ReviewFormat.TEXT,
) -> None:
    """Check forecasts and metadata, as the bot would.

    With PATH alone, check the files' content, and not the deadline. With no PATH, in a git clone of a hub, check all
    that you have changed since the hub's main branch, and the deadline too.

    Exits with 0 for pass or review, 1 for fail, and 2 if it could not run.
    """
    from hubbot.local import local_hub as local

    try:
        if not paths and base is None:
            from hubbot.base.git import usual_base

            if base := usual_base(local.find_hub(hub).root):
                typer.echo(f"Checking what you have changed since the hub's main branch ({base}).", err=True)
        review = local.check(paths or (), hub=hub, preset=preset, base=base, at=parse_time(at))
    except HubbotError as error:
        if format is ReviewFormat.JSON:
            from hubbot.report.json_report import render_json_failure

            print(render_json_failure(error))
        raise
    _finish(review, format)


def _finish(review: "Review", format: ReviewFormat = ReviewFormat.TEXT) -> None:
    print(_render(review, format))
    raise typer.Exit(int(review.verdict is Verdict.FAIL))


def _render(review: "Review", format: ReviewFormat) -> str:
    if format is ReviewFormat.JSON:
        from hubbot.report.json_report import render_json

        return render_json(review)
    if format is ReviewFormat.MARKDOWN:
        from hubbot.report.markdown import render_markdown

        return render_markdown(review)
    if format is ReviewFormat.GITHUB:
        from hubbot.report.text import render_annotations

        return render_annotations(review)
    from hubbot.report.text import render_text

    return render_text(review, wants_colour())


def fix(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help="Files or folders.")],
    hub: Hub = None,
    preset: Preset = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be done, and write nothing.")] = False,
    round: Annotated[bool, typer.Option("--round", help="Round values that must be whole numbers.")] = False,
    sort_quantiles: Annotated[
        bool, typer.Option("--sort-quantiles", help="Sort quantiles that are out of order.")
    ] = False,
    rescale: Annotated[bool, typer.Option("--rescale", help="Rescale probabilities to sum to 1.")] = False,
    retract_missing: Annotated[
        bool, typer.Option("--retract-missing", help="Put back the rows that you dropped, with the value NULL.")
    ] = False,
    base: Annotated[
        str | None,
        typer.Option(metavar="REF", help="For --retract-missing: the git branch to compare with. By default, main."),
    ] = None,
) -> None:
    """Repair mistakes in how a file was saved or named, then check it again.

    A forecast's numbers change only if a flag asks for it. If hubbot would have to guess, the file stays as it is.
    In a folder, merged forecasts of past rounds are left alone. If git has no copy of a file, one is kept in
    .hubbot/originals.
    """
    from hubbot.local.local_hub import find_hub
    from hubbot.team.fix.fix_files import earlier_version, fix_files
    from hubbot.team.fix.repair import RepairOptions

    local = find_hub(hub, preset, paths)
    options = RepairOptions(round, sort_quantiles, rescale, earlier_version(local, base) if retract_missing else None)
    fixed = fix_files(local, paths, options, datetime.now(UTC), dry_run)
    if skipped := len(fixed.skipped):
        say(f"Skipping {plural(skipped, 'merged file')} from past rounds. To repair one anyway, name the file.")
    for plan in fixed.plans:
        if plan.steps:
            outcome = "would be repaired" if dry_run else "repaired"
        else:
            outcome = "not repaired" if plan.refusal else "nothing to repair"
        lines = [f"{printable(plan.path)}: {outcome}", *(f"  {line}" for line in (*plan.steps, plan.refusal) if line)]
        if original := fixed.originals.get(plan.path):
            lines.append(f"  the original is kept as {printable(str(original.relative_to(local.root)))}")
        say("\n".join(lines))
    print("\nAfter those repairs, the check would say:" if dry_run else "")
    _finish(fixed.review)


def _codes(incomplete: str) -> list[str]:
    return [code.value for code in Code if code.startswith(incomplete)]


def explain(
    code: Annotated[str, typer.Argument(help="The code of a finding, such as invalid-id.", autocompletion=_codes)],
) -> None:
    """Explain an error or warning, and how to fix it."""
    from hubbot.checks import reference

    text = reference.explain(code)
    print(f"{code.strip().lower()}: {text}")


def preview(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A forecast, in the hub or outside it.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("preview.html"),
    truth: TruthFiles = None,
    hub: Hub = None,
    preset: Preset = None,
) -> None:
    """Write one forecast over the truth, as an interactive page in a single file."""
    require_plotly()
    local = open_hub(hub, preset, out, [file, *(truth or ())], [file])
    from hubbot.weekly.outcomes import load_outcomes
    from hubbot.weekly.site.pages import preview_page

    if not file.is_file():
        raise HubbotError(f"There is no file {printable(str(file))}.")
    outcomes = load_outcomes(local, truth or (), required=False)
    laid, (path,) = local.with_drafts([file])
    write_result(out, preview_page(laid, path, outcomes), "the preview")


class DiffFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def diff(
    old: Annotated[Path, typer.Argument(help="The earlier version.")],
    new: Annotated[Path, typer.Argument(help="The later version.")],
    hub: Hub = None,
    preset: Preset = None,
    format: Annotated[DiffFormat, typer.Option(help="How to write the comparison.")] = DiffFormat.TEXT,
) -> None:
    """Show what changed between two versions of a forecast.

    Rows are matched by target, location and so on, in any order. The files may be anywhere, under any names.
    """
    from hubbot.local.file_comparison import compare_files
    from hubbot.local.local_hub import find_hub
    from hubbot.report.json_report import render_json_diff
    from hubbot.report.text import render_diff

    summary = compare_files(old, new, find_hub(hub, preset, [new]))
    print(render_json_diff(summary) if format is DiffFormat.JSON else safe_for_logs(render_diff(summary)))


def rules(
    hub: Hub = None,
    preset: Preset = None,
    round: Annotated[str | None, typer.Option(metavar="ID", help="Show only this round's lists.")] = None,
    every_id: Annotated[bool, typer.Option("--all", help="Print long lists in full.")] = False,
    schema: Annotated[bool, typer.Option("--schema", help="Print the JSON Schema of hubbot.yml instead.")] = False,
) -> None:
    """Print the rules in force, and where each comes from."""
    from hubbot.local.local_hub import find_hub
    from hubbot.report.rules_in_force import render_rules
    from hubbot.rules.settings import settings_schema

    print(
        json.dumps(settings_schema(), indent=2)
        if schema
        else render_rules(find_hub(hub, preset).rules, round, every_id)
    )
