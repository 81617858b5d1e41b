import pytest

from hubbot.base.errors import ConfigError
from hubbot.base.trees import MemoryTree
from hubbot.rules.locations import read_places


def places(rows):
    return read_places(MemoryTree({"locations.csv": f"location,population\n{rows}"}), "locations.csv")


@pytest.mark.parametrize("size", ["0", "-5", "inf"])
def test_a_population_is_positive_and_finite(size):
    with pytest.raises(ConfigError, match="not a positive, finite number"):
        places(f"ZA,60\nBW,{size}\n")


def test_na_is_a_place_among_codes_and_unknown_among_populations():
    assert {code: place.population for code, place in places("NA,3\nZA,NA\n").items()} == {"NA": 3, "ZA": None}
