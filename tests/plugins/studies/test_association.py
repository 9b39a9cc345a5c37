from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
import statsmodels.api as sm
import statsmodels.formula.api as smf

import afx
from afx_plugins.studies._clinical.effects import effects_of
from afx_plugins.studies.association.models import LINEAR, LOGISTIC
from afx_plugins.studies.association.study import Association
from support.clinic import cohort, effects, patients, table

ADJUSTED = {"covariates": ("age", "sex"), "repeats": 2}
PARTS = ["effect", "low", "high", "p"]


def changed(data, **columns):
    return replace(data, table=data.table.assign(**columns))


@pytest.mark.parametrize("outcome", ["size", "label"])
def test_effects_equal_a_direct_fit(outcome):
    data = patients(0)
    found = effects(Association(outcome=outcome, **ADJUSTED)(data))
    rows = data.table.astype({"age": float, "size": float}).assign(label=1 * (data.table["label"] == "persistent"))
    for name in data.features:
        rows["z"] = (rows[name] - rows[name].mean()) / rows[name].std()
        for prefix, terms in {"": "z + age + sex", "crude_": "z"}.items():
            formula = f"{outcome} ~ {terms}"
            fit = smf.ols(formula, rows).fit() if outcome == "size" else smf.logit(formula, rows).fit(disp=0)
            ends = np.array([fit.params["z"], *fit.conf_int().loc["z"]])
            expected = [*(ends if outcome == "size" else np.exp(ends)), fit.pvalues["z"]]
            assert list(found.loc[name, [prefix + part for part in PARTS]]) == pytest.approx(expected, rel=1e-5)
    assert found["p_holm"].min() == pytest.approx(3 * found["p"].min())


def test_brownlees_stack_loss():
    rows = sm.datasets.stackloss.load_pandas().data
    data = cohort({"air": rows["AIRFLOW"]}, rows.drop(columns="AIRFLOW").to_dict("list"))
    found = effects(Association(outcome="stackloss", covariates=("watertemp", "acidconc"))(data)).loc["air"]
    assert list(found[PARTS[:3]] / found["sd"]) == pytest.approx([0.7156, 0.4311, 1.0002], abs=1e-4)
    assert found["p"] == pytest.approx(5.8e-5, rel=0.01)


def test_spector_and_mazzeos_grades_as_in_greenes_textbook():
    rows = sm.datasets.spector.load_pandas().data
    findings = Association(outcome="grade", covariates=("tuce", "psi"))(
        cohort({"gpa": rows["GPA"]}, rows.drop(columns="GPA").to_dict("list"))
    )
    found = effects(findings).loc["gpa"]
    assert list(np.log(found[PARTS[:3]]) / found["sd"]) == pytest.approx(
        2.826 + 1.96 * 1.263 * np.array([0, -1, 1]), abs=2e-3
    )
    assert found["p"] == pytest.approx(0.025, abs=5e-4)
    assert any("Too few events" in text and ": 11," in text for text in findings.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("outcome", "regression"), [("size", LINEAR), ("label", LOGISTIC)])
def test_known_effects_are_covered_and_a_confounded_feature_loses_its_own(outcome, regression):
    study = Association(outcome=outcome, inputs=("cause", "marker"), **ADJUSTED)
    frames = [effects_of(study.analysis_set(patients(seed)), regression)[0] for seed in range(200)]
    cause, marker = (pd.concat(frames).loc[row] for row in (0, 1))
    value, low, high = (cause[part] if regression is LINEAR else np.log(cause[part]) for part in PARTS[:3])
    assert np.mean((low <= 0.5 * cause["sd"]) & (0.5 * cause["sd"] <= high)) >= 0.92
    assert value.mean() == pytest.approx(0.5, rel=0.1)
    assert np.mean(marker["crude_p"] < 0.05) > 0.6
    assert np.mean(marker["p"] < 0.05) <= 0.08


def test_more_recordings_of_the_same_patients_add_no_certainty():
    one, three = (Association(outcome="size", **ADJUSTED)(patients(1, recordings=count)) for count in (1, 3))
    pd.testing.assert_frame_equal(effects(one), effects(three))
    assert three.metrics["partial_r_low"] == pytest.approx(one.metrics["partial_r_low"])
    assert (three.metrics["analysed_patients"], three.metrics["analysed_records"]) == (120, 360)


@pytest.mark.slow
def test_outcomes_that_vary_within_patients_get_robust_errors():
    study, rejected = Association(outcome="size"), []
    for seed in range(300):
        rng, patient = np.random.default_rng(seed), np.repeat(np.arange(50), 4)
        x, y = rng.normal(size=(2, 50))[:, patient] + rng.normal(0, 0.3, (2, 200))
        data = cohort({"x": x}, {"size": y.round(4)}, patient)
        rejected.append(effects_of(study.analysis_set(data), LINEAR)[0]["p"][0] < 0.05)
    assert np.mean(rejected) <= 0.08  # and 0.3 if recordings counted as patients


def test_missing_values_are_counted_and_each_feature_keeps_its_own_patients():
    data = patients(2)
    data.table.loc[:3, "age"], data.table.loc[3:4, "size"], data.table.loc[10:19, "noise"] = "n/a", None, np.nan
    findings = Association(outcome="size", **ADJUSTED)(data)
    assert effects(findings)["patients"].to_dict() == {"cause": 115, "marker": 115, "noise": 105}
    assert dict(table(findings, "missing").to_numpy()[:, :2]) == {"size": 2, "age": 4, "noise": 10}
    assert list(findings.skipped.values()).count("Its age is missing.") == 3
    assert len(findings.skipped) == 5


def test_the_cohort_by_group_and_the_correlations():
    data = patients(3)
    findings, rows = Association(**ADJUSTED)(data), data.table.astype({"age": float})
    described, is_positive = table(findings, "cohort").set_index(""), rows["label"] == "persistent"
    age = rows["age"][is_positive]
    assert described.loc["age", "label: persistent"] == f"{age.mean():.3g} ({age.std():.3g})"
    assert described.loc["age", "p"] == pytest.approx(
        scipy.stats.ttest_ind(age, rows["age"][~is_positive], equal_var=False)[1]
    )
    assert described.loc["sex: female", "p"] == pytest.approx(
        scipy.stats.fisher_exact(pd.crosstab(rows["sex"], is_positive))[1]
    )
    related = table(findings, "correlations").set_index(["feature", "with"]).loc["marker", "age"]
    assert list(related[["pearson_r", "spearman_rho"]]) == pytest.approx(
        [rows["age"].corr(rows["marker"], way) for way in ("pearson", "spearman")]
    )


def test_the_positive_class_and_two_classes_of_three():
    data = patients(4)
    data.table.loc[:9, "label"] = "permanent"
    with pytest.raises(afx.InputError, match=r"study.classes=\[A,B\]"):
        Association()(data)
    one = Association(classes=("Paroxysmal", "persistent"))(data)
    other = Association(classes=("paroxysmal", "persistent"), positive="paroxysmal")(data)
    assert list(effects(one)["effect"] * effects(other)["effect"]) == pytest.approx([1, 1, 1])
    assert "(persistent against paroxysmal)" in one.headline
    assert len(one.skipped) == 10


def test_separation_gives_no_number_unless_a_covariate_alone_causes_it():
    data = patients(5)
    positive = data.table["label"] == "persistent"
    rare = positive & (np.arange(120) < 12)
    findings = Association(covariates=("sex",))(
        changed(data, noise=positive + 0.01 * data.table["noise"], sex=np.where(rare, "yes", "no"))
    )
    assert effects(findings).loc["noise", PARTS].isna().all()
    assert sum(text.startswith("Separation") for text in findings.warnings) == 2
    rest = effects(Association()(data.of(set(data.table["patient"][~rare])))).loc["cause"]
    assert effects(findings).loc["cause", "p"] == pytest.approx(rest["p"], rel=1e-3)


def test_collinearity_and_a_code_for_missing_are_told():
    data = patients(6)
    age = data.table["age"].astype(float)
    data = changed(data, noise=age + data.table["noise"], follow_up=(12 * age).round(1).astype(str), marker=1.0)
    data.table.loc[0, "size"] = "999"
    findings = Association(outcome="size", covariates=("age", "follow_up"))(data)
    for words in (
        "follow_up is constant or follows",
        "a feature's variance, so",
        "has 999 in 1 cell",
        "a feature is constant",
    ):
        assert any(words in text for text in findings.warnings), words
    assert effects(findings)["effect"].notna().to_dict() == {"cause": True, "marker": False, "noise": True}


def test_a_feature_can_be_a_covariate():
    found = effects(Association(outcome="size", covariates=("marker",))(patients(7)))
    assert list(found.index) == ["cause", "noise"]


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"outcome": "sise"}, "size"),
        ({"outcome": "size", "covariates": ("size",)}, "is the outcome"),
        ({"inputs": ("caus",)}, "Did you mean 'cause'"),
        ({"positive": "permanent"}, "has no value 'permanent'"),
    ],
)
def test_a_mistake_names_its_fix(parameters, words):
    with pytest.raises(afx.InputError, match=words):
        Association(**parameters)(patients(8))


def test_the_held_out_score_is_the_partial_correlation_and_a_shuffle_removes_it():
    study, data = Association(outcome="size", **ADJUSTED), patients(9, 1500, recordings=2)
    assert study.score(study.evidence(data))["partial_r"] == pytest.approx(0.5 / np.hypot(0.5, 1), abs=0.05)
    shuffled = study.shuffled(data.table, np.random.default_rng(0))
    assert (shuffled.groupby("patient")["size"].nunique() == 1).all()
    assert sorted(shuffled["size"]) == sorted(data.table["size"])
    assert abs(study.score(study.evidence(replace(data, table=shuffled)))["partial_r"]) < 0.08
