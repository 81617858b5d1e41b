"""The weekly build of one round, against one process that reads the round's files with pandas."""

import resource
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from demo.flu_season import lay_season, saturday

MODELS = 60
WEEK = 20
_READ = "import pathlib, pandas\nfor path in pathlib.Path('model-output').glob('*/*.csv'): pandas.read_csv(path)"


class Row(NamedTuple):
    """Medians of whole processes' CPU time. Each ratio is of two runs in a row, so a busy machine slows both."""

    name: str
    seconds: float
    pandas_seconds: float
    ratio: float


def rows(work: Path, runs: int = 3) -> list[Row]:
    hub = work / "weekly"
    lay_season(hub, [f"team{number}-model" for number in range(MODELS)], [WEEK])
    commands = {
        "ensemble": ["--round", str(saturday(WEEK)), "--out", "ensemble.csv"],
        "score": ["--out", "scores.csv"],
        "site": ["--out", "site"],
    }
    found = []
    for name, words in commands.items():
        # The first pair only warms the caches.
        pairs = [(_seconds(["-m", "hubbot", name, *words], hub), _seconds(["-c", _READ], hub)) for _ in range(runs + 1)]
        own, reading = zip(*pairs[1:], strict=True)
        ratio = median(a / b for a, b in pairs[1:])
        found.append(Row(f"{name}, {MODELS} models", median(own), median(reading), ratio))
    return found


def _seconds(arguments: Sequence[str], folder: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
