"""Oracle output, worked out from the time series: what a model would have forecast had it known the outcome."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hubbot.base.errors import HubbotError
from hubbot.base.trees import Tree
from hubbot.base.wording import quoted
from hubbot.checks.target_data.datasets import OUTPUT_COLUMNS, Dataset
from hubbot.forecasts.spelling import as_number, cell_text
from hubbot.rules.hub_rules import HORIZON, LOCATION, ONLY_NA, TARGET, VALUE, Form, Output, Rules, Task
from hubbot.rules.tasks_json import ID_COLUMN, TYPE_COLUMN
from hubbot.truth.task_ids import (
    AS_OF,
    DATE,
    DAYS,
    ORIGIN,
    end_column,
    observed_groups,
    series_columns,
    tasks_by_target,
    unit_conflict,
    unit_of,
)
from hubbot.weekly.guide import CATEGORY, guide_of, peak_seasons, season_peaks, trend_categories
from hubbot.weekly.kept_table import KeptTable, open_kept_table


def id_names(rules: Rules) -> list[str]:
    """Name the columns that say what was observed, for a hub that has no target data yet."""
    rounds = rules.tracks[0].rounds
    ids = [name for name in (TARGET, LOCATION) if any(name in each.columns for each in rounds)]
    return [end_column(rounds[-1]) or "target_end_date", *ids, *observed_groups(rules)]


def open_oracle_output(rules: Rules, tree: Tree) -> KeptTable:
    trends = guide_of(rules).trends
    horizon = [HORIZON] if trends and trends.target in tasks_by_target(rules) else []
    usual = [*id_names(rules), *horizon, *OUTPUT_COLUMNS, Dataset.ORACLE_OUTPUT.value_column]
    oracle = open_kept_table(Dataset.ORACLE_OUTPUT, rules, tree, usual)
    if oracle.extra_columns:
        raise HubbotError(f"hubbot cannot fill in the column {quoted(oracle.extra_columns)} of {oracle.file.path}.")
    return oracle


def rebuilt_oracle(oracle: KeptTable, before: pd.DataFrame, after: pd.DataFrame) -> tuple[bytes | None, list[str]]:
    """Give the file, or None if it stays as it is, and the targets whose rows hubbot cannot work out and has kept.

    `before` and `after` hold the latest version of each observation, without and with an update.
    """
    old, key, peak = oracle.rows, oracle.key, guide_of(oracle.file.rules.hub).peak
    new = _oracle_rows(oracle, after)
    new = new.merge(old.drop_duplicates(key).reset_index(names="line"), "left", key, suffixes=("", "_old"))
    is_same = np.isclose(new[VALUE], new["value_old"], rtol=1e-12, atol=0)
    if AS_OF in oracle.labels:
        is_same &= (new[AS_OF] == new["as_of_old"]) | new[AS_OF].isna()
    # A row is also out of date if it was worked out from a value that is now missing.
    is_outdated = has_rows(old, new, key) | has_rows(old, _oracle_rows(oracle, before), key)
    if peak and (after[TARGET] == peak.of).any():
        # A peak has no date, so one that is left from last season would be taken for this season's.
        is_outdated |= old[TARGET].isin([peak.size_target, peak.week_target])
    kept = old[~is_outdated | old.index.isin(new.loc[is_same, "line"])]
    is_unchanged = is_same.all() and len(kept) == len(old)
    return None if is_unchanged else oracle.rewritten(kept, new[~is_same]), sorted({*kept[TARGET]} - {*new[TARGET]})


def has_rows(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> "pd.Series[bool]":
    """Mark the rows whose key is also that of one of the others."""
    found = rows[key].merge(others[key].drop_duplicates(), "left", key, indicator=True)
    return (found["_merge"] == "both").set_axis(rows.index)


def _oracle_rows(oracle: KeptTable, observed: pd.DataFrame) -> pd.DataFrame:
    """Give a row for each task that has an outcome, for each of its output types, and for each id of a pmf or cdf."""
    rules, old = oracle.file.rules.hub, oracle.rows
    parts = [old[:0]]
    for target, outcomes in _outcomes(observed.dropna(subset=VALUE), rules, HORIZON in oracle.labels):
        had = old[old[TARGET] == target]
        for task in tasks_by_target(rules).get(target, []):
            asked = _asked(outcomes.assign(target=target), task, oracle, had)
            parts += [rows for output in _outputs(task, oracle, had) for rows in _in_form(asked, output)]
    parts = [part[old.columns].astype(old.dtypes.to_dict()) for part in parts]
    return pd.concat(parts, ignore_index=True).drop_duplicates(oracle.key)


def _outcomes(observed: pd.DataFrame, rules: Rules, has_horizons: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """Give each target with its values or categories: those observed, and those that a preset works out from them."""
    guide, who = guide_of(rules), series_columns(rules)
    observed = observed.assign(**{name: "" for name in who if name not in observed})
    for target, rows in observed.groupby(TARGET, sort=False):
        if unit_conflict(rows[VALUE], unit_of(str(target), rules)):
            continue
        rows = rows[[*who, DATE, AS_OF, VALUE]].reset_index(drop=True)
        version = rows[AS_OF].max()
        yield str(target), rows
        if (trends := guide.trends) and trends.of == target and has_horizons:
            found = trend_categories(rows, rules, trends).astype({HORIZON: int})
            found = found[found[ORIGIN] >= pd.Timestamp(trends.since)] if trends.since else found
            days = found[HORIZON].map({n: trends.base_days + 7 * each.weeks for n, each in trends.horizons.items()})
            dates = (found[ORIGIN] + pd.to_timedelta(days, "D")).astype(DAYS)
            yield trends.target, found.assign(date=dates, horizon=found[HORIZON].astype(str), as_of=version)
        if (peak := guide.peak) and peak.of == target and (seasons := peak_seasons(rules, peak)):
            found = season_peaks(rows, seasons[-1], rules)
            found = found.assign(date=np.datetime64("NaT", "s"), as_of=version)
            yield peak.size_target, found.drop(columns=CATEGORY)
            yield peak.week_target, found.drop(columns=VALUE)


def _asked(outcomes: pd.DataFrame, task: Task, oracle: KeptTable, had: pd.DataFrame) -> pd.DataFrame:
    """Keep the outcomes that a model task asks for, once for each cell of any further id that the file has."""
    for name, label in oracle.labels.items():
        if label in (TARGET, AS_OF, VALUE, *OUTPUT_COLUMNS):
            continue
        ids = task.ids.get(name, ONLY_NA)
        cells = ["" if cell is None and label != LOCATION else cell_text(cell) for cell in ids.listed]
        if label == DATE:
            # The hub's own script may have written dates that tasks.json does not list. They are kept up to date too.
            is_listed = outcomes[DATE].dt.strftime("%Y-%m-%d").fillna("").isin(cells) | outcomes[DATE].isin(had[DATE])
            outcomes = outcomes[is_listed] if name in task.ids and cells else outcomes
        elif label in outcomes:
            outcomes = outcomes[outcomes[label].isin(cells)] if cells else outcomes
        else:
            # FluSight scores no horizon in the past, and says so by leaving those out.
            if label == HORIZON and len(had):
                cells = [cell for cell in cells if not cell.startswith("-") or (had[label] == cell).any()]
            outcomes = outcomes.merge(pd.DataFrame({label: cells}, dtype=str), how="cross")
    return outcomes


def _outputs(task: Task, oracle: KeptTable, had: pd.DataFrame) -> list[Output]:
    """Give the output types to write. Of those that repeat the observation, a hub keeps the ones that it has."""
    numbers = [output for output in task.outputs if output.form not in (Form.PMF, Form.CDF)]
    if TYPE_COLUMN not in oracle.labels:
        return numbers[:1]
    usual = [output for output in numbers if (had[TYPE_COLUMN] == output.name).any()] or numbers
    return usual + [output for output in task.outputs if output not in numbers and ID_COLUMN in oracle.labels]


def _in_form(outcomes: pd.DataFrame, output: Output) -> Iterator[pd.DataFrame]:
    """Write outcomes as one output type. Nothing comes of it if they do not say which of its ids came about."""
    rows, ids = outcomes.assign(output_type=output.name), list(dict.fromkeys(map(cell_text, output.ids.listed)))
    if output.form not in (Form.PMF, Form.CDF):
        yield from [rows.assign(output_type_id="")] if VALUE in rows else []
        return
    rows = rows.merge(pd.DataFrame({ID_COLUMN: ids}, dtype=str), how="cross")
    if CATEGORY in rows:
        rows = rows[rows[CATEGORY].isin(ids)]
        distance = pd.Categorical(rows[ID_COLUMN], ids).codes - pd.Categorical(rows[CATEGORY], ids).codes
        yield rows.assign(value=(distance == 0 if output.form is Form.PMF else distance >= 0).astype(float))
    elif output.form is Form.CDF and None not in map(as_number, ids):
        yield rows.assign(value=(rows[ID_COLUMN].astype(float) >= rows[VALUE]).astype(float))
