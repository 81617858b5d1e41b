"""The work of a review grows with the number of new or renamed models, and no faster."""

import cProfile
import pstats
from datetime import datetime

import pytest

from hubbot.base.trees import MemoryTree
from hubbot.review.change import review_change
from hubbot.review.result import Submission
from tests import hubs


def calls_to_review(count, with_metadata):
    """Calls are counted, since a time would vary from run to run."""
    models = [f"team{number}-m" for number in range(count)]
    changes = {f"model-output/{model}/2025-01-11-{model}.csv": "" for model in models}
    changes |= {f"model-metadata/{model}.yml": "" for model in models if with_metadata}
    submission = Submission(dict.fromkeys(changes, datetime.fromisoformat(hubs.FLU_IN_TIME)))
    with cProfile.Profile() as profile:
        review = review_change(MemoryTree(hubs.flu_hub()), MemoryTree(hubs.flu_hub() | changes), submission)
    assert len(review.files) == len(changes)
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("with_metadata", [False, True])
def test_each_new_model_costs_the_same(with_metadata):
    _, few, more, many = (calls_to_review(count, with_metadata) for count in (1, 20, 40, 200))
    assert (many - more) / 160 < 1.1 * (more - few) / 20


def calls_to_rename(count, new_name):
    def archive(name):
        models = [name.format(n=number) for number in range(count)]
        return {f"model-output/{model}/2025-01-04-{model}.csv": "x" * (1 + n) for n, model in enumerate(models)}

    old, new = archive("team{n}-m"), archive(new_name)
    submission = Submission(dict.fromkeys(old | new, datetime.fromisoformat(hubs.FLU_LATE)))
    with cProfile.Profile() as profile:
        review = review_change(MemoryTree(hubs.flu_hub() | old), MemoryTree(hubs.flu_hub() | new), submission)
    assert sum("is renamed" in finding.message for finding in review.findings) == count
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("new_name", ["team{n}-model", "group{n}-other"])
def test_each_renamed_model_costs_the_same(new_name):
    _, few, more, many = (calls_to_rename(count, new_name) for count in (1, 30, 60, 200))
    assert (many - more) / 140 < 1.1 * (more - few) / 30
