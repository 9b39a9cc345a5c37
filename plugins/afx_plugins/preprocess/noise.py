"""Recorded noise, added on purpose."""

import zlib
from typing import Annotated, ClassVar, Literal

import numpy as np
import scipy
from annotated_types import Ge

import afx
from afx_plugins import _references as references
from afx_plugins.readers.wfdb import every_signal

F_WAVE_HZ = (3.0, 12.0)
SEEDING_SAMPLES = 1000
ROUNDING_MV = np.pi / 1000  # irrational, so that no recorder's steps lie halfway between two of its multiples


@afx.method("preprocess", "noise")
class Noise:
    """Add a stretch of recorded noise to one lead, to see what it does to a measurement. Put this step first.

    The stretch is chosen by the seed and the ECG's own samples, and loses its linear trend. `afx fetch noise` downloads
    the electrode motion (`em`) and the muscle noise (`ma`) of the MIT-BIH Noise Stress Test Database (Moody et al.
    1984). The study `measurement_error` uses this step.
    """

    citation = afx.Citation("added noise", (references.MOODY_1984,))
    is_quick = True

    download: ClassVar[afx.Download] = afx.Download("https://physionet.org/files/nstdb/1.0.0/", ("em.*", "ma.*"))

    file: afx.File | None = None
    """The noise: a NumPy array, or the `.dat` of a WFDB record, whose first channel is used. Null for white noise."""
    file_fs: afx.Positive = 360.0
    """Its rate in Hz."""
    level: afx.NonNegative = 0.5
    """Its RMS in 3-12 Hz, over that of the lead's f-waves after average beat subtraction."""
    lead: str = "auto"
    """The lead that gets it."""
    seed: Annotated[int, Ge(0)] = 0
    """Another seed takes another stretch."""
    seeded_by: Annotated[Literal["rounded_samples", "exact_samples"], afx.Formerly("exact_samples")] = "rounded_samples"
    """What of the ECG chooses the stretch. The exact samples differ between processors in their last bits."""

    def __call__(self, ecg: afx.Recording) -> afx.Recording:
        atrial = afx.extract(ecg, lead=self.lead, canceller="average")
        rng = np.random.default_rng([self.seed, self._checksum(ecg)])
        noise = self._stretch(ecg, rng) if self.file else rng.normal(size=len(ecg.signal))
        signal = ecg.signal.copy()
        signal[:, ecg.column(atrial.lead)] += noise * self.level * _rms(atrial.signal, atrial.fs) / _rms(noise, ecg.fs)
        return ecg.with_signal(signal)

    def _checksum(self, ecg: afx.Recording) -> int:
        samples = ecg.signal[:SEEDING_SAMPLES]
        if self.seeded_by == "rounded_samples":
            samples = np.rint(np.nan_to_num(samples) / ROUNDING_MV).astype("<i8")
        return zlib.crc32(samples.tobytes())

    def _stretch(self, ecg: afx.Recording, rng: np.random.Generator) -> np.ndarray:
        assert self.file
        whole = np.load(self.file, mmap_mode="r") if self.file.suffix == ".npy" else every_signal(self.file).signal
        whole, length = whole.reshape(len(whole), -1)[:, 0], round(ecg.duration_s * self.file_fs)
        if length > len(whole):
            raise afx.Declined(f"It is longer than the noise in {self.file.name}. Set excerpt.length_s.")
        start = rng.integers(len(whole) - length + 1)
        return scipy.signal.resample(scipy.signal.detrend(whole[start : start + length].astype(float)), len(ecg.signal))


def _rms(x: np.ndarray, fs: float) -> float:
    return float(scipy.signal.sosfiltfilt(scipy.signal.butter(3, F_WAVE_HZ, "band", fs=fs, output="sos"), x).std())
