import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hubbot.base.errors import HubbotError
from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.team.fix.fix_files import apply_repairs
from hubbot.team.fix.repair import RepairOptions, RepairPlan, plan_repair
from tests.hubs import (
    COVID_LATE,
    COVID_PATH,
    FLU_PATH,
    covid_forecast,
    covid_hub,
    flu_forecast,
    flu_hub,
    flu_metadata,
    lay,
)
from tests.review.test_split_forecasts import HUB as SPLIT_HUB
from tests.review.test_split_forecasts import part
from tests.reviews import as_arrow, as_parquet, as_table, check_flu, commit, edit, git, hubbot, rows_of, said, without

CLEAN = edit(flu_forecast(), {2}, value="1.2500e1")
SPOILT = CLEAN.replace(",06,", ",6,").replace(",", ";")


def snapshot(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture
def hub(tmp_path):
    return lay(tmp_path, flu_hub() | {FLU_PATH: SPOILT})


def test_fix_repairs_says_what_it_did_and_keeps_each_digit(hub):
    code, out, _ = hubbot(hub, "fix", FLU_PATH)
    assert (code, (hub / FLU_PATH).read_text()) == (0, CLEAN)
    assert "semicolons" in out
    assert out.endswith("pass: no findings in 1 file.\n")


def test_a_second_run_changes_nothing(hub):
    hubbot(hub, "fix", "model-output")
    before = snapshot(hub)
    assert "nothing to repair" in hubbot(hub, "fix", "model-output")[1]
    assert snapshot(hub) == before


def test_a_dry_run_writes_nothing_and_checks_the_would_be_file(hub):
    before = snapshot(hub)
    code, out, _ = hubbot(hub, "fix", "--dry-run", FLU_PATH)
    assert (code, snapshot(hub)) == (0, before)
    assert "would be repaired" in out


def test_each_original_is_kept_out_of_gits_sight_unless_git_has_it(hub):
    commit(hub)
    hubbot(hub, "fix", FLU_PATH)
    assert not (hub / ".hubbot").exists()
    for version in (SPOILT + "\n", SPOILT + "\n\n"):
        hubbot(lay(hub, {FLU_PATH: version}), "fix", FLU_PATH)
    assert sorted(path.read_text() for path in (hub / ".hubbot/originals").rglob("*.csv*")) == [
        SPOILT + "\n",
        SPOILT + "\n\n",
    ]
    assert git(hub, "status", "--porcelain") == f" M {FLU_PATH}\n"


def test_a_failed_write_leaves_the_file_whole(hub, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = snapshot(commit(hub))
    monkeypatch.setattr("os.fsync", full)
    code, _, err = hubbot(hub, "fix", FLU_PATH)
    assert (code, snapshot(hub)) == (2, before)
    assert "No space left" in err


@pytest.mark.parametrize(
    ("flag", "content", "values"),
    [
        ("--round", edit(flu_forecast(samples=3), {25}, value="7.6"), {25: "8"}),
        ("--sort-quantiles", edit(flu_forecast(), {3}, value="125"), {3: "120", 4: "125"}),
        ("--rescale", edit(flu_forecast(pmf=True), range(25, 30), value="0.1"), dict.fromkeys(range(25, 30), "0.2")),
    ],
    ids=["round", "sort", "rescale"],
)
def test_numbers_change_only_by_their_own_flag(hub, flag, content, values):
    lay(hub, {FLU_PATH: content})
    assert f"hubbot fix {flag}" in said(check_flu(content))
    others = {"--round", "--sort-quantiles", "--rescale"} - {flag}
    assert (hubbot(hub, "fix", *others, FLU_PATH)[0], (hub / FLU_PATH).read_text()) == (1, content)
    assert hubbot(hub, "fix", flag, FLU_PATH)[0] == 0
    pairs = enumerate(zip(rows_of(content), rows_of((hub / FLU_PATH).read_text()), strict=True), 2)
    assert {line: new["value"] for line, (old, new) in pairs if old != new} == values


def test_no_flag_is_offered_for_a_file_that_cannot_be_rewritten():
    assert "hubbot fix" not in said(check_flu(edit(flu_forecast(), {3}, value="125") + "a,b\n"))


def test_an_extra_column_that_tells_rows_apart_is_kept():
    content = edit(flu_forecast(), age="young") + edit(flu_forecast(), age="old").partition("\n")[2]
    assert "hubbot fix" not in said(check_flu(content))


def test_parquet_is_rewritten_with_the_hubs_types(hub):
    path, clean = FLU_PATH.replace("csv", "parquet"), flu_forecast(locations=["06"])
    table = as_table(
        clean, location=pa.int64(), output_type_id=pa.float32(), horizon=pa.float64(), reference_date=pa.timestamp("s")
    )
    assert hubbot(lay(hub, {FLU_PATH: None, path: as_parquet(table)}), "fix", path)[0] == 0
    assert pq.read_table(hub / path).equals(as_table(clean))


@pytest.mark.parametrize(
    ("path", "is_moved"),
    [
        ("model-output/acme-arima/forecast final.CSV", True),
        ("model-output/acme-airma/2025-01-11-acme-arima.csv", True),
        ("2025-01-11-acme-arima.csv", True),
        ("model-output/acme-arima/2025-01-11-acme-other.csv", False),
    ],
)
def test_a_file_is_moved_only_if_its_model_and_round_are_certain(hub, path, is_moved):
    code, _, _ = hubbot(lay(hub, {FLU_PATH: None, path: CLEAN}), "fix", path)
    assert (code == 0, (hub / FLU_PATH).exists(), (hub / path).exists()) == (is_moved, is_moved, not is_moved)


def test_a_move_overwrites_nothing(hub):
    hubbot(lay(hub, {"2025-01-11-acme-arima.csv": CLEAN}), "fix", "2025-01-11-acme-arima.csv")
    assert (hub / FLU_PATH).read_text() == SPOILT


def test_metadata_gets_its_encoding_and_its_spaces(hub):
    path = "model-metadata/acme-arima.yml"
    assert (
        hubbot(lay(hub, {path: flu_metadata().replace("license: ", "license:").encode("utf-16")}), "fix", path)[0] == 0
    )
    assert (hub / path).read_text() == flu_metadata()


def test_dropped_rows_come_back_as_null(tmp_path):
    root = commit(lay(tmp_path, covid_hub() | {COVID_PATH: covid_forecast()}))
    lay(root, {COVID_PATH: without(covid_forecast(), location="06")})
    review = ("check", "--base", "HEAD", "--at", COVID_LATE)
    assert "--retract-missing" in hubbot(root, *review)[1]
    hubbot(root, "fix", "--retract-missing", COVID_PATH)
    assert (root / COVID_PATH).read_text() == edit(covid_forecast(), range(50, 98), value="NULL")
    assert hubbot(root, *review)[1].startswith("review[retraction]")


def test_rows_are_not_retracted_in_a_hub_without_retractions(hub):
    code, _, err = hubbot(commit(hub), "fix", "--retract-missing", FLU_PATH)
    assert (code, "does not accept retractions" in err) == (2, True)


def test_rows_above_the_header_are_kept_and_the_team_is_told_why(hub):
    content = flu_forecast(locations=["01"], horizons=[0]).partition("\n")[2] + flu_forecast()
    code, out, _ = hubbot(lay(hub, {FLU_PATH: content}), "fix", FLU_PATH)
    assert (code, (hub / FLU_PATH).read_text()) == (1, content)
    assert "not repaired\n  hubbot would have to guess what some of it means. The header is on line 24, below" in out
    assert "hubbot fix" not in out


def test_half_precision_values_are_rewritten_exactly(hub):
    path, table = FLU_PATH.replace("csv", "parquet"), as_table(flu_forecast(shift=0.1))
    values = table["value"].cast(pa.float16())
    table = table.drop_columns("value").append_column("Value", values)
    assert hubbot(lay(hub, {FLU_PATH: None, path: as_parquet(table)}), "fix", path)[0] == 0
    assert pq.read_table(hub / path)["value"].equals(values.cast(pa.float64()))


def test_a_move_makes_the_folders_that_it_needs(tmp_path):
    root = lay(tmp_path, flu_hub() | {"2025-01-11-acme-arima.csv": CLEAN})
    assert f'move it to "{FLU_PATH}"' in hubbot(root, "fix", "2025-01-11-acme-arima.csv")[1]
    assert (root / FLU_PATH).read_text() == CLEAN


def test_a_place_that_was_taken_after_the_plan_is_not_overwritten(hub):
    lay(hub, {"draft.csv": CLEAN})
    with pytest.raises(HubbotError, match="is taken"):
        apply_repairs([RepairPlan("draft.csv", FLU_PATH)], hub)
    with pytest.raises(HubbotError, match=r"Cannot move .*gone\.csv: No such file"):
        apply_repairs([RepairPlan("gone.csv", "new.csv")], hub)
    assert [(hub / path).read_text() for path in ("draft.csv", FLU_PATH)] == [CLEAN, SPOILT]


def test_git_is_asked_in_the_hub_and_the_first_original_keeps_its_name(hub):
    assert apply_repairs([RepairPlan(FLU_PATH, FLU_PATH, b"one")], commit(hub)) == {}
    assert apply_repairs([RepairPlan(FLU_PATH, FLU_PATH, b"two")], hub) == {
        FLU_PATH: hub / ".hubbot/originals" / FLU_PATH
    }


def planned(files, path, preset=None, **options):
    tree = MemoryTree(files)
    return plan_repair(path, load_rules(tree, preset), tree, RepairOptions(**options))


def test_metadata_is_rewritten_only_if_that_makes_it_valid_yaml():
    path = "model-metadata/acme-arima.yml"
    for content in (flu_metadata(), "a: [", flu_metadata().replace("license: ", "license:") + "#" * 200_000):
        assert planned(flu_hub() | {path: content}, path) == RepairPlan(path, path)
    (step,) = planned(flu_hub() | {path: flu_metadata().encode("utf-16")}, path).steps
    assert step.startswith("fix: The file is encoded as UTF-16")


def test_a_column_that_the_hub_passes_over_keeps_its_cells():
    clean = edit(covid_forecast(), note="a note")
    crossed = edit(edit(clean, {3}, value="110"), {4}, value="100")
    plan = planned(covid_hub() | {COVID_PATH: crossed}, COVID_PATH, "covid-2020", sort_quantiles=True)
    assert plan.content.decode() == clean


def test_a_parquet_file_keeps_its_nulls_and_its_compression():
    path, table = FLU_PATH.replace("csv", "gz.parquet"), as_table(edit(flu_forecast(), {2}, value=""))
    renamed = table.rename_columns({"value": "Value"})
    content = pa.BufferReader(planned(flu_hub() | {path: as_parquet(renamed)}, path).content)
    assert pq.read_table(content).equals(table)
    assert pq.read_metadata(content).row_group(0).column(0).compression == "GZIP"


def test_an_arrow_file_stays_one():
    path, table = FLU_PATH.replace("csv", "arrow"), as_table(flu_forecast())
    content = planned(flu_hub() | {path: as_arrow(table.rename_columns({"value": "Value"}))}, path).content
    assert pa.ipc.open_file(content).read_all().equals(table)


def test_rows_come_back_only_where_there_was_an_earlier_version_that_had_more():
    files = covid_hub() | {COVID_PATH: covid_forecast()}
    for earlier in ({}, {COVID_PATH: "nonsense"}, files):
        assert planned(files, COVID_PATH, retract_from=MemoryTree(earlier)) == RepairPlan(COVID_PATH, COVID_PATH)
    earlier = MemoryTree({COVID_PATH: covid_forecast(locations=["US", "06", "01"])})
    files |= {COVID_PATH: edit(covid_forecast(), note="x"), "hubbot.yml": "retractions: true\n"}
    plan = planned(files, COVID_PATH, "covid-2020", retract_from=earlier)
    assert plan.steps == ["put back 48 dropped rows with the value NULL"]
    assert plan.content.endswith(b",01,quantile,0.99,NULL,NA\n")


def test_rows_cannot_be_retracted_in_a_parquet_file():
    path = FLU_PATH.replace("csv", "parquet")
    old, new = (as_parquet(as_table(flu_forecast(locations=places))) for places in (["US", "06"], ["US"]))
    files = flu_hub() | {path: new, "hubbot.yml": "retractions: true\n"}
    with pytest.raises(HubbotError, match=f'Only a CSV can hold NULL, and "{path}"'):
        planned(files, path, retract_from=MemoryTree({path: old}))


def test_a_parquet_name_without_a_codec_gets_snappy():
    path, table = FLU_PATH.replace("csv", "parquet"), as_table(flu_forecast()).rename_columns({"value": "Value"})
    content = planned(flu_hub() | {path: as_parquet(table, compression="none")}, path).content
    assert pq.read_metadata(pa.BufferReader(content)).row_group(0).column(0).compression == "SNAPPY"


def test_a_folder_is_repaired_without_touching_the_merged_forecasts_of_past_rounds(tmp_path):
    past, edited, coming = (FLU_PATH.replace("01-11", day) for day in ("01-04", "01-18", "01-25"))
    files = {path: flu_forecast(path.split("/")[2][:10]).replace(",", ";") for path in (past, edited, coming)}
    extension = {"hubbot.yml": "deadline: {extensions: {2025-01-25: 2999-01-01}}"}
    hub = commit(lay(tmp_path, flu_hub() | files | extension))
    git(hub, "update-ref", "refs/remotes/origin/main", "HEAD")
    lay(hub, {FLU_PATH: SPOILT, edited: files[edited] + "\n"})
    code, out, _ = hubbot(hub, "fix", "model-output/acme-arima")
    assert (code, "Skipping 1 merged file from past rounds" in out) == (0, True)
    assert [path for path in (*files, FLU_PATH) if ";" in (hub / path).read_text()] == [past]
    hubbot(hub, "fix", "model-output/acme-arima", past)
    assert ";" not in (hub / past).read_text()


def test_a_flag_that_cannot_be_applied_to_a_split_forecast_says_so():
    (path,) = files = part("US")
    assert planned(SPLIT_HUB | files, path) == RepairPlan(path, path)
    assert "split over several files" in planned(SPLIT_HUB | files, path, round=True).refusal


def test_a_file_with_no_readable_rows_is_left_with_a_reason():
    assert "findings below" in planned(flu_hub() | {FLU_PATH: ""}, FLU_PATH).refusal


def test_a_file_without_an_optional_column_is_repaired_and_gets_its_names_corrected():
    group = {"targets": ["peak size"], "locations": ["US"], "quantiles": [0.5]}
    clean = "forecast_date,target,location,type,quantile,value\n2021-05-03,peak size,US,quantile,0.5,7\n"
    files = covid_hub(target_groups=[group]) | {COVID_PATH: clean.replace("location", "Location")}
    assert planned(files, COVID_PATH).content.decode() == clean


def test_probabilities_are_rescaled_without_a_category_that_the_hub_lets_a_team_leave_out():
    path = "data-experimental/acme-arima/2021-05-03-acme-arima.csv"
    rows = (f"2021-05-03,2 wk flu hosp rate change,US,category,{name},0.25\n" for name in ("stable", "increase"))
    content = "forecast_date,target,location,type,type_id,value\n" + "".join(rows)
    plan = planned({path: content}, path, "flusight-2022", rescale=True)
    assert plan.content.decode() == content.replace("0.25", "0.5")


def test_a_file_that_is_only_committed_locally_is_repaired_with_its_folder(hub):
    commit(lay(hub, {FLU_PATH.replace("01-11", "01-12"): "of no round"}))
    assert "Skipping" not in hubbot(hub, "fix", "model-output")[1]
    assert (hub / FLU_PATH).read_text() == CLEAN
