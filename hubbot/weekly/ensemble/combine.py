"""Combining the members' quantiles, probabilities and points into one forecast, as hubEnsembles does.

`rows` has a row for each value of each member, with the columns that `member_rows` describes.
"""

import numpy as np
import pandas as pd

from hubbot.rules.hub_rules import Form, Round
from hubbot.rules.settings import EnsembleMethod
from hubbot.weekly.ensemble.quantile_function import quantiles_at

_POOL_LEVELS = np.arange(2, 10_001) / 10_001
"""The levels at which hubEnsembles reads each member's distribution."""
_EXACT = 1e-12


def combine(rows: pd.DataFrame, rules: Round, method: EnsembleMethod) -> pd.DataFrame:
    """One row for each forecast and output type id. `rows` holds no samples."""
    rows = _with_every_category(rows, rules)
    rows = rows.assign(cell=rows.groupby(["forecast", rules.id_column], dropna=False, observed=True).ngroup())
    ensemble = rows.drop_duplicates("cell").set_index("cell").sort_values(["task", "forecast", "step"])

    is_quantile = ensemble["form"] == Form.QUANTILE
    is_mean = ensemble["form"].isin([Form.PMF, Form.CDF]) | (ensemble[rules.type_column] == "mean")
    ensemble["value"] = mean(rows).where(is_mean | (method is EnsembleMethod.MEAN), median(rows))
    if method is EnsembleMethod.LINEAR_POOL and is_quantile.any():
        ensemble.loc[is_quantile, "value"] = linear_pool(rows[rows["form"] == Form.QUANTILE])

    ensemble["members"] = rows.groupby("cell").size()
    return _with_medians_as_points(_never_falling(ensemble), rules)


def mean(rows: pd.DataFrame) -> pd.Series:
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
        draws = np.concatenate([quantiles_at(_POOL_LEVELS, levels[own], values[own]) for own in members])
        shares = np.repeat([weights[own[0]] for own in members], len(_POOL_LEVELS))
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
    categories = pd.DataFrame(listed, columns=["task", "step", rules.id_column]).assign(value=0.0)
    zeros = rows[is_pmf].drop_duplicates(member).drop(columns=["step", rules.id_column, "value"]).merge(categories)
    every = pd.concat([rows[is_pmf], zeros], ignore_index=True).drop_duplicates([*member, rules.id_column])
    every["value"] /= every.groupby(member, observed=True)["value"].transform("sum")
    return pd.concat([rows[~is_pmf], every.dropna(subset="value")], ignore_index=True)


def _never_falling(ensemble: pd.DataFrame) -> pd.DataFrame:
    """An optional level that only some members give is kept between the levels that all of them give."""
    rising = ensemble[ensemble["form"].isin([Form.QUANTILE, Form.CDF])].sort_values(["forecast", "step"])
    forecast = rising["forecast"]
    of_all = rising["value"].where(rising["members"] == rising.groupby("forecast")["members"].transform("max"))
    held = rising["value"].clip(of_all.groupby(forecast).ffill(), of_all.groupby(forecast).bfill())
    ensemble.loc[rising.index, "value"] = held.groupby(forecast).cummax()
    return ensemble


def _with_medians_as_points(ensemble: pd.DataFrame, rules: Round) -> pd.DataFrame:
    """The point is the ensemble's own median, so the two cannot disagree, whichever members gave points."""
    medians = ensemble[(ensemble["form"] == Form.QUANTILE) & (ensemble["step"] == 0.5)]
    points = [
        medians[medians["task"] == number].assign(
            **{rules.type_column: output.name, rules.id_column: next(iter(output.ids.listed), None)}
        )
        for number, task in enumerate(rules.tasks)
        for output in task.outputs
        if output.form is Form.POINT and output.name != "mean"
    ]
    ids = [name for name in rules.columns if name in ensemble]
    return pd.concat([each.astype(object) for each in (ensemble, *points)]).drop_duplicates(ids, keep="last")
