"""One table of models from best to worst, with what it covers, leaves out and is relative to."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.wording import listing, number, plural, printable, quote, sentences
from hubbot.rules.hub_rules import HORIZON, LOCATION
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.weekly.archive import MODEL_ID
from hubbot.weekly.outcomes import OBSERVED
from hubbot.weekly.scoring.forecast_tasks import ROUND_ID
from hubbot.weekly.scoring.metrics import Metric, Shown, floored_log_score, ranking_first, ranking_metrics
from hubbot.weekly.scoring.relative_skill import relative_skills
from hubbot.weekly.scoring.scores import Scores, Transform

ABSURD_FACTOR = 100
"""A forecast is absurd if its score is this many times its observation, the mean observation and the median score."""
_LINE_WIDTH = 110


@dataclass(frozen=True, eq=False)
class Ranking:
    """The models of one target, or of one stratum of it, in one season or other set, on one scale."""

    target_id: str
    stratum: str
    season: str
    """The name of the set."""
    scores: Scores
    places: Any
    """Which rows of `scores.compared` are ranked, by position."""
    metrics: list[Metric]
    """The scores that those rows have."""
    left_out: pd.DataFrame
    """The set's other forecasts: each `reason`, with its number of `forecasts`."""
    unlisted: list[str]
    """The models that have only such forecasts."""
    baselines: tuple[str, ...]
    min_share: float
    units: str | None
    transform: Transform | None = None

    @property
    def scale(self) -> str:
        return (self.transform.label or self.transform.fun) if self.transform else "natural"

    @property
    def metric(self) -> Metric | None:
        """The score that ranks the models."""
        return next(iter(ranking_metrics(self.metrics)), None)

    @cached_property
    def baseline(self) -> str | None:
        """The model whose relative score is 1. Without one, the comparison is with the whole field."""
        skills = self._overall["relative"].droplevel("cell")
        usable = (model for model in self.baselines if model not in self._no_rivals)
        return next((model for model in usable if skills.get(model, 0) > 0), None)

    @cached_property
    def standings(self) -> pd.DataFrame:
        """By model, the best first: `rank`, `relative`, `forecasts`, `share`, `is_apart`, and each metric's mean.

        A model is apart, and has no rank, if its `share` of the most forecasts that any model made is too small.
        """
        return self._against_baseline(self._overall).droplevel("cell")

    def by(self, *columns: str) -> pd.DataFrame:
        """Give the standings within each combination of some columns of `tasks.about`, indexed by model and those."""
        cells = self._tasks.groupby(list(columns), dropna=False).ngroup()
        standings = self._against_baseline(self._compare(cells))
        labels = self._tasks[list(columns)].groupby(cells).first().loc[standings.index.get_level_values("cell")]
        return standings.droplevel("cell").set_index([pd.Index(labels[name]) for name in columns], append=True)

    @property
    def rounds(self) -> list[str]:
        return sorted(self._tasks["week"].unique())

    @property
    def locations(self) -> list[str]:
        return sorted(filter(None, self._tasks[LOCATION].unique()))

    @property
    def horizons(self) -> list[float]:
        return sorted(self._tasks[HORIZON].dropna().unique().tolist())

    @cached_property
    def absurd(self) -> pd.DataFrame:
        """The forecasts that would swamp every mean, the worst first.

        Each has its `model_id`, `round_id`, `location`, `horizon`, `observed` and `score`. Their models are ranked by
        all their scores, but no other model is compared with them.
        """
        metric, about = self.metric, self._tasks[[ROUND_ID, LOCATION, HORIZON, OBSERVED]]
        rows = self.scores.compared[[MODEL_ID, "task"]].take(self.places).assign(score=np.nan)
        if metric and metric.is_distance and not self.transform:
            rows["score"] = self.scores.compared[metric.name].to_numpy()[self.places]
        errors = rows["score"] ** 0.5 if metric and metric.is_squared else rows["score"]
        sizes = about[OBSERVED].astype(float).abs()
        # Where most forecasts are far out, as when the truth is in another unit, none stands out.
        usual = pd.Series([sizes[sizes > 0].mean(), errors.quantile(0.5, interpolation="lower")]).max()
        limits = ABSURD_FACTOR * rows["task"].map(sizes.clip(lower=usual))
        rows = rows[(errors > limits) & (limits > 0)].join(about, on="task").astype({MODEL_ID: str})
        return rows.drop(columns="task").sort_values("score", ascending=False, ignore_index=True)

    @cached_property
    def _no_rivals(self) -> set[str]:
        """The models that no other is compared with: those with absurd forecasts, unless every model has some."""
        models = set(self.absurd[MODEL_ID])
        is_everyone = models and models == set(self.scores.compared[MODEL_ID].take(self.places).unique())
        return set() if is_everyone else models

    @cached_property
    def _tasks(self) -> pd.DataFrame:
        about = self.scores.tasks.about
        return about.take(pd.unique(self.scores.compared["task"].to_numpy()[self.places]))

    @cached_property
    def _overall(self) -> pd.DataFrame:
        return self._compare(pd.Series(0, self._tasks.index))

    def _compare(self, cells: "pd.Series[int]") -> pd.DataFrame:
        """Make the standings within each task's `cell`. `relative` is not yet divided by the baseline's."""
        columns = {self._column(metric): metric.name for metric in self.metrics}
        rows = self.scores.compared[[MODEL_ID, "task", "unit", *columns]].take(self.places).rename(columns=columns)
        rows["cell"] = rows["task"].map(cells.astype("category"))
        if "log_score" in rows:
            rows["log_score"] = floored_log_score(rows["log_score"])
        # The size of a score is what it costs, also for the log score, which is negative here.
        rows["loss"] = rows[self.metric.name].abs() if self.metric else np.nan
        groups = rows.groupby([MODEL_ID, "cell"], observed=True)
        table, counts = groups[list(columns.values())].mean(), groups["loss"].count()
        skills = relative_skills(rows, ["loss"], None, "cell", self._no_rivals)["loss"]
        table = table.assign(relative=skills.reindex(table.index), forecasts=groups.size())
        table["share"] = (counts / counts.groupby("cell", observed=True).transform("max")).fillna(0)
        table["is_apart"] = (table["share"] < self.min_share) & table["relative"].notna()
        table["rank"] = table["relative"].mask(table["is_apart"]).groupby("cell", observed=True).rank(method="min")
        table = table.reset_index().astype({MODEL_ID: str, "cell": int})
        return table.sort_values(["cell", "is_apart", "rank", "relative", MODEL_ID]).set_index([MODEL_ID, "cell"])

    def _column(self, metric: Metric) -> str:
        return self.transform.column(metric.name) if self.transform and metric.is_distance else metric.name

    def _against_baseline(self, table: pd.DataFrame) -> pd.DataFrame:
        """Divide by the baseline's skill. In a cell where it has none, models keep their ranks and lose `relative`."""
        if self.baseline is None:
            return table
        skills = table["relative"]
        of_baseline = skills.where((table.index.get_level_values(MODEL_ID) == self.baseline) & (skills > 0))
        return table.assign(relative=skills / of_baseline.groupby("cell").transform("max"))

    @property
    def notes(self) -> list[str]:
        """Say in sentences what the table is relative to, what it covers and leaves out, and what is odd in it."""
        return [self._comparison(), self._coverage(), *self._footnotes()]

    def _footnotes(self) -> list[str]:
        notes = []
        if len(self.left_out):
            parts = (f"{plural(count, 'forecast')} {reason}" for reason, count in self.left_out.to_numpy())
            notes.append(f"Leaves out {'; '.join(parts)}.")
        if self.unlisted:
            notes.append(f"That leaves no forecast of {listing(list(map(printable, self.unlisted)), last='or')}.")
        notes += self._on_absurd_forecasts()
        if self.standings["is_apart"].any():
            notes.append(
                f"A model with under {self.min_share:.0%} of the most forecasts that any made is listed apart."
            )
        if self.standings["relative"].hasnans:
            notes.append("A model with a dash has no such score on a forecast that another model made too.")
        return notes

    def _comparison(self) -> str:
        if self.metric is None:
            return "These forecasts have no score that ranks models."
        if self.baseline:
            against = f"{printable(self.baseline)}, which is 1"
        elif absurd := [model for model in self.baselines if model in self._no_rivals]:
            against = f"the other models, as {printable(absurd[0])} has absurd forecasts"
        elif self.baselines:
            against = f"all models, as {printable(self.baselines[0])} has no score to compare with"
        else:
            against = "all models, as no baseline is known"
        why = "The categories have no known order, so the ratios are of log scores." * (not self.metric.rank)
        return sentences(f"Pairwise {self.metric.title} relative to {against}. Lower is better.", why)

    def _coverage(self) -> str:
        rounds, horizons = list(map(printable, self.rounds)), list(map(number, self.horizons))
        covered = [f"{len(rounds)} rounds from {rounds[0]} to {rounds[-1]}" if rounds[1:] else f"the round {rounds[0]}"]
        covered += [plural(len(self.locations), "location")] if self.locations else []
        if horizons:
            covered.append(f"horizons {horizons[0]} to {horizons[-1]}" if horizons[1:] else f"horizon {horizons[0]}")
        if self.transform:
            scale = f", on the scale {self.transform.formula()}"
        elif self.metric and self.metric.is_distance:
            scale = ", on the natural scale" + (f" ({printable(self.units)})" if self.units else "")
        else:
            scale = ", as probabilities of categories"
        return f"Covers {listing(covered)}{scale}."

    def _on_absurd_forecasts(self) -> Iterator[str]:
        for model, rows in self.absurd.groupby(MODEL_ID, sort=False):
            rounds, worst = sorted(map(printable, rows[ROUND_ID].unique())), rows.iloc[0]
            places = [quote(place) for place in sorted(filter(None, rows[LOCATION].unique()))]
            where = f"in the round{'s' * bool(rounds[1:])} {listing(rounds)}" + f", for {listing(places)}" * any(places)
            yield (
                f"Absurd: {plural(len(rows), 'forecast')} of {printable(str(model))} {where}. "
                f"The worst scores {_figure(worst['score'])}, where {number(worst[OBSERVED])} was observed."
            )
        if len(self.absurd):
            yield sentences(
                "Those count against their own model, and no other model is compared with it." * bool(self._no_rivals),
                f"To leave them out, use scores.exclude in {SETTINGS_FILE}.",
            )

    @property
    def printed_metrics(self) -> list[Metric]:
        return [metric for metric in ranking_first(self.metrics) if metric.shown & Shown.LEADERBOARD]

    def cells(self) -> list[list[str]]:
        """Give the header, and then a row of text for each model."""
        shown = self.printed_metrics
        rows = [["Model", "Relative", *(metric.short_title or metric.title for metric in shown), "Forecasts"]]
        for model, row in self.standings.iterrows():
            means = (_figure(row[metric.name], ".0%" if metric.width else None) for metric in shown)
            relative = _figure(row["relative"], ".2e" if 0 < row["relative"] < 0.005 else ".2f")
            rows.append([printable(str(model)), relative, *means, f"{row['forecasts']:,.0f}"])
        return rows

    def text(self) -> str:
        """Write the table for a terminal, with what it compares above it and its footnotes below."""
        rows = self.cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        if self.standings["is_apart"].any():
            lines.insert(1 + (~self.standings["is_apart"]).sum(), "Listed apart:")
        wrap = partial(fill, width=_LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
        heading = [printable(f"{self.stratum}, {self.season}"), wrap(self._comparison()), wrap(self._coverage())]
        return "\n".join([*heading, *lines, *map(wrap, self._footnotes()), ""])


def _figure(value: float, form: str | None = None) -> str:
    """Round a score for a table, in which even an absurd one must fit."""
    if np.isnan(value):
        return "-"
    return format(value, ".1e" if abs(value) >= 1e7 else form or (",.1f" if abs(value) >= 10 else "#.3g"))
