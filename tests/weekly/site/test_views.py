"""What a reader can do on the site. All these tests share one build of the hub in flu_hub.py."""

import itertools
import re

import pytest

from hubbot.local.local_hub import find_hub
from hubbot.weekly.outcomes import load_outcomes
from hubbot.weekly.site.pages import write_site
from tests import hubs
from tests.browser import browser, page  # noqa: F401
from tests.weekly.site import flu_hub
from tests.weekly.site.flu_hub import PEAK, PEAK_TITLE, PEAK_WEEK, PEAK_WEEKS, ROUNDS, TREND
from tests.weekly.site.reader import PHONE, Reader

# ruff: noqa: F811 (the fixtures are imported)
pytestmark = pytest.mark.slow
CALIFORNIA = {"location": "06", "round": ROUNDS[2]}
EVERY_VIEW = [
    {},
    {"target": TREND, **CALIFORNIA},
    {"target": PEAK, "round": ROUNDS[3]},
    {"view": "locations"},
    {"view": "scores"},
    {"view": "model", "about": "a-low"},
    {"view": "submissions"},
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = hubs.lay(tmp_path_factory.mktemp("hub"), flu_hub.files())
    hub = find_hub(root)
    write_site(hub, load_outcomes(hub, ()), root / "site")
    return root / "site/index.html"


@pytest.fixture
def visit(site, page):
    return lambda **choices: Reader(page).open(site, **choices)


def colours(reader):
    return {name: trace["line"]["color"] for name, trace in reader.traces().items() if "-" in name}


def test_the_site_opens_on_the_ensemble_alone_with_its_numbers_the_dates_and_the_hub(visit, page):
    reader = visit()
    assert list(colours(reader)) == ["hub-ensemble"]
    assert reader.table("numbers")[0] == {
        "Model": "hub-ensemble",
        "Forecast for": ROUNDS[3],
        "Median": "210",
        "50% interval": "160 to 260",
        "95% interval": "110 to 310",
        "Observed": "2,000",
    }
    bands = page.evaluate("chart.data.filter((trace) => trace.fill).map((trace) => trace.y)")
    assert bands == [[310.4, 310.4, 110.4, 110.4], [260.4, 260.4, 160.4, 160.4]]
    assert reader.text("#description") == "New admissions in the week."
    assert re.match(r"Observations up to 2025-02-01 · Built on 20\d\d-\d\d-\d\d", reader.text("#dates"))
    assert page.get_attribute("#dates a", "href") == "https://github.com/example/hub"


def test_back_undoes_one_choice_at_a_time(visit):
    reader = visit()
    reader.choose(location="California")
    for _ in range(3):
        reader.click("#earlier")
    assert reader.chosen("location", "round") == ["California", ROUNDS[0]]
    for expected in (
        ["California", ROUNDS[1]],
        ["California", ROUNDS[2]],
        ["California", ROUNDS[3]],
        ["US", ROUNDS[3]],
    ):
        reader.back()
        assert reader.chosen("location", "round") == expected
        assert reader.column("numbers", "Forecast for")[0] == expected[1]


def test_a_model_keeps_its_colour_when_another_goes_and_on_reloading(visit):
    reader = visit(model=["hub-ensemble", "a-low", "b-high"])
    before = colours(reader)
    reader.click("#draw-hub-ensemble")
    reader.reload()
    assert colours(reader) == {model: before[model] for model in ("a-low", "b-high")}


def test_pointing_at_a_date_gives_every_drawn_model(visit, page):
    visit(model=["hub-ensemble", "a-low"])
    page.locator("#chart .scatterlayer .trace:has(.point)").last.locator(".point").first.hover(force=True)
    assert re.search("hub-ensemble: 210.*a-low: 110", page.text_content("#chart .hoverlayer:has(text)"))


def test_choices_do_not_change_unasked(visit, page):
    reader = visit(location="06")
    reader.choose(target="Trend")
    assert reader.chosen("round") == [ROUNDS[3]]
    assert not page.is_visible("#chart")
    reader.click(f"text=Show {ROUNDS[2]} instead")
    assert reader.chosen("round", "step") == [ROUNDS[2], ROUNDS[2]]
    reader.click("#earlier")
    assert reader.chosen("round", "step") == [ROUNDS[1], ROUNDS[2]]

    reader = visit(round=ROUNDS[2], model=["hub-ensemble", "a-low"])
    reader.click("#earlier")
    assert list(colours(reader)) == ["hub-ensemble"]
    assert "a-low has no forecast here" in reader.text("#absences")


def test_all_after_a_search_adds_to_the_ensemble(visit, page):
    reader = visit()
    page.fill("#search", "high")
    reader.click("#add-all")
    assert list(colours(reader)) == ["hub-ensemble", "b-high"]
    reader.click("#remove-all")
    assert list(colours(reader)) == ["hub-ensemble"]


def test_the_menu_offers_only_the_places_that_have_a_forecast(visit):
    assert visit().texts("#location option") == ["US", "Alabama", "California"]
    assert "Massachusetts" in visit(round=ROUNDS[2]).texts("#location option")


def test_a_rate_change_says_what_its_categories_mean(visit):
    reader = visit(target=TREND, step=ROUNDS[3], **CALIFORNIA)
    notes = reader.text("#chart-notes")
    assert f"from the week ending {ROUNDS[1]} to the week ending {ROUNDS[3]}" in notes
    assert "at least 3 per 100,000" in notes
    assert "fewer than 195 admissions, and large is 1,170 or more" in notes
    (row,) = reader.table("numbers")
    assert (row["Observed"], row["Large increase"]) == ("Increase", "20%")


def test_peaks_have_a_key_a_whole_title_and_the_oracles_outcome(visit, page):
    reader = visit(target=PEAK, **CALIFORNIA)
    assert page.locator(".legendtext").all_text_contents() == ["Median", "50% interval", "95% interval"]
    assert reader.text("#title") == f"{PEAK_TITLE}: California"
    assert page.eval_on_selector("#target", "menu => menu.offsetWidth") > 6 * len(PEAK_TITLE)
    assert reader.column("numbers", "Observed") == ["777"]
    (row,) = visit(target=PEAK_WEEK, **CALIFORNIA).table("numbers")
    assert (row["Observed"], row[PEAK_WEEKS[2]]) == (PEAK_WEEKS[2], "30%")
    assert visit(view="scores", scored=PEAK).column("standings", "Model")[0] == "hub-baseline"
    assert visit(view="scores", scored=TREND, scored_location="06").column("standings", "RPS")[0] == "0.600"


def test_counts_can_be_rates_and_the_download_is_what_is_shown(visit):
    reader = visit(location="01", model=["hub-ensemble", "b-high"])
    reader.choose(unit="Per 100,000")
    assert reader.column("numbers", "Median") == ["4.21", "4.21", "8.00", "8.00"]
    assert set(reader.traces()["Observed"]["y"]) == {8}
    rows = reader.download("save-forecasts")
    assert [row["median"] for row in rows] == ["4.208", "4.208", "8", "8"]
    assert {(row["location"], row["unit"]) for row in rows} == {("01", "Rate per 100,000 people")}
    assert [row["date"] for row in reader.download("save-observed")] == reader.traces()["Observed"]["x"]


def test_all_locations_have_their_direction_and_lead_to_their_charts(visit):
    reader = visit(view="locations", round=ROUNDS[2])
    assert reader.texts("#tiles b") == ["US", "Alabama", "California", "Massachusetts"]
    assert reader.texts("#tiles .headline") == ["▼ Likely down", "▼ Likely down", "▲ Likely up", "● No clear change"]
    assert reader.texts("#tiles small")[1] == "400 → 210"
    assert len(reader.download("save-all-forecasts")) == 4 * 2
    reader.choose(shown="b-high")
    reader.click("#tiles >> text=Alabama")
    assert (reader.chosen("location"), list(colours(reader))) == (["Alabama"], ["b-high"])


def test_ranks_sort_and_filter_with_coverage_and_the_parts_of_wis(visit):
    reader = visit(view="scores")
    assert "hub-baseline" in reader.text("#comparison")
    assert "4 rounds" in reader.text("#ranking-notes")
    *_, heading, apart = reader.table("standings")
    assert (heading["Rank"].startswith("Listed apart"), apart["Model"]) == (True, "y-late")
    best = {row["Location"]: row["Best model"] for row in reader.table("by-location")}
    assert best == {"Alabama": "b-high", "California": "a-low", "Massachusetts": "hub-ensemble"}

    reader.choose(scored_location="Alabama", scored_horizon="1")
    first = reader.table("standings")[0]
    assert (first["Model"], first["Forecasts"], first["50% cover"]) == ("b-high", "4", "100%")
    assert (first["Dispersion"], first["Overprediction"], first["Underprediction"]) == (first["WIS"], "0", "0")
    saved = reader.download("save-standings")[0]
    assert (saved["model"], saved["location"], saved["horizon"]) == ("b-high", "01", "1")
    reader.click("#standings-by-wis")
    reader.click("#standings-by-wis")
    assert reader.column("standings", "Model") == ["hub-baseline", "a-low", "hub-ensemble", "b-high"]
    natural = reader.column("standings", "Relative")
    reader.choose(scale="Log")
    assert reader.column("standings", "Relative") != natural


def test_the_keyboard_keeps_its_place(visit, page):
    for view, id in (("scores", "rank-a-low"), ("scores", "standings-by-wis"), ("forecasts", "draw-a-low")):
        reader = visit(view=view)
        before = page.url
        page.focus(f"#{id}")
        reader.press("Space")
        assert page.url != before
        assert page.evaluate("document.activeElement.id") == id


def test_a_models_page_has_the_rounds_that_it_missed_and_leads_to_a_forecast(visit):
    reader = visit(view="model", about="a-low")
    assert f"missed 1: {ROUNDS[1]}." in reader.text("#rounds-sent")
    line = reader.traces("own-rounds")["a-low"]
    assert (line["x"], [score is None for score in line["y"]]) == (ROUNDS, [False, True, False, False])
    reader = visit(view="model", about="z-once")
    reader.click("text=See its latest forecast")
    assert (reader.chosen("location", "round"), reader.column("numbers", "Model")) == (
        ["California", ROUNDS[1]],
        ["z-once"],
    )


def test_files_that_cannot_be_read_are_named(visit):
    assert "model-metadata/x-broken.yml" in visit(view="model", about="x-broken").text("#metadata-fault")
    reader = visit(view="submissions")
    assert [reader.table("sent")[0][each] for each in ROUNDS] == ["●", "", "●", "●"]
    assert reader.text("#faults").startswith(f"x-broken, {ROUNDS[2]}: ")


def test_a_phone_shows_every_view_within_its_width_and_keeps_coverage(visit, page):
    page.set_viewport_size(PHONE)
    for choices in EVERY_VIEW:
        visit(**choices)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], choices
    visit()
    assert page.locator("#chart .nsewdrag").bounding_box()["width"] > PHONE["width"] / 2
    visit(view="scores")
    coverage = page.locator("#standings-by-interval_coverage_95").bounding_box()
    assert coverage["x"] + coverage["width"] < PHONE["width"]
    names = [each.bounding_box() for each in page.locator("#by-location tbody a").all()]
    assert all(above["y"] + above["height"] <= below["y"] for above, below in itertools.pairwise(names))


def test_the_page_and_its_charts_follow_dark_mode(visit, page):
    reader = visit()
    page.emulate_media(color_scheme="dark")
    reader.wait()
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(17, 22, 28)"
    assert page.evaluate("chart.layout.paper_bgcolor") == "#1a212a"


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_an_accessibility_checker_finds_nothing_serious(visit, page, scheme):
    page.emulate_media(color_scheme=scheme)
    for choices in EVERY_VIEW:
        assert visit(**choices).barriers() == [], choices
