from dataclasses import replace

import numpy as np
import pytest
import scipy

import afx
from support.repeated_measures import draw, measurements, table

STUDY = afx.create("study", "stationarity")


def cohort(sizes, between=1.0, seed=0):
    rng, owner = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    return owner, 6 + between * rng.standard_normal(len(sizes))[owner] + rng.standard_normal(len(owner))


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


def test_a_small_share_between_patients_is_not_called_most():
    owner, values = cohort([10] * 20, between=(0.15 / 0.85) ** 0.5)
    findings = STUDY(measurements(owner, x=values))
    assert findings.headline.startswith("1 of 1 features") and "For 0 of them, over half" in findings.headline
    assert (findings.metrics["x_min"], findings.metrics["x_max"]) == (values.min(), values.max())
    assert not {"x_sd_low", "x_within_sd_low"} & set(findings.metrics)


def with_times(times, column="time"):
    owner, values = cohort([4] * 6)
    data = measurements(owner, x=values + np.tile([0, 0, 1, 1], 6))
    return replace(data, table=data.table.assign(**{column: times * 6}), subgroups=(column,))


@pytest.mark.parametrize(
    ("column", "times"),
    [
        ("time", ["0", "0,5", "24", "25"]),
        ("visit_day", ["1", "1", "2", "2"]),
        ("time", ["2024-03-01 23:50:00", "2024-03-02T00:20", "2024-03-02 23:55", "2024-03-03 00:30"]),
        ("time", ["01.03.2024", "01.03.2024", "02.03.2024", "02.03.2024"]),
        ("time", ["3/14/24 9:00 AM", "3/14/24 1:00 PM", "3/15/24 9:00 AM", "3/15/24 9:30 AM"]),
    ],
)
def test_day_1_against_day_2(column, times):
    data = with_times(times, column)
    metrics = afx.create("study", "stationarity", time=column.replace("_", " ").title())(data).metrics
    first, second = data.table["x"].to_numpy().reshape(6, 2, 2).mean(2).T
    assert metrics["x_day_change"] == pytest.approx((second - first).mean())
    assert metrics["x_day_p"] == pytest.approx(scipy.stats.ttest_rel(second, first).pvalue)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["01/03/2024", "01/03/2024", "02/03/2024", "02/03/2024"], "day/month or as month/day"),
        (["09:00", "09:30", "09:00", "09:30"], "has '09:00'"),
        (["1", "1", "2", "2"], "count as hours"),
    ],
)
def test_times_that_give_no_days_cost_only_that_table(times, expected):
    findings = STUDY(with_times(times))
    assert expected in findings.warnings[0] and "x_icc" in findings.metrics and "x_day_p" not in findings.metrics


def test_refusals():
    with pytest.raises(afx.Declined, match="Too few patients"):
        STUDY(measurements(range(9), x=np.arange(9.0)))
    with pytest.raises(afx.InputError, match="mean 'amplitude_mv'"):
        afx.create("study", "stationarity", inputs=["amplitude"])(measurements([0, 0], amplitude_mv=[1.0, 2.0]))
