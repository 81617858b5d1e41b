import io
import json
import subprocess
import sys

import pandas as pd
import pytest

import hubbot as api
from hubbot.report.json_report import render_json
from tests.hubs import COVID_PATH, FLU_IN_TIME, FLU_LATE, FLU_PATH, covid_forecast, flu_forecast, flu_hub, lay
from tests.reviews import as_parquet, as_table, codes, commit, git, hubbot

LOST_ZERO = flu_forecast().replace(",06,", ",6,")
NEXT = FLU_PATH.replace("01-11", "01-18")


@pytest.fixture
def hub(tmp_path):
    return lay(tmp_path / "hub", flu_hub() | {FLU_PATH: flu_forecast()})


def report(root, *words):
    return json.loads(hubbot(root, "check", "--format", "json", *words)[1])


def test_a_finding_has_code_place_cause_and_hint(hub):
    assert hubbot(lay(hub, {FLU_PATH: LOST_ZERO}), "check", FLU_PATH)[:2] == (
        1,
        f"error[invalid-id] {FLU_PATH}:48 (and 45 more rows)\n"
        '  location "6" is not one of this hub\'s locations.\n'
        '  hint: FIPS codes keep their leading zero: "06". Spreadsheets drop it. `hubbot fix` repairs this.\n'
        "\nfail: 1 error in 1 file.\n",
    )


@pytest.mark.parametrize(
    ("format", "expected"), [("json", '"code": "invalid-id"'), ("markdown", "| "), ("github", "::error ")]
)
def test_each_format_tells_the_finding(hub, format, expected):
    code, out, _ = hubbot(lay(hub, {FLU_PATH: LOST_ZERO}), "check", FLU_PATH, "--format", format)
    assert (code, expected in out, "leading zero" in out) == (1, True, True)


def test_the_json_keeps_the_contract(hub):
    lay(commit(hub), {FLU_PATH: flu_forecast(locations=["US"], shift=1)})
    found = report(hub, "--base", "HEAD", "--at", FLU_LATE)
    assert (found["verdict"], found["labels"][-1]) == ("fail", "failed-validation")
    diff = {"added": 0, "removed": 46, "changed": 46, "retracted": 0}
    assert found["files"][0].items() >= {"path": FLU_PATH, "verdict": "fail", "diff": diff}.items()
    dropped = {"code": "rows-dropped", "severity": "error", "path": FLU_PATH, "line": None, "count": 46}
    assert found["findings"][0].items() >= dropped.items()


def test_the_hub_is_found_by_walking_up_and_paths_are_the_hubs(hub):
    assert report((hub / FLU_PATH).parent, ".")["files"][0]["path"] == FLU_PATH
    assert report(hub.parent, f"hub/{FLU_PATH}")["files"][0]["path"] == FLU_PATH


def test_a_file_from_outside_is_checked_where_its_name_would_put_it(hub):
    lay(hub.parent, {"2025-01-11-acme-arima.csv": LOST_ZERO, "acme-arima.yml": "team_abbr: acme\n"})
    found = report(hub.parent, "--hub", "hub", "2025-01-11-acme-arima.csv", "acme-arima.yml")["findings"]
    assert [(f["path"], f["code"]) for f in found] == [
        (FLU_PATH, "invalid-id"),
        ("model-metadata/acme-arima.yml", "metadata-invalid"),
    ]


def test_an_unreadable_file_does_not_stop_the_others(hub):
    found = report(lay(hub, {FLU_PATH: b"PK\x03\x04", NEXT: flu_forecast("2025-01-18")}), "model-output")
    assert [file["verdict"] for file in found["files"]] == ["fail", "pass"]


def test_a_change_holds_untracked_files_and_not_what_the_base_gained(tmp_path, hub):
    commit(tmp_path)
    git(tmp_path, "switch", "-qc", "ahead")
    commit(lay(tmp_path, {"hub/model-output/b-c/2025-01-11-b-c.csv": ""}))
    git(tmp_path, "switch", "-q", "main")
    lay(hub, {NEXT: flu_forecast("2025-01-18"), "../outside.txt": ""})
    found = report(hub, "--base", "ahead", "--at", "2025-01-14T12:00")
    assert (found["verdict"], [file["path"] for file in found["files"]]) == ("pass", [NEXT])


def test_a_bare_check_reviews_a_clones_changes_and_else_the_whole_hub(hub):
    """european-modelling-hubs/covid19-forecast-hub-europe_archive#187"""
    assert len(report(hub)["files"]) == 2
    git(commit(hub), "switch", "-qc", "forecast")
    commit(lay(hub, {NEXT: flu_forecast("2025-01-18")}))
    assert [finding["code"] for finding in report(hub)["findings"]] == ["late"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nothing.csv"], "no file or folder"),
        (["--hub", "nowhere"], "no folder"),
        (["--hub", "..", "."], "no rules"),
        (["--hub", ".", ".."], "not inside the hub"),
        (["--base", "nothing"], "no commit"),
        (["--base", "HEAD", "--at", "noon"], "ISO 8601"),
        ([FLU_PATH, "--at", FLU_IN_TIME], "--at needs --base"),
        ([FLU_PATH, "--preset", "flusight"], "flusight-202"),
        (["auxiliary-data"], "no forecasts"),
    ],
)
def test_a_run_that_cannot_start_exits_2_with_its_cause(hub, words, cause):
    code, _, err = hubbot(commit(hub), "check", *words)
    assert (code, cause in err, "itself failed" in err) == (2, True, False), err


def test_broken_configuration_is_no_verdict_unless_it_is_what_was_named(hub):
    lay(hub, {"hub-config/admin.json": "{"})
    code, out, _ = hubbot(hub, "check", FLU_PATH, "--format", "json")
    assert (code, json.loads(out)["verdict"], json.loads(out)["findings"][0]["code"]) == (2, "error", "config")
    assert hubbot(hub, "check", "hub-config")[0] == 1


def test_the_python_api_returns_the_commands_review(hub):
    lay(hub, {FLU_PATH: LOST_ZERO})
    assert json.loads(render_json(api.check(hub / FLU_PATH))) == report(hub, FLU_PATH)
    assert all(getattr(api, name) for name in api.__all__)


def test_what_is_no_dataframe_is_called_that(hub):
    with pytest.raises(api.HubbotError, match="must be a pandas DataFrame, and are of the type dict"):
        api.check_dataframe({"value": [1]}, "acme-arima", hub=hub)


def test_a_dataframe_is_checked_as_it_would_be_written(hub):
    frame = pd.read_csv(io.StringIO(flu_forecast("2025-01-18", locations=["06"])), parse_dates=["reference_date"])
    review = api.check_dataframe(frame, "acme-arima", hub=hub)
    assert (codes(review), review.files[0].path, (hub / NEXT).exists()) == (["invalid-id"], NEXT, False)
    assert codes(api.check_dataframe(frame.assign(location="06"), "acme-arima", hub=hub)) == []
    assert codes(api.check_dataframe(frame, "acme-arima", hub=hub, format="parquet")) == ["column-type"]


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numpy", "pyarrow", "pandas", "yaml", "github"}),
        (["check", "model-output"], {"jsonschema", "github"}),
    ],
)
def test_a_command_loads_only_what_it_needs(hub, words, unwanted):
    lay(
        hub,
        {
            FLU_PATH: LOST_ZERO.replace(",100\n", ",NA\n"),
            NEXT.replace("csv", "parquet"): as_parquet(as_table(flu_forecast())),
        },
    )
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hubbot", *words],
        cwd=hub,
        capture_output=True,
        text=True,
        check=False,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert ("typer" in loaded, loaded & unwanted, done.returncode < 2) == (True, set(), True)


@pytest.mark.parametrize("inside", [True, False])
def test_diff_compares_any_two_files_by_key(tmp_path, hub, inside):
    old, new = (
        (flu_forecast(), flu_forecast(locations=["06"], shift=2))
        if inside
        else (covid_forecast(), covid_forecast(locations=["06"], shift=2))
    )
    root = lay(hub if inside else tmp_path, {"old.csv": old, "new.csv": new})
    code, out, _ = hubbot(root, "diff", "old.csv", "new.csv")
    rows = 46 if inside else 48
    assert (code, out.splitlines()[0]) == (0, f"rows: {rows} changed, 0 added, {rows} removed, 0 retracted")
    assert json.loads(hubbot(root, "diff", "old.csv", "new.csv", "--format", "json")[1])["removed"] == rows


def test_diff_names_a_file_that_it_cannot_read(hub):
    code, _, err = hubbot(lay(hub, {COVID_PATH: "a,b\n1,2\n"}), "diff", FLU_PATH, COVID_PATH)
    assert (code, "2021-05-03-acme-arima.csv cannot be compared" in err) == (2, True)


def test_rules_gives_each_rules_source(hub):
    out = hubbot(
        lay(hub, {"hubbot.yml": "deadline: {grace_minutes: 5}\nvalues: [{maximum: 9}]"}),
        "rules",
        "--preset",
        "flusight-2024",
    )[1]
    for line in (
        "Files in model-output/ [hub-config/tasks.json, with the rules of preset flusight-2024]",
        "closes: 3 days before the round's date, at 23:00, US/Eastern",
        "More rules [hub-config/validations.yml]",
        "More rules [hubbot.yml]\n  values up to 9, for all rows (error)",
        "grace: 5 minutes",
    ):
        assert line in out


@pytest.mark.parametrize("preset", ["covid-2020", "covid-2021", "wnv-2022", "flusight-2022", "flusight-2024"])
def test_rules_prints_each_preset(tmp_path, preset):
    code, out, _ = hubbot(tmp_path, "rules", "--preset", preset)
    assert (code, f"[preset {preset}]" in out) == (0, True)


def test_explain_knows_every_code_and_suggests_the_nearest(tmp_path):
    assert all("- Fix: " in hubbot(tmp_path, "explain", code)[1] for code in api.Code)
    assert "Did you mean late?" in hubbot(tmp_path, "explain", "laet")[2]
