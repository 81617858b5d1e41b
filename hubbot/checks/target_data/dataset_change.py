"""All the checks of a change to target data, and its summary."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from hubbot.base import limits
from hubbot.base.errors import ConfigError, NoRulesError, UnreadableError
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import plural, quote, quoted
from hubbot.checks.registry import target_data_checks
from hubbot.checks.target_data import datasets
from hubbot.checks.target_data.datasets import (
    FOLDER,
    Dataset,
    DatasetRules,
    dataset_of,
    dataset_rules,
    last_file,
    top_entries,
)
from hubbot.checks.target_data.summary import TargetDataUpdate, not_compared, summarise_update
from hubbot.checks.target_data.target_file import Faults, TargetFile, as_old_fault, read_target_file
from hubbot.checks.target_data.target_rows import check_columns_of_other_file, check_rows_of_other_files, ids_left_out
from hubbot.rules.config_files import VALIDATIONS
from hubbot.rules.hub_rules import Rules
from hubbot.rules.load_rules import load_rules
from hubbot.rules.validations_yml import target_data_checks_in_r
from hubbot.truth.search import partition_of


@dataclass(frozen=True)
class TargetDataResult:
    findings: list[Finding]
    updates: tuple[TargetDataUpdate, ...] = ()


def check_target_data(paths: Iterable[str], rules: Rules, tree: Tree, base: Tree | None = None) -> TargetDataResult:
    """`tree` is the hub after the change, without the paths that it deletes. Only a `base` gives a summary."""
    paths, findings, updates = sorted(paths), [], []
    for dataset in Dataset:
        if not (changed := [path for path in paths if dataset_of(path) is dataset]):
            continue
        try:
            change = DatasetChange(dataset_rules(dataset, rules, tree), changed, tree, base)
        except ConfigError as error:
            message = f"This file was not checked, because {error.path} cannot be read. {error.problem}"
            findings += [
                Finding(Code.TARGET_DATA, message, "Fix that file first.", Severity.REVIEW, path) for path in changed
            ]
            continue
        findings += change.findings()
        updates += [change.summary(base)] if base else []
    if skipped := target_data_checks_in_r(tree):
        message = f"The hub's own R checks of target data were not run: {quoted(skipped, 20)}."
        findings.append(Finding(Code.CONFIG, message, "hubbot runs no R code.", Severity.WARNING, VALIDATIONS))
    return TargetDataResult(findings, tuple(updates))


class _DatasetFiles:
    """A dataset before or after the change. Each file is read once, and held while the rows stay within the limit."""

    def __init__(self, rules: DatasetRules, tree: Tree, changed: list[str]) -> None:
        self.rules, self.tree, self._changed = rules, tree, changed
        self._files: dict[str, TargetFile] = {}
        self._held = 0

    def read(self, path: str) -> TargetFile:
        """Raises `UnreadableError`."""
        if path in self._files:
            return self._files[path]
        file = read_target_file(path, self.rules, self.tree)
        if self._held + len(file) <= limits.ROWS:
            self._files[path], self._held = file, self._held + len(file)
        return file

    def read_all(self, paths: list[str]) -> list[TargetFile]:
        files, rows = [], 0
        for path in paths:
            try:
                files.append(self.read(path))
                limits.enforce(rows := rows + len(files[-1]), limits.ROWS, "rows, with the files before it,")
            except UnreadableError as error:
                raise UnreadableError(f"{quote(path, 200)} cannot be read. {error.finding.message}", "") from error
        return files

    def check(self, path: str, known: Faults) -> tuple[list[Finding], Faults]:
        file = self.read(path)
        file.known_faults, file.faults = known, {}
        findings = [finding for check in target_data_checks() for finding in check(file)]
        if path.count("/") > 1:
            folder = "/".join(path.split("/")[:2])
            findings += [*self._columns_of_other_files(file, folder), *self._rows_of_other_files(file, folder)]
        return findings, file.faults

    def _columns_of_other_files(self, file: TargetFile, folder: str) -> Iterator[Finding]:
        """The last file by name that the change leaves alone stands for them all."""
        dataset, entry = self.rules.dataset, self.tree.entry(folder)
        other = entry and ids_left_out(file) and datasets.last_file(dataset, self.tree, [entry], self._changed)
        if other and not name_fault(other):
            with suppress(UnreadableError):  # That is a fault of the other file.
                yield from check_columns_of_other_file(file, self.read(other))

    def _rows_of_other_files(self, file: TargetFile, folder: str) -> Iterator[Finding]:
        paths = datasets.overlapping_files(self.rules.dataset, self.tree, [file.path], file.key)
        try:
            if paths is None:
                raise UnreadableError(f"More than {datasets.MOST_ENTRIES} files and folders could hold such rows.", "")
            others = [
                path for path in paths if path != file.path and path.startswith(f"{folder}/") and not name_fault(path)
            ]
            yield from check_rows_of_other_files(file, self.read_all(others))
        except UnreadableError as error:
            message = f"hubbot could not check whether another file has the same rows. {error.finding.message}"
            hint = "Check that by hand. Folders named for id columns, such as target=flu, avoid this."
            yield Finding(Code.TARGET_DATA, message, hint, Severity.REVIEW, file.path)


class DatasetChange:
    def __init__(self, rules: DatasetRules, paths: list[str], tree: Tree, base: Tree | None) -> None:
        self._dataset, self._paths, self._base = rules.dataset, paths, base
        self._after, self._before = (
            _DatasetFiles(rules, tree, paths),
            _files_before(rules, base, paths) if base else None,
        )
        self._known: dict[str, Faults] = {}

    def findings(self) -> Iterator[Finding]:
        tree, base = self._after.tree, self._base
        yield from dataset_faults(self._dataset, self._paths, tree, base)
        for path in self._paths:
            if tree.entry(path) or base is None:
                yield from self._file_findings(path)

    def _file_findings(self, path: str) -> Iterator[Finding]:
        if misnamed := name_fault(path):
            misnamed = replace(misnamed, message=f"{misnamed.message} Its content was not checked.")
            yield as_old_fault(misnamed) if self._base and self._base.entry(path) else misnamed
            return
        try:
            yield from self.content_findings(path)
        except UnreadableError as error:
            # A file that is too large for hubbot may well be right.
            severity = Severity.REVIEW if error.finding.code is Code.TOO_LARGE else Severity.ERROR
            message = f"{error.finding.message} Its content was not checked."
            yield Finding(Code.TARGET_DATA, message, error.finding.hint, severity, path, error.finding.line)

    def content_findings(self, path: str) -> list[Finding]:
        """A fault that the hub already had is a warning. Raises `UnreadableError`."""
        findings, faults = self._after.check(path, {})
        if faults and (known := self._faults_before(path)):
            findings, _ = self._after.check(path, known)
        return findings

    def _faults_before(self, path: str) -> Faults:
        """Those of the file itself. For a new file, those of the files that the change deletes, or of the newest."""
        if (before := self._before) is None:
            return {}
        base, known = before.tree, Faults()
        earlier = [path] if base.entry(path) else [p for p in self._paths if not self._after.tree.entry(p)]
        newest = None if earlier else datasets.last_file(self._dataset, base, datasets.top_entries(self._dataset, base))
        for each in [newest] if newest else earlier:
            if each not in self._known:
                try:
                    self._known[each] = before.check(each, {})[1]
                except UnreadableError:
                    self._known[each] = {}
            for kind, cells in self._known[each].items():
                known[kind] = known.get(kind, {}) | cells
        return known

    def summary(self, base: Tree) -> TargetDataUpdate:
        before, after = self._before or _DatasetFiles(self._after.rules, base, self._paths), self._after
        untouched, left_out = self._untouched(base)
        try:
            same = after.read_all([path for path in untouched if path not in self._paths and not name_fault(path)])
            old, new = (
                state.read_all([path for path in self._paths if state.tree.entry(path) and not name_fault(path)])
                for state in (before, after)
            )
        except UnreadableError as error:
            return not_compared(self._dataset, error.finding.message)
        if not (old or new):
            return not_compared(self._dataset, "None of the changed files could be read.")
        if any(self._dataset.value_column not in file.names for file in (*old, *new)):
            return not_compared(self._dataset, f"A file has no {self._dataset.value_column} column that can be read.")
        update = summarise_update([*old, *same], [*new, *same])
        return replace(update, left_out=update.left_out or left_out)

    def _untouched(self, base: Tree) -> tuple[list[str], str | None]:
        """The other files that the summary takes in, and a sentence if those are not all."""
        if (everything := datasets.all_files(self._dataset, base)) is not None:
            return everything, None
        ids = {name for path in self._paths for name in partition_of(path)} & set(self._after.rules.task_ids)
        related = datasets.earlier_versions(self._dataset, base, self._paths, ids) or []
        count = len(set(related) - set(self._paths))
        others = f" and {plural(count, 'related file')}" if count else ""
        return related, f"This covers the changed files{others}, not all of {FOLDER}/{self._dataset}."


def _files_before(rules: DatasetRules, base: Tree, changed: list[str]) -> _DatasetFiles | None:
    """Under the rules of its own day. None if the hub had none that can be read."""
    try:
        return _DatasetFiles(dataset_rules(rules.dataset, load_rules(base, rules.hub.preset), base), base, changed)
    except (ConfigError, NoRulesError):
        return None


def name_fault(path: str) -> Finding | None:
    """Why hubverse's tools would not read a file of this name, if they would not."""
    formats = ("parquet",) if partition_of(path) else ("csv", "parquet")
    if odd := [part for part in path.split("/") if part.startswith("=")]:
        message, hint = f"The partition {quote(odd[0])} names no column.", "Name each folder column=value."
    elif _extension(path) not in formats:
        what = "A partition" if partition_of(path) else "Target data"
        message = f"{what} must be a {' or '.join(formats)} file, and this is {quote(path.rpartition('/')[2])}."
        hint = "Convert it. If it is not target data, rename or move it: hubverse's tools would try to read it."
    else:
        return None
    return Finding(Code.TARGET_DATA, message, hint, path=path)


def dataset_faults(dataset: Dataset, paths: list[str], tree: Tree, base: Tree | None) -> Iterator[Finding]:
    """`paths` are the changed files, which `tree` lacks if they were deleted."""
    found, kept = top_entries(dataset, tree), [path for path in paths if tree.entry(path)]
    if not found and base:
        hint = "Dashboards and scores read it. If it is meant to go, a maintainer can merge this change as it is."
        yield Finding(Code.TARGET_DATA, f"This change leaves the hub with no {dataset} data.", hint, path=paths[0])
    elif len(found) > 1:
        message = f"The hub has more than one {dataset} dataset: {quoted([entry.name for entry in found])}."
        hint = "Keep only one. With more, hubverse's R packages read none of them."
        finding = Finding(Code.TARGET_DATA, message, hint, path=(kept or paths)[0])
        is_old = base and {entry.path for entry in found} <= {entry.path for entry in top_entries(dataset, base)}
        yield as_old_fault(finding) if is_old else finding
    elif kept:
        yield from _one_format(kept, last_file(dataset, tree, found, paths), base)


def _one_format(kept: Collection[str], untouched: str | None, base: Tree | None) -> Iterator[Finding]:
    readable = [path for path in kept if not name_fault(path)]
    model = untouched if untouched and not name_fault(untouched) else next(iter(readable), "")
    for path in readable:
        if _extension(path) != _extension(model):
            message = f"This file is {_extension(path)}, and {quote(model, 200)} in its dataset is {_extension(model)}."
            finding = Finding(Code.TARGET_DATA, message, "Give all of a dataset's files one format.", path=path)
            yield as_old_fault(finding) if base and base.entry(path) and base.entry(model) else finding


def _extension(path: str) -> str:
    return path.rpartition(".")[2]
