"""`hubbot fix`: choosing the files, planning all their repairs, and then writing all of them or none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs, read_file
from hubbot.base.git import is_in_git, tree_at, usual_base
from hubbot.base.trees import MemoryTree, MergedTree, Tree
from hubbot.forecasts.forecast_name import parse_name
from hubbot.local.local_hub import LocalHub
from hubbot.review.content import review_files
from hubbot.review.result import Review
from hubbot.rules.deadlines import deadline_of
from hubbot.team.fix.repair import RepairOptions, RepairPlan, plan_repair

ORIGINALS = ".hubbot/originals"


@dataclass(frozen=True)
class FixedFiles:
    plans: list[RepairPlan]
    originals: dict[str, Path]
    """Where the old content of each file is kept, if git has no copy of it."""
    skipped: set[str]
    """The merged files of past rounds, which are repaired only if they are named."""
    review: Review
    """What the check says after the repairs."""


def fix_files(hub: LocalHub, paths: Sequence[Path], options: RepairOptions, now: datetime, dry_run: bool) -> FixedFiles:
    """Repair the named files and those in the named folders. A `dry_run` writes nothing."""
    files, named = hub.submissions(paths), set(map(hub.relative, paths))
    skipped = _merged_and_closed((path for path in files if path not in named), hub, now)
    # Each plan sees the hub as the plans before it would leave it.
    tree: Tree = hub.tree
    plans, contents, touched = [], {}, []
    for path in files:
        if path in skipped:
            continue
        plans.append(plan := plan_repair(path, hub.rules, tree, options))
        if plan.steps:
            contents[plan.new_path] = plan.content or tree.read(path)
            touched += [path, plan.new_path]
            tree = MergedTree(hub.tree, MemoryTree(contents), touched)
    review = review_files([plan.new_path for plan in plans], hub.rules, tree)
    originals = {} if dry_run else apply_repairs([plan for plan in plans if plan.steps], hub.root)
    return FixedFiles(plans, originals, skipped, review)


def earlier_version(hub: LocalHub, base: str | None) -> Tree:
    """Open the hub as it was before the team's update: at `base`, or else on its main branch."""
    if not (ref := base or usual_base(hub.root)):
        raise HubbotError("--retract-missing reads the earlier version from git, and this hub is not a git clone.")
    return tree_at(hub.root, ref)


def apply_repairs(plans: Iterable[RepairPlan], root: Path) -> dict[str, Path]:
    """Write and move the files, and return where each original is kept that git has no copy of."""
    originals = {}
    with Outputs() as outputs:
        for plan in plans:
            source = root / plan.path
            if plan.content is not None:
                if not is_in_git(root, plan.path):
                    originals[plan.path] = _free_name(root / ORIGINALS / plan.path)
                    # The copy is outside the model's folder and hidden from git, or it would be submitted too.
                    outputs.write((root / ORIGINALS).parent / ".gitignore", "*\n")
                    outputs.write(originals[plan.path], read_file(source))
                outputs.write(source, plan.content)
            if plan.new_path != plan.path:
                outputs.move(source, root / plan.new_path)
    return originals


def _free_name(wanted: Path) -> Path:
    names = (wanted.with_name(f"{wanted.name}.{n}") if n else wanted for n in count())
    return next(name for name in names if not name.exists())


def _merged_and_closed(paths: Iterable[str], hub: LocalHub, now: datetime) -> set[str]:
    """Pick the paths whose round has closed, and that are as the remote main branch has them."""
    closed = [path for path in paths if _is_closed(path, hub, now)]
    ref = usual_base(hub.root) if closed else None
    if ref is None or not ref.startswith(("upstream/", "origin/")):
        return set()
    merged = tree_at(hub.root, ref)
    return {path for path in closed if merged.entry(path)} - set(merged.changed_paths())


def _is_closed(path: str, hub: LocalHub, now: datetime) -> bool:
    name = parse_name(path, hub.rules)
    deadline = deadline_of(hub.rules, name.track, name.round_id) if hub.rules.track_of(path) else None
    return deadline is not None and deadline.is_late(now)
