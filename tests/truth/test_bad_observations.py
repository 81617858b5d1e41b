from datetime import date

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.rules.load_rules import load_rules
from hubbot.truth.truth_series import Flaw
from tests import hubs
from tests.truth.reading import HOSP, history, read

SHARE = "wk inc flu prop ed visits"
GOOD = "date,location,value\n2024-12-21,06,1\n2024-12-28,06,2\n"


def rules_with(target=HOSP, files=None, **ids):
    task = hubs.model_task(target, {"quantile": hubs.output(hubs.LEVELS)}, **ids)
    return load_rules(MemoryTree(hubs.flu_hub(hubs.tasks_json([task])) | (files or {})))


@pytest.mark.parametrize(
    ("rows", "flaw", "named"),
    [
        ("2025-01-04,06,3\n2025-01-04,6,4\n", Flaw.CLASH, 'truth.csv:4: "06" on 2025-01-04 (it has 2 values, 3 and 4)'),
        ("2025-01-04,06,<5\n", Flaw.NO_NUMBER, 'truth.csv:4: "06" on 2025-01-04 ("<5" is not a number)'),
        ("2025-01-04,06,inf\n", Flaw.NO_NUMBER, '"inf" is not a number'),
        ("2025-01-40,06,3\n", Flaw.NO_ID, 'truth.csv:4: "06" (date "2025-01-40" is not a date)'),
        (",06,<5\n", Flaw.NO_ID, "date NA is not a date"),
        ("1/5/2025,06,3\n", Flaw.NO_ID, "could be 2025-01-05 or 2025-05-01"),
        ("2025-01-04,,3\n", Flaw.NO_ID, "truth.csv:4: on 2025-01-04 (the row has no location)"),
        ("2025-01-06,06,3\n", Flaw.WEEKDAY, '"06" on 2025-01-06 (a Monday'),
    ],
)
def test_a_bad_observation_costs_only_itself(rows, flaw, named):
    truth = read(GOOD + rows, strict=False)
    assert history(truth) == {"2024-12-21": 1, "2024-12-28": 2}
    assert [each.flaw for each in truth.of(HOSP).left_out] == [flaw]
    assert named in truth.of(HOSP).notes("flu")[0]


def test_a_repeat_of_the_same_value_is_no_clash():
    assert history(read(GOOD + "2024-12-28,06,2\n2024-12-28,06,2.0000000000000004\n"))["2024-12-28"] == 2


def test_a_clash_counts_only_in_its_own_version():
    rows = [("01-01", 1), ("01-08", 2), ("01-08", 3), ("01-15", 4)]
    truth = read(
        "as_of,date,location,value\n" + "".join(f"2025-{d},2024-12-28,06,{n}\n" for d, n in rows), strict=False
    )
    assert (history(truth), history(truth, round_id="2025-01-11")) == ({"2024-12-28": 4}, {})
    assert [each.as_of for each in truth.of(HOSP).left_out] == [date(2025, 1, 8)]


def test_a_share_above_its_bound_costs_its_version():
    rows = ["2025-01-01,2024-12-28,06,0.01", "2025-01-08,2024-12-28,06,0.9", "2025-01-08,2025-01-04,06,1.5"]
    text = "\n".join(["as_of,date,location,value,target", *(f"{row},{SHARE}" for row in rows)])
    truth = read(text, rules=rules_with(SHARE), strict=False)
    assert history(truth, SHARE) == history(truth, SHARE, round_id="2025-01-11") == {"2024-12-28": 0.01}
    assert "the version of 2025-01-08 (its values reach 1.5" in truth.for_round(SHARE, "2025-01-11").notes("it")[-1]


def test_weeks_dated_by_another_weekday_are_refused():
    observed = read("date,location,value\n2024-12-23,06,1\n2024-12-30,06,2\n").of(HOSP)
    assert observed.rows.empty
    assert 'by Mondays, such as "2024-12-30", and the hub\'s end on a Saturday' in next(iter(observed.refusals))


def test_a_place_called_na_that_the_hub_lacks_costs_no_other():
    assert history(read(GOOD + "2024-12-28,NA,5\n")) == {"2024-12-21": 1, "2024-12-28": 2}


def test_the_settings_give_the_hubs_code_for_a_place():
    rules = rules_with(files={"hubbot.yml": 'truth_locations: {Golden State: "06"}'})
    assert history(read(GOOD.replace("06", "Golden State"), rules=rules)) == {"2024-12-21": 1, "2024-12-28": 2}


@pytest.mark.parametrize(("row", "cause"), [(f"soon,{HOSP}", '"soon" is not a date'), ("2025-01-08,", "has no target")])
def test_a_row_without_its_version_or_target_is_not_guessed_at(row, cause):
    good = "".join(f"2025-01-08,{HOSP},2024-12-{day},06,5\n" for day in (21, 28))
    truth = read(f"as_of,target,date,location,value\n{good}{row},2025-01-04,06,7\n", strict=False)
    assert history(truth, round_id="2025-01-11") == {"2024-12-21": 5, "2024-12-28": 5}
    assert cause in truth.for_round(HOSP, "2025-01-11").notes("flu")[-1]


def test_a_version_of_fractions_among_counts_costs_that_version():
    truth = read(
        "as_of,date,location,value\n2025-01-01,2024-12-28,06,90\n2025-01-08,2024-12-28,06,0.02\n", strict=False
    )
    assert history(truth) == {"2024-12-28": 90}
    assert [(each.flaw, each.as_of) for each in truth.of(HOSP).left_out] == [(Flaw.UNIT, date(2025, 1, 8))]


def test_a_place_called_na_is_named_so():
    text = GOOD.replace("06", "NA") + "2025-01-04,NA,<5\n2025-01-04,ZA,3\n"
    truth = read(text, rules=rules_with(location=hubs.ids(["NA", "ZA"])), strict=False)
    said = " ".join(truth.for_round(HOSP, "2025-01-11").notes("flu"))
    assert '"NA" ends on 2024-12-28' in said
    assert '"NA" on 2025-01-04 ("<5" is not a number)' in said
