"""The demo's hub, as `hubbot new` makes it, and what its teams send. The numbers are made up."""

import shlex
from contextlib import chdir
from datetime import timedelta
from pathlib import Path

from typer.testing import CliRunner

from demo.flu_season import TRUTH, saturday, season_files
from hubbot.cli.app import app

MODELS = ("acme-arima", "boreal-trees")
WEEKS = range(16, 22)
"""The weeks of the season that have a round in the demo."""
NEW_HUB = (
    'hubbot new flu-hub --name "Demo flu hub" --target "wk inc flu hosp" --locations places.csv '
    f"--source admissions.csv --rounds {saturday(WEEKS[0])}:2025-05-31 --action example/hubbot@v1"
)
_SEASON = season_files(MODELS, WEEKS, states=8)
_METADATA = """\
team_name: {name}
team_abbr: {team}
model_name: {method}
model_abbr: {method}
model_contributors: [{{name: The {name} team, affiliation: {name}, email: team@example.org}}]
website_url: https://example.org
license: CC-BY-4.0
designated_model: true
data_inputs: The hub's admissions.
methods: Made up for the demo.
methods_long: Made up for the demo.
ensemble_of_models: false
ensemble_of_hub_models: false
"""


def make_hub(folder: Path) -> tuple[Path, str]:
    """Run `hubbot new` in a folder. Return the hub's root, and what the command printed."""
    (folder / "places.csv").write_text(_SEASON["auxiliary-data/locations.csv"])
    (folder / "admissions.csv").write_text(admissions(WEEKS[0] - 1))
    with chdir(folder):
        result = CliRunner().invoke(app, shlex.split(NEW_HUB)[1:], catch_exceptions=False)
    # The teams have something to forecast from.
    with chdir(folder / "flu-hub"):
        day = saturday(WEEKS[0] - 1) - timedelta(3)
        CliRunner().invoke(app, ["truth", "--update", "--as-of", str(day)], catch_exceptions=False)
    return folder.resolve() / "flu-hub", result.output


def files_in(root: Path) -> dict[str, str]:
    return {path.relative_to(root).as_posix(): path.read_text() for path in root.rglob("*") if path.is_file()}


def admissions(week: int) -> str:
    """The observations that are known by the deadline of a week's round."""
    header, *rows = _SEASON[TRUTH].splitlines(keepends=True)
    return "".join([header, *(row for row in rows if row < str(saturday(week)))])


def submission(model: str, week: int = WEEKS[0]) -> dict[str, str]:
    """A model's quantiles for a round, with its metadata the first time."""
    path, (team, method) = f"model-output/{model}/{saturday(week)}-{model}.csv", model.split("-")
    files = {path: "".join(line for line in _SEASON[path].splitlines(keepends=True) if ",pmf," not in line)}
    if week == WEEKS[0]:
        files[f"model-metadata/{model}.yml"] = _METADATA.format(name=team.title(), team=team, method=method)
    return files


def faulty_submission() -> dict[str, str]:
    """As a spreadsheet saves it: California's code has lost its leading zero."""
    return {path: text.replace(",06,", ",6,") for path, text in submission(MODELS[0]).items()}


def afternoon(week: int, days_before: int) -> str:
    """A time on a day before a round's Saturday. The deadline is at the end of the third."""
    return f"{saturday(week) - timedelta(days_before)}T19:00:00Z"
