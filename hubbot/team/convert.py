"""A model's draws as a submission: every output type that the hub takes, and a preset's rate trends and peaks."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.wording import listing, plural, quoted, sentences
from hubbot.checks.forecast.value_limits import value_bounds
from hubbot.forecasts.spelling import as_number, cell_text, parse_cell
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import HORIZON, LOCATION, TARGET, VALUE, Form, Output, Samples
from hubbot.tables.categoricals import group_numbers, group_numbers_by
from hubbot.team.draws import (
    ASKED,
    TASK,
    asked_forecasts,
    match_forecasts,
    read_draws,
    trajectory_columns,
    within_bounds,
)
from hubbot.team.hub_tables import doubts_about
from hubbot.team.user_frames import plain_frame
from hubbot.truth.task_ids import DATE, ORIGIN, observable_targets, series_columns, with_text_ids
from hubbot.weekly.archive import OUTPUT_ID, OUTPUT_TYPE
from hubbot.weekly.forecast_writer import Destination, forbidden_rows, read_as_forecast, round_destination
from hubbot.weekly.guide import Peak, Trends, categorise, populations
from hubbot.weekly.outcomes import Outcomes, load_outcomes

_Weeks = dict[Any, Any]
"""One location's weeks, each with its draws, or else with its observation."""


def rows_from_draws(draws: object, hub: LocalHub, round_id: str, target: str | None) -> pd.DataFrame:
    """Make the rows of one round from a table of draws, and say what was dropped, changed or could not be made."""
    to = round_destination(hub.rules, round_id)
    converter = DrawConverter(draws, hub, to, target, load_outcomes(hub, (), required=False))
    rows = converter.rows()
    for sentence in filter(None, converter.notes.values()):
        note(sentence)
    return rows


class DrawConverter:
    """Makes one round's rows from a table of draws. Raises `HubbotError` if the draws are faulty, or give none.

    The rows are made in parts: tables of `asked`, `output_type`, `output_type_id` and `value`, where `asked` is the
    number of a forecast among all that the round takes. Rows that are `only_for_scores` have no samples beside
    quantiles, as those would be most of the work and change no score.
    """

    notes: dict[str, str]
    """For each topic, what was dropped, changed or could not be made, or "". A backtest names each topic once."""

    def __init__(
        self,
        frame: object,
        hub: LocalHub,
        to: Destination,
        target: str | None,
        outcomes: Outcomes,
        only_for_scores: bool = False,
    ) -> None:
        self._only_for_scores = only_for_scores
        self._to, self._rules, self._outcomes = to, hub.rules, outcomes
        self._draws, unused = read_draws(frame, to, hub.rules, target)
        self._ids, self._asked = asked_forecasts(hub, to, outcomes, list(self._draws.about[LOCATION].unique()))
        self.notes = {"columns": f"Ignored the draws' column {quoted(unused)}, which the hub lacks." * bool(unused)}
        counts = self._draws.values.count(axis=1)
        if counts.min() < counts.max():
            self.notes["counts"] = f"Some forecasts have {counts.min():,} draws, and others {counts.max():,}."
        elif counts.max() == 1:
            self.notes["counts"] = "There is only one draw, so the forecasts have no uncertainty."

    def rows(self) -> pd.DataFrame:
        """Make the rows of every target of the draws, in plain pandas types."""
        parts = [part for target in self._draws.about[TARGET].unique() for part in self._parts(target) if len(part)]
        if not parts:
            raise HubbotError(sentences("The draws give no forecast that this round takes.", *self.notes.values()))
        made, rules = pd.concat(parts, ignore_index=True), self._to.rules
        if self._outcomes.guide.trends is None and self._outcomes.guide.peak is None:
            others = set(self._asked[TARGET]) - {*observable_targets(self._rules), *self._draws.about[TARGET]}
            self.notes["preset"] = bool(others) * (
                f"Made no forecast of {quoted(sorted(others), last='or')}. Rate trends and peaks are made only by the "
                "rules of a preset, such as flusight-2024."
            )
        columns = [name for name in rules.columns if name not in rules.optional_columns]
        outputs = {rules.type_column: made[OUTPUT_TYPE], rules.id_column: made[OUTPUT_ID], VALUE: made[VALUE]}
        rows = self._ids.take(made[ASKED].to_numpy()).reset_index(drop=True).assign(**outputs)[[*columns, VALUE]]
        # Two model tasks may take the same forecast.
        return plain_frame(self._as_hub_demands(rows.drop_duplicates(columns)), rules.columns)

    def _as_hub_demands(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Round where the hub wants whole numbers, and drop the rows that its guide forbids."""
        if (forecast := read_as_forecast(rows, self._to, self._rules)) is None:
            return rows
        values = rows[VALUE]
        for bound, is_bound in value_bounds(forecast).items():
            values = values.mask(is_bound.to_numpy() & bound.whole, values.round())
        is_forbidden = forbidden_rows(forecast, self._to).to_numpy()
        if count := int(is_forbidden.sum()):
            self.notes["forbidden"] = f"Left out {plural(count, 'row')} that the hub's guide forbids."
        return rows.assign(**{VALUE: values + 0.0})[~is_forbidden]

    def _parts(self, target: str) -> Iterator[pd.DataFrame]:
        """Make all that one target's draws give."""
        given, asked = (each[each[TARGET] == target] for each in (self._draws.about, self._asked))
        matches, reasons = match_forecasts(given, asked)
        self.notes[f"unmatched {target}"] = sentences(*reasons)
        if matches.empty:
            return
        outputs = [output for _, output in self._outputs(asked) if output.form not in (Form.PMF, Form.CDF)]
        least = min((-np.inf if output.minimum is None else output.minimum for output in outputs), default=-np.inf)
        most = max((np.inf if output.maximum is None else output.maximum for output in outputs), default=np.inf)
        values, self.notes[f"bounds {target}"] = within_bounds(self._draws, given.index, least, most)
        yield from self._summaries(values.loc[matches].set_axis(matches.index))

        guide, drawn = self._outcomes.guide, set(self._draws.about[TARGET])
        trends = guide.trends if guide.trends and guide.trends.of == target else None
        peak = guide.peak if guide.peak and guide.peak.of == target and guide.peak.size_target not in drawn else None
        if (trends or peak) and asked[DATE].notna().all():
            weeks = self._weeks(target, values, asked.loc[matches.index])
            yield from self._trends(trends, weeks) if trends else ()
            yield from self._peaks(peak, weeks) if peak else ()

    def _outputs(self, asked: pd.DataFrame) -> list[tuple["pd.Index[int]", Output]]:
        """List the output types of some asked forecasts, each with the forecasts that it is for."""
        by_task = ((asked.index[asked[TASK] == number], task) for number, task in enumerate(self._to.rules.tasks))
        return [(rows, output) for rows, task in by_task if len(rows) for output in task.outputs]

    def _summaries(self, values: pd.DataFrame) -> Iterator[pd.DataFrame]:
        """Make each output type of some asked forecasts, given a row of draws for each."""
        outputs = self._outputs(self._asked.loc[values.index])
        if self._only_for_scores and any(output.form is Form.QUANTILE for _, output in outputs):
            outputs = [(rows, output) for rows, output in outputs if output.form is not Form.SAMPLE]
        for rows, output in outputs:
            draws, ids = values.loc[rows], list(output.ids.listed)
            numbers = [number for cell in ids if (number := as_number(cell)) is not None]
            if output.form is Form.POINT:
                point = draws.mean(axis=1) if output.name == "mean" else draws.median(axis=1)
                yield _part(output, rows, [None], point.to_numpy())
            elif output.form is Form.QUANTILE and ids:
                # Rounding noise could otherwise put two equal quantiles out of order.
                order = np.argsort(numbers)
                quantiles = draws.quantile(sorted(numbers), axis=1).cummax().T
                yield _part(output, rows, [ids[n] for n in order], quantiles.to_numpy())
            elif output.form is Form.CDF and len(numbers) == len(ids) > 0:
                shares = [(draws <= threshold).sum(axis=1) / draws.count(axis=1) for threshold in numbers]
                yield _part(output, rows, ids, np.transpose(shares))
            elif output.samples and not self._to.rules.sample_columns:
                yield self._samples(output, output.samples, draws)
            else:
                cause = "hubbot cannot tell from draws what its ids stand for"
                self._cannot_make(f"{output.name} of {self._label(rows)}", cause)

    def _samples(self, output: Output, rule: Samples, values: pd.DataFrame) -> pd.DataFrame:
        """Pick as many whole trajectories as the hub takes, evenly through the draws, and give each its id.

        An id follows from the hub's lists, so the rows of separate calls for one round can be joined.
        """
        rules, what = self._to.rules, f"samples of {self._label(values.index)}"
        fixed = self._ids[rules.task_columns if rule.compound is None else list(rule.compound)]
        # The forecasts that one sample spans are known by the first of them, which no other model task has.
        same = group_numbers_by([self._asked[TASK], *(fixed[name] for name in fixed.columns)])
        unit = same.index.to_series().groupby(same).transform("min").loc[values.index]
        spanned = group_numbers(self._ids.drop(columns=[*fixed.columns, *rules.derived], errors="ignore"))
        counts, shapes = values.count(axis=1), spanned.loc[values.index].groupby(unit).agg(frozenset)
        trajectories = group_numbers(self._asked.loc[values.index], trajectory_columns(self._rules))
        if (fewest := counts.min()) < rule.fewest:
            return self._cannot_make(what, f"the hub takes at least {rule.fewest:,}, and there are {fewest:,} draws")
        if not self._draws.are_joint and trajectories.groupby(unit).nunique().max() > 1:
            return self._cannot_make(what, "the hub's samples span locations or targets, and those have other draws")
        if shapes.nunique() > 1:
            return self._cannot_make(what, "all samples must cover the same horizons and ids, and the draws do not")
        count = min(rule.most, fewest)
        places = (counts.to_numpy()[:, None] * (np.arange(count) + 0.5) / count).astype(int)
        largest = max(o.samples.most for task in rules.tasks for o in task.outputs if o.samples)
        numbers = unit.to_numpy()[:, None] * largest + np.arange(1, count + 1)
        ids = [parse_cell(str(number), rules.columns[rules.id_column]) for number in numbers.ravel()]
        return _part(output, values.index, ids, np.take_along_axis(values.to_numpy(), places, axis=1))

    def _weeks(self, target: str, values: pd.DataFrame, matched: pd.DataFrame) -> dict[tuple[Any, ...], _Weeks]:
        """Join each location's draws, also those beyond the hub's horizons, to what teams had observed.

        Draws for an observed week count if the hub asks for that week, since they allow for its revision.
        """
        observed = self._outcomes.truth.for_round(target, self._to.round_id, self._to.track)
        self.notes["observations"] = sentences(*doubts_about(observed, self._outcomes.truth.label(target)))
        who, given, first = trajectory_columns(self._rules), self._draws.about.loc[values.index], matched.iloc[0]
        counted = first[DATE] + pd.to_timedelta(7 * (given[HORIZON] - first[HORIZON]), "D")
        given = given.assign(date=given[DATE].fillna(counted))
        # An id that the draws leave out has one value at the hub.
        given = given.assign(**{name: first[name] for name in who if (given[name] == "").all()})
        given = given[given[DATE] >= self._asked[DATE][self._asked[TARGET] == target].min()]
        past = dict(list(with_text_ids(observed.rows).groupby(series_columns(self._rules))))
        weeks = {}
        for key, drawn in given.groupby(who[1:]):
            known = past.get(tuple(drawn[series_columns(self._rules)].iloc[0]), observed.rows[:0])
            draws = values.loc[drawn.index].dropna(axis=1).to_numpy()
            weeks[key] = dict(zip(known[DATE], known[VALUE], strict=True)) | dict(zip(drawn[DATE], draws, strict=True))
        return weeks

    def _with_weeks(self, target: str, weeks: dict[Any, _Weeks]) -> Iterator[tuple[Any, Output | None, _Weeks]]:
        """Give each asked forecast of a target whose location has draws, with its pmf if it has one, and the weeks."""
        asked = self._asked[self._asked[TARGET] == target]
        keys = asked[trajectory_columns(self._rules)[1:]].itertuples(index=False, name=None)
        rows: Any = asked[[TASK, LOCATION, ORIGIN, HORIZON]].itertuples()
        for key, row in zip(keys, rows, strict=True):
            if key in weeks:
                outputs = self._to.rules.tasks[row.task].outputs
                yield row, next((output for output in outputs if output.form is Form.PMF), None), weeks[key]

    def _trends(self, trends: Trends, weeks: dict[Any, _Weeks]) -> Iterator[pd.DataFrame]:
        """Give the share of the draws whose change since the guide's base week is in each category."""
        sizes, lacking = populations(self._rules, trends), dict[str, list[str]]()
        for row, pmf, known in self._with_weeks(trends.target, weeks):
            limits = trends.horizons.get(min(trends.horizons) if pd.isna(row.horizon) else row.horizon)
            base = row.origin + timedelta(trends.base_days)
            end = base + timedelta(weeks=limits.weeks) if limits else None
            if pmf is None or limits is None or not np.ndim(known.get(end, 0)) or row.location in trends.unjudged:
                continue
            if trends.since and row.origin.date() < trends.since:
                cause = f"the preset's thresholds hold from {trends.since}"
            elif row.location not in sizes:
                cause = "the hub gives no population"
            elif base not in known:
                cause = f"they count from the week that ends on {base.date()}, which has no observation and no draws"
            else:
                places = categorise(known[end] - known[base], sizes[row.location], limits)
                yield _shares(pmf, row.Index, np.array(trends.categories)[places])
                continue
            lacking.setdefault(cause, []).append(row.location)
        causes = (f"in {_places(places)}, {cause}" for cause, places in lacking.items())
        if lacking:
            self._cannot_make("rate trends", listing(list(causes)))

    def _peaks(self, peak: Peak, weeks: dict[Any, _Weeks]) -> Iterator[pd.DataFrame]:
        """Give the size and the week of each draw's highest week, among the season's observed and drawn ones."""
        pmfs = (o for _, o in self._outputs(self._asked[self._asked[TARGET] == peak.week_target]))
        labels = sorted({cell_text(cell) for output in pmfs if output.form is Form.PMF for cell in output.ids.listed})
        season, sizes, gaps = list(pd.to_datetime(labels)), {}, dict[str, pd.Timestamp]()
        for target in (peak.size_target, peak.week_target) if season else ():
            for row, pmf, known in self._with_weeks(target, weeks):
                if missing := [week for week in season if week not in known]:
                    gaps[row.location] = missing[0]
                    continue
                # An observed week has the same value in every draw.
                zeros = np.zeros(max(map(np.size, known.values())))
                by_week = [zeros + known[week] for week in season]
                if target == peak.size_target:
                    sizes[row.Index] = pd.Series(np.max(by_week, axis=0))
                elif pmf:
                    yield _shares(pmf, row.Index, np.array(labels)[np.argmax(by_week, axis=0)])
        if sizes:
            yield from self._summaries(pd.DataFrame(sizes).T)
        if gaps:
            need = f"they need an observation or draws for every week from {labels[0]} to {labels[-1]}"
            self._cannot_make(
                "peaks", f"{need}, and in {_places(list(gaps))} one is missing, first {min(gaps.values()).date()}"
            )

    def _label(self, rows: "pd.Index[int]") -> str:
        return self._outcomes.truth.label(self._asked[TARGET][rows[0]])

    def _cannot_make(self, what: str, cause: str) -> pd.DataFrame:
        """Note why something is missing, and give the empty part that stands for it."""
        self.notes[what] = f"Could not make {what}: {cause}."
        return pd.DataFrame()


def _places(places: list[str]) -> str:
    distinct = list(dict.fromkeys(places))
    return f"{plural(len(distinct), 'location')} ({quoted(distinct, 3)})"


def _part(output: Output, rows: Any, ids: list[Any], values: Any) -> pd.DataFrame:
    """Make a part from a row of values for each asked forecast. The ids are those of one row, or of all."""
    values = np.ravel(values)
    cells = pd.Series(ids * (len(values) // len(ids)), dtype=object)
    asked = np.repeat(rows, len(values) // len(rows))
    return pd.DataFrame({ASKED: asked, OUTPUT_TYPE: output.name, OUTPUT_ID: cells, VALUE: values})


def _shares(pmf: Output, row: int, outcomes: Any) -> pd.DataFrame:
    """Make one forecast's pmf from the category of each draw."""
    ids = list(pmf.ids.listed)
    return _part(pmf, [row], ids, [np.mean(outcomes == cell_text(cell)) for cell in ids])
