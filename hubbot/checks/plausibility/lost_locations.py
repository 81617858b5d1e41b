"""A model should still forecast the locations that it sent last round."""

from collections.abc import Iterator
from datetime import timedelta

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.base.wording import plural, quoted
from hubbot.checks.plausibility.truth_cache import MOST_BYTES
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import parse_cell
from hubbot.rules.hub_rules import LOCATION, iso_date
from hubbot.tables.table_reader import read_table

LONGEST_GAP = timedelta(35)
"""A file from before this belongs to another season."""


def check(forecast: Forecast, tree: Tree) -> Iterator[Finding]:
    day = iso_date(forecast.round_id or "")
    # A location that is misspelt, or on a line that cannot be read, has its own finding.
    if day is None or LOCATION not in forecast.ids or forecast.table.lost_rows or not forecast.valid_ids.all():
        return
    try:
        dated = ((iso_date(e.name[:10]), e.path) for e in tree.children(forecast.path.rpartition("/")[0]))
        earlier = [(sent, path) for sent, path in dated if sent and timedelta() < day - sent <= LONGEST_GAP]
        if not earlier:
            return
        table = read_table(read_file(max(earlier)[1], tree, MOST_BYTES), [LOCATION])
        table.require(LOCATION)
        before = [parse_cell(cell, forecast.round_rules.columns[LOCATION]) for cell in table.coded(LOCATION).used()]
    except (UnreadableError, HubbotError):
        return
    held = set(forecast.ids[LOCATION].used())
    gone = [cell for cell in before if cell not in held]
    allowed = {cell for kind in forecast.kinds for cell in kind.accepts(LOCATION, gone)}
    if lost := [cell for cell in gone if cell in allowed]:
        message = (
            f"This file lacks {plural(len(lost), 'location')} that the model sent on {max(earlier)[0]}: {quoted(lost)}."
        )
        hint = "Check that your model ran for each of them. If you left them out on purpose, ignore this warning."
        yield Finding(Code.IMPLAUSIBLE, message, hint, Severity.WARNING, forecast.path)
