"""One round's ensemble, from choosing its members to its rows."""

from datetime import UTC, date, datetime
from functools import partial

import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, moment, plural, printable, quote, quoted
from hubbot.forecasts.forecast import end_date_columns
from hubbot.forecasts.spelling import cell_text, matches
from hubbot.local.local_hub import LocalHub
from hubbot.rules.deadlines import deadline_of
from hubbot.rules.hub_rules import HORIZON, TARGET, VALUE, ColumnType, Form, Round, Rules
from hubbot.rules.settings import SETTINGS_FILE, EnsembleMethod, Exclusion
from hubbot.tables.categoricals import group_numbers, relabel
from hubbot.truth.task_ids import steps_ahead, target_name, targets_of_round, tasks_by_target
from hubbot.weekly.archive import read_archive
from hubbot.weekly.ensemble_members import EnsembleReport, MemberList, designated_models, id_labels, member_rows
from hubbot.weekly.ensemble_methods import combine, pool_samples
from hubbot.weekly.forecast_writer import Destination
from hubbot.weekly.outcomes import Outcomes, load_outcomes
from hubbot.weekly.skill_weights import past_forecasts, skill_weights


def build_ensemble(
    hub: LocalHub, to: Destination, listed: MemberList | None, method: EnsembleMethod, report: EnsembleReport
) -> pd.DataFrame:
    """The ensemble's rows, in the hub's columns. A list of members replaces the designations in the metadata."""
    rules, eligible = to.rules, listed.targets if listed else designated_models(hub)
    report.notes += listed.notes if listed else []
    deadline, settings = deadline_of(hub.rules, to.track, to.round_id), hub.rules.settings.ensemble
    if deadline and not deadline.is_late(datetime.now(UTC)):
        closes = moment(deadline.closes)
        report.notes.append(f"Warning: the round is open until {closes}, so more forecasts may come.")
    rows = member_rows(hub, to, eligible, listed is not None, report)
    if rows is None:
        raise HubbotError(
            f"No eligible model has a valid forecast for the round {to.round_id}, so there is no ensemble."
        )
    if listed and (absent := [printable(model) for model in eligible if model not in report.files]):
        report.notes.append(f"Listed as members, but with no valid forecast: {listing(absent)}.")

    offered = set(rows["target_name"].unique())
    rows = _of_designated_targets(rows, eligible, hub.rules, report)
    rows = report.leave_out(rows, ~rows["complete"], "a required level is missing")
    for exclusion in settings.exclude:
        if exclusion.round in (None, to.round_id):
            rows = _without(exclusion, rows, report)
        elif not any(t.round(exclusion.round) for t in hub.rules.tracks):
            report.notes.append(f"Warning: ensemble.exclude names {quote(exclusion.round)}, which is not a round.")
    if method is not EnsembleMethod.LINEAR_POOL:
        rows = _without_optional_samples(rows, rules, report)
    rows = _weighted(rows, listed, method, report) if listed else rows.assign(weight=1.0)
    rows = _with_the_usual_dates(rows, rules, report)
    if settings.require_horizons:
        rows = _with_every_horizon(rows, settings.require_horizons, report)
    rows = report.with_enough_members(rows, "forecast")
    if settings.weights == "skill" and len(rows):
        rows = _weighted_by_skill(rows, hub, to, report)

    samples, others = rows[rows["form"] == Form.SAMPLE], rows[rows["form"] != Form.SAMPLE]
    parts = []
    if len(others):
        parts.append(combine(_with_enough_at_each_level(others, report), rules, method))
    if len(samples):
        parts.append(samples := pool_samples(samples, rules, report))
    if not any(map(len, parts)):
        raise HubbotError(f"Every forecast for the round {to.round_id} was left out, so there is no ensemble.")
    took_part = pd.concat([part[["model_id", "target_name"]].drop_duplicates() for part in (others, samples)])
    for model, targets in took_part.groupby("model_id", observed=True):
        report.targets[str(model)] = list(targets["target_name"].unique())
    _name_absent_targets(offered, set(took_part["target_name"]), hub.rules, report)
    names = {label: name for name, label in id_labels(rules).items()}
    return pd.concat([part[[*names, VALUE]] for part in parts], ignore_index=True).rename(columns=names)


def _name_absent_targets(offered: set[str], combined: set[str], hub: Rules, report: EnsembleReport) -> None:
    """Name each of the round's targets that the ensemble lacks. `offered` are those that eligible models sent."""
    if TARGET in report.rules.columns:
        asked = targets_of_round(report.rules, hub)
    else:
        asked = [target.id for target in hub.targets.values() if target.id]
    absent = [target for target in asked if target not in combined]
    for targets, cause in (
        ([target for target in absent if target not in offered], "no eligible model sent a valid one"),
        ([target for target in absent if target in offered], "all that the models sent were left out"),
    ):
        if targets:
            report.notes.append(f"The ensemble has no forecast of {quoted(targets, len(targets), 'or')}: {cause}.")


def _of_designated_targets(
    rows: pd.DataFrame, eligible: dict[str, list[str]], hub: Rules, report: EnsembleReport
) -> pd.DataFrame:
    known = {*tasks_by_target(hub), *(target.id for target in hub.targets.values())}
    unwanted = pd.Series(False, rows.index)
    for model in report.files:
        if targets := [target_name(target, hub) for target in eligible[model]]:
            unwanted |= (rows["model_id"] == model) & ~rows["target_name"].isin(targets)
        if unknown := [target for target in targets if target not in known]:
            report.warn(model, f"Warning: {printable(model)} is designated for {quoted(unknown)}, which the hub lacks.")
    return report.leave_out(rows, unwanted, "it is designated only for other targets")


def _without_optional_samples(rows: pd.DataFrame, rules: Round, report: EnsembleReport) -> pd.DataFrame:
    """Samples are bulky, so they stay only where the hub requires them or a target has no other distribution."""
    optional = [n for n, task in enumerate(rules.tasks) for o in task.outputs if o.samples and not o.required]
    described = rows.loc[~rows["form"].isin([Form.SAMPLE, Form.POINT]), "target_name"].unique()
    unasked = (rows["form"] == Form.SAMPLE) & rows["task"].isin(optional) & rows["target_name"].isin(described)
    note = "The members' samples were not combined, as the hub does not require any. The linear-pool method pools them."
    return report.leave_out(rows, unasked, "only the linear pool takes optional samples", note)


def _without(exclusion: Exclusion, rows: pd.DataFrame, report: EnsembleReport) -> pd.DataFrame:
    meant = pd.Series(True, rows.index) if exclusion.model is None else rows["model_id"] == exclusion.model
    labels = id_labels(report.rules)
    for column, patterns in exclusion.where.items():
        if column not in labels:
            raise HubbotError(
                f"ensemble.exclude in {SETTINGS_FILE} names the column {quote(column)}, which this round lacks. "
                f"It has {listing(list(labels), 20)}."
            )
        cells, is_meant = rows[labels[column]], partial(matches, patterns=patterns)
        meant &= cells.isin(list(filter(is_meant, cells.cat.categories))) | (cells.isna() & is_meant(None))
    if not meant.any():
        written = printable(exclusion.model_dump_json(exclude_defaults=True))
        report.notes.append(f"Warning: this entry of ensemble.exclude matches no member's forecast: {written}")
    because = f" ({printable(exclusion.reason)})" if exclusion.reason else ""
    return report.leave_out(rows, meant, f"{SETTINGS_FILE} excludes it{because}")


def _weighted(rows: pd.DataFrame, listed: MemberList, method: EnsembleMethod, report: EnsembleReport) -> pd.DataFrame:
    ids = [name for name in listed.weights.columns if name != "weight"]
    groups = group_numbers(rows[ids])
    cells = rows.loc[~groups.duplicated(), ids].astype(object).map(cell_text, na_action="ignore").fillna("NA")
    rows = rows.assign(weight=cells.merge(listed.weights, "left", ids)["weight"].to_numpy()[groups])
    varies = rows.groupby(["forecast", "model_id"], observed=True)["weight"].transform("nunique", dropna=False) > 1
    if (varies & ((rows["form"] != Form.QUANTILE) | (method is EnsembleMethod.LINEAR_POOL))).any():
        raise HubbotError(f"Weights may differ by {report.rules.id_column} only in a median or mean of quantiles.")
    rows = report.leave_out(rows, rows["weight"].isna(), "the list of members has no row for it")
    return report.leave_out(rows, rows["weight"] == 0, "its weight is 0")


def _weighted_by_skill(rows: pd.DataFrame, hub: LocalHub, to: Destination, report: EnsembleReport) -> pd.DataFrame:
    """Multiply each member's weight by that of its past skill in the target."""
    past = past_forecasts(hub, to, set(rows["model_id"].unique()))
    known = Outcomes(load_outcomes(hub, (), required=False).truth.at_round(to.round_id, to.track))
    skills, factors = skill_weights(read_archive(past, hub), known), pd.Series(1.0, rows.index)
    weeks = plural(hub.rules.settings.ensemble.skill_weeks, "week")
    for target, models in rows.groupby("target_name", observed=True)["model_id"]:
        label = known.truth.label(str(target))
        if target not in skills:
            report.notes.append(f"Skill gives no weights for {label}: nothing from the last {weeks} has a score yet.")
            continue
        weights = skills[str(target)].reindex(list(models.unique())).fillna(1)
        factors[models.index] = models.map(weights).astype(float)
        for model, weight in weights.items():
            report.reasons[str(model)].append(f"Past skill gives it the weight {weight:.2f} for {label}.")
        span, basis = f"{weights.min():.2f} to {weights.max():.2f}", known.basis(str(target))
        doubts = known.truth.of(basis).notes(known.truth.label(basis))
        report.notes.append(f"Skill over the last {weeks} gives weights of {span} for {label}.")
        report.notes += [doubt for doubt in doubts if doubt not in report.notes]
    return rows.assign(weight=rows["weight"] * factors)


def _with_every_horizon(rows: pd.DataFrame, required: bool | tuple[int, ...], report: EnsembleReport) -> pd.DataFrame:
    """Keep the same members along a trajectory, which would otherwise jump where one of them stops.

    True requires each horizon from 0 on that any member gives for the target and output type.
    """
    rules, labels = report.rules, id_labels(report.rules)
    if HORIZON in labels:
        horizons = pd.to_numeric(rows[labels[HORIZON]].astype(object), errors="coerce")
    elif rules.targets_count_ahead:
        horizons = relabel(rows[labels[TARGET]], steps_ahead).astype(float)
    else:
        raise HubbotError(f"ensemble.require_horizons is set in {SETTINGS_FILE}, but this round has no horizons.")
    along = (HORIZON, TARGET, *rules.derived, *(name for name in labels if rules.columns[name] is ColumnType.DATE))
    same = [labels[name] for name in rules.forecast_columns if name not in along]
    needed = horizons.where(horizons.isin(required) if isinstance(required, tuple) else horizons >= 0)
    given = needed.groupby(group_numbers(rows[["model_id", "target_name", *same]])).transform("nunique")
    if isinstance(required, tuple):
        is_short, which = given < len(set(required)), f"the horizons {listing(list(map(str, required)), 12)}"
    else:
        is_short = given < needed.groupby(group_numbers(rows[["target_name", "output_type"]])).transform("nunique")
        which = "every horizon"
    return report.leave_out(rows, is_short & horizons.notna(), f"ensemble.require_horizons asks for {which}")


def _with_the_usual_dates(rows: pd.DataFrame, rules: Round, report: EnsembleReport) -> pd.DataFrame:
    """A hub with no rule for end dates lets members disagree on them, and an ensemble can have only one.

    Most members' date wins. Of equals, that which is the horizon's number of weeks after the round.
    """
    labels = id_labels(rules)
    for name in (name for name, step in end_date_columns(rules, ()).items() if step):
        column, horizon = labels[name], ["target_name", labels[HORIZON]]
        counted = [labels.get(rules.round_column or ""), column, labels[HORIZON]]
        dates = rows.drop_duplicates(["model_id", *horizon, column]).dropna(subset=[labels[HORIZON], column])
        dates["votes"] = dates.groupby([*horizon, column], observed=True)["model_id"].transform("size")
        dates["is_usual"] = [
            isinstance(start, date) and isinstance(end, date) and (end - start).days / 7 == weeks
            for start, end, weeks in dates.reindex(columns=counted).to_numpy()
        ]
        dates = dates.sort_values(["votes", "is_usual"], ascending=False, kind="stable")
        odd = dates[dates[column] != dates.groupby(horizon, observed=True)[column].transform("first")]
        if len(odd):
            is_odd = rows.set_index([*horizon, column]).index.isin(odd.set_index([*horizon, column]).index)
            rows = report.leave_out(rows, is_odd, f"the other members give that horizon another {name}")
    return rows


def _with_enough_at_each_level(rows: pd.DataFrame, report: EnsembleReport) -> pd.DataFrame:
    """An optional level is made from the members that give it."""
    columns = ["forecast", "step", "model_id", "value", "output_type_id"]
    steps = rows.loc[rows["form"].isin([Form.QUANTILE, Form.CDF]), columns]
    givers = steps.groupby(["forecast", "step"], sort=False)["value"].transform("size")
    if len(partial_levels := steps[givers < steps.groupby("forecast")["model_id"].transform("nunique")]):
        levels = [cell_text(cell) for cell in partial_levels["output_type_id"].unique()]
        report.notes.append(
            f"In {plural(partial_levels['forecast'].nunique(), 'forecast')}, only some members give the level "
            f"{listing(levels)}."
        )
    reason = f"ensemble.min_models asks for {report.min_models} members at each level, and an optional one has fewer"
    return report.leave_out(rows, rows.index.isin(steps.index[givers < report.min_models]), reason)
