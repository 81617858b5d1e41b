"""The files that a team fills in for one round."""

import os
import re
from datetime import datetime

from hubbot.base.errors import HubbotError
from hubbot.base.wording import moment, plural, quote, quoted
from hubbot.checks.forecast.name_length import check_name_length
from hubbot.forecasts.name import parse_name
from hubbot.local.hub import LocalHub
from hubbot.local.new_files import Written
from hubbot.rules.deadlines import deadline_of, next_rounds
from hubbot.rules.model import Rules, Track, iso_date
from hubbot.team.template.plan import Selection
from hubbot.team.template.rows import blank_rows
from hubbot.team.template.saving import as_columnar, as_csv
from hubbot.team.template.skeleton import metadata_skeleton


def write_template(
    hub: LocalHub, model_id: str, round_id: str | None, folder: str | None, only: Selection, now: datetime
) -> Written:
    rules, tree, track = hub.rules, hub.tree, _track(hub.rules, folder)
    round_id = round_id or _next_round(rules, track, now)
    found = track.round(round_id)
    if found is None or not 1900 < (iso_date(round_id) or now).year < 9000:
        raise HubbotError(f"{quote(round_id)} is not one of this hub's rounds. `hubbot rounds` shows the next ones.")
    stem = f"{track.folder}/{model_id}/{round_id}-{model_id}"
    _refuse_bad_name(model_id, f"{stem}.csv", hub)
    written, files = Written(), {}
    if sent := [path for path in (f"{stem}.{each}" for each in found.formats) if tree.entry(path)]:
        written.kept += [hub.root / path for path in sent]
    else:
        rows = blank_rows(rules, track, found, round_id, only, tree)
        format = "csv" if "csv" in found.formats else found.formats[0]
        path = hub.root / f"{stem}.{format}"
        files[path] = as_csv(rows) if format == "csv" else as_columnar(rows, found, format)
        step = (
            f"Fill in the value of each of the {plural(len(rows.rows), 'row')}, or delete the forecasts that you skip."
        )
        written.notes += [
            *rows.notes,
            *_window(rules, track, round_id, now),
            step,
            f"Then run: hubbot check {os.path.relpath(path)}",
        ]
    places = [path for each in (track, rules.tracks[0]) for path in rules.metadata_paths(model_id, each)]
    if track.metadata_required and not any(map(tree.entry, places)):
        files[hub.root / places[0]] = metadata_skeleton(model_id, rules, hub.tree).encode()
        written.notes.insert(0, "This model is new to the hub, so fill in its metadata too.")
        if len(files) > 1:
            written.notes[-1] += f" {os.path.relpath(hub.root / places[0])}"
    written.add(files)
    return written


def _track(rules: Rules, folder: str | None) -> Track:
    tracks = {track.folder: track for track in rules.tracks}
    if folder is not None and folder.rstrip("/") not in tracks:
        raise HubbotError(f"This hub takes forecasts in {quoted(list(tracks))}, and not in {quote(folder)}.")
    return rules.tracks[0] if folder is None else tracks[folder.rstrip("/")]


def _next_round(rules: Rules, track: Track, now: datetime) -> str:
    coming = next_rounds(rules, track, now, 1)
    if not coming:
        raise HubbotError("No round is open or planned. Name one with --round.")
    if any(not each.ids and each.weekday is None for each in track.rounds):
        raise HubbotError("In this hub a forecast may have any date. Give yours with --round.")
    return coming[0].round_id


def _window(rules: Rules, track: Track, round_id: str, now: datetime) -> list[str]:
    """A note on when the round takes files, if that is known."""
    if (deadline := deadline_of(rules, track, round_id)) is None:
        return []
    closes = moment(deadline.closes)
    if deadline.opens and deadline.is_early(now):
        return [f"The round {round_id} is not open yet. Submit between {moment(deadline.opens)} and {closes}."]
    return [f"The round {round_id} {'closed' if deadline.is_late(now) else 'closes'} on {closes}."]


def _refuse_bad_name(model_id: str, path: str, hub: LocalHub) -> None:
    is_plain = re.fullmatch(r"[\w+-]+", model_id, re.ASCII) and parse_name(path, hub.rules).model_id == model_id
    if not is_plain:
        raise HubbotError(
            f"{quote(model_id)} is not a model's name. "
            "Write team-model, with letters, digits and underscores, and one hyphen between the two."
        )
    for finding in check_name_length(model_id, hub.rules, hub.tree):
        raise HubbotError(f"{finding.message} Choose a shorter name.")
