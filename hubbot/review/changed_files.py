"""A change, file by file: the findings on each file's content, and what the policy has to rule on.

A model that is renamed with its history is one change: all of its forecasts move, and no row changes.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import islice

from hubbot.base.findings import Code, Finding, Label
from hubbot.base.trees import Tree
from hubbot.base.wording import plural, quote
from hubbot.checks.forecast.file_path import ForecastFile, is_known_model
from hubbot.checks.metadata import model_ids
from hubbot.checks.plausibility.implausible import check_plausibility
from hubbot.checks.plausibility.known_truth import KnownTruth
from hubbot.forecasts.forecast_name import parse_name, team_of
from hubbot.forecasts.forecast_reader import Reading
from hubbot.forecasts.partitions import files_of, submission_of
from hubbot.review.content import CheckedFile, check_forecast, check_model_file, check_place, open_forecast
from hubbot.review.diff import describe_update, nulls_that_retract_nothing
from hubbot.review.policy import ChangeKind, FileChange
from hubbot.review.preview import preview_of
from hubbot.review.result import SUBMITTED, FileVersion, Role, Status, Submission
from hubbot.review.roles import (
    OUTSIDE,
    CaseClashes,
    files_below,
    has_file,
    has_same_bytes,
    is_config,
    model_of,
    role_of,
    unsafe_path,
)
from hubbot.review.timing import Arrival, Timing, arrival_of, worst
from hubbot.rules.deadlines import Deadline, anchor_column, in_zone, open_round, required_deadline
from hubbot.rules.hub_rules import Rules, Track

SHORTLIST, MOST_CANDIDATES = 10, 3
"""How many new models a deleted one is compared with by size and name, and then by rows. So the work is linear."""
_CAUSED_BY_THE_NAME = (Code.FILE_NAME, Code.FILE_LOCATION, Code.METADATA_MISSING)


@dataclass(frozen=True)
class Rename:
    old_model: str
    new_model: str
    moves: dict[str, str]
    """Each forecast's new path, with its old one."""
    deleted: tuple[str, ...]
    """The old model's forecasts, metadata and licence."""

    @property
    def finding(self) -> Finding:
        message = (
            f"The model {quote(self.old_model)} is renamed {quote(self.new_model)}, "
            f"with its {plural(len(self.moves), 'forecast file')}. No row has changed."
        )
        hint = "Its past forecasts and scores will appear under the new name. Say why in a comment."
        return Finding(Code.FILE_DELETED, message, hint)


def find_renames(deleted: Iterable[str], added: Iterable[str], rules: Rules, base: Tree, merged: Tree) -> list[Rename]:
    gone = _by_model(deleted, rules, base)
    if not gone:
        return []
    fresh = {
        model: _by_place(paths, model, rules, merged)
        for model, paths in _by_model(added, rules, merged).items()
        if not any(_forecasts_of(model, rules, base))
    }
    models_with: dict[Hashable, dict[str, None]] = defaultdict(dict)
    for model, places in fresh.items():
        for trait in _traits(model, places, merged):
            models_with[trait][model] = None
    renames = []
    for old_model, paths in gone.items():
        places = _by_place(paths, old_model, rules, base)
        if not places or any(_forecasts_of(old_model, rules, merged)):
            continue
        # The rarer a trait is, the more it tells.
        groups = sorted((models_with[trait] for trait in _traits(old_model, places, base)), key=len)
        alike = dict.fromkeys(model for group in groups for model in islice(group, SHORTLIST))
        possible = (model for model in alike if places.keys() <= fresh[model].keys())
        options = [
            Rename(old_model, model, {fresh[model][place]: path for place, path in places.items()}, tuple(paths))
            for model in islice(possible, SHORTLIST)
        ]
        options.sort(key=lambda rename: _similarity(rename, base, merged), reverse=True)
        for rename in options[:MOST_CANDIDATES]:
            if all(_has_same_rows(old, new, rules, base, merged) for new, old in rename.moves.items()):
                renames.append(rename)
                for trait in _traits(rename.new_model, fresh[rename.new_model], merged):
                    models_with[trait].pop(rename.new_model, None)
                break
    return renames


def check_moved(path: str, old_path: str, rules: Rules, base: Tree, merged: Tree) -> CheckedFile:
    """Only what the move brings is a fault. The rows were merged once, whatever today's rules would say of them."""
    name = parse_name(path, rules)
    if name.extension == old_path.rpartition(".")[2] and has_same_bytes(old_path, base, path, merged):
        file = ForecastFile(name, Reading([]), rules, merged, base)
        findings = [finding for finding in check_place(file) if finding.code in _CAUSED_BY_THE_NAME]
        return CheckedFile(path, Role.FORECAST, findings, None, model_of(path, Role.FORECAST, rules), name.round_id)
    checked = check_forecast(open_forecast(path, rules, merged, base))
    had = {finding.code for finding in check_forecast(open_forecast(old_path, rules, base)).findings}
    checked.findings = [f for f in checked.findings if f.code in _CAUSED_BY_THE_NAME or f.code not in had]
    return checked


def _by_model(paths: Iterable[str], rules: Rules, tree: Tree) -> dict[str, list[str]]:
    found = defaultdict(list)
    for path in paths:
        if (role := role_of(path, rules, tree)) in SUBMITTED and (model := model_of(path, role, rules)):
            found[model].append(path)
    return found


def _by_place(paths: Iterable[str], model: str, rules: Rules, tree: Tree) -> dict[tuple[str, str], str]:
    """A model's forecasts, by their paths without its name and the format. Nothing, if two of those are the same."""
    forecasts = [path for path in paths if role_of(path, rules, tree) is Role.FORECAST]
    places = {}
    for name in (parse_name(path, rules) for path in forecasts):
        # The file may have had the new name already, in a folder that was misnamed.
        stem = name.file_name.replace(name.model_id or model, "").partition(".")[0]
        places[name.folder.replace(model, ""), stem] = name.path
    return places if len(places) == len(forecasts) else {}


def _forecasts_of(model: str, rules: Rules, tree: Tree) -> Iterator[str]:
    for track in rules.tracks:
        below = files_below(f"{track.folder}/{model}", tree)
        yield from (path for path in below if role_of(path, rules, tree) is Role.FORECAST)


def _traits(model: str, places: dict[tuple[str, str], str], tree: Tree) -> Iterator[Hashable]:
    """What a model may keep through a rename: the parts of its name, and each forecast's place, size and bytes."""
    yield from model.casefold().split("-")
    for place, path in places.items():
        if entry := tree.entry(path):
            yield from (place, (place, entry.size), (place, entry.git_id))


def _similarity(rename: Rename, base: Tree, merged: Tree) -> tuple[int, int, int]:
    """How many files are known to keep their bytes, how many keep their size, and how many parts the name keeps."""
    entries = [(base.entry(old), merged.entry(new)) for new, old in rename.moves.items()]
    copies = sum(1 for old, new in entries if old and new and old.git_id and old.git_id == new.git_id)
    sizes = sum(1 for old, new in entries if old and new and old.size == new.size)
    name_parts = set(rename.old_model.casefold().split("-")) & set(rename.new_model.casefold().split("-"))
    return copies, sizes, len(name_parts)


def _has_same_rows(old_path: str, new_path: str, rules: Rules, base: Tree, merged: Tree) -> bool:
    if has_same_bytes(old_path, base, new_path, merged):
        return True
    old, new = open_forecast(old_path, rules, base).reading, open_forecast(new_path, rules, merged).reading
    if old.forecast is None or new.forecast is None or len(old.forecast) != len(new.forecast):
        return False
    return describe_update(old, new).kinds in ((ChangeKind.SAME_ROWS,), (ChangeKind.FORMAT_FIXED,))


class ChangedFiles:
    """`rules` are the base's. `proposed` are those after the change, and serve only for a round that it adds."""

    def __init__(
        self,
        rules: Rules,
        proposed: Rules | None,
        base: Tree,
        merged: Tree,
        submission: Submission,
        truth: KnownTruth | None,
    ) -> None:
        self._rules, self._proposed, self._base, self._merged = rules, proposed, base, merged
        self._submission = submission
        self._case_clashes = CaseClashes(base, merged)
        self._truth = truth
        self._files: dict[str, CheckedFile] = {}
        self._changes: list[FileChange] = []
        self._statuses: dict[str, Status] = {}

    def check(self) -> tuple[list[CheckedFile], list[FileChange]]:
        """A path that the base already has just as the change leaves it is left out."""
        for path in sorted(self._submission.times):
            if unsafe := unsafe_path(path):
                role = Role.FORECAST if self._rules.track_of(path) else Role.OTHER
                if self._rules.metadata.folder and path.startswith(f"{self._rules.metadata.folder}/"):
                    role = Role.METADATA
                self._files[path] = CheckedFile(path, role, [unsafe], Status.ADDED, is_unread=True)
            elif path.startswith(OUTSIDE):
                self._files[path] = CheckedFile(path, Role.OTHER, status=Status.MODIFIED)
            elif status := self._status(path):
                self._statuses[path] = status

        deleted, added = self._having(Status.DELETED), self._having(Status.ADDED)
        for rename in find_renames(deleted, added, self._rules, self._base, self._merged):
            self._check_rename(rename)
        forecasts: dict[str, list[str]] = defaultdict(list)
        for path in self._statuses:
            if path in self._files:
                continue
            if self._role(path) is Role.FORECAST:
                forecasts[submission_of(path, self._rules_for(path))].append(path)
            else:
                self._check_other_than_forecast(path)
        for parts in forecasts.values():
            self._check_forecast(parts)

        for path, status in self._statuses.items():
            self._add_status_and_labels(self._files[path], status)
        return [self._files[path] for path in sorted(self._files)], self._changes

    def _status(self, path: str) -> Status | None:
        before, after = has_file(path, self._base), has_file(path, self._merged)
        if not (before and after):
            return Status.DELETED if before else Status.ADDED if after else None
        is_same = self._role(path) in SUBMITTED and has_same_bytes(path, self._base, path, self._merged)
        return None if is_same else Status.MODIFIED

    def _having(self, status: Status) -> list[str]:
        return [path for path, found in self._statuses.items() if found is status]

    def _role(self, path: str) -> Role:
        return role_of(path, self._rules, self._merged if has_file(path, self._merged) else self._base)

    def _rules_for(self, path: str) -> Rules:
        """The proposed rules for a file whose round only they have, and the base's for every other."""
        if self._proposed is None or not self._proposed.track_of(path) or not has_file(path, self._merged):
            return self._rules
        old, new = parse_name(path, self._rules), parse_name(path, self._proposed)
        is_added = new.track.round(new.round_id) and not old.track.round(new.round_id)
        return self._proposed if is_added else self._rules

    def _list_unchecked(self, path: str, rules: Rules) -> CheckedFile:
        """List a file in the review without checking it, because it is deleted or is checked elsewhere."""
        role = self._role(path)
        round_id = parse_name(path, rules).round_id if role is Role.FORECAST else None
        self._files[path] = CheckedFile(path, role, model_id=model_of(path, role, rules), round_id=round_id)
        return self._files[path]

    def _check_rename(self, rename: Rename) -> None:
        for path in rename.deleted:
            self._list_unchecked(path, self._rules)
        for path, old_path in rename.moves.items():
            self._files[path] = check_moved(path, old_path, self._rules, self._base, self._merged)
        first, paths = rename.deleted[0], frozenset((*rename.deleted, *rename.moves))
        arrival, details = self._without_deadline([first], Timing.EXEMPT), {Code.FILE_DELETED: rename.finding}
        self._changes.append(
            FileChange(first, (ChangeKind.MODEL_RENAMED,), arrival, paths, stands_alone=False, details=details)
        )

    def _check_other_than_forecast(self, path: str) -> None:
        role = self._role(path)
        if role in SUBMITTED and self._statuses[path] is not Status.DELETED:
            self._files[path] = check_model_file(path, role, self._rules, self._merged, self._base)
            return
        self._list_unchecked(path, self._rules)
        if role in SUBMITTED:
            arrival = self._without_deadline([path], Timing.EXEMPT)
            self._changes.append(
                FileChange(path, (ChangeKind.METADATA_DELETED,), arrival, frozenset([path]), stands_alone=False)
            )

    def _check_forecast(self, parts: Sequence[str]) -> None:
        """`parts` are the changed files of one forecast. Only a scenario hub's has more than one."""
        path = next((part for part in parts if self._statuses[part] is not Status.DELETED), parts[0])
        rules = self._rules_for(path)
        for part in parts:
            self._list_unchecked(part, rules)
        was_merged = bool(files_of(path, rules, self._base))
        if not files_of(path, rules, self._merged):
            self._changes.append(self._deletion(path, parts))
            return
        file = open_forecast(path, rules, self._merged, self._base)
        old_path = path if was_merged else self._replaced_by(path, rules)
        earlier = open_forecast(old_path, rules, self._base) if old_path else None
        checked = self._files[path] = check_forecast(file, self._without_deadline(parts, Timing.UNKNOWN).latest.date())
        change = self._update(checked, file, earlier, parts) if earlier else self._new(checked, file, parts)
        if earlier and not was_merged:
            # It is a new file, whose rows are held to those of the file that it replaces.
            of_rows = (kind for kind in change.kinds if kind not in (ChangeKind.SAME_ROWS, ChangeKind.FORMAT_FIXED))
            change = replace(change, kinds=(ChangeKind.NEW_FORECAST, *of_rows), stands_alone=False)
        elif file.name.partition or change.arrival.withdrawn != ():
            change = replace(change, stands_alone=False)
        self._changes.append(change if rules is self._rules else self._with_added_round(change, file))
        if self._truth:
            truth = self._truth if rules is self._rules else KnownTruth(rules, self._base, self._truth.seen_at)
            forecast = file.reading.forecast
            checked.findings += check_plausibility(forecast, truth, earlier is not None)
            checked.preview = preview_of(forecast, earlier.reading.forecast if earlier else None, truth)

    def _replaced_by(self, path: str, rules: Rules) -> str | None:
        """The merged file that the change deletes, and that held the same forecast in another format."""
        return self._deleted_forecasts.get(slot) if (slot := parse_name(path, rules).slot) else None

    @cached_property
    def _deleted_forecasts(self) -> dict[tuple[str, str, str] | None, str]:
        return {parse_name(path, self._rules).slot: path for path in self._having(Status.DELETED)}

    def _new(self, checked: CheckedFile, file: ForecastFile, parts: Sequence[str]) -> FileChange:
        rules, track, forecast = file.rules, file.name.track, file.reading.forecast
        checked.findings += nulls_that_retract_nothing(forecast) if forecast is not None else []
        arrival = self._arrival(checked, parts, rules, track, [file])
        if arrival.timing is not Timing.LATE:
            return FileChange(checked.path, (ChangeKind.NEW_FORECAST,), arrival, frozenset(parts))
        is_new_team = rules.policy.evidence and team_of(checked.model_id or "") not in self._teams
        kind = ChangeKind.NEW_TEAMS_FORECAST if is_new_team else ChangeKind.NEW_FORECAST
        then_open = open_round(rules, track, arrival.latest)
        return FileChange(checked.path, (kind,), arrival, frozenset(parts), open_round=then_open)

    def _update(
        self, checked: CheckedFile, file: ForecastFile, earlier: ForecastFile, parts: Sequence[str]
    ) -> FileChange:
        update = describe_update(earlier.reading, file.reading)
        checked.diff = update.diff
        checked.findings += update.findings
        arrival = self._arrival(checked, parts, file.rules, file.name.track, [file, earlier])
        return FileChange(
            checked.path, update.kinds, arrival, frozenset(parts), diff=update.diff, details=update.details
        )

    def _deletion(self, path: str, parts: Sequence[str]) -> FileChange:
        checked, track = self._files[path], parse_name(path, self._rules).track
        if self._rules.policy.free_in_window:
            round_rules = track.round(checked.round_id)
            needs_rows = round_rules is not None and anchor_column(round_rules) is not None
            versions = [open_forecast(path, self._rules, self._base)] if needs_rows else []
            arrival = self._arrival(checked, parts, self._rules, track, versions)
        else:
            arrival = self._without_deadline(parts, Timing.EXEMPT)
        return FileChange(path, (ChangeKind.FORECAST_DELETED,), arrival, frozenset(parts), stands_alone=False)

    def _with_added_round(self, change: FileChange, file: ForecastFile) -> FileChange:
        message = f"The hub does not have the round {quote(file.round_id)} yet. This change adds it."
        hint = "The file was checked against the changed configuration. A maintainer should check the new round."
        return replace(
            change,
            kinds=(*change.kinds, ChangeKind.ROUND_ADDED),
            paths=change.paths | {path for path in self._statuses if is_config(path)},
            stands_alone=False,
            details={**change.details, Code.UNKNOWN_ROUND: Finding(Code.UNKNOWN_ROUND, message, hint)},
        )

    def _arrival(
        self, checked: CheckedFile, parts: Sequence[str], rules: Rules, track: Track, files: Sequence[ForecastFile]
    ) -> Arrival:
        """`files` are the forecast's versions. The earliest date in any counts, so an update cannot move its window."""
        if checked.model_id in rules.settings.deadline.exempt_models:
            return self._without_deadline(parts, Timing.EXEMPT)
        anchor = min((day for file in files for day in _anchor_dates(file)), default=None)
        if (deadline := required_deadline(rules, track, checked.round_id, anchor)) is None:
            return self._without_deadline(parts, Timing.UNKNOWN)
        arrival = worst(arrival_of(self._versions(part), deadline) for part in parts)
        if arrival.timing is Timing.IN_TIME and (gone := self._withdrawn(checked.path, rules, deadline)) != ():
            return replace(arrival, timing=Timing.RESTORED, withdrawn=gone)
        return arrival

    def _withdrawn(self, path: str, rules: Rules, deadline: Deadline) -> tuple[str, ...] | None:
        """Taking out a partition, or one of two formats, changes a forecast though no remaining file changes."""
        if (slot := parse_name(path, rules).slot) is None:
            return ()
        paths = self._submission.withdrawn_since(deadline.cutoff)
        return None if paths is None else tuple(each for each in sorted(paths) if parse_name(each, rules).slot == slot)

    def _without_deadline(self, parts: Sequence[str], timing: Timing) -> Arrival:
        present = [self._versions(part)[-1] for part in parts]
        return worst(Arrival(timing, version.earliest, version.latest) for version in present)

    def _versions(self, path: str) -> list[FileVersion]:
        return [
            FileVersion(version.content, in_zone(version.earliest, self._rules), in_zone(version.latest, self._rules))
            for version in self._submission.versions(path)
        ]

    @cached_property
    def _teams(self) -> set[str]:
        return {team_of(model) for model in model_ids(self._base, self._rules)}

    def _add_status_and_labels(self, file: CheckedFile, status: Status) -> None:
        file.status = status
        codes = {finding.code for finding in file.findings}
        if status is Status.ADDED and not codes & {Code.FILE_NAME, Code.FILE_LOCATION}:
            file.findings += self._case_clashes.check(file.path)
        if status is Status.DELETED or file.role not in SUBMITTED:
            return
        is_new_model = file.model_id is not None and not is_known_model(file.model_id, self._rules, self._base)
        if file.role is Role.FORECAST:
            file.labels.add(Label.DATA_SUBMISSION)
        elif not is_new_model:
            file.labels.add(Label.METADATA_CHANGE)
        if is_new_model and Code.FILE_LOCATION not in codes:
            file.labels.add(Label.NEW_TEAM)


def _anchor_dates(file: ForecastFile) -> Iterator[date]:
    forecast = file.reading.forecast
    if forecast is not None and (column := anchor_column(forecast.round_rules)) and column in forecast.id_columns:
        yield from (cell for cell in forecast.distinct[column] if isinstance(cell, date))
