import re
import subprocess
import sys

from tests.reviews import hubbot


def test_help_lists_each_command_under_those_who_use_it(tmp_path):
    _, out, _ = hubbot(tmp_path, "--help")
    sections = dict(re.findall(r"^(For .*):\n((?:  .*\n)+)", out, re.MULTILINE))
    listed = {heading: re.findall(r"^  (\w+)", text, re.MULTILINE) for heading, text in sections.items()}
    assert "check" in listed["For teams"]
    assert "init" in listed["For maintainers"]
    assert "ensemble" in listed["For the weekly build"]


def test_help_does_not_wait_for_the_large_libraries():
    words = [sys.executable, "-X", "importtime", "-m", "hubbot", "score", "--help"]
    imported = subprocess.run(words, capture_output=True, text=True, check=True).stderr.split()
    assert "typer" in imported
    assert not {"pandas", "pyarrow", "numpy", "rich"} & set(imported)
