"""Whatever happens to a file's bytes, the answer is a review or a named fault of the hub, and never a traceback."""

import contextlib
import os

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.trees import MemoryTree
from hubbot.report.json_report import render_json
from hubbot.report.text import render_text
from hubbot.rules.load_rules import load_rules
from hubbot.tables.table_reader import read_table
from hubbot.team.fix.repair import RepairOptions, plan_repair
from tests.hubs import (
    COVID_IN_TIME,
    COVID_PATH,
    FLU_IN_TIME,
    FLU_PATH,
    covid_forecast,
    covid_hub,
    flu_forecast,
    flu_hub,
)
from tests.reviews import as_arrow, as_parquet, as_table, change, check

FLU = flu_forecast(horizons=[1], pmf=True, samples=3)
SETTINGS = """preset: covid-2021
deadline:
  at: 23:00
  extensions: {2021-05-03: 2021-05-05}
values: [{where: {type: point}, maximum: 900}]
"""
FLU_HUB, COVID_HUB = flu_hub() | {FLU_PATH: FLU}, covid_hub() | {COVID_PATH: covid_forecast(), "hubbot.yml": SETTINGS}
FILES = {
    **{path: (FLU_HUB, FLU_IN_TIME, content) for path, content in FLU_HUB.items()},
    **{path: (COVID_HUB, COVID_IN_TIME, content) for path, content in COVID_HUB.items()},
    FLU_PATH.replace("csv", "parquet"): (
        flu_hub(),
        FLU_IN_TIME,
        as_parquet(as_table(FLU), compression="none", store_schema=False),
    ),
    FLU_PATH.replace("csv", "arrow"): (flu_hub(), FLU_IN_TIME, as_arrow(as_table(FLU), None)),
}
PIECES = [
    *(
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\r",
        b"\t",
        b" ",
        b"\0",
        b"\xff",
        b"\xef\xbb\xbf",
        b"-",
        b".",
        b":",
        b"0",
        b"9" * 30,
    ),
    *(
        b"NA",
        b"NULL",
        b"null",
        b"inf",
        b"1e999",
        b"true",
        b"[]",
        b"{}",
        b"*a",
        b"&a ",
        b"!x ",
        b"9999-12-31",
        b"0001-01-01",
    ),
    *("\u00b2".encode(), "\u0663".encode(), "\u2028".encode(), b"1/2/2025", b'"1,5"', b"-1", b"sample", b"point"),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from([0, 1, 4, 40, "cell"]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=4,
)
SEEDED = settings(
    max_examples=int(os.environ.get("MUTATIONS", "20")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def mutated(path, edits):
    content = FILES[path][2]
    data = content.encode() if isinstance(content, str) else content
    for place, length, piece in edits:
        start = place * 7919 % (len(data) + 1)
        if length == "cell":
            start = max(data.rfind(mark, 0, start) for mark in (b",", b"\n", b": ")) + 1
            start += data[start : start + 1] == b" "
            end = min(found if (found := data.find(mark, start)) >= 0 else len(data) for mark in (b",", b"\n"))
        else:
            end = start + (len(piece) if isinstance(content, bytes) else length)
        data = data[:start] + piece + data[end:]
    return data


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("path", FILES)
@SEEDED
@given(edits=EDITS)
def test_any_change_to_a_file_gets_a_review(path, edits):
    hub, at, _ = FILES[path]
    data = mutated(path, edits)
    review = change(hub, {path: data}, at)
    assert all(finding.message and finding.hint for finding in review.findings)
    assert render_text(review).encode() and render_json(review).encode()
    if not review.is_submission:
        with contextlib.suppress(ConfigError):
            check(hub | {path: data}, {name: hub[name] for name in hub if "acme" in name})


@pytest.mark.parametrize("path", [path for path in FILES if "acme" in path])
@SEEDED
@given(edits=EDITS)
def test_fix_keeps_every_offer_and_changes_nothing_the_second_time(path, edits):
    def repaired(data):
        tree = MemoryTree(hub | {path: data})
        return plan_repair(path, load_rules(tree), tree, RepairOptions()).content

    hub, data = FILES[path][0], mutated(path, edits)
    offers = {finding.message for finding in check(hub, {path: data}).findings if finding.fixable and finding.line}
    mended = repaired(data)
    assert mended is not None or not offers
    if mended is not None:
        assert not offers & {finding.message for finding in check(hub, {path: mended}).findings}
        assert repaired(mended) is None


@pytest.mark.parametrize("piece", [b"\x00", b"\x15", b"\xff"])
def test_no_byte_of_a_parquet_footer_can_abort_the_process(piece):
    data = FILES[FLU_PATH.replace("csv", "parquet")][2]
    footer, refused = int.from_bytes(data[-8:-4], "little"), 0
    for place in range(len(data) - 8 - footer, len(data) - 8):
        try:
            read_table(data[:place] + piece + data[place + 1 :], ["value"])
        except UnreadableError:
            refused += 1
    assert 0 < refused < footer
