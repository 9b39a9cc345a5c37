"""From a classifier's score to the probability of its positive class."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy

_LEAST_SLOPE = 0.01  # so that the probabilities keep the order of the scores, also of a useless classifier
_SOFTENING = 0.02  # a forest's unanimous vote is no certainty


class Calibration(NamedTuple):
    """The log odds of the probability are a line in those of the score."""

    slope: float
    intercept: float
    softening: float = 0.0
    """How far the score is first drawn towards one half."""

    @classmethod
    def shifted(cls, scores: np.ndarray, y: np.ndarray) -> Calibration:
        """For scores that would be probabilities if the classes were equally common."""
        odds = logit(scores)
        return cls(1.0, scipy.optimize.brentq(lambda by: scipy.special.expit(odds + by).mean() - y.mean(), -30, 30))

    @classmethod
    def of_held_out(cls, scores: np.ndarray, y: np.ndarray) -> Calibration:
        """Platt's: its targets stay short of 0 and 1, so that classes that lie apart give a finite slope."""
        odds, ones = cls(1.0, 0.0, _SOFTENING)._log_odds(scores), np.ones((len(y), 1))
        targets = np.where(y == 1, (y.sum() + 1) / (y.sum() + 2), 1 / (len(y) - y.sum() + 2))
        slope = max(logistic_fit(targets, np.column_stack([ones, odds]))[0][1], _LEAST_SLOPE)
        return cls(float(slope), float(logistic_fit(targets, ones, slope * odds)[0][0]), _SOFTENING)

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        return scipy.special.expit(self._log_odds(scores))

    def _log_odds(self, scores: np.ndarray) -> np.ndarray:
        return self.slope * logit(scores + self.softening * (0.5 - scores)) + self.intercept


def out_of_bag(forest: Any) -> np.ndarray:
    """A forest's own held-out scores. Each rests on a third of the trees, so it is drawn in by that much more noise."""
    scores, trees = forest.oob_decision_function_[:, 1], len(forest.estimators_samples_)
    votes = trees - np.bincount(np.concatenate(list(map(np.unique, forest.estimators_samples_))), minlength=len(scores))
    odds, soft = logit(scores.clip(0.01, 0.99)), scores.clip(0.05, 0.95)
    noise = (1 / np.maximum(votes, 1) - 1 / trees) / (soft * (1 - soft))
    signal = max(odds.var() - noise.mean(), odds.var() / 2, 1e-12)
    return scipy.special.expit(odds.mean() + (odds - odds.mean()) * signal / (signal + noise))


def logit(share: np.ndarray) -> np.ndarray:
    return scipy.special.logit(np.clip(share, 1e-4, 1 - 1e-4))


def logistic_fit(
    y: np.ndarray, x: np.ndarray, offset: np.ndarray | float = 0.0, weights: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and their information. Every fold needs one, and statsmodels takes a second to import."""
    coefficients = np.zeros(x.shape[1])
    for _ in range(100):
        p = scipy.special.expit(x @ coefficients + offset)
        information = x.T * (weights * p * (1 - p)) @ x
        step = np.linalg.lstsq(information, x.T @ (weights * (y - p)))[0]
        coefficients += step / max(1, (size := np.abs(x @ step).max()) / 2)  # Newton's steps can overshoot
        if size < 1e-9:
            break
    return coefficients, information
