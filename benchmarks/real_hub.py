"""A clone of a real hub, with its own rules and truth: one file, and then its whole archive."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import HUBBOT, Case, Command, python
from benchmarks.weekly import READ

FEWEST_FILES = 1_000
"""In a smaller archive, starting Python is most of the time."""


def cases(hub: Path, work: Path) -> Iterator[Case]:
    files = sorted(hub.glob("model-output/*/????-??-??-*.csv"), key=lambda path: path.name)
    last_round = [path for path in files if path.name[:10] == files[-1].name[:10]]
    typical = sorted(last_round, key=lambda path: path.stat().st_size)[len(last_round) // 2]
    check = Command((*HUBBOT, "check", str(typical)), hub)
    yield Case(f"{hub.name}: one file", check, python(f"import pandas; pandas.read_csv({str(typical)!r})", hub), 1.5)
    if len(files) >= FEWEST_FILES:
        # A real archive has files that fail under today's rules.
        audit = Command((*HUBBOT, "audit", "--jobs", "2"), hub, exit_code=1)
        score = Command((*HUBBOT, "score", "--out", str(work / "scores.csv")), hub)
        for name, command, most in (("audit", audit, 1.5), ("score", score, 1.8)):
            yield Case(f"{hub.name}: {name} of its archive", command, python(READ, hub), most, None, 1000)
