import pytest

from hubbot.base.errors import HubbotError
from hubbot.local.local_hub import LocalHub
from hubbot.maintainer.add.hub_edit import HubEdit
from tests.commands import contents, run
from tests.hubs import tasks_json
from tests.maintainer.add.hub_files import TASKS, hub_with, listed, two_seasons


def test_an_edit_that_would_strand_a_merged_forecast_writes_nothing(tmp_path):
    before = contents(hub_with(tmp_path))
    edit = HubEdit(LocalHub(tmp_path))
    edit.editor.refill(["rounds", 0, "model_tasks", 0, "task_ids", "location", "optional"], ["US", "01"])
    with pytest.raises(HubbotError, match=r"Nothing was written(?s:.*)1 merged forecast file would fail"):
        edit.finish()
    assert contents(tmp_path) == before


def test_an_older_fault_is_named_and_does_not_stop_the_edit(tmp_path):
    hub_with(tmp_path, files={TASKS: tasks_json(colour="blue")})
    assert "already had 1 error" in run(tmp_path, "add", "rounds", "--until", "2025-02-08")
    assert listed(tmp_path, "reference_date")[-1] == "2025-02-08"


@pytest.mark.parametrize("words", [("locations", "56"), ("target", "deaths", "--like", "wk inc flu hosp")])
def test_closed_rounds_that_gain_an_id_are_counted(tmp_path, words):
    assert "shared with 2 closed rounds" in run(two_seasons(tmp_path), "add", *words)
