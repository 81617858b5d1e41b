import math

import numpy as np
import pytest
import scoringrules

from hubbot.weekly.scoring import metrics
from tests.hubs import LEVELS

QUARTILES = np.array([0.25, 0.5, 0.75])


def by_intervals(quantiles, observed):
    """WIS as it is usually defined, from the central intervals' scores."""
    count = len(quantiles) // 2
    median = quantiles[count]
    over, under, spread = max(median - observed, 0) / 2, max(observed - median, 0) / 2, 0
    for level, lower, upper in zip(LEVELS[:count], quantiles, quantiles[::-1], strict=False):
        over, under = over + max(lower - observed, 0), under + max(observed - upper, 0)
        spread += level * (upper - lower)
    return [part / (count + 0.5) for part in (over + under + spread, over, under, spread)]


def test_wis_and_its_parts_equal_the_interval_definition():
    random = np.random.default_rng(1)
    quantiles, observed = np.sort(random.integers(0, 60, (200, 23))).astype(float), random.integers(0, 80, 200)
    arguments = quantiles, np.array(LEVELS), observed.astype(float)
    functions = metrics.weighted_interval_score, metrics.overprediction, metrics.underprediction, metrics.dispersion
    found = np.column_stack([function(*arguments) for function in functions])
    assert found == pytest.approx(np.array([by_intervals(*each) for each in zip(quantiles, observed, strict=True)]))


def test_an_interval_covers_its_ends_and_a_missing_level_covers_nothing_known():
    quantiles, observed = np.tile([1.0, 2, 3], (4, 1)), np.array([1, 3, 3.01, np.nan])
    np.testing.assert_equal(metrics.coverage(quantiles, QUARTILES, observed, 0.5), [1, 1, 0, np.nan])
    assert np.isnan(metrics.coverage(quantiles, QUARTILES, observed, 0.95)).all()


def test_the_log_score_is_minus_the_logarithm_and_never_negative():
    assert metrics.log_score(np.array([1, 0.5, 0, 1.5])).tolist() == [0, math.log(2), math.inf, 0]


def test_probabilities_that_sum_past_one_are_scaled_down_and_others_stay():
    found = metrics.at_most_one(np.array([[1.0, 1, 0], [0.2, 0.3, 0]]))
    assert found.tolist() == [[0.5, 0.5, 0], [0.2, 0.3, 0]]


def test_wis_equals_scoringrules():
    random, levels = np.random.default_rng(2), np.array(LEVELS)
    quantiles, observed = np.sort(random.gamma(2, 50, (100, 23))), random.gamma(2, 60, 100)
    expected = scoringrules.crps_quantile(observed, quantiles, levels, backend="numpy")
    assert metrics.weighted_interval_score(quantiles, levels, observed) == pytest.approx(expected, rel=1e-12)


def test_the_scores_of_samples_equal_scoringrules():
    random = np.random.default_rng(3)
    samples, observed = random.poisson(1e6, (4, 600)).astype(float), random.poisson(1e6, 4).astype(float)
    expected = scoringrules.crps_ensemble(observed, samples, estimator="nrg", backend="numpy")
    assert metrics.crps(samples, observed) == pytest.approx(expected, rel=1e-9)
    expected = scoringrules.es_ensemble(observed, samples.T, backend="numpy")
    scales = np.arange(1, 26)
    found = metrics.energy_score(samples * scales[:, None, None], observed * scales[:, None])
    assert found == pytest.approx(expected * scales, rel=1e-8)


def test_the_quantiles_of_samples_equal_numpys():
    samples, levels = np.random.default_rng(5).normal(size=(9, 37)), np.array([0, *LEVELS, 1])
    assert metrics.sample_quantiles(samples, levels) == pytest.approx(np.quantile(samples, levels, axis=1).T)


def test_the_scores_of_categories_equal_scoringrules():
    random = np.random.default_rng(4)
    probabilities, observed = random.dirichlet(np.ones(5), 50), random.integers(0, 5, 50)
    expected = scoringrules.rps_score(observed + 1, probabilities, backend="numpy")
    assert metrics.ranked_probability_score(probabilities, observed) == pytest.approx(expected)
    given = probabilities[np.arange(50), observed]
    assert metrics.log_score(given) == pytest.approx(scoringrules.log_score(np.ones(50), given, backend="numpy"))


def test_bias_runs_from_all_too_low_to_all_too_high():
    found = metrics.bias(np.tile([1.0, 2, 3], (5, 1)), QUARTILES, np.array([0, 1.5, 2, 2.5, 9]))
    assert found.tolist() == [1, 0.5, 0, -0.5, -1]


def test_rps_grows_with_the_distance_from_the_outcome():
    sure = np.array([[1.0, 0, 0]] * 3 + [[0.5, 0.5, 0]])
    assert metrics.ranked_probability_score(sure, np.array([0, 1, 2, 2])).tolist() == [0, 1, 2, 1.25]


@pytest.mark.parametrize("quantiles", [[0] * 23, [0] * 20 + [1, 1, 4], range(23), np.linspace(30.2, 400, 23)])
def test_the_probabilities_of_all_counts_sum_to_one(quantiles):
    counts = np.arange(1000.0)
    found = metrics.count_probability(np.tile(np.array(quantiles, float), (1000, 1)), np.array(LEVELS), counts)
    assert found.min() >= 0
    assert found.sum() == pytest.approx(1)


def test_a_count_gets_the_probability_between_its_halves():
    found = metrics.count_probability(np.array([[10.0, 20, 30], [0, 0, 2]]), QUARTILES, np.array([15.0, 0]))
    assert found == pytest.approx([0.025, 0.5625])
