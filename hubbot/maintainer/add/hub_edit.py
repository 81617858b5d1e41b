"""What the `add` commands share: a change to the configuration, which is written only once it is known to be safe."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from hubbot.base.errors import HubbotError
from hubbot.base.files import Outputs
from hubbot.base.findings import Finding, Severity
from hubbot.base.trees import MemoryTree, MergedTree, Tree
from hubbot.base.wording import plural, quoted
from hubbot.checks.config.configuration import check_config
from hubbot.checks.config.stranded import stranded_forecasts, stranded_target_data
from hubbot.local.local_hub import LocalHub
from hubbot.maintainer.add.json_editor import JsonEditor
from hubbot.rules.config_files import TASKS, KeyPath, parse_model, read_required
from hubbot.rules.deadlines import deadline_of, rounds_by_deadline
from hubbot.rules.hub_rules import HubKind, Rules
from hubbot.rules.load_rules import load_rules
from hubbot.rules.tasks_json import ModelTask, RoundSpec, TasksFile


class HubEdit:
    """A change that is being made to a hub's `tasks.json`, and to other files with it."""

    def __init__(self, hub: LocalHub) -> None:
        if hub.rules.kind is not HubKind.HUBVERSE:
            raise HubbotError(f"`hubbot add` edits {TASKS}, and this hub has none. `hubbot new` makes a hub that does.")
        self.hub = hub
        self.editor = JsonEditor(read_required(hub.tree, TASKS))
        self.other_files: dict[str, bytes] = {}
        self.notes: list[str] = []
        """What has changed, and what is left to do, in sentences."""

    def tasks(self) -> TasksFile:
        """Read `tasks.json` as it stands now."""
        return parse_model(TasksFile, TASKS, bytes(self.editor))

    def rules(self) -> Rules:
        """Load the rules as they stand now."""
        return load_rules(self._tree(), self.hub.preset)

    def current_tasks(self, now: datetime) -> Iterator[tuple[KeyPath, ModelTask]]:
        """Yield the model tasks of the rounds that have yet to close, or of the last round if all have closed.

        An entry of `rounds` that holds only past rounds keeps the rules under which their forecasts were made.
        """
        rules, tasks = self.hub.rules, self.tasks()
        dues = rounds_by_deadline(rules, rules.tracks[0], now, 1)
        current = {due.round_id for due in [due for due in dues if not due.deadline.is_late(now)] or dues[-1:]}
        entries = [n for n, spec in enumerate(tasks.rounds) if not current or current.intersection(round_ids(spec))]
        return ((place, task) for place, task in tasks.model_tasks() if place[1] in entries)

    def note_closed_rounds(self, places: Iterable[KeyPath], now: datetime) -> None:
        """Say that a change to these model tasks also holds for the closed rounds that share their entries."""
        rules, specs = self.hub.rules, self.tasks().rounds
        ids = {round_id for place in places for round_id in round_ids(specs[int(place[1])])}
        deadlines = (deadline_of(rules, rules.tracks[0], round_id) for round_id in ids)
        if closed := sum(deadline.is_late(now) for deadline in deadlines if deadline):
            self.notes.append(
                f"The lists are shared with {plural(closed, 'closed round')}, so the change holds there too."
            )

    def finish(self) -> list[str]:
        """Check the result and write it. Return the lines that tell the maintainer about it."""
        files = {path: data for path, data in self._files().items() if data != read_required(self.hub.tree, path)}
        if not files:
            return [*self.notes, "Nothing was changed."]
        before, after = self.hub.tree, self._tree()
        had = check_config(before, self.hub.preset)
        known = {finding.message for finding in had}
        found = [finding for finding in check_config(after, self.hub.preset) if finding.message not in known]
        _refuse([finding for finding in found if finding.severity is Severity.ERROR], "the result would not be valid")
        change = (self.hub.rules, self.rules(), before, after)
        _refuse([*stranded_forecasts(*change), *stranded_target_data(*change)], "files that are merged must still pass")
        with Outputs() as outputs:
            for path, data in files.items():
                outputs.write(self.hub.root / path, data)
        notes = [*self.notes, *(f"warning: {finding.path}:{finding.line}: {finding.message}" for finding in found)]
        if errors := sum(finding.severity is Severity.ERROR for finding in had):
            notes.append(f"The configuration already had {plural(errors, 'error')}. See `hubbot check hub-config`.")
        return [*(f"wrote {path}" for path in files), "", *notes]

    def _files(self) -> dict[str, bytes]:
        return {TASKS: bytes(self.editor)} | self.other_files

    def _tree(self) -> Tree:
        return MergedTree(self.hub.tree, MemoryTree(self._files()), self._files())


def _refuse(findings: list[Finding], cause: str) -> None:
    if findings:
        problems = [f"  {finding.path}: {finding.message}" for finding in findings]
        raise HubbotError("\n".join([f"Nothing was written, because {cause}.", *problems]))


def round_ids(spec: RoundSpec) -> list[str]:
    """List the rounds of an entry of `rounds`."""
    if not spec.round_id_from_variable:
        return [spec.round_id]
    return list(dict.fromkeys(str(cell) for lists in spec.lists_of(spec.round_id) for cell in lists.present))


def targets_of(tasks: list[ModelTask]) -> str:
    """Name the targets of some model tasks, for a message."""
    return quoted(list(dict.fromkeys(about.target_id for task in tasks for about in task.target_metadata or ())), 8)
