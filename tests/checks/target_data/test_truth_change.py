import pytest

import hubbot
from hubbot.base.findings import Severity
from tests import hubs
from tests.checks.plausibility.reviewing import review

NAMED = "observed/weekly.csv"
SETTINGS = f"truth:\n  - path: {NAMED}\n    columns: {{date: week}}\n    targets: {{wk inc flu hosp: flu}}\n"
GOOD = "week,location,flu\n2024-12-21,06,7\n2024-12-28,06,8\n"
SERIES = "target-data/time-series.csv"


def hub_with(text):
    return hubs.flu_hub() | {"hubbot.yml": SETTINGS, NAMED: text}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GOOD + "2025-01-04,06,<5\n", '"<5" is not a number'),
        (GOOD + "2024-12-28,06,9\n", "2 values, 8 and 9"),
        (GOOD.replace("-21", "-23").replace("-28", "-30"), "Mondays"),
        (GOOD.replace("flu", "influenza"), 'lacks the column "flu"'),
    ],
)
def test_a_flaw_in_a_named_truth_file_is_noticed_when_it_comes_and_not_again(text, cause):
    (finding,) = review({NAMED: text}, hub_with(GOOD)).findings
    assert (finding.path, finding.severity) == (NAMED, Severity.WARNING)
    assert cause in finding.message
    assert not review({NAMED: text + "\n"}, hub_with(text)).findings


def test_a_named_truth_file_can_be_checked_alone(tmp_path):
    root = hubs.lay(tmp_path, hub_with(GOOD + "2025-01-04,06,<5\n"))
    assert [(finding.code, finding.line) for finding in hubbot.check(root / NAMED).findings] == [("target-data", 4)]


def test_a_new_version_in_another_unit_is_noticed():
    share = "wk inc flu prop ed visits"
    hub = hubs.flu_hub(hubs.tasks_json([hubs.model_task(share, {"quantile": hubs.output(hubs.LEVELS)})]))
    old = f"as_of,target_end_date,location,target,observation\n2025-01-01,2024-12-28,06,{share},0.014\n"
    (finding,) = review({SERIES: f"{old}2025-01-08,2025-01-04,06,{share},1.5\n"}, hub | {SERIES: old}).findings
    assert "the version of 2025-01-08 (its values reach 1.5" in finding.message


def test_a_time_series_may_have_a_location_called_na():
    task = hubs.model_task("wk inc flu hosp", {"quantile": hubs.output(hubs.LEVELS)}, location=hubs.ids(["NA", "ZA"]))
    series = "target_end_date,location,target,observation\n2025-01-04,NA,wk inc flu hosp,3\n"
    assert not review({SERIES: series}, hubs.flu_hub(hubs.tasks_json([task]))).findings


def test_a_sound_truth_file_counts_as_checked():
    said = str(review({NAMED: GOOD + "2025-01-04,06,9\n", "observed/notes.csv": "a"}, hub_with(GOOD)))
    assert 'no findings in 1 file. hubbot has no check for "observed/notes.csv".' in said
