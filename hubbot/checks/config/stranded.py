"""The warnings that a change to the configuration would strand merged files: they passed, and would now fail.

In the action each folder listed and each file read is a request to GitHub. So nothing is listed unless a rule became
stricter, a file's name decides wherever it can, and the reading stops at a budget.
"""

from collections import Counter, deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple

from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.git import GitTree
from hubbot.base.trees import Entry, EntryKind, FolderTree, MemoryTree, Tree
from hubbot.base.wording import listing, plural, quote, sentences
from hubbot.checks.config.stricter_rules import RuleChanges, StricterRule, combined
from hubbot.checks.registry import ROW_CHECKS
from hubbot.checks.target_data import datasets
from hubbot.checks.target_data.dataset_change import DatasetChange, name_fault
from hubbot.checks.target_data.datasets import DISTRIBUTIONS, Dataset, DatasetRules, dataset_rules, has_time_series
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.forecast_reader import Reading, read_submission
from hubbot.forecasts.partitions import submission_of
from hubbot.rules.config_files import (
    ADMIN,
    SCENARIO_VALIDATION,
    TARGET_DATA_CONFIG,
    TASKS,
    VALIDATIONS,
    KeyPath,
    parse_document,
    read_optional,
)
from hubbot.rules.hub_rules import ColumnType, HubKind, Output, Rules, Task, Track
from hubbot.rules.project_config import PROJECT_CONFIG
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.tables.categoricals import distinct_cells

MOST_REQUESTS = 300
MOST_BYTES = 300_000_000
CLONE_FACTOR = 20
"""Reading a clone costs no requests, so both budgets are this many times larger there."""
_KEY_OF_CODE: dict[Code | None, str] = {
    Code.SAMPLES: "sample",
    Code.INVALID_VALUE: "value",
    Code.MISSING_ROWS: "is_required",
}
_HINT = (
    "They stay in the hub, but an update to one would be rejected, and `hubbot audit` would list them. "
    "To avoid that, keep the old rules for past rounds, and put the new rounds in a separate entry of tasks.json."
)
_TARGET_DATA_HINT = (
    "Change the data in this pull request too, or keep the old rule. `hubbot check target-data` lists every problem."
)


class _Candidate(NamedTuple):
    """A merged forecast that must be read to tell whether it would fail."""

    entries: list[Entry]
    """Its file, or all its partitions."""
    model: str
    round_id: str
    stricter_rules: list[StricterRule]


@dataclass
class _ArchiveSearch:
    """A search for stranded forecasts. `requests` and `size`, in bytes, are what is left of its budget."""

    changes: RuleChanges
    tree: Tree
    requests: int
    size: int
    stranded: int = 0
    causes: list[StricterRule] = field(default_factory=list)
    example: Finding | None = None
    candidates: int = 0
    read: int = 0
    unlisted: int = 0

    def run(self, tracks: list[Track]) -> None:
        waiting = [candidate for track in tracks for candidate in self._candidates(track)]
        self.candidates = sum(len(candidate.entries) for candidate in waiting)
        batch = max(1, self.requests // MOST_REQUESTS)
        tried, hit = Counter[str](), Counter[str]()

        def share_stranded(name: str) -> float:
            return (hit[name] + 0.2) / (tried[name] + 1)

        while waiting and self.requests > 0:
            if len(waiting) > self.requests:
                # Stranded files cluster in some models and some rounds, so a short budget goes where they were found.
                waiting.sort(key=lambda candidate: share_stranded(candidate.model) * share_stranded(candidate.round_id))
            for candidate in waiting[-batch:]:
                tried.update((candidate.model, candidate.round_id))
                hit.update((candidate.model, candidate.round_id) if self._is_stranded(candidate) else ())
            del waiting[-batch:]

    def _candidates(self, track: Track) -> Iterator[_Candidate]:
        submissions: dict[str, list[Entry]] = {}
        for entry in self._merged_files(track):
            submissions.setdefault(submission_of(entry.path, self.changes.old), []).append(entry)
        for entries in submissions.values():
            name = parse_name(entries[0].path, self.changes.old)
            is_in_place = bool(name.partition) or name.folder == f"{track.folder}/{name.folder_model}"
            if not (name.well_formed and is_in_place and name.round_id):
                continue
            found = self.changes.of_file(track, name.round_id, name.extension)
            if certain := [stricter_rule for stricter_rule in found if stricter_rule.is_certain]:
                self.stranded += len(entries)
                self.causes += certain
            elif found:
                yield _Candidate(entries, name.folder_model or "", name.round_id, found)

    def _merged_files(self, track: Track) -> Iterator[Entry]:
        """List the files in the models' folders and their partitions, with at most half of the requests."""
        deepest = max(len(rules.partition_columns) for rules in track.rounds)
        waiting = deque((entry, 0) for entry in self.tree.children(track.folder) if entry.kind is EntryKind.FOLDER)
        kept_for_reading = self.requests - self.requests // 2
        while waiting and self.requests > kept_for_reading:
            folder, depth = waiting.popleft()
            self.requests -= 1
            for entry in self.tree.children(folder.path):
                if entry.kind is not EntryKind.FOLDER:
                    yield entry
                elif depth < deepest and not self._is_untouched_round(track, entry.name):
                    waiting.append((entry, depth + 1))
        self.unlisted += len(waiting)

    def _is_untouched_round(self, track: Track, name: str) -> bool:
        """Tell whether a partition's folder is named for a round whose rules are no stricter."""
        rules = track.round(name)
        if rules is None or rules.partition_columns[:1] != (rules.round_column,):
            return False
        return not any(self.changes.of_file(track, name, extension) for extension in rules.formats)

    def _is_stranded(self, candidate: _Candidate) -> bool:
        entries, old, new = candidate.entries, self.changes.old, self.changes.new
        path, size = entries[0].path, sum(entry.size for entry in entries)
        if size > self.size or len(entries) > self.requests:
            return False
        self.requests, self.size = self.requests - len(entries), self.size - size
        try:
            files = MemoryTree({entry.path: read_file(entry.path, self.tree) for entry in entries})
        except UnreadableError:
            return False
        self.read += len(entries)
        if not (errors := _errors(read_submission(path, new, files), new)):
            return False
        before = read_submission(path, old, files)
        if before.forecast is None or _errors(before, old):
            return False
        codes = {None, *(error.code for error in errors)}
        self.stranded += len(entries)
        self.causes += _causes_in(before.forecast, [each for each in candidate.stricter_rules if each.code in codes])
        self.example = self.example or replace(errors[0], path=path)
        return True


def stranded_forecasts(old: Rules, new: Rules, base: Tree, tree: Tree) -> Iterator[Finding]:
    """Warn of merged forecasts that pass the `old` rules and fail the `new`. `tree` is the hub after the change."""
    changes, factor = RuleChanges(old, new), CLONE_FACTOR if isinstance(base, FolderTree | GitTree) else 1
    search = _ArchiveSearch(changes, tree, MOST_REQUESTS * factor, MOST_BYTES * factor)
    search.run([track for track in old.tracks if changes.of_track(track)])
    is_partial = search.read < search.candidates or search.unlisted > 0
    if search.stranded:
        causes, count = combined(search.causes), plural(search.stranded, "merged forecast file")
        result = f"{'At least ' * is_partial}{count} would fail under the new rules."
    elif is_partial:
        causes = combined(stricter_rule for track in old.tracks for stricter_rule in changes.of_track(track))
        result = (
            "Some merged forecast files may fail under the new rules. hubbot found none, but could not read them all."
        )
    else:
        return
    message = sentences(
        result,
        f"This change {listing([str(cause) for cause in causes], 4)}." if causes else "",
        f"One is {quote(search.example.path, 200)}: {search.example.message}" if search.example else "",
        _partial(search) if is_partial else "",
    )
    hint = sentences(
        _HINT, "For the full count, run `hubbot check --base` in a clone." if is_partial and factor == 1 else ""
    )
    yield Finding(Code.CONFIG, message, hint, Severity.WARNING, *_place_of_change(base, tree, new, causes))


def _errors(reading: Reading, rules: Rules) -> list[Finding]:
    findings, forecast = list(reading.findings), reading.forecast
    if forecast is not None:
        forecast.may_retract = rules.policy.retractions
        findings += [finding for check in ROW_CHECKS for finding in check(forecast)]
    weights = rules.settings.severities
    return [found for found in findings if weights.get(found.code, found.severity) == Severity.ERROR]


def _causes_in(forecast: Forecast, stricter_rules: list[StricterRule]) -> Iterator[StricterRule]:
    """Narrow the stricter rules to this forecast: of the ids that were dropped, only those it holds are a cause."""
    for stricter_rule in stricter_rules:
        if not stricter_rule.is_dropped:
            yield stricter_rule
        elif stricter_rule.column in forecast.id_columns:
            held = set(distinct_cells(forecast.rows[stricter_rule.column]))
            if ids := tuple(cell for cell in stricter_rule.ids if cell in held):
                yield replace(stricter_rule, ids=ids)


def _partial(search: _ArchiveSearch) -> str:
    read = f"hubbot read {search.read:,} of the {plural(search.candidates, 'file')} that could be affected"
    unlisted = f", and did not look in {plural(search.unlisted, 'more folder')}" if search.unlisted else ""
    return f"The count is partial: {read}{unlisted}."


def _place_of_change(base: Tree, tree: Tree, rules: Rules, causes: list[StricterRule]) -> tuple[str, int | None]:
    """Find the first changed key that has to do with a cause, or else the first that changed."""
    keys = {cause.column or _KEY_OF_CODE.get(cause.code) for cause in causes}
    if place := _changed_line(base, tree, (TASKS, PROJECT_CONFIG, SETTINGS_FILE, ADMIN), keys):
        return place
    others = filter(None, (VALIDATIONS, SCENARIO_VALIDATION, rules.locations_file))
    return next(((path, 1) for path in others if _if_readable(base, path) != _if_readable(tree, path)), ("", None))


def stranded_target_data(old: Rules, new: Rules, base: Tree, tree: Tree) -> Iterator[Finding]:
    """Warn of target data that would fail the `new` rules. None is read unless its rules became stricter."""
    for dataset in Dataset if old.kind is new.kind is HubKind.HUBVERSE else ():
        try:
            before, after = dataset_rules(dataset, old, base), dataset_rules(dataset, new, tree)
        except ConfigError:
            continue
        if _is_stricter(before, after) and (message := _new_faults(after, base, tree)):
            # With no changed line in either, target-data.json was deleted.
            place = _changed_line(base, tree, (TARGET_DATA_CONFIG, TASKS)) or (TARGET_DATA_CONFIG, 1)
            yield Finding(Code.CONFIG, message, _TARGET_DATA_HINT, Severity.WARNING, *place)


def _new_faults(layout: DatasetRules, base: Tree, tree: Tree) -> str:
    """Say what fails only under the new rules, and what was not checked. The text is empty if there is neither."""
    dataset, left_out = layout.dataset, ""
    if (paths := datasets.all_files(dataset, tree)) is None:
        paths = list(filter(None, [datasets.last_file(dataset, tree, datasets.top_entries(dataset, tree))]))
        left_out = "It has too many files to read, so hubbot checked only the last by name."
    paths = [path for path in paths if base.entry(path) == tree.entry(path) and not name_fault(path)]
    change, errors = DatasetChange(layout, paths, tree, base), []
    for path in paths:
        try:
            found = [each for each in change.content_findings(path) if each.severity is Severity.ERROR]
            # A file that the change edits gets its own findings.
            errors += found[:1] if found and read_file(path, base) == read_file(path, tree) else []
        except UnreadableError as error:
            left_out = f"{quote(path, 200)} was not checked. {error.finding.message}"
    if not errors:
        return left_out and f"The hub's {dataset} data may fail under the new rules. {left_out}"
    result = f"{plural(len(errors), 'file')} of the hub's {dataset} data would fail under the new rules."
    return sentences(result, f"One is {quote(errors[0].path, 200)}: {errors[0].message}", left_out)


def _is_stricter(old: DatasetRules, new: DatasetRules) -> bool:
    if _column_rules(old) != _column_rules(new):
        return True
    is_series = old.dataset is Dataset.TIME_SERIES
    if is_series and any(
        has_time_series(target) and not has_time_series(new.hub.targets.get(name, target))
        for name, target in old.hub.targets.items()
    ):
        return True
    columns = [name for name in old.task_ids if not (is_series and old.types[name] is ColumnType.DATE)]
    for task in old.tasks:
        successors = [successor for successor in new.tasks if _takes_all_ids(successor, task, columns)]
        outputs = {_oracle_ids(output) for successor in successors for output in successor.outputs}
        if not successors or not (is_series or outputs.issuperset(map(_oracle_ids, task.outputs))):
            return True
    return False


def _column_rules(layout: DatasetRules) -> tuple[object, ...]:
    return layout.columns, layout.unit, layout.date_column, layout.types, layout.target_columns


def _takes_all_ids(new: Task, old: Task, columns: list[str]) -> bool:
    shared = [name for name in columns if name in old.ids]
    return all(name in new.ids and set(old.ids[name].listed) <= set(new.ids[name].listed) for name in shared)


def _oracle_ids(output: Output) -> tuple[object, ...]:
    return output.name, *(output.ids.listed if output.name in DISTRIBUTIONS else ())


def _changed_line(
    base: Tree, tree: Tree, paths: Sequence[str], keys: Collection[object] = ()
) -> tuple[str, int] | None:
    """In the first of these files that changed, find the first change under one of `keys`, or else its first."""
    for path in paths:
        before, after = _if_readable(base, path), _if_readable(tree, path)
        if after and before != after:
            document = parse_document(path, after)
            if places := list(_differences(before and parse_document(path, before).data, document.data, ())):
                return path, document.line(next((each for each in places if set(each) & set(keys)), places[0]))
    return None


def _if_readable(tree: Tree, path: str) -> bytes | None:
    """Read a file only to place a warning. That it cannot be read is another finding's cause."""
    try:
        return read_optional(tree, path)
    except ConfigError:
        return None


def _differences(before: Any, after: Any, place: KeyPath) -> Iterator[KeyPath]:
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for key in after | before:
            yield from _differences(before.get(key), after.get(key), (*place, key))
    elif isinstance(before, list) and isinstance(after, list) and any(isinstance(item, dict) for item in after):
        for position, (old, new) in enumerate(zip_longest(before, after)):
            yield from _differences(old, new, (*place, position))
    else:
        yield place
