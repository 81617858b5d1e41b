"""`hubbot template`: the blank forecast and the metadata that a team fills in for one round."""

import json
import os
import re
import textwrap
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from hubbot.base.errors import HubbotError
from hubbot.base.files import Written
from hubbot.base.trees import Tree
from hubbot.base.wording import listing, moment, plural, printable, quote, quoted
from hubbot.checks.forecast.file_path import check_name_length
from hubbot.checks.metadata_schema import schema_of
from hubbot.forecasts.forecast_name import parse_name
from hubbot.local.local_hub import LocalHub
from hubbot.rules.deadlines import deadline_of, next_rounds
from hubbot.rules.hub_rules import Rules, Track, iso_date
from hubbot.team.template_rows import Selection, blank_rows, template_file

_DEEPEST = 4
_FORMS = {"boolean": "true or false", "array": 'a list: ["one", "two"]', "number": "a number", "integer": "a number"}
_FORMATS = {"uri": "an address that starts with https://", "email": "an email address", "date": "YYYY-MM-DD"}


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
        files[path] = template_file(rows, found, format)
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


def metadata_skeleton(model_id: str, rules: Rules, tree: Tree) -> str:
    """Write a model's metadata with its required keys blank, so that it fails until filled in. Others are comments."""
    team, _, model = model_id.partition("-")
    schema = schema_of(rules.metadata, tree) or {}
    fields = dict(schema.get("properties", {}))
    if not rules.metadata.folder:
        known = {"model_abbr": model_id}
        examples = sorted(rules.metadata.licenses, key=lambda name: not name.startswith("cc"))[:3]
        fields["license"] = {"description": f"One of the hub's licences, such as {listing(examples, 3, 'or')}."}
    else:
        known = {"team_abbr": team, "model_abbr": model, "model_id": model_id}
        known = {key: known[key] for key in known if key in fields} or {"team_abbr": team, "model_abbr": model}
    lines = ["# Fill in each blank. A key behind a # is optional."]
    lines += [f"{key}: {json.dumps(value)}" for key, value in known.items()]
    rest = {key: field for key, field in fields.items() if key not in known}
    required = [key for key in schema.get("required", ()) if key not in known]
    return "\n".join([*lines, *_keys({"properties": rest, "required": required}, schema, 0)]) + "\n"


def _keys(part: dict[str, Any], schema: dict[str, Any], depth: int) -> Iterator[str]:
    fields, required = part.get("properties", {}), part.get("required", ())
    if depth and not required:
        # With every key a comment, YAML would see no mapping at all.
        required = list(fields)[:1]
    for key in dict.fromkeys((*required, *fields)):
        field = _resolved(fields.get(key), schema)
        item = _resolved(field.get("items"), schema)
        name = key if re.fullmatch(r"[A-Za-z_]\w*", key) else json.dumps(key)
        if not depth:
            yield ""
            yield from (
                f"# {line}" for line in textwrap.wrap(printable(" ".join(field.get("description", "").split())), 110)
            )
        if key not in required:
            yield f"# {name}:"
        elif depth < _DEEPEST and (inner := item if "properties" in item else field).get("properties"):
            yield f"{name}:"
            yield from ["  -"] * (inner is item)
            yield from (f"    {line}" for line in _keys(inner, schema, depth + 1))
        else:
            yield f"{name}:" + (f" # {form}" if (form := _form(field)) else "")


def _resolved(field: object, schema: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(field, dict):
        return {}
    if not str(field.get("$ref")).startswith("#/"):
        return field
    target: Any = schema
    for step in field["$ref"].split("/")[1:]:
        target = target.get(step) if isinstance(target, dict) else None
    return (target if isinstance(target, dict) else {}) | field


def _form(field: dict[str, Any]) -> str | None:
    if "enum" in field:
        return printable(listing([c if isinstance(c, str) else json.dumps(c) for c in field["enum"]], 15, "or"))
    if "maxLength" in field:
        return f"at most {field['maxLength']} characters"
    return _FORMATS.get(field.get("format", "")) or _FORMS.get(str(field.get("type")))
