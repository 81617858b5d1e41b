import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.team.template_rows import Rows, blank_rows, template_file
from tests.hubs import FLU_PATH, flu_hub, model_task, output, sample_output, tasks_json
from tests.reviews import check, said
from tests.team.template.random_hubs import random_hubs, seeded


@seeded(25)
@given(random_hubs(), st.sampled_from([{}, {"output_type": ["*"]}]))
def test_a_filled_template_passes_in_any_hub(hub, only):
    rows = hub.filled_template(random.Random(0), only)
    review = check(hub.files, {hub.path: hub.saved(rows)})
    assert not review.findings, said(review)
    assert review.files[0].rows == len(rows)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_scenario_hubs_template_numbers_its_samples_in_their_own_columns(format):
    outputs = {"sample": sample_output(compound=["location"]), "quantile": output([0.5])}
    tasks = tasks_json([model_task(target, outputs) for target in ("deaths", "admissions")])
    columns = {"2025-01-11": {"merge_sample_col": ["run_grouping", "stochastic_run"]}}
    files = flu_hub(tasks) | {"hub-config/validation.json": json.dumps(columns)}
    rules = load_rules(tree := MemoryTree(files))
    track, round = rules.tracks[0], rules.tracks[0].round("2025-01-11")
    blank = blank_rows(rules, track, round, "2025-01-11", {"output_type": ["*"]}, tree)
    assert blank.columns[-5:-1] == ["run_grouping", "stochastic_run", "output_type", "output_type_id"]
    filled = Rows(blank.columns, [(*row[:-1], 1) for row in blank.rows], [])
    content = template_file(filled, round, format)
    assert said(check(files, {FLU_PATH.replace("csv", format): content})) == ""
