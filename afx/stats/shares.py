"""Scores between 0 and 1. Their intervals stay wide where every patient of a few is right."""

import numpy as np
import scipy

from afx.stats.estimates import TAILS


def auc(positive: np.ndarray, score: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The share of (positive, negative) pairs in the right order; a tie counts half. NaN without both classes.

    With samples x rows of `weights`, it is one value a sample.

    Args:
        positive: True for each row of the positive class.
        score: It grows with that class.
        weights: How much each row counts.

    Returns:
        The area under the ROC curve.

    Example:
        >>> float(afx.stats.auc(np.array([False, False, True, True]), np.array([1, 3, 2, 4])))
        0.75
    """
    weights = np.ones(len(score)) if weights is None else weights
    if positive.all() or not positive.any():
        return np.full(weights.shape[:-1], np.nan)
    order = np.argsort(score[~positive])
    negatives, mass = score[~positive][order], weights[..., np.flatnonzero(~positive)[order]]
    below = np.concatenate([np.zeros((*mass.shape[:-1], 1)), mass.cumsum(-1)], axis=-1)
    beaten = sum(below[..., np.searchsorted(negatives, score[positive], side)] for side in ("left", "right")) / 2
    with np.errstate(invalid="ignore"):
        return (weights[..., positive] * beaten).sum(-1) / (weights[..., positive].sum(-1) * below[..., -1])


def auc_interval(area: float, positives: int, negatives: int, variance: float = 0.0) -> tuple[float, float]:
    """Every true AUC that is within reach of the measured one, by Hanley and McNeil's variance (Newcombe's method).

    The counts are patients. Where a measured `variance` is larger than the formula's, the formula is scaled up to it.

    Args:
        area: The measured AUC.
        positives, negatives: The patients in each class.
        variance: Its variance, if that was measured.

    Returns:
        The ends of the 95 % interval.

    Example:
        >>> low, high = afx.stats.auc_interval(1.0, 10, 10)
        >>> low < 0.85, high
        (True, 1.0)
    """
    if not (np.isfinite(area) and positives and negatives):
        return np.nan, np.nan

    def expected(true: np.ndarray) -> np.ndarray:
        others = (positives + negatives) / 2 - 1
        return true * (1 - true) * (1 + others * ((1 - true) / (2 - true) + true / (1 + true))) / positives / negatives

    scale = variance / expected(np.array(area)) if 0 < area < 1 else 1.0
    true, t = np.linspace(0, 1, 10_001), scipy.special.stdtrit(positives + negatives - 1, TAILS[1])
    inside = true[np.abs(true - area) <= t * np.sqrt(np.fmax(1, scale) * expected(true)) + 1e-4]
    return float(inside[0]), float(inside[-1])


def proportion_interval(share: float, patients: float, variance: float = 0.0) -> tuple[float, float]:
    """Clopper and Pearson's interval.

    Where a measured `variance` is larger than the binomial one, it counts as fewer patients (Korn and Graubard).

    Args:
        share: From 0 to 1.
        patients: How many it is a share of.
        variance: Its variance, if that was measured.

    Returns:
        The ends of the 95 % interval.

    Example:
        >>> np.round(afx.stats.proportion_interval(1.0, 10), 2).tolist()
        [0.69, 1.0]
    """
    if not (np.isfinite(share) and patients):
        return np.nan, np.nan
    count = min(patients, share * (1 - share) / variance) if variance > 0 and 0 < share < 1 else patients
    right, wrong = share * count, (1 - share) * count
    low = scipy.special.betaincinv(right, wrong + 1, TAILS[0]) if share > 0 else 0.0
    high = scipy.special.betaincinv(right + 1, wrong, TAILS[1]) if share < 1 else 1.0
    return float(low), float(high)
