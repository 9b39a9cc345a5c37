"""The parts put together."""

from dataclasses import dataclass

import numpy as np

import afx
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.leads import STANDARD, twelve_leads
from afx_plugins._simulation.noise import noise
from afx_plugins._simulation.ventricles import Ventricles


@dataclass(frozen=True)
class SimulatedEcg:
    """One recording of one patient. Call it for the ECG, with its true f-waves and beats."""

    seed: int = 0
    patient: int = 0
    """With the seed, it settles the shapes and the axes of the waves."""
    take: int = 0
    """Another take has the same heart, with other beats, f-waves and noise."""
    duration_s: float = 20.0
    fs: float = 250.0
    atria: Atria = Atria()  # noqa: RUF009
    ventricles: Ventricles = Ventricles()  # noqa: RUF009
    noise_mv: float = 0.01
    mains_hz: float = 50.0

    @property
    def subject(self) -> str:
        return f"simulated heart {self.patient} of seed {self.seed}"

    def __call__(self) -> afx.Recording:
        times = np.arange(round(self.duration_s * self.fs)) / self.fs
        # Each part has its own streams, so that a change to one leaves the others as they were.
        anatomy = np.random.default_rng([self.seed, self.patient, 1]).spawn(2)
        moment = np.random.default_rng([self.seed, self.patient, 2, self.take]).spawn(3)
        atrial = self.atria.waves(times, anatomy[0], moment[0])
        ventricular, beats_s = self.ventricles.waves(times, self.atria.frequency_hz, anatomy[1], moment[1])
        signal = atrial + ventricular + noise(times, self.fs, self.noise_mv, self.mains_hz, moment[2])
        beats = np.round(beats_s * self.fs).astype(np.int64)
        return afx.Recording(
            twelve_leads(signal),
            self.fs,
            list(STANDARD),
            reference_beats=beats[(beats >= 0) & (beats < len(times))],
            true_atrial=twelve_leads(atrial),
        )
