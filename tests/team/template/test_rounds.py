import os
import subprocess
import sys
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from hubbot.base.trees import MemoryTree
from hubbot.local.local_hub import LocalHub
from hubbot.rules.load_rules import load_rules
from hubbot.team.next_rounds import render_rounds
from hubbot.team.template import write_template
from tests.hubs import FLU_IN_TIME, FLU_LATE, FLU_PATH, covid_hub, flu_hub, lay


def lines(files, at, count=2, zone="America/New_York"):
    text = render_rounds(
        load_rules(MemoryTree(files)), datetime.fromisoformat(at).astimezone(UTC), count, ZoneInfo(zone)
    )
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_next_deadlines_come_in_order_with_the_time_left():
    assert lines(flu_hub(), FLU_IN_TIME)[1:] == [
        "2025-01-11 Wed 2025-01-08 23:59 EST in 8 hours open now",
        "2025-01-18 Wed 2025-01-15 23:59 EST in 7 days Sun 2025-01-12 00:00 EST",
    ]


def test_the_command_shows_this_computers_time_and_the_hubs(tmp_path):
    command = [sys.executable, "-m", "hubbot", "rounds", "--at", FLU_IN_TIME]
    said = subprocess.check_output(command, cwd=lay(tmp_path, flu_hub()), env=os.environ | {"TZ": "JST-9"}, text=True)
    assert "Thu 2025-01-09 13:59 JST" in said
    assert "At the hub, the first deadline is Wed 2025-01-08 23:59 EST" in said


def test_an_extension_keeps_a_round_open():
    settings = "preset: flusight-2024\ndeadline: {extensions: {2024-12-21: 2025-01-10}}"
    assert lines({"hubbot.yml": settings}, FLU_LATE)[1].startswith("2024-12-21 Fri 2025-01-10 23:00 EST")


def test_a_round_in_its_grace_is_still_shown():
    hub = flu_hub() | {"hubbot.yml": "deadline: {grace_minutes: 720}"}
    assert "2025-01-11 Wed 2025-01-08 23:59 EST in its grace" in lines(hub, FLU_LATE)[1]


def test_a_weekly_hub_without_a_list_has_rounds_without_end():
    shown = lines({"hubbot.yml": "preset: flusight-2022"}, "2030-03-05T12:00Z", 30)[1:]
    assert (len(shown), shown[0]) == (30, "2030-03-11 Mon 2030-03-11 23:00 EDT in 6 days open now")


def test_a_hub_where_any_date_is_a_round_says_so():
    assert lines(covid_hub(), "2021-05-03T12:00Z")[-1].endswith("may have any date.")


def test_after_the_season_the_last_round_is_named():
    assert "The last, 2025-02-01, closed on Wed 2025-01-29 23:59 EST" in lines(flu_hub(), "2025-06-01T00:00Z")[0]


def test_a_template_is_for_the_next_round_by_default(tmp_path):
    hub = LocalHub(lay(tmp_path, flu_hub()))
    written = write_template(hub, "acme-arima", None, None, {}, datetime.fromisoformat(FLU_IN_TIME))
    assert written.new == [tmp_path / FLU_PATH]
