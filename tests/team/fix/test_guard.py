"""The guard refuses each kind of harm, whatever the repair believed it was doing."""

import numpy as np
import pyarrow as pa
import pytest

from hubbot.team.fix.guard import Guard
from hubbot.team.fix.second_reader import UnsafeRepairError
from tests.hubs import FLU_PATH, flu_forecast, flu_hub, lay
from tests.reviews import as_arrow, as_parquet, edit, hubbot

GUARD = Guard(["place", "type", "level", "value"], quantile_types={"q"}, probability_types={"p"})
HEADER = "place,type,level,value\n"


def sheet(rows, header=HEADER):
    """Rows are separated by a slash."""
    return rows if isinstance(rows, bytes) else (header + rows.replace(" / ", "\n") + "\n").encode()


def columnar(save, values):
    return save(pa.table({"place": ["a", "b"], "type": ["m", "m"], "level": [None, None], "value": values}))


ALLOWED = [
    *(("reformatted", f"\ufeff{HEADER}a,q,1,1".encode(name), "a,q,1,1") for name in ("utf-32-be", "utf-16-be")),
    ("reformatted", b'"place;type;level;value"\n"a;q;1;1"\n', "a,q,1,1"),
    ("reformatted", b"Title \x81\n" + sheet("a,q,1,1"), "a,q,1,1"),
    ("reformatted", '"a,b,c\nd",q,1,1', '"a,b,c\nd",q,1,1'),
    ("reformatted", sheet("\xc5,q,1,1 / \xc4,q,1,1").decode().encode("cp1252"), "\xc5,q,1,1 / \xc4,q,1,1"),
    ("reformatted", "6,q,0.10,1 / ca,q,0.30000000001,2", "06,q,0.1,1 / 06,q,0.3,2"),
    ("reformatted", "a,m,none,1 / a,p,none,1", "a,m,NA,1 / a,p,none,1"),
    ("reformatted", "0,q,1e-13,1 / 1/2/25,q,1,1 / 2025-01-03,q,1,1", "0,q,0,1 / 2025-01-02,q,1,1 / 2025-01-03,q,1,1"),
    ("reformatted", 'a,q,"0,5","1,5" / a,q,1, 2 / a,q,2, x', "a,q,0.5,1.5 / a,q,1,2 / a,q,2,x"),
    ("reformatted", 'a,q,1,"1,234.5" / a,q,2,"1,234"', "a,q,1,1234.5 / a,q,2,1234"),
    ("reformatted", f"a,q,1,1,, /  / ,,, / {HEADER.upper()}a,q,1,1", "a,q,1,1 / a,q,1,1"),
    ("reformatted", "1,a,q,1,1 / 2,b,q,1,1", "a,q,1,1 / b,q,1,1"),
    ("reformatted", "1,q,1,1, / 1,q,2,1", "1,q,1,1 / 1,q,2,1"),
    ("reformatted", '"a\nb,c,d,e",q,1,1 / "a\n1",q,1,1,', '"a\nb,c,d,e",q,1,1 / "a\n1",q,1,1'),
    ("reformatted", b"Week,2,,\na,b,c,d\n1 2 3 4\nValue;Place;type_;level\n1;a;q;1\n", "a,q,1,1"),
    ("reformatted", b'"place,type,level,value"\n"a,q,1,1"\n"b,q,1,1"\n', "a,q,1,1 / b,q,1,1"),
    ("reformatted", "ï..place,type,level,value,x\n\xe9,q,1,1,1\n\xe9,q,2,1,1\n".encode(), "\xe9,q,1,1 / \xe9,q,2,1"),
    *(
        ("reformatted", sheet("a,q,1,1").decode().encode(name), "a,q,1,1")
        for name in ("utf-32", "utf-16-le", "utf-16-be")
    ),
    (
        "reformatted",
        columnar(as_parquet, pa.array(["1.50", "NULL"]).dictionary_encode()),
        columnar(as_parquet, [1.5, None]),
    ),
    ("reformatted", columnar(as_arrow, ["+Infinity", "nan"]), columnar(as_arrow, [np.inf, None])),
    ("reformatted", columnar(as_arrow, np.float32([0.1, 2])), columnar(as_arrow, np.float32([0.1, 2]).astype(float))),
    ("reformatted", "6,q,1,1", "CA,q,1,1"),
    ("reformatted", b'"place,type,level,value"\na,q,1,1\n', "a,q,1,1"),
    ("reformatted", '"a,b,c,d\ne",m,x,NA', '"a,b,c,d\ne",m,x,NA'),
    ("copies_dropped", "a,q,1,1 / a,q,1,1.0 / a,q,2,NULL / a,q,2,NULL", "a,q,1,1 / a,q,2,NULL"),
    ("rounded", "a,q,1,1.6 / a,q,2,2.4 / a,q,3,NA", "a,q,1,2 / a,q,2,2.4 / a,q,3,NA"),
    (
        "sorted",
        "a,q,10,1 / a,q,2,3 / a,q,3,NA / b,q,1,2 / b,q,2,1",
        "a,q,10,3 / a,q,2,1 / a,q,3,NA / b,q,1,2 / b,q,2,1",
    ),
    ("rescaled", "a,p,x,0.1 / a,p,y,0.3 / b,p,x,0", "a,p,x,0.25 / a,p,y,0.75 / b,p,x,0"),
    ("retracted", "a,q,1,1", "a,q,1,1 / a,q,2,NULL"),
]
REFUSED = [
    ("reformatted", "a,m,2,1", "a,m,2,2", 'value "1" would become "2"'),
    ("reformatted", "a,2,x,1", "a,2,x,2", 'value "1" would become "2"'),
    ("reformatted", "a,1,x,1", "a,1,x,2", 'value "1" would become "2"'),
    ("reformatted", b"a,q,x,1E3\n" + sheet("b,q,1,1"), "b,q,1,1", "line 1, above the header"),
    ("reformatted", '"a,q,1,1"', "a,q,1,1", "line 2 does not have a cell for each"),
    ("reformatted", '"a,q,1,1 / b c",q r,1,1', "b,q,1,1", "may enclose"),
    ("copies_dropped", "a,q,1,1 / a,q,1,NULL", "b,q,1,1", "not an exact copy"),
    ("rounded", "a,q,0.5,1.6", "a,q,0.5,7", 'into "7"'),
    ("rescaled", "a,q,0.5,2", "a,q,0.5,7", 'get the value "7"'),
    ("reformatted", "a,q,1,1 / a,q,2,2", "a,q,1,1", "fewer rows"),
    ("reformatted", "a,q,1,1", "a,q,1,1 / a,q,2,2", "more rows"),
    ("reformatted", "a,q,1,1", "a,q,1,2", 'value "1" would become "2"'),
    ("reformatted", "a,q,1,1", "a,q,1,NA", 'value "1" would become "NA"'),
    ("reformatted", "a,q,1,NA", "a,q,1,0", 'value "NA" would become "0"'),
    ("reformatted", "a,q,1,-inf", "a,q,1,inf", 'value "-inf"'),
    ("reformatted", 'a,q,1,"1,5"', "a,q,1,15", 'value "1,5"'),
    ("reformatted", 'a,q,1,"1,234" / a,q,2,"2,345"', "a,q,1,1.234 / a,q,2,2345", 'value "2,345"'),
    ("reformatted", "a,q,1,1 / a,q,2,2", "a,q,1,1 / b,q,2,2", 'id "a" would be written in two ways'),
    ("reformatted", "a,q,1,1 / b,q,1,2", "b,q,1,1 / a,q,1,2", 'id "a" would become "b"'),
    ("reformatted", 'a,q,"0,1",1', "a,q,0.10001,1", 'id "0,1" would become "0.10001"'),
    ("reformatted", "2025-01-02,q,1,1", "2025-02-01,q,1,1", 'id "2025-01-02"'),
    ("reformatted", b"Title\na,q,,1\n" + sheet("b,q,1,1"), "b,q,1,1", "line 2, above the header"),
    ("reformatted", b"a;q;x;-1,5e3\n" + sheet("b,q,1,1"), "b,q,1,1", "line 1, above the header"),
    ("reformatted", b"a q x 1\nplace type level value\nb q 1 1\n", "b,q,1,1", "line 1, above the header"),
    ("reformatted", b"Title\n" + sheet("a,q,1,1 / a,q,2"), "a,q,1,1", "line 4 does not have a cell for each"),
    ("reformatted", "a,q,1,1,5", "a,q,1,1", "line 2 does not have a cell for each"),
    ("reformatted", "a,q,1,1 / 1,a,q,2,5", "a,q,1,1 / a,q,2,5", "line 3 does not have a cell for each"),
    ("reformatted", '"a,q,1,1 / b",q,1,1', "b,q,1,1", "close on line 3 may enclose"),
    ("reformatted", "a,q,1,1", b"place,type,value\na,q,1\n", "no line has all the column names"),
    ("reformatted", sheet("a,q,1,1,2", "place,type,level,value,Value\n"), "a,q,1,1", 'exactly one column "value"'),
    (
        "reformatted",
        sheet("a,q,1,1,x / a,q,1,2,y", "place,type,level,value,age\n"),
        "a,q,1,1 / a,q,1,2",
        'apart.*"a,q,1"',
    ),
    ("reformatted", columnar(as_parquet, [1.5, 2]), columnar(as_parquet, [1, 2]), 'value "1.5"'),
    ("reformatted", columnar(as_parquet, [1, 2]), columnar(as_parquet, [1, 2])[:-9], "reading the file again"),
    ("copies_dropped", "a,q,1,1 / a,q,1,2", "a,q,1,1", '"a,q,1,2.0" is not an exact copy'),
    ("copies_dropped", "a,q,1,1 / a,q,2,1", "a,q,1,1", "not an exact copy"),
    ("copies_dropped", "a,q,1,1", "a,q,1,1 / b,q,1,1", "not an exact copy"),
    ("rounded", "a,q,1,1.6", "a,q,1,1", 'turn "1.6" into "1"'),
    ("rounded", "a,q,1,inf", "a,q,1,0", 'turn "inf"'),
    ("rounded", "a,q,1,1", "a,q,2,1", "other ids"),
    ("sorted", "a,q,0.5,20 / a,q,0,10", "a,q,0.5,10 / a,q,0,20", 'give "a,q" its own values'),
    ("sorted", "a,q,1,2 / b,q,1,1", "a,q,1,1 / b,q,1,2", "its own values"),
    ("sorted", "a,q,1,2 / a,q,1,1", "a,q,1,1 / a,q,1,2", "its own values"),
    ("sorted", "a,q,x,2 / a,q,1,1", "a,q,x,1 / a,q,1,2", "its own values"),
    ("sorted", "a,p,1,2 / a,p,2,1", "a,p,1,1 / a,p,2,2", 'would get the value "1"'),
    ("sorted", "a,q,1,NA", "a,q,1,1", "would get the value"),
    ("sorted", "a,q,1,1", "a,q,1,NA", "would get the value"),
    ("rescaled", "a,p,x,1 / a,p,y,3", "a,p,x,1 / a,p,y,1", 'proportions of "a,p"'),
    ("rescaled", "a,p,x,0", "a,p,x,1", "proportions"),
    ("rescaled", "a,q,1,2", "a,q,1,1", "would get the value"),
    ("retracted", "a,q,1,1", "a,q,1,NULL", "would change"),
    ("retracted", "a,q,1,1 / a,q,2,1", "a,q,1,1", "would change"),
    ("retracted", "a,q,1,1", "a,q,1,1 / a,q,1,NULL", "not a retraction"),
    ("retracted", "a,q,1,1", "a,q,1,1 / a,q,2,0", "not a retraction"),
]


@pytest.mark.parametrize(("step", "before", "after"), ALLOWED, ids=range(len(ALLOWED)))
def test_a_step_may_do_its_own_work_and_lose_no_row(step, before, after):
    verify, after = getattr(GUARD, step), sheet(after)
    verify(sheet(before), after)
    with pytest.raises(UnsafeRepairError):
        verify(sheet(before), HEADER.encode())


@pytest.mark.parametrize(("step", "before", "after", "reason"), REFUSED, ids=range(len(REFUSED)))
def test_a_step_that_does_more_is_refused_with_the_reason(step, before, after, reason):
    with pytest.raises(UnsafeRepairError, match=reason):
        getattr(GUARD, step)(sheet(before), sheet(after))


def fourth_row(forecast):
    return forecast.rows.index.to_series() == 5


@pytest.mark.parametrize(
    ("part", "mistake", "reason"),
    [
        ("hubbot.tables.csv_header._may_be_a_row", lambda *_: False, "line 1, above the header"),
        ("hubbot.forecasts.forecast.Forecast.is_exact_copy", property(fourth_row), "is not an exact copy"),
        (
            "hubbot.team.fix.repair.sorted_quantiles",
            lambda _, old: old[::-1].set_axis(old.index),
            "rising order",
        ),
        ("hubbot.team.fix.repair.rounded", lambda _, values: values + 1, "rounding would turn"),
        ("hubbot.team.fix.repair.rescaled", lambda _, values: values / 2, "would get the value"),
    ],
)
def test_a_mistake_in_the_repair_leaves_the_file_where_and_as_it_is(tmp_path, monkeypatch, part, mistake, reason):
    path, content = FLU_PATH.rpartition("/")[2], edit(flu_forecast(), {2}, location="us")
    content = flu_forecast(locations=["01"]).splitlines(keepends=True)[1] * ("_may_be_a_row" in part) + content
    monkeypatch.setattr(part, mistake)
    root = lay(tmp_path, flu_hub() | {path: content})
    code, out, _ = hubbot(root, "fix", "--round", "--sort-quantiles", "--rescale", path)
    assert (code, (root / path).read_text()) == (1, content)
    assert out.startswith(f"{path}: not repaired\n  A repair might lose or change a forecast: ")
    assert reason in out
