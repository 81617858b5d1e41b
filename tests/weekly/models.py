"""Models with their forecasts, and truth files, as {path: text}."""

from datetime import date, timedelta

from tests import hubs

FLU_ROUND = "2025-01-11"
MONDAY = "2021-05-03"
NILE = "Annual WNV neuroinvasive disease cases"


def flu_model(model, forecast=None, designated=True, round_id=FLU_ROUND, **options):
    return {
        f"model-metadata/{model}.yml": hubs.flu_metadata(model, designated),
        f"model-output/{model}/{round_id}-{model}.csv": forecast or hubs.flu_forecast(round_id, **options),
    }


def older_model(model, forecast=None, day=MONDAY, folder="data-processed", designation="primary", **options):
    return {
        f"{folder}/{model}/metadata-{model}.txt": hubs.covid_metadata(model, team_model_designation=designation),
        f"{folder}/{model}/{day}-{model}.csv": forecast or hubs.covid_forecast(day, **options),
    }


def preset(name):
    folder = "auxiliary-data" if name == "flusight-2024" else "data-locations"
    return {"hubbot.yml": f"preset: {name}\n"} | (
        {} if name == "wnv-2022" else {f"{folder}/locations.csv": hubs.LOCATIONS}
    )


def nile_forecast(day, values):
    rows = (f"{day},{NILE},Texas-Harris,quantile,{q},{value}\n" for q, value in zip(hubs.LEVELS, values, strict=True))
    return "forecast_date,target,location,type,quantile,value\n" + "".join(rows)


def trend_forecast(**shares):
    rows = (f"{MONDAY},2 wk flu hosp rate change,06,category,{name},{share}\n" for name, share in shares.items())
    return "forecast_date,target,location,type,type_id,value\n" + "".join(rows)


def truth(last, step=7, target=None, name="truth.csv", **places):
    """Each place's values, ending on the date `last`. The place `_06` is "06"."""
    lines = ["date,location,value" + ",target" * bool(target)]
    for place, values in places.items():
        days = (date.fromisoformat(last) - timedelta(step * back) for back in reversed(range(len(values))))
        rows = zip(days, values, strict=True)
        lines += [f"{day},{place.lstrip('_')},{value}" + f",{target}" * bool(target) for day, value in rows]
    return {name: "\n".join(lines) + "\n"}
