"""The result of a regression, and the scale that its terms are put on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeGuard

import numpy as np
import scipy

from afx.stats.estimates import TAILS, Estimate

AS_NORMAL = 1e12  # degrees of freedom


class Fit(NamedTuple):
    """A fitted regression.

    Attributes:
        coefficients, covariance: Of its terms.
        log_likelihood: NaN where rows are clustered, since they then have none.
        freedom: The degrees of freedom of its tests.

    Example:
        >>> fit = afx.stats.Fit(np.array([2.0]), np.array([[1.0]]))
        >>> np.round([*fit.estimate(0), fit.p([0])], 2).tolist()
        [2.0, 0.04, 3.96, 0.05]
    """

    coefficients: np.ndarray
    covariance: np.ndarray
    log_likelihood: float = np.nan
    freedom: float = AS_NORMAL

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    def estimate(self, term: int) -> Estimate:
        """One coefficient, with Wald's interval."""
        half = scipy.special.stdtrit(self.freedom, TAILS[1]) * self.errors[term]
        return Estimate(*(self.coefficients[term] + np.array([0, -half, half])).tolist())

    def p(self, terms: Sequence[int]) -> float:
        """Wald's test that all these coefficients are zero."""
        values, count = self.coefficients[list(terms)], len(terms)
        statistic = values @ np.linalg.pinv(self.covariance[np.ix_(terms, terms)]) @ values
        if self.freedom == AS_NORMAL:
            return float(scipy.special.chdtrc(count, statistic))
        return float(scipy.special.fdtrc(count, self.freedom, statistic / count))


class Scale(NamedTuple):
    """The mean and the SD of each column. Call it to standardise: what is undefined or constant becomes 0.

    Attributes:
        centre, sd: One value for each column.

    Example:
        >>> afx.stats.Scale.of(np.array([1.0, 2.0, 3.0]))(np.array([4.0, np.nan])).tolist()
        [2.0, 0.0]
    """

    centre: np.ndarray
    sd: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, ddof: int = 1) -> Scale:
        """Of the values that are defined, in rows x columns."""
        count = np.sum(known := np.isfinite(x), axis=0)
        centre = np.where(known, x, 0).sum(0) / np.maximum(count, 1)
        variance = (np.where(known, x - centre, 0) ** 2).sum(0) / np.maximum(count - ddof, 1)
        return cls(centre, np.where(variance > (1e-14 * centre) ** 2, np.sqrt(variance), 0))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(x), x - self.centre, 0) / np.where(self.sd > 0, self.sd, np.inf)


def cluster_sums(values: np.ndarray, patient: np.ndarray) -> np.ndarray:
    """Rows x columns, as patients x columns."""
    owner = np.unique(patient, return_inverse=True)[1]
    return np.column_stack([np.bincount(owner, column) for column in values.T])


def robust_fit(coefficients: np.ndarray, influence: np.ndarray, patient: np.ndarray) -> Fit:
    """With the sandwich covariance over patients, from each row's influence on the coefficients."""
    count = len(sums := cluster_sums(influence, patient))
    return Fit(coefficients, sums.T @ sums * count / max(1, count - 1), freedom=count - 1)


def is_clustered(patient: np.ndarray | None) -> TypeGuard[np.ndarray]:
    return patient is not None and len(set(patient)) < len(patient)
