"""The hub's places: its locations file, and the US states that hints can name without one."""

import csv
import math
from functools import cache
from pathlib import Path

from hubbot.base.errors import ConfigError
from hubbot.base.trees import Tree
from hubbot.base.wording import quote
from hubbot.rules.config_files import as_config_error, read_optional
from hubbot.rules.hub_rules import LOCATION, Place, Rules


@cache
def _us_table() -> list[dict[str, str]]:
    return list(csv.DictReader(Path(__file__).with_name("us_states.csv").read_text().splitlines()))


@cache
def us_states() -> dict[str, Place]:
    """The nation, its states, DC and the territories, by FIPS code."""
    return {row[LOCATION]: Place(row[LOCATION], row["location_name"], row["abbreviation"]) for row in _us_table()}


def us_nation() -> str:
    """The code of the one place in `us_states` that the others are part of."""
    return next(row[LOCATION] for row in _us_table() if not row["part_of"])


def us_other_names() -> dict[str, str]:
    """What else people call a place of `us_states`, such as "USA", each with the place's code."""
    return {name: row[LOCATION] for row in _us_table() for name in row["other_names"].split("|") if name}


def nation_of(rules: Rules) -> str | None:
    """The hub's location that is the sum of its others, if it lists one that hubbot knows as such."""
    nation = us_nation()
    tasks = (task for track in rules.tracks for each in track.rounds for task in each.tasks)
    is_listed = nation in rules.places or any(nation in t.ids[LOCATION].listed for t in tasks if LOCATION in t.ids)
    return nation if is_listed else None


def with_leading_zero(code: str) -> str:
    """A state's FIPS code has two digits and a county's five, until a spreadsheet takes them for numbers."""
    return f"0{code}" if code.isdecimal() and len(code) in (1, 4) else code


def read_places(tree: Tree, path: str, key: str = LOCATION, size: str = "population") -> dict[str, Place] | None:
    """The places in a locations file, or None if there is no such file."""
    data = read_optional(tree, path)
    if data is None:
        return None

    from hubbot.tables.table_reader import read_table  # Arrow is slow to import.

    with as_config_error(path):
        table = read_table(data, [key, "location_name", "abbreviation", size], numeric=[size])
        table.require(key)
        names, abbreviations = (table.texts(column) for column in ("location_name", "abbreviation"))
        sizes = table.old_numbers(size) if size in table.columns else None
    if sizes and (odd := sizes.first_word()) is not None:
        raise ConfigError(path, f"{size} {quote(sizes.text(odd))} is not a plain number.", table.line(odd))
    codes = [code or "" for code in table.texts(key)]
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
    for row, text in enumerate(codes):
        code = with_leading_zero(text.removesuffix(".0")) if is_fips else text
        population = None if sizes is None or math.isnan(sizes.values[row]) else float(sizes.values[row])
        places[code] = Place(code=code, name=names[row], abbreviation=abbreviations[row], population=population)
    places.pop("", None)
    return places


def places_if_readable(tree: Tree, path: str) -> dict[str, Place]:
    """For a file that no rule depends on: it only lends names to hints and charts."""
    try:
        return read_places(tree, path) or {}
    except ConfigError:
        return {}
