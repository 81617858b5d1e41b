"""The walk-through in Python, the README's lines, and the example in each public docstring."""

import doctest
import inspect
import re
import subprocess
import sys
import warnings

import pandas as pd
import pytest

import hubbot
from demo.flu_season import TRUTH
from tests.hubs import flu_metadata, lay
from tests.manual.example_hub import hub_files, observations
from tests.manual.walk_through import DOCS, WalkThrough
from tests.reviews import commit

METHODS = {name: method for name, method in vars(hubbot.Hub).items() if not name.startswith("_")}
OTHERS = (hubbot.Hub, hubbot.Review.raise_for_errors, hubbot.check, hubbot.check_dataframe)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The example hub, with a version of its observations for each Wednesday, and its own baseline and ensemble."""
    header, *rows = observations()
    versions = (f"{day},{row}" for day in ("2024-12-25", "2025-01-01", "2025-01-08") for row in rows if row < day)
    more = {TRUTH: f"as_of,{header}{''.join(versions)}", "model-metadata/acme-arima.yml": flu_metadata()}
    root = lay(tmp_path_factory.mktemp("hub"), hub_files(live=False) | more)
    hub = hubbot.Hub(root)
    with warnings.catch_warnings(action="ignore"):  # One of the example's files repeats a row.
        for round_id in ("2024-12-28", "2025-01-04"):
            hub.write(hub.ensemble(round_id), "hub-ensemble").raise_for_errors()
            hub.write(hub.baseline(round_id), "hub-baseline").raise_for_errors()
    return {path.relative_to(root): path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture
def clone(files, tmp_path, monkeypatch):
    commit(root := lay(tmp_path / "hub", files))
    monkeypatch.chdir(root)
    return root


def test_a_team_goes_from_a_model_to_a_submission_and_a_backtest(clone):
    page = WalkThrough("python.md", clone)
    for title in ("1. Read the data", "2. Write a model", "3. Write the submission", "4. Backtest it"):
        page.step(title)
    submission = clone / "model-output/acme-arima/2025-01-11-acme-arima.csv"
    from_python, model = submission.read_text(), page.python_names["model"]
    submission.unlink()
    model(page.python_names["observations"], "2025-01-11").to_csv("../draws.csv", index=False)
    page.step("5. The same from R")
    assert submission.read_text() == from_python
    page.finish()

    submission.unlink()
    (lines,) = re.findall(r"^```python\n(.*?)^```", (DOCS.parent / "README.md").read_text(), re.MULTILINE | re.DOTALL)
    exec(lines, names := {"model": model})
    assert submission.read_text() == from_python
    assert names["scores"].equals(page.python_names["scores"])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("public", [*METHODS.values(), *OTHERS], ids=lambda public: public.__name__)
def test_a_docstrings_example_holds(public, clone):
    names = {"hubbot": hubbot, "pd": pd, "hub": hubbot.Hub()}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(public), names, public.__name__, None, 0)
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example)
    assert result.attempted > result.failed == 0


def test_the_reference_names_every_method():
    assert set(re.findall(r"`\.(\w+)\(", (DOCS / "python.md").read_text())) == set(METHODS)


def test_importing_hubbot_loads_no_pandas():
    code = "import hubbot, sys; assert 'Hub' in dir(hubbot) and 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
