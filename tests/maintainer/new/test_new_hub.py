import json
from unittest import mock

import pandas as pd
import pytest

from hubbot.base.errors import HubbotError
from hubbot.local.local_hub import LocalHub
from hubbot.rules.deadlines import deadline_of
from hubbot.truth.task_ids import unit_of
from tests.commands import contents, run
from tests.hubs import flu_hub, lay, saturdays
from tests.reviews import hubbot

NEEDED = {
    "--name": "Our hub",
    "--target": "admissions",
    "--locations": "us-states",
    "--rounds": "2026-01-10:2026-01-31",
}


def words(**changes):
    options = NEEDED | {f"--{name}": value for name, value in changes.items()}
    return ["new", "hub", *(word for pair in options.items() if pair[1] is not None for word in pair)]


def rules_of(folder):
    return LocalHub(folder / "hub").rules


def closes(rules):
    return deadline_of(rules, rules.tracks[0], "2026-01-10").closes.isoformat(timespec="minutes")


def test_a_new_hub_is_valid_and_takes_a_filled_template(tmp_path):
    said = run(tmp_path, *words())
    hub = tmp_path / "hub"
    assert "no findings" in run(hub, "check", "hub-config", "hubbot.yml", "model-metadata")
    run(hub, "template", "--model", "hub-baseline", "--round", "2026-01-31")
    path = hub / "model-output/hub-baseline/2026-01-31-hub-baseline.csv"
    rows = pd.read_csv(path, dtype={"location": str})
    rows.assign(value=100 * rows.output_type_id).to_csv(path, index=False)
    assert (len(rows), sorted(set(rows.target_end_date))) == (53 * 4 * 23, saturdays("2026-01-31", 4))
    assert "pass" in run(hub, "check", path)
    rows.assign(value=1e6 * rows.output_type_id).to_csv(path, index=False)
    assert "error[population]" in hubbot(hub, "check", path)[1]
    assert closes(rules_of(tmp_path)) == "2026-01-07T23:59-05:00"
    assert "give the contact's name and email, and the repository's owner" in said


def test_the_states_populations_add_up_to_the_nations(tmp_path):
    run(tmp_path, *words())
    sizes = {code: place.population for code, place in rules_of(tmp_path).places.items()}
    assert sum(size for code, size in sizes.items() if code not in ("US", "72")) == sizes["US"]


def test_each_option_reaches_the_hub_and_leaves_nothing_to_fill_in(tmp_path):
    options = {"horizons": "-1:1", "levels": "0.1,.5,0.9", "deadline": "Mon 9:30", "timezone": "Europe/Rome"}
    options |= {"contact": "The Desk <desk@example.org>", "repository": "org/flu", "action": "org/hubbot@v1"}
    said = run(tmp_path, *words(name='Flu: "#1" é', source="nhsn", **options))
    rules, files = rules_of(tmp_path), contents(tmp_path / "hub")
    (task,) = rules.tracks[0].rounds[0].tasks
    assert (task.ids["horizon"].listed, task.outputs[0].ids.listed) == ((-1, 0, 1), (0.1, 0.5, 0.9))
    assert (rules.name, closes(rules)) == ('Flu: "#1" é', "2026-01-05T09:30+01:00")
    assert [source.source for source in rules.settings.sources] == ["nhsn"]
    assert json.loads(files["hub-config/admin.json"])["contact"] == {"name": "The Desk", "email": "desk@example.org"}
    assert b"at 09:30 on the Monday before it" in files["README.md"]
    assert not [path for path, text in files.items() if b"<OWNER>" in text]
    assert "admin.json," not in said and "replace" not in said
    assert "no findings" in run(tmp_path / "hub", "check", "hub-config", "model-metadata")


def test_a_targets_unit_is_given_or_is_read_from_its_name(tmp_path):
    run(tmp_path, *words(), "--target", "ed visits:percentage", "wk inc flu prop ed visits", "pct beds:count")
    rules = rules_of(tmp_path)
    bounds = {task.ids["target"].listed: task.outputs[0].maximum for task in rules.tracks[0].rounds[0].tasks}
    assert bounds == {("admissions", "pct beds"): None, ("ed visits",): 100, ("wk inc flu prop ed visits",): 1}
    assert unit_of("ed visits", rules) == "percentage"


def test_a_file_of_places_is_read_as_it_was_saved(tmp_path):
    (tmp_path / "places.csv").write_bytes(
        "location;location_name;population\r\n06037;Cañada;97\r\nx;X;\r\n".encode("utf-16")
    )
    assert "the population of 1 location" in run(tmp_path, *words(locations="places.csv"))
    written = (tmp_path / "hub/auxiliary-data/locations.csv").read_text()
    assert written == "location,location_name,population\n06037,Cañada,97\nx,X,\n"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"name": None, "rounds": None}, "needs --name and --rounds"),
        ({"name": "two\nlines"}, "cannot be a hub's name"),
        ({"target": "x" * 31}, "1 to 30 characters"),
        ({"target": "visits:percent"}, '"percent" is not a unit'),
        ({"locations": "states"}, 'there is no file "states"'),
        ({"locations": "twice.csv"}, 'lists "a" more than once'),
        ({"locations": "unnamed.csv"}, 'unnamed.csv:1: The file lacks the column "location"'),
        ({"locations": "empty.csv"}, 'empty.csv:2: The population of "a" is not a positive'),
        ({"rounds": "2026-01-10"}, "two dates"),
        ({"rounds": "2026-01-10:2025-01-10"}, "within five years after the first"),
        ({"horizons": "3:0"}, "--horizons takes"),
        ({"levels": "25,50,75"}, "between 0 and 1"),
        ({"levels": "0.1,0.25,0.75"}, 'needs "0.5" and "0.9" too'),
        ({"deadline": "wednesday 25:00"}, "--deadline takes"),
        ({"timezone": "Eastern"}, '"Eastern", which is not a time zone'),
        ({"source": "cdc"}, "--source takes"),
        ({"contact": "The Desk"}, "NAME <EMAIL>"),
        ({"repository": "flu"}, "OWNER/NAME"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(tmp_path, changes, cause):
    places = {"twice.csv": "location\na\na\n", "unnamed.csv": "fips\n01\n", "empty.csv": "location,population\na,0\n"}
    code, _, err = hubbot(lay(tmp_path, places), *words(**changes))
    assert (code, (tmp_path / "hub").exists()) == (2, False)
    assert cause in err


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (flu_hub(), "already has a hub"),
        ({"data-processed/README.md": ""}, "already has a hub"),
        ({"auxiliary-data/locations.csv": "location\nours\n"}, "already has auxiliary-data/locations.csv"),
        ({"target-data": "a file in a folder's place"}, "Cannot write"),
    ],
)
def test_a_folder_with_a_hub_or_with_a_file_in_the_way_is_left_as_it_is(tmp_path, files, cause):
    before = sorted(lay(tmp_path / "hub", files).rglob("*")), contents(tmp_path)
    with pytest.raises(HubbotError, match=cause):
        run(tmp_path, *words())
    assert (sorted((tmp_path / "hub").rglob("*")), contents(tmp_path)) == before


def test_a_fresh_repositorys_readme_is_kept(tmp_path):
    lay(tmp_path / "hub", {"README.md": "Ours"})
    assert "In your README.md, tell teams how to submit" in run(tmp_path, *words())
    assert (tmp_path / "hub/README.md").read_text() == "Ours"


def test_a_terminal_is_asked_for_what_is_missing_until_the_answer_is_right(tmp_path):
    answers = ["admissions, visits:percentage", "next winter", "2026-01-10:2026-01-17", "", "org/flu"]
    with mock.patch("sys.stdin", mock.Mock(isatty=lambda: True)), mock.patch("typer.prompt", side_effect=answers):
        code, out, _ = hubbot(tmp_path, *words(target=None, rounds=None))
    assert (code, list(rules_of(tmp_path).targets)) == (0, ["admissions", "visits"])
    assert 'and not "next winter"' in out


def test_init_points_to_new_where_there_is_no_hub(tmp_path):
    assert "`hubbot new` makes one" in hubbot(tmp_path, "init")[2]


def test_a_place_called_na_is_taken_with_a_warning(tmp_path):
    code, out, _ = hubbot(lay(tmp_path, {"places.csv": "location\nNA\nZA\n"}), *words(locations="places.csv"))
    assert code == 0 and 'read the location "NA" as a missing value' in out
