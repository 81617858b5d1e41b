import json
from datetime import datetime

import pytest

import hubbot
from hubbot.base.errors import HubbotError
from hubbot.local.local_hub import find_hub
from hubbot.team import template_rows
from hubbot.team.template import write_template
from tests.commands import contents, run
from tests.hubs import (
    COVID_PATH,
    FLU_PATH,
    LEVELS,
    covid_hub,
    flu_forecast,
    flu_hub,
    ids,
    lay,
    model_task,
    output,
    sample_output,
    saturdays,
    tasks_json,
)
from tests.team.template.filling import fill_forecast, fill_metadata, read_rows

FLU = ("template", "--model", "acme-arima", "--round", "2025-01-11")
QUANTILES = {"quantile": output(LEVELS)}
NO_DATE_RULE = {"hub-config/validations.yml": "default: {}"}


def passing_rows(folder, hub, *words, path=FLU_PATH):
    """The template's rows, having seen that it passes once it is filled in."""
    run(lay(folder, hub), *FLU, *words)
    fill_forecast(folder / path)
    assert hubbot.check(folder / path).findings == ()
    return read_rows(folder / path) if path.endswith(".csv") else None


def cells(rows, *columns):
    return {" ".join(row[name] for name in columns) for row in rows}


def one_task(outputs=QUANTILES, **task_ids):
    return flu_hub(tasks_json([model_task("wk inc flu hosp", outputs, **task_ids)]))


def test_every_id_of_the_round_is_there_but_the_optional_samples(tmp_path):
    rows = passing_rows(tmp_path, flu_hub())
    assert len(rows) == 4 * 5 * (23 + 5)
    assert "-1 2025-01-04" in cells(rows, "horizon", "target_end_date")


def test_samples_have_one_id_across_the_horizons_of_a_draw(tmp_path):
    rows = passing_rows(tmp_path, flu_hub(), "--only", "output_type=sample")
    assert (len(rows), len(cells(rows, "output_type_id"))) == (4 * 5 * 3, 4 * 3)


def test_two_tasks_share_no_sample_id(tmp_path):
    tasks = [model_task(target, {"sample": sample_output(compound=())}) for target in ("a", "b")]
    assert len(cells(passing_rows(tmp_path, flu_hub(tasks_json(tasks))), "output_type_id")) == 6


def test_a_forecast_that_two_tasks_allow_is_written_once(tmp_path):
    tasks = [model_task("wk inc flu hosp", QUANTILES, location=ids(each)) for each in (["US", "01"], ["01", "06"])]
    assert len(passing_rows(tmp_path, flu_hub(tasks_json(tasks)))) == 3 * 5 * 23


def test_only_narrows_the_optional_ids_and_keeps_the_required(tmp_path):
    hub = one_task(location=ids(["01", "06", "25"], ["US"]))
    rows = passing_rows(tmp_path, hub, "--only", "location=0*", "--only", "horizon=0", "--only", "horizon=1")
    assert (cells(rows, "location"), cells(rows, "horizon")) == ({"US", "01", "06"}, {"0", "1"})


def test_a_required_task_is_there_whatever_is_asked_for(tmp_path):
    required = {"target": ids(None, ["a"]), "location": ids(None, ["US"]), "horizon": ids(None, [1])}
    tasks = [model_task("a", QUANTILES), model_task("b", QUANTILES)]
    tasks[0]["task_ids"] |= required
    hub = flu_hub(tasks_json(tasks, derived_task_ids=["target_end_date"]))
    assert cells(passing_rows(tmp_path, hub, "--only", "target=b"), "target") == {"a", "b"}


def test_a_required_horizon_stands_alone_where_its_date_is_not_declared_derived(tmp_path):
    assert cells(passing_rows(tmp_path, one_task(horizon=ids([1], [2]))), "horizon") == {"2"}


def test_a_horizon_past_the_hubs_last_date_is_left_out(tmp_path):
    rows = passing_rows(tmp_path, one_task(target_end_date=ids(saturdays("2025-01-04", 3))))
    assert cells(rows, "horizon") == {"-1", "0", "1"}


def test_a_trillion_combinations_are_cut_to_the_bound_and_the_team_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(template_rows, "MOST_ROWS", 2_000)
    many = {name: ids([f"{name}{n}" for n in range(1000)], ["all"]) for name in ("age", "sex", "strain", "ward")}
    assert "some optional values of" in run(lay(tmp_path / "told", one_task(**many)), *FLU)
    assert 500 < len(passing_rows(tmp_path, one_task(**many))) <= 2_000


def test_more_required_rows_than_can_be_read_is_an_error(tmp_path):
    many = {name: ids(None, [f"{name}{n}" for n in range(1000)]) for name in ("age", "sex", "strain")}
    with pytest.raises(HubbotError, match="requires 23,000,000,000 rows"):
        run(lay(tmp_path, one_task(**many)), *FLU)


def test_an_unstated_end_date_counts_weeks_from_the_round(tmp_path):
    assert "1 2025-01-18" in cells(passing_rows(tmp_path, flu_hub() | NO_DATE_RULE), "horizon", "target_end_date")


def test_an_unstated_end_date_follows_the_hubs_forecasts(tmp_path):
    earlier = flu_forecast("2025-01-04", horizons=(0,)).replace("hosp,0,", "hosp,1,")
    every_saturday = one_task(target_end_date=ids(saturdays("2024-11-30", 20)))
    hub = every_saturday | NO_DATE_RULE | {"model-output/x-y/2025-01-04-x-y.csv": earlier}
    assert "1 2025-01-11" in cells(passing_rows(tmp_path, hub), "horizon", "target_end_date")


def test_an_end_date_that_nothing_settles_is_left_blank_and_not_guessed(tmp_path):
    hub = one_task(target_end_date=ids(saturdays("2025-01-01", 8))) | NO_DATE_RULE
    assert "Fill in target_end_date too" in run(lay(tmp_path, hub), *FLU)
    assert cells(read_rows(tmp_path / FLU_PATH), "target_end_date") == {""}


def test_a_hub_that_takes_no_csv_gets_parquet_in_its_own_types(tmp_path):
    hub = flu_hub()
    hub["hub-config/admin.json"] = json.dumps(json.loads(hub["hub-config/admin.json"]) | {"file_format": ["parquet"]})
    passing_rows(tmp_path, hub, "--only", "output_type=*", path=FLU_PATH.replace(".csv", ".parquet"))


def test_an_older_hub_counts_epiweeks_from_a_tuesday(tmp_path):
    path = COVID_PATH.replace("05-03", "05-04")
    rows = passing_rows(tmp_path, covid_hub(), "--round", "2021-05-04", "--only", "target=1 *", path=path)
    assert {"1 wk ahead inc case 2021-05-15", "1 day ahead inc hosp 2021-05-05"} < cells(
        rows, "target", "target_end_date"
    )


def test_the_experimental_folder_has_its_own_rows_and_needs_no_metadata(tmp_path):
    words = ("--round", "2023-01-09", "--folder", "data-experimental")
    path = "data-experimental/acme-arima/2023-01-09-acme-arima.csv"
    assert cells(passing_rows(tmp_path, {"hubbot.yml": "preset: flusight-2022"}, *words, path=path), "type") == {
        "category"
    }
    assert contents(tmp_path).keys() == {"hubbot.yml", path}


def test_a_hub_without_a_list_of_places_takes_those_that_are_named(tmp_path):
    path = "data-forecasts/acme-arima/2025-01-11-acme-arima.csv"
    run(tmp_path, *FLU, "--preset", "wnv-2022", "--only", "location=Texas-Harris")
    rows = read_rows(tmp_path / path)
    assert cells(rows, "location", "target") == {"Texas-Harris Annual WNV neuroinvasive disease cases"}


def test_a_skeleton_follows_nested_and_referenced_parts_of_the_schema(tmp_path):
    person = {"type": "object", "properties": {"name": {"type": "string"}}}
    details = {"type": "object", "properties": {"open": {"type": "boolean"}}, "required": ["open"]}
    fields = {
        "model_id": {"description": "a\nb: c"},
        "people": {"items": {"$ref": "#/$defs/person"}},
        "details": details,
    }
    schema = {
        "properties": fields,
        "required": list(fields),
        "additionalProperties": False,
        "$defs": {"person": person},
    }
    run(
        lay(tmp_path, flu_hub() | {"hub-config/model-metadata-schema.json": json.dumps(schema)}), *FLU, "--model", "x-1"
    )
    fill_metadata(path := tmp_path / "model-metadata/x-1.yml")
    assert hubbot.check(path).findings == ()
    assert "name: Acme" in path.read_text()


@pytest.mark.parametrize("sent", [FLU_PATH, FLU_PATH.replace(".csv", ".parquet")])
def test_a_round_that_has_a_file_in_any_format_is_left_alone(tmp_path, sent):
    before = contents(lay(tmp_path, flu_hub() | {sent: "mine"}))
    assert f"kept  {sent}" in run(tmp_path, *FLU)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--model", "../../x-y"], "not a model's name"),
        (["--model", "acme"], "not a model's name"),
        (["--model", "a-" + "b" * 15, "--preset", "flusight-2024"], "at most 14"),
        (["--round", "2025-01-12"], "not one of this hub's rounds"),
        (["--only", "location"], "COLUMN=VALUE"),
        (["--only", "state=US"], "cannot choose by"),
        (["--only", "location=6"], 'no location "6"'),
        (["--only", "output_type=pmf", "--only", "target=wk inc flu hosp"], "all of your --only choices"),
        (["--folder", "elsewhere"], "model-output"),
    ],
)
def test_a_bad_request_names_its_cause_and_writes_nothing(tmp_path, words, message):
    with pytest.raises(HubbotError, match=message):
        run(lay(tmp_path, flu_hub()), *FLU, *words)
    assert contents(tmp_path).keys() == flu_hub().keys()


def test_a_round_at_the_end_of_the_calendar_is_refused(tmp_path):
    with pytest.raises(HubbotError, match="not one of this hub's rounds"):
        run(lay(tmp_path, covid_hub()), *FLU, "--round", "9999-12-27")


@pytest.mark.parametrize(
    ("now", "note"),
    [
        ("2025-01-02", "is not open yet. Submit between Sun 2025-01-05 00:00 EST and Wed 2025-01-08 23:59 EST."),
        ("2025-01-07", "closes on Wed 2025-01-08 23:59 EST."),
        ("2025-01-10", "closed on Wed 2025-01-08 23:59 EST."),
    ],
)
def test_a_template_says_when_its_round_takes_files(tmp_path, now, note):
    hub, at = find_hub(lay(tmp_path, flu_hub())), datetime.fromisoformat(f"{now}T12:00Z")
    assert f"The round 2025-01-11 {note}" in write_template(hub, "acme-arima", "2025-01-11", None, {}, at).notes
