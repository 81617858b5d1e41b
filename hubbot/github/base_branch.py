"""The hub at the tip of a base branch: its rules, and which of its files a verdict rests on."""

import posixpath
from collections.abc import Iterable, Sequence
from functools import cached_property

from hubbot import __version__
from hubbot.base.errors import ConfigError, HubbotError, NoRulesError
from hubbot.base.wording import quote
from hubbot.forecasts.forecast_name import parse_name, team_of
from hubbot.github.api import Api
from hubbot.github.events import Inputs
from hubbot.github.record import digest
from hubbot.github.responses import Node, Pull
from hubbot.github.snapshots import Downloads, HubTree, Snapshot, folders_above, is_folder, prefetch
from hubbot.rules.config_files import ADMIN, METADATA_SCHEMA, TARGET_DATA_CONFIG, TASKS, VALIDATIONS
from hubbot.rules.hub_rules import Rules
from hubbot.rules.load_rules import load_rules
from hubbot.rules.project_config import LICENSE_LISTS, PROJECT_CONFIG
from hubbot.rules.settings import SETTINGS_FILE, Settings, load_settings

RULE_FILES = (
    SETTINGS_FILE,
    PROJECT_CONFIG,
    ADMIN,
    TASKS,
    VALIDATIONS,
    METADATA_SCHEMA,
    TARGET_DATA_CONFIG,
    *LICENSE_LISTS,
)
# Where hubs usually keep the rest. A wrong guess costs a request, and changes no result.
USUAL_FILES = ("auxiliary-data/locations.csv", "data-locations/locations.csv")
TRUTH_FOLDERS = ("target-data", "data-truth")
USUAL_FOLDERS = ("model-metadata", "model-output", *TRUTH_FOLDERS)


class BaseBranch:
    def __init__(self, api: Api, downloads: Downloads, inputs: Inputs, ref: str) -> None:
        self._api, self._downloads, self._inputs = api, downloads, inputs
        self.snapshot = Snapshot(api, ref)
        self.tree = self.new_tree()
        self._is_fetched = False

    def new_tree(self, changed: Iterable[str] = ()) -> HubTree:
        return HubTree(self.snapshot, self._downloads, self._inputs.hub_path, changed)

    def fetch(self, others: Sequence[tuple[Snapshot, str]] = ()) -> None:
        """Fetch the rules, and these other folders with them."""
        hub = self._inputs.hub_path
        paths = (
            [] if self._is_fetched else [posixpath.join(hub, p) for p in (*RULE_FILES, *USUAL_FILES, *USUAL_FOLDERS)]
        )
        places = [(self.snapshot, place) for path in paths for place in (*folders_above(path), path)]
        prefetch(self._api, self._downloads, [*places, *others])
        if not self.snapshot.folder("") or not self.snapshot.folder(hub):
            raise HubbotError(f"The input hub_path is {quote(hub)}, and the base branch has no such folder.")
        self._is_fetched = True

    @cached_property
    def settings(self) -> Settings | None:
        """None if they are broken. The core reports that, unless this is the pull request that mends them."""
        try:
            return load_settings(self.tree)
        except ConfigError:
            return None

    @cached_property
    def rules(self) -> Rules | None:
        try:
            return load_rules(self.tree, self._inputs.preset)
        except (ConfigError, NoRulesError):
            return None

    def basis(self, pull: Pull, models: Sequence[str] | None) -> str:
        """Make a digest of all that a verdict on these models rests on, apart from the head and the commands."""
        facts = [__version__, self._inputs.preset, self._inputs.hub_path, pull.base.ref, pull.draft]
        return digest([facts, self._relevant_ids(models)])

    def _relevant_ids(self, models: Sequence[str] | None) -> dict[str, str | None]:
        """The git ids of the rules, and of these models' folders and their teams' metadata. None means all models."""
        rules = self.rules
        paths = {*RULE_FILES, *self.tree.paths_read}
        if rules:
            folders, metadata = [track.folder for track in rules.tracks], rules.metadata.folder
            if models is None:
                paths |= {*folders, *filter(None, [metadata])}
            elif models:
                teams = set(map(team_of, models))
                paths |= {f"{folder}/{model}" for folder in folders for model in models}
                names = self.tree.nodes(metadata) if metadata else ()
                paths |= {f"{metadata}/{name}" for name in names if team_of(name) in teams}
        return {path: node.sha if (node := self.tree.node(path)) else None for path in sorted(paths)}

    def likely_reads(self, path: str, model: str, use_truth: bool) -> list[Node]:
        """What the review of a submitted file is likely to read here."""
        if not self.rules:
            return []
        paths = [path, *self.rules.metadata_paths(model)]
        if use_truth and parse_name(path, self.rules).well_formed:
            folder, _, name = path.rpartition("/")
            paths += [f"{folder}/{other}" for other in sorted(self.tree.nodes(folder)) if other < name][-1:]
            listed = [f for f in TRUTH_FOLDERS if self.snapshot.is_listed(posixpath.join(self._inputs.hub_path, f))]
            paths += [f"{f}/{other}" for f in listed for other in self.tree.nodes(f) if other.endswith(".csv")][:3]
        return [node for each in paths if (node := self.tree.node(each)) and not is_folder(node)]


class HubRepository:
    """The repository as one job sees it. What it has read serves all the pull requests that it reviews."""

    def __init__(self, api: Api, downloads: Downloads, inputs: Inputs) -> None:
        self.api, self.downloads, self.inputs = api, downloads, inputs
        self._branches: dict[str, BaseBranch] = {}

    def base_of(self, pull: Pull) -> BaseBranch:
        return self.at(pull.prefetched.base_tip or pull.base.ref)

    def present_base_of(self, pull: Pull) -> BaseBranch:
        """Return the base branch as it is now, for a pull request that has just been read."""
        if not pull.prefetched.base_tip:
            present = BaseBranch(self.api, self.downloads, self.inputs, pull.base.ref)
            if present.snapshot.folder("") != self.base_of(pull).snapshot.folder(""):
                self._branches[pull.base.ref] = present
        base = self.base_of(pull)
        base.fetch()
        return base

    def at(self, ref: str) -> BaseBranch:
        if ref not in self._branches:
            self._branches[ref] = BaseBranch(self.api, self.downloads, self.inputs, ref)
        return self._branches[ref]
