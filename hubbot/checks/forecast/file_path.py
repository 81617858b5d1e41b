"""Checks what depends on a forecast's path and on the rest of the hub: its name, folder, format, round and metadata."""

import calendar
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import listing, nearest, quote, quoted, sentences
from hubbot.forecasts.forecast_name import LONGEST_PATH, ForecastName, forbidden_characters, legal_model_id, name_fault
from hubbot.forecasts.forecast_reader import Reading
from hubbot.forecasts.partitions import partitions_for
from hubbot.rules.hub_rules import Rules, Track, iso_date

MOST_NEW_MODELS = 10
"""If a change adds more, they are not searched for a misspelt name, since each would be compared with all."""


@dataclass(frozen=True)
class ForecastFile:
    """A forecast file in its hub, as the checks of its path are given it."""

    name: ForecastName
    reading: Reading
    rules: Rules
    tree: Tree
    """The hub with this file in it."""
    base: Tree | None
    """The hub before the change, if this is a change."""

    def has_metadata(self, model_id: str | None) -> bool:
        tracks = (self.name.track, self.rules.tracks[0])
        return bool(model_id) and any(
            self.tree.entry(path) for track in tracks for path in self.rules.metadata_paths(model_id or "", track)
        )

    @cached_property
    def known_models(self) -> list[str]:
        """The models that the file's name and its folder give, as far as they have metadata."""
        return [m for m in dict.fromkeys((self.name.model_id, self.name.folder_model)) if m and self.has_metadata(m)]

    @property
    def model_id(self) -> str | None:
        return next(iter(self.known_models), self.name.model_id or self.name.folder_model)

    @property
    def round_id(self) -> str | None:
        """The round in the file's name or, if the hub has no such round, the one in its rows."""
        return self.reading.round_id or self.name.round_id

    def nearest_model(self) -> str | None:
        folder = self.rules.metadata.folder or self.name.track.folder
        entries = self.tree.children(folder)
        if self.base is not None and len(entries) > len(known := self.base.children(folder)) + MOST_NEW_MODELS:
            entries = known
        models = [entry.name.removesuffix(".yml").removesuffix(".yaml") for entry in entries]
        return nearest(self.model_id or "", [model for model in models if model != self.model_id], 0.85)

    @cached_property
    def right_path(self) -> str:
        """Where the file belongs, under a legal name."""
        name, rules = self.name, self.name.track.round(self.round_id) or self.name.track.rounds[-1]
        model = self.model_id or "team-model"
        if name_fault(model, self.rules):
            model = legal_model_id(model, self.rules) or "team-model"
        extension = next(f for f in (self.reading.format, name.extension.lower(), *rules.formats) if f in rules.formats)
        return f"{name.track.folder}/{model}/{self.round_id or 'YYYY-MM-DD'}-{model}.{extension}"

    @property
    def renaming_hint(self) -> str:
        """Where to put the file, and a warning if that would replace another."""
        hint = f"The file's path should be {quote(self.right_path, LONGEST_PATH)}"
        if self.round_id is None:
            return f"{hint}, with the round's date for YYYY-MM-DD."
        if self.tree.entry(self.right_path):
            return f"{hint}. That file exists already: replace it only if this is a newer version of it."
        return f"{hint}."

    @property
    def is_meant_as_partition(self) -> bool:
        """Whether the file lies below its model's folder, in a round that takes partitions."""
        name, rules = self.name, self.name.track.round(self.round_id)
        is_below = name.folder.startswith(f"{name.track.folder}/{name.folder_model}/")
        return is_below and rules is not None and bool(rules.partition_columns)

    @property
    def may_name_another_model(self) -> bool:
        """Whether a misnamed file's name has a team and a model in it that are not its folder's."""
        rest = re.sub(r"\(\d+\)$", "", self.name.stem_without_round)
        written, model = (re.sub(r"[\W_]", "", text).casefold() for text in (rest, self.name.folder_model or ""))
        return not self.name.well_formed and written != model and bool(re.search(r"[^\W_][-_\u2013][^\W_]", rest))

    @property
    def can_move(self) -> bool:
        """Whether `hubbot fix` may move the file: its right path is certain, and no other file has it."""
        settled = len(self.known_models) == 1 and self.name.track.round(self.round_id) is not None
        is_same_file = (self.name.model_id or self.model_id or "").casefold() == (self.model_id or "").casefold()
        return (
            settled
            and (self.name.well_formed or self.reading.forecast is not None)
            and not self.is_meant_as_partition
            and not name_fault(self.model_id or "", self.rules)
            and is_same_file
            and not self.may_name_another_model
            and self.name.round_id in (None, self.round_id)
            and self.right_path.endswith(f".{self.reading.format}")
            and self.tree.entry(self.right_path) is None
        )


def check_file_name(file: ForecastFile) -> Iterator[Finding]:
    """A forecast is named for its round and model, and lies in that model's folder."""
    name = file.name
    if name.partition:
        return
    if file.is_meant_as_partition:
        yield _misplaced_partition(file)
    elif not name.well_formed:
        yield _misnamed(file)
    elif name.folder != f"{name.track.folder}/{name.model_id}":
        yield _misplaced(file)


def _misnamed(file: ForecastFile) -> Finding:
    name, model = file.name, file.model_id
    shape = "YYYY-MM-DD-team-model" if file.round_id is None or "-" in file.round_id else "round-team-model"
    endings = listing([f".{format}" for format in name.track.rounds[-1].formats], last="or")
    message = f"The name {quote(name.file_name)} is not of the form {shape}, ending in {endings}."
    rule = "Team and model names may have only letters, digits and underscores, with one hyphen between the two."
    path = quote(file.right_path, LONGEST_PATH)
    if model and (fault := name_fault(model, file.rules)):
        legal = legal_model_id(model, file.rules)
        offer = f"Call the model {quote(legal)}" if legal else 'Choose a name in place of "team-model"'
        hint = f"{rule} {offer}, and use it for the folder and the metadata too. The file's path is then {path}."
        return Finding(Code.FILE_NAME, f"{message} The model's name {fault}", hint)
    if file.right_path == name.path:
        hint = "Start the name with the id of one of the hub's rounds. `hubbot rounds` lists them."
    else:
        hint = sentences(file.renaming_hint, None if file.known_models else rule)
        if file.known_models and file.may_name_another_model:
            hint += f" If it is not a forecast of {quote(model)}, put it in its own model's folder instead."
    return Finding(
        Code.FILE_NAME, sentences(message, forbidden_characters(name.stem, file.rules)), hint, fixable=file.can_move
    )


def _misplaced(file: ForecastFile) -> Finding:
    name = file.name
    right_path = quote(f"{name.track.folder}/{name.model_id}/{name.file_name}", LONGEST_PATH)
    place = f"in {quote(name.folder)}" if name.folder else "at the hub's root"
    message = (
        f"The file is {place}, but is named for the model {quote(name.model_id)}, "
        f"whose folder is {quote(f'{name.track.folder}/{name.model_id}')}."
    )
    hint = file.renaming_hint
    is_other_model = name.folder_model not in (None, name.model_id) and not name_fault(
        name.folder_model or "", file.rules
    )
    if is_other_model and len(file.known_models) != 1:
        hint = (
            f"If it is a forecast of {quote(name.model_id)}, move it to {right_path}. "
            f"If it is one of {quote(name.folder_model)}, put that in the file's name."
        )
    elif is_other_model and file.model_id != name.model_id and not file.can_move:
        hint += f" If {quote(name.model_id)} is a new model, move the file to its own folder and add its metadata."
    return Finding(Code.FILE_LOCATION, message, hint, fixable=file.can_move)


def _misplaced_partition(file: ForecastFile) -> Finding:
    name, rules = file.name, file.name.track.round(file.round_id)
    assert rules is not None
    model = legal_model_id(name.folder_model or "", file.rules) or "team-model"
    folders = "/".join(column.upper() for column in rules.partition_columns)
    right = f"{name.track.folder}/{model}/{folders}/{file.round_id}-{model}0.{rules.formats[0]}"
    message = "The file is in a subfolder of its model's folder, but its path is not that of a partition."
    hint = f"A partition's path is {quote(right, LONGEST_PATH)}, with its own values in place of {folders}."
    return Finding(Code.FILE_LOCATION, sentences(message, name_fault(name.folder_model or "", file.rules)), hint)


def check_file_format(file: ForecastFile) -> Iterator[Finding]:
    """A forecast is in a format that the round takes, and its name says which."""
    name, found = file.name, file.reading.format
    formats = (name.track.round(file.round_id) or name.track.rounds[-1]).formats
    accepted = listing(formats, last="or")
    if found and found not in formats:
        message = f"The file's format is {found}, and this round accepts only {accepted}."
        yield Finding(Code.FILE_FORMAT, message, f"Write it as {formats[0]}, with a name that ends in .{formats[0]}.")
    elif found and name.well_formed and found != name.extension:
        message = f"The file's name ends in .{name.extension}, but its format is {found}."
        yield Finding(Code.FILE_FORMAT, message, f"Rename it to end in .{found}.", fixable=file.can_move)


def check_known_round(file: ForecastFile) -> Iterator[Finding]:
    """The round in a forecast's name is one of the hub's."""
    named, track = file.name.round_id, file.name.track
    if named is None or track.round(named):
        return
    if track.round(file.round_id):
        hint = f"The rows are for the round {file.round_id}. {file.renaming_hint}"
    else:
        hint = _nearest_rounds(named, track)
    yield Finding(Code.UNKNOWN_ROUND, f"{quote(named)} in the file's name is not one of this hub's rounds.", hint)


def check_due_date(file: ForecastFile) -> Iterator[Finding]:
    """Where the hub lists no rounds, a forecast should be dated on one of its guide's due dates."""
    rules, day = file.name.track.round(file.name.round_id), iso_date(file.name.round_id or "")
    if rules and rules.due_dates and day and day not in rules.due_dates:
        message = f"{day} in the file's name is not one of the guide's due dates."
        closest = min(rules.due_dates, key=lambda due: abs(due - day))
        hint = f"Use the due date, not the day you submit, in the file's name and rows. The nearest is {closest}."
        yield Finding(Code.UNKNOWN_ROUND, message, hint, Severity.WARNING)


def _nearest_rounds(named: str, track: Track) -> str:
    day, ids = iso_date(named), [round_id for rules in track.rounds for round_id in rules.ids]
    weekday = track.rounds[-1].weekday
    if day and weekday is not None and not ids and day.year < 9999:
        following = day + timedelta((weekday - day.weekday()) % 7)
        return f"Rounds are dated on a {calendar.day_name[weekday]}. Use {following} in the file's name and rows."
    dates = sorted(filter(None, map(iso_date, ids)))
    if not day or not dates:
        return f"The latest rounds are {quoted(ids[::-1])}." if ids else "Start the name with a real date: YYYY-MM-DD."
    near = [*[each for each in dates if each < day][-1:], *[each for each in dates if each > day][:1]]
    return (
        f"The nearest {'rounds are' if len(near) > 1 else 'round is'} {' and '.join(map(str, near))}. Use the round's "
        "date, not the day you submit, in the file's name and rows. "
        "If your date is right, ask the maintainers to add the round."
    )


def check_one_file(file: ForecastFile) -> Iterator[Finding]:
    """A model has one file for a round, in whichever format, or one set of partitions."""
    name = file.name
    if not name.well_formed:
        return
    folder = f"{name.track.folder}/{name.model_id}" if name.partition else name.folder
    stem = f"{name.round_id}-{name.model_id}."
    names = [entry.name for entry in file.tree.children(folder)]
    formats = (".csv", ".parquet", ".arrow")
    others = [
        n for n in names if n.startswith(stem) and n.endswith(formats) and (name.partition or n != name.file_name)
    ]
    if not name.partition and not file.is_meant_as_partition:
        others += [path.removeprefix(f"{folder}/") for path in partitions_for(name, file.rules, file.tree)]
    if others:
        message = f"This model already has a file for this round: {quoted(others)}."
        yield Finding(Code.FILE_NAME, message, "Put all of the round's rows in one file, and delete the other.")


def check_new_model_name(file: ForecastFile) -> Iterator[Finding]:
    """A new model's name keeps to the guide. A model that the hub already has keeps its name."""
    model = file.name.model_id
    if model and (file.base is not None or len(file.tree.children(file.name.folder)) <= 2):
        yield from check_name_length(model, file.rules, file.base)


def is_known_model(model_id: str, rules: Rules, tree: Tree) -> bool:
    folders = [f"{track.folder}/{model_id}" for track in rules.tracks]
    return any(tree.entry(path) for path in (*folders, *rules.metadata_paths(model_id)))


def check_name_length(model_id: str, rules: Rules, base: Tree | None) -> Iterator[Finding]:
    """Without a base there is no telling whether the model is new, so the finding is only a warning."""
    most = rules.longest_name
    if most is None or re.fullmatch(rf"\w{{1,{most}}}-\w{{1,{most}}}", model_id, re.ASCII):
        return
    if base is None or not is_known_model(model_id, rules, base):
        yield Finding(
            Code.FILE_NAME,
            f"In {quote(model_id)}, the team's and the model's name may each have at most {most} letters, digits or "
            "underscores.",
            "If the model is new, rename its folder and files. A model that the hub already has can keep its name.",
            Severity.WARNING if base is None else Severity.ERROR,
        )


def check_metadata_present(file: ForecastFile) -> Iterator[Finding]:
    """A forecast's model has metadata."""
    model = file.name.model_id
    if not model or not file.name.track.metadata_required or file.known_models:
        return
    is_misplaced = model != file.name.folder_model
    if is_misplaced and any(entry.name.startswith("metadata") for entry in file.tree.children(file.name.folder)):
        return
    hint = f"Add {quote(file.rules.metadata_paths(model)[0], 200)}. `hubbot template` writes one for you to fill in."
    if guess := file.nearest_model():
        hint = f"If you mean the hub's model {quote(guess)}, use that spelling. Otherwise this is a new model. {hint}"
    yield Finding(Code.METADATA_MISSING, f"The model {quote(model)} has no metadata file.", hint)
