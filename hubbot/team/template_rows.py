"""A template's rows, with every id in place and every value blank.

They hold every required id, and as many of the optional ones as are wanted and fit.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product
from math import prod

import pandas as pd

from hubbot.base import limits
from hubbot.base.errors import HubbotError
from hubbot.base.trees import Tree
from hubbot.base.wording import listing, quote, quoted
from hubbot.forecasts.end_dates import EndDate, end_dates
from hubbot.forecasts.spelling import matches, parse_cell
from hubbot.rules.hub_rules import (
    TARGET,
    VALUE,
    Cell,
    ColumnType,
    ForbiddenRows,
    Form,
    Ids,
    Output,
    Round,
    Rules,
    Task,
    Track,
)
from hubbot.rules.rows import RowKind
from hubbot.weekly.forecast_writer import encode_forecast

MOST_ROWS = 200_000
Selection = Mapping[str, Sequence[str]]
"""What --only asks for: each column with the patterns of the cells wanted in it."""
_EXAMPLE_PLACE = "Arizona-Maricopa"


@dataclass
class Block:
    """Every combination of some of a task's ids, in some of its output types."""

    task: Task
    required: dict[str, tuple[Cell, ...]]
    optional: dict[str, tuple[Cell, ...]]
    outputs: list[Output]

    def cells(self, column: str) -> tuple[Cell, ...]:
        return self.required[column] + self.optional[column]

    @property
    def size(self) -> int:
        each = sum(output.samples.fewest if output.samples else len(output.ids.listed) for output in self.outputs)
        return each * prod(len(self.cells(column)) for column in self.required)

    def can_shrink(self, column: str) -> bool:
        return len(self.optional[column]) > (0 if self.required[column] else 1)


def plan(hub: Rules, rules: Round, round_id: str, columns: list[str], only: Selection) -> tuple[list[Block], list[str]]:
    """The blocks, with notes for the team. `columns` are the task ids that follow from no other."""
    notes: list[str] = []
    blocks = [_block(task, rules, round_id, columns, only, hub, notes) for task in rules.tasks]
    blocks = [block for block in blocks if block.size]
    _refuse_unknown_choices(only, blocks, rules, columns)
    wanted = [block for block in blocks if _has_all_selected(block, only, rules)]
    if not wanted:
        raise HubbotError(f"No row of the round {round_id} matches all of your --only choices.")
    sent = {output.name for block in wanted for output in block.outputs if _is_selected(output, block, only, rules)}
    for block in blocks:
        is_wanted = any(block is other for other in wanted)
        chosen = {o.name for o in block.outputs if is_wanted and _is_selected(o, block, only, rules)}
        if all(block.required.values()):
            chosen |= {
                o.name for o in block.outputs if o.required or (rules.sent_types_are_required and o.name in sent)
            }
        block.outputs = [o for o in block.outputs if o.name in chosen or chosen & set(o.needed_with)]
    left_out = {o.name for task in rules.tasks for o in task.outputs} - {o.name for b in blocks for o in b.outputs}
    if "sample" in left_out and not only:
        notes.append(f"The optional samples are left out. For those too, add --only '{rules.type_column}=*'.")
    if cut := _shrink(blocks):
        notes.append(
            f"A full template would have over {MOST_ROWS:,} rows, so some optional values of {listing(cut)} "
            "are left out. Choose yours with --only COLUMN=VALUE."
        )
    return [block for block in blocks if block.outputs], list(dict.fromkeys(notes))


def _block(
    task: Task,
    rules: Round,
    round_id: str,
    columns: list[str],
    only: Selection,
    hub: Rules,
    notes: list[str],
) -> Block:
    block, kind = Block(task, {}, {}, list(task.outputs)), RowKind(task, task.outputs[0], task.ids, rules.columns)
    refusals = hub.refusals_for(round_id)
    for name in columns:
        ids = task.ids[name]
        if name == rules.round_column:
            block.required[name] = tuple(kind.accepts(name, [parse_cell(round_id, rules.columns[name])]))
            block.optional[name] = ()
            continue
        # A target that is listed in two spellings is needed only once.
        misspelt = [wrong for wrong, right in hub.misspelt_targets.items() if name == TARGET and right in ids.listed]
        optional = tuple(cell for cell in ids.optional if cell not in misspelt)
        if name in only:
            named = [parse_cell(text, rules.columns[name]) for text in only[name] if "*" not in text]
            optional = (*(cell for cell in optional if matches(cell, only[name])), *kind.accepts(name, named))
        elif not ids.listed:
            optional = tuple(kind.accepts(name, [_EXAMPLE_PLACE]))
            notes.append(f"The hub has no list for {name}, so this is an example. Name yours with --only {name}=VALUE.")
        barred = [pattern for refusal in refusals if list(refusal.where) == [name] for pattern in refusal.where[name]]
        block.required[name] = ids.required
        block.optional[name] = tuple(
            cell for cell in dict.fromkeys(optional) if cell not in ids.required and not matches(cell, barred)
        )
    return block


def _offered(block: Block, column: str, rules: Round) -> Collection[Cell]:
    return [output.name for output in block.outputs] if column == rules.type_column else block.cells(column)


def _has_all_selected(block: Block, only: Selection, rules: Round) -> bool:
    return all(any(matches(cell, only[name]) for cell in _offered(block, name, rules)) for name in only)


def _is_selected(output: Output, block: Block, only: Selection, rules: Round) -> bool:
    if rules.type_column in only:
        return matches(output.name, only[rules.type_column])
    return output.form is not Form.SAMPLE or output.required or len(block.task.outputs) == 1


def _refuse_unknown_choices(only: Selection, blocks: list[Block], rules: Round, columns: list[str]) -> None:
    choosable = [*(name for name in columns if name != rules.round_column), rules.type_column]
    for name in only:
        if name not in choosable:
            raise HubbotError(f"--only cannot choose by {quote(name)}. Use {listing(choosable, 12, 'or')}.")
    for name, patterns in only.items():
        offered = [cell for block in blocks for cell in _offered(block, name, rules)]
        listed = list(dict.fromkeys(cell for task in rules.tasks for cell in _listed(task, name, rules).listed))
        for pattern in patterns:
            if not any(matches(cell, [pattern]) for cell in offered) and not any(matches(c, [pattern]) for c in listed):
                known = f" It has {quoted(listed, 8)}." if listed else ""
                raise HubbotError(f"This round has no {name} {quote(pattern)}.{known}")


def _listed(task: Task, column: str, rules: Round) -> Ids:
    return Ids(optional=tuple(o.name for o in task.outputs)) if column == rules.type_column else task.ids[column]


def _shrink(blocks: list[Block]) -> list[str]:
    """Halve the longest optional list of the largest block, until the rows fit. Returns the columns that were cut."""
    cut = []
    while (size := sum(block.size for block in blocks)) > MOST_ROWS:
        choices = [(block, name) for block in blocks for name in block.optional if block.can_shrink(name)]
        if not any(block.size for block, _ in choices):
            if size > limits.ROWS:
                raise HubbotError(f"The hub requires {size:,} rows, and hubbot reads at most {limits.ROWS:,}.")
            break
        block, name = max(choices, key=lambda choice: (choice[0].size, len(choice[0].optional[choice[1]])))
        block.optional[name] = block.optional[name][: len(block.optional[name]) // 2]
        cut.append(name)
    return list(dict.fromkeys(cut))


@dataclass(frozen=True)
class Blank:
    """The cell that the team fills in, as against None, which is the missing value NA."""


BLANK = Blank()
Row = tuple[Cell | Blank, ...]


@dataclass(frozen=True)
class Rows:
    columns: list[str]
    rows: list[Row]
    notes: list[str]


def blank_rows(hub: Rules, track: Track, rules: Round, round_id: str, only: Selection, tree: Tree) -> Rows:
    ends = end_dates(hub, track, rules, round_id, tree)
    columns = [name for name in rules.task_columns if name not in rules.optional_columns]
    chosen = [
        name for name in columns if name not in ends and (name not in rules.derived or name == rules.round_column)
    ]
    refusals = hub.refusals_for(round_id)
    blocks, notes = plan(hub, rules, round_id, chosen, only)
    for block, (name, end) in product(blocks, ends.items()):
        # Each date that is not declared derived calls for the required horizon, and only that horizon's date has it.
        if name not in rules.derived and end.step and block.required.get(end.step):
            block.optional[end.step] = ()
    notes += [end.note for end in ends.values() if end.note]
    if unknown := [name for name in columns if name not in (*chosen, *ends)]:
        notes += [f"hubbot cannot work out {name} from the other columns. Fill it in too." for name in unknown]

    rows: list[Row] = []
    levels_written: dict[Row, set[Cell]] = {}
    numbers = count(1)
    draws: dict[tuple[Cell, ...], list[Cell]] = {}
    for block in blocks:
        if not rules.sample_columns:
            # In hubverse a sample belongs to one model task. In a scenario hub it runs through them all.
            draws = {}
        for ids in _combinations(block, ends, refusals):
            cells = tuple(ids.get(name, BLANK) for name in columns)
            for output in block.outputs:
                # Two tasks may allow the same forecast, or each list some of its levels.
                written = levels_written.setdefault((*cells, output.name), set())
                levels = [level for level in output.ids.listed if level not in written]
                if (samples := output.samples) and not written:
                    fixed = (ids[name] for name in chosen if samples.compound is None or name in samples.compound)
                    unit = (samples.fewest, *fixed)
                    levels = draws.get(unit) or draws.setdefault(unit, [next(numbers) for _ in range(samples.fewest)])
                written.update(levels)
                rows += [(*cells, output.name, level, BLANK) for level in levels]
    if not rows:
        raise HubbotError(f"The hub allows no such rows in the round {round_id}.")
    return _with_sample_columns(Rows([*columns, rules.type_column, rules.id_column, VALUE], rows, notes), rules)


def _with_sample_columns(blank: Rows, rules: Round) -> Rows:
    """A scenario hub numbers samples in columns of their own, and leaves their `output_type_id` empty."""
    names = rules.sample_columns
    sample_types = {output.name for task in rules.tasks for output in task.outputs if output.samples}
    if not names or not any(row[-3] in sample_types for row in blank.rows):
        return blank
    rows: list[Row] = []
    for *ids, kind, level, value in blank.rows:
        number, output_id = (level, None) if kind in sample_types else (None, level)
        rows.append((*ids, *[number] * len(names), kind, output_id, value))
    note = f"Each sample has one number in {listing(names)}. Renumber them as your runs are grouped."
    return Rows([*blank.columns[:-3], *names, *blank.columns[-3:]], rows, [*blank.notes, note])


def _combinations(block: Block, ends: dict[str, EndDate], refusals: list[ForbiddenRows]) -> Iterator[dict[str, Cell]]:
    """List a block's combinations of ids whose end date is on the hub's list, and that the guide allows."""
    allowed = {name: set(block.task.ids[name].listed) for name in ends}
    for cells in product(*map(block.cells, block.required)):
        ids = dict(zip(block.required, cells, strict=True))
        for name, end in ends.items():
            if allowed[name] == {None}:
                ids[name] = None
            elif end.rule:
                ids[name] = end.of(ids)
        is_listed = all(ids[n] in allowed[n] or block.task.ids[n].free for n in ends if n in ids)
        if is_listed and not any(all(matches(ids.get(n), r.where[n]) for n in r.where) for r in refusals):
            yield ids


def template_file(rows: Rows, rules: Round, format: str) -> bytes:
    """The rows as a CSV, parquet or arrow file, with the hub's type for each column."""
    types = rules.columns | dict.fromkeys(rules.sample_columns, ColumnType.INTEGER) | {VALUE: rules.value_type}
    cells = pd.DataFrame(rows.rows, columns=rows.columns, dtype=object)
    return encode_forecast(cells.mask(cells.isin([BLANK]), ""), format, types)
