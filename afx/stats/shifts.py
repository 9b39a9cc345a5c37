"""The estimate that goes with Wilcoxon's signed-rank test."""

import numpy as np
import scipy

from afx.stats.estimates import TAILS, Estimate, decided_by
from afx.stats.significance import signed_rank_test

_MOST_EXACT = 50  # patients, as in SciPy's test
_HALVINGS = 60


def shift(changes: np.ndarray) -> Estimate:
    """Hodges and Lehmann's median change, with the interval of `signed_rank_test`. That needs 6 patients.

    Like the test, it leaves out those who did not change at all.

    Args:
        changes: One for each patient.

    Returns:
        An `Estimate`, in the unit of the changes.

    Example:
        >>> afx.stats.shift(np.array([1.0, 2.0, 3.0, 4.0, 5.0, 9.0]))
        Estimate(value=3.5, low=1.0, high=9.0)
    """
    moved = np.sort(changes[changes != 0])
    if not len(moved):
        return Estimate(0.0 if len(changes) else np.nan)
    pairs, outside = len(moved) * (len(moved) + 1) // 2, _critical_sum(len(moved))
    value = (_pair_mean(moved, (pairs - 1) // 2) + _pair_mean(moved, pairs // 2)) / 2
    if outside < 0:
        return Estimate(value)
    found = Estimate(value, _pair_mean(moved, outside), _pair_mean(moved, pairs - 1 - outside))
    return decided_by(signed_rank_test(changes)[1], found)


def _critical_sum(patients: int) -> int:
    """The largest sum of the positive ranks that the test finds too small, or -1 if there is none."""
    if patients > _MOST_EXACT:
        sd = np.sqrt(patients * (patients + 1) * (2 * patients + 1) / 24)
        return int(patients * (patients + 1) / 4 + scipy.special.ndtri(TAILS[0]) * sd)
    chances = np.ones(1)
    for rank in range(1, patients + 1):
        chances = (np.r_[chances, np.zeros(rank)] + np.r_[np.zeros(rank), chances]) / 2
    return int(np.sum(chances.cumsum() < TAILS[0])) - 1


def _pair_mean(ordered: np.ndarray, place: int) -> float:
    """Of the means of all pairs in their order, the one at this place. The pairs are too many to list."""
    firsts = np.arange(len(ordered))
    low, high = float(ordered[0]), float(ordered[-1])
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        up_to_middle = (np.searchsorted(ordered, 2 * middle - ordered, "right") - firsts).clip(0).sum()
        low, high = (low, middle) if up_to_middle > place else (middle, high)
    partners = np.searchsorted(ordered, 2 * high - ordered)
    near = (ordered + ordered[np.clip([partners - 1, partners], 0, len(ordered) - 1)]).ravel() / 2
    return float(near[np.abs(near - high).argmin()])
