from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

import afx
from afx_plugins.studies.classify import scores
from afx_plugins.studies.classify.study import Classify
from support import clinic
from support.cohorts import measurements


def classify(data, **parameters):
    return afx.create("study", "classify", **{"repeats": 2} | parameters)(data)


def cohort(count=40, shift=2.0, classes="ab", seed=0, **more):
    index = np.arange(count) % len(classes)
    x = np.random.default_rng(seed).normal(size=count) + shift * index
    return measurements(np.array(list(classes))[index], x, **more)


@given(st.integers(0, 1000))
def test_weighted_scores_agree_with_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    label, score, weights = rng.permutation(["n", "p"] * 15), rng.integers(0, 8, 30) / 7, rng.uniform(0.1, 3, 30)
    predicted = np.where(score > 0.5, "p", "n")
    evidence = pd.DataFrame({"label": label, "predicted": predicted, "score": score, "positive": "p"})
    ours = {name: value[0] for name, value in scores.weighted_scores(evidence, weights[None]).items()}
    assert ours == pytest.approx(
        {
            "auc": metrics.roc_auc_score(label == "p", score, sample_weight=weights),
            "accuracy": metrics.accuracy_score(label, predicted, sample_weight=weights),
            "balanced_accuracy": metrics.balanced_accuracy_score(label, predicted, sample_weight=weights),
            "sensitivity": metrics.recall_score(label, predicted, pos_label="p", sample_weight=weights),
            "specificity": metrics.recall_score(label, predicted, pos_label="n", sample_weight=weights),
            "f1": metrics.f1_score(label, predicted, pos_label="p", sample_weight=weights),
        }
    )


def test_a_perfect_score_on_few_patients_has_a_wide_interval():
    found = classify(cohort(12, shift=50)).metrics
    assert found["auc"] == found["accuracy"] == 1
    assert found["auc_low"] < 0.85 and found["accuracy_low"] < 0.8


def test_the_interval_covers_the_true_auc():
    rng, covered = np.random.default_rng(0), 0
    label = np.array(["n", "p"] * 15)
    for _ in range(60):
        score = rng.normal(size=30) + 2**0.5 * (label == "p")  # a true AUC of 0.8413
        rows = {"patient": range(30), "label": label, "predicted": label, "score": score, "positive": "p"}
        found = afx.stats.score_metrics(afx.create("study", "classify"), pd.DataFrame(rows))
        covered += found["auc_low"] <= 0.8413 <= found["auc_high"]
    assert covered >= 55


def test_a_patients_recordings_never_teach_the_model_about_that_patient():
    """Ten near copies of each patient, and labels that are noise: a split by recording would score 1."""
    rng, patient = np.random.default_rng(0), np.repeat(np.arange(30), 10)
    x = rng.normal(size=(30, 5))[patient] + rng.normal(0, 0.01, (300, 5))
    found = classify(measurements(np.array(["a", "b"])[patient % 2], x, patient, classifier="svm")).metrics
    assert found["auc_low"] < 0.5 < found["auc_high"]
    assert found["auc_high"] - found["auc_low"] > 0.3  # as wide as 30 patients make it, not 300 recordings


@given(
    st.lists(st.tuples(st.integers(0, 25), st.sampled_from("abc")), min_size=8), st.integers(2, 5), st.integers(0, 9)
)
def test_folds_partition_the_patients_evenly(rows, count, seed):
    data = measurements([label for _, label in rows], np.zeros(len(rows)), [patient for patient, _ in rows], seed=seed)
    splits = data.folds(count)
    assert sorted(patient for split in splits for patient in split.test) == sorted(set(data.table["patient"]))
    assert not any(split.train & split.test for split in splits)
    assert np.ptp([len(split.test) for split in splits]) <= 1


def test_folds_are_stratified_and_do_not_depend_on_what_was_skipped():
    data = cohort()
    assert all(data.of(split.test).table["label"].tolist().count("a") == 4 for split in data.folds(5, 3))
    assert replace(data, table=data.table[3:], planned=data.table).folds(5) == data.folds(5)


@pytest.mark.parametrize("positive", ["a", "b"])
def test_the_score_grows_with_the_positive_class(positive):
    findings = classify(cohort(), positive=positive)
    predictions = next(table.frame for table in findings.tables if table.name == "predictions")
    assert metrics.roc_auc_score(predictions["label"] == positive, predictions["score"]) > 0.85
    assert (predictions["predicted"] == positive).tolist() == (predictions["score"] > 0.5).tolist()


@pytest.mark.parametrize("classifier", ["svm", "logistic", "lda"])
def test_three_classes(classifier):
    found = classify(cohort(45, shift=4, classes="abc", classifier=classifier)).metrics
    assert found["auc"] > 0.9 and found["balanced_accuracy"] > 0.85
    assert found["chance_balanced_accuracy"] == pytest.approx(1 / 3)


def test_a_given_split_scores_the_test_patients_alone():
    findings = classify(cohort(split=["train"] * 10 + ["test"] * 30))
    assert (findings.metrics["scored_patients"], len(findings.model.y)) == (30, 10)
    assert "includes the training data" in findings.tables[1].caption and "whole_auc" in findings.metrics


def test_train_per_class_and_subgroups():
    data = replace(cohort(60, sex=["f", "f", "m", "m"] * 15), subgroups=("sex",))
    findings = classify(data, train_per_class=10, draws=1)
    assert np.bincount(findings.model.y).tolist() == [10, 10]
    assert next(table.frame for table in findings.tables if table.name == "subgroups")["patients"].sum() == 40


def test_the_training_set_is_drawn_again_and_again():
    study, data = afx.create("study", "classify", train_per_class=10), cohort(60)
    splits, findings = study.splits(data), study(data)
    assert len({split.train for split in splits}) == 20 and {len(split.train) for split in splits} == {20}
    assert splits[0] == afx.create("study", "classify", train_per_class=10, draws=1).splits(data)[0]
    each = [metrics.roc_auc_score(rows["label"], rows["score"]) for _, rows in findings.evidence.groupby("repeat")]
    assert findings.metrics["auc"] == pytest.approx(np.mean(each)) and "20 draws of 20" in findings.headline
    assert not findings.skipped and "whole_auc_low" not in findings.metrics


def test_a_feature_that_reaches_no_classifier_is_pointed_out():
    data = measurements(["a", "b"] * 10, np.random.default_rng(0).normal(size=(20, 2)))
    assert "change no score: x1." in " ".join(classify(data, inputs=["x0"]).notes)
    assert "change no score" not in " ".join(classify(data).notes)


def test_what_the_study_leaves_out_is_listed():
    data = cohort(45, classes="abc")
    data.table.loc[0, "x0"], data.table.loc[1, "label"] = np.nan, None
    skipped = classify(data, classes=["a", "b"]).skipped
    assert len(skipped) == 17 and "undefined" in skipped["r0000"] and "no label" in skipped["r0001"]


@pytest.mark.parametrize(
    ("data", "parameters", "expected"),
    [
        (cohort(8), {}, "Too few patients"),
        (cohort(40, patients=np.arange(40) % 4), {"folds": 2}, "Too few patients"),
        (cohort(classes="a"), {}, "two labels or more"),
        (cohort(), {"positive": "B"}, "labels are a, b"),
        (cohort(), {"inputs": ["x00"]}, "Did you mean 'x0'"),
        (cohort(patients=np.arange(40) % 20, split=["train"] * 20 + ["test"] * 20), {}, "in both splits"),
    ],
)
def test_refusals(data, parameters, expected):
    with pytest.raises(afx.InputError, match=expected):
        classify(data, **parameters)


def test_an_undefined_feature_is_named_as_the_cause():
    data = measurements(["a", "b"] * 10, [[number, np.nan] for number in range(20)])
    with pytest.raises(afx.InputError, match=r"x1 is undefined \(NaN\)"):
        afx.create("study", "classify").judge(data, data)


@pytest.mark.parametrize(("effect", "adds"), [(0.0, False), (1.5, True)])
def test_covariates_are_compared_with_the_ecg_on_the_same_folds(effect, adds):
    data = clinic.patients(0, 300, effect)
    findings = Classify(covariates=("age", "sex"), repeats=2)(data)
    assert findings.metrics["auc_ecg"] == pytest.approx(Classify(repeats=2)(data).metrics["auc"])
    rows = data.table
    alone = clinic.cohort({"age": rows["age"], "male": rows["sex"] == "M"}, {"label": rows["label"]}, rows["patient"])
    assert findings.metrics["auc_clinical"] == pytest.approx(Classify(repeats=2)(alone).metrics["auc"])
    assert ("so the ECG adds to them" in findings.headline) == adds
    assert findings.model.covariates == {"age": (), "sex": ("female", "male")}


def test_the_brier_interval_of_a_model_that_only_guesses_leaves_room_for_a_weak_one():
    from statsmodels.stats.proportion import proportion_confint

    rows = {"patient": list(map(str, range(40))), "label": ["a", "b"] * 20, "predicted": "a", "positive": "b"}
    low, high = Classify().intervals(pd.DataFrame(rows).assign(score=0.5, probability=0.5))["brier"]
    assert (low, high) == pytest.approx(0.25 * np.array(proportion_confint(10, 10, method="wilson")))
    assert low == pytest.approx(0.25 * 10 / (10 + 1.959964**2))


def test_probabilities_are_calibrated_for_a_rare_class():
    from sklearn.metrics import brier_score_loss

    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    findings = Classify(repeats=1)(
        clinic.cohort({"x": x}, {"label": np.where(x - 2 > rng.logistic(size=2000), "b", "a")})
    )
    evidence, calibration = findings.evidence, clinic.table(findings, "calibration")
    assert findings.metrics["brier"] == pytest.approx(
        brier_score_loss(evidence["label"] == "b", evidence["probability"])
    )
    assert np.abs(calibration["predicted"] - calibration["observed"]).max() < 0.04


@pytest.mark.parametrize("protocol", [{}, {"train_per_class": 4}])
def test_a_class_of_one_patient_is_told_what_can_help(protocol):
    data = measurements(["a"] * 4 + ["b c"] * 9 + ["rare"], np.arange(14))
    with pytest.raises(afx.Declined, match=r"'rare' has 1 usable.*study.classes=\[a,'b c'\]") as told:
        classify(data, **protocol)
    assert "ower" not in str(told.value)
    with pytest.raises(afx.Declined, match=r"lower study\.folds"):
        classify(data, classes=["a", "b c"])
