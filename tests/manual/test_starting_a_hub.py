"""A county hub goes from nothing to its second season, by its walk-through, with a week run in each."""

import re
from datetime import datetime

import pandas as pd

from hubbot.maintainer.init import address
from tests.commands import contents, run
from tests.hubs import saturdays
from tests.manual.walk_through import DOCS, WalkThrough

READ_THE_CLOCK = (
    "hubbot.cli.setup_commands",
    "hubbot.cli.weekly_commands",
    "hubbot.weekly.target_data",
    "hubbot.weekly.outcomes",
)
METADATA = """\
team_name: {0}
team_abbr: {0}
model_name: Flat
model_abbr: flat
model_contributors: [{{name: The {0} team, affiliation: {0}}}]
license: CC0-1.0
designated_model: true
methods: The same for each week.
"""


def observations(header, weeks, places):
    rows = (f"{day},{place},{50 + n % 7}\n" for n, day in enumerate(weeks) for place in places)
    return header + "\n" + "".join(rows)


def set_the_clock(monkeypatch, day):
    class Clock(datetime):
        @staticmethod
        def now(zone):
            return datetime.fromisoformat(f"{day}T15:00Z").astimezone(zone)

    for module in READ_THE_CLOCK:
        monkeypatch.setattr(f"{module}.datetime", Clock)


def two_teams_submit(hub, round_id):
    for team, median in (("acme", 50), ("beta", 60)):
        model = f"{team}-flat"
        path = hub / f"model-output/{model}/{round_id}-{model}.csv"
        run(hub, "template", "--model", model, "--round", round_id)
        (hub / f"model-metadata/{model}.yml").write_text(METADATA.format(team))
        rows = pd.read_csv(path, dtype={"location": str}).query("target == 'admissions'")
        rows.assign(value=median * (0.5 + rows.output_type_id)).to_csv(path, index=False)


def ensemble_medians(hub, round_id):
    """The round must have its baseline too."""
    assert (hub / f"model-output/hub-baseline/{round_id}-hub-baseline.csv").exists()
    ensemble = pd.read_csv(hub / f"model-output/hub-ensemble/{round_id}-hub-ensemble.csv", dtype={"location": str})
    return ensemble.query("output_type_id == 0.5 and horizon == 0").set_index("location").value.to_dict()


def test_a_county_hub_reaches_its_second_season_in_a_few_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(address, "installed_address", lambda: address.PLACEHOLDER)
    page, places = WalkThrough("starting-a-hub.md", tmp_path), ["06001", "06013"]
    page.step("1. List the places")
    (tmp_path / "places.csv").write_text(page.sheet("places.csv"))
    page.step("2. Gather the observations")
    header, *last_week = page.sheet("admissions.csv").splitlines(keepends=True)
    earlier = observations(header.strip(), saturdays("2024-10-05", 13), places)
    (tmp_path / "admissions.csv").write_text(earlier + "".join(last_week))

    page.step("3. Make the hub")
    hub = page.clone = tmp_path / "county-flu"
    assert (hub / "hub-config/target-data.json").exists()
    two_teams_submit(hub, "2025-01-11")
    set_the_clock(monkeypatch, "2025-01-09")
    page.step("4. Run the week")
    assert ensemble_medians(hub, "2025-01-11") == dict.fromkeys(places, 55)
    first_season = contents(hub / "model-output")

    page.step("5. Add a season")
    with (hub / "auxiliary-data/observations.csv").open("a") as file:
        file.write(observations("", saturdays("2025-01-11", 38), places).lstrip())
    two_teams_submit(hub, "2025-10-04")
    set_the_clock(monkeypatch, "2025-10-02")
    run(hub, "weekly")
    assert ensemble_medians(hub, "2025-10-04") == dict.fromkeys(places, 55)

    page.step("6. Add a target or a place")
    page.finish()
    assert first_season.items() <= contents(hub / "model-output").items()
    assert (
        run(hub, "check", "hub-config", "model-metadata", "model-output", "target-data").splitlines()[-1][:4] == "pass"
    )

    # The maintainer wrote the page's commands and the second `weekly`, and no file but places and observations.
    commands = re.findall(r"^\$ ", (DOCS / "starting-a-hub.md").read_text(), re.MULTILINE)
    assert len(commands) + 1 <= 10
