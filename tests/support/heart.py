"""ECGs whose atrial part is known, ready for a canceller."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import signal

import afx
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins._simulation.ventricles import Ventricles

NORMAL = ((0.0, 0.010, 1.0), (0.028, 0.011, -0.4), (0.25, 0.045, 0.25))  # Gaussians: centre (s), SD (s), height (mV)
ECTOPIC = ((-0.01, 0.022, -1.3), (0.05, 0.02, 0.5), (0.27, 0.05, 0.4))


def band(x, fs, low=2, high=30):
    return signal.sosfiltfilt(signal.butter(3, [low, high], "band", fs=fs, output="sos"), x)


@dataclass(frozen=True)
class Case:
    ecg: afx.Recording
    beats: afx.Beats
    truth: np.ndarray
    """The atrial part of the first lead."""

    def cancel(self, name, **parameters):
        return afx.create("canceller", name, **parameters)(self.ecg, self.beats, self.ecg.leads[0])

    def error_uv(self, name, **parameters):
        atrial = self.cancel(name, **parameters)
        valid = ~atrial.masked
        return 1000 * band((atrial.signal - self.truth) * valid, self.ecg.fs)[valid].std()

    def with_marks(self, marks):
        return replace(self, beats=afx.Beats(np.unique(np.clip(marks, 0, len(self.truth) - 1)), self.ecg.fs))

    def with_signal(self, x):
        return replace(self, ecg=self.ecg.with_signal(x))


@cache
def simulated(patient=0, leads=("V1",), duration_s=20.0, fs=250.0, **ventricles):
    heart = Ventricles(**{"ectopic_share": 0.0, **ventricles})
    made = SimulatedEcg(patient=patient, duration_s=duration_s, fs=fs, ventricles=heart, noise_mv=0.003)()
    ecg = afx.Recording(made.signal[:, [made.column(lead) for lead in leads]], fs, list(leads))
    for step in ("notch", "bandpass"):
        ecg = afx.create("preprocess", step)(ecg)
    return Case(ecg, afx.Beats(made.reference_beats, fs), made.true_atrial[:, made.column(leads[0])])


def irregular_times(duration_s, seed=0):
    times = 0.6 + np.cumsum(np.append(0, np.random.default_rng(seed).uniform(0.65, 1.0, int(2 * duration_s))))
    return times[times < duration_s - 0.6]


def sawtooth(t):
    return 0.03 * sum(np.sin(2 * np.pi * k * 6.1 * t) / k for k in (1, 2, 3))


def drawn(times_s, duration_s, *, shapes=None, atrial=sawtooth, fs=250.0, noise_mv=0.002):
    """One lead from closed forms, with beats at exact times. `shapes` maps a beat's number to its Gaussians."""
    t = np.arange(round(duration_s * fs)) / fs
    truth = atrial(t)
    x = truth + noise_mv * np.random.default_rng(0).standard_normal(len(t))
    for number, time in enumerate(times_s):
        near = slice(*np.searchsorted(t, [time - 0.3, time + 0.6]))
        for centre, width, height in (shapes or {}).get(number, NORMAL):
            x[near] += height * np.exp(-0.5 * ((t[near] - time - centre) / width) ** 2)
    marks = np.round(np.asarray(times_s) * fs).astype(int)
    return Case(afx.Recording(x, fs, ["V1"]), afx.Beats(marks[(marks >= 0) & (marks < len(t))], fs), truth)
