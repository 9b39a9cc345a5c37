"""Known f-waves, and their features without a canceller in the way."""

import numpy as np

import afx

SPECTRA = ("welch", "periodogram", "multitaper")
TRANSFORMS = ("stft", "choi_williams", "wigner_ville", "stockwell", "gft", "cwt")


def clock(duration_s, fs):
    return np.arange(round(duration_s * fs)) / fs


def wave(hz, fs, heights=(0.05,)):
    """Harmonics of a frequency that is given for each sample."""
    phase = 2 * np.pi * np.cumsum(hz) / fs
    return sum(height * np.sin(k * phase) for k, height in enumerate(heights, 1))


def tone(hz, duration_s, fs, heights=(0.05,)):
    return wave(np.full(round(duration_s * fs), hz), fs, heights)


def noise(length, seed=0):
    return np.random.default_rng(seed).standard_normal(length)


def feature(name, **parameters):
    return afx.create("features", name, **parameters)


def measure(x, fs, features, *, masked=(), beats=(), **stages):
    """The features of an atrial signal."""
    return afx.analyze(
        afx.Recording(np.sin(np.arange(len(x))), fs, ["V1"]),
        preprocess=[],
        detector=lambda ecg: afx.Beats(np.array(beats, int), fs),
        canceller=lambda *_: afx.Atrial(x, fs, masked),
        features=features,
        **{"spectrum": "welch", "transform": "stft"} | stages,
    )
