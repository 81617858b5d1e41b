"""`Hub`, through which a team reads a hub, and makes, writes and tests its forecasts in Python."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, Literal

import pandas as pd

from hubbot.base.errors import HubbotError, naming_shortages
from hubbot.base.findings import Verdict
from hubbot.base.progress import collecting_notes, note
from hubbot.base.wording import advising_on_a_dataframe
from hubbot.local.local_hub import LocalHub, PathLike, find_hub
from hubbot.review.result import Review
from hubbot.rules.hub_rules import LOCATION, TARGET
from hubbot.rules.settings import EnsembleMethod
from hubbot.team.backtest import refuse_the_future, run_backtest, score_rows
from hubbot.team.convert import rows_from_draws
from hubbot.team.hub_tables import (
    ROUND_ID,
    forecast_table,
    model_table,
    observation_table,
    observed_target,
    round_table,
)
from hubbot.team.user_frames import plain_frame, text_of
from hubbot.team.write_rows import write_rows
from hubbot.weekly.archive import MODEL_ID, OUTPUT_TYPE
from hubbot.weekly.baseline import baseline_of
from hubbot.weekly.ensemble import build_ensemble
from hubbot.weekly.ensemble_members import EnsembleReport
from hubbot.weekly.forecast_writer import final_rows, round_destination
from hubbot.weekly.outcomes import load_outcomes

Rounds = str | date | Iterable[str | date] | pd.DataFrame
"""One round or several, as text or dates, or rows of `Hub.rounds()`."""


class Hub:
    """A hub in a folder on this computer: by default, the one that you are in. `preset` adds a guide's rules.

    Each call reads the files as they are then. In every table, dates are `datetime64`, whole-number ids such as
    `horizon` are `Int64`, and locations are as the hub has them, mostly text. Bad input raises `HubbotError`. If a
    result leaves something out, or may hold later revisions, a `UserWarning` says so.

    >>> hubbot.Hub(".")
    <Hub 'Example flu hub' at ...>
    """

    def __init__(self, path: PathLike | None = None, *, preset: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise HubbotError(f"The path must name the hub's folder, and is of the type {type(path).__name__}.")
        found = find_hub(None if path is None else os.path.expanduser(path), _text(preset))  # noqa: PTH111 (never raises)
        with advising_on_a_dataframe():
            self._root, self._preset, self._name = found.root, found.preset, found.rules.name

    def __repr__(self) -> str:
        return f"<Hub {self._name!r} at {self._root}>"

    def rounds(self) -> pd.DataFrame:
        """List the rounds: `round_id` as text, and when each `opens` and its `deadline`, in the hub's time zone.

        >>> print(hub.rounds().set_index("round_id").deadline["2025-01-11"])
        2025-01-08 23:59:59-05:00
        """
        with self._opened() as hub:
            return round_table(hub)

    def models(self) -> pd.DataFrame:
        """List the models: `model_id`, and a column for each key of their metadata.

        >>> hub.models().query("team_abbr == 'hub'").model_id.tolist()
        ['hub-baseline', 'hub-ensemble']
        """
        with self._opened() as hub:
            return model_table(hub)

    def forecasts(
        self,
        *,
        models: str | Iterable[str] | pd.DataFrame | None = None,
        rounds: Rounds | None = None,
        targets: str | Iterable[str] | None = None,
        locations: str | Iterable[str] | None = None,
        output_types: str | Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Read forecasts: `model_id`, the hub's task ids, `output_type`, `output_type_id` and `value`.

        Each filter takes one value or several. The files of other models and rounds are not opened. `output_type_id`
        has the hub's type, so in a hub with categories or samples the median's is the text "0.5".

        >>> rows = hub.forecasts(models="hub-ensemble", rounds="2025-01-04", locations="US")
        >>> rows.query("output_type_id == 0.5 and target_end_date >= '2025-01-18'").horizon.tolist()
        [2, 3]
        """
        filters = {TARGET: targets, LOCATION: locations, OUTPUT_TYPE: output_types}
        wanted = {name: _texts(cells, name) for name, cells in filters.items() if cells is not None}
        round_ids = None if rounds is None else _texts(rounds, ROUND_ID)
        refuse_the_future(round_ids, "Pass rounds= to `forecasts`, with none after that one.")
        with self._opened() as hub:
            return forecast_table(hub, None if models is None else _texts(models, MODEL_ID), round_ids, wanted)

    def observations(self, target: str | None = None, round: str | date | None = None) -> pd.DataFrame:
        """Read a target's latest observations or, given a round, those that teams had for it.

        The columns are `target_end_date`, `location`, any groups such as age, and `observation`. Each location's rows
        are in order of date. `target` may be left out if the hub observes only one.

        >>> print(hub.observations("wk inc flu hosp", round="2025-01-04").target_end_date.max().date())
        2024-12-28
        """
        round_id = _text(round)
        refuse_the_future(None if round_id is None else [round_id], "Pass the model's own round= to `observations`.")
        with self._opened() as hub:
            return observation_table(load_outcomes(hub, ()).truth, observed_target(_text(target), hub.rules), round_id)

    def from_samples(self, draws: pd.DataFrame, round: str | date, *, target: str | None = None) -> pd.DataFrame:
        """Turn a model's draws into a round's rows, in every output type that the hub takes for their target.

        `draws` has the columns `draw`, `location`, `horizon` or `target_end_date`, and `value`, and any other task id
        of which the hub has several. A draw is one trajectory. Name its `target` here or in a column, unless the hub
        has only one. Draws are cut to the hub's bounds, and values rounded where the hub wants whole numbers.

        Under a preset, the rows include rate trends. These count from the draws of the guide's base week if there are
        any, and else from its observation as teams had it. They include peaks if the draws reach the season's end.

        >>> draws = pd.DataFrame({"draw": range(101), "location": "US", "horizon": 1, "value": range(101)})
        >>> hub.from_samples(draws, "2025-01-11").query("output_type_id in (0.25, 0.75)").value.tolist()
        [25.0, 75.0]
        """
        with self._opened() as hub:
            return rows_from_draws(draws, hub, text_of(round), _text(target))

    def write(
        self,
        rows: pd.DataFrame,
        model: str,
        round: str | date | None = None,
        *,
        format: Literal["csv", "parquet", "arrow"] | None = None,
        overwrite: bool = False,
    ) -> Review:
        """Check one round's rows and, unless they fail, write them as the model's file, with the hub's types.

        `round` is needed only if the rows have no column for it. The `format` is by default that of the file that is
        there, or else CSV if the hub takes it. A draft is replaced, but a file on the hub's main branch only if you
        pass `overwrite`, and the hub takes such an update. The deadline is not checked.

        >>> print(hub.write(hub.baseline("2025-01-11"), "acme-arima"))
        Wrote model-output/acme-arima/2025-01-11-acme-arima.csv.
        <BLANKLINE>
        pass: no findings in 1 file.
        """
        with self._opened() as hub:
            review = write_rows(hub, rows, str(model), _text(round), _text(format), overwrite)
            if review.verdict is Verdict.FAIL:
                note(f"Nothing was written, as the rows fail the hub's checks. {review.findings[0].message}")
            return review

    def ensemble(self, round: str | date) -> pd.DataFrame:
        """Combine the models' forecasts for a round, and give the rows that `hubbot ensemble` writes.

        >>> hub.ensemble("2025-01-04").horizon.unique().tolist()
        [0, 1, 2, 3]
        """
        refuse_the_future([text_of(round)], "Pass the model's own round to `ensemble`.")
        with self._opened() as hub:
            to, settings = round_destination(hub.rules, text_of(round)), hub.rules.settings.ensemble
            report = EnsembleReport(to.rules, settings.min_models)
            try:
                rows = build_ensemble(hub, to, None, EnsembleMethod(settings.method), report)
            finally:
                for sentence in report.notes:
                    note(sentence)
            return plain_frame(final_rows(rows, to, hub.rules), to.rules.columns)

    def baseline(self, round: str | date) -> pd.DataFrame:
        """Make a round's flat-line forecast from the data of its day, and give the rows that `hubbot baseline` writes.

        >>> hub.baseline("2025-01-11").query("output_type_id == 0.5 and location == 'US'").value.nunique()
        1
        """
        refuse_the_future([text_of(round)], "Pass the model's own round to `baseline`.")
        with self._opened() as hub:
            to = round_destination(hub.rules, text_of(round))
            rows = baseline_of(hub, to, load_outcomes(hub, ()), 0)
            return plain_frame(final_rows(rows, to, hub.rules), to.rules.columns)

    def score(self, rows: pd.DataFrame, round: str | date | None = None) -> pd.DataFrame:
        """Score forecasts against the latest observations, with the columns that `hubbot score` writes.

        The rows may be of several rounds, and of several models if they have a `model_id`. If they have none, that is
        "my-model". `round` is needed only if they have no column for it. A score that is not known yet is NaN.

        >>> scores = hub.score(hub.forecasts(rounds="2024-12-28", locations="US"))
        >>> scores.groupby("model_id").wis.mean().idxmax()
        'hub-baseline'
        """
        refuse_the_future(None, "Scores are of the latest observations.")
        with self._opened() as hub:
            return score_rows(hub, rows, _text(round), load_outcomes(hub, ()))

    def backtest(
        self, model: Callable[[pd.DataFrame, str], pd.DataFrame], rounds: Rounds, *, target: str | None = None
    ) -> pd.DataFrame:
        """Call `model(observations, round)` for past rounds, score it, and print where it would have ranked.

        The model gets its own copy of `observations(target, round)`, and returns draws as `from_samples` takes them, or
        a submission's rows. A round in which it raises is named and left out. Nothing is written.

        The result is as that of `score`, for "my-model" and for the hub's baseline and ensemble. It has the scores that
        all three have for a forecast, so their means can be compared. Unlike the ranking, it keeps totals such as "US".

        >>> def flat(observations, round):
        ...     last = observations.groupby("location").observation.last().reset_index(name="value")
        ...     return last.merge(pd.DataFrame({"draw": range(9), "horizon": 0}), how="cross")
        >>> scores = hub.backtest(flat, ["2024-12-28", "2025-01-04"])
        wk inc flu hosp: your model would have ranked 6 of 6...
        >>> sorted(scores.model_id.unique())
        ['hub-baseline', 'hub-ensemble', 'my-model']
        """
        refuse_the_future(None, "A backtest's scores are of the latest observations.")
        with self._opened() as hub:
            name, outcomes = observed_target(_text(target), hub.rules), load_outcomes(hub, ())
            scores, summary = run_backtest(hub, model, _texts(rounds, ROUND_ID), name, outcomes)
        print(summary)
        return scores

    @contextmanager
    def _opened(self) -> Iterator[LocalHub]:
        """Read the hub afresh, and turn what is noted meanwhile into warnings at the line that called the method."""
        caller = sys._getframe(3)
        try:
            with collecting_notes() as notes, naming_shortages(), advising_on_a_dataframe():
                yield LocalHub(self._root, self._preset)
        finally:
            for text in dict.fromkeys(notes):
                # `warn` would say nothing when a notebook's cell is run again.
                warnings.warn_explicit(text, UserWarning, caller.f_code.co_filename, caller.f_lineno, "hubbot")


def _text(given: object) -> str | None:
    return None if given is None else text_of(given)


def _texts(given: Any, column: str) -> list[str]:
    """List a filter's values as text. It may be one value, several, or a table that has them in a column."""
    if isinstance(given, pd.DataFrame) and column in given:
        given = given[column]
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return [text_of(cell) for cell in (given if is_several else [given])]
