"""Weights, methods, exclusions and pooled samples, in a hub small enough to work out by hand."""

import json
import re
from collections import Counter
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

from hubbot.truth import observations, task_ids
from hubbot.weekly import baseline, ensemble, ensemble_members, ensemble_methods, forecast_writer
from hubbot.weekly.ensemble_methods import quantiles_at
from tests import hubs
from tests.weekly.models import FLU_ROUND, flu_model

BUILD = f"ensemble --round {FLU_ROUND} --out out.csv"
HEADER = "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
QUARTILES = [0.25, 0.5, 0.75]
TWO_WEEKS = {"2024-12-28": 50, "2025-01-04": 60}
ENDS = hubs.saturdays(FLU_ROUND, 4)


def rows(values, kind="quantile", target="hosp", location="US", horizon=0, end=None):
    start = f"{FLU_ROUND},{target},{horizon},{end or ENDS[horizon]},{location},{kind}"
    return [f"{start},{label},{value}" for label, value in values.items()]


def around(middle, **ids):
    return rows({0.25: middle - 5, 0.5: middle, 0.75: middle + 5}, **ids)


def model(name, *forecasts, more=""):
    files = flu_model(name, "\n".join([HEADER, *(row for forecast in forecasts for row in forecast)]))
    return files | {f"model-metadata/{name}.yml": hubs.flu_metadata(name) + more}


def small_hub(version="v5.0.0", **outputs):
    outputs = outputs or {"quantile": hubs.output(QUARTILES, minimum=0)}
    tasks = [hubs.model_task(target, outputs) for target in ("hosp", "visits")]
    return hubs.flu_hub(hubs.tasks_json(tasks, version))


def medians(hub):
    return {(r["target"], r["location"]): float(r["value"]) for r in hub.rows(output_type_id="0.5")}


def report(hub, model_id):
    return hub.rows("out-members.csv", model_id=model_id)[0]


def three(hub, middles=(10, 20, 90)):
    hub.lay(
        small_hub(),
        *(model(f"{n}-m", around(m), around(m, location="06")) for n, m in zip("abc", middles, strict=True)),
    )


def draws(start, count, horizons=(0, 1), location="US"):
    return [
        row
        for h in horizons
        for row in rows({f"{location}{n}": start + n for n in range(count)}, "sample", horizon=h, location=location)
    ]


def drawn(hub, **cells):
    return Counter(int(value // 1000) for value in hub.values(horizon="0", **cells))


def test_a_model_takes_part_only_in_its_designated_targets(hub):
    both = around(100), around(100, target="visits")
    narrow = model("b-m", around(200), around(900, target="visits"), more="designated_targets: [hosp]\n")
    hub.lay(small_hub(), model("a-m", *both, more="designated_targets: []\n"), narrow)
    for options in ("--report first.csv", "--members first.csv"):
        said = hub.run(f"{BUILD} {options}").out
        assert medians(hub) == {("hosp", "US"): 150, ("visits", "US"): 100}
        assert '"hosp": 2 members' in said and '"visits": 1 member' in said
    assert (report(hub, "a-m")["targets"], report(hub, "b-m")["targets"]) == ("hosp; visits", "hosp")
    assert "target visits" in report(hub, "b-m")["reason"]


@pytest.mark.parametrize(("keys", "median"), [({}, 15), ({"designated_model": {}}, 10)])
def test_every_model_is_eligible_only_where_the_schema_has_no_designation(hub, keys, median):
    three(hub)
    schema = {"hub-config/model-metadata-schema.json": json.dumps({"properties": keys})}
    hub.lay(schema, {"model-metadata/b-m.yml": "team_abbr: b\n", "model-metadata/c-m.yml": "designated_model: false\n"})
    hub.run(BUILD)
    assert medians(hub)["hosp", "US"] == median


@pytest.mark.parametrize(
    ("method", "weights", "expected"),
    [
        ("mean", (1, 1, 1), 40),
        ("mean", (5, 2, 1), 22.5),
        ("median", (1, 1, 3), 90),
        ("median", (0.3, 0.2, 0.1), 15),
        ("median", (2, 2, 1), 20),
        ("median", (1, 1, 0), 15),
    ],
)
def test_weights_count_as_in_hubensembles(hub, method, weights, expected):
    three(hub)
    hub.lay({"m.csv": "model_id,weight\n" + "".join(f"{n}-m,{w}\n" for n, w in zip("abc", weights, strict=True))})
    hub.run(f"{BUILD} --members m.csv --method {method}")
    assert medians(hub)["hosp", "US"] == pytest.approx(expected)


def test_id_columns_give_each_place_its_own_members_and_an_unknown_column_is_named(hub):
    three(hub)
    hub.lay({"m.csv": "model_id,location,weight,wieght\na-m,US,3,1\nb-m,US,1,1\nc-m,06,1,1\n"})
    assert 'ignored the column "wieght"' in hub.run(f"{BUILD} --members m.csv --method mean").out
    assert medians(hub) == {("hosp", "US"): 12.5, ("hosp", "06"): 90}
    assert "location US" in report(hub, "c-m")["reason"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("model_id,weight\na-m,1\nb-m,\n", 'm.csv:3. The weight of "b-m" is not a number'),
        ("model_id,weight\na-m,-1\n", "0 or more"),
        ("model_id,weight\na-m,1\na-m,2\n", "differs"),
        ("model_id,location\na-m,6\n", 'location "6" is not one'),
        ("model_id,weight\na-m,0\n", "Every forecast"),
    ],
)
def test_a_doubtful_list_of_members_is_refused(hub, text, cause):
    three(hub)
    hub.lay({"m.csv": text})
    assert cause in hub.refusal(f"{BUILD} --members m.csv")


def test_the_flag_overrides_the_hubs_method(hub):
    three(hub)
    hub.lay({"hubbot.yml": "ensemble: {method: mean}"})
    for flag, expected in (("", 40), ("--method median", 20)):
        hub.run(f"{BUILD} {flag}")
        assert medians(hub)["hosp", "US"] == expected


@pytest.mark.parametrize(("kind", "ids", "label"), [("cdf", [10], 10), ("mean", None, "NA")])
def test_cdfs_and_means_are_averaged_even_in_a_median_ensemble(hub, kind, ids, label):
    members = (model(f"{n}-m", rows({label: p}, kind)) for n, p in zip("abc", (0.1, 0.2, 0.9), strict=True))
    hub.lay(small_hub(**{kind: hubs.output(ids, minimum=0, maximum=1)}), *members)
    hub.run(BUILD)
    assert hub.values() == pytest.approx([0.4])


def test_an_exclusion_holds_for_its_round_model_and_rows_only(hub):
    three(hub)
    exclude = [
        f'{{round: {FLU_ROUND}, model: c-m, where: {{location: ["06"]}}, reason: a reporting error}}',
        "{round: 2025-01-04, model: a-m}",
        "{model: no-such}",
    ]
    hub.lay({"hubbot.yml": f"ensemble: {{exclude: [{', '.join(exclude)}]}}"})
    assert "matches no member's forecast" in hub.run(BUILD).out
    assert medians(hub) == {("hosp", "US"): 20, ("hosp", "06"): 15}
    assert report(hub, "c-m")["reason"] == (
        "Left out of 1 forecast (target hosp; location 06): hubbot.yml excludes it (a reporting error)."
    )


def test_an_exclusion_by_a_column_that_the_hub_lacks_is_an_error(hub):
    three(hub)
    hub.lay({"hubbot.yml": "ensemble: {exclude: [{where: {state: US}}]}"})
    assert '"state"' in hub.refusal(BUILD)


def test_a_forecast_with_too_few_members_is_left_out_and_named(hub):
    hub.lay(small_hub(), model("a-m", around(10), around(10, location="06")), model("b-m", around(20)))
    hub.lay({"hubbot.yml": "ensemble: {min_models: 2}"})
    assert "location 06" in hub.run(BUILD).out
    assert medians(hub) == {("hosp", "US"): 15}


@pytest.mark.parametrize(("plain", "expected"), [(20, [5, 15, 20, 25, 35]), (200, [5, 105, 110, 115, 115])])
def test_a_member_without_the_optional_levels_does_not_cost_the_others_theirs(hub, plain, expected):
    quantile = {"output_type_id": {"required": QUARTILES, "optional": [0.1, 0.9]}, "value": {"type": "double"}}
    wide = model("a-m", around(20), rows({0.1: 5, 0.9: 35}))
    hub.lay(small_hub("v3.0.1", quantile=quantile), wide, model("b-m", around(plain)))
    assert "only some members give the level 0.1 and 0.9" in hub.run(BUILD).out
    assert hub.values() == expected


def test_levels_that_the_hub_spreads_over_two_tasks_make_one_forecast(hub):
    tasks = [hubs.model_task("hosp", {"quantile": hubs.output(levels)}) for levels in (QUARTILES, [0, 1])]
    members = (model(f"{n}-m", around(m), rows({0: m - 9, 1: m + 9})) for n, m in (("a", 10), ("b", 20)))
    hub.lay(hubs.flu_hub(hubs.tasks_json(tasks)), *members)
    for method in ("linear-pool", "median"):
        hub.run(f"{BUILD} --method {method}")
    assert sorted(hub.values()) == [6, 10, 15, 20, 24]


def test_a_member_with_other_end_dates_does_not_stop_the_build(hub):
    hub.lay(small_hub(), model("a-m", around(90, end=ENDS[1])), model("b-m", around(10)), model("c-m", around(20)))
    Path("hub-config/validations.yml").unlink()
    assert "another target_end_date" in hub.run(BUILD).out
    assert hub.values(output_type_id="0.5") == [15]


@pytest.mark.parametrize("weight", [1, 3])
def test_the_linear_pool_is_the_mixture_of_the_members(hub, weight):
    one, other = NormalDist(100, 10), NormalDist(140, 20)
    members = (model(name, rows({q: d.inv_cdf(q) for q in hubs.LEVELS})) for name, d in (("a-m", one), ("b-m", other)))
    hub.lay(
        small_hub(quantile=hubs.output(hubs.LEVELS)), *members, {"m.csv": f"model_id,weight\na-m,{weight}\nb-m,1\n"}
    )
    hub.run(f"{BUILD} --members m.csv --method linear-pool")
    reached = [(weight * one.cdf(value) + other.cdf(value)) / (weight + 1) for value in hub.values()]
    assert reached == pytest.approx(hubs.LEVELS, abs=0.001)


@pytest.mark.parametrize(
    ("values", "wanted", "expected"),
    [
        ([4, 4, 4, 4, 4], [0.01, 0.99], [4, 4]),
        ([0, 0, 0, 0, 3], [0.01, 0.87, 0.88], [0, 0, 3]),
        ([0, 0, 2, 5, 9], [0.01, 0.3, 0.5, 0.9], [0, 0, 2, 9]),
        ([1, 3, 3, 5, 5], [0.1, 0.4, 0.999], [1, 3, 5]),
    ],
)
def test_a_value_that_several_levels_share_is_a_point_mass(values, wanted, expected):
    levels = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
    assert quantiles_at(np.array(wanted), levels, np.array(values, float)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("counts", "most", "expected"), [((30, 30, 30), 30, 10), ((8, 8, 8), 100, 8), ((40, 40, 40), 60, 20)]
)
def test_pooled_samples_draw_evenly_and_are_as_many_as_the_hub_allows(hub, counts, most, expected):
    hub.lay(small_hub(sample=hubs.sample_output(2, most=most)))
    hub.lay(*(model(f"m{n}-m", draws(1000 * n, count)) for n, count in enumerate(counts)))
    hub.run(BUILD)
    assert drawn(hub) == dict.fromkeys(range(3), expected)
    assert hub.values(horizon="0") == hub.values(horizon="1")


def test_pooled_samples_follow_the_weights_and_not_a_members_own_order(hub):
    hub.lay(small_hub(sample=hubs.sample_output(40)), model("a-m", draws(0, 40)), model("b-m", draws(1000, 40)))
    hub.lay({"m.csv": "model_id,weight\na-m,3\nb-m,1\n"})
    hub.run(f"{BUILD} --members m.csv")
    assert drawn(hub) == {0: 30, 1: 10}
    assert max(hub.values()) > 1020


def test_every_place_gets_the_same_number_of_samples_and_the_summary_says_whose_are_repeated(hub):
    wide = model("a-m", draws(0, 6), draws(0, 6, location="06"))
    hub.lay(small_hub(sample=hubs.sample_output(2, most=50)), wide, model("b-m", draws(1000, 6)))
    assert "Some samples of a-m are repeated" in hub.run(BUILD).out
    assert (drawn(hub, location="US"), drawn(hub, location="06")) == ({0: 6, 1: 6}, {0: 12})


@pytest.mark.parametrize(("horizons", "members"), [((0, 1, 2), 3), ((0,), 2)])
def test_one_members_span_does_not_cost_the_others_their_samples(hub, horizons, members):
    usual = (model(f"m{n}-m", draws(1000 * n, 6)) for n in (1, 2))
    hub.lay(small_hub(sample=hubs.sample_output(6)), *usual, model("odd-m", draws(0, 6, horizons)))
    assert "Left odd-m out" in hub.run(BUILD).out
    assert {row["horizon"] for row in hub.rows()} == {"0", "1"}
    assert len(drawn(hub)) == members


def test_optional_samples_are_pooled_only_in_the_linear_pool(hub):
    outputs = {"quantile": hubs.output(QUARTILES), "sample": hubs.sample_output(2)}
    hub.lay(small_hub(**outputs), model("a-m", around(10), draws(0, 2, [0])))
    for method, count in (("median", 0), ("linear-pool", 2)):
        hub.run(f"{BUILD} --method {method}")
        assert len(hub.rows(output_type="sample")) == count


def test_the_summary_counts_the_models_and_verbose_names_them(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), *(flu_model(f"m{n}-m", designated=False) for n in range(3)))
    said = hub.run(BUILD).out
    assert said.startswith("Wrote the median ensemble of 1 model") and "not designated (3)" in said
    assert "m1-m" not in said and "Left out m1-m. Not designated." in hub.run(f"{BUILD} --verbose").out


@pytest.mark.parametrize("keys", [None, {"outcome": "hosp"}])
def test_designated_targets_hold_in_a_hub_without_a_target_column(hub, keys):
    task = hubs.model_task("hosp", {"quantile": hubs.output(QUARTILES)})
    task["task_ids"]["outcome"] = task["task_ids"].pop("target")
    task["target_metadata"] = [{"target_id": "hosp", "target_keys": keys}]
    files = model("a-m", around(10)) | model("b-m", around(20), more="designated_targets: [hosp]\n")
    hub.lay(hubs.flu_hub(hubs.tasks_json([task])), {n: t.replace(",target,", ",outcome,") for n, t in files.items()})
    assert '"hosp": 2 members' in hub.run(BUILD).out
    assert hub.values(output_type_id="0.5") == [15]


@pytest.mark.parametrize(
    ("files", "options", "told"),
    [
        (model("c-m", around(90), more="designated_targets: [hsop]\n"), "", 'c-m is designated for "hsop"'),
        ({"model-metadata/c-m.yml": "designated_model: [\n"}, "", "Skipped c-m: its metadata"),
        ({"m.csv": "model_id,location\na-m,US\nb-m,US\n"}, "--members m.csv", "location 06"),
        ({"hubbot.yml": "ensemble: {exclude: [{round: 2025-01-12, model: c-m}]}"}, "", '"2025-01-12", which is not'),
    ],
)
def test_a_slip_that_changes_who_takes_part_is_told_without_the_report(hub, files, options, told):
    three(hub)
    hub.lay(files)
    assert told in hub.run(f"{BUILD} {options}").out


def test_a_retired_location_or_level_does_not_take_a_members_other_forecasts_out(hub):
    old = model("b-m", around(20), rows({0.9: 70}), around(20, location="retired"))
    hub.lay(small_hub(), model("a-m", around(10)), old)
    assert "Used only the valid forecasts of model-output/b-m" in hub.run(BUILD).out
    assert hub.values() == [10, 15, 20]


def test_of_two_members_with_different_end_dates_the_usual_one_stays(hub):
    hub.lay(small_hub(), model("a-m", around(90, end=ENDS[1])), model("b-m", around(10)))
    hub.run(BUILD)
    assert hub.values(target_end_date=FLU_ROUND) == [5, 10, 15]


def test_a_mean_that_must_be_whole_is_rounded_to_the_nearest(hub):
    members = (model(f"m{n}-m", rows({"NA": value}, "mean")) for n, value in enumerate((2, 2, 3)))
    hub.lay(small_hub(mean=hubs.output(None, type="integer")), *members)
    hub.run(BUILD)
    assert hub.values() == [2]


def test_a_member_with_few_samples_does_not_shrink_the_pool(hub):
    hub.lay(small_hub(sample=hubs.sample_output(2, most=30)))
    hub.lay(*(model(f"m{n}-m", draws(1000 * n, count)) for n, count in enumerate((30, 30, 2))))
    assert "Some samples of m2-m are repeated" in hub.run(BUILD).out
    times = Counter(hub.values(horizon="0"))
    assert (times.pop(2000), times.pop(2001), list(times.values())) == (5, 5, [1] * 20)


def test_a_member_for_which_the_pool_has_no_room_is_named(hub):
    hub.lay(small_hub(sample=hubs.sample_output(2)), *(model(f"m{n}-m", draws(1000 * n, 2)) for n in range(3)))
    said = hub.run(BUILD).out
    (absent,) = {0, 1, 2} - drawn(hub).keys()
    assert f"Left m{absent}-m out" in said and "too few samples" in report(hub, f"m{absent}-m")["reason"]


def test_optional_samples_are_pooled_where_no_member_gives_another_distribution(hub):
    outputs = {"quantile": hubs.output(QUARTILES, required=False), "sample": hubs.sample_output(2)}
    hub.lay(small_hub(**outputs), model("a-m", draws(0, 2)), model("b-m", draws(1000, 2)))
    hub.run(BUILD)
    assert drawn(hub) == {0: 1, 1: 1}


def test_optional_levels_from_different_members_never_cross(hub):
    quantiles = hubs.output(QUARTILES)
    quantiles["output_type_id"]["optional"] = [0.1, 0.2]
    high, low = around(100) + rows({0.1: 50}), around(20) + rows({0.2: 10})
    hub.lay(small_hub("v3.0.1", quantile=quantiles), model("a-m", high), model("b-m", low))
    hub.run(BUILD)
    assert hub.values() == [50, 50, 55, 60, 65]


def working_names():
    """Every word in quotes or given as a keyword in the code, since any of them could label a working column."""
    modules = (baseline, ensemble, ensemble_members, ensemble_methods, forecast_writer, observations, task_ids)
    source = "".join(Path(module.__file__).read_text() for module in modules)
    words = set(re.findall(r'"([a-z_]+)"', source)) | set(re.findall(r"[ (]([a-z_]+)=\S", source))
    return sorted(words - {*HEADER.split(","), "model_id", "observation"})


@pytest.mark.parametrize("method", ["median", "linear-pool"])
def test_a_task_id_may_have_the_name_of_any_working_column(hub, method):
    def built(names):
        ids = {name: hubs.ids(["north", "south"] if name in names[::7] else ["north"]) for name in names}
        samples = hubs.sample_output(2, ["reference_date", "target", "location", *names], 4)
        outputs = {"quantile": hubs.output(QUARTILES), "pmf": hubs.output(["down", "up"]), "sample": samples}
        hub.lay(hubs.flu_hub(hubs.tasks_json([hubs.model_task("hosp", outputs, **ids)])))
        groups = [["north"] * len(names), ["south" if name in names[::7] else "north" for name in names]]
        for name, middle in (("a-m", 10), ("b-m", 30)):
            lines = [",".join([*names, HEADER])]
            for n, cells in enumerate(groups, 1):
                given = around(n * middle) + rows({"down": middle / 100, "up": 1 - middle / 100}, "pmf")
                given += rows({f"{n}-{draw}": n * middle + draw for draw in range(2)}, "sample")
                lines += [",".join([*cells, row]) for row in given]
            hub.lay(flu_model(name, "\n".join(lines)))
        lines = [",".join([*names, "target_end_date,location,target,observation"])]
        for n, cells in enumerate(groups, 1):
            lines += [",".join([*cells, f"{day},US,hosp,{n * value}"]) for day, value in TWO_WEEKS.items()]
        hub.lay({"truth.csv": "\n".join(lines), "m.csv": "model_id,weight\na-m,1\nb-m,3\n"})
        hub.run(f"{BUILD} --members m.csv --method {method}")
        hub.run(f"baseline --round {FLU_ROUND} --truth truth.csv --out baseline.csv")
        return hub.values(), hub.values("baseline.csv")

    names = working_names()
    assert {"step", "task", "weight", "forecast", "cell", "unit", "origin", "date", "round_id"} <= set(names)
    for start in range(0, len(names), 40):
        some = names[start : start + 40]
        assert built(some) == built([f"plain{n}" for n in range(len(some))])
