"""What a target's name, or a truth file's, says is being counted."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from pathlib import Path

from hubbot.rules.config_files import parse_model
from hubbot.rules.settings import Strict


class Vocabulary(Strict):
    """The contents of `words.yml`."""

    spellings: dict[str, tuple[str, ...]]
    measures: frozenset[str]
    diseases: frozenset[str]
    unnamed_disease: str
    population_columns: tuple[str, ...]
    everyone: frozenset[str]


@cache
def vocabulary() -> Vocabulary:
    return parse_model(Vocabulary, "words.yml", Path(__file__).with_name("words.yml").read_bytes())


class Period(IntEnum):
    """The days that one value covers."""

    DAY = 1
    WEEK = 7


PERIODS = dict.fromkeys(("day", "daily"), Period.DAY) | dict.fromkeys(("wk", "week", "weekly"), Period.WEEK)
_SHARES = frozenset(("prop", "pct", "rate"))


@dataclass(frozen=True)
class Quantity:
    """A name without its horizon and its accidents of spelling."""

    words: frozenset[str]
    period: Period | None = None

    @property
    def cumulative(self) -> bool:
        return "cum" in self.words

    @property
    def peak(self) -> bool:
        return "peak" in self.words

    @property
    def share(self) -> str | None:
        """The word that says that this is not a count, if there is one: "prop", "pct" or "rate"."""
        return min(self.words & _SHARES, default=None)


@lru_cache(maxsize=4096)
def quantity_of(name: str) -> Quantity:
    """The same for "2 wk ahead inc death" as for "Weekly incident deaths"."""
    text = re.sub(r"^\s*(\d+ )?(wk|week|day) ahead\b", r"\2", unicodedata.normalize("NFKC", name).casefold())
    usual = {other: word for word, others in vocabulary().spellings.items() for other in others}
    words = [usual.get(word, word) for word in re.findall(r"[^\W_]+|%", text)]
    # In "peak week inc flu hosp", the week is what is forecast.
    period = PERIODS.get(words[0]) if words else None
    return Quantity(frozenset(words[1:] if period else words), period)


def file_words(path: str) -> frozenset[str]:
    """The words of a file's name that could tell one quantity from another."""
    stem = path.rpartition("/")[2].rsplit(".", 1)[0]
    return quantity_of(stem).words & (vocabulary().measures | vocabulary().diseases | _SHARES)


def could_name(words: frozenset[str], quantity: Quantity) -> bool:
    """Whether a file with these `file_words` may hold the quantity. A name that says anything must say the unit."""
    marks = _SHARES | {"cum"}
    return words <= quantity.words and (not words or words & marks == quantity.words & marks)
