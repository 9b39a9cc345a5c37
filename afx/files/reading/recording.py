"""Open a file, and settle its leads, rate and scale once."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from afx.basics.errors import InputError, unknown
from afx.basics.scratch import scratch_folder
from afx.contracts.files import SignalFile
from afx.contracts.signals import Recording
from afx.files.reading.channels import NO_NAMES, choose_channels, left_out_warning
from afx.files.reading.choice import existing, locate, naming
from afx.files.reading.labels import ATRIAL_MARK
from afx.files.reading.opened import Opened, number
from afx.files.reading.units import LARGEST_MV, millivolts, scales_to_mv, typical_spans

LOWEST_HZ, HIGHEST_HZ, USUAL_HZ = 20, 100_000, 500
MAX_DAYS = 60
SAME_RATE = 1e-3  # a relative difference that rounding explains
SETTLED_S = 0.05  # a file this fresh could change again without a new time stamp


@dataclass(frozen=True)
class Hints:
    """What the user says of files."""

    fs: float | None = None
    unit: str | None = None
    leads: tuple[str, ...] = ()
    overrule_fs: float | None = None


def read(
    path: Any,
    fs: float | None = None,
    unit: str | None = None,
    *,
    leads: str | Sequence[str] | None = None,
    exam: str | int | None = None,
    reader: Any = None,
    start_s: float | None = None,
    end_s: float | None = None,
    overrule_fs: float | None = None,
) -> Recording:
    """Read an ECG file. What is doubtful about it is told as a warning.

    Args:
        path: The file; or a DataFrame with a column for each lead, which is read as a table in a file would be.
        fs, unit: The rate in Hz and the unit, for a file that does not state them.
        leads: A name for each channel in order, with "-" for one to leave out.
        exam: Which recording, of a file that holds many.
        reader: A name or an instance; by default the file's content decides.
        start_s, end_s: The part to read, in seconds.
        overrule_fs: The true rate in Hz, for a file that states a wrong one.

    Returns:
        An `afx.Recording`, in mV and with standard lead names.

    Example:
        >>> afx.read("ecgs/a.csv", end_s=4)
        <Recording: 4 s at 250 Hz; V1>
    """
    if hasattr(path, "to_parquet"):  # a DataFrame, which is judged as a table in a file would be
        with scratch_folder() as folder:
            frame = path.reset_index(drop=not any(path.index.names))
            frame.rename(columns=str).to_parquet(file := folder / "DataFrame", index=False)
            return read(
                file, fs, unit, leads=leads, reader="parquet", start_s=start_s, end_s=end_s, overrule_fs=overrule_fs
            )
    names = tuple(leads.split(",") if isinstance(leads, str) else () if leads is None else leads)
    own = Hints(fs, unit, names, overrule_fs)
    opened = open_recording(path, reader, own, Hints(), None if exam is None else str(exam))
    ecg = opened.cut(start_s, end_s)
    is_whole = start_s is None and end_s is None
    for text in [opened.doubt, *(opened.verified_warnings if is_whole else [*opened.warnings, *opened.marks.values()])]:
        if text:
            warnings.warn(f"{opened.path.name}: {text}", stacklevel=2)
    return replace(ecg, marks=tuple(opened.marks))


def duration_s(
    path: str | os.PathLike[str], fs: float | None = None, unit: str | None = None, reader: Any = None
) -> float:
    """The length of a recording. A long signal is not loaded, if its format allows that."""
    return open_recording(path, reader, Hints(fs, unit), Hints()).duration_s


_last: tuple[object, Opened] | None = None  # a Holter is read slice by slice, and some formats are parsed whole


def open_recording(
    path: str | os.PathLike[str], reader: Any, own: Hints, shared: Hints, exam: str | None = None
) -> Opened:
    """`own` hints are about this file, so it must agree with them. `shared` ones serve it where it says nothing."""
    global _last
    path = existing(path).absolute()
    reader, files = locate(path, reader)
    with naming(path, reader), np.errstate(all="ignore"):
        stats = [file.stat() for file in files]
        key = (path, reader, own, shared, exam, [(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in stats])
        if (last := _last) and last[0] == key:
            return last[1]
        settled = all(abs(time.time() - stat.st_mtime) > SETTLED_S for stat in stats)
        _last = None
        opened = _settle(path, reader, _signal_file(path, reader, exam), own, shared).without_end_pulses()
        _last = (key, opened) if settled else None
        return opened


def _signal_file(path: Path, reader: Any, exam: str | None) -> SignalFile:
    exams = list(reader.exams(path)) if hasattr(reader, "exams") else []
    if exam is None and len(exams) > 1:
        raise InputError(f"It holds {len(exams):,} exams. Name one with exam=, or in a manifest's `exam` column.")
    if exam is not None and exam not in exams:
        raise unknown("exam", exam, exams[:10])
    file = reader(path, exam or exams[0]) if exams else reader(path)
    if file.length < 1 or not len(file.channels):
        raise InputError("It holds no samples. Export it again.")
    return file


def _settle(path: Path, reader: Any, file: SignalFile, own: Hints, shared: Hints) -> Opened:
    """All that the file lacks is told at once, so the later checks go on with a usual rate if it has none."""
    problems, notes = [], list(file.warnings)
    try:
        given = _user_rate(shared.fs if own.fs is None else own.fs, "--fs")
        true = _user_rate(shared.overrule_fs if own.overrule_fs is None else own.overrule_fs, "overrule_fs")
        fs = true or _rate(path, file.fs, given, insist=own.fs is not None)
        if true and file.fs and abs(true / file.fs - 1) > SAME_RATE:
            notes.append(f"It states a sampling rate of {file.fs:g} Hz, which overrule_fs replaced by {true:g} Hz.")
        if (days := file.length / fs / 86400) > MAX_DAYS:
            raise InputError(f"It claims to last {days:.0f} days; the limit is {MAX_DAYS} days. Check its rate.")
    except InputError as error:
        fs = USUAL_HZ
        problems.append(str(error))
    try:
        chosen = choose_channels(file, fs, own.leads or shared.leads, insist=bool(own.leads))
        notes += chosen.warnings
        columns = list(chosen.names)
        spans = typical_spans(file, columns, fs)
        stated = [millivolts(file.units[column]) if file.units else None for column in columns]
        atrial = all(file.channels[column].endswith(ATRIAL_MARK) for column in columns)
        scales = scales_to_mv(spans, stated, own.unit or shared.unit, atrial=atrial, insist=bool(own.unit))
    except InputError as error:
        problems.append(str(error))
    if problems:
        raise InputError(" ".join([*problems, *file.warnings, *({NO_NAMES} & set(notes))]))

    kept = spans * scales <= LARGEST_MV  # among leads in mV, a few far larger channels are no ECG
    scales *= [-1 if name == "-aVR" else 1 for name in chosen.names.values()]
    columns = [column for column, keep in zip(columns, kept) if keep]
    leads = [chosen.names[column].lstrip("-") for column in columns]
    notes += left_out_warning(file, columns)
    return Opened(path, reader, file, fs, columns, leads, scales[kept], atrial, notes, chosen.doubt, 0, file.length)


def _user_rate(value: Any, option: str) -> float | None:
    if (hz := number(value, option)) is not None and not LOWEST_HZ <= hz <= HIGHEST_HZ:
        raise InputError(f"{option} is {hz:g}. Give the sampling rate in Hz, from {LOWEST_HZ} to {HIGHEST_HZ}.")
    return hz


def _rate(path: Path, stated: float | None, given: float | None, *, insist: bool) -> float:
    """The user's rate overrules the file's only if the file's cannot be true."""
    if stated is not None and LOWEST_HZ <= stated <= HIGHEST_HZ:
        if insist and given is not None and abs(given / stated - 1) > SAME_RATE:
            raise InputError(
                f"It states a sampling rate of {stated:g} Hz, but --fs says {given:g}. Leave --fs out; or, if the file "
                f"is wrong, give overrule_fs={given:g}."
            )
        return float(stated)
    if given is not None:
        return given
    if stated is not None:
        raise InputError(f"It states a sampling rate of {stated:g} Hz, which no ECG has. Give the true one with --fs.")
    header = f" If it is part of a WFDB record, its header {path.stem}.hea is missing." if path.suffix == ".mat" else ""
    raise InputError(f"It does not state its sampling rate. Give it in Hz with --fs (fs= in Python).{header}")
