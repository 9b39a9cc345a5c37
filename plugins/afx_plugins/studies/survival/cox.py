"""Cox's model: statsmodels' for the effects, and the sums over risk sets for what statsmodels lacks.

That is a quick ridge fit, the test of proportional hazards, and robust errors under Efron's ties.
"""

from __future__ import annotations

import numpy as np
import scipy

from afx_plugins.studies._clinical.effects import Fit, Regression

_RIDGE = 4.0  # a prior SD of 0.5 for each log hazard ratio per SD, so that many features can share one model


class RiskSets:
    """Efron's partial likelihood at given coefficients."""

    def __init__(self, outcome: np.ndarray, x: np.ndarray, coefficients: np.ndarray) -> None:
        self.x, self.has_event = x, outcome[:, 1] == 1
        self.times, self._at = np.unique(outcome[:, 0], return_inverse=True)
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

    def baseline_hazard(self, until: float) -> float:
        return float((1 / self._total[self.times[self.event_at] <= until]).sum())

    def _exposure(self, by_event: np.ndarray) -> np.ndarray:
        """For each row, the sum of a quantity over the events, times the row's share of each one's risk set."""
        shares = by_event / self._total
        left = self._by_time(self.event_at, self._gone * shares)[self._at] * self.has_event[:, None]
        return self._risk * (self._by_time(self.event_at, shares).cumsum(0)[self._at] - left)

    def _by_time(self, at: np.ndarray, values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self.times), values.shape[1]))
        np.add.at(sums, at, values)
        return sums


def ridge_fit(outcome: np.ndarray, x: np.ndarray, penalty: float = _RIDGE) -> tuple[np.ndarray, RiskSets]:
    """By Newton's method, with a step that is halved until it gains."""
    coefficients = np.zeros(x.shape[1])
    sets, step = RiskSets(outcome, x, coefficients), None
    for _ in range(100):
        if step is None:
            gradient = sets.schoenfeld.sum(0) - penalty * coefficients
            step = np.linalg.solve(sets.information() + penalty * np.eye(len(gradient)), gradient)
        if np.abs(step).max() < 1e-6:
            break
        with np.errstate(all="ignore"):
            tried = RiskSets(outcome, x, moved := coefficients + step)
        if tried.log_likelihood - sets.log_likelihood >= penalty / 2 * (moved @ moved - coefficients @ coefficients):
            coefficients, sets, step = moved, tried, None
        else:
            step = step / 2
    return coefficients, sets


def proportional_hazards_p(outcome: np.ndarray, x: np.ndarray) -> np.ndarray:
    """For each term, Grambsch and Therneau's score test of an effect that changes with the rank of the time."""
    _, sets = ridge_fit(outcome, x, penalty=1e-6)
    g = scipy.stats.rankdata(sets.event_at) / len(sets.event_at) - 0.5
    cross = sets.information(g)
    variance = np.diag(sets.information(g * g) - cross @ np.linalg.pinv(sets.information()) @ cross)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(variance > 1e-6, scipy.special.chdtrc(1, (g @ sets.schoenfeld) ** 2 / variance), np.nan)


def _fit(outcome: np.ndarray, x: np.ndarray, clusters: np.ndarray | None) -> Fit:
    from statsmodels.duration.hazard_regression import PHReg

    # Its own steps can overshoot from zero, and each is slow.
    start, _ = ridge_fit(outcome, x, penalty=1e-6)
    result = PHReg(outcome[:, 0], x, outcome[:, 1], ties="efron").fit(start_params=start, maxiter=5)
    if clusters is None:
        return Fit(result.params, result.bse)
    influence = np.zeros((count := clusters.max() + 1, x.shape[1]))
    np.add.at(influence, clusters, RiskSets(outcome, x, result.params).score_residuals() @ result.cov_params())
    return Fit(result.params, np.sqrt((influence**2).sum(0) * count / (count - 1)), count - 1)


COX = Regression("hazard ratio", _fit, lambda outcome: (int(outcome[:, 1].sum()), "events"))
