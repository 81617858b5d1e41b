"""CDC's Weekly Hospital Respiratory Data, from the National Healthcare Safety Network."""

from collections.abc import Iterable

import pandas as pd

from hubbot.rules.hub_rules import Rules
from hubbot.weekly.sources.admissions import admission_targets
from hubbot.weekly.sources.by_state import File, Layout, read_by_state
from hubbot.weekly.sources.download import socrata_pages

FINAL = "https://data.cdc.gov/resource/ua7e-t2fy.csv"
PRELIMINARY = "https://data.cdc.gov/resource/mpgq-jmmr.csv"
_COLUMNS = {
    "flu": ("totalconfflunewadm", "Total Influenza Admissions"),
    "covid": ("totalconfc19newadm", "Total COVID-19 Admissions"),
    "rsv": ("totalconfrsvnewadm", "Total RSV Admissions"),
}


def nhsn_truth(rules: Rules, files: Iterable[File] | None, url: str = FINAL) -> pd.DataFrame:
    targets = admission_targets(rules, "NHSN", set(_COLUMNS))
    # The data are weekly, even for a hub whose own target is daily.
    sums = {target.replace("day ", "wk ", 1): [_COLUMNS[disease]] for target, disease in targets.items()}
    layout = Layout(("weekendingdate",), ("jurisdiction", "Geographic aggregation"), sums)
    return read_by_state(files or socrata_pages(url, [column[0] for column in layout.columns]), layout)
