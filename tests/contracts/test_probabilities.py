import numpy as np
import pandas as pd
import pytest
import scipy
import statsmodels.api as sm

import afx
from support.clinic import patients


def rows(rng, count):
    x = rng.normal(size=(count, 5))
    happened = rng.uniform(size=count) < scipy.special.expit(x @ [1, 0.5, 0.3, 0, 0] - 0.8)
    return pd.DataFrame(x, columns=list("abcde")).assign(label=np.where(happened, "yes", "no"))


def fitted(name, table, **more):
    inputs = "a" if name == "threshold" else "abcde"
    return afx.Model.fit(afx.create("classifier", name), table, list(inputs), ["no", "yes"], 0, **more)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["svm", "random_forest", "threshold", "logistic", "lda"])
def test_probabilities_hold_in_new_patients_and_keep_the_order_of_the_scores(name):
    rng, slopes = np.random.default_rng(0), []
    for _ in range(40):
        said = fitted(name, rows(rng, 150)).predict(new := rows(rng, 2000))
        assert np.all(np.diff(said["probability"][np.argsort(said["score"])]) >= 0)
        odds = sm.add_constant(scipy.special.logit(said["probability"]))
        slopes.append(sm.Logit((new["label"] == "yes").to_numpy(), odds).fit(disp=0).params[1])
    assert 0.7 <= np.median(slopes) <= 1.4


@pytest.mark.parametrize("name", ["svm", "logistic"])
@pytest.mark.parametrize("at", [None, 0.5])
def test_the_decision_is_taken_where_the_model_says_and_is_stored(name, at):
    rng = np.random.default_rng(1)
    model, new = fitted(name, rows(rng, 150), decision_probability=at), rows(rng, 500)
    said = afx.Model.from_json(model.to_json(), model.classifier).predict(new)
    assert model.decides_at == at or (at is None and model.decides_at < 0.45)
    assert list(said["predicted"] == "yes") == list(said["probability"] > model.decides_at)


@pytest.mark.slow
def test_noise_is_not_said_to_add_to_a_forest_on_age():
    study = afx.create("study", "classify", covariates=["age"], inputs=["cause", "noise"], repeats=1)
    forest = afx.create("classifier", "random_forest", trees=30)
    cohorts = (afx.Measurements(**vars(patients(seed, 400, 0)) | {"classifier": forest}) for seed in range(6))
    assert np.mean([study.score(study.evidence(data))["auc_gain"] for data in cohorts]) < 0
