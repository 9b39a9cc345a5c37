"""The QRST complexes, with the changes from beat to beat that defeat a fixed template."""

from dataclasses import dataclass

import numpy as np
import scipy

from afx_plugins._simulation.leads import DOWER
from afx_plugins._simulation.processes import wander
from afx_plugins._simulation.rhythm import beat_times

# A Gaussian in each row: centre (s from the beat), width (s), and its vector in X, Y and Z (mV).
CONDUCTED = np.array(
    [
        [-0.026, 0.008, -0.10, -0.03, -0.20],  # septum
        [-0.006, 0.009, 0.70, 0.45, -0.10],  # free wall
        [0.008, 0.009, 0.45, 0.25, 0.55],
        [0.026, 0.010, -0.15, -0.12, 0.35],  # base
        [0.130, 0.055, 0.01, 0.01, -0.04],  # ST segment
        [0.225, 0.048, 0.10, 0.06, -0.08],  # T wave, which rises slower than it falls
        [0.265, 0.028, 0.09, 0.06, -0.04],
    ]
)
ECTOPIC = np.array(
    [
        [-0.036, 0.015, 0.35, 0.25, 0.15],
        [0.000, 0.017, 1.65, 0.00, 0.00],
        [0.030, 0.015, 0.60, -0.75, 0.40],
        [0.056, 0.012, -0.25, -0.25, 0.25],
        [0.140, 0.050, -0.15, 0.03, 0.00],
        [0.240, 0.055, -0.30, 0.08, -0.04],
        [0.290, 0.035, -0.18, 0.04, 0.02],
    ]
)
IS_T = np.arange(len(CONDUCTED)) >= 4
REACH_S = (-0.2, 0.75)
NEARNESS = np.array([0.9, 0.85, 0.9, 1.1, 1.15, 1.4, 1.7, 1.6])  # the chest leads lie over the left ventricle
QT_AT_RR_S = 0.8  # the interval at which the tables above hold


@dataclass(frozen=True)
class Shape:
    """One kind of beat of one patient."""

    centres_s: np.ndarray
    widths_s: np.ndarray
    vectors: np.ndarray
    local: np.ndarray
    """What each Gaussian adds to each lead beyond a single dipole. Without it, three leads would predict the rest."""


@dataclass(frozen=True)
class Ventricles:
    """Gaussians in three axes, which breathing scales and turns, with a QT interval that follows RR."""

    heart_rate_bpm: float = 85.0
    ectopic_share: float = 0.03
    breathing_deg: float = 4.0
    """How far a typical breath turns the heart's axis to each side. It scales each lead by about 1.5 % a degree."""

    def waves(
        self, times: np.ndarray, atrial_hz: float, anatomy: np.random.Generator, moment: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Times x independent leads, and the time of each beat. The generators are those of `Atria.waves`."""
        beats, ectopic = beat_times(times[-1], self.heart_rate_bpm, atrial_hz, self.ectopic_share, moment.spawn(1)[0])
        shapes = _conducted_shape(anatomy), _ectopic_shape(anatomy)
        breathing, lead_gains = self._breathing(beats, anatomy, moment)

        rr = np.diff(beats, prepend=beats[0] - 60 / self.heart_rate_bpm)
        # Fridericia's cube root, of an interval that remembers the mean rate.
        qt = np.cbrt((0.25 * rr + 0.75 * 60 / self.heart_rate_bpm) / QT_AT_RR_S)
        prematurity = np.clip(1 - rr * self.heart_rate_bpm / 60, -0.5, 0.5)
        jitter = moment.spawn(1)[0].standard_normal((len(beats), len(IS_T) + 1))
        stretch = np.where(IS_T, qt[:, None], 1 + 0.04 * prematurity[:, None]) * (1 + 0.01 * jitter[:, :1])
        gain = (1 - np.where(IS_T, 0.15, 0.08) * prematurity[:, None]) * (1 + 0.025 * jitter[:, 1:])

        waves = np.zeros((len(times), DOWER.shape[1]))
        for i, (start, stop) in enumerate(np.searchsorted(times, beats[:, None] + REACH_S)):
            shape = shapes[int(ectopic[i])]
            distance = ((times[start:stop, None] - beats[i]) / stretch[i] - shape.centres_s) / shape.widths_s
            leads = (shape.vectors @ breathing[i] @ DOWER + shape.local) * lead_gains[i]
            waves[start:stop] += gain[i] * np.exp(-0.5 * distance**2) @ leads
        return waves, beats

    def _breathing(
        self, beats: np.ndarray, anatomy: np.random.Generator, moment: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each beat, the turn of the heart's axes and the gain of each lead."""
        since = beats - beats[0]
        pace, depth = wander(since, 8.0, 2, moment).T
        cycles = anatomy.uniform(0.2, 0.33) * since + 0.25 * pace + moment.uniform()
        swing_deg = self.breathing_deg * anatomy.lognormal(0, 0.3) * np.exp(0.2 * depth)
        degrees = (swing_deg * np.sin(2 * np.pi * cycles))[:, None]
        axis = anatomy.normal(size=3)
        gains = NEARNESS * np.exp(degrees * anatomy.normal(0.015, 0.012, len(NEARNESS)))
        return _turn(degrees * axis / np.linalg.norm(axis)), gains


def _conducted_shape(rng: np.random.Generator) -> Shape:
    # About one patient in ten has the wide QRS of a bundle branch block.
    qrs_width = rng.uniform(1.35, 1.6) if rng.uniform() < 0.1 else rng.uniform(0.85, 1.15)
    qrs_turn, t_turn = _turn(rng.normal(0, 15, 3)), _turn(rng.normal(0, 35, 3))
    vectors = CONDUCTED[:, 2:] @ qrs_turn
    vectors[IS_T] = vectors[IS_T] @ t_turn * rng.lognormal(0, 0.35)
    return _vary(CONDUCTED[:, :2] * np.where(IS_T, rng.uniform(0.92, 1.1), qrs_width)[:, None], vectors, rng)


def _ectopic_shape(rng: np.random.Generator) -> Shape:
    return _vary(ECTOPIC[:, :2], ECTOPIC[:, 2:] @ _turn(rng.normal(0, 90, 3)), rng)


def _vary(timing: np.ndarray, vectors: np.ndarray, rng: np.random.Generator) -> Shape:
    vectors = vectors * rng.lognormal(0, 0.2) * rng.lognormal(0, 0.2, (len(vectors), 1))
    sizes = np.linalg.norm(vectors, axis=1, keepdims=True)
    local = sizes * rng.normal(0, 0.12, (len(vectors), DOWER.shape[1]))
    return Shape(timing[:, 0], timing[:, 1] * rng.uniform(0.9, 1.1, len(timing)), vectors, local)


def _turn(degrees: np.ndarray) -> np.ndarray:
    return scipy.spatial.transform.Rotation.from_rotvec(degrees, degrees=True).as_matrix()
