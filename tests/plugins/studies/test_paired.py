from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import scipy

import afx
from afx_plugins.studies.paired.pairs import ordered_conditions
from support.repeated_measures import draw, measurements, table

STUDY = afx.create("study", "paired")
N = 20


def twice(shift, seed=0, sd=1.0, n=N):
    """Everyone before, then everyone after."""
    rng = np.random.default_rng(seed)
    return 10 + sd * (np.tile(rng.standard_normal(n), 2) + 0.5 * rng.standard_normal(2 * n) + np.repeat([0, shift], n))


def cohort(n=N, **features):
    return measurements(np.tile(np.arange(n), 2), np.repeat(["before", "after"], n), **features)


def test_figures_are_those_of_scipy_and_scikit_learn():
    from sklearn.metrics import roc_auc_score

    values = twice(-0.4).round(1)
    before, after = values.reshape(2, N)
    metrics = {key.removeprefix("x_"): v for key, v in STUDY(cohort(x=values)).metrics.items() if key.startswith("x_")}
    test = scipy.stats.ttest_rel(after, before)
    assert (metrics["t"], metrics["p"]) == pytest.approx((test.statistic, test.pvalue))
    assert (metrics["change_low"], metrics["change_high"]) == pytest.approx(afx.stats.mean(after - before)[1:])
    assert (metrics["before_min"], metrics["after_max"]) == (before.min(), after.max())
    assert metrics["wilcoxon_p"] == pytest.approx(scipy.stats.wilcoxon((after - before).round(1)).pvalue)
    assert metrics["auc"] == pytest.approx(roc_auc_score(np.repeat([0, 1], N), -values))
    assert metrics["range_before"] == pytest.approx(np.percentile(before, 95) - np.percentile(before, 5))
    assert metrics["effect_size"] == pytest.approx(test.statistic / np.sqrt(N))


def test_a_range_has_an_interval_only_where_one_can_cover():
    few, many = (STUDY(cohort(n, x=twice(1, n=n))) for n in (71, 72))
    assert not {"x_range_before_low", "range_high"} & set(few.metrics) and "needs 72 patients" in " ".join(few.notes)
    assert many.metrics["x_range_before_low"] < many.metrics["x_range_before"] < many.metrics["x_range_before_high"]


def test_the_chance_level_is_what_no_effect_scores():
    null = [cohort(x=twice(0, seed)) for seed in range(60)]
    own = np.mean([STUDY.score(STUDY.judge(data, data))["auc"] for data in null])
    held_out = np.mean([STUDY.score(STUDY.judge(train, test))["auc"] for train, test in pairwise(null)])
    assert STUDY(null[0]).metrics["chance_auc"] == pytest.approx(own, abs=0.012)
    assert own > 0.52
    assert held_out == pytest.approx(0.5, abs=0.015)


def test_the_direction_comes_from_the_training_patients():
    rising, falling = cohort(x=twice(9)), cohort(x=twice(-9))
    assert STUDY.score(STUDY.judge(falling, falling))["auc"] == 1
    assert STUDY.score(STUDY.judge(rising, falling))["auc"] == 0


def test_both_objectives_depend_on_stability_and_on_bandwidth():
    def score(stability, bandwidth):
        data = cohort(stability_percent=stability, bandwidth_hz=bandwidth, other=twice(5))
        return STUDY.score(STUDY.judge(data, data))

    stability, bandwidth = twice(0.5, 1, sd=10), twice(-0.5, 2, sd=0.3)
    plain = score(stability, bandwidth)
    shares = np.ptp(np.percentile(np.r_[stability / 100, bandwidth / 5].reshape(4, N), [5, 95], axis=1), axis=0)
    assert plain["range"] == pytest.approx(shares.mean())
    for better in score(twice(2, 1, sd=20), bandwidth), score(stability, twice(-2, 2, sd=0.6)):
        assert all(better[name] > plain[name] for name in STUDY.objectives)


def test_the_evidence_gives_the_metrics():
    data = cohort(x=twice(1), y=twice(0, 1))
    findings = STUDY(data)
    assert findings.evidence.equals(STUDY.judge(data, data))
    assert STUDY.score(findings.evidence).items() <= findings.metrics.items()
    assert findings.metrics["auc_low"] < findings.metrics["auc"] < findings.metrics["auc_high"]
    assert np.isnan(list(STUDY.score(findings.evidence[:2]).values())).all()
    assert np.isnan(list(STUDY.score(STUDY.judge(data, data.of([]))).values())).all()
    held_out = STUDY.score(data.cross_validate(STUDY.judge, data.folds(5, repeats=2)))
    assert held_out["range"] == pytest.approx(findings.metrics["range"], rel=0.15)


def test_settings_are_compared_and_one_is_recommended():
    grid = {
        "stability_1s_0.1hz_percent": twice(3, sd=1),  # separates best, over too small a range
        "stability_1s_0.5hz_percent": twice(1.5, sd=9),
        "stability_1s_0.9hz_percent": twice(0.2, sd=10),
        "bandwidth_50pct_hz": twice(-1, 1),
        "bandwidth_90pct_hz": twice(0, 1, sd=0.2),
        "main_frequency_0.25s_hz": twice(-2, 2),
        "main_frequency_1s_hz": twice(-2, 2) + 0.1 * twice(0, 3),
    }
    findings = STUDY(cohort(x=twice(1), **grid))
    assert findings.metrics["recommended_stability_threshold_hz"] == 0.5
    assert findings.metrics["recommended_bandwidth_level_percent"] == 50
    assert list(table(findings, "bandwidth")["level_percent"]) == [50, 90]
    expected = scipy.stats.pearsonr(grid["main_frequency_0.25s_hz"], grid["main_frequency_1s_hz"]).statistic
    assert findings.metrics["lowest_step_correlation"] == pytest.approx(expected)
    assert "1 of 1 features" in findings.headline and "all 8 tests, of which 7 are of further" in findings.headline
    settings = table(findings, "settings")
    assert settings["p_holm"].min() == pytest.approx(8 * settings["p"].min())
    assert all(draw(plot).axes for plot in findings.plots if not plot.traces)


def test_records_without_a_pair_are_listed_and_repeats_averaged():
    patients = [0, 0, 0, 1, 1, 2, 2, 3, 4, 4]
    conditions = ["on", "off", "on", "off", "on", "off", "on", "off", "other", None]
    data = measurements(patients, conditions, x=[4.0, 1, 6, 2, 3, 3, 7, 9, 9, 9])
    findings = afx.create("study", "paired", conditions=["off", "on"])(data)
    assert findings.metrics["x_change"] == pytest.approx(3)
    assert findings.skipped == {
        "r007": "Patient p3 has no usable recording in the condition on.",
        "r008": "Its condition other is not among study.conditions.",
        "r009": "It has no condition.",
    }


@pytest.mark.filterwarnings("error")
def test_constant_and_undefined_features_do_not_stop_the_rest():
    gappy = np.where(np.arange(2 * N) == 3, np.nan, twice(1))
    shifted = np.repeat([1.0, 2.0], N)
    findings = STUDY(cohort(gappy=gappy, fixed=np.ones(2 * N), shifted=shifted, none=np.full(2 * N, np.nan)))
    assert list(table(findings, "settings")["pairs"]) == [N - 1, N, N, 0]
    assert findings.metrics["fixed_p"] == 1
    assert findings.metrics["shifted_wilcoxon_p"] < 1e-4
    assert np.isfinite(list(findings.metrics.values())).all()
    assert "gappy (19), none (0)" in findings.notes[-1]


def test_refusals():
    with pytest.raises(afx.InputError, match="needs two conditions, and the cohort has none"):
        STUDY(measurements(range(6), x=np.arange(6.0)))
    with pytest.raises(afx.InputError, match="names 'later'"):
        afx.create("study", "paired", conditions=["before", "later"])(cohort(x=twice(0)))
    with pytest.raises(afx.InputError, match="two different names"):
        afx.create("study", "paired", conditions=["before"])
    with pytest.raises(afx.Declined, match="Too few patients"):
        STUDY(cohort(2, x=twice(0, n=2)))


@pytest.mark.parametrize("names", [("pre-drug", "post-drug"), ("week2", "week10"), ("Placebo", "Drug"), ("S", "T")])
def test_conditions_are_taken_in_their_order_in_time(names):
    assert ordered_conditions(pd.DataFrame({"condition": names[::-1]}), ()) == names
