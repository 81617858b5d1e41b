"""Each guide's musts and shoulds, with the preset alone unless a test says otherwise."""

from datetime import date

import pytest

from hubbot.base.errors import HubbotError
from hubbot.forecasts.end_dates import ahead_of
from tests.hubs import (
    CASE_LEVELS,
    CATEGORIES,
    COVID_PATH,
    FLU_PATH,
    LEVELS,
    covid_forecast,
    covid_hub,
    covid_metadata,
    flu_forecast,
    flu_hub,
    flu_metadata,
    saturdays,
)
from tests.reviews import as_arrow, as_parquet, as_table, change, check, codes, edit, said, without

FOLDERS = {"covid-2020": "data-processed", "covid-2021": "data-processed"}
MONDAY = "2021-05-03"
DUE_DATE = "2022-04-30"


def older(preset, content, day=None, folder=None, hub=None):
    day = day or (DUE_DATE if preset == "wnv-2022" else MONDAY)
    home = FOLDERS.get(preset, "data-forecasts")
    hub = (hub or {}) | {f"{home}/acme-arima/metadata-acme-arima.txt": covid_metadata()}
    return check(hub, {f"{folder or home}/acme-arima/{day}-acme-arima.csv": content}, preset)


def day_ahead(target, day=MONDAY, n=0, end=None):
    return edit(
        without(covid_forecast(day), target="2 wk ahead inc death"),
        target=f"{n} day ahead {target}",
        target_end_date=end or day,
    )


def west_nile(target="Annual WNV neuroinvasive disease cases", location="Texas-Harris", day=DUE_DATE, **options):
    one_week = without(covid_forecast(locations=["US"], **options), "target_end_date", target="2 wk ahead inc death")
    return edit(one_week, forecast_date=day, target=target, location=location)


def trends(categories=CATEGORIES, value=0.2, target="2 wk flu hosp rate change", day=MONDAY):
    return "forecast_date,target,location,type,type_id,value\n" + "".join(
        f"{day},{target},06,category,{c},{value}\n" for c in categories
    )


def flu(**options):
    return covid_forecast(target="inc flu hosp", **options)


DEATHS = covid_forecast()
CASES = covid_forecast(locations=["06037"], target="inc case", levels=CASE_LEVELS)
EITHER_COVID = {
    "a valid file": (DEATHS, []),
    "cumulative deaths": (covid_forecast(target="cum death"), []),
    "every column is needed": (without(DEATHS, "type"), ["columns"]),
    "dates are ISO": (edit(DEATHS, forecast_date="2021/05/03"), ["column-type"]),
    "end dates are ISO": (DEATHS.replace("2021-05-08", "2021-5-8"), ["column-type"]),
    "the date is the name's": (edit(DEATHS, {2}, forecast_date="2021-05-02"), ["round-mismatch"]),
    "20 weeks ahead": (DEATHS.replace("2 wk", "20 wk").replace("05-15", "09-18"), []),
    "not 21 weeks": (DEATHS.replace("2 wk", "21 wk").replace("05-15", "09-25"), ["invalid-id"]),
    "admissions 130 days ahead": (day_ahead("inc hosp", n=130, end="2021-09-10"), []),
    "not 131 days": (day_ahead("inc hosp", n=131, end="2021-09-11"), ["invalid-id"]),
    "a day ahead is the next day": (day_ahead("inc hosp", n=1), ["target-date"]),
    "a week ends on Saturday": (DEATHS.replace("2021-05-08", "2021-05-09"), ["target-date"]),
    "locations are FIPS codes": (covid_forecast(locations=["99"]), ["invalid-id"]),
    "no deaths by county": (covid_forecast(locations=["06037"]), ["invalid-id"]),
    "point or quantile": (edit(DEATHS, {2}, type="mean"), ["invalid-id"]),
    "a point is needed": (covid_forecast(point=False), ["missing-rows"]),
    "only one point": (DEATHS + DEATHS.splitlines()[1], ["duplicate-row"]),
    "a point has no level": (edit(DEATHS, {2}, quantile="0.5"), ["invalid-id"]),
    "all levels should be there": (without(DEATHS, quantile="0.4"), ["missing-rows:warning"]),
    "quantiles should be there": (covid_forecast(levels=[]), ["missing-rows:warning"]),
    "no other level": (DEATHS.replace(",0.4,", ",0.41,"), ["invalid-id"]),
    "values are numbers": (edit(DEATHS, {2}, value="many"), ["invalid-value"]),
    "values are not negative": (edit(DEATHS, {2}, value="-1"), ["invalid-value"]),
}
OLDER = {
    **{(preset, rule): case for preset in FOLDERS for rule, case in EITHER_COVID.items()},
    ("covid-2020", "extra columns are ignored"): (edit(DEATHS, location_name="x"), []),
    ("covid-2020", "day-ahead deaths"): (day_ahead("cum death"), []),
    ("covid-2020", "no cases"): (covid_forecast(target="inc case", levels=CASE_LEVELS), ["invalid-id"]),
    ("covid-2020", "no NULL"): (edit(DEATHS, value="NULL"), ["invalid-value"]),
    ("covid-2021", "no extra columns"): (edit(DEATHS, location_name="x"), ["columns"]),
    ("covid-2021", "cases by county"): (CASES, []),
    ("covid-2021", "seven levels for cases"): (covid_forecast(target="inc case"), ["invalid-id"]),
    ("covid-2021", "cases 8 weeks at most"): (CASES.replace("2 wk", "9 wk").replace("05-15", "07-03"), ["invalid-id"]),
    ("covid-2021", "day-ahead deaths have ended"): (day_ahead("inc death"), ["invalid-id"]),
    ("covid-2021", "NULL is reviewed"): (edit(DEATHS, value="NULL"), ["retraction:review"]),
    ("wnv-2022", "a valid file"): (west_nile(), []),
    ("wnv-2022", "the guide's spelling"): (west_nile("Total WNV neroinvasive disease cases"), []),
    ("wnv-2022", "no other target"): (west_nile("Total cases"), ["invalid-id"]),
    ("wnv-2022", "the guide's name"): (west_nile("Total WNV neuroinvasive disease cases"), []),
    ("wnv-2022", "the challenge's end date"): (edit(west_nile(), target_end_date="2022-12-31"), []),
    ("wnv-2022", "no other column"): (edit(west_nile(), horizon="1"), ["columns"]),
    ("wnv-2022", "not Alaska"): (west_nile(location="Alaska-Nome"), ["invalid-id:warning"]),
    ("wnv-2022", "not a territory"): (west_nile(location="Puerto Rico-Ponce"), ["invalid-id:warning"]),
    ("wnv-2022", "spaces in names"): (west_nile(location="New Mexico-San Juan"), []),
    ("wnv-2022", "not the word County"): (west_nile(location="Texas-Harris County"), ["invalid-id"]),
    ("wnv-2022", "not FIPS codes"): (west_nile(location="48201"), ["invalid-id"]),
    ("wnv-2022", "the point is optional"): (west_nile(point=False), []),
    ("wnv-2022", "all 23 levels"): (west_nile(levels=LEVELS[1:]), ["missing-rows"]),
    ("wnv-2022", "a point is not enough"): (west_nile(levels=[]), ["missing-rows"]),
    ("wnv-2022", "values are not negative"): (west_nile(shift=-101), ["invalid-value"]),
    ("flusight-2022", "the point is optional"): (flu(point=False), []),
    ("flusight-2022", "all 23 levels"): (flu(levels=LEVELS[1:]), ["missing-rows"]),
    ("flusight-2022", "4 weeks at most"): (flu().replace("2 wk", "5 wk").replace("05-15", "06-05"), ["invalid-id"]),
}


@pytest.mark.parametrize(("preset", "rule"), OLDER)
def test_the_older_guides_rules(preset, rule):
    content, expected = OLDER[preset, rule]
    assert codes(older(preset, content)) == expected


@pytest.mark.parametrize(("day", "expected"), [("2020-06-05", []), ("2020-06-06", ["invalid-id"])])
def test_day_ahead_deaths_end_on_their_date(day, expected):
    assert codes(older("covid-2021", day_ahead("inc death", day), day)) == expected


@pytest.mark.parametrize(
    ("day", "weeks", "end"),
    [
        ("2020-03-15", 1, "2020-03-21"),
        ("2020-03-16", 1, "2020-03-21"),
        ("2020-03-17", 1, "2020-03-28"),
        ("2020-03-21", 1, "2020-03-28"),
        ("2020-12-21", 2, "2021-01-02"),
        ("2020-12-28", 1, "2021-01-02"),
        ("2020-12-29", 1, "2021-01-09"),
        ("2021-01-02", 4, "2021-01-30"),
        ("2021-12-27", 2, "2022-01-08"),
    ],
)
def test_weeks_ahead_count_across_the_new_year_and_week_53(day, weeks, end):
    assert ahead_of(date.fromisoformat(day), f"{weeks} wk ahead inc death") == date.fromisoformat(end)


def test_a_preset_never_weakens_the_hubs_own_configuration():
    assert codes(older("covid-2021", without(DEATHS, quantile="0.4"), hub=covid_hub())) == ["missing-rows"]
    assert codes(older("covid-2021", covid_forecast(point=False), hub=covid_hub())) == ["missing-rows"]
    assert codes(check(covid_hub(), {COVID_PATH: covid_forecast(point=False)})) == []


def test_a_presets_places_and_populations_come_from_the_locations_file():
    hub = {"data-locations/locations.csv": "location,population\nTexas-Harris,300\n"}
    assert codes(older("wnv-2022", west_nile(location="Texas-Dallas"), hub=hub)) == ["invalid-id"]
    assert codes(older("wnv-2022", west_nile(), hub=hub)) == ["population"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (trends(), []),
        (trends(value=0.1), ["probability-sum:warning"]),
        (trends(CATEGORIES[:4], 0.25), ["missing-rows:warning"]),
        (trends([*CATEGORIES[:4], "boom"]), ["invalid-id"]),
        (trends(target="1 wk flu hosp rate change"), ["invalid-id"]),
        (edit(trends(), type="point"), ["invalid-id"]),
        (edit(trends(), quantile="NA"), ["columns"]),
        (edit(trends(value=0), {2}, value="1.5"), ["invalid-value", "probability-sum:warning"]),
    ],
)
def test_the_experimental_guides_rules(content, expected):
    assert (
        codes(check({}, {f"data-experimental/new-model/{MONDAY}-new-model.csv": content}, "flusight-2022")) == expected
    )


def test_a_west_nile_forecast_should_be_dated_on_a_due_date():
    review = older("wnv-2022", west_nile(day="2022-05-28"), "2022-05-28")
    assert codes(review) == ["unknown-round:warning"]
    assert "The nearest is 2022-05-31" in said(review)


@pytest.mark.parametrize(("preset", "expected"), [("wnv-2022", set()), ("flusight-2022", {"metadata-invalid"})])
@pytest.mark.parametrize("keys", [{"team_model_designation": "primary"}, {"institutional_affil": "Acme"}])
def test_west_nile_metadata_follows_its_own_guide(preset, expected, keys):
    files = {f"data-forecasts/{model}/metadata-{model}.txt": covid_metadata(model, **keys) for model in ("a-b", "a-c")}
    assert set(codes(check({}, files, preset))) == expected


def test_flusight_2022_rounds_are_mondays():
    review = older("flusight-2022", trends(day="2021-05-04"), "2021-05-04", "data-experimental")
    assert codes(review) == ["unknown-round"]
    assert "2021-05-10" in said(review)


def test_experimental_forecasts_come_in_a_pull_request_of_their_own():
    hub = {"data-forecasts/acme-arima/metadata-acme-arima.txt": covid_metadata()}
    files = {
        f"data-{folder}/acme-arima/{MONDAY}-acme-arima.csv": rows
        for folder, rows in (("forecasts", flu()), ("experimental", trends()))
    }
    assert codes(change(hub, files, "2021-05-03T12:00Z", "flusight-2022")) == ["mixed-submission"]


def peak(target, kind, cells, blank="NA"):
    return flu_forecast(locations=()) + "".join(
        f"2025-01-11,{target},{blank},{blank},US,{kind},{c},{v}\n" for c, v in cells
    )


PEAK_WEEKS = [(week, int(n == 3)) for n, week in enumerate(saturdays("2024-11-23", 28))]
PEAK_SIZES = [(level, n) for n, level in enumerate(LEVELS)]
FLU_2024 = {
    "a valid file": (flu_forecast(horizons=range(4), pmf=True, samples=100), []),
    "admissions from horizon -1": (flu_forecast(horizons=[-1]), []),
    "to horizon 3": (flu_forecast(horizons=[4]), ["invalid-id"]),
    "rate change from horizon 0": (flu_forecast(horizons=[-1], pmf=True), ["invalid-id"]),
    "no extra columns": (edit(flu_forecast(), model="x"), ["columns"]),
    "the end date follows the horizon": (edit(flu_forecast(), {2}, target_end_date="2025-01-18"), ["target-date"]),
    "23 levels": (without(flu_forecast(), output_type_id="0.01"), ["missing-rows"]),
    "whole counts": (flu_forecast(shift=0.5), ["invalid-value"]),
    "a trajectory has each horizon": (flu_forecast(horizons=range(-1, 3), samples=100), ["samples:warning"]),
    "whole samples": (flu_forecast(horizons=range(4), samples=100).replace(",299\n", ",2.5\n"), ["invalid-value"]),
    "100 samples": (flu_forecast(samples=99), ["samples"]),
    "no mean": (flu_forecast() + "2025-01-11,wk inc flu hosp,0,2025-01-11,US,mean,NA,1", ["invalid-id"]),
    "samples only of admissions": (peak("peak inc flu hosp", "sample", [("a", 1)]), ["invalid-id"]),
    "probabilities sum to 1": (flu_forecast(pmf=True).replace("stable,0.2", "stable,0.3"), ["probability-sum"]),
    "all categories should be there": (
        without(flu_forecast(pmf=True), output_type_id="stable").replace(",0.2\n", ",0.25\n"),
        ["missing-rows:warning"],
    ),
    "a peak leaves horizon NA": (peak("peak inc flu hosp", "quantile", PEAK_SIZES), []),
    "or blank": (peak("peak week inc flu hosp", "pmf", PEAK_WEEKS, ""), []),
    "and has no horizon": (edit(peak("peak inc flu hosp", "quantile", PEAK_SIZES), horizon="0"), ["invalid-id"]),
    "a peak is whole": (edit(peak("peak inc flu hosp", "quantile", PEAK_SIZES), {2}, value="0.5"), ["invalid-value"]),
    "a peak week is in season": (peak("peak week inc flu hosp", "pmf", [("2025-06-07", 1)]), ["invalid-id"]),
}
BARE_FLU = {"model-metadata/acme-arima.yml": flu_metadata()}


@pytest.mark.parametrize("rule", FLU_2024)
def test_the_flusight_2024_guides_rules(rule):
    content, expected = FLU_2024[rule]
    assert codes(check(BARE_FLU, {FLU_PATH: content}, "flusight-2024")) == expected


@pytest.mark.parametrize("rule", ["whole counts", "rate change from horizon 0", "100 samples"])
def test_flusight_2024_adds_its_rules_to_the_hubs_lists(rule):
    content = flu_forecast(samples=3) if rule == "100 samples" else FLU_2024[rule][0]
    assert codes(check(flu_hub(), {FLU_PATH: content})) == []
    assert codes(check(flu_hub(), {FLU_PATH: content}, "flusight-2024")) == FLU_2024[rule][1]


def test_flusight_2024_takes_csv_or_parquet_for_a_saturday():
    def judged(name, content):
        return codes(check(BARE_FLU, {f"model-output/acme-arima/{name}": content}, "flusight-2024"))

    assert judged("2025-01-11-acme-arima.parquet", as_parquet(as_table(flu_forecast()))) == []
    assert judged("2025-01-11-acme-arima.arrow", as_arrow(as_table(flu_forecast()))) == ["file-format"]
    assert judged("2025-01-10-acme-arima.csv", flu_forecast("2025-01-10")) == ["unknown-round"]


def test_flusight_2024_asks_for_a_website():
    assert codes(check({}, BARE_FLU, "flusight-2024")) == ["metadata-invalid:warning"]
    assert codes(check({}, {path: f"{text}website_url: x" for path, text in BARE_FLU.items()}, "flusight-2024")) == []


@pytest.mark.parametrize(("preset", "most"), [("covid-2020", 19), ("covid-2021", 14)])
def test_a_long_name_fails_only_for_a_new_model(preset, most):
    def submit(length, known):
        model = f"acme-{'m' * length}"
        metadata = {f"data-processed/{model}/metadata-{model}.txt": covid_metadata(model)}
        files = {f"data-processed/{model}/{MONDAY}-{model}.csv": DEATHS} | ({} if known else metadata)
        return set(codes(change(metadata if known else {}, files, "2021-05-03T12:00Z", preset)))

    assert (submit(most, False), submit(most + 1, False), submit(most + 1, True)) == (set(), {"file-name"}, set())


@pytest.mark.parametrize(
    ("preset", "hub", "cause"), [("covid-2012", {}, "covid-202"), ("covid-2021", flu_hub(), "another kind")]
)
def test_a_wrong_preset_stops_the_run(preset, hub, cause):
    with pytest.raises(HubbotError, match=cause):
        check(hub, {}, preset)
