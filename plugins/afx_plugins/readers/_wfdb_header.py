"""WFDB header files, after the header(5) page of the WFDB Applications Guide."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import afx
from afx_plugins.readers._clock import time_of_day_s

MAX_HEADER_BYTES = 2**22
MAX_LINE = 1024  # the specification allows 255
DEFAULT_GAIN = 200.0  # for a gain that is absent or zero

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(rf"[^\s/]+(?:/(\d+))?\s+(\d+)(?:\s+({_NUMBER})(?:/\S+)?(?:\s+(\d+)(?:\s+\d[\w:./-]*){{0,2}})?)?")
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\((-?\d+)\))?(?:/(\S*))?")
_INTEGER = re.compile(r"[-+]?\d+")


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    initial: int
    checksum: int
    """Zero if the header gives none."""
    label: str


@dataclass(frozen=True)
class Header:
    path: Path
    frame_hz: float | None
    frames: int
    """Zero if the header does not say."""
    signals: list[Signal]
    segments: list[tuple[str, int]]
    """Names and lengths, if the record is made of other records."""
    start_time_s: float | None

    def companion(self, name: str) -> Path:
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise afx.InputError("Its header names a file outside its folder. Put the record's files together.")
        return self.path.parent / name


def header_lines(path: Path) -> list[str]:
    text = afx.decode_text(afx.SignalFile.load_bytes(path, MAX_HEADER_BYTES))
    return [line[:MAX_LINE] for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]


def parse_header(path: Path) -> Header:
    lines = header_lines(path)
    if not lines:
        raise afx.InputError("The header is empty. Copy it again.")
    if not (record := _RECORD.fullmatch(lines[0])):
        if _RECORD.match(lines[0]) and (len(lines[0].split()) > 6 or re.search(r"\.(dat|mat)\b", lines[0])):
            raise afx.InputError(
                "The header's first two lines have run together. Correct it in a text editor: the first line ends "
                "after the number of samples, and each signal has a line of its own."
            )
        raise afx.InputError("The header's first line is malformed. It should give name, signals, rate and samples.")
    frames, count = int(record[4] or 0), int(record[1] or record[2])
    afx.SignalFile.check_size(frames, int(record[2]), in_memory=False)
    if len(lines) - 1 < count:
        raise afx.InputError(
            f"The header announces {count} {'segments' if record[1] else 'signals'} and describes {len(lines) - 1}: "
            "it is truncated, or two lines have run together. Copy it again."
        )
    frame_hz = float(record[3]) if record[3] else None
    start_s = time_of_day_s("".join(lines[0].split()[4:5]))
    if record[1]:
        segments = [(name, int(length)) for name, length, *_ in map(str.split, lines[1 : count + 1])]
        return Header(path, frame_hz, frames, [], segments, start_s)
    signals = [_signal(line, number) for number, line in enumerate(lines[1 : count + 1], 1)]
    return Header(path, frame_hz, frames, signals, [], start_s)


def _signal(line: str, number: int) -> Signal:
    file, *fields = line.split(maxsplit=8)
    storage = _STORAGE.fullmatch(fields[0]) if fields else None
    gain = _GAIN.fullmatch(fields[1] if len(fields) > 1 else "0")
    if not storage or not gain:
        raise afx.InputError(f"The header's line for signal {number} is malformed. Copy the header again.")
    # Resolution, zero, first value, checksum and block size. Some writers skip to the label.
    count = next((i for i, field in enumerate(fields[2:7]) if not _INTEGER.fullmatch(field)), len(fields[2:7]))
    integers = [int(field) for field in fields[2 : 2 + count]]
    zero = integers[1] if count > 1 else 0
    return Signal(
        file,
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=float(gain[1]) or DEFAULT_GAIN,
        baseline=int(gain[2] or zero),
        unit=gain[3] or "mV",
        initial=integers[2] if count > 2 else zero,
        checksum=integers[3] if count > 3 else 0,
        label=" ".join(fields[2 + count :]),
    )
