"""Finds actionlint as its author releases it, since that is the one that hubs run."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

INSTALLED_BY_CI = Path(__file__).parents[1] / ".tools/bin"


def upstream_actionlint():
    """Return the program, or skip the test. A fork, which accepts more, prints its name before its version."""
    for program in filter(None, (shutil.which("actionlint", path=INSTALLED_BY_CI), shutil.which("actionlint"))):
        if re.match(r"v?\d", subprocess.run([program, "--version"], capture_output=True, text=True).stdout):
            return program
    pytest.skip("Workflows are not linted. Put actionlint, from github.com/rhysd/actionlint, on the PATH.")
