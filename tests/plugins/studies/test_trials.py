"""The study `paired` with arms and with more than two visits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st

import afx
from afx_plugins.studies._repeated import visit_means
from support.repeated_measures import draw, table
from support.trials import VISITS, coverage, drawn, effects_of, trial

PARTS = ["effect", "low", "high", "p"]


def paired(**parameters):
    return afx.create("study", "paired", **{"conditions": VISITS} | parameters)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(14, 40), st.integers(2, 4))
def test_on_complete_data_an_effect_is_that_of_ancova_at_its_visit(seed, patients, visits):
    rng, (values, _) = np.random.default_rng(seed), drawn(seed, patients, 0)
    sheet = {"age": rng.integers(40, 90, patients), "centre": np.arange(patients) // 5 % 3}
    arms = np.resize(["low", "high", "placebo"], patients)
    own = {"conditions": VISITS[:visits], "covariates": list(sheet), "categories": ["centre"]}
    found = effects_of(trial(values, arms, **sheet), **own)
    assert list(found["group"]) == ["high", "low"] * (visits - 1)
    frame = pd.DataFrame(values, columns=VISITS).assign(arm=arms, **sheet)
    for row in found.itertuples():
        fit = smf.ols(f"{row.condition} ~ v0 + age + C(centre) + C(arm, Treatment('placebo'))", frame).fit()
        term = f"C(arm, Treatment('placebo'))[T.{row.group}]"
        assert (row.effect, row.low, row.high, row.p) == pytest.approx(
            (fit.params[term], *fit.conf_int().loc[term], fit.pvalues[term]), rel=1e-5, abs=1e-7
        )
    assert list(found["p_holm"]) == pytest.approx(afx.stats.holm(found["p"]))


def test_without_groups_each_visit_is_the_paired_t_test_and_arms_are_said_to_be_pooled():
    values, arms = drawn(0, 30, 0)
    findings = paired()(trial(values, arms, sex=np.arange(30) // 15))
    for visit, row in enumerate(table(findings, "effects")[PARTS].to_numpy(), 1):
        test = scipy.stats.ttest_rel(values[:, visit], values[:, 0])
        assert row[1:] == pytest.approx((*test.confidence_interval(), test.pvalue), rel=1e-5)
    assert [text for text in findings.warnings if "pooled" in text] == [findings.warnings[0]]
    assert "study.groups=arm" in findings.warnings[0]
    unnamed = trial(drawn(0, 200, 0)[0], code=np.resize(["A", "B"], 200))
    assert "study.groups=code" in paired(conditions=["v0", "v3"])(unnamed).warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("patients", [20, 60])
@pytest.mark.parametrize("dropping_out", [False, True])
def test_the_interval_covers_with_a_fifth_of_the_visits_missing(patients, dropping_out):
    assert 0.92 < coverage(200, patients, dropping_out=dropping_out).mean() < 0.98


def test_who_misses_a_visit_stays_in_and_who_cannot_is_listed():
    values, arms = drawn(1, 40, 0)
    values[0, 0] = values[1, 1:] = values[2:10, 3] = np.nan
    findings = paired(groups="arm")(trial(values, np.where(np.arange(40) == 39, "", arms)))
    found = table(findings, "effects")
    assert list(found["patients"]) == [37] * 3 and list(found["patients_at_visit"]) == [37, 37, 29]
    assert set(findings.skipped.values()) == {
        "Patient p0 has no value at the baseline.",
        "Patient p1 has no value at the later visits that are compared.",
        "Patient p39 has no group in `arm`.",
    }
    course = table(findings, "course").set_index(["group", "condition"])
    assert course.loc[("placebo", "v3"), "mean"] == pytest.approx(values[10::2, 3].mean())
    assert draw(findings.plots[0]).axes and findings.tables[0].for_paper and findings.private == ["arm"]


@pytest.mark.filterwarnings("error")
def test_what_the_data_cannot_show_is_left_empty_and_told():
    values, arms = drawn(2, 30, 0)
    values[arms == "placebo", 2] = np.nan
    findings = paired(groups="arm")(trial(values, arms))
    assert list(table(findings, "effects")["effect"].isna()) == [False, True, False]
    assert any("x at v2" in text for text in findings.warnings)
    with pytest.raises(afx.Declined, match="a covariate follows from the groups"):
        paired(groups="arm", covariates=["site"])(trial(values, arms, site=arms))
    values, arms = drawn(3, 6, 0)
    findings = paired(groups="arm")(trial(values, arms, age=[1, 5, 2, 8, 3, 3]))
    assert np.isfinite(table(findings, "effects")[PARTS]).all(axis=None)
    findings = paired(groups="arm", covariates=["age"])(trial(values, arms, age=[1, 5, 2, 8, 3, 3]))
    assert any("too few to estimate the correlation" in text for text in findings.warnings)


def test_the_reference_the_order_of_the_visits_and_a_patient_in_two_arms():
    data = trial(*drawn(4, 30))
    assert list(effects_of(data, reference="drug")["effect"]) == pytest.approx(list(-effects_of(data)["effect"]))
    shuffled = replace(data, table=data.table.sample(frac=1, random_state=0).reset_index(drop=True))
    assert effects_of(shuffled)[PARTS].to_numpy() == pytest.approx(effects_of(data)[PARTS].to_numpy(), rel=1e-4)
    with pytest.raises(afx.InputError, match="with the baseline first"):
        effects_of(data, conditions=[])
    with pytest.raises(afx.InputError, match="is in two groups"):
        effects_of(replace(data, table=data.table.assign(arm=data.table["condition"])))


def test_inputs_name_what_is_tested_and_corrected_for():
    data = trial(*drawn(5, 30, 0))
    rows = data.table.assign(y=np.random.default_rng(0).normal(size=120), af_burden_percent=data.table["x"])
    data = replace(data, table=rows, features=("y", "x"))
    findings = paired(conditions=["v0", "v3"], inputs=["af_burden_percent"])(data)
    assert findings.headline.startswith("af_burden_percent")
    assert findings.metrics["af_burden_percent_p_holm"] == findings.metrics["af_burden_percent_p"]
    assert set(effects_of(data, inputs=["x"])["feature"]) == {"x"} and len(effects_of(data)) == 6


def test_a_search_goes_by_the_arms_and_the_control_shuffles_them():
    from sklearn.metrics import roc_auc_score

    values, arms = drawn(6, 60, 0)
    study, data = paired(groups="arm"), trial(values, arms)
    assert study(data).metrics["auc"] == pytest.approx(roc_auc_score(arms == "drug", values[:, 0] - values[:, 3]))
    controls = [replace(data, table=study.shuffled(data.table, np.random.default_rng(seed))) for seed in range(40)]
    assert np.mean([study(control).metrics["effect"] for control in controls]) == pytest.approx(0, abs=0.12)
    visits = paired().shuffled(data.table, np.random.default_rng(0))
    assert (visits.groupby("patient")["condition"].nunique() == 4).all() and not visits.equals(data.table)


def test_a_skewed_change_is_told_and_a_share_stays_in_its_range():
    values = np.c_[np.zeros(12), np.r_[np.arange(11) / 10, 90]]
    data = trial(values)
    data = replace(data, table=data.table.rename(columns={"x": "x_percent"}), features=("x_percent",))
    findings = paired(conditions=["v0", "v1"])(data)
    assert findings.metrics["x_percent_after_low"] == 0 and "Skewed" in findings.warnings[0]


@pytest.mark.slow
def test_the_simulated_trial_recovers_its_effect(cli):
    done = cli("run", "experiment=trial_simulated")
    found = done.csv("effects")
    assert ((found["low"] < -1) & (found["high"] > -1) & (found["high"] - found["low"] < 0.6)).all()
    assert "drug against placebo" in (done.folder / "tables.tex").read_text("utf-8")


def test_a_patient_without_the_endpoint_is_not_counted_as_analysed():
    data = trial(drawn(7, 9, 0)[0][:, :2])
    findings = paired(conditions=["V0", "V1"])(
        replace(data, table=data.table.assign(x=data.table["x"].mask(data.table.index == 1)))
    )
    assert findings.metrics["scored_records"] == 16 and set(findings.skipped) == {"r000", "r001"}


def test_the_burdens_of_one_visit_count_by_their_time():
    table = pd.DataFrame(
        {"patient": "a", "af_burden_percent": [80.0, 0], "quality_readable_s": [300.0, 1700], "x": [8.0, 0]}
    )
    assert visit_means(table, np.zeros(2), ["af_burden_percent", "x"], 1).ravel().tolist() == [12, 4]


def test_the_burden_of_single_episodes_is_refused():
    data = trial(drawn(7, 9, 0)[0])
    episodes = replace(
        data, table=data.table.assign(af_burden_percent=100.0), config={"windows.episodes_as_records": True}
    )
    with pytest.raises(afx.InputError, match="each recording is one episode"):
        paired(inputs=["af_burden_percent"])(episodes)
