"""Writing a repair to disk, and keeping a copy of any original that git does not have."""

from itertools import count
from pathlib import Path

from hubbot.base.atomic import write_atomically
from hubbot.base.errors import HubbotError
from hubbot.base.trees.git import is_in_git
from hubbot.team.fix.plan import RepairPlan

ORIGINALS = ".hubbot/originals"


def apply_repair(plan: RepairPlan, root: Path) -> Path | None:
    """Returns where the original was kept, if it had to be."""
    source, target, original = root / plan.path, root / plan.new_path, None
    try:
        if plan.content is not None:
            if not is_in_git(root, plan.path):
                original = _keep(source, root / ORIGINALS / plan.path, root)
            write_atomically(source, plan.content)
        if target != source:
            if target.exists() and not target.samefile(source):
                raise HubbotError(f"Cannot move {plan.path}: {plan.new_path} is taken.")
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
    except OSError as error:
        raise HubbotError(f"Cannot repair {plan.path}: {error.strerror}.") from error
    return original


def _keep(source: Path, wanted: Path, root: Path) -> Path:
    """Outside the model's folder and hidden from git, or the copy would be submitted too."""
    write_atomically((root / ORIGINALS).parent / ".gitignore", "*\n")
    names = (wanted.with_name(f"{wanted.name}.{n}") if n else wanted for n in count())
    free = next(name for name in names if not name.exists())
    write_atomically(free, source.read_bytes())
    return free
