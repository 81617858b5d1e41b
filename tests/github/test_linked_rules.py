"""Through GitHub's API too, a link or a submodule is never taken for an absent file of the rules."""

import pytest

from fakegithub import Submodule, Symlink
from tests.github.story import FLU, codes

NO_FILES = [Symlink("settings/hubbot.yml"), Submodule("1" * 40)]


@pytest.mark.parametrize("content", NO_FILES)
def test_a_pull_request_that_hides_the_settings_fails(flu, content):
    job = flu.open({"hubbot.yml": content})
    assert (flu.verdict, codes(job, "error")) == ("fail", {"config"})


@pytest.mark.parametrize("content", NO_FILES)
def test_no_forecast_passes_while_the_settings_are_hidden(flu, content):
    flu.repo.commit({"hubbot.yml": content})
    flu.open(FLU)
    assert flu.verdict == "error"
    assert "hubbot reads only regular files" in flu.report
