import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from afx import stats

seeds = st.integers(0, 1000)


@given(seeds, st.integers(3, 40))
def test_a_mean_has_students_interval(seed, n):
    x = np.random.default_rng(seed).lognormal(size=n)
    assert stats.mean(x)[1:] == pytest.approx(tuple(scipy.stats.ttest_1samp(x, 0).confidence_interval()))


@pytest.mark.parametrize("n", [6, 9, 30, 80])
def test_a_shift_is_the_median_of_all_pairs_means_and_ends_where_scipys_test_turns(n):
    x = np.random.default_rng(n).lognormal(size=n) - 1
    value, low, high = stats.shift(x)
    assert value == pytest.approx(np.median(np.add.outer(x, x)[np.triu_indices(n)]) / 2)
    p_values = [scipy.stats.wilcoxon(x - end).pvalue for end in (low - 1e-9, low + 1e-9, high - 1e-9, high + 1e-9)]
    assert [p < 0.05 for p in p_values] == [True, False, False, True]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x", [[], [1.0], [1.0, 2.0], [0.3] * 9])
def test_too_little_gives_no_interval(x):
    x = np.array(x)
    for found in (
        stats.mean(x),
        stats.quantile(x, 0.9),
        stats.effect_size(x),
        stats.correlation(x, x),
        stats.shift(x[:5]),
    ):
        assert np.isnan(found[1:]).all()


def test_a_median_lies_between_the_textbooks_order_statistics():
    assert stats.quantile(np.arange(1.0, 21), 0.5) == (10.5, 6, 15)
    assert stats.quantile(np.arange(6.0), 0.5)[1:] == (0, 5) and np.isnan(stats.quantile(np.arange(5.0), 0.5).low)


def test_an_effect_size_has_the_noncentral_ts_interval():
    x = np.random.default_rng(0).normal(0.5, 1, 20)
    t, found = scipy.stats.ttest_1samp(x, 0).statistic, stats.effect_size(x)
    tails = scipy.stats.nct.cdf(t, 19, np.sqrt(20) * np.array(found[1:]))
    assert found.value == pytest.approx(t / np.sqrt(20)) and tails == pytest.approx([0.975, 0.025])


def test_a_correlation_is_scipys():
    x, noise = np.random.default_rng(0).normal(size=(2, 30))
    ours, theirs = stats.correlation(x, x + noise), scipy.stats.pearsonr(x, x + noise)
    low, high = theirs.confidence_interval()
    assert ours.value == pytest.approx(theirs.statistic)
    assert ours[1:] == pytest.approx((low, high), abs=0.001)  # SciPy's critical value is the normal one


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
