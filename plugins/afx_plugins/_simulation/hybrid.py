"""Real heartbeats from LUDB, with their P waves cut out and known f-waves added."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import scipy

import afx
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.leads import INDEPENDENT
from afx_plugins._simulation.noise import noise
from afx_plugins.readers._wfdb_annotations import read_annotations
from afx_plugins.readers.wfdb import every_signal

FEWEST_P_WAVES = 3
LONGEST_PR_S = 0.45
QRS_HALF_S = 0.06
REFRACTORY_S = 0.3
MAINS_HZ = 50.0


@dataclass(frozen=True)
class HybridEcg:
    """Call it for the eight independent leads. LUDB scales each lead on its own, so the others would not follow."""

    header: Path
    samples: Path
    marks: tuple[Path, ...]
    """The annotation file of each independent lead."""
    seed: int
    atria: Atria
    noise_mv: float

    @property
    def subject(self) -> str:
        return f"LUDB record {self.header.stem}"

    def __call__(self) -> afx.Recording:
        try:
            record = every_signal(self.header)
            marks = [_annotations(path, path.read_bytes()) for path in self.marks]
        except Exception as error:  # wfdb raises all kinds on a damaged file
            raise afx.InputError(f"Its files are damaged ({type(error).__name__}). Fetch them again.") from None
        p_waves = [_p_waves(*lead) for lead in marks]
        if min(map(len, p_waves)) < FEWEST_P_WAVES:
            raise afx.Declined("Too few of its P waves are annotated to cut them out.")
        beats = np.array([sample for symbol, sample in zip(*marks[INDEPENDENT.index("II")]) if symbol == "N"])
        heart = without_p_waves(np.column_stack([record.lead(lead) for lead in INDEPENDENT]), record.fs, beats, p_waves)

        times = np.arange(len(heart)) / record.fs
        anatomy, moment, electrodes = np.random.default_rng([self.seed, int(self.header.stem), 1]).spawn(3)
        atrial = self.atria.waves(times, anatomy, moment)
        signal = heart + atrial + noise(times, record.fs, self.noise_mv, MAINS_HZ, electrodes)
        return afx.Recording(signal, record.fs, list(INDEPENDENT), true_atrial=atrial)


def without_p_waves(signal: np.ndarray, fs: float, beats: np.ndarray, p_waves: list[np.ndarray]) -> np.ndarray:
    """Bridge each P wave with a straight line. `p_waves` has each lead's rows of (onset, end).

    The first and last beats of a record are not annotated. They are found by their shape, and a beat with no
    annotated P wave is bridged where the others have theirs.
    """
    signal, longest = signal.copy(), LONGEST_PR_S * fs
    like = _beats_like(signal, fs, beats)
    for x, annotated in zip(signal.T, p_waves):
        # Beats x P waves x (onset, end), counted from the beat.
        offsets = annotated - like[:, None, None]
        own = (offsets[..., 0] < 0) & (offsets[..., 0] > -longest)
        if not own.any():
            raise afx.Declined("Its P waves do not come before its beats, so they cannot all be cut out.")
        usual = np.median(offsets[own], axis=0).astype(int)
        for start, stop in np.vstack([annotated, like[~own.any(axis=1), None] + usual]).clip(0, len(x) - 1):
            x[start:stop] = np.linspace(x[start] if start else x[stop], x[stop], stop - start, endpoint=False)
    # The end may hold the P wave of a beat that was not recorded.
    return signal[: -round(REFRACTORY_S * fs)]


def _beats_like(signal: np.ndarray, fs: float, beats: np.ndarray) -> np.ndarray:
    """Every beat with the usual shape of the given ones."""
    half = round(QRS_HALF_S * fs)
    slope = np.pad(np.gradient(signal, axis=0), ((half, half), (0, 0)))
    usual = np.median(slope[beats[:, None] + np.arange(2 * half + 1)], axis=0)
    match = scipy.signal.correlate(slope, usual, "valid")[:, 0] / np.sum(usual**2)
    return scipy.signal.find_peaks(match, height=0.6, distance=REFRACTORY_S * fs)[0]


@lru_cache(maxsize=2048)
def _annotations(path: Path, _content: bytes) -> tuple[str, np.ndarray]:
    """The symbols and their samples. Kept, as each canceller asks again and wfdb parses the header each time."""
    marks = read_annotations(path)
    return "".join(marks.symbol), marks.sample


def _p_waves(symbols: str, samples: np.ndarray) -> np.ndarray:
    starts = np.array([found.start() for found in re.finditer(r"\(p\)", symbols)], int)
    return samples[starts[:, None] + [0, 2]]
