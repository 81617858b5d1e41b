"""What `hubbot check` is timed on, against what, and the most that it may take."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import HUBBOT, Case, Command, python

FLU_FILE = "model-output/acme-arima/2025-01-11-acme-arima.csv"
COVID_FILE = "data-processed/acme-arima/2021-05-03-acme-arima.csv"
MODELS = [f"team{n}-model" for n in range(59)]


def cases(work: Path) -> Iterator[Case]:
    def check(hub: str, *words: str, exit_code: int = 0) -> Command:
        return Command((*HUBBOT, "check", *words), work / hub, exit_code)

    def read(hub: str, path: str) -> Command:
        return python(f"import pandas; pandas.read_{path.rpartition('.')[2]}({path!r})", work / hub)

    parquet = FLU_FILE.replace(".csv", ".parquet")
    yield Case("5,000 FluSight rows", check("flu", FLU_FILE), read("flu", FLU_FILE), 1.5)
    for name, hub, path, at in (
        ("A million COVID county rows", "covid", COVID_FILE, "2021-05-03T12:00"),
        ("A million samples, CSV", "samples", FLU_FILE, "2025-01-08T12:00"),
    ):
        yield Case(name, check(hub, path), read(hub, path), 1.8, 1.5)
        yield Case("  every row wrong", check(f"{hub}-wrong", path, exit_code=1), read(f"{hub}-wrong", path), 2.4, 1.5)
        update = check(f"{hub}-update", "--base", "HEAD", "--at", at)
        yield Case("  an update in reverse order, with its diff", update, read(hub, path), 3.6, 2.5)
    yield Case(
        "A million samples, parquet", check("samples-parquet", parquet), read("samples-parquet", parquet), 1.8, 1.5
    )
    yield Case(
        "A million county rows, shuffled",
        check("covid-shuffled", COVID_FILE),
        read("covid-shuffled", COVID_FILE),
        1.8,
        1.5,
    )
    for name, hub, exit_code in (
        ("A million rows and a blank line, against the clean file", "blank", 0),
        ("  a blank line in every hundred", "blanks", 0),
        ("  a ragged row in every hundred", "ragged", 1),
        ("  a quoted newline in every hundred", "newlines", 1),
    ):
        yield Case(name, check(f"covid-{hub}", COVID_FILE, exit_code=exit_code), check("covid", COVID_FILE), 1.5, 1.5)
    for name, hub, path in (("CSV", "largest", FLU_FILE), ("parquet", "largest-parquet", parquet)):
        yield Case(f"Ten million samples, {name}", check(hub, path), read(hub, path), most_megabytes=3_000)
    every = python("import glob, pandas\nfor f in glob.glob('model-output/*/*.csv'): pandas.read_csv(f)", work / "flu")
    yield Case("60 files in one call", check("flu", "model-output"), every, 2.4)
    yield Case("60 files, against checking one", check("flu", "model-output"), check("flu", FLU_FILE), None, 1.1)
    yield Case(
        "Ten times the rows, against a tenth", check("covid", COVID_FILE), check("covid-tenth", COVID_FILE), 11, 11
    )
    yield Case("Billions of id combinations, against few", check("billion", FLU_FILE), check("flu", FLU_FILE), 1.1, 1.1)
    yield Case(
        "--help, against import pandas", Command((*HUBBOT, "--help"), work), python("import pandas", work), 1 / 3
    )
