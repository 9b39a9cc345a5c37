"""The correction for all pairs of variants. Unlike Holm's, it costs little where variants are much alike."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy

from afx.stats.estimates import LEVEL

_DRAWS = 10_000


@dataclass(frozen=True, eq=False)
class MaxT:
    """The distribution of the largest |t| among all pairs, if the variants are equally good."""

    maxima: np.ndarray
    """Draws of the largest |z|."""
    pairs: int
    freedom: float

    @classmethod
    def of(cls, samples: Sequence[np.ndarray], freedom: float) -> MaxT:
        """From each variant's score in the same bootstrap samples, which show how the variants go together."""
        pairs, maxima = list(combinations(range(len(samples)), 2)), np.zeros(_DRAWS)
        known = np.array(samples)[:, np.isfinite(samples).all(0)]
        if len(pairs) > 1 and known.shape[1] > 1:
            covariance = np.cov(known)
            draws = np.random.default_rng(0).multivariate_normal(np.zeros(len(known)), covariance, _DRAWS, "ignore").T
            for a, b in pairs:
                if (variance := np.var(known[a] - known[b], ddof=1)) > 1e-12 * covariance.trace():
                    maxima = np.maximum(maxima, np.abs(draws[a] - draws[b]) / np.sqrt(variance))
        return cls(maxima, len(pairs), freedom)

    @classmethod
    def bonferroni(cls, tests: int, freedom: float) -> MaxT:
        """The bound that holds however the tests go together."""
        return cls(np.array([np.inf]), tests, freedom)

    def p(self, t: float) -> float:
        """Between the plain p-value and Bonferroni's, which are exact where the draws are too few to tell."""
        plain = 2 * scipy.special.stdtr(self.freedom, -t)
        if self.pairs == 1 or t == 0:
            return float(plain)
        drawn = scipy.special.chdtr(self.freedom, self.freedom * (self.maxima / t) ** 2).mean()
        return float(np.clip(max(drawn, 10 / _DRAWS), plain, min(1, self.pairs * plain)))

    @cached_property
    def critical(self) -> float:
        """The t at which the corrected p-value is 0.05."""
        plain, bonferroni = -scipy.special.stdtrit(self.freedom, [LEVEL / 2, LEVEL / 2 / self.pairs])
        return scipy.optimize.brentq(lambda t: self.p(t) - LEVEL, 0.99 * plain, 1.01 * bonferroni, xtol=1e-4)
