"""What a reader yields: a file's channels as they are stored, before afx names and scales them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from afx.basics.errors import InputError

MAX_CHANNELS = 1024
MAX_SAMPLES = 2**33  # in a channel: seven weeks at 2000 Hz
MAX_VALUES_IN_MEMORY = 2**28
MAX_BYTES_IN_MEMORY = 2**30


@dataclass(frozen=True, eq=False)
class SignalFile:
    """An opened file, as a `reader` method returns it. afx then names and scales its channels.

    Attributes:
        read: A function from a start and a stop index to samples x channels, in the file's own units.
        length, channels: The number of samples, and each channel's label.
        fs, units: The rate in Hz and each channel's unit, if the file states them.

    Example:
        >>> afx.SignalFile.of(np.zeros((5000, 2)), ["II", "V1"], fs=500, units=["uV", "uV"]).read(0, 10).shape
        (10, 2)
    """

    read: Callable[[int, int], np.ndarray]
    """Samples x channels from a start to a stop index, in the file's own units; NaN where missing."""
    length: int
    """Samples in each channel."""
    channels: Sequence[str]
    """Their labels, as the file spells them; '' for one that has none."""
    fs: float | None = None
    """None if the file does not say."""
    units: Sequence[str | None] = ()
    """One for each channel, as the file spells it; empty or None if it does not say."""
    beats: Callable[[], np.ndarray | None] | None = None
    """Loads the annotated beat positions, if any."""
    left_out: Sequence[str] = ()
    """The labels of further channels in the file, which `read` does not give."""
    warnings: Sequence[str] = ()
    """What the user must know of the file. They are stored, so they quote no free text from it."""
    verify: Callable[[], Sequence[str]] | None = None
    """Gives the warnings that take a reading of all samples, as a checksum does."""
    filters_hz: Sequence[tuple[float | None, float | None]] = ()
    """For each channel, the recorder's high-pass and low-pass limits, as far as the file states them."""
    start_time_s: float | None = None
    """The time of day of the first sample, in seconds after midnight."""

    def __post_init__(self) -> None:
        self.check_size(self.length, len(self.channels), in_memory=False)
        stored = self.read
        # Every reader's samples enter here. Integers would wrap around in the first difference.
        object.__setattr__(self, "read", lambda start, stop: np.asarray(stored(start, stop), float))

    @classmethod
    def of(
        cls, signal: np.ndarray, channels: Sequence[str] = (), fs: float | None = None, units: Sequence[str | None] = ()
    ) -> SignalFile:
        """A file whose samples x channels are already in an array."""
        return cls(lambda start, stop: signal[start:stop], len(signal), channels or [""] * signal.shape[1], fs, units)

    @staticmethod
    def check_size(samples: int, channels: int, *, in_memory: bool = True) -> None:
        """Refuse a size beyond afx's limits. A reader calls it on what a header claims, before it allocates."""
        if channels > MAX_CHANNELS:
            raise InputError(f"It claims {channels:,} channels; the limit is {MAX_CHANNELS:,}. Export the ECG alone.")
        if samples > MAX_SAMPLES:
            raise InputError(f"It claims more than the limit of {MAX_SAMPLES:,} samples a channel. Export less.")
        if in_memory and samples * channels > MAX_VALUES_IN_MEMORY:
            raise InputError(
                f"{samples:,} samples of {channels} channels are over the limit of {MAX_VALUES_IN_MEMORY:,} values "
                "in memory. Keep long recordings as WFDB, EDF, ISHNE or .npy, and read a part with start_s and end_s."
            )

    @staticmethod
    def load_bytes(path: Path, limit: int = MAX_BYTES_IN_MEMORY) -> bytes:
        """The whole of a file that cannot be read in pieces, unless it is too large."""
        if path.stat().st_size > limit:
            raise InputError(
                f"It is over the limit of {limit >> 20:,} MiB for such a file. Keep long recordings as WFDB or EDF."
            )
        return path.read_bytes()
