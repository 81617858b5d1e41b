"""A file's timing, from its versions in the pull request."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from hubbot.base.errors import ConfigError
from hubbot.review.result import FileVersion
from hubbot.review.timing import Arrival, Timing, arrival_of, worst
from hubbot.rules.deadlines import Deadline
from tests.hubs import (
    COVID_LATE,
    COVID_PATH,
    FLU_IN_TIME,
    FLU_LATE,
    FLU_PATH,
    covid_forecast,
    covid_hub,
    flu_forecast,
    flu_hub,
    tasks_json,
)
from tests.reviews import change, codes, only, pull_request, said, without

FLU = {FLU_PATH: flu_forecast()}


def day(number):
    return datetime(2025, 1, number, 17, tzinfo=UTC)


def versions(text):
    """`a6 b7-9 ?10` is the bytes a on 6 January, b between the 7th and the 9th, and unknown bytes on the 10th."""
    spans = ((word[0], word[1:].split("-")) for word in text.split())
    return [FileVersion(None if c == "?" else f"blob {c}", day(int(days[0])), day(int(days[-1]))) for c, days in spans]


def pushed(text, hub=None, files=FLU, **options):
    return pull_request(hub or flu_hub(), files, FLU_LATE, history={FLU_PATH: versions(text)}, **options)


@pytest.mark.parametrize(
    ("history", "timing", "earliest", "latest"),
    [
        ("a5", "in time", 5, 5),
        ("a8", "in time", 8, 8),
        ("a6-8", "in time", 6, 8),
        ("a6 a9", "in time", 6, 6),
        ("b6 a7", "in time", 7, 7),
        ("?6 a7", "in time", 7, 7),
        ("?7", "in time", 7, 7),
        ("a3 b6 a7", "in time", 7, 7),
        ("b6 a7 c9 a20", "in time", 7, 7),
        ("a7 ?9 a20", "in time", 7, 7),
        ("a4", "early", 4, 4),
        ("a3 a6", "early", 3, 3),
        ("a3 b9 a10", "early", 3, 3),
        ("a4-6", "maybe early", 4, 6),
        ("a9", "late", 9, 9),
        ("a9-12", "late", 9, 12),
        ("b6 a9", "late", 9, 9),
        ("a9 b10 a11", "late", 11, 11),
        ("?6 b7 a9", "late", 9, 9),
        ("?9 a10", "late", 10, 10),
        ("b7-9 a10", "late", 10, 10),
        ("a7-9", "maybe late", 7, 9),
        ("a4-9", "maybe late", 4, 9),
        ("b6 a7-9", "maybe late", 7, 9),
        ("?7 a9", "maybe late", 7, 9),
        ("?6 ?9", "maybe late", 6, 9),
        ("a6 b7-9 a10", "maybe late", 6, 10),
        ("a6 b7-9 a8-10", "maybe late", 6, 10),
        ("a7-9 b10 a11", "maybe late", 7, 11),
        ("a7-9 b8-10 a11", "maybe late", 7, 11),
        ("a6 ?7 a9", "maybe late", 7, 9),
        ("a6 b7 a9", "restored", 9, 9),
        ("a5 b6 c7 d7 e8 b30", "restored", 30, 30),
    ],
)
def test_the_bytes_that_stood_at_the_deadline_decide(history, timing, earliest, latest):
    deadline = Deadline(day(5), day(8))
    assert arrival_of(versions(history), deadline) == Arrival(timing, day(earliest), day(latest), deadline)


def test_the_worst_part_of_a_split_forecast_gives_its_time():
    late, later = Arrival(Timing.LATE, day(9), day(9)), Arrival(Timing.LATE, day(10), day(10))
    doubtful = Arrival(Timing.MAYBE_LATE, day(7), day(20))
    assert worst([Arrival(Timing.IN_TIME, day(6), day(6)), late, later, doubtful]) is later


def test_the_best_of_five_versions_pushed_again_weeks_later_goes_to_a_maintainer():
    review = pushed("a5 b6 c7 d7 e8 b30")
    assert (codes(review), review.merge_blocker) == (["late:review"], "It has not passed.")
    assert "not the one that the pull request had at the deadline" in said(review)
    assert "late-submission" in review.labels


def test_going_back_to_what_stood_at_the_deadline_keeps_its_time():
    assert codes(pushed("a6 b9 a30")) == []


@pytest.mark.parametrize("settings", ["", "severities: {late: error}"])
def test_a_push_that_may_have_been_in_time_goes_to_a_maintainer_with_both_times(settings):
    review = pushed("a7-9", flu_hub() | {"hubbot.yml": settings})
    assert codes(review) == ["late:review"]
    assert "between Tue 2025-01-07 12:00 EST and Thu 2025-01-09 12:00 EST" in only(review).message
    assert "late-submission" not in review.labels


def test_a_push_that_may_have_been_early_goes_to_a_maintainer():
    assert codes(pushed("a4-6")) == ["early:review"]


def test_a_push_that_was_certainly_late_is_blamed_for_no_more_than_is_known():
    assert "on or after Thu 2025-01-09 12:00 EST, 12 hours after" in only(pushed("a9-20")).message


def test_rows_dropped_at_a_doubtful_time_go_to_a_maintainer():
    review = pushed("a7-9", flu_hub() | FLU, {FLU_PATH: flu_forecast(locations=["US"])})
    assert codes(review) == ["rows-dropped:review", "late:review"]


@pytest.mark.parametrize(
    ("at", "hint"),
    [
        ("2025-01-14T12:00", "The round that was open at that time is 2025-01-18, due Wed 2025-01-15 23:59 EST."),
        (FLU_LATE, "The next round is 2025-01-18, which opens Sun 2025-01-12 00:00 EST."),
        ("2030-01-01T12:00", "If it is late for a good reason"),
    ],
)
def test_a_late_new_file_names_the_open_round(at, hint):
    assert hint in only(change(flu_hub(), FLU, at)).hint


def test_where_any_date_is_a_round_the_open_one_is_that_of_the_day():
    review = change(covid_hub(), {COVID_PATH: covid_forecast()}, COVID_LATE)
    assert "open at that time is 2021-05-10" in only(review).hint


def test_a_file_with_no_known_round_does_not_pass_where_that_only_warns():
    files = {FLU_PATH.replace("01-11", "01-12"): flu_forecast("2025-01-12")}
    lenient = flu_hub() | {"hubbot.yml": "severities: {unknown-round: warning}"}
    assert codes(change(flu_hub(), files, FLU_LATE)) == ["unknown-round"]
    assert codes(change(lenient, files, FLU_LATE)) == ["late:review", "unknown-round:warning"]


def hub_with(settings="", **round_keys):
    tasks = json.loads(tasks_json())
    tasks["rounds"][0] |= round_keys
    return flu_hub(json.dumps(tasks)) | {"hubbot.yml": settings}


NAMED_ROUND = {
    "round_id_from_variable": False,
    "round_id": "round1",
    "submissions_due": {"start": "2025-01-05", "end": "2025-01-08"},
}
NAMED_PATH = FLU_PATH.replace("2025-01-11", "round1")


@pytest.mark.parametrize("settings", ["deadline: {closes: 0}", "deadline: {opens: -3}", "preset: flusight-2024"])
@pytest.mark.parametrize("content", [flu_forecast(shift=1), None], ids=["update", "deletion"])
def test_a_deadline_that_cannot_be_worked_out_is_the_hubs_error(settings, content):
    hub = hub_with(settings, **NAMED_ROUND) | {NAMED_PATH: flu_forecast()}
    with pytest.raises(ConfigError, match='deadline of the round "round1" cannot be worked out'):
        change(hub, {NAMED_PATH: content}, FLU_LATE)


@pytest.mark.parametrize("settings", ["", "deadline: {closes: 0, extensions: {round1: 2025-01-08}}"])
def test_a_round_whose_id_is_no_date_keeps_a_deadline_that_is_a_date(settings):
    hub, files = hub_with(settings, **NAMED_ROUND), {NAMED_PATH: flu_forecast()}
    assert [codes(change(hub, files, at)) for at in (FLU_IN_TIME, FLU_LATE)] == [[], ["late"]]


def test_an_update_cannot_move_a_window_that_counts_from_its_rows():
    hub = hub_with(submissions_due={"relative_to": "target_end_date", "start": -20, "end": -3}) | FLU
    a_day_late = (datetime.fromisoformat(FLU_LATE) + timedelta(1)).isoformat()
    assert change(hub, {FLU_PATH: without(flu_forecast(), horizon="0")}, a_day_late).verdict == "fail"
    assert codes(change(hub, {FLU_PATH: None}, a_day_late)) == ["file-deleted"]
