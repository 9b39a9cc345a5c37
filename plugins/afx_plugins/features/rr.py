"""Ventricular rate and irregularity."""

from typing import ClassVar

import numpy as np

import afx
from afx_plugins import _references as references

LONGEST_PATTERN = 4  # beats, as in quadrigeminy
ENTROPY_SPAN = 12  # intervals that are compared with each other
MIN_MATCHES = 5


@afx.method("features", "rr")
class RR:
    """The rate and the irregularity of the ventricles. No interval or difference spans a blind stretch.

    | Column | Meaning |
    |---|---|
    | `mean_rr_s`, `sdnn_s` | mean and standard deviation of all RR intervals, ectopic ones included |
    | `rr_cv` | `sdnn_s / mean_rr_s` |
    | `rmssd_s` | root mean square of the differences between successive intervals |
    | `pnn50_percent` | share of those differences above 50 ms |
    | `rr_irregularity` | median of `abs(ln(RR[i] / RR[i-k]))`, for the k from 1 to 4 that makes it least |
    | `rr_cosen` | coefficient of sample entropy: `SampEn(m=1, r) + ln(2r / mean_rr_s)` |

    `rr_irregularity` stays low with single ectopic beats and in bigeminy, where the others rise as in AF.

    Interpretation: `rr_cosen` follows a summary of Lake and Moorman (2011), who use segments of 12 intervals. Here
    all intervals less than 12 apart are compared, and r is 30 ms, or the least that gives five matches.
    """

    citation = afx.Citation("the rate and irregularity of the RR intervals", (references.LAKE,), from_summary=True)
    titles: ClassVar[dict[str, str]] = {
        "mean_rr_s": "Mean RR interval (s)",
        "rr_cv": "Coefficient of variation of RR",
        "rr_cosen": "Coefficient of sample entropy of RR",
    }
    uses_stages = ("beats",)
    is_quick = True

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        intervals, rr = analysis.beats.intervals_s, analysis.beats.rr_s
        steps = _known(np.diff(intervals))
        if not len(steps):
            raise afx.Declined("No three beats in a row were found. Give a longer recording, or check the signal.")
        return {
            "mean_rr_s": rr.mean(),
            "sdnn_s": rr.std(ddof=1),
            "rr_cv": rr.std(ddof=1) / rr.mean(),
            "rmssd_s": np.sqrt(np.mean(steps**2)),
            "pnn50_percent": 100 * np.mean(np.abs(steps) > 0.05 + 1e-9),
            "rr_irregularity": irregularity(intervals),
            "rr_cosen": _cosen(intervals),
        }


def irregularity(intervals_s: np.ndarray) -> float:
    """How far the intervals are from any short repeating pattern; NaN without two in a row."""
    logs = np.log(intervals_s)
    changes = [_known(np.abs(logs[lag:] - logs[:-lag])) for lag in range(1, LONGEST_PATTERN + 1)]
    # A pattern needs a few repeats to be told from chance.
    medians = [np.median(change) for lag, change in enumerate(changes, 1) if len(change) >= (1 if lag == 1 else 4)]
    return float(min(medians, default=np.nan))


def _cosen(intervals_s: np.ndarray) -> float:
    apart = [np.abs(intervals_s[lag:] - intervals_s[:-lag]) for lag in range(1, ENTROPY_SPAN)]
    first, second = (np.concatenate([distance[part] for distance in apart]) for part in (slice(-1), slice(1, None)))
    both = np.maximum(first, second)
    first, both = first[np.isfinite(both)], _known(both)
    if len(both) < MIN_MATCHES:
        return np.nan
    tolerance = max(0.03, np.partition(both, MIN_MATCHES - 1)[MIN_MATCHES - 1]) + 1e-9
    return np.log(np.sum(first <= tolerance) / np.sum(both <= tolerance) * 2 * tolerance / np.nanmean(intervals_s))


def _known(x: np.ndarray) -> np.ndarray:
    return x[np.isfinite(x)]
