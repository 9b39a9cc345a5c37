"""The two rules of every interval: it agrees with its test, and it stays inside its quantity's range."""

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from afx import stats
from support.known_means import comparison_of


@st.composite
def samples(draw):
    """Normal, skewed or tied values, with a mean near the edge of what a test can show."""
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(4, 70))
    x = draw(st.sampled_from([rng.normal, rng.lognormal, rng.standard_cauchy]))(size=n)
    x = (x - x.mean()) / x.std() + draw(st.floats(-4, 4)) / np.sqrt(n) * draw(st.sampled_from([1, 1, 1, 30]))
    return x.round(draw(st.sampled_from([0, 1, 9]))), rng


def check(estimate, p=None, limits=(-np.inf, np.inf)):
    value, low, high = estimate
    if np.isnan(low + high):
        return
    assert limits[0] <= low <= value + 1e-9 and value - 1e-9 <= high <= limits[1]
    assert p is None or (low > 0 or high < 0) == (p < 0.05)


@settings(max_examples=300)
@given(samples())
def test_a_change(sample):
    x, _ = sample
    check(stats.mean(x), stats.t_test(x)[1])
    check(stats.effect_size(x), stats.t_test(x)[1])
    check(stats.shift(x), stats.signed_rank_test(x)[1], (x.min(), x.max()))
    check(stats.quantile(x, 0.5), limits=(x.min(), x.max()))
    assert np.isfinite(stats.effect_size(x)).all() == (np.ptp(x) > 0)
    assert np.isfinite(stats.shift(x)).all() or stats.signed_rank_test(x)[1] >= 0.05


@settings(max_examples=200)
@given(samples(), st.floats(-4, 4))
@pytest.mark.filterwarnings("ignore:An input array is constant")
def test_a_correlation_and_an_intraclass_correlation(sample, strength):
    x, rng = sample
    y = strength / np.sqrt(len(x)) * x + rng.normal(size=len(x))
    check(stats.correlation(x, y), scipy.stats.pearsonr(x, y).pvalue, (-1, 1))
    check(stats.correlation(np.c_[x, y], np.c_[x + rng.normal(size=len(x)), y]), limits=(-1, 1))
    owner = np.repeat(np.arange(len(x)), rng.integers(1, 4, len(x)))
    anova = stats.Anova.of(strength / 4 * x[owner] + rng.normal(size=len(owner)), owner)
    check(anova.icc_estimate(), anova.p, (-1, 1))
    check(anova.icc_estimate(robust=True), limits=(-1, 1))


@given(samples())
def test_a_hazard_ratio_and_a_curve(sample):
    x, rng = sample
    time, event = rng.exponential(np.exp(np.tanh(x) / 3)), np.r_[1, 1, rng.integers(0, 3, len(x) - 2)]
    fit = stats.cox(time, event, (x + rng.normal(size=len(x)))[:, None])
    check(fit.estimate(0), fit.p([0]))
    for curve in stats.kaplan_meier, stats.cumulative_incidence:
        for point in curve(time, event, np.sort(time)).T:
            check(point, limits=(0, 1))


@given(st.floats(0, 1), st.integers(1, 50), st.floats(0, 0.3))
def test_a_share(share, patients, variance):
    share = round(share * patients) / patients
    check((share, *stats.proportion_interval(share, patients, variance)), limits=(0, 1))
    check((round(share, 4), *stats.auc_interval(share, patients, 7, variance)), limits=(0, 1))


@given(samples(), st.integers(1, 3))
def test_the_differences_of_variants(sample, seeds):
    x, rng = sample
    values = np.array([0 * x, x, x / 2])[:, None] + rng.normal(0, 0.1, (3, seeds, len(x)))
    comparison = comparison_of(values)
    for row in comparison.ranking().dropna(subset="p").itertuples():
        check((row.difference, row.difference_low, row.difference_high), row.p)
    check(*comparison.contrast({1: 1}, {0: 0.5, 2: 0.5}, 2))
