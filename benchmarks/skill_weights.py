"""How weights from past skill would have fared against the median, over a real hub's season. Each file is read once.

python -m benchmarks.skill_weights HUB "wk inc flu hosp" 2025-11-22 2026-05-30
"""

import argparse
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import pandas as pd

from hubbot.local.local_hub import LocalHub, find_hub
from hubbot.weekly.archive import MODEL_ID, OUTPUT_ID, OUTPUT_TYPE, ArchiveBatch, read_archive, task_columns
from hubbot.weekly.ensemble_members import designated_models
from hubbot.weekly.ensemble_methods import mean, median
from hubbot.weekly.forecast_writer import round_destination
from hubbot.weekly.hub_models import hub_models, models_in
from hubbot.weekly.outcomes import Outcomes, load_outcomes
from hubbot.weekly.scoring.leaderboard import leaderboard_request, rank_models
from hubbot.weekly.scoring.scores import score_forecasts
from hubbot.weekly.skill_weights import past_forecasts, skill_weights
from hubbot.weekly.submissions import forecasts_in


def batch_of(rows: pd.DataFrame) -> ArchiveBatch:
    rows = rows.reset_index(drop=True).astype({MODEL_ID: "category"})
    return ArchiveBatch(rows, rows[MODEL_ID])


def ensembles(hub: LocalHub, outcomes: Outcomes, target: str, first: str, last: str) -> Iterator[ArchiveBatch]:
    """Give each round's four ensembles of the target's quantiles, and the one that the hub published."""
    published = hub_models(hub.rules, models_in(hub)).ensemble
    members = designated_models(hub).keys() - {published}
    names = past_forecasts(hub, round_destination(hub.rules, first), members)
    names += [name for name in forecasts_in(hub) if first <= (name.round_id or "") <= last]
    read: dict[str, pd.DataFrame] = {}
    for round_id, files in groupby(names, lambda name: name.round_id or ""):
        (batch,) = read_archive([name for name in files if name.folder_model in (*members, published)], hub)
        rows = batch.rows[(batch.rows["target"] == target) & (batch.rows[OUTPUT_TYPE] == "quantile")].dropna()
        read[round_id] = rows
        if round_id < first:
            continue
        yield batch_of(rows[rows[MODEL_ID] == published])
        rows = rows[rows[MODEL_ID] != published]
        sent = set(rows[MODEL_ID].unique())
        weeks = {name.round_id for name in past_forecasts(hub, round_destination(hub.rules, round_id), sent)}
        past = (batch_of(read[week][read[week][MODEL_ID].isin(sent)]) for week in read if week in weeks)
        known = Outcomes(outcomes.truth.at_round(round_id))
        skill = skill_weights(past, known).get(target) if weeks else None
        observed = known.truth.of(target)
        print(f"{round_id}: {len(sent)} members, {0 if skill is None else len(skill)} scored, by {observed.version}")
        rows["cell"] = rows.groupby([*task_columns(rows), OUTPUT_ID], observed=True).ngroup()
        by_skill = 1.0 if skill is None else rows[MODEL_ID].astype(str).map(skill).fillna(1)
        cells = rows.drop_duplicates("cell").set_index("cell")
        for method in (median, mean):
            for name, weight in ((method.__name__, 1.0), (f"{method.__name__} by skill", by_skill)):
                yield batch_of(cells.assign(value=method(rows.assign(weight=weight)), model_id=name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("hub", "target", "first", "last"):
        parser.add_argument(name)
    args = parser.parse_args()
    hub = find_hub(Path(args.hub))
    outcomes = load_outcomes(hub, ())
    made = list(ensembles(hub, outcomes, args.target, args.first, args.last))
    scores = score_forecasts(made, outcomes, leaderboard_request)
    (ranking,) = rank_models(scores, hub.rules, "median")
    by_round = ranking.by("week")["relative"]
    table = ranking.standings[["wis", "relative", "forecasts"]]
    print(table.assign(rounds_better=(by_round < 1 - 1e-9).groupby(MODEL_ID, observed=True).sum()).round(3))
    print(*ranking.notes, sep="\n")


if __name__ == "__main__":
    main()
