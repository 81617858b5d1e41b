"""The hub's places: its locations file, and the US states that hints can name without one."""

import csv
import math
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from hubbot.base.errors import ConfigError
from hubbot.base.trees import Tree
from hubbot.base.wording import quote, quoted
from hubbot.rules.config_files import as_config_error, read_optional
from hubbot.rules.hub_rules import LOCATION, Place, Rules

if TYPE_CHECKING:
    from hubbot.tables.table import Table

NA_AS_A_CODE = 'R and pandas read the location "NA" as a missing value, so give it another code, such as "NAM".'


@cache
def _us_table() -> list[dict[str, str]]:
    return list(csv.DictReader(Path(__file__).with_name("us_states.csv").read_text().splitlines()))


@cache
def us_states() -> dict[str, Place]:
    """Give the nation, its states, DC and the territories, by FIPS code."""
    return {row[LOCATION]: Place(row[LOCATION], row["location_name"], row["abbreviation"]) for row in _us_table()}


def us_populations() -> dict[str, int]:
    """Give the Census Bureau's estimates for 1 July 2024, which cover the nation, the states, DC and Puerto Rico."""
    return {row[LOCATION]: int(row["population"]) for row in _us_table() if row["population"]}


def us_nation() -> str:
    """Give the code of the one place in `us_states` that the others are part of."""
    return next(row[LOCATION] for row in _us_table() if not row["part_of"])


def us_other_names() -> dict[str, str]:
    """Map other names for the places of `us_states`, such as "USA", to their codes."""
    return {name: row[LOCATION] for row in _us_table() for name in row["other_names"].split("|") if name}


def nation_of(rules: Rules) -> str | None:
    """Find the hub's location that is the sum of its others, if it lists one that hubbot knows as such."""
    nation = us_nation()
    tasks = (task for track in rules.tracks for each in track.rounds for task in each.tasks)
    is_listed = nation in rules.places or any(nation in t.ids[LOCATION].listed for t in tasks if LOCATION in t.ids)
    return nation if is_listed else None


def with_leading_zero(code: str) -> str:
    """Restore the zero that a spreadsheet drops from a FIPS code: a state's has two digits, and a county's five."""
    return f"0{code}" if code.isdecimal() and len(code) in (1, 4) else code


class PopulationError(ConfigError):
    """A locations file gives a place a population that none can have."""


def read_places(
    tree: Tree, path: str, key: str = LOCATION, size: str = "population", strict: bool = False
) -> dict[str, Place] | None:
    """Read a locations file, whose columns `key` and `size` hold codes and populations. None if there is no file.

    A population that is not positive and finite raises `PopulationError` if `strict`, and is otherwise unknown.
    """
    data = read_optional(tree, path)
    if data is None:
        return None

    from hubbot.tables.table_reader import read_table  # Arrow is slow to import.

    with as_config_error(path):
        table = read_table(data, [key, "location_name", "abbreviation", size], numeric=[size])
        table.require(key)
        codes = [code or "" for code in column_texts(table, key, keep_na=True)]
        names, abbreviations = column_texts(table, "location_name"), column_texts(table, "abbreviation")
        sizes = table.numbers(size) if size in table.cells else None
    if sizes and (line := sizes.first_word()) is not None:
        raise ConfigError(path, f"{size} {quote(sizes.text(line))} is not a plain number.", line)
    populations = [math.nan] * len(codes) if sizes is None else sizes.values.tolist()
    if strict and (wrong := [n for n, each in enumerate(populations) if each <= 0 or each == math.inf]):
        message = f"The {size} of {quoted([codes[n] for n in wrong])} is not a positive, finite number."
        raise PopulationError(path, message, int(table.cells.index[wrong[0]]))
    if not any(codes):
        raise ConfigError(path, "The file lists no places.")
    if guessed := next((problem for problem in table.problems if not problem.fixable), None):
        # In an unknown code page, a name is only left out of hints, but a wrong id would refuse a valid file.
        if not "".join(codes).isascii():
            raise ConfigError(path, f"{guessed.message} {guessed.hint}", guessed.line)
        names = [name if name and name.isascii() else None for name in names]
    # Only a list of FIPS codes has its zeros restored, and such a list has the nation or names its states.
    is_fips = us_nation() in codes or not {state.name for state in us_states().values()}.isdisjoint(names)
    places = {}
    for text, name, abbreviation, population in zip(codes, names, abbreviations, populations, strict=True):
        code = with_leading_zero(text.removesuffix(".0")) if is_fips else text
        places[code] = Place(code, name, abbreviation, population if 0 < population < math.inf else None)
    places.pop("", None)
    return places


def column_texts(table: "Table", name: str, keep_na: bool = False) -> list[str | None]:
    """List a column's cells without their padding. A cell is None if it is missing, or if the whole column is."""
    if name not in table.cells:
        return [None] * len(table.cells)
    return [cell.strip() if isinstance(cell, str) else None for cell in table.ids(name, keep_na).tolist()]


def places_if_readable(tree: Tree, path: str) -> dict[str, Place]:
    """Read a locations file that no rule depends on, and that only lends names to hints and charts."""
    try:
        return read_places(tree, path) or {}
    except ConfigError:
        return {}
