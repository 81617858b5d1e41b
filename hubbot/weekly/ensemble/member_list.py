"""The file that `--members` names: models, and optionally their weights and the ids that each takes part in."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError, UnreadableError
from hubbot.base.files import read_file
from hubbot.base.wording import listing, printable, quote, quoted
from hubbot.forecasts.spelling import cell_text, parse_cell
from hubbot.rules.hub_rules import Round
from hubbot.rules.rows import row_kinds
from hubbot.tables.table import Table
from hubbot.tables.table_reader import read_table
from hubbot.truth.truth_files import unreadable
from hubbot.weekly.ensemble.report import TARGET_SEPARATOR

_OF_A_REPORT = ("included", "file", "reason", "targets")


@dataclass(frozen=True)
class MemberList:
    targets: dict[str, list[str]]
    """Each listed model, with the targets that an earlier report limits it to. Empty means all."""
    weights: pd.DataFrame
    """`model_id`, the file's id columns as text, and `weight`."""
    notes: list[str]


def read_member_list(path: Path, rules: Round) -> MemberList:
    data, name = read_file(path), str(path)
    try:
        table = read_table(data, ["model_id", "weight", *_OF_A_REPORT, *rules.columns], ["weight"])
        table.require("model_id")
        ids = {column: _ids(table, column, rules) for column in rules.columns if column in table.columns}
        listed = pd.DataFrame({"model_id": table.texts("model_id"), **ids}, dtype=object)
        listed["weight"] = table.old_numbers("weight").values if "weight" in table.columns else 1.0
        is_included = np.array([(cell or "").upper() != "FALSE" for cell in table.texts("included")], np.bool_)
        listed = listed[listed["model_id"].astype(bool) & is_included].drop_duplicates()
        _check_weights(listed, table)
    except UnreadableError as error:
        raise HubbotError(unreadable(name, error)) from error
    limits = table.texts("targets")
    targets = {
        model: list(filter(None, (limits[row] or "").split(TARGET_SEPARATOR)))
        for row, model in zip(listed.index, listed["model_id"], strict=True)
    }
    # R writes its row numbers under an empty name.
    ignored = [cell for cell, known in zip(table.header, table.names, strict=True) if cell and not known]
    used = listing(["model_id", "weight", *rules.columns], 20)
    note = f"Warning: ignored the column {quoted(ignored)} of {printable(name)}. hubbot reads {used}."
    return MemberList(targets, listed, [note] if ignored else [])


def _ids(table: Table, column: str, rules: Round) -> list[str]:
    """An id that the round lacks would match nothing, and so leave a member out by a typing mistake."""
    cells = [parse_cell(text or None, rules.columns[column]) for text in table.texts(column)]
    taken = {cell for kind in row_kinds(rules) for cell in kind.accepts(column, list(set(cells)))}
    for row, cell in enumerate(cells):
        if cell not in taken:
            message = f"{column} {quote(cell)} is not one that this round has."
            raise UnreadableError(message, "Write it as the forecasts do, on every row.", table.line(row))
    return [cell_text(cell) for cell in cells]


def _check_weights(listed: pd.DataFrame, table: Table) -> None:
    faults = {
        "is not a number of 0 or more": ~(np.isfinite(listed["weight"]) & (listed["weight"] >= 0)),
        "differs from the one on an earlier line": listed.drop(columns="weight").duplicated(),
    }
    for fault, rows in faults.items():
        if len(wrong := listed[rows]):
            message = f"The weight of {quote(wrong['model_id'].iloc[0])} {fault}."
            raise UnreadableError(message, "Give it one weight.", table.line(wrong.index[0]))
