"""Filling a template in, as a team would."""

import csv
from collections import Counter

import pyarrow as pa
import pyarrow.parquet

ANSWERS = {"an address that starts with https://": "https://example.org", "an email address": "team@example.org"}


def values_for(rows):
    """1 everywhere, but for probabilities, which are even."""
    kind, level = list(rows[0])[-3:-1]
    keys = [tuple(cell for name, cell in row.items() if name != level) for row in rows]
    sizes = Counter(keys)
    return [1 / sizes[key] if row[kind] in ("pmf", "category") else 1 for row, key in zip(rows, keys, strict=True)]


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def fill_forecast(path):
    if path.suffix == ".parquet":
        table = pa.parquet.read_table(path)
        values = pa.array(values_for(table.to_pylist()), table.schema.field("value").type)
        pa.parquet.write_table(table.set_column(table.num_columns - 1, "value", values), path)
        return
    rows = read_rows(path)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row | {"value": value} for row, value in zip(rows, values_for(rows), strict=True))


def fill_metadata(path):
    """Answer each blank by what the comment beside it asks for."""
    lines, blank = [], path.read_text().splitlines()
    for line, following in zip(blank, [*blank[1:], ""], strict=True):
        key, _, comment = (part.strip() for part in line.partition("#"))
        name = key.removesuffix(":")
        if key.endswith(":") and _indent(following) <= _indent(line):
            choice = comment.replace(" or ", ", ").split(", ")[-1] if " or " in comment else None
            answer = '["one"]' if comment.startswith("a list") else ANSWERS.get(comment) or choice
            line = f"{line.partition(':')[0]}: {answer or ('mit' if name == 'license' else 'Acme')}"
        lines.append(line)
    path.write_text("\n".join(lines) + "\n")


def _indent(line):
    return len(line) - len(line.lstrip())
