"""A name means one thing in the package, and a hub's task ids may have any."""

import re
from collections import Counter
from pathlib import Path

import pytest

import hubbot
from tests.checks.forecast.small_hubs import hub_of, quantiles, sheet, task
from tests.commands import run
from tests.hubs import FLU_PATH, ids, lay

SOURCES = [path for path in Path(hubbot.__file__).parent.rglob("*.py") if path.stem != "__init__"]


def test_no_two_modules_or_classes_share_a_name():
    classes = [name for path in SOURCES for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.MULTILINE)]
    counts = Counter([*classes, *(path.name for path in SOURCES)])
    assert [name for name, count in counts.items() if count > 1] == []


@pytest.mark.parametrize("names", [("age_group", "Age.Group", "Value", "Horizon"), ("index", "line", "level_0", "1")])
def test_task_ids_of_any_name_are_checked_and_repaired(tmp_path, names):
    cells = {name: f"cell {place}" for place, name in enumerate(names)}
    good = sheet(quantiles(location="06", **cells))
    series = f"target_end_date,target,location,{','.join(cells)},observation\n"
    series += f"2025-01-04,t,06,{','.join(cells.values())},50\n"
    hub = hub_of(task(location=ids(["06"]), **{name: ids([cell]) for name, cell in cells.items()}))
    lay(tmp_path, hub | {FLU_PATH: good.replace(",06,", ",6,"), "target-data/time-series.csv": series})
    run(tmp_path, "fix", FLU_PATH)
    assert (tmp_path / FLU_PATH).read_text() == good
    assert "no findings" in run(tmp_path, "check", "target-data")
