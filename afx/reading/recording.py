"""Open a file, settle its leads, rate and scale once, and cut Recordings from it."""

from __future__ import annotations

import math
import os
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from afx.contracts.files import SignalFile
from afx.contracts.signals import Recording
from afx.errors import InputError
from afx.reading.choice import existing, locate, naming
from afx.reading.leads import ATRIAL_MARK, LIMB, completed, ecg_leads, twelve_leads
from afx.reading.units import LARGEST_MV, millivolts, scales_to_mv, typical_spans

LOWEST_HZ, HIGHEST_HZ = 20, 100_000
MAX_DAYS = 60
SAME_RATE = 1e-3  # a relative difference that rounding explains
SETTLED_S = 0.05  # a file this fresh could change again without a new time stamp


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    unit: str | None = None,
    *,
    reader: Any = None,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Recording:
    """Read an ECG file, or the part from `start_s` to `end_s`, in mV and with standard lead names.

    `fs` (Hz) and `unit` are for files that do not state them. `reader` is a name or an instance; by default the
    file's content decides.
    """
    opened = _open(path, fs, unit, reader)
    with naming(opened.path, opened.reader), np.errstate(all="ignore"):
        return opened.cut(start_s, end_s)


def duration_s(
    path: str | os.PathLike[str], fs: float | None = None, unit: str | None = None, reader: Any = None
) -> float:
    """The length of a recording. A long signal is not loaded, if its format allows that."""
    opened = _open(path, fs, unit, reader)
    return opened.file.length / opened.fs


@dataclass(frozen=True, eq=False)
class _Opened:
    path: Path
    reader: Any
    file: SignalFile
    fs: float
    columns: list[int]
    leads: list[str]
    scales: np.ndarray
    atrial: bool

    @cached_property
    def beats(self) -> np.ndarray | None:
        try:
            beats = self.file.beats() if self.file.beats else None
            return None if beats is None else np.unique(np.asarray(beats, dtype=np.int64))
        except Exception:
            return None  # annotations are an extra, and the signal is good without them

    def cut(self, start_s: float | None, end_s: float | None) -> Recording:
        length = self.file.length
        first, last = _number(start_s, "start_s") or 0.0, _number(end_s, "end_s")
        start, stop = round(first * self.fs), length if last is None else round(last * self.fs)
        # An end that is written in whole seconds may overshoot a little.
        if not 0 <= start < min(stop, length) or stop >= length + self.fs:
            asked = f"{first:g} s to " + ("the end" if last is None else f"{last:g} s")
            raise InputError(f"It lasts {length / self.fs:g} s, and has no part from {asked}. Mend start_s and end_s.")
        stop = min(stop, length)
        SignalFile.check_size(stop - start, len(self.file.channels))
        stored = np.asarray(self.file.read(start, stop))
        if stored.shape != (stop - start, len(self.file.channels)):
            raise InputError("It holds other samples than its header says, so it is truncated. Copy it again.")
        signal = np.multiply(stored.take(self.columns, axis=1), self.scales, order="C")
        signal[np.isinf(signal)] = np.nan
        signal, leads = (signal, self.leads) if self.atrial else completed(signal, self.leads)
        if (beats := self.beats) is not None:
            beats = beats[np.searchsorted(beats, start) : np.searchsorted(beats, stop)] - start
        return Recording(signal, self.fs, leads, reference_beats=beats)


_last: tuple[object, _Opened] | None = None  # a Holter is read slice by slice, and some formats are parsed whole


def _open(path: str | os.PathLike[str], fs: float | None, unit: str | None, reader: Any) -> _Opened:
    global _last
    path = existing(path).absolute()
    reader, files = locate(path, reader)
    with naming(path, reader), np.errstate(all="ignore"):
        stats = [file.stat() for file in files]
        key = (path, reader, fs, unit, [(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in stats])
        if (last := _last) and last[0] == key:
            return last[1]
        settled = all(abs(time.time() - stat.st_mtime) > SETTLED_S for stat in stats)
        _last = None
        opened = _settle(path, reader, fs, unit)
        _last = (key, opened) if settled else None
        return opened


def _settle(path: Path, reader: Any, fs: float | None, unit: str | None) -> _Opened:
    file = reader(path)
    if file.length < 1 or not len(file.channels):
        raise InputError("It holds no samples. Export it again.")
    names = ecg_leads(file.channels, file.units)
    if not names:
        raise InputError("None of its channels is an ECG lead, by their labels and units. Export the ECG channels.")
    if file.fs is None and fs is None:
        header = (
            f" If it is part of a WFDB record, its header {path.stem}.hea is missing." if path.suffix == ".mat" else ""
        )
        raise InputError(f"It does not state its sampling rate. Give it in Hz with --fs (fs= in Python).{header}")
    fs = _rate(file.fs, _number(fs, "--fs"))
    if (days := file.length / fs / 86400) > MAX_DAYS:
        raise InputError(
            f"It claims to last {days:.0f} days; the limit is {MAX_DAYS} days. Check its rate, or split it."
        )
    columns = list(names)
    if len(names) == 12 and not set(names.values()) & set(LIMB):
        names = dict(zip(columns, twelve_leads(_middle(file, 10 * fs)[:, columns]) or names.values()))
    spans = typical_spans(file, columns, fs)
    stated = [millivolts(file.units[column]) if file.units else None for column in columns]
    atrial = all(file.channels[column].endswith(ATRIAL_MARK) for column in columns)
    scales = scales_to_mv(spans, stated, unit, atrial=atrial)
    kept = spans * scales <= LARGEST_MV  # among leads in mV, a few far larger channels are no ECG
    scales *= [-1 if name == "-aVR" else 1 for name in names.values()]
    columns = [column for column, keep in zip(columns, kept) if keep]
    leads = [names[column].lstrip("-") for column in columns]
    return _Opened(path, reader, file, fs, columns, leads, scales[kept], atrial)


def _middle(file: SignalFile, samples: float) -> np.ndarray:
    count = min(file.length, round(samples))
    return np.asarray(file.read((file.length - count) // 2, (file.length + count) // 2), float)


def _rate(stated: float | None, given: float | None) -> float:
    """The user's rate overrules the file's only if the file's cannot be true."""
    if given is not None and not LOWEST_HZ <= given <= HIGHEST_HZ:
        raise InputError(f"--fs is {given:g}. Give the sampling rate in Hz, from {LOWEST_HZ} to {HIGHEST_HZ}.")
    if stated is None or not LOWEST_HZ <= stated <= HIGHEST_HZ:
        if given is None:
            raise InputError(
                f"It states a sampling rate of {stated:g} Hz, which no ECG has. Give the true one with --fs."
            )
        return given
    if given is not None and abs(given / stated - 1) > SAME_RATE:
        raise InputError(
            f"It states a sampling rate of {stated:g} Hz, but --fs says {given:g}. Leave --fs out; for a mix of "
            "files, use a manifest's `fs` column."
        )
    return float(stated)


def _number(value: Any, name: str) -> float | None:
    try:
        if value is None or math.isfinite(value := float(value)):
            return value
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {value!r}. Give a number.")
