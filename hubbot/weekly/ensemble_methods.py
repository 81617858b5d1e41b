"""How the members' forecasts become one, as hubEnsembles does it: a median, a mean or a linear pool.

`rows` has a row for each value of each member, with a `weight` and the columns that `member_rows` describes.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubbot.base.wording import listing, printable
from hubbot.forecasts.forecast import end_date_columns
from hubbot.forecasts.spelling import parse_cell
from hubbot.rules.hub_rules import HORIZON, Form, Round
from hubbot.rules.settings import EnsembleMethod
from hubbot.tables.categoricals import group_numbers
from hubbot.weekly.ensemble_members import EnsembleReport, id_labels

_POOL_LEVELS = np.arange(2, 10_001) / 10_001
"""The levels at which hubEnsembles reads each member's distribution."""
_EXACT = 1e-12
_SAME_VALUE = 1e-6
_BETWEEN = np.arange(21) / 21
"""Where the spline is evaluated between two quantiles. It is taken as straight from each such point to the next."""
_Z = np.linspace(-7, 7, 14_001)
_NORMAL_CDF = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _Z])
_MEMBER = ["unit", "model_id"]


def combine(rows: pd.DataFrame, rules: Round, method: EnsembleMethod) -> pd.DataFrame:
    """One row for each forecast and output type id. `rows` holds no samples."""
    rows = _with_every_category(rows, rules)
    rows = rows.assign(cell=rows.groupby(["forecast", "output_type_id"], dropna=False, observed=True).ngroup())
    ensemble = rows.drop_duplicates("cell").set_index("cell").sort_values(["task", "forecast", "step"])

    is_quantile = ensemble["form"] == Form.QUANTILE
    is_mean = ensemble["form"].isin([Form.PMF, Form.CDF]) | (ensemble["output_type"] == "mean")
    ensemble["value"] = mean(rows).where(is_mean | (method is EnsembleMethod.MEAN), median(rows))
    if method is EnsembleMethod.LINEAR_POOL and is_quantile.any():
        ensemble.loc[is_quantile, "value"] = linear_pool(rows[rows["form"] == Form.QUANTILE])

    ensemble["members"] = rows.groupby("cell").size()
    return _with_medians_as_points(_never_falling(ensemble), rules)


def mean(rows: pd.DataFrame) -> pd.Series:
    """The weighted mean of each `cell`, which is one output type id of one forecast."""
    return (rows["value"] * rows["weight"]).groupby(rows["cell"]).sum() / rows.groupby("cell")["weight"].sum()


def median(rows: pd.DataFrame) -> pd.Series:
    """With weights, the value that has at most half the weight on either side, or the mean of two such values."""
    if rows["weight"].nunique() == 1:
        return rows.groupby("cell")["value"].median()
    rows = rows.sort_values("value")
    weights = rows.groupby("cell")["weight"]
    share = weights.cumsum() / weights.transform("sum")
    lower, upper = (rows[share > half].groupby("cell")["value"].first() for half in (0.5 - _EXACT, 0.5 + _EXACT))
    return (lower + upper) / 2


def linear_pool(rows: pd.DataFrame) -> pd.Series:
    """The quantiles of the weighted mixture of the members' distributions."""
    pooled = []
    for _, forecast in rows.sort_values("step").groupby("forecast"):
        levels, values, weights = (forecast[name].to_numpy() for name in ("step", "value", "weight"))
        members = forecast.groupby("model_id", observed=True).indices.values()
        draws = np.concatenate([quantiles_at(_POOL_LEVELS, levels[member], values[member]) for member in members])
        shares = np.repeat([weights[member[0]] for member in members], len(_POOL_LEVELS))
        cells = forecast.drop_duplicates("cell")
        quantiles = np.quantile(draws, cells["step"], weights=shares, method="inverted_cdf")
        pooled.append(pd.Series(quantiles, cells["cell"]))
    return pd.concat(pooled)


def _with_every_category(rows: pd.DataFrame, rules: Round) -> pd.DataFrame:
    """Some guides let a category be left out, or a sum miss 1. Such a member must weigh as much as any other."""
    is_pmf, member = rows["form"] == Form.PMF, ["forecast", "model_id"]
    if not is_pmf.any():
        return rows
    outputs = ((n, output) for n, task in enumerate(rules.tasks) for output in task.outputs if output.form is Form.PMF)
    listed = [(n, step, cell) for n, output in outputs for step, cell in enumerate(output.ids.listed)]
    categories = pd.DataFrame(listed, columns=["task", "step", "output_type_id"]).assign(value=0.0)
    zeros = rows[is_pmf].drop_duplicates(member).drop(columns=["step", "output_type_id", "value"]).merge(categories)
    every = pd.concat([rows[is_pmf], zeros], ignore_index=True).drop_duplicates([*member, "output_type_id"])
    every["value"] /= every.groupby(member, observed=True)["value"].transform("sum")
    return pd.concat([rows[~is_pmf], every.dropna(subset="value")], ignore_index=True)


def _never_falling(ensemble: pd.DataFrame) -> pd.DataFrame:
    """An optional level that only some members give is kept between the levels that all of them give."""
    rising = ensemble[ensemble["form"].isin([Form.QUANTILE, Form.CDF])].sort_values(["forecast", "step"])
    forecast = rising["forecast"]
    of_all = rising["value"].where(rising["members"] == rising.groupby("forecast")["members"].transform("max"))
    held = rising["value"].clip(of_all.groupby(forecast).ffill(), of_all.groupby(forecast).bfill())
    # Two optional levels in a row may come from different members, or have different weights, and so cross.
    ensemble.loc[rising.index, "value"] = held.groupby(forecast).cummax()
    return ensemble


def _with_medians_as_points(ensemble: pd.DataFrame, rules: Round) -> pd.DataFrame:
    """The point is the ensemble's own median, so the two cannot disagree, whichever members gave points."""
    medians = ensemble[(ensemble["form"] == Form.QUANTILE) & (ensemble["step"] == 0.5)]
    points = [
        medians[medians["task"] == number].assign(
            output_type=output.name, output_type_id=next(iter(output.ids.listed), None)
        )
        for number, task in enumerate(rules.tasks)
        for output in task.outputs
        if output.form is Form.POINT and output.name != "mean"
    ]
    ids = list(id_labels(rules).values())
    return pd.concat([each.astype(object) for each in (ensemble, *points)]).drop_duplicates(ids, keep="last")


def quantiles_at(
    wanted: NDArray[np.float64], levels: NDArray[np.float64], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The quantiles at the `wanted` levels, of the distribution that has these `values` at these rising `levels`.

    The distribution is estimated as the distfromq package does. A value that several levels share is a point mass.
    The rest is a monotone cubic spline through the quantiles, with normal tails fitted to the outermost two.
    """
    values = np.sort(values)
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) >= _SAME_VALUE)
    ends = np.append(starts[1:], len(values)) - 1
    values, low, high = values[starts], levels[starts], levels[ends]
    if len(values) == 1:
        return np.full(len(wanted), values[0])
    # A point mass at either end takes in the tail beyond it.
    low[0] = 0 if ends[0] > starts[0] else low[0]
    high[-1] = 1 if ends[-1] > starts[-1] else high[-1]
    if len(values) == 2:
        return np.asarray(np.where(wanted * (high[0] + 1 - low[1]) < high[0], values[0], values[1]))
    # Take the point masses out, and what is left is a continuous distribution.
    masses = np.cumsum(high - low)
    edges, below = np.column_stack([low, high]).ravel(), np.column_stack([masses - (high - low), masses]).ravel()
    wanted, levels = (np.round((p - np.interp(p, edges, below)) / (1 - masses[-1]), 12) for p in (wanted, low))
    return _continuous(wanted, levels, values)


def _continuous(
    wanted: NDArray[np.float64], levels: NDArray[np.float64], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    widths, rises = np.diff(values), np.diff(levels)
    chords = rises / widths
    slopes = np.pad((chords[1:] + chords[:-1]) / 2, 1, "edge")
    tails = np.zeros(len(wanted))
    for outer, inner, beyond in ((0, 1, wanted < levels[0]), (-1, -2, wanted > levels[-1])):
        if 0 < levels[outer] < 1:
            z, next_z = _normal_quantiles(levels[[outer, inner]])
            sd = (values[inner] - values[outer]) / (next_z - z)
            slopes[outer] = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / sd
            tails[beyond] = sd * (_normal_quantiles(wanted[beyond]) - z)
    # Fritsch and Carlson's limit on the slopes keeps the cdf from falling.
    for n, chord in enumerate(chords.tolist()):
        if (steepness := math.hypot(slopes[n], slopes[n + 1]) / chord) > 3:
            slopes[n : n + 2] *= 3 / steepness
    t, left, right = _BETWEEN[:, None], slopes[:-1] * widths, slopes[1:] * widths
    cdf = levels[:-1] + rises * t**2 * (3 - 2 * t) + left * t * (1 - t) ** 2 - right * t**2 * (1 - t)
    grid = values[:-1] + widths * t
    return np.asarray(np.interp(wanted, np.append(cdf.T, levels[-1]), np.append(grid.T, values[-1])) + tails)


def _normal_quantiles(levels: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.interp(levels, _NORMAL_CDF, _Z))


def pool_samples(rows: pd.DataFrame, rules: Round, report: EnsembleReport) -> pd.DataFrame:
    """Pool whole draws, shared out by weight, as many as the hub allows. `rows` holds only samples.

    A `unit` is the forecasts that one draw spans, such as every horizon of one target in one location. A `point` is one
    of those forecasts' places in the unit, such as a horizon.
    """
    tasks, labels = [], id_labels(rules)
    for number, task in rows.groupby("task"):
        rule = next(output.samples for output in rules.tasks[task["task"].iloc[0]].outputs if output.samples)
        ends = end_date_columns(rules, ()) if HORIZON in labels and task[labels[HORIZON]].notna().all() else {}
        keys = [name for name in rules.task_columns if name in labels and name not in (*rules.derived, *ends)]
        fixed = [labels[name] for name in keys if rule.compound is None or name in rule.compound]
        spanned = [labels[name] for name in keys if labels[name] not in fixed]
        task = task.assign(unit=group_numbers(task[fixed]), point=group_numbers(task[spanned]))
        task = task.assign(unit=task["unit"] * len(rules.tasks) + number, fewest=rule.fewest, most=rule.most)
        tasks.append(report.with_enough_members(_covering_the_same(task, report), "unit"))
    rows = pd.concat(tasks)
    draw = [*_MEMBER, "output_type_id"]
    chosen = _chosen(rows.drop_duplicates(draw)[[*draw, "weight", "fewest", "most"]], report)
    gives = rows.set_index(_MEMBER).index.isin(chosen.set_index(_MEMBER).index)
    rows = report.leave_out(rows, ~gives, "the hub allows too few samples for it to have one")
    ids = [parse_cell(str(n), rules.columns[rules.id_column]) for n in range(1, len(chosen) + 1)]
    pooled = chosen[draw].assign(new_id=pd.Categorical(ids, pd.Index(ids, dtype=object))).merge(rows, on=draw)
    return pooled.drop(columns="output_type_id").rename(columns={"new_id": "output_type_id"})


def _covering_the_same(task: pd.DataFrame, report: EnsembleReport) -> pd.DataFrame:
    """The hub wants all of a task's samples to span the same points. Take the span that keeps the most forecasts."""
    spans = task.drop_duplicates([*_MEMBER, "point"]).groupby(_MEMBER, observed=True)["point"].apply(frozenset)
    best = max(spans.unique(), key=lambda span: (len(span) * spans.map(span.issubset).sum(), len(span)))
    covers = task.set_index(_MEMBER).index.isin(spans.index[spans.map(best.issubset)])
    task = report.leave_out(task, ~covers, "its samples do not span all that the other members' samples do")
    return report.leave_out(task, ~task["point"].isin(best), "the other members' samples do not reach so far")


def _chosen(draws: pd.DataFrame, report: EnsembleReport) -> pd.DataFrame:
    """Each member's share of the pool. One that has too few draws gives them more than once."""
    # A team may have sorted its samples, so they are shuffled, with a fixed seed.
    draws = draws.sample(frac=1, random_state=0)
    draws["has"] = draws.groupby(_MEMBER, observed=True)["weight"].transform("size")
    # The hub wants the same number of samples in every unit.
    draws["offered"] = draws.groupby("unit")["weight"].transform("size")
    draws["pool"] = np.minimum(draws.groupby(["fewest", "most"])["offered"].transform("max"), draws["most"])

    members = draws.drop_duplicates(_MEMBER).copy()
    share = (members["pool"] * members["weight"] / members.groupby("unit")["weight"].transform("sum")).round(9)
    members["gives"] = share.astype(int)
    # The places that rounding leaves go to the largest remainders.
    spare = members["pool"] - members.groupby("unit")["gives"].transform("sum")
    members["gives"] += (share % 1).groupby(members["unit"]).rank(method="first", ascending=False) <= spare
    if short := [printable(model) for model in members.loc[members["gives"] > members["has"], "model_id"].unique()]:
        report.notes.append(f"Some samples of {listing(sorted(short))} are repeated, to make up a full share.")

    draws = draws.merge(members[[*_MEMBER, "gives"]])
    once_more = draws.groupby(_MEMBER, observed=True).cumcount() < draws["gives"] % draws["has"]
    return draws.loc[draws.index.repeat(draws["gives"] // draws["has"] + once_more)].sort_values("unit", kind="stable")
