"""Columns of numbers from a table or an array: which of them is time, and what rate it gives."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

import afx

SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "microseconds"], 1e-6),
    **{"ns": 1e-9, "min": 60.0, "minutes": 60.0},
}
_TIME = re.compile(r"\w*time|time\w*|elapsed|zeit\w*|temps|tiempo|tempo|tijd|clock|date")
_IN_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_OF_A_CLOCK = re.compile(r":|utc|gmt|unix|epoch|posix|sec|sek|seg")  # a notation, or a part of a second in any language
_COUNTER = re.compile(r"samples?|index|idx")
# Narrower than a factor of 1000, so at most one of s, ms, µs and ns fits a time column that states no unit.
USUAL_HZ = (50, 4096)
JITTER_S = 0.02
PACKET_DOUBT = 0.002  # of a rate from the times of packets
SMALLEST_PACKET = 5
MOST_LEADS = 32
HEADING_ROWS = 3
_LEAD = re.compile(r"(?i)((ecg|lead)[ _]?)?((ml)?i{1,3}|av[rlf]|v\d)|(ecg|lead|ch|channel)[ _]?\d+")


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label).lower())


def is_time(label: str) -> bool:
    words = _words(label)
    is_short = [word for word in words if word not in SECONDS] in (["t"], ["ts"])  # and not ECG_T_Peaks
    return is_short or any(map(_TIME.fullmatch, words)) or label.lower().strip(" ()[]") in SECONDS


def is_axis(label: str) -> bool:
    return is_time(label) or any(map(_COUNTER.fullmatch, _words(label)))


def rises(x: np.ndarray) -> bool:
    """Whether a column only ever counts up, which no ECG does."""
    steps = np.diff(x[np.isfinite(x)].astype(float))
    return bool(len(steps) >= 2 and (steps >= 0).all() and np.count_nonzero(steps) > len(steps) / 20)


def refuse_stacked_leads(texts: Collection[object], number: int) -> None:
    """For the distinct values of a column of text. Leads one below the other would be read as one long lead."""
    if 1 < len(texts) <= MOST_LEADS and all(_LEAD.fullmatch(str(text)) for text in texts):
        raise afx.InputError(f"Column {number} names a lead in each row. Save it with a column for each lead.")


def column_file(
    values: np.ndarray, labels: Sequence[str], fs: float | None = None, units: Sequence[str | None] = ()
) -> afx.SignalFile:
    """Samples x columns as a file. A time column gives the rate, and rows that it skips become missing samples."""
    afx.SignalFile.check_size(*values.shape)
    values = np.asarray(values, float)
    labels, units = list(labels) or [""] * values.shape[1], list(units) or [None] * values.shape[1]
    times = [i for i, label in enumerate(labels) if is_time(label)]
    heading = _heading_rows(values) if np.isnan(values[0, times]).all() else 0
    values = values[heading:]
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
    file = afx.SignalFile.of(signal, [labels[i] for i in columns], fs or rate, [units[i] for i in columns])
    warning = "Its first numbers are far from all others, so they were read as a header and not as samples."
    return replace(file, warnings=[warning] if heading else [])


def _heading_rows(values: np.ndarray) -> int:
    """How many rows at the top hold whole numbers that are no samples, as a rate or a count of rows does.

    No later step in the signal is as large as the one that leaves such a row. Or the row repeats one number.
    """
    top, rest = values[: HEADING_ROWS + 1], values[HEADING_ROWS:100_000]
    if len(rest) < 100:
        return 0
    largest = np.nan_to_num(np.abs(np.diff(rest, axis=0))).max(axis=0)
    for count in range(HEADING_ROWS, 0, -1):
        row, jump = top[count - 1], np.abs(top[count] - top[count - 1])
        repeats = len(row) > 2 and row[0] >= USUAL_HZ[0] and not np.ptp(row) and np.ptp(top[count]) > 0
        if not (top[:count] % 1 > 0).any() and (repeats or np.any((largest > 0) & (jump > 2 * largest) & (row > 0))):
            return count
    return 0


def _first_even(clocks: list[tuple[np.ndarray, str]]) -> tuple[np.ndarray | None, float | None]:
    """Each row's sample number and the rate, by the first clock that gives both; else by one that gives the numbers."""
    fallback, uneven = None, False
    for t, label in clocks:
        if np.isfinite(t).sum() < 3 or not np.nanmax(t) > np.nanmin(t):
            continue  # a date, or a start time
        known = np.flatnonzero(np.isfinite(t))
        t = t - t[known[0]] if len(known) == len(t) else _filled(t, known)
        unit_s = _unit_s(t, label)
        if (grid := _packets(t) or _grid(t, JITTER_S / unit_s if unit_s else 0)) is None:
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


def _packets(t: np.ndarray) -> tuple[np.ndarray, float, float] | None:
    """As `_grid`, for rows that share the time at which their packet arrived, or the tick of a coarse clock."""
    firsts = np.flatnonzero(np.diff(t, prepend=-np.inf))
    size = np.median(np.diff(firsts, append=len(t)))
    if len(firsts) < 6 or size < SMALLEST_PACKET or np.any(np.diff(t) < 0):
        return None
    firsts = firsts[1:-1]  # the first and the last packet may be cut short
    steps = np.diff(t[firsts]) / np.diff(firsts)
    lateness = t[firsts] / steps[steps < 1.5 * np.median(steps)].mean() - firsts
    # A late packet is made up for by the next ones. After a lost one, all are late.
    lasting = np.lib.stride_tricks.sliding_window_view(np.pad(lateness, (0, 4), "edge"), 5).min(axis=1)
    lost = np.zeros(len(t))
    lost[firsts[1:]] = np.maximum(np.floor(np.diff(lasting) / size + 0.3), 0) * size
    rows = (np.arange(len(t)) + np.cumsum(lost)).astype(np.int64)
    return rows, np.polyfit(rows[firsts], t[firsts], 1)[0], PACKET_DOUBT * t[-1]


def _unit_s(t: np.ndarray, label: str) -> float | None:
    """Return the seconds in one unit of a time column, or None if its heading and its steps do not tell."""
    words = _words(label)
    bracketed = "".join(_IN_BRACKETS.findall(label)).strip().lower()
    if (stated := next((word for word in words if word in SECONDS), None)) is not None:
        if not re.search(rf"\d\W*{stated}$", bracketed):
            return SECONDS[stated]
        multiple = re.fullmatch(rf"[x×]? ?(\d*[.,]?\d+(e-?\d+)?) ?{stated}", bracketed)  # as in `time (0.8 ms)`
        return (float(multiple[1].replace(",", ".")) * SECONDS[stated] or None) if multiple else None
    steps = np.diff(t)
    typical = np.median(steps) or steps.mean()
    if any(map(_COUNTER.fullmatch, words)) or typical == 1:  # sample numbers, or ms at 1000 Hz
        return None
    has_other_unit = bracketed and not _OF_A_CLOCK.search(bracketed)  # as in `time (ticks)`
    candidates = (1.0, 1e-3, 1e-6, 1e-9) if words and not has_other_unit else (1.0,)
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
