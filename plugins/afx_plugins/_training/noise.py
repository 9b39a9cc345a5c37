"""The noise that training adds."""

from pathlib import Path

import numpy as np
import scipy

import afx
from afx_plugins.readers.wfdb import every_signal

FS = 360.0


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
