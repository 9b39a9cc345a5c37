"""What a channel's samples show it to be, where its label does not say."""

from __future__ import annotations

from collections import Counter
from enum import Enum

import numpy as np

from afx.contracts.files import SignalFile

WINDOW_S, WINDOWS = 10.0, 5
SHORTEST_S = 2.0
FEWEST_LEVELS = 6


class Shape(Enum):
    """The value is how a message names it."""

    ECG = "an ECG"
    UNJUDGED = "flat, or too short to judge"
    NOISE = "noise"
    TONE = "a steady slow wave"
    DIGITAL = "a counter or an on/off signal"
    PULSE = "a pressure or pulse wave"
    ELECTROGRAM = "an electrogram from inside the heart"


def shapes(file: SignalFile, columns: list[int], fs: float) -> dict[int, Shape]:
    """Judged in a few windows. A third of them suffice for an ECG, since one may be noisy for long."""
    width = min(file.length, round(WINDOW_S * fs))
    starts = np.linspace(0, file.length - width, min(WINDOWS, file.length // width)).astype(int).tolist()
    windows = [file.read(start, start + width) for start in starts]
    found = {}
    for column in columns:
        votes = Counter(_shape(window[:, column], fs) for window in windows)
        del votes[Shape.UNJUDGED]
        commonest = max(votes, key=votes.__getitem__, default=Shape.UNJUDGED)
        found[column] = Shape.ECG if votes and 3 * votes[Shape.ECG] >= votes.total() else commonest
    return found


def _shape(x: np.ndarray, fs: float) -> Shape:
    """The limits leave 99 % of 2,700 real surface leads on the side of the ECG."""
    x = x[np.isfinite(x)]
    if len(x) < SHORTEST_S * fs or not np.ptp(x):
        return Shape.UNJUDGED
    steps = np.diff(x)
    usual = np.median(steps)
    if len(np.unique(x)) < FEWEST_LEVELS or np.mean(np.isclose(steps, usual, 1e-3, 0)) > (0.8 if usual else 0.98):
        return Shape.DIGITAL

    x = np.median([x[:-2], x[1:-1], x[2:]], axis=0)  # without pacing spikes
    x = x - np.linspace(x[0], x[-1], len(x))
    x /= np.ptp(x) or 1
    freqs = np.fft.rfftfreq(len(x), 1 / fs)
    no_mains = (np.abs(freqs - 50) > 1.5) & (np.abs(freqs - 60) > 1.5)
    power = np.abs(np.fft.rfft((x - x.mean()) * np.hanning(len(x)))) ** 2 * no_mains + 1e-30
    qrs = np.fft.irfft(np.fft.rfft(x) * ((freqs > 5) & (freqs < 45)), len(x))

    def share(part: tuple[float, float], whole: tuple[float, float]) -> float:
        inside, total = (power[(freqs >= low) & (freqs < high)].sum() for low, high in (part, whole))
        return float(inside / total)

    peak_hz, sharp, kurtosis = freqs[power.argmax()], share((8, 30), (1, 30)), np.mean(qrs**4) / np.mean(qrs**2) ** 2
    if sharp < 0.008 or (sharp < 0.025 and kurtosis < 5):
        return Shape.TONE if share((peak_hz - 0.4, peak_hz + 0.4), (0, np.inf)) > 0.97 else Shape.PULSE
    if kurtosis < 3.5:
        return Shape.NOISE
    return Shape.ELECTROGRAM if sharp > 0.55 and share((1, 25), (1, 250)) < 0.5 else Shape.ECG
