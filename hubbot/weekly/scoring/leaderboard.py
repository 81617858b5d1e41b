"""Models ranked for each target, by pairwise comparison on the forecasts that they share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubbot.base.wording import printable
from hubbot.rules.hub_rules import Rules
from hubbot.weekly.scoring.score_file import score_columns
from hubbot.weekly.scoring.scores import Scores
from hubbot.weekly.scoring.skill import relative_skills, require_baseline, usual_baseline

_RANKED_BY = ("wis", "rps", "ae_median")
_TITLES = {
    "wis": "WIS",
    "rps": "RPS",
    "ae_median": "Abs. error",
    "coverage_50": "50% cover",
    "coverage_95": "95% cover",
    "log_score": "Log score",
}


@dataclass(frozen=True, eq=False)
class Ranking:
    subject: str
    metric: str | None
    baseline: str | None
    """The model whose relative score is 1. Without one, the comparison is with the whole field."""
    standings: pd.DataFrame
    """By model, the best first: `relative`, the mean scores, and the number of `forecasts`."""

    @property
    def caption(self) -> str:
        if self.metric is None:
            return "No model is ranked, as the order of these categories is not known."
        against = (
            f"{printable(self.baseline)}, which is 1" if self.baseline else "all models, as no baseline has a score"
        )
        caption = f"Pairwise {_TITLES[self.metric]} relative to {against}. Lower is better."
        if self.standings["relative"].hasnans:
            caption += " A model with a dash has no such score on a forecast that another model made too."
        return caption

    def cells(self) -> list[list[str]]:
        """The header, then a row of text for each model."""
        shown = [name for name in _TITLES if name in self.standings]
        rows = [["Model", "Relative", *(_TITLES[name] for name in shown), "Forecasts"]]
        for model, own in self.standings.iterrows():
            means = (_shown(own[name], ".0%" if name.startswith("coverage") else None) for name in shown)
            rows.append([printable(str(model)), _shown(own["relative"], ".2f"), *means, f"{own['forecasts']:,.0f}"])
        return rows

    def text(self) -> str:
        rows = self.cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        return "\n".join([printable(self.subject), self.caption, *(f"  {line}" for line in lines), ""])


def rank_models(scores: Scores, rules: Rules, baseline: str | None = None) -> list[Ranking]:
    require_baseline(baseline, list(scores.table["model_id"].unique()))
    shown = score_columns(scores.compared)[list(_TITLES)]
    subjects = scores.tasks.about["subject"].where(scores.tasks.usually_ranked(rules)).astype("category")
    subjects = scores.compared["task"].map(subjects).where(shown.notna().any(axis=1))
    table = pd.concat([scores.compared[["model_id", "question"]], shown], axis=1)
    found = [_rank(subject, table[subjects == subject], baseline) for subject in subjects.dropna().unique()]
    return sorted(found, key=lambda each: ((*_RANKED_BY, None).index(each.metric), -len(each.standings), each.subject))


def _rank(subject: str, scores: pd.DataFrame, baseline: str | None) -> Ranking:
    by_model = scores.groupby("model_id", observed=True)
    standings = by_model[list(_TITLES)].mean().dropna(axis=1, how="all").assign(forecasts=by_model.size())
    metric = next((name for name in _RANKED_BY if name in standings), None)
    skills = relative_skills(scores, [metric or "wis"], None).iloc[:, 0]
    comparable = list(skills.index[skills > 0])
    baseline = (baseline if baseline in comparable else None) if baseline else usual_baseline(comparable)
    standings["relative"] = skills / (skills[baseline] if baseline else 1)
    standings.index = standings.index.astype(str)
    return Ranking(subject, metric, baseline, standings.sort_values(["relative", "model_id"]))


def _shown(value: float, form: str | None) -> str:
    return "-" if np.isnan(value) else format(value, form or (",.1f" if abs(value) >= 10 else "#.3g"))
