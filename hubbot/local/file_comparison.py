"""Comparing two forecast files that need not lie in a hub."""

from pathlib import Path

from hubbot.base.errors import HubbotError, NoRulesError
from hubbot.base.files import read_file
from hubbot.base.trees import MemoryTree
from hubbot.base.wording import printable
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.forecast_name import parse_name
from hubbot.forecasts.forecast_reader import read_forecast
from hubbot.local.local_hub import LocalHub
from hubbot.review.diff import compare
from hubbot.review.result import Diff
from hubbot.rules.hub_rules import Rules, Track
from hubbot.rules.load_rules import load_rules

# Between them these have the columns of every hub that has a preset.
_FALLBACK_PRESETS = ("flusight-2024", "covid-2021", "wnv-2022", "flusight-2022")


def compare_files(old: Path, new: Path, hub: LocalHub) -> Diff:
    """Compare two forecast files. Outside a hub, a preset with the same columns gives the ids and their types."""
    try:
        candidates, no_rules = [hub.rules], None
    except NoRulesError as error:
        candidates, no_rules = [load_rules(MemoryTree({}), preset) for preset in _FALLBACK_PRESETS], error
    contents = [read_file(old), read_file(new)]
    faults: list[str] = []
    for rules in candidates:
        for track in rules.tracks:
            names = [_partition_path(path, track, rules) or f"{track.folder}/{path.name}" for path in (old, new)]
            found = [
                _forecast(data, name, rules, no_rules is not None, faults)
                for data, name in zip(contents, names, strict=True)
            ]
            if found[0] is not None and found[1] is not None:
                return compare(found[0], found[1]).summary()
    raise no_rules or HubbotError(faults[0])


def _partition_path(path: Path, track: Track, rules: Rules) -> str | None:
    """Give a partition's path in a hub, since its folders hold some of its ids. Any other file gives None."""
    _, is_in_track, below = path.absolute().as_posix().rpartition(f"/{track.folder}/")
    inside = f"{track.folder}/{below}"
    return inside if is_in_track and parse_name(inside, rules).partition else None


def _forecast(data: bytes, path: str, rules: Rules, exact: bool, faults: list[str]) -> Forecast | None:
    name = parse_name(path, rules)
    reading = read_forecast(data, name, rules)
    forecast = reading.forecast
    if forecast is None or forecast.table.unread_rows:
        fault = (None if forecast is None else forecast.table.unread_rows) or reading.findings[-1]
        faults.append(f"{printable(name.file_name)} cannot be compared. {fault.message} {fault.hint}")
        return None
    # A column that a fallback preset does not know may be an id.
    return None if exact and None in forecast.table.names else forecast
