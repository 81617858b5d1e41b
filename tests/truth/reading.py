"""Truth read from text, and a location's observations as a dict."""

import tempfile
from pathlib import Path

from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.truth.task_ids import group_label
from hubbot.truth.truth_files import read_truth
from tests import hubs

FLU = load_rules(MemoryTree(hubs.flu_hub()))
HOSP = "wk inc flu hosp"


def read(text, name="truth.csv", rules=FLU, strict=True):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(text.encode() if isinstance(text, str) else text)
        return read_truth([Path(folder, name)], rules, strict)


def history(truth, target=HOSP, location="06", round_id=None, groups=None):
    rows = (truth.at_round(round_id) if round_id else truth).of(target).rows
    for name, cell in [("location", location), *((group_label(name), cell) for name, cell in (groups or {}).items())]:
        rows = rows[rows[name] == cell]
    return {str(day)[:10]: value for day, value in zip(rows["date"], rows["value"], strict=True)}
