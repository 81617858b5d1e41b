"""A hub with four rounds, whose oracle output has categories and peaks.

Every quantile forecast runs from 100 to 320, plus a shift, so its median is 210 plus the shift.
"""

from tests import hubs
from tests.weekly.models import flu_model, preset

ROUNDS = hubs.saturdays("2024-12-28", 4)
PEAK_WEEKS = hubs.saturdays("2024-12-28", 8)
ADMISSIONS, TREND = "wk inc flu hosp", "wk flu hosp rate change"
PEAK, PEAK_WEEK = "peak inc flu hosp", "peak week inc flu hosp"
PEAK_TITLE = "Incident influenza hospitalizations in the season week with the highest hospitalizations"
OBSERVED = {"US": 2000, "01": 400, "06": 110, "25": 210}
"""What each location has in every week."""


def _tasks():
    pmf = {"minimum": 0, "maximum": 1}
    quantiles, undated = (
        {"quantile": hubs.output(hubs.LEVELS, minimum=0)},
        {"horizon": hubs.ids(), "target_end_date": hubs.ids()},
    )
    tasks = [
        hubs.model_task(ADMISSIONS, quantiles),
        hubs.model_task(TREND, {"pmf": hubs.output(hubs.CATEGORIES, **pmf)}),
        hubs.model_task(PEAK, quantiles, **undated),
        hubs.model_task(PEAK_WEEK, {"pmf": hubs.output(PEAK_WEEKS, **pmf)}, **undated),
    ]
    more = [
        {"target_name": "admissions", "description": "New admissions in the week."},
        {"target_name": "trend", "target_type": "ordinal"},
        {"target_name": PEAK_TITLE, "is_step_ahead": False},
        {"target_name": "peak week", "target_type": "date", "is_step_ahead": False},
    ]
    for task, about in zip(tasks, more, strict=True):
        task["target_metadata"][0] |= about
    return hubs.tasks_json(tasks)


def _truth():
    weeks, header = hubs.saturdays("2024-11-30", 10), "target_end_date,target,location"
    series = [f"{week},{ADMISSIONS},{code},{value}\n" for week in weeks for code, value in OBSERVED.items()]
    oracle = [f"NA,{PEAK},06,NA,quantile,NA,777\n"]
    oracle += [f"NA,{PEAK_WEEK},06,NA,pmf,{week},{int(week == PEAK_WEEKS[2])}\n" for week in PEAK_WEEKS]
    for week in weeks:
        for horizon in (0, 1):
            oracle += [
                f"{week},{TREND},06,{horizon},pmf,{name},{int(name == 'increase')}\n" for name in hubs.CATEGORIES
            ]
    return {
        "target-data/time-series.csv": "".join([f"{header},observation\n", *series]),
        "target-data/oracle-output.csv": "".join(
            [f"{header},horizon,output_type,output_type_id,oracle_value\n", *oracle]
        ),
    }


def _peaks(round_id, shift):
    sizes = (f"{PEAK},NA,NA,06,quantile,{level},{100 + 10 * n + shift}" for n, level in enumerate(hubs.LEVELS))
    weeks = (f"{PEAK_WEEK},NA,NA,06,pmf,{week},{0.3 if week == PEAK_WEEKS[2] else 0.1}" for week in PEAK_WEEKS)
    return "".join(f"{round_id},{row}\n" for row in (*sizes, *weeks))


def files():
    """The last round has admissions only, and lacks Massachusetts. a-low missed the second, and z-once has one file."""
    found = hubs.flu_hub(_tasks()) | preset("flusight-2024") | _truth()
    found["hubbot.yml"] += "baseline: hub-baseline\nensemble: {model: hub-ensemble}\n"
    for round_id in ROUNDS:
        is_last = round_id == ROUNDS[-1]
        places = ("US", "01", "06") if is_last else tuple(OBSERVED)
        for model, shift in (("hub-ensemble", 0.4), ("hub-baseline", 900), ("a-low", -100), ("b-high", 190)):
            forecast = hubs.flu_forecast(round_id, places, shift=shift, pmf=not is_last)
            if (model, round_id) != ("a-low", ROUNDS[1]):
                found |= flu_model(model, forecast + ("" if is_last else _peaks(round_id, shift)), round_id=round_id)
    header = hubs.flu_forecast(locations=())
    found |= flu_model("z-once", header + _peaks(ROUNDS[1], 500), round_id=ROUNDS[1])
    found |= flu_model("y-late", round_id=ROUNDS[-1], locations=("06",), shift=-100)
    return found | flu_model("x-broken", "nonsense") | {"model-metadata/x-broken.yml": "```yaml\nteam_abbr: x\n```\n"}
