"""Cox's model, its test of proportional hazards, and the log-rank test.

All rest on the same sums over risk sets. statsmodels has no quick ridge fit, and no robust errors under Efron's ties.
"""

from __future__ import annotations

import numpy as np
import scipy

from afx.stats.fits import Fit, cluster_sums, is_clustered, robust_fit

_TRACE_OF_RIDGE = 1e-8  # ends the search where the likelihood has no maximum; the error then shows it


def cox(time: np.ndarray, event: np.ndarray, x: np.ndarray, patient: np.ndarray | None = None) -> Fit:
    """Cox's regression with Efron's ties.

    If a patient has several rows, the covariance is the robust one of R's `coxph(cluster=)`, times n / (n - 1) for n
    patients, and tests have n - 1 degrees of freedom.

    Args:
        time, event: For each row, the end of its follow-up, and 1 if that was the event.
        x: Rows x terms.
        patient: Whose each row is.

    Returns:
        A `Fit`, whose coefficients are log hazard ratios.

    Example:
        >>> fit = afx.stats.cox(np.array([1, 2, 3]), np.array([1, 1, 1]), np.array([[1.0], [0.0], [1.0]]))
        >>> np.exp(fit.coefficients).round(3).tolist()
        [0.707]
    """
    coefficients, sets = maximised(time, event, x - x.mean(0), _TRACE_OF_RIDGE)
    covariance = np.linalg.inv(sets.information())
    if not is_clustered(patient):
        return Fit(coefficients, covariance, sets.log_likelihood)
    return robust_fit(coefficients, sets.score_residuals() @ covariance, patient)


def proportional_hazards(time: np.ndarray, event: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Grambsch and Therneau's score test of an effect that changes with time, as R's `cox.zph` has it by default.

    Time is transformed to one minus the Kaplan-Meier curve, just before each event.

    Args:
        time, event, x: As in `cox`, with one row for each patient.

    Returns:
        The p-value of each term.

    Example:
        >>> afx.stats.proportional_hazards(np.arange(8), np.ones(8), np.array([[1.0], [0.0]] * 4)).shape
        (1,)
    """
    _, sets = maximised(time, event, x - x.mean(0), 1e-6)
    at_risk = len(time) - np.searchsorted(np.sort(time), sets.times)
    survival = np.cumprod(1 - np.bincount(sets.event_at, minlength=len(sets.times)) / at_risk)
    g = 1 - np.r_[1, survival][sets.event_at]
    g -= g.mean()
    cross = sets.information(g)
    variance = np.diag(sets.information(g * g) - cross @ np.linalg.pinv(sets.information()) @ cross)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(variance > 1e-6, scipy.special.chdtrc(1, (g @ sets.schoenfeld) ** 2 / variance), np.nan)


def log_rank(time: np.ndarray, event: np.ndarray, group: np.ndarray, patient: np.ndarray | None = None) -> float:
    """The log-rank test. If a patient has several rows, it is the robust score test of Cox's model.

    Args:
        time, event, patient: As in `cox`.
        group: Each row's group.

    Returns:
        The p-value; NaN without two groups and an event.

    Example:
        >>> round(afx.stats.log_rank(np.arange(6), np.ones(6), np.array([0, 0, 0, 1, 1, 1])), 3)
        0.025
    """
    from statsmodels.duration.survfunc import survdiff

    names, place = np.unique(group, return_inverse=True)
    if len(names) < 2 or not np.any(event == 1):
        return np.nan
    try:
        if not is_clustered(patient):
            return float(survdiff(time, 1 * (event == 1), place)[1])
        sets = RiskSets(time, event, np.eye(len(names))[place, 1:], np.zeros(len(names) - 1))
        total = (each := cluster_sums(sets.score_residuals(), patient)).sum(0)
        return float(scipy.special.chdtrc(len(total), total @ np.linalg.solve(each.T @ each, total)))
    except np.linalg.LinAlgError:  # one group had left before the first event
        return np.nan


class RiskSets:
    """Efron's partial likelihood at given coefficients."""

    def __init__(self, time: np.ndarray, event: np.ndarray, x: np.ndarray, coefficients: np.ndarray) -> None:
        self.x, self.has_event = x, event == 1
        self.times, self._at = np.unique(time, return_inverse=True)
        self.event_at = self._at[self.has_event]  # for each event, the place of its time
        order, ties = np.argsort(self.event_at, kind="stable"), np.bincount(self.event_at)
        rank = np.empty(len(order))
        rank[order] = np.arange(len(order)) - (np.cumsum(ties) - ties)[self.event_at[order]]
        self._gone = (rank / ties[self.event_at])[:, None]  # the share of its tie that has left the risk set
        linear = x @ coefficients
        self._risk = np.exp(linear)[:, None]
        terms = self._risk * np.column_stack([np.ones(len(x)), x])
        at_risk = self._by_time(self._at, terms)[::-1].cumsum(0)[::-1]
        sums = at_risk[self.event_at] - self._gone * self._by_time(self.event_at, terms[self.has_event])[self.event_at]
        self._total, self._mean = sums[:, :1], sums[:, 1:] / sums[:, :1]
        self.log_likelihood = linear[self.has_event].sum() - np.log(self._total).sum()
        self.schoenfeld = x[self.has_event] - self._mean

    def information(self, weight: np.ndarray | float = 1.0) -> np.ndarray:
        """With a weight for each event."""
        weight = np.reshape(weight, (-1, 1))
        return self.x.T @ (self._exposure(weight) * self.x) - self._mean.T @ (weight * self._mean)

    def score_residuals(self) -> np.ndarray:
        residuals = self._exposure(self._mean) - self.x * self._exposure(np.ones((1, 1)))
        tie_means = (
            self._by_time(self.event_at, self._mean)[self.event_at] / np.bincount(self.event_at)[self.event_at, None]
        )
        residuals[self.has_event] += self.x[self.has_event] - tie_means
        return residuals

    def baseline_steps(self) -> np.ndarray:
        """At each of `times`."""
        return self._by_time(self.event_at, 1 / self._total)[:, 0]

    def _exposure(self, by_event: np.ndarray) -> np.ndarray:
        """For each row, the sum of a quantity over the events, times the row's share of each one's risk set."""
        shares = by_event / self._total
        left = self._by_time(self.event_at, self._gone * shares)[self._at] * self.has_event[:, None]
        return self._risk * (self._by_time(self.event_at, shares).cumsum(0)[self._at] - left)

    def _by_time(self, at: np.ndarray, values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self.times), values.shape[1]))
        np.add.at(sums, at, values)
        return sums


def maximised(time: np.ndarray, event: np.ndarray, x: np.ndarray, penalty: float) -> tuple[np.ndarray, RiskSets]:
    """The coefficients under a ridge penalty. By Newton's method, with a step that is halved until it gains."""
    coefficients = np.zeros(x.shape[1])
    sets, step = RiskSets(time, event, x, coefficients), None
    for _ in range(100):
        if step is None:
            gradient = sets.schoenfeld.sum(0) - penalty * coefficients
            step = np.linalg.solve(sets.information() + penalty * np.eye(len(gradient)), gradient)
        if np.abs(step).max(initial=0) < 1e-9:
            break
        with np.errstate(all="ignore"):
            tried = RiskSets(time, event, x, moved := coefficients + step)
        if tried.log_likelihood - sets.log_likelihood >= penalty / 2 * (moved @ moved - coefficients @ coefficients):
            coefficients, sets, step = moved, tried, None
        else:
            step = step / 2
    return coefficients, sets
