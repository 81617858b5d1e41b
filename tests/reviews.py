"""Running the core on hubs that are {path: text}, and spoiling files."""

import csv
import io
import subprocess
import sys
from datetime import datetime
from unittest import mock

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hubbot.base.trees import MemoryTree
from hubbot.cli import main
from hubbot.review.change import review_change
from hubbot.review.content import review_files
from hubbot.review.result import Grant, GrantKind, Submission
from hubbot.rules.load_rules import load_rules
from tests.hubs import COVID_PATH, FLU_PATH, covid_hub, flu_hub


def check(hub, files, preset=None):
    tree = MemoryTree(hub | files)
    return review_files(files, load_rules(tree, preset), tree)


def check_flu(content, hub=None, preset=None, path=FLU_PATH):
    return check(hub or flu_hub(), {path: content}, preset)


def check_covid(content, hub=None, preset=None, path=COVID_PATH):
    return check(hub or covid_hub(), {path: content}, preset)


def change(hub, files, at, preset=None, commands=(), author=None):
    """None deletes a file. Each command covers every changed file."""
    return pull_request(hub, files, at, *(grant(kind, files) for kind in commands), preset=preset, author=author)


def grant(kind, paths, **options):
    return Grant(GrantKind(kind), "someone", "a reason", frozenset(paths), **options)


def pull_request(hub, files, at, *grants, preset=None, author=None, history=None, **options):
    """As `change`, with whole grants and each path's versions."""
    head = MemoryTree({path: content for path, content in files.items() if content is not None})
    submission = Submission(dict.fromkeys(files, datetime.fromisoformat(at)), grants, author, history or {})
    return review_change(MemoryTree(hub), head, submission, preset, **options)


def codes(review):
    """Each finding as its code, or as code:severity if it is no error."""
    return [f.code.value + ("" if f.severity == "error" else f":{f.severity}") for f in review.findings]


def only(review):
    assert len(review.findings) == 1, review.findings
    return review.findings[0]


def said(review):
    return " ".join(f"{finding.message} {finding.hint}" for finding in review.findings)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def as_csv(rows, **dialect):
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), **{"lineterminator": "\n"} | dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def edit(text, lines=None, **cells):
    """Set cells on some lines, or on all. A cell may be a function of the old one."""
    rows = rows_of(text)
    for line, row in enumerate(rows, 2):
        if lines is None or line in lines:
            row.update({name: cell(row[name]) if callable(cell) else cell for name, cell in cells.items()})
    return as_csv(rows)


def without(text, *columns, **cells):
    """Drop columns, and the rows that have all these cells."""
    rows = [row for row in rows_of(text) if not cells or any(row[name] != cell for name, cell in cells.items())]
    return as_csv([{name: cell for name, cell in row.items() if name not in columns} for row in rows])


def joined(first, *others):
    return first + "".join(other.partition("\n")[2] for other in others)


def as_table(text, **types):
    """A FluSight CSV with the hub's types, or with others."""
    usual = {
        "reference_date": pa.date32(),
        "target_end_date": pa.date32(),
        "horizon": pa.int32(),
        "value": pa.float64(),
    }
    table = pa.Table.from_pandas(pd.read_csv(io.StringIO(text), dtype=str), preserve_index=False)
    return pa.table(
        {
            name: table[name].cast(pa.string()).cast((usual | types).get(name, pa.string()))
            for name in table.column_names
        }
    )


def as_parquet(table, **options):
    pq.write_table(table, sink := io.BytesIO(), **options)
    return sink.getvalue()


def as_arrow(table, compression="lz4"):
    with pa.ipc.new_file(
        sink := io.BytesIO(), table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)
    ) as writer:
        writer.write_table(table)
    return sink.getvalue()


def git(root, *words):
    identity = ["-c", "user.name=hub", "-c", "user.email=hub@example.org"]
    return subprocess.run(["git", *identity, *words], cwd=root, check=True, capture_output=True, text=True).stdout


def commit(root):
    for words in (("init", "-q", "-b", "main"), ("add", "-A"), ("commit", "-qm", "hub")):
        git(root, *words)
    return root


def hubbot(root, *words):
    """Run the command line in this process. Returns its exit code, output and errors."""
    out, err = io.StringIO(), io.StringIO()
    with (
        pytest.MonkeyPatch.context() as patch,
        mock.patch.multiple(sys, argv=["hubbot", *map(str, words)], stdout=out, stderr=err),
        mock.patch("hubbot.cli.gc"),
        pytest.raises(SystemExit) as stopped,
    ):
        patch.chdir(root)
        patch.delenv("HUBBOT_DEBUG", raising=False)
        main()
    return stopped.value.code, out.getvalue(), err.getvalue()
