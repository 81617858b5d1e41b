"""What a hub's task ids say of a forecast, in the same terms for every kind of hub: its target, time, place and group.

A group is any task id besides the target, the location and the time, such as an age group or a scenario.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from enum import StrEnum
from typing import Any, Final

import numpy as np
import pandas as pd

from hubbot.base.wording import number
from hubbot.forecasts.spelling import CellCorrector, as_number, cell_text, parse_ids
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, ColumnType, Form, Round, Rules, TargetInfo, Task, iso_date
from hubbot.rules.locations import nation_of, us_states, with_leading_zero
from hubbot.rules.project_config import AHEAD
from hubbot.rules.rows import listed_cells
from hubbot.tables.categoricals import categorical, relabel
from hubbot.truth.quantity import quantity_of, vocabulary

DATE, ORIGIN, AS_OF = "date", "origin", "as_of"
"""The day that is observed or forecast, the day that horizons count from, and the day of an observation's version."""
DAYS: Final = "datetime64[s]"
_GROUP = "group:"


def rounds_of(rules: Rules) -> list[Round]:
    return [each for track in rules.tracks for each in track.rounds]


def tasks_of(rules: Rules) -> list[Task]:
    return [task for each in rounds_of(rules) for task in each.tasks]


def without_horizon(target: str) -> str:
    """Turns "2 wk ahead inc death" into "wk inc death"."""
    return re.sub(f"^{AHEAD.pattern}", r"\2 ", target)


def target_name(cell: object, rules: Rules) -> str:
    """The one name under which a target's forecasts meet its observations. It is "" in a hub without targets."""
    text = "" if cell is None else str(cell)
    return without_horizon(rules.misspelt_targets.get(text, text))


def target_info(target: str, rules: Rules) -> TargetInfo:
    """What the hub's `target_metadata` says of a target, which may be nothing."""
    return next((info for cell, info in rules.targets.items() if target_name(cell, rules) == target), TargetInfo())


def tasks_by_target(rules: Rules) -> dict[str, list[Task]]:
    found: dict[str, list[Task]] = {}
    for task in tasks_of(rules):
        cells = task.ids[TARGET].listed if TARGET in task.ids else [None]
        for name in dict.fromkeys(target_name(cell, rules) for cell in cells):
            found.setdefault(name, []).append(task)
    return found


def targets_of_round(round_rules: Round, rules: Rules) -> list[str]:
    """Name the targets that a round asks for."""
    return [name for name, tasks in tasks_by_target(rules).items() if any(task in round_rules.tasks for task in tasks)]


def observable_targets(rules: Rules) -> list[str]:
    """The targets that are an observation as it stands, and not a category or a peak worked out from several."""
    return [
        name
        for name, tasks in tasks_by_target(rules).items()
        if not quantity_of(name).peak and any(output.form is not Form.PMF for task in tasks for output in task.outputs)
    ]


def end_column(rules: Round) -> str | None:
    """The column of the date that is forecast."""
    dates = (name for name in rules.task_columns if rules.columns[name] is ColumnType.DATE)
    return next((name for name in dates if name != rules.round_column and re.search("^date$|target|end", name)), None)


def origin_column(rules: Round) -> str | None:
    """The column of the date that horizons count from."""
    dates = [name for name in rules.task_columns if rules.columns[name] is ColumnType.DATE]
    if rules.round_column in dates:
        return rules.round_column
    return next((name for name in dates if name != end_column(rules)), None)


def group_columns(rules: Rules) -> list[str]:
    """The task ids besides target, location and time, such as an age group or a scenario."""
    found: dict[str, None] = {}
    for each in rounds_of(rules):
        usual = (TARGET, LOCATION, HORIZON, each.round_column, origin_column(each), end_column(each))
        found |= dict.fromkeys(name for name in each.task_columns if name not in usual)
    return list(found)


def splits_observations(group_column: str) -> bool:
    """An age group has observations of its own. Every scenario is compared with the same ones."""
    return "scenario" not in group_column.casefold()


def observed_groups(rules: Rules) -> list[str]:
    return list(filter(splits_observations, group_columns(rules)))


def group_label(name: str) -> str:
    """Label a group's column in a table of observations or described tasks: "age" becomes "group:age".

    A task id may be called anything, even `date` or `origin`, and this keeps it apart from hubbot's own columns.
    """
    return _GROUP + name


def group_names(rows: pd.DataFrame) -> list[str]:
    """The hub's names of the groups that a table has."""
    return [str(label).removeprefix(_GROUP) for label in rows.columns if str(label).startswith(_GROUP)]


def series_columns(rules: Rules) -> list[str]:
    """The columns that tell one time series of a target from another: the location, and each observed group."""
    return [LOCATION, *map(group_label, observed_groups(rules))]


def means_everyone(cell: str) -> bool:
    """Whether a group such as "overall", "all ages", "0+" or "0-130" is the whole population."""
    words = set(re.findall(r"[^\W_]+", cell.casefold()))
    return bool(re.fullmatch(r"0+ ?(\+|- ?1\d\d\+?)", cell) or (words and words <= vocabulary().everyone))


def week_of(round_id: str, rules: Round) -> str:
    """The round that a file takes part in. Where a file may have any date, that is the Monday that collects it."""
    day = iso_date(round_id)
    if day is None or not rules.targets_count_ahead or day.year == date.max.year:
        return round_id
    return str(day + timedelta(-day.weekday() % 7))


class Unit(StrEnum):
    COUNT = "count"
    PROPORTION = "proportion"
    PERCENTAGE = "percentage"
    RATE = "rate"


_SHARES = {"prop": Unit.PROPORTION, "pct": Unit.PERCENTAGE, "rate": Unit.RATE}
LARGEST_VALUE = {Unit.PROPORTION: 1, Unit.PERCENTAGE: 100}


def unit_in_name(target: str) -> Unit | None:
    """Give the unit that a word of a target's name says, as "pct" does."""
    return _SHARES.get(quantity_of(target).share or "")


def unit_of(target: str, rules: Rules) -> Unit | None:
    """From the hub's upper bound, its `target_units` and the target's name. None if none of them says."""
    tasks = tasks_by_target(rules).get(target, [])
    outputs = [output for task in tasks for output in task.outputs if output.form not in (Form.PMF, Form.CDF)]
    bounds = {output.maximum for output in outputs}
    stated = quantity_of(target_info(target, rules).units or "")
    share = stated.share or quantity_of(target).share or ("rate" if "per" in stated.words else None)
    is_count = bool(stated.words & {"count", "counts", "number", "case", "death", "hosp"})
    if bounds == {1}:
        return Unit.PROPORTION
    if bounds == {100} and (share or not is_count):
        return Unit.PERCENTAGE
    if share:
        return _SHARES[share]
    return Unit.COUNT if is_count or (outputs and all(output.whole for output in outputs)) else None


def are_whole(values: "pd.Series[Any]") -> bool:
    return not (values % 1 > 0).any()


def unit_conflict(values: "pd.Series[Any]", unit: Unit | None) -> str | None:
    """What shows that the values are in another unit, as the end of a sentence. None if nothing does."""
    if unit in LARGEST_VALUE and values.max() > LARGEST_VALUE[unit]:
        return f"its values reach {number(values.max())}, and a {unit} is at most {LARGEST_VALUE[unit]}"
    if unit is Unit.COUNT and values.max() <= 1 and not are_whole(values):
        return "its values are fractions no greater than 1, and the target is a count"
    return None


def hub_spelling(rules: Rules) -> Callable[[str], str]:
    """Make a function that turns a lost zero, a postal code or a name into the hub's code, and leaves other places."""
    listed = [cell_text(cell) for cell in listed_cells(tasks_of(rules), LOCATION) if cell is not None]
    known, uses_fips = set(listed), nation_of(rules) is not None
    corrector = CellCorrector(ColumnType.TEXT, listed, known.__contains__, {}, rules.places)

    def respell(place: str) -> str:
        place = rules.settings.truth_locations.get(place, place)
        if place in known or not place:
            return place
        if mended := corrector.correct(place) or corrector.correct(unicodedata.normalize("NFKC", place).rstrip(".")):
            return str(mended[1])
        return with_leading_zero(place.removesuffix(".0")) if uses_fips else place

    return respell


def places_taken(places: Iterable[str], tasks: Iterable[Task]) -> list[str]:
    """Those of the places that one of the tasks lists, or allows by its pattern."""
    lists = [task.ids[LOCATION] for task in tasks if LOCATION in task.ids]
    listed = set(map(cell_text, {cell for ids in lists for cell in ids.listed}))
    patterns = {ids.pattern for ids in lists if ids.pattern}
    return [place for place in places if place in listed or any(re.fullmatch(each, place) for each in patterns)]


def place_name(code: str, rules: Rules) -> str | None:
    place = rules.places.get(code)
    if place is None and code in us_states() and nation_of(rules):
        place = us_states()[code]
    return place.name if place else None


def describe_tasks(tasks: pd.DataFrame, rules: Rules, more_ids: Iterable[str] = ()) -> pd.DataFrame:
    """Each task's target, location, origin, horizon, date and groups, from its `round_id` and task ids.

    The location and the groups are typed as in a forecast. The date is NaT in a hub that has no column for it.
    """

    def column(name: str | None, convert: Callable[[Any], object], dtype: Any) -> "pd.Series[Any]":
        cells = tasks[name] if name in tasks.columns else pd.Series(None, tasks.index, object)
        codes, distinct = pd.factorize(cells)
        converted = pd.Series([*map(convert, distinct.tolist()), convert(None)], dtype=dtype)
        return converted.take(codes).set_axis(tasks.index)

    def ids(name: str) -> "pd.Series[Any]":
        codes, distinct = pd.factorize(tasks[name] if name in tasks.columns else pd.Series(None, tasks.index, object))
        texts = pd.Series(categorical(codes, list(map(cell_text, distinct.tolist()))), tasks.index)
        return typed_ids(texts, name, rules)

    def first_date(names: Iterable[str | None]) -> "pd.Series[Any]":
        found = column(None, _day, DAYS)
        for name in dict.fromkeys(filter(None, names)):
            found = found.where(found.notna(), column(name, _day, DAYS))
        return found

    rounds = rounds_of(rules)
    horizon = column(HORIZON, as_number, float)
    if any(each.targets_count_ahead for each in rounds):
        horizon = horizon.where(horizon.notna(), column(TARGET, steps_ahead, float))
    described = {
        TARGET: column(TARGET, lambda cell: target_name(cell, rules), str),
        LOCATION: ids(LOCATION),
        ORIGIN: first_date([*map(origin_column, rounds), "round_id"]),
        HORIZON: horizon,
        DATE: first_date(map(end_column, rounds)),
    }
    return pd.DataFrame(described | {group_label(name): ids(name) for name in (*group_columns(rules), *more_ids)})


def typed_ids(texts: "pd.Series[Any]", name: str, rules: Rules) -> "pd.Series[Any]":
    """Give a task id's categorical text the type that it has in the hub's forecasts. A cell of "" is missing."""
    kind = next((each.columns[name] for each in rounds_of(rules) if name in each.columns), ColumnType.TEXT)
    return parse_ids(relabel(texts, lambda text: text or None), kind)


def id_texts(column: "pd.Series[Any]") -> "pd.Series[str]":
    """A column of ids as plain text, with "" for a missing cell."""
    cells = column.astype("category").cat
    texts = pd.Series([*map(cell_text, cells.categories.tolist()), ""], dtype=str, name=column.name)
    return texts.take(cells.codes.to_numpy()).set_axis(column.index)


def with_text_ids(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with each categorical column as plain text, to sort them by or to show them."""
    return rows.assign(**{name: id_texts(rows[name]) for name in rows.select_dtypes("category").columns})


def _day(cell: object) -> np.datetime64:
    day = cell if isinstance(cell, date) else iso_date(str(cell))
    return np.datetime64(str(day)[:10] if day else "NaT", "s")


def steps_ahead(target: object) -> int | None:
    return int(found[1]) if (found := AHEAD.match(str(target))) else None
