"""AF recordings with recorded noise added, and short pieces of longer ones, each beside its reference."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy

import afx

LEVELS = (0.18, 2.5)  # of the noise, over the f-waves' RMS in 3-12 Hz
LIMB_LEADS = {"I": -1.0, "II": -1.0, "aVR": 1.0, "aVL": -0.5, "aVF": -0.5}  # how much of the right arm each has


@dataclass(frozen=True)
class Case:
    patient: str
    kind: str
    """clean, noise, or piece."""
    ecg: afx.Recording
    lead: str


Group = list[Case]
"""The first case is the reference of the others."""


def sources(data: Path) -> list[tuple[str, afx.Record]]:
    """The AF records of each data set, with that set's name."""
    chosen = []
    for name in ("chapman", "ptbxl", "cinc2017", "aftdb"):
        records = afx.create("dataset", name)(data / name).records
        chosen += [(name, record) for record in records if record.label != "other"]
    kinds = [
        {"frequency_hz": 4.5, "organisation": 0.9},
        {"frequency_hz": 6.5, "organisation": 0.5},
        {"frequency_hz": 8},
    ]
    simulated = afx.create("dataset", "simulated", patients=24, groups=kinds, duration_s=10, noise_mv=0.002)(
        None
    ).records
    return chosen + [("simulated", record) for record in simulated]


def groups(dataset: str, record: afx.Record, noises: list[np.ndarray], seed: int) -> Iterator[Group]:
    origin, rng = record.source.origin, np.random.default_rng(seed)
    ecg, patient = afx.read(origin) if isinstance(origin, Path) else origin(), f"{dataset}/{record.patient}"

    def with_noise(clean: afx.Recording, lead: str, count: int) -> Group:
        group = [Case(patient, "clean", clean, lead)]
        with suppress(afx.Declined):
            size = _rms_in_band(afx.extract(clean, lead=lead, canceller="average").signal, clean.fs)
            group += [Case(patient, "noise", _noisy(clean, lead, size, noises[i % 2], rng), lead) for i in range(count)]
        return group

    if dataset == "aftdb":
        step = round(10 * ecg.fs)
        for lead in ecg.leads:
            pieces = [
                afx.Recording(ecg.signal[i : i + step], ecg.fs, ecg.leads) for i in range(0, len(ecg.signal), step)
            ]
            yield with_noise(ecg, lead, 2) + [Case(patient, "piece", piece, lead) for piece in pieces]
            yield with_noise(pieces[rng.integers(len(pieces))], lead, 4)
    elif len(ecg.leads) == 1:
        yield with_noise(ecg, ecg.leads[0], 4)
    else:
        yield with_noise(ecg, "V1", 16 if dataset == "chapman" else 8)
        for lead, count in (("V1", 16 if dataset == "chapman" else 8), ("II", 4)):
            yield with_noise(afx.Recording(ecg.lead(lead), ecg.fs, [lead]), lead, count)


def _noisy(ecg: afx.Recording, lead: str, size: float, noise: np.ndarray, rng: np.random.Generator) -> afx.Recording:
    """Mostly in the measured lead alone; else in another, in the right arm's electrode, or in all."""

    def piece() -> np.ndarray:
        # Played faster or slower, so that what is learnt is not the spectrum of these two recordings.
        length = round(ecg.duration_s * 360 * rng.uniform(0.8, 1.25))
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
            np.outer(level * piece(), [LIMB_LEADS.get(name, 0 if name == "III" else -1 / 3) for name in ecg.leads]) * 2
        )
    else:
        signal += level * np.transpose([piece() for _ in ecg.leads])
    return afx.Recording(signal, ecg.fs, ecg.leads)


def _rms_in_band(x: np.ndarray, fs: float) -> float:
    return float(scipy.signal.sosfiltfilt(scipy.signal.butter(3, (3, 12), "band", fs=fs, output="sos"), x).std())
