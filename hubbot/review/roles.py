"""What each path in a hub is meant to be, even when misnamed or misplaced, and the paths that a hub cannot take."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from hubbot.base import limits
from hubbot.base.errors import UnreadableError
from hubbot.base.files import is_file, read_file
from hubbot.base.findings import Code, Finding
from hubbot.base.trees import Entry, EntryKind, Tree
from hubbot.base.wording import listing, quote
from hubbot.checks.metadata import is_license_file
from hubbot.checks.target_data.datasets import FOLDER as TARGET_DATA_FOLDER
from hubbot.checks.target_data.datasets import is_target_data
from hubbot.forecasts.forecast_name import model_of_metadata, parse_name
from hubbot.forecasts.partitions import one_per_submission
from hubbot.review.result import SUBMITTED, Role
from hubbot.rules.hub_rules import Rules
from hubbot.rules.project_config import LICENSE_LISTS, PROJECT_CONFIG
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.truth.search import truth_files

OUTSIDE = "../"
MEMBERS_FOLDER = "ensemble-metadata"
"""Where the hub keeps each ensemble's list of members."""
_HOUSEKEEPING = re.compile(r"README.*|METADATA\.md|\.git(keep|ignore|attributes)", re.IGNORECASE)
_DATA_ENDING = re.compile(r"\.(csv|parquet|arrow|ya?ml)$", re.IGNORECASE)
_LICENCE = re.compile(r"(licen[sc]e|copying)([-_. ]|$)", re.IGNORECASE)
_CODE = re.compile(
    r"\.(r|rmd|qmd|rproj|py|ipynb|jl|m|stan|do|sas|sql|sh|bash|bat|ps1|pl|rb|js|c|cpp|java|toml)$", re.IGNORECASE
)
_DOCUMENT = re.compile(r"\.(log|html?|pdf|docx?|png|jpe?g|svg)$", re.IGNORECASE)
_TABLE = re.compile(r"\.(csv|tsv|parquet|pq|arrow|feather|xlsx?|ods|gz|zip)\b", re.IGNORECASE)
_METADATA_KEY = re.compile(rb"(team|model)_(name|abbr)\W{0,2}:")
_YAML = re.compile(r"\.ya?ml\b", re.IGNORECASE)


def is_config(path: str) -> bool:
    return path in (SETTINGS_FILE, PROJECT_CONFIG, *LICENSE_LISTS) or path.startswith("hub-config/")


def role_of(path: str, rules: Rules, tree: Tree) -> Role:
    if path.startswith(OUTSIDE):
        return Role.OTHER
    if is_config(path) or path == rules.locations_file:
        return Role.CONFIG
    if is_target_data(path, rules):
        return Role.TARGET_DATA
    name, folder = path.rpartition("/")[2], rules.metadata.folder
    if _HOUSEKEEPING.fullmatch(name) and not _DATA_ENDING.search(name):
        return Role.OTHER
    if folder and path.startswith(f"{folder}/"):
        return Role.FORECAST if parse_name(path, rules).well_formed else Role.METADATA
    if not rules.track_of(path):
        return _role_outside_the_folders(path, rules, tree)
    if folder:
        return Role.METADATA if name.endswith((".yml", ".yaml")) else Role.FORECAST
    if is_license_file(name):
        return Role.LICENSE
    if "metadata" in name.lower() or (name.endswith((".txt", ".yml", ".yaml")) and not name[0].isdecimal()):
        return Role.METADATA
    entry = tree.entry(path)
    is_odd = entry is not None and entry.kind is not EntryKind.FILE
    return Role.FORECAST if is_odd or name[0].isdecimal() or ".csv" in name.lower() else Role.OTHER


def role_when_named(path: str, rules: Rules, tree: Tree) -> Role:
    """Find the role of a file that the user named. It is meant as a submission, and must not pass unrecognised."""
    role = role_of(path, rules, tree)
    is_target_folder = path.startswith(f"{TARGET_DATA_FOLDER}/") and not parse_name(path, rules).well_formed
    is_truth = any(f"{path}/".startswith(f"{table.place}/") for table in truth_files(rules))
    if role is not Role.OTHER or is_target_folder or is_truth or path.lower().endswith(".md"):
        return role
    return Role.METADATA if path.endswith((".yml", ".yaml", ".txt")) else Role.FORECAST


def _role_outside_the_folders(path: str, rules: Rules, tree: Tree) -> Role:
    """Hubs keep dated files of their own, so one counts as a forecast only where a team would have dropped it."""
    name, at_root = parse_name(path, rules), "/" not in path
    if not at_root and is_companion(path, rules.settings.companions):
        return Role.OTHER
    if name.well_formed and name.model_id and (name.round_id or "")[:4].isdecimal():
        is_known = any(tree.entry(each) for each in rules.metadata_paths(name.model_id))
        is_archived = path.count("/") > 2 or (path.count("/") == 2 and _is_another_track(path, tree))
        if at_root or ((is_known or name.folder_model == name.model_id) and not is_archived):
            return Role.FORECAST
    pattern = r"[\w+]+-[\w+]+\.ya?ml" if rules.metadata.folder else r"metadata-.+\.txt"
    if at_root and re.fullmatch(pattern, path):
        return Role.METADATA if not rules.metadata.folder or _has_forecasts(path, rules, tree) else Role.OTHER
    return Role.OTHER


def _is_another_track(path: str, tree: Tree) -> bool:
    """Say whether the path's top folder holds several models, and so is the hub's doing and no team's mistake."""
    return sum(entry.kind is EntryKind.FOLDER for entry in tree.children(path.partition("/")[0])) > 1


def _has_forecasts(path: str, rules: Rules, tree: Tree) -> bool:
    return tree.entry(f"{rules.tracks[0].folder}/{path.rpartition('.')[0]}") is not None


def model_of(path: str, role: Role, rules: Rules) -> str | None:
    """The model whose folder or metadata the path is."""
    if role not in SUBMITTED:
        return None
    name = parse_name(path, rules)
    if role is Role.FORECAST:
        return name.folder_model if rules.track_of(path) and name.folder_model else name.model_id
    if rules.metadata.folder or not name.folder_model:
        return model_of_metadata(name.file_name)
    return name.folder_model


def submissions_below(folder: str, rules: Rules, tree: Tree) -> list[str]:
    """The forecasts, metadata and licences in a folder and below it. One partition stands for all of a forecast's."""
    return one_per_submission(_submitted_files(folder, rules, tree), rules)


def _submitted_files(folder: str, rules: Rules, tree: Tree) -> Iterator[str]:
    """List the submitted files below a folder, except hidden ones."""
    homes = [track.folder for track in rules.tracks] + [rules.metadata.folder or rules.tracks[0].folder]
    for entry in tree.children(folder):
        if entry.name.startswith("."):
            continue
        if entry.kind is not EntryKind.FOLDER:
            if role_of(entry.path, rules, tree) in SUBMITTED:
                yield entry.path
        elif folder or any(f"{home}/".startswith(f"{entry.path}/") for home in homes):
            yield from _submitted_files(entry.path, rules, tree)


def is_companion(path: str, patterns: Sequence[str]) -> bool:
    """Match a path with patterns that start at the hub's root. One that ends in a slash means the whole folder."""
    whole = (f"{pattern}**" if pattern.endswith("/") else pattern for pattern in patterns)
    return any(_matches(path.split("/"), pattern.removeprefix("./").lstrip("/").split("/")) for pattern in whole)


def _matches(names: Sequence[str], pattern: Sequence[str]) -> bool:
    if not names or not pattern:
        return not names and not pattern
    name, wanted = names[0], pattern[0]
    if name == "..":  # No wildcard leads out of the hub.
        return wanted == ".." and _matches(names[1:], pattern[1:])
    if wanted == "**":
        return len(pattern) == 1 or any(_matches(names[depth:], pattern[1:]) for depth in range(len(names)))
    return fnmatchcase(name, wanted) and _matches(names[1:], pattern[1:])


def unrelated_file(path: str, role: Role, rules: Rules, tree: Tree) -> Finding | None:
    """Report a licence, script or note that lies where the hub keeps only forecasts or metadata."""
    name = path.rpartition("/")[2]
    if not is_file(path, tree) or _may_be_meant_as(role, path, rules, tree):
        return None
    if _LICENCE.search(name):
        message = f"{quote(name)} looks like a licence, and the hub does not keep one under this name."
        hint = "Take it out of the pull request, and name the licence under `license` in the model's metadata."
        if not rules.metadata.folder:
            wanted = (rules.metadata.license_file or "LICENSE.txt").replace("{team}", "TEAM")
            hint = f"Name it {wanted}, and keep it in the model's folder."
    else:
        what = "a forecast" if role is Role.FORECAST else "a model's metadata"
        message = f"{quote(name)} is not {what}, and the hub's tools would try to read it as such."
        hint = "Take it out of the pull request. Keep code and notes in your own repository, and link to that."
    return Finding(Code.FILE_NAME, message, hint)


def is_licence_or_code(path: str) -> bool:
    return is_code(path) or bool(_LICENCE.search(path.rpartition("/")[2]))


def is_code(path: str) -> bool:
    return bool(_CODE.search(path))


def _may_be_meant_as(role: Role, path: str, rules: Rules, tree: Tree) -> bool:
    """Say whether a file may be meant as a forecast or as metadata. An unreadable forecast is judged by its name."""
    name = parse_name(path, rules)
    file_name, is_licence = name.file_name, bool(_LICENCE.search(name.file_name))
    if is_code(file_name) or _DOCUMENT.search(file_name):
        return False
    if role is Role.FORECAST:
        is_named_so = name.round_id is not None and (name.folder_model or "") in file_name and not is_licence
        return bool(_TABLE.search(file_name)) or (is_named_so and not file_name.lower().endswith(".md"))
    if _METADATA_KEY.search(_start_of(path, tree)):
        return True
    if is_licence or not (_YAML.search(file_name) or file_name.lower().endswith(".txt")):
        return False
    is_in_place = bool(_YAML.search(file_name)) and name.folder == rules.metadata.folder
    return is_in_place or "metadata" in file_name.lower() or bool(re.match(r"[\w+]+-[\w+]", file_name))


def _start_of(path: str, tree: Tree) -> bytes:
    """Read the start of a file, or nothing if it is unreadable. Dropping zero bytes shows the letters of UTF-16."""
    try:
        return read_file(path, tree, limits.YAML_BYTES)[:4096].replace(b"\0", b"")
    except UnreadableError:
        return b""


def unsafe_path(path: str) -> Finding | None:
    inside = path
    while inside.startswith(OUTSIDE):
        inside = inside.removeprefix(OUTSIDE)
    hint = "Remove the file, or rename it."
    if odd := [character for character in dict.fromkeys(path) if not character.isprintable() or character == "\\"]:
        names = ["a backslash" if c == "\\" else f"the invisible character U+{ord(c):04X}" for c in odd]
        fault = listing(names)
        if not unsafe_path(plain := "".join(filter(str.isprintable, path.replace("\\", "/")))):
            hint = f"Remove the file, or retype its path: {quote(plain, 200)}."
    elif any(part.lower() in ("", ".", "..", ".git") for part in inside.split("/")):
        fault = 'a part such as ".." that is not the name of a file or folder'
    else:
        return None
    return Finding(Code.FILE_NAME, f"The path {quote(path, 200)} has {fault}.", hint)


class CaseClashes:
    """Finds new names that differ from another only by case. On Windows and macOS, the two are one file."""

    def __init__(self, base: Tree, merged: Tree) -> None:
        self._base, self._merged = base, merged
        self._spellings: dict[str, dict[str, list[Entry]]] = {}

    def check(self, path: str) -> Iterator[Finding]:
        parts = path.split("/")
        for depth in range(len(parts)):
            so_far = "/".join(parts[: depth + 1])
            if self._base.entry(so_far):
                continue
            for entry in self._other_spellings(so_far):
                # A folder that the change empties is gone with the merge.
                if entry.kind is not EntryKind.FOLDER or any(files_below(entry.path, self._merged)):
                    message = f"{quote(so_far, 200)} differs only by case from {quote(entry.path, 200)}."
                    yield Finding(Code.FILE_NAME, message, "Windows and macOS cannot hold both. Keep to one spelling.")
                    return

    def _other_spellings(self, path: str) -> list[Entry]:
        folder = path.rpartition("/")[0]
        if folder not in self._spellings:
            self._spellings[folder] = {}
            for entry in self._merged.children(folder):
                self._spellings[folder].setdefault(entry.path.casefold(), []).append(entry)
        return [entry for entry in self._spellings[folder].get(path.casefold(), ()) if entry.path != path]


def has_file(path: str, tree: Tree) -> bool:
    """Whether anything but a folder is at the path. A link counts."""
    entry = tree.entry(path)
    return entry is not None and entry.kind is not EntryKind.FOLDER


def files_below(folder: str, tree: Tree) -> Iterator[str]:
    for entry in tree.children(folder):
        yield from files_below(entry.path, tree) if entry.kind is EntryKind.FOLDER else [entry.path]


def has_same_bytes(old_path: str, base: Tree, new_path: str, merged: Tree) -> bool:
    """False also if either file cannot be read."""
    old, new = base.entry(old_path), merged.entry(new_path)
    if old and new and old.git_id and new.git_id and old.kind is new.kind is EntryKind.FILE:
        return old.git_id == new.git_id
    try:
        return bool(old and new and old.size == new.size) and read_file(old_path, base) == read_file(new_path, merged)
    except UnreadableError:
        return False
