"""Small, easy inputs with known answers. A method that fails on these is broken, not merely weak."""

from __future__ import annotations

from functools import cache

import numpy as np

from afx.config.chosen import analysis_of
from afx.contracts.example import Example
from afx.contracts.measurements import Measurements
from afx.contracts.registry.catalog import installed
from afx.contracts.signals import Recording

TONE_HZ, TONE_MV = 6.0, 0.05
LEADS = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]
_WAVES = ((-0.025, 0.010), (0.0, 0.011), (0.028, 0.011), (0.24, 0.05))  # centre and width of Q, R, S and T, in s


def tone(fs: float, duration_s: float = 20.0, hz: float = TONE_HZ) -> np.ndarray:
    return TONE_MV * np.sin(2 * np.pi * hz * np.arange(round(duration_s * fs)) / fs)


def ecg(fs: float, seed: int = 0, hz: float = TONE_HZ) -> Recording:
    """Irregular beats over f-waves that are one tone."""
    rng = np.random.default_rng(seed)
    atrial = np.outer(tone(fs, hz=hz), [0.3, 0.7, 1.0, 0.8, 0.6, 0.4, 0.3, 0.2])
    times = np.arange(len(atrial)) / fs
    beats = np.cumsum(rng.uniform(0.55, 1.1, 40))
    beats = beats[beats < times[-1] - 0.5]
    waves = [np.exp(-0.5 * ((times[:, None] - beats - centre) / width) ** 2).sum(1) for centre, width in _WAVES]
    sizes = rng.uniform(0.6, 1.4, (4, len(LEADS))) * [[-0.1], [1.0], [-0.3], [0.2]]
    signal = np.transpose(waves) @ sizes + atrial + rng.normal(0, 0.003, atrial.shape)
    return Recording(signal, fs, LEADS, reference_beats=np.round(beats * fs).astype(int), true_atrial=atrial)


def examples(kind: str) -> list[Example]:
    """Twelve patients in two classes, with the stages before a method of this kind."""
    stages: dict[str, list[str] | None] = {"preprocess": [] if kind == "preprocess" else None}
    stages |= {} if kind in ("preprocess", "detector") else {"detector": None}
    later = {"canceller": "average", "spectrum": None, "transform": None} if kind == "features" else {}

    def example(number: int) -> Example:
        own = ecg(250.0, number + 1, TONE_HZ + (number % 2 - 0.5) + number / 30)
        load = cache(lambda: analysis_of(own, "V1", **stages, **later))
        return Example(load, f"r{number}", f"p{number}", "ab"[number % 2], [("AF", 0.0, own.duration_s)])

    return list(map(example, range(12)))


def measurements() -> Measurements:
    """Sixteen patients in two classes, each measured under two conditions."""
    import pandas as pd

    rng, patient = np.random.default_rng(0), np.repeat(np.arange(16), 2)
    table = pd.DataFrame({"record": [f"r{i}" for i in range(32)], "patient": [f"p{i}" for i in patient]})
    table = table.assign(
        label=np.array(["a", "b"])[patient % 2], condition=["before", "after"] * 16, split=None, lead="V1"
    )
    features = {
        "dominant_frequency_hz": 5.5 + patient % 2 + rng.normal(0, 0.3, 32),
        "mean_rr_s": 0.8 + rng.normal(0, 0.1, 32),
    }
    table = table.assign(follow_up=(100 + 37 * patient % 300).astype(str), event=np.where(patient % 5, "yes", "no"))
    classifier = installed().create("classifier", "logistic")
    return Measurements(
        table.assign(**features), tuple(features), ("follow_up", "event"), simulated=True, classifier=classifier
    )
