import re
from datetime import datetime
from pathlib import Path

import pytest

from hubbot.cli import weekly_commands
from hubbot.local.local_hub import check
from hubbot.report.markdown import COMMENT_BYTES
from hubbot.weekly import ensemble, outcomes, weekly_build
from hubbot.weekly.week_summary import State, Step, WeekSummary
from tests import hubs
from tests.commands import contents
from tests.reviews import git
from tests.weekly.models import FLU_ROUND, MONDAY, flu_model, older_model, preset, truth

BASELINE = f"model-output/hub-baseline/{FLU_ROUND}-hub-baseline.csv"
ENSEMBLE = f"model-output/hub-ensemble/{FLU_ROUND}-hub-ensemble.csv"
SERIES = "target-data/time-series.csv"
MEDIAN = {"output_type_id": "0.5", "horizon": "0", "location": "US"}
OWN = (
    "baseline: hub-baseline\nensemble: {model: hub-ensemble}\ndeadline: {exempt_models: [hub-baseline, hub-ensemble]}\n"
)
SOURCE = "sources: [{source: file, input: auxiliary-data/counts.csv}]\n"
WEDNESDAY, THURSDAY, SUMMER = "2025-01-08T15:00-05:00", "2025-01-09T09:00-05:00", "2025-07-01T09:00-04:00"
PLACES = ("US", "_01", "_06", "_25")


def counts(last="2025-01-04", places=PLACES, name=SERIES):
    return truth(last, target="wk inc flu hosp", name=name, **dict.fromkeys(places, (150, 170, 160, 190)))


@pytest.fixture
def at(monkeypatch):
    def set_clock(time):
        class Clock(datetime):
            @staticmethod
            def now(zone):
                return datetime.fromisoformat(time).astimezone(zone)

        for module in (weekly_commands, outcomes, ensemble):
            monkeypatch.setattr(module, "datetime", Clock, raising=False)

    set_clock(THURSDAY)
    return set_clock


@pytest.fixture
def flu(hub, at):
    """Two teams have sent the round 2025-01-11, which closed last night, and the data reach its last week."""
    own = {
        f"model-metadata/hub-{name}.yml": hubs.flu_metadata(f"hub-{name}", False) for name in ("baseline", "ensemble")
    }
    hub.lay(hubs.flu_hub(), own, {"hubbot.yml": OWN}, flu_model("a-a"), flu_model("b-b", shift=20), counts())
    return hub


def commit():
    git(Path(), "init", "-qb", "main")
    git(Path(), "add", "-A")
    git(Path(), "commit", "-qm", "Merge")


def test_the_closed_round_gets_its_baseline_and_ensemble_and_a_second_run_changes_nothing(flu):
    flu.run("weekly")
    assert (flu.values(BASELINE, **MEDIAN), flu.values(ENSEMBLE, **MEDIAN)) == ([190], [220])
    before = contents(Path())
    assert "Wrote" not in flu.run("weekly").out
    assert contents(Path()) == before


def test_an_open_round_gets_its_baseline_and_waits_for_its_ensemble(flu, at):
    at(WEDNESDAY)
    said = flu.run("weekly").out
    assert Path(BASELINE).exists() and not Path(ENSEMBLE).exists()
    assert f"Ensemble of {FLU_ROUND}: waiting. The round is open until Wed 2025-01-08 23:59 EST." in said
    flu.run("weekly --allow-open")
    assert flu.values(ENSEMBLE, **MEDIAN) == [220]


def test_stale_data_hold_the_baseline_back_and_are_a_failure_only_once_the_round_has_closed(flu, at):
    flu.lay(counts("2024-12-28"))
    at(WEDNESDAY)
    assert f"Baseline of {FLU_ROUND}: waiting. " in flu.run("weekly").out
    at(THURSDAY)
    ran = flu.attempt("weekly")
    assert (ran.code, ran.err) == (2, f"error: Missing: baseline of {FLU_ROUND}.\n")
    assert "do not reach 2025-01-04 at 4 of 4 locations" in ran.out
    assert Path(ENSEMBLE).exists() and not Path(BASELINE).exists()
    flu.run("weekly --allow-stale")
    assert Path(BASELINE).exists()


@pytest.mark.parametrize(("behind", "is_written"), [(1, True), (2, False)])
def test_a_fifth_of_the_locations_may_lack_the_last_week(flu, behind, is_written):
    places = ["01", "02", "06", "25", "US"]
    task = hubs.model_task("wk inc flu hosp", {"quantile": hubs.output(hubs.LEVELS)}, location=hubs.ids(places))
    old = counts("2024-12-28", places[:behind])[SERIES].partition("\n")[2]
    flu.lay({"hub-config/tasks.json": hubs.tasks_json([task]), SERIES: counts(places=places[behind:])[SERIES] + old})
    said = flu.attempt("weekly").out
    assert Path(BASELINE).exists() is is_written
    assert f"They end sooner at {behind} location" in said


def test_a_location_that_was_never_observed_lacks_the_last_week_too(flu):
    flu.lay(counts(places=PLACES[:1]))
    ran = flu.attempt("weekly")
    assert (ran.code, Path(BASELINE).exists()) == (2, False)
    assert "do not reach 2025-01-04 at 3 of 4 locations" in ran.out


def test_a_baseline_waits_for_a_week_that_teams_may_still_see(flu, at):
    """With Monday's deadline the week to Saturday is not due, but a hub with its own data may well have it."""
    flu.lay({"hubbot.yml": OWN.replace("{exempt", "{closes: -5, exempt")}, counts("2024-12-28"))
    at("2025-01-05T09:00-05:00")
    assert "Teams may yet get later observations" in flu.run("weekly").out
    at("2025-01-07T09:00-05:00")
    flu.run("weekly")
    assert Path(BASELINE).exists()


def test_a_source_that_fails_costs_neither_the_ensemble_nor_the_site(flu):
    flu.lay({"hubbot.yml": OWN + SOURCE, SERIES: None})
    ran = flu.attempt("weekly --site site --summary week.md")
    assert ran.code == 2
    assert Path(ENSEMBLE).exists() and Path("site/index.html").exists()
    assert Path("week.md").read_text().startswith(f"### ❌ Missing: target data and baseline of {FLU_ROUND}.")


def test_a_fault_of_hubbots_own_costs_only_its_step(flu, monkeypatch):
    monkeypatch.delenv("HUBBOT_DEBUG")
    monkeypatch.setattr(weekly_build, "baseline_of", lambda *_: 1 / 0)
    ran = flu.attempt("weekly")
    assert (ran.code, Path(ENSEMBLE).exists()) == (2, True)
    assert "ZeroDivisionError" in ran.out


def test_the_weeks_files_pass_review_as_one_change_and_a_team_cannot_bring_target_data(flu):
    flu.lay({"hubbot.yml": OWN + SOURCE, SERIES: None}, counts(name="auxiliary-data/counts.csv"))
    commit()
    flu.run("weekly")
    assert Path("target-data/oracle-output.csv").exists() and flu.values(BASELINE, **MEDIAN) == [190]
    before = contents(Path("target-data"))
    flu.run("weekly")
    assert contents(Path("target-data")) == before
    assert check(base="main", at=datetime.fromisoformat(THURSDAY)).verdict == "pass"
    flu.lay(flu_model("a-a", shift=1))
    findings = check(base="main", at=datetime.fromisoformat(WEDNESDAY)).findings
    assert SERIES in [finding.path for finding in findings if finding.code == "other-files"]


def test_an_ensemble_is_made_anew_only_when_asked_or_not_yet_merged(flu):
    commit()
    flu.run("weekly")
    flu.lay(flu_model("c-c", shift=100))
    assert "not the file that hubbot would write now" in flu.run("weekly").out
    assert flu.values(ENSEMBLE, **MEDIAN) == [220]
    flu.run("weekly --base main")
    assert flu.values(ENSEMBLE, **MEDIAN) == [230]

    commit()
    flu.lay(flu_model("d-d", shift=100))
    flu.run(f"weekly --base main --round {FLU_ROUND}")
    assert flu.values(ENSEMBLE, **MEDIAN) == [230]
    assert "--replace needs --round" in flu.refusal("weekly --replace")
    flu.run(f"weekly --round {FLU_ROUND} --replace")
    assert flu.values(ENSEMBLE, **MEDIAN) == [270]


def test_between_seasons_nothing_is_due(flu, at):
    at(SUMMER)
    before = contents(Path())
    assert flu.run("weekly").out.startswith("Nothing is due for any round. The round 2025-02-01 closed Wed 2025-01-29")
    assert contents(Path()) == before


def test_only_the_first_round_that_no_team_sends_is_missing(flu, at):
    flu.lay(counts("2025-01-18"))
    at("2025-01-16T09:00-05:00")
    assert "Missing: ensemble of 2025-01-18." in flu.refusal("weekly")
    at("2025-01-23T09:00-05:00")
    assert flu.run("weekly").out.startswith("Nothing is due")


def test_an_own_model_keeps_its_format_and_a_guessed_one_is_never_replaced(flu):
    earlier = flu_model("hub-baseline", designated=False, round_id="2025-01-04")
    flu.lay({"hubbot.yml": None}, {path.replace(".csv", ".parquet"): text for path, text in earlier.items()})
    assert "Took hub-baseline for the hub's baseline" in flu.run("weekly").out
    assert Path(BASELINE).with_suffix(".parquet").exists()
    assert "Before --replace, set `baseline`" in flu.refusal(f"weekly --round {FLU_ROUND} --replace")


def test_the_last_round_of_a_season_is_finished_however_late(flu, at):
    flu.lay(flu_model("a-a", round_id="2025-02-01"), counts("2025-01-25"))
    at(SUMMER)
    assert "Wrote model-output/hub-ensemble/2025-02-01" in flu.run("weekly").out
    assert flu.run("weekly").out.startswith("Nothing is due")


def test_a_round_that_the_hub_lacks_is_refused_before_anything_is_written(flu):
    flu.lay({"hubbot.yml": OWN + SOURCE, SERIES: None}, counts(name="auxiliary-data/counts.csv"))
    assert "is not one of this hub's rounds" in flu.refusal("weekly --round 2025-01-12")
    assert not Path(SERIES).exists()


def test_a_hub_without_models_of_its_own_is_told_how_to_name_them(flu):
    flu.lay({"hubbot.yml": None})
    assert "names no `ensemble.model`" in flu.run("weekly").out


def test_an_older_hub_builds_for_mondays_only(hub, at):
    settings = {"hubbot.yml": "preset: covid-2021\nensemble: {model: hub-ensemble}\n"}
    hub.lay(preset("covid-2021"), settings, older_model("a-a"), older_model("b-b", day="2021-05-02"))
    at("2021-05-06T09:00-04:00")
    assert f"The round {MONDAY} has forecasts from 2 models." in hub.run("weekly").out
    assert [path.name for path in Path("data-processed/hub-ensemble").iterdir()] == [f"{MONDAY}-hub-ensemble.csv"]


def test_the_summary_says_who_took_part_and_what_the_ensemble_expects(flu):
    last_week = [flu_model(model, round_id="2025-01-04", shift=shift) for model, shift in (("a-a", 0), ("c-c", 90))]
    flu.lay(*last_week, flu_model("d-d", designated=False))
    flu.run("weekly --summary week.md --site site")
    text = Path("week.md").read_text()
    assert "has forecasts from 3 models. New: b-b and d-d. Missing since 2025-01-04: c-c." in text
    assert "forecasts 220 for " in text and "on 2025-01-18 (95% interval 120 to 320), after 190 observed" in text
    assert "end on 2025-01-04, 5 days ago." in text and "```mermaid" in text
    assert "| `b-b` | yes |" in text and "| `d-d` | no | Not designated. |" in text
    assert re.search(r"1\. a-a 0\.\d\d, 2\. c-c", text)
    assert list(Path("site/scores").rglob("scores.csv"))


def test_a_teams_words_stay_text_in_the_summary(flu):
    hostile = hubs.flu_forecast().replace(",06,", ",@everyone <img src=x> | [a](http://b),")
    flu.lay(flu_model("c-c", hostile), {f"model-output/@team #1/{FLU_ROUND}-x-y.csv": hubs.flu_forecast()})
    flu.run("weekly --summary week.md")
    text = Path("week.md").read_text()
    assert "@everyone" in text and "@team" in text
    assert not re.search(r"@|<img|://|#1", re.sub(r"`[^`\n]+`", "", re.sub(r"(?s)```mermaid.*?```", "", text)))


def test_a_long_summary_still_fits_a_pull_request():
    text = WeekSummary([Step("Ensemble", State.DONE, "Wrote it.", ["word " * 200] * 500)]).markdown()
    assert len(text.encode()) <= COMMENT_BYTES and "more notes" in text


def test_a_later_run_still_names_what_the_baseline_leaves_out(flu):
    quantiles = {"quantile": hubs.output(hubs.LEVELS)}
    tasks = hubs.tasks_json([hubs.model_task(target, quantiles) for target in ("wk inc flu hosp", "deaths")])
    flu.lay({"hub-config/tasks.json": tasks}, counts(places=PLACES[:3]))
    flu.run("weekly --allow-stale")
    said = flu.run("weekly").out
    assert 'It has no forecast of "wk inc flu hosp" in 1 location: "25".\n  It has no forecast of "deaths".' in said


def test_a_member_that_is_exempt_from_the_deadline_is_in_the_summary(flu):
    flu.lay({"hubbot.yml": OWN.replace("[hub-baseline,", "[a-a, hub-baseline,")})
    flu.run("weekly --summary week.md")
    assert "| `a-a` | yes |" in Path("week.md").read_text()
