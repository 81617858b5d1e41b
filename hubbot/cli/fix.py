"""`hubbot fix`"""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from hubbot.base.errors import HubbotError
from hubbot.base.wording import plural, printable, safe_for_logs
from hubbot.cli.check import finish
from hubbot.cli.options import Hub, Preset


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
    from hubbot.base.git import GitTree, usual_base
    from hubbot.base.trees import FolderTree, MemoryTree, MergedTree, Tree
    from hubbot.local.hub import find_hub
    from hubbot.review.content import review_files
    from hubbot.team.fix.repair import RepairOptions, apply_repair, merged_and_closed, plan_repair

    local, earlier = find_hub(hub, preset, paths), None
    if retract_missing:
        if not (ref := base or usual_base(local.root)):
            raise HubbotError("--retract-missing reads the earlier version from git, and this hub is not a git clone.")
        earlier = GitTree(local.root, ref)
    options, repaired = RepairOptions(round, sort_quantiles, rescale, earlier), []
    tree: Tree = local.tree
    unwritten: dict[str, bytes] = {}
    touched: list[str] = []
    files, named = local.submissions(paths), set(map(local.relative, paths))
    if past := merged_and_closed((path for path in files if path not in named), local, datetime.now(UTC)):
        print(f"Skipping {plural(len(past), 'merged file')} from past rounds. To repair one anyway, name the file.")
    for path in (path for path in files if path not in past):
        plan = plan_repair(path, local.rules, tree, options)
        if plan.steps:
            outcome = "would be repaired" if dry_run else "repaired"
        else:
            outcome = "not repaired" if plan.refusal else "nothing to repair"
        lines = [f"{printable(path)}: {outcome}", *(f"  {line}" for line in (*plan.steps, plan.refusal) if line)]
        if plan.steps and dry_run:
            unwritten[plan.new_path] = plan.content or tree.read(path)
            touched += [path, plan.new_path]
            tree = MergedTree(local.tree, MemoryTree(unwritten), touched)
        elif plan.steps:
            if original := apply_repair(plan, local.root):
                lines.append(f"  the original is kept as {printable(str(original.relative_to(local.root)))}")
            tree = FolderTree(local.root)
        print(safe_for_logs("\n".join(lines)))
        repaired.append(plan.new_path)
    print("\nAfter those repairs, the check would say:" if dry_run else "")
    finish(review_files(repaired, local.rules, tree))
