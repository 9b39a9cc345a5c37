"""A file whose leads, rate and scale are settled, and the Recordings that are cut from it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from afx.basics.errors import InputError
from afx.contracts.files import SignalFile
from afx.contracts.signals import Recording
from afx.files.reading.calibration import pulses
from afx.files.reading.choice import naming
from afx.files.reading.doubts import filter_doubts, recorder_band, sample_doubts
from afx.files.reading.leads import completed

STRIP_S = 120.0  # a longer recording keeps its clock, so a pulse at its start is missing time


@dataclass(frozen=True, eq=False)
class Opened:
    path: Path
    reader: Any
    file: SignalFile
    fs: float
    columns: list[int]
    leads: list[str]
    scales: np.ndarray
    atrial: bool
    warnings: Sequence[str]
    doubt: str
    """Why nothing shows that it is an ECG, if so."""
    first: int
    stop: int
    """The file's samples that are the recording."""

    @property
    def duration_s(self) -> float:
        return (self.stop - self.first) / self.fs

    @property
    def start_time_s(self) -> float | None:
        """The time of day of its first sample, in seconds after midnight."""
        return None if self.file.start_time_s is None else self.file.start_time_s + self.first / self.fs

    @cached_property
    def recorder_band(self) -> dict[str, float]:
        return recorder_band(self.file.filters_hz[column] for column in self.columns if self.file.filters_hz)

    @cached_property
    def marks(self) -> dict[str, str]:
        """The columns that its row gets for numbers that may mislead, each with its warning."""
        if self.atrial:
            return {}
        with self._reading():
            found = sample_doubts(
                lambda start, stop: self._samples(self.first + start, self.first + stop),
                self.stop - self.first,
                self.fs,
            )
        return found | filter_doubts(self.recorder_band)

    @cached_property
    def verified_warnings(self) -> list[str]:
        """With those that take a reading of the whole file."""
        with self._reading():
            damage = self.file.verify() if self.file.verify else ()
        return [*self.warnings, *self.marks.values(), *damage]

    def without_end_pulses(self) -> Opened:
        """A strip without the calibration pulses that a cart put before or after it."""
        if self.atrial or self.duration_s > STRIP_S or (marked := pulses(self._samples(0, self.stop), self.fs)) is None:
            return self
        signal = np.flatnonzero(~marked.all(axis=1))
        if not len(signal):
            raise InputError("It holds calibration pulses, and no ECG. Export the ECG itself.")
        return replace(self, first=int(signal[0]), stop=int(signal[-1]) + 1)

    def cut(self, start_s: float | None, end_s: float | None) -> Recording:
        with self._reading():
            start, stop = self._span(number(start_s, "start_s") or 0.0, number(end_s, "end_s"))
            signal, leads = self._samples(start, stop), self.leads
            if not self.atrial:
                if (marked := pulses(signal, self.fs)) is not None:
                    signal[marked] = np.nan
                signal, leads = completed(signal, leads)
            if (beats := self._beats) is not None:
                beats = beats[np.searchsorted(beats, start) : np.searchsorted(beats, stop)] - start
            return Recording(signal, self.fs, leads, reference_beats=beats)

    def _span(self, start_s: float, end_s: float | None) -> tuple[int, int]:
        length = self.stop - self.first
        start, stop = round(start_s * self.fs), length if end_s is None else round(end_s * self.fs)
        # An end that is written in whole seconds may overshoot a little.
        if not 0 <= start < min(stop, length) or stop >= self.file.length + self.fs:
            asked = f"{start_s:g} s to " + ("the end" if end_s is None else f"{end_s:g} s")
            raise InputError(
                f"It lasts {self.duration_s:g} s, and has no part from {asked}. Correct start_s and end_s."
            )
        return self.first + start, self.first + min(stop, length)

    def _samples(self, start: int, stop: int) -> np.ndarray:
        SignalFile.check_size(stop - start, len(self.file.channels))
        stored = self.file.read(start, stop)
        if stored.shape != (stop - start, len(self.file.channels)):
            raise InputError("It holds other samples than its header says, so it is truncated. Copy it again.")
        signal = np.empty((len(stored), len(self.columns)))
        for lead, column, scale in zip(signal.T, self.columns, self.scales):  # NumPy is slow along so short an axis
            np.multiply(stored[:, column], scale, out=lead)
        signal[np.isinf(signal)] = np.nan
        return signal

    @cached_property
    def _beats(self) -> np.ndarray | None:
        try:
            beats = self.file.beats() if self.file.beats else None
            return None if beats is None else np.unique(np.asarray(beats, dtype=np.int64))
        except Exception:
            return None  # annotations are an extra, and the signal is good without them

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with naming(self.path, self.reader), np.errstate(all="ignore"):
            yield


def number(value: Any, name: str) -> float | None:
    try:
        if value is None or math.isfinite(value := float(value)):
            return value
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {value!r}. Give a number.")
