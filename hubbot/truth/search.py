"""Where a hub keeps its truth. In the action each listing and each read is a request, so both are kept few."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from urllib.parse import unquote

from hubbot.base.trees import Entry, EntryKind, Tree
from hubbot.base.wording import printable
from hubbot.rules.hub_rules import Rules
from hubbot.rules.settings import SETTINGS_FILE, TruthFile
from hubbot.truth.quantity import could_name, file_words, quantity_of
from hubbot.truth.task_ids import observable_targets

TABLE_NAME = re.compile(r"\.(csv|parquet|arrow)$")
_STANDARD = ("time-series", "truth", "latest-data", "target-data")
_NA_FOLDERS = ("", "__HIVE_DEFAULT_PARTITION__")
_ORACLE = "oracle-output"
# Hubs keep dated copies, test files and other systems' exports beside the files in use.
_SET_ASIDE = re.compile(r"\d{4}|archive|zoltar|oracle|\btest\b|\bold\b", re.IGNORECASE)


def truth_folder(rules: Rules) -> str:
    return "target-data" if rules.metadata.folder else "data-truth"


def truth_files(rules: Rules) -> list[TruthFile]:
    """What `truth` in `hubbot.yml` names."""
    return [TruthFile(path=each) if isinstance(each, str) else each for each in rules.settings.truth or ()]


def partition_of(path: str) -> dict[str, str | None]:
    """The columns that folders such as `target=admissions/` give to the files in them. A missing cell is None."""
    pairs = (part.partition("=") for part in path.split("/") if "=" in part)
    return {name: None if text in _NA_FOLDERS else unquote(text) for name, _, text in pairs if name}


@dataclass
class Search:
    """Finds truth files within limits on requests and bytes. `skipped` gets a sentence for each that is left out."""

    tree: Tree
    requests: float = math.inf
    size: float = math.inf
    as_of: date | None = None
    """Folders of later versions are not opened."""
    skipped: list[str] = field(default_factory=list)
    unopened: list[str] = field(default_factory=list)
    has_version_folders: bool = False

    def tables(self, rules: Rules, oracle: bool = False) -> Iterator[tuple[TruthFile, list[str]]]:
        """Each of the hub's tables with its files, newest first. With `oracle`, the hub's oracle output too."""
        for table in self.wanted(rules, oracle):
            entry = None if ".." in table.path.split("/") else self.tree.entry(table.place)
            if entry is None or entry.kind not in (EntryKind.FILE, EntryKind.FOLDER):
                message = f"{SETTINGS_FILE} names {printable(table.path)} as truth, and the hub has no such file."
                self.skipped.append(message)
            elif paths := list(self.files(entry)):
                yield table, paths

    def wanted(self, rules: Rules, oracle: bool = False) -> list[TruthFile]:
        """List the tables that `hubbot.yml` names, or else those in the usual places."""
        named, is_named = truth_files(rules), rules.settings.truth is not None
        if is_named and not oracle:
            return named
        quantities, paths = [quantity_of(target) for target in observable_targets(rules)], {t.path for t in named}
        for entry in sorted(
            self.tree.children(truth_folder(rules)), key=lambda e: (e.kind is EntryKind.FOLDER, e.size)
        ):
            stem, words = TABLE_NAME.sub("", entry.name), file_words(entry.path)
            fits = words and stem != entry.name and any(could_name(words, quantity) for quantity in quantities)
            is_usual = stem in _STANDARD or (fits and not _SET_ASIDE.search(stem))
            if (oracle if stem == _ORACLE else is_usual and not is_named) and entry.path not in paths:
                named.append(TruthFile(path=entry.path))
            elif not is_named and (stem != entry.name or entry.kind is EntryKind.FOLDER):
                self.unopened.append(entry.path)
        return named

    def files(self, entry: Entry) -> Iterator[str]:
        """A file itself, or the tables below a folder."""
        version = partition_of(entry.path).get("as_of") or ""
        self.has_version_folders |= bool(version)
        if (self.as_of and version > str(self.as_of)) or not self._may_request(entry):
            return
        if entry.kind is EntryKind.FOLDER:
            for child in sorted(self.tree.children(entry.path), key=lambda each: each.path, reverse=True):
                if child.kind is EntryKind.FOLDER or (child.kind is EntryKind.FILE and TABLE_NAME.search(child.name)):
                    yield from self.files(child)
        elif entry.size > self.size:
            self.skipped.append(f"{printable(entry.path)} is too large to read here, at {entry.size:,} bytes.")
        else:
            self.size -= entry.size
            yield entry.path

    def _may_request(self, entry: Entry) -> bool:
        self.requests -= 1
        if self.requests == -1:
            self.skipped.append(f"There are too many truth files to read here, from {printable(entry.path)} on.")
        return self.requests >= 0
