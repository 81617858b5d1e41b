import math
from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.hubs import (
    COVID_IN_TIME,
    COVID_LATE,
    COVID_PATH,
    FLU_IN_TIME,
    FLU_LATE,
    FLU_PATH,
    covid_forecast,
    covid_hub,
    covid_metadata,
    flu_forecast,
    flu_hub,
)
from tests.reviews import as_csv, change, codes, edit, only, rows_of, said, without

OLD = covid_forecast()
RETRACTED = edit(OLD, range(50, 98), value="NULL")
NEW_VALUES = covid_forecast(shift=1)
MORE = covid_forecast(locations=("US", "06", "01"))


def update(content, at=COVID_IN_TIME, preset="covid-2021", hub=None, old=OLD, **options):
    return change((hub or covid_hub()) | {COVID_PATH: old}, {COVID_PATH: content}, at, preset, **options)


def flu_update(content, at, **options):
    return change(flu_hub() | {FLU_PATH: flu_forecast()}, {FLU_PATH: content}, at, **options)


@pytest.mark.parametrize(
    ("content", "at", "commands", "expected"),
    [
        (NEW_VALUES, COVID_IN_TIME, [], []),
        (NEW_VALUES, COVID_LATE, [], ["update"]),
        (NEW_VALUES, COVID_LATE, ["approve"], ["update"]),
        (NEW_VALUES, COVID_LATE, ["bugfix"], ["update:review"]),
        (NEW_VALUES, COVID_LATE, ["bugfix", "approve"], []),
        (NEW_VALUES, COVID_LATE, ["allow-late"], []),
        (MORE, COVID_LATE, ["bugfix", "evidence"], ["late"]),
        (RETRACTED, COVID_LATE, [], ["retraction:review"]),
        (RETRACTED, COVID_LATE, ["approve"], []),
        (edit(RETRACTED, {2}, value="211"), COVID_LATE, [], ["update", "retraction:review"]),
        (edit(OLD, {5}, value="NULL"), COVID_IN_TIME, [], ["invalid-value"]),
        (edit(MORE, range(98, 146), value="NULL"), COVID_IN_TIME, [], ["invalid-value"]),
        (without(OLD, location="06"), COVID_IN_TIME, [], ["rows-dropped"]),
        (without(OLD, location="06"), COVID_LATE, ["allow-late", "approve"], ["rows-dropped"]),
        (OLD.replace(",0.1,", ",0.100,").replace(",210\n", ",2.1e2\n"), COVID_IN_TIME, [], ["no-change"]),
        (OLD.replace(",06,", ",99,"), COVID_IN_TIME, [], ["invalid-id"]),
    ],
    ids=range(16),
)
def test_updates_under_covid_2021(content, at, commands, expected):
    assert codes(update(content, at, commands=commands)) == expected


@pytest.mark.parametrize(
    ("content", "at", "expected"),
    [
        (flu_forecast(shift=1), FLU_IN_TIME, []),
        (flu_forecast(shift=1), FLU_LATE, ["late"]),
        (flu_forecast(locations=["US"]), FLU_IN_TIME, ["rows-dropped:warning"]),
        (flu_forecast(locations=["US"]), FLU_LATE, ["rows-dropped", "late"]),
        (flu_forecast() + "\n", FLU_IN_TIME, ["no-change:warning"]),
        (flu_forecast() + "\n", FLU_LATE, ["late", "no-change:warning"]),
        (edit(flu_forecast(), value="NULL"), FLU_IN_TIME, ["invalid-value"]),
        (None, FLU_IN_TIME, ["file-deleted:review"]),
        (None, FLU_LATE, ["file-deleted"]),
    ],
    ids=range(9),
)
def test_updates_in_hubverse(content, at, expected):
    assert codes(flu_update(content, at)) == expected


def test_a_hub_may_take_no_updates():
    assert codes(update(NEW_VALUES, preset=None, hub=covid_hub(updates_allowed=False), commands=["allow-late"])) == [
        "update"
    ]


def test_null_retracts_nothing_in_a_first_submission():
    assert "no such forecast" in only(change(covid_hub(), {COVID_PATH: RETRACTED}, COVID_IN_TIME, "covid-2021")).message


@pytest.mark.parametrize(
    ("at", "expected"), [("2021-04-21T12:00Z", "invalid-value"), ("2021-04-22T12:00Z", "retraction")]
)
def test_retractions_begin_on_their_date(at, expected):
    path, old = COVID_PATH.replace("05-03", "03-01"), covid_forecast("2021-03-01")
    assert (
        change(covid_hub() | {path: old}, {path: edit(old, value="NULL")}, at, "covid-2021").findings[0].code
        == expected
    )


def test_an_earlier_retraction_is_not_reviewed_again():
    assert codes(update(edit(RETRACTED, {2}, value="211"), old=RETRACTED)) == []


def test_mending_how_a_merged_file_was_saved_does_not_fail():
    assert codes(update(OLD, old=OLD.replace(",06,", ",6,"))) == ["no-change:warning"]


def test_an_unreadable_earlier_version_gives_no_diff_and_no_blame():
    review = update(OLD, old=b"PK\x03\x04")
    assert (codes(review), review.files[0].diff) == ([], None)


def test_bytes_that_the_base_already_has_are_no_change():
    assert update(OLD, COVID_LATE).files == ()


def test_a_rename_is_a_deletion_and_a_new_file():
    files = {COVID_PATH: None, COVID_PATH.replace("05-03", "05-10"): covid_forecast("2021-05-10")}
    review = change(covid_hub() | {COVID_PATH: OLD}, files, COVID_LATE)
    assert (codes(review), review.labels) == (
        ["file-deleted:review"],
        ("data-submission", "file-deletion", "needs-review"),
    )


def test_only_a_new_team_can_give_evidence():
    def late(model, commands):
        files = {
            f"data-processed/{model}/metadata-{model}.txt": covid_metadata(model),
            COVID_PATH.replace("acme-arima", model): OLD,
        }
        return change(covid_hub(), files, COVID_LATE, "covid-2021", commands)

    assert "/hubbot evidence" in said(late("zeta-a", []))
    assert codes(late("zeta-a", ["evidence"])) == ["late:review"]
    assert codes(late("acme-b", ["evidence"])) == ["late"]


def test_a_review_lists_only_the_commands_that_mattered():
    review = update(NEW_VALUES, COVID_LATE, commands=["evidence", "bugfix", "approve"])
    assert [grant.kind for grant in review.grants] == ["bugfix", "approve"]


def test_a_diff_names_targets_locations_and_the_largest_moves():
    diff = update(edit(edit(OLD, {50}, value="900"), {74}, value="200")).files[0].diff
    assert (diff.targets, diff.locations) == (("1 wk ahead inc death", "2 wk ahead inc death"), ("06",))
    assert [(move.old, move.new) for move in diff.largest_moves] == [(210, 900), (210, 200)]


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (210.0, 210.021),
        (210.0, 209.979),
        (210.0, math.nextafter(210, math.inf)),
        (0.0, 1e-300),
        (1e15, 1e15 + 1),
    ],
)
def test_a_diff_has_no_tolerance(before, after, order):
    def version(value, order=list):
        return as_csv(list(order(rows_of(edit(OLD, {50}, value=repr(value))))))

    review = update(version(after, order), COVID_LATE, old=version(before))
    assert review.files[0].diff.changed == 1
    assert [(move.old, move.new) for move in review.files[0].diff.largest_moves] == [(before, after)]
    assert "update" in codes(review)


VERSIONS = st.dictionaries(st.integers(0, 95), st.sampled_from(["1", "1.0", "2", "NULL"]), min_size=1, max_size=12)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(VERSIONS, VERSIONS)
def test_a_diff_counts_what_comparing_by_key_counts(old, new):
    def file(version):
        return as_csv([rows_of(OLD)[row] | {"value": value} for row, value in version.items()])

    moved = [key for key in old.keys() & new.keys() if old[key].removesuffix(".0") != new[key].removesuffix(".0")]
    retracted = sum(new[key] == "NULL" for key in moved)
    diff = update(file(new) + "\n", old=file(old)).files[0].diff
    assert astuple(diff)[:4] == (
        len(new.keys() - old.keys()),
        len(old.keys() - new.keys()),
        len(moved) - retracted,
        retracted,
    )


@pytest.mark.parametrize(
    ("author", "expected", "blocker"),
    [("Acme-Team", [], None), ("zeta-team", ["other-team:review"], "It has not passed.")],
)
def test_only_a_listed_submitter_changes_a_model_unreviewed(author, expected, blocker):
    hub = flu_hub() | {"hubbot.yml": "submitters: {acme-arima: [acme-team]}"}
    review = change(hub, {FLU_PATH: flu_forecast()}, FLU_IN_TIME, author=author)
    assert (codes(review), review.merge_blocker) == (expected, blocker)


@pytest.mark.parametrize("retracts", [False, True])
def test_rows_dropped_late_are_no_retraction(retracts):
    kept = flu_forecast(locations=["US"])
    hub = flu_hub() | {FLU_PATH: flu_forecast(), "hubbot.yml": "retractions: true"}
    review = change(hub, {FLU_PATH: edit(kept, value="NULL") if retracts else kept}, FLU_LATE, commands=["approve"])
    assert codes(review) == ["rows-dropped", "late"]


def test_a_late_update_that_loses_an_unreadable_row_is_a_change():
    assert codes(update(OLD, COVID_LATE, old=OLD + "2021-05-03,1 wk ahead inc death,01,5\n")) == ["update"]
