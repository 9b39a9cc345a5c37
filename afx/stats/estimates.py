"""Estimates from one value a patient, with intervals that allow for skewed features."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

LEVEL = 0.05
TAILS = (LEVEL / 2, 1 - LEVEL / 2)
FEWEST = 3  # patients, for any interval
_SKEW_ALLOWANCE = 1.5  # a small sample shows less skew than its population has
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


def mean(values: np.ndarray) -> Estimate:
    """The mean. Its interval is Student's, lengthened on the side of the skew by Hall's cubic transformation.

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
    sd, t = values.std(ddof=1), scipy.special.stdtrit(n - 1, TAILS[1])
    skew = n / ((n - 1) * (n - 2)) * np.sum(((values - centre) / sd) ** 3)
    bend = _SKEW_ALLOWANCE * abs(skew) / (6 * np.sqrt(n))
    far = max(t, (1 - np.cbrt(1 - 6 * bend * (t + bend))) / (2 * bend)) if bend > 1e-9 else t
    below, above = (t, far) if skew > 0 else (far, t)
    return Estimate(centre, float(centre - below * sd / np.sqrt(n)), float(centre + above * sd / np.sqrt(n)))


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
    """The mean change over its SD. The interval is the noncentral t's, or the jackknife's where that is wider.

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

    def weighted(weights: np.ndarray) -> np.ndarray:
        count, shifted = weights.sum(1), changes - changes.mean()
        centre = weights @ shifted / count
        return (centre + changes.mean()) / np.sqrt((weights @ shifted**2 - count * centre**2) / (count - 1))

    size = changes.mean() / changes.std(ddof=1)
    exact = scipy.special.nctdtrinc(n - 1, TAILS[::-1], size * np.sqrt(n)) / np.sqrt(n)
    return jackknifed(Estimate(size, *exact), weighted, n)


def correlation(x: np.ndarray, y: np.ndarray) -> Estimate:
    """Pearson's r of two arrays of patients x recordings, with Fisher's interval or the jackknife's if wider.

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
        z, half = fisher_z(np.ones((1, len(x))))[0], scipy.special.ndtri(TAILS[1]) / np.sqrt(len(x) - 3)
    if not np.isfinite(z + half):
        return Estimate(float(np.tanh(z)))
    return Estimate(*np.tanh(jackknifed(Estimate(z, z - half, z + half), fisher_z, len(x))).tolist())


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
