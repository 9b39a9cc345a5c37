"""What the classifiers for arrays share."""

from typing import Any

import numpy as np
import scipy
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import compute_sample_weight

import afx


class ArrayClassifier(ClassifierMixin, BaseEstimator):
    """Its probabilities are those for equally common classes, with a temperature that is set on held-out patients."""

    classes_: np.ndarray
    weights_: dict[str, np.ndarray]

    def logits(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        return scipy.special.softmax(self.weights_["sharpness"] * self.logits(x), axis=1)

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.classes_[self.logits(x).argmax(1)]

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self.weights_ | {"classes": self.classes_}

    def from_arrays(self, arrays: Any) -> "ArrayClassifier":
        self.weights_ = dict(arrays)
        self.classes_ = self.weights_.pop("classes")
        return self


def as_series(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Recordings x channels x time, each with a mean of 0 and an SD of 1; and the mean and log SD that each had."""
    if x.shape[-1] < 9 or (x.ndim == 2 and x.dtype != np.float32):
        raise afx.Declined("It needs an array of 9 samples or more as its input. Add +features=waveform.")
    x = np.asarray(x, np.float32).reshape(len(x), -1, x.shape[-1])
    mean, sd = x.mean((1, 2), keepdims=True), x.std((1, 2), keepdims=True) + 1e-9
    return (x - mean) / sd, np.column_stack([mean.ravel(), np.log(sd.ravel())])


def sharpness(logits: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The factor on held-out logits that fits best. As in Platt's method, the targets stay short of certainty."""
    doubt, weights = 1 / (np.bincount(y)[y] + 2), compute_sample_weight("balanced", y)

    def loss(log_factor: float) -> float:
        logs = scipy.special.log_softmax(np.exp(log_factor) * logits, axis=1)
        return -weights @ ((1 - doubt) * logs[np.arange(len(y)), y] + doubt * logs.mean(1))

    return np.exp(scipy.optimize.minimize_scalar(loss, bounds=(-5, 5), method="bounded").x)
