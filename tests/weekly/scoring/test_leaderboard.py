import re
from pathlib import Path

import pytest

from hubbot.local.local_hub import find_hub
from hubbot.weekly.archive import read_archive
from hubbot.weekly.outcomes import load_outcomes
from hubbot.weekly.scoring.leaderboard import leaderboard_request, rank_models
from hubbot.weekly.scoring.scores import Transform, score_forecasts
from hubbot.weekly.submissions import forecasts_in
from tests import hubs
from tests.weekly.models import FLU_ROUND, flu_model, truth

SCORE = "score --truth truth.csv --out out.csv"
HOSP = "wk inc flu hosp"
HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"


def sent(model, day=FLU_ROUND, **places):
    """A model's file, whose quantiles are all the same in each place. The place `_06` is "06"."""
    rows = (
        f"{day},{HOSP},0,{day},{place.lstrip('_')},quantile,{level},{value}\n"
        for place, value in places.items()
        for level in hubs.LEVELS
    )
    return flu_model(model, HEADER + "".join(rows), round_id=day)


def always(value, *places):
    return truth("2025-12-27", **{place: [value] * 120 for place in places})


def rankings(scale=None):
    local = find_hub(Path(), None)
    request = leaderboard_request(HOSP)._replace(transform=scale)
    batches, outcomes = read_archive(forecasts_in(local), local), load_outcomes(local, [Path("truth.csv")])
    scores = score_forecasts(batches, outcomes, lambda target_id: request)
    return rank_models(scores, local.rules, transform_for=lambda target_id: scale)


def relative(ran):
    return dict(re.findall(r"^  (\S+-\S+) +(\S+)", ran.out, re.MULTILINE))


def unwrapped(ran):
    return " ".join(ran.out.split())


@pytest.mark.parametrize(
    ("summer", "settings", "seasons"),
    [
        ((), "", {"2025-2026 season": ["2025-09-27", "2025-10-04"], "2024-2025 season": [FLU_ROUND]}),
        (("2025-07-12", "2025-07-19", "2025-07-26"), "", {"2025-2026 season": ["2025-10-04"]}),
        ((), "season_starts: 1", {"2025 season": [FLU_ROUND, "2025-09-27", "2025-10-04"]}),
    ],
    ids=["after a summer break", "all year round", "as the settings say"],
)
def test_each_season_has_its_table_and_the_latest_is_first(hub, summer, settings, seasons):
    files = (sent("a-a", day, _06=110) for day in (FLU_ROUND, *summer, "2025-09-27", "2025-10-04"))
    hub.lay(hubs.flu_hub(), *files, always(100, "_06"), {"hubbot.yml": f"scores: {{{settings}}}"})
    assert [(each.season, each.rounds) for each in rankings()][: len(seasons)] == list(seasons.items())


def test_a_model_with_few_forecasts_is_listed_apart_unless_the_hub_allows_it(hub):
    hub.lay(hubs.flu_hub(), sent("hub-baseline", _01=120, _06=120), sent("a-late", _06=105), always(100, "_01", "_06"))
    assert re.search(r"hub-baseline +1.00 .*\nListed apart:\n  a-late +0.25 ", hub.run(SCORE).out)
    (ranking,) = rankings()
    assert ranking.standings["rank"].fillna(0).to_dict() == {"hub-baseline": 1, "a-late": 0}
    assert ranking.by("location", "horizon")["rank"].to_dict() == {
        ("hub-baseline", "01", 0): 1,
        ("a-late", "06", 0): 1,
        ("hub-baseline", "06", 0): 2,
    }
    hub.lay({"hubbot.yml": "scores: {min_share: 0.5}"})
    assert rankings()[0].standings["rank"].to_dict() == {"a-late": 1, "hub-baseline": 2}


def lay_an_absurd_forecast(hub):
    models = sent("hub-baseline", _01=120, _06=120), sent("a-a", _01=110), sent("b-wild", _01=105, _06=1e40)
    hub.lay(hubs.flu_hub(), *models, always(100, "_01", "_06"), {"hubbot.yml": "scores: {min_share: 0}"})


def test_an_absurd_forecast_is_named_and_costs_only_its_own_model(hub):
    lay_an_absurd_forecast(hub)
    ran = hub.run(f"{SCORE} --verbose")
    assert relative(ran) == {"a-a": "0.50", "hub-baseline": "1.00", "b-wild": "7.9e+18"}
    assert f'Absurd: 1 forecast of b-wild in the round {FLU_ROUND}, for "06". The worst scores 1.0e+40' in ran.out
    assert f"Absurd: b-wild scores 1e+40 for {HOSP}, round {FLU_ROUND}, location 06, horizon 0." in ran.err
    hub.run("evaluate --truth truth.csv --out tables")
    (own,) = hub.rows(f"tables/{HOSP}/Last 4 weeks/scores.csv", model_id="a-a")
    assert float(own["wis_scaled_relative_skill"]) == pytest.approx((0.5 * 2 / (2 * 40 / 1e40)) ** (1 / 3))


def test_an_absurd_baseline_is_no_yardstick(hub):
    models = sent("hub-baseline", _01=120, _06=1e40), sent("a-a", _01=120, _06=120), sent("b-b", _01=105, _06=105)
    hub.lay(hubs.flu_hub(), *models, always(100, "_01", "_06"))
    ran = hub.run(SCORE)
    assert (relative(ran)["a-a"], relative(ran)["b-b"]) == ("2.00", "0.50")
    assert "relative to the other models, as hub-baseline has absurd forecasts" in ran.out


def test_models_that_all_have_absurd_forecasts_are_compared_and_no_note_denies_it(hub):
    models = sent("hub-baseline", _01=120, _06=1e6), sent("a-a", _01=110, _06=2e6)
    hub.lay(hubs.flu_hub(), *models, always(100, "_01", "_06"))
    ran = hub.run(SCORE)
    assert relative(ran) == {"hub-baseline": "1.00", "a-a": "2.00"}
    assert "Absurd: 1 forecast of a-a" in ran.out
    assert "no other model is compared" not in unwrapped(ran)


def test_a_model_whose_forecasts_are_all_left_out_is_named(hub):
    hub.lay(hubs.flu_hub(), sent("a-a", _06=120, US=130), sent("b-nation", US=110), always(100, "_06", "US"))
    assert '("US"). That leaves no forecast of b-nation.' in unwrapped(hub.run(SCORE))


def test_a_model_without_the_score_is_not_among_those_with_too_few_forecasts(hub):
    point = flu_model("c-point", f"{HEADER}{FLU_ROUND},{HOSP},0,{FLU_ROUND},06,quantile,0.5,101\n")
    hub.lay(hubs.flu_hub(), sent("a-a", _01=120, _06=120), sent("b-late", _06=105), point, always(100, "_01", "_06"))
    assert re.search(r"  c-point +- .*\nListed apart:\n  b-late .*\n[A-Z]", hub.run(SCORE).out)


def test_a_location_called_na_is_a_location(hub):
    task = hubs.model_task(HOSP, {"quantile": hubs.output(hubs.LEVELS)}, location=hubs.ids(["NA", "ZA"]))
    hub.lay(hubs.flu_hub(hubs.tasks_json([task])), sent("a-a", NA=110, ZA=130), always(100, "NA", "ZA"))
    assert "2 locations" in hub.run(SCORE).out
    assert rankings()[0].by("location")["wis"].to_dict() == pytest.approx({("a-a", "NA"): 10, ("a-a", "ZA"): 30})


def test_no_forecast_is_absurd_where_all_are_far_out(hub):
    hub.lay(hubs.flu_hub(), sent("a-a", _06=5000), sent("b-b", _06=9000), always(1, "_06"))
    assert rankings()[0].absurd.empty


def test_an_excluded_forecast_keeps_its_score_and_leaves_every_table(hub):
    lay_an_absurd_forecast(hub)
    entry = f"{{model: b-wild, round: {FLU_ROUND}, where: {{location: '06'}}, reason: a bug}}"
    hub.lay({"hubbot.yml": f"scores: {{min_share: 0, exclude: [{entry}, {{model: b-wlid, reason: typo}}]}}"})
    ran = hub.run(SCORE)
    assert relative(ran) == {"b-wild": "0.25", "a-a": "0.50", "hub-baseline": "1.00"}
    assert "Leaves out 1 forecast of b-wild (a bug)." in ran.out
    assert "scores.exclude.1 in hubbot.yml leaves nothing out" in ran.err
    assert float(hub.rows(model_id="b-wild", location="06")[0]["wis"]) == pytest.approx(1e40)
    assert "Excluded 1 forecast of b-wild" in hub.run("evaluate --truth truth.csv --out tables").err
    (own,) = hub.rows(f"tables/{HOSP}/Last 4 weeks/scores.csv", model_id="b-wild")
    assert (float(own["wis"]), own["n"]) == (pytest.approx(5), "1")
    hub.lay({"hubbot.yml": "scores: {exclude: [{model: b-wild}]}"})
    assert "reason" in hub.refusal(SCORE)


def test_a_total_is_ranked_only_where_its_parts_are_not(hub):
    places = ["US", "06", "06037", "25", "west"]
    task = hubs.model_task(HOSP, {"quantile": hubs.output(hubs.LEVELS)})
    task["task_ids"]["location"] = {"required": None, "optional": places}
    files = sent("a-a", **dict.fromkeys(places, 110)) | sent("a-a", "2024-01-13", US=110, _06=110)
    hub.lay(hubs.flu_hub(hubs.tasks_json([task])), files, always(100, *places))
    assert [each.locations for each in rankings()] == [["06037", "25", "west"], ["06"]]
    hub.lay({"hubbot.yml": "scores: {totals: [west, east]}"})
    ran = hub.run(SCORE)
    assert 'Leaves out 3 forecasts of totals ("06", "US" and "west").' in ran.out
    assert 'scores.totals in hubbot.yml has "east"' in ran.err
    hub.run("evaluate --truth truth.csv --out tables")
    assert [row["location"] for row in hub.rows(f"tables/{HOSP}/Last 4 weeks/location/scores.csv")] == ["06037", "25"]


@pytest.mark.parametrize(
    ("kind", "ids", "has_order"),
    [
        ("ordinal", {"required": ["low", "mid", "high"], "optional": None}, True),
        ("nominal", {"required": ["low", "mid", "high"], "optional": None}, False),
        ("ordinal", {"required": ["low", "high"], "optional": ["mid"]}, False),
    ],
)
def test_categories_without_a_known_order_are_ranked_by_the_log_score(hub, kind, ids, has_order):
    task = hubs.model_task("level", {"pmf": hubs.output(["low"]) | {"output_type_id": ids}})
    task["target_metadata"][0]["target_type"] = kind
    start = f"{FLU_ROUND},level,0,{FLU_ROUND},06,pmf"
    for model, high in (("hub-baseline", 0.25), ("a-a", 0.5)):
        hub.lay(flu_model(model, HEADER + f"{start},low,{1 - high}\n{start},mid,0\n{start},high,{high}\n"))
    tasks = re.sub(r"/v\d\.\d\.\d/", "/v3.0.1/", hubs.tasks_json([task]))
    hub.lay(hubs.flu_hub(tasks), {"truth.csv": HEADER.replace("value", "oracle_value") + f"{start},high,1\n"})
    ran = hub.run(SCORE)
    assert relative(ran) == {"a-a": "0.44" if has_order else "0.50", "hub-baseline": "1.00"}
    assert ("no known order" in unwrapped(ran), hub.rows()[0]["rps"] == "NA") == (not has_order,) * 2


def test_a_table_says_what_it_covers_and_each_metric_is_spelt_out_once(hub):
    files = (flu_model("hub-baseline", round_id=day, horizons=(-1, 0, 1)) for day in ("2024-01-13", FLU_ROUND))
    hub.lay(hubs.flu_hub(), *files, truth(FLU_ROUND, US=[100] * 60, _06=[100] * 60))
    text = unwrapped(hub.run(SCORE))
    assert text.startswith(
        f"{HOSP}, 2024-2025 season Pairwise WIS relative to hub-baseline, which is 1. Lower is better. "
        f"Covers the round {FLU_ROUND}, 1 location and horizon 0, on the natural scale (count). "
    )
    for part in ("2 forecasts at negative horizons", '2 forecasts of totals ("US")', "1 forecast not observed yet"):
        assert part in text
    assert (text.count("Pairwise"), text.count("weighted interval score")) == (2, 1)


def test_a_second_scale_has_a_ranking_of_its_own(hub):
    hub.lay(hubs.flu_hub(), sent("hub-baseline", _06=399), sent("a-a", _06=199), always(99, "_06"))
    natural, log = rankings(Transform(fun="log_shift", args={"offset": 1}, label="log"))
    assert [each.standings["relative"]["a-a"] for each in (natural, log)] == pytest.approx([1 / 3, 1 / 2])
    assert "on the scale log(x + 1)" in log.notes[1]


def test_the_settings_name_the_baseline_and_a_guess_is_said(hub):
    hub.lay(hubs.flu_hub(), sent("acme-baseline", _06=110), sent("hub-baseline", _06=120), always(100, "_06"))
    ran = hub.run(SCORE)
    assert (relative(ran)["hub-baseline"], "Took hub-baseline" in ran.err) == ("1.00", True)
    hub.lay({"hubbot.yml": "baseline: [gone-flat, acme-baseline]"})
    ran = hub.run(SCORE)
    assert (relative(ran)["acme-baseline"], ran.err) == ("1.00", "")
    hub.lay({"hubbot.yml": "baseline: gone-flat"})
    assert "all models, as gone-flat has no score" in hub.run(SCORE).out


def test_a_file_from_outside_is_ranked_beside_the_baseline_on_its_own_tasks(hub, tmp_path_factory):
    hub.lay(hubs.flu_hub(), sent("hub-baseline", _01=900, _06=120), sent("b-b", _06=101), always(100, "_01", "_06"))
    draft = tmp_path_factory.mktemp("drafts") / f"{FLU_ROUND}-a-a.csv"
    draft.write_text(sent("a-a", _06=110)[f"model-output/a-a/{draft.name}"])
    ran = hub.run(f"{SCORE} {draft}")
    assert list(relative(ran).items()) == [("a-a", "0.50"), ("hub-baseline", "1.00")]
    assert [row["model_id"] for row in hub.rows()] == ["a-a"]


def test_since_and_until_choose_the_rounds(hub):
    days = hubs.saturdays("2025-01-04", 3)
    hub.lay(hubs.flu_hub(), *(sent("a-a", day, _06=110) for day in days), always(100, "_06"))
    hub.run(f"{SCORE} --since {days[1]} --until {days[1]}")
    assert [row["reference_date"] for row in hub.rows()] == [days[1]]
    assert f"rounds run from {days[0]} to {days[2]}" in hub.refusal(f"{SCORE} --since 2026-01-01")
    assert "--until takes a date" in hub.refusal(f"{SCORE} --until soon")
