"""Checks that samples are whole draws: each holds its compound ids fixed, all cover the same ids, and there are enough.

A sample is the rows of one model task that have one `output_type_id`. It holds some task ids fixed, such as the
location, and spans the others, such as the horizon.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import pandas as pd

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import listing, plural, quote
from hubbot.forecasts.forecast import Forecast, Mask, first_line
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import HORIZON, Cell, Form, Samples
from hubbot.tables.categoricals import distinct_cells, group_numbers

_SAME_NUMBER = "Give every forecast the same number of samples, as many as the hub requires."


@dataclass(frozen=True)
class _Draws:
    """One model task's sample rows."""

    forecast: Forecast
    rule: Samples
    ids: pd.DataFrame
    """The task ids that a sample either holds fixed or spans."""
    sample: "pd.Series[int]"
    """The number of each row's sample, counting from 0."""
    spare_rows: int
    """How many rows with a wrong or repeated id may be samples. A gap that they could fill is no new fault."""

    @cached_property
    def first_lines(self) -> "pd.Index[int]":
        """The first line of each sample."""
        return self.sample.drop_duplicates().index

    def name(self, sample: Any) -> str:
        return quote(self.forecast.cell(self.first_lines[sample], self.forecast.round_rules.id_column))

    def finding(self, samples: Mask, message: str, hint: str, severity: Severity = Severity.ERROR) -> Finding:
        """Make a finding on all the rows of some samples. `samples` is indexed by sample."""
        rows = self.sample.map(samples)
        return self.forecast.placed(
            Finding(Code.SAMPLES, message, hint, severity, count=int(rows.sum())), first_line(rows)
        )


def check_samples(forecast: Forecast) -> Iterator[Finding]:
    """Each model task's samples get one finding at most, for the first rule that they break."""
    tasks = [(kind.output.samples, rows) for kind, rows in forecast.rows_by_kind if kind.output.samples]
    if not tasks:
        return
    rules = forecast.round_rules
    is_other_type = forecast.holding(rules.type_column, [k.output.name for k in forecast.kinds if not k.output.samples])
    spare_rows = int(((forecast.has_no_kind | forecast.is_repeat) & ~is_other_type).sum()) + forecast.unread_lines
    if forecast.sample_columns:
        yield from _wrong_scenario_count(forecast, tasks, spare_rows)
        yield from _unpaired(forecast, tasks)
        return
    yield from _id_forms(forecast, tasks)
    if not rules.sample_columns and (shared := _shared_between_tasks(forecast, [rows for _, rows in tasks])):
        yield shared
    columns = [name for name in forecast.key_columns if name not in rules.derived]
    usual: dict[tuple[int, int], int] = {}
    warnings = []
    for rule, marked in tasks:
        rows = forecast.rows.loc[marked & ~forecast.is_repeat, [*columns, rules.id_column]]
        if columns != forecast.key_columns:
            # As in hubValidations, derived ids have no part in a sample's shape.
            rows = rows.drop_duplicates()
        if rows.empty:
            continue
        draws = _Draws(forecast, rule, rows[columns], group_numbers(rows, [rules.id_column]), spare_rows)
        fixed, spanned = _fixed_columns(draws)
        if fault := _wrong_compound(draws, fixed) or _uneven(draws, fixed) or _wrong_count(draws, list(fixed), usual):
            yield fault
        elif not spare_rows and (warning := _too_short(draws) or _coarser(draws, spanned)):
            warnings.append(warning)
    yield from warnings[:1]


def _id_forms(forecast: Forecast, tasks: list[tuple[Samples, Mask]]) -> Iterator[Finding]:
    """Sample ids are whole numbers, or short, where the hub says so. hubValidations lets both pass, so these warn."""
    name = forecast.round_rules.id_column
    for longest, whole in dict.fromkeys((rule.longest_id, rule.whole_ids) for rule, _ in tasks):
        if whole:
            wrong, wanted = [cell for cell in forecast.distinct[name] if not _is_whole(cell)], "a whole number"
        elif longest:
            wrong = [cell for cell in forecast.distinct[name] if isinstance(cell, str) and len(cell) > longest]
            wanted = f"at most {longest} characters long"
        else:
            continue
        rows = forecast.any_of(rows for rule, rows in tasks if (rule.longest_id, rule.whole_ids) == (longest, whole))
        if (rows := rows & forecast.holding(name, wrong)).any():
            message = f"The sample id {quote(cell_text(forecast.cell(first_line(rows), name)))} should be {wanted}."
            hint = "Number the samples 1, 2, 3 and so on."
            yield forecast.finding(rows, message, hint, Code.SAMPLES, Severity.WARNING)


def _is_whole(cell: Cell) -> bool:
    """A missing id counts as whole, since it has its own finding."""
    if not cell or str(cell).isdecimal():
        return True
    value = as_number(cell)
    return bool(value) and value is not None and value.is_integer()


def _shared_between_tasks(forecast: Forecast, tasks: list[Mask]) -> Finding | None:
    name = forecast.round_rules.id_column
    seen: list[Cell] = []
    for earlier, rows in pairwise(tasks):
        seen += distinct_cells(forecast.rows[name][earlier])
        if (shared := rows & forecast.holding(name, seen)).any():
            line = first_line(shared)
            sample = forecast.cell(line, name)
            other = first_line(forecast.holding(name, [sample]) & forecast.any_of(tasks) & ~rows)
            message = (
                f"The sample id {quote(sample)} is used for {forecast.describe_line(line)}, "
                f"and again for {forecast.describe_line(other)}."
            )
            hint = "The hub treats these as separate modelling tasks, so give them different sample ids."
            return forecast.finding(shared, message, hint, Code.SAMPLES)
    return None


def _fixed_columns(draws: _Draws) -> tuple[dict[str, Mask], list[str]]:
    """Find the task ids that most samples hold fixed, each with the samples that do not, and those that most span."""
    fixed, spanned = {}, []
    for name in draws.ids.columns:
        codes = draws.ids[name].cat.codes
        if codes.min() == codes.max():
            continue
        by_sample = codes.groupby(draws.sample, sort=False)
        varies = by_sample.min() != by_sample.max()
        is_compound = draws.rule.compound is None or name in draws.rule.compound
        if varies.sum() * 2 < len(varies) + is_compound:
            fixed[name] = varies
        else:
            spanned.append(name)
    return fixed, spanned


def _too_short(draws: _Draws) -> Finding | None:
    """A trajectory should have a value for each horizon that the guide names. By now all have the same horizons."""
    if not draws.rule.horizons or HORIZON not in draws.ids:
        return None
    held = distinct_cells(draws.ids[HORIZON])
    if not (lacking := [str(horizon) for horizon in draws.rule.horizons if horizon not in held]):
        return None
    message = f"Each sample, such as {draws.name(0)}, lacks a value for {HORIZON} {listing(lacking)}."
    hint = f"The guide asks for trajectories with a value for each of {listing(list(map(str, draws.rule.horizons)))}."
    return draws.finding(pd.Series(True, range(len(draws.first_lines))), message, hint, Severity.WARNING)


def _coarser(draws: _Draws, spanned: list[str]) -> Finding | None:
    """hubValidations takes samples that span more than the hub asks, with a warning."""
    if not (wider := [name for name in spanned if name in (draws.rule.compound or ())]):
        return None
    message = (
        f"Each sample, such as {draws.name(0)}, spans more than one {listing(wider)}. "
        f"The hub expects separate samples for each {listing(draws.rule.compound or ())} (its compound_taskid_set)."
    )
    hint = (
        f"Rows with the same sample id are read as one joint draw. If yours are, you do not need to do anything. "
        f"If not, use different sample ids for each {listing(wider)}."
    )
    return draws.finding(pd.Series(True, range(len(draws.first_lines))), message, hint, Severity.WARNING)


def _wrong_compound(draws: _Draws, fixed: dict[str, Mask]) -> Finding | None:
    allowed = draws.rule.compound
    finer = [name for name in fixed if allowed is not None and name not in allowed]
    if finer and (~fixed[finer[0]]).sum() > draws.spare_rows:
        message = f"Each sample, such as {draws.name(0)}, has only one {listing(finer)}, and must cover all of them."
        hint = f"Give all the rows of one draw the same output_type_id, across every {listing(finer)}."
        hint += f" Draws may be separate for each {listing(allowed)}." if allowed else ""
        return draws.finding(~fixed[finer[0]], message, hint)
    for name, varying in fixed.items():
        if varying.any() and name not in finer:
            message = f"The sample {draws.name(varying.idxmax())} has more than one {name}, and the others have one."
            return draws.finding(varying, message, f"Use each sample id for one {name} only.")
    return None


def _uneven(draws: _Draws, fixed: dict[str, Mask]) -> Finding | None:
    """Every sample has a row for each point that any sample has. A point is a combination of the spanned ids."""
    forecast, sample, samples = draws.forecast, draws.sample, len(draws.first_lines)
    spanned = [name for name in draws.ids.columns if name not in fixed]
    point = group_numbers(draws.ids, spanned)
    if samples * (point.max() + 1) - len(point) <= draws.spare_rows:
        return None
    is_usual = point.map(point.value_counts()) * 2 > samples
    odd = is_usual.groupby(sample).sum() < point[is_usual].nunique()
    if odd.any():
        at_fault = is_usual & ~point.isin(point[sample == odd.idxmax()])
        fault = "lacks the row for {}, which the other samples have"
    else:
        odd = (~is_usual).groupby(sample).any()
        at_fault = ~is_usual & point.isin(point[sample == odd.idxmax()])
        fault = "has a row for {}, which most samples lack"
    shown = [name for name in spanned if draws.ids[name].nunique(dropna=False) > 1]
    following = [
        n for n in forecast.round_rules.task_columns if n in forecast.id_columns and n not in forecast.key_columns
    ]
    where = forecast.describe_line(first_line(at_fault), [*shown, *following])
    message = f"The sample {draws.name(odd.idxmax())} {fault.format(where)}."
    return draws.finding(odd, message, f"Every sample must have rows for the same values of {listing(shown)}.")


def _wrong_count(draws: _Draws, fixed: list[str], usual: dict[tuple[int, int], int]) -> Finding | None:
    """Each combination of the fixed ids has enough samples, and as many as the others. `usual` remembers how many."""
    rule = draws.rule
    unit = group_numbers(draws.ids.loc[draws.first_lines, fixed])
    counts = unit.value_counts(sort=False)
    wanted, demand = counts.clip(rule.fewest, rule.most), _requirement(rule)
    if wanted.equals(counts):
        common = usual.setdefault((rule.fewest, rule.most), int(counts.mode().min()))
        wanted, demand = pd.Series(common, counts.index), f"others have {common}"
    rows_in_one = round(len(draws.sample) / len(draws.first_lines))
    if (counts - wanted).abs().sum() * rows_in_one <= draws.spare_rows:
        return None
    wrong = unit.map(counts != wanted)
    line = first_line(wrong)
    where = draws.forecast.describe_line(line, fixed or None)
    message = f"The file has {plural(int(counts[unit[line]]), 'sample')} for {where}, and {demand}."
    return draws.finding(wrong.reset_index(drop=True), message, _SAME_NUMBER)


def _requirement(rule: Samples) -> str:
    return f"the hub requires {rule.fewest if rule.fewest == rule.most else f'{rule.fewest} to {rule.most}'}"


# Samples whose ids are joined from several columns are judged as the scenario hubs' validator judges them. That is
# looser than hubverse: ids may recur in other model tasks, and each of the columns may pair rows by itself.


def _wrong_scenario_count(forecast: Forecast, tasks: list[tuple[Samples, Mask]], spare_rows: int) -> Iterator[Finding]:
    sizes = forecast.count_by_forecast(~forecast.is_repeat)
    forecasts_of = [(rule, forecast.count_by_forecast(rows) > 0) for rule, rows in tasks]
    wanted = sizes
    with_limits: dict[tuple[int, int], Mask] = {}
    for rule, of_task in forecasts_of:
        wanted = wanted.mask(of_task, sizes.clip(rule.fewest, rule.most))
        with_limits[rule.fewest, rule.most] = of_task | with_limits.get((rule.fewest, rule.most), False)
    is_in_range = wanted.equals(sizes)
    for alike in with_limits.values() if is_in_range else ():
        wanted = wanted.mask(alike, sizes[alike].mode().min())
    if (wanted - sizes).abs().sum() > spare_rows:
        wrong = wanted != sizes
        line = first_line(wrong)
        rule = next(rule for rule, of_task in forecasts_of if of_task[line])
        demand = f"others have {wanted[line]}" if is_in_range else _requirement(rule)
        message = f"The file has {plural(int(sizes[line]), 'sample')} for {forecast.describe_line(line)}, and {demand}."
        yield forecast.finding(forecast.in_forecast_with(wrong), message, _SAME_NUMBER, Code.SAMPLES)


def _unpaired(forecast: Forecast, tasks: list[tuple[Samples, Mask]]) -> Iterator[Finding]:
    """A task id outside the compound set must take several values under one number of some sample column."""
    rows = forecast.is_form(Form.SAMPLE)
    numberings = [column[rows].cat.codes for column in forecast.sample_columns.values()]
    # A column with one number throughout pairs nothing, unless there is only one sample.
    numberings = [numbers for numbers in numberings if numbers.min() < numbers.max()] or numberings
    unpaired = []
    for name in forecast.key_columns:
        must_span = any(rule.compound is not None and name not in rule.compound for rule, _ in tasks)
        if not must_span or name in forecast.round_rules.derived:
            continue
        codes = forecast.rows[name][rows].cat.codes
        groupings = (codes.groupby(numbers, sort=False) for numbers in numberings)
        if codes.min() < codes.max() and all(by_number.min().equals(by_number.max()) for by_number in groupings):
            unpaired.append(name)
    if unpaired:
        columns = listing(list(forecast.sample_columns))
        message = f"Each sample has only one {listing(unpaired)}, and must cover all of them."
        hint = f"Give the rows of one trajectory the same {columns}, across every {listing(unpaired)}."
        yield forecast.finding(rows, message, hint, Code.SAMPLES)
