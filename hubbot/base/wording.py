"""Phrases for messages. Whatever a submitter wrote enters a message through `quote`."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from difflib import get_close_matches

LONGEST_QUOTE = 80
_is_for_a_dataframe = ContextVar("is_for_a_dataframe", default=False)


def printable(text: str) -> str:
    """Spell out control and invisible characters, so that text stays on one line and hides nothing."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def safe_for_logs(text: str) -> str:
    """Break up `##[` anywhere, and `::` at the start of a line, which a GitHub runner would obey as commands."""
    return re.sub(r"((?:^|[\r\n])[^\S\r\n]*:)(?=:)", r"\1 ", text.replace("##[", "## ["))


def quote(cell: object, longest: int = LONGEST_QUOTE) -> str:
    if cell is None:
        return "NA"
    text = number(cell) if isinstance(cell, float) else str(cell)
    if len(text) > longest:
        text = text[:longest] + "…"
    return '"' + printable(text).replace("`", "\\x60") + '"'


def number(value: float) -> str:
    """Write every digit of a number, and no `.0`."""
    return repr(float(value)).removesuffix(".0")


def figure(value: float) -> str:
    """Round a number for reading, as 12,346 or 0.1235."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def line_or_row(format: str) -> str:
    """Say what a finding's `line` counts in a file of this format."""
    return "line" if format == "csv" else "row"


def listing(items: Sequence[str], most: int = 5, last: str = "and") -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} {last} {len(items) - most:,} more"
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def whole_number_range(cells: Sequence[object]) -> str | None:
    """Give a phrase such as "1 to 43", if the cells are a run of whole numbers that is too long to list."""
    first = cells[0] if len(cells) > 5 else None
    is_run = isinstance(first, int) and list(cells) == list(range(first, first + len(cells)))
    return f"{first} to {cells[-1]}" if is_run else None


def quoted(cells: Sequence[object], most: int = 5, last: str = "and") -> str:
    """Make a `listing` of quoted cells."""
    return listing([quote(cell) for cell in cells[:most]] + [""] * (len(cells) - most), most, last)


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {choice.casefold(): choice for choice in choices}
    found = get_close_matches(word[:200].casefold(), folded, 1, cutoff)
    return folded[found[0]] if found else None


def respelling(text: str, choices: Iterable[str]) -> str | None:
    """Find the nearest choice that says the same in other spelling, with words shortened, misspelt or left out.

    "wk inc flu hosp" is near "wk inc covid hosp", but is another thing, and a team must not be told to relabel it.
    """
    words = _words(text[:200])
    alike = (each for each in choices if all(any(_is_same_word(a, b) for b in _words(each)) for a in words))
    return nearest(text, alike)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def _is_same_word(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    if short == long or len(short) < 2 or not (short + long).isalpha():
        return short == long
    letters = iter(long)
    is_shortened = short in long or (short[0] == long[0] and all(letter in letters for letter in short))
    return is_shortened or bool(get_close_matches(short, [long], 1, 0.8))


def did_you_mean(guess: str | None, show: Callable[[str], str] = quote) -> str:
    """Write the sentence that offers a guess, such as `nearest` gives, or nothing if there is no guess."""
    return f"Did you mean {show(guess)}?" if guess else ""


def sentences(*parts: str | None) -> str:
    """Join the sentences that are not empty."""
    return " ".join(filter(None, parts))


def advice(for_a_file: str, for_a_dataframe: str) -> str:
    """Choose a hint's wording. Most files come from R, but whoever hands hubbot a DataFrame works in pandas."""
    return for_a_dataframe if _is_for_a_dataframe.get() else for_a_file


@contextmanager
def advising_on_a_dataframe() -> Iterator[None]:
    """Make `advice` choose its wording for pandas."""
    token = _is_for_a_dataframe.set(True)
    try:
        yield
    finally:
        _is_for_a_dataframe.reset(token)


def moment(time: datetime) -> str:
    seconds = ":%S" if time.second and time.microsecond != 999_999 else ""
    return time.strftime(f"%a %Y-%m-%d %H:%M{seconds} %Z")
