"""Patients whose true AUC is known, with features that need no measuring.

An awkward cohort has log-normal features, one to four recordings a patient, and classes of 30 and 70 %.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special

import afx

SHARED = 0.5  # of a variant's noise, with the other variants
STEADY = 0.7  # of a recording's noise, with the patient's other recordings
NEW_PATIENTS = 1500


class QuickLogistic:
    """The classifier `logistic`, by Newton's method, in a tenth of scikit-learn's time."""

    def __init__(self, seed):
        pass

    def fit(self, x, y):
        self.centre, self.scale = x.mean(0), x.std(0)
        z, weights = self._design(x), len(y) / 2 / np.bincount(y)[y]
        self.beta, penalty = np.zeros(z.shape[1]), np.diag([1.0] * x.shape[1] + [0])
        for _ in range(6):
            p = special.expit(z @ self.beta)
            slope = z.T @ (weights * (y - p)) - penalty @ self.beta
            self.beta += np.linalg.solve(z.T * (weights * p * (1 - p)) @ z + penalty, slope)
        return self

    def predict(self, x):
        return (self._design(x) @ self.beta > 0).astype(int)

    def predict_proba(self, x):
        return special.expit(np.outer(self._design(x) @ self.beta, [-1, 1]))

    def _design(self, x):
        return np.column_stack([(x - self.centre) / self.scale, np.ones(len(x))])


class Cohort:
    """Patients, from whom any number of variants can be measured."""

    def __init__(self, seed, patients, awkward, recordings=None, prefix="p"):
        self.rng, self.seed, self.awkward = np.random.default_rng([seed, patients]), seed, awkward
        sizes = recordings or ((1, 5) if awkward else (1, 2))
        self.owner = np.repeat(np.arange(patients), self.rng.integers(*sizes, patients))
        self.y = (self.owner % 10 < 3 if awkward else self.owner % 2).astype(int)
        self.common = self.noise(3)
        names = {
            "record": [f"{prefix}r{i:04}" for i in range(len(self.y))],
            "patient": [f"{prefix}{i:04}" for i in self.owner],
        }
        blank = {"label": np.array(["a", "b"])[self.y], "condition": None, "split": None, "lead": "V1"}
        self.identity = pd.DataFrame(names | blank, dtype=object)

    def noise(self, inputs=1, steady=STEADY):
        own, each = self.rng.normal(size=(2, len(self.owner), inputs))
        return np.sqrt(steady) * own[self.owner] + np.sqrt(1 - steady) * each

    def values(self, auc, inputs=1, shared=SHARED):
        """Recordings x inputs, of which the best sum has this AUC."""
        x = np.sqrt(shared) * self.common[:, :inputs] + np.sqrt(1 - shared) * self.noise(inputs)
        return self.skewed(x + special.ndtri(auc) * np.sqrt(2 / inputs) * self.y[:, None])

    def skewed(self, x):
        return np.exp(x) if self.awkward else x

    def measured(self, x, classifier=QuickLogistic, names=None, **identity):
        features = dict(zip(names or [f"x{i}" for i in range(3)], np.reshape(x, (len(self.y), -1)).T))
        return afx.Measurements(
            self.identity.assign(**identity, **features), tuple(features), seed=self.seed, classifier=classifier
        )


@cache
def new_patients(awkward, auc, inputs):
    cohort = Cohort(0, NEW_PATIENTS, awkward, prefix="new")
    return cohort.measured(cohort.values(auc, inputs))
