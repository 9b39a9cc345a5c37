"""AF recordings with recorded noise added, and short pieces of longer ones, each beside its reference."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

import afx
from afx_plugins._training.noise import FIELD_LEADS, FS, LIMB_LEADS, Noise

PIECE_S, FEWEST_PIECES, MOST_PIECES = 10.0, 3, 6
LEVELS = (0.18, 2.5)  # of the noise, over the f-waves' RMS in 3-12 Hz
FIELD_LEVELS = (0.6, 3.5)  # of its own level
RIGHT_ARM = {"I": -1.0, "II": -1.0, "aVR": 1.0, "aVL": -0.5, "aVF": -0.5}  # how much of the right arm each has


@dataclass(frozen=True)
class Case:
    kind: str
    """clean, noise, field, or piece."""
    ecg: afx.Recording
    lead: str


Group = list[Case]
"""The first case is the reference of the others."""


def groups(ecg: afx.Recording, lead: str, noise: Noise, rng: np.random.Generator) -> Iterator[Group]:
    """`lead` is the one that would be measured."""

    def with_noise(clean: afx.Recording, lead: str, single: int, field: int) -> Group:
        group = [Case("clean", clean, lead)]
        with suppress(afx.Declined):
            size = _rms_in_band(afx.extract(clean, lead=lead, canceller="average").signal, clean.fs)
            group += [Case("noise", _noisy(clean, lead, size, noise.single[i % 2], rng), lead) for i in range(single)]
            group += [Case("field", _in_the_field(clean, noise, rng), lead) for _ in range(field)]
        return group

    step = round(PIECE_S * ecg.fs)
    ecg = afx.Recording(ecg.signal[: MOST_PIECES * step], ecg.fs, ecg.leads)
    if has_pieces(ecg):
        pieces = [ecg.with_signal(ecg.signal[i : i + step]) for i in range(0, len(ecg.signal) - step + 1, step)]
        for own in ecg.leads if len(ecg.leads) <= 3 else [lead]:
            yield with_noise(ecg, own, 1, 1) + [Case("piece", piece, own) for piece in pieces]
            yield with_noise(pieces[rng.integers(len(pieces))], own, 3, 4)
    elif len(ecg.leads) == 1:
        yield with_noise(ecg, lead, 3, 4)
    else:
        yield with_noise(ecg, lead, 6, 12)
        for own, counts in ({str(other): (2, 4) for other in rng.permutation(ecg.leads)[:2]} | {lead: (6, 12)}).items():
            yield with_noise(afx.Recording(ecg.lead(own), ecg.fs, [own]), own, *counts)


def _in_the_field(ecg: afx.Recording, noise: Noise, rng: np.random.Generator) -> afx.Recording:
    """With a whole recording's noise in every lead. A lead of another name gets that of any."""
    x = noise.field_piece(ecg.fs, len(ecg.signal), rng)
    by_lead = dict(zip(FIELD_LEADS, x)) | {name: np.dot(mix, x[:2]) for name, mix in LIMB_LEADS.items()}
    added = np.transpose([by_lead.get(name, x[rng.integers(len(x))]) for name in ecg.leads])
    return ecg.with_signal(ecg.signal + np.exp(rng.uniform(*np.log(FIELD_LEVELS))) * added)


def has_pieces(ecg: afx.Recording) -> bool:
    return len(ecg.leads) > 1 and ecg.duration_s >= FEWEST_PIECES * PIECE_S


def _noisy(ecg: afx.Recording, lead: str, size: float, noise: np.ndarray, rng: np.random.Generator) -> afx.Recording:
    """Mostly in the measured lead alone; else in another, in the right arm's electrode, or in all."""

    def piece() -> np.ndarray:
        # Played faster or slower, so that what is learnt is not the spectrum of these two recordings.
        length = round(ecg.duration_s * FS * rng.uniform(0.8, 1.25))
        start = rng.integers(len(noise) - length)
        x = scipy.signal.resample(scipy.signal.detrend(noise[start : start + length]), len(ecg.signal))
        return x * size / _rms_in_band(x, ecg.fs)

    signal, level = ecg.signal.copy(), np.exp(rng.uniform(*np.log(LEVELS)))
    where = rng.choice(4, p=[0.7, 0.1, 0.1, 0.1]) if len(ecg.leads) > 1 else 0
    if where < 2:
        column = ecg.column(lead) if where == 0 else (ecg.column(lead) + 1) % len(ecg.leads)
        signal[:, column] += level * piece() * (3 if where else 1)
    elif where == 2:
        signal += (
            np.outer(level * piece(), [RIGHT_ARM.get(name, 0 if name == "III" else -1 / 3) for name in ecg.leads]) * 2
        )
    else:
        signal += level * np.transpose([piece() for _ in ecg.leads])
    return afx.Recording(signal, ecg.fs, ecg.leads)


def _rms_in_band(x: np.ndarray, fs: float) -> float:
    return float(scipy.signal.sosfiltfilt(scipy.signal.butter(3, (3, 12), "band", fs=fs, output="sos"), x).std())
