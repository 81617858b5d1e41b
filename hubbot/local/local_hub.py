"""A hub on this computer: finding it, and reviewing its files as the bot would."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from hubbot.base.errors import HubbotError, naming_shortages
from hubbot.base.files import NamedFiles
from hubbot.base.trees import EntryKind, FolderTree, MergedTree, Tree
from hubbot.base.wording import printable
from hubbot.review.result import Review, Submission
from hubbot.rules.config_files import TASKS
from hubbot.rules.hub_rules import Rules
from hubbot.rules.load_rules import load_rules
from hubbot.rules.project_config import PROJECT_CONFIG
from hubbot.rules.settings import SETTINGS_FILE

PathLike = str | os.PathLike[str]
_MARKS = (SETTINGS_FILE, TASKS, PROJECT_CONFIG)
_USUAL_FOLDERS = ("model-output", "data-processed", "data-forecasts", "data-experimental", "model-metadata")


@dataclass(frozen=True)
class LocalHub:
    """A hub's folder, with its files and rules, which are read when they are first needed."""

    root: Path
    preset: str | None = None
    tree_with_drafts: Tree | None = None
    """The hub's files with others laid over them, which are not in its folder."""

    @cached_property
    def tree(self) -> Tree:
        return self.tree_with_drafts or FolderTree(self.root)

    @cached_property
    def rules(self) -> Rules:
        return load_rules(self.tree, self.preset)

    def relative(self, path: PathLike) -> str:
        """Turn a path from the current folder into one from the hub's root."""
        given = Path(os.path.abspath(path))  # noqa: PTH100 (a link that is named must not be followed)
        resolved = (
            given.resolve() if given.is_dir() and given.resolve() == self.root else given.parent.resolve() / given.name
        )
        if not resolved.is_relative_to(self.root):
            raise HubbotError(
                f"{printable(str(path))} is not inside the hub at {self.root}. Put it where it would be submitted."
            )
        return "" if resolved == self.root else resolved.relative_to(self.root).as_posix()

    def is_draft(self, path: PathLike) -> bool:
        """Tell whether this is a file that is not in the hub yet."""
        return Path(path).is_file() and not Path(path).parent.resolve().is_relative_to(self.root)

    def with_files(self, files: Tree, paths: Iterable[str]) -> "LocalHub":
        """Give the hub as it would be with these files in it. Nothing is written."""
        return replace(self, tree_with_drafts=MergedTree(self.tree, files, paths))

    def with_drafts(self, paths: Sequence[PathLike]) -> tuple["LocalHub", list[str]]:
        """Lay the named files from outside the hub where their names would put them, and list all the named files.

        A folder outside the hub stands for the forecast files in it and below it.
        """
        drafts, inside = list[Path](), []
        for path in map(Path, paths):
            if self.is_draft(path):
                drafts.append(path)
            elif found := self._drafts_in(path):
                drafts += found
            else:
                inside.append(path)
        files, placed = self.submissions(inside), {self.submission_path(draft): draft for draft in drafts}
        if len(placed) < len(set(drafts)) or placed.keys() & set(files):
            raise HubbotError("Two of these files would have the same path in the hub. Name them one at a time.")
        return self.with_files(NamedFiles(placed), placed) if placed else self, [*files, *placed]

    def _drafts_in(self, folder: Path) -> list[Path]:
        where = folder.resolve()
        if where.is_relative_to(self.root) or self.root.is_relative_to(where) or not folder.is_dir():
            return []
        return sorted(path for path in folder.rglob("[!.]*") if path.suffix in (".csv", ".parquet", ".arrow"))

    def submission_path(self, draft: Path) -> str:
        """Give the path at which a file of this name would be submitted."""
        from hubbot.forecasts.forecast_name import parse_name

        track = next((t for t in self.rules.tracks if t.folder in draft.resolve().parts), self.rules.tracks[0])
        if model := parse_name(draft.name, self.rules).model_id:
            return f"{track.folder}/{model}/{draft.name}"
        homes = self.rules.metadata_paths(draft.stem.removeprefix("metadata-"), track)
        return next((home for home in homes if home.endswith(f"/{draft.name}")), f"{track.folder}/{draft.name}")

    def submissions(self, paths: Iterable[PathLike]) -> list[str]:
        """List the named files, and the submissions or target data in the named folders."""
        # Imported here, as in the rest of this module, so that `hubbot rounds` starts without NumPy and Arrow.
        from hubbot.checks.target_data.datasets import files_in
        from hubbot.review.roles import is_config, submissions_below

        found = []
        for path in paths:
            inside = self.relative(path)
            if (entry := self.tree.entry(inside)) is None:
                raise HubbotError(f"There is no file or folder {printable(str(path))}.")
            if entry.kind is not EntryKind.FOLDER:
                found.append(inside)
            elif is_config(f"{inside}/"):
                found += [child.path for child in self.tree.children(inside)]
            elif below := [*submissions_below(inside, self.rules, self.tree), *files_in(inside, self.rules, self.tree)]:
                found += below
            else:
                raise HubbotError(f"There are no forecasts, metadata or target data in {printable(str(path))}.")
        return list(dict.fromkeys(found))


def is_hub(folder: Path) -> bool:
    """Tell whether a folder has a hub's configuration, or one of its usual folders."""
    return any(os.path.lexists(folder / mark) for mark in (*_MARKS, *_USUAL_FOLDERS))


def find_hub(hub: PathLike | None = None, preset: str | None = None, near: Sequence[PathLike] = ()) -> LocalHub:
    """Open the named hub, or else the nearest one above the first of the paths, or above the current folder."""
    if hub is not None:
        if not Path(hub).is_dir():
            raise HubbotError(f"There is no folder {printable(str(hub))}.")
        return LocalHub(Path(hub).resolve(), preset)
    start = Path(os.path.abspath(near[0] if near else "."))  # noqa: PTH100
    folders = [start, *start.parents]
    here = [Path.cwd(), *Path.cwd().parents]
    for marks, searched in ((_MARKS, folders), (_USUAL_FOLDERS, folders), (_MARKS, here)):
        for folder in searched:
            if any(os.path.lexists(folder / mark) for mark in marks):
                return LocalHub(folder.resolve(), preset)
    return LocalHub(Path.cwd().resolve(), preset)


@naming_shortages()
def check(
    paths: PathLike | Iterable[PathLike] = (),
    *,
    hub: PathLike | None = None,
    preset: str | None = None,
    base: str | None = None,
    at: datetime | None = None,
) -> Review:
    """Review files as `hubbot check` does. Raises `HubbotError` if no verdict can be reached.

    Without `base`, this checks the content of the named files and folders, or of the whole hub. A file from outside
    the hub is checked as if it lay where its name would put it. With `base`, a git ref, this reviews what the working
    tree changes, as if submitted at `at`. A time without a zone is in the hub's.

    >>> print(hubbot.check("model-metadata/acme-arima.yml"))
    pass: no findings in 1 file.
    """
    named = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    local = find_hub(hub, preset, named)
    if base is None:
        if isinstance(local.tree, FolderTree):
            # The imports take as long as reading a million rows does.
            inside = (path for path in named if Path(path).is_file() and not local.is_draft(path))
            local.tree.read_ahead(map(local.relative, inside))
        from hubbot.review.content import review_config, review_files
        from hubbot.review.roles import is_config

        if at is not None:
            raise HubbotError("--at needs --base, because the deadline is checked only for changes in a git clone.")
        laid, files = local.with_drafts(named or [local.root])
        if all(map(is_config, files)):
            return review_config(files, local.tree, preset)
        return review_files(files, local.rules, laid.tree)

    from hubbot.base.git import tree_at
    from hubbot.review.change import review_change

    before = tree_at(local.root, base)
    scopes = [local.relative(path) for path in named] or [""]
    for path, scope in zip(named, scopes, strict=False):
        if not (local.tree.entry(scope) or before.entry(scope)):
            raise HubbotError(f"There is no file or folder {printable(str(path))}.")
    changed = [p for p in before.changed_paths() if any(not s or f"{p}/".startswith(f"{s}/") for s in scopes)]
    before.read_ahead(changed)
    return review_change(before, local.tree, Submission(dict.fromkeys(changed, at or datetime.now(UTC))), preset)
