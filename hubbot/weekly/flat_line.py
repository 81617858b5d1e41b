"""The hubs' baseline model: the last observation, plus past changes drawn at random with either sign."""

import numpy as np

from hubbot.tables.arrays import Floats, Ints

DRAWS = 10_000


def past_changes(times: Ints, values: Floats) -> Floats:
    """Between observations one step apart. A change across a gap would be too large."""
    return np.asarray(np.diff(values)[np.diff(times) == 1])


def paths(times: Ints, values: Floats, steps: int, random: np.random.Generator, cumulative: bool = False) -> Floats:
    """A row for each step after the last observation, and a column for each draw. Nothing is below zero.

    Draws come in mirrored pairs, which makes the median exactly the last observation. A cumulative count
    grows by the paths of its own increments.
    """
    changes = past_changes(times, values)
    if cumulative:
        if not len(changes):
            return np.full((steps, DRAWS), values[-1])
        increments = paths(times[1:][np.diff(times) == 1], changes, steps, random)
        return np.asarray(values[-1] + np.cumsum(increments, axis=0))
    either_sign = np.concatenate([changes, -changes]) if len(changes) else np.zeros(1)
    walks = np.cumsum(random.choice(either_sign, (steps, DRAWS // 2)), axis=0)
    mirrored = np.stack([walks, -walks], axis=2).reshape(steps, DRAWS)
    return np.asarray(np.maximum(values[-1] + mirrored, 0))


def quantiles_of(draws: Floats, levels: Floats) -> Floats:
    return np.interp(levels * (len(draws) - 1), np.arange(len(draws)), np.sort(draws))
