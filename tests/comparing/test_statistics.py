import numpy as np
import pandas as pd
import pytest
import scipy

from afx.comparing import statistics
from afx.comparing.statistics import Scored, holm, paired_difference
from afx.comparing.variants import differing_settings
from support.cohorts import settings
from support.comparisons import MeanScore, called_different


def per_patient(values, **columns):
    names = [f"p{i:03}" for i in range(len(values))]
    return Scored(MeanScore(), pd.DataFrame({"record": names, "patient": names, "value": values, **columns}))


def test_holm_matches_a_worked_example():
    np.testing.assert_allclose(holm([0.01, 0.04, 0.03, 0.005]), [0.03, 0.06, 0.06, 0.02])
    np.testing.assert_allclose(holm([0.01, np.nan]), [0.02, np.nan])


def test_on_a_mean_it_is_the_paired_t_test():
    rng = np.random.default_rng(0)
    a = rng.normal(size=30)
    b = a + rng.normal(0.1, 0.3, 30)
    ours, theirs = paired_difference(per_patient(a), per_patient(b), "mean"), scipy.stats.ttest_rel(a, b)
    assert (ours.low, ours.high) == pytest.approx(tuple(theirs.confidence_interval()), abs=0.015)


def test_folds_get_the_correction_of_nadeau_and_bengio():
    by_fold, fold = np.array([0.3, -0.1, 0.2, 0.4, 0.0]), np.arange(40) % 5
    ours = paired_difference(*(per_patient(v, repeat=0, fold=fold) for v in (by_fold[fold], np.zeros(40))), "mean")
    t = by_fold.mean() / np.sqrt((1 / 5 + 1 / 4) * by_fold.var(ddof=1))
    assert ours.p == pytest.approx(2 * scipy.stats.t.sf(t, 4))


def test_identical_variants_and_tiny_cohorts_prove_nothing():
    assert paired_difference(per_patient([1.0, 2, 3, 4]), per_patient([1.0, 2, 3, 4]), "mean").p == 1
    assert paired_difference(per_patient([1.0, 2, 3, 4]), per_patient([2.0, 3, 4, 5]), "mean").p == 1 / 8


def test_equally_good_variants_are_rarely_told_apart_and_unequal_ones_are(monkeypatch):
    """The benchmarks hold the full simulation."""
    monkeypatch.setattr(statistics, "RESAMPLES", 30)
    assert sum(called_different(seed, (1.0, 1.0), patients=24, repeats=1) for seed in range(40)) <= 4
    assert all(called_different(seed, (3.0, 0.0), patients=100, repeats=1) for seed in range(3))


def test_only_the_settings_that_differ_are_shown():
    base = settings("canceller=average")
    variants = [
        base,
        base.with_values({"canceller": "pca"}),
        base.with_values({"canceller": "pca", "canceller.components": 2}),
    ]
    assert differing_settings(variants[:2]) == [{"canceller": "average"}, {"canceller": "pca"}]
    assert differing_settings(variants[::2])[1] == {"canceller": "pca", "canceller.components": 2}
