"""The European Data Format and its relatives."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._binary import ReadsInPart, int24, read_bytes, truncated
from afx_plugins.readers._channels import channels_to_read
from afx_plugins.readers._clock import time_of_day_s
from afx_plugins.readers._filters import filter_limits

BDF_MARK = b"\xffBIOSEMI"
# The header gives each field for all signals before the next field.
FIELDS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "min": 8, "max": 8, "filter": 80, "samples": 8}
MAX_RECORD_BYTES = 2**29
BLOCK_BYTES = 2**24
_BAD = re.compile(rb"\+([\d.]+)\x15([\d.]+)\x14BAD_(?:masked|padding) ?([^\x14]*)\x14")


@afx.method("reader", "edf")
class Edf(ReadsInPart):
    """EDF, EDF+, BDF and BDF+, read in pieces.

    Time between the records of a discontinuous file is missing. Of ECG channels at several rates, the fastest are
    taken.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(BDF_MARK) or (head.startswith(b"0       ") and b"\n" not in head[:256])

    def __call__(self, path: Path) -> afx.SignalFile:
        file = _EdfFile(path)
        warnings = self.shortfall("edf", "The file", file.records, file.claimed, "data records")
        labels, units, filters = ([file.fields[name][i] for i in file.chosen] for name in ("label", "unit", "filter"))
        return afx.SignalFile(
            file.read,
            file.length,
            labels,
            file.fs,
            units,
            left_out=file.left_out,
            warnings=warnings,
            filters_hz=list(map(filter_limits, filters)),
            start_time_s=file.start_time_s,
        )


def _number(text: str) -> float:
    return float(text.replace(",", "."))


class _EdfFile:
    def __init__(self, path: Path) -> None:
        self.path, size = path, path.stat().st_size
        head = read_bytes(path, 0, 256).decode("latin-1").replace("\0", " ")
        count = int(head[252:256]) if size >= 256 else 0
        afx.SignalFile.check_size(0, count)
        self.offset, self.start_time_s = 256 * (count + 1), time_of_day_s(head[176:184].replace(".", ":"))
        if size < self.offset:
            raise truncated("Its header", size, self.offset, "bytes")
        text, at = read_bytes(path, 256, 256 * max(count, 0)).decode("latin-1").replace("\0", " "), 0
        self.fields: dict[str, list[str]] = {}
        for name, width in FIELDS.items():
            self.fields[name] = [text[at + width * i :][:width].strip() for i in range(count)]
            at += width * count
        self.sample_bytes = 3 if head[0] == "\xff" else 2
        samples = [int(n) for n in self.fields["samples"]]
        self.edges = (np.cumsum([0, *samples]) * self.sample_bytes).tolist()
        if not 0 < self.edges[-1] <= MAX_RECORD_BYTES or min(samples) < 0:
            raise afx.InputError("Its header claims data records that are empty, or over the limit of 512 MiB.")
        held, self.claimed = (size - self.offset) // self.edges[-1], int(head[236:244])
        self.records = min(held, self.claimed) if self.claimed > 0 else held  # -1 while the recorder still writes
        labels = self.fields["label"]
        self.notes = next((i for i, label in enumerate(labels) if label.endswith("DF Annotations")), None)
        signals = [i for i, label in enumerate(labels) if not label.endswith("DF Annotations")] or [0]
        facts = ([values[signal] for signal in signals] for values in (labels, self.fields["unit"], samples))
        chosen, self.left_out = channels_to_read(*facts)  # type: ignore[arg-type]
        self.chosen = [signals[index] for index in chosen]
        self.per_record = samples[self.chosen[0]]
        record_s = _number(head[244:252])
        self.fs = round(self.per_record / record_s, 9) if record_s else 0.0
        self.continuous = head[195:197] != "+D" or self.notes is None
        self.by_afx = head[88:168].rstrip().endswith(" afx") and self.notes is not None

    @cached_property
    def length(self) -> int:
        if not self.records:
            return 0
        if not self.continuous:
            return int(self._onsets[-1]) + self.per_record
        last = self._bad(self._records(self.records - 1, self.records))
        return next((bad.start for bad in last if bad.label is None), self.records * self.per_record)

    def read(self, start: int, stop: int) -> np.ndarray:
        values = np.full((stop - start, len(self.chosen)), np.nan)
        if self.continuous:
            first, last = start // self.per_record, -(-stop // self.per_record)
        else:
            first, last = np.searchsorted(self._onsets, [start - self.per_record + 1, stop]).tolist()
        for block in self._blocks(first, last):
            records = self._records(block.start, block.stop)
            onsets = np.array(block) * self.per_record if self.continuous else self._onsets[block.start : block.stop]
            rows = (onsets[:, None] + np.arange(self.per_record) - start).ravel()
            inside = (rows >= 0) & (rows < len(values))
            for x, signal in zip(values.T, self.chosen):
                x[rows[inside]] = self._physical(records, signal, inside)
            for bad in self._bad(records):
                columns = [self.fields["label"][signal] == bad.label for signal in self.chosen]
                values[max(bad.start - start, 0) : max(bad.stop - start, 0), columns] = np.nan
        return values

    def _blocks(self, first: int, last: int) -> list[range]:
        step = max(1, BLOCK_BYTES // self.edges[-1])
        return [range(at, min(at + step, last)) for at in range(first, last, step)]

    def _records(self, first: int, last: int) -> np.ndarray:
        data = read_bytes(self.path, self.offset + first * self.edges[-1], (last - first) * self.edges[-1])
        return np.frombuffer(data, "u1").reshape(last - first, self.edges[-1])

    def _bytes(self, records: np.ndarray, signal: int | None) -> np.ndarray:
        assert signal is not None
        return np.ascontiguousarray(records[:, self.edges[signal] : self.edges[signal + 1]])

    def _physical(self, records: np.ndarray, signal: int, wanted: np.ndarray) -> np.ndarray:
        data = self._bytes(records, signal).ravel()
        counts = int24(data) if self.sample_bytes == 3 else data.view("<i2")
        low, high, lowest, highest = (_number(self.fields[name][signal]) for name in ("low", "high", "min", "max"))
        if low == high or lowest == highest:
            raise afx.InputError(
                "Its header gives an ECG channel a range of zero, so it has no scale. Export it again."
            )
        return low + (counts[wanted] - lowest) * ((high - low) / (highest - lowest))

    @cached_property
    def _onsets(self) -> np.ndarray:
        """The first sample of each record, from the time stamp that opens its annotations."""
        seconds = [
            float(notes.tobytes().partition(b"\x14")[0])
            for block in self._blocks(0, self.records)
            for notes in self._bytes(self._records(block.start, block.stop), self.notes)
        ]
        # Steps are rounded one by one, so that the jitter of a clock opens no gap.
        steps = np.diff(seconds) * self.fs - self.per_record
        if not np.all((steps > -self.per_record / 2) & (steps < 2**40)):
            raise afx.InputError("Its data records overlap or go back in time. Export it again.")
        return np.r_[0, np.cumsum(self.per_record + np.where(steps < 1.5, 0, np.rint(steps)))].astype(np.int64)

    def _bad(self, records: np.ndarray) -> list[_Bad]:
        """What afx marked in its own f-wave files, as EDF has no missing value."""
        found = _BAD.findall(self._bytes(records, self.notes).tobytes()) if self.by_afx else []
        return [
            _Bad(round(float(at) * self.fs), round((float(at) + float(span)) * self.fs), label.decode() or None)
            for at, span, label in found
        ]


@dataclass(frozen=True)
class _Bad:
    start: int
    stop: int
    label: str | None
    """The channel that is masked, or None for the padding of the last record."""
