"""The row models judge every id and value: judging a column at a time equals validating every row."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field, ValidationError, create_model

from hubbot.base.trees import MemoryTree
from hubbot.checks.forecast.row_ids import check_ids
from hubbot.checks.forecast.value_limits import check_values
from hubbot.review.content import open_forecast
from hubbot.rules.load_rules import load_rules
from hubbot.rules.rows import RowKind, ValueRule, row_kinds, value_field
from tests.checks.forecast.small_hubs import hub_of, quantiles, sheet, task
from tests.hubs import FLU_PATH, flu_forecast, flu_hub, ids, model_task, output, sample_output, tasks_json
from tests.reviews import as_csv, check_flu, only

TASKS = [
    model_task("a", {"quantile": output([0.1, 0.5], minimum=0), "sample": sample_output()}),
    model_task("a", {"quantile": output([0.1], maximum=5)}, location=ids(["72"])),
    model_task("b", {"pmf": output(["up", "0.1"], minimum=0, maximum=1), "mean": output(None)}, horizon=ids()),
    model_task("b", {"mean": output(None)}, location=ids(["72"]), target_end_date=ids(["2025-01-11"])),
]
HUB = flu_hub(tasks_json(TASKS, derived_task_ids=["target_end_date"])) | {"hub-config/validations.yml": ""}
RULES = load_rules(MemoryTree(HUB))
VALID = [
    ("a", "0", "US", "quantile", "0.5"),
    ("a", "1", "72", "quantile", "0.1"),
    ("a", "3", "06", "sample", "s1"),
    ("b", "NA", "US", "pmf", "up"),
    ("b", "NA", "01", "mean", "NA"),
    ("b", "0", "72", "mean", "NA"),
]
CELLS = {
    "reference_date": ["2025-01-11", "NA", "soon"],
    "target_end_date": ["2025-01-11", "2025-01-12", "2025-01-18", "NA"],
    "target": ["a", "b", "c", "NA"],
    "horizon": ["0", "9", "NA", "0.5", "1.0"],
    "location": ["US", "72", "6", "99"],
    "output_type": ["quantile", "sample", "pmf", "mean", "cdf"],
    "output_type_id": ["0.1", "0.5", "0.10", "up", "s1", "NA"],
    "value": ["0", "1", "0.5", "7", "-1", "inf", "NA", "x"],
}


@st.composite
def rows(draw):
    row = dict(zip(CELLS, ("2025-01-11", "2025-01-11", *draw(st.sampled_from(VALID)), "1"), strict=True))
    return row | {
        name: draw(st.sampled_from(CELLS[name]))
        for name in draw(st.lists(st.sampled_from([*CELLS, "value"]), max_size=2))
    }


MODELS = [kind.build_model() for kind in row_kinds(RULES.tracks[0].rounds[0])]


def is_valid(model, row):
    try:
        model.model_validate(row)
    except ValidationError:
        return False
    return True


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(rows(), min_size=1, max_size=8))
def test_the_checks_refuse_exactly_the_rows_that_no_model_takes(drawn):
    forecast = open_forecast(FLU_PATH, RULES, MemoryTree(HUB | {FLU_PATH: as_csv(drawn)})).reading.forecast
    refused, report = np.zeros(len(drawn), bool), forecast.finding

    def recording(marked, *words):
        refused[marked] = True
        return report(marked, *words)

    forecast.finding = recording
    list(check_ids(forecast)), list(check_values(forecast))
    typed = [
        {name: forecast.cell(line, name) for name in forecast.id_columns} | {"value": value}
        for line, value in forecast.rows["value"].items()
    ]
    assert refused.tolist() == [not any(is_valid(model, row) for model in MODELS) for row in typed]


def change_field(monkeypatch, column, annotation):
    """Give every row model another field for one column."""
    build = RowKind.build_model

    def changed(kind):
        model = build(kind)
        name = next(name for name, field in model.model_fields.items() if column in (name, field.alias))
        return create_model("Changed", __base__=model, **{name: (annotation, Field(alias=column))})

    monkeypatch.setattr(RowKind, "build_model", changed)


@pytest.mark.parametrize(
    ("column", "annotation", "code", "words"),
    [
        ("value", Annotated[float, Field(le=-1)], "invalid-value", "is above the maximum of -1"),
        ("value", Annotated[float, Field(multiple_of=7_919)], "invalid-value", "a multiple of 7919"),
        ("location", Literal["US"], "invalid-id", "is not allowed in this hub"),
        ("horizon", Annotated[int, Field(le=0)], "invalid-id", 'horizon "1" is not allowed'),
    ],
)
def test_a_good_file_fails_once_a_field_of_the_row_model_is_tightened(column, annotation, code, words, monkeypatch):
    assert check_flu(flu_forecast()).verdict == "pass"
    change_field(monkeypatch, column, annotation)
    finding = only(check_flu(flu_forecast()))
    assert finding.code == code
    assert words in f"{finding.message} {finding.hint}"


@pytest.mark.parametrize(
    ("column", "annotation", "cell"), [("value", float, -1), ("value", float, "x"), ("location", str, "99")]
)
def test_a_bad_file_passes_once_that_field_is_loosened(column, annotation, cell, monkeypatch):
    content = sheet([row | {column: cell} for row in quantiles()])
    hub = hub_of(task({"quantile": output([0.25, 0.5, 0.75], minimum=0)}))
    assert check_flu(content, hub).verdict == "fail"
    change_field(monkeypatch, column, annotation)
    assert check_flu(content, hub).verdict == "pass"


@pytest.mark.parametrize(
    ("annotation", "values", "expected"),
    [
        (Annotated[float, Field(le=80)], (25, 90, 75), ["invalid-value"]),
        (float, (25, -1, 75), ["quantile-order"]),
        (None, (25, -1, 75), ["invalid-value"]),
        (None, (25, "x", 20), ["invalid-value", "quantile-order"]),
        (None, (25, "inf", 20), ["invalid-value", "quantile-order"]),
        (None, (25, 20.5, 75), ["invalid-value", "quantile-order"]),
    ],
)
def test_the_order_of_quantiles_leaves_out_what_the_row_model_finds_out_of_range(
    annotation, values, expected, monkeypatch
):
    hub = hub_of(task({"quantile": output([0.25, 0.5, 0.75], minimum=0, type="integer"), "mean": output(None, False)}))
    if annotation:
        change_field(monkeypatch, "value", annotation)
    content = sheet([row | {"value": value} for row, value in zip(quantiles(), values, strict=True)])
    assert [finding.code for finding in check_flu(content, hub).findings] == expected


def test_each_refused_value_is_given_once_under_the_first_limit_that_it_breaks_in_whichever_batch():
    values = pd.Series(1.0, range(2, 120_002))
    values.loc[[5, 60_000, 70_000, 110_000, 120_001]] = [9.5, -0.5, np.nan, 0.5, -3]
    refusals = value_field(ValueRule(minimum=0, maximum=5, whole=True)).refusals(values)
    assert [(error["type"], refused.index.tolist()) for error, refused in refusals] == [
        ("finite_number", [70_000]),
        ("greater_than_equal", [60_000, 120_001]),
        ("less_than_equal", [5]),
        ("not_whole", [110_000]),
    ]


def test_a_cell_that_another_task_takes_is_blamed_on_the_ids_that_rule_it_out():
    row = dict(zip(CELLS, ("2025-01-11", "2025-01-18", "b", "0", "72", "mean", "NA", "1"), strict=True))
    finding = only(check_flu(as_csv([row]), HUB))
    assert (
        finding.message == 'target_end_date "2025-01-18" is not allowed with target "b", output_type "mean", horizon 0.'
    )
