"""The manual's commands run, its examples are valid, and what is generated in it is current."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import pytest

from hubbot import __version__
from hubbot.base.findings import Code, Finding
from hubbot.checks.reference import manual_page
from hubbot.checks.registry import ROW_CHECKS
from hubbot.forecasts.forecast import Forecast
from hubbot.rules.hub_rules import Form
from tests.hubs import FLU_IN_TIME, FLU_PATH, flu_forecast, flu_hub, lay
from tests.manual.walk_through import STEP
from tests.reviews import change, check_flu, codes, commit, edit, hubbot, only

ROOT = Path(__file__).parents[2]
PAGES = {page.name: page for page in (*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")))}


def blocks(page, language):
    """All but those in a walk-through's steps, which have tests of their own."""
    text = STEP.sub("", PAGES[page].read_text())
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "console") for line in block.splitlines()]
    if page == "README.md":
        lines = [f"$ {line}" for block in blocks(page, "sh") for line in block.splitlines()]
    return [shlex.split(line, comments=True)[2:] for line in lines if line.startswith("$ hubbot ")]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_a_pages_commands_run(page, tmp_path):
    commit(lay(tmp_path, flu_hub() | {FLU_PATH: flu_forecast()}))
    for words in commands(page):
        code, _, err = hubbot(tmp_path, *words)
        assert code in (0, 1), (words, err)


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_links_lead_somewhere(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page].read_text())
    targets = [(PAGES[page].parent / path if path else PAGES[page], anchor) for path, anchor in links]
    assert [(t, anchor) for t, anchor in targets if not t.exists() or (anchor and anchor not in anchors(t))] == []


def test_the_readme_lists_every_page():
    linked = {ROOT / path for path in re.findall(r"\]\(([^)#]+)\)", PAGES["README.md"].read_text())}
    assert set(PAGES.values()) - linked == {PAGES["README.md"]}


def test_the_readmes_pictures_are_there_and_small():
    pictures = [ROOT / path for path in re.findall(r'<img src="(.*?)"', PAGES["README.md"].read_text())]
    assert sorted(pictures) == sorted(ROOT.glob("docs/images/*"))
    assert max(picture.stat().st_size for picture in pictures) < 100_000


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (.*)", PAGES["CHANGELOG.md"].read_text(), re.MULTILINE)[1] == __version__


def test_the_reference_of_checks_is_current():
    assert PAGES["checks.md"].read_text() == manual_page(), "run make docs"


def test_the_migration_table_names_only_real_codes():
    table = PAGES["migration.md"].read_text().partition("### Checks")[2].partition("###")[0]
    named = {
        code for row in re.findall(r"^\| `.*\| (.*) \|$", table, re.MULTILINE) for code in re.findall("`(.*?)`", row)
    }
    assert len(named) > 20
    assert named <= set(Code)


def test_the_example_settings_work():
    hub = flu_hub() | {"hubbot.yml": blocks("configuration.md", "yaml")[0]}
    review = change(hub, {FLU_PATH: flu_forecast()}, FLU_IN_TIME, author="acme-team")
    assert (review.labels, review.merge_blocker) == (("data-submission", "ready"), None)


def test_the_example_of_a_hubs_own_check_works(monkeypatch):
    exec(blocks("configuration.md", "python")[0], own := {})
    monkeypatch.setattr("hubbot.checks.registry.installed_checks", lambda: {"national": own["national"]})
    assert [codes(check_flu(flu_forecast(locations=[place]))) for place in ("US", "06")] == [[], ["hub-rule"]]


def test_the_example_of_adding_a_check_works(monkeypatch):
    names = {"Iterator": Iterator, "Finding": Finding, "Forecast": Forecast, "Form": Form}
    exec(blocks("architecture.md", "python")[0], names)
    monkeypatch.setattr("hubbot.review.content.ROW_CHECKS", (*ROW_CHECKS, names["check_not_flat"]))
    assert codes(check_flu(flu_forecast(pmf=True))) == []
    finding = only(check_flu(edit(flu_forecast(), range(25, 48), value="100")))
    assert (finding.message, finding.line, finding.count) == ("All the quantiles are equal.", 25, 23)
