"""The report on one ensemble: who took part in each target, and why anything was left out."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hubbot.base.wording import listing, plural, printable, quote
from hubbot.forecasts.spelling import cell_text
from hubbot.report.escaping import csv_text, spreadsheet_text
from hubbot.rules.hub_rules import TARGET, Round

TARGET_SEPARATOR = "; "


@dataclass
class Report:
    rules: Round
    min_models: int
    reasons: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Every model that was considered, with a sentence for each reason why some or all of it was left out."""
    causes: Counter[str] = field(default_factory=Counter)
    """How many models were left out whole for each everyday cause."""
    files: dict[str, str] = field(default_factory=dict)
    targets: dict[str, list[str]] = field(default_factory=dict)
    """Each member, with the targets that it took part in."""
    notes: list[str] = field(default_factory=list)
    """What a maintainer should know even without reading the report."""

    def skip_model(self, model: str, cause: str) -> None:
        """Leave a whole model out, for a cause that needs no attention."""
        self.reasons[model].append(f"{cause.capitalize()}.")
        self.causes[cause] += 1

    def warn(self, model: str, sentence: str) -> None:
        self.notes.append(sentence)
        self.reasons[model].append(sentence)

    def leave_out(self, rows: pd.DataFrame, unwanted: Any, reason: str, note: str = "") -> pd.DataFrame:
        """The rows without the unwanted ones, which the report and the summary both tell of, the latter as `note`."""
        if not unwanted.any():
            return rows
        left, given = (each.drop_duplicates(["forecast", "model_id"]) for each in (rows[unwanted], rows))
        for model, own in left.groupby("model_id", observed=True):
            self.reasons[str(model)].append(f"Left out of {self._describe(own, given)}: {reason}.")
        models = listing([printable(model) for model in left["model_id"].unique()])
        self.notes.append(note or f"Left {models} out of {self._describe(left, given)}: {reason}.")
        kept: pd.DataFrame = rows[~unwanted]
        return kept

    def with_enough_members(self, rows: pd.DataFrame, by: str) -> pd.DataFrame:
        if self.min_models <= 1:
            return rows
        too_few = rows.groupby(by)["model_id"].transform("nunique") < self.min_models
        return self.leave_out(rows, too_few, f"ensemble.min_models asks for {self.min_models} members")

    def _describe(self, left: pd.DataFrame, given: pd.DataFrame) -> str:
        """How many forecasts were left out, with the ids that set them apart from the same models' others."""
        given, ids = given[given["model_id"].isin(left["model_id"])], []
        for name in sorted(self.rules.forecast_columns, key=lambda name: name != TARGET):
            if not (same := given[name].isin(left[name].unique())).all() or name == TARGET:
                cells = ["NA" if pd.isna(cell) else printable(cell_text(cell)) for cell in left[name].unique()]
                ids.append(f"{name} {listing(cells, 4)}")
                given = given[same]
        return plural(left["forecast"].nunique(), "forecast") + f" ({'; '.join(ids)})" * bool(ids)

    def csv(self) -> str:
        """A CSV with a row for each model. It can be the next round's list of members."""
        rows = [["model_id", "included", "file", "reason", "targets"]]
        for model in sorted(self.reasons.keys() | self.files.keys()):
            targets, reason = TARGET_SEPARATOR.join(self.targets.get(model, ())), " ".join(self.reasons[model])
            cells = (model, cell_text(model in self.targets), self.files.get(model, ""), reason, targets)
            rows.append([spreadsheet_text(cell) for cell in cells])
        return csv_text(rows)

    def summary(self, verbose: bool) -> list[str]:
        members = Counter(target for targets in self.targets.values() for target in targets if target)
        lines = [f"  {quote(target)}: {plural(count, 'member')}" for target, count in members.items()]
        if self.causes:
            counts = ", ".join(f"{cause} ({count})" for cause, count in self.causes.most_common())
            lines.append(f"Left out {plural(self.causes.total(), 'model')}: {counts}.")
        lines += self.notes
        for model in sorted(self.reasons.keys() | self.targets.keys()) if verbose else ():
            verdict = "Included" if model in self.targets else "Left out"
            lines.append(" ".join([f"{verdict} {printable(model)}.", *self.reasons[model]]))
        return lines
