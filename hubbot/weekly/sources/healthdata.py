"""HealthData.gov's COVID-19 Reported Patient Impact and Hospital Capacity by State Timeseries."""

from collections.abc import Iterable
from datetime import timedelta

import pandas as pd

from hubbot.base.progress import note
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, Rules
from hubbot.rules.locations import us_nation, us_states
from hubbot.truth.observations import by_week, overlay
from hubbot.truth.quantity import Period, quantity_of
from hubbot.truth.task_ids import DATE
from hubbot.weekly.sources.admissions import admission_targets
from hubbot.weekly.sources.by_state import File, Layout, read_by_state
from hubbot.weekly.sources.download import socrata_pages

URL = "https://healthdata.gov/resource/g62h-syeh.csv"
_COLUMNS = {
    "covid": [("previous_day_admission_adult_covid_confirmed",), ("previous_day_admission_pediatric_covid_confirmed",)],
    "flu": [("previous_day_admission_influenza_confirmed",)],
}
# The guide sums the 50 states, DC, Puerto Rico and the Virgin Islands.
_JURISDICTIONS = [code for code in us_states() if code.isdecimal() and (int(code) <= 56 or code in ("72", "78"))]


def healthdata_truth(rules: Rules, files: Iterable[File] | None, url: str = URL) -> pd.DataFrame:
    targets = admission_targets(rules, "HealthData.gov", set(_COLUMNS))
    layout = Layout(("date",), ("state",), {target: _COLUMNS[disease] for target, disease in targets.items()})
    columns = list(dict.fromkeys(column[0] for column in layout.columns))
    reported = read_by_state(files or socrata_pages(url, columns), layout)
    daily = _with_nation(reported.assign(date=reported[DATE] - timedelta(1)))
    return pd.concat(
        rows if quantity_of(str(target)).period is Period.DAY else by_week(rows)
        for target, rows in daily.groupby(TARGET, sort=False)
    )


def _with_nation(rows: pd.DataFrame) -> pd.DataFrame:
    """A day that is missing for one state is missing for the nation."""
    parts = rows[rows[LOCATION].isin(_JURISDICTIONS)]
    if (count := parts[LOCATION].nunique()) < len(_JURISDICTIONS):
        note(
            f"The national total sums only {count} of the {len(_JURISDICTIONS)} jurisdictions: the data have no others."
        )
    total = parts.groupby([TARGET, DATE])[VALUE].sum(min_count=count).reset_index()
    return overlay([rows, total.assign(location=us_nation())])
