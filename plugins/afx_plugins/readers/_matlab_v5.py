"""MAT files of versions 5 to 7.

scipy.io.loadmat is not used for them: a damaged type code crashes its interpreter, and it inflates without a bound.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

import afx
from afx_plugins.readers._binary import truncated
from afx_plugins.readers._variables import Variables, check_nesting

HEADER_BYTES = 128
MAX_UNPACKED_BYTES = 2**31
MATRIX, COMPRESSED, UTF8 = 14, 15, 16
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8", 17: "u2", 18: "u4"}
CELL, STRUCT, CHAR, NUMERIC = 1, 2, 4, range(6, 16)
COMPLEX_OR_LOGICAL = 0x0A00


def load_v5(data: bytes) -> Variables:
    parser = _Parser("<" if data[126:128] == b"IM" else ">")
    room = MAX_UNPACKED_BYTES
    for kind, body in parser.elements(memoryview(data)[HEADER_BYTES:]):
        if kind == COMPRESSED:
            claimed = struct.unpack(f"{parser.order}II", zlib.decompressobj().decompress(body[:4096], 8))[1] + 8
            if (room := room - claimed) < 0:
                raise afx.InputError("It unpacks to more than the limit of 2 GiB. Save the ECG alone.")
            inflater = zlib.decompressobj()
            plain = inflater.decompress(body, claimed + 8)
            if not inflater.eof:  # only then was its checksum verified
                raise afx.InputError("Its compressed data is damaged. Copy or save it again.")
            kind, body = next(parser.elements(memoryview(plain)))
        if kind == MATRIX:
            parser.add(body, "")
    return parser.variables


class _Parser:
    def __init__(self, order: str) -> None:
        self.order = order
        self.variables: Variables = {}
        self.count = 0

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            self.count += 1
            check_nesting("", self.count // 4)
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # up to four bytes share a word with their tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise truncated("A variable", len(data) - at - 8, size, "bytes")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == COMPRESSED else -size % 8)

    def add(self, body: memoryview, path: str) -> None:
        """Take in one matrix and all that it holds."""
        check_nesting(path, 0)
        parts = self.elements(body)
        flags = int(self._array(*next(parts))[0]) if len(body) else 0
        kind = flags & 0xFF
        if kind not in (CELL, STRUCT, CHAR, *NUMERIC) or flags & COMPLEX_OR_LOGICAL:
            return
        shape = self._array(*next(parts)).tolist()
        path += bytes(next(parts)[1]).decode("latin-1")
        if not path or not math.prod(shape):
            return  # the nameless one holds MATLAB's own objects
        if kind in NUMERIC:
            self.variables[path] = self._array(*next(parts)).reshape(shape, order="F")
        elif kind == CHAR:
            encoding, raw = next(parts)
            text = (
                bytes(raw[: 2**18]).decode(errors="replace")
                if encoding == UTF8
                else "".join(map(chr, self._array(encoding, raw)[: 2**16]))
            )
            self.variables[path] = [text[row :: shape[0]].strip() for row in range(min(shape[0], 2**12))]
        elif kind == STRUCT:
            width, packed = int(self._array(*next(parts))[0]), bytes(next(parts)[1])
            fields = [packed[at : at + width].rstrip(b"\0").decode("latin-1") for at in range(0, len(packed), width)]
            for i, (_, field) in enumerate(parts):
                index = f"({i // len(fields) + 1})" if math.prod(shape) > 1 else ""
                self.add(field, f"{path}{index}.{fields[i % len(fields)]}")
        else:
            cells = []
            for i, (_, cell) in enumerate(parts, 1):
                self.add(cell, f"{path}.{i}")
                cells.append(self.variables.get(f"{path}.{i}", [""]))
            if all(isinstance(cell, list) for cell in cells):
                self.variables[path] = [cell[0] for cell in cells]

    def _array(self, kind: int, data: memoryview) -> np.ndarray:
        return np.frombuffer(data, self.order + TYPES[kind])
