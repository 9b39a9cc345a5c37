"""Columns of numbers from a table or an array: which of them is time, and what rate it gives."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

import afx

SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "microseconds"], 1e-6),
    **{"ns": 1e-9, "min": 60.0, "minutes": 60.0},
}
_TIME = re.compile(r"t|\w*time|time\w*|elapsed|zeit\w*|temps|tiempo|tempo|tijd|clock|date")
_COUNTER = re.compile(r"samples?|index|idx")
# Narrower than a factor of 1000, so at most one of s, ms, µs and ns fits a time column that states no unit.
USUAL_HZ = (50, 4096)
JITTER_S = 0.02


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label).lower())


def is_time(label: str) -> bool:
    words = _words(label)
    return any(map(_TIME.fullmatch, words)) or (len(words) == 1 and label.lower().strip(" ()[]") in SECONDS)


def is_axis(label: str) -> bool:
    return is_time(label) or any(map(_COUNTER.fullmatch, _words(label)))


def rises(x: np.ndarray) -> bool:
    """Whether a column only ever counts up, which no ECG does."""
    steps = np.diff(x[np.isfinite(x)])
    return bool(len(steps) >= 2 and (steps >= 0).all() and np.count_nonzero(steps) > len(steps) / 20)


def column_file(
    values: np.ndarray, labels: Sequence[str], fs: float | None = None, units: Sequence[str | None] = ()
) -> afx.SignalFile:
    """Samples x columns as a file. A time column gives the rate, and rows that it skips become missing samples."""
    afx.SignalFile.check_size(*values.shape)
    labels, units = list(labels) or [""] * values.shape[1], list(units) or [None] * values.shape[1]
    times = [i for i, label in enumerate(labels) if is_time(label)]
    counters = [i for i in range(values.shape[1]) if i not in times and rises(values[:, i])]
    columns = [i for i in range(values.shape[1]) if i not in times + counters]
    clocks = [(values[:, i], f"{labels[i]} {units[i] or ''}") for i in times]
    # A rising column without a name is time only if it holds fractions, as seconds do.
    clocks += [
        (values[:, i], "") for i in counters if not times and not is_axis(labels[i]) and (values[:, i] % 1).any()
    ]
    clocks += [(values[:, i], "samples") for i in counters if is_axis(labels[i])]
    rows, rate = _first_even(clocks) if len(values) > 2 and columns else (None, None)
    signal = values[:, columns]
    if rows is not None and rows[-1] >= len(values):
        afx.SignalFile.check_size(int(rows[-1]) + 1, len(columns))
        signal = np.full((rows[-1] + 1, len(columns)), np.nan)
        signal[rows] = values[:, columns]
    if fs and rate and abs(rate / fs - 1) > 0.01:
        raise afx.InputError(f"It states a rate of {fs:g} Hz, but its times give {rate:g} Hz. Remove the wrong one.")
    return afx.SignalFile.of(signal, [labels[i] for i in columns], fs or rate, [units[i] for i in columns])


def _first_even(clocks: list[tuple[np.ndarray, str]]) -> tuple[np.ndarray | None, float | None]:
    """Each row's sample number and the rate, by the first clock that gives both; else by one that gives the numbers."""
    fallback, uneven = None, False
    for t, label in clocks:
        if np.isfinite(t).sum() < 3 or not np.nanmax(t) > np.nanmin(t):
            continue  # a date, or a start time
        known = np.flatnonzero(np.isfinite(t))
        t = t - t[known[0]] if len(known) == len(t) else _filled(t, known)
        unit_s = _unit_s(t, label)
        if (grid := _grid(t, JITTER_S / unit_s if unit_s else 0)) is None:
            uneven |= label != "samples"
        elif unit_s:
            return grid[0], _simplest(1 / (grid[1] * unit_s), grid[2] / t[-1])
        elif fallback is None:
            fallback = grid[0]
    if uneven:
        raise afx.InputError(
            "Its time column is uneven or runs backwards. Sort or resample it; if the samples are evenly spaced, "
            "remove that column and give --fs."
        )
    return fallback, None


def _filled(t: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Times for rows that have none, from their neighbours."""
    step = (t[known[-1]] - t[known[0]]) / (known[-1] - known[0])
    rows = np.arange(len(t))
    filled = np.interp(rows, known, t[known] - known * step) + rows * step
    return filled - filled[0]


def _unit_s(t: np.ndarray, label: str) -> float | None:
    words = _words(label)
    if stated := next((SECONDS[word] for word in words if word in SECONDS), None):
        return stated
    steps = np.diff(t)
    typical = np.median(steps) or steps.mean()
    if any(map(_COUNTER.fullmatch, words)) or typical == 1:  # sample numbers, or ms at 1000 Hz
        return None
    candidates = (1.0, 1e-3, 1e-6, 1e-9) if words else (1.0,)
    return next((unit for unit in candidates if USUAL_HZ[0] <= 1.0001 / (typical * unit) <= USUAL_HZ[1] + 1), None)


def _grid(t: np.ndarray, jitter: float) -> tuple[np.ndarray, float, float] | None:
    """Sample numbers, the step, and how far a time may be off; None if the times fit no even grid with gaps."""
    steps = np.diff(t)
    if steps.min() < -jitter or not np.isfinite(steps).all() or t[-1] <= 0:
        return None
    usual = np.median(steps[steps > 0])
    probe = t[-1000:]
    digit = next((d for d in 10.0 ** -np.arange(10) if np.allclose(probe / d, np.rint(probe / d), 0, 1e-3)), 0.0)
    # First as exact times, rounded to their last digit; then as times from a clock with jitter.
    for longest, slack in ((1.6 * usual, 0.0), (3.1 * usual, 0.0), (max(5 * jitter, 3.1 * usual), max(jitter, digit))):
        gaps = steps > longest
        if gaps.mean() > 0.02 and len(t) > 100:
            continue
        rows = np.r_[0, np.cumsum(np.where(gaps, np.rint(steps / steps[~gaps].mean()), 1))]
        centred = rows - rows.mean()
        step = centred @ t / (centred @ centred)
        error = np.abs(t - t.mean() - step * centred).max()
        if error <= max(slack, 0.55 * digit + 0.25 * step):
            return rows.astype(np.int64), step, error
    return None


def _simplest(rate: float, doubt: float) -> float:
    """The rate with the fewest decimals that the times allow, such as 360 for times in whole ms."""
    return float(next((r for digits in range(7) if abs((r := round(rate, digits)) / rate - 1) <= doubt + 1e-9), rate))
