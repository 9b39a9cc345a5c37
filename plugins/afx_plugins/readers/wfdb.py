"""PhysioNet's WFDB records."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._binary import ReadsInPart, truncated
from afx_plugins.readers._channels import channels_to_read
from afx_plugins.readers._wfdb_annotations import annotated_beats
from afx_plugins.readers._wfdb_header import Header, Signal, header_lines, parse_header
from afx_plugins.readers._wfdb_samples import SampleFile

NOTHING = "~"  # names a segment or a signal file without samples
BAD_CHECKSUM = (
    "Its samples do not match the checksum in its header. Part of it may be damaged, though some programs write a "
    "wrong checksum. Look at its trace, or copy it again."
)
Wanted = tuple[SampleFile, list[int], list[int]]  # a file, the signals to take from it, and their output columns


@afx.method("reader", "wfdb")
class Wfdb(ReadsInPart):
    """WFDB records: every signal format, several segments, several rates, and `.mat` signal files.

    A record is named by its header, its signal file or its bare name. Its reference beats come from the `.atr`
    file, or if that has none from the corrected `.qrsc` file, or else from `.qrs`.
    Follows the header(5) and signal(5) pages of the WFDB Applications
    Guide, except that a header without a rate is not taken for 250 Hz.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        header = _header_of(path)
        if header == path or not header.is_file():
            return header == path
        # A damaged header names no file, yet it is the header that the user must hear about.
        return path.suffix.lower() == ".dat" or path in _listed(header, nested=True)

    def files(self, path: Path) -> list[Path]:
        """The header first, then those of its companions that exist."""
        header = _header_of(path)
        found = [header, *_listed(header, nested=False), *_annotations(header)]
        return [file for file in dict.fromkeys(found) if file.is_file()] or [path]

    def __call__(self, path: Path) -> afx.SignalFile:
        return self.open(path, every_signal=False)

    def open(self, path: Path, *, every_signal: bool) -> afx.SignalFile:
        """With `every_signal`, also the signals that are no ECG leads, which must then have one rate."""
        if not _header_of(path).is_file():
            raise afx.InputError(f"Its WFDB header {path.stem}.hea is missing. Put it in the same folder.")
        header = parse_header(_header_of(path))
        parts = _segments(header) if header.segments else [(header, header.frames)]
        layout = next((part.signals for part, _ in parts if part), [])
        labels = [""] * len(layout) if every_signal else [signal.label for signal in layout]
        chosen, left_out = channels_to_read(labels, [s.unit for s in layout], [s.per_frame for s in layout])
        per_frame = layout[chosen[0]].per_frame if chosen else 1
        pieces, summed, warnings, frames = [], [], [], 0
        for part, length in parts:
            if part and (length or not header.segments):
                files = _open(part, _matching(layout, chosen, part.signals, bool(parts[0][1])))
                for file, _, _ in files:
                    warnings += self.shortfall("wfdb", f"Its signal file {file.path.name}", file.frames, length)
                held = min([file.frames for file, _, _ in files] + ([length] if length else []), default=0)
                length = length if header.segments else held
                pieces.append((frames, frames + held, files))
                summed += [] if warnings else [(file, held) for file, _, _ in files]
            frames += length
        if header.segments and header.frames and header.frames != frames:
            raise truncated("Its list of segments", frames, header.frames)
        fs = header.frame_hz and header.frame_hz * per_frame
        return afx.SignalFile(
            partial(_read, pieces, per_frame, len(chosen)),
            frames * per_frame,
            [layout[index].label for index in chosen],
            fs,
            [layout[index].unit for index in chosen],
            partial(annotated_beats, _annotations(header.path), fs, per_frame),
            left_out,
            warnings[:1],
            lambda: [BAD_CHECKSUM] if any(file.fails_checksum(count) for file, count in summed) else [],
            start_time_s=header.start_time_s,
        )


def every_signal(path: Path, start: int = 0, stop: int | None = None) -> afx.Recording:
    """Samples as they are stored, of electrograms and noise too, for a method that knows what the signals are."""
    file = Wfdb().open(path, every_signal=True)
    return afx.Recording(file.read(start, stop or file.length), file.fs or 0, list(file.channels))


def _header_of(path: Path) -> Path:
    return path if path.suffix.lower() == ".hea" else path.with_suffix(".hea")


def _annotations(header: Path) -> list[Path]:
    return [file for suffix in (".atr", ".qrsc", ".qrs") if (file := header.with_suffix(suffix)).is_file()]


def _listed(header: Path, nested: bool) -> list[Path]:
    """The files that a header names. It may be damaged, which is told when the record is read."""
    with suppress(OSError, afx.InputError, IndexError):
        first, *others = [line.split(maxsplit=1)[0] for line in header_lines(header)] or [""]
        names = [
            name for name in dict.fromkeys(others) if not Path(name).is_absolute() and ".." not in Path(name).parts
        ]
        if "/" not in first or nested:
            return [header.parent / name for name in names]
        segments = [segment for name in names if (segment := header.parent / f"{name}.hea").is_file()]
        return [file for segment in segments for file in (segment, *_listed(segment, nested=True))]
    return []


def _segments(header: Header) -> list[tuple[Header | None, int]]:
    parsed: dict[str, Header | None] = {NOTHING: None}
    for name, _ in header.segments:
        if name in parsed:
            continue
        if not (path := header.companion(f"{name}.hea")).is_file():
            raise afx.InputError(f"Its segment {path.name} is missing. Put it beside the header.")
        parsed[name] = segment = parse_header(path)
        if segment.segments or segment.frame_hz != header.frame_hz:
            raise afx.InputError(f"Its segment {path.name} has another rate, or segments of its own. Read it alone.")
    return [(parsed[name], length) for name, length in header.segments]


def _matching(layout: list[Signal], chosen: list[int], signals: list[Signal], fixed: bool) -> dict[int, int]:
    """The output column of each wanted signal of a segment. In a variable layout, signals go by their labels."""

    def keys(signals: list[Signal]) -> list[object]:
        labels = [signal.label for signal in signals]
        return [i if fixed else (label, labels[:i].count(label)) for i, label in enumerate(labels)]

    wanted = [key for index, key in enumerate(keys(layout)) if index in chosen]
    columns = {index: wanted.index(key) for index, key in enumerate(keys(signals)) if key in wanted}
    for index, column in columns.items():
        ours, theirs = signals[index], layout[chosen[column]]
        if (ours.label, ours.unit.lower(), ours.per_frame) != (theirs.label, theirs.unit.lower(), theirs.per_frame):
            raise afx.InputError("Its segments disagree on a signal's label, unit or rate. Read them one by one.")
    return columns


def _open(header: Header, columns: dict[int, int]) -> list[Wanted]:
    files = []
    for name in dict.fromkeys(header.signals[index].file for index in columns):
        members = [index for index, signal in enumerate(header.signals) if signal.file == name]
        if name == NOTHING or header.signals[members[0]].format == 0:
            continue
        file = SampleFile(header.companion(name), [header.signals[index] for index in members])
        wanted = [index for index in members if index in columns]
        files.append((file, [members.index(index) for index in wanted], [columns[index] for index in wanted]))
    return files


def _read(pieces: list[tuple[int, int, list[Wanted]]], per_frame: int, width: int, start: int, stop: int) -> np.ndarray:
    first, last = start // per_frame, -(-stop // per_frame)
    values = np.full(((last - first) * per_frame, width), np.nan, order="F")
    for begin, end, files in pieces:
        low, high = max(first, begin), min(last, end)
        for file, signals, columns in files if low < high else ():
            rows = slice((low - first) * per_frame, (high - first) * per_frame)
            values[rows, columns] = file.read(signals, low - begin, high - begin)
    return values[start - first * per_frame :][: stop - start]
