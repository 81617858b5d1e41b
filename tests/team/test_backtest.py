"""A backtest shows a model only the past, and compares it on equal terms."""

import warnings

import pandas as pd
import pytest

from hubbot import Hub, HubbotError
from tests.commands import contents, run
from tests.hubs import (
    FLU_PATH,
    LEVELS,
    flu_forecast,
    flu_hub,
    flu_metadata,
    lay,
    model_task,
    output,
    saturdays,
    tasks_json,
)

pytestmark = pytest.mark.filterwarnings("error")
ROUNDS, WEEKS = saturdays("2025-01-04", 2), saturdays("2024-12-21", 5)


@pytest.fixture
def hub(tmp_path):
    """The last week is first reported as 200, and then revised to 210, which is the ensemble's median."""
    lines = ["as_of,target_end_date,target,location,observation"]
    for n, as_of in enumerate(["2025-01-01", "2025-01-08", "2025-01-15", "2025-01-22"], 2):
        lines += [f"{as_of},{day},wk inc flu hosp,06,{200 if day == WEEKS[n - 1] else 210}" for day in WEEKS[:n]]
    files = flu_hub(tasks_json([model_task("wk inc flu hosp", {"quantile": output(LEVELS, minimum=0)})]))
    for model, shift in {"hub-ensemble": 0, "beta-gam": 50, "hub-baseline": 90}.items():
        files |= {f"model-output/{model}/{day}-{model}.csv": flu_forecast(day, ["06"], shift=shift) for day in ROUNDS}
    return Hub(lay(tmp_path, files | {"target-data/time-series.csv": "\n".join(lines)}))


def flat(observations, round, horizons=(0,)):
    last = observations.observation.iloc[-1]
    draws = [(n, "06", horizon, last + 4 * (n - 50)) for n in range(101) for horizon in horizons]
    return pd.DataFrame(draws, columns=["draw", "location", "horizon", "value"])


def test_a_model_gets_the_data_of_each_day_and_is_ranked_among_all(hub, tmp_path, capsys):
    seen, before = {}, contents(tmp_path)

    def model(observations, round):
        seen[round] = observations.observation.tolist()
        draws = flat(observations, round)
        observations["observation"].array[:] = 0
        return draws

    pd.testing.assert_frame_equal(scores := hub.backtest(model, ROUNDS), hub.backtest(flat, ROUNDS[::-1]))
    assert seen == {"2025-01-04": [210, 200], "2025-01-11": [210, 210, 200]}
    errors = scores.groupby("model_id").ae_median.agg(list).to_dict()
    assert errors == {"hub-baseline": [90, 90], "hub-ensemble": [0, 0], "my-model": [10, 10]}
    out, err = capsys.readouterr()
    assert "would have ranked 3 of 4" in out
    assert "Backtesting rounds: 0 of 2" in err
    assert contents(tmp_path) == before


def test_a_round_that_raises_is_named_and_the_others_are_kept(hub):
    def model(observations, round):
        return flat(observations, round) if round == ROUNDS[0] else {}["oops"]

    with pytest.warns(UserWarning, match="round 2025-01-11, which failed. KeyError: 'oops'"):
        assert set(hub.backtest(model, ROUNDS).reference_date) == {pd.Timestamp(ROUNDS[0])}
    with pytest.raises(HubbotError, match="no forecast for any round") as raised:
        hub.backtest(model, ROUNDS[1])
    assert isinstance(raised.value.__cause__, KeyError)


@pytest.mark.parametrize(
    "peek",
    [
        Hub.observations,
        Hub.forecasts,
        lambda hub: hub.observations(round=ROUNDS[1]),
        lambda hub: hub.score(None),
        lambda hub: hub.backtest(flat, ROUNDS[0]),
    ],
)
def test_a_model_cannot_ask_the_hub_for_the_future(hub, peek):
    with pytest.raises(HubbotError, match="what came after its round, 2025-01-04"):
        hub.backtest(lambda observations, round: peek(hub), ROUNDS[0])
    assert len(hub.observations()) == 5


def test_a_model_may_return_rows_but_only_for_its_round(hub):
    with pytest.warns(UserWarning, match="The round is 2025-01-11, but some rows"):
        scores = hub.backtest(lambda observations, round: hub.forecasts(models="beta-gam", rounds=ROUNDS[0]), ROUNDS)
    assert scores.query("model_id == 'my-model'").ae_median.tolist() == [50, 50]


def test_rows_whose_score_would_be_another_score_are_not_ranked(hub):
    rows = hub.forecasts(rounds=ROUNDS[0])
    with pytest.raises(HubbotError, match="Give one at a time"):
        hub.backtest(lambda *given: rows, ROUNDS[0])
    few = rows.query("model_id == 'beta-gam' and output_type_id in (0.01, 0.5, 0.99)")
    with pytest.raises(HubbotError, match="lack levels"):
        hub.backtest(lambda *given: few, ROUNDS[0])


def test_a_score_that_one_model_lacks_is_left_out_for_all(hub):
    rows = hub.forecasts(rounds=ROUNDS[0], models="beta-gam")
    median = rows.query("horizon == 1 and output_type_id == 0.5").assign(output_type="median", output_type_id=None)
    with pytest.warns(UserWarning, match="scored, though the hub would refuse them"):
        scores = hub.backtest(lambda *given: pd.concat([rows.query("horizon == 0"), median]), ROUNDS[0])
    assert scores.groupby("model_id")[["wis", "ae_median"]].count().to_numpy().tolist() == [[1, 2]] * 3


def test_draws_are_not_taken_for_rows(hub):
    with pytest.raises(HubbotError, match="give them to `from_samples` first"):
        hub.score(flat(hub.observations(), ROUNDS[0]), ROUNDS[0])


def test_only_the_forecasts_that_all_made_are_compared(hub, capsys):
    with pytest.warns(UserWarning, match="leaves out 1 forecast .* hub-baseline or hub-ensemble lacks"):
        scores = hub.backtest(lambda *given: flat(*given, horizons=(0, 2)), ROUNDS[0])
    assert scores.horizon.tolist() == [0, 0, 0]
    assert "ranked 3 of 4" in capsys.readouterr().out


def test_data_that_may_be_revised_are_named_once(hub, tmp_path):
    lines = ["target_end_date,target,location,observation", *(f"{day},wk inc flu hosp,06,210" for day in WEEKS)]
    lay(tmp_path, {"target-data/time-series.csv": "\n".join(lines)})
    with pytest.warns(UserWarning, match="may hold later revisions.*every other round") as warned:
        hub.backtest(flat, ROUNDS)
    assert len(warned) == 1


def test_rows_get_the_scores_that_the_command_gives_their_files(hub, tmp_path):
    run(tmp_path, "score", "--out", "scores.csv")
    written = pd.read_csv(tmp_path / "scores.csv", dtype={"location": str})
    scores = hub.score(hub.forecasts())
    assert list(scores) == list(written)
    assert scores.wis.tolist() == pytest.approx(written.wis.tolist())
    assert set(hub.score(hub.forecasts(models="beta-gam").drop(columns="model_id")).model_id) == {"my-model"}


def test_a_folder_outside_the_hub_is_checked_scored_and_previewed(hub, tmp_path, tmp_path_factory):
    files = {f"{day}-acme-arima.csv": flu_forecast(day, ["06"], shift=5) for day in ROUNDS}
    outside = lay(tmp_path_factory.mktemp("backtest"), files | {"notes.txt": ""})
    assert "in 2 files" in run(tmp_path, "check", "--hub", ".", outside)
    run(tmp_path, "score", "--hub", ".", outside, "--out", "scores.csv")
    assert pd.read_csv(tmp_path / "scores.csv").model_id.tolist() == ["acme-arima"] * 4
    run(tmp_path, "preview", "--hub", ".", outside / next(iter(files)), "--out", "page.html")
    assert "acme-arima" in (tmp_path / "page.html").read_text()
    assert not (tmp_path / "model-output/acme-arima").exists()


@pytest.mark.parametrize("command", ["baseline", "ensemble"])
def test_a_method_gives_the_rows_that_its_command_writes(hub, tmp_path, command):
    lay(tmp_path, {f"model-metadata/{model}.yml": flu_metadata(model) for model in ("beta-gam", "acme-arima")})
    run(tmp_path, command, "--round", ROUNDS[1], "--out", "command.csv")
    with warnings.catch_warnings(action="ignore"):
        hub.write(getattr(hub, command)(ROUNDS[1]), "acme-arima").raise_for_errors()
    assert (tmp_path / FLU_PATH).read_text() == (tmp_path / "command.csv").read_text()
