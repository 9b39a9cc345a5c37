"""The share of patients who have had an event by each time."""

from __future__ import annotations

import numpy as np
import scipy

from afx.stats.estimates import TAILS


def kaplan_meier(
    time: np.ndarray, event: np.ndarray, at: np.ndarray | float, patient: np.ndarray | None = None
) -> np.ndarray:
    """Kaplan and Meier's share that is free of the event, with its 95 % interval on the log-log scale.

    Args:
        time, event: For each row, the end of its follow-up, and whether that was an event.
        at: The times to give it for.
        patient: Whose each row is, if a patient may have several. Without it the variance is Greenwood's.

    Returns:
        The share and the two ends, as 3 x times. The ends are NaN where the share is 0 or 1.

    Example:
        >>> afx.stats.kaplan_meier(np.array([1, 2, 3, 4]), np.array([1, 0, 1, 0]), 3)[0].tolist()
        0.375
    """
    share, error = _aalen_johansen(time, np.asarray(event) == 1, at, patient)
    return _with_interval(1 - share, error)


def cumulative_incidence(
    time: np.ndarray, event: np.ndarray, at: np.ndarray | float, patient: np.ndarray | None = None
) -> np.ndarray:
    """Aalen and Johansen's share that has had the event, where a competing event such as death can prevent it.

    Args:
        time, event: For each row, the end of its follow-up, and 1 for the event, 2 for a competing one, or 0.
        at, patient: As in `kaplan_meier`.

    Returns:
        The share and the ends of its 95 % interval, as 3 x times.

    Example:
        >>> afx.stats.cumulative_incidence(np.array([1, 2, 3, 4]), np.array([2, 1, 1, 0]), 4)[0].tolist()
        0.5
    """
    share, error = _aalen_johansen(time, np.asarray(event), at, patient)
    return 1 - _with_interval(1 - share, error)[[0, 2, 1]]


def _aalen_johansen(
    time: np.ndarray, event: np.ndarray, at: np.ndarray | float, patient: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The incidence and its error. That is the infinitesimal jackknife's: the sum of each patient's influence."""
    owner = np.arange(len(time)) if patient is None else np.unique(patient, return_inverse=True)[1]
    times = np.unique(time[(event > 0) & (time <= np.asarray(at, float).max(initial=-np.inf))])
    free, free_influence, influence, curve = 1.0, np.zeros(len(time)), np.zeros(len(time)), [(0.0, 0.0)]
    for now in times:
        at_risk, ended = time >= now, (time == now) & (event > 0)
        own, count = ended & (event == 1), at_risk.sum()
        hazard, any_hazard = own.sum() / count, ended.sum() / count
        influence += free_influence * hazard + free * (own - at_risk * hazard) / count
        curve.append((curve[-1][0] + free * hazard, float(np.linalg.norm(np.bincount(owner, influence)))))
        free_influence = free_influence * (1 - any_hazard) - free * (ended - at_risk * any_hazard) / count
        free *= 1 - any_hazard
    share, error = np.transpose(curve)[:, np.searchsorted(times, at, "right")]
    return np.asarray(np.round(share, 14)), error


def _with_interval(share: np.ndarray, error: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        spread = np.exp(scipy.special.ndtri(TAILS[1]) * error / (share * np.abs(np.log(share))))
        return np.array([share, *np.where((share > 0) & (share < 1), [share**spread, share ** (1 / spread)], np.nan)])
