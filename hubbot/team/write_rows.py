"""A team's rows as the hub's file: typed, named and checked, and written only if they pass."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.files import read_file, write_atomically
from hubbot.base.findings import Severity, Verdict
from hubbot.base.git import tree_at, usual_base
from hubbot.base.progress import note
from hubbot.base.trees import MemoryTree, MergedTree
from hubbot.base.wording import advice, did_you_mean, listing, plural, quote, quoted, sentences
from hubbot.forecasts.forecast_name import legal_model_id, name_fault
from hubbot.local.frames import likeliest_rules, submission_path
from hubbot.local.local_hub import LocalHub
from hubbot.review.content import open_forecast, review_files
from hubbot.review.diff import describe_update
from hubbot.review.policy import FileChange
from hubbot.review.result import Review
from hubbot.review.timing import Arrival, Timing
from hubbot.rules.hub_rules import VALUE, ColumnType, Rules
from hubbot.team.user_frames import fitting_type, flattened, typed_column, typed_rows
from hubbot.truth.task_ids import rounds_of
from hubbot.weekly.archive import MODEL_ID, OUTPUT_ID, OUTPUT_TYPE
from hubbot.weekly.forecast_writer import Destination, encode_forecast, round_destination
from hubbot.weekly.scoring.forecast_tasks import as_written


class RoundRows(NamedTuple):
    """One model's rows for one round, as the user has them."""

    rows: pd.DataFrame
    to: Destination

    def encode(self, format: str, hub: Rules) -> bytes:
        """Write the rows with the hub's types. A column with a cell that does not fit is written as it is."""
        rows, rules = self.rows, self.to.rules
        if MODEL_ID in rows and MODEL_ID not in rules.columns:
            if len(models := rows[MODEL_ID].dropna().unique()) > 1:
                raise HubbotError(f"The rows are of the models {quoted(list(models))}. Give one at a time.")
            rows = rows.drop(columns=MODEL_ID)
        if rules.round_column and rules.round_column not in rows:
            rows = rows.assign(**{rules.round_column: self.to.round_id})
        # `forecasts` gives hubverse's names in an older hub too.
        older = {OUTPUT_TYPE: rules.type_column, OUTPUT_ID: rules.id_column}
        rows = typed_rows(rows.rename(columns={old: new for old, new in older.items() if new not in rows}), rules, hub)
        types = {name: fitting_type(rows[name], rules.columns.get(name, ColumnType.INTEGER)) for name in rows.columns}
        if VALUE in rows and rows[VALUE].dtype == float:
            is_whole = ((rows[VALUE] % 1 == 0) & (rows[VALUE].abs() < 2**31)).all()
            types[VALUE] = rules.value_type if is_whole else ColumnType.NUMBER
        return encode_forecast(rows, format, types)


def split_by_round(frame: object, hub: Rules, round_id: str | None = None) -> list[RoundRows]:
    """Split a user's rows by the round that they name. `round_id` is for rows that name none, and must agree."""
    rows = flattened(frame, "rows", dict.fromkeys([MODEL_ID, *(n for each in rounds_of(hub) for n in each.columns)]))
    track, rules = likeliest_rules(rows, hub)
    if rules.round_column is None or rules.round_column not in rows:
        if round_id is None:
            where = f"Add the column {rules.round_column}, or pass" if rules.round_column else "Pass"
            raise HubbotError(f"The rows do not say which round they are for. {where} round=.")
        return [RoundRows(rows, round_destination(hub, round_id, track))]
    rounds = []
    column = typed_column(rows[rules.round_column], rules.columns[rules.round_column], rules, hub)
    for cell, of_round in rows.groupby(as_written(column), observed=True, sort=False):
        named = str(cell)
        if round_id not in (None, named):
            raise HubbotError(f"The round is {round_id}, but some rows have the {rules.round_column} {quote(named)}.")
        rounds.append(RoundRows(of_round, round_destination(hub, named, track)))
    return rounds


def write_rows(
    hub: LocalHub, frame: object, model: str, round_id: str | None, format: str | None, overwrite: bool
) -> Review:
    """Review one round's rows as the model's file, and write that unless it fails. The review's notes say which."""
    if fault := name_fault(model, hub.rules):
        raise HubbotError(sentences(fault, did_you_mean(legal_model_id(model, hub.rules))))
    rounds = split_by_round(frame, hub.rules, round_id)
    if len(rounds) > 1:
        found = listing(sorted(each.to.round_id for each in rounds))
        raise HubbotError(f"The rows are for the rounds {found}. Write one round at a time.")
    to = rounds[0].to
    paths = {each: submission_path(to.track, to.round_id, model, each) for each in to.rules.formats}
    format = format or next((each for each, path in paths.items() if hub.tree.entry(path)), to.format)
    if format not in paths:
        raise HubbotError(f"This round takes {listing(list(paths), last='or')} files, and not {quote(format)}.")

    path, data = paths[format], rounds[0].encode(format, hub.rules)
    review = review_files([path], hub.rules, MergedTree(hub.tree, MemoryTree({path: data}), [path]))
    if review.verdict is Verdict.FAIL:
        return replace(review, notes=(*review.notes, "Nothing was written."))
    if not hub.tree.entry(path) or read_file(hub.root / path) != data:
        _check_replacement(hub, path, data, paths.values(), overwrite)
    write_atomically(hub.root / path, data)
    return replace(review, notes=(*review.notes, f"Wrote {path}."))


def _check_replacement(hub: LocalHub, path: str, data: bytes, all_formats: Iterable[str], overwrite: bool) -> None:
    """Say which rows of an earlier file would be lost, and refuse an update that is unasked or that the hub forbids.

    A merged file counts even if the folder lacks it, as in a sparse clone. A draft is the team's own to replace.
    """
    branch = usual_base(hub.root)
    main = tree_at(hub.root, branch) if branch else MemoryTree({})
    merged = next(filter(main.entry, all_formats), None)
    if merged and not overwrite:
        raise HubbotError(
            f"{merged} is already on the hub's main branch ({branch}), so nothing was written. "
            f"To update that forecast, {advice('add --overwrite', 'pass overwrite=True')}."
        )
    if not merged and not hub.tree.entry(path):
        return
    if not branch and not overwrite:
        note(f"This replaces {path}. The hub is not a git clone, so hubbot cannot tell whether that was merged.")
    earlier = open_forecast(merged or path, hub.rules, main if merged else hub.tree)
    update = describe_update(earlier.reading, open_forecast(path, hub.rules, MemoryTree({path: data})).reading)
    if merged:
        arrival = Arrival(Timing.EXEMPT, now := datetime.now(UTC), now)
        change = FileChange(path, update.kinds, arrival, frozenset([path]), details=update.details)
        for finding in change.findings(hub.rules.policy, hub.rules.settings, set()):
            if finding.severity is Severity.ERROR:
                raise HubbotError(f"Nothing was written, as the hub would refuse the update. {finding.message}")
            note(finding.message)
    elif update.diff and update.diff.removed:
        note(
            f"This replaces {path}, and lacks {plural(update.diff.removed, 'row')} of it. A file holds all of a "
            "round's targets and locations, so give them together."
        )
