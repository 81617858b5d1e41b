"""What a change to the rules makes stricter, worked out without reading any forecast."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from math import inf

from hubbot.base.findings import Code
from hubbot.base.wording import quote, quoted
from hubbot.rules.hub_rules import (
    LOCATION,
    Cell,
    Constraints,
    Ids,
    Output,
    PopulationRule,
    Round,
    Rules,
    Task,
    Track,
    iso_date,
)


@dataclass(frozen=True)
class StricterRule:
    """One way in which a forecast that was valid may no longer be."""

    what: str
    """A clause that starts with a verb. The ids follow it."""
    column: str | None = None
    ids: tuple[Cell, ...] = ()
    code: Code | None = None
    """The finding that a file then gets, if only one is possible."""
    is_dropped: bool = False
    """Whether the ids were taken away, so that only a file that holds one can be hit."""
    is_certain: bool = False
    """Whether a file fails by its name alone."""

    def __str__(self) -> str:
        return f"{self.what} {quoted(self.ids, 8)}" if self.ids else self.what


class RuleChanges:
    """Compares two sets of rules. Where it finds no stricter rule, a file that met the old ones meets the new."""

    def __init__(self, old: Rules, new: Rules) -> None:
        self.old, self.new = old, new
        self._of_lists: dict[tuple[int, int], list[StricterRule]] = {}
        self._of_round: dict[tuple[str, str | None], list[StricterRule]] = {}

    def of_track(self, track: Track) -> list[StricterRule]:
        """List the stricter rules that could hit any file in one of the old rules' folders."""
        return [
            stricter_rule
            for rules in track.rounds
            for round_id in rules.ids or [None]
            for extension in rules.formats
            for stricter_rule in self.of_file(track, round_id, extension)
        ]

    def of_file(self, track: Track, round_id: str | None, extension: str | None) -> list[StricterRule]:
        """List those that could hit a file of this round and format. In a hub with no list, None is any round."""
        successor = next((each for each in self.new.tracks if each.folder == track.folder), None)
        old, new = _round(track, round_id), _round(successor, round_id) if successor else None
        if old is None or (extension and extension not in old.formats):
            return []
        if successor is None:
            return [StricterRule(f"stops accepting forecasts in {quote(track.folder)}", is_certain=True)]
        if new is None:
            return [StricterRule("drops the round", old.round_column, (round_id,), is_certain=True)]
        if extension and extension not in new.formats:
            return [StricterRule("drops the file format", ids=(extension,), is_certain=True)]
        if (track.folder, round_id) not in self._of_round:
            self._of_round[track.folder, round_id] = list(self._compare(old, new, round_id))
        return self._of_round[track.folder, round_id]

    def _compare(self, old: Round, new: Round, round_id: str | None) -> Iterator[StricterRule]:
        if (pair := (id(old), id(new))) not in self._of_lists:
            self._of_lists[pair] = combined((*_columns(old, new), *_tasks(old, new))) if old != new else []
        before, after = self.old.constraints_for(round_id), self.new.constraints_for(round_id)
        reachable = _reachable_dates(old, before, round_id)
        for found in self._of_lists[pair]:
            dates = reachable.get(found.column or "") if found.is_dropped else None
            if dates is None or not dates.isdisjoint(found.ids):
                yield found
        yield from _constraints(before, after, old)
        if any(limit.population_share for layer in after for limit in layer.values):
            yield from _populations(self.old, self.new, old)


def combined(stricter_rules: Iterable[StricterRule]) -> list[StricterRule]:
    """Join the rules that differ only in their ids."""
    kinds: dict[StricterRule, dict[Cell, None]] = {}
    for each in stricter_rules:
        kinds.setdefault(replace(each, ids=()), {}).update(dict.fromkeys(each.ids))
    return [replace(kind, ids=tuple(sorted(ids, key=str))) for kind, ids in kinds.items()]


def _round(track: Track, round_id: str | None) -> Round | None:
    return track.round(round_id) if round_id else next((rules for rules in track.rounds if not rules.ids), None)


def _reachable_dates(rules: Round, constraints: list[Constraints], round_id: str | None) -> dict[str, set[Cell]]:
    """For each column that a rule ties to the round's date, list the dates that a valid file can hold."""
    day, reachable = iso_date(round_id or ""), {}
    for rule in (rule for layer in constraints for rule in layer.dates):
        lists = [task.ids.get(rule.horizon or "", Ids(optional=(1,))) for task in rules.tasks]
        # With no horizon the rule does not bind, and a task that allows that can hold any of its dates.
        unbound = [
            t.ids[rule.end] for t, h in zip(rules.tasks, lists, strict=True) if None in h.listed and rule.end in t.ids
        ]
        if day and rule.start == rules.round_column and not rule.months and not any(i.free for i in lists + unbound):
            steps = {cell * rule.days for ids in lists for cell in ids.listed if isinstance(cell, int)}
            dates: set[Cell] = {day + timedelta(step) for step in steps if abs(step) < 36_500}
            reachable[rule.end] = dates.union([None], *(ids.listed for ids in unbound))
    return reachable


def _constraints(old: list[Constraints], new: list[Constraints], rules: Round) -> Iterator[StricterRule]:
    def in_effect(rule: object) -> object:
        if isinstance(rule, PopulationRule):
            return rule.model_copy(update={"sizes": _of_places_taken(rule.sizes, rules, rule.column)})
        return rule

    for layer in new:
        for kind in ("values", "sums", "dates", "populations", "refusals"):
            had = [in_effect(rule) for earlier in old for rule in getattr(earlier, kind)]
            if any(in_effect(rule) not in had for rule in getattr(layer, kind)):
                yield StricterRule(f"changes the rules on {kind} from {layer.source}")


def _of_places_taken(sizes: dict[str, float], rules: Round, column: str) -> dict[str, float]:
    """Leave out the places that a round does not list, since none of its valid files can have them."""
    lists = [task.ids.get(column) for task in rules.tasks]
    if not all(ids and not (ids.free or ids.pattern) for ids in lists):
        return sizes
    listed = {str(cell) for ids in lists if ids for cell in ids.listed}
    return {code: size for code, size in sizes.items() if code in listed}


def _populations(old: Rules, new: Rules, rules: Round) -> Iterator[StricterRule]:
    """Find the places whose population, and so whose cap, is lower. One that had no population had no cap."""
    had = {code: place.population for code, place in old.places.items() if place.population is not None}
    sizes = {code: place.population for code, place in new.places.items() if place.population is not None}
    sizes = _of_places_taken(sizes, rules, LOCATION)
    if lowered := tuple(code for code, size in sizes.items() if size < had.get(code, inf)):
        yield StricterRule("lowers the population of", ids=lowered, code=Code.POPULATION)


def _columns(old: Round, new: Round) -> Iterator[StricterRule]:
    for name in {**old.columns, **new.columns}:
        if name not in new.columns or name not in old.columns:
            yield StricterRule(f"{'adds' if name in new.columns else 'removes'} the column {quote(name)}")
        elif old.columns[name] != new.columns[name]:
            yield StricterRule(f"changes the type of {quote(name)} to {new.columns[name]}")
    if old.value_type != new.value_type:
        yield StricterRule(f"changes the type of value to {new.value_type}")
    if set(old.derived) != set(new.derived):
        yield StricterRule("changes derived_task_ids")
    if old.round_column != new.round_column:
        yield StricterRule("changes the column that holds the round")
    if new.sent_types_are_required and not old.sent_types_are_required:
        yield StricterRule("requires every output type that a file sends to be complete, as schema v4 and later do")
    handled = {"ids", "columns", "value_type", "derived", "round_column", "sent_types_are_required", "tasks"}
    for field in Round.model_fields.keys() - handled - {"formats", "window"}:
        if getattr(old, field) != getattr(new, field):
            yield StricterRule("changes how files are read")


def _tasks(old: Round, new: Round) -> Iterator[StricterRule]:
    columns = [name for name in old.task_columns if name in new.columns and name != old.round_column]
    continued = set()
    for task in old.tasks:
        for output in task.outputs:
            successors = [(each, kind) for each in new.tasks for kind in each.outputs if kind.name == output.name]
            if not successors:
                yield StricterRule("drops the output type", old.type_column, (output.name,), is_dropped=True)
                continue
            successor, kind = min(successors, key=lambda pair: _distance((task, output), pair, columns))
            continued.add((id(successor), kind.name))
            for name in columns:
                yield from _ids(name, task.ids[name], successor.ids[name])
            yield from _ids(old.id_column, output.ids, kind.ids)
            yield from _output(output, kind)
    for task in new.tasks:
        for kind in task.outputs:
            is_demanded = kind.required or (new.sent_types_are_required and kind.name in _types(old))
            has_required_ids = all(task.ids[name].required for name in columns if name not in new.derived)
            is_needed_beside = any((id(task), other) in continued for other in kind.needed_with)
            if (id(task), kind.name) not in continued and ((is_demanded and has_required_ids) or is_needed_beside):
                yield StricterRule(f"requires more {kind.name} forecasts", code=Code.MISSING_ROWS)


def _types(rules: Round) -> set[str]:
    return {output.name for task in rules.tasks for output in task.outputs}


def _distance(old: tuple[Task, Output], new: tuple[Task, Output], columns: list[str]) -> tuple[int, int]:
    """Measure how unlike two outputs are: by the columns in which they share no id, then by the ids that differ."""
    lists = [[*(task.ids[name] for name in columns), output.ids] for task, output in (old, new)]
    pairs = [(set(before.listed), set(after.listed)) for before, after in zip(*lists, strict=True)]
    return sum(not (before & after) for before, after in pairs), sum(len(before ^ after) for before, after in pairs)


def _ids(column: str, old: Ids, new: Ids) -> Iterator[StricterRule]:
    kept, was_required = set(new.listed), set(old.required)
    if not new.free and (dropped := tuple(cell for cell in old.listed if cell not in kept)):
        yield StricterRule(f"drops {column}", column, dropped, is_dropped=True)
    if not new.free and (old.free or old.pattern not in (None, new.pattern)):
        yield StricterRule(f"narrows {column}")
    # The only value of a column is in every row already.
    if len(kept) > 1 and (added := tuple(cell for cell in new.required if cell not in was_required)):
        yield StricterRule(f"requires {column}", column, added, Code.MISSING_ROWS)


def _output(old: Output, new: Output) -> Iterator[StricterRule]:
    if new.required and not old.required:
        yield StricterRule(f"requires {new.name} forecasts", code=Code.MISSING_ROWS)
    if new.whole and not old.whole:
        yield StricterRule(f"requires whole numbers in {new.name} forecasts", code=Code.INVALID_VALUE)
    if new.minimum is not None and new.minimum > (-inf if old.minimum is None else old.minimum):
        yield StricterRule(f"raises the minimum of {new.name} values to {new.minimum:g}", code=Code.INVALID_VALUE)
    if new.maximum is not None and new.maximum < (inf if old.maximum is None else old.maximum):
        yield StricterRule(f"lowers the maximum of {new.name} values to {new.maximum:g}", code=Code.INVALID_VALUE)
    if new.samples != old.samples:
        yield StricterRule("changes the rules for samples", code=Code.SAMPLES)
    demands = ("if_absent", "if_missing", "if_not_one", "sum_tolerance", "order_tolerance")
    if set(new.needed_with) - set(old.needed_with) or any(getattr(old, n) != getattr(new, n) for n in demands):
        yield StricterRule(f"changes the rules for {new.name} forecasts")
