"""The site and the preview of small hubs, each made for one test. test_views.py has the tests that share a site."""

from pathlib import Path

import pytest

import demo.weekly
from tests import hubs
from tests.browser import browser, page  # noqa: F401
from tests.weekly.models import FLU_ROUND, MONDAY, flu_model, nile_forecast, older_model, preset, truth
from tests.weekly.site.reader import Reader

# ruff: noqa: F811 (the fixtures are imported)
SITE, PAGE = "site --truth truth.csv --out site", "site/index.html"
OBSERVED = truth("2025-01-18", US=[500, 600, 700, 800], _06=[150, 170, 190, 205])


@pytest.mark.slow
def test_a_round_is_drawn_over_the_truth_as_it_was_known_at_its_deadline(hub, page):
    rows = [
        "2025-01-08,2025-01-04,70",
        "2025-01-10,2025-01-04,80",
        "2025-01-15,2025-01-04,90",
        "2025-01-15,2025-01-11,95",
    ]
    observed = "as_of,date,value,location\n" + "".join(f"{row},US\n" for row in rows)
    hub.lay(hubs.flu_hub(), flu_model("a-a"), {"truth.csv": observed})
    hub.run(SITE)
    reader = Reader(page).open(PAGE)
    traces = reader.traces()
    assert (traces["As known on 2025-01-08"]["y"], traces["Observed"]["y"]) == ([70], [90, 95])
    reader.click("nav >> text=All locations")
    assert "70 → 210" in reader.text("#tiles")


@pytest.mark.slow
def test_a_link_to_the_latest_round_shows_that_round_after_the_next_build(hub, page):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), OBSERVED)
    hub.run(SITE)
    reader = Reader(page).open(PAGE)
    hub.lay(flu_model("a-a", round_id="2025-01-18"))
    hub.run(SITE)
    reader.reload()
    assert (reader.chosen("round"), reader.texts("#round option")) == ([FLU_ROUND], ["2025-01-18", FLU_ROUND])


@pytest.mark.slow
def test_a_location_called_na_is_drawn_and_ranked_under_that_name(hub, page):
    task = hubs.model_task("wk inc flu hosp", {"quantile": hubs.output(hubs.LEVELS)}, location=hubs.ids(["NA", "ZA"]))
    observed = truth("2025-01-18", NA=[5, 6], ZA=[7, 8])
    hub.lay(hubs.flu_hub(hubs.tasks_json([task])), flu_model("a-a", locations=("NA", "ZA")), observed)
    hub.run(SITE)
    reader = Reader(page).open(PAGE, location="NA")
    assert reader.traces()["Observed"]["y"] == [5, 6]
    reader.click("nav >> text=Scores")
    assert reader.column("by-location", "Location") == ["NA", "ZA"]


def test_names_and_metadata_stay_text_on_the_page_and_in_a_spreadsheet(hub, page):
    name, markup = '=<b>"a,&amp;-<img src=x>', "</script><img src=x onerror=alert(1)>"
    files = older_model(name) | truth("2021-05-08", target="wk inc death", US=[1, 2])
    files[f"data-processed/{name}/metadata-{name}.txt"] = hubs.covid_metadata(
        team_name=f"'{markup}'", website_url="javascript:alert(1)"
    )
    hub.lay(hubs.covid_hub(), files, {"hubbot.yml": "severities: {file-name: warning}"})
    hub.run(SITE)
    reader = Reader(page).open(PAGE)
    assert name in page.locator(".legendtext").all_text_contents()
    assert reader.text("#present") == reader.column("numbers", "Model")[0] == name
    assert reader.download("save-forecasts")[0]["model"] == f"'{name}"
    reader.click("nav >> text=Submissions")
    assert markup in page.text_content("#sent")
    reader.click("nav >> text=Scores")
    assert reader.column("standings", "Model") == [name]
    reader.click("#standings tbody a")
    assert markup in reader.text("#fields")
    assert page.locator("img, #fields a").count() == 0


@pytest.mark.slow
def test_sixty_models_are_drawn_from_one_rounds_data(hub, page):
    models = (flu_model(f"team{n}-model", locations=("US",)) for n in range(60))
    hub.lay(hubs.flu_hub(), *models, flu_model("team0-model", round_id="2025-01-04"), OBSERVED)
    hub.run(SITE)
    reader = Reader(page).open(PAGE)
    reader.click("#add-all")
    assert sum(name.startswith("team") for name in reader.traces()) == 60
    assert page.locator('script[src*="part-"]').count() == 2


@pytest.mark.slow
def test_a_large_count_keeps_every_digit_and_a_proportion_is_rounded_to_four_decimals(hub, page):
    shares = hubs.model_task("wk inc flu prop", {"quantile": hubs.output([0.5], maximum=1)})
    counts = hubs.model_task("wk inc flu hosp", {"quantile": hubs.output([0.5])})
    where = f"0,{FLU_ROUND},US,quantile,0.5"
    rows = f"{FLU_ROUND},wk inc flu hosp,{where},33456789\n{FLU_ROUND},wk inc flu prop,{where},0.012345\n"
    hub.lay(hubs.flu_hub(hubs.tasks_json([counts, shares])), flu_model("a-a", hubs.flu_forecast(locations=()) + rows))
    hub.run("site --out site")
    for target, median in (("wk inc flu hosp", "33,456,789"), ("wk inc flu prop", "0.0123")):
        assert Reader(page).open(PAGE, target=target).column("numbers", "Median") == [median]
    assert not page.is_visible("#unit")


@pytest.mark.slow
def test_a_hub_that_states_little_has_rates_and_says_whose_limits_it_shows(hub, page):
    tasks = hubs.tasks_json().replace('"target_units": "count"', '"target_units": "patients"')
    hub.lay(hubs.flu_hub(tasks), flu_model("a-a", pmf=True), OBSERVED)
    hub.run(SITE)
    assert Reader(page).open(PAGE, location="06", unit="rate").column("numbers", "Median") == ["0.54", "0.54"]
    notes = Reader(page).open(PAGE, target="wk flu hosp rate change").text("#chart-notes")
    assert "from the guide flusight-2024" in notes
    assert "at least 1.7 per 100,000" in notes


@pytest.mark.slow
def test_a_dashboards_configuration_gives_the_sets_the_baseline_and_the_names_of_places(hub, page):
    config = """
    schema_version: https://raw.githubusercontent.com/hubverse-org/hubPredEvalsData/main/inst/schema/v1.1.0/config_schema.json
    rounds_idx: 0
    targets: [{target_id: wk inc flu hosp, metrics: [wis], relative_metrics: [wis], baseline: b-b}]
    eval_sets: [{eval_set_name: Everything}]
    task_id_text: {location: {"06": Golden State}}
    """
    hub.lay(hubs.flu_hub(), flu_model("a-a"), flu_model("b-b", shift=50), OBSERVED, {"dashboard.yml": config})
    hub.run(f"{SITE} --config dashboard.yml")
    reader = Reader(page).open(PAGE, view="scores")
    assert (reader.chosen("season"), reader.column("by-location", "Location")) == (
        ["Everything"],
        ["Golden State", "US"],
    )
    assert "relative to b-b" in reader.text("#comparison")


@pytest.mark.slow
def test_a_damaged_part_is_said_not_to_have_loaded(hub, page):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), OBSERVED)
    hub.run(SITE)
    for path in Path("site/hubbot").glob("part-*"):
        path.write_text("")
    assert "did not load" in Reader(page).open(PAGE).text("#notice")


@pytest.mark.slow
def test_a_preview_holds_all_it_needs_and_shows_a_files_errors(hub, page):
    forecast = nile_forecast(MONDAY, range(23)) + f"{MONDAY},<b>,Texas-Harris,point,NA,1\n"
    hub.lay(preset("wnv-2022"), older_model("a-a", forecast, folder="data-forecasts"))
    hub.lay({"data-truth/truth.csv": "location,value\nTexas-Harris,4\n"})
    hub.run(f"preview data-forecasts/a-a/{MONDAY}-a-a.csv --out alone/page.html")
    assert [path.name for path in Path("alone").iterdir()] == ["page.html"]
    reader = Reader(page).open("alone/page.html")
    assert reader.traces()["Median"]["x"] == [11]
    assert "Observed 4" in page.text_content("#chart")
    assert '"<b>"' in reader.text("#findings")


@pytest.mark.slow
def test_a_preview_shows_each_warning_of_check_with_a_link_to_its_chart(hub, page):
    observed = truth(
        "2025-01-04", target="wk inc flu hosp", name="target-data/time-series.csv", US=[9000] * 4, _06=[90] * 4
    )
    hub.lay(hubs.flu_hub(), observed, flu_model("acme-arima", shift=9000))
    head, message, hint = hub.run(f"check {hubs.FLU_PATH}").out.splitlines()[:3]
    assert "has 1 warning" in hub.run(f"preview {hubs.FLU_PATH}").err
    reader = Reader(page).open("preview.html")
    line = head.partition(".csv:")[2]
    shown = [f"Warning implausible on line {line}", message.strip(), hint.removeprefix("  hint: ")]
    assert reader.texts("#findings li p") == shown
    reader.click("text=See the chart for California")
    assert (reader.chosen("location"), reader.column("numbers", "Median")) == (["California"], ["9,210"] * 2)
    reader.click("nav >> text=All locations")
    assert reader.texts("#tiles b") == ["US", "California"]
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        assert reader.wait().barriers() == []


def test_a_file_without_a_reading_has_no_preview(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a", "nonsense"))
    assert "no forecast to draw" in hub.refusal(f"preview model-output/a-a/{FLU_ROUND}-a-a.csv")
    assert "There is no file" in hub.refusal("preview none.csv")


@pytest.mark.slow
def test_a_hub_without_valid_forecasts_or_truth_has_a_site(hub, page):
    hub.lay(hubs.covid_hub(), older_model("a-a", "nonsense", "9999-12-31"))
    hub.run("site --out site")
    assert "no forecast to draw" in Reader(page).open(PAGE).text("#notice")
    assert "no scores yet" in Reader(page).open(PAGE, view="scores").text("#notice")
    assert "no forecast yet" in Reader(page).open(PAGE, view="model").text("#rounds-sent")


def test_metadata_that_cannot_be_read_is_named(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), OBSERVED, {"model-metadata/a-a.yml": "- a list"})
    assert "The metadata in model-metadata/a-a.yml cannot be read" in hub.run(SITE).err


def test_a_rebuild_removes_only_its_own_old_files(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), OBSERVED, {"site/CNAME": "example.org", "site/hubbot/own.js": ""})
    hub.run(SITE)
    before = set(Path("site").rglob("*"))
    hub.lay(flu_model("a-a", shift=1))
    hub.run(SITE)
    after = set(Path("site").rglob("*"))
    assert {path.name[:5] for path in before ^ after} == {"part-"}
    assert len(before) == len(after)
    assert {Path("site/CNAME"), Path("site/hubbot/own.js")} <= after


def test_a_rebuild_mends_damaged_files(hub):
    hub.lay(hubs.flu_hub(), flu_model("a-a"), OBSERVED)
    hub.run(SITE)
    whole = {path: path.read_bytes() for path in Path("site/hubbot").iterdir()}
    for path, data in whole.items():
        path.write_bytes(data[::-1])
    Path(PAGE).write_text("")
    hub.run(SITE)
    assert [path for path, data in whole.items() if path.read_bytes() != data] == []
    assert Path(PAGE).read_text().endswith("</html>")


def test_another_page_is_never_replaced(hub):
    hub.lay(hubs.flu_hub(), OBSERVED, {PAGE: "mine"})
    assert "not a page that hubbot wrote" in hub.refusal(SITE)
    assert Path(PAGE).read_text() == "mine"


@pytest.mark.slow
def test_the_demo_ranks_its_ensemble_against_its_baseline(tmp_path, monkeypatch, page):
    monkeypatch.setattr(demo.weekly, "ROUNDS", demo.weekly.ROUNDS[:2])
    reader = Reader(page).open(demo.weekly.build_site(tmp_path), view="scores")
    relative = {row["Model"]: float(row["Relative"]) for row in reader.table("standings") if "Model" in row}
    assert relative["hub-ensemble"] < relative["hub-baseline"] == 1
