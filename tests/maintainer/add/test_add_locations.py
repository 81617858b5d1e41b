from unittest import mock

import pytest

from tests.commands import run
from tests.hubs import LOCATIONS, ids, model_task
from tests.maintainer.add.hub_files import QUANTILES, admissions, hub_with, listed, refusal, two_seasons

FILE = "auxiliary-data/locations.csv"


@pytest.mark.parametrize("code", ["02", "2", "AK", "alaska"])
def test_a_state_goes_in_order_into_every_task_and_into_the_locations_file(tmp_path, code):
    run(hub_with(tmp_path), "add", "locations", code)
    assert [listed(tmp_path, "location", task=n) for n in (0, 1)] == [["US", "01", "02", "06", "25"]] * 2
    assert (tmp_path / FILE).read_text() == LOCATIONS + "AK,02,Alaska,740133\n"
    assert "Nothing was changed." in run(tmp_path, "add", "locations", code)


def test_a_new_row_is_written_like_the_others_and_its_blanks_are_named(tmp_path):
    rows = '"location","population","region","location_name"\r\n"US",330000000,"all","US"'
    hub_with(tmp_path, files={FILE: rows.encode()})
    said = run(tmp_path, "add", "locations", "06037", "--name", "Los Angeles, CA", "--population", "9700000")
    assert (tmp_path / FILE).read_bytes().decode() == rows + '\r\n"06037",9700000,"","Los Angeles, CA"\r\n'
    assert 'fill in region for "06037"' in said


def test_a_row_that_is_there_already_is_kept(tmp_path):
    run(hub_with(tmp_path, admissions(location=ids(["US", "06"]))), "add", "locations", "25")
    assert (listed(tmp_path, "location"), (tmp_path / FILE).read_text()) == (["US", "06", "25"], LOCATIONS)


def test_past_seasons_and_a_target_for_other_places_are_left_out_unless_it_is_named(tmp_path):
    two_seasons(tmp_path, admissions(), model_task("visits", QUANTILES, location=ids(["nyc"])))
    assert 'Left out "visits"' in run(tmp_path, "add", "locations", "56")
    run(tmp_path, "add", "locations", "boston", "--target", "visits")
    found = [listed(tmp_path, "location", *place) for place in ((0, 0), (1, 0), (1, 1))]
    assert found == [["US", "01", "06", "25"], ["US", "01", "06", "25", "56"], ["boston", "nyc"]]


def test_a_new_places_population_is_no_reason_to_read_the_merged_forecasts(tmp_path):
    hub_with(tmp_path, files={"hubbot.yml": "values: [{population_share: 0.5}]"})
    with mock.patch("hubbot.checks.config.stranded.read_submission") as read:
        run(tmp_path, "add", "locations", "56")
    read.assert_not_called()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a", "b", "--name", "A"], "for one location"),
        (["02,", "04"], "cannot be a location's code"),
        (["NA"], "as a missing value"),
        (["02,04"], "cannot be a location's code"),
        (["02", "--target", "deaths"], "--target takes a target"),
    ],
)
def test_locations_that_cannot_be_added_are_refused(tmp_path, words, cause):
    assert cause in refusal(hub_with(tmp_path), "locations", *words)
