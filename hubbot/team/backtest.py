"""Scoring a team's rows, and a backtest: its model run for past rounds on the data of the day, beside the hub's."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import NamedTuple

import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Code
from hubbot.base.progress import collecting_notes, note, track
from hubbot.base.trees import MemoryTree
from hubbot.base.wording import listing, plural, printable, sentences
from hubbot.checks.forecast.completeness import is_incomplete
from hubbot.forecasts.forecast_name import ForecastName, name_fault, parse_name
from hubbot.local.frames import submission_path
from hubbot.local.local_hub import LocalHub
from hubbot.review.content import open_forecast
from hubbot.rules.hub_rules import ColumnType, Rules
from hubbot.team.convert import DrawConverter
from hubbot.team.hub_tables import doubts_about, observations_of, plain_observations
from hubbot.team.user_frames import flattened, plain_frame
from hubbot.team.write_rows import RoundRows, split_by_round
from hubbot.truth.task_ids import rounds_of
from hubbot.weekly.archive import MODEL_ID, OUTPUT_TYPE, read_archive, task_id_types
from hubbot.weekly.forecast_writer import Destination, errors_in, round_destination
from hubbot.weekly.hub_models import hub_models, models_in
from hubbot.weekly.outcomes import Outcomes
from hubbot.weekly.scoring.leaderboard import leaderboard_request, rank_models
from hubbot.weekly.scoring.metrics import Shown, metrics_shown
from hubbot.weekly.scoring.ranking import Ranking
from hubbot.weekly.scoring.score_file import published_scores
from hubbot.weekly.scoring.scores import Scores, score_forecasts
from hubbot.weekly.submissions import forecasts_in

MY_MODEL = "my-model"
Model = Callable[[pd.DataFrame, str], pd.DataFrame]
_round_under_test: ContextVar[str | None] = ContextVar("round_under_test", default=None)


def score_rows(hub: LocalHub, frame: object, round_id: str | None, outcomes: Outcomes) -> pd.DataFrame:
    """Score a user's rows as `hubbot score` would score their files."""
    if _lacks_output_type(frame, "rows", hub.rules):
        raise HubbotError(
            f"The rows have no column {OUTPUT_TYPE}. If they are draws, give them to `from_samples` first."
        )
    files: dict[str, bytes] = {}
    for rows, to in split_by_round(frame, hub.rules, round_id):
        models = rows[MODEL_ID].astype(object).fillna(MY_MODEL) if MODEL_ID in rows else pd.Series(MY_MODEL, rows.index)
        for model, of_model in rows.groupby(models):
            if "/" in str(model):
                raise HubbotError(name_fault(str(model), hub.rules))
            files |= _as_file(RoundRows(of_model, to), str(model), hub.rules)
    scores = _score_files(hub, files, [], outcomes)
    scores.report(outcomes, verbose=True)
    return _score_table(scores, scores.table, hub.rules)


def _lacks_output_type(frame: object, what: str, rules: Rules) -> bool:
    """Tell draws from a submission's rows."""
    type_columns = [OUTPUT_TYPE, *(each.type_column for each in rounds_of(rules))]
    return flattened(frame, what, type_columns).columns.intersection(type_columns).empty


def _as_file(rows: RoundRows, model: str, rules: Rules) -> dict[str, bytes]:
    return {submission_path(rows.to.track, rows.to.round_id, model, "csv"): rows.encode("csv", rules)}


def _score_files(hub: LocalHub, files: dict[str, bytes], merged: list[ForecastName], outcomes: Outcomes) -> Scores:
    """Score files that are only in memory, together with some of the hub's."""
    names = sorted(
        [*merged, *(parse_name(path, hub.rules) for path in files)], key=lambda n: (n.round_id or "", n.path)
    )
    archive = read_archive(names, hub.with_files(MemoryTree(files), files))
    return score_forecasts(archive, outcomes, leaderboard_request)


def _score_table(scores: Scores, table: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Give rows of scores the columns of the score file, in plain pandas types."""
    published = published_scores(table)
    ids = scores.tasks.ids.take(table["task"].to_numpy()).set_axis(table.index)
    types = dict.fromkeys([MODEL_ID, *ids.columns], ColumnType.TEXT) | task_id_types(rules)
    plain = plain_frame(pd.concat([table[MODEL_ID], ids], axis=1), types)
    plain = plain.rename(columns={name: f"task_{name}" for name in ids.columns if name in published})
    return pd.concat([plain, published.reset_index(drop=True)], axis=1)


def refuse_the_future(rounds: Sequence[str] | None, remedy: str) -> None:
    """Raise `HubbotError` if a model under a backtest asks the hub for later rounds than its own, or for all."""
    under_test = _round_under_test.get()
    if under_test is not None and (rounds is None or any(each > under_test for each in rounds)):
        raise HubbotError(f"The model asked the hub for what came after its round, {under_test}. {remedy}")


class Backtest(NamedTuple):
    """The scores of the model, the baseline and the ensemble, and sentences on how the model would have ranked."""

    scores: pd.DataFrame
    summary: str


def run_backtest(hub: LocalHub, model: Model, rounds: Sequence[str], target: str, outcomes: Outcomes) -> Backtest:
    """Call the model for each round, and score it among the hub's models on the forecasts that it made."""
    if not callable(model):
        raise HubbotError("The model must be a function of the observations and the round, which returns draws.")
    if not rounds:
        raise HubbotError("There is no round to backtest.")
    files = _run_rounds(
        hub, model, [round_destination(hub.rules, each) for each in sorted(set(rounds))], target, outcomes
    )
    wanted = {parse_name(path, hub.rules).round_id for path in files}
    merged = [name for name in forecasts_in(hub) if name.round_id in wanted and name.folder_model != MY_MODEL]
    scores = _score_files(hub, files, merged, outcomes)

    table, about = scores.compared, scores.tasks.about
    is_mine = table[MODEL_ID] == MY_MODEL
    # What is wrong with other teams' files, or with the targets that only they forecast, is not this team's concern.
    scores.left_out = [each for each in scores.left_out if each.path in files]
    scores.report(outcomes, verbose=True, target_ids=set(about["target_id"][table["task"][is_mine]]), required=False)
    table = table[published_scores(table).notna().any(axis=1)]
    if not len(units := table["unit"][is_mine]):
        raise HubbotError(
            "None of the model's forecasts can be scored. Backtest rounds whose weeks have been observed."
        )

    own = hub_models(hub.rules, models_in(hub))
    for sentence in filter(None, (own.baseline_note * (not own.baseline), own.ensemble_note * (not own.ensemble))):
        note(sentence)
    table = table[table["unit"].isin(units)]
    strata = table.groupby(table["task"].map(about["stratum"]), sort=False)
    shared = pd.concat(_on_same_forecasts(str(name), rows, own.baselines, own.ensemble) for name, rows in strata)
    with collecting_notes():  # The summary shows which baseline was taken.
        sets = {"Backtest": about["unit"].isin(shared["unit"])}
        rankings = rank_models(scores, hub.rules, sets=lambda target_id: sets, other_models=models_in(hub))
    standings = [_standing(ranking, own.ensemble) for ranking in rankings if MY_MODEL in ranking.standings.index]
    summary = "\n".join(standings) or "Your model has no rank, as the hub ranks none of these forecasts."
    return Backtest(_score_table(scores, shared.sort_index(), hub.rules), summary)


def _run_rounds(
    hub: LocalHub, model: Model, rounds: Sequence[Destination], target: str, outcomes: Outcomes
) -> dict[str, bytes]:
    """Make the model's file for each round. A note that many rounds share is said once."""
    files: dict[str, bytes] = {}
    notes: dict[str, dict[str, str]] = defaultdict(dict)
    failures = []
    for to in track(rounds, "Backtesting rounds", at_once=True):
        try:
            with collecting_notes() as said:
                file, topics = _run_round(hub, model, to, target, outcomes)
        except Exception as error:  # The team's own code may raise anything.
            cause = str(error) if isinstance(error, HubbotError) else f"{type(error).__name__}: {error}"
            failures.append((to.round_id, printable(cause), error))
            continue
        files |= file
        for topic, sentence in (topics | {sentence: sentence for sentence in said}).items():
            notes[topic][to.round_id] = sentence
    if not files:
        round_id, cause, first_error = failures[0]
        raise HubbotError(f"The model gave no forecast for any round. In {round_id}: {cause}") from first_error
    for round_id, cause, _ in failures:
        note(f"Left out the round {round_id}, which failed. {cause}")
    for by_round in notes.values():
        (first, sentence), *others = by_round.items()
        which = "every other round" if len(by_round) == len(files) else listing([each for each, _ in others], 100)
        note(sentences(f"Round {first}: {sentence}", f"The like holds for {which}." * bool(others)))
    return files


def _run_round(
    hub: LocalHub, model: Model, to: Destination, target: str, outcomes: Outcomes
) -> tuple[dict[str, bytes], dict[str, str]]:
    """Give the model's file for one round, and a sentence for each topic that needs one."""
    observed, label = observations_of(outcomes.truth, target, to.round_id), outcomes.truth.label(target)
    # Rounds whose data have the same kinds of fault share a topic.
    faults = f"data {observed.may_be_revised} {bool(observed.behind)} {bool(observed.left_out)}"
    notes = {faults: sentences(*doubts)} if (doubts := doubts_about(observed, label)) else {}
    token = _round_under_test.set(to.round_id)
    try:
        result = model(plain_observations(observed, target, hub.rules), to.round_id)
    finally:
        _round_under_test.reset(token)
    if are_draws := _lacks_output_type(result, "model's draws", hub.rules):
        converter = DrawConverter(result, hub, to, target, outcomes, only_for_scores=True)
        result = converter.rows()
        notes |= {topic: text for topic, text in converter.notes.items() if text and topic != "observations"}
    file = _as_file(split_by_round(result, hub.rules, to.round_id)[0], MY_MODEL, hub.rules)
    return file, notes if are_draws else notes | _faults_of(file, hub.rules)


def _faults_of(file: dict[str, bytes], rules: Rules) -> dict[str, str]:
    """Say why the hub would refuse a model's own rows. Raises `HubbotError` if they lack levels or categories.

    A score over fewer levels is another score, and cannot be ranked among the others.
    """
    opened = open_forecast(next(iter(file)), rules, MemoryTree(file))
    errors = [error for error in errors_in(opened) if error.code is not Code.METADATA_MISSING]
    if (forecast := opened.reading.forecast) is not None and is_incomplete(forecast).any():
        cause = [error.message for error in errors if error.code is Code.MISSING_ROWS]
        raise HubbotError(sentences("The rows lack levels or categories that the other models have.", *cause[:1]))
    return {error.code: f"The rows are scored, though the hub would refuse them. {error.message}" for error in errors}


def _on_same_forecasts(
    stratum: str, scores: pd.DataFrame, baselines: Iterable[str], ensemble: str | None
) -> pd.DataFrame:
    """Keep the scores that the model, the baseline and the ensemble all have for the same forecast."""
    present = set(scores[MODEL_ID])
    baseline = next((model for model in baselines if model in present), None)
    others = [model for model in (baseline, ensemble) if model and model in present]
    scores = scores[scores[MODEL_ID].isin([MY_MODEL, *others])]
    metrics = [metric.name for metric in metrics_shown(Shown.SCORE_FILE) if metric.name in scores]
    all_have = scores[metrics].notna().groupby(scores["unit"]).transform("sum") > len(others)
    is_shared = all_have.any(axis=1)
    if not is_shared.any():
        note(f"{listing(others)} made none of the same forecasts of {stratum}, so the table has your model alone.")
        return scores[scores[MODEL_ID] == MY_MODEL]
    if count := int((~is_shared & (scores[MODEL_ID] == MY_MODEL)).sum()):
        note(f"The table leaves out {plural(count, 'forecast')} of {stratum} that {listing(others, last='or')} lacks.")
    return scores.assign(**{name: scores[name].where(all_have[name]) for name in metrics})[is_shared]


def _standing(ranking: Ranking, ensemble: str | None) -> str:
    """Say where the model stands in one ranking, beside the hub's own."""
    standings = ranking.standings
    ranks = standings["rank"].dropna()
    if MY_MODEL not in ranks or len(ranks) == 1:
        return f"{ranking.stratum}: your model has no rank, as too few of its forecasts can be compared with others'."
    lines = [f"{ranking.stratum}: your model would have ranked {ranks[MY_MODEL]:.0f} of {len(ranks)}."]
    for model in (model for model in standings.index if model in (MY_MODEL, ranking.baseline, ensemble)):
        rank = f"{ranks[model]:3.0f}" if model in ranks else "  -"
        lines.append(f"  {rank}  {standings['relative'][model]:5.2f}  {printable(model)}")
    return "\n".join([*lines, *(f"  {sentence}" for sentence in ranking.notes)])
