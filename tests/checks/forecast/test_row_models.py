"""Finding suspects by column, and asking the model about one of each sort, equals validating every row."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from hubbot.base.trees import MemoryTree
from hubbot.checks.forecast.ids import check_ids
from hubbot.checks.forecast.value_limits import check_values
from hubbot.review.content import open_forecast
from hubbot.rules.load_rules import load_rules
from hubbot.rules.rows import RowKind
from tests.hubs import FLU_PATH, flu_forecast, flu_hub, ids, model_task, output, sample_output, tasks_json
from tests.reviews import as_csv, check_flu, edit, only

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


def is_valid(kind, row):
    try:
        kind.model.model_validate(row)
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
        {name: column[n] for name, column in forecast.ids.items()} | {"value": float(forecast.values[n])}
        for n in range(len(drawn))
    ]
    assert refused.tolist() == [not any(is_valid(kind, row) for kind in forecast.kinds) for row in typed]


@pytest.mark.parametrize("cells", [{"value": -1}, {"value": "x"}, {"location": "99"}])
def test_a_suspect_row_has_a_finding_only_if_its_model_refuses_it(cells, monkeypatch):
    content = edit(flu_forecast(), {2}, **cells)
    assert check_flu(content).verdict == "fail"
    monkeypatch.setattr(RowKind, "errors", lambda *_: {})
    assert check_flu(content).verdict == "pass"


def test_a_cell_that_another_task_takes_is_blamed_on_the_ids_that_rule_it_out():
    row = dict(zip(CELLS, ("2025-01-11", "2025-01-18", "b", "0", "72", "mean", "NA", "1"), strict=True))
    finding = only(check_flu(as_csv([row]), HUB))
    assert (
        finding.message == 'target_end_date "2025-01-18" is not allowed with target "b", output_type "mean", horizon 0.'
    )
