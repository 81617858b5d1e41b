"""Draws become every output type that the hub takes, and what cannot be right is refused or named."""

import warnings
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, assume, given, settings

from hubbot import Hub, HubbotError
from tests.commands import run
from tests.hubs import (
    CATEGORIES,
    FLU_PATH,
    covid_hub,
    flu_hub,
    ids,
    lay,
    model_task,
    output,
    sample_output,
    saturdays,
    tasks_json,
)
from tests.team.template.random_hubs import random_hubs, seeded

pytestmark = pytest.mark.filterwarnings("error")
ROUND, HOSP, TREND = "2025-01-11", "wk inc flu hosp", "wk flu hosp rate change"
SEASON = saturdays("2024-12-21", 10)
POINT = {"output_type_id": {"required": None}, "is_required": False, "value": {"type": "double", "minimum": 0}}


def draws(values=range(101), locations=("06",), horizons=(1,)):
    """Each draw is a flat trajectory."""
    rows = [(n, place, h, value) for place in locations for h in horizons for n, value in enumerate(values)]
    return pd.DataFrame(rows, columns=["draw", "location", "horizon", "value"])


def hub_with(folder, *more_tasks, **outputs):
    outputs = {"quantile": output([0.25, 0.5, 0.75], minimum=0)} | outputs
    return Hub(lay(folder, flu_hub(tasks_json([model_task(HOSP, outputs), *more_tasks]))))


def flusight(folder, *observed):
    """A hub with trends and peaks. California's admissions are observed from the season's first week."""
    none = {"horizon": ids(), "target_end_date": ids()}
    tasks = [
        model_task(HOSP, {"quantile": output([0.25, 0.5, 0.75], minimum=0)}),
        model_task(TREND, {"pmf": output(CATEGORIES, False, minimum=0, maximum=1)}),
        model_task("peak inc flu hosp", {"quantile": output([0.25, 0.5, 0.75], False, minimum=0)}, **none),
        model_task("peak week inc flu hosp", {"pmf": output(SEASON, False, minimum=0, maximum=1)}, **none),
    ]
    lines = [f"2025-01-08,{day},{HOSP},06,{value}" for day, value in zip(SEASON, observed, strict=False)]
    lines += [f"2025-01-15,{day},{HOSP},06,9999" for day in SEASON[:4]]
    series = "\n".join(["as_of,target_end_date,target,location,observation", *lines, ""])
    return Hub(
        lay(folder, flu_hub(tasks_json(tasks)) | {"target-data/time-series.csv": series}), preset="flusight-2024"
    )


def likely(rows, target):
    return rows[(rows.target == target) & (rows.value > 0)].set_index("output_type_id").value.to_dict()


def test_draws_become_every_output_type_and_pass(tmp_path):
    cdf = output([10, 1000], False, minimum=0, maximum=1)
    hub = hub_with(tmp_path, mean=POINT, median=POINT, cdf=cdf, sample=sample_output(2))
    rows = hub.from_samples(draws([0.6, 1, 2.4, 3, 993]), ROUND)
    found = rows.groupby("output_type").value.agg(list).to_dict()
    assert found == {"quantile": [1, 2.4, 3], "mean": [200], "median": [2.4], "cdf": [0.8, 1], "sample": [1, 3]}
    assert set(rows.target_end_date) == {pd.Timestamp("2025-01-18")}
    hub.write(rows, "acme-arima").raise_for_errors()


def test_dates_stand_for_horizons_and_lost_zeros_are_mended(tmp_path):
    hub, table = hub_with(tmp_path), draws(locations=[6]).assign(target_end_date=pd.Timestamp("2025-01-18"))
    with pytest.warns(UserWarning, match='Read the location "6" as "06"'):
        rows = hub.from_samples(table.drop(columns="horizon").set_index("draw"), pd.Timestamp(ROUND))
    pd.testing.assert_frame_equal(rows, hub.from_samples(draws(), ROUND))


@pytest.mark.parametrize(
    ("compound", "samples"),
    [(["location", "horizon", "target_end_date"], 12), (["reference_date", "location"], 6), (["target"], 3)],
)
def test_a_sample_is_one_draw_over_all_that_the_hub_does_not_hold_fixed(tmp_path, compound, samples):
    hub = hub_with(tmp_path, sample=sample_output(3, compound))
    rows = hub.from_samples(draws(range(9), ["01", "06"], [0, 1]).sample(frac=1, random_state=0), ROUND)
    by_sample = rows[rows.output_type == "sample"].groupby("output_type_id").value
    assert (by_sample.ngroups, by_sample.nunique().max(), set(by_sample.first())) == (samples, 1, {1, 4, 7})
    assert hub.write(rows, "acme-arima").findings == ()


def test_the_rows_of_two_calls_have_distinct_sample_ids(tmp_path):
    other = model_task("wk inc flu death", {"sample": sample_output(compound=["target"])})
    hub = hub_with(tmp_path, other, sample=sample_output())
    with pytest.raises(HubbotError, match=r"Say which target.*hosp.*death"):
        hub.from_samples(draws(), ROUND)
    calls = [(HOSP, "01"), (HOSP, "06"), ("wk inc flu death", "06")]
    rows = pd.concat(hub.from_samples(draws(locations=[place]), ROUND, target=target) for target, place in calls)
    assert hub.write(rows, "acme-arima").findings == ()


@pytest.mark.parametrize(
    ("table", "compound", "said"),
    [
        (draws([1, 2]), ["location"], "at least 3, and there are 2 draws"),
        (pd.concat([draws(), draws(locations=["01"]).eval("draw = draw + 1")]), ["target"], "span locations"),
        (pd.concat([draws(), draws(locations=["01"], horizons=[0])]), ["location"], "the same horizons"),
    ],
)
def test_samples_that_the_draws_cannot_give_are_named_and_never_made_up(tmp_path, table, compound, said):
    with pytest.warns(UserWarning, match=f"Could not make samples.*{said}"):
        rows = hub_with(tmp_path, sample=sample_output(3, compound)).from_samples(table, ROUND)
    assert set(rows.output_type) == {"quantile"}


@pytest.mark.parametrize(
    ("table", "said", "values"),
    [
        (draws(range(-30, 71)), "Raised 30 of 101 draws to the hub's minimum, 0", [0, 20, 45]),
        (draws(locations=["06", "99"]), 'no rows for the location "99"', [25, 50, 75]),
        (draws(horizons=[3, 4]), 'no rows for the horizon "4".*It takes "-1"', [25, 50, 75]),
        (draws().assign(chain=1), 'Ignored the draws\' column "chain"', [25, 50, 75]),
        (pd.concat([draws(), draws(range(5), ["25"])]), "have 5 draws, and others 101", [25, 50, 75, 1, 2, 3]),
    ],
)
def test_what_is_dropped_or_changed_is_named(tmp_path, table, said, values):
    with pytest.warns(UserWarning, match=said):
        assert hub_with(tmp_path).from_samples(table, ROUND).value.tolist() == values


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (draws([1, np.nan, 3]), 'not a finite number in 1 of the draws, as in draw 1 for .*location "06"'),
        (draws([1, np.inf]), "not a finite number"),
        (draws([1, "many"]), "not a finite number"),
        (draws([-3, -2, 1]), "median draw .* is -2, and the hub's values are at least 0"),
        (draws(horizons=[0, 1])[:-1], "100 draws for .* of 101"),
        (pd.concat([draws(), draws()]), "Draw 0 is there twice"),
        (draws().drop(columns="location"), "need a column for location"),
        (draws().drop(columns="horizon"), "need a column for horizon or target_end_date"),
        (draws(locations=["06", None]), "location is missing"),
        (draws().rename(columns={"draw": "draws"}), 'no column draw.*Did you mean "draws"'),
        (draws(horizons=[0.5]), 'must hold whole numbers, and has "0.5"'),
        (draws(horizons=[7]), 'no forecast that this round takes.*horizon "7"'),
        (draws().assign(target_end_date="2025-01-11"), "horizon 1, which in this round ends on 2025-01-18"),
        (draws().drop(columns="horizon").assign(target_end_date="2025-01-17"), "end on a Saturday.*Friday"),
        (draws().assign(reference_date="2025-01-04"), 'have the reference_date "2025-01-04"'),
        (draws().assign(target="wk inc flu hops"), f'Did you mean "{HOSP}"'),
        (draws()[:0], "empty"),
        (np.zeros(3), "must be a pandas DataFrame"),
    ],
)
def test_faulty_draws_are_refused_with_the_cause(tmp_path, table, cause):
    with pytest.raises(HubbotError, match=cause):
        hub_with(tmp_path).from_samples(table, ROUND)


def test_percentages_are_not_cut_down_to_proportions(tmp_path):
    hub = hub_with(tmp_path, quantile=output([0.5], minimum=0, maximum=1))
    with pytest.raises(HubbotError, match=r"at most 1\. Check the draws' unit"):
        hub.from_samples(draws([0.5, 2, 3]), ROUND)


def test_a_trend_counts_from_the_base_week_as_teams_had_it_or_from_its_draws(tmp_path):
    # In California, horizon 0 is stable within 117 admissions, and changes by much from 663.
    hub, ahead = flusight(tmp_path, 500, 700, 1000), draws([1116, 1117, 1663, 300], horizons=[0])
    with pytest.warns(UserWarning, match="Could not make peaks"):
        rows = hub.from_samples(ahead, ROUND)
    assert likely(rows, TREND) == dict.fromkeys(["large_decrease", "stable", "increase", "large_increase"], 0.25)
    with pytest.warns(UserWarning, match="Could not make peaks"):
        rows = hub.from_samples(pd.concat([ahead, ahead.assign(horizon=-1)]), ROUND)
    assert likely(rows, TREND) == {"stable": 1}
    hub.write(rows, "acme-arima").raise_for_errors()


def test_a_trend_never_counts_from_an_older_week(tmp_path):
    with pytest.warns(UserWarning) as warned:
        rows = flusight(tmp_path, 500, 700).from_samples(draws(), ROUND)
    assert any("rate trends" in (text := str(each.message)) and "2025-01-04" in text for each in warned)
    assert set(rows.target) == {HOSP}


def test_a_peak_is_the_highest_of_the_observed_weeks_and_the_drawn_ones(tmp_path):
    hub, table = flusight(tmp_path, 500, 900, 700), draws([100.0] * 4, horizons=range(7))
    table.loc[(table.horizon == 5) & (table.draw == 0), "value"] = 1300.4
    with pytest.warns(UserWarning, match="Made no rows for the horizon"):
        rows = hub.from_samples(table, ROUND)
    assert likely(rows, "peak week inc flu hosp") == {"2024-12-28": 0.75, "2025-02-15": 0.25}
    assert likely(rows, "peak inc flu hosp") == {"0.25": 900, "0.5": 900, "0.75": 1000}
    hub.write(rows, "acme-arima").raise_for_errors()
    with pytest.warns(UserWarning, match="Could not make peaks.*first 2025-02-08"):
        assert set(hub.from_samples(table[table.horizon < 4], ROUND).target) == {HOSP, TREND}


def test_without_a_preset_trends_are_named_as_not_made(tmp_path):
    with pytest.warns(UserWarning, match=f'no forecast of "{TREND}".*preset'):
        Hub(lay(tmp_path, flu_hub())).from_samples(draws(), ROUND)


def test_an_older_hub_gets_its_own_targets_and_columns(tmp_path):
    hub = Hub(lay(tmp_path, covid_hub()))
    rows = hub.from_samples(draws(horizons=[1, 2]), "2021-05-03", target="wk inc death")
    points = rows[rows.type == "point"][["target", "target_end_date", "value"]].astype(str).to_numpy().tolist()
    assert points == [["1 wk ahead inc death", "2021-05-08", "50.0"], ["2 wk ahead inc death", "2021-05-15", "50.0"]]
    hub.write(rows, "acme-arima").raise_for_errors()


def test_any_task_id_may_split_the_draws(tmp_path):
    tasks = tasks_json([model_task(HOSP, {"quantile": output([0.5])}, task=ids(["young", "old"]))])
    hub = Hub(lay(tmp_path, flu_hub(tasks)))
    with pytest.raises(HubbotError, match="need a column for task"):
        hub.from_samples(draws(), ROUND)
    rows = hub.from_samples(pd.concat([draws().assign(task="old"), draws([7] * 101).assign(task="young")]), ROUND)
    assert rows.set_index("task").value.to_dict() == {"young": 7, "old": 50}


def test_the_command_converts_a_file_as_r_saves_it(tmp_path):
    hub = hub_with(tmp_path / "hub")
    draws().to_csv(tmp_path / "draws.csv")
    said = run(tmp_path / "hub", "convert", "../draws.csv", "--round", ROUND, "--model", "acme-arima")
    assert said == f"Wrote {FLU_PATH}.\n\npass: no findings in 1 file.\n"
    assert hub.forecasts().drop(columns="model_id").equals(hub.from_samples(draws(), ROUND)[list(hub.forecasts())[1:]])


@settings(seeded(15), phases=[Phase.generate])  # Shrinking a failure takes minutes.
@given(random_hubs())
def test_in_any_hub_draws_pass_unless_something_is_named_as_not_made(tmp_path_factory, random_hub):
    asked = pd.DataFrame(random_hub.filled_template(Random(0), {"output_type": ["*"]}), dtype=object)
    asked = asked[asked.target.isin(asked.target[asked.output_type != "pmf"])]
    asked = asked[random_hub.round.task_columns].drop_duplicates()
    assume(len(asked) and (random_hub.round.round_column == "origin_date" or "horizon" not in asked))
    hub = Hub(lay(tmp_path_factory.mktemp("hub"), random_hub.files))
    table = asked.merge(pd.DataFrame({"draw": range(5), "value": [3.3, 0.2, 40, 7.5, 12]}), how="cross")
    with warnings.catch_warnings(record=True, action="always") as warned:
        try:
            rows = hub.from_samples(table, random_hub.round_id)
        except HubbotError as error:
            assert "Could not make cdf" in str(error)
            return
        review = hub.write(rows, "acme-arima", random_hub.round_id, format=random_hub.format)
    said = [str(each.message) for each in warned]
    allowed = {"missing-rows"} if any(text.startswith("Could not make") for text in said) else set()
    assert {each.code for each in review.findings if each.severity == "error"} <= allowed, str(review)
    assert not any("samples" in text and text.startswith("Could not make") for text in said)
