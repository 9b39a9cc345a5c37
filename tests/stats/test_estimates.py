import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from afx import stats

seeds = st.integers(0, 1000)


def test_the_mean_of_symmetric_values_has_students_interval():
    x = np.array([1.0, 2, 4, 5, 6, 8, 9])
    assert stats.mean(x)[1:] == pytest.approx(tuple(scipy.stats.ttest_1samp(x, 0).confidence_interval()))


@given(seeds, st.integers(3, 40))
def test_skew_lengthens_one_side_of_students_interval_and_mirrors(seed, n):
    x = np.random.default_rng(seed).lognormal(size=n)
    ours, student = stats.mean(x), scipy.stats.ttest_1samp(x, 0).confidence_interval()
    assert ours.low <= student.low + 1e-12 and ours.high >= student.high - 1e-12
    assert ours.low == pytest.approx(student.low) or ours.high == pytest.approx(student.high)
    assert stats.mean(3 - 2 * x) == pytest.approx((3 - 2 * ours.value, 3 - 2 * ours.high, 3 - 2 * ours.low))


def test_the_mean_of_ten_skewed_values_is_covered():
    found = [stats.mean(x) for x in np.random.default_rng(0).lognormal(size=(2000, 10))]
    assert np.mean([each.low < np.exp(0.5) < each.high for each in found]) > 0.92


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x", [[], [1.0], [1.0, 2.0], [0.3] * 9])
def test_too_little_gives_no_interval(x):
    x = np.array(x)
    for found in stats.mean(x), stats.quantile(x, 0.9), stats.effect_size(x), stats.correlation(x, x):
        assert np.isnan(found[1:]).all()


def test_a_median_lies_between_the_textbooks_order_statistics():
    assert stats.quantile(np.arange(1.0, 21), 0.5) == (10.5, 6, 15)
    assert stats.quantile(np.arange(6.0), 0.5)[1:] == (0, 5) and np.isnan(stats.quantile(np.arange(5.0), 0.5).low)


def test_an_effect_size_is_no_surer_than_the_noncentral_t():
    x = np.random.default_rng(0).normal(0.5, 1, 20)
    t, found = scipy.stats.ttest_1samp(x, 0).statistic, stats.effect_size(x)
    tails = scipy.stats.nct.cdf(t, 19, np.sqrt(20) * np.array(found[1:]))
    assert found.value == pytest.approx(t / np.sqrt(20)) and 0.999 > tails[0] >= 0.9749 and 0.001 < tails[1] <= 0.0251


def test_a_correlation_is_scipys_and_no_surer():
    x, noise = np.random.default_rng(0).normal(size=(2, 30))
    ours, theirs = stats.correlation(x, x + noise), scipy.stats.pearsonr(x, x + noise)
    low, high = theirs.confidence_interval()
    assert ours.value == pytest.approx(theirs.statistic)
    assert low - 0.1 < ours.low <= low + 1e-9 and high - 1e-9 <= ours.high < high + 0.1


@given(seeds)
def test_the_weighted_auc_is_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    positive, score, weights = rng.permutation(30) < 11, rng.integers(0, 8, 30), rng.uniform(0.1, 3, (2, 30))
    expected = [roc_auc_score(positive, score, sample_weight=row) for row in weights]
    assert stats.auc(positive, score, weights) == pytest.approx(expected)
    assert stats.auc(positive, score) == pytest.approx(roc_auc_score(positive, score))


@pytest.mark.parametrize("right", [0, 7, 20])
def test_a_proportions_interval_is_scipys_exact_one(right):
    assert stats.proportion_interval(right / 20, 20) == pytest.approx(
        tuple(scipy.stats.binomtest(right, 20).proportion_ci())
    )


def test_a_measured_variance_can_only_widen_an_interval():
    assert stats.proportion_interval(0.5, 40, variance=0.25 / 10) == stats.proportion_interval(0.5, 10)
    assert stats.proportion_interval(0.5, 40, variance=1e-6) == stats.proportion_interval(0.5, 40)
    plain, wide = stats.auc_interval(0.8, 20, 20), stats.auc_interval(0.8, 20, 20, variance=0.02)
    assert wide[0] < plain[0] < 0.8 < plain[1] < wide[1] and stats.auc_interval(0.8, 20, 20, 1e-6) == plain


@given(st.lists(st.integers(-4, 6), min_size=3, max_size=8).filter(any))
def test_wilcoxon_of_a_few_tied_pairs_is_scipys(changes):
    assert stats.signed_rank_test(np.array(changes, float))[1] == pytest.approx(scipy.stats.wilcoxon(changes).pvalue)


def test_holm_matches_a_worked_example_and_counts_no_missing_test():
    np.testing.assert_allclose(stats.holm([0.04, 0.01, np.nan, 0.03, 0.6]), [0.09, 0.04, np.nan, 0.09, 0.6])
    assert np.isnan(stats.holm([np.nan])).all() and not len(stats.holm([]))
