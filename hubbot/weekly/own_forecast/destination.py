"""The round, track and format of a forecast that the hub itself makes."""

import os
from calendar import day_name
from dataclasses import dataclass
from pathlib import Path

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, printable, quote
from hubbot.forecasts.forecast_name import parse_name
from hubbot.local.hub import LocalHub
from hubbot.rules.hub_rules import Round, Track, iso_date


@dataclass(frozen=True)
class Destination:
    format: str
    track: Track
    round_id: str
    rules: Round
    model_id: str | None
    """The model that the file's name gives, if it is named as a submission."""
    report: Path
    """The usual place for a report on the file: beside it, unless that is among the hub's submissions."""


def destination(hub: LocalHub, round_id: str, out: Path, folder: str | None = None) -> Destination:
    """The track is the named folder's, else the one that `out` lies in, else the hub's main one."""
    try:
        lies_in = hub.rules.track_of(hub.relative(out))
    except HubbotError:
        lies_in = None
    track = hub.rules.track_of(f"{folder}/") if folder else lies_in or hub.rules.tracks[0]
    if track is None:
        folders = listing([each.folder for each in hub.rules.tracks])
        raise HubbotError(f"This hub has no folder of submissions {quote(folder)}. It has {folders}.")
    if (rules := track.round(round_id)) is None:
        raise HubbotError(f"{quote(round_id)} is not one of this hub's rounds. {_rounds_near(round_id, track)}")
    name = parse_name(out.name, hub.rules)
    # "flu-hub-ensemble.csv" has the form of a submission's name too, but "flu" is no round.
    named_round = name.round_id if name.well_formed and name.round_id else ""
    if named_round != round_id and (iso_date(named_round) or track.round(named_round)):
        raise HubbotError(f"{printable(out.name)} is named for another round than {round_id}.")
    reports = Path(os.path.relpath(hub.root / "ensemble-metadata")) if lies_in else out.parent
    kind = "members" if track is hub.rules.tracks[0] else f"{track.folder}-members"
    file_format = next((name for name in ("parquet", "arrow") if out.suffix == f".{name}"), "csv")
    if file_format not in rules.formats:
        accepted = listing(rules.formats, last="or")
        raise HubbotError(f"This round takes only {accepted} files. End --out in .{rules.formats[0]}.")
    return Destination(file_format, track, round_id, rules, name.model_id, reports / f"{out.stem}-{kind}.csv")


def _rounds_near(round_id: str, track: Track) -> str:
    if ids := sorted(each for rules in track.rounds for each in rules.ids):
        after = sum(each < round_id for each in ids)
        return f"The nearest: {listing(ids[max(after - 1, 0) : after + 1])}."
    weekday = track.rounds[0].weekday
    return "A round is a date written as YYYY-MM-DD" + ("." if weekday is None else f", and a {day_name[weekday]}.")
