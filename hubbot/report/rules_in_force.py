"""The rules in force, for the terminal. Each heading ends with its source in brackets."""

import calendar
import textwrap
from collections.abc import Iterator, Sequence
from datetime import date

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Severity
from hubbot.base.wording import number, plural, printable, quote, safe_for_logs
from hubbot.checks.registry import installed_checks
from hubbot.forecasts.spelling import cell_text
from hubbot.rules.hub_rules import VALUE, Cell, Constraints, Form, Ids, Output, Round, Rules, Track
from hubbot.rules.settings import SETTINGS_FILE, ValueLimit, Where

_LONGEST_LIST = 60


def render_rules(rules: Rules, round_id: str | None = None, every_id: bool = False) -> str:
    shown = [(t, r) for t in rules.tracks for r in t.rounds if round_id is None or r.has(round_id)]
    if not shown:
        raise HubbotError(f"This hub has no round {quote(round_id)}. `hubbot rounds` lists the next ones.")
    lines = [rules.name + (f", with the preset {rules.preset}" if rules.preset else "")]
    for track, each in shown:
        lines += _round(rules, track, each, 10**9 if every_id else _LONGEST_LIST)
    for layer in rules.constraints_for(round_id) if round_id else rules.constraints:
        scope = f" for round {layer.only_round}" if layer.only_round else ""
        lines += _section(f"More rules{scope}", layer.source, list(_constraints(layer)))
    lines += _section("Metadata", rules.sources["metadata"], list(_metadata(rules)))
    lines += _section("Changes", rules.sources["policy"], list(_policy(rules)))
    lines += _section("The hub's own settings", SETTINGS_FILE, list(_settings(rules)))
    lines += _section("The hub's own checks", "installed Python packages", list(installed_checks()))
    lines += _section("Not run: the hub's own R checks", "hub-config/validations.yml", rules.skipped_checks)
    return safe_for_logs("\n".join(_wrapped(line) for line in lines))


def _wrapped(line: str) -> str:
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.fill(printable(line), 110, subsequent_indent=indent, break_on_hyphens=False)


def _section(title: str, source: str, lines: Sequence[str]) -> list[str]:
    return ["", f"{title} [{source}]", *(f"  {line}" for line in lines)] if lines else []


def _round(hub: Rules, track: Track, rules: Round, most: int) -> list[str]:
    weekday = "date" if rules.weekday is None else calendar.day_name[rules.weekday]
    columns = [
        f"{name} ({kind}{', optional' * (name in rules.optional_columns)})" for name, kind in rules.columns.items()
    ]
    lines = [
        f"rounds: {_cells(rules.ids, most) or f'any {weekday}'}",
        f"formats: {', '.join(rules.formats)}",
        f"columns: {', '.join(columns)}, {VALUE}; others are {'ignored' if rules.extra_columns_ignored else 'errors'}",
    ]
    lines += [f"derived: {', '.join(rules.derived)}"] * bool(rules.derived)
    lines += [f"a sample's id: {', '.join(rules.sample_columns)}"] * bool(rules.sample_columns)
    lines += [f"may be partitioned by: {', '.join(rules.partition_columns)}"] * bool(rules.partition_columns)
    if rules.most_decimals is not None:
        lines.append(f"samples have at most {plural(rules.most_decimals, 'decimal place')} (a warning)")
    lines += [f"due dates (any other is a warning): {_cells(rules.due_dates, most)}"] * bool(rules.due_dates)
    lines += ["target_end_date is so many days or epiweeks ahead as the target says"] * rules.targets_count_ahead
    for place, task in enumerate(rules.tasks, 1):
        lines.append(f"task {place}")
        names = [name for name in rules.task_columns if name != rules.round_column]
        lines += [f"  {name}: {_ids(task.ids[name], most)}" for name in names]
        lines += [f"  {output.name}: {'; '.join(_output(output, most))}" for output in task.outputs]
    preset = f"preset {hub.preset}"
    source = hub.sources["lists"] if track is hub.tracks[0] else preset
    source += f", with the rules of {preset}" * bool(hub.preset and source != preset)
    deadline = f"{hub.sources['deadline']}; time zone from {hub.sources['timezone']}"
    return _section(f"Files in {track.folder}/", source, lines) + _section(
        "Window", deadline, list(_window(hub, rules))
    )


def _window(hub: Rules, rules: Round) -> Iterator[str]:
    def day(given: int | date) -> str:
        if isinstance(given, date):
            return str(given)
        anchor = window.relative_to or "the round's date"
        return f"{plural(abs(given), 'day')} {'after' if given > 0 else 'before'} {anchor}" if given else anchor

    if rules.window:
        window = rules.window
        yield from [f"opens: {day(window.opens)}"] if window.opens is not None else ()
        at = f"{window.at:%H:%M}" if window.at else "the end of the day"
        yield f"closes: {day(window.closes)}, at {at}, {hub.timezone}"


def _cells(cells: Sequence[Cell], most: int) -> str:
    texts = [cell_text(cell) for cell in cells]
    if len(texts) > most:
        return f"{', '.join(texts[:5])} ... {', '.join(texts[-3:])} ({len(texts):,} in all; --all lists them)"
    return ", ".join(texts)


def _ids(ids: Ids, most: int) -> str:
    parts = [f"required {_cells(ids.required, most)}" if ids.required != (None,) else "NA"] * bool(ids.required)
    parts += [f"any of {_cells(ids.optional, most)}"] * bool(ids.optional)
    return "; ".join(parts + ["any well-formed name or code"] * bool(ids.pattern) + ["any"] * ids.free)


def _output(output: Output, most: int) -> Iterator[str]:
    if samples := output.samples:
        yield f"{samples.fewest} to {samples.most} for each {', '.join(samples.compound or ('combination of ids',))}"
        yield from [f"horizons {_cells(samples.horizons, most)} (a warning if missing)"] * bool(samples.horizons)
    elif output.form is not Form.POINT:
        yield _ids(output.ids, most) + " (a warning if missing)" * (output.if_missing is Severity.WARNING)
    if callers := [name for name in output.needed_with if name != output.name]:
        yield f"required together with {', '.join(callers)}"
    if output.form is Form.PMF:
        yield f"sums to 1 within {output.sum_tolerance:g}" + " (a warning)" * (output.if_not_one is Severity.WARNING)
    yield _bounds(output)


def _bounds(limit: Output | ValueLimit) -> str:
    low = "" if limit.minimum is None else f" from {number(limit.minimum)}"
    high = "" if limit.maximum is None else f" up to {number(limit.maximum)}"
    if isinstance(limit, ValueLimit) and limit.population_share:
        high += f"{' and' * bool(high)} up to {100 * limit.population_share:.6g}% of the population"
    return f"{'whole numbers' if limit.whole else 'values'}{low}{high}"


def _where(where: Where) -> str:
    return " and ".join(f"{name} {' or '.join(map(quote, cells))}" for name, cells in where.items()) or "all rows"


def _constraints(layer: Constraints) -> Iterator[str]:
    for rule in layer.dates:
        span = plural(rule.months, "month") if rule.months else plural(rule.days, "day")
        yield f"{rule.end} is {rule.start} plus {span}" + (f" times {rule.horizon}" if rule.horizon else "")
    for population in layer.populations:
        yield f"values are below the population, for {'; '.join(map(_where, population.targets))}"
    yield from (f"{_bounds(limit)}, for {_where(limit.where)} ({limit.severity})" for limit in layer.values)
    yield from (f"values sum to 1 over {s.over}, for {_where(s.where)} ({s.severity})" for s in layer.sums)
    yield from (f"no rows with {_where(r.where)} ({r.severity}): {r.reason}" for r in layer.refusals)


def _metadata(rules: Rules) -> Iterator[str]:
    metadata, preset = rules.metadata, f" [preset {rules.preset}]"
    yield f"path: {' or '.join(rules.metadata_paths('team-model'))}"
    if not metadata.folder:
        yield f"licences: {', '.join(metadata.licenses)}; or the model's own {metadata.license_file or 'licence file'}"
        yield from ["a team has one primary model"] * bool(metadata.primary_models)
    if metadata.models_per_team:
        yield f"a team has at most {plural(metadata.models_per_team, 'model')} [hub-config/validations.yml]"
    if metadata.designated_models:
        source = f" [{SETTINGS_FILE}]" if rules.settings.designated_models else preset
        yield f"a team designates at most {plural(metadata.designated_models, 'model')}{source}"
    if rules.longest_name:
        yield f"a new team's and model's names have at most {rules.longest_name} characters each{preset}"


def _policy(rules: Rules) -> Iterator[str]:
    policy = rules.policy
    yield f"updates: {'allowed until the deadline' if policy.updates_allowed else 'not allowed'}"
    yield f"rows dropped in time: {'a warning' if policy.free_in_window else 'an error'}"
    since = f", from {policy.retractions_from}" if policy.retractions_from else ""
    yield f"retractions with NULL: {f'a maintainer decides{since}' if policy.retractions else 'not allowed'}"
    yield from ["late bug fixes: a maintainer decides"] * policy.bugfixes + [
        "new teams' late forecasts: a maintainer decides"
    ] * policy.evidence


def _settings(rules: Rules) -> Iterator[str]:
    settings = rules.settings
    deadline = settings.deadline
    yield from [f"grace: {plural(deadline.grace_minutes, 'minute')}"] * bool(deadline.grace_minutes)
    yield from (f"round {round_id} closes {closes}" for round_id, closes in deadline.extensions.items())
    yield from (f"{model} has no deadline" for model in deadline.exempt_models)
    yield from (f"{code} is {severity}" for code, severity in settings.severities.items())
    yield from (f"the label {label} is named {name}" for label, name in settings.labels.items())
    if settings.submitters == "metadata":
        yield "a model is submitted by the designated_github_users in its metadata"
    else:
        yield from (f"{model} is submitted by {', '.join(logins)}" for model, logins in settings.submitters.items())
    yield from (f"{pattern} may change beside a submission" for pattern in settings.companions)
    yield from ["the bot submits reviews"] * settings.reviews + ["the bot merges"] * settings.merge
