import pytest

from tests import hubs
from tests.weekly.models import preset, truth

CATEGORIES = "categories --truth truth.csv --out out.csv"


def places(folder, population):
    return {f"{folder}/locations.csv": f"location,location_name,population\n01,Alabama,{population}\n66,Guam,150000\n"}


@pytest.mark.parametrize(
    ("population", "horizon", "change", "category"),
    [
        (10_000_000, 0, 29, "stable"),
        (10_000_000, 0, 30, "increase"),
        (10_000_000, 0, -169, "decrease"),
        (10_000_000, 0, -170, "large_decrease"),
        (10_000_000, 1, 49, "stable"),
        (10_000_000, 1, 300, "large_increase"),
        (10_000_000, 2, 70, "increase"),
        (10_000_000, 2, 399, "increase"),
        (10_000_000, 3, -99, "stable"),
        (10_000_000, 3, 500, "large_increase"),
        (100_000, 0, 9, "stable"),
        (100_000, 0, 10, "large_increase"),
    ],
)
def test_the_thresholds_of_2024(hub, population, horizon, change, category):
    counts = truth(hubs.saturdays("2025-01-11", 4)[horizon], _01=[1000, *["NA"] * horizon, 1000 + change])
    hub.lay(preset("flusight-2024"), places("auxiliary-data", population), counts)
    hub.run(CATEGORIES)
    assert hub.rows() == [
        {"reference_date": "2025-01-11", "horizon": str(horizon), "location": "01", "category": category}
    ]


@pytest.mark.parametrize(
    ("population", "change", "category"),
    [
        (10_000_000, 99, "stable"),
        (10_000_000, 199, "increase"),
        (10_000_000, -200, "large_decrease"),
        (500_000, 19, "stable"),
        (500_000, 39, "increase"),
        (500_000, 40, "large_increase"),
    ],
)
def test_the_thresholds_of_2022_which_leave_out_small_territories(hub, population, change, category):
    counts = truth("2023-01-21", _01=[1000, 0, 1000 + change], _66=[1, 2, 3])
    hub.lay(preset("flusight-2022"), places("data-locations", population), counts)
    hub.run(CATEGORIES)
    assert hub.rows() == [{"reference_date": "2023-01-09", "horizon": "2", "location": "01", "category": category}]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (hubs.flu_hub(), "--preset flusight-2024"),
        (preset("covid-2021"), "covid-2021 has no rate trends"),
        ({"hubbot.yml": "preset: flusight-2024"}, "Rates need populations"),
    ],
)
def test_what_is_lacking_is_named(hub, files, cause):
    hub.lay(files, truth("2025-01-11", _01=[1, 2]))
    assert cause in hub.refusal(CATEGORIES)
