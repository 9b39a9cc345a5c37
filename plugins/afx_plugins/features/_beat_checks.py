"""Whether the beats are those of the recording: none left among the f-waves, and the same ones in every lead."""

from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

import afx
from afx_plugins.detectors._lookalikes import lookalikes
from afx_plugins.detectors._qrs_energy import QRS_BAND_HZ, SMOOTH_S, around
from afx_plugins.features._filters import filtered
from afx_plugins.features._steady_spectra import independent_leads

LIKENESS, APART_S = 0.85, 0.17
LONGEST_S = 30.0  # that leads are compared over
CLEAR, ALIKE = 3.0, 0.8  # of a lead's own beats: their height over its background, and their correlation
SILENT = 0.25  # of the way from a lead's background to the height of its beats


class _OwnBeats(NamedTuple):
    """The beats that one lead shows by itself."""

    samples: np.ndarray
    is_silent: np.ndarray
    """For each sample, whether the lead shows nothing like a QRS complex there."""


@lru_cache(maxsize=1)  # each lead of a recording asks
def missed_percent(ecg: afx.Recording, beats: afx.Beats) -> float:
    """Return the share of all QRS-like waves that are no beats. A lone one does not count: it changes little."""
    fs, leads = independent_leads(ecg)
    if not leads or len(beats) < 2:
        return 0.0
    marks = np.round(beats.times_s * fs).astype(int)
    found = lookalikes(np.array(list(leads.values())), fs, marks, LIKENESS, APART_S)
    is_seen = np.searchsorted(beats.blind.ravel(), found * beats.fs / fs, "right") % 2 == 0
    missed = int(is_seen.sum())
    return 100 * missed / (missed + len(beats)) if missed > 1 else 0.0


@lru_cache(maxsize=1)
def apart_percent(ecg: afx.Recording) -> float:
    """Return the share of beats that two leads do not have in common, for the pair that agrees least.

    Each of the two must have beats at which the other is silent. So a lead that fades, or in which one kind of beat
    is small, does not count.
    """
    fs, leads = independent_leads(ecg)
    if len(leads) < 2:
        return 0.0
    clear = [own for x in leads.values() if (own := _own_beats(x[: round(LONGEST_S * fs)], fs))]
    shares = (min(a.is_silent[b.samples].mean(), b.is_silent[a.samples].mean()) for a, b in combinations(clear, 2))
    return 100 * float(max(shares, default=0.0))


def _own_beats(x: np.ndarray, fs: float) -> _OwnBeats | None:
    """Find a lead's taller complexes; None unless they stand out and are alike."""
    taper = np.hanning(2 * round(SMOOTH_S * fs / 2) + 3)[1:-1]
    envelope = np.sqrt(np.convolve(filtered(x, fs, *QRS_BAND_HZ) ** 2, taper / taper.sum(), "same"))
    peaks = scipy.signal.find_peaks(envelope, distance=max(1, round(APART_S * fs)))[0]
    if len(peaks) < 2:
        return None
    # The height that a heart reaches at least once in two seconds, which a few artefacts do not change.
    tallest = np.sort(envelope[peaks])[-max(2, round(len(x) / fs / 2)) :]
    peaks = peaks[envelope[peaks] > 0.6 * np.median(tallest)]
    height, background = np.median(envelope[peaks]), np.quantile(envelope, 1 / 3)
    shapes = around(x, peaks, round(0.08 * fs))
    if len(peaks) < 2 or height <= CLEAR * background or not np.ptp(shapes, axis=1).all():
        return None
    if np.median(np.corrcoef(np.median(shapes, axis=0), shapes)[0, 1:]) < ALIKE:
        return None
    nearby = scipy.ndimage.maximum_filter1d(envelope, 2 * round(0.025 * fs) + 1)
    return _OwnBeats(peaks, nearby < background + SILENT * (height - background))
