"""One-way analysis of variance with the patient as a random effect, for any number of recordings each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from afx.stats.estimates import TAILS, Estimate, decided_by, jackknifed, mean


@dataclass(frozen=True, eq=False)
class Anova:
    """One feature, by each patient's sums. Make it with `Anova.of`.

    Attributes:
        sizes, means, squares: Each patient's count of values, their mean, and their sum of squares about it.

    Example:
        >>> anova = afx.stats.Anova.of(data.table["mean_rr_s"].to_numpy(), data.table["patient"].factorize()[0])
        >>> anova.sizes.tolist() == [2] * 16
        True
    """

    sizes: np.ndarray
    means: np.ndarray
    squares: np.ndarray
    """Of the deviations from the patient's own mean."""
    weights: np.ndarray | float = 1.0
    """How often each patient counts. With samples x patients, each figure is one value a sample."""

    @classmethod
    def of(cls, values: np.ndarray, owner: np.ndarray) -> Anova:
        """From each recording's value (NaN if undefined) and its patient's number, from 0."""
        count, known = owner.max(initial=-1) + 1, ~np.isnan(values)
        values, owner = values[known], owner[known]
        sizes = np.bincount(owner, minlength=count)
        means = np.bincount(owner, values, count) / np.maximum(sizes, 1)
        return cls(sizes, means, np.bincount(owner, (values - means[owner]) ** 2, count))

    def weighted(self, weights: np.ndarray) -> Anova:
        return replace(self, weights=weights)

    @cached_property
    def freedom(self) -> tuple[np.ndarray, np.ndarray]:
        """Between and within patients."""
        patients = self._total(self.sizes > 0)
        return patients - 1, self._total(self.sizes) - patients

    @cached_property
    def mean(self) -> np.ndarray:
        """Of all the recordings."""
        return _divide(self._total(self.sizes * self.means), self._total(self.sizes))

    @cached_property
    def mean_squares(self) -> tuple[np.ndarray, np.ndarray]:
        """Between and within patients; NaN for a constant feature, whose only variation is rounding."""
        between = _divide(self._total(self.sizes * (self.means - self.mean[..., None]) ** 2), self.freedom[0])
        within = _divide(self._total(self.squares), self.freedom[1])
        constant = between + within <= (1e-12 * self.mean) ** 2
        return np.where(constant, np.nan, between), np.where(constant, np.nan, within)

    @property
    def f(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.divide(*self.mean_squares)

    @property
    def p(self) -> float:
        """Of the F test that patients do not differ at all."""
        return float(scipy.special.fdtrc(*self.freedom, self.f))

    @property
    def icc(self) -> np.ndarray:
        """The intraclass correlation: the share of the variance that lies between patients."""
        return self._icc_at(self.f)

    @property
    def within_sd(self) -> np.ndarray:
        return np.sqrt(self.mean_squares[1])

    @property
    def total_sd(self) -> np.ndarray:
        """Of all the recordings."""
        (between, within), (df_between, df_within) = self.mean_squares, self.freedom
        return np.sqrt(_divide(between * df_between + within * df_within, df_between + df_within))

    @property
    def patient_sds(self) -> np.ndarray:
        return np.sqrt(_divide(self.squares, self.sizes - 1))

    def icc_estimate(self, *, robust: bool = False) -> Estimate:
        """With the F distribution's interval, which excludes zero if and only if `p` < 0.05.

        `robust` widens it to the jackknife's of log F, which also holds for skewed values, and goes with no test.
        """
        if not 0 < self.f < np.inf:
            return Estimate(float(self.icc))
        log_f = Estimate(*np.log(self.f / np.r_[1, scipy.special.fdtri(*self.freedom, TAILS[::-1])]))
        if robust:
            log_f = jackknifed(log_f, lambda weights: np.log(self.weighted(weights).f), len(self.sizes))
        found = Estimate(*self._icc_at(np.exp(log_f)).tolist())
        return found if robust else decided_by(self.p, found)

    def mean_estimate(self) -> Estimate:
        """The mean of all the recordings, with an interval that counts patients."""
        sizes, means = self.sizes[self.sizes > 0], self.means[self.sizes > 0]
        return mean(self.mean + sizes * (means - self.mean) / sizes.mean()) if len(sizes) else Estimate(np.nan)

    def _total(self, each: np.ndarray) -> np.ndarray:
        return (self.weights * each).sum(-1)

    def _icc_at(self, f: np.ndarray) -> np.ndarray:
        total = self._total(self.sizes)
        usual_size = _divide(total - _divide(self._total(self.sizes**2), total), self.freedom[0])
        return np.maximum(1 - _divide(usual_size, f + usual_size - 1), -1)


def _divide(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)
