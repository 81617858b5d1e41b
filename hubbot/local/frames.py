"""Checking a DataFrame before it is written."""

from typing import Literal

import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.trees import MemoryTree, MergedTree
from hubbot.base.wording import advising_on_a_dataframe
from hubbot.local.local_hub import PathLike, find_hub
from hubbot.review.content import review_files
from hubbot.review.result import Review
from hubbot.rules.hub_rules import Round, Rules, Track
from hubbot.tables.dates import settle_dates


def check_dataframe(
    frame: pd.DataFrame,
    model: str,
    round: str | None = None,
    *,
    hub: PathLike | None = None,
    preset: str | None = None,
    format: Literal["csv", "parquet"] = "csv",
) -> Review:
    """Review the file that `frame.to_csv(index=False)`, or `to_parquet`, would be. Nothing is written.

    `model` is "team-model". `round` is by default the one that the rows name. In CSV, the first row is line 2.

    >>> hubbot.check_dataframe(hub.baseline("2025-01-11"), "acme-arima").verdict
    <Verdict.PASS: 'pass'>
    """
    require_dataframe(frame, "rows")
    local = find_hub(hub, preset)
    track, rules = likeliest_rules(frame, local.rules)
    path = submission_path(track, str(round or _round_of(frame, rules)), model, format)
    try:
        data = frame.to_parquet(index=False) if format == "parquet" else frame.to_csv(index=False).encode()
    except (ValueError, TypeError, NotImplementedError) as error:
        raise HubbotError(f"pandas cannot write this DataFrame as {format}: {error}") from error
    with advising_on_a_dataframe():
        return review_files([path], local.rules, MergedTree(local.tree, MemoryTree({path: data}), [path]))


def require_dataframe(given: object, what: str) -> pd.DataFrame:
    """Return what a user passed, or raise `HubbotError` if it is no DataFrame. `what` is a plural, such as "rows"."""
    if not isinstance(given, pd.DataFrame):
        raise HubbotError(f"The {what} must be a pandas DataFrame, and are of the type {type(given).__name__}.")
    return given


def likeliest_rules(frame: pd.DataFrame, hub_rules: Rules) -> tuple[Track, Round]:
    """Find the folder and the rules whose columns are most like the DataFrame's."""
    choices = [(track, rules) for track in hub_rules.tracks for rules in track.rounds]
    return min(choices, key=lambda pair: len(set(pair[1].columns) ^ set(frame.columns)))


def submission_path(track: Track, round_id: str, model: str, format: str) -> str:
    """Give the path of a model's file for a round, from the hub's root."""
    return f"{track.folder}/{model}/{round_id}-{model}.{format}"


def _round_of(frame: pd.DataFrame, rules: Round) -> str:
    if list(frame.columns).count(rules.round_column or "") != 1 or frame[rules.round_column].dropna().empty:
        raise HubbotError("The rows do not say which round they are for. Pass round=.")
    text = str(frame[rules.round_column].value_counts().idxmax())
    return text if rules.has(text) else str(settle_dates([text]).get(text, text))
