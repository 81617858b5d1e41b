"""Rows keep their true lines whatever stands between them, and no row is dropped in silence."""

import random

import pytest

from hubbot.base.errors import UnreadableError
from hubbot.tables import csv_reader
from hubbot.tables.table_reader import read_table
from hubbot.tables.yaml_reader import read_yaml

NAMES = ["date", "location", "note", "value"]
HEADER = "date,location,note,value\n"
ROW = "2025-01-11,US,x,1\n"
LINES = {
    "row": "2025-01-11,US,x,{}",
    "quoted": '"2025-01-11","US","a, ""b""",{}',
    "two lines": '2025-01-11,US,"a\nb",{}',
    "stray quote": '2025-01-11,US,5" tall,{}',
    "trailing": "2025-01-11,US,x,{},, ",
    "blank": "",
    "empty": ",,,",
    "spaces": "  ",
    "header": "Date,location,note,value",
    "short": "2025-01-11,{}",
    "long": "2025-01-11,US,x,{},5",
}
ROWS = ("row", "quoted", "two lines", "stray quote", "trailing")
FAULTS = {
    "is empty": ("empty", "spaces"),
    "appears again": ("header",),
    "after the last": ("trailing",),
    "the header has": ("short", "long"),
}


def read(text):
    return read_table(text.encode(), NAMES, ["value"])


@pytest.mark.parametrize("seed", range(40))
def test_each_row_and_each_fault_has_its_true_line_wherever_the_blocks_end(seed, monkeypatch):
    draw = random.Random(seed)
    monkeypatch.setattr(csv_reader, "BLOCK_BYTES", draw.choice([1, 40, 200, 10_000]))
    kinds = ["row", *draw.choices(draw.sample(sorted(LINES), 4), k=30)]
    text, placed = HEADER, []
    for kind in kinds:
        placed.append((line := text.count("\n") + 1, kind))
        text += LINES[kind].format(line) + "\n"
    table = read(text.replace("\n", draw.choice(["\n", "\r\n", "\r", "\r\r\n"])))
    lines = [line for line, kind in placed if kind in ROWS]
    assert table.cells.index.tolist() == table.numbers("value").values.tolist() == lines
    assert table.cells["location"].cat.categories.tolist() == ["US"]
    for words, faulty in FAULTS.items():
        lines = [line for line, kind in placed if kind in faulty]
        found = [(problem.line, problem.count) for problem in table.problems if words in problem.message]
        assert found == ([(lines[0], len(lines))] if lines else [])
    assert table.lost_rows == ("short" in kinds or "long" in kinds)


@pytest.mark.parametrize(
    "above",
    [
        ROW,
        ROW * 50,
        ROW * 2_000,
        ROW.replace(",", ";"),
        ROW.replace(",", ", "),
        f'"{ROW.strip()}"\n',
        "US,x,1\n",
        f"# {ROW}",
        "date,value\n2025-01-11,US,1\n",
    ],
    ids=lambda text: f"{text[:20]} {len(text)}",
)
def test_rows_above_the_header_are_never_taken_for_a_title(above):
    table = read(f"A title\n{above}{HEADER}{ROW}")
    assert not any(problem.fixable for problem in table.problems)
    assert f"header is on line {above.count(chr(10)) + 2}, below what may be rows" in table.unread_rows.message
    with pytest.raises(UnreadableError, match="may be rows"):
        table.require("value")


@pytest.mark.parametrize(
    "title", ["Week 2", "Made on January 5, 2025", "Report,2025-01-11,,", "a, b, c, d", "x\n" * 40]
)
def test_a_title_is_not_taken_for_a_row(title):
    table = read(f"{title}\n{HEADER}{ROW}")
    assert (len(table.cells), table.lost_rows, [problem.fixable for problem in table.problems]) == (1, False, [True])


def test_rows_between_two_stray_quotes_are_named():
    table = read(HEADER + ROW + '2025-01-11,01,"x,1\n' + ROW + '2025-01-11,06,x",1\n')
    assert (table.unread_rows.line, "stray quotes" in table.unread_rows.hint) == (3, True)


@pytest.mark.parametrize("marker", ["<<<<<<< HEAD", "||||||| base", "|||||||", "=======", ">>>>>>> main"])
@pytest.mark.parametrize("form", ["{}\n", "{}\r\n", "{},,,\n", '"{}",NA,NA,NA\n'])
def test_any_merge_conflict_marker_is_named_even_alone(marker, form):
    line = form.format(marker)
    cases = [(read, line + HEADER + ROW, 1), (read, HEADER + ROW + line + ROW, 3)]
    for reader, text, number in [*cases, (lambda text: read_yaml(text.encode()), f"a: 1\n{line}b: 2\n", 2)]:
        with pytest.raises(UnreadableError) as caught:
            reader(text)
        assert f"merge-conflict marker {marker[:7]}" in caught.value.finding.message
        assert caught.value.finding.line == number


@pytest.mark.parametrize("marker", ["<<<<<<< HEAD", "=======", ">>>>>>> main"])
@pytest.mark.parametrize("form", ["  {}\n", '"5","{}",NA,NA\n', "NA,NA,{},NA\n"])
def test_a_marker_is_named_after_a_script_has_moved_it_to_another_cell(marker, form):
    with pytest.raises(UnreadableError, match=f"merge-conflict marker {marker[:7]}") as caught:
        read(HEADER + ROW + form.format(marker) + ROW)
    assert caught.value.finding.line == 3


def test_an_indented_marker_cannot_hide_in_yaml_text():
    with pytest.raises(UnreadableError, match="merge-conflict marker >>>>>>>"):
        read_yaml(b"a: |\n  Methods\n  >>>>>>> main\n")
    assert read_yaml(b"a: 1  # <<<<<<<<< fill in\n").data == {"a": 1}


def test_an_underline_in_yaml_text_is_no_conflict_marker():
    assert read_yaml(b"a: |\n  Methods\n  =======\n").data == {"a": "Methods\n=======\n"}


def test_a_byte_that_is_not_utf8_has_its_line_far_into_a_file():
    rows = "2025-01-11,Do\u00f1a Ana,x,1\n" * 50_000
    assert not read(HEADER + rows).problems
    assert read_table((HEADER + rows).encode() + b"2025-01-11,Do\xf1a,x,1\n", NAMES).problems[0].line == 50_002
