"""The estimator behind `rocket`."""

from __future__ import annotations

import hashlib
from typing import Self

import numpy as np
from sklearn.utils import compute_sample_weight

from afx_plugins.classifiers._arrays import ArrayClassifier, as_series, sharpness

LENGTH, IN_A_GROUP, MOST_CHANNELS = 9, 50, 4  # a group's kernels share a dilation and a few channels
PENALTIES = np.logspace(-3, 2, 11)  # for each feature
_KEPT_BYTES = 200e6
_known: dict[bytes, np.ndarray] = {}  # the features depend on no training patient, so the folds share them


class RocketClassifier(ArrayClassifier):
    def __init__(self, kernels: int = 2000, seed: int = 0) -> None:
        self.kernels, self.seed = kernels, seed

    def fit(self, x: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None) -> Self:
        self.classes_, y = np.unique(y, return_inverse=True)
        _, channels, length = as_series(x[:1])[0].shape
        self.weights_ = _kernels(channels, length, self.kernels, np.random.default_rng(self.seed))
        features = self._features(x)
        centre, scale = features.mean(0), (features.std(0) + 1e-6) * np.sqrt(features.shape[1])
        design = np.column_stack([(features - centre) / scale, np.full(len(y), 10.0)])  # hardly any penalty on the last
        targets = 2.0 * (y[:, None] == np.arange(len(self.classes_))) - 1
        patients = np.arange(len(y)) if groups is None else groups
        slopes, held_out = ridge(design, targets, compute_sample_weight("balanced", y), patients)
        self.weights_ |= {"slopes": slopes[:-1] / scale[:, None], "sharpness": sharpness(held_out, y)}
        self.weights_["intercepts"] = 10 * slopes[-1] - centre @ self.weights_["slopes"]
        return self

    def logits(self, x: np.ndarray) -> np.ndarray:
        return self._features(x) @ self.weights_["slopes"] + self.weights_["intercepts"]

    def _features(self, x: np.ndarray) -> np.ndarray:
        parts = [self.weights_[name] for name in ("dilations", "channels", "kernels", "biases")]
        kernels, rows = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest(), []
        for one in x:
            if (row := _known.get(key := hashlib.sha256(kernels + one.tobytes()).digest())) is None:
                (series,), (sizes,) = as_series(one[None])
                row = np.concatenate([sizes, *(_pooled(series, *group) for group in zip(*parts))])
                if len(_known) * row.nbytes > _KEPT_BYTES:
                    _known.clear()
                _known[key] = row
            rows.append(row)
        return np.array(rows, float)


def _kernels(channels: int, length: int, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    groups, used = -(-count // IN_A_GROUP), min(channels, MOST_CHANNELS)
    kernels = rng.normal(size=(groups, used, LENGTH, IN_A_GROUP))
    kernels -= kernels.mean(2, keepdims=True) * (rng.uniform(size=IN_A_GROUP) < 0.8)  # the others see the level too
    return {
        "dilations": np.geomspace(1, max(1, (length - 1) / (LENGTH - 1) / 2), groups).astype(int),
        "channels": np.array([rng.permutation(channels)[:used] for _ in range(groups)]),
        "kernels": (kernels.reshape(groups, -1, IN_A_GROUP) / np.sqrt(used)).astype(np.float32),
        "biases": rng.uniform(-1, 1, (groups, IN_A_GROUP)).astype(np.float32),
    }


def _pooled(
    series: np.ndarray, dilation: int, channels: np.ndarray, kernels: np.ndarray, biases: np.ndarray
) -> np.ndarray:
    """Each kernel's share of positive values, and its largest."""
    windows = np.lib.stride_tricks.sliding_window_view(series[channels], (LENGTH - 1) * dilation + 1, axis=1)
    found = kernels.T @ windows[..., ::dilation].transpose(0, 2, 1).reshape(len(kernels), -1)
    return np.concatenate([(found > biases[:, None]).mean(1, np.float32), found.max(1)])


def ridge(x: np.ndarray, targets: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slopes under the penalty that does best on left-out patients, and each row's fit without its patient.

    scikit-learn's RidgeCV leaves out single rows, and a patient's other rows would then flatter a small penalty.
    """
    roots = np.sqrt(weights)[:, None]
    u, s, vt = np.linalg.svd(roots * x, full_matrices=False)
    projected, members = u.T @ (roots * targets), [np.flatnonzero(groups == each) for each in np.unique(groups)]

    def errors(penalty: float) -> np.ndarray:
        kept = s**2 / (s**2 + penalty)
        left = roots * targets - u @ (kept[:, None] * projected)
        for own in members:
            left[own] = np.linalg.solve(np.eye(len(own)) - u[own] * kept @ u[own].T, left[own])
        return left

    best = min(PENALTIES, key=lambda penalty: np.sum(errors(penalty) ** 2))
    return vt.T @ ((s / (s**2 + best))[:, None] * projected), targets - errors(best) / roots
