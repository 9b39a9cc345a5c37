"""Rhythmic waves that are not atrial: those of one electrode, and the pulses of a machine."""

from collections.abc import Sequence

import numpy as np
import scipy

import afx
from afx_plugins.features._electrode_patterns import CHEST_LEADS, limb_patterns
from afx_plugins.features._frames import between_beats
from afx_plugins.features._steady_spectra import independent_leads, rough_atrials, standard_names

LONGEST_S = 30.0
HALF_WIDTH_HZ = 0.4
HARMONICS_HZ = (18.0, 45.0)  # above any of the atria, and below the mains
FEWEST_CHEST_LEADS = 4  # to tell that a wave is at one of them alone


def electrode_share(ecg: afx.Recording, beats: afx.Beats, measured: Sequence[str], hz: float) -> float:
    """Return the share of all leads' power near `hz` that one electrode of the `measured` leads explains alone.

    It is 0 without I, II and a chest lead, since with fewer leads an atrial wave can look the same.
    """
    fs, leads = independent_leads(ecg)
    measured = [name for lead, name in standard_names(ecg).items() if lead in measured]
    chest = [name for name in leads if name in CHEST_LEADS]
    if not (chest and {"I", "II"} <= set(leads) and np.isfinite(hz)) or len(beats) < 3:
        return 0.0
    names, atrials = ["I", "II", *chest], rough_atrials(ecg, beats, fs, len(leads["I"]))
    x = np.array([atrials[name][: round(LONGEST_S * fs)] for name in names])
    spectra = scipy.fft.rfft(x * between_beats(beats, fs, x.shape[1]))
    near = spectra[:, np.abs(scipy.fft.rfftfreq(x.shape[1], 1 / fs) - hz) <= HALF_WIDTH_HZ]
    patterns = limb_patterns(names)[limb_patterns(measured).any(axis=1)]
    if len(chest) >= FEWEST_CHEST_LEADS:
        patterns = np.vstack([patterns, *(np.array(names) == lead for lead in chest if lead in measured)])
    explained = np.sum(np.abs(patterns @ near) ** 2, axis=1) / np.sum(patterns**2, axis=1)
    return float(explained.max(initial=0) / (np.sum(np.abs(near) ** 2) + 1e-30))


def pulse_train(atrial: afx.Atrial, beats: afx.Beats, hz: float) -> float:
    """Return how far the high harmonics of a rate near `hz` stand above the spectrum between them.

    It is the geometric mean of their power over the median, at the best rate. The atria are never so steady or so
    sharp. The rate may also be a half or a third of `hz`, since a harmonic can be taken for the peak.
    """
    if not np.isfinite(hz) or atrial.fs < 2 * HARMONICS_HZ[1]:
        return 0.0
    length = min(len(atrial.signal), round(LONGEST_S / 3 * atrial.fs))
    weight = between_beats(beats, atrial.fs, length) * ~atrial.masked[:length]
    slopes, size = np.gradient(atrial.signal[:length]) * weight, scipy.fft.next_fast_len(4 * length, real=True)
    power, step_hz = np.abs(scipy.fft.rfft(slopes, size)) ** 2 + 1e-30, atrial.fs / size
    centres_hz = np.arange(HARMONICS_HZ[0], HARMONICS_HZ[1] + 1, 3)
    floors = [np.median(power[round((at - 3) / step_hz) : round((at + 3) / step_hz)]) for at in centres_hz]
    found = 0.0
    for rate_hz in (hz / divisor for divisor in (1, 2, 3) if divisor == 1 or hz / divisor >= 3):
        orders = np.arange(np.ceil(HARMONICS_HZ[0] / rate_hz), np.floor(HARMONICS_HZ[1] / rate_hz) + 1)
        if len(orders) >= 2:
            lines_hz = np.outer(rate_hz * np.linspace(0.97, 1.03, 121), orders)
            heights = power.take(np.round(lines_hz / step_hz).astype(int), mode="clip")
            found = max(found, np.exp(np.log(heights / np.interp(lines_hz, centres_hz, floors)).mean(1).max()))
    return float(found)
