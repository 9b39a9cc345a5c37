"""What a reader yields: a file's channels as they are stored, before afx names and scales them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class SignalFile:
    """An opened file."""

    read: Callable[[int, int], np.ndarray]
    """Samples x channels from a start to a stop index, in the file's own units; NaN where missing."""
    length: int
    """Samples in each channel."""
    channels: Sequence[str]
    fs: float | None = None
    """None if the file does not say."""
    units: Sequence[str | None] = ()
    """One for each channel, as the file spells it; empty or None if it does not say."""
    beats: Callable[[], np.ndarray | None] | None = None
    """Loads the annotated beat positions, if any."""
