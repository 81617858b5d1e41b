import csv
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from hubbot.cli import main
from hubbot.local.local_hub import check
from tests import hubs


@dataclass
class Ran:
    code: int
    out: str
    err: str


class Hub:
    """A hub in the current folder, and the command line run in it."""

    def __init__(self, monkeypatch, capsys):
        self._monkeypatch, self._capsys = monkeypatch, capsys

    def lay(self, *layers):
        for files in layers:
            hubs.lay(Path(), files)

    def attempt(self, command):
        self._monkeypatch.setattr(sys, "argv", ["hubbot", *command.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code, *self._capsys.readouterr())

    def run(self, command):
        ran = self.attempt(command)
        assert ran.code == 0, ran.err
        return ran

    def refusal(self, command):
        ran = self.attempt(command)
        assert ran.code == 2
        return ran.err

    def rows(self, path="out.csv", **cells):
        with Path(path).open(newline="") as file:
            return [row for row in csv.DictReader(file) if cells.items() <= row.items()]

    def values(self, path="out.csv", **cells):
        return [float(row["value"]) for row in self.rows(path, **cells)]

    def findings(self, path):
        return [finding.message for finding in check(path, hub=".").findings if finding.code != "implausible"]


@pytest.fixture
def hub(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # The command line would turn hubbot's own failures into messages.
    monkeypatch.setenv("HUBBOT_DEBUG", "1")
    return Hub(monkeypatch, capsys)
