"""Recorded noise that no training may read, for scores alone."""

import numpy as np
import scipy

import afx
from afx_plugins._training.artefacts import rms_in_band

FS = 500


def electrode_and_muscle(data):
    """MIT-BIH's `em` and `ma`, at `FS`."""
    return [scipy.signal.resample_poly(np.load(data / f"noise/{kind}.npy") / 200, FS, 360) for kind in ("em", "ma")]


def hand_held(data, count=240):
    """Ten seconds each, at `FS`: the noisiest third of CinC 2017's normal records, less their median cycle and QRS."""
    labels = (line.split(",") for line in (data / "cinc2017/REFERENCE-v3.csv").read_text("utf-8").split())
    found = []
    for name in [name for name, label in labels if label == "N"][:count]:
        ecg = afx.read(data / f"cinc2017/{name}.hea")
        if ecg.duration_s < 12:
            continue
        x = scipy.signal.resample_poly(ecg.signal[:, 0], FS, round(ecg.fs))
        places = np.round(afx.detect(ecg) * FS / ecg.fs).astype(int)[:, None] + np.arange(-125, 225)
        places = places[(places[:, 0] >= 0) & (places[:, -1] < len(x))]
        cycle = scipy.signal.detrend(np.median(x[places], axis=0))
        np.subtract.at(x, places.ravel(), np.tile(cycle - np.linspace(cycle[0], cycle[-1], len(cycle)), len(places)))
        kept = np.setdiff1d(np.arange(len(x)), places[:, 95:156])
        found.append(np.interp(np.arange(FS, 11 * FS), kept, x[kept]))
    sizes = [rms_in_band(x, FS) for x in found]
    return [x for x, size in zip(found, sizes) if size > np.quantile(sizes, 2 / 3)]


def piece_of(whole, size_mv, length, rng):
    """A stretch without its trend, whose RMS in 3-12 Hz is `size_mv`."""
    start = rng.integers(len(whole) - length + 1)
    x = scipy.signal.detrend(whole[start : start + length])
    return x * size_mv / rms_in_band(x, FS)
