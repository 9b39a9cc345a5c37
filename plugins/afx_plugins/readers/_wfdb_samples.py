"""WFDB signal files, after the signal(5) page of the WFDB Applications Guide."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._binary import int24, read_bytes, signed
from afx_plugins.readers._wfdb_header import Signal

# Format: the samples in one packed group, the group's bytes, and a sample's bits.
PACKING = {
    **{8: (1, 1, 8), 80: (1, 1, 8), 16: (1, 2, 16), 61: (1, 2, 16), 160: (1, 2, 16), 24: (1, 3, 24), 32: (1, 4, 32)},
    **{212: (2, 3, 12), 310: (3, 4, 10), 311: (3, 4, 10)},
}
FLAC_BITS = {508: 8, 516: 16, 524: 24}
DIFFERENCES = 8
BLOCK_FRAMES = 2**16


@dataclass(frozen=True)
class SampleFile:
    """One signal file, which holds its signals frame by frame."""

    path: Path
    signals: list[Signal]

    def __post_init__(self) -> None:
        if self.format not in PACKING | FLAC_BITS or any(signal.format != self.format for signal in self.signals):
            raise afx.InputError("The header gives an unknown signal format, or two for one file. Copy it again.")
        if not self.path.is_file():
            raise afx.InputError(f"Its signal file {self.path.name} is missing. Put it beside the header.")

    @property
    def format(self) -> int:
        return self.signals[0].format

    @cached_property
    def width(self) -> int:
        return sum(signal.per_frame for signal in self.signals)

    @cached_property
    def frames(self) -> int:
        """How many are on disk."""
        first = self.signals[0]
        if self.format in FLAC_BITS:
            import soundfile

            with self.path.open("rb") as file:
                return max(0, soundfile.info(file).frames - first.offset) // first.per_frame
        samples, size, _ = PACKING[self.format]
        return max(0, self.path.stat().st_size - first.offset) * samples // size // self.width

    def read(self, indices: list[int], start: int, stop: int) -> np.ndarray:
        """Some signals of one rate, from frame to frame, in physical units."""
        signals = [self.signals[index] for index in indices]
        per_frame = signals[0].per_frame
        stored = self._frames(min(start, self.frames), min(stop + max(s.skew for s in signals), self.frames))
        firsts = np.cumsum([0] + [signal.per_frame for signal in self.signals])
        values = np.full((len(signals), (stop - start) * per_frame), np.nan)
        for row, signal, first in zip(values, signals, firsts[indices]):
            x = stored[signal.skew : signal.skew + stop - start, first : first + per_frame].ravel()
            row[: len(x)] = x
        if self.format != DIFFERENCES:  # the lowest value marks a missing sample
            values[values == -(2 ** ((FLAC_BITS.get(self.format) or PACKING[self.format][2]) - 1))] = np.nan
        values -= [[signal.baseline] for signal in signals]
        values /= [[signal.gain] for signal in signals]
        return values.T

    def fails_checksum(self, frames: int) -> bool:
        """Each signal's samples should add up to its checksum, in 16 bits."""
        stated = np.array([signal.checksum for signal in self.signals])
        if not stated.any():
            return False
        blocks = (self._frames(at, min(at + BLOCK_FRAMES, frames)) for at in range(0, frames, BLOCK_FRAMES))
        sums = sum((block.sum(axis=0, dtype=np.int64) for block in blocks), np.zeros(self.width, np.int64))
        firsts = np.cumsum([0] + [signal.per_frame for signal in self.signals[:-1]])
        return bool(((np.add.reduceat(sums, firsts) - stated) % 2**16)[stated != 0].any())

    def _frames(self, start: int, stop: int) -> np.ndarray:
        if self.format in FLAC_BITS:
            return self._flac(start, stop)
        if self.format != DIFFERENCES:
            return self._unpack(start, stop)
        block = start // BLOCK_FRAMES
        return self._integrate(block * BLOCK_FRAMES, stop, self._block_starts[block])[start % BLOCK_FRAMES :]

    @cached_property
    def _block_starts(self) -> list[list[int]]:
        """Each signal's value before each block of first differences, so that a late slice is cheap."""
        values = [[signal.initial for signal in self.signals]]
        lasts = np.cumsum([signal.per_frame for signal in self.signals]) - 1
        for stop in range(BLOCK_FRAMES, self.frames + 1, BLOCK_FRAMES):
            values.append(self._integrate(stop - BLOCK_FRAMES, stop, values[-1])[-1, lasts].tolist())
        return values

    def _integrate(self, start: int, stop: int, before: list[int]) -> np.ndarray:
        steps = np.hsplit(self._unpack(start, stop), np.cumsum([signal.per_frame for signal in self.signals])[:-1])
        return np.hstack([value + np.cumsum(x, dtype=np.int64).reshape(x.shape) for value, x in zip(before, steps)])

    def _unpack(self, start: int, stop: int) -> np.ndarray:
        samples, size, _ = PACKING[self.format]
        (group, skip), count = divmod(start * self.width, samples), (stop - start) * self.width
        wanted = -(-(skip + count) // samples) * size
        data = read_bytes(self.path, self.signals[0].offset + group * size, wanted)
        data += bytes(-len(data) % size)  # the last group may be short
        return _decode(data, self.format)[skip : skip + count].reshape(stop - start, self.width)

    def _flac(self, start: int, stop: int) -> np.ndarray:
        import soundfile

        per_frame, offset = self.signals[0].per_frame, self.signals[0].offset
        with self.path.open("rb") as file, soundfile.SoundFile(file) as sound:
            sound.seek(offset + start * per_frame)
            x = sound.read((stop - start) * per_frame, dtype="int32", always_2d=True)
            x >>= 32 - {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}[sound.subtype]
        return x.reshape(stop - start, per_frame, len(self.signals)).swapaxes(1, 2).reshape(stop - start, self.width)


def _decode(data: bytes, format: int) -> np.ndarray:
    match format:
        case 80:
            return np.frombuffer(data, "u1").astype(np.int16) - 2**7
        case 160:
            return np.frombuffer(data, "<u2").astype(np.int32) - 2**15
        case 24:
            return int24(np.frombuffer(data, "u1"))
        case 212:
            low, shared, high = np.frombuffer(data, "u1").reshape(-1, 3).T.astype(np.int16)
            return signed(np.column_stack([low | (shared & 15) << 8, high | (shared >> 4) << 8]).ravel(), 12)
        case 310:
            a, b = np.frombuffer(data, "<u2").reshape(-1, 2).T.astype(np.int32)
            return signed(np.column_stack([a >> 1, b >> 1, a >> 11 | (b >> 11) << 5]).ravel(), 10)
        case 311:
            word = np.frombuffer(data, "<i4")
            return signed(np.column_stack([word, word >> 10, word >> 20]).ravel(), 10)
    return np.frombuffer(data, {8: "i1", 16: "<i2", 61: ">i2", 32: "<i4"}[format])
