import numpy as np
import pytest

from hubbot.weekly.scoring.relative_skill import relative_skill


@pytest.mark.parametrize(
    ("scores", "skills"),
    [
        ([[1, 4, np.nan], [np.nan, np.nan, 7]], [0.5, 2, np.nan]),
        ([[3]], [1]),
        ([[0, 1, 4]], [0, 0.5, 2]),
        ([[np.inf, 1, 4]], [np.inf, 0.5, 2]),
        ([[np.inf, 1, np.nan], [1, np.nan, 4]], [np.inf, 1, 2]),
    ],
    ids=["shares nothing", "alone", "never erred", "infinite", "infinite on a unit of one pair"],
)
def test_relative_skill_takes_only_the_ratios_that_exist(scores, skills):
    np.testing.assert_allclose(relative_skill(np.array(scores, float)), skills)
