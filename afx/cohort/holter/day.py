"""The course of the dominant frequency over a day: its medians by day and by night, and a cosinor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afx.cohort.holter.windows import are_mostly_clean
from afx.cohort.rows import FeatureRow, Window
from afx.contracts.measurements import PEAK_HOUR

FREQUENCY = "dominant_frequency_hz"
HOUR_S = 3600
DAY_FROM_HOUR, NIGHT_FROM_HOUR = 6, 22
FEWEST_HOURS = 18  # of the clock's 24; with fewer, a cosinor's amplitude trades off against its mean


class Cosinor(NamedTuple):
    """The curve mean + cos * cos(2 pi hour / 24) + sin * sin(2 pi hour / 24)."""

    mean: float
    cos: float
    sin: float

    @classmethod
    def fit(cls, hours: np.ndarray, values: np.ndarray) -> Cosinor:
        """Fit the curve to values at these hours after midnight, by ordinary least squares."""
        angles = 2 * np.pi * hours / 24
        design = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
        return cls(*np.linalg.lstsq(design, values, rcond=None)[0].tolist())

    @property
    def amplitude(self) -> float:
        """Half of the distance from the curve's trough to its peak."""
        return float(np.hypot(self.cos, self.sin))

    @property
    def peak_hour(self) -> float:
        """The time of the curve's peak, in hours after midnight."""
        return float(np.arctan2(self.sin, self.cos) * 24 / (2 * np.pi) % 24)


def day_values(windows: Sequence[Window], start_time_s: float) -> dict[str, float]:
    """Return the columns that describe a day, for each lead whose clean windows cover enough of the clock.

    `windows` are those in AF, and `start_time_s` is the time of day at which their file starts. If fewer than
    half of them are clean, all count, as they do for the row's other values. The row then has a flag that says so.
    """
    is_mostly_clean = are_mostly_clean(windows)
    counted = [window for window in windows if (window.is_clean if is_mostly_clean else window.row.reason is None)]
    leads = list(counted[0].row.flags_by_lead) if counted else []
    values: dict[str, float] = {}
    for lead in leads or [""]:
        suffix = f"_{lead}" if lead else ""
        of_lead = [window for window in counted if not (is_mostly_clean and window.row.flags_by_lead.get(lead))]
        frequencies_hz = np.array([window.row.values.get(FREQUENCY + suffix, np.nan) for window in of_lead])
        middles_s = np.array([sum(window.part.span) / 2 for window in of_lead])
        hours = (start_time_s + middles_s) / HOUR_S % 24
        known = np.isfinite(frequencies_hz)
        values |= {name + suffix: value for name, value in course(hours[known], frequencies_hz[known]).items()}
    return values


def has_course(row: FeatureRow) -> bool:
    """Whether the row has the columns that describe a day, for any lead."""
    return any(name.startswith(PEAK_HOUR) for name in row.values)


def course(hours: np.ndarray, frequencies_hz: np.ndarray) -> dict[str, float]:
    """Describe frequencies that were measured at these hours of the clock. Empty if they cover too few hours."""
    if len(np.unique(np.floor(hours))) < FEWEST_HOURS:
        return {}
    is_day = (hours >= DAY_FROM_HOUR) & (hours < NIGHT_FROM_HOUR)
    cosinor = Cosinor.fit(hours, frequencies_hz)
    return {
        "dominant_frequency_day_hz": float(np.median(frequencies_hz[is_day])),
        "dominant_frequency_night_hz": float(np.median(frequencies_hz[~is_day])),
        "cosinor_mean_hz": cosinor.mean,
        "cosinor_amplitude_hz": cosinor.amplitude,
        PEAK_HOUR: cosinor.peak_hour,
        "cosinor_cos_hz": cosinor.cos,
        "cosinor_sin_hz": cosinor.sin,
    }
