import json

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import afx
from support.cohorts import measurements

RNG = np.random.default_rng(0)
Y = np.arange(60) % 2
X = RNG.normal(size=(60, 3)) * [1, 10, 100] + Y[:, None]


def test_the_svm_defaults_are_libsvms():
    ours = afx.create("classifier", "svm")(0).fit(X, Y).decision_function(X)
    theirs = make_pipeline(StandardScaler(), SVC(gamma="auto")).fit(X, Y).decision_function(X)
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_threshold_lies_midway_on_the_best_input(sign):
    x = np.c_[[5, 1, 4, 2, 3, 6], sign * np.array([1, 2, 3, 7, 8, 9])]
    fitted = afx.create("classifier", "threshold")(0).fit(x, [0, 0, 0, 1, 1, 1])
    assert (fitted.input_, fitted.threshold_) == (1, sign * 5)
    assert fitted.predict([[0, sign * 4.9], [0, sign * 5.1]]).tolist() == [0, 1]


@pytest.mark.parametrize("name", ["svm", "logistic", "lda", "random_forest", "threshold"])
def test_a_stored_model_predicts_as_it_did(name):
    data = measurements(np.array(["a", "b"])[Y], X, classifier=name)
    model = afx.Model.fit(data.classifier, data.table, data.features, ["a", "b"], seed=3)
    stored = json.loads(json.dumps(model.to_json()))
    new = measurements(["a"] * 9, RNG.normal(size=(9, 3))).table
    np.testing.assert_array_equal(
        afx.Model.from_json(stored, data.classifier).predict(new)["score"], model.predict(new)["score"]
    )
    stored["scores"][0][0] += 0.1
    with pytest.raises(afx.InputError, match="differently"):
        afx.Model.from_json(stored, data.classifier)
