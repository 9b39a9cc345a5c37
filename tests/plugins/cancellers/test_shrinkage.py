import numpy as np
import pytest

from afx_plugins.cancellers._shrinkage import posterior_weights

COUNT = 4000


def shrink(seen, ways, strength=1.0):
    return posterior_weights(seen, np.eye(len(ways)), np.array(ways), np.ones(COUNT), np.ones(COUNT, bool), strength)


def test_gains_are_near_wieners_for_the_learnt_variances():
    variances = np.array([20, 20, 2, 2, 0, 0])
    seen = np.random.default_rng(0).standard_normal((COUNT, 6)) * np.sqrt(1 + variances)
    gains = (shrink(seen, [0, 0, 1, 1, 2, 2]) * seen).sum(0) / (seen**2).sum(0)
    np.testing.assert_allclose(gains[:4], (variances / (1 + variances))[:4], atol=0.05)
    assert gains[4:].max() < 0.2


def test_half_strength_keeps_the_backgrounds_power():
    seen = np.random.default_rng(0).standard_normal((COUNT, 10)) * 4
    assert (seen - shrink(seen, [0] * 10, strength=0.5)).var() == pytest.approx(1, abs=0.15)


def test_a_direction_that_the_prior_lacks_is_learnt():
    rng, direction = np.random.default_rng(0), np.ones(20) / np.sqrt(20)
    remainder = 5 * rng.standard_normal((COUNT, 1)) * direction
    estimate = shrink(remainder + rng.standard_normal((COUNT, 20)), [0] * 20)
    assert ((estimate - remainder) @ direction).var() < 1.5  # one variance for all 20 directions would leave 6
