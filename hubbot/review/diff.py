"""How an update differs from the merged forecast, row by row, and what kind of change that is for the policy.

Rows are matched by their typed ids, never by position or text.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import plural
from hubbot.forecasts.forecast import Forecast, Mask
from hubbot.forecasts.forecast_reader import Reading
from hubbot.forecasts.spelling import cell_text
from hubbot.review.policy import ChangeKind
from hubbot.review.result import Diff, Move
from hubbot.rules.hub_rules import LOCATION, TARGET, VALUE
from hubbot.tables.categoricals import distinct_cells, group_numbers

LARGEST_MOVES = 3


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two versions of a forecast. `removed` marks rows of the old one, and every other Series is on the new one's."""

    old: Forecast
    new: Forecast
    old_values: "pd.Series[float]"
    removed: Mask
    added: Mask
    changed: Mask
    retracted: Mask

    def summary(self) -> Diff:
        return Diff(
            added=int(self.added.sum()),
            removed=int(self.removed.sum()),
            changed=int(self.changed.sum()),
            retracted=int(self.retracted.sum()),
            targets=self._touched(TARGET),
            locations=self._touched(LOCATION),
            largest_moves=self._largest_moves(),
        )

    def _touched(self, column: str) -> tuple[str, ...]:
        """List the cells that a column has in the rows that differ."""
        cells = []
        for version, differs in ((self.new, self.added | self.changed | self.retracted), (self.old, self.removed)):
            if column in version.id_columns:
                cells += distinct_cells(version.rows[column][differs])
        return tuple(dict.fromkeys(map(cell_text, cells)))

    def _largest_moves(self) -> tuple[Move, ...]:
        new, rules = self.new, self.new.round_rules
        distances = (new.rows[VALUE] - self.old_values).abs()
        distances = distances.where(self.changed & np.isfinite(distances), 0)
        columns = [name for name in new.key_columns if name != rules.round_column]
        moves: list[Move] = []
        while len(moves) < LARGEST_MOVES and distances.any():
            line: Any = distances.idxmax()
            row = new.describe_line(line, [*columns, rules.type_column, rules.id_column])
            moves.append(Move(row, float(self.old_values[line]), float(new.rows[VALUE][line])))
            # A forecast's levels move together, so each forecast is named once.
            distances = distances.mask(new.forecast_number == new.forecast_number[line], 0)
        return tuple(moves)


def compare(old: Forecast, new: Forecast) -> Comparison:
    """Match the rows of two versions by their ids. There is no tolerance: any other number is a change."""
    old_lines, removed = _match_rows(old, new)
    old_values = old.rows[VALUE].reindex(old_lines).set_axis(new.rows.index)
    was_retracted = old_lines.isin(old.rows.index[old.is_retracted])
    # A repeated row has its own finding, and is neither added nor changed.
    added, kept = old_lines.isna() & ~new.is_repeat, old_lines.notna() & ~new.is_repeat
    retracted = kept & new.is_retracted & ~was_retracted
    is_same = (new.rows[VALUE] == old_values) | (new.rows[VALUE].isna() & old_values.isna())
    return Comparison(old, new, old_values, removed, added, kept & ~is_same & ~retracted, retracted)


def _match_rows(old: Forecast, new: Forecast) -> tuple["pd.Series[float]", Mask]:
    """Find the first old line that has each new row's ids, or NaN, and mark the old rows that the update lacks."""
    keys = _row_keys(old, new)
    old_rows = pd.DataFrame({"key": keys[: len(old)], "line": old.rows.index})
    new_rows = pd.DataFrame({"key": keys[len(old) :]})
    if old_rows["key"].equals(new_rows["key"]):
        return old_rows["line"].set_axis(new.rows.index), old.no_row
    is_first = ~old_rows["key"].duplicated()
    old_lines = new_rows.merge(old_rows[is_first], how="left", on="key")["line"]
    removed = is_first & ~old_rows["key"].isin(new_rows["key"])
    return old_lines.set_axis(new.rows.index), removed.set_axis(old.rows.index)


def _row_keys(old: Forecast, new: Forecast) -> Any:
    """Number the old rows and then the new, so that rows with the same ids get the same number.

    Merging on the id columns themselves gives the same result, but takes twice as long on a large update.
    """
    columns = [name for name in new.id_columns if name in old.id_columns]
    ids = {name: union_categoricals([old.rows[name], new.rows[name]]) for name in columns}
    return group_numbers(pd.DataFrame(ids, copy=False)).to_numpy()


@dataclass(frozen=True)
class Update:
    """What an update does to a merged forecast."""

    kinds: tuple[ChangeKind, ...]
    diff: Diff | None = None
    details: dict[Code, Finding] = field(default_factory=dict)
    """The findings on dropped and retracted rows, whose severity the policy sets."""
    findings: list[Finding] = field(default_factory=list)
    """Errors of content that show only beside the merged version."""


def describe_update(merged: Reading, sent: Reading) -> Update:
    """Compare a forecast with its merged version, and name the kinds of change that the policy must rule on."""
    old, new = merged.forecast, sent.forecast
    if old is None or new is None:
        return Update((ChangeKind.VALUES_CHANGED,))
    comparison = compare(old, new)
    diff = comparison.summary()
    # Nobody can tell what became of rows that could not be read.
    has_unread_rows = bool(old.table.lost_rows or new.table.lost_rows)
    if not (diff.added or diff.removed or diff.changed or diff.retracted or has_unread_rows):
        return Update(
            (ChangeKind.FORMAT_FIXED if len(merged.findings) > len(sent.findings) else ChangeKind.SAME_ROWS,), diff
        )

    dropped = _dropped_rows(comparison, sent.rewritable)
    retracted = retraction(new, comparison.retracted) if new.may_retract else None
    only_retracts = retracted is not None and not (diff.added or diff.removed or diff.changed or has_unread_rows)
    kinds = [ChangeKind.ROWS_DROPPED] if dropped else []
    if diff.added:
        kinds.append(ChangeKind.ROWS_ADDED)
    elif not only_retracts:
        kinds.append(ChangeKind.VALUES_CHANGED)
    if retracted:
        kinds.append(ChangeKind.RETRACTION)
    details = {finding.code: finding for finding in (dropped, retracted) if finding}
    return Update(tuple(kinds), diff, details, nulls_that_retract_nothing(new, comparison.added))


def retraction(forecast: Forecast, rows: Mask) -> Finding | None:
    """Report those of the rows that retract a whole forecast. Any other NULL is an error of content."""
    rows = rows & forecast.is_wholly_retracted
    if not rows.any():
        return None
    first = forecast.describe_line(rows.idxmax())
    message = f"NULL retracts {plural(int(rows.sum()), 'value')}. The first is for {first}."
    hint = "Say in a comment why you retract them."
    if forecast.hub_rules.metadata.folder and not forecast.round_rules.loose_types:
        hint += " Once merged, a NULL stops hubData from reading the whole hub in R."
    return forecast.finding(rows, message, hint, Code.RETRACTION, Severity.REVIEW)


def nulls_that_retract_nothing(forecast: Forecast, new_rows: "Mask | bool" = True) -> list[Finding]:
    """Report the forecasts that are NULL and were never merged."""
    if not forecast.may_retract or not (rows := forecast.is_wholly_retracted & new_rows).any():
        return []
    first = forecast.describe_line(rows.idxmax())
    message = f"The value is NULL for {first}, but the hub has no such forecast to retract."
    return [forecast.finding(rows, message, "Give numbers, or leave these rows out.", Code.INVALID_VALUE)]


def _dropped_rows(comparison: Comparison, is_rewritable: bool) -> Finding | None:
    old, new, removed = comparison.old, comparison.new, comparison.removed
    count = int(removed.sum())
    # A row that is unread, or whose id went wrong, has its own finding and only seems dropped.
    if count <= (comparison.added & ~new.has_valid_ids).sum() or new.table.lost_rows:
        return None
    columns = [*old.key_columns, old.round_rules.type_column, old.round_rules.id_column]
    example = old.describe_line(removed.idxmax(), columns)
    hint = "Put them back."
    can_retract = new.may_retract and new.table.format == "csv"  # No other format can hold NULL.
    if can_retract and (old.in_forecast_with(removed) & ~removed).any():
        hint += " To retract a forecast, set the value to NULL at every one of its levels."
    elif can_retract:
        hint += " To retract them, give them the value NULL"
        hint += ": `hubbot fix --retract-missing` does it." if is_rewritable else "."
    message = f"The update lacks {plural(count, 'row')} of the merged version, such as {example}."
    return Finding(Code.ROWS_DROPPED, message, hint, count=count)
