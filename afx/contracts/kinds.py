"""The kinds of method, in the order in which the data meets them, and how each is called.

Studies have base classes, in `studies.py`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from afx.contracts.analysis import Analysis
from afx.contracts.cohort import Cohort
from afx.contracts.files import SignalFile
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency

KINDS = (
    "dataset",
    "reader",
    "preprocess",
    "detector",
    "episodes",
    "canceller",
    "spectrum",
    "transform",
    "features",
    "classifier",
    "study",
)
STACKED = ("preprocess", "features")  # a config takes a list of these, and one of each other kind
MARK = "_afx_method"  # the attribute in which `afx.method` leaves a class's kind and name


class Dataset(Protocol):
    def __call__(self, data: Path | None) -> Cohort: ...


class Reader(Protocol):
    def recognises(self, path: Path, head: bytes) -> bool:
        """Whether this is a file of the reader's format. `head` is its first few kilobytes."""

    def __call__(self, path: Path) -> SignalFile: ...


class Preprocess(Protocol):
    def __call__(self, ecg: Recording) -> Recording: ...


class Detector(Protocol):
    def __call__(self, ecg: Recording) -> Beats: ...


class Episodes(Protocol):
    def __call__(self, ecg: Recording, beats: Beats) -> np.ndarray:
        """Rows of (start, end) in seconds, in order: the time in AF."""


class Canceller(Protocol):
    """One that estimates leads jointly may add `together(ecg, beats)`: a dict of the leads that it got so."""

    def __call__(self, ecg: Recording, beats: Beats, lead: str) -> Atrial: ...


class SpectrumEstimator(Protocol):
    def __call__(self, x: np.ndarray, fs: float) -> Spectrum: ...


class Transform(Protocol):
    def __call__(self, x: np.ndarray, fs: float) -> TimeFrequency: ...


class Features(Protocol):
    """With several leads, it is called for each if it looks at one. `joins_leads = True` has it called once."""

    def __call__(self, analysis: Analysis) -> Mapping[str, float]: ...


class Classifier(Protocol):
    def __call__(self, seed: int) -> Any:
        """Return an unfitted scikit-learn estimator."""


def mark_of(cls: object) -> tuple[str, str] | None:
    """The kind and name of a method's class. A subclass does not inherit them."""
    return vars(cls).get(MARK) if isinstance(cls, type) else None


def name_of(instance: object) -> str:
    """What to call a method in a message, also one that was never registered."""
    mark = mark_of(type(instance))
    return mark[1] if mark else getattr(instance, "__name__", type(instance).__name__)
