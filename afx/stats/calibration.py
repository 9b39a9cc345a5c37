"""Whether predicted probabilities can be taken at their word."""

from __future__ import annotations

import numpy as np
import scipy

from afx.contracts.probability import logistic_fit, logit
from afx.stats.estimates import FEWEST, Estimate
from afx.stats.fits import robust_fit


def calibration(
    happened: np.ndarray, probability: np.ndarray, patient: np.ndarray, weights: np.ndarray | None = None
) -> tuple[Estimate, Estimate]:
    """Cox's calibration slope and intercept, with intervals that are robust to clustering by patient.

    The slope is that of a logistic regression on the log odds: under 1, the probabilities are too extreme. The
    intercept is that with the slope held at 1: under 0, they are too high. Neither exists if the classes lie apart.

    Args:
        happened, probability, patient: For each row, its outcome, its held-out prediction, and whose it is.
        weights: How much each row counts.

    Returns:
        The slope and the intercept.

    Example:
        >>> happened, probability = np.array([0, 0, 0, 1, 0, 1, 1, 1]), np.repeat([0.25, 0.75], 4)
        >>> round(afx.stats.calibration(happened, probability, np.arange(8))[0].value, 3)
        1.0
    """
    weights = np.ones(len(happened)) if weights is None else weights
    counts = weights > 0
    y, odds, patient, weights = happened[counts] == 1, logit(probability[counts]), patient[counts], weights[counts]
    if min(y.sum(), (~y).sum()) < FEWEST or odds[y].min() >= odds[~y].max() or odds[y].max() <= odds[~y].min():
        return Estimate(np.nan), Estimate(np.nan)

    def last_term(x: np.ndarray, offset: np.ndarray | float) -> Estimate:
        coefficients, information = logistic_fit(y, x, offset, weights)
        residuals = weights * (y - scipy.special.expit(x @ coefficients + offset))
        return robust_fit(coefficients, x * residuals[:, None] @ np.linalg.pinv(information), patient).estimate(-1)

    ones = np.ones((len(y), 1))
    return last_term(np.column_stack([ones, odds]), 0.0), last_term(ones, odds)
