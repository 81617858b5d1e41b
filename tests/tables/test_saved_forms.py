"""Files as people save them: the same result, an error with one reading, or a named cause."""

import codecs
import csv
import gzip

import pytest

from hubbot.base.errors import ConfigError, UnreadableError
from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.rules.locations import read_places
from hubbot.tables.yaml_reader import read_yaml
from hubbot.team.fix.repair import RepairOptions, plan_repair
from tests.hubs import FLU_PATH, LOCATIONS, covid_forecast, covid_hub, flu_forecast, flu_hub
from tests.reviews import as_csv, as_parquet, as_table, check_covid, check_flu, codes, edit, only, rows_of, said

CLEAN = flu_forecast(shift=0.5, pmf=True)
HEADER, *LINES = CLEAN.splitlines(keepends=True)


def inserted(line, text):
    return "".join([HEADER, *LINES[: line - 2], text, *LINES[line - 2 :]])


def dated(form):
    def rewrite(day):
        year, month, number = map(int, day.split("-"))
        return form.format(y=year, yy=year % 100, m=month, d=number, serial=45_657 + number)

    return edit(CLEAN, reference_date=rewrite, target_end_date=rewrite)


def numbered(name):
    return f"{name},{HEADER}" + "".join(f"{n},{line}" for n, line in enumerate(LINES, 1))


SAME = {
    "a byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "quotes": as_csv(rows_of(CLEAN), quoting=csv.QUOTE_ALL),
    "column order": as_csv([dict(reversed(row.items())) for row in rows_of(CLEAN)]),
    "row order": "".join([HEADER, *reversed(LINES)]),
    "blank lines": "\n" + inserted(9, "\n") + "\n\n",
    "no last newline": CLEAN.rstrip(),
    "scientific values": edit(CLEAN, value=lambda value: f"{float(value):e}"),
    "padded values": edit(CLEAN, value=lambda value: f" {value} "),
}
ONE_READING = {
    "UTF-16": (CLEAN.encode("utf-16"), "file-format", "UTF-16"),
    "UTF-16 with no mark": (CLEAN.encode("utf-16-be"), "file-format", "UTF-16"),
    "semicolons": (CLEAN.replace(",", ";"), "file-format", "semicolons"),
    "tabs": (CLEAN.replace(",", "\t"), "file-format", "tabs"),
    "R's spaces": (as_csv(rows_of(CLEAN), delimiter=" ", quoting=csv.QUOTE_ALL), "file-format", "spaces"),
    "decimal commas": (edit(CLEAN, value=lambda value: value.replace(".", ",")), "file-format", "decimal commas"),
    "a title": (f"Forecast by location and target, week 2\n\n{CLEAN}", "file-format", "header is on line 3"),
    "Excel's sep line": (f"sep=,\n{CLEAN}", "file-format", "header is on line 2"),
    "lines in quotes": ("".join(f'"{line.rstrip()}"\n' for line in [HEADER, *LINES]), "file-format", "single column"),
    "empty rows": (CLEAN + ",,,,,,,\n" * 3, "file-format", "apart from separators"),
    "a repeated header": (inserted(30, HEADER), "file-format", "header appears again"),
    "trailing separators": (HEADER + "".join(LINES).replace("\n", ",\n"), "file-format", "empty cells after"),
    "empty columns": (CLEAN.replace("\n", ",,\n"), "columns", "is empty"),
    "row numbers": (numbered(""), "columns", "row numbers"),
    "pandas' old index": (numbered("Unnamed: 0"), "columns", "row numbers"),
    "row names with no header cell": (numbered("").removeprefix(","), "columns", "row numbers"),
    "header case": (HEADER.upper() + "".join(LINES), "columns", "LOCATION"),
    "header padding": (HEADER.replace(",", ", ") + "".join(LINES), "columns", '" target"'),
    "US dates": (dated("{m}/{d}/{y}"), "column-type", '"2025-01-11"'),
    "European dates": (dated("{d:02}.{m:02}.{yy}"), "column-type", '"2025-01-11"'),
    "dates with a month's name": (dated("{d}-Jan-{yy}"), "column-type", '"2025-01-11"'),
    "dates as Excel's numbers": (dated("{serial}"), "column-type", '"2025-01-11"'),
    "dates with a time": (dated("{y}-{m:02}-{d:02} 00:00:00"), "column-type", '"2025-01-11"'),
    "lost zeros": (CLEAN.replace(",06,", ",6,"), "invalid-id", '"06"'),
    "a state's name": (CLEAN.replace(",06,", ",California,"), "invalid-id", '"06"'),
    "a state's abbreviation": (CLEAN.replace(",06,", ",ca,"), "invalid-id", '"06"'),
    "a formula that keeps zeros": (CLEAN.replace(",06,", ',"=""06""",'), "invalid-id", '"06"'),
    "noise in levels": (CLEAN.replace(",0.15,", ",0.15000000000000002,"), "invalid-id", "noise"),
    "levels with trailing zeros": (CLEAN.replace("quantile,0.1,", "quantile,0.100,"), "invalid-id", "as text"),
    "horizons as floats": (edit(CLEAN, horizon=lambda horizon: f"{horizon}.0"), "file-format", "whole number"),
    "noise in horizons": (edit(CLEAN, horizon=lambda h: h.replace("1", "0.9999999999999999")), "invalid-id", "noise"),
    "spaces after commas": (HEADER + "".join(LINES).replace(",", ", "), "invalid-id", "space"),
    "a no-break space": (CLEAN.replace(",US,", ",US\u00a0,"), "invalid-id", "space"),
    "exact copies": (CLEAN + LINES[3], "duplicate-row", "line 5"),
}
REFUSED = {
    "a conflict": (inserted(5, "<<<<<<< HEAD\n=======\n>>>>>>> main\n"), "unreadable", "merge-conflict", 5),
    "LFS": ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "unreadable", "Git LFS", None),
    "a workbook": (b"PK\x03\x04" + bytes(40), "unreadable", "Excel workbook", None),
    "a web page": ("\n\n<!DOCTYPE html>\n<html>", "unreadable", "web page", None),
    "gzip": (gzip.compress(CLEAN.encode()), "unreadable", "gzip", None),
    "an open quote": (inserted(7, '"' + LINES[0]), "unreadable", "quote", 7),
    "NUL": (inserted(4, "\0\n"), "unreadable", "NUL", 4),
    "a short row": (inserted(6, "2025-01-11,x\n"), "file-format", "2 cells", 6),
    "a file cut off": (CLEAN[:-30], "file-format", "cut off", 113),
    "a bare decimal comma": (CLEAN.replace("110.5", "110,5"), "file-format", "comma inside a cell", 3),
    "a total": (CLEAN + "Total,,,,,,,9\n", "invalid-id", "not look like a forecast", 114),
    "a row of units": (inserted(2, ",,weeks,,,,,people\n"), "invalid-id", "not look like a forecast", 2),
    "no header": ("".join(LINES), "columns", "no header", 1),
    "a column twice": (CLEAN.replace("\n", ",1\n").replace("value,1", "value,value"), "columns", "twice", 1),
    "nothing": ("", "no-rows", "empty", 1),
    "a header alone": (HEADER, "no-rows", "no rows", 1),
    "1,234": (edit(flu_forecast(), {24}, value="1,234"), "invalid-value", "thousands separator", 24),
    "parquet cut off": (as_parquet(as_table(CLEAN))[:-20], "unreadable", "cut off", None),
}


def repaired(content):
    tree = MemoryTree(flu_hub() | {FLU_PATH: content})
    return plan_repair(FLU_PATH, load_rules(tree), tree, RepairOptions()).content


@pytest.mark.parametrize("form", SAME)
def test_what_r_and_pandas_read_alike_passes_and_needs_no_repair(form):
    review = check_flu(SAME[form])
    assert (codes(review), review.files[0].rows, repaired(SAME[form])) == ([], len(LINES), None)


@pytest.mark.parametrize("form", ONE_READING)
def test_an_unambiguous_form_is_one_error_that_fix_turns_into_the_clean_file(form):
    content, code, cause = ONE_READING[form]
    review = check_flu(content)
    assert only(review).code == code
    assert cause in said(review)
    assert "`hubbot fix`" in said(review)
    assert repaired(content) == CLEAN.encode()


@pytest.mark.parametrize("form", REFUSED)
def test_any_other_form_is_refused_with_its_cause_and_no_offer(form):
    content, code, cause, line = REFUSED[form]
    review = check_flu(content)
    assert (only(review).code, only(review).line) == (code, line)
    assert cause in said(review)
    assert "hubbot fix" not in said(review)
    assert repaired(content) is None


def test_the_other_checks_run_on_the_repaired_reading():
    european = edit(CLEAN, {9}, value="-2.5").replace(",", ";").replace(".", ",").replace(";06;", ";6;")
    review = check_flu(f"Title\n{european}".encode("utf-16"))
    assert sorted(codes(review)) == ["file-format"] * 4 + ["invalid-id", "invalid-value"]
    assert (review.findings[-1].line, review.findings[-1].count) == (10, 1)
    assert "-2.5" in review.findings[-1].message


def test_points_beside_decimal_commas_are_never_guessed_at():
    content = flu_forecast(shift=1000).replace(",", ";").replace(".", ",").replace(";1320\n", ";1.320\n")
    assert "thousands separator" in said(check_flu(content))
    assert repaired(content) is None


def test_a_date_that_nothing_settles_is_never_guessed_at():
    one_week = "".join(covid_forecast(locations=["US"]).splitlines(keepends=True)[:25])
    finding = only(check_covid(one_week.replace("2021-05-08", "5/8/2021")))
    assert (finding.code, finding.fixable) == ("column-type", False)
    assert "2021-05-08 or 2021-08-05" in finding.hint


def test_a_code_page_is_repaired_only_if_the_hubs_lists_confirm_it():
    group = {"targets": ["1 wk ahead inc death", "2 wk ahead inc death"], "locations": ["Doña Ana"], "quantiles": [0.5]}
    content = covid_forecast(locations=["Doña Ana"], levels=[0.5])
    assert only(check_covid(content.encode("cp1252"), covid_hub(target_groups=[group]))).fixable
    assert not check_covid(content.encode("mac_roman"), covid_hub(target_groups=[group])).findings[0].fixable


def test_lines_stay_true_with_blank_lines_and_quoted_newlines():
    lines = edit(edit(covid_forecast(), note="x"), {3}, note="two\nlines").replace(",140,", ",-1,", 1).split("\n")
    content = "\r\n".join(["", *lines[:2], "", *lines[2:]])
    finding = only(check_covid(content, preset="covid-2020"))
    assert ",-1," in content.split("\n")[finding.line - 1]


def test_a_point_under_a_wrong_id_is_not_also_missing():
    assert codes(check_covid(edit(covid_forecast(), {2}, target="deaths"), preset="covid-2021")) == ["invalid-id"]


def test_a_locations_file_in_a_code_page_lends_no_guessed_names():
    content = LOCATIONS.replace("Alabama", "Do\u00f1a Ana").encode("cp1252")
    assert [place.name for place in read_places(MemoryTree({"l": content}), "l").values()][:2] == ["US", None]
    with pytest.raises(ConfigError, match="not UTF-8"):
        read_places(MemoryTree({"l": content}), "l", key="location_name")


def test_zoltpys_looser_spellings_pass_under_project_config_alone():
    content = covid_forecast().replace(",NA,", ",nan,").replace("2021-05-08", "2021-5-8").replace(",0.1,", ", 0.100,")
    assert codes(check_covid(content)) == []


@pytest.mark.parametrize(
    "content",
    [
        LOCATIONS.encode("utf-16"),
        "Places\n" + LOCATIONS.replace(",", ";").replace("00\n", "00,0\n") + ";;;\n",
        LOCATIONS.replace(",0", ",").replace("location,", "Location ,"),
        LOCATIONS.replace("39000000", '"39,000,000"'),
    ],
)
def test_a_badly_saved_locations_file_gives_the_same_places(content):
    assert read_places(MemoryTree({"l": content}), "l") == read_places(MemoryTree({"l": LOCATIONS}), "l")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LOCATIONS.replace("7000000", "7m"), "l:5"),
        (LOCATIONS + "x\n", "l:6"),
        ("a,b\n", "lacks"),
        ("location\n", "no places"),
    ],
)
def test_a_locations_file_with_no_one_reading_is_the_hubs_fault(content, cause):
    with pytest.raises(ConfigError, match=cause):
        read_places(MemoryTree({"l": content}), "l")


@pytest.mark.parametrize("mark", [" ", "\u00a0", "\u202f", "."])
def test_thousands_beside_decimal_commas_are_repaired(mark):
    clean = edit(flu_forecast(shift=800.5), {24}, value="1200")
    content = edit(
        clean,
        value=lambda value: value.replace(".", ",") if float(value) < 1000 else f"1{mark}{value[1:].replace('.', ',')}",
    )
    assert "thousands separators and decimal commas" in only(check_flu(content)).message
    assert repaired(content) == clean.encode()


def test_points_are_not_thousands_if_one_cell_has_a_decimal_point():
    content = edit(edit(flu_forecast(), {24}, value="1.234,5"), {2}, value="1.5")
    assert ("invalid-value" in codes(check_flu(content)), repaired(content)) == (True, None)


def test_yaml_that_a_code_page_breaks_is_told_of_its_encoding():
    with pytest.raises(UnreadableError, match="not UTF-8"):
        read_yaml('methods: "\u8868\u793a"\n'.encode("cp932"))
