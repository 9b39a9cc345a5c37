"""One-way analysis of variance with the patient as a random effect, for any number of recordings each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from afx_plugins.studies._repeated import group_means


@dataclass(frozen=True, eq=False)
class Anova:
    """One feature, by each patient's sums. Patients lie along the last axis, so bootstrap draws may lie before it."""

    sizes: np.ndarray
    means: np.ndarray
    squares: np.ndarray
    """Of the deviations from the patient's own mean."""

    @classmethod
    def of(cls, values: np.ndarray, owner: np.ndarray) -> Anova:
        """From each recording's value (NaN if undefined) and its patient's number."""
        count = owner.max(initial=-1) + 1
        sizes, means = group_means(values, owner, count)
        return cls(sizes, np.nan_to_num(means), np.bincount(owner, np.nan_to_num(values - means[owner]) ** 2, count))

    def of_patients(self, chosen: np.ndarray) -> Anova:
        return Anova(self.sizes[chosen], self.means[chosen], self.squares[chosen])

    @cached_property
    def freedom(self) -> tuple[np.ndarray, np.ndarray]:
        """Between and within patients."""
        patients = np.count_nonzero(self.sizes, axis=-1)
        return patients - 1, self.sizes.sum(-1) - patients

    @property
    def mean(self) -> np.ndarray:
        return _divide((self.sizes * self.means).sum(-1), self.sizes.sum(-1))

    @cached_property
    def mean_squares(self) -> tuple[np.ndarray, np.ndarray]:
        """Between and within patients; NaN for a constant feature, whose only variation is rounding."""
        between = _divide((self.sizes * (self.means - self.mean[..., None]) ** 2).sum(-1), self.freedom[0])
        within = _divide(self.squares.sum(-1), self.freedom[1])
        constant = between + within <= (1e-12 * self.mean) ** 2
        return np.where(constant, np.nan, between), np.where(constant, np.nan, within)

    @property
    def f(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.divide(*self.mean_squares)

    @property
    def p(self) -> float:
        return float(scipy.stats.f.sf(self.f, *self.freedom))

    @property
    def icc(self) -> np.ndarray:
        return self._icc_at(self.f)

    @property
    def icc_interval(self) -> np.ndarray:
        return self._icc_at(self.f / scipy.stats.f.ppf([0.975, 0.025], *self.freedom))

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

    def _icc_at(self, f: np.ndarray) -> np.ndarray:
        total = self.sizes.sum(-1)
        usual_size = _divide(total - _divide((self.sizes**2).sum(-1), total), self.freedom[0])
        return 1 - _divide(usual_size, f + usual_size - 1)


def _divide(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)
