"""Print a Markdown table of ratios. `python -m benchmarks WORD` runs only the cases whose names hold the word."""

import argparse
import os
import platform
import subprocess
import sys
from itertools import chain
from pathlib import Path

from benchmarks import archive, checking, real_hub, weekly
from benchmarks.measure import measure


def ratio(found: float, most: float | None, decimals: int = 2) -> str:
    return f"{found:.{decimals}f}" + (
        "" if most is None else f" (at most {round(most, 3):g}{'' if found <= most else ': MISSED'})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("word", nargs="?", default="")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--work", type=Path, default=Path("build/bench"), help="where the inputs are made, once")
    parser.add_argument("--hub", type=Path, action="append", help="time this clone of a real hub, and no made-up one")
    args = parser.parse_args()
    work = args.work.resolve()
    if not args.hub and not (work / "ready").exists():
        subprocess.run([sys.executable, "-m", "benchmarks.inputs", work], check=True)
        (work / "ready").touch()
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {args.runs} pairs of runs\n"
    )
    print("| Work | Time | Peak memory | Seconds | MB |\n|---|---|---|---|---|")
    if args.hub:
        cases, once = [case for hub in args.hub for case in real_hub.cases(hub.resolve(), work)], iter(())
    else:
        cases, once = [*checking.cases(work), *weekly.cases(work)], archive.results(work, args.word)
    for case, result in chain(((case, measure(case, args.runs)) for case in cases if args.word in case.name), once):
        ratios = f"{ratio(result.time_ratio, case.most_time)} | {ratio(result.memory_ratio, case.most_memory)}"
        megabytes = ratio(result.megabytes, case.most_megabytes, 0)
        print(f"| {case.name} | {ratios} | {result.seconds:.2f} | {megabytes} |", flush=True)


main()
