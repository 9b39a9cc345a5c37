"""The bank of field noise: what whole twelve-lead recordings hold beside the heart.

MIT-BIH's recorded noise, `em` and `ma`, is kept for tests. Nothing here may read it.
"""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

import afx
from afx_plugins._training import artefacts

FIELD_FS = 250
GENERATED_RECORDS, GENERATED_S = 60, 10
FIELD_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB_LEADS = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}  # as sums of I and II


class FieldNoise(NamedTuple):
    """The noise of whole recordings."""

    records: np.ndarray
    """Records x `FIELD_LEADS` x samples, at `FIELD_FS` and in mV."""

    @classmethod
    def of(cls, folder: Path | None, rng: np.random.Generator) -> FieldNoise:
        """Read the bank in a folder, or generate one if there is none."""
        if folder and (path := folder / "field.npz").is_file():
            return cls(_checked(afx.Weights(path).get("noise_uv"), path))
        if folder and (path := folder / "field.npy").is_file():
            return cls(_checked(np.load(path), path))
        if folder:
            warnings.warn(
                f"{folder.name} holds no bank of field noise, so all noise is generated. Make a bank with "
                "`afx train experiment=noise_bank`.",
                stacklevel=2,
            )
        shape = GENERATED_RECORDS, len(FIELD_LEADS)
        leads = [artefacts.any_kind(GENERATED_S * FIELD_FS, rng) for _ in range(np.prod(shape))]
        return cls(np.reshape(leads, (*shape, -1)) * rng.lognormal(np.log(0.006), 0.8, (*shape, 1)))

    def piece(self, fs: float, length: int, rng: np.random.Generator) -> np.ndarray:
        """`FIELD_LEADS` x samples. It is stretched, reversed and moved among the leads, to make a bank go further."""
        x = self.records[rng.integers(len(self.records)), :, :: rng.choice([1, -1])] * rng.choice([1, -1])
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
