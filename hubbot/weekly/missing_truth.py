"""Sentences that tell the user which forecasts have no truth, and why."""

from collections.abc import Iterator

import pandas as pd

from hubbot.base.wording import listing, plural, printable, quoted, sentences
from hubbot.rules.hub_rules import LOCATION, TARGET
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.truth.observations import Missing
from hubbot.truth.task_ids import (
    DATE,
    ORIGIN,
    group_label,
    group_names,
    id_texts,
    places_taken,
    splits_observations,
    tasks_of,
    with_text_ids,
)
from hubbot.weekly.outcomes import MISSING, Outcomes


def explain_missing(found: pd.DataFrame, outcomes: Outcomes) -> list[str]:
    """Sentences on what the result of `Outcomes.of` leaves out, and on truth that was not used."""
    found = with_text_ids(found)
    said = [sentence for target, own in found.groupby(TARGET) for sentence in _of_target(str(target), own, outcomes)]
    if lacking := sorted(found.loc[found[MISSING] == Missing.TARGET, TARGET].unique()):
        names = listing([outcomes.truth.label(target) for target in lacking], 8, "or")
        said.append(f"There is no truth for {names}. {outcomes.truth.describe()}")
    places = {
        place for series in outcomes.truth.series for place in id_texts(series.rows[LOCATION].drop_duplicates())
    } - {""}
    places -= {*found[LOCATION].unique(), *places_taken(places, tasks_of(outcomes.rules))}
    if places:
        count = plural(len(places), "location")
        said.append(f"The truth has {count} that the hub does not: {quoted(sorted(places), 8)}.")
    return list(dict.fromkeys(said))


def _of_target(target: str, tasks: pd.DataFrame, outcomes: Outcomes) -> Iterator[str]:
    observed, label = outcomes.truth.of(outcomes.basis(target)), outcomes.truth.label(target)
    yield from filter(None, [*outcomes.truth.of(target).refusals, *observed.refusals, observed.disagreement])
    if places := sorted(tasks.loc[tasks[MISSING] == Missing.LOCATION, LOCATION].unique()):
        yield f"There is no truth for {label} in {plural(len(places), 'location')}: {quoted(places, 8)}."
    for name in filter(splits_observations, sorted(group_names(tasks))):
        group = group_label(name)
        have = set(id_texts(observed.rows[group])) if group in observed.rows else {""}
        cells = sorted(set(tasks.loc[tasks[MISSING] == Missing.GROUP, group].dropna()) - have)
        whole = listing(list(dict.fromkeys(printable(s.source) for s in observed.series if group not in s.rows)))
        if cells:
            yield sentences(
                f"There is no truth for {label} with {name} {quoted([cell or None for cell in cells], 8, 'or')}.",
                whole and f"The column {name} is missing from {whole}, and a part is not compared with the whole.",
                whole and f"Add the column, or give the file's {name} under `truth` in {SETTINGS_FILE}.",
            )
    if len(unmatched := tasks[tasks[MISSING] == Missing.DATE]):
        column, what = (DATE, "date") if unmatched[DATE].notna().any() else (ORIGIN, "round")
        days = [str(day.date()) for day in unmatched[column].dropna().drop_duplicates().sort_values()]
        where = f", in {quoted(sorted(unmatched[LOCATION].unique()), 3)}" * any(unmatched[LOCATION])
        when = f"on {plural(len(days), what)} ({listing(days, 3)})" if days else "without a date"
        yield f"There is no truth for {label} {when}{where}."
