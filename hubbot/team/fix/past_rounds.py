"""The forecasts that `hubbot fix FOLDER` must leave alone, because a change to them would be a late update."""

from collections.abc import Iterable
from datetime import datetime

from hubbot.base.trees.git import GitTree, usual_base
from hubbot.forecasts.name import parse_name
from hubbot.local.hub import LocalHub
from hubbot.rules.deadlines import deadline_of


def merged_and_closed(paths: Iterable[str], hub: LocalHub, now: datetime) -> set[str]:
    """Those of the paths whose round has closed, and that are as the remote main branch has them."""
    closed = [path for path in paths if _is_closed(path, hub, now)]
    ref = usual_base(hub.root) if closed else None
    if ref is None or not ref.startswith(("upstream/", "origin/")):
        return set()
    merged = GitTree(hub.root, ref)
    return {path for path in closed if merged.entry(path)} - set(merged.changed_paths())


def _is_closed(path: str, hub: LocalHub, now: datetime) -> bool:
    name = parse_name(path, hub.rules)
    deadline = deadline_of(hub.rules, name.track, name.round_id) if hub.rules.track_of(path) else None
    return deadline is not None and deadline.is_late(now)
