"""PhysioNet's WFDB records."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._binary import truncated
from afx_plugins.readers._wfdb_annotations import annotated_beats
from afx_plugins.readers._wfdb_header import Header, Signal, header_lines, parse_header
from afx_plugins.readers._wfdb_samples import SampleFile

NOTHING = "~"  # names a segment or a signal file without samples
ReadFrames = Callable[[int, int], np.ndarray]


@afx.method("reader", "wfdb")
class Wfdb:
    """WFDB records: every signal format, several segments, several rates, and `.mat` signal files.

    A record is named by its header, its signal file or its bare name. Its reference beats come from the `.atr`
    file, or else from the `.qrs` file. Follows the header(5), signal(5) and annot(5) pages of the WFDB Applications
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
        found = [header, *_listed(header, nested=False), _annotations(header)]
        return [file for file in dict.fromkeys(found) if file and file.is_file()] or [path]

    def __call__(self, path: Path) -> afx.SignalFile:
        if not _header_of(path).is_file():
            raise afx.InputError(f"Its WFDB header {path.stem}.hea is missing. Put it in the same folder.")
        header = parse_header(_header_of(path))
        parts = _segments(header) if header.segments else [(header, header.frames)]
        layout = next((part.signals for part, _ in parts if part), [])
        leads = afx.ecg_leads([signal.label for signal in layout], [signal.unit for signal in layout])
        per_frame = max((layout[index].per_frame for index in leads), default=1)
        # With no ECG among them, all go on, and afx says so.
        chosen = [i for i, signal in enumerate(layout) if signal.per_frame == per_frame and (i in leads or not leads)]
        pieces, frames = [], 0
        for part, length in parts:
            if part and (length or not header.segments):
                length, read = _open(part, length, _matching(layout, chosen, part.signals, bool(parts[0][1])))
                pieces.append((frames, frames + length, read))
            frames += length
        if header.frames and header.frames != frames:
            raise truncated("Its list of segments", frames, header.frames)
        annotations = _annotations(header.path)
        return afx.SignalFile(
            partial(_read, pieces, per_frame, len(chosen)),
            frames * per_frame,
            [layout[index].label for index in chosen],
            header.frame_hz and header.frame_hz * per_frame,
            [layout[index].unit for index in chosen],
            partial(annotated_beats, annotations, header.frame_hz, per_frame) if annotations else None,
        )


def _header_of(path: Path) -> Path:
    return path if path.suffix.lower() == ".hea" else path.with_suffix(".hea")


def _annotations(header: Path) -> Path | None:
    return next((file for suffix in (".atr", ".qrs") if (file := header.with_suffix(suffix)).is_file()), None)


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


def _open(header: Header, frames: int, columns: dict[int, int]) -> tuple[int, list[tuple[list[int], ReadFrames]]]:
    """A segment's length, and for each of its files the output columns and how to read them."""
    sources, lengths = [], []
    for name in dict.fromkeys(header.signals[index].file for index in columns):
        members = [index for index, signal in enumerate(header.signals) if signal.file == name]
        if name == NOTHING or header.signals[members[0]].format == 0:
            continue
        file = SampleFile(header.companion(name), [header.signals[index] for index in members])
        if file.frames < frames:
            raise truncated(f"Its signal file {file.path.name}", file.frames, frames)
        wanted = [index for index in members if index in columns]
        read: ReadFrames = partial(file.read, [members.index(index) for index in wanted])
        sources.append(([columns[index] for index in wanted], read))
        lengths.append(file.frames)
    return frames or min(lengths, default=0), sources


def _read(
    pieces: list[tuple[int, int, list[tuple[list[int], ReadFrames]]]], per_frame: int, width: int, start: int, stop: int
) -> np.ndarray:
    first, last = start // per_frame, -(-stop // per_frame)
    values = np.full(((last - first) * per_frame, width), np.nan, order="F")
    for begin, end, sources in pieces:
        low, high = max(first, begin), min(last, end)
        for columns, read in sources if low < high else ():
            values[(low - first) * per_frame : (high - first) * per_frame, columns] = read(low - begin, high - begin)
    return values[start - first * per_frame :][: stop - start]
