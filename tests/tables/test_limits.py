import json
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from hubbot.base import limits
from hubbot.base.trees import Entry, EntryKind, MemoryTree
from hubbot.review.content import review_files
from hubbot.rules.load_rules import load_rules
from tests.hubs import FLU_IN_TIME, FLU_PATH, flu_forecast, flu_hub, lay
from tests.reviews import as_arrow, as_parquet, change, check, codes, edit, only

HEADER = flu_forecast(locations=())
METADATA = "model-metadata/acme-arima.yml"
LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)
)


def constant(rows, columns):
    return pa.table([pa.array(np.zeros(rows))] * columns, [f"c{n}" for n in range(columns)])


def long_cell_in_every_row():
    cells = pa.DictionaryArray.from_arrays(np.zeros(1_000_000, np.int32), ["x" * 100_000])
    return as_parquet(pa.table({"target": cells}), store_schema=False)


def repeated_by_prefix():
    """This encoding stores each cell's difference from the last, so the file states a tiny size."""
    cells = pa.chunked_array([pa.array(["x" * 900] * 10_000)] * 140)
    return as_parquet(pa.table({"target": cells}), use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
@pytest.mark.slow
def test_files_past_each_limit_are_refused_within_a_gigabyte(tmp_path):
    files = {
        "rows.csv": HEADER + ",,,,,,,\n" * (limits.ROWS + 1),
        "columns.csv": HEADER.strip() + ",x" * 40_000 + "\n",
        "cell.csv": edit(flu_forecast(), {5}, location="x" * 2_000),
        "line.csv": flu_forecast() * 3 + "x" * 30_000_000 + "\n",
        "commas.csv": flu_forecast() + "," * 150_000_000 + "\n",
        "rows.parquet": as_parquet(constant(limits.ROWS + 1, 1)),
        "wide.parquet": as_parquet(constant(2_000_000, 90)),
        "cell.parquet": long_cell_in_every_row(),
        "delta.parquet": repeated_by_prefix(),
        "packed.arrow": as_arrow(constant(2_000_000, 90), "zstd"),
    }
    paths = {f"model-output/acme-arima/{name}": content for name, content in files.items()}
    lay(tmp_path, flu_hub() | paths | {FLU_PATH: flu_forecast()})
    with (tmp_path / (huge := "model-output/acme-arima/bytes.csv")).open("wb") as file:
        file.truncate(2_000_000_000)
    command = [
        "bash",
        "-c",
        'ulimit -v 1000000; exec "$@"',
        "-",
        sys.executable,
        "-m",
        "hubbot",
        "check",
        "model-output",
    ]
    done = subprocess.run([*command, "--format", "json"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stderr
    findings = [finding for finding in json.loads(done.stdout)["findings"] if finding["code"] != "file-name"]
    assert {finding["path"]: finding["code"] for finding in findings} == dict.fromkeys([*paths, huge], "too-large")
    assert all("reads at most" in finding["message"] for finding in findings)


def test_a_size_that_is_known_is_judged_before_the_download():
    class Huge(MemoryTree):
        def entry(self, path):
            return Entry(path, EntryKind.FILE, limits.FILE_BYTES + 1) if path == FLU_PATH else super().entry(path)

    tree = Huge(flu_hub())
    assert codes(review_files([FLU_PATH], load_rules(tree), tree)) == ["too-large"]


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (LAUGHS, "expanded"),
        ("a: " + "[" * 50_000, "nesting"),
        ("a: &a x\nb: [" + "*a, " * 101 + "]", "aliases"),
        ("#" * 200_001, "bytes"),
    ],
    ids=["expansion", "depth", "aliases", "bytes"],
)
def test_yaml_has_limits(content, limit):
    finding = only(check(flu_hub(), {METADATA: content}))
    assert finding.code == "too-large"
    assert limit in finding.message


def test_a_change_has_a_limit_of_files():
    review = change(flu_hub(), {f"notes/{n}.md": "" for n in range(limits.CHANGED_FILES + 1)}, FLU_IN_TIME)
    assert (codes(review), review.labels) == (["too-large"], ("failed-validation",))
