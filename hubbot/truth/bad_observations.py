"""Observations that cannot be used. Each costs only itself, or its own version if it shows a wrong unit."""

import calendar
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.wording import listing, number, quote
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE, HubKind, Rules
from hubbot.rules.rows import listed_cells
from hubbot.tables.categoricals import group_numbers
from hubbot.truth.quantity import Period, quantity_of
from hubbot.truth.task_ids import (
    AS_OF,
    DATE,
    Unit,
    end_column,
    id_texts,
    rounds_of,
    tasks_by_target,
    unit_conflict,
    unit_of,
)
from hubbot.truth.truth_series import Flaw, LeftOut, TruthSeries, as_date

_DECIMALS = 12


def name_rows(rows: pd.DataFrame, flaw: Flaw, reasons: Any, source: str, has_lines: bool = True) -> Iterator[LeftOut]:
    """Describe each of these rows, with its reason."""
    cells = (id_texts(rows[TARGET]), reasons, rows[AS_OF], id_texts(rows[LOCATION]), rows[DATE], rows.index)
    for target, reason, as_of, location, day, line in zip(*cells, strict=True):
        yield LeftOut(flaw, source, target, reason, as_date(as_of), location, as_date(day), line if has_lines else None)


def without_clashes(rows: pd.DataFrame, source: str) -> tuple[pd.DataFrame, list[LeftOut]]:
    """Drop repeats from rows indexed by line. An observation with two values keeps one row, whose value is NaN."""
    ids = rows.drop(columns=VALUE)
    if not _may_repeat(ids):
        return rows, []
    observation = group_numbers(ids).to_numpy()
    # Dividing a percentage by 100 may change a number's last digit.
    pairs = pd.DataFrame({"observation": observation, VALUE: rows[VALUE].round(_DECIMALS).to_numpy()})
    is_distinct = ~pairs.duplicated().to_numpy()
    rows, observations = rows[is_distinct], pd.Index(observation[is_distinct])
    is_clash, is_first = observations.duplicated(keep=False), ~observations.duplicated()
    texts = rows.loc[is_clash, VALUE].round(_DECIMALS).map(number).replace("nan", "NA")
    values = texts.groupby(observations[is_clash].to_numpy(), sort=False).agg(list)
    reasons = [f"it has {len(each)} values, {listing(each, 3)}" for each in values]
    left_out = list(name_rows(rows[is_clash & is_first], Flaw.CLASH, reasons, source))
    return rows.assign(value=rows[VALUE].mask(is_clash))[is_first], left_out


def _may_repeat(ids: pd.DataFrame) -> bool:
    """Rule out that two rows have the same ids, if that is quickly done.

    `duplicated` would add a tenth to a review in the COVID hub, whose truth has 700,000 rows. Here the codes of a row's
    ids are the digits of one number. If that overflows, unlike rows may look alike, which costs only a closer look.
    """
    numbers = np.zeros(len(ids), np.int32)
    for _, column in ids.items():
        cells = column.astype("category").cat
        numbers *= len(cells.categories) + 1
        numbers += cells.codes.to_numpy()
    numbers.sort()
    return bool((numbers[1:] == numbers[:-1]).any())


def without_misfits(series: TruthSeries, rules: Rules) -> TruthSeries:
    """Leave out the versions in another unit than the target's, and the weeks that end on another weekday.

    If that would be all of the series, it is kept, so that `Truth` can refuse it with that cause.
    """
    if series.form or series.quantity is None:
        return series
    targets = [name for name in tasks_by_target(rules) if quantity_of(name).words == series.quantity.words]
    for target in targets:
        series = _without_other_weekdays(_without_other_units(series, target, rules), target, rules)
    return series


def _without_other_units(series: TruthSeries, target: str, rules: Rules) -> TruthSeries:
    rows, unit = series.rows, unit_of(target, rules)
    # Among whole counts, one version of fractions does not show in the series as a whole.
    has_fractions = unit is Unit.COUNT and rows[VALUE].between(0, 1, inclusive="neither").any()
    if not (has_fractions or unit_conflict(rows[VALUE], unit)):
        return series
    conflicts = {day: unit_conflict(values, unit) for day, values in rows[VALUE].groupby(rows[AS_OF])}
    wrong = {day: reason for day, reason in conflicts.items() if reason}
    if (is_wrong := rows[AS_OF].isin(list(wrong))).all():
        return series
    left_out = [LeftOut(Flaw.UNIT, series.source, series.name, reason, as_date(day)) for day, reason in wrong.items()]
    return replace(series, rows=rows[~is_wrong], left_out=(*series.left_out, *left_out))


def _without_other_weekdays(series: TruthSeries, target: str, rules: Rules) -> TruthSeries:
    if not 0 < len(off_days := _off_days(series, target, rules)) < len(series.dates):
        return series
    is_off = series.rows[DATE].isin(pd.to_datetime(off_days))
    rows = series.rows[is_off].assign(target=series.name)
    reasons = [f"a {name}, which ends none of the hub's weeks" for name in rows[DATE].dt.day_name()]
    left_out = name_rows(rows, Flaw.WEEKDAY, reasons, series.source, has_lines=False)
    return replace(series, rows=series.rows[~is_off], left_out=(*series.left_out, *left_out))


def weekday_conflict(series: TruthSeries, target: str, rules: Rules) -> str | None:
    """Say that none of a series' weeks is dated as the hub's are, as the end of a sentence.

    They are not moved, because a Monday may be the first day of a week or the last.
    """
    if not 0 < len(off_days := _off_days(series, target, rules)) == len(series.dates):
        return None
    theirs, ours = off_days[-1], listing([calendar.day_name[day] for day in _weekdays(target, rules)], last="or")
    return f"it dates its weeks by {theirs:%A}s, such as {quote(theirs)}, and the hub's end on a {ours}"


def _off_days(series: TruthSeries, target: str, rules: Rules) -> list[date]:
    weekdays = _weekdays(target, rules) if series.period is Period.WEEK else []
    days: list[date] = series.dates.to_numpy("datetime64[D]").tolist() if weekdays else []
    return [day for day in days if day.weekday() not in weekdays]


def _weekdays(target: str, rules: Rules) -> list[int]:
    """List the weekdays of the dates that a hub forecasts, or none if it does not say."""
    columns, tasks = set(filter(None, map(end_column, rounds_of(rules)))), tasks_by_target(rules).get(target, [])
    listed = {cell.weekday() for name in columns for cell in listed_cells(tasks, name) if isinstance(cell, date)}
    # The guides of the older hubs all count in epiweeks.
    is_epiweek = rules.kind is not HubKind.HUBVERSE and quantity_of(target).period is Period.WEEK
    return sorted(listed) or [calendar.SATURDAY] * is_epiweek
