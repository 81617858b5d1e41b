"""A forecast is compared with its own truth or with none, and what is left out is named."""

from pathlib import Path

import pandas as pd
import pytest

from hubbot.base.errors import HubbotError
from hubbot.local.local_hub import LocalHub
from hubbot.truth.observations import Missing
from hubbot.weekly.outcomes import explain_missing, load_outcomes
from tests import hubs
from tests.weekly.models import FLU_ROUND, preset, truth

HOSP, SERIES = "wk inc flu hosp", "target-data/time-series.csv"
TREND, PEAK = "wk flu hosp rate change", "peak inc flu hosp"


def task(target=HOSP, units=None, time_unit=None, maximum=None, without=(), **ids):
    made = hubs.model_task(target, {"quantile": hubs.output(hubs.LEVELS)}, **{n: hubs.ids(c) for n, c in ids.items()})
    made["target_metadata"] = [{"target_keys": {"target": target}, "target_units": units, "time_unit": time_unit}]
    made["output_type"]["quantile"]["value"] = {"type": "double", "minimum": 0, "maximum": maximum}
    for name in without:
        del made["task_ids"][name]
    return made


def hub_of(*tasks):
    files = hubs.flu_hub(hubs.tasks_json(list(tasks)))
    del files["hub-config/validations.yml"]
    return files


def load(*paths):
    return load_outcomes(LocalHub(Path.cwd()), [Path(path) for path in paths])


def ask(*paths, more_ids=(), **ids):
    """Each task's outcome or the reason that it has none, and what is said of them. A list gives several tasks."""
    usual = {"round_id": FLU_ROUND, "target": HOSP, "horizon": 0, "target_end_date": FLU_ROUND, "location": "06"}
    count = max([len(cells) for cells in ids.values() if isinstance(cells, list)], default=1)
    outcomes = load(*paths)
    found = outcomes.of(pd.DataFrame(usual | ids, [7] * count), more_ids)
    answers = found[["observed", "category", "cdf_step", "missing"]]
    said = " ".join(explain_missing(found, outcomes))
    return [cell for row in answers.to_numpy() for cell in row if pd.notna(cell)], said


@pytest.mark.parametrize(
    ("about", "value", "cause"),
    [
        ({"target": "visits", "units": "proportion"}, 60, "reach 60, and a proportion is at most 1"),
        ({"target": "visits", "maximum": 1}, 2.5, "a proportion is at most 1"),
        ({"target": "prop visits", "units": "count"}, 60, "a proportion is at most 1"),
        ({"target": "visits", "units": "percentage"}, 600, "a percentage is at most 100"),
        ({"target": "visits", "units": "count"}, 0.04, "fractions"),
    ],
)
@pytest.mark.parametrize("is_named", [True, False])
def test_shares_and_counts_are_never_compared(hub, about, value, cause, is_named):
    hub.lay(hub_of(task(**about)), truth(FLU_ROUND, target=is_named and about["target"], name=SERIES, _06=[value]))
    answers, said = ask(target=about["target"])
    assert answers == [Missing.UNIT]
    assert f'{SERIES} is not used for "{about["target"]}"' in said
    assert cause in said


def test_a_count_above_the_hubs_bound_is_still_the_truth(hub):
    hub.lay(hub_of(task(units="count", maximum=100)), truth(FLU_ROUND, name=SERIES, _06=[600]))
    assert ask() == ([600], "")


def test_a_file_of_whole_numbers_is_not_taken_for_a_rate(hub):
    hub.lay(hub_of(task("hosp", "rate per 100,000")), truth(FLU_ROUND, name=SERIES, _06=range(30)))
    assert ask(target="hosp")[0] == [Missing.TARGET]
    hub.lay(truth(FLU_ROUND, name=SERIES, _06=[1.5, 2]))
    assert ask(target="hosp")[0] == [2]


@pytest.mark.parametrize(("target", "answer"), [("inc hosp", 28), ("occupancy", Missing.UNIT)])
def test_a_week_is_never_compared_with_a_day(hub, target, answer):
    hub.lay(hub_of(task(target, time_unit="week")), truth(FLU_ROUND, 1, target, SERIES, _06=range(1, 8)))
    assert ask(target=target)[0] == [answer]


def test_a_week_may_span_two_daily_files(hub):
    hub.lay(hubs.flu_hub(), truth("2025-01-10", 1, name="a.csv", _06=[1] * 6), truth(FLU_ROUND, name="b.csv", _06=[5]))
    assert ask("a.csv", "b.csv")[0] == [11]


@pytest.mark.parametrize("everyone", ["0-130", "overall", "All ages", "total_total"])
def test_truth_without_ages_answers_only_for_the_whole_population(hub, everyone):
    hub.lay(hub_of(task(age_group=[everyone, "0-17", "65-130"])), truth(FLU_ROUND, name=SERIES, _06=[9]))
    answers, said = ask(age_group=[everyone, "0-17", "65-130"])
    assert answers == [9, Missing.GROUP, Missing.GROUP]
    assert f'age_group "0-17" or "65-130". The column age_group is missing from {SERIES}' in said


def test_the_settings_can_say_which_group_a_file_is_of(hub):
    hub.lay(hub_of(task(age_group=["65+"])), truth(FLU_ROUND, name=SERIES, _06=[9]))
    assert ask(age_group="65+")[0] == [Missing.GROUP]
    hub.lay({"hubbot.yml": f"truth: [{{path: {SERIES}, ids: {{age_group: 65+}}}}]"})
    assert ask(age_group="65+")[0] == [9]


def test_an_id_that_the_hub_has_dropped_still_marks_a_part(hub):
    hub.lay(hubs.flu_hub(), truth(FLU_ROUND, name=SERIES, _06=[9]))
    answers, said = ask(more_ids=["age"], age=[None, "all", "old"])
    assert answers == [9, 9, Missing.GROUP]
    assert 'with age "old"' in said


def test_a_hub_without_ages_takes_only_the_rows_for_everyone(hub):
    part = f"date,location,age_group,value\n{FLU_ROUND},06,65+,4\n"
    hub.lay(hubs.flu_hub(), {"part.csv": part, "all.csv": f"{part}{FLU_ROUND},06,Overall,9\n"})
    assert ask("all.csv")[0] == [9]
    with pytest.raises(HubbotError, match="only parts of the population"):
        ask("part.csv")


def test_scenarios_share_their_truth_and_count_weeks_from_a_sunday(hub):
    scenarios = task(scenario_id=["A", "B"], horizon=[1, 2], without=["target_end_date"])
    hub.lay(hub_of(scenarios), truth(FLU_ROUND, name=SERIES, _06=[3, 9]))
    assert ask(round_id="2024-12-29", target_end_date=None, horizon=[1, 2], scenario_id=["A", "B"]) == ([3, 9], "")


def test_files_of_one_target_are_overlaid_and_their_differences_named(hub):
    hub.lay(hubs.flu_hub(), truth(FLU_ROUND, name="a.csv", US=[1], _06=[2]), truth(FLU_ROUND, name="b.csv", _06=[3]))
    answers, said = ask("a.csv", "b.csv", location=["US", "06"])
    assert answers == [1, 3]
    assert said == f'The truth files disagree on 1 observation of "{HOSP}". hubbot used b.csv, and not a.csv.'


def test_unmatched_places_and_dates_are_named_and_the_future_is_not(hub):
    hub.lay(hubs.flu_hub(), truth(FLU_ROUND, name=SERIES, _06=[1, "NA", 2], Atlantis=[5]))
    dates = [FLU_ROUND, "2025-01-04", "2025-01-18", "2025-01-19"]
    answers, said = ask(location=["01", "06", "06", "06"], target_end_date=dates)
    assert answers == [Missing.LOCATION, Missing.DATE, Missing.NOT_YET, Missing.DATE]
    assert 'in 1 location: "01"' in said
    assert 'that the hub does not: "Atlantis"' in said
    assert "2025-01-04 and 2025-01-19" in said


def test_with_no_truth_the_error_says_where_hubbot_looked(hub):
    hub.lay(hubs.flu_hub())
    with pytest.raises(HubbotError, match=r"looked in target-data/ .* --truth"):
        load()


WIDE = {"data/2025/beds.csv": f"time,geo,flu,rsv\n{FLU_ROUND},California,20,5\n"}
MAPPED = "truth:\n- path: data/2025/beds.csv\n  columns: {date: time, location: geo}\n  targets: {a: flu, b: rsv}"


@pytest.mark.parametrize("paths", [(), ("data/2025/beds.csv",), ("beds.csv",)])
def test_the_settings_map_a_column_to_each_target(hub, paths):
    hub.lay(hub_of(task("a"), task("b")), WIDE, {"hubbot.yml": MAPPED, "beds.csv": WIDE["data/2025/beds.csv"]})
    assert ask(*paths, target=["a", "b"]) == ([20, 5], "")


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [("b: rsv", "b: covid", 'lacks the column "covid"'), ("date:", "day:", '"day", which hubbot does not know')],
)
def test_a_wrong_mapping_is_named(hub, right, wrong, cause):
    hub.lay(hub_of(task("a"), task("b")), WIDE, {"hubbot.yml": MAPPED.replace(right, wrong)})
    with pytest.raises(HubbotError, match=cause):
        load()


@pytest.mark.parametrize("paths", [(), ("target-data/oracle-output",)])
def test_oracle_output_in_partitions_gives_numbers_categories_and_steps(hub, paths):
    def part(target, form, *rows):
        lines = ["target_end_date,location,output_type_id,oracle_value", *(f"{FLU_ROUND},{row}" for row in rows)]
        return {f"target-data/oracle-output/target={target}/output_type={form}/part.csv": "\n".join(lines)}

    hub.lay(hubs.flu_hub(), part(HOSP.replace(" ", "%20"), "quantile", "06,NA,70"))
    hub.lay(part("level", "pmf", "06,low,0", "06,high,1", "US,low,1", "US,high,1"))
    hub.lay(part("rate", "cdf", "06,10,1", "06,2,0", "06,9,1", "US,2,0", "US,9,0"))
    answers, _ = ask(*paths, target=[HOSP, "level", "level", "rate", "rate"], location=["06", "06", "US", "06", "US"])
    assert answers[:2] + answers[3:] == [70, "high", "9", "inf"]
    assert isinstance(answers[2], Missing)


def test_a_dashboards_oracle_without_targets_answers_only_the_target_that_it_fits(hub):
    visits = "wk inc flu prop ed visits"
    hub.lay(
        hub_of(task(), task(visits), task(PEAK)), {"o.csv": f"target_end_date,location,oracle_value\n{FLU_ROUND},06,8"}
    )
    assert ask("o.csv", target=[HOSP, visits, PEAK])[0] == [8, Missing.TARGET, Missing.TARGET]


def test_oracle_output_may_differ_by_round(hub):
    rows = [f"{day},{FLU_ROUND},06,{value}" for day, value in (("2025-01-04", 5), (FLU_ROUND, 6))]
    hub.lay(hubs.flu_hub(), {"o.csv": "\n".join(["reference_date,target_end_date,location,oracle_value", *rows])})
    assert ask("o.csv", round_id=["2025-01-04", FLU_ROUND])[0] == [5, 6]


def test_an_undated_peak_answers_for_the_latest_season_only(hub):
    oracle = f"target,target_end_date,location,oracle_value\n{PEAK},NA,06,900"
    hub.lay(hub_of(task(PEAK, reference_date=["2024-01-13", "2025-01-04", FLU_ROUND])), {"o.csv": oracle})
    answers, _ = ask("o.csv", target=PEAK, horizon=None, target_end_date=None, round_id=[FLU_ROUND, "2024-01-13"])
    assert answers[0] == 900
    assert isinstance(answers[1], Missing)


def test_a_presets_thresholds_do_not_judge_an_earlier_season(hub):
    hub.lay(preset("flusight-2024"), truth(FLU_ROUND, name=SERIES, _06=[100] * 60))
    answers, said = ask(target=TREND, round_id=[FLU_ROUND, "2024-01-13"], target_end_date=[FLU_ROUND, "2024-01-13"])
    assert answers == ["stable", Missing.DATE]
    assert "2024-01-13" in said


def test_the_past_is_shown_as_it_was_known_and_not_as_another_file_has_it_today(hub):
    versions = "as_of,date,location,observation\n2025-01-08,2025-01-04,06,50\n2025-01-15,2025-01-04,06,70\n"
    hub.lay(hubs.flu_hub(), {SERIES: versions}, truth(FLU_ROUND, name="target-data/truth.csv", _06=[75, 80]))
    hub.lay({"target-data/oracle-output.csv": "target_end_date,location,oracle_value\n2025-01-04,US,900"})
    outcomes = load()
    assert outcomes.truth.for_round(HOSP, "2025-01-11").rows["value"].tolist() == [50]
    assert outcomes.truth.of(HOSP).rows["value"].tolist() == [75, 80, 900]
