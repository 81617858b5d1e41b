"""How an update differs from the merged forecast, row by row, and what kind of change that is for the policy.

Rows are matched by their typed ids, never by position or text.
"""

from dataclasses import dataclass, field

import numpy as np

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import plural
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.forecast_reader import Reading
from hubbot.forecasts.spelling import cell_text
from hubbot.review.policy import ChangeKind
from hubbot.review.result import Diff, Move
from hubbot.rules.hub_rules import LOCATION, TARGET
from hubbot.tables.arrays import Flags, Ints
from hubbot.tables.coded import CodedColumn, combine, sort_keys

LARGEST_MOVES = 3


@dataclass(frozen=True, eq=False)
class Comparison:
    old: Forecast
    new: Forecast
    earlier: Ints
    """For each new row, the old row that has its ids, or -1."""
    removed: Flags
    """Over the old rows. The rest are over the new."""
    added: Flags
    changed: Flags
    retracted: Flags

    def summary(self) -> Diff:
        counts = (int(np.count_nonzero(rows)) for rows in (self.added, self.removed, self.changed, self.retracted))
        added, removed, changed, retracted = counts
        return Diff(added, removed, changed, retracted, self._touched(TARGET), self._touched(LOCATION), self._moves())

    def _touched(self, name: str) -> tuple[str, ...]:
        sides = ((self.new, self.added | self.changed | self.retracted), (self.old, self.removed))
        cells = [cell for side, rows in sides if name in side.ids for cell in side.ids[name].used(rows)]
        return tuple(dict.fromkeys(map(cell_text, cells)))

    def _moves(self) -> tuple[Move, ...]:
        new, rows = self.new, np.flatnonzero(self.changed)
        before = self.old.values[self.earlier[rows]]
        with np.errstate(invalid="ignore", over="ignore"):
            sizes = np.abs(new.values[rows] - before)
        sizes[~np.isfinite(sizes)] = 0
        columns = [name for name in new.key_columns if name != new.round_rules.round_column]
        moves: list[Move] = []
        while len(moves) < LARGEST_MOVES and sizes.any():
            place = sizes.argmax()
            row = rows[place]
            what = new.describe(row, [*columns, new.round_rules.type_column, new.round_rules.id_column])
            moves.append(Move(what, float(before[place]), float(new.values[row])))
            # A forecast's levels move together, so each forecast is named once.
            sizes[new.groups.of_row[rows] == new.groups.of_row[row]] = 0
        return tuple(moves)


def compare(old: Forecast, new: Forecast) -> Comparison:
    shared = (_joined(old.ids[name], new.ids[name]) for name in new.ids if name in old.ids)
    keys = combine(shared, len(old) + len(new))
    earlier, kept = _match(keys[: len(old)], keys[len(old) :])
    del keys
    first = ~new.repeated
    matched = (earlier >= 0) & first
    before, was_null = old.values[earlier], old.retracted[earlier]
    retracted = matched & new.retracted & ~was_null
    same = (before == new.values) | (np.isnan(before) & np.isnan(new.values))
    return Comparison(old, new, earlier, ~kept, (earlier < 0) & first, matched & ~same & ~retracted, retracted)


def _joined(old: CodedColumn, new: CodedColumn) -> CodedColumn:
    if old.cells == new.cells:
        return CodedColumn(np.concatenate((old.codes, new.codes)), old.cells)
    index = {cell: code for code, cell in enumerate(old.cells)}
    codes = np.array([index.setdefault(cell, len(index)) for cell in new.cells], np.int32)
    return CodedColumn(np.concatenate((old.codes, codes[new.codes])), list(index))


def _match(old: Ints, new: Ints) -> tuple[Ints, Flags]:
    """Each new key's first old row, and for each old row whether its key is kept or an earlier old row has it."""
    if np.array_equal(old, new):
        return np.arange(len(old), dtype=np.int32), np.ones(len(old), np.bool_)
    first, distinct = sort_keys(old)
    if not (is_new := np.concatenate(([True], distinct[1:] != distinct[:-1]))).all():
        first, distinct = first[is_new], distinct[is_new]
    order, ordered = sort_keys(new)
    places = np.empty(len(new), np.int32)
    places[order] = np.minimum(np.searchsorted(distinct, ordered), len(distinct) - 1)
    found = distinct[places] == new
    kept = np.ones(len(old), np.bool_)
    kept[first] = False
    kept[first[places[found]]] = True
    return np.where(found, first[places], -1), kept


@dataclass(frozen=True)
class Update:
    kinds: tuple[ChangeKind, ...]
    diff: Diff | None = None
    details: dict[Code, Finding] = field(default_factory=dict)
    """The findings on dropped and retracted rows, whose severity the policy sets."""
    findings: list[Finding] = field(default_factory=list)
    """Errors of content that show only beside the merged version."""


def describe_update(merged: Reading, sent: Reading) -> Update:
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


def retraction(forecast: Forecast, rows: Flags) -> Finding | None:
    """The finding on those of the rows that retract a whole forecast. Any other NULL is an error of content."""
    rows = rows & forecast.wholly_retracted
    if not rows.any():
        return None
    message = f"NULL retracts {plural(int(rows.sum()), 'value')}. The first is for {forecast.describe(rows.argmax())}."
    hint = "Say in a comment why you retract them."
    return forecast.finding(rows, message, hint, Code.RETRACTION, Severity.REVIEW)


def nulls_that_retract_nothing(forecast: Forecast, new_rows: Flags | bool = True) -> list[Finding]:
    """The finding on forecasts that are NULL and were never merged."""
    if not forecast.may_retract or not (rows := forecast.wholly_retracted & new_rows).any():
        return []
    message = f"The value is NULL for {forecast.describe(rows.argmax())}, but the hub has no such forecast to retract."
    return [forecast.finding(rows, message, "Give numbers, or leave these rows out.", Code.INVALID_VALUE)]


def _dropped_rows(comparison: Comparison, is_rewritable: bool) -> Finding | None:
    old, new, removed = comparison.old, comparison.new, comparison.removed
    count = int(np.count_nonzero(removed))
    # A row that is unread, or whose id went wrong, has its own finding and only seems dropped.
    if count <= np.count_nonzero(~new.valid_ids & comparison.added) or new.table.lost_rows:
        return None
    example = old.describe(removed.argmax(), [*old.key_columns, old.round_rules.type_column, old.round_rules.id_column])
    hint = "Put them back."
    can_retract = new.may_retract and new.table.format == "csv"  # No other format can hold NULL.
    if can_retract and (old.groups.any(removed) & old.groups.any(~removed)).any():
        hint += " To retract a forecast, set the value to NULL at every one of its levels."
    elif can_retract:
        hint += " To retract them, give them the value NULL"
        hint += ": `hubbot fix --retract-missing` does it." if is_rewritable else "."
    message = f"The update lacks {plural(count, 'row')} of the merged version, such as {example}."
    return Finding(Code.ROWS_DROPPED, message, hint, count=count)
