"""The weekly build of one round, against one process that reads the round's files with pandas."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import HUBBOT, Case, Command, python

MODELS = 60
ROUND = "2025-01-25"
READ = """import pathlib, pandas
for path in pathlib.Path("model-output").glob("*/*.csv"): pandas.read_csv(path)
for path in pathlib.Path("model-output").glob("*/*.parquet"): pandas.read_parquet(path)
"""


def cases(work: Path) -> Iterator[Case]:
    hub = work / "weekly"
    if not (hub / "ready").exists():
        # In a process of its own, as the one that measures must stay small.
        subprocess.run([sys.executable, "-m", "benchmarks.weekly", hub], check=True)
    commands = (("ensemble", ("--round", ROUND), 3), ("score", (), 3), ("site", (), None))
    for name, words, most in commands:
        command = Command((*HUBBOT, name, *words, "--out", f"out/{name}"), hub)
        yield Case(f"Weekly {name}, {MODELS} models, against pandas reading them", command, python(READ, hub), most)


def _lay(hub: Path) -> None:
    from demo.flu_season import WEEKS, lay_season, saturday

    week = next(week for week in range(WEEKS) if str(saturday(week)) == ROUND)
    lay_season(hub, [f"team{number}-model" for number in range(MODELS)], [week])
    (hub / "ready").touch()


if __name__ == "__main__":
    _lay(Path(sys.argv[1]))
