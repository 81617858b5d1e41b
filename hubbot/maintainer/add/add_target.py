"""`hubbot add target`: a new target, which is forecast in the same way as one that the hub has."""

from datetime import datetime

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, quote, quoted
from hubbot.local.local_hub import LocalHub
from hubbot.maintainer.add.hub_edit import HubEdit
from hubbot.rules.config_files import TASKS, VALIDATIONS, KeyPath, read_optional
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.rules.tasks_json import ModelTask
from hubbot.truth.task_ids import unit_in_name, unit_of


def add_target(hub: LocalHub, name: str, like: str, description: str | None, now: datetime) -> list[str]:
    """Add an optional target to each current model task that has the target `like`. Return the lines to print."""
    if name != name.strip() or name in ("", "NA") or not name.isprintable():
        raise HubbotError(f"{quote(name)} cannot be a target's name.")
    edit = HubEdit(hub)
    places: dict[str, list[tuple[KeyPath, ModelTask, int]]] = {}
    for place, task in edit.current_tasks(now):
        for n, about in enumerate(task.target_metadata or ()):
            if isinstance(about.target_keys, dict) and len(about.target_keys) == 1:
                places.setdefault(str(*about.target_keys.values()), []).append((place, task, n))
    if not places:
        raise HubbotError(f"This hub's targets are not named by one column. Add the target to {TASKS} by hand.")
    if name in places:
        raise HubbotError(f"The hub already has the target {quote(name)}.")
    if like not in places:
        raise HubbotError(f"--like takes a target of the hub's latest rounds: {quoted(list(places), 12, 'or')}.")
    for place, task, n in places[like]:
        copy = edit.editor.copy_item((*place, "target_metadata", n))
        (column,) = edit.editor.at(copy)["target_keys"]
        texts = {"target_id": name, "target_name": name, "description": description or name}
        for key in texts.keys() & edit.editor.at(copy).keys():
            edit.editor.replace((*copy, key), texts[key])
        edit.editor.replace((*copy, "target_keys", column), name)
        edit.editor.append((*place, "task_ids", column, "optional"), [name])
        samples = task.output_type.get("sample")
        held_fixed = samples and samples.output_type_id_params and samples.output_type_id_params.compound_taskid_set
        if held_fixed and len(task.task_ids[column].written) == 1 and column not in held_fixed:
            # Otherwise each sample would now have to cover both targets.
            keys = ("output_type", "sample", "output_type_id_params", "compound_taskid_set")
            edit.editor.append((*place, *keys), [column])
            edit.notes.append(f"Added {quote(column)} to compound_taskid_set, so that a sample is still of one target.")
    _describe(edit, name, like, places[like][0][1])
    edit.note_closed_rounds((place for place, _, _ in places[like]), now)
    return edit.finish()


def _describe(edit: HubEdit, name: str, like: str, task: ModelTask) -> None:
    """Say what the new target took from the old one, and what it did not."""
    rules = edit.hub.rules
    edit.notes.append(
        f"Added the optional target {quote(name)}. Like {quote(like)}, it takes {listing(list(task.output_type))} "
        f"forecasts in the unit {quote(rules.targets[like].units)}, for the same rounds, horizons and locations."
    )
    if (unit := unit_in_name(name)) and unit != unit_of(like, rules):
        edit.notes.append(f"But its name says that it is a {unit}. If so, it needs a model task with its own bounds.")
    for source in rules.settings.sources:
        if source.source == "file":
            edit.notes.append(f"Its observations go in {listing(source.input)}, where each row must name its target.")
    for path in (VALIDATIONS, SETTINGS_FILE):
        if like.encode() in (read_optional(edit.hub.tree, path) or b""):
            edit.notes.append(f"{path} names {quote(like)}. Add {quote(name)} there if the same should hold for it.")
