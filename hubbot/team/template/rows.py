"""A round's rows, with every id in place and every value blank."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, product

from hubbot.base.errors import HubbotError
from hubbot.base.trees import Tree
from hubbot.base.wording import listing
from hubbot.forecasts.end_dates import EndDate, end_dates
from hubbot.forecasts.spelling import matches
from hubbot.rules.model import VALUE, Cell, ForbiddenRows, Round, Rules, Track
from hubbot.team.template.plan import Block, Selection, plan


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
        number, own_id = (level, None) if kind in sample_types else (None, level)
        rows.append((*ids, *[number] * len(names), kind, own_id, value))
    note = f"Each sample has one number in {listing(names)}. Renumber them as your runs are grouped."
    return Rows([*blank.columns[:-3], *names, *blank.columns[-3:]], rows, [*blank.notes, note])


def _combinations(block: Block, ends: dict[str, EndDate], refusals: list[ForbiddenRows]) -> Iterator[dict[str, Cell]]:
    """Those whose end date is on the hub's list, and that the guide does not rule out."""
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
