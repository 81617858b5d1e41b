import os
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from hubbot.report.markdown import EARLIER, INTERVAL, MEDIAN, OBSERVED, render_preview, round_axis
from hubbot.review.result import Estimate
from tests.browser import browser  # noqa: F401
from tests.checks.plausibility.reviewing import TRUTH, review, truth, with_values
from tests.hubs import COVID_IN_TIME, COVID_PATH, FLU_PATH, covid_forecast, covid_hub, flu_forecast, flu_hub
from tests.report.rendered import Rendered

MERMAID = Path(__file__).parents[2] / "node_modules/@mermaid-js/tiny/dist/mermaid.tiny.js"
DRAW = """async source => {
    mermaid.initialize({startOnLoad: false, securityLevel: "strict"});
    document.body.innerHTML = (await mermaid.render("chart", source)).svg;
    return [...document.querySelectorAll("g.plot path, g.plot rect")].map(shape => {
        const {x, y, width, height} = shape.getBBox();
        const {strokeDasharray: dashes, strokeWidth: weight} = getComputedStyle(shape);
        return {colour: shape.getAttribute("stroke"), dashes, weight,
            left: x, right: x + width, top: y, bottom: y + height};
    });
}"""


def file_of(*arguments, **options):
    return review(*arguments, **options).files[0]


def update():
    return file_of(flu_forecast(shift=50), flu_hub() | {TRUTH: truth(), FLU_PATH: flu_forecast()})


def west_nile(place="Arizona-Maricopa"):
    rows = [f"2022-04-30,Total WNV neuroinvasive disease cases,{place},quantile,{q},{40 * q}" for q in (0.1, 0.5, 0.9)]
    forecast = "\n".join(["forecast_date,target,location,type,quantile,value", *rows])
    return file_of({"data-forecasts/a-b/2022-04-30-a-b.csv": forecast}, {}, "2022-04-30T12:00Z", "wnv-2022")


@pytest.fixture(scope="module")
def draw(browser):  # noqa: F811
    if not MERMAID.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Mermaid is missing. Run `npm ci`.")
    page = browser.new_page()
    page.add_script_tag(path=MERMAID)
    return lambda file: page.evaluate(DRAW, re.search(r"```mermaid\n(.*?)```", render_preview(file), re.DOTALL)[1])


def test_the_preview_holds_recent_truth_and_the_national_median_and_interval():
    forecast = with_values(flu_forecast(locations=("06", "US")), lambda row: row["value"] + (row["location"] == "06"))
    preview = file_of(forecast, flu_hub() | {TRUTH: truth(first="2024-10-05", weeks=20)}).preview
    assert (preview.target, preview.location, preview.coverage) == ("wk inc flu hosp", "US", 95)
    assert preview.new == tuple(Estimate(date(2025, 1, day), 110, 210, 310) for day in (11, 18))
    assert (len(preview.observed), preview.observed[-1]) == (6, (date(2025, 1, 4), 200))


def test_without_the_nation_the_most_populous_location_is_shown():
    assert file_of(flu_forecast(locations=("01", "06", "25"))).preview.location == "California"


def test_targets_that_count_ahead_are_one_trajectory():
    preview = file_of({COVID_PATH: covid_forecast()}, covid_hub(), COVID_IN_TIME).preview
    assert (preview.target, [each.day.day for each in preview.new]) == ("wk inc death", [8, 15])


def test_a_narrower_set_of_levels_is_named_for_what_it_is():
    assert "80% interval" in render_preview(west_nile())


def test_an_update_tabulates_old_beside_new():
    assert "| 2025-01-11 | 210 (110 to 310) | 260 (160 to 360) |" in render_preview(update())


@pytest.mark.parametrize("forecast", ["no,such\ncolumns,here\n", with_values(flu_forecast(), lambda row: "NA")])
def test_a_file_without_numbers_has_no_preview(forecast):
    assert render_preview(file_of(forecast)) == ""


def test_a_submitters_words_stay_text_and_never_reach_mermaid():
    words = '"] @octocat #1 `x` <img src=x> </summary> ##[error] %%{init}%%'
    plain = west_nile()
    hostile = replace(plain, path=words.replace("/", ""), preview=replace(plain.preview, location=words, target=words))
    text = render_preview(hostile)
    assert Rendered(text).structure == Rendered(render_preview(plain)).structure
    assert not Rendered(text).acted_on
    assert "##[" not in text
    assert text.split("```")[1] == render_preview(plain).split("```")[1]


def test_mermaid_draws_truth_then_the_new_forecast_above_the_old(draw):
    drawn = draw(update())
    shapes = {shape["colour"]: shape for shape in drawn}
    observed, median, interval, old = (shapes[style.colour] for style in (OBSERVED, MEDIAN, INTERVAL, EARLIER))
    assert len(drawn) == 7
    assert observed["right"] < median["right"] == old["right"]
    assert interval["top"] < median["top"] < old["top"] < observed["top"]
    assert (median["dashes"], median["weight"]) == ("none", "4px")
    assert interval["dashes"] != "none"


def test_the_key_names_each_line():
    assert "🟧 observed · 🟦 median · 🟪 95% interval · ⬜ earlier version" in render_preview(update())


@pytest.mark.parametrize("background", ["#ffffff", "#0d1117", "#212830"])
def test_each_colour_stands_out_on_githubs_pages(background):
    def luminance(colour):
        parts = [part / 255 for part in bytes.fromhex(colour[1:])]
        linear = [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts]
        return 0.05 + sum(weight * part for weight, part in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    for style in (OBSERVED, MEDIAN, INTERVAL, EARLIER):
        darker, lighter = sorted(map(luminance, (style.colour, background)))
        assert lighter / darker >= 3


@pytest.mark.parametrize(
    ("values", "ends"),
    [
        ((110, 360), (0, 400)),
        ((9_130, 47_211), (0, 50_000)),
        ((5_012, 5_093), (5_000, 5_100)),
        ((0.011, 0.063), (0, 0.07)),
    ],
)
def test_the_axis_ends_on_round_numbers(values, ends):
    assert round_axis(*values) == pytest.approx(ends)


def test_mermaid_draws_a_forecast_without_truth(draw):
    shapes = draw(file_of(flu_forecast(), flu_hub()))
    assert len({shape["top"] for shape in shapes if shape["right"] > shape["left"]}) == 3


def test_mermaid_draws_a_forecast_of_one_date_as_bars(draw):
    low, median, high = (shape["bottom"] - shape["top"] for shape in draw(west_nile()))
    assert 0 < low < median < high


@pytest.mark.parametrize("factor", [0, 1e-9, 1e300, -1])
def test_mermaid_draws_numbers_of_any_size(draw, factor):
    shapes = draw(file_of(with_values(flu_forecast(), lambda row: row["value"] * factor), flu_hub()))
    assert [shape["right"] > shape["left"] and 0 <= shape["top"] <= 320 for shape in shapes] == [True] * 3
