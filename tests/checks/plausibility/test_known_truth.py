import pytest

import hubbot
from hubbot.base.errors import HubbotError
from hubbot.base.findings import Verdict
from hubbot.checks.plausibility import known_truth
from hubbot.review.content import check_forecast, open_forecast
from hubbot.rules.load_rules import load_rules
from tests.checks.plausibility.reviewing import TRUTH, CountingTree, review, truth, warnings, with_values
from tests.hubs import FLU_PATH, flu_forecast, flu_hub, flu_metadata, lay
from tests.maintainer.histories import commit_at
from tests.reviews import git

FAR_OFF = {"US": 90_000, "06": 90_000}


def test_a_pull_request_cannot_bring_its_own_truth():
    assert warnings({FLU_PATH: flu_forecast(), TRUTH: truth()}, flu_hub() | {TRUTH: truth(FAR_OFF)})


def test_observations_from_after_the_deadline_do_not_count():
    later = truth(FAR_OFF, "2025-01-11").partition("\n")[2]
    assert not warnings(flu_forecast(), flu_hub() | {TRUTH: truth() + later})


def test_each_round_is_judged_by_the_version_published_before_its_deadline():
    rows = [f"{as_of},2025-01-04,wk inc flu hosp,US,{n}" for as_of, n in (("2025-01-08", 200), ("2025-01-15", 90_000))]
    base = flu_hub() | {"target-data/time-series.csv": "\n".join(["as_of,date,target,location,observation", *rows])}
    later = FLU_PATH.replace("01-11", "01-18")
    found = warnings({FLU_PATH: flu_forecast(), later: flu_forecast("2025-01-18")}, base)
    assert [finding.path for finding in found] == [later]


def test_stale_truth_says_nothing_of_magnitude():
    assert not warnings(flu_forecast(), flu_hub() | {TRUTH: truth(FAR_OFF, "2024-10-26")})


@pytest.mark.parametrize(
    "content",
    [b"", b"\x00\xff" * 50, b"PAR1", b"date,location,value\n", b"date,location,value\nsoon,US,many\n", b"a,b\n1,2\n"],
)
def test_broken_truth_leaves_the_review_as_it_is(content):
    result = review(flu_forecast(), flu_hub() | {TRUTH: content})
    assert (result.verdict, result.findings) == (Verdict.PASS, ())


def test_truth_that_cannot_be_fetched_leaves_the_review_as_it_is():
    class Failing(CountingTree):
        def read(self, path):
            if path == TRUTH:
                raise HubbotError("GitHub answered 502.")
            return super().read(path)

    assert review(flu_forecast(), Failing(flu_hub() | {TRUTH: truth()})).verdict is Verdict.PASS


def test_huge_truth_is_never_read_and_the_other_checks_still_run(monkeypatch):
    monkeypatch.setattr(known_truth, "MOST_BYTES", 100)
    base = CountingTree(flu_hub() | {TRUTH: truth()})
    assert "no uncertainty" in warnings(with_values(flu_forecast(), lambda row: 200), base)[0].message
    assert TRUTH not in base.reads


def test_truth_is_read_once_however_many_files_and_rounds():
    models = [f"acme-m{n}" for n in range(4)]
    base = CountingTree(
        flu_hub() | {TRUTH: truth(FAR_OFF)} | {f"model-metadata/{m}.yml": flu_metadata(m) for m in models}
    )
    days = ("2025-01-11", "2025-01-18")
    changes = {f"model-output/{m}/{day}-{m}.csv": flu_forecast(day) for m in models for day in days}
    assert len(warnings(changes, base)) == 8
    assert base.reads.count(TRUTH) == 1


def test_reads_do_not_grow_with_the_hubs_truth_files_or_past_rounds():
    many = {f"target-data/time-series/part-{n}.csv": truth() for n in range(50)}
    past = {FLU_PATH.replace("2025-01-11", f"2024-12-{day}"): flu_forecast() for day in range(10, 30)}
    base = CountingTree(flu_hub() | many | past)
    review(flu_forecast(), base)
    assert len([path for path in base.reads if path in many | past]) == 3


def test_a_hub_without_truth_gets_no_warning_and_no_extra_read():
    before = FLU_PATH.replace("01-11", "01-04")
    base = CountingTree(flu_hub() | {before: flu_forecast("2025-01-04", ("US", "01"))})
    assert not warnings(with_values(flu_forecast(), lambda row: 200), base)
    assert before not in base.reads
    assert "target-data" not in base.listings


def test_a_hub_can_turn_the_warnings_off():
    base = flu_hub() | {TRUTH: truth(FAR_OFF), "hubbot.yml": 'severities: {implausible: "off"}'}
    assert not warnings(flu_forecast(), base)


def test_a_warning_does_not_stop_an_automatic_merge():
    result = review(flu_forecast(), flu_hub() | {TRUTH: truth(FAR_OFF)})
    assert result.findings
    assert result.merge_blocker == review(flu_forecast()).merge_blocker


def test_the_checks_of_content_alone_read_no_truth():
    tree = CountingTree(flu_hub() | {TRUTH: truth(FAR_OFF), FLU_PATH: flu_forecast()})
    assert not check_forecast(open_forecast(FLU_PATH, load_rules(tree), tree)).findings
    assert TRUTH not in tree.reads


def test_a_local_check_warns_as_the_bot_does_and_draws_nothing(tmp_path):
    base = flu_hub() | {TRUTH: truth(FAR_OFF)}
    result = hubbot.check(lay(tmp_path, base | {FLU_PATH: flu_forecast()}) / FLU_PATH)
    assert list(result.findings) == warnings(flu_forecast(), base) != []
    assert result.files[0].preview is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [1.7e308, -1.7e308, 5e-324, "inf", "NA", "NULL"])
def test_absurd_values_never_break_the_review(value):
    forecast = with_values(flu_forecast(), lambda row: value if row["location"] == "US" else row["value"])
    assert review(forecast).files[0].rows == 92


def test_a_review_names_truth_that_is_more_than_a_week_behind():
    def notes(weeks):
        return review(flu_forecast(), flu_hub() | {TRUTH: truth(weeks=weeks)}).notes

    assert notes(6) == notes(5) == ()
    assert "ends on 2024-12-21 at all 2 locations, and should reach 2025-01-04" in notes(4)[0]


def test_a_clash_is_named_and_silences_no_warning():
    result = review(flu_forecast(), flu_hub() | {TRUTH: truth(FAR_OFF) + "2024-12-07,US,1\n"})
    assert [finding.code for finding in result.findings] == ["implausible"]
    assert '"US" on 2024-12-07 (it has 2 values' in result.notes[0]


def test_a_warning_from_later_truth_says_so():
    result = review(flu_forecast(), flu_hub() | {TRUTH: truth(FAR_OFF)}, "2025-03-01T12:00:00Z")
    assert "may hold later revisions" in result.notes[0]


def test_a_past_forecast_is_judged_by_the_truth_that_git_had_for_its_round(tmp_path):
    git(tmp_path, "init", "-q", "-b", "main")
    commit_at(tmp_path, "2025-01-08T12:00:00Z", flu_hub() | {TRUTH: truth(), FLU_PATH: flu_forecast()})
    commit_at(tmp_path, "2025-01-15T12:00:00Z", {TRUTH: truth(FAR_OFF)})
    assert not hubbot.check(tmp_path / FLU_PATH).findings


def test_large_truth_serves_an_earlier_round_after_a_much_later_one(tmp_path, monkeypatch):
    monkeypatch.setattr("hubbot.checks.plausibility.known_truth._FEW_BYTES", 0)
    rows = ["2025-01-08,2025-01-04,wk inc flu hosp,US,90000", "2025-12-31,2025-01-04,wk inc flu hosp,US,200"]
    series = {"target-data/time-series.csv": "\n".join(["as_of,date,target,location,observation", *rows])}
    later = FLU_PATH.replace("2025-01-11", "2026-01-10")
    root = lay(tmp_path, flu_hub() | series | {later: flu_forecast("2026-01-10"), FLU_PATH: flu_forecast()})
    findings = hubbot.check([root / later, root / FLU_PATH]).findings
    assert [finding.path for finding in findings if finding.code == "implausible"] == [FLU_PATH]
