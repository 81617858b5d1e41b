import pytest

from hubbot.base.trees import MemoryTree
from hubbot.rules.locations import read_places
from tests import hubs
from tests.checks.plausibility.reviewing import review


def places(rows):
    return read_places(MemoryTree({"locations.csv": f"location,population\n{rows}"}), "locations.csv")


@pytest.mark.parametrize("size", ["0", "-5", "inf"])
def test_an_impossible_population_is_unknown_and_costs_no_other(size):
    assert [place.population for place in places(f"ZA,60\nBW,{size}\n").values()] == [60, None]


@pytest.mark.parametrize("settings", [{}, {"hubbot.yml": "values: [{population_share: 0.3}]"}])
def test_an_impossible_population_fails_the_change_that_brings_it_and_no_team(settings):
    path, hub = "auxiliary-data/locations.csv", hubs.flu_hub() | settings
    wrong = hub[path] + "GU,66,Guam,0\n"
    (finding,) = review({path: wrong}, hub).findings
    assert (finding.severity, finding.line) == ("error", wrong.count("\n"))
    assert 'population of "66" is not a positive, finite number' in finding.message
    assert [each.severity for each in review({path: wrong + "AS,60,Samoa,9\n"}, hub | {path: wrong}).findings] == [
        "warning"
    ]
    assert not review({hubs.FLU_PATH: hubs.flu_forecast()}, hub | {path: wrong}).findings


def test_na_is_a_place_among_codes_and_unknown_among_populations():
    assert {code: place.population for code, place in places("NA,3\nZA,NA\n").items()} == {"NA": 3, "ZA": None}
