"""Forecasts and observations as the data that the page draws.

A chart shows one stratum: a target, or a target in one part of the population. The page loads its data in parts, each
of which holds one round's forecasts, or the observations, for some of the locations.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE
from hubbot.rules.locations import nation_of
from hubbot.rules.preset import preset_names, read_preset
from hubbot.truth.task_ids import (
    DATE,
    Unit,
    are_whole,
    group_label,
    group_names,
    means_everyone,
    observed_groups,
    unit_of,
    with_text_ids,
)
from hubbot.weekly.archive import MODEL_ID, OUTPUT_TYPE
from hubbot.weekly.guide import CATEGORY, Guide
from hubbot.weekly.outcomes import OBSERVED, Outcomes
from hubbot.weekly.scoring.forecast_groups import OUTPUT_TYPES, ForecastGroup, natural_order
from hubbot.weekly.scoring.forecast_tasks import location_codes
from hubbot.weekly.scoring.metrics import at_level
from hubbot.weekly.scoring.scores import Scores
from hubbot.weekly.site.display_names import DisplayNames
from hubbot.weekly.site.site_files import PartWriter

LOCATIONS_IN_A_PART = 120
QUANTILES_DRAWN = {"lower_95": 0.025, "lower_50": 0.25, "median": 0.5, "upper_50": 0.75, "upper_95": 0.975}
_DECIMALS: dict[Unit | None, int] = {Unit.COUNT: 0, Unit.PROPORTION: 4, Unit.PERCENTAGE: 2, Unit.RATE: 2}
_KNOWN_SPAN = pd.Timedelta(weeks=26)
"""How far back from its end a round's version of the observations is drawn."""


class Charts:
    """Watches the forecasts as they are scored, and then writes the data of each chart."""

    def __init__(self, outcomes: Outcomes, names: DisplayNames) -> None:
        self._outcomes, self._names = outcomes, names
        self._drawn: dict[tuple[str, bool], list[pd.DataFrame]] = defaultdict(list)
        self._categories: dict[str, list[str]] = {}

    def watch(self, group: ForecastGroup) -> None:
        """Keep as much of these forecasts as a chart shows: five quantiles, a point, or the probabilities."""
        if group.output_type == "pmf":
            self._categories[group.target_id] = group.categories
            self._drawn[group.target_id, True].append(group.values)
        elif group.output_type != "cdf":
            quantiles, levels = group.quantiles()
            fan = {name: at_level(quantiles, levels, level) for name, level in QUANTILES_DRAWN.items()}
            self._drawn[group.target_id, False].append(pd.DataFrame(fan, group.values.index))

    def write(self, scores: Scores, parts: PartWriter) -> list[dict[str, Any]]:
        """Write every part, and return the charts to choose from. Those with observations come first."""
        about, found = scores.tasks.about, list[dict[str, Any]]()
        about = about.assign(step=steps_of(about))
        has_numbers = {target_id for target_id, is_pmf in self._drawn if not is_pmf}
        while self._drawn:
            (target_id, is_pmf), frames = self._drawn.popitem()
            values, categories = pd.concat(frames), self._categories[target_id] if is_pmf else None
            # Quantiles are drawn before samples or a point. Of a model's two files for one week, the later is drawn.
            drawn = scores.forecasts.loc[scores.forecasts.index.isin(values.index), [MODEL_ID, "task", OUTPUT_TYPE]]
            drawn = drawn.join(about[["stratum", "unit"]].astype({"stratum": "category"}), on="task")
            drawn = drawn.sort_values(
                OUTPUT_TYPE, key=lambda s: s.cat.set_categories(OUTPUT_TYPES[::-1]), kind="stable"
            )
            drawn = drawn.drop_duplicates([MODEL_ID, "unit"], keep="last").sort_index()
            for stratum, sent in drawn.groupby("stratum", observed=True):
                name = f"{stratum}, probabilities" if is_pmf and target_id in has_numbers else str(stratum)
                chart = _Chart(name, about.loc[sent["task"].unique()], categories, self._outcomes, self._names)
                found.append(chart.write(sent, values, parts))
        return sorted(found, key=lambda each: (not each["has_truth"], -each["forecasts"], each["id"]))


def steps_of(tasks: pd.DataFrame) -> "pd.Series[str]":
    """Name what each task is for: its date, or else its horizon. A season's peak has neither."""
    horizons = tasks[HORIZON].map("horizon {:g}".format).where(tasks[HORIZON].notna(), "")
    return _as_text(tasks[DATE]).where(tasks[DATE].notna(), horizons)


def _latest_forecasts(forecasts: pd.DataFrame) -> list[dict[Hashable, Any]]:
    """Name one forecast of each model's last round: of the first location, and for the first date that is not past."""
    forecasts = forecasts.rename(columns={"week": "round"}).assign(is_past=forecasts[HORIZON] < 0)
    forecasts = forecasts.sort_values(["round", LOCATION, "is_past", "step"], ascending=[False, True, True, True])
    return forecasts.drop_duplicates("model")[["model", "round", LOCATION, "step"]].to_dict("records")


def _limits_of_trends(target: str, hubs_preset: str | None) -> dict[str, Any] | None:
    """Give the limits of a rate trend's categories. If they are not from the hub's own preset, the page says so."""
    for preset in [hubs_preset] if hubs_preset else preset_names():
        trends = Guide.model_validate(read_preset(preset).weekly).trends
        if trends and trends.target == target:
            return trends.model_dump(mode="json") | {"borrowed_from": None if hubs_preset else preset}
    return None


def _as_text(dates: "pd.Series[Any]") -> "pd.Series[str]":
    return pd.Series(np.datetime_as_string(dates.to_numpy(), "D"), dates.index, str)


@dataclass(frozen=True, eq=False)
class _Chart:
    """One stratum's numbers, or its probabilities."""

    name: str
    tasks: pd.DataFrame
    categories: list[str] | None
    """The hub's categories, if these are probabilities."""
    outcomes: Outcomes
    names: DisplayNames

    @cached_property
    def _task(self) -> "pd.Series[Any]":
        """Any one of the tasks, for the target and the groups that all share."""
        return self.tasks.iloc[0]

    @cached_property
    def _part_of(self) -> dict[str, int]:
        """Each location with the number of its part. The nation comes first, and counties last."""
        nation = nation_of(self.outcomes.rules)

        def place_in_menu(code: str) -> tuple[bool, bool, str]:
            return code != nation, code.isdecimal() and len(code) > 2, self.names.place(code)

        codes = sorted(self.tasks[LOCATION].unique(), key=place_in_menu)
        return {code: place // LOCATIONS_IN_A_PART for place, code in enumerate(codes)}

    def write(self, sent: pd.DataFrame, values: pd.DataFrame, parts: PartWriter) -> dict[str, Any]:
        """Write the parts of these forecasts and their observations, and return what the page must know beforehand."""
        key, rules, target = f"forecasts/{self.name}", self.outcomes.rules, self._task[TARGET]
        locations = pd.Categorical(self.tasks[LOCATION], list(self._part_of), ordered=True)
        asked = self.tasks[["week", "step", HORIZON]].astype({"week": "category", "step": "category"})
        asked = asked.assign(location=locations, part=self.tasks[LOCATION].map(self._part_of))
        asked[OBSERVED] = self.tasks[OBSERVED if self.categories is None else CATEGORY]
        forecasts = sent[[MODEL_ID, "task"]].join(asked, on="task").rename(columns={MODEL_ID: "model"})
        rounds = [
            self._write_round(key, str(week), of_round, values, parts)
            for week, of_round in forecasts.groupby("week", observed=True)
        ]
        observations = self._observations(self.outcomes.truth.of(target).rows)
        for part, in_part in observations.groupby("part"):
            parts.write_part(f"{key}/{part}/observations", observations=in_part.drop(columns="part"))

        # The older hubs state no units, and their whole observations are counts.
        are_counts = len(observations) > 0 and are_whole(observations[OBSERVED])
        unit = unit_of(target, rules) or (Unit.COUNT if are_counts else None)
        groups = [self._task[group_label(name)] for name in group_names(self.tasks)]
        is_everyone = all(not cell or means_everyone(cell) for cell in groups)
        return self.names.stratum(self.name, self._task["target_id"], unit) | {
            "id": self.name,
            "stratum": self._task["stratum"],
            "key": key,
            "locations": [{"code": code, "part": part} for code, part in self._part_of.items()],
            "rounds": rounds,
            "latest": _latest_forecasts(forecasts),
            "decimals": _DECIMALS.get(unit),
            "counts_people": unit is Unit.COUNT and is_everyone and self.categories is None,
            "trends": _limits_of_trends(target, rules.preset),
            "is_yearly": bool(self.outcomes.truth.of(target).yearly),
            "observed_to": max(observations[DATE], default=None),
            "has_truth": len(observations) > 0 or bool(self.tasks[OBSERVED].count()),
            "forecasts": len(forecasts),
        }

    def _write_round(
        self, key: str, week: str, forecasts: pd.DataFrame, values: pd.DataFrame, parts: PartWriter
    ) -> dict[str, Any]:
        """Write a round's forecasts with the observations that its teams had, and return what the page must know."""
        known_on, known = self._as_known(week)
        for part, in_part in forecasts.groupby("part"):
            numbers, tables = values.loc[in_part.index], {"known": known[known["part"] == part].drop(columns="part")}
            if self.categories is not None:
                given = list(numbers.columns[numbers.notna().any()])
                names = natural_order(given) or list(dict.fromkeys([*self.categories, *given]))
                columns = [f"probability of {name}" for name in names]
                numbers = numbers.reindex(columns=names).fillna(0).set_axis(columns, axis=1)
                tables["categories"] = pd.DataFrame({"name": names, "column": columns})
            rows = pd.concat([in_part[["model", LOCATION, "step", HORIZON, OBSERVED]], numbers], axis=1)
            parts.write_part(f"{key}/{part}/round/{week}", forecasts=rows, **tables)
        present = set(forecasts[LOCATION].unique())
        return {"id": week, "known_on": known_on, "lacks": [code for code in self._part_of if code not in present]}

    def _as_known(self, week: str) -> tuple[str | None, pd.DataFrame]:
        """Give the day and the recent rows of the version that a round's teams had. None if no such version is kept."""
        if self.categories is None:
            known = self.outcomes.truth.for_round(self._task[TARGET], week)
            if known.version and known.version.day and not known.may_be_revised:
                rows = known.rows[known.rows[DATE] >= known.rows[DATE].max() - _KNOWN_SPAN]
                return str(known.version.day), self._observations(rows)
        return None, pd.DataFrame(columns=["part"])

    def _observations(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Pick the dated rows of this stratum, each with its `part`. Rows without a group's column are of everyone."""
        rows = with_text_ids(rows)
        rows[LOCATION] = location_codes(rows[LOCATION], self.outcomes.rules)
        is_wanted = rows[LOCATION].isin(list(self._part_of)) & rows[DATE].notna() & (self.categories is None)
        for name in map(group_label, observed_groups(self.outcomes.rules)):
            cell = self._task[name]
            is_wanted &= rows[name] == cell if name in rows else not cell or means_everyone(cell)
        rows = rows[is_wanted].sort_values(DATE, kind="stable")
        part = rows[LOCATION].map(self._part_of)
        return pd.DataFrame({LOCATION: rows[LOCATION], DATE: _as_text(rows[DATE]), OBSERVED: rows[VALUE], "part": part})
