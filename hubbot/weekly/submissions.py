"""The hub's forecast files."""

from collections.abc import Iterable

from hubbot.forecasts.forecast_name import ForecastName, parse_name
from hubbot.local.local_hub import LocalHub
from hubbot.review.result import Role
from hubbot.review.roles import role_of, submissions_below
from hubbot.rules.hub_rules import Track


def forecast_names(hub: LocalHub, paths: Iterable[str]) -> list[ForecastName]:
    """The forecasts among the paths, by round and then by model."""
    names = [parse_name(path, hub.rules) for path in paths if role_of(path, hub.rules, hub.tree) is Role.FORECAST]
    return sorted(names, key=lambda name: (name.round_id or "", name.path))


def forecasts_in(hub: LocalHub, *tracks: Track) -> list[ForecastName]:
    folders = (track.folder for track in tracks or hub.rules.tracks)
    return forecast_names(hub, (path for folder in folders for path in submissions_below(folder, hub.rules, hub.tree)))
