"""The Huffman codes of SCP-ECG (section 2)."""

import struct
from typing import NamedTuple

import afx

DEFAULT_TABLE_MARK = 19999


class Code(NamedTuple):
    value: int
    literal_bits: int = 0
    """If any, the value follows the prefix in this many bits."""
    switches: bool = False
    """True if the value is the number of the table to go on with."""


Table = dict[str, Code]  # by prefix, as a string of 0 and 1

# Zero is one bit; ±n up to 8 is n ones, a zero and the sign; all else is spelled out.
DEFAULT: Table = {
    "0": Code(0),
    **{"1" * n + "0" + bit: Code(sign * n) for n in range(1, 9) for bit, sign in (("0", 1), ("1", -1))},
    "1111111110": Code(0, 8),
    "1111111111": Code(0, 16),
}


def parse_tables(section: bytes) -> list[Table]:
    (count,) = struct.unpack_from("<H", section)
    if count == DEFAULT_TABLE_MARK:
        return [DEFAULT]
    tables, at = [], 2
    for _ in range(count):
        (codes,) = struct.unpack_from("<H", section, at)
        rows = struct.iter_unpack("<BBBhI", section[at + 2 : at + 2 + 9 * codes])
        # A prefix is stored with its first bit lowest.
        tables.append(
            {
                f"{prefix:032b}"[::-1][:length]: Code(value, max(0, total - length), mode == 0)
                for length, total, mode, value, prefix in rows
            }
        )
        at += 2 + 9 * codes
    return tables


def decode(data: bytes, tables: list[Table], count: int) -> list[int]:
    """Up to `count` values; fewer if the data ends."""
    bits = bin(int.from_bytes(b"\1" + data))[3:]
    values: list[int] = []
    table, start, stop = tables[0], 0, 1
    while len(values) < count and stop <= len(bits):
        if code := table.get(bits[start:stop]):
            start = stop + code.literal_bits
            if code.switches:
                table = tables[code.value - 1]
            elif not code.literal_bits:
                values.append(code.value)
            elif start <= len(bits):
                values.append(int(bits[stop:start], 2) - (int(bits[stop]) << code.literal_bits))
            stop = start
        elif stop - start > 32:
            raise afx.InputError("Its compressed samples are damaged. Copy or export it again.")
        stop += 1
    return values
