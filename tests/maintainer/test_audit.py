import json
from unittest import mock

import pytest

from hubbot.base.git import offline_clone
from hubbot.maintainer import audit as run
from hubbot.maintainer.audit_report import plan_shard
from tests.forecasts.scenario_hub import draws, part, part_path, scenario_hub
from tests.hubs import FLU_PATH, flu_forecast, flu_hub, flu_metadata, lay, saturdays
from tests.maintainer.histories import lose_blob
from tests.reviews import commit, edit, git, hubbot, rows_of

FORECASTS = {
    f"model-output/{model}/{day}-{model}.csv": flu_forecast(day, shift=-101 * (model == "zeta-b"))
    for model in ("acme-arima", "zeta-b")
    for day in saturdays("2025-01-04", 3)
}
HUB = flu_hub() | FORECASTS | {"model-metadata/zeta-b.yml": flu_metadata("zeta-b"), "model-output/README.md": ""}


@pytest.fixture
def hub(tmp_path):
    return lay(tmp_path / "hub", HUB)


@pytest.fixture
def in_process(monkeypatch):
    """Starting workers costs more than these audits do."""

    def here(job, paths, *_, **__):
        run._open_in_worker.cache_clear()
        offline_clone.cache_clear()
        return ((path, job(path)) for path in paths)

    monkeypatch.setattr(run, "in_processes", here)


def audit(hub, *words):
    code, out, err = hubbot(hub, "audit", "--format", "json", *words)
    assert code < 2, err
    return json.loads(out)


def test_an_audit_on_several_cores_reports_by_model_and_by_code(hub):
    report = audit(hub, "--jobs", "2")
    assert report["by_model"] == {
        "acme-arima": {"files": 4, "failing": 0, "findings": 0},
        "zeta-b": {"files": 4, "failing": 3, "findings": 3},
    }
    assert (report["verdict"], list(report["by_code"])) == ("fail", ["invalid-value"])
    assert report["findings"] == json.loads(hubbot(hub, "check", ".", "--format", "json")[1])["findings"]


def test_the_text_report_has_both_tables_and_exits_1(hub, in_process):
    code, out, _ = hubbot(hub, "audit")
    assert (code, out.splitlines()[-1]) == (1, "fail: 3 failing of 8 files.")
    assert ["zeta-b", "4", "3", "3"] in [line.split() for line in out.splitlines()]
    assert ["invalid-value", "3", "3", "3"] in [line.split() for line in out.splitlines()]


def test_no_cell_of_the_csv_report_is_a_formula(hub, in_process):
    lay(hub, {"model-output/=cmd()/x.csv": "", FLU_PATH: edit(flu_forecast(), location="=1+1")})
    hubbot(hub, "audit", "--format", "csv", "--out", "report.csv")
    rows = rows_of((hub / "report.csv").read_text())
    assert len({row["path"] for row in rows}) == 9
    assert "'=cmd()" in [row["model_id"] for row in rows]
    assert not [cell for row in rows for cell in row.values() if cell.startswith(("=", "+", "-", "@"))]


def test_a_lack_of_memory_is_called_that_and_is_not_cached(hub, in_process, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(run, "read_forecast", mock.Mock(side_effect=MemoryError))
        short = audit(hub, "--cache", tmp_path / "cache")["findings"]
    assert {finding["path"] for finding in short} == FORECASTS.keys()
    assert all("ran out of memory" in finding["message"] for finding in short)
    assert audit(hub, "--cache", tmp_path / "cache") == audit(hub)


def test_a_cache_that_cannot_be_written_costs_one_note_and_no_result(hub, in_process):
    code, out, err = hubbot(hub, "audit", "--format", "json", "--cache", "model-output/README.md/cache")
    assert (code, json.loads(out)) == (1, audit(hub))
    assert err.count("cannot be written: Not a directory") == 1


def test_a_death_or_an_exception_is_a_finding_on_its_file_and_is_not_cached(hub, monkeypatch, tmp_path):
    def broken(job, paths, *_, **__):
        return ((path, None if path == FLU_PATH else job(path)) for path in paths)

    monkeypatch.setattr(run, "in_processes", broken)
    monkeypatch.setattr(run, "check_rows", lambda reading: 1 / 0)
    findings = {f["path"]: f["message"] for f in audit(hub, "--cache", tmp_path / "cache")["findings"]}
    assert findings.keys() == FORECASTS.keys()
    assert "died" in findings.pop(FLU_PATH)
    assert all("ZeroDivisionError" in message for message in findings.values())
    assert not (tmp_path / "cache").exists()


def test_the_cache_skips_only_what_is_unchanged(hub, in_process, tmp_path, monkeypatch):
    def cached():
        _, out, err = hubbot(hub, "audit", "--format", "json", "--cache", tmp_path / "cache")
        assert json.loads(out) == audit(hub)
        return int(err.splitlines()[-1].split()[0])

    assert (cached(), cached()) == (0, 6)
    lay(hub, {FLU_PATH: flu_forecast(shift=-200), "model-metadata/zeta-b.yml": None})
    assert cached() == 5
    lay(hub, {"hubbot.yml": "values: [{maximum: 300}]"})
    assert cached() == 0
    monkeypatch.setattr("hubbot.__version__", "99")
    assert cached() == 0
    for entry in (tmp_path / "cache").rglob("*.bin"):
        entry.write_text("{")
    assert cached() == 0


def shards(hub, count):
    paths = [hub.parent / f"{number}-of-{count}.json" for number in range(1, count + 1)]
    for number, path in enumerate(paths, 1):
        hubbot(hub, "audit", "--shard", f"{number}/{count}", "--format", "json", "--out", path)
    return paths


@pytest.mark.parametrize("count", [1, 3, 10])
def test_merged_shards_equal_one_run(hub, in_process, count):
    assert audit(hub.parent, "--merge", *reversed(shards(hub, count))) == audit(hub)


def test_shards_are_balanced_by_size():
    sizes = {"huge": 9_000_000} | {str(n): 900_000 for n in range(9)}
    assert [len(plan_shard(f"{k}/2", sizes, b"")[1]) for k in (1, 2)] == [1, 9]


def test_a_merge_refuses_anything_but_each_shard_of_one_audit_once(hub, in_process):
    def refusal(*paths):
        code, _, err = hubbot(hub, "audit", "--merge", *paths)
        assert code == 2
        return err

    first, second, third = shards(hub, 3)
    assert "2/3 is missing" in refusal(first, third)
    assert "more than once" in refusal(first, second, third, third)
    assert "not a complete report" in refusal(first, second, hub / FLU_PATH)
    hubbot(lay(hub, {FLU_PATH: None}), "audit", "--shard", "3/3", "--format", "json", "--out", third)
    assert "different audits" in refusal(first, second, third)
    assert "K/N" in hubbot(hub, "audit", "--shard", "4/3")[2]


STRICTER = {"hubbot.yml": "values: [{maximum: 0}]"}


def histories(hub, *words):
    return {file["path"]: file["history"] for file in audit(hub, *words)["files"] if file["path"] in FORECASTS}


def by_model(acme, zeta):
    return {path: zeta if "zeta" in path else acme for path in FORECASTS}


@pytest.fixture
def tightened(tmp_path):
    """A hub below its repository's root, whose rules became stricter after its forecasts were merged."""
    for files in (flu_hub(), HUB, STRICTER):
        commit(lay(tmp_path / "clone/flu", files).parent)
    return tmp_path / "clone/flu"


def test_a_file_that_later_rules_stranded_is_told_from_one_that_broke_its_own(tightened, in_process, tmp_path):
    for _ in ("fresh", "cached"):
        assert histories(tightened, "--cache", tmp_path / "cache") == by_model("stranded", "broke-rules")
    report = audit(tightened)
    assert {file["merged_in"] for file in report["files"]} == {None, git(tightened, "rev-parse", "HEAD^").strip()}
    assert audit(tightened.parent, "--merge", *shards(tightened, 2)) == report
    code, out, _ = hubbot(tightened, "audit")
    assert (code, "by later rules (stranded): 3 files (3 invalid-value)" in out) == (1, True)
    rows = rows_of(hubbot(tightened, "audit", "--format", "csv")[1])
    assert {row["history"] for row in rows if row["path"] == FLU_PATH} == {"stranded"}


def test_a_commit_that_only_moves_or_restores_a_file_does_not_make_it_broken(tightened, in_process):
    renamed, restored, executable = (path for path in FORECASTS if "acme" in path)
    merged_in = git(tightened, "rev-parse", "HEAD^").strip()
    new_path, broken = renamed.replace("arima", "new"), renamed.replace("acme-arima", "zeta-b")
    (tightened / executable).chmod(0o755)
    moved = {renamed: None, new_path: FORECASTS[renamed], "model-metadata/acme-new.yml": flu_metadata("acme-new")}
    commit(lay(tightened, moved | {restored: None, broken: None}).parent)
    commit(lay(tightened, {path: FORECASTS[path] for path in (restored, broken)}).parent)
    found = {file["path"]: (file["history"], file["merged_in"]) for file in audit(tightened)["files"]}
    assert {found[path] for path in (new_path, restored, executable)} == {("stranded", merged_in)}
    assert found[broken] == ("broke-rules", merged_in)


def test_a_move_to_a_wrong_name_or_a_copy_is_not_excused_by_the_originals_past(tightened, in_process):
    moved, copy = FLU_PATH.replace("01-11", "01-25"), FLU_PATH.replace("acme-arima", "zeta-b")
    commit(lay(tightened, {copy: FORECASTS[FLU_PATH]}).parent)
    commit(lay(tightened, {FLU_PATH: None, moved: FORECASTS[FLU_PATH]}).parent)
    found = {file["path"]: file["history"] for file in audit(tightened)["files"]}
    assert (found[moved], found[copy]) == ("broke-rules", "broke-rules")


def test_a_submission_that_lost_a_required_partition_was_not_stranded(tmp_path, in_process):
    parts = {part_path(target): part(draws()) for target in ("inc hosp", "inc death")}
    for files in (scenario_hub(), parts, {part_path("inc hosp"): None}):
        commit(lay(tmp_path, files))
    assert audit(tmp_path)["by_history"] == {"stranded": 0, "broke-rules": 1, "unknown": 0}


def test_a_file_that_was_edited_since_its_merge_has_no_known_past(tightened, in_process):
    lay(tightened, {FLU_PATH: flu_forecast(shift=1)})
    assert histories(tightened) == by_model("stranded", "broke-rules") | {FLU_PATH: "unknown"}


def test_no_file_is_blamed_or_excused_where_the_history_is_not_there(hub, tightened, in_process, tmp_path):
    assert histories(hub) == by_model(None, "unknown")
    git(tmp_path, "clone", "-q", "--depth", "1", tightened.parent.as_uri(), "shallow")
    assert histories(tmp_path / "shallow/flu") == by_model("unknown", "unknown")
    lose_blob(tightened.parent, "HEAD:flu/hub-config/tasks.json")
    assert histories(tightened) == by_model("unknown", "unknown")


def test_a_cache_that_the_first_release_wrote_is_not_believed(hub, in_process, tmp_path):
    """That release kept plain JSON, with no digest."""
    fresh = audit(hub, "--cache", tmp_path / "new")
    for entry in (tmp_path / "new").rglob("*.bin"):
        entry.write_text('{"findings":[],"format":"csv","round_id":"2025-01-11"}')
    assert audit(hub, "--cache", tmp_path / "new") == fresh


def test_shard_reports_of_the_first_release_still_merge(hub, in_process):
    paths = shards(hub, 2)
    for path in paths:
        report = json.loads(path.read_text())
        del report["by_history"]
        report["files"] = [{key: file[key] for key in ("path", "model_id", "verdict")} for file in report["files"]]
        path.write_text(json.dumps(report))
    merged = audit(hub, "--merge", *paths)
    assert (merged["findings"], merged["by_history"]["unknown"]) == (audit(hub)["findings"], 3)
