"""Text that may be packed by gzip."""

import gzip
from pathlib import Path

import afx

MARK = b"\x1f\x8b"
MAX_UNPACKED_BYTES = 2**30


def unpacked_head(path: Path, size: int) -> bytes:
    """Return the first bytes of a packed file's content."""
    with gzip.open(path) as file:
        return file.read(size)


def load_text(path: Path) -> str:
    """Return the whole text of a file, packed or not."""
    content = afx.SignalFile.load_bytes(path)
    if content.startswith(MARK):
        content = unpacked_head(path, MAX_UNPACKED_BYTES + 1)
        if len(content) > MAX_UNPACKED_BYTES:
            raise afx.InputError(
                f"Unpacked, it is over the limit of {MAX_UNPACKED_BYTES >> 20:,} MiB for such a file. Keep long "
                "recordings as WFDB or EDF."
            )
    return afx.decode_text(content)
