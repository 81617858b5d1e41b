"""What a maintainer chooses for a new hub, read from the words that they give. A bad answer is a `HubbotError`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path
from typing import NamedTuple

from hubbot.base.errors import ConfigError, HubbotError
from hubbot.base.files import NamedFiles
from hubbot.base.wording import listing, printable, quote, quoted
from hubbot.checks.metadata_schema import EMAIL
from hubbot.rules.hub_rules import LOCATION, Place, iso_date
from hubbot.rules.locations import column_texts, read_places, us_populations, us_states
from hubbot.tables.table_reader import read_table
from hubbot.truth.task_ids import Unit, unit_in_name
from hubbot.weekly.sources import SOURCES

US_STATES = "us-states"
USUAL_LEVELS = (0.01, 0.025, *(round(0.05 * n, 2) for n in range(1, 20)), 0.975, 0.99)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LONGEST_TARGET = 30
_MOST_WEEKS = 260


class Closing(NamedTuple):
    """When each round closes."""

    days: int
    """Counted from the round's date, so 0 or fewer."""
    at: time | None
    """None is the end of the day."""

    @property
    def opens(self) -> int:
        """The window's first day: six days before the round, as in the US hubs, but early enough to give four days."""
        return min(-6, self.days - 3)


class Contact(NamedTuple):
    name: str
    email: str


@dataclass(frozen=True)
class HubPlan:
    """All that differs between one new hub and another."""

    name: str
    targets: dict[str, Unit]
    places: list[Place]
    places_file: Path | None
    rounds: list[date]
    horizons: list[int]
    levels: list[float]
    closing: Closing
    timezone: str
    contact: Contact | None
    repository: str | None
    sources: list[str]
    """The public data sets that the observations come from."""
    observations: Path | None
    """A file that they come from."""

    @property
    def maintainer(self) -> str:
        return self.contact.name if self.contact else f"The maintainers of {self.name}"

    @property
    def given_files(self) -> list[Path]:
        return [path for path in (self.places_file, self.observations) if path]


def read_name(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise HubbotError(f'{quote(text)} cannot be a hub\'s name. Write one such as "County flu hub".')
    return text.strip()


def read_targets(texts: Sequence[str]) -> dict[str, Unit]:
    """Read targets such as "admissions" or "ed visits:percentage". Without a unit, the name says it, or is a count."""
    targets: dict[str, Unit] = {}
    for text in texts:
        name, _, unit = (part.strip() for part in text.partition(":"))
        if name in ("", "NA") or len(name) > _LONGEST_TARGET or not name.isprintable() or "*" in name:
            raise HubbotError(f"{quote(name)} cannot be a target's name. It needs 1 to {_LONGEST_TARGET} characters.")
        if name in targets:
            raise HubbotError(f"The target {quote(name)} is given twice.")
        if unit and unit not in list(Unit):
            raise HubbotError(
                f"{quote(unit)} is not a unit. After a target's colon, write {listing(list(Unit), 5, 'or')}."
            )
        targets[name] = Unit(unit) if unit else unit_in_name(name) or Unit.COUNT
    return targets


def read_locations(text: str) -> list[Place]:
    """Give the US states with the nation, DC and Puerto Rico, or else the places in a file."""
    if text == US_STATES:
        return [us_states()[code]._replace(population=size) for code, size in us_populations().items()]
    if not Path(text).exists():
        raise HubbotError(f"The locations are {US_STATES} or a file, and there is no file {quote(text)}.")
    files = NamedFiles({"places": Path(text)})
    try:
        places = list((read_places(files, "places", strict=True) or {}).values())
    except ConfigError as error:
        raise HubbotError(f"{printable(text)}:{error.line or 1}: {error.problem}") from error
    codes = column_texts(read_table(files.read("places"), [LOCATION]), LOCATION)
    if len(codes) != len(places):
        repeated = [code for code in dict.fromkeys(codes) if code and codes.count(code) > 1]
        fault = f"lists {quoted(repeated)} more than once" if repeated else f"has a row with no {LOCATION} of its own"
        raise HubbotError(f"{printable(text)} {fault}.")
    return places


def read_rounds(text: str) -> list[date]:
    """Read FIRST:LAST as a round each week."""
    first, last = (iso_date(part.strip()) for part in text.partition(":")[::2])
    if not (first and last and 1900 < first.year < 9000):
        raise HubbotError(f"The rounds are two dates, such as 2026-10-03:2027-05-29, and not {quote(text)}.")
    if not 0 <= (weeks := (last - first).days // 7) <= _MOST_WEEKS:
        raise HubbotError(f"The last round, {last}, must be within five years after the first, {first}.")
    return [first + timedelta(weeks=n) for n in range(weeks + 1)]


def read_horizons(text: str) -> list[int]:
    """Read a run of horizons such as -1:3, or a list such as 1,2,4."""
    if (run := re.fullmatch(r"(-?\d{1,2}):(-?\d{1,2})", text)) and int(run[1]) <= int(run[2]):
        return list(range(int(run[1]), int(run[2]) + 1))
    if re.fullmatch(r"-?\d{1,2}(, ?-?\d{1,2})*", text):
        return sorted({int(part) for part in text.split(",")})
    raise HubbotError(f"--horizons takes weeks ahead, such as 0:3 or 1,2,4, and not {quote(text)}.")


def read_levels(text: str | None) -> list[float]:
    """Read quantile levels. They must make intervals around a median, since that is what the hub scores."""
    if text is None:
        return list(USUAL_LEVELS)
    if not re.fullmatch(r"0?\.\d{1,4}(, ?0?\.\d{1,4})*", text):
        raise HubbotError(f"--levels takes numbers between 0 and 1, such as 0.025,0.5,0.975, and not {quote(text)}.")
    levels = {float(part) for part in text.split(",")}
    if 0 in levels:
        raise HubbotError("--levels cannot have the level 0.")
    if missing := sorted({0.5, *(round(1 - level, 4) for level in levels)} - levels):
        raise HubbotError(
            f"--levels needs {quoted(missing)} too. Scores need the median, and both ends of an interval."
        )
    return sorted(levels)


def read_closing(text: str | None, first_round: date) -> Closing:
    """Read a deadline such as "wednesday 23:00": the last such day up to a round's date. Three days before is usual."""
    if text is None:
        return Closing(-3, None)
    found = re.fullmatch(r"([a-z]{3,})(?: +([01]?\d|2[0-3]):([0-5]\d))?", text.strip().lower())
    weekday = next((n for n, name in enumerate(WEEKDAYS) if found and name.startswith(found[1])), None)
    if found is None or weekday is None:
        raise HubbotError(
            f'--deadline takes a day, and a time if you wish, such as "tuesday 17:00", and not {quote(text)}.'
        )
    return Closing(-((first_round.weekday() - weekday) % 7), time(int(found[2]), int(found[3])) if found[2] else None)


def read_sources(texts: Sequence[str]) -> tuple[list[str], Path | None]:
    """Tell the names of public data sets from that of a file."""
    public = [name for name in SOURCES if name != "file"]
    files = [Path(text) for text in texts if text not in public]
    if len(files) > 1 or not all(path.suffix in (".csv", ".parquet") and path.is_file() for path in files):
        raise HubbotError(
            f"--source takes {listing(public, 10, 'or')}, or one CSV or parquet file that exists, "
            f"and not {quoted(list(map(str, files)))}."
        )
    return [name for name in public if name in texts], next(iter(files), None)


def read_contact(text: str | None) -> Contact | None:
    if not text:
        return None
    if not (found := re.fullmatch(rf"([^<>]*\S) *<({EMAIL})>", text.strip())):
        raise HubbotError(f'The contact is a name and an address, as in "NAME <EMAIL>", and not {quote(text)}.')
    return Contact(found[1], found[2])


def read_repository(text: str | None) -> str | None:
    if text and not re.fullmatch(r"[\w-]+/[\w.-]+", text, re.ASCII):
        raise HubbotError(f"The repository is OWNER/NAME, as in its address on GitHub, and not {quote(text)}.")
    return text or None
