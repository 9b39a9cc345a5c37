"""Spectra of the f-waves in which loud moments count less, and what the other leads show of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import scipy

import afx
from afx_plugins.features._filters import filtered, thinned
from afx_plugins.features._frames import QRS_HALF_S, WORK_HZ

STEP_HZ = 0.1
FREQS = STEP_HZ * np.arange(301)
WINDOW_S = 4.096
LOUDNESS_BLOCK_S = 0.1
BANDS_HZ = ((1.2, 3.0), (3.0, 12.0), (16.0, 40.0))  # electrode motion, f-waves, muscle
DERIVED = ("III", "aVR", "aVL", "aVF")
TEMPLATE_S = (-0.1, 0.45)


@dataclass(frozen=True, eq=False)
class SteadySpectra:
    """Densities on `FREQS`, in mV²/Hz."""

    halves: np.ndarray
    """Of the earlier and of the later windows."""
    loudness: np.ndarray
    """Bands x moments: the power of about a second around each valid moment."""
    residue: float
    """The RMS in the f-wave band inside the QRS complexes over that outside."""
    valid_s: float
    leads: np.ndarray
    """This lead's f-waves and the rough ones of the others, at `fs`."""
    valid: np.ndarray
    fs: float
    pooled: np.ndarray
    """The other leads, each scaled to a sum of 1 in 2.5-12 Hz, and weighted by how clear its peak is."""
    shared: np.ndarray
    """The part of this lead that a mix of the others gives. One electrode's noise is not in it."""
    shared_share: float

    @property
    def own(self) -> np.ndarray:
        return self.halves.mean(0)

    @property
    def other_leads(self) -> int:
        return len(self.leads) - 1

    @classmethod
    def of(cls, atrial: afx.Atrial, beats: afx.Beats, ecg: afx.Recording) -> SteadySpectra:
        step = max(1, int(atrial.fs / WORK_HZ))
        fs, x = atrial.fs / step, thinned(atrial.signal, step)
        x, valid = filtered(x, fs, BANDS_HZ[0][0], None), ~atrial.masked[step // 2 :: step][: len(x)]
        marks, in_qrs = np.round(beats.times_s * fs).astype(int), np.zeros(len(x), bool)
        half = round(QRS_HALF_S * fs)
        in_qrs[(marks[:, None] + np.arange(-half, half + 1)).clip(0, len(x) - 1)] = True
        qrs = np.convolve(in_qrs, [0.25, 0.5, 0.25], "same")

        squares = np.array([filtered(x, fs, *band) for band in BANDS_HZ]) ** 2
        inside, outside = squares[1][valid & in_qrs], squares[1][valid & ~in_qrs]
        residue = float(np.sqrt(inside.mean() / outside.mean())) if inside.any() and outside.any() else 1.0
        weight = valid * (1 - (1 - min(1, residue**-2)) * qrs)
        block = min(len(x), round(LOUDNESS_BLOCK_S * fs))
        local = _local_mean(np.vstack([squares * weight, weight]), block)
        loudness, seen = local[:3] / (local[3] + 1e-3) + 1e-20, local[3] >= local[3].max() / 2
        total = [0.5, 1, 1] @ loudness
        weight /= np.interp(
            np.arange(len(x)), block * (np.arange(len(total)) + 0.5), np.maximum(1, total / np.median(total[seen]))
        )

        each = rough_atrials(ecg, beats, fs, len(x))
        measured = standard_names(ecg).get(atrial.lead)
        others = np.array([y for lead, y in each.items() if lead != measured])
        between = weight * (1 - qrs) ** 2
        facts = welch_halves(x * weight, weight, fs), loudness[:, seen], residue, valid.sum() / fs
        signals = np.vstack([x * valid, *others]), valid, fs
        if not len(others) or not between.any():
            return cls(*facts, *signals, np.zeros(len(FREQS)), np.zeros(len(FREQS)), 0.0)
        return cls(*facts, *signals, *_from_others(x * between, others * between, between, fs))


def smoothed(power: np.ndarray, sd_hz: float) -> np.ndarray:
    return scipy.ndimage.correlate1d(power, _gaussian(sd_hz / STEP_HZ), mode="nearest")


@cache
def _gaussian(sd: float) -> np.ndarray:
    bell = np.exp(-0.5 * (np.arange(-int(4 * sd + 0.5), int(4 * sd + 0.5) + 1) / sd) ** 2)
    return bell / bell.sum()


def within(low_hz: float, high_hz: float) -> slice:
    return slice(round(low_hz / STEP_HZ), round(high_hz / STEP_HZ))


def _from_others(
    x: np.ndarray, others: np.ndarray, weight: np.ndarray, fs: float
) -> tuple[np.ndarray, np.ndarray, float]:
    both = filtered(np.vstack([x, others]), fs, 3.5, 10.0)
    scale = both[1:].std(1, keepdims=True) + 1e-12
    target, regressors = both[0], both[1:] / scale
    gram = regressors @ regressors.T / len(x) + 0.01 * np.eye(len(others))
    mix = np.linalg.solve(gram, regressors @ target / len(x))
    share = 1 - np.var(target - mix @ regressors) / (np.var(target) + 1e-30)

    *each, shared = welch_halves(np.vstack([others, mix @ (others / scale)]), weight, fs).mean(-2)
    spectra = np.array(each) / (np.sum(np.array(each)[:, within(2.5, 12)], axis=1, keepdims=True) + 1e-30)
    clarity = smoothed(spectra * FREQS, 0.3)[:, within(3.8, 10)].max(1) ** 4 + 1e-30
    return clarity @ spectra / clarity.sum(), shared, float(share)


@lru_cache(maxsize=1)
def standard_names(ecg: afx.Recording) -> dict[str, str]:
    """Return each lead's standard name, by its name in the recording. One from Python may say `v1` or `ECG V1`."""
    known = afx.ecg_leads(ecg.leads)
    names = {lead: known.get(column, lead) for column, lead in enumerate(ecg.leads)}
    return names if len(set(names.values())) == len(names) else {lead: lead for lead in ecg.leads}


def independent_leads(ecg: afx.Recording) -> tuple[float, dict[str, np.ndarray]]:
    """Return a lower rate, and at that rate the leads that are neither flat nor sums of others, by standard name."""
    names = list(standard_names(ecg).values())
    derived, step = DERIVED if {"I", "II"} <= set(names) else (), max(1, int(ecg.fs / WORK_HZ))
    own = ((name, x) for name, x in zip(names, ecg.signal.T) if name not in derived and np.ptp(x) > 1e-4)
    return ecg.fs / step, {name: thinned(x, step) for name, x in own}


@lru_cache(maxsize=1)  # each lead of a recording asks
def rough_atrials(ecg: afx.Recording, beats: afx.Beats, fs: float, length: int) -> dict[str, np.ndarray]:
    """Each independent lead less its mean beat. That is rough, but costs a twentieth of a canceller."""
    marks = np.round(beats.times_s * fs).astype(int)
    leads = independent_leads(ecg)[1]
    if not leads or len(marks) < 3:
        return {}
    x = np.array(list(leads.values()))
    if x.shape[1] != length:  # the canceller has its own rate
        x = scipy.signal.resample(x, length, axis=1)
    x = filtered(x, fs, BANDS_HZ[0][0], None)
    offsets = np.arange(round(TEMPLATE_S[0] * fs), round(TEMPLATE_S[1] * fs))
    places = marks[:, None] + offsets
    own = (places >= 0) & (places < np.append(marks[1:] + offsets[0], length).clip(max=length)[:, None])
    template = (x.take(places, axis=1, mode="clip") * own).sum(1) / own.sum(0).clip(1)
    x[:, places[own]] -= template[:, own.nonzero()[1]]
    return dict(zip(leads, x))


def welch_halves(x: np.ndarray, weight: np.ndarray, fs: float) -> np.ndarray:
    """Welch's density of a weighted signal, from its earlier and from its later windows."""
    length = x.shape[-1]
    size = min(length, round(WINDOW_S * fs))
    hop = size / 4 if length < 8 * size else 3 * size / 4  # a short recording has no sample to spare
    places = np.linspace(0, length - size, max(2, int(np.ceil((length - size) / hop)) + 1)).astype(int)[
        :, None
    ] + np.arange(size)
    taper, waves = _basis(size, fs)
    frames = (x[..., places] * taper).astype(np.float32)
    if (points := fs / STEP_HZ) % 1 == 0 and points >= 2 * len(FREQS):  # FREQS are then bins of one FFT
        power = np.abs(scipy.fft.rfft(frames, int(points))[..., : len(FREQS)]) ** 2
    else:
        power = ((frames @ waves) ** 2).reshape(*frames.shape[:-1], 2, -1).sum(-2)
    scale = 4 / fs / (np.sum((weight[places] * taper) ** 2) + 1e-30)
    halves = np.stack([part.sum(-2, dtype=float) for part in np.array_split(power, 2, axis=-2)], axis=-2)
    return scale * halves + 1e-30


@lru_cache(maxsize=8)
def _basis(size: int, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """A taper, and the cosines and sines of `FREQS`."""
    phases = 2 * np.pi * np.outer(np.arange(size) / fs, np.minimum(FREQS, fs / 2))
    return scipy.signal.get_window(("tukey", 0.5), size), np.hstack([np.cos(phases), np.sin(phases)]).astype(np.float32)


def _local_mean(x: np.ndarray, block: int) -> np.ndarray:
    """For each block, over the 1.2 s around it."""
    taper = np.hanning(13)[1:-1]
    return scipy.ndimage.convolve1d(thinned(x, block), taper / taper.sum(), mode="constant")
