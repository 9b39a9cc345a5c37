"""Tests of each patient's change and of counts, and the correction for many tests."""

from collections.abc import Sequence

import numpy as np
import scipy

_MOST_ENUMERATED = 13
_FEWEST_TO_SHOW = 6  # patients who changed. Fewer cannot give p < 0.05, although SciPy's approximation may.


def t_test(changes: np.ndarray) -> tuple[float, float]:
    """Student's t and its p-value. No change at all gives p = 1, and the same change in everyone gives NaN.

    Args:
        changes: One for each patient.

    Returns:
        The statistic and the two-sided p-value.

    Example:
        >>> np.round(afx.stats.t_test(np.array([1.0, 2.0, 3.0])), 3).tolist()
        [3.464, 0.074]
    """
    if not np.ptp(changes):
        return (np.nan, np.nan) if changes.any() else (0.0, 1.0)
    test = scipy.stats.ttest_1samp(changes, 0)
    return float(test.statistic), float(test.pvalue)


def signed_rank_test(changes: np.ndarray) -> tuple[float, float]:
    """Wilcoxon's test: the sum of the signed ranks, and its p-value.

    Args:
        changes: One for each patient.

    Returns:
        The statistic and the two-sided p-value.

    Example:
        >>> afx.stats.signed_rank_test(np.array([1.0, 2.0, 3.0, 4.0, 5.0]))
        (15.0, 0.0625)
    """
    moved = changes[changes != 0]
    if not len(moved):
        return 0.0, 1.0
    ranks = scipy.stats.rankdata(np.abs(moved))
    total = float(np.sign(moved) @ ranks)
    if len(changes) > _MOST_ENUMERATED and len(moved) >= _FEWEST_TO_SHOW:
        return total, float(scipy.stats.wilcoxon(changes).pvalue)
    # With ties among so few, SciPy tries every sign too, but takes a hundred times as long.
    signs = 1 - 2 * (np.arange(2 ** len(moved))[:, None] >> np.arange(len(moved)) & 1)
    return total, float(np.mean(np.abs(signs @ ranks) >= abs(total)))


def homogeneity_p(counts: np.ndarray) -> float:
    """Whether groups have the same shares: Fisher's exact test for two by two, and else Pearson's chi-squared test.

    Args:
        counts: Groups x categories. Empty rows and columns do not count.

    Returns:
        The p-value, or NaN if fewer than two groups or two categories have a count.

    Example:
        >>> round(afx.stats.homogeneity_p(np.array([[8, 2], [1, 9]])), 4)
        0.0055
    """
    if not counts.size or min((counts := counts[counts.any(1)][:, counts.any(0)]).shape) < 2:
        return np.nan
    test = scipy.stats.fisher_exact if counts.shape == (2, 2) else scipy.stats.chi2_contingency
    return float(test(counts).pvalue)


def holm(p_values: Sequence[float] | np.ndarray) -> np.ndarray:
    """Holm's correction, which holds however the tests depend on each other. NaN is no test, and stays NaN.

    Args:
        p_values: Those of one family of tests.

    Returns:
        The corrected ones, in the same order.

    Example:
        >>> afx.stats.holm([0.04, 0.01]).tolist()
        [0.04, 0.02]
    """
    # statsmodels' own collects the garbage at each call, which takes a tenth of a second.
    corrected = np.array(p_values, float)
    order = np.argsort(corrected)[: np.count_nonzero(~np.isnan(corrected))]
    corrected[order] = np.maximum.accumulate(corrected[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return corrected
