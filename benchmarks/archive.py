"""A made-up archive in the shape of FluSight's, against one process that reads every file with pandas.

Each command runs once, since one run takes many seconds. The pandas read runs before them and after them.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.measure import HUBBOT, Case, Command, Result, python, run
from benchmarks.weekly import READ

MODELS, MODELS_IN_A_ROUND = 95, 48
_SEASONS = (date(2023, 11, 18), date(2024, 11, 23), date(2025, 11, 22))
ROUNDS = [first + timedelta(weeks=week) for first in _SEASONS for week in range(28)]


def results(work: Path, word: str) -> Iterator[tuple[Case, Result]]:
    hub, cached = work / "archive", ("--cache", "cache", "--truth", "revised.csv")

    def case(name: str, words: tuple[str, ...], most: float) -> Case:
        command = Command((*HUBBOT, *words), hub)
        return Case(f"Archive {name}, against pandas reading it", command, python(READ, hub), most, None, 1000)

    commands = {name: (name, "--out", f"out/{name}") for name in ("score", "evaluate", "site")}
    cases = [
        case("audit", ("audit", "--jobs", "2"), 1.5),
        *(case(n, words, 1.8 if n == "score" else 2.5) for n, words in commands.items()),
    ]
    cases += [
        case(f"{n} with a cache, one new round and revised truth", (*w, *cached), 0.7) for n, w in commands.items()
    ]
    if not (cases := [each for each in cases if word in each.name]):
        return
    if not (hub / "ready").exists():
        # In a process of its own, as the one that measures must stay small.
        subprocess.run([sys.executable, "-m", "benchmarks.archive", hub], check=True)
    for name in ("out", "cache", "last-week"):
        shutil.rmtree(hub / name, ignore_errors=True)
    before, found = run(cases[0].baseline), []
    for each in cases:
        if "--cache" in each.command.words:
            _restore_last_weeks_cache(hub)
        found.append(run(each.command))
    seconds, megabytes = (sum(pair) / 2 for pair in zip(before, run(cases[0].baseline), strict=True))
    for each, own in zip(cases, found, strict=True):
        yield each, Result(*own, own[0] / seconds, own[1] / megabytes)


def _restore_last_weeks_cache(hub: Path) -> None:
    if not (hub / "last-week").exists():
        files = [str(p.relative_to(hub)) for p in hub.glob("model-output/*/*.csv") if str(ROUNDS[-1]) not in p.name]
        run(Command((*HUBBOT, "score", *files, "--cache", "last-week", "--out", "out/earlier.csv"), hub))
    shutil.rmtree(hub / "cache", ignore_errors=True)
    shutil.copytree(hub / "last-week", hub / "cache")


def _lay(hub: Path) -> None:
    """Every model sends quantiles, half of them send rate trends, and a few send samples."""
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    from demo.flu_season import LEVELS, TRUTH, lay_season

    models, random = [f"team{number}-model" for number in range(MODELS)], np.random.default_rng(0)
    lay_season(hub, models, [])
    places = pd.read_csv(hub / "auxiliary-data/locations.csv", dtype={"location": str})
    truth = places.merge(pd.DataFrame({"date": pd.date_range("2022-02-05", "2026-06-27", freq="7D")}), how="cross")
    winter = np.exp(2 * np.cos((truth["date"].dt.day_of_year - 20) / 58))
    truth = truth.assign(target="wk inc flu hosp", value=random.poisson(truth["population"] * winter / 100_000))
    truth = truth[["date", "location", "target", "value"]]
    truth.to_csv(hub / TRUTH, index=False)
    truth.assign(value=truth["value"] + random.poisson(1, len(truth))).to_csv(hub / "revised.csv", index=False)
    observed = truth.set_index(["location", "date"])["value"]
    trends = ("large_decrease", "decrease", "stable", "increase", "large_increase")

    for week, day in enumerate(ROUNDS):
        tasks = [(code, horizon, day + timedelta(weeks=horizon)) for code in places["location"] for horizon in range(4)]
        medians = np.array([[observed[code, pd.Timestamp(end)] + 1] for code, _, end in tasks])
        kinds = {
            "quantile": ("wk inc flu hosp", LEVELS),
            "pmf": ("wk flu hosp rate change", trends),
            "sample": ("wk inc flu hosp", [f"{{0}}s{number}" for number in range(100)]),
        }
        starts = {
            kind: pa.array(
                f"{day},{target},{h},{end},{code},{kind},{str(id).format(code)}" for code, h, end in tasks for id in ids
            )
            for kind, (target, ids) in kinds.items()
        }
        first = week * (MODELS - MODELS_IN_A_ROUND) // (len(ROUNDS) - 1)
        for number in range(first, first + MODELS_IN_A_ROUND):
            centres = medians * random.lognormal(0, 0.2, medians.shape)
            values = {"quantile": np.round(centres * np.exp(np.linspace(-0.6, 0.6, len(LEVELS)))).astype(int)}
            if number % 2:
                values["pmf"] = random.dirichlet(np.ones(len(trends)), len(tasks))
            if number % 40 == 10:
                values["sample"] = random.poisson(centres, (len(tasks), 100))
            lines = ["reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"]
            for kind, own in values.items():
                lines += pc.binary_join_element_wise(
                    starts[kind], pa.array(own.ravel()).cast("string"), ","
                ).to_pylist()
            path = hub / f"model-output/{models[number]}/{day}-{models[number]}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("\n".join(lines) + "\n")
    (hub / "ready").touch()


if __name__ == "__main__":
    _lay(Path(sys.argv[1]))
