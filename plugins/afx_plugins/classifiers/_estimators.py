"""Estimators that scikit-learn lacks. The underscore keeps this slow import out of the search for methods."""

from typing import Self

import numpy as np
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import afx


class EqualPriorLda(LinearDiscriminantAnalysis):
    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        classes = len(np.unique(y))
        self.priors = np.full(classes, 1 / classes)
        return super().fit(x, y)


class ThresholdClassifier(ClassifierMixin, BaseEstimator):
    def __init__(self, cut: float | None = None) -> None:
        self.cut = cut

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        x, self.classes_ = np.asarray(x, float), np.unique(y)
        if len(self.classes_) != 2:
            raise afx.Declined(f"It tells two classes apart, not {len(self.classes_)}. Use classifier=logistic.")
        positive = np.asarray(y) == self.classes_[1]
        ranks = rankdata(x, axis=0)
        lead = ranks[positive].mean(0) - ranks[~positive].mean(0)  # in proportion to AUC - 1/2
        self.input_ = int(np.abs(lead).argmax())
        self.sign_ = 1.0 if lead[self.input_] >= 0 else -1.0
        if self.cut is not None:
            if x.shape[1] > 1:
                raise afx.InputError("A fixed cut needs a single input. Name it in study.inputs.")
            self.threshold_ = self.cut
            return self
        values = self.sign_ * x[:, self.input_]
        high, low, levels = np.sort(values[positive]), np.sort(values[~positive]), np.unique(values)
        cuts = (levels[1:] + levels[:-1]) / 2 if len(levels) > 1 else levels
        youden = np.searchsorted(low, cuts) * len(high) - np.searchsorted(high, cuts) * len(low)
        best = cuts[youden == youden.max()]
        self.threshold_ = self.sign_ * best[np.abs(best - (np.median(high) + np.median(low)) / 2).argmin()]
        return self

    def decision_function(self, x: np.ndarray) -> np.ndarray:
        return self.sign_ * (np.asarray(x, float)[:, self.input_] - self.threshold_)

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.classes_[(self.decision_function(x) > 0).astype(int)]
