import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from afx.stats import Anova


def cohort(sizes, seed=0):
    rng, owner = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    return 6 + rng.standard_normal(len(sizes))[owner] + rng.standard_normal(len(owner)), owner


@given(sizes=st.lists(st.integers(1, 9), min_size=3, max_size=12).filter(lambda sizes: max(sizes) > 1))
def test_anova_is_scipys(sizes):
    values, owner = cohort(sizes)
    anova, peer = Anova.of(values, owner), scipy.stats.f_oneway(*(values[owner == i] for i in range(len(sizes))))
    assert (anova.f, anova.p) == pytest.approx((peer.statistic, peer.pvalue))
    assert (anova.mean, anova.total_sd) == pytest.approx((values.mean(), values.std(ddof=1)))
    assert anova.mean_estimate().value == pytest.approx(values.mean())


def test_icc_of_the_example_of_shrout_and_fleiss():
    ratings = np.array([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]], float)
    found = Anova.of(ratings.ravel(), np.repeat(np.arange(6), 4)).icc_estimate()
    assert found == pytest.approx((0.17, -0.13, 0.72), abs=0.005)


def test_a_weight_is_a_copy_of_the_patient():
    values, owner = cohort([3, 2, 4, 2])
    copied = Anova.of(np.r_[values, values[:3]], np.r_[owner, [4] * 3])
    assert Anova.of(values, owner).weighted(np.array([[2.0, 1, 1, 1]])).icc[0] == pytest.approx(copied.icc)


def test_the_interval_covers_the_true_icc():
    _, low, high = np.transpose([Anova.of(*cohort([3, 8] * 8, seed)).icc_estimate() for seed in range(300)])
    assert 0.93 < np.mean((low < 0.5) & (high > 0.5)) < 0.995
