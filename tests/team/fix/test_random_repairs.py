"""However a forecast is spoilt, in any hub, `fix` gives back its numbers or leaves it alone, and keeps its promises."""

import csv
import io
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hubbot.base.trees import MemoryTree
from hubbot.team.fix.repair import RepairOptions, plan_repair
from tests.reviews import as_parquet, check
from tests.team.template.random_hubs import forecasts_of, random_hubs, seeded

TITLES = [
    "Forecasts",
    "Week 2, 2025",
    "Made on May 5, 2025, by us",
    "a,1,,,",
    "a,1,2",
    "1 2 3 4 5 6 7 8",
    "a;b;1;2;3;4",
]


def spoilt_csv(data, draw):
    header, *rows = csv.reader(io.StringIO(data.decode()))
    separator, chance = draw.choice(",,;\t"), lambda: draw.random() < 0.2
    for row in rows if chance() else ():
        row[-1] = row[-1].replace(".", ",")
    for row in rows if chance() else ():
        # Any text is a sample's id, padded or not.
        row[:-2] = [f" {cell}" if chance() else cell for cell in row[:-2]]
    for _ in range(2 * chance()):
        rows.insert(draw.randint(0, len(rows)), draw.choice(rows))
    header = [name.upper() for name in header] if chance() else header
    if chance():
        header, rows = ["", *header], [[str(n), *row] for n, row in enumerate(rows, 1)]
    rows = [[*row, ""] for row in rows] if chance() else rows
    for filler in ([], [""] * len(header), header):
        if chance():
            rows.insert(draw.randint(1, len(rows)), filler)
    rows.insert(draw.randint(0, len(rows)) * chance(), header)
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=csv.QUOTE_ALL * chance()).writerows(rows)
    title = f"{draw.choice(TITLES)}\n" * chance()
    return (title + text.getvalue()).encode(draw.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))


def spoilt_parquet(data, draw):
    table = pq.read_table(io.BytesIO(data))
    table = pa.concat_tables([table, table.slice(0, draw.choice([0, 0, 2]))])
    for place, name in enumerate(table.column_names):
        if draw.random() < 0.2:
            text = table[name].cast(pa.string())
            table = table.set_column(place, draw.choice([name, name.upper()]), text.dictionary_encode())
    return as_parquet(table)


def values_by_ids(data, format):
    if format == "csv":
        rows = list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))[1:]
    else:
        rows = [list(row.values()) for row in pq.read_table(io.BytesIO(data)).to_pylist()]
    return {tuple(row[:-1]): float(row[-1]) for row in rows if row}


@seeded(40)
@given(random_hubs(), st.integers(0, 10**6), st.booleans())
def test_fix_gives_back_the_forecast_or_leaves_the_file_and_never_breaks_a_promise(hub, seed, has_wrong_numbers):
    draw = random.Random(seed)
    rows = hub.filled_template(draw, {"output_type": ["*"]})
    expected = values_by_ids(hub.saved(rows), hub.format)
    for forecast in forecasts_of(rows) if has_wrong_numbers else ():
        values, kind = [row["value"] for row in forecast], forecast[0]["output_type"]
        draw.shuffle(values if kind == "quantile" else [])
        for row, value in zip(forecast, values, strict=True):
            row["value"] = value * 0.9 if kind == "pmf" else value
    draw.shuffle(rows)
    data = (spoilt_csv if hub.format == "csv" else spoilt_parquet)(hub.saved(rows), draw)

    findings = check(hub.files, {hub.path: data}).findings
    is_promised = any(finding.fixable or "hubbot fix" in finding.hint for finding in findings)
    plan = plan_repair(hub.path, hub.rules, MemoryTree(hub.files | {hub.path: data}), RepairOptions(True, True, True))
    assert (plan.content is not None) == is_promised, (plan.refusal, findings)
    if plan.content is not None or not findings:
        assert values_by_ids(plan.content or data, hub.format) == pytest.approx(expected, rel=1e-12)
        assert not check(hub.files, {hub.path: plan.content or data}).findings
