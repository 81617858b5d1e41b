"""`hubbot weekly`: whatever is due of the target data, the baseline, the ensemble, the scores and the site.

It keeps no state. What is due follows from the clock and from the files that the hub has, so it can run at any time.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path

from hubbot.base.errors import HubbotError, naming_shortages
from hubbot.base.files import Outputs, read_file
from hubbot.base.git import tree_at
from hubbot.base.progress import collecting_notes
from hubbot.base.wording import moment, plural, printable, quote, quoted, sentences
from hubbot.checks.plausibility.known_truth import KnownTruth
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.forecasts.spelling import cell_text
from hubbot.local.local_hub import LocalHub
from hubbot.review.content import open_forecast
from hubbot.review.preview import preview_of
from hubbot.rules.deadlines import RoundDeadline, deadline_of, in_zone, rounds_by_deadline
from hubbot.rules.hub_rules import LOCATION, TARGET, Cell, Rules, iso_date
from hubbot.rules.rows import listed_cells
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.truth.observations import Observations
from hubbot.truth.task_ids import observable_targets, target_name, targets_of_round, tasks_by_target, week_of
from hubbot.truth.versions import LATE_DOWNLOAD
from hubbot.weekly.archive import read_archive
from hubbot.weekly.baseline import baseline_of
from hubbot.weekly.ensemble import build_ensemble
from hubbot.weekly.ensemble_members import EnsembleReport
from hubbot.weekly.forecast_writer import Destination, destination, forecast_file, round_destination
from hubbot.weekly.hub_models import forecast_path, hub_models, models_in
from hubbot.weekly.outcomes import Outcomes, load_outcomes
from hubbot.weekly.scoring.evaluation import evaluate_forecasts, write_tables
from hubbot.weekly.scoring.leaderboard import leaderboard_request, rank_models
from hubbot.weekly.scoring.scores import score_forecasts
from hubbot.weekly.submissions import forecasts_in
from hubbot.weekly.target_data import update_target_data
from hubbot.weekly.week_summary import (
    Attendance,
    State,
    Step,
    WeekSummary,
    describe_age,
    describe_members,
    describe_ranking,
)

MOST_BEHIND = 0.2
"""A baseline is refused if more than this share of a target's locations lack the last week."""
SCORED_ROUNDS = 4
_WEEK = timedelta(weeks=1)


@dataclass(frozen=True)
class WeeklyOptions:
    """What a maintainer can ask beyond what is due. Each is an option of `hubbot weekly`."""

    round_id: str | None = None
    site: Path | None = None
    cache: Path | None = None
    allow_stale: bool = False
    allow_open: bool = False
    replace: bool = False
    base: str | None = None


def run_week(hub: LocalHub, options: WeeklyOptions, now: datetime) -> WeekSummary:
    """Do each step that is due. One that fails is named in the summary, and the others go on without it."""
    if options.round_id:
        round_destination(hub.rules, options.round_id)
    elif options.replace:
        raise HubbotError("--replace needs --round, to say whose baseline and ensemble are to be made anew.")
    return _WeeklyBuild(hub, options, in_zone(now, hub.rules)).run()


class _WeeklyBuild:
    def __init__(self, hub: LocalHub, options: WeeklyOptions, now: datetime) -> None:
        self.hub, self.options, self.now = hub, options, now
        self.rules, self.track = hub.rules, hub.rules.tracks[0]
        self.base = tree_at(hub.root, options.base) if options.base else None
        self.own = hub_models(self.rules, models_in(hub))
        if options.replace and (self.own.baseline_note or self.own.ensemble_note):
            raise HubbotError(f"Before --replace, set `baseline` and `ensemble.model` in {SETTINGS_FILE}.")
        self.summary = WeekSummary()
        self.senders: dict[str, set[str]] = defaultdict(set)
        """The models that had a file for each round before this run."""
        for name in forecasts_in(hub, self.track):
            if name.round_id and (model := name.folder_model or name.model_id):
                self.senders[week_of(name.round_id, self.track.rounds[0])].add(model)

    def run(self) -> WeekSummary:
        rounds = [self.options.round_id] if self.options.round_id else self._due_rounds()
        with self._step("Target data") as step:
            self._update_target_data(step)
        for round_id in rounds:
            with self._step(f"Baseline of {round_id}") as step:
                self._make_baseline(round_id, step)
        # A round that has just opened matters less than the one that has just closed.
        for round_id in rounds if self.options.allow_open else rounds[:1]:
            self.summary.attendance = self._attendance(round_id)
            with self._step(f"Ensemble of {round_id}") as step:
                self._make_ensemble(round_id, step)
        with self._step("Scores") as step:
            self._score(step)
        if self.options.site:
            with self._step("Site") as step:
                self._write_site(self.options.site, step)
        return self.summary

    @contextmanager
    def _step(self, name: str) -> Iterator[Step]:
        """Keep a step's notes and its failure for the summary, and let the next step see the files that it wrote."""
        step = Step(name)
        with collecting_notes() as notes:
            try:
                with naming_shortages():
                    yield step
            except HubbotError as error:
                step.end(State.MISSING, str(error))
            except Exception as error:
                if os.environ.get("HUBBOT_DEBUG"):
                    raise
                step.end(State.MISSING, f"hubbot itself failed: {error!r}. Set HUBBOT_DEBUG=1 for details to report.")
        said = {line for earlier in self.summary.steps for line in earlier.notes}
        step.notes = [line for line in dict.fromkeys([*step.notes, *notes]) if line not in said]
        self.summary.steps.append(step)
        self.hub = replace(self.hub)

    @cached_property
    def _outcomes(self) -> Outcomes:
        return load_outcomes(replace(self.hub), (), required=False)

    def _due_rounds(self) -> list[str]:
        """List the last round that closed, unless that is long done with, and then the round that is open."""
        rounds = [due for due in rounds_by_deadline(self.rules, self.track, self.now, 1) if _collects(due, self.rules)]
        closed = [due for due in rounds if due.deadline.is_late(self.now)]
        last = closed[-1] if closed else None
        coming = next((due for due in rounds if not due.deadline.is_late(self.now)), None)
        found = []
        if last:
            own = {self.own.baseline, self.own.ensemble} - {None}
            is_unfinished = self._teams(last.round_id) and own - self.senders[last.round_id]
            # Hubs list rounds that no team sends. Only the first of a run of those is reported as missing.
            is_in_season = any(self._teams(due.round_id) for due in closed[-2:])
            if is_unfinished or (is_in_season and self.now - last.deadline.closes < _WEEK):
                found.append(last.round_id)
        if coming and self.now >= (coming.deadline.opens or coming.deadline.closes - _WEEK):
            found.append(coming.round_id)
        if not found:
            self.summary.rest = sentences(
                f"The round {last.round_id} closed {moment(last.deadline.closes)}." if last else None,
                f"The next, {coming.round_id}, closes {moment(coming.deadline.closes)}." if coming else None,
                None if coming else "hubbot knows of no round to come. `hubbot add rounds` adds some.",
                "--round builds a round that you name.",
            )
        return found

    def _closes(self, round_id: str) -> datetime | None:
        """Give the deadline of a round that is still open, and None for any other."""
        deadline = deadline_of(self.rules, self.track, round_id)
        return deadline.closes if deadline and not deadline.is_late(self.now) else None

    def _teams(self, round_id: str) -> set[str]:
        sent = self.senders.get(week_of(round_id, self.track.rounds[0]), set())
        return sent - {*self.own.baselines, self.own.ensemble, *self.rules.settings.deadline.exempt_models}

    def _attendance(self, round_id: str) -> Attendance:
        earlier = [each for each in sorted(self.senders) if each < round_id and self._teams(each)]
        sent, known = self._teams(round_id), {model for each in earlier for model in self.senders[each]}
        missing = self._teams(earlier[-1]) - sent if earlier else set()
        return Attendance(round_id, sorted(sent), sorted(sent - known), sorted(missing), earlier[-1] if earlier else "")

    def _update_target_data(self, step: Step) -> None:
        try:
            if not self.rules.settings.sources:
                return step.end(State.NOT_DUE, f"{SETTINGS_FILE} lists no `sources`, so the data are as they were.")
            result = update_target_data(self.hub, today=self.now.date())
            # The review of the pull request lists the revisions.
            step.notes, outcome = [source.lines()[0] for source in result.sources], result.lines()[-1]
            if result.failed:
                return step.end(State.MISSING, f"{plural(len(result.failed), 'source')} failed. {outcome}")
            if not result.written:
                return step.end(State.UP_TO_DATE, "The sources have nothing new.")
            return step.end(State.DONE, outcome)
        finally:
            truth = self._outcomes.truth
            for target in observable_targets(self.rules):
                step.notes.append(describe_age(truth.of(target), truth.label(target), self.now.date()))

    def _place(self, model: str, round_id: str) -> tuple[str, Destination]:
        path = forecast_path(self.hub, self.track, model, round_id)
        return path, destination(self.hub, round_id, self.hub.root / path)

    def _make_baseline(self, round_id: str, step: Step) -> None:
        if not (model := self.own.baseline):
            return step.end(State.NOT_DUE, self.own.baseline_note or f"{SETTINGS_FILE} names no `baseline`.")
        step.notes += filter(None, [self.own.baseline_note])
        path, to = self._place(model, round_id)
        if self.hub.tree.entry(path) and not self.options.replace:
            step.notes += self._gaps_in(path, to)
            return step.end(State.UP_TO_DATE, f"{printable(path)} is there already.")
        if not self.options.allow_stale and (lack := self._lack_of_data(to)):
            if self._closes(round_id):
                return step.end(State.WAITING, lack)
            advice = f"Data that come up to {LATE_DOWNLOAD.days} days after the deadline still count."
            raise HubbotError(f"{lack} {advice} --allow-stale builds on those that there are.")
        content = forecast_file(baseline_of(self.hub, to, self._outcomes, 0), to, self.rules)
        with Outputs() as outputs:
            outputs.write(self.hub.root / path, content)
        return step.end(State.DONE, f"Wrote {printable(path)}.")

    def _baseline_targets(self, to: Destination) -> list[str]:
        return [each for each in observable_targets(self.rules) if each in targets_of_round(to.rules, self.rules)]

    def _listed_places(self, target: str, to: Destination) -> list[Cell]:
        tasks = [task for task in tasks_by_target(self.rules)[target] if task in to.rules.tasks]
        return [place for place in listed_cells(tasks, LOCATION) if place is not None]

    def _gaps_in(self, path: str, to: Destination) -> Iterator[str]:
        """Name what an earlier run's baseline leaves out, since this run's summary takes the place of that one's."""
        forecast = open_forecast(path, self.rules, self.hub.tree).reading.forecast
        if forecast is None or not {TARGET, LOCATION} <= set(forecast.id_columns):
            return
        pairs = forecast.rows[[TARGET, LOCATION]].drop_duplicates()
        for target in self._baseline_targets(to):
            given = {place for cell, place in pairs.to_numpy() if target_name(cell, self.rules) == target}
            if not given:
                yield f"It has no forecast of {quote(target)}."
            elif lacking := [place for place in self._listed_places(target, to) if place not in given]:
                yield f"It has no forecast of {quote(target)} in {plural(len(lacking), 'location')}: {quoted(lacking)}."

    def _lack_of_data(self, to: Destination) -> str:
        """Say why the observations are not fit for a round's baseline, or nothing if they are."""
        truth, said = self._outcomes.truth.at_round(to.round_id, to.track), []
        targets = self._baseline_targets(to)
        # A target that is never observed must not hold up the others, unless it is its download that failed.
        needs_all = self.summary.steps[0].state is State.MISSING or not any(truth.of(t).last_dates for t in targets)
        for target in targets:
            observed, label = truth.of(target), truth.label(target)
            # Observations that name no location are of the hub's only one.
            listed = [] if "" in observed.last_dates else map(cell_text, self._listed_places(target, to))
            places = {*observed.last_dates, *listed}
            lacking = len(places) - len(observed.last_dates) + len(observed.behind)
            if not observed.last_dates:
                said += [f"There are no observations of {label} for the round."] * needs_all
            elif lacking > MOST_BEHIND * len(places):
                count = f"{lacking:,} of {plural(len(places), 'location')}"
                said.append(
                    f"The observations of {label} do not reach {observed.due} at {count}, in {observed.version}."
                )
            elif self._closes(to.round_id) and truth.cutoff and _may_grow(observed, truth.cutoff.last_day):
                said.append(f"Teams may yet get later observations of {label} than those of {observed.last_date}.")
        return sentences(*said)

    def _make_ensemble(self, round_id: str, step: Step) -> None:
        if not (model := self.own.ensemble):
            return step.end(State.NOT_DUE, self.own.ensemble_note or f"{SETTINGS_FILE} names no `ensemble.model`.")
        step.notes += filter(None, [self.own.ensemble_note])
        if (closes := self._closes(round_id)) and not self.options.allow_open:
            return step.end(State.WAITING, f"The round is open until {moment(closes)}. --allow-open builds it now.")
        path, to = self._place(model, round_id)
        before = read_file(self.hub.root / path) if self.hub.tree.entry(path) else None
        is_draft = self.base is not None and not self.base.entry(path)
        must_stay = before is not None and not (self.options.replace or is_draft)
        settings, content = self.rules.settings.ensemble, None
        report = EnsembleReport(to.rules, settings.min_models)
        try:
            content = forecast_file(build_ensemble(self.hub, to, None, settings.method, report), to, self.rules)
        except HubbotError:
            if not must_stay:
                step.notes += describe_members(report, self._teams(round_id))
                raise
        if content is None or (must_stay and content != before):
            other = f"It is not the file that hubbot would write now, which `--round {round_id} --replace` gives."
            step.end(State.UP_TO_DATE, f"{printable(path)} is there already. {other}")
        else:
            made = f"the {settings.method} of {plural(len(report.targets), 'model')}"
            self.summary.members = report
            step.notes += describe_members(report, self._teams(round_id))
            if content == before:
                step.end(State.UP_TO_DATE, f"{printable(path)} is there already, and is {made}.")
            else:
                with Outputs() as outputs:
                    outputs.write(self.hub.root / path, content)
                    outputs.write(to.report, report.csv())
                step.end(State.DONE, f"Wrote {printable(path)}, {made}.")
        tree = replace(self.hub).tree
        forecast = open_forecast(path, self.rules, tree).reading.forecast
        self.summary.preview = preview_of(forecast, None, KnownTruth(self.rules, tree, self.now))
        return None

    def _score(self, step: Step) -> None:
        """Rank the last few rounds for the summary. The site has them all."""
        names = forecasts_in(self.hub, self.track)
        last_dates = (self._outcomes.truth.of(target).last_date for target in observable_targets(self.rules))
        recent = _last_rounds(names, str(max(filter(None, last_dates), default="")))
        scores = score_forecasts(read_archive(recent, self.hub), self._outcomes, leaderboard_request)
        scores.report(self._outcomes, verbose=False, required=False)
        everything = {"recent": scores.tasks.about["week"].notna()}
        rankings = rank_models(scores, self.rules, sets=lambda target_id: everything, other_models=models_in(self.hub))
        if not (lines := [describe_ranking(each, self.own.ensemble) for each in rankings if each.metric]):
            return step.end(State.NOT_DUE, "No forecast can be ranked yet.")
        step.notes += lines
        return step.end(State.DONE, "The best models of the last rounds, where lower is better:")

    def _write_site(self, folder: Path, step: Step) -> None:
        from hubbot.weekly.site.pages import write_site

        hub, cache = self.hub, self.options.cache
        write_site(hub, self._outcomes, folder, cache=cache)
        if any(each.name == "Scores" and each.state is State.DONE for each in self.summary.steps):
            tables = evaluate_forecasts(read_archive(forecasts_in(hub), hub, cache), self._outcomes, None, None, False)
            write_tables(tables, folder / "scores")
        step.end(State.DONE, f"Wrote {printable(str(folder / 'index.html'))}.")


def _collects(due: RoundDeadline, rules: Rules) -> bool:
    """Tell whether a round gets an ensemble. Where a file may have any date, only the hub's usual day does."""
    found = rules.tracks[0].round(due.round_id)
    if found is None or found.ids or found.weekday is not None:
        return found is not None
    is_usual_day = found.targets_count_ahead and week_of(due.round_id, found) == due.round_id
    return is_usual_day or iso_date(due.round_id) in found.due_dates


def _may_grow(observed: Observations, last_day: date) -> bool:
    """Tell whether one more period ends in time for a round's teams to see it."""
    return bool(observed.last_date and observed.period and observed.last_date + timedelta(observed.period) <= last_day)


def _last_rounds(names: Sequence[ForecastName], observed_until: str) -> list[ForecastName]:
    """Keep the files of the last rounds that can have a score."""
    weeks = {name.path: week_of(name.round_id or "", name.track.rounds[0]) for name in names}
    past = sorted({week for week in weeks.values() if week <= observed_until or not iso_date(week)})
    return [name for name in names if weeks[name.path] in past[-SCORED_ROUNDS:]]
