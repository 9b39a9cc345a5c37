"""The noise that training adds."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

import afx
from afx_plugins.readers.wfdb import every_signal

FS, FIELD_FS = 360.0, 250
FIELD_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB_LEADS = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}  # as sums of I and II


class Noise(NamedTuple):
    single: list[np.ndarray]
    """Electrode motion and muscle noise, at `FS` and in any unit."""
    field: np.ndarray
    """The noise of whole recordings: records x `FIELD_LEADS` x samples, at `FIELD_FS` and in mV."""

    @classmethod
    def of(cls, folder: Path | None, rng: np.random.Generator) -> Noise:
        """Without a bank in the folder, one is put together from the single noises."""
        single = noises(folder, rng)
        if folder and (path := folder / "field.npz").is_file():
            return cls(single, _checked(afx.Weights(path).get("noise_uv"), path))
        if folder and (path := folder / "field.npy").is_file():
            return cls(single, _checked(np.load(path), path))
        starts, length = rng.integers(min(map(len, single)) - 3600, size=(2, 60, 8, 1)), np.arange(3600)
        parts = (x[own + length] / x.std() * rng.lognormal(-4, 0.8, own.shape) for x, own in zip(single, starts))
        return cls(single, scipy.signal.resample_poly(sum(parts), FIELD_FS, round(FS), axis=2, padtype="line"))

    def field_piece(self, fs: float, length: int, rng: np.random.Generator) -> np.ndarray:
        """`FIELD_LEADS` x samples. It is stretched, reversed and moved among the leads, to make a bank go further."""
        x = self.field[rng.integers(len(self.field)), :, :: rng.choice([1, -1])] * rng.choice([1, -1])
        x = scipy.signal.resample_poly(
            x, max(1, round(fs * rng.uniform(0.8, 1.25) / 5)), FIELD_FS // 5, axis=1, padtype="line"
        )
        return np.pad(x[np.r_[0, 1, 2 + rng.permutation(6)]], ((0, 0), (0, max(0, length - x.shape[1]))), "reflect")[
            :, :length
        ]


def _checked(bank: np.ndarray | None, path: Path) -> np.ndarray:
    if bank is None or bank.ndim != 3 or bank.shape[2] != len(FIELD_LEADS) or not len(bank):
        raise afx.InputError(f"{path.name} is no bank of noise. Make one with `afx train experiment=noise_bank`.")
    return bank.transpose(0, 2, 1) / 1000


def noises(folder: Path | None, rng: np.random.Generator) -> list[np.ndarray]:
    """Electrode motion and muscle noise: as recorded, or else low and broad bands of white noise in bursts."""
    if folder is None:
        white = rng.normal(size=(2, 600 * round(FS))) * np.repeat(rng.lognormal(0, 0.5, (2, 600)), round(FS), axis=1)
        bands = (scipy.signal.butter(1, band, "band", fs=FS, output="sos") for band in ((0.5, 5), (5, 80)))
        return list(map(scipy.signal.sosfilt, bands, white))
    stems = [folder / name for name in ("em", "ma")]
    if all(stem.with_suffix(".npy").is_file() for stem in stems):
        return [np.load(stem.with_suffix(".npy")).astype(float) for stem in stems]
    if not all(stem.with_suffix(".dat").is_file() for stem in stems):
        raise afx.InputError(f"{folder} holds no noise `em` and `ma`. Download them with `afx fetch noise`.")
    return [every_signal(stem.with_suffix(".hea")).signal[:, 0] for stem in stems]
