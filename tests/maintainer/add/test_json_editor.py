import json
import random

import pytest

from hubbot.maintainer.add.json_editor import JsonEditor


def added(text, *cells):
    editor = JsonEditor(text.encode())
    editor.add(["a"], cells)
    return bytes(editor).decode()


@pytest.mark.parametrize(
    ("before", "cells", "after"),
    [
        ('{"a": ["1", "2"]}', "3", '{"a": ["1", "2", "3"]}'),
        ('{"a":["1","2"]}', "3", '{"a":["1","2","3"]}'),
        ('{"a": [\n\t"1"\n]}', "23", '{"a": [\n\t"1",\n\t"2",\n\t"3"\n]}'),
        ('\ufeff{"a": [\r\n "1",\r\n "2"\r\n]}\r\n', "3", '\ufeff{"a": [\r\n "1",\r\n "2",\r\n "3"\r\n]}\r\n'),
        ('{"a": [\n "1", "2", \n "3"\n\n]}', "456", '{"a": [\n "1", "2", \n "3", "4",\n "5", "6"\n\n]}'),
        ('{"a": [\n "2",\n "5"\n]}', "9041", '{"a": [\n "0",\n "1",\n "2",\n "4",\n "5",\n "9"\n]}'),
        ('{"a": ["US", "2", "5"]}', "13", '{"a": ["US", "1", "2", "3", "5"]}'),
        ('{"a": ["z", "y", "b"]}', "ca", '{"a": ["z", "y", "b", "c", "a"]}'),
        ('{"a": null, "b": ["x"]}', "12", '{"a": ["1", "2"], "b": ["x"]}'),
        ('{"a": []}', "é", '{"a": ["é"]}'),
        (json.dumps({"a": None, "b": ["x"]}, indent=4), "12", json.dumps({"a": ["1", "2"], "b": ["x"]}, indent=4)),
        ('{"a": [\n "1", // one\n "3" // three\n]}', "24", '{"a": [\n "1", // one\n "2",\n "3", // three\n "4"\n]}'),
        ('{/* "a": [] */ "a": ["],["]}', "x", '{/* "a": [] */ "a": ["],[", "x"]}'),
    ],
)
def test_cells_are_added_in_the_lists_own_layout_and_order(before, cells, after):
    assert added(before, *cells) == after


@pytest.mark.parametrize("indent", [None, 1, 4, "\t"])
def test_any_edits_give_the_text_that_the_files_own_writer_would(indent):
    choose = random.Random(1)
    for _ in range(20):
        old, new = (choose.sample(letters, choose.randint(1, 4)) for letters in ("acegi", "bdfhj"))
        data = {"rounds": [{"name": "old", "ids": sorted(old), "more": ["x"]}]}
        editor = JsonEditor(json.dumps(data, indent=indent).encode())
        copy = editor.copy_item(["rounds", 0])
        editor.replace((*copy, "name"), 'a "new" one')
        editor.refill((*copy, "ids"), new)
        editor.add(["rounds", 0, "ids"], new)
        editor.append(["rounds", 0, "more"], ["a"])
        first = {"name": "old", "ids": sorted(old + new), "more": ["x", "a"]}
        second = {"name": 'a "new" one', "ids": new, "more": ["x"]}
        assert bytes(editor).decode() == json.dumps({"rounds": [first, second]}, indent=indent)
