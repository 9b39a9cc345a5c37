"""A confidence interval for the median over a recording's windows, which are autocorrelated."""

from __future__ import annotations

import numpy as np
import scipy

from afx.stats.estimates import TAILS, Estimate

BATCHES = 5
FEWEST_WINDOWS = 2 * BATCHES


def median_of_series(values: np.ndarray) -> Estimate:
    """Return the median of values in the order of time, with its 95 % interval by the method of batches.

    Neighbouring windows are alike, but long runs of them are nearly independent. So the series is cut into `BATCHES`
    consecutive batches, and Student's interval is built from the scatter of their medians around the whole median.
    """
    median = float(np.median(values))
    if len(values) < FEWEST_WINDOWS:
        return Estimate(median)
    deviations = np.array([np.median(batch) - median for batch in np.array_split(values, BATCHES)])
    standard_error = np.sqrt(np.sum(deviations**2) / (BATCHES * (BATCHES - 1)))
    if not standard_error:
        return Estimate(median)
    half = float(scipy.special.stdtrit(BATCHES - 1, TAILS[1]) * standard_error)
    return Estimate(median, median - half, median + half)
