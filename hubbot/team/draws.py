"""A model's draws: reading them, and matching each of their forecasts with one that the hub asks for."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.wording import (
    did_you_mean,
    figure,
    listing,
    nearest,
    number,
    plural,
    printable,
    quote,
    quoted,
    sentences,
)
from hubbot.forecasts.end_dates import end_dates
from hubbot.forecasts.forecast import first_line
from hubbot.forecasts.spelling import cell_text
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE, ColumnType, Form, Rules
from hubbot.tables.categoricals import distinct_cells, group_numbers
from hubbot.tables.table_reader import read_table
from hubbot.team.hub_tables import END_DATE, choose_target
from hubbot.team.user_frames import flattened, typed_column
from hubbot.truth.task_ids import (
    DATE,
    DAYS,
    ORIGIN,
    describe_tasks,
    group_columns,
    group_label,
    group_names,
    observable_targets,
    target_name,
    tasks_by_target,
    with_text_ids,
)
from hubbot.weekly.baseline import asked_ids
from hubbot.weekly.forecast_writer import Destination
from hubbot.weekly.outcomes import Outcomes

DRAW, TASK, FORECAST, ASKED = "draw", "task", "forecast", "asked"


class Draws(NamedTuple):
    """Both frames have a row for each forecast: one target in one location, at one time."""

    about: pd.DataFrame
    """What `describe_tasks` says, with ids as text. An id that the draws do not give is blank."""
    values: pd.DataFrame
    """A column for each draw. A location with fewer draws than another ends in NaN."""
    are_joint: bool
    """Whether all targets and locations have the same draws, so that a column is one run of the model."""


class AskedForecasts(NamedTuple):
    """Both frames have a row for each forecast that a round takes."""

    ids: pd.DataFrame
    """The hub's task ids."""
    about: pd.DataFrame
    """What `describe_tasks` says, with ids as text, and the number of the model `task`."""


def trajectory_columns(rules: Rules) -> list[str]:
    """Name the columns of `about` that stay the same along one trajectory."""
    return [TARGET, LOCATION, *map(group_label, group_columns(rules))]


def read_draws_file(path: Path) -> pd.DataFrame:
    """Read a CSV or parquet file of draws, with its ids as text. A column with no name holds R's row numbers."""
    try:
        table = read_table(read_file(path), [DRAW, VALUE], [VALUE])
    except UnreadableError as error:
        raise HubbotError(f"Cannot read {printable(str(path))}. {error.finding.message}") from error
    if lost := table.unread_rows:
        raise HubbotError(f"Cannot read {printable(str(path))}, line {lost.line}. {lost.message}")
    names = {name or place: name or table.header[place] for place, name in enumerate(table.names)}
    columns = [
        (table.numbers(VALUE).values if label == VALUE else table.ids(label, keep_na=True)).rename(name)
        for label, name in names.items()
        if name
    ]
    return pd.concat(columns, axis=1)


def read_draws(frame: object, to: Destination, rules: Rules, target: str | None) -> tuple[Draws, list[str]]:
    """Check a table of draws, and put each forecast's in a row. Also name the columns that say nothing to the hub."""
    types = {HORIZON: ColumnType.INTEGER, END_DATE: ColumnType.DATE, TARGET: ColumnType.TEXT}
    types |= {name: to.rules.columns[name] for name in to.rules.task_columns}
    if DRAW in types:
        raise HubbotError(f"This hub has a task id named {DRAW}, so its draws cannot be told apart.")
    table = flattened(frame, "draws", [DRAW, *types])
    unused = [name for name in table.columns if name not in (DRAW, VALUE, *types)]
    for name in (name for name in (DRAW, VALUE) if name not in table):
        guess = did_you_mean(nearest(name, unused))
        needed = f"They need {DRAW}, {LOCATION}, {HORIZON} or {END_DATE}, and {VALUE}"
        raise HubbotError(
            sentences(f"The draws have no column {name}. {needed}, and have {quoted(list(table), 8)}.", guess)
        )

    ids = pd.DataFrame({n: typed_column(table[n], types[n], to.rules, rules) for n in types if n in table}, table.index)
    _require_good_ids(ids, types, to)
    forecast = group_numbers(ids)
    about = _describe(ids[~forecast.duplicated()].reset_index(drop=True), to, rules, target)
    # Two spellings of one forecast, such as with a horizon and without, must not count as two.
    same = group_numbers(about)
    forecast, about = forecast.map(same), about[~same.duplicated()].reset_index(drop=True)

    values = pd.to_numeric(table[VALUE], errors="coerce").astype(float)
    is_wrong = ~(values.abs() < np.inf) | (table[VALUE].dtype.kind in "mM")
    if is_wrong.any():
        first = first_line(is_wrong)
        raise HubbotError(
            f"The value is not a finite number in {is_wrong.sum():,} of the draws, as in draw {table[DRAW][first]} for "
            f"{_name_forecast(about, forecast[first])}: {table[VALUE][first]}. To skip such draws would bias the "
            "forecast, so mend the model, or leave that location out."
        )
    return _spread(about, forecast, table[DRAW], values, rules, unused), unused


def _require_good_ids(ids: pd.DataFrame, types: dict[str, ColumnType], to: Destination) -> None:
    for name in ids.columns:
        cells = distinct_cells(ids[name])
        if types[name] is not ColumnType.TEXT and (words := [cell for cell in cells if isinstance(cell, str)]):
            kind = {ColumnType.INTEGER: "whole numbers", ColumnType.DATE: "dates"}.get(types[name], f"{types[name]}s")
            raise HubbotError(f"The draws' column {name} must hold {kind}, and has {quoted(words, 3)}.")
        if name == to.rules.round_column and (others := [cell for cell in cells if cell_text(cell) != to.round_id]):
            raise HubbotError(f"The round is {to.round_id}, but the draws have the {name} {quoted(others, 3)}.")


def _describe(ids: pd.DataFrame, to: Destination, rules: Rules, target: str | None) -> pd.DataFrame:
    """Describe each forecast of the draws, and settle its target."""
    about = with_text_ids(describe_tasks(ids, rules))
    if END_DATE in ids and about[DATE].isna().all():
        about[DATE] = ids[END_DATE].astype(object).astype(DAYS)
    drawable = [
        name
        for name, tasks in tasks_by_target(rules).items()
        if any(task in to.rules.tasks and any(o.form is not Form.PMF for o in task.outputs) for task in tasks)
    ]
    if TARGET not in ids:
        choices = drawable if target is not None else [name for name in drawable if name in observable_targets(rules)]
        return about.assign(target=choose_target(target, choices or drawable, rules, "target for draws named"))
    names = {name: choose_target(name, drawable, rules, "target for draws named") for name in about[TARGET].unique()}
    if target is not None and (others := [name for name in names if name != target_name(target, rules)]):
        raise HubbotError(f"The target is {quote(target)}, but the draws have the target {quoted(others)}.")
    return about.assign(target=about[TARGET].map(names))


def _spread(
    about: pd.DataFrame,
    forecast: "pd.Series[int]",
    labels: "pd.Series[Any]",
    values: "pd.Series[float]",
    rules: Rules,
    unused: Sequence[str],
) -> Draws:
    """Give each draw of a trajectory a column. Raises `HubbotError` if a draw is there twice, or breaks off."""
    if labels.hasnans:
        raise HubbotError(f"The column {DRAW} is empty in {plural(labels.isna().sum(), 'row')}.")
    try:
        rows = pd.DataFrame({FORECAST: forecast, DRAW: pd.factorize(labels, sort=True)[0], VALUE: values})
    except TypeError as error:
        raise HubbotError(f"The column {DRAW} must hold one number or name in each row.") from error
    trajectory = group_numbers(about, trajectory_columns(rules))
    if (is_repeat := rows.duplicated([FORECAST, DRAW])).any():
        first = first_line(is_repeat)
        raise HubbotError(
            sentences(
                f"Draw {labels[first]} is there twice for {_name_forecast(about, forecast[first])}.",
                f"A forecast is told from another by {listing(_column_names(about), 8)}.",
                f"The hub does not know the column {quoted(unused)}." * bool(unused),
            )
        )
    rows["place"] = rows.groupby(forecast.map(trajectory))[DRAW].rank(method="dense")
    counts = rows.groupby(FORECAST)["place"].agg(["size", "max"])
    most = counts["max"].groupby(trajectory).transform("max")
    if (is_short := counts["size"] < most).any():
        first = first_line(is_short)
        raise HubbotError(
            f"There are {counts['size'][first]:,} draws for {_name_forecast(about, first)}, of {most[first]:,.0f} "
            "in that location. A draw is one trajectory, so give every horizon the same draws."
        )
    wide = rows.pivot(index=FORECAST, columns="place", values=VALUE)
    return Draws(about, wide, bool((most == rows[DRAW].max() + 1).all()))


def _column_names(about: pd.DataFrame) -> list[str]:
    return [TARGET, LOCATION, *group_names(about), f"{HORIZON} or {END_DATE}"]


def _shown(column: str) -> str:
    """Give the user's name for a column of `about`."""
    return {DATE: END_DATE, ORIGIN: "the date that horizons count from"}.get(
        column, column.removeprefix(group_label(""))
    )


def _is_blank(cells: "pd.Series[Any]") -> "pd.Series[bool]":
    return cells.isna() | (cells == "")


def _text(cell: Any) -> str:
    if pd.isna(cell) or cell == "":
        return "NA"
    return str(cell.date()) if isinstance(cell, pd.Timestamp) else number(cell) if isinstance(cell, float) else cell


def _name_forecast(about: pd.DataFrame, forecast: int) -> str:
    """Name a row of `about` by its ids, as in `location "06", horizon "1"`."""
    cells = {_shown(str(name)): _text(cells[forecast]) for name, cells in about.items() if name != ORIGIN}
    return ", ".join(f"{name} {quote(text)}" for name, text in cells.items() if text != "NA") or "the forecast"


def asked_forecasts(hub: LocalHub, to: Destination, outcomes: Outcomes, places: Sequence[str]) -> AskedForecasts:
    """List all that a round takes. `places` are for a hub that has no list of locations."""
    ends = end_dates(hub.rules, to.track, to.rules, to.round_id, hub.tree)
    by_task = [asked_ids(task, to, hub.rules, ends, places) for task in to.rules.tasks]
    ids = pd.concat(by_task, ignore_index=True)
    about = with_text_ids(describe_tasks(ids if "round_id" in ids else ids.assign(round_id=to.round_id), hub.rules))
    for target, of_target in about[about[DATE].isna() & about[HORIZON].notna()].groupby(TARGET):
        about.loc[of_target.index, DATE] = outcomes.target_dates(of_target, str(target), outcomes.truth.of(str(target)))
    about[TASK] = np.repeat(np.arange(len(by_task)), list(map(len, by_task)))
    return AskedForecasts(ids, about)


def match_forecasts(given: pd.DataFrame, asked: pd.DataFrame) -> tuple["pd.Series[int]", list[str]]:
    """Give each asked forecast of one target the number of its draws' forecast. Also say which draws fit none.

    Both tables are in the form of `about`.
    """
    has = [name for name in given.columns if not _is_blank(given[name]).all()]
    times = [name for name in (HORIZON, DATE) if name in has and asked[name].notna().any()]
    keys = [name for name in has if name not in (HORIZON, DATE)] + times[:1]
    left, right = given.rename_axis(FORECAST).reset_index(), asked.rename_axis(ASKED).reset_index()
    pairs = left.merge(right, on=keys or [TARGET], suffixes=("_given", ""))

    choices = pairs.groupby(FORECAST)[list(given.columns)].nunique(dropna=False).max()
    if unclear := [_shown(str(name)) for name in choices.index[choices > 1]]:
        needed = listing(unclear).replace(f"{HORIZON} and {END_DATE}", f"{HORIZON} or {END_DATE}")
        raise HubbotError(f"The draws need a column for {needed}, of which the hub has several.")
    if pairs[ASKED].duplicated().any():
        raise HubbotError(
            f"The hub tells the forecasts of this target apart by {listing(list(map(_shown, keys)))} only."
        )
    if len(times) > 1 and (differs := pairs[f"{DATE}_given"].notna() & (pairs[f"{DATE}_given"] != pairs[DATE])).any():
        horizon, drawn, right_date = map(_text, pairs.loc[differs, [HORIZON, f"{DATE}_given", DATE]].iloc[0])
        raise HubbotError(f"The draws have {drawn} for horizon {horizon}, which in this round ends on {right_date}.")
    if DATE in times:
        _require_whole_weeks(given[DATE], asked[DATE])
    reasons = _why_unmatched(given.drop(pairs[FORECAST]), asked, keys)
    return pairs.set_index(ASKED)[FORECAST].sort_index(), reasons


def _require_whole_weeks(given: "pd.Series[Any]", asked: "pd.Series[Any]") -> None:
    """Refuse dates between a weekly target's, or one day of daily draws would be taken for its week."""
    weekdays = asked.drop_duplicates().dt.day_name()
    others = given[given.dt.day_name() != weekdays.iloc[0]].dropna()
    if len(others) and len(weekdays) > 1 and weekdays.nunique() == 1:
        day = others.iloc[0]
        raise HubbotError(f"The hub's weeks end on a {weekdays.iloc[0]}, and the draws have {day:%A} {_text(day)}.")


def _why_unmatched(given: pd.DataFrame, asked: pd.DataFrame, keys: list[str]) -> list[str]:
    said = []
    for name in keys:
        is_unknown = ~given[name].isin(asked[name])
        if (is_unknown & _is_blank(given[name])).any():
            raise HubbotError(f"The {_shown(name)} is missing in some of the draws.")
        if cells := [_text(cell) for cell in given[name][is_unknown].drop_duplicates().sort_values()]:
            taken = [_text(cell) for cell in asked[name].drop_duplicates()]
            guess = did_you_mean(nearest(cells[0], taken, 0.8)) if name not in (HORIZON, DATE) else ""
            lacks = f"Made no rows for the {_shown(name)} {quoted(cells)}, which this round does not take."
            said.append(sentences(lacks, guess or f"It takes {quoted(taken)}."))
        given = given[~is_unknown]
    if len(given):
        example = _name_forecast(given, given.index[0])
        said.append(f"Left out {plural(len(given), 'forecast')} that this round does not take, such as {example}.")
    return said


def within_bounds(draws: Draws, rows: "pd.Index[int]", least: float, most: float) -> tuple[pd.DataFrame, str]:
    """Cut the draws of some forecasts to the hub's bounds, and say so. Those far outside are in another unit."""
    values = draws.values.loc[rows]
    medians, total = values.median(axis=1), int(values.count().sum())
    below, above = int((values < least).sum().sum()), int((values > most).sum().sum())
    # A count near zero often has a median just below it, in a model with normal errors.
    if (is_wrong := (medians > most) | ((medians < least) & (below > total / 2))).any():
        first = first_line(is_wrong)
        bound = f"at most {number(most)}" if medians[first] > most else f"at least {number(least)}"
        raise HubbotError(
            f"The median draw for {_name_forecast(draws.about, first)} is {figure(medians[first])}, and the hub's "
            f"values are {bound}. Check the draws' unit and scale."
        )
    raised = f"Raised {below:,} of {total:,} draws to the hub's minimum, {number(least)}." * bool(below)
    lowered = f"Lowered {above:,} of {total:,} draws to the hub's maximum, {number(most)}." * bool(above)
    return values.clip(least, most), sentences(raised, lowered)
