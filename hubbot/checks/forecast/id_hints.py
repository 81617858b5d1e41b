"""Hints for a wrong id that hubbot cannot correct: the likeliest right one, and the choices."""

from collections.abc import Sequence
from datetime import date

from hubbot.base.wording import did_you_mean, listing, quote, quoted, respelling, sentences, whole_number_range
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import LOCATION, TARGET, Cell, iso_date
from hubbot.rules.locations import us_nation, us_states
from hubbot.rules.rows import RowKind, listed_cells

_OUTPUT_TYPES = ("mean", "median", "quantile", "cdf", "pmf", "sample")


def likely_meant(forecast: Forecast, name: str, cell: Cell, allowed: list[Cell]) -> str | None:
    """A sentence on what to do with a wrong cell. It never proposes a cell that means something else."""
    if name == LOCATION and isinstance(cell, str):
        places = us_states() | forecast.hub_rules.places if us_nation() in allowed else forecast.hub_rules.places
        if cell in places:
            return (
                f"The hub does not accept forecasts for {places[cell].name or 'this place'} here, so delete these rows."
            )
        names = {place.name: code for code, place in places.items() if place.name and code in allowed and len(code) < 3}
        if meant := respelling(cell, names):
            return f"Did you mean {quote(names[meant])}, for {meant}?"
    if name == forecast.round_rules.type_column and cell in _OUTPUT_TYPES:
        return "Unless they are mislabelled, delete these rows."
    if isinstance(cell, str) and as_number(cell) is None and not iso_date(cell):
        guess = did_you_mean(respelling(cell, [each for each in allowed if isinstance(each, str)]))
        return guess or ("If the hub does not collect this target, delete these rows." if name == TARGET else None)
    value = _position(cell)
    positions = {at: each for each in allowed if (at := _position(each)) is not None}
    # A value beyond either end of the list is no typing mistake for the last one, which the file has too.
    if value is not None and name != LOCATION and len(positions) > 25 and min(positions) < value < max(positions):
        return f"The nearest allowed value is {quote(positions[min(positions, key=lambda at: abs(at - value))])}."
    return None


def _position(cell: Cell) -> float | None:
    day = iso_date(cell) if isinstance(cell, str) else cell
    return day.toordinal() if isinstance(day, date) else as_number(cell)


def choices(cells: Sequence[Cell], subject: str) -> str:
    if list(cells) == [None]:
        return f"{subject} must be NA."
    present = [cell for cell in cells if cell is not None]
    if len(present) > 8 and all(isinstance(cell, date) or iso_date(str(cell)) for cell in present):
        return (
            f"{subject} must be one of {len(present)} dates, from {min(map(str, present))} to {max(map(str, present))}."
        )
    if run := whole_number_range(cells):
        return f"{subject} must be a whole number from {run}."
    if len(cells) > 25:
        return (
            f"{subject} must be one of {len(cells):,} values, such as {quoted(cells[:3])}. `hubbot rules` lists them."
        )
    shown = [quote(cell) if isinstance(cell, str) and as_number(cell) is None else cell_text(cell) for cell in cells]
    return f"{subject} must be {listing(shown, 25, 'or')}." if cells else ""


def allowed_cells(name: str, kinds: Sequence[RowKind], subject: str) -> str:
    """What these kinds of row take in a column: their lists, or the form that a cell must have."""
    form = next((kind.ids[name].pattern_hint for kind in kinds if kind.ids[name].pattern_hint), "")
    if hint := sentences(choices(listed_cells(kinds, name), subject), form):
        return hint
    if any(kind.ids[name].free for kind in kinds):
        return "Fill it in on every row."
    return f"The hub lists no {name} at all for these rows. Delete them, or ask the maintainers to check its list."
