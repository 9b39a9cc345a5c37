"""Estimates from one value a patient. Each interval is that of the usual test of the same quantity."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

LEVEL = 0.05
TAILS = (LEVEL / 2, 1 - LEVEL / 2)
FEWEST = 3  # patients, for any interval
_NEXT_TO_ZERO = 1e-12  # the end of an interval that reaches up to zero, and does not hold it
_MOST_JACKKNIFE_GROUPS = 200


class Estimate(NamedTuple):
    """A value with its 95 % interval.

    Attributes:
        value, low, high: The estimate, and the ends of its interval.

    Example:
        >>> afx.stats.Estimate(2, 1, 3).named("slope")
        {'slope': 2.0, 'slope_low': 1.0, 'slope_high': 3.0}
    """

    value: float
    low: float = np.nan
    high: float = np.nan

    def named(self, name: str) -> dict[str, float]:
        """As metrics: `name`, `name_low` and `name_high`."""
        return {name: float(self.value), f"{name}_low": float(self.low), f"{name}_high": float(self.high)}

    def within(self, least: float, most: float) -> Estimate:
        """With the interval cut to the range that the quantity can have. That costs no coverage."""
        return Estimate(self.value, *np.clip([self.low, self.high], least, most).tolist())


def mean(values: np.ndarray) -> Estimate:
    """The mean, with Student's interval. That excludes zero if and only if `t_test` gives p < 0.05.

    Args:
        values: One for each patient.

    Returns:
        An `Estimate`, in the unit of the values.

    Example:
        >>> np.round(afx.stats.mean(np.array([1.0, 2.0, 3.0])), 2).tolist()
        [2.0, -0.48, 4.48]
    """
    n, centre = len(values), float(values.mean()) if len(values) else np.nan
    if n < FEWEST or np.ptp(values) <= 1e-12 * abs(centre):
        return Estimate(centre)
    half = float(scipy.special.stdtrit(n - 1, TAILS[1]) * values.std(ddof=1) / np.sqrt(n))
    return Estimate(centre, centre - half, centre + half)


def quantile(values: np.ndarray, share: float) -> Estimate:
    """A quantile, between two order statistics. A median needs 6 values for that, and a 90th percentile 36.

    Args:
        values: One for each patient.
        share: From 0 to 1; 0.5 for the median.

    Returns:
        An `Estimate`, in the unit of the values.

    Example:
        >>> afx.stats.quantile(np.arange(1.0, 10.0), 0.5)
        Estimate(value=5.0, low=2.0, high=8.0)
    """
    if not len(values):
        return Estimate(np.nan)
    value = float(np.quantile(values, share))
    if max(share, 1 - share) ** len(values) > TAILS[0]:
        return Estimate(value)
    ends = scipy.stats.quantile_test(values, p=share).confidence_interval(1 - LEVEL)
    return Estimate(value, float(ends.low), float(ends.high))


def quantile_range(values: np.ndarray, lower: float, upper: float) -> Estimate:
    """The distance between two quantiles. From the 5th to the 95th percentile, an interval needs 72 values.

    Args:
        values: One for each patient.
        lower, upper: The two quantiles, from 0 to 1.

    Returns:
        An `Estimate`, in the unit of the values.

    Example:
        >>> afx.stats.quantile_range(np.arange(101.0), 0.25, 0.75).value
        50.0
    """
    bottom, top = quantile(values, lower), quantile(values, upper)
    return Estimate(top.value - bottom.value, float(np.maximum(top.low - bottom.high, 0)), top.high - bottom.low)


def effect_size(changes: np.ndarray) -> Estimate:
    """The mean change over its SD. The interval is the noncentral t's, so it agrees with `t_test`.

    Args:
        changes: One for each patient.

    Returns:
        An `Estimate`.

    Example:
        >>> afx.stats.effect_size(np.array([1.0, 2.0, 3.0])).value
        2.0
    """
    n = len(changes)
    if n < FEWEST or not np.ptp(changes):
        return Estimate(np.nan)
    size = float(changes.mean() / changes.std(ddof=1))
    return Estimate(size, *(scipy.special.nctdtrinc(n - 1, TAILS[::-1], size * np.sqrt(n)) / np.sqrt(n)).tolist())


def correlation(x: np.ndarray, y: np.ndarray) -> Estimate:
    """Pearson's r, with Fisher's interval. Its critical value is that of the t-test of r, so the two agree.

    Where patients have several recordings, it is widened to the jackknife's over the patients.

    Args:
        x, y: One value for each patient, or a row of them.

    Returns:
        An `Estimate`.

    Example:
        >>> round(afx.stats.correlation(np.array([1, 2, 3, 4, 5]), np.array([2, 1, 4, 3, 5])).value, 2)
        0.8
    """
    if len(x) < FEWEST or not (np.ptp(x) and np.ptp(y)):
        return Estimate(np.nan)
    x, y = (np.reshape(side, (len(side), -1)) - np.mean(side) for side in (x, y))

    def fisher_z(weights: np.ndarray) -> np.ndarray:
        mx, my, xx, yy, xy = (weights @ term.mean(1) / weights.sum(1) for term in (x, y, x * x, y * y, x * y))
        return np.arctanh(np.clip((xy - mx * my) / np.sqrt((xx - mx**2) * (yy - my**2)), -1, 1))

    with np.errstate(divide="ignore"):
        z, freedom = fisher_z(np.ones((1, len(x))))[0], len(x) - 2
    if not np.isfinite(z) or len(x) == FEWEST:
        return Estimate(float(np.tanh(z)))
    half = np.arcsinh(scipy.special.stdtrit(freedom, TAILS[1]) / np.sqrt(freedom))
    found = Estimate(z, z - half, z + half)
    return Estimate(*np.tanh(jackknifed(found, fisher_z, len(x)) if x.shape[1] > 1 else found).tolist())


def decided_by(p: float, estimate: Estimate) -> Estimate:
    """The estimate, with zero inside its interval or outside as its own test decides.

    The two differ only where zero is at the edge: with ties among ranks, or where the test has one side.
    """
    value, low, high = estimate
    if np.isnan(low + high):
        return estimate
    if not p < LEVEL:
        return Estimate(value, min(low, 0.0), max(high, 0.0))
    if low <= 0 <= high:
        return Estimate(value, _NEXT_TO_ZERO, high) if value > 0 else Estimate(value, low, -_NEXT_TO_ZERO)
    return estimate


def jackknifed(normal: Estimate, statistic: Callable[[np.ndarray], np.ndarray], patients: int) -> Estimate:
    """An interval that assumes normal data, widened to that of the jackknife, which does not.

    `statistic` takes samples x patients of weights.
    """
    groups = min(patients, _MOST_JACKKNIFE_GROUPS)
    with np.errstate(divide="ignore", invalid="ignore"):
        without = statistic((np.arange(patients) % groups != np.arange(groups)[:, None]).astype(float))
    without = without[np.isfinite(without)]
    if (count := len(without)) < FEWEST or not without.var():
        return normal
    # A variance that a few patients make up is known less well than their number suggests (Satterthwaite).
    kurtosis = np.mean((without - without.mean()) ** 4) / without.var() ** 2
    freedom = min(count - 1, 2 * count / max(kurtosis - 1, 1))
    half = scipy.special.stdtrit(freedom, TAILS[1]) * np.sqrt((count - 1) * without.var())
    value = float(normal.value)
    return Estimate(value, float(np.fmin(normal.low, value - half)), float(np.fmax(normal.high, value + half)))
