"""The mixed model for repeated measures (MMRM) of a trial, fitted by restricted maximum likelihood (REML).

Each visit has coefficients of its own, and a patient's errors have an unstructured covariance. statsmodels has no such
model. The derivatives follow Kenward and Roger (Biometrics 1997, 53:983-997).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from afx.stats.estimates import Estimate
from afx.stats.fits import Fit

_FEWEST_FREEDOM = 2  # of a visit's own errors
_MOST_STEPS = 200
_CONVERGED = 1e-11  # the gain in log likelihood that a further step promises
_SINGULAR = 1e-7  # the least eigenvalue of the correlations between visits


@dataclass(frozen=True, eq=False)
class _Patterns:
    """The patients, summed by the visits that they attended. Each array has the pattern as its first axis."""

    attended: np.ndarray
    patients: np.ndarray
    xx: np.ndarray
    xy: np.ndarray
    yy: np.ndarray
    estimable: np.ndarray
    """An orthonormal basis of the coefficients that the data determine. They are listed visit by visit."""

    @classmethod
    def of(cls, values: np.ndarray, terms: np.ndarray) -> _Patterns:
        is_known = ~np.isnan(values)
        attended, pattern = np.unique(is_known, axis=0, return_inverse=True)
        members = [pattern.ravel() == number for number in range(len(attended))]
        y = np.nan_to_num(values)
        xx, xy, yy = (
            np.array([a[rows].T @ b[rows] for rows in members]) for a, b in ((terms, terms), (terms, y), (y, y))
        )
        bases = [scipy.linalg.orth(terms[rows].T, rcond=1e-9) for rows in is_known.T]
        return cls(attended, np.sum(members, axis=1), xx, xy, yy, scipy.linalg.block_diag(*bases))


@dataclass(frozen=True, eq=False)
class _Model:
    """The generalised least squares for one covariance between the visits."""

    data: _Patterns
    covariance: np.ndarray
    directions: np.ndarray
    """The derivative of the covariance by each of its free entries."""

    @cached_property
    def weights(self) -> np.ndarray:
        """For each pattern, the inverse of the covariance of its visits, with zeros for the others."""
        both = self.data.attended[:, :, None] & self.data.attended[:, None, :]
        return np.where(both, np.linalg.inv(self.padded), 0)

    @cached_property
    def padded(self) -> np.ndarray:
        """For each pattern, the covariance of its visits, with the identity for the others."""
        both = self.data.attended[:, :, None] & self.data.attended[:, None, :]
        return np.where(both, self.covariance, np.eye(len(self.covariance)))

    def _summed(self, by_pattern: np.ndarray) -> np.ndarray:
        """The sum over the patterns of the Kronecker product with X'X."""
        size = len(self.data.estimable)
        return np.einsum("gkl,gij->kilj", by_pattern, self.data.xx, optimize=True).reshape(size, size)

    @cached_property
    def _precision(self) -> np.ndarray:
        return self.data.estimable.T @ self._summed(self.weights) @ self.data.estimable

    @cached_property
    def errors(self) -> np.ndarray:
        """The covariance of the coefficients."""
        return self.data.estimable @ np.linalg.solve(self._precision, self.data.estimable.T)

    @cached_property
    def coefficients(self) -> np.ndarray:
        return self.errors @ (self.data.xy @ self.weights).sum(0).T.ravel()

    @cached_property
    def _residual_products(self) -> np.ndarray:
        by_visit = self.coefficients.reshape(len(self.covariance), -1)
        cross = by_visit @ self.data.xy
        return self.data.yy - cross - cross.swapaxes(1, 2) + by_visit @ self.data.xx @ by_visit.T

    @cached_property
    def log_likelihood(self) -> float:
        if np.linalg.eigvalsh(self.padded).min() <= 0:
            return -np.inf
        determinants = self.data.patients @ np.linalg.slogdet(self.padded)[1] + np.linalg.slogdet(self._precision)[1]
        return -float(determinants + np.sum(self.weights * self._residual_products)) / 2

    @cached_property
    def precision_slopes(self) -> np.ndarray:
        """For each direction, minus the derivative of the coefficients' precision."""
        return np.array([self._summed(self.weights @ direction @ self.weights) for direction in self.directions])

    @cached_property
    def _fitted_variances(self) -> np.ndarray:
        """For each pattern, the covariance of the fitted values between visits, summed over its patients."""
        visits, terms = len(self.covariance), self.data.xx.shape[1]
        return np.einsum("kilj,gij->gkl", self.errors.reshape(visits, terms, visits, terms), self.data.xx)

    @cached_property
    def score(self) -> np.ndarray:
        """The derivative of the log likelihood in each direction."""
        seen = self.weights @ (self._residual_products + self._fitted_variances) @ self.weights
        return np.tensordot(self.directions, seen.sum(0) - np.tensordot(self.data.patients, self.weights, 1), 2) / 2

    @cached_property
    def information(self) -> np.ndarray:
        """Fisher's expected information about the covariance's entries."""
        left = (
            self.data.patients[:, None, None] * self.weights - 2 * self.weights @ self._fitted_variances @ self.weights
        )
        of_errors = np.einsum(
            "aij,gjk,bkl,gli->ab", self.directions, self.weights, self.directions, left, optimize=True
        )
        slopes = self.errors @ self.precision_slopes
        return (of_errors + np.einsum("aij,bji->ab", slopes, slopes, optimize=True)) / 2


@dataclass(frozen=True, eq=False)
class RepeatedFit:
    """What `repeated_measures` returns."""

    _model: _Model | None
    _visits: np.ndarray
    """Which visits have enough patients to be in the model."""
    _unit: float
    is_joint: bool
    """False if the covariance between visits could not be estimated, so that each visit has only its own patients."""

    def contrast(self, weights: np.ndarray) -> tuple[Estimate, float]:
        """A sum of the coefficients, by weights of visits x terms, with its p-value. NaN if it cannot be estimated.

        Both come from Student's t with Satterthwaite's degrees of freedom.
        """
        model, vector = self._model, weights[self._visits].ravel()
        if model is None or weights[~self._visits].any():
            return Estimate(np.nan), np.nan
        if not np.allclose(model.data.estimable @ (vector @ model.data.estimable), vector, atol=1e-6):
            return Estimate(np.nan), np.nan
        spread = model.errors @ vector
        variance, slopes = vector @ spread, model.precision_slopes @ spread @ spread
        freedom = 2 * variance**2 / (slopes @ np.linalg.pinv(model.information, hermitian=True) @ slopes)
        value = np.array([vector @ model.coefficients * self._unit])
        fit = Fit(value, np.array([[variance * self._unit**2]]), freedom=freedom)
        return fit.estimate(0), fit.p([0])


def repeated_measures(values: np.ndarray, terms: np.ndarray) -> RepeatedFit:
    """Fit a linear model at each visit, with a patient's errors correlated between visits in any way.

    A patient who misses a visit informs it through the others. That is unbiased if whether a visit is missed depends
    only on values that were measured. On complete data, each visit's result is that of its own least squares.

    Args:
        values: Patients x visits, with NaN for a missed visit.
        terms: Patients x terms, such as ones, the baseline and the arm.

    Returns:
        The fit. Its `contrast(weights)` gives an `Estimate` and a p-value for any sum of the visits x terms
        coefficients. `is_joint` is False if the patients were too few to estimate the correlations.

    Example:
        >>> values = np.array([[5.0, 6.0], [6.0, 8.0], [7.0, 7.5], [4.0, 5.5], [8.0, np.nan]])
        >>> fit = afx.stats.repeated_measures(values, np.ones((5, 1)))
        >>> change, p = fit.contrast(np.array([[-1.0], [1.0]]))
        >>> round(change.value, 1)
        1.1
    """
    variances = np.array([_residual_variance(visit, terms) for visit in values.T])
    if not (visits := variances > 0).any():
        return RepeatedFit(None, visits, 1.0, is_joint=True)
    unit = float(np.sqrt(variances[visits].mean()))
    data, apart = _Patterns.of(values[:, visits] / unit, terms), np.diag(variances[visits]) / unit**2
    basis = np.eye(len(apart))
    together = data.attended.T.astype(int) @ data.attended
    pairs = np.array([np.outer(basis[k], basis[m]) for k, m in np.argwhere(np.triu(together))])
    model = _best(_Model(data, apart, np.maximum(pairs, pairs.swapaxes(1, 2))))
    if model is None:
        alone = _Model(data, apart, np.array([np.diag(row) for row in basis]))
        return RepeatedFit(alone, visits, unit, is_joint=False)
    return RepeatedFit(model, visits, unit, is_joint=True)


def _residual_variance(values: np.ndarray, terms: np.ndarray) -> float:
    """Of one visit's least squares. It is zero where the patients are too few, or the fit is perfect."""
    y, x = values[~np.isnan(values)], terms[~np.isnan(values)]
    if len(y) <= _FEWEST_FREEDOM:
        return 0.0
    coefficients, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-9)
    squares = float(np.sum((y - x @ coefficients) ** 2))
    return squares / (len(y) - rank) if len(y) - rank >= _FEWEST_FREEDOM and squares > 1e-14 * y @ y else 0.0


def _best(model: _Model) -> _Model | None:
    """Fisher's scoring, with steps halved until they gain. None if the likelihood has no maximum."""
    for _ in range(_MOST_STEPS):
        step = np.linalg.pinv(model.information, hermitian=True) @ model.score
        if step @ model.score < _CONVERGED:
            return model
        change = np.tensordot(step, model.directions, 1)
        tried = (_Model(model.data, model.covariance + change / 2**half, model.directions) for half in range(30))
        better = next((each for each in tried if each.log_likelihood > model.log_likelihood), None)
        if better is None:  # the gain is lost in rounding
            return model
        model, sd = better, np.sqrt(np.diagonal(better.padded, axis1=1, axis2=2))
        if np.linalg.eigvalsh(model.padded / sd[:, :, None] / sd[:, None, :]).min() < _SINGULAR:
            return None
    return None
