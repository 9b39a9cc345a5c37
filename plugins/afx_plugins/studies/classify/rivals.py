"""The models that one with covariates is held against, on the rows that it learnt from."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import afx

if TYPE_CHECKING:
    from pandas import DataFrame

# A forest on age alone overfits, and inputs of pure noise then seem to help it. So the ECG must beat all of these.
CLINICAL = ("clinical", "clinical_logistic", "clinical_shuffled")


def predictions(model: afx.Model, rows: DataFrame) -> dict[str, np.ndarray]:
    """Each one's columns begin with its name."""
    if not model.covariates:
        return {}
    count = len(model.features)
    clinical = replace(model, inputs=model.inputs[count:], x=model.x[:, count:], covariates={})
    ecg = replace(model, inputs=model.features, x=model.x[:, :count], covariates={})
    found = {"clinical": clinical.predict(rows), "ecg": ecg.predict(rows)}
    if not model.scores_are_odds:
        rng, features = np.random.default_rng(model.seed), model.x[:, :count]
        shuffled = replace(model, x=np.hstack([rng.permutation(features), clinical.x]))
        others = dict(zip(model.features, rng.choice(features, len(rows)).T))
        found["clinical_logistic"] = replace(clinical, classifier=afx.create("classifier", "logistic")).predict(rows)
        found["clinical_shuffled"] = shuffled.predict(rows.assign(**others))
    return {f"{rival}_{name}": values for rival, columns in found.items() for name, values in columns.items()}


def described(model: afx.Model) -> list[str]:
    sentence = (
        "The clinical score is the best of three: the classifier on the covariates, a logistic regression on them, and "
        "the classifier with the ECG's inputs shuffled among the recordings."
    )
    return [sentence] if model.covariates and not model.scores_are_odds else []
