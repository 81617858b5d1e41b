import json
import shutil
from unittest import mock

import pytest

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.git import offline_clone
from hubbot.maintainer import replay as run
from hubbot.maintainer.replay_report import setting_for
from hubbot.review.roles import is_companion
from hubbot.rules.config_files import parse_model
from hubbot.rules.settings import Settings
from tests.commands import contents
from tests.hubs import FLU_IN_TIME, FLU_LATE, FLU_PATH, flu_forecast, flu_hub, flu_metadata, lay
from tests.maintainer.histories import commit_at, lose_blob, merge_at
from tests.reviews import git, hubbot, rows_of

START = "2025-01-01T12:00:00Z"
NEXT_PATH = FLU_PATH.replace("01-11", "01-18")
ZETA_PATH = FLU_PATH.replace("acme-arima", "zeta-b")
VERDICTS = {"shrink": "pass", "too high": "fail", "tighten": "pass", "beside": "review", "punctual": "pass"}


def start(root, files):
    git(root.parent, "init", "-qb", "main", root.name)
    commit_at(root, START, files)
    return root


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    root = start(tmp_path_factory.mktemp("history") / "hub", flu_hub())
    merge_at(root, FLU_LATE, FLU_IN_TIME, {FLU_PATH: flu_forecast()}, "punctual")
    zeta = {ZETA_PATH: flu_forecast(shift=2), "model-metadata/zeta-b.yml": flu_metadata("zeta-b"), "notes.txt": "a"}
    commit_at(root, "2025-01-10T12:00:00Z", zeta, "beside")
    commit_at(root, "2025-01-11T12:00:00Z", {"README.md": "Words."}, "readme")
    commit_at(root, "2025-01-12T12:00:00Z", {"hubbot.yml": "values: [{maximum: 0, where: {location: US}}]"}, "tighten")
    merge_at(root, "2025-01-15T13:00:00Z", "2025-01-15T12:00:00Z", {NEXT_PATH: flu_forecast("2025-01-18")}, "too high")
    commit_at(root, "2025-01-20T12:00:00Z", {FLU_PATH: flu_forecast(locations=["06"])}, "shrink")
    return root


@pytest.fixture
def hub(history, tmp_path):
    return shutil.copytree(history, tmp_path / "hub")


@pytest.fixture
def in_process(monkeypatch):
    def here(job, commits, _):
        offline_clone.cache_clear()
        run._past_rules.cache_clear()
        return ((commit, job(commit)) for commit in commits)

    monkeypatch.setattr(run, "in_processes", here)


def replay(hub, *words):
    code, out, err = hubbot(hub, "replay", "--format", "json", *words)
    assert code < 2, err
    return json.loads(out)


def verdicts(report):
    return {each["subject"]: each["verdict"] for each in report["merges"]}


def test_each_merge_is_judged_by_the_rules_of_its_day_and_no_file_is_touched(hub):
    before = contents(lay(hub, {"hub-config/tasks.json": "{", FLU_PATH: None, "hubbot.yml": "nonsense: 1"}))
    report = replay(hub, "--jobs", "2")
    assert list(verdicts(report).items()) == list(VERDICTS.items())
    assert (report["other_commits"], report["verdicts"]["pass"]) == (1, 3)
    assert contents(hub) == before


def test_lateness_is_guessed_from_the_branchs_commits_and_changes_no_verdict(history, in_process):
    timing = {m["subject"]: {(f["code"], f["severity"]) for f in m["timing"]} for m in replay(history)["merges"]}
    assert {subject: found for subject, found in timing.items() if found} == {
        "beside": {("late", "error")},
        "shrink": {("late", "error"), ("rows-dropped", "error")},
    }


def test_the_setting_that_a_cause_names_changes_its_verdict(history, in_process, tmp_path):
    failing, waiting = replay(history)["causes"][:2]
    assert (failing["code"], failing["merges"], waiting["code"]) == ("invalid-value", 1, "other-files")
    trial = [(history / "hubbot.yml").read_text(), failing["setting"], waiting["setting"]]
    lay(tmp_path, {"trial.yml": "\n".join(trial)})
    assert replay(history, "--settings", tmp_path / "trial.yml")["verdicts"]["pass"] == len(VERDICTS)


def test_every_setting_that_can_be_named_is_valid():
    blanks = {"MINUTES": "5", "DAYS": "-7"}
    for code in set(Code) - {Code.IMPLAUSIBLE}:
        for severity in Severity:
            setting = setting_for([Finding(code, "", "", severity, "notes.txt")]) or "{}"
            for blank, filled in blanks.items():
                setting = setting.replace(blank, filled)
            assert parse_model(Settings, "hubbot.yml", setting.encode())


def test_a_model_with_most_of_the_late_files_is_proposed_as_exempt():
    late = [Finding(Code.LATE, "", "", Severity.ERROR, path) for path in (ZETA_PATH, FLU_PATH, NEXT_PATH)]
    assert setting_for(late, is_timing=True) == 'deadline: {exempt_models: ["acme-arima"]}'
    assert "[MODEL]" in setting_for(late[:2], is_timing=True)


def test_no_setting_is_proposed_for_a_warning_since_it_would_hide_errors_too():
    assert setting_for([Finding(Code.TARGET_DATA, "", "", Severity.WARNING, "target-data/time-series.csv")]) is None


def test_the_companions_proposed_cover_the_hubs_data_and_never_its_rules_or_code():
    data = ["summaries/2025-01-11/a.csv", "summaries/2025-01-18/a.csv", "aux/lists/2025-01-11.csv", "notes[1].txt"]
    guarded = ["hub-config/tasks.json", "hubbot.yml", ".github/workflows/a.yml", "aux/lists/make.R", "../other/a.csv"]

    def proposed(paths):
        return setting_for([Finding(Code.OTHER_FILES, "", "", Severity.REVIEW, path) for path in paths])

    patterns = parse_model(Settings, "hubbot.yml", proposed(data + guarded).encode()).companions
    assert patterns[:2] == ("summaries/**/*.csv", "aux/lists/**/*.csv")
    assert [path for path in data + guarded if is_companion(path, patterns)] == data
    assert proposed(guarded) is None


def test_housekeeping_from_before_the_hub_had_rules_is_passed_over(tmp_path, in_process):
    root = start(tmp_path / "hub", {"hub-config/admin.json": "{}"})
    commit_at(root, START, {"model-output/README.md": "Words.", ".github/workflows/a.yml": ""}, "words")
    commit_at(root, START, {FLU_PATH: flu_forecast(), "README.md": "Words."}, "forecast")
    report = replay(root)
    assert (verdicts(report), report["other_commits"]) == ({"forecast": "not-checked"}, 1)


def test_the_text_leads_with_the_verdicts_and_the_csv_has_every_merge(history, in_process):
    code, out, _ = hubbot(history, "replay", "--verbose")
    assert code == 1
    assert out.startswith("Of 5 merges to main from 2025-01-09 to 2025-01-20, 3 would pass, 1 would wait")
    assert "setting: severities: {invalid-value: warning}" in out
    assert f"possibly error[late] {ZETA_PATH}" in out
    rows = rows_of(hubbot(history, "replay", "--format", "csv")[1])
    assert {row["subject"]: row["verdict"] for row in rows} == VERDICTS


def test_a_period_includes_both_of_its_days_and_what_is_left_out_is_said(history, in_process, monkeypatch):
    assert list(verdicts(replay(history, "--since", "2025-01-10", "--until", "2025-01-12"))) == ["tighten", "beside"]
    assert hubbot(history, "replay", "--since", "2026-01-01")[1].startswith("No merge to main")
    monkeypatch.setattr(run, "USUAL_COMMITS", 2)
    assert "Not replayed: 4 earlier commits" in hubbot(history, "replay")[1]


def test_the_main_branch_is_replayed_whichever_is_checked_out(hub, in_process):
    git(hub, "checkout", "-q", "fork")
    assert verdicts(replay(hub)) == VERDICTS
    assert verdicts(replay(hub, "--branch", "fork")) == {"change": "pass"}


def test_a_shallow_clone_is_refused_unless_it_covers_the_period(history, in_process, tmp_path):
    git(tmp_path, "clone", "-q", "--depth", "3", history.as_uri(), "shallow")
    code, _, err = hubbot(tmp_path / "shallow", "replay")
    assert (code, "git fetch --unshallow" in err) == (2, True)
    assert verdicts(replay(tmp_path / "shallow", "--since", "2025-01-13")) == {"shrink": "pass", "too high": "fail"}


@pytest.mark.parametrize(
    ("lost", "unchecked"),
    [
        (f"main:{NEXT_PATH}", {"too high"}),
        (f"main^:{FLU_PATH}", {"punctual", "shrink"}),
        ("main:model-metadata/zeta-b.yml", {"beside"}),
        ("main:hub-config/tasks.json", set(VERDICTS) | {"readme"}),
    ],
)
def test_content_that_the_clone_lacks_is_named_and_neither_passes_nor_blames(hub, in_process, lost, unchecked):
    lose_blob(hub, lost)
    report = replay(hub)
    assert verdicts(report) == VERDICTS | dict.fromkeys(unchecked, "not-checked")
    for each in (each for each in report["merges"] if each["subject"] in unchecked):
        assert (lost.partition(":")[2] in each["not_checked"]["paths"], each["findings"]) == (True, [])


def test_a_partial_clone_downloads_nothing(hub, in_process, tmp_path):
    git(hub, "config", "uploadpack.allowFilter", "true")
    git(tmp_path, "clone", "-q", "--filter=blob:none", hub.as_uri(), "partial")
    before = contents(tmp_path / "partial")
    assert verdicts(replay(tmp_path / "partial")) == VERDICTS | dict.fromkeys(["punctual", "shrink"], "not-checked")
    assert contents(tmp_path / "partial") == before


def test_a_hub_below_the_root_sees_only_its_own_merges(tmp_path, in_process):
    root = start(tmp_path / "clone", {"README.md": ""})
    commit_at(root, START, {f"flu/{path}": text for path, text in flu_hub().items()}, "set up")
    commit_at(root, FLU_IN_TIME, {FLU_PATH: "another hub's"}, "elsewhere")
    commit_at(root, FLU_IN_TIME, {f"flu/{FLU_PATH}": flu_forecast(), "notes.txt": ""}, "beside")
    assert verdicts(replay(root / "flu")) == {"beside": "review", "set up": "not-checked"}


def test_a_review_that_breaks_or_dies_is_not_checked_and_the_rest_go_on(history, monkeypatch):
    monkeypatch.setattr(
        run, "in_processes", lambda job, commits, _: ((c, job(c) if c.paths[1:] else None) for c in commits)
    )
    monkeypatch.setattr(run, "review_change", lambda *_, **__: 1 / 0)
    reasons = {each["subject"]: each["not_checked"]["reason"] for each in replay(history)["merges"]}
    assert "ZeroDivisionError" in reasons["beside"]
    assert "died" in reasons["punctual"]


def test_a_lack_of_memory_is_called_that(history, in_process, monkeypatch):
    monkeypatch.setattr(run, "review_change", mock.Mock(side_effect=MemoryError))
    assert all("ran out of memory" in each["not_checked"]["reason"] for each in replay(history)["merges"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--since", "January"], "takes a date"),
        (["--since", "2025-02-01", "--until", "2025-01-01"], "is after"),
        (["--branch", "nowhere"], "no branch"),
        (["--preset", "flusight"], "no preset"),
        (["--settings", "README.md"], "README.md"),
        (["--hub", ".."], "not in a git clone"),
    ],
)
def test_bad_input_is_refused_by_name(history, words, message):
    code, _, err = hubbot(history, "replay", *words)
    assert (code, message in err) == (2, True), err


def test_a_missing_file_does_not_hide_the_fault_of_another_in_its_merge(tmp_path, in_process):
    root = start(tmp_path / "hub", flu_hub())
    commit_at(root, FLU_IN_TIME, {FLU_PATH: flu_forecast(shift=-200), NEXT_PATH: flu_forecast("2025-01-18")})
    lose_blob(root, f"main:{NEXT_PATH}")
    (only,) = replay(root)["merges"]
    assert (only["verdict"], only["not_checked"]["paths"]) == ("fail", [NEXT_PATH])
    assert {finding["path"] for finding in only["findings"]} == {FLU_PATH}
