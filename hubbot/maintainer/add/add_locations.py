"""`hubbot add locations`: more places, in `tasks.json` and in the hub's locations file."""

import csv
import io
import re
from collections.abc import Sequence
from datetime import datetime

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, printable, quote, quoted
from hubbot.local.local_hub import LocalHub
from hubbot.maintainer.add.hub_edit import HubEdit, targets_of
from hubbot.rules.config_files import TASKS, KeyPath, read_optional
from hubbot.rules.hub_rules import LOCATION, Place
from hubbot.rules.locations import NA_AS_A_CODE, read_places, us_populations, us_states, with_leading_zero
from hubbot.rules.tasks_json import ModelTask
from hubbot.tables.table_reader import read_table

_COLUMNS = (LOCATION, "location_name", "abbreviation", "population")
"""The columns of a locations file, in the order of a `Place`."""


def add_locations(
    hub: LocalHub, codes: Sequence[str], name: str | None, population: int | None, targets: Sequence[str], now: datetime
) -> list[str]:
    """Add optional locations to the current rounds, for some `targets` or the usual ones. Return the lines to print."""
    if len(codes) > 1 and (name or population):
        raise HubbotError("--name and --population are for one location. For many, fill in the locations file first.")
    edit = HubEdit(hub)
    tasks = {place: task for place, task in edit.current_tasks(now) if _locations(task)}
    if not tasks:
        raise HubbotError(f"This hub has no task id called {LOCATION}. Add the places to {TASKS} by hand.")
    listed = {code for task in tasks.values() for code in _locations(task)}
    places = {place.code: place for place in (_place(code, listed) for code in codes)}
    chosen = _tasks_for(tasks, targets)
    added: dict[str, list[ModelTask]] = {}
    for key in chosen:
        missing = [code for code in places if code not in _locations(tasks[key])]
        edit.editor.add((*key, "task_ids", LOCATION, "optional"), missing)
        for code in missing:
            added.setdefault(code, []).append(tasks[key])
    if added:
        changed = [task for each in added.values() for task in each]
        edit.notes.append(f"Added {quoted(list(added), 12)}, as optional, to {targets_of(changed)}.")
        edit.note_closed_rounds((key for key in chosen if tasks[key] in changed), now)
    if had := [code for code in places if code not in added]:
        edit.notes.append(f"{TASKS} already lists {quoted(had, 12)}.")
    if not targets and (others := [task for key, task in tasks.items() if key not in chosen]):
        edit.notes.append(f"Left out {targets_of(others)}, whose locations differ. --target chooses the targets.")
    rows = [each._replace(name=name or each.name, population=population or each.population) for each in places.values()]
    _add_rows(edit, rows, bool(name or population))
    return edit.finish()


def _locations(task: ModelTask) -> set[str]:
    return set(map(str, task.task_ids[LOCATION].present)) if LOCATION in task.task_ids else set()


def _place(text: str, listed: set[str]) -> Place:
    """Spell a place as the hub does. In a hub of US states, "CA", "California" and "6" are all "06"."""
    if text == "NA":
        raise HubbotError(NA_AS_A_CODE)
    # A name such as "Denver, CO" is one place, and "01,02" is a list.
    is_list = re.search(r",(?! )", text) and text not in listed
    if is_list or not text or text != text.strip() or not text.isprintable():
        raise HubbotError(f"{quote(text)} cannot be a location's code. Put only spaces between codes.")
    digits = {len(code) for code in listed if code.isdecimal()}
    if len(text) not in digits and len(text) + 1 in digits:
        text = with_leading_zero(text)
    if len(listed & us_states().keys()) > len(listed) / 2:
        for state in us_states().values():
            if text.casefold() in (str(word).casefold() for word in (state.code, state.name, state.abbreviation)):
                return state._replace(population=us_populations().get(state.code))
    return Place(text)


def _tasks_for(tasks: dict[KeyPath, ModelTask], targets: Sequence[str]) -> list[KeyPath]:
    """Choose the model tasks of some targets. With none, leave out a task for other places, such as one city alone."""
    if not targets:
        most = max(map(_locations, tasks.values()), key=len)
        return [key for key, task in tasks.items() if len(_locations(task) & most) > len(most) / 2]
    ids = {key: {about.target_id for about in task.target_metadata or ()} for key, task in tasks.items()}
    if not set(targets) <= set().union(*ids.values()):
        raise HubbotError(f"--target takes a target of the hub's latest rounds: {targets_of(list(tasks.values()))}.")
    return [key for key in tasks if ids[key].intersection(targets)]


def _add_rows(edit: HubEdit, places: list[Place], has_details: bool) -> None:
    """Add a row to the locations file for each place that it lacks, quoted and ended as its other rows are."""
    path, tree = edit.hub.rules.locations_file or "", edit.hub.tree
    if (data := read_optional(tree, path)) is None:
        edit.notes.append(f"The hub has no {path}. If it keeps names or populations elsewhere, add them there.")
        return
    known = read_places(tree, path) or {}
    if not (places := [place for place in places if place.code not in known]):
        edit.notes += [f"{path} already has that location, so its row was not changed."] * has_details
        return
    table = read_table(data, _COLUMNS)
    if table.format != "csv" or table.problems:
        raise HubbotError(f"{path} is not plain UTF-8 CSV, so hubbot cannot add to it. Add the rows by hand first.")
    newline, text = "\r\n" if b"\r\n" in data else "\n", io.StringIO()
    quotes_text = data.decode().removeprefix("\ufeff").startswith('"')
    writer = csv.writer(
        text, lineterminator=newline, quoting=csv.QUOTE_NONNUMERIC if quotes_text else csv.QUOTE_MINIMAL
    )
    for place in places:
        cells = [dict(zip(_COLUMNS, place, strict=True)).get(column or "") for column in table.names]
        writer.writerow(cells)
        if blank := [header for header, cell in zip(table.header, cells, strict=True) if cell is None and header]:
            edit.notes.append(f"In {path}, fill in {printable(listing(blank, 12))} for {quote(place.code)}.")
    edit.other_files[path] = data.rstrip(b"\r\n") + (newline + text.getvalue()).encode()
