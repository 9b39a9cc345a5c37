import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import afx
from afx_plugins.studies._repeated import holm
from afx_plugins.studies.stationarity.anova import Anova
from support.repeated_measures import draw, measurements, table

STUDY = afx.create("study", "stationarity")


def cohort(sizes, between=1.0, seed=0):
    rng, owner = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    return owner, 6 + between * rng.standard_normal(len(sizes))[owner] + rng.standard_normal(len(owner))


@given(sizes=st.lists(st.integers(1, 9), min_size=3, max_size=12).filter(lambda sizes: max(sizes) > 1))
def test_anova_is_scipys(sizes):
    owner, values = cohort(sizes)
    anova, peer = Anova.of(values, owner), scipy.stats.f_oneway(*(values[owner == i] for i in range(len(sizes))))
    assert (anova.f, anova.p) == pytest.approx((peer.statistic, peer.pvalue))
    assert (anova.mean, anova.total_sd) == pytest.approx((values.mean(), values.std(ddof=1)))


def test_icc_of_the_example_of_shrout_and_fleiss():
    ratings = np.array([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]], float)
    anova = Anova.of(ratings.ravel(), np.repeat(np.arange(6), 4))
    assert (anova.icc, *anova.icc_interval) == pytest.approx((0.17, -0.13, 0.72), abs=0.005)


def test_the_interval_covers_the_true_icc():
    intervals = np.array([Anova.of(*cohort([3, 8] * 8, seed=seed)[::-1]).icc_interval for seed in range(300)])
    assert 0.92 < np.mean((intervals[:, 0] < 0.5) & (intervals[:, 1] > 0.5)) < 0.98


def test_holm():
    np.testing.assert_allclose(holm([0.04, 0.01, np.nan, 0.03, 0.6]), [0.09, 0.04, np.nan, 0.09, 0.6])


def test_findings():
    owner, steady = cohort([5] * 12, between=3)
    gappy = np.where(np.arange(60) < 7, np.nan, cohort([5] * 12, between=0, seed=1)[1])
    data = measurements(owner, steady=steady, gappy=gappy, fixed=np.full(60, 0.1))
    findings = STUDY(data)
    metrics = findings.metrics
    assert metrics["steady_p"] < 1e-4 < 0.05 < metrics["gappy_p"]
    assert metrics["steady_icc_low"] < metrics["steady_icc"] < metrics["steady_icc_high"]
    assert metrics["icc"] == pytest.approx((metrics["steady_icc"] + metrics["gappy_icc"]) / 2)
    assert np.isfinite(list(metrics.values())).all()
    np.testing.assert_allclose(table(findings, "patients")["steady_sd"], steady.reshape(12, 5).std(1, ddof=1))
    assert findings.headline.startswith("1 of 2 features")
    assert [note.split()[0] for note in findings.notes] == ["fixed", "gappy"]
    assert [len(draw(plot).axes) for plot in findings.plots] == [6, 1, 1]
    assert findings.evidence.equals(STUDY.judge(data, data))
    assert STUDY.score(findings.evidence).items() <= metrics.items()


def test_folds_on_other_scales_pool_without_inflating_the_score():
    import pandas as pd

    owner, values = cohort([6] * 40, between=0)
    folds = [measurements(owner, x=values + 100 * fold) for fold in range(2)]
    halves = [[f"p{i}" for i in range(start, 40, 2)] for start in range(2)]
    evidence = pd.concat([STUDY.judge(data.of(halves[1 - i]), data.of(halves[i])) for i, data in enumerate(folds)])
    assert abs(STUDY.score(evidence)["icc"]) < 0.15
    assert np.isnan(STUDY.score(evidence[evidence["patient"] == "p0"])["icc"])
    assert np.isnan(STUDY.score(evidence[:0])["icc"])


def test_a_change_of_lead_is_noted():
    owner, values = cohort([2] * 4)
    data = measurements(owner, x=values)
    data.table.loc[0, "lead"] = "II"
    assert STUDY(data).notes[0].startswith("1 of 4 patients were not measured on the same lead")


def test_refusals():
    with pytest.raises(afx.Declined, match="Too few patients"):
        STUDY(measurements(range(9), x=np.arange(9.0)))
    with pytest.raises(afx.InputError, match="nearest: amplitude_mv"):
        afx.create("study", "stationarity", inputs=["amplitude"])(measurements([0, 0], amplitude_mv=[1.0, 2.0]))
