from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import survdiff

import afx
from afx.stats.hazards import RiskSets
from afx_plugins.studies._clinical.effects import effects_of
from afx_plugins.studies.survival import curves, scores, summary
from afx_plugins.studies.survival.study import Survival
from support.clinic import cohort, effects, patients, table

ADJUSTED = {"covariates": ("age", "sex"), "repeats": 2}
COX = summary.cox_model(1, "hazard ratio")
PARTS = ["effect", "low", "high", "p"]
# Freireich et al. (1963): weeks in remission. A negative time is censored.
TREATED = [6, 6, 6, -6, 7, -9, 10, -10, -11, 13, 16, -17, -19, -20, 22, 23, -25, -32, -32, -34, -35]
PLACEBO = [1, 1, 2, 2, 3, 4, 4, 5, 5, 8, 8, 8, 8, 11, 11, 12, 12, 15, 17, 22, 23]


def arrays(data):
    rows = data.table
    return rows[["follow_up", "event"]].to_numpy(float), np.column_stack(
        [rows["cause"], rows["age"].astype(float) - 65, rows["sex"] == "M"]
    )


def test_freireichs_remissions_as_in_the_textbooks():
    weeks = np.array(TREATED + PLACEBO)
    data = cohort({"placebo": np.arange(42) >= 21}, {"follow_up": abs(weeks), "event": weeks > 0})
    found = effects(Survival(repeats=1)(data)).loc["placebo"]
    assert list(np.log(found[PARTS[:3]]) / found["sd"]) == pytest.approx(
        1.5721 + 1.96 * 0.4124 * np.array([0, -1, 1]), abs=2e-4
    )
    assert scipy.stats.chi2.isf(found["log_rank_p"], 1) == pytest.approx(16.79, abs=0.005)
    treated = abs(weeks[:21]), weeks[:21] > 0
    assert list(afx.stats.kaplan_meier(*treated, np.array([5, 6, 10, 23]))[0]) == pytest.approx(
        [1, 0.857, 0.753, 0.448], abs=5e-4
    )
    assert list(afx.stats.kaplan_meier(*treated, 10)[1:]) == pytest.approx([0.503, 0.889], abs=5e-4)


def test_effects_equal_a_direct_fit():
    data = patients(0)
    outcome, x = arrays(data)
    x[:, 0] /= x[:, 0].std(ddof=1)
    fit = PHReg(outcome[:, 0], x, outcome[:, 1], ties="efron").fit()
    expected = [np.exp(fit.params[0]), *np.exp(fit.conf_int()[0]), fit.pvalues[0]]
    assert list(effects(Survival(**ADJUSTED)(data)).loc["cause", PARTS]) == pytest.approx(expected, rel=1e-6)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_the_sums_over_risk_sets_equal_statsmodels(seed):
    outcome, x = arrays(patients(seed, 40))
    at = np.random.default_rng(seed).normal(0, 0.2, 3)
    sets, model = RiskSets(*outcome.T, x, at), PHReg(outcome[:, 0], x, outcome[:, 1], ties="efron")
    assert sets.log_likelihood == pytest.approx(model.loglike(at))
    assert sets.schoenfeld.sum(0) == pytest.approx(model.score(at))
    assert sets.score_residuals().sum(0) == pytest.approx(model.score(at))
    assert sets.information() == pytest.approx(-model.hessian(at))


def test_robust_errors_are_near_the_jackknifes():
    outcome, x = arrays(patients(1, 400))
    clusters = np.argsort(np.argsort(outcome[:, 0] * np.exp(x[:, 0]))) // 4
    without = np.array([afx.stats.cox(*outcome[clusters != c].T, x[clusters != c]).coefficients for c in range(100)])
    assert afx.stats.cox(*outcome.T, x, clusters).errors == pytest.approx(np.sqrt(99 * without.var(0)), rel=0.08)


def test_known_effects_are_covered_and_a_confounded_feature_loses_its_own():
    study = Survival(inputs=("cause", "marker"), **ADJUSTED)
    frames = [effects_of(study.analysis_set(patients(seed)), COX)[0] for seed in range(150)]
    cause, marker = (pd.concat(frames).loc[row] for row in (0, 1))
    true = np.exp(0.5 * cause["sd"])
    assert np.mean((cause["low"] <= true) & (true <= cause["high"])) >= 0.92
    assert np.log(cause["effect"]).mean() == pytest.approx(0.5, rel=0.1)
    assert np.mean(marker["crude_p"] < 0.05) > 0.8
    assert np.mean(marker["p"] < 0.05) <= 0.08


def test_the_check_of_proportional_hazards_has_its_level_and_finds_crossing_curves():
    cohorts = (arrays(patients(seed)) for seed in range(200))
    p = np.array([afx.stats.proportional_hazards(*outcome.T, x)[0] for outcome, x in cohorts])
    assert 0.025 < np.mean(p < 0.05) < 0.075
    group, rng = np.arange(200) % 2, np.random.default_rng(0)
    data = cohort({"x": group}, {"follow_up": rng.weibull(np.where(group, 0.7, 2.5)).round(4), "event": [1] * 200})
    assert any("not proportional for x" in text for text in Survival(repeats=1)(data).warnings)


@pytest.mark.parametrize("count", [30, 700])
def test_the_concordance_equals_a_direct_count(count):
    rng = np.random.default_rng(count)
    time, event, risk, drawn = rng.integers([[20], [2], [9], [3]], size=(4, count)).astype(float)
    evidence = pd.DataFrame(
        {"time": time, "event": event, "risk": risk, "probability": 0.5, "weight": 1.0, "horizon": 9}
    )
    first = (event[:, None] == 1) & ((time[:, None] < time) | ((time[:, None] == time) & (event == 0)))
    pairs = first * np.outer(drawn, drawn)
    direct = np.sum(pairs * ((risk[:, None] > risk) + (risk[:, None] == risk) / 2)) / pairs.sum()
    assert scores.weighted_scores(evidence, drawn[None])["concordance"] == pytest.approx([direct])


def test_the_brier_score_is_that_of_a_follow_up_with_no_censoring():
    rng = np.random.default_rng(0)
    rate = np.exp(rng.normal(size=20_000))
    time, last, chance = rng.exponential(1 / rate), rng.uniform(0, 2, 20_000), 1 - np.exp(-rate)
    columns = {"time": np.minimum(time, last), "event": 1.0 * (time <= last), "risk": rate, "probability": chance}
    found = Survival().score(pd.DataFrame(columns).assign(weight=1.0, horizon=1.0))
    assert found["brier"] == pytest.approx(np.mean(((time <= 1) - chance) ** 2), abs=0.004)


@pytest.mark.parametrize(("effect", "adds"), [(0.0, False), (1.0, True)])
def test_whether_the_ecg_adds_to_the_covariates(effect, adds):
    findings = Survival(**ADJUSTED)(patients(2, 400, effect))
    assert ("so the ECG adds to them" in findings.headline) == adds == (findings.metrics["concordance_gain_low"] > 0)
    assert list(table(findings, "added_value")["model"][:3]) == ["clinical", "ECG", "combined"]
    calibration = table(findings, "calibration")
    assert np.abs(calibration["predicted"] - calibration["observed"]).max() < 0.12


def test_a_searched_cut_off_finds_a_step_and_is_not_significant_by_chance():
    study, p = Survival(folds=2, repeats=1), []
    for seed in range(150):
        data = patients(seed, 80, 0)
        rows = replace(study, inputs=("cause", "noise")).analysis_set(data)
        p.append(summary.with_cut_off(afx.Findings(""), rows, 0, "").metrics["cut_off_p"])
    assert np.mean(np.array(p) < 0.05) <= 0.09
    rng = np.random.default_rng(0)
    x = rng.uniform(size=600)
    outcome = np.column_stack([rng.exponential(np.where(x > 0.7, 0.2, 1)), np.ones(600)])
    assert curves.best_cut_off(outcome, {"other": rng.uniform(size=600), "x": x}) == ("x", pytest.approx(0.7, abs=0.05))


def test_dates_give_the_same_as_days():
    data, study = patients(3), Survival(**ADJUSTED)
    began = pd.Timestamp("2021-01-13") + pd.to_timedelta(np.arange(120) * 3, "D")
    ended, happened = began + pd.to_timedelta(data.table["follow_up"].to_numpy(float), "D"), data.table["event"] == "1"
    dated = data.table.assign(
        ablation=began.strftime("%d/%m/%Y"),
        last_visit=np.where(happened, "31.12.2023", ended.strftime("%d.%m.%Y")),
        recurrence=np.where(happened, ended.strftime("%Y-%m-%d 00:00:00"), None),
    )
    by_dates = replace(study, time="Last visit", event="recurrence")
    with pytest.raises(afx.InputError, match=r"study\.start"):
        by_dates(replace(data, table=dated))
    findings = replace(by_dates, start="ablation")(replace(data, table=dated))
    pd.testing.assert_frame_equal(effects(findings), effects(study(data)))
    assert not any("missing" in text for text in findings.warnings)


def test_the_blanking_period_leaves_out_and_counts_those_who_did_not_outlast_it():
    data = patients(4)
    early = data.table["follow_up"].astype(float) <= 5
    findings = Survival(blanking=5, **ADJUSTED)(data)
    pd.testing.assert_frame_equal(
        effects(findings), effects(Survival(**ADJUSTED)(data.of(set(data.table["patient"][~early]))))
    )
    assert set(findings.skipped) == set(data.table["record"][early])
    assert any(text.startswith(f"{early.sum()} patients are left out") for text in findings.warnings)


def test_an_event_in_another_code_must_be_named():
    data = patients(5)
    coded = replace(data, table=data.table.assign(event=data.table["event"].map({"0": "1", "1": "2"})))
    with pytest.raises(afx.InputError, match=r"study\.positive"):
        Survival()(coded)
    assert Survival(positive="2", repeats=1)(coded).metrics == Survival(repeats=1)(data).metrics


def test_a_feature_that_orders_the_events_without_error_gets_no_number():
    data = patients(6, 40)
    data.table["follow_up"] = (data.table["noise"].rank()).astype(str)
    findings = Survival(repeats=1)(data)
    assert np.isnan(effects(findings).loc["noise", "effect"])
    assert any(text.startswith("Separation") for text in findings.warnings)


def test_the_user_chooses_the_groups_of_the_curves():
    data = patients(7)
    cause, (time, event) = data.table["cause"].to_numpy(), arrays(data)[0].T
    for own, group in [
        ({"groups": "sex"}, data.table["sex"]),
        ({"groups": "cause", "cuts": (0.3,)}, cause > 0.3),
        ({"groups": "cause", "quantiles": 3}, pd.qcut(cause, 3, labels=False)),
    ]:
        findings = Survival(repeats=1, **own)(data)
        assert findings.metrics["groups_p"] == pytest.approx(survdiff(time, event, np.asarray(group))[1])
        assert sorted(table(findings, "groups")["patients"]) == sorted(pd.Series(group).value_counts())


def test_the_full_model_and_its_likelihood_ratio_equal_a_direct_fit():
    data = patients(8)
    outcome, x = arrays(data)
    whole, clinical = (PHReg(outcome[:, 0], own, outcome[:, 1], ties="efron").fit() for own in (x, x[:, 1:]))
    findings = Survival(inputs=("cause",), **ADJUSTED)(data)
    terms = table(findings, "full_model")
    assert list(terms["effect"]) == pytest.approx(np.exp(whole.params), rel=1e-6)
    assert terms["effect_per_sd"][1] == pytest.approx(np.exp(whole.params[1] * x[:, 1].std(ddof=1)), rel=1e-6)
    assert findings.metrics["ecg_terms_p"] == pytest.approx(scipy.stats.chi2.sf(2 * (whole.llf - clinical.llf), 1))


@pytest.mark.parametrize("death_rate", [0, 1])
def test_the_stored_model_gives_the_true_risk_by_the_horizon(death_rate):
    rng = np.random.default_rng(0)
    rate = np.exp(0.7 * (x := rng.normal(size=3000)))
    times = np.array(
        [rng.uniform(0, 4, 3000), rng.exponential(1 / rate), rng.exponential(1 / (death_rate + 1e-9), 3000)]
    )
    data = cohort({"x": x}, {"follow_up": times.min(0), "event": np.array(["none", "AF", "death"])[times.argmin(0)]})
    study = Survival(positive="AF", competing=("death",) * death_rate)
    stored = afx.RiskModel.from_json(afx.RiskModel.fit(study.analysis_set(data), horizon=1).to_json())
    true = rate / (rate + death_rate) * (1 - np.exp(-rate - death_rate))
    assert np.abs(stored.predict(data.table)["probability"] - true).mean() < 0.02
