import pytest

from tests.checks.forecast.small_hubs import rows, small_hub
from tests.hubs import (
    flu_forecast,
    flu_hub,
    model_task,
    sample_output,
    tasks_json,
)
from tests.reviews import (
    check_flu,
    codes,
    edit,
    joined,
    said,
    without,
)


def samples(draws, count=2, compound=("reference_date", "location"), most=None):
    lines = [f"{horizon},{place},sample,{name},1" for name, cells in draws.items() for place, horizon in cells]
    return check_flu(rows(*lines), small_hub({"sample": sample_output(count, compound, most)}))


US, AL = [("US", 0), ("US", 1)], [("01", 0), ("01", 1)]


@pytest.mark.parametrize(
    ("draws", "cause"),
    [
        ({"a": US, "b": US, "c": AL, "d": AL}, ""),
        ({"a": US[:1], "b": US[1:], "c": US[:1], "d": US[1:]}, "only one horizon"),
        ({"a": US, "b": US, "c": AL}, '1 sample for location "01", and the hub requires 2'),
        ({"a": US, "b": US, "c": US}, "3 samples"),
        ({"a": US, "b": US, "c": AL, "d": [*AL, ("01", 2)]}, '"d" has a row for horizon 2'),
        ({"a": US, "b": US, "c": AL, "d": [AL[0], US[1]]}, '"d" has more than one location'),
    ],
)
def test_samples_are_whole_draws_over_the_compound_ids(draws, cause):
    review = samples(draws)
    assert codes(review) == ["samples"] * bool(cause)
    assert cause in said(review)


def test_all_of_a_task_have_the_same_number_of_samples():
    assert "others have" in said(samples({"a": US, "b": US, "c": AL}, 1, most=5))


def test_a_sample_id_belongs_to_one_task():
    tasks = [model_task(target, {"sample": sample_output(3)}) for target in ("wk inc flu hosp", "other")]
    first = without(flu_forecast(samples=3), output_type="quantile")
    second = edit(first, target="other")
    assert "separate modelling tasks" in said(check_flu(joined(first, second), flu_hub(tasks_json(tasks))))
    assert (
        codes(
            check_flu(joined(first, edit(second, output_type_id=lambda name: f"x{name}")), flu_hub(tasks_json(tasks)))
        )
        == []
    )


def test_a_long_sample_id_only_warns_as_the_hubs_validator_takes_it():
    assert codes(samples({"a" * 16: US, "b": US})) == ["samples:warning"]


def test_samples_coarser_than_the_hub_asks_pass_with_a_warning():
    review = samples({"a": US + AL, "b": US + AL})
    assert codes(review) == ["samples:warning"]
    assert "spans more than one location" in said(review)


def test_an_id_shared_between_tasks_hides_no_wrong_count():
    tasks = [model_task(target, {"sample": sample_output(3)}) for target in ("wk inc flu hosp", "other")]
    first = without(flu_forecast(samples=2), output_type="quantile")
    words = said(check_flu(joined(first, edit(first, target="other")), flu_hub(tasks_json(tasks))))
    assert "separate modelling tasks" in words
    assert "the hub requires 3" in words
