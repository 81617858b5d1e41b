"""Tidy observations as hubbot's truth file."""

import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.wording import number
from hubbot.report.escaping import spreadsheet_text
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, Rules
from hubbot.truth.task_ids import DATE, hub_spelling, place_name, places_taken


def truth_sheet(rows: pd.DataFrame, rules: Rules) -> tuple[str, str]:
    """The CSV text, for the hub's locations only, and the last date that has a value."""
    respell, tasks = hub_spelling(rules), [task for each in rules.tracks[0].rounds for task in each.tasks]
    rows = rows.assign(location=rows[LOCATION].map({place: respell(place) for place in rows[LOCATION].unique()}))
    names = {code: place_name(code, rules) for code in places_taken(rows[LOCATION].unique(), tasks)}
    # A series may begin with the rest of a week, or before the source began to count.
    begins = rows.dropna(subset=VALUE).groupby(TARGET)[DATE].min()
    rows = rows[rows[LOCATION].isin(list(names)) & (rows[DATE] >= begins.reindex(rows[TARGET]).to_numpy())]
    if rows[VALUE].isna().all():
        raise HubbotError("The data have no finished week or day for any location of this hub. Nothing was written.")
    # Every location gets every date, so that a gap shows as NA.
    sheet = pd.concat(
        own.pivot(index=DATE, columns=LOCATION, values=VALUE).melt(ignore_index=False).assign(target=target)
        for target, own in rows.groupby(TARGET, sort=False)
    )
    sheet.insert(
        1, "location_name", sheet[LOCATION].map({c: name and spreadsheet_text(name) for c, name in names.items()})
    )
    sheet[VALUE] = sheet[VALUE].map(number, na_action="ignore")
    text = sheet.to_csv(na_rep="NA", lineterminator="\n")
    return text, str(rows.dropna(subset=VALUE)[DATE].max().date())
