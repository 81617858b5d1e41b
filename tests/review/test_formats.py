"""One forecast in other files: a change of format, and a file that is withdrawn after the deadline."""

from datetime import datetime

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.review.change import review_change
from hubbot.review.result import Submission
from tests.hubs import FLU_IN_TIME, FLU_LATE, FLU_PATH, flu_forecast, flu_hub
from tests.review.test_split_forecasts import HUB as SPLIT_HUB
from tests.review.test_split_forecasts import part
from tests.reviews import as_parquet, as_table, change, codes, grant, said

FLU = {FLU_PATH: flu_forecast()}
PARQUET = FLU_PATH.replace("csv", "parquet")


def swapped(at, settings="", **options):
    files = {FLU_PATH: None, PARQUET: as_parquet(as_table(flu_forecast(**options)))}
    return change(flu_hub() | FLU | {"hubbot.yml": settings}, files, at)


def test_the_same_rows_in_another_format_are_a_deletion_and_a_new_file():
    assert codes(swapped(FLU_IN_TIME, "updates_allowed: false")) == ["file-deleted:review"]
    assert codes(swapped(FLU_LATE)) == ["file-deleted", "late"]


def test_a_change_of_format_hides_no_change_of_rows():
    assert codes(swapped(FLU_IN_TIME, "updates_allowed: false", shift=1)) == ["update", "file-deleted:review"]
    assert codes(swapped(FLU_LATE, locations=["US"])) == ["file-deleted", "late", "rows-dropped"]
    assert swapped(FLU_IN_TIME, shift=1).files[1].diff.changed == 92


def after_withdrawing(paths, files=FLU, hub=None, grants=()):
    times = dict.fromkeys(files, datetime.fromisoformat(FLU_IN_TIME))
    submission = Submission(times, grants, withdrawn_since=lambda _: paths)
    return review_change(MemoryTree(hub or flu_hub()), MemoryTree(files), submission)


def test_choosing_between_two_formats_after_the_deadline_goes_to_a_maintainer():
    review = after_withdrawing({PARQUET})
    assert (codes(review), PARQUET in said(review)) == (["late:review"], True)
    assert codes(after_withdrawing({PARQUET}, grants=(grant("approve", FLU),))) == []
    assert codes(after_withdrawing({PARQUET}, grants=(grant("approve", FLU, intact=False),))) == ["late:review"]


def test_withdrawing_a_partition_after_the_deadline_goes_to_a_maintainer():
    assert codes(after_withdrawing(set(part("06")), part("US"), SPLIT_HUB)) == ["late:review"]


def test_a_withdrawal_that_cannot_be_ruled_out_goes_to_a_maintainer():
    assert codes(after_withdrawing(None)) == ["late:review"]


@pytest.mark.parametrize(
    "path", ["README.md", FLU_PATH.replace("arima", "ets"), FLU_PATH.replace("01-11", "01-18"), f"{FLU_PATH}.bak"]
)
def test_withdrawing_any_other_file_leaves_a_forecast_in_time(path):
    assert codes(after_withdrawing({path})) == []
