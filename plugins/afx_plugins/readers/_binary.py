"""Bytes and integers, for the readers of binary formats."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import afx


def read_bytes(path: Path, offset: int, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(count)


def signed(x: np.ndarray, bits: int) -> np.ndarray:
    """The low `bits` of each integer, as two's complement."""
    half = 1 << (bits - 1)
    return ((x & (2 * half - 1)) ^ half) - half


def int24(data: np.ndarray) -> np.ndarray:
    """Little-endian three-byte integers."""
    low, middle, high = data.reshape(-1, 3).T.astype(np.int32)
    return signed(low | middle << 8 | high << 16, 24)


def truncated(what: str, held: int, claimed: int, things: str = "samples") -> afx.InputError:
    return afx.InputError(f"{what} is truncated: it holds {held:,} of {claimed:,} {things}. Copy or export it again.")


@dataclass(frozen=True)
class ReadsInPart:
    """The base of a reader whose files stay readable when their end is cut off."""

    partial: bool = False
    """Read what a truncated file holds, with a warning. By default it is refused."""

    def shortfall(self, name: str, what: str, held: int, claimed: int, things: str = "samples") -> list[str]:
        """The warning for a truncated file, or its refusal. `name` is the reader's."""
        if held >= claimed:
            return []
        if self.partial and held:
            return [f"It is truncated, and only the first {100 * held / claimed:.3g} % of it was read."]
        refusal = truncated(what, held, claimed, things)
        raise afx.InputError(f"{refusal} To read what is there, add reader={name} reader.partial=true.")


def check_sums(matches: list[bool]) -> None:
    """Refuse a file in which some checksums hold and others fail. If all fail, its writer sums in another way."""
    if any(matches) and not all(matches):
        raise afx.InputError("Its samples do not match their checksum, so it is damaged. Copy or export it again.")
