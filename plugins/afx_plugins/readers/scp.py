"""SCP-ECG (EN 1064)."""

from __future__ import annotations

import binascii
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers import _scp_huffman as scp_huffman
from afx_plugins.readers._binary import check_sums, signed, truncated
from afx_plugins.readers._filters import Limits
from afx_plugins.readers._traces import LEAD_CODES, Trace, side_by_side

POINTERS, FACTS, HUFFMAN, LEADS, QRS, REFERENCE, RHYTHM = range(7)
HIGH_PASS_TAG, LOW_PASS_TAG, END_TAG = 27, 28, 255  # the other facts are the patient's, and are never read
SECTION_HEADER = 16
# A derived lead's code, to that of the lead that it stands for. Early versions gave these codes to calibration traces.
DERIVED = {code: code - 30 for code in range(31, 61)} | {code: code - 50 for code in range(111, 115)}
CALIBRATION_CODES = range(79, 86)
MAX_BYTES = 2**26


@afx.method("reader", "scp")
class Scp:
    """SCP-ECG (EN 1064): raw or Huffman-coded, with differences, reference-beat subtraction and bimodal compression.

    It follows the open decoders of ECGToolkit and ecgdatakit, not the text of the standard.

    Interpretation: under bimodal compression each decimated sample stands at the middle of those that it averages,
    and the samples between are interpolated linearly.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        # The first section is number 0, and its first pointer is to itself, at byte 7.
        points_to_itself = head[8:10] == head[22:24] == b"\0\0" and head[28:32] == b"\7\0\0\0"
        return points_to_itself or head[16:22] == b"SCPECG"

    def __call__(self, path: Path) -> afx.SignalFile:
        sections = _sections(afx.SignalFile.load_bytes(path, MAX_BYTES))
        if RHYTHM not in sections or LEADS not in sections:
            raise afx.InputError("It holds no rhythm strip in section 6. Export the full ECG, as SCP version 1 or 2.")
        count, flags = sections[LEADS][:2]
        leads = list(struct.iter_unpack("<IIB", sections[LEADS][2 : 2 + 9 * count]))
        afx.SignalFile.check_size(max(last - first for first, last, _ in leads), count)
        tables = scp_huffman.parse_tables(sections[HUFFMAN]) if HUFFMAN in sections else []
        rhythm = _Samples.parse(sections[RHYTHM], count, tables)
        subtracted, bimodal = flags & 1, sections[RHYTHM][5] == 1 and REFERENCE in sections
        interval_us = rhythm.interval_us
        if subtracted or bimodal:
            reference, zones = _Samples.parse(sections[REFERENCE], count, tables), _Zones.parse(sections[QRS])
            interval_us = reference.interval_us
            if rhythm.interval_us % interval_us or not (bimodal or rhythm.interval_us == interval_us):
                raise afx.InputError("Its rhythm and its reference beat differ in rate. Export it uncompressed.")
        traces, stored = [], {code for _, _, code in leads}
        for lead, (first, last, code) in enumerate(leads):
            if code in CALIBRATION_CODES or DERIVED.get(code) in stored or last <= first:
                continue
            if interval_us != rhythm.interval_us:
                kept = zones.kept_positions(first, last, rhythm.interval_us // interval_us)
                x = rhythm.values(lead, len(kept), spare=1)
                x = np.interp(np.arange(first, last + 1), kept[: len(x)], x)
            else:
                x = rhythm.values(lead, last - first + 1, spare=int(first == 0))  # some writers give 0 to N for N
            if subtracted:
                zones.add_beats(x, first, reference.values(lead, zones.beat_ms * 1000 // interval_us, spare=1))
            label = LEAD_CODES.get(DERIVED.get(code, code), f"ECG{lead + 1}")
            traces.append(Trace(label, x, "nV" if rhythm.step_nv else None, first))
        return side_by_side(traces, 1e6 / interval_us if interval_us else None, _filters(sections.get(FACTS, b"")))


def _filters(facts: bytes) -> Limits:
    """Each fact is a tag, a length and a value. The high-pass is in hundredths of a hertz."""
    found, at = {}, 0
    while at + 3 <= len(facts) and facts[at] != END_TAG:
        tag, length = struct.unpack_from("<BH", facts, at)
        if tag in (HIGH_PASS_TAG, LOW_PASS_TAG) and length == 2:
            found[tag] = int.from_bytes(facts[at + 3 : at + 5], "little")
        at += 3 + length
    return found.get(HIGH_PASS_TAG, 0) / 100, found.get(LOW_PASS_TAG)


def _sections(data: bytes) -> dict[int, bytes]:
    """The bodies of the sections up to the rhythm strip."""
    if len(data) < (size := int.from_bytes(data[2:6], "little")):
        raise truncated("The file", len(data), size, "bytes")
    (length,) = struct.unpack_from("<I", data, 10)
    pointers = data[6 + SECTION_HEADER : 6 + length]
    sections = {
        number: data[index - 1 : index - 1 + length]
        for number, length, index in struct.iter_unpack("<HII", pointers[: min(len(pointers) // 10, 1024) * 10])
        if number <= RHYTHM and length > SECTION_HEADER
    }
    summed = [section for number, section in sections.items() if number != FACTS]  # anonymisers leave its sum stale
    check_sums([binascii.crc_hqx(s[2:], 0xFFFF) == int.from_bytes(s[:2], "little") for s in summed])
    return {number: section[SECTION_HEADER:] for number, section in sections.items()}


@dataclass(frozen=True)
class _Samples:
    """Section 5 or 6."""

    step_nv: int
    interval_us: int
    differences: int
    blocks: list[bytes]
    tables: list[scp_huffman.Table]

    @classmethod
    def parse(cls, section: bytes, leads: int, tables: list[scp_huffman.Table]) -> _Samples:
        step_nv, interval_us, differences, _, *sizes = struct.unpack_from(f"<HHBB{leads}H", section)
        if differences > 2:
            raise afx.InputError("Its samples have an unknown encoding. Export it again.")
        ends = 6 + 2 * leads + np.cumsum(sizes)
        return cls(step_nv, interval_us, differences, [section[e - size : e] for e, size in zip(ends, sizes)], tables)

    def values(self, lead: int, count: int, spare: int = 0) -> np.ndarray:
        """In nV. Where writers round a count differently, `spare` samples may lack."""
        block = self.blocks[lead]
        stored = scp_huffman.decode(block, self.tables, count) if self.tables else np.frombuffer(block, "<i2")[:count]
        if len(stored) < count - spare:
            raise truncated("A lead", len(stored), count)
        x = np.array(stored, np.int64)
        if self.differences == 2:  # the first two values are samples
            x[1:2] -= x[0]
            x[1:] = np.cumsum(x[1:])
        return signed(np.cumsum(x) if self.differences else x, 16) * float(self.step_nv or 1)


@dataclass(frozen=True)
class _Zones:
    """Section 4. Sample numbers count from 1, and ranges include their ends."""

    beat_ms: int
    beat_fiducial: int
    subtracted: list[tuple[int, ...]]
    protected: list[tuple[int, ...]]

    @classmethod
    def parse(cls, section: bytes) -> _Zones:
        beat_ms, fiducial, count = struct.unpack_from("<3H", section)
        subtracted = [struct.unpack_from("<HIII", section, 6 + 14 * i) for i in range(count)]
        protected = section[6 + 14 * count : 6 + 22 * count]
        return cls(beat_ms, fiducial, subtracted, list(struct.iter_unpack("<II", protected)))

    def add_beats(self, x: np.ndarray, first: int, beat: np.ndarray) -> None:
        for kind, start, fiducial, end in self.subtracted:
            origin = fiducial - self.beat_fiducial + 1  # where the beat's first sample falls
            low, high = max(start, origin, first), min(end + 1, origin + len(beat), first + len(x))
            if kind == 0 and low < high:
                x[low - first : high - first] += beat[low - origin : high - origin]

    def kept_positions(self, first: int, last: int, factor: int) -> np.ndarray:
        """Where the stored samples stand: all of them around each QRS, one in `factor` elsewhere."""
        if last - first > 2**16 * 8 * factor:  # more than a lead's block can hold
            raise truncated("A lead", 2**16 * 8 * factor, last - first)
        positions, at = [], first
        for start, end in self.protected:
            start, end = max(start, at), min(end, last)
            if start > end:
                continue
            if (start - at) % factor:
                raise afx.InputError("Its bimodal compression has zones of uneven length. Export it uncompressed.")
            positions += [np.arange(at, start, factor) + (factor - 1) / 2, np.arange(start, end + 1)]
            at = end + 1
        return np.concatenate([*positions, np.arange(at, last + 1, factor) + (factor - 1) / 2])
