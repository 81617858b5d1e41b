"""A scenario hub's forecast that is split over files is one change, with one time."""

import json
from datetime import datetime

from hubbot.review.result import FileVersion
from tests.hubs import FLU_IN_TIME, FLU_LATE, flu_forecast, flu_hub
from tests.reviews import as_parquet, as_table, change, codes, grant, pull_request, without

HUB = flu_hub() | {
    "hub-config/validation.json": json.dumps({"2025-01-11": {"partition": ["reference_date", "location"]}}),
    "hubbot.yml": "submitters: {acme-arima: [acme-team]}",
}


def part(location, shift=0):
    rows = without(flu_forecast(locations=[location], shift=shift), "reference_date", "location")
    return {f"model-output/acme-arima/2025-01-11/{location}/2025-01-11-acme-arima0.parquet": as_parquet(as_table(rows))}


BOTH = part("06") | part("US")


def test_a_split_forecast_gets_one_finding_and_lists_every_file():
    assert codes(change(HUB, BOTH, FLU_IN_TIME)) == []
    review = change(HUB, BOTH, FLU_LATE)
    assert (codes(review), [file.path for file in review.files]) == (["late"], list(BOTH))


def test_one_late_part_makes_the_forecast_late():
    late = datetime.fromisoformat(FLU_LATE)
    for path in BOTH:
        assert codes(pull_request(HUB, BOTH, FLU_IN_TIME, history={path: [FileVersion("a", late, late)]})) == ["late"]


def test_a_waiver_covers_a_split_forecast_only_as_it_stood():
    assert codes(pull_request(HUB, BOTH, FLU_LATE, grant("allow-late", BOTH))) == []
    assert codes(pull_request(HUB, BOTH, FLU_LATE, grant("allow-late", part("06")))) == ["late"]
    assert codes(pull_request(HUB, part("06"), FLU_LATE, grant("allow-late", BOTH))) == ["late"]


def test_deleting_one_part_drops_rows_and_deleting_all_deletes_the_forecast():
    assert codes(change(HUB | BOTH, dict.fromkeys(part("06")), FLU_LATE)) == ["rows-dropped", "late"]
    assert codes(change(HUB | BOTH, dict.fromkeys(BOTH), FLU_LATE)) == ["file-deleted"]


def test_a_new_part_is_an_update_and_is_not_merged_automatically():
    assert change(HUB, BOTH, FLU_IN_TIME, author="acme-team").merge_blocker is None
    review = change(HUB | part("US"), part("06"), FLU_IN_TIME, author="acme-team")
    assert (review.verdict, review.files[0].diff.added) == ("pass", 46)
    assert "nothing but new forecasts" in review.merge_blocker
