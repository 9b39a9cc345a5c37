"""The f-waves."""

from dataclasses import dataclass

import numpy as np
import scipy

from afx_plugins._simulation.leads import DOWER, V1
from afx_plugins._simulation.processes import narrow_band, wander

MAIN_AXIS = np.array([-0.25, 0.65, -0.7])
NEARNESS = np.array([0.9, 0.9, 1.25, 0.75, 0.75, 0.7, 0.7, 0.7])  # V1 lies over the right atrium
SOURCE_WEIGHTS = np.array([1.0, 0.5, 0.35])
HARMONICS = np.arange(1, 4)


@dataclass(frozen=True)
class Atria:
    """Three sources, each a wandering sawtooth plus noise on both sides of its fundamental."""

    frequency_hz: float = 6.0
    """The mean of the fundamental over the recording."""
    amplitude_mv: float = 0.03
    """The RMS in V1."""
    organisation: float = 0.5
    """From 0 to 1. More gives a steadier rate, stronger harmonics and less noise."""

    def waves(self, times: np.ndarray, anatomy: np.random.Generator, moment: np.random.Generator) -> np.ndarray:
        """Times x independent leads. `anatomy` draws what a patient keeps, `moment` what each recording has anew."""
        sources = self._sources(times, moment)
        axes = np.linalg.qr(np.column_stack([MAIN_AXIS + anatomy.normal(0, 0.2, 3), anatomy.normal(size=(3, 2))]))[0]
        leads = (axes.T @ DOWER + anatomy.normal(0, 0.1, DOWER.shape)) * NEARNESS
        waves = sources @ (SOURCE_WEIGHTS[:, None] * leads)
        return waves * self.amplitude_mv / np.sqrt(np.mean(waves[:, V1] ** 2))

    def _sources(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        disorder = 1 - self.organisation
        # The sources share most of their change of rate, as parts of one atrium do.
        drift = wander(times, 1.5, 1, rng) + 0.3 * wander(times, 1.0, 3, rng)
        rate_hz = self.frequency_hz + (0.1 + 0.6 * disorder) * (drift - drift.mean(0))
        cycles = scipy.integrate.cumulative_trapezoid(rate_hz, times, axis=0, initial=0)
        phase = 2 * np.pi * (cycles + rng.uniform(size=3))
        heights = HARMONICS ** -(1 + 1.5 * disorder)
        sawtooth = np.sin(phase[..., None] * HARMONICS) @ heights / np.sqrt(heights @ heights / 2)
        sawtooth *= np.exp((0.1 + 0.25 * disorder) * wander(times, 1.2, 3, rng))
        sides = [narrow_band(times, side * self.frequency_hz, 0.3 * self.frequency_hz, 3, rng) for side in (0.8, 1.2)]
        return sawtooth + (0.15 + 0.8 * disorder) * np.sum(sides, axis=0) / np.sqrt(2)
