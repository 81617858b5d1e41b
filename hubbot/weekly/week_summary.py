"""What `hubbot weekly` did and found, as text for a terminal and as Markdown for its pull request."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from hubbot.base.wording import figure, listing, plural, printable, quote, quoted, sentences
from hubbot.report.markdown import COMMENT_BYTES, render_chart, render_template
from hubbot.review.result import Preview
from hubbot.truth.observations import Observations
from hubbot.weekly.ensemble_members import EnsembleReport
from hubbot.weekly.scoring.ranking import Ranking

_MOST_NAMES, _MOST_ROWS, _LEADERS = 20, 200, 3


class State(StrEnum):
    """How a step ended."""

    DONE = "done"
    UP_TO_DATE = "up to date"
    WAITING = "waiting"
    NOT_DUE = "not due"
    MISSING = "missing"
    """It was due, and failed in whole or in part."""


@dataclass
class Step:
    """One step of the week, with a sentence on how it ended and notes on what it found."""

    name: str
    state: State = State.NOT_DUE
    outcome: str = ""
    notes: list[str] = field(default_factory=list)

    def end(self, state: State, outcome: str) -> None:
        self.state, self.outcome = state, outcome


class Attendance(NamedTuple):
    """Which teams' models have a forecast merged for a round."""

    round_id: str
    sent: list[str]
    new: list[str]
    missing: list[str]
    """Those that were in the `previous_round`."""
    previous_round: str

    def describe(self) -> str:
        new, missing = (listing(list(map(printable, each)), _MOST_NAMES) for each in (self.new, self.missing))
        return sentences(
            f"The round {self.round_id} has forecasts from {plural(len(self.sent), 'model')}.",
            new and f"New: {new}.",
            missing and f"Missing since {self.previous_round}: {missing}.",
        )


@dataclass
class WeekSummary:
    steps: list[Step] = field(default_factory=list)
    rest: str = ""
    """Sentences on the last round and the next, if neither is due."""
    attendance: Attendance | None = None
    members: EnsembleReport | None = None
    preview: Preview | None = None
    """The ensemble's forecast for the whole area, or else for the largest location."""

    @property
    def missing(self) -> str:
        """A sentence that names the steps that failed, or nothing if none did."""
        names = [step.name.lower() for step in self.steps if step.state is State.MISSING]
        return f"Missing: {listing(names, len(names))}." if names else ""

    def text(self) -> str:
        lines = list(self._opening())
        for step in self.steps:
            lines += [f"{step.name}: {step.state}. {step.outcome}", *(f"  {note}" for note in step.notes)]
        return "\n".join(lines)

    def markdown(self) -> str:
        """Write the summary so that it fits a pull request, by shortening its lists. Teams' words stay text."""
        facts = {"summary": self, "opening": list(self._opening()), "models": list(self._models())}
        chart, room = render_chart(self.preview) if self.preview else "", _MOST_ROWS
        while len((text := render_template("week", **facts, chart=chart, room=room)).encode()) > COMMENT_BYTES and room:
            room //= 2
        return text

    def _opening(self) -> Iterator[str]:
        if self.rest:
            yield f"Nothing is due for any round. {self.rest}"
        if self.attendance:
            yield self.attendance.describe()
        if self.preview:
            yield _describe_forecast(self.preview)

    def _models(self) -> Iterator[tuple[str, str, str]]:
        """Give each model that submitted, whether it is in the ensemble, and why any of it is not."""
        # A member that is exempt from the deadline does not count as a team's submission.
        models = {*(self.attendance.sent if self.attendance else ()), *(self.members.targets if self.members else ())}
        for model in sorted(models):
            if self.members:
                yield model, "yes" if model in self.members.targets else "no", " ".join(self.members.reasons[model])
            else:
                yield model, "", ""


def _describe_forecast(preview: Preview) -> str:
    last = preview.new[-1]
    what = " in ".join(filter(None, [preview.target and quote(preview.target), printable(preview.location)]))
    forecast = f"The ensemble forecasts {figure(last.median)}{what and f' for {what}'}"
    forecast += f" on {last.day}" if last.day else ""
    if preview.coverage:
        forecast += f" ({preview.coverage}% interval {figure(last.low)} to {figure(last.high)})"
    for day, value in preview.observed[-1:]:
        forecast += f", after {figure(value)} observed on {day}"
    return f"{forecast}."


def describe_age(observed: Observations, label: str, today: date) -> str:
    """Say how old a target's observations are, and which locations have only older ones."""
    if (last := observed.last_date) is None:
        return sentences(f"There are no observations of {label}.", *observed.refusals)
    behind = [place for place, day in observed.last_dates.items() if day and day < last]
    age = f", {plural((today - last).days, 'day')} ago" if last < today else ""
    return sentences(
        f"The observations of {label} end on {last}{age}.",
        f"They end sooner at {plural(len(behind), 'location')}: {quoted(behind, 8)}." if behind else None,
    )


def describe_members(report: EnsembleReport, sent: Collection[str]) -> list[str]:
    """Count each target's members, and name the models that `sent` a forecast and are in none."""
    lines = report.member_counts()
    if absent := [printable(model) for model in sorted(sent) if model not in report.targets]:
        lines.append(f"Submitted, but not in the ensemble: {listing(absent, _MOST_NAMES)}.")
    return lines + report.notes


def describe_ranking(ranking: Ranking, ensemble: str | None) -> str:
    """Name a ranking's leaders, and the ensemble's place if it is not among them."""
    assert ranking.metric
    ranked = ranking.standings.dropna(subset="rank")
    shown = [
        f"{row['rank']:.0f}. {printable(str(model))} {row['relative']:.2f}"
        for place, (model, row) in enumerate(ranked.iterrows())
        if place < _LEADERS or model == ensemble
    ]
    rounds = " to ".join(dict.fromkeys([ranking.rounds[0], ranking.rounds[-1]]))
    score = f"{ranking.metric.short_title or ranking.metric.title} relative to {ranking.baseline or 'all models'}"
    return f"{quote(ranking.stratum)}, {rounds}, {printable(score)}: {', '.join(shown) or 'no model has a rank'}."
