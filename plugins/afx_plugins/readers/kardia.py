"""AliveCor's Kardia."""

import struct
import zlib
from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._binary import check_sums, truncated
from afx_plugins.readers._traces import STANDARD, Trace, side_by_side

MARK, FIRST_BLOCK = b"ALIVE\0\0\0", 12
LEADS = {f"ecg{key}".encode(): lead for key, lead in zip(" 23456789abc", STANDARD)}
MAX_BYTES, MAX_BLOCKS = 2**28, 1000


@afx.method("reader", "kardia")
class Kardia:
    """Kardia's `.atc` files of one, six or twelve leads, after AliveCor's ATC File Format Specification 1.7.

    Average and median beats are ignored. The app may have filtered the samples.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(MARK)

    def __call__(self, path: Path) -> afx.SignalFile:
        blocks = _blocks(afx.SignalFile.load_bytes(path, MAX_BYTES))
        if b"fmt " not in blocks:
            raise afx.InputError("It lacks its format block, so it is truncated. Export it again.")
        encoding, fs, step_nv = struct.unpack_from("<BHH", blocks[b"fmt "])
        if encoding != 1:
            raise afx.InputError(
                "Its samples are not 16-bit integers, the only kind that the format has. Copy it again."
            )
        counts = {lead: np.frombuffer(blocks[key], "<i2") for key, lead in LEADS.items() if key in blocks}
        unit = "nV" if step_nv else None
        return side_by_side([Trace(lead, x * float(step_nv or 1), unit) for lead, x in counts.items()], fs)


def _blocks(data: bytes) -> dict[bytes, bytes]:
    """Each is an id, a length, a body and a checksum. The block `info`, which names the phone, is never read."""
    blocks, matches, at = {}, list[bool](), FIRST_BLOCK
    while at < len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8], "little")
        if end + 4 > len(data):
            raise truncated("The file", len(data), end + 4, "bytes")
        if len(matches) > MAX_BLOCKS:
            raise afx.InputError(f"It is over the limit of {MAX_BLOCKS:,} blocks, so it is damaged. Copy it again.")
        whole, stated = data[at:end], int.from_bytes(data[end : end + 4], "little")
        # The specification's words fit a sum of the bytes, with a sign or without, and a CRC alike.
        sums = [int(np.frombuffer(whole, kind).sum(dtype=np.int64)) % 2**32 for kind in ("u1", "i1")]
        matches.append(stated in (*sums, zlib.crc32(whole)))
        blocks[whole[:4]], at = whole[8:], end + 4
    check_sums(matches)
    return blocks
