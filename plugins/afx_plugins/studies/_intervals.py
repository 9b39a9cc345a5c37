"""What an interval must heed beyond its formula: the range of its quantity, and skew."""

from collections.abc import Mapping

import numpy as np
import scipy

import afx
from afx_plugins.studies._wording import first_few

_UNITS = ("_hz", "_s", "_ms", "_mv", "_uv", "_bpm", "_hour")


def range_of(feature: str, values: np.ndarray) -> tuple[float, float]:
    """From 0, up to 100 for a percentage and 1 for a ratio without a unit. A limit that some value passes is none."""
    most = 100.0 if "_percent" in feature else np.inf if feature.endswith(_UNITS) else 1.0
    return -np.inf if (values < 0).any() else 0.0, np.inf if (values > most).any() else most


def range_of_change(feature: str, values: np.ndarray) -> tuple[float, float]:
    least, most = range_of(feature, values)
    return least - most, most - least


def skew_warnings(samples: Mapping[str, np.ndarray], advice: str, *, of_means: bool = True) -> list[str]:
    """Name the samples whose skewness is beyond chance, and costs an interval over 2 points of its coverage.

    For a mean, the loss is about 25 skewness² / patients points. For a ratio of variances, patients do not lessen it.
    """
    skewed = []
    for name, values in samples.items():
        known = values[np.isfinite(values)]
        if len(known) > 2 and np.ptp(known) > 1e-9 * np.abs(known).max():
            by_chance, harmless = 24 / len(known), len(known) / 10 if of_means else 1
            if scipy.stats.skew(known, bias=False) ** 2 > max(by_chance, harmless):
                skewed.append(name)
    warning = f"Skewed values may make the interval too narrow for {first_few(skewed, 6)}. {advice}"
    return [afx.Sentence(warning, rank="minor")] if skewed else []
