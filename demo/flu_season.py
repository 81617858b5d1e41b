"""A hub with the FluSight preset, partway through a season. Its admissions and its models are made up."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist

import numpy as np

from hubbot.rules.locations import us_states

LEVELS = [0.01, 0.025, *(round(0.05 * n, 2) for n in range(1, 20)), 0.975, 0.99]
FIRST_WEEK = date(2024, 9, 7)
WEEKS = 28
TRUTH = "target-data/time-series.csv"
_TRENDS = ("large_decrease", "decrease", "stable", "increase", "large_increase")
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


def saturday(week: int) -> date:
    return FIRST_WEEK + timedelta(weeks=week)


def lay_season(root: Path, models: Sequence[str], rounds: Sequence[int], states: int = 52) -> None:
    for path, text in season_files(models, rounds, states).items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_text(text)


def season_files(models: Sequence[str], rounds: Sequence[int], states: int) -> dict[str, str]:
    """`rounds` are weeks of the season. Each model has its own bias and width, and the later ones skip a round."""
    random = np.random.default_rng(0)
    places = [place for code, place in us_states().items() if code != "US"][:states]
    sizes = random.integers(600_000, 20_000_000, len(places))
    rates = 0.3 + 14 * np.exp(-(((np.arange(WEEKS + 4) - random.normal(20, 1, (len(places), 1))) / 5) ** 2))
    counts = random.poisson(rates * sizes[:, None] / 100_000 * random.lognormal(0, 0.05, rates.shape))
    admissions = {"US": counts.sum(axis=0)} | {place.code: row for place, row in zip(places, counts, strict=True)}
    files = {
        "hubbot.yml": ["preset: flusight-2024"],
        "auxiliary-data/locations.csv": [
            "abbreviation,location,location_name,population",
            f"US,US,United States,{sizes.sum()}",
            *(f"{p.abbreviation},{p.code},{p.name},{size}" for p, size in zip(places, sizes, strict=True)),
        ],
        TRUTH: [
            "target_end_date,location,target,observation",
            *(
                f"{saturday(n)},{code},wk inc flu hosp,{row[n]}"
                for code, row in admissions.items()
                for n in range(WEEKS)
            ),
        ],
    }
    for number, model in enumerate([*models, "hub-ensemble", "hub-baseline"]):
        team, name = model.split("-")
        files[f"model-metadata/{model}.yml"] = [
            f"team_name: {team.title()}\nteam_abbr: {team}\nmodel_name: {name}\nmodel_abbr: {name}",
            f"license: CC-BY-4.0\nmethods: Made up for the demo.\ndesignated_model: {str(model in models).lower()}",
        ]
        bias, width = random.normal(0, 0.06), random.uniform(0.06, 0.2)
        for week in rounds if model in models else ():
            if number < 3 or week != rounds[0] or len(rounds) == 1:
                rows = _forecast(week, admissions, bias, width, random)
                files[f"model-output/{model}/{saturday(week)}-{model}.csv"] = list(rows)
    return {path: "\n".join(lines) + "\n" for path, lines in files.items()}


def _forecast(
    week: int, admissions: dict[str, np.ndarray], bias: float, width: float, random: np.random.Generator
) -> Iterator[str]:
    yield "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    for location, counts in admissions.items():
        drift = random.normal(bias, 0.05)
        for horizon in range(4):
            median = (counts[week + horizon] + 1) * np.exp(drift * (horizon + 1))
            values = np.round(median * np.exp(_NORMAL * width * (horizon + 1) ** 0.5)).astype(int)
            ids = f"{horizon},{saturday(week + horizon)},{location}"
            for level, value in zip(LEVELS, values.tolist(), strict=True):
                yield f"{saturday(week)},wk inc flu hosp,{ids},quantile,{level},{value}"
            weights = np.exp(-((np.arange(-2, 3) - np.clip(4 * np.log(median / (counts[week - 1] + 1)), -2, 2)) ** 2))
            for trend, share in zip(_TRENDS, (weights / weights.sum()).tolist(), strict=True):
                yield f"{saturday(week)},wk flu hosp rate change,{ids},pmf,{trend},{share}"
