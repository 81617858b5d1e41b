"""Samples are whole draws: each holds its compound ids fixed, all cover the same other ids, and there are enough."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.wording import listing, plural, quote
from hubbot.checks.forecast.scenario_samples import check_scenario_samples
from hubbot.forecasts.forecast import Forecast
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import Samples
from hubbot.tables.arrays import Flags, Ints
from hubbot.tables.coded import Groups


@dataclass(frozen=True)
class TaskSamples:
    """One model task's sample rows, grouped by sample id."""

    forecast: Forecast
    rule: Samples
    columns: list[str]
    """The task ids that a sample either holds fixed or spans."""
    rows: Ints
    samples: Groups
    strays: int
    """How many rows with a wrong or repeated id may be samples. A gap that they could fill is no new fault."""

    def name(self, sample: int) -> str:
        return quote(self.forecast.ids[self.forecast.round_rules.id_column][self.rows[self.samples.first_row[sample]]])

    def finding(self, samples: Flags, message: str, hint: str, severity: Severity = Severity.ERROR) -> Finding:
        finding = Finding(Code.SAMPLES, message, hint, severity, count=int(self.samples.count()[samples].sum()))
        return self.forecast.placed(finding, self.rows[self.samples.first_row[samples.argmax()]])


def check_samples(forecast: Forecast) -> Iterator[Finding]:
    tasks = [(kind.output.samples, rows) for kind, rows in forecast.present if kind.output.samples]
    if not tasks:
        return
    rules = forecast.round_rules
    others = {kind.output.name for kind in forecast.kinds if not kind.output.samples}
    wrong = (forecast.stray_rows | forecast.repeated) & ~forecast.ids[rules.type_column].holding(others)
    strays = int(np.count_nonzero(wrong)) + forecast.unread_lines
    if forecast.sample_columns:
        yield from check_scenario_samples(forecast, tasks, strays)
        return
    yield from _id_forms(forecast, tasks)
    if not rules.sample_columns and (shared := _shared_between_tasks(forecast, [rows for _, rows in tasks])):
        yield shared
    columns = [name for name in forecast.key_columns if name not in rules.derived]
    usual: dict[tuple[int, int], int] = {}
    warnings = []
    for rule, marked in tasks:
        rows = np.flatnonzero(marked & ~forecast.repeated)
        if columns != forecast.key_columns:
            # As in hubValidations, derived ids have no part in a sample's shape.
            rows = rows[forecast.group_by([*columns, rules.id_column], rows).first_row]
        if not len(rows):
            continue
        draws = TaskSamples(forecast, rule, columns, rows, forecast.group_by([rules.id_column], rows), strays)
        fixed, spanned = _fixed_columns(draws)
        if fault := _wrong_compound(draws, fixed) or _uneven(draws, fixed) or _wrong_count(draws, list(fixed), usual):
            yield fault
        elif not strays and (warning := _coarser(draws, spanned)):
            warnings.append(warning)
    yield from warnings[:1]


def _id_forms(forecast: Forecast, tasks: list[tuple[Samples, Flags]]) -> Iterator[Finding]:
    """hubValidations does not enforce these two, so they only warn."""
    ids = forecast.ids[forecast.round_rules.id_column]
    for longest, whole in dict.fromkeys((rule.longest_id, rule.whole_ids) for rule, _ in tasks):
        rows = np.logical_or.reduce(
            [own for rule, own in tasks if (rule.longest_id, rule.whole_ids) == (longest, whole)]
        )
        cells = ids.used(rows)
        if whole:
            wrong, wanted = (
                [c for c in cells if not str(c).isdecimal() and (as_number(c) or 0.5) % 1 and c],
                "a whole number",
            )
        elif longest and isinstance(cells[0], str) and max(map(len, cells)) > longest:
            wrong, wanted = [cell for cell in cells if len(cell) > longest], f"at most {longest} characters long"
        else:
            continue
        if wrong:
            rows = rows & ids.holding(wrong)
            message = f"The sample id {quote(cell_text(ids[rows.argmax()]))} should be {wanted}."
            yield forecast.finding(
                rows, message, "Number the samples 1, 2, 3 and so on.", Code.SAMPLES, Severity.WARNING
            )


def _shared_between_tasks(forecast: Forecast, tasks: list[Flags]) -> Finding | None:
    ids = forecast.ids[forecast.round_rules.id_column]
    seen = np.zeros(len(ids.cells), np.bool_)
    for earlier, rows in pairwise(tasks):
        seen[ids.codes[earlier]] = True
        if (shared := rows & seen[ids.codes]).any():
            row = shared.argmax()
            other = ((ids.codes == ids.codes[row]) & np.logical_or.reduce(tasks) & ~rows).argmax()
            message = (
                f"The sample id {quote(ids[row])} is used for {forecast.describe(row)}, "
                f"and again for {forecast.describe(other)}."
            )
            return forecast.finding(
                shared,
                message,
                "The hub treats these as separate modelling tasks, so give them different sample ids.",
                Code.SAMPLES,
            )
    return None


def _fixed_columns(draws: TaskSamples) -> tuple[dict[str, Flags], list[str]]:
    """The task ids that most samples hold fixed, each with the samples that do not, and the ids that most span."""
    forecast, samples, fixed, spanned = draws.forecast, draws.samples, {}, []
    for name in draws.columns:
        if len(forecast.ids[name].cells) > 1:
            codes = forecast.ids[name].codes.take(draws.rows)
            if codes.min() < codes.max():
                varying = samples.any(codes != codes[samples.first_row].take(samples.of_row))
                is_compound = draws.rule.compound is None or name in draws.rule.compound
                if np.count_nonzero(varying) * 2 < len(samples) + is_compound:
                    fixed[name] = varying
                else:
                    spanned.append(name)
    return fixed, spanned


def _coarser(draws: TaskSamples, spanned: list[str]) -> Finding | None:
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
    return draws.finding(np.ones(len(draws.samples), np.bool_), message, hint, Severity.WARNING)


def _wrong_compound(draws: TaskSamples, fixed: dict[str, Flags]) -> Finding | None:
    allowed = draws.rule.compound
    finer = [name for name in fixed if allowed is not None and name not in allowed]
    if finer and np.count_nonzero(~fixed[finer[0]]) > draws.strays:
        message = f"Each sample, such as {draws.name(0)}, has only one {listing(finer)}, and must cover all of them."
        hint = f"Give all the rows of one draw the same output_type_id, across every {listing(finer)}."
        hint += f" Draws may be separate for each {listing(allowed)}." if allowed else ""
        return draws.finding(~fixed[finer[0]], message, hint)
    for name, varying in fixed.items():
        if varying.any() and name not in finer:
            message = (
                f"The sample {draws.name(int(varying.argmax()))} has more than one {name}, and the others have one."
            )
            return draws.finding(varying, message, f"Use each sample id for one {name} only.")
    return None


def _uneven(draws: TaskSamples, fixed: dict[str, Flags]) -> Finding | None:
    forecast, samples = draws.forecast, draws.samples
    spanned = [name for name in draws.columns if name not in fixed]
    points = forecast.group_by(spanned, draws.rows)
    if len(samples) * len(points) - len(draws.rows) <= draws.strays:
        return None
    shown = [name for name in spanned if len(forecast.ids[name].used(draws.rows)) > 1]
    is_usual = points.count() * 2 > len(samples)
    odd = samples.count(is_usual[points.of_row]) < np.count_nonzero(is_usual)
    if odd.any():
        point = (is_usual & ~points.any(samples.of_row == odd.argmax())).argmax()
        fault = "lacks the row for {}, which the other samples have"
    else:
        odd = samples.any(~is_usual[points.of_row])
        point = (~is_usual & points.any(samples.of_row == odd.argmax())).argmax()
        fault = "has a row for {}, which most samples lack"
    following = [
        name for name in forecast.round_rules.task_columns if name in forecast.ids and name not in forecast.key_columns
    ]
    where = forecast.describe(draws.rows[points.first_row[point]], [*shown, *following])
    message = f"The sample {draws.name(int(odd.argmax()))} {fault.format(where)}."
    return draws.finding(odd, message, f"Every sample must have rows for the same values of {listing(shown)}.")


def _wrong_count(draws: TaskSamples, fixed: list[str], usual: dict[tuple[int, int], int]) -> Finding | None:
    rule, firsts = draws.rule, draws.rows[draws.samples.first_row]
    units = draws.forecast.group_by(fixed, firsts)
    counts = units.count()
    wrong = (counts < rule.fewest) | (counts > rule.most)
    demand = f"the hub requires {rule.fewest if rule.fewest == rule.most else f'{rule.fewest} to {rule.most}'}"
    wanted = counts.clip(rule.fewest, rule.most)
    if not wrong.any():
        common = usual.setdefault((rule.fewest, rule.most), int(np.bincount(counts).argmax()))
        wrong, demand, wanted = counts != common, f"others have {common}", np.full_like(counts, common)
    rows_in_one = round(len(draws.rows) / len(draws.samples))
    if np.abs(counts - wanted).sum() * rows_in_one <= draws.strays:
        return None
    unit = wrong.argmax()
    where = draws.forecast.describe(firsts[units.first_row[unit]], fixed or None)
    message = f"The file has {plural(int(counts[unit]), 'sample')} for {where}, and {demand}."
    return draws.finding(
        wrong[units.of_row], message, "Give every forecast the same number of samples, as many as the hub requires."
    )
